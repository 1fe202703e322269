//! The ball or sphere cut by a half-space (Salahi, Taati and Wolkowicz, 2015).
//!
//! The optimum is a global minimiser over the ball, the minimiser on the cut, or the ball's local,
//! non-global minimiser. The stages run in that order, and each ends the solve if it can prove its
//! point optimal. A quick look for the local minimiser comes before the cut, because where it
//! wins the cut's problem is usually hard, and a bound on it is enough.

use super::amended::Amended;
use super::bound::cut_is_above;
use super::flat::Flat;
use super::local::{Finding, Search};
use super::norm::{is_preconditioned, metric};
use super::section::{Placed, Section};
use super::verdict::{deliver_on_cut, interrupt, release_pull, vouch};
use super::workspace::Workspace;
use crate::dense::local::LocalChoice;
use crate::error::Result;
use crate::host::Host;
use crate::method::goal::{Estimate, Goal, is_singular};
use crate::method::noise::{Noise, ROUNDING};
use crate::method::probe::Verdict;
use crate::method::{self, Answer, gap};
use crate::options::{MIN_VECTORS, Options};
use crate::outcome::{Interruption, Kind, Outcome, Status};

/// A point on the cut takes a product for its centre, one for a first step and one to place it.
const CUT_PRODUCTS: u64 = 3;
/// The tolerances tried next, as shares of the caller's, while errors make the cut pull on its point.
const REFINEMENTS: [f64; 2] = [1e-2, 1e-5];

/// What earlier solves learned of each stage.
pub(super) struct Known<'a> {
    pub ball: &'a mut method::Learned,
    pub cut: &'a mut method::Learned,
    pub workspace: &'a mut Option<Workspace>,
}

/// Minimises over the part of `ball` where the last normal of `flat` is at most its level. The
/// other normals are the ball's own.
pub(super) async fn solve(
    host: &mut Host,
    known: &mut Known<'_>,
    ball: &Section<'_>,
    mut flat: Flat,
) -> Result<Answer> {
    let (asked, last) = (host.options, flat.levels.len() - 1);
    flat.gauge(&mut before_the_cut(host), last).await?;
    let (mut refinements, mut share, mut earlier) = (REFINEMENTS.into_iter(), 1.0, None);
    loop {
        let mut host = Amended::new(host, |options| {
            options.tolerance *= share;
            options.absolute_tolerance *= share;
            // The stages rely on each other's multipliers, which an early stop would leave unsettled.
            options.gap_tolerance = None;
        });
        let mut stages = Stages {
            host: &mut host,
            known,
            ball,
            flat: &flat,
            normal: &flat.projection.normals[last],
            level: flat.levels[last],
            asked,
            global: Outcome::new(Status::Undecided, ""),
            rival: None,
            interruption: None,
            cut_pulls: false,
            strong_duality: Some(false),
        };
        let answer = stages.run().await?;
        match refinements.next() {
            _ if answer.outcome.interruption.is_some() => return Ok(earlier.unwrap_or(answer)),
            Some(finer) if stages.cut_pulls => (share, earlier) = (finer, Some(answer)),
            _ => return Ok(answer),
        }
    }
}

struct Stages<'a, 'k> {
    host: &'a mut Host,
    known: &'a mut Known<'k>,
    ball: &'a Section<'a>,
    flat: &'a Flat,
    /// The half-space is `normal'y <= level` in the ball's coordinates, for a unit normal.
    normal: &'a [f64],
    level: f64,
    /// The caller's options.
    asked: Options,
    /// How the solve over the ball ended.
    global: Outcome,
    /// The best feasible point so far that is not from the cut's solve, in the ball's coordinates.
    rival: Option<Finding>,
    /// The first limit met.
    interruption: Option<Interruption>,
    /// Whether the best point is the cut's, and its multiplier has the wrong sign.
    cut_pulls: bool,
    /// What to say of it if the solve gets as far as `decide`.
    strong_duality: Option<bool>,
}

impl Stages<'_, '_> {
    async fn run(&mut self) -> Result<Answer> {
        if let Some(answer) = self.try_the_ball().await? {
            return Ok(answer);
        }
        self.hand_over_to_the_cut();
        let cut = match Section::new(self.host, self.flat, &self.ball.whole).await? {
            Ok(cut) => cut,
            Err(outcome) => return self.decide(None, outcome).await,
        };
        if let Some(answer) = self.try_the_rival(&cut).await? {
            return Ok(answer);
        }
        let mut placed = cut.solve(self.host, self.known.cut).await?;
        self.note(&placed.answer.outcome);
        match placed.answer.outcome.status {
            Status::Unbounded => return Ok(placed.answer),
            status if !status.has_point() => return self.decide(None, placed.answer.outcome).await,
            _ => {}
        }
        let noise = self.noise();
        self.cut_pulls = !release_pull(self.host, &cut, &mut placed, noise, &self.asked).await?;
        if !self.cut_pulls && self.interruption.is_none() && self.has_strong_duality(&mut placed).await? {
            return Ok(deliver_on_cut(&cut, placed));
        }
        let outcome = placed.answer.outcome;
        self.decide(Some((&cut, placed)), outcome).await
    }

