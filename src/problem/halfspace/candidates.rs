//! The three candidates for the optimum in Salahi, Taati and Wolkowicz's Algorithm 4.1: a global minimiser over the
//! ball, the minimiser on the cut, and the ball's local, non-global minimiser, here called the rival.
//!
//! Each is a stage, which ends the solve if it can prove its point optimal. There are three departures from the
//! paper. It tests strong duality first, from eigenvalues, and this tests it afterwards, at the cut's point. A quick
//! look for the rival comes before the cut: where the rival wins, the cut's problem is usually hard, and a bound on
//! it is enough. And that look also finds the second global minimiser of a hard case, which the paper's algorithm
//! misses.

use super::bound::cut_is_above;
use super::{Caches, before_the_cut, on_cut};
use crate::certify::{Answer, Ending, Measures, Verdict, residual_scale};
use crate::dense::local::LocalChoice;
use crate::error::Result;
use crate::host::{Limits, Tolerances, boxed};
use crate::krylov::{Access, Metric, OperatorSize, ROUNDING, Stage};
use crate::options::MIN_VECTORS;
use crate::outcome::{Interruption, Kind, Status};
use crate::problem::ball;
use crate::problem::equalities::{Flat, Section};
use crate::problem::local::{self, LocalSearch};
use crate::space::Vector;
use libm::hypot;

pub(super) const WRONG_SIGN: Ending =
    Ending::new(Status::Inaccurate, "rounding or noise gives the half-space's multiplier the wrong sign");

pub(super) struct Candidates<'a, 'c> {
    caches: &'a mut Caches<'c>,
    ball: &'a Section<'a>,
    /// That of the cut. Its last normal is the half-space's, and the others are the ball's own.
    flat: &'a Flat,
    /// The caller's tolerances, which the stage's may be finer than.
    asked: Tolerances,
    /// How the solve over the ball ended, and its objective.
    global: Ending,
    global_objective: f64,
    /// The best feasible point so far that is not from the cut's solve, in the ball's coordinates.
    rival: Option<Answer>,
    /// The first limit met.
    interruption: Option<Interruption>,
    /// What to say of it if no stage proves its own point.
    strong_duality: Option<bool>,
    /// Whether the cut's point misses the tolerance, once its negative multiplier for the half-space is set to 0.
    pub has_wrong_sign: bool,
}

/// Whether the stage forgives no curvature.
fn is_strict(stage: &Stage) -> bool {
    stage.limits.tolerances.curvature == 0.0
}

/// How much a local minimiser's residual could cost its objective.
fn objective_error(stage: &Stage, rival: &Answer) -> f64 {
    let slope = |at: &Measures| {
        rival.residual_bound + at.rounding * at.dual_ratio + at.hessian.product_error(stage) * at.length
    };
    rival.at().map_or(0.0, |at| 2.0 * at.length * slope(at))
}

/// A point's own ending, certified if every stage that its optimality rests on was itself proven. The first of
/// those is a solve, which also tells whether proofs were asked for.
fn resting_on(own: Ending, stages: &[Ending], lower_bound: f64, strong_duality: Option<bool>) -> Ending {
    match stages.iter().find(|stage| !stage.is_conclusive()) {
        Some(open) if own.status == Status::Solved => Ending::new(Status::Uncertified, open.message),
        None if own.status == Status::Solved && stages[0].is_certified() => {
            Ending { lower_bound, strong_duality, ..own }
        }
        _ => Ending { lower_bound: f64::NEG_INFINITY, ..own },
    }
}

impl<'a, 'c> Candidates<'a, 'c> {
    pub fn new(caches: &'a mut Caches<'c>, ball: &'a Section<'a>, flat: &'a Flat, asked: Tolerances) -> Self {
        let (global, global_objective, strong_duality) = (Ending::SOLVED, f64::NAN, Some(false));
        let (rival, interruption, has_wrong_sign) = (None, None, false);
        Self {
            caches,
            ball,
            flat,
            asked,
            global,
            global_objective,
            rival,
            interruption,
            strong_duality,
            has_wrong_sign,
        }
    }

