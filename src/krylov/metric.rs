//! The norm `‖x‖_M`, as far as the caller gives access to it.
//!
//! Points are primal vectors; gradients, residuals and `M x` are dual. The Riesz map `M^-1` takes a dual
//! vector to a primal one whose dual is then known, so a method that builds its vectors that way never
//! needs `M` itself. A preconditioner is the Riesz map of another inner product.

use super::{Direction, Projection, Stage};
use crate::error::{Result, fail};
use crate::host::{Angle, Role};
use crate::space::Vector;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Euclidean,
    /// By products with `M^-1`; residuals are measured in its norm.
    Inverse,
    /// By products with `M`; residuals are Euclidean.
    Forward,
}

/// How a method reaches the norm, in which null space it works, and whether it uses the preconditioner.
#[derive(Clone, Copy)]
pub(crate) struct Metric<'a> {
    pub access: Access,
    pub projection: Option<&'a Projection>,
    pub is_preconditioned: bool,
}

impl<'a> Metric<'a> {
    /// For a method that has no use for a preconditioner.
    pub fn plain(stage: &Stage, projection: Option<&'a Projection>) -> Self {
        let access = match (stage.has(Role::Norm), stage.has(Role::NormInverse)) {
            (false, false) => Access::Euclidean,
            (true, has_inverse) if !has_inverse || stage.inverse().is_inexact => Access::Forward,
            _ => Access::Inverse,
        };
        Self { access, projection, is_preconditioned: false }
    }

    /// For a method that uses the preconditioner if there is one. Its directions are primal, so they need `M`.
    pub fn iterative(stage: &Stage, projection: Option<&'a Projection>) -> Self {
        let is_preconditioned = stage.is_preconditioned() || stage.factor.is_some();
        let metric = Self { is_preconditioned, ..Self::plain(stage, projection) };
        if stage.is_preconditioned() && stage.has(Role::Norm) {
            Self { access: Access::Forward, ..metric }
        } else {
            metric
        }
    }

    /// What a subspace or a certificate that is kept for another solve must agree in: the access to the norm, and
    /// whether the caller's preconditioner is used.
    pub fn key(self, stage: &Stage) -> (Access, bool) {
        (self.access, self.is_preconditioned && stage.factor.is_none())
    }

    pub fn unpreconditioned(self) -> Self {
        Self { is_preconditioned: false, ..self }
    }

    /// The map in whose norm residuals are measured: `M^-1` where that is at hand.
    pub fn map(self) -> RieszMap<'a> {
        RieszMap { through: (self.access == Access::Inverse).then_some(Role::NormInverse), projection: self.projection }
    }

    /// The map that turns a residual into a search direction. An inexact `M^-1` still serves for that.
    pub fn search_map(self, stage: &Stage) -> RieszMap<'a> {
        let role = if self.is_preconditioned { Role::Preconditioner } else { Role::NormInverse };
        RieszMap { through: stage.has(role).then_some(role), projection: self.projection }
    }

    /// The direction in which a residual or gradient says to search.
    pub async fn direction(self, stage: &mut Stage<'_>, dual: Vector) -> Result<Direction> {
        let map = self.search_map(stage);
        Direction::mapped(stage, map, dual).await
    }

    /// The norm of a residual, which is projected in place, and its primal vector if the norm took that.
    pub async fn primal_and_norm(self, stage: &mut Stage<'_>, residual: &mut Vector) -> Result<(Option<Vector>, f64)> {
        if self.access == Access::Inverse {
            return self.map().to_primal(stage, residual).await.map(|(primal, norm)| (Some(primal), norm));
        } else if let Some(projection) = self.projection {
            projection.project_dual(stage, residual).await?;
        }
        Ok((None, stage.norm(residual).await?))
    }

    pub async fn residual_norm(self, stage: &mut Stage<'_>, residual: &mut Vector) -> Result<f64> {
        Ok(self.primal_and_norm(stage, residual).await?.1)
    }

    /// The norm of a gradient, as a residual.
    pub async fn gradient_norm(self, stage: &mut Stage<'_>, gradient: &Vector) -> Result<f64> {
        let mut copy = stage.copy(gradient).await?;
        self.residual_norm(stage, &mut copy).await
    }
}

