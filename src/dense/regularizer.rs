//! The term `weight/power ‖x‖^power`, which takes the place of a constraint (Cartis, Gould and Toint 2011, Theorem 3.1).
//!
//! A point is a global minimiser exactly if it minimises the quadratic over the sphere through it, with the multiplier
//! `weight ‖x‖^(power - 2)`. So a small problem is solved as a short sequence of spheres.

use super::LARGEST_TERM;
use super::{Solution, bisect};
use libm::{expm1, hypot, log1p, pow};

/// The radii converge quadratically, or beside a pole of tiny weight by a factor of 1.5 a step.
const MAX_SPHERES: usize = 200;
/// A whole power up to this is taken by multiplication, which is many times faster.
const MAX_WHOLE_POWER: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Regularizer {
    /// Positive and finite.
    pub weight: f64,
    /// At least 2, and finite.
    pub power: f64,
    /// Under equalities, the norm of their nearest point to the origin. Lengths are then measured from that point, and
    /// the term's value there is left out.
    offset: f64,
    /// What a length is multiplied by before its power is taken: 1, unless the problem has been scaled.
    unit: f64,
}

impl Regularizer {
    pub fn new(weight: f64, power: f64) -> Self {
        Self { weight, power, offset: 0.0, unit: 1.0 }
    }

    /// The same term, on a flat at this distance from the origin.
    pub fn beside(self, offset: f64) -> Self {
        Self { offset, ..self }
    }

    /// The same term, for a problem whose multipliers are in this unit. Where that takes the weight out of range, the
    /// unit of length makes up the rest.
    pub fn over(self, multiplier: f64) -> Self {
        let (quotient, in_range) = (self.weight / multiplier, |it: f64| it.clamp(f64::MIN_POSITIVE, f64::MAX));
        let weight = in_range(quotient);
        if weight == quotient || self.is_quadratic() {
            return Self { weight, ..self };
        }
        let rest = self.weight / weight / multiplier;
        Self { weight, unit: in_range(self.unit * pow(rest, 1.0 / (self.power - 2.0))), ..self }
    }

    /// Whether the term only adds `weight` to the curvature, so that the objective may have no minimum.
    pub fn is_quadratic(self) -> bool {
        self.power == 2.0
    }

    /// The multiplier of a stationary point of this length.
    pub fn multiplier(self, length: f64) -> f64 {
        let norm = self.unit * if self.offset == 0.0 { length } else { hypot(length, self.offset) };
        let exponent = self.power - 2.0;
        if exponent <= MAX_WHOLE_POWER && exponent.fract() == 0.0 {
            return (0..exponent as usize).fold(self.weight, |product, _| product * norm);
        }
        // The power alone may be out of range where its product with the weight is not.
        let root = pow(norm, exponent / 2.0);
        self.weight * root * root
    }

    /// The term's value at this length.
    pub fn value(self, length: f64) -> f64 {
        let norm = hypot(length, self.offset);
        let whole = self.multiplier(length) * norm / self.power * norm;
        if self.offset == 0.0 {
            whole
        } else {
            -whole * expm1(-self.power / 2.0 * log1p((length / self.offset).powi(2)))
        }
    }

    /// The same term, for lengths that are this many times the true ones.
    pub fn stretched(self, factor: f64) -> Self {
        Self { unit: self.unit / factor, offset: self.offset * factor, ..self }
    }

    /// The minimiser's length in one dimension, where the quadratic has this curvature and a slope of this size. In more
    /// dimensions, with the highest curvature and the whole gradient, it is a lower bound on the length.
    pub fn length_on_line(self, curvature: f64, slope: f64) -> f64 {
        if slope == 0.0 && curvature + self.multiplier(0.0) >= 0.0 {
            return 0.0;
        }
        bisect(0.0, LARGEST_TERM, |length| curvature + self.multiplier(length) < slope / length)
    }

    /// The least radius of at least twice this length that `suffices`, which is told that radius and how much higher
    /// the multiplier is there. Infinite if there is none.
    pub fn radius_where(self, length: f64, suffices: impl Fn(f64, f64) -> bool) -> f64 {
        let (least, multiplier) = ((2.0 * length).max(f64::MIN_POSITIVE), self.multiplier(length));
        let holds = |radius: f64| suffices(radius, self.multiplier(radius) - multiplier);
        match () {
            _ if self.is_quadratic() => f64::INFINITY,
            _ if holds(least) => least,
            _ if least < LARGEST_TERM && holds(LARGEST_TERM) => bisect(least, LARGEST_TERM, |radius| !holds(radius)),
            _ => f64::INFINITY,
        }
    }

