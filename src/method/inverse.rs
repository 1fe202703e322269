//! The caller's `M^-1`, which may be semidefinite or may not match `M`, and solves with `M` where there is none.
//!
//! Under a semidefinite `M^-1` the part of a dual vector in the null space is never seen, and grows
//! from step to step until rounding it swamps the rest (Gould, Hribar and Nocedal, 2001). It has to be
//! told from the part along a heavy unknown, which `M^-1` also shrinks, but without cancellation.

use super::noise::{ROUNDING, form_error};
use crate::error::{Result, fail};
use crate::host::{Angle, Host, Role, Stream};
use crate::space::Vector;

/// A dual vector whose cosine with its primal is below the first of these may be mostly in a null space.
/// After each false alarm the next applies. Only a condition above 1e16 can explain the last.
const SUSPECT_COSINES: [f64; 4] = [1e-2, 1e-4, 1e-8, f64::MIN_POSITIVE];
/// One that `M^-1` shrinks to this share of its norm may be wholly there. A projection by a factorisation
/// leaves its condition times the rounding.
pub(super) const SUSPECT_STRETCH: f64 = 1e-10;
/// A value within this many times its measured error counts as rounding.
const ERROR_MARGIN: f64 = 16.0;
/// The same where the measured error may fall far short: it comes from a single entry, or from a solve whose
/// factor has an error too, which repeats in every product.
const WIDE_ERROR_MARGIN: f64 = 1000.0;
/// The same where `M` has shown that the value cannot be right.
const DISPROVEN_MARGIN: f64 = 1e6;
/// The relative residual in finding the shortest dual vector, and the steps allowed for it where the
/// alarm may well come from an ill-conditioned `M^-1`, and where a null space is likely.
const SHEDDING_ACCURACY: f64 = 1e-13;
const SHEDDING_STEPS: [usize; 2] = [100, 2000];
/// A vector whose lift is largely rounding is still shortened to this accuracy.
const ROUGHEST_SHEDDING: f64 = 0.1;
/// The share of a vector's `M^-1` norm that may be shed with its null part: that accuracy, with room for
/// the condition of `M^-1` on its range.
const SHEDDING_LOSS: f64 = 1e-11;
/// Where anything is to be proven, an `M^-1` that is off by more than this is a preconditioner at any
/// tolerance: a proof in its norm would hold for another problem.
const MAX_MISMATCH: f64 = 1e-9;
/// Work on a norm or on equalities looks at the clock after every so many steps, so that a spent
/// `time_limit` still leaves a feasible point where one is cheap to find.
pub(crate) const STEPS_BETWEEN_CLOCKS: usize = 16;

/// The relative difference between `M` and the inverse of `M^-1` up to which they are the same norm.
pub(crate) fn allowed_mismatch(host: &Host) -> f64 {
    (host.options.tolerance / 4.0).max(10.0 * ROUNDING)
}

/// Makes `M^-1` a mere preconditioner if `inspect` found it too far from `M` for a proof to rest on it.
pub(crate) fn require_match(host: &mut Host) {
    let mismatch = host.inverse.mismatch / (host.dimension() as f64).sqrt();
    host.inverse.inexact |= mismatch > allowed_mismatch(host).min(MAX_MISMATCH);
}

/// Applies the caller's `M^-1` to a random vector, once for each problem. That gives its size, against
/// which a product is rounding, and shows whether it matches `M`, also along vectors that no point meets.
pub(crate) async fn inspect(host: &mut Host) -> Result<()> {
    if host.operator(Role::NormInverse).is_some() && !std::mem::replace(&mut host.inverse.inspected, true) {
        let (dual, mut primal) = (host.random(Stream::InverseTest).await?, host.vector().await?);
        host.apply(Role::NormInverse, &dual, &mut primal).await?;
        let angle = host.angle(&dual, &primal).await?;
        host.inverse.norm = if angle.first > 0.0 { angle.second / angle.first } else { 0.0 };
        host.inverse.may_be_singular = !host.has(Role::Norm);
        if host.has(Role::Norm) && angle.first > 0.0 {
            compare_with_norm(host, &dual, &primal, angle).await?;
        }
    }
    Ok(())
}

