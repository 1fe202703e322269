//! The problem with both matrices formed, where every degenerate case can be classified.

use super::Data;
use super::measure::{Iterate, Sizes, certified, without_point};
use super::{INACCURATE, INFEASIBLE, UNBOUNDED};
use crate::error::Result;
use crate::host::{Host, Role};
use crate::method::noise::Noise;
use crate::method::{Answer, dense};
use crate::options::Method;
use crate::outcome::{Outcome, Status};
use crate::reduced::pencil::{self, Point, Quadratic, Tally, Verdict};

const UNATTAINED: &str = "the objective approaches its infimum only as x grows without bound";
const UNDECIDED: &str = "the problem is so near a degenerate one that rounding hides whether it has a solution";

/// Classifying takes up to a hundred eigendecompositions, which beyond this order is minutes.
const MAX_ORDER: usize = 1000;
/// The `n` by `n` matrices held at once.
const MATRICES: usize = 16;

pub(super) fn is_affordable(host: &Host) -> bool {
    host.space.n <= MAX_ORDER && dense::can_hold(host, MATRICES) && dense::is_affordable(host)
}

pub(super) async fn solve(host: &mut Host, data: &Data<'_>) -> Result<Answer> {
    let (hessian, h_noise) = dense::form(host, Role::Hessian).await?;
    let (curvature, b_noise) = dense::form(host, Role::Constraint).await?;
    let objective = Quadratic::new(hessian, data.gradient.to_vec(), 0.0);
    let constraint = Quadratic::new(curvature, data.linear.to_vec(), 0.0);
    let (verdict, decompositions) = {
        let mut tally = Tally { count: 0, must_stop: &|| host.interruption(0).is_some() };
        (pencil::solve(&objective, &constraint, data.bounds, host.options.definite_shift, &mut tally)?, tally.count)
    };
    host.work.factorizations += decompositions;
    host.work.iterations += 1;
    let ending = |status, message| without_point(Outcome::new(status, message), Method::Direct);
    Ok(match verdict {
        Verdict::Solved(point) if point.x.iter().all(|x| x.is_finite()) => {
            return check(host, data, [&objective, &constraint], [h_noise, b_noise], point).await;
        }
        Verdict::Infeasible => ending(Status::Infeasible, INFEASIBLE),
        Verdict::Unbounded => ending(Status::Unbounded, UNBOUNDED),
        Verdict::Unattained(infimum) => {
            let mut answer = ending(Status::Unattained, UNATTAINED);
            (answer.outcome.objective, answer.outcome.lower_bound) = (infimum, infimum);
            answer
        }
        Verdict::Solved(_) | Verdict::Undecided => match host.interruption(0) {
            Some(cause) => without_point(Outcome::interrupted(cause, false), Method::Direct),
            None => ending(Status::Undecided, UNDECIDED),
        },
    })
}

/// The classification is the certificate; this measures how well its point came out.
async fn check(
    host: &mut Host,
    data: &Data<'_>,
    quadratics: [&Quadratic; 2],
    noises: [Noise; 2],
    point: Point,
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
        certified(measures.objective - (measures.residual + measures.rounding) * measures.length)
    } else {
        Outcome::new(Status::Inaccurate, INACCURATE)
    };
    host.report(measures.objective, ending.lower_bound, iterate.multiplier, measures.relative_residual());
    Ok(iterate.into_answer(&measures, point.clearance, Method::Direct, ending))
}
