//! Reverse communication.

use super::handle::{trs_solver, with_handle};
use super::result::trs_result;
use super::status::{TRS_OK, TRS_UNDECIDED, trs_status};
use crate::error::{Result, fail};
use crate::host::{Role, Task};
use crate::solver::Target;
use std::cell::Cell;
use std::ptr::{null, null_mut};

/// Kind of task: nothing is wanted.
pub const TRS_TASK_NONE: i32 = 0;
/// Kind of task: set each output to the operator in the task's role times the matching input.
pub const TRS_TASK_PRODUCT: i32 = 1;
/// Kind of task: replace each value of output by its sum over all ranks. input is the same array.
/// It comes only after trs_set_distribution with a NULL sum.
pub const TRS_TASK_SUM: i32 = 2;

/// Role in a task that is not a product.
pub const TRS_ROLE_NONE: i32 = 0;
/// Role in a product: H.
pub const TRS_ROLE_HESSIAN: i32 = 1;
/// Role in a product: M.
pub const TRS_ROLE_NORM: i32 = 2;
/// Role in a product: the inverse of M.
pub const TRS_ROLE_NORM_INVERSE: i32 = 3;
/// Role in a product: B.
pub const TRS_ROLE_CONSTRAINT: i32 = 4;
/// Role in a product: the preconditioner.
pub const TRS_ROLE_PRECONDITIONER: i32 = 5;

/// What a solve by reverse communication wants. Its vectors are the solver's, lent until the solve
/// is resumed or abandoned. The solver owns it, so later releases may append fields; a new kind of
/// task reaches only callers who ask for it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct trs_task {
    /// A TRS_TASK_ constant.
    pub kind: i32,
    /// A TRS_ROLE_ constant.
    pub role: i32,
    /// The number of inputs, and of outputs. Above 1 only with the option "block_requests".
    pub count: i64,
    /// The entries in each: n for a product.
    pub length: i64,
    /// inputs[0].
    pub input: *const f64,
    /// outputs[0].
    pub output: *mut f64,
    /// The count vectors to read.
    pub inputs: *const *const f64,
    /// The count vectors to write.
    pub outputs: *const *mut f64,
}

const NO_TASK: trs_task = trs_task {
    kind: TRS_TASK_NONE,
    role: TRS_ROLE_NONE,
    count: 0,
    length: 0,
    input: null(),
    output: null_mut(),
    inputs: null(),
    outputs: null(),
};

/// The task that the caller sees, and the arrays that it points to.
pub(super) struct TaskView {
    task: Cell<trs_task>,
    inputs: Cell<[*const f64; 2]>,
    outputs: Cell<[*mut f64; 2]>,
}

impl Default for TaskView {
    fn default() -> Self {
        Self { task: Cell::new(NO_TASK), inputs: Cell::new([null(); 2]), outputs: Cell::new([null_mut(); 2]) }
    }
}

impl TaskView {
    pub fn show(&self, task: Option<Task<'_>>) {
        let (kind, role, count, length, inputs, outputs) = match task {
            None => return self.task.set(NO_TASK),
            Some(Task::Product { role, input, output }) => {
                (TRS_TASK_PRODUCT, role_code(role), 1, input.len(), [input.as_ptr(); 2], [output.as_mut_ptr(); 2])
            }
            Some(Task::Pair { inputs, outputs }) => {
                let outputs = outputs.map(<[f64]>::as_mut_ptr);
                (TRS_TASK_PRODUCT, TRS_ROLE_HESSIAN, 2, inputs[0].len(), inputs.map(<[f64]>::as_ptr), outputs)
            }
            Some(Task::Sum(values)) => {
                let (length, start) = (values.len(), values.as_mut_ptr());
                (TRS_TASK_SUM, TRS_ROLE_NONE, 1, length, [start.cast_const(); 2], [start; 2])
            }
        };
        self.inputs.set(inputs);
        self.outputs.set(outputs);
        self.task.set(trs_task {
            kind,
            role,
            count,
            length: length as i64,
            input: inputs[0],
            output: outputs[0],
            inputs: self.inputs.as_ptr().cast(),
            outputs: self.outputs.as_ptr().cast(),
        });
    }
}

fn role_code(role: Role) -> i32 {
    match role {
        Role::Hessian => TRS_ROLE_HESSIAN,
        Role::Norm => TRS_ROLE_NORM,
        Role::NormInverse => TRS_ROLE_NORM_INVERSE,
        Role::Constraint => TRS_ROLE_CONSTRAINT,
        Role::Preconditioner => TRS_ROLE_PRECONDITIONER,
    }
}

fn require_waiting(handle: &trs_solver) -> Result<()> {
    if !handle.is_waiting() {
        fail!(Argument, "no solve is waiting to be resumed: call trs_begin first");
    }
    Ok(())
}

/// # Safety
/// The contract of `trs_begin`.
unsafe fn begin(handle: *mut trs_solver, target: Target, x: *mut f64) -> trs_status {
    // SAFETY: the caller's promise.
    unsafe { with_handle(handle, |handle, solver| handle.advance(solver, x, |solver, x| solver.begin_into(target, x))) }
}

/// As trs_solve, but returns TRS_REQUEST whenever it wants a product with an external operator:
///
///   const trs_task *task = trs_get_task(solver);
///   for (status = trs_begin(solver, x); status == TRS_REQUEST; status = trs_resume(solver, x))
///     multiply(task->role, task->input, task->output);
///
/// The answer has the same bits as with callbacks. Only the call that ends the solve writes its x.
/// Until then, calls that set anything are refused. A solve already under way is abandoned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_begin(solver: *mut trs_solver, x: *mut f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { begin(solver, Target::Global, x) }
}

/// As trs_begin, for what trs_solve_local finds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_begin_local(solver: *mut trs_solver, x: *mut f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { begin(solver, Target::Local, x) }
}

/// The solver's task, at one address until the solver is freed; each request rewrites it. NULL for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn trs_get_task(solver: Option<&trs_solver>) -> *const trs_task {
    solver.map_or(null(), |solver| solver.task.task.as_ptr())
}

/// Goes on after the task is done, to the next request or the end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_resume(solver: *mut trs_solver, x: *mut f64) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_handle(solver, |handle, solver| {
            require_waiting(handle)?;
            handle.advance(solver, x, |solver, x| solver.resume_into(x))
        })
    }
}

/// Goes on after a task that could not be done, as if a callback had returned the non-zero code.
/// With distributed vectors, requests continue until a sum has told the other ranks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_fail(solver: *mut trs_solver, code: i32, x: *mut f64) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_handle(solver, |handle, solver| {
            require_waiting(handle)?;
            if code == 0 {
                fail!(Argument, "code is 0, which means success: call trs_resume, or give another code");
            }
            handle.advance(solver, x, |solver, x| solver.fail_into(code, x))
        })
    }
}

/// Abandons the solve under way, if any, on this rank alone, and returns TRS_OK. The result's status
/// becomes TRS_UNDECIDED; the problem and the options stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_cancel(solver: *mut trs_solver) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_handle(solver, |handle, solver| {
            if handle.is_waiting() {
                handle.task.show(None);
                solver.cancel();
                handle.result.set(trs_result::without_outcome(TRS_UNDECIDED, solver.work()));
            }
            Ok(TRS_OK)
        })
    }
}
