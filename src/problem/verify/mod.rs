//! The final check, which every answer passes on its way to the caller, whichever method produced it.
//!
//! It takes nothing on trust that the point itself can show, and checks in turn that
//!
//! 1. the point is feasible, to the rounding of the terms that each constraint sums there;
//! 2. the multipliers, the kind and the status agree with where it lies;
//! 3. a success has a lower bound, and one near enough to the objective to make it a success.
//!
//! An answer that fails gets the status that it deserves, and the origin or the Cauchy point if that is better.
//! The check takes a pass over `x` and, where the method kept none, a product with `M` or `B`. It multiplies
//! by `H` only if an answer is in doubt.

mod feasibility;
#[cfg(test)]
mod tests;

use super::Problem;
use crate::certify::{Answer, Ending, Measures, Point, Verdict, constraint_error, is_graded};
use crate::dense::Region;
use crate::error::{Result, fail};
use crate::host::Role;
use crate::krylov::{Metric, ROUNDING, Stage, form_error};
use crate::outcome::{Interruption, Kind, Status};
use feasibility::Position;

/// A proven gap is up to this many times the error of the objective's own sum: each method allows for a
/// hundred units of rounding in several places, by a norm that may be a hundred times the terms at `x`.
const GAP_IN_ERRORS: f64 = 1e5;

const INFEASIBLE_POINT: Ending =
    Ending::new(Status::Undecided, "rounding kept the solve from any point that meets the constraints");
const INCOHERENT: Ending =
    Ending::new(Status::Inaccurate, "rounding or noise left multipliers that do not agree with the point");
const UNPROVEN: Ending = Ending::new(Status::Uncertified, "no lower bound on the objective could be proven");

impl Ending {
    /// Withdraws every claim of optimality. A status that made none stays, with its own cause.
    fn demote(&mut self, to: Self) {
        let claims_optimality = matches!(self.status, Status::Solved | Status::Uncertified);
        let Self { status, message, .. } = if claims_optimality { to } else { *self };
        *self = Self { interruption: self.interruption.or(to.interruption), ..Self::new(status, message) };
    }
}

/// The answer with a feasible point or none, and no claim that the point does not bear out. An answer that
/// has been admitted passes again unchanged.
pub(super) async fn admit(stage: &mut Stage<'_>, problem: &Problem, mut answer: Answer) -> Result<Answer> {
    let Answer { point: Some(point), ending, halfspace_multiplier, .. } = &mut answer else { return Ok(answer) };
    if !point.at.objective.is_finite() {
        fail!(NotFinite, "the objective overflows at the solution: scale H and g down");
    }
    let Some(position) = Position::make_feasible(stage, problem, point, ending).await? else {
        return Ok(Answer::new(ending.interruption.map_or(INFEASIBLE_POINT, Ending::interrupted), None, answer.method));
    };

    // A multiplier whose bound the point does not meet is dropped.
    let at = &mut point.at;
    let is_unmet = (at.multiplier > 0.0 && !position.at_upper) || (at.multiplier < 0.0 && !position.at_lower);
    let is_off_the_cut = *halfspace_multiplier < 0.0 || (*halfspace_multiplier > 0.0 && !position.on_cut);
    for (is_wrong, multiplier) in [(is_unmet, &mut at.multiplier), (is_off_the_cut, halfspace_multiplier)] {
        if is_wrong {
            (*multiplier, at.residual) = (0.0, f64::NAN);
            ending.demote(INCOHERENT);
        }
    }
    at.kind = match at.kind {
        _ if at.multiplier == 0.0 && !position.at_upper && !position.at_lower => Kind::Interior,
        Kind::Interior if at.multiplier != 0.0 => Kind::Boundary,
        kind => kind,
    };

    // Without a certificate, a success is in doubt only if it owes its residual to rounding.
    let is_by_rounding = ending.status == Status::Solved && at.relative_residual() > stage.options.tolerance;
    ending.lower_bound = ending.lower_bound.min(at.objective);
    if (ending.is_certified() || is_by_rounding)
        && let Some(ending) = objection_to_gap(stage, problem, &answer).await?
    {
        answer.ending.demote(ending);
    }
    if !answer.ending.is_certified() {
        (answer.ending.lower_bound, answer.ending.strong_duality) = (f64::NEG_INFINITY, None);
    }
    Ok(answer)
}

