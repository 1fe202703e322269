//! The parametric eigenvalue method of Sorensen (1997) and of Rendl and Wolkowicz (1997), on one
//! recycled subspace, and the one home of the matrix-free hard case.
//!
//! The solution is the lowest eigenvector `(1, x)` of `D(t) = [t g'; g H]` at the `t` that maximises
//! the concave dual. The papers solve an eigenproblem for each trial `t`. Here `t` is adjusted on
//! the projection of `D(t)`, for no products, and the subspace grows by that eigenpair's residual.
//! A restart keeps `x`, the previous `x` and the lowest Ritz vectors, along which the projected
//! problem takes the primal step to the boundary. An iteration is one product.

use super::Ball;
use super::goal::{Estimate, Goal};
use super::headway::{FIRST_REVIEW, Headway};
use super::metric::{Access, Metric};
use super::point::{Attempt, Point, Stop};
use super::projection::coordinates;
use super::subspace::{Direction, Subspace};
use crate::dense::eigen::Eigen;
use crate::dense::{dot, local, norm, secular};
use crate::error::Result;
use crate::host::Host;
use crate::outcome::Interruption;
use crate::space::Vector;

/// A run longer than this has its residual measured, and not taken from the stored images.
const LONG_RUN: u64 = 500;
/// How often the residual is tested for having sunk into the errors of the images.
const STALL_PERIOD: u64 = 8;
const MAX_REFRESHES: usize = 8;
/// A run of this many steps may be held up by a cluster of low eigenvalues, which only a subspace
/// that keeps them all can resolve. It keeps more from then on, and grows at each doubling.
const SLOW_RUN: u64 = 200;
/// With no radius, curvature that is lost in rounding is raised to this share of an eigenvalue's error.
const FLAT_CURVATURE: f64 = 0.01;

pub(crate) struct Bordered {
    pub subspace: Subspace,
    /// Makes the iteration follow the projected problem's local minimiser in place of its global one.
    /// Where there is none, `run` ends as it does for an empty or unbounded problem.
    pub local: Option<local::LocalChoice>,
    /// The normal of that choice's half-space, which the subspace tracks after the gradient.
    pub normal: Option<Vector>,
    /// `‖g‖`, in the norm of residuals; `None` until the subspace has been fitted to this gradient.
    gradient_norm: Option<f64>,
    /// The coordinates of the last iterate but one.
    previous: Vec<f64>,
    /// Expansions since the images were fresh.
    age: u64,
    pub preconditioned: bool,
    is_slow: bool,
}

/// The solution of the projected problem.
struct Iterate {
    y: Vec<f64>,
    ritz: Eigen,
    estimate: Estimate,
}

pub(crate) fn tracked<'a>(ball: &Ball<'a>, normal: &'a Option<Vector>) -> Vec<&'a [f64]> {
    std::iter::once(ball.gradient).chain(normal.as_deref()).collect()
}

impl Bordered {
    pub fn new(host: &Host, preconditioned: bool) -> Self {
        let subspace = Subspace::new(Subspace::capacity_for(host));
        Self {
            subspace,
            local: None,
            normal: None,
            gradient_norm: None,
            previous: Vec::new(),
            age: 0,
            preconditioned,
            is_slow: false,
        }
    }

    /// Keeps the subspace, which still knows the lowest eigenvectors.
    pub fn forget_gradient(&mut self) {
        self.gradient_norm = None;
        self.previous.clear();
    }

    pub fn knows_gradient(&self) -> bool {
        self.gradient_norm.is_some()
    }

    /// Fits the subspace to a new gradient, and returns the gradient's norm.
    pub async fn fit(&mut self, host: &mut Host, ball: &Ball<'_>, metric: Metric<'_>) -> Result<f64> {
        if let Some(norm) = self.gradient_norm {
            return Ok(norm);
        }
        self.subspace.track(host, &tracked(ball, &self.normal)).await?;
        let mut gradient = host.vector_of([(1.0, ball.gradient)]).await?;
        Ok(*self.gradient_norm.insert(metric.residual_norm(host, &mut gradient).await?))
    }

    /// Whether the subspace, as it stands, puts this radius in or near the hard case.
    pub fn is_hard(&self, ball: &Ball<'_>) -> Result<bool> {
        let is_near = |at: Estimate| at.on_boundary && at.multiplier + at.lowest <= 1e-3 * at.noise.norm;
        Ok(self.subspace.len() > 0 && self.solve_projected(ball)?.is_some_and(|iterate| is_near(iterate.estimate)))
    }

    /// Adds a direction, for at most one product, making room if need be.
    pub async fn add(
        &mut self,
        host: &mut Host,
        ball: &Ball<'_>,
        metric: Metric<'_>,
        direction: Direction,
    ) -> Result<bool> {
        if self.subspace.is_full() {
            // An unbounded problem has no iterate to keep, but any radius shows its Ritz vectors.
            let iterate = self.solve_projected(ball)?;
            let iterate =
                if iterate.is_some() { iterate } else { self.solve_projected(&Ball { radius: 1.0, ..*ball })? };
            iterate.inspect(|iterate| self.restart(host, iterate));
        }
        self.age += 1;
        self.subspace.expand(host, metric, direction, &tracked(ball, &self.normal)).await
    }

