//! Allocation that reports failure, where `Vec` and faer would abort the process.

use crate::error::{Error, Result};
use faer::Mat;

pub(super) const HUGE_PAGE: usize = 2 << 20;

/// An empty `Vec` with room for `count` items.
pub(crate) fn reserved<T>(count: usize, purpose: &str) -> Result<Vec<T>> {
    let mut items = Vec::<T>::new();
    let bytes = count as f64 * size_of::<T>() as f64;
    items.try_reserve_exact(count).map_err(|_| Error::memory(bytes, purpose))?;
    prefer_huge_pages(items.as_mut_ptr().cast(), bytes as usize);
    Ok(items)
}

/// `count` copies of `value`.
pub(crate) fn filled<T: Clone>(count: usize, value: T, purpose: &str) -> Result<Vec<T>> {
    let mut items = reserved(count, purpose)?;
    items.resize(count, value);
    Ok(items)
}

/// A dense matrix of zeros.
pub(crate) fn matrix(rows: usize, columns: usize, purpose: &str) -> Result<Mat<f64>> {
    let mut matrix = Mat::<f64>::new();
    let bytes = 8.0 * rows as f64 * columns as f64;
    matrix.try_reserve(rows, columns).map_err(|_| Error::memory(bytes, purpose))?;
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
