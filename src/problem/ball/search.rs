//! From a stationary point to a global one: solve, check the curvature, and go on from what the
//! check finds. Whichever engine starts, the restarted subspace takes over where it falls short.

use super::BallCache;
use crate::certify::{Answer, Ball, CLEAR_SLOPE, Ending, Goal, Point, Stop, hides_curvature};
use crate::dense::LARGEST_TERM;
use crate::engine::parametric::{OuterIteration, Parametric};
use crate::engine::subspace::{Projected, Subspace};
use crate::engine::{Attempt, bordered::Bordered, conjugate::ConjugateGradients, lanczos::Lanczos, learning::Learning};
use crate::error::{Result, fail};
use crate::host::{Stream, boxed};
use crate::krylov::{Access, Direction, Learner, Metric, OperatorSize, ROUNDING, Stage};
use crate::options::Method;
use crate::outcome::{Interruption, Status};

pub(super) const EMPTY_SPHERE: Ending =
    Ending::new(Status::Infeasible, "the sphere has no dimensions, and its radius is not 0");
const UNBOUNDED: Ending =
    Ending::new(Status::Unbounded, "the radius is infinite, and H has negative curvature or g is not in its range");
const UNBOUNDED_TERM: Ending =
    Ending::new(Status::Unbounded, "the power is 2, and H + weight M has negative curvature or g is not in its range");

/// A preconditioned run that stalls this far above rounding goes on without the preconditioner.
const FAR_FROM_ROUNDING: f64 = 1e3;
/// A re-solve returns to the subspace if that puts the multiplier within this share of `‖H‖` from the hard case.
const NEARLY_HARD: f64 = 1e-3;

/// The engines whose points need a proof. Factorisations bring their own.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Engine {
    Lanczos,
    Conjugate,
    Subspace,
    Spectral,
}

pub(super) struct Search<'a> {
    pub cache: &'a mut BallCache,
    pub goal: Goal<'a>,
    /// With `remember`, the source of the search directions and of the check's preconditioner.
    pub learner: Option<&'a mut Learner>,
    /// With `method=parametric`, which then drives the subspace.
    pub outer: Option<OuterIteration>,
    /// The engine at work.
    pub engine: Engine,
    pub rounds: usize,
    /// The multiplier that the last direction of negative curvature was meant to raise.
    pub refuted: Option<f64>,
}

/// What follows a round.
pub(super) enum Sequel {
    End(Ending),
    /// Another run of the same engine.
    Repeat,
    /// The subspace takes over from the point.
    Subspace,
    /// The same, with the direction of low curvature that the certificate has found.
    FollowCurvature,
    Pause,
}

impl<'a> Search<'a> {
    pub async fn new(
        stage: &mut Stage<'_>,
        cache: &'a mut BallCache,
        ball: Ball<'a>,
        metric: Metric<'a>,
        engine: Engine,
    ) -> Result<Self> {
        cache.certificate.forget_matrix_probe();
        let gradient_norm = match &cache.lanczos {
            Some(lanczos) => lanczos.recurrence().start_norm(),
            None if engine == Engine::Lanczos => {
                cache.lanczos.insert(Lanczos::new(stage, ball.gradient, metric).await?).recurrence().start_norm()
            }
            None => metric.gradient_norm(stage, ball.gradient).await?,
        };
        let (goal, radius) = (Goal::new(stage, ball, metric, gradient_norm, &cache.certificate), ball.region.radius());
        // That is about the multiplier.
        if gradient_norm / radius > LARGEST_TERM {
            fail!(NotFinite, "the multiplier overflows: the norm of g is {gradient_norm:e}, and the radius {radius:e}");
        }
        let outer = (stage.options.method == Method::Parametric).then(OuterIteration::default);
        Ok(Self { cache, goal, learner: None, outer, engine, rounds: 0, refuted: None })
    }

