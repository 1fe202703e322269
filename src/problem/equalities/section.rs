//! A ball or sphere cut by a flat, which is a smaller ball or sphere about the flat's centre.

use super::Flat;
use crate::certify::{Answer, Ball, Certificate, Ending, Goal, Measures, Point};
use crate::error::Result;
use crate::host::{Role, boxed};
use crate::krylov::{Access, Metric, ROUNDING, Stage, length_from};
use crate::outcome::{Interruption, Status};
use crate::problem::ball::{self, BallCache};
use crate::space::Vector;
use libm::hypot;

/// A flat this near the sphere, as a share of the radius, touches it.
pub(crate) const TANGENCY: f64 = 16.0 * f64::EPSILON;

const EMPTY_SECTION: Ending =
    Ending::new(Status::Infeasible, "no point of the ball or sphere meets the linear constraints");

pub(crate) struct Section<'a> {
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

/// Whether a flat at this distance has at most one point in the ball.
pub(crate) fn is_outermost(distance: f64, radius: f64) -> bool {
    distance >= radius * (1.0 - TANGENCY)
}

impl<'a> Section<'a> {
    /// Takes one product, unless the flat holds the origin. `Err` is the ending if there is no section.
    pub async fn new(
        stage: &mut Stage<'_>,
        flat: &'a Flat,
        whole: Ball<'a>,
    ) -> Result<std::result::Result<Self, Ending>> {
        let (outer, distance, is_a_point) = (whole.region.radius(), flat.distance(), flat.dimension(stage) == 0);
        let touches = is_outermost(distance, outer);
        let is_outside = distance.is_infinite() || distance > outer * (1.0 + TANGENCY);
        if is_outside || (is_a_point && !touches && !whole.region.holds_origin()) {
            return Ok(Err(EMPTY_SECTION));
        } else if distance > 0.0 && !stage.can_afford(1) {
            return Ok(Err(Ending::interrupted(Interruption::Products)));
        }
        let radius = if distance == 0.0 { outer } else { (outer - distance).sqrt() * (outer + distance).sqrt() };
        let gradient_norm = Metric::iterative(stage, None).gradient_norm(stage, whole.gradient).await?;
        let mut centre = Point::new(flat.centre(stage).await?, None, Measures::ORIGIN);
        if distance > 0.0 {
            centre.evaluate(stage, whole.gradient).await?;
        }
        let gradient = flat.along(stage, centre.gradient.as_ref().unwrap_or(whole.gradient)).await?;
        let radius = if touches || is_a_point { 0.0 } else { radius };
        let constant = centre.at.objective + whole.region.term(distance);
        Ok(Ok(Self { flat, whole, radius, constant, gradient_norm, gradient }))
    }

    /// The problem in the offset from the centre.
    pub fn ball(&self) -> Ball<'_> {
        let projection = Some(self.flat.projection()).filter(|projection| !projection.is_identity());
        let (region, gradient_norm) =
            (self.whole.region.section(self.flat.distance(), self.radius), self.gradient_norm);
        let ball = Ball::new(&self.gradient, region, self.whole.start);
        Ball { projection, constant: self.constant, gradient_norm: projection.map(|_| gradient_norm), ..ball }
    }

    /// The goal of an iteration on `ball`.
    pub fn goal(&self, stage: &Stage, known: &Certificate) -> Goal<'_> {
        Goal::new(stage, self.ball(), Metric::iterative(stage, self.ball().projection), self.gradient_norm, known)
    }

    /// The products that `place` takes.
    pub fn placing_cost(&self) -> u64 {
        u64::from(!self.flat.projection().is_identity())
    }

    /// The global minimiser, in the caller's coordinates.
    pub async fn solve(&self, stage: &mut Stage<'_>, cache: &mut BallCache) -> Result<Answer> {
        let within = &mut stage.reserving(self.placing_cost());
        let answer = boxed(|| ball::solve(within, cache, self.ball())).await?;
        self.place(stage, cache, answer).await
    }

    /// Takes an answer for `ball` back to the caller's coordinates, and gives it the multipliers of the flat's
    /// orthonormal normals and a bound on its residual.
    pub async fn place(&self, stage: &mut Stage<'_>, cache: &BallCache, mut answer: Answer) -> Result<Answer> {
        let (Some(point), Some(projection)) = (&mut answer.point, self.ball().projection) else { return Ok(answer) };
        let (region, radius) = (self.whole.region, self.ball().region.boundary(point.at.length));
        let is_on_boundary = point.at.length >= radius;
        let mut offset = self.flat.centre(stage).await?;
        stage.space.add(&mut offset, 1.0, &point.x);
        std::mem::swap(&mut offset, &mut point.x);
        let mut length = hypot(point.at.length, self.flat.distance());
        if stage.has(Role::Norm) {
            // The centre is square to the flat only as accurately as `M` could be inverted.
            let (dual, outer) =
                (point.normal.insert(stage.product(Role::Norm, &point.x).await?), region.boundary(length));
            length = length_from(stage, &point.x, dual).await?;
            // A regularised point is feasible anywhere, and is moved only by a small share of its offset.
            let least = if region.regularizer().is_some() { outer / 2.0 } else { 0.0 };
            if (is_on_boundary || length > outer) && (length - outer).abs() > ROUNDING * outer && radius > least {
                let newton_step = (outer - length) / radius * (outer + length) / radius / 2.0;
                stage.space.add(&mut point.x, newton_step, &offset);
                stage.apply(Role::Norm, &point.x, dual).await?;
                length = length_from(stage, &point.x, dual).await?;
            }
        } else if let Some(dual) = &mut point.normal {
            stage.space.accumulate(dual, 1.0, self.flat.levels(), projection.normals());
        }
        drop(offset);
        (point.at, point.gradient) =
            (Measures { objective: point.at.objective + self.constant, level: length, length, ..point.at }, None);
        if let Some(term) = region.regularizer() {
            point.at.multiplier = term.multiplier(length);
        }
        answer.ending.lower_bound += self.constant - ROUNDING * self.constant.abs();
        // A Euclidean residual bounds nothing.
        let is_euclidean_residual = Metric::iterative(stage, None).access == Access::Forward && self.radius > 0.0;
        answer.residual_bound = if is_euclidean_residual { f64::INFINITY } else { point.at.residual };
        answer.multipliers = vec![f64::NAN; self.flat.levels().len()];
        if stage.can_afford(1) {
            point.evaluate(stage, self.whole.gradient).await?;
            point.at.objective += region.term(length);
            let multiplier = point.at.multiplier;
            let slopes = stage.coordinates(projection.complement(), point.gradient()?).await?;
            answer.multipliers =
                slopes.iter().zip(self.flat.levels()).map(|(slope, level)| -(slope + multiplier * level)).collect();
            if is_euclidean_residual && answer.ending.is_certified() {
                let residual = point.residual(stage, multiplier).await?;
                answer.residual_bound = cache.dual_norm(stage, Some(projection), residual).await?;
            }
        }
        Ok(answer)
    }
}
