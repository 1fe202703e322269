//! The projection on the null space of a sparse `A` with many rows, by a Cholesky factor of `A M^-1 A'`.
//!
//! Dependent rows make that matrix singular, so a small multiple of the identity is added to it. The error that this
//! causes shrinks by the same factor in each pass of iterative refinement, and so does the error of the normal
//! equations. A random vector shows beforehand that the passes reach rounding. A pass costs a product with each of
//! `A`, `A'` and `M^-1`, and a solve with the factor; two passes are usual.

use super::{Access, Metric, ROUNDING, Stage};
use crate::dense::{dot, norm};
use crate::error::Result;
use crate::host::{Role, Stream, boxed};
use crate::operator::factor::{Cholesky, Plan, StoredPencil, fits_time};
use crate::operator::{Operator, Stored};
use crate::space::{SparseRows, Vector, filled, matrix, power_of_two, reserved};
use std::sync::{Arc, Mutex, PoisonError};

const PURPOSE: &str = "the factor of sparse equalities";
/// The multiples of the identity to try, for rows of unit length, each with the passes that it may need. The first
/// keeps the multipliers of dependent rows small, and the others reach rows that are nearly dependent.
const REGULARISATIONS: [(f64, usize); 4] = [(1e-11, 3), (2e-15, MAX_PASSES), (3e-14, MAX_PASSES), (1e-12, MAX_PASSES)];
/// The same for a semidefinite matrix whose own factor is used twice, over its norm. The rounding that this leaves
/// in the null space is the square of `eps` over it.
const SQUARE_REGULARISATION: f64 = 1e-9;
const MAX_PASSES: usize = 100;
/// A pass that leaves more than this share of the residual has met rounding, or equalities that contradict each other.
const LEAST_PROGRESS: f64 = 0.7;
/// Forming `A M^-1 A'` entry by entry takes more room than the dense matrix beyond this share of its entries.
const SPARSE_SHARE: f64 = 0.125;
/// Adding one scattered term to that dense matrix takes as long as this many operations of its factorisation.
const FLOPS_PER_TERM: f64 = 300.0;
/// So many entries are few, whatever their share.
const FEW_ENTRIES: f64 = 1e6;

pub(crate) struct RowSpace {
    rows: Arc<SparseRows>,
    /// They bring the rows to unit length. A row of zeros has 0.
    scales: Vec<f64>,
    factor: Mutex<Cholesky>,
    /// `A` is symmetric and semidefinite, and the factor is its own, which stands for a square root of `A A'`.
    is_square: bool,
    /// The rows are orthogonal to the null space in `M^-1`, and not in the Euclidean norm.
    pub is_oblique: bool,
    /// The rank, or else an upper bound on it that leaves two dimensions.
    pub rank: u64,
}

/// Why there is no `RowSpace`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unprepared {
    OutOfTime,
    /// The rows are so nearly dependent that the passes do not converge.
    IllConditioned,
}

/// What `RowSpace::correct` did, in terms of the rows at unit length.
pub(crate) struct Correction {
    /// It took `A'weights` from the dual vector.
    pub weights: Vec<f64>,
    /// The norm of what it took.
    pub removed: f64,
    /// The norm of `A x - c` that is left, and of the terms summed in it.
    pub residual: f64,
    pub terms: f64,
}

/// Whether the vector to correct is a point, or a gradient.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Primal,
    Dual,
}

/// Gives every rank the failure of any, since an allocation may fail on one alone.
async fn agreed<T>(stage: &mut Stage<'_>, result: Result<T>) -> Result<T> {
    if let Err(error) = &result {
        stage.raise(error.clone())?;
    }
    stage.sum([]).await.and(result)
}

fn reciprocal_or_zero(size: f64) -> f64 {
    if size > 0.0 { size.recip().min(f64::MAX) } else { 0.0 }
}

impl RowSpace {
    /// The norm must be Euclidean, or have its inverse at hand.
    pub async fn new(stage: &mut Stage<'_>, rows: &Arc<SparseRows>) -> Result<std::result::Result<Self, Unprepared>> {
        let is_oblique = Metric::plain(stage, None).access == Access::Inverse;
        let mut scales = agreed(stage, rows.sizes()).await?;
        stage.sum_slice(&mut scales).await?;
        scales.iter_mut().for_each(|size| *size = reciprocal_or_zero(*size));
        let Some(gram) = gram_matrix(stage, rows, &mut scales, is_oblique).await? else {
            return Ok(Err(Unprepared::OutOfTime));
        };
        let pencil = StoredPencil { h: &gram, b: None };
        let plan = agreed(stage, Plan::new(pencil)).await?;
        if !fits_time(plan.cost.factor_flops, stage.options.time_limit) {
            return Ok(Err(Unprepared::OutOfTime));
        }
        let factor = Mutex::new(agreed(stage, Cholesky::new(pencil, &plan)).await?);
        let mut space = Self { rows: Arc::clone(rows), scales, factor, is_square: false, is_oblique, rank: 0 };
        for (shift, passes) in REGULARISATIONS {
            if space.factorise(stage, pencil, 1.0, shift) && space.converges(stage, passes).await? {
                return Ok(Ok(space));
            }
        }
        Ok(Err(Unprepared::IllConditioned))
    }

