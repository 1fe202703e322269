//! When a point is good enough, and what must be proven of the curvature to say so.
//!
//! Let `x` have multiplier `λ` and residual `r`, and let `H + λM ⪰ μM`. A feasible point at distance
//! `d` from `x` is then at most `‖r‖ d - μ d²/2` below it. The certificate proves such a margin `μ`:
//! a slightly negative one where the residual is small enough for every `d` up to the diameter, and
//! a positive one where it is not.

use super::Ball;
use super::noise::{Noise, ROUNDING};
use crate::host::Host;
use crate::options::Options;
use crate::reduced::secular;

/// The scalars of an iterate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub objective: f64,
    pub multiplier: f64,
    /// `‖x‖_M`.
    pub length: f64,
    pub on_boundary: bool,
    pub residual: f64,
    /// The `M^-1` norm of a residual over the norm that it is measured in; 1 unless only `M` is at hand.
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
        noise: Noise { norm: 0.0, skew: 0.0 },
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
    /// By how much an estimate's `stretch` was found to fall short.
    pub understatement: f64,
    radius: f64,
    constant: f64,
    options: Options,
}

/// What the residual may cost the objective, in tolerances.
const RESIDUAL_COST: f64 = 10.0;

impl Goal {
    pub fn new(host: &Host, ball: &Ball<'_>, gradient_norm: f64, patience: u64) -> Self {
        Self {
            gradient_norm: ball.embedding.map_or(gradient_norm, |embedding| embedding.gradient_norm),
            floor: f64::NEG_INFINITY,
            ceiling: f64::INFINITY,
            patience,
            understatement: 1.0,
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

    /// Whether the caller's bound on the spectrum settles the curvature, so that nothing more is spent.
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
        let costing = |share: f64| {
            let (loss, diameter) = (share * self.size(at), self.diameter(at));
            let reach = (2.0 * loss).sqrt() / margin.sqrt();
            let within_reach = loss / diameter + if margin > 0.0 { margin * diameter / 2.0 } else { 0.0 };
            (if reach < diameter { margin * reach } else { within_reach }) / at.stretch / self.understatement
        };
        let guarded =
            if self.is_promised(at) { plain } else { plain.min(costing(RESIDUAL_COST * self.options.tolerance)) };
        let by_gap = self.options.gap_tolerance.map_or(0.0, |gap| costing(gap / 2.0));
        guarded.max(by_gap).max(self.options.absolute_tolerance)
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

    /// Whether errors in the products could hide a residual above the target.
    pub fn is_in_doubt(&self, host: &Host, at: &Estimate, weight: f64) -> bool {
        at.noise.product_error(host) * weight / at.stretch > self.target(at).min(self.plain_target(at)) / 8.0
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

    /// The margin that the certificate must prove. `can_improve` says that the residual could still
    /// be made smaller, should the proof fail.
    pub fn margin_needed(&self, at: &Estimate, can_improve: bool) -> f64 {
        let gap = self.options.gap_tolerance.filter(|_| at.residual > self.plain_target(at));
        let loss = gap.map_or(RESIDUAL_COST * self.options.tolerance, |gap| gap / 2.0) * self.size(at);
        let (residual, diameter) = (self.dual_residual(at), self.diameter(at));
        let is_final = !can_improve || at.residual <= at.rounding().max(self.options.absolute_tolerance);
        if is_final || residual <= loss / diameter || (gap.is_none() && self.is_promised(at)) {
            -self.slack(at)
        } else if residual >= 2.0 * loss / diameter {
            residual / (2.0 * loss) * residual
        } else {
            2.0 * (residual - loss / diameter) / diameter
        }
    }

    /// The residual in the `M^-1` norm.
    fn dual_residual(&self, at: &Estimate) -> f64 {
        at.residual * at.stretch * self.understatement
    }

    /// The bound that follows from the proven floor.
    pub fn lower_bound(&self, at: &Estimate) -> f64 {
        let (margin, residual) = (self.floor + at.multiplier, self.dual_residual(at));
        if margin == f64::NEG_INFINITY {
            return margin;
        }
        // With no radius and no positive margin there is no bound, so it is given for the ball through x.
        let diameter = if self.radius.is_infinite() && margin <= 0.0 { 2.0 * at.length } else { self.diameter(at) };
        let distance = if margin > 0.0 { diameter.min(residual / margin) } else { diameter };
        at.objective - (residual - margin * distance / 2.0) * distance - ROUNDING * at.objective.abs()
    }

    pub fn report(&self, host: &mut Host, at: &Estimate) {
        if host.is_watched() {
            let bound = self.lower_bound(at) + self.constant;
            host.report(at.objective + self.constant, bound, at.multiplier, self.relative_residual(at));
        }
    }
}
