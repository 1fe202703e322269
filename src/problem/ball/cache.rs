//! What the engines of a ball or sphere keep from one solve to the next.

use crate::certify::{Certificate, dual_norm};
use crate::dense::{Region, tridiagonal::TridiagonalSolver};
use crate::engine::conjugate::ConjugateGradients;
use crate::engine::{cholesky::Factorizer, lanczos::Lanczos, spectral::Spectral, subspace::Subspace};
use crate::error::Result;
use crate::krylov::{Access, Basis, Direction, Metric, OperatorSize, Projection, Stage};
use crate::problem::{Change, equalities::FactorCache};
use crate::space::Vector;

/// The Ritz vectors of a hard case that the search for the local minimiser takes over.
const INHERITED: usize = 3;

/// What solves have learned of one `H`, norm and projection, whatever the radius.
#[derive(Default)]
pub(crate) struct BallCache {
    pub(super) certificate: Certificate,
    pub(super) lanczos: Option<Lanczos>,
    pub(super) conjugate: Option<ConjugateGradients>,
    pub(super) subspace: Option<Subspace>,
    /// The region for which the subspace is known to do as well as the Cauchy point. A restart may drop the gradient.
    pub(super) cauchy_region: Option<Region>,
    pub(super) spectral: Option<Spectral>,
    pub(super) factorizer: Factorizer,
    /// For a regularisation, whose factor is a preconditioner. `None` until one has asked about it.
    pub(super) factor: Option<Box<FactorCache>>,
    /// The access to the norm that the certificate and the iterations were built with, and whether a preconditioner was used.
    built_for: Option<(Access, bool)>,
}

impl BallCache {
    pub fn invalidate(&mut self, change: Change) {
        if change == Change::Gradient {
            (self.lanczos, self.conjugate) = (None, None);
            self.subspace.iter_mut().for_each(Subspace::forget_gradient);
        } else if change.replaces_pencil() {
            self.forget_iterations();
            (self.certificate, self.spectral, self.factor, self.built_for) = Default::default();
            self.factorizer.forget_pencil();
        }
    }

    /// Drops what was built for another metric.
    pub(super) fn adopt(&mut self, stage: &Stage, metric: Metric<'_>) {
        let wanted = metric.key(stage);
        if self.built_for.replace(wanted).is_some_and(|before| before != wanted) {
            self.forget_iterations();
            self.certificate = Certificate::default();
        }
    }

    pub(super) fn forget_iterations(&mut self) {
        (self.lanczos, self.conjugate, self.subspace) = Default::default();
    }

    /// The restarted subspace, for which the Lanczos basis makes room.
    pub(super) fn subspace(&mut self, stage: &Stage) -> &mut Subspace {
        self.keep_only(stage.limits.vectors.saturating_sub(Basis::capacity_limit(stage) * stage.basis_width()));
        self.subspace.get_or_insert_with(|| Subspace::new(stage, 0))
    }

    pub fn certificate(&mut self) -> &mut Certificate {
        &mut self.certificate
    }

    pub fn spectral(&self) -> Option<&Spectral> {
        self.spectral.as_ref()
    }

    /// Makes the dense decomposition if there is none, and says whether there was time for it.
    pub async fn decompose(&mut self, stage: &mut Stage<'_>, projection: Option<&Projection>) -> Result<bool> {
        if self.spectral.is_none() {
            let metric = Metric::plain(stage, projection);
            self.spectral = Spectral::new(stage, metric).await?;
        }
        let Some(spectral) = &self.spectral else { return Ok(false) };
        self.certificate.record(spectral.proven());
        self.certificate.record_quotient(spectral.lowest());
        self.lanczos = None;
        Ok(true)
    }

    /// What these solves have seen of the size of `H`, and of the errors in its products.
    pub fn hessian_size(&self) -> OperatorSize {
        let lanczos = self.lanczos.as_ref().map(|lanczos| lanczos.recurrence().size());
        let others =
            [self.subspace.as_ref().map(|it| it.basis().hessian.size), self.spectral.as_ref().map(|it| it.size)];
        lanczos.into_iter().chain(others.into_iter().flatten()).fold(OperatorSize::UNKNOWN, OperatorSize::max)
    }

    /// A bound on the `M^-1` norm of a residual, within the projection's null space.
    pub async fn dual_norm(
        &self,
        stage: &mut Stage<'_>,
        projection: Option<&Projection>,
        mut residual: Vector,
    ) -> Result<f64> {
        match &self.spectral {
            Some(spectral) => Ok(spectral.dual_norm(&residual)),
            None => dual_norm(stage, projection, &mut residual).await,
        }
    }

    /// Gives back the Lanczos basis beyond this many vectors, and says how many it still holds.
    pub fn keep_only(&mut self, vectors: usize) -> usize {
        self.lanczos.as_mut().map_or(0, |lanczos| lanczos.keep_only(vectors))
    }

    /// The lowest Ritz vectors that can be had for no products.
    pub async fn ritz_vectors(&self, stage: &mut Stage<'_>, metric: Metric<'_>) -> Result<Vec<Direction>> {
        let mut directions = Vec::new();
        let recurrence =
            self.lanczos.as_ref().map(Lanczos::recurrence).filter(|it| (1..=it.stored_after(0)).contains(&it.steps()));
        if let Some(basis) = self.subspace.as_ref().map(Subspace::basis) {
            let (ritz, _) = basis.ritz()?;
            for y in (0..INHERITED.min(basis.len())).map(|j| ritz.vectors.col_as_slice(j)) {
                let primal = Some(stage.combination(y, &basis.vectors).await?);
                directions.push(Direction { primal, dual: Some(stage.combination(y, basis.duals()).await?) });
            }
        } else if let Some(recurrence) = recurrence {
            let mut small = TridiagonalSolver::default();
            small.lowest_vector(recurrence.tridiagonal());
            let dual = recurrence.combine_stored(stage, &small.y).await?;
            directions.push(Direction::mapped(stage, metric.map(), dual).await?);
        }
        Ok(directions)
    }
}
