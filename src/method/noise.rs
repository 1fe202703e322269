//! What products reveal of an operator's size, and of the errors in them.
//!
//! For a symmetric `A`, `u'(A v) - v'(A u)` is 0. What is left is the projection of the products'
//! errors on one direction: about `1/√n` of random noise, and a large share of a lost triangle.
//! `symmetry` tells the two apart.

use crate::error::Result;
use crate::host::{Host, Role, Stream};
use crate::space::power_of_two;

/// The level of rounding, as a multiple of `‖H‖ ‖x‖`.
pub(crate) const ROUNDING: f64 = 100.0 * f64::EPSILON;
/// An asymmetry above this share of the norm comes from the products, and not from a long run's rounding.
const NOISY: f64 = 1e-12;
/// A factor that is no short binary fraction, so that a multiple of a vector is rounded differently.
pub(crate) const IRRATIONAL: f64 = std::f64::consts::LN_2;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Noise {
    /// A lower estimate of the operator's norm, relative to the metric that the products were taken in.
    pub norm: f64,
    /// A lower estimate of its Euclidean norm.
    pub euclidean_norm: f64,
    /// The largest asymmetry between unit vectors that rounding does not explain.
    pub skew: f64,
}

impl Noise {
    pub const NONE: Self = Self { norm: 0.0, euclidean_norm: 0.0, skew: 0.0 };

    /// Takes in an asymmetry as noise, and says whether it is so large that the operator's symmetry must
    /// be tested. Rounding accounts for `amplification` times its usual share.
    #[must_use]
    pub fn observe(&mut self, host: &mut Host, skew: f64, amplification: f64) -> bool {
        let skew = skew.abs();
        if skew > ROUNDING / 4.0 * self.norm {
            self.skew = self.skew.max(skew);
        }
        host.has_seen_noise |= skew > (NOISY + ROUNDING * amplification) * self.norm;
        // Random errors of 1% of the norm, within limits that spare single precision the test.
        let ordinary = (1e-2 / (host.dimension() as f64).sqrt()).clamp(1e-5, 1e-3);
        skew > (ordinary + ROUNDING * amplification) * self.norm
    }

    /// The larger of each estimate.
    pub fn max(self, other: Self) -> Self {
        Self {
            norm: self.norm.max(other.norm),
            euclidean_norm: self.euclidean_norm.max(other.euclidean_norm),
            skew: self.skew.max(other.skew),
        }
    }

    /// How far a computed eigenvalue may be off.
    pub fn eigenvalue_error(self) -> f64 {
        ROUNDING * self.norm + 10.0 * self.skew
    }

    /// How far the product with a unit vector may be off.
    pub fn product_error(self, host: &Host) -> f64 {
        4.0 * f64::EPSILON * self.norm + self.skew * (host.dimension() as f64).sqrt()
    }
}

/// The square root of the error that rounding and noise leave in `x'Ax`, given `image = A x`.
///
/// One more product, at a multiple of `x` whose entries are each moved by a few units of rounding, gives
/// about `eps |x|'|A||x|` for exact products. So it goes by the terms that are summed at `x`, and no change
/// of units alters it. The vector stays, to rounding, in any subspace that holds `x`.
pub(crate) async fn form_error(host: &mut Host, role: Role, x: &[f64], image: &[f64]) -> Result<f64> {
    let unit = power_of_two(host.norm(x).await?);
    let (mut moved, mut change) = (host.random(Stream::Perturbation).await?, host.vector().await?);
    host.space.perturb(&mut moved, IRRATIONAL / unit, x, 4.0 * f64::EPSILON);
    host.apply(role, &moved, &mut change).await?;
    host.space.update(&mut change, 1.0, [(-IRRATIONAL / unit, image)]);
    let [error] = host.sum([host.space.absolute_dot(&moved, &change)]).await?;
    Ok(error.sqrt() / IRRATIONAL * unit)
}
