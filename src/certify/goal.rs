//! The stopping rule over a ball, a sphere or a regularisation: the residual to reach, and the curvature to prove with it.
//!
//! Let `x` have multiplier `λ` and residual `r`, and let `H + λM ⪰ μM`. A feasible point at distance
//! `d` from `x` is then at most `‖r‖ d - μ d²/2` below it, which is `Region::gap`. The certificate proves such
//! a margin `μ`: a slightly negative one where the residual is small enough for every `d` up to the
//! diameter, and a positive one where it is not.

use super::{Certificate, Claim, Measures, Stop, residual_scale};
use crate::dense::{Region, Solution, pencil::Bounds};
use crate::host::{Report, Role, Tolerances};
use crate::krylov::{Access, Metric, OperatorSize, Projection, ROUNDING, Stage};
use crate::outcome::{Interruption, Kind};
use crate::space::Vector;

/// The iteration counts on the certificate to prove this share of the margin that it has seen. Each time the
/// certificate does not, the margin seen falls.
const HOPED_SHARE: f64 = 1.0 / 16.0;
/// A predicted residual is trusted if its error is below this share of the target.
pub(crate) const TRUSTED_SHARE: f64 = 1.0 / 8.0;
/// The slope along directions whose curvature counts as none may take this share of the residual allowed.
const FLAT_SHARE: f64 = 0.4;
/// The relative error that a predicted objective may have at any tolerance. Callers divide by it.
const REPORTED_ACCURACY: f64 = 1e-5;

/// Minimise `gradient'x + x'Hx/2` over a region, within a projection's null space.
#[derive(Clone, Copy)]
pub(crate) struct Ball<'a> {
    pub gradient: &'a Vector,
    pub region: Region,
    pub start: Option<&'a Vector>,
    /// Makes this the section of a larger problem by linear constraints.
    pub projection: Option<&'a Projection>,
    /// The larger problem's objective at the section's centre. Tolerances, limits and reports count
    /// it in; the answer does not.
    pub constant: f64,
    /// The larger problem's `‖g‖`, for the tolerance.
    pub gradient_norm: Option<f64>,
}

impl<'a> Ball<'a> {
    pub fn new(gradient: &'a Vector, region: Region, start: Option<&'a Vector>) -> Self {
        Self { gradient, region, start, projection: None, constant: 0.0, gradient_norm: None }
    }

    /// The size of the objective's terms at a point: its own part, or the whole.
    pub fn objective_size(&self, at: &Measures) -> f64 {
        at.objective.abs().max((at.objective + self.constant).abs())
    }
}

/// A ball, with the metric that a method solves it in and the accuracy that it is to reach.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub ball: Ball<'a>,
    pub metric: Metric<'a>,
    pub tolerances: Tolerances,
    /// `‖g‖`, in the norm of residuals.
    pub gradient_norm: f64,
    /// Bounds on the lowest eigenvalue of `(H, M)`, from the certificate.
    pub lowest: Bounds,
    /// The residual must also fall to this, because a larger one has been found to cost too much.
    pub residual_cap: f64,
    /// The caller's `spectrum_lower_bound`; `None` if no certificate is wanted.
    promise: Option<f64>,
}

impl<'a> Goal<'a> {
    pub fn new(stage: &Stage, ball: Ball<'a>, metric: Metric<'a>, gradient_norm: f64, known: &Certificate) -> Self {
        let (tolerances, gradient_norm) = (stage.limits.tolerances, ball.gradient_norm.unwrap_or(gradient_norm));
        let promise = stage.options.certifies().then_some(stage.options.spectrum_lower_bound);
        let lowest = known.bounds(stage);
        Self { ball, metric, tolerances, gradient_norm, lowest, residual_cap: f64::INFINITY, promise }
    }

    /// The measures that a small problem's solution predicts.
    pub fn predict(&self, solution: Solution, hessian: OperatorSize, dual_ratio: f64) -> Measures {
        let Solution { objective, multiplier, length, residual, lowest, .. } = solution;
        let kind = if solution.on_boundary { Kind::Boundary } else { Kind::Interior };
        self.complete(Measures {
            objective,
            multiplier,
            kind,
            length,
            residual,
            dual_ratio,
            lowest,
            hessian,
            ..Measures::ORIGIN
        })
    }

