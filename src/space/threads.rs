//! Passes over `0..n` in fixed segments, shared out among the solver's own threads.

mod team;
mod worker;

pub(crate) use worker::is_worker;

use super::dense::MAX_STRIP_ROWS;
use super::{Space, Vector};
use crate::error::are_finite;
use faer::MatMut;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use team::{MAX_SEGMENTS, Team};

/// Segments start at multiples of this.
pub(crate) const GRAIN: usize = 512;
const MIN_SEGMENT: usize = 4 * GRAIN;
/// The fewest that longer segments may leave for the threads to share.
const FEW_SEGMENTS: usize = 8;
/// Below this many reals moved, sharing a pass costs more than it saves.
const MIN_SHARED_WORK: usize = 50_000;
/// Below this many operations, the same holds for a step of a factorisation.
const MIN_SHARED_FLOPS: f64 = 2e6;
/// Such a step has this many parts for each thread: enough to even out their loads, and few enough
/// that a part reuses what it has brought into the cache.
const PARTS_PER_THREAD: usize = 4;
/// A product that moves more reals than this for each row dwarfs a pass over its result.
const HEAVY_ROW: usize = 64;

/// The threads that were asked for. They start with the first work that is worth sharing, so a
/// small problem never pays for them.
pub(super) struct Threads {
    /// 0 means one for each core.
    asked: usize,
    /// The cores that the process may use, which take several system calls to find.
    cores: OnceLock<usize>,
    team: OnceLock<Team>,
}

impl Threads {
    pub fn new(asked: usize) -> Self {
        Self { asked, cores: OnceLock::new(), team: OnceLock::new() }
    }

    /// As on a machine with this many cores.
    #[cfg(test)]
    pub fn on_cores(asked: usize, cores: usize) -> Self {
        Self { asked, cores: cores.into(), team: OnceLock::new() }
    }

    /// The most threads that may work at once, the caller's among them.
    fn limit(&self) -> usize {
        let cores = *self.cores.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
        if self.asked == 0 { cores } else { self.asked.min(cores) }.min(MAX_SEGMENTS)
    }

    /// The team, if the work is `worth` sharing.
    fn team(&self, worth: bool) -> Option<&Team> {
        if !worth || self.asked == 1 || self.limit() == 1 {
            return None;
        }
        Some(self.team.get_or_init(|| Team::new(self.limit()))).filter(|team| team.is_in_this_process())
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        // Threads that stayed behind in a parent process cannot be joined.
        std::mem::forget(self.team.take().filter(|team| !team.is_in_this_process()));
    }
}

/// An array that several threads write, each in its own range.
#[derive(Clone, Copy)]
struct Disjoint<T>(*mut T);
// SAFETY: `part` is the only access, and its callers keep the ranges apart.
unsafe impl<T: Send> Sync for Disjoint<T> {}

impl<T> Disjoint<T> {
    /// # Safety
    /// The range lies in the array, which outlives the result, and nothing else uses that range.
    unsafe fn part<'a>(&self, range: Range<usize>) -> &'a mut [T] {
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(self.0.add(range.start), range.len()) }
    }
}

/// `R` groups of `K` sums.
type Sums<const R: usize, const K: usize> = [[f64; K]; R];

