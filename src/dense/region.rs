//! The region that a step must lie in, with all that depends on its shape: the secular equation, feasibility,
//! and the bound on the gap. Lengths are in the region's own norm.

use super::{Solution, local, secular};
use crate::error::{Result, fail};
use libm::hypot;

/// With its radius, which is not negative. A ball's may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Region {
    Ball(f64),
    Sphere(f64),
}

impl Region {
    pub fn radius(self) -> f64 {
        let (Self::Ball(radius) | Self::Sphere(radius)) = self;
        radius
    }

    pub fn with_radius(self, radius: f64) -> Self {
        if self.has_interior() { Self::Ball(radius) } else { Self::Sphere(radius) }
    }

    pub fn is_bounded(self) -> bool {
        self.radius().is_finite()
    }

    pub fn has_interior(self) -> bool {
        matches!(self, Self::Ball(_))
    }

    /// The lowest multiplier that a minimiser can have.
    pub fn least_multiplier(self) -> f64 {
        if self.has_interior() { 0.0 } else { f64::NEG_INFINITY }
    }

    /// The feasible length that is nearest to this one.
    pub fn nearest(self, length: f64) -> f64 {
        if self.has_interior() { length.min(self.radius()) } else { self.radius() }
    }

    pub fn holds_origin(self) -> bool {
        self.nearest(0.0) == 0.0
    }

    /// A global minimiser of `g'y + Σ d_i y_i² / 2`, for ascending `d`. `None` if there is none: the radius is
    /// infinite and the objective unbounded, or a sphere has no dimensions.
    pub fn minimize(self, d: &[f64], g: &[f64]) -> Option<(Solution, Vec<f64>)> {
        let mut y = vec![0.0; d.len()];
        secular::solve(d, g, self, &mut y).map(|solution| (solution, y))
    }

    /// The local, non-global minimiser of the same, for a finite, positive radius.
    pub fn minimize_locally(self, d: &[f64], g: &[f64]) -> Option<(Solution, Vec<f64>)> {
        let mut y = vec![0.0; d.len()];
        local::solve(d, g, self, &mut y).map(|solution| (solution, y))
    }

    /// `minimize`, where each `d` may be off by its error. With no radius, curvature that is within `flat.0` of 0
    /// is no evidence by itself, and is replaced by `flat.1` if it is below that.
    pub fn minimize_rounded(
        self,
        (mut d, errors): (Vec<f64>, &[f64]),
        mut g: Vec<f64>,
        flat: impl Fn(usize) -> (f64, f64),
    ) -> Result<Option<(Solution, Vec<f64>)>> {
        if self.has_interior() {
            secular::forgive_rounding(&mut d, errors, &mut g, self.radius());
        }
        if !self.is_bounded() {
            for (j, d) in d.iter_mut().enumerate() {
                let (error, least) = flat(j);
                if d.abs() <= error && (*d < least || least == 0.0) {
                    *d = least;
                }
            }
            let has_minimum = d.iter().zip(&g).all(|(&d, &g)| d > 0.0 || (d == 0.0 && g == 0.0));
            let length = d.iter().zip(&g).filter(|(d, _)| **d > 0.0).fold(0.0, |sum: f64, (d, g)| hypot(sum, g / d));
            if has_minimum && length.is_infinite() {
                fail!(NotFinite, "the radius is infinite, and the minimiser overflows: scale the variables down");
            }
        }
        Ok(self.minimize(&d, &g))
    }

    /// How far the optimum can be below a complementary point of this length. The point's residual, with its
    /// error, is the slope of the Lagrangian, and `margin` is a lower bound on that function's curvature. So the
    /// gap is the greatest `slope d - margin d²/2` over the distances `d` to feasible points. `None` if it is infinite.
    pub fn gap(self, length: f64, (residual, error): (f64, f64), margin: f64) -> Option<f64> {
        let mut diameter = self.radius() + length;
        if margin == f64::NEG_INFINITY || residual == f64::INFINITY {
            return None;
        }
        if diameter.is_infinite() && margin <= 0.0 {
            // With no radius, only curvature that is rounding and a residual that is rounding leave a bound,
            // by counting both as none beyond the ball through the point.
            diameter = (residual <= error).then_some(2.0 * length)?;
        }
        let slope = residual + error;
        let distance = if margin > 0.0 { diameter.min(slope / margin) } else { diameter };
        Some((slope - margin * distance / 2.0) * distance)
    }

    /// The largest residual that leaves this `gap`, under a margin that is not negative.
    pub fn largest_residual(self, length: f64, gap: f64, margin: f64) -> f64 {
        let (diameter, distance) = (self.radius() + length, (2.0 * gap).sqrt() / margin.sqrt());
        if distance < diameter {
            return margin * distance;
        }
        gap / diameter + if margin > 0.0 { margin * diameter / 2.0 } else { 0.0 }
    }

    /// The least positive margin under which this residual leaves this `gap`; `None` if it needs none.
    pub fn least_margin(self, length: f64, gap: f64, residual: f64) -> Option<f64> {
        let diameter = self.radius() + length;
        if residual <= gap / diameter {
            None
        } else if residual >= 2.0 * gap / diameter {
            Some(residual / (2.0 * gap) * residual)
        } else {
            Some(2.0 * (residual - gap / diameter) / diameter)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_residual_and_the_margin_for_a_gap_give_that_gap_back() {
        let (region, length, gap) = (Region::Ball(2.0), 1.5, 1e-3);
        for margin in [0.0, 1e-6, 1e-4, 1.0] {
            let residual = region.largest_residual(length, gap, margin);
            assert!((region.gap(length, (residual, 0.0), margin).unwrap() / gap - 1.0).abs() < 1e-14);
            assert!((region.least_margin(length, gap, residual).unwrap_or(0.0) - margin).abs() <= 1e-12 * margin);
        }
        assert_eq!(Region::Ball(f64::INFINITY).gap(1.0, (1e-3, 1e-9), 0.0), None);
    }
}
