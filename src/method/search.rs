//! From a stationary point to a global one: solve, check the curvature, and go on from what the
//! check finds. Whichever engine starts, the restarted subspace takes over where it falls short.

use super::bordered::Bordered;
use super::dense::Spectral;
use super::goal::Goal;
use super::lanczos::Lanczos;
use super::metric::{Access, Metric, invert};
use super::noise::ROUNDING;
use super::point::{Attempt, Point, Stop};
use super::probe::Verdict;
use super::subspace::{Direction, Subspace};
use super::{Answer, Ball, Learned};
use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::options::Method;
use crate::outcome::{Curvature, Interruption, Kind, Outcome, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    Lanczos,
    Bordered,
    Spectral,
}

/// Each round lowers the known curvature or the residual by a large factor.
const MAX_ROUNDS: usize = 60;
/// The random stream that seeds a subspace.
const SEED_STREAM: u64 = 1;

/// Solves from this engine. `None` if that takes more than `patience` products in all; a later call
/// goes on from where this one got to.
pub(crate) async fn solve(
    host: &mut Host,
    learned: &mut Learned,
    ball: &Ball<'_>,
    engine: Engine,
    patience: u64,
) -> Result<Option<Answer>> {
    let preconditioned = engine == Engine::Bordered && host.can_precondition();
    let metric = Metric::of(host, ball.embedding.map(|embedding| embedding.projection), preconditioned);
    learned.adopt(metric.access, preconditioned);
    let method = match engine {
        Engine::Lanczos => Method::Lanczos,
        Engine::Bordered => Method::Bordered,
        Engine::Spectral => Method::Direct,
    };
    let mut search = Search { host, learned, ball, metric, preconditioned, patience, engine, understatement: 1.0 };
    let mut answer = search.run().await?;
    answer.iter_mut().for_each(|answer| answer.outcome.method = method);
    Ok(answer)
}

struct Search<'a> {
    host: &'a mut Host,
    learned: &'a mut Learned,
    ball: &'a Ball<'a>,
    metric: Metric<'a>,
    preconditioned: bool,
    patience: u64,
    engine: Engine,
    understatement: f64,
}

/// What follows a round.
enum Next {
    Round,
    Answer(Answer),
    GiveUp,
}

