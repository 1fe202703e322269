//! Kernels that tell how much rounding a sum holds. They run only where an answer is in doubt.

use super::kernels::weighted_dot;
use super::{Space, Vector};

/// Whether entry `i` of a pair of vectors has `|x_i| + |y_i|` below `level`, and not 0.
fn is_tiny([x, y]: &[Vector; 2], i: usize, level: f64) -> bool {
    (f64::MIN_POSITIVE..level).contains(&(x.entries()[i].abs() + y.entries()[i].abs()))
}

impl Space {
    /// `Σ |x_i y_i|`: this process's part of the size of the terms in `x'y`.
    pub fn absolute_dot(&self, x: &Vector, y: &Vector) -> f64 {
        let (x, y) = (x.entries(), y.entries());
        let term = |(x, y): (&f64, &f64)| (x * y).abs();
        self.sweep(2, [], |range, []| [x[range.clone()].iter().zip(&y[range]).map(term).sum()])[0]
    }

    /// How many entries of a pair of vectors have `|x_i| + |y_i|` below `level`, and not 0.
    pub fn count_tiny(&self, pair: &[Vector; 2], level: f64) -> f64 {
        self.sweep(2, [], |range, []| [range.filter(|&i| is_tiny(pair, i, level)).count() as f64])[0]
    }

    /// Sets `out` to 0 but at the entries that `count_tiny` counts.
    pub fn keep_where_tiny(&self, out: &mut Vector, pair: &[Vector; 2], level: f64) {
        self.sweep(4, [out.entries_mut()], |range, [out]| {
            let others = out.iter_mut().zip(range).filter(|&(_, i)| !is_tiny(pair, i, level));
            others.for_each(|(out, _)| *out = 0.0);
            []
        });
    }

    /// How many entries are 0 in `y`, and not in `x`.
    pub fn count_vanished(&self, x: &Vector, y: &Vector) -> f64 {
        let (x, y) = (x.entries(), y.entries());
        let has_vanished = |(x, y): &(&f64, &f64)| **y == 0.0 && **x != 0.0;
        self.sweep(2, [], |range, []| [x[range.clone()].iter().zip(&y[range]).filter(has_vanished).count() as f64])[0]
    }

    /// Replaces each entry `u_i` of `out` by `scale x_i (1 + share u_i)`.
    pub fn perturb(&self, out: &mut Vector, scale: f64, x: &Vector, share: f64) {
        self.sweep(3, [out.entries_mut()], |range, [out]| {
            out.iter_mut().zip(&x.entries()[range]).for_each(|(out, x)| *out = scale * x * (1.0 + share * *out));
            []
        });
    }

    /// `Σ weights[i] x_i²`.
    pub fn weighted_squares(&self, weights: &Vector, x: &Vector) -> f64 {
        self.sweep(2, [], |range, []| [weighted_dot([weights, x, x].map(|it| &it.entries()[range.clone()]))])[0]
    }
}
