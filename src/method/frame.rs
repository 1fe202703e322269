//! An operator as a dense matrix, and the coordinates in which a small problem's norm is Euclidean.

use super::inverse::{STEPS_BETWEEN_CLOCKS, SUSPECT_STRETCH, ignores};
use super::metric::{Lift, Metric};
use super::noise::{Noise, ROUNDING};
use super::symmetry;
use crate::dense::eigen::Eigen;
use crate::dense::{dot, product, tabulate};
use crate::error::{Result, fail};
use crate::host::{Host, Role, Stream};
use crate::space::{Vector, matrix, power_of_two};
use faer::Mat;

/// The symmetric matrix of an operator, from `n` products, with what they show of noise. `None` if
/// `time_limit` is reached first.
pub(crate) async fn form(host: &mut Host, role: Role) -> Result<Option<(Mat<f64>, Noise)>> {
    let Some((mut formed, mut noise)) = images(host, role, None).await? else { return Ok(None) };
    symmetrize(host, role, Metric::EUCLIDEAN.lift(), &mut formed, &mut noise).await?;
    Ok(Some((formed, noise)))
}

/// Takes in, as noise, how far one more product is from the formed matrix's. Products that are rounded alike
/// in both triangles show no asymmetry.
pub(crate) async fn compare(host: &mut Host, role: Role, formed: &Mat<f64>, noise: &mut Noise) -> Result<()> {
    if host.operator(role).is_some_and(|operator| operator.stored().is_none()) && host.space.n > 0 {
        let (random, mut error) = (host.random(Stream::SymmetryTest).await?, host.vector().await?);
        host.apply(role, &random, &mut error).await?;
        (0..formed.ncols()).for_each(|j| host.space.update(&mut error, 1.0, [(-random[j], formed.col_as_slice(j))]));
        // The sum of `n` columns has the root of that many roundings.
        let (error, roundings) = (host.norm(&error).await? / host.norm(&random).await?, (host.space.n as f64).sqrt());
        if error > ROUNDING * roundings * noise.norm {
            _ = noise.observe(host, error, 1.0);
        }
    }
    Ok(())
}

/// `form` for `basis' H basis`, with `H` applied to those columns alone, which `within` spans.
pub(super) async fn form_on(host: &mut Host, basis: &Mat<f64>, within: Lift<'_>) -> Result<Option<(Mat<f64>, Noise)>> {
    let Some((images, mut noise)) = images(host, Role::Hessian, Some(basis)).await? else { return Ok(None) };
    let mut formed = product(basis.transpose(), images.as_ref())?;
    if within.needs_primal() {
        noise.norm = formed.col_iter().map(|column| column.norm_l2()).fold(0.0, f64::max);
    }
    symmetrize(host, Role::Hessian, within, &mut formed, &mut noise).await?;
    Ok(Some((formed, noise)))
}

/// The products with these columns, or with those of the identity.
async fn images(host: &mut Host, role: Role, columns: Option<&Mat<f64>>) -> Result<Option<(Mat<f64>, Noise)>> {
    let n = host.space.n;
    let mut images = matrix(n, columns.map_or(n, Mat::ncols), "a dense copy of an operator")?;
    let (mut column, mut size) = (host.vector().await?, 0.0);
    for j in 0..images.ncols() {
        if (j + 1).is_multiple_of(STEPS_BETWEEN_CLOCKS) && host.is_out_of_time() {
            return Ok(None);
        }
        // Products by finite differences are accurate only for vectors of ordinary length.
        let length = columns.map_or(1.0, |columns| columns.col(j).norm_l2());
        let unit = power_of_two(length);
        match columns {
            Some(columns) => host.space.assign(&mut column, [(1.0 / unit, columns.col_as_slice(j))]),
            None => {
                host.space.assign(&mut column, []);
                column[j] = 1.0;
            }
        }
        let image = images.col_as_slice_mut(j);
        host.apply(role, &column, image).await?;
        host.space.update(image, unit, []);
        size = f64::max(size, host.norm(image).await? / length);
    }
    Ok(Some((images, Noise { norm: size, euclidean_norm: size, skew: 0.0 })))
}

async fn symmetrize(
    host: &mut Host,
    role: Role,
    within: Lift<'_>,
    formed: &mut Mat<f64>,
    noise: &mut Noise,
) -> Result<()> {
    let (order, mut skew) = (formed.nrows(), 0.0);
    for (i, j) in (0..order).flat_map(|j| (j + 1..order).map(move |i| (i, j))) {
        skew = f64::max(skew, (formed[(i, j)] - formed[(j, i)]).abs());
        formed[(i, j)] = formed[(i, j)].midpoint(formed[(j, i)]);
        formed[(j, i)] = formed[(i, j)];
    }
    if noise.observe(host, skew, 1.0) {
        symmetry::require(host, [Some(role), None, None], within, 1).await?;
    }
    Ok(())
}

