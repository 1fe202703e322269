//! Conjugate gradients inside a Euclidean ball, with the preconditioner that `remember` learns.
//!
//! While the solution is interior this does what the restarted subspace would, for a fraction of the work on vectors.
//! Each direction is made conjugate to the last, and each step is an exact line search, so the preconditioner may
//! change on the way. A path that would leave the ball hands what it has to the subspace.

use super::Attempt;
use super::stagnation::Stagnation;
use crate::certify::{Goal, Measures, Point, Stop};
use crate::dense::Solution;
use crate::error::Result;
use crate::host::{Angle, Role, boxed};
use crate::krylov::{Learner, OperatorSize, ROUNDING, Secant, Stage, require_symmetric};
use crate::space::Vector;
use libm::hypot;

/// A search direction of about unit length, its product with `H`, and the angle between them.
struct SearchDirection {
    vector: Vector,
    image: Vector,
    angle: Angle,
}

/// It holds for one `H` and gradient, whatever the radius and the tolerance.
pub(crate) struct ConjugateGradients {
    x: Vector,
    /// `Hx + g`.
    residual: Vector,
    at: Solution,
    last: Option<SearchDirection>,
    size: OperatorSize,
    steps: u64,
    /// The sum of the steps' lengths, which is the weight that the products' errors have in the residual.
    path_length: f64,
    /// Whether the step along `last` has been refused, since it would leave the ball.
    has_left: bool,
    /// Whether the preconditioner has changed since `last`. Going on from that direction would converge only linearly.
    restarts: bool,
    /// Whether the first direction was the gradient's.
    began_with_gradient: bool,
    /// The greatest `(g'Hp)² / p'Hp` over the directions, for a unit `g`. If `H` is convex, `g'Hg` is no less.
    gradient_curvature: f64,
}

impl ConjugateGradients {
    pub async fn new(stage: &mut Stage<'_>, goal: &Goal<'_>) -> Result<Self> {
        let (x, residual) = (stage.zero().await?, stage.copy(goal.ball.gradient).await?);
        let at = Solution { residual: goal.gradient_norm, lowest: f64::INFINITY, ..Solution::default() };
        Ok(Self {
            x,
            residual,
            at,
            last: None,
            size: OperatorSize::UNKNOWN,
            steps: 0,
            path_length: 0.0,
            has_left: false,
            restarts: false,
            began_with_gradient: false,
            gradient_curvature: 0.0,
        })
    }

    /// Whether the span of the last direction and the iterate is sure to hold a point as good as this ball's Cauchy point.
    pub fn spans_cauchy_decrease(&self, radius: f64) -> bool {
        self.began_with_gradient && self.at.length <= radius
    }

    /// Whether the iterate is as good as the Cauchy point: for certain if the path began there, and else if `H` is convex.
    fn has_cauchy_decrease(&self, goal: &Goal) -> bool {
        let by_convexity = goal.gradient_norm / self.gradient_curvature * goal.gradient_norm / 2.0;
        self.began_with_gradient || -self.at.objective >= by_convexity
    }

    /// `NoSolution` if the path leaves the ball, or may end above the Cauchy point.
    pub async fn run(
        &mut self,
        stage: &mut Stage<'_>,
        goal: Goal<'_>,
        learner: &mut Learner,
    ) -> Result<Attempt<Point>> {
        let (radius, mut stagnation, first) = (goal.ball.region.radius(), Stagnation::new(), self.steps);
        loop {
            if self.has_left || self.at.length > radius {
                return Ok(Attempt::NoSolution);
            }
            let (at, steps) = (goal.predict(self.at, self.size, 1.0), self.steps - first);
            if steps > 0 {
                goal.report(stage, &at);
            }
            // The first step is always taken, so that the answer is better than the origin.
            if self.steps > 0 {
                let is_stalled = stagnation.has_stalled(stage, steps, &at) || steps > stage.max_steps() as u64;
                let stop = goal.reason_to_stop(stage, &at).or(is_stalled.then_some(Stop::Stalled));
                if stop == Some(Stop::Converged) && !self.has_cauchy_decrease(&goal) {
                    return Ok(Attempt::NoSolution);
                } else if let Some(stop) = stop.or(stage.step_interruption(1).map(Stop::Interrupted)) {
                    return self.finish(stage, &goal, learner, at, stop).await;
                }
            }
            if stage.is_paused() {
                return Ok(Attempt::Paused);
            }
            stage.count_iteration();
            self.step(stage, &goal, learner).await?;
        }
    }

