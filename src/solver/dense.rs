//! Dense problems over a ball, in one call from the caller's arrays.
//!
//! The solver for small problems takes them first. Any that it leaves, for being large, faulty or degenerate, goes to a
//! [`Solver`], which gives the answer or names the fault.

use super::Solver;
use crate::dense::small::{self, DenseBall, GROUP, MAX_ORDER, SmallSolution};
use crate::error::{Result, require_length};
use crate::operator::{Asymmetry, DenseLayout, Operator, Part};
use crate::options::Options;
use crate::outcome::Outcome;
use crate::space::filled;
use std::array::from_fn;

/// Solves `count` problems of one layout, and hands each one's result to `deliver` in order, with its point if it has one.
pub(crate) fn solve_dense<'a>(
    layout: DenseLayout,
    count: usize,
    problem: impl Fn(usize) -> DenseBall<'a>,
    mut deliver: impl FnMut(usize, Result<Outcome>, &[f64]),
) {
    let (tolerance, is_small) = (Options::default().tolerance, (1..=MAX_ORDER).contains(&layout.n));
    let mut finish = |index: usize, solution: &SmallSolution| match solution.is_found {
        true => deliver(index, Ok(solution.outcome()), &solution.x[..layout.n]),
        false => {
            let mut x = Vec::new();
            let result = solve_in_general(layout, problem(index), &mut x);
            deliver(index, result, &x);
        }
    };
    let together = if is_small && count > 1 { count } else { 0 };
    for first in (0..together).step_by(GROUP) {
        let size = GROUP.min(count - first);
        let balls: [_; GROUP] = from_fn(|k| if k < size { problem(first + k) } else { DenseBall::default() });
        let solutions = &mut [SmallSolution::default(); GROUP][..size];
        small::solve_together(layout, &balls[..size], tolerance, solutions);
        solutions.iter().enumerate().for_each(|(k, solution)| finish(first + k, solution));
    }
    for index in together..count {
        let mut solution = SmallSolution::default();
        if is_small {
            small::solve(layout, problem(index), tolerance, &mut solution);
        }
        finish(index, &solution);
    }
}

/// With a solver of its own, so that the result depends on no other problem.
#[inline(never)]
fn solve_in_general(
    layout: DenseLayout,
    DenseBall { h, g, radius }: DenseBall<'_>,
    x: &mut Vec<f64>,
) -> Result<Outcome> {
    let mut solver = Solver::new(layout.n)?;
    solver.set_objective(&Operator::read_dense(layout, h)?, g)?;
    solver.set_ball(radius)?;
    *x = filled(layout.n, 0.0, "the point")?;
    solver.solve(x)
}

/// Writes to `x` the global minimiser over `‖x‖ <= radius`, for the dense `H` whose entry `(i, j)` is
/// `h[i + j * leading_dimension]`. With up to 24 unknowns it needs no heap, and a Cholesky factorisation certifies the answer.
///
/// ```
/// let mut x = [0.0; 2];
/// let outcome = trs::minimize_dense(&[-2.0, 0.0, 0.0, 1.0], 2, trs::Part::Whole, &[0.0, 3.0], 2.0, &mut x)?;
/// assert!(outcome.certified && (outcome.objective + 5.5).abs() < 1e-12);
/// # Ok::<(), trs::Error>(())
/// ```
pub fn minimize_dense(
    h: &[f64],
    leading_dimension: usize,
    part: Part,
    g: &[f64],
    radius: f64,
    x: &mut [f64],
) -> Result<Outcome> {
    minimize_one(DenseLayout::new(g.len(), leading_dimension, part, Asymmetry::Refuse)?, DenseBall { h, g, radius }, x)
}

/// As [`minimize_dense`], for `(A + A')/2`, where the whole matrix `A` in `h` need not be symmetric.
pub fn minimize_dense_symmetrized(
    h: &[f64],
    leading_dimension: usize,
    g: &[f64],
    radius: f64,
    x: &mut [f64],
) -> Result<Outcome> {
    let layout = DenseLayout::new(g.len(), leading_dimension, Part::Whole, Asymmetry::Average)?;
    minimize_one(layout, DenseBall { h, g, radius }, x)
}

fn minimize_one(layout: DenseLayout, ball: DenseBall<'_>, x: &mut [f64]) -> Result<Outcome> {
    layout.require_values("h", ball.h)?;
    require_length("x", x.len(), layout.n)?;
    let mut ending = None;
    solve_dense(layout, 1, |_| ball, |_, result, point| ending = Some(result.inspect(|it| write_point(it, point, x))));
    ending.expect("each problem is delivered")
}

fn write_point(outcome: &Outcome, point: &[f64], x: &mut [f64]) {
    if outcome.status.has_point() {
        x.copy_from_slice(point);
    }
}

/// As [`minimize_dense`], for one problem with `n` unknowns for each radius. The problems lie one after another in `h`,
/// `g` and `x`, and small ones are solved several at a time in SIMD registers.
///
/// `report` gets the index and the result of each in turn, which is the one that it would have alone. A problem with no
/// point leaves its part of `x` untouched, and spoils no other. The call itself fails only for the size of an array.
///
/// ```
/// let (h, g, radii) = ([2.0, -1.0, f64::NAN], [-1.0, 1.0, 1.0], [10.0, 3.0, 1.0]);
/// let (mut x, mut failed) = ([7.0; 3], Vec::new());
/// trs::minimize_batch(1, &h, trs::Part::Whole, &g, &radii, &mut x, |index, result| {
///     failed.extend(result.is_err().then_some(index));
/// })?;
/// assert!((x[0] - 0.5).abs() < 1e-15 && (x[1] + 3.0).abs() < 1e-15 && x[2] == 7.0 && failed == [2]);
/// # Ok::<(), trs::Error>(())
/// ```
pub fn minimize_batch(
    n: usize,
    h: &[f64],
    part: Part,
    g: &[f64],
    radii: &[f64],
    x: &mut [f64],
    mut report: impl FnMut(usize, Result<Outcome>),
) -> Result<()> {
    minimize_many(DenseLayout::new(n, n, part, Asymmetry::Refuse)?, [h, g, radii], x, &mut report)
}

/// As [`minimize_batch`], for `(A + A')/2` of each whole matrix `A` in `h`.
pub fn minimize_batch_symmetrized(
    n: usize,
    h: &[f64],
    g: &[f64],
    radii: &[f64],
    x: &mut [f64],
    mut report: impl FnMut(usize, Result<Outcome>),
) -> Result<()> {
    minimize_many(DenseLayout::new(n, n, Part::Whole, Asymmetry::Average)?, [h, g, radii], x, &mut report)
}

fn minimize_many(
    layout: DenseLayout,
    [h, g, radii]: [&[f64]; 3],
    x: &mut [f64],
    report: &mut dyn FnMut(usize, Result<Outcome>),
) -> Result<()> {
    let (n, length) = (layout.n, layout.n.saturating_mul(radii.len()));
    require_length("h", h.len(), n.saturating_mul(length))?;
    require_length("g", g.len(), length)?;
    require_length("x", x.len(), length)?;
    let problem = |k: usize| DenseBall { h: &h[k * n * n..][..n * n], g: &g[k * n..][..n], radius: radii[k] };
    solve_dense(layout, radii.len(), problem, |k, result, point| {
        report(k, result.inspect(|outcome| write_point(outcome, point, &mut x[k * n..][..n])));
    });
    Ok(())
}
