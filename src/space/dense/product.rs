//! The product of two matrices, written to or taken off a third.

use super::column_of;
use super::strip::{ByStrips, MAX_DEPTH, MAX_STRIP_ROWS, Strip, load, store};
use crate::space::simd::{Kernel, Registers, dispatch};
use faer::{MatMut, MatRef};
use std::convert::identity;
use std::ops::Range;

/// The columns of the right factor that every strip meets in turn. At `MAX_DEPTH` rows they take
/// 200 KB, and stay in the second-level cache.
const BLOCK_COLUMNS: usize = 384;

/// `target = left right`.
pub(crate) fn multiply(target: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    assert_eq!(target.shape(), (left.nrows(), right.ncols()));
    Product::new(left, right).write_to(target);
}

/// `left right`, whose entry `(i, j)` belongs at `(row(i), column(j))` of a target.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a, I, J> {
    left: MatRef<'a, f64>,
    right: MatRef<'a, f64>,
    row: I,
    column: J,
    /// Entry `(i, j)` is wanted if `j <= i + diagonals`.
    diagonals: usize,
}

impl<'a> Product<'a, (), ()> {
    pub fn new(
        left: MatRef<'a, f64>,
        right: MatRef<'a, f64>,
    ) -> Product<'a, impl Fn(usize) -> usize, impl Fn(usize) -> usize> {
        Self::scattered(left, right, identity, identity)
    }

    /// `row` is strictly increasing, and no two columns have the same place.
    pub fn scattered<I, J>(left: MatRef<'a, f64>, right: MatRef<'a, f64>, row: I, column: J) -> Product<'a, I, J> {
        assert_eq!(left.ncols(), right.nrows());
        Product { left, right, row, column, diagonals: right.ncols() }
    }
}

impl<I: Fn(usize) -> usize, J: Fn(usize) -> usize> Product<'_, I, J> {
    /// Asks only for the entries with `j <= i + diagonals`. The places of the others may change too.
    pub fn lower_part(self, diagonals: usize) -> Self {
        Self { diagonals, ..self }
    }

    pub fn write_to(self, target: MatMut<'_, f64>) {
        dispatch(self.kernel(target, Action::Write));
    }

    pub fn subtract_from(self, target: MatMut<'_, f64>) {
        dispatch(self.kernel(target, Action::Subtract));
    }

    pub(super) fn kernel(self, target: MatMut<'_, f64>, action: Action) -> impl Kernel {
        Blocked { product: self, target, action, depths: 0..0, columns: 0..0 }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    Write,
    Subtract,
}

/// A product under way.
struct Blocked<'a, 'b, I, J> {
    product: Product<'a, I, J>,
    target: MatMut<'b, f64>,
    action: Action,
    /// The rows and columns of the right factor's current block.
    depths: Range<usize>,
    columns: Range<usize>,
}

impl<I: Fn(usize) -> usize, J: Fn(usize) -> usize> Kernel for Blocked<'_, '_, I, J> {
    #[inline(always)]
    fn run<R: Registers, const N: usize>(mut self, simd: R) {
        let (depth, width) = self.product.right.shape();
        // Blocks of equal depth, so that none is too shallow to repay its pass over the target.
        let blocks = depth.div_ceil(MAX_DEPTH).max(1);
        for first in (0..width).step_by(BLOCK_COLUMNS) {
            self.columns = first..width.min(first + BLOCK_COLUMNS);
            for block in 0..blocks {
                self.depths = block * depth / blocks..(block + 1) * depth / blocks;
                self.on_each_strip::<R, N>(simd, self.product.left.nrows());
            }
        }
    }
}

impl<I: Fn(usize) -> usize, J: Fn(usize) -> usize> ByStrips for Blocked<'_, '_, I, J> {
    #[inline(always)]
    fn on_strip<R: Registers, const H: usize, const N: usize>(
        &mut self,
        simd: R,
        mut strip: Strip<'_, R>,
        rows: Range<usize>,
    ) {
        let Product { left, right, ref row, ref column, diagonals } = self.product;
        let end = self.columns.end.min(rows.end + diagonals);
        if end <= self.columns.start {
            return;
        }
        pack::<R, H>(simd, &mut strip, left.get(rows.clone(), self.depths.clone()));
        let sign = if self.action == Action::Subtract { -1.0 } else { 1.0 };
        let overwrites = self.action == Action::Write && self.depths.start == 0;
        let span = row(rows.start)..row(rows.end - 1) + 1;
        let mut places = [0; MAX_STRIP_ROWS];
        if span.len() != rows.len() {
            places.iter_mut().zip(rows.clone()).for_each(|(place, i)| *place = row(i));
        }
        for first in (self.columns.start..end).step_by(N) {
            let columns = first..end.min(first + N);
            let tile = strip.times::<H, N>(right.get(self.depths.clone(), columns.clone()));
            for (j, &sums) in columns.zip(&tile) {
                let target = column_of(&mut self.target, column(j));
                if span.len() == rows.len() {
                    let target = &mut target[span.clone()];
                    let mut new = if overwrites { [simd.splat(0.0); H] } else { load::<R, H>(simd, target) };
                    for h in 0..H {
                        new[h] = simd.mul_add(simd.splat(sign), sums[h], new[h]);
                    }
                    store(simd, target, new);
                } else {
                    let mut entries = [0.0; MAX_STRIP_ROWS];
                    store(simd, &mut entries, sums);
                    for (&place, entry) in places[..rows.len()].iter().zip(entries) {
                        target[place] = sign * entry + if overwrites { 0.0 } else { target[place] };
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn pack<R: Registers, const H: usize>(simd: R, strip: &mut Strip<'_, R>, part: MatRef<'_, f64>) {
    if let Some(part) = part.try_as_col_major() {
        for k in 0..part.ncols() {
            strip.push(load::<R, H>(simd, part.col(k).as_slice()));
        }
        return;
    }
    let mut entries = [0.0; MAX_STRIP_ROWS];
    for k in 0..part.ncols() {
        entries.iter_mut().zip(part.col(k).iter()).for_each(|(entry, value)| *entry = *value);
        strip.push(load::<R, H>(simd, &entries));
    }
}
