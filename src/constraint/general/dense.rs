//! The problem with both matrices formed, where every degenerate case can be classified.

use super::Data;
use super::measure::{Iterate, Sizes, certified, without_point};
use super::{INACCURATE, INFEASIBLE, UNBOUNDED, factored};
use crate::dense::pencil::{self, Classification, Counter, PencilPoint, Quadratic};
use crate::error::Result;
use crate::host::{Host, Role};
use crate::method::direct::Matrices;
use crate::method::frame::{compare, form};
use crate::method::noise::Noise;
use crate::method::{Answer, dense};
use crate::operator::{Operator, Part};
use crate::options::Method;
use crate::outcome::{Outcome, Status};

const UNATTAINED: &str = "the objective approaches its infimum only as x grows without bound";
const UNDECIDED: &str = "the problem is so near a degenerate one that rounding hides whether it has a solution";

/// Classifying takes up to a hundred eigendecompositions, which beyond this order is minutes.
const MAX_ORDER: usize = 1000;
/// The `n` by `n` matrices held at once.
const MATRICES: usize = 16;

pub(super) fn is_affordable(host: &Host) -> bool {
    host.space.n <= MAX_ORDER && dense::can_hold(host, MATRICES) && dense::is_affordable(host)
}

/// The objective and the constraint, with the noise in the products that formed them.
pub(super) struct Formed {
    quadratics: [Quadratic; 2],
    noises: [Noise; 2],
}

impl Formed {
    /// `None` if `time_limit` is reached first.
    pub async fn new(host: &mut Host, data: &Data<'_>) -> Result<Option<Self>> {
        let Some((hessian, mut h_noise)) = form(host, Role::Hessian).await? else { return Ok(None) };
        let Some((curvature, mut b_noise)) = form(host, Role::Constraint).await? else { return Ok(None) };
        if host.can_afford(1) {
            compare(host, Role::Hessian, &hessian, &mut h_noise).await?;
        }
        compare(host, Role::Constraint, &curvature, &mut b_noise).await?;
        let objective = Quadratic::new(hessian, data.gradient.to_vec(), 0.0);
        let constraint = Quadratic::new(curvature, data.linear.to_vec(), 0.0);
        Ok(Some(Self { quadratics: [objective, constraint], noises: [h_noise, b_noise] }))
    }
}

/// The regular case, by factorisations, whose rounding no change of units alters. `None` if they give no
/// point, or the products are too noisy for a factor to prove anything.
pub(super) async fn factorise(
    host: &mut Host,
    data: &Data<'_>,
    formed: &Formed,
    guess: Option<f64>,
) -> Result<Option<Answer>> {
    if host.has_seen_noise || host.space.n == 0 {
        return Ok(None);
    }
    let [h, b] =
        formed.quadratics.each_ref().map(|quadratic| Operator::from_faer(quadratic.matrix.as_ref(), Part::Lower));
    let matrices = Some(Matrices::copies(h?, b?));
    let answer = factored::solve(host, &mut Default::default(), &matrices, data, guess).await?;
    Ok(answer.filter(|answer| answer.x.is_some()))
}

/// Any case, by eigendecompositions.
pub(super) async fn classify(host: &mut Host, data: &Data<'_>, formed: &Formed) -> Result<Answer> {
    let [objective, constraint] = &formed.quadratics;
    let (verdict, decompositions) = {
        let mut counter = Counter { count: 0, must_stop: &|| host.interruption(0).is_some() };
        (pencil::solve(objective, constraint, data.bounds, host.options.definite_shift, &mut counter)?, counter.count)
    };
    host.work.factorizations += decompositions;
    host.work.iterations += 1;
    let ending = |status, message| without_point(Outcome::new(status, message), Method::Direct);
    Ok(match verdict {
        Classification::Solved(point) if point.x.iter().all(|x| x.is_finite()) => {
            return check(host, data, [objective, constraint], formed.noises, point).await;
        }
        Classification::Infeasible => ending(Status::Infeasible, INFEASIBLE),
        Classification::Unbounded => ending(Status::Unbounded, UNBOUNDED),
        Classification::Unattained(infimum) => {
            let mut answer = ending(Status::Unattained, UNATTAINED);
            (answer.outcome.objective, answer.outcome.lower_bound) = (infimum, infimum);
            answer
        }
        Classification::Solved(_) | Classification::Undecided => match host.interruption(0) {
            Some(cause) => without_point(Outcome::interrupted(cause, false), Method::Direct),
            None => ending(Status::Undecided, UNDECIDED),
        },
    })
}

/// Measures the point, and proves it by its multiplier wherever the dual attains the optimum.
async fn check(
    host: &mut Host,
    data: &Data<'_>,
    quadratics: [&Quadratic; 2],
    noises: [Noise; 2],
    point: PencilPoint,
) -> Result<Answer> {
    let [objective, constraint] = quadratics;
    let (mut iterate, mut residual) = (Iterate::blank(host).await?, host.vector().await?);
    iterate.x.copy_from_slice(&point.x);
    iterate.slope.copy_from_slice(&objective.gradient(&point.x));
    iterate.normal.copy_from_slice(&constraint.gradient(&point.x));
    let has_multiplier = !point.multiplier.is_nan();
    iterate.multiplier = if has_multiplier { point.multiplier } else { 0.0 };
    let [h, b] = [0, 1].map(|k| Noise { norm: quadratics[k].matrix.norm_l2(), ..noises[k] });
    let sizes = Sizes { h, b };
    let mut measures = iterate.measure(host, data, sizes, &mut residual).await?;
    if !measures.is_complementary(data, iterate.multiplier) {
        return Ok(without_point(Outcome::new(Status::Undecided, UNDECIDED), Method::Direct));
    }
    if !has_multiplier {
        // On a feasible set with no interior, stationarity says nothing.
        (iterate.multiplier, measures.residual) = (f64::NAN, 0.0);
    }
    let ending = if measures.is_stationary(&host.options) && measures.noise <= measures.target(&host.options) {
        let gap = if has_multiplier && constraint.matrix.norm_max() > 0.0 {
            let off_bound = data.bounds.complementary(point.multiplier).excess(measures.level);
            host.work.factorizations += 1;
            pencil::duality_gap(quadratics, point.multiplier, (&point.x, &residual), &mut Counter::ignored())?
                + (point.multiplier * off_bound).abs()
                + 2.0 * measures.noise * measures.length
        } else {
            // The minimiser over a flat, which the classification found to be convex.
            (measures.residual + measures.rounding) * measures.length + point.gain
        };
        if gap.is_finite() { certified(measures.objective - gap) } else { Outcome::new(Status::Inaccurate, UNDECIDED) }
    } else {
        Outcome::new(Status::Inaccurate, INACCURATE)
    };
    host.report(measures.objective, ending.lower_bound, iterate.multiplier, measures.relative_residual());
    Ok(iterate.into_answer(&measures, point.clearance, Method::Direct, ending))
}
