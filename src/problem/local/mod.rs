//! The local, non-global minimiser over a ball or sphere, or the proof that there is none.
//!
//! There is at most one. Its multiplier lies between the negatives of the two lowest eigenvalues, and it does not
//! exist in the hard case (Salahi, Taati and Wolkowicz 2015, Theorem 2.1 and Corollary 2.1). The paper finds it from
//! the second real eigenvalue of a pencil of order `2n` (Theorem 2.4). Here the iteration of `Bordered` follows the
//! local minimiser of the projected problem while that has one, and a probe on the tangent space then checks the
//! second-order condition. A projected problem with no local minimiser proves nothing, so `exclusion` has to rule out
//! each multiplier above the negative of the second Ritz value, up to one that the certificate passes.

mod exclusion;

use super::Change;
use super::auto::{self, Engines};
use super::ball::BallCache;
use super::equalities::Section;
use crate::certify::{Answer, Certificate, Ending, Measures, Point, SINGULAR, Stop, Verdict};
use crate::dense::{local::LocalChoice, norm};
use crate::engine::{Attempt, bordered::Bordered, spectral, subspace::Subspace};
use crate::error::Result;
use crate::host::{Stream, Tolerances};
use crate::krylov::{Access, Metric, Projection, ROUNDING, Stage};
use crate::options::Method;
use crate::outcome::{Kind, Status};
use crate::space::Vector;
use exclusion::Exclusion;
use std::ops::Range;

/// A restart must keep the point, its predecessor and two Ritz vectors, and leave room to expand.
pub(super) const MIN_CAPACITY: usize = 8;
/// A residual is no cause of a component of `g` that is this many times as large.
const DISTINCT: f64 = 4.0;

pub(super) const NONE: Ending =
    Ending::new(Status::NoLocalMinimizer, "there is no local minimiser but the global ones");
const UNDECIDED: Ending = Ending::new(
    Status::Undecided,
    "the search for a local minimiser neither found one nor ruled it out within its budget",
);

/// The subspace of the search, with the access to the norm that it was built with and whether it was preconditioned.
#[derive(Default)]
pub(super) struct LocalCache(Option<(Subspace, (Access, bool))>);

impl LocalCache {
    pub fn invalidate(&mut self, change: Change) {
        self.0.iter_mut().filter(|_| change == Change::Gradient).for_each(|(subspace, _)| subspace.forget_gradient());
    }

    /// The second Ritz value or the norm of `H`, as an upper bound on the second eigenvalue, if a search has run.
    pub fn second_eigenvalue(&self, least_norm: f64) -> Result<Option<f64>> {
        let Some(basis) = self.0.as_ref().map(|(subspace, _)| subspace.basis()) else { return Ok(None) };
        let second = basis.ritz()?.0.values.get(1).copied().unwrap_or(f64::INFINITY);
        Ok(Some(second.min(basis.hessian.size.norm.max(least_norm))))
    }
}

/// The local minimiser over a section, in the caller's coordinates.
pub(super) async fn solve(
    stage: &mut Stage<'_>,
    section: &Section<'_>,
    ball: &mut BallCache,
    cache: &mut LocalCache,
) -> Result<Answer> {
    // With no gradient, every local minimiser is an eigenvector of the lowest eigenvalue.
    if section.radius == 0.0 || section.radius.is_infinite() || stage.norm(section.ball().gradient).await? == 0.0 {
        return Ok(NONE.into());
    }
    let mut within = stage.reserving(section.placing_cost());
    within.limits.tolerances.gap = None;
    let answer = LocalSearch::new(&within, section, ball, cache, LocalChoice::ANY, None).settle(&mut within).await?;
    Ok(section.flat.with_row_multipliers(section.place(stage, ball, answer).await?))
}

pub(super) struct LocalSearch<'a> {
    section: &'a Section<'a>,
    /// What is known of the section's own problem.
    ball: &'a mut BallCache,
    subspace: &'a mut Subspace,
    problem: Bordered<'a>,
    /// The section's global minimiser, if the search is only a first look from there.
    global: Option<&'a Vector>,
    /// No stationary point on the sphere has its multiplier here.
    excluded: Option<Range<f64>>,
}

