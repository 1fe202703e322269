//! The two-sided, indefinite quadratic constraint: minimise `g'x + x'Hx/2` subject to
//! `lower <= x'Bx/2 + b'x <= upper` (Stern and Wolkowicz, 1995; Pong and Wolkowicz, 2012).
//!
//! There are three engines. The restarted subspace needs products alone, and factorisations need
//! stored matrices; both rely on some `H + s B` being positive definite. The classification relies on
//! nothing, and takes over from them where the problem is small enough.

use super::auto::{self, DEGENERATE, Engines};
use super::{Change, Problem, verify};
use crate::certify::{
    Answer, Certificate, Claim, Ending, Point, Proposal, Quadric, SINGULAR, Stop, Verdict, is_graded,
};
use crate::dense::pencil::Bounds;
use crate::engine::cholesky::{Advice, Factorizer, Matrices};
use crate::engine::classification::{Formed, INFEASIBLE, UNBOUNDED};
use crate::engine::{Attempt, generalized::Generalized, spectral::TINY, subspace::Subspace};
use crate::error::{Result, fail};
use crate::host::{Role, Stream};
use crate::krylov::{Direction, Metric, Stage};
use crate::options::Method;
use crate::outcome::{Kind, Status};
use std::ops::ControlFlow;

const OUT_OF_REACH: Ending = Ending::new(
    Status::Undecided,
    "no feasible point was found, and products alone could not prove that there is none",
);

/// Each failed check adds a direction of lower curvature than any before.
const MAX_FAILED_CHECKS: usize = 20;
/// A preconditioned check can fail for want of a margin in its own norm, so it gets only this many tries.
const PRECONDITIONED_CHECKS: usize = 3;
/// The factorisations close a regular problem's gap to this share of the objective, at any tolerance.
const TIGHT_GAP: f64 = 1e-10;

/// What solves have learned of one `H` and one general constraint.
#[derive(Default)]
pub(super) struct GeneralCache {
    subspace: Option<Subspace>,
    factorizer: Factorizer,
}

impl GeneralCache {
    pub fn invalidate(&mut self, change: Change) {
        match change {
            Change::Gradient => self.subspace.iter_mut().for_each(Subspace::forget_gradient),
            Change::QuadraticConstraint | Change::Everything => *self = Self::default(),
            Change::LinearConstraints | Change::Preconditioner => {}
        }
    }
}

pub(super) async fn solve(
    stage: &mut Stage<'_>,
    cache: &mut GeneralCache,
    problem: &Problem,
    bounds: Bounds,
) -> Result<Answer> {
    if stage.options.method == Method::Lanczos {
        fail!(Unsupported, "method lanczos cannot take a general constraint: use bordered, direct or auto");
    }
    let quadric = Quadric::new(stage, &problem.gradient, problem.linear(), bounds).await?;
    if bounds.are_empty() {
        return Ok(Answer::new(INFEASIBLE, None, stage.options.method));
    }
    let (iteration, is_seeded, has_factorised, failed_checks) = (Generalized::new(stage, quadric), false, false, 0);
    auto::solve(stage, &mut General { cache, problem, iteration, is_seeded, has_factorised, failed_checks }).await
}

struct General<'a> {
    cache: &'a mut GeneralCache,
    problem: &'a Problem,
    iteration: Generalized<'a>,
    is_seeded: bool,
    has_factorised: bool,
    failed_checks: usize,
}

