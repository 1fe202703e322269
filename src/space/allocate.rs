//! Allocation that reports failure, where `Vec` and faer would abort the process.

use crate::error::{Error, Result};
use faer::Mat;

/// An empty `Vec` with room for `count` items.
pub(crate) fn reserved<T>(count: usize, purpose: &str) -> Result<Vec<T>> {
    let mut items = Vec::new();
    let bytes = count as f64 * size_of::<T>() as f64;
    items.try_reserve_exact(count).map_err(|_| Error::memory(bytes, purpose))?;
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
    let mut matrix = Mat::new();
    let bytes = 8.0 * rows as f64 * columns as f64;
    matrix.try_reserve(rows, columns).map_err(|_| Error::memory(bytes, purpose))?;
    matrix.resize_with(rows, columns, |_, _| 0.0);
    Ok(matrix)
}
