//! Newton's step on the conditions of optimality, by conjugate gradients, as one direction for the restarted subspace.
//!
//! On an ill-conditioned problem a step of the subspace gains no more than one of conjugate gradients, and costs many
//! times as much vector work. So a slow run takes most of its steps here. They keep to the tangent space of an active
//! constraint, where the Lagrangian is convex near the solution even in the hard case (Hager 2001), and leave the
//! multiplier and the way along the normal to the subspace.

use crate::certify::{Point, lagrangian_weights};
use crate::dense::tridiagonal::{Elimination, TridiagonalSolver};
use crate::error::Result;
use crate::krylov::{CgIterate, Direction, Metric, Pencil, Projection, Recurrence, RieszMap, Stage};
use crate::space::Vector;

/// The direction from a point with this residual. It takes at most `steps`, and ends sooner once the residual has fallen
/// to the share `reduction`, or at curvature that is not positive. `None` if it can take no step.
pub(super) async fn newton_direction(
    stage: &mut Stage<'_>,
    metric: Metric<'_>,
    (point, residual): (&Point, &Vector),
    (steps, reduction): (u64, f64),
) -> Result<Option<Direction>> {
    let (at, unconstrained) = (point.at, Projection::default());
    let mut tangent = metric.projection.unwrap_or(&unconstrained).duplicate(stage).await?;
    if at.is_feasible() && at.multiplier != 0.0 && at.normal_length.is_normal() {
        let normal = stage.copy(point.normal()).await?;
        tangent.push(stage, normal, None, at.normal_length);
    }
    let map = RieszMap { projection: Some(&tangent).filter(|it| !it.is_identity()), ..metric.search_map(stage) };
    let (pencil, start) = (Pencil { weights: lagrangian_weights(at.multiplier), map }, stage.copy(residual).await?);
    let mut recurrence = Recurrence::new(stage, map, start, 0).await?;
    let (mut elimination, mut iterate) = (Elimination::new(0.0), None::<CgIterate>);
    while (recurrence.steps() as u64) < steps && elimination.residual > reduction && !recurrence.is_exhausted() {
        // The subspace needs a product for the direction itself.
        if stage.step_interruption(2).is_some() || stage.is_paused() {
            break;
        }
        recurrence.step(stage, pencil).await?;
        stage.count_iteration();
        stage.report(at.report(f64::NEG_INFINITY));
        elimination.advance(recurrence.tridiagonal());
        match &mut iterate {
            _ if !elimination.is_definite() => break,
            Some(iterate) => iterate.advance(stage, &recurrence),
            None if recurrence.steps() > 1 => break,
            None => iterate = CgIterate::new(stage, &recurrence, &mut TridiagonalSolver::default()).await?,
        }
    }
    let Some(iterate) = iterate else { return Ok(None) };
    let dual = iterate.dual_at(stage, None).await?;
    Direction::mapped(stage, map, dual).await.map(Some)
}
