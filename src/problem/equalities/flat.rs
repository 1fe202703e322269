//! The points that meet a few linear equalities, held as a QR factorisation of their rows.
//!
//! The rows are made orthonormal in `M^-1`, so that the point of least norm is a sum of their primal vectors
//! and is `M`-orthogonal to every direction along the flat. No basis of those directions is formed.

use crate::certify::Answer;
use crate::dense::{dot, norm};
use crate::error::{Result, fail};
use crate::host::Role;
use crate::krylov::{Access, Metric, OperatorSize, Projection, ROUNDING, Stage, invert, orthogonalize};
use crate::outcome::Interruption;
use crate::problem::Row;
use crate::space::Vector;

/// However ill-conditioned the earlier rows, one with this share outside their span is independent.
const MAX_DOUBT: f64 = 1e-10;
/// Values are taken to be rounded as if from a point no farther out than this many times the centre.
const MAX_REACH: f64 = 1e4;

#[derive(Default)]
pub(crate) struct Flat {
    projection: Projection,
    /// `normals[j]'x` for every point of the flat.
    levels: Vec<f64>,
    /// The independent rows, in order.
    factors: Vec<RowFactor>,
    /// All the rows given, and how many of the independent ones are the caller's equalities.
    count: usize,
    declared: usize,
}

/// Row `index` is `size Σ coefficients[j] normals[j]`.
#[derive(Clone)]
struct RowFactor {
    index: usize,
    size: f64,
    coefficients: Vec<f64>,
}

/// What becomes of `normal'x = value`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Added {
    /// It takes a dimension from the flat.
    Independent,
    /// The row is constant on the flat, and this far below the value: 0 if they are equal to rounding.
    Dependent(f64),
    /// `time_limit` was reached first.
    OutOfTime,
}

impl Flat {
    pub fn projection(&self) -> &Projection {
        &self.projection
    }

    pub fn levels(&self) -> &[f64] {
        &self.levels
    }

    /// The norm of the centre, the flat's nearest point to the origin.
    pub fn distance(&self) -> f64 {
        norm(&self.levels)
    }

    pub async fn centre(&self, stage: &mut Stage<'_>) -> Result<Vector> {
        stage.combination(&self.levels, self.projection.complement()).await
    }

    pub fn dimension(&self, stage: &Stage) -> u64 {
        stage.dimension() - self.levels.len() as u64
    }

    pub async fn duplicate(&self, stage: &mut Stage<'_>) -> Result<Self> {
        let projection = self.projection.duplicate(stage).await?;
        Ok(Self { projection, levels: self.levels.clone(), factors: self.factors.clone(), ..*self })
    }

    /// Adds a row, for points within `radius`. `is_declared` says that it is one of the caller's equalities.
    pub async fn add(&mut self, stage: &mut Stage<'_>, row: &Row, radius: f64, is_declared: bool) -> Result<Added> {
        let (index, projection) = (self.count, &self.projection);
        self.count += 1;
        if stage.is_out_of_time(index) {
            return Ok(Added::OutOfTime);
        }
        let mut normal = stage.copy(&row.normal).await?;
        let size = stage.rescale(&mut normal).await?;
        let mut coefficients = orthogonalize(stage, &mut normal, projection.complement(), projection.normals()).await?;
        let again = orthogonalize(stage, &mut normal, projection.complement(), projection.normals()).await?;
        coefficients.iter_mut().zip(again).for_each(|(coefficient, again)| *coefficient += again);
        let (metric, steps) = (Metric::plain(stage, None), stage.max_steps());
        let mut primal = match metric.access {
            Access::Euclidean => None,
            Access::Inverse => Some(metric.map().to_primal(stage, &mut normal).await?.0),
            Access::Forward => match invert(stage, Role::Norm, &normal, 4.0 * f64::EPSILON, steps).await? {
                (primal, true) => Some(primal),
                _ if stage.stop() == Some(Interruption::Time) => return Ok(Added::OutOfTime),
                _ => fail!(
                    Unsupported,
                    "linear constraints need M^-1, and M is too ill-conditioned to invert by products: give M^-1 too"
                ),
            },
        };
        if let Some(primal) = &mut primal {
            projection.project_primal(stage, primal).await?;
        }
        let length = stage.angle(&normal, primal.as_ref().unwrap_or(&normal)).await?.root();

        // A dependent row carries the rounding of all the rows that it combines.
        let (shares, whole) = (self.in_rows(coefficients.clone()), norm(&coefficients));
        let terms: f64 =
            shares.iter().zip(&self.factors).map(|(share, row)| share.abs() * norm(&row.coefficients)).sum();
        let (doubt, remainder) =
            ((ROUNDING * (whole + terms)).min(MAX_DOUBT * whole), row.value / size - dot(&coefficients, &self.levels));
        if length <= doubt || self.dimension(stage) == 0 {
            let is_met = remainder.abs() <= doubt * radius.min(MAX_REACH * self.distance());
            return Ok(Added::Dependent(if is_met { 0.0 } else { remainder }));
        }
        self.projection.push(stage, normal, primal, length);
        self.projection.is_declared |= is_declared;
        self.declared += usize::from(is_declared);
        self.levels.push(remainder / length);
        coefficients.push(length);
        self.factors.push(RowFactor { index, size, coefficients });
        Ok(Added::Independent)
    }

    /// Writes a combination of the normals as one of the independent rows, each over its size.
    fn in_rows(&self, mut weights: Vec<f64>) -> Vec<f64> {
        for (j, row) in self.factors.iter().enumerate().rev() {
            let weight = weights[j] / row.coefficients[j];
            weights.iter_mut().zip(&row.coefficients).for_each(|(earlier, share)| *earlier -= weight * share);
            weights[j] = weight;
        }
        weights
    }

    /// Turns an answer's multipliers of the normals into those of the rows. A dependent row gets 0.
    pub fn with_row_multipliers(&self, mut answer: Answer) -> Answer {
        if answer.point.is_some() {
            let weights = self.in_rows(std::mem::replace(&mut answer.multipliers, vec![0.0; self.count]));
            self.factors
                .iter()
                .zip(weights)
                .for_each(|(row, weight)| answer.multipliers[row.index] = weight / row.size);
        }
        answer
    }

    /// Measures `H` across the flat, for one product, so that its rounding is known along it. Across the caller's
    /// equalities, a callback is applied only towards the centre.
    pub async fn measure_hessian(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        let declared = &self.levels[..if stage.is_callback(Role::Hessian) { self.declared } else { 0 }];
        let distance = norm(declared).max(f64::MIN_POSITIVE);
        let weights: Vec<f64> =
            (0..self.levels.len()).map(|j| declared.get(j).map_or(1.0, |level| level / distance)).collect();
        if norm(&weights) == 0.0 || !stage.can_afford(1) {
            return Ok(());
        }
        let mut across = stage.combination(&weights, self.projection.complement()).await?;
        stage.space.scale(&mut across, 1.0 / norm(&weights));
        let ((mut image, angle), metric) =
            (stage.product_and_angle(Role::Hessian, &across).await?, Metric::plain(stage, None));
        // `across` has unit length in the norm, so either is a lower estimate.
        let norm = if metric.access == Access::Forward {
            angle.quotient(1.0).abs()
        } else {
            metric.residual_norm(stage, &mut image).await? / 2.0
        };
        self.projection.hessian =
            self.projection.hessian.max(OperatorSize { norm, euclidean_norm: angle.second / angle.first, noise: 0.0 });
        Ok(())
    }
}