impl General<'_> {
    /// Checks the claim that the iteration has proposed. It ends the solve, or pauses it, or gives a direction of
    /// lower curvature to go on with.
    async fn prove(
        &mut self,
        stage: &mut Stage<'_>,
        point: &mut Point,
    ) -> Result<ControlFlow<Option<Ending>, Direction>> {
        let Some(Proposal { claim, gap }) = self.iteration.proposal else {
            return Ok(ControlFlow::Break(Some(Ending::SOLVED)));
        };
        let (at, quadric, mut certificate) = (point.at, self.iteration.quadric, Certificate::default());
        let is_preconditioned = self.iteration.is_check_preconditioned && at.is_feasible();
        let preconditioned_floor =
            if is_preconditioned { preconditioned_floor(stage, point, claim).await? } else { 0.0 };
        let metric = Metric { is_preconditioned: preconditioned_floor.is_normal(), ..Metric::plain(stage, None) };
        // With no floor, curvature below the rounding of the norm counts as none, unless `B` is graded.
        let verdict = match claim.floor == 0.0 && is_graded(stage, Role::Constraint).await? {
            true => Verdict::Unresolved,
            false => match certificate.check(stage, metric, Claim { preconditioned_floor, ..claim }).await? {
                Verdict::Unresolved if claim.floor == 0.0 => Verdict::Passed,
                verdict => verdict,
            },
        };
        Ok(ControlFlow::Break(Some(match verdict {
            Verdict::Passed if at.is_feasible() => {
                // The probe may have seen the hard case where the subspace has not.
                let terms = (2.0 * (at.objective - at.slope).abs() + (2.0 * at.multiplier * at.level).abs())
                    / at.length
                    / at.length;
                let of_move = (claim.weights[1] - at.multiplier).abs() * quadric.sizes[1].norm;
                let singular = SINGULAR * quadric.lagrangian_size(at.multiplier).min(terms);
                if at.is_on_boundary() && certificate.least_curvature().is_some_and(|least| least + of_move <= singular)
                {
                    point.at.kind = Kind::HardCase;
                }
                Ending::certified(at.objective - gap - at.objective_rounding())
            }
            Verdict::Passed if quadric.excess(&at, 0.0).abs() > quadric.level_rounding(&at) => INFEASIBLE,
            Verdict::Passed => {
                // It is the only feasible point, to within this distance.
                let (distance, gradient) =
                    ((2.0 * quadric.level_rounding(&at) / claim.floor).sqrt(), point.residual(stage, 0.0).await?);
                point.at.drop_multiplier();
                Ending::certified(at.objective - distance * stage.norm(&gradient).await?)
            }
            Verdict::Failed => match certificate.direction_interruption(stage) {
                Some(cause) => Ending::interrupted(cause),
                None if self.failed_checks == MAX_FAILED_CHECKS => DEGENERATE,
                None => {
                    self.failed_checks += 1;
                    self.iteration.is_check_preconditioned &= self.failed_checks < PRECONDITIONED_CHECKS;
                    return certificate.direction(stage, metric).await.map(ControlFlow::Continue);
                }
            },
            Verdict::OutOfBudget if stage.is_paused() => return Ok(ControlFlow::Break(None)),
            verdict if at.is_feasible() && stage.limits.tolerances.is_stationary(&at) => verdict.ending(),
            Verdict::Interrupted(cause) => Ending::interrupted(cause),
            _ => DEGENERATE,
        })))
    }

    /// The answer of factorisations, if it can be trusted. Rounding can let the factorisation of a singular matrix
    /// succeed, and then excuse almost any point.
    async fn factorise_these(
        &mut self,
        stage: &mut Stage<'_>,
        matrices: &Matrices,
        own: Option<&mut Factorizer>,
    ) -> Result<Option<Answer>> {
        let (factorizer, tolerances) = (own.unwrap_or(&mut self.cache.factorizer), stage.limits.tolerances);
        let Some(answer) =
            factorizer.solve_general(stage, matrices, self.iteration.quadric, self.iteration.shift).await?
        else {
            return Ok(None);
        };
        let is_credible = match (&answer.point, answer.ending.status) {
            (Some(Point { x, at, .. }), Status::Solved) => {
                let size = stage.dot(&self.problem.gradient, x).await?.abs().max(at.objective.abs());
                answer.gap() <= tolerances.widest_gap(size, at.length)
            }
            (Some(Point { at, .. }), Status::Inaccurate) => at.relative_residual() <= tolerances.widest_gap(1.0, 0.0),
            _ => true,
        };
        Ok(if is_credible { Some(verify::admit(stage, self.problem, answer).await?) } else { None })
    }
}

/// The multiple of the preconditioner's inverse that, as the claim's floor, gives the same gap.
async fn preconditioned_floor(stage: &mut Stage<'_>, point: &Point, claim: Claim) -> Result<f64> {
    let residual = point.residual(stage, claim.weights[1]).await?;
    let (_, angle) = stage.product_and_angle(Role::Preconditioner, &residual).await?;
    Ok(claim.floor * angle.quotient(angle.first).max(0.0))
}

