//! The path `x(λ) = -(H + λ B)^-1 (g + λ b)` of stationary points, as seen from one factored shift: where it meets
//! the constraint, and where it has a pole.
//!
//! One Lanczos step does as well as the Newton step of Stern and Wolkowicz's Algorithm 6.1, and each further one
//! raises the order by two.

use super::iteration::Iteration;
use crate::certify::Point;
use crate::dense::norm;
use crate::error::Result;
use crate::host::Stream;
use crate::space::Vector;

/// The relative error that will do for a multiplier at which the matrix is factorised anyway.
const ROUGH_MULTIPLIER: f64 = 1e-3;
/// The model aims at this share of the residual that is allowed, which leaves the rest to rounding.
const MODEL_RESIDUAL_SHARE: f64 = 0.5;
/// It also aims at this share of the square root of the gap that is allowed.
const MODEL_GAP_SHARE: f64 = 0.1;
/// A distance is clearly more than an error if it is this many times as large.
pub(super) const CLEARLY: f64 = 4.0;
/// A search for the pole that starts from an earlier vector gets this much of a random one, in case that was not
/// the extreme one.
const RANDOM_SHARE: f64 = 0.1;
/// Fewer steps say little about an eigenvalue that the start barely holds.
const MIN_POLE_STEPS: usize = 3;
/// The range of the relative residual that the search for the pole aims at: above rounding, and small enough
/// that its square is rounding.
const POLE_RESIDUALS: std::ops::Range<f64> = 1e-13..1e-7;
/// The distance to the pole is off by up to this factor from rounding, which a nearer shift will reduce.
pub(super) const POLE_ROUNDING: f64 = 1.0 + 1e-12;

/// The stationary point at a factored shift.
pub(super) struct Base {
    pub shift: f64,
    pub point: Point,
    /// Where the optimal multiplier lies from here: -1 or 1.
    pub side: f64,
    /// How far the constraint's level is from those that the shift allows.
    pub deficit: f64,
}

impl Base {
    /// The distance to the multiplier 0, if that lies ahead.
    pub fn to_zero(&self) -> Option<f64> {
        (self.side * self.shift < 0.0).then_some(self.shift.abs())
    }
}

/// Where the model of the path meets the constraint.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    /// The distance from the shift; infinite if it does not. The model lags behind the path, so the true
    /// distance is no longer.
    pub distance: f64,
    /// The model's relative error there.
    pub error: f64,
    /// About how much of the residual there a better model or shift could remove.
    pub truncation: f64,
    /// A distance that is likely to fall short.
    pub short: f64,
}

/// An end of the interval of definiteness.
pub(super) struct Pole {
    /// It is no farther from the shift than this.
    pub distance: f64,
    /// It is probably no nearer than this.
    pub safe: f64,
    /// The nearly null vector there, with `z'(H + shift B)z` about 1.
    pub z: Vector,
}

