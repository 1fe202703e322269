//! Lanczos steps that draw from one factor `R'R = H + s B` what Newton's method would learn from several.
//!
//! For a move of the shift to `s + side t`, the matrix is `R'(I - t C)R` with `C = -side R^-T B R^-1`.
//! So the path of stationary points is a resolvent of `C`, and the interval of definiteness ends at
//! the reciprocal of its largest eigenvalue.

use super::model::{Coordinates, MAX_ORDER, Model};
use super::system::System;
use crate::error::Result;
use crate::space::Vector;

pub(super) struct Krylov<'a> {
    pub model: Model,
    side: f64,
    basis: &'a mut Vec<Vector>,
    /// The next basis vector, and its length.
    next: (Vector, f64),
    max_order: usize,
    /// What a new factor would cost, in steps.
    patience: f64,
    /// The errors after the last two steps.
    errors: [f64; 2],
}

impl<'a> Krylov<'a> {
    /// From a vector with this positive length. `basis` lends room for `MAX_ORDER` vectors.
    pub fn new(system: &System<'_>, basis: &'a mut Vec<Vector>, side: f64, start: Vector, length: f64) -> Self {
        basis.clear();
        let max_order = MAX_ORDER.min(system.host.vector_budget).min(start.len());
        let patience = super::cost::patience(system.pencil, system.cholesky.cost());
        let errors = [f64::INFINITY; 2];
        Self { model: Model::default(), side, basis, next: (start, length), max_order, patience, errors }
    }

    pub async fn step(&mut self, system: &mut System<'_>) -> Result<()> {
        let (mut q, length) = std::mem::replace(&mut self.next, (system.vector()?, 0.0));
        system.space().update(&mut q, length.recip(), []);
        let (mut p, next) = (system.copy_of(&q)?, &mut self.next.0);
        system.cholesky.backward(&mut p);
        system.forward_b(&p, next).await?;
        let space = system.space();
        let alpha = -self.side * space.dot(&q, next);
        let previous = self.basis.last().unwrap_or(&q);
        space.update(next, -self.side, [(-alpha, &q), (-self.model.last_coupling(), previous)]);
        self.basis.push(q);
        // Beside a pole one eigenvalue dwarfs the others, and would come back at every other step.
        let mut overlaps = [0.0; MAX_ORDER];
        space.dots(self.basis, next, &mut overlaps[..self.basis.len()]);
        space.accumulate(next, -1.0, &overlaps, self.basis);
        let (beta, spans_all) = (system.norm(next), self.basis.len() == next.len());
        self.next.1 = if spans_all || beta <= f64::EPSILON * alpha.abs() { 0.0 } else { beta };
        self.model.push(alpha, self.next.1);
        Ok(())
    }

    /// Whether more steps should cut an error, given as a multiple of its goal, or a new factor.
    pub fn should_continue(&mut self, error: f64) -> bool {
        let steps = self.model.order as f64;
        let rate = (error / self.errors[0]).sqrt();
        self.errors = [self.errors[1], error];
        let remaining = if rate < 1.0 { -error.ln() / rate.ln() } else { f64::INFINITY };
        let promising = steps < self.patience || remaining < self.patience.min(self.max_order as f64 - steps);
        self.can_continue() && error > 1.0 && promising
    }

    pub fn can_continue(&self) -> bool {
        self.next.1 > 0.0 && self.model.order < self.max_order
    }

    /// `R^-1 (scale Q y + beyond r)`, where `r` is the next basis vector times its coupling.
    pub fn expand(&self, system: &mut System<'_>, scale: f64, y: &Coordinates, beyond: f64) -> Result<Vector> {
        let mut x = system.vector()?;
        system.space().assign(&mut x, [(if self.next.1 > 0.0 { beyond } else { 0.0 }, &self.next.0)]);
        system.space().accumulate(&mut x, scale, y, self.basis);
        system.cholesky.backward(&mut x);
        Ok(x)
    }
}

impl Drop for Krylov<'_> {
    fn drop(&mut self) {
        self.basis.clear();
    }
}
