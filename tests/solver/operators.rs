//! Callbacks that are noisy, not symmetric, or not linear.

use crate::common::planted::{Form, Norm, Planted, operator, uniform};
use crate::{solve, with};
use fastrand::Rng;
use std::sync::Mutex;
use trs::{ErrorKind, Role, Solver, Status};

const WAYS: [(&str, usize); 3] = [("auto", 12), ("lanczos", 800), ("bordered", 800)];

/// A solver whose products with `H` pass through `spoil(x, y)`.
fn spoiled(problem: &Planted, method: &str, spoil: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static) -> Solver {
    let inner = problem.clone();
    let hessian = operator(problem.size(), Form::Callback, move |x| {
        let mut y = inner.apply(Role::Hessian, x);
        spoil(x, &mut y);
        y
    });
    with(problem.solver_with(|_| hessian.clone()), &[("method", method.into())])
}

fn kinds(n: usize) -> [Planted; 3] {
    [
        Planted::easy(1, n, Norm::Euclidean),
        Planted::interior(2, n, Norm::Euclidean),
        Planted::hard(3, n, 1, Norm::Euclidean),
    ]
}

#[test]
fn single_precision_is_borne_and_limits_the_tolerance_honestly() {
    for (method, n) in WAYS {
        for problem in kinds(n) {
            for (tolerance, status) in [(1e-5, Status::Solved), (1e-12, Status::Inaccurate)] {
                let round = |_: &[f64], y: &mut [f64]| y.iter_mut().for_each(|y| *y = f64::from(*y as f32));
                let (x, outcome) =
                    solve(&mut with(spoiled(&problem, method, round), &[("tolerance", tolerance.into())]));
                assert!(outcome.status == status && outcome.work.products < 400, "{method}: {outcome:?}");
                assert!((problem.objective(&x) / problem.optimum() - 1.0).abs() < 1e-6, "{method}: {outcome:?}");
            }
        }
    }
}

#[test]
fn finite_differences_are_borne() {
    for (method, n) in WAYS {
        for problem in kinds(n) {
            // A forward difference of a gradient whose entries are about 1 and that has third derivatives.
            let difference = |x: &[f64], y: &mut [f64]| {
                y.iter_mut().zip(x).for_each(|(y, x)| *y = (1.0 + 1e-7 * *y + 1e-14 * x * x - 1.0) / 1e-7);
            };
            let (x, outcome) = solve(&mut spoiled(&problem, method, difference));
            assert!(
                matches!(outcome.status, Status::Solved | Status::Inaccurate) && outcome.work.products < 400,
                "{outcome:?}"
            );
            assert!((problem.objective(&x) / problem.optimum() - 1.0).abs() < 1e-6, "{method}: {outcome:?}");
        }
    }
}

/// Rounded to the eight significant bits of bfloat16.
fn bfloat16(value: f64) -> f64 {
    f64::from(f32::from_bits(((value as f32).to_bits() + 0x8000) & 0xffff_0000))
}

#[test]
fn rough_products_give_most_of_the_decrease_and_no_success() {
    for (method, n) in WAYS {
        for problem in kinds(n) {
            let eight_bits = spoiled(&problem, method, |_, y| y.iter_mut().for_each(|y| *y = bfloat16(*y)));
            // A forward difference, with a step of 1e-3, of a float32 gradient whose entries are about 1.
            let differences = spoiled(&problem, method, |_, y| {
                y.iter_mut().for_each(|y| *y = f64::from((1.0 + 1e-3 * *y) as f32 - 1.0) / 1e-3);
            });
            for mut solver in [eight_bits, differences] {
                let (x, outcome) = solve(&mut solver);
                assert!(outcome.status == Status::Inaccurate && outcome.work.products < 600, "{method}: {outcome:?}");
                assert!(crate::common::norm(&x) <= problem.radius * (1.0 + 1e-12), "{method}: {outcome:?}");
                assert!(problem.objective(&x) <= 0.98 * problem.optimum(), "{method}: {outcome:?}");
            }
        }
    }
}

#[test]
fn a_callback_that_applies_one_triangle_is_refused_even_if_it_is_rough() {
    for (method, n) in WAYS {
        for round in [|y| y, |y| f64::from(y as f32), bfloat16] {
            let lower = move |x: &[f64], y: &mut [f64]| {
                (0..n).for_each(|i| y[i] = round((0.5 + i as f64 / n as f64) * x[i] - x[i.max(1) - 1]));
            };
            let error = spoiled(&kinds(n)[0], method, lower).solve(&mut vec![0.0; n]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::NotSymmetric, "{method}");
        }
    }
}

#[test]
fn a_callback_that_is_not_symmetric_is_refused() {
    for (method, n) in WAYS {
        let skewed = |x: &[f64], y: &mut [f64]| (1..x.len()).for_each(|i| y[i] += 0.05 * x[i - 1]);
        let error = spoiled(&kinds(n)[0], method, skewed).solve(&mut vec![0.0; n]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotSymmetric, "{method}");
    }
}

#[test]
fn noise_and_nonlinear_maps_end_promptly_and_are_never_certified() {
    for (method, n) in WAYS {
        for problem in kinds(n) {
            for level in [1e-6, 1e-4, 1e-2, 1.0, 1e6] {
                let rng = Mutex::new(Rng::with_seed(1));
                let noisy = spoiled(&problem, method, move |x, y| {
                    let noise = uniform(&mut rng.lock().unwrap(), x.len(), -level, level);
                    y.iter_mut().zip(noise).for_each(|(y, noise)| *y += noise / (x.len() as f64).sqrt());
                });
                let bent =
                    spoiled(&problem, method, move |x, y| y.iter_mut().zip(x).for_each(|(y, x)| *y += level * x.abs()));
                for mut solver in [noisy, bent] {
                    match solver.solve(&mut vec![0.0; n]) {
                        Ok(outcome) => assert_eq!(outcome.status, Status::Inaccurate, "{method}, {level}"),
                        Err(error) => assert_eq!(error.kind(), ErrorKind::NotSymmetric),
                    }
                    assert!(solver.work().products < 1000, "{method}, {level}: {:?}", solver.work());
                }
            }
        }
    }
}