    async fn step(&mut self, stage: &mut Stage<'_>, goal: &Goal<'_>, learner: &mut Learner) -> Result<()> {
        let vector = self.next_direction(stage, goal, learner).await?;
        let mut image = stage.vector().await?;
        let [[pp, ph, hh]] = stage.apply_all(Role::Hessian, [&vector], [&mut image], true).await?;
        let [slope, along] = stage.space.dot_with(&vector, [&self.residual, &self.x]);
        let mirrored =
            |last: &SearchDirection| stage.space.dot(&image, &last.vector) - stage.space.dot(&vector, &last.image);
        let mut sums = [pp, ph, hh, slope, along, self.last.as_ref().map_or(0.0, mirrored), 0.0];
        if !self.began_with_gradient {
            sums[6] = stage.space.dot(goal.ball.gradient, &image);
        }
        stage.sum_unchecked(&mut sums).await?;
        let [pp, ph, hh, slope, along, asymmetry, coupling] = sums;
        let angle = stage.angle_from([pp, ph, hh], &vector, &image).await?;

        let (length, curvature) = (angle.first, angle.quotient(angle.first));
        self.size = self.size.max(OperatorSize::exact(angle.second / length));
        if let Some(last) = &self.last
            && self.size.observe(stage, asymmetry / length / last.angle.first, 1.0)
        {
            boxed(|| require_symmetric(stage, Role::Hessian, goal.metric.map(), 1)).await?;
        }

        // The distance to the least point of the line, and how far that is from the origin.
        let (slope, along) = (slope / length, along / length);
        let (distance, across) =
            (-slope / curvature, (self.at.length - along).sqrt() * (self.at.length + along).sqrt());
        let reach = hypot(along + distance, across.max(0.0));
        let is_inside = curvature > self.size.eigenvalue_error() && reach <= goal.ball.region.radius().min(f64::MAX);
        self.has_left = !is_inside;
        self.began_with_gradient |= self.steps == 0 && slope.abs() >= (1.0 - ROUNDING) * goal.gradient_norm;
        let coupling = coupling / goal.gradient_norm / length;
        if coupling.is_finite() {
            self.gradient_curvature = self.gradient_curvature.max(coupling / curvature * coupling);
        }
        if is_inside {
            let mut squares = [(&mut self.x, &vector), (&mut self.residual, &image)]
                .map(|(sum, term)| stage.space.add_and_square(sum, distance / length, term));
            stage.sum_unchecked(&mut squares).await?;
            self.at.length = stage.norm_from(squares[0], &self.x).await?;
            self.at.residual = stage.norm_from(squares[1], &self.residual).await?;
            (self.at.objective, self.at.lowest) =
                (self.at.objective + distance * slope / 2.0, self.at.lowest.min(curvature));
            (self.steps, self.path_length) = (self.steps + 1, self.path_length + distance.abs());
            self.restarts = learner.observe(stage, Secant { step: &vector, image: &image, dual: None }, angle).await?;
        }
        self.last = Some(SearchDirection { vector, image, angle });
        Ok(())
    }

    /// The preconditioned residual, made conjugate to the last direction. It is not 0, since it is orthogonal to neither.
    async fn next_direction(&self, stage: &mut Stage<'_>, goal: &Goal<'_>, learner: &mut Learner) -> Result<Vector> {
        let direction = learner.direction(stage, goal.metric, (&self.residual, self.at.residual), 0.0).await?;
        let mut vector = direction.into_primal()?;
        let Some(SearchDirection { vector: last, image, angle }) = self.last.as_ref().filter(|_| !self.restarts) else {
            return stage.rescale(&mut vector).await.map(|_| vector);
        };
        let mut sums = stage.space.dot_with(&vector, [&vector, image]);
        stage.sum_unchecked(&mut sums).await?;
        let length = stage.norm_from(sums[0], &vector).await?;
        let weight = sums[1] / length / angle.second / angle.cosine;
        let scale = 1.0 / hypot(weight, 1.0);
        stage.space.update(&mut vector, scale / length, [(-scale * weight / angle.first, last)]);
        Ok(vector)
    }

    async fn finish(
        &self,
        stage: &mut Stage<'_>,
        goal: &Goal<'_>,
        learner: &mut Learner,
        at: Measures,
        stop: Stop,
    ) -> Result<Attempt<Point>> {
        let image = self.image(stage, goal).await?;
        learner.observe_whole(stage, Secant { step: &self.x, image: &image, dual: None }, at.length).await?;
        let mut point = Point::new(stage.copy(&self.x).await?, None, at);
        if stage.options.details {
            point.gradient = Some(stage.copy(&self.residual).await?);
        }
        let is_unreliable = self.steps > super::LONG_RUN || stop == Stop::Stalled;
        let stop = goal.confirm(stage, &mut point, stop, is_unreliable, self.path_length).await?;
        Ok(Attempt::Found(point, stop))
    }

    /// `Hx`.
    async fn image(&self, stage: &mut Stage<'_>, goal: &Goal<'_>) -> Result<Vector> {
        stage.vector_of([(1.0, &self.residual), (-1.0, goal.ball.gradient)]).await
    }

    /// The last direction and the iterate, each with its product with `H`, and what the products have shown of `H`.
    pub async fn into_images(self, stage: &mut Stage<'_>, goal: &Goal<'_>) -> Result<(Vec<[Vector; 2]>, OperatorSize)> {
        let image = self.image(stage, goal).await?;
        let (last, iterate) =
            (self.last.map(|last| [last.vector, last.image]), (self.steps > 0).then_some([self.x, image]));
        Ok((last.into_iter().chain(iterate).collect(), self.size))
    }
}