    fn note(&mut self, outcome: &Outcome) {
        self.interruption = self.interruption.or(outcome.interruption);
    }

    async fn is_feasible(&mut self, answer: &Answer) -> Result<bool> {
        let Some(y) = &answer.x else { return Ok(false) };
        Ok(self.host.dot(self.normal, y).await? <= self.level + 4.0 * f64::EPSILON * answer.outcome.constraint)
    }

    fn noise(&self) -> Noise {
        let outside = Noise { norm: self.flat.projection.relative_size, ..Noise::NONE };
        self.known.ball.noise().max(self.known.cut.noise()).max(outside)
    }

    /// Whether this objective, at a point of this length, is the ball's optimum to the tolerance.
    fn ties(&self, objective: f64, length: f64) -> bool {
        let optimum = self.global.objective + self.ball.constant;
        let size = self.host.options.tolerance * optimum.abs() + ROUNDING * (optimum.abs() + self.ball.constant.abs());
        // An optimum of 0 has no size of its own.
        let rounding = f64::EPSILON * self.noise().norm * length * length;
        optimum.is_finite() && objective <= optimum + size.max(rounding)
    }

    fn choice(&self, least: f64, offset: f64) -> LocalChoice {
        let Outcome { objective, lower_bound, certified, .. } = self.global;
        let tie = self.host.options.tolerance.max(ROUNDING) * (objective + self.ball.constant).abs();
        let least = if self.ball.whole.sphere { least } else { least.max(0.0) };
        LocalChoice { least, offset, tie: if certified { tie.max(objective - lower_bound) } else { tie } }
    }

    /// The ball's minimiser, or its twin in the hard case, if the half-space has it.
    async fn try_the_ball(&mut self) -> Result<Option<Answer>> {
        let mut global = method::solve(&mut before_the_cut(self.host), self.known.ball, &self.ball.ball()).await?;
        self.global = global.outcome;
        self.note(&global.outcome);
        if self.is_feasible(&global).await? {
            global.outcome.strong_duality = global.outcome.certified.then_some(true);
            return self.deliver_inside(global).await.map(Some);
        }
        if self.interruption.is_some() {
            return self.keep_shortened(global).await.map(|()| None);
        }
        let choice = self.choice(f64::NEG_INFINITY, self.level);
        let is_convex = self.known.ball.certificate.floor(self.host) >= -choice.least;
        if global.x.is_none() || self.ball.radius.is_infinite() || is_convex {
            return Ok(None);
        }
        let finding = {
            let (host, known) = (&mut *before_the_cut(self.host), &mut *self.known);
            let mut search = Search::new(host, self.ball, known.ball, known.workspace, Some(self.normal)).await?;
            search.seed(global.x.as_deref()).await?;
            search.scout(choice).await?
        };
        self.consider(finding).await
    }

    /// Keeps an unfinished point of the ball, shortened to the cut, in case the cut has no better one.
    async fn keep_shortened(&mut self, mut global: Answer) -> Result<()> {
        if let (Some(y), false, true) = (&mut global.x, self.ball.whole.sphere, self.level >= 0.0) {
            let factor = self.level / self.host.dot(self.normal, y).await?;
            let linear = self.host.dot(self.ball.ball().gradient, y).await?;
            std::iter::once(y).chain(&mut global.image).for_each(|vector| self.host.space.update(vector, factor, []));
            let outcome = Outcome {
                objective: factor * (linear + factor * (global.outcome.objective - linear)),
                constraint: factor * global.outcome.constraint,
                multiplier: 0.0,
                residual: f64::NAN,
                kind: Kind::Interior,
                ..global.outcome
            };
            self.rival = Some(Finding { answer: Answer { outcome, gradient: None, ..global }, error: f64::INFINITY });
        }
        Ok(())
    }

