//! Solving, and recording how it ended.

use super::arguments::{array, deferred_output, write_optional};
use super::guard::{catching, guarded, set_last_message};
use super::handle::{trs_solver, with_handle};
use super::operator::{callback, trs_apply_fn};
use super::result::trs_result;
use super::status::{TRS_REQUEST, status_of_error, status_of_outcome, trs_status};
use crate::error::{ErrorKind, Result, fail};
use crate::outcome::{Outcome, Status, Work};
use crate::solver::{Solver, Step, Target, WritePoint};
use crate::space::require_headroom;
use std::ffi::c_void;

fn announce(outcome: &Outcome) -> trs_status {
    if outcome.status != Status::Solved {
        set_last_message(outcome.message);
    }
    status_of_outcome(outcome.status)
}

impl trs_solver {
    pub(super) fn is_waiting(&self) -> bool {
        self.result.get().status == TRS_REQUEST
    }

    /// Takes a solve to its next request or its end, and makes the result and the task say which.
    ///
    /// # Safety
    /// `x` is NULL or has the solver's length.
    pub(super) unsafe fn advance(
        &self,
        solver: &mut Solver,
        x: *mut f64,
        step: impl FnOnce(&mut Solver, WritePoint<'_>) -> Result<Step>,
    ) -> Result<trs_status> {
        // SAFETY: the caller's promise.
        let mut write_x = unsafe { deferred_output("x", x, solver.size()) }.inspect_err(|error| {
            if !self.is_waiting() {
                self.result.set(trs_result::without_outcome(status_of_error(error.kind()), Work::default()));
            }
        })?;
        self.task.show(None);
        let step = catching(|| step(solver, &mut write_x));
        self.result.set(match &step {
            Ok(Step::Request) => trs_result::without_outcome(TRS_REQUEST, solver.work()),
            Ok(Step::Done(outcome)) => trs_result { status: announce(outcome), ..trs_result::new(outcome) },
            Err(error) => {
                // A panic leaves the solve suspended.
                solver.cancel();
                let callback_code = if let ErrorKind::Callback(code) = error.kind() { code } else { 0 };
                let status = status_of_error(error.kind());
                trs_result { callback_code, ..trs_result::without_outcome(status, solver.work()) }
            }
        });
        self.task.show(solver.task());
        step.map(|_| self.result.get().status)
    }
}

/// # Safety
/// The contract of `trs_solve`.
unsafe fn solve_now(handle: *mut trs_solver, x: *mut f64, target: Target) -> trs_status {
    // SAFETY: the caller's promise.
    unsafe {
        with_handle(handle, |handle, solver| {
            if handle.is_waiting() {
                fail!(Argument, "a solve by reverse communication is under way: call trs_resume or trs_cancel first");
            }
            handle.advance(solver, x, |solver, write_x| solver.solve_into(target, write_x).map(Step::Done))
        })
    }
}

/// The common case in one call: writes to x the global minimiser over ||x|| <= radius, with default
/// options. multiplier and objective may be NULL; like x, they are written only with a point.
/// Where outputs overlap, the later argument is the one that is kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_minimize(
    n: i64,
    hessian: trs_apply_fn,
    context: *mut c_void,
    g: *const f64,
    radius: f64,
    x: *mut f64,
    multiplier: *mut f64,
    objective: *mut f64,
) -> trs_status {
    guarded(|| {
        require_headroom()?;
        // SAFETY: the contract. `g` is copied before `x`, which may be the same array, is written.
        let outcome = unsafe {
            let hessian = callback("hessian", n, hessian, context)?;
            let mut solver = Solver::new(hessian.size())?;
            solver.set_objective(&hessian, array("g", g, hessian.size())?)?;
            solver.set_ball(radius)?;
            solver.solve_into(Target::Global, &mut deferred_output("x", x, hessian.size())?)?
        };
        if outcome.status.has_point() {
            // SAFETY: the contract.
            unsafe {
                write_optional(multiplier, outcome.multiplier);
                write_optional(objective, outcome.objective);
            }
        }
        Ok(announce(&outcome))
    })
}

/// Writes a global minimiser to x, if the status has a point. trs_get_result tells the rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_solve(solver: *mut trs_solver, x: *mut f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { solve_now(solver, x, Target::Global) }
}

/// As trs_solve, for the local, non-global minimiser over a ball or sphere. There is at most one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_solve_local(solver: *mut trs_solver, x: *mut f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { solve_now(solver, x, Target::Local) }
}
