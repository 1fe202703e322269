//! Cuts compressed rows into slices, and lays their values out to match.

use super::{BLOCK, LANES, LaneValues, NEAR, Slice, Slices, Start};
use crate::error::{Result, fail};
use crate::space::{make_room, reserved};
use std::array::from_fn;
use std::cmp::Reverse;
use std::ops::Range;

const PURPOSE: &str = "a sparse matrix's product";
/// A slice of eight rows holds at most this many values for each true entry.
const MAX_PADDING: usize = 2;

/// Compressed rows, each sorted and without duplicates.
#[derive(Clone, Copy)]
struct CompressedRows<'a> {
    start: &'a [usize],
    columns: &'a [usize],
}

impl<'a> CompressedRows<'a> {
    fn places(self, row: usize) -> Range<usize> {
        self.start[row]..self.start[row + 1]
    }

    fn columns_of(self, row: usize) -> &'a [usize] {
        &self.columns[self.places(row)]
    }
}

impl Slices {
    /// The layout of a pattern of this width, whose rows are sorted and free of duplicates.
    pub fn new(row_start: &[usize], columns: &[usize], width: usize) -> Result<Self> {
        let (n, rows) = (row_start.len() - 1, CompressedRows { start: row_start, columns });
        if u32::try_from(n.max(width)).is_err() {
            fail!(
                Unsupported,
                "a sparse matrix has at most {} rows and columns, not {}: use a callback",
                u32::MAX,
                n.max(width)
            );
        }
        // The product reads these columns unchecked.
        assert!(columns.iter().all(|&column| column < width));
        let starts = reserved(n.div_ceil(BLOCK) + 1, PURPOSE)?;
        let mut layout = Self { n, width, starts, slices: Vec::new(), indices: Vec::new(), far_entries: 0 };
        let (mut end, mut left_over) = (Start::default(), Vec::with_capacity(n.min(BLOCK)));
        layout.starts.push(end);
        for top in (0..n).step_by(BLOCK) {
            make_room(&mut layout.slices, n.min(BLOCK), PURPOSE)?;
            left_over.clear();
            for first in (top..n.min(top + BLOCK)).step_by(LANES) {
                if first + LANES > n || !layout.add_diagonals(rows, first)? {
                    left_over.extend(first..n.min(first + LANES));
                }
            }
            left_over.sort_unstable_by_key(|&row| (Reverse(rows.places(row).len()), row));
            layout.add_scattered(rows, &left_over)?;
            let steps: usize = layout.slices[end.slice..].iter().map(|slice| slice.extent().1).sum();
            end = Start { slice: layout.slices.len(), index: layout.indices.len(), step: end.step + steps };
            layout.starts.push(end);
        }
        Ok(layout)
    }

    /// Adds the eight rows from `first` if they lie on few diagonals, and says whether they do.
    fn add_diagonals(&mut self, rows: CompressedRows<'_>, first: usize) -> Result<bool> {
        let most = MAX_PADDING * (rows.start[first + LANES] - rows.start[first]) / LANES;
        make_room(&mut self.indices, most, PURPOSE)?;
        let known = self.indices.len();
        let mut lanes: [_; LANES] = from_fn(|lane| rows.columns_of(first + lane));
        // Merges the rows by the column at which each entry's diagonal meets the last lane.
        let meeting = |lane: usize, columns: &[usize]| columns.first().map(|column| column + (LANES - 1 - lane));
        while let Some(last) = (0..LANES).filter_map(|lane| meeting(lane, lanes[lane])).min() {
            if self.indices.len() == known + most || !(LANES - 1..self.width).contains(&last) {
                self.indices.truncate(known);
                return Ok(false);
            }
            self.indices.push(((last - (LANES - 1)) as u32).wrapping_sub(first as u32));
            for (lane, columns) in lanes.iter_mut().enumerate() {
                *columns = &columns[usize::from(meeting(lane, columns) == Some(last))..];
            }
        }
        let (earlier, offsets) = self.indices.split_at(known);
        let in_block = first % BLOCK;
        match self.slices[self.starts[first / BLOCK].slice..].last_mut() {
            Some(Slice::Diagonals { first, count, width })
                if usize::from(*first) + LANES * usize::from(*count) == in_block
                    && earlier[known - *width as usize..] == *offsets =>
            {
                *count += 1;
                self.indices.truncate(known);
            }
            _ => self.slices.push(Slice::Diagonals { first: in_block as u16, count: 1, width: offsets.len() as u32 }),
        }
        Ok(true)
    }

