//! Dense problems over a ball, in one call from the caller's arrays.

use super::advance::announce;
use super::arguments::{array, require_room, size, slice_start, write_optional};
use super::guard::{cause_of, guarded, set_last_message};
use super::operator::read_flags;
use super::status::{TRS_OK, status_of_error, status_of_outcome, trs_status};
use crate::dense::small::{DenseBall, MAX_ORDER};
use crate::error::Result;
use crate::operator::{DenseLayout, Operator};
use crate::outcome::Outcome;
use crate::solver::solve_dense;
use std::slice::from_raw_parts;

/// The layout of each `H`, and the number of values that it spans.
fn read_layout(n: i64, leading_dimension: i64, flags: u32) -> Result<(DenseLayout, usize)> {
    let (n, stride) = (size("n", n)?, size("leading_dimension", leading_dimension)?);
    let (layout, asymmetry) = read_flags(flags)?;
    if n > MAX_ORDER {
        require_room(n.saturating_mul(n), "a dense matrix")?;
    }
    Ok((DenseLayout::new(n, stride, layout.part, asymmetry)?, Operator::dense_value_count(n, stride)?))
}

/// Writes the outputs of problem `index`, if it has a point.
///
/// # Safety
/// Each array has that problem's entries, unless it may be NULL and is, and no slice that covers them is in use.
unsafe fn write_point(index: usize, outcome: &Outcome, point: &[f64], [x, multipliers, objectives]: [*mut f64; 3]) {
    if outcome.status.has_point() {
        // SAFETY: the caller's promise.
        unsafe {
            x.add(index * point.len()).copy_from_nonoverlapping(point.as_ptr(), point.len());
            write_entry(multipliers, index, outcome.multiplier);
            write_entry(objectives, index, outcome.objective);
        }
    }
}

/// # Safety
/// `array` is NULL, or has this entry.
unsafe fn write_entry<T>(array: *mut T, index: usize, value: T) {
    // SAFETY: the caller's promise.
    unsafe { write_optional(if array.is_null() { array } else { array.add(index) }, value) }
}

/// As trs_minimize, for a dense H by columns, with the leading_dimension and flags of trs_operator_dense.
/// Up to n = 24 it needs no heap, and a Cholesky factorisation certifies the answer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_minimize_dense(
    n: i64,
    h: *const f64,
    leading_dimension: i64,
    flags: u32,
    g: *const f64,
    radius: f64,
    x: *mut f64,
    multiplier: *mut f64,
    objective: *mut f64,
) -> trs_status {
    guarded(|| {
        let (layout, span) = read_layout(n, leading_dimension, flags)?;
        let (n, mut ending) = (layout.n, Ok(TRS_OK));
        // SAFETY: the contract. The inputs are read before the outputs, which may overlap them, are written.
        unsafe {
            let (h, g) = (array("h", h, span)?.as_ptr(), array("g", g, n)?.as_ptr());
            let outputs = [slice_start("x", x, n)?, multiplier, objective];
            let problem = |_| DenseBall { h: from_raw_parts(h, span), g: from_raw_parts(g, n), radius };
            solve_dense(layout, 1, problem, |_, result, point| {
                ending = result.inspect(|it| write_point(0, it, point, outputs)).map(|it| announce(&it));
            });
        }
        ending
    })
}

/// As trs_minimize_dense, for count problems that lie one after another in each array: problem k has
/// its H at h + k n n, with a leading dimension of n, and its g and x at k n. Small ones are solved
/// several at a time in SIMD registers, each with the result that it would have alone.
///
/// A problem with no point, such as one with a NaN or a bad radius, gets its own status, leaves its
/// x, multiplier and objective untouched, and spoils no other. The call returns TRS_OK if every status
/// is that, and otherwise the first other one; trs_last_error then names that problem, counted from 0.
/// If the call itself is refused, for a size, the flags or a pointer, it writes nothing.
///
/// multipliers, objectives and statuses may be NULL. x may be the array g, and multipliers or
/// objectives the array radii; no other output may overlap an input.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_minimize_batch(
    n: i64,
    count: i64,
    h: *const f64,
    flags: u32,
    g: *const f64,
    radii: *const f64,
    x: *mut f64,
    multipliers: *mut f64,
    objectives: *mut f64,
    statuses: *mut trs_status,
) -> trs_status {
    guarded(|| {
        let ((layout, span), count) = (read_layout(n, n, flags)?, size("count", count)?);
        let (n, length, mut first) = (layout.n, layout.n.saturating_mul(count), TRS_OK);
        // SAFETY: the contract. A problem's inputs are read before its outputs, which may overlap them, are written.
        unsafe {
            let (h, g) = (array("h", h, span.saturating_mul(count))?.as_ptr(), array("g", g, length)?.as_ptr());
            let radii = array("radii", radii, count)?.as_ptr();
            let outputs = [slice_start("x", x, length)?, multipliers, objectives];
            let problem = |index: usize| DenseBall {
                h: from_raw_parts(h.add(index * span), span),
                g: from_raw_parts(g.add(index * n), n),
                radius: radii.add(index).read(),
            };
            solve_dense(layout, count, problem, |index, result, point| {
                let result = result.as_ref().inspect(|outcome| write_point(index, outcome, point, outputs));
                let status = result.map_or_else(|it| status_of_error(it.kind()), |it| status_of_outcome(it.status));
                write_entry(statuses, index, status);
                if first == TRS_OK && status != TRS_OK {
                    first = status;
                    let cause = result.map_or_else(cause_of, |outcome| outcome.message);
                    set_last_message(format_args!("problem {index}: {cause}"));
                }
            });
        }
        Ok(first)
    })
}
