//! Feasible points, measured with a product of their own.

use super::system::{System, Units};
use crate::dense::step_to_level;
use crate::error::Result;
use crate::options::Options;
use crate::outcome::Kind;
use crate::space::Vector;

/// The share of the constraint's terms by which rounding may leave its value off a bound.
const ARRIVED: f64 = 1e-13;

/// A point with the constraint's gradient and value there.
pub(super) struct Located {
    pub x: Vector,
    pub w: Vector,
    pub value: f64,
}

pub(super) struct Point {
    pub at: Located,
    pub multiplier: f64,
    pub kind: Kind,
    pub objective: f64,
    /// `x'Hx`.
    pub curvature: f64,
    pub w_norm: f64,
    /// `Hx + g + multiplier w`, and its norm.
    pub r: Vector,
    pub residual: f64,
    /// What the tolerance multiplies.
    pub scale: f64,
    /// The residual that rounding alone may leave.
    pub noise: f64,
}

impl Point {
    pub fn relative_residual(&self) -> f64 {
        Options::relative_residual(self.residual, self.scale)
    }
}

impl System<'_> {
    pub async fn locate(&mut self, x: Vector) -> Result<Located> {
        let (w, value) = self.constraint_at(&x).await?;
        Ok(Located { x, w, value })
    }

    /// Moves a point to where the constraint has a value that this multiplier allows, if a short way leads there.
    pub async fn restore(&mut self, mut at: Located, multiplier: f64) -> Result<Option<Located>> {
        let (least, most) = self.levels(multiplier);
        for _ in 0..3 {
            let level = at.value.max(least).min(most);
            if level == at.value {
                return Ok(Some(at));
            }
            let stretch = (level / at.value).sqrt();
            let has_digits = (at.value * f64::EPSILON).is_normal() && stretch.is_normal();
            if self.b.is_none() && has_digits && (self.is_norm() || (stretch - 1.0).abs() < 0.5) {
                self.space().update(&mut at.x, stretch, []);
                self.space().update(&mut at.w, stretch, []);
                return Ok(Some(Located { value: level, ..at }));
            }
            let (squares, bw) = (self.dot(&at.w, &at.w), self.times_b(&at.w).await?);
            let Some(step) = step_to_level(squares, self.dot(&at.w, &bw), level - at.value) else { break };
            self.space().update(&mut at.x, 1.0, [(step, &at.w)]);
            at = self.locate(at.x).await?;
            if self.is_norm() {
                // The next round stretches it onto the bound.
                continue;
            }
            // After a long step, the rounding of the old point would still be in the new one, and a step
            // worked out from squares that underflow misses.
            let length = self.norm(&at.x);
            let has_arrived = (at.value - level).abs() <= ARRIVED * length * (self.b_norm * length + self.norm(&at.w));
            if step.abs() * squares.sqrt() <= length && has_arrived {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    /// `x`, made feasible and measured. `None` if that fails, or no product is left for it.
    pub async fn point(&mut self, x: Vector, multiplier: f64, kind: Kind) -> Result<Option<Point>> {
        let at = self.locate(x).await?;
        let Some(at) = self.restore(at, multiplier).await?.filter(|_| self.host.can_afford(1)) else { return Ok(None) };
        let hx = self.times_h(&at.x).await?;
        let point = self.measure(at, hx, multiplier, kind);
        Ok((point.objective + point.residual).is_finite().then_some(point))
    }

    /// The point 0, which costs no product with `H`.
    pub async fn origin(&mut self) -> Result<Point> {
        let (x, hx) = (self.host.vector_of([]).await?, self.host.vector_of([]).await?);
        let at = self.locate(x).await?;
        Ok(self.measure(at, hx, 0.0, Kind::Interior))
    }

    /// What takes the point to the caller's units, and its objective for the caller's gradient.
    pub fn true_scale_and_objective(&self, point: &Point) -> (f64, f64) {
        let units = self.units;
        let Some(faint_norm) = self.faint_norm else { return (units.x, units.objective(point.objective)) };
        if point.kind == Kind::Interior && self.norm(&point.at.x) < self.g_norm.sqrt() {
            // Far inside, the point is proportional to the gradient.
            let x = faint_norm / self.g_norm / units.h;
            return (x, Units { x, ..units }.objective(point.objective));
        }
        let slope = self.dot(&point.at.x, &self.g) / self.g_norm * faint_norm * units.x;
        (units.x, slope + units.objective(point.curvature / 2.0))
    }

    pub fn measure(&self, at: Located, hx: Vector, multiplier: f64, kind: Kind) -> Point {
        let curvature = self.dot(&at.x, &hx);
        let objective = self.dot(&at.x, &self.g) + curvature / 2.0;
        let mut r = hx;
        let residual = self.space().recur(&mut r, 1.0, [(1.0, &self.g), (multiplier, &at.w)])[0].sqrt();
        let w_norm = self.norm(&at.w);
        let forces = multiplier.abs() * w_norm;
        let scale = Options::residual_scale(self.g_norm, forces);
        let terms = (self.h_norm + multiplier.abs() * self.b_norm) * self.norm(&at.x);
        let noise = 100.0 * f64::EPSILON * (terms + forces + self.g_norm);
        let kind = if multiplier == 0.0 && self.lower < self.upper { Kind::Interior } else { kind };
        Point { at, multiplier, kind, objective, curvature, w_norm, r, residual, scale, noise }
    }
}
