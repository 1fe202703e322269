//! Units for the variables, so that a small unit of one is not mistaken for a null vector.

use super::Counter;
use super::quadratic::{DENSE_ROUNDING, Quadratic};
use crate::dense::{frobenius, norm, tabulate};
use crate::error::Result;
use crate::space::power_of_two;
use faer::Mat;

/// Each sweep of Ruiz's equilibration (2001) halves the exponent of the imbalance.
const SWEEPS: usize = 12;
/// A matrix with this weight sets the unit only of a variable that the other does not hold.
const LAST_RESORT: f64 = 1e-40;
/// The error of a multiplier that is only semidefinite may leave this much negative curvature.
const MOST_NEGATIVE: f64 = 1e-7;

/// Powers of two that bring the largest entry in each row of the weighted matrices to about 1.
fn scales_for(matrices: [&Mat<f64>; 2], weights: [f64; 2]) -> Vec<f64> {
    let mut scales = vec![1.0; matrices[0].nrows()];
    for _ in 0..SWEEPS {
        let improved = |j: usize| {
            let entry = |k: usize, i: usize| (matrices[k][(i, j)] * weights[k] * scales[i] * scales[j]).abs();
            let size = (0..scales.len()).fold(0.0, |size: f64, i| size.max(entry(0, i)).max(entry(1, i)));
            if size > 0.0 && size < 0.25 { scales[j] * power_of_two(1.0 / size.sqrt()) } else { scales[j] }
        };
        let next: Vec<f64> = (0..scales.len()).map(improved).collect();
        if next == scales {
            break;
        }
        scales = next;
    }
    scales
}

/// Scales for a pencil, and whether they show all the curvature that each matrix has in units of its own.
/// If not, a verdict that turns on a null vector may be wrong.
pub(super) fn scales(quadratics: [&Quadratic; 2], counter: &mut Counter) -> Result<(Vec<f64>, bool)> {
    let matrices = quadratics.map(|quadratic| &quadratic.matrix);
    let [h, b] = matrices.map(|matrix| 1.0 / power_of_two(matrix.norm_max()));
    let joint = scales_for(matrices, [h, b]);
    let own = [[h, LAST_RESORT * b], [LAST_RESORT * h, b]].map(|weights| scales_for(matrices, weights));
    let mut nullity = |k: usize, scales: &[f64]| Ok(rescaled(quadratics[k], scales)?.0.axes(counter)?.nullity());
    let least: [usize; 2] = [nullity(0, &own[0])?, nullity(1, &own[1])?];
    for candidate in [&joint, &own[1], &own[0]] {
        let mut shows_all = |k: usize| Result::Ok(*candidate == own[k] || nullity(k, candidate)? <= least[k]);
        if shows_all(0)? && shows_all(1)? {
            return Ok((candidate.clone(), true));
        }
    }
    Ok((joint, false))
}

/// The quadratic in the scaled variables, over a unit that brings it to order one; and that unit.
pub(super) fn rescaled(quadratic: &Quadratic, scales: &[f64]) -> Result<(Quadratic, f64)> {
    let n = scales.len();
    let mut matrix = tabulate(n, n, |i, j| quadratic.matrix[(i, j)] * scales[i] * scales[j])?;
    let mut linear: Vec<f64> = quadratic.linear.iter().zip(scales).map(|(entry, scale)| entry * scale).collect();
    let largest = linear.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
    let unit = power_of_two([matrix.norm_max(), largest].into_iter().find(|&size| size > 0.0).unwrap_or(1.0));
    (0..n).for_each(|j| matrix.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry /= unit));
    linear.iter_mut().for_each(|entry| *entry /= unit);
    Ok((Quadratic::new(matrix, linear, 0.0), unit))
}

/// How far the Lagrangian's minimum can lie below its value at `x`, where it has this gradient. It is found in
/// the Lagrangian's own units, and is infinite if that is not convex. Curvature at the level of rounding
/// counts as none beyond the ball through `x`.
pub(crate) fn duality_gap(
    quadratics: [&Quadratic; 2],
    multiplier: f64,
    (x, residual): (&[f64], &[f64]),
    counter: &mut Counter,
) -> Result<f64> {
    let matrices = quadratics.map(|quadratic| &quadratic.matrix);
    let unit = power_of_two(matrices[0].norm_max().max(multiplier.abs() * matrices[1].norm_max()));
    let weights = [1.0 / unit, multiplier / unit];
    let (scales, n) = (scales_for(matrices, weights), x.len());
    let term = |k: usize, i: usize, j: usize| matrices[k][(i, j)] * weights[k] * scales[i] * scales[j];
    let size = frobenius(tabulate(n, n, |i, j| term(0, i, j).abs() + term(1, i, j).abs())?.as_ref());
    let axes = counter.eigen(&tabulate(n, n, |i, j| term(0, i, j) + term(1, i, j))?)?;
    if axes.values.first().is_some_and(|&lowest| lowest < -MOST_NEGATIVE * size) {
        return Ok(f64::INFINITY);
    }
    let length = norm(&x.iter().zip(&scales).map(|(x, scale)| x / scale).collect::<Vec<_>>());
    let slopes = axes.coordinates(&residual.iter().zip(&scales).map(|(r, scale)| r / unit * scale).collect::<Vec<_>>());
    let (error, diameter) = (DENSE_ROUNDING * size, 2.0 * length);
    let cost = |(curvature, slope): (&f64, &f64)| match curvature - error {
        least if least > error => slope / (2.0 * least) * slope,
        _ => slope.abs() * diameter,
    };
    let negative = axes.values.first().map_or(0.0, |lowest| (-lowest).max(0.0));
    let of_residual: f64 = axes.values.iter().zip(&slopes).map(cost).sum();
    Ok(of_residual * unit + (negative + error) * (diameter * unit) * diameter / 2.0)
}