    /// The rival's proof needs the ball's true minimiser. So a stage that forgives curvature gives `None`, unless
    /// duality proves the ball's point or the cut's.
    pub async fn run(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        if let Some(answer) = boxed(|| self.try_the_ball(stage)).await? {
            return self.deliver_inside(stage, answer).await.map(Some);
        }
        // The cut inherits the ball's bound on the eigenvalues, and shares its memory. The cut's own lower bounds say
        // nothing of the optimum.
        self.caches.cut.certificate().record(self.caches.ball.certificate().proven(stage));
        let left = stage.limits.vectors.saturating_sub(self.caches.ball.keep_only(stage.limits.vectors / 2));
        let bound_cap = self.global.lower_bound + self.ball.constant;
        let stage = &mut stage.with(Limits { vectors: left.max(MIN_VECTORS), bound_cap, ..stage.limits });
        let cut = match Section::new(stage, self.flat, self.ball.whole).await? {
            Ok(cut) => cut,
            Err(ending) => return self.decide_if_strict(stage, ending.into()).await,
        };
        if let Some(rival) = boxed(|| self.try_the_rival(stage, &cut)).await? {
            return self.deliver_inside(stage, rival).await.map(Some);
        }
        let mut answer = boxed(|| cut.solve(stage, self.caches.cut)).await?;
        self.has_wrong_sign = self.clamp_multiplier(stage, &cut, &mut answer).await?;
        self.interruption = self.interruption.or(answer.ending.interruption);
        let is_testable = !self.has_wrong_sign && self.interruption.is_none();
        let is_unbounded = answer.ending.status == Status::Unbounded;
        if is_unbounded || (is_testable && boxed(|| self.has_strong_duality(stage, &mut answer)).await?) {
            return Ok(Some(on_cut(&cut, answer)));
        }
        self.decide_if_strict(stage, on_cut(&cut, answer)).await
    }

    /// After a limit `decide` proves nothing, and only picks the better point.
    async fn decide_if_strict(&mut self, stage: &mut Stage<'_>, cut: Answer) -> Result<Option<Answer>> {
        let is_cut_short = self.interruption.or(cut.ending.interruption).is_some();
        if is_strict(stage) || is_cut_short { boxed(|| self.decide(stage, cut)).await.map(Some) } else { Ok(None) }
    }

    /// The half-space is `normal'y <= level` in the ball's coordinates, for this unit normal and level.
    fn halfspace(&self) -> (&'a Vector, f64) {
        let last = self.flat.levels().len() - 1;
        (&self.flat.projection().normals()[last], self.flat.levels()[last])
    }

    /// Takes note of a stage's limit, and says whether its point, in the ball's coordinates, is in the half-space.
    async fn is_feasible(&mut self, stage: &mut Stage<'_>, answer: &Answer) -> Result<bool> {
        self.interruption = self.interruption.or(answer.ending.interruption);
        let (Some(point), (normal, level)) = (&answer.point, self.halfspace()) else { return Ok(false) };
        Ok(stage.dot(normal, &point.x).await? <= level + 4.0 * f64::EPSILON * point.at.length)
    }

    fn hessian_size(&self) -> OperatorSize {
        self.caches.ball.hessian_size().max(self.caches.cut.hessian_size()).max(self.flat.projection().hessian)
    }

    /// Whether this objective, at a point of this length, is the ball's optimum to the tolerance.
    fn ties(&self, stage: &Stage, objective: f64, length: f64) -> bool {
        let optimum = self.global_objective + self.ball.constant;
        let size =
            stage.limits.tolerances.relative * optimum.abs() + ROUNDING * (optimum.abs() + self.ball.constant.abs());
        // An optimum of 0 has no size of its own.
        optimum.is_finite()
            && objective <= optimum + size.max(f64::EPSILON * self.hessian_size().norm * length * length)
    }