impl Engines for General<'_> {
    const WORTH_OF_CERTAINTY: u64 = u64::MAX;
    const SECOND_OPINION: u64 = 2000;

    async fn iterate(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        if let Some(cause) = stage.stop().filter(|_| !self.is_seeded) {
            return Ok(Some(Answer::new(Ending::interrupted(cause), None, Method::Bordered)));
        }
        let mut subspace = self.cache.subspace.take().unwrap_or_else(|| Subspace::new(stage, 0));
        if !std::mem::replace(&mut self.is_seeded, true) {
            let mut guesses = Vec::new();
            for guess in [self.problem.start.as_ref(), self.iteration.quadric.linear].into_iter().flatten() {
                guesses.push(Direction::primal(stage.copy(guess).await?));
            }
            subspace.seed(stage, &mut self.iteration, guesses, Some(Stream::Subspace)).await?;
        }
        let (ending, point) = loop {
            let (mut point, stop) = match subspace.run(stage, &mut self.iteration).await? {
                Attempt::Found(point, stop) => (point, stop),
                Attempt::Paused => break (None, None),
                Attempt::NoSolution if self.iteration.is_unbounded(stage, subspace.basis()).await? => {
                    break (Some(UNBOUNDED), None);
                }
                Attempt::NoSolution => {
                    break (Some(stage.interruption(1).map_or(DEGENERATE, Ending::interrupted)), None);
                }
            };
            let is_inaccurate = self.iteration.definite.is_sound() && !stage.limits.tolerances.is_stationary(&point.at);
            let ending = match stop {
                Stop::Interrupted(cause) => Some(Ending::interrupted(cause)),
                Stop::Stalled | Stop::Refuted => Some(if is_inaccurate { Ending::STALLED } else { DEGENERATE }),
                Stop::Converged => match self.prove(stage, &mut point).await? {
                    ControlFlow::Break(ending) => ending,
                    ControlFlow::Continue(direction) => {
                        subspace.add(stage, &mut self.iteration, direction).await?;
                        continue;
                    }
                },
            };
            break (ending, Some(point));
        };
        self.cache.subspace = Some(subspace);
        let Some(ending) = ending else { return Ok(None) };
        let is_out_of_reach =
            ending.status == Status::Inaccurate && point.as_ref().is_some_and(|point| !point.at.is_feasible());
        let point = point.filter(|point| point.at.is_feasible()).or(self.iteration.incumbent.take());
        let answer = Answer::new(
            if is_out_of_reach && point.is_none() { OUT_OF_REACH } else { ending },
            point,
            Method::Bordered,
        );
        verify::admit(stage, self.problem, answer).await.map(Some)
    }

    async fn factorise(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let answer = self.factorise_these(stage, &Matrices::of(stage), None).await?;
        self.has_factorised = true;
        Ok(answer)
    }

    /// The regular case by factorisations of the formed matrices, whose rounding no change of units alters, and
    /// else the classification.
    async fn decompose(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let Some(formed) = Formed::new(stage, self.iteration.quadric).await? else { return Ok(None) };
        // A cap on the iterations would stop the factorisations, where a classification counts as one. With noisy
        // products, a factor proves nothing.
        let mut regular = None;
        if !self.has_factorised && stage.options.max_iterations.is_none() && !stage.is_noisy() && stage.space.n > 0 {
            regular = self.factorise_these(stage, &formed.matrices()?, Some(&mut Factorizer::default())).await?;
            regular.take_if(|answer| answer.point.is_none());
        }
        // A loose bound from the factorisations is the sign of a degenerate problem, which they solve only roughly.
        let tolerances = stage.limits.tolerances;
        let share = tolerances.relative.max(tolerances.sufficient_gap(1.0)).max(TIGHT_GAP);
        let is_loose =
            |answer: &Answer| answer.ending.is_certified() && answer.gap() > share * answer.objective().abs();
        if regular.as_ref().is_some_and(|answer| !is_loose(answer) && !self.is_open(stage, answer)) {
            return Ok(regular);
        }
        let classified = formed.classify(stage).await?;
        let classified = Some(verify::admit(stage, self.problem, classified).await?);
        let is_no_looser = |it: &Answer| {
            it.point.is_none() || regular.as_ref().is_none_or(|loose| !is_loose(loose) || it.gap() < loose.gap())
        };
        let classified = classified.filter(is_no_looser);
        Ok(auto::better(stage, regular, classified))
    }

    fn decomposes_first(&self, stage: &Stage) -> bool {
        stage.dimension() == 0 || (stage.space.n <= TINY && self.can_decompose(stage, None))
    }

    fn can_decompose(&self, stage: &Stage, best: Option<&Answer>) -> bool {
        let is_allowed = stage.options.is_automatic()
            || (stage.options.method == Method::Direct && Matrices::of(stage).pencil().is_some());
        // A decomposition of noisy products is no better than the point that they have given.
        let is_futile = stage.is_noisy() && best.is_some_and(|best| best.objective() < 0.0);
        is_allowed && !is_futile && Formed::is_affordable(stage) && stage.step_interruption(0).is_none()
    }

    fn is_open(&self, _: &Stage, answer: &Answer) -> bool {
        !answer.ending.is_conclusive() && answer.ending.interruption.is_none()
    }

    fn advice(&self, stage: &Stage, spent: u64) -> Advice {
        self.cache.factorizer.advise(stage, spent)
    }
}
