//! Tells an operator that is not symmetric from one whose products are only rough.
//!
//! Both show as a difference between `u'(A v)` and `v'(A u)`. But noise is not linear, and a lost
//! triangle is. So the test compares `A (u + t v)` with `A u + t A v`, and refuses an operator whose
//! asymmetry is far above that error. It takes four products, once for each operator.

use super::{RieszMap, Stage, noise::IRRATIONAL};
use crate::error::{Result, fail};
use crate::host::{Role, Stream};
use crate::space::Vector;

const PRODUCTS: u64 = 4;
/// The measured error is itself random. It falls short by this factor less than once in a thousand times,
/// even where a single entry makes it up.
const ERROR_MARGIN: f64 = 50.0;
/// Spread over many entries it varies less, and the margin falls with the root of their number, down to this.
const LEAST_MARGIN: f64 = 4.0;
/// A smaller asymmetry, beside the terms of the two inner products, is borne as noise though it is linear.
pub(super) const NEGLIGIBLE: f64 = 1e-7;

/// Refuses the operator in this role if it is not symmetric. `H` is applied only to vectors in the range of
/// `within`, and is not tested unless `max_products` leaves `spare` products after that.
pub(crate) async fn require_symmetric(
    stage: &mut Stage<'_>,
    role: Role,
    within: RieszMap<'_>,
    spare: u64,
) -> Result<()> {
    let is_known = !stage.is_callback(role) || stage.seen.is_symmetric[role as usize];
    if is_known || (role == Role::Hessian && !stage.can_afford(PRODUCTS + spare)) {
        return Ok(());
    }
    let within = if role == Role::Hessian { within.confining(stage) } else { RieszMap::IDENTITY };
    let random = stage.random(Stream::SymmetryTest).await?;
    let (u, au) = unit_with_image(stage, role, within, random).await?;
    // With `v = A u`, the asymmetry is a sum of squares, and does not shrink with `n` as a random one does.
    let copy = stage.copy(&au).await?;
    let (v, av) = unit_with_image(stage, role, within, copy).await?;
    let (mut error, mut size) = (0.0, 0.0);
    for t in [IRRATIONAL, -1.0 / IRRATIONAL] {
        let sum = stage.vector_of([(1.0, &u), (t, &v)]).await?;
        let mut image = stage.product(role, &sum).await?;
        stage.space.update(&mut image, 1.0, [(-1.0, &au), (-t, &av)]);
        error += stage.space.absolute_dot(&u, &image).midpoint(stage.space.absolute_dot(&v, &image));
        size += stage.norm(&image).await? / 2.0;
    }
    let asymmetry = stage.space.dot(&u, &av) - stage.space.dot(&v, &au);
    let terms = stage.space.absolute_dot(&u, &av) + stage.space.absolute_dot(&v, &au);
    let [asymmetry, terms, error] = stage.sum([asymmetry, terms, error / 2.0]).await?;
    if exceeds_noise(stage, [asymmetry, terms], [error, size]) {
        let (name, share) = (role.name(), asymmetry.abs() / terms);
        fail!(
            NotSymmetric,
            "{name} is not symmetric: u'Av and v'Au differ by {share:.1e} of their terms, far more than the noise in its \
             products. A callback must apply the whole matrix; one triangle of stored data takes TRS_LOWER or TRS_UPPER"
        );
    }
    stage.seen.is_symmetric[role as usize] = true;
    Ok(())
}

/// Whether the difference of two inner products with unit vectors, beside the size of their terms, is far above the error
/// that noise leaves in them. `size` is the 2-norm of that noise in a product.
pub(super) fn exceeds_noise(stage: &Stage, [asymmetry, terms]: [f64; 2], [error, size]: [f64; 2]) -> bool {
    // The entries of the unit vectors are about `1/√n`, so this is the error's 1-norm over its 2-norm.
    let spread = if size > 0.0 { error * stage.root_dimension() / size } else { 1.0 };
    asymmetry.abs() > (ERROR_MARGIN / spread).clamp(LEAST_MARGIN, ERROR_MARGIN) * error + NEGLIGIBLE * terms
}

/// The primal vector of `dual`, at about unit length, and the operator's product with it.
async fn unit_with_image(
    stage: &mut Stage<'_>,
    role: Role,
    map: RieszMap<'_>,
    mut dual: Vector,
) -> Result<(Vector, Vector)> {
    stage.rescale(&mut dual).await?;
    let (mut primal, _) = map.to_primal(stage, &mut dual).await?;
    stage.rescale(&mut primal).await?;
    stage.apply(role, &primal, &mut dual).await?;
    Ok((primal, dual))
}
