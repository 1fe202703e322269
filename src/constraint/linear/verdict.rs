//! What the stages of a half-space solve, taken together, allow an answer to claim.

use super::norm::metric;
use super::section::{Placed, Section};
use crate::error::Result;
use crate::host::Host;
use crate::method::Answer;
use crate::method::metric::Access;
use crate::method::noise::{Noise, ROUNDING};
use crate::options::Options;
use crate::outcome::{Interruption, Kind, Outcome, Status};

/// Certifies a point if every stage that its optimality rests on was itself proven. The first of
/// them is a solve, which also tells whether proofs were asked for.
pub(super) fn vouch(outcome: &mut Outcome, stages: &[Outcome], lower_bound: f64, strong_duality: Option<bool>) {
    let is_settled =
        |stage: &Outcome| matches!(stage.status, Status::Solved | Status::NoLocalMinimizer | Status::Infeasible);
    if let (Status::Solved, Some(stage)) = (outcome.status, stages.iter().find(|stage| !is_settled(stage))) {
        (outcome.status, outcome.message) = (Status::Uncertified, stage.message);
    }
    outcome.certified = outcome.status == Status::Solved && stages[0].certified;
    outcome.lower_bound = if outcome.certified { lower_bound.min(outcome.objective) } else { f64::NEG_INFINITY };
    outcome.strong_duality = strong_duality.filter(|_| outcome.certified);
}

/// Marks a point as only the best so far, if any stage was cut short.
pub(super) fn interrupt(outcome: &mut Outcome, interruption: Option<Interruption>) {
    if let Some(cause) = interruption {
        (outcome.status, outcome.message, outcome.interruption) = (cause.status(), cause.message(), interruption);
        (outcome.certified, outcome.lower_bound, outcome.strong_duality) = (false, f64::NEG_INFINITY, None);
    }
}

/// A half-space can only push. Where the cut pulls on its point, this moves that force into the
/// residual, and says whether the point still meets the tolerance that was `asked`.
pub(super) async fn release_pull(
    host: &mut Host,
    cut: &Section<'_>,
    placed: &mut Placed,
    noise: Noise,
    asked: &Options,
) -> Result<bool> {
    let force = placed.forces.last_mut().filter(|force| **force < 0.0);
    let (Some(force), Some(normal)) = (force, cut.flat.projection.normals.last()) else { return Ok(true) };
    let length = if metric(host, None).access == Access::Forward { host.norm(normal).await? } else { 1.0 };
    let (pull, outcome) = (-std::mem::take(force), &mut placed.answer.outcome);
    let scale = cut.residual_scale(outcome);
    let residual = (outcome.residual * scale).hypot(pull * length);
    let rounding = ROUNDING * (noise.norm.max(outcome.multiplier.abs()) * outcome.constraint * length + scale);
    outcome.residual = Options::relative_residual(residual, scale);
    placed.residual = placed.residual.hypot(pull);
    Ok(residual <= asked.residual_target(scale).max(rounding))
}

/// At a tangent, multipliers exist only if the gradient is normal to the cut, and then the sphere
/// can bear what the half-space cannot.
pub(super) fn balance_at_tangent(cut: &Section<'_>, placed: &mut Placed) {
    let (levels, last) = (&cut.flat.levels, placed.forces.len().saturating_sub(1));
    if let Some(&force) = placed.forces.last().filter(|&&force| force < 0.0) {
        let (outcome, extra) = (&mut placed.answer.outcome, force / levels[last]);
        (outcome.multiplier, outcome.kind) = (outcome.multiplier + extra, Kind::Boundary);
        placed.forces.iter_mut().zip(levels).for_each(|(force, level)| *force -= extra * level);
        placed.forces[last] = 0.0;
    }
}

/// The answer for a point on the cut, whose last row is the half-space's.
pub(super) fn deliver_on_cut(cut: &Section<'_>, placed: Placed) -> Answer {
    let mut answer = cut.deliver(placed);
    answer.outcome.halfspace_multiplier = answer.equality_multipliers.pop().unwrap_or(f64::NAN);
    answer
}
