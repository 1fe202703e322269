//! Badly scaled problems of every class with planted optima, at sizes past the dense fall-backs.
//!
//! Whatever the status, the point must be feasible and every claim true. `TRS_CASES` sets how many problems
//! are drawn, `TRS_SEED` which ones, `TRS_LARGEST` their greatest size, and `TRS_ONLY` picks one by its number.

#[path = "../common/mod.rs"]
mod common;

mod diagonal;
mod draw;
mod judge;
mod units;

use common::setting;
use draw::{Case, Class, Scaling, Setup};
use fastrand::Rng;
use std::collections::BTreeMap;
use trs::{ErrorKind, Outcome, Status};

/// The share of the problems that must be certified, so that the test cannot be passed by giving up.
const LEAST_SOLVED: f64 = 0.8;

type Solve = fn(&Case) -> trs::Result<(Vec<f64>, Outcome)>;

/// Draws, solves and judges the problems. Those that `must_solve` may not end with an excuse.
fn run(draw: impl Fn(&mut Rng) -> Setup, solve: Solve, must_solve: impl Fn(&Setup) -> bool) {
    let (cases, seed, only) = (setting("TRS_CASES", 400), setting("TRS_SEED", 1), setting("TRS_ONLY", u64::MAX));
    let (mut tally, mut failures, mut solved) = (BTreeMap::<String, u64>::new(), 0, 0);
    for number in (0..cases).filter(|&number| only == u64::MAX || number == only) {
        let rng = &mut Rng::with_seed(seed << 32 | number);
        let setup = draw(rng);
        let case = Case::draw(rng, setup);
        let solution = solve(&case);
        if case.has_singular_inverse && solution.as_ref().is_err_and(|error| error.kind() == ErrorKind::Norm) {
            *tally.entry("refused for an indefinite inverse".into()).or_default() += 1;
            continue;
        }
        let verdict = solution.map_err(|error| error.to_string()).and_then(|(x, outcome)| {
            judge::check(&case, &x, &outcome)?;
            let is_solved = matches!(outcome.status, Status::Solved | Status::NoLocalMinimizer);
            ensure!(is_solved || !must_solve(&setup), "not solved: {outcome:?}");
            solved += u64::from(is_solved);
            *tally.entry(format!("{:?} {:?}", setup.class, outcome.status)).or_default() += 1;
            Ok(())
        });
        if let Err(complaint) = verdict {
            println!("problem {number}, {setup:?}: {complaint}");
            failures += 1;
        }
    }
    println!("{tally:#?}");
    assert_eq!(failures, 0, "with TRS_SEED={seed}");
    assert!(solved as f64 >= LEAST_SOLVED * tally.values().sum::<u64>() as f64, "only {solved} were solved");
}

#[test]
fn no_claim_is_false_however_badly_a_problem_is_scaled() {
    let sizes = [50.0, setting("TRS_LARGEST", 400) as f64];
    let is_mild = |setup: &Setup| setup.decades <= 2.0 && setup.preconditioner.is_none() && setup.method == "auto";
    run(|rng| Setup::draw(rng, sizes), Case::solve, |setup| is_mild(setup) && setup.n <= 1000);
}

#[test]
fn a_change_of_units_does_not_keep_a_small_problem_from_its_answer() {
    run(
        |rng| Setup { scaling: Scaling::Units, method: "auto", ..Setup::draw(rng, [5.0, 25.0]) },
        Case::solve,
        |_| true,
    );
}

#[test]
fn no_claim_is_false_with_a_learned_preconditioner() {
    let draw = |rng: &mut Rng| {
        let mut setups = std::iter::repeat_with(|| Setup::draw(rng, [50.0, setting("TRS_LARGEST", 400) as f64]));
        let is_plain = |setup: &Setup| matches!(setup.class, Class::Ball | Class::Sphere | Class::InfiniteBall);
        setups.find(|setup| is_plain(setup) && matches!(setup.method, "auto" | "bordered" | "parametric")).unwrap()
    };
    run(draw, Case::solve_remembering, |setup| {
        setup.decades <= 2.0 && setup.preconditioner.is_none() && setup.n <= 1000
    });
}
