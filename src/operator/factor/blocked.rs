//! The Cholesky factorisation of a dense block of columns: a whole matrix, or a supernode.
//!
//! It is right-looking, by blocks of columns.
//! Threads share out rows, so they change no bit.

use crate::space::Space;
use crate::space::dense::{MAX_DEPTH, Product, column_of, solve_with_transpose};
use faer::MatMut;

/// Up to this order, plain loops are quicker than the dense kernels. Blocks are a multiple of it
/// wide, so that they start on a cache line if the matrix does.
const UNBLOCKED: usize = 8;

/// Replaces the columns, which start at a diagonal entry, by those of the lower triangular factor.
/// Entries above the diagonal have no effect, and may change.
///
/// Fails with the first pivot that is not positive. The rows of the factor up to it are then complete.
pub(super) fn factor(space: &Space, mut columns: MatMut<'_, f64>) -> Result<(), usize> {
    let (height, width) = columns.shape();
    if height <= UNBLOCKED {
        return factor_unblocked(columns);
    }
    // A triangle is at least halved, so that the recursion ends.
    let step = if height > width { width } else { (width / 2).next_multiple_of(UNBLOCKED) }.min(MAX_DEPTH);
    for first in (0..width).step_by(step) {
        let count = step.min(width - first);
        let (mut diagonal, _, mut below, rest) = columns.as_mut().get_mut(first.., first..).split_at_mut(count, count);
        factor(space, diagonal.as_mut()).map_err(|pivot| first + pivot)?;
        let (rows, later) = rest.shape();
        if rows == 0 {
            break;
        }
        let diagonal = diagonal.as_ref();
        space.share_rows(flops(rows, count, count), below.as_mut(), |_, part| solve_with_transpose(diagonal, part));
        let (below, right) = (below.as_ref(), below.as_ref().subrows(0, later).transpose());
        space.share_rows(flops(2 * rows - later, count, later), rest, |top, part| {
            Product::new(below.subrows(top, part.nrows()), right).lower_part(top).subtract_from(part);
        });
    }
    Ok(())
}

/// The product of three sizes, which may overflow an integer.
pub(super) fn flops(rows: usize, depth: usize, columns: usize) -> f64 {
    rows as f64 * depth as f64 * columns as f64
}

fn factor_unblocked(mut columns: MatMut<'_, f64>) -> Result<(), usize> {
    for j in 0..columns.ncols() {
        let (mut done, mut rest) = columns.as_mut().split_at_col_mut(j + 1);
        let column = &mut column_of(&mut done, j)[j..];
        if !(column[0] > 0.0 && column[0].is_finite()) {
            return Err(j);
        }
        column[0] = column[0].sqrt();
        let reciprocal = column[0].recip();
        let column = &mut column[1..];
        column.iter_mut().for_each(|entry| *entry *= reciprocal);
        for k in 0..rest.ncols() {
            let later = &mut column_of(&mut rest, k)[j + 1 + k..];
            later.iter_mut().zip(&column[k..]).for_each(|(entry, term)| *entry -= term * column[k]);
        }
    }
    Ok(())
}
