//! Dense quadratics that know their own rounding error, and what their eigenvalues say of them.
//!
//! Every degenerate case turns on whether some number is zero. Here that means no larger than the
//! error that it has gathered, which each restriction and combination carries along.

use super::Counter;
use crate::dense::eigen::Eigen;
use crate::dense::{add, combine, components, dot, frobenius, norm, product, step_to_level, tabulate};
use crate::error::Result;
use faer::Mat;

/// The relative error granted to the data and to one dense factorisation of it.
pub(super) const DENSE_ROUNDING: f64 = 32.0 * f64::EPSILON;
/// Bounds on the error of a null space are pessimistic; beyond this one they would blur real data.
const MAX_TILT: f64 = 1e-7;

/// `x'Ax/2 + linear'x`, with both triangles of `A` stored.
pub(crate) struct Quadratic {
    pub matrix: Mat<f64>,
    pub linear: Vec<f64>,
    pub(super) matrix_noise: f64,
    pub(super) linear_noise: f64,
}

/// The affine set `origin + basis w`, with orthonormal columns.
pub(super) struct AffineSet {
    pub origin: Vec<f64>,
    pub basis: Mat<f64>,
    /// The error of the basis, as an angle, and of the origin.
    tilt: f64,
    drift: f64,
}

/// A quadratic along its principal axes, with what is only noise set to zero.
pub(super) struct PrincipalAxes {
    axes: Eigen,
    /// The gradient at the centre along each axis: zero unless the curvature is.
    slopes: Vec<f64>,
    /// The shortest point that is stationary along every curved axis.
    pub centre: Vec<f64>,
    tilt: f64,
    drift: f64,
}

impl Quadratic {
    /// `size` is the norm of the operator that the matrix was projected from, if that is larger.
    pub fn new(matrix: Mat<f64>, linear: Vec<f64>, size: f64) -> Self {
        let (matrix_noise, linear_noise) =
            (DENSE_ROUNDING * frobenius(matrix.as_ref()).max(size), DENSE_ROUNDING * norm(&linear));
        Self { matrix, linear, matrix_noise, linear_noise }
    }

    /// This one plus `weight ‖x - centre‖² / 2`, less a constant. A short `centre` ends in zeros.
    pub fn with_proximal_term(mut self, weight: f64, centre: &[f64]) -> Self {
        (0..self.linear.len()).for_each(|i| self.matrix[(i, i)] += weight);
        add(&mut self.linear, -weight, centre);
        self
    }

    /// This one on the span of orthonormal columns. What is only the rounding of that change becomes 0.
    pub fn restricted(&self, basis: &Mat<f64>) -> Result<Self> {
        let cleaned = |value: f64, noise: f64| if value.abs() <= noise { 0.0 } else { value };
        let (matrix, order) = (self.congruent(basis)?, basis.ncols());
        let noise = self.matrix_noise / (self.linear.len() as f64).sqrt();
        let matrix = tabulate(order, order, |i, j| cleaned(matrix[(i, j)].midpoint(matrix[(j, i)]), noise))?;
        let linear = components(basis, &self.linear).iter().map(|&entry| cleaned(entry, self.linear_noise)).collect();
        Ok(Self::new(matrix, linear, 0.0))
    }

    /// `v'Av`.
    pub(super) fn curvature(&self, v: &[f64]) -> f64 {
        dot(v, &combine(&self.matrix, v))
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.curvature(x) / 2.0 + dot(&self.linear, x)
    }

