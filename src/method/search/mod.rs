//! From a stationary point to a global one: solve, check the curvature, and go on from what the
//! check finds. Whichever engine starts, the restarted subspace takes over where it falls short.

mod proof;

use super::bordered::Bordered;
use super::dense::Spectral;
use super::goal::{Estimate, Goal};
use super::grading::{self, hides_curvature};
use super::lanczos::Lanczos;
use super::metric::{Access, Metric};
use super::noise::{Noise, ROUNDING};
use super::point::{Attempt, Point, Stop};
use super::probe::Verdict;
use super::subspace::{Direction, Subspace};
use super::{Answer, Ball, Learned, gap, inverse};
use crate::error::{ErrorKind, Result, fail};
use crate::host::{Host, Stream};
use crate::options::Method;
use crate::outcome::{Curvature, Interruption, Kind, Outcome, Status};
use proof::Proof;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    Lanczos,
    Bordered,
    Spectral,
}

/// Each round lowers the known curvature or the residual by a large factor.
const MAX_ROUNDS: usize = 60;
/// A preconditioned run that stalls this far above rounding goes on without the preconditioner.
const FAR_FROM_ROUNDING: f64 = 1e3;
/// With no radius, a slope along a flat direction is real if it is this share of `‖g‖`, whatever the tolerance.
const CLEAR_SLOPE: f64 = 1e-8;

/// Solves from this engine. `None` if that takes more than `patience` products in all; a later call
/// goes on from where this one got to. Also `None` if time or memory runs out for a decomposition.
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
    learned.certificate.forget_fixed_probe();
    learned.bordered.iter_mut().for_each(|bordered| bordered.preconditioned = preconditioned);
    if engine == Engine::Spectral && learned.spectral.is_none() {
        learned.spectral = match Spectral::new(host, metric).await {
            Err(error) if error.kind() == ErrorKind::Memory && host.options.method == Method::Auto => None,
            spectral => spectral?,
        };
        if learned.spectral.is_none() {
            return Ok(None);
        }
        learned.lanczos = None;
    }
    let method = match engine {
        Engine::Lanczos => Method::Lanczos,
        Engine::Bordered => Method::Bordered,
        Engine::Spectral => Method::Direct,
    };
    let mut search =
        Search { host, learned, ball, metric, preconditioned, patience, engine, residual_cap: f64::INFINITY };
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
    /// The residual that an earlier round's proof asked for.
    residual_cap: f64,
}

