//! Sparse changes of variables `y = S x`, which hide a diagonal problem and scale it badly.

use fastrand::Rng;
use sprs::{CsMat, TriMat};

/// How a condition is spread over the unknowns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spread {
    OneLight,
    OneHeavy,
    Few,
    Even,
}

impl Spread {
    pub const ALL: [Self; 4] = [Self::OneLight, Self::OneHeavy, Self::Few, Self::Even];

    /// Weights whose largest is up to `10^decades` times their least. An odd one out is often the first,
    /// where a problem has its lowest eigenvalue.
    pub fn weights(self, rng: &mut Rng, n: usize, decades: f64) -> Vec<f64> {
        let odd = if rng.bool() { 0 } else { rng.usize(..n) };
        let mut power = |i: usize| match self {
            Self::OneLight => -f64::from(i == odd),
            Self::OneHeavy => f64::from(i == odd),
            Self::Few if i == odd || rng.usize(..n) < 5 => rng.f64() - 0.5,
            Self::Few => 0.0,
            Self::Even => rng.f64() - 0.5,
        };
        (0..n).map(|i| 10f64.powf(decades * power(i))).collect()
    }
}

pub fn diagonal(values: &[f64]) -> CsMat<f64> {
    let n = values.len();
    CsMat::new((n, n), (0..=n).collect(), (0..n).collect(), values.to_vec())
}

pub fn multiply(matrix: &CsMat<f64>, x: &[f64]) -> Vec<f64> {
    matrix.outer_iterator().map(|row| row.iter().map(|(j, entry)| entry * x[j]).sum()).collect()
}

/// `x'Ax/2 + v'x`, and the size of the terms that it sums.
pub fn quadratic(matrix: &CsMat<f64>, linear: &[f64], x: &[f64]) -> (f64, f64) {
    let terms =
        matrix.iter().map(|(entry, (i, j))| x[i] * entry * x[j] / 2.0).chain(linear.iter().zip(x).map(|(v, x)| v * x));
    terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
}

/// Rotations of neighbouring pairs from `first` on, which keep a factor sparse.
fn rotations(rng: &mut Rng, n: usize, first: usize) -> CsMat<f64> {
    let mut matrix = TriMat::new((n, n));
    let end = first + (n - first) / 2 * 2;
    (0..first).chain(end..n).for_each(|i| matrix.add_triplet(i, i, 1.0));
    for i in (first..end).step_by(2) {
        let (sin, cos) = (7.0 * rng.f64()).sin_cos();
        [(i, i, cos), (i, i + 1, -sin), (i + 1, i, sin), (i + 1, i + 1, cos)]
            .into_iter()
            .for_each(|(i, j, entry)| matrix.add_triplet(i, j, entry));
    }
    matrix.to_csr()
}

pub struct Change {
    pub forward: CsMat<f64>,
    inverse_transpose: CsMat<f64>,
}

impl Change {
    /// `S = Q diag(units) R`. `Q` mixes the unknowns if `turned`; `R` is the identity unless `mixed`, which
    /// makes the units a condition that no scaling removes.
    pub fn new(rng: &mut Rng, units: &[f64], turned: bool, mixed: bool) -> Self {
        let n = units.len();
        let left = if turned { &rotations(rng, n, 0) * &rotations(rng, n, 1) } else { CsMat::eye(n) };
        let right = if mixed { rotations(rng, n, 0) } else { CsMat::eye(n) };
        let reciprocals: Vec<f64> = units.iter().map(|unit| unit.recip()).collect();
        let [forward, inverse_transpose] = [units, &reciprocals].map(|scales| &(&left * &diagonal(scales)) * &right);
        Self { forward, inverse_transpose }
    }

    /// `S' diag(values) S`.
    pub fn matrix(&self, values: &[f64]) -> CsMat<f64> {
        congruent(&self.forward, values)
    }

    /// The inverse of `matrix(values)`.
    pub fn inverse(&self, values: &[f64]) -> CsMat<f64> {
        congruent(&self.inverse_transpose, &values.iter().map(|value| value.recip()).collect::<Vec<_>>())
    }

    /// `S'v`.
    pub fn covector(&self, values: &[f64]) -> Vec<f64> {
        multiply(&self.forward.transpose_view().to_csr(), values)
    }

    /// `S^-1 y`.
    pub fn point(&self, y: &[f64]) -> Vec<f64> {
        multiply(&self.inverse_transpose.transpose_view().to_csr(), y)
    }
}

fn congruent(factor: &CsMat<f64>, values: &[f64]) -> CsMat<f64> {
    let product: CsMat<f64> = &(&factor.transpose_view().to_csr() * &diagonal(values)) * factor;
    (&product + &product.transpose_view().to_csr()).map(|entry| entry / 2.0)
}
