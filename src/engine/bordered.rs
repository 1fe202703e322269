//! The parametric eigenvalue method of Sorensen (1997) and of Rendl and Wolkowicz (1997), on a restarted subspace.
//!
//! The solution is the lowest eigenvector `(1, x)` of the bordered matrix `D(t) = [t g'; g H]` (Rendl and Wolkowicz,
//! Theorem 14), at the `t` that maximises the concave dual `k(t)` (Corollary 7 and section 3.3.2). Both papers solve
//! an eigenproblem for each trial `t`, and interpolate (Sorensen, Algorithm 1; Rendl and Wolkowicz, section 4).
//!
//! `parametric` does as they do. Here there is no outer iteration: on the subspace, finding the best `t` is equivalent
//! to the secular equation, which `dense::secular` solves exactly and for no products. The subspace then grows by that
//! eigenpair's residual, for one product. Sorensen's Algorithm 2 is not needed in the hard case: once the lowest
//! eigenvector is in the subspace, from the random start or from a failed certificate, the projected problem takes the
//! primal step along it.

use super::subspace::{Expansion, Finishing, Iterate, Projected};
use crate::certify::{Goal, Measures, Point, Stop};
use crate::dense::{Solution, local::LocalChoice, norm, secular};
use crate::error::Result;
use crate::krylov::{Access, Basis, Direction, Setting, Stage};
use crate::space::Vector;
use libm::hypot;
use std::ops::ControlFlow::{self, Break, Continue};

/// After more expansions than this, the residual is measured, and not taken from the stored images.
const OLD_IMAGES: u64 = 500;
/// The residual is tested for having sunk into the errors of the images once in this many steps.
const STALL_PERIOD: u64 = 8;
/// With no radius, curvature that is lost in rounding is raised to this share of an eigenvalue's error. The point
/// that it sends far out will tell whether there is any.
const FLAT_CURVATURE: f64 = 0.01;

#[derive(Clone, Copy)]
pub(crate) struct Bordered<'a> {
    pub goal: Goal<'a>,
    /// Makes the iteration follow the projected problem's local minimiser in place of its global one.
    pub local: Option<LocalChoice>,
    /// The normal of that choice's half-space.
    pub normal: Option<&'a Vector>,
}

impl<'a> Bordered<'a> {
    pub fn global(goal: Goal<'a>) -> Self {
        Self { goal, local: None, normal: None }
    }

    /// A diagonal problem's curvatures and slopes, less those that `curvature_tolerance` lets a ball's step leave alone.
    pub fn without_flat_part(&self, values: &[f64], mut slopes: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let mut values = values.to_vec();
        if self.goal.ball.region.holds_origin() {
            secular::forgive_curvature(&mut values, &mut slopes, self.goal.flatness());
        }
        (values, slopes)
    }

    /// Measures the iterate's residual. Unless that ends the iteration, returns it after its primal vector, where the
    /// norm took one.
    pub async fn residual(
        &self,
        stage: &mut Stage<'_>,
        basis: &Basis,
        iterate: &mut Iterate,
    ) -> Result<ControlFlow<Stop, (Option<Vector>, Vector)>> {
        let (goal, at) = (&self.goal, &mut iterate.at);
        let mut residual = basis.residual(stage, goal.ball.gradient, &iterate.y, at.multiplier).await?;
        let primal;
        (primal, at.residual) = goal.metric.primal_and_norm(stage, &mut residual).await?;
        if let Some(stop) = goal.reason_to_stop(stage, at) {
            return Ok(Break(stop));
        }
        // With exact images the residual is orthogonal to the subspace; what lies inside is their error.
        let is_due = basis.age.is_multiple_of(STALL_PERIOD);
        if is_due && norm(&stage.coordinates(&basis.vectors, &residual).await?) > at.residual * at.dual_ratio / 2.0 {
            return Ok(Break(Stop::Stalled));
        }
        Ok(Continue((primal, residual)))
    }

    /// The direction to expand by, from a residual after its primal vector, where the norm took one.
    pub async fn direction(&self, stage: &mut Stage<'_>, mapped: (Option<Vector>, Vector)) -> Result<Direction> {
        match mapped {
            (primal @ Some(_), dual) if !self.goal.metric.is_preconditioned => {
                Ok(Direction { primal, dual: Some(dual) })
            }
            (_, residual) => self.goal.metric.direction(stage, residual).await,
        }
    }
}

impl Projected for Bordered<'_> {
    fn setting(&self) -> Setting<'_> {
        Setting { metric: self.goal.metric, gradient: self.goal.ball.gradient, linear: self.normal }
    }

    /// In the basis of Ritz vectors the problem is diagonal, and the best `t` is a root of the secular equation.
    fn solve(&mut self, basis: &Basis) -> Result<Option<Iterate>> {
        let ((ritz, gradient), region, size) = (basis.ritz()?, self.goal.ball.region, basis.hessian.size);
        let solved = if let Some(choice) = self.local {
            let normal = self.normal.map(|_| ritz.coordinates(&basis.linear_terms[1]));
            choice.solve(region, &ritz.values, &gradient, normal.as_deref())
        } else {
            let flat = (size.eigenvalue_error(), FLAT_CURVATURE * size.eigenvalue_error());
            let (values, gradient) = self.without_flat_part(&ritz.values, gradient);
            region.minimize_rounded((values, &secular::rounding_of(&ritz.values)), gradient, |_| flat)?
        };
        Ok(solved.map(|(solution, y)| {
            let lowest = ritz.values.first().copied().unwrap_or(f64::INFINITY);
            let at = self.goal.predict(Solution { lowest, ..solution }, size, basis.dual_ratio);
            Iterate { y: ritz.vector(&y), ritz: ritz.vectors, at }
        }))
    }

    async fn examine(&mut self, stage: &mut Stage<'_>, basis: &Basis, iterate: &mut Iterate) -> Result<Expansion> {
        match self.residual(stage, basis, iterate).await? {
            Break(stop) => Ok(Break(stop)),
            Continue(mapped) => self.direction(stage, mapped).await.map(Continue),
        }
    }

    fn report(&self, stage: &mut Stage, at: &Measures) {
        self.goal.report(stage, at);
    }
}

impl Finishing for Bordered<'_> {
    async fn finish(
        &mut self,
        stage: &mut Stage<'_>,
        basis: &Basis,
        iterate: &Iterate,
        stop: Stop,
    ) -> Result<(Point, Stop)> {
        let (goal, access, y) = (&self.goal, self.goal.metric.access, &iterate.y);
        let dual = if access == Access::Inverse { Some(stage.combination(y, basis.duals()).await?) } else { None };
        let mut point = Point::new(stage.combination(y, &basis.vectors).await?, dual, iterate.at);
        let has_moved = goal.map_afresh(stage, &mut point).await?;
        if stage.options.details || access == Access::Forward {
            point.gradient = Some(basis.residual(stage, goal.ball.gradient, y, 0.0).await?);
        }
        let drift = goal.make_feasible(stage, &mut point).await?;
        point.at.residual = hypot(point.at.residual, drift * goal.gradient_norm);
        let is_unreliable = has_moved || basis.age > OLD_IMAGES || stop == Stop::Stalled;
        let weight = point.at.length * (basis.age as f64).sqrt();
        goal.confirm(stage, &mut point, stop, is_unreliable, weight).await.map(|stop| (point, stop))
    }
}
