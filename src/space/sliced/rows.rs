//! A sparse pattern in compressed rows.

use crate::error::{Result, fail};
use std::ops::Range;

/// Each row's columns increase.
#[derive(PartialEq)]
pub(crate) struct SortedRows {
    /// One for each row, and one for the end.
    pub start: Vec<usize>,
    pub columns: Vec<u32>,
}

impl SortedRows {
    /// Refuses more rows or columns than an index can count.
    pub fn require_size(size: usize) -> Result<()> {
        if u32::try_from(size).is_err() {
            fail!(Unsupported, "a sparse matrix has at most {} rows and columns, not {size}: use a callback", u32::MAX);
        }
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.start.len() - 1
    }

    #[inline]
    pub fn places(&self, row: usize) -> Range<usize> {
        self.start[row]..self.start[row + 1]
    }

    #[inline]
    pub fn columns_of(&self, row: usize) -> &[u32] {
        &self.columns[self.places(row)]
    }

    /// The place of an entry, or that which it would take.
    #[inline]
    pub fn place(&self, row: usize, column: usize) -> usize {
        self.start[row] + self.columns_of(row).partition_point(|&other| (other as usize) < column)
    }

    #[inline]
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        Some(self.start[row] + self.columns_of(row).binary_search(&(column as u32)).ok()?)
    }

    /// How many entries are on the diagonal.
    pub fn diagonal_count(&self) -> usize {
        (0..self.count()).filter(|&row| self.find(row, row).is_some()).count()
    }
}
