//! The stopping rule of every method.
//!
//! A point is stationary if its residual is within the tolerance, or within rounding. A small residual alone
//! does not bound the objective's error, so a proof also aims at a gap between the objective and its lower
//! bound. With `gap_tolerance`, that gap is enough by itself.

use super::Measures;
use crate::dense::{DOMINANT_TERMS, Region};
use crate::host::Tolerances;
use crate::outcome::Interruption;

/// The gap that a proof aims at, in tolerances. The error is usually the gap's square, but near the hard case it
/// can be half of the gap.
const TARGET_GAP: f64 = 10.0;
/// The widest gap that a success may have, in tolerances.
const WIDEST_GAP: f64 = 100.0;
/// The share of the objective that rounding may take without further evidence.
const FORGIVEN_SHARE: f64 = 1e-4;
/// An iteration aims at these shares of what rounding and noise explain, as its predicted residual has an error too.
pub(super) const SHARE_OF_ROUNDING: f64 = 1.0 / 8.0;
pub(super) const SHARE_OF_NOISE: f64 = 1.0 / 4.0;

/// A slope along a direction with no curvature is real if it is this share of the linear terms, whatever the tolerance
/// and however long `x` is.
pub(crate) const CLEAR_SLOPE: f64 = 1e-8;

/// Why an iteration ended at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stop {
    Converged,
    /// The residual is above the goal and no longer falls.
    Stalled,
    /// The certificate found negative curvature before the iteration had converged.
    Refuted,
    Interrupted(Interruption),
}

/// The scale that `tolerance` multiplies, from `‖g‖` and the norm of the multipliers' terms.
pub(crate) fn residual_scale(gradient_norm: f64, multiplier_terms: f64) -> f64 {
    gradient_norm.max(multiplier_terms / DOMINANT_TERMS)
}

impl Measures {
    /// The residual below which further steps gain nothing.
    pub fn attainable_residual(&self) -> f64 {
        (SHARE_OF_ROUNDING * self.rounding).max(SHARE_OF_NOISE * self.noise)
    }
}

impl Tolerances {
    /// The residual that the tolerances allow at this scale, rounding aside.
    pub fn residual_target(self, scale: f64) -> f64 {
        (self.relative * scale).max(self.absolute)
    }

    pub fn is_stationary(self, at: &Measures) -> bool {
        at.residual <= self.residual_target(at.scale).max(at.rounding)
    }

    /// The radius and the tolerances by which a point is judged, whose objective has this size. A regularisation has no
    /// radius of its own, and takes that of a ball which holds the minimiser if the point meets the tolerances.
    pub fn near(self, region: Region, at: &Measures, size: f64) -> (f64, Self) {
        if region.regularizer().is_none() {
            return (region.radius(), self);
        }
        let gap = self.gap_target(size, 0.0).max(self.sufficient_gap(size));
        let residual = self.absolute.max(at.rounding * at.dual_ratio);
        let radius = region.reach(at.length, gap, residual, self.curvature + at.hessian.eigenvalue_error());
        (radius, self.forgiving(self.curvature, radius))
    }

    /// The gap that a proof aims at, for a stationary point whose objective has this size, and whose residual acts
    /// over this distance.
    pub fn gap_target(self, size: f64, distance: f64) -> f64 {
        TARGET_GAP * (self.relative * size).max(self.absolute * distance)
    }

    /// The gap that ends a solve whatever the residual; 0 without `gap_tolerance`.
    pub fn sufficient_gap(self, size: f64) -> f64 {
        self.gap.map_or(0.0, |share| share * size)
    }

    /// The widest gap that a success may have. Each method aims at a much narrower one, but excuses what it puts
    /// down to rounding, which it judges by the norm of a matrix. On badly scaled data that can be all of the objective.
    pub fn widest_gap(self, size: f64, distance: f64) -> f64 {
        let share = (WIDEST_GAP * self.relative).max(2.0 * self.sufficient_gap(1.0)).max(FORGIVEN_SHARE);
        let by_absolute = if self.absolute > 0.0 { WIDEST_GAP * self.absolute * distance } else { 0.0 };
        // The curvature that is forgiven may cost its gap, and the residual as much again.
        share * size + by_absolute + 2.0 * self.curvature_gap
    }
}
