//! The main loop, and the work at a definite shift: the points that its factor yields, and the test of their optimality.

use super::bracket::Interval;
use super::model::Model;
use super::path::{Base, CLEARLY, Pole};
use super::points::unless_overflow;
use super::system::System;
use super::{HeadStart, PencilFacts, Request};
use crate::certify::{Answer, Ending, Measures, Point, SINGULAR, is_singular, residual_scale};
use crate::dense::step_to_level;
use crate::error::Result;
use crate::host::{Report, Role};
use crate::options::Method;
use crate::outcome::{Interruption, Kind, Status};
use crate::space::Vector;

/// Enough for bisection across the range of doubles; a solve takes about three.
const MAX_SHIFTS: usize = 200;
/// A loose tolerance does not excuse a point that is above the Cauchy point by more than this share.
const CAUCHY_SLACK: f64 = 1e-9;
/// The primal step to the boundary may take this share of the residual and of the gap that are allowed.
const PRIMAL_STEP_SHARE: f64 = 0.2;
/// A point that is to show `g` in the range of a singular `H` may have this share of the usual rounding.
const IN_RANGE_ROUNDING: f64 = 0.01;
/// A null vector `z` whose cosine with `Bz` is below this has its curvature in `B` from the ridge alone, which gives it
/// about the square root of the rounding.
const DEFECTIVE_COSINE: f64 = 1e-5;

/// What follows the work at one shift.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Next {
    Shift(f64),
    /// The best point is a global minimiser.
    Solved,
    /// Rounding leaves no shift worth trying.
    Stalled,
    /// No shift of an allowed sign is definite, or the multiplier grows without bound.
    NoMultiplier,
}

pub(super) struct Iteration<'a> {
    pub system: System<'a>,
    pub facts: &'a mut PencilFacts,
    pub model: &'a mut Model,
    pub start: Option<HeadStart>,
    /// That of the ball for which the lower bound must hold, in the caller's units; infinite if there is none.
    pub radius: f64,
    /// The optimal multiplier lies in this.
    pub optimal: Interval,
    /// The feasible point with the lowest objective.
    pub best: Option<Point>,
    /// The highest value of the dual function.
    pub dual: f64,
    /// What the lower bound must also allow for in a large ball. It is in the caller's units, as it may overflow in these.
    pub hidden: f64,
    /// How far rounding blurs the end of the interval of definiteness, as last seen.
    pub resolution: f64,
    /// Multiplies the resolution; it grows if a factorisation fails within that.
    pub error_factor: f64,
    /// The last definite shift, and the constraint's level at its point.
    pub last: Option<(f64, f64)>,
    /// The last shift found to have a vector without curvature: an end of the interval of definiteness is no farther.
    pole: Option<f64>,
    /// There is a ridge, and `B` has no curvature of its own along that vector.
    is_pole_defective: bool,
    /// The objective at the Cauchy point of a ball or sphere.
    cauchy: f64,
}

impl<'a> Iteration<'a> {
    pub fn new(system: System<'a>, facts: &'a mut PencilFacts, model: &'a mut Model, request: &Request<'_>) -> Self {
        // A multiplier has the sign of a bound that is finite.
        let end =
            |side: f64| if system.quadric.bounds.for_sign(side).is_infinite() { 0.0 } else { side * f64::INFINITY };
        let (optimal, dual, cauchy) = (Interval { low: end(-1.0), high: end(1.0) }, f64::NEG_INFINITY, f64::INFINITY);
        let (best, last, pole, hidden, resolution, error_factor) = (None, None, None, 0.0, 0.0, 1.0);
        Self {
            system,
            facts,
            model,
            start: request.start,
            radius: request.radius,
            optimal,
            best,
            dual,
            hidden,
            resolution,
            error_factor,
            last,
            pole,
            is_pole_defective: false,
            cauchy,
        }
    }

