//! The caller's `M^-1`, which may be semidefinite or may not match `M`, and solves with `M` where there is none.
//!
//! Under a semidefinite `M^-1` the part of a dual vector in the null space is never seen, and grows
//! from step to step until rounding it swamps the rest (Gould, Hribar and Nocedal, 2001). It has to be
//! told from the part along an unknown of large weight, which `M^-1` also shrinks, but without cancellation.

use super::{ROUNDING, Stage, form_error};
use crate::error::{Result, fail};
use crate::host::{Angle, Role, Stream};
use crate::space::Vector;

/// A dual vector whose cosine with its primal is below the first of these may be mostly in a null space.
/// After each false alarm the next applies. Only a condition above 1e16 can explain the last.
const SUSPECT_COSINES: [f64; 4] = [1e-2, 1e-4, 1e-8, f64::MIN_POSITIVE];
/// One that `M^-1` shrinks to this share of its norm may be wholly there. A projection by a factorisation
/// leaves its condition times the rounding.
pub(crate) const SUSPECT_GAIN: f64 = 1e-10;
/// A value within this many times its measured error counts as rounding.
const ERROR_MARGIN: f64 = 16.0;
/// The same where the measured error may fall far short: it comes from a single entry, or from a solve whose
/// factor has an error too, which repeats in every product.
const WIDE_ERROR_MARGIN: f64 = 1000.0;
/// The same where `M` has shown that the value cannot be right.
const DISPROVEN_MARGIN: f64 = 1e6;
/// The relative residual in finding the shortest dual vector: at best, and for one whose primal is largely rounding.
const SHORTENING_ACCURACY: std::ops::Range<f64> = 1e-13..0.1;
/// The steps allowed for it where the alarm may well come from an ill-conditioned `M^-1`, and where a null
/// space is likely.
const SHORTENING_STEPS: [usize; 2] = [100, 2000];
/// The share of a vector's `M^-1` norm that may go with its null part: that accuracy, with room for the
/// condition of `M^-1` on its range.
const SHORTENING_LOSS: f64 = 1e-11;
/// Where anything is to be proven, an `M^-1` that is off by more than this is a preconditioner at any
/// tolerance: a proof in its norm would hold for another problem.
const MAX_MISMATCH: f64 = 1e-9;

/// What products with `M^-1` have shown of it.
#[derive(Clone, Copy, Default)]
pub(crate) struct InverseNotes {
    /// The largest `r'r / r'M^-1 r` seen, which is at most `‖M‖` unless there is a null space.
    pub norm_of_m: f64,
    /// `‖M M^-1 v - v‖` for a random vector whose entries are at most 1: about the largest relative error of `M^-1`.
    pub mismatch: f64,
    /// It may confine the point to its range: there is no `M`, or it inverts `M` on that range alone.
    pub may_be_singular: bool,
    /// Part of a dual vector was found in its null space.
    pub has_null_space: bool,
    /// A vector was taken for 0 because rounding hid its norm, so a Krylov space may have ended early.
    pub has_lost_a_vector: bool,
    /// It does not match `M`, which defines the norm, so it serves only as a preconditioner.
    pub is_inexact: bool,
    /// The lower bound on `M` that a probe has proven, or 0, with the steps that the probe was allowed.
    pub lower_bound_of_m: Option<(f64, usize)>,
    is_inspected: bool,
    /// The largest `‖M^-1 r‖ / ‖r‖` seen, which tells a null vector's image from a small one.
    norm: f64,
    /// The largest rounding seen in its product with a unit vector that had a part in the null space.
    null_rounding: f64,
    /// How often a small cosine has seemed to come from its condition, and not from a null space.
    false_alarms: usize,
}

/// The relative difference between `M` and the inverse of `M^-1` up to which they are the same norm: a small
/// part of the tolerance, and well above rounding.
pub(crate) fn allowed_mismatch(stage: &Stage) -> f64 {
    (stage.limits.tolerances.relative / 4.0).max(10.0 * ROUNDING)
}

