//! The points that meet a few linear equalities, held as a QR factorisation of their rows.
//!
//! The rows are made orthonormal in `M^-1`, so that the point of least norm is a sum of their lifts
//! and is `M`-orthogonal to every direction along the flat. No basis of those directions is formed.

use super::norm::lift_exactly;
use crate::dense::{dot, norm};
use crate::error::Result;
use crate::host::{Host, Role};
use crate::method::inverse::STEPS_BETWEEN_CLOCKS;
use crate::method::metric::{Access, Metric};
use crate::method::noise::ROUNDING;
use crate::method::projection::{Projection, remove};
use crate::operator::Operator;
use crate::space::{Vector, power_of_two};

/// However ill-conditioned the earlier rows, one with this share outside their span is independent.
const MAX_DOUBT: f64 = 1e-10;
/// Values are taken to be rounded as if from a point no farther out than this many times the centre.
const MAX_REACH: f64 = 1e4;

#[derive(Default)]
pub(super) struct Flat {
    pub projection: Projection,
    /// `normals[j]'x` for every point of the flat.
    pub levels: Vec<f64>,
    /// The independent rows, in order.
    rows: Vec<Row>,
    /// All the rows given.
    count: usize,
}

/// Row `index` is `size Σ coefficients[j] normals[j]`.
#[derive(Clone)]
struct Row {
    index: usize,
    size: f64,
    coefficients: Vec<f64>,
}

/// What becomes of `row'x = value`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Added {
    /// It takes a dimension from the flat.
    Independent,
    /// The row is constant on the flat, and equals the value to rounding.
    Met,
    /// The row is constant on the flat, and below the value.
    Below,
    Above,
    /// `time_limit` was reached first.
    OutOfTime,
}

impl Flat {
    /// The norm of the centre, the flat's nearest point to the origin.
    pub fn distance(&self) -> f64 {
        norm(&self.levels)
    }

    /// The dimension of the flat.
    pub fn freedom(&self, host: &Host) -> u64 {
        host.dimension() - self.levels.len() as u64
    }

    pub async fn duplicate(&self, host: &mut Host) -> Result<Self> {
        let projection = self.projection.duplicate(host).await?;
        Ok(Self { projection, levels: self.levels.clone(), rows: self.rows.clone(), count: self.count })
    }

    /// Adds `row'x = value`, for points within `radius`.
    pub async fn add(&mut self, host: &mut Host, row: &[f64], value: f64, radius: f64) -> Result<Added> {
        let index = self.count;
        self.count += 1;
        if self.count.is_multiple_of(STEPS_BETWEEN_CLOCKS) && host.is_out_of_time() {
            return Ok(Added::OutOfTime);
        }
        let size = power_of_two(host.norm(row).await?);
        let mut normal = host.vector_of([(1.0 / size, row)]).await?;
        let projection = &self.projection;
        let mut coefficients = remove(host, &mut normal, projection.complement(), &projection.normals).await?;
        let again = remove(host, &mut normal, projection.complement(), &projection.normals).await?;
        coefficients.iter_mut().zip(again).for_each(|(coefficient, again)| *coefficient += again);
        let Ok(mut lifted) = lift_exactly(host, &mut normal).await? else { return Ok(Added::OutOfTime) };
        if let Some(lifted) = &mut lifted {
            projection.project_primal(host, lifted).await?;
        }
        let length = host.angle(&normal, lifted.as_ref().unwrap_or(&normal)).await?.root();

        // A dependent row carries the rounding of all the rows that it combines.
        let (shares, whole) = (self.in_rows(coefficients.clone()), norm(&coefficients));
        let terms: f64 = shares.iter().zip(&self.rows).map(|(share, row)| share.abs() * norm(&row.coefficients)).sum();
        let doubt = (ROUNDING * (whole + terms)).min(MAX_DOUBT * whole);
        let remainder = value / size - dot(&coefficients, &self.levels);
        if length <= doubt || self.freedom(host) == 0 {
            let allowed = doubt * radius.min(MAX_REACH * self.distance());
            return Ok(match remainder {
                _ if remainder.abs() <= allowed => Added::Met,
                _ if remainder > 0.0 => Added::Below,
                _ => Added::Above,
            });
        }
        std::iter::once(&mut normal).chain(&mut lifted).for_each(|vector| host.space.update(vector, 1.0 / length, []));
        self.projection.normals.push(normal);
        self.projection.lifted.extend(lifted);
        self.levels.push(remainder / length);
        coefficients.push(length);
        self.rows.push(Row { index, size, coefficients });
        Ok(Added::Independent)
    }

    /// Writes a combination of the normals as one of the independent rows, each over its size.
    fn in_rows(&self, mut weights: Vec<f64>) -> Vec<f64> {
        for (j, row) in self.rows.iter().enumerate().rev() {
            let weight = weights[j] / row.coefficients[j];
            weights.iter_mut().zip(&row.coefficients).for_each(|(earlier, share)| *earlier -= weight * share);
            weights[j] = weight;
        }
        weights
    }

    /// The rows' multipliers, from those of the normals. A dependent row has none to bear.
    pub fn multipliers(&self, forces: &[f64]) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.count];
        for (row, weight) in self.rows.iter().zip(self.in_rows(forces.to_vec())) {
            multipliers[row.index] = weight / row.size;
        }
        multipliers
    }

    /// Measures `H` across the flat, for one product, so that its rounding is known along it. Across the first
    /// `declared` normals, which are the caller's equalities, a callback is applied only towards the centre.
    pub async fn gauge(&mut self, host: &mut Host, declared: usize) -> Result<()> {
        let mut weights = vec![1.0; self.levels.len()];
        if host.operator(Role::Hessian).and_then(Operator::stored).is_none() {
            let distance = norm(&self.levels[..declared]).max(f64::MIN_POSITIVE);
            weights[..declared].iter_mut().zip(&self.levels).for_each(|(weight, level)| *weight = level / distance);
        }
        let length = norm(&weights);
        if length == 0.0 || !host.can_afford(1) {
            return Ok(());
        }
        weights.iter_mut().for_each(|weight| *weight /= length);
        let (mut across, mut image) = (host.vector().await?, host.vector().await?);
        host.space.combine(&mut across, &weights, self.projection.complement());
        host.apply(Role::Hessian, &across, &mut image).await?;
        let (angle, metric) = (host.angle(&across, &image).await?, Metric::of(host, None, false));
        // `across` has unit length in the norm, so either is a lower estimate.
        let size = match metric.access {
            Access::Forward => angle.quotient(1.0).abs(),
            _ => metric.residual_norm(host, &mut image).await? / 2.0,
        };
        let projection = &mut self.projection;
        projection.euclidean_size = projection.euclidean_size.max(angle.second / angle.first);
        projection.relative_size = projection.relative_size.max(size);
        Ok(())
    }

    pub async fn centre(&self, host: &mut Host) -> Result<Vector> {
        let mut centre = host.vector().await?;
        host.space.combine(&mut centre, &self.levels, self.projection.complement());
        Ok(centre)
    }
}
