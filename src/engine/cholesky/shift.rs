//! The choice of each shift, with the safeguards that keep it inside the bracket.

use super::bracket::{SHARES_OF_THE_WAY, between};
use super::iteration::{Iteration, Next};
use super::path::{Base, CLEARLY, Crossing, POLE_ROUNDING, Pole};
use super::system::LEAST_SIZE;
use crate::error::Result;

/// A kept factor is passed over for a shift that is this many times farther from the pole.
const STALE: f64 = 100.0;
/// With nothing to interpolate, each trial goes this many times farther than the last.
const EXTRAPOLATION: f64 = 4.0;
/// The multiplier is seldom below this share of `‖g‖`, in the units of the system.
const LIKELY_MULTIPLIER: f64 = 0.1;
/// Gershgorin's bound may be exact, so a shift passes it by this share.
const BEYOND_GERSHGORIN: f64 = 1e-4;
/// Rounding is never taken to be more than this many times the usual.
const MAX_ERROR_FACTOR: f64 = 256.0;
/// A new shift passes the predicted multiplier by this share of the move, so that its factor proves
/// the matrix definite at the true one.
const OVERSHOOT: f64 = 1e-5;
/// A model with a relative error above this only bounds the multiplier.
const TRUSTED_ERROR: f64 = 0.1;
/// A point that misses its bound by this share of its level is not held there by rounding.
const FAR_FROM_BOUND: f64 = 1e-6;
/// How much longer a step is than one that changed nothing.
const STEP_GROWTH: f64 = 16.0;
/// A shift that is near enough to the pole for the tolerance, and still fails, leaves this share of the distance.
const NEARER: f64 = 1.0 / 8.0;