    /// For the rows of a symmetric matrix that is positive semidefinite when multiplied by `sign`, and is not 0.
    /// `None` if its null space is not well apart from its range.
    pub async fn of_semidefinite(stage: &mut Stage<'_>, matrix: &Operator, sign: f64) -> Result<Option<Self>> {
        let Some(matrix) = matrix.stored() else { return Ok(None) };
        let pencil = StoredPencil { h: matrix, b: None };
        let scale = power_of_two(pencil.norms()[0]).recip();
        let (rows, scales) = (Arc::new(matrix.to_rows()?), filled(matrix.size(), scale, PURPOSE)?);
        let factor = Mutex::new(Cholesky::new(pencil, &Plan::new(pencil)?)?);
        let mut space = Self { rows, scales, factor, is_square: true, is_oblique: false, rank: 0 };
        let is_factored = space.factorise(stage, pencil, sign * scale, SQUARE_REGULARISATION);
        Ok((is_factored && space.converges(stage, MAX_PASSES).await?).then_some(space))
    }

    fn factorise(&mut self, stage: &mut Stage, pencil: StoredPencil<'_>, weight: f64, shift: f64) -> bool {
        stage.count_factorizations(1);
        self.factor.get_mut().unwrap_or_else(PoisonError::into_inner).factor(&stage.space, pencil, weight, shift)
    }

    /// Whether this many passes take a random vector into the null space. That also shows whether there is one.
    async fn converges(&mut self, stage: &mut Stage<'_>, passes: usize) -> Result<bool> {
        let mut random = stage.random(Stream::RowSpace).await?;
        let first = self.refine(stage, &mut random, Side::Dual, None, passes).await?;
        let (_, left) = Metric::plain(stage, None).primal_and_norm(stage, &mut random).await?;
        let (n, count) = (stage.dimension(), self.rows.count() as u64);
        self.rank =
            if count >= n && left <= f64::EPSILON.sqrt() * first.removed { n } else { count.min(n.saturating_sub(2)) };
        Ok(first.residual <= ROUNDING * first.terms)
    }

    pub fn rows(&self) -> &Arc<SparseRows> {
        &self.rows
    }

    pub fn count(&self) -> usize {
        self.rows.count()
    }

    /// Whether a row of zeros is to have a value that is not 0.
    pub fn has_impossible_row(&self, values: &[f64]) -> bool {
        self.scales.iter().zip(values).any(|(&scale, &value)| scale == 0.0 && value != 0.0)
    }

    /// Makes a point `x`, or `x = M^-1 r` for a gradient `r`, meet `A x = values`, or `A x = 0`, by the least change.
    pub async fn correct(
        &self,
        stage: &mut Stage<'_>,
        vector: &mut Vector,
        side: Side,
        values: Option<&[f64]>,
    ) -> Result<Correction> {
        boxed(|| self.refine(stage, vector, side, values, MAX_PASSES)).await
    }

    async fn refine(
        &self,
        stage: &mut Stage<'_>,
        vector: &mut Vector,
        side: Side,
        values: Option<&[f64]>,
        passes: usize,
    ) -> Result<Correction> {
        let (count, inverse) = (self.count(), self.is_oblique.then_some(Role::NormInverse));
        let room = filled(4 * count, 0.0, PURPOSE).and_then(|work| Ok((work, filled(count, 0.0, PURPOSE)?)));
        let (mut work, weights) = if room.is_ok() { room? } else { agreed(stage, room).await? };
        let mut done = Correction { weights, removed: 0.0, residual: f64::INFINITY, terms: 0.0 };
        for pass in 0..=passes {
            let (sums, solved) = work.split_at_mut(2 * count);
            let primal = stage.product_if(inverse.filter(|_| side == Side::Dual), vector).await?;
            self.rows.multiply(|i| self.scales[i], primal.as_ref().unwrap_or(vector), sums);
            drop(primal);
            stage.sum_slice(sums).await?;
            let (excess, terms) = sums.split_at_mut(count);
            for ((excess, scale), value) in excess.iter_mut().zip(&self.scales).zip(values.unwrap_or_default()) {
                *excess -= scale * value;
            }
            let before = std::mem::replace(&mut done.residual, norm(excess));
            done.terms = done.terms.max(norm(terms));
            if done.residual <= f64::EPSILON * done.terms || done.residual > LEAST_PROGRESS * before || pass == passes {
                break;
            }
            excess.iter_mut().for_each(|excess| *excess /= done.residual);
            let step = self.solve(excess, solved);
            done.removed = done.removed.max(dot(excess, step).abs().sqrt() * done.residual);
            let mut dual = if side == Side::Primal && self.is_oblique { Some(stage.zero().await?) } else { None };
            for (i, (step, scale)) in step.iter().zip(&self.scales).enumerate() {
                done.weights[i] += step * done.residual * scale;
                self.rows.add_row(dual.as_mut().unwrap_or(vector), [-step * done.residual, *scale], i);
            }
            if let Some(dual) = dual {
                let change = stage.product(Role::NormInverse, &dual).await?;
                stage.space.add(vector, 1.0, &change);
            }
        }
        Ok(done)
    }

