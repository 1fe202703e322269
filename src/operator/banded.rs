//! The pattern of a matrix whose entries lie on a few diagonals, and how values in sorted rows fill its [`Band`].

use super::symmetry::{Mirrored, Symmetry};
use super::{Part, gershgorin};
use crate::error::Result;
use crate::space::{Band, ConstantStretches, larger_magnitude, reserved, vectorized};
use std::ops::Range;

const PURPOSE: &str = "a sparse matrix";
/// The most diagonals on each side. With the main one, they have a bit each in a `u64`.
const MAX_OFFSETS: usize = 31;
/// A band has at least this many times as many rows as its outermost diagonal is from the main one.
const LEAST_ORDER_IN_REACHES: usize = 16;
/// The bit of the main diagonal.
const MAIN: u64 = 1;
/// The rows that are worked on at a time, so that their values stay in the first-level cache.
const PIECE: usize = 256;
/// The rows whose pattern is compared at a time. On a grid, few such groups hold the end of a line.
const GROUP: usize = 32;

#[derive(PartialEq)]
pub(super) struct BandPattern {
    /// The distances of the other diagonals from the main one, in increasing order.
    offsets: Vec<usize>,
    /// For each, the bit of the diagonal below the main one. That of the one above is twice as much.
    bits: Vec<u64>,
    /// For each row, the diagonals on which the values have an entry, whether or not it is read.
    masks: Vec<u64>,
    part: Part,
}

impl BandPattern {
    /// From compressed rows with valid starts, whose columns `position` counts from 0. `None` unless those increase and
    /// are in range, and lie on a few diagonals.
    pub fn detect<I: Copy>(
        n: usize,
        (start_of, columns): (impl Fn(usize) -> usize, &[I]),
        position: impl Fn(I) -> usize,
        part: Part,
    ) -> Result<Option<Self>> {
        let mut band = Self { offsets: Vec::new(), bits: Vec::new(), masks: reserved(n, PURPOSE)?, part };
        // Whether each of these rows has the diagonals of the one before. It compares all their entries in one loop.
        let repeat = |rows: Range<usize>| {
            vectorized(
                #[inline(always)]
                || {
                    let (first, end) = (start_of(rows.start), start_of(rows.end));
                    let width = first - start_of(rows.start - 1);
                    let differ = |bits: usize, (&now, &before): (&I, &I)| {
                        bits | (position(now) ^ position(before).wrapping_add(1))
                    };
                    rows.fold(0, |bits, row| bits | ((start_of(row + 1) - start_of(row)) ^ width)) == 0
                        && columns[first..end].iter().zip(&columns[first - width..]).fold(0, differ) == 0
                },
            )
        };
        // Rows before this one are taken singly, since their group has a change.
        let (mut row, mut next_group) = (0, 1);
        while row < n {
            let mut count = 1;
            if row >= next_group {
                next_group = n.min(row + GROUP);
                count = if repeat(row..next_group) { next_group - row } else { 1 };
            }
            let last = &columns[start_of(row + count - 1)..start_of(row + count)];
            let mask = match band.masks.last() {
                _ if last.last().is_some_and(|&column| position(column) >= n) => None,
                Some(&mask) if count > 1 || repeat(row..row + 1) => Some(mask),
                _ => band.mask_of(row, last.iter().map(|&column| position(column))),
            };
            let Some(mask) = mask else { return Ok(None) };
            row += count;
            band.masks.resize(row, mask);
        }
        Ok(Some(band))
    }

    /// That of a row with these columns, whose diagonals are added to the known ones.
    fn mask_of(&mut self, row: usize, columns: impl Iterator<Item = usize>) -> Option<u64> {
        let (mut mask, mut last) = (0, None);
        for column in columns {
            (last.replace(column) < Some(column)).then_some(())?;
            let offset = column.abs_diff(row);
            let bit = match self.offsets.binary_search(&offset) {
                _ if offset == 0 => MAIN,
                Ok(k) => self.bits[k],
                Err(_) if self.offsets.len() == MAX_OFFSETS => return None,
                Err(k) => {
                    self.bits.insert(k, 2 << (2 * self.offsets.len()));
                    self.offsets.insert(k, offset);
                    self.bits[k]
                }
            };
            mask |= bit << u32::from(column > row);
        }
        Some(mask)
    }