/// Whether a vector's `M^-1` norm is nothing beside `length`, or is below `rounding`.
fn is_null(with_primal: Angle, length: f64, rounding: f64) -> bool {
    Angle { cosine: with_primal.cosine.abs(), ..with_primal }.root() <= rounding.max(SHORTENING_LOSS * length)
}

impl Stage<'_> {
    /// Applies the caller's `M^-1` to a random vector, once for each problem. That gives its size, against
    /// which a product is rounding, and shows whether it matches `M`, also along vectors that no point meets.
    pub async fn inspect_inverse(&mut self) -> Result<()> {
        if self.operator(Role::NormInverse).is_none() || std::mem::replace(&mut self.seen.inverse.is_inspected, true) {
            return Ok(());
        }
        let dual = self.random(Stream::InverseTest).await?;
        let (primal, angle) = self.product_and_angle(Role::NormInverse, &dual).await?;
        self.seen.inverse.norm = if angle.first > 0.0 { angle.second / angle.first } else { 0.0 };
        self.seen.inverse.may_be_singular = !self.has(Role::Norm);
        if !self.has(Role::Norm) || angle.first == 0.0 {
            return Ok(());
        }
        let mut difference = self.product(Role::Norm, &primal).await?;
        self.space.add(&mut difference, -1.0, &dual);
        self.seen.inverse.mismatch = self.norm(&difference).await?;
        // A null space takes away about one entry's worth of the random vector, and rounding far less.
        if self.inverse().mismatch > f64::EPSILON.sqrt() * angle.first {
            let (image, left) = self.product_and_angle(Role::NormInverse, &difference).await?;
            let error = form_error(self, Role::NormInverse, &difference, &image).await?;
            let notes = &mut self.seen.inverse;
            let is_shrunk = left.second <= SUSPECT_GAIN * notes.norm * left.first;
            if is_shrunk && is_null(left, angle.root(), DISPROVEN_MARGIN.sqrt() * error) {
                // `M^-1` inverts `M` on its own range.
                (notes.may_be_singular, notes.has_null_space, notes.mismatch) = (true, true, 0.0);
            }
        }
        Ok(())
    }

    /// Makes `M^-1` a mere preconditioner if the inspection found it too far from `M` for a proof to rest on it.
    pub fn require_exact_inverse(&mut self) {
        let mismatch = self.inverse().mismatch / self.root_dimension();
        self.seen.inverse.is_inexact |= mismatch > allowed_mismatch(self).min(MAX_MISMATCH);
    }

    /// Whether `dual`, which `M^-1` mapped to a point, is the true `product` of `M` with that point. If not,
    /// `M^-1` is a mere preconditioner from now on.
    pub async fn confirm_inverse(&mut self, mut dual: Vector, product: &Vector) -> Result<bool> {
        self.space.add(&mut dual, -1.0, product);
        let is_match = self.norm(&dual).await? <= allowed_mismatch(self) * self.norm(product).await?;
        self.seen.inverse.is_inexact |= !is_match;
        Ok(is_match)
    }

    /// Keeps a proven lower bound on `M`, or the failure to find one in this many steps.
    pub fn record_lower_bound_of_m(&mut self, bound: f64, steps: usize) {
        self.seen.inverse.lower_bound_of_m = Some((bound, steps));
    }

    /// Whether `M^-1` leaves only rounding of a dual vector, for two products.
    pub async fn inverse_ignores(&mut self, dual: &Vector) -> Result<bool> {
        let (primal, angle) = self.product_and_angle(Role::NormInverse, dual).await?;
        Ok(is_null(angle, 0.0, self.inverse_rounding(dual, &primal, angle).await?))
    }

    /// The `M^-1` norm that rounding alone may give a dual vector with this primal, for one more product.
    async fn inverse_rounding(&mut self, dual: &Vector, primal: &Vector, angle: Angle) -> Result<f64> {
        let error = form_error(self, Role::NormInverse, dual, primal).await?;
        let unit_rounding = f64::EPSILON * self.inverse().norm;
        let is_from_a_solve = (error / angle.first).powi(2) > 4.0 * unit_rounding;
        let is_below_rounding = angle.second / angle.first <= ERROR_MARGIN * unit_rounding;
        Ok(error * if is_from_a_solve || is_below_rounding { WIDE_ERROR_MARGIN } else { ERROR_MARGIN }.sqrt())
    }

    /// Takes out of `dual`, which is not 0, what `M^-1` ignores, if that is much of it, and returns that part.
    pub(super) async fn remove_null_part(
        &mut self,
        dual: &mut Vector,
        primal: &Vector,
        angle: Angle,
    ) -> Result<Option<Vector>> {
        let (gain, notes) = (angle.second / angle.first, &mut self.seen.inverse);
        notes.norm = notes.norm.max(gain);
        let is_refuted = match notes.may_be_singular {
            true => angle.cosine * gain < -SUSPECT_GAIN * notes.norm,
            false => angle.is_not_positive(),
        };
        if is_refuted {
            fail!(
                Norm,
                "M is not positive definite: r'M^-1 r is {:e} for a unit vector r",
                angle.quotient(angle.first)
            );
        }
        let is_suspect = gain <= SUSPECT_GAIN * notes.norm || angle.cosine < SUSPECT_COSINES[notes.false_alarms];
        let removed =
            if notes.may_be_singular && is_suspect { self.examine_suspect(dual, primal, angle).await? } else { None };
        let notes = &mut self.seen.inverse;
        notes.has_null_space |= removed.is_some();
        if removed.is_none() {
            notes.norm_of_m = notes.norm_of_m.max(angle.quotient(angle.first).recip());
        }
        Ok(removed)
    }

    /// Shortens a suspect vector, or sets it to 0 where `dual'primal` is only rounding. Returns what it took out,
    /// or `None` for a false alarm.
    async fn examine_suspect(&mut self, dual: &mut Vector, primal: &Vector, angle: Angle) -> Result<Option<Vector>> {
        let (gain, notes) = (angle.second / angle.first, *self.inverse());
        let is_shrunk = gain <= SUSPECT_GAIN * notes.norm;
        let rounding = self.inverse_rounding(dual, primal, angle).await?;
        // The share of `primal` that may be rounding, and so also the error of the cosine.
        let noise = if gain > 0.0 { (rounding / angle.first) * (rounding / angle.second) } else { 1.0 };
        if !(is_shrunk && (noise >= 1.0 || angle.cosine <= -SUSPECT_COSINES[0])) {
            // The part along an unknown of large weight is shrunk without cancelling, and without vanishing.
            let vanished = self.space.count_vanished(dual, primal);
            let is_evident = self.sum([vanished]).await?[0] > 0.0 || notes.has_null_space;
            let has_cancelled = is_evident || noise > WIDE_ERROR_MARGIN * f64::EPSILON * angle.cosine;
            let is_oblique = angle.cosine < SUSPECT_COSINES[notes.false_alarms];
            let is_worth_trying = is_oblique && (has_cancelled || angle.cosine < SUSPECT_COSINES[2]);
            // Aiming below the true rounding would fail, and one measurement of it can fall far short.
            let null_rounding = notes.null_rounding.max(noise * gain);
            let effort =
                (SHORTENING_STEPS[usize::from(is_evident || angle.cosine < SUSPECT_COSINES[1])], null_rounding);
            if is_worth_trying && let Some(removed) = self.shorten(dual, primal, angle, effort).await? {
                (self.seen.inverse.false_alarms, self.seen.inverse.null_rounding) = (0, null_rounding);
                return Ok(Some(removed));
            }
            if angle.cosine > noise && !(is_shrunk && notes.has_null_space && noise > SHORTENING_LOSS) {
                let alarms = SUSPECT_COSINES.iter().filter(|&&cosine| angle.cosine < cosine).count();
                self.seen.inverse.false_alarms = alarms.clamp(notes.false_alarms, SUSPECT_COSINES.len() - 1);
                return Ok(None);
            }
            self.seen.inverse.has_lost_a_vector |= !is_shrunk;
        }
        Ok(Some(std::mem::replace(dual, self.zero().await?)))
    }

    /// Replaces `dual` by a much shorter vector with the same primal, if one is found: `M primal`, or the
    /// shortest. Returns the difference. `effort` is the steps allowed, and the rounding in a product with a unit vector.
    async fn shorten(
        &mut self,
        dual: &mut Vector,
        primal: &Vector,
        angle: Angle,
        effort: (usize, f64),
    ) -> Result<Option<Vector>> {
        if self.has(Role::Norm) {
            let mut removed = std::mem::replace(dual, self.product(Role::Norm, primal).await?);
            self.space.add(&mut removed, -1.0, dual);
            return Ok(Some(removed));
        }
        let ((steps, null_rounding), length) = (effort, angle.root());
        let attainable = (null_rounding * angle.first / angle.second).min(SHORTENING_ACCURACY.end);
        let accuracy = attainable.max(SHORTENING_ACCURACY.start);
        let (shortest, has_converged) = invert(self, Role::NormInverse, primal, accuracy, steps).await?;
        if !has_converged || self.norm(&shortest).await? > self.norm(dual).await? / 2.0 {
            return Ok(None);
        }
        let removed = self.vector_of([(1.0, dual), (-1.0, &shortest)]).await?;
        let (image, left) = self.product_and_angle(Role::NormInverse, &removed).await?;
        let is_lossless = is_null(left, length, null_rounding.sqrt() * angle.first)
            || is_null(left, length, self.inverse_rounding(&removed, &image, left).await?);
        if is_lossless {
            *dual = shortest;
        }
        Ok(is_lossless.then_some(removed))
    }
}

