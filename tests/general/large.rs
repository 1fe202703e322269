//! Problems solved by products alone, or by factorisations.

use crate::cases::{REGULAR, degenerate, planted};
use crate::problem::{Form, INF, Problem, Quadratic, ROUTES, Random, Route, diagonal, multiply};
use std::ops::ControlFlow;
use std::sync::mpsc::channel;
use trs::{Interruption, Kind, Method, Operator, Role, Solver, Status, Target};

pub const N: usize = 400;

pub fn hidden(interval: (f64, f64), multiplier: f64, seed: u64) -> Problem {
    let random = &mut Random(seed);
    planted(N, interval, multiplier, random).disguised(random, 8, 1.5)
}

fn by_products(problem: &Problem) -> Solver {
    Route::Products.solver(problem)
}

fn by_factors(problem: &Problem) -> Solver {
    let mut solver = problem.solver(Form::Stored);
    solver.set_option("method", "direct").unwrap();
    solver
}

#[test]
fn regular_problems_are_certified_at_any_scale_in_few_products() {
    for (seed, scales) in [(1, (1.0, 1.0)), (2, (1e-170, -1e-60)), (3, (1e120, 1e-100))] {
        for (interval, multiplier) in REGULAR {
            let problem = hidden(interval, multiplier, seed).scaled(scales.0, scales.1);
            let outcome = problem.settle(&mut by_products(&problem));
            assert!(outcome.lower_bound >= problem.optimum - 1e-5 * problem.optimum.abs(), "{}", problem.name);
            assert!(outcome.work.products <= 500, "{}: {outcome:?}", problem.name);
            let is_hard = multiplier != 0.0 && (multiplier == interval.0 || multiplier == interval.1);
            assert!(!is_hard || outcome.kind == Kind::HardCase, "{}", problem.name);
        }
    }
}

#[test]
fn clear_cases_are_decided_and_borderline_ones_end_in_bounded_work() {
    for seed in 0..3 {
        let random = &mut Random(seed);
        for problem in degenerate(N, random) {
            let moved = problem
                .substituted(&random.vector(problem.size(), seed as f64 / 2.0), &diagonal(&vec![1.0; problem.size()]));
            let problem = if seed == 0 { problem } else { moved.disguised(random, 8, 1.5) };
            for mut solver in ROUTES.map(|route| route.solver(&problem)) {
                let outcome = problem.attempt(&mut solver);
                let is_excused =
                    problem.needs_dense_route && matches!(outcome.status, Status::Undecided | Status::Inaccurate);
                let holds_origin = problem.lower <= 0.0 && 0.0 <= problem.upper;
                assert!(outcome.status != Status::Undecided || !holds_origin, "{}: {outcome:?}", problem.name);
                assert!(outcome.status == problem.status || is_excused, "{}: {outcome:?}", problem.name);
                assert!(outcome.work.products <= 20_000, "{}: {outcome:?}", problem.name);
            }
        }
    }
}

#[test]
fn stored_problems_are_factorised_at_any_scale() {
    for (seed, scales) in [(1, (1.0, 1.0)), (2, (1e-170, -1e-60)), (3, (1e120, 1e-100))] {
        for (interval, multiplier) in REGULAR {
            let problem = hidden(interval, multiplier, seed).scaled(scales.0, scales.1);
            problem.settle(&mut problem.solver(Form::Stored));
            let outcome = problem.settle(&mut by_factors(&problem));
            let work = outcome.work;
            assert!(
                outcome.method == Method::Direct && (1..=20).contains(&work.factorizations) && work.products < 100,
                "{}: {outcome:?}",
                problem.name
            );
        }
    }
}

#[test]
fn a_live_solver_takes_a_new_gradient_and_new_bounds() {
    for mut solver in [by_products, by_factors].map(|make| make(&hidden((2.0, 3.0), 2.4, 1))) {
        // One seed gives one pencil.
        for multiplier in [2.4, 3.0, 2.1] {
            let problem = hidden((2.0, 3.0), multiplier, 1);
            solver.set_gradient(&problem.objective.linear).unwrap();
            problem.settle(&mut solver);
        }
        let mirrored = hidden((2.0, 3.0), 2.1, 1).scaled(1.0, -3.0);
        mirrored.constrain(&mut solver, &mirrored.constraint.operator(Form::Stored));
        mirrored.settle(&mut solver);
    }
}