impl<'a> LocalSearch<'a> {
    /// With a half-space's `normal`, the search is for whichever minimiser that may leave. Without, a minimiser
    /// that ties with the global one is none.
    pub fn new(
        stage: &Stage,
        section: &'a Section<'a>,
        ball: &'a mut BallCache,
        cache: &'a mut LocalCache,
        choice: LocalChoice,
        normal: Option<&'a Vector>,
    ) -> Self {
        let goal = section.goal(stage, ball.certificate());
        let built_for = goal.metric.key(stage);
        cache.0.take_if(|(_, before)| *before != built_for);
        let (subspace, _) = cache.0.get_or_insert_with(|| (Subspace::new(stage, MIN_CAPACITY), built_for));
        let local = Some(LocalChoice { least: choice.least.max(goal.ball.region.least_multiplier()), ..choice });
        Self { section, ball, subspace, problem: Bordered { goal, local, normal }, global: None, excluded: None }
    }

    /// The minimiser wanted, checked, or the proof that there is none.
    pub async fn settle(mut self, stage: &mut Stage<'_>) -> Result<Answer> {
        auto::solve(stage, &mut self).await
    }

    /// A stationary point that looks like the minimiser wanted. Nothing is proven, of it or of its absence.
    pub async fn look_from(self, stage: &mut Stage<'_>, global: &'a Vector) -> Result<Answer> {
        Self { global: Some(global), ..self }.settle(stage).await
    }

    /// Starts from the lowest Ritz vectors of the ball's solve and from its point, which leans on the lowest
    /// eigenvector whenever there is a local minimiser. With no point, a random vector stands in.
    async fn seed(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        let (is_new, metric) = (self.subspace.basis().len() == 0, self.problem.goal.metric);
        let inherited = if is_new { self.ball.ritz_vectors(stage, metric).await? } else { Vec::new() };
        let random = (self.global.is_none() && stage.options.certifies()).then_some(Stream::LocalSubspace);
        self.subspace.seed(stage, &mut self.problem, &[self.global], random).await?;
        for direction in inherited {
            self.subspace.add(stage, &mut self.problem, direction).await?;
        }
        Ok(())
    }

    /// The size of `g`'s component along the lowest Ritz vector.
    fn lowest_component(&self) -> Result<f64> {
        Ok(self.subspace.basis().ritz()?.1.first().map_or(0.0, |component| component.abs()))
    }

    /// With `M` alone, a small Euclidean residual can hide a large error in an unknown of small weight.
    fn must_bound_residual(&self, stage: &Stage) -> bool {
        self.problem.normal.is_none() && self.problem.goal.metric.access == Access::Forward && stage.options.certifies()
    }

    /// A bound on the `M^-1` norm of a point's residual.
    async fn residual_bound(&mut self, stage: &mut Stage<'_>, point: &Point) -> Result<f64> {
        let metric = self.problem.goal.metric;
        if metric.access != Access::Forward || point.gradient.is_none() {
            return Ok(point.at.residual);
        }
        let residual = point.residual(stage, point.at.multiplier).await?;
        self.ball.dual_norm(stage, metric.projection, residual).await
    }

    /// Converges the projected problem's local minimiser, unless it has none or loses it. With no half-space the
    /// residual must also be well below `g`'s component along the lowest eigenvector, or the point may be global.
    async fn converge(&mut self, stage: &mut Stage<'_>) -> Result<Attempt<Point>> {
        let mut problem = self.problem;
        loop {
            let attempt = self.subspace.run(stage, &mut problem).await?;
            let (Attempt::Found(point, Stop::Converged), None) = (&attempt, problem.normal) else { return Ok(attempt) };
            let (at, goal) = (point.at, self.problem.goal);
            let mut wanted = self.lowest_component()? / at.dual_ratio / DISTINCT;
            if self.must_bound_residual(stage) && !goal.is_final(&at) {
                let excess = self.residual_bound(stage, point).await? * at.length / goal.allowed_gap(&at);
                wanted = wanted.min(at.residual / excess.max(1.0));
            }
            if at.residual <= wanted.max(at.rounding) {
                return Ok(attempt);
            }
            problem.goal.tolerances =
                Tolerances { relative: 0.0, absolute: wanted / DISTINCT, gap: None, ..goal.tolerances };
        }
    }

