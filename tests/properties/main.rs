//! Seeded property tests on random small problems. `TRS_CASES` sets how many each property gets,
//! and `TRS_SEED` which ones.

#[path = "../common/mod.rs"]
mod common;

mod analysis;
mod ball;
mod certificate;
mod fit;
mod forms;
mod general;
mod least_squares;
mod outer;
mod recipe;
mod regularized;
mod tied;

use common::setting;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestRunner};

/// Runs a property on generated values, and shrinks the first that fails it.
#[track_caller]
fn for_all<S: Strategy>(values: S, property: impl Fn(S::Value) -> common::Verdict) {
    for_some(1, values, property);
}

/// As `for_all`, for a property that costs as much as this many others, and gets that many times fewer cases.
#[track_caller]
fn for_some<S: Strategy>(cost: u64, values: S, property: impl Fn(S::Value) -> common::Verdict) {
    let (cases, seed) = (setting("TRS_CASES", 400).div_ceil(cost) as u32, setting("TRS_SEED", 1));
    let config = Config { cases, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() };
    if let Err(failure) = TestRunner::new(config).run(&values, |value| property(value).map_err(TestCaseError::fail)) {
        panic!("with TRS_SEED={seed}: {failure}");
    }
}
