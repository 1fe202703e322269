//! The general constraint together with linear equalities.

use crate::cases::{REGULAR, planted};
use crate::common::{Cut, banded_rows, dot, for_each, norm, pairs, set_equalities};
use crate::problem::{Form, INF, Problem, Quadratic, ROUTES, Random, Route, diagonal, laplacian};
use trs::{Outcome, Solver, Status};

/// A problem, with its status and optimum where the equalities hold.
struct Sectioned {
    problem: Problem,
    rows: Vec<Vec<f64>>,
    values: Vec<f64>,
}

impl Sectioned {
    /// Rows through `x`, which solves `free`. They push the gradient aside, so that they are all needed.
    fn through(free: &Problem, x: &[f64], rows: Vec<Vec<f64>>) -> Self {
        let values = rows.iter().map(|row| dot(row, x)).collect();
        let mut whole = Self { problem: free.clone(), rows, values };
        let push = 0.1 * norm(&free.objective.linear) / (whole.rows.len() as f64).sqrt();
        whole.problem = whole.pushed(&whole.rows.iter().map(|row| push / norm(row).max(1e-300)).collect::<Vec<_>>()).0;
        whole
    }

    /// With `A'y` added to the gradient, and the constant that this adds to the objective.
    fn pushed(&self, y: &[f64]) -> (Problem, f64) {
        let (mut problem, constant) = (self.problem.clone(), dot(y, &self.values));
        for (row, y) in self.rows.iter().zip(y) {
            problem.objective.linear.iter_mut().zip(row).for_each(|(g, entry)| *g += y * entry);
        }
        problem.optimum += constant;
        (problem, constant)
    }

    fn posed(&self, mut solver: Solver, is_sparse: bool) -> Solver {
        set_equalities(&mut solver, &self.rows, &self.values, is_sparse);
        solver
    }

    /// Solves, and judges the point as one of the problem into which the equalities' multipliers have been moved.
    fn attempt(&self, solver: &mut Solver) -> Outcome {
        let mut x = vec![f64::NAN; self.problem.size()];
        let outcome = solver.solve(&mut x).unwrap();
        if outcome.status.has_point() {
            let holds = |(row, value): (&Vec<f64>, &f64)| (dot(row, &x) - value).abs() <= 1e-11 * norm(row) * norm(&x);
            assert!(self.rows.iter().zip(&self.values).all(holds), "an equality fails: {outcome:?}");
            assert_eq!(solver.equality_multipliers().len(), self.rows.len());
        }
        let has_multipliers = outcome.status == Status::Solved && !outcome.multiplier.is_nan();
        let (problem, constant) = self.pushed(if has_multipliers { solver.equality_multipliers() } else { &[] });
        let mut moved = outcome;
        (moved.objective, moved.lower_bound) = (outcome.objective + constant, outcome.lower_bound + constant);
        problem.judge(&moved, &x);
        outcome
    }

    fn settle(&self, solver: &mut Solver) -> Outcome {
        let outcome = self.attempt(solver);
        assert_eq!(outcome.status, self.problem.status, "{outcome:?}");
        outcome
    }
}

/// A regular problem and its solution, with this least eigenvalue of the Lagrangian and this sign in `B`.
fn regular(n: usize, multiplier: f64, margin: f64, sign: f64, random: &mut Random) -> (Problem, Vec<f64>) {
    let (x, mut curvatures, mut e) = (random.vector(n, 1.0), random.positive(n), random.positive(n));
    curvatures[0] = margin;
    e.iter_mut().skip(1).step_by(3).for_each(|e| *e *= sign);
    let constraint = Quadratic::centred(diagonal(&e), &random.vector(n, 1.0));
    (Problem::solved_at(&x, multiplier, diagonal(&curvatures), constraint), x)
}

/// These rows, a combination of two of them, and a row of zeros.
fn with_dependent(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let combination: Vec<f64> = rows[0].iter().zip(&rows[rows.len() - 1]).map(|(a, b)| 3.0 * a - b).collect();
    rows.extend([vec![0.0; combination.len()], combination]);
    rows
}

#[test]
fn dense_or_sparse_equalities_hold_and_have_their_multipliers() {
    let shapes = pairs(pairs([1.5, -1.5], [1.0, 0.0]), [1.0, -1.0]);
    // The last size has the sparse rows factorised.
    let sizes = [(8, 2, false), (8, 2, true), (300, 5, false), (300, 60, true), (4000, 270, true)];
    for_each(pairs(pairs(shapes, sizes), ROUTES), |&((((multiplier, margin), sign), (n, count, is_sparse)), route)| {
        let (free, x) = regular(n, multiplier, margin, sign, &mut Random(1));
        let whole = Sectioned::through(&free, &x, with_dependent(banded_rows(count, n)));
        assert!(whole.settle(&mut whole.posed(route.solver(&whole.problem), is_sparse)).certified);
    });
}

#[test]
fn equalities_are_met_at_any_scale() {
    let scales = [
        (1e-150, 1.0, 1.0, 1.0),
        (1.0, -1e120, 1e-100, 1.0),
        (1e100, 1e-100, 1e100, 1.0),
        (1.0, 1.0, 1.0, 1e-60),
        (1.0, 1.0, 1.0, 1e60),
    ];
    for_each(
        pairs(pairs(scales, [6, 300]), pairs([1.0, 0.0], ROUTES)),
        |&(((of_h, of_b, of_rows, length), n), (margin, route))| {
            let random = &mut Random(2);
            let (free, x) = regular(n, 1.5, margin, -1.0, random);
            let free = free.scaled(of_h, of_b).substituted(&vec![0.0; n], &diagonal(&vec![1.0 / length; n]));
            let rows = (0..3).map(|_| [vec![0.0], random.vector(n - 1, of_rows)].concat()).collect();
            let whole = Sectioned::through(&free, &x.iter().map(|x| x * length).collect::<Vec<_>>(), rows);
            whole.settle(&mut whole.posed(route.solver(&whole.problem), false));
        },
    );
}