    /// Takes a feasible point of the search as the answer if it is another global minimiser over the
    /// ball, and else as the rival, unless that was better.
    async fn consider(&mut self, mut finding: Finding) -> Result<Option<Answer>> {
        self.note(&finding.answer.outcome);
        if !self.is_feasible(&finding.answer).await? {
            return Ok(None);
        }
        let outcome = &mut finding.answer.outcome;
        if outcome.status == Status::Solved && self.ties(outcome.objective + self.ball.constant, outcome.constraint) {
            let lowest = self.known.ball.certificate.ceiling + outcome.multiplier;
            let is_hard = is_singular(lowest, outcome.multiplier, ROUNDING * self.noise().norm);
            (outcome.kind, self.cut_pulls) = (if is_hard { Kind::HardCase } else { Kind::Boundary }, false);
            vouch(outcome, &[self.global], self.global.lower_bound, Some(true));
            return self.deliver_inside(finding.answer).await.map(Some);
        }
        if self.rival.as_ref().is_none_or(|rival| outcome.objective <= rival.answer.outcome.objective + rival.error) {
            self.rival = Some(finding);
        }
        Ok(None)
    }

    /// The cut gets the ball's proven floor and shares its memory. Its own bounds say nothing of the optimum.
    fn hand_over_to_the_cut(&mut self) {
        self.known.cut.certificate.record(self.known.ball.certificate.proven(self.host));
        self.host.watch.bound_cap = Some(self.global.lower_bound + self.ball.constant);
        if let Some(lanczos) = &mut self.known.ball.lanczos {
            lanczos.recurrence.keep_only((self.host.vector_budget / 2).max(2));
            let held = lanczos.recurrence.stored_after(0);
            self.host.vector_budget = self.host.vector_budget.saturating_sub(held).max(MIN_VECTORS);
        }
    }

    /// The rival, if a bound on the cut proves it optimal.
    async fn try_the_rival(&mut self, cut: &Section<'_>) -> Result<Option<Answer>> {
        let is_worth_trying = self.known.ball.spectral.is_none() && self.host.options.certifies() && cut.radius > 0.0;
        let (Some(rival), Some(workspace), true) = (&self.rival, &self.known.workspace, is_worth_trying) else {
            return Ok(None);
        };
        let (found, error) = (rival.answer.outcome, rival.error);
        let whole = Outcome { objective: found.objective + self.ball.constant, ..found };
        // By interlacing, the second eigenvalue is at or above the cut's lowest.
        let size = workspace.bordered.subspace.noise.norm.max(2.0 * found.multiplier.abs());
        let (ceiling, certificate) = (workspace.second.min(size), &mut self.known.cut.certificate);
        let is_proven = found.status == Status::Solved
            && cut_is_above(&mut before_the_cut(self.host), cut, certificate, &whole, error, ceiling).await?;
        let Some(Finding { mut answer, .. }) = self.rival.take_if(|_| is_proven) else { return Ok(None) };
        let lower_bound = found.objective - error;
        answer.outcome = Outcome { certified: true, lower_bound, strong_duality: Some(false), ..found };
        self.deliver_inside(answer).await.map(Some)
    }

    /// Strong duality holds, and the cut's stationary point is optimal, exactly when its Lagrangian is
    /// convex off the cut too. This is the test of the paper's section 4.2.1, with no eigenvector.
    async fn has_strong_duality(&mut self, placed: &mut Placed) -> Result<bool> {
        let (outcome, constant, noise) = (&mut placed.answer.outcome, self.ball.constant, self.noise());
        if self.ties(outcome.objective, outcome.constraint) {
            vouch(outcome, &[self.global], self.global.lower_bound + constant, Some(true));
            return Ok(true);
        }
        let at = Estimate {
            objective: outcome.objective - constant,
            multiplier: outcome.multiplier,
            length: outcome.constraint.min(self.ball.radius),
            residual: placed.residual,
            noise,
            ..Estimate::ORIGIN
        };
        let (metric, preconditioned) = (metric(self.host, self.ball.projection()), is_preconditioned(self.host));
        let goal = Goal::new(self.host, &self.ball.ball(), metric, self.ball.gradient_norm, u64::MAX);
        let (certificate, slack) = (&mut self.known.ball.certificate, goal.slack(&at));
        if certificate.ceiling + at.multiplier < -slack - noise.eigenvalue_error() / 2.0 {
            return Ok(false);
        }
        if !self.host.options.certifies() {
            return Ok(true);
        }
        let verdict = certificate.check(self.host, metric, preconditioned, &goal, &at, -slack).await?;
        match verdict {
            Verdict::Passed => {
                let floor = certificate.floor(self.host);
                let lower_bound = goal.lower_bound(&at, floor, at.residual);
                let is_loose = at.objective - lower_bound > gap::allowed(&self.asked, outcome.objective.abs(), 0.0);
                // That bound goes by the norm of `H`. Decompositions give a closer one, by way of the local minimiser.
                if is_loose && self.known.ball.spectral.is_some() && self.ball.radius.is_finite() {
                    self.strong_duality = (floor + at.multiplier >= 0.0).then_some(true);
                    return Ok(false);
                }
                vouch(outcome, &[*outcome], lower_bound + constant, Some(true));
            }
            Verdict::Interrupted(cause) => self.interruption = Some(cause),
            Verdict::OutOfBudget | Verdict::Unresolved => self.strong_duality = None,
            Verdict::Failed => {}
        }
        Ok(verdict == Verdict::Passed)
    }

