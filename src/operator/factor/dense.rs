//! The dense kernel.

use super::panel::Panel;
use super::{PURPOSE, Pencil, scratch};
use crate::error::Result;
use crate::operator::Stored;
use crate::space::{Space, matrix};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::{ColMut, Mat, Par};

pub(super) struct DenseFactor {
    /// `R'`, in the lower triangle.
    lower: Mat<f64>,
    scratch: MemBuffer,
}

impl DenseFactor {
    pub fn new(n: usize) -> Result<Self> {
        let request = cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default());
        Ok(Self { lower: matrix(n, n, PURPOSE)?, scratch: scratch(request)? })
    }

    /// Returns the first pivot that is not positive, if there is one.
    pub fn factor(&mut self, space: &Space, pencil: Pencil<'_>, a: f64, s: f64, flops: f64) -> Option<usize> {
        for j in 0..pencil.size() {
            let column = self.lower.col_as_slice_mut(j);
            column[j..].fill(0.0);
            add_lower_column(column, j, a, pencil.h);
            match pencil.b {
                Some(b) => add_lower_column(column, j, s, b),
                None => column[j] += s,
            }
        }
        let (lower, stack) = (self.lower.as_mut(), MemStack::new(&mut self.scratch));
        let done = space
            .with_threads(flops, |par| cholesky_in_place(lower, Default::default(), par, stack, Default::default()));
        done.err().map(|LltError::NonPositivePivot { index }| index)
    }

    pub fn forward(&self, x: &[f64], u: &mut [f64]) {
        u.copy_from_slice(x);
        Panel { width: u.len(), column: |j| self.lower.col_as_slice(j) }.forward(u);
    }

    /// Solves for the first `width` entries, given the rest.
    pub fn backward(&self, width: usize, u: &mut [f64]) {
        Panel { width, column: |j| self.lower.col_as_slice(j) }.backward(u);
    }
}

/// `column += scale A[.., j]`, from the diagonal down.
fn add_lower_column(column: &mut [f64], j: usize, scale: f64, matrix: &Stored) {
    match matrix {
        Stored::Diagonal(values) => column[j] += scale * values[j],
        Stored::Dense(dense) => {
            let part = ColMut::from_slice_mut(&mut column[j..]);
            faer::zip!(part, dense.matrix().get(j.., j)).for_each(|faer::unzip!(sum, value)| *sum += scale * *value);
        }
        Stored::Sparse(sparse) => {
            for place in sparse.pattern().diagonal()[j]..sparse.row_start()[j + 1] {
                column[sparse.columns()[place]] += scale * sparse.values()[place];
            }
        }
    }
}
