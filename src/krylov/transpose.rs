//! Notices a callback for `A'` that is not the transpose of the one for `A`, and tells it from rough products as
//! `symmetry` does: noise is not linear, and a mismatch is.

use super::symmetry::{NEGLIGIBLE, exceeds_noise};
use super::{Stage, noise::IRRATIONAL};
use crate::error::{Result, fail};
use crate::host::{Role, Stream};
use crate::space::Vector;

/// The products with `A` that the full test takes. It takes as many with `A'`.
const PRODUCTS: u64 = 3;

/// Compares `u'(A v)` with `(A'u)'v` for a random `v`, for one product, and runs the full test if they differ. A Krylov
/// space would never show an `A'` that leaves some unknowns out. `image` is `A'u`.
pub(super) async fn screen_transpose(stage: &mut Stage<'_>, u: &Vector, image: &Vector) -> Result<()> {
    let v = stage.random(Stream::TransposeTest).await?;
    let product = stage.product(Role::Matrix, &v).await?;
    let ([forward, terms], [backward, more]) =
        (stage.dot_and_terms(u, &product).await?, stage.dot_and_terms(image, &v).await?);
    drop((v, product));
    if (forward - backward).abs() > NEGLIGIBLE * (terms + more) { require_transpose(stage, u, 1).await } else { Ok(()) }
}

/// Refuses the operator unless its two products match, given any `u` of ordinary length with an entry for each row. It is
/// not tested unless `max_products` leaves `spare` products after that.
pub(super) async fn require_transpose(stage: &mut Stage<'_>, u: &Vector, spare: u64) -> Result<()> {
    let is_known = !stage.is_callback(Role::Matrix) || stage.seen.is_symmetric[Role::Matrix as usize];
    if is_known || !stage.can_afford(PRODUCTS + spare) {
        return Ok(());
    }
    // Each vector but the first is the last one's image. A mismatch is then a sum of squares, and does not shrink with
    // the size as a random one does.
    let mut v = stage.random(Stream::TransposeTest).await?;
    stage.rescale(&mut v).await?;
    let av = stage.product(Role::Matrix, &v).await?;
    let mut p = stage.row_vector_of([(1.0, &av)])?;
    stage.rescale(&mut p).await?;
    let (ap, au) = (stage.product(Role::Transpose, &p).await?, stage.product(Role::Transpose, u).await?);
    let mut w = stage.vector_of([(1.0, &ap), (IRRATIONAL, &au)]).await?;
    stage.rescale(&mut w).await?;
    let aw = stage.product(Role::Matrix, &w).await?;

    let sum = stage.vector_of([(1.0, &v), (IRRATIONAL, &w)]).await?;
    let mut of_forward = stage.product(Role::Matrix, &sum).await?;
    stage.rows().update(&mut of_forward, 1.0, [(-1.0, &av), (-IRRATIONAL, &aw)]);
    let sum = stage.row_vector_of([(1.0, &p), (IRRATIONAL, u)])?;
    let mut of_backward = stage.product(Role::Transpose, &sum).await?;
    stage.space.update(&mut of_backward, 1.0, [(-1.0, &ap), (-IRRATIONAL, &au)]);
    let size = stage.norm(&of_forward).await? + stage.norm(&of_backward).await?;

    for ((left, left_image), (right, right_image)) in
        [(&p, &ap), (u, &au)].into_iter().flat_map(|it| [(it, (&v, &av)), (it, (&w, &aw))])
    {
        let ([forward, terms], [backward, more]) =
            (stage.dot_and_terms(left, right_image).await?, stage.dot_and_terms(left_image, right).await?);
        let error =
            stage.dot_and_terms(left, &of_forward).await?[1] + stage.dot_and_terms(right, &of_backward).await?[1];
        if exceeds_noise(stage, [forward - backward, terms + more], [error, size]) {
            let share = (forward - backward).abs() / (terms + more);
            fail!(
                NotSymmetric,
                "A' is not the transpose of A: u'(A v) and (A'u)'v differ by {share:.1e} of their terms, far more than the \
                 noise in the products. Both must apply the same matrix, with the same scaling and boundary"
            );
        }
    }
    stage.seen.is_symmetric[Role::Matrix as usize] = true;
    Ok(())
}
