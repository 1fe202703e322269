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
use crate::krylov::{Metric, Stage};
use crate::options::Method;
use crate::outcome::{Kind, Status};

const OUT_OF_REACH: Ending = Ending::new(
    Status::Undecided,
    "no feasible point was found, and products alone could not prove that there is none",
);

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
            Change::QuadraticConstraint | Change::Hessian | Change::Norm | Change::Everything => {
                *self = Self::default()
            }
            Change::Halfspace | Change::Equalities | Change::Preconditioner => {}
        }
    }
}

pub(super) async fn solve(
    stage: &mut Stage<'_>,
    cache: &mut GeneralCache,
    problem: &Problem,
    bounds: Bounds,
) -> Result<Answer> {
    match stage.options.method {
        Method::Lanczos => {
            fail!(Unsupported, "method lanczos cannot take a general constraint: use bordered, direct or auto")
        }
        Method::Parametric => fail!(
            Unsupported,
            "method parametric cannot take a general constraint: give a definite B as a norm, or use bordered, direct or auto"
        ),
        _ => {}
    }
    let quadric = Quadric::new(stage, &problem.gradient, problem.linear(), bounds).await?;
    if bounds.are_empty() {
        return Ok(Answer::new(INFEASIBLE, None, stage.options.method));
    }
    let GeneralCache { subspace, factorizer } = cache;
    let (subspace, iteration) =
        (subspace.get_or_insert_with(|| Subspace::new(stage, 0)), Generalized::new(stage, quadric));
    let mut engines = General { subspace, factorizer, problem, iteration, is_seeded: false, has_factorised: false };
    auto::solve(stage, &mut engines).await
}

struct General<'a> {
    subspace: &'a mut Subspace,
    factorizer: &'a mut Factorizer,
    problem: &'a Problem,
    iteration: Generalized<'a>,
    is_seeded: bool,
    has_factorised: bool,
}

