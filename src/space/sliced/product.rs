//! The product of a sliced matrix with one or more vectors, in one sweep over its values.

use super::{BLOCK, LANES, Slice, Slices, Step};
use crate::space::Space;
use pulp::{Simd, WithSimd};
use std::ops::Range;

impl Slices {
    /// `y[j] = A x[j]` for the values that `arrange` gave, with the sums of `Space::multiply_by_rows`.
    pub fn multiply<const N: usize>(
        &self,
        space: &Space,
        steps: &[Step],
        x: [&[f64]; N],
        y: [&mut [f64]; N],
        scales: Option<[f64; N]>,
    ) -> [[f64; 3]; N] {
        assert!(space.n == self.n && x.iter().all(|x| x.len() == self.n));
        if N > 1 && !self.favours_pairs() {
            let mut sums = [[0.0; 3]; N];
            for (j, y) in y.into_iter().enumerate() {
                [sums[j]] = self.multiply(space, steps, [x[j]], [y], scales.map(|scales| [scales[j]]));
            }
            return sums;
        }
        space.multiply_by_rows((self.weight(), BLOCK), x, y, scales, |rows, y| {
            space.arch.dispatch(Product { layout: self, steps, rows, x, y });
        })
    }
}

/// Whole blocks of rows. Each `x` has the layout's `n` entries.
struct Product<'a, const N: usize> {
    layout: &'a Slices,
    steps: &'a [Step],
    rows: Range<usize>,
    x: [&'a [f64]; N],
    y: [&'a mut [f64]; N],
}

impl<const N: usize> WithSimd for Product<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { layout, steps, rows, x, y } = self;
        for top in rows.clone().step_by(BLOCK) {
            let origin = top - rows.start;
            for (slice, indices, places) in layout.block(top / BLOCK) {
                let steps = &steps[places];
                match slice {
                    Slice::Diagonals { first, count, .. } => {
                        for slice in 0..usize::from(count) {
                            let first = usize::from(first) + LANES * slice;
                            let steps = &steps[slice * indices.len()..][..indices.len()];
                            // SAFETY: the layout's columns are below `n`.
                            let sums = unsafe { along_diagonals(simd, steps, (top + first) as u32, indices, x) };
                            for j in 0..N {
                                y[j][origin + first..][..LANES].copy_from_slice(&sums[j]);
                            }
                        }
                    }
                    Slice::Scattered { .. } => {
                        let (lanes, columns) = indices.split_at(LANES);
                        // SAFETY: as above.
                        let sums = unsafe { gathered(simd, steps, columns, x) };
                        for lane in 0..LANES {
                            for j in 0..N {
                                y[j][origin + lanes[lane] as usize] = sums[j][lane];
                            }
                        }
                    }
                    Slice::Long { row, .. } => {
                        // SAFETY: as above.
                        let sums = unsafe { gathered(simd, steps, indices, x) };
                        for j in 0..N {
                            y[j][origin + usize::from(row)] = sums[j].iter().sum();
                        }
                    }
                }
            }
        }
    }
}

/// `sums += values x`, lane by lane.
#[inline(always)]
fn advance<S: Simd>(simd: S, sums: &mut [f64; LANES], values: &Step, x: &[f64; LANES]) {
    let (sums, values, x) = (S::as_mut_simd_f64s(sums).0, S::as_simd_f64s(&values.0).0, S::as_simd_f64s(x).0);
    for register in 0..sums.len() {
        sums[register] = simd.mul_add_e_f64s(values[register], x[register], sums[register]);
    }
}

/// # Safety
/// Each `x` has a full set of lanes from every column `first + offset`, taken modulo 2^32.
#[inline(always)]
unsafe fn along_diagonals<S: Simd, const N: usize>(
    simd: S,
    steps: &[Step],
    first: u32,
    offsets: &[u32],
    x: [&[f64]; N],
) -> [[f64; LANES]; N] {
    let mut sums = [[0.0; LANES]; N];
    for (values, &offset) in steps.iter().zip(offsets) {
        let column = first.wrapping_add(offset) as usize;
        for j in 0..N {
            debug_assert!(column + LANES <= x[j].len());
            // SAFETY: the caller's promise.
            advance(simd, &mut sums[j], values, unsafe { &*x[j].as_ptr().add(column).cast() });
        }
    }
    sums
}

/// # Safety
/// Every column is an index of each `x`.
#[inline(always)]
unsafe fn gathered<S: Simd, const N: usize>(
    simd: S,
    steps: &[Step],
    columns: &[u32],
    x: [&[f64]; N],
) -> [[f64; LANES]; N] {
    let mut sums = [[0.0; LANES]; N];
    for (values, columns) in steps.iter().zip(columns.as_chunks::<LANES>().0) {
        for j in 0..N {
            let mut entries = [0.0; LANES];
            for lane in 0..LANES {
                // SAFETY: the caller's promise.
                entries[lane] = unsafe { *x[j].get_unchecked(columns[lane] as usize) };
            }
            advance(simd, &mut sums[j], values, &entries);
        }
    }
    sums
}
