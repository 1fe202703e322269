//! One step of a solve, by callbacks or by reverse communication, and the record of how it ended.

use super::arguments::deferred_output;
use super::guard::{catching, set_last_message};
use super::handle::trs_solver;
use super::outcome::trs_result;
use super::status::{TRS_REQUEST, status_of_error, status_of_outcome, trs_status};
use crate::error::{ErrorKind, Result};
use crate::outcome::{Outcome, Status, Work};
use crate::problem::Question;
use crate::solver::{Solver, Step, WritePoint};

/// The status of an outcome. Unless it is `TRS_OK`, the outcome's message becomes the last error.
pub(super) fn announce(outcome: &Outcome) -> trs_status {
    if outcome.status != Status::Solved {
        set_last_message(outcome.full_message());
    }
    status_of_outcome(outcome.status)
}

/// What `trs.h` calls the vector that answers this question.
pub(super) fn output_name(question: Question) -> &'static str {
    if matches!(question, Question::Curvature(_)) { "direction" } else { "x" }
}

/// Takes a solve to its next request or its end, and makes the result and the task say which.
///
/// # Safety
/// `x` is NULL or has the solver's length.
pub(super) unsafe fn advance(
    handle: &trs_solver,
    solver: &mut Solver,
    (name, x): (&'static str, *mut f64),
    step: impl FnOnce(&mut Solver, WritePoint<'_>) -> Result<Step>,
) -> Result<trs_status> {
    // SAFETY: the caller's promise.
    let mut write_x = unsafe { deferred_output(name, x, solver.size()) }.inspect_err(|error| {
        if !handle.is_waiting() {
            handle.result.set(trs_result::without_outcome(status_of_error(error.kind()), Work::default()));
        }
    })?;
    handle.task.show(None);
    let step = catching(|| step(solver, &mut write_x));
    handle.result.set(match &step {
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
    handle.task.show(solver.task());
    step.map(|_| handle.result.get().status)
}
