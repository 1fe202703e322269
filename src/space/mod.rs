//! Vectors of length `n`: their storage, and the only code that knows about SIMD and threads.
//!
//! Kernels return this process's partial sums; `Host::sum` completes them. Each sum is taken
//! over segments that depend on `n` and the matrix alone, so its bits do not depend on the number of threads.

mod allocate;
mod band;
pub(crate) mod dense;
mod kernels;
mod magnitudes;
mod pool;
mod random;
mod rows;
mod scaling;
mod simd;
mod sliced;
mod threads;
mod values;

pub(crate) use allocate::{
    CACHE_LINE, NO_HEADROOM, filled, make_room, matrix, require_headroom, reserved, with_headroom, zeros,
};
pub(crate) use band::{Band, ConstantStretches, ThreeTerms};
pub(crate) use kernels::MAX_ROTATED;
pub(crate) use pool::Vector;
pub(crate) use rows::{MatrixEntry, SparseRows};
pub(crate) use simd::{MAX_LANES, Mask, Pack, PackedWork, Registers, fuses_multiply_add, run_packed, vectorized};
pub(crate) use sliced::{Slices, SortedRows};
pub(crate) use threads::is_worker;
pub(crate) use values::Values;

use crate::error::Result;
use pool::Pool;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use threads::Threads;

pub(crate) struct Space {
    /// The length of this process's slice of each vector.
    pub n: usize,
    /// The global index of the slice's first entry.
    pub offset: u64,
    pool: Arc<Pool>,
    threads: Arc<Threads>,
    /// Room for a sparse product to lay its vectors side by side: a few megabytes at most.
    interleaved: Mutex<Option<Values>>,
    /// The direction of the next product with heavy rows, which changes no bit.
    goes_backwards: AtomicBool,
}

impl Space {
    pub fn new(n: usize) -> Self {
        Self {
            n,
            offset: 0,
            pool: Pool::new(n),
            threads: Arc::new(Threads::new(1)),
            interleaved: Mutex::default(),
            goes_backwards: AtomicBool::default(),
        }
    }

    /// A space for vectors of another length, which works on the same threads.
    pub fn beside(&self, n: usize) -> Self {
        Self { threads: Arc::clone(&self.threads), ..Self::new(n) }
    }

    pub fn share_threads_of(&mut self, other: &Self) {
        self.threads = Arc::clone(&other.threads);
    }

    /// Whether the vector has this space's length.
    pub fn holds(&self, x: &Vector) -> bool {
        x.entries().len() == self.n
    }

    /// A vector with stale contents, which returns to the workspace when dropped.
    /// Methods ask `Host::vector` instead, so that all ranks learn of a failure.
    pub fn vector(&self) -> Result<Vector> {
        self.pool.take()
    }

    /// A vector with these entries.
    pub fn vector_from(&self, entries: &[f64]) -> Result<Vector> {
        let mut vector = self.vector()?;
        vector.entries_mut().copy_from_slice(entries);
        Ok(vector)
    }

    /// How many vectors can be taken without allocating.
    pub fn spare_vectors(&self) -> usize {
        self.pool.spare()
    }

    /// Allocates this many more spare vectors.
    pub fn grow(&self, count: usize) -> Result<()> {
        self.pool.grow(count)
    }

    /// Allows up to this many threads (0: one for each core), joining any earlier ones.
    pub fn set_threads(&mut self, count: usize) {
        self.threads = Arc::new(Threads::new(count));
    }
}

/// The power of two at or below `value`, kept where its reciprocal is a normal number too.
pub(crate) fn power_of_two(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    f64::from_bits(value.clamp(f64::MIN_POSITIVE, 1.0 / f64::MIN_POSITIVE).to_bits() & EXPONENT)
}

/// The largest magnitude with one more value, which is NaN or infinite if any value is.
/// It compares the bits, among which those of NaN are above all others.
#[inline]
pub(crate) fn larger_magnitude(so_far: f64, value: f64) -> f64 {
    f64::from_bits(so_far.to_bits().max(value.abs().to_bits()))
}
