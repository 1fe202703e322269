//! A small symmetric matrix `H` in each lane, and the factorisation `H + shift I = L D L'` without pivoting.

use crate::space::{Mask, Pack, Registers};

/// The rows that are eliminated together. Their sums do not wait for each other, and share their loads.
const BLOCK: usize = 4;

pub(super) type Column<R, const N: usize> = [Pack<R>; N];

/// Of order `n`, which is at most `N`.
pub(super) struct Factorisation<R: Registers, const N: usize> {
    n: usize,
    /// `H` on and above the diagonal, and `-L` below it.
    pub entries: [Column<R, N>; N],
    /// `D`. From a pivot that is not positive on, it is 0, and so are the columns of `L`.
    pivots: Column<R, N>,
    reciprocals: Column<R, N>,
}

/// How a factorisation ended.
#[derive(Clone, Copy)]
pub(super) struct Pivots<R: Registers> {
    pub are_positive: Mask<R>,
    /// Otherwise, the first that is not.
    pub failed: Pack<R>,
}

impl<R: Registers, const N: usize> Factorisation<R, N> {
    #[inline(always)]
    pub fn new(n: usize, zero: Pack<R>) -> Self {
        Self { n, entries: [[zero; N]; N], pivots: [zero; N], reciprocals: [zero; N] }
    }

    /// In a form from which the compiler sees that no index is out of bounds.
    #[inline(always)]
    pub fn order(&self) -> usize {
        if N <= super::MAX_UNROLLED { N } else { self.n.min(N) }
    }

    /// The most that a factorisation's rounding changes `x'Hx`, as a share of the terms `h_ii x_i²` (Rump, BIT 46, 2006).
    #[inline(always)]
    pub fn backward_error(&self) -> f64 {
        (self.order() * (self.order() + 1)) as f64 * f64::EPSILON
    }

    /// With each diagonal entry of `H` multiplied by `kept`.
    #[inline(always)]
    pub fn factorise(&mut self, shift: Pack<R>, kept: f64) -> Pivots<R> {
        let (n, zero) = (self.order(), shift.splat(0.0));
        let (mut are_positive, mut failed, mut weights) = (zero.le(zero), zero, [zero; N]);
        for j in 0..n {
            let mut pivot = kept * self.entries[j][j] + shift;
            for k in 0..j {
                weights[k] = -(self.entries[j][k] * self.pivots[k]);
                pivot = self.entries[j][k].mul_add(weights[k], pivot);
            }
            are_positive.set(&mut failed, pivot);
            are_positive = are_positive & zero.lt(pivot);
            self.pivots[j] = are_positive.select(pivot, zero);
            self.reciprocals[j] = are_positive.select(pivot.recip(), zero);
            let mut top = j + 1;
            while top + BLOCK <= n {
                self.eliminate::<BLOCK>(top, j, &weights);
                top += BLOCK;
            }
            for row in top..n {
                self.eliminate::<1>(row, j, &weights);
            }
        }
        Pivots { are_positive, failed }
    }

    /// Column `j` of `L`, in `B` rows from `top`. `weights` is row `j` of `L D`.
    #[inline(always)]
    fn eliminate<const B: usize>(&mut self, top: usize, j: usize, weights: &Column<R, N>) {
        let mut sums = [weights[0]; B];
        sums.copy_from_slice(&self.entries[j][top..top + B]);
        let rows = &mut self.entries[top..top + B];
        for k in 0..j {
            for b in 0..B {
                sums[b] = rows[b][k].mul_add(weights[k], sums[b]);
            }
        }
        for b in 0..B {
            rows[b][j] = sums[b] * -self.reciprocals[j];
        }
    }

    /// Replaces two vectors, which lie side by side, by their products with the inverse. Where the factorisation has
    /// failed, the second becomes a `z` for which `z'(H + shift I)z` is the pivot that failed.
    #[inline(always)]
    pub fn solve(&self, Pivots { are_positive, failed }: Pivots<R>, pair: &mut [[Pack<R>; 2]; N]) {
        let (n, zero) = (self.order(), failed.splat(0.0));
        for i in 1..n {
            let mut sums = pair[i];
            for k in 0..i {
                sums =
                    [self.entries[i][k].mul_add(pair[k][0], sums[0]), self.entries[i][k].mul_add(pair[k][1], sums[1])];
            }
            pair[i] = sums;
        }
        for i in 0..n {
            pair[i] = [pair[i][0] * self.reciprocals[i], pair[i][1] * self.reciprocals[i]];
        }
        if (!are_positive).any() {
            let mut is_first = !are_positive;
            for i in 0..n {
                let has_failed = self.pivots[i].le(zero);
                (!are_positive).set(&mut pair[i][1], (is_first & has_failed).select(zero.splat(1.0), zero));
                is_first = is_first & !has_failed;
            }
        }
        for i in (0..n).rev() {
            let mut sums = pair[i];
            for k in (i + 1..n).rev() {
                sums =
                    [self.entries[k][i].mul_add(pair[k][0], sums[0]), self.entries[k][i].mul_add(pair[k][1], sums[1])];
            }
            pair[i] = sums;
        }
    }

    /// Entry `i` of `H x`.
    #[inline(always)]
    pub fn product_entry(&self, i: usize, x: &Column<R, N>) -> Pack<R> {
        let mut sum = x[0].splat(0.0);
        for j in 0..self.order() {
            sum = self.entries[i.min(j)][i.max(j)].mul_add(x[j], sum);
        }
        sum
    }

    #[inline(always)]
    pub fn dot(&self, x: &Column<R, N>, y: &Column<R, N>) -> Pack<R> {
        let mut sum = x[0] * y[0];
        for i in 1..self.order() {
            sum = x[i].mul_add(y[i], sum);
        }
        sum
    }

    /// The rounding that a factorisation leaves in `x'(H + shift I)x`. It goes by the diagonal entries that `x` meets,
    /// and so is far below `eps ‖H‖ ‖x‖²` for a graded matrix.
    #[inline(always)]
    pub fn rounding(&self, x: &Column<R, N>, shift: Pack<R>) -> Pack<R> {
        let mut terms = shift.splat(0.0);
        for i in 0..self.order() {
            terms = ((self.entries[i][i].abs() + shift) * x[i]).mul_add(x[i], terms);
        }
        crate::operator::factor::FORM_ROUNDING * terms
    }
}
