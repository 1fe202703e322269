//! The ball and sphere through the Rust interface: answers, costs, stopping rules and bad operators.

#[path = "../common/mod.rs"]
mod common;

mod analysis;
mod answers;
mod distributed;
mod least_squares;
mod minimisations;
mod norms;
mod operators;
mod outer;
mod parametric;
mod projections;
mod proofs;
mod reuse;
mod stopping;
mod units;

use common::planted::{Form, operator};
use trs::{Operator, Outcome, Solver, Value};

fn with<'a>(mut solver: Solver, options: &[(&str, Value<'a>)]) -> Solver {
    options.iter().for_each(|&(name, value)| solver.set_option(name, value).unwrap());
    solver
}

fn diagonal(values: &[f64], form: Form) -> Operator {
    let values = values.to_vec();
    operator(values.len(), form, move |x| x.iter().zip(&values).map(|(x, value)| x * value).collect())
}

fn diagonal_solver(d: &[f64], g: &[f64], radius: f64, form: Form) -> Solver {
    let mut solver = Solver::new(d.len()).unwrap();
    solver.set_objective(&diagonal(d, form), g).unwrap();
    solver.set_ball(radius).unwrap();
    solver
}

#[track_caller]
fn solve(solver: &mut Solver) -> (Vec<f64>, Outcome) {
    let mut x = vec![f64::NAN; solver.size()];
    let outcome = solver.solve(&mut x).unwrap();
    (x, outcome)
}

const ITERATIVE: [&str; 3] = ["lanczos", "bordered", "parametric"];