    /// Solves with `A M^-1 A'`, in room for two such solutions.
    fn solve<'r>(&self, right: &[f64], room: &'r mut [f64]) -> &'r [f64] {
        let ((first, second), mut factor) =
            (room.split_at_mut(right.len()), self.factor.lock().unwrap_or_else(PoisonError::into_inner));
        factor.solve(right, first);
        if !self.is_square {
            return first;
        }
        factor.solve(first, second);
        second
    }
}

/// `A M^-1 A'` for the rows times their scales, which are changed to give it a unit diagonal. `None` if `time_limit`
/// is reached first.
async fn gram_matrix(
    stage: &mut Stage<'_>,
    rows: &SparseRows,
    scales: &mut [f64],
    is_oblique: bool,
) -> Result<Option<Stored>> {
    let (count, inverse) = (rows.count(), is_oblique.then_some(Role::NormInverse));
    let mut roots = agreed(stage, filled(count, 0.0, PURPOSE)).await?;
    let norm = stage.operator(Role::NormInverse).or(stage.operator(Role::Norm));
    let is_diagonal = norm.is_none_or(|it| it.stored().is_some_and(|it| it.entry_count() <= it.size()));
    let columns = (is_diagonal && !stage.is_distributed()).then(|| rows.transposed(scales)).transpose()?;
    let most = FEW_ENTRIES.max(SPARSE_SHARE * (count as f64).powi(2));
    // More terms than this would take longer than the factorisation, with no look at the clock.
    let columns =
        columns.filter(|columns| columns.outer_product_count() <= most.max((count as f64).powi(3) / FLOPS_PER_TERM));
    let mut weights = None;
    if columns.is_some() {
        let mut ones = stage.vector().await?;
        stage.space.tabulate(&mut ones, |_| 1.0);
        weights = stage.product_if(inverse, &ones).await?;
    }
    let gram = if let Some(columns) = columns.as_ref().filter(|columns| columns.outer_product_count() <= most) {
        let mut entries = columns.weighted_outer_products(weights.as_ref())?;
        entries.iter().filter(|entry| entry.0 == entry.1).for_each(|&(i, _, value)| roots[i] += value);
        roots.iter_mut().for_each(|root| *root = reciprocal_or_zero(root.sqrt()));
        entries.iter_mut().for_each(|(i, j, value)| *value *= roots[*i] * roots[*j]);
        Stored::from_lower(count, &entries)
    } else {
        let room = matrix(count, count, PURPOSE).and_then(|dense| Ok((dense, filled(2 * count, 0.0, PURPOSE)?)));
        let (mut dense, mut sums) = agreed(stage, room).await?;
        columns.iter().for_each(|columns| columns.add_outer_products(weights.as_ref(), &mut dense));
        for j in (0..count).filter(|_| columns.is_none()) {
            if stage.is_out_of_time(j) {
                return Ok(None);
            }
            let mut row = stage.zero().await?;
            rows.add_row(&mut row, [1.0, scales[j]], j);
            rows.multiply(|i| scales[i], stage.product_if(inverse, &row).await?.as_ref().unwrap_or(&row), &mut sums);
            stage.sum_slice(&mut sums[j..count]).await?;
            (j..count).for_each(|i| dense[(i, j)] = sums[i]);
        }
        roots.iter_mut().enumerate().for_each(|(j, root)| *root = reciprocal_or_zero(dense[(j, j)].sqrt()));
        compressed(count, |i, j| dense[(i, j)] * roots[i] * roots[j])
    };
    scales.iter_mut().zip(roots).for_each(|(scale, root)| *scale *= root);
    agreed(stage, gram).await.map(Some)
}

/// The symmetric matrix with this lower triangle, stored as sparse if most of it is 0.
fn compressed(order: usize, entry: impl Fn(usize, usize) -> f64 + Copy) -> Result<Stored> {
    let nonzero = || (0..order).flat_map(|j| (j..order).map(move |i| (i, j, entry(i, j)))).filter(|it| it.2 != 0.0);
    let count = nonzero().count();
    if count as f64 > SPARSE_SHARE * (order as f64).powi(2) / 2.0 {
        return Stored::from_dense_lower(order, entry);
    }
    let mut entries = reserved(count, PURPOSE)?;
    entries.extend(nonzero());
    Stored::from_lower(order, &entries)
}
