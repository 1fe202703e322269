//! An allocator that keeps each thread's accounts, and refuses a large allocation on cue.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[derive(Clone, Copy, Debug, Default)]
pub struct Accounts {
    pub live_bytes: isize,
    /// Allocations of at least `large` bytes.
    pub large_count: usize,
    pub large: usize,
    /// Large allocations are refused while `large_count` is in this range.
    pub refuse: (usize, usize),
}

thread_local! {
    static ACCOUNTS: Cell<Accounts> = const {
        Cell::new(Accounts { live_bytes: 0, large_count: 0, large: usize::MAX, refuse: (0, 0) })
    };
}

pub fn accounts() -> Accounts {
    ACCOUNTS.get()
}

/// Runs `action`, refusing the large allocations numbered in `refuse`, and counts those asked for.
pub fn watching<T>(large: usize, refuse: (usize, usize), action: impl FnOnce() -> T) -> (T, usize) {
    ACCOUNTS.set(Accounts { large, refuse, large_count: 0, ..accounts() });
    let result = action();
    let count = accounts().large_count;
    ACCOUNTS.set(Accounts { large: usize::MAX, ..accounts() });
    (result, count)
}

struct Heap;

// SAFETY: every request goes to the system's allocator unchanged, or is refused.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut now = accounts();
        let is_large = layout.size() >= now.large;
        let is_refused = is_large && (now.refuse.0..now.refuse.1).contains(&now.large_count);
        now.large_count += usize::from(is_large);
        now.live_bytes += if is_refused { 0 } else { layout.size() as isize };
        ACCOUNTS.set(now);
        // SAFETY: the caller's promise.
        if is_refused { std::ptr::null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        ACCOUNTS.set(Accounts { live_bytes: accounts().live_bytes - layout.size() as isize, ..accounts() });
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(address, layout) }
    }
}

#[global_allocator]
static HEAP: Heap = Heap;
