//! The handles that C holds: an operator's, and a solver's, which admits one call at a time.

use super::arguments::required;
use super::guard::{catching, guarded};
use super::outcome::trs_result;
use super::status::{TRS_ERROR_ARGUMENT, TRS_OK, TRS_REQUEST, trs_status};
use super::task::TaskView;
use crate::error::{Result, fail};
use crate::operator::Operator;
use crate::outcome::Work;
use crate::solver::Solver;
use std::cell::{Cell, UnsafeCell};
use std::sync::atomic::{AtomicU8, Ordering};

/// A linear map on vectors of length n, which is symmetric unless it was made as a rectangular one. It is
/// immutable, and solvers and threads may share it.
pub struct trs_operator(pub(super) Operator);

/// A problem, its options, its workspace, its result, and what earlier solves learned.
pub struct trs_solver {
    state: AtomicU8,
    /// Belongs to the call that set `BUSY`.
    solver: UnsafeCell<Solver>,
    pub(super) result: Cell<trs_result>,
    pub(super) task: TaskView,
}

/// A call is under way.
const BUSY: u8 = 1;
/// The solver was freed during that call, which is to drop it on return.
const FREED: u8 = 2;

impl trs_solver {
    pub(super) fn new(solver: Solver) -> Self {
        Self {
            state: AtomicU8::new(0),
            solver: UnsafeCell::new(solver),
            result: Cell::new(trs_result::without_outcome(TRS_ERROR_ARGUMENT, Work::default())),
            task: TaskView::default(),
        }
    }

    /// Whether a solve by reverse communication waits to be resumed.
    pub(super) fn is_waiting(&self) -> bool {
        self.result.get().status == TRS_REQUEST
    }
}

/// Drops the solver now, or leaves that to the call that is under way.
///
/// # Safety
/// `handle` is NULL or a live solver, which its owner gives up.
pub(super) unsafe fn release(handle: *mut trs_solver) {
    // SAFETY: the caller's promise; the handle came from a box, and no call is using it.
    unsafe {
        if !handle.is_null() && (*handle).state.fetch_or(FREED, Ordering::AcqRel) & BUSY == 0 {
            drop(Box::from_raw(handle));
        }
    }
}

/// Runs `body` with sole use of the solver, or refuses if a call on it is under way.
///
/// # Safety
/// `handle` is NULL or a live solver.
pub(super) unsafe fn with_handle(
    handle: *const trs_solver,
    body: impl FnOnce(&trs_solver, &mut Solver) -> Result<trs_status>,
) -> trs_status {
    guarded(|| {
        // SAFETY: the caller's promise.
        let shared = required("solver", unsafe { handle.as_ref() })?;
        if shared.state.fetch_or(BUSY, Ordering::Acquire) & BUSY != 0 {
            fail!(Argument, "the solver is in use: it cannot be called from its own callback, or by two threads");
        }
        // SAFETY: this call set `BUSY`.
        let ending = catching(|| body(shared, unsafe { &mut *shared.solver.get() }));
        if shared.state.fetch_and(!BUSY, Ordering::AcqRel) & FREED != 0 {
            // SAFETY: the handle came from a box, and its owner has given it up.
            drop(unsafe { Box::from_raw(handle.cast_mut()) });
        }
        ending
    })
}

/// As [`with_handle`], for a call that can only succeed or fail.
pub(super) unsafe fn with_solver(
    handle: *const trs_solver,
    body: impl FnOnce(&mut Solver) -> Result<()>,
) -> trs_status {
    // SAFETY: the caller's promise.
    unsafe { with_handle(handle, |_, solver| body(solver).map(|()| TRS_OK)) }
}