    /// The reals that the band takes.
    pub fn value_count(&self) -> usize {
        self.diagonal_count().saturating_mul(Band::stride(self.masks.len()))
    }

    /// Whether most rows have all the diagonals. A sweep is slower in those that lack one.
    pub fn is_narrow(&self) -> bool {
        self.offsets.last().is_none_or(|&reach| LEAST_ORDER_IN_REACHES.saturating_mul(reach) <= self.masks.len())
    }

    /// The diagonals that the band stores.
    pub fn diagonal_count(&self) -> usize {
        self.offsets.len() + 1
    }

    pub fn band<'a>(&'a self, values: &'a [f64], constants: &'a ConstantStretches) -> Band<'a> {
        Band::new(self.masks.len(), &self.offsets, values, constants)
    }

    /// For the diagonal at `offsets[k]`, the bits by which a row's entry above the main one is read, and one below it.
    fn read_bits(&self, k: usize) -> [u64; 2] {
        [(self.bits[k] << 1) * u64::from(self.part != Part::Lower), self.bits[k] * u64::from(self.part != Part::Upper)]
    }

    /// How many entries the symmetric matrix has above its main diagonal.
    pub fn pair_count(&self) -> usize {
        let on_diagonal = |(k, &offset): (usize, &usize)| {
            let ([above, below], shift) = (self.read_bits(k), self.bits[k].trailing_zeros());
            let pairs = self.masks.iter().zip(&self.masks[offset..]);
            vectorized(
                #[inline(always)]
                || pairs.map(|(upper, lower)| ((upper & above) >> 1 | lower & below) >> shift).sum::<u64>(),
            ) as usize
        };
        self.offsets.iter().enumerate().map(on_diagonal).sum()
    }

    /// The column of each entry in a row of the symmetric matrix, and its place in the band. The diagonal is among them.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let (n, count) = (self.masks.len(), self.offsets.len());
        let place = move |k: usize, top: usize| {
            let ([above, below], bottom) = (self.read_bits(k), *self.masks.get(top + self.offsets[k])?);
            ((self.masks[top] & above | bottom & below) != 0).then_some((k + 1) * Band::stride(n) + top)
        };
        let left = (0..count).rev().filter_map(move |k| {
            let column = row.checked_sub(self.offsets[k])?;
            Some((column, place(k, column)?))
        });
        left.chain([(row, row)]).chain((0..count).filter_map(move |k| Some((row + self.offsets[k], place(k, row)?))))
    }

    /// The `(row, column)` of each value in the sorted rows.
    pub fn given_entries(&self) -> impl Iterator<Item = (usize, usize)> {
        self.masks.iter().enumerate().flat_map(move |(row, &mask)| {
            let diagonals = self.offsets.iter().zip(&self.bits);
            let left = diagonals.clone().rev().filter(move |it| mask & it.1 != 0).map(move |it| row - it.0);
            let right = diagonals.filter(move |it| mask & it.1 << 1 != 0).map(move |it| row + it.0);
            left.chain((mask & MAIN != 0).then_some(row)).chain(right).map(move |column| (row, column))
        })
    }

    /// Writes the values of the sorted rows to a band that is zero or has had others of this pattern. Mirrored entries
    /// are reconciled if both are read. Gives the largest magnitude, which is finite only if all that are read are.
    pub fn fill(&self, mut given: &[f64], band: &mut [f64], symmetry: &mut Symmetry) -> f64 {
        let (n, mut top, mut largest) = (self.masks.len(), 0, 0.0);
        let (main, others) = band.split_at_mut(Band::stride(n));
        while let Some(&mask) = self.masks.get(top) {
            let height = self.masks[top..].iter().take(PIECE).take_while(|&&other| other == mask).count();
            let (rows, width) = (top..top + height, mask.count_ones() as usize);
            let run = Run { values: given.split_off(..height * width).unwrap_or_default(), width };
            let lefts = self.bits.iter().filter(|&bit| mask & bit != 0).count();
            run.copy((mask & MAIN != 0).then_some(lefts), &mut main[rows.clone()], &mut largest);
            // The places in a row of the next entries outwards from the diagonal.
            let (mut left, mut right) = ((0..lefts).rev(), lefts + usize::from(mask & MAIN != 0)..);
            for ((&offset, &bit), diagonal) in self.offsets.iter().zip(&self.bits).zip(others.chunks_mut(main.len())) {
                let below = if mask & bit != 0 { left.next() } else { None };
                let above = if mask & bit << 1 != 0 { right.next() } else { None };
                let images = top.saturating_sub(offset)..rows.end.saturating_sub(offset);
                match self.part {
                    Part::Lower => run.copy(below, &mut diagonal[images], &mut largest),
                    Part::Upper => run.copy(above, &mut diagonal[rows.clone()], &mut largest),
                    Part::Whole => {
                        run.copy(above, &mut diagonal[rows.clone()], &mut largest);
                        run.reconcile(below, (images, offset), (main, diagonal), symmetry, &mut largest);
                    }
                }
            }
            top = rows.end;
        }
        largest
    }

    /// Gershgorin's bounds on the eigenvalues.
    pub fn spectrum_bounds(&self, band: Band<'_>) -> (f64, f64) {
        let n = self.masks.len();
        let of_piece = |top: usize| {
            vectorized(
                #[inline(always)]
                || {
                    let rows = top..n.min(top + PIECE);
                    let radii = &mut [0.0; PIECE][..rows.len()];
                    for (&offset, entries) in band.diagonals() {
                        let skipped = offset.saturating_sub(top).min(rows.len());
                        let add = |(radius, entry): (&mut f64, &f64)| *radius += entry.abs();
                        radii.iter_mut().zip(&entries[top..]).for_each(add);
                        radii[skipped..].iter_mut().zip(&entries[top.saturating_sub(offset)..]).for_each(add);
                    }
                    gershgorin::bounds_of_discs(&band.main()[rows], radii, 2 * self.offsets.len() + 1)
                },
            )
        };
        (0..n).step_by(PIECE).map(of_piece).fold(gershgorin::EMPTY, gershgorin::hull)
    }
}