    /// Stern and Wolkowicz's Algorithm 6.3. `None` if there is no multiplier.
    pub async fn run(&mut self) -> Result<Option<Ending>> {
        let least = if self.system.is_norm() { self.start_at_cauchy_point().await? } else { 0.0 };
        let mut next = self.first_shift(least);
        for _ in 0..MAX_SHIFTS {
            let Next::Shift(shift) = next else { break };
            if let Some(cause) = self.system.stage.step_interruption(1) {
                return Ok(Some(Ending::interrupted(cause)));
            }
            next = match self.factor(shift) {
                true => unless_overflow(self.advance(shift).await)?.unwrap_or_else(|| self.shift_after_overflow(shift)),
                false => self.shift_after_failure(shift).await?,
            };
            self.report(shift);
            let (limits, objective) =
                (self.system.stage.limits, self.best.as_ref().map_or(f64::NAN, |best| best.at.objective));
            let is_near = limits.tolerances.gap.is_some()
                && objective - self.dual <= limits.tolerances.sufficient_gap(objective.abs());
            if self.system.units.objective(objective) < limits.objective_floor {
                return Ok(Some(Ending::interrupted(Interruption::ObjectiveFloor)));
            } else if next == Next::Solved || is_near {
                return self.leave_flat_curvature().await.map(|()| Some(Ending::SOLVED));
            }
        }
        let stalled =
            Ending::new(Status::Inaccurate, "rounding in the factorisations keeps the tolerance out of reach");
        Ok((next != Next::NoMultiplier).then(|| self.system.stage.interruption(1).map_or(stalled, Ending::interrupted)))
    }

    /// Takes the first upper bound, and returns a lower bound on the multiplier.
    async fn start_at_cauchy_point(&mut self) -> Result<f64> {
        let Some((point, quotient)) = self.system.cauchy_point().await? else {
            let has_origin = self.system.quadric.bounds.excess(0.0) == 0.0;
            self.best = if has_origin { Some(self.system.origin().await?) } else { None };
            return Ok(0.0);
        };
        self.facts.bracket.learn_curvatures(quotient, 1.0);
        self.cauchy = point.at.objective;
        Ok(self.best.insert(point).at.multiplier)
    }

    /// Starts an iteration. Says whether `H + shift B` is positive definite, with its factor then at hand.
    pub fn factor(&mut self, shift: f64) -> bool {
        let System { stage, pencil, cholesky, units, .. } = &mut self.system;
        stage.count_iteration();
        if self.facts.shift != Some(shift) {
            stage.count_factorizations(1);
            let weights = [units.h.recip(), shift / units.b];
            self.facts.shift =
                cholesky.factor_with_ridge(&stage.space, *pencil, weights, self.facts.ridge).then_some(shift);
            self.facts.shift.into_iter().for_each(|shift| self.facts.bracket.learn_success(shift));
        }
        self.facts.shift.is_some()
    }

    /// The work at a definite shift.
    async fn advance(&mut self, shift: f64) -> Result<Next> {
        let Some(base) = &self.base(shift).await? else { return Ok(self.shift_after_overflow(shift)) };
        if self.solves_singular_interior(base).await? {
            return Ok(Next::Solved);
        }
        let (crossing, x) = self.follow(base).await?;
        let change = base.side * crossing.distance;
        let multiplier = if change.is_finite() { shift + change } else { shift };
        if self.is_optimal(base, x, multiplier, (base.deficit > 0.0).then_some(crossing.truncation)).await? {
            return Ok(Next::Solved);
        }
        // Unless the matrix is proven definite as far as the crossing, a pole may come first.
        let mut limit = f64::INFINITY;
        if self.facts.bracket.dominance(shift, change).is_none()
            && let Some(pole) = self.find_pole(base, crossing.distance, self.clearance(base)).await?
        {
            self.pole = Some(shift + base.side * pole.distance);
            if self.facts.ridge > 0.0 {
                let product = self.system.times(Role::Constraint, &pole.z).await?;
                self.is_pole_defective =
                    self.system.stage.angle(&pole.z, &product).await?.cosine.abs() <= DEFECTIVE_COSINE;
            }
            let is_near = pole.distance <= CLEARLY * self.clearance(base);
            if (is_near || crossing.distance > pole.safe) && self.solves_hard_case(base, &pole, is_near).await? {
                return Ok(Next::Solved);
            }
            limit = self.approach(base, pole);
        }
        Ok(self.next_shift(base, crossing, limit))
    }

