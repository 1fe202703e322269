//! Least squares at its edges. `tests/properties` has the random problems.

use crate::common::planted::{Form, operator, uniform};
use crate::common::{bisect, dot, norm, pairs};
use crate::{diagonal, solve, with};
use fastrand::Rng;
use std::sync::Mutex;
use trs::{Method, Operator, Solver, Status};

/// A dense matrix by rows, as callbacks.
fn callbacks(rows: &[Vec<f64>]) -> Operator {
    let (forward, backward) = (rows.to_vec(), rows.to_vec());
    let apply = move |x: &[f64], y: &mut [f64]| {
        y.iter_mut().zip(&forward).for_each(|(y, row)| *y = dot(row, x));
        Ok(())
    };
    let apply_transpose = move |x: &[f64], y: &mut [f64]| {
        y.iter_mut().enumerate().for_each(|(j, y)| *y = backward.iter().zip(x).map(|(row, x)| row[j] * x).sum());
        Ok(())
    };
    Operator::rectangular_callback(rows.len(), rows[0].len(), apply, apply_transpose)
}

fn solver_for(a: &Operator, b: &[f64], method: &str) -> Solver {
    let mut solver = with(Solver::new(a.size()).unwrap(), &[("method", method.into())]);
    solver.set_least_squares(a, b).unwrap();
    solver
}

#[test]
fn a_level_just_below_the_norm_of_b_gives_the_shortest_point() {
    let (values, rng) = ([1.0, 0.7, 0.3, 0.1, 0.02], &mut Rng::with_seed(1));
    // The norm of `b` is scaled by a power of two, so take some that fall on either side of one.
    for (size, share) in pairs((0..8).map(f64::from), [0.9, 0.999, 1.0 - 1e-6]) {
        let b = uniform(rng, values.len(), 1.0 + size, 1.1 + size);
        let level = share * norm(&b);
        let entries =
            |entry: &dyn Fn(f64) -> f64| -> Vec<f64> { values.iter().zip(&b).map(|(&s, b)| b * entry(s)).collect() };
        let lambda = bisect(0.0, 1e30, |lambda| norm(&entries(&|s| lambda / (s * s + lambda))) < level);
        let shortest = norm(&entries(&|s| s / (s * s + lambda)));
        for method in ["lanczos", "direct"] {
            let mut solver = solver_for(&diagonal(&values, Form::Callback), &b, method);
            solver.set_misfit(level).unwrap();
            let (x, outcome) = solve(&mut solver);
            assert!(outcome.certified && (norm(&x) / shortest - 1.0).abs() < 1e-8, "{method}, {share}: {outcome:?}");
            assert!(outcome.lower_bound <= shortest * (1.0 + 1e-9), "{method}, {share}: {outcome:?}");
        }
    }
}

#[test]
fn a_wide_gap_tolerance_leaves_the_lower_bound_true() {
    for (b, radius) in pairs((8..16).map(f64::from), [0.05, 0.2, 1.0]) {
        let mut solver = solver_for(&diagonal(&[1.0, 0.5], Form::Callback), &[b, 0.0], "lanczos");
        solver.set_option("gap_tolerance", 0.5).unwrap();
        solver.set_ball(radius).unwrap();
        let (_, outcome) = solve(&mut solver);
        assert!(outcome.certified && outcome.lower_bound <= (b - radius).powi(2) / 2.0, "{b}, {radius}: {outcome:?}");
    }
}

#[test]
fn a_level_out_of_reach_is_infeasible_with_few_vectors() {
    for (seed, max_vectors) in pairs(0..200, [4, 7, 12]) {
        let rng = &mut Rng::with_seed(seed);
        let (n, m) = (rng.usize(10..40), rng.usize(45..100));
        let rows: Vec<_> = (0..m).map(|_| uniform(rng, n, -1.0, 1.0)).collect();
        let b = uniform(rng, m, -1.0, 1.0);
        let mut reference = solver_for(&callbacks(&rows), &b, "direct");
        reference.set_ball(f64::INFINITY).unwrap();
        let least = solve(&mut reference).1.misfit;

        let mut solver = with(solver_for(&callbacks(&rows), &b, "lanczos"), &[("max_vectors", max_vectors.into())]);
        solver.set_misfit(least / 2.0).unwrap();
        let (_, outcome) = solve(&mut solver);
        assert_eq!(outcome.status, Status::Infeasible, "seed {seed}, {max_vectors} vectors: {outcome:?}");
        assert!((outcome.misfit / least - 1.0).abs() < 1e-10, "seed {seed}: {outcome:?}");
    }
}

