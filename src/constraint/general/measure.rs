//! What a point is worth, from its own vectors. Every route ends here.

use super::Data;
use crate::error::Result;
use crate::host::Host;
use crate::method::Answer;
use crate::method::goal::SINGULAR;
use crate::method::noise::{Noise, ROUNDING};
use crate::options::{Method, Options};
use crate::outcome::{Kind, Outcome, Status};
use crate::space::Vector;

/// A multiplier so large that its rounding drowns the objective excuses no more than this share of it.
const MOST_EXCUSED: f64 = 1e-6;

/// The norms of `H` and `B`, and the errors of their products.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub h: Noise,
    pub b: Noise,
}

impl Sizes {
    /// The size of the terms in `H + multiplier B`.
    pub fn of_lagrangian(self, multiplier: f64) -> f64 {
        self.h.norm + multiplier.abs() * self.b.norm
    }
}

/// A point with the gradients of both functions.
pub(super) struct Iterate {
    pub x: Vector,
    /// `Hx + g`.
    pub slope: Vector,
    /// `Bx + b`.
    pub normal: Vector,
    pub multiplier: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Measures {
    pub objective: f64,
    /// The objective's size, were there no cancellation between its two terms.
    pub objective_size: f64,
    /// `x'Bx/2 + b'x`, and the part of it that may be rounding.
    pub level: f64,
    pub level_rounding: f64,
    pub length: f64,
    pub normal_length: f64,
    /// The norm of the residual of stationarity, the scale that `tolerance` multiplies, and what rounding explains.
    pub residual: f64,
    pub scale: f64,
    pub rounding: f64,
    /// `|x'Hx| + |multiplier x'Bx|` over `x'x`: the size of the Lagrangian's terms along the point.
    pub curvature_terms: f64,
    /// What noise in the products, beyond rounding, may add to the residual.
    pub noise: f64,
}

/// The weights of the objective and the constraint in the function that a point minimises. An infinite
/// multiplier marks a point that is only as near to feasible as can be.
pub(super) fn weights(multiplier: f64) -> [f64; 2] {
    if multiplier.is_infinite() { [0.0, multiplier.signum()] } else { [1.0, multiplier] }
}

impl Iterate {
    /// A point whose products are yet to be written to `slope` and `normal`.
    pub async fn blank(host: &mut Host) -> Result<Self> {
        Ok(Self { x: host.vector().await?, slope: host.vector().await?, normal: host.vector().await?, multiplier: 0.0 })
    }

    /// Turns `Hx` and `Bx` into the gradients.
    pub fn add_linear_terms(&mut self, host: &Host, data: &Data<'_>) {
        host.space.update(&mut self.slope, 1.0, [(1.0, data.gradient)]);
        host.space.update(&mut self.normal, 1.0, [(1.0, data.linear)]);
    }

    /// Also writes the residual of stationarity.
    pub async fn measure(
        &self,
        host: &mut Host,
        data: &Data<'_>,
        sizes: Sizes,
        residual: &mut [f64],
    ) -> Result<Measures> {
        let space = &host.space;
        let [of_h, of_b] = weights(self.multiplier);
        space.assign(residual, [(of_h, &self.slope), (of_b, &self.normal)]);
        let parts = [&self.slope, data.gradient, &self.normal, data.linear].map(|vector| space.dot(&self.x, vector));
        let [slope, gradient, normal, linear] = host.sum(parts).await?;
        let (length, normal_length) = (host.norm(&self.x).await?, host.norm(&self.normal).await?);
        let normal_terms = sizes.b.norm * length + data.linear_norm;
        let objective_terms = sizes.h.norm * length;
        let rounding = match self.multiplier.abs() {
            f64::INFINITY => ROUNDING * normal_terms,
            size => {
                ROUNDING * objective_terms
                    + (ROUNDING * size * normal_terms).min(MOST_EXCUSED * (objective_terms + data.gradient_norm))
            }
        };
        Ok(Measures {
            objective: slope.midpoint(gradient),
            objective_size: slope.midpoint(gradient).abs().max(gradient.abs()),
            level: normal.midpoint(linear),
            level_rounding: (ROUNDING * normal_terms + 10.0 * sizes.b.skew * length) * length,
            length,
            normal_length,
            residual: host.norm(residual).await?,
            scale: Options::residual_scale(data.gradient_norm, of_b.abs() * normal_length),
            rounding,
            curvature_terms: (of_h * (slope - gradient).abs() + (of_b * (normal - linear)).abs()) / length / length,
            noise: (of_h * sizes.h.skew + of_b.abs() * sizes.b.skew) * length,
        })
    }

    /// `ending` has the status; `clearance` is as for the dense problem.
    pub fn into_answer(self, measures: &Measures, clearance: f64, method: Method, ending: Outcome) -> Answer {
        let kind = match self.multiplier {
            0.0 => Kind::Interior,
            _ if clearance <= SINGULAR => Kind::HardCase,
            _ => Kind::Boundary,
        };
        let outcome = Outcome {
            objective: measures.objective,
            multiplier: self.multiplier,
            constraint: measures.level,
            residual: measures.relative_residual(),
            kind,
            method,
            ..ending
        };
        Answer { gradient: Some(self.slope), ..Answer::new(outcome, Some(self.x)) }
    }
}

impl Measures {
    pub fn relative_residual(&self) -> f64 {
        if self.residual == 0.0 { 0.0 } else { self.residual / self.scale.max(self.rounding) }
    }

    pub fn target(&self, options: &Options) -> f64 {
        options.residual_target(self.scale).max(self.rounding)
    }

    pub fn is_stationary(&self, options: &Options) -> bool {
        self.residual <= self.target(options)
    }

    /// Whether the bounds hold, and the one that the multiplier names is met.
    pub fn is_complementary(&self, data: &Data<'_>, multiplier: f64) -> bool {
        data.bounds.complementary(multiplier).excess(self.level).abs() <= self.level_rounding
    }
}

/// The outcome of a point that is stationary, with the lower bound that its certificate gives.
pub(super) fn certified(lower_bound: f64) -> Outcome {
    Outcome { certified: true, lower_bound, ..Outcome::new(Status::Solved, "") }
}

pub(super) fn without_point(ending: Outcome, method: Method) -> Answer {
    let objective = if ending.status == Status::Unbounded { f64::NEG_INFINITY } else { ending.objective };
    Answer::new(Outcome { method, objective, ..ending }, None)
}
