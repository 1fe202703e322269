//! Keeps the state of the rarer parts of a solve on the heap, and off the caller's stack.
//!
//! A value is built on the stack before it is moved. These functions are not inlined, so that room is given back at once,
//! and is no part of the frame that stays while the solve runs.

use crate::error::Result;
use std::pin::Pin;

pub(crate) type Boxed<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// The work that `make` gives. It may call itself.
#[inline(never)]
pub(crate) fn boxed<'a, T, F: Future<Output = Result<T>> + Send + 'a>(make: impl FnOnce() -> F) -> Boxed<'a, T> {
    // Opaque, so that the work is not inlined where it is awaited either.
    std::hint::black_box(Box::pin(make()))
}

#[inline(never)]
pub(crate) fn boxed_default<T: Default>() -> Box<T> {
    Box::default()
}
