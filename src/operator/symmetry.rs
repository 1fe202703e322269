//! Tells a matrix that is symmetric to rounding from one that is not.
//!
//! Two mirrored entries may differ by a little of their own size or their diagonal entries', which
//! no scaling of the unknowns changes, or by still less of the largest entry, since a small entry
//! may be what is left of a cancellation.

use super::Part;
use crate::error::{Result, fail};

/// Rounding, with room for the error of a long sum or a mildly ill-conditioned inverse.
const OF_NEIGHBOURS: f64 = 1e-10;
const OF_LARGEST: f64 = 1e-12;

/// What becomes of a whole matrix whose mirrored entries differ by more than rounding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Asymmetry {
    Refuse,
    /// Take `(A + A')/2`, which has the same quadratic form. Messages call it `TRS_SYMMETRIZE`, as C does.
    Average,
}

impl Asymmetry {
    /// Refuses to average a matrix of which only one triangle is read.
    pub(super) fn check_part(self, part: Part) -> Result<()> {
        let named = match (self, part) {
            (Self::Refuse, _) | (_, Part::Whole) => return Ok(()),
            (Self::Average, Part::Lower) => "TRS_LOWER",
            (Self::Average, Part::Upper) => "TRS_UPPER",
        };
        fail!(Argument, "TRS_SYMMETRIZE averages both triangles, but {named} reads only one: set one or the other")
    }
}

pub(super) fn largest_magnitude(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

/// An entry below the diagonal and its mirror image.
#[derive(Clone, Copy, Default)]
pub(super) struct Mirrored {
    pub row: usize,
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
}

impl Mirrored {
    fn gap(self) -> f64 {
        (self.lower - self.upper).abs()
    }
}

/// What has been seen of a matrix's mirrored entries.
#[derive(Default)]
pub(super) struct Symmetry {
    lower_is_used: bool,
    upper_is_used: bool,
    /// The widest gap that its neighbours do not explain.
    worst: Mirrored,
}

impl Symmetry {
    /// The value that both entries take. `diagonal` gives the matrix's diagonal entries.
    #[inline]
    pub fn reconcile(&mut self, pair: Mirrored, diagonal: impl Fn(usize) -> f64) -> f64 {
        self.lower_is_used |= pair.lower != 0.0;
        self.upper_is_used |= pair.upper != 0.0;
        if pair.lower == pair.upper {
            return pair.lower;
        }
        if pair.gap() > self.worst.gap() {
            let across = diagonal(pair.row).abs().sqrt() * diagonal(pair.column).abs().sqrt();
            if pair.gap() > OF_NEIGHBOURS * across.max(pair.lower.abs()) {
                self.worst = pair;
            }
        }
        pair.lower.midpoint(pair.upper)
    }

    /// Takes in entries that equal their images.
    #[inline]
    pub fn note_equal(&mut self, values: &[f64]) {
        if !(self.lower_is_used && self.upper_is_used) && values.iter().any(|&value| value != 0.0) {
            (self.lower_is_used, self.upper_is_used) = (true, true);
        }
    }

    /// What to tell the caller, if the matrix must be refused. `largest` is its largest magnitude.
    #[inline]
    pub fn advice(&self, asymmetry: Asymmetry, largest: impl FnOnce() -> f64) -> Option<&'static str> {
        Some(match (self.lower_is_used, self.upper_is_used) {
            _ if self.worst.lower == self.worst.upper || asymmetry == Asymmetry::Average => return None,
            (true, false) => {
                "the upper triangle is empty, so set TRS_LOWER to have the lower one mirrored \
                 (TRS_SYMMETRIZE would also halve it)"
            }
            (false, true) => {
                "the lower triangle is empty, so set TRS_UPPER to have the upper one mirrored \
                 (TRS_SYMMETRIZE would also halve it)"
            }
            _ if self.worst.gap() <= OF_LARGEST * largest() => return None,
            _ => {
                "set TRS_SYMMETRIZE to have it averaged with its transpose, \
                 or TRS_LOWER or TRS_UPPER to have one triangle read and mirrored"
            }
        })
    }

    /// Refuses the matrix if need be, naming entries from `base`.
    pub fn verdict(self, asymmetry: Asymmetry, base: usize, largest: impl FnOnce() -> f64) -> Result<()> {
        let Some(advice) = self.advice(asymmetry, largest) else { return Ok(()) };
        let Mirrored { row, column, lower, upper } = self.worst;
        let (i, j) = (row + base, column + base);
        fail!(
            NotSymmetric,
            "the matrix is not symmetric: entry ({i}, {j}) is {lower:?} but ({j}, {i}) is {upper:?}; {advice}"
        )
    }
}
