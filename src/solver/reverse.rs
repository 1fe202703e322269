//! Reverse communication: the same solve, suspended at each request.

use super::session::Session;
use super::storage::Placed;
use super::{Solver, WritePoint};
use crate::certify::Answer;
use crate::error::{Result, fail, require_length};
use crate::host::Task;
use crate::operator::CallbackResult;
use crate::outcome::Outcome;
use crate::problem::{Question, Target};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::Poll;

/// Where a solve by reverse communication stands.
#[derive(Clone, Copy, Debug)]
#[expect(clippy::large_enum_variant, reason = "boxing the outcome would change a released type, and allocate")]
pub enum Step {
    /// Do what [`Solver::task`] says, then resume.
    Request,
    /// The solve has ended.
    Done(Outcome),
}

type Home = Arc<Mutex<Option<Box<Session>>>>;

/// A session on loan to a solve, which sends it home however the solve ends.
struct Borrowed(Option<Box<Session>>, Home);

impl Drop for Borrowed {
    fn drop(&mut self) {
        *self.1.lock().unwrap_or_else(PoisonError::into_inner) = self.0.take();
    }
}

async fn solve(mut borrowed: Borrowed, question: Question) -> Result<Answer> {
    let Borrowed(Some(session), _) = &mut borrowed else { fail!(Internal, "the solver has lost its state") };
    session.solve(question).await
}

/// The size of the future of `solve`, which contains that of a solve by callbacks.
pub(super) fn future_size() -> usize {
    fn size_of_result<F>(_: fn(Borrowed, Question) -> F) -> usize {
        size_of::<F>()
    }
    size_of_result(solve)
}

pub(super) struct Suspended {
    solve: Placed<'static>,
    home: Home,
}

impl Solver {
    /// Starts a solve whose [external operators](crate::Operator::external) the caller applies, and
    /// runs it to the first request. Any solve under way is cancelled. The answer has the same bits
    /// as with callbacks; `x` is written only when the solve ends with a point.
    pub fn begin(&mut self, target: Target, x: &mut [f64]) -> Result<Step> {
        require_length("x", x.len(), self.n)?;
        self.begin_into(Question::Minimizer(target), &mut |space, point| space.copy(x, point))
    }

    /// As [`begin`](Self::begin), for [`check_curvature`](Self::check_curvature).
    pub fn begin_check_curvature(&mut self, tolerance: f64, direction: &mut [f64]) -> Result<Step> {
        require_length("direction", direction.len(), self.n)?;
        self.begin_into(Question::Curvature(tolerance), &mut |space, point| space.copy(direction, point))
    }

    pub(crate) fn begin_into(&mut self, question: Question, write_x: WritePoint<'_>) -> Result<Step> {
        self.cancel();
        self.idle()?.require_room()?;
        let home = Home::default();
        let borrowed = Borrowed(self.session.take(), Arc::clone(&home));
        // SAFETY: while `suspended` holds this solve no other starts, and it is dropped before the storage.
        let solve = unsafe { self.storage.place(|| solve(borrowed, question)) };
        self.suspended = Some(Suspended { solve, home });
        self.resume_into(write_x)
    }

    /// The pending request, if there is one. A solve that has returned for the option `yield_interval` has none.
    pub fn task(&mut self) -> Option<Task<'_>> {
        // SAFETY: a solver has one mailbox, and at most this one solve.
        unsafe { self.mailbox.task(self.suspended.as_mut()?) }
    }

    /// Goes on after the task is done, to the next request or the end.
    pub fn resume(&mut self, x: &mut [f64]) -> Result<Step> {
        require_length("x", x.len(), self.n)?;
        self.resume_into(&mut |space, point| space.copy(x, point))
    }

    pub(crate) fn resume_into(&mut self, write_x: WritePoint<'_>) -> Result<Step> {
        let Some(suspended) = &mut self.suspended else {
            fail!(Argument, "no solve is waiting to be resumed: begin one first");
        };
        let Poll::Ready(answer) = suspended.solve.poll() else {
            return Ok(Step::Request);
        };
        self.cancel();
        Ok(Step::Done(self.idle()?.deliver(answer?, write_x)))
    }

    /// Goes on after a task that could not be done, as if a callback had failed with this code.
    /// Among ranks, requests continue until a sum has told the others.
    pub fn fail(&mut self, code: i32, x: &mut [f64]) -> Result<Step> {
        require_length("x", x.len(), self.n)?;
        self.fail_into(code, &mut |space, point| space.copy(x, point))
    }

    pub(crate) fn fail_into(&mut self, code: i32, write_x: WritePoint<'_>) -> Result<Step> {
        if self.suspended.is_some() {
            self.mailbox.fail(code);
        }
        self.resume_into(write_x)
    }

    /// Abandons the solve under way, if any, on this rank alone. The problem and options stay.
    pub fn cancel(&mut self) {
        if let Some(Suspended { solve, home }) = self.suspended.take() {
            drop(solve);
            self.session = home.lock().unwrap_or_else(PoisonError::into_inner).take();
        }
    }

    /// A whole solve by reverse communication, in which `serve` may borrow the caller's data.
    pub fn solve_with(
        &mut self,
        target: Target,
        x: &mut [f64],
        mut serve: impl FnMut(Task<'_>) -> CallbackResult,
    ) -> Result<Outcome> {
        let mut step = self.begin(target, x)?;
        loop {
            if let Step::Done(outcome) = step {
                return Ok(outcome);
            }
            step = match self.task().map(&mut serve) {
                Some(Err(code)) => self.fail(code, x)?,
                _ => self.resume(x)?,
            };
        }
    }
}