impl General<'_> {
    /// Checks the claim that the iteration has proposed for its point. `None` means run again, unless the stage has
    /// paused.
    async fn prove(&mut self, stage: &mut Stage<'_>, point: &mut Point) -> Result<Option<Ending>> {
        let Some(Proposal { weights, floor, gap }) = self.iteration.proposal else { return Ok(Some(Ending::SOLVED)) };
        let (at, quadric, mut certificate) = (point.at, self.iteration.quadric, Certificate::default());
        // With no floor, curvature below the rounding of the norm counts as none, unless `B` is graded.
        if floor == 0.0 && is_graded(stage, Role::Constraint).await? {
            return Ok(Some(DEGENERATE));
        }
        let mut preconditioned_floor = 0.0;
        if self.iteration.is_check_preconditioned && at.is_feasible() {
            // This multiple of the preconditioner's inverse gives the same gap as the floor.
            let residual = point.residual(stage, weights[1]).await?;
            let (_, angle) = stage.product_and_angle(Role::Preconditioner, &residual).await?;
            preconditioned_floor = floor * angle.quotient(angle.first).max(0.0);
        }
        let metric = Metric { is_preconditioned: preconditioned_floor.is_normal(), ..Metric::plain(stage, None) };
        let report = at.report(f64::NEG_INFINITY);
        let claim = Claim { metric, weights, margin: 0.0, error: 0.0, floor, preconditioned_floor, report };
        let verdict = self.subspace.check(stage, &mut self.iteration, &mut certificate, claim).await?;
        self.iteration.is_check_preconditioned &= self.subspace.failed_checks() < PRECONDITIONED_CHECKS;
        let Some(verdict) = verdict else { return Ok(None) };
        let holds = verdict == Verdict::Passed || (verdict == Verdict::Unresolved && floor == 0.0);
        Ok(Some(match verdict {
            _ if holds && at.is_feasible() => {
                // The probe may have seen the hard case where the subspace has not.
                let terms = 2.0 * ((at.objective - at.slope).abs() + (at.multiplier * at.level).abs());
                let singular = SINGULAR * quadric.lagrangian_size(at.multiplier).min(terms / at.length / at.length);
                let of_move = (weights[1] - at.multiplier).abs() * quadric.sizes[1].norm;
                let is_singular = certificate.least_curvature().is_some_and(|least| least + of_move <= singular);
                point.at.kind = if at.is_on_boundary() && is_singular { Kind::HardCase } else { at.kind };
                Ending::certified(at.objective - gap - at.objective_rounding())
            }
            _ if holds && quadric.excess(&at, 0.0).abs() > quadric.level_rounding(&at) => INFEASIBLE,
            _ if holds => {
                // It is the only feasible point, to within this distance.
                let distance = (2.0 * quadric.level_rounding(&at) / floor).sqrt();
                point.at.drop_multiplier();
                Ending::certified(at.objective - distance * stage.norm(point.gradient()?).await?)
            }
            Verdict::Failed => DEGENERATE,
            _ if at.is_feasible() && stage.limits.tolerances.is_stationary(&at) => verdict.ending(),
            Verdict::Interrupted(cause) | Verdict::FailedAtLimit(cause) => Ending::interrupted(cause),
            _ => DEGENERATE,
        }))
    }

    /// Runs the subspace and checks its point, until that ends the solve. `None` if the stage pauses.
    async fn search(&mut self, stage: &mut Stage<'_>) -> Result<Option<(Ending, Option<Point>)>> {
        loop {
            let (mut point, stop) = match self.subspace.run(stage, &mut self.iteration).await? {
                Attempt::Found(point, stop) => (point, stop),
                Attempt::Paused => return Ok(None),
                Attempt::NoSolution => {
                    let is_unbounded = self.iteration.is_unbounded(stage, self.subspace.basis()).await?;
                    let otherwise = stage.interruption(1).map_or(DEGENERATE, Ending::interrupted);
                    return Ok(Some((if is_unbounded { UNBOUNDED } else { otherwise }, None)));
                }
            };
            let is_inaccurate = self.iteration.definite.is_sound() && !stage.limits.tolerances.is_stationary(&point.at);
            let ending = match stop {
                Stop::Interrupted(cause) => Some(Ending::interrupted(cause)),
                Stop::Stalled | Stop::Refuted => Some(if is_inaccurate { Ending::STALLED } else { DEGENERATE }),
                Stop::Converged => self.prove(stage, &mut point).await?,
            };
            if ending.is_some() || stage.is_paused() {
                return Ok(ending.map(|ending| (ending, Some(point))));
            }
        }
    }

    /// The answer of factorisations, if it can be trusted. Rounding can let the factorisation of a singular matrix
    /// succeed, and then excuse almost any point.
    async fn factorise_these(
        &mut self,
        stage: &mut Stage<'_>,
        matrices: &Matrices,
        own: Option<&mut Factorizer>,
    ) -> Result<Option<Answer>> {
        let (factorizer, tolerances) = (own.unwrap_or(self.factorizer), stage.limits.tolerances);
        let Generalized { quadric, shift, .. } = self.iteration;
        let Some(answer) = factorizer.solve_general(stage, matrices, quadric, shift).await? else { return Ok(None) };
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

impl Engines for General<'_> {
    const COST_OF_SETTLING: u64 = u64::MAX;
    const PRODUCTS_AFTER_FACTORS: u64 = 2000;

    async fn iterate(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        if let Some(cause) = stage.stop().filter(|_| !self.is_seeded) {
            return Ok(Some(Answer::new(Ending::interrupted(cause), None, Method::Bordered)));
        }
        if !std::mem::replace(&mut self.is_seeded, true) {
            let guesses = [self.problem.start.as_ref(), self.iteration.quadric.linear];
            self.subspace.seed(stage, &mut self.iteration, &guesses, Some(Stream::Subspace)).await?;
        }
        let Some((ending, point)) = self.search(stage).await? else { return Ok(None) };
        let is_infeasible = point.as_ref().is_some_and(|point| !point.at.is_feasible());
        let point = match point.filter(|_| !is_infeasible) {
            None => self.iteration.take_incumbent(stage, self.subspace.basis()).await?,
            feasible => feasible,
        };
        let is_out_of_reach = ending.status == Status::Inaccurate && is_infeasible && point.is_none();
        let answer = Answer::new(if is_out_of_reach { OUT_OF_REACH } else { ending }, point, Method::Bordered);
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
        self.factorizer.advise(stage, spent)
    }
}
