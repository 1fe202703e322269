//! The ball of infinite radius. There is a minimiser if `H` is positive semidefinite with `g` in its range.

use super::Ending;
use super::point::Point;
use super::search::Search;
use crate::error::Result;
use crate::outcome::{Kind, Status};

/// Each shift is 8 times the last, which takes it from rounding to far above.
const MAX_SHIFTS: usize = 30;
/// With the factor at the right shift, each refinement gains many digits or none.
const MAX_REFINEMENTS: usize = 8;
/// A direction is flat if its curvature is within this many times the rounding of a factorisation.
const FLAT: f64 = 4.0;

const HIDDEN: &str = "the radius is infinite, and rounding hides whether the objective has a minimum";

impl Search<'_> {
    /// The lower bound is for a ball of radius `reach`, in the unit of `x`, if that is finite.
    pub async fn run_unconstrained(mut self, reach: f64) -> Result<Ending> {
        self.best = Some(self.system.origin().await?);
        self.offer_cauchy_point().await?;
        let mut shift = 0.0;
        for _ in 0..MAX_SHIFTS {
            if let Some(cause) = self.system.host.step_interruption(1) {
                return Ok(self.cut_short(cause));
            }
            self.system.host.work.iterations += 1;
            if self.factor(shift) {
                return self.refine(shift, reach).await;
            }
            // A singular matrix needs a shift the size of its rounding.
            let (mut z, system) = (self.system.vector()?, &mut self.system);
            if !system.cholesky.failure_direction(&mut z) {
                break;
            }
            let (hz, bz) = (system.times_h(&z).await?, system.times_b(&z).await?);
            let rounding = FLAT * system.rounding(&z, 0.0);
            if system.dot(&z, &hz) < -rounding {
                return Ok(self.finish(Status::Unbounded, "the radius is infinite, and H has negative curvature"));
            }
            shift = f64::max(8.0 * shift, rounding / system.dot(&z, &bz));
        }
        Ok(self.finish(Status::Inaccurate, HIDDEN))
    }

    /// The minimiser along the steepest descent, so that no limit leaves less.
    async fn offer_cauchy_point(&mut self) -> Result<()> {
        if !self.system.g_norm.is_normal() || !self.system.host.can_afford(1) {
            return Ok(());
        }
        let mut x = self.descent().await?;
        let system = &mut self.system;
        let mut hx = system.times_h(&x).await?;
        let length = -system.dot(&x, &system.g) / system.dot(&x, &hx);
        if length > 0.0 && length.is_finite() {
            [&mut x, &mut hx].into_iter().for_each(|vector| system.host.space.update(vector, length, []));
            let at = system.locate(x).await?;
            let point = system.measure(at, hx, 0.0, Kind::Interior);
            self.offer_if_sound(point);
        }
        Ok(())
    }

    /// A point so far out that rounding swamps its objective owes its place to that rounding.
    fn is_sound(&self, point: &Point) -> bool {
        self.system.rounding(&point.at.x, 0.0) <= 0.1 * -point.objective && point.at.value.is_finite()
    }

    fn offer_if_sound(&mut self, point: Point) {
        if self.is_sound(&point) {
            self.offer(point);
        }
    }

    /// Newton's step, by iterative refinement with the factor at this shift.
    async fn refine(mut self, shift: f64, reach: f64) -> Result<Ending> {
        let mut point = self.system.origin().await?;
        let mut is_flat = false;
        for round in 0..=MAX_REFINEMENTS {
            let is_sound = round > 0 && self.is_sound(&point);
            let system = &mut self.system;
            let mut x = system.vector()?;
            system.cholesky.forward(&point.r, &mut x);
            let (gap, rounding) = (system.dot(&x, &x) / 2.0, system.rounding(&point.at.x, 0.0));
            let allowed = system.residual_target(point.scale).max(if is_sound { point.noise } else { 0.0 });
            let is_level = gap <= system.gap_target(point.objective) + if is_sound { rounding } else { 0.0 };
            if point.residual <= allowed && is_level {
                // The factor allows curvature down to minus the shift, which only an infinite ball counts as none.
                let hidden = if shift > 0.0 && reach.is_finite() { 8.0 * shift * reach * reach } else { 0.0 };
                self.dual = point.objective - gap - hidden;
                self.best = Some(point);
                self.report(shift);
                return Ok(self.finish(Status::Solved, ""));
            }
            if let Some(cause) = system.host.interruption(1) {
                self.offer_if_sound(point);
                return Ok(self.cut_short(cause));
            }
            system.cholesky.backward(&mut x);
            // The step has the curvature `2 gap` with the shift, and a slope of as much.
            let shifted = system.times_b(&x).await?;
            let curvature = 2.0 * gap - if shift > 0.0 { shift * system.dot(&x, &shifted) } else { 0.0 };
            is_flat =
                curvature <= FLAT * system.rounding(&x, 0.0) || (shift > 0.0 && curvature <= f64::EPSILON.sqrt() * gap);
            system.space().update(&mut x, -1.0, [(1.0, &point.at.x)]);
            let Some(next) = system.point(x, 0.0, Kind::Interior).await? else { return Ok(Ending::Overflow) };
            let last = std::mem::replace(&mut point, next);
            self.offer_if_sound(last);
        }
        if is_flat {
            return Ok(
                self.finish(Status::Unbounded, "the radius is infinite, and g is not in the range of the singular H")
            );
        }
        self.offer_if_sound(point);
        Ok(self.finish(Status::Inaccurate, HIDDEN))
    }
}
