//! A symmetric matrix whose entries lie on a few diagonals, as in a stencil or a band.
//!
//! Only the main diagonal and those above it are stored, with no indices. A product is limited by the speed of memory,
//! so a whole Lanczos step is made in one sweep. That needs `x'Ax` before `A x`, so each sweep also takes that form of
//! the vector that it writes, while the vector and the matrix are in the cache.

mod constant;
mod kernels;

pub(crate) use constant::ConstantStretches;

use super::allocate::CACHE_LINE;
use super::kernels::weighted_dot;
use super::threads::GRAIN;
use super::{Space, Vector};
use kernels::{BandSweep, first_row_in_step};
use std::ops::Range;

/// The rows whose entries stay in the cache from one vector's step to the next one's.
const PIECE: usize = 4096;
/// With more diagonals that need a pass of their own, one sweep saves less than they cost.
const MAX_NEAR_DIAGONALS: usize = 3;
/// A segment should be this many times as long as the band is wide, so that few terms join it to others.
const REACHES_PER_SEGMENT: usize = 64;

/// Entry `(i, i + offsets[k])` is `values[(k + 1) * stride + i]`, and the main diagonal comes first. Places beyond the
/// matrix hold 0.
#[derive(Clone, Copy)]
pub(crate) struct Band<'a> {
    n: usize,
    /// They increase from at least 1.
    offsets: &'a [usize],
    values: &'a [f64],
    constants: &'a ConstantStretches,
}

/// The step `weights[0] A newest + weights[1] newest + weights[2] older` of a three-term recurrence.
#[derive(Clone, Copy)]
pub(crate) struct ThreeTerms<'a> {
    pub weights: [f64; 3],
    pub newest: &'a Vector,
    pub older: &'a Vector,
}

impl<'a> Band<'a> {
    /// The reals from one diagonal to the next: an odd number of cache lines, so that their entries do not compete for
    /// the same cache sets.
    pub fn stride(n: usize) -> usize {
        let line = CACHE_LINE / size_of::<f64>();
        (n.div_ceil(line) | 1) * line
    }

    pub fn new(n: usize, offsets: &'a [usize], values: &'a [f64], constants: &'a ConstantStretches) -> Self {
        // The kernels rely on this.
        assert!(values.len() == (offsets.len() + 1) * Self::stride(n) && offsets.is_sorted());
        Self { n, offsets, values, constants }
    }

