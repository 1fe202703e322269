//! The path `x(λ) = -(H + λ B)^-1 (g + λ b)` of stationary points, followed from a factored shift
//! until it meets the constraint. One Lanczos step does as well as a step of Newton's method on
//! `1/‖x‖`, and each further one raises the order by two.

use super::krylov::Krylov;
use super::model::{Advance, Model};
use super::point::Located;
use super::search::Search;
use crate::dense::dot;
use crate::error::Result;
use crate::space::Vector;

/// The relative error that will do for a multiplier at which the matrix is factorised anyway.
const ROUGH: f64 = 1e-3;

/// The stationary point at a factored shift.
pub(super) struct Base {
    pub shift: f64,
    pub at: Located,
    /// Where the optimal multiplier lies from here: -1 or 1.
    pub side: f64,
    /// How far the constraint's value is from those that the shift allows.
    pub deficit: f64,
}

impl Base {
    /// The distance to the multiplier 0, if that lies ahead.
    pub fn to_zero(&self) -> Option<f64> {
        (self.side * self.shift < 0.0).then_some(self.shift.abs())
    }
}

pub(super) struct Path {
    /// The distance to the multiplier at which the model meets the constraint, and the point there.
    /// The model lags behind the path, so the true distance is no longer.
    pub end: Option<(f64, Vector)>,
    /// The model's relative error there.
    pub error: f64,
    /// About how much of the residual there a better model or shift could remove.
    pub truncation: f64,
    /// A distance that is likely to fall short.
    pub short: f64,
}

impl Search<'_> {
    /// `None` if the point overflows.
    pub async fn base(&mut self, shift: f64) -> Result<Option<Base>> {
        let system = &mut self.system;
        let (mut pull, mut x) = (system.vector()?, system.vector()?);
        match &system.b {
            Some(b) => system.space().assign(&mut pull, [(-1.0, &system.g), (-shift, b)]),
            None => system.space().assign(&mut pull, [(-1.0, &system.g)]),
        }
        system.cholesky.forward(&pull, &mut x);
        let dual = -system.dot(&x, &x) / 2.0 - system.slackness(shift, 0.0);
        system.cholesky.backward(&mut x);
        let at = system.locate(x).await?;
        if !at.value.is_finite() {
            return Ok(None);
        }
        let (least, most) = system.levels(shift);
        let (side, deficit) =
            if at.value > most { (1.0, at.value - most) } else { (-1.0, (least - at.value).max(0.0)) };
        self.dual = self.dual.max(dual);
        self.wanted.cut(-side, shift);
        Ok(Some(Base { shift, at, side, deficit }))
    }

    pub async fn follow(&mut self, base: &Base) -> Result<Path> {
        let (residual_target, gap_target) = self.targets(base.shift);
        let (system, bracket) = (&mut self.system, self.memory.bracket);
        let mut v = system.vector()?;
        system.cholesky.forward(&base.at.w, &mut v);
        let length = system.norm(&v);
        let weight = length * length;
        // Past the multiplier 0 the other bound takes over.
        let other = (base.side * (base.at.value - system.levels(base.side).0)).max(0.0);
        if base.deficit == 0.0 || !weight.is_normal() {
            let step = if base.deficit == 0.0 { Some(0.0) } else { base.to_zero().filter(|_| other == 0.0) };
            let end = step.map(|step| system.copy_of(&base.at.x).map(|x| (step, x))).transpose()?;
            let truncation = if end.is_some() { 0.0 } else { f64::INFINITY };
            return Ok(Path { end, error: 0.0, truncation, short: f64::INFINITY });
        }
        // A residual `ρ` in the Krylov space is at most `‖R‖ ρ` outside it, and opens a gap of about `ρ²`.
        let stretch = (system.h_norm + base.shift.abs() * system.b_norm).sqrt();
        let goal = (0.5 * residual_target / stretch).min(0.1 * gap_target.sqrt());
        let mut krylov = Krylov::new(system, self.basis, base.side, v, length);
        let (mut end, mut error, mut truncation) = (None, f64::INFINITY, f64::INFINITY);
        loop {
            krylov.step(system).await?;
            let (model, start) = (&krylov.model, end.map_or(0.0, |end: Advance| end.step));
            end = meet(model, [base.deficit / weight, other / weight], base.to_zero(), start);
            let mut excess = f64::INFINITY;
            if let Some(Advance { step, y }) = &end {
                error = model.leak(y) / dot(y, y).sqrt() * step;
                let rounding = f64::EPSILON * (1.0 + step * model.diagonal_range().1);
                let leak = if error <= rounding { 0.0 } else { model.leak(y) * step * step * length };
                (excess, truncation) = ((leak / goal).min(error / rounding), leak * stretch);
                let needs_factor = bracket.dominance(base.shift, base.side * step).is_none()
                    && step * base.at.value.abs().max(base.deficit) > gap_target
                    && *step > 4.0 * self.resolution;
                if needs_factor {
                    excess = excess.min(error / ROUGH);
                }
            }
            if !krylov.should_continue(excess) {
                break;
            }
        }
        // Newton's step on the square root of the constraint, as in Algorithm 6.1, where that has one.
        let (least, most) = system.levels(base.shift);
        let ratio = base.at.value / if base.side > 0.0 { most } else { least };
        let gain = if system.b.is_none() && ratio > 0.0 && ratio.is_finite() {
            2.0 * ratio / (ratio.sqrt() + 1.0)
        } else {
            1.0
        };
        let mut short = if base.deficit.is_finite() { gain * base.deficit / weight } else { base.shift.abs() };
        let Some(Advance { step, y }) = end else {
            short = short.max(krylov.model.diagonal_range().0.recip()).max(f64::EPSILON * base.shift.abs());
            return Ok(Path { end: None, error: f64::INFINITY, truncation: f64::INFINITY, short });
        };
        let mut x = krylov.expand(system, -base.side * step * length, &y, 0.0)?;
        system.space().update(&mut x, 1.0, [(1.0, &base.at.x)]);
        // A point much shorter than the base inherits its rounding, which a factor at the new multiplier would not leave.
        let base_length = system.norm(&base.at.x);
        if base_length > 4.0 * system.norm(&x) {
            truncation += f64::EPSILON * stretch * stretch * base_length;
        }
        Ok(Path { end: Some((step, x)), error, truncation, short })
    }
}

/// Where the model meets the constraint, from the changes of its value that the bounds before and
/// after the multiplier 0 ask for.
fn meet(model: &Model, [before, after]: [f64; 2], to_zero: Option<f64>, start: f64) -> Option<Advance> {
    let reach = |goal: f64| if goal.is_finite() { model.advance_to(goal, start) } else { None };
    let Some(at_zero) = to_zero.and_then(|distance| model.advance_by(distance)) else { return reach(before) };
    match model.change(&at_zero) {
        change if change > before => reach(before).filter(|end| end.step < at_zero.step).or(Some(at_zero)),
        change if change < after => reach(after).map(|end| if end.step > at_zero.step { end } else { at_zero }),
        _ => Some(at_zero),
    }
}
