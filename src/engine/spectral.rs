//! The spectral solver: form `H` by `n` products, and diagonalise the pencil `(H, M)`.
//!
//! It serves tiny problems, and finishes those on which iteration is slow. The decomposition is its
//! own certificate, and serves every later radius and gradient. The norm is equilibrated by its diagonal,
//! and small eigenvalues are refined, so that each is as accurate as the entries that its eigenvector meets.

use super::frame::{Frame, can_hold, form, null_space};
use super::{Attempt, bordered::Bordered};
use crate::certify::{Ball, Measures, Point, Proven, Stop};
use crate::dense::{Region, Solution, combine, dot, eigen::Eigen, graded, norm, product, secular};
use crate::error::Result;
use crate::host::Role;
use crate::krylov::{Access, Metric, OperatorSize, ROUNDING, Stage};
use crate::operator::factor::fits_time;
use crate::space::Vector;
use faer::Mat;

/// Up to this order, forming the matrix takes no more products than a solve with its certificate.
pub(crate) const TINY: usize = 24;
/// The `n` by `n` matrices that a decomposition holds at once.
const MATRICES: usize = 6;
/// What a decomposition costs, in operations of a Cholesky factorisation over `n³`.
const DECOMPOSITION_FLOPS: f64 = 4.0;
/// A dense computation has this share of the error that is allowed for an iteration.
const DENSE_ERROR: f64 = 1.0 / 8.0;

/// Whether the memory budget allows for a decomposition.
pub(crate) fn fits_memory(stage: &Stage) -> bool {
    can_hold(stage, MATRICES)
}

/// Whether the limit on products does too.
pub(crate) fn is_affordable(stage: &Stage) -> bool {
    fits_memory(stage) && stage.can_afford(stage.space.n as u64 + 1)
}

/// Whether a decomposition, which cannot be interrupted, is also predicted to fit `time_limit`, and nothing has
/// ended the solve.
pub(crate) fn can_start(stage: &Stage) -> bool {
    let flops = DECOMPOSITION_FLOPS * (stage.space.n as f64).powi(3);
    is_affordable(stage) && fits_time(flops, stage.options.time_limit) && stage.step_interruption(0).is_none()
}

/// `Z'HZ = diag(eigen.values)` and `Z'MZ = I` for `Z = eigen.vectors`, which has fewer than `n`
/// columns under a projection or a semidefinite `M^-1`. It holds for one `H`, `M` and projection.
pub(crate) struct Spectral {
    eigen: Eigen,
    /// `MZ`, unless the norm is Euclidean.
    duals: Option<Mat<f64>>,
    pub size: OperatorSize,
    /// Whether small eigenvalues are as accurate as the entries that they meet, and not only as the norm.
    pub is_refined: bool,
    /// How far each eigenvalue may be off.
    errors: Vec<f64>,
    /// The relative error of `M` along each eigenvector.
    norm_errors: Vec<f64>,
}

