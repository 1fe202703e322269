//! Planted regular problems of any size, and one small problem of each degenerate kind.

use crate::problem::{INF, Problem, Quadratic, Random, diagonal, sparse};
use std::iter::repeat;
use trs::Status::{self, Infeasible, Solved, Unattained, Unbounded};

/// `H + s B` is definite just for `s` inside `interval`, and `multiplier` is optimal.
pub fn planted(n: usize, interval: (f64, f64), multiplier: f64, random: &mut Random) -> Problem {
    let (low, high) = interval;
    let term = |i: usize| {
        let rises = high == INF || i == 0 || (i > 1 && random.sign() > 0.0);
        let gap = if i == 0 || (i == 1 && !rises) { 0.0 } else { random.between(0.05, 3.0) };
        let e = random.between(0.5, 2.0);
        match i % 7 {
            5 => (e, 0.0),
            _ if rises => (e * (gap - low), e),
            _ => (e * (gap + high), -e),
        }
    };
    let (h, e): (Vec<f64>, Vec<f64>) = (0..n).map(term).unzip();
    let (mut y, b) = (random.vector(n, 10.0 / (n as f64).sqrt()), random.vector(n, 1.0 / (n as f64).sqrt()));
    y.iter_mut().take(2).for_each(|y| *y = 4.0 * y.signum());
    let g = (0..n).map(|i| -(h[i] + multiplier * e[i]) * y[i] - multiplier * b[i]).collect();
    let objective = Quadratic { matrix: diagonal(&h), linear: g };
    let constraint = Quadratic { matrix: diagonal(&e), linear: b };
    let (level, width) = (constraint.value(&y), [0.0, 5.0, INF][random.between(0.0, 3.0) as usize]);
    let (lower, upper) = match multiplier {
        0.0 => (level - 1.0 - width, level + 1.0),
        _ if multiplier > 0.0 => (level - width, level),
        _ => (level, level + width),
    };
    let name = format!("n = {n}, multiplier {multiplier} in {interval:?}, width {width}");
    let optimum = objective.value(&y);
    Problem { name, objective, constraint, lower, upper, status: Solved, needs_dense_route: false, optimum, unit: 1.0 }
}

/// Easy, nearly hard and hard, at either end and either bound, with and without a definite `H` or `B`.
pub const REGULAR: [((f64, f64), f64); 14] = [
    ((1.0, INF), 2.0),
    ((1.0, INF), 1.001),
    ((1.0, INF), 1.0),
    ((-4.0, INF), -3.0),
    ((-4.0, INF), -4.0),
    ((-0.5, 0.5), 0.0),
    ((-0.5, 0.5), -0.3),
    ((-0.5, 0.5), 0.5),
    ((0.0, 1.0), 0.0),
    ((2.0, 3.0), 2.4),
    ((2.0, 3.0), 2.0),
    ((2.0, 3.0), 2.0 + 1e-9),
    ((2.0, 3.0), 3.0),
    ((-3.0, -2.0), -2.7),
];

