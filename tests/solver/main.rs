//! The ball and sphere through the Rust interface: answers, costs, stopping rules and bad operators.

#[path = "../common/mod.rs"]
mod common;

mod answers;
mod distributed;
mod norms;
mod operators;
mod reuse;
mod stopping;

use trs::{Outcome, Solver, Value};

fn with<'a>(mut solver: Solver, options: &[(&str, Value<'a>)]) -> Solver {
    options.iter().for_each(|&(name, value)| solver.set_option(name, value).unwrap());
    solver
}

#[track_caller]
fn solve(solver: &mut Solver) -> (Vec<f64>, Outcome) {
    let mut x = vec![f64::NAN; solver.size()];
    let outcome = solver.solve(&mut x).unwrap();
    (x, outcome)
}

const ITERATIVE: [&str; 2] = ["lanczos", "bordered"];