    /// The main diagonal.
    #[inline(always)]
    pub fn main(self) -> &'a [f64] {
        &self.values[..self.n]
    }

    /// The offset of each other diagonal, and its entries from the first row to the last.
    #[inline(always)]
    pub fn diagonals(self) -> impl Iterator<Item = (&'a usize, &'a [f64])> + Clone {
        let (n, stride) = (self.n, Self::stride(self.n));
        // SAFETY: `new` has checked that there is a stride for each, which is at least `n`.
        let entries = move |k: usize| unsafe { self.values.get_unchecked((k + 1) * stride..(k + 1) * stride + n) };
        self.offsets.iter().enumerate().map(move |(k, offset)| (offset, entries(k)))
    }

    /// The diagonal next to the main one, if there is one, and the others.
    #[inline(always)]
    fn split_neighbours(self) -> (Option<&'a [f64]>, impl Iterator<Item = (&'a usize, &'a [f64])> + Clone) {
        let mut others = self.diagonals();
        let neighbours = if self.offsets.first() == Some(&1) { others.next() } else { None };
        (neighbours.map(|(_, entries)| entries), others)
    }

    /// The distance from the main diagonal to the outermost.
    #[inline(always)]
    fn reach(self) -> usize {
        self.offsets.last().copied().unwrap_or(0)
    }

    /// About how many reals a sweep moves for each row.
    fn weight(self) -> usize {
        self.offsets.len() + 1
    }

    /// `y[j] = A x[j]`, with the sums of `Space::multiply_by_rows`.
    pub fn multiply<const N: usize>(
        self,
        space: &Space,
        x: [&[f64]; N],
        y: [&mut [f64]; N],
        with_gram: bool,
    ) -> [[f64; 3]; N] {
        space.multiply_by_rows((self.weight(), GRAIN), x, y, with_gram, |rows, y| {
            for (x, y) in x.into_iter().zip(y) {
                let (first, sums) = (rows.start, &mut [0.0; 4]);
                BandSweep::<false> { band: self, x, y, first, weights: [0.0; 3], older: x, sums }.over(0..rows.len());
            }
        })
    }

    /// Whether `recur` is faster than a product and a recurrence. Each diagonal near the main one costs it a pass.
    pub fn favours_recurring(self) -> bool {
        self.offsets.iter().filter(|&&offset| first_row_in_step(offset).is_none()).count() <= MAX_NEAR_DIAGONALS
    }

    /// `x'Ax`.
    pub fn form(self, space: &Space, x: &Vector) -> f64 {
        let x = x.entries();
        space.sweep(self.weight() + 1, [], |rows, []| {
            let others = self.diagonals().map(|diagonal| terms(diagonal, rows.clone(), (0, x)));
            [terms((&0, self.main()), rows.clone(), (0, x)) + 2.0 * others.sum::<f64>()]
        })[0]
    }

    /// Takes these steps in one sweep. For each result, gives its inner products with itself, `newest` and `older`, and
    /// then with its own image.
    pub fn recur<const N: usize>(
        self,
        space: &Space,
        steps: [ThreeTerms<'_>; N],
        mut results: [&mut Vector; N],
    ) -> [[f64; 4]; N] {
        let least = REACHES_PER_SEGMENT.saturating_mul(self.reach());
        let outputs = results.each_mut().map(|result| result.entries_mut());
        let mut sums = space.sweep_in_long_segments(least, self.weight() + 4 * N, outputs, |segment, mut outputs| {
            let (mut sums, first) = ([[0.0; 4]; N], segment.start);
            for rows in (0..segment.len()).step_by(PIECE).map(|start| start..segment.len().min(start + PIECE)) {
                for ((step, y), sums) in steps.iter().zip(&mut outputs).zip(&mut sums) {
                    let (x, older, weights) = (step.newest.entries(), step.older.entries(), step.weights);
                    BandSweep::<true> { band: self, x, y, first, weights, older, sums }.over(rows.clone());
                    let near = self.diagonals().filter(|(offset, _)| first_row_in_step(**offset).is_none());
                    sums[3] += 2.0 * near.map(|diagonal| terms(diagonal, rows.clone(), (first, y))).sum::<f64>();
                }
            }
            sums
        });
        // The first rows of a segment are joined to earlier segments, which another thread may have written.
        let results = results.map(|result| result.entries());
        let [left_out] = space.sweep_in_long_segments(least, 1, [], |Range { start, end }, []| {
            let rows = |offset: usize| start..end.min(start + first_row_in_step(offset).unwrap_or(offset));
            [results.map(|y| self.diagonals().map(|diagonal| terms(diagonal, rows(*diagonal.0), (0, y))).sum::<f64>())]
        });
        sums.iter_mut().zip(left_out).for_each(|(sums, left_out)| sums[3] += 2.0 * left_out);
        sums
    }
}

/// `Σ a[i, i - offset] x[i] x[i - offset]` over those of these rows `i` that have such a term. They are counted from the
/// start of `x`, which is in row `first` of the matrix.
fn terms((&offset, entries): (&usize, &[f64]), rows: Range<usize>, (first, x): (usize, &[f64])) -> f64 {
    let columns = rows.start.saturating_sub(offset)..rows.end.saturating_sub(offset);
    if columns.is_empty() {
        return 0.0;
    }
    weighted_dot([&entries[first..][columns.clone()], &x[columns.start..], &x[columns.start + offset..]])
}
