//! The product of a sliced matrix with one or more vectors, in one sweep over its values.

use super::{BLOCK, LANES, LaneValues, Slice, Slices};
use crate::space::simd::prefetch;
use crate::space::{Space, Values};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// The matrix is fetched this many entries ahead. The scattered reads of `x` keep the processor from doing so in time.
const READ_AHEAD: usize = 1024;
/// Scattered entries of `x` are fetched this many indices ahead, which covers the latency of the last-level cache.
const GATHER_AHEAD: usize = 128;

impl Slices {
    /// `y[j] = A x[j]` for the values that `arrange` gave, with the sums of `Space::multiply_by_rows`.
    pub fn multiply<const N: usize>(
        &self,
        space: &Space,
        values: &[f64],
        x: [&[f64]; N],
        y: [&mut [f64]; N],
        with_gram: bool,
    ) -> [[f64; 3]; N] {
        assert!(space.n == self.n && x.iter().all(|x| x.len() == self.width) && (N == 1 || self.width == self.n));
        if N > 1 && !self.favours_pairs() {
            let mut sums = [[0.0; 3]; N];
            for (j, y) in y.into_iter().enumerate() {
                [sums[j]] = self.multiply(space, values, [x[j]], [y], with_gram);
            }
            return sums;
        }
        let mut room = (N > 1 && self.favours_interleaving()).then(|| space.interleaved.try_lock().ok()).flatten();
        let steps = values.as_chunks().0;
        let interleaved = room.as_mut().and_then(|room| interleave(space, x, room));
        space.multiply_by_rows((self.weight(), BLOCK), x, y, with_gram, |rows, y| {
            pulp::Arch::new().dispatch(SlicedProduct { layout: self, steps, rows, x, interleaved, y });
        })
    }
}

/// The vectors side by side, if there is memory for that.
fn interleave<'a, const N: usize>(
    space: &Space,
    x: [&[f64]; N],
    room: &'a mut Option<Values>,
) -> Option<&'a [[f64; N]]> {
    if room.as_ref().is_none_or(|room| room.len() != N * space.n) {
        *room = Values::zeros(N * space.n, "a pair of vectors").ok();
    }
    let entries = room.as_mut()?.as_chunks_mut().0;
    space.sweep_wide(entries, |range, entries| {
        let x = x.map(|x| &x[range.start..][..entries.len()]);
        entries.iter_mut().enumerate().for_each(|(i, entry)| *entry = x.map(|x| x[i]));
    });
    Some(entries)
}

/// Whole blocks of rows. Each `x`, and their interleaved copy, has an entry for each column.
struct SlicedProduct<'a, const N: usize> {
    layout: &'a Slices,
    steps: &'a [LaneValues],
    rows: Range<usize>,
    x: [&'a [f64]; N],
    interleaved: Option<&'a [[f64; N]]>,
    y: [&'a mut [f64]; N],
}

impl<const N: usize> WithSimd for SlicedProduct<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { layout, steps, rows, x, interleaved, y } = self;
        let later_indices =
            layout.indices.get(GATHER_AHEAD..).filter(|_| layout.favours_prefetching(N)).unwrap_or_default();
        for top in rows.clone().step_by(BLOCK) {
            let origin = top - rows.start;
            for (slice, indices, places) in layout.block(top / BLOCK) {
                let later = later_indices.get(indices.start..).unwrap_or_default();
                let (indices, steps) = (&layout.indices[indices], &steps[places]);
                match slice {
                    Slice::Diagonals { first, count, .. } => {
                        for slice in 0..usize::from(count) {
                            let first = usize::from(first) + LANES * slice;
                            let steps = &steps[slice * indices.len()..][..indices.len()];
                            // SAFETY: the layout's columns are below its width.
                            let sums = unsafe { along_diagonals(simd, steps, (top + first) as u32, indices, x) };
                            for j in 0..N {
                                y[j][origin + first..][..LANES].copy_from_slice(&sums[j]);
                            }
                        }
                    }
                    Slice::Scattered { .. } => {
                        let (lanes, columns) = indices.split_at(LANES);
                        // SAFETY: as above.
                        let sums = unsafe {
                            gathered(simd, steps, [columns, later.get(LANES..).unwrap_or_default()], x, interleaved)
                        };
                        // A spare lane is written before the one whose row it repeats.
                        for lane in (0..LANES).rev() {
                            for j in 0..N {
                                y[j][origin + lanes[lane] as usize] = sums[lane][j];
                            }
                        }
                    }
                    Slice::Long { row, .. } => {
                        // SAFETY: as above.
                        let sums = unsafe { gathered(simd, steps, [indices, later], x, interleaved) };
                        for j in 0..N {
                            y[j][origin + usize::from(row)] = sums.iter().map(|sums| sums[j]).sum();
                        }
                    }
                }
            }
        }
    }
}