fn add<const R: usize, const K: usize>(total: Sums<R, K>, part: &Sums<R, K>) -> Sums<R, K> {
    std::array::from_fn(|r| std::array::from_fn(|k| total[r][k] + part[r][k]))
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
        let [sums] = self.sweep_in_long_segments(0, weight, outputs, |range, parts| [pass(range, parts)]);
        sums
    }

    /// `sweep`, with `R` groups of sums, and in segments of at least this length if a few of them remain.
    pub(super) fn sweep_in_long_segments<const O: usize, const R: usize, const K: usize>(
        &self,
        least: usize,
        weight: usize,
        outputs: [&mut [f64]; O],
        pass: impl Fn(Range<usize>, [&mut [f64]; O]) -> Sums<R, K> + Sync,
    ) -> Sums<R, K> {
        let least = least.min(self.n.div_ceil(FEW_SEGMENTS)).next_multiple_of(GRAIN);
        // A pass that only reads goes backwards. It starts on what the last writer left in the cache,
        // and leaves there what the next one starts on.
        self.sweep_by((self.segment_length().max(least), O == 0), weight, outputs, pass)
    }

    /// Copies `n` reals to or from the caller's array.
    pub fn copy(&self, out: &mut [f64], values: &[f64]) {
        self.sweep_outside_solves([out], |range, [part]| {
            part.copy_from_slice(&values[range]);
        });
    }

    /// Whether the caller's `n` reals are all finite.
    pub fn are_finite(&self, values: &[f64]) -> bool {
        let has_fault = AtomicBool::new(false);
        self.sweep_outside_solves([], |range, []| {
            if !are_finite(&values[range]) {
                has_fault.store(true, Relaxed);
            }
        });
        !has_fault.into_inner()
    }

    /// A pass that is shared only by a team that exists. Making one allocates, and only a solve has checked that there
    /// is memory for that.
    fn sweep_outside_solves<const O: usize>(
        &self,
        outputs: [&mut [f64]; O],
        pass: impl Fn(Range<usize>, [&mut [f64]; O]) + Sync,
    ) {
        if self.threads.team.get().is_none() {
            return pass(0..self.n, outputs);
        }
        self.sweep_in_long_segments::<O, 0, 0>(self.n, O + 1, outputs, |range, parts| {
            pass(range, parts);
            []
        });
    }

    /// `y[j] = A x[j]`, where `rows` computes any range that starts at a multiple of `grain`, a
    /// divisor of `GRAIN`. `with_gram`, also the sums of `gram`, taken while each piece is in cache.
    /// `weight` is about the number of reals that one product moves for each row.
    pub fn multiply_by_rows<const N: usize>(
        &self,
        (weight, grain): (usize, usize),
        x: [&[f64]; N],
        mut y: [&mut [f64]; N],
        with_gram: bool,
        rows: impl Fn(Range<usize>, [&mut [f64]; N]) + Sync,
    ) -> [[f64; 3]; N] {
        if weight > HEAVY_ROW {
            // Heavy rows are worth sharing even when they are few. Each such product goes the other way than the last,
            // and so starts on the part of the matrix that is still in the cache.
            let backwards = self.goes_backwards.fetch_not(Relaxed);
            let length = self.n.div_ceil(MAX_SEGMENTS).next_multiple_of(grain);
            self.sweep_by::<_, N, 0, 0>((length, backwards), weight, y.each_mut().map(|y| &mut **y), |range, y| {
                rows(range, y);
                []
            });
            return std::array::from_fn(|j| if with_gram { self.gram_of_entries(x[j], y[j], 1.0) } else { [0.0; 3] });
        }
        self.sweep_by((self.segment_length(), false), weight + 2 * N, y, |range, mut y| {
            let mut sums = [[0.0; 3]; N];
            for start in range.clone().step_by(MIN_SEGMENT) {
                let piece = start..range.end.min(start + MIN_SEGMENT);
                let within = piece.start - range.start..piece.end - range.start;
                rows(piece.clone(), y.each_mut().map(|y| &mut y[within.clone()]));
                if with_gram {
                    let gram = |j: usize| self.gram_of_part(&x[j][piece.clone()], &y[j][within.clone()], 1.0);
                    sums = add(sums, &std::array::from_fn(gram));
                }
            }
            sums
        })
    }

    /// As `sweep`, for one output that has `N` reals for each entry.
    pub(super) fn sweep_wide<const N: usize>(
        &self,
        output: &mut [[f64; N]],
        pass: impl Fn(Range<usize>, &mut [[f64; N]]) + Sync,
    ) {
        self.sweep_by::<_, 1, 0, 0>((self.segment_length(), false), 2 * N, [output], |range, [part]| {
            pass(range, part);
            []
        });
    }

    /// As `sweep`, for up to `O` outputs whose number is known only at run time.
    pub(super) fn sweep_all<const O: usize>(&self, outputs: &mut [Vector], pass: impl Fn(&mut [&mut [f64]]) + Sync) {
        let count = outputs.len();
        let mut starts = [Disjoint(std::ptr::dangling_mut()); O];
        for (start, output) in starts[..count].iter_mut().zip(outputs) {
            assert_eq!(output.entries().len(), self.n);
            *start = Disjoint(output.entries_mut().as_mut_ptr());
        }
        self.over_segments::<0, 0>(self.segment_length(), 2 * count, false, &|range| {
            let mut parts: [&mut [f64]; O] = std::array::from_fn(|index| {
                // SAFETY: as in `sweep_by`; the unused places get empty slices.
                unsafe { starts[index].part(if index < count { range.clone() } else { 0..0 }) }
            });
            pass(&mut parts[..count]);
            []
        });
    }

    /// Calls `job` on parts of a matrix that together hold each row once, with the index of the part's
    /// first row. The parts depend on the threads, so no result may depend on them.
    pub fn share_rows(&self, flops: f64, matrix: MatMut<'_, f64>, job: impl Fn(usize, MatMut<'_, f64>) + Sync) {
        let Some(team) = self.threads.team(flops >= MIN_SHARED_FLOPS) else { return job(0, matrix) };
        let (rows, parts) = (matrix.nrows(), MAX_SEGMENTS.min(PARTS_PER_THREAD * self.threads.limit()));
        let length = rows.div_ceil(parts).max(1).next_multiple_of(MAX_STRIP_ROWS);
        team.run(rows.div_ceil(length), &|part| {
            let top = part * length;
            // SAFETY: the matrix is ours to write, the parts do not overlap, and each is visited once.
            job(top, unsafe { matrix.as_ref().subrows(top, length.min(rows - top)).const_cast() });
        });
    }

    /// It depends on `n` alone, and so the bits of a sum do too.
    fn segment_length(&self) -> usize {
        self.n.div_ceil(MAX_SEGMENTS).next_multiple_of(GRAIN).max(MIN_SEGMENT)
    }

    fn sweep_by<T: Send, const O: usize, const R: usize, const K: usize>(
        &self,
        (length, backwards): (usize, bool),
        weight: usize,
        outputs: [&mut [T]; O],
        pass: impl Fn(Range<usize>, [&mut [T]; O]) -> Sums<R, K> + Sync,
    ) -> Sums<R, K> {
        assert!(outputs.iter().all(|output| output.len() == self.n));
        if self.n <= length {
            return pass(0..self.n, outputs);
        }
        let outputs = outputs.map(|output| Disjoint(output.as_mut_ptr()));
        self.over_segments(length, weight, backwards, &|range| {
            // SAFETY: segments lie in `0..n`, do not overlap, and each is visited once.
            pass(range.clone(), outputs.each_ref().map(|output| unsafe { output.part(range.clone()) }))
        })
    }

    fn over_segments<const R: usize, const K: usize>(
        &self,
        length: usize,
        weight: usize,
        backwards: bool,
        pass: &(dyn Fn(Range<usize>) -> Sums<R, K> + Sync),
    ) -> Sums<R, K> {
        let count = self.n.div_ceil(length);
        let on_segment = |segment: usize| pass(segment * length..self.n.min((segment + 1) * length));
        let zero = [[0.0; K]; R];
        // The segments are visited, and their sums added, in this order.
        let order = (0..count).map(|turn| if backwards { count - 1 - turn } else { turn });
        let Some(team) = self.threads.team(count > 1 && self.n.saturating_mul(weight) >= MIN_SHARED_WORK) else {
            return order.fold(zero, |total, segment| add(total, &on_segment(segment)));
        };
        // On the heap, since they may take a third of the stack that a solve is allowed.
        let mut partials = vec![zero; count];
        let slots = Disjoint(partials.as_mut_ptr());
        team.run(count, &|segment| {
            let sums = on_segment(segment);
            // SAFETY: each segment has its own slot.
            unsafe { slots.part(segment..segment + 1)[0] = sums };
        });
        order.fold(zero, |total, segment| add(total, &partials[segment]))
    }
}

