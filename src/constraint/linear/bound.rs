//! The proof that a local minimiser inside the half-space is its optimum, without solving on the cut.
//!
//! Let `x` be stationary on the sphere with multiplier `λ`, and a distance `s` inside the cut. For a
//! `σ <= λ` that a ball allows and `γ = (λ - σ) / s`, any point `x + d` has
//!
//! ```text
//! q(x + d) - q(x) = d'Sd / 2 + σ (radius² - ‖x + d‖²) / 2 + γ (s - normal'd) (-x'Md)
//! ```
//!
//! for one matrix `S`. The last two terms are not negative at a feasible point. On the cut,
//! `d'Sd / 2` is the Lagrangian for `σ`, less `q(x)`, and a quadratic form that is not negative on
//! such a plane is nowhere negative. So it is enough that the cut's dual function reaches `q(x)` at
//! one `σ`. The largest such `σ` is far from the cut's hard case, where solving would be slow.

use super::norm::{is_preconditioned, metric};
use super::section::Section;
use super::workspace::{Projected, new_subspace};
use crate::dense::{dot, secular};
use crate::error::Result;
use crate::host::Host;
use crate::method::certificate::Certificate;
use crate::method::dual_norm::dual_norm;
use crate::method::goal::{Estimate, Goal};
use crate::method::max_steps;
use crate::method::probe::Verdict;
use crate::method::subspace::Direction;
use crate::outcome::Outcome;

/// The share of the room above the target, and of the margin above the pole, left for errors.
const SPARE: f64 = 1.0 / 8.0;
/// With less room than this share of the objective, solving on the cut is no slower.
const MIN_ROOM: f64 = 1e-7;
/// Each failed check lowers the known curvature.
const MAX_FAILED_CHECKS: usize = 40;

/// The Lagrangian's minimiser in the subspace, for the largest multiplier that leaves room to spare.
struct Trial {
    multiplier: f64,
    y: Vec<f64>,
    /// How far the dual function is above the target there.
    room: f64,
}

impl Trial {
    /// For a multiplier in `least..=greatest`; `None` if the dual function does not reach `target`.
    fn new(projected: &Projected, radius: f64, least: f64, greatest: f64, target: f64, min_room: f64) -> Option<Self> {
        let (values, gradient) = (&projected.ritz.values, &projected.gradient);
        let minimiser = |multiplier: f64| -> Vec<f64> {
            values
                .iter()
                .zip(gradient)
                .map(|(value, &g)| if g == 0.0 { 0.0 } else { -g / (value + multiplier) })
                .collect()
        };
        let room =
            |multiplier: f64| (dot(gradient, &minimiser(multiplier)) - multiplier * radius * radius) / 2.0 - target;
        let best = secular::solve(values, gradient, radius, true, &mut vec![0.0; values.len()]);
        let (mut low, most) = match best {
            Some(best) if best.multiplier >= least => (best.multiplier, best.objective - target),
            _ => (least, room(least)),
        };
        let mut high = greatest;
        if !(low < high && most > min_room) {
            return None;
        }
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = low.midpoint(high);
            *if room(middle) >= SPARE * most { &mut low } else { &mut high } = middle;
        }
        let room = room(low);
        (room > 0.0).then(|| Self { multiplier: low, y: projected.ritz.vector(&minimiser(low)), room })
    }
}

/// Whether the dual function on the cut is proven to be `error` above `rival`, at a multiplier no
/// larger than the rival's. `ceiling` is an upper bound on the cut's lowest eigenvalue.
pub(super) async fn cut_is_above(
    host: &mut Host,
    cut: &Section<'_>,
    certificate: &mut Certificate,
    rival: &Outcome,
    error: f64,
    ceiling: f64,
) -> Result<bool> {
    let target = rival.objective + error;
    let (ball, metric, preconditioned) = (cut.ball(), metric(host, cut.projection()), is_preconditioned(host));
    let goal = Goal::new(host, &ball, metric, cut.gradient_norm, u64::MAX);
    let (mut subspace, mut previous, mut failed_checks) = (new_subspace(host), Vec::new(), 0);
    for _ in 0..max_steps(host) {
        let projected = Projected::on(&subspace)?;
        let lowest = projected.lowest().min(certificate.ceiling).min(ceiling);
        let least = if ball.sphere { -lowest } else { (-lowest).max(0.0) };
        let min_room = MIN_ROOM * target.abs();
        let trial = Trial::new(&projected, ball.radius, least, rival.multiplier, target - cut.constant, min_room);
        let Some(Trial { multiplier, y, room }) = trial else { break };

        let mut residual = host.vector_of([(1.0, ball.gradient)]).await?;
        host.space.accumulate(&mut residual, 1.0, &y, &subspace.images);
        host.space.accumulate(&mut residual, multiplier, &y, subspace.duals());
        let size = dual_norm(host, cut.projection(), &mut residual).await?;
        if size.is_infinite() {
            break;
        }
        // The true minimum is at most `size² / (2 margin)` below the subspace's.
        let margin = if size == 0.0 { 0.0 } else { size / room * size / 2.0 };
        if margin <= SPARE * (lowest + multiplier) {
            let (objective, length) = (rival.objective - cut.constant, ball.radius);
            let at = Estimate { objective, multiplier, length, residual: f64::NAN, ..Estimate::ORIGIN };
            match certificate.check(host, metric, preconditioned, &goal, &at, 2.0 * margin).await? {
                // The check forgives rounding, so the floor that it proved may fall short of the margin.
                Verdict::Passed => return Ok(certificate.floor(host) + multiplier >= margin),
                Verdict::Failed if failed_checks < MAX_FAILED_CHECKS => failed_checks += 1,
                _ => break,
            }
            continue;
        }
        if host.step_interruption(1).is_some() {
            break;
        }
        previous = projected.make_room(host, &mut subspace, &[&y, &previous]);
        let direction = Direction::lifted(host, metric.search_lift(host, preconditioned), residual).await?;
        host.work.iterations += 1;
        if !subspace.expand(host, metric, direction, &[ball.gradient]).await? {
            break;
        }
        host.report(rival.objective, f64::NEG_INFINITY, rival.multiplier, rival.residual);
    }
    Ok(false)
}
