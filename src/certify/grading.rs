//! Whether an operator is graded: some rows are tiny beside the others, and not zero.
//!
//! Curvature below the rounding of an operator's norm usually counts as none. In a graded operator it may be
//! real, and known to all its digits, so nothing may be concluded from its absence. The same holds for the
//! pencil `(H, M)`, whose norm an unknown of small weight in `M` can raise far above what `H` explains.

use crate::error::Result;
use crate::host::{Role, Stream};
use crate::krylov::{Metric, OperatorSize, RieszMap, Stage};
use crate::space::Vector;

/// The most products that `hides_curvature` takes. Each look takes two, as one could be small by chance.
const PRODUCTS: u64 = 4;
/// A row below this share of the mean one is tiny: its diagonal entry may be the square of that.
const TINY_ROW: f64 = 1e-4;
/// Tiny rows are harmless if they have this share of the mean row among themselves, well above its rounding.
const RESOLVED: f64 = 1e-10;
/// The pencil's rounding may be this many times that of `H`, which leaves it near `RESOLVED`.
const MAX_WIDENING: f64 = 1e4;

/// The sizes of an operator's rows, from its products with two random vectors.
struct RowSizes {
    images: [Vector; 2],
    mean: f64,
    tiny_count: f64,
}

impl RowSizes {
    async fn of(stage: &mut Stage<'_>, role: Role, within: RieszMap<'_>) -> Result<Self> {
        let mut images = [stage.random(Stream::Grading(0)).await?, stage.random(Stream::Grading(1)).await?];
        for image in &mut images {
            let (primal, _) = within.to_primal(stage, image).await?;
            stage.apply(role, &primal, image).await?;
        }
        let mean = stage.norm(&images[0]).await? / stage.root_dimension();
        let tiny_count = stage.space.count_tiny(&images, TINY_ROW * mean);
        Ok(Self { tiny_count: stage.sum([tiny_count]).await?[0], images, mean })
    }

    /// Whether the block of the tiny rows and columns is lost in the rounding of the rest.
    async fn have_hidden_block(&self, stage: &mut Stage<'_>, role: Role, within: RieszMap<'_>) -> Result<bool> {
        if self.tiny_count == 0.0 || within.through.is_some() || within.projection.is_some() {
            return Ok(self.tiny_count > 0.0);
        }
        let mut block = [stage.random(Stream::Grading(0)).await?, stage.random(Stream::Grading(1)).await?];
        for vector in &mut block {
            stage.space.keep_where_tiny(vector, &self.images, TINY_ROW * self.mean);
            *vector = stage.product(role, vector).await?;
            stage.space.keep_where_tiny(vector, &self.images, TINY_ROW * self.mean);
        }
        let resolved =
            stage.space.count_tiny(&block, f64::INFINITY) - stage.space.count_tiny(&block, RESOLVED * self.mean);
        Ok(stage.sum([resolved]).await?[0] < self.tiny_count)
    }
}

pub(crate) async fn is_graded(stage: &mut Stage<'_>, role: Role) -> Result<bool> {
    Ok(RowSizes::of(stage, role, RieszMap::IDENTITY).await?.tiny_count > 0.0)
}

/// Whether real curvature may be lost in the rounding of a pencil of this size: because `M` makes that far
/// more than the rounding of `H`, or because `H` is graded so steeply that the block of its tiny rows and columns
/// is below its own. Inside a subspace that block cannot be probed, and any grading counts. `None` if there are
/// no products left to tell.
pub(crate) async fn hides_curvature(
    stage: &mut Stage<'_>,
    metric: Metric<'_>,
    pencil: OperatorSize,
) -> Result<Option<bool>> {
    if !stage.can_afford(PRODUCTS) {
        return Ok(None);
    }
    let (mut within, has_null_space) = (metric.map().confining(stage), stage.inverse().has_null_space);
    within.through.take_if(|_| !has_null_space);
    let rows = RowSizes::of(stage, Role::Hessian, within).await?;
    // A lower estimate of `‖M‖`, or 0 where there is no norm or it is semidefinite.
    let norm_of_m = match (stage.inverse().has_null_space, stage.has(Role::Norm)) {
        (true, _) => 0.0,
        (false, true) => RowSizes::of(stage, Role::Norm, RieszMap::IDENTITY).await?.mean,
        (false, false) => stage.inverse().norm_of_m,
    };
    let is_widened = pencil.norm * norm_of_m > MAX_WIDENING * rows.mean.max(pencil.euclidean_norm);
    Ok(Some(is_widened || rows.have_hidden_block(stage, Role::Hessian, within).await?))
}

/// `hides_curvature`, for one operator in the Euclidean norm.
pub(crate) async fn has_hidden_block(stage: &mut Stage<'_>, role: Role, within: RieszMap<'_>) -> Result<Option<bool>> {
    if role == Role::Hessian && !stage.can_afford(PRODUCTS) {
        return Ok(None);
    }
    RowSizes::of(stage, role, within).await?.have_hidden_block(stage, role, within).await.map(Some)
}
