//! The search for the multiplier, in all lanes at once. A lane that has its answer keeps it while the others go on.

use super::LEAST_SHIFT;
use super::factor::{Column, Factorisation, Pivots};
use super::line::{BoundaryStep, normalise};
use super::start::Opening;
use crate::dense::DOMINANT_TERMS;
use crate::space::{Mask, Pack, Registers};

/// A solve takes about four shifts, and a few dozen if `H` is graded over many orders of magnitude.
const MAX_SHIFTS: usize = 100;
/// The iteration aims at this share of the tolerance. With cubic convergence that costs little.
const AIM: f64 = 1e-2;
/// Shifts that differ by at most this many rounding errors cannot be told apart.
const CLEARLY: f64 = 8.0;
/// In the hard case, the last shift uses this share of the distance from the pole that the tolerance allows.
const CLEARANCE_SHARE: f64 = 0.25;
/// After a failure, the shift keeps this many times as far from the pole as the last estimate of that was off.
const CAUTION: f64 = 4.0;
/// The residual that rounding explains, as a multiple of `‖H‖ ‖x‖`.
const RESIDUAL_ROUNDING: f64 = 100.0 * f64::EPSILON;
/// A point whose objective has this share of rounding owes its place to that.
const SWAMPED: f64 = 0.1;

pub(super) struct PackedProblem<R: Registers, const N: usize> {
    pub h: Factorisation<R, N>,
    pub g: Column<R, N>,
    pub radius: Pack<R>,
}

/// A lane's answer, in the scaled problem.
#[derive(Clone, Copy)]
pub(super) struct PackedAnswer<R: Registers> {
    pub is_proven: Mask<R>,
    pub is_inside: Mask<R>,
    pub multiplier: Pack<R>,
    /// That of the factorisation which gives the proof.
    pub shift: Pack<R>,
    /// The dual function there. Inside the ball, its term in the radius is left out.
    pub dual: Pack<R>,
    /// An upper bound on the lowest eigenvalue of `H + multiplier I`, less its rounding.
    pub curvature: Pack<R>,
    pub factorizations: Pack<R>,
    pub objective: Pack<R>,
    pub length: Pack<R>,
    /// Over the scale that the tolerance multiplies.
    pub residual: Pack<R>,
}

