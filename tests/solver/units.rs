//! Small problems whose units, or whose origin, make their matrices look singular.

use crate::common::planted::{Form, operator, uniform};
use crate::common::{dot, norm};
use crate::{diagonal, diagonal_solver, solve, with};
use fastrand::Rng;
use trs::{ErrorKind, Kind, Solver, Status};

const FORMS: [Form; 3] = [Form::Callback, Form::Dense, Form::Sparse];

/// The solver for `‖A x + misfit‖²/2`, by the normal equations.
fn least_squares<const N: usize>(rows: &[[f64; N]], misfit: &[f64], form: Form) -> Solver {
    let owned = rows.to_vec();
    let transposed = move |v: &[f64]| (0..N).map(|j| owned.iter().zip(v).map(|(row, v)| row[j] * v).sum()).collect();
    let (gradient, owned): (Vec<f64>, _) = (transposed(misfit), rows.to_vec());
    let normal = operator(N, form, move |x| transposed(&owned.iter().map(|row| dot(row, x)).collect::<Vec<_>>()));
    let mut solver = Solver::new(N).unwrap();
    solver.set_objective(&normal, &gradient).unwrap();
    solver
}

#[test]
fn the_tip_of_a_thin_ellipse_is_not_overshot() {
    for (n, form) in [2, 20].into_iter().flat_map(|n| FORMS.map(|form| (n, form))) {
        for (thinness, beyond) in [(1e9, 1e-7), (1e11, 1e-5), (1e13, 1e-2), (1e15, 1.0)] {
            let (mut g, mut b) = (vec![0.0; n], vec![thinness; n]);
            (g[0], b[0]) = (-1.0 - beyond, 2.0);
            let mut solver = diagonal_solver(&vec![1.0; n], &g, 1.0, form);
            solver.set_general(&diagonal(&b, form), None, f64::NEG_INFINITY, 1.0).unwrap();
            let (x, outcome) = solve(&mut solver);
            assert!(outcome.certified && (x[0] - 1.0).abs() <= 1e-12, "{form:?}, {thinness:e}: {outcome:?}");
            assert!(thinness * dot(&x[1..], &x[1..]) <= 1e-12 && outcome.lower_bound <= -0.5 - beyond + 1e-14);
        }
    }
}

#[test]
fn a_far_origin_does_not_move_a_source_located_by_ranges() {
    // Each sensor has its place, and its range to a source near (170, 95).
    let sensors =
        [[-40.0, 5.0, 229.1], [90.0, -12.0, 132.9], [215.0, 18.0, 89.8], [330.0, 0.0, 185.5], [460.0, 9.0, 303.0]];
    let locate = |origin: f64, form: Form| {
        // With x[2] for the square of the source's norm, each squared range is linear in x.
        let rows = sensors.map(|[a, b, _]| [-2.0 * (a + origin), -2.0 * (b + origin), 1.0]);
        let misfit = sensors.map(|[a, b, range]| (a + origin).powi(2) + (b + origin).powi(2) - range * range);
        let mut solver = with(least_squares(&rows, &misfit, form), &[("tolerance", 0.into())]);
        solver.set_general(&diagonal(&[2.0, 2.0, 0.0], form), Some(&[0.0, 0.0, -1.0]), 0.0, 0.0).unwrap();
        let (x, _) = solve(&mut solver);
        [x[0] - origin, x[1] - origin]
    };
    let source = locate(0.0, Form::Dense);
    assert!(norm(&[source[0] - 170.0, source[1] - 95.0]) < 1.0, "{source:?}");
    for (origin, form) in [3e3, 2e4, 9e4].into_iter().flat_map(|origin| FORMS.map(|form| (origin, form))) {
        let found = locate(origin, form);
        assert!(norm(&[found[0] - source[0], found[1] - source[1]]) <= 0.05, "{form:?}, {origin}: {found:?}");
    }
}

