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
/// The same as a share of `‖H‖ / ‖B‖`, for a multiplier near 0.
const LEAST_DISTANCE: f64 = 1e-11;
/// While no shift is known to be definite, each goes this many times farther than the last.
const GROWTH: f64 = 16.0;
/// That many of them lead from there to beyond any condition that doubles can hold.
const MAX_TRIES: i32 = 24;
/// Under a general constraint the matrix may be singular outside the null space, at every shift. This share of each
/// diagonal entry makes it definite, and leaves the directions half of their digits.
const RIDGE: f64 = 1e-8;

pub(crate) struct ShiftedFactor {
    h: Operator,
    /// `None` is the identity.
    b: Option<Operator>,
    cholesky: Cholesky,
    /// `B` is a norm's matrix, so every shift that is large enough is definite.
    is_norm: bool,
    /// That of the factor at hand.
    shift: Option<f64>,
    /// The last shift that has failed.
    failed: Option<f64>,
    /// The steps between two changes, and those left until the next.
    period: usize,
    wait: usize,
}

impl ShiftedFactor {
    /// For stored matrices. A factorisation costs as much as `period` steps.
    pub fn new(h: Operator, b: Option<Operator>, is_norm: bool, period: usize) -> Result<Self> {
        let cholesky = Cholesky::new(pencil_of(&h, &b), &Plan::new(pencil_of(&h, &b))?)?;
        Ok(Self { h, b, cholesky, is_norm, shift: None, failed: None, period, wait: 0 })
    }

    /// `y = (H + shift B)^-1 x`, or `x` itself if no shift has been found.
    pub fn solve(&mut self, x: &[f64], y: &mut [f64]) {
        if self.shift.is_some() { self.cholesky.solve(x, y) } else { y.copy_from_slice(x) }
    }

    /// Takes in the multiplier of one step, with a guess at a definite shift unless `B` is a norm's matrix. Returns the
    /// number of factorisations that this led to.
    pub fn follow(&mut self, space: &Space, multiplier: f64, guess: Option<f64>) -> u64 {
        self.wait = self.wait.saturating_sub(1);
        if self.wait > 0 || !multiplier.is_finite() {
            return 0;
        }
        let [h, b] = pencil_of(&self.h, &self.b).norms();
        let unit = h / b;
        let least = (NEAR_ENOUGH * multiplier.abs()).max(LEAST_DISTANCE * if unit > 0.0 { unit } else { 1.0 });
        let Some(shift) = self.shift else {
            if !self.is_norm {
                return self.take_first(space, [multiplier].into_iter().chain(guess));
            }
            // An early multiplier below 0 says little, and steps of its size would go far beyond the interval's end.
            let start = multiplier.max(0.0);
            let first = least.max(SHORT_OF_MULTIPLIER * start);
            return self.take_first(space, (0..MAX_TRIES).map(|k| start + first * GROWTH.powi(k)));
        };
        let (target, share, near) = match self.failed.filter(|&failed| (failed > multiplier) == (shift > failed)) {
            Some(failed) => (failed, SHORT_OF_FAILURE, least.max(SHORT_OF_FAILURE * (failed - multiplier).abs())),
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
            let ridge = if self.is_norm { 0.0 } else { RIDGE };
            let is_definite = self.cholesky.factor_with_ridge(space, pencil, [1.0, shift], ridge);
            self.failed = if is_definite { self.failed } else { Some(shift) };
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
