//! The search for the multiplier, in all lanes at once. A lane that has its answer keeps it while the others go on.

use super::LEAST_SHIFT;
use super::accept::PackedAnswer;
use super::factor::{Column, Factorisation};
use super::line::{BoundaryStep, normalise};
use super::start::ShiftBounds;
use crate::space::{Mask, Pack, Registers};

/// A solve takes about three shifts, and up to some thirty on the threshold of the hard case.
const MAX_SHIFTS: usize = 100;
/// The entries of the first `z` fall by this. Any number will do that is unlikely to make `z` orthogonal to an
/// eigenvector, and if it does, a failed factorisation brings a better `z`.
const START_SLOPE: f64 = 0.73;
/// Shifts that differ by at most this many rounding errors cannot be told apart.
const CLEARLY: f64 = 8.0;

pub(super) struct PackedProblem<R: Registers, const N: usize> {
    pub h: Factorisation<R, N>,
    pub g: Column<R, N>,
    pub radius: Pack<R>,
}

pub(super) struct ShiftSearch<R: Registers> {
    pub bounds: ShiftBounds<R>,
    pub tolerance: f64,
    pub gradient_norm: Pack<R>,
    pub radius: Pack<R>,
    /// A bound on the negative curvature that a successful factorisation can hide.
    pub curvature_error: Pack<R>,
    /// Multiplies the rounding of a curvature. It grows if a factorisation fails within that.
    pub error_factor: Pack<R>,
    pub is_open: Mask<R>,
    pub answer: PackedAnswer<R>,
}

/// Solves the problem in each lane that `is_open`, and writes its point to `x`.
#[inline(always)]
pub(super) fn solve<R: Registers, const N: usize>(
    problem: &mut PackedProblem<R, N>,
    (is_open, tolerance): (Mask<R>, f64),
    x: &mut Column<R, N>,
) -> PackedAnswer<R> {
    let PackedProblem { h, g, radius } = problem;
    let (n, zero, radius) = (h.order(), radius.splat(0.0), *radius);
    let mut search = ShiftSearch::new(h, g, radius, (is_open, tolerance));
    // `z` approaches the lowest eigenvector, and the others hold the steps of inverse iteration from `p` and from `z`.
    let (mut p, mut z, mut from_p, mut from_z, mut pair) = ([zero; N], [zero; N], [zero; N], [zero; N], [[zero; 2]; N]);
    for i in 0..n {
        z[i] = zero.splat(1.0 - START_SLOPE * i as f64);
    }
    for _ in 0..MAX_SHIFTS {
        let shift = search.bounds.shift;
        let is_unshifted = search.is_open & shift.le(zero.splat(LEAST_SHIFT));
        let is_in_doubt = is_unshifted & search.feels_rounding();
        // A singular matrix may pass by its rounding, which a large ball magnifies. It fails with a lowered diagonal.
        let mut is_clear = is_in_doubt;
        if is_in_doubt.any() {
            is_clear = is_in_doubt & h.factorise(shift, 1.0 - h.backward_error()).are_positive;
        }
        let pivots = h.factorise(shift, 1.0);
        search.count_factorization(is_in_doubt);
        search.count_factorization(search.is_open);
        for i in 0..n {
            pair[i] = [-g[i], z[i]];
        }
        h.solve(pivots, &mut pair);
        for i in 0..n {
            [p[i], from_z[i]] = pair[i];
        }
        let (length, slope) = (h.dot(&p, &p).sqrt(), h.dot(g, &p));
        let is_inside = pivots.are_positive & length.le(radius);
        let (is_newton, hidden) = (is_unshifted & (is_clear | !is_in_doubt), shift + search.curvature_error);
        search.accept_inside(is_inside & is_newton, [slope, is_clear.select(zero, hidden)], (&p[..n], x));
        if !search.is_open.any() {
            break;
        }

        let scale = normalise(h, &mut from_z);
        keep_if_finite(scale, &from_z[..n], &mut z);
        if (search.is_open & !pivots.are_positive).any() {
            search.note_failure(pivots, scale, h.rounding(&z, shift));
        }
        if !(search.is_open & pivots.are_positive).any() {
            continue;
        }

        // With `p` at unit length, the solution does not overflow.
        let over_length = length.recip();
        for i in 0..n {
            pair[i] = [p[i] * over_length, z[i]];
        }
        h.solve(pivots, &mut pair);
        for i in 0..n {
            [from_p[i], from_z[i]] = [pair[i][0] * length, pair[i][1]];
        }
        let secular = BoundaryStep::new((h, shift), (&p, &mut from_p), &p, radius);
        let lowest = BoundaryStep::new((h, shift), (&z, &mut from_z), &p, radius);
        let is_sound = pivots.are_positive & zero.lt(lowest.curvature);
        keep_if_finite(is_sound.select(lowest.curvature, zero), &from_z[..n], &mut z);

        let base = ShiftedSolution { shift, length, slope, is_definite: pivots.are_positive, is_inside };
        search.accept_inside(search.needs_no_multiplier(base, lowest), [slope, hidden], (&p[..n], x));
        search.accept_on_boundary(base, [(secular, &from_p), (lowest, &from_z)], (&p[..n], x));
        if !search.is_open.any() {
            break;
        }
        search.move_shift(base, secular, lowest);
    }
    search.check_other_directions(h, x);
    search.measure(h, g, x)
}

/// Copies a vector in the lanes where this number, which was computed from it, is positive and finite.
#[inline(always)]
fn keep_if_finite<R: Registers>(witness: Pack<R>, vector: &[Pack<R>], copy: &mut [Pack<R>]) {
    let is_finite = witness.splat(0.0).lt(witness) & witness.lt(witness.splat(f64::INFINITY));
    for (copy, &entry) in copy.iter_mut().zip(vector) {
        is_finite.set(copy, entry);
    }
}

/// What is known of `p = -(H + shift I)^-1 g`.
#[derive(Clone, Copy)]
pub(super) struct ShiftedSolution<R: Registers> {
    pub shift: Pack<R>,
    pub length: Pack<R>,
    /// `g'p`.
    pub slope: Pack<R>,
    pub is_definite: Mask<R>,
    pub is_inside: Mask<R>,
}

impl<R: Registers> ShiftSearch<R> {
    #[inline(always)]
    fn new<const N: usize>(
        h: &Factorisation<R, N>,
        g: &Column<R, N>,
        radius: Pack<R>,
        (is_open, tolerance): (Mask<R>, f64),
    ) -> Self {
        let (zero, gradient_norm) = (radius.splat(0.0), h.dot(g, g).sqrt());
        let answer = PackedAnswer {
            is_proven: zero.lt(zero),
            is_inside: zero.lt(zero),
            multiplier: zero,
            shift: zero,
            dual: zero.splat(f64::NAN),
            curvature: zero,
            hidden: zero,
            factorizations: zero,
            objective: zero,
            length: zero,
            residual: zero,
        };
        let bounds = ShiftBounds::new(h, g, gradient_norm / radius, radius);
        let curvature_error = h.backward_error() * bounds.norm;
        Self {
            bounds,
            tolerance,
            gradient_norm,
            radius,
            curvature_error,
            error_factor: zero.splat(CLEARLY),
            is_open,
            answer,
        }
    }

    #[inline(always)]
    pub fn count_factorization(&mut self, is_counted: Mask<R>) {
        let count = self.answer.factorizations;
        self.answer.factorizations = count + is_counted.select(count.splat(1.0), count.splat(0.0));
    }
}
