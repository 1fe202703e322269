//! Kernels that tell how much rounding a sum holds. They run only where an answer is in doubt.

use super::Space;

fn is_tiny(x: f64, y: f64, level: f64) -> bool {
    (f64::MIN_POSITIVE..level).contains(&(x.abs() + y.abs()))
}

impl Space {
    /// `Σ |x_i y_i|`: this process's part of the size of the terms in `x'y`.
    pub fn absolute_dot(&self, x: &[f64], y: &[f64]) -> f64 {
        let term = |(x, y): (&f64, &f64)| (x * y).abs();
        self.sweep(2, [], |range, []| [x[range.clone()].iter().zip(&y[range]).map(term).sum()])[0]
    }

    /// How many entries have `|x_i| + |y_i|` below `level`, and not 0.
    pub fn count_tiny(&self, x: &[f64], y: &[f64], level: f64) -> f64 {
        let is_tiny = |&(x, y): &(&f64, &f64)| is_tiny(*x, *y, level);
        self.sweep(2, [], |range, []| [x[range.clone()].iter().zip(&y[range]).filter(is_tiny).count() as f64])[0]
    }

    /// Sets `out` to 0 but at the entries that `count_tiny` counts.
    pub fn keep_where_tiny(&self, out: &mut [f64], x: &[f64], y: &[f64], level: f64) {
        self.sweep(4, [out], |range, [out]| {
            let others = out.iter_mut().zip(range).filter(|&(_, i)| !is_tiny(x[i], y[i], level));
            others.for_each(|(out, _)| *out = 0.0);
            []
        });
    }

    /// How many entries are 0 in `y`, and not in `x`.
    pub fn count_vanished(&self, x: &[f64], y: &[f64]) -> f64 {
        let has_vanished = |(x, y): &(&f64, &f64)| **y == 0.0 && **x != 0.0;
        self.sweep(2, [], |range, []| [x[range.clone()].iter().zip(&y[range]).filter(has_vanished).count() as f64])[0]
    }

    /// Replaces each entry `u_i` of `out` by `scale x_i (1 + share u_i)`.
    pub fn perturb(&self, out: &mut [f64], scale: f64, x: &[f64], share: f64) {
        self.sweep(3, [out], |range, [out]| {
            out.iter_mut().zip(&x[range]).for_each(|(out, x)| *out = scale * x * (1.0 + share * *out));
            []
        });
    }
}