#[test]
fn a_gauss_newton_step_removes_the_misfit_of_a_badly_scaled_pair() {
    let (rows, step) = ([[7e4, 0.15], [-1.0, -4e-4]], [-1e-6, 0.6]);
    let misfit = rows.map(|row| -dot(&row, &step));
    for form in FORMS {
        let mut solver = least_squares(&rows, &misfit, form);
        solver.set_ball(1.0).unwrap();
        let (x, outcome) = solve(&mut solver);
        assert!((x[1] / step[1] - 1.0).abs() < 1e-3, "{form:?}: {x:?} in {outcome:?}");
    }
}

#[test]
fn a_long_ellipsoid_is_not_unbounded() {
    let rng = &mut Rng::with_seed(1);
    for (n, form) in [5, 150].into_iter().flat_map(|n| FORMS.map(|form| (n, form))) {
        let (mut d, mut b, g) = (uniform(rng, n, 0.2, 1.0), uniform(rng, n, 1.0, 2.0), uniform(rng, n, -1.0, 1.0));
        (d[0], b[0]) = (-1.0, 1e-15);
        let mut solver = diagonal_solver(&d, &g, 1.0, form);
        solver.set_general(&diagonal(&b, form), None, f64::NEG_INFINITY, 0.5e-15).unwrap();
        let (x, outcome) = solve(&mut solver);
        assert!(outcome.status.has_point() && x[0].abs() <= 1.0 + 1e-12, "{form:?}: {outcome:?}");
        let is_optimal = (outcome.objective + 0.5 + g[0].abs()).abs() < 1e-6;
        assert!(is_optimal || outcome.status != Status::Solved, "{form:?}: {outcome:?}");
    }
}

#[test]
fn a_tiny_unit_is_not_taken_for_a_null_vector() {
    // In the units `D`, the problem is `y'y/2 + Σ y_i`, whose optimum is `-n/2`.
    for (method, n) in [("auto", 6000), ("lanczos", 2), ("lanczos", 50), ("bordered", 2), ("bordered", 50)] {
        for (unit, radius) in [1e-8, 1e-12].into_iter().flat_map(|unit| [1e15, 1e20, f64::INFINITY].map(|r| (unit, r)))
        {
            let g: Vec<f64> = (0..n).map(|i| if i % 2 == 0 { 1.0 } else { unit }).collect();
            let d: Vec<f64> = g.iter().map(|unit| unit * unit).collect();
            let (x, outcome) =
                solve(&mut with(diagonal_solver(&d, &g, radius, Form::Callback), &[("method", method.into())]));
            let objective: f64 = x.iter().zip(&g).map(|(x, unit)| x * unit * (1.0 + x * unit / 2.0)).sum();
            let (share, context) =
                (objective / (-0.5 * n as f64), format!("{method}, {unit:e}, {radius:e}: {outcome:?}"));
            // The Cauchy point has half of the decrease.
            assert!(share >= if outcome.status == Status::Solved { 1.0 - 1e-6 } else { 0.499 }, "{share}: {context}");
            assert!(outcome.lower_bound <= -0.5 * n as f64, "{context}");
        }
    }
}

#[test]
fn a_singular_problem_with_moderate_units_needs_no_radius() {
    let d: Vec<f64> = (0..300).map(|i| [0.0, 1e-6, 1e-3, 1.0][i % 4]).collect();
    for method in crate::ITERATIVE {
        let solver = diagonal_solver(&d, &d, f64::INFINITY, Form::Callback);
        let outcome = solve(&mut with(solver, &[("method", method.into())])).1;
        assert!(outcome.certified && (outcome.objective / d.iter().sum::<f64>() + 0.5).abs() < 1e-9, "{outcome:?}");
    }
}

#[test]
fn a_graded_matrix_keeps_its_small_eigenvalues_on_a_flat() {
    let (n, stiff) = (12, 1e17);
    let mut d = uniform(&mut Rng::with_seed(2), n, 1.0, 2.0);
    d[0] = stiff;
    // The minimiser has entries of -1 but for the first, which is 0. The row mixes all the unknowns.
    let (g, mut row) = ([&[0.0], &d[1..]].concat(), vec![1.0; n]);
    row[0] = stiff.sqrt();
    for form in [Form::Dense, Form::Sparse] {
        let mut solver = diagonal_solver(&d, &g, 10.0, form);
        solver.set_equalities(&row, &[1.0 - n as f64]).unwrap();
        let (x, outcome) = solve(&mut solver);
        assert!(outcome.certified && x[1..].iter().all(|x| (x + 1.0).abs() < 1e-6), "{x:?}: {outcome:?}");
    }
}

