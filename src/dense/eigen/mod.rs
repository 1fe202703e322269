//! The symmetric eigendecomposition, at any scale and without aborting for memory.
//!
//! The matrix is reduced to tridiagonal form, which is diagonalised by divide and conquer. The result
//! is exact for a matrix within a small multiple of `n eps ‖A‖`. It takes four matrices of order `n`.

mod divide;
mod householder;
mod qr;
mod rank_one;

use super::rotate_columns;
use crate::error::{Result, fail};
use crate::space::{filled, matrix, power_of_two};
use faer::{Mat, MatRef};
use householder::Reflections;

const PURPOSE: &str = "a dense eigendecomposition";
/// In a matrix scaled to unit size, what is smaller counts as zero. The square of anything larger has all its digits.
const NEGLIGIBLE: f64 = super::SQUARABLE.start;

/// Eigenvalues in ascending order, with orthonormal eigenvectors as columns.
pub(crate) struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Eigen {
    /// Decomposes the symmetric matrix with this lower triangle.
    pub fn of(symmetric: MatRef<'_, f64>) -> Result<Self> {
        let n = symmetric.nrows();
        let lower = || (0..n).flat_map(|j| (j..n).map(move |i| (i, j)));
        if !lower().all(|at| symmetric[at].is_finite()) {
            fail!(NotFinite, "a matrix formed from the problem holds NaN or infinity, or overflows");
        }
        let unit = power_of_two(lower().fold(0.0, |largest: f64, at| largest.max(symmetric[at].abs())));
        let (mut values, mut couplings) = (filled(n, 0.0, PURPOSE)?, filled(n.saturating_sub(1), 0.0, PURPOSE)?);
        let scale = unit.recip();
        let reflections = Reflections::reduce(|i, j| symmetric[(i, j)] * scale, &mut values, &mut couplings)?;
        let mut vectors = matrix(n, n, PURPOSE)?;
        (0..n).for_each(|i| vectors[(i, i)] = 1.0);
        divide::diagonalize(&mut values, &mut couplings, vectors.as_mut())?;
        reflections.apply(vectors.as_mut())?;
        // A selection sort, which moves few columns.
        for j in 0..n {
            let least = (j..n).fold(j, |least, k| if values[k] < values[least] { k } else { least });
            values.swap(j, least);
            faer::perm::swap_cols_idx(vectors.as_mut(), j, least);
        }
        values.iter_mut().for_each(|value| *value *= unit);
        Ok(Self { values, vectors })
    }

    /// The largest eigenvalue in size.
    pub fn norm(&self) -> f64 {
        self.values.iter().fold(0.0, |largest, value| largest.max(value.abs()))
    }

    /// The coordinates of a vector in the eigenbasis.
    pub fn coordinates(&self, vector: &[f64]) -> Vec<f64> {
        super::components(&self.vectors, vector)
    }

    /// The vector with these coordinates in the eigenbasis.
    pub fn vector(&self, coordinates: &[f64]) -> Vec<f64> {
        super::combine(&self.vectors, coordinates)
    }
}

#[cfg(test)]
mod tests;
