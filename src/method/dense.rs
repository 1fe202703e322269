//! The spectral solver: form `H` by `n` products, and diagonalise the pencil `(H, M)`.
//!
//! It serves tiny problems, and finishes those on which iteration is slow. The decomposition is its
//! own certificate, and serves every later radius and gradient.

use super::Ball;
use super::goal::{Estimate, Goal};
use super::metric::{Access, Metric};
use super::noise::{Noise, ROUNDING};
use super::point::{Attempt, Point, Stop};
use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::reduced::eigen::Eigen;
use crate::reduced::{dot, secular};
use crate::space::dense::multiply;
use crate::space::{Vector, matrix};
use faer::{Mat, MatRef};

/// Up to this order, forming the matrix takes no more products than a solve with its certificate.
pub(crate) const TINY: usize = 24;
/// The `n` by `n` matrices that a decomposition holds at once.
const MATRICES: usize = 6;

/// Whether the problem can be formed within the limits on memory and products.
pub(crate) fn is_affordable(host: &Host) -> bool {
    host.ranks.is_none() && can_hold(host, MATRICES) && host.can_afford(host.space.n as u64 + 1)
}

/// Whether the memory budget allows for this many `n` by `n` matrices.
pub(crate) fn can_hold(host: &Host, matrices: usize) -> bool {
    host.can_hold(8.0 * matrices as f64 * (host.space.n as f64).powi(2))
}

/// The products after which iteration has cost about what a decomposition would.
pub(crate) fn break_even(host: &Host) -> u64 {
    let n = host.space.n as u64;
    n.max(n * n / 1000)
}

/// The symmetric matrix of an operator, from `n` products, with what they show of noise.
pub(crate) async fn form(host: &mut Host, role: Role) -> Result<(Mat<f64>, Noise)> {
    let n = host.space.n;
    let mut formed = matrix(n, n, "a dense copy of an operator")?;
    let mut unit = host.vector_of([]).await?;
    let mut noise = Noise::default();
    for j in 0..n {
        unit[j] = 1.0;
        host.apply(role, &unit, formed.col_as_slice_mut(j)).await?;
        noise.norm = noise.norm.max(host.norm(formed.col_as_slice(j)).await?);
        unit[j] = 0.0;
    }
    let mut skew = 0.0;
    for (i, j) in (0..n).flat_map(|j| (j + 1..n).map(move |i| (i, j))) {
        skew = f64::max(skew, (formed[(i, j)] - formed[(j, i)]).abs());
        formed[(i, j)] = formed[(i, j)].midpoint(formed[(j, i)]);
        formed[(j, i)] = formed[(i, j)];
    }
    noise.observe(host, skew, 1.0, role.name())?;
    Ok((formed, noise))
}

fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let mut result = matrix(left.nrows(), right.ncols(), "a dense decomposition")?;
    multiply(result.as_mut(), left, right);
    Ok(result)
}

/// Columns `Z` with `Z'MZ = I`, and `MZ`.
struct Frame {
    primal: Mat<f64>,
    dual: Mat<f64>,
}

impl Frame {
    /// From `M` where it is given, and else from `M^-1`, whose null space it leaves out.
    async fn of_norm(host: &mut Host) -> Result<Self> {
        let role = if host.has(Role::Norm) { Role::Norm } else { Role::NormInverse };
        let (mut formed, noise) = form(host, role).await?;
        let n = formed.nrows();
        // A unit diagonal keeps the digits of a norm that only scales the variables. Where a
        // projection has rounding for a whole row, that must not be scaled up.
        let is_noise = |j: usize| (0..n).any(|i| formed[(i, j)].powi(2) > 1.001 * formed[(i, i)] * formed[(j, j)]);
        let is_scalable = |j: usize| formed[(j, j)] > 0.0 && (formed[(j, j)] > ROUNDING * noise.norm || !is_noise(j));
        let scales: Vec<f64> = (0..n)
            .map(|j| if is_scalable(j) { formed[(j, j)] } else { noise.norm.max(f64::MIN_POSITIVE) }.sqrt())
            .collect();
        (0..n).for_each(|j| (0..n).for_each(|i| formed[(i, j)] = formed[(i, j)] / scales[i] / scales[j]));
        let eigen = Eigen::of(formed.as_ref())?;
        let rounding = eigen.norm() * (4.0 * f64::EPSILON * n as f64 + noise.skew / noise.norm.max(f64::MIN_POSITIVE));
        if eigen
            .values
            .first()
            .is_some_and(|&lowest| if role == Role::Norm { lowest <= 0.0 } else { lowest < -1e4 * rounding })
        {
            fail!(Norm, "M is not positive definite: {} has an eigenvalue that is not positive", role.name());
        }
        let null =
            if role == Role::Norm { 0 } else { eigen.values.iter().take_while(|&&value| value <= rounding).count() };
        let (mut root, mut inverse_root) = (matrix(n, n - null, "the norm")?, matrix(n, n - null, "the norm")?);
        for (i, j) in (null..n).flat_map(|j| (0..n).map(move |i| (i, j))) {
            let factor = scales[i] * eigen.values[j].sqrt();
            root[(i, j - null)] = eigen.vectors[(i, j)] * factor;
            inverse_root[(i, j - null)] = eigen.vectors[(i, j)] / factor;
        }
        Ok(if role == Role::Norm {
            Self { primal: inverse_root, dual: root }
        } else {
            Self { primal: root, dual: inverse_root }
        })
    }
}