    /// Where `H` is singular to rounding and has `g` in its range, there is no need to go to the boundary.
    async fn solves_singular_interior(&mut self, Base { shift, point: base, .. }: &Base) -> Result<bool> {
        let (system, is_near_zero) = (&mut self.system, |shift: f64| shift.abs() <= CLEARLY * self.resolution);
        if *shift == 0.0 || !is_near_zero(*shift) || system.quadric.excess(&base.at, 0.0) != 0.0 {
            return Ok(false);
        }
        let x = system.stage.copy(&base.x).await?;
        let Some(point) = system.point(x, 0.0).await? else { return Ok(false) };
        let (at, gap, (residual_target, gap_target)) =
            (point.at, system.slackness(*shift, base.at.level), system.targets(&point.at));
        let is_in_range = at.residual <= residual_target.max(IN_RANGE_ROUNDING * at.rounding).min(SINGULAR * at.scale);
        // The resolution is that of the pole. Where that is far, the shift may be a true multiplier.
        let is_solved = is_in_range && (gap <= gap_target || self.pole.is_some_and(|pole| is_near_zero(pole / 2.0)));
        if is_solved {
            (self.best, self.dual) = (Some(point), self.dual.max(at.objective - gap));
        }
        Ok(is_solved)
    }

    /// The primal step: the base moves along the nearly null vector to the boundary, the shorter way, which adds
    /// least to the objective (Stern and Wolkowicz, Lemma 6.1). With the pole at 0 the base itself may do.
    async fn solves_hard_case(&mut self, base: &Base, Pole { distance, z, .. }: &Pole, is_near: bool) -> Result<bool> {
        let (bounds, reducible) =
            (self.system.quadric.bounds, (*distance > CLEARLY * self.resolution).then_some(f64::INFINITY));
        let is_at_zero = base.to_zero().is_some_and(|zero| zero <= distance + self.resolution);
        let mut x = self.system.stage.copy(&base.point.x).await?;
        if is_at_zero && is_near && bounds.excess(base.point.at.level) == 0.0 {
            let x = self.system.stage.copy(&x).await?;
            if self.is_optimal(base, x, 0.0, reducible).await? {
                return Ok(true);
            }
        }
        let (slope, curvature) = (self.system.dot(base.point.normal(), z), self.system.b_form(z).await?);
        self.system.stage.space.add(
            &mut x,
            step_to_level(slope, curvature, -base.side * base.deficit).unwrap_or(f64::NAN),
            z,
        );
        let needs_no_multiplier = is_at_zero && reducible.is_none() && bounds.lower == bounds.upper;
        self.is_optimal(base, x, if needs_no_multiplier { 0.0 } else { base.shift }, reducible).await
    }

    /// Measures a point, keeps it if it is the best, and says whether it is optimal. More steps or a better shift
    /// could take at most `reducible` off its residual. With `None`, the shift is as good as any.
    async fn is_optimal(&mut self, base: &Base, x: Vector, multiplier: f64, reducible: Option<f64>) -> Result<bool> {
        let Some(point) = self.system.point(x, multiplier).await? else { return Ok(false) };
        let (at, (residual_target, gap_target)) = (point.at, self.system.targets(&point.at));
        if at.residual <= residual_target
            || (at.residual <= at.rounding && reducible.is_none_or(|reducible| reducible <= residual_target))
        {
            let (gap, unproven) = self.duality_gap(base, &point).await?;
            let rounding = CLEARLY * self.error_factor * self.system.rounding(&point.x, multiplier);
            let is_above_cauchy = at.objective > self.cauchy + CAUCHY_SLACK * self.cauchy.abs() + rounding;
            if (gap.max(unproven) <= gap_target + rounding && !is_above_cauchy)
                || (reducible.is_none() && gap.is_finite())
            {
                (self.best, self.dual) = (Some(point), self.dual.max(at.objective - gap));
                return Ok(true);
            }
        }
        self.offer(point);
        Ok(false)
    }

    /// A bound on the objective's error, from the true residual. Also what the curvature that no
    /// factor rules out at the point's own multiplier could be worth.
    async fn duality_gap(&mut self, base: &Base, point: &Point) -> Result<(f64, f64)> {
        let (system, at) = (&mut self.system, point.at);
        let dominance = self.facts.bracket.dominance(base.shift, at.multiplier - base.shift);
        let (multiplier, dominance) = dominance.map_or((base.shift, 1.0), |dominance| (at.multiplier, dominance));
        let residual = point.residual(&mut system.stage, multiplier).await?;
        let half_solved = system.forward(&residual)?;
        let gap = system.dot(&half_solved, &half_solved) / (2.0 * dominance)
            + system.slackness(multiplier, at.level).max(0.0);
        let extent =
            if system.is_norm() { at.level } else { system.quadric.sizes[1].norm * at.length * at.length / 2.0 };
        Ok((gap, (multiplier - at.multiplier).abs() * extent))
    }

