//! A symmetric matrix whose entries lie on a few diagonals, as in a stencil or a band.
//!
//! Only the main diagonal and those above it are stored, with no indices. A product is limited by the speed of memory,
//! so a whole Lanczos step is made in one sweep. That needs `x'Ax` before `A x`, so each sweep also takes that form of
//! the vector that it writes, while the vector and the matrix are in the cache.

mod kernels;

use super::allocate::CACHE_LINE;
use super::simd::dispatch;
use super::threads::GRAIN;
use super::{Space, Vector};
use kernels::{BandForm, BandProduct, BandStep, weighted_dot};
use std::ops::Range;

/// Entry `(i, i + offsets[k])` is `values[(k + 1) * stride + i]`, and the main diagonal comes first. Places beyond the
/// matrix hold 0.
#[derive(Clone, Copy)]
pub(crate) struct Band<'a> {
    n: usize,
    /// They increase from at least 1.
    offsets: &'a [usize],
    values: &'a [f64],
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

    pub fn new(n: usize, offsets: &'a [usize], values: &'a [f64]) -> Self {
        // The kernels rely on both.
        assert!(values.len() == (offsets.len() + 1) * Self::stride(n) && offsets.is_sorted());
        Self { n, offsets, values }
    }

    /// The main diagonal.
    #[inline(always)]
    pub fn main(self) -> &'a [f64] {
        &self.values[..self.n]
    }

    /// The diagonal at `offsets[k]`, from the first row to the last.
    #[inline(always)]
    pub fn above(self, k: usize) -> &'a [f64] {
        &self.values[(k + 1) * Self::stride(self.n)..][..self.n]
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
            x.into_iter().zip(y).for_each(|(x, y)| dispatch(BandProduct { band: self, top: rows.start, x, y }));
        })
    }

    /// `x'Ax`, with the bits that `recur` gives it in a sweep that goes the same way.
    pub fn form(self, space: &Space, x: &Vector, backwards: bool) -> f64 {
        let x = x.entries();
        let [[within]] = space.sweep_in_turn(self.weight() + 1, backwards, [], |segment, []| {
            let mut form = 0.0;
            for rows in pieces(segment.len()) {
                dispatch(BandForm { band: self, first: segment.start, rows, x: &x[segment.clone()], form: &mut form });
            }
            [[form]]
        });
        within + self.form_across_segments(space, [x])[0]
    }

    /// Takes these steps in one sweep. For each result, gives its inner products with itself, `newest` and `older`, and
    /// then with its own image. A sweep that goes the other way than the last finds more of its data in the cache.
    pub fn recur<const N: usize>(
        self,
        space: &Space,
        steps: [ThreeTerms<'_>; N],
        mut results: [&mut Vector; N],
        backwards: bool,
    ) -> [[f64; 4]; N] {
        let outputs = results.each_mut().map(|result| result.entries_mut());
        let mut sums = space.sweep_in_turn(self.weight() + 4 * N, backwards, outputs, |segment, mut outputs| {
            let (mut sums, first) = ([[0.0; 4]; N], segment.start);
            for rows in pieces(segment.len()) {
                for ((step, out), [sums @ .., form]) in steps.iter().zip(&mut outputs).zip(&mut sums) {
                    let (weights, x, older) = (step.weights, step.newest.entries(), step.older.entries());
                    let (top, y) = (first + rows.start, &mut out[rows.clone()]);
                    dispatch(BandStep { product: BandProduct { band: self, top, x, y }, weights, older, sums });
                    dispatch(BandForm { band: self, first, rows: rows.clone(), x: out, form });
                }
            }
            sums
        });
        let across = self.form_across_segments(space, results.map(|result| result.entries()));
        sums.iter_mut().zip(across).for_each(|(sums, across)| sums[3] += across);
        sums
    }

    /// The terms of `x'Ax` that join a segment to earlier ones, which another thread may have written.
    fn form_across_segments<const N: usize>(self, space: &Space, x: [&[f64]; N]) -> [f64; N] {
        space.sweep(1, [], |segment, []| {
            let terms = |x: &[f64], (k, &offset): (usize, &usize)| {
                let rows = segment.start.saturating_sub(offset)..segment.start.min(segment.end.saturating_sub(offset));
                if rows.is_empty() {
                    0.0
                } else {
                    weighted_dot([&self.above(k)[rows.clone()], &x[rows.start..], &x[rows.start + offset..]])
                }
            };
            x.map(|x| 2.0 * self.offsets.iter().enumerate().map(|diagonal| terms(x, diagonal)).sum::<f64>())
        })
    }
}

/// Parts of a segment that stay in the first-level cache from a step to its form.
fn pieces(length: usize) -> impl Iterator<Item = Range<usize>> {
    (0..length).step_by(GRAIN).map(move |start| start..length.min(start + GRAIN))
}
