//! Operators: callbacks, stored matrices, and those that the caller applies on request.

use super::arguments::{Context, array, require_room, required, size, write_handle};
use super::guard::guarded;
use super::handle::trs_operator;
use super::status::{TRS_OK, trs_status};
use crate::error::{Result, fail};
use crate::operator::{Asymmetry, DenseLayout, Layout, Operator, Part, SparseIndex};
use crate::space::require_headroom;
use std::ffi::{c_int, c_void};

/// Sets y = A x, and returns 0; anything else ends the solve with TRS_ERROR_CALLBACK. x and y never
/// overlap, y arrives undefined, and neither may be kept.
pub type trs_apply_fn = Option<unsafe extern "C" fn(context: *mut c_void, n: i64, x: *const f64, y: *mut f64) -> c_int>;

/// As trs_apply_fn, for count >= 1 vectors at once: y[j] = A x[j].
pub type trs_apply_block_fn = Option<
    unsafe extern "C" fn(context: *mut c_void, n: i64, count: i64, x: *const *const f64, y: *const *mut f64) -> c_int,
>;

/// Flag of a stored matrix: indices count from 1. With no flags, they count from 0 and the whole matrix is read.
pub const TRS_ONE_BASED: u32 = 1;
/// Flag of a stored matrix: read only the entries with row >= column, and mirror them.
pub const TRS_LOWER: u32 = 2;
/// Flag of a stored matrix: read only the entries with row <= column, and mirror them.
pub const TRS_UPPER: u32 = 4;
/// Flag of a stored matrix: read the whole of A, which need not be symmetric in its values or its
/// pattern, and store (A + A')/2. For a Hessian from differences. Not with TRS_LOWER or TRS_UPPER.
pub const TRS_SYMMETRIZE: u32 = 8;

/// The most vectors in one call of a block callback; their addresses are gathered on the stack.
const MAX_BLOCK: usize = 8;

/// # Safety
/// `out` is NULL or writable.
pub(super) unsafe fn create(out: *mut *mut trs_operator, build: impl FnOnce() -> Result<Operator>) -> trs_status {
    let handle = || require_headroom().and_then(|()| build()).map(trs_operator);
    // SAFETY: the caller's promise.
    guarded(|| unsafe { write_handle(out, handle) }.map(|()| TRS_OK))
}

pub(super) fn read_flags(flags: u32) -> Result<(Layout, Asymmetry)> {
    let part = match flags & !(TRS_ONE_BASED | TRS_SYMMETRIZE) {
        0 => Part::Whole,
        TRS_LOWER => Part::Lower,
        TRS_UPPER => Part::Upper,
        _ => fail!(
            Argument,
            "flags is {flags}: it may combine TRS_ONE_BASED with one of TRS_LOWER, TRS_UPPER and TRS_SYMMETRIZE"
        ),
    };
    let asymmetry = if flags & TRS_SYMMETRIZE == 0 { Asymmetry::Refuse } else { Asymmetry::Average };
    Ok((Layout { one_based: flags & TRS_ONE_BASED != 0, part }, asymmetry))
}

/// # Safety
/// The contract of a `trs_apply_fn` and its context.
pub(super) unsafe fn callback(name: &str, n: i64, apply: trs_apply_fn, context: *mut c_void) -> Result<Operator> {
    let (apply, context) = (required(name, apply)?, Context(context));
    Ok(Operator::callback(size("n", n)?, move |x, y| {
        // SAFETY: a solver passes vectors of length n.
        context.try_call(|context| unsafe { apply(context, n, x.as_ptr(), y.as_mut_ptr()) })
    }))
}

/// # Safety
/// The contract of `trs_operator_csr`.
unsafe fn csr<I: SparseIndex>(
    n: i64,
    row_start: *const I,
    columns: *const I,
    values: *const f64,
    flags: u32,
) -> Result<Operator> {
    let (n, (layout, asymmetry)) = (size("n", n)?, read_flags(flags)?);
    if n == 0 && row_start.is_null() {
        return Operator::read_coo::<I>(0, &[], &[], &[], layout, asymmetry);
    }
    // SAFETY: the caller's promise.
    let (row_start, columns, values) = unsafe { compressed_rows(n, (row_start, columns, values), layout)? };
    Operator::read_csr(n, row_start, columns, values, layout, asymmetry)
}

/// The three arrays of this many compressed rows.
///
/// # Safety
/// `row_start` has one entry more than that, and the others as many as it says.
pub(super) unsafe fn compressed_rows<'a, I: SparseIndex>(
    rows: usize,
    (row_start, columns, values): (*const I, *const I, *const f64),
    layout: Layout,
) -> Result<(&'a [I], &'a [I], &'a [f64])> {
    require_room(rows, "a sparse matrix")?;
    // SAFETY: the caller's promise; the count comes from row starts that were found to be in order.
    unsafe {
        let row_start = array("row_start", row_start, rows + 1)?;
        let count = Operator::csr_entry_count(row_start, layout)?;
        require_room(count, "a sparse matrix")?;
        Ok((row_start, array("columns", columns, count)?, array("values", values, count)?))
    }
}

