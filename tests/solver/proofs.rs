//! What a certificate may not rest on: an estimate, a forgiven error, or a promise that no longer stands.

use crate::common::planted::{Form, Norm, Planted, uniform};
use crate::common::{diagonal_optimum, dot, norm};
use crate::{ITERATIVE, diagonal, diagonal_solver, solve, with};
use fastrand::Rng;
use trs::{Kind, Operator, Outcome, Status};

fn times(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x * y).collect()
}

/// The bound is one, and a success is as good as its tolerance says.
#[track_caller]
fn check_claims(outcome: &Outcome, objective: f64, optimum: f64, tolerance: f64) {
    assert!(outcome.status.has_point() && outcome.lower_bound <= optimum * (1.0 - 1e-12), "{optimum}: {outcome:?}");
    let is_near = objective <= optimum * (1.0 - 20.0 * tolerance);
    assert!(is_near || outcome.status != Status::Solved, "{objective} for {optimum}: {outcome:?}");
}

#[test]
fn an_unknown_that_the_norm_hardly_weighs_is_not_overlooked() {
    let (rng, n, radius) = (&mut Rng::with_seed(1), 150, 60.0);
    let mut solved = 0;
    for case in 0..48 {
        let (weight, tolerance) = ([1e-7, 1e-10, 1e-13][case % 3], [1e-2, 1e-3, 1e-5, 1e-8][case % 4]);
        let (mut m, mut d, gamma) = (uniform(rng, n, 1.0, 3.0), uniform(rng, n, 1.0, 8.0), uniform(rng, n, -1.0, 1.0));
        (m[7], d[7]) = (weight, if case < 24 { 0.02 } else { -0.02 });
        let roots: Vec<f64> = m.iter().map(|m| m.sqrt()).collect();
        let mut solver = diagonal_solver(&times(&d, &m), &times(&gamma, &roots), radius, Form::Callback);
        solver.set_norm(Some(&diagonal(&m, Form::Callback)), None).unwrap();
        let (x, outcome) = solve(&mut with(solver, &[("tolerance", tolerance.into())]));
        let y = times(&x, &roots);
        assert!(norm(&y) <= radius * (1.0 + 1e-12));
        let objective = dot(&gamma, &y) + dot(&y, &times(&d, &y)) / 2.0;
        check_claims(&outcome, objective, diagonal_optimum(&d, &gamma, radius, false), tolerance);
        solved += usize::from(outcome.certified);
    }
    assert!(solved >= 24, "only {solved} were certified");
}

#[test]
fn a_huge_entry_of_the_preconditioner_does_not_hide_the_hard_case() {
    let (rng, n) = (&mut Rng::with_seed(2), 150);
    for case in 0..45 {
        let tolerance = [1e-2, 1e-5, 1e-8][case % 3];
        let (mut d, mut g) = (uniform(rng, n, 1.0, 8.0), uniform(rng, n, -1.0, 1.0));
        (d[0], g[0], d[1]) = (-0.5 - 10f64.powf(-4.0 * rng.f64()), 0.0, 0.0);
        let radius = norm(&(0..n).map(|i| g[i] / (d[i] + 0.5)).collect::<Vec<_>>());
        let mut solver = diagonal_solver(&d, &g, radius, Form::Callback);
        let jacobi: Vec<f64> = d.iter().map(|d| 1.0 / d.abs().max(1e-16)).collect();
        solver.set_preconditioner(Some(&Operator::diagonal(&jacobi).unwrap())).unwrap();
        let (x, outcome) = solve(&mut with(solver, &[("method", "bordered".into()), ("tolerance", tolerance.into())]));
        let objective = dot(&g, &x) + dot(&x, &times(&d, &x)) / 2.0;
        check_claims(&outcome, objective, diagonal_optimum(&d, &g, radius, false), tolerance);
        assert!(outcome.certified, "{outcome:?}");
    }
}

