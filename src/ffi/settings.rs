//! How a solve runs: options, the monitor, the log and distributed vectors.

use super::arguments::{Context, text};
use super::handle::{trs_solver, with_solver};
use super::status::trs_status;
use crate::error::fail;
use crate::outcome::Progress;
use std::ffi::{CString, c_char, c_int, c_void};
use std::ops::ControlFlow;

/// The state of a running solve. Later releases may append fields.
#[repr(C)]
pub struct trs_progress {
    /// Steps of the method so far; it stands still while the certificate runs.
    pub iteration: i64,
    /// Products with H so far.
    pub products: i64,
    /// The objective at the current point.
    pub objective: f64,
    /// A proven lower bound on the optimum; -INFINITY while there is none.
    pub dual_bound: f64,
    /// The current multiplier.
    pub multiplier: f64,
    /// The residual of stationarity, over the scale that "tolerance" multiplies.
    pub residual: f64,
    /// The corner of D(t) = [t g'; g H], in an iteration of the method "parametric"; NaN otherwise.
    pub t: f64,
    /// The dual function k(t) there, whose greatest value is twice the optimum; NaN otherwise.
    pub k: f64,
}

/// Sees each iteration. Anything but 0 ends the solve with TRS_STOPPED. progress may not be kept.
pub type trs_monitor_fn = Option<unsafe extern "C" fn(context: *mut c_void, progress: *const trs_progress) -> c_int>;

/// Takes one line of the log, without a line ending. line may not be kept.
pub type trs_log_fn = Option<unsafe extern "C" fn(context: *mut c_void, line: *const c_char)>;

/// Replaces each of count values by its sum over all ranks, with the same bits on each rank, and
/// returns 0: MPI_Allreduce with MPI_IN_PLACE and MPI_SUM.
pub type trs_sum_fn = Option<unsafe extern "C" fn(context: *mut c_void, count: i64, values: *mut f64) -> c_int>;

/// Sets an option from the list at the top. A whole value also serves an integer option.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_real(solver: *mut trs_solver, option: *const c_char, value: f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_option(&text("option", option)?, value)) }
}

/// Sets an integer option, a switch (0 or 1) or a real option.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_integer(solver: *mut trs_solver, option: *const c_char, value: i64) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_option(&text("option", option)?, value)) }
}

/// Sets an option that has named choices, such as "method" to "lanczos".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_string(
    solver: *mut trs_solver,
    option: *const c_char,
    value: *const c_char,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_option(&text("option", option)?, &*text("value", value)?)) }
}

/// Has monitor called after each iteration. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_monitor(
    solver: *mut trs_solver,
    monitor: trs_monitor_fn,
    context: *mut c_void,
) -> trs_status {
    let context = Context(context);
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| {
            let Some(monitor) = monitor else { return solver.clear_monitor() };
            solver.set_monitor(
                move |&Progress { iteration, products, objective, dual_bound, multiplier, residual, t, k }| {
                    let (iteration, products) = (iteration as i64, products as i64);
                    let progress =
                        trs_progress { iteration, products, objective, dual_bound, multiplier, residual, t, k };
                    let stop = context.call(|context| monitor(context, &progress)) != 0;
                    if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                },
            )
        })
    }
}

/// Has write_line given a heading, and then one aligned line for each iteration. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_log(
    solver: *mut trs_solver,
    write_line: trs_log_fn,
    context: *mut c_void,
) -> trs_status {
    let context = Context(context);
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| {
            let Some(write_line) = write_line else { return solver.clear_log() };
            solver.set_log(move |line| {
                let line = CString::new(line).unwrap_or_default();
                context.call(|context| write_line(context, line.as_ptr()));
            })
        })
    }
}

/// Declares every vector to be this rank's slice, of length n from offset, of one with global_size
/// entries. With a NULL sum, each sum is a TRS_TASK_SUM of reverse communication.
///
/// Call it before setting any vector, so that a NaN on one rank ends the solve on all. All ranks then
/// make the same calls with the same options and scalars, and pass NULL for an optional vector
/// either all or none. Operators are callbacks, external or diagonal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_distribution(
    solver: *mut trs_solver,
    offset: i64,
    global_size: i64,
    sum: trs_sum_fn,
    context: *mut c_void,
) -> trs_status {
    let context = Context(context);
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| {
            let (Ok(offset), Ok(global_size)) = (offset.try_into(), global_size.try_into()) else {
                fail!(Argument, "offset is {offset} and global_size is {global_size}: both must be at least 0");
            };
            let Some(sum) = sum else { return solver.set_external_distribution(offset, global_size) };
            solver.set_distribution(offset, global_size, move |values| {
                context.try_call(|context| sum(context, values.len() as i64, values.as_mut_ptr()))
            })
        })
    }
}
