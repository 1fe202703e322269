//! A point of length `n`, and what every method does to finish one: put it exactly on the
//! boundary, and measure its residual where the prediction cannot be trusted.

use super::goal::Estimate;
use super::inverse::allowed_mismatch;
use super::metric::{Access, Metric, length_from};
use super::subspace::Direction;
use super::{Answer, Ball};
use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::outcome::{Curvature, Interruption, Outcome};
use crate::space::{Vector, power_of_two};

pub(crate) struct Point {
    pub x: Vector,
    /// `M x`, unless the norm is Euclidean.
    pub dual: Option<Vector>,
    /// `Hx + g`, if known.
    pub gradient: Option<Vector>,
    pub estimate: Estimate,
    pub curvature: Curvature,
}

/// Why an iteration ended at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stop {
    Converged,
    /// The residual is above the goal and no longer falls.
    Stalled,
    /// The certificate found negative curvature before the iteration had converged.
    Refuted,
    Interrupted(Interruption),
}

/// How an iteration ended.
pub(crate) enum Attempt {
    Found(Point, Stop),
    Unbounded,
    /// It has no direction to work with, which only a sphere minds.
    Empty,
    /// It has used up the goal's patience, and can be resumed.
    Slow,
}

impl Point {
    pub fn new(x: Vector, dual: Option<Vector>, estimate: Estimate) -> Self {
        Self { x, dual, gradient: None, estimate, curvature: Curvature::default() }
    }

    pub async fn origin(host: &mut Host, ball: &Ball<'_>, metric: Metric<'_>, residual: f64) -> Result<Self> {
        let dual = if metric.access == Access::Euclidean { None } else { Some(host.vector_of([]).await?) };
        let mut origin = Self::new(host.vector_of([]).await?, dual, Estimate { residual, ..Estimate::ORIGIN });
        origin.gradient = Some(host.vector_of([(1.0, ball.gradient)]).await?);
        Ok(origin)
    }

    pub fn into_direction(self) -> Direction {
        Direction { primal: Some(self.x), dual: self.dual }
    }

    /// A decomposition, unlike an iteration, knows each eigenvalue to its own accuracy.
    pub fn into_answer(self, outcome: Outcome, is_iterative: bool) -> Answer {
        let at = self.estimate;
        let rounding = if is_iterative { at.rounding() * at.stretch * at.length } else { 0.0 };
        Answer { rounding, gradient: self.gradient, image: self.dual, ..Answer::new(outcome, Some(self.x)) }
    }

    /// Where a rough or semidefinite `M^-1` alone defines the norm, makes the point the lift of its dual, which
    /// a combination of earlier lifts need not be. Says whether that moved it by more than rounding.
    pub async fn lift_afresh(&mut self, host: &mut Host, metric: Metric<'_>) -> Result<bool> {
        let is_needed = host.inverse.has_null_space || (host.has_seen_noise && !host.has(Role::Norm));
        let Some(dual) = self.dual.as_mut().filter(|_| is_needed) else { return Ok(false) };
        let (mut shed, mut lifted) = (host.vector_of([(1.0, dual)]).await?, host.vector().await?);
        if metric.lift().apply(host, &mut shed, Some(&mut lifted), []).await?.length == 0.0 {
            return Ok(false);
        }
        *dual = shed;
        let mut change = std::mem::replace(&mut self.x, lifted);
        host.space.update(&mut change, 1.0, [(-1.0, &self.x)]);
        Ok(host.norm(&change).await? > allowed_mismatch(host) * host.norm(&self.x).await?)
    }

    /// Scales the point to be feasible in the norm of the real vector, and returns the factor.
    /// Where `M` is given it defines that norm, and shows whether `M^-1` was its inverse.
    pub async fn settle(&mut self, host: &mut Host, ball: &Ball<'_>, metric: Metric<'_>) -> Result<f64> {
        if let Some(projection) = metric.projection {
            projection.project_primal(host, &mut self.x).await?;
        }
        let mut other_norm = false;
        if host.has(Role::Norm) {
            let mut dual = host.vector().await?;
            host.apply(Role::Norm, &self.x, &mut dual).await?;
            let must_match = metric.access == Access::Inverse && host.has_whole_norm();
            if let (true, Some(mismatch)) = (must_match, &mut self.dual) {
                host.space.update(mismatch, 1.0, [(-1.0, &dual)]);
                let allowed = allowed_mismatch(host) * host.norm(&dual).await?;
                other_norm = host.norm(mismatch).await? > allowed;
                host.inverse.inexact |= other_norm;
            }
            self.dual = Some(dual);
        }
        let length = match &self.dual {
            Some(dual) => length_from(host, &self.x, dual).await?,
            None => host.norm(&self.x).await?,
        };
        let estimate = &mut self.estimate;
        if estimate.on_boundary && length == 0.0 {
            fail!(NotFinite, "the problem's scales lie too far apart: its solution overflows or underflows");
        }
        let must_scale = length > ball.radius || (estimate.on_boundary && (ball.sphere || !other_norm));
        let factor = if must_scale { ball.radius / length } else { 1.0 };
        estimate.length = if must_scale { ball.radius } else { length };
        if (factor - 1.0).abs() > f64::EPSILON || length > ball.radius {
            if other_norm {
                let linear = host.dot(ball.gradient, &self.x).await?;
                estimate.objective = factor * (linear + factor * (estimate.objective - linear));
            }
            host.space.update(&mut self.x, factor, []);
            self.dual.iter_mut().for_each(|dual| host.space.update(dual, factor, []));
            self.gradient
                .iter_mut()
                .for_each(|gradient| host.space.update(gradient, factor, [(1.0 - factor, ball.gradient)]));
        }
        Ok(factor)
    }

    /// Replaces the predicted objective and residual by true ones, for one product.
    pub async fn measure(&mut self, host: &mut Host, ball: &Ball<'_>, metric: Metric<'_>) -> Result<()> {
        self.gradient = None;
        // Products by finite differences are accurate only for vectors of ordinary length.
        let unit = power_of_two(host.norm(&self.x).await?);
        let scaled = host.vector_of([(1.0 / unit, &self.x)]).await?;
        let mut gradient = host.vector().await?;
        host.apply(Role::Hessian, &scaled, &mut gradient).await?;
        host.space.update(&mut gradient, unit, [(1.0, ball.gradient)]);
        let [linear, slope] =
            host.sum([host.space.dot(ball.gradient, &scaled), host.space.dot(&gradient, &scaled)]).await?;
        self.estimate.objective = linear.midpoint(slope) * unit;
        drop(scaled);
        let mut residual = self.residual_for(host, &gradient).await?;
        self.estimate.residual = metric.residual_norm(host, &mut residual).await?;
        self.gradient = Some(gradient);
        Ok(())
    }

    /// `gradient + multiplier M x`.
    pub async fn residual_for(&self, host: &mut Host, gradient: &[f64]) -> Result<Vector> {
        host.vector_of([(1.0, gradient), (self.estimate.multiplier, self.dual.as_ref().unwrap_or(&self.x))]).await
    }
}
