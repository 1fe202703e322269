//! What must be proven of the curvature to make a stationary point global, and the proof.
//!
//! The feasible set may be unbounded, so a slightly negative eigenvalue cannot be forgiven. Instead,
//! if `H + μ B ⪰ floor I` for a positive floor and any `μ` of an allowed sign, no feasible point is
//! below `q(x) + μ (c(x) - bound) - ‖Hx + g + μ (Bx + b)‖² / (2 floor)`. Here `μ` is the
//! multiplier, moved a little towards a definite shift to make room for a floor in the hard case.

use super::Data;
use super::measure::{Iterate, Measures, Sizes, weights};
use super::projected::{Definite, Projected};
use crate::error::Result;
use crate::host::{Host, Role, Stream};
use crate::method::certificate::budget;
use crate::method::grading::is_graded;
use crate::method::metric::Metric;
use crate::method::probe::{Probe, Rounding, Verdict};
use crate::method::recurrence::Pencil;
use crate::method::subspace::Direction;
use crate::operator::Operator;
use crate::outcome::Interruption;

/// A claim asks for this share of the curvature seen on the subspace, which can only overstate it.
const CAUTION: f64 = 0.25;
/// A floor is at least this many times the error of an eigenvalue.
const ABOVE_NOISE: f64 = 8.0;
/// The largest move towards the definite shift, as a share of the way, and the ratio between those tried.
const LARGEST_MOVE: f64 = 1e-2;
const MOVE_RATIO: f64 = 2.0;
/// Shrinking the residual by this factor costs less than a check that fails.
const WORTH_CLOSING: f64 = 30.0;

/// `weights[0] H + weights[1] B ⪰ floor I`.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub weights: [f64; 2],
    pub floor: f64,
    /// How far below the objective the optimum can then be.
    pub gap: f64,
}

pub(super) enum Proof {
    /// With the least curvature that the check met.
    Holds(f64),
    /// With a direction that has less curvature.
    Fails(Direction),
    /// It fails, and a limit forbids finding that direction.
    Refuted(Interruption),
    OutOfBudget,
    Interrupted(Interruption),
}

fn least_floor(sizes: Sizes, [h, b]: [f64; 2]) -> f64 {
    ABOVE_NOISE * (h * sizes.h.eigenvalue_error() + b.abs() * sizes.b.eigenvalue_error())
}

/// A point, and what the subspace shows of the curvature there.
pub(super) struct Evidence<'a> {
    pub data: &'a Data<'a>,
    pub at: &'a Measures,
    pub projected: &'a Projected,
    pub sizes: Sizes,
    /// The least curvature of the function that the point minimises.
    pub curvature: f64,
}

impl Evidence<'_> {
    /// The cheapest claim whose gap is at most `wanted`, or else the one with the least gap.
    /// `can_improve` says that the residual could still be made smaller.
    pub fn of_optimality(&self, wanted: f64, can_improve: bool) -> Option<Claim> {
        let (multiplier, residual) = (self.projected.multiplier, self.at.residual);
        let needed = if residual == 0.0 { 0.0 } else { 2.0 * residual * (residual / wanted) };
        let floor = needed.min(CAUTION * self.curvature).max(least_floor(self.sizes, [1.0, multiplier]));
        let unmoved = (floor <= CAUTION * self.curvature).then(|| self.claim(multiplier, floor));

        let Definite { h, b, margin } = self.projected.definite;
        let size = self.sizes.of_lagrangian(multiplier);
        let moved = std::iter::successors(Some(LARGEST_MOVE * size), |step| Some(step / MOVE_RATIO))
            .take(f64::MANTISSA_DIGITS as usize)
            .map(|step| {
                self.claim((multiplier + step * b) / (1.0 + step * h), CAUTION * step * margin / (1.0 + step * h))
            })
            .take_while(|claim| claim.floor > least_floor(self.sizes, claim.weights));
        let mut claims: Vec<Claim> = moved.filter(|claim| claim.gap.is_finite()).collect();
        // The point can converge before the subspace shows the hard case, where only a moved claim holds.
        if !(can_improve && claims.iter().any(|claim| claim.gap <= WORTH_CLOSING * wanted)) {
            claims.extend(unmoved);
        }
        let least = || claims.iter().min_by(|a, b| a.gap.total_cmp(&b.gap));
        claims.iter().find(|claim| claim.gap <= wanted).or_else(least).copied()
    }

    /// The gap that errors in the products leave in the hard case, however small the objective.
    pub fn unavoidable_gap(&self) -> f64 {
        let (at, Sizes { h, b }, bounds) = (self.at, self.sizes, self.data.bounds);
        let finite = [bounds.lower, bounds.upper].into_iter().filter(|bound| bound.is_finite());
        let room = finite.map(|bound| (bound - at.level).abs()).fold(0.0, f64::max);
        // The square of a distance over which the constraint changes markedly.
        let reach =
            at.length.powi(2) + if b.norm > 0.0 { room / b.norm + (at.normal_length / b.norm).powi(2) } else { 0.0 };
        (ABOVE_NOISE / CAUTION).powi(2) * h.eigenvalue_error() / self.projected.definite.margin * reach
    }

    /// The claim with exactly this gap whose move only just shows above the rounding of the residual.
    /// Its floor is lost in the rounding of badly scaled data, but a preconditioned test may resolve it.
    pub fn of_least_move(&self, gap: f64) -> Option<Claim> {
        let (at, multiplier, Definite { h, b, .. }) = (self.at, self.projected.multiplier, self.projected.definite);
        let moved = multiplier + (at.residual.max(at.rounding) / at.normal_length).copysign(b - multiplier * h);
        let slackness = self.claim(moved, f64::INFINITY).gap;
        let floor = (self.claim(moved, 1.0).gap - slackness) / (gap - slackness);
        (floor.is_normal() && floor > 0.0).then(|| self.claim(moved, floor))
    }

    fn claim(&self, multiplier: f64, floor: f64) -> Claim {
        let at = self.at;
        let residual = at.residual + (multiplier - self.projected.multiplier).abs() * at.normal_length;
        let off_bound = self.data.bounds.complementary(multiplier).excess(at.level).abs();
        let slackness =
            if multiplier == 0.0 { 0.0 } else { multiplier.abs() * (off_bound + at.level_rounding / 100.0) };
        // The test proves half of the floor.
        Claim { weights: [1.0, multiplier], floor, gap: slackness + residual * (residual / floor) }
    }

    /// For the point nearest to being feasible: the claim that no point comes inside the bounds, or,
    /// if this one touches them, that no other does. `None` until the point is accurate enough.
    pub fn of_extremity(&self) -> Option<Claim> {
        let (at, weights) = (self.at, weights(self.projected.multiplier));
        let excess = weights[1] * (at.level - self.data.bounds.for_sign(weights[1]));
        let least = least_floor(self.sizes, weights);
        let is_exact = at.residual <= at.rounding;
        let floor = match (excess > at.level_rounding, is_exact) {
            (true, _) => least.max(2.0 * at.residual * (at.residual / excess)),
            (false, true) if excess >= -at.level_rounding => least.max(CAUTION * self.curvature).max(f64::MIN_POSITIVE),
            (false, _) => return None,
        };
        let semidefinite = (excess > at.level_rounding && is_exact).then_some(Claim { weights, floor: 0.0, gap: 0.0 });
        (floor <= CAUTION * self.curvature).then_some(Claim { weights, floor, gap: 0.0 }).or(semidefinite)
    }
}

