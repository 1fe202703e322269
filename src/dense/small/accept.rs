//! Which points are good enough, and the measure that proves them so.

use super::factor::{Column, Factorisation};
use super::iteration::{ShiftSearch, ShiftedSolution};
use super::line::BoundaryStep;
use crate::dense::{DOMINANT_TERMS, ROUNDING};
use crate::operator::factor::{FORM_ROUNDING, SWAMPED};
use crate::space::{Mask, Pack, Registers};

/// The iteration aims at this share of the tolerance. With cubic convergence that costs little.
const AIM: f64 = 1e-2;
/// In place of `SWAMPED` if `H` may be singular. This share shows that `g` is not in its range, and that a pivot which is
/// only rounding has kept the point inside the ball.
const SWAMPED_IF_SINGULAR: f64 = 1e-6;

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
    /// There, the negative curvature that the proof does not rule out, which that term is made of.
    pub hidden: Pack<R>,
    /// An upper bound on the lowest eigenvalue of `H + multiplier I`, less its rounding.
    pub curvature: Pack<R>,
    pub factorizations: Pack<R>,
    pub objective: Pack<R>,
    pub length: Pack<R>,
    /// Over the scale that the tolerance multiplies.
    pub residual: Pack<R>,
}

impl<R: Registers> ShiftSearch<R> {
    /// The scale of the residual at this multiplier.
    #[inline(always)]
    fn residual_scale(&self, multiplier: Pack<R>) -> Pack<R> {
        self.gradient_norm.max(DOMINANT_TERMS.recip() * multiplier * self.radius)
    }

    /// The residual to aim at, and the negative curvature that would cost the objective no more than the tolerance.
    #[inline(always)]
    pub fn targets(&self, multiplier: Pack<R>, slope: Pack<R>) -> [Pack<R>; 2] {
        let (share, multiplier) = (AIM * self.tolerance, slope.splat(0.0).max(multiplier));
        [share * self.residual_scale(multiplier), share / 2.0 * (multiplier - slope / (self.radius * self.radius))]
    }

    /// Whether the curvature that rounding can hide might cost more than the tolerance, across the ball. A minimum
    /// inside it is at most `-‖g‖² / (2 ‖H‖)`.
    #[inline(always)]
    pub fn feels_rounding(&self) -> Mask<R> {
        let slope = self.gradient_norm / self.radius;
        !(self.curvature_error * self.bounds.norm).le(AIM * self.tolerance * slope * slope)
    }

    /// Whether `p` will do with a multiplier of 0. In a large ball, a shift within rounding of 0 is all that a singular
    /// `H` allows. Whatever slope `g` has along a null vector would then gain less than rounding costs at the boundary.
    #[inline(always)]
    pub fn needs_no_multiplier(&self, base: ShiftedSolution<R>, lowest: BoundaryStep<R>) -> Mask<R> {
        let ShiftedSolution { shift, length, slope, is_inside, .. } = base;
        let [residual, curvature] = self.targets(shift.splat(0.0), slope);
        let is_singular = shift.le(2.0 * self.error_factor * lowest.rounding);
        let is_near_zero = is_singular | (shift + self.curvature_error).le(curvature);
        is_inside & is_near_zero & (shift * length).le(residual.max(ROUNDING * self.gradient_norm))
    }

    /// Takes `p`, which has this slope `g'p`, and beside which this much negative curvature may be hidden.
    #[inline(always)]
    pub fn accept_inside(
        &mut self,
        is_done: Mask<R>,
        [slope, hidden]: [Pack<R>; 2],
        (p, x): (&[Pack<R>], &mut [Pack<R>]),
    ) {
        let is_done = is_done & self.is_open;
        if is_done.any() {
            for (x, &p) in x.iter_mut().zip(p) {
                is_done.set(x, p);
            }
            is_done.set(&mut self.answer.shift, self.bounds.shift);
            is_done.set(&mut self.answer.dual, 0.5 * slope);
            is_done.set(&mut self.answer.hidden, hidden);
            (self.answer.is_inside, self.is_open) = (self.answer.is_inside | is_done, self.is_open & !is_done);
        }
    }

    /// Whether the point where this line meets the boundary will do.
    #[inline(always)]
    fn is_good(
        &self,
        ShiftedSolution { shift, length, slope, .. }: ShiftedSolution<R>,
        line: BoundaryStep<R>,
    ) -> Mask<R> {
        let [residual, curvature] = self.targets(shift + line.change, slope);
        let is_near_dual = (line.step * line.step * line.curvature).le(curvature * self.radius * self.radius);
        // The factorisation proves nothing of a multiplier below the shift, so that may be only a little lower.
        let is_accurate = line.residual.le(residual) & is_near_dual & (-line.change).le(curvature);
        // Where no better shift can be told from this one, another solve with it may still improve the direction.
        let is_rounding = line.residual.le(residual.max(ROUNDING * self.bounds.norm * self.radius));
        // A `p` far outside the ball has more rounding in its dual value than the point has in its objective.
        let is_rounding = is_rounding & length.le(2.0 * self.radius);
        is_accurate | (is_rounding & line.change.abs().le(self.error_factor * line.rounding))
    }

    /// Takes a point on the boundary if one will do: that of either line, or else a multiple of `p`. The last is needed
    /// on the threshold of the hard case, where the lines only graze the boundary.
    #[inline(always)]
    pub fn accept_on_boundary(
        &mut self,
        base: ShiftedSolution<R>,
        [(secular, from_p), (lowest, from_z)]: [(BoundaryStep<R>, &[Pack<R>]); 2],
        (p, x): (&[Pack<R>], &mut [Pack<R>]),
    ) {
        let (ShiftedSolution { shift, length, slope, is_definite, .. }, zero) = (base, base.shift.splat(0.0));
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

    /// With a multiplier as small as the rounding of `H`, a point on the boundary may have missed the slope along a null
    /// vector that meets larger diagonal entries than it does. Such a point is proven only if a factorisation with a
    /// lowered diagonal succeeds, at a shift that lets the point's own direction pass.
    #[inline(always)]
    pub fn check_other_directions<const N: usize>(&mut self, h: &mut Factorisation<R, N>, x: &Column<R, N>) {
        let (PackedAnswer { is_inside, shift, dual, .. }, square) = (self.answer, self.radius * self.radius);
        let is_in_doubt =
            !is_inside & shift.le(self.curvature_error) & (self.tolerance * -dual).lt(self.curvature_error * square);
        if is_in_doubt.any() {
            let own = h.backward_error() / FORM_ROUNDING * h.rounding(x, shift) / square;
            let is_clear = h.factorise(2.0 * (shift + own), 1.0 - h.backward_error()).are_positive;
            self.count_factorization(is_in_doubt);
            (is_in_doubt & !is_clear).set(&mut self.answer.dual, shift.splat(f64::NAN));
        }
    }

    /// Measures each point by a product with `H`. It is proven if its residual and its duality gap are within the
    /// tolerance, or within rounding.
    #[inline(always)]
    pub fn measure<const N: usize>(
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
        let residual_rounding = ROUNDING * (self.bounds.norm * length + scale + answer.multiplier * length);
        let is_proven = residual.le((self.tolerance * scale).max(residual_rounding))
            & (objective - answer.dual).le(self.tolerance * -objective + self.error_factor * rounding)
            & rounding.le(zero.lt(answer.hidden).select(SWAMPED_IF_SINGULAR * -objective, SWAMPED * -objective));
        let (dual, residual) = (answer.dual.min(objective) - rounding, zero.max(residual / scale));
        PackedAnswer { is_proven, dual, objective, length, residual, ..answer }
    }
}
