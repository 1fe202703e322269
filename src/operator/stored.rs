//! Stored matrices, and their products.

use crate::error::{Result, require_finite};
use crate::space::{Space, reserved};

pub(crate) enum Stored {
    Diagonal(Vec<f64>),
}

impl Stored {
    pub(super) fn diagonal(values: &[f64]) -> Result<Self> {
        require_finite("values", values)?;
        let mut copy = reserved(values.len(), "a diagonal matrix")?;
        copy.extend_from_slice(values);
        Ok(Self::Diagonal(copy))
    }

    pub fn as_diagonal(&self) -> Option<&[f64]> {
        let Self::Diagonal(values) = self;
        Some(values)
    }

    /// `y[j] = A x[j]`. With a scale for each, also returns `space.gram(x[j], y[j], scale[j])`.
    /// The bits of a product do not depend on `N`.
    pub fn multiply<const N: usize>(
        &self,
        space: &Space,
        x: [&[f64]; N],
        y: [&mut [f64]; N],
        scales: Option<[f64; N]>,
    ) -> [[f64; 3]; N] {
        let Self::Diagonal(values) = self;
        let mut sums = [[0.0; 3]; N];
        for (j, y) in y.into_iter().enumerate() {
            sums[j] = space.sweep(3, [y], |range, [y]| {
                let x = &x[j][range.clone()];
                y.iter_mut().zip(x).zip(&values[range]).for_each(|((y, x), value)| *y = value * x);
                scales.map_or([0.0; 3], |scales| space.gram_of_part(x, y, scales[j]))
            });
        }
        sums
    }

    /// Whether two products in one sweep cost clearly less than two sweeps.
    pub fn favours_pairs(&self) -> bool {
        false
    }

    /// Gershgorin's bounds `(lowest, highest)` on the eigenvalues.
    pub fn spectrum_bounds(&self) -> (f64, f64) {
        let Self::Diagonal(values) = self;
        values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)))
    }
}
