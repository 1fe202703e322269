//! The proof that no stationary point on the sphere has its multiplier in some interval. It is not from the papers.
//!
//! Such a point has `g = -(H + λM) x`, so `|g'w| <= radius ‖(H + λM) w‖` for every `w`. A unit `w`
//! with Rayleigh quotient `θ` and eigenvalue residual `ε` is therefore a witness against each `λ` with
//! `(θ + λ)² + ε² < (g'w / radius)²`. The best witness against `λ` is `(H + λM)^-2 g`, and a rough
//! one from a subspace proves nearly as much. Chaining the intervals is like Newton's method on
//! the secular equation, with steps that are safe however little of `H` the subspace has seen.

use crate::certify::{Goal, Measures, Stop, dual_norm};
use crate::dense::{Region, dot, norm};
use crate::engine::bordered::Bordered;
use crate::engine::subspace::{Expansion, Iterate, Projected};
use crate::error::Result;
use crate::krylov::{Basis, Setting, Stage};
use libm::hypot;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

/// A witness that the subspace cannot improve is as good as exact within this many times the rounding. The
/// subspace refuses a direction whose new part is about that small.
const NOISE_IN_ROUNDINGS: f64 = 1e3;

/// The best witness against one multiplier, in the basis of the Ritz vectors.
struct Witness {
    coordinates: Vec<f64>,
    quotient: f64,
    /// The part of `ε` that lies in the subspace.
    residual: f64,
    /// `|g'w| / radius`.
    slope: f64,
}

impl Witness {
    /// It is zero, and proves nothing, if `g` is.
    fn new(ritz_values: &[f64], g: &[f64], radius: f64, multiplier: f64) -> Self {
        let distances = || ritz_values.iter().zip(g).map(|(value, &g)| ((value + multiplier).abs(), g));
        let nearest = distances().filter(|&(_, g)| g != 0.0).fold(f64::INFINITY, |least, (it, _)| least.min(it));
        let weight = |(distance, g): (f64, f64)| if distance <= nearest { g } else { g * (nearest / distance).powi(2) };
        let mut coordinates: Vec<f64> = distances().map(weight).collect();
        let length = norm(&coordinates).max(f64::MIN_POSITIVE);
        coordinates.iter_mut().for_each(|entry| *entry /= length);
        let quotient: f64 = ritz_values.iter().zip(&coordinates).map(|(value, w)| value * w * w).sum();
        let deviations: Vec<f64> =
            ritz_values.iter().zip(&coordinates).map(|(value, w)| (value - quotient) * w).collect();
        Self { quotient, residual: norm(&deviations), slope: dot(g, &coordinates).abs() / radius, coordinates }
    }

    /// The multipliers ruled out, given the norm of the part of `Hw` outside the subspace.
    fn excluded(&self, outside: f64) -> Range<f64> {
        let residual = hypot(self.residual, outside);
        let half_width = (self.slope - residual).max(0.0).sqrt() * (self.slope + residual).sqrt();
        -self.quotient - half_width..-self.quotient + half_width
    }
}

/// The chain of witnesses, as a problem on the subspace. It has no solution once the projected problem has a local
/// minimiser, which is then worth following instead.
pub(super) struct Exclusion<'a> {
    local: Bordered<'a>,
    excluded: &'a mut Option<Range<f64>>,
    /// There is no local minimiser if `H + multiplier M` is positive semidefinite for this multiplier.
    pub reached: Option<f64>,
}

impl<'a> Exclusion<'a> {
    pub fn new(local: Bordered<'a>, excluded: &'a mut Option<Range<f64>>) -> Self {
        Self { local, excluded, reached: None }
    }
}

