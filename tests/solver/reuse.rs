//! What a solver keeps from one solve to the next, and what a caller's knowledge saves.

use crate::common::planted::{Form, Norm, Planted};
use crate::{ITERATIVE, diagonal_solver, solve, with};
use trs::{ErrorKind, Method, Operator, Role, Status, Step, Target, Task};

#[test]
fn a_smaller_radius_costs_no_products() {
    let mut problem = Planted::easy(1, 1000, Norm::Inverse);
    let mut solver = problem.solver(Form::Callback);
    problem.solved_by(&mut solver);
    for _ in 0..3 {
        problem.radius /= 3.0;
        problem.constrain(&mut solver);
        assert_eq!(problem.solved_by(&mut solver).work.products, 0);
    }
}

#[test]
fn a_hard_case_is_reused_for_a_new_radius_and_a_new_gradient() {
    let mut problem = Planted::hard(2, 1000, 1, Norm::Euclidean);
    let mut solver = problem.solver(Form::Callback);
    let cold = problem.solved_by(&mut solver).work.products;
    for factor in [0.8, 0.01] {
        problem.radius *= factor;
        problem.constrain(&mut solver);
        let outcome = problem.solved_by(&mut solver);
        assert!(outcome.work.products <= cold / 3, "{cold} cold, {outcome:?}");
    }
    problem.gamma.rotate_right(1);
    solver.set_gradient(&problem.gradient()).unwrap();
    assert!(problem.solved_by(&mut solver).work.products <= cold / 5);
}

#[test]
fn a_bound_on_the_spectrum_makes_the_certificate_free_and_a_false_one_is_refused() {
    for method in ITERATIVE {
        let problem = Planted::interior(3, 1000, Norm::Euclidean);
        let solver =
            |problem: &Planted, option| with(problem.solver(Form::Callback), &[("method", method.into()), option]);
        let uncertified = solve(&mut solver(&problem, ("certify", "never".into()))).1;
        let promised = problem.solved_by(&mut solver(&problem, ("spectrum_lower_bound", 0.into())));
        // No probe runs, but the guard on the objective takes a few more steps in so large a ball.
        assert_eq!(
            promised.work.products - promised.work.iterations,
            uncertified.work.products - uncertified.work.iterations
        );
        assert!(4 * promised.work.products <= 5 * uncertified.work.products, "{promised:?}");

        let indefinite = Planted::easy(3, 1000, Norm::Euclidean);
        let error = solver(&indefinite, ("spectrum_lower_bound", 0.into())).solve(&mut [0.0; 1000]).unwrap_err();
        assert!(error.kind() == ErrorKind::Argument && error.message().contains("spectrum_lower_bound"));
    }
}

#[test]
fn a_good_start_saves_products() {
    for norm in [Norm::Euclidean, Norm::Both, Norm::Inverse, Norm::Forward] {
        let problem = Planted::easy(4, 1000, norm);
        let solver = || with(problem.solver(Form::Callback), &[("certify", "never".into())]);
        let (x, cold) = solve(&mut solver());
        let mut warm = solver();
        warm.set_start(Some(&x.iter().map(|x| 2.0 * x).collect::<Vec<_>>())).unwrap();
        let (x, outcome) = solve(&mut warm);
        problem.check_stationary(&x, &outcome, 1e-8).unwrap();
        assert!(outcome.method == Method::Bordered && outcome.work.products <= cold.work.products / 4, "{outcome:?}");
        assert_eq!(warm.set_start(Some(&[f64::NAN; 1000])).unwrap_err().kind(), ErrorKind::NotFinite);
    }
}

