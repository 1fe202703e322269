//! The stopping rule and the lower bound of a least-squares problem, in the units of `FitUnits`.
//!
//! The problem is convex, so the certificate is the duality gap, and takes no check of curvature. For any `w`, the
//! objective at `z` is at least `w'(Az - b) - ‖w‖²/2`. With `w` the misfit's vector, that is `Region::gap` under the margin
//! `λ`. The gap is compared with the misfit's own square, and not with `‖b‖²`, which may be 1e14 times as large.

use super::stopping::{SHARE_OF_NOISE, SHARE_OF_ROUNDING};
use super::{Measures, Stop};
use crate::dense::Region;
use crate::dense::tikhonov::{Fit, FitBound};
use crate::error::{Result, fail};
use crate::host::{Report, Tolerances};
use crate::krylov::{FitUnits, OperatorSize, ROUNDING, Stage};
use crate::outcome::Interruption;

/// The residual may cost this share of the error that is allowed, which leaves the rest to rounding.
const RESIDUAL_SHARE: f64 = 0.5;
/// The misfit's rounding is about this share of its bound.
pub(super) const USUAL_ROUNDING: f64 = 1.0 / 32.0;
/// Rounding excuses a misfit above its level by no more than this share of `‖b‖`, however long the point.
const MAX_EXCESS: f64 = 1e-10;

#[derive(Clone, Copy)]
pub(crate) struct FitGoal {
    pub bound: FitBound,
    /// The same in the caller's units.
    pub(super) unscaled_bound: FitBound,
    pub units: FitUnits,
    /// `‖A'b‖`, in the norm of residuals.
    pub gradient_norm: f64,
    pub size: OperatorSize,
    pub(super) tolerances: Tolerances,
    pub(super) certifies: bool,
}

impl FitGoal {
    /// From the bound in the caller's units, whose radius is not 0.
    pub fn new(
        stage: &Stage,
        bound: FitBound,
        units: FitUnits,
        gradient_norm: f64,
        size: OperatorSize,
    ) -> Result<Self> {
        let unscaled_bound = bound;
        let bound = match bound {
            FitBound::Misfit(level) => FitBound::Misfit(level / units.b),
            FitBound::Region(Region::Regularized(term)) => {
                FitBound::Region(Region::Regularized(term.stretched(units.a / units.b).over(units.a).over(units.a)))
            }
            FitBound::Region(region) => FitBound::Region(region.stretched(units.a / units.b)),
        };
        let has_room = !matches!(bound, FitBound::Region(region) if region.radius() * f64::EPSILON < f64::MIN_POSITIVE);
        if gradient_norm > 0.0 && !(has_room && (units.b / units.a).is_normal()) {
            fail!(
                NotFinite,
                "the scales of A, b and the radius lie too far apart: the solution overflows or underflows"
            );
        }
        let (given, certifies) = (stage.limits.tolerances, stage.options.certifies());
        let tolerances = Tolerances { absolute: given.absolute / units.a / units.b, ..given };
        Ok(Self { bound, unscaled_bound, units, gradient_norm, size, tolerances, certifies })
    }

    /// The point 0.
    pub fn origin(&self) -> Fit {
        let multiplier = if let FitBound::Region(region) = self.bound { region.least_multiplier() } else { 0.0 };
        Fit { multiplier, misfit: self.units.rhs, residual: self.gradient_norm, ..Fit::default() }
    }

    /// The point of a path that the bound picks.
    pub fn pick(&self, guess: f64, path: impl FnMut(f64) -> Fit) -> Fit {
        self.bound.pick((self.gradient_norm, self.units.rhs), guess, path)
    }

    pub fn objective(&self, fit: &Fit) -> f64 {
        match self.bound {
            FitBound::Region(region) => fit.misfit * fit.misfit / 2.0 + region.term(fit.length),
            FitBound::Misfit(_) => fit.length,
        }
    }

    /// A value of the objective, in the caller's units.
    pub(super) fn unscaled(&self, objective: f64) -> f64 {
        let FitUnits { a, b, .. } = self.units;
        if let FitBound::Misfit(_) = self.bound { objective * (b / a) } else { objective * b * b }
    }

    /// The multiplier in the caller's units, in which the point has this length. A regularisation's may be in range
    /// there though it has underflowed in the goal's.
    pub(super) fn unscaled_multiplier(&self, fit: &Fit, length: f64) -> f64 {
        match self.unscaled_bound {
            FitBound::Region(Region::Regularized(term)) if !fit.multiplier.is_normal() => term.multiplier(length),
            _ => fit.multiplier * self.units.a * self.units.a,
        }
    }

    /// A bound on the rounding of the misfit.
    pub fn misfit_rounding(&self, fit: &Fit) -> f64 {
        ROUNDING * (self.units.rhs + self.size.norm * fit.length)
    }

    /// Whether the misfit meets any bound on it, to rounding.
    pub fn is_feasible(&self, fit: &Fit) -> bool {
        let FitBound::Misfit(level) = self.bound else { return true };
        fit.misfit <= level + self.misfit_rounding(fit).min(MAX_EXCESS * self.units.rhs)
    }

