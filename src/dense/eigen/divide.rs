//! Cuppen's divide and conquer for a symmetric tridiagonal matrix.
//!
//! The matrix is two smaller ones plus a term of rank one. In their eigenvectors it is `D + rho z z'`.

use super::rank_one::RankOne;
use super::{PURPOSE, qr, rotate_columns};
use crate::error::Result;
use crate::space::dense::{Product, column_of};
use crate::space::{matrix, power_of_two, reserved};
use faer::{Mat, MatMut};
use std::convert::identity;
use std::f64::consts::FRAC_1_SQRT_2;

/// Up to this order the QR iteration is quicker.
const MAX_UNDIVIDED: usize = 32;
/// Deflation changes a matrix of about unit norm by at most this much.
const DEFLATION: f64 = 4.0 * f64::EPSILON;

/// Replaces the diagonal by the eigenvalues, in no order, and the identity in `vectors` by the eigenvectors.
pub(super) fn diagonalize(diagonal: &mut [f64], couplings: &mut [f64], vectors: MatMut<'_, f64>) -> Result<()> {
    let order = if diagonal.len() > MAX_UNDIVIDED { diagonal.len() } else { 0 };
    let mut work = MergeFactors { old: matrix(order, order, PURPOSE)?, weights: matrix(order, order, PURPOSE)? };
    work.divide(diagonal, couplings, vectors)
}

/// The rows in which an eigenvector of the two halves is not zero.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Support {
    Upper,
    Both,
    Lower,
}

/// An entry of `D` and of `z`, and the column of its eigenvector.
#[derive(Clone, Copy)]
struct RankOneTerm {
    pole: f64,
    z: f64,
    column: usize,
    support: Support,
}

/// The two factors of a merge's new eigenvectors.
struct MergeFactors {
    old: Mat<f64>,
    weights: Mat<f64>,
}

impl MergeFactors {
    fn divide(&mut self, diagonal: &mut [f64], couplings: &mut [f64], mut vectors: MatMut<'_, f64>) -> Result<()> {
        if diagonal.len() <= MAX_UNDIVIDED {
            return qr::diagonalize(diagonal, couplings, vectors);
        }
        let half = diagonal.len() / 2;
        let coupling = couplings[half - 1];
        diagonal[half - 1] -= coupling.abs();
        diagonal[half] -= coupling.abs();
        self.divide(&mut diagonal[..half], &mut couplings[..half - 1], vectors.as_mut().get_mut(..half, ..half))?;
        self.divide(&mut diagonal[half..], &mut couplings[half..], vectors.as_mut().get_mut(half.., half..))?;
        self.merge(diagonal, half, coupling, vectors)
    }

    fn merge(&mut self, values: &mut [f64], half: usize, coupling: f64, mut vectors: MatMut<'_, f64>) -> Result<()> {
        let n = values.len();
        let unit = power_of_two(values.iter().fold(2.0 * coupling.abs(), |largest, value| largest.max(value.abs())));
        let rho = 2.0 * coupling.abs() / unit;
        let mut terms = reserved(n, PURPOSE)?;
        terms.extend((0..n).map(|column| {
            let (z, support) = match column < half {
                true => (vectors[(half - 1, column)], Support::Upper),
                false => (coupling.signum() * vectors[(half, column)], Support::Lower),
            };
            RankOneTerm { pole: values[column] / unit, z: FRAC_1_SQRT_2 * z, column, support }
        }));
        terms.retain(|term| rho * term.z.abs() > DEFLATION);
        terms.sort_unstable_by(|a, b| a.pole.total_cmp(&b.pole));
        terms.dedup_by(|next, kept| {
            let deflated = deflate_pair(kept, next, vectors.as_mut());
            deflated.map(|(column, value)| values[column] = value * unit).is_some()
        });

        // Sorted by support, the old vectors have two blocks of zeros, which the products leave out.
        let count = terms.len();
        let mut order = reserved(count, PURPOSE)?;
        order.extend(0..count);
        order.sort_unstable_by_key(|&i| (terms[i].support, i));
        let mut weights = self.weights.get_mut(..count, ..count);
        let problem = RankOne::new(rho, terms.iter().map(|term| (term.pole, term.z)))?;
        problem.solve(&order, weights.as_mut(), |j, value| values[terms[j].column] = value * unit)?;
        for (place, &i) in order.iter().enumerate() {
            self.old.col_as_slice_mut(place)[..n].copy_from_slice(column_of(&mut vectors, terms[i].column));
        }
        let before = |support| order.partition_point(|&i| terms[i].support < support);
        for (rows, used) in [(0..half, 0..before(Support::Lower)), (half..n, before(Support::Both)..count)] {
            let (old, weights) = (self.old.get(rows.clone(), used.clone()), weights.as_ref().get(used, ..));
            Product::scattered(old, weights, identity, |j: usize| terms[j].column)
                .write_to(vectors.as_mut().get_mut(rows, ..));
        }
        Ok(())
    }
}

/// If two poles are close, rotates their vectors so that one has no part in `z`, and is an eigenvector.
/// Returns its column and eigenvalue, and leaves the other's term in `kept`.
fn deflate_pair(kept: &mut RankOneTerm, next: &RankOneTerm, vectors: MatMut<'_, f64>) -> Option<(usize, f64)> {
    let (gap, squared) = (next.pole - kept.pole, kept.z * kept.z + next.z * next.z);
    if gap * (kept.z * next.z).abs() > DEFLATION * squared {
        return None;
    }
    let z = squared.sqrt();
    let (c, s) = (kept.z / z, next.z / z);
    rotate_columns(vectors, [kept.column, next.column], c, s);
    let support = if kept.support == next.support { kept.support } else { Support::Both };
    *kept = RankOneTerm { pole: kept.pole + s * s * gap, z, column: kept.column, support };
    Some((next.column, next.pole - s * s * gap))
}
