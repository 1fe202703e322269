//! Linear maps: callbacks, stored matrices, and those that the caller applies on request.

mod banded;
mod compressed;
mod dense;
pub(crate) mod factor;
mod gershgorin;
mod layout;
mod matrices;
mod pattern;
mod rectangular;
mod rows;
mod sparse;
mod stored;
mod symmetry;
#[cfg(test)]
mod tests;

pub(crate) use dense::{Dense, DenseLayout};
pub use layout::{Layout, Part, SparseIndex};
pub(crate) use pattern::Pattern;
pub(crate) use rectangular::Rectangular;
pub(crate) use rows::read_rows;
pub(crate) use sparse::Sparse;
pub(crate) use stored::Stored;
pub(crate) use symmetry::Asymmetry;

use std::sync::Arc;

/// What a callback returns: `Err(code)` ends the solve with [`ErrorKind::Callback`](crate::ErrorKind).
pub type CallbackResult = std::result::Result<(), i32>;

type Apply = dyn Fn(&[f64], &mut [f64]) -> CallbackResult + Send + Sync;
type ApplyBlock = dyn Fn(&[&[f64]], &mut [&mut [f64]]) -> CallbackResult + Send + Sync;

pub(crate) enum Source {
    Callback(Box<Apply>),
    Block(Box<ApplyBlock>),
    External,
    Stored(Stored),
    /// The others are symmetric.
    Rectangular(Rectangular),
}

/// An immutable linear map, which is symmetric unless it was made as a rectangular one. Clones share it, and so may
/// solvers and threads.
#[derive(Clone)]
pub struct Operator {
    rows: usize,
    n: usize,
    source: Arc<Source>,
}

impl Operator {
    fn new(n: usize, source: Source) -> Self {
        Self { rows: n, n, source: Arc::new(source) }
    }

    /// The map that `apply(x, y)` computes as `y = A x`; `y` arrives with stale contents.
    pub fn callback(n: usize, apply: impl Fn(&[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'static) -> Self {
        Self::new(n, Source::Callback(Box::new(apply)))
    }

    /// As [`callback`](Self::callback), for one or more vectors at a time. The solve and its
    /// certificate then share a sweep over the caller's data.
    pub fn block(
        n: usize,
        apply: impl Fn(&[&[f64]], &mut [&mut [f64]]) -> CallbackResult + Send + Sync + 'static,
    ) -> Self {
        Self::new(n, Source::Block(Box::new(apply)))
    }

    /// A map that the caller applies on request: see [`Solver::begin`](crate::Solver::begin).
    pub fn external(n: usize) -> Self {
        Self::new(n, Source::External)
    }

    /// The number of columns, and of rows too unless it is rectangular.
    pub fn size(&self) -> usize {
        self.n
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The multiplications of a product, if the matrix is stored.
    pub(crate) fn entry_count(&self) -> Option<usize> {
        self.stored().map(Stored::entry_count).or_else(|| Some(self.rectangular_matrix()?.entry_count()))
    }

    /// Whether the caller applies it on request.
    pub(crate) fn is_external(&self) -> bool {
        matches!(self.source(), Source::External | Source::Rectangular(Rectangular::External))
    }

    /// Whether the other is a clone of this one.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source)
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    pub(crate) fn stored(&self) -> Option<&Stored> {
        match self.source() {
            Source::Stored(matrix) => Some(matrix),
            _ => None,
        }
    }
}

impl std::fmt::Debug for Operator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Operator").field("size", &self.n).finish_non_exhaustive()
    }
}
