//! From the tridiagonal's solution to a feasible point of length `n`.

use super::{Lanczos, Sweep};
use crate::certify::{Goal, Measures, Point, Stop};
use crate::engine::{Attempt, LONG_RUN};
use crate::error::Result;
use crate::krylov::{Pencil, Stage};
use crate::outcome::{Curvature, Interruption};
use libm::hypot;

/// A point whose length is off by more than this share has its residual measured.
const HARMLESS_DRIFT: f64 = 1e-10;
/// Up to this share, solving for a radius that is off the other way corrects the length.
const CORRECTABLE_DRIFT: f64 = 1e-2;

impl Lanczos {
    pub(super) async fn finish(
        &mut self,
        stage: &mut Stage<'_>,
        sweep: &Sweep<'_>,
        mut stop: Stop,
    ) -> Result<Attempt<Point>> {
        let (goal, region, gamma) = (&sweep.goal, sweep.goal.ball.region, self.recurrence.start_norm());
        if sweep.rows == 0 {
            let at = goal.complete(Measures::origin(region, gamma));
            let origin = Point::origin(stage, goal.ball.gradient, at).await?;
            return Ok(if region.holds_origin() { Attempt::Found(origin, stop) } else { Attempt::NoSolution });
        }
        // A path that has just left the ball may have no products left for a second pass.
        let lacks_products = sweep.left_at.is_some()
            && region.regularizer().is_none()
            && !stage.can_afford(self.regeneration(sweep.rows, 0));
        let is_crossing = lacks_products || stop == Stop::Interrupted(Interruption::SteihaugToint);
        let chosen = if is_crossing { sweep.rows } else { self.rows_for_fraction(stage, sweep) };
        // Where an iterate inside the ball has the share already, GLTR returns the path's crossing of the boundary.
        let rows = chosen.max(sweep.left_at.unwrap_or(0));
        let is_crossing = is_crossing || chosen < rows;
        if lacks_products && !stage.options.steihaug_toint {
            stop = Stop::Interrupted(Interruption::Products);
        } else if chosen < sweep.rows {
            stop = Stop::Interrupted(Interruption::Fraction);
        }
        let at = match sweep.solved {
            _ if is_crossing => {
                let crossing = self.small.crossing(self.recurrence.tridiagonal().leading(rows), gamma, region.radius());
                goal.predict(crossing, self.recurrence.size(), 1.0)
            }
            Some((solved_at, at)) if solved_at == rows && stage.options.fraction_optimal == 1.0 => at,
            _ => self.solve(sweep, rows, region),
        };
        let by_cg = self.has_cg(rows) && (is_crossing || !at.is_on_boundary());
        let (mut point, mut drift) = self.assemble(stage, goal, at, by_cg).await?;

        // Lost orthogonality makes ‖Qy‖ drift from ‖y‖. Scaling the point mends that at a cost in
        // residual; where the cost shows, aiming off by the drift mends it at none.
        let is_costly =
            drift.abs() * gamma > goal.target(&at).max(at.rounding) / 2.0 && drift.abs() < CORRECTABLE_DRIFT;
        let can_repeat = !stage.inverse().is_inexact && stage.can_afford(self.regeneration(rows, 0) + 1);
        if stop == Stop::Converged && at.is_on_boundary() && is_costly && can_repeat {
            drop(point);
            let aimed = self.solve(sweep, rows, region.stretched(1.0 + drift));
            let aimed = Measures { objective: at.objective, length: aimed.length / (1.0 + drift), ..aimed };
            (point, drift) = self.assemble(stage, goal, aimed, false).await?;
        }
        point.at.residual = hypot(point.at.residual, drift * gamma);
        let is_unreliable =
            rows as u64 > LONG_RUN || (!by_cg && self.regeneration(rows, 0) > 0) || drift.abs() > HARMLESS_DRIFT;
        let weight = self.small.y.iter().map(|y| y.abs()).sum();
        let stop = goal.confirm(stage, &mut point, stop, is_unreliable, weight).await?;
        self.describe(stage, sweep, chosen, &mut point);
        Ok(Attempt::Found(point, stop))
    }

    /// The fewest rows that give the share `fraction_optimal` of the decrease, by bisection. Only with `gltr_stop` may
    /// their solution be inside the ball.
    fn rows_for_fraction(&mut self, stage: &Stage, sweep: &Sweep) -> usize {
        let fraction = stage.options.fraction_optimal;
        let Some(left_at) = sweep.left_at.filter(|_| fraction < 1.0) else { return sweep.rows };
        let mut too_few = if stage.options.gltr_stop.is_some() { 0 } else { left_at.saturating_sub(1) };
        let (mut enough, region) = (sweep.rows, sweep.goal.ball.region);
        let wanted = fraction * self.solve(sweep, enough, region).objective;
        while enough - too_few > 1 {
            let rows = too_few.midpoint(enough);
            *if self.solve(sweep, rows, region).objective <= wanted { &mut enough } else { &mut too_few } = rows;
        }
        enough
    }

    /// The feasible point with coordinates `small.y`, and the share by which its length was off.
    async fn assemble(
        &self,
        stage: &mut Stage<'_>,
        goal: &Goal<'_>,
        at: Measures,
        by_cg: bool,
    ) -> Result<(Point, f64)> {
        let (map, y, recurrence) = (goal.metric.map(), &self.small.y, &self.recurrence);
        let dual = match self.cg.as_ref().filter(|_| by_cg) {
            Some(cg) => cg.dual_at(stage, y.last().copied()).await?,
            None => recurrence.combine(stage, Pencil::hessian(map), y, None).await?,
        };
        let mut point = Point::new(dual, None, at);
        if map.needs_primal() {
            let dual = point.normal.insert(std::mem::replace(&mut point.x, stage.vector().await?));
            map.apply(stage, dual, &mut point.x).await?;
        }
        // A projection takes its part of the gradient out of the basis.
        if stage.options.details && map.projection.is_none() {
            point.gradient = recurrence.gradient(stage, y).await?;
        }
        goal.make_feasible(stage, &mut point).await.map(|drift| (point, drift))
    }

    /// Adds what the tridiagonal says of the curvature, where the caller wants it or has promised otherwise.
    fn describe(&self, stage: &Stage, Sweep { path, .. }: &Sweep, rows: usize, point: &mut Point) {
        let (t, promised) = (self.recurrence.tridiagonal(), stage.options.spectrum_lower_bound);
        if stage.options.details || (promised.is_finite() && !t.is_definite(-promised)) {
            point.at.lowest = t.lowest();
        }
        if stage.options.details {
            let (pivot, residual) = (path.elimination.pivot, path.last_residual * self.recurrence.start_norm());
            let (along_direction, rayleigh) = (pivot * residual * residual, pivot / path.spread);
            point.curvature =
                Curvature { lowest: point.at.lowest, pivot, along_direction, rayleigh, basis_size: rows as u64 };
        }
    }
}
