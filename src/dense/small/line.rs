//! The step from `p = -A^-1 g` to the boundary along a line, where `A = H + shift I` is positive definite.
//!
//! The line's direction `u` comes from a step of inverse iteration, and is treated as if it were an eigenvector. A change
//! of the shift then moves `p` along it, so the boundary gives a new multiplier as well as a point.
//!
//! - From `p` itself, this is the Gauss-Radau rule for the secular function, which converges cubically. Its multiplier
//!   is below the optimal one if `p` is inside the ball, and above it otherwise.
//! - From a vector near the lowest eigenvector, it is Moré and Sorensen's step for the hard case.

use super::factor::{Column, Factorisation};
use crate::space::{Pack, Registers};

/// Where the line misses the ball or only touches it, all from `step` on are NaN.
#[derive(Clone, Copy)]
pub(super) struct BoundaryStep<R: Registers> {
    /// `u'Au`, its rounding error, and the norm of `Au - curvature u`.
    pub curvature: Pack<R>,
    pub rounding: Pack<R>,
    pub eigenvector_error: Pack<R>,
    /// `u'p`.
    pub along: Pack<R>,
    /// `p + step u` is the nearer point of the boundary.
    pub step: Pack<R>,
    /// The multiplier there less the shift, and the norm of the residual that it leaves.
    pub change: Pack<R>,
    pub residual: Pack<R>,
}

/// Scales a vector to unit length, and returns the factor.
#[inline(always)]
pub(super) fn normalise<R: Registers, const N: usize>(a: &Factorisation<R, N>, u: &mut Column<R, N>) -> Pack<R> {
    let (n, mut largest) = (a.order(), u[0].abs());
    for entry in &u[1..n] {
        largest = largest.max(entry.abs());
    }
    // The squares could overflow without a first scaling.
    let rough = largest.recip();
    for entry in &mut u[..n] {
        *entry = *entry * rough;
    }
    let fine = a.dot(u, u).sqrt().recip();
    for entry in &mut u[..n] {
        *entry = *entry * fine;
    }
    rough * fine
}

impl<R: Registers> BoundaryStep<R> {
    /// `u` comes as `A^-1 source`, and is scaled to unit length.
    #[inline(always)]
    pub fn new<const N: usize>(
        (a, shift): (&Factorisation<R, N>, Pack<R>),
        (source, u): (&Column<R, N>, &mut Column<R, N>),
        p: &Column<R, N>,
        radius: Pack<R>,
    ) -> Self {
        let (zero, scale) = (shift.splat(0.0), normalise(a, u));
        let (overlap, along) = (a.dot(source, u), a.dot(p, u));
        let (mut across, mut outside) = (zero, zero);
        for i in 0..a.order() {
            let (of_p, of_source) = (u[i].mul_add(-along, p[i]), u[i].mul_add(-overlap, source[i]));
            (across, outside) = (of_p.mul_add(of_p, across), of_source.mul_add(of_source, outside));
        }
        let (curvature, reach) = (scale * overlap, (radius * radius - across).sqrt());
        let reach = zero.lt(reach).select(reach, zero.splat(f64::NAN));
        let distance = reach - along.abs();
        let (step, change) = (along.lt(zero).select(-distance, distance), -curvature * (distance / reach));

        // The parts along `u` cancel, and those of `p` and of `Au` across it are left.
        let (mut squares, weight) = (zero, step * scale);
        for i in 0..a.order() {
            let entry = change * u[i].mul_add(-along, p[i]) + weight * u[i].mul_add(-overlap, source[i]);
            squares = entry.mul_add(entry, squares);
        }
        let (rounding, eigenvector_error) = (a.rounding(u, shift), scale * outside.sqrt());
        Self { curvature, rounding, eigenvector_error, along, step, change, residual: squares.sqrt() }
    }
}
