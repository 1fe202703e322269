//! The diagonal problem: minimise `g'y + Σ d_i y_i² / 2` over a region.
//!
//! The unknown is the distance from the lowest pole, `multiplier + d_0`, which keeps its digits
//! however near the hard case is. Newton's method on `1/‖y‖` (Reinsch, 1971) rises to it from the
//! left without a safeguard.
//!
//! This is also the bordered problem. The lowest eigenvalue of `D(t) = [t g'; g diag(d)]` is
//! `-multiplier` for `t = Σ g_i² / (d_i + multiplier) - multiplier`, with eigenvector `(1, y)`, and
//! Rendl and Wolkowicz's dual `k(t) = (radius² + 1) λ_1(D(t)) - t` is greatest where `‖y‖ = radius`.

use super::{Region, Regularizer, Solution, norm};
use libm::hypot;

/// Writes a global minimiser to `y`. See `Region::minimize`.
pub(super) fn solve(d: &[f64], g: &[f64], region: Region, y: &mut [f64]) -> Option<Solution> {
    if let Region::Regularized(term) = region {
        return regularized(d, g, term, y);
    }
    let radius = region.radius();
    let lowest = d.first().copied().unwrap_or(0.0);
    let finish = |y: &[f64], margin: f64, multiplier: f64, length: f64, on_boundary: bool| {
        // Stationarity turns the objective into terms of one sign on a ball.
        let objective = (super::dot(g, y) - multiplier * length * length) / 2.0;
        let lowest = d.first().copied().unwrap_or(f64::INFINITY);
        Some(Solution { multiplier, objective, length, on_boundary, lowest, margin, ..Solution::default() })
    };
    if region.has_interior() && lowest >= 0.0 {
        for i in 0..d.len() {
            y[i] = if g[i] == 0.0 { 0.0 } else { -g[i] / d[i] };
        }
        let length = norm(y);
        if length <= radius && length.is_finite() {
            return finish(y, lowest, 0.0, length, false);
        }
    }
    if radius.is_infinite() || d.is_empty() {
        return None;
    }

    // From here `y` is in units of the radius. No entry exceeds 1, so nothing overflows.
    let least_margin = (lowest + region.least_multiplier()).max(0.0);
    let mut margin =
        (0..d.len()).map(|i| over_radius(g[i], radius).abs() - (d[i] - lowest)).fold(least_margin, f64::max);
    let (mut length, mut sensitivity) = (0.0, 0.0);
    for _ in 0..MAX_STEPS {
        let [squares, slope] = stationary_point(d, (g, radius), (lowest, margin), y);
        (length, sensitivity) = (f64::sqrt(squares), squares / slope);
        let next = margin + (length - 1.0) * sensitivity;
        if length <= 1.0 + 2.0 * f64::EPSILON || next <= margin {
            break;
        }
        margin = next;
    }
    if margin == 0.0 && length < 1.0 {
        // The hard case: the primal step to the boundary, along the lowest eigenvector (Sorensen 1997, Lemma 5.1).
        y[0] = f64::sqrt((1.0 - length) * (1.0 + length)).copysign(-g[0]);
        (length, sensitivity) = (1.0, 0.0);
    }
    y.iter_mut().for_each(|y| *y = *y / length * radius);
    finish(y, margin, margin - lowest, radius, true).map(|solution| Solution { sensitivity, ..solution })
}

fn regularized(d: &[f64], g: &[f64], term: Regularizer, y: &mut [f64]) -> Option<Solution> {
    let (lowest, highest) = (d.first().copied().unwrap_or(f64::INFINITY), d.last().copied().unwrap_or(0.0));
    if term.is_quadratic() {
        let shifted: Vec<f64> = d.iter().map(|d| d + term.weight).collect();
        return solve(&shifted, g, Region::Ball(f64::INFINITY), y).map(|it| it.shifted_back(term.weight));
    }
    let least = term.length_on_line(highest, norm(g)).max(term.length_on_line(lowest, 0.0));
    if least == 0.0 {
        y.fill(0.0);
        return Some(term.complete(Solution { lowest, ..Solution::default() }));
    }
    Some(term.minimize(least, least, |radius, _| solve(d, g, Region::Sphere(radius), y).unwrap_or_default()))
}

/// The errors of these eigenvalues, from one decomposition of their matrix.
pub(crate) fn rounding_of(d: &[f64]) -> Vec<f64> {
    let size = d.iter().fold(0.0, |size: f64, d| size.max(d.abs()));
    vec![4.0 * f64::EPSILON * (d.len() as f64).sqrt() * size; d.len()]
}

