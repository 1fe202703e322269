//! The outer iteration: the choice of shifts, the bounds on the optimum, and the reasons to stop.

use super::bracket::{Bracket, Interval, between};
use super::point::Point;
use super::system::System;
use super::{Ending, Memory};
use crate::error::Result;
use crate::host::Role;
use crate::method::Answer;
use crate::method::goal::is_singular;
use crate::options::Method;
use crate::outcome::{Interruption, Kind, Outcome, Status};
use crate::space::Vector;

/// Enough for bisection across the range of doubles; a solve takes about three.
const MAX_SHIFTS: usize = 200;
/// A kept factor is passed over for a shift that is this many times farther from the pole.
const STALE: f64 = 100.0;
const MAX_CAUTION: f64 = 256.0;

/// What follows the work at one shift.
pub(super) enum Next {
    Shift(f64),
    /// A global minimiser, and its duality gap.
    Solved(Point, f64),
    /// Rounding leaves no shift worth trying.
    Stalled,
    GiveUp(Ending),
}

pub(super) struct Search<'a> {
    pub system: System<'a>,
    pub memory: &'a mut Memory,
    pub basis: &'a mut Vec<Vector>,
    /// The optimal multiplier lies in this.
    pub wanted: Interval,
    /// The feasible point with the lowest objective.
    pub best: Option<Point>,
    /// The highest value of the dual function.
    pub dual: f64,
    /// The last shift found to have a vector without curvature: an end of the interval of definiteness is no farther.
    pub pole: Option<f64>,
    /// How far rounding blurs the end of the interval of definiteness, as last seen.
    pub resolution: f64,
    /// Multiplies the resolution; it grows if a factorisation fails within that.
    pub caution: f64,
    /// The objective at a feasible point that another method holds, in the caller's units, or NaN.
    pub incumbent: f64,
    /// The objective at the Cauchy point of a ball or sphere.
    pub cauchy: f64,
    /// The last definite shift, and the constraint's value at its point.
    pub last: Option<(f64, f64)>,
    /// The next shift lies at least this far off.
    pub least_step: f64,
}

impl<'a> Search<'a> {
    pub fn new(system: System<'a>, memory: &'a mut Memory, basis: &'a mut Vec<Vector>) -> Self {
        let low = if system.lower == f64::NEG_INFINITY { 0.0 } else { f64::NEG_INFINITY };
        let high = if system.upper == f64::INFINITY { 0.0 } else { f64::INFINITY };
        let wanted = Interval { low, high };
        Self {
            system,
            memory,
            basis,
            wanted,
            best: None,
            dual: f64::NEG_INFINITY,
            pole: None,
            resolution: 0.0,
            caution: 1.0,
            incumbent: f64::NAN,
            cauchy: f64::INFINITY,
            last: None,
            least_step: 0.0,
        }
    }

    pub fn bracket(&self) -> &Bracket {
        &self.memory.bracket
    }

    pub async fn run(mut self, guess: Option<f64>) -> Result<Ending> {
        let mut next = self.first_shift(guess).await?;
        for _ in 0..MAX_SHIFTS {
            let Next::Shift(shift) = next else { break };
            if let Some(cause) = self.system.host.step_interruption(1) {
                return Ok(self.cut_short(cause));
            }
            self.system.host.work.iterations += 1;
            next = if self.factor(shift) { self.advance(shift).await? } else { self.retreat(shift).await? };
            if let Next::Solved(point, gap) = next {
                self.dual = self.dual.max(point.objective - gap);
                self.best = Some(point);
                next = Next::Stalled;
                self.report(shift);
                if !self.is_below_floor() {
                    return Ok(self.finish(Status::Solved, ""));
                }
            } else {
                self.report(shift);
            }
            if self.is_below_floor() {
                return Ok(self.cut_short(Interruption::ObjectiveFloor));
            }
            let gap_tolerance = self.system.host.options.gap_tolerance;
            if let (Some(best), Some(tolerance)) = (&self.best, gap_tolerance)
                && best.objective - self.dual <= tolerance * best.objective.abs()
            {
                return Ok(self.finish(Status::Solved, ""));
            }
        }
        Ok(match (next, self.system.host.interruption(1)) {
            (Next::GiveUp(ending), _) => ending,
            (_, Some(cause)) => self.cut_short(cause),
            _ => self.finish(Status::Inaccurate, "rounding in the factorisations keeps the tolerance out of reach"),
        })
    }

    /// Whether the matrix is positive definite at this shift, with its factor then at hand.
    pub fn factor(&mut self, shift: f64) -> bool {
        if self.memory.shift != Some(shift) {
            self.memory.shift = self.system.factor(shift).then_some(shift);
            self.memory.shift.inspect(|&shift| self.memory.bracket.learn_success(shift));
        }
        self.memory.shift.is_some()
    }

