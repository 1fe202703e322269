//! The symmetric eigendecomposition, at any scale and without aborting for memory.

use crate::error::{Error, Result, fail};
use crate::space::{filled, matrix, power_of_two};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{ColMut, Mat, MatRef, Par};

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
        let values = ColMut::from_slice_mut(&mut eigen.values).as_diagonal_mut();
        let stack = MemStack::new(&mut scratch);
        if self_adjoint_evd(scaled.as_ref(), values, Some(eigen.vectors.as_mut()), Par::Seq, stack, Default::default())
            .is_err()
        {
            fail!(Internal, "the eigendecomposition of a matrix of order {n} did not converge");
        }
        eigen.values.iter_mut().for_each(|value| *value *= unit);
        Ok(eigen)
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
