//! The problem on the subspace, solved for no products.

use super::Data;
use super::measure::{Sizes, weights};
use crate::dense::eigen::Eigen;
use crate::dense::norm;
use crate::dense::pencil::{
    Combination, Counter, DensePencil, Diagonal, LEAST_USEFUL_MARGIN, Obstacle, PencilPoint, Quadratic,
};
use crate::error::Result;
use crate::method::subspace::Subspace;
use crate::space::power_of_two;
use faer::{Mat, MatRef};

/// The curvature, as a share of the norm, by which a projection must be unbounded to prove it.
const UNBOUNDED_MARGIN: f64 = 1e-6;
/// A definite combination is looked for again once it has lost this share of its margin.
const MARGIN_LOSS: f64 = 0.3;
/// Terms this many times larger than their sum have left it few digits.
const VAST: f64 = 1e10;

/// A combination `h H + b B` that is positive definite on the subspace, and its lowest eigenvalue
/// there. In units that bring `H` and `B` to order one, the weights sum to one in size.
#[derive(Clone, Copy)]
pub(super) struct Definite {
    pub h: f64,
    pub b: f64,
    pub margin: f64,
}

/// The projection's solution, or, with an infinite multiplier, its point nearest to being feasible.
pub(super) struct Projected {
    pub y: Vec<f64>,
    pub multiplier: f64,
    pub clearance: f64,
    pub definite: Definite,
    diagonal: Diagonal,
    scaled_multiplier: f64,
}

pub(super) enum Projection {
    Regular(Projected),
    Unbounded,
    /// Unbounded if the curvature of `B` that is below rounding of its norm is none.
    UnboundedToRounding,
    Degenerate,
}

/// Carries the definite combination from one projection to the next.
pub(super) struct Projector {
    /// The caller's definite shift, and then the last projection's.
    pub shift: Option<f64>,
    known: Option<(Combination, f64)>,
}

impl Projector {
    pub fn new(shift: Option<f64>) -> Self {
        Self { shift, known: None }
    }

    /// The subspace is not empty, and tracks `g` and `b`.
    pub fn solve(&mut self, subspace: &Subspace, data: &Data<'_>) -> Result<Projection> {
        let (objective, h_unit) = in_units(subspace.hessian(), &subspace.tracked[0], subspace.noise.norm);
        let (constraint, b_unit) =
            in_units(subspace.constraint(), &subspace.tracked[1], subspace.constraint_noise.norm);
        let pencil = DensePencil { objective, constraint, bounds: data.bounds.over(b_unit) };
        if let (Some(shift), None) = (self.shift, self.known) {
            self.known = Some((Combination::of_shift(shift * b_unit / h_unit), LEAST_USEFUL_MARGIN));
        }
        let counter = &mut Counter::ignored();
        let solved = pencil.diagonalise(self.known, counter)?.and_then(|diagonal| match diagonal.solve() {
            Ok(point) if !is_mirage(&point, &pencil) => Some((diagonal, point)),
            Ok(PencilPoint { multiplier: sign, .. }) | Err(Obstacle::OutOfReach(sign)) => {
                let point = diagonal.extreme_point(sign.signum());
                Some((diagonal, point))
            }
            Err(Obstacle::WrongSign) => None,
        });
        let Some((diagonal, PencilPoint { x: y, multiplier, clearance, .. })) =
            solved.filter(|(_, point)| norm(&point.x).is_finite())
        else {
            if !pencil.is_clearly_unbounded(UNBOUNDED_MARGIN, 0.0, counter)? {
                return Ok(Projection::Degenerate);
            }
            let is_certain = pencil.is_clearly_unbounded(UNBOUNDED_MARGIN, UNBOUNDED_MARGIN, counter)?;
            return Ok(if is_certain { Projection::Unbounded } else { Projection::UnboundedToRounding });
        };
        if self.known.is_none_or(|(combination, least)| combination != diagonal.combination || diagonal.margin < least)
        {
            self.known = Some((diagonal.combination, (1.0 - MARGIN_LOSS) * diagonal.margin));
        }
        let [h, b] = diagonal.combination.weights();
        self.shift = Some(b / h * h_unit / b_unit).filter(|shift| shift.is_finite());
        Ok(Projection::Regular(Projected {
            y,
            multiplier: multiplier * h_unit / b_unit,
            clearance,
            definite: Definite { h: h / h_unit, b: b / b_unit, margin: diagonal.margin },
            diagonal,
            scaled_multiplier: multiplier,
        }))
    }
}

/// Whether a point is feasible only by rounding. Where `B` is singular, an error in `b` along its null
/// space puts any bound within reach, far out and under a vast multiplier.
fn is_mirage(point: &PencilPoint, pencil: &DensePencil) -> bool {
    let (length, curvature) = (norm(&point.x), pencil.constraint.matrix.norm_l2());
    let pull = pencil.objective.matrix.norm_l2() * length + norm(&pencil.objective.linear);
    point.multiplier.abs() * curvature * length > VAST * pull
        && curvature * length * length > VAST * pencil.bounds.for_sign(point.multiplier).abs()
}

/// The projected quadratic over a power of two near the operator's norm, and that unit.
fn in_units(matrix: MatRef<'_, f64>, linear: &[f64], size: f64) -> (Quadratic, f64) {
    let unit = power_of_two([size, norm(linear)].into_iter().find(|&size| size > 0.0).unwrap_or(1.0));
    let matrix = Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] / unit);
    (Quadratic::new(matrix, linear.iter().map(|entry| entry / unit).collect(), size / unit), unit)
}

impl Projected {
    pub fn is_feasible(&self) -> bool {
        self.multiplier.is_finite()
    }

    /// The least curvature, on the subspace, of the function that the point minimises.
    pub fn curvature(&self, subspace: &Subspace) -> Result<f64> {
        let ([h, b], size) = (weights(self.multiplier), subspace.len());
        let matrix =
            Mat::from_fn(size, size, |i, j| h * subspace.hessian()[(i, j)] + b * subspace.constraint()[(i, j)]);
        Ok(Eigen::of(matrix.as_ref())?.values[0])
    }

    /// The Ritz vectors worth keeping, best first: those that the multiplier is close to making
    /// singular, and one from the other end, which keeps the definite combination honest.
    pub fn ritz_vectors(&self, count: usize) -> Vec<&[f64]> {
        let mut vectors = self.diagonal.eigenvectors(self.scaled_multiplier);
        let far = vectors.pop();
        vectors.truncate(count.saturating_sub(1).max(1));
        vectors.extend(far);
        vectors
    }
}

pub(super) fn sizes(subspace: &Subspace) -> Sizes {
    Sizes { h: subspace.noise, b: subspace.constraint_noise }
}
