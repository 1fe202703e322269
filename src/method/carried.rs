//! The conjugate-gradient iterate, carried along where the Lanczos basis is not kept.
//!
//! While the path stays inside the ball its multiplier is known to be 0, so two vectors stand in
//! for the whole basis, and the point costs no second pass.

use crate::dense::tridiagonal::{Elimination, TridiagonalSolver};
use crate::error::Result;
use crate::host::Host;
use crate::method::recurrence::{Pencil, Recurrence};
use crate::space::Vector;

/// Dual vectors such that the path's newest segment is `start + t direction`, where `t` is the
/// point's last Lanczos coordinate.
pub(super) struct Carried {
    start: Vector,
    direction: Vector,
    elimination: Elimination,
    /// The `t` at which that segment ends.
    step: f64,
}

impl Carried {
    /// Takes over from a recurrence whose vectors are all still stored, and whose path is inside.
    pub async fn new(
        host: &mut Host,
        pencil: Pencil<'_>,
        recurrence: &Recurrence,
        small: &mut TridiagonalSolver,
    ) -> Result<Self> {
        let (t, gamma) = (recurrence.tridiagonal(), recurrence.start_norm);
        small.inside(t, gamma, f64::INFINITY);
        let step = small.y[t.order() - 1];
        let (start, direction) = small.last_segment(t, gamma);
        Ok(Self {
            start: recurrence.combine(host, pencil, start, None).await?,
            direction: recurrence.combine(host, pencil, direction, None).await?,
            elimination: Elimination::new(0.0).finish(t),
            step,
        })
    }

    pub fn rows(&self) -> usize {
        self.elimination.rows
    }

    /// Follows the recurrence's newest step.
    pub fn advance(&mut self, host: &Host, recurrence: &Recurrence) {
        let t = recurrence.tridiagonal();
        let Elimination { pivot, rows, .. } = self.elimination;
        let coupling = t.couplings[rows - 1];
        host.space.update(&mut self.start, 1.0, [(self.step, &self.direction)]);
        host.space.update(&mut self.direction, -coupling / pivot, [recurrence.last_multiplied()]);
        self.elimination.advance(t);
        self.step *= -coupling / self.elimination.pivot;
    }

    /// The dual of the conjugate-gradient iterate itself.
    pub async fn dual(&self, host: &mut Host) -> Result<Vector> {
        self.dual_at(host, self.step).await
    }

    pub async fn dual_at(&self, host: &mut Host, t: f64) -> Result<Vector> {
        host.vector_of([(1.0, &self.start), (t, &self.direction)]).await
    }
}
