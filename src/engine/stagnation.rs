//! Notices an iteration that has stopped gaining.

use crate::certify::Measures;
use crate::krylov::Stage;

/// Steps that any iteration may go without a gain, beside twice those that it took to its last one.
const IDLE_STEPS: u64 = 1500;
/// The same with noisy products, under which a residual that has stopped falling does not start again.
const NOISY_IDLE_STEPS: u64 = 50;
/// A residual that falls to this share of its least so far is a gain.
const RESIDUAL_GAIN: f64 = 0.9;
/// So is an objective that falls by this share of its size.
const OBJECTIVE_GAIN: f64 = 1e-10;
/// A long run is also reviewed whenever its steps have doubled, from this many on.
pub(super) const FIRST_REVIEW: u64 = 5000;
/// A review asks for this fall of the residual, which any linear convergence worth waiting for has squared
/// since the last review.
const REVIEWED_RESIDUAL_GAIN: f64 = 0.1;
/// Or else it asks for the objective to have fallen by this many tolerances, or by the share below if that is less.
const REVIEWED_TOLERANCES: f64 = 10.0;
const REVIEWED_OBJECTIVE_GAIN: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Record {
    steps: u64,
    residual: f64,
    objective: f64,
}

/// The least residual and objective so far, and as they were at the last gain and at the last review.
#[derive(Clone, Copy)]
pub(super) struct Stagnation {
    best: Record,
    gained: Record,
    reviewed: Record,
}

impl Stagnation {
    pub fn new() -> Self {
        let start = Record { steps: 0, residual: f64::INFINITY, objective: f64::MAX };
        Self { best: start, gained: start, reviewed: start }
    }

    /// Takes in the iterate after this many steps, and says whether the iteration should give up.
    pub fn has_stalled(&mut self, stage: &Stage, steps: u64, at: &Measures) -> bool {
        // A point that is not yet feasible gains by coming nearer to its bound.
        let objective = if at.is_feasible() { at.objective } else { at.multiplier.signum() * at.level };
        let noise = if stage.is_noisy() { at.noise * at.dual_ratio * at.length } else { 0.0 };
        self.observe(Record { steps, residual: at.residual, objective }, noise, stage.limits.tolerances.relative)
    }

    /// `noise` is the error that noisy products leave in the objective, and 0 for exact ones.
    fn observe(&mut self, mut now: Record, noise: f64, tolerance: f64) -> bool {
        now.residual = now.residual.min(self.best.residual);
        now.objective = now.objective.min(self.best.objective);
        let gains_on = |earlier: Record, residual_share: f64, objective_share: f64| {
            now.residual < residual_share * earlier.residual
                || now.objective < earlier.objective - noise.max(objective_share * now.objective.abs())
        };
        self.best = now;
        if gains_on(self.gained, RESIDUAL_GAIN, OBJECTIVE_GAIN) {
            self.gained = now;
        }
        let is_reviewed = now.steps >= (2 * self.reviewed.steps).max(FIRST_REVIEW);
        let share = (REVIEWED_TOLERANCES * tolerance).clamp(OBJECTIVE_GAIN, REVIEWED_OBJECTIVE_GAIN);
        (is_reviewed && !gains_on(std::mem::replace(&mut self.reviewed, now), REVIEWED_RESIDUAL_GAIN, share))
            || now.steps > 2 * self.gained.steps + if noise > 0.0 { NOISY_IDLE_STEPS } else { IDLE_STEPS }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gives_up_at(residual: impl Fn(f64) -> f64, objective: impl Fn(f64) -> f64) -> Option<u64> {
        let mut stagnation = Stagnation::new();
        let record =
            |steps: u64| Record { steps, residual: residual(steps as f64), objective: objective(steps as f64) };
        (1..100_000).find(|&steps| stagnation.observe(record(steps), 0.0, 1e-8))
    }

    #[test]
    fn only_a_run_that_gains_in_neither_residual_nor_objective_is_given_up() {
        assert_eq!(gives_up_at(|_| 1.0, |_| -1.0), Some(IDLE_STEPS + 3));
        assert_eq!(gives_up_at(|steps| steps.powi(-2), |_| -1.0), Some(2 * FIRST_REVIEW));
        assert_eq!(gives_up_at(|steps| (-steps / 500.0).exp(), |_| -1.0), None);
        assert_eq!(gives_up_at(|_| 1.0, |steps| 1.0 / steps - 1.0), None);
    }
}
