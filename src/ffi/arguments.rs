//! From C's sizes, pointers and strings to Rust's, refusing whatever can be seen to be wrong.

use super::guard::in_host_code;
use crate::error::{Error, ErrorKind, Result, fail};
use crate::operator::CallbackResult;
use crate::space::{Space, reserved};
use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::NonNull;

/// The longest array of reals that an address space has room for.
const MAX_LENGTH: usize = isize::MAX as usize / size_of::<f64>();

pub(super) fn size(name: &str, value: i64) -> Result<usize> {
    if value < 0 {
        fail!(Argument, "{name} is {value}: it must be at least 0");
    }
    match usize::try_from(value) {
        Ok(size) if size <= MAX_LENGTH => Ok(size),
        _ => fail!(Memory, "{name} is {value}: no memory can hold so many numbers"),
    }
}

/// Refuses data of which no copy can be held, before any of it is read: such a size is usually a
/// slip, and the array shorter. The trial allocation touches no page.
pub(super) fn require_room(reals: usize, purpose: &str) -> Result<()> {
    reserved::<f64>(reals, purpose).map(|room| drop(std::hint::black_box(room)))
}

pub(super) fn required<T>(name: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| Error::new(ErrorKind::Argument, format!("{name} is NULL")))
}

/// The address for a slice of this length; an empty array may be NULL.
pub(super) fn slice_start<T>(name: &str, start: *mut T, length: usize) -> Result<*mut T> {
    if length == 0 {
        return Ok(std::ptr::dangling_mut());
    }
    if start.is_null() {
        fail!(Argument, "{name} is NULL, but must have {length} entries");
    }
    if !start.is_aligned() {
        fail!(Argument, "{name} is at {start:p}, which is not aligned to {} bytes", align_of::<T>());
    }
    if length > MAX_LENGTH {
        fail!(Memory, "{name} would have {length} entries: no memory can hold so many");
    }
    Ok(start)
}

/// # Safety
/// Unless NULL, `start` has `length` entries, which nothing writes to while the slice lives.
pub(super) unsafe fn array<'a, T>(name: &str, start: *const T, length: usize) -> Result<&'a [T]> {
    // SAFETY: the address and the length were checked; the rest is the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts(slice_start(name, start.cast_mut(), length)?, length) })
}

/// As [`array`], where NULL means that there is none.
pub(super) unsafe fn optional_array<'a>(name: &str, start: *const f64, length: usize) -> Result<Option<&'a [f64]>> {
    // SAFETY: the caller's promise.
    (!start.is_null()).then(|| unsafe { array(name, start, length) }).transpose()
}

/// # Safety
/// Unless NULL, `start` has `length` entries, which nothing else uses while the slice lives.
pub(super) unsafe fn output<'a>(name: &str, start: *mut f64, length: usize) -> Result<&'a mut [f64]> {
    // SAFETY: the address and the length were checked; the rest is the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts_mut(slice_start(name, start, length)?, length) })
}

/// Checks an output now, and gives the function that fills it. Until then it is not borrowed, so
/// the caller's callbacks may use it.
///
/// # Safety
/// Unless NULL, `start` has `length` entries, and no slice that covers them is in use when they are filled.
pub(super) unsafe fn deferred_output(name: &str, start: *mut f64, length: usize) -> Result<impl FnMut(&Space, &[f64])> {
    let start = slice_start(name, start, length)?;
    Ok(move |space: &Space, values: &[f64]| {
        // SAFETY: the address and the length were checked; the rest is the caller's promise.
        space.copy(unsafe { std::slice::from_raw_parts_mut(start, length) }, values);
    })
}

/// Stores one result. C lets its place overlap any other argument, so it is never borrowed.
///
/// # Safety
/// `out` is NULL or writable, and no slice that covers it is still in use.
pub(super) unsafe fn write_optional<T>(out: *mut T, value: T) {
    if !out.is_null() {
        // SAFETY: the caller's promise.
        unsafe { out.write_unaligned(value) };
    }
}

/// Stores a new handle, once `build` has read its arguments.
///
/// # Safety
/// As for [`write_optional`].
pub(super) unsafe fn write_handle<T>(out: *mut *mut T, build: impl FnOnce() -> Result<T>) -> Result<()> {
    required("out", NonNull::new(out))?;
    let handle = Box::into_raw(Box::new(build()?));
    // SAFETY: the caller's promise.
    unsafe { write_optional(out, handle) };
    Ok(())
}

/// # Safety
/// Unless NULL, `start` is a terminated string that outlives the result.
pub(super) unsafe fn text<'a>(name: &str, start: *const c_char) -> Result<Cow<'a, str>> {
    // SAFETY: the caller's promise.
    required(name, (!start.is_null()).then(|| unsafe { CStr::from_ptr(start) }.to_string_lossy()))
}

/// The caller's pointer that goes with a callback.
#[derive(Clone, Copy)]
pub(super) struct Context(pub *mut c_void);
// SAFETY: it is only handed back, on whichever thread the caller chose to call us from.
unsafe impl Send for Context {}
// SAFETY: as above; the header warns that a shared callback may run concurrently.
unsafe impl Sync for Context {}

impl Context {
    pub fn call<T>(self, callback: impl FnOnce(*mut c_void) -> T) -> T {
        in_host_code(|| callback(self.0))
    }

    /// For a callback that returns 0 on success.
    pub fn try_call(self, callback: impl FnOnce(*mut c_void) -> c_int) -> CallbackResult {
        match self.call(callback) {
            0 => Ok(()),
            code => Err(code),
        }
    }
}
