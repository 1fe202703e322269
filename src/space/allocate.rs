//! Allocation that reports failure, where `Vec` and faer would abort the process.
//!
//! Short lists and messages are still allocated in the ordinary way. So that they cannot fail, a solve
//! starts, and a large allocation succeeds, only if the allocator has some headroom left.

use crate::error::{Error, ErrorKind, Result};
use faer::Mat;
use std::alloc::{GlobalAlloc, Layout, System, alloc_zeroed};
use std::ptr::NonNull;

pub(crate) const CACHE_LINE: usize = 64;
pub(super) const HUGE_PAGE: usize = 2 << 20;
/// Several times what the ordinary allocations of a solve hold at once.
const HEADROOM: usize = 1 << 20;
/// An allocation below this size counts among the ordinary ones: checking would cost more than filling it.
const CHECKED_BYTES: f64 = 4096.0;
pub(crate) const NO_HEADROOM: &str = "the process has almost no memory left";

/// Whether this many bytes can be allocated, and the headroom besides. No page of them is filled.
pub(super) fn has_room_for(bytes: usize) -> bool {
    let Ok(layout) = Layout::array::<u8>(bytes + HEADROOM) else { return false };
    // SAFETY: the size is not zero, and the block is freed with its layout.
    unsafe {
        // The compiler would otherwise remove the allocation, and take it to have succeeded.
        let block = std::hint::black_box(System.alloc(layout));
        if !block.is_null() {
            System.dealloc(block, layout);
        }
        !block.is_null()
    }
}

/// Fails unless the headroom is free. If not even the message can be allocated, it is left empty.
pub(crate) fn require_headroom() -> Result<()> {
    if has_room_for(0) {
        return Ok(());
    }
    let mut message = String::new();
    if message.try_reserve_exact(NO_HEADROOM.len()).is_ok() {
        message.push_str(NO_HEADROOM);
    }
    Err(Error::new(ErrorKind::Memory, message))
}

/// What an allocation of `bytes` gave, if it succeeded and has left the headroom free.
pub(crate) fn with_headroom<T>(allocated: Option<T>, bytes: f64, purpose: &str) -> Result<T> {
    match allocated.filter(|_| bytes < CHECKED_BYTES || has_room_for(0)) {
        Some(allocated) => Ok(allocated),
        None => require_headroom().and_then(|()| Err(Error::memory(bytes, purpose))),
    }
}

/// An empty `Vec` with room for `count` items.
pub(crate) fn reserved<T>(count: usize, purpose: &str) -> Result<Vec<T>> {
    let mut items = Vec::<T>::new();
    let bytes = count as f64 * size_of::<T>() as f64;
    let mut items = with_headroom(items.try_reserve_exact(count).ok().map(|()| items), bytes, purpose)?;
    prefer_huge_pages(items.as_mut_ptr().cast(), bytes as usize);
    Ok(items)
}

/// Makes room for `more` items, in a list that grows by doubling. A failure leaves the list as it was.
pub(crate) fn make_room<T>(items: &mut Vec<T>, more: usize, purpose: &str) -> Result<()> {
    if items.capacity() - items.len() < more {
        let mut larger = reserved(items.len().saturating_add(more).max(2 * items.len()), purpose)?;
        larger.append(items);
        *items = larger;
    }
    Ok(())
}

/// `count` copies of `value`.
pub(crate) fn filled<T: Clone>(count: usize, value: T, purpose: &str) -> Result<Vec<T>> {
    let mut items = reserved(count, purpose)?;
    items.resize(count, value);
    Ok(items)
}

/// `count` zeros. The system clears a fresh page when it is first touched, so many take no pass of their own.
pub(crate) fn zeros(count: usize, purpose: &str) -> Result<Vec<f64>> {
    let bytes = count as f64 * size_of::<f64>() as f64;
    if bytes < CHECKED_BYTES {
        return filled(count, 0.0, purpose);
    }
    let allocate = |layout: Layout| {
        // SAFETY: the size is not zero, and the block has the layout of `count` reals, which zero bits make 0.
        unsafe { NonNull::new(alloc_zeroed(layout)).map(|it| Vec::from_raw_parts(it.as_ptr().cast(), count, count)) }
    };
    let mut items: Vec<f64> = with_headroom(Layout::array::<f64>(count).ok().and_then(allocate), bytes, purpose)?;
    prefer_huge_pages(items.as_mut_ptr().cast(), bytes as usize);
    Ok(items)
}

/// A dense matrix of zeros.
pub(crate) fn matrix(rows: usize, columns: usize, purpose: &str) -> Result<Mat<f64>> {
    let mut matrix = Mat::<f64>::new();
    let bytes = 8.0 * rows as f64 * columns as f64;
    let mut matrix = with_headroom(matrix.try_reserve(rows, columns).ok().map(|()| matrix), bytes, purpose)?;
    prefer_huge_pages(matrix.as_ptr_mut().cast(), bytes as usize);
    matrix.resize_with(rows, columns, |_, _| 0.0);
    Ok(matrix)
}

/// Makes the first touch of fresh memory several times cheaper, in the huge pages that it spans.
#[cfg(target_os = "linux")]
pub(super) fn prefer_huge_pages(start: *mut u8, bytes: usize) {
    let skipped = start.addr().wrapping_neg() % HUGE_PAGE;
    let spanned = bytes.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if spanned > 0 {
        // SAFETY: the advice changes no contents, and may fail.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), spanned, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn prefer_huge_pages(_start: *mut u8, _bytes: usize) {}
