//! Whether the Lanczos basis is worth its memory.
//!
//! A point on the boundary, or one for a smaller radius, is a combination of the whole basis. A point on the path of
//! conjugate gradients needs two vectors, and first touching a large basis can take longer than the products. So the
//! basis stops growing once the path looks set to stay inside the ball. If it leaves after all, the vectors that were
//! not kept are generated again, once.

use super::{Lanczos, Sweep};
use crate::error::Result;
use crate::krylov::{Pencil, Stage};

/// Fewer rows say too little of the path, and the first two vectors are needed to generate the others.
const MIN_ROWS: usize = 4;
/// The path must stay inside if this many more doublings of the rows each lengthen it as the last one did.
const DOUBLINGS: i32 = 3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Retention {
    /// The basis is kept up to the budget, for now.
    Undecided,
    /// It has stopped short of the budget.
    Released,
    /// It will not be changed again.
    Settled,
}

impl Lanczos {
    /// Stops the basis growing at the newest row, if the rest is unlikely to be needed. A caller who sets `max_vectors`
    /// has asked for that many.
    pub(super) fn release_basis(&mut self, stage: &Stage, sweep: &mut Sweep, is_new: bool) {
        let (rows, length) = (sweep.rows, sweep.path.length * self.recurrence.start_norm());
        if !rows.is_power_of_two() {
            return;
        }
        let growth = length / std::mem::replace(&mut sweep.earlier_length, length);
        let stays_on_path =
            stage.options.steihaug_toint || length * growth.powi(DOUBLINGS) <= sweep.goal.ball.region.radius();
        let is_large = rows >= MIN_ROWS && stage.may_release_basis(rows);
        let is_growing = is_new && self.retention == Retention::Undecided && self.recurrence.stored_after(1) > rows;
        if is_growing && is_large && stays_on_path && sweep.left_at.is_none() {
            self.recurrence.keep_only(rows - 1);
            self.retention = Retention::Released;
        }
    }

    /// Generates and keeps the vectors of the sweep's rows, if they were released and the path has left the ball. Says
    /// whether it did. Noisy products then give another tridiagonal, so the sweep must start again.
    pub(super) async fn restore_basis(&mut self, stage: &mut Stage<'_>, sweep: &Sweep<'_>) -> Result<bool> {
        let (missing, map) = (self.regeneration(sweep.rows + 1, 0), sweep.goal.metric.map());
        let is_needed =
            self.retention == Retention::Released && sweep.left_at.is_some() && !stage.options.steihaug_toint;
        if !is_needed || missing == 0 || stage.interruption(missing).is_some() {
            return Ok(false);
        }
        (self.retention, self.cg) = (Retention::Settled, None);
        self.recurrence.rewind(stage, map, stage.limits.vectors).await?;
        while self.recurrence.steps() < sweep.rows && !self.recurrence.is_exhausted() && stage.can_afford(1) {
            self.recurrence.step(stage, Pencil::hessian(map)).await?;
        }
        Ok(true)
    }
}