    /// Adds these rows of one block, which come longest first. Padding names the column nearest to the diagonal.
    fn add_scattered(&mut self, rows: CompressedRows<'_>, mut waiting: &[usize]) -> Result<()> {
        let last = self.width.saturating_sub(1);
        let column =
            |row: usize, at: usize| rows.columns_of(row).get(at).map_or(row.min(last), |&column| column) as u32;
        let far = |&row: &usize| rows.columns_of(row).iter().filter(|column| column.abs_diff(row) > NEAR).count();
        self.far_entries += waiting.iter().map(far).sum::<usize>();
        while let Some(&longest) = waiting.first() {
            let group = &waiting[..waiting.len().min(LANES)];
            let length = rows.places(longest).len();
            let entries: usize = group.iter().map(|&row| rows.places(row).len()).sum();
            if LANES * length <= MAX_PADDING * entries {
                let lanes: [_; LANES] = from_fn(|lane| group[lane.min(group.len() - 1)]);
                make_room(&mut self.indices, LANES * (length + 1), PURPOSE)?;
                self.indices.extend(lanes.map(|row| (row % BLOCK) as u32));
                (0..length).for_each(|at| self.indices.extend(lanes.map(|row| column(row, at))));
                self.slices.push(Slice::Scattered { width: length as u32 });
                waiting = &waiting[group.len()..];
            } else {
                let width = length.div_ceil(LANES);
                make_room(&mut self.indices, LANES * width, PURPOSE)?;
                self.indices.extend((0..LANES * width).map(|at| column(longest, at)));
                self.slices.push(Slice::Long { row: (longest % BLOCK) as u16, width: width as u32 });
                waiting = &waiting[1..];
            }
        }
        Ok(())
    }

    /// The values of a matrix with the pattern that this layout was made from, in the layout's order.
    pub fn arrange(&self, row_start: &[usize], columns: &[usize], values: &[f64]) -> Result<Vec<LaneValues>> {
        let rows = CompressedRows { start: row_start, columns };
        let padded = |row: usize, at: usize| values[rows.places(row)].get(at).map_or(0.0, |&value| value);
        let mut steps = reserved(self.step_count(), PURPOSE)?;
        for (block, top) in (0..self.n).step_by(BLOCK).enumerate() {
            for (slice, indices, places) in self.block(block) {
                match slice {
                    Slice::Diagonals { first, count, .. } => {
                        for first in (top + usize::from(first)..).step_by(LANES).take(count.into()) {
                            arrange_diagonals(rows, values, first, indices, &mut steps);
                        }
                    }
                    Slice::Scattered { .. } => {
                        let step = |at| LaneValues(from_fn(|lane| padded(top + indices[lane] as usize, at)));
                        steps.extend((0..places.len()).map(step));
                    }
                    Slice::Long { row, .. } => {
                        let step = |at| LaneValues(from_fn(|lane| padded(top + usize::from(row), LANES * at + lane)));
                        steps.extend((0..places.len()).map(step));
                    }
                }
            }
        }
        Ok(steps)
    }
}

fn arrange_diagonals(
    rows: CompressedRows<'_>,
    values: &[f64],
    first: usize,
    offsets: &[u32],
    steps: &mut Vec<LaneValues>,
) {
    let mut lanes: [_; LANES] = from_fn(|lane| rows.places(first + lane));
    steps.extend(offsets.iter().map(|&offset| {
        let column = (first as u32).wrapping_add(offset) as usize;
        LaneValues(from_fn(|lane| {
            let places = &mut lanes[lane];
            if places.start == places.end || rows.columns[places.start] != column + lane {
                return 0.0;
            }
            places.start += 1;
            values[places.start - 1]
        }))
    }));
}
