//! The widest gap between the objective and its lower bound that a success may have, whatever the method.
//!
//! Each method aims at a much narrower one, but excuses what it puts down to rounding, which it judges
//! by the norm of a matrix. On badly scaled data that can be all of the objective.

use super::Answer;
use crate::options::Options;

/// The gap is a bound, and the error usually far smaller. No method aims above this many tolerances.
const TOLERANCES: f64 = 100.0;
/// The share of the objective that rounding may take without further evidence.
const ROUNDING_SHARE: f64 = 1e-4;

/// Why an answer with a wider gap is no success.
pub(crate) const TOO_WIDE: &str = "rounding or noise could hide more of the objective than the tolerance allows: \
    scale the variables, or give a norm that does";

/// The gap allowed for an objective of this size, where a residual acts over this distance.
pub(crate) fn allowed(options: &Options, size: f64, distance: f64) -> f64 {
    let share = (TOLERANCES * options.tolerance).max(2.0 * options.gap_tolerance.unwrap_or(0.0)).max(ROUNDING_SHARE);
    share * size
        + if options.absolute_tolerance > 0.0 { TOLERANCES * options.absolute_tolerance * distance } else { 0.0 }
}

/// What an answer may be off by within the ball through its point. Beyond that, curvature at the level of
/// rounding counts as none, as it must for a singular `H` in a huge ball.
pub(crate) fn near_point(answer: &Answer, radius: f64) -> f64 {
    let outcome = &answer.outcome;
    if !outcome.certified {
        return answer.rounding;
    }
    let share = if radius.is_finite() && radius > 0.0 { (outcome.constraint / radius).min(1.0) } else { 1.0 };
    let gap = outcome.objective - outcome.lower_bound;
    (gap * share * share).max(gap.min(answer.rounding))
}