    /// The residual at which the iteration is done, rounding aside.
    pub fn target(&self, fit: &Fit) -> f64 {
        let (tolerances, objective) = (self.tolerances, self.objective(fit));
        let plain = tolerances.residual_target(self.gradient_norm);
        if matches!(self.bound, FitBound::Misfit(level) if fit.multiplier == 0.0 && fit.misfit > level) {
            return 0.0;
        } else if !self.certifies {
            return plain;
        }
        let rounding = USUAL_ROUNDING * self.misfit_rounding(fit);
        let within = |gap: f64| match self.bound {
            FitBound::Region(region) => {
                let (radius, _) =
                    tolerances.near(region, &Measures { length: fit.length, ..Measures::ORIGIN }, objective);
                Region::Ball(radius).largest_residual(fit.length, gap, fit.multiplier)
            }
            FitBound::Misfit(_) => fit.multiplier * (2.0 * gap).sqrt() * fit.length.sqrt(),
        };
        let by_rounding = if let FitBound::Region(_) = self.bound { rounding * fit.misfit } else { 0.0 };
        let by_tolerance = within(RESIDUAL_SHARE * tolerances.relative * objective + by_rounding);
        let by_gap = within(RESIDUAL_SHARE * tolerances.sufficient_gap(objective));
        plain.max(rounding * self.size.norm).min(by_tolerance).max(by_gap).max(tolerances.absolute)
    }

    /// Whether the point solves a problem within rounding or noise of this one, so that further steps gain nothing. They
    /// would only bring in singular vectors whose values are rounding, and the point would lose its least norm.
    pub fn is_attainable(&self, fit: &Fit) -> bool {
        let (rounding, noise) = (SHARE_OF_ROUNDING * ROUNDING * self.size.norm, SHARE_OF_NOISE * self.size.noise);
        let is_consistent = fit.misfit <= USUAL_ROUNDING * self.misfit_rounding(fit) + noise * fit.length;
        is_consistent || fit.residual <= (rounding + noise) * fit.misfit
    }

    /// Whether a finished point is good enough, or is exact but for rounding.
    pub fn is_met(&self, fit: &Fit) -> bool {
        let is_stationary = fit.residual <= self.target(fit).max(ROUNDING * self.size.norm * fit.misfit)
            || fit.misfit <= self.misfit_rounding(fit);
        is_stationary && self.is_complementary(fit)
    }

    /// Whether the misfit is so near any bound on it that the point could not be shorter by more than the tolerance.
    pub(super) fn is_complementary(&self, fit: &Fit) -> bool {
        let FitBound::Misfit(level) = self.bound else { return true };
        let unused = level - fit.misfit - self.misfit_rounding(fit);
        let share = self.tolerances.relative.max(self.tolerances.sufficient_gap(1.0));
        unused * level <= RESIDUAL_SHARE * share * fit.multiplier * fit.length * fit.length
    }

    /// Why an iteration should end at this predicted point, if it should. It aims at this share of the target.
    pub fn reason_to_stop(&self, stage: &Stage, fit: &Fit, share: f64) -> Option<Stop> {
        if fit.length > 0.0
            && self.is_feasible(fit)
            && self.unscaled(self.objective(fit)) < stage.limits.objective_floor
        {
            return Some(Stop::Interrupted(Interruption::ObjectiveFloor));
        }
        let has_overflowed = !(fit.length + fit.misfit).is_finite();
        (has_overflowed || fit.residual <= share * self.target(fit) || self.is_attainable(fit))
            .then_some(Stop::Converged)
    }

    /// No feasible point is below this, given a bound on the misfit's rounding and one on the least eigenvalue of
    /// `(A'A, M)`. It allows for rounding and noise in the residual and in the objective.
    pub(super) fn lower_bound(&self, stage: &Stage, fit: &Fit, rounding: f64, lowest: f64) -> f64 {
        let Fit { multiplier, length, misfit, residual, sensitivity } = *fit;
        let noise = stage.root_dimension() * self.size.noise;
        let error = (ROUNDING * self.size.norm + noise) * misfit + ROUNDING * multiplier * length;
        let blur = rounding + noise * length;
        let blurred = blur * (misfit + blur);
        let bound = match self.bound {
            FitBound::Region(region) => {
                let gap = region.gap(length, (residual, error), multiplier + lowest).unwrap_or(f64::INFINITY);
                self.objective(fit) - gap - blurred
            }
            FitBound::Misfit(level) => {
                // The point minimises `misfit² + λ length²`, but for what its residual may cost.
                let cost = ((residual + error) / multiplier / length).powi(2);
                let slack = ((level - misfit) * (level + misfit) + 2.0 * blurred) / multiplier / length / length;
                let by_multiplier = length * (1.0 - cost - slack).sqrt();
                // It is also `M^-1 A'w`, for a `w` of norm `length / √sensitivity` if there is no multiplier.
                let by_range = length - (level + misfit + blur) / sensitivity.sqrt();
                if multiplier > 0.0 { by_multiplier } else { by_range }
            }
        };
        ((1.0 - ROUNDING) * bound.min(self.objective(fit))).max(0.0)
    }

    /// Tells the monitor of a predicted point. One that does not meet its bound on the misfit has no objective.
    pub fn report(&self, stage: &mut Stage, fit: &Fit) {
        let (objective, dual_bound) = match self.is_feasible(fit) {
            true => (self.objective(fit), self.lower_bound(stage, fit, self.misfit_rounding(fit), 0.0)),
            false => (f64::NAN, 0.0),
        };
        stage.report(Report {
            objective: self.unscaled(objective),
            dual_bound: self.unscaled(dual_bound),
            multiplier: fit.multiplier * self.units.a * self.units.a,
            residual: fit.residual / self.gradient_norm.max(f64::MIN_POSITIVE),
            trial: None,
        });
    }
}
