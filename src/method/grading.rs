//! Whether an operator is graded: some rows are tiny beside the others, and not zero.
//!
//! Curvature below the rounding of an operator's norm usually counts as none. In a graded operator it may be
//! real, and known to all its digits, so nothing may be concluded from its absence. The same holds
//! for the pencil `(H, M)`, whose norm a light unknown of `M` can raise far above what `H` explains.

use super::metric::{Lift, Metric};
use super::noise::Noise;
use crate::error::Result;
use crate::host::{Host, Role, Stream};
use crate::space::Vector;

/// The most products that `hides_curvature` takes. Each look takes two, as one could be small by chance.
pub(crate) const PRODUCTS: u64 = 4;
/// A row below this share of the mean one is tiny: its diagonal entry may be the square of that.
const TINY_ROW: f64 = 1e-4;
/// Tiny rows are harmless if they have this share of the mean row among themselves, well above its rounding.
const RESOLVED: f64 = 1e-10;
/// The pencil's rounding may be this many times that of `H`, which leaves it near `RESOLVED`.
const MAX_WIDENING: f64 = 1e4;

/// The sizes of an operator's rows, from its products with two random vectors.
struct Rows {
    images: [Vector; 2],
    mean: f64,
    tiny_count: f64,
}

impl Rows {
    async fn of(host: &mut Host, role: Role, within: Lift<'_>) -> Result<Self> {
        let (mut images, mut primal) = ([host.vector().await?, host.vector().await?], host.vector().await?);
        for (count, image) in images.iter_mut().enumerate() {
            let mut random = host.random(Stream::Grading(count as u32)).await?;
            within.apply(host, &mut random, Some(&mut primal), []).await?;
            host.apply(role, &primal, image).await?;
        }
        let mean = host.norm(&images[0]).await? / (host.dimension() as f64).sqrt();
        let [tiny_count] = host.sum([host.space.count_tiny(&images[0], &images[1], TINY_ROW * mean)]).await?;
        Ok(Self { images, mean, tiny_count })
    }

    fn keep_tiny(&self, host: &Host, vector: &mut [f64]) {
        host.space.keep_where_tiny(vector, &self.images[0], &self.images[1], TINY_ROW * self.mean);
    }
}

pub(crate) async fn is_graded(host: &mut Host, role: Role) -> Result<bool> {
    Ok(Rows::of(host, role, Metric::EUCLIDEAN.lift()).await?.tiny_count > 0.0)
}

/// A lower estimate of `‖M‖`, or 0 where there is no norm or it is semidefinite.
async fn norm_of_m(host: &mut Host) -> Result<f64> {
    Ok(match (host.inverse.has_null_space, host.has(Role::Norm)) {
        (true, _) => 0.0,
        (false, true) => Rows::of(host, Role::Norm, Metric::EUCLIDEAN.lift()).await?.mean,
        (false, false) => host.inverse.norm_of_m,
    })
}

/// Whether real curvature may be lost in the rounding of a pencil of this size: because `M` makes that far
/// more than the rounding of `H`, or because `H` is graded so steeply that the block of its tiny rows and columns
/// is below its own. `H` is applied only in the range of `within`. Inside a subspace that block cannot be probed,
/// and any grading counts.
pub(crate) async fn hides_curvature(host: &mut Host, within: Lift<'_>, pencil: Noise) -> Result<bool> {
    let rows = Rows::of(host, Role::Hessian, within).await?;
    if pencil.norm * norm_of_m(host).await? > MAX_WIDENING * rows.mean.max(pencil.euclidean_norm) {
        return Ok(true);
    }
    if rows.tiny_count == 0.0 || within.through.is_some() || within.projection.is_some() {
        return Ok(rows.tiny_count > 0.0);
    }
    let mut images = [host.vector().await?, host.vector().await?];
    for (count, image) in images.iter_mut().enumerate() {
        let mut random = host.random(Stream::Grading(count as u32)).await?;
        rows.keep_tiny(host, &mut random);
        host.apply(Role::Hessian, &random, image).await?;
        rows.keep_tiny(host, image);
    }
    let below = |level: f64| host.space.count_tiny(&images[0], &images[1], level);
    let [resolved] = host.sum([below(f64::INFINITY) - below(RESOLVED * rows.mean)]).await?;
    Ok(resolved < rows.tiny_count)
}
