//! A ball or sphere cut by a flat, which is a smaller ball or sphere about the flat's centre.

use super::amended::Amended;
use super::flat::Flat;
use super::norm::metric;
use crate::error::Result;
use crate::host::{Host, Role};
use crate::method::dual_norm::dual_norm;
use crate::method::goal::Estimate;
use crate::method::metric::{Access, Metric, length_from};
use crate::method::noise::ROUNDING;
use crate::method::point::Point;
use crate::method::projection::{Projection, coordinates};
use crate::method::{self, Answer, Ball, Embedding};
use crate::options::Options;
use crate::outcome::{Interruption, Outcome, Status};
use crate::space::Vector;

/// A flat this near the sphere, as a share of the radius, touches it.
pub(super) const TANGENCY: f64 = 16.0 * f64::EPSILON;

pub(super) struct Section<'a> {
    pub flat: &'a Flat,
    pub whole: Ball<'a>,
    pub radius: f64,
    /// The objective at the centre.
    pub constant: f64,
    /// The whole problem's `‖g‖`, in the norm of residuals.
    pub gradient_norm: f64,
    /// The gradient at the centre, along the flat.
    gradient: Vector,
}

/// An answer in the caller's coordinates, whose linear constraints are yet to get their multipliers.
pub(super) struct Placed {
    pub answer: Answer,
    /// The multipliers of the flat's orthonormal normals.
    pub forces: Vec<f64>,
    /// The `M^-1` norm of the residual, or a bound on it.
    pub residual: f64,
}

/// Whether a flat at this distance has at most one point in the ball.
pub(super) fn is_outermost(distance: f64, radius: f64) -> bool {
    distance >= radius * (1.0 - TANGENCY)
}

/// The radius that the flat leaves, or `None` if it has no point in the ball or on the sphere.
fn radius_left(host: &Host, flat: &Flat, whole: &Ball<'_>) -> Option<f64> {
    let (radius, distance) = (whole.radius, flat.distance());
    if distance.is_infinite() || distance > radius * (1.0 + TANGENCY) {
        None
    } else if is_outermost(distance, radius) {
        Some(0.0)
    } else if flat.freedom(host) == 0 {
        (!whole.sphere).then_some(0.0)
    } else if distance == 0.0 {
        Some(radius)
    } else {
        Some((radius - distance).sqrt() * (radius + distance).sqrt())
    }
}

/// The point with its objective and gradient, for one product.
async fn measured(host: &mut Host, whole: &Ball<'_>, x: Vector) -> Result<Point> {
    let mut point = Point::new(x, None, Estimate::ORIGIN);
    point.measure(host, whole, Metric::EUCLIDEAN).await?;
    Ok(point)
}

impl<'a> Section<'a> {
    /// Takes one product, unless the flat holds the origin. `Err` is the answer if there is no section.
    pub async fn new(host: &mut Host, flat: &'a Flat, whole: &Ball<'a>) -> Result<std::result::Result<Self, Outcome>> {
        let Some(radius) = radius_left(host, flat, whole) else {
            let message = "no point of the ball or sphere meets the linear constraints";
            return Ok(Err(Outcome::new(Status::Infeasible, message)));
        };
        let mut gradient = host.vector_of([(1.0, whole.gradient)]).await?;
        let gradient_norm = metric(host, None).residual_norm(host, &mut gradient).await?;
        let mut constant = 0.0;
        if flat.distance() == 0.0 {
            host.space.assign(&mut gradient, [(1.0, whole.gradient)]);
        } else if host.can_afford(1) {
            let centre = flat.centre(host).await?;
            let centre = measured(host, whole, centre).await?;
            (constant, gradient) = (centre.estimate.objective, centre.gradient.unwrap_or(gradient));
        } else {
            return Ok(Err(Outcome::interrupted(Interruption::Products, false)));
        }
        if !flat.levels.is_empty() {
            let before = host.norm(&gradient).await?;
            flat.projection.project_dual(host, &mut gradient).await?;
            // Rounding is no direction to search in.
            if host.norm(&gradient).await? <= 4.0 * f64::EPSILON * before || flat.freedom(host) == 0 {
                host.space.assign(&mut gradient, []);
            }
        }
        Ok(Ok(Self { flat, whole: *whole, radius, constant, gradient_norm, gradient }))
    }

