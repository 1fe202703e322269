//! The spectral solver: form `H` by `n` products, and diagonalise the pencil `(H, M)`.
//!
//! It serves tiny problems, and finishes those on which iteration is slow. The decomposition is its
//! own certificate, and serves every later radius and gradient. The norm is equilibrated by its diagonal,
//! and small eigenvalues are refined, so that each is as accurate as the entries that its eigenvector meets.

use super::Ball;
use super::certificate::Proven;
use super::frame::{Frame, form, form_on, null_space};
use super::goal::{Estimate, Goal};
use super::metric::{Access, Metric};
use super::noise::{Noise, ROUNDING};
use super::point::{Attempt, Point, Stop};
use crate::dense::eigen::Eigen;
use crate::dense::{graded, norm, product, secular};
use crate::error::Result;
use crate::host::{Host, Role};
use crate::operator::Operator;
use crate::operator::factor::fits_time;
use crate::outcome::Kind;
use crate::space::Vector;
use faer::Mat;

/// Up to this order, forming the matrix takes no more products than a solve with its certificate.
pub(crate) const TINY: usize = 24;
/// The `n` by `n` matrices that a decomposition holds at once.
const MATRICES: usize = 6;
/// What a decomposition costs, in operations of a Cholesky factorisation over `n³`.
const DECOMPOSITION_FLOPS: f64 = 4.0;

/// Whether the problem can be formed within the limits on memory and products.
pub(crate) fn is_affordable(host: &Host) -> bool {
    host.ranks.is_none() && can_hold(host, MATRICES) && host.can_afford(host.space.n as u64 + 1)
}