impl Spectral {
    /// `None` if `time_limit` is reached before the matrices are formed, or if there are factorised equalities, whose
    /// rank is not known.
    pub async fn new(stage: &mut Stage<'_>, metric: Metric<'_>) -> Result<Option<Self>> {
        if metric.projection.is_some_and(|it| it.row_space().is_some()) {
            return Ok(None);
        }
        let mut frame = if stage.has_norm() { Frame::of_norm(stage).await? } else { None };
        if stage.has_norm() && frame.is_none() {
            return Ok(None);
        }
        let n = stage.space.n;
        // A callback need be defined, and symmetric, only on the subspace that the caller has declared.
        let has_null_space = frame.as_ref().is_some_and(|frame| frame.primal.ncols() < n);
        let is_confined =
            (has_null_space || metric.projection.is_some_and(|it| it.is_declared)) && stage.is_callback(Role::Hessian);
        let allowed = metric.projection.map(|it| null_space(it.normals(), frame.as_ref(), n)).transpose()?;
        frame.as_mut().zip(allowed.as_ref()).map(|(frame, allowed)| frame.rotate(allowed)).transpose()?;
        let basis = frame.as_ref().map(|frame| &frame.primal).or(allowed.as_ref());
        let within = basis.filter(|_| is_confined).map(|basis| (basis, metric.map()));
        let Some((hessian, size)) = form(stage, Role::Hessian, within).await? else { return Ok(None) };

        stage.count_factorizations(1);
        let mut eigen = match basis.filter(|_| !is_confined) {
            Some(z) => Eigen::of(product(z.transpose(), product(hessian.as_ref(), z.as_ref())?.as_ref())?.as_ref())?,
            None => Eigen::of(hessian.as_ref())?,
        };
        let mut duals = frame.as_ref().map(|frame| product(frame.dual.as_ref(), eigen.vectors.as_ref())).transpose()?;
        if let Some(basis) = basis {
            eigen.vectors = product(basis.as_ref(), eigen.vectors.as_ref())?;
        }
        // The refinement needs their room.
        drop(allowed);
        frame.iter_mut().for_each(|frame| (frame.primal, frame.dual) = (Mat::new(), Mat::new()));

        let outside = if duals.is_some() { metric.projection.map_or(0.0, |it| it.hessian.norm) } else { size.norm };
        let norm = eigen.norm().max(outside);
        // A confined matrix is formed in the basis, so its noise is in the eigenvalues' units already.
        let noise = if is_confined || size.noise == 0.0 { size.noise } else { size.noise / size.norm * norm };
        let size = OperatorSize { norm, noise, ..size };
        let mut errors = secular::rounding_of(&eigen.values);
        errors.iter_mut().for_each(|error| *error = error.max(DENSE_ERROR * size.eigenvalue_error()));
        if !is_confined && duals.is_some() {
            let of_terms = graded::form_errors(hessian.as_ref(), eigen.vectors.as_ref())?;
            errors.iter_mut().zip(of_terms).for_each(|(error, of_terms)| *error = error.max(of_terms));
        }
        let is_refined = !is_confined && size.noise == 0.0;
        if is_refined {
            let coarse = errors.clone();
            graded::refine((hessian.as_ref(), norm), &mut eigen, duals.as_mut(), &mut errors)?;
            // Rounding tilts the basis out of a null space, which moves `z'Hz` by its share of `‖Hz‖`.
            let tilt = if metric.projection.is_some() { DENSE_ERROR * ROUNDING * norm.sqrt() } else { 0.0 };
            errors =
                (0..coarse.len()).map(|j| coarse[j].min(errors[j] + tilt * eigen.values[j].abs().sqrt())).collect();
        }
        let of_norm =
            |j: usize| Some(frame.as_ref()?.norm_error(eigen.vectors.col_as_slice(j), duals.as_ref()?.col_as_slice(j)));
        let norm_errors = (0..errors.len()).map(|j| of_norm(j).unwrap_or(0.0).max(ROUNDING)).collect();
        Ok(Some(Self { eigen, duals, size, is_refined, errors, norm_errors }))
    }

    /// How far eigenvalue `j` of `(H + multiplier M, M)` may be off.
    fn error(&self, j: usize, multiplier: f64) -> f64 {
        self.errors[j] + self.norm_errors[j] * (self.eigen.values[j].abs() + multiplier.abs())
    }

    /// A lower bound on the eigenvalues.
    pub fn proven(&self) -> Proven {
        let lowered = self.eigen.values.iter().enumerate().map(|(j, value)| value - self.error(j, 0.0));
        Proven::by_decomposition(lowered.fold(f64::MAX, f64::min))
    }

    /// The lowest eigenvalue, as computed.
    pub fn lowest(&self) -> f64 {
        self.eigen.values.first().copied().unwrap_or(f64::INFINITY)
    }

    /// The `M^-1` norm of a residual, within the subspace that was decomposed.
    pub fn dual_norm(&self, residual: &Vector) -> f64 {
        norm(&self.eigen.coordinates(residual.entries()))
    }

