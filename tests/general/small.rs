//! Problems small enough to be formed, where every case must be classified.

use crate::cases::{REGULAR, degenerate, planted};
use crate::problem::{Form, INF, Problem, Quadratic, Random, diagonal};
use trs::{ErrorKind, Kind, Operator, Solver, Status};

/// Rotated, stretched, moved, and with each function multiplied by a factor of any size.
fn variant(problem: &Problem, seed: u64) -> Problem {
    let (n, random) = (problem.size(), &mut Random(seed));
    let moved = problem.substituted(&random.vector(n, (seed % 3) as f64), &diagonal(&vec![1.0; n]));
    let [of_objective, of_constraint] = [0; 2].map(|_| 10f64.powf(random.between(-140.0, 140.0) * (seed % 2) as f64));
    let hidden = moved.disguised(random, n, 2.0).scaled(of_objective, of_constraint * random.sign());
    Problem { name: format!("{} (seed {seed})", problem.name), ..hidden }
}

#[test]
fn degenerate_problems_are_classified_in_any_disguise() {
    for padding in [0, 1, 6] {
        for problem in degenerate(padding, &mut Random(1)) {
            problem.settle(&mut problem.solver(Form::Stored));
            for seed in 0..60 {
                let hidden = variant(&problem, seed);
                hidden.settle(&mut hidden.solver(Form::Callback));
            }
        }
    }
}

#[test]
fn regular_problems_are_solved_in_any_disguise() {
    for seed in 0..60 {
        for (interval, multiplier) in REGULAR.into_iter().chain([((1.0, 1.0 + 1e-6), 1.0), ((1e6, INF), 1e6)]) {
            let problem =
                variant(&planted([2, 3, 7, 20][seed as usize % 4], interval, multiplier, &mut Random(seed)), seed);
            let outcome = problem.settle(&mut problem.solver(Form::Stored));
            assert!(
                outcome.certified
                    && outcome.lower_bound >= problem.optimum - 1e-6 * problem.optimum.abs().max(problem.unit)
            );
            let is_hard = multiplier != 0.0 && (multiplier == interval.0 || multiplier == interval.1);
            assert!(!is_hard || outcome.kind == Kind::HardCase, "{}", problem.name);
        }
    }
}

#[test]
fn the_length_of_the_solution_does_not_matter() {
    for length in [1e-60, 1e60] {
        let random = &mut Random(3);
        let regular = REGULAR.map(|(interval, multiplier)| planted(5, interval, multiplier, random));
        for problem in degenerate(1, random).iter().chain(&regular) {
            let units = diagonal(&vec![1.0 / length; problem.size()]);
            let problem = variant(problem, 2).substituted(&vec![0.0; problem.size()], &units);
            problem.settle(&mut problem.solver(Form::Stored));
            let mut by_products = problem.solver(Form::Callback);
            by_products.set_option("method", "bordered").unwrap();
            // Where rounding opens an interior, it moves the optimum by its square root.
            let problem = Problem { unit: 10.0, ..problem };
            let outcome = problem.attempt(&mut by_products);
            assert!(outcome.status == problem.status || problem.needs_dense_route, "{}: {outcome:?}", problem.name);
        }
    }
}

#[test]
fn a_thin_ellipsoid_keeps_its_stationarity() {
    for seed in 0..20 {
        let random = &mut Random(seed);
        let mut problem = planted(2, (1.0, INF), 2.0, random);
        problem.objective = Quadratic { matrix: diagonal(&[0.0; 2]), linear: vec![1.0; 2] };
        problem.constraint = Quadratic { matrix: diagonal(&[1.0, 1e-7]), linear: vec![0.0; 2] };
        (problem.lower, problem.upper, problem.optimum) = (0.5, 0.5, -(1e7 + 1f64).sqrt());
        let problem = problem.disguised(random, 2, 1.0);
        problem.settle(&mut problem.solver(Form::Stored));
    }
}

#[test]
fn a_solution_at_or_beside_the_origin_is_feasible() {
    for seed in 0..300 {
        let random = &mut Random(seed);
        let mut problem = planted(1 + seed as usize % 2, (-4.0, INF), 2.0, random);
        problem.objective.linear = problem.constraint.linear.iter().map(|b| -2.0 * b).collect();
        (problem.lower, problem.upper, problem.optimum) = (-INF, [0.0, 1e-17, -1e-17][seed as usize % 3], 0.0);
        problem.settle(&mut problem.solver(Form::Stored));
    }
}

#[test]
fn the_units_of_the_unknowns_do_not_matter() {
    for seed in 0..20 {
        let random = &mut Random(seed);
        for (interval, multiplier) in REGULAR {
            let units: Vec<f64> = (0..6).map(|_| 10f64.powf(random.between(-5.0, 5.0))).collect();
            let problem = planted(6, interval, multiplier, random).disguised(random, 6, 2.0);
            let problem = problem.substituted(&[0.0; 6], &diagonal(&units));
            problem.settle(&mut problem.solver(Form::Stored));
        }
    }
}

#[test]
fn with_no_unknowns_the_constraint_is_zero() {
    for (lower, status) in [(0.0, Status::Solved), (1.0, Status::Infeasible)] {
        let (empty, mut solver) = (Operator::diagonal(&[]).unwrap(), Solver::new(0).unwrap());
        solver.set_objective(&empty, &[]).unwrap();
        solver.set_general(&empty, None, lower, 2.0).unwrap();
        assert_eq!(solver.solve(&mut []).unwrap().status, status);
    }
}

#[test]
fn bad_bounds_and_methods_for_a_ball_are_refused_and_the_solver_goes_on() {
    let problem = planted(4, (1.0, INF), 2.0, &mut Random(0));
    let (mut solver, b_matrix) = (problem.solver(Form::Stored), problem.constraint.operator(Form::Stored));
    for (lower, upper) in [(2.0, 1.0), (f64::NAN, 1.0), (0.0, f64::NAN)] {
        assert_eq!(solver.set_general(&b_matrix, None, lower, upper).unwrap_err().kind(), ErrorKind::Argument);
    }
    for method in ["lanczos", "parametric"] {
        solver.set_option("method", method).unwrap();
        let error = solver.solve(&mut [0.0; 4]).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.message().contains("bordered"), "{error}");
    }
    solver.set_option("method", "auto").unwrap();
    problem.settle(&mut solver);
}
