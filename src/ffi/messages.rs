//! What the library says of a call: the last failure's message, what a status means, and the version.

use super::arguments::text;
use super::guard::{last_message, set_last_message};
use super::status::*;
use std::borrow::Cow;
use std::ffi::{c_char, c_int};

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
    set_last_message(unsafe { text("message", message) }.map(Cow::into_owned).unwrap_or_default());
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
        TRS_NEGATIVE_CURVATURE => c"TRS_NEGATIVE_CURVATURE",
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
/// and TRS_UNCERTIFIED; and for TRS_NEGATIVE_CURVATURE, with its direction. Otherwise 0, and x is untouched.
#[unsafe(no_mangle)]
pub extern "C" fn trs_status_has_point(status: trs_status) -> c_int {
    matches!(status, TRS_OK | TRS_LIMIT | TRS_STOPPED | TRS_INACCURATE | TRS_UNCERTIFIED | TRS_NEGATIVE_CURVATURE)
        .into()
}

/// The library's version, as "major.minor.patch". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn trs_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
