//! Substitution with a dense block of columns of a lower triangular factor, for one vector.
//!
//! faer's routines are made for many vectors at once: on the small blocks of a sparse factor, and
//! on a small dense matrix, their set-up takes longer than the arithmetic.

/// Columns taken in one pass over the vector.
const GROUP: usize = 4;

/// Columns that start at the same row, the first of them on the diagonal.
#[derive(Clone, Copy)]
pub(super) struct Panel<F> {
    pub width: usize,
    pub column: F,
}

impl<'a, F: Fn(usize) -> &'a [f64]> Panel<F> {
    /// Solves for the first `width` entries, and takes their terms off the rest.
    pub fn forward(&self, x: &mut [f64]) {
        let whole = self.width - self.width % GROUP;
        (0..whole).step_by(GROUP).for_each(|first| self.forward_group::<GROUP>(first, x));
        (whole..self.width).for_each(|first| self.forward_group::<1>(first, x));
    }

    /// Solves with the transpose for the first `width` entries, given the rest.
    pub fn backward(&self, x: &mut [f64]) {
        let whole = self.width - self.width % GROUP;
        (whole..self.width).rev().for_each(|first| self.backward_group::<1>(first, x));
        (0..whole).step_by(GROUP).rev().for_each(|first| self.backward_group::<GROUP>(first, x));
    }

    /// The columns' triangle, and what lies below it.
    fn split<const K: usize>(&self, first: usize, below: usize) -> ([&'a [f64]; K], [&'a [f64]; K]) {
        let columns: [_; K] = std::array::from_fn(|j| &(self.column)(first + j)[first..]);
        (columns.map(|column| &column[..K]), columns.map(|column| &column[K..][..below]))
    }

    fn forward_group<const K: usize>(&self, first: usize, x: &mut [f64]) {
        let (head, tail) = x[first..].split_at_mut(K);
        let (top, bottom) = self.split::<K>(first, tail.len());
        let mut solved = [0.0; K];
        for j in 0..K {
            solved[j] = (0..j).fold(head[j], |rest, k| rest - top[k][j] * solved[k]) * top[j][j].recip();
        }
        head.copy_from_slice(&solved);
        for (i, entry) in tail.iter_mut().enumerate() {
            *entry = (0..K).fold(*entry, |rest, j| rest - bottom[j][i] * solved[j]);
        }
    }

    fn backward_group<const K: usize>(&self, first: usize, x: &mut [f64]) {
        let (head, tail) = x[first..].split_at_mut(K);
        let (top, bottom) = self.split::<K>(first, tail.len());
        let (fours, rest) = tail.as_chunks::<4>();
        let wide = bottom.map(|column| &column.as_chunks::<4>().0[..fours.len()]);
        let mut sums = [[0.0; 4]; K];
        for (i, four) in fours.iter().enumerate() {
            for j in 0..K {
                sums[j] = std::array::from_fn(|lane| sums[j][lane] + wide[j][i][lane] * four[lane]);
            }
        }
        for j in (0..K).rev() {
            let known = (sums[j][0] + sums[j][2]) + (sums[j][1] + sums[j][3]);
            let known = rest.iter().zip(&bottom[j][4 * fours.len()..]).fold(known, |sum, (x, entry)| sum + x * entry);
            head[j] = (j + 1..K).rev().fold(head[j] - known, |rest, k| rest - top[j][k] * head[k]) * top[j][j].recip();
        }
    }
}
