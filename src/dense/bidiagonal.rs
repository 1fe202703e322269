//! The Tikhonov path of the Golub-Kahan bidiagonal `B`, by Givens rotations in O(k) for each multiplier (Eldén 1977).

use super::tikhonov::Fit;
use super::{dot, length_of_pair, norm, step_to_sphere};

/// The first `k` columns of the lower bidiagonal `B`, and the right-hand side `rhs e_1`. Every entry is positive, except
/// that the last ones may be 0.
#[derive(Clone, Copy)]
pub(crate) struct Bidiagonal<'a> {
    pub rhs: f64,
    /// `k + 1` entries. The last leads out of the subspace, and gives the residual.
    pub diagonal: &'a [f64],
    /// The `k` entries below the diagonal.
    pub couplings: &'a [f64],
}

/// The QR factorisation of `B` over `√λ I`, one column at a time. It is also LSQR (Paige and Saunders 1982).
#[derive(Clone, Copy)]
pub(crate) struct Rotations {
    damping: f64,
    pub columns: usize,
    /// The next column's diagonal entry and right-hand side, before their rotations.
    pending: [f64; 2],
    /// The newest row of `R`, and its right-hand side.
    pub pivot: f64,
    pub next_to_pivot: f64,
    pub rhs: f64,
}

impl Rotations {
    pub fn new(b: Bidiagonal<'_>, multiplier: f64) -> Self {
        let pending = [b.diagonal[0], b.rhs];
        Self { damping: multiplier.sqrt(), columns: 0, pending, pivot: 1.0, next_to_pivot: 0.0, rhs: 0.0 }
    }

    pub fn advance(&mut self, b: Bidiagonal<'_>) {
        let ([entry, rhs], coupling, next) = (self.pending, b.couplings[self.columns], b.diagonal[self.columns + 1]);
        let damped = length_of_pair(entry, self.damping).max(f64::MIN_POSITIVE);
        self.pivot = length_of_pair(damped, coupling);
        let (cosine, sine, rhs) = (damped / self.pivot, coupling / self.pivot, entry / damped * rhs);
        (self.next_to_pivot, self.rhs, self.pending) = (sine * next, cosine * rhs, [-cosine * next, sine * rhs]);
        self.columns += 1;
    }

    /// The last coordinate of the solution on the columns so far.
    pub fn last_coordinate(&self) -> f64 {
        self.rhs / self.pivot
    }
}

/// Finds points of the path, with storage that is kept from one to the next.
#[derive(Default)]
pub(crate) struct BidiagonalPath {
    /// The last point, and its `By - rhs e_1`.
    pub y: Vec<f64>,
    pub errors: Vec<f64>,
    /// The two diagonals of the last `R`.
    factor: Vec<[f64; 2]>,
    /// `R^-T y`, for a unit `y`.
    half_solved: Vec<f64>,
}

impl BidiagonalPath {
    /// For a `B` with at least one column.
    pub fn at(&mut self, b: Bidiagonal<'_>, multiplier: f64) -> Fit {
        let (k, mut rotations) = (b.couplings.len(), Rotations::new(b, multiplier));
        self.factor.clear();
        self.y.clear();
        for _ in 0..k {
            rotations.advance(b);
            self.factor.push([rotations.pivot, rotations.next_to_pivot]);
            self.y.push(rotations.rhs);
        }
        back_substitute(&self.factor, &mut self.y);
        let (length, mut carried) = (norm(&self.y), 0.0);
        self.half_solved.clear();
        self.half_solved.extend(self.y.iter().zip(&self.factor).map(|(y, [pivot, beside])| {
            let entry = (y / length - carried) / pivot;
            carried = beside * entry;
            entry
        }));
        // From `B'(By - rhs e_1) = -λy`, backwards. The signs of `y` alternate, so nothing cancels.
        self.errors.resize(k + 1, 0.0);
        self.errors[k] = b.couplings[k - 1] * self.y[k - 1];
        for j in (0..k).rev() {
            self.errors[j] = -(multiplier * self.y[j] + b.couplings[j] * self.errors[j + 1]) / b.diagonal[j];
        }
        let (residual, sensitivity) = ((b.diagonal[k] * self.errors[k]).abs(), norm(&self.half_solved).powi(-2));
        Fit { multiplier, length, misfit: norm(&self.errors), residual, sensitivity }
    }

