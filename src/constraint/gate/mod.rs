//! The gate that every answer passes on its way to the caller, whichever method produced it.
//!
//! It takes nothing on trust that the point itself can show, and checks in turn that
//!
//! 1. the point is feasible, to the rounding of the terms that each constraint sums there;
//! 2. the multipliers, the kind and the status agree with where it lies;
//! 3. a success has a lower bound, and one near enough to the objective to make it a success.
//!
//! An answer that fails gets the status that it deserves, and the origin or the Cauchy point if that is better.
//! The gate takes a pass over `x` and, where the method kept none, a product with `M` or `B`. It multiplies
//! by `H` only if an answer is in doubt.

mod fallback;
mod feasibility;
mod restore;
#[cfg(test)]
mod tests;

pub(super) use feasibility::{level, level_allowance};

use super::{Constraint, Problem};
use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::method::noise::{ROUNDING, form_error};
use crate::method::{Answer, gap};
use crate::outcome::{Interruption, Kind, Outcome, Status};
use feasibility::Position;

/// A proven gap is up to this many times the error of the objective's own sum: each method allows for a
/// hundred units of rounding in several places, by a norm that may be a hundred times the terms at `x`.
const GAP_IN_ERRORS: f64 = 1e5;

const INFEASIBLE_POINT: &str = "rounding kept the solve from any point that meets the constraints";
const INCOHERENT: &str = "rounding or noise left multipliers that do not agree with the point";
const UNPROVEN: &str = "no lower bound on the objective could be proven";

/// The answer for a global minimiser, as it may be given to the caller.
pub(super) async fn pass_global(host: &mut Host, problem: &Problem, answer: Answer) -> Result<Answer> {
    let mut answer = admit(host, problem, answer).await?;
    let outcome = &mut answer.outcome;
    if outcome.status == Status::Solved && host.options.certifies() && !outcome.certified {
        demote(outcome, Status::Uncertified, UNPROVEN);
    }
    let falls_short = matches!(outcome.status, Status::Limit | Status::Stopped | Status::Inaccurate);
    let is_worse = (falls_short && outcome.objective > 0.0) || outcome.status == Status::Undecided;
    if is_worse && feasibility::holds_at_origin(problem) {
        answer = fallback::origin(host, problem, answer.outcome).await?;
    }
    if answer.outcome.status == Status::Inaccurate {
        fallback::try_cauchy_point(host, problem, &mut answer).await?;
    }
    Ok(answer)
}

/// The answer with a feasible point or none, and no claim that the point does not bear out. An answer that
/// has been admitted passes again unchanged.
pub(super) async fn admit(host: &mut Host, problem: &Problem, mut answer: Answer) -> Result<Answer> {
    let Some(x) = &answer.x else { return Ok(answer) };
    if !answer.outcome.objective.is_finite() {
        fail!(NotFinite, "the objective overflows at the solution: scale H and g down");
    }
    let mut position = Position::of(host, problem, x, &mut answer.image).await?;
    if !position.is_feasible {
        let Some(restored) = restore::feasibility(host, problem, &mut answer).await? else {
            let outcome = answer.outcome;
            let ending = outcome
                .interruption
                .map_or(Outcome::new(Status::Undecided, INFEASIBLE_POINT), |cause| Outcome::interrupted(cause, false));
            return Ok(Answer::new(Outcome { method: outcome.method, ..ending }, None));
        };
        position = restored;
    }
    reconcile(&mut answer.outcome, position);
    let outcome = &mut answer.outcome;
    outcome.lower_bound = outcome.lower_bound.min(outcome.objective);
    if outcome.certified && (outcome.status != Status::Solved || !outcome.lower_bound.is_finite()) {
        demote(outcome, Status::Uncertified, UNPROVEN);
    }
    // Without a certificate, a success is in doubt only if it owes its residual to rounding.
    let is_by_rounding = outcome.status == Status::Solved && outcome.residual > host.options.tolerance;
    if outcome.certified || is_by_rounding {
        match is_tight(host, problem, &answer).await? {
            Some(true) => {}
            Some(false) => demote(&mut answer.outcome, Status::Inaccurate, gap::TOO_WIDE),
            None => {
                demote(&mut answer.outcome, Status::Uncertified, Interruption::Products.message());
                answer.outcome.interruption = Some(Interruption::Products);
            }
        }
    }
    if !answer.outcome.certified {
        (answer.outcome.lower_bound, answer.outcome.strong_duality) = (f64::NEG_INFINITY, None);
    }
    Ok(answer)
}

