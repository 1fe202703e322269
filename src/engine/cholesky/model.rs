//! Lanczos steps that draw from one factor `R'R = H + s B` what Newton's method would learn from several.
//!
//! For a move of the shift to `s + side t`, the matrix is `R'(I + t A)R` with `A = side R^-T B R^-1`.
//! So the path of stationary points is a resolvent of `A`, and the interval of definiteness ends where
//! `t` is the negative reciprocal of its lowest eigenvalue. The tridiagonal `T` of a few steps models both.

use super::cost::factor_in_steps;
use super::system::System;
use crate::dense::tridiagonal::TridiagonalSolver;
use crate::error::Result;
use crate::krylov::{MAX_REORTHOGONALISED, Recurrence, RieszMap};
use crate::space::Vector;
use libm::log;

#[derive(Default)]
pub(super) struct Model {
    pub recurrence: Recurrence,
    pub small: TridiagonalSolver,
    side: f64,
    max_order: usize,
    /// What a new factor would cost, in steps.
    price: f64,
    /// The errors after the last two steps.
    errors: [f64; 2],
}

impl Model {
    /// Starts again, from a vector that is not 0.
    pub async fn start(&mut self, system: &mut System<'_>, side: f64, start: Vector) -> Result<()> {
        self.max_order = MAX_REORTHOGONALISED.min(system.stage.limits.vectors);
        (self.side, self.price, self.errors) =
            (side, factor_in_steps(system.pencil, system.cholesky.cost()), [f64::INFINITY; 2]);
        self.small.reserve(MAX_REORTHOGONALISED + 1);
        self.recurrence.restart(&mut system.stage, RieszMap::IDENTITY, start, usize::MAX).await
    }

    pub async fn step(&mut self, system: &mut System<'_>) -> Result<()> {
        let signed = system.stage.vector_of([(self.side, self.recurrence.newest())]).await?;
        let solved = system.backward(signed);
        let image = system.forward_b(&solved).await?;
        self.recurrence.step_reorthogonalised(&mut system.stage, image).await
    }

    /// Whether more steps should cut an error, given as a multiple of its goal, or a new factor.
    pub fn should_continue(&mut self, error: f64) -> bool {
        let (steps, rate) = (self.recurrence.steps() as f64, (error / self.errors[0]).sqrt());
        self.errors = [self.errors[1], error];
        let remaining = if rate < 1.0 { -log(error) / log(rate) } else { f64::INFINITY };
        self.can_continue()
            && error > 1.0
            && (steps < self.price || remaining < self.price.min(self.max_order as f64 - steps))
    }

    pub fn can_continue(&self) -> bool {
        !self.recurrence.is_exhausted() && self.recurrence.steps() < self.max_order
    }

    /// `R^-1 Q (scale y)`, for the coordinates in `small.y`. The basis is given back.
    pub async fn expand(&mut self, system: &mut System<'_>, scale: f64) -> Result<Vector> {
        self.small.y.iter_mut().for_each(|y| *y *= scale);
        let sum = self.recurrence.combine_stored(&mut system.stage, &self.small.y).await?;
        self.recurrence.clear();
        Ok(system.backward(sum))
    }
}
