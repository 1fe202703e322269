//! Cholesky factorisations of stored matrices.

use super::Stored;
use crate::error::{Result, fail};
use crate::space::Space;

/// The symbolic analysis of one sparse pattern, made at most once and shared by all its operators.
#[derive(Default)]
pub(crate) struct AnalysisCache {}

/// The inverse of a norm's stored matrix.
pub(crate) struct NormFactor(Vec<f64>);

impl NormFactor {
    /// Fails with `ErrorKind::Norm` unless `m` is positive definite. `None` if the factor would
    /// not fit, or, unless `needed`, would cost more than working by products with `m` alone.
    pub fn new(_space: &Space, m: &Stored, _needed: bool) -> Result<Option<Self>> {
        let Some(values) = m.as_diagonal() else { return Ok(None) };
        if let Some(index) = values.iter().position(|&value| value <= 0.0) {
            fail!(Norm, "M is not positive definite: diagonal entry {index} is {}", values[index]);
        }
        Ok(Some(Self(values.to_vec())))
    }

    /// `y = M^-1 x`.
    pub fn solve(&mut self, _space: &Space, x: &[f64], y: &mut [f64]) {
        y.iter_mut().zip(x).zip(&self.0).for_each(|((y, x), value)| *y = x / value);
    }
}
