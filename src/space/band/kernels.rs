//! The loops over the rows of a band. Each row's sum has one fixed order.

use super::Band;
use crate::space::CACHE_LINE;
use crate::space::simd::{Kernel, MAX_LANES, Registers, dispatch, prefetch};
use std::ops::Range;

/// The registers of rows that advance together, so that their sums do not wait for each other.
const TILE: usize = 4;
/// The most rows in a tile.
pub(super) const MAX_HEIGHT: usize = TILE * MAX_LANES;
/// Each array is fetched this many rows ahead. By itself, the processor follows so many at once too late.
const AHEAD: usize = 512;

/// The values from `start`, which may have wrapped below 0. At an `EDGE`, zeros stand for any that are outside.
///
/// # Safety
/// Unless at an `EDGE`, none is outside.
#[inline(always)]
unsafe fn window<R: Registers, const EDGE: bool>(simd: R, values: &[f64], start: usize) -> R::Register {
    if !EDGE {
        // SAFETY: the caller's promise.
        simd.load(unsafe { values.get_unchecked(start..start + R::LANES) })
    } else if let Some(rest) = values.get(start..) {
        simd.load(rest)
    } else if start.wrapping_neg() >= R::LANES {
        simd.splat(0.0)
    } else {
        let mut register = simd.load(values);
        for _ in 0..start.wrapping_neg() {
            register = simd.shift_in(simd.splat(0.0), register);
        }
        register
    }
}

/// `window`, for a whole tile.
#[inline(always)]
unsafe fn windows<R: Registers, const EDGE: bool>(simd: R, values: &[f64], start: usize) -> [R::Register; TILE] {
    let mut registers = [simd.splat(0.0); TILE];
    if EDGE && values.get(start..).is_some_and(|rest| rest.len() >= TILE * R::LANES) {
        for (t, register) in registers.iter_mut().enumerate() {
            // SAFETY: the whole tile is inside.
            *register = unsafe { window::<R, false>(simd, values, start + t * R::LANES) };
        }
        return registers;
    }
    for (t, register) in registers.iter_mut().enumerate() {
        // SAFETY: the caller's promise.
        *register = unsafe { window::<R, EDGE>(simd, values, start.wrapping_add(t * R::LANES)) };
    }
    registers
}

/// Asks for the values of the tile that lies `AHEAD` of the one from `start`.
#[inline(always)]
fn fetch_ahead<R: Registers>(values: &[f64], start: usize) {
    for line in (0..TILE * R::LANES).step_by(CACHE_LINE / size_of::<f64>()) {
        prefetch(values, start + AHEAD + line);
    }
}

/// `y = A x` in rows of `y`, which begins in row `first` of the matrix. With `STEPS`, it is instead
/// `weights[0] A x + weights[1] x + weights[2] older`. Then `y'y`, `y'x` and `y'older` are added to the sums, and
/// last the terms of `y'Ay` on the main diagonal and those that `first_row_in_step` tells.
pub(super) struct BandSweep<'a, const STEPS: bool> {
    pub band: Band<'a>,
    pub x: &'a [f64],
    pub y: &'a mut [f64],
    pub first: usize,
    pub weights: [f64; 3],
    pub older: &'a [f64],
    pub sums: &'a mut [f64; 4],
}

/// A step takes the terms of `y'Ay` that lie this far below the diagonal, from this row of `y` on. Their entries of the
/// matrix are in registers then. It takes none whose entries of `y` are in the same tile, except for neighbours.
#[inline(always)]
pub(super) fn first_row_in_step(offset: usize) -> Option<usize> {
    match offset {
        1 => Some(1),
        ..MAX_HEIGHT => None,
        _ => Some(offset.next_multiple_of(MAX_HEIGHT)),
    }
}

impl<const STEPS: bool> BandSweep<'_, STEPS> {
    /// The rows near the ends of the matrix have code of their own, which keeps the rest free of checks.
    pub fn over(&mut self, Range { start, end }: Range<usize>) {
        let (n, reach, first) = (self.band.n, self.band.reach(), self.first);
        assert!(self.x.len() == n && self.older.len() == n && end <= self.y.len() && first + end <= n);
        // A tile that sticks out would add the rows beyond to the sums, unless the matrix ends there too.
        assert!(start.is_multiple_of(MAX_HEIGHT) && (first + end == n || end.is_multiple_of(MAX_HEIGHT)));
        let top = reach.saturating_sub(first).next_multiple_of(MAX_HEIGHT).clamp(start, end);
        let bottom = (n.saturating_sub(first + reach) / MAX_HEIGHT * MAX_HEIGHT).clamp(top, end);
        if start < top {
            dispatch(Tiles::<STEPS, true>(self, start..top));
        }
        if top < bottom {
            dispatch(Tiles::<STEPS, false>(self, top..bottom));
        }
        if bottom < end {
            dispatch(Tiles::<STEPS, true>(self, bottom..end));
        }
    }
}

