//! A projection as `M^-1`, with the rounding of a real one, and an `H` that is symmetric only on its range.

use crate::common::planted::{Form, Norm, Planted, operator, uniform};
use crate::common::{diagonal_optimum, dot, norm};
use crate::{diagonal_solver, solve, with};
use fastrand::Rng;
use trs::{Operator, Solver, Status};

const METHODS: [&str; 4] = ["auto", "lanczos", "bordered", "parametric"];

fn without(row: &[f64], v: &[f64]) -> Vec<f64> {
    let along = dot(row, v) / dot(row, row);
    v.iter().zip(row).map(|(v, row)| v - along * row).collect()
}

fn projection(row: &[f64]) -> Operator {
    let row = row.to_vec();
    operator(row.len(), Form::Callback, move |v| without(&row, v))
}

#[test]
fn what_a_projection_leaves_of_its_own_row_is_no_gradient() {
    let rng = &mut Rng::with_seed(1);
    for case in 0..240 {
        let (n, radius) = ([3, 8, 70, 400][case % 4], [1.0, 1e18][case / 4 % 2]);
        let row = uniform(rng, n, -1.0, 1.0);
        let mut solver = diagonal_solver(&uniform(rng, n, 1.0, 2.0), &row, radius, Form::Callback);
        solver.set_norm(None, Some(&projection(&row))).unwrap();
        let (x, outcome) = solve(&mut with(solver, &[("method", METHODS[case % 3].into())]));
        assert!(outcome.status == Status::Solved && norm(&x) <= 1e-12, "{case}: {outcome:?}");
    }
}

#[test]
fn a_gradient_within_the_absolute_tolerance_takes_no_product() {
    let options = [("absolute_tolerance", 1e-6.into()), ("certify", "never".into())];
    let (x, outcome) = solve(&mut with(diagonal_solver(&[1.0; 100], &[1e-9; 100], 1.0, Form::Callback), &options));
    assert_eq!((outcome.status, outcome.work.products, norm(&x)), (Status::Solved, 0, 0.0));
}

#[test]
fn h_is_applied_only_inside_a_declared_subspace() {
    for (n, method) in [8, 40, 300].into_iter().flat_map(|n| METHODS.map(|method| (n, method))) {
        for by_equality in [true, false] {
            let problem = Planted::easy(n as u64, n, Norm::Euclidean);
            let last: Vec<f64> = (0..n).map(|i| f64::from(i == n - 1)).collect();
            let normal = problem.disguise.back(&last, 1);
            let (inner, row) = (problem.clone(), normal.clone());
            let hessian = operator(n, Form::Callback, move |x| {
                assert!(dot(&row, x).abs() <= 1e-10 * norm(x), "H was applied outside the subspace");
                // As with a Riemannian Hessian, the part along the normal is not symmetric.
                let image = inner.apply(trs::Role::Hessian, x);
                image.iter().zip(&row).map(|(image, row)| image + x[0] * row).collect()
            });
            let mut solver = with(Solver::new(n).unwrap(), &[("method", method.into())]);
            solver.set_objective(&hessian, &problem.gradient()).unwrap();
            problem.constrain(&mut solver);
            if by_equality {
                solver.set_equalities(&normal, &[0.0])
            } else {
                solver.set_norm(None, Some(&projection(&normal)))
            }
            .unwrap();
            let (x, outcome) = solve(&mut solver);
            let optimum = diagonal_optimum(&problem.d[..n - 1], &problem.gamma[..n - 1], problem.radius, false);
            assert!(outcome.certified && (problem.objective(&x) / optimum - 1.0).abs() < 1e-9, "{method}: {outcome:?}");
        }
    }
}
