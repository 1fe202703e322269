//! The search for a positive definite combination of `H` and `B`.
//!
//! The lowest eigenvalue of `(1 - |τ|) H + τ B` is concave on each side of `τ = 0`, and any vector
//! gives a line that lies above it. The search keeps a rising line and a falling one, and looks
//! next where they cross. The ends `τ = ±1` stand for infinite shifts.

use super::{Counter, DensePencil};
use crate::dense::eigen::Eigen;
use crate::error::Result;

/// The combination `(1 - |τ|) H + τ B`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Combination(pub f64);

impl Combination {
    /// The combination that is a positive multiple of `H + shift B`.
    pub fn of_shift(shift: f64) -> Self {
        Self(if shift.is_finite() { shift / (1.0 + shift.abs()) } else { shift.signum() })
    }

    /// The weights of `H` and `B`.
    pub fn weights(self) -> [f64; 2] {
        [1.0 - self.0.abs(), self.0]
    }

    pub(super) fn shift(self) -> f64 {
        self.0 / (1.0 - self.0.abs())
    }
}

/// A vector's Rayleigh quotient as a function of `|τ|`, on one side of zero.
#[derive(Clone, Copy)]
struct Line {
    start: f64,
    slope: f64,
    /// Where it was found.
    at: f64,
}

impl Line {
    fn height(self, at: f64) -> f64 {
        self.start + self.slope * at
    }
}

/// Brackets the best combination on one side of zero.
pub(super) struct CuttingLines {
    side: f64,
    rising: Option<Line>,
    falling: Option<Line>,
}

impl CuttingLines {
    /// `side` is the sign of `τ`.
    fn new(side: f64) -> Self {
        Self { side, rising: None, falling: None }
    }

    /// Takes in `[z'Hz, z'Bz]` for the lowest eigenvector `z` of a combination.
    fn cut(&mut self, combination: Combination, [h, b]: [f64; 2]) {
        let line = Line { start: h, slope: self.side * b - h, at: combination.0.abs() };
        *(if line.slope > 0.0 { &mut self.rising } else { &mut self.falling }) = Some(line);
    }

    fn ends(&self) -> (f64, f64) {
        (self.rising.map_or(0.0, |line| line.at), self.falling.map_or(1.0, |line| line.at))
    }

    /// Where the lines allow the most.
    fn peak(&self) -> f64 {
        let (left, right) = self.ends();
        match (self.rising, self.falling) {
            (Some(up), Some(down)) => ((down.start - up.start) / (up.slope - down.slope)).max(left).min(right),
            (Some(_), None) => 1.0,
            (None, _) => 0.0,
        }
    }

    /// No combination on this side has a lowest eigenvalue above this.
    fn upper_bound(&self) -> f64 {
        self.rising.iter().chain(&self.falling).map(|line| line.height(self.peak())).fold(f64::INFINITY, f64::min)
    }
}

/// Crossing lines halve the bracket at a smooth peak, and do better at a kink.
const MAX_CUTS: usize = 100;
/// A combination is good enough when its lowest eigenvalue is this share of the best on its side.
const GOOD_SHARE: f64 = 0.7;

/// A positive definite combination.
pub(super) struct DefiniteCombination {
    pub combination: Combination,
    pub eigen: Eigen,
}

/// What the search for a definite combination found.
pub(super) enum DefiniteSearch {
    Found(DefiniteCombination),
    /// None is definite beyond rounding. Any that is semidefinite lies in this bracket.
    Failed(CuttingLines),
}

impl DensePencil {
    fn noise(&self) -> f64 {
        self.objective.matrix_noise.max(self.constraint.matrix_noise)
    }

    /// The eigenpairs of a combination, and `[z'Hz, z'Bz]` for the lowest.
    fn look_at(&self, combination: Combination, counter: &mut Counter) -> Result<(Eigen, [f64; 2])> {
        let [of_h, of_b] = combination.weights();
        let eigen = counter.eigen(&self.objective.mix(of_h, of_b, &self.constraint, 0.0)?.matrix)?;
        let lowest = eigen.vectors.col_as_slice(0);
        let quotients = [self.objective.curvature(lowest), self.constraint.curvature(lowest)];
        Ok((eigen, quotients))
    }

    /// The known combination if its lowest eigenvalue is above its margin, and else a nearly best one.
    pub(super) fn find_definite(
        &self,
        known: Option<(Combination, f64)>,
        counter: &mut Counter,
    ) -> Result<DefiniteSearch> {
        if let Some((combination, margin)) = known {
            let (eigen, _) = self.look_at(combination, counter)?;
            if eigen.values[0] > margin.max(2.0 * self.noise()) {
                return Ok(DefiniteSearch::Found(DefiniteCombination { combination, eigen }));
            }
        }
        let (eigen, quotients) = self.look_at(Combination(0.0), counter)?;
        // On the other side, this vector's quotient only falls.
        let mut bracket = CuttingLines::new(if quotients[1] < 0.0 { -1.0 } else { 1.0 });
        bracket.cut(Combination(0.0), quotients);
        let (mut best, least_margin) =
            (DefiniteCombination { combination: Combination(0.0), eigen }, 2.0 * self.noise());
        for _ in 0..MAX_CUTS {
            let (margin, upper_bound) = (best.eigen.values[0], bracket.upper_bound());
            if upper_bound <= 2.0 * least_margin || margin >= GOOD_SHARE * upper_bound {
                break;
            }
            let combination = Combination(bracket.side * bracket.peak());
            let (eigen, quotients) = self.look_at(combination, counter)?;
            bracket.cut(combination, quotients);
            if eigen.values[0] > margin {
                best = DefiniteCombination { combination, eigen };
            }
        }
        Ok(if best.eigen.values[0] > least_margin {
            DefiniteSearch::Found(best)
        } else {
            DefiniteSearch::Failed(bracket)
        })
    }

    /// The one semidefinite shift of a pencil with no definite one and no common null vector, if any.
    /// It is infinite at an end, and NaN if the search was cut short.
    ///
    /// At a smooth peak the eigenvalue locates it to half the digits only, so this bisects on the slope.
    pub(super) fn semidefinite_shift(&self, mut bracket: CuttingLines, counter: &mut Counter) -> Result<Option<f64>> {
        for _ in 0..MAX_CUTS {
            let (left, right) = bracket.ends();
            let combination = Combination(bracket.side * left.midpoint(right));
            if bracket.upper_bound() < -2.0 * self.noise() {
                return Ok(None);
            }
            if right - left <= f64::EPSILON {
                return Ok(Some(combination.shift()));
            }
            if (counter.must_stop)() {
                break;
            }
            bracket.cut(combination, self.look_at(combination, counter)?.1);
        }
        Ok(Some(f64::NAN))
    }
}
