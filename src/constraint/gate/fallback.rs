//! The points that are always at hand, for a solve that has found none as good.

use super::restore::product;
use crate::constraint::{Constraint, Problem};
use crate::error::Result;
use crate::host::{Host, Role};
use crate::method::Answer;
use crate::method::metric::Metric;
use crate::outcome::{Kind, Outcome, Status};

/// The point 0, for a solve that ended this way with none as good.
pub(super) async fn origin(host: &mut Host, problem: &Problem, ending: Outcome) -> Result<Answer> {
    let status = ending.interruption.map_or(Status::Inaccurate, |cause| cause.status());
    let outcome = Outcome {
        interruption: ending.interruption,
        objective: 0.0,
        multiplier: 0.0,
        constraint: 0.0,
        residual: f64::from(host.norm(&problem.gradient).await? > 0.0),
        method: ending.method,
        ..Outcome::new(status, ending.message)
    };
    Ok(Answer {
        gradient: Some(host.vector_of([(1.0, &problem.gradient)]).await?),
        equality_multipliers: vec![0.0; problem.equalities.values.len()],
        ..Answer::new(outcome, Some(host.vector_of([]).await?))
    })
}

/// Takes the best point of a plain ball along the steepest descent, if it is better, for one product.
/// Rounding in a badly scaled `H` can lead an iteration far uphill from there.
pub(super) async fn try_cauchy_point(host: &mut Host, problem: &Problem, answer: &mut Answer) -> Result<()> {
    let Some(Constraint::Ball { radius, sphere: false }) = problem.constraint else { return Ok(()) };
    if problem.has_linear_constraints() || !host.can_afford(1) {
        return Ok(());
    }
    let (mut dual, mut x) = (host.vector_of([(-1.0, &problem.gradient)]).await?, host.vector().await?);
    host.rescale(&mut dual).await?;
    Metric::of(host, None, false).search_lift(host, false).apply(host, &mut dual, Some(&mut x), []).await?;
    if host.has(Role::Norm) {
        dual = product(host, Role::Norm, &x).await?;
    }
    let length = host.angle(&x, &dual).await?.root();
    if !length.is_normal() {
        return Ok(());
    }
    [&mut x, &mut dual].into_iter().for_each(|vector| host.space.update(vector, 1.0 / length, []));
    let mut gradient = product(host, Role::Hessian, &x).await?;
    let [slope, curvature] = host.sum([host.space.dot(&x, &problem.gradient), host.space.dot(&x, &gradient)]).await?;
    let step = if curvature > 0.0 { radius.min(-slope / curvature) } else { radius };
    let objective = step * (slope + step * curvature / 2.0);
    if !(objective.is_finite() && objective < answer.outcome.objective && step > 0.0) {
        return Ok(());
    }
    [&mut x, &mut dual].into_iter().for_each(|vector| host.space.update(vector, step, []));
    host.space.update(&mut gradient, step, [(1.0, &problem.gradient)]);
    let (multiplier, kind) =
        if step == radius { ((-slope / step - curvature).max(0.0), Kind::Boundary) } else { (0.0, Kind::Interior) };
    let outcome = Outcome { objective, multiplier, constraint: step, residual: f64::NAN, kind, ..answer.outcome };
    *answer = Answer { gradient: Some(gradient), image: Some(dual), ..Answer::new(outcome, Some(x)) };
    Ok(())
}
