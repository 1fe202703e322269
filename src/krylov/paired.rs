//! A vector together with its product with `M`, for a method that works in the norm's own inner product whether the
//! caller has given `M`, `M^-1` or both.

use super::{Access, Metric, Stage, invert, length_from};
use crate::error::{Result, fail};
use crate::host::Role;
use crate::outcome::Interruption;
use crate::space::Vector;

/// With `M` alone, a solve by conjugate gradients stands in for `M^-1`, and must be as good as an exact one.
const INVERSION_ACCURACY: f64 = 4.0 * f64::EPSILON;

pub(crate) struct Paired {
    pub primal: Vector,
    /// `None` in the Euclidean norm.
    pub dual: Option<Vector>,
}

impl Paired {
    pub async fn zero(stage: &mut Stage<'_>) -> Result<Self> {
        let dual = if stage.has_norm() { Some(stage.zero().await?) } else { None };
        Ok(Self { primal: stage.zero().await?, dual })
    }

    /// The vector that has this dual, and its length. At `time_limit` it may be only roughly that vector.
    pub async fn from_dual(stage: &mut Stage<'_>, mut dual: Vector) -> Result<(Self, f64)> {
        let (metric, steps) = (Metric::plain(stage, None), stage.max_steps());
        let (primal, length) = match metric.access {
            Access::Euclidean => {
                return stage.norm(&dual).await.map(|length| (Self { primal: dual, dual: None }, length));
            }
            Access::Inverse => metric.map().to_primal(stage, &mut dual).await?,
            Access::Forward => {
                let (primal, has_converged) = invert(stage, Role::Norm, &dual, INVERSION_ACCURACY, steps).await?;
                if !has_converged && stage.stop() != Some(Interruption::Time) {
                    fail!(
                        Unsupported,
                        "least squares needs M^-1, and M is too ill-conditioned to invert by products: give M^-1 too"
                    );
                }
                let length = stage.angle(&primal, &dual).await?.root();
                (primal, length)
            }
        };
        Ok((Self { primal, dual: Some(dual) }, length))
    }

    pub fn dual(&self) -> &Vector {
        self.dual.as_ref().unwrap_or(&self.primal)
    }

    pub fn into_dual(self) -> Vector {
        self.dual.unwrap_or(self.primal)
    }

    pub async fn duplicate(&self, stage: &mut Stage<'_>) -> Result<Self> {
        let dual = if let Some(dual) = &self.dual { Some(stage.copy(dual).await?) } else { None };
        Ok(Self { primal: stage.copy(&self.primal).await?, dual })
    }

    /// `self = keep self + weight other`.
    pub fn update(&mut self, stage: &Stage, keep: f64, (weight, other): (f64, &Self)) {
        stage.space.update(&mut self.primal, keep, [(weight, &other.primal)]);
        self.dual.iter_mut().for_each(|dual| stage.space.update(dual, keep, [(weight, other.dual())]));
    }

    pub fn scale(&mut self, stage: &Stage, factor: f64) {
        std::iter::once(&mut self.primal).chain(&mut self.dual).for_each(|vector| stage.space.scale(vector, factor));
    }

    /// `‖x‖_M`. Where `M` is given it defines that norm, and the dual becomes a product with it.
    pub async fn measure(&mut self, stage: &mut Stage<'_>) -> Result<f64> {
        if stage.has(Role::Norm) {
            self.dual = None;
            self.dual = Some(stage.scaled_product(Role::Norm, &self.primal).await?);
        }
        self.length(stage).await
    }

    /// `‖x‖_M`, from the dual as it stands.
    pub async fn length(&self, stage: &mut Stage<'_>) -> Result<f64> {
        match &self.dual {
            Some(dual) => length_from(stage, &self.primal, dual).await,
            None => stage.norm(&self.primal).await,
        }
    }
}