/// Withdraws every claim of optimality. A status that made none stays, with its own cause.
fn demote(outcome: &mut Outcome, status: Status, message: &'static str) {
    if matches!(outcome.status, Status::Solved | Status::Uncertified) {
        (outcome.status, outcome.message) = (status, message);
    }
    (outcome.certified, outcome.lower_bound, outcome.strong_duality) = (false, f64::NEG_INFINITY, None);
}

/// Drops a multiplier whose bound the point does not meet, and makes the kind agree.
fn reconcile(outcome: &mut Outcome, position: Position) {
    let is_unmet = (outcome.multiplier > 0.0 && !position.at_upper) || (outcome.multiplier < 0.0 && !position.at_lower);
    let is_off_the_cut = outcome.halfspace_multiplier < 0.0 || (outcome.halfspace_multiplier > 0.0 && !position.on_cut);
    if is_unmet || is_off_the_cut {
        demote(outcome, Status::Inaccurate, INCOHERENT);
        outcome.residual = f64::NAN;
    }
    if is_unmet {
        outcome.multiplier = 0.0;
    }
    if is_off_the_cut {
        outcome.halfspace_multiplier = 0.0;
    }
    outcome.kind = match outcome.kind {
        _ if outcome.multiplier == 0.0 && !position.at_upper && !position.at_lower => Kind::Interior,
        Kind::Interior if outcome.multiplier != 0.0 => Kind::Boundary,
        kind => kind,
    };
}

/// Whether what a success may be off by is within the tolerance, or the rounding of the terms summed at `x`.
/// `None` if there are no products left to measure that.
async fn is_tight(host: &mut Host, problem: &Problem, answer: &Answer) -> Result<Option<bool>> {
    let (Some(x), image, outcome) = (&answer.x, answer.image.as_deref(), &answer.outcome) else {
        return Ok(Some(true));
    };
    let radius = if let Some(Constraint::Ball { radius, .. }) = problem.constraint { radius } else { f64::INFINITY };
    let gap = gap::near_point(answer, radius);
    if gap <= gap::allowed(&host.options, outcome.objective.abs(), 0.0) {
        return Ok(Some(true));
    }
    let parts = [host.space.dot(&problem.gradient, x), host.space.absolute_dot(&problem.gradient, x)];
    let [slope, slope_terms] = host.sum(parts).await?;
    let distance = host.norm(x).await?.max(if radius.is_finite() { outcome.constraint } else { 0.0 });
    if gap <= gap::allowed(&host.options, outcome.objective.abs().max(slope.abs()), distance) {
        return Ok(Some(true));
    }
    if host.has_seen_noise {
        return Ok(Some(false));
    }
    // With no gradient to speak of, the problem is one of eigenvalues, which only the norm gives a scale.
    if slope_terms == 0.0 || slope_terms.max(outcome.objective) <= ROUNDING * gap {
        return Ok(Some(true));
    }
    if !host.can_afford(2) {
        return Ok(None);
    }
    let product = restore::product(host, Role::Hessian, x).await?;
    let of_objective = form_error(host, Role::Hessian, x, &product).await?.powi(2);
    let of_constraint = feasibility::error_at(host, x, image).await?.powi(2);
    let multiplier = if outcome.multiplier.is_finite() { outcome.multiplier.abs() } else { 0.0 };
    Ok(Some(gap <= GAP_IN_ERRORS * (of_objective + multiplier * of_constraint)))
}
