//! The search for a positive definite combination of `H` and `B`.
//!
//! The lowest eigenvalue of `(1 - |τ|) H + τ B` is concave on each side of `τ = 0`, and any vector
//! gives a line that lies above it. The search keeps a rising line and a falling one, and looks
//! next where they cross. The ends `τ = ±1` stand for infinite shifts.

use super::{Pencil, Tally};
use crate::error::Result;
use crate::reduced::eigen::Eigen;

/// The combination `(1 - |τ|) H + τ B`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Blend(pub f64);

impl Blend {
    /// The blend that is a positive multiple of `H + shift B`.
    pub fn of_shift(shift: f64) -> Self {
        Self(if shift.is_finite() { shift / (1.0 + shift.abs()) } else { shift.signum() })
    }

    /// The weights of `H` and `B`.
    pub fn weights(self) -> [f64; 2] {
        [1.0 - self.0.abs(), self.0]
    }

    fn shift(self) -> f64 {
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

/// Brackets the best blend on one side of zero.
pub(super) struct Bracket {
    side: f64,
    rising: Option<Line>,
    falling: Option<Line>,
}

impl Bracket {
    /// `side` is the sign of `τ`.
    fn new(side: f64) -> Self {
        Self { side, rising: None, falling: None }
    }

    /// Takes in `[z'Hz, z'Bz]` for the lowest eigenvector `z` of a blend.
    fn cut(&mut self, blend: Blend, [h, b]: [f64; 2]) {
        let line = Line { start: h, slope: self.side * b - h, at: blend.0.abs() };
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

    /// No blend on this side has a lowest eigenvalue above this.
    fn ceiling(&self) -> f64 {
        self.rising.iter().chain(&self.falling).map(|line| line.height(self.peak())).fold(f64::INFINITY, f64::min)
    }
}

/// Crossing lines halve the bracket at a smooth peak, and do better at a kink.
const MAX_CUTS: usize = 100;
/// A blend is good enough when its lowest eigenvalue is this share of the best on its side.
const GOOD_SHARE: f64 = 0.7;

/// A positive definite blend.
pub(super) struct Definite {
    pub blend: Blend,
    pub eigen: Eigen,
}

/// What the search for a definite blend found.
pub(super) enum Search {
    Definite(Definite),
    /// None is definite beyond rounding. Any that is semidefinite lies in this bracket.
    Failed(Bracket),
}

impl Pencil {
    fn noise(&self) -> f64 {
        self.objective.matrix_noise.max(self.constraint.matrix_noise)
    }

    /// The eigenpairs of a blend, and `[z'Hz, z'Bz]` for the lowest.
    fn look_at(&self, blend: Blend, tally: &mut Tally) -> Result<(Eigen, [f64; 2])> {
        let [of_h, of_b] = blend.weights();
        let eigen = tally.eigen(&self.objective.mix(of_h, of_b, &self.constraint, 0.0)?.matrix)?;
        let lowest = eigen.vectors.col_as_slice(0);
        let quotients = [self.objective.curvature(lowest), self.constraint.curvature(lowest)];
        Ok((eigen, quotients))
    }

    /// The known blend if its lowest eigenvalue is above its margin, and else a nearly best one.
    pub(super) fn find_definite(&self, known: Option<(Blend, f64)>, tally: &mut Tally) -> Result<Search> {
        if let Some((blend, margin)) = known {
            let (eigen, _) = self.look_at(blend, tally)?;
            if eigen.values[0] > margin.max(2.0 * self.noise()) {
                return Ok(Search::Definite(Definite { blend, eigen }));
            }
        }
        let (eigen, quotients) = self.look_at(Blend(0.0), tally)?;
        // On the other side, this vector's quotient only falls.
        let mut bracket = Bracket::new(if quotients[1] < 0.0 { -1.0 } else { 1.0 });
        bracket.cut(Blend(0.0), quotients);
        let (mut best, floor) = (Definite { blend: Blend(0.0), eigen }, 2.0 * self.noise());
        for _ in 0..MAX_CUTS {
            let (margin, ceiling) = (best.eigen.values[0], bracket.ceiling());
            if ceiling <= 2.0 * floor || margin >= GOOD_SHARE * ceiling {
                break;
            }
            let blend = Blend(bracket.side * bracket.peak());
            let (eigen, quotients) = self.look_at(blend, tally)?;
            bracket.cut(blend, quotients);
            if eigen.values[0] > margin {
                best = Definite { blend, eigen };
            }
        }
        Ok(if best.eigen.values[0] > floor { Search::Definite(best) } else { Search::Failed(bracket) })
    }

    /// The one semidefinite shift of a pencil with no definite one and no common null vector, if any.
    /// It is infinite at an end, and NaN if the search was cut short.
    ///
    /// At a smooth peak the eigenvalue locates it to half the digits only, so this bisects on the slope.
    pub(super) fn semidefinite_shift(&self, mut bracket: Bracket, tally: &mut Tally) -> Result<Option<f64>> {
        for _ in 0..MAX_CUTS {
            let (left, right) = bracket.ends();
            let blend = Blend(bracket.side * left.midpoint(right));
            if bracket.ceiling() < -2.0 * self.noise() {
                return Ok(None);
            }
            if right - left <= f64::EPSILON {
                return Ok(Some(blend.shift()));
            }
            if (tally.must_stop)() {
                break;
            }
            bracket.cut(blend, self.look_at(blend, tally)?.1);
        }
        Ok(Some(f64::NAN))
    }
}
