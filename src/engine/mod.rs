//! The methods. Each finds a point for one form of the problem, and keeps what lets a later call go on from there.
//!
//! The iterative ones find a stationary point, which `problem` has the certificate check. The others prove their
//! own answers, by a factorisation or an eigendecomposition, or for least squares by the duality gap.

pub(crate) mod bidiagonal;
pub(crate) mod bordered;
pub(crate) mod cholesky;
pub(crate) mod classification;
pub(crate) mod conjugate;
pub(crate) mod frame;
pub(crate) mod generalized;
pub(crate) mod lanczos;
pub(crate) mod learning;
mod newton;
pub(crate) mod orthogonal;
pub(crate) mod parametric;
mod recession;
pub(crate) mod spectral;
mod stagnation;
pub(crate) mod subspace;

use crate::certify::Stop;
use crate::error::Result;

/// After more steps of a recurrence than this, the residual is measured, and not taken from the recurrence.
const LONG_RUN: u64 = 200;

/// What an `async fn` of a trait returns: work that may wait for the caller, and may move to another thread.
pub(crate) trait Awaited<T>: Future<Output = Result<T>> + Send {}
impl<T, F: Future<Output = Result<T>> + Send> Awaited<T> for F {}

/// How a run of an engine ended.
pub(crate) enum Attempt<T> {
    Found(T, Stop),
    /// The small problem has no solution: the objective is unbounded, or there is no point of the kind wanted.
    NoSolution,
    /// Its stage has paused. Another run goes on from here.
    Paused,
}
