//! The reduction `A = Q T Q'` to tridiagonal form by Householder reflections.

use super::{NEGLIGIBLE, PURPOSE};
use crate::dense::dot;
use crate::error::Result;
use crate::space::dense::{Product, SYMMETRIC_BLOCK, multiply, update_and_multiply};
use crate::space::{filled, matrix};
use faer::{Mat, MatMut};

/// The reflections that are applied together, as products of matrices. More would make those
/// products little faster, and their triangular factor dearer.
const GROUP: usize = 48;

/// `Q`, as the product of the reflections `I - scales[k] u u'`, where `u` is column `k` of `vectors`.
pub(super) struct Reflections {
    vectors: Mat<f64>,
    scales: Vec<f64>,
}

impl Reflections {
    /// Reduces the matrix whose `entry(i, j)`, for `i >= j`, is at most 2 in size. Writes the diagonal
    /// of `T`, and the `couplings` below it, of which there is one fewer.
    pub fn reduce(entry: impl Fn(usize, usize) -> f64, diagonal: &mut [f64], couplings: &mut [f64]) -> Result<Self> {
        let n = diagonal.len();
        let padded = n.next_multiple_of(SYMMETRIC_BLOCK);
        let mut a = matrix(padded, padded, PURPOSE)?;
        for j in 0..n {
            let column = a.col_as_slice_mut(j);
            (j - j % SYMMETRIC_BLOCK..n).for_each(|i| column[i] = entry(i.max(j), i.min(j)));
        }
        let mut scales = filled(n.saturating_sub(2), 0.0, PURPOSE)?;
        let mut work = matrix(padded, 4, PURPOSE)?;
        let mut columns = work.col_iter_mut().filter_map(|column| column.try_as_col_major_mut());
        let [mut u, mut v, w, y] = [(); 4].map(|()| columns.next().expect("there are four columns").as_slice_mut());
        // Each step's update `A -= v w' + w v'` waits for the next step's pass over the matrix.
        for k in 0..n {
            let column = a.col_as_slice_mut(k);
            (k..n).for_each(|i| column[i] -= v[i] * w[k] + w[i] * v[k]);
            diagonal[k] = column[k];
            if k + 2 >= n {
                // The last two columns need no reflection.
                couplings[k..].copy_from_slice(&column[k + 1..n]);
                continue;
            }
            column[..=k].fill(0.0);
            (couplings[k], scales[k]) = reflect(&mut column[k + 1..n]);
            u.copy_from_slice(column);
            (v[k], w[k]) = (0.0, 0.0);
            update_and_multiply(a.as_mut(), k + 1, [u, v, w], y);
            let along = 0.5 * scales[k] * dot(&y[k..], &u[k..]);
            (k + 1..n).for_each(|i| w[i] = scales[k] * (y[i] - along * u[i]));
            std::mem::swap(&mut u, &mut v);
        }
        Ok(Self { vectors: a, scales })
    }

    /// Replaces `z` by `Q z`.
    pub fn apply(&self, mut z: MatMut<'_, f64>) -> Result<()> {
        let (n, count) = (z.nrows(), self.scales.len());
        let most = count.min(GROUP);
        if most == 0 {
            return Ok(());
        }
        let (mut factor, mut weighted) = (matrix(most, most, PURPOSE)?, matrix(n, most, PURPOSE)?);
        let mut overlaps = matrix(most, z.ncols(), PURPOSE)?;
        for first in (0..count).step_by(GROUP).rev() {
            // The group's product is `I - U S U'`, with `S` upper triangular.
            let size = GROUP.min(count - first);
            let (u, z) = (self.vectors.get(first..n, first..first + size), z.as_mut().get_mut(first.., ..));
            multiply(factor.get_mut(..size, ..size), u.transpose(), u);
            triangular_factor(&mut factor, &self.scales[first..first + size]);
            let (mut weighted, mut overlaps) = (weighted.get_mut(first.., ..size), overlaps.get_mut(..size, ..));
            multiply(weighted.as_mut(), u, factor.get(..size, ..size));
            multiply(overlaps.as_mut(), u.transpose(), z.as_ref());
            Product::new(weighted.as_ref(), overlaps.as_ref()).subtract_from(z);
        }
        Ok(())
    }
}

/// Replaces `x` by the vector `u` of the reflection `I - scale u u'` that takes it to a multiple of
/// the first axis. Returns that multiple, and the scale.
fn reflect(x: &mut [f64]) -> (f64, f64) {
    let (head, tail_squared) = (std::mem::replace(&mut x[0], 1.0), dot(&x[1..], &x[1..]));
    if tail_squared <= NEGLIGIBLE * NEGLIGIBLE {
        x.fill(0.0);
        return (head, 0.0);
    }
    // With this sign, `head - image` does not cancel.
    let image = -(head * head + tail_squared).sqrt().copysign(head);
    let reciprocal = (head - image).recip();
    x[1..].iter_mut().for_each(|entry| *entry *= reciprocal);
    (image, (image - head) / image)
}

/// Replaces `U'U` by `S`, one column at a time: `S[..j, j] = -scales[j] S[..j, ..j] (U'U)[..j, j]`.
fn triangular_factor(gram: &mut Mat<f64>, scales: &[f64]) {
    for (j, &scale) in scales.iter().enumerate() {
        let mut column = [0.0; GROUP];
        for k in 0..j {
            let weight = -scale * gram[(k, j)];
            column.iter_mut().zip(&gram.col_as_slice(k)[..=k]).for_each(|(sum, entry)| *sum += weight * entry);
        }
        column[j] = scale;
        gram.col_as_slice_mut(j)[..scales.len()].copy_from_slice(&column[..scales.len()]);
    }
}
