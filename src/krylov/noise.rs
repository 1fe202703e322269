//! What products reveal of an operator's size, and of the errors in them.
//!
//! For a symmetric `A`, `u'(A v) - v'(A u)` is 0. What is left is the projection of the products'
//! errors on one direction: about `1/√n` of random noise, and a large share of a lost triangle.
//! `symmetry` tells the two apart.

use super::Stage;
use crate::dense::ROUNDING;
use crate::error::Result;
use crate::host::{Role, Stream};
use crate::space::{Vector, power_of_two};

/// The error of one exact product, and the change that rounds a vector differently, as shares of their sizes.
const FEW_ULPS: f64 = 4.0 * f64::EPSILON;
/// An asymmetry above this share of the norm comes from the products, and not from a long run's rounding.
const NOISY: f64 = 1e-12;
/// Random errors up to this share of the norm are taken for noise with no test of symmetry.
const ORDINARY_NOISE: f64 = 1e-2;
/// The asymmetry that they explain is kept in this range, which spares single precision the test.
const ORDINARY_ASYMMETRY: std::ops::Range<f64> = 1e-5..1e-3;
/// Noise may move an eigenvalue by this many times the largest asymmetry seen.
const NOISE_IN_EIGENVALUE: f64 = 10.0;
/// A factor that is no short binary fraction, so that a multiple of a vector is rounded differently.
pub(super) const IRRATIONAL: f64 = std::f64::consts::LN_2;

/// Estimates, from below, of an operator's norm and of the noise in its products.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OperatorSize {
    /// The norm, relative to the metric that the products were taken in.
    pub norm: f64,
    pub euclidean_norm: f64,
    /// The largest asymmetry between unit vectors that rounding does not explain.
    pub noise: f64,
}

impl OperatorSize {
    pub const UNKNOWN: Self = Self::exact(0.0);

    /// For an operator of this norm, whose products have no noise.
    pub const fn exact(norm: f64) -> Self {
        Self { norm, euclidean_norm: norm, noise: 0.0 }
    }

    /// Takes in an asymmetry as noise, and says whether it is so large that the operator's symmetry must
    /// be tested. Rounding accounts for `amplification` times its usual share.
    #[must_use]
    pub fn observe(&mut self, stage: &mut Stage, asymmetry: f64, amplification: f64) -> bool {
        let asymmetry = asymmetry.abs();
        if asymmetry > ROUNDING / 4.0 * self.norm {
            self.noise = self.noise.max(asymmetry);
        }
        stage.seen.is_noisy |= asymmetry > (NOISY + ROUNDING * amplification) * self.norm;
        let ordinary =
            (ORDINARY_NOISE / stage.root_dimension()).clamp(ORDINARY_ASYMMETRY.start, ORDINARY_ASYMMETRY.end);
        asymmetry > (ordinary + ROUNDING * amplification) * self.norm
    }

    /// The larger of each estimate.
    pub fn max(self, other: Self) -> Self {
        let euclidean_norm = self.euclidean_norm.max(other.euclidean_norm);
        Self { norm: self.norm.max(other.norm), euclidean_norm, noise: self.noise.max(other.noise) }
    }

    /// How far a computed eigenvalue may be off.
    pub fn eigenvalue_error(self) -> f64 {
        ROUNDING * self.norm + NOISE_IN_EIGENVALUE * self.noise
    }

    /// How far the product with a unit vector may be off.
    pub fn product_error(self, stage: &Stage) -> f64 {
        FEW_ULPS * self.norm + self.noise * stage.root_dimension()
    }
}

/// The square root of the error that rounding and noise leave in `x'Ax`, given `image = A x`.
///
/// One more product, at a multiple of `x` whose entries are each moved by a few units of rounding, gives
/// about `eps |x|'|A||x|` for exact products. So it goes by the terms that are summed at `x`, and no change
/// of units alters it. The vector stays, to rounding, in any subspace that holds `x`.
pub(crate) async fn form_error(stage: &mut Stage<'_>, role: Role, x: &Vector, image: &Vector) -> Result<f64> {
    let unit = power_of_two(stage.norm(x).await?);
    let mut moved = stage.random(Stream::Perturbation).await?;
    stage.space.perturb(&mut moved, IRRATIONAL / unit, x, FEW_ULPS);
    let mut change = stage.product(role, &moved).await?;
    stage.space.add(&mut change, -IRRATIONAL / unit, image);
    let [_, error] = stage.dot_and_terms(&moved, &change).await?;
    Ok(error.sqrt() / IRRATIONAL * unit)
}