#[test]
fn with_only_the_norms_inverse_auto_takes_the_start_and_leaves_the_preconditioner() {
    let problem = Planted::hard(1, 400, 1, Norm::Inverse);
    let (mut solver, ones) = (problem.solver(Form::Callback), vec![1.0; 400]);
    solver.set_start(Some(&ones)).unwrap();
    solver.set_preconditioner(Some(&Operator::diagonal(&ones).unwrap())).unwrap();
    let outcome = problem.solved_by(&mut solver);
    assert!(outcome.method == trs::Method::Bordered && outcome.work.preconditioner_products == 0, "{outcome:?}");
}

#[test]
fn a_preconditioner_changes_the_speed_and_not_the_answer() {
    let n = 3000;
    let d: Vec<f64> = (0..n).map(|i| 1e6f64.powf(f64::from(i) / f64::from(n)) - 1.5).collect();
    let optimum = crate::common::diagonal_optimum(&d, &vec![1.0; d.len()], 20.0, false);
    let mut solver = diagonal_solver(&d, &vec![1.0; d.len()], 20.0, Form::Callback);
    let jacobi = Operator::diagonal(&d.iter().map(|d| 1.0 / (d + 2.0)).collect::<Vec<_>>()).unwrap();
    solver.set_preconditioner(Some(&jacobi)).unwrap();
    let (_, outcome) = solve(&mut solver);
    assert!(
        outcome.certified && (outcome.objective / optimum - 1.0).abs() < 1e-9 && outcome.work.products < 80,
        "{outcome:?}"
    );

    let negative = crate::common::planted::operator(d.len(), Form::Callback, |x| x.iter().map(|x| -x).collect());
    solver.set_preconditioner(Some(&negative)).unwrap();
    solver.set_ball(30.0).unwrap();
    let error = solver.solve(&mut vec![0.0; d.len()]).unwrap_err();
    assert!(error.message().contains("preconditioner is not positive definite"), "{error}");
}

#[test]
fn callbacks_requests_and_repeated_solves_give_the_same_bits() {
    for method in ITERATIVE {
        let problem = Planted::hard(5, 400, 2, Norm::Both);
        let mut solver = with(problem.solver(Form::Callback), &[("method", method.into())]);
        let (expected, _) = solve(&mut solver);
        solver.set_objective(&problem.operator(Role::Hessian, Form::Callback), &problem.gradient()).unwrap();
        assert_eq!(solve(&mut solver).0, expected);

        let mut solver = with(problem.solver_with(|_| Operator::external(400)), &[("method", method.into())]);
        let mut x = vec![0.0; 400];
        assert_eq!(solver.solve(&mut x).unwrap_err().kind(), ErrorKind::Argument);
        assert!(matches!(solver.begin(Target::Global, &mut x), Ok(Step::Request)));
        assert_eq!(solver.set_ball(1.0).unwrap_err().kind(), ErrorKind::Argument);
        let outcome = solver.solve_with(Target::Global, &mut x, |task| {
            let Task::Product { role, input, output } = task else { panic!("{task:?} was not asked for") };
            output.copy_from_slice(&problem.apply(role, input));
            Ok(())
        });
        assert_eq!((outcome.unwrap().status, x), (Status::Solved, expected));
    }
}

#[test]
fn a_block_operator_shares_sweeps_between_the_solve_and_its_certificate() {
    let problem = Planted::easy(6, 1000, Norm::Euclidean);
    let sweeps = std::sync::Arc::new(std::sync::atomic::AtomicU64::new(0));
    let (counted, inner) = (sweeps.clone(), problem.clone());
    let block = Operator::block(1000, move |x, y| {
        counted.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        x.iter().zip(y).for_each(|(x, y)| y.copy_from_slice(&inner.apply(Role::Hessian, x)));
        Ok(())
    });
    let outcome = problem.solved_by(&mut problem.solver_with(|_| block.clone()));
    let one_at_a_time = problem.solved_by(&mut problem.solver(Form::Callback)).work.products;
    assert!(outcome.work.products <= one_at_a_time + 2);
    assert!(10 * sweeps.load(std::sync::atomic::Ordering::Relaxed) <= 7 * one_at_a_time);
}
