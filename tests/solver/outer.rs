//! The options and the call for an outer loop, one at a time. `minimisations` has them together.

use crate::common::planted::{Form, Norm, Planted, operator, uniform};
use crate::common::{dot, norm};
use crate::{diagonal, diagonal_solver, solve, with};
use fastrand::Rng;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use trs::{ErrorKind, Kind, Layout, Operator, Part, Role, Solver, Status};

const WAYS: [(&str, Form); 4] =
    [("auto", Form::Callback), ("lanczos", Form::Callback), ("bordered", Form::Callback), ("direct", Form::Sparse)];

#[test]
fn certify_below_checks_only_a_small_gradient() {
    let problem = Planted::hard(1, 300, 1, Norm::Euclidean);
    let size = norm(&problem.gradient());
    let run = |option: (&str, trs::Value<'_>)| solve(&mut with(problem.solver(Form::Callback), &[option]));
    let (unchecked, outcome) = run(("certify_below", (0.99 * size).into()));
    assert!(outcome.status == Status::Solved && !outcome.certified, "{outcome:?}");
    assert_eq!(unchecked, run(("certify", "never".into())).0);
    let (x, outcome) = run(("certify_below", (1.01 * size).into()));
    problem.check_global(&x, &outcome).unwrap();
}

/// A Hessian beside a manifold of minimisers, and a tiny gradient across it.
fn beside_a_manifold(n: usize) -> (Vec<f64>, Vec<f64>) {
    let rng = &mut Rng::with_seed(2);
    let (mut d, mut g) = (uniform(rng, n, 1.0, 4.0), uniform(rng, n, -1e-6, 1e-6));
    for i in 0..n / 10 {
        (d[i], g[i]) = (-1e-8 * rng.f64(), 1e-8 * g[i]);
    }
    (d, g)
}

#[test]
fn flat_curvature_gets_no_step_and_few_products() {
    let (d, g) = beside_a_manifold(500);
    for ((method, form), has_cut) in WAYS.into_iter().flat_map(|way| [(way, false), (way, true)]) {
        let options = [("method", method.into()), ("tolerance", 1e-3.into()), ("curvature_tolerance", 1e-4.into())];
        let mut solver = with(diagonal_solver(&d, &g, 1.0, form), &options);
        if has_cut {
            solver.set_halfspace(&vec![1.0; d.len()], 0.5).unwrap();
        }
        let (x, outcome) = solve(&mut solver);
        assert!(outcome.certified && outcome.kind == Kind::Interior, "{method}: {outcome:?}");
        assert!(norm(&x) < norm(&g) && outcome.work.products < 60, "{method}: {outcome:?}");
        assert!(outcome.lower_bound <= crate::common::diagonal_optimum(&d, &g, 1.0, false));
    }
}

#[test]
fn curvature_below_the_tolerance_is_followed() {
    let (mut d, mut g) = beside_a_manifold(500);
    (d[7], g[7]) = (-1e-3, 0.0);
    for (method, form) in WAYS {
        let options = [("method", method.into()), ("tolerance", 0.5.into()), ("curvature_tolerance", 1e-4.into())];
        let (x, outcome) = solve(&mut with(diagonal_solver(&d, &g, 1.0, form), &options));
        let curvature: f64 = x.iter().zip(&d).map(|(x, d)| x * d * x).sum();
        assert!(outcome.certified && curvature < -8e-4, "{method}: {outcome:?}");
    }
}

#[test]
fn a_smaller_chance_of_a_miss_takes_more_products_even_after_a_proof() {
    let problem = Planted::interior(3, 400, Norm::Euclidean);
    let mut solver = problem.solver(Form::Callback);
    let mut products = |chance: f64| {
        solver.set_option("miss_probability", chance).unwrap();
        problem.solved_by(&mut solver).work.products
    };
    let (loose, strict, loose_again) = (products(0.1), products(1e-10), products(0.1));
    assert!(loose < strict && loose_again == 0, "{loose}, {strict}, {loose_again}");
}

#[test]
fn the_check_of_curvature_keeps_to_equalities_and_refuses_a_bad_tolerance() {
    let (mut d, mut row) = (vec![1.0; 100], vec![0.0; 100]);
    (d[4], row[4]) = (-2.0, 1.0);
    let (mut solver, mut direction) = (Solver::new(100).unwrap(), vec![7.0; 100]);
    solver.set_objective(&diagonal(&d, Form::Callback), &row).unwrap();
    for tolerance in [-1.0, f64::NAN, f64::INFINITY] {
        let error = solver.check_curvature(tolerance, &mut direction).unwrap_err();
        assert!(error.kind() == ErrorKind::Argument && error.message().contains("tolerance"), "{error}");
    }
    assert_eq!(direction, [7.0; 100]);
    assert_eq!(solver.check_curvature(1.0, &mut direction).unwrap().status, Status::NegativeCurvature);
    assert!(direction[4] < -0.8);
    assert_eq!(solver.check_curvature(2.5, &mut direction).unwrap().status, Status::Solved);
    solver.set_equalities(&row, &[5.0]).unwrap();
    assert_eq!(solver.check_curvature(0.0, &mut direction).unwrap().status, Status::Solved);
}

/// The lower triangle of a tridiagonal matrix `T`, in coordinates.
fn tridiagonal(diagonal: &[f64], coupling: impl Fn(usize) -> f64) -> Operator {
    let below = (1..diagonal.len()).map(|i| (i, (i - 1, coupling(i))));
    let (rows, entries): (Vec<_>, Vec<_>) = diagonal.iter().enumerate().map(|(i, &d)| (i, (i, d))).chain(below).unzip();
    let (columns, values): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
    Operator::coo(diagonal.len(), &rows, &columns, &values, Layout { one_based: false, part: Part::Lower }).unwrap()
}

/// Slowly changing objectives `S (T + drift) S`, where `T` is well conditioned and `S` spans these decades.
#[derive(Clone)]
struct Drifting {
    scales: Vec<f64>,
    drift: f64,
}

impl Drifting {
    const N: usize = 400;

    fn new(decades: f64) -> Self {
        let powers = uniform(&mut Rng::with_seed(4), Self::N, 0.0, decades);
        Self { scales: powers.into_iter().map(|power| 10f64.powf(power)).collect(), drift: 0.0 }
    }

    fn apply(&self, x: &[f64]) -> Vec<f64> {
        let y = |i: usize| x.get(i).map_or(0.0, |x| x * self.scales[i]);
        (0..Self::N).map(|i| self.scales[i] * ((3.0 + self.drift) * y(i) - y(i.wrapping_sub(1)) - y(i + 1))).collect()
    }

    fn operator(&self, form: Form) -> Operator {
        let (copy, s) = (self.clone(), &self.scales);
        match form {
            Form::Callback => operator(Self::N, form, move |x| copy.apply(x)),
            _ => tridiagonal(&s.iter().map(|s| (3.0 + self.drift) * s * s).collect::<Vec<_>>(), |i| -s[i] * s[i - 1]),
        }
    }

    /// Poses the next objective, and returns its gradient.
    fn advance(&mut self, solver: &mut Solver, form: Form) -> Vec<f64> {
        self.drift += 0.01;
        let g = uniform(&mut Rng::with_seed(self.drift.to_bits()), Self::N, -1.0, 1.0);
        solver.set_objective(&self.operator(form), &g).unwrap();
        g
    }

    /// The products of twelve interior solves, each of which is checked.
    fn products(mut self, mut solver: Solver, form: Form) -> u64 {
        solver.set_ball(1e6).unwrap();
        solver.set_option("tolerance", 1e-3).unwrap();
        let one = |_| {
            let (g, (x, outcome)) = (self.advance(&mut solver, form), solve(&mut solver));
            let residual: Vec<f64> = self.apply(&x).iter().zip(&g).map(|(hx, g)| hx + g).collect();
            assert!(outcome.status == Status::Solved && norm(&residual) <= 1.5e-3 * norm(&g), "{outcome:?}");
            assert!((outcome.objective / (dot(&g, &x) + dot(&residual, &x)) - 0.5).abs() < 1e-6, "{outcome:?}");
            outcome.work.products
        };
        (0..12).map(one).sum()
    }
}

fn solver_for_drift(options: &[(&str, trs::Value<'_>)]) -> Solver {
    with(Solver::new(Drifting::N).unwrap(), options)
}

#[test]
fn remember_undoes_bad_scaling_in_the_solves_and_in_the_check() {
    for (form, certify) in [(Form::Callback, "never"), (Form::Callback, "auto"), (Form::Sparse, "never")] {
        let [plain, learned] = [0, 1].map(|on| {
            let options = [("method", "bordered".into()), ("certify", certify.into()), ("remember", on.into())];
            Drifting::new(1.5).products(solver_for_drift(&options), form)
        });
        assert!(4 * learned < plain, "{form:?}, certify = {certify}: {learned} against {plain}");
    }
}

#[test]
fn remember_does_little_harm_where_there_is_nothing_to_learn() {
    let [plain, learned] = [0, 1].map(|on| {
        Drifting::new(0.0)
            .products(solver_for_drift(&[("certify", "never".into()), ("remember", on.into())]), Form::Callback)
    });
    assert!(2 * learned < 3 * plain, "{learned} against {plain}");
}

#[test]
fn remember_builds_on_a_norm_and_on_the_callers_preconditioner() {
    // Both leave a few eigenvalues far above the rest, which the pairs can learn.
    let (mut problem, rng) = (Planted::interior(5, 300, Norm::Both), &mut Rng::with_seed(5));
    problem.d = uniform(rng, 300, 1.0, 1.5);
    problem.d[..4].copy_from_slice(&[10.0, 30.0, 100.0, 300.0]);
    for kind in [Norm::Both, Norm::Inverse, Norm::Forward, Norm::Euclidean] {
        let [plain, learned] = [0, 1].map(|on| {
            let mut problem = Planted { norm: kind, ..problem.clone() };
            let options = [("certify", "never".into()), ("tolerance", 1e-2.into()), ("remember", on.into())];
            let mut solver = with(problem.solver(Form::Callback), &options);
            let preconditioner = problem.operator(Role::NormInverse, Form::Callback);
            solver
                .set_preconditioner(matches!(kind, Norm::Forward | Norm::Euclidean).then_some(&preconditioner))
                .unwrap();
            let one = |turn: u64| {
                problem.gamma = uniform(&mut Rng::with_seed(turn), 300, -1.0, 1.0);
                problem.pose(&mut solver, |role| problem.operator(role, Form::Callback));
                let (x, outcome) = solve(&mut solver);
                assert!(outcome.status == Status::Solved && problem.objective(&x) < 0.999 * problem.optimum());
                outcome.work.products
            };
            (0..10).map(one).sum::<u64>()
        });
        assert!(learned < plain, "{kind:?}: {learned} against {plain}");
    }
}

#[test]
fn turning_remember_off_forgets() {
    let options = [("certify", "never".into()), ("remember", 1.into())];
    let [fresh, used] = [0, 5].map(|earlier| {
        let (mut solver, mut problem) = (solver_for_drift(&options), Drifting::new(1.0));
        solver.set_ball(1.0).unwrap();
        for _ in 0..earlier {
            problem.advance(&mut solver, Form::Callback);
            solve(&mut solver);
        }
        let mut solver = with(solver, &[("remember", 0.into()), ("remember", 1.into())]);
        Drifting::new(1.0).advance(&mut solver, Form::Callback);
        solve(&mut solver).0
    });
    assert_eq!(fresh, used);
}

#[test]
fn a_fault_in_any_product_of_a_remembering_solve_is_reported() {
    for (radius, fault_at) in [1.0, 1e3].into_iter().flat_map(|radius| (0..12).map(move |at| (radius, at))) {
        let (mut solver, mut problem) = (solver_for_drift(&[("remember", 1.into())]), Drifting::new(1.0));
        solver.set_ball(radius).unwrap();
        problem.advance(&mut solver, Form::Callback);
        let right = solve(&mut solver).1.objective;
        let (calls, g) = (AtomicU64::new(0), problem.clone().advance(&mut solver, Form::Callback));
        let faulty = operator(Drifting::N, Form::Callback, move |x| {
            let mut y = problem.apply(x);
            y[3] += if calls.fetch_add(1, Ordering::Relaxed) == fault_at { f64::NAN } else { 0.0 };
            y
        });
        solver.set_objective(&faulty, &g).unwrap();
        assert_eq!(solver.solve(&mut g.clone()).unwrap_err().kind(), ErrorKind::NotFinite);
        let outcome = solve(&mut solver).1;
        assert!(outcome.certified && (0.3..3.0).contains(&(outcome.objective / right)), "{outcome:?}");
    }
}

#[test]
fn a_stored_matrix_carries_its_bound_and_its_multiplier_to_new_values() {
    // Gershgorin's bound on these is far too low, and on their differences it is exact.
    let problem = Planted::interior(6, 120, Norm::Euclidean);
    let shifted =
        |shift: f64| Planted { d: problem.d.iter().map(|d| d + shift).collect(), radius: 8.0, ..problem.clone() };
    let work = |method: &str, on: i32| {
        let mut solver = with(shifted(0.0).solver(Form::Dense), &[("method", method.into()), ("remember", on.into())]);
        // The proof at a small multiplier covers the larger ones that follow.
        solver.set_ball(1e3).unwrap();
        solve(&mut solver);
        let one = |turn: i32| {
            let problem = shifted(-1e-3 * f64::from(turn));
            problem.pose_objective(&mut solver, &problem.operator(Role::Hessian, Form::Dense));
            problem.solved_by(&mut solver).work
        };
        (1..6).map(one).last().unwrap()
    };
    let [plain, carried] = [0, 1].map(|on| work("lanczos", on));
    assert!(carried.products == carried.iterations && carried.products < plain.products, "{carried:?}, {plain:?}");
    let [plain, started] = [0, 1].map(|on| work("direct", on));
    assert!(
        started.factorizations <= plain.factorizations && started.products < plain.products,
        "{started:?}, {plain:?}"
    );
}

#[test]
fn a_looser_absolute_tolerance_is_no_dearer() {
    let near_hard = Planted { radius: 200.0, ..Planted::easy(7, 1000, Norm::Euclidean) };
    for problem in [near_hard, Planted::hard(8, 1000, 1, Norm::Euclidean), Planted::interior(9, 1000, Norm::Euclidean)]
    {
        let (mut least, size) = (u64::MAX, norm(&problem.gradient()));
        for share in [0.0, 1e-4, 1e-3, 1e-2, 0.1, 0.5, 2.0] {
            let (x, outcome) =
                solve(&mut with(problem.solver(Form::Callback), &[("absolute_tolerance", (share * size).into())]));
            problem.check_feasible(&x, &outcome).unwrap();
            least = least.min(outcome.work.products);
            assert!(outcome.certified && outcome.work.products <= least + least / 2, "{share}: {outcome:?}");
        }
    }
}

#[test]
fn a_long_iteration_is_not_given_up_for_a_dense_decomposition_that_would_take_longer() {
    // The solve and its check take more products than there are unknowns, and a twentieth of a decomposition's time.
    const N: usize = 1500;
    let d: Vec<f64> = (0..N).map(|i| 1e5f64.powf(i as f64 / N as f64)).collect();
    let (_, outcome) = solve(&mut diagonal_solver(&d, &vec![1.0; N], 1e3, Form::Callback));
    assert!(outcome.certified && outcome.method == trs::Method::Lanczos, "{outcome:?}");
    assert!(outcome.work.products > 2 * N as u64, "{outcome:?}");
}

#[test]
fn a_path_that_leaves_the_ball_after_its_basis_was_released_gets_it_back() {
    // So long that the basis is released early. One eigenvalue is negative, and the path meets it late.
    const N: usize = 300_000;
    let (mut d, mut g) = (uniform(&mut Rng::with_seed(10), N, 1.0, 5.0), vec![1.0; N]);
    (d[0], g[0]) = (-0.1, 1e-3);
    let run = |max_vectors: i32| {
        let calls = Arc::new(AtomicU64::new(0));
        let (counted, d) = (Arc::clone(&calls), d.clone());
        let hessian = Operator::callback(N, move |x, y| {
            counted.fetch_add(1, Ordering::Relaxed);
            y.iter_mut().zip(x).zip(&d).for_each(|((y, x), d)| *y = d * x);
            Ok(())
        });
        let mut solver =
            with(Solver::new(N).unwrap(), &[("certify", "never".into()), ("max_vectors", max_vectors.into())]);
        solver.set_objective(&hessian, &g).unwrap();
        solver.set_ball(1e3).unwrap();
        let first = solve(&mut solver);
        solver.set_ball(9e2).unwrap();
        (first, solve(&mut solver).1.work.products, calls.load(Ordering::Relaxed))
    };
    let (((x, released), again, calls), ((kept_x, kept), ..)) = (run(0), run(400));
    assert_eq!(x, kept_x);
    assert!((kept.work.products + 1..kept.work.products * 3 / 2).contains(&released.work.products), "{released:?}");
    assert!(again <= 2 && calls == released.work.products + again);
}

/// With one eigenvalue the check breaks down after a step, and its second Lanczos vector repeats the first.
#[test]
fn a_check_that_has_run_past_a_breakdown_still_gives_its_direction() {
    for k in 0..200 {
        let d = -6.769022766156691e-6 * (1.0 + f64::from(k) / 7.0);
        let options = [("method", "lanczos".into()), ("miss_probability", 1e-8.into())];
        let mut solver = with(diagonal_solver(&[d], &[3.8e-20], 1.6, Form::Callback), &options);
        solve(&mut solver);
        let mut direction = [0.0];
        let outcome = solver.check_curvature(7e-7, &mut direction).unwrap();
        assert!(outcome.status == Status::NegativeCurvature && (direction[0] + 1.0).abs() < 1e-12, "{outcome:?}");
    }
}