#[test]
fn a_solve_by_products_goes_on_from_the_last_until_the_constraint_has_a_new_operator() {
    let problem = hidden((2.0, 3.0), 2.4, 1);
    let mut solver = by_products(&problem);
    solver.set_option("certify", "never").unwrap();
    let products = |solver: &mut Solver, tolerance: f64| {
        solver.set_option("tolerance", tolerance).unwrap();
        let outcome = solver.solve(&mut [0.0; N]).unwrap();
        assert!(outcome.status == Status::Solved && outcome.residual <= tolerance, "{outcome:?}");
        assert!((outcome.objective - problem.optimum).abs() <= 100.0 * tolerance * problem.optimum.abs());
        outcome.work.products
    };
    let cold = products(&mut solver, 1e-9);
    assert!(products(&mut solver, 1e-9) <= 2);
    solver.set_gradient(&problem.objective.linear).unwrap();
    assert!(products(&mut solver, 1e-9) <= cold / 4);
    problem.constrain(&mut solver, &problem.constraint.operator(Form::Callback));
    let rough = products(&mut solver, 1e-6);
    assert!(rough > cold / 4 && products(&mut solver, 1e-9) < cold - rough / 2);
}

#[test]
fn auto_classifies_what_products_cannot() {
    let random = &mut Random(5);
    for problem in [degenerate(40, random), degenerate(N / 2, random)].concat() {
        let problem = problem.disguised(random, 8, 1.5);
        problem.settle(&mut problem.solver(Form::Callback));
        problem.settle(&mut problem.solver(Form::Stored));
    }
}

/// An off-centre ellipsoid, with a bound this far above the least value of the constraint.
fn ellipsoid(room: f64) -> Problem {
    let random = &mut Random(7);
    let mut problem = planted(N, (1.0, INF), 2.0, random);
    let (curvatures, centre): (Vec<f64>, _) =
        ((0..N).map(|_| random.between(0.5, 2.0)).collect(), random.vector(N, 1.0));
    problem.constraint = Quadratic::centred(diagonal(&curvatures), &centre);
    (problem.lower, problem.upper) = (-INF, problem.constraint.value(&centre) + room);
    (problem.status, problem.optimum) =
        if room < 0.0 { (Status::Infeasible, INF) } else { (Status::Solved, problem.objective.value(&centre)) };
    problem.disguised(random, 8, 1.5)
}

#[test]
fn an_empty_ellipsoid_is_proven_so_and_a_single_point_found() {
    for room in [-1.0, -1e-8] {
        let problem = ellipsoid(room);
        assert!(problem.settle(&mut by_products(&problem)).work.products < 300);
        problem.settle(&mut Route::Factors.solver(&problem));
    }
    let point = Problem { unit: 1e3, ..ellipsoid(0.0) };
    ROUTES.into_iter().for_each(|route| _ = point.settle(&mut route.solver(&point)));
}

#[test]
fn a_clearly_unbounded_problem_is_proven_so() {
    let mut problem = hidden((2.0, 3.0), 2.4, 1);
    (problem.upper, problem.lower, problem.status, problem.optimum) = (INF, 0.0, Status::Unbounded, -INF);
    assert_eq!(problem.settle(&mut by_products(&problem)).objective, -INF);
}

