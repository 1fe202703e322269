//! The regular case: a definite combination diagonalises `H` and `B` together, and leaves one equation in
//! the multiplier.
//!
//! `H + λ B` is definite on an interval, over which the constraint's value at the stationary point
//! falls. The unknown is the distance from the nearer end, which keeps its digits however near the
//! hard case is.

use super::shift::{Combination, DefiniteCombination};
use super::{Bounds, Counter, DensePencil, PencilPoint};
use crate::dense::{add, bisect, combine, components, dot, product, step_to_level, tabulate};
use crate::error::Result;
use faer::Mat;

/// The range searched for the distance from an end.
const NEAREST: f64 = 1e-290;
const FARTHEST: f64 = 1e290;
/// A change of that distance by this share is within its rounding.
const LAST_DIGITS: f64 = 64.0 * f64::EPSILON;

/// One coordinate: `h y²/2 + g y` in the objective, and `e y²/2 + b y` in the constraint.
#[derive(Clone, Copy)]
struct Term {
    h: f64,
    g: f64,
    e: f64,
    b: f64,
}

/// A pencil in the basis that makes it diagonal.
pub(crate) struct Diagonal {
    pub combination: Combination,
    /// The lowest eigenvalue of that combination.
    pub margin: f64,
    /// The pencil's eigenvectors, by ascending `e / h`.
    basis: Mat<f64>,
    terms: Vec<Term>,
    bounds: Bounds,
}

/// Why no multiplier inside the definite interval, or at its ends, solves the problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Obstacle {
    /// The interval lies on a side of zero whose bound is infinite.
    WrongSign,
    /// However large a multiplier of this sign grows, the constraint does not get inside that bound.
    OutOfReach(f64),
}

impl Term {
    /// The term of the Lagrangian with this multiplier.
    fn shifted(self, multiplier: f64) -> Self {
        let h = if -self.h / self.e == multiplier { 0.0 } else { (self.h + multiplier * self.e).max(0.0) };
        Self { h, g: self.g + multiplier * self.b, ..self }
    }

    fn stationary(self, multiplier: f64) -> f64 {
        if self.e != 0.0 && (self.h == 0.0 || multiplier.abs() > 1.0) {
            // Divided through, so that nothing underflows beside the pole or overflows far from it.
            return -(self.g / multiplier + self.b) / (self.h / multiplier + self.e);
        }
        -(self.g + multiplier * self.b) / (self.h + multiplier * self.e)
    }

    fn level(self, y: f64) -> f64 {
        y * (self.e * y / 2.0 + self.b)
    }
}

fn level_at(terms: &[Term], multiplier: f64) -> f64 {
    terms.iter().map(|term| term.level(term.stationary(multiplier))).sum()
}

impl Diagonal {
    pub(super) fn new(
        pencil: &DensePencil,
        DefiniteCombination { combination, eigen }: DefiniteCombination,
        counter: &mut Counter,
    ) -> Result<Self> {
        let (objective, constraint, n) = (&pencil.objective, &pencil.constraint, eigen.values.len());
        let scales: Vec<f64> = eigen.values.iter().map(|value| 1.0 / value.sqrt()).collect();
        let whitening = tabulate(n, n, |i, j| eigen.vectors[(i, j)] * scales[j])?;
        // The combination becomes the identity, and the combination at right angles to it diagonal.
        let [of_h, of_b] = combination.weights();
        let across = counter.eigen(&objective.mix(-of_b, of_h, constraint, 0.0)?.congruent(&whitening)?)?;
        let basis = product(whitening.as_ref(), across.vectors.as_ref())?;
        let (g, b) = (components(&basis, &objective.linear), components(&basis, &constraint.linear));
        let term = |i: usize| {
            let (value, column) = (across.values[i], basis.col_as_slice(i));
            let cleaned = |weight: f64, noise: f64| {
                let entry = weight / (of_h * of_h + of_b * of_b);
                if entry.abs() <= noise * dot(column, column) { 0.0 } else { entry }
            };
            let h = cleaned(of_h - of_b * value, objective.matrix_noise);
            Term { h, g: g[i], e: cleaned(of_b + of_h * value, constraint.matrix_noise), b: b[i] }
        };
        let terms = (0..n).map(term).collect();
        Ok(Self { combination, margin: eigen.values[0], basis, terms, bounds: pencil.bounds })
    }

    /// The open interval of multipliers that make `H + multiplier B` definite.
    fn interval(&self) -> (f64, f64) {
        let poles = |sign: f64| self.terms.iter().filter(move |term| sign * term.e > 0.0).map(|term| -term.h / term.e);
        (poles(1.0).fold(f64::NEG_INFINITY, f64::max), poles(-1.0).fold(f64::INFINITY, f64::min))
    }

