//! Small eigenvalues of a graded matrix, to the accuracy that its entries have.
//!
//! One decomposition finds every eigenvalue to within rounding of the largest. But the eigenvectors of the
//! small ones span nearly the right space, and barely touch the large entries. So the matrix is projected on
//! that space and decomposed again, at its own scale, for as long as small eigenvalues remain.

use super::eigen::Eigen;
use super::{product, secular, tabulate};
use crate::error::Result;
use faer::{Mat, MatRef};

/// An eigenvalue below this share of the largest has lost six digits, and is found again.
const SMALL: f64 = 1e-6;
/// The error of `z'Hz`, from the rounding of the entries and of the sum, as a share of `|z|'|H||z|`.
const TERM_ERROR: f64 = 4.0 * f64::EPSILON;

/// The error that rounding leaves in `z'Hz`, for each column `z`.
pub(crate) fn form_errors(h: MatRef<'_, f64>, columns: MatRef<'_, f64>) -> Result<Vec<f64>> {
    let magnitudes = |of: MatRef<'_, f64>| tabulate(of.nrows(), of.ncols(), |i, j| of[(i, j)].abs());
    let columns = magnitudes(columns)?;
    let images = product(magnitudes(h)?.as_ref(), columns.as_ref())?;
    Ok((0..columns.ncols()).map(|j| TERM_ERROR * super::dot(columns.col_as_slice(j), images.col_as_slice(j))).collect())
}

/// Improves the small eigenpairs of `Z'HZ = diag(values)`, and lowers their `errors`. `duals` are turned with
/// the eigenvectors `Z`. `size` is that of the matrix, which `Z` may show only a part of.
pub(crate) fn refine(
    (h, mut size): (MatRef<'_, f64>, f64),
    eigen: &mut Eigen,
    mut duals: Option<&mut Mat<f64>>,
    errors: &mut [f64],
) -> Result<()> {
    let (mut block, order) = (0..eigen.values.len(), eigen.values.len());
    loop {
        let values = &eigen.values[block.clone()];
        let small = SMALL * values.iter().fold(std::mem::take(&mut size), |size, value| size.max(value.abs()));
        let (first, end) = (values.partition_point(|&d| d <= -small), values.partition_point(|&d| d < small));
        if first >= end {
            return Ok(());
        }
        block = block.start + first..block.start + end;

        let images = product(h, eigen.vectors.get(.., block.clone()))?;
        let projected = product(eigen.vectors.transpose(), images.as_ref())?;
        let inner = Eigen::of(projected.get(block.clone(), ..))?;
        for columns in std::iter::once(&mut eigen.vectors).chain(duals.as_deref_mut()) {
            let turned = product(columns.get(.., block.clone()), inner.vectors.as_ref())?;
            columns.get_mut(.., block.clone()).copy_from(&turned);
        }
        let couplings = product(projected.as_ref(), inner.vectors.as_ref())?;
        let of_terms = form_errors(h, eigen.vectors.get(.., block.clone()))?;
        let of_decomposition = secular::rounding_of(&inner.values);
        for (k, j) in block.clone().enumerate() {
            // What is left of the other eigenvectors moves an eigenvalue by the square of its coupling over
            // theirs. Four times that covers any multiplier that leaves them half of their curvature.
            let others = (0..block.start).chain(block.end..order);
            let of_others: f64 =
                others.map(|i| 4.0 * (couplings[(i, k)] / eigen.values[i] * couplings[(i, k)]).abs()).sum();
            errors[j] = errors[j].min(of_terms[k] + of_decomposition[k] + of_others);
            eigen.values[j] = inner.values[k].clamp(-small, small);
        }
        if block.clone().all(|j| eigen.values[j].abs() <= errors[j]) {
            return Ok(());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eigenvalues_of_a_graded_matrix_keep_their_digits() {
        // For D A D with steep grading, the eigenvalues are the pivots of A, times D², to many digits.
        let (units, pivots) = ([1e-6, 1e6, 1e-12, 1.0], [-2.5e-24, 1.5e-12, 1.5, 2e12]);
        let a = [[2.0, 1.0, 0.0, 0.5], [1.0, 2.0, 0.0, 1.0], [0.0, 0.0, -2.5, 0.0], [0.5, 1.0, 0.0, 2.0]];
        let h = Mat::from_fn(4, 4, |i, j| units[i] * a[i][j] * units[j]);
        let mut eigen = Eigen::of(h.as_ref()).unwrap();
        let mut errors = secular::rounding_of(&eigen.values);
        refine((h.as_ref(), 0.0), &mut eigen, None, &mut errors).unwrap();
        for ((value, error), pivot) in eigen.values.iter().zip(errors).zip(pivots) {
            assert!((value / pivot - 1.0).abs() < 1e-6 && error < 1e-3 * value.abs(), "{value:e} ± {error:e}");
        }
    }
}
