//! The implicit QR iteration with Wilkinson's shift, for a small symmetric tridiagonal matrix.

use super::{NEGLIGIBLE, rotate_columns};
use crate::dense::length_of_pair;
use crate::error::{Result, fail};
use faer::MatMut;

/// An eigenvalue takes two or three steps. After this many it is stalled by underflow among entries
/// far below the matrix's norm, and is then found only to the rounding of that norm.
const STALLED: usize = 30;

/// Replaces the diagonal by the eigenvalues, in no order, and multiplies `vectors` by the eigenvectors.
pub(super) fn diagonalize(diagonal: &mut [f64], couplings: &mut [f64], mut vectors: MatMut<'_, f64>) -> Result<()> {
    for last in (1..diagonal.len()).rev() {
        for steps in 0.. {
            let floor = if steps < STALLED { NEGLIGIBLE } else { f64::EPSILON };
            let splits = |i: usize| {
                couplings[i].abs() <= floor.max(0.5 * f64::EPSILON * (diagonal[i].abs() + diagonal[i + 1].abs()))
            };
            let first = (0..last).rfind(|&i| splits(i)).map_or(0, |i| i + 1);
            if first > 0 {
                couplings[first - 1] = 0.0;
            }
            if first == last {
                break;
            }
            if steps == 2 * STALLED {
                fail!(Internal, "the QR iteration on a matrix of order {} did not converge", diagonal.len());
            }
            step(
                &mut diagonal[first..=last],
                &mut couplings[first..last],
                vectors.as_mut().get_mut(.., first..last + 1),
            );
        }
    }
    Ok(())
}

/// One step on a matrix with no zero coupling, which chases a bulge from the top to the bottom.
fn step(d: &mut [f64], e: &mut [f64], mut vectors: MatMut<'_, f64>) {
    let last = e.len();
    let (half_gap, coupling) = (0.5 * (d[last - 1] - d[last]), e[last - 1]);
    let shift = d[last] - coupling * (coupling / (half_gap + length_of_pair(half_gap, coupling).copysign(half_gap)));
    let (mut kept, mut bulge) = (d[0] - shift, e[0]);
    for k in 0..last {
        let radius = length_of_pair(kept, bulge);
        let (c, s) = if radius < f64::MIN_POSITIVE { (1.0, 0.0) } else { (kept / radius, bulge / radius) };
        if k > 0 {
            e[k - 1] = c * kept + s * bulge;
        }
        let mixed = s * (d[k + 1] - d[k]) + 2.0 * c * e[k];
        d[k] += s * mixed;
        d[k + 1] -= s * mixed;
        kept = c * mixed - e[k];
        if k + 1 < last {
            bulge = s * e[k + 1];
            e[k + 1] *= c;
        }
        rotate_columns(vectors.as_mut(), [k, k + 1], c, s);
    }
    e[last - 1] = kept;
}
