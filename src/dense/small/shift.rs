//! The choice of the next shift. The *pole* is minus the lowest eigenvalue: every shift above it is definite.

use super::factor::Pivots;
use super::iteration::{ShiftSearch, ShiftedSolution};
use super::line::BoundaryStep;
use crate::space::{Pack, Registers};

/// In the hard case, the last shift uses this share of the distance from the pole that the tolerance allows.
const CLEARANCE_SHARE: f64 = 0.25;
/// After a failure, the shift keeps this many times as far from the pole as the last estimate of that was off.
const CAUTION: f64 = 4.0;

impl<R: Registers> ShiftSearch<R> {
    /// Chooses the next shift where the factorisation has failed. `scale` has made the vector that shows so a unit one,
    /// whose curvature has this rounding.
    #[inline(always)]
    pub fn note_failure(&mut self, Pivots { are_positive, failed }: Pivots<R>, scale: Pack<R>, rounding: Pack<R>) {
        let (bounds, has_failed) = (&mut self.bounds, self.is_open & !are_positive);
        let (excess, resolution) = (scale.splat(0.0).max(-failed * scale * scale), self.error_factor * rounding);
        let pole = bounds.shift + excess;
        // At most halfway to the upper bound, and at least far enough to make a difference.
        let margin = (CAUTION * (pole - bounds.pole).abs()).min(0.5 * (bounds.high - pole));
        let next = pole + (f64::EPSILON * pole).max(margin).max(0.5 * resolution);
        let is_by_rounding = has_failed & excess.le(resolution) & margin.le(resolution);
        self.error_factor = is_by_rounding.select(2.0 * self.error_factor, self.error_factor);
        (has_failed & bounds.safe.le(pole)).set(&mut bounds.safe, bounds.high.max(next));
        bounds.low = has_failed.select(bounds.low.max(bounds.shift), bounds.low);
        bounds.high = has_failed.select(bounds.high.max(next), bounds.high);
        has_failed.set(&mut bounds.pole, pole);
        has_failed.set(&mut bounds.shift, next.max(bounds.low));
    }

    /// Chooses the next shift where this one is definite. It aims a little below the multiplier, from where the
    /// factorisation proves the most.
    #[inline(always)]
    pub fn move_shift(&mut self, base: ShiftedSolution<R>, secular: BoundaryStep<R>, lowest: BoundaryStep<R>) {
        let (ShiftedSolution { shift, length, slope, is_definite, is_inside }, radius) = (base, self.radius);
        let (zero, is_outside, pole) = (shift.splat(0.0), is_definite & !is_inside, shift - lowest.curvature);

        // Inside the ball both lines lead below the multiplier, and perhaps below the pole too.
        let [residual, curvature] = self.targets(pole, slope);
        let clearance =
            (CLEARANCE_SHARE * curvature.min(residual / radius)).max(0.25 * self.error_factor * lowest.rounding);
        // An eigenvalue lies within the error of the estimate. The shift at least halves its distance from that.
        let beyond_pole = (pole + lowest.eigenvector_error).min(self.bounds.safe).min(shift - 0.5 * lowest.curvature);
        let lower = self.bounds.low.max(shift + secular.change).max(shift + lowest.change).max(beyond_pole + clearance);

        // Outside it, Newton's step on 1/‖p‖ falls short of the multiplier, and the line's overshoots by much less.
        let ratio = length / secular.along;
        let newton = secular.curvature * ratio * ratio * ((length - radius) / radius);
        // The weight of the line tends to 1 as the steps shrink, which keeps the convergence cubic.
        let share = secular.curvature / (secular.curvature + 2.0 * secular.change);
        let higher = shift + newton.max(newton + share * (secular.change - newton)).max(secular.rounding);

        let bounds = &mut self.bounds;
        is_outside.set(&mut bounds.low, shift.max(shift + newton));
        is_inside.set(&mut bounds.high, shift);
        (is_definite & zero.lt(lowest.curvature)).set(&mut bounds.pole, pole);
        (is_definite & shift.lt(bounds.safe)).set(&mut bounds.safe, shift);
        // Where the vectors have overflowed, the geometric mean of the bounds takes over.
        let has_moved = (is_inside & lower.lt(shift)) | (is_outside & shift.lt(higher));
        let next = has_moved.select(is_inside.select(lower, higher), bounds.low.sqrt() * bounds.high.sqrt());
        is_definite.set(&mut bounds.shift, next);
    }
}