    /// Adds the measures that follow from the length, the multiplier and the size of `H`.
    pub fn complete(&self, at: Measures) -> Measures {
        let (multiplier, length) = (at.multiplier.abs(), at.length / at.dual_ratio);
        let (rounding, noise) = (ROUNDING * at.hessian.norm.max(multiplier) * length, at.hessian.noise * length);
        Measures {
            level: at.length,
            scale: residual_scale(self.gradient_norm, multiplier * length),
            rounding,
            noise,
            ..at
        }
    }

    /// The size of the objective that the tolerances refer to.
    fn size(&self, at: &Measures) -> f64 {
        (at.objective + self.ball.constant).abs()
    }

    /// The same goal over the ball that a regularisation is stopped as at this point; `None` for any other region.
    fn as_ball(&self, at: &Measures) -> Option<Self> {
        self.ball.region.regularizer()?;
        let (radius, tolerances) = self.tolerances.near(self.ball.region, at, self.size(at));
        Some(Self { ball: Ball { region: Region::Ball(radius), ..self.ball }, tolerances, ..*self })
    }

    /// The residual at which the iteration is done, rounding aside.
    pub fn target(&self, at: &Measures) -> f64 {
        let plain = self.tolerances.residual_target(at.scale);
        let Some(promise) = self.promise else { return plain };
        if let Some(goal) = self.as_ball(at) {
            return goal.target(at);
        }
        let seen =
            (self.gradient_norm * at.dual_ratio / at.length).min(self.lowest.upper.min(at.lowest) + at.multiplier);
        // Where the caller's promise settles the curvature, no probe is to run.
        let hoped = if promise + at.multiplier >= -self.slack(at) { 0.0 } else { HOPED_SHARE * seen };
        let margin = hoped.max(self.lowest.lower + at.multiplier).max(0.0);
        let within = |gap: f64| self.ball.region.largest_residual(at.length, gap, margin) / at.dual_ratio;
        let (by_tolerance, by_gap) = self.gaps(at);
        plain.min(within(by_tolerance)).max(within(by_gap)).min(self.residual_cap).max(self.final_residual())
    }

    /// The residual below which the caller wants no bound on the gap. With no radius, none would follow from it.
    fn final_residual(&self) -> f64 {
        if self.ball.region.is_bounded() { self.tolerances.absolute } else { 0.0 }
    }

    /// Whether the residual is as small as the caller asks for or rounding allows, whatever it may cost.
    pub fn is_final(&self, at: &Measures) -> bool {
        at.residual <= at.rounding.max(self.final_residual())
    }

    /// What the residual may cost the objective under `tolerance`, and under `gap_tolerance`. It gets half of
    /// `gap_tolerance`, and negative curvature within `slack` may cost the other half. Beside what
    /// `curvature_tolerance` may cost, half as much again is not worth more products.
    fn gaps(&self, at: &Measures) -> (f64, f64) {
        let distance = if self.ball.region.is_bounded() { 0.0 } else { at.dual_ratio * at.length };
        let by_tolerance = self.tolerances.gap_target(self.size(at), distance).max(self.tolerances.curvature_gap / 2.0);
        (by_tolerance, self.tolerances.sufficient_gap(self.size(at)) / 2.0)
    }

    /// Whether only `gap_tolerance` can end the solve here.
    fn is_by_gap_alone(&self, at: &Measures) -> bool {
        self.tolerances.gap.is_some() && at.residual > self.tolerances.residual_target(at.scale)
    }

    /// What the residual may cost the objective.
    pub fn allowed_gap(&self, at: &Measures) -> f64 {
        let (by_tolerance, by_gap) = self.as_ball(at).as_ref().unwrap_or(self).gaps(at);
        if self.is_by_gap_alone(at) { by_gap } else { by_gap.max(by_tolerance) }
    }

    /// How much negative curvature counts as none, rounding aside. It is `curvature_tolerance`, or what costs twice a
    /// tolerance's share of the objective across the diameter, or as much there as a residual of `absolute_tolerance`.
    /// Such a residual leaves the multiplier about that far too low, so a check with less slack would fail.
    pub fn slack(&self, at: &Measures) -> f64 {
        if let Some(goal) = self.as_ball(at) {
            return goal.slack(at);
        }
        let by_gap = self.tolerances.sufficient_gap(1.0) / 4.0;
        let share = if self.is_by_gap_alone(at) { by_gap } else { self.tolerances.relative.max(by_gap) };
        let radius = self.ball.region.radius();
        ((share * (self.size(at) / radius)).max(self.final_residual()) / radius).max(self.tolerances.curvature)
    }

    /// The curvature that a diagonal problem may take for none, and the slope along it that may be left in the residual.
    pub fn flatness(&self) -> (f64, f64) {
        (self.tolerances.curvature, FLAT_SHARE * self.tolerances.residual_target(self.gradient_norm))
    }

