//! Problems with a known optimum, and a checker that trusts nothing but the returned point.

#![allow(dead_code, reason = "each test binary uses its own part")]

pub mod planted;

use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, channel};
use trs::{Outcome, Progress, Solver, Status};

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub fn norm(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |norm, &entry| f64::hypot(norm, entry))
}

/// The least number above `low` and up to `high` that is not too small. Neither is negative.
/// Bisecting the bits finds one of any size in 64 steps.
pub fn bisect(mut low: f64, mut high: f64, is_too_small: impl Fn(f64) -> bool) -> f64 {
    while high.to_bits() - low.to_bits() > 1 {
        let middle = f64::from_bits(low.to_bits().midpoint(high.to_bits()));
        *if is_too_small(middle) { &mut low } else { &mut high } = middle;
    }
    high
}

/// The minimum of `g'y + Σ d_i y_i²/2` over a ball or sphere.
pub fn diagonal_optimum(d: &[f64], g: &[f64], radius: f64, sphere: bool) -> f64 {
    diagonal_dual(d, g, radius, sphere).0
}

/// That minimum as the maximum of its dual, and the multiplier that attains it.
pub fn diagonal_dual(d: &[f64], g: &[f64], radius: f64, sphere: bool) -> (f64, f64) {
    let lowest = d.iter().copied().fold(f64::INFINITY, f64::min);
    let point = |margin: f64| -> Vec<f64> {
        d.iter().zip(g).map(|(d, &g)| if g == 0.0 { 0.0 } else { -g / (d - lowest + margin) }).collect()
    };
    let mut margin = if sphere { 0.0 } else { lowest.max(0.0) };
    if norm(&point(margin)) > radius {
        margin = bisect(margin, margin + norm(g) / radius, |margin| norm(&point(margin)) > radius);
    }
    ((dot(g, &point(margin)) - (margin - lowest) * radius * radius) / 2.0, margin - lowest)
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

/// Gives the solver these equalities, as they are or in compressed rows.
pub fn set_equalities(solver: &mut Solver, rows: &[Vec<f64>], values: &[f64], is_sparse: bool) {
    if !is_sparse {
        return solver.set_equalities(&rows.concat(), values).unwrap();
    }
    let (mut row_start, mut entries) = (vec![0], (Vec::new(), Vec::new()));
    for row in rows {
        entries.extend(row.iter().copied().enumerate().filter(|&(_, entry)| entry != 0.0));
        row_start.push(entries.0.len());
    }
    solver.set_sparse_equalities(&row_start, &entries.0, &entries.1, false, values).unwrap();
}

/// Rows of three neighbouring entries each, spread evenly over all unknowns but the first two.
pub fn banded_rows(count: usize, n: usize) -> Vec<Vec<f64>> {
    let rng = &mut fastrand::Rng::with_seed(count as u64);
    let row = |i: usize| {
        let mut row = vec![0.0; n];
        row[2 + i * (n - 5) / count..][..3].copy_from_slice(&planted::uniform(rng, 3, -1.0, 1.0));
        row
    };
    (0..count).map(row).collect()
}

/// Sets a monitor that passes on every report.
pub fn record(solver: &mut Solver) -> Receiver<Progress> {
    let (send, receive) = channel();
    let monitor = move |progress: &Progress| {
        _ = send.send(*progress);
        ControlFlow::Continue(())
    };
    solver.set_monitor(monitor).unwrap();
    receive
}

/// The ways to cut a solve short at a count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cut {
    Products,
    Iterations,
    Monitor,
}

impl Cut {
    pub const ALL: [Self; 3] = [Self::Products, Self::Iterations, Self::Monitor];

    /// A count of 0 lifts the limit. The monitor counts its reports.
    pub fn set(self, solver: &mut Solver, count: u64) {
        let mut reports = 0;
        match self {
            Self::Products => solver.set_option("max_products", count as i64),
            Self::Iterations => solver.set_option("max_iterations", count as i64),
            Self::Monitor => solver.set_monitor(move |_| {
                reports += 1;
                if reports == count { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            }),
        }
        .unwrap();
    }

    #[track_caller]
    pub fn assert_kept(self, outcome: &Outcome, count: u64) {
        let spent = if self == Self::Products { outcome.work.products } else { outcome.work.iterations };
        assert!(self == Self::Monitor || spent <= count, "the limit of {count} {self:?} is broken: {outcome:?}");
    }
}

/// Runs `check` on every item, and names all that fail, not just the first.
#[track_caller]
pub fn for_each<T: std::fmt::Debug>(items: impl IntoIterator<Item = T>, check: impl Fn(&T)) {
    let fails = |item: &T| {
        let has_failed = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(item))).is_err();
        has_failed.then(|| println!("that was {item:?}")).is_some()
    };
    let failed: Vec<T> = items.into_iter().filter(fails).collect();
    assert!(failed.is_empty(), "{} failed: {failed:?}", failed.len());
}

/// Every pair of an item of the first and an item of the second.
pub fn pairs<A: Clone, B: Clone>(
    first: impl IntoIterator<Item = A>,
    second: impl IntoIterator<Item = B>,
) -> Vec<(A, B)> {
    let second: Vec<B> = second.into_iter().collect();
    first.into_iter().flat_map(|a| second.iter().map(move |b| (a.clone(), b.clone()))).collect()
}

/// One problem in this many may end without a success, so the usual short runs allow none.
const CASES_PER_EXCUSE: u64 = 5000;

/// Whether an answer that claims nothing is one of the few that a long test allows. Where the whole objective is
/// rounding, or rounding leaves a row of a singular matrix tiny as if it were graded, no success is claimed.
pub fn may_go_unproven(outcome: &Outcome) -> bool {
    matches!(outcome.status, Status::Inaccurate | Status::Uncertified) && has_excuse()
}

/// Counts one such answer, and says whether it is within those few.
pub fn has_excuse() -> bool {
    thread_local!(static EXCUSED: Cell<u64> = const { Cell::new(0) });
    EXCUSED.replace(EXCUSED.get() + 1) < setting("TRS_CASES", 0) / CASES_PER_EXCUSE
}

/// A whole number from the environment, by which a long run differs from the usual one.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}
