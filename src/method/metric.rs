//! The norm `‖x‖_M`, as far as the caller gives access to it.
//!
//! Points are primal vectors; gradients, residuals and `M x` are dual. Lifting a dual vector by
//! `M^-1` gives a primal one whose dual is known, so a method that builds its vectors that way
//! never needs `M` itself.

use super::inverse::shed_null_part;
use super::projection::Projection;
use crate::error::{Result, fail};
use crate::host::{Angle, Host, Role};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Euclidean,
    /// By products with `M^-1`; residuals are measured in its norm.
    Inverse,
    /// By products with `M`; residuals are Euclidean.
    Forward,
}

#[derive(Clone, Copy)]
pub(crate) struct Metric<'a> {
    pub access: Access,
    pub projection: Option<&'a Projection>,
}

impl<'a> Metric<'a> {
    pub const EUCLIDEAN: Self = Self { access: Access::Euclidean, projection: None };

    /// The access that suits a method. A preconditioner's directions are primal, so they need `M`.
    pub fn of(host: &Host, projection: Option<&'a Projection>, preconditioned: bool) -> Self {
        let access = match (host.has(Role::Norm), host.has(Role::NormInverse)) {
            (false, false) => Access::Euclidean,
            (false, true) => Access::Inverse,
            (true, true) if !host.inverse.inexact && !preconditioned => Access::Inverse,
            (true, _) => Access::Forward,
        };
        Self { access, projection }
    }

    /// The lift in whose norm residuals are measured: by `M^-1` where that is at hand.
    pub fn lift(self) -> Lift<'a> {
        Lift { through: (self.access == Access::Inverse).then_some(Role::NormInverse), projection: self.projection }
    }

    /// The lift that turns a residual into a search direction.
    pub fn search_lift(self, host: &Host, preconditioned: bool) -> Lift<'a> {
        let through = match self.access {
            Access::Euclidean | Access::Forward if preconditioned => Some(Role::Preconditioner),
            _ => host.has(Role::NormInverse).then_some(Role::NormInverse),
        };
        Lift { through, projection: self.projection }
    }

    /// The norm of a residual, which is projected in place.
    pub async fn residual_norm(self, host: &mut Host, residual: &mut [f64]) -> Result<f64> {
        if self.access == Access::Inverse {
            let mut primal = host.vector().await?;
            return Ok(self.lift().apply(host, residual, Some(&mut primal), []).await?.length);
        }
        if let Some(projection) = self.projection {
            projection.project_dual(host, residual).await?;
        }
        host.norm(residual).await
    }
}

/// `‖x‖_M` from `x` and `M x`.
pub(crate) async fn length_from(host: &mut Host, x: &[f64], dual: &[f64]) -> Result<f64> {
    let angle = host.angle(x, dual).await?;
    if angle.first > 0.0 && angle.cosine <= 0.0 {
        fail!(Norm, "M is not positive definite: x'Mx is {:e} for a unit vector x", angle.quotient(angle.first));
    }
    Ok(angle.root())
}

/// A positive semidefinite map from dual vectors to primal ones, inside a projection's subspace.
#[derive(Clone, Copy)]
pub(crate) struct Lift<'a> {
    /// `None` is the identity.
    pub through: Option<Role>,
    pub projection: Option<&'a Projection>,
}

/// The norms of a lifted vector.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lifted<const K: usize> {
    /// The root of `dual'primal`.
    pub length: f64,
    pub dual_norm: f64,
    /// The cosine between dual and primal, which falls as the lift's condition grows.
    pub cosine: f64,
    /// The primal's inner products with the other duals.
    pub overlaps: [f64; K],
}

impl Lift<'_> {
    /// Whether a primal vector differs from its dual.
    pub fn needs_primal(self) -> bool {
        self.through.is_some() || self.projection.is_some_and(Projection::is_oblique)
    }

    /// `primal` for a dual that is projected already.
    pub async fn map(self, host: &mut Host, dual: &[f64], primal: &mut [f64]) -> Result<()> {
        match self.through {
            Some(role) => host.apply(role, dual, primal).await?,
            None => host.space.assign(primal, [(1.0, dual)]),
        }
        let stays_inside = self.through == Some(Role::NormInverse) && !host.inverse.inexact;
        match self.projection {
            Some(projection) if !stays_inside => projection.project_primal(host, primal).await,
            _ => Ok(()),
        }
    }

    /// The part of this lift that keeps a vector in the subspace which the caller has declared.
    pub fn confining(self, host: &Host) -> Self {
        Self { through: self.through.filter(|&role| role == Role::NormInverse && host.inverse.may_be_singular), ..self }
    }

    /// Projects `dual` and lifts it to `primal`, which is given exactly if `needs_primal`.
    pub async fn apply<const K: usize>(
        self,
        host: &mut Host,
        dual: &mut [f64],
        mut primal: Option<&mut [f64]>,
        others: [&[f64]; K],
    ) -> Result<Lifted<K>> {
        if let Some(projection) = self.projection {
            projection.project_dual(host, dual).await?;
        }
        let (mut angle, mut overlaps) = self.measure(host, dual, primal.as_deref_mut(), others).await?;
        match (self.through.filter(|_| angle.first > 0.0), primal) {
            (Some(Role::NormInverse), Some(primal)) => {
                let has_shed = shed_null_part(host, dual, primal, angle).await?;
                if has_shed {
                    host.inverse.has_null_space = true;
                    (angle, overlaps) = self.measure(host, dual, Some(primal), others).await?;
                } else {
                    host.inverse.norm_of_m = host.inverse.norm_of_m.max(angle.quotient(angle.first).recip());
                }
            }
            (Some(role), _) if angle.cosine <= 0.0 => {
                let quotient = angle.quotient(angle.first);
                fail!(Argument, "{} is not positive definite: r'Pr is {quotient:e} for a unit vector r", role.name());
            }
            _ => {}
        }
        Ok(Lifted { length: angle.root(), dual_norm: angle.first, cosine: angle.cosine, overlaps })
    }

    async fn measure<const K: usize>(
        self,
        host: &mut Host,
        dual: &[f64],
        primal: Option<&mut [f64]>,
        others: [&[f64]; K],
    ) -> Result<(Angle, [f64; K])> {
        let primal = match primal {
            Some(primal) => self.map(host, dual, primal).await.map(|()| &*primal)?,
            None => dual,
        };
        let mut sums = [0.0; 5];
        sums[..3].copy_from_slice(&host.space.gram(dual, primal, 1.0));
        sums[3..3 + K].copy_from_slice(&others.map(|other| host.space.dot(primal, other)));
        host.sum_unchecked(&mut sums[..3 + K]).await?;
        let angle = host.angle_from([sums[0], sums[1], sums[2]], dual, primal).await?;
        Ok((angle, std::array::from_fn(|k| sums[3 + k])))
    }
}
