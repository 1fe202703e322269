//! The caller's operators, and products with them.

use super::{Angle, Host, Mailbox, Role, Task};
use crate::error::{Error, ErrorKind, Result, fail};
use crate::operator::factor::NormFactor;
use crate::operator::{CallbackResult, Operator, Rectangular, Source, Stored};
use crate::space::{Band, ThreeTerms, Vector, power_of_two, reserved};

/// What stands in for `M^-1` when only a stored `M` was given.
pub(super) enum DerivedInverse {
    Factor(NormFactor),
    /// The reciprocal of the diagonal, where a factor would cost too much. It is inexact, but undoes any
    /// change of units.
    Diagonal(Operator),
}

impl Host {
    pub fn operator(&self, role: Role) -> Option<&Operator> {
        self.operators[role as usize].as_ref()
    }

    pub fn set_operator(&mut self, role: Role, operator: Option<&Operator>) {
        self.operators[role as usize] = operator.cloned();
        self.derived_inverse.take_if(|_| matches!(role, Role::Norm | Role::NormInverse));
    }

    pub fn stored(&self, role: Role) -> Option<&Stored> {
        self.operator(role)?.stored()
    }

    /// Whether the caller computes the products in this role, so that they may be rough or not symmetric.
    pub fn is_callback(&self, role: Role) -> bool {
        self.operator(role).is_some_and(|operator| operator.entry_count().is_none())
    }

    /// Whether products in this role can be had.
    pub fn has(&self, role: Role) -> bool {
        self.operator(role).is_some()
            || (role == Role::NormInverse && self.derived_inverse.is_some())
            || (role == Role::Preconditioner && (self.scaling.is_some() || self.factor.is_some()))
    }

    /// Whether the norm is not the Euclidean.
    pub fn has_norm(&self) -> bool {
        self.has(Role::Norm) || self.has(Role::NormInverse)
    }

    /// The role of the constraint's matrix, `B` or `M`, if products with it can be had.
    pub fn constraint_role(&self) -> Option<Role> {
        [Role::Constraint, Role::Norm].into_iter().find(|&role| self.has(role))
    }

    /// The vectors of length `n` that a basis vector and its images take.
    pub fn basis_width(&self) -> usize {
        2 + usize::from(self.has_norm() || self.has(Role::Constraint))
    }

    /// Makes `M^-1` from a stored `M`, if there is none yet. Factorising may take this many seconds; with
    /// `None` the solve cannot do without the factor.
    pub fn derive_inverse(&mut self, seconds: Option<f64>) -> Result<()> {
        let Some(m) = self.stored(Role::Norm).filter(|_| !self.has(Role::NormInverse)) else { return Ok(()) };
        self.derived_inverse = Some(match NormFactor::new(&self.space, m, seconds)? {
            Some(factor) => DerivedInverse::Factor(factor),
            None => {
                let mut entries = reserved(m.size(), "the diagonal of M")?;
                entries.extend((0..m.size()).map(|i| m.diagonal_entry(i).recip().min(f64::MAX)));
                DerivedInverse::Diagonal(Operator::diagonal(&entries)?)
            }
        });
        Ok(())
    }

    pub fn has_factor_for_inverse(&self) -> bool {
        matches!(self.derived_inverse, Some(DerivedInverse::Factor(_)))
    }

    pub fn has_diagonal_for_inverse(&self) -> bool {
        matches!(self.derived_inverse, Some(DerivedInverse::Diagonal(_)))
    }

    /// Has the next `derive_inverse` consider a factor again, where the diagonal stands in for one.
    pub fn reconsider_inverse(&mut self) {
        self.derived_inverse.take_if(|inverse| matches!(inverse, DerivedInverse::Diagonal(_)));
    }

    /// Whether two products with `H` at once are cheaper than two in turn.
    pub fn favours_pairs(&self) -> bool {
        match self.operator(Role::Hessian).map(Operator::source) {
            Some(Source::Block(_)) => true,
            Some(Source::External) => self.block_requests,
            Some(Source::Stored(matrix)) => matrix.favours_pairs(),
            _ => false,
        }
    }

    /// `y = A x` for the operator in this role. NaN is caught by the next `sum` that it enters.
    /// No limit is enforced here: a method looks at its stage's limits first.
    pub async fn apply(&mut self, role: Role, x: &Vector, y: &mut Vector) -> Result<()> {
        match (role, &self.scaling, &mut self.factor) {
            (Role::Preconditioner, Some(diagonal), _) => self.space.divide(y, x, (1.0, diagonal), 0.0),
            (Role::Preconditioner, _, Some(factor)) => factor.solve(x.entries(), y.entries_mut()),
            _ => _ = self.apply_all(role, [x], [y], false).await?,
        }
        Ok(())
    }

    /// Tells the factor that serves as a preconditioner, if there is one, the multiplier of an iteration's step, and
    /// under a general constraint a guess at a definite shift.
    pub fn follow_multiplier(&mut self, multiplier: f64, guess: Option<f64>) {
        self.work.factorizations +=
            self.factor.as_mut().map_or(0, |factor| factor.follow(&self.space, multiplier, guess));
    }

