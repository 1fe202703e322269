//! `M^-1` where linear constraints cannot do without it, whichever of `M` and its inverse was given.

use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::method::inverse::invert;
use crate::method::max_steps;
use crate::method::metric::{Access, Lift, Metric};
use crate::method::projection::Projection;
use crate::options::Method;
use crate::space::Vector;

/// Whether a subspace is expanded through the caller's preconditioner.
pub(super) fn is_preconditioned(host: &Host) -> bool {
    host.can_precondition() && matches!(host.options.method, Method::Auto | Method::Bordered)
}

/// The access to the norm that an iteration under these options has.
pub(super) fn metric<'a>(host: &Host, projection: Option<&'a Projection>) -> Metric<'a> {
    Metric::of(host, projection, is_preconditioned(host))
}

/// `time_limit` was reached.
pub(super) struct OutOfTime;

/// `M^-1 dual` to full accuracy, or `None` in the Euclidean norm. What a semidefinite `M^-1`
/// ignores may be taken out of `dual`.
pub(super) async fn lift_exactly(
    host: &mut Host,
    dual: &mut [f64],
) -> Result<std::result::Result<Option<Vector>, OutOfTime>> {
    Ok(Ok(match Metric::of(host, None, false).access {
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
            _ if host.is_out_of_time() => return Ok(Err(OutOfTime)),
            _ => fail!(
                Unsupported,
                "linear constraints need M^-1, and M is too ill-conditioned to invert by products: give M^-1 too"
            ),
        },
    }))
}
