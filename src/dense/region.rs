//! The region that a step must lie in, with all that depends on its shape: the secular equation, feasibility,
//! and the bound on the gap. Lengths are in the region's own norm.
//!
//! A regularisation counts as a region. Every point is feasible, and the term gives each length its multiplier.

use super::{Regularizer, Solution, local, secular};
use crate::error::{Result, fail};
use libm::hypot;

/// A radius is not negative, and a ball's may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Region {
    Ball(f64),
    Sphere(f64),
    Regularized(Regularizer),
}

impl Region {
    /// The greatest feasible length.
    pub fn radius(self) -> f64 {
        if let Self::Ball(radius) | Self::Sphere(radius) = self { radius } else { f64::INFINITY }
    }

    pub fn regularizer(self) -> Option<Regularizer> {
        if let Self::Regularized(term) = self { Some(term) } else { None }
    }

    /// What the objective has beside the quadratic, at this length.
    pub fn term(self, length: f64) -> f64 {
        self.regularizer().map_or(0.0, |term| term.value(length))
    }

    /// The same region, for lengths that are this many times the true ones.
    pub fn stretched(self, factor: f64) -> Self {
        match self {
            Self::Ball(radius) => Self::Ball(radius * factor),
            Self::Sphere(radius) => Self::Sphere(radius * factor),
            Self::Regularized(term) => Self::Regularized(term.stretched(factor)),
        }
    }

    /// Its section by a flat at this distance, which leaves this radius.
    pub fn section(self, distance: f64, radius: f64) -> Self {
        match self {
            Self::Sphere(_) => Self::Sphere(radius),
            Self::Regularized(term) if radius > 0.0 => Self::Regularized(term.beside(distance)),
            _ => Self::Ball(radius),
        }
    }

    /// The length that a point with a multiplier must have, if a small problem has given it this one.
    pub fn boundary(self, length: f64) -> f64 {
        if self.regularizer().is_some() { length } else { self.radius() }
    }

    /// Whether every quadratic has a minimum over it.
    pub fn is_bounded(self) -> bool {
        self.regularizer().map_or(self.radius().is_finite(), |term| !term.is_quadratic())
    }

    /// Whether there are lengths at which the multiplier is 0.
    pub fn has_interior(self) -> bool {
        matches!(self, Self::Ball(_))
    }

    /// The lowest multiplier that a minimiser can have.
    pub fn least_multiplier(self) -> f64 {
        match self {
            Self::Ball(_) => 0.0,
            Self::Sphere(_) => f64::NEG_INFINITY,
            Self::Regularized(term) => term.multiplier(0.0),
        }
    }

    /// The multiplier that every minimiser has, if the region is not bounded; otherwise 0.
    pub fn fixed_multiplier(self) -> f64 {
        if self.is_bounded() { 0.0 } else { self.least_multiplier() }
    }

    /// The feasible length that is nearest to this one.
    pub fn nearest(self, length: f64) -> f64 {
        if let Self::Sphere(radius) = self { radius } else { length.min(self.radius()) }
    }

    pub fn holds_origin(self) -> bool {
        self.nearest(0.0) == 0.0
    }

    /// A global minimiser of `g'y + Σ d_i y_i² / 2`, for ascending `d`. `None` if there is none: the
    /// objective is unbounded, or a sphere has no dimensions.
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
        match self {
            Self::Ball(radius) => secular::forgive_rounding(&mut d, errors, &mut g, radius),
            Self::Regularized(term) if term.is_quadratic() => {
                d.iter_mut().for_each(|d| *d += term.weight);
                let solved = Self::Ball(f64::INFINITY).minimize_rounded((d, errors), g, flat)?;
                return Ok(solved.map(|(solution, y)| (solution.shifted_back(term.weight), y)));
            }
            Self::Regularized(_) if d.iter().zip(errors).any(|(d, error)| d.abs() <= *error) => {
                let length = self.minimize(&d, &g).map_or(0.0, |(solution, _)| solution.length);
                secular::forgive_rounding(&mut d, errors, &mut g, length);
            }
            _ => {}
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
                fail!(NotFinite, "no radius bounds the minimiser, and it overflows: scale the variables down");
            }
        }
        Ok(self.minimize(&d, &g))
    }

    /// How far the optimum can be below a complementary point of this length. The point's residual, with its
    /// error, is the slope of the Lagrangian, and `margin` is a lower bound on that function's curvature. So the
    /// gap is the greatest `slope d - margin d²/2` over the distances `d` to feasible points. `None` if it is infinite.
    ///
    /// A regularisation's term is convex in `‖x‖²`, so it only narrows that gap, and it bounds the distance. Were the
    /// minimiser's multiplier higher than this point's by `rise`, which is at least `-2 margin`, the difference of their
    /// equations of stationarity would make it at most `slope / (rise + margin)` longer.
    pub fn gap(self, length: f64, (residual, error): (f64, f64), margin: f64) -> Option<f64> {
        if let Self::Regularized(term) = self {
            // The power multiplies the rounding of the length.
            let error = error + (term.power - 2.0) * f64::EPSILON * term.multiplier(length) * length;
            let radius = term.radius_where(length, |radius, rise| {
                rise >= -2.0 * margin && (rise + margin) * (radius - length) >= residual + error
            });
            let is_known = radius.is_finite() || term.is_quadratic() || margin > 0.0;
            return Self::Ball(radius).gap(length, (residual, error), margin).filter(|_| is_known);
        }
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

    /// The radius of a ball that holds the minimiser, seen from a point of this length whose residual costs at most `gap`
    /// or is at most `residual`, where no curvature is below `-curvature`. A regularisation is stopped as that ball is.
    pub fn reach(self, length: f64, gap: f64, residual: f64, curvature: f64) -> f64 {
        let Self::Regularized(term) = self else { return self.radius() };
        term.radius_where(length, |radius, rise| {
            rise >= 2.0 * curvature && rise / 2.0 * (radius - length) >= residual.max(gap / (radius + length))
        })
    }

    /// The largest residual that leaves this `gap` in a ball or sphere, under a margin that is not negative.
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