    fn solve_projected(&self, ball: &Ball<'_>) -> Result<Option<Iterate>> {
        let ritz = Eigen::of(self.subspace.hessian())?;
        let (mut values, mut gradient) = (ritz.values.clone(), ritz.coordinates(&self.subspace.tracked[0]));
        if !ball.sphere {
            let errors = secular::rounding_of(&values);
            secular::forgive_rounding(&mut values, &errors, &mut gradient, ball.radius);
        }
        if ball.radius.is_infinite() {
            // Curvature within its error of 0 is no evidence by itself. The point that it sends far out will tell.
            let error = self.subspace.noise.eigenvalue_error();
            let least = FLAT_CURVATURE * error;
            values.iter_mut().filter(|value| **value >= -error && **value < least).for_each(|value| *value = least);
            secular::require_representable(&values, &gradient)?;
        }
        let mut y = vec![0.0; values.len()];
        let solution = match self.local {
            Some(choice) => {
                let normal = self.subspace.tracked.get(1).map(|normal| ritz.coordinates(normal));
                choice.solve(&values, &gradient, normal.as_deref(), ball.radius, ball.sphere, &mut y)
            }
            None => secular::solve(&values, &gradient, ball.radius, ball.sphere, &mut y),
        };
        let Some(solution) = solution else { return Ok(None) };
        let mut estimate = Estimate::from_secular(solution, ritz.values.first().copied(), self.subspace.noise);
        estimate.stretch = self.subspace.stretch;
        Ok(Some(Iterate { y: ritz.vector(&y), ritz, estimate }))
    }

    /// Shrinks the subspace, after which `previous` holds the iterate's new coordinates.
    fn restart(&mut self, host: &Host, iterate: &Iterate) {
        let spare = self.subspace.capacity - 3;
        let ritz_count = (spare - spare.div_ceil(if self.is_slow { 6 } else { 2 })).clamp(1, self.subspace.len());
        let lowest = (0..ritz_count).map(|j| iterate.ritz.vectors.col_as_slice(j));
        let rotation = self.subspace.restart(&host.space, [&iterate.y[..], &self.previous].into_iter().chain(lowest));
        self.previous = (0..rotation.ncols()).map(|j| dot(rotation.col_as_slice(j), &iterate.y)).collect();
    }

    async fn residual(&self, host: &mut Host, ball: &Ball<'_>, iterate: &Iterate) -> Result<Vector> {
        let mut residual = host.vector_of([(1.0, ball.gradient)]).await?;
        host.space.accumulate(&mut residual, 1.0, &iterate.y, &self.subspace.images);
        if iterate.estimate.multiplier != 0.0 {
            host.space.accumulate(&mut residual, iterate.estimate.multiplier, &iterate.y, self.subspace.duals());
        }
        Ok(residual)
    }

    /// Iterates from the subspace as it stands, which `fit` has prepared.
    pub async fn run(&mut self, host: &mut Host, ball: &Ball<'_>, metric: Metric<'_>, goal: &Goal) -> Result<Attempt> {
        let mut best_residual = f64::INFINITY;
        let mut refreshes = 0;
        loop {
            let start = host.work.iterations;
            let (iterate, mut stop) = match self.iterate(host, ball, metric, goal).await? {
                Ok(ending) => ending,
                Err(attempt) => return Ok(attempt),
            };
            let mut point = self.assemble(host, ball, metric, &iterate).await?;
            let is_long = self.age > LONG_RUN || stop == Stop::Stalled;
            let is_in_doubt = goal.is_in_doubt(host, &point.estimate, point.estimate.length * (self.age as f64).sqrt());
            if (is_long || is_in_doubt) && host.can_afford(1) {
                point.measure(host, ball, metric).await?;
            } else if stop == Stop::Converged && is_in_doubt && point.estimate.noise.skew > 0.0 {
                stop = Stop::Interrupted(Interruption::Products);
            }
            if matches!(stop, Stop::Interrupted(_)) {
                return Ok(Attempt::Found(point, stop));
            }
            if goal.is_met(&point.estimate) {
                return Ok(Attempt::Found(point, Stop::Converged));
            }
            // The true residual is not what the images say. Fresh ones help unless that is noise.
            refreshes += 1;
            // A long run whose images told the truth was slow, and would be so again.
            let was_slow = host.work.iterations - start >= FIRST_REVIEW
                && point.estimate.residual <= 2.0 * iterate.estimate.residual;
            if was_slow || point.estimate.residual > best_residual / 2.0 || refreshes > MAX_REFRESHES {
                return Ok(Attempt::Found(point, Stop::Stalled));
            }
            if let Some(cause) = host.interruption(self.subspace.len() as u64) {
                return Ok(Attempt::Found(point, Stop::Interrupted(cause)));
            }
            best_residual = point.estimate.residual;
            drop(point);
            if let Some(iterate) = self.solve_projected(ball)?.filter(|iterate| !iterate.y.is_empty()) {
                self.restart(host, &iterate);
            }
            self.subspace.refresh(host, metric, &tracked(ball, &self.normal)).await?;
            self.subspace.track(host, &tracked(ball, &self.normal)).await?;
            self.age = 0;
        }
    }

