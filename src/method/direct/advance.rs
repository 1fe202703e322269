//! The work at a definite shift: the points that its factor yields, the test of their optimality,
//! and the next shift.

use super::Ending;
use super::bracket::between;
use super::path::{Base, Path};
use super::point::Point;
use super::pole::Pole;
use super::search::{Next, Search};
use crate::error::Result;
use crate::options::Options;
use crate::outcome::Kind;
use crate::space::Vector;

/// A new shift passes the predicted multiplier by this share of the move, so that its factor proves
/// the matrix definite at the true one.
const OVERSHOOT: f64 = 1e-5;
/// A model with a relative error above this only bounds the multiplier.
const TRUSTED: f64 = 0.1;
/// A point that misses its bound by this share of its level is not held there by rounding.
const FAR_FROM_BOUND: f64 = 1e-6;
/// How much longer a step is than one that changed nothing.
const STEP_GROWTH: f64 = 16.0;
/// A loose tolerance does not excuse a point that is above the Cauchy point by more than this share.
const CAUCHY_LEEWAY: f64 = 1e-9;

/// How much a point's accuracy could still gain.
#[derive(Clone, Copy, PartialEq)]
enum Finish {
    /// More Lanczos steps or a better shift would take at most this much off its residual.
    Within(f64),
    /// The shift is the multiplier, or within rounding of the pole, so that nothing will improve.
    Settled,
}