impl Search<'_> {
    async fn run(&mut self) -> Result<Option<Answer>> {
        self.prepare().await?;
        let mut last_refuted = None;
        for round in 1.. {
            let (mut goal, attempt) = self.attempt().await?;
            let next = match attempt {
                Attempt::Found(point, stop) => {
                    self.judge(&mut goal, point, stop, round >= MAX_ROUNDS, &mut last_refuted).await?
                }
                Attempt::Unbounded => Next::Answer(unbounded()),
                Attempt::Slow => Next::GiveUp,
                Attempt::Empty if !self.host.can_afford(1) => {
                    Next::Answer(Answer::new(Outcome::interrupted(Interruption::Products, false), None))
                }
                Attempt::Empty if self.engine == Engine::Lanczos => self.seed_subspace().await.map(|()| Next::Round)?,
                Attempt::Empty => Next::Answer(Answer::empty_sphere()),
            };
            match next {
                Next::Round => {}
                Next::Answer(answer) => return Ok(Some(answer)),
                Next::GiveUp => break,
            }
        }
        Ok(None)
    }

    /// Sets up the first engine, or returns to the subspace of an earlier hard case.
    async fn prepare(&mut self) -> Result<()> {
        match (self.engine, &self.learned.bordered) {
            (Engine::Bordered, _) => self.seed_subspace().await?,
            (Engine::Lanczos, Some(bordered))
                if bordered.knows_gradient()
                    && self.host.options.lanczos_rule().is_none()
                    && bordered.is_hard(self.ball)? =>
            {
                self.engine = Engine::Bordered;
            }
            (Engine::Spectral, _) if self.learned.spectral.is_none() => {
                // The decomposition needs the memory more than the basis does.
                self.learned.lanczos = None;
                self.learned.spectral = Some(Spectral::new(self.host, self.metric).await?);
            }
            _ => {}
        }
        Ok(())
    }

    fn goal(&self, gradient_norm: f64) -> Result<Goal> {
        if gradient_norm / self.ball.radius > f64::MAX / 16.0 {
            fail!(
                NotFinite,
                "the multiplier overflows: the norm of g is {gradient_norm:e}, and the radius {:e}",
                self.ball.radius
            );
        }
        let mut goal = Goal::new(self.host, self.ball, gradient_norm, self.patience);
        (goal.floor, goal.ceiling) = (self.learned.certificate.floor(self.host), self.learned.certificate.ceiling);
        goal.understatement = self.understatement;
        Ok(goal)
    }

    async fn attempt(&mut self) -> Result<(Goal, Attempt)> {
        let (ball, metric) = (self.ball, self.metric);
        match (self.engine, &self.learned.spectral) {
            (Engine::Spectral, Some(spectral)) => {
                self.learned.certificate.proven = spectral.floor();
                let mut gradient = self.host.vector_of([(1.0, ball.gradient)]).await?;
                let gradient_norm = metric.residual_norm(self.host, &mut gradient).await?;
                let goal = self.goal(gradient_norm)?;
                Ok((goal, spectral.run(self.host, ball, metric, &goal).await?))
            }
            (Engine::Lanczos, _) => {
                let mut lanczos = match self.learned.lanczos.take() {
                    Some(lanczos) => lanczos,
                    None => Lanczos::new(self.host, ball, metric).await?,
                };
                if self.learned.bordered.is_some() {
                    make_room(self.host, &mut lanczos);
                }
                let goal = self.goal(lanczos.recurrence.start_norm)?;
                let attempt = lanczos.run(self.host, ball, metric, &goal, &mut self.learned.certificate).await?;
                self.learned.lanczos = Some(lanczos);
                Ok((goal, attempt))
            }
            _ => {
                let gradient_norm = self.learned.subspace(self.host).fit(self.host, ball, metric).await?;
                let goal = self.goal(gradient_norm)?;
                Ok((goal, self.learned.subspace(self.host).run(self.host, ball, metric, &goal).await?))
            }
        }
    }

    /// Moves on to the subspace, with one more direction in it if there is a product to spend.
    async fn add(&mut self, direction: Direction) -> Result<()> {
        self.engine = Engine::Bordered;
        let bordered = self.learned.subspace(self.host);
        bordered.fit(self.host, self.ball, self.metric).await?;
        if self.host.can_afford(1) {
            bordered.add(self.host, self.ball, self.metric, direction).await?;
        }
        Ok(())
    }

    /// The gradient first, so that no limit leaves less than the Cauchy point; then the caller's
    /// guess; then a random vector, through which the lowest eigenvector gets in early.
    async fn seed_subspace(&mut self) -> Result<()> {
        let (ball, lift) = (self.ball, self.metric.search_lift(self.host, false));
        let bordered = self.learned.subspace(self.host);
        let (is_new, knows_gradient) = (bordered.subspace.len() == 0, bordered.knows_gradient());
        if is_new || !knows_gradient {
            let gradient = self.host.vector_of([(1.0, ball.gradient)]).await?;
            let direction = Direction::lifted(self.host, lift, gradient).await?;
            self.add(direction).await?;
        }
        if let Some(start) = ball.start {
            let direction = Direction::primal(self.host.vector_of([(1.0, start)]).await?);
            self.add(direction).await?;
        }
        let is_convex = self.learned.certificate.floor(self.host) >= 0.0 && !ball.sphere;
        let is_empty = self.learned.subspace(self.host).subspace.len() == 0;
        if is_new && ((self.host.options.certifies() && !is_convex) || (ball.sphere && is_empty)) {
            let direction = Direction::random(self.host, lift, SEED_STREAM).await?;
            self.add(direction).await?;
        }
        self.engine = Engine::Bordered;
        Ok(())
    }

    /// Decides what becomes of an engine's point. `last_refuted` is the multiplier that the last
    /// direction of negative curvature was meant to raise.
    async fn judge(
        &mut self,
        goal: &mut Goal,
        point: Point,
        stop: Stop,
        is_last: bool,
        last_refuted: &mut Option<f64>,
    ) -> Result<Next> {
        let at = point.estimate;
        self.learned.certificate.observe(self.host, &at)?;
        if let Stop::Interrupted(cause) = stop {
            return self.answer(goal, point, Outcome::interrupted(cause, true));
        }
        let norm_changed = self.host.inverse.inexact && self.metric.access == Access::Inverse;
        if stop == Stop::Refuted && !norm_changed {
            return self.follow_curvature(goal, point).await;
        }
        if norm_changed || (stop == Stop::Stalled && self.engine != Engine::Bordered) {
            if let Some(cause) = self.host.interruption(1) {
                return self.answer(goal, point, Outcome::interrupted(cause, true));
            }
            if norm_changed {
                self.metric.access = Access::Forward;
                self.learned.adopt(Access::Forward, self.preconditioned);
            }
            return self.add(point.into_direction()).await.map(|()| Next::Round);
        }
        // So far out that the curvature there is rounding, a point stands for infinity.
        let is_flat = at.objective.abs() / at.length / at.length <= ROUNDING * at.noise.norm;
        if self.ball.radius.is_infinite()
            && is_flat
            && at.residual > self.host.options.residual_target(goal.gradient_norm)
        {
            return Ok(Next::Answer(unbounded()));
        }

        let solved = if stop == Stop::Converged || goal.meets_tolerance(&at) {
            Outcome::new(Status::Solved, "")
        } else {
            Outcome::new(
                Status::Inaccurate,
                "the residual stalled above the tolerance: from rounding, noise in the products, or too few vectors",
            )
        };
        if !self.host.options.certifies() {
            return self.answer(goal, point, solved);
        }
        self.understatement = self.understatement.max(self.measure_understatement(&point).await?);
        goal.understatement = self.understatement;
        let margin = goal.margin_needed(&at, stop == Stop::Converged && self.engine != Engine::Spectral && !is_last);
        let certificate = &mut self.learned.certificate;
        let verdict = certificate.check(self.host, self.metric, self.preconditioned, goal, &at, margin).await?;
        let unproven =
            |message| if solved.status == Status::Solved { Outcome::new(Status::Uncertified, message) } else { solved };
        let outcome = match verdict {
            Verdict::Passed => Outcome { certified: solved.status == Status::Solved, ..solved },
            Verdict::OutOfBudget if self.host.work.products >= self.patience => return Ok(Next::GiveUp),
            Verdict::OutOfBudget => unproven(
                "the check of global optimality ran out of products: give spectrum_lower_bound, or set certify=always",
            ),
            Verdict::Interrupted(Interruption::Monitor) => Outcome::interrupted(Interruption::Monitor, true),
            Verdict::Interrupted(cause) => Outcome { interruption: Some(cause), ..unproven(cause.message()) },
            Verdict::Failed if !certificate.refutes(&at, goal.slack(&at)) && margin > 0.0 => return Ok(Next::Round),
            Verdict::Failed
                if is_last || (margin <= 0.0 && last_refuted.is_some_and(|before| at.multiplier <= before)) =>
            {
                unproven(
                    "the check of global optimality sees negative curvature, at the level of noise, that gives no better point",
                )
            }
            Verdict::Failed => {
                *last_refuted = (margin <= 0.0).then_some(at.multiplier);
                return self.follow_curvature(goal, point).await;
            }
        };
        self.answer(goal, point, outcome)
    }

    async fn follow_curvature(&mut self, goal: &mut Goal, point: Point) -> Result<Next> {
        if let Some(cause) = self.host.interruption(self.learned.certificate.direction_cost() + 2) {
            return self.answer(goal, point, Outcome::interrupted(cause, true));
        }
        let known = (self.engine != Engine::Bordered).then(|| point.into_direction());
        if let Some(x) = known {
            self.add(x).await?;
        }
        let direction = self.learned.certificate.direction(self.host, self.metric, self.preconditioned).await?;
        self.add(direction).await.map(|()| Next::Round)
    }

    fn answer(&mut self, goal: &mut Goal, point: Point, outcome: Outcome) -> Result<Next> {
        let at = point.estimate;
        let certificate = &self.learned.certificate;
        goal.floor = certificate.floor(self.host);
        // Singular to within the tolerance: a move along the eigenvector would not show in the residual.
        let invisible = 10.0 * goal.target(&at).max(at.rounding()) * at.stretch / at.length;
        let is_singular =
            certificate.ceiling + at.multiplier <= invisible || certificate.singular_at == Some(at.multiplier);
        let kind = match at.on_boundary {
            false => Kind::Interior,
            true if is_singular && outcome.interruption.is_none() => Kind::HardCase,
            true => Kind::Boundary,
        };
        let lowest =
            if self.host.options.details && certificate.ceiling.is_finite() { certificate.ceiling } else { f64::NAN };
        let lower_bound = if outcome.certified { goal.lower_bound(&at) } else { f64::NEG_INFINITY };
        let outcome = Outcome {
            objective: at.objective,
            lower_bound,
            multiplier: at.multiplier,
            constraint: at.length,
            residual: goal.relative_residual(&at),
            kind,
            curvature: Curvature { lowest, ..point.curvature },
            ..outcome
        };
        Ok(Next::Answer(Answer { gradient: point.gradient, ..Answer::new(outcome, Some(point.x)) }))
    }

    /// The lower bound needs the residual in the `M^-1` norm. Where only `M` is at hand the iteration
    /// guesses that, and this is the true value over the guess.
    async fn measure_understatement(&mut self, point: &Point) -> Result<f64> {
        let at = &point.estimate;
        let (Access::Forward, Some(gradient)) =
            (self.metric.access, point.gradient.as_ref().filter(|_| at.residual > 0.0))
        else {
            return Ok(1.0);
        };
        let mut residual = point.residual_for(self.host, gradient).await?;
        self.metric.residual_norm(self.host, &mut residual).await?;
        // Conjugate gradients approach the norm from below, hence the factor.
        let (lifted, _) = invert(self.host, Role::Norm, &residual, 1e-3, 500).await?;
        Ok(1.5 * self.host.angle(&residual, &lifted).await?.root() / at.residual / at.stretch)
    }
}

fn unbounded() -> Answer {
    let message = "the radius is infinite, and H has negative curvature or g is not in its range";
    Answer::new(Outcome { objective: f64::NEG_INFINITY, ..Outcome::new(Status::Unbounded, message) }, None)
}

impl Learned {
    /// Drops what was built for another access to the norm, or for another preconditioning.
    fn adopt(&mut self, access: Access, preconditioned: bool) {
        if self.built_for.replace((access, preconditioned)).is_some_and(|before| before != (access, preconditioned)) {
            (self.lanczos, self.bordered, self.certificate) = Default::default();
        }
    }

    /// The restarted subspace, for which the Lanczos basis makes room.
    fn subspace(&mut self, host: &Host) -> &mut Bordered {
        let preconditioned = self.built_for.is_some_and(|(_, preconditioned)| preconditioned);
        self.lanczos.iter_mut().for_each(|lanczos| make_room(host, lanczos));
        self.bordered.get_or_insert_with(|| Bordered::new(host, preconditioned))
    }
}

fn make_room(host: &Host, lanczos: &mut Lanczos) {
    let taken = Subspace::capacity_limit(host) * host.subspace_width();
    lanczos.recurrence.keep_only(host.vector_budget.saturating_sub(taken).max(2));
}
