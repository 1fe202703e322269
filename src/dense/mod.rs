//! Small problems, which involve no vector of length `n` and no caller.
//!
//! Every rank of a distributed solve solves them for itself, so their bits must not depend on the processor.

pub(crate) mod bidiagonal;
pub(crate) mod eigen;
pub(crate) mod graded;
pub(crate) mod local;
pub(crate) mod parametric;
pub(crate) mod pencil;
mod region;
mod regularizer;
mod resolvent;
pub(crate) mod secular;
pub(crate) mod singular;
pub(crate) mod small;
pub(crate) mod tikhonov;
pub(crate) mod tridiagonal;

pub(crate) use region::Region;
pub(crate) use regularizer::Regularizer;

use crate::error::Result;
use crate::space::dense::{column_of, multiply};
use crate::space::matrix;
use faer::{Mat, MatMut, MatRef};
use libm::hypot;

const PURPOSE: &str = "a dense decomposition";
/// The scale of a residual is the norm of `g`, unless the multipliers' terms are this many times larger.
pub(crate) const DOMINANT_TERMS: f64 = 1000.0;
/// The squares of numbers in this range have all their digits, and their sum does not overflow.
const SQUARABLE: std::ops::Range<f64> = 1e-145..1e145;
/// The entries of a shorter vector may have lost digits to underflow.
pub(crate) const LEAST_FULL_LENGTH: f64 = f64::MIN_POSITIVE / f64::EPSILON;
/// A few numbers of this size add up without overflow.
pub(crate) const LARGEST_TERM: f64 = f64::MAX / 16.0;

/// The level of rounding, as a multiple of `‖H‖ ‖x‖`.
pub(crate) const ROUNDING: f64 = 100.0 * f64::EPSILON;

/// The scalars of a small problem's solution over a region.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Solution {
    pub multiplier: f64,
    pub objective: f64,
    /// `‖y‖`: exactly the radius on the boundary.
    pub length: f64,
    pub on_boundary: bool,
    /// What the coupling that leads out of a tridiagonal leaves of the residual. A diagonal problem has none.
    pub residual: f64,
    /// An upper bound on the lowest eigenvalue.
    pub lowest: f64,
    /// `multiplier + lowest` for a diagonal problem, to all its digits.
    pub margin: f64,
    /// On the boundary, the rate at which the multiplier falls with the logarithm of the radius.
    pub sensitivity: f64,
}

impl Solution {
    /// From the unconstrained minimiser with this much added to every curvature, the one with a term of power 2.
    fn shifted_back(self, weight: f64) -> Self {
        Self { multiplier: weight, on_boundary: true, lowest: self.lowest - weight, ..self }
    }
}

/// The matrix with these entries.
pub(crate) fn tabulate(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Mat<f64>> {
    let mut table = matrix(rows, columns, PURPOSE)?;
    for j in 0..columns {
        table.col_as_slice_mut(j).iter_mut().enumerate().for_each(|(i, slot)| *slot = entry(i, j));
    }
    Ok(table)
}

pub(crate) fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let mut result = matrix(left.nrows(), right.ncols(), PURPOSE)?;
    multiply(result.as_mut(), left, right);
    Ok(result)
}

/// The Euclidean norm, also where the squares leave the range of doubles.
pub(crate) fn norm(values: &[f64]) -> f64 {
    let plain = reduce(values, |value| value * value, |a, b| a + b).sqrt();
    if SQUARABLE.contains(&plain) {
        return plain;
    }
    let larger = |a: f64, b: f64| if b > a { b } else { a };
    let unit = crate::space::power_of_two(reduce(values, f64::abs, larger));
    let inverse = 1.0 / unit;
    reduce(values, |value| (value * inverse).powi(2), |a, b| a + b).sqrt() * unit
}

/// `hypot`, which is slow, only where the squares may leave the range of doubles.
fn length_of_pair(x: f64, y: f64) -> f64 {
    let plain = (x * x + y * y).sqrt();
    if SQUARABLE.contains(&plain) { plain } else { hypot(x, y) }
}

