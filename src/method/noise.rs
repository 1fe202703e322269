//! What products reveal of an operator's size, and of the errors in them.
//!
//! For a symmetric `A`, `u'(A v) - v'(A u)` is 0. What is left is the projection of the products'
//! errors on one direction: about `1/√n` of random noise, and a large share of a lost triangle.

use crate::error::{Result, fail};
use crate::host::Host;

/// The level of rounding, as a multiple of `‖H‖ ‖x‖`.
pub(crate) const ROUNDING: f64 = 100.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Noise {
    /// A lower estimate of the operator's norm.
    pub norm: f64,
    /// The largest asymmetry between unit vectors that rounding does not explain.
    pub skew: f64,
}

impl Noise {
    /// Takes in an asymmetry, and refuses one too large to be noise. Rounding accounts for
    /// `amplification` times its usual share.
    pub fn observe(&mut self, host: &Host, skew: f64, amplification: f64, name: &str) -> Result<()> {
        let skew = skew.abs();
        let borne = (1e-2 / (host.dimension() as f64).sqrt()).clamp(1e-5, 1e-3) + ROUNDING * amplification;
        if skew > borne * self.norm {
            fail!(
                NotSymmetric,
                "{name} is not symmetric: u'Av and v'Au differ by {:.1e} of its norm. A callback must apply the whole \
                 matrix; one triangle of stored data takes TRS_LOWER or TRS_UPPER",
                skew / self.norm
            );
        }
        if skew > ROUNDING / 4.0 * self.norm {
            self.skew = self.skew.max(skew);
        }
        Ok(())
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
