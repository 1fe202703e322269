//! The rectangular matrix of a least-squares problem.

use super::arguments::{Context, array, require_room, required, size};
use super::handle::trs_operator;
use super::operator::{TRS_ONE_BASED, compressed_rows, create};
use super::status::trs_status;
use crate::error::{Result, fail};
use crate::operator::{Dense, Layout, Operator, SparseIndex};
use std::ffi::{c_int, c_void};

/// A product with an m by n matrix A, or with its transpose; both are given A's m and n. It returns 0;
/// anything else ends the solve with TRS_ERROR_CALLBACK. x and y never overlap, y arrives undefined,
/// and neither may be kept.
pub type trs_product_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, m: i64, n: i64, x: *const f64, y: *mut f64) -> c_int>;

/// Flag of a rectangular matrix: the arrays hold its transpose, so a dense matrix is given by rows and
/// a sparse one by columns (CSC). m and n are still those of A.
pub const TRS_TRANSPOSED: u32 = 16;

/// `(one_based, transposed)`.
fn read_flags(flags: u32) -> Result<(bool, bool)> {
    if flags & !(TRS_ONE_BASED | TRS_TRANSPOSED) != 0 {
        fail!(Argument, "flags is {flags}: for a rectangular matrix it may combine TRS_ONE_BASED and TRS_TRANSPOSED");
    }
    Ok((flags & TRS_ONE_BASED != 0, flags & TRS_TRANSPOSED != 0))
}

/// # Safety
/// The contract of `trs_operator_rectangular_csr`.
unsafe fn csr<I: SparseIndex + From<u8>>(
    (m, n): (i64, i64),
    arrays: (*const I, *const I, *const f64),
    flags: u32,
) -> Result<Operator> {
    let (m, n, (one_based, transposed)) = (size("m", m)?, size("n", n)?, read_flags(flags)?);
    let rows = if transposed { n } else { m };
    if rows == 0 && arrays.0.is_null() {
        return Operator::rectangular_csr(m, n, &[I::from(0)], &[], &[], false, transposed);
    }
    // SAFETY: the caller's promise.
    let (row_start, columns, values) =
        unsafe { compressed_rows(rows, arrays, Layout { one_based, ..Layout::default() })? };
    Operator::rectangular_csr(m, n, row_start, columns, values, one_based, transposed)
}

/// The m by n matrix A of trs_set_least_squares. apply sets y = A x, and apply_transpose sets y = A'x.
/// The context must outlive every solver that uses the operator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_rectangular_callback(
    m: i64,
    n: i64,
    apply: trs_product_fn,
    apply_transpose: trs_product_fn,
    context: *mut c_void,
    out: *mut *mut trs_operator,
) -> trs_status {
    let build = || {
        let functions = [required("apply", apply)?, required("apply_transpose", apply_transpose)?];
        let [apply, apply_transpose] = functions.map(|function| {
            let context = Context(context);
            move |x: &[f64], y: &mut [f64]| {
                // SAFETY: the contract; a solver passes vectors of the lengths that the product needs.
                context.try_call(|context| unsafe { function(context, m, n, x.as_ptr(), y.as_mut_ptr()) })
            }
        });
        Ok(Operator::rectangular_callback(size("m", m)?, size("n", n)?, apply, apply_transpose))
    };
    // SAFETY: the contract.
    unsafe { create(out, build) }
}

/// An m by n matrix that the caller applies on request, as TRS_ROLE_MATRIX and TRS_ROLE_TRANSPOSE: see trs_begin.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_rectangular_external(m: i64, n: i64, out: *mut *mut trs_operator) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || Ok(Operator::rectangular_external(size("m", m)?, size("n", n)?))) }
}

/// A dense m by n matrix by columns: entry (i, j) is values[i + j * leading_dimension], where
/// leading_dimension >= m. With TRS_TRANSPOSED it is values[j + i * leading_dimension], and
/// leading_dimension >= n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_rectangular_dense(
    m: i64,
    n: i64,
    values: *const f64,
    leading_dimension: i64,
    flags: u32,
    out: *mut *mut trs_operator,
) -> trs_status {
    let build = || {
        let (m, n, stride) = (size("m", m)?, size("n", n)?, size("leading_dimension", leading_dimension)?);
        let (_, transposed) = read_flags(flags)?;
        require_room(m.saturating_mul(n), "a dense matrix")?;
        let length = Dense::span(if transposed { (n, m) } else { (m, n) }, stride)?;
        // SAFETY: the contract.
        Operator::rectangular_dense(m, n, unsafe { array("values", values, length) }?, stride, transposed)
    };
    // SAFETY: the contract.
    unsafe { create(out, build) }
}

/// A sparse m by n matrix by rows, as in trs_operator_csr: row_start has m + 1 entries. With
/// TRS_TRANSPOSED it is by columns, and row_start has n + 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_rectangular_csr(
    m: i64,
    n: i64,
    row_start: *const i64,
    columns: *const i64,
    values: *const f64,
    flags: u32,
    out: *mut *mut trs_operator,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || csr((m, n), (row_start, columns, values), flags)) }
}

/// As trs_operator_rectangular_csr, with 32-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_operator_rectangular_csr32(
    m: i64,
    n: i64,
    row_start: *const i32,
    columns: *const i32,
    values: *const f64,
    flags: u32,
    out: *mut *mut trs_operator,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { create(out, || csr((m, n), (row_start, columns, values), flags)) }
}
