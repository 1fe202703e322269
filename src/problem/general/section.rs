//! A general constraint on the flat of linear equalities, which is another general constraint, in the offset from the
//! flat's centre.

use super::{GeneralCache, solve_within};
use crate::certify::{Answer, Ending, Measures, Point, Quadric};
use crate::dense::pencil::Bounds;
use crate::error::Result;
use crate::host::{Limits, Role};
use crate::krylov::{ROUNDING, Stage};
use crate::outcome::Interruption;
use crate::problem::equalities::{Equalities, Flat};
use crate::problem::{Constraint, Problem};
use crate::space::Vector;

/// The level at the centre is known to this share of its terms, since the centre is rounded too.
const LEVEL_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The point `x` of the whole problem, measured by a product with each operator and with no multiplier.
async fn measured(stage: &mut Stage<'_>, quadric: Quadric<'_>, x: Vector) -> Result<Point> {
    let (of_h, of_b) =
        (stage.scaled_product(Role::Hessian, &x).await?, stage.scaled_product(Role::Constraint, &x).await?);
    let mut point = quadric.point(stage, x, Some(of_b), Some(of_h));
    quadric.measure(stage, &mut point, 0.0).await.map(|_| point)
}

/// Minimises `problem`'s objective on this flat of these equalities, with its constraint's function within `bounds`.
pub(super) async fn solve(
    stage: &mut Stage<'_>,
    cache: &mut GeneralCache,
    (problem, bounds): (&Problem, Bounds),
    (flat, equalities): (&Flat, &Equalities),
) -> Result<Answer> {
    // The centre takes a product, and so does the point at the end.
    if !stage.can_afford(2) {
        return Ok(Ending::interrupted(Interruption::Products).into());
    }
    let (whole, centre) =
        (Quadric::new(stage, &problem.gradient, problem.linear(), bounds).await?, flat.centre(stage).await?);
    let centre = measured(stage, whole, centre).await?;
    let Measures { objective: constant, level, .. } = centre.at;
    let [_, mut terms] = stage.dot_and_terms(&centre.x, centre.normal()).await?;
    if let Some(linear) = problem.linear() {
        terms += stage.dot_and_terms(&centre.x, linear).await?[1];
    }
    // A bound that the centre meets to rounding is met exactly, since the centre may be the only point that does.
    let shifted = |bound: f64| if (bound - level).abs() <= LEVEL_ROUNDING * terms { 0.0 } else { bound - level };
    let bounds = Bounds { lower: shifted(bounds.lower), upper: shifted(bounds.upper) };

    let mut offset = Problem::new(flat.along(stage, centre.gradient()?).await?);
    offset.constraint = Some(Constraint::General(bounds, Some(flat.along(stage, centre.normal()).await?)));
    if let Some(start) = &problem.start {
        offset.start = Some(flat.along(stage, start).await?);
    }
    let within = &mut stage.reserving(1);
    let limits = Limits { objective_floor: within.limits.objective_floor - constant, constant, ..within.limits };
    let mut answer = solve_within(&mut within.with(limits), cache, (&offset, bounds), Some((flat, equalities))).await?;
    super::verify::improve_failure(within, &offset, &mut answer).await?;
    answer.ending.lower_bound += constant - if answer.point.is_some() { ROUNDING * constant.abs() } else { 0.0 };

    let Some(Point { mut x, at, .. }) = answer.point.take() else { return Ok(answer) };
    flat.projection().project_primal(stage, &mut x).await?;
    stage.space.add(&mut x, 1.0, &centre.x);
    let mut point = measured(stage, whole, x).await?;
    point.at = Measures { objective: point.at.objective, level: point.at.level, length: point.at.length, ..at };
    answer.multipliers = vec![f64::NAN; flat.levels().len()];
    if at.multiplier.is_finite() {
        let residual = point.residual(stage, at.multiplier).await?;
        let slopes = stage.coordinates(flat.projection().complement(), &residual).await?;
        answer.multipliers = slopes.iter().map(|slope| -slope).collect();
    }
    answer.point = Some(point);
    let mut answer = flat.with_row_multipliers(answer);
    flat.balance(stage, &mut answer, None).await.map(|()| answer)
}