struct ShiftSearch<R: Registers> {
    bounds: Opening<R>,
    tolerance: f64,
    gradient_norm: Pack<R>,
    radius: Pack<R>,
    /// Multiplies the rounding of a curvature. It grows if a factorisation fails within that.
    error_factor: Pack<R>,
    is_open: Mask<R>,
    answer: PackedAnswer<R>,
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
        // Any start with no special structure will do: a failed factorisation brings a better one.
        z[i] = zero.splat(1.0 - 0.73 * i as f64);
    }
    for _ in 0..MAX_SHIFTS {
        let shift = search.bounds.shift;
        let pivots = h.factorise(shift);
        search.answer.factorizations = search.answer.factorizations + search.is_open.select(zero.splat(1.0), zero);
        for i in 0..n {
            pair[i] = [-g[i], z[i]];
        }
        h.solve(pivots, &mut pair);
        for i in 0..n {
            [p[i], from_z[i]] = pair[i];
        }
        let (length, slope) = (h.dot(&p, &p).sqrt(), h.dot(g, &p));
        let is_inside = pivots.are_positive & length.le(radius);
        search.accept_inside(is_inside & shift.le(zero.splat(LEAST_SHIFT)), slope, (&p[..n], x));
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

        // The radius keeps the solution from overflowing.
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

        let base = Trial { shift, length, slope, is_definite: pivots.are_positive, is_inside };
        search.accept_inside(search.needs_no_multiplier(base, lowest), slope, (&p[..n], x));
        search.accept_on_boundary(base, [(secular, &from_p), (lowest, &from_z)], (&p[..n], x));
        if !search.is_open.any() {
            break;
        }
        search.move_shift(base, secular, lowest);
    }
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
struct Trial<R: Registers> {
    shift: Pack<R>,
    length: Pack<R>,
    /// `g'p`.
    slope: Pack<R>,
    is_definite: Mask<R>,
    is_inside: Mask<R>,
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
            factorizations: zero,
            objective: zero,
            length: zero,
            residual: zero,
        };
        let bounds = Opening::new(h, g, gradient_norm / radius, radius);
        Self { bounds, tolerance, gradient_norm, radius, error_factor: zero.splat(CLEARLY), is_open, answer }
    }

    /// The scale of the residual at this multiplier.
    #[inline(always)]
    fn residual_scale(&self, multiplier: Pack<R>) -> Pack<R> {
        self.gradient_norm.max(DOMINANT_TERMS.recip() * multiplier * self.radius)
    }

    /// The residual to aim at, and the negative curvature that would cost the objective no more than the tolerance.
    #[inline(always)]
    fn targets(&self, multiplier: Pack<R>, slope: Pack<R>) -> [Pack<R>; 2] {
        let (share, multiplier) = (AIM * self.tolerance, slope.splat(0.0).max(multiplier));
        [share * self.residual_scale(multiplier), share / 2.0 * (multiplier - slope / (self.radius * self.radius))]
    }

    /// Whether `p` will do with a multiplier of 0. A shift within rounding of 0 is all that a singular `H` allows.
    #[inline(always)]
    fn needs_no_multiplier(
        &self,
        Trial { shift, length, slope, is_inside, .. }: Trial<R>,
        lowest: BoundaryStep<R>,
    ) -> Mask<R> {
        let [residual, curvature] = self.targets(shift.splat(0.0), slope);
        let is_near_zero = shift.le(curvature.max(2.0 * self.error_factor * lowest.rounding));
        is_inside & is_near_zero & (shift * length).le(residual.max(RESIDUAL_ROUNDING * self.gradient_norm))
    }

    #[inline(always)]
    fn accept_inside(&mut self, is_done: Mask<R>, slope: Pack<R>, (p, x): (&[Pack<R>], &mut [Pack<R>])) {
        let is_done = is_done & self.is_open;
        if is_done.any() {
            for (x, &p) in x.iter_mut().zip(p) {
                is_done.set(x, p);
            }
            is_done.set(&mut self.answer.shift, self.bounds.shift);
            is_done.set(&mut self.answer.dual, 0.5 * slope);
            (self.answer.is_inside, self.is_open) = (self.answer.is_inside | is_done, self.is_open & !is_done);
        }
    }

    /// Whether the point where this line meets the boundary will do.
    #[inline(always)]
    fn is_good(&self, Trial { shift, length, slope, .. }: Trial<R>, line: BoundaryStep<R>) -> Mask<R> {
        let [residual, curvature] = self.targets(shift + line.change, slope);
        let is_near_dual = (line.step * line.step * line.curvature).le(curvature * self.radius * self.radius);
        // The factorisation proves nothing of a multiplier below the shift, so that may be only a little lower.
        let is_accurate = line.residual.le(residual) & is_near_dual & (-line.change).le(curvature);
        // Where no better shift can be told from this one, another solve with it may still improve the direction.
        let is_rounding = line.residual.le(residual.max(RESIDUAL_ROUNDING * self.bounds.norm * self.radius));
        // A `p` far outside the ball has more rounding in its dual value than the point has in its objective.
        let is_rounding = is_rounding & length.le(2.0 * self.radius);
        is_accurate | (is_rounding & line.change.abs().le(self.error_factor * line.rounding))
    }

    /// Takes a point on the boundary if one will do: that of either line, or else a multiple of `p`. The last is needed
    /// on the threshold of the hard case, where the lines only graze the boundary.
    #[inline(always)]
    fn accept_on_boundary(
        &mut self,
        base: Trial<R>,
        [(secular, from_p), (lowest, from_z)]: [(BoundaryStep<R>, &[Pack<R>]); 2],
        (p, x): (&[Pack<R>], &mut [Pack<R>]),
    ) {
        let (Trial { shift, length, slope, is_definite, .. }, zero) = (base, base.shift.splat(0.0));
        let (by_secular, by_lowest) = (self.is_good(base, secular), self.is_good(base, lowest));
        let by_scaling = (length - self.radius).abs().le((AIM * self.tolerance).max(4.0 * f64::EPSILON) * self.radius);
        let is_done = self.is_open & is_definite & (by_secular | by_lowest | by_scaling);
        if !is_done.any() {
            return;
        }
        for i in 0..p.len() {
            let other = by_lowest.select(from_z[i].mul_add(lowest.step, p[i]), p[i]);
            is_done.set(&mut x[i], by_secular.select(from_p[i].mul_add(secular.step, p[i]), other));
        }
        let change = by_secular.select(secular.change, by_lowest.select(lowest.change, zero));
        let curvature = (lowest.curvature - self.error_factor * lowest.rounding).min(secular.curvature);
        is_done.set(&mut self.answer.multiplier, zero.max(shift + change));
        is_done.set(&mut self.answer.shift, shift);
        is_done.set(&mut self.answer.dual, 0.5 * (slope - shift * self.radius * self.radius));
        is_done.set(&mut self.answer.curvature, curvature + change);
        self.is_open = self.is_open & !is_done;
    }

    /// Chooses the next shift where the factorisation has failed. `scale` has made the vector that shows so a unit one,
    /// whose curvature has this rounding.
    #[inline(always)]
    fn note_failure(&mut self, Pivots { are_positive, failed }: Pivots<R>, scale: Pack<R>, rounding: Pack<R>) {
        let (bounds, has_failed) = (&mut self.bounds, self.is_open & !are_positive);
        let (excess, resolution) = (scale.splat(0.0).max(-failed * scale * scale), self.error_factor * rounding);
        let pole = bounds.shift + excess;
        let margin = (CAUTION * (pole - bounds.pole).abs()).min(0.5 * (bounds.high - pole));
        let next = pole + (f64::EPSILON * pole).max(margin).max(0.5 * resolution);
        let is_by_rounding = has_failed & excess.le(resolution) & margin.le(resolution);
        self.error_factor = is_by_rounding.select(2.0 * self.error_factor, self.error_factor);
        (has_failed & bounds.safe.le(pole)).set(&mut bounds.safe, bounds.high.max(next));
        bounds.low = has_failed.select(bounds.low.max(bounds.shift), bounds.low);
        bounds.high = has_failed.select(bounds.high.max(next), bounds.high);
        has_failed.set(&mut bounds.pole, pole);
        has_failed.set(&mut bounds.shift, next.max(bounds.low));
    }

    /// Chooses the next shift where this one is definite. It aims a little below the multiplier, from where the
    /// factorisation proves the most.
    #[inline(always)]
    fn move_shift(&mut self, base: Trial<R>, secular: BoundaryStep<R>, lowest: BoundaryStep<R>) {
        let (Trial { shift, length, slope, is_definite, is_inside }, radius) = (base, self.radius);
        let (zero, is_outside, pole) = (shift.splat(0.0), is_definite & !is_inside, shift - lowest.curvature);

        // Inside the ball both lines lead below the multiplier, and perhaps below the pole too.
        let [residual, curvature] = self.targets(pole, slope);
        let clearance =
            (CLEARANCE_SHARE * curvature.min(residual / radius)).max(0.25 * self.error_factor * lowest.rounding);
        let beyond_pole = (pole + lowest.eigenvector_error).min(self.bounds.safe).min(shift - 0.5 * lowest.curvature);
        let lower = self.bounds.low.max(shift + secular.change).max(shift + lowest.change).max(beyond_pole + clearance);

        // Outside it, Newton's step on 1/‖p‖ falls short of the multiplier, and the line's overshoots by much less.
        let ratio = length / secular.along;
        let newton = secular.curvature * ratio * ratio * ((length - radius) / radius);
        let share = secular.curvature / (secular.curvature + 2.0 * secular.change);
        let higher = shift + newton.max(newton + share * (secular.change - newton)).max(secular.rounding);

        let bounds = &mut self.bounds;
        is_outside.set(&mut bounds.low, shift.max(shift + newton));
        is_inside.set(&mut bounds.high, shift);
        (is_definite & zero.lt(lowest.curvature)).set(&mut bounds.pole, pole);
        (is_definite & shift.lt(bounds.safe)).set(&mut bounds.safe, shift);
        // Where the vectors have overflowed, the geometric mean of the bounds takes over.
        let has_moved = (is_inside & lower.lt(shift)) | (is_outside & shift.lt(higher));
        let next = has_moved.select(is_inside.select(lower, higher), bounds.low.sqrt() * bounds.high.sqrt());
        is_definite.set(&mut bounds.shift, next);
    }

    /// Measures each point by a product with `H`. It is proven if its residual and its duality gap are within the
    /// tolerance, or within rounding.
    #[inline(always)]
    fn measure<const N: usize>(
        self,
        h: &Factorisation<R, N>,
        g: &Column<R, N>,
        x: &mut Column<R, N>,
    ) -> PackedAnswer<R> {
        let (answer, zero) = (self.answer, self.radius.splat(0.0));
        let length = h.dot(x, x).sqrt();
        let scale = answer.is_inside.select(zero.splat(1.0), self.radius / length);
        for entry in &mut x[..h.order()] {
            *entry = *entry * scale;
        }
        let (length, mut objective, mut squares) = (answer.is_inside.select(length, self.radius), zero, zero);
        for i in 0..h.order() {
            let product = h.product_entry(i, x);
            let residual = x[i].mul_add(answer.multiplier, product + g[i]);
            (objective, squares) = (x[i].mul_add(0.5 * product + g[i], objective), residual.mul_add(residual, squares));
        }
        let (residual, scale, rounding) =
            (squares.sqrt(), self.residual_scale(answer.multiplier), h.rounding(x, answer.shift));
        let residual_rounding = RESIDUAL_ROUNDING * (self.bounds.norm * length + scale + answer.multiplier * length);
        let is_proven = residual.le((self.tolerance * scale).max(residual_rounding))
            & (objective - answer.dual).le(self.tolerance * -objective + self.error_factor * rounding)
            & rounding.le(SWAMPED * -objective);
        let (dual, residual) = (answer.dual.min(objective) - rounding, zero.max(residual / scale));
        PackedAnswer { is_proven, dual, objective, length, residual, ..answer }
    }
}
