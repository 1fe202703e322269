//! The local, non-global minimiser of the diagonal problem `g'y + Σ d_i y_i² / 2`.
//!
//! There is at most one. Its multiplier is the largest root of `‖y‖ = radius` between `-d_1` and
//! `-d_0`, and for a ball it is positive (Martínez, 1994). `1/‖y‖` is concave between those poles,
//! so Newton's method from the side of `-d_0` either reaches that root or shows that there is none.
//! As in `secular`, the unknown is the distance from the lowest pole.

use super::secular::{self, MAX_STEPS};
use super::{Region, Solution, dot};

/// Writes the local, non-global minimiser to `y`, for ascending `d` and a finite, positive radius.
/// Its margin is negative, except that in the hard case with a simple `d_0` this is the limit, with
/// margin 0: the global minimiser that `secular::solve` does not return.
pub(super) fn solve(d: &[f64], g: &[f64], region: Region, y: &mut [f64]) -> Option<Solution> {
    let (lowest, radius) = (*d.first()?, region.radius());
    let gap = d.get(1).map_or(f64::INFINITY, |second| second - lowest);
    let limit = gap.min(-lowest - region.least_multiplier());

    // Until the end `y` is in units of the radius.
    let mut depth = secular::over_radius(g[0], radius).abs();
    for _ in 0..MAX_STEPS {
        if depth >= limit {
            return None;
        }
        let [squares, slope] = secular::stationary_point(d, (g, radius), (lowest, -depth), y);
        let (mut length, slope) = (f64::sqrt(squares), -slope);
        if depth == 0.0 && length < 1.0 {
            y[0] = f64::sqrt((1.0 - length) * (1.0 + length)).copysign(g[0]);
            length = 1.0;
        } else if slope > 0.0 && length.is_finite() {
            let next = depth + (length - 1.0) * (squares / slope);
            if length > 1.0 + 2.0 * f64::EPSILON && next > depth {
                depth = next;
                continue;
            }
        } else {
            return None;
        }
        y.iter_mut().for_each(|y| *y = *y / length * radius);
        let multiplier = -lowest - depth;
        let objective = (dot(g, y) - multiplier * radius * radius) / 2.0;
        let (length, margin) = (radius, -depth);
        return Some(Solution {
            multiplier,
            objective,
            length,
            on_boundary: true,
            lowest,
            margin,
            ..Solution::default()
        });
    }
    None
}

/// Which local minimiser is of interest, beside an optional half-space `normal'y <= offset`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LocalChoice {
    /// Its multiplier is above this.
    pub least: f64,
    /// Infinite if the point need not be in the half-space.
    pub offset: f64,
    /// Within this of the optimum, errors may decide which of the two minimisers is the global one,
    /// so the one deeper in the half-space is taken.
    pub tie: f64,
}

impl LocalChoice {
    /// Any local, non-global minimiser.
    pub const ANY: Self = Self { least: f64::NEG_INFINITY, offset: f64::INFINITY, tie: 0.0 };

    pub fn solve(self, region: Region, d: &[f64], g: &[f64], normal: Option<&[f64]>) -> Option<(Solution, Vec<f64>)> {
        let local = region.minimize_locally(d, g).filter(|(local, _)| local.multiplier > self.least)?;
        let Some(normal) = normal else { return Some(local) };
        let global = region.minimize(d, g)?;
        let is_tie = local.0.objective - global.0.objective <= self.tie;
        let chosen = if is_tie && dot(normal, &global.1) < dot(normal, &local.1) { global } else { local };
        (dot(normal, &chosen.1) <= self.offset).then_some(chosen)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::norm;

    fn local(d: &[f64], g: &[f64], radius: f64, sphere: bool) -> Option<(Solution, Vec<f64>)> {
        if sphere { Region::Sphere(radius) } else { Region::Ball(radius) }.minimize_locally(d, g)
    }

    #[test]
    fn the_point_is_a_strict_local_minimiser_at_any_scale() {
        for scale in [1e-150, 1.0, 1e150] {
            for component in [1.0, -1e-4, 1e-12, 1e-100] {
                let (d, g) = ([-2.0, -1.0, 4.0].map(|d| d * scale), [component, 1.0, -3.0].map(|g| g * scale));
                let (solution, y) = local(&d, &g, 9.0, false).unwrap();
                let shifted = d.map(|value| value - d[0] + solution.margin);
                assert!((0..3).all(|i| ((d[i] + solution.multiplier) * y[i] + g[i]).abs() <= 1e-13 * scale));
                assert!((norm(&y) / 9.0 - 1.0).abs() < 1e-15 && shifted[0] < 0.0 && shifted[1] > 0.0);
                assert!((0..3).map(|i| y[i] * y[i] / shifted[i]).sum::<f64>() < 0.0);
            }
        }
    }

    #[test]
    fn each_reason_for_there_being_none_is_seen() {
        assert!(local(&[-2.0, -1.0], &[1.0, 1.0], 2.8, false).is_none(), "the least norm is the root of 8");
        assert!(local(&[-2.0, -1.0], &[1.0, 1.0], 2.9, false).is_some());
        assert!(local(&[-2.0, -2.0], &[1.0, 0.0], 1e9, true).is_none(), "a double eigenvalue");
        assert!(local(&[-2.0, -1.0], &[1.5, 0.0], 1.0, true).is_none(), "a root past a pole of no weight");
        assert!(local(&[-1.0, 5.0], &[2.0, 0.0], 1.0, false).is_none(), "a negative multiplier");
        assert_eq!(local(&[-1.0, 5.0], &[2.0, 0.0], 1.0, true).unwrap().0.multiplier, -1.0);
        assert!(local(&[], &[], 1.0, true).is_none());
    }

    #[test]
    fn the_hard_case_gives_the_other_global_minimiser() {
        let (d, g) = ([-2.0, 1.0], [0.0, 3.0]);
        let (_, first) = Region::Ball(2.0).minimize(&d, &g).unwrap();
        let (solution, second) = local(&d, &g, 2.0, false).unwrap();
        assert_eq!((solution.margin, second), (0.0, vec![-first[0], first[1]]));
    }
}
