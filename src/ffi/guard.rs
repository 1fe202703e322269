//! The border with the caller: no panic crosses it or prints, and each failure leaves its message.

use super::floating_point::{self, State};
use super::status::{status_of_error, trs_status};
use crate::error::{Error, ErrorKind, Result};
use crate::space::{NO_HEADROOM, is_worker};
use std::cell::Cell;
use std::ffi::c_char;
use std::fmt::Display;
use std::hint::black_box;
use std::io::Write;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::{Once, OnceLock};

const MESSAGE_BYTES: usize = 1024;

// Neither has a destructor, so both serve calls from `atexit`, and the library can be unloaded.
thread_local! {
    static LAST_MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
    /// The host's floating-point state, exactly while this thread runs our code.
    static SET_ASIDE: Cell<Option<State>> = const { Cell::new(None) };
}

pub(super) fn last_message() -> *const c_char {
    LAST_MESSAGE.with(|message| message.as_ptr().cast())
}

/// Allocates nothing. A long message is cut between two characters.
pub(super) fn set_last_message(message: impl Display) {
    let mut bytes = [0; MESSAGE_BYTES];
    _ = write!(&mut bytes[..MESSAGE_BYTES - 1], "{message}");
    let length = str::from_utf8(&bytes).map_or_else(|cut| cut.valid_up_to(), str::len);
    bytes[length..].fill(0);
    LAST_MESSAGE.set(bytes);
}

/// The panic hook prints even under `catch_unwind`. A Rust host keeps it for its own panics.
fn silence_our_panics() {
    type Hook = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;
    static HOOKED: Once = Once::new();
    // Not captured by our hook, whose box would then be an allocation that can abort, and that `dlclose` leaks.
    static HOSTS_HOOK: OnceLock<Hook> = OnceLock::new();
    // The hook cannot be changed while unwinding.
    if !std::thread::panicking() {
        HOOKED.call_once(|| {
            HOSTS_HOOK.get_or_init(panic::take_hook);
            panic::set_hook(Box::new(|info| {
                if let Some(hosts_hook) = HOSTS_HOOK.get().filter(|_| SET_ASIDE.get().is_none() && !is_worker()) {
                    hosts_hook(info);
                }
            }));
        });
    }
}

/// Returns false if this thread is in our code already.
fn enter() -> bool {
    let from_host = SET_ASIDE.get().is_none();
    if from_host {
        SET_ASIDE.set(Some(floating_point::set_aside()));
    }
    from_host
}

fn leave() {
    if let Some(hosts) = SET_ASIDE.take() {
        floating_point::restore(hosts);
    }
}

/// Runs `body`, and turns a panic into an error.
pub(super) fn catching<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    silence_our_panics();
    let from_host = enter();
    // The compiler would otherwise be free to move arithmetic across the change of modes.
    let ending = black_box(panic::catch_unwind(AssertUnwindSafe(black_box(body))));
    if from_host {
        leave();
    }
    ending.unwrap_or_else(|payload| {
        let cause = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
        Err(Error::new(ErrorKind::Internal, format!("a defect in trs: {}", cause.unwrap_or("an unknown panic"))))
    })
}

/// A message is empty only if there was no memory for it.
pub(super) fn cause_of(error: &Error) -> &str {
    if error.message().is_empty() { NO_HEADROOM } else { error.message() }
}

/// The wrapper of every call that returns a status.
pub(super) fn guarded(body: impl FnOnce() -> Result<trs_status>) -> trs_status {
    catching(body).unwrap_or_else(|error| {
        set_last_message(cause_of(&error));
        status_of_error(error.kind())
    })
}

/// Runs a callback, in the host's floating-point state. Its panics are the host's to report.
pub(super) fn in_host_code<T>(callback: impl FnOnce() -> T) -> T {
    leave();
    let value = callback();
    enter();
    value
}

#[cfg(test)]
mod tests {
    use super::super::status::TRS_ERROR_INTERNAL;
    use super::*;
    use std::ffi::CStr;

    fn message() -> String {
        // SAFETY: the buffer always holds a terminated string.
        unsafe { CStr::from_ptr(last_message()) }.to_str().unwrap().into()
    }

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        let index = 7;
        assert_eq!(guarded(|| panic!("index {index}")), TRS_ERROR_INTERNAL);
        assert_eq!(message(), "a defect in trs: index 7");
        assert_eq!(guarded(|| panic!("plain")), TRS_ERROR_INTERNAL);
        assert_eq!(message(), "a defect in trs: plain");
        assert!(SET_ASIDE.get().is_none());
    }

    #[test]
    fn a_long_message_is_cut_between_characters() {
        set_last_message("é".repeat(MESSAGE_BYTES));
        assert_eq!(message(), "é".repeat(MESSAGE_BYTES / 2 - 1));
    }
}