impl Search<'_> {
    pub async fn advance(&mut self, shift: f64) -> Result<Next> {
        let Some(base) = self.base(shift).await? else { return Ok(self.back_off(shift)) };
        self.notice_repetition(&base);
        let is_inside = (self.system.lower..=self.system.upper).contains(&base.at.value);
        let is_near_zero = |shift: f64| shift.abs() <= 4.0 * self.resolution;
        if is_inside && shift != 0.0 && is_near_zero(shift) {
            let is_pole_near = self.pole.is_some_and(|pole| is_near_zero(pole / 2.0));
            // `H` is singular to rounding. If `g` is in its range, there is no need to go to the boundary.
            let x = self.system.copy_of(&base.at.x)?;
            if let Some(point) = self.system.point(x, 0.0, Kind::Interior).await?
                && point.residual <= self.system.residual_target(point.scale).max(point.noise / 100.0)
                && point.residual <= 1e-6 * point.scale
            {
                let gap = self.system.slackness(shift, base.at.value);
                // The resolution is that of the pole. Where that is far, the shift may be a true multiplier.
                if is_pole_near || gap <= self.system.gap_target(point.objective) {
                    return Ok(Next::Solved(point, gap));
                }
            }
        }

        let mut path = self.follow(&base).await?;
        let (reach, x) = match path.end.take() {
            Some((step, x)) => (step, x),
            None => (f64::INFINITY, self.system.copy_of(&base.at.x)?),
        };
        let multiplier = if reach.is_finite() { shift + base.side * reach } else { shift };
        let finish = if base.deficit == 0.0 { Finish::Settled } else { Finish::Within(path.truncation) };
        if let Some(solved) = self.consider(&base, x, multiplier, Kind::Boundary, finish).await? {
            return Ok(solved);
        }
        if self.bracket().dominance(shift, base.side * reach).is_some() {
            return Ok(self.next_shift(&base, &path, reach, f64::INFINITY));
        }

        let Some(pole) = self.find_pole(&base, reach, self.clearance(&base)).await? else {
            return Ok(self.next_shift(&base, &path, reach, f64::INFINITY));
        };
        self.pole = Some(shift + base.side * pole.distance);
        let clearance = self.clearance(&base);
        if pole.distance <= 4.0 * clearance || reach > pole.safe {
            let finish =
                if pole.distance <= 4.0 * self.resolution { Finish::Settled } else { Finish::Within(f64::INFINITY) };
            let is_singular = base.to_zero().is_some_and(|zero| zero <= pole.distance + self.resolution);
            if is_inside && is_singular && pole.distance <= 4.0 * clearance {
                let x = self.system.copy_of(&base.at.x)?;
                if let Some(solved) = self.consider(&base, x, 0.0, Kind::Interior, finish).await? {
                    return Ok(solved);
                }
            }
            let x = self.step_to_boundary(&base, &pole).await?;
            let is_free = is_singular && finish == Finish::Settled && self.system.lower == self.system.upper;
            if let Some(solved) =
                self.consider(&base, x, if is_free { 0.0 } else { shift }, Kind::Boundary, finish).await?
            {
                return Ok(solved);
            }
        }
        let limit = self.approach(&base, pole);
        Ok(self.next_shift(&base, &path, reach, limit))
    }

    /// A singular matrix can be left a pivot far below rounding. The steps that its factor suggests are then lost
    /// when the matrix is formed, and give the same point again, so each must be longer than the last.
    fn notice_repetition(&mut self, base: &Base) {
        let is_far = base.deficit > FAR_FROM_BOUND * base.at.value.abs();
        let repeated = self.last.replace((base.shift, base.at.value)).filter(|last| last.1 == base.at.value && is_far);
        self.least_step = repeated.map_or(0.0, |(shift, _)| STEP_GROWTH * (base.shift - shift).abs());
    }

    /// The residual and the duality gap that the tolerance will allow, going by this shift and the best point so far.
    pub fn targets(&self, shift: f64) -> (f64, f64) {
        let (forces, objective) = match &self.best {
            Some(best) if best.objective != 0.0 => {
                (best.multiplier.abs().min(shift.abs()) * best.w_norm, best.objective)
            }
            _ => (0.0, self.dual),
        };
        let scale = Options::residual_scale(self.system.g_norm, forces);
        (self.system.residual_target(scale), self.system.gap_target(objective))
    }

    /// The distance from the pole at which a move along the near-null vector meets the tolerance.
    fn clearance(&self, base: &Base) -> f64 {
        let (residual, gap) = self.targets(base.shift);
        let force = (2.0 * self.system.b_norm * base.deficit.max(base.at.value.abs())).sqrt();
        (0.2 * (gap / base.deficit).min(residual / force)).max(self.resolution)
    }

    /// Measures a point, and returns it if it is optimal.
    async fn consider(
        &mut self,
        base: &Base,
        x: Vector,
        multiplier: f64,
        kind: Kind,
        finish: Finish,
    ) -> Result<Option<Next>> {
        let Some(point) = self.system.point(x, multiplier, kind).await? else { return Ok(None) };
        let target = self.system.residual_target(point.scale);
        let is_at_rounding = point.residual <= point.noise && !matches!(finish, Finish::Within(gain) if gain > target);
        if point.residual <= target || is_at_rounding {
            let (gap, unproven) = self.duality_gap(base, &point)?;
            let rounding = 4.0 * self.caution * self.system.rounding(&point.at.x, multiplier);
            let allowed = self.system.gap_target(point.objective) + rounding;
            let is_outdone = point.objective > self.cauchy + CAUCHY_LEEWAY * self.cauchy.abs() + rounding;
            if (gap.max(unproven) <= allowed && !is_outdone) || (finish == Finish::Settled && gap.is_finite()) {
                return Ok(Some(Next::Solved(point, gap)));
            }
        }
        self.offer(point);
        Ok(None)
    }

    /// A bound on the objective's error, from the true residual. Also what the curvature that no
    /// factor rules out at the point's own multiplier could be worth.
    fn duality_gap(&mut self, base: &Base, point: &Point) -> Result<(f64, f64)> {
        let (multiplier, dominance) = match self.bracket().dominance(base.shift, point.multiplier - base.shift) {
            Some(dominance) => (point.multiplier, dominance),
            None => (base.shift, 1.0),
        };
        let system = &mut self.system;
        let (mut r, mut u) = (system.vector()?, system.vector()?);
        system.space().assign(&mut r, [(1.0, &point.r), (multiplier - point.multiplier, &point.at.w)]);
        system.cholesky.forward(&r, &mut u);
        let gap = system.dot(&u, &u) / (2.0 * dominance) + system.slackness(multiplier, point.at.value).max(0.0);
        let extent =
            if system.is_norm() { point.at.value } else { system.b_norm * system.dot(&point.at.x, &point.at.x) / 2.0 };
        Ok((gap, (multiplier - point.multiplier).abs() * extent))
    }

    /// Takes in a pole, and returns how far the shift may move towards it.
    fn approach(&mut self, base: &Base, pole: Pole) -> f64 {
        let known = self.bracket().possible.reach(base.side, base.shift);
        let clearance = self.clearance(base);
        let bound = pole.distance * (1.0 + 1e-12) + self.resolution;
        self.memory.bracket.possible.cut(base.side, base.shift + base.side * bound);
        self.memory.near_null = Some(pole.z);
        if pole.safe > known + 4.0 * self.resolution {
            // The search missed a vector that the bracket has seen.
            let edge = base.shift + base.side * known;
            return (between(edge, base.shift, edge.abs()) - base.shift).abs();
        }
        let safe = pole.safe.min(known);
        // Within the clearance already, the point has failed for another reason: go nearer.
        if safe > 2.0 * clearance { safe - clearance } else { safe - (safe / 8.0).max(self.resolution) }
    }

    /// From the distance at which the path's model ends, and the one that a pole allows.
    fn next_shift(&self, base: &Base, path: &Path, reach: f64, limit: f64) -> Next {
        let Base { shift, side, .. } = *base;
        let overshoot = if self.bracket().dominance(shift, side * reach).is_some() { 0.0 } else { OVERSHOOT };
        let mut step = if path.error <= TRUSTED || limit.is_finite() {
            if base.to_zero() == Some(reach) { reach } else { reach * (1.0 + overshoot) }
        } else {
            f64::INFINITY
        };
        step = step.max(self.least_step).min(limit);
        let open = self.wanted.reach(side, shift).min(self.bracket().possible.reach(side, shift));
        let untried_zero = base.to_zero() == Some(step) && step <= open && self.bracket().anchor(0.0) != Some(0.0);
        if step >= open && !untried_zero {
            let far = open.min(reach);
            step = if path.short < far {
                if far.is_finite() {
                    (path.short * far).sqrt().min(0.7 * far + 0.3 * path.short)
                } else {
                    4.0 * path.short
                }
            } else if far.is_finite() {
                let edge = shift + side * far;
                (between(edge, shift, edge.abs()) - shift).abs()
            } else {
                f64::INFINITY
            };
        }
        let (next, system) = (shift + side * step, &self.system);
        if !system.is_norm() && next.abs() * f64::EPSILON.powi(2) > system.h_norm.max(system.g_norm) {
            return Next::GiveUp(Ending::NoMultiplier);
        }
        if step > 0.0 && next != shift && next.is_finite() { Next::Shift(next) } else { Next::Stalled }
    }

    /// From a shift so near a pole that the point overflows.
    fn back_off(&self, shift: f64) -> Next {
        if self.system.is_norm() { Next::Shift(shift + shift.abs().max(1e-100)) } else { Next::Stalled }
    }
}
