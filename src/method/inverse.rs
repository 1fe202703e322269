//! The caller's `M^-1`, which may be semidefinite or may not match `M`, and solves with `M` where there is none.
//!
//! Under a semidefinite `M^-1` the part of a dual vector in the null space is never seen, and grows
//! from step to step until rounding it swamps the rest (Gould, Hribar and Nocedal, 2001). It has to be
//! told from the part along a heavy unknown, which `M^-1` also shrinks, but without cancellation.

use super::noise::{ROUNDING, form_error};
use crate::error::{Result, fail};
use crate::host::{Angle, Host, Role, Stream};
use crate::space::Vector;

/// A dual vector whose cosine with its primal is below this may be mostly in a null space.
const SUSPECT_COSINE: f64 = 1e-2;
/// One that `M^-1` shrinks to this share of its norm may be wholly there. A projection by a factorisation
/// leaves its condition times the rounding.
const SUSPECT_STRETCH: f64 = 1e-10;
/// A value within this many times its measured error counts as rounding.
const ERROR_MARGIN: f64 = 16.0;
/// The same for a product below rounding of the norm, whose error may be measured from a single entry.
pub(super) const WIDE_ERROR_MARGIN: f64 = 1000.0;
/// The relative residual, and the steps allowed, in finding the shortest dual vector.
const SHEDDING_ACCURACY: f64 = 1e-13;
const SHEDDING_STEPS: usize = 100;
/// The share of a vector's `M^-1` norm that may be shed with its null part: that accuracy, with room for
/// the condition of `M^-1` on its range.
const SHEDDING_LOSS: f64 = 1e-11;
/// An `M^-1` that is off by more than this is a preconditioner at any tolerance: a proof in its norm would
/// hold for another problem.
const MAX_MISMATCH: f64 = 1e-9;
/// Work on a norm or on equalities looks at the clock after every so many steps, so that a spent
/// `time_limit` still leaves a feasible point where one is cheap to find.
pub(crate) const STEPS_BETWEEN_CLOCKS: usize = 16;

/// The relative difference between `M` and the inverse of `M^-1` up to which they are the same norm.
pub(crate) fn allowed_mismatch(host: &Host) -> f64 {
    (host.options.tolerance / 4.0).clamp(10.0 * ROUNDING, MAX_MISMATCH)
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
    let mismatch = host.inverse.mismatch / (host.dimension() as f64).sqrt();
    host.inverse.inexact |= mismatch > allowed_mismatch(host);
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
        if is_shrunk && is_null(left, angle.root(), error) {
            // `M^-1` inverts `M` on its own range.
            (host.inverse.may_be_singular, host.inverse.has_null_space, host.inverse.mismatch) = (true, true, 0.0);
        }
    }
    Ok(())
}

/// Whether a vector's `M^-1` norm is nothing beside `length`, or within the root `error` of its square.
fn is_null(with_primal: Angle, length: f64, error: f64) -> bool {
    let size = Angle { cosine: with_primal.cosine.abs(), ..with_primal }.root();
    size <= (SHEDDING_LOSS * length).max(ERROR_MARGIN.sqrt() * error)
}

/// Takes out of `dual`, which is not 0, what `M^-1` ignores, if that is much of it, and says whether it
/// did. Where `dual'primal` is only rounding, of either sign, that is all of it.
pub(crate) async fn shed_null_part(host: &mut Host, dual: &mut [f64], primal: &[f64], angle: Angle) -> Result<bool> {
    let stretch = angle.second / angle.first;
    host.inverse.norm = host.inverse.norm.max(stretch);
    let notes = host.inverse;
    let is_shrunk = stretch <= SUSPECT_STRETCH * notes.norm;
    let is_oblique = angle.cosine < if notes.ill_conditioned { f64::MIN_POSITIVE } else { SUSPECT_COSINE };
    let is_negative = match notes.may_be_singular {
        true => angle.cosine * stretch < -SUSPECT_STRETCH * notes.norm,
        false => angle.cosine <= 0.0,
    };
    if is_negative {
        fail!(Norm, "M is not positive definite: r'M^-1 r is {:e} for a unit vector r", angle.quotient(angle.first));
    }
    if !notes.may_be_singular || !(is_shrunk || is_oblique) {
        return Ok(false);
    }

    let error = form_error(host, Role::NormInverse, dual, primal).await?;
    // The share of `primal` that is rounding, and so also the error of the cosine.
    let noise = if stretch > 0.0 { (error / angle.first) * (error / angle.second) } else { 1.0 };
    let margin = if stretch <= ERROR_MARGIN * f64::EPSILON * notes.norm { WIDE_ERROR_MARGIN } else { ERROR_MARGIN };
    let is_all_rounding = is_shrunk && (margin * noise >= 1.0 || angle.cosine <= -SUSPECT_COSINE);
    if !is_all_rounding {
        if is_oblique && shorten(host, dual, primal, angle.root(), (error, noise)).await? {
            return Ok(true);
        }
        if angle.cosine > ERROR_MARGIN * noise {
            host.inverse.ill_conditioned |= is_oblique;
            return Ok(false);
        }
        host.inverse.has_lost_a_vector |= !is_shrunk;
    }
    host.space.assign(dual, []);
    Ok(true)
}

/// Replaces `dual` by the shortest vector with the same lift, if that is found and is much shorter.
async fn shorten(
    host: &mut Host,
    dual: &mut [f64],
    primal: &[f64],
    length: f64,
    (error, noise): (f64, f64),
) -> Result<bool> {
    let accuracy = SHEDDING_ACCURACY.max(ERROR_MARGIN * noise);
    let (shortest, converged) = invert(host, Role::NormInverse, primal, accuracy, SHEDDING_STEPS).await?;
    if !converged || host.norm(&shortest).await? > host.norm(dual).await? / 2.0 {
        return Ok(false);
    }
    let (shed, mut image) = (host.vector_of([(1.0, dual), (-1.0, &shortest)]).await?, host.vector().await?);
    host.apply(Role::NormInverse, &shed, &mut image).await?;
    let is_harmless = is_null(host.angle(&shed, &image).await?, length, error);
    if is_harmless {
        host.space.assign(dual, [(1.0, &shortest)]);
    }
    Ok(is_harmless)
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
