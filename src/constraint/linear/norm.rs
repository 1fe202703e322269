//! `M^-1` where linear constraints cannot do without it, whichever of `M` and its inverse was given.

use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::method::max_steps;
use crate::method::metric::{Access, Lift, Metric, invert};
use crate::method::noise::ROUNDING;
use crate::method::projection::Projection;
use crate::options::Method;
use crate::space::Vector;

/// The random stream that tests `M^-1` against `M`.
const STREAM: u64 = 2;

/// Whether a subspace is expanded through the caller's preconditioner.
pub(super) fn is_preconditioned(host: &Host) -> bool {
    host.can_precondition() && matches!(host.options.method, Method::Auto | Method::Bordered)
}

/// The access to the norm that an iteration under these options has.
pub(super) fn metric<'a>(host: &Host, projection: Option<&'a Projection>) -> Metric<'a> {
    Metric::of(host, projection, is_preconditioned(host))
}

/// Finds out whether the caller's `M^-1` is the inverse of its `M`. A ball solve sees that from
/// its point, but a section is built, and a local minimiser ruled out, before there is any.
pub(super) async fn test_inverse(host: &mut Host) -> Result<()> {
    if !host.has(Role::Norm) || host.operator(Role::NormInverse).is_none() || host.inverse.inexact {
        return Ok(());
    }
    let (mut dual, mut primal) = (host.vector().await?, host.vector().await?);
    host.space.randomize(&mut dual, host.options.seed, STREAM);
    host.apply(Role::NormInverse, &dual, &mut primal).await?;
    let mut mismatch = host.vector().await?;
    host.apply(Role::Norm, &primal, &mut mismatch).await?;
    host.space.update(&mut mismatch, 1.0, [(-1.0, &dual)]);
    let allowed = (host.options.tolerance / 4.0).max(10.0 * ROUNDING) * host.norm(&dual).await?;
    host.inverse.inexact = host.norm(&mismatch).await? > allowed;
    Ok(())
}

/// `M^-1 dual` to full accuracy, or `None` in the Euclidean norm. What a semidefinite `M^-1`
/// ignores may be taken out of `dual`.
pub(super) async fn lift_exactly(host: &mut Host, dual: &mut [f64]) -> Result<Option<Vector>> {
    Ok(match Metric::of(host, None, false).access {
        Access::Euclidean => None,
        Access::Inverse => {
            let mut primal = host.vector().await?;
            Lift { through: Some(Role::NormInverse), projection: None }
                .apply(host, dual, Some(&mut primal), [])
                .await?;
            Some(primal)
        }
        Access::Forward => match invert(host, Role::Norm, dual, 4.0 * f64::EPSILON, max_steps(host)).await? {
            (primal, true) => Some(primal),
            _ => fail!(
                Unsupported,
                "linear constraints need M^-1, and M is too ill-conditioned to invert by products: give M^-1 too"
            ),
        },
    })
}

/// The `M^-1` norm of a residual, which is projected in place; with `M` alone, an overestimate.
pub(super) async fn dual_norm(host: &mut Host, projection: Option<&Projection>, residual: &mut [f64]) -> Result<f64> {
    let metric = Metric::of(host, projection, false);
    let norm = metric.residual_norm(host, residual).await?;
    if metric.access != Access::Forward {
        return Ok(norm);
    }
    // Conjugate gradients approach the norm from below, hence the factor.
    let (lifted, _) = invert(host, Role::Norm, residual, 1e-3, max_steps(host)).await?;
    Ok(2.0 * host.angle(residual, &lifted).await?.root())
}