    /// The last iterate and why it is the last, or else an ending that has no point.
    async fn iterate(
        &mut self,
        host: &mut Host,
        ball: &Ball<'_>,
        metric: Metric<'_>,
        goal: &Goal,
    ) -> Result<std::result::Result<(Iterate, Stop), Attempt>> {
        let search = metric.search_lift(host, self.preconditioned && host.can_precondition());
        let mut headway = Headway::new(host.options.tolerance);
        for steps in 1.. {
            let Some(mut iterate) = self.solve_projected(ball)? else {
                return Ok(Err(if ball.sphere { Attempt::Empty } else { Attempt::Unbounded }));
            };
            let mut residual = self.residual(host, ball, &iterate).await?;
            let mut lifted = None;
            iterate.estimate.residual = if metric.access == Access::Inverse {
                let primal = lifted.insert(host.vector().await?);
                search.apply(host, &mut residual, Some(primal), []).await?.length
            } else {
                metric.residual_norm(host, &mut residual).await?
            };
            let at = iterate.estimate;
            if steps > 1 {
                goal.report(host, &at);
            }
            let is_lost = headway.is_lost(steps, at.residual, at.objective, at.objective_noise(host))
                || steps > super::max_steps(host) as u64;
            let stop = if goal.is_below_floor(&at) {
                Some(Stop::Interrupted(Interruption::ObjectiveFloor))
            } else if goal.is_reached(&at) {
                Some(Stop::Converged)
            } else if is_lost || (steps.is_multiple_of(STALL_PERIOD) && self.lies_inside(host, &residual, &at).await?) {
                Some(Stop::Stalled)
            } else {
                host.step_interruption(1).map(Stop::Interrupted)
            };
            if let Some(stop) = stop {
                return Ok(Ok((iterate, stop)));
            }
            if host.work.products >= goal.patience {
                return Ok(Err(Attempt::Slow));
            }

            if steps.is_multiple_of(SLOW_RUN)
                && (steps / SLOW_RUN).is_power_of_two()
                && std::mem::replace(&mut self.is_slow, true)
            {
                self.subspace.grow(host);
            }
            if self.subspace.is_full() {
                self.restart(host, &iterate);
                iterate.y.clone_from(&self.previous);
            } else {
                self.previous.clone_from(&iterate.y);
            }
            let direction = match lifted {
                Some(primal) => Direction { primal: Some(primal), dual: Some(residual) },
                None => Direction::lifted(host, search, residual).await?,
            };
            host.work.iterations += 1;
            if !self.add(host, ball, metric, direction).await? {
                return Ok(Ok((iterate, Stop::Stalled)));
            }
        }
        unreachable!("the steps are bounded")
    }

    /// With exact images the residual is orthogonal to the subspace; what lies inside is their error.
    async fn lies_inside(&self, host: &mut Host, residual: &[f64], at: &Estimate) -> Result<bool> {
        Ok(norm(&coordinates(host, &self.subspace.basis, residual).await?) > at.residual * at.stretch / 2.0)
    }

    async fn assemble(&self, host: &mut Host, ball: &Ball<'_>, metric: Metric<'_>, iterate: &Iterate) -> Result<Point> {
        let mut x = host.vector().await?;
        host.space.combine(&mut x, &iterate.y, &self.subspace.basis);
        let mut dual = if metric.access == Access::Inverse { Some(host.vector().await?) } else { None };
        dual.iter_mut().for_each(|dual| host.space.combine(dual, &iterate.y, &self.subspace.duals));
        let mut point = Point::new(x, dual, iterate.estimate);
        let has_moved = point.lift_afresh(host, metric).await?;
        if has_moved && host.can_afford(1) {
            point.settle(host, ball, metric).await?;
            point.measure(host, ball, metric).await?;
            return Ok(point);
        }
        if host.options.details || metric.access == Access::Forward {
            let gradient = point.gradient.insert(host.vector_of([(1.0, ball.gradient)]).await?);
            host.space.accumulate(gradient, 1.0, &iterate.y, &self.subspace.images);
        }
        let drift = point.settle(host, ball, metric).await? - 1.0;
        point.estimate.residual = point.estimate.residual.hypot(drift * self.gradient_norm.unwrap_or(0.0));
        Ok(point)
    }
}