/// Replaces two columns `x` and `y` by `c x + s y` and `c y - s x`.
#[inline]
fn rotate_columns(matrix: MatMut<'_, f64>, [first, second]: [usize; 2], c: f64, s: f64) {
    let (x, y) = matrix.two_cols_mut(first, second);
    let (mut x, mut y) = (x.as_mat_mut(), y.as_mat_mut());
    for (x, y) in column_of(&mut x, 0).iter_mut().zip(column_of(&mut y, 0)) {
        (*x, *y) = (c * *x + s * *y, c * *y - s * *x);
    }
}

/// The Frobenius norm. faer's own depends in its last bits on the width of the processor's registers.
pub(crate) fn frobenius(matrix: MatRef<'_, f64>) -> f64 {
    let unit = crate::space::power_of_two(matrix.norm_max());
    let squares = matrix.col_iter().map(|column| column.iter().map(|entry| (entry / unit).powi(2)).sum::<f64>());
    squares.sum::<f64>().sqrt() * unit
}

/// Joins 0 and the terms of all values. Four running results let the processor work on several terms at once.
fn reduce(values: &[f64], term: impl Fn(f64) -> f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (fours, rest) = values.as_chunks::<4>();
    let parts = fours.iter().fold([0.0; 4], |parts, four| std::array::from_fn(|i| join(parts[i], term(four[i]))));
    rest.iter()
        .fold(join(join(parts[0], parts[1]), join(parts[2], parts[3])), |result, &value| join(result, term(value)))
}

pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// `sum += weight term`.
fn add(sum: &mut [f64], weight: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += weight * term);
}

/// `columns * weights`.
pub(crate) fn combine(columns: &Mat<f64>, weights: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; columns.nrows()];
    weights.iter().enumerate().for_each(|(j, &weight)| add(&mut sum, weight, columns.col_as_slice(j)));
    sum
}

/// `columns' * vector`.
pub(crate) fn components(columns: &Mat<f64>, vector: &[f64]) -> Vec<f64> {
    (0..columns.ncols()).map(|j| dot(columns.col_as_slice(j), vector)).collect()
}

/// The step of least size that changes a quadratic by `change`, along a line on which it has this
/// slope and curvature; `None` if there is none.
pub(crate) fn step_to_level(slope: f64, curvature: f64, change: f64) -> Option<f64> {
    // The discriminant is factored so that no square overflows, and the root adds terms of one sign.
    let bend = (2.0 * curvature.abs()).sqrt() * change.abs().sqrt();
    let root = if (curvature > 0.0) == (change > 0.0) {
        hypot(slope, bend)
    } else {
        (slope.abs() - bend).sqrt() * (slope.abs() + bend).sqrt()
    };
    let step = if change == 0.0 { 0.0 } else { 2.0 * change / (slope + root.copysign(slope)) };
    step.is_finite().then_some(step)
}

/// The step `t` of least size that takes `x + t z` to the unit sphere, from `‖x‖`, `x'z` and a
/// unit `z`; `None` if the line misses it.
pub(crate) fn step_to_sphere(length: f64, along: f64) -> Option<f64> {
    step_to_level(along, 1.0, (1.0 - length) * (1.0 + length) / 2.0)
}

/// The number whose bit pattern is midway between those of two that are not negative. Halving so takes 64 steps at most,
/// whatever the exponents.
fn midway(low: f64, high: f64) -> f64 {
    f64::from_bits(low.to_bits().midpoint(high.to_bits()))
}

/// The first positive number that is not short.
fn bisect(mut short: f64, mut enough: f64, is_short: impl Fn(f64) -> bool) -> f64 {
    while short.to_bits() + 1 < enough.to_bits() {
        let middle = midway(short, enough);
        *(if is_short(middle) { &mut short } else { &mut enough }) = middle;
    }
    enough
}
