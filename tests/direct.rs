//! The direct method, and `auto`'s choice of it.

mod common;

use common::planted::{Form, Norm, Planted, uniform};
use common::{dot, norm};
use fastrand::Rng;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use trs::{ErrorKind, Kind, Method, Operator, Outcome, Part, Role, Solver, Status};

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
    static LARGEST_GRANTED: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Counts this thread's allocations, and refuses those above its limit.
struct Counting;

// SAFETY: every request goes to the system's allocator unchanged, or fails.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises carry over.
        if layout.size() > LARGEST_GRANTED.get() { std::ptr::null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        // SAFETY: `alloc` got it from the system.
        unsafe { System.dealloc(address, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn direct(problem: &Planted, form: Form) -> Solver {
    let mut solver = problem.solver(form);
    solver.set_option("method", "direct").unwrap();
    solver
}

/// A problem given by the entries of the lower triangle of `H`.
struct Sparse {
    entries: Vec<(usize, usize, f64)>,
    g: Vec<f64>,
}

impl Sparse {
    /// The 5-point Laplacian of a grid, plus a multiple of the identity.
    fn grid(rows: usize, columns: usize, shift: f64) -> Self {
        let n = rows * columns;
        let mut entries: Vec<_> = (0..n).map(|i| (i, i, if rows > 1 { 4.0 } else { 2.0 } + shift)).collect();
        entries.extend((0..n).filter(|i| i % columns > 0).map(|i| (i, i - 1, -1.0)));
        entries.extend((columns..n).map(|i| (i, i - columns, -1.0)));
        Self { entries, g: uniform(&mut Rng::with_seed(1), n, -1.0, 1.0) }
    }

    /// A random graph, whose factor is nearly full in any order.
    fn tangled(n: usize) -> Self {
        let rng = &mut Rng::with_seed(2);
        let entries = (0..5 * n).map(|k| (k % n, rng.usize(..=k % n), rng.f64() - 0.5)).collect();
        Self { entries, g: uniform(rng, n, -1.0, 1.0) }
    }

    fn solver(&self, method: &str, radius: f64) -> Solver {
        let (rows, columns): (Vec<_>, Vec<_>) = self.entries.iter().map(|&(i, j, _)| (i, j)).unzip();
        let values: Vec<_> = self.entries.iter().map(|entry| entry.2).collect();
        let layout = trs::Layout { one_based: false, part: Part::Lower };
        let mut solver = Solver::new(self.g.len()).unwrap();
        solver.set_objective(&Operator::coo(self.g.len(), &rows, &columns, &values, layout).unwrap(), &self.g).unwrap();
        solver.set_ball(radius).unwrap();
        solver.set_option("method", method).unwrap();
        solver
    }

    fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        for &(i, j, value) in &self.entries {
            y[i] += value * x[j];
            y[j] += if i == j { 0.0 } else { value * x[i] };
        }
        y
    }

    /// Solves, and checks that the point is feasible and has the objective reported.
    fn feasible(&self, solver: &mut Solver, radius: f64) -> (Vec<f64>, Outcome) {
        let mut x = vec![f64::NAN; self.g.len()];
        let outcome = solver.solve(&mut x).unwrap();
        let objective = dot(&self.g, &x) + dot(&x, &self.times(&x)) / 2.0;
        assert!(norm(&x) <= radius * (1.0 + 1e-12), "{outcome:?}");
        assert!((objective - outcome.objective).abs() <= 1e-8 * objective.abs(), "{objective}: {outcome:?}");
        (x, outcome)
    }

    /// Also checks that it is certified, stationary and complementary.
    fn solved(&self, solver: &mut Solver, radius: f64) -> Outcome {
        let (x, outcome) = self.feasible(solver, radius);
        common::require_certified(&outcome).unwrap();
        let hx = self.times(&x);
        let residual: Vec<_> = (0..x.len()).map(|i| hx[i] + outcome.multiplier * x[i] + self.g[i]).collect();
        assert!(norm(&residual) <= 1.1e-8 * norm(&self.g).max(outcome.multiplier * radius / 1e3), "{outcome:?}");
        assert!(outcome.multiplier == 0.0 || norm(&x) >= radius * (1.0 - 1e-12), "{outcome:?}");
        outcome
    }
}

#[test]
fn planted_problems_take_a_few_factorisations() {
    for seed in 0..10 {
        for norm in [Norm::Euclidean, Norm::Forward, Norm::Both] {
            let cases = [
                (Planted::easy(seed, 60, norm), Kind::Boundary, 4),
                (Planted::interior(seed, 60, norm), Kind::Interior, 2),
                (Planted::hard(seed, 60, 1, norm), Kind::HardCase, 7),
                (Planted { sphere: true, ..Planted::hard(seed, 60, 4, norm) }, Kind::HardCase, 7),
            ];
            for (problem, kind, most) in cases {
                let outcome = problem.solved_by(&mut direct(&problem, Form::Dense));
                assert_eq!((outcome.kind, outcome.method), (kind, Method::Direct), "seed {seed}");
                assert!(outcome.work.factorizations <= most, "seed {seed}: {outcome:?}");
                assert!(outcome.objective - outcome.lower_bound <= 1e-8 * outcome.objective.abs());
            }
        }
    }
}

#[test]
fn sparse_problems_have_a_multiplier_beyond_the_lowest_eigenvalue() {
    let lowest_of_line = |length: usize| 2.0 - 2.0 * (std::f64::consts::PI / (length + 1) as f64).cos();
    for (rows, columns) in [(1, 3000), (12, 12), (90, 90)] {
        let problem = Sparse::grid(rows, columns, -1.0);
        let lowest = lowest_of_line(columns) + if rows > 1 { lowest_of_line(rows) } else { 0.0 } - 1.0;
        for radius in [1.0, 1e3, 1e7] {
            let outcome = problem.solved(&mut problem.solver("direct", radius), radius);
            assert!(outcome.multiplier + lowest >= -1e-8 && outcome.work.factorizations <= 7, "{outcome:?}");
        }
    }
}

#[test]
fn a_graded_matrix_keeps_its_small_eigenvalue() {
    // The Schur complement of the huge entry is -1.25, far below `eps ‖H‖`.
    let problem = Sparse { entries: vec![(0, 0, 1e24), (1, 0, 1.5e12), (1, 1, 1.0)], g: vec![0.0; 2] };
    for method in ["direct", "auto"] {
        let (_, outcome) = problem.feasible(&mut problem.solver(method, 2.0), 2.0);
        assert!(outcome.certified && (outcome.objective + 2.5).abs() < 1e-8, "{outcome:?}");
    }
}

#[test]
fn scaling_by_powers_of_two_changes_no_digit() {
    let plain = Planted::hard(3, 12, 2, Norm::Euclidean);
    let solve = |h_power: i32, x_power: i32| {
        let (h, x) = (2f64.powi(h_power), 2f64.powi(x_power));
        let (d, gamma) = (plain.d.iter().map(|d| d * h).collect(), plain.gamma.iter().map(|g| g * h * x).collect());
        let mut point = [0.0; 12];
        direct(&Planted { d, gamma, radius: plain.radius * x, ..plain.clone() }, Form::Dense)
            .solve(&mut point)
            .unwrap();
        point.map(|entry| entry / x)
    };
    for (h_power, x_power) in [(-570, 0), (570, 0), (0, -480), (-600, 600)] {
        assert_eq!(solve(h_power, x_power), solve(0, 0));
    }
}

#[test]
fn an_infinite_or_vast_ball_is_solved_or_unbounded() {
    let singular = vec![(0, 0, 1.0), (1, 0, 1.0), (1, 1, 1.0)];
    let in_range = Sparse { entries: singular.clone(), g: vec![2.0, 2.0] };
    for radius in [1e12, 1e300, f64::INFINITY] {
        assert!((in_range.solved(&mut in_range.solver("direct", radius), radius).objective + 2.0).abs() < 1e-12);
        let definite = Sparse::grid(6, 6, 0.0);
        assert_eq!(definite.solved(&mut definite.solver("direct", radius), radius).kind, Kind::Interior);
    }
    for unbounded in [Sparse { entries: singular, g: vec![2.0, 1.0] }, Sparse::grid(6, 6, -1.0)] {
        let mut x = vec![7.0; unbounded.g.len()];
        assert_eq!(unbounded.solver("direct", f64::INFINITY).solve(&mut x).unwrap().status, Status::Unbounded);
        assert!(x.iter().all(|&entry| entry == 7.0));
    }
}

#[test]
fn a_new_radius_or_gradient_starts_from_the_factor_at_hand() {
    let mut problem = Planted::easy(5, 80, Norm::Forward);
    let mut solver = direct(&problem, Form::Dense);
    problem.solved_by(&mut solver);
    problem.radius *= 0.9;
    problem.constrain(&mut solver);
    assert_eq!(problem.solved_by(&mut solver).work.factorizations, 0);
    problem.gamma.iter_mut().for_each(|gamma| *gamma *= 1.1);
    solver.set_gradient(&problem.gradient()).unwrap();
    assert_eq!(problem.solved_by(&mut solver).work.factorizations, 0);
}

#[test]
fn nothing_learned_misleads_a_later_solve() {
    let rng = &mut Rng::with_seed(6);
    for offset in [0.0, 1.2, 3.0] {
        let mut problem = Planted::hard(6, 30, 2, Norm::Euclidean);
        problem.d.iter_mut().for_each(|d| *d += offset);
        let mut solver = direct(&problem, Form::Dense);
        for _ in 0..100 {
            (problem.radius, problem.sphere) = (10f64.powf(8.0 * rng.f64() - 3.0), rng.bool());
            problem.gamma[0] = [0.0, 1e-9, 1.0][rng.usize(..3)];
            problem.constrain(&mut solver);
            solver.set_gradient(&problem.gradient()).unwrap();
            assert!(problem.solved_by(&mut solver).work.factorizations <= 8);
        }
    }
}

#[test]
fn a_tiny_dense_problem_allocates_nothing_on_a_reused_solver() {
    for (n, method, norm) in [(2, "auto", Norm::Euclidean), (20, "auto", Norm::Euclidean), (9, "direct", Norm::Forward)]
    {
        let problems = [Planted::hard(1, n, 1, norm), Planted::easy(1, n, norm), Planted::interior(1, n, norm)];
        let data =
            problems.each_ref().map(|problem| (problem.operator(Role::Hessian, Form::Dense), problem.gradient()));
        let mut solver = problems[0].solver(Form::Dense);
        solver.set_option("method", method).unwrap();
        let mut x = vec![0.0; n];
        problems[0].solved_by(&mut solver);
        for (problem, (h, g)) in problems.iter().zip(&data).rev() {
            let before = ALLOCATIONS.get();
            solver.set_objective(h, g).unwrap();
            solver.set_ball(problem.radius).unwrap();
            let outcome = solver.solve(&mut x).unwrap();
            assert_eq!(ALLOCATIONS.get(), before, "n = {n}");
            problem.check_global(&x, &outcome).unwrap();
        }
    }
}

#[test]
fn the_monitor_sees_bounds_close_in_from_both_sides() {
    let problem = Planted::hard(7, 50, 1, Norm::Euclidean);
    let (mut solver, seen) = (direct(&problem, Form::Dense), Arc::new(Mutex::new(Vec::new())));
    let record = Arc::clone(&seen);
    let monitor = move |progress: &trs::Progress| {
        record.lock().unwrap().push((progress.dual_bound, progress.objective));
        ControlFlow::Continue(())
    };
    solver.set_monitor(monitor).unwrap();
    let (outcome, optimum) = (problem.solved_by(&mut solver), problem.optimum());
    let (seen, slack) = (seen.lock().unwrap(), 1e-8 * optimum.abs());
    assert_eq!(seen.len() as u64, outcome.work.iterations);
    assert!(seen.iter().all(|&(lower, upper)| lower <= optimum + slack && optimum <= upper + slack));
    assert!(seen.windows(2).all(|pair| pair[0].0 <= pair[1].0 + slack && pair[1].1 <= pair[0].1 + slack));
}

#[test]
fn limits_and_early_rules_leave_a_feasible_point() {
    let problem = Planted { sphere: true, ..Planted::hard(8, 50, 1, Norm::Forward) };
    let optimum = problem.optimum();
    let full = problem.solved_by(&mut direct(&problem, Form::Dense)).work;
    for (option, value, status) in [
        ("max_products", 1.0, Status::Limit),
        ("max_products", 3.0, Status::Limit),
        ("max_iterations", 1.0, Status::Limit),
        ("time_limit", 1e-9, Status::Limit),
        ("objective_floor", optimum / 2.0, Status::Stopped),
        ("gap_tolerance", 0.1, Status::Solved),
    ] {
        let (mut solver, mut x) = (direct(&problem, Form::Dense), [0.0; 50]);
        solver.set_option(option, value).unwrap();
        let outcome = solver.solve(&mut x).unwrap();
        problem.check_feasible(&x, &outcome).unwrap();
        assert!(outcome.status == status && outcome.work.factorizations < full.factorizations, "{option}: {outcome:?}");
        match option {
            "max_products" => assert!(outcome.work.products as f64 <= value),
            "objective_floor" => assert!(outcome.objective < value),
            "gap_tolerance" => assert!(outcome.objective - outcome.lower_bound <= value * outcome.objective.abs()),
            _ => {}
        }
    }
}

#[test]
fn what_cannot_be_factorised_is_refused_with_a_method_that_can() {
    let problem = Planted::easy(9, 30, Norm::Inverse);
    for form in [Form::Callback, Form::Dense] {
        let mut solver = direct(&problem, form);
        let refusal = solver.solve(&mut [0.0; 30]).unwrap_err();
        assert!(refusal.kind() == ErrorKind::Unsupported && refusal.message().contains("lanczos"), "{refusal}");
        solver.set_option("method", "auto").unwrap();
        problem.solved_by(&mut solver);
    }
}

#[test]
fn a_gradient_whose_squares_underflow_leaves_the_point_on_its_bound() {
    let (h, identity) = (Operator::diagonal(&[-2.5, 1.0]).unwrap(), Operator::diagonal(&[1.0, 1.0]).unwrap());
    for (power, is_general) in (-200..-130).flat_map(|power| [(power, false), (power, true)]) {
        let (mut solver, mut x) = (Solver::new(2).unwrap(), [0.0; 2]);
        solver.set_option("method", "direct").unwrap();
        solver.set_objective(&h, &[10f64.powi(power); 2]).unwrap();
        if is_general { solver.set_general(&identity, None, 0.0, 4.5) } else { solver.set_ball(3.0) }.unwrap();
        let outcome = solver.solve(&mut x).unwrap();
        assert!(
            outcome.certified && (x[0].abs() - 3.0).abs() < 1e-12 && x[1].abs() < 1e-7,
            "1e{power}: {x:?}, {outcome:?}"
        );
    }
}

#[test]
fn a_singular_matrix_in_a_vast_ball_has_the_objective_of_its_own_gradient() {
    for radius in [1e90, 1e120, 1e160, 1e250] {
        let (mut solver, mut x) = (Solver::new(2).unwrap(), [0.0; 2]);
        solver.set_option("method", "direct").unwrap();
        solver.set_objective(&Operator::diagonal(&[0.0, 1.0]).unwrap(), &[2.0, 0.0]).unwrap();
        solver.set_ball(radius).unwrap();
        let outcome = solver.solve(&mut x).unwrap();
        let is_right = (x[0] / radius + 1.0).abs() < 1e-12 && (outcome.objective / radius + 2.0).abs() < 1e-8;
        assert!(outcome.certified && is_right, "{x:?}, {outcome:?}");
    }
}

#[test]
fn a_faint_gradient_beside_a_singular_matrix_leaves_a_lower_bound_of_the_size_of_rounding() {
    for size in [1e-60, 1e-120, 1e-155, 1e-250] {
        let problem = Sparse { entries: vec![(0, 0, 0.0), (1, 1, 1.0)], g: vec![0.0, size] };
        let (_, outcome) = problem.feasible(&mut problem.solver("direct", 1.0), 1.0);
        assert!(outcome.certified && (-1e-12..=-size * size / 2.0).contains(&outcome.lower_bound), "{outcome:?}");
    }
}

#[test]
fn a_point_that_overflows_is_never_written() {
    let h = Operator::diagonal(&[1.0, 1e-100]).unwrap();
    for limit in 0..8 {
        let (mut solver, mut x) = (Solver::new(2).unwrap(), [7.0; 2]);
        solver.set_option("max_products", limit).unwrap();
        solver.set_objective(&h, &[2.5, 1e300]).unwrap();
        solver.set_general(&h, Some(&[1e-100, 1e300]), 1e300, 1e300).unwrap();
        let has_point = solver.solve(&mut x).is_ok_and(|outcome| outcome.status.has_point());
        assert!(if has_point { x.iter().all(|x| x.is_finite()) } else { x == [7.0; 2] }, "{limit}: {x:?}");
    }
}

#[test]
fn an_indefinite_norm_is_refused_even_beside_its_inverse() {
    let m = Operator::dense(2, &[1.0, 2.0, 2.0, 1.0], 2, Part::Whole).unwrap();
    let mut solver = Sparse::grid(1, 2, 0.0).solver("direct", 1.0);
    for inverse in [None, Some(&m)] {
        solver.set_norm(Some(&m), inverse).unwrap();
        assert_eq!(solver.solve(&mut [0.0; 2]).unwrap_err().kind(), ErrorKind::Norm);
    }
}

#[test]
fn a_factor_that_does_not_fit_is_refused_by_direct_and_avoided_by_auto() {
    let problem = Sparse::tangled(6000);
    let mut solver = problem.solver("direct", 10.0);
    LARGEST_GRANTED.set(8 << 20);
    let refusal = solver.solve(&mut vec![0.0; 6000]).unwrap_err();
    LARGEST_GRANTED.set(usize::MAX);
    assert!(refusal.kind() == ErrorKind::Memory && refusal.message().contains("MB"), "{refusal}");

    let slow = Sparse::grid(150, 150, 0.0);
    for (max_vectors, factorises) in [(0, true), (12, false)] {
        let mut solver = slow.solver("auto", 1e5);
        solver.set_option("max_vectors", max_vectors).unwrap();
        assert_eq!(slow.solved(&mut solver, 1e5).work.factorizations > 0, factorises);
    }
}

#[test]
fn auto_factorises_only_what_iteration_finds_slow() {
    let (line, tangled) = (Sparse::grid(1, 3000, 0.0), Sparse::tangled(3000));
    assert_eq!(line.solved(&mut line.solver("auto", 0.1), 0.1).work.factorizations, 0);
    assert_eq!(tangled.solved(&mut tangled.solver("auto", 100.0), 100.0).work.factorizations, 0);
    let slow = line.solved(&mut line.solver("auto", 1e5), 1e5);
    assert!(slow.method == Method::Direct && slow.work.products < 60, "{slow:?}");
}

#[test]
fn auto_does_not_depend_on_an_analysis_left_by_another_solve() {
    let problem = Sparse::grid(30, 30, -1.0);
    let mut solver = problem.solver("auto", 1e4);
    let first = problem.feasible(&mut solver, 1e4);
    solver.set_norm(None, None).unwrap();
    let second = problem.feasible(&mut solver, 1e4);
    assert!(first.1.work.factorizations > 0 && first.1.work == second.1.work && first.0 == second.0);
}

#[test]
fn a_limit_after_the_switch_loses_nothing_that_iteration_had_gained() {
    let problem = Sparse::grid(1, 2000, -1.0);
    let mut last = 0.0;
    for limit in 1..45 {
        let mut solver = problem.solver("auto", 1e5);
        solver.set_option("max_products", limit).unwrap();
        let (_, outcome) = problem.feasible(&mut solver, 1e5);
        assert!(outcome.work.products <= limit as u64 && outcome.objective <= last * (1.0 - 1e-8), "{outcome:?}");
        last = outcome.objective;
    }
}

/// `H = C C'` has the null vector `z`, and `g = H w + slope z`, all without rounding. The factorisation of `H` may still
/// succeed. Half of the problems have one more unknown, on which the objective depends linearly and only faintly.
#[test]
fn the_lower_bound_allows_for_a_null_vector_that_rounding_hides() {
    for (seed, method) in common::pairs(0..600, ["direct", "auto"]) {
        let rng = &mut Rng::with_seed(seed);
        let (order, radius) = (rng.usize(2..=8), 10f64.powi(rng.i32(3..=70)));
        let n = order + usize::from(rng.bool());
        let mut integers = || Vec::from_iter((0..n).map(|i| if i < order { f64::from(rng.i8(1..=5)) } else { 0.0 }));
        let (z, w, mut h) = (integers(), integers(), vec![0.0; n * n]);
        for _ in 1..order {
            let drawn = integers();
            let column = Vec::from_iter((0..n).map(|i| dot(&z, &z) * drawn[i] - dot(&z, &drawn) * z[i]));
            (0..n * n).for_each(|place| h[place] += column[place / n] * column[place % n]);
        }
        let (slope, product) = (2f64.powi(-rng.i32(10..=26)), Vec::from_iter(h.chunks(n).map(|row| dot(row, &w))));
        let faint = slope * 10f64.powi(-rng.i32(1..=10));
        let g = Vec::from_iter((0..n).map(|i| if i < order { product[i] + slope * z[i] } else { faint }));
        // The objective at `-w - 0.9 radius z / ‖z‖`.
        let attained = dot(&w, &product) / 2.0 - dot(&g, &w) - 0.9 * radius * slope * norm(&z);

        let mut solver = Solver::new(n).unwrap();
        solver.set_option("method", method).unwrap();
        solver.set_objective(&Operator::dense(n, &h, n, Part::Whole).unwrap(), &g).unwrap();
        solver.set_ball(radius).unwrap();
        let outcome = solver.solve(&mut vec![0.0; n]).unwrap();
        assert!(outcome.lower_bound <= attained * (1.0 - 1e-13), "seed {seed}, {method}: {attained} and {outcome:?}");
    }
}

/// Gershgorin's bound does not show that this `H` is definite.
#[test]
fn a_definite_matrix_keeps_a_close_bound_in_a_large_ball() {
    let h = Operator::dense(3, &[3.0, 2.0, 2.0, 2.0, 3.0, 2.0, 2.0, 2.0, 3.0], 3, Part::Whole).unwrap();
    let (mut solver, mut x) = (Solver::new(3).unwrap(), [0.0; 3]);
    solver.set_option("method", "direct").unwrap();
    solver.set_objective(&h, &[3.0, 2.0, 2.0]).unwrap();
    // The proof takes the place of the factor, and is needed only once.
    for (radius, factorizations) in [(10.0, 1), (1e4, 1), (1e12, 1), (1e15, 0)] {
        solver.set_ball(radius).unwrap();
        let outcome = solver.solve(&mut x).unwrap();
        assert!(outcome.certified && (-1.5 - 1e-8..=-1.5).contains(&outcome.lower_bound), "{outcome:?}");
        assert_eq!(outcome.work.factorizations, factorizations, "radius {radius}");
    }
}
