//! Notices an iteration that has stopped gaining.

/// Steps that any iteration may go without a gain, beside twice those that it took to its last one.
const GRACE: u64 = 1500;
/// The same with noisy products, under which a residual that has stopped falling does not start again.
const NOISY_GRACE: u64 = 50;
/// A residual that falls to this share of its least so far is a gain, and so is an objective that falls
/// by the second share of its size.
const RESIDUAL_GAIN: f64 = 0.9;
const OBJECTIVE_GAIN: f64 = 1e-10;
/// A long run is also reviewed whenever its steps have doubled, from this many on.
pub(crate) const FIRST_REVIEW: u64 = 5000;
/// A review asks for this fall of the residual, which any linear convergence worth waiting for has squared
/// since the last review; or else for this many tolerances off the objective.
const REVIEWED_RESIDUAL_GAIN: f64 = 0.1;
const REVIEWED_OBJECTIVE_GAIN: f64 = 10.0;

#[derive(Clone, Copy)]
struct Mark {
    steps: u64,
    residual: f64,
    objective: f64,
}

pub(crate) struct Headway {
    tolerance: f64,
    /// The least residual and objective so far, as they were at the last gain, and at the last review.
    best: Mark,
    gained: Mark,
    reviewed: Mark,
}

impl Headway {
    pub fn new(tolerance: f64) -> Self {
        let start = Mark { steps: 0, residual: f64::INFINITY, objective: f64::MAX };
        Self { tolerance, best: start, gained: start, reviewed: start }
    }

    /// Takes in the iterate after this many steps, and says whether the iteration should give up. `noise` is
    /// the error that noisy products leave in the objective, and 0 for exact ones.
    pub fn is_lost(&mut self, steps: u64, residual: f64, objective: f64, noise: f64) -> bool {
        let now =
            Mark { steps, residual: residual.min(self.best.residual), objective: objective.min(self.best.objective) };
        let gains_on = |earlier: Mark, residual_share: f64, objective_share: f64| {
            now.residual < residual_share * earlier.residual
                || now.objective < earlier.objective - noise.max(objective_share * now.objective.abs())
        };
        self.best = now;
        if gains_on(self.gained, RESIDUAL_GAIN, OBJECTIVE_GAIN) {
            self.gained = now;
        }
        if steps >= (2 * self.reviewed.steps).max(FIRST_REVIEW) {
            let share = (REVIEWED_OBJECTIVE_GAIN * self.tolerance).clamp(OBJECTIVE_GAIN, 1e-6);
            if !gains_on(std::mem::replace(&mut self.reviewed, now), REVIEWED_RESIDUAL_GAIN, share) {
                return true;
            }
        }
        steps > 2 * self.gained.steps + if noise > 0.0 { NOISY_GRACE } else { GRACE }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gives_up_at(residual: impl Fn(f64) -> f64, objective: impl Fn(f64) -> f64) -> Option<u64> {
        let mut headway = Headway::new(1e-8);
        (1..100_000).find(|&steps| headway.is_lost(steps, residual(steps as f64), objective(steps as f64), 0.0))
    }

    #[test]
    fn only_a_run_that_gains_in_neither_residual_nor_objective_is_given_up() {
        assert_eq!(gives_up_at(|_| 1.0, |_| -1.0), Some(GRACE + 3));
        assert_eq!(gives_up_at(|steps| steps.powi(-2), |_| -1.0), Some(2 * FIRST_REVIEW));
        assert_eq!(gives_up_at(|steps| (-steps / 500.0).exp(), |_| -1.0), None);
        assert_eq!(gives_up_at(|_| 1.0, |steps| 1.0 / steps - 1.0), None);
    }
}
