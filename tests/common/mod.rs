//! Problems with a known optimum, and a checker that trusts nothing but the returned point.

#![allow(dead_code, reason = "each test binary uses its own part")]

pub mod planted;

use std::cell::Cell;
use trs::{Outcome, Status};

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub fn norm(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |norm, &entry| f64::hypot(norm, entry))
}

/// The minimum of `g'y + Σ d_i y_i²/2` over a ball or sphere, as the maximum of its dual, by bisection.
pub fn diagonal_optimum(d: &[f64], g: &[f64], radius: f64, sphere: bool) -> f64 {
    let lowest = d.iter().copied().fold(f64::INFINITY, f64::min);
    let point = |margin: f64| -> Vec<f64> {
        d.iter().zip(g).map(|(d, &g)| if g == 0.0 { 0.0 } else { -g / (d - lowest + margin) }).collect()
    };
    let mut low = if sphere { 0.0 } else { lowest.max(0.0) };
    let mut high = low;
    if norm(&point(low)) > radius {
        high = low + norm(g) / radius;
        // Bisecting the bits finds a margin of any size in 64 steps.
        while high.to_bits() - low.to_bits() > 1 {
            let middle = f64::from_bits(low.to_bits().midpoint(high.to_bits()));
            *if norm(&point(middle)) > radius { &mut low } else { &mut high } = middle;
        }
    }
    (dot(g, &point(high)) - (high - lowest) * radius * radius) / 2.0
}

/// Fails with a message unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}

/// What a checker returns.
pub type Verdict = Result<(), String>;

pub fn require_certified(outcome: &Outcome) -> Verdict {
    ensure!(outcome.status == Status::Solved && outcome.certified, "not certified: {outcome:?}");
    Ok(())
}

/// One problem in this many may end without a success, so the usual short runs allow none.
const CASES_PER_EXCUSE: u64 = 5000;

/// Whether an answer that claims nothing is one of the few that a long test allows. Where the whole objective is
/// rounding, or rounding leaves a row of a singular matrix tiny as if it were graded, no success is claimed.
pub fn may_go_unproven(outcome: &Outcome) -> bool {
    thread_local!(static EXCUSED: Cell<u64> = const { Cell::new(0) });
    matches!(outcome.status, Status::Inaccurate | Status::Uncertified)
        && EXCUSED.replace(EXCUSED.get() + 1) < setting("TRS_CASES", 0) / CASES_PER_EXCUSE
}

/// A whole number from the environment, by which a long run differs from the usual one.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}
