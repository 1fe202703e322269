//! The system's threads, started so that they leave no trace in the thread that starts them.
//!
//! On Linux, `std::thread` registers a destructor of thread-local data in the thread that spawns,
//! and `dlclose` then keeps the library for as long as that thread lives. Its threads also allocate
//! as they start, which aborts if memory is short. So there the threads are plain POSIX threads.

use std::ffi::CStr;

/// As the system's tools show it, and as `is_worker` knows it.
const NAME: &CStr = c"trs worker";
/// A pass needs little, but the C library takes the host's thread-local data out of the stack.
pub(super) const STACK_BYTES: usize = 2 << 20;

pub(super) use system::Worker;
pub(crate) use system::is_worker;

#[cfg(target_os = "linux")]
mod system {
    use super::{NAME, STACK_BYTES};
    use std::ffi::c_void;
    use std::mem::MaybeUninit;
    use std::ptr::{NonNull, null_mut};

    /// The room that the kernel has for a thread's name.
    const NAME_BYTES: usize = 16;

    /// A thread that is joined when this is dropped.
    pub struct Worker {
        thread: libc::pthread_t,
        /// A box that is freed here and not by the thread, which so never needs a heap of its own.
        body: NonNull<dyn Fn() + Send + Sync>,
    }

    // SAFETY: any thread may join a thread, and the body is `Send` and `Sync`.
    unsafe impl Send for Worker {}

    impl Worker {
        /// `None` if the system refuses. The body must not panic.
        pub fn start<F: Fn() + Send + Sync + 'static>(body: F) -> Option<Self> {
            extern "C" fn enter<F: Fn()>(body: *mut c_void) -> *mut c_void {
                // SAFETY: the name is terminated, and the body is freed only after this thread is joined.
                unsafe {
                    libc::prctl(libc::PR_SET_NAME, NAME.as_ptr());
                    (*body.cast::<F>())();
                }
                null_mut()
            }

            let body = NonNull::from(Box::leak(Box::new(body)));
            let (mut thread, mut attributes) = (MaybeUninit::uninit(), MaybeUninit::uninit());
            let attributes = attributes.as_mut_ptr();
            // SAFETY: the attributes and the thread are used only after the calls that initialise them
            // succeed. If no thread started, nothing else has the body.
            unsafe {
                if libc::pthread_attr_init(attributes) == 0 {
                    let started = libc::pthread_attr_setstacksize(attributes, STACK_BYTES) == 0
                        && libc::pthread_create(thread.as_mut_ptr(), attributes, enter::<F>, body.as_ptr().cast()) == 0;
                    libc::pthread_attr_destroy(attributes);
                    if started {
                        return Some(Self { thread: thread.assume_init(), body });
                    }
                }
                drop(Box::from_raw(body.as_ptr()));
            }
            None
        }
    }

    impl Drop for Worker {
        fn drop(&mut self) {
            // SAFETY: the thread is joined once, and then nothing else has the body.
            unsafe {
                if libc::pthread_join(self.thread, null_mut()) == 0 {
                    drop(Box::from_raw(self.body.as_ptr()));
                }
            }
        }
    }

    /// Whether a solver started the calling thread.
    pub fn is_worker() -> bool {
        let mut name = [0_u8; NAME_BYTES];
        // SAFETY: the buffer has the size that the call writes.
        unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
        name.starts_with(NAME.to_bytes_with_nul())
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::{NAME, STACK_BYTES};
    use std::thread::{Builder, JoinHandle};

    /// A thread that is joined when this is dropped.
    pub struct Worker(Option<JoinHandle<()>>);

    impl Worker {
        /// `None` if the system refuses. The body must not panic.
        pub fn start(body: impl Fn() + Send + Sync + 'static) -> Option<Self> {
            let builder = Builder::new().name(NAME.to_string_lossy().into()).stack_size(STACK_BYTES);
            Some(Self(Some(builder.spawn(body).ok()?)))
        }
    }

    impl Drop for Worker {
        fn drop(&mut self) {
            self.0.take().map(JoinHandle::join);
        }
    }

    /// Whether a solver started the calling thread.
    pub fn is_worker() -> bool {
        std::thread::current().name().map(str::as_bytes) == Some(NAME.to_bytes())
    }
}
