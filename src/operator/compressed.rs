//! Patterns in compressed rows, and how they are made from entries in any order.
//!
//! sprs would abort on a size that cannot be held, and would not say where the values went.

use super::{Layout, SparseIndex};
use crate::error::Result;
use crate::space::{SortedRows, filled, reserved};

const PURPOSE: &str = "a sparse matrix";

/// The place that each of the caller's values adds to, in 4 bytes if that is enough. A value that is not read has none.
pub(super) enum Slots {
    Narrow(Vec<u32>),
    Wide(Vec<usize>),
}

impl Slots {
    /// For `count` values at these `(row, column)` of the pattern, or `None` for one that is not read.
    pub fn new(rows: &SortedRows, count: usize, entries: impl Iterator<Item = Option<(usize, usize)>>) -> Result<Self> {
        let places = entries.map(|entry| entry.map_or(usize::MAX, |(row, column)| rows.place(row, column)));
        if rows.columns.len() < u32::MAX as usize {
            let mut slots = reserved(count, PURPOSE)?;
            places.for_each(|place| slots.push(place as u32));
            return Ok(Self::Narrow(slots));
        }
        let mut slots = reserved(count, PURPOSE)?;
        slots.extend(places);
        Ok(Self::Wide(slots))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Narrow(slots) => slots.len(),
            Self::Wide(slots) => slots.len(),
        }
    }

    /// Adds each value to its place. `Err` is the index and the place of the first whose sum is not finite.
    pub fn add(&self, given: &[f64], sums: &mut [f64]) -> std::result::Result<(), (usize, usize)> {
        let mut add = |at: usize, place: usize| match sums.get_mut(place) {
            None => Ok(()),
            Some(sum) => {
                *sum += given[at];
                if sum.is_finite() { Ok(()) } else { Err((at, place)) }
            }
        };
        match self {
            Self::Narrow(slots) => slots.iter().enumerate().try_for_each(|(at, &place)| add(at, place as usize)),
            Self::Wide(slots) => slots.iter().enumerate().try_for_each(|(at, &place)| add(at, place)),
        }
    }
}

/// A copy of the caller's rows of a square matrix, if their columns increase and are in range. The row starts are in order.
pub(super) fn copy_if_sorted<I: SparseIndex>(
    row_start: &[I],
    given: &[I],
    layout: Layout,
) -> Result<Option<SortedRows>> {
    let n = row_start.len() - 1;
    let (mut start, mut columns) = (reserved(n + 1, PURPOSE)?, reserved(given.len(), PURPOSE)?);
    start.extend(row_start.iter().map(|&start| layout.position(start)));
    columns.extend(given.iter().map(|&column| layout.position(column).min(n) as u32));
    // Counting the descents avoids a branch at the end of each row. One is allowed where a row begins.
    let descents = columns.windows(2).filter(|pair| pair[0] >= pair[1]).count();
    let is_descent = |ends: &&[usize]| 0 < ends[0] && ends[0] < ends[1] && columns[ends[0] - 1] >= columns[ends[0]];
    let is_sorted = descents == start.windows(2).filter(is_descent).count();
    let is_in_range = columns.iter().fold(true, |all, &column| all & (column < n as u32));
    Ok((is_sorted && is_in_range).then_some(SortedRows { start, columns }))
}

/// If each entry of a square pattern has its mirror image, the number of such pairs off the diagonal.
pub(super) fn pair_count_if_symmetric(rows: &SortedRows) -> Result<Option<usize>> {
    let mut pairs = 0;
    let are_images = for_each_pair(rows, |row, column, _, image| {
        pairs += 1;
        image < rows.start[column + 1] && rows.columns[image] as usize == row
    })?;
    Ok((are_images && 2 * pairs + rows.diagonal_count() == rows.columns.len()).then_some(pairs))
}

/// Gives `visit` the row, the column and the place of each entry below the diagonal, with the place that its mirror image
/// has in a symmetric pattern. Says whether it returned true for all.
pub(super) fn for_each_pair(
    rows: &SortedRows,
    mut visit: impl FnMut(usize, usize, usize, usize) -> bool,
) -> Result<bool> {
    // Going down a column meets the entries to the right of its diagonal entry in their order.
    let mut next_image: Vec<usize> = reserved(rows.count(), PURPOSE)?;
    for row in 0..rows.count() {
        let mut places = rows.places(row);
        while let Some(&column) = rows.columns[places.clone()].first().filter(|&&column| column as usize <= row) {
            let (column, place) = (column as usize, places.start);
            places.start += 1;
            if column < row {
                next_image[column] += 1;
                if !visit(row, column, place, next_image[column] - 1) {
                    return Ok(false);
                }
            }
        }
        next_image.push(places.start);
    }
    Ok(true)
}

/// The pattern with `n` rows that has these entries, each once.
pub(super) fn sorted_rows(n: usize, entries: impl Iterator<Item = (usize, usize)> + Clone) -> Result<SortedRows> {
    let mut row_start = filled(n + 1, 0, PURPOSE)?;
    entries.clone().for_each(|(row, _)| row_start[row + 1] += 1);
    let mut columns = filled(lengths_to_starts(&mut row_start[1..]), 0, PURPOSE)?;
    entries.for_each(|(row, column)| {
        columns[row_start[row + 1]] = column as u32;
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
    Ok(SortedRows { start: row_start, columns })
}

/// The symmetric pattern that has this lower triangle.
pub(super) fn mirrored(lower: &SortedRows) -> Result<SortedRows> {
    let n = lower.count();
    let entries = || (0..n).flat_map(|row| lower.columns_of(row).iter().map(move |&column| (row, column as usize)));
    // Until row `i` is complete, `start[i + 1]` is its length, and then its next free place.
    let mut start = filled(n + 1, 0, PURPOSE)?;
    entries().for_each(|(row, column)| {
        start[row + 1] += 1;
        start[column + 1] += usize::from(column != row);
    });
    let mut columns = filled(lengths_to_starts(&mut start[1..]), 0, PURPOSE)?;
    let mut append = |row: usize, column: usize| {
        columns[start[row + 1]] = column as u32;
        start[row + 1] += 1;
    };
    entries().for_each(|(row, column)| {
        append(row, column);
        if column != row {
            append(column, row);
        }
    });
    Ok(SortedRows { start, columns })
}

/// Replaces each length by the sum of those before it, and returns the total.
fn lengths_to_starts(lengths: &mut [usize]) -> usize {
    lengths.iter_mut().fold(0, |start, length| start + std::mem::replace(length, start))
}