/// # Safety
/// The contract of `trs_operator_coo`.
unsafe fn coo<I: SparseIndex>(
    n: i64,
    count: i64,
    rows: *const I,
    columns: *const I,
    values: *const f64,
    flags: u32,
) -> Result<Operator> {
    let (n, count, (layout, asymmetry)) = (size("n", n)?, size("count", count)?, read_flags(flags)?);
    require_room(count, "a sparse matrix")?;
    // SAFETY: the caller's promise.
    unsafe {
        let (rows, columns) = (array("rows", rows, count)?, array("columns", columns, count)?);
        Operator::read_coo(n, rows, columns, array("values", values, count)?, layout, asymmetry)
    }
}

/// The map that apply computes. The context must outlive every solver that uses the operator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_callback(
    n: i64,
    apply: trs_apply_fn,
    context: *mut c_void,
    out: *mut *mut trs_operator,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || callback("apply", n, apply, context)) }
}

/// As trs_operator_callback, for several vectors at once. The solve and its certificate can then
/// share a sweep over the caller's data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_block(
    n: i64,
    apply_block: trs_apply_block_fn,
    context: *mut c_void,
    out: *mut *mut trs_operator,
) -> trs_status {
    let build = || {
        let (apply, context) = (required("apply_block", apply_block)?, Context(context));
        Ok(Operator::block(size("n", n)?, move |x, y| {
            x.chunks(MAX_BLOCK).zip(y.chunks_mut(MAX_BLOCK)).try_for_each(|(x, y)| {
                let (mut inputs, mut outputs) = ([std::ptr::null(); MAX_BLOCK], [std::ptr::null_mut(); MAX_BLOCK]);
                for (j, (x, y)) in x.iter().zip(y).enumerate() {
                    (inputs[j], outputs[j]) = (x.as_ptr(), y.as_mut_ptr());
                }
                // SAFETY: the contract; a solver passes as many outputs as inputs, all of length n.
                context
                    .try_call(|context| unsafe { apply(context, n, x.len() as i64, inputs.as_ptr(), outputs.as_ptr()) })
            })
        }))
    };
    // SAFETY: the contract.
    unsafe { create(out, build) }
}

/// A map that the caller applies on request: see trs_begin. One such operator can fill several roles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_external(n: i64, out: *mut *mut trs_operator) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || Ok(Operator::external(size("n", n)?))) }
}

/// The diagonal matrix with these n entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_diagonal(n: i64, values: *const f64, out: *mut *mut trs_operator) -> trs_status {
    let build = || {
        let n = size("n", n)?;
        require_room(n, "a diagonal matrix")?;
        // SAFETY: the contract.
        Operator::diagonal(unsafe { array("values", values, n) }?)
    };
    // SAFETY: the contract.
    unsafe { create(out, build) }
}

/// A dense matrix by columns: entry (i, j) is values[i + j * leading_dimension], where
/// leading_dimension >= n. For one stored by rows, exchange TRS_LOWER with TRS_UPPER.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_dense(
    n: i64,
    values: *const f64,
    leading_dimension: i64,
    flags: u32,
    out: *mut *mut trs_operator,
) -> trs_status {
    let build = || {
        let (n, stride) = (size("n", n)?, size("leading_dimension", leading_dimension)?);
        let (layout, asymmetry) = read_flags(flags)?;
        require_room(n.saturating_mul(n), "a dense matrix")?;
        // SAFETY: the contract.
        let values = unsafe { array("values", values, Operator::dense_value_count(n, stride)?) }?;
        Operator::read_dense(DenseLayout::new(n, stride, layout.part, asymmetry)?, values)
    };
    // SAFETY: the contract.
    unsafe { create(out, build) }
}

/// A sparse matrix by rows: row_start has n + 1 entries, and row i has the columns and values from
/// row_start[i] to before row_start[i + 1]. Columns may come in any order, and duplicates add up.
/// For one stored by columns (CSC), exchange TRS_LOWER with TRS_UPPER.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_csr(
    n: i64,
    row_start: *const i64,
    columns: *const i64,
    values: *const f64,
    flags: u32,
    out: *mut *mut trs_operator,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || csr(n, row_start, columns, values, flags)) }
}

/// As trs_operator_csr, with 32-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_csr32(
    n: i64,
    row_start: *const i32,
    columns: *const i32,
    values: *const f64,
    flags: u32,
    out: *mut *mut trs_operator,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || csr(n, row_start, columns, values, flags)) }
}

/// A sparse matrix from count entries (rows[k], columns[k], values[k]), in any order. Duplicates add up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_coo(
    n: i64,
    count: i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
    flags: u32,
    out: *mut *mut trs_operator,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || coo(n, count, rows, columns, values, flags)) }
}

/// As trs_operator_coo, with 32-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_coo32(
    n: i64,
    count: i64,
    rows: *const i32,
    columns: *const i32,
    values: *const f64,
    flags: u32,
    out: *mut *mut trs_operator,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || coo(n, count, rows, columns, values, flags)) }
}

/// A new matrix like the stored op, with count new values laid out as op's were given, and read with
/// op's flags. A sparse pattern is then sorted and analysed only once. op is unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_with_values(
    op: Option<&trs_operator>,
    count: i64,
    values: *const f64,
    out: *mut *mut trs_operator,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || required("op", op)?.0.with_values(array("values", values, size("count", count)?)?)) }
}

/// Frees the handle; solvers that use the operator keep it alive. NULL is harmless.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_free(op: *mut trs_operator) {
    guarded(|| {
        if !op.is_null() {
            // SAFETY: the contract; the handle came from a box.
            drop(unsafe { Box::from_raw(op) });
        }
        Ok(TRS_OK)
    });
}