    /// The rate at which the last point changes with the logarithm of its length, and that of its residual.
    pub fn tangent(&self, b: Bidiagonal<'_>, fit: &Fit) -> (Vec<f64>, f64) {
        let mut tangent: Vec<f64> = self.half_solved.iter().map(|entry| entry * fit.sensitivity * fit.length).collect();
        back_substitute(&self.factor, &mut tangent);
        let k = tangent.len();
        let residual = (b.diagonal[k] * b.couplings[k - 1] * tangent[k - 1]).abs();
        (tangent, residual)
    }

    /// LSQR's direction in the last column, for the last point's multiplier. Its last entry is 1.
    pub fn last_direction(&self) -> Vec<f64> {
        let mut direction = vec![0.0; self.factor.len()];
        direction.last_mut().zip(self.factor.last()).into_iter().for_each(|(entry, row)| *entry = row[0]);
        back_substitute(&self.factor, &mut direction);
        direction
    }

    /// Where LSQR's path leaves the ball, which it does in the last column.
    pub fn crossing(&mut self, b: Bidiagonal<'_>, radius: f64) -> Fit {
        let (k, mut rotations) = (b.couplings.len(), Rotations::new(b, 0.0));
        self.at(b, 0.0);
        let (mut direction, forwards) = (self.last_direction(), self.y[k - 1].signum());
        let length = norm(&direction);
        direction.iter_mut().for_each(|entry| *entry *= forwards / length);
        // The point of one column fewer, in units of the radius.
        for y in &mut self.y[..k - 1] {
            rotations.advance(b);
            *y = rotations.rhs / radius;
        }
        self.y[k - 1] = 0.0;
        back_substitute(&self.factor, &mut self.y);
        let step = step_to_sphere(norm(&self.y), dot(&self.y, &direction).abs()).unwrap_or(0.0);
        self.y.iter_mut().zip(&direction).for_each(|(y, direction)| *y = radius * (*y + step * direction));

        let y = |j: usize| self.y.get(j).copied().unwrap_or(0.0);
        let above = |j: usize| if j == 0 { -b.rhs } else { b.couplings[j - 1] * y(j - 1) };
        self.errors = (0..=k).map(|j| b.diagonal[j] * y(j) + above(j)).collect();
        let below = |j: usize| if j < k { b.couplings[j] * self.errors[j + 1] } else { 0.0 };
        let gradient: Vec<f64> = (0..=k).map(|j| b.diagonal[j] * self.errors[j] + below(j)).collect();
        Fit { length: radius, misfit: norm(&self.errors), residual: norm(&gradient), ..Fit::default() }
    }
}

/// Replaces `right` by `R^-1 right`.
fn back_substitute(factor: &[[f64; 2]], right: &mut [f64]) {
    let mut later = 0.0;
    for (entry, [pivot, beside]) in right.iter_mut().zip(factor).rev() {
        later = (*entry - beside * later) / pivot;
        *entry = later;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const B: Bidiagonal = Bidiagonal { rhs: 1.5, diagonal: &[2.0, 1.0, 0.3, 0.1], couplings: &[1.0, 0.5, 0.2] };

    #[test]
    fn a_point_of_the_path_satisfies_its_equations_and_moves_along_its_tangent() {
        let mut path = BidiagonalPath::default();
        for multiplier in [0.0, 1e-3, 7.0] {
            let fit = path.at(B, multiplier);
            let (y, errors, (tangent, _)) = (path.y.clone(), path.errors.clone(), path.tangent(B, &fit));
            let expected = [2.0 * y[0] - 1.5, y[0] + y[1], 0.5 * y[1] + 0.3 * y[2], 0.2 * y[2]];
            assert!(errors.iter().zip(expected).all(|(error, expected)| (error - expected).abs() < 1e-14));
            path.at(B, multiplier + 1e-7 * fit.sensitivity);
            assert!((0..3).all(|j| ((y[j] - path.y[j]) / 1e-7 - tangent[j]).abs() < 1e-5));
        }
    }

    #[test]
    fn the_crossing_lies_between_two_iterates() {
        let mut path = BidiagonalPath::default();
        let before = path.at(Bidiagonal { diagonal: &B.diagonal[..3], couplings: &B.couplings[..2], ..B }, 0.0);
        let after = path.at(B, 0.0);
        let crossing = path.crossing(B, before.length.midpoint(after.length));
        assert!(after.misfit < crossing.misfit && crossing.misfit < before.misfit);
        assert!((norm(&path.y) / crossing.length - 1.0).abs() < 1e-15);
    }
}
