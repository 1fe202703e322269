//! The subspace `A'x = 0` of a few linear constraints, worked in without forming a basis for it.

use super::noise::Noise;
use crate::dense::norm;
use crate::error::Result;
use crate::host::{Host, Role};
use crate::space::Vector;

/// A projection that leaves a smaller share of a vector is repeated.
const MIN_SURVIVING: f64 = 1.0 / 32.0;
/// A vector that this many passes have cancelled has no part in the subspace.
const MAX_PASSES: usize = 3;

/// The `M`-orthogonal projection onto the subspace, from bases with `normals[i]'lifted[j] = δ_ij`.
#[derive(Default)]
pub(crate) struct Projection {
    /// Dual vectors that span the columns of `A`, orthonormal in `M^-1`.
    pub normals: Vec<Vector>,
    /// `M^-1` times each; empty in the Euclidean norm.
    pub lifted: Vec<Vector>,
    /// Lower estimates of `‖H‖`, relative to `M` and in the Euclidean norm, from outside the subspace.
    /// Inside it `H` may be so small that its products are all rounding.
    pub relative_size: f64,
    pub euclidean_size: f64,
    /// Some of the constraints are the caller's equalities, outside which a callback for `H` may be undefined.
    pub is_declared: bool,
}

impl Projection {
    pub fn is_oblique(&self) -> bool {
        !self.lifted.is_empty()
    }

    /// The estimates of `‖H‖` that suit an iteration with this lift.
    pub fn noise(&self, through: Option<Role>) -> Noise {
        let norm = match through {
            None => self.euclidean_size,
            Some(Role::NormInverse) => self.relative_size,
            Some(_) => 0.0,
        };
        Noise { norm, euclidean_norm: self.euclidean_size, skew: 0.0 }
    }

    pub async fn duplicate(&self, host: &mut Host) -> Result<Self> {
        let mut copy = Self { normals: Vec::new(), lifted: Vec::new(), ..*self };
        for (vectors, copies) in [(&self.normals, &mut copy.normals), (&self.lifted, &mut copy.lifted)] {
            for vector in vectors {
                copies.push(host.vector_of([(1.0, vector)]).await?);
            }
        }
        Ok(copy)
    }

    /// The primal basis of the subspace's complement.
    pub fn complement(&self) -> &[Vector] {
        if self.is_oblique() { &self.lifted } else { &self.normals }
    }

    /// Makes `x` meet the constraints.
    pub async fn project_primal(&self, host: &mut Host, x: &mut [f64]) -> Result<()> {
        remove(host, x, &self.normals, self.complement()).await.map(drop)
    }

    /// Removes from a gradient what the constraints' multipliers can balance.
    pub async fn project_dual(&self, host: &mut Host, gradient: &mut [f64]) -> Result<()> {
        // Where a pass cancels nearly all, what it leaves is rounding that need not lie in the subspace.
        for _ in 0..MAX_PASSES {
            let before = if self.is_oblique() { Some(host.norm(gradient).await?) } else { None };
            let removed = remove(host, gradient, self.complement(), &self.normals).await?;
            if host.norm(gradient).await? >= MIN_SURVIVING * before.unwrap_or_else(|| norm(&removed)) {
                return Ok(());
            }
        }
        host.space.assign(gradient, []);
        Ok(())
    }
}

/// The inner products of `x` with each of the vectors.
pub(crate) async fn coordinates(host: &mut Host, vectors: &[Vector], x: &[f64]) -> Result<Vec<f64>> {
    let mut sums = vec![0.0; vectors.len()];
    if !vectors.is_empty() {
        host.space.dots(vectors, x, &mut sums);
        host.sum_slice(&mut sums).await?;
    }
    Ok(sums)
}

/// One pass of Gram-Schmidt: `x -= Σ (tests[j]'x) vectors[j]`. Returns those coefficients.
pub(crate) async fn remove(host: &mut Host, x: &mut [f64], tests: &[Vector], vectors: &[Vector]) -> Result<Vec<f64>> {
    let coefficients = coordinates(host, tests, x).await?;
    host.space.accumulate(x, -1.0, &coefficients, vectors);
    Ok(coefficients)
}