impl Iteration<'_> {
    /// That of the factor at hand, or the head start's, or else `least`, a lower bound on the multiplier.
    pub fn first_shift(&self, least: f64) -> Next {
        let (possible, guess) =
            (self.facts.bracket.possible, self.start.map(|it| it.multiplier / self.system.units.multiplier()));
        let mut shifts = guess.into_iter().chain([least.max(self.optimal.low).min(self.optimal.high)]);
        let fresh = shifts.find(|&shift| possible.low < shift && shift < possible.high);
        // Seen from right beside the pole, a distant multiplier is lost in rounding.
        let is_stale = |kept: f64| fresh.is_some_and(|fresh| fresh - kept > STALE * (kept - possible.low));
        self.facts.shift.filter(|&kept| !is_stale(kept)).or(fresh).map_or_else(|| self.trial_shift(), Next::Shift)
    }

    /// A shift to try while none is known to be definite: a geometric mean between the nearer end of those that
    /// may yet be both definite and optimal, and a far shift that is likely to be definite.
    fn trial_shift(&self) -> Next {
        let (system, bracket, h_norm) = (&self.system, self.facts.bracket, self.system.quadric.sizes[0].norm);
        let (low, high) = (bracket.possible.low.max(self.optimal.low), bracket.possible.high.min(self.optimal.high));
        let (side, edge) = if low.abs() <= high.abs() { (1.0, low) } else { (-1.0, high) };
        let (likely, proven) = (LIKELY_MULTIPLIER * system.quadric.gradient_norm, bracket.proven.low.max(edge));
        let scale = edge.abs().max(likely);
        let mut distance = EXTRAPOLATION * scale.max(h_norm);
        if system.is_norm() && proven.is_finite() {
            let beyond = BEYOND_GERSHGORIN * proven.abs() + likely;
            distance =
                (proven + if beyond > 0.0 { beyond } else { SHARES_OF_THE_WAY.start * side * distance } - edge).abs();
        }
        let stride = if scale > 0.0 { distance.min(EXTRAPOLATION * (scale * distance).sqrt()) } else { distance };
        let shift = edge + side * stride.min((high - low) / 2.0);
        let is_in_range = system.is_norm() || edge.abs() * f64::EPSILON <= h_norm.max(system.quadric.gradient_norm);
        if low < shift && shift < high && is_in_range { Next::Shift(shift) } else { Next::NoMultiplier }
    }

    /// The direction that a failed factorisation yields moves an end of the bracket past its shift.
    pub async fn shift_after_failure(&mut self, shift: f64) -> Result<Next> {
        let bracket = &mut self.facts.bracket;
        let (before, factored) = (bracket.possible, bracket.nearest_factored(shift));
        let mut side = factored.map(|factored| shift - factored).or(self.system.is_norm().then_some(-1.0));
        if let Some((z, of_h, of_b)) = self.system.failure_direction().await? {
            if factored.is_none() || of_h + shift * of_b < -self.system.rounding(&z, shift) {
                bracket.learn_curvatures(of_h, of_b);
            } else {
                self.error_factor = MAX_ERROR_FACTOR.min(CLEARLY * self.error_factor);
            }
            side = side.or((of_b != 0.0).then_some(-of_b));
            self.facts.near_null.get_or_insert(z);
        }
        let Some(side) = side else { return Ok(Next::NoMultiplier) };
        bracket.possible.cut(side, shift);
        let Some(factored) = factored else { return Ok(self.trial_shift()) };
        bracket.learn_success(factored);
        let distance = bracket.possible.distance_to_end(side, factored);
        let edge = factored + side.signum() * distance;
        let miss = (before.distance_to_end(side, factored) - distance).min(edge.abs());
        let next = between(edge, factored, miss.max(self.resolution));
        // With no number left in between, the factored shift is as near as one can be.
        Ok(Next::Shift(if (next - shift) * side < 0.0 { next } else { factored }))
    }

    /// From a shift so near a pole that the point overflows.
    pub fn shift_after_overflow(&self, shift: f64) -> Next {
        if self.system.is_norm() { Next::Shift(shift + shift.abs().max(LEAST_SIZE)) } else { Next::Stalled }
    }

    /// Takes in a pole, and returns how far the shift may move towards it.
    pub fn approach(&mut self, base: &Base, pole: Pole) -> f64 {
        let (known, clearance) =
            (self.facts.bracket.possible.distance_to_end(base.side, base.shift), self.clearance(base));
        self.facts
            .bracket
            .possible
            .cut(base.side, base.shift + base.side * (pole.distance * POLE_ROUNDING + self.resolution));
        self.facts.near_null = Some(pole.z);
        if pole.safe > known + CLEARLY * self.resolution {
            // The search missed a vector that the bracket has seen.
            return base.part_of(known);
        }
        let safe = pole.safe.min(known);
        safe - if safe > 2.0 * clearance { clearance } else { (NEARER * safe).max(self.resolution) }
    }

    /// From the model's crossing, and the distance `limit` that a pole allows.
    pub fn next_shift(&mut self, base: &Base, Crossing { distance, error, short, .. }: Crossing, limit: f64) -> Next {
        let (&Base { shift, side, .. }, level, bracket) = (base, base.point.at.level, self.facts.bracket);
        // A singular matrix can be left a pivot far below rounding. The steps that its factor suggests are then lost
        // when the matrix is formed, and give the same point again, so each must be longer than the last.
        let repeated = self
            .last
            .replace((shift, level))
            .filter(|last| last.1 == level && base.deficit > FAR_FROM_BOUND * level.abs());
        let least = repeated.map_or(0.0, |last| STEP_GROWTH * (shift - last.0).abs());
        // The step is to the crossing, if the model can be trusted or a pole limits it.
        let is_exact = base.to_zero() == Some(distance) || bracket.dominance(shift, side * distance).is_some();
        let predicted = distance * if is_exact { 1.0 } else { 1.0 + OVERSHOOT };
        let mut step =
            if error <= TRUSTED_ERROR || limit.is_finite() { predicted } else { f64::INFINITY }.max(least).min(limit);

        // A step that leaves the interval where the multiplier can be is replaced by one inside it.
        let open = self.optimal.distance_to_end(side, shift).min(bracket.possible.distance_to_end(side, shift));
        let is_untried_zero =
            base.to_zero() == Some(step) && step <= open && bracket.nearest_factored(0.0) != Some(0.0);
        if step >= open && !is_untried_zero {
            step = match open.min(distance) {
                f64::INFINITY => EXTRAPOLATION * short,
                far if short < far => (short * far).sqrt().min(far - SHARES_OF_THE_WAY.end * (far - short)),
                far => base.part_of(far),
            };
        }
        let (next, quadric) = (shift + side * step, self.system.quadric);
        if !self.system.is_norm()
            && next.abs() * f64::EPSILON.powi(2) > quadric.sizes[0].norm.max(quadric.gradient_norm)
        {
            return Next::NoMultiplier;
        }
        if step > 0.0 && next != shift && next.is_finite() { Next::Shift(next) } else { Next::Stalled }
    }
}

impl Base {
    /// A step that stops short of an end at this distance, near which the multiplier is likely to be.
    fn part_of(&self, distance: f64) -> f64 {
        let edge = self.shift + self.side * distance;
        (between(edge, self.shift, edge.abs()) - self.shift).abs()
    }
}
