//! The ball or sphere cut by a half-space (Salahi, Taati and Wolkowicz, 2015). The half-space's boundary is the cut.

mod bound;
mod candidates;

use super::Row;
use super::ball::BallCache;
use super::equalities::{Added, Section, TANGENCY, is_outermost};
use super::local::LocalCache;
use crate::certify::{Answer, Ending};
use crate::error::Result;
use crate::host::{Limits, Tolerances, boxed};
use crate::krylov::Stage;
use crate::outcome::{Interruption, Kind, Status};
use candidates::Candidates;

/// A point on the cut takes a product for its centre, one for a first step and one to place it.
const CUT_PRODUCTS: u64 = 3;
/// The tolerances tried in turn, as shares of the caller's, while errors give the cut's multiplier the wrong sign.
const REFINEMENTS: [f64; 3] = [1.0, 1e-2, 1e-5];

const DISJOINT: Ending =
    Ending::new(Status::Infeasible, "the half-space holds no point that meets the other constraints");

/// What earlier solves learned of each stage.
pub(super) struct Caches<'a> {
    pub ball: &'a mut BallCache,
    pub cut: &'a mut BallCache,
    pub local: &'a mut LocalCache,
}

/// Minimises over the part of a section that a half-space leaves.
pub(super) async fn solve(
    stage: &mut Stage<'_>,
    ball: &Section<'_>,
    halfspace: &Row,
    mut caches: Caches<'_>,
) -> Result<Answer> {
    let (mut flat, outer) = (ball.flat.duplicate(stage).await?, ball.whole.region.radius());
    let added = flat.add(stage, halfspace, outer).await?;
    let level = flat.levels().last().copied().filter(|_| added == Added::Independent).unwrap_or(f64::INFINITY);
    if added == Added::OutOfTime {
        return Ok(Ending::interrupted(Interruption::Time).into());
    } else if matches!(added, Added::Dependent(..0.0)) || (ball.radius == 0.0 && level < -TANGENCY * outer) {
        return Ok(DISJOINT.into());
    } else if ball.radius == 0.0 || is_outermost(level, ball.radius) {
        // The half-space holds all of the section.
        let mut answer = boxed(|| ball.solve(stage, caches.ball)).await?;
        answer.ending.strong_duality = Some(true);
        return Ok(ball.flat.with_row_multipliers(answer));
    } else if level < 0.0 && is_outermost(flat.distance(), outer) {
        return match Section::new(stage, &flat, ball.whole).await? {
            Ok(cut) => Ok(on_cut(&cut, balanced_at_tangent(&cut, boxed(|| cut.solve(stage, caches.cut)).await?))),
            Err(ending) => Ok(ending.into()),
        };
    }
    flat.measure_hessian(&mut before_the_cut(stage)).await?;
    let (asked, mut earlier) = (stage.limits.tolerances, None);
    // The stages rely on each other's multipliers, which a stop by `gap_tolerance` would leave unsettled.
    let settled = Tolerances { gap: None, ..asked };
    if asked.curvature > 0.0 {
        let stage = &mut stage.with(Limits { tolerances: settled, ..stage.limits });
        let mut candidates = Candidates::new(&mut caches, ball, &flat, asked);
        if let Some(answer) = boxed(|| candidates.run(stage)).await? {
            return Ok(answer);
        }
    }
    for share in REFINEMENTS {
        let (relative, absolute) = (share * asked.relative, share * asked.absolute);
        let tolerances = Tolerances { relative, absolute, ..settled.strict() };
        let mut candidates = Candidates::new(&mut caches, ball, &flat, asked);
        let stage = &mut stage.with(Limits { tolerances, ..stage.limits });
        let Some(answer) = boxed(|| candidates.run(stage)).await? else { break };
        if answer.ending.interruption.is_some() {
            return Ok(earlier.unwrap_or(answer));
        } else if !(candidates.has_wrong_sign && answer.ending.status == Status::Inaccurate) {
            return Ok(answer);
        }
        earlier = Some(answer);
    }
    Ok(earlier.unwrap_or_else(|| candidates::WRONG_SIGN.into()))
}

/// The stage for points that may be infeasible, after which a limit must still leave a feasible one.
fn before_the_cut<'a>(stage: &'a mut Stage) -> Stage<'a> {
    let products = stage.limits.products.saturating_sub(CUT_PRODUCTS);
    stage.with(Limits { products, objective_floor: f64::NEG_INFINITY, ..stage.limits })
}

/// Where the cut only touches the sphere, multipliers exist only if the gradient is normal to both. The sphere's can
/// then stand in for a negative one of the half-space.
fn balanced_at_tangent(cut: &Section<'_>, mut answer: Answer) -> Answer {
    let (levels, last) = (cut.flat.levels(), answer.multipliers.len().saturating_sub(1));
    if let (Some(point), Some(&negative)) = (&mut answer.point, answer.multipliers.last().filter(|&&it| it < 0.0)) {
        let extra = negative / levels[last];
        (point.at.multiplier, point.at.kind) = (point.at.multiplier + extra, Kind::Boundary);
        answer.multipliers.iter_mut().zip(levels).for_each(|(multiplier, level)| *multiplier -= extra * level);
        answer.multipliers[last] = 0.0;
    }
    answer
}

/// The answer for a point on the cut, whose last row is the half-space's.
fn on_cut(cut: &Section<'_>, answer: Answer) -> Answer {
    let mut answer = cut.flat.with_row_multipliers(answer);
    answer.halfspace_multiplier = answer.multipliers.pop().unwrap_or(f64::NAN);
    answer
}
