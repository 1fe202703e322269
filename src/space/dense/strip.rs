//! The innermost product: a few rows of the left factor, packed on the stack, times a few columns.

use crate::space::simd::{MAX_LANES, Registers};
use faer::MatRef;
use std::mem::MaybeUninit;

/// The most registers in a column of a strip. The sums of a tile then take most of the registers.
pub(super) const MAX_HEIGHT: usize = 3;
/// The rows of a strip on the widest registers, and a multiple of those on any others.
pub(crate) const MAX_STRIP_ROWS: usize = MAX_HEIGHT * MAX_LANES;
/// The most columns in a strip. It then takes 12 KB, which suits the first-level cache and a small stack.
pub(crate) const MAX_DEPTH: usize = 64;

/// Up to `MAX_HEIGHT` registers' worth of rows, column after column.
pub(super) struct Strip<'a, R: Registers> {
    simd: R,
    /// The first `depth` are initialised.
    columns: &'a mut [MaybeUninit<[R::Register; MAX_HEIGHT]>],
    depth: usize,
}

impl<'a, R: Registers> Strip<'a, R> {
    pub const ROWS: usize = MAX_HEIGHT * R::LANES;

    #[inline(always)]
    pub fn new(simd: R, columns: &'a mut [MaybeUninit<[R::Register; MAX_HEIGHT]>]) -> Self {
        Self { simd, columns, depth: 0 }
    }

    #[inline(always)]
    pub fn push<const H: usize>(&mut self, column: [R::Register; H]) {
        let mut padded = [self.simd.splat(0.0); MAX_HEIGHT];
        padded[..H].copy_from_slice(&column);
        self.columns[self.depth].write(padded);
        self.depth += 1;
    }

    /// The first `H` registers of the strip times `right`, which has from 1 to `N` columns. The
    /// tile repeats the last column in place of any that are missing.
    #[inline(always)]
    pub fn times<const H: usize, const N: usize>(&self, right: MatRef<'_, f64>) -> [[R::Register; H]; N] {
        assert!(right.nrows() == self.depth && right.ncols() > 0);
        let simd = self.simd;
        let mut starts = [right.as_ptr(); N];
        for (j, start) in starts.iter_mut().enumerate() {
            *start = start.wrapping_offset(j.min(right.ncols() - 1) as isize * right.col_stride());
        }
        let mut tile = [[simd.splat(0.0); H]; N];
        for (k, column) in self.columns[..self.depth].iter().enumerate() {
            // SAFETY: `push` wrote the first `depth` columns.
            let column = unsafe { column.assume_init_ref() };
            for j in 0..N {
                // SAFETY: `k` is a row of `right`, and each start is the top of one of its columns.
                let weight = simd.splat(unsafe { *starts[j].offset(k as isize * right.row_stride()) });
                for h in 0..H {
                    tile[j][h] = simd.mul_add(column[h], weight, tile[j][h]);
                }
            }
        }
        tile
    }
}

/// The values in `H` registers, of which only the last may be partly filled.
#[inline(always)]
pub(super) fn load<R: Registers, const H: usize>(simd: R, values: &[f64]) -> [R::Register; H] {
    let (whole, last) = values.split_at((H - 1) * R::LANES);
    let mut registers = [simd.load(last); H];
    for h in 0..H - 1 {
        registers[h] = simd.load(&whole[h * R::LANES..]);
    }
    registers
}

/// The inverse of `load`.
#[inline(always)]
pub(super) fn store<R: Registers, const H: usize>(simd: R, values: &mut [f64], registers: [R::Register; H]) {
    let (whole, last) = values.split_at_mut((H - 1) * R::LANES);
    for h in 0..H - 1 {
        simd.store(&mut whole[h * R::LANES..], registers[h]);
    }
    simd.store(last, registers[H - 1]);
}

/// Work on the rows of a matrix, one strip after another.
pub(super) trait ByStrips {
    /// Works on `rows`, which take `H` registers. The strip is empty.
    fn on_strip<R: Registers, const H: usize, const N: usize>(
        &mut self,
        simd: R,
        strip: Strip<'_, R>,
        rows: std::ops::Range<usize>,
    );

    #[inline(always)]
    fn on_each_strip<R: Registers, const N: usize>(&mut self, simd: R, rows: usize) {
        let mut columns = [const { MaybeUninit::uninit() }; MAX_DEPTH];
        for top in (0..rows).step_by(Strip::<R>::ROWS) {
            let (strip, rows) = (Strip::new(simd, &mut columns), top..rows.min(top + Strip::<R>::ROWS));
            match rows.len().div_ceil(R::LANES) {
                1 => self.on_strip::<R, 1, N>(simd, strip, rows),
                2 => self.on_strip::<R, 2, N>(simd, strip, rows),
                _ => self.on_strip::<R, MAX_HEIGHT, N>(simd, strip, rows),
            }
        }
    }
}
