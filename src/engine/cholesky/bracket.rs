//! What is known of the shifts `s` that make `H + s B` positive definite. They form an interval, on which the dual
//! function is concave (Stern and Wolkowicz 1995, section 5).
//!
//! A side is -1 for the left and 1 for the right.

use super::system::System;

/// The end of the proven interval may itself be singular; a multiplier nearer to it than this share is in doubt.
const MIN_DOMINANCE: f64 = 1e-4;
/// The least and the largest share of the way at which `between` puts a shift. The largest is below a half, as a
/// factorisation that fails stops early, and costs less.
pub(super) const SHARES_OF_THE_WAY: std::ops::Range<f64> = 1e-8..0.3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// How far its end on this side lies beyond `s`.
    pub fn distance_to_end(self, side: f64, s: f64) -> f64 {
        if side < 0.0 { s - self.low } else { self.high - s }
    }

    /// Drops what lies beyond `s` on this side.
    pub fn cut(&mut self, side: f64, s: f64) {
        if side < 0.0 { self.low = self.low.max(s) } else { self.high = self.high.min(s) }
    }

    fn cover(&mut self, s: f64) {
        (self.low, self.high) = (self.low.min(s), self.high.max(s));
    }
}

#[derive(Clone, Copy)]
pub(super) struct Bracket {
    /// Outside this, some vector has curvature that is not positive.
    pub possible: Interval,
    /// Inside this the matrix is positive semidefinite.
    pub proven: Interval,
    /// Between the shifts whose factorisation succeeded.
    factored: Interval,
}

impl Bracket {
    /// From the diagonal entries, and for a norm from Gershgorin's bounds. With a ridge, a shift that makes a diagonal
    /// entry 0 may pass, so nothing is known beforehand.
    pub fn new(system: &System<'_>, ridge: f64) -> Self {
        let mut bracket = Self { possible: Interval::ALL, proven: Interval::EMPTY, factored: Interval::EMPTY };
        let (pencil, units) = (system.pencil, system.units);
        let (h_scale, b_scale) = (units.h.recip(), units.b.recip());
        for i in (0..pencil.size()).filter(|_| ridge == 0.0) {
            let (h, b) = pencil.diagonal_entries(i);
            bracket.learn_curvatures(h * h_scale, b * b_scale);
        }
        if system.is_norm() {
            let (lowest, (least, largest)) =
                (pencil.h.spectrum_bounds().0 * h_scale, pencil.b.map_or((1.0, 1.0), |b| b.spectrum_bounds()));
            let divisor = b_scale * if lowest < 0.0 { least } else { largest };
            bracket.proven.cover(f64::INFINITY);
            if divisor > 0.0 {
                bracket.proven.cover(-lowest / divisor);
            }
        }
        bracket
    }

    /// Takes in `z'Hz` and `z'Bz` of any vector but 0.
    pub fn learn_curvatures(&mut self, h: f64, b: f64) {
        if b != 0.0 {
            self.possible.cut(-b, -h / b);
        } else if h <= 0.0 {
            self.possible = Interval::EMPTY;
        }
    }

    pub fn learn_success(&mut self, s: f64) {
        self.proven.cover(s);
        self.factored.cover(s);
        // A bound may have been out by rounding.
        self.possible.cover(s);
    }

    /// The nearest shift to `s` whose factorisation succeeded.
    pub fn nearest_factored(&self, s: f64) -> Option<f64> {
        (self.factored.low <= self.factored.high).then(|| s.clamp(self.factored.low, self.factored.high))
    }

    /// The middle of the shifts whose factorisation succeeded.
    pub fn factored_middle(&self) -> Option<f64> {
        (self.factored.low <= self.factored.high).then(|| self.factored.low.midpoint(self.factored.high))
    }

    /// A `t` with `H + (s + change) B >= t (H + s B)`, for a factored `s`, if a useful one is proven.
    pub fn dominance(&self, s: f64, change: f64) -> Option<f64> {
        let distance = self.proven.distance_to_end(change, s);
        let share = if change == 0.0 || distance == f64::INFINITY { 1.0 } else { 1.0 - change.abs() / distance };
        (share >= MIN_DOMINANCE).then_some(share)
    }
}

/// A shift between `edge` and `far`, where the one sought is likelier to be near `edge`, and
/// `scale` is the least distance from it that is plausible.
pub(super) fn between(edge: f64, far: f64, scale: f64) -> f64 {
    let share = (scale / (far - edge).abs()).sqrt().min(SHARES_OF_THE_WAY.end);
    edge + (far - edge) * share.max(SHARES_OF_THE_WAY.start)
}
