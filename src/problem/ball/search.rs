//! From a stationary point to a global one: solve, check the curvature, and go on from what the
//! check finds. Whichever engine starts, the restarted subspace takes over where it falls short.

use super::BallCache;
use crate::certify::{Answer, Ball, Ending, Goal, Point, Stop, hides_curvature};
use crate::engine::subspace::{Projected, Subspace};
use crate::engine::{Attempt, bordered::Bordered, lanczos::Lanczos};
use crate::error::{Result, fail};
use crate::host::Stream;
use crate::krylov::{Access, Basis, Direction, Metric, OperatorSize, ROUNDING, Stage};
use crate::options::Method;
use crate::outcome::{Interruption, Status};

pub(super) const EMPTY_SPHERE: Ending =
    Ending::new(Status::Infeasible, "the sphere has no dimensions, and its radius is not 0");
const UNBOUNDED: Ending =
    Ending::new(Status::Unbounded, "the radius is infinite, and H has negative curvature or g is not in its range");

/// A preconditioned run that stalls this far above rounding goes on without the preconditioner.
const FAR_FROM_ROUNDING: f64 = 1e3;
/// With no radius, a slope along a flat direction is real if it is this share of `‖g‖`, whatever the tolerance.
const CLEAR_SLOPE: f64 = 1e-8;
/// A re-solve returns to the subspace if that puts the multiplier within this share of `‖H‖` from the hard case.
const NEARLY_HARD: f64 = 1e-3;
/// The multiplier is about `‖g‖ / radius`, and a few such terms must add up without overflow.
const MAX_MULTIPLIER: f64 = f64::MAX / 16.0;

pub(super) struct Search<'a> {
    pub cache: &'a mut BallCache,
    ball: Ball<'a>,
    metric: Metric<'a>,
    /// The engine at work, where `Direct` is the dense decomposition.
    pub engine: Method,
    pub rounds: usize,
    /// The residual that an earlier round's proof asked for.
    pub residual_cap: f64,
    /// The multiplier that the last direction of negative curvature was meant to raise.
    pub refuted: Option<f64>,
}

/// What follows a round.
pub(super) enum Next {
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
    pub fn new(cache: &'a mut BallCache, ball: Ball<'a>, metric: Metric<'a>, engine: Method) -> Self {
        cache.certificate.forget_matrix_probe();
        Self { cache, ball, metric, engine, rounds: 0, residual_cap: f64::INFINITY, refuted: None }
    }

    /// `None` if the stage pauses. The cache then lets another search go on from there.
    pub async fn run(mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let method = self.engine;
        self.prepare(stage).await?;
        loop {
            self.rounds += 1;
            let goal = self.goal(stage).await?;
            let (point, stop) = match self.attempt(stage, goal).await? {
                Attempt::Found(point, stop) => (point, stop),
                Attempt::Paused => return Ok(None),
                Attempt::NoSolution => {
                    let ending = match self.engine {
                        _ if self.ball.region.has_interior() => UNBOUNDED,
                        _ if !stage.can_afford(1) => Ending::interrupted(Interruption::Products),
                        // With no gradient, Lanczos has no direction in which to reach the sphere.
                        Method::Lanczos => {
                            self.seed(stage).await?;
                            continue;
                        }
                        _ => EMPTY_SPHERE,
                    };
                    return Ok(Some(Answer::new(ending, None, method)));
                }
            };
            self.cache.certificate.observe(stage, &point)?;
            let next = match self.recover(stage, &goal, &point, stop).await? {
                Some(next) => next,
                None => self.judge(stage, &goal, &point, stop).await?,
            };
            let (follows_curvature, interruption) = match next {
                Next::End(ending) => return Ok(Some(self.answer(stage, point, ending, method))),
                Next::Pause => return Ok(None),
                Next::Repeat => continue,
                Next::Subspace => (false, stage.interruption(1)),
                Next::FollowCurvature => (true, self.cache.certificate.direction_interruption(&stage.reserving(1))),
            };
            if let Some(cause) = interruption {
                return Ok(Some(self.answer(stage, point, Ending::interrupted(cause), method)));
            } else if self.engine != Method::Bordered || !follows_curvature {
                self.add(stage, point.into_direction()).await?;
            }
            if follows_curvature {
                let direction = self.cache.certificate.direction(stage, self.metric).await?;
                self.add(stage, direction).await?;
            }
        }
    }

    /// Sets up the first engine, or returns to the subspace of an earlier hard case.
    async fn prepare(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        let has_subspace = self.cache.subspace.as_ref().is_some_and(|it| it.is_fitted() && it.basis().len() > 0);
        if self.engine == Method::Bordered {
            self.seed(stage).await?;
        } else if self.engine == Method::Lanczos && has_subspace && stage.options.lanczos_rule().is_none() {
            let at = Bordered::global(self.goal(stage).await?)
                .solve(self.subspace(stage).basis())?
                .map(|iterate| iterate.at);
            if at.is_some_and(|at| at.is_on_boundary() && at.multiplier + at.lowest <= NEARLY_HARD * at.hessian.norm) {
                self.engine = Method::Bordered;
            }
        }
        Ok(())
    }

