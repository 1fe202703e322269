//! Reverse communication: a suspended solve lends its vectors to the caller through a mailbox.

use crate::operator::CallbackResult;
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::Poll;

/// The part that an operator plays in a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// `H`.
    Hessian,
    /// `M`.
    Norm,
    /// `M^-1`.
    NormInverse,
    /// `B`.
    Constraint,
    /// The preconditioner.
    Preconditioner,
    /// The matrix `A` of a least-squares problem: the input has `n` entries, and the output `m`.
    Matrix,
    /// Its transpose: the input has `m` entries, and the output `n`.
    Transpose,
}

impl Role {
    pub(crate) const ALL: [Self; 7] = [
        Self::Hessian,
        Self::Norm,
        Self::NormInverse,
        Self::Constraint,
        Self::Preconditioner,
        Self::Matrix,
        Self::Transpose,
    ];

    pub(crate) fn name(self) -> &'static str {
        ["H", "M", "M^-1", "B", "the preconditioner", "A", "A'"][self as usize]
    }
}

/// What a suspended solve wants from the caller.
#[derive(Debug)]
#[non_exhaustive]
pub enum Task<'a> {
    /// Set `output` to the operator times `input`.
    Product {
        /// Which operator.
        role: Role,
        /// The vector to multiply.
        input: &'a [f64],
        /// Where the product goes.
        output: &'a mut [f64],
    },
    /// Two products with `H`; only with the option `block_requests`.
    Pair {
        /// The vectors to multiply.
        inputs: [&'a [f64]; 2],
        /// Where their products go.
        outputs: [&'a mut [f64]; 2],
    },
    /// Replace each value by its sum over all ranks; only for distributed vectors.
    Sum(&'a mut [f64]),
}

/// A task whose borrows are held by the suspended solve.
struct Loan(NonNull<Task<'static>>);
// SAFETY: a task is only slices of reals, and the lender cannot use them while it is suspended.
unsafe impl Send for Loan {}

#[derive(Default)]
struct Slot {
    loan: Option<Loan>,
    failure: Option<i32>,
}

#[derive(Default)]
pub(crate) struct Mailbox(Mutex<Slot>);

/// Withdraws a loan when its solve resumes or is dropped.
struct Recall<'a>(&'a Mailbox);

impl Drop for Recall<'_> {
    fn drop(&mut self) {
        *self.0.slot() = Slot::default();
    }
}

/// Returns to whoever polled the solve, and goes on at the next poll.
pub(super) fn suspend() -> impl Future<Output = ()> {
    let mut has_returned = false;
    std::future::poll_fn(
        move |_| if std::mem::replace(&mut has_returned, true) { Poll::Ready(()) } else { Poll::Pending },
    )
}

impl Mailbox {
    fn slot(&self) -> MutexGuard<'_, Slot> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Suspends the solve until the caller has done the task.
    pub async fn request(&self, mut task: Task<'_>) -> CallbackResult {
        let _recall = Recall(self);
        self.slot().loan = Some(Loan(NonNull::from(&mut task).cast()));
        suspend().await;
        self.slot().failure.map_or(Ok(()), Err)
    }

    /// The pending task. Borrowing the suspended solve keeps it from resuming or being dropped.
    ///
    /// # Safety
    /// `_solve` is the only future that posts to this mailbox.
    pub unsafe fn task<'a, F: ?Sized>(&self, _solve: &'a mut F) -> Option<Task<'a>> {
        // SAFETY: the task lives in the pinned frame of `request`, which is suspended and, by the
        // caller's promise, uniquely borrowed for 'a.
        let task = unsafe { self.slot().loan.as_ref()?.0.cast::<Task<'a>>().as_mut() };
        Some(match task {
            Task::Product { role, input, output } => Task::Product { role: *role, input, output },
            Task::Pair { inputs, outputs: [first, second] } => Task::Pair { inputs: *inputs, outputs: [first, second] },
            Task::Sum(values) => Task::Sum(values),
        })
    }

    /// Marks the pending task as failed. A solve that has only yielded has none that could fail.
    pub fn fail(&self, code: i32) {
        let mut slot = self.slot();
        slot.failure = slot.loan.is_some().then_some(code);
    }
}
