//! Reading what a solve leaves behind.

use super::arguments::output;
use super::handle::{trs_solver, with_solver};
use super::outcome::*;
use super::status::trs_status;
use crate::error::fail;
use std::ffi::c_char;

/// The solver's result, at one address until the solver is freed; each solve rewrites it. NULL for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn trs_get_result(solver: Option<&trs_solver>) -> *const trs_result {
    solver.map_or(std::ptr::null(), |solver| solver.result.as_ptr())
}

/// Writes the n entries of Hx + g, or of A'(Ax - b), at the last solve's point. That solve needs the option
/// "details".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_get_gradient(solver: *const trs_solver, out: *mut f64) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| {
            let Some(gradient) = solver.gradient_at_solution() else {
                fail!(Argument, "the last solve kept no gradient: that takes a point, and the option details");
            };
            output("out", out, gradient.len()).map(|out| out.copy_from_slice(gradient))
        })
    }
}

/// Writes the multipliers y of the count equalities at the last solve's point. They add A'y to the
/// equation of stationarity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_get_equality_multipliers(
    solver: *const trs_solver,
    count: i64,
    out: *mut f64,
) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| {
            let multipliers = solver.equality_multipliers();
            if count != multipliers.len() as i64 {
                fail!(Argument, "count is {count}, but the last solve gave {} such multipliers", multipliers.len());
            }
            output("out", out, multipliers.len()).map(|out| out.copy_from_slice(multipliers))
        })
    }
}

/// Writes the set of the last solve's global minimisers, which needs the option "analyze". Each is
/// least_norm plus a combination of the directions that meets the constraint as x does. least_norm
/// takes n entries, and directions takes count vectors of n entries, one after another. count is the
/// result's null_directions; if that is 0, directions may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_get_minimizers(
    solver: *const trs_solver,
    least_norm: *mut f64,
    count: i64,
    directions: *mut f64,
) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| {
            let Some(part) = solver.least_norm_part() else {
                fail!(
                    Argument,
                    "the last solve kept no set of minimisers: that takes TRS_OK, the option analyze and no half-space"
                );
            };
            let (n, found) = (part.len(), || (0..).map_while(|index| solver.null_direction(index)));
            if count != found().count() as i64 {
                fail!(Argument, "count is {count}, but the last solve found {} null directions", found().count());
            }
            let (least_norm, directions) =
                (output("least_norm", least_norm, n)?, output("directions", directions, n * count as usize)?);
            least_norm.copy_from_slice(part);
            found().enumerate().for_each(|(j, direction)| directions[j * n..][..n].copy_from_slice(direction));
            Ok(())
        })
    }
}

/// "interior", "boundary", "hard case", "local" or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn trs_kind_name(kind: i32) -> *const c_char {
    let name = match kind {
        TRS_INTERIOR => c"interior",
        TRS_BOUNDARY => c"boundary",
        TRS_HARD_CASE => c"hard case",
        TRS_LOCAL => c"local",
        _ => c"unknown",
    };
    name.as_ptr()
}

/// A method's name as the option "method" takes it, or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn trs_method_name(method: i32) -> *const c_char {
    let name = match method {
        TRS_METHOD_AUTO => c"auto",
        TRS_METHOD_LANCZOS => c"lanczos",
        TRS_METHOD_BORDERED => c"bordered",
        TRS_METHOD_DIRECT => c"direct",
        TRS_METHOD_PARAMETRIC => c"parametric",
        _ => c"unknown",
    };
    name.as_ptr()
}