/// The ending that a success deserves instead, unless what it may be off by is within the tolerance, or within the
/// rounding of the terms summed at `x`.
async fn objection_to_gap(stage: &mut Stage<'_>, problem: &Problem, answer: &Answer) -> Result<Option<Ending>> {
    let (tolerances, size) = (stage.limits.tolerances, answer.objective().abs());
    let near = problem.region().zip(answer.at()).map(|(region, at)| tolerances.near(region, at, size));
    let (radius, tolerances) = near.unwrap_or((f64::INFINITY, tolerances));
    let gap = answer.gap_near_point(radius);
    let Some(point @ Point { x, at, .. }) = answer.point.as_ref().filter(|_| gap > tolerances.widest_gap(size, 0.0))
    else {
        return Ok(None);
    };
    let [slope, slope_terms] = stage.dot_and_terms(&problem.gradient, x).await?;
    let distance = stage.norm(x).await?.max(if radius.is_finite() { at.level } else { 0.0 });
    // With no gradient to speak of, the problem is one of eigenvalues, which only the norm gives a scale.
    let mut is_eigenproblem = slope_terms == 0.0 || slope_terms.max(at.objective) <= ROUNDING * gap;
    // Under a general constraint no norm fixes the units, so in a graded `H` the eigenvalue has a scale of its own.
    if is_eigenproblem && stage.has(Role::Constraint) && size > ROUNDING * gap && stage.can_afford(2) {
        is_eigenproblem = !is_graded(stage, Role::Hessian).await?;
    }
    if gap <= tolerances.widest_gap(size.max(slope.abs()), distance) || (is_eigenproblem && !stage.is_noisy()) {
        return Ok(None);
    } else if stage.is_noisy() {
        return Ok(Some(Ending::GAP_TOO_WIDE));
    } else if !stage.can_afford(2) {
        return Ok(Some(Verdict::Interrupted(Interruption::Products).ending()));
    }
    let product = stage.scaled_product(Role::Hessian, x).await?;
    let of_objective = form_error(stage, Role::Hessian, x, &product).await?.powi(2) + f64::EPSILON * slope_terms;
    let of_constraint = constraint_error(stage, point, problem.linear()).await?.powi(2);
    let multiplier = if at.multiplier.is_finite() { at.multiplier.abs() } else { 0.0 };
    Ok((gap > GAP_IN_ERRORS * (of_objective + multiplier * of_constraint)).then_some(Ending::GAP_TOO_WIDE))
}

/// For a global minimiser: requires the certificate that was asked for, and gives a solve that has fallen short the
/// origin or the Cauchy point, where that is better than what it found.
pub(super) async fn improve_failure(stage: &mut Stage<'_>, problem: &Problem, answer: &mut Answer) -> Result<()> {
    let (g, Ending { status, message, interruption, .. }) = (&problem.gradient, answer.ending);
    if status == Status::Solved && stage.options.certifies() && !answer.ending.is_certified() {
        answer.ending.demote(UNPROVEN);
    }
    let is_uphill = matches!(status, Status::Limit | Status::Stopped | Status::Inaccurate) && answer.objective() > 0.0;
    if (is_uphill || status == Status::Undecided) && feasibility::holds_at_origin(problem) {
        let ending = Ending {
            interruption,
            ..Ending::new(interruption.map_or(Status::Inaccurate, Interruption::status), message)
        };
        let residual = stage.norm(g).await?;
        let at = Measures::origin(problem.region().unwrap_or(Region::Ball(0.0)), residual);
        let origin = Point::origin(stage, g, Measures { scale: residual, ..at }).await?;
        *answer = Answer {
            multipliers: vec![0.0; problem.equalities.count()],
            ..Answer::new(ending, Some(origin), answer.method)
        };
    }
    // Rounding in a badly scaled `H` can lead an iteration far uphill from the Cauchy point.
    if let Some(region @ (Region::Ball(_) | Region::Regularized(_))) = problem.region()
        && answer.ending.status == Status::Inaccurate
        && !problem.has_linear_constraints()
        && stage.can_afford(1)
        && let Some(point) =
            cauchy_point(stage, problem, region).await?.filter(|point| point.at.objective < answer.objective())
    {
        *answer = Answer::new(answer.ending, Some(point), answer.method);
    }
    Ok(())
}

/// The best point of a ball or a regularisation along the steepest descent, for one product.
async fn cauchy_point(stage: &mut Stage<'_>, problem: &Problem, region: Region) -> Result<Option<Point>> {
    let (mut dual, map) =
        (stage.vector_of([(-1.0, &problem.gradient)]).await?, Metric::plain(stage, None).search_map(stage));
    stage.rescale(&mut dual).await?;
    let (x, _) = map.to_primal(stage, &mut dual).await?;
    let role = stage.constraint_role();
    let normal = stage.product_if(role, &x).await?.unwrap_or(dual);
    let length = stage.angle(&x, &normal).await?.root();
    if !length.is_normal() {
        return Ok(None);
    }
    let mut point = Point::new(x, Some(normal), Measures::ORIGIN);
    point.scale(stage, &problem.gradient, 1.0 / length);
    let product = stage.scaled_product(Role::Hessian, &point.x).await?;
    let (g, mut range) = (&problem.gradient, (0.0, region.radius()));
    if let Some(term) = region.regularizer() {
        let [slope, curvature] = stage.dots([(g, &point.x), (&product, &point.x)]).await?;
        range = [term.length_on_line(curvature, -slope); 2].into();
    }
    let mut best = point.best_multiple(stage, (g, product), range).await?.map(|(point, _)| point);
    if let Some((Point { at, .. }, term)) = best.as_mut().zip(region.regularizer()) {
        (at.objective, at.multiplier) = (at.objective + term.value(at.length), term.multiplier(at.length));
    }
    Ok(best.filter(|point| point.at.objective.is_finite()))
}