impl Iteration<'_> {
    /// The stationary point, whose Lagrangian is the value of the dual function. `None` if it overflows.
    pub async fn base(&mut self, shift: f64) -> Result<Option<Base>> {
        let (quadric, system) = (self.system.quadric, &mut self.system);
        let mut right = system.stage.vector_of([(-1.0, quadric.gradient)]).await?;
        quadric.linear.into_iter().for_each(|b| system.stage.space.add(&mut right, -shift, b));
        let half_solved = system.forward(&right)?;
        let dual = -system.dot(&half_solved, &half_solved) / 2.0 - system.slackness(shift, 0.0);
        let x = system.backward(half_solved);
        let point = system.locate(x).await?;
        if !point.at.level.is_finite() {
            return Ok(None);
        }
        let excess = quadric.excess(&point.at, shift);
        let side = if excess > 0.0 { 1.0 } else { -1.0 };
        self.dual = self.dual.max(dual);
        // Algorithm 6.2: the slope of the dual tells on which side the optimal multiplier is.
        self.optimal.cut(-side, shift);
        Ok(Some(Base { shift, point, side, deficit: excess.abs() }))
    }

    /// Takes Lanczos steps until the crossing is as accurate as it need be, or a new factor would be cheaper. Also
    /// returns the point there, or else the base's.
    pub async fn follow(&mut self, base: &Base) -> Result<(Crossing, Vector)> {
        let (residual_target, gap_target) = self.expected_targets(base.shift);
        let (system, model, level) = (&mut self.system, &mut *self.model, base.point.at.level);
        let (start, mut x) = (system.forward(base.point.normal())?, system.stage.copy(&base.point.x).await?);
        let (length, bounds) = (system.norm(&start), system.quadric.bounds);
        // Past the multiplier 0 the other bound takes over.
        let (weight, other) = (length * length, (base.side * (level - bounds.for_sign(base.side))).max(0.0));
        let mut crossing =
            Crossing { distance: f64::INFINITY, error: 0.0, truncation: f64::INFINITY, short: f64::INFINITY };
        if base.deficit == 0.0 || !weight.is_normal() {
            let distance = if base.deficit == 0.0 { Some(0.0) } else { base.to_zero().filter(|_| other == 0.0) };
            return Ok((distance.map_or(crossing, |distance| Crossing { distance, truncation: 0.0, ..crossing }), x));
        }
        // A residual `ρ` in the Krylov space is at most `‖R‖ ρ` outside it, and opens a gap of about `ρ²`.
        let factor_norm = system.quadric.lagrangian_size(base.shift).sqrt();
        let goal = (MODEL_RESIDUAL_SHARE * residual_target / factor_norm).min(MODEL_GAP_SHARE * gap_target.sqrt());
        let (goals, mut step) = ([base.deficit / weight, other / weight], None);
        model.start(system, base.side, start).await?;
        // Each round adds a Lanczos step, finds where the model meets the constraint, and compares the model's error
        // there with the accuracy needed. A multiplier that will be factorised anyway needs little.
        loop {
            model.step(system).await?;
            let t = model.recurrence.tridiagonal();
            step = model.small.meet(t, goals, base.to_zero(), step.unwrap_or(0.0));
            let excess = step.map_or(f64::INFINITY, |step| {
                let (leak, rounding) =
                    (t.residual(&model.small.y) * step, f64::EPSILON * (1.0 + step * t.diagonal_range().1));
                let error = leak / norm(&model.small.y);
                let residual = if error <= rounding { 0.0 } else { leak * step * length };
                (crossing.error, crossing.truncation) = (error, residual * factor_norm);
                let needs_factor = self.facts.bracket.dominance(base.shift, base.side * step).is_none()
                    && step * level.abs().max(base.deficit) > gap_target
                    && step > CLEARLY * self.resolution;
                (residual / goal).min(error / if needs_factor { ROUGH_MULTIPLIER.max(rounding) } else { rounding })
            });
            if !model.should_continue(excess) {
                break;
            }
        }

        // The safeguard is Newton's step on the reciprocal square root of the level (Algorithm 6.1), if that has one.
        let ratio = level / bounds.complementary(base.shift).for_sign(base.side);
        let has_root = system.quadric.linear.is_none() && ratio > 0.0 && ratio.is_finite();
        let factor = if has_root { 2.0 * ratio / (ratio.sqrt() + 1.0) } else { 1.0 };
        let short = if base.deficit.is_finite() { factor * base.deficit / weight } else { base.shift.abs() };
        let Some(distance) = step else {
            let short = short
                .max(model.recurrence.tridiagonal().diagonal_range().0.recip())
                .max(f64::EPSILON * base.shift.abs());
            return Ok((Crossing { error: f64::INFINITY, truncation: f64::INFINITY, short, ..crossing }, x));
        };
        let change = model.expand(system, -base.side * distance * length).await?;
        system.stage.space.add(&mut x, 1.0, &change);
        // A point much shorter than the base inherits its rounding, which a factor at the new multiplier would not leave.
        let base_length = system.norm(&base.point.x);
        if base_length > CLEARLY * system.norm(&x) {
            crossing.truncation += f64::EPSILON * factor_norm * factor_norm * base_length;
        }
        Ok((Crossing { distance, short, ..crossing }, x))
    }

    /// Looks for the pole until it is placed to within `precision`, or lies clearly beyond the distance `needed`.
    /// `None` if there is no sign of one.
    pub async fn find_pole(&mut self, base: &Base, needed: f64, precision: f64) -> Result<Option<Pole>> {
        let (system, model) = (&mut self.system, &mut *self.model);
        let stream = Stream::Pole(system.stage.work().iterations as u32);
        let mut start = system.stage.random(stream).await?;
        if let Some(z) = self.facts.near_null.take() {
            let known = system.forward_b(&z).await?;
            let weight = system.norm(&start) / system.norm(&known);
            if weight.is_normal() {
                system.stage.space.update(&mut start, RANDOM_SHARE, [(weight, &known)]);
            }
        }
        model.start(system, base.side, start).await?;
        // The reciprocal of the distance, from the lowest Ritz value, and that value's residual.
        let found = loop {
            model.step(system).await?;
            let t = model.recurrence.tridiagonal();
            model.small.lowest_vector(t);
            let noise = CLEARLY * f64::EPSILON * t.diagonal_range().1;
            let found = Some((-t.form(&model.small.y), t.residual(&model.small.y))).filter(|found| found.0 > noise);
            let excess = found.map_or(f64::INFINITY, |(value, residual)| {
                let goal = (precision * value / CLEARLY).clamp(POLE_RESIDUALS.start, POLE_RESIDUALS.end) * value;
                (residual / goal).min(CLEARLY * residual / (needed.recip() - value).max(0.0))
            });
            let is_too_soon = t.order() < MIN_POLE_STEPS && model.can_continue();
            if !model.should_continue(excess) && !is_too_soon {
                break found;
            }
        };
        let Some((value, residual)) = found else { return Ok(None) };
        // The Ritz vector's residual term makes a step of inverse iteration, for nothing.
        let last = model.small.y[model.small.y.len() - 1];
        model.small.y.push(-residual.copysign(last) / value);
        let z = model.expand(system, 1.0).await?;
        self.resolution = self.error_factor * system.rounding(&z, base.shift + base.side / value) / value;
        Ok(Some(Pole { distance: value.recip(), safe: (value * POLE_ROUNDING + residual).recip(), z }))
    }
}
