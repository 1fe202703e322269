//! Cuts compressed rows into slices.

use super::{BLOCK, LANES, NEAR, Origin, Slice, Slices, SortedRows, Start};
use crate::error::Result;
use crate::space::{filled, make_room, reserved};
use std::array::from_fn;
use std::cmp::Reverse;

const PURPOSE: &str = "a sparse matrix's product";
/// A slice of eight rows holds at most this many values for each true entry.
const MAX_PADDING: usize = 2;
/// The room reserved for the indices, as a multiple of what they are expected to take.
const SPARE_ROOM: f64 = 1.1;

impl Slices {
    /// The layout of a pattern of this width.
    pub fn new(rows: SortedRows, width: usize) -> Result<Self> {
        let n = rows.count();
        // The product reads these columns unchecked.
        assert!(
            u32::try_from(n.max(width)).is_ok() && rows.columns.iter().max().is_none_or(|&it| (it as usize) < width)
        );
        let (starts, origins) = (reserved(n.div_ceil(BLOCK) + 1, PURPOSE)?, filled(n, Origin::default(), PURPOSE)?);
        let (slices, indices, used) = Default::default();
        let none = SortedRows { start: Vec::new(), columns: Vec::new() };
        let mut layout = Self { n, width, starts, slices, indices, rows: none, origins, used, far_entries: 0 };
        let mut left_over = Vec::with_capacity(n.min(BLOCK));
        layout.starts.push(Start::default());
        for top in (0..n).step_by(BLOCK) {
            make_room(&mut layout.slices, n.min(BLOCK), PURPOSE)?;
            left_over.clear();
            for first in (top..n.min(top + BLOCK)).step_by(LANES) {
                if first + LANES > n || !layout.add_diagonals(&rows, first)? {
                    left_over.extend(first..n.min(first + LANES));
                }
            }
            left_over.sort_by_key(|&row| Reverse(rows.places(row).len()));
            layout.add_scattered(&rows, &left_over)?;
            layout.starts.push(Start {
                slice: layout.slices.len(),
                index: layout.indices.len(),
                step: layout.used.len(),
            });
            if top == 0 {
                // The other blocks are likely to be like the first, and growing by doubling would copy and waste.
                let share = layout.indices.len() as f64 / rows.start[n.min(BLOCK)].max(1) as f64;
                make_room(
                    &mut layout.indices,
                    (SPARE_ROOM * share.min(MAX_PADDING as f64) * rows.columns.len() as f64) as usize,
                    PURPOSE,
                )?;
            }
        }
        layout.indices.shrink_to_fit();
        Ok(Self { rows, ..layout })
    }

    /// Adds the eight rows from `first` if they lie on few diagonals, and says whether they do.
    fn add_diagonals(&mut self, rows: &SortedRows, first: usize) -> Result<bool> {
        let most = MAX_PADDING * (rows.start[first + LANES] - rows.start[first]) / LANES;
        make_room(&mut self.indices, most, PURPOSE)?;
        make_room(&mut self.used, most, PURPOSE)?;
        let (known, step) = (self.indices.len(), self.used.len());
        let mut lanes: [_; LANES] = from_fn(|lane| rows.columns_of(first + lane));
        // Merges the rows by the column at which each entry's diagonal meets the last lane.
        let meeting =
            |lane: usize, columns: &[u32]| columns.first().map(|&column| column as usize + (LANES - 1 - lane));
        let mut waiting = rows.start[first + LANES] - rows.start[first];
        while let Some(last) = (0..LANES).filter_map(|lane| meeting(lane, lanes[lane])).min() {
            if waiting > LANES * (known + most - self.indices.len()) || !(LANES - 1..self.width).contains(&last) {
                self.indices.truncate(known);
                self.used.truncate(step);
                return Ok(false);
            }
            self.indices.push(((last - (LANES - 1)) as u32).wrapping_sub(first as u32));
            let mut used = 0;
            for (lane, columns) in lanes.iter_mut().enumerate() {
                let is_used = meeting(lane, columns) == Some(last);
                (*columns, used) = (&columns[usize::from(is_used)..], used | u8::from(is_used) << lane);
            }
            waiting -= used.count_ones() as usize;
            self.used.push(used);
        }
        (0..LANES).for_each(|lane| self.origins[first + lane] = Origin::new(step, lane, Origin::DIAGONALS));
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
    fn add_scattered(&mut self, rows: &SortedRows, mut waiting: &[usize]) -> Result<()> {
        let padding = |row: usize| row.min(self.width.saturating_sub(1)) as u32;
        let far = |&row: &usize| rows.columns_of(row).iter().filter(|it| it.abs_diff(row as u32) > NEAR).count();
        self.far_entries += waiting.iter().map(far).sum::<usize>();
        while let Some(&longest) = waiting.first() {
            let (group, step) = (&waiting[..waiting.len().min(LANES)], self.used.len());
            let length = rows.places(longest).len();
            let entries: usize = group.iter().map(|&row| rows.places(row).len()).sum();
            let (slice, taken) = if LANES * length <= MAX_PADDING * entries {
                let lanes: [_; LANES] = from_fn(|lane| group[lane.min(group.len() - 1)]);
                make_room(&mut self.indices, LANES * (length + 1), PURPOSE)?;
                self.indices.extend(lanes.map(|row| (row % BLOCK) as u32));
                let columns = lanes.map(|row| (rows.columns_of(row), padding(row)));
                (0..length)
                    .for_each(|at| self.indices.extend(columns.map(|(row, padding)| *row.get(at).unwrap_or(&padding))));
                (0..group.len())
                    .for_each(|lane| self.origins[group[lane]] = Origin::new(step, lane, Origin::SCATTERED));
                (Slice::Scattered { width: length as u32 }, group.len())
            } else {
                let width = length.div_ceil(LANES);
                make_room(&mut self.indices, LANES * width, PURPOSE)?;
                self.indices.extend(rows.columns_of(longest));
                self.indices.extend((length..LANES * width).map(|_| padding(longest)));
                self.origins[longest] = Origin::new(step, 0, Origin::LONG);
                (Slice::Long { row: (longest % BLOCK) as u16, width: width as u32 }, 1)
            };
            make_room(&mut self.used, slice.extent().1, PURPOSE)?;
            self.used.resize(step + slice.extent().1, 0);
            self.slices.push(slice);
            waiting = &waiting[taken..];
        }
        Ok(())
    }
}
