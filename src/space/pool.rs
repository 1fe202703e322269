//! The workspace: vectors carved from slabs, and recycled until the solver is freed.
//!
//! The first touch of fresh memory costs more than a cheap product. Recycling pays it once, and
//! slabs are large enough for huge pages, which make it several times cheaper. A vector is cleared when it is first
//! taken: asked for zeros, the allocator may clear a whole slab itself, and in small pages.

use super::allocate::{CACHE_LINE, HUGE_PAGE, make_room, prefer_huge_pages, with_headroom};
use crate::error::Result;
use std::alloc::{Layout, alloc, dealloc};
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const PURPOSE: &str = "vectors of length n";
/// Slabs double up to this size; beyond it, reserving ahead saves nothing.
const SLAB_BYTES: usize = 24 << 20;

/// An address inside a slab.
#[derive(Clone, Copy)]
struct Address(NonNull<u8>);
// SAFETY: the memory is plain numbers, and each region has one owner at a time.
unsafe impl Send for Address {}
// SAFETY: as above; a shared `Vector` gives only shared access.
unsafe impl Sync for Address {}

struct Slab(Address, Layout);

impl Drop for Slab {
    fn drop(&mut self) {
        // SAFETY: allocated with this layout; every vector keeps the pool, hence the slab, alive.
        unsafe { dealloc(self.0.0.as_ptr(), self.1) }
    }
}

#[derive(Default)]
struct Shelves {
    slabs: Vec<Slab>,
    /// Vectors that have been used, and those whose memory is not yet initialised.
    spare: Vec<Address>,
    fresh: Vec<Address>,
    total: usize,
}

pub(super) struct Pool {
    n: usize,
    shelves: Mutex<Shelves>,
}

impl Pool {
    pub fn new(n: usize) -> Arc<Self> {
        Arc::new(Self { n, shelves: Mutex::default() })
    }

    fn shelves(&self) -> MutexGuard<'_, Shelves> {
        self.shelves.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Bytes from one vector to the next: an odd number of cache lines, so that their entries
    /// do not compete for the same cache sets.
    fn stride(&self) -> usize {
        (self.n.div_ceil(CACHE_LINE / 8) | 1).saturating_mul(CACHE_LINE)
    }

    pub fn spare(&self) -> usize {
        let shelves = self.shelves();
        shelves.spare.len() + shelves.fresh.len()
    }

    pub fn take(self: &Arc<Self>) -> Result<Vector> {
        loop {
            let mut shelves = self.shelves();
            if let Some(address) = shelves.spare.pop() {
                return Ok(Vector { address, pool: Arc::clone(self) });
            } else if let Some(address) = shelves.fresh.pop() {
                // SAFETY: there is room for `n` aligned reals at this address, which nothing else has.
                unsafe { address.0.cast::<f64>().write_bytes(0, self.n) };
                return Ok(Vector { address, pool: Arc::clone(self) });
            }
            let count = shelves.total.max(8).min(SLAB_BYTES / self.stride()).max(1);
            drop(shelves);
            self.grow(count).or_else(|_| self.grow(1))?;
        }
    }

    pub fn grow(&self, count: usize) -> Result<()> {
        let bytes = self.stride().saturating_mul(count);
        let alignment = if bytes >= HUGE_PAGE { HUGE_PAGE } else { CACHE_LINE };
        let allocate = || {
            let layout = Layout::from_size_align(bytes.saturating_add(alignment), 8).ok()?;
            // SAFETY: the layout's size is not zero.
            Some(Slab(Address(NonNull::new(unsafe { alloc(layout) })?), layout))
        };
        let slab = with_headroom(allocate(), count as f64 * 8.0 * self.n as f64, PURPOSE)?;
        let (Address(base), shelves) = (slab.0, &mut *self.shelves());
        // With room for every vector, dropping one never allocates.
        let lacking = shelves.total + count - shelves.spare.len();
        make_room(&mut shelves.spare, lacking, PURPOSE)?;
        make_room(&mut shelves.fresh, count, PURPOSE)?;
        make_room(&mut shelves.slabs, 1, PURPOSE)?;
        shelves.slabs.push(slab);
        let padding = base.addr().get().wrapping_neg() % alignment;
        // SAFETY: the padding and `count` strides lie inside the allocation.
        let start_of = |index: usize| unsafe { base.add(padding + index * self.stride()) };
        prefer_huge_pages(start_of(0).as_ptr(), bytes);
        shelves.fresh.extend((0..count).rev().map(|index| Address(start_of(index))));
        shelves.total += count;
        Ok(())
    }
}

/// `n` reals from the workspace. A method handles one only through the kernels of `Space` and the products and
/// sums of `Host`, and so does not depend on where the reals are kept.
pub(crate) struct Vector {
    address: Address,
    pool: Arc<Pool>,
}

impl Vector {
    /// The one way to the reals themselves. It is for the kernels, for the exchange with the caller, and for
    /// factorisations and dense decompositions, which need the whole problem in this process's memory anyway.
    pub fn entries(&self) -> &[f64] {
        // SAFETY: this vector alone owns `n` aligned, initialised reals at its address.
        unsafe { std::slice::from_raw_parts(self.address.0.as_ptr().cast(), self.pool.n) }
    }

    pub fn entries_mut(&mut self) -> &mut [f64] {
        // SAFETY: as in `entries`, and the borrow is unique.
        unsafe { std::slice::from_raw_parts_mut(self.address.0.as_ptr().cast(), self.pool.n) }
    }
}

impl Drop for Vector {
    fn drop(&mut self) {
        self.pool.shelves().spare.push(self.address);
    }
}
