//! The eigenvalues of a border perturbation.

use super::arguments::{array, output, required};
use super::guard::guarded;
use super::handle::trs_operator;
use super::status::{TRS_OK, trs_status};
use crate::border::border_eigenvalues;
use crate::space::filled;

/// Writes the real and imaginary parts of the n + 1 eigenvalues of the nonsymmetric matrix
/// [B u; v' t], in ascending order, for a stored B of order n.
///
/// thresholds and critical_points are NULL or have 2 entries. All the eigenvalues are real for
/// t <= thresholds[0] and for t >= thresholds[1], and the critical points are the double eigenvalues
/// at those two values of t. Where there is no threshold it is infinite, and its critical point NaN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_border_eigenvalues(
    b_matrix: Option<&trs_operator>,
    u: *const f64,
    v: *const f64,
    t: f64,
    real: *mut f64,
    imaginary: *mut f64,
    thresholds: *mut f64,
    critical_points: *mut f64,
) -> trs_status {
    guarded(|| {
        let b = &required("b_matrix", b_matrix)?.0;
        let n = b.size();
        let pair = |out: *mut f64| if out.is_null() { 0 } else { 2 };
        let outputs = [
            ("real", real, n + 1),
            ("imaginary", imaginary, n + 1),
            ("thresholds", thresholds, pair(thresholds)),
            ("critical_points", critical_points, pair(critical_points)),
        ];
        // Written here first, so that an output may take the place of `u` or `v`.
        let mut parts = filled(2 * (n + 1), 0.0, "eigenvalues")?;
        let (real, imaginary) = parts.split_at_mut(n + 1);
        // SAFETY: the contract. Each output is borrowed alone, and all are checked before any is written.
        unsafe {
            outputs.into_iter().try_for_each(|(name, out, length)| output(name, out, length).map(drop))?;
            let found = border_eigenvalues(b, array("u", u, n)?, array("v", v, n)?, t, real, imaginary)?;
            let values: [&[f64]; 4] =
                [real, imaginary, &[found.real_below, found.real_above], &[found.critical_below, found.critical_above]];
            for ((name, out, length), values) in outputs.into_iter().zip(values) {
                output(name, out, length)?.copy_from_slice(&values[..length]);
            }
        }
        Ok(TRS_OK)
    })
}
