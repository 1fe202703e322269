//! What solves have learned of one `H` and one `B`, whatever the linear terms and the bounds.

use crate::certify::DefiniteShifts;
use crate::engine::{cholesky::Factorizer, subspace::Subspace};
use crate::error::Result;
use crate::host::{Role, Stream};
use crate::krylov::Stage;
use crate::problem::{Change, equalities::FactorCache};
use crate::space::Vector;

#[derive(Default)]
pub(crate) struct GeneralCache {
    pub(super) subspace: Option<Subspace>,
    pub(super) factorizer: Factorizer,
    /// The preconditioner, where there are equalities.
    pub(super) factor: FactorCache,
    pub(super) proven: DefiniteShifts,
    /// The product of a callback for `B` with a random vector.
    fingerprint: Option<Vector>,
    /// The constraint has been set again since that product.
    may_have_changed: bool,
}

impl GeneralCache {
    #[inline(never)]
    pub fn invalidate(&mut self, change: Change) {
        match change {
            Change::Gradient | Change::Bounds => self.subspace.iter_mut().for_each(Subspace::forget_gradient),
            Change::Halfspace | Change::Preconditioner => {}
            _ => *self = Self::default(),
        }
        self.may_have_changed |= change == Change::Bounds;
    }

    /// Setting the constraint again is also how a caller says that the data behind a callback has changed. So all is
    /// dropped unless the callback gives the same bits as before, for one product.
    pub(super) async fn recognise_constraint(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        if !stage.is_callback(Role::Constraint) || (self.fingerprint.is_some() && !self.may_have_changed) {
            return Ok(());
        }
        let random = stage.random(Stream::Fingerprint).await?;
        let product = stage.product(Role::Constraint, &random).await?;
        // This refuses a product that is not finite.
        stage.norm(&product).await?;
        if let Some(mut difference) = self.fingerprint.take() {
            stage.space.add(&mut difference, -1.0, &product);
            if stage.norm(&difference).await? > 0.0 {
                self.invalidate(Change::QuadraticConstraint);
            }
        }
        (self.fingerprint, self.may_have_changed) = (Some(product), false);
        Ok(())
    }
}
