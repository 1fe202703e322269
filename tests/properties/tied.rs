//! Sparse equalities that are numerous enough to be factorised. They tie many copies of each unknown of a small
//! problem together, so that problem's judge applies.

use crate::ball::{check_minimum, solve};
use crate::common::norm;
use crate::common::planted::{Form, Norm, Planted, operator};
use crate::recipe::{Way, recipes, ways};
use crate::{ensure, for_some};
use fastrand::Rng;
use proptest::prelude::*;
use trs::{Role, Solver};

/// The solver factorises sparse rows that would have more than 2^20 entries as dense ones.
const LEAST_SIZE: usize = 1100;

/// An isometry from the small problem's space onto the vectors whose copies agree.
fn spread(z: &[f64], copies: usize) -> Vec<f64> {
    z.iter().flat_map(|z| vec![z / (copies as f64).sqrt(); copies]).collect()
}

/// Its transpose.
fn gather(x: &[f64], copies: usize) -> Vec<f64> {
    x.chunks(copies).map(|copies| copies.iter().sum::<f64>() / (copies.len() as f64).sqrt()).collect()
}

/// The part of `x` that breaks the ties.
fn disagreement(x: &[f64], copies: usize) -> Vec<f64> {
    x.iter().zip(spread(&gather(x, copies), copies)).map(|(x, mean)| x - mean).collect()
}

/// The small problem's operator. Across the ties a norm is Euclidean, and the objective curves down.
fn apply(problem: &Planted, role: Role, x: &[f64]) -> Vec<f64> {
    let copies = x.len() / problem.size();
    let across = if role == Role::Hessian { -norm(&problem.d) } else { 1.0 };
    let along = spread(&problem.apply(role, &gather(x, copies)), copies);
    along.iter().zip(disagreement(x, copies)).map(|(along, rest)| along + across * rest).collect()
}

/// Ties each copy to an earlier one, and some to two, which makes rows dependent. The rows differ in length.
fn tie(solver: &mut Solver, copies: usize, one_based: bool, rng: &mut Rng) {
    let (mut columns, mut values, base) = (Vec::new(), Vec::new(), i32::from(one_based));
    for i in (0..solver.size()).filter(|i| i % copies > 0) {
        for _ in 0..1 + usize::from(rng.u8(..10) == 0) {
            let size = 10f64.powf(6.0 * rng.f64() - 3.0);
            columns.extend([i, i - rng.usize(1..=i % copies)].map(|column| base + column as i32));
            values.extend([size, -size]);
        }
    }
    let count = values.len() / 2;
    let starts: Vec<i32> = (0..=count).map(|row| base + 2 * row as i32).collect();
    solver.set_sparse_equalities(&starts, &columns, &values, one_based, &vec![0.0; count]).unwrap();
}

#[test]
fn a_thousand_sparse_equalities_leave_the_small_problem() {
    for_some(10, (recipes(), ways(), any::<bool>()), |(recipe, way, one_based)| {
        // With no inverse of the norm, the rows are not factorised.
        let kind = if recipe.norm == Norm::Forward { Norm::Both } else { recipe.norm };
        let (problem, copies) = (Planted { norm: kind, ..recipe.planted() }, LEAST_SIZE.div_ceil(recipe.n));
        let n = copies * recipe.n;
        let [h, m, inverse] = [Role::Hessian, Role::Norm, Role::NormInverse].map(|role| {
            let problem = problem.clone();
            operator(n, Form::Callback, move |x| apply(&problem, role, x))
        });
        let mut solver = Solver::new(n).unwrap();
        let method = if way.method == "direct" { "auto" } else { way.method };
        Way { method, max_vectors: 0, ..way }.configure(&mut solver);
        solver.set_objective(&h, &spread(&problem.gradient(), copies)).unwrap();
        solver.set_norm((kind == Norm::Both).then_some(&m), (kind != Norm::Euclidean).then_some(&inverse)).unwrap();
        problem.constrain(&mut solver);
        tie(&mut solver, copies, one_based, &mut Rng::with_seed(!recipe.seed));
        let (x, outcome) = solve(&mut solver)?;
        let error = norm(&disagreement(&x, copies));
        ensure!(error <= 1e-9 * norm(&x), "the ties are broken by {error:e}: {outcome:?}");
        // A subnormal objective has the rounding of all `n` terms, and the small problem's check allows for its own.
        let objective = problem.objective(&gather(&x, copies));
        let is_rounding = (outcome.objective - objective).abs() <= 4.0 * n as f64 * f64::from_bits(1);
        let mut outcome = outcome;
        if is_rounding {
            outcome.lower_bound += objective - outcome.objective;
            outcome.objective = objective;
        }
        check_minimum(&problem, &gather(&x, copies), &outcome)
    });
}
