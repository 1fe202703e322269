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
use draw::Case;
use std::collections::BTreeMap;
use trs::Status;

/// The share of the problems that must be certified, so that the test cannot be passed by giving up.
const LEAST_SOLVED: f64 = 0.6;

#[test]
fn no_claim_is_false_however_badly_a_problem_is_scaled() {
    let (cases, seed, largest) = (setting("TRS_CASES", 300), setting("TRS_SEED", 1), setting("TRS_LARGEST", 400));
    let only = setting("TRS_ONLY", u64::MAX);
    let (mut tally, mut failures, mut solved) = (BTreeMap::<String, u64>::new(), 0, 0);
    for number in (0..cases).filter(|&number| only == u64::MAX || number == only) {
        let case = Case::draw(seed << 32 | number, largest as usize);
        match case.solve().and_then(|(x, outcome)| judge::check(&case, &x, &outcome).map(|()| outcome.status)) {
            Ok(status) => {
                solved += u64::from(matches!(status, Status::Solved | Status::NoLocalMinimizer));
                *tally.entry(format!("{:?} {status:?}", case.setup.class)).or_default() += 1;
            }
            Err(complaint) => {
                println!("problem {number}, {:?}: {complaint}", case.setup);
                failures += 1;
            }
        }
    }
    println!("{tally:#?}");
    assert_eq!(failures, 0, "with TRS_SEED={seed}");
    assert!(solved as f64 >= LEAST_SOLVED * tally.values().sum::<u64>() as f64, "only {solved} were solved");
}
