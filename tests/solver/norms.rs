//! Norms that are semidefinite, inexact or not norms at all.

use crate::common::planted::{Form, Norm, Planted, operator};
use crate::common::{diagonal_optimum, norm, pairs};
use crate::{ITERATIVE, diagonal, diagonal_solver, solve, with};
use trs::{ErrorKind, Role, Status};

/// `S^-1 diag(weights) S^-T`.
fn weighted_inverse(problem: &Planted, weights: Vec<f64>) -> trs::Operator {
    let disguise = problem.disguise.clone();
    operator(problem.size(), Form::Callback, move |r| {
        disguise
            .back(&disguise.forward(r, -1).iter().zip(&weights).map(|(r, weight)| r * weight).collect::<Vec<_>>(), -1)
    })
}

#[test]
fn a_semidefinite_inverse_confines_the_point_to_its_range() {
    for (method, n) in [("auto", 12), ("lanczos", 600), ("bordered", 600)] {
        for norm_kind in [Norm::Euclidean, Norm::Inverse] {
            let concave = |problem: Planted| Planted { d: problem.d.iter().map(|d| d - 5.0).collect(), ..problem };
            let bases =
                [Planted::easy(1, n, norm_kind), Planted::interior(2, n, norm_kind), Planted::hard(3, n, 1, norm_kind)];
            for problem in bases.clone().into_iter().chain(bases.map(concave)) {
                let free = 2 * n / 3;
                let mut solver = with(problem.solver(Form::Callback), &[("method", method.into())]);
                solver
                    .set_norm(None, Some(&weighted_inverse(&problem, (0..n).map(|i| f64::from(i < free)).collect())))
                    .unwrap();
                let (x, outcome) = solve(&mut solver);
                let optimum = diagonal_optimum(&problem.d[..free], &problem.gamma[..free], problem.radius, false);
                let y = problem.disguise.forward(&x, 1);
                assert!(
                    outcome.certified && (problem.objective(&x) / optimum - 1.0).abs() < 1e-9,
                    "{method}: {outcome:?}"
                );
                assert!(norm(&y[free..]) <= 1e-11 * norm(&y) && norm(&y) <= problem.radius * (1.0 + 1e-11));
            }
        }
    }
}

#[test]
fn a_gradient_in_the_null_space_of_the_inverse_counts_as_zero() {
    let mut problem = Planted::interior(4, 90, Norm::Inverse);
    problem.gamma[..60].fill(0.0);
    for method in crate::ITERATIVE {
        let mut solver = with(problem.solver(Form::Callback), &[("method", method.into())]);
        solver.set_norm(None, Some(&weighted_inverse(&problem, (0..90).map(|i| f64::from(i < 60)).collect()))).unwrap();
        let (x, outcome) = solve(&mut solver);
        assert!(outcome.status == Status::Solved && norm(&x) < 1e-12, "{outcome:?}");
    }
}

#[test]
fn m_defines_the_norm_when_its_inverse_is_only_approximate() {
    for method in ["auto", "lanczos", "bordered", "parametric"] {
        for problem in [
            Planted::easy(5, 400, Norm::Both),
            Planted::hard(5, 400, 1, Norm::Both),
            Planted::interior(5, 400, Norm::Both),
        ] {
            let mut solver = with(problem.solver(Form::Callback), &[("method", method.into())]);
            let rough = weighted_inverse(&problem, (0..400).map(|i| 1.0 + 0.1 * f64::from(i).sin()).collect());
            solver.set_norm(Some(&problem.operator(Role::Norm, Form::Callback)), Some(&rough)).unwrap();
            problem.solved_by(&mut solver);
        }
    }
}

#[test]
fn an_indefinite_norm_is_refused() {
    for (method, n) in [("auto", 10), ("lanczos", 300), ("bordered", 300)] {
        let problem = Planted::easy(6, n, Norm::Inverse);
        let indefinite = weighted_inverse(&problem, (0..n).map(|i| if i % 5 == 0 { -1.0 } else { 1.0 }).collect());
        for (m, inverse) in [(None, Some(&indefinite)), (Some(&indefinite), None)] {
            let mut solver = with(problem.solver(Form::Callback), &[("method", method.into())]);
            solver.set_norm(m, inverse).unwrap();
            let expected = if method == "lanczos" && m.is_some() { ErrorKind::Unsupported } else { ErrorKind::Norm };
            assert_eq!(solver.solve(&mut vec![0.0; n]).unwrap_err().kind(), expected, "{method}");
        }
    }
}

#[test]
fn the_scale_of_the_norm_does_not_matter() {
    for (method, n) in [("auto", 10), ("lanczos", 200), ("bordered", 200)] {
        for scale in [1e-120, 1e120] {
            let problem = Planted::hard(7, n, 1, Norm::Inverse);
            let mut solver = with(problem.solver(Form::Callback), &[("method", method.into())]);
            solver.set_norm(None, Some(&weighted_inverse(&problem, vec![scale; n]))).unwrap();
            solver.set_ball(problem.radius / f64::sqrt(scale)).unwrap();
            let (x, outcome) = solve(&mut solver);
            assert!(outcome.certified && (problem.objective(&x) / problem.optimum() - 1.0).abs() < 1e-9, "{outcome:?}");
        }
    }
}

