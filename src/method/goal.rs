//! When a point is good enough, and what must be proven of the curvature to say so.
//!
//! Let `x` have multiplier `λ` and residual `r`, and let `H + λM ⪰ μM`. A feasible point at distance
//! `d` from `x` is then at most `‖r‖ d - μ d²/2` below it. The certificate proves such a margin `μ`:
//! a slightly negative one where the residual is small enough for every `d` up to the diameter, and
//! a positive one where it is not.

use super::Ball;
use super::metric::{Access, Metric};
use super::noise::{Noise, ROUNDING};
use crate::dense::secular;
use crate::host::{Host, Role};
use crate::options::Options;
use crate::outcome::Kind;

/// The scalars of an iterate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub objective: f64,
    pub multiplier: f64,
    /// `‖x‖_M`.
    pub length: f64,
    pub on_boundary: bool,
    pub residual: f64,
    /// A guess at the `M^-1` norm of a residual over the norm that it is measured in; 1 unless only `M` is
    /// at hand. It says when to stop iterating, and enters no proof.
    pub stretch: f64,
    /// An upper bound on the lowest eigenvalue of `(H, M)`.
    pub lowest: f64,
    pub noise: Noise,
}

impl Estimate {
    pub const ORIGIN: Self = Self {
        objective: 0.0,
        multiplier: 0.0,
        length: 0.0,
        on_boundary: false,
        residual: 0.0,
        stretch: 1.0,
        lowest: f64::INFINITY,
        noise: Noise::NONE,
    };

    /// A diagonal problem's solution, whose residual is yet to be found.
    pub fn from_secular(solution: secular::Solution, lowest: Option<f64>, noise: Noise) -> Self {
        let secular::Solution { objective, multiplier, length, on_boundary, .. } = solution;
        let lowest = lowest.unwrap_or(f64::INFINITY);
        Self { objective, multiplier, length, on_boundary, lowest, noise, ..Self::ORIGIN }
    }

    /// The residual that rounding alone can cause.
    pub fn rounding(&self) -> f64 {
        ROUNDING * self.noise.norm.max(self.multiplier.abs()) * self.length / self.stretch
    }

    /// What noise in the products, if they have any, does to the objective.
    pub fn objective_noise(&self, host: &Host) -> f64 {
        if host.has_seen_noise { self.noise.skew * self.length * self.length } else { 0.0 }
    }

    /// Where a global minimiser lies, given an upper bound on the lowest eigenvalue and its error.
    pub fn kind(&self, lowest: f64, error: f64) -> Kind {
        match self.on_boundary {
            false => Kind::Interior,
            true if is_singular(lowest + self.multiplier, self.multiplier, error) => Kind::HardCase,
            true => Kind::Boundary,
        }
    }
}

/// `H + multiplier M` counts as singular, at any tolerance, if its lowest eigenvalue is this share of the multiplier.
pub(crate) const SINGULAR: f64 = 1e-6;

/// Whether a lowest eigenvalue of `(H + multiplier M, M)`, known to within `error`, makes a hard case.
pub(crate) fn is_singular(lowest: f64, multiplier: f64, error: f64) -> bool {
    lowest.abs() <= SINGULAR * multiplier.abs() + error
}

#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// `‖g‖`, in the norm of residuals.
    pub gradient_norm: f64,
    /// Proven and observed bounds on the lowest eigenvalue of `(H, M)`.
    pub floor: f64,
    pub ceiling: f64,
    /// The solve gives up as too slow once it has made this many products.
    pub patience: u64,
    /// The residual must also fall to this, because a larger one has been found to cost too much.
    pub residual_cap: f64,
    /// Whether residuals are measured in the `M^-1` norm.
    measures_dual: bool,
    /// The relative error of the norm that the iteration works in, where both `M` and `M^-1` are given.
    norm_error: f64,
    /// Errors of a product, over the asymmetry that they cause.
    root_dimension: f64,
    radius: f64,
    constant: f64,
    options: Options,
}

/// What the residual may cost the objective, in tolerances.
const RESIDUAL_COST: f64 = 10.0;
/// The relative error that a predicted objective may have at any tolerance. Callers divide by it.
const REPORTED_ACCURACY: f64 = 1e-5;

