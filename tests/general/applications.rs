//! Constraints that arise in practice: a bound on roughness, a smoothing spline and the fit of an ellipse.

use crate::common::{dot, for_each, pairs};
use crate::problem::{Form, Problem, Quadratic, ROUTES, Random, Route, diagonal, laplacian, sparse};
use std::f64::consts::PI;
use trs::Status;

/// The `x` with `(I + weight L^power) x` equal to white noise, for the definite Laplacian `L`.
fn smoothed(n: usize, weight: f64, power: i32) -> Vec<f64> {
    let (noise, angle) = (Random(1).vector(n, 1.0), |k: usize| PI * (k + 1) as f64 / (n + 1) as f64);
    let damped: Vec<f64> =
        (0..n).map(|k| noise[k] / (1.0 + weight * (2.0 - 2.0 * angle(k).cos()).powi(power))).collect();
    (1..=n).map(|i| (0..n).map(|k| damped[k] * (angle(k) * i as f64).sin()).sum()).collect()
}

#[test]
fn a_laplacian_bounds_the_roughness_of_a_convex_or_indefinite_problem() {
    const N: usize = 500;
    let shapes = pairs(pairs([1.0, 2.0], [0.1, 100.0]), ["convex", "indefinite", "hard"]);
    for_each(pairs(shapes, ROUTES), |&(((end, multiplier), shape), route)| {
        let matrix = laplacian(N, end);
        let lagrangian = match shape {
            "convex" => &diagonal(&[1.0; N]) + &matrix.map(|entry| multiplier * entry),
            _ => diagonal(&[vec![f64::from(shape != "hard")], Random(2).positive(N - 1)].concat()),
        };
        let constraint = Quadratic { matrix, linear: vec![0.0; N] };
        let problem = Problem::solved_at(&smoothed(N, multiplier, 1), multiplier, lagrangian, constraint);
        assert!(problem.settle(&mut route.solver(&problem)).certified);
    });
}

fn spline(n: usize, multiplier: f64) -> Problem {
    let matrix = &laplacian(n, 2.0) * &laplacian(n, 2.0);
    let lagrangian = &diagonal(&vec![1.0; n]) + &matrix.map(|entry| multiplier * entry);
    Problem::solved_at(&smoothed(n, multiplier, 2), multiplier, lagrangian, Quadratic { matrix, linear: vec![0.0; n] })
}

#[test]
fn a_smoothing_spline_is_fitted_by_a_slow_iteration_or_a_few_factors() {
    let problem = spline(1000, 1e4);
    let [products, factors] = ROUTES.map(|route| problem.settle(&mut route.solver(&problem)).work);
    assert!((1100..15_000).contains(&products.iterations), "{products:?}");
    assert!(factors.factorizations <= 20 && factors.products < 100, "{factors:?}");
}

/// Newton's steps begin after 1,000 of the subspace.
#[test]
fn a_limit_is_kept_during_the_newton_steps_of_a_slow_solve() {
    let problem = spline(400, 1e4);
    for_each(pairs(crate::common::Cut::ALL, [1001, 1002, 1003, 1200]), |&(cut, count)| {
        let mut solver = Route::Products.solver(&problem);
        cut.set(&mut solver, count);
        let outcome = problem.attempt(&mut solver);
        cut.assert_kept(&outcome, count);
        assert!(outcome.interruption.is_some() && outcome.objective <= 0.99 * problem.optimum, "{outcome:?}");
    });
}

/// The least squares of `a u² + b u v + c v² + d u + e v + f` with `4 a c - b² = 1`, at whole pixels around `centre`.
/// Gives the outcome, and the objective as a sum of squares, which does not cancel.
fn fit_ellipse(centre: [f64; 2], method: &str) -> (trs::Outcome, f64) {
    let random = &mut Random(3);
    let mut row = |angle: f64| {
        let u = centre[0] + (120.0 * angle.cos() + random.between(-2.0, 2.0)).round();
        let v = centre[1] + (70.0 * (angle + 0.4).sin() + random.between(-2.0, 2.0)).round();
        [u * u, u * v, v * v, u, v, 1.0]
    };
    let rows: Vec<_> = (0..100).map(|i| row(f64::from(i) * PI / 50.0)).collect();
    let scatter =
        sparse(6, pairs(0..6, 0..6).into_iter().map(|(i, j)| (i, j, rows.iter().map(|row| row[i] * row[j]).sum())));
    let [objective, constraint] = [scatter, sparse(6, [(0, 2, 4.0), (2, 0, 4.0), (1, 1, -2.0)])]
        .map(|matrix| Quadratic { matrix, linear: vec![0.0; 6] });
    let (mut solver, mut x) = (trs::Solver::new(6).unwrap(), [0.0; 6]);
    solver.set_option("method", method).unwrap();
    solver.set_objective(&objective.operator(Form::Stored), &objective.linear).unwrap();
    solver.set_general(&constraint.operator(Form::Stored), None, 1.0, 1.0).unwrap();
    let outcome = solver.solve(&mut x).unwrap();
    assert!(outcome.status == Status::Solved && (constraint.value(&x) - 1.0).abs() < 1e-10, "{outcome:?}");
    (outcome, rows.iter().map(|row| dot(row, &x).powi(2) / 2.0).sum())
}

/// The optimum does not depend on where the origin is.
#[test]
fn an_ellipse_fit_in_pixel_coordinates_has_a_tight_bound() {
    let optimum = fit_ellipse([0.0; 2], "auto").1;
    for_each(pairs([[320.0, 240.0], [960.0, 540.0], [1800.0, 1000.0]], ["auto", "direct"]), |&(centre, method)| {
        let (outcome, objective) = fit_ellipse(centre, method);
        assert!((objective / optimum - 1.0).abs() < 1e-6, "{objective} for {optimum}: {outcome:?}");
        assert!((0.99 * optimum..=optimum).contains(&outcome.lower_bound), "{optimum}: {outcome:?}");
    });
}
