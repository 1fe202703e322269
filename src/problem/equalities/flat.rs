//! The points that meet linear equalities, held as a QR factorisation of their rows.
//!
//! The rows are made orthonormal in `M^-1`, so that the point of least norm is a sum of their primal vectors
//! and is `M`-orthogonal to every direction along the flat. No basis of those directions is formed. Many sparse rows
//! are a `RowSpace` instead, with one such normal beside it for the direction of that point.

use crate::certify::Answer;
use crate::dense::{dot, norm};
use crate::error::{Result, fail};
use crate::host::Role;
use crate::krylov::{Access, Metric, OperatorSize, Projection, ROUNDING, RowSpace, Side, Stage, invert};
use crate::outcome::Interruption;
use crate::problem::Row;
use crate::space::{Vector, filled};
use std::sync::Arc;

/// However ill-conditioned the earlier rows, one with this share outside their span is independent.
const MAX_DOUBT: f64 = 1e-10;
/// Values are taken to be rounded as if from a point no farther out than this many times the centre.
const MAX_REACH: f64 = 1e4;

#[derive(Default)]
pub(crate) struct Flat {
    projection: Projection,
    /// `normals[j]'x` for every point of the flat.
    levels: Vec<f64>,
    /// All the rows given, in order. Factorised rows count as one, which passes through the centre.
    rows: Vec<RowFactor>,
    /// How many of the normals are from the caller's equalities.
    declared: usize,
    has_measured_hessian: bool,
}