#[test]
fn a_far_ball_is_not_taken_for_its_centre() {
    for (n, centre) in [(2, 1.2e7), (9, 4e6)] {
        let (mut g, mut b) = (vec![0.0; n], vec![0.0; n]);
        (g[1], b[0]) = (1.0, -centre);
        let mut solver = diagonal_solver(&vec![0.0; n], &g, 1.0, Form::Dense);
        let upper = (1.0 - centre * centre) / 2.0;
        solver.set_general(&diagonal(&vec![1.0; n], Form::Dense), Some(&b), f64::NEG_INFINITY, upper).unwrap();
        let (x, outcome) = solve(&mut solver);
        // One unit of rounding in the level is 2% of the radius.
        assert!((x[1] + 1.0).abs() < 0.05 && outcome.lower_bound <= -1.0, "{outcome:?}");
    }
}

#[test]
fn a_singular_or_graded_pencil_keeps_its_multiplier_and_its_kind() {
    let mut solver = diagonal_solver(&[1.0, 2.0, 3.0], &[-1.2, -2.2, -3.0], 1.0, Form::Dense);
    solver.set_general(&diagonal(&[1.0, 1.0, 0.0], Form::Dense), None, f64::NEG_INFINITY, 1.0).unwrap();
    let outcome = solve(&mut solver).1;
    assert!(outcome.kind == Kind::Boundary && (outcome.multiplier - 0.2).abs() < 1e-9, "{outcome:?}");

    // The minimiser is (16, 1e-7), with the multiplier 3e-5.
    let h = |x: &[f64]| vec![1e-4 * x[0] + 1.6e4 * x[1], 1.6e4 * x[0] + 9e12 * x[1]];
    let g: Vec<f64> = h(&[16.0, 1e-7]).iter().zip([16.0, 1e-7]).map(|(hx, x)| -hx - 3e-5 * x).collect();
    let mut solver = Solver::new(2).unwrap();
    solver.set_objective(&operator(2, Form::Dense, h), &g).unwrap();
    solver.set_general(&diagonal(&[1.0, 1.0], Form::Dense), None, f64::NEG_INFINITY, 128.0).unwrap();
    let outcome = solve(&mut solver).1;
    assert!(outcome.kind == Kind::Boundary && (outcome.multiplier / 3e-5 - 1.0).abs() < 1e-6, "{outcome:?}");
}

#[test]
fn a_minimiser_that_overflows_is_not_unbounded() {
    for form in FORMS {
        let error = diagonal_solver(&[2.0, 1e-311], &[1.0, 1.0], f64::INFINITY, form).solve(&mut [0.0; 2]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotFinite, "{form:?}");
    }
}

#[test]
fn an_objective_that_underflows_is_not_taken_for_unbounded() {
    let d: Vec<f64> = (1..=40).map(f64::from).collect();
    let options = [("certify", "never".into()), ("tolerance", 0.1.into())];
    let (x, outcome) = solve(&mut with(diagonal_solver(&d, &[1e-170; 40], f64::INFINITY, Form::Callback), &options));
    assert!(outcome.status == Status::Solved && x.iter().sum::<f64>() < -1e-170, "{outcome:?}");
}

#[test]
fn a_ball_that_holds_no_double_but_zero_gives_the_origin() {
    for method in ["auto", "direct"] {
        let mut solver = diagonal_solver(&[1e300], &[1.0], 5e-324, Form::Dense);
        solver.set_norm(Some(&diagonal(&[1e300], Form::Dense)), None).unwrap();
        assert_eq!(solve(&mut with(solver, &[("method", method.into())])).0, [0.0]);
    }
}