    pub fn solve(&self) -> std::result::Result<PencilPoint, Obstacle> {
        let (mut low, mut high) = self.interval();
        if low < 0.0 && 0.0 < high {
            let level = level_at(&self.terms, 0.0);
            if self.bounds.excess(level) == 0.0 {
                return Ok(self.point(self.terms.iter().map(|term| term.stationary(0.0)).collect(), 0.0));
            }
            *(if level > self.bounds.upper { &mut low } else { &mut high }) = 0.0;
        }
        let sign = if low >= 0.0 { 1.0 } else { -1.0 };
        let target = self.bounds.for_sign(sign);
        if target.is_infinite() {
            return Err(Obstacle::WrongSign);
        }

        if (high - low).is_infinite() && !self.gets_inside(sign, target) {
            return Err(Obstacle::OutOfReach(sign));
        }

        let half = ((high - low) / 2.0).min(FARTHEST);
        let from_low = high.is_infinite() || (low.is_finite() && level_at(&self.terms, low + half) < target);
        let (end, inward) = if from_low { (low, 1.0) } else { (high, -1.0) };
        let terms: Vec<Term> = self.terms.iter().map(|term| term.shifted(end)).collect();
        let is_short = |distance: f64| inward * (level_at(&terms, inward * distance) - target) > 0.0;

        let distance = if is_short(NEAREST) { bisect(NEAREST, half, is_short) } else { NEAREST };
        let mut y: Vec<f64> = terms.iter().map(|term| term.stationary(inward * distance)).collect();
        if distance > NEAREST {
            // Along a coordinate with little curvature, the last digit of the multiplier still moves the level. One step
            // along the path of stationary points takes out what that has left.
            let rate = |(term, y): (&Term, &f64)| (term.e * y + term.b) / (term.h + inward * distance * term.e);
            let rates: Vec<f64> = terms.iter().zip(&y).map(rate).collect();
            let slope: f64 =
                terms.iter().zip(&y).zip(&rates).map(|((term, y), rate)| (term.e * y + term.b) * rate).sum();
            let step = (target - level_at(&terms, inward * distance)) / slope;
            if step.abs() <= LAST_DIGITS * distance && slope.is_normal() {
                add(&mut y, step, &rates);
            }
            return Ok(self.point(y, end + inward * distance));
        }
        // The hard case: the coordinate that has lost its curvature is free to make up the difference.
        let change = target - level_at(&terms, inward * distance);
        if let Some(free) = terms.iter().position(|term| term.h == 0.0 && inward * term.e > 0.0) {
            let Term { e, b, .. } = terms[free];
            y[free] += step_to_level(e * y[free] + b, e, change).unwrap_or(0.0);
        }
        Ok(self.point(y, end))
    }

    /// Whether a constraint that curves one way only passes a bound by more than rounding.
    fn gets_inside(&self, sign: f64, bound: f64) -> bool {
        let curved = self.terms.iter().filter(|term| term.e != 0.0);
        let extreme: f64 = curved.map(|term| term.level(-term.b / term.e)).sum();
        self.terms.iter().any(|term| term.e == 0.0 && term.b != 0.0)
            || sign * (bound - extreme) > 8.0 * f64::EPSILON * bound.abs()
    }

    /// Where the constraint is least (`sign` 1) or greatest, when that sign is out of reach.
    pub fn extreme_point(&self, sign: f64) -> PencilPoint {
        let y: Vec<f64> = self.terms.iter().map(|term| if term.e == 0.0 { 0.0 } else { -term.b / term.e }).collect();
        PencilPoint::new(combine(&self.basis, &y), sign * f64::INFINITY, 1.0)
    }

    /// The eigenvectors, from the one that has the least curvature under this multiplier.
    pub fn eigenvectors(&self, multiplier: f64) -> Vec<&[f64]> {
        let mut columns: Vec<&[f64]> = (0..self.terms.len()).map(|j| self.basis.col_as_slice(j)).collect();
        if Combination::of_shift(multiplier).0 < self.combination.0 {
            columns.reverse();
        }
        columns
    }

    fn point(&self, y: Vec<f64>, multiplier: f64) -> PencilPoint {
        let share = |term: &Term| {
            term.shifted(multiplier).h / (term.h.abs() + (multiplier * term.e).abs()).max(f64::MIN_POSITIVE)
        };
        let point =
            PencilPoint::new(combine(&self.basis, &y), multiplier, self.terms.iter().map(share).fold(1.0, f64::min));
        // The combination itself may stand for an infinite shift.
        let halfway = Combination(self.combination.0.midpoint(Combination::of_shift(multiplier).0));
        PencilPoint { definite_shift: Some(halfway.shift()).filter(|shift| shift.is_finite()), ..point }
    }
}
