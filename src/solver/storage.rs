//! Heap memory for the future of a solve, which holds the variables of every method and is too
//! large for a small stack. Each solve reuses it, so a small one pays for no allocation.

use crate::certify::Answer;
use crate::error::Result;
use crate::space::reserved;
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll, Waker};

pub(super) trait Solve: Future<Output = Result<Answer>> + Send {}
impl<F: Future<Output = Result<Answer>> + Send> Solve for F {}

/// Of the strictest alignment that ordinary types have.
type Word = MaybeUninit<u128>;

/// Only the capacity is used.
pub(super) struct Storage(Vec<Word>);

impl Storage {
    pub fn new(bytes: usize) -> Result<Self> {
        reserved(bytes.div_ceil(size_of::<Word>()), "the state of a solve").map(Self)
    }

    /// Builds a future here. This is not inlined, so that any copy that the compiler makes on the
    /// way has left the stack before the solve begins.
    ///
    /// # Safety
    /// The result is dropped before this storage is dropped or used again.
    #[inline(never)]
    pub unsafe fn place<'a, F: Solve + 'a>(&mut self, make: impl FnOnce() -> F) -> Placed<'a> {
        const { assert!(align_of::<F>() <= align_of::<Word>()) };
        let room = self.0.spare_capacity_mut();
        assert!(size_of::<F>() <= size_of_val(room));
        let future = NonNull::from(room).cast::<F>();
        // SAFETY: the room is large enough and aligned, and by the caller's promise not in use.
        unsafe { future.write(make()) };
        Placed(future)
    }
}

/// The owner of a future that lies in a `Storage`.
pub(super) struct Placed<'a>(NonNull<dyn Solve + 'a>);

// SAFETY: the future is `Send`, and this is the only pointer to it.
unsafe impl Send for Placed<'_> {}

impl Placed<'_> {
    /// Runs the solve to its next request or its end.
    pub fn poll(&mut self) -> Poll<Result<Answer>> {
        // SAFETY: the future is alive, and stays where it is until it is dropped.
        unsafe { Pin::new_unchecked(self.0.as_mut()) }.poll(&mut Context::from_waker(Waker::noop()))
    }

    /// Runs a solve that makes no requests to its end, through any yields.
    pub fn finish(mut self) -> Result<Answer> {
        loop {
            if let Poll::Ready(answer) = self.poll() {
                return answer;
            }
        }
    }
}

impl Drop for Placed<'_> {
    fn drop(&mut self) {
        // SAFETY: the future is alive, and is not used again.
        unsafe { self.0.drop_in_place() }
    }
}