/// `‖x‖_M` from `x` and `M x`.
pub(crate) async fn length_from(stage: &mut Stage<'_>, x: &Vector, dual: &Vector) -> Result<f64> {
    let angle = stage.angle(x, dual).await?;
    if angle.is_not_positive() {
        fail!(Norm, "M is not positive definite: x'Mx is {:e} for a unit vector x", angle.quotient(angle.first));
    }
    Ok(angle.root())
}

/// A positive semidefinite map from dual vectors to primal ones, inside a projection's null space.
#[derive(Clone, Copy)]
pub(crate) struct RieszMap<'a> {
    /// `None` is the identity.
    pub through: Option<Role>,
    pub projection: Option<&'a Projection>,
}

/// What mapping a dual vector to its primal has found.
pub(super) struct Pairing<const K: usize> {
    pub angle: Angle,
    /// The primal's inner products with `K` other duals.
    pub overlaps: [f64; K],
    /// What was taken out of the dual, because a semidefinite `M^-1` ignores it.
    pub null_part: Option<Vector>,
}

impl RieszMap<'_> {
    pub const IDENTITY: Self = Self { through: None, projection: None };

    /// Whether a primal vector differs from its dual.
    pub fn needs_primal(self) -> bool {
        self.through.is_some() || self.projection.is_some_and(Projection::is_oblique)
    }

    /// Whether this is the norm's own map, so that a dual vector is `M` times its primal.
    pub(super) fn inverts_norm(self, stage: &Stage) -> bool {
        self.through == Some(Role::NormInverse) && !stage.inverse().is_inexact
    }

    /// The part of this map that keeps a vector in the subspace which the caller has declared.
    pub fn confining(self, stage: &Stage) -> Self {
        let through = self.through.filter(|&role| role == Role::NormInverse && stage.inverse().may_be_singular);
        Self { through, ..self }
    }

    /// Projects `dual`, and returns its primal vector with the root of their inner product.
    pub async fn to_primal(self, stage: &mut Stage<'_>, dual: &mut Vector) -> Result<(Vector, f64)> {
        let mut primal = stage.vector().await?;
        let angle = self.pair(stage, dual, Some(&mut primal), []).await?.angle;
        Ok((primal, angle.root()))
    }

    /// Writes the primal vector of a dual that is projected already.
    pub async fn apply(self, stage: &mut Stage<'_>, dual: &Vector, primal: &mut Vector) -> Result<()> {
        match self.through {
            Some(role) => stage.apply(role, dual, primal).await?,
            None => stage.space.assign(primal, [(1.0, dual)]),
        }
        match self.projection.filter(|_| !self.inverts_norm(stage)) {
            Some(projection) => projection.project_primal(stage, primal).await,
            None => Ok(()),
        }
    }

    /// Projects `dual` and maps it to `primal`, which may be left out unless `needs_primal`.
    pub(super) async fn pair<const K: usize>(
        self,
        stage: &mut Stage<'_>,
        dual: &mut Vector,
        mut primal: Option<&mut Vector>,
        others: [&Vector; K],
    ) -> Result<Pairing<K>> {
        debug_assert!(primal.is_some() || !self.needs_primal());
        if let Some(projection) = self.projection {
            projection.project_dual(stage, dual).await?;
        }
        let mut null_part = None;
        loop {
            if let Some(primal) = &mut primal {
                self.apply(stage, dual, primal).await?;
            }
            let (angle, overlaps) = stage.angle_and_dots(dual, primal.as_deref().unwrap_or(dual), others).await?;
            match (self.through.filter(|_| angle.first > 0.0 && null_part.is_none()), &primal) {
                (Some(Role::NormInverse), Some(primal)) => {
                    null_part = stage.remove_null_part(dual, primal, angle).await?;
                    if null_part.is_some() {
                        continue;
                    }
                }
                (Some(Role::Preconditioner), _) if angle.is_not_positive() => {
                    let quotient = angle.quotient(angle.first);
                    fail!(
                        Argument,
                        "the preconditioner is not positive definite: r'Pr is {quotient:e} for a unit vector r"
                    );
                }
                _ => {}
            }
            return Ok(Pairing { angle, overlaps, null_part });
        }
    }
}