    /// The shifts that may yet be both definite and optimal.
    fn open(&self) -> Interval {
        let mut open = self.bracket().possible;
        open.cut(-1.0, self.wanted.low);
        open.cut(1.0, self.wanted.high);
        open
    }

    async fn first_shift(&mut self, guess: Option<f64>) -> Result<Next> {
        let steepest = if self.system.is_norm() { self.steepest_descent().await? } else { 0.0 };
        let (possible, allowed) = (self.bracket().possible, self.wanted);
        let guess = guess.map(|guess| guess / self.system.units.multiplier());
        let mut shifts = guess.into_iter().chain([steepest.max(allowed.low).min(allowed.high)]);
        let fresh = shifts.find(|&shift| possible.low < shift && shift < possible.high);
        // Seen from right beside the pole, a distant multiplier is lost in rounding.
        let is_stale = |kept: f64| fresh.is_some_and(|fresh| fresh - kept > STALE * (kept - possible.low));
        let kept = self.memory.shift.filter(|&kept| !is_stale(kept));
        Ok(kept.or(fresh).map_or_else(|| self.probe(), Next::Shift))
    }

    /// Takes the best point along the steepest descent in a ball or sphere for the first upper
    /// bound. Returns its multiplier, which the optimal one is not below.
    async fn steepest_descent(&mut self) -> Result<f64> {
        let x = self.descent().await?;
        let system = &mut self.system;
        let at = system.locate(x).await?;
        let Some(mut at) = system.restore(at, 1.0).await?.filter(|_| system.host.can_afford(1)) else {
            self.best = if system.lower < system.upper { Some(system.origin().await?) } else { None };
            return Ok(0.0);
        };
        let mut hx = system.times_h(&at.x).await?;
        let (slope, curvature) = (system.dot(&at.x, &system.g), system.dot(&at.x, &hx));
        self.memory.bracket.learn_curvatures(curvature, 2.0 * at.value);
        let mut multiplier = -(slope + curvature) / (2.0 * at.value);
        if multiplier < self.wanted.low {
            let share = (-slope / curvature).clamp(0.0, 1.0);
            [&mut at.x, &mut at.w, &mut hx].into_iter().for_each(|v| system.host.space.update(v, share, []));
            (at.value, multiplier) = (share * share * at.value, 0.0);
        }
        let point = system.measure(at, hx, multiplier, Kind::Boundary);
        self.cauchy = point.objective;
        self.offer(point);
        Ok(multiplier)
    }

    /// The direction of steepest descent in the norm, at about unit length; a random one if there is none.
    pub async fn descent(&mut self) -> Result<Vector> {
        let system = &mut self.system;
        let mut x = system.vector()?;
        system.space().assign(&mut x, [(-1.0 / system.g_norm, &system.g)]);
        if !system.g_norm.is_normal() {
            system.space().randomize(&mut x, system.host.options.seed, 0);
        } else if system.host.has(Role::NormInverse) {
            let mut descent = system.vector()?;
            system.host.apply(Role::NormInverse, &x, &mut descent).await?;
            system.space().assign(&mut x, [(system.units.b, &descent)]);
        }
        Ok(x)
    }

    /// A shift to try while none is known to be definite.
    fn probe(&self) -> Next {
        let (system, open) = (&self.system, self.open());
        let (side, edge) = if open.low.abs() <= open.high.abs() { (1.0, open.low) } else { (-1.0, open.high) };
        let scale = edge.abs().max(system.g_norm / 10.0);
        let mut far = edge + side * 4.0 * scale.max(system.h_norm);
        let proven = self.bracket().proven.low.max(edge);
        if system.is_norm() && proven.is_finite() {
            // Gershgorin's bound may be exact, or too large by many orders.
            let clearance = 1e-4 * proven.abs() + system.g_norm / 10.0;
            far = proven + if clearance > 0.0 { clearance } else { 1e-8 * (far - edge) };
        }
        let distance = (far - edge).abs();
        let stride = if scale > 0.0 { distance.min(4.0 * (scale * distance).sqrt()) } else { distance };
        let shift = edge + side * stride.min((open.high - open.low) / 2.0);
        let in_range = system.is_norm() || edge.abs() * f64::EPSILON <= system.h_norm.max(system.g_norm);
        if open.low < shift && shift < open.high && in_range {
            Next::Shift(shift)
        } else {
            Next::GiveUp(Ending::NoDefiniteShift)
        }
    }

