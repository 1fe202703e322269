//! The loops over the rows of a band. Each row's sum has one fixed order.

use super::Band;
use crate::space::simd::{Kernel, Lanes, MAX_LANES, Registers, run};
use std::ops::Range;

/// The registers of rows that advance together, so that their sums do not wait for each other.
const TILE: usize = 4;

/// The values from `start`, which may have wrapped below 0. At an `EDGE`, zeros stand for any that are outside.
///
/// # Safety
/// Unless at an `EDGE`, none is outside.
#[inline(always)]
unsafe fn window<R: Registers, const EDGE: bool>(simd: R, values: &[f64], start: usize) -> R::Register {
    if !EDGE || (start < values.len() && start + R::LANES <= values.len()) {
        // SAFETY: the caller's promise, or the test above.
        simd.load(unsafe { values.get_unchecked(start..start + R::LANES) })
    } else if start.wrapping_add(R::LANES) >= values.len() + R::LANES {
        simd.splat(0.0)
    } else {
        simd.load(&padded(values, start))
    }
}

#[cold]
fn padded(values: &[f64], start: usize) -> [f64; MAX_LANES] {
    std::array::from_fn(|lane| values.get(start.wrapping_add(lane)).copied().unwrap_or(0.0))
}

impl Band<'_> {
    /// The distance from the main diagonal to the outermost.
    #[inline(always)]
    fn reach(self) -> usize {
        self.offsets.last().copied().unwrap_or(0)
    }
}

/// `y = A x` in the rows from `top`.
pub(super) struct BandProduct<'a> {
    pub band: Band<'a>,
    pub top: usize,
    pub x: &'a [f64],
    pub y: &'a mut [f64],
}

/// What is done with the product in each register of rows.
trait Sequel<R: Registers> {
    /// Gives the values to store.
    ///
    /// # Safety
    /// Unless at an `EDGE`, the matrix has a register of rows from `row`.
    unsafe fn apply<const EDGE: bool>(
        &mut self,
        simd: R,
        row: usize,
        x: R::Register,
        product: R::Register,
    ) -> R::Register;
}

impl<R: Registers> Sequel<R> for () {
    #[inline(always)]
    unsafe fn apply<const EDGE: bool>(&mut self, _: R, _: usize, _: R::Register, product: R::Register) -> R::Register {
        product
    }
}

impl BandProduct<'_> {
    #[inline(always)]
    fn sweep<R: Registers>(mut self, simd: R, sequel: &mut impl Sequel<R>) {
        let (n, reach, height) = (self.band.n, self.band.reach(), TILE * R::LANES);
        // A tile that sticks out would add the rows beyond to the sums, unless the matrix ends there too.
        assert!(self.x.len() == n && (self.top + self.y.len() == n || self.y.len().is_multiple_of(height)));
        for at in (0..self.y.len()).step_by(height) {
            let row = self.top + at;
            // SAFETY: away from the edges, every row and column that the tile meets is in the matrix.
            unsafe {
                if row >= reach && row + height + reach <= n {
                    self.tile::<R, false>(simd, at, sequel);
                } else {
                    self.tile::<R, true>(simd, at, sequel);
                }
            }
        }
    }

    /// # Safety
    /// Unless at an `EDGE`, `y` has a tile from `at`, which is at least the band's reach from both ends of the matrix.
    #[inline(always)]
    unsafe fn tile<R: Registers, const EDGE: bool>(&mut self, simd: R, at: usize, sequel: &mut impl Sequel<R>) {
        let (Self { band, x, .. }, top) = (&*self, self.top + at);
        let (mut own, mut sums) = ([simd.splat(0.0); TILE], [simd.splat(0.0); TILE]);
        // SAFETY: the caller's promise.
        unsafe {
            for t in 0..TILE {
                own[t] = window::<R, EDGE>(simd, x, top + t * R::LANES);
                sums[t] = simd.mul(window::<R, EDGE>(simd, band.main(), top + t * R::LANES), own[t]);
            }
            for (k, &offset) in band.offsets.iter().enumerate() {
                let entries = band.above(k);
                for (t, sum) in sums.iter_mut().enumerate() {
                    let row = top + t * R::LANES;
                    let (left, right) = (row.wrapping_sub(offset), row + offset);
                    *sum = simd.mul_add(window::<R, EDGE>(simd, entries, left), window::<R, EDGE>(simd, x, left), *sum);
                    *sum = simd.mul_add(window::<R, EDGE>(simd, entries, row), window::<R, EDGE>(simd, x, right), *sum);
                }
            }
            for t in 0..TILE {
                let (result, start) =
                    (sequel.apply::<EDGE>(simd, top + t * R::LANES, own[t], sums[t]), at + t * R::LANES);
                if !EDGE {
                    simd.store(self.y.get_unchecked_mut(start..start + R::LANES), result);
                } else if start < self.y.len() {
                    simd.store(&mut self.y[start..], result);
                }
            }
        }
    }
}

impl Kernel for BandProduct<'_> {
    #[inline(always)]
    fn run<R: Registers, const N: usize>(self, simd: R) {
        self.sweep(simd, &mut ());
    }
}

