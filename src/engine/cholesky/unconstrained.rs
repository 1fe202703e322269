//! Newton's step, by iterative refinement. In a ball of infinite radius it is the minimiser, if `H` is positive
//! semidefinite with `g` in its range. In a finite one it is the answer where negative curvature counts as none.

use super::iteration::Iteration;
use super::path::CLEARLY;
use crate::certify::{Ending, Point};
use crate::error::Result;
use crate::operator::factor::SWAMPED;
use crate::outcome::Status;

/// Each shift is at least this many times the last.
const SHIFT_GROWTH: f64 = 8.0;
/// This many of them lead from rounding to far above it.
const MAX_SHIFTS: usize = 30;
/// With the factor at the right shift, each refinement gains many digits or none.
const MAX_REFINEMENTS: usize = 8;
/// If rounding is this share of a point's objective, the pivot that put it there may be nothing but rounding.
const DOUBTFUL: f64 = 1e-3;

/// Beside curvature that counts as none, a refinement must leave at most this share of the residual.
const LEAST_PROGRESS: f64 = 0.8;

const HIDDEN: Ending =
    Ending::new(Status::Inaccurate, "the radius is infinite, and rounding hides whether the objective has a minimum");

impl Iteration<'_> {
    /// `None` if the minimiser overflows.
    pub async fn run_unconstrained(&mut self) -> Result<Option<Ending>> {
        self.best = Some(self.system.origin().await?);
        if self.system.quadric.gradient_norm.is_normal() {
            self.system.cauchy_point().await?.into_iter().for_each(|(point, _)| self.offer_if_sound(point));
        }
        let mut shift = 0.0;
        for _ in 0..MAX_SHIFTS {
            if let Some(cause) = self.system.stage.step_interruption(1) {
                return Ok(Some(Ending::interrupted(cause)));
            } else if self.factor(shift) {
                return self.refine(shift).await;
            }
            // A singular matrix needs a shift the size of its rounding.
            let Some((z, of_h, of_b)) = self.system.failure_direction().await? else { break };
            let rounding = CLEARLY * self.system.rounding(&z, 0.0);
            if of_h < -rounding {
                return Ok(Some(Ending::new(
                    Status::Unbounded,
                    "the radius is infinite, and H has negative curvature",
                )));
            }
            shift = f64::max(SHIFT_GROWTH * shift, rounding / of_b);
        }
        Ok(Some(HIDDEN))
    }

    /// Where the minimiser in a ball has gone to the boundary along curvature that counts as none, puts Newton's step
    /// in its place, if that meets the tolerance. The lower bound stays.
    pub async fn leave_flat_curvature(&mut self) -> Result<()> {
        let multiplier = self.best.as_ref().map_or(0.0, |best| best.at.multiplier);
        let is_ball = self.system.is_norm() && self.system.quadric.bounds.lower.is_infinite();
        let is_flat = 0.0 < multiplier && multiplier <= self.system.stage.limits.tolerances.curvature;
        let is_due = is_ball && is_flat && self.facts.bracket.possible.low > 0.0;
        // At twice the multiplier, a refinement at most doubles the slope along negative curvature.
        if !is_due || self.system.stage.step_interruption(1).is_some() || !self.factor(2.0 * multiplier) {
            return Ok(());
        }
        let (system, mut last_residual) = (&mut self.system, f64::INFINITY);
        let mut next = Some(system.origin().await?);
        while let Some(point) = next.filter(|point| point.at.residual < LEAST_PROGRESS * last_residual) {
            if point.at.residual <= system.targets(&point.at).0.max(point.at.rounding) {
                self.best = Some(point);
                break;
            }
            last_residual = point.at.residual;
            let half_solved = system.forward(point.gradient()?)?;
            let step = system.backward(half_solved);
            next = system.refined(&point, step).await?;
        }
        Ok(())
    }

    fn is_sound(&self, point: &Point) -> bool {
        self.system.rounding(&point.x, 0.0) <= SWAMPED * -point.at.objective && point.at.level.is_finite()
    }

    fn offer_if_sound(&mut self, point: Point) {
        if self.is_sound(&point) {
            self.offer(point);
        }
    }

    /// Newton's step, by iterative refinement with the factor at this shift.
    async fn refine(&mut self, shift: f64) -> Result<Option<Ending>> {
        let (mut point, mut is_flat) = (self.system.origin().await?, false);
        for round in 0..=MAX_REFINEMENTS {
            let (is_sound, system, at) = (round > 0 && self.is_sound(&point), &mut self.system, point.at);
            let residual = point.residual(&mut system.stage, 0.0).await?;
            let half_solved = system.forward(&residual)?;
            let (gap, (residual_target, gap_target)) =
                (system.dot(&half_solved, &half_solved) / 2.0, system.targets(&at));
            let rounding = if is_sound { (at.rounding, system.rounding(&point.x, 0.0)) } else { (0.0, 0.0) };
            // Far enough out, the residual itself is rounded to nothing.
            if (round == 0 || is_sound)
                && at.residual <= residual_target.max(rounding.0)
                && gap <= gap_target + rounding.1
            {
                if shift == 0.0 && rounding.1 > DOUBTFUL * -at.objective && !self.is_hessian_clearly_definite() {
                    self.offer(point);
                    return Ok(Some(HIDDEN));
                }
                // The factor allows curvature down to minus the shift.
                self.hidden = self.gain_from_curvature(shift, &at);
                (self.best, self.dual) = (Some(point), at.objective - gap);
                self.report(shift);
                return Ok(Some(Ending::SOLVED));
            } else if let Some(cause) = system.stage.interruption(1) {
                self.offer_if_sound(point);
                return Ok(Some(Ending::interrupted(cause)));
            }
            // The step has the curvature `2 gap` with the shift, and a slope of as much.
            let x = system.backward(half_solved);
            let curvature = 2.0 * gap - if shift > 0.0 { shift * system.b_form(&x).await? } else { 0.0 };
            is_flat = curvature <= CLEARLY * system.rounding(&x, 0.0)
                || (shift > 0.0 && curvature <= f64::EPSILON.sqrt() * gap);
            let Some(next) = system.refined(&point, x).await? else { return Ok(None) };
            self.offer_if_sound(std::mem::replace(&mut point, next));
        }
        self.offer_if_sound(point);
        let out_of_range =
            Ending::new(Status::Unbounded, "the radius is infinite, and g is not in the range of the singular H");
        Ok(Some(if is_flat { out_of_range } else { HIDDEN }))
    }
}
