//! Stored operators as a caller meets them: every layout, every refusal, and threads.

mod band;
mod layouts;
mod refusals;
mod symmetrized;
mod threads;

use std::f64::consts::PI;
use trs::{Operator, Solver, Status};

/// `scale (L - 5 I)` for the five-point Laplacian `L` of a square grid, whose spectrum is known.
#[derive(Clone, Copy)]
struct Grid {
    side: usize,
    scale: f64,
}

impl Grid {
    fn n(self) -> usize {
        self.side * self.side
    }

    /// Every `(row, column, value)`, by rows.
    fn entries(self) -> Vec<(usize, usize, f64)> {
        let side = self.side;
        let neighbours = |i: usize| {
            let (left, right) = (!i.is_multiple_of(side), i % side + 1 < side);
            let candidates =
                [i.checked_sub(side), left.then(|| i - 1), Some(i), right.then_some(i + 1), Some(i + side)];
            candidates.into_iter().flatten().filter(move |&j| j < self.n()).map(move |j| (i, j, -self.scale))
        };
        (0..self.n()).flat_map(neighbours).collect()
    }

    /// Solves with `h`, which should be this matrix, and checks that the point is a global minimiser.
    fn solve(self, solver: &mut Solver, h: &Operator) -> Vec<f64> {
        let g: Vec<_> = (0..self.n()).map(|i| 1.0 + (i as f64).sin()).collect();
        let norm = |v: &[f64]| v.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        let radius = norm(&g);
        let mut x = vec![0.0; self.n()];
        solver.set_objective(h, &g).unwrap();
        solver.set_ball(radius).unwrap();
        let outcome = solver.solve(&mut x).unwrap();
        assert_eq!(outcome.status, Status::Solved);

        let mut residual: Vec<_> = g.iter().zip(&x).map(|(g, x)| g + outcome.multiplier * x).collect();
        self.entries().into_iter().for_each(|(row, column, value)| residual[row] += value * x[column]);
        let lowest = -self.scale * (1.0 + 4.0 * (PI / (self.side + 1) as f64).cos());
        assert!(norm(&residual) <= 2e-8 * norm(&g), "residual {}", norm(&residual) / norm(&g));
        assert!((norm(&x) / radius - 1.0).abs() < 1e-12 && outcome.multiplier >= -lowest);
        x
    }
}
