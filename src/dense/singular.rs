//! The singular value decomposition of a triangular factor, and the Tikhonov path that it gives.
//!
//! One-sided Jacobi rotations on the transpose of a pivoted QR factor converge in a few sweeps, and keep the digits of
//! each singular value however the columns of the matrix are scaled (Drmač and Veselić 2008).

use super::tikhonov::Fit;
use super::{PURPOSE, length_of_pair, norm, rotate_columns};
use crate::error::Result;
use crate::space::matrix;
use faer::Mat;
use libm::hypot;

/// Convergence is quadratic, and takes fewer than ten sweeps. Beyond that, only rounding is being rotated.
const MAX_SWEEPS: usize = 30;
/// Two columns are orthogonal if their inner product is this share of its terms.
const ORTHOGONAL: f64 = 4.0 * f64::EPSILON;

/// `R = left diag(values) right'`, with positive values in no order.
pub(crate) struct SingularFactors {
    pub values: Vec<f64>,
    pub left: Mat<f64>,
    pub right: Mat<f64>,
}

impl SingularFactors {
    /// From the rows of `R`, which are independent, have this length, and have norms whose squares are in range.
    pub fn of(rows: &[Vec<f64>], length: usize) -> Result<Self> {
        let rank = rows.len();
        let (mut left, mut right) = (matrix(rank, rank, PURPOSE)?, matrix(length, rank, PURPOSE)?);
        for (j, row) in rows.iter().enumerate() {
            right.col_as_slice_mut(j).copy_from_slice(row);
            left[(j, j)] = 1.0;
        }
        let squares_of = |matrix: &Mat<f64>, j: usize| dot_and_terms(matrix.col_as_slice(j), matrix.col_as_slice(j)).0;
        let mut squares: Vec<f64> = (0..rank).map(|j| squares_of(&right, j)).collect();
        for _ in 0..MAX_SWEEPS {
            let mut has_rotated = false;
            for (i, j) in (0..rank).flat_map(|i| (i + 1..rank).map(move |j| (i, j))) {
                // Measured against its terms, so that a long column's small entries come out right too.
                let (overlap, terms) = dot_and_terms(right.col_as_slice(i), right.col_as_slice(j));
                if overlap.abs() <= ORTHOGONAL * terms {
                    continue;
                }
                let half_gap = (squares[i] - squares[j]) / 2.0;
                let tangent = overlap / (half_gap + length_of_pair(half_gap, overlap).copysign(half_gap));
                let cosine = (1.0 + tangent * tangent).sqrt().recip();
                for matrix in [&mut left, &mut right] {
                    rotate_columns(matrix.as_mut(), [i, j], cosine, cosine * tangent);
                }
                [i, j].into_iter().for_each(|j| squares[j] = squares_of(&right, j));
                has_rotated = true;
            }
            if !has_rotated {
                break;
            }
        }
        let values: Vec<f64> = (0..rank).map(|j| norm(right.col_as_slice(j)).max(f64::MIN_POSITIVE)).collect();
        (0..rank).for_each(|j| right.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry /= values[j]));
        Ok(Self { values, left, right })
    }
}

/// `x'y` and `|x|'|y|`. Four running sums let the processor work on several terms at once.
fn dot_and_terms(x: &[f64], y: &[f64]) -> (f64, f64) {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    let (mut sums, mut terms) = ([0.0; 4], [0.0; 4]);
    let mut add = |x: &[f64], y: &[f64]| {
        for (lane, (x, y)) in x.iter().zip(y).enumerate() {
            (sums[lane], terms[lane]) = (sums[lane] + x * y, terms[lane] + (x * y).abs());
        }
    };
    x.iter().zip(y).for_each(|(x, y)| add(x, y));
    add(x_rest, y_rest);
    (sums.iter().sum(), terms.iter().sum())
}

/// The path of a diagonal matrix.
pub(crate) struct SingularPath<'a> {
    values: &'a [f64],
    rhs: Vec<f64>,
    /// The norm of the right-hand side's part outside the range.
    outside: f64,
    /// The last point.
    pub y: Vec<f64>,
    terms: Vec<f64>,
}

impl<'a> SingularPath<'a> {
    pub fn new(values: &'a [f64], rhs: Vec<f64>, outside: f64) -> Self {
        Self { values, y: vec![0.0; rhs.len()], terms: vec![0.0; rhs.len()], rhs, outside }
    }

    /// The norm of a list with one term for each singular value, its right-hand side and its entry of `y`.
    fn norm_of(&mut self, term: impl Fn(f64, f64, f64) -> f64) -> f64 {
        (0..self.y.len()).for_each(|j| self.terms[j] = term(self.values[j], self.rhs[j], self.y[j]));
        norm(&self.terms)
    }

    pub fn gradient_norm(&mut self) -> f64 {
        self.norm_of(|value, rhs, _| value * rhs)
    }

    pub fn at(&mut self, multiplier: f64) -> Fit {
        let length = self.norm_of(|value, rhs, _| rhs * (value / (value * value + multiplier)));
        self.y.clone_from(&self.terms);
        let inside = self.norm_of(|value, rhs, _| rhs * (multiplier / (value * value + multiplier)));
        let sensitivity = self.norm_of(|value, _, y| y / length / (value * value + multiplier).sqrt()).powi(-2);
        Fit { multiplier, length, misfit: hypot(inside, self.outside), residual: 0.0, sensitivity }
    }

    /// The rate at which the last point changes with the logarithm of its length.
    pub fn tangent(&self, fit: &Fit) -> Vec<f64> {
        let entry = |(y, value): (&f64, &f64)| y * (fit.sensitivity / (value * value + fit.multiplier));
        self.y.iter().zip(self.values).map(entry).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_graded_factor_is_reproduced_entry_by_entry_and_keeps_its_determinant() {
        let scales = [1.0, 1e-8, 1e-30, 1e-60];
        let entry = |i: usize, j: usize| if j < i { 0.0 } else { scales[j] / (1 + j - i) as f64 };
        let rows: Vec<Vec<f64>> = (0..4).map(|i| (0..4).map(|j| entry(i, j)).collect()).collect();
        let SingularFactors { values, left, right } = SingularFactors::of(&rows, 4).unwrap();
        for (i, j) in (0..4).flat_map(|i| (0..4).map(move |j| (i, j))) {
            let product: f64 = (0..4).map(|k| left[(i, k)] * values[k] * right[(j, k)]).sum();
            assert!((product - entry(i, j)).abs() <= 1e-15 * scales[j], "entry ({i}, {j})");
        }
        assert!((values.iter().product::<f64>() / 1e-98 - 1.0).abs() < 1e-14);
    }
}
