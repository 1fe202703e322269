//! Each kind of solution, and what it costs.

use crate::common::planted::{Form, Norm, Planted};
use crate::{ITERATIVE, solve, with};
use trs::{Kind, Method, Operator, Solver, Status};

#[test]
fn each_kind_is_found_and_named_within_its_products() {
    for method in ITERATIVE {
        for norm in [Norm::Euclidean, Norm::Both, Norm::Inverse, Norm::Forward] {
            if (method, norm) == ("lanczos", Norm::Forward) {
                continue;
            }
            // Without its inverse, the norm is no preconditioner.
            let factor = if norm == Norm::Forward { 3 } else { 1 };
            // The outer iteration on `t` gets the same allowance as against Sorensen's hard case.
            let percent = if method == "parametric" { 130 } else { 100 };
            for (problem, kind, products) in [
                (Planted::easy(1, 2000, norm), Kind::Boundary, 75),
                (Planted::interior(2, 2000, norm), Kind::Interior, 80),
                (Planted::hard(3, 2000, 1, norm), Kind::HardCase, 130),
                (Planted::hard(4, 2000, 6, norm), Kind::HardCase, 130),
            ] {
                let outcome =
                    problem.solved_by(&mut with(problem.solver(Form::Callback), &[("method", method.into())]));
                assert_eq!(outcome.kind, kind, "{method}, {norm:?}: {outcome:?}");
                assert!(outcome.work.products <= factor * products * percent / 100, "{method}, {norm:?}: {outcome:?}");
                assert!(outcome.objective - outcome.lower_bound <= 2e-7 * outcome.objective.abs(), "{outcome:?}");
            }
        }
    }
}

#[test]
fn without_the_certificate_the_hard_case_is_missed_and_not_claimed() {
    let problem = Planted::hard(1, 500, 1, Norm::Euclidean);
    let diagonal = Operator::diagonal(&problem.d).unwrap();
    let mut solver = with(problem.solver(Form::Callback), &[("method", "lanczos".into()), ("certify", "never".into())]);
    solver.set_objective(&diagonal, &problem.gamma).unwrap();
    let (_, outcome) = solve(&mut solver);
    assert!(outcome.status == Status::Solved && !outcome.certified && outcome.lower_bound == f64::NEG_INFINITY);
    assert!(outcome.objective > 0.95 * problem.optimum());
}

#[test]
fn few_vectors_change_the_cost_and_not_the_answer() {
    for method in ITERATIVE {
        for max_vectors in [4, 9, 20] {
            for problem in [Planted::easy(5, 600, Norm::Inverse), Planted::hard(6, 600, 2, Norm::Euclidean)] {
                let options = [("method", method.into()), ("max_vectors", max_vectors.into())];
                problem.solved_by(&mut with(problem.solver(Form::Callback), &options));
            }
        }
    }
}

#[test]
fn few_vectors_do_not_keep_a_small_slow_problem_from_its_decomposition() {
    let mut problem = Planted::hard(1, 36, 1, Norm::Euclidean);
    problem.d = (0..36).map(|i| 1e-6 * 1.5f64.powi(i) - 1e-5).collect();
    problem.gamma.fill(0.0);
    for form in [Form::Callback, Form::Dense, Form::Sparse] {
        let outcome = problem.solved_by(&mut with(problem.solver(form), &[("max_vectors", 4.into())]));
        assert!(outcome.method == Method::Direct && outcome.work.products < 200, "{outcome:?}");
    }
}

#[test]
fn an_interior_solve_needs_no_second_pass_however_few_vectors_are_kept() {
    for norm in [Norm::Euclidean, Norm::Inverse] {
        let problem = Planted::interior(1, 600, norm);
        let [all, few] = [0, 4].map(|max_vectors| {
            let options = [("method", "lanczos".into()), ("max_vectors", max_vectors.into())];
            problem.solved_by(&mut with(problem.solver(Form::Callback), &options)).work.products
        });
        assert_eq!(all, few);
    }
}

#[test]
fn a_cluster_of_low_eigenvalues_wider_than_the_subspace_is_resolved() {
    let mut problem = Planted::hard(8, 300, 14, Norm::Euclidean);
    (0..14).for_each(|i| problem.d[i] += 1e-5 * i as f64);
    for method in ITERATIVE {
        problem.solved_by(&mut with(problem.solver(Form::Callback), &[("method", method.into())]));
    }
}