impl Projected for Exclusion<'_> {
    fn setting(&self) -> Setting<'_> {
        self.local.setting()
    }

    fn solve(&mut self, basis: &Basis) -> Result<Option<Iterate>> {
        let (ritz, _) = basis.ritz()?;
        let multiplier = ritz.values.first().map_or(0.0, |lowest| -lowest);
        let multiplier = self.excluded.as_ref().map_or(multiplier, |excluded| excluded.start);
        let at = Measures { objective: f64::NAN, residual: f64::NAN, multiplier, ..Measures::ORIGIN };
        Ok(self.local.solve(basis)?.is_none().then_some(Iterate { y: Vec::new(), ritz: ritz.vectors, at }))
    }

    /// Extends the interval downwards, until a witness proves much less than an exact one would.
    async fn examine(&mut self, stage: &mut Stage<'_>, basis: &Basis, iterate: &mut Iterate) -> Result<Expansion> {
        let ((ritz, gradient), Goal { ball, metric, .. }) = (basis.ritz()?, self.local.goal);
        let radius = ball.region.radius();
        let Some((global, _)) = Region::Sphere(radius).minimize(&ritz.values, &gradient) else {
            // With no direction to search in there is no gradient, and every minimiser is global.
            self.reached = stage.interruption(1).is_none().then_some(f64::INFINITY);
            return Ok(Break(Stop::Converged));
        };
        let second = ritz.values.get(1).map_or(f64::INFINITY, |second| *second);
        let least = self.local.local.map_or(-second, |choice| choice.least.max(-second));
        let rounding = basis.hessian.size.eigenvalue_error().max(basis.hessian.size.product_error(stage));
        // Right of the lowest pole the only root is the global one, so the chain starts between the two.
        let start = global.multiplier - global.margin / 2.0;
        self.excluded.take_if(|excluded| excluded.end <= -global.lowest);
        let mut excluded = self.excluded.clone().unwrap_or(start..start);
        while excluded.start > least {
            let witness = Witness::new(&ritz.values, &gradient, radius, excluded.start);
            let image: Vec<f64> = witness.coordinates.iter().zip(&ritz.values).map(|(w, value)| w * value).collect();
            iterate.y = ritz.vector(&witness.coordinates);
            let mut outside = stage.combination(&iterate.y, &basis.hessian.vectors).await?;
            stage.space.accumulate(&mut outside, -1.0, &ritz.vector(&image), basis.duals());
            let error = dual_norm(stage, metric.projection, &mut outside).await?;
            let (proven, hoped) = (witness.excluded(error), witness.excluded(0.0));
            let step = if proven.contains(&excluded.start) { excluded.start - proven.start } else { 0.0 };
            if step > rounding && (step >= (excluded.start - hoped.start) / 2.0 || proven.start <= least) {
                excluded = self.excluded.insert(proven.start..excluded.end.max(proven.end)).clone();
                continue;
            }
            // A witness that is exact and still proves nothing shows that the norm only touches the radius.
            self.reached = (error <= NOISE_IN_ROUNDINGS * rounding).then_some(excluded.end);
            if error <= rounding || error.is_infinite() {
                return Ok(Break(Stop::Converged));
            }
            // To the test for a stall, the witness's error is the residual and the interval's end is the objective.
            (iterate.at.residual, iterate.at.objective) = (error, excluded.start);
            return metric.direction(stage, outside).await.map(Continue);
        }
        self.reached = Some(excluded.end.max(least));
        Ok(Break(Stop::Converged))
    }

    /// There is no point to tell of, only the multiplier that has been reached, which `examine` left as the objective.
    fn report(&self, stage: &mut Stage, at: &Measures) {
        let at = Measures { objective: f64::NAN, residual: f64::NAN, multiplier: at.objective, ..*at };
        stage.report(at.report(f64::NEG_INFINITY));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
            let root = Region::Ball(radius).minimize_locally(&d, &g).map(|(local, _)| local.multiplier);
            assert_eq!(root.is_some(), exists);
            assert!((frontier - root.unwrap_or(1.0)).abs() < 1e-12, "{frontier} and {root:?}");
        }
    }
}
