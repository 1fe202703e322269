//! Limits, early stopping rules, the monitor and the log.

use crate::common::planted::{Form, Norm, Planted, uniform};
use crate::common::{diagonal_optimum, dot, norm};
use crate::{ITERATIVE, diagonal_solver, solve, with};
use fastrand::Rng;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use trs::{ErrorKind, Interruption, Operator, Part, Solver, Status};

fn cauchy_value(problem: &Planted) -> f64 {
    let size = norm(&problem.gamma);
    let curvature = problem.gamma.iter().zip(&problem.d).map(|(g, d)| g * d * g).sum::<f64>() / size / size;
    diagonal_optimum(&[curvature], &[size], problem.radius, problem.sphere)
}

#[test]
fn every_product_limit_leaves_at_least_the_cauchy_point() {
    for (method, max_vectors) in [("auto", 0), ("lanczos", 0), ("lanczos", 6), ("bordered", 6), ("parametric", 6)] {
        let late_crossing = Planted { radius: 24.0, ..Planted::interior(2, 200, Norm::Euclidean) };
        for problem in [Planted::hard(1, 200, 1, Norm::Inverse), late_crossing] {
            let mut statuses = Vec::new();
            while statuses.last() != Some(&Status::Solved) {
                let limit = statuses.len() as u32 + 1;
                let options =
                    [("method", method.into()), ("max_vectors", max_vectors.into()), ("max_products", limit.into())];
                let (x, outcome) = solve(&mut with(problem.solver(Form::Callback), &options));
                problem.check_feasible(&x, &outcome).unwrap();
                assert!(outcome.work.products <= limit.into());
                assert!(problem.objective(&x) <= cauchy_value(&problem) * (1.0 - 1e-12), "{outcome:?}");
                statuses.push(outcome.status);
            }
            assert!(statuses.contains(&Status::Limit) && statuses.contains(&Status::Uncertified));
        }
    }
}

#[test]
fn every_limit_on_stored_matrices_leaves_at_least_the_cauchy_point() {
    let convex = Planted::interior(2, 60, Norm::Euclidean);
    let mut singular = Planted { radius: f64::INFINITY, ..convex.clone() };
    (singular.d[0], singular.gamma[0]) = (0.0, 0.0);
    let limits = (1..6).flat_map(|count| [("max_products", count.into()), ("max_iterations", count.into())]);
    for limit in limits.chain([("time_limit", 1e-9.into())]) {
        for problem in
            [&Planted::hard(1, 60, 1, Norm::Euclidean), &Planted::easy(1, 60, Norm::Forward), &convex, &singular]
        {
            for (method, form) in
                [("direct", Form::Dense), ("direct", Form::Sparse), ("auto", Form::Dense), ("auto", Form::Sparse)]
            {
                let (x, outcome) = solve(&mut with(problem.solver(form), &[("method", method.into()), limit]));
                let cauchy = cauchy_value(&Planted { radius: problem.radius.min(1e9), ..problem.clone() });
                assert!(norm(&problem.disguise.forward(&x, 1)) <= problem.radius * (1.0 + 1e-12), "{outcome:?}");
                assert!(problem.objective(&x) <= cauchy * (1.0 - 1e-12), "{method}, {limit:?}: {outcome:?}");
            }
        }
    }
}

#[test]
fn a_loose_tolerance_leaves_at_least_the_cauchy_point() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..2000 {
        // Slightly indefinite, with a gradient that is mostly along the highest eigenvector.
        let (d, gamma) = (vec![-0.1 * rng.f64(), 1.0, 1.4], vec![0.005 * rng.f64(), 0.3, 1.1]);
        let radius = 0.75 + 0.1 * rng.f64();
        let problem = Planted::new(rng, d, gamma, radius, Norm::Euclidean);
        let options = [("method", "direct".into()), ("tolerance", 0.3.into())];
        let (x, outcome) = solve(&mut with(problem.solver(Form::Sparse), &options));
        assert!(outcome.certified && problem.objective(&x) <= cauchy_value(&problem) * (1.0 - 1e-8), "{outcome:?}");
    }
}