#[test]
fn nothing_rests_on_a_promise_once_it_is_withdrawn() {
    // The promise is false, but the Krylov space of the gradient cannot show it.
    let (mut d, mut g) = (uniform(&mut Rng::with_seed(3), 80, 1.0, 3.0), vec![0.2; 80]);
    let mut normal = vec![1.0; 80];
    (d[5], g[5], normal[5]) = (-1.5, 0.0, 0.0);
    for method in ITERATIVE {
        for offset in [f64::INFINITY, -14.0] {
            let fresh = || {
                let mut solver = with(diagonal_solver(&d, &g, 6.0, Form::Callback), &[("method", method.into())]);
                solver.set_halfspace(&normal, offset).unwrap();
                solver
            };
            let expected = solve(&mut fresh()).1;
            let mut solver = with(fresh(), &[("spectrum_lower_bound", 0.8.into())]);
            let _refused_or_misled = solver.solve(&mut [0.0; 80]);
            let outcome = solve(&mut with(solver, &[("spectrum_lower_bound", f64::NEG_INFINITY.into())])).1;
            assert!(outcome.certified && (outcome.objective / expected.objective - 1.0).abs() < 1e-8, "{outcome:?}");
        }
    }
}

#[test]
fn a_promise_keeps_the_guard_on_the_objective() {
    // The residual meets the tolerance long before the flat direction, which holds most of the decrease, is found.
    let (rng, n) = (&mut Rng::with_seed(4), 300);
    let (mut d, mut g) = (uniform(rng, n, 1.0, 2.0), uniform(rng, n, -1.0, 1.0));
    (d[0], g[0]) = (1e-9, 1e-2);
    for method in ITERATIVE {
        let options = [("method", method.into()), ("tolerance", 1e-2.into()), ("spectrum_lower_bound", 0.into())];
        let outcome = solve(&mut with(diagonal_solver(&d, &g, 1e6, Form::Callback), &options)).1;
        assert!(outcome.certified, "{outcome:?}");
        check_claims(&outcome, outcome.objective, diagonal_optimum(&d, &g, 1e6, false), 1e-2);
    }
}

#[test]
fn the_kind_does_not_depend_on_the_tolerance() {
    let convex = Planted { radius: 1.0, ..Planted::interior(5, 600, Norm::Euclidean) };
    for method in ["auto", "lanczos", "bordered", "parametric"] {
        for tolerance in [0.7, 0.2, 1e-2] {
            for problem in [&convex, &Planted::easy(5, 600, Norm::Euclidean)] {
                let options = [("method", method.into()), ("tolerance", tolerance.into())];
                let outcome = solve(&mut with(problem.solver(Form::Callback), &options)).1;
                assert_eq!((outcome.status, outcome.kind), (Status::Solved, Kind::Boundary), "{method}, {tolerance}");
            }
        }
    }
}

#[test]
fn a_gap_tolerance_never_takes_a_success_away() {
    let nearly_flat = (0..12).map(|i| 1e-8 * (f64::from(i) / 5.5 - 1.0));
    let d: Vec<f64> = nearly_flat.chain((0..1800).map(|i| 0.1 * 400f64.powf(f64::from(i) / 1800.0))).collect();
    let g: Vec<f64> = (0..d.len()).map(|i| f64::from(i >= 12) * 3e-7 * d[i] * ((i * i) as f64).sin()).collect();
    for method in ["lanczos", "bordered"] {
        let solver = || {
            with(diagonal_solver(&d, &g, 1.0, Form::Callback), &[("method", method.into()), ("tolerance", 1e-2.into())])
        };
        let without = solve(&mut solver()).1;
        for gap in [1e-12, 0.3, 0.6] {
            let outcome = solve(&mut with(solver(), &[("gap_tolerance", gap.into())])).1;
            assert_eq!((without.status, outcome.status), (Status::Solved, Status::Solved), "{method}, {gap}");
        }
    }
}
