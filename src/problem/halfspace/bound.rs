//! The proof that a local minimiser inside the half-space is its optimum, without solving on the cut. It is not
//! from the papers.
//!
//! Let `x` be stationary on the sphere with multiplier `λ`, and a distance `s` inside the cut. For a
//! `σ <= λ` that a ball allows and `γ = (λ - σ) / s`, any point `x + d` has
//!
//! ```text
//! q(x + d) - q(x) = d'Sd / 2 + σ (radius² - ‖x + d‖²) / 2 + γ (s - normal'd) (-x'Md)
//! ```
//!
//! for one matrix `S`. The last two terms are not negative at a feasible point. On the cut,
//! `d'Sd / 2` is the Lagrangian for `σ`, less `q(x)`, and a quadratic form that is not negative on
//! such a plane is nowhere negative. So it is enough that the cut's dual function reaches `q(x)` at
//! one `σ`. The largest such `σ` is far from the cut's hard case, where solving would be slow.

use crate::certify::{Certificate, Goal, Measures, Stop, Verdict, dual_norm};
use crate::dense::{Region, dot};
use crate::engine::Attempt;
use crate::engine::subspace::{Expansion, Iterate, Projected, Subspace};
use crate::error::Result;
use crate::krylov::{Basis, Setting, Stage};
use crate::problem::{equalities::Section, local::MIN_CAPACITY};
use std::ops::ControlFlow::{Break, Continue};

/// The share of the room above the target, and of the margin above the pole, left for errors.
const SPARE: f64 = 1.0 / 8.0;
/// With less room than this share of the objective, solving on the cut is no slower.
const MIN_ROOM: f64 = 1e-7;
/// Each failed check lowers the known curvature.
const MAX_CHECKS: usize = 40;

/// The cut's dual function, as a problem on a subspace. An iterate minimises the Lagrangian there, for the largest
/// multiplier that leaves room to spare above the target.
struct CutDual<'a> {
    goal: Goal<'a>,
    /// The local minimiser, with the whole problem's objective.
    rival: Measures,
    target: f64,
    /// An upper bound on the cut's lowest eigenvalue.
    lowest: f64,
    /// The curvature that the last iterate's Lagrangian must have, for its true minimum to reach the target.
    margin: f64,
}

impl Projected for CutDual<'_> {
    fn setting(&self) -> Setting<'_> {
        Setting { metric: self.goal.metric, gradient: self.goal.ball.gradient, linear: None }
    }

    fn solve(&mut self, basis: &Basis) -> Result<Option<Iterate>> {
        let ((ritz, g), region, target) = (basis.ritz()?, self.goal.ball.region, self.target - self.goal.ball.constant);
        let minimiser = |multiplier: f64| -> Vec<f64> {
            let entry = |(value, &g): (&f64, &f64)| if g == 0.0 { 0.0 } else { -g / (value + multiplier) };
            ritz.values.iter().zip(&g).map(entry).collect()
        };
        let dual = |multiplier: f64| (dot(&g, &minimiser(multiplier)) - multiplier * region.radius().powi(2)) / 2.0;
        let lowest = ritz.values.first().map_or(self.lowest, |value| value.min(self.lowest));
        let least = region.least_multiplier().max(-lowest);
        let best =
            Region::Sphere(region.radius()).minimize(&ritz.values, &g).filter(|(best, _)| best.multiplier >= least);
        let (mut low, most) = best.map_or_else(|| (least, dual(least)), |(best, _)| (best.multiplier, best.objective));
        let mut high = self.rival.multiplier;
        if !(low < high && most - target > MIN_ROOM * self.target.abs()) {
            return Ok(None);
        }
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = low.midpoint(high);
            *if dual(middle) - target >= SPARE * (most - target) { &mut low } else { &mut high } = middle;
        }
        let at = Measures { objective: dual(low), multiplier: low, lowest, ..Measures::ORIGIN };
        Ok((at.objective > target).then_some(Iterate { y: ritz.vector(&minimiser(low)), ritz: ritz.vectors, at }))
    }

    async fn examine(&mut self, stage: &mut Stage<'_>, basis: &Basis, iterate: &mut Iterate) -> Result<Expansion> {
        let (Goal { ball, metric, .. }, Iterate { y, at, .. }) = (self.goal, iterate);
        let mut residual = basis.residual(stage, ball.gradient, y, at.multiplier).await?;
        at.residual = dual_norm(stage, metric.projection, &mut residual).await?;
        // The true minimum is at most `residual² / (2 margin)` below the subspace's.
        self.margin = at.residual / (at.objective - (self.target - ball.constant)) * at.residual / 2.0;
        Ok(match self.margin {
            f64::INFINITY => Break(Stop::Stalled),
            margin if margin <= SPARE * (at.lowest + at.multiplier) => Break(Stop::Converged),
            _ => Continue(metric.direction(stage, residual).await?),
        })
    }

    fn report(&self, stage: &mut Stage, _: &Measures) {
        stage.report(self.rival.report(f64::NEG_INFINITY));
    }
}

/// Whether the dual function on the cut is proven to be `error` above the `rival`, at a multiplier no larger than the
/// rival's. `lowest` is an upper bound on the cut's lowest eigenvalue.
pub(super) async fn cut_is_above(
    stage: &mut Stage<'_>,
    cut: &Section<'_>,
    certificate: &mut Certificate,
    (rival, error): (Measures, f64),
    lowest: f64,
) -> Result<bool> {
    let goal = cut.goal(stage, certificate);
    let mut problem = CutDual { goal, rival, target: rival.objective + error, lowest, margin: f64::INFINITY };
    let mut subspace = Subspace::new(stage, MIN_CAPACITY);
    for _ in 0..MAX_CHECKS {
        problem.lowest = lowest.min(certificate.upper_bound());
        let Attempt::Found(Iterate { at, .. }, Stop::Converged) = subspace.converge(stage, &mut problem).await? else {
            break;
        };
        let at = Measures { objective: rival.objective - cut.constant, length: cut.radius, residual: f64::NAN, ..at };
        let claim = goal.claim(stage, &at, 2.0 * problem.margin);
        match certificate.check(stage, claim).await? {
            // The check forgives rounding, so the bound that it proved may fall short of the margin.
            Verdict::Passed => return Ok(certificate.lower_bound(stage) + at.multiplier >= problem.margin),
            Verdict::Failed => {}
            _ => break,
        }
    }
    Ok(false)
}