#[test]
fn a_decomposition_that_would_outlast_the_time_limit_is_not_begun() {
    let d: Vec<f64> = (0..2000).map(|i| if i == 0 { 1e-16 } else { 1.0 + f64::from(i) / 1000.0 }).collect();
    let g: Vec<f64> = d.iter().map(|d| d.sqrt()).collect();
    let outcome = solve(&mut with(diagonal_solver(&d, &g, 5e7, Form::Callback), &[("time_limit", 2.into())])).1;
    assert!(outcome.work.factorizations == 0 && outcome.objective < -999.0, "{outcome:?}");
}

#[test]
fn a_spent_time_limit_ends_the_preparation_of_equalities_and_norms() {
    let (n, rows) = (400, 100);
    let problem = Planted::easy(3, n, Norm::Forward);
    let work = |limit: f64, rows: usize| {
        let mut solver = with(problem.solver(Form::Callback), &[("time_limit", limit.into())]);
        solver.set_equalities(&uniform(&mut Rng::with_seed(1), rows * n, -1.0, 1.0), &vec![0.0; rows]).unwrap();
        let (_, outcome) = solve(&mut solver);
        assert!(outcome.status.has_point() && outcome.certified == limit.is_infinite(), "{outcome:?}");
        outcome.work.constraint_products
    };
    for rows in [1, rows] {
        assert!(4 * work(1e-9, rows) < work(f64::INFINITY, rows));
    }
}

#[test]
fn a_residual_that_has_stopped_falling_ends_the_solve() {
    let n = 1500;
    let d: Vec<f64> = (0..n).map(|i| 1e-9f64.powf(i as f64 / n as f64) - 0.4).collect();
    let g = uniform(&mut Rng::with_seed(1), n, -1e-12, 1e-12);
    for method in ["lanczos", "bordered"] {
        let options = [("method", method.into()), ("max_products", 100_000.into())];
        let outcome = solve(&mut with(diagonal_solver(&d, &g, 0.02, Form::Callback), &options)).1;
        assert!(outcome.interruption.is_none() && outcome.work.products < 90_000, "{outcome:?}");
        assert!((outcome.objective / diagonal_optimum(&d, &g, 0.02, false) - 1.0).abs() < 1e-6, "{outcome:?}");
    }
}

#[test]
fn the_monitor_sees_a_dual_bound_that_closes_on_the_optimum() {
    let problem = Planted::easy(4, 100, Norm::Euclidean);
    for (method, form) in [("lanczos", Form::Callback), ("bordered", Form::Callback), ("direct", Form::Dense)] {
        // An iteration has a bound only once it has one on the spectrum.
        let mut solver =
            with(problem.solver(form), &[("method", method.into()), ("spectrum_lower_bound", (-0.9).into())]);
        let (sender, bounds) = std::sync::mpsc::channel();
        solver
            .set_monitor(move |now| {
                sender.send(now.dual_bound).unwrap();
                ControlFlow::Continue(())
            })
            .unwrap();
        problem.solved_by(&mut solver);
        let excess = bounds.try_iter().fold(f64::NEG_INFINITY, f64::max) / problem.optimum() - 1.0;
        assert!((-1e-13..1e-4).contains(&excess), "{method}: {excess:e}");
    }
}

#[test]
fn a_spent_time_limit_or_iteration_cap_gives_a_feasible_point() {
    let problem = Planted::easy(3, 300, Norm::Euclidean);
    for method in ITERATIVE {
        for (option, cause) in [
            (("time_limit", 1e-9.into()), Interruption::Time),
            (("max_iterations", 3.into()), Interruption::Iterations),
        ] {
            let (x, outcome) = solve(&mut with(problem.solver(Form::Callback), &[("method", method.into()), option]));
            assert_eq!((outcome.status, outcome.interruption), (Status::Limit, Some(cause)));
            problem.check_feasible(&x, &outcome).unwrap();
            assert!(outcome.objective <= cauchy_value(&problem) * (1.0 - 1e-12));
        }
    }
}