    /// `None` if the stage pauses. The cache then lets another search go on from there.
    pub async fn run(mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        // The subspace is part of `lanczos` where it finishes what that began.
        let method = match self.engine {
            _ if self.outer.is_some() => Method::Parametric,
            Engine::Lanczos => Method::Lanczos,
            Engine::Conjugate | Engine::Subspace => Method::Bordered,
            Engine::Spectral => Method::Direct,
        };
        self.prepare(stage).await?;
        loop {
            self.rounds += 1;
            let (point, stop) = match self.attempt(stage).await? {
                Attempt::Found(point, stop) => (point, stop),
                Attempt::Paused => return Ok(None),
                Attempt::NoSolution if self.engine == Engine::Conjugate => {
                    self.leave_interior(stage).await?;
                    continue;
                }
                Attempt::NoSolution => {
                    let ending = match self.engine {
                        _ if self.goal.ball.region.holds_origin() => self.unbounded(),
                        _ if !stage.can_afford(1) => Ending::interrupted(Interruption::Products),
                        // With no gradient, Lanczos has no direction in which to reach the sphere.
                        Engine::Lanczos => {
                            self.seed(stage).await?;
                            continue;
                        }
                        _ => EMPTY_SPHERE,
                    };
                    return Ok(Some(Answer::new(ending, None, method)));
                }
            };
            self.cache.certificate.observe(stage, &point)?;
            let sequel = match self.recover(stage, &point, stop).await? {
                Some(sequel) => sequel,
                None => self.judge(stage, &point, stop).await?,
            };
            let (follows_curvature, interruption) = match sequel {
                Sequel::End(ending) => return Ok(Some(self.answer(stage, point, ending, method))),
                Sequel::Pause => return Ok(None),
                Sequel::Repeat => continue,
                Sequel::Subspace => (false, stage.interruption(1)),
                Sequel::FollowCurvature => (true, self.cache.certificate.direction_interruption(&stage.reserving(1))),
            };
            if let Some(cause) = interruption {
                return Ok(Some(self.answer(stage, point, Ending::interrupted(cause), method)));
            } else if self.engine != Engine::Subspace || !follows_curvature {
                self.add(stage, point.into_direction()).await?;
            }
            if follows_curvature {
                let direction = self.cache.certificate.direction(stage, self.goal.metric).await?;
                self.add(stage, direction).await?;
            }
        }
    }

    /// Sets up the first engine, or returns to the subspace of an earlier hard case.
    async fn prepare(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        let has_subspace = self.cache.subspace.as_ref().is_some_and(|it| it.is_fitted() && it.basis().len() > 0);
        if self.engine == Engine::Conjugate && self.cache.conjugate.is_none() {
            self.cache.conjugate = Some(ConjugateGradients::new(stage, &self.goal).await?);
        } else if self.engine == Engine::Subspace {
            self.seed(stage).await?;
        } else if self.engine == Engine::Lanczos && has_subspace && stage.options.lanczos_rule().is_none() {
            let (subspace, mut problem) = self.subspace(stage);
            let at = problem.solve(subspace.basis())?.map(|iterate| iterate.at);
            if at.is_some_and(|at| at.is_on_boundary() && at.multiplier + at.lowest <= NEARLY_HARD * at.hessian.norm) {
                self.engine = Engine::Subspace;
            }
        }
        Ok(())
    }

    /// Runs the engine at work, for the goal that the certificate's present bounds call for.
    async fn attempt(&mut self, stage: &mut Stage<'_>) -> Result<Attempt<Point>> {
        self.goal.lowest = self.cache.certificate.bounds(stage);
        let (goal, mut problem) = (self.goal, Bordered::global(self.goal));
        match (self.engine, &mut *self.cache, self.learner.as_deref_mut()) {
            (Engine::Lanczos, BallCache { lanczos: Some(lanczos), certificate, .. }, _) => {
                lanczos.run(stage, goal, certificate).await
            }
            (Engine::Conjugate, BallCache { conjugate: Some(conjugate), .. }, Some(learner)) => {
                conjugate.run(stage, goal, learner).await
            }
            (Engine::Spectral, BallCache { spectral: Some(spectral), .. }, _) => spectral.run(stage, problem).await,
            (_, cache, Some(learner)) => cache.subspace(stage).run(stage, &mut Learning { problem, learner }).await,
            (_, cache, None) => match &mut self.outer {
                Some(outer) => {
                    boxed(|| async { cache.subspace(stage).run(stage, &mut Parametric::new(problem, outer)).await })
                        .await
                }
                None => cache.subspace(stage).run(stage, &mut problem).await,
            },
        }
    }

    /// Moves on to the subspace, from where conjugate gradients have got to.
    async fn leave_interior(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        if let Some(conjugate) = self.cache.conjugate.take() {
            let (region, problem) = (self.goal.ball.region, Bordered::global(self.goal));
            self.cache.cauchy_region = conjugate.spans_cauchy_decrease(region.radius()).then_some(region);
            let known = conjugate.into_images(stage, &self.goal).await?;
            self.cache.subspace = Some(Subspace::spanned_by(stage, problem.setting(), known).await?);
        }
        self.seed(stage).await
    }

    /// The restarted subspace, and the problem to pose on it.
    fn subspace(&mut self, stage: &Stage) -> (&mut Subspace, Bordered<'a>) {
        (self.cache.subspace(stage), Bordered::global(self.goal))
    }