    /// Settles the local minimiser, and returns the better of it and the cut's point, if there is
    /// one. `on_cut` is how the solve on the cut ended.
    async fn decide(&mut self, point: Option<(&Section<'_>, Placed)>, on_cut: Outcome) -> Result<Answer> {
        self.note(&on_cut);
        if self.global.status == Status::Unbounded && self.interruption.is_none() && self.strong_duality.is_some() {
            self.cut_pulls = false;
            return Ok(Answer::new(self.global, None));
        }
        let mut searched = Finding::none().answer.outcome;
        if self.interruption.is_none() && self.ball.radius.is_finite() {
            // A local minimiser below a stationary point on the cut has the larger multiplier.
            let is_stationary = on_cut.status == Status::Solved && !self.cut_pulls && self.flat.freedom(self.host) > 0;
            let choice = self.choice(if is_stationary { on_cut.multiplier } else { f64::NEG_INFINITY }, f64::INFINITY);
            let finding = {
                let (host, known) = (&mut *before_the_cut(self.host), &mut *self.known);
                let mut search = Search::new(host, self.ball, known.ball, known.workspace, Some(self.normal)).await?;
                search.seed(None).await?;
                search.settle(choice).await?
            };
            searched = finding.answer.outcome;
            if let Some(twin) = self.consider(finding).await? {
                return Ok(twin);
            }
        }
        self.choose(point, [self.global, on_cut, searched]).await
    }

    async fn choose(&mut self, point: Option<(&Section<'_>, Placed)>, stages: [Outcome; 3]) -> Result<Answer> {
        let ([global, on_cut, searched], constant) = (stages, self.ball.constant);
        let rival_bound = self.rival.as_ref().map(|rival| rival.answer.outcome.objective + constant - rival.error);
        let cut_bound = point.as_ref().map(|_| on_cut.lower_bound);
        let lower_bound = rival_bound.into_iter().chain(cut_bound).fold(f64::INFINITY, f64::min);
        let lower_bound = lower_bound.max(global.lower_bound + constant);
        // A point that the cut pulls on gives way to a rival that only errors keep from winning.
        let to_beat =
            on_cut.objective + if self.cut_pulls { self.asked.tolerance * on_cut.objective.abs() } else { 0.0 };
        let winner =
            self.rival.take_if(|rival| point.is_none() || rival.answer.outcome.objective + constant <= to_beat);
        match (winner, point) {
            (Some(Finding { mut answer, .. }), _) => {
                self.cut_pulls = false;
                vouch(&mut answer.outcome, &stages, lower_bound - constant, self.strong_duality);
                interrupt(&mut answer.outcome, self.interruption);
                self.deliver_inside(answer).await
            }
            (None, Some((cut, mut placed))) => {
                let outcome = &mut placed.answer.outcome;
                if self.cut_pulls {
                    outcome.status = Status::Inaccurate;
                    outcome.message = "rounding or noise gives the half-space's multiplier the wrong sign";
                }
                vouch(outcome, &stages, lower_bound, self.strong_duality);
                interrupt(outcome, self.interruption);
                Ok(deliver_on_cut(cut, placed))
            }
            (None, None) => {
                let ending = if searched.status == Status::Undecided { searched } else { on_cut };
                Ok(Answer::new(self.interruption.map_or(ending, |cause| Outcome::interrupted(cause, false)), None))
            }
        }
    }

    async fn deliver_inside(&mut self, answer: Answer) -> Result<Answer> {
        Ok(self.ball.deliver(self.ball.place(self.host, self.known.ball, answer).await?))
    }
}

/// The host for a stage whose points may be infeasible, and after which a limit must still leave a point.
fn before_the_cut(host: &mut Host) -> Amended<'_> {
    let mut host = Amended::reserving(host, CUT_PRODUCTS);
    host.options.objective_floor = f64::NEG_INFINITY;
    host
}
