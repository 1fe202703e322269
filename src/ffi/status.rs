//! The statuses, and which of them each outcome and each error becomes.

use crate::error::ErrorKind;
use crate::outcome::Status;

/// How a call ended: TRS_OK, another outcome of a solve (positive), or an error (negative).
pub type trs_status = i32;

/// Done. After a solve, x meets the tolerance and, unless "certify" or "certify_below" rules the check out,
/// is certified.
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
/// From trs_check_curvature: H has curvature below minus the tolerance, along the direction that was written.
pub const TRS_NEGATIVE_CURVATURE: trs_status = 11;
/// A null pointer; a bad size, index, radius or option; a call out of order.
pub const TRS_ERROR_ARGUMENT: trs_status = -1;
/// NaN or infinity in the data or in a product, or a solution that overflows.
pub const TRS_ERROR_NOT_FINITE: trs_status = -2;
/// A callback returned non-zero, or trs_fail was called; the result has the code.
pub const TRS_ERROR_CALLBACK: trs_status = -3;
/// A matrix or callback is not symmetric, or A' is not the transpose of A, beyond rounding and noise.
pub const TRS_ERROR_NOT_SYMMETRIC: trs_status = -4;
/// M is not positive definite, or its inverse not positive semidefinite.
pub const TRS_ERROR_NORM: trs_status = -5;
/// An allocation would fail.
pub const TRS_ERROR_MEMORY: trs_status = -6;
/// The method cannot take this problem, or no method can; the message says what to change.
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
        Status::NegativeCurvature => TRS_NEGATIVE_CURVATURE,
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