/// `y = weights[0] A x + weights[1] x + weights[2] older`. Adds `y'y`, `y'x` and `y'older` to the sums.
pub(super) struct BandStep<'a> {
    pub product: BandProduct<'a>,
    pub weights: [f64; 3],
    pub older: &'a [f64],
    pub sums: &'a mut [f64; 3],
}

struct StepInRegisters<'a, R: Registers> {
    weights: [f64; 3],
    older: &'a [f64],
    sums: [R::Register; 3],
}

impl<R: Registers> Sequel<R> for StepInRegisters<'_, R> {
    #[inline(always)]
    unsafe fn apply<const EDGE: bool>(
        &mut self,
        simd: R,
        row: usize,
        x: R::Register,
        product: R::Register,
    ) -> R::Register {
        // SAFETY: the caller's promise; `older` has an entry for each row.
        let older = unsafe { window::<R, EDGE>(simd, self.older, row) };
        let y = simd.mul(simd.splat(self.weights[0]), product);
        let y = simd.mul_add(simd.splat(self.weights[2]), older, simd.mul_add(simd.splat(self.weights[1]), x, y));
        let [own, near, far] = self.sums;
        self.sums = [simd.mul_add(y, y, own), simd.mul_add(y, x, near), simd.mul_add(y, older, far)];
        y
    }
}

impl Kernel for BandStep<'_> {
    #[inline(always)]
    fn run<R: Registers, const N: usize>(self, simd: R) {
        let Self { product, weights, older, sums } = self;
        assert_eq!(older.len(), product.band.n);
        let mut step = StepInRegisters::<R> { weights, older, sums: [simd.splat(0.0); 3] };
        product.sweep(simd, &mut step);
        for (sum, register) in sums.iter_mut().zip(step.sums) {
            *sum += simd.sum(register);
        }
    }
}

/// Adds to `form` the terms of `x'Ax` that join these rows of a segment to themselves, and to its earlier rows.
/// `x` is that segment, which begins in row `first`.
pub(super) struct BandForm<'a> {
    pub band: Band<'a>,
    pub first: usize,
    pub rows: Range<usize>,
    pub x: &'a [f64],
    pub form: &'a mut f64,
}

impl BandForm<'_> {
    /// # Safety
    /// Unless at an `EDGE`, `x` has a tile from `at`, which is at least the band's reach from its start.
    #[inline(always)]
    unsafe fn tile<R: Registers, const EDGE: bool>(&self, simd: R, at: usize, totals: &mut [R::Register; TILE]) {
        let (&Self { band, first, x, .. }, mut sums) = (self, [simd.splat(0.0); TILE]);
        // SAFETY: the caller's promise; from `first` on, a diagonal is at least as long as `x`.
        unsafe {
            for (k, &offset) in band.offsets.iter().enumerate() {
                if EDGE && offset >= at + TILE * R::LANES {
                    break;
                }
                let entries = &band.above(k)[first..];
                for (t, sum) in sums.iter_mut().enumerate() {
                    let left = (at + t * R::LANES).wrapping_sub(offset);
                    *sum = simd.mul_add(window::<R, EDGE>(simd, entries, left), window::<R, EDGE>(simd, x, left), *sum);
                }
            }
            for t in 0..TILE {
                let own = window::<R, EDGE>(simd, x, at + t * R::LANES);
                let diagonal = window::<R, EDGE>(simd, &band.main()[first..], at + t * R::LANES);
                totals[t] = simd.mul_add(own, simd.mul_add(diagonal, own, simd.add(sums[t], sums[t])), totals[t]);
            }
        }
    }
}

impl Kernel for BandForm<'_> {
    #[inline(always)]
    fn run<R: Registers, const N: usize>(self, simd: R) {
        let (height, mut totals) = (TILE * R::LANES, [simd.splat(0.0); TILE]);
        assert!(self.first + self.x.len() <= self.band.n);
        for at in self.rows.clone().step_by(height) {
            // SAFETY: as the test shows.
            unsafe {
                if at >= self.band.reach() && at + height <= self.x.len() {
                    self.tile::<R, false>(simd, at, &mut totals);
                } else {
                    self.tile::<R, true>(simd, at, &mut totals);
                }
            }
        }
        *self.form += simd.sum(simd.add(simd.add(totals[0], totals[1]), simd.add(totals[2], totals[3])));
    }
}

/// `Σ a_i x_i y_i`, over the length of the first.
pub(super) fn weighted_dot(factors: [&[f64]; 3]) -> f64 {
    #[derive(Clone, Copy)]
    struct WeightedDot;

    impl Lanes<3, 1> for WeightedDot {
        const WRITES: bool = false;

        #[inline(always)]
        fn apply<R: Registers>(
            self,
            simd: R,
            out: R::Register,
            [a, x, y]: [R::Register; 3],
            [sum]: &mut [R::Register; 1],
        ) -> R::Register {
            *sum = simd.mul_add(simd.mul(a, x), y, *sum);
            out
        }
    }

    run(WeightedDot, &mut [], factors)[0]
}