/// A quadratic in the first unknowns: its matrix's lower triangle by rows, and its linear term.
type Block = (&'static [f64], &'static [f64]);
type Case = (&'static str, Block, Block, [f64; 2], Status, f64);

const PRODUCT: Block = (&[0.0, 1.0, 0.0], &[0.0, 0.0]);
const FIRST_SQUARED: Block = (&[2.0, 0.0, 0.0], &[0.0, 0.0]);
const SECOND_SQUARED: Block = (&[0.0, 0.0, 2.0], &[0.0, 0.0]);
const FIRST: Block = (&[0.0; 3], &[1.0, 0.0]);
const ZERO: Block = (&[0.0; 3], &[0.0, 0.0]);
const SADDLE: Block = (&[-2.0, 0.0, 2.0], &[0.0, 0.0]);
const BOWL: Block = (&[2.0, 0.0, 2.0], &[-2.0, 0.0]);
const DISC: Block = (&[2.0, 0.0, 2.0], &[0.0, 0.0]);

/// Products alone decide these, and so do factorisations.
#[rustfmt::skip]
const CLEAR: &[Case] = &[
    ("a constant constraint that holds", BOWL, ZERO, [-1.0, 0.0], Solved, -1.0),
    ("a constant constraint that fails", BOWL, ZERO, [1.0, 2.0], Infeasible, INF),
    ("no bounds and a saddle", SADDLE, DISC, [-INF, INF], Unbounded, -INF),
    ("a lower bound of infinity", BOWL, DISC, [INF, INF], Infeasible, INF),
    ("a half-space and a saddle", SADDLE, FIRST, [-INF, 2.0], Unbounded, -INF),
    ("a half-space and a bowl", BOWL, FIRST, [3.0, INF], Solved, 3.0),
    ("an empty ellipse", SADDLE, DISC, [-INF, -0.5], Infeasible, INF),
    ("an empty cylinder", BOWL, FIRST_SQUARED, [-2.0, -1.0], Infeasible, INF),
    ("a cylinder along negative curvature", SADDLE, SECOND_SQUARED, [-INF, 1.0], Unbounded, -INF),
    ("the outside of a disc", SADDLE, DISC, [1.0, INF], Unbounded, -INF),
    ("a pencil with complex eigenvalues", SADDLE, PRODUCT, [1.0, 1.0], Unbounded, -INF),
    ("an asymptote at a forbidden multiplier", (&[0.0, -3.0, 2.0], &[0.0, 0.0]), PRODUCT, [1.0, INF], Unbounded, -INF),
    ("a singular pencil with no common null vector", (&[0.0, 1.0, 0.0, 0.0, 0.0, 0.0], &[0.0; 3]),
        (&[0.0, 0.0, 0.0, 1.0, 0.0, 0.0], &[0.0; 3]), [1.0, 1.0], Unbounded, -INF),
    ("a half-space that stops a slope", (&[0.0, 0.0, 2.0], &[2.0, 0.0]), FIRST, [1.0, INF], Solved, 2.0),
    ("a slab whose far side stands for infinity", (&[0.0, 0.0, 2.0], &[2.0, 0.0]), FIRST, [1.0, 1e30], Solved, 2.0),
    ("a half-space that opens down a slope", (&[0.0, 0.0, 2.0], &[2.0, 0.0]), FIRST, [-INF, 1.0], Unbounded, -INF),
    ("the outside of a disc, in a valley", SECOND_SQUARED, DISC, [1.0, INF], Solved, 0.0),
    ("the outside of a disc, on a slope", (&[0.0, 0.0, 2.0], &[1.0, 0.0]), DISC, [1.0, INF], Unbounded, -INF),
    ("proportional matrices", (&[4.0, 0.0, -4.0], &[0.0, 0.0]), SADDLE, [-INF, 2.0], Solved, -4.0),
    ("an unused unknown", (&[-2.0, 0.0, 0.0], &[1.0, 0.0]), FIRST_SQUARED, [-INF, 4.0], Solved, -6.0),
    ("a slope along a common null vector", (&[-2.0, 0.0, 0.0], &[0.0, 1.0]), FIRST_SQUARED, [-INF, 4.0], Unbounded, -INF),
    ("a parabola", (&[-2.0, 0.0, 0.0], &[2.0, 2.0]), (&[2.0, 0.0, 0.0], &[0.0, -1.0]), [-INF, 1.0], Solved, -3.0),
];

/// Only the dense route is sure to decide these.
#[rustfmt::skip]
const BORDERLINE: &[Case] = &[
    ("a single point", SADDLE, BOWL, [-INF, -1.0], Solved, -1.0),
    ("a slab across negative curvature", SADDLE, FIRST, [-1.0, 2.0], Solved, -4.0),
    ("a hyperplane across negative curvature", SADDLE, FIRST, [3.0, 3.0], Solved, -9.0),
    ("a slab along a product", PRODUCT, FIRST, [0.0, 1.0], Unbounded, -INF),
    ("a line with no multiplier", (&[-4.0, 1.0, 2.0], &[3.0, -2.0]), FIRST_SQUARED, [-INF, 0.0], Solved, -1.0),
    ("a line along which nothing changes", PRODUCT, FIRST_SQUARED, [0.0, 0.0], Solved, 0.0),
    ("a line along a slope", (&[0.0, 1.0, 0.0], &[0.0, 1.0]), FIRST_SQUARED, [-1.0, 0.0], Unbounded, -INF),
    ("a cylinder along a product", PRODUCT, FIRST_SQUARED, [0.5, 1.0], Unbounded, -INF),
    ("a slope over a hyperbola", FIRST, PRODUCT, [-INF, 1.0], Unbounded, -INF),
    ("an asymptote", SECOND_SQUARED, PRODUCT, [1.0, 2.0], Unattained, 0.0),
    ("an asymptote at a positive multiplier", (&[0.0, -3.0, 2.0], &[0.0, 0.0]), PRODUCT, [-INF, 1.0], Unattained, -3.0),
    ("an asymptote that is feasible", (&[0.0, -3.0, 2.0], &[0.0, 0.0]), PRODUCT, [-1.0, 0.0], Solved, 0.0),
    ("a valley that crosses a hyperbola", (&[0.0, -3.0, 2.0], &[0.0, -2.0]), PRODUCT, [1.0, 1.0], Solved, -4.0),
    ("a semidefinite shift with a slope", (&[0.0, -3.0, 2.0], &[1.0, 0.0]), PRODUCT, [1.0, 1.0], Unbounded, -INF),
    ("a parabola that is too flat", (&[-6.0, 0.0, 0.0], &[2.0, 2.0]), (&[2.0, 0.0, 0.0], &[0.0, -1.0]), [-INF, 1.0], Unbounded, -INF),
    ("a touching and a crossing eigenvalue, on the far side", (&[0.0, -3.0, 2.0, 0.0, 0.0, -6.0], &[0.0; 3]),
        (&[0.0, 1.0, 0.0, 0.0, 0.0, 2.0], &[0.0; 3]), [-1.0, -1.0], Unattained, 3.0),
    ("a touching and a crossing eigenvalue, on the near side", (&[0.0, -3.0, 2.0, 0.0, 0.0, -6.0], &[0.0; 3]),
        (&[0.0, 1.0, 0.0, 0.0, 0.0, 2.0], &[0.0; 3]), [1.0, 1.0], Solved, -3.0),
];

/// Each degenerate case, with `padding` more unknowns on which the objective is a separate bowl.
pub fn degenerate(padding: usize, random: &mut Random) -> Vec<Problem> {
    let build = |(case, needs_dense_route): (&Case, bool)| {
        let &(name, objective, constraint, [lower, upper], status, optimum) = case;
        let curvatures: Vec<f64> = (0..padding).map(|_| random.between(0.5, 2.0)).collect();
        let slopes = random.vector(padding, 1.0 / (padding as f64).sqrt());
        let depth: f64 = slopes.iter().zip(&curvatures).map(|(slope, curvature)| slope * slope / curvature / 2.0).sum();
        let zeros = vec![0.0; padding];
        let (objective, constraint) = (padded(objective, &curvatures, &slopes), padded(constraint, &zeros, &zeros));
        let name = format!("{name}, padded by {padding}");
        let optimum = optimum - depth;
        Problem { name, objective, constraint, lower, upper, status, needs_dense_route, optimum, unit: 1.0 }
    };
    CLEAR.iter().zip(repeat(false)).chain(BORDERLINE.iter().zip(repeat(true))).map(build).collect()
}

fn padded((triangle, linear): Block, curvatures: &[f64], slopes: &[f64]) -> Quadratic {
    let k = linear.len();
    let entry = |i: usize, j: usize| (i, j, triangle[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)]);
    let block = (0..k * k).map(|index| entry(index / k, index % k));
    let rest = curvatures.iter().enumerate().map(|(i, &curvature)| (k + i, k + i, curvature));
    Quadratic { matrix: sparse(k + slopes.len(), block.chain(rest)), linear: [linear, slopes].concat() }
}