#[test]
fn a_stored_matrix_gives_a_step_at_its_own_condition_number() {
    // Läuchli's matrix, whose `A'A` rounds to one of rank 1.
    const SMALL: f64 = 1e-9;
    let (columns, truth) = ([1.0, SMALL, 0.0, 1.0, 0.0, SMALL], [1.0, -2.0]);
    let a = Operator::rectangular_dense(3, 2, &columns, 3, false).unwrap();
    let mut solver = solver_for(&a, &[-1.0, SMALL, -2.0 * SMALL], "auto");
    solver.set_ball(10.0).unwrap();
    let (x, outcome) = solve(&mut solver);
    assert!(outcome.certified && outcome.method == Method::Direct, "{outcome:?}");
    assert!(norm(&[x[0] - truth[0], x[1] - truth[1]]) < 1e-6, "{x:?}");
}

#[test]
fn a_second_pass_does_not_need_products_that_repeat() {
    const N: usize = 120;
    let values: Vec<f64> = (0..N).map(|i| 10f64.powf(-4.0 * i as f64 / N as f64)).collect();
    let b: Vec<f64> = values.iter().map(|value| value + 1e-3).collect();
    let multiplier = 1e-4;
    let truth: Vec<f64> = values.iter().zip(&b).map(|(s, b)| s * b / (s * s + multiplier)).collect();
    let misfit_of = |x: &[f64]| norm(&(0..N).map(|i| values[i] * x[i] - b[i]).collect::<Vec<_>>());
    let (length, misfit) = (norm(&truth), misfit_of(&truth));
    for ((noise, tolerance), bound) in pairs([(1e-15, 1e-8), (1e-8, 1e-3)], 0..3) {
        let (rng, entries) = (Mutex::new(Rng::with_seed(1)), values.clone());
        let a = operator(N, Form::Callback, move |x| {
            let errors = uniform(&mut rng.lock().unwrap(), N, -noise, noise);
            (0..N).map(|i| entries[i] * x[i] * (1.0 + errors[i])).collect()
        });
        let options = [("max_vectors", 4.into()), ("tolerance", tolerance.into())];
        let mut solver = with(solver_for(&a, &b, "lanczos"), &options);
        match bound {
            0 => solver.set_ball(length),
            1 => solver.set_regularization(multiplier / length, 3.0),
            _ => solver.set_misfit(misfit),
        }
        .unwrap();
        let (x, outcome) = solve(&mut solver);
        let excess = match bound {
            1 => {
                let objective = |x: &[f64]| misfit_of(x).powi(2) / 2.0 + multiplier / length * norm(x).powi(3) / 3.0;
                objective(&x) / objective(&truth) - 1.0
            }
            _ => (norm(&x) / length).max(misfit_of(&x) / misfit) - 1.0,
        };
        assert!(outcome.certified && excess <= tolerance, "noise {noise:e}, bound {bound}: {outcome:?}");
        assert!(outcome.work.products <= 3 * outcome.work.iterations, "noise {noise:e}, bound {bound}: {outcome:?}");
    }
}

#[test]
fn a_point_cut_short_by_max_products_meets_its_level() {
    const N: usize = 10;
    let mut points = 0;
    for (seed, max_products) in pairs(0..100, 5..40) {
        let rng = &mut Rng::with_seed(seed);
        let values: Vec<f64> = uniform(rng, N, -4.0, 0.0).into_iter().map(|power| 10f64.powf(power)).collect();
        let b: Vec<f64> = values.iter().map(|value| value + 1e-3 * rng.f64()).collect();
        let (options, level) = ([("max_vectors", 4.into()), ("max_products", max_products.into())], 1e-3);
        let mut solver = with(solver_for(&diagonal(&values, Form::Callback), &b, "lanczos"), &options);
        solver.set_misfit(level).unwrap();
        let (x, outcome) = solve(&mut solver);
        if outcome.status.has_point() {
            let misfit = norm(&(0..N).map(|i| values[i] * x[i] - b[i]).collect::<Vec<_>>());
            assert!(misfit <= level + 1e-12, "seed {seed}, {max_products} products: {misfit:e}, {outcome:?}");
            points += 1;
        }
    }
    assert!(points > 1000, "only {points} solves gave a point");
}

#[test]
fn a_multiplier_that_underflows_beside_the_square_of_a_keeps_its_digits() {
    for method in ["lanczos", "direct"] {
        let mut solver = solver_for(&Operator::rectangular_dense(1, 1, &[1e32], 1, false).unwrap(), &[1e-12], method);
        solver.set_regularization(1e97, 10.0).unwrap();
        let (x, outcome) = solve(&mut solver);
        assert!((x[0] / 1e-44 - 1.0).abs() < 1e-12 && (outcome.multiplier / 1e-255 - 1.0).abs() < 1e-12, "{outcome:?}");
    }
}
