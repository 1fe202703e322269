//! Whether the lowest eigenvalue of `(H, M)` is at least `-e`, and if not, in which direction.
//!
//! The least `x'Hx` over the unit ball is that eigenvalue, or 0 if none is negative. So this is a solve with no
//! gradient, in which curvature above `-e` counts as none, and which stops at the first point that has less.

use super::{Cache, Change, Constraint, Problem, Target, minimize};
use crate::certify::{Answer, Ending, Measures, Point};
use crate::dense::Region;
use crate::error::{Result, fail};
use crate::host::{Host, Limits, Role, Tolerances};
use crate::krylov::{Stage, form_error};
use crate::options::Options;
use crate::outcome::{Interruption, Status};

/// Measuring a direction's curvature takes a product, and measuring the error of that takes another.
const MEASURING_PRODUCTS: u64 = 2;
/// Curvature counts as below `-e` if it is so by this many times its measured error.
const ERROR_MARGIN: f64 = 16.0;
/// For a positive `e`, a bound below this many times `-e` owes more to rounding than to `e`, and answers nothing.
const WEAKEST_BOUND: f64 = 2.0;

const NEGATIVE: Ending = Ending::new(Status::NegativeCurvature, "H has curvature below minus the tolerance");
const HIDDEN: Ending = Ending::new(
    Status::Undecided,
    "rounding or noise in the products is larger than the tolerance on curvature: scale the variables, or raise it",
);

/// The answer's point is the direction, or 0. Its objective and its lower bound are values of `x'Hx`.
pub(super) async fn check(
    host: &mut Host,
    (options, limits): (&Options, Limits),
    cache: &mut Cache,
    problem: &Problem,
    e: f64,
) -> Result<Answer> {
    if host.has(Role::Constraint) {
        fail!(Unsupported, "the check of curvature does not take a general constraint: set a ball in its place");
    }
    let mut homogeneous = Problem::new(host.zero().await?);
    homogeneous.constraint = Some(Constraint::Region(Region::Ball(1.0)));
    homogeneous.equalities = problem.equalities.homogeneous();
    let options = &Options { curvature_tolerance: e, analyze: false, ..options.for_eigenproblem() };
    let limits = Limits { tolerances: Tolerances::of(options), ..limits };

    cache.invalidate(Change::Gradient);
    let mut answer = HIDDEN.into();
    // If rounding alone has put the first point below the floor, the solve goes on to its end.
    for objective_floor in [-e / 2.0, f64::NEG_INFINITY] {
        let within = Limits { objective_floor, products: limits.products.saturating_sub(MEASURING_PRODUCTS), ..limits };
        let solved = minimize(host, (options, within), cache, &homogeneous, Target::Global).await?;
        let is_at_floor = solved.ending.interruption == Some(Interruption::ObjectiveFloor);
        answer = interpret(&mut Stage::new(host, options, limits, &mut cache.observations), problem, solved, e).await?;
        if !is_at_floor || answer.point.is_some() {
            break;
        }
    }
    cache.invalidate(Change::Gradient);
    Ok(answer)
}

/// What a solve over the unit ball says of the curvature.
async fn interpret(stage: &mut Stage<'_>, problem: &Problem, solved: Answer, e: f64) -> Result<Answer> {
    let Answer { ending, point, method, .. } = solved;
    let candidate = point.filter(|point| 2.0 * point.at.objective < -e && stage.can_afford(MEASURING_PRODUCTS));
    if let Some(Point { mut x, mut at, .. }) = candidate {
        let product = stage.scaled_product(Role::Hessian, &x).await?;
        let [curvature, slope] = stage.dots([(&product, &x), (&problem.gradient, &x)]).await?;
        if curvature + ERROR_MARGIN * form_error(stage, Role::Hessian, &x, &product).await?.powi(2) < -e {
            stage.space.scale(&mut x, if slope > 0.0 { -1.0 } else { 1.0 });
            at.objective = curvature;
            at.drop_multiplier();
            return Ok(Answer::new(NEGATIVE, Some(Point::new(x, None, at)), method));
        }
    }
    let lower_bound = (2.0 * ending.lower_bound).max(f64::MIN);
    if ending.is_certified() && (e == 0.0 || lower_bound >= -WEAKEST_BOUND * e) {
        let origin = Point::new(stage.zero().await?, None, Measures::ORIGIN);
        return Ok(Answer::new(Ending::certified(lower_bound), Some(origin), method));
    }
    Ok(Answer::new(if ending.is_certified() { HIDDEN } else { ending }, None, method))
}
