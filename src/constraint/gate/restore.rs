//! Takes a point that rounding has left outside its constraints to a feasible one near it.

use super::demote;
use super::feasibility::{Position, level};
use crate::constraint::{Constraint, General, Problem};
use crate::dense::step_to_level;
use crate::error::Result;
use crate::host::{Host, Role};
use crate::method::Answer;
use crate::method::noise::ROUNDING;
use crate::outcome::Status;
use crate::space::{Vector, power_of_two};

/// A step along the normal is exact but for its own rounding, which the next one takes out.
const MAX_STEPS: usize = 4;
const MOVED: &str = "rounding left the point outside its constraints, and it was moved to meet them";

/// `A x`. Products by finite differences are accurate only for vectors of ordinary length.
pub(super) async fn product(host: &mut Host, role: Role, x: &[f64]) -> Result<Vector> {
    let unit = power_of_two(host.norm(x).await?);
    let (scaled, mut image) = (host.vector_of([(1.0 / unit, x)]).await?, host.vector().await?);
    host.apply(role, &scaled, &mut image).await?;
    host.space.update(&mut image, unit, []);
    Ok(image)
}

/// Moves the answer's point, and gives its new position; `None` if no feasible point was reached.
/// The answer keeps its status only if the move is within rounding of the point.
pub(super) async fn feasibility(host: &mut Host, problem: &Problem, answer: &mut Answer) -> Result<Option<Position>> {
    let (Some(x), image, outcome) = (&mut answer.x, &mut answer.image, &mut answer.outcome) else { return Ok(None) };
    let mut before = host.vector_of([(1.0, x)]).await?;
    let mut reached = None;
    for _ in 0..MAX_STEPS {
        let constraint = match (&problem.constraint, &mut *image) {
            (Some(Constraint::General(general)), Some(image)) => step_along_normal(host, general, x, image).await?,
            (&Some(Constraint::Ball { radius, sphere }), image) => {
                shrink(host, problem, (radius, sphere), x, image).await?
            }
            _ => None,
        };
        let Some(constraint) = constraint else { break };
        let position = Position::of(host, problem, x, image).await?;
        if position.is_feasible {
            (outcome.constraint, reached) = (constraint, Some(position));
            break;
        }
    }
    host.space.update(&mut before, 1.0, [(-1.0, x)]);
    if reached.is_none() || host.norm(&before).await? <= ROUNDING * host.norm(x).await? {
        return Ok(reached);
    }
    if !host.can_afford(1) {
        return Ok(None);
    }
    let mut gradient = product(host, Role::Hessian, x).await?;
    host.space.update(&mut gradient, 1.0, [(1.0, &problem.gradient)]);
    let [slope, linear] = host.sum([host.space.dot(x, &gradient), host.space.dot(x, &problem.gradient)]).await?;
    (outcome.objective, outcome.residual, answer.gradient) = (slope.midpoint(linear), f64::NAN, Some(gradient));
    demote(outcome, Status::Inaccurate, MOVED);
    Ok(reached)
}

/// Steps to the nearer bound along the constraint's gradient, and returns that bound.
async fn step_along_normal(
    host: &mut Host,
    general: &General,
    x: &mut [f64],
    image: &mut Vector,
) -> Result<Option<f64>> {
    let (level, _) = level(host, general.linear.as_deref(), x, image).await?;
    let mut normal = host.vector_of([(1.0, image)]).await?;
    general.linear.iter().for_each(|linear| host.space.update(&mut normal, 1.0, [(1.0, linear)]));
    let (slope, excess) = (host.norm(&normal).await?, general.bounds().excess(level));
    if !slope.is_normal() {
        return Ok(None);
    }
    normal.iter_mut().for_each(|entry| *entry /= slope);
    let bent = product(host, Role::Constraint, &normal).await?;
    let curvature = host.dot(&normal, &bent).await?;
    // Where the line only touches the bound, rounding may make it miss: then the step is to its nearest point.
    let step = step_to_level(slope, curvature, -excess).unwrap_or(-slope / curvature);
    if !step.is_finite() {
        return Ok(None);
    }
    host.space.update(x, 1.0, [(step, &normal)]);
    *image = product(host, Role::Constraint, x).await?;
    Ok(Some(level - excess))
}

/// Scales the point onto the sphere, or into the ball and a half-space that holds the origin, and returns its norm.
async fn shrink(
    host: &mut Host,
    problem: &Problem,
    (radius, sphere): (f64, bool),
    x: &mut [f64],
    image: &mut Option<Vector>,
) -> Result<Option<f64>> {
    let length = host.angle(x, image.as_deref().unwrap_or(x)).await?.root();
    let mut factor = if sphere { radius / length } else { (radius / length).min(1.0) };
    if let Some(halfspace) = problem.halfspace.as_ref().filter(|halfspace| halfspace.offset >= 0.0 && !sphere) {
        let height = host.dot(&halfspace.normal, x).await?;
        factor = if height > halfspace.offset { factor.min(halfspace.offset / height) } else { factor };
    }
    if !factor.is_finite() {
        return Ok(None);
    }
    host.space.update(x, factor, []);
    image.iter_mut().for_each(|image| host.space.update(image, factor, []));
    Ok(Some(factor * length))
}
