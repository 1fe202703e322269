//! From the tridiagonal's solution to a feasible point of length `n`.

use super::{Course, Lanczos};
use crate::error::Result;
use crate::host::Host;
use crate::method::Ball;
use crate::method::goal::{Estimate, Goal};
use crate::method::metric::Metric;
use crate::method::point::{Attempt, Point, Stop};
use crate::method::recurrence::Pencil;
use crate::outcome::{Curvature, Interruption};

/// A run longer than this has its residual measured, and not taken from the recurrence.
const LONG_RUN: usize = 200;

impl Lanczos {
    /// The fewest rows on the boundary that give the share `fraction_optimal` of the decrease.
    fn rows_for_fraction(&mut self, host: &Host, ball: &Ball<'_>, course: &Course) -> usize {
        let mut enough = course.rows;
        if let Some(left_at) = course.left_at.filter(|_| host.options.fraction_optimal < 1.0) {
            let mut too_few = left_at.saturating_sub(1);
            let wanted = host.options.fraction_optimal * self.solve(ball, course, enough, ball.radius).objective;
            while enough - too_few > 1 {
                let rows = too_few.midpoint(enough);
                *if self.solve(ball, course, rows, ball.radius).objective <= wanted {
                    &mut enough
                } else {
                    &mut too_few
                } = rows;
            }
        }
        enough
    }

    pub(super) async fn finish(
        &mut self,
        host: &mut Host,
        ball: &Ball<'_>,
        metric: Metric<'_>,
        goal: &Goal,
        course: &Course,
        mut stop: Stop,
    ) -> Result<Attempt> {
        if course.rows == 0 {
            let origin = Point::origin(host, ball, metric, self.recurrence.start_norm).await?;
            return Ok(if ball.sphere { Attempt::Empty } else { Attempt::Found(origin, stop) });
        }
        // A path that has just left the ball may have no products left for a second pass.
        let is_stranded = course.left_at.is_some() && !host.can_afford(self.regeneration(course.rows, 0));
        let is_crossing = is_stranded || stop == Stop::Interrupted(Interruption::SteihaugToint);
        if is_stranded && !host.options.steihaug_toint {
            stop = Stop::Interrupted(Interruption::Products);
        }
        let rows = if is_crossing { course.rows } else { self.rows_for_fraction(host, ball, course) };
        if rows < course.rows {
            stop = Stop::Interrupted(Interruption::Fraction);
        }
        let estimate = match course.solved {
            _ if is_crossing => {
                let t = self.recurrence.tridiagonal().leading(rows);
                let solution = self.small.crossing(t, self.recurrence.start_norm, ball.radius);
                self.estimate(solution)
            }
            Some((solved_at, estimate)) if solved_at == rows && host.options.fraction_optimal == 1.0 => estimate,
            _ => self.solve(ball, course, rows, ball.radius),
        };
        let is_carried = self.is_carried(rows) && (is_crossing || !estimate.on_boundary);
        let (mut point, mut factor) = self.assemble(host, ball, metric, estimate, is_carried).await?;

        // Lost orthogonality makes ‖Qy‖ drift from ‖y‖. Scaling the point mends that at a cost in
        // residual; where the cost shows, aiming off by the drift mends it at none.
        let drift_residual = |factor: f64| (factor - 1.0).abs() * self.recurrence.start_norm;
        let target = goal.target(&estimate).max(estimate.rounding());
        let can_repeat =
            stop == Stop::Converged && !host.inverse.inexact && host.can_afford(self.regeneration(rows, 0) + 1);
        if drift_residual(factor) > target / 2.0 && (factor - 1.0).abs() < 1e-2 && estimate.on_boundary && can_repeat {
            drop(point);
            let aimed = self.solve(ball, course, rows, ball.radius * factor);
            (point, factor) = self.assemble(host, ball, metric, aimed, false).await?;
            point.estimate.objective = estimate.objective;
        }
        point.estimate.residual = point.estimate.residual.hypot((factor - 1.0) * self.recurrence.start_norm);

        let weight = self.small.y.iter().map(|y| y.abs()).sum();
        let is_long =
            rows > LONG_RUN || (!is_carried && self.regeneration(rows, 0) > 0) || (factor - 1.0).abs() > 1e-10;
        if (is_long || goal.is_in_doubt(host, &point.estimate, weight)) && host.can_afford(1) {
            point.measure(host, ball, metric).await?;
        } else if stop == Stop::Converged
            && point.estimate.noise.skew > 0.0
            && goal.is_in_doubt(host, &point.estimate, weight)
        {
            stop = Stop::Interrupted(Interruption::Products);
        }
        self.describe(host, course, &mut point);
        if stop == Stop::Converged && !goal.is_met(&point.estimate) {
            stop = Stop::Stalled;
        }
        Ok(Attempt::Found(point, stop))
    }

    /// The point with coordinates `small.y`, and the factor that made it feasible.
    async fn assemble(
        &self,
        host: &mut Host,
        ball: &Ball<'_>,
        metric: Metric<'_>,
        estimate: Estimate,
        is_carried: bool,
    ) -> Result<(Point, f64)> {
        let (pencil, y) = (Pencil::hessian(metric.lift()), &self.small.y);
        let dual = match self.carried.as_ref().filter(|_| is_carried) {
            Some(carried) => carried.dual_at(host, y[y.len() - 1]).await?,
            None => self.recurrence.combine(host, pencil, y, None).await?,
        };
        let mut point = if pencil.lift.needs_primal() {
            let mut x = host.vector().await?;
            pencil.lift.map(host, &dual, &mut x).await?;
            Point::new(x, Some(dual), estimate)
        } else {
            Point::new(dual, None, estimate)
        };
        // A projection, or a null space that was shed, takes its part of the gradient out of the basis.
        let is_whole = metric.projection.is_none() && !host.inverse.has_null_space;
        if host.options.details && is_whole && y.len() < self.recurrence.stored_after(0) {
            let weights = self.recurrence.tridiagonal().gradient(self.recurrence.start_norm, y);
            point.gradient = Some(self.recurrence.combine(host, pencil, &weights, None).await?);
        }
        let factor = point.settle(host, ball, metric).await?;
        Ok((point, factor))
    }

    /// Adds what the tridiagonal says of the curvature, where someone needs to know.
    fn describe(&self, host: &Host, course: &Course, point: &mut Point) {
        let t = self.recurrence.tridiagonal();
        let promised = host.options.spectrum_lower_bound;
        if host.options.details || (promised.is_finite() && !t.is_definite(-promised)) {
            point.estimate.lowest = t.lowest();
        }
        if host.options.details {
            let (pivot, residual) =
                (course.path.elimination.pivot, course.path.last_residual * self.recurrence.start_norm);
            let (along_direction, rayleigh) = (pivot * residual * residual, pivot / course.path.spread);
            point.curvature = Curvature { lowest: point.estimate.lowest, pivot, along_direction, rayleigh };
        }
    }
}