    /// The residual and the duality gap that the tolerance will allow, going by this shift and the best point so far.
    pub fn expected_targets(&self, shift: f64) -> (f64, f64) {
        let best = self.best.as_ref().map(|best| best.at).filter(|at| at.objective != 0.0);
        let terms = best.map_or(0.0, |at| at.multiplier.abs().min(shift.abs()) * at.normal_length);
        let (objective, scale) =
            (best.map_or(self.dual, |at| at.objective), residual_scale(self.system.quadric.gradient_norm, terms));
        self.system.targets(&Measures { objective, scale, ..Measures::ORIGIN })
    }

    /// The distance from the pole at which the primal step meets the tolerance.
    pub fn clearance(&self, base: &Base) -> f64 {
        let (residual, gap) = self.expected_targets(base.shift);
        let normal_length =
            (2.0 * self.system.quadric.sizes[1].norm * base.deficit.max(base.point.at.level.abs())).sqrt();
        (PRIMAL_STEP_SHARE * (gap / base.deficit).min(residual / normal_length)).max(self.resolution)
    }

    /// Keeps a feasible point if it is the best so far.
    pub fn offer(&mut self, point: Point) {
        if self.best.as_ref().is_none_or(|best| point.at.objective < best.at.objective) {
            self.best = Some(point);
        }
    }

    pub fn report(&mut self, shift: f64) {
        let none = Measures { objective: f64::NAN, multiplier: shift, residual: f64::NAN, ..Measures::ORIGIN };
        let (at, units) = (self.best.as_ref().map_or(none, |best| best.at), self.system.units);
        let objective = units.objective(at.objective).min(self.start.map_or(f64::NAN, |start| start.objective));
        let report = at.report(units.objective(self.dual.min(at.objective)) - self.hidden);
        self.system.stage.report(Report { objective, multiplier: at.multiplier * units.multiplier(), ..report });
    }

    /// Whether the multiplier is at an end of the interval that the ridge has made. A point there goes farther out the
    /// smaller the ridge is, so the infimum is not attained.
    pub fn owes_pole_to_ridge(&self) -> bool {
        let is_at_pole = |(best, pole): (&Point, f64)| is_singular(best.at.multiplier - pole, pole, SINGULAR);
        self.is_pole_defective && self.best.as_ref().zip(self.pole).is_some_and(is_at_pole)
    }

    /// A definite shift of a general constraint. For `analyze`, which relies on there being one, it must be clearly so.
    fn definite_shift(&mut self) -> Option<f64> {
        let shift = self.facts.bracket.factored_middle()?;
        (!self.system.stage.options.analyze || self.is_clearly_definite(shift))
            .then(|| shift * self.system.units.multiplier())
    }

    /// The best point in the caller's units, which the dual function certifies if it is a solution.
    pub fn into_answer(mut self, mut ending: Ending) -> Answer {
        if let Some(best) = self.best.take() {
            if ending.status == Status::Solved && self.system.is_norm() {
                self.hidden += self.allowance_for_rounding(&best);
            }
            self.best = Some(best);
        }
        let definite_shift =
            if self.facts.ridge == 0.0 && !self.system.is_norm() { self.definite_shift() } else { None };
        self.model.recurrence.clear();
        let (system, Interval { low, high }) = (&self.system, self.facts.bracket.possible);
        let point = self.best.map(|mut best| {
            let Measures { objective, multiplier, .. } = best.at;
            if ending.status == Status::Solved {
                // A raised gradient only lowers the optimum.
                let bound = self.dual.min(objective) - system.rounding(&best.x, multiplier);
                ending.lower_bound = (system.units.objective(bound) - self.hidden).max(f64::MIN);
                // The resolution is that of the pole, which may be a far one.
                let ends = [(low, 0.0), (high, 0.0), (self.pole.unwrap_or(f64::INFINITY), CLEARLY * self.resolution)];
                if best.at.is_on_boundary()
                    && ends.iter().any(|&(end, error)| is_singular(multiplier - end, multiplier, error))
                {
                    best.at.kind = Kind::HardCase;
                }
            }
            system.unscale(best)
        });
        Answer { definite_shift, ..Answer::new(ending, point, Method::Direct) }
    }
}
