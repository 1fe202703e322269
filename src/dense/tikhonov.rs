//! A small least-squares problem on its Tikhonov path: the `y` that minimises `‖By - c‖² + λ‖y‖²`, for `λ >= 0`.
//!
//! Along the path the length falls and the misfit rises. A ball, a regularisation and a bound on the misfit each pick
//! one `λ`. The problem is convex, so there is no hard case, and no quantity here is a difference of squares: `λ` keeps
//! its digits however far it is below the rounding of `B'B`.

use super::{Region, midway};

/// Newton's method usually takes a few steps. After this many, bisection takes every other one.
const NEWTON_STEPS: usize = 24;
/// Enough for bisection alone across the range of doubles.
const MAX_STEPS: usize = NEWTON_STEPS + 2 * u64::BITS as usize;
/// A relative change of this size is rounding.
const SETTLED: f64 = 4.0 * f64::EPSILON;

/// The scalars of a point on the path.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fit {
    pub multiplier: f64,
    pub length: f64,
    pub misfit: f64,
    /// The norm of the residual of stationarity, outside the small problem's subspace.
    pub residual: f64,
    /// The rate at which the multiplier falls with the logarithm of the length: `‖y‖² / y'(B'B + λ)^-1 y`.
    pub sensitivity: f64,
}

/// What picks a point of the path.
#[derive(Clone, Copy, Debug)]
pub(crate) enum FitBound {
    /// A ball or a regularisation.
    Region(Region),
    /// The shortest point with at most this misfit.
    Misfit(f64),
}

impl FitBound {
    /// The point that it picks, which is the last that `path` is asked for. If none has so small a misfit, that is the one
    /// with the least. `‖B'c‖` and any radius are positive, and any level is below `‖c‖`.
    pub fn pick(self, (gradient_norm, rhs): (f64, f64), guess: f64, mut path: impl FnMut(f64) -> Fit) -> Fit {
        // The length is at most `‖B'c‖/λ`, and the squared misfit is at least `‖c‖² - 2‖B'c‖²/λ`.
        let highest = match self {
            Self::Region(region) if !region.is_bounded() => return path(region.fixed_multiplier()),
            Self::Region(Region::Regularized(term)) => term.multiplier(term.length_on_line(0.0, gradient_norm)),
            Self::Region(region) => gradient_norm / region.radius(),
            Self::Misfit(level) => match path(0.0) {
                least if least.misfit >= level => return least,
                _ => 2.0 * (gradient_norm / (rhs - level)) * (gradient_norm / (rhs + level)),
            },
        };
        let (mut low, mut high) = (0.0, (2.0 * highest).min(f64::MAX));
        let mut has_tried_zero = matches!(self, Self::Misfit(_));
        let mut fit = path(if guess == 0.0 && has_tried_zero { high / 2.0 } else { guess.min(high) });
        for step in 0..MAX_STEPS {
            let (multiplier, (excess, newton)) = (fit.multiplier, self.newton_step(&fit));
            // A point that has overflowed is too long.
            *if excess <= 0.0 { &mut high } else { &mut low } = multiplier;
            has_tried_zero |= multiplier == 0.0;
            let is_settled = excess.abs() <= SETTLED || (newton - multiplier).abs() < SETTLED * multiplier;
            if is_settled || high - low <= SETTLED * high {
                break;
            }
            let may_use_newton = step < NEWTON_STEPS || step.is_multiple_of(2);
            fit = path(match newton {
                _ if may_use_newton && low < newton && newton < high => newton,
                _ if low == 0.0 && !has_tried_zero => 0.0,
                _ => midway(low, high),
            });
        }
        fit
    }

    /// The relative error of the condition, which is positive where the multiplier must rise, and Newton's next
    /// multiplier. The reciprocal of the length is concave in `λ`, and that of the misfit in `1/λ` (Reinsch 1971).
    fn newton_step(self, &Fit { multiplier, length, misfit, sensitivity, .. }: &Fit) -> (f64, f64) {
        match self {
            Self::Region(Region::Regularized(term)) => {
                let next = term.length_on_line((sensitivity - multiplier).max(0.0), sensitivity * length);
                (term.multiplier(length) / multiplier - 1.0, term.multiplier(next))
            }
            Self::Region(region) => {
                let excess = length / region.radius() - 1.0;
                (excess, multiplier + sensitivity * excess)
            }
            Self::Misfit(level) => {
                let (excess, ratio) = (misfit / level - 1.0, misfit / multiplier / length);
                (-excess, multiplier / (1.0 + excess * ratio * sensitivity * ratio))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::{Regularizer, singular::SingularPath};

    #[test]
    fn each_bound_is_met_across_thirty_orders_of_magnitude() {
        let values: Vec<f64> = (0..16).map(|j| 0.1f64.powi(j)).collect();
        let rhs: Vec<f64> = values.iter().map(|value| value + 1e-9).collect();
        let mut path = SingularPath::new(&values, rhs, 1e-12);
        let norms = (path.gradient_norm(), path.at(f64::MAX).misfit);
        for (power, guess) in (-8..6).flat_map(|power| [0.0, 1e-40, 1e9].map(|guess| (power, guess))) {
            let size = 10f64.powi(power);
            let fit = FitBound::Region(Region::Ball(size)).pick(norms, guess, |it| path.at(it));
            assert!((fit.length / size - 1.0).abs() < 1e-14, "radius {size}");
            let term = Regularizer::new(size.powi(3), 3.0);
            let fit = FitBound::Region(Region::Regularized(term)).pick(norms, guess, |it| path.at(it));
            assert!((term.multiplier(fit.length) / fit.multiplier - 1.0).abs() < 1e-13, "weight {size}³");
            let level = 2e-12 + size / 1e6;
            let fit = FitBound::Misfit(level).pick(norms, guess, |it| path.at(it));
            assert!((fit.misfit / level - 1.0).abs() < 1e-14, "level {level}");
        }
        assert_eq!(FitBound::Misfit(1e-13).pick(norms, 1.0, |it| path.at(it)).multiplier, 0.0);
    }
}