    async fn goal(&mut self, stage: &mut Stage<'_>) -> Result<Goal<'a>> {
        if self.engine == Method::Lanczos && self.cache.lanczos.is_none() {
            self.cache.lanczos = Some(Lanczos::new(stage, self.ball.gradient, self.metric).await?);
        }
        let (gradient_norm, radius) = match &self.cache.lanczos {
            Some(lanczos) => (lanczos.recurrence().start_norm(), self.ball.region.radius()),
            None => (self.metric.gradient_norm(stage, self.ball.gradient).await?, self.ball.region.radius()),
        };
        if gradient_norm / radius > MAX_MULTIPLIER {
            fail!(NotFinite, "the multiplier overflows: the norm of g is {gradient_norm:e}, and the radius {radius:e}");
        }
        let mut goal = Goal::new(stage, self.ball, self.metric, gradient_norm, &self.cache.certificate);
        goal.residual_cap = self.residual_cap;
        Ok(goal)
    }

    async fn attempt(&mut self, stage: &mut Stage<'_>, goal: Goal<'_>) -> Result<Attempt<Point>> {
        let BallCache { certificate, lanczos, spectral, .. } = self.cache;
        match (self.engine, lanczos, spectral) {
            (Method::Lanczos, Some(lanczos), _) => lanczos.run(stage, goal, certificate).await,
            (Method::Direct, _, Some(spectral)) => spectral.run(stage, goal).await,
            _ => self.subspace(stage).run(stage, &mut Bordered::global(goal)).await,
        }
    }

    /// The restarted subspace, for which the Lanczos basis makes room.
    fn subspace(&mut self, stage: &Stage) -> &mut Subspace {
        self.cache.keep_only(stage.limits.vectors.saturating_sub(Basis::capacity_limit(stage) * stage.basis_width()));
        self.cache.subspace.get_or_insert_with(|| Subspace::new(stage, 0))
    }

    /// Moves on to the subspace, from the gradient and the caller's guess.
    async fn seed(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        self.engine = Method::Bordered;
        let (goal, is_ball) = (self.goal(stage).await?, self.ball.region.has_interior());
        let may_be_hard = stage.options.certifies() && (!is_ball || goal.lowest.0 < 0.0);
        let random =
            (may_be_hard || (!is_ball && stage.norm(self.ball.gradient).await? == 0.0)).then_some(Stream::Subspace);
        let guesses =
            stage.copies(self.ball.start.map_or(&[], std::slice::from_ref)).await?.into_iter().map(Direction::primal);
        self.subspace(stage).seed(stage, &mut Bordered::global(goal), guesses.collect(), random).await
    }

    /// Moves on to the subspace, with one more direction in it.
    async fn add(&mut self, stage: &mut Stage<'_>, direction: Direction) -> Result<()> {
        self.engine = Method::Bordered;
        let goal = self.goal(stage).await?;
        self.subspace(stage).add(stage, &mut Bordered::global(goal), direction).await
    }

    /// What to do about a run that has not ended at a point worth judging, if this is one.
    async fn recover(
        &mut self,
        stage: &mut Stage<'_>,
        goal: &Goal<'_>,
        point: &Point,
        stop: Stop,
    ) -> Result<Option<Next>> {
        if stage.options.certifies() && !matches!(stop, Stop::Interrupted(_)) {
            stage.require_exact_inverse();
        }
        let is_other_norm =
            stage.inverse().is_inexact && self.metric.access == Access::Inverse && self.engine != Method::Direct;
        let is_stuck = point.at.hessian.noise == 0.0 && point.at.residual > FAR_FROM_ROUNDING * point.at.rounding;
        Ok(Some(match stop {
            Stop::Interrupted(cause) => Next::End(Ending::interrupted(cause)),
            _ if is_other_norm => {
                self.metric.access = Access::Forward;
                self.cache.adopt(self.metric);
                Next::Subspace
            }
            Stop::Refuted => Next::FollowCurvature,
            Stop::Stalled if self.engine != Method::Bordered => Next::Subspace,
            _ if self.stands_for_infinity(stage, goal, point).await? => Next::End(UNBOUNDED),
            Stop::Stalled if is_stuck && std::mem::take(&mut self.metric.is_preconditioned) => Next::Repeat,
            _ => return Ok(None),
        }))
    }

    /// With no radius, whether the point lies along a direction that has a slope and, to rounding, no curvature.
    /// An ill-conditioned norm, which then plays no part in the problem, must not widen that rounding,
    /// and neither must a badly scaled `H`.
    async fn stands_for_infinity(
        &self,
        stage: &mut Stage<'_>,
        goal: &Goal<'_>,
        Point { x, at, .. }: &Point,
    ) -> Result<bool> {
        let is_flat = |length: f64, norm: f64| at.objective.abs() / length / length <= ROUNDING * norm;
        let least_slope = goal.tolerances.residual_target(goal.gradient_norm).min(CLEAR_SLOPE * goal.gradient_norm);
        Ok(!self.ball.region.is_bounded()
            && self.engine != Method::Direct
            && at.residual > least_slope
            && is_flat(at.length, at.hessian.norm)
            && is_flat(stage.norm(x).await?, at.hessian.euclidean_norm)
            && hides_curvature(stage, self.metric, OperatorSize::UNKNOWN).await? == Some(false))
    }

    fn answer(&self, stage: &Stage, mut point: Point, ending: Ending, method: Method) -> Answer {
        let (lowest, is_iterative) = (self.cache.certificate.upper_bound(), self.engine != Method::Direct);
        if is_iterative && ending.interruption.is_none() {
            point.at.classify(lowest, ROUNDING * point.at.hessian.norm);
        }
        point.curvature.lowest = if stage.options.details && lowest.is_finite() { lowest } else { f64::NAN };
        let excused = if is_iterative { point.at.objective_rounding() } else { 0.0 };
        Answer { excused, ..Answer::new(ending, Some(point), method) }
    }
}