#[test]
fn the_monitor_and_log_see_every_iteration_and_change_nothing() {
    let problem = Planted::hard(4, 300, 1, Norm::Euclidean);
    for method in ITERATIVE {
        let solver = || with(problem.solver(Form::Callback), &[("method", method.into())]);
        let (seen, lines) = (Arc::new(Mutex::new(Vec::new())), Arc::new(Mutex::new(Vec::new())));
        let (mut watched, progress, log) = (solver(), seen.clone(), lines.clone());
        watched.set_log(move |line| log.lock().unwrap().push(line.to_owned())).unwrap();
        let record = move |now: &trs::Progress| {
            progress.lock().unwrap().push(*now);
            ControlFlow::Continue(())
        };
        watched.set_monitor(record).unwrap();
        let (x, outcome) = solve(&mut watched);
        assert_eq!(x, solve(&mut solver()).0);
        let (seen, lines) = (seen.lock().unwrap(), lines.lock().unwrap());
        assert!((1..=outcome.work.iterations).all(|iteration| seen.iter().any(|now| now.iteration == iteration)));
        assert!(
            seen.iter()
                .all(|now| now.dual_bound <= problem.optimum() && now.objective >= problem.optimum() * (1.0 + 1e-12))
        );
        assert!(lines.len() == seen.len() + 1 && lines.iter().all(|line| line.len() == lines[0].len()));

        for stop_at in [1, 10, seen.len() as u64 / 2] {
            let mut stopped = solver();
            stopped
                .set_monitor(
                    move |now| if now.products >= stop_at { ControlFlow::Break(()) } else { ControlFlow::Continue(()) },
                )
                .unwrap();
            let (x, outcome) = solve(&mut stopped);
            assert_eq!(outcome.status, Status::Stopped);
            problem.check_feasible(&x, &outcome).unwrap();
        }
    }
}

#[test]
fn a_gap_tolerance_or_an_absolute_one_saves_products() {
    let problem = Planted::easy(5, 1000, Norm::Euclidean);
    for method in ITERATIVE {
        let run = |option| solve(&mut with(problem.solver(Form::Callback), &[("method", method.into()), option])).1;
        let (full, by_gap) = (run(("gap_tolerance", 0.into())), run(("gap_tolerance", 1e-4.into())));
        assert!(by_gap.certified && by_gap.objective - by_gap.lower_bound <= 1e-4 * by_gap.objective.abs());
        assert!(by_gap.lower_bound <= problem.optimum() && by_gap.work.products < full.work.products);
        let absolute = run(("absolute_tolerance", 1e-2.into()));
        assert!(absolute.residual * norm(&problem.gamma) <= 1e-2 && absolute.work.products < full.work.products);
    }
}

/// Truncated conjugate gradients on the diagonal problem, as Steihaug (1983) states them.
fn steihaug_point(problem: &Planted) -> Vec<f64> {
    let (mut y, mut r) = (vec![0.0; problem.size()], problem.gamma.clone());
    let mut p: Vec<f64> = r.iter().map(|r| -r).collect();
    loop {
        let image: Vec<f64> = p.iter().zip(&problem.d).map(|(p, d)| p * d).collect();
        let (squares, along) = (dot(&r, &r), dot(&y, &p) / dot(&p, &p));
        let to_boundary = (along * along + (problem.radius.powi(2) - dot(&y, &y)) / dot(&p, &p)).sqrt() - along;
        let step = (squares / dot(&p, &image).max(0.0)).min(to_boundary);
        (0..y.len()).for_each(|i| (y[i], r[i]) = (y[i] + step * p[i], r[i] + step * image[i]));
        if step == to_boundary {
            return y;
        }
        let ratio = dot(&r, &r) / squares;
        p.iter_mut().zip(&r).for_each(|(p, r)| *p = ratio * *p - r);
    }
}

#[test]
fn steihaug_toint_stops_where_conjugate_gradients_meet_the_boundary() {
    let convex = Planted::interior(6, 200, Norm::Inverse);
    let newton = norm(&convex.gamma.iter().zip(&convex.d).map(|(g, d)| g / d).collect::<Vec<_>>());
    for problem in [Planted { radius: 0.999 * newton, ..convex }, Planted::hard(6, 200, 1, Norm::Euclidean)] {
        for max_vectors in [0, 4] {
            let options = [("steihaug_toint", true.into()), ("max_vectors", max_vectors.into())];
            let (x, outcome) = solve(&mut with(problem.solver(Form::Callback), &options));
            assert_eq!((outcome.status, outcome.interruption), (Status::Stopped, Some(Interruption::SteihaugToint)));
            assert_eq!(outcome.work.products, outcome.work.iterations);
            problem.check_feasible(&x, &outcome).unwrap();
            let y = problem.disguise.forward(&x, 1);
            assert!(y.iter().zip(steihaug_point(&problem)).all(|(y, expected)| (y - expected).abs() < 1e-9));
        }
    }
}

