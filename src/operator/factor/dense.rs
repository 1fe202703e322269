//! The dense kernel.

use super::panel::Panel;
use super::{PURPOSE, Ridge, StoredPencil, blocked};
use crate::error::Result;
use crate::operator::Stored;
use crate::space::{Space, matrix};
use faer::{ColMut, Mat};

/// The reals in a cache line.
const LINE: usize = 8;

pub(super) struct DenseFactor {
    /// `R'`, in the lower triangle of the first `n` rows.
    lower: Mat<f64>,
}

impl DenseFactor {
    pub fn new(n: usize) -> Result<Self> {
        // Columns an odd number of cache lines apart do not compete for the same cache sets.
        Ok(Self { lower: matrix((n.div_ceil(LINE) | 1) * LINE, n, PURPOSE)? })
    }

    /// Returns the first pivot that is not positive, if there is one.
    pub fn factor(
        &mut self,
        space: &Space,
        pencil: StoredPencil<'_>,
        [a, s]: [f64; 2],
        ridge: Option<Ridge<'_>>,
    ) -> Option<usize> {
        let n = pencil.size();
        for j in 0..n {
            let column = &mut self.lower.col_as_slice_mut(j)[..n];
            column[j..].fill(0.0);
            add_lower_column(column, j, a, pencil.h);
            match pencil.b {
                Some(b) => add_lower_column(column, j, s, b),
                None => column[j] += s,
            }
            column[j] += ridge.map_or(0.0, |added| added(j));
        }
        blocked::factor(space, self.lower.subrows_mut(0, n)).err()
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
            sparse.row(j).filter(|&(i, _)| i >= j).for_each(|(i, value)| column[i] += scale * value);
        }
    }
}
