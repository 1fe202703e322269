//! Where a sparse symmetric matrix has entries, and where each of the caller's values belongs.
//!
//! sprs would abort on a size that cannot be held, and would not say where the values went.

use super::factor::AnalysisCache;
use super::{Asymmetry, Layout, Part};
use crate::error::{Result, fail};
use crate::space::{Slices, filled, reserved};

const PURPOSE: &str = "a sparse matrix";
/// The slot of a value that lies in the triangle that is not read.
pub(super) const UNREAD: usize = usize::MAX;

/// The whole symmetric pattern in compressed rows: sorted, without duplicates, and with every
/// diagonal entry. Matrices that differ only in their values share one.
pub(crate) struct Pattern {
    row_start: Vec<usize>,
    columns: Vec<usize>,
    diagonal: Vec<usize>,
    /// The entry that each of the caller's values adds to; `None` if they come in this very order.
    pub(super) slots: Option<Vec<usize>>,
    pub(super) layout: Layout,
    pub(super) asymmetry: Asymmetry,
    pub(super) slices: Slices,
    pub analysis: AnalysisCache,
}

impl Pattern {
    /// From the `(row, column)` of each of the caller's `count` values, in range and counted from 0.
    pub(super) fn new(
        n: usize,
        count: usize,
        entries: impl Iterator<Item = (usize, usize)> + Clone,
        layout: Layout,
        asymmetry: Asymmetry,
    ) -> Result<Self> {
        asymmetry.check_part(layout.part)?;
        // A system that overcommits would grant the arrays one by one, and kill us as they fill.
        // Opaque, since the compiler may drop an allocation that is never used.
        std::hint::black_box(reserved::<[usize; 4]>(n.saturating_mul(2).saturating_add(count), PURPOSE)?);
        require_named_triangle(entries.clone(), layout.part)?;
        let read = entries.clone().filter(|&(row, column)| row != column && layout.part.reads(row, column));
        let (lower_start, lower) = sorted_rows(n, read.map(|(row, column)| (row.max(column), row.min(column))))?;
        let mut pattern = Self::mirroring(&lower_start, &lower, layout, asymmetry)?;
        drop((lower_start, lower));
        let in_place = |(place, (row, column))| {
            pattern.row(row).contains(&place) && pattern.columns[place] == column && layout.part.reads(row, column)
        };
        if count != pattern.columns.len() || !entries.clone().enumerate().all(in_place) {
            let mut slots = reserved(count, PURPOSE)?;
            entries.for_each(|(row, column)| slots.push(pattern.slot(row, column)));
            pattern.slots = Some(slots);
        }
        Ok(pattern)
    }

    /// The whole pattern that has this strict lower triangle.
    fn mirroring(lower_start: &[usize], lower: &[usize], layout: Layout, asymmetry: Asymmetry) -> Result<Self> {
        let n = lower_start.len() - 1;
        // Until row `i` is complete, `row_start[i + 1]` is its length, and then its next free place.
        let mut row_start = filled(n + 1, 0, PURPOSE)?;
        (0..n).for_each(|row| row_start[row + 1] = lower_start[row + 1] - lower_start[row] + 1);
        lower.iter().for_each(|&column| row_start[column + 1] += 1);
        let mut columns = filled(lengths_to_starts(&mut row_start[1..]), 0, PURPOSE)?;
        let mut diagonal = reserved(n, PURPOSE)?;
        let mut append = |row: usize, column: usize| {
            let place = row_start[row + 1];
            columns[place] = column;
            row_start[row + 1] += 1;
            place
        };
        for row in 0..n {
            for &column in &lower[lower_start[row]..lower_start[row + 1]] {
                append(row, column);
                append(column, row);
            }
            diagonal.push(append(row, row));
        }
        let slices = Slices::new(&row_start, &columns, n)?;
        let analysis = AnalysisCache::default();
        Ok(Self { row_start, columns, diagonal, slots: None, layout, asymmetry, slices, analysis })
    }

    fn slot(&self, row: usize, column: usize) -> usize {
        if !self.layout.part.reads(row, column) {
            return UNREAD;
        }
        let places = self.row(row);
        places.start + self.columns[places].partition_point(|&other| other < column)
    }

    pub fn size(&self) -> usize {
        self.diagonal.len()
    }

    pub fn row_start(&self) -> &[usize] {
        &self.row_start
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The place of each diagonal entry.
    pub fn diagonal(&self) -> &[usize] {
        &self.diagonal
    }

    /// The places of a row's entries.
    pub fn row(&self, row: usize) -> std::ops::Range<usize> {
        self.row_start[row]..self.row_start[row + 1]
    }

    /// The `(row, column)` of the entry at this place, as the caller counts them.
    pub(super) fn coordinates(&self, place: usize) -> (usize, usize) {
        let row = self.row_start.partition_point(|&start| start <= place) - 1;
        (row + self.layout.base(), self.columns[place] + self.layout.base())
    }

    /// The number of values that the caller gives.
    pub(super) fn value_count(&self) -> usize {
        self.slots.as_ref().map_or(self.columns.len(), Vec::len)
    }
}

/// Refuses data that would be read as a diagonal matrix only because the wrong triangle was named.
fn require_named_triangle(entries: impl Iterator<Item = (usize, usize)> + Clone, part: Part) -> Result<()> {
    let (named, other, triangle) = match part {
        Part::Whole => return Ok(()),
        Part::Lower => ("TRS_LOWER", "TRS_UPPER", "upper"),
        Part::Upper => ("TRS_UPPER", "TRS_LOWER", "lower"),
    };
    let mut off_diagonal = entries.filter(|(row, column)| row != column).peekable();
    if off_diagonal.peek().is_some() && !off_diagonal.any(|(row, column)| part.reads(row, column)) {
        fail!(Argument, "{named} is set, but all off-diagonal entries lie in the {triangle} triangle: set {other}");
    }
    Ok(())
}

/// Compressed rows `(row_start, columns)` of these entries, sorted and without duplicates.
pub(super) fn sorted_rows(
    n: usize,
    entries: impl Iterator<Item = (usize, usize)> + Clone,
) -> Result<(Vec<usize>, Vec<usize>)> {
    let mut row_start = filled(n + 1, 0, PURPOSE)?;
    entries.clone().for_each(|(row, _)| row_start[row + 1] += 1);
    let mut columns = filled(lengths_to_starts(&mut row_start[1..]), 0, PURPOSE)?;
    entries.for_each(|(row, column)| {
        columns[row_start[row + 1]] = column;
        row_start[row + 1] += 1;
    });
    let (mut start, mut kept) = (0, 0);
    for end in &mut row_start[1..] {
        columns[start..*end].sort_unstable();
        let mut previous = None;
        for place in start..*end {
            if previous.replace(columns[place]) != Some(columns[place]) {
                columns[kept] = columns[place];
                kept += 1;
            }
        }
        start = std::mem::replace(end, kept);
    }
    columns.truncate(kept);
    Ok((row_start, columns))
}

/// Replaces each length by the sum of those before it, and returns the total.
fn lengths_to_starts(lengths: &mut [usize]) -> usize {
    lengths.iter_mut().fold(0, |start, length| start + std::mem::replace(length, start))
}
