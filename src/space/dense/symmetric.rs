//! The pass over a symmetric matrix that each step of its reduction to tridiagonal form makes.

use crate::space::simd::{Kernel, MAX_LANES, Registers, dispatch};
use faer::MatMut;

/// The matrix is stored as the square blocks of this order that lie on and below the diagonal. Its
/// order is a multiple of this, so every register is full.
pub(crate) const SYMMETRIC_BLOCK: usize = MAX_LANES;

/// `A -= v w' + w v'`, and then `y = A u`, in the rows and columns from `first` on. The entries of
/// `u`, `v` and `w` before `first` are zero, and those of `y` become so.
pub(crate) fn update_and_multiply(a: MatMut<'_, f64>, first: usize, [u, v, w]: [&[f64]; 3], y: &mut [f64]) {
    dispatch(SymmetricPass { a, first, u, v, w, y });
}

pub(super) struct SymmetricPass<'a> {
    pub a: MatMut<'a, f64>,
    pub first: usize,
    pub u: &'a [f64],
    pub v: &'a [f64],
    pub w: &'a [f64],
    pub y: &'a mut [f64],
}

impl Kernel for SymmetricPass<'_> {
    #[inline(always)]
    fn run<R: Registers, const N: usize>(self, simd: R) {
        // Each column in hand takes three registers, and `P` for its inner product.
        match R::LANES {
            8 => self.by_columns::<R, 4, 1>(simd),
            4 => self.by_columns::<R, 2, 2>(simd),
            2 => self.by_columns::<R, 2, 4>(simd),
            _ => self.by_columns::<R, 2, SYMMETRIC_BLOCK>(simd),
        }
    }
}

impl SymmetricPass<'_> {
    /// Takes `C` columns at a time, so that they share the loads of the vectors. A block's rows fill `P` registers.
    /// Each inner product has a partial sum for each row of a block, so that its bits do not depend on `P`.
    #[inline(always)]
    fn by_columns<R: Registers, const C: usize, const P: usize>(self, simd: R) {
        let Self { a, first, u, v, w, y } = self;
        let n = a.nrows();
        assert!(a.ncols() == n && a.row_stride() == 1 && n.is_multiple_of(SYMMETRIC_BLOCK));
        assert!([u.len(), v.len(), w.len(), y.len()] == [n; 4] && P * R::LANES == SYMMETRIC_BLOCK);
        y.fill(0.0);
        for left in (first - first % C..n).step_by(C) {
            let top = left - left % SYMMETRIC_BLOCK;
            let mut weights = [[simd.splat(0.0); 3]; C];
            for (j, weights) in (left..).zip(&mut weights) {
                *weights = [simd.splat(u[j]), simd.splat(-v[j]), simd.splat(-w[j])];
            }
            let mut dots = [[simd.splat(0.0); C]; P];
            for block in (top..n).step_by(SYMMETRIC_BLOCK) {
                for (part, dots) in dots.iter_mut().enumerate() {
                    let row = block + part * R::LANES;
                    let rows = row..row + R::LANES;
                    // SAFETY: the vectors have `n` entries, and the rows lie in a block that ends by then.
                    let (u, v, w, y) = unsafe {
                        let [u, v, w] = [u, v, w].map(|vector| vector.get_unchecked(rows.clone()));
                        (simd.load(u), simd.load(v), simd.load(w), y.get_unchecked_mut(rows))
                    };
                    let mut sum = simd.load(y);
                    for (c, &[u_j, minus_v_j, minus_w_j]) in weights.iter().enumerate() {
                        let start = a.as_ptr_mut().wrapping_offset((left + c) as isize * a.col_stride());
                        // SAFETY: as above for the rows; `left` and `n` are multiples of `C`; `a` is ours alone.
                        let entries = unsafe { std::slice::from_raw_parts_mut(start.add(row), R::LANES) };
                        let new = simd.mul_add(v, minus_w_j, simd.mul_add(w, minus_v_j, simd.load(entries)));
                        simd.store(entries, new);
                        dots[c] = simd.mul_add(new, u, dots[c]);
                        sum = simd.mul_add(new, u_j, sum);
                    }
                    // A diagonal block is stored whole, so the inner products already count all of it.
                    if block > top {
                        simd.store(y, sum);
                    }
                }
            }
            for c in 0..C {
                let mut sums = [0.0; SYMMETRIC_BLOCK];
                for (part, dots) in dots.iter().enumerate() {
                    simd.store(&mut sums[part * R::LANES..], dots[c]);
                }
                y[left + c] +=
                    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
            }
        }
        y[..first].fill(0.0);
    }
}
