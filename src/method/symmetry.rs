//! Tells an operator that is not symmetric from one whose products are only rough.
//!
//! Both show as a difference between `u'(A v)` and `v'(A u)`. But noise is not linear, and a lost
//! triangle is. So the test compares `A (u + t v)` with `A u + t A v`, and refuses an operator whose
//! asymmetry is far above that error. It takes four products, once for each operator.

use super::metric::{Lift, Metric};
use super::noise::IRRATIONAL;
use crate::error::{Result, fail};
use crate::host::{Host, Role, Stream};
use crate::operator::Source;
use crate::space::Vector;

const PRODUCTS: u64 = 4;
/// The measured error is itself random. It falls short by this factor less than once in a thousand times,
/// even where a single entry makes it up.
const ERROR_MARGIN: f64 = 50.0;
/// Spread over many entries it varies less, and the margin falls with the root of their number, down to this.
const LEAST_MARGIN: f64 = 4.0;
/// A smaller asymmetry, beside the terms of the two inner products, is borne as noise though it is linear.
const NEGLIGIBLE: f64 = 1e-7;

/// Refuses an operator in one of these roles that is not symmetric. `H` is applied only to vectors in the
/// range of `within`. It is not tested unless `max_products` leaves `reserve` products after that.
pub(crate) async fn require(host: &mut Host, roles: [Option<Role>; 3], within: Lift<'_>, reserve: u64) -> Result<()> {
    for role in roles.into_iter().flatten() {
        let is_stored = host.operator(role).is_none_or(|operator| matches!(operator.source(), Source::Stored(_)));
        if is_stored || host.found_symmetric[role as usize] {
            continue;
        }
        if role != Role::Hessian {
            test(host, role, Metric::EUCLIDEAN.lift()).await?;
        } else if host.can_afford(PRODUCTS + reserve) {
            test(host, role, within.confining(host)).await?;
        }
    }
    Ok(())
}

async fn test(host: &mut Host, role: Role, within: Lift<'_>) -> Result<()> {
    let random = host.random(Stream::SymmetryTest).await?;
    let (u, au) = lifted_with_image(host, role, within, &random).await?;
    drop(random);
    // With `v = A u`, the asymmetry is a sum of squares, and does not shrink with `n` as a random one does.
    let (v, av) = lifted_with_image(host, role, within, &au).await?;
    let (mut error, mut size) = (0.0, 0.0);
    for t in [IRRATIONAL, -1.0 / IRRATIONAL] {
        let (sum, mut image) = (host.vector_of([(1.0, &u), (t, &v)]).await?, host.vector().await?);
        host.apply(role, &sum, &mut image).await?;
        host.space.update(&mut image, 1.0, [(-1.0, &au), (-t, &av)]);
        error += host.space.absolute_dot(&u, &image).midpoint(host.space.absolute_dot(&v, &image));
        size += host.norm(&image).await? / 2.0;
    }
    let skew = host.space.dot(&u, &av) - host.space.dot(&v, &au);
    let terms = host.space.absolute_dot(&u, &av) + host.space.absolute_dot(&v, &au);
    let [skew, terms, error] = host.sum([skew, terms, error / 2.0]).await?;
    // The entries of `u` and `v` are about `1/√n`, so this is the error's 1-norm over its 2-norm.
    let spread = if size > 0.0 { error * (host.dimension() as f64).sqrt() / size } else { 1.0 };
    if skew.abs() > (ERROR_MARGIN / spread).clamp(LEAST_MARGIN, ERROR_MARGIN) * error + NEGLIGIBLE * terms {
        fail!(
            NotSymmetric,
            "{} is not symmetric: u'Av and v'Au differ by {:.1e} of their terms, far more than the noise in its \
             products. A callback must apply the whole matrix; one triangle of stored data takes TRS_LOWER or \
             TRS_UPPER",
            role.name(),
            skew.abs() / terms
        );
    }
    host.found_symmetric[role as usize] = true;
    Ok(())
}

/// The lift of `dual` at about unit length, and the operator's product with it.
async fn lifted_with_image(host: &mut Host, role: Role, lift: Lift<'_>, dual: &[f64]) -> Result<(Vector, Vector)> {
    let (mut scaled, mut primal) = (host.vector_of([(1.0, dual)]).await?, host.vector().await?);
    host.rescale(&mut scaled).await?;
    lift.apply(host, &mut scaled, Some(&mut primal), []).await?;
    host.rescale(&mut primal).await?;
    let mut image = scaled;
    host.apply(role, &primal, &mut image).await?;
    Ok((primal, image))
}
