//! An upper bound on a residual's `M^-1` norm, where only products with `M` are at hand.
//!
//! Conjugate gradients approach that norm from below, and may stay far below it for as long as they have
//! not seen an unknown of small weight. So a probe first proves `M ⪰ bound N`, where `N` is the identity or the
//! inverse of an inexact `M^-1`. What conjugate gradients have yet to add to the square is then at most
//! their own residual's, in the `N^-1` norm, over that bound.

use super::probe::Probe;
use crate::dense::tridiagonal::CgPath;
use crate::error::Result;
use crate::host::{Limits, Stream};
use crate::krylov::{Access, Metric, Pencil, Projection, Recurrence, Stage};
use crate::options::Certify;
use crate::space::Vector;
use libm::hypot;

/// The probe of `M` gets this share of `miss_probability`, and so adds next to nothing to the checks which rest on it.
const SHARE_OF_MISSES: f64 = 1e-3;

/// The `M^-1` norm of a residual, which is projected in place. With `M` alone it is a bound on that norm,
/// at most 1.5 times too large if there was time to make it so, and infinite if none can be proven.
pub(crate) async fn dual_norm(
    stage: &mut Stage<'_>,
    projection: Option<&Projection>,
    residual: &mut Vector,
) -> Result<f64> {
    let metric = Metric::plain(stage, projection);
    let norm = metric.residual_norm(stage, residual).await?;
    if metric.access != Access::Forward || norm == 0.0 {
        return Ok(norm);
    }
    let pencil = Pencil { weights: [0.0, 1.0], map: Metric::plain(stage, None).search_map(stage) };
    let steps =
        if stage.options.certify == Certify::Always { stage.max_steps() } else { stage.limits.check_products as usize };
    let bound = lower_bound_of_m(stage, pencil, steps).await?;
    if bound == 0.0 {
        return Ok(f64::INFINITY);
    }
    let start = stage.copy(residual).await?;
    let is_done = |stage: &Stage, taken: usize, [found, missing]: [f64; 2]| {
        missing <= found || taken >= steps || stage.is_out_of_time(taken)
    };
    inverse_norm(stage, (pencil, bound), start, is_done).await
}

/// An upper bound on the root of `r'A^-1 r`, for a pencil with `A ⪰ bound N`. Conjugate gradients run until `is_done`,
/// which is told their steps, the root of what they have found, and the root of the most that they have yet to add.
pub(super) async fn inverse_norm(
    stage: &mut Stage<'_>,
    (pencil, bound): (Pencil<'_>, f64),
    residual: Vector,
    is_done: impl Fn(&Stage, usize, [f64; 2]) -> bool,
) -> Result<f64> {
    let (mut recurrence, mut path) = (Recurrence::new(stage, pencil.map, residual, 0).await?, CgPath::new());
    let mut least = f64::INFINITY;
    while path.elimination.is_definite() {
        let parts = [(-2.0 * path.objective).sqrt(), path.elimination.residual / bound.sqrt()];
        let [found, missing] = parts.map(|part| part.abs() * recurrence.start_norm());
        least = least.min(hypot(found, missing));
        if recurrence.is_exhausted() || is_done(stage, recurrence.steps(), [found, missing]) {
            break;
        }
        recurrence.step(stage, pencil).await?;
        path.advance(recurrence.tridiagonal());
    }
    Ok(least)
}

/// The bound, or 0 if rounding or the limit on steps keeps a positive one from being proven.
async fn lower_bound_of_m(stage: &mut Stage<'_>, pencil: Pencil<'_>, steps: usize) -> Result<f64> {
    if let Some((bound, _)) = stage.inverse().lower_bound_of_m.filter(|&(bound, tried)| bound > 0.0 || tried >= steps) {
        return Ok(bound);
    }
    let stage = &mut stage.with(Limits { pause: stage.products().saturating_add(steps as u64), ..stage.limits });
    let miss_probability = SHARE_OF_MISSES * stage.options.miss_probability;
    let mut probe = Probe::new(stage, pencil.map, Stream::NormProbe, miss_probability).await?;
    let bound = probe.positive_bound(stage, pencil, f64::INFINITY).await?;
    if bound > 0.0 || stage.interruption(0).is_none() {
        stage.record_lower_bound_of_m(bound, steps);
    }
    Ok(bound)
}