    /// The size of the value, were there no cancellation between its parts.
    pub(super) fn terms(&self, x: &[f64]) -> f64 {
        self.curvature(x).abs() / 2.0 + self.linear.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum::<f64>()
    }

    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = combine(&self.matrix, x);
        add(&mut gradient, 1.0, &self.linear);
        gradient
    }

    /// The step along the gradient that takes away an excess in the value, at a point of this length.
    /// It is empty if there is none, or if the excess is within `noise` and the step would spoil the point.
    pub fn correction(&self, mut gradient: Vec<f64>, length: f64, excess: f64, noise: f64) -> Vec<f64> {
        let slope = norm(&gradient);
        gradient.iter_mut().for_each(|entry| *entry /= slope);
        let step = step_to_level(slope, self.curvature(&gradient), -excess);
        let step = step.filter(|step| slope > 0.0 && (excess.abs() > noise || step.abs() <= DENSE_ROUNDING * length));
        step.map_or(Vec::new(), |step| gradient.iter().map(|entry| step * entry).collect())
    }

    pub(super) fn gradient_noise(&self, x: &[f64]) -> f64 {
        self.matrix_noise * norm(x) + self.linear_noise
    }

    pub(super) fn value_noise(&self, x: &[f64]) -> f64 {
        self.gradient_noise(x) * norm(x)
    }

    /// `own self + weight other`, for a weight that is known to within `doubt`.
    pub(super) fn mix(&self, own: f64, weight: f64, other: &Self, doubt: f64) -> Result<Self> {
        let n = self.linear.len();
        let share = weight.abs() + doubt / DENSE_ROUNDING;
        Ok(Self {
            matrix: tabulate(n, n, |i, j| own * self.matrix[(i, j)] + weight * other.matrix[(i, j)])?,
            linear: (0..n).map(|i| own * self.linear[i] + weight * other.linear[i]).collect(),
            matrix_noise: own.abs() * self.matrix_noise + share * other.matrix_noise,
            linear_noise: own.abs() * self.linear_noise + share * other.linear_noise,
        })
    }

    /// `basis' A basis`.
    pub(super) fn congruent(&self, basis: &Mat<f64>) -> Result<Mat<f64>> {
        product(basis.transpose(), product(self.matrix.as_ref(), basis.as_ref())?.as_ref())
    }

    /// The quadratic in the coordinates of a flat, less its value at the origin.
    pub(super) fn on(&self, flat: &AffineSet) -> Result<Self> {
        let (gradient, size) = (self.gradient(&flat.origin), frobenius(self.matrix.as_ref()));
        Ok(Self {
            matrix: self.congruent(&flat.basis)?,
            linear: components(&flat.basis, &gradient),
            matrix_noise: self.matrix_noise + flat.tilt * size,
            linear_noise: self.gradient_noise(&flat.origin) + flat.tilt * norm(&gradient) + flat.drift * size,
        })
    }

    /// The error of the value at a flat's origin.
    pub(super) fn noise_at_origin(&self, flat: &AffineSet) -> f64 {
        let slope = norm(&self.gradient(&flat.origin)) + frobenius(self.matrix.as_ref()) * flat.drift;
        self.value_noise(&flat.origin) + slope * flat.drift
    }

    pub(super) fn axes(&self, counter: &mut Counter) -> Result<PrincipalAxes> {
        let mut axes = counter.eigen(&self.matrix)?;
        axes.values.iter_mut().filter(|value| value.abs() <= self.matrix_noise).for_each(|value| *value = 0.0);
        let mut slopes = axes.coordinates(&self.linear);
        let (mut steps, mut gap) = (vec![0.0; slopes.len()], f64::INFINITY);
        for (i, &value) in axes.values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            steps[i] = -std::mem::take(&mut slopes[i]) / value;
            gap = gap.min(value.abs());
        }
        let centre = axes.vector(&steps);
        let noise = self.gradient_noise(&centre);
        slopes.iter_mut().filter(|slope| slope.abs() <= noise).for_each(|slope| *slope = 0.0);
        let tilt = (self.matrix_noise / gap).min(MAX_TILT);
        let drift = noise / gap.max(self.matrix_noise / MAX_TILT);
        Ok(PrincipalAxes { axes, slopes, centre, tilt, drift })
    }
}

impl AffineSet {
    /// The hyperplane `normal'x = level`, from the Householder reflection that takes the normal to an axis.
    pub fn hyperplane(normal: &[f64], level: f64) -> Result<Self> {
        let (n, length) = (normal.len(), norm(normal));
        let mut mirror: Vec<f64> = normal.iter().map(|entry| entry / length).collect();
        let origin = mirror.iter().map(|entry| entry * (level / length)).collect();
        mirror[0] += 1f64.copysign(mirror[0]);
        let basis = tabulate(n, n - 1, |i, j| f64::from(i == j + 1) - mirror[i] * mirror[j + 1] / mirror[0].abs())?;
        Ok(Self { origin, basis, tilt: 0.0, drift: 0.0 })
    }

    pub fn point(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut point = combine(&self.basis, coordinates);
        add(&mut point, 1.0, &self.origin);
        point
    }
}

impl PrincipalAxes {
    pub fn nullity(&self) -> usize {
        self.axes.values.iter().filter(|&&value| value == 0.0).count()
    }

    /// The size of the least curvature that is not 0.
    pub fn least_curvature(&self) -> f64 {
        self.axes
            .values
            .iter()
            .filter(|&&value| value != 0.0)
            .fold(f64::INFINITY, |least, value| least.min(value.abs()))
    }

    pub fn is_linear(&self) -> bool {
        self.nullity() == self.slopes.len()
    }

    /// Whether `sign A` is positive semidefinite.
    pub fn curves_only(&self, sign: f64) -> bool {
        self.axes.values.iter().all(|value| sign * value >= 0.0)
    }

    /// Whether the centre is a minimiser (`sign` 1) or a maximiser (-1).
    pub fn has_extremum(&self, sign: f64) -> bool {
        self.curves_only(sign) && self.slopes.iter().all(|&slope| slope == 0.0)
    }

    /// The centre plus the null space: all the stationary points, if there are any.
    pub fn stationary_set(&self) -> Result<AffineSet> {
        self.flat(self.centre.clone(), self.drift, |value| value == 0.0)
    }

    /// The null space, or its complement.
    pub fn subspace(&self, null: bool) -> Result<AffineSet> {
        self.flat(vec![0.0; self.centre.len()], 0.0, |value| (value == 0.0) == null)
    }

    fn flat(&self, origin: Vec<f64>, drift: f64, keeps: impl Fn(f64) -> bool) -> Result<AffineSet> {
        let kept: Vec<usize> = (0..origin.len()).filter(|&j| keeps(self.axes.values[j])).collect();
        let basis = tabulate(origin.len(), kept.len(), |i, j| self.axes.vectors[(i, kept[j])])?;
        Ok(AffineSet { origin, basis, tilt: self.tilt, drift })
    }

    /// A point where the value differs from the centre's by `change`, if there is one.
    pub fn reach(&self, change: f64) -> Option<Vec<f64>> {
        let step = |j: usize| Some((j, step_to_level(self.slopes[j], self.axes.values[j], change)?));
        let (axis, step) = (0..self.slopes.len()).filter_map(step).min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        let mut point = self.centre.clone();
        add(&mut point, step, self.axes.vectors.col_as_slice(axis));
        Some(point)
    }
}
