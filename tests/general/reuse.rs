//! Setting the constraint again with the same operator, which keeps what was learned.

use crate::common::{for_each, pairs};
use crate::large::N;
use crate::problem::{INF, Problem, Quadratic, ROUTES, Random, Route, diagonal, multiply};
use std::sync::{Arc, Mutex};
use trs::{Operator, Status};

/// One `H` and one `g`, whatever the multiplier and `b`. `B` is `stretch` times a matrix that makes `H + s B` definite
/// for `s` from 2 to 3.
fn member(multiplier: f64, slope: f64, stretch: f64) -> Problem {
    let random = &mut Random(1);
    let (gaps, g, b) = (random.positive(N), random.vector(N, 1.0), random.vector(N, slope));
    let e: Vec<f64> = (0..N).map(|i| if i % 2 == 0 { 1.0 } else { -1.0 }).collect();
    let h = |i: usize| f64::from(i > 1) * gaps[i] - e[i] * (2 + i % 2) as f64;
    let curvatures: Vec<f64> = (0..N).map(|i| h(i) + multiplier * stretch * e[i]).collect();
    let x: Vec<f64> = (0..N).map(|i| -(g[i] + multiplier * b[i]) / curvatures[i]).collect();
    let constraint = Quadratic { matrix: diagonal(&e).map(|e| stretch * e), linear: b };
    Problem::solved_at(&x, multiplier, diagonal(&curvatures), constraint).disguised(random, 8, 1.5)
}

#[test]
fn the_same_constraint_again_costs_few_products() {
    let problem = member(2.4, 0.5, 1.0);
    let (mut solver, b_matrix) =
        (Route::Products.solver(&problem), problem.constraint.operator(Route::Products.form()));
    let [cold, again, thrice] = [(); 3].map(|()| {
        problem.constrain(&mut solver, &b_matrix.clone());
        problem.settle(&mut solver).work
    });
    for work in [again, thrice] {
        assert!(
            work.products <= cold.products / 4 && work.constraint_products <= cold.constraint_products / 4,
            "{work:?}, {cold:?}"
        );
    }
}

#[test]
fn new_bounds_and_a_new_linear_term_get_their_own_answers() {
    for_each(ROUTES, |route| {
        let first = member(2.4, 0.5, 1.0);
        let (mut solver, b_matrix) = (route.solver(&first), first.constraint.operator(route.form()));
        let unbounded = Problem { lower: 0.0, upper: INF, status: Status::Unbounded, optimum: -INF, ..first.clone() };
        let infeasible = Problem { lower: INF, status: Status::Infeasible, optimum: INF, ..unbounded.clone() };
        let members = [(2.5, 0.5), (2.999, 0.5), (2.001, 0.5), (2.4, 0.0), (2.4, 1e4), (2.7, 1e-3)];
        let members = members.map(|(multiplier, slope)| member(multiplier, slope, 1.0));
        for problem in members.iter().chain([&unbounded, &first, &infeasible, &first]) {
            problem.constrain(&mut solver, &b_matrix);
            problem.settle(&mut solver);
        }
    });
}

#[test]
fn new_data_behind_the_callback_is_noticed() {
    for_each(pairs([1.0 + 1e-6, 1.1, -1.0, 1e-3], ["bordered", "auto"]), |&(stretch, method)| {
        let first = member(2.4, 0.5, 1.0);
        let (mut solver, data) =
            (Route::Products.solver(&first), Arc::new(Mutex::new(first.constraint.matrix.clone())));
        solver.set_option("method", method).unwrap();
        let seen = Arc::clone(&data);
        let b_matrix = Operator::callback(N, move |x, y| {
            y.copy_from_slice(&multiply(&seen.lock().unwrap(), x));
            Ok(())
        });
        for problem in [&first, &member(2.5 / stretch, 0.5, stretch), &first] {
            *data.lock().unwrap() = problem.constraint.matrix.clone();
            problem.constrain(&mut solver, &b_matrix);
            problem.settle(&mut solver);
        }
    });
}