#[test]
fn inconsistent_equalities_and_a_flat_that_misses_an_ellipsoid_are_infeasible() {
    for_each(
        pairs(pairs([(8, 2), (300, 60), (4000, 270)], [true, false]), ROUTES),
        |&(((n, count), misses), route)| {
            let (free, mut x) = regular(n, 1.5, 1.0, 1.0, &mut Random(3));
            x.iter_mut().for_each(|x| *x *= if misses { 1e3 } else { 1.0 });
            let mut whole = Sectioned::through(&free, &x, with_dependent(banded_rows(count, n)));
            whole.values[count + 1] += if misses { 0.0 } else { 1e-4 };
            (whole.problem.status, whole.problem.optimum) = (Status::Infeasible, INF);
            whole.settle(&mut whole.posed(route.solver(&whole.problem), n > 8));
        },
    );
}

#[test]
fn as_many_rows_as_unknowns_leave_one_point_or_none() {
    let ways = pairs(pairs([1, 2, 5, 210], [false, true]), ROUTES);
    for_each(pairs(ways, [1.0, 0.0, -1.0]), |&(((n, is_sparse), route), room)| {
        let (free, x) = regular(n, 1.5, 1.0, -1.0, &mut Random(4));
        let matrix = (&laplacian(n, 2.0) + &diagonal(&vec![1.0; n])).to_dense();
        let mut whole = Sectioned::through(&free, &x, matrix.outer_iter().map(|row| row.to_vec()).collect());
        whole.problem.upper += room;
        if room < 0.0 {
            (whole.problem.status, whole.problem.optimum) = (Status::Infeasible, INF);
        }
        whole.settle(&mut whole.posed(route.solver(&whole.problem), is_sparse));
    });
}

/// The objective is linear, so only the limit on the variance bounds it.
#[test]
fn a_portfolio_has_the_best_return_within_a_variance_and_a_budget() {
    for_each(
        pairs(pairs([3, 300], [1.0, 30.0]), pairs([false, true], ROUTES)),
        |&((n, spread), (is_sparse, route))| {
            let random = &mut Random(5);
            let mut x = random.vector(n, spread / n as f64);
            let shortfall = (1.0 - x.iter().sum::<f64>()) / n as f64;
            x.iter_mut().for_each(|x| *x += shortfall);
            let matrix = (&laplacian(n, 2.0) + &diagonal(&random.positive(n))).map(|entry| 1e-4 * entry);
            let free = Problem::solved_at(
                &x,
                4.0,
                matrix.map(|entry| 4.0 * entry),
                Quadratic { matrix, linear: vec![0.0; n] },
            );
            let whole = Sectioned::through(&free, &x, vec![vec![1.0; n]]);
            let outcome = whole.settle(&mut whole.posed(route.solver(&whole.problem), is_sparse));
            assert!((outcome.multiplier - 4.0).abs() < 1e-5, "{outcome:?}");
        },
    );
}

#[test]
fn an_equality_can_remove_the_only_unbounded_direction() {
    for_each(pairs(pairs(REGULAR, [5, 240]), ROUTES), |&(((interval, multiplier), n), route)| {
        let random = &mut Random(6);
        let mut problem = planted(n, interval, multiplier, random);
        for (quadratic, curvature) in [(&mut problem.objective, -1.0), (&mut problem.constraint, 0.0)] {
            quadratic.matrix = diagonal(&[quadratic.matrix.data(), &[curvature]].concat());
            quadratic.linear.push(0.0);
        }
        problem.optimum -= 2.0;
        let whole = Sectioned { problem, rows: vec![(0..=n).map(|i| f64::from(i == n)).collect()], values: vec![2.0] };
        let mut solver = whole.posed(route.solver(&whole.problem), true);
        whole.settle(&mut solver);
        solver.set_equalities(&[], &[]).unwrap();
        Problem { status: Status::Unbounded, optimum: -INF, ..whole.problem }.settle(&mut solver);
    });
}

#[test]
fn a_solve_with_equalities_cut_short_keeps_the_limit_and_can_go_on() {
    let ways = [(8, None), (8, Some(Route::Products)), (240, Some(Route::Products)), (240, Some(Route::Factors))];
    for_each(pairs(pairs(ways, [1.0, 0.0]), Cut::ALL), |&(((n, route), margin), cut)| {
        let (free, x) = regular(n, 1.5, margin, -1.0, &mut Random(7));
        let whole = Sectioned::through(&free, &x, banded_rows(3, n));
        let mut has_had_point = false;
        for count in (1..16).chain([25, 40, 70]) {
            let solver = route.map_or_else(|| whole.problem.solver(Form::Callback), |it| it.solver(&whole.problem));
            let mut solver = whole.posed(solver, false);
            cut.set(&mut solver, count);
            let outcome = whole.attempt(&mut solver);
            cut.assert_kept(&outcome, count);
            assert!(outcome.status == Status::Solved || outcome.interruption.is_some(), "at {count}: {outcome:?}");
            assert!(outcome.status.has_point() || !has_had_point, "the point is lost at {count}: {outcome:?}");
            has_had_point = outcome.status.has_point();
            cut.set(&mut solver, 0);
            whole.settle(&mut solver);
        }
    });
}
