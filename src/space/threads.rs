//! Passes over `0..n` in fixed segments, shared out among the solver's own threads.

use super::{Space, Vector};
use crate::error::{Error, ErrorKind, Result};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::JoinHandle;

/// Segments start at multiples of this.
pub(crate) const GRAIN: usize = 512;
const MIN_SEGMENT: usize = 4 * GRAIN;
const MAX_SEGMENTS: usize = 64;
/// Below this many reals moved, waking a thread costs more than it saves.
const MIN_SHARED_WORK: usize = 100_000;

/// The helpers of the calling thread, which takes a share of every pass itself.
pub(super) struct Threads {
    pool: Option<rayon::ThreadPool>,
    handles: Vec<JoinHandle<()>>,
}

impl Threads {
    pub fn none() -> Self {
        Self { pool: None, handles: Vec::new() }
    }

    pub fn start(count: usize) -> Result<Self> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let count = if count == 0 { cores() } else { count };
        let mut threads = Self::none();
        if count > 1 {
            let builder = rayon::ThreadPoolBuilder::new().num_threads(count - 1).spawn_handler(|worker| {
                threads.handles.push(std::thread::Builder::new().name("trs".into()).spawn(|| worker.run())?);
                Ok(())
            });
            let refusal = |cause| Error::new(ErrorKind::Memory, format!("cannot start {count} threads: {cause}"));
            threads.pool = Some(builder.build().map_err(refusal)?);
        }
        Ok(threads)
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.pool = None;
        for handle in self.handles.drain(..) {
            // A worker's panic has already reached the pass that it belonged to.
            let _ = handle.join();
        }
    }
}

/// An array that several threads write, each in its own range.
#[derive(Clone, Copy)]
pub(super) struct Disjoint<T>(*mut T);
// SAFETY: `part` is the only access, and its callers keep the ranges apart.
unsafe impl<T: Send> Sync for Disjoint<T> {}

impl<T> Disjoint<T> {
    /// # Safety
    /// The range lies in the array, which outlives the result, and nothing else uses that range.
    pub unsafe fn part<'a>(self, range: Range<usize>) -> &'a mut [T] {
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(self.0.add(range.start), range.len()) }
    }
}

impl Space {
    /// Calls `pass` on each segment of `0..n` with that part of every output, and adds up what
    /// it returns, in order. `weight` is about the number of reals moved for each entry.
    pub fn sweep<const O: usize, const K: usize>(
        &self,
        weight: usize,
        outputs: [&mut [f64]; O],
        pass: impl Fn(Range<usize>, [&mut [f64]; O]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        assert!(outputs.iter().all(|output| output.len() == self.n));
        if self.n <= MIN_SEGMENT {
            return pass(0..self.n, outputs);
        }
        let outputs = outputs.map(|output| Disjoint(output.as_mut_ptr()));
        // SAFETY: segments lie in `0..n`, do not overlap, and each is visited once.
        self.over_segments(weight, &|range| {
            pass(range.clone(), outputs.map(|output| unsafe { output.part(range.clone()) }))
        })
    }

    /// As `sweep`, for up to `O` outputs whose number is known only at run time.
    pub(super) fn sweep_all<const O: usize>(&self, outputs: &mut [Vector], pass: impl Fn(&mut [&mut [f64]]) + Sync) {
        let count = outputs.len();
        let mut starts = [Disjoint(std::ptr::dangling_mut()); O];
        for (start, output) in starts[..count].iter_mut().zip(outputs) {
            assert_eq!(output.len(), self.n);
            *start = Disjoint(output.as_mut_ptr());
        }
        self.over_segments(2 * count, &|range| {
            let mut parts: [&mut [f64]; O] = std::array::from_fn(|index| {
                // SAFETY: as in `sweep`; the unused places get empty slices.
                unsafe { starts[index].part(if index < count { range.clone() } else { 0..0 }) }
            });
            pass(&mut parts[..count]);
            []
        });
    }

    fn over_segments<const K: usize>(
        &self,
        weight: usize,
        pass: &(dyn Fn(Range<usize>) -> [f64; K] + Sync),
    ) -> [f64; K] {
        let length = self.n.div_ceil(MAX_SEGMENTS).next_multiple_of(GRAIN).max(MIN_SEGMENT);
        let count = self.n.div_ceil(length);
        let mut partials = [[0.0; K]; MAX_SEGMENTS];
        let slots = Disjoint(partials.as_mut_ptr());
        self.share(count, weight, &|segment| {
            let sums = pass(segment * length..self.n.min((segment + 1) * length));
            // SAFETY: each segment has its own slot.
            unsafe { slots.part(segment..segment + 1)[0] = sums };
        });
        std::array::from_fn(|k| partials[..count].iter().map(|sums| sums[k]).sum())
    }

    /// Runs each of `count` jobs once, neighbours on the same thread so that caches stay warm.
    fn share(&self, count: usize, weight: usize, job: &(dyn Fn(usize) + Sync)) {
        let Some(pool) = self.threads.pool.as_ref().filter(|_| self.n.saturating_mul(weight) >= MIN_SHARED_WORK) else {
            return (0..count).for_each(job);
        };
        let shares = count.min(pool.current_num_threads() + 1);
        let run = |share: usize| (share * count / shares..(share + 1) * count / shares).for_each(job);
        let finished = AtomicUsize::new(1);
        pool.in_place_scope(|scope| {
            for share in 1..shares {
                let (run, finished) = (&run, &finished);
                scope.spawn(move |_| {
                    run(share);
                    finished.fetch_add(1, Ordering::Release);
                });
            }
            run(0);
            // The scope would put this thread to sleep, and waking takes as long as a pass.
            for _ in 0..20_000 {
                if finished.load(Ordering::Acquire) == shares {
                    break;
                }
                std::hint::spin_loop();
            }
        });
    }
}