    /// The solution with this term, from that on the sphere through the minimiser.
    pub fn complete(self, on_sphere: Solution) -> Solution {
        let Solution { objective, length, .. } = on_sphere;
        let multiplier = self.multiplier(length);
        Solution { objective: objective + self.value(length), multiplier, on_boundary: multiplier > 0.0, ..on_sphere }
    }

    /// The minimiser, for a power above 2, from a positive lower bound on its length and a guess at it. `on_sphere` solves
    /// for a radius, from a guess at the multiplier.
    ///
    /// Each sphere gives the tangent of `1/‖y‖` as a function of the multiplier, which is a problem in one dimension,
    /// and that problem's minimiser gives the next radius. The function is concave, so from the second sphere on the
    /// radii rise to the root with no safeguard.
    pub fn minimize(self, least: f64, guess: f64, mut on_sphere: impl FnMut(f64, f64) -> Solution) -> Solution {
        let mut radius = guess.max(least);
        let mut solution = on_sphere(radius, self.multiplier(radius));
        for sphere in 0..MAX_SPHERES {
            let Solution { multiplier, sensitivity, .. } = solution;
            let next = self.length_on_line(sensitivity - multiplier, sensitivity * radius).max(least);
            let is_settled = (next - radius).abs() <= 2.0 * f64::EPSILON * radius || (sphere > 0 && next < radius);
            if is_settled || !multiplier.is_finite() {
                break;
            }
            radius = next;
            solution = on_sphere(radius, self.multiplier(radius));
        }
        self.complete(solution)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::tridiagonal::{Tridiagonal, TridiagonalSolver};
    use crate::dense::{Region, norm};

    fn terms() -> impl Iterator<Item = Regularizer> {
        let term = |weight, power, offset| Regularizer::new(weight, power).beside(offset);
        [1e-12, 1.0, 1e12]
            .into_iter()
            .flat_map(move |weight| [term(weight, 2.5, 0.0), term(weight, 3.0, 0.0), term(weight, 10.0, 0.5)])
    }

    #[test]
    fn a_diagonal_problem_is_solved_from_easy_to_hard() {
        for (term, component, shift) in
            terms().flat_map(|it| [(it, 1.0, 0.0), (it, 1e-12, 0.0), (it, 0.0, 0.0), (it, 1.0, 3.0)])
        {
            let (d, g) = ([-2.0, -2.0, -1.0, 4.0].map(|d| d + shift), [component, 0.0, 1.0, -3.0]);
            let (solution, y) = Region::Regularized(term).minimize(&d, &g).unwrap();
            let (length, lambda) = (norm(&y), term.multiplier(norm(&y)));
            let error = 1e-13 * (4.0 + lambda) * length;
            assert!((0..4).all(|i| ((d[i] + lambda) * y[i] + g[i]).abs() <= error), "{term:?} {component} {shift}");
            assert!(d[0] + lambda >= -1e-13 && (solution.length / length - 1.0).abs() < 1e-14);
        }
    }

    #[test]
    fn a_tridiagonal_problem_is_solved_from_easy_to_hard() {
        for (term, weak) in terms().flat_map(|it| [(it, 1.0), (it, 1e-9), (it, 1e-40)]) {
            let couplings = [1.0, 0.5, weak, 1.0, 0.7, 0.0];
            let t = Tridiagonal { diagonal: &[2.0, 1.0, 3.0, 0.5, -1.0, 1.0], couplings: &couplings };
            let mut solver = TridiagonalSolver::default();
            let Solution { multiplier, length, .. } = solver.minimize(t, 1.0, Region::Regularized(term)).unwrap();
            let mut residual = t.gradient(1.0, &solver.y);
            residual.iter_mut().zip(&solver.y).for_each(|(entry, y)| *entry += multiplier * y);
            assert!(norm(&residual) <= 1e-13 * (4.0 + multiplier) * length, "{term:?} {weak}");
            assert!(t.is_definite(multiplier + 1e-13) && multiplier == term.multiplier(length));
        }
    }

    #[test]
    fn a_weight_that_scaling_takes_out_of_range_keeps_its_multipliers() {
        for (weight, unit, length) in [(1e-298, 1e14, 1e37), (1e298, 1e-14, 1e-37)] {
            let term = Regularizer::new(weight, 10.0);
            let scaled = term.over(unit).over(unit).multiplier(length);
            assert!((scaled * unit * unit / term.multiplier(length) - 1.0).abs() < 1e-13, "{weight:e}");
        }
    }

    #[test]
    fn the_value_beside_a_distant_centre_keeps_its_digits() {
        let term = Regularizer::new(2.0, 4.0).beside(1e8);
        assert!((term.value(1e-3) / 1e10 - 1.0).abs() < 1e-14);
    }
}
