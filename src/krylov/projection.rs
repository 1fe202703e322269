//! The null space `A'x = 0` of linear constraints, worked in without forming a basis for it.

use super::{OperatorSize, RowSpace, Side, Stage};
use crate::dense::norm;
use crate::error::Result;
use crate::host::Role;
use crate::space::Vector;
use libm::hypot;
use std::sync::Arc;

/// A projection that leaves a smaller share of a vector is repeated.
const MIN_SURVIVING: f64 = 1.0 / 32.0;
/// A vector that this many passes have cancelled has no part in the null space.
const MAX_PASSES: usize = 3;

/// The `M`-orthogonal projection onto the null space.
#[derive(Default)]
pub(crate) struct Projection {
    /// Dual vectors that span the columns of `A`, orthonormal in `M^-1`.
    normals: Vec<Vector>,
    /// `M^-1` times each; empty in the Euclidean norm.
    primals: Vec<Vector>,
    /// Further constraints, too many to hold as vectors. Each normal lies in their span, or is orthogonal to it.
    row_space: Option<Arc<RowSpace>>,
    /// The size of `H` outside the null space. Inside it `H` may be so small that its products are all rounding.
    pub hessian: OperatorSize,
    /// Some of the constraints are the caller's equalities, outside which a callback for `H` may be undefined.
    pub is_declared: bool,
}

impl Projection {
    /// On the null space of these rows alone, which are the caller's.
    pub fn of_row_space(row_space: Arc<RowSpace>, hessian: OperatorSize) -> Self {
        Self { row_space: Some(row_space), hessian, is_declared: true, ..Self::default() }
    }

    pub fn row_space(&self) -> Option<&Arc<RowSpace>> {
        self.row_space.as_ref()
    }

    /// Whether there is no constraint.
    pub fn is_identity(&self) -> bool {
        self.normals.is_empty() && self.row_space.is_none()
    }

    pub fn normals(&self) -> &[Vector] {
        &self.normals
    }

    /// The primal basis of the null space's complement: `normals[i]'complement[j]` is 1 if `i = j`, and else 0.
    pub fn complement(&self) -> &[Vector] {
        if self.is_oblique() { &self.primals } else { &self.normals }
    }

    pub fn is_oblique(&self) -> bool {
        !self.primals.is_empty() || self.row_space.as_ref().is_some_and(|rows| rows.is_oblique)
    }

    /// Adds a constraint, from a normal of this length that is orthogonal to the others, and `M^-1` times it.
    pub fn push(&mut self, stage: &Stage, mut normal: Vector, mut primal: Option<Vector>, length: f64) {
        debug_assert!(self.normals.is_empty() || primal.is_some() == self.is_oblique());
        std::iter::once(&mut normal).chain(&mut primal).for_each(|vector| stage.space.scale(vector, 1.0 / length));
        self.normals.push(normal);
        self.primals.extend(primal);
    }

    pub async fn duplicate(&self, stage: &mut Stage<'_>) -> Result<Self> {
        let (normals, primals) = (stage.copies(&self.normals).await?, stage.copies(&self.primals).await?);
        Ok(Self { normals, primals, row_space: self.row_space.clone(), ..*self })
    }

    /// The size of `H`, in the metric of an iteration that maps its residuals through this operator.
    pub(super) fn hessian_under(&self, through: Option<Role>) -> OperatorSize {
        match through {
            None => OperatorSize::exact(self.hessian.euclidean_norm),
            Some(Role::NormInverse) => self.hessian,
            Some(_) => OperatorSize { norm: 0.0, ..self.hessian },
        }
    }

    /// One pass of the projection. Returns the vector's coordinates along the normals, and the norm of all that it lost.
    pub async fn remove(&self, stage: &mut Stage<'_>, vector: &mut Vector, side: Side) -> Result<(Vec<f64>, f64)> {
        let (normals, complement) = (self.normals(), self.complement());
        let (tests, basis) = if side == Side::Primal { (normals, complement) } else { (complement, normals) };
        let coordinates = orthogonalize(stage, vector, tests, basis).await?;
        let mut removed = norm(&coordinates);
        if let Some(rows) = &self.row_space {
            removed = hypot(removed, rows.correct(stage, vector, side, None).await?.removed);
        }
        Ok((coordinates, removed))
    }

    /// Makes `x` meet the constraints.
    pub async fn project_primal(&self, stage: &mut Stage<'_>, x: &mut Vector) -> Result<()> {
        self.remove(stage, x, Side::Primal).await.map(drop)
    }

    /// Removes from a gradient what the constraints' multipliers can balance.
    pub async fn project_dual(&self, stage: &mut Stage<'_>, gradient: &mut Vector) -> Result<()> {
        // Where a pass cancels nearly all, what it leaves is rounding that need not lie in the null space.
        for _ in 0..MAX_PASSES {
            let before = if self.is_oblique() { Some(stage.norm(gradient).await?) } else { None };
            let (_, removed) = self.remove(stage, gradient, Side::Dual).await?;
            if stage.norm(gradient).await? >= MIN_SURVIVING * before.unwrap_or(removed) {
                return Ok(());
            }
        }
        stage.space.assign(gradient, []);
        Ok(())
    }
}

/// One pass of Gram-Schmidt: `x -= Σ (tests[j]'x) basis[j]`. Returns those coefficients.
pub(crate) async fn orthogonalize(
    stage: &mut Stage<'_>,
    x: &mut Vector,
    tests: &[Vector],
    basis: &[Vector],
) -> Result<Vec<f64>> {
    let coefficients = stage.coordinates(tests, x).await?;
    stage.space.accumulate(x, -1.0, &coefficients, basis);
    Ok(coefficients)
}
