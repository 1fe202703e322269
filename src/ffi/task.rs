//! A request of reverse communication as C sees it: `trs_task`, and the constants in its fields.

use crate::host::{Role, Task};
use std::cell::Cell;
use std::ptr::{null, null_mut};

/// Kind of task: nothing is wanted. With TRS_REQUEST it comes only from the option "yield_interval".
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
/// Role in a product: the m by n matrix A of least squares.
pub const TRS_ROLE_MATRIX: i32 = 6;
/// Role in a product: the transpose of A.
pub const TRS_ROLE_TRANSPOSE: i32 = 7;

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
    /// The entries in each input: n for a product, and m for one with the transpose of A.
    pub length: i64,
    /// inputs[0].
    pub input: *const f64,
    /// outputs[0].
    pub output: *mut f64,
    /// The count vectors to read.
    pub inputs: *const *const f64,
    /// The count vectors to write.
    pub outputs: *const *mut f64,
    /// The entries in each output. It differs from length only in a product with A or its transpose.
    pub output_length: i64,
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
    output_length: 0,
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
    pub fn address(&self) -> *const trs_task {
        self.task.as_ptr()
    }

    pub fn show(&self, task: Option<Task<'_>>) {
        let (kind, role, count, lengths, inputs, outputs) = match task {
            None => return self.task.set(NO_TASK),
            Some(Task::Product { role, input, output }) => (
                TRS_TASK_PRODUCT,
                role_code(role),
                1,
                [input.len(), output.len()],
                [input.as_ptr(); 2],
                [output.as_mut_ptr(); 2],
            ),
            Some(Task::Pair { inputs, outputs }) => {
                let outputs = outputs.map(<[f64]>::as_mut_ptr);
                (TRS_TASK_PRODUCT, TRS_ROLE_HESSIAN, 2, [inputs[0].len(); 2], inputs.map(<[f64]>::as_ptr), outputs)
            }
            Some(Task::Sum(values)) => {
                let (length, start) = (values.len(), values.as_mut_ptr());
                (TRS_TASK_SUM, TRS_ROLE_NONE, 1, [length; 2], [start.cast_const(); 2], [start; 2])
            }
        };
        self.inputs.set(inputs);
        self.outputs.set(outputs);
        self.task.set(trs_task {
            kind,
            role,
            count,
            length: lengths[0] as i64,
            output_length: lengths[1] as i64,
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
        Role::Matrix => TRS_ROLE_MATRIX,
        Role::Transpose => TRS_ROLE_TRANSPOSE,
    }
}