    /// After a failure: the direction that it yields moves an end of the bracket past this shift.
    async fn retreat(&mut self, shift: f64) -> Result<Next> {
        let (before, anchor) = (self.bracket().possible, self.bracket().anchor(shift));
        let mut side = anchor.map(|anchor| shift - anchor).or(self.system.is_norm().then_some(-1.0));
        let mut z = self.system.vector()?;
        if self.system.cholesky.failure_direction(&mut z) {
            let (hz, bz) = (self.system.times_h(&z).await?, self.system.times_b(&z).await?);
            let (h, b) = (self.system.dot(&z, &hz), self.system.dot(&z, &bz));
            let clear = h + shift * b < -self.system.rounding(&z, shift);
            if clear || anchor.is_none() {
                self.memory.bracket.learn_curvatures(h, b);
            } else {
                self.caution = MAX_CAUTION.min(4.0 * self.caution);
            }
            side = side.or((b != 0.0).then_some(-b));
            self.memory.near_null.get_or_insert(z);
        }
        let Some(side) = side else { return Ok(Next::GiveUp(Ending::NoDefiniteShift)) };
        self.memory.bracket.possible.cut(side, shift);
        let Some(anchor) = anchor else { return Ok(self.probe()) };
        self.memory.bracket.learn_success(anchor);
        let reach = self.bracket().possible.reach(side, anchor);
        let edge = anchor + side.signum() * reach;
        let miss = (before.reach(side, anchor) - reach).min(edge.abs());
        let next = between(edge, anchor, miss.max(self.resolution));
        // With no number left in between, the anchor is as near as a shift can be.
        Ok(Next::Shift(if (next - shift) * side < 0.0 { next } else { anchor }))
    }

    /// Keeps a feasible point if it is the best so far.
    pub fn offer(&mut self, point: Point) {
        if self.best.as_ref().is_none_or(|best| point.objective < best.objective) {
            self.best = Some(point);
        }
    }

    fn is_below_floor(&self) -> bool {
        let floor = self.system.host.options.objective_floor;
        self.best.as_ref().is_some_and(|best| self.system.units.objective(best.objective) < floor)
    }

    pub fn report(&mut self, shift: f64) {
        let units = self.system.units;
        let (objective, multiplier, residual) = match &self.best {
            Some(best) => (best.objective, best.multiplier, best.relative_residual()),
            None => (f64::NAN, shift, f64::NAN),
        };
        let (objective, dual) = (units.objective(objective), units.objective(self.dual.min(objective)));
        self.system.host.report(objective.min(self.incumbent), dual, multiplier * units.multiplier(), residual);
    }

    pub fn cut_short(self, cause: Interruption) -> Ending {
        let outcome = Outcome::interrupted(cause, self.best.is_some());
        self.deliver(outcome)
    }

    pub fn finish(self, status: Status, message: &'static str) -> Ending {
        let status = if status.has_point() && self.best.is_none() { Status::Undecided } else { status };
        self.deliver(Outcome::new(status, message))
    }

    /// Whether the matrix is known to be singular at this multiplier.
    fn is_hard_at(&self, multiplier: f64) -> bool {
        let Interval { low, high } = self.bracket().possible;
        // The resolution is that of the pole, which may be a far one.
        let is_at = |end: f64, error: f64| is_singular(multiplier - end, multiplier, error);
        is_at(low, 0.0) || is_at(high, 0.0) || self.pole.is_some_and(|pole| is_at(pole, 4.0 * self.resolution))
    }

    /// Adds the best point to an outcome that has one, in the caller's units.
    fn deliver(self, mut outcome: Outcome) -> Ending {
        let (system, units) = (&self.system, self.system.units);
        outcome.method = Method::Direct;
        if outcome.status == Status::Unbounded {
            outcome.objective = f64::NEG_INFINITY;
        }
        let is_hard =
            self.best.as_ref().is_some_and(|best| best.kind == Kind::Boundary && self.is_hard_at(best.multiplier));
        let x = self.best.filter(|_| outcome.status.has_point()).map(|mut best| {
            let (x_unit, objective) = system.true_scale_and_objective(&best);
            let unit = units.b.sqrt() * x_unit;
            outcome.objective = objective;
            outcome.multiplier = best.multiplier * units.multiplier();
            outcome.constraint = if system.is_norm() {
                (2.0 * best.at.value).max(0.0).sqrt() * unit
            } else {
                best.at.value * unit * unit
            };
            (outcome.residual, outcome.kind) = (best.relative_residual(), best.kind);
            if outcome.status == Status::Solved {
                let rounding = system.rounding(&best.at.x, best.multiplier);
                // A raised gradient only lowers the optimum.
                outcome.lower_bound =
                    units.objective(self.dual.min(best.objective) - rounding).min(objective).max(f64::MIN);
                outcome.certified = true;
                outcome.kind = if is_hard { Kind::HardCase } else { best.kind };
            }
            system.space().update(&mut best.at.x, x_unit, []);
            best.at.x
        });
        Ending::Answer(Answer::new(outcome, x))
    }
}
