//! The outer iteration of the method `parametric`: what the monitor sees of it, and stopping it anywhere.

use crate::common::planted::{Form, Norm, Planted};
use crate::common::{Cut, for_each, pairs, record};
use crate::{solve, with};
use trs::{Method, Solver, Status};

const NORMS: [Norm; 4] = [Norm::Euclidean, Norm::Both, Norm::Inverse, Norm::Forward];
const SHAPES: [&str; 5] = ["easy", "hard", "interior", "sphere", "convex sphere"];

fn planted(shape: &str, n: usize, norm: Norm) -> Planted {
    match shape {
        "easy" => Planted::easy(1, n, norm),
        "hard" => Planted::hard(2, n, 2, norm),
        "interior" => Planted::interior(3, n, norm),
        "sphere" => Planted { sphere: true, ..Planted::easy(4, n, norm) },
        _ => Planted { sphere: true, ..Planted::interior(5, n, norm) },
    }
}

fn parametric(problem: &Planted) -> Solver {
    with(problem.solver(Form::Callback), &[("method", "parametric".into())])
}

#[test]
fn each_iteration_is_reported_once_and_the_dual_ends_at_the_optimum() {
    for_each(pairs(pairs(SHAPES, NORMS), [3, 250]), |&((shape, norm), n)| {
        let problem = planted(shape, n, norm);
        let mut solver = parametric(&problem);
        let reports = record(&mut solver);
        let outcome = problem.solved_by(&mut solver);
        let trials: Vec<_> = reports.try_iter().filter(|it| !it.t.is_nan()).collect();
        assert_eq!(outcome.method, Method::Parametric);
        assert!(trials.iter().map(|it| it.iteration).eq(1..=outcome.work.iterations), "{trials:?}, {outcome:?}");
        let last = trials.last().unwrap();
        assert!((last.k / 2.0 / problem.optimum() - 1.0).abs() < 1e-7, "{last:?}, {outcome:?}");
        assert!((last.t - outcome.t).abs() < 1e-5 * outcome.t.abs(), "{last:?}, {outcome:?}");
    });
}

#[test]
fn other_methods_report_no_trial() {
    for method in ["auto", "lanczos", "bordered"] {
        let problem = planted("hard", 250, Norm::Euclidean);
        let mut solver = with(problem.solver(Form::Callback), &[("method", method.into())]);
        let reports = record(&mut solver);
        problem.solved_by(&mut solver);
        let reports: Vec<_> = reports.try_iter().collect();
        assert!(!reports.is_empty() && reports.iter().all(|it| it.t.is_nan() && it.k.is_nan()), "{method}");
    }
}

#[test]
fn a_solve_cut_short_at_any_count_is_feasible_and_can_go_on() {
    for_each(pairs(pairs(SHAPES, [Norm::Euclidean, Norm::Forward]), Cut::ALL), |&((shape, norm), cut)| {
        let problem = planted(shape, 24, norm);
        let is_enough = |&count: &u64| {
            let mut solver = parametric(&problem);
            cut.set(&mut solver, count);
            let (x, outcome) = solve(&mut solver);
            cut.assert_kept(&outcome, count);
            problem.check_feasible(&x, &outcome).unwrap();
            if outcome.status == Status::Solved {
                return problem.check_global(&x, &outcome).map(|()| true).unwrap();
            }
            assert!(outcome.interruption.is_some(), "at {count}: {outcome:?}");
            cut.set(&mut solver, 0);
            problem.solved_by(&mut solver);
            false
        };
        assert!((1..300).find(is_enough).is_some_and(|count| count > 1));
    });
}

#[test]
fn a_loose_tolerance_is_met_with_a_true_bound() {
    for_each(pairs(pairs(SHAPES, NORMS), [0.3, 1e-2, 1e-4]), |&((shape, norm), tolerance)| {
        let problem = planted(shape, 250, norm);
        let (x, outcome) = solve(&mut with(parametric(&problem), &[("tolerance", tolerance.into())]));
        assert!(outcome.status == Status::Solved && outcome.certified, "{outcome:?}");
        problem.check_stationary(&x, &outcome, tolerance).unwrap();
    });
}

/// The eigenpair of `D(t)` then has no part in `x`, and every residual is 0 or rounding.
#[test]
fn a_singular_objective_with_no_gradient_is_solved_on_a_sphere() {
    for_each(
        pairs(pairs([(1, 1), (2, 1), (3, 2), (3, 3)], NORMS), [1e-17, 1e-8, 20.0]),
        |&(((n, nullity), norm), radius)| {
            for seed in 0..20 {
                let mut problem = Planted { radius, sphere: true, ..Planted::interior(seed, n, norm) };
                problem.d[..nullity].fill(0.0);
                problem.gamma.fill(0.0);
                problem.solved_by(&mut parametric(&problem));
            }
        },
    );
}