#[test]
fn a_gradient_just_outside_the_range_decides_the_answer_at_a_large_radius() {
    let mut problem = Planted::interior(9, 400, Norm::Euclidean);
    (problem.d[0], problem.gamma[0], problem.radius) = (0.0, 1e-8, 1e5);
    for method in ITERATIVE {
        let outcome = problem.solved_by(&mut with(problem.solver(Form::Callback), &[("method", method.into())]));
        assert!(outcome.constraint > 0.99 * problem.radius, "{outcome:?}");
    }
}

#[test]
fn slow_iteration_is_finished_densely() {
    let mut problem = Planted::interior(3, 150, Norm::Euclidean);
    problem.d = (0..150).map(|i| 1e-9f64.powf(f64::from(i) / 149.0)).collect();
    problem.radius = 1e7;
    let outcome = problem.solved_by(&mut problem.solver(Form::Callback));
    assert!(outcome.method == Method::Direct && outcome.work.products <= 150 * 150 / 100 + 150 + 2, "{outcome:?}");
}

#[test]
fn an_infinite_ball_is_solved_or_unbounded() {
    for (method, n) in [("auto", 6), ("lanczos", 200), ("bordered", 200)] {
        for (lowest, component, status) in [
            (0.1, 1.0, Status::Solved),
            (0.0, 0.0, Status::Solved),
            (0.0, 1e-3, Status::Unbounded),
            (-0.1, 1.0, Status::Unbounded),
            (-1e-4, 0.0, Status::Unbounded),
        ] {
            let mut problem = Planted::interior(4, n, Norm::Euclidean);
            (problem.d[0], problem.gamma[0]) = (lowest, component);
            let mut solver = with(problem.solver(Form::Callback), &[("method", method.into())]);
            solver.set_ball(f64::INFINITY).unwrap();
            let (x, outcome) = solve(&mut solver);
            assert_eq!(outcome.status, status, "{method}, {lowest}, {component}");
            match status {
                Status::Solved => problem.check_global(&x, &outcome).unwrap(),
                _ => assert!(x.iter().all(|entry| entry.is_nan())),
            }
        }
    }
}

#[test]
fn a_problem_without_unknowns_has_a_ball_and_no_sphere() {
    let mut solver = Solver::new(0).unwrap();
    solver.set_objective(&Operator::diagonal(&[]).unwrap(), &[]).unwrap();
    solver.set_ball(1.0).unwrap();
    assert_eq!(solve(&mut solver).1.objective, 0.0);
    solver.set_sphere(1.0).unwrap();
    assert_eq!(solve(&mut solver).1.status, Status::Infeasible);
}

#[test]
fn the_gradient_at_the_solution_is_kept_on_request() {
    for (method, max_vectors) in [("lanczos", 0), ("lanczos", 5), ("bordered", 0)] {
        for problem in [Planted::easy(1, 300, Norm::Inverse), Planted::interior(1, 300, Norm::Euclidean)] {
            let options = [("method", method.into()), ("max_vectors", max_vectors.into()), ("details", true.into())];
            let mut solver = with(problem.solver(Form::Callback), &options);
            let (x, outcome) = solve(&mut solver);
            let (image, gradient) = (problem.apply(trs::Role::Hessian, &x), problem.gradient());
            let kept = solver.gradient_at_solution().unwrap();
            assert!((0..300).all(|i| (image[i] + gradient[i] - kept[i]).abs() < 1e-11));
            assert!(problem.d.iter().any(|&d| d <= outcome.curvature.lowest));
        }
    }
}

#[test]
fn an_answer_that_doubles_cannot_hold_is_refused() {
    for method in ["auto", "lanczos", "bordered", "parametric"] {
        for (h, g, radius) in [(3.0, 1e300, 1e-100), (-1e170, 1e300, 1e300), (f64::MIN, 1.0, 1e8)] {
            let mut solver = with(Solver::new(2).unwrap(), &[("method", method.into())]);
            let hessian = crate::common::planted::operator(2, Form::Callback, move |x| vec![h * x[0], x[1]]);
            solver.set_objective(&hessian, &[g, g]).unwrap();
            solver.set_ball(radius).unwrap();
            assert_eq!(solver.solve(&mut [0.0; 2]).unwrap_err().kind(), trs::ErrorKind::NotFinite, "{method}, {h:e}");
        }
    }
}