    pub fn projection(&self) -> Option<&'a Projection> {
        (!self.flat.levels.is_empty()).then_some(&self.flat.projection)
    }

    /// The problem in the offset from the centre.
    pub fn ball(&self) -> Ball<'_> {
        let (constant, gradient_norm) = (self.constant, self.gradient_norm);
        let embedding = self.projection().map(|projection| Embedding { projection, constant, gradient_norm });
        Ball { gradient: &self.gradient, radius: self.radius, embedding, ..self.whole }
    }

    /// The scale that `tolerance` multiplies.
    pub fn residual_scale(&self, outcome: &Outcome) -> f64 {
        Options::residual_scale(self.gradient_norm, outcome.multiplier.abs() * outcome.constraint)
    }

    /// The products that `place` takes.
    pub fn placing_cost(&self) -> u64 {
        self.projection().map_or(0, |_| 1)
    }

    /// The global minimiser, in the caller's coordinates.
    pub async fn solve(&self, host: &mut Host, learned: &mut method::Learned) -> Result<Placed> {
        let answer = method::solve(&mut Amended::reserving(host, self.placing_cost()), learned, &self.ball()).await?;
        self.place(host, answer).await
    }

    /// Takes an answer for `ball` back to the caller's coordinates.
    pub async fn place(&self, host: &mut Host, mut answer: Answer) -> Result<Placed> {
        let mut residual = answer.outcome.residual * self.residual_scale(&answer.outcome);
        let is_forward = metric(host, None).access == Access::Forward;
        if is_forward {
            // A Euclidean residual bounds nothing.
            residual = if self.radius > 0.0 { f64::INFINITY } else { 0.0 };
        }
        let Some(offset) = answer.x.take_if(|_| self.projection().is_some()) else {
            return Ok(Placed { answer, forces: Vec::new(), residual });
        };
        let outcome = &mut answer.outcome;
        let is_on_boundary = outcome.constraint >= self.radius && self.radius > 0.0;
        outcome.objective += self.constant;
        outcome.lower_bound += self.constant - ROUNDING * self.constant.abs();
        outcome.constraint = outcome.constraint.hypot(self.flat.distance());
        let mut x = self.flat.centre(host).await?;
        host.space.update(&mut x, 1.0, [(1.0, &offset)]);
        let mut dual = None;
        if host.has(Role::Norm) {
            // The centre is square to the flat only as accurately as `M` could be inverted.
            let dual = dual.insert(host.vector().await?);
            host.apply(Role::Norm, &x, dual).await?;
            let (length, radius) = (length_from(host, &x, dual).await?, self.whole.radius);
            let is_off = (is_on_boundary || length > radius) && (length - radius).abs() > ROUNDING * radius;
            if is_off && self.radius > 0.0 {
                let step = (radius - length) / self.radius * (radius + length) / self.radius / 2.0;
                host.space.update(&mut x, 1.0, [(step, &offset)]);
                host.apply(Role::Norm, &x, dual).await?;
            }
            outcome.constraint = length_from(host, &x, dual).await?;
        } else if self.flat.projection.is_oblique() {
            let dual = dual.insert(match answer.image.take() {
                Some(of_offset) => of_offset,
                None => host.vector_of([]).await?,
            });
            host.space.accumulate(dual, 1.0, &self.flat.levels, &self.flat.projection.normals);
        }
        if !host.can_afford(1) {
            let forces = vec![f64::NAN; self.flat.levels.len()];
            return Ok(Placed { answer: Answer { image: dual, ..Answer::new(*outcome, Some(x)) }, forces, residual });
        }

        let Point { x, gradient, estimate, .. } = measured(host, &self.whole, x).await?;
        outcome.objective = estimate.objective;
        outcome.lower_bound = outcome.lower_bound.min(outcome.objective);
        let gradient = gradient.unwrap_or(offset);
        let slopes = coordinates(host, self.flat.projection.complement(), &gradient).await?;
        let force = |(slope, level): (&f64, &f64)| -(slope + outcome.multiplier * level);
        let forces = slopes.iter().zip(&self.flat.levels).map(force).collect();
        if let (true, Some(dual), true) = (is_forward, &dual, self.radius > 0.0 && outcome.certified) {
            let mut vector = host.vector_of([(1.0, &gradient), (outcome.multiplier, dual)]).await?;
            residual = dual_norm(host, self.projection(), &mut vector).await?;
        }
        Ok(Placed {
            answer: Answer { gradient: Some(gradient), image: dual, ..Answer::new(*outcome, Some(x)) },
            forces,
            residual,
        })
    }

    /// Gives the rows their multipliers.
    pub fn deliver(&self, placed: Placed) -> Answer {
        match placed.answer.x {
            Some(_) => Answer { equality_multipliers: self.flat.multipliers(&placed.forces), ..placed.answer },
            None => placed.answer,
        }
    }
}