async fn compare_with_norm(host: &mut Host, dual: &[f64], primal: &[f64], angle: Angle) -> Result<()> {
    let mut difference = host.vector().await?;
    host.apply(Role::Norm, primal, &mut difference).await?;
    host.space.update(&mut difference, 1.0, [(-1.0, dual)]);
    host.inverse.mismatch = host.norm(&difference).await?;
    // A null space takes away about one entry's worth of the random vector, and rounding far less.
    if host.inverse.mismatch > f64::EPSILON.sqrt() * angle.first {
        let mut image = host.vector().await?;
        host.apply(Role::NormInverse, &difference, &mut image).await?;
        let (left, error) =
            (host.angle(&difference, &image).await?, form_error(host, Role::NormInverse, &difference, &image).await?);
        let is_shrunk = left.second <= SUSPECT_STRETCH * host.inverse.norm * left.first;
        if is_shrunk && is_null(left, angle.root(), DISPROVEN_MARGIN.sqrt() * error) {
            // `M^-1` inverts `M` on its own range.
            (host.inverse.may_be_singular, host.inverse.has_null_space, host.inverse.mismatch) = (true, true, 0.0);
        }
    }
    Ok(())
}

/// Whether a vector's `M^-1` norm is nothing beside `length`, or is below `rounding`.
fn is_null(with_primal: Angle, length: f64, rounding: f64) -> bool {
    Angle { cosine: with_primal.cosine.abs(), ..with_primal }.root() <= rounding.max(SHEDDING_LOSS * length)
}

/// The `M^-1` norm that rounding alone may give a dual vector with this primal, for one more product.
async fn rounding_of(host: &mut Host, dual: &[f64], primal: &[f64], angle: Angle) -> Result<f64> {
    let error = form_error(host, Role::NormInverse, dual, primal).await?;
    let (relative, unit_rounding) = ((error / angle.first).powi(2), f64::EPSILON * host.inverse.norm);
    let is_from_a_solve = relative > 4.0 * unit_rounding;
    let is_below_rounding = angle.second / angle.first <= ERROR_MARGIN * unit_rounding;
    Ok(error * if is_from_a_solve || is_below_rounding { WIDE_ERROR_MARGIN } else { ERROR_MARGIN }.sqrt())
}

/// Whether `M^-1` leaves only rounding of a dual vector, for two products.
pub(super) async fn ignores(host: &mut Host, dual: &[f64]) -> Result<bool> {
    let mut primal = host.vector().await?;
    host.apply(Role::NormInverse, dual, &mut primal).await?;
    let angle = host.angle(dual, &primal).await?;
    Ok(is_null(angle, 0.0, rounding_of(host, dual, &primal, angle).await?))
}

/// Takes out of `dual`, which is not 0, what `M^-1` ignores, if that is much of it, and says whether it
/// did. Where `dual'primal` is only rounding, of either sign, that is all of it.
pub(crate) async fn shed_null_part(host: &mut Host, dual: &mut [f64], primal: &[f64], angle: Angle) -> Result<bool> {
    let stretch = angle.second / angle.first;
    host.inverse.norm = host.inverse.norm.max(stretch);
    let notes = host.inverse;
    let is_negative = match notes.may_be_singular {
        true => angle.cosine * stretch < -SUSPECT_STRETCH * notes.norm,
        false => angle.cosine <= 0.0,
    };
    if is_negative {
        fail!(Norm, "M is not positive definite: r'M^-1 r is {:e} for a unit vector r", angle.quotient(angle.first));
    }
    let (is_shrunk, is_oblique) =
        (stretch <= SUSPECT_STRETCH * notes.norm, angle.cosine < SUSPECT_COSINES[notes.false_alarms]);
    if !notes.may_be_singular || !(is_shrunk || is_oblique) {
        return Ok(false);
    }

    let rounding = rounding_of(host, dual, primal, angle).await?;
    // The share of `primal` that may be rounding, and so also the error of the cosine.
    let noise = if stretch > 0.0 { (rounding / angle.first) * (rounding / angle.second) } else { 1.0 };
    let is_all_rounding = is_shrunk && (noise >= 1.0 || angle.cosine <= -SUSPECT_COSINES[0]);
    if !is_all_rounding {
        // A heavy unknown's part is shrunk without cancelling, and without vanishing.
        let [vanished] = host.sum([host.space.count_vanished(dual, primal)]).await?;
        let has_cancelled = vanished > 0.0 || noise > WIDE_ERROR_MARGIN * f64::EPSILON * angle.cosine;
        let is_worth_trying =
            is_oblique && (notes.has_null_space || has_cancelled || angle.cosine < SUSPECT_COSINES[2]);
        // Aiming below the true rounding would fail, and one measurement of it can fall far short.
        let null_rounding = notes.null_rounding.max(noise * stretch);
        let is_likely = notes.has_null_space || vanished > 0.0 || angle.cosine < SUSPECT_COSINES[1];
        let effort = (SHEDDING_STEPS[usize::from(is_likely)], null_rounding);
        if is_worth_trying && shorten(host, dual, primal, angle, effort).await? {
            (host.inverse.false_alarms, host.inverse.null_rounding) = (0, null_rounding);
            return Ok(true);
        }
        if angle.cosine > noise && !(is_shrunk && notes.has_null_space && noise > SHEDDING_LOSS) {
            host.inverse.false_alarms =
                SUSPECT_COSINES.iter().filter(|&&cosine| angle.cosine < cosine).count().max(notes.false_alarms);
            return Ok(false);
        }
        host.inverse.has_lost_a_vector |= !is_shrunk;
    }
    host.space.assign(dual, []);
    Ok(true)
}