/// Whether a decomposition, which cannot be interrupted, is predicted to fit `time_limit`.
pub(crate) fn is_timely(host: &Host) -> bool {
    fits_time(DECOMPOSITION_FLOPS * (host.space.n as f64).powi(3), host.options.time_limit)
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

/// `Z'HZ = diag(eigen.values)` and `Z'MZ = I` for `Z = eigen.vectors`, which has fewer than `n`
/// columns under a projection or a semidefinite `M^-1`.
pub(crate) struct Spectral {
    pub eigen: Eigen,
    /// `MZ`, unless the norm is Euclidean.
    pub duals: Option<Mat<f64>>,
    pub noise: Noise,
    /// Whether small eigenvalues are as accurate as the entries that they meet, and not only as the norm.
    pub is_refined: bool,
    /// How far each eigenvalue may be off.
    errors: Vec<f64>,
    /// The relative error of `M` along each eigenvector.
    norm_errors: Vec<f64>,
}

impl Spectral {
    /// `None` if `time_limit` is reached before the matrices are formed.
    pub async fn new(host: &mut Host, metric: Metric<'_>) -> Result<Option<Self>> {
        let frame = match metric.access {
            Access::Euclidean => None,
            _ => match Frame::of_norm(host).await? {
                None => return Ok(None),
                frame => frame,
            },
        };
        let n = host.space.n;
        let has_null_space = frame.as_ref().is_some_and(|frame| frame.primal.ncols() < n);
        let allowed = metric.projection.map(|it| null_space(&it.normals, frame.as_ref(), n)).transpose()?;
        let (basis, duals, accuracy) = match (frame, allowed) {
            (Some(Frame { primal, dual, accuracy }), Some(allowed)) => (
                Some(product(primal.as_ref(), allowed.as_ref())?),
                Some(product(dual.as_ref(), allowed.as_ref())?),
                Some(accuracy),
            ),
            (Some(Frame { primal, dual, accuracy }), None) => (Some(primal), Some(dual), Some(accuracy)),
            (None, allowed) => (allowed, None, None),
        };

        // A callback need be defined, and symmetric, only on the subspace that the caller has declared.
        let is_declared = has_null_space || metric.projection.is_some_and(|projection| projection.is_declared);
        let is_confined = is_declared && host.operator(Role::Hessian).and_then(Operator::stored).is_none();
        let formed = match basis.as_ref().filter(|_| is_confined) {
            Some(basis) => form_on(host, basis, metric.lift()).await?,
            None => form(host, Role::Hessian).await?,
        };
        let Some((hessian, noise)) = formed else { return Ok(None) };
        host.work.factorizations += 1;
        let mut eigen = match basis.as_ref().filter(|_| !is_confined) {
            Some(basis) => {
                Eigen::of(product(basis.transpose(), product(hessian.as_ref(), basis.as_ref())?.as_ref())?.as_ref())?
            }
            None => Eigen::of(hessian.as_ref())?,
        };
        let mut duals = duals.map(|duals| product(duals.as_ref(), eigen.vectors.as_ref())).transpose()?;
        if let Some(basis) = basis {
            eigen.vectors = product(basis.as_ref(), eigen.vectors.as_ref())?;
        }

        let outside = if duals.is_some() { metric.projection.map_or(0.0, |it| it.relative_size) } else { noise.norm };
        let norm = eigen.norm().max(outside);
        let noise = Noise { norm, skew: if noise.skew > 0.0 { noise.skew / noise.norm * norm } else { 0.0 }, ..noise };
        let mut errors = secular::rounding_of(&eigen.values);
        errors.iter_mut().for_each(|error| *error = error.max(noise.eigenvalue_error() / 8.0));
        if !is_confined && duals.is_some() {
            let of_terms = graded::form_errors(hessian.as_ref(), eigen.vectors.as_ref())?;
            errors.iter_mut().zip(of_terms).for_each(|(error, of_terms)| *error = error.max(of_terms));
        }
        let is_refined = !is_confined && noise.skew == 0.0;
        if is_refined {
            let coarse = errors.clone();
            graded::refine((hessian.as_ref(), norm), &mut eigen, duals.as_mut(), &mut errors)?;
            if metric.projection.is_some() {
                // Rounding tilts the basis out of the flat, which moves `z'Hz` by its share of `‖Hz‖`.
                let tilted = |j: usize| errors[j] + ROUNDING / 8.0 * norm.sqrt() * eigen.values[j].abs().sqrt();
                errors = coarse.iter().enumerate().map(|(j, coarse)| coarse.min(tilted(j))).collect();
            }
        }
        let along = |j: usize| match (&accuracy, &duals) {
            (Some(accuracy), Some(duals)) => accuracy.along(eigen.vectors.col_as_slice(j), duals.col_as_slice(j)),
            _ => 0.0,
        };
        let norm_errors = (0..errors.len()).map(|j| along(j).max(ROUNDING)).collect();
        Ok(Some(Self { eigen, duals, noise, is_refined, errors, norm_errors }))
    }

    /// How far eigenvalue `j` of `(H + multiplier M, M)` may be off.
    pub fn error(&self, j: usize, multiplier: f64) -> f64 {
        self.errors[j] + self.norm_errors[j] * (self.eigen.values[j].abs() + multiplier.abs())
    }

    /// A lower bound on the eigenvalues.
    pub fn floor(&self) -> Proven {
        let lowered = self.eigen.values.iter().enumerate().map(|(j, value)| value - self.error(j, 0.0));
        Proven::by_decomposition(lowered.fold(f64::MAX, f64::min))
    }

    /// The `M^-1` norm of a residual, within the subspace that was decomposed.
    pub fn dual_norm(&self, residual: &[f64]) -> f64 {
        norm(&self.eigen.coordinates(residual))
    }

    /// Where a global minimiser with this multiplier lies.
    pub fn kind(&self, at: &Estimate) -> Kind {
        let Some(&lowest) = self.eigen.values.first() else { return at.kind(f64::INFINITY, 0.0) };
        at.kind(lowest, self.error(0, at.multiplier))
    }

    /// The optimum of the diagonal problem with every error set against it. `at` is the measured minimiser.
    pub fn lower_bound(&self, host: &Host, ball: &Ball<'_>, at: &Estimate) -> f64 {
        // Products that are rounded alike in both triangles show their noise only in the residual.
        let noise = if at.residual > at.rounding() { at.residual * at.stretch / at.length } else { 0.0 };
        let noise = Noise { skew: noise, ..Noise::NONE }.eigenvalue_error();
        let term = |j: usize| {
            let vector = self.eigen.vectors.col_as_slice(j);
            let slope = host.space.dot(vector, ball.gradient).abs();
            let slope_error = ROUNDING / 8.0 * host.space.absolute_dot(vector, ball.gradient);
            (self.eigen.values[j] - self.error(j, at.multiplier) - noise, slope + slope_error)
        };
        let mut terms: Vec<(f64, f64)> = (0..self.errors.len()).map(term).collect();
        terms.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (values, slopes): (Vec<f64>, Vec<f64>) = terms.into_iter().unzip();
        let optimum = |radius| secular::solve(&values, &slopes, radius, ball.sphere, &mut vec![0.0; values.len()]);
        // With no radius, curvature and slopes that are rounding count as none beyond the ball through x.
        let optimum = optimum(ball.radius).or_else(|| optimum(at.length).filter(|_| at.length > 0.0));
        let bound = optimum.map_or(0.0, |optimum| optimum.objective).min(at.objective);
        (bound - ROUNDING * bound.abs()).max(f64::MIN)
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
            secular::forgive_rounding(&mut values, &self.errors, &mut gradient, ball.radius);
        }
        if ball.radius.is_infinite() {
            values
                .iter_mut()
                .zip(&self.errors)
                .filter(|(value, error)| value.abs() <= **error)
                .for_each(|(value, _)| *value = 0.0);
            secular::require_representable(&values, &gradient)?;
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
        if host.can_afford(1) {
            point.measure(host, ball, metric).await?;
        }
        if let (Access::Forward, Some(gradient)) = (metric.access, &point.gradient) {
            let dual_norm = self.dual_norm(&point.residual_for(host, gradient).await?);
            point.estimate.stretch =
                Some(dual_norm / point.estimate.residual).filter(|it| it.is_normal()).unwrap_or(1.0);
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
