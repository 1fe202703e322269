//! The proof that no stationary point on the sphere has its multiplier in some interval.
//!
//! Such a point has `g = -(H + λM) x`, so `|g'w| <= radius ‖(H + λM) w‖` for every `w`. A unit `w`
//! with Rayleigh quotient `θ` and eigenvalue residual `ε` is therefore a witness against each `λ` with
//! `(θ + λ)² + ε² < (g'w / radius)²`. The best witness against `λ` is `(H + λM)^-2 g`, and a rough
//! one from a subspace proves nearly as much. Chaining the intervals is like Newton's method on
//! the secular equation, with steps that are safe however little of `H` the subspace has seen.

use crate::dense::{dot, norm};
use std::ops::Range;

/// A witness in a subspace, in the basis of its Ritz vectors.
pub(super) struct Witness {
    pub coordinates: Vec<f64>,
    quotient: f64,
    /// The part of `ε` that lies in the subspace.
    spread: f64,
    /// `|g'w| / radius`.
    pull: f64,
}

impl Witness {
    /// The best witness against this multiplier. It is zero, and proves nothing, if `g` is.
    pub fn new(ritz_values: &[f64], g: &[f64], radius: f64, multiplier: f64) -> Self {
        let distances = || ritz_values.iter().zip(g).map(|(value, &g)| ((value + multiplier).abs(), g));
        let nearest = distances().filter(|&(_, g)| g != 0.0).fold(f64::INFINITY, |least, (it, _)| least.min(it));
        let weight = |(distance, g): (f64, f64)| if distance <= nearest { g } else { g * (nearest / distance).powi(2) };
        let mut coordinates: Vec<f64> = distances().map(weight).collect();
        let length = norm(&coordinates).max(f64::MIN_POSITIVE);
        coordinates.iter_mut().for_each(|entry| *entry /= length);
        let quotient: f64 = ritz_values.iter().zip(&coordinates).map(|(value, w)| value * w * w).sum();
        let deviations: Vec<f64> =
            ritz_values.iter().zip(&coordinates).map(|(value, w)| (value - quotient) * w).collect();
        Self { quotient, spread: norm(&deviations), pull: dot(g, &coordinates).abs() / radius, coordinates }
    }

    /// The multipliers ruled out, given the norm of the part of `Hw` outside the subspace.
    pub fn excluded(&self, outside: f64) -> Range<f64> {
        let residual = self.spread.hypot(outside);
        let reach = (self.pull - residual).max(0.0).sqrt() * (self.pull + residual).sqrt();
        -self.quotient - reach..-self.quotient + reach
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::local;

    #[test]
    fn chained_witnesses_stop_at_the_local_minimiser_or_pass_where_it_would_be() {
        let (d, g) = ([-2.0, -1.0, 3.0], [1.0, 0.5, 2.0]);
        for (radius, exists) in [(2.0, false), (3.0, true)] {
            let mut frontier = 2.0;
            for _ in 0..20 {
                let excluded = Witness::new(&d, &g, radius, frontier).excluded(0.0);
                assert!(excluded.start <= frontier + 1e-14 && frontier < excluded.end);
                frontier = excluded.start.max(1.0);
            }
            let root = local::solve(&d, &g, radius, false, &mut [0.0; 3]).map(|local| local.multiplier);
            assert_eq!(root.is_some(), exists);
            assert!((frontier - root.unwrap_or(1.0)).abs() < 1e-12, "{frontier} and {root:?}");
        }
    }
}
