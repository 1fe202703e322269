//! Least squares by an orthogonal factorisation of `A`, which never forms `A'A`.
//!
//! Modified Gram-Schmidt with column pivoting gives `A Z = Q R`, where `Z'MZ = I`, and is as stable for least squares as
//! Householder's reflections (Björck 1967). The singular values of `R` then serve every radius, weight, level and `b`.
//! The answer is exact for a matrix within rounding of `A` in each column, however the columns are scaled. A column that
//! lies in the span of the others to that rounding is left out of `Q`, which decides the rank.

use super::frame::Frame;
use crate::certify::{Answer, Ending, FitGoal, FitPoint};
use crate::dense::singular::{SingularFactors, SingularPath};
use crate::dense::tikhonov::FitBound;
use crate::dense::{combine, components, norm};
use crate::error::Result;
use crate::host::Role;
use crate::krylov::{FitUnits, OperatorSize, Paired, ROUNDING, Stage};
use crate::options::Method;
use crate::outcome::Interruption;
use crate::space::{Space, Vector, filled, power_of_two, reserved};
use libm::hypot;

const PURPOSE: &str = "an orthogonal factorisation";
/// What is smaller beside the longest column counts as 0. The square of anything larger has all its digits.
const NEGLIGIBLE: f64 = 1e-140;
/// Jacobi's rotations take about this many operations for each pair of rows of `R` and each entry in them.
const JACOBI_FLOPS: f64 = 100.0;
/// A norm takes an eigendecomposition of about this many operations over `n³`, and this many matrices of order `n`.
const FRAME_FLOPS: f64 = 4.0;
const FRAME_MATRICES: f64 = 6.0;

/// It holds for one `A` and norm.
pub(crate) struct OrthogonalFactors {
    q: Vec<Vector>,
    singular: SingularFactors,
    frame: Option<Frame>,
    /// What `A` is divided by, and the sizes that this leaves the terms in each column of `AZ` with.
    unit: f64,
    column_sizes: Vec<f64>,
}

/// The operations and the bytes of the factorisation.
pub(crate) fn cost(stage: &Stage) -> (f64, f64) {
    let (m, n) = (stage.rows().n as f64, stage.space.n as f64);
    let (rank, has_norm) = (m.min(n), f64::from(stage.has_norm()));
    let flops =
        4.0 * m * n * rank + JACOBI_FLOPS * rank * rank / 2.0 * n + has_norm * (FRAME_FLOPS * n + 2.0 * m) * n * n;
    // A vector takes at least a cache line.
    (flops, 8.0 * ((1.0 + has_norm) * (m + 8.0) * n + 3.0 * rank * n + has_norm * FRAME_MATRICES * n * n))
}

/// The columns of `A`, or `None` if `time_limit` is reached first. They take a product each unless `A` is a stored
/// rectangular matrix.
async fn columns(stage: &mut Stage<'_>) -> Result<Option<Vec<Vector>>> {
    let (n, a) = (stage.space.n, stage.operator(Role::Matrix).cloned());
    let mut columns = reserved(n, PURPOSE)?;
    if let Some(stored) = a.as_ref().and_then(|a| a.rectangular_matrix()) {
        (0..n).try_for_each(|_| stage.row_vector_of([]).map(|column| columns.push(column)))?;
        stored.write_columns(&mut columns);
        return Ok(Some(columns));
    }
    let mut unit_vector = stage.vector().await?;
    for j in 0..n {
        if stage.is_out_of_time(j) {
            return Ok(None);
        }
        stage.space.tabulate(&mut unit_vector, |i| f64::from(i == j));
        columns.push(stage.product(Role::Matrix, &unit_vector).await?);
    }
    Ok(Some(columns))
}

/// The columns of `AZ` and the sizes of their terms, from those of `A`. A column of `Z` in the null space of `A` gives
/// only rounding, which its own norm would not show.
fn in_frame(rows: &Space, columns: &[Vector], sizes: &[f64], frame: &Frame) -> Result<(Vec<Vector>, Vec<f64>)> {
    let width = frame.primal.ncols();
    let (mut combined, mut terms) = (reserved(width, PURPOSE)?, reserved(width, PURPOSE)?);
    for z in (0..width).map(|j| frame.primal.col_as_slice(j)) {
        let mut column = rows.vector()?;
        rows.combine(&mut column, z, columns);
        combined.push(column);
        terms.push(z.iter().zip(sizes).fold(0.0, |sum, (z, size)| hypot(sum, z * size)));
    }
    Ok((combined, terms))
}

