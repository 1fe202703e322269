//! An operator as a dense matrix, and the coordinates in which a small problem's norm is Euclidean.

use crate::dense::eigen::Eigen;
use crate::dense::{dot, frobenius, product, tabulate};
use crate::error::{Result, fail};
use crate::host::Role;
use crate::krylov::{OperatorSize, ROUNDING, RieszMap, SUSPECT_GAIN, Stage, require_symmetric};
use crate::space::{Vector, matrix, power_of_two};
use faer::Mat;

/// In a semidefinite matrix no entry's square passes the product of its diagonal entries. One that does so by this
/// factor is rounding.
const CAUCHY_SCHWARZ_SLACK: f64 = 1.001;
/// A semidefinite `M^-1` may have eigenvalues below 0 by this many times the rounding, as one from a solve does.
const NEGATIVE_ROUNDINGS: f64 = 1e4;

/// Whether the memory budget allows for this many `n` by `n` matrices, which one process must hold.
pub(crate) fn can_hold(stage: &Stage, matrices: usize) -> bool {
    !stage.is_distributed() && stage.can_hold((size_of::<f64>() * matrices) as f64 * (stage.space.n as f64).powi(2))
}

/// The symmetric matrix of an operator, from `n` products, with what they show of its size and noise. Given a basis
/// `Z` and a map whose range it spans, the matrix is `Z'AZ`, and the operator is applied to those columns alone.
/// `None` if `time_limit` is reached first.
pub(super) async fn form(
    stage: &mut Stage<'_>,
    role: Role,
    within: Option<(&Mat<f64>, RieszMap<'_>)>,
) -> Result<Option<(Mat<f64>, OperatorSize)>> {
    let (n, basis, map) = (stage.space.n, within.map(|it| it.0), within.map_or(RieszMap::IDENTITY, |it| it.1));
    let mut formed = matrix(n, basis.map_or(n, Mat::ncols), "a dense copy of an operator")?;
    let (mut column, mut norm) = (stage.vector().await?, 0.0);
    for j in 0..formed.ncols() {
        if stage.is_out_of_time(j) {
            return Ok(None);
        }
        // Products by finite differences are accurate only for vectors of ordinary length.
        let length = basis.map_or(1.0, |basis| frobenius(basis.col(j).as_mat()));
        let entry = |i: usize| basis.map_or(f64::from(i == j), |basis| basis[(i, j)] / power_of_two(length));
        column.entries_mut().iter_mut().enumerate().for_each(|(i, slot)| *slot = entry(i));
        let mut image = stage.product(role, &column).await?;
        stage.space.scale(&mut image, power_of_two(length));
        norm = f64::max(norm, stage.norm(&image).await? / length);
        formed.col_as_slice_mut(j).copy_from_slice(image.entries());
    }
    let (mut size, mut asymmetry) = (OperatorSize::exact(norm), 0.0);
    if let Some(basis) = basis {
        formed = product(basis.transpose(), formed.as_ref())?;
    }
    if map.needs_primal() {
        size.norm = formed.col_iter().map(|column| frobenius(column.as_mat())).fold(0.0, f64::max);
    }
    let order = formed.nrows();
    for (i, j) in (0..order).flat_map(|j| (j + 1..order).map(move |i| (i, j))) {
        asymmetry = f64::max(asymmetry, (formed[(i, j)] - formed[(j, i)]).abs());
        formed[(i, j)] = formed[(i, j)].midpoint(formed[(j, i)]);
        formed[(j, i)] = formed[(i, j)];
    }
    if size.observe(stage, asymmetry, 1.0) {
        require_symmetric(stage, role, map, 1).await?;
    }
    Ok(Some((formed, size)))
}

/// Columns `Z` with `Z'MZ = I`, and `MZ`.
pub(super) struct Frame {
    pub primal: Mat<f64>,
    pub dual: Mat<f64>,
    is_from_inverse: bool,
    /// The error of `v'Av`, for the matrix `A` that was decomposed, is the square of `‖weights v‖`.
    weights: Vec<f64>,
}

impl Frame {
    /// From `M` where it is the norm on the whole space, and else from `M^-1`, whose null space it leaves
    /// out. `None` if `time_limit` is reached first.
    pub async fn of_norm(stage: &mut Stage<'_>) -> Result<Option<Self>> {
        let role = if stage.has_whole_norm() { Role::Norm } else { Role::NormInverse };
        let Some((mut formed, size)) = form(stage, role, None).await? else { return Ok(None) };
        let (n, is_from_inverse) = (formed.nrows(), role == Role::NormInverse);
        // A unit diagonal keeps the digits of a norm that only scales the variables. Where a
        // projection has rounding for a whole row, that must not be scaled up.
        let mut scales = Vec::with_capacity(n);
        for j in 0..n {
            let entry = formed[(j, j)];
            let is_too_large = |i: usize| formed[(i, j)].powi(2) > CAUCHY_SCHWARZ_SLACK * formed[(i, i)] * entry;
            let is_rounding = entry <= 0.0 || (entry <= ROUNDING * size.norm && (0..n).any(is_too_large));
            let is_suspect = is_from_inverse && entry <= SUSPECT_GAIN * size.norm;
            let is_null = is_rounding || (is_suspect && is_ignored(stage, |i| f64::from(i == j)).await?);
            scales.push(if is_null { size.norm.max(f64::MIN_POSITIVE) } else { entry }.sqrt());
        }
        (0..n).for_each(|j| (0..n).for_each(|i| formed[(i, j)] = formed[(i, j)] / scales[i] / scales[j]));
        let eigen = Eigen::of(formed.as_ref())?;
        drop(formed);
        let error =
            |terms: f64| eigen.norm() * (4.0 * f64::EPSILON * terms + size.noise / size.norm.max(f64::MIN_POSITIVE));
        let least = if is_from_inverse { -NEGATIVE_ROUNDINGS * error(n as f64) } else { 0f64.next_up() };
        if eigen.values.first().is_some_and(|&lowest| lowest < least) {
            fail!(Norm, "M is not positive definite: {} has an eigenvalue that is not positive", role.name());
        }
        let mut null = eigen.values.partition_point(|&value| is_from_inverse && value <= error(n as f64));
        // A projection by a solve leaves more than the rounding of its entries. Beside `M`, that is known.
        while eigen.values.get(null).is_some_and(|&value| is_from_inverse && value <= SUSPECT_GAIN * eigen.norm())
            && (stage.has(Role::Norm) || is_ignored(stage, |i| eigen.vectors[(i, null)] / scales[i]).await?)
        {
            null += 1;
        }
        let factor = |i: usize, j: usize| scales[i] * eigen.values[j + null].sqrt();
        let root = tabulate(n, n - null, |i, j| eigen.vectors[(i, j + null)] * factor(i, j))?;
        let inverse_root = tabulate(n, n - null, |i, j| eigen.vectors[(i, j + null)] / factor(i, j))?;
        let weights = scales.iter().map(|scale| scale * error((n as f64).sqrt()).sqrt()).collect();
        let (primal, dual) = if is_from_inverse { (root, inverse_root) } else { (inverse_root, root) };
        Ok(Some(Self { primal, dual, is_from_inverse, weights }))
    }

    /// Replaces the columns by these combinations of them, which are orthonormal.
    pub fn rotate(&mut self, by: &Mat<f64>) -> Result<()> {
        self.primal = product(self.primal.as_ref(), by.as_ref())?;
        product(self.dual.as_ref(), by.as_ref()).map(|dual| self.dual = dual)
    }

    /// The error of `z'Mz`, for a vector in the frame with `z'Mz = 1` and this dual.
    pub fn norm_error(&self, z: &[f64], dual: &[f64]) -> f64 {
        let vector = if self.is_from_inverse { dual } else { z };
        vector.iter().zip(&self.weights).map(|(entry, weight)| (entry * weight).powi(2)).sum()
    }
}

/// Whether `M^-1` leaves only rounding of the vector with these entries.
async fn is_ignored(stage: &mut Stage<'_>, entry: impl Fn(usize) -> f64) -> Result<bool> {
    let mut dual = stage.vector().await?;
    dual.entries_mut().iter_mut().enumerate().for_each(|(i, slot)| *slot = entry(i));
    stage.inverse_ignores(&dual).await
}

/// An orthonormal basis, in the frame's coordinates, of the subspace that the normals leave.
pub(super) fn null_space(normals: &[Vector], frame: Option<&Frame>, n: usize) -> Result<Mat<f64>> {
    let order = frame.map_or(n, |frame| frame.primal.ncols());
    let coordinate =
        |i: usize, normal: &[f64]| frame.map_or_else(|| normal[i], |it| dot(it.primal.col_as_slice(i), normal));
    let rows = tabulate(order, normals.len(), |i, j| coordinate(i, normals[j].entries()))?;
    let mut basis = Eigen::of(product(rows.as_ref(), rows.transpose())?.as_ref())?.vectors;
    basis.truncate(order, order.saturating_sub(normals.len()));
    Ok(basis)
}
