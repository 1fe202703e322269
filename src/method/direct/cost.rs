//! Whether to iterate or to factorise. Times are predicted in nanoseconds of a nominal processor,
//! from the matrices' patterns alone, so that no choice depends on the clock. The constants are fits.

use crate::host::Host;
use crate::method::dense::TINY;
use crate::operator::Stored;
use crate::operator::factor::{Cost, Forecast, Plan, StoredPencil};

/// The steps that follow a new factor, however good its shift: a solve, a step and the test of a point.
const STEPS_AFTER_FACTOR: f64 = 5.0;

/// So many entries of each row are taken to be scattered, and not in dense blocks.
const THIN: f64 = 15.0;

fn factorisation(pencil: StoredPencil<'_>, cost: Cost) -> f64 {
    let n = pencil.size() as f64;
    // Rows of a few entries cost by their number; wide ones run at the speed of dense blocks.
    let rows = if cost.entries > n { 20.0 * n } else { 5.0 * n };
    200.0 + rows + 2.0 * cost.entries + 4.0 * cost.entries.min(THIN * n) + cost.factor_flops / 25.0
}

fn product(matrix: &Stored) -> f64 {
    matrix.entry_count() as f64 * if matches!(matrix, Stored::Dense(_)) { 0.15 } else { 0.3 }
}

/// A solve with the factor, a product with `B` and the vector work around them.
fn step(pencil: StoredPencil<'_>, cost: Cost) -> f64 {
    let n = pencil.size() as f64;
    let rows = if cost.entries > n { 8.0 * n } else { 3.0 * n };
    500.0 + rows + 0.7 * cost.entries + 0.7 * cost.entries.min(THIN * n) + pencil.b.map_or(0.0, product)
}

/// A step of an iterative method, where a norm is inverted or kept in a basis.
fn iteration(pencil: StoredPencil<'_>) -> f64 {
    let n = pencil.size() as f64;
    300.0 + 1.2 * n + product(pencil.h) + pencil.b.map_or(0.0, |b| 3.0 * n + 6.0 * product(b))
}

/// Minimum degree slows down on a graph with no small separators, whose rows are wide in any order.
fn ordering(pencil: StoredPencil<'_>, mean_width: f64) -> f64 {
    let entries = pencil.h.entry_count() + pencil.b.map_or(0, Stored::entry_count);
    entries as f64 * (20.0 + 0.03 * mean_width).min(2000.0)
}

/// What a new factor costs, with the solves that must follow it, in Lanczos steps on an old one.
pub(super) fn patience(pencil: StoredPencil<'_>, cost: Cost) -> f64 {
    STEPS_AFTER_FACTOR + factorisation(pencil, cost) / step(pencil, cost)
}

/// The steps on `H` that may go into choosing the first shift: less than the factorisation that they may save.
pub(super) fn scouting_steps(pencil: StoredPencil<'_>, cost: Cost) -> usize {
    (0.7 * factorisation(pencil, cost) / iteration(pencil)).min(100.0) as usize
}

pub(crate) enum Advice {
    /// Ask again when the solve has made this many products with `H`.
    IterateUntil(u64),
    Factorise,
    /// The factor would not fit the memory budget.
    Never,
}

/// Advises iteration until its `spent` products have cost as much as one factor and its use, which
/// keeps the time within a small multiple of the better method's. Each finer prediction is made only
/// once the products have outlasted the cruder one.
pub(crate) fn advise(host: &Host, pencil: StoredPencil<'_>, spent: u64, has_factor: bool) -> Advice {
    let n = pencil.size();
    if host.ranks.is_some() {
        return Advice::Never;
    }
    // Uncertified, a few products may solve even a tiny problem.
    if n <= TINY && host.options.certifies() {
        return Advice::Factorise;
    }
    let objection = |cost: Cost, setup: f64| {
        if !host.can_hold(cost.bytes) {
            return Some(Advice::Never);
        }
        let making = if has_factor { 0.0 } else { setup + factorisation(pencil, cost) };
        let products = ((making + STEPS_AFTER_FACTOR * step(pencil, cost)) / iteration(pencil)) as u64;
        // A few products more are not worth a pause in the iteration.
        (spent < products - products / 4).then_some(Advice::IterateUntil(products))
    };
    let by_forecast = || {
        let Forecast { cost, disorder } = Plan::forecast(pencil);
        objection(cost, disorder.map_or(0.0, |width| ordering(pencil, width)))
    };
    let by_plan = || Plan::new(pencil).map_or(Some(Advice::Never), |plan| objection(plan.cost, 0.0));
    objection(Plan::least_cost(pencil), 0.0).or_else(by_forecast).or_else(by_plan).unwrap_or(Advice::Factorise)
}
