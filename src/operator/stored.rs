//! Stored matrices of any kind, and their products.

use super::gershgorin::lowest_of_difference;
use super::{Dense, Sparse};
use crate::error::{Result, require_finite, require_length};
use crate::space::{Space, reserved};
use faer::MatMut;

/// A smaller matrix stays in a second-level cache, where a second sweep over it costs little.
const UNCACHED_ENTRIES: usize = 1 << 16;

/// A finite and exactly symmetric matrix.
pub(crate) enum Stored {
    Diagonal(Vec<f64>),
    Dense(Dense),
    Sparse(Sparse),
}

impl Stored {
    pub(super) fn diagonal(values: &[f64]) -> Result<Self> {
        require_finite("values", values)?;
        let mut copy = reserved(values.len(), "a diagonal matrix")?;
        copy.extend_from_slice(values);
        Ok(Self::Diagonal(copy))
    }

    pub(super) fn value_count(&self) -> usize {
        match self {
            Self::Diagonal(values) => values.len(),
            Self::Dense(dense) => dense.value_count(),
            Self::Sparse(sparse) => sparse.pattern().value_count(),
        }
    }

    pub(super) fn with_values(&self, values: &[f64]) -> Result<Self> {
        match self {
            Self::Diagonal(old) => {
                require_length("values", values.len(), old.len()).and_then(|()| Self::diagonal(values))
            }
            Self::Dense(dense) => dense.with_values(values).map(Self::Dense),
            Self::Sparse(sparse) => sparse.with_values(values).map(Self::Sparse),
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Diagonal(values) => values.len(),
            Self::Dense(dense) => dense.matrix().nrows(),
            Self::Sparse(sparse) => sparse.pattern().size(),
        }
    }

    /// The entries stored, in both triangles: the multiplications of a product.
    pub fn entry_count(&self) -> usize {
        match self {
            Self::Diagonal(values) => values.len(),
            Self::Dense(_) => self.size() * self.size(),
            Self::Sparse(sparse) => sparse.pattern().entry_count(),
        }
    }

    pub fn as_diagonal(&self) -> Option<&[f64]> {
        match self {
            Self::Diagonal(values) => Some(values),
            _ => None,
        }
    }

    pub fn diagonal_entry(&self, i: usize) -> f64 {
        match self {
            Self::Diagonal(values) => values[i],
            Self::Dense(dense) => dense.matrix()[(i, i)],
            Self::Sparse(sparse) => sparse.diagonal_entry(i),
        }
    }

    /// `sum += scale A`, in both triangles.
    pub fn add_to_dense(&self, scale: f64, mut sum: MatMut<'_, f64>) {
        match self {
            Self::Diagonal(values) => values.iter().enumerate().for_each(|(i, value)| sum[(i, i)] += scale * value),
            Self::Dense(dense) => {
                faer::zip!(sum, dense.matrix()).for_each(|faer::unzip!(sum, value)| *sum += scale * *value);
            }
            Self::Sparse(sparse) => {
                for i in 0..self.size() {
                    sparse.row(i).for_each(|(j, value)| sum[(j, i)] += scale * value);
                }
            }
        }
    }

    /// `y[j] = A x[j]`. `with_gram`, also the sums of `space.gram` for each.
    /// The bits of neither depend on `N` or on the threads.
    pub fn multiply<const N: usize>(
        &self,
        space: &Space,
        x: [&[f64]; N],
        y: [&mut [f64]; N],
        with_gram: bool,
    ) -> [[f64; 3]; N] {
        match self {
            Self::Diagonal(values) => space.multiply_by_rows((1, 1), x, y, with_gram, |rows, y| {
                for (x, y) in x.into_iter().zip(y) {
                    let factors = x[rows.clone()].iter().zip(&values[rows.clone()]);
                    y.iter_mut().zip(factors).for_each(|(y, (x, value))| *y = value * x);
                }
            }),
            Self::Dense(dense) => dense.multiply(space, x, y, with_gram),
            Self::Sparse(sparse) => sparse.multiply(space, x, y, with_gram),
        }
    }

    /// Whether two products in one sweep cost clearly less than two sweeps.
    pub fn favours_pairs(&self) -> bool {
        match self {
            Self::Diagonal(_) => false,
            Self::Dense(_) => self.entry_count() >= UNCACHED_ENTRIES,
            Self::Sparse(sparse) => self.entry_count() >= UNCACHED_ENTRIES && sparse.favours_pairs(),
        }
    }

    /// Gershgorin's bounds `(lowest, highest)` on the eigenvalues. They hold in spite of rounding,
    /// and are infinite where a row's sum overflows.
    pub fn spectrum_bounds(&self) -> (f64, f64) {
        match self {
            Self::Diagonal(values) => values
                .iter()
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value))),
            Self::Dense(dense) => dense.spectrum_bounds(),
            Self::Sparse(sparse) => sparse.spectrum_bounds(),
        }
    }

    /// Gershgorin's lower bound for this matrix less another of its size. There is none unless they are stored alike.
    pub fn lowest_of_difference(&self, other: &Self) -> f64 {
        let are_alike = match (self, other) {
            (Self::Diagonal(_), Self::Diagonal(_)) | (Self::Dense(_), Self::Dense(_)) => true,
            (Self::Sparse(new), Self::Sparse(old)) => new.has_pattern_of(old),
            _ => false,
        };
        if are_alike { lowest_of_difference(self.size(), |i| [self.row(i), other.row(i)]) } else { f64::NEG_INFINITY }
    }
}
