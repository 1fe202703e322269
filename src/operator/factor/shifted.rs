//! A factor of `H + shift B` as the preconditioner of an iteration that factorisations alone cannot replace: one inside
//! a null space, or one for the local minimiser.
//!
//! There the multiplier need not make the matrix definite on the whole space. So the shift follows the multiplier as
//! far as the factorisations succeed, and is changed only once the steps since the last change have cost as much.

use super::{Cholesky, Plan, StoredPencil};
use crate::error::Result;
use crate::operator::Operator;
use crate::space::Space;

/// A new shift stops short of the multiplier by this share of the way, since the multiplier may be at the end of the
/// interval of definiteness.
const SHORT_OF_MULTIPLIER: f64 = 1.0 / 32.0;
/// The same for a shift that has failed, which is beyond that end.
const SHORT_OF_FAILURE: f64 = 1.0 / 4.0;
/// A shift this near its target, as a share of its size, is near enough. Nearer to a singular matrix, every
/// direction would be lost in the rounding of the null vector.
const NEAR_ENOUGH: f64 = 1e-7;
/// While no shift is known to be definite, each goes this many times farther than the last.
const GROWTH: f64 = 16.0;
/// That many of them lead from `NEAR_ENOUGH` to beyond any condition that doubles can hold.
const MAX_TRIES: i32 = 24;

pub(crate) struct ShiftedFactor {
    h: Operator,
    /// `None` is the identity.
    b: Option<Operator>,
    cholesky: Cholesky,
    /// That of the factor at hand.
    shift: Option<f64>,
    /// The nearest shift that has failed.
    failed: Option<f64>,
    /// The steps between two changes, and those left until the next.
    period: usize,
    wait: usize,
}

impl ShiftedFactor {
    /// For stored matrices, of which `b` is positive definite. A factorisation costs as much as `period` steps.
    pub fn new(h: Operator, b: Option<Operator>, period: usize) -> Result<Self> {
        let cholesky = Cholesky::new(pencil_of(&h, &b), &Plan::new(pencil_of(&h, &b))?)?;
        Ok(Self { h, b, cholesky, shift: None, failed: None, period, wait: 0 })
    }

    /// `y = (H + shift B)^-1 x`, or `x` itself if no shift has been found.
    pub fn solve(&mut self, x: &[f64], y: &mut [f64]) {
        if self.shift.is_some() { self.cholesky.solve(x, y) } else { y.copy_from_slice(x) }
    }

    /// Takes in the multiplier of one step, and returns the number of factorisations that this led to.
    pub fn follow(&mut self, space: &Space, multiplier: f64) -> u64 {
        self.wait = self.wait.saturating_sub(1);
        if self.wait > 0 || !multiplier.is_finite() {
            return 0;
        }
        let pencil = pencil_of(&self.h, &self.b);
        let norm = |bounds: (f64, f64)| bounds.1.max(-bounds.0);
        let unit = norm(pencil.h.spectrum_bounds()) / pencil.b.map_or(1.0, |b| norm(b.spectrum_bounds()));
        let least = (NEAR_ENOUGH * multiplier.abs()).max(f64::EPSILON * if unit > 0.0 { unit } else { 1.0 });
        let Some(shift) = self.shift else {
            let first = least.max(SHORT_OF_MULTIPLIER * multiplier.abs());
            return self.take_first(space, (0..MAX_TRIES).map(|k| multiplier + first * GROWTH.powi(k)));
        };
        let (target, share, near) = match self.failed.filter(|&failed| failed > multiplier) {
            Some(failed) => (failed, SHORT_OF_FAILURE, least.max(SHORT_OF_FAILURE * (failed - multiplier))),
            None => (multiplier, SHORT_OF_MULTIPLIER, least),
        };
        if (shift - target).abs() <= near {
            return 0;
        }
        let next = target + share * (shift - target);
        self.take_first(space, [next, next.midpoint(shift), shift].into_iter())
    }

    /// Keeps the factor of the first of these shifts that is definite, and returns how many were tried.
    fn take_first(&mut self, space: &Space, shifts: impl Iterator<Item = f64>) -> u64 {
        let (pencil, mut count) = (pencil_of(&self.h, &self.b), 0);
        self.shift = shifts.into_iter().find(|&shift| {
            count += 1;
            let is_definite = self.cholesky.factor(space, pencil, 1.0, shift);
            self.failed = if is_definite { self.failed } else { Some(self.failed.map_or(shift, |it| it.max(shift))) };
            is_definite
        });
        self.wait = self.period;
        count
    }
}

fn pencil_of<'a>(h: &'a Operator, b: &'a Option<Operator>) -> StoredPencil<'a> {
    let stored = |operator: &'a Operator| operator.stored().expect("only stored matrices are factorised");
    StoredPencil { h: stored(h), b: b.as_ref().map(stored) }
}