impl OrthogonalFactors {
    /// `None` if `time_limit` is reached before the matrices are formed.
    pub async fn new(stage: &mut Stage<'_>) -> Result<Option<Self>> {
        let frame = if stage.has_norm() { Frame::of_norm(stage).await? } else { None };
        if stage.has_norm() && frame.is_none() {
            return Ok(None);
        }
        let Some(mut columns) = columns(stage).await? else { return Ok(None) };
        stage.count_factorizations(1);
        let mut column_sizes = reserved(columns.len(), PURPOSE)?;
        for column in &columns {
            column_sizes.push(stage.norm(column).await?);
        }
        if let Some(frame) = &frame {
            (columns, column_sizes) = in_frame(stage.rows(), &columns, &column_sizes, frame)?;
        }
        let width = columns.len();
        let longest = column_sizes.iter().fold(0.0, |longest: f64, norm| longest.max(*norm));
        let (unit, rows) = (if longest > 0.0 { power_of_two(longest) } else { 1.0 }, stage.rows());
        column_sizes.iter_mut().for_each(|norm| *norm /= unit);
        columns.iter_mut().for_each(|column| rows.scale(column, 1.0 / unit));

        // For each column that is left, its place in `AZ` and the norm of its part outside the span of `Q`.
        let (mut left, mut overlaps) = (reserved(width, PURPOSE)?, filled(width, 0.0, PURPOSE)?);
        left.extend(columns.iter().map(|column| rows.dot(column, column).sqrt()).enumerate());
        let (mut q, mut r) = (Vec::new(), Vec::<Vec<f64>>::new());
        while q.len() < rows.n {
            for place in (0..left.len()).rev() {
                if left[place].1 <= (ROUNDING * column_sizes[left[place].0]).max(NEGLIGIBLE) {
                    left.swap_remove(place);
                    columns.swap_remove(place);
                }
            }
            let Some(pivot) = (0..left.len()).max_by(|&i, &j| left[i].1.total_cmp(&left[j].1)) else { break };
            let ((j, mut length), mut direction) = (left.swap_remove(pivot), columns.swap_remove(pivot));
            // A square `Q` leaves no part of `b` outside its range only if it is orthogonal, which takes a second pass.
            if rows.n <= width && !q.is_empty() {
                rows.dots(&q, &direction, &mut overlaps[..q.len()]);
                rows.accumulate_by(&mut direction, &q, |i| -overlaps[i]);
                r.iter_mut().zip(&overlaps).for_each(|(row, overlap)| row[j] += overlap);
                length = rows.dot(&direction, &direction).sqrt();
            }
            let mut row = filled(width, 0.0, PURPOSE)?;
            row[j] = length;
            rows.scale(&mut direction, 1.0 / length);
            rows.dots(&columns, &direction, &mut overlaps[..columns.len()]);
            for ((column, (j, length)), &overlap) in columns.iter_mut().zip(&mut left).zip(&overlaps) {
                (row[*j], *length) = (overlap, rows.add_and_square(column, -overlap, &direction).sqrt());
            }
            q.push(direction);
            r.push(row);
        }
        Ok(Some(Self { q, singular: SingularFactors::of(&r, width)?, frame, unit, column_sizes }))
    }

    /// The vector with these coordinates in the frame.
    fn vector(&self, stage: &Stage, z: &[f64]) -> Result<Paired> {
        let Some(frame) = &self.frame else { return Ok(Paired { primal: stage.space.vector_from(z)?, dual: None }) };
        let dual = Some(stage.space.vector_from(&combine(&frame.dual, z))?);
        Ok(Paired { primal: stage.space.vector_from(&combine(&frame.primal, z))?, dual })
    }

    /// The answer for a `b` that is not 0. Products of the point's own must bear it out.
    pub async fn solve(&self, stage: &mut Stage<'_>, b: &Vector, bound: FitBound) -> Result<Answer> {
        let mut outside = stage.row_vector_of([(1.0, b)])?;
        let ((b_unit, rhs), rows) = (stage.rescale_with_norm(&mut outside).await?, stage.rows());
        // One column at a time, as for the matrix itself. `Q'b` would lose the stability with the orthogonality.
        let take_part = |direction: &Vector| {
            let overlap = rows.dot(direction, &outside);
            rows.add(&mut outside, -overlap, direction);
            overlap
        };
        let (inside, SingularFactors { values, left, right }): (Vec<f64>, _) =
            (self.q.iter().map(take_part).collect(), &self.singular);
        let least_misfit = if self.q.len() < rows.n { stage.norm(&outside).await? } else { 0.0 };
        drop(outside);
        let mut path = SingularPath::new(values, components(left, &inside), least_misfit);
        let size = OperatorSize::exact(values.iter().fold(0.0, |largest: f64, value| largest.max(*value)));
        let goal = FitGoal::new(stage, bound, FitUnits { a: self.unit, b: b_unit, rhs }, path.gradient_norm(), size)?;
        let fit = if goal.gradient_norm > 0.0 { goal.pick(0.0, |it| path.at(it)) } else { goal.origin() };

        let z = combine(right, &path.y);
        let mut point = FitPoint::new(stage, self.vector(stage, &z)?, fit).await?;
        if fit.multiplier > 0.0 && fit.length > 0.0 {
            point.tangent = Some((self.vector(stage, &combine(right, &path.tangent(&fit)))?, 0.0));
        }
        goal.settle(stage, &mut point, fit.multiplier > 0.0).await?;
        let is_measured = stage.can_afford(1);
        if is_measured {
            goal.measure(stage, b, &mut point).await?;
        }
        stage.count_iteration();
        goal.report(stage, &point.fit);

        let terms: f64 = z.iter().zip(&self.column_sizes).map(|(z, norm)| z.abs() * norm).sum();
        // The dropped parts of the columns may move each singular value by their norm.
        let has_full_rank = values.len() == z.len();
        let least =
            values.iter().fold(size.norm, |least, value| least.min(*value)) - ROUNDING * norm(&self.column_sizes);
        let lowest = if has_full_rank { least.max(0.0).powi(2) } else { 0.0 };
        let ending = match is_measured || !stage.is_callback(Role::Matrix) {
            true => goal.certify_decomposed(stage, &fit, &point, (ROUNDING * (rhs + terms), lowest)),
            false => Ending::interrupted(Interruption::Products),
        };
        goal.answer(stage, point, ending, Method::Direct)
    }
}