    /// The optimum of the diagonal problem with every error set against it. `at` is the measured minimiser.
    pub fn lower_bound(&self, Ball { gradient, region, .. }: Ball<'_>, at: &Measures) -> f64 {
        // Products that are rounded alike in both triangles show their noise only in the residual.
        let noise = if at.residual > at.rounding { at.residual * at.dual_ratio / at.length } else { 0.0 };
        let (noise, g) = (OperatorSize { noise, ..OperatorSize::UNKNOWN }.eigenvalue_error(), gradient.entries());
        let term = |j: usize| {
            let vector = self.eigen.vectors.col_as_slice(j);
            let slope_error = DENSE_ERROR * ROUNDING * vector.iter().zip(g).map(|(z, g)| (z * g).abs()).sum::<f64>();
            (self.eigen.values[j] - self.error(j, at.multiplier) - noise, dot(vector, g).abs() + slope_error)
        };
        let mut terms: Vec<(f64, f64)> = (0..self.errors.len()).map(term).collect();
        terms.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (values, slopes): (Vec<f64>, Vec<f64>) = terms.into_iter().unzip();
        // With no radius, curvature and slopes that are rounding count as none beyond the ball through x.
        let through_x = || {
            let values: Vec<f64> = values.iter().map(|value| value + region.fixed_multiplier()).collect();
            Region::Ball(at.length).minimize(&values, &slopes).filter(|_| at.length > 0.0)
        };
        let bound =
            region.minimize(&values, &slopes).or_else(through_x).map_or(0.0, |it| it.0.objective).min(at.objective);
        (bound - ROUNDING * bound.abs()).max(f64::MIN)
    }

    /// The global or the local minimiser, made feasible and measured. With no half-space, a local one that only errors
    /// tell from a global one is none.
    pub async fn run(&self, stage: &mut Stage<'_>, problem: Bordered<'_>) -> Result<Attempt<Point>> {
        let (Bordered { goal, local, normal }, d) = (problem, &self.eigen.values);
        let (region, g) = (goal.ball.region, self.eigen.coordinates(goal.ball.gradient.entries()));
        let normal = normal.map(|normal| self.eigen.coordinates(normal.entries()));
        let is_distinct = || normal.is_some() || g[0].abs() / region.radius() > self.error(0, d[0]);
        let solved = match local {
            Some(choice) => choice.solve(region, d, &g, normal.as_deref()).filter(|_| is_distinct()),
            None => {
                let (d, g) = problem.without_flat_part(d, g.clone());
                region.minimize_rounded((d, &self.errors), g, |j| (self.errors[j], 0.0))?
            }
        };
        let Some((solution, y)) = solved else { return Ok(Attempt::NoSolution) };
        let dual = self.duals.as_ref().map(|duals| stage.space.vector_from(&combine(duals, &y))).transpose()?;
        let at = goal.predict(Solution { lowest: self.lowest(), ..solution }, self.size, 1.0);
        let mut point = Point::new(stage.space.vector_from(&self.eigen.vector(&y))?, dual, at);
        // The frame came from `M` itself, so a mismatch is no fault of `M^-1`.
        let mut by_norm = goal;
        by_norm.metric.access = Access::Forward;
        by_norm.make_feasible(stage, &mut point).await?;
        if stage.can_afford(1) {
            goal.measure(stage, &mut point).await?;
        }
        if goal.metric.access == Access::Forward && point.gradient.is_some() {
            let ratio = self.dual_norm(&point.residual(stage, at.multiplier).await?) / point.at.residual;
            point.at = goal.complete(Measures { dual_ratio: if ratio.is_normal() { ratio } else { 1.0 }, ..point.at });
        }
        d.first().into_iter().for_each(|&lowest| point.at.classify(lowest, self.error(0, at.multiplier)));
        stage.count_iteration();
        goal.report(stage, &point.at);
        let stop = if goal.is_met(&point.at) { Stop::Converged } else { Stop::Stalled };
        Ok(Attempt::Found(point, stop))
    }
}