#[test]
fn a_floor_or_a_fraction_ends_at_an_earlier_iterate() {
    let problem = Planted::easy(7, 300, Norm::Euclidean);
    let wanted = 0.99 * problem.optimum();
    for (option, cause) in [
        (("objective_floor", wanted.into()), Interruption::ObjectiveFloor),
        (("fraction_optimal", 0.99.into()), Interruption::Fraction),
    ] {
        let (x, outcome) = solve(&mut with(problem.solver(Form::Callback), &[option]));
        assert_eq!((outcome.status, outcome.interruption), (Status::Stopped, Some(cause)));
        problem.check_feasible(&x, &outcome).unwrap();
        assert!(outcome.objective <= wanted && outcome.objective > 0.9999 * problem.optimum());
    }
}

#[test]
fn gltr_stop_ends_at_its_tolerance_or_at_a_small_residual_of_conjugate_gradients() {
    let d: Vec<f64> = (0..200).map(|i| f64::from(i) / 20.0 - 4.0).collect();
    let g = vec![0.01; d.len()];
    let run = |rminvr_zero: f64| {
        let options = [("gltr_stop", rminvr_zero.into()), ("tolerance", 1e-6.into()), ("details", true.into())];
        let (x, outcome) = solve(&mut with(diagonal_solver(&d, &g, 1.0, Form::Callback), &options));
        assert_eq!((outcome.status, outcome.interruption), (Status::Stopped, Some(Interruption::GltrStop)));
        assert!(!outcome.certified && outcome.curvature.basis_size == outcome.work.iterations);
        let residual: Vec<f64> = (0..d.len()).map(|i| (d[i] + outcome.multiplier) * x[i] + g[i]).collect();
        (norm(&residual) / norm(&g), norm(&x))
    };
    let (residual, length) = run(0.0);
    assert!((1e-7..=1e-6).contains(&residual) && (length - 1.0).abs() < 1e-12, "{residual}");
    assert_eq!(run(1.01 * dot(&g, &g)), (1.0, 0.0));
}

#[test]
fn gltr_stop_gives_up_on_a_residual_that_overflows() {
    let h = [-5.75, 2.0, 0.0, 0.0, 0.0, 1e300, 2.0, 0.0, 0.0, 0.0, -5.75, 2.0, 0.0, 0.0, 0.0, 2.75];
    let mut solver = with(Solver::new(4).unwrap(), &[("gltr_stop", 1e-15.into())]);
    solver.set_objective(&Operator::dense(4, &h, 4, Part::Lower).unwrap(), &[-1.0, 1e300, -7.0, 1e300]).unwrap();
    solver.set_ball(1e300).unwrap();
    for _ in 0..2 {
        assert_eq!(solver.solve(&mut [0.0; 4]).unwrap_err().kind(), ErrorKind::NotFinite);
        assert!(solver.work().iterations < 5000, "{:?}", solver.work());
    }
}

#[test]
fn gltr_stop_gives_up_on_a_residual_that_rounding_keeps_large() {
    let h = Operator::dense(3, &[0.0, -7.25, 0.0, 0.0, 0.0, -7.25, 0.0, 0.0, 0.0], 3, Part::Lower).unwrap();
    let mut solver = with(Solver::new(3).unwrap(), &[("gltr_stop", 0.0.into())]);
    solver.set_objective(&h, &[1.0, 2.0, -5.75]).unwrap();
    solver.set_ball(1e300).unwrap();
    assert_eq!(solver.solve(&mut [0.0; 3]).unwrap_err().kind(), ErrorKind::NotFinite);
    assert!(solver.work().iterations < 5000, "{:?}", solver.work());
}
