//! The stopping rule of GALAHAD's GLTR, for the option `gltr_stop`.
//!
//! It tests the predicted residual after every row, and knows nothing of rounding or noise. GLTR also
//! takes the residual of conjugate gradients for 0 once its square is below `rminvr_zero`. That ends a solve on the
//! boundary too, where the point's own residual may still be large. So the rule promises nothing of the point, and
//! always counts as an interruption.

use super::{Lanczos, Sweep};
use crate::certify::{Measures, Stop};
use crate::krylov::Stage;
use crate::outcome::Interruption;
use libm::hypot;

/// Inside the ball, GLTR stops at a search direction whose Euclidean norm is at most this.
const SHORTEST_DIRECTION: f64 = 2.0 * f64::EPSILON;

impl Lanczos {
    /// Why GLTR would stop after the sweep's rows, at the solution `at`, if it would.
    pub(super) fn gltr_stop(&self, stage: &Stage, sweep: &mut Sweep, at: &Measures, rminvr_zero: f64) -> Option<Stop> {
        let (t, gamma) = (self.recurrence.tridiagonal(), self.recurrence.start_norm());
        while sweep.unshifted.rows < sweep.rows {
            sweep.unshifted.advance_past_any_pivot(t);
        }
        let cg_residual = sweep.unshifted.residual * gamma;
        let direction =
            cg_residual * hypot(1.0, sweep.unshifted.residual / sweep.path.last_residual * sweep.path.spread.sqrt());
        // With a norm, the recurrence does not give the Euclidean length of that direction.
        let is_short = sweep.left_at.is_none() && !stage.has_norm() && direction <= SHORTEST_DIRECTION;
        let is_done = at.residual <= sweep.goal.tolerances.residual_target(gamma) || cg_residual.powi(2) < rminvr_zero;
        match sweep.goal.reason_to_stop(stage, at) {
            floor @ Some(Stop::Interrupted(_)) if sweep.rows > 0 => floor,
            _ => (is_done || is_short).then_some(Stop::Interrupted(Interruption::GltrStop)),
        }
    }
}

impl Sweep<'_> {
    /// Whether the path has just left the ball along a direction with a curvature of exactly 0. GLTR cannot go on
    /// from there, and returns the point where the path meets the boundary.
    pub(super) fn has_left_without_curvature(&self) -> bool {
        self.left_at == Some(self.rows) && self.path.elimination.pivot == 0.0
    }
}
