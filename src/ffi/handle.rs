//! The solver's handle, which admits one call at a time.

use super::arguments::{required, size, write_handle};
use super::guard::{catching, guarded};
use super::result::trs_result;
use super::reverse::TaskView;
use super::status::{TRS_ERROR_ARGUMENT, TRS_OK, trs_status};
use crate::error::{Result, fail};
use crate::outcome::Work;
use crate::solver::Solver;
use std::cell::{Cell, UnsafeCell};
use std::sync::atomic::{AtomicU8, Ordering};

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

/// A solver for n unknowns, with default options. Give it an objective and a constraint, and then
/// solve. Reuse it: it keeps its workspace, and a new radius costs next to no products.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_solver_new(n: i64, out: *mut *mut trs_solver) -> trs_status {
    let build = || {
        Ok(trs_solver {
            state: AtomicU8::new(0),
            solver: UnsafeCell::new(Solver::new(size("n", n)?)?),
            result: Cell::new(trs_result::without_outcome(TRS_ERROR_ARGUMENT, Work::default())),
            task: TaskView::default(),
        })
    };
    // SAFETY: the contract.
    guarded(|| unsafe { write_handle(out, build) }.map(|()| TRS_OK))
}

/// Frees a solver, also in the middle of reverse communication, and joins its threads. NULL is
/// harmless. From the solver's own callback, it takes effect when the solve has returned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_solver_free(solver: *mut trs_solver) {
    guarded(|| {
        // SAFETY: the contract; the handle came from a box, and no call is using it.
        unsafe {
            if !solver.is_null() && (*solver).state.fetch_or(FREED, Ordering::AcqRel) & BUSY == 0 {
                drop(Box::from_raw(solver));
            }
        }
        Ok(TRS_OK)
    });
}
