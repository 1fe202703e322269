//! The Lanczos step on a stored band, in the Euclidean norm: one sweep makes the product and the recurrence together.

use super::{Pencil, Recurrence, StepPlan};
use crate::error::Result;
use crate::krylov::{RieszMap, Stage};
use crate::space::{ThreeTerms, Vector, power_of_two};

/// The form of a shorter vector could underflow. An ordinary step scales the next one to about unit length again.
const LEAST_LENGTH: f64 = 1e-30;

impl Recurrence {
    /// The plan of the next step, if it can be such a one.
    pub(super) fn plan_fused_step(&mut self, stage: &Stage, pencil: Pencil<'_>) -> Option<StepPlan> {
        let length = self.last_records()[0].length;
        let can_fuse = self.is_plain(pencil) && length >= LEAST_LENGTH;
        let (band, largest) = stage.band().filter(|_| can_fuse)?;
        let form = self.form.unwrap_or_else(|| band.form(&stage.space, self.newest()));
        Some(self.plan(self.diagonal_entry(form / length / length), power_of_two(largest)))
    }

    pub(super) fn terms(&self, weights: [f64; 3]) -> ThreeTerms<'_> {
        let [newest, older] = self.last_duals();
        ThreeTerms { weights, newest, older }
    }

    /// Takes in the vector that the sweep has made, and its sums.
    pub(super) async fn finish_fused_step(
        &mut self,
        stage: &mut Stage<'_>,
        plan: StepPlan,
        next: Vector,
        [squares, near, far, form]: [f64; 4],
    ) -> Result<()> {
        // The sums are complete already, but a sum is also where a solve yields to the caller.
        stage.sum_unchecked(&mut []).await?;
        self.reserve_step()?;
        let length = stage.norm_from(squares, &next).await?;
        self.form = Some(form);
        let image_norm = self.add_vector(plan, next, [length; 2], [near, far]);
        self.size.euclidean_norm = self.size.euclidean_norm.max(image_norm);
        self.observe(stage, Pencil::hessian(RieszMap::IDENTITY), 1.0).await
    }
}