/// What follows a round.
#[expect(clippy::large_enum_variant, reason = "it is returned and matched at once, and a box would allocate")]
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
            let (goal, attempt) = self.attempt().await?;
            let next = match attempt {
                Attempt::Found(point, stop) => {
                    self.judge(&goal, point, stop, round >= MAX_ROUNDS, &mut last_refuted).await?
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
        let mut goal = Goal::new(self.host, self.ball, self.metric, gradient_norm, self.patience);
        (goal.floor, goal.ceiling) = (self.learned.certificate.floor(self.host), self.learned.certificate.ceiling);
        goal.residual_cap = self.residual_cap;
        Ok(goal)
    }

    async fn attempt(&mut self) -> Result<(Goal, Attempt)> {
        let (ball, metric) = (self.ball, self.metric);
        match (self.engine, &self.learned.spectral) {
            (Engine::Spectral, Some(spectral)) => {
                self.learned.certificate.record(spectral.floor());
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
            let direction = Direction::random(self.host, lift, Stream::Subspace).await?;
            self.add(direction).await?;
        }
        self.engine = Engine::Bordered;
        Ok(())
    }

    /// Decides what becomes of an engine's point. `last_refuted` is the multiplier that the last
    /// direction of negative curvature was meant to raise.
    async fn judge(
        &mut self,
        goal: &Goal,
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
        if self.host.options.certifies() {
            inverse::require_match(self.host);
        }
        let norm_changed =
            self.host.inverse.inexact && self.metric.access == Access::Inverse && self.engine != Engine::Spectral;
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
        if self.stands_for_infinity(goal, &point).await? {
            return Ok(Next::Answer(unbounded()));
        }
        let is_stuck = stop == Stop::Stalled && at.noise.skew == 0.0 && at.residual > FAR_FROM_ROUNDING * at.rounding();
        if let Some(bordered) = self.learned.bordered.as_mut().filter(|bordered| bordered.preconditioned && is_stuck) {
            bordered.preconditioned = false;
            return Ok(Next::Round);
        }

        let is_stationary = stop == Stop::Converged || goal.meets_tolerance(&at);
        let inaccurate = Outcome::new(
            Status::Inaccurate,
            "the residual stalled above the tolerance: from rounding, noise in the products, or too few vectors",
        );
        let solved = if is_stationary { Outcome::new(Status::Solved, "") } else { inaccurate };
        if !self.host.options.certifies() {
            return self.answer(goal, point, solved);
        }
        let can_improve = stop == Stop::Converged && !is_last;
        let unproven = |message| if is_stationary { Outcome::new(Status::Uncertified, message) } else { inaccurate };
        let cut_short = |cause: Interruption| Outcome { interruption: Some(cause), ..unproven(cause.message()) };
        let outcome = match self.prove(goal, &point, is_stationary, can_improve).await? {
            Proof::Holds(lower_bound) if is_stationary => {
                let may_hide_curvature = if self.rests_on_rounding(goal, &at, lower_bound) {
                    self.is_steeply_graded(at.noise.max(self.learned.certificate.forgiven())).await?
                } else {
                    Some(false)
                };
                match may_hide_curvature {
                    Some(false) => Outcome { certified: true, lower_bound, ..solved },
                    Some(true) => Outcome::new(Status::Inaccurate, gap::TOO_WIDE),
                    None => cut_short(Interruption::Products),
                }
            }
            Proof::NeedsResidual(residual) if can_improve => {
                self.residual_cap = residual;
                return Ok(Next::Round);
            }
            Proof::Holds(_) | Proof::NeedsResidual(_) => inaccurate,
            Proof::Refuted { is_negative }
                if is_last || (is_negative && last_refuted.is_some_and(|before| at.multiplier <= before)) =>
            {
                unproven(
                    "the check of global optimality sees negative curvature, at the level of noise, that gives no better point",
                )
            }
            Proof::Refuted { is_negative } => {
                *last_refuted = is_negative.then_some(at.multiplier);
                return self.follow_curvature(goal, point).await;
            }
            Proof::Open(Verdict::OutOfBudget) if self.host.work.products >= self.patience => return Ok(Next::GiveUp),
            Proof::Open(Verdict::OutOfBudget) => unproven(
                "the check of global optimality ran out of products: give spectrum_lower_bound, or set certify=always",
            ),
            Proof::Open(Verdict::Interrupted(Interruption::Monitor)) => {
                Outcome::interrupted(Interruption::Monitor, true)
            }
            Proof::Open(Verdict::Interrupted(cause)) => cut_short(cause),
            Proof::Open(_) => unproven(
                "rounding hides the curvature from the check of global optimality: if M is ill-conditioned, store it \
                 or give M^-1 too",
            ),
        };
        self.answer(goal, point, outcome)
    }

    /// With no radius, whether the point lies along a direction that has a slope and, to rounding, no curvature.
    /// An ill-conditioned norm, which then plays no part in the problem, must not widen that rounding,
    /// and neither must a badly scaled `H`.
    async fn stands_for_infinity(&mut self, goal: &Goal, point: &Point) -> Result<bool> {
        let at = &point.estimate;
        if self.ball.radius.is_finite() || self.engine == Engine::Spectral {
            return Ok(false);
        }
        let is_flat = |length: f64, norm: f64| at.objective.abs() / length / length <= ROUNDING * norm;
        let least_slope = self.host.options.residual_target(goal.gradient_norm).min(CLEAR_SLOPE * goal.gradient_norm);
        let is_far_out = at.residual > least_slope
            && is_flat(at.length, at.noise.norm)
            && is_flat(self.host.norm(&point.x).await?, at.noise.euclidean_norm);
        Ok(is_far_out && self.is_steeply_graded(Noise::NONE).await? == Some(false))
    }

    /// Whether a point is a success only if curvature below the rounding of the norm of `H` counts as none.
    /// With no gradient, the problem is one of eigenvalues, which only the norm gives a scale.
    fn rests_on_rounding(&self, goal: &Goal, at: &Estimate, lower_bound: f64) -> bool {
        let (radius, constant) = (self.ball.radius, self.ball.embedding.map_or(0.0, |embedding| embedding.constant));
        let size = at.objective.abs().max((at.objective + constant).abs());
        let distance = if radius.is_finite() { radius + at.length } else { 2.0 * at.length };
        let spectral = self.learned.spectral.as_ref().filter(|_| self.engine == Engine::Spectral);
        let is_by_norm = spectral.is_none_or(|spectral| !spectral.is_refined);
        let is_unproven = radius.is_infinite() && self.learned.certificate.floor(self.host) + at.multiplier <= 0.0;
        let is_loose = at.objective - lower_bound > gap::allowed(&self.host.options, size, distance);
        is_by_norm && goal.gradient_norm > 0.0 && (is_unproven || is_loose)
    }

    /// `None` if there are no products left to tell.
    async fn is_steeply_graded(&mut self, pencil: Noise) -> Result<Option<bool>> {
        if !self.host.can_afford(grading::PRODUCTS) {
            return Ok(None);
        }
        let mut within = self.metric.lift().confining(self.host);
        within.through.take_if(|_| !self.host.inverse.has_null_space);
        hides_curvature(self.host, within, pencil).await.map(Some)
    }

    async fn follow_curvature(&mut self, goal: &Goal, point: Point) -> Result<Next> {
        if let Some(cause) = self.host.interruption(self.learned.certificate.direction_cost() + 2) {
            return self.answer(goal, point, Outcome::interrupted(cause, true));
        }
        let known = (self.engine != Engine::Bordered).then(|| point.into_direction());
        if let Some(x) = known {
            self.add(x).await?;
        }
        let direction = self.learned.certificate.direction(self.host, self.metric).await?;
        self.add(direction).await.map(|()| Next::Round)
    }

    fn kind(&self, at: &Estimate) -> Kind {
        match (self.engine, &self.learned.spectral) {
            (Engine::Spectral, Some(spectral)) => spectral.kind(at),
            _ => at.kind(self.learned.certificate.ceiling, ROUNDING * at.noise.norm),
        }
    }

    fn answer(&self, goal: &Goal, point: Point, outcome: Outcome) -> Result<Next> {
        let (at, ceiling) = (point.estimate, self.learned.certificate.ceiling);
        let lowest = if self.host.options.details && ceiling.is_finite() { ceiling } else { f64::NAN };
        let outcome = Outcome {
            objective: at.objective,
            multiplier: at.multiplier,
            constraint: at.length,
            residual: goal.relative_residual(&at),
            kind: if outcome.interruption.is_some() { at.kind(f64::INFINITY, 0.0) } else { self.kind(&at) },
            curvature: Curvature { lowest, ..point.curvature },
            ..outcome
        };
        Ok(Next::Answer(point.into_answer(outcome, self.engine != Engine::Spectral)))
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