/// Columns `Z` with `Z'MZ = I`, and `MZ`.
pub(super) struct Frame {
    pub primal: Mat<f64>,
    pub dual: Mat<f64>,
    pub accuracy: Accuracy,
}

/// How well a frame knows the norm.
pub(super) struct Accuracy {
    is_from_inverse: bool,
    /// The error of `v'Av`, for the matrix `A` that was decomposed, is the square of `‖weights v‖`.
    weights: Vec<f64>,
}

impl Accuracy {
    /// The error of `z'Mz`, for a vector in the frame with `z'Mz = 1`.
    pub fn along(&self, primal: &[f64], dual: &[f64]) -> f64 {
        let vector = if self.is_from_inverse { dual } else { primal };
        vector.iter().zip(&self.weights).map(|(entry, weight)| (entry * weight).powi(2)).sum()
    }
}

impl Frame {
    /// From `M` where it is the norm on the whole space, and else from `M^-1`, whose null space it leaves
    /// out. `None` if `time_limit` is reached first.
    pub async fn of_norm(host: &mut Host) -> Result<Option<Self>> {
        let role = if host.has_whole_norm() { Role::Norm } else { Role::NormInverse };
        let Some((mut formed, noise)) = form(host, role).await? else { return Ok(None) };
        let (n, is_from_inverse) = (formed.nrows(), role == Role::NormInverse);
        // A unit diagonal keeps the digits of a norm that only scales the variables. Where a
        // projection has rounding for a whole row, that must not be scaled up.
        let is_noise = |j: usize| (0..n).any(|i| formed[(i, j)].powi(2) > 1.001 * formed[(i, i)] * formed[(j, j)]);
        let mut scales = Vec::with_capacity(n);
        for j in 0..n {
            let entry = formed[(j, j)];
            let is_small = entry <= SUSPECT_STRETCH * noise.norm;
            let mut is_scalable = entry > 0.0 && !(entry <= ROUNDING * noise.norm && is_noise(j));
            if is_scalable && is_small && is_from_inverse {
                let mut unit = host.vector_of([]).await?;
                unit[j] = 1.0;
                is_scalable = !ignores(host, &unit).await?;
            }
            scales.push(if is_scalable { entry } else { noise.norm.max(f64::MIN_POSITIVE) }.sqrt());
        }
        (0..n).for_each(|j| (0..n).for_each(|i| formed[(i, j)] = formed[(i, j)] / scales[i] / scales[j]));
        let eigen = Eigen::of(formed.as_ref())?;
        drop(formed);
        let relative_skew = noise.skew / noise.norm.max(f64::MIN_POSITIVE);
        let rounding = eigen.norm() * (4.0 * f64::EPSILON * n as f64 + relative_skew);
        if eigen
            .values
            .first()
            .is_some_and(|&lowest| if is_from_inverse { lowest < -1e4 * rounding } else { lowest <= 0.0 })
        {
            fail!(Norm, "M is not positive definite: {} has an eigenvalue that is not positive", role.name());
        }
        let mut null = if is_from_inverse { eigen.values.partition_point(|&value| value <= rounding) } else { 0 };
        // A projection by a solve leaves more than the rounding of its entries. Beside `M`, that is known.
        while is_from_inverse && eigen.values.get(null).is_some_and(|&value| value <= SUSPECT_STRETCH * eigen.norm()) {
            let mut dual = host.vector().await?;
            (0..n).for_each(|i| dual[i] = eigen.vectors[(i, null)] / scales[i]);
            if !host.has(Role::Norm) && !ignores(host, &dual).await? {
                break;
            }
            null += 1;
        }
        let factor = |i: usize, j: usize| scales[i] * eigen.values[j + null].sqrt();
        let root = tabulate(n, n - null, |i, j| eigen.vectors[(i, j + null)] * factor(i, j))?;
        let inverse_root = tabulate(n, n - null, |i, j| eigen.vectors[(i, j + null)] / factor(i, j))?;
        let error = eigen.norm() * (4.0 * f64::EPSILON * (n as f64).sqrt() + relative_skew);
        let accuracy = Accuracy { is_from_inverse, weights: scales.iter().map(|scale| scale * error.sqrt()).collect() };
        let (primal, dual) = if is_from_inverse { (root, inverse_root) } else { (inverse_root, root) };
        Ok(Some(Self { primal, dual, accuracy }))
    }
}

/// An orthonormal basis, in the frame's coordinates, of the subspace that the normals leave.
pub(super) fn null_space(normals: &[Vector], frame: Option<&Frame>, n: usize) -> Result<Mat<f64>> {
    let order = frame.map_or(n, |frame| frame.primal.ncols());
    let coordinate = |i: usize, j: usize| {
        frame.map_or_else(|| normals[j][i], |frame| dot(frame.primal.col_as_slice(i), &normals[j]))
    };
    let rows = tabulate(order, normals.len(), coordinate)?;
    let mut basis = Eigen::of(product(rows.as_ref(), rows.transpose())?.as_ref())?.vectors;
    basis.truncate(order, order.saturating_sub(normals.len()));
    Ok(basis)
}