/// The values of consecutive rows that have their entries on the same diagonals.
#[derive(Clone, Copy)]
struct Run<'a> {
    values: &'a [f64],
    width: usize,
}

impl Run<'_> {
    /// Copies the entry at this place in each row, or 0 if there is none.
    fn copy(self, place: Option<usize>, out: &mut [f64], largest: &mut f64) {
        let Some(place) = place else { return out.fill(0.0) };
        assert!(place < self.width);
        out.iter_mut().zip(self.values.chunks_exact(self.width)).for_each(|(out, row)| *out = row[place]);
        *largest = vectorized(
            #[inline(always)]
            || out.iter().copied().fold(*largest, larger_magnitude),
        );
    }

    /// Reconciles those entries, which are below the main diagonal, with their images in these rows of a diagonal.
    fn reconcile(
        self,
        place: Option<usize>,
        (images, offset): (Range<usize>, usize),
        (main, diagonal): (&[f64], &mut [f64]),
        symmetry: &mut Symmetry,
        largest: &mut f64,
    ) {
        let lower = |at: usize| place.map_or(0.0, |place| self.values[at * self.width + place]);
        let (first, images) = (images.start, &mut diagonal[images]);
        let differences = |place: usize| {
            assert!(place < self.width);
            let pairs = images.iter().zip(self.values.chunks_exact(self.width));
            pairs.fold(0, |bits, (upper, row)| bits | (upper.to_bits() ^ row[place].to_bits()))
        };
        if place.map_or_else(|| images.iter().all(|&upper| upper == 0.0), |place| differences(place) == 0) {
            return symmetry.note_equal(images);
        }
        for (at, image) in images.iter_mut().enumerate() {
            let pair = Mirrored { row: first + at + offset, column: first + at, lower: lower(at), upper: *image };
            *image = symmetry.reconcile(pair, |i| main[i]);
            *largest = larger_magnitude(*largest, pair.lower);
        }
    }
}
