//! When a solve with linear constraints or a regularisation, or for the local minimiser, gets a factor of the stored
//! matrices for its preconditioner, and which matrix is factorised.

use super::{Equalities, EqualityRows};
use crate::engine::cholesky::{Advice, Matrices};
use crate::error::Result;
use crate::host::Role;
use crate::krylov::Stage;
use crate::operator::factor::{Plan, ShiftedFactor};
use crate::options::Method;
use crate::problem::auto::SMALL;

/// The stages of such a solve take about this many factors between them, so the iteration gets as much first.
const FACTORS: u64 = 6;
/// Where an earlier solve needed the factor, the iteration gets these products, in case it holds the answer already.
const PRODUCTS_BEFORE_REUSE: u64 = 8;
/// A factor that ignores the equalities leaves the iteration an outlying eigenvalue for each. It copes with this many.
const IGNORED_ROWS: usize = 32;
/// More of them, if sparse, add this multiple of `‖H‖ A'A` to the matrix, for rows of unit length. That changes nothing in
/// the null space, and makes the factor's directions nearly lie in it.
const PENALTY: f64 = 1e4;
/// They do so only if `A'A` has at most this many times the entries of `H`.
const MAX_ADDED_ENTRIES: f64 = 16.0;

/// The factor of the last solve that needed one, or else the matrices to factorise, once they are known.
#[derive(Default)]
pub(crate) struct FactorCache {
    factor: Option<ShiftedFactor>,
    penalised: Option<Matrices>,
}

impl FactorCache {
    /// Whether to `take` the factor, after this many products without it.
    pub fn advise(&mut self, stage: &Stage, equalities: &Equalities, spent: u64) -> Advice {
        let (given, is_direct) = (Matrices::of(stage), stage.options.method == Method::Direct);
        if stage.space.n <= SMALL || given.pencil().is_none() || stage.has(Role::Norm) != stage.has_whole_norm() {
            return Advice::Never;
        } else if self.factor.is_some() {
            let is_due = is_direct || spent >= PRODUCTS_BEFORE_REUSE;
            return if is_due { Advice::Factorise } else { Advice::IterateUntil(PRODUCTS_BEFORE_REUSE) };
        }
        let mut advice = given.advise(stage, false, spent / FACTORS);
        if matches!(advice, Advice::Factorise) && equalities.count() > IGNORED_ROWS {
            // A penalty that cannot be allocated is left out, as one that is too dense is.
            self.penalised = self.penalised.take().or_else(|| penalised(&given, equalities).ok()?);
            advice = match &self.penalised {
                Some(matrices) => matrices.advise(stage, false, spent / FACTORS),
                None if is_direct => advice,
                None => Advice::Never,
            };
        }
        match advice {
            Advice::IterateUntil(products) => Advice::IterateUntil(products.saturating_mul(FACTORS)),
            advice => advice,
        }
    }

    pub fn take(&mut self, stage: &Stage) -> Result<ShiftedFactor> {
        if let Some(factor) = self.factor.take() {
            return Ok(factor);
        }
        // Under `direct`, a penalty that fills the factor beyond the memory budget is left out.
        let fits =
            |it: &Matrices| it.pencil().is_some_and(|it| Plan::new(it).is_ok_and(|it| stage.can_hold(it.cost.bytes)));
        let matrices = self.penalised.take().filter(fits).unwrap_or_else(|| Matrices::of(stage));
        matrices.into_preconditioner(!stage.has(Role::Constraint))
    }

    /// Keeps the factor that the stage has been using.
    pub fn give_back(&mut self, stage: &mut Stage) {
        self.factor = stage.factor.take();
    }
}

/// The matrices with the penalty added to `H`, if the equalities are sparse enough for it.
fn penalised(given: &Matrices, equalities: &Equalities) -> Result<Option<Matrices>> {
    let (EqualityRows::Sparse(rows), Some(pencil)) = (&equalities.rows, given.pencil()) else { return Ok(None) };
    if rows.outer_product_count() > MAX_ADDED_ENTRIES * pencil.h.entry_count() as f64 {
        return Ok(None);
    }
    let ([norm, _], sizes) = (pencil.norms(), rows.sizes()?);
    let weight = |i: usize| PENALTY * norm / sizes[i] / sizes[i];
    let entries = rows.outer_products(weight)?;
    let is_finite = entries.iter().all(|entry| entry.2.is_finite());
    is_finite.then(|| pencil.h.plus(&entries).map(|h| given.with_hessian(h))).transpose()
}