/// `sums += values x`, lane by lane, on whole sets of lanes.
#[inline(always)]
fn advance<S: Simd>(simd: S, sums: &mut [f64], values: &[f64], x: &[f64]) {
    let (sums, values, x) = (S::as_mut_simd_f64s(sums).0, S::as_simd_f64s(values).0, S::as_simd_f64s(x).0);
    for register in 0..sums.len() {
        sums[register] = simd.mul_add_e_f64s(values[register], x[register], sums[register]);
    }
}

/// # Safety
/// Each `x` has a full set of lanes from every column `first + offset`, taken modulo 2^32.
#[inline(always)]
unsafe fn along_diagonals<S: Simd, const N: usize>(
    simd: S,
    steps: &[LaneValues],
    first: u32,
    offsets: &[u32],
    x: [&[f64]; N],
) -> [[f64; LANES]; N] {
    let mut sums = [[0.0; LANES]; N];
    for (values, &offset) in steps.iter().zip(offsets) {
        let column = first.wrapping_add(offset) as usize;
        for j in 0..N {
            // SAFETY: the caller's promise.
            advance(simd, &mut sums[j], values, unsafe { x[j].get_unchecked(column..column + LANES) });
        }
    }
    sums
}

/// Each lane's sum for each vector: the same bits with or without the interleaved copy. Each step prefetches the entries
/// in the next of the `later` columns, while there are any.
///
/// # Safety
/// Every column is an index of each `x`, and of the copy.
#[inline(always)]
unsafe fn gathered<S: Simd, const N: usize>(
    simd: S,
    steps: &[LaneValues],
    [columns, later]: [&[u32]; 2],
    x: [&[f64]; N],
    interleaved: Option<&[[f64; N]]>,
) -> [[f64; N]; LANES] {
    let mut sums = [[0.0; N]; LANES];
    let mut later = later.as_chunks::<LANES>().0.iter();
    for (values, columns) in steps.iter().zip(columns.as_chunks::<LANES>().0) {
        prefetch(values, READ_AHEAD);
        prefetch(columns, READ_AHEAD);
        if let Some(later) = later.next() {
            match interleaved.filter(|_| N > 1) {
                Some(interleaved) => later.iter().for_each(|&column| prefetch(interleaved, column as usize)),
                None => x.iter().for_each(|x| later.iter().for_each(|&column| prefetch(x, column as usize))),
            }
        }
        let (mut repeated, mut entries) = ([[0.0; N]; LANES], [[0.0; N]; LANES]);
        for (lane, &value) in values.iter().enumerate() {
            repeated[lane] = [value; N];
        }
        if let Some(interleaved) = interleaved.filter(|_| N > 1) {
            for (entry, &column) in entries.iter_mut().zip(columns) {
                // SAFETY: the caller's promise.
                *entry = unsafe { *interleaved.get_unchecked(column as usize) };
            }
        } else {
            for (entry, &column) in entries.iter_mut().zip(columns) {
                // SAFETY: the caller's promise.
                *entry = x.map(|x| unsafe { *x.get_unchecked(column as usize) });
            }
        }
        advance(simd, sums.as_flattened_mut(), repeated.as_flattened(), entries.as_flattened());
    }
    sums
}