#[test]
fn a_light_unknown_does_not_make_negative_curvature_pass_for_rounding() {
    let (n, radius) = (400, 1e4);
    let (mut d, mut g, mut m) = (vec![-0.3], vec![0.0], vec![1.0; n]);
    d.extend((1..n).map(|i| 10.0 + 10.0 * i as f64 / n as f64));
    g.resize(n, 1.0);
    m[n - 1] = 1e-14;
    let (forward, inverse) = (diagonal(&m, Form::Callback), m.iter().map(|m| m.recip()).collect::<Vec<_>>());
    for (method, forward) in crate::ITERATIVE.into_iter().flat_map(|m| [(m, None), (m, Some(&forward))]) {
        let options = [("method", method.into()), ("tolerance", 0.1.into())];
        let mut solver = with(diagonal_solver(&d, &g, radius, Form::Callback), &options);
        solver.set_norm(forward, Some(&diagonal(&inverse, Form::Callback))).unwrap();
        let (x, outcome) = solve(&mut solver);
        // The minimiser spends nearly all of the radius on the first unknown.
        assert!(outcome.status != Status::Solved || x[0].abs() > 0.9 * radius, "{method}: {outcome:?}");
    }
}

#[test]
fn a_local_minimiser_is_as_accurate_in_a_light_unknown_as_in_the_others() {
    // In the units `y = unit x`, the point `y = 1` has the multiplier 1/2, between the two lowest eigenvalues.
    let n = 3000;
    let d: Vec<f64> = (0..n).map(|i| if i == 0 { -0.501 } else { 3.0 * i as f64 / n as f64 }).collect();
    let units: Vec<f64> = (0..n).map(|i| if i == n - 1 { 1e-7 } else { 1.0 }).collect();
    let h: Vec<f64> = d.iter().zip(&units).map(|(d, unit)| d * unit * unit).collect();
    let g: Vec<f64> = d.iter().zip(&units).map(|(d, unit)| -(d + 0.5) * unit).collect();
    let options = [("method", "bordered".into()), ("tolerance", 1e-4.into())];
    let mut solver = with(diagonal_solver(&h, &g, (n as f64).sqrt(), Form::Callback), &options);
    let m: Vec<f64> = units.iter().map(|unit| unit * unit).collect();
    solver.set_norm(Some(&diagonal(&m, Form::Callback)), None).unwrap();
    let mut x = vec![0.0; n];
    let outcome = solver.solve_local(&mut x).unwrap();
    let y: Vec<f64> = x.iter().zip(&units).map(|(x, unit)| x * unit).collect();
    let error: f64 = d.iter().zip(&y).map(|(d, y)| d * (y * y - 1.0) / 2.0 - (d + 0.5) * (y - 1.0)).sum();
    assert!(outcome.status == Status::Solved && (y[n - 1] - 1.0).abs() < 0.05, "{}: {outcome:?}", y[n - 1]);
    assert!(error.abs() <= 1e-4 * outcome.objective.abs(), "{error:e}: {outcome:?}");
}

#[test]
fn a_preconditioner_is_left_out_beside_m_and_a_semidefinite_inverse() {
    let (n, free) = (90, 60);
    let problem = Planted::easy(7, n, Norm::Both);
    let mut solver = with(problem.solver(Form::Callback), &[("method", "bordered".into())]);
    let inverse = weighted_inverse(&problem, (0..n).map(|i| f64::from(i < free)).collect());
    solver.set_norm(Some(&problem.operator(Role::Norm, Form::Callback)), Some(&inverse)).unwrap();
    solver.set_preconditioner(Some(&diagonal(&vec![2.0; n], Form::Callback))).unwrap();
    let (x, outcome) = solve(&mut solver);
    let optimum = diagonal_optimum(&problem.d[..free], &problem.gamma[..free], problem.radius, false);
    assert!(outcome.certified && (problem.objective(&x) / optimum - 1.0).abs() < 1e-9, "{outcome:?}");
}

#[test]
fn a_hessian_of_zero_is_solved_in_any_norm() {
    const N: usize = 40;
    for (scale, method) in pairs([1e-6, 1.0, 1e6], ITERATIVE) {
        let inverse: Vec<f64> = (0..N).map(|i| scale * (1.0 + i as f64)).collect();
        let mut solver = with(diagonal_solver(&[0.0; N], &[1.0; N], 2.0, Form::Callback), &[("method", method.into())]);
        solver.set_norm(None, Some(&diagonal(&inverse, Form::Callback))).unwrap();
        let (x, outcome) = solve(&mut solver);
        let optimum = -2.0 * inverse.iter().sum::<f64>().sqrt();
        assert!(outcome.certified && (x.iter().sum::<f64>() / optimum - 1.0).abs() < 1e-12, "{method}: {outcome:?}");
    }
}