    /// Tests the second-order condition, on the tangent space of the sphere. `None` means go on.
    async fn check_point(&mut self, stage: &mut Stage<'_>, point: Point, stop: Stop) -> Result<Option<Answer>> {
        let (at, is_strict) = (point.at, self.problem.normal.is_none());
        let is_hard = is_strict && self.lowest_component()? / at.length <= at.hessian.eigenvalue_error();
        // A second copy of the lowest eigenvalue must not pass for no curvature.
        let most = if is_strict && !is_hard { -(at.multiplier + at.lowest) / 2.0 } else { f64::INFINITY };
        let slack = self.problem.goal.slack(&at).min(most);
        let mut verdict = Some(Verdict::Passed);
        if stage.options.certifies() && self.section.flat.dimension(stage) > 1 {
            let mut tangent = self.section.flat.projection().duplicate(stage).await?;
            let (normal, primal) = (stage.copy(point.normal()).await?, stage.copy(&point.x).await?);
            tangent.push(stage, normal, point.normal.is_some().then_some(primal), at.length);
            verdict = self.check(stage, Some(&tangent), &at, slack).await?;
        }
        let Some(verdict) = verdict else { return Ok(None) };
        let stop = match verdict {
            Verdict::Passed if is_hard => return Ok(Some(self.absence(stage)?.into())),
            Verdict::Failed => return Ok(Some(UNDECIDED.into())),
            Verdict::Interrupted(cause) | Verdict::FailedAtLimit(cause) => Stop::Interrupted(cause),
            _ => stop,
        };
        let mut answer = self.answer(stage, point, stop, Method::Bordered).await?;
        answer.ending = if answer.ending.status == Status::Solved { verdict.ending() } else { answer.ending };
        Ok(Some(answer))
    }

    /// Rules out multipliers, and then tests that no eigenvalue is below the negative of the last. `None` means go on.
    async fn check_absence(&mut self, stage: &mut Stage<'_>) -> Result<Option<Ending>> {
        let mut exclusion = Exclusion::new(self.problem, &mut self.excluded);
        let stop = match self.subspace.converge(stage, &mut exclusion).await? {
            Attempt::Found(_, stop) => stop,
            Attempt::NoSolution | Attempt::Paused => return Ok(None),
        };
        let multiplier = match (stop, exclusion.reached) {
            (Stop::Interrupted(cause), _) => return Ok(Some(Ending::interrupted(cause))),
            (_, None) => return Ok(Some(stage.interruption(1).map_or(UNDECIDED, Ending::interrupted))),
            (_, Some(multiplier)) => multiplier,
        };
        let (hessian, length) = (self.subspace.basis().hessian.size, self.section.radius);
        let at = Measures { objective: f64::NAN, residual: f64::NAN, multiplier, length, hessian, ..Measures::ORIGIN };
        Ok(match self.check(stage, None, &at, 0.0).await? {
            Some(Verdict::Passed) => Some(self.absence(stage)?),
            Some(Verdict::Interrupted(cause) | Verdict::FailedAtLimit(cause)) => Some(Ending::interrupted(cause)),
            verdict => verdict.map(|_| UNDECIDED),
        })
    }

    /// The ending once absence is proven, to rounding. That proves nothing if rounding is large beside the multipliers
    /// in question, unless the subspace fills the section, and so is a decomposition already.
    fn absence(&self, stage: &Stage) -> Result<Ending> {
        let basis = self.subspace.basis();
        let (ritz, gradient) = basis.ritz()?;
        let scale = ritz.values.first().map_or(0.0, |lowest| lowest.abs()).max(norm(&gradient) / self.section.radius);
        let is_blurred = scale > 0.0 && ROUNDING * basis.hessian.size.norm > SINGULAR * scale;
        Ok(if is_blurred && (basis.len() as u64) < self.section.flat.dimension(stage) { UNDECIDED } else { NONE })
    }

    /// Checks `H + multiplier M` on a tangent space, or on the whole section. `None` if the stage pauses, or if the
    /// check fails and its direction has been added.
    async fn check(
        &mut self,
        stage: &mut Stage<'_>,
        tangent: Option<&Projection>,
        at: &Measures,
        slack: f64,
    ) -> Result<Option<Verdict>> {
        if !stage.options.certifies() {
            return Ok(Some(Verdict::Passed));
        }
        let (mut claim, mut own) = (self.problem.goal.claim(stage, at, -slack), Certificate::default());
        claim.metric.projection = tangent.or(claim.metric.projection);
        let certificate = if tangent.is_some() { &mut own } else { self.ball.certificate() };
        self.subspace.check(stage, &mut self.problem, certificate, claim).await
    }