    /// The search for a local minimiser whose multiplier is above `least`, and whose level is at most `offset`.
    fn search(&mut self, stage: &Stage, least: f64, offset: f64) -> LocalSearch<'_> {
        let (ending, objective, normal) = (self.global, self.global_objective, self.halfspace().0);
        let tie = stage.limits.tolerances.relative.max(ROUNDING) * (objective + self.ball.constant).abs();
        let tie = if ending.is_certified() { tie.max(objective - ending.lower_bound) } else { tie };
        let choice = LocalChoice { least, offset, tie };
        LocalSearch::new(stage, self.ball, self.caches.ball, self.caches.local, choice, Some(normal))
    }

    /// The ball's minimiser, or its twin in the hard case, if the half-space has it.
    async fn try_the_ball(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let (stage, ball, (normal, level)) = (&mut before_the_cut(stage), self.ball.ball(), self.halfspace());
        let mut global = boxed(|| ball::solve(stage, self.caches.ball, ball)).await?;
        (self.global, self.global_objective) = (global.ending, global.objective());
        if self.is_feasible(stage, &global).await? {
            global.ending.strong_duality = Some(true);
            return Ok(Some(global));
        }
        let is_convex = self.caches.ball.certificate().lower_bound(stage) >= -ball.region.least_multiplier();
        match &mut global.point {
            Some(point)
                if self.interruption.is_none() && ball.region.is_bounded() && !is_convex && is_strict(stage) =>
            {
                let found = self.search(stage, f64::NEG_INFINITY, level).look_from(stage, &point.x).await?;
                return self.consider(stage, found).await;
            }
            // An unfinished point is kept, shortened to the cut, in case the cut has no better one.
            Some(point) if self.interruption.is_some() && ball.region.has_interior() && level >= 0.0 => {
                let factor = level / stage.dot(normal, &point.x).await?;
                point.scale_with_objective(stage, ball.gradient, factor).await?;
                let (length, kind) = (factor * point.at.length, Kind::Interior);
                point.at = Measures { level: length, length, multiplier: 0.0, residual: f64::NAN, kind, ..point.at };
                self.rival = Some(global);
            }
            _ => {}
        }
        Ok(None)
    }

    /// Returns a feasible point of the search if it is another global minimiser over the ball, and else keeps it as
    /// the rival, unless that was better.
    async fn consider(&mut self, stage: &mut Stage<'_>, mut found: Answer) -> Result<Option<Answer>> {
        let (true, Some(point)) = (self.is_feasible(stage, &found).await?, &mut found.point) else { return Ok(None) };
        let is_tie = self.ties(stage, point.at.objective + self.ball.constant, point.at.length);
        if found.ending.status == Status::Solved && is_tie {
            point.at.classify(self.caches.ball.certificate().upper_bound(), ROUNDING * self.hessian_size().norm);
            found.ending = resting_on(found.ending, &[self.global], self.global.lower_bound, Some(true));
            return Ok(Some(found));
        }
        let is_no_worse = |rival: &Answer| found.objective() <= rival.objective() + objective_error(stage, rival);
        if self.rival.as_ref().is_none_or(is_no_worse) {
            self.rival = Some(found);
        }
        Ok(None)
    }

    /// The rival, if a bound on the cut proves it optimal.
    async fn try_the_rival(&mut self, stage: &mut Stage<'_>, cut: &Section<'_>) -> Result<Option<Answer>> {
        let is_worth_trying = self.caches.ball.spectral().is_none() && stage.options.certifies() && cut.radius > 0.0;
        let rival = self.rival.as_ref().filter(|rival| is_worth_trying && rival.ending.status == Status::Solved);
        let Some((&at, error)) = rival.and_then(|rival| Some((rival.at()?, objective_error(stage, rival)))) else {
            return Ok(None);
        };
        // By interlacing, the second eigenvalue is at or above the cut's lowest.
        let Some(lowest) = self.caches.local.second_eigenvalue(2.0 * at.multiplier.abs())? else { return Ok(None) };
        let whole = Measures { objective: at.objective + self.ball.constant, ..at };
        let certificate = self.caches.cut.certificate();
        let is_proven = cut_is_above(&mut before_the_cut(stage), cut, certificate, (whole, error), lowest).await?;
        let ending = Ending { strong_duality: Some(false), ..Ending::certified(at.objective - error) };
        Ok(self.rival.take_if(|_| is_proven).map(|rival| Answer { ending, ..rival }))
    }

    /// The half-space's multiplier cannot be negative. Where the cut's is, this moves its term into the residual,
    /// and says whether the point then misses the tolerance that the caller asked for.
    async fn clamp_multiplier(&self, stage: &mut Stage<'_>, cut: &Section<'_>, answer: &mut Answer) -> Result<bool> {
        let negative = answer.multipliers.last_mut().filter(|multiplier| **multiplier < 0.0);
        let (Some(point), Some(multiplier)) = (&mut answer.point, negative) else { return Ok(false) };
        let is_euclidean_residual = Metric::iterative(stage, None).access == Access::Forward;
        let length = if is_euclidean_residual { stage.norm(self.halfspace().0).await? } else { 1.0 };
        let (at, multiplier) = (&mut point.at, std::mem::take(multiplier));
        let scale = residual_scale(cut.gradient_norm, at.multiplier.abs() * at.length);
        (at.residual, at.scale) = (hypot(at.relative_residual() * scale, multiplier * length), scale);
        at.rounding = ROUNDING * (self.hessian_size().norm.max(at.multiplier.abs()) * at.length * length + scale);
        answer.residual_bound = hypot(answer.residual_bound, multiplier);
        Ok(!self.asked.is_stationary(at))
    }

    /// Strong duality holds, and the cut's stationary point is optimal, exactly when its Lagrangian is
    /// convex off the cut too. This replaces the test of the paper's section 4.2.1, and needs no eigenvector.
    async fn has_strong_duality(&mut self, stage: &mut Stage<'_>, answer: &mut Answer) -> Result<bool> {
        let Some(&whole) = answer.at() else { return Ok(false) };
        let (constant, hessian, residual) = (self.ball.constant, self.hessian_size(), answer.residual_bound);
        if self.ties(stage, whole.objective, whole.length) {
            answer.ending = resting_on(answer.ending, &[self.global], self.global.lower_bound + constant, Some(true));
            return Ok(true);
        }
        let (has_spectral, certificate) = (self.caches.ball.spectral().is_some(), self.caches.ball.certificate());
        let goal = self.ball.goal(stage, &Default::default());
        let (objective, length) = (whole.objective - constant, whole.length.min(self.ball.radius));
        let at = goal.complete(Measures { objective, length, residual, hessian, dual_ratio: 1.0, ..whole });
        let claim = goal.claim(stage, &at, -goal.slack(&at));
        let is_refuted = certificate.upper_bound() + at.multiplier < claim.margin - claim.error / 2.0;
        if is_refuted || !stage.options.certifies() {
            return Ok(!is_refuted);
        }
        match certificate.check(stage, claim).await? {
            Verdict::Passed => {
                let lowest = certificate.lower_bound(stage);
                let lower_bound = goal.lower_bound(stage, &at, lowest, residual);
                // That bound goes by the norm of `H`. Decompositions give a closer one, by way of the local minimiser.
                let is_loose = objective - lower_bound > self.asked.widest_gap(whole.objective.abs(), 0.0);
                if !(is_loose && has_spectral && goal.ball.region.is_bounded()) {
                    answer.ending = resting_on(answer.ending, &[answer.ending], lower_bound + constant, Some(true));
                    return Ok(true);
                }
                self.strong_duality = (lowest + at.multiplier >= 0.0).then_some(true);
            }
            Verdict::Interrupted(cause) => self.interruption = Some(cause),
            Verdict::OutOfBudget | Verdict::Unresolved => self.strong_duality = None,
            Verdict::Failed | Verdict::FailedAtLimit(_) => {}
        }
        Ok(false)
    }

    /// Settles the local minimiser, and returns the better of it and the cut's point, if there is one.
    async fn decide(&mut self, stage: &mut Stage<'_>, mut cut: Answer) -> Result<Answer> {
        self.interruption = self.interruption.or(cut.ending.interruption);
        let has_wrong_sign = self.has_wrong_sign;
        let (global, constant, mut searched) = (self.global, self.ball.constant, local::NONE);
        if global.status == Status::Unbounded && self.interruption.is_none() && self.strong_duality.is_some() {
            return Ok(Answer::new(global, None, cut.method));
        } else if self.interruption.is_none() && self.ball.radius.is_finite() {
            // A local minimiser below a stationary point on the cut has the larger multiplier.
            let is_stationary =
                cut.ending.status == Status::Solved && !has_wrong_sign && self.flat.dimension(stage) > 0;
            let least = cut.at().filter(|_| is_stationary).map_or(f64::NEG_INFINITY, |at| at.multiplier);
            let within = &mut before_the_cut(stage);
            let found = self.search(within, least, f64::INFINITY).settle(within).await?;
            searched = found.ending;
            if let Some(twin) = self.consider(stage, found).await? {
                return self.deliver_inside(stage, twin).await;
            }
        }
        let of_rival = self.rival.as_ref().map(|rival| rival.objective() + constant - objective_error(stage, rival));
        let bounds = of_rival.into_iter().chain(cut.at().map(|_| cut.ending.lower_bound));
        let lower_bound = bounds.fold(f64::INFINITY, f64::min).max(global.lower_bound + constant);
        let (stages, interruption, strong_duality) =
            ([global, cut.ending, searched], self.interruption, self.strong_duality);
        let ending = |own: Ending, bound: f64| {
            interruption.map_or(resting_on(own, &stages, bound, strong_duality), Ending::interrupted)
        };
        // A point whose multiplier has the wrong sign gives way to a rival that only errors keep from winning.
        let to_beat = cut.objective() + if has_wrong_sign { self.asked.relative * cut.objective().abs() } else { 0.0 };
        if let Some(mut rival) = self.rival.take_if(|it| cut.point.is_none() || it.objective() + constant <= to_beat) {
            rival.ending = ending(rival.ending, lower_bound - constant);
            return self.deliver_inside(stage, rival).await;
        } else if cut.point.is_none() {
            let own = if searched.status == Status::Undecided { searched } else { cut.ending };
            return Ok(Answer::new(interruption.map_or(own, Ending::interrupted), None, cut.method));
        }
        cut.ending = ending(if has_wrong_sign { WRONG_SIGN } else { cut.ending }, lower_bound);
        Ok(cut)
    }

    /// The answer for a point that is off the cut, from the ball's coordinates.
    async fn deliver_inside(&mut self, stage: &mut Stage<'_>, answer: Answer) -> Result<Answer> {
        Ok(self.ball.flat.with_row_multipliers(boxed(|| self.ball.place(stage, self.caches.ball, answer)).await?))
    }
}
