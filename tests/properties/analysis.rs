//! What the option `analyze` claims over a ball or sphere, judged by the planted spectrum.

use crate::ball::{check_minimum, solve};
use crate::common::planted::{Planted, uniform};
use crate::common::{Verdict, diagonal_dual, dot, has_excuse, norm, pairs};
use crate::outer::cautious;
use crate::recipe::{Way, lowest_eigenvalue, recipes, ways};
use crate::{ensure, for_all};
use fastrand::Rng;
use proptest::sample::select;
use trs::{Case, Outcome, Solver, Status};

/// Eigenvalues that differ by less than this share of their size may count as equal.
const EQUAL: f64 = 1e-6;

/// A solver that analyses, and keeps at most `cap` directions.
pub fn analysing(problem: &Planted, way: Way, cap: usize) -> Solver {
    let mut solver = cautious(problem, Way { max_vectors: 0, ..way });
    solver.set_option("analyze", 1).unwrap();
    solver.set_option("max_null_directions", cap as i64).unwrap();
    solver
}

/// Checks the interval, the case and the number of directions.
fn check_case(problem: &Planted, outcome: &Outcome, cap: usize) -> Verdict {
    let (found, lowest, blur) = (outcome.analysis, lowest_eigenvalue(problem), problem.blur());
    let (low, high) = found.definite_interval;
    let is_interval_true = (low + lowest).abs() <= EQUAL * lowest.abs() + blur && high == f64::INFINITY;
    ensure!(is_interval_true, "the lowest eigenvalue is {lowest:e}: {outcome:?}");

    let within = |distance: f64| -> Vec<f64> {
        (0..problem.size()).filter(|&i| problem.d[i] - lowest <= distance).map(|i| problem.gamma[i]).collect()
    };
    let (tied, near) = (within(0.0), within(3.0 * EQUAL * lowest.abs() + 3.0 * blur));
    let (count, is_capped) = (found.null_directions, near.len() > cap);
    ensure!(count <= cap.min(near.len()), "only {} eigenvalues are lowest: {outcome:?}", near.len());
    ensure!((count > 0) == (found.case == Some(Case::Hard2)), "the case and the directions disagree: {outcome:?}");
    let is_known = found.has_all_minimizers && found.case.is_some();
    ensure!(is_known || is_capped || has_excuse(), "the analysis is not complete: {outcome:?}");

    let multiplier = diagonal_dual(&problem.d, &problem.gamma, problem.radius, problem.sphere).1;
    let is_missing_some = multiplier == -lowest && found.has_all_minimizers && count < tied.len();
    ensure!(!is_missing_some, "the minimisers span {} directions: {outcome:?}", tied.len());
    let is_misnamed = match found.case {
        Some(Case::Hard1) => norm(&tied) > 1e-5 * norm(&problem.gamma),
        // An eigenvector has errors along those whose eigenvalues are near its own.
        Some(Case::Easy) => norm(&within(1e-2)) == 0.0,
        _ => false,
    };
    ensure!(!is_misnamed, "the gradient's part along the lowest eigenvectors is {:e}: {outcome:?}", norm(&tied));
    Ok(())
}

/// Checks that the set of minimisers contains `x`, and that its other members are as good.
fn check_set(problem: &Planted, solver: &Solver, x: &[f64], outcome: &Outcome) -> Verdict {
    let (plain, count) = (|x: &[f64]| problem.disguise.forward(x, 1), outcome.analysis.null_directions);
    let centre = plain(solver.least_norm_part().ok_or("there is no least-norm part")?);
    let directions: Vec<_> = (0..count).map(|j| plain(solver.null_direction(j).unwrap())).collect();
    let (y, length) = (plain(x), norm(&plain(x)));
    let allowed = 1e-7 * length + f64::MIN_POSITIVE;
    for (i, j) in pairs(0..count, 0..count) {
        let error = dot(&directions[i], &directions[j]) - f64::from(i == j);
        ensure!(error.abs() <= 1e-7, "the directions are {error:e} from orthonormal: {outcome:?}");
        ensure!(dot(&directions[i], &centre).abs() <= allowed, "the least-norm part is not the least: {outcome:?}");
    }
    let member = |weights: &[f64]| -> Vec<f64> {
        (0..y.len()).map(|i| centre[i] + directions.iter().zip(weights).map(|(z, w)| w * z[i]).sum::<f64>()).collect()
    };
    let own: Vec<f64> = directions.iter().map(|z| dot(z, &y)).collect();
    ensure!(member(&own).iter().zip(&y).all(|(a, b)| (a - b).abs() <= allowed), "x is not in the set: {outcome:?}");

    let weights = uniform(&mut Rng::with_seed(count as u64), count, -1.0, 1.0);
    let other = member(&weights.iter().map(|w| w / norm(&weights) * norm(&own)).collect::<Vec<_>>());
    let excess = problem.objective(&problem.disguise.back(&other, -1)) - problem.objective(x);
    ensure!(excess <= problem.slack(10.0 * EQUAL, length), "a member is worse by {excess:e}: {outcome:?}");
    Ok(())
}

/// Checks the analysis of a global minimiser.
pub fn check_analysis(problem: &Planted, solver: &Solver, (x, outcome): (&[f64], &Outcome), cap: usize) -> Verdict {
    if outcome.status != Status::Solved || (outcome.analysis.definite_interval.0.is_nan() && has_excuse()) {
        return Ok(());
    }
    let (slope, lambda) = (dot(&problem.gradient(), x), outcome.multiplier);
    let allowed = 1e-9 * lambda.abs() + 10.0 * problem.slack(EQUAL, outcome.constraint);
    ensure!((outcome.t + lambda + slope).abs() <= allowed, "g'x is {slope:e}: {outcome:?}");
    check_case(problem, outcome, cap)?;
    check_set(problem, solver, x, outcome)
}

#[test]
fn the_interval_the_case_and_the_minimisers_are_the_planted_ones() {
    for_all((recipes(), ways(), select(&[1, 3, 16, 16][..])), |(recipe, way, cap)| {
        let problem = recipe.planted();
        let mut solver = analysing(&problem, way, cap);
        let (x, outcome) = solve(&mut solver)?;
        check_minimum(&problem, &x, &outcome)?;
        check_analysis(&problem, &solver, (&x, &outcome), cap)
    });
}
