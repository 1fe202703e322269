//! Solves on a band, whose Lanczos step is one sweep.

use crate::Grid;
use trs::{Layout, Operator, Solver};

fn solve(grid: Grid, max_vectors: i64) -> (Vec<f64>, u64) {
    let (rows, columns, values): (Vec<_>, Vec<_>, Vec<_>) = grid.entries().into_iter().collect();
    let h = Operator::coo(grid.n(), &rows, &columns, &values, Layout::default()).unwrap();
    let mut solver = Solver::new(grid.n()).unwrap();
    solver.set_option("method", "lanczos").unwrap();
    solver.set_option("max_vectors", max_vectors).unwrap();
    (grid.solve(&mut solver, &h), solver.work().products)
}

#[test]
fn vectors_that_are_generated_again_give_the_same_point() {
    for side in [7, 33, 101] {
        let [(kept, products), (again, more)] = [1000, 4].map(|vectors| solve(Grid { side, scale: 1.0 }, vectors));
        assert!(more > products && kept.iter().zip(&again).all(|(a, b)| (a - b).abs() <= 1e-13), "side {side}");
    }
}

/// Beyond 1e100 either way, the sweep gives way to a product and a recurrence that scale their sums.
#[test]
fn a_band_of_any_size_is_solved() {
    for power in [-500, -320, -100, 100, 320, 500] {
        let (grid, scale) = (Grid { side: 40, scale: 1.0 }, 2f64.powi(power));
        let (rows, columns, values): (Vec<_>, Vec<_>, Vec<_>) =
            grid.entries().into_iter().map(|(i, j, value)| (i, j, scale * value)).collect();
        let g: Vec<_> = (0..grid.n()).map(|i| 1.0 + (i as f64).sin()).collect();
        let (mut solver, mut x) = (Solver::new(grid.n()).unwrap(), vec![0.0; grid.n()]);
        let h = Operator::coo(grid.n(), &rows, &columns, &values, Layout::default()).unwrap();
        solver.set_objective(&h, &g.iter().map(|g| scale * g).collect::<Vec<_>>()).unwrap();
        solver.set_ball(g.iter().map(|g| g * g).sum::<f64>().sqrt()).unwrap();
        assert!(solver.solve(&mut x).unwrap().certified, "2^{power}");
        assert!(x.iter().zip(solve(grid, 1000).0).all(|(a, b)| (a - b).abs() <= 1e-6), "2^{power}");
    }
}