/// Solves with `M` or `M^-1` by conjugate gradients from 0, and says whether the residual fell to the
/// share `accuracy` within `steps` and the time limit. An inexact `M^-1` preconditions `M`.
///
/// It does not use `Recurrence`, whose every step calls on it to remove a null part.
pub(crate) async fn invert(
    stage: &mut Stage<'_>,
    role: Role,
    right: &Vector,
    accuracy: f64,
    steps: usize,
) -> Result<(Vector, bool)> {
    let (mut solution, size) = (stage.zero().await?, stage.norm(right).await?);
    if size < f64::MIN_POSITIVE {
        return Ok((solution, true));
    }
    let is_preconditioned = role == Role::Norm && stage.has(Role::NormInverse);
    let (mut residual, mut direction) = (stage.vector_of([(1.0 / size, right)]).await?, stage.zero().await?);
    let (mut first, mut previous, mut gain) = (None, f64::INFINITY, 0.0);
    for step in 0..=steps {
        let primal = if is_preconditioned { Some(stage.product(Role::NormInverse, &residual).await?) } else { None };
        let squares = stage.dot(&residual, primal.as_ref().unwrap_or(&residual)).await?;
        let first = *first.get_or_insert(squares);
        if squares < 0.0 || first <= 0.0 {
            fail!(Norm, "M is not positive definite: r'M^-1 r is not positive for some vector r");
        }
        if squares <= accuracy * accuracy * first || step == steps || stage.is_out_of_time(step) {
            return Ok((solution, squares <= accuracy * accuracy * first));
        }
        let beta = squares / std::mem::replace(&mut previous, squares);
        stage.space.update(&mut direction, beta, [(1.0, primal.as_ref().unwrap_or(&residual))]);
        drop(primal);
        let (image, angle) = stage.product_and_angle(role, &direction).await?;
        let largest = if role == Role::NormInverse { &mut stage.seen.inverse.norm } else { &mut gain };
        *largest = largest.max(angle.second / angle.first);
        let curvature = angle.quotient(angle.first);
        if curvature < -f64::EPSILON.sqrt() * *largest || (curvature <= 0.0 && role == Role::Norm) {
            fail!(Norm, "M is not positive definite: v'{} v is {curvature:e} for a unit vector v", role.name());
        }
        if curvature <= ERROR_MARGIN * f64::EPSILON * *largest && role == Role::NormInverse {
            // What is left of the right side is the rounding outside the range.
            return Ok((solution, squares <= f64::EPSILON.sqrt()));
        }
        let length = squares / angle.quotient(1.0);
        stage.space.add(&mut solution, length * size, &direction);
        stage.space.add(&mut residual, -length, &image);
    }
    Ok((solution, false))
}