    /// `A x`, as a new vector.
    pub async fn product(&mut self, role: Role, x: &Vector) -> Result<Vector> {
        let mut y = if role == Role::Matrix { self.rows().vector()? } else { self.vector().await? };
        self.apply(role, x, &mut y).await.map(|()| y)
    }

    /// `product`, where no role stands for the identity, and gives no vector.
    pub async fn product_if(&mut self, role: Option<Role>, x: &Vector) -> Result<Option<Vector>> {
        let Some(role) = role else { return Ok(None) };
        self.product(role, x).await.map(Some)
    }

    /// `product`, and the angle from `x` to it.
    pub async fn product_and_angle(&mut self, role: Role, x: &Vector) -> Result<(Vector, Angle)> {
        let y = self.product(role, x).await?;
        self.angle(x, &y).await.map(|angle| (y, angle))
    }

    /// `product`, for `x` of any length. Products by finite differences are accurate only for vectors of
    /// ordinary length, so the caller gets one of those.
    pub async fn scaled_product(&mut self, role: Role, x: &Vector) -> Result<Vector> {
        let unit = power_of_two(self.norm(x).await?);
        let scaled = self.vector_of([(1.0 / unit, x)]).await?;
        let mut y = self.product(role, &scaled).await?;
        self.space.scale(&mut y, unit);
        Ok(y)
    }

    /// `H` and its largest magnitude, if it is stored as a band that can take a Lanczos step in one sweep.
    pub fn band(&self) -> Option<(Band<'_>, f64)> {
        if let Stored::Sparse(sparse) = self.stored(Role::Hessian)? { sparse.as_band() } else { None }
    }

    /// `Band::recur` with that band, which takes a product for each step.
    pub fn recur_on_band<const N: usize>(
        &mut self,
        steps: [ThreeTerms<'_>; N],
        results: [&mut Vector; N],
    ) -> [[f64; 4]; N] {
        (self.last_role, self.work.products) = (Some(Role::Hessian), self.work.products + N as u64);
        self.band().expect("H is a band").0.recur(&self.space, steps, results)
    }

    /// `y[j] = A x[j]`. `with_gram`, also this rank's part of `[x'x, x'y, y'y]` for each.
    pub async fn apply_all<const N: usize>(
        &mut self,
        role: Role,
        x: [&Vector; N],
        y: [&mut Vector; N],
        with_gram: bool,
    ) -> Result<[[f64; 3]; N]> {
        let (x, mut y) = (x.map(Vector::entries), y.map(Vector::entries_mut));
        self.last_role = Some(role);
        *match role {
            Role::Hessian | Role::Matrix => &mut self.work.products,
            Role::Transpose => &mut self.work.transpose_products,
            Role::Preconditioner => &mut self.work.preconditioner_products,
            _ => &mut self.work.constraint_products,
        } += N as u64;
        let derived = self.derived_inverse.as_mut().filter(|_| role == Role::NormInverse);
        let done = match (&self.operators[role as usize], derived) {
            (&Some(ref operator), _) | (None, Some(&mut DerivedInverse::Diagonal(ref operator))) => {
                match operator.source() {
                    Source::Stored(matrix) => return Ok(matrix.multiply(&self.space, x, y, with_gram)),
                    Source::Callback(apply) => x.iter().zip(&mut y).try_for_each(|(x, y)| apply(x, y)),
                    Source::Block(apply) => apply(&x, &mut y),
                    Source::External | Source::Rectangular(Rectangular::External) => {
                        request(&self.mailbox, role, &x, &mut y, self.block_requests).await
                    }
                    Source::Rectangular(Rectangular::Callbacks(both)) => {
                        x.iter().zip(&mut y).try_for_each(|(x, y)| both[usize::from(role == Role::Transpose)](x, y))
                    }
                    Source::Rectangular(Rectangular::Stored(matrix)) => {
                        let space = self.rows.as_ref().filter(|_| role == Role::Matrix).unwrap_or(&self.space);
                        x.iter().zip(&mut y).for_each(|(x, y)| matrix.multiply(space, role == Role::Transpose, x, y));
                        Ok(())
                    }
                }
            }
            (None, Some(DerivedInverse::Factor(factor))) => {
                x.iter().zip(&mut y).for_each(|(x, y)| factor.solve(x, y));
                Ok(())
            }
            (None, None) => fail!(Internal, "a product with {} was wanted, but none is set", role.name()),
        };
        if let Err(code) = done {
            let message = format!("the product with {} failed with code {code}", role.name());
            self.raise(Error::new(ErrorKind::Callback(code), message))?;
            y.iter_mut().for_each(|y| y.fill(0.0));
        }
        Ok(std::array::from_fn(|j| if with_gram { self.space.gram_of_entries(x[j], y[j], 1.0) } else { [0.0; 3] }))
    }
}

async fn request(mailbox: &Mailbox, role: Role, x: &[&[f64]], y: &mut [&mut [f64]], in_pairs: bool) -> CallbackResult {
    if let (&[x0, x1], [y0, y1], Role::Hessian, true) = (x, &mut *y, role, in_pairs) {
        return mailbox.request(Task::Pair { inputs: [x0, x1], outputs: [y0, y1] }).await;
    }
    for j in 0..x.len() {
        mailbox.request(Task::Product { role, input: x[j], output: y[j] }).await?;
    }
    Ok(())
}
