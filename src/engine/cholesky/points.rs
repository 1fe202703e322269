//! The feasible points that bound the optimum from above.

use super::system::System;
use crate::certify::{Measures, Point, Quadric};
use crate::dense::step_to_level;
use crate::error::{ErrorKind, Result};
use crate::host::{Role, Stream};
use crate::outcome::Kind;
use crate::space::Vector;

/// The share of the constraint's terms by which rounding may leave its level off a bound.
const LEVEL_ERROR: f64 = 1e-13;
/// A step to a bound is exact but for its own rounding, which the next ones take out.
const MAX_STEPS: usize = 3;

/// Turns the error of a sum that overflowed into no result. The matrices are stored, so it can have no other cause.
pub(super) fn unless_overflow<T>(result: Result<T>) -> Result<Option<T>> {
    result.map(Some).or_else(|error| if error.kind() == ErrorKind::NotFinite { Ok(None) } else { Err(error) })
}

impl System<'_> {
    /// The point with its normal and its level, which may overflow.
    pub async fn locate(&mut self, x: Vector) -> Result<Point> {
        let product = self.times_b(&x).await?;
        let mut point = self.quadric.point(&self.stage, x, product, None);
        point.at.level = self.quadric.level(&self.stage, &point);
        Ok(point)
    }

    /// Moves a point to a level that this multiplier allows, if a short way leads there.
    async fn move_to_bound(&mut self, mut point: Point, multiplier: f64) -> Result<Option<Point>> {
        let bounds = self.quadric.bounds.complementary(multiplier);
        for _ in 0..MAX_STEPS {
            let (now, level) = (point.at.level, point.at.level.max(bounds.lower).min(bounds.upper));
            let factor = (level / now).sqrt();
            let has_digits = (now * f64::EPSILON).is_normal() && factor.is_normal();
            if level == now {
                return Ok(Some(point));
            } else if self.quadric.linear.is_none() && has_digits && (self.is_norm() || (factor - 1.0).abs() < 0.5) {
                point.scale(&self.stage, self.quadric.gradient, factor);
                return Ok(Some(Point { at: Measures { level, ..point.at }, ..point }));
            }
            let (squares, curvature) = (self.dot(point.normal(), point.normal()), self.b_form(point.normal()).await?);
            let Some(step) = step_to_level(squares, curvature, level - now) else { break };
            let x = self.stage.vector_of([(1.0, &point.x), (step, point.normal())]).await?;
            point = self.locate(x).await?;
            // After a long step, the rounding of the old point would still be in the new one, and a step
            // worked out from squares that underflow misses. Under a norm, the next round scales the point.
            let length = self.norm(&point.x);
            let terms = length * (self.quadric.sizes[1].norm * length + self.norm(point.normal()));
            let has_arrived = (point.at.level - level).abs() <= LEVEL_ERROR * terms;
            if !self.is_norm() && step.abs() * squares.sqrt() <= length && has_arrived {
                return Ok(Some(point));
            }
        }
        Ok(None)
    }

    /// `x`, made feasible and measured. `None` if that fails, or no product is left for it.
    pub async fn point(&mut self, x: Vector, multiplier: f64) -> Result<Option<Point>> {
        let point = self.locate(x).await?;
        let Some(mut point) = self.move_to_bound(point, multiplier).await?.filter(|_| self.stage.can_afford(1)) else {
            return Ok(None);
        };
        let gradient = point.gradient.insert(self.times(Role::Hessian, &point.x).await?);
        self.stage.space.add(gradient, 1.0, self.quadric.gradient);
        unless_overflow(self.measure(point, multiplier).await)
    }

    async fn measure(&mut self, mut point: Point, multiplier: f64) -> Result<Point> {
        self.quadric.measure(&mut self.stage, &mut point, multiplier).await?;
        let is_inside = multiplier == 0.0 && self.quadric.bounds.lower < self.quadric.bounds.upper;
        point.at.kind = if is_inside { Kind::Interior } else { Kind::Boundary };
        Ok(point)
    }

    /// The point 0, which costs no product with `H`.
    pub async fn origin(&mut self) -> Result<Point> {
        let origin = Point::origin(&mut self.stage, self.quadric.gradient, Measures::ORIGIN).await?;
        self.measure(origin, 0.0).await
    }

    /// The best point along the steepest descent in the norm, or along a random direction if there is none, with the
    /// Rayleigh quotient there. The optimal multiplier is not below this point's.
    pub async fn cauchy_point(&mut self) -> Result<Option<(Point, f64)>> {
        let Quadric { gradient: g, gradient_norm, bounds, .. } = self.quadric;
        let mut x = match gradient_norm.is_normal() {
            true => self.stage.vector_of([(-1.0 / gradient_norm, g)]).await?,
            false => self.stage.random(Stream::Pole(0)).await?,
        };
        if gradient_norm.is_normal() && self.stage.has(Role::NormInverse) {
            x = self.stage.product(Role::NormInverse, &x).await?;
            self.stage.space.scale(&mut x, self.units.b);
        }
        let mut point = Point::new(x, None, Measures::ORIGIN);
        let mut range = (f64::from(bounds.lower == bounds.upper), f64::INFINITY);
        if !bounds.are_infinite() {
            let located = self.locate(point.x).await?;
            let Some(moved) = self.move_to_bound(located, 1.0).await? else { return Ok(None) };
            (point, range.1) = (moved, 1.0);
        }
        if !self.stage.can_afford(1) {
            return Ok(None);
        }
        let product = self.times(Role::Hessian, &point.x).await?;
        let best = unless_overflow(point.best_multiple(&mut self.stage, (g, product), range).await)?;
        let Some((Point { x, gradient, at, .. }, quotient)) = best.flatten() else { return Ok(None) };
        let point = Point { gradient, at, ..self.locate(x).await? };
        Ok(unless_overflow(self.measure(point, at.multiplier).await)?.map(|point| (point, quotient)))
    }
}
