//! Kernels on dense matrices, which neither allocate nor keep any state.
//!
//! faer's matrix product keeps a large buffer for each thread. Allocating it can abort the process,
//! and its destructor breaks calls from `atexit` and keeps `dlclose` from unloading the library. So
//! nothing may call faer's product, or the factorisations and decompositions that are built on it.
//!
//! A matrix that a kernel writes has contiguous columns. Each row of a product or of a triangular
//! solve has the same bits whichever other rows are computed with it, so threads may share them out.
//!
//! Except in `multiply_rows`, no result depends on the width of the registers either. So all processors that fuse a
//! multiplication with an addition give the same bits, which keeps the ranks of a distributed solve in step.

mod product;
mod rotation;
mod rows;
mod strip;
mod symmetric;
#[cfg(test)]
mod tests;
mod triangular;

pub(crate) use product::{Product, multiply};
pub(super) use rotation::rotate;
pub(crate) use rows::multiply_rows;
pub(crate) use strip::MAX_DEPTH;
pub(super) use strip::MAX_STRIP_ROWS;
pub(crate) use symmetric::{SYMMETRIC_BLOCK, update_and_multiply};
pub(crate) use triangular::solve_with_transpose;

use faer::MatMut;

/// Column `j` of a matrix whose columns are contiguous.
#[inline(always)]
pub(crate) fn column_of<'a>(matrix: &'a mut MatMut<'_, f64>, j: usize) -> &'a mut [f64] {
    matrix.as_mut().col_mut(j).try_as_col_major_mut().expect("the columns are contiguous").as_slice_mut()
}
