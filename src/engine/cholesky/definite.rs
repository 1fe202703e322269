//! Rounding can let the factorisation of a singular matrix succeed. In a large ball the slope of `g` along a null vector
//! may then lead far below the point that the factor gives. Here that is ruled out, or allowed for in the lower bound.

use super::iteration::Iteration;
use super::system::System;
use super::{FACTOR_ROUNDING, SEMIDEFINITE_RIDGE};
use crate::certify::{Measures, Point};

impl Iteration<'_> {
    /// Whether the factorisation succeeds with the diagonal lowered by more than rounding. It leaves no factor at hand.
    pub fn is_clearly_definite(&mut self, shift: f64) -> bool {
        let System { stage, pencil, cholesky, units, .. } = &mut self.system;
        stage.count_factorizations(1);
        self.facts.shift = None;
        cholesky.factor_with_ridge(&stage.space, *pencil, [units.h.recip(), shift / units.b], -SEMIDEFINITE_RIDGE)
    }

    /// The same for `H` itself, which is factorised for this only once.
    pub fn is_hessian_clearly_definite(&mut self) -> bool {
        let verdict = self.facts.is_hessian_clearly_definite.unwrap_or_else(|| self.is_clearly_definite(0.0));
        *self.facts.is_hessian_clearly_definite.insert(verdict)
    }

    /// The most that negative curvature of this size gains between a point and the far side of the ball. It is in the
    /// caller's units, as it may overflow in these. An infinite ball counts such curvature as none.
    pub fn gain_from_curvature(&self, curvature: f64, at: &Measures) -> f64 {
        let units = self.system.units;
        let distance = self.radius / units.b.sqrt() + (2.0 * at.level).max(0.0).sqrt() * units.x;
        if curvature > 0.0 && self.radius.is_finite() { curvature * units.h * distance * distance / 2.0 } else { 0.0 }
    }

    /// What a ball's lower bound must allow for the rounding of the factor in directions other than the point's own, in
    /// the caller's units. Where that is more than the tolerance, another factorisation may show that there is no need.
    pub fn allowance_for_rounding(&mut self, Point { x, at, .. }: &Point) -> f64 {
        let (system, proven) = (&self.system, -self.facts.bracket.proven.low);
        let [of_point, largest] = system.diagonal_ratios(x, at);
        // A null vector of `H` then has far more curvature than rounding can change.
        if at.multiplier.abs().max(proven) >= SEMIDEFINITE_RIDGE * largest {
            return 0.0;
        }
        let curvature = FACTOR_ROUNDING * largest;
        let gain = self.gain_from_curvature(curvature, at);
        let is_tolerable = curvature <= system.stage.limits.tolerances.curvature
            || gain <= system.units.objective(system.targets(at).1);
        let is_ruled_out = !is_tolerable
            && match at.is_on_boundary() {
                // The point's own direction must pass, in the hard case too. Its rounding is allowed for already.
                true => self.is_clearly_definite(2.0 * (at.multiplier.max(0.0) + SEMIDEFINITE_RIDGE * of_point)),
                false => proven >= 0.0 && self.is_hessian_clearly_definite(),
            };
        if is_ruled_out { 0.0 } else { gain }
    }
}
