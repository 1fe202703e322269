//! How a caller's arrays describe a matrix: the index type, the index base and the triangle.

use crate::error::{Result, fail};
use std::fmt::Display;

/// The entries of a symmetric matrix that are read. The others may hold anything, even NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Part {
    /// All of them. They must be symmetric to rounding, except in the calls that end in `_symmetrized`,
    /// which messages call `TRS_SYMMETRIZE`, as C does.
    #[default]
    Whole,
    /// Those with `row >= column`, which are mirrored. Messages call it `TRS_LOWER`, as C does.
    Lower,
    /// Those with `row <= column`, which are mirrored. Messages call it `TRS_UPPER`, as C does.
    Upper,
}

impl Part {
    pub(super) fn reads(self, row: usize, column: usize) -> bool {
        match self {
            Self::Whole => true,
            Self::Lower => row >= column,
            Self::Upper => row <= column,
        }
    }
}

/// How to read sparse data. The default is the whole matrix, with indices from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    /// Indices and row starts count from 1. Messages call it `TRS_ONE_BASED`, as C does.
    pub one_based: bool,
    /// The entries that are read.
    pub part: Part,
}

impl Layout {
    pub(super) fn base(self) -> usize {
        usize::from(self.one_based)
    }

    /// An index that has been checked, counted from 0.
    pub(super) fn position<I: SparseIndex>(self, index: I) -> usize {
        index.try_into().unwrap_or(usize::MAX).wrapping_sub(self.base())
    }

    /// Refuses an index outside a matrix of order `n`.
    pub(super) fn check_indices<I: SparseIndex>(self, name: &str, indices: &[I], n: usize) -> Result<()> {
        let outside = |index: I| !index.try_into().is_ok_and(|index| index.wrapping_sub(self.base()) < n);
        let Some(at) = indices.iter().position(|&index| outside(index)) else { return Ok(()) };
        let (index, base) = (indices[at], self.base());
        let advice = self.advice_on_base(index, if self.one_based { 0 } else { n });
        fail!(Argument, "{name}[{at}] is {index}, outside a matrix of order {n} whose indices start at {base}{advice}")
    }

    /// The number of entries that these row starts describe.
    pub(super) fn check_row_starts<I: SparseIndex>(self, row_start: &[I]) -> Result<usize> {
        let mut previous = self.base();
        let Some(&first) = row_start.first() else { fail!(Argument, "row_start is empty, but needs n + 1 entries") };
        if first.try_into().ok() != Some(previous) {
            let advice = self.advice_on_base(first, 1 - previous);
            fail!(Argument, "row_start[0] is {first}, but must be {previous}{advice}");
        }
        for (row, &start) in row_start.iter().enumerate() {
            match start.try_into() {
                Ok(start) if start >= previous => previous = start,
                _ => fail!(Argument, "row_start[{row}] is {start}, after {previous}: row starts must not decrease"),
            }
        }
        Ok(previous - self.base())
    }

    /// What to say of a bad index, if it is the `telltale` one that the other base would explain.
    fn advice_on_base<I: SparseIndex>(self, index: I, telltale: usize) -> &'static str {
        match (index.try_into().ok() == Some(telltale), self.one_based) {
            (false, _) => "",
            (true, false) => "; if all indices count from 1, set TRS_ONE_BASED",
            (true, true) => "; if all indices count from 0, leave out TRS_ONE_BASED",
        }
    }
}

/// An integer type for the indices of sparse data, such as `i32`, `i64` or `usize`.
pub trait SparseIndex: Copy + Display + TryInto<usize> {}

impl<I: Copy + Display + TryInto<usize>> SparseIndex for I {}
