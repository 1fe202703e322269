//! The conjugate-gradient iterate of a Lanczos recurrence, kept up to date where the basis is not stored.
//!
//! While the iterates stay inside the ball the multiplier is known to be 0, so two vectors stand in for
//! the whole basis, and the point costs no second pass.

use super::{Recurrence, Stage};
use crate::dense::tridiagonal::{Elimination, TridiagonalSolver};
use crate::error::Result;
use crate::space::Vector;

/// Dual vectors such that the path's newest segment is `start + t direction`, where `t` is the
/// point's last Lanczos coordinate.
pub(crate) struct CgIterate {
    start: Vector,
    direction: Vector,
    elimination: Elimination,
    /// The `t` at which that segment ends.
    step: f64,
}

impl CgIterate {
    /// Takes over from a recurrence whose vectors are all still stored, and whose tridiagonal is definite. `None`
    /// if a pivot is too small to divide by.
    pub async fn new(
        stage: &mut Stage<'_>,
        recurrence: &Recurrence,
        small: &mut TridiagonalSolver,
    ) -> Result<Option<Self>> {
        let (t, gamma) = (recurrence.tridiagonal(), recurrence.start_norm());
        debug_assert!(recurrence.stored_after(0) >= t.order());
        if small.inside(t, gamma, f64::INFINITY).is_none() {
            return Ok(None);
        }
        let step = small.y[t.order() - 1];
        let (start, direction) = small.last_segment(t, gamma);
        let (start, direction) =
            (recurrence.combine_stored(stage, start).await?, recurrence.combine_stored(stage, direction).await?);
        Ok(Some(Self { start, direction, elimination: Elimination::new(0.0).finish(t), step }))
    }

    pub fn rows(&self) -> usize {
        self.elimination.rows
    }

    /// Follows the recurrence's newest step.
    pub fn advance(&mut self, stage: &Stage, recurrence: &Recurrence) {
        let (t, Elimination { pivot, rows, .. }) = (recurrence.tridiagonal(), self.elimination);
        let coupling = t.couplings[rows - 1];
        stage.space.add(&mut self.start, self.step, &self.direction);
        stage.space.update(&mut self.direction, -coupling / pivot, [recurrence.last_multiplied()]);
        self.elimination.advance(t);
        self.step *= -coupling / self.elimination.pivot;
    }

    /// The dual of the point at `t` on the newest segment, or with no `t` of the iterate that ends it.
    pub async fn dual_at(&self, stage: &mut Stage<'_>, t: Option<f64>) -> Result<Vector> {
        stage.vector_of([(1.0, &self.start), (t.unwrap_or(self.step), &self.direction)]).await
    }
}
