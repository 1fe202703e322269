//! The examples of Sorensen (1997) and of Rendl and Wolkowicz (1997).
//!
//! Rendl and Wolkowicz minimise `x'Ax - 2a'x` with `(A - λI)x = a`: here `H = A`, `g = -a`, the
//! objective is half theirs, and the multiplier is `-λ`.

mod common;

use common::planted::{Form, Norm, Planted, uniform};
use common::{dot, norm, pairs};
use fastrand::Rng;
use std::f64::consts::PI;
use trs::{Kind, Operator, Outcome, Solver};

/// Sorensen's number of basis vectors.
const VECTORS: i64 = 9;

/// The 5-point Laplacian minus `5 I` and a gradient on its grid, through the sine transform.
fn on_laplacian(rng: &mut Rng, side: usize, (low, high): (f64, f64), radius: f64) -> Planted {
    let angle = |k: usize| PI * k as f64 / (side + 1) as f64;
    let wave = |k: usize, i: usize| (2.0 / (side + 1) as f64).sqrt() * angle((k + 1) * (i + 1)).sin();
    let pairs = || (0..side).flat_map(move |k| (0..side).map(move |l| (k, l)));
    let transform_and_transpose = |grid: Vec<f64>| -> Vec<f64> {
        pairs().map(|(k, row)| (0..side).map(|i| wave(k, i) * grid[row * side + i]).sum()).collect()
    };
    let gamma = transform_and_transpose(transform_and_transpose(uniform(rng, side * side, low, high)));
    let d = pairs().map(|(k, l)| 4.0 - 2.0 * angle(k + 1).cos() - 2.0 * angle(l + 1).cos() - 5.0).collect();
    Planted::new(rng, d, gamma, radius, Norm::Euclidean)
}

fn solve_by(method: &str, problem: &Planted, tolerance: f64, certify: &str) -> (Vec<f64>, Outcome) {
    let (mut solver, mut x) = (problem.solver(Form::Callback), vec![f64::NAN; problem.size()]);
    solver.set_option("method", method).unwrap();
    solver.set_option("max_vectors", VECTORS).unwrap();
    solver.set_option("tolerance", tolerance).unwrap();
    solver.set_option("certify", certify).unwrap();
    let outcome = solver.solve(&mut x).unwrap();
    problem.check_stationary(&x, &outcome, tolerance).unwrap();
    let error = 1.0 - problem.objective(&x) / problem.optimum();
    assert!(error <= tolerance.max(1e-12), "the objective is off by {error:e}: {outcome:?}");
    assert_eq!(outcome.certified, certify != "never");
    (x, outcome)
}

