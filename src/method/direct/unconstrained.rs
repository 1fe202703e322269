//! The ball of infinite radius. There is a minimiser if `H` is positive semidefinite with `g` in its range.

use super::Ending;
use super::search::Search;
use crate::error::Result;
use crate::outcome::{Kind, Status};

const MAX_SHIFTS: usize = 30;
const MAX_REFINEMENTS: usize = 8;

impl Search<'_> {
    pub async fn run_unconstrained(mut self) -> Result<Ending> {
        self.best = Some(self.system.origin().await?);
        let mut shift = 0.0;
        for _ in 0..MAX_SHIFTS {
            if let Some(cause) = self.system.host.step_interruption(1) {
                return Ok(self.cut_short(cause));
            }
            self.system.host.work.iterations += 1;
            if self.factor(shift)? {
                return self.refine(shift).await;
            }
            // A singular matrix needs a shift the size of its rounding.
            let (mut z, system) = (self.system.vector()?, &mut self.system);
            if !system.cholesky.failure_direction(&mut z) {
                break;
            }
            let (hz, bz) = (system.times_h(&z).await?, system.times_b(&z).await?);
            let rounding = 4.0 * system.rounding(&z, 0.0);
            if system.dot(&z, &hz) < -rounding {
                return Ok(self.finish(Status::Unbounded, "the radius is infinite, and H has negative curvature"));
            }
            shift = f64::max(8.0 * shift, rounding / system.dot(&z, &bz));
        }
        Ok(self.finish(Status::Undecided, "the radius is infinite, and rounding hides whether H is semidefinite"))
    }

    /// Newton's step, by iterative refinement with the factor at this shift.
    async fn refine(mut self, shift: f64) -> Result<Ending> {
        let Some(mut point) = self.best.take() else { return Ok(self.finish(Status::Undecided, "")) };
        for round in 0..=MAX_REFINEMENTS {
            let system = &mut self.system;
            let mut x = system.vector()?;
            system.cholesky.forward(&point.r, &mut x);
            let (gap, rounding) = (system.dot(&x, &x) / 2.0, system.rounding(&point.at.x, 0.0));
            // A point so far out that rounding swamps its objective owes its place to that rounding.
            let is_sound = round > 0 && rounding <= 0.1 * -point.objective;
            let allowed = system.residual_target(point.scale).max(if is_sound { point.noise } else { 0.0 });
            let is_level = gap <= system.gap_target(point.objective) + if is_sound { rounding } else { 0.0 };
            if point.residual <= allowed && is_level {
                self.dual = point.objective - gap;
                self.best = Some(point);
                self.report(shift);
                return Ok(self.finish(Status::Solved, ""));
            }
            if let Some(cause) = system.host.interruption(1) {
                self.best = Some(point);
                return Ok(self.cut_short(cause));
            }
            system.cholesky.backward(&mut x);
            system.space().update(&mut x, -1.0, [(1.0, &point.at.x)]);
            let Some(next) = system.point(x, 0.0, Kind::Interior).await? else { break };
            point = next;
        }
        Ok(self.finish(Status::Unbounded, "the radius is infinite, and g is not in the range of the singular H"))
    }
}