/// Makes a ball's problem convex where only the `errors` of `d` say otherwise, so that a singular matrix
/// gives the shortest minimiser and not a walk to the boundary along noise.
pub(super) fn forgive_rounding(d: &mut [f64], errors: &[f64], g: &mut [f64], radius: f64) {
    if d.iter().zip(errors).all(|(d, error)| *d >= -error) {
        let regular = (0..d.len()).filter(|&i| d[i] > errors[i]);
        // What the errors of the other eigenvectors can leak into the gradient along a null vector.
        let leak = regular.fold(0.0, |leak: f64, i| hypot(leak, errors[i] * (g[i] / d[i]).abs().min(radius)));
        for i in 0..d.len() {
            if d[i] <= errors[i] {
                d[i] = d[i].max(0.0);
                if g[i].abs() <= leak {
                    g[i] = 0.0;
                }
            }
        }
    }
}

/// Takes the negative entries of `d` out of a ball's problem, with their slopes, if none is below `-curvature` and
/// those slopes are together at most `slope`. No step then goes along them.
pub(crate) fn forgive_curvature(d: &mut [f64], g: &mut [f64], (curvature, slope): (f64, f64)) {
    let count = d.partition_point(|&d| d < 0.0);
    if count > 0 && d[0] >= -curvature && norm(&g[..count]) <= slope {
        d[..count].fill(0.0);
        g[..count].fill(0.0);
    }
}

/// Beside a pole of tiny weight a step gains only a factor of 1.5, until rounding ends that.
pub(super) const MAX_STEPS: usize = 200;

/// An entry of the gradient in units of the radius. One that has lost digits to underflow counts as 0.
pub(super) fn over_radius(g: f64, radius: f64) -> f64 {
    Some(g / radius).filter(|scaled| scaled.abs() >= f64::MIN_POSITIVE).unwrap_or(0.0)
}

/// Sets `y`, in units of the radius, to the stationary point for the multiplier `margin - lowest`. Returns `y'y`, and
/// minus half its derivative by the margin.
pub(super) fn stationary_point(
    d: &[f64],
    (g, radius): (&[f64], f64),
    (lowest, margin): (f64, f64),
    y: &mut [f64],
) -> [f64; 2] {
    let (mut squares, mut slope) = (0.0, 0.0);
    for i in 0..d.len() {
        let (scaled_g, shifted) = (over_radius(g[i], radius), d[i] - lowest + margin);
        y[i] = 0.0;
        if scaled_g != 0.0 {
            y[i] = -scaled_g / shifted;
            squares += y[i] * y[i];
            slope += y[i] * y[i] / shifted;
        }
    }
    [squares, slope]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn optimality_holds_from_easy_to_hard_and_at_any_scale() {
        for scale in [1e-150, 1.0, 1e150] {
            for component in [1.0, 1e-4, 1e-12, 1e-100, 0.0] {
                for (shift, sphere, radius) in
                    [(0.0, false, 0.1), (0.0, false, 9.0), (3.0, false, 9.0), (3.0, true, 9.0)]
                {
                    let d = [-2.0, -2.0, -1.0, 4.0].map(|d| (d + shift) * scale);
                    let g = [component, 0.0, 1.0, -3.0].map(|g| g * scale);
                    let region = if sphere { Region::Sphere(radius) } else { Region::Ball(radius) };
                    let (solution, y) = region.minimize(&d, &g).unwrap();
                    let lambda = solution.multiplier;
                    assert!((0..4).all(|i| ((d[i] + lambda) * y[i] + g[i]).abs() <= 1e-13 * scale));
                    assert!(d[0] + lambda >= 0.0 && (sphere || lambda >= 0.0));
                    assert!((norm(&y) / radius - 1.0).abs() < 1e-15 || (lambda == 0.0 && norm(&y) < radius));
                }
            }
        }
    }

    #[test]
    fn an_infinite_ball_needs_a_convex_objective_with_g_in_its_range() {
        let bounded = |d: [f64; 2], g: [f64; 2]| Region::Ball(f64::INFINITY).minimize(&d, &g).is_some();
        assert!(bounded([0.0, 1.0], [0.0, 1.0]));
        assert!(!bounded([0.0, 1.0], [1.0, 1.0]));
        assert!(!bounded([-1.0, 1.0], [0.0, 1.0]));
    }
}