/// The methods on the restarted subspace, each with the share of Sorensen's products that it may take.
type Shares = [(&'static str, f64); 2];
const EASY: Shares = [("bordered", 0.65), ("parametric", 1.0)];
/// These include the certificate, which the paper does not have.
const HARD: Shares = [("bordered", 0.75), ("parametric", 1.3)];

#[track_caller]
fn assert_products_below(
    shares: Shares,
    paper: f64,
    tolerance: f64,
    certify: &str,
    generate: impl Fn(&mut Rng) -> Planted,
) {
    for (method, share) in shares {
        let products =
            |seed| solve_by(method, &generate(&mut Rng::with_seed(seed)), tolerance, certify).1.work.products;
        let mean = (0..5).map(products).sum::<u64>() as f64 / 5.0;
        assert!(mean <= share * paper, "{method} took {mean} products at tolerance {tolerance:e}, against {paper}");
    }
}

#[test]
fn sorensen_table_7_1_tolerances() {
    for (tolerance, paper) in [(1e-4, 59.3), (1e-6, 98.1), (1e-8, 132.8)] {
        assert_products_below(EASY, paper, tolerance, "never", |rng| on_laplacian(rng, 32, (0.0, 1.0), 100.0));
    }
}

#[test]
fn sorensen_table_7_2_radii() {
    let small = [0.1, 0.01, 1e-3, 1e-4].map(|radius| (radius, 1e-13, 36.0));
    for (radius, tolerance, paper) in
        [(100.0, 1e-4, 579.0), (10.0, 1e-6, 240.0), (1.0, 1e-12, 36.0)].into_iter().chain(small)
    {
        assert_products_below(EASY, paper, tolerance, "never", |rng| {
            let (d, g) = (uniform(rng, 1000, -0.5, 0.5), uniform(rng, 1000, -0.5, 0.5));
            let length = norm(&g);
            Planted::new(rng, d, g.iter().map(|g| g / length).collect(), radius, Norm::Euclidean)
        });
    }
}

#[test]
fn sorensen_table_7_3_high_accuracy() {
    assert_products_below(EASY, 144.0, 1e-11, "never", |rng| on_laplacian(rng, 16, (-0.5, 0.5), 10.0));
}

#[test]
fn sorensen_table_7_4_hard_case() {
    assert_products_below(HARD, 291.0, 1e-6, "auto", |rng| {
        let mut problem = on_laplacian(rng, 16, (-0.5, 0.5), 100.0);
        problem.gamma[0] = 0.0;
        let noise = uniform(rng, 256, -1.0, 1.0);
        problem.gamma.iter_mut().zip(&noise).for_each(|(g, entry)| *g += 1e-8 * entry / norm(&noise));
        problem
    });
}

/// The solutions are `-(H - δI)⁺ g` plus the vectors of the lowest eigenspace that reach the boundary.
#[test]
fn sorensen_lemma_5_1_at_the_multiplicities_of_rendl_and_wolkowicz() {
    for (method, multiplicity) in pairs(["bordered", "parametric"], [1, 2, 3, 4, 5, 6, 100]) {
        let problem = Planted::hard(multiplicity as u64, 300, multiplicity, Norm::Euclidean);
        let (x, outcome) = solve_by(method, &problem, 1e-10, "auto");
        let (y, lowest) = (problem.disguise.forward(&x, 1), problem.d[0]);
        assert!((outcome.multiplier + lowest).abs() < 1e-9 && (norm(&y) / problem.radius - 1.0).abs() < 1e-13);
        assert!((multiplicity..300).all(|i| (y[i] + problem.gamma[i] / (problem.d[i] - lowest)).abs() < 1e-7));
    }
}

/// The Lagrangian's minimiser `(0.5, 0)` has the value -0.75, while the optimum is -1.5.
#[test]
fn rendl_and_wolkowicz_example_2() {
    let methods = ["auto", "lanczos", "bordered", "direct", "parametric"];
    for (method, sphere) in methods.into_iter().flat_map(|m| [(m, false), (m, true)]) {
        let (mut solver, mut x) = (Solver::new(2).unwrap(), [f64::NAN; 2]);
        solver.set_option("method", method).unwrap();
        solver.set_option("tolerance", 1e-13).unwrap();
        solver.set_objective(&Operator::diagonal(&[1.0, -1.0]).unwrap(), &[-1.0, 0.0]).unwrap();
        if sphere { solver.set_sphere(1.0) } else { solver.set_ball(1.0) }.unwrap();
        let outcome = solver.solve(&mut x).unwrap();
        assert!(outcome.certified && outcome.kind == Kind::HardCase, "{outcome:?}");
        let found = [x[0], x[1].abs(), 2.0 * outcome.objective, -outcome.multiplier];
        let expected = [0.5, 0.75_f64.sqrt(), -1.5, -1.0];
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12), "{found:?}");
    }
}

/// Theorem 14 and Lemma 15: `(1, x)` is a lowest eigenvector of `D(t) = [t g'; g H]`, at the `t`
/// where `k(t) = (radius² + 1) λ_1(D(t)) - t` is greatest, and there is no duality gap.
#[test]
fn the_solution_maximises_the_dual_of_the_bordered_matrix() {
    let n = 40;
    for (problem, multiplicity) in
        [(Planted::easy(1, n, Norm::Euclidean), 1), (Planted::hard(2, n, 3, Norm::Euclidean), 4)]
    {
        let (x, outcome) = solve_by("bordered", &problem, 1e-12, "auto");
        let (h, g) = (Operator::diagonal(&problem.d).unwrap(), &problem.gamma);
        let spectrum = |t: f64| {
            let (mut real, mut imaginary) = (vec![0.0; n + 1], vec![0.0; n + 1]);
            trs::border_eigenvalues(&h, g, g, t, &mut real, &mut imaginary).unwrap();
            real
        };
        let dual = |t: f64| (problem.radius.powi(2) + 1.0) * spectrum(t)[0] - t;
        let best = -outcome.multiplier - dot(&problem.gradient(), &x);
        assert_eq!(
            spectrum(best).iter().take_while(|&&value| (value + outcome.multiplier).abs() < 1e-9).count(),
            multiplicity
        );
        assert!((dual(best) / (2.0 * problem.objective(&x)) - 1.0).abs() < 1e-9);
        assert!((outcome.t - best).abs() <= 1e-9 * best.abs(), "{best}: {outcome:?}");
        assert!(dual(best - 0.1) < dual(best) && dual(best + 0.1) < dual(best));
    }
}