/// A row, as `size Σ coefficients[j] normals[j]`.
#[derive(Clone)]
struct RowFactor {
    size: f64,
    coefficients: Vec<f64>,
    /// For a row that depends on the earlier ones, the rounding that it carries from them.
    doubt: Option<f64>,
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
        let normals = self.projection.normals().len();
        let rank =
            self.projection.row_space().map_or(normals as u64, |rows| rows.rank + (normals - self.declared) as u64);
        stage.dimension().saturating_sub(rank)
    }

    /// The part of a gradient that lies along the flat.
    pub async fn along(&self, stage: &mut Stage<'_>, gradient: &Vector) -> Result<Vector> {
        let mut part = stage.copy(gradient).await?;
        if !self.projection.is_identity() {
            let before = stage.norm(&part).await?;
            self.projection.project_dual(stage, &mut part).await?;
            // Rounding is no direction to search in.
            if stage.norm(&part).await? <= 4.0 * f64::EPSILON * before || self.dimension(stage) == 0 {
                stage.space.assign(&mut part, []);
            }
        }
        Ok(part)
    }

    pub async fn duplicate(&self, stage: &mut Stage<'_>) -> Result<Self> {
        let projection = self.projection.duplicate(stage).await?;
        Ok(Self { projection, levels: self.levels.clone(), rows: self.rows.clone(), ..*self })
    }

    /// For factorised rows. It is placed by `pass_through`.
    pub fn of_row_space(rows: RowSpace) -> Self {
        Self { projection: Projection::of_row_space(Arc::new(rows), OperatorSize::UNKNOWN), ..Self::default() }
    }

    pub fn forget_hessian(&mut self) {
        (self.projection.hessian, self.has_measured_hessian) = (OperatorSize::UNKNOWN, false);
    }

    /// Gives the rows these values, and says whether they agree with each other for points within `radius`.
    pub async fn pass_through(&mut self, stage: &mut Stage<'_>, values: &[f64], radius: f64) -> Result<bool> {
        self.levels.clear();
        let Some(rows) = self.projection.row_space().cloned() else {
            let is_met = |added: Added| matches!(added, Added::Independent | Added::Dependent(0.0));
            return Ok(values.iter().enumerate().all(|(index, &value)| is_met(self.place_row(index, value, radius))));
        };
        (self.projection, self.declared) = (Projection::of_row_space(Arc::clone(&rows), self.projection.hessian), 0);
        self.rows.clear();
        let mut normal = stage.zero().await?;
        let left = rows.correct(stage, &mut normal, Side::Dual, Some(values)).await?;
        let (primal, distance) = Metric::plain(stage, None).primal_and_norm(stage, &mut normal).await?;
        if distance > 0.0 {
            self.projection.push(stage, normal, primal, distance);
            self.rows.push(RowFactor { size: 1.0, coefficients: vec![1.0], doubt: None });
            (self.levels, self.declared) = (vec![distance], 1);
        }
        let is_met = left.residual <= ROUNDING * left.terms.max(radius.min(MAX_REACH * distance));
        Ok(is_met && !rows.has_impossible_row(values))
    }

    /// Gives the next row its value.
    fn place_row(&mut self, index: usize, value: f64, radius: f64) -> Added {
        let RowFactor { size, coefficients, doubt } = &self.rows[index];
        let remainder = value / size - dot(coefficients, &self.levels);
        let Some(doubt) = doubt else {
            self.levels.push(remainder / coefficients[self.levels.len()]);
            return Added::Independent;
        };
        Added::Dependent(if remainder.abs() <= doubt * radius.min(MAX_REACH * self.distance()) {
            0.0
        } else {
            remainder
        })
    }

    /// Adds a row that is none of the caller's equalities to a flat that has been placed, for points within `radius`.
    pub async fn add(&mut self, stage: &mut Stage<'_>, row: &Row, radius: f64) -> Result<Added> {
        let normal = stage.copy(&row.normal).await?;
        Ok(match self.add_row(stage, normal, false).await? {
            true => self.place_row(self.rows.len() - 1, row.value, radius),
            false => Added::OutOfTime,
        })
    }

    /// Adds a row with no value yet, unless `time_limit` is reached first. `is_declared` says that it is one of the
    /// caller's equalities.
    pub async fn add_row(&mut self, stage: &mut Stage<'_>, mut normal: Vector, is_declared: bool) -> Result<bool> {
        if stage.is_out_of_time(self.rows.len()) {
            return Ok(false);
        }
        let (size, projection) = (stage.rescale(&mut normal).await?, &self.projection);
        let (mut coefficients, whole) = projection.remove(stage, &mut normal, Side::Dual).await?;
        let (again, _) = projection.remove(stage, &mut normal, Side::Dual).await?;
        coefficients.iter_mut().zip(again).for_each(|(coefficient, again)| *coefficient += again);
        let (metric, steps) = (Metric::plain(stage, None), stage.max_steps());
        let mut primal = match metric.access {
            Access::Euclidean => None,
            Access::Inverse => Some(metric.map().to_primal(stage, &mut normal).await?.0),
            Access::Forward => match invert(stage, Role::Norm, &normal, 4.0 * f64::EPSILON, steps).await? {
                (primal, true) => Some(primal),
                _ if stage.stop() == Some(Interruption::Time) => return Ok(false),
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
        let shares = self.in_rows(coefficients.clone());
        let terms: f64 = shares.iter().zip(&self.rows).map(|(share, row)| share.abs() * norm(&row.coefficients)).sum();
        let doubt = (ROUNDING * (whole + terms)).min(MAX_DOUBT * whole);
        let is_dependent = length <= doubt || self.dimension(stage) == 0;
        if !is_dependent {
            self.projection.push(stage, normal, primal, length);
            self.projection.is_declared |= is_declared;
            (self.declared, self.has_measured_hessian) = (self.declared + usize::from(is_declared), false);
            coefficients.push(length);
        }
        self.rows.push(RowFactor { size, coefficients, doubt: is_dependent.then_some(doubt) });
        Ok(true)
    }

    /// Writes a combination of the normals as one of the rows, each over its size. A dependent row gets 0.
    fn in_rows(&self, mut weights: Vec<f64>) -> Vec<f64> {
        let mut shares = vec![0.0; self.rows.len()];
        for (row, share) in self.rows.iter().zip(&mut shares).rev().filter(|(row, _)| row.doubt.is_none()) {
            let last = row.coefficients.len() - 1;
            *share = weights[last] / row.coefficients[last];
            weights.iter_mut().zip(&row.coefficients).for_each(|(earlier, entry)| *earlier -= *share * entry);
        }
        shares
    }

    /// Turns an answer's multipliers of the normals into those of the rows.
    pub fn with_row_multipliers(&self, mut answer: Answer) -> Answer {
        if answer.point.is_some() {
            answer.multipliers = self.in_rows(std::mem::take(&mut answer.multipliers));
            answer.multipliers.iter_mut().zip(&self.rows).for_each(|(multiplier, row)| *multiplier /= row.size);
        }
        answer
    }

    /// Gives an answer the multipliers of factorised rows, if there are such: those that best balance its other terms.
    pub async fn balance(&self, stage: &mut Stage<'_>, answer: &mut Answer, halfspace: Option<&Row>) -> Result<()> {
        let (Some(rows), Some(point)) = (self.projection.row_space(), &answer.point) else { return Ok(()) };
        answer.multipliers = filled(rows.count(), f64::NAN, "the multipliers of the equalities")?;
        if point.gradient.is_some() && (point.at.multiplier + answer.halfspace_multiplier).is_finite() {
            let mut residual = point.residual(stage, point.at.multiplier).await?;
            halfspace
                .into_iter()
                .for_each(|row| stage.space.add(&mut residual, answer.halfspace_multiplier, &row.normal));
            stage.space.scale(&mut residual, -1.0);
            answer.multipliers = rows.correct(stage, &mut residual, Side::Dual, None).await?.weights;
        }
        Ok(())
    }

    /// Measures `H` across the flat, for one product, so that its rounding is known along it. Across the caller's
    /// equalities, a callback is applied only towards the centre.
    pub async fn measure_hessian(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        let declared = &self.levels[..if stage.is_callback(Role::Hessian) { self.declared } else { 0 }];
        let distance = norm(declared).max(f64::MIN_POSITIVE);
        let weights: Vec<f64> =
            (0..self.levels.len()).map(|j| declared.get(j).map_or(1.0, |level| level / distance)).collect();
        if norm(&weights) == 0.0 || !stage.can_afford(1) || std::mem::replace(&mut self.has_measured_hessian, true) {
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