    async fn answer(&mut self, stage: &mut Stage<'_>, mut point: Point, stop: Stop, method: Method) -> Result<Answer> {
        let (at, tolerances) = (point.at, self.problem.goal.tolerances);
        let residual_bound = self.residual_bound(stage, &point).await?;
        let size = at.objective.abs().max(at.multiplier.abs() * at.length * at.length);
        let is_hidden = residual_bound * at.length > tolerances.widest_gap(size, at.length * at.dual_ratio);
        let ending = match stop {
            Stop::Interrupted(cause) => Ending::interrupted(cause),
            Stop::Stalled if !tolerances.is_stationary(&at) => Ending::STALLED,
            _ if is_hidden && self.must_bound_residual(stage) => Ending::new(
                Status::Inaccurate,
                "the residual is small, but its norm under M^-1 could not be shown to be: store M, or give M^-1 too",
            ),
            _ => Ending::SOLVED,
        };
        point.at.kind = Kind::Local;
        // No curvature is put down to rounding here, only the residual, which may be well below what rounding explains.
        let of_residual = at.objective_rounding().min(2.0 * at.residual * at.dual_ratio * at.length);
        let rounding_allowance = if method == Method::Direct { 0.0 } else { of_residual };
        Ok(Answer { rounding_allowance, residual_bound, ..Answer::new(ending, Some(point), method) })
    }
}

impl Engines for LocalSearch<'_> {
    async fn iterate(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let (least, start) = (self.problem.local.map_or(f64::NEG_INFINITY, |choice| choice.least), stage.products());
        self.seed(stage).await?;
        while stage.products() - start <= stage.max_steps() as u64 {
            // A local minimiser needs an eigenvalue below the negative of its multiplier.
            self.problem.goal.lowest.lower = self.ball.certificate().lower_bound(stage);
            if self.problem.goal.lowest.lower >= -least {
                return Ok(Some(NONE.into()));
            }
            let answer = match self.converge(stage).await? {
                Attempt::Found(point, stop) => {
                    self.ball.certificate().observe(stage, &point)?;
                    match self.global.is_some() || matches!(stop, Stop::Interrupted(_)) {
                        true => Some(self.answer(stage, point, stop, Method::Bordered).await?),
                        false => self.check_point(stage, point, stop).await?,
                    }
                }
                Attempt::NoSolution if self.global.is_some() => Some(NONE.into()),
                Attempt::NoSolution => self.check_absence(stage).await?.map(Answer::from),
                Attempt::Paused => None,
            };
            if answer.is_some() || stage.is_paused() {
                return Ok(answer);
            }
        }
        Ok(Some(UNDECIDED.into()))
    }

    /// With the whole decomposition, the small problem is the problem.
    async fn decompose(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let mut problem = self.problem;
        problem.goal.metric = Metric::plain(stage, problem.goal.metric.projection);
        self.ball.decompose(stage, problem.goal.metric.projection).await?;
        let Some(spectral) = self.ball.spectral() else { return Ok(None) };
        Ok(Some(match spectral.run(stage, problem).await? {
            Attempt::Found(point, stop) => self.answer(stage, point, stop, Method::Direct).await?,
            Attempt::NoSolution | Attempt::Paused => NONE.into(),
        }))
    }

    fn decomposes_first(&self, stage: &Stage) -> bool {
        let is_direct = stage.options.method == Method::Direct && stage.factor.is_none();
        let is_wanted = is_direct || (stage.options.is_automatic() && stage.space.n <= spectral::TINY);
        self.ball.spectral().is_some() || (is_wanted && spectral::is_affordable(stage) && stage.stop().is_none())
    }

    fn can_decompose(&self, stage: &Stage, _: Option<&Answer>) -> bool {
        stage.options.is_automatic() && spectral::can_start(stage)
    }

    fn is_open(&self, _: &Stage, answer: &Answer) -> bool {
        answer.ending.status == Status::Undecided && answer.ending.interruption.is_none()
    }
}
