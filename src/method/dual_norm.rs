//! An upper bound on a residual's `M^-1` norm, where only products with `M` are at hand.
//!
//! Conjugate gradients approach that norm from below, and may stay far below it for as long as they have
//! not seen a light unknown. So a probe first proves `M ⪰ floor N`, where `N` is the identity or the
//! inverse of an inexact `M^-1`. What conjugate gradients have yet to add to the square is then at most
//! their own residual's, in the `N^-1` norm, over the floor.

use super::certificate::CHECK_PRODUCTS;
use super::inverse::STEPS_BETWEEN_CLOCKS;
use super::max_steps;
use super::metric::{Access, Metric};
use super::probe::{MISS_PROBABILITY, Probe};
use super::projection::Projection;
use super::recurrence::{Pencil, Recurrence};
use crate::dense::tridiagonal::CgPath;
use crate::error::Result;
use crate::host::{Host, Role, Stream};
use crate::options::Certify;

/// So small that it adds next to nothing to that of the checks which rest on it.
const NORM_MISS_PROBABILITY: f64 = MISS_PROBABILITY / 1000.0;

/// The `M^-1` norm of a residual, which is projected in place. With `M` alone it is a bound on that norm,
/// at most 1.5 times too large if there was time to make it so, and infinite if none can be proven.
pub(crate) async fn dual_norm(host: &mut Host, projection: Option<&Projection>, residual: &mut [f64]) -> Result<f64> {
    let metric = Metric::of(host, projection, false);
    let norm = metric.residual_norm(host, residual).await?;
    if metric.access != Access::Forward || norm == 0.0 {
        return Ok(norm);
    }
    let lift = Metric { projection: None, ..metric }.search_lift(host, false);
    let pencil = Pencil { hessian: 0.0, shift: 1.0, second: Some(Role::Norm), lift };
    let floor = norm_floor(host, pencil).await?;
    if floor == 0.0 {
        return Ok(f64::INFINITY);
    }
    let start = host.vector_of([(1.0, residual)]).await?;
    let (mut recurrence, mut path) = (Recurrence::new(host, lift, start, 0).await?, CgPath::new());
    let mut least = 1.0 / floor;
    while recurrence.steps() < step_limit(host) && !recurrence.is_exhausted() {
        if (recurrence.steps() + 1).is_multiple_of(STEPS_BETWEEN_CLOCKS) && host.is_out_of_time() {
            break;
        }
        recurrence.step(host, pencil).await?;
        path.advance(recurrence.tridiagonal());
        if !path.elimination.is_definite() {
            break;
        }
        let (found, missing) = (-2.0 * path.objective, path.elimination.residual.powi(2) / floor);
        least = least.min(found + missing);
        if missing <= found {
            break;
        }
    }
    Ok(least.sqrt() * recurrence.start_norm)
}

fn step_limit(host: &Host) -> usize {
    if host.options.certify == Certify::Always { max_steps(host) } else { CHECK_PRODUCTS as usize }
}

/// The floor, or 0 if rounding or the budget keeps a positive one from being proven.
async fn norm_floor(host: &mut Host, pencil: Pencil<'_>) -> Result<f64> {
    let limit = step_limit(host);
    if let Some((floor, _)) = host.inverse.norm_floor.filter(|&(floor, tried)| floor > 0.0 || tried >= limit) {
        return Ok(floor);
    }
    let mut probe =
        Probe::new(host, pencil.lift, Stream::NormProbe).await?.with_miss_probability(NORM_MISS_PROBABILITY);
    let limit_in_products = host.work.products.saturating_add(limit as u64);
    let floor = probe.positive_floor(host, pencil, f64::INFINITY, limit_in_products, |_| {}).await?;
    if floor > 0.0 || host.interruption(0).is_none() {
        host.inverse.norm_floor = Some((floor, limit));
    }
    Ok(floor)
}
