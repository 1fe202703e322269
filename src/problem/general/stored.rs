//! A general constraint whose matrices are stored or formed: factorisations, with the degenerate cases that they can
//! settle at any size.

use super::{General, GeneralCache, section, verify};
use crate::certify::{Answer, CLEAR_SLOPE, Point};
use crate::dense::pencil::Bounds;
use crate::engine::cholesky::{Extremum, Factorizer, Matrices, extremum};
use crate::engine::classification::{Formed, INFEASIBLE};
use crate::error::Result;
use crate::host::{Limits, Role, Tolerances, boxed, boxed_default};
use crate::krylov::{RowSpace, Stage};
use crate::options::Method;
use crate::outcome::Status;
use crate::problem::auto::{self, Engines, SMALL};
use crate::problem::equalities::{Equalities, EqualityRows, Flat};

/// The factorisations close a regular problem's gap to this share of the objective, at any tolerance.
const TIGHT_GAP: f64 = 1e-10;
/// With no linear term, no slope can send the point far out along a null vector. The bound may then be this loose, as
/// the rounding of badly scaled data can make it.
const HOMOGENEOUS_GAP: f64 = 0.1;

/// A loose bound from the factorisations is the sign of a degenerate problem, which they solve only roughly.
fn is_loose(stage: &Stage, answer: &Answer) -> bool {
    let tolerances = stage.limits.tolerances;
    let share = tolerances.relative.max(tolerances.sufficient_gap(1.0)).max(TIGHT_GAP);
    answer.ending.is_certified() && answer.gap() > share * answer.objective().abs()
}

