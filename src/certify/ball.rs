//! Finishing a point of a region: it is put exactly on the boundary, and measured by a product of its own
//! where the small problem's prediction cannot be trusted.

use super::{Goal, Measures, Point, Stop};
use crate::dense::LEAST_FULL_LENGTH;
use crate::error::{Result, fail};
use crate::host::Role;
use crate::krylov::{Access, Stage, allowed_mismatch, length_from};
use crate::outcome::Interruption;
use libm::hypot;

/// A regularised point keeps a length that is off, if the multiplier for that costs at most this share of the target.
const HARMLESS_SHARE: f64 = 0.25;

impl Goal<'_> {
    /// Where a rough or semidefinite `M^-1` alone defines the norm, makes the point the image of its dual, which
    /// a combination of earlier images need not be. Says whether that moved it by more than rounding.
    pub async fn map_afresh(&self, stage: &mut Stage<'_>, point: &mut Point) -> Result<bool> {
        let is_needed = stage.inverse().has_null_space || (stage.is_noisy() && !stage.has(Role::Norm));
        let Some(normal) = point.normal.as_mut().filter(|_| is_needed) else { return Ok(false) };
        let mut dual = stage.copy(normal).await?;
        let (x, length) = self.metric.map().to_primal(stage, &mut dual).await?;
        if length == 0.0 {
            return Ok(false);
        }
        *normal = dual;
        let mut change = std::mem::replace(&mut point.x, x);
        stage.space.add(&mut change, -1.0, &point.x);
        Ok(stage.norm(&change).await? > allowed_mismatch(stage) * stage.norm(&point.x).await?)
    }

    /// Scales the point to be feasible in the norm of the real vector, and returns the factor less 1.
    /// Where `M` is given it defines that norm, and shows whether `M^-1` was its inverse.
    pub async fn make_feasible(&self, stage: &mut Stage<'_>, point: &mut Point) -> Result<f64> {
        if let Some(projection) = self.metric.projection {
            projection.project_primal(stage, &mut point.x).await?;
        }
        if self.ball.region.regularizer().is_some() && !point.at.objective.is_finite() {
            fail!(NotFinite, "the regularised objective overflows at the solution: raise the weight or the power");
        }
        // With a power near 2, a multiplier a little below the weight belongs to a length that underflows.
        let has_underflowed = self.ball.region.regularizer().is_some() && point.at.length < LEAST_FULL_LENGTH;
        let mut is_same_norm = true;
        if stage.has(Role::Norm) {
            let product = stage.product(Role::Norm, &point.x).await?;
            let has_both = self.metric.access == Access::Inverse && stage.has_whole_norm();
            if let Some(dual) = point.normal.take().filter(|_| has_both && !has_underflowed) {
                is_same_norm = stage.confirm_inverse(dual, &product).await?;
            }
            point.normal = Some(product);
        }
        if has_underflowed {
            return Ok(0.0);
        }
        let length = match &point.normal {
            Some(normal) => length_from(stage, &point.x, normal).await?,
            None => stage.norm(&point.x).await?,
        };
        let (region, g, at) = (self.ball.region, self.ball.gradient, point.at);
        if at.is_on_boundary() && length == 0.0 {
            fail!(NotFinite, "the problem's scales lie too far apart: its solution overflows or underflows");
        }
        if let Some(term) = region.regularizer() {
            let multiplier = term.multiplier(length);
            let cost = (multiplier - at.multiplier).abs() * length / at.dual_ratio;
            if !is_same_norm || cost <= HARMLESS_SHARE * self.target(&at) || !at.is_on_boundary() {
                // In the same norm, the quadratic is off by as much as the term, the other way.
                let objective =
                    at.objective + if is_same_norm { 0.0 } else { term.value(length) - term.value(at.length) };
                let residual = hypot(at.residual, cost);
                point.at = self.complete(Measures { objective, multiplier, length, residual, ..at });
                return Ok(0.0);
            }
        }
        let wanted =
            if at.is_on_boundary() && is_same_norm { region.boundary(at.length) } else { region.nearest(length) };
        let factor = if wanted == length { 1.0 } else { wanted / length };
        if !is_same_norm {
            point.scale_with_objective(stage, g, factor).await?;
        } else if (factor - 1.0).abs() > f64::EPSILON || length > wanted {
            point.scale(stage, g, factor);
        }
        point.at = self.complete(Measures { length: wanted, ..point.at });
        Ok(factor - 1.0)
    }

    /// Replaces the predicted objective and residual by true ones, for one product.
    pub async fn measure(&self, stage: &mut Stage<'_>, point: &mut Point) -> Result<()> {
        point.evaluate(stage, self.ball.gradient).await?;
        point.at.objective += self.ball.region.term(point.at.length);
        let mut residual = point.residual(stage, point.at.multiplier).await?;
        point.at.residual = self.metric.residual_norm(stage, &mut residual).await?;
        Ok(())
    }

    /// The true reason that an iteration ended at this feasible point. The point is measured if `is_unreliable`,
    /// or if the errors of the products, which have this `weight` in it, could hide a large residual.
    pub async fn confirm(
        &self,
        stage: &mut Stage<'_>,
        point: &mut Point,
        stop: Stop,
        is_unreliable: bool,
        weight: f64,
    ) -> Result<Stop> {
        let is_in_doubt = self.is_in_doubt(stage, &point.at, weight);
        if (is_unreliable || is_in_doubt) && stage.can_afford(1) {
            self.measure(stage, point).await?;
        } else if stop == Stop::Converged && is_in_doubt && point.at.hessian.noise > 0.0 {
            return Ok(Stop::Interrupted(Interruption::Products));
        }
        Ok(match stop {
            Stop::Converged | Stop::Stalled if self.is_met(&point.at) => Stop::Converged,
            Stop::Converged => Stop::Stalled,
            stop => stop,
        })
    }
}
