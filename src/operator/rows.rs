//! Sparse rows from a caller's arrays or from a stored matrix, and stored matrices from entries.

use super::{Asymmetry, Dense, DenseLayout, Layout, Operator, Part, Sparse, SparseIndex, Stored};
use crate::error::{Result, require_length};
use crate::space::{MatrixEntry, SparseRows, matrix, reserved};
use either::Either;

const PURPOSE: &str = "a matrix formed from the problem";
const LOWER: Layout = Layout { one_based: false, part: Part::Lower };

/// `count` compressed rows of length `n`. Their indices are checked, and their values are not.
pub(crate) fn read_rows<I: SparseIndex>(
    (count, n): (usize, usize),
    arrays: (&[I], &[I], &[f64]),
    one_based: bool,
) -> Result<SparseRows> {
    SparseRows::new(n, arrays.2.len(), checked_rows((count, n), arrays, one_based)?)
}

/// Checks the starts of this many compressed rows, and that the other arrays agree with them.
pub(super) fn check_lengths<I: SparseIndex>(
    count: usize,
    (row_start, columns, values): (&[I], &[I], &[f64]),
    layout: Layout,
) -> Result<()> {
    require_length("row_start", row_start.len(), count.saturating_add(1))?;
    let entries = layout.check_row_starts(row_start)?;
    require_length("columns", columns.len(), entries)?;
    require_length("values", values.len(), entries)
}

/// `read_rows`, as each row's `(column, value)`, counted from 0.
pub(super) fn checked_rows<I: SparseIndex>(
    (count, n): (usize, usize),
    (row_start, columns, values): (&[I], &[I], &[f64]),
    one_based: bool,
) -> Result<impl ExactSizeIterator<Item = impl Iterator<Item = (usize, f64)> + Clone> + Clone> {
    let layout = Layout { one_based, part: Part::Whole };
    check_lengths(count, (row_start, columns, values), layout)?;
    layout.check_indices("columns", columns, n)?;
    let row = move |ends: &[I]| {
        (layout.position(ends[0])..layout.position(ends[1]))
            .map(move |place| (layout.position(columns[place]), values[place]))
    };
    Ok(row_start.windows(2).map(row))
}

impl Stored {
    /// The sparse symmetric matrix with this lower triangle. Duplicates add up.
    pub fn from_lower(n: usize, entries: &[MatrixEntry]) -> Result<Self> {
        let mut values = reserved(entries.len(), PURPOSE)?;
        values.extend(entries.iter().map(|entry| entry.2));
        let places = entries.iter().map(|&(row, column, _)| (row, column));
        Sparse::from_entries(n, places, &values, LOWER, Asymmetry::Refuse).map(Self::Sparse)
    }

    /// The dense one, of which only the lower triangle is asked for.
    pub fn from_dense_lower(n: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self> {
        Dense::from_entries(DenseLayout::new(n, n, Part::Lower, Asymmetry::Refuse)?, entry).map(Self::Dense)
    }

    /// The `(column, value)` of a row's stored entries, in the order of their columns.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (first, values) = match self {
            Self::Diagonal(values) => (i, &values[i..=i]),
            Self::Dense(dense) => (0, dense.row(i)),
            Self::Sparse(sparse) => return Either::Left(sparse.row(i)),
        };
        Either::Right((first..).zip(values.iter().copied()))
    }

    pub fn to_rows(&self) -> Result<SparseRows> {
        SparseRows::new(self.size(), self.entry_count(), (0..self.size()).map(|i| self.row(i)))
    }

    /// This matrix plus the symmetric one with that lower triangle.
    pub fn plus(&self, lower: &[MatrixEntry]) -> Result<Operator> {
        let n = self.size();
        if let Self::Dense(_) = self {
            let mut sum = matrix(n, n, PURPOSE)?;
            self.add_to_dense(1.0, sum.as_mut());
            lower.iter().for_each(|&(row, column, value)| sum[(row, column)] += value);
            return Operator::from_faer(sum.as_ref(), Part::Lower);
        }
        let mut entries = reserved(self.entry_count() + lower.len(), PURPOSE)?;
        entries.extend((0..n).flat_map(|i| self.row(i).filter(move |it| it.0 <= i).map(move |it| (i, it.0, it.1))));
        entries.extend_from_slice(lower);
        Self::from_lower(n, &entries).map(Operator::from_stored)
    }
}