#[cfg(test)]
impl Space {
    /// A space with this many threads, whatever the machine's cores.
    pub fn with_threads(n: usize, count: usize) -> Self {
        Self { threads: Threads::on_cores(count, count).into(), ..Self::new(n) }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn no_more_threads_start_than_were_asked_for_or_have_a_core_or_a_segment() {
        // A segment is 2,048 entries here, and the calling thread is one of those that work.
        for (asked, cores, segments, workers) in
            [(3, 8, 20, 2), (1000, 4, 20, 3), (0, 4, 20, 3), (1000, 1, 20, 0), (1000, 500, 13, 12), (0, 500, 64, 63)]
        {
            let space = Space { threads: Threads::on_cores(asked, cores).into(), ..Space::new(segments * MIN_SEGMENT) };
            let ones = space.vector_from(&vec![1.0; space.n]).unwrap();
            assert_eq!(space.dot(&ones, &ones), space.n as f64);
            assert_eq!(space.threads.team.get().map_or(0, Team::worker_count), workers, "{asked} on {cores} cores");
        }
    }

    #[test]
    fn the_callers_arrays_are_copied_and_checked_whole_with_and_without_a_team() {
        let space = Space::with_threads(100_003, 2);
        let mut values: Vec<_> = (0..space.n).map(|i| i as f64).collect();
        for has_team in [false, true] {
            let mut copy = vec![-1.0; space.n];
            space.copy(&mut copy, &values);
            assert!(copy == values && space.are_finite(&values));
            for (at, fault) in [(0, f64::NAN), (space.n / 2, f64::INFINITY), (space.n - 1, f64::NAN)] {
                let good = std::mem::replace(&mut values[at], fault);
                assert!(!space.are_finite(&values));
                values[at] = good;
            }
            assert_eq!(space.threads.team.get().is_some(), has_team);
            space.threads.team(true);
        }
    }

    #[test]
    fn a_forked_child_works_without_its_parents_threads() {
        let space = Space::with_threads(100_000, 2);
        let ones = space.vector_from(&vec![1.0; space.n]).unwrap();
        assert_eq!(space.dot(&ones, &ones), 1e5);
        // SAFETY: the child touches only this space, and ends without returning; an alarm bounds its life.
        unsafe {
            let child = libc::fork();
            if child == 0 {
                libc::alarm(20);
                let sum = space.dot(&ones, &ones);
                drop(space);
                libc::_exit(i32::from(sum != 1e5));
            }
            let mut status = -1;
            assert_eq!((libc::waitpid(child, &mut status, 0), status), (child, 0));
        }
    }
}
