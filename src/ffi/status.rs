//! Statuses, their names and the last failure's message.

use super::arguments::text;
use super::guard::{last_message, set_last_message};
use crate::error::ErrorKind;
use crate::outcome::Status;
use std::borrow::Cow;
use std::ffi::{c_char, c_int};

/// How a call ended: TRS_OK, another outcome of a solve (positive), or an error (negative).
pub type trs_status = i32;

/// Done. After a solve, x meets the tolerance and, unless "certify" is "never", is certified.
pub const TRS_OK: trs_status = 0;
/// A limit on products, iterations or time was reached; x is the best feasible point so far.
pub const TRS_LIMIT: trs_status = 1;
/// The monitor, or an early stopping rule among the options, ended the solve; x is feasible.
pub const TRS_STOPPED: trs_status = 2;
/// Rounding, noise in the products or a stalled iteration keeps the tolerance out of reach; x is the best
/// feasible point.
pub const TRS_INACCURATE: trs_status = 3;
/// No point meets the constraints.
pub const TRS_INFEASIBLE: trs_status = 4;
/// The objective has no lower bound on the feasible set.
pub const TRS_UNBOUNDED: trs_status = 5;
/// The result's objective is the infimum, which no point attains.
pub const TRS_UNATTAINED: trs_status = 6;
/// From a local solve: there is no local, non-global minimiser.
pub const TRS_NO_LOCAL_MINIMIZER: trs_status = 7;
/// Reverse communication: do what trs_get_task says, then call trs_resume.
pub const TRS_REQUEST: trs_status = 8;
/// x meets the tolerance and nothing better was found, but the check of global optimality ran out of budget
/// or met only rounding.
pub const TRS_UNCERTIFIED: trs_status = 9;
/// The solve ended with no feasible point to give: a limit, trs_cancel, or a problem too degenerate to classify.
pub const TRS_UNDECIDED: trs_status = 10;
/// A null pointer; a bad size, index, radius or option; a call out of order.
pub const TRS_ERROR_ARGUMENT: trs_status = -1;
/// NaN or infinity in the data or in a product, or a solution that overflows.
pub const TRS_ERROR_NOT_FINITE: trs_status = -2;
/// A callback returned non-zero, or trs_fail was called; the result has the code.
pub const TRS_ERROR_CALLBACK: trs_status = -3;
/// A matrix or callback is not symmetric, beyond rounding and noise.
pub const TRS_ERROR_NOT_SYMMETRIC: trs_status = -4;
/// M is not positive definite, or its inverse not positive semidefinite.
pub const TRS_ERROR_NORM: trs_status = -5;
/// An allocation would fail.
pub const TRS_ERROR_MEMORY: trs_status = -6;
/// The method cannot take this problem; the message names one that can.
pub const TRS_ERROR_UNSUPPORTED: trs_status = -7;
/// A defect in the library, caught before it could do harm.
pub const TRS_ERROR_INTERNAL: trs_status = -8;

pub(super) fn status_of_outcome(status: Status) -> trs_status {
    match status {
        Status::Solved => TRS_OK,
        Status::Limit => TRS_LIMIT,
        Status::Stopped => TRS_STOPPED,
        Status::Inaccurate => TRS_INACCURATE,
        Status::Infeasible => TRS_INFEASIBLE,
        Status::Unbounded => TRS_UNBOUNDED,
        Status::Unattained => TRS_UNATTAINED,
        Status::NoLocalMinimizer => TRS_NO_LOCAL_MINIMIZER,
        Status::Uncertified => TRS_UNCERTIFIED,
        Status::Undecided => TRS_UNDECIDED,
    }
}

pub(super) fn status_of_error(kind: ErrorKind) -> trs_status {
    match kind {
        ErrorKind::Argument => TRS_ERROR_ARGUMENT,
        ErrorKind::NotFinite => TRS_ERROR_NOT_FINITE,
        ErrorKind::Callback(_) => TRS_ERROR_CALLBACK,
        ErrorKind::NotSymmetric => TRS_ERROR_NOT_SYMMETRIC,
        ErrorKind::Norm => TRS_ERROR_NORM,
        ErrorKind::Memory => TRS_ERROR_MEMORY,
        ErrorKind::Unsupported => TRS_ERROR_UNSUPPORTED,
        ErrorKind::Internal => TRS_ERROR_INTERNAL,
    }
}

/// Why this thread's last call that returned neither TRS_OK nor TRS_REQUEST did so, in UTF-8; "" if
/// there was none. The next such call overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn trs_last_error() -> *const c_char {
    last_message()
}

/// For a language binding that checks arguments of its own: makes a copy of message this thread's
/// last error. NULL clears it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_last_error(message: *const c_char) {
    // SAFETY: the contract. The text is copied first, since it may be the last error itself.
    set_last_message(&unsafe { text("message", message) }.map(Cow::into_owned).unwrap_or_default());
}

/// The name of a status's constant, such as "TRS_OK", or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn trs_status_name(status: trs_status) -> *const c_char {
    let name = match status {
        TRS_OK => c"TRS_OK",
        TRS_LIMIT => c"TRS_LIMIT",
        TRS_STOPPED => c"TRS_STOPPED",
        TRS_INACCURATE => c"TRS_INACCURATE",
        TRS_INFEASIBLE => c"TRS_INFEASIBLE",
        TRS_UNBOUNDED => c"TRS_UNBOUNDED",
        TRS_UNATTAINED => c"TRS_UNATTAINED",
        TRS_NO_LOCAL_MINIMIZER => c"TRS_NO_LOCAL_MINIMIZER",
        TRS_REQUEST => c"TRS_REQUEST",
        TRS_UNCERTIFIED => c"TRS_UNCERTIFIED",
        TRS_UNDECIDED => c"TRS_UNDECIDED",
        TRS_ERROR_ARGUMENT => c"TRS_ERROR_ARGUMENT",
        TRS_ERROR_NOT_FINITE => c"TRS_ERROR_NOT_FINITE",
        TRS_ERROR_CALLBACK => c"TRS_ERROR_CALLBACK",
        TRS_ERROR_NOT_SYMMETRIC => c"TRS_ERROR_NOT_SYMMETRIC",
        TRS_ERROR_NORM => c"TRS_ERROR_NORM",
        TRS_ERROR_MEMORY => c"TRS_ERROR_MEMORY",
        TRS_ERROR_UNSUPPORTED => c"TRS_ERROR_UNSUPPORTED",
        TRS_ERROR_INTERNAL => c"TRS_ERROR_INTERNAL",
        _ => c"unknown",
    };
    name.as_ptr()
}

/// 1 if a solve with this status wrote a feasible x: TRS_OK, TRS_LIMIT, TRS_STOPPED, TRS_INACCURATE
/// and TRS_UNCERTIFIED. Otherwise 0, and x is untouched.
#[unsafe(no_mangle)]
pub extern "C" fn trs_status_has_point(status: trs_status) -> c_int {
    matches!(status, TRS_OK | TRS_LIMIT | TRS_STOPPED | TRS_INACCURATE | TRS_UNCERTIFIED).into()
}

/// The library's version, as "major.minor.patch". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn trs_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
