//! The model of the path of stationary points that a few Lanczos steps give after a factorisation.
//!
//! A step `t` along the path has the coordinates `y = (I + t T)^-1 e_1`, and changes the constraint by a multiple
//! of `ψ(t) = t (y_1 + y'y) / 2`. That function rises from 0 up to its first pole, where `I + t T` is singular.

use super::dot;
use super::tridiagonal::{Tridiagonal, TridiagonalSolver};

/// The search for a step converges cubically; this many iterations are for bisection.
const MAX_ITERATIONS: usize = 100;
/// Where the model has no root and no pole is known, the next step is this many times Newton's.
const EXTRAPOLATION: f64 = 8.0;

impl TridiagonalSolver {
    /// `ψ(step)`, with the coordinates left in `y`. `None` beyond the pole.
    fn change_at(&mut self, t: Tridiagonal<'_>, step: f64) -> Option<f64> {
        self.factors.of_multiple(t, step, 1.0).then(|| self.factors.solve_first(1.0, &mut self.y))?;
        Some(step * (self.y[0] + dot(&self.y, &self.y)) / 2.0)
    }

    /// The step at which `ψ` reaches `goal`, searching from `start`. Without a pole it may never get there.
    fn step_for(&mut self, t: Tridiagonal<'_>, goal: f64, start: f64) -> Option<f64> {
        let (mut low, mut high, mut step, mut last) = (0.0, f64::INFINITY, start, None);
        for _ in 0..if goal.is_finite() { MAX_ITERATIONS } else { 0 } {
            let mut next = f64::NAN;
            if let Some(change) = self.change_at(t, step) {
                let short = goal - change;
                *(if short > 0.0 { &mut low } else { &mut high }) = step;
                // The root of the one-pole function that shares two derivatives with `ψ`.
                self.direction.clone_from(&self.y);
                self.factors.solve(&mut self.direction);
                let slope = dot(&self.y, &self.direction);
                let root = (1.0 - 2.0 * (t.form(&self.direction) / slope) * (short / slope)).sqrt();
                (next, last) = (step + 2.0 * (short / slope) / (root * (1.0 + root)), Some(step));
                if short.abs() <= 4.0 * f64::EPSILON * goal || (next - step).abs() <= 2.0 * f64::EPSILON * step {
                    return last;
                }
                if next.is_nan() && high.is_infinite() {
                    next = EXTRAPOLATION * (step + short / slope);
                    if next * t.diagonal_range().0 > 1.0 / f64::EPSILON {
                        return None;
                    }
                }
            } else {
                high = step;
            }
            step = if low < next && next < high { next } else { low + (high - low) / 2.0 };
            if !(low < step && step < high) {
                break;
            }
        }
        last.filter(|_| high.is_finite())
    }

    /// The step at which the path meets the constraint, with its coordinates left in `y`. If the multiplier 0 lies
    /// ahead, at the step `to_zero`, the goal for `ψ` is `before` up to there and `after` beyond.
    pub fn meet(
        &mut self,
        t: Tridiagonal<'_>,
        [before, after]: [f64; 2],
        to_zero: Option<f64>,
        start: f64,
    ) -> Option<f64> {
        let step = match to_zero.and_then(|zero| Some((zero, self.change_at(t, zero)?))) {
            None => self.step_for(t, before, start)?,
            Some((zero, change)) if change > before => {
                self.step_for(t, before, start).map_or(zero, |step| step.min(zero))
            }
            Some((zero, change)) if change < after => self.step_for(t, after, start)?.max(zero),
            Some((zero, _)) => zero,
        };
        self.change_at(t, step).map(|_| step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_goal_is_reached_before_the_pole_or_not_at_all() {
        let mut solver = TridiagonalSolver::default();
        for (centre, goal) in [(0.0, 1e-9), (0.0, 3.0), (-3.0, 1e6), (3.0, 0.1)] {
            let t = Tridiagonal { diagonal: &[centre; 6], couplings: &[1.0; 6] };
            let step = solver.step_for(t, goal, 0.0).unwrap();
            assert!((solver.change_at(t, step).unwrap() / goal - 1.0).abs() < 1e-10);
        }
        assert!(solver.step_for(Tridiagonal { diagonal: &[3.0; 6], couplings: &[1.0; 6] }, 0.2, 0.0).is_none());
    }
}