/// Unless at an `EDGE`, the rows are whole tiles, and at least the band's reach from both ends of the matrix.
struct Tiles<'a, 'b, const STEPS: bool, const EDGE: bool>(&'a mut BandSweep<'b, STEPS>, Range<usize>);

impl<const STEPS: bool, const EDGE: bool> Kernel for Tiles<'_, '_, STEPS, EDGE> {
    #[inline(always)]
    fn run<R: Registers, const N: usize>(self, simd: R) {
        let Self(&mut BandSweep { band, x, ref mut y, first, weights, older, ref mut sums }, rows) = self;
        let (y, zeros): (&mut [f64], _) = (y, [simd.splat(0.0); TILE]);
        let (neighbours, others) = band.split_neighbours();
        let mut totals = [simd.splat(0.0); 4];
        let mut previous = simd.splat(rows.start.checked_sub(1).filter(|_| STEPS).map_or(0.0, |row| y[row]));
        for at in rows.step_by(TILE * R::LANES) {
            // `earlier` is the part of `A y` that comes from earlier tiles.
            let (top, mut product, mut earlier) = (first + at, zeros, zeros);
            let constants = band.constants.at(top);
            fetch_ahead::<R>(x, top + band.reach());
            fetch_ahead::<R>(y, at);
            if STEPS {
                fetch_ahead::<R>(older, top);
            }
            // SAFETY: the rows are as the type says. `y` is read only in rows before the tile, none of which is below 0.
            unsafe {
                for (k, (&offset, entries)) in (1 + usize::from(neighbours.is_some())..).zip(others.clone()) {
                    let below =
                        add_diagonal::<R, EDGE>(simd, (offset, entries, constants.value(k)), x, top, &mut product);
                    if STEPS && first_row_in_step(offset).is_some_and(|first| first <= at) {
                        let y = windows::<R, EDGE>(simd, y, at - offset);
                        for t in 0..TILE {
                            earlier[t] = simd.mul_add(below[t], y[t], earlier[t]);
                        }
                    }
                }
                let below = match neighbours {
                    Some(entries) => {
                        add_diagonal::<R, EDGE>(simd, (1, entries, constants.value(1)), x, top, &mut product)
                    }
                    None => zeros,
                };
                let main = match constants.value(0) {
                    Some(value) => [simd.splat(value); TILE],
                    None => {
                        fetch_ahead::<R>(band.main(), top);
                        windows::<R, EDGE>(simd, band.main(), top)
                    }
                };
                for t in 0..TILE {
                    let (row, start, main, below) = (top + t * R::LANES, at + t * R::LANES, main[t], below[t]);
                    let own = window::<R, EDGE>(simd, x, row);
                    let mut new = simd.mul_add(main, own, product[t]);
                    if STEPS {
                        let older = window::<R, EDGE>(simd, older, row);
                        let others = simd.mul_add(simd.splat(weights[1]), own, simd.mul(simd.splat(weights[2]), older));
                        new = simd.mul_add(simd.splat(weights[0]), new, others);
                        let lower = simd.mul_add(below, simd.shift_in(previous, new), earlier[t]);
                        let factors = [new, own, older, simd.mul_add(main, new, simd.add(lower, lower))];
                        for (total, factor) in totals.iter_mut().zip(factors) {
                            *total = simd.mul_add(new, factor, *total);
                        }
                        previous = new;
                    }
                    if !EDGE {
                        simd.store(y.get_unchecked_mut(start..start + R::LANES), new);
                    } else if start < y.len() {
                        simd.store(&mut y[start..], new);
                    }
                }
            }
        }
        for (sum, total) in sums.iter_mut().zip(totals) {
            *sum += simd.sum(total);
        }
    }
}

/// Adds to a tile of `A x` the terms of a diagonal and of its mirror image, and returns the entries of the latter. They
/// are not read if they have a known `constant` value.
///
/// # Safety
/// Unless at an `EDGE`, the tile is at least the offset from both ends of the matrix.
#[inline(always)]
unsafe fn add_diagonal<R: Registers, const EDGE: bool>(
    simd: R,
    (offset, entries, constant): (usize, &[f64], Option<f64>),
    x: &[f64],
    top: usize,
    sums: &mut [R::Register; TILE],
) -> [R::Register; TILE] {
    let (left, right) = (top.wrapping_sub(offset), top + offset);
    // SAFETY: the caller's promise.
    unsafe {
        let [below, above] = match constant {
            Some(value) => [[simd.splat(value); TILE]; 2],
            None => {
                fetch_ahead::<R>(entries, top);
                [windows::<R, EDGE>(simd, entries, left), windows::<R, EDGE>(simd, entries, top)]
            }
        };
        let (before, after) = (windows::<R, EDGE>(simd, x, left), windows::<R, EDGE>(simd, x, right));
        for t in 0..TILE {
            sums[t] = simd.mul_add(above[t], after[t], simd.mul_add(below[t], before[t], sums[t]));
        }
        below
    }
}