#[test]
fn a_limit_leaves_a_feasible_point_or_none() {
    for problem in [hidden((2.0, 3.0), 3.0, 1), hidden((1.0, INF), 2.0, 2), ellipsoid(-1.0)] {
        let needed = problem.settle(&mut by_products(&problem)).work.products;
        let origin_is_feasible = (problem.lower..=problem.upper).contains(&0.0);
        for limit in (1..20).chain((20..needed).step_by(23)).filter(|&limit| limit + 1 < needed) {
            for (method, form) in [("bordered", Form::Callback), ("auto", Form::Callback), ("auto", Form::Stored)] {
                let mut solver = problem.solver(form);
                solver.set_option("method", method).unwrap();
                solver.set_option("max_products", limit as i64).unwrap();
                let outcome = problem.attempt(&mut solver);
                assert!(
                    outcome.work.products <= limit
                        && (outcome.interruption == Some(Interruption::Products) || outcome.status == problem.status),
                    "{limit} {outcome:?}"
                );
                let may_lack_point = problem.status == Status::Infeasible || (limit < 20 && !origin_is_feasible);
                assert!(outcome.status.has_point() || may_lack_point, "{limit} {outcome:?}");
            }
        }
    }
}

#[test]
fn the_monitor_the_floor_and_the_gap_each_end_a_solve_early() {
    let problem = hidden((2.0, 3.0), 2.4, 1);
    let full = problem.settle(&mut by_products(&problem));

    let mut solver = by_products(&problem);
    let monitor = |progress: &trs::Progress| {
        if progress.iteration < 9 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    solver.set_monitor(monitor).unwrap();
    let stopped = problem.attempt(&mut solver);
    assert_eq!((stopped.status, stopped.work.iterations), (Status::Stopped, 9));

    let (mut solver, floor) = (by_products(&problem), problem.optimum + 0.1);
    solver.set_option("objective_floor", floor).unwrap();
    let low = problem.attempt(&mut solver);
    assert!(low.interruption == Some(Interruption::ObjectiveFloor) && low.objective < floor);

    let mut solver = by_products(&problem);
    solver.set_option("gap_tolerance", 1e-3).unwrap();
    let rough = solver.solve(&mut [0.0; N]).unwrap();
    assert!(rough.certified && rough.work.iterations < full.work.iterations);
    assert!(
        rough.lower_bound <= problem.optimum && rough.objective - rough.lower_bound <= 1e-3 * rough.objective.abs()
    );
}

#[test]
fn a_start_saves_products_and_a_wrong_shift_does_no_harm() {
    let problem = hidden((2.0, 3.0), 2.4, 4);
    let (mut solver, mut x) = (by_products(&problem), vec![0.0; N]);
    let cold = solver.solve(&mut x).unwrap();
    solver.set_start(Some(&x)).unwrap();
    assert!(problem.settle(&mut solver).work.iterations <= cold.work.iterations / 4);
    solver.set_start(None).unwrap();
    for shift in [2.5, -7.0, 1e300] {
        solver.set_option("definite_shift", shift).unwrap();
        assert!(problem.settle(&mut solver).work.products <= cold.work.products * 3 / 2);
    }
}

#[test]
fn a_preconditioner_undoes_bad_units() {
    for (multiplier, seed) in [(2.4, 3), (3.0, 3), (3.0, 4), (3.0, 5), (2.0, 6), (2.0, 7)] {
        let random = &mut Random(seed);
        let units: Vec<f64> = (0..N).map(|_| 10f64.powf(random.between(-1.5, 1.5))).collect();
        let problem = hidden((2.0, 3.0), multiplier, seed).substituted(&[0.0; N], &diagonal(&units));
        let mut solver = by_products(&problem);
        let inverse: Vec<f64> = units.iter().map(|unit| unit.powi(-2)).collect();
        solver.set_preconditioner(Some(&Operator::diagonal(&inverse).unwrap())).unwrap();
        let outcome = problem.settle(&mut solver);
        assert!(outcome.work.products < 1500, "{outcome:?}");
    }
}

#[test]
fn a_loose_tolerance_does_not_make_an_easy_case_hard() {
    for (seed, tolerance) in (0..8).zip([0.1, 0.01].into_iter().cycle()) {
        let mut solver = by_products(&hidden((2.0, 3.0), 2.5, seed));
        solver.set_option("tolerance", tolerance).unwrap();
        let outcome = solver.solve(&mut [0.0; N]).unwrap();
        assert_eq!((outcome.status, outcome.kind), (Status::Solved, trs::Kind::Boundary), "{outcome:?}");
    }
}

#[test]
fn four_vectors_are_enough_and_so_is_no_certificate() {
    let problem = hidden((2.0, 3.0), 2.0, 6);
    for (option, value) in [("max_vectors", trs::Value::Integer(4)), ("certify", "never".into())] {
        let mut solver = by_products(&problem);
        solver.set_option(option, value).unwrap();
        assert_eq!(problem.settle(&mut solver).certified, option != "certify");
    }
}

#[test]
fn noisy_products_are_not_passed_off_as_exact() {
    let problem = hidden((2.0, 3.0), 2.4, 2);
    let matrix = problem.objective.matrix.clone();
    let single = Operator::callback(N, move |x, y| {
        y.iter_mut().zip(multiply(&matrix, x)).for_each(|(y, exact)| *y = f64::from(exact as f32));
        Ok(())
    });
    let mut solver = by_products(&problem);
    solver.set_objective(&single, &problem.objective.linear).unwrap();
    for (tolerance, status) in [(1e-12, Status::Inaccurate), (1e-4, Status::Solved)] {
        solver.set_option("tolerance", tolerance).unwrap();
        let outcome = solver.solve(&mut [0.0; N]).unwrap();
        assert!(outcome.status == status && outcome.work.products < 2000, "{outcome:?}");
        assert!((outcome.objective - problem.optimum).abs() <= 1e-5 * problem.optimum.abs());
    }
}

#[test]
fn two_ranks_solve_it_together_even_if_one_owns_nothing() {
    let problem = planted(N, (2.0, 3.0), 3.0, &mut Random(9));
    for split in [0, 150] {
        let ((to_first, from_second), (to_second, from_first)) = (channel::<Vec<f64>>(), channel());
        let ranks =
            [(0..split, to_second, from_second), (split..N, to_first, from_first)].map(|(own, send, receive)| {
                let [h, b] = [&problem.objective, &problem.constraint]
                    .map(|quadratic| Operator::diagonal(&quadratic.matrix.data()[own.clone()]).unwrap());
                let mut solver = Solver::new(own.len()).unwrap();
                let add_up = move |parts: &mut [f64]| {
                    send.send(parts.to_vec()).map_err(|_| 1)?;
                    parts.iter_mut().zip(receive.recv().map_err(|_| 1)?).for_each(|(part, other)| *part += other);
                    Ok(())
                };
                solver.set_distribution(own.start as u64, N as u64, add_up).unwrap();
                solver.set_objective(&h, &problem.objective.linear[own.clone()]).unwrap();
                solver
                    .set_general(&b, Some(&problem.constraint.linear[own.clone()]), problem.lower, problem.upper)
                    .unwrap();
                let mut x = vec![0.0; own.len()];
                std::thread::spawn(move || (solver.solve(&mut x).unwrap(), x))
            });
        let [(first, head), (second, tail)] = ranks.map(|rank| rank.join().unwrap());
        assert_eq!((first.status, first.objective), (Status::Solved, second.objective));
        problem.judge(&first, &[head, tail].concat());
    }
}

#[test]
fn reverse_communication_gives_the_same_bits() {
    let problem = hidden((2.0, 3.0), 3.0, 8);
    let (mut expected, mut x) = (vec![0.0; N], vec![0.0; N]);
    by_products(&problem).solve(&mut expected).unwrap();
    let mut solver = by_products(&problem);
    solver.set_objective(&Operator::external(N), &problem.objective.linear).unwrap();
    problem.constrain(&mut solver, &Operator::external(N));
    let serve = |task: trs::Task<'_>| {
        let trs::Task::Product { role, input, output } = task else { panic!("only products were asked for") };
        let quadratic = if role == Role::Hessian { &problem.objective } else { &problem.constraint };
        output.copy_from_slice(&multiply(&quadratic.matrix, input));
        Ok(())
    };
    let outcome = solver.solve_with(Target::Global, &mut x, serve).unwrap();
    problem.judge(&outcome, &x);
    assert_eq!((outcome.status, outcome.method, x), (Status::Solved, Method::Bordered, expected));
}
