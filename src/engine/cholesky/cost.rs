//! Whether to iterate or to factorise. Times are predicted in nanoseconds of a nominal processor,
//! from the matrices' patterns alone, so that no choice depends on the clock. The coefficients in the
//! formulas are fits to measured times, and have no other meaning.

use super::{Factorizer, Matrices};
use crate::engine::spectral::TINY;
use crate::error::{Result, fail};
use crate::krylov::Stage;
use crate::operator::Stored;
use crate::operator::factor::{Cost, Forecast, Plan, ShiftedFactor, StoredPencil};
use crate::options::Method;

/// The steps that follow a new factor, however good its shift: a solve, a step and the test of a point.
const STEPS_AFTER_FACTOR: f64 = 5.0;

/// So many entries of each row are taken to be scattered, and not in dense blocks.
const THIN: f64 = 15.0;
/// Choosing the first shift may cost this share of the factorisation that it may save.
const EXPLORING_SHARE: f64 = 0.7;
/// A rough multiplier will do, so it takes no more steps than this.
const MAX_EXPLORING_STEPS: f64 = 100.0;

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

/// What the learned preconditioner adds to such a step.
fn learning(pencil: StoredPencil<'_>) -> f64 {
    2000.0 + 6.0 * pencil.size() as f64
}

/// Minimum degree slows down on a graph with no small separators, whose rows are wide in any order.
fn ordering(pencil: StoredPencil<'_>, mean_width: f64) -> f64 {
    let entries = pencil.h.entry_count() + pencil.b.map_or(0, Stored::entry_count);
    entries as f64 * (20.0 + 0.03 * mean_width).min(2000.0)
}

/// What a new factor costs, with the solves that must follow it, in Lanczos steps on an old one.
pub(super) fn factor_in_steps(pencil: StoredPencil<'_>, cost: Cost) -> f64 {
    STEPS_AFTER_FACTOR + factorisation(pencil, cost) / step(pencil, cost)
}

/// The steps on `H` that may go into choosing the first shift.
pub(super) fn exploring_steps(pencil: StoredPencil<'_>, cost: Cost) -> usize {
    (EXPLORING_SHARE * factorisation(pencil, cost) / iteration(pencil)).min(MAX_EXPLORING_STEPS) as usize
}

pub(crate) enum Advice {
    /// Ask again when the solve has made this many products with `H`.
    IterateUntil(u64),
    Factorise,
    /// The matrices are not stored, their factor would not fit the memory budget, or the method is another.
    Never,
}

impl Factorizer {
    /// `Matrices::advise`, for the caller's matrices.
    pub fn advise(&self, stage: &Stage, spent: u64) -> Advice {
        Matrices::of(stage).advise(stage, self.has_factor(), spent)
    }
}

impl Matrices {
    /// Their factor, as a preconditioner. They are stored.
    pub fn into_preconditioner(self, is_norm: bool) -> Result<ShiftedFactor> {
        let ([Some(h), b], Some(pencil)) = (self.operators.clone(), self.pencil()) else {
            fail!(Internal, "a factor was wanted of matrices that are not stored")
        };
        ShiftedFactor::new(h, b, is_norm, factor_in_steps(pencil, Plan::new(pencil)?.cost) as usize)
    }

    /// Advises iteration until its `spent` products have cost as much as one factor and its use, which
    /// keeps the time within a small multiple of the better method's. Each finer prediction is made only
    /// once the products have outlasted the cruder one.
    pub fn advise(&self, stage: &Stage, has_factor: bool, spent: u64) -> Advice {
        let pencil = match self.pencil().filter(|_| stage.options.is_automatic() && !stage.is_distributed()) {
            None if stage.options.method == Method::Direct => return Advice::Factorise,
            None => return Advice::Never,
            // Uncertified, a few products may solve even a tiny problem.
            Some(pencil) if pencil.size() <= TINY && stage.options.certifies() => return Advice::Factorise,
            Some(pencil) => pencil,
        };
        let iteration = iteration(pencil) + if stage.options.remember { learning(pencil) } else { 0.0 };
        let objection = |cost: Cost, setup: f64| {
            let making = if has_factor { 0.0 } else { setup + factorisation(pencil, cost) };
            let products = ((making + STEPS_AFTER_FACTOR * step(pencil, cost)) / iteration) as u64;
            // The last quarter of the products is not worth a pause in the iteration.
            let waiting = (spent < products - products / 4).then_some(Advice::IterateUntil(products));
            if stage.can_hold(cost.bytes) { waiting } else { Some(Advice::Never) }
        };
        let by_forecast = || {
            let Forecast { cost, disorder } = Plan::forecast(pencil);
            objection(cost, disorder.map_or(0.0, |width| ordering(pencil, width)))
        };
        let by_plan = || Plan::new(pencil).map_or(Some(Advice::Never), |plan| objection(plan.cost, 0.0));
        objection(Plan::least_cost(pencil), 0.0).or_else(by_forecast).or_else(by_plan).unwrap_or(Advice::Factorise)
    }
}
