//! The inverse of a norm's stored matrix.

use super::{Cholesky, Plan, StoredPencil, fits_time};
use crate::error::{ErrorKind, Result, fail};
use crate::operator::Stored;
use crate::space::Space;

/// Working by products with `M` alone takes some hundreds of them, each with several passes over
/// a basis. A factor is worth having if making it and solving with it cost no more than these many products.
const WORTHWHILE_FACTORISATION: f64 = 20_000.0;
const WORTHWHILE_SOLVE: f64 = 30.0;

pub(crate) struct NormFactor(Cholesky);

impl NormFactor {
    /// Fails with `ErrorKind::Norm` unless `m` is positive definite. `None` if the factor would
    /// not fit. Given `seconds`, the factor is optional: it is also `None` if it would take longer than
    /// that, or cost more than working by products with `m` alone.
    pub fn new(space: &Space, m: &Stored, seconds: Option<f64>) -> Result<Option<Self>> {
        if let Some(index) = (0..m.size()).find(|&i| m.diagonal_entry(i) <= 0.0) {
            fail!(Norm, "M is not positive definite: diagonal entry {index} is {}", m.diagonal_entry(index));
        }
        match Self::factorise(space, m, seconds) {
            Err(error) if error.kind() == ErrorKind::Memory => Ok(None),
            result => result,
        }
    }

    fn factorise(space: &Space, m: &Stored, seconds: Option<f64>) -> Result<Option<Self>> {
        let pencil = StoredPencil { h: m, b: None };
        let plan = Plan::new(pencil)?;
        let product = m.entry_count() as f64;
        let worthwhile = plan.cost.factor_flops <= 2.0 * WORTHWHILE_FACTORISATION * product
            && 2.0 * plan.cost.entries <= WORTHWHILE_SOLVE * product;
        if seconds.is_some_and(|seconds| !worthwhile || !fits_time(plan.cost.factor_flops, seconds)) {
            return Ok(None);
        }
        let mut cholesky = Cholesky::new(pencil, &plan)?;
        Self::require_definite(cholesky.factor(space, pencil, 1.0, 0.0))?;
        Ok(Some(Self(cholesky)))
    }

    /// Refuses `M` unless its factorisation has succeeded.
    pub fn require_definite(has_succeeded: bool) -> Result<()> {
        if !has_succeeded {
            fail!(Norm, "M is not positive definite: its Cholesky factorisation meets a pivot that is not positive");
        }
        Ok(())
    }

    /// `y = M^-1 x`, without allocating.
    pub fn solve(&mut self, x: &[f64], y: &mut [f64]) {
        self.0.solve(x, y);
    }
}