impl General<'_> {
    /// The regular case, and failing that each degenerate one in turn.
    pub(super) async fn factorise_any(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let matrices = &Matrices::of(stage);
        let mut best = self.factorise_these(stage, matrices, None).await?;
        let is_settled = best.as_ref().is_some_and(|it| it.ending.is_conclusive() && !is_loose(stage, it))
            || stage.step_interruption(1).is_some();
        if is_settled || (stage.space.n <= SMALL && self.can_decompose(stage, None)) {
            return Ok(best);
        }
        if let Some(at_extremum) = extremum(stage, matrices, self.iteration.quadric).await? {
            let answer = boxed(|| self.solve_without_interior(stage, at_extremum)).await?;
            let is_looser =
                |it: &Answer| best.as_ref().is_some_and(|best| best.ending.is_certified() && best.gap() < it.gap());
            return Ok(if answer.as_ref().is_some_and(is_looser) { best } else { auto::better(stage, best, answer) });
        }
        if !best.as_ref().is_some_and(|it| it.ending.is_conclusive()) {
            // A slope along a null vector stays in the residual, so that must be small, whatever the tolerance.
            let tolerances = Tolerances {
                relative: stage.limits.tolerances.relative.min(TIGHT_GAP),
                absolute: 0.0,
                gap: None,
                ..stage.limits.tolerances
            };
            let exact = &mut stage.with(Limits { tolerances, ..stage.limits });
            let answer = self.factorise_these(exact, matrices, Some(&mut Factorizer::semidefinite())).await?;
            let is_stationary = |it: &Answer| it.at().is_some_and(|at| at.relative_residual() <= CLEAR_SLOPE);
            best = auto::better(stage, best, answer.filter(is_stationary));
        }
        Ok(best)
    }

    /// The regular case by factorisations of the formed matrices, whose rounding no change of units alters, and
    /// else the classification.
    pub(super) async fn solve_formed(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let Some(formed) = Formed::new(stage, self.iteration.quadric).await? else { return Ok(None) };
        // A cap on the iterations would stop the factorisations, where a classification counts as one. With noisy
        // products, a factor proves nothing.
        let mut regular = None;
        let is_untried = !self.has_factorised && self.factor.is_none();
        if is_untried && stage.options.max_iterations.is_none() && !stage.is_noisy() && stage.space.n > 0 {
            regular = self.factorise_these(stage, &formed.matrices()?, Some(&mut Factorizer::default())).await?;
            regular.take_if(|answer| answer.point.is_none());
        }
        if regular.as_ref().is_some_and(|answer| !is_loose(stage, answer) && !self.is_open(stage, answer)) {
            return Ok(regular);
        }
        let mut classified = formed.classify(stage).await?;
        if classified.ending.is_certified() && self.factored_bound < classified.objective() {
            classified.ending.lower_bound = classified.ending.lower_bound.max(self.factored_bound);
        }
        let classified = Some(verify::admit(stage, self.problem, classified).await?);
        let is_no_looser = |it: &Answer| {
            it.point.is_none() || regular.as_ref().is_none_or(|loose| !is_loose(stage, loose) || it.gap() < loose.gap())
        };
        let classified = classified.filter(is_no_looser);
        Ok(auto::better(stage, regular, classified))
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
        let (quadric, shift) = (self.iteration.quadric, self.iteration.shift);
        let Some(answer) = factorizer.solve_general(stage, matrices, quadric, shift).await? else { return Ok(None) };
        let is_credible = match (&answer.point, answer.ending.status) {
            (Some(Point { x, at, .. }), Status::Solved) => {
                let size = stage.dot(&self.problem.gradient, x).await?.abs().max(at.objective.abs());
                let has_slope = quadric.gradient_norm + quadric.linear_norm > 0.0;
                answer.gap()
                    <= tolerances.widest_gap(size, at.length).max(if has_slope { 0.0 } else { HOMOGENEOUS_GAP * size })
            }
            (Some(Point { at, .. }), Status::Inaccurate) => at.relative_residual() <= tolerances.widest_gap(1.0, 0.0),
            _ => true,
        };
        self.factored_bound = self.factored_bound.max(answer.ending.lower_bound);
        Ok(if is_credible { Some(verify::admit(stage, self.problem, answer).await?) } else { None })
    }

    /// A bound that the constraint's function only just reaches leaves the flat `Bx + b = 0`, on which the objective is
    /// minimised with no constraint (Pong and Wolkowicz 2012, Theorem 2.1).
    async fn solve_without_interior(&mut self, stage: &mut Stage<'_>, extremum: Extremum) -> Result<Option<Answer>> {
        let (Extremum::AtBound { sign, room, values }, Some(b)) = (extremum, stage.operator(Role::Constraint).cloned())
        else {
            return Ok(Some(Answer::new(INFEASIBLE, None, Method::Direct)));
        };
        let Some(rows) = RowSpace::of_semidefinite(stage, &b, sign).await? else { return Ok(None) };
        let equalities = Equalities { rows: EqualityRows::Sparse(rows.rows().clone()), values };
        let mut flat = Flat::of_row_space(rows);
        if !flat.pass_through(stage, &equalities.values, f64::INFINITY).await? {
            return Ok(None);
        }
        let (cache, unbounded) =
            (&mut *boxed_default::<GeneralCache>(), Bounds { lower: f64::NEG_INFINITY, upper: f64::INFINITY });
        let mut answer =
            boxed(|| section::solve(stage, cache, (self.problem, unbounded), (&flat, &equalities))).await?;
        let multipliers = std::mem::take(&mut answer.multipliers);
        if let Some(point) = &mut answer.point {
            // With the gradient `-B y` there, room that is only rounding could gain the root of `2 room y'By`.
            let mut balance = stage.zero().await?;
            stage.space.tabulate(&mut balance, |i| multipliers[i]);
            answer.ending.lower_bound -= (2.0 * room * stage.dot(&balance, point.gradient()?).await?.abs()).sqrt();
            point.at.drop_multiplier();
            // An entry that the constraint pins to 0 must be exactly that, since it has no terms to be rounded by.
            let rounding = f64::EPSILON * point.at.length / stage.root_dimension();
            stage.space.map_entries(&mut point.x, |entry| if entry.abs() <= rounding { 0.0 } else { entry });
            point.normal = None;
        }
        verify::admit(stage, self.problem, Answer { method: Method::Direct, ..answer }).await.map(Some)
    }
}