impl Claim {
    /// Proves or refutes the claim, by the preconditioner if given the point. `number` tells this
    /// test from the solve's earlier ones. `report` follows each product.
    pub async fn test(
        &self,
        host: &mut Host,
        preconditioned_at: Option<&Iterate>,
        (number, patience): (u32, u64),
        mut report: impl FnMut(&mut Host) + Send,
    ) -> Result<Proof> {
        // Only a claim of infeasibility has no floor. There, what is below rounding of the norm counts as none.
        if self.floor == 0.0 && is_graded(host, Role::Constraint).await? {
            return Ok(Proof::OutOfBudget);
        }
        if gershgorin_floor(host, self.weights) >= self.floor {
            return Ok(Proof::Holds(f64::INFINITY));
        }
        let [hessian, shift] = self.weights;
        let limit = budget(host).min(patience);
        let plain = Pencil { hessian, shift, second: Some(Role::Constraint), lift: Metric::EUCLIDEAN.lift() };
        let (pencil, floor) = match self.preconditioned_floor(host, preconditioned_at).await? {
            Some(floor) => (Pencil { lift: Metric::EUCLIDEAN.search_lift(host, true), ..plain }, floor),
            None => (plain, self.floor),
        };
        let mut probe = Probe::new(host, pencil.lift, Stream::GeneralProbe(number)).await?;
        let test = if floor > 0.0 { (-floor / 2.0, Rounding::Charged) } else { (0.0, Rounding::Forgiven) };
        Ok(match probe.test(host, pencil, test, limit, &mut report).await? {
            Verdict::Passed if floor == 0.0 || pencil.lift.through.is_some() => Proof::Holds(f64::INFINITY),
            Verdict::Passed => Proof::Holds(probe.lowest()),
            Verdict::Failed => match host.interruption(probe.direction_cost() + 1) {
                Some(cause) => Proof::Refuted(cause),
                None => Proof::Fails(probe.direction(host, pencil).await?),
            },
            Verdict::OutOfBudget | Verdict::Unresolved => Proof::OutOfBudget,
            Verdict::Interrupted(cause) => Proof::Interrupted(cause),
        })
    }

    /// The multiple of the preconditioner's inverse that, as a floor, gives the same gap.
    async fn preconditioned_floor(&self, host: &mut Host, iterate: Option<&Iterate>) -> Result<Option<f64>> {
        let Some(iterate) = iterate else { return Ok(None) };
        let residual = host.vector_of([(1.0, &iterate.slope), (self.weights[1], &iterate.normal)]).await?;
        let mut lifted = host.vector().await?;
        host.apply(Role::Preconditioner, &residual, &mut lifted).await?;
        let angle = host.angle(&residual, &lifted).await?;
        Ok(Some(self.floor * angle.quotient(angle.first)).filter(|floor| floor.is_normal() && *floor > 0.0))
    }
}

fn gershgorin_floor(host: &Host, weights: [f64; 2]) -> f64 {
    let floor = |(weight, role): (f64, Role)| {
        // Each rank would have a bound of its own.
        let stored = host.operator(role).and_then(Operator::stored).filter(|_| host.ranks.is_none());
        let (low, high) = stored.map_or((f64::NEG_INFINITY, f64::INFINITY), |matrix| matrix.spectrum_bounds());
        if weight == 0.0 { 0.0 } else { (weight * low).min(weight * high) }
    };
    weights.into_iter().zip([Role::Hessian, Role::Constraint]).map(floor).sum()
}
