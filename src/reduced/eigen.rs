//! The symmetric eigendecomposition, at any scale and without aborting for memory.

use crate::error::{Error, Result, fail};
use crate::space::{filled, matrix, power_of_two};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{ColMut, Mat, MatRef, Par};

/// faer's iteration can stall among eigenvalues so small that their squares underflow. This shift, of
/// no round size, moves them to where they are lost in rounding.
const RESCUE_SHIFT: f64 = std::f64::consts::FRAC_1_PI;

/// Eigenvalues in ascending order, with orthonormal eigenvectors as columns.
pub(crate) struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Eigen {
    /// Decomposes the symmetric matrix with this lower triangle.
    pub fn of(symmetric: MatRef<'_, f64>) -> Result<Self> {
        const PURPOSE: &str = "a dense eigendecomposition";
        let n = symmetric.nrows();
        let lower = || (0..n).flat_map(|j| (j..n).map(move |i| (i, j)));
        if !lower().all(|at| symmetric[at].is_finite()) {
            fail!(NotFinite, "a matrix formed from the problem holds NaN or infinity, or overflows");
        }
        let unit = power_of_two(lower().fold(0.0, |largest: f64, at| largest.max(symmetric[at].abs())));
        let mut scaled = matrix(n, n, PURPOSE)?;
        lower().for_each(|at| scaled[at] = symmetric[at] / unit);
        let mut eigen = Self { values: filled(n, 0.0, PURPOSE)?, vectors: matrix(n, n, PURPOSE)? };
        if n == 0 {
            return Ok(eigen);
        }
        let request = self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default());
        let mut scratch =
            MemBuffer::try_new(request).map_err(|_| Error::memory(request.size_bytes() as f64, PURPOSE))?;
        for shift in [0.0, RESCUE_SHIFT] {
            (0..n).for_each(|i| scaled[(i, i)] += shift);
            let (values, vectors) = (ColMut::from_slice_mut(&mut eigen.values), Some(eigen.vectors.as_mut()));
            let (values, stack) = (values.as_diagonal_mut(), MemStack::new(&mut scratch));
            if self_adjoint_evd(scaled.as_ref(), values, vectors, Par::Seq, stack, Default::default()).is_ok() {
                eigen.values.iter_mut().for_each(|value| *value = (*value - shift) * unit);
                return Ok(eigen);
            }
        }
        fail!(Internal, "the eigendecomposition of a matrix of order {n} did not converge")
    }

    /// The largest eigenvalue in size.
    pub fn norm(&self) -> f64 {
        self.values.iter().fold(0.0, |largest, value| largest.max(value.abs()))
    }

    /// The coordinates of a vector in the eigenbasis.
    pub fn coordinates(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.values.len()).map(|j| super::dot(self.vectors.col_as_slice(j), vector)).collect()
    }

    /// The vector with these coordinates in the eigenbasis.
    pub fn vector(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut vector = vec![0.0; self.vectors.nrows()];
        for (j, coordinate) in coordinates.iter().enumerate() {
            vector.iter_mut().zip(self.vectors.col_as_slice(j)).for_each(|(sum, entry)| *sum += coordinate * entry);
        }
        vector
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_of_wildly_different_sizes_are_decomposed() {
        let (huge, small) = (1e300, -6.75);
        let rows = [[-1.0, 0.0, 0.0, small], [0.0, 0.0, huge, small], [0.0, huge, huge, small], [small; 4]];
        let eigen = Eigen::of(Mat::from_fn(4, 4, |i, j| rows[i][j]).as_ref()).unwrap();
        let golden = f64::midpoint(1.0, 5f64.sqrt());
        for (value, expected) in eigen.values.iter().zip([1.0 - golden, 0.0, 0.0, golden]) {
            assert!((value / huge - expected).abs() < 1e-14, "{:?}", eigen.values);
        }
    }
}