impl Goal {
    pub fn new(host: &Host, ball: &Ball<'_>, metric: Metric<'_>, gradient_norm: f64, patience: u64) -> Self {
        Self {
            gradient_norm: ball.embedding.map_or(gradient_norm, |embedding| embedding.gradient_norm),
            floor: f64::NEG_INFINITY,
            ceiling: f64::INFINITY,
            patience,
            residual_cap: f64::INFINITY,
            measures_dual: metric.access != Access::Forward,
            norm_error: if metric.access == Access::Inverse && host.has(Role::Norm) {
                host.inverse.mismatch
            } else {
                0.0
            },
            root_dimension: (host.dimension() as f64).sqrt(),
            radius: ball.radius,
            constant: ball.embedding.map_or(0.0, |embedding| embedding.constant),
            options: host.options,
        }
    }

    /// The scale that `tolerance` multiplies.
    fn scale(&self, at: &Estimate) -> f64 {
        Options::residual_scale(self.gradient_norm, at.multiplier.abs() * at.length / at.stretch)
    }

    pub fn relative_residual(&self, at: &Estimate) -> f64 {
        Options::relative_residual(at.residual, self.scale(at))
    }

    fn size(&self, at: &Estimate) -> f64 {
        (at.objective + self.constant).abs()
    }

    fn diameter(&self, at: &Estimate) -> f64 {
        self.radius + at.length
    }

    /// The residual that the options alone allow.
    fn plain_target(&self, at: &Estimate) -> f64 {
        self.options.residual_target(self.scale(at))
    }

    pub fn meets_tolerance(&self, at: &Estimate) -> bool {
        at.residual <= self.plain_target(at).max(at.rounding())
    }

    /// Whether the caller's bound on the spectrum settles the curvature, so that no probe need run.
    fn is_promised(&self, at: &Estimate) -> bool {
        self.options.spectrum_lower_bound + at.multiplier >= -self.slack(at)
    }

    /// The residual at which the iteration is done, rounding aside.
    pub fn target(&self, at: &Estimate) -> f64 {
        let plain = self.plain_target(at);
        if !self.options.certifies() {
            return plain;
        }
        // A margin that the certificate will probably prove; each time it does not, the ceiling falls.
        let observed = (self.gradient_norm * at.stretch / at.length).min(self.ceiling.min(at.lowest) + at.multiplier);
        let hoped = if self.is_promised(at) { 0.0 } else { observed / 16.0 };
        let margin = hoped.max(self.floor + at.multiplier).max(0.0);
        let costing = |loss: f64| {
            let (diameter, reach) = (self.diameter(at), (2.0 * loss).sqrt() / margin.sqrt());
            let within_reach = loss / diameter + if margin > 0.0 { margin * diameter / 2.0 } else { 0.0 };
            (if reach < diameter { margin * reach } else { within_reach }) / at.stretch
        };
        let guarded = plain.min(costing(self.guarded_loss(at)));
        guarded.max(costing(self.gap_loss(at))).min(self.residual_cap).max(self.final_residual())
    }

    /// The residual below which the caller wants no guard on the objective. With no radius, no bound
    /// would follow from it.
    fn final_residual(&self) -> f64 {
        if self.radius.is_finite() { self.options.absolute_tolerance } else { 0.0 }
    }

    /// Whether the residual is as small as the caller asks for or rounding allows, whatever it may cost.
    pub fn is_final(&self, at: &Estimate) -> bool {
        at.residual <= at.rounding().max(self.final_residual())
    }

    fn guarded_loss(&self, at: &Estimate) -> f64 {
        let by_absolute = (self.options.absolute_tolerance - self.final_residual()) * at.stretch * at.length;
        RESIDUAL_COST * (self.options.tolerance * self.size(at)).max(by_absolute)
    }

    /// The other half of `gap_tolerance` goes to the slack.
    fn gap_loss(&self, at: &Estimate) -> f64 {
        self.options.gap_tolerance.map_or(0.0, |gap| gap / 2.0 * self.size(at))
    }