/// Replaces `dual` by a much shorter vector with the same lift, if one is found: `M primal`, or the shortest.
async fn shorten(
    host: &mut Host,
    dual: &mut [f64],
    primal: &[f64],
    angle: Angle,
    (steps, null_rounding): (usize, f64),
) -> Result<bool> {
    if host.has(Role::Norm) {
        return host.apply(Role::Norm, primal, dual).await.map(|()| true);
    }
    let (length, rounding) = (angle.root(), null_rounding.sqrt() * angle.first);
    let noise = null_rounding * angle.first / angle.second;
    let accuracy = SHEDDING_ACCURACY.max(noise.min(ROUGHEST_SHEDDING));
    let (shortest, converged) = invert(host, Role::NormInverse, primal, accuracy, steps).await?;
    if !converged || host.norm(&shortest).await? > host.norm(dual).await? / 2.0 {
        return Ok(false);
    }
    let (shed, mut image) = (host.vector_of([(1.0, dual), (-1.0, &shortest)]).await?, host.vector().await?);
    host.apply(Role::NormInverse, &shed, &mut image).await?;
    let left = host.angle(&shed, &image).await?;
    let is_lossless =
        is_null(left, length, rounding) || is_null(left, length, rounding_of(host, &shed, &image, left).await?);
    if is_lossless {
        host.space.assign(dual, [(1.0, &shortest)]);
    }
    Ok(is_lossless)
}

/// Solves with `M` or `M^-1` by conjugate gradients from 0, and says whether the residual fell to the
/// share `accuracy` within `max_steps` and the time limit. An inexact `M^-1` preconditions `M`.
pub(crate) async fn invert(
    host: &mut Host,
    role: Role,
    right: &[f64],
    accuracy: f64,
    max_steps: usize,
) -> Result<(Vector, bool)> {
    let mut solution = host.vector_of([]).await?;
    let size = host.norm(right).await?;
    if size < f64::MIN_POSITIVE {
        return Ok((solution, true));
    }
    let is_preconditioned = role == Role::Norm && host.has(Role::NormInverse);
    let mut residual = host.vector_of([(1.0 / size, right)]).await?;
    let (mut direction, mut image) = (host.vector_of([]).await?, host.vector().await?);
    let (mut first, mut previous, mut stretch) = (f64::NAN, f64::INFINITY, 0.0);
    for step in 0..=max_steps {
        if is_preconditioned {
            host.apply(Role::NormInverse, &residual, &mut image).await?;
        }
        let lifted = if is_preconditioned { &image } else { &residual };
        let squares = host.dot(&residual, lifted).await?;
        if step == 0 {
            first = squares;
        }
        if squares < 0.0 || first <= 0.0 {
            fail!(Norm, "M is not positive definite: r'M^-1 r is not positive for some vector r");
        }
        if squares <= accuracy * accuracy * first {
            return Ok((solution, true));
        }
        if step == max_steps || ((step + 1).is_multiple_of(STEPS_BETWEEN_CLOCKS) && host.is_out_of_time()) {
            break;
        }
        host.space.update(&mut direction, squares / std::mem::replace(&mut previous, squares), [(1.0, lifted)]);
        host.apply(role, &direction, &mut image).await?;
        let angle = host.angle(&direction, &image).await?;
        stretch = f64::max(stretch, angle.second / angle.first);
        if role == Role::NormInverse {
            host.inverse.norm = host.inverse.norm.max(stretch);
            stretch = host.inverse.norm;
        }
        let curvature = angle.quotient(angle.first);
        if curvature < -f64::EPSILON.sqrt() * stretch || (curvature <= 0.0 && role == Role::Norm) {
            fail!(Norm, "M is not positive definite: v'{} v is {curvature:e} for a unit vector v", role.name());
        }
        if curvature <= ERROR_MARGIN * f64::EPSILON * stretch && role == Role::NormInverse {
            // What is left of the right side is the rounding outside the range.
            return Ok((solution, squares <= f64::EPSILON.sqrt()));
        }
        let length = squares / angle.quotient(1.0);
        host.space.update(&mut solution, 1.0, [(length * size, &direction)]);
        host.space.update(&mut residual, 1.0, [(-length, &image)]);
    }
    Ok((solution, false))
}
