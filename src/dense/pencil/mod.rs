//! The dense problem: minimise one quadratic while another stays between two bounds.
//!
//! [`solve`] takes any data and gives a global minimiser or the reason that there is none. A
//! [`DensePencil`] is the same problem scaled to order one; an iteration uses its regular case alone.

mod balance;
mod classify;
mod diagonal;
mod quadratic;
mod shift;

pub(crate) use balance::duality_gap;
pub(crate) use diagonal::{Diagonal, Obstacle};
pub(crate) use quadratic::Quadratic;
pub(crate) use shift::Combination;

use super::eigen::Eigen;
use crate::error::Result;
use balance::rescaled;
use faer::Mat;
use shift::DefiniteSearch;

/// `lower <= upper`; either may be infinite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

impl Bounds {
    /// The bound that holds under a multiplier of this sign.
    pub fn for_sign(self, sign: f64) -> f64 {
        if sign > 0.0 { self.upper } else { self.lower }
    }

    /// The values of the constraint that are complementary to a multiplier.
    pub fn complementary(self, multiplier: f64) -> Self {
        let bound = self.for_sign(multiplier);
        if multiplier.abs() > 0.0 { Self { lower: bound, upper: bound } } else { self }
    }

    /// How far a value lies above the bounds, or (negative) below them.
    pub fn excess(self, level: f64) -> f64 {
        level - level.clamp(self.lower, self.upper)
    }

    /// The bounds in this unit. They hold no NaN even if it has overflowed or underflowed.
    pub fn over(self, unit: f64) -> Self {
        let over = |bound: f64| if bound == 0.0 || bound.is_infinite() { bound } else { bound / unit };
        Self { lower: over(self.lower), upper: over(self.upper) }
    }

    pub fn are_empty(self) -> bool {
        self.lower == f64::INFINITY || self.upper == f64::NEG_INFINITY
    }

    pub fn are_infinite(self) -> bool {
        self.lower.is_infinite() && self.upper.is_infinite()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PencilPoint {
    pub x: Vec<f64>,
    /// NaN where the feasible set has no interior, and there may be none.
    pub multiplier: f64,
    /// The least curvature of `H + multiplier B` along the pencil's eigenvectors, as a share of the
    /// size of its terms: 0 in the hard case.
    pub clearance: f64,
    /// What the objective could gain across a feasible set that was taken for a flat.
    pub suboptimality: f64,
    /// An `s` that makes `H + s B` positive definite, if the solution came with one.
    pub definite_shift: Option<f64>,
}

impl PencilPoint {
    fn new(x: Vec<f64>, multiplier: f64, clearance: f64) -> Self {
        Self { x, multiplier, clearance, suboptimality: 0.0, definite_shift: None }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Classification {
    Solved(PencilPoint),
    Infeasible,
    Unbounded,
    /// With the infimum.
    Unattained(f64),
    /// Rounding hides which case holds.
    Undecided,
}

/// Counts the eigendecompositions, and can end a long run of them undecided.
pub(crate) struct Counter<'a> {
    pub count: u64,
    pub must_stop: &'a dyn Fn() -> bool,
}

impl Counter<'_> {
    /// For a problem too small to need either.
    pub fn ignored() -> Self {
        Self { count: 0, must_stop: &|| false }
    }

    fn eigen(&mut self, symmetric: &Mat<f64>) -> Result<Eigen> {
        self.count += 1;
        Eigen::of(symmetric.as_ref())
    }
}

/// A problem whose two matrices each have a norm of about one, or are zero.
pub(crate) struct DensePencil {
    pub objective: Quadratic,
    pub constraint: Quadratic,
    pub bounds: Bounds,
}

impl DensePencil {
    /// The regular case, or `None` if no combination is definite. A combination that is known from a similar
    /// pencil serves again if its lowest eigenvalue is still above the margin that comes with it.
    pub fn diagonalise(&self, known: Option<(Combination, f64)>, counter: &mut Counter) -> Result<Option<Diagonal>> {
        match self.find_definite(known, counter)? {
            DefiniteSearch::Found(definite) => Diagonal::new(self, definite, counter).map(Some),
            DefiniteSearch::Failed(_) => Ok(None),
        }
    }
}

/// A caller's shift that is less definite than this would cost digits that a search keeps.
pub(crate) const LEAST_USEFUL_MARGIN: f64 = 1e-3;

/// Solves a problem of any scale. `shift` is a guess at an `s` that makes `H + s B` definite.
pub(crate) fn solve(
    objective: &Quadratic,
    constraint: &Quadratic,
    bounds: Bounds,
    shift: Option<f64>,
    counter: &mut Counter,
) -> Result<Classification> {
    let (scales, shows_all) = balance::scales([objective, constraint], counter)?;
    let (objective, objective_unit) = rescaled(objective, &scales)?;
    let (constraint, constraint_unit) = rescaled(constraint, &scales)?;
    let pencil = DensePencil { objective, constraint, bounds: bounds.over(constraint_unit) };
    if pencil.bounds.are_empty() {
        return Ok(if bounds.are_empty() { Classification::Infeasible } else { Classification::Undecided });
    }
    let known =
        shift.map(|shift| (Combination::of_shift(shift * constraint_unit / objective_unit), LEAST_USEFUL_MARGIN));
    Ok(match pencil.classify(known, counter)? {
        // A point with a multiplier is checked on its own merits.
        Classification::Solved(mut point) if shows_all || !point.multiplier.is_nan() => {
            pencil.restore_feasibility(&mut point);
            point.x.iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale);
            let (multiplier, suboptimality) =
                (point.multiplier * objective_unit / constraint_unit, point.suboptimality * objective_unit);
            let definite_shift = point.definite_shift.map(|shift| shift * objective_unit / constraint_unit);
            Classification::Solved(PencilPoint { multiplier, suboptimality, definite_shift, ..point })
        }
        _ if !shows_all => Classification::Undecided,
        Classification::Unattained(infimum) => Classification::Unattained(infimum * objective_unit),
        other => other,
    })
}