    /// What the residual may cost the objective. Either stopping rule will do.
    pub fn loss(&self, at: &Estimate) -> f64 {
        let is_by_gap_alone = self.options.gap_tolerance.is_some() && at.residual > self.plain_target(at);
        if is_by_gap_alone { self.gap_loss(at) } else { self.gap_loss(at).max(self.guarded_loss(at)) }
    }

    /// Whether an iterate's predicted residual ends the iteration. Near the limits of accuracy it
    /// aims lower than `is_met`, to leave room for the error of the prediction.
    pub fn is_reached(&self, at: &Estimate) -> bool {
        at.residual <= self.target(at).max(at.rounding() / 8.0).max(at.noise.skew * at.length / at.stretch / 4.0)
    }

    /// Whether a point's true residual is good enough.
    pub fn is_met(&self, at: &Estimate) -> bool {
        at.residual <= self.target(at).max(at.rounding())
    }

    /// Whether errors in the products could hide a residual above the target, or spoil the reported objective.
    pub fn is_in_doubt(&self, host: &Host, at: &Estimate, weight: f64) -> bool {
        let error = at.noise.product_error(host) * weight;
        error / at.stretch > self.target(at).min(self.plain_target(at)) / 8.0
            || error * at.length > REPORTED_ACCURACY * at.objective.abs()
    }

    pub fn is_below_floor(&self, at: &Estimate) -> bool {
        at.objective + self.constant < self.options.objective_floor
    }

    /// How much negative curvature counts as none, rounding aside.
    pub fn slack(&self, at: &Estimate) -> f64 {
        let share = match self.options.gap_tolerance {
            Some(gap) if at.residual > self.plain_target(at) => gap / 4.0,
            gap => self.options.tolerance.max(gap.unwrap_or(0.0) / 4.0),
        };
        share * (self.size(at) / self.radius) / self.radius
    }

    /// The margin that the certificate must prove, for a residual with this `M^-1` norm.
    pub fn margin_needed(&self, at: &Estimate, residual: f64) -> f64 {
        let (loss, diameter) = (self.loss(at), self.diameter(at));
        if self.is_final(at) || residual <= loss / diameter {
            -self.slack(at)
        } else if residual >= 2.0 * loss / diameter {
            residual / (2.0 * loss) * residual
        } else {
            2.0 * (residual - loss / diameter) / diameter
        }
    }

    /// No feasible point is below this, given a lower bound on the eigenvalues and an upper bound on the
    /// residual's `M^-1` norm. It allows for rounding and noise in that residual and in the objective.
    pub fn lower_bound(&self, at: &Estimate, floor: f64, residual: f64) -> f64 {
        let margin = floor + at.multiplier;
        if margin == f64::NEG_INFINITY || residual == f64::INFINITY {
            return f64::NEG_INFINITY;
        }
        let relative_error = ROUNDING * at.noise.norm + (ROUNDING + self.norm_error) * at.multiplier.abs();
        let error = (relative_error + self.root_dimension * at.noise.skew) * at.length;
        let mut diameter = self.diameter(at);
        if diameter.is_infinite() && margin <= 0.0 {
            // With no radius, only curvature that is rounding and a residual that is rounding leave a bound,
            // by counting both as none beyond the ball through x.
            if residual > error {
                return f64::NEG_INFINITY;
            }
            diameter = 2.0 * at.length;
        }
        let slope = residual + error;
        let distance = if margin > 0.0 { diameter.min(slope / margin) } else { diameter };
        let gap = (slope - margin * distance / 2.0) * distance + error * at.length + ROUNDING * at.objective.abs();
        (at.objective - gap).max(f64::MIN)
    }

    pub fn report(&self, host: &mut Host, at: &Estimate) {
        if host.is_watched() {
            let has_bound = self.measures_dual && !at.residual.is_nan();
            let residual = if has_bound { at.residual } else { f64::INFINITY };
            let bound = self.lower_bound(at, self.floor, residual) + self.constant;
            host.report(at.objective + self.constant, bound, at.multiplier, self.relative_residual(at));
        }
    }
}
