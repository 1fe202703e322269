//! Whether an operator is graded: some rows are tiny beside the others, and not zero.
//!
//! Curvature below the rounding of an operator's norm usually counts as none. In a graded operator it may be
//! real, and known to all its digits, so nothing may be concluded from its absence.

use super::metric::Lift;
use crate::error::Result;
use crate::host::{Host, Role, Stream};

/// The products that the test takes. A row that is small in both is not so by chance.
pub(crate) const PRODUCTS: u64 = 2;
/// A row below this share of the mean one is tiny: its diagonal entry may be the square of that.
const TINY_ROW: f64 = 1e-4;

/// The operator is applied only to vectors in the range of `within`.
pub(crate) async fn is_graded(host: &mut Host, role: Role, within: Lift<'_>) -> Result<bool> {
    let (mut first, mut second, mut primal) = (host.vector().await?, host.vector().await?, host.vector().await?);
    for (count, image) in [&mut first, &mut second].into_iter().enumerate() {
        let mut random = host.random(Stream::Grading(count as u32)).await?;
        within.apply(host, &mut random, Some(&mut primal), []).await?;
        host.apply(role, &primal, image).await?;
    }
    let mean = host.norm(&first).await? / (host.dimension() as f64).sqrt();
    let [tiny] = host.sum([host.space.count_tiny(&first, &second, TINY_ROW * mean)]).await?;
    Ok(tiny > 0.0)
}