/// An orthonormal basis, in the frame's coordinates, of the subspace that the normals leave.
fn null_space(normals: &[Vector], frame: Option<&Frame>, n: usize) -> Result<Mat<f64>> {
    let order = frame.map_or(n, |frame| frame.primal.ncols());
    let mut rows = matrix(order, normals.len(), "the linear constraints")?;
    for (j, normal) in normals.iter().enumerate() {
        (0..order).for_each(|i| {
            rows[(i, j)] = frame.map_or_else(|| normal[i], |frame| dot(frame.primal.col_as_slice(i), normal))
        });
    }
    let mut basis = Eigen::of(product(rows.as_ref(), rows.transpose())?.as_ref())?.vectors;
    basis.truncate(order, order.saturating_sub(normals.len()));
    Ok(basis)
}

/// `Z'HZ = diag(eigen.values)` and `Z'MZ = I` for `Z = eigen.vectors`, which has fewer than `n`
/// columns under a projection or a semidefinite `M^-1`.
pub(crate) struct Spectral {
    pub eigen: Eigen,
    /// `MZ`, unless the norm is Euclidean.
    pub duals: Option<Mat<f64>>,
    pub noise: Noise,
}

impl Spectral {
    pub async fn new(host: &mut Host, metric: Metric<'_>) -> Result<Self> {
        let frame = if metric.access == Access::Euclidean { None } else { Some(Frame::of_norm(host).await?) };
        let (hessian, mut noise) = form(host, Role::Hessian).await?;
        let allowed = metric
            .projection
            .map(|projection| null_space(&projection.normals, frame.as_ref(), host.space.n))
            .transpose()?;
        let (basis, duals) = match (frame, allowed) {
            (Some(frame), Some(allowed)) => (
                Some(product(frame.primal.as_ref(), allowed.as_ref())?),
                Some(product(frame.dual.as_ref(), allowed.as_ref())?),
            ),
            (Some(frame), None) => (Some(frame.primal), Some(frame.dual)),
            (None, allowed) => (allowed, None),
        };
        host.work.factorizations += 1;
        let reduced = match &basis {
            Some(basis) => product(basis.transpose(), product(hessian.as_ref(), basis.as_ref())?.as_ref())?,
            None => hessian,
        };
        let mut eigen = Eigen::of(reduced.as_ref())?;
        let duals = duals.map(|duals| product(duals.as_ref(), eigen.vectors.as_ref())).transpose()?;
        if let Some(basis) = basis {
            eigen.vectors = product(basis.as_ref(), eigen.vectors.as_ref())?;
        }
        let outside = if duals.is_some() { metric.projection.map_or(0.0, |it| it.relative_size) } else { noise.norm };
        let norm = eigen.norm().max(outside);
        noise = Noise { norm, skew: if noise.skew > 0.0 { noise.skew / noise.norm * norm } else { 0.0 } };
        Ok(Self { eigen, duals, noise })
    }

    /// A lower bound on the eigenvalues.
    pub fn floor(&self) -> f64 {
        self.eigen.values.first().map_or(f64::MAX, |lowest| lowest - self.noise.eigenvalue_error() / 8.0)
    }

    /// The point with these coordinates in the eigenbasis.
    pub async fn point(&self, host: &mut Host, y: &[f64], estimate: Estimate) -> Result<Point> {
        let x = combination(host, &self.eigen.vectors, y).await?;
        let dual = match &self.duals {
            Some(duals) => Some(combination(host, duals, y).await?),
            None => None,
        };
        Ok(Point::new(x, dual, estimate))
    }

    pub async fn run(&self, host: &mut Host, ball: &Ball<'_>, metric: Metric<'_>, goal: &Goal) -> Result<Attempt> {
        let (mut values, mut gradient) = (self.eigen.values.clone(), self.eigen.coordinates(ball.gradient));
        if !ball.sphere {
            secular::forgive_rounding(&mut values, &mut gradient, ball.radius);
        }
        let mut y = vec![0.0; values.len()];
        let Some(solution) = secular::solve(&values, &gradient, ball.radius, ball.sphere, &mut y) else {
            return Ok(if ball.sphere { Attempt::Empty } else { Attempt::Unbounded });
        };
        let estimate = Estimate::from_secular(solution, self.eigen.values.first().copied(), self.noise);
        let (point, stop) = self.finish(host, ball, metric, goal, &y, estimate).await?;
        Ok(Attempt::Found(point, stop))
    }

    /// The stationary point with these coordinates in the eigenbasis, made feasible and measured.
    pub async fn finish(
        &self,
        host: &mut Host,
        ball: &Ball<'_>,
        metric: Metric<'_>,
        goal: &Goal,
        y: &[f64],
        estimate: Estimate,
    ) -> Result<(Point, Stop)> {
        let mut point = self.point(host, y, estimate).await?;
        // The frame came from `M` itself, so a mismatch is no fault of `M^-1`.
        point.settle(host, ball, Metric { access: Access::Forward, ..metric }).await?;
        if metric.access == Access::Forward && point.estimate.length > 0.0 {
            point.estimate.stretch = host.norm(&point.x).await? / point.estimate.length;
        }
        if host.can_afford(1) {
            point.measure(host, ball, metric).await?;
        }
        host.work.iterations += 1;
        goal.report(host, &point.estimate);
        let stop = if goal.is_met(&point.estimate) { Stop::Converged } else { Stop::Stalled };
        Ok((point, stop))
    }
}

async fn combination(host: &mut Host, columns: &Mat<f64>, weights: &[f64]) -> Result<Vector> {
    let mut sum = host.vector_of([]).await?;
    for (j, &weight) in weights.iter().enumerate() {
        host.space.update(&mut sum, 1.0, [(weight, columns.col_as_slice(j))]);
    }
    Ok(sum)
}