    /// Whether an iterate's predicted residual ends the iteration.
    pub fn is_reached(&self, at: &Measures) -> bool {
        at.residual <= self.target(at).max(at.attainable_residual())
    }

    /// Whether a point's true residual is good enough.
    pub fn is_met(&self, at: &Measures) -> bool {
        at.residual <= self.target(at).max(at.rounding)
    }

    /// Why an iteration should end at an iterate with these predicted measures, if it should.
    pub fn reason_to_stop(&self, stage: &Stage, at: &Measures) -> Option<Stop> {
        if at.objective + self.ball.constant < stage.limits.objective_floor {
            return Some(Stop::Interrupted(Interruption::ObjectiveFloor));
        }
        // No further step undoes an overflow, which the finished point then reports.
        let has_overflowed = self.ball.region.regularizer().is_some() && !at.objective.is_finite();
        (has_overflowed || self.is_reached(at)).then_some(Stop::Converged)
    }

    /// Whether errors in the products could hide a residual above the target, or spoil the reported objective.
    /// `weight` is the sum of the weights that the products have in the point.
    pub(super) fn is_in_doubt(&self, stage: &Stage, at: &Measures, weight: f64) -> bool {
        let error = at.hessian.product_error(stage) * weight;
        error / at.dual_ratio > TRUSTED_SHARE * self.target(at).min(self.tolerances.residual_target(at.scale))
            || error * at.length > REPORTED_ACCURACY * at.objective.abs()
    }

    /// The margin that the certificate must prove for this point: a positive one if its residual needs that, and else
    /// `-slack`.
    pub fn margin_needed(&self, at: &Measures) -> f64 {
        if let Some(goal) = self.as_ball(at) {
            return goal.margin_needed(at);
        }
        let margin = self.ball.region.least_margin(at.length, self.allowed_gap(at), at.residual * at.dual_ratio);
        margin.filter(|_| !self.is_final(at)).unwrap_or(-self.slack(at))
    }

    /// The claim that `H + multiplier M ⪰ margin M` at this point.
    pub fn claim(&self, stage: &Stage, at: &Measures, margin: f64) -> Claim<'a> {
        let (weights, error, report) = ([1.0, at.multiplier], at.hessian.eigenvalue_error(), self.progress(stage, at));
        let metric =
            Metric { is_preconditioned: self.metric.is_preconditioned || stage.scaling.is_some(), ..self.metric };
        Claim { metric, weights, margin, error, floor: 0.0, preconditioned_floor: 0.0, report }
    }

    /// No feasible point is below this, given a lower bound on the eigenvalues and an upper bound on the
    /// residual's `M^-1` norm. It allows for rounding and noise in that residual and in the objective.
    pub fn lower_bound(&self, stage: &Stage, at: &Measures, lowest: f64, residual: f64) -> f64 {
        // Where both `M` and `M^-1` are given, the iteration works in a norm that is a little off.
        let is_by_inverse = self.metric.access == Access::Inverse && stage.has(Role::Norm);
        let norm_error = ROUNDING + if is_by_inverse { stage.inverse().mismatch } else { 0.0 };
        let noise = stage.root_dimension() * at.hessian.noise;
        let error = (ROUNDING * at.hessian.norm + norm_error * at.multiplier.abs() + noise) * at.length;
        let gap = self.ball.region.gap(at.length, (residual, error), lowest + at.multiplier);
        let bound = |gap: f64| at.objective - (gap + error * at.length + ROUNDING * at.objective.abs());
        gap.map_or(f64::NEG_INFINITY, |gap| bound(gap).max(f64::MIN))
    }

    fn progress(&self, stage: &Stage, at: &Measures) -> Report {
        let has_bound = self.metric.access != Access::Forward && !at.residual.is_nan();
        let bound = self.lower_bound(stage, at, self.lowest.lower, if has_bound { at.residual } else { f64::INFINITY });
        Report { objective: at.objective + self.ball.constant, ..at.report(bound + self.ball.constant) }
    }

    pub fn report(&self, stage: &mut Stage, at: &Measures) {
        if stage.is_watched() {
            stage.report(self.progress(stage, at));
        }
    }

    /// `report`, for an iteration of the parametric method with this `[t, k(t)]`.
    pub fn report_trial(&self, stage: &mut Stage, at: &Measures, trial: [f64; 2]) {
        stage.report(Report { trial: Some(trial), ..self.progress(stage, at) });
    }
}
