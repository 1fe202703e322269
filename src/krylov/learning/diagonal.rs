//! A diagonal approximation to `H` from secant pairs, and the test of whether it is worth using.
//!
//! For pairs `(s, h)` with `c = s'h > 0`, the positive diagonal `D` that minimises `Σ (s'Ds + h'D^-1 h) / c` is
//! `sqrt(a / b)` entry by entry, where `a = Σ h² / c` and `b = Σ s² / c`. Each term is at least 2, and is 2 exactly
//! if `Ds = h`. The best multiple of the identity follows in the same way from the pairs' norms.

use crate::error::Result;
use crate::host::{Angle, Role};
use crate::krylov::Stage;
use crate::space::Vector;
use libm::log;
use std::ops::Range;

/// At each new objective, the pairs of the earlier ones keep this share of their weight. A third does as well in
/// the steps, but leaves the last check of curvature without the diagonal more often.
const FADING: f64 = 0.5;
/// The entries, as multiples of the best multiple of the identity. Wider ones would magnify rounding too much.
const ENTRIES: Range<f64> = 1e-8..1e8;
/// The diagonal is worth using if it brings the product `(s'Ds)(h'D^-1 h)` of pairs that had no part in making it
/// below this share of the identity's, in geometric mean. That product is at most about the condition number.
const USEFUL_SHARE: f64 = 0.5;

/// It takes three vectors.
pub(super) struct DiagonalEstimate {
    /// `a` and `b`, and the weight that they have yet to be multiplied by.
    sums: [Vector; 2],
    fading: f64,
    /// The sums of their entries.
    totals: [f64; 2],
    /// The diagonal as last made, over `unit`.
    entries: Option<Vector>,
    unit: f64,
    /// The sum of the logarithms of the shares that `USEFUL_SHARE` bounds, and their number, both faded.
    trial: [f64; 2],
    is_in_use: bool,
}

impl DiagonalEstimate {
    pub async fn new(stage: &mut Stage<'_>) -> Result<Self> {
        let sums = [stage.zero().await?, stage.zero().await?];
        Ok(Self { sums, fading: 1.0, totals: [0.0; 2], entries: None, unit: 1.0, trial: [0.0; 2], is_in_use: false })
    }

    /// Tries the present diagonal on a pair, which has this angle, and then adds the pair to the sums.
    pub async fn observe(&mut self, stage: &mut Stage<'_>, step: &Vector, image: &Vector, angle: Angle) -> Result<()> {
        if let Some(entries) = &self.entries {
            let mut squares = stage.space.scaled_squares(entries, step, angle.first / angle.second, image);
            stage.sum_unchecked(&mut squares).await?;
            let share = squares.map(|it| it / angle.first / angle.first).into_iter().product::<f64>();
            if share.is_normal() {
                self.trial = [self.trial[0] + log(share), self.trial[1] + 1.0];
            }
        }
        let (keep, weight) = (std::mem::replace(&mut self.fading, 1.0), angle.root().recip());
        for (i, (vector, norm)) in [(image, angle.second), (step, angle.first)].into_iter().enumerate() {
            stage.space.add_squares(&mut self.sums[i], keep, weight, vector);
            self.totals[i] = keep * self.totals[i] + (weight * norm).powi(2);
        }
        Ok(())
    }

    /// For a new objective.
    pub fn fade(&mut self) {
        self.fading *= FADING;
        self.trial = self.trial.map(|sum| FADING * sum);
    }

    /// Makes the diagonal from the pairs so far, and decides on its use until the next time. A stored `H` has its own.
    pub async fn refresh(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        let unit = self.totals[0].sqrt() / self.totals[1].sqrt();
        if !unit.is_normal() {
            return Ok(());
        }
        self.entries = None;
        let mut entries = stage.vector().await?;
        match stage.stored(Role::Hessian).filter(|_| !stage.is_distributed()) {
            Some(matrix) => stage.space.tabulate(&mut entries, |i| matrix.diagonal_entry(i)),
            None => stage.space.root_of_ratio(&mut entries, &self.sums[0], &self.sums[1]),
        }
        // An entry of which nothing is known is 0 or NaN.
        let scale = unit.recip();
        let clamped = |size: f64| if size > 0.0 { size.clamp(ENTRIES.start, ENTRIES.end) } else { 1.0 };
        stage.space.map_entries(&mut entries, |entry| clamped(scale * entry.abs()));
        (self.entries, self.unit) = (Some(entries), unit);
        self.is_in_use = self.trial[0] < log(USEFUL_SHARE) * self.trial[1];
        Ok(())
    }

    /// The best multiple of the identity, as last made.
    pub fn mean_curvature(&self) -> Option<f64> {
        self.entries.as_ref().map(|_| self.unit)
    }

    pub fn is_in_use(&self) -> bool {
        self.is_in_use
    }

    /// `D + shift I`, if `D` has passed its trial.
    pub fn shifted(&self, shift: f64) -> Option<ShiftedDiagonal<'_>> {
        let entries = self.entries.as_ref().filter(|_| self.is_in_use)?;
        let unit = self.unit + shift;
        Some(ShiftedDiagonal { entries, weight: self.unit / unit, offset: shift / unit, unit })
    }
}

/// The diagonal matrix `unit (weight entries + offset)`.
pub(super) struct ShiftedDiagonal<'a> {
    pub entries: &'a Vector,
    pub weight: f64,
    pub offset: f64,
    pub unit: f64,
}