    /// Moves on to the subspace, from the gradient and the caller's guess.
    async fn seed(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        self.engine = Engine::Subspace;
        let (ball, is_sphere) = (self.goal.ball, !self.goal.ball.region.holds_origin());
        let may_be_hard =
            stage.options.certifies() && self.learner.is_none() && (is_sphere || self.goal.lowest.lower < 0.0);
        let wants_random = may_be_hard || (is_sphere && stage.norm(ball.gradient).await? == 0.0);
        let is_new_region = self.cache.cauchy_region.replace(ball.region) != Some(ball.region);
        let (subspace, mut problem) = self.subspace(stage);
        if is_new_region && subspace.is_fitted() {
            subspace.add_gradient(stage, &mut problem).await?;
        }
        subspace.seed(stage, &mut problem, &[ball.start], wants_random.then_some(Stream::Subspace)).await
    }

    /// Moves on to the subspace, with one more direction in it.
    async fn add(&mut self, stage: &mut Stage<'_>, direction: Direction) -> Result<()> {
        (self.engine, self.cache.conjugate) = (Engine::Subspace, None);
        let (subspace, mut problem) = self.subspace(stage);
        subspace.add(stage, &mut problem, direction).await
    }

    /// What to do about a run that has not ended at a point worth judging, if this is one.
    async fn recover(&mut self, stage: &mut Stage<'_>, point: &Point, stop: Stop) -> Result<Option<Sequel>> {
        if stage.options.certifies() && !matches!(stop, Stop::Interrupted(_)) {
            stage.require_exact_inverse();
        }
        let is_by_inverse = self.goal.metric.access == Access::Inverse && self.engine != Engine::Spectral;
        let is_stuck = point.at.hessian.noise == 0.0 && point.at.residual > FAR_FROM_ROUNDING * point.at.rounding;
        Ok(Some(match stop {
            Stop::Interrupted(cause) => Sequel::End(Ending::interrupted(cause)),
            _ if is_by_inverse && stage.inverse().is_inexact => {
                let metric = Metric { access: Access::Forward, ..self.goal.metric };
                let (ball, gradient_norm) =
                    (self.goal.ball, metric.gradient_norm(stage, self.goal.ball.gradient).await?);
                self.cache.adopt(stage, metric);
                self.goal = Goal::new(stage, ball, metric, gradient_norm, &self.cache.certificate);
                Sequel::Subspace
            }
            Stop::Refuted => Sequel::FollowCurvature,
            Stop::Stalled if self.engine != Engine::Subspace => Sequel::Subspace,
            _ if self.is_unbounded_direction(stage, point).await? => Sequel::End(self.unbounded()),
            Stop::Stalled if is_stuck && self.goal.metric.is_preconditioned => {
                self.goal.metric.is_preconditioned = false;
                Sequel::Repeat
            }
            _ => return Ok(None),
        }))
    }

    fn unbounded(&self) -> Ending {
        if self.goal.ball.region.has_interior() { UNBOUNDED } else { UNBOUNDED_TERM }
    }

    /// With no radius, whether the point lies along a direction that has a slope and, to rounding, no curvature.
    /// An ill-conditioned norm, which then plays no part in the problem, must not widen that rounding,
    /// and neither must a badly scaled `H`.
    async fn is_unbounded_direction(&self, stage: &mut Stage<'_>, Point { x, at, .. }: &Point) -> Result<bool> {
        let goal = &self.goal;
        // An objective that has underflowed is no sign of that.
        let decrease = at.objective.abs().max(f64::MIN_POSITIVE);
        let is_flat = |length: f64, norm: f64| decrease / length / length <= ROUNDING * norm;
        let least_slope = goal.tolerances.residual_target(goal.gradient_norm).min(CLEAR_SLOPE * goal.gradient_norm);
        Ok(!self.goal.ball.region.is_bounded()
            && self.engine != Engine::Spectral
            && at.residual > least_slope
            && is_flat(at.length, at.hessian.norm)
            && is_flat(stage.norm(x).await?, at.hessian.euclidean_norm)
            && hides_curvature(stage, self.goal.metric, OperatorSize::UNKNOWN).await? == Some(false))
    }

    fn answer(&self, stage: &Stage, mut point: Point, ending: Ending, method: Method) -> Answer {
        let (lowest, is_iterative) = (self.cache.certificate.upper_bound(), self.engine != Engine::Spectral);
        if is_iterative && ending.interruption.is_none() {
            point.at.classify(lowest, ROUNDING * point.at.hessian.norm);
        }
        point.curvature.lowest = if stage.options.details && lowest.is_finite() { lowest } else { f64::NAN };
        let rounding_allowance = if is_iterative { point.at.objective_rounding() } else { 0.0 };
        Answer { rounding_allowance, ..Answer::new(ending, Some(point), method) }
    }
}
