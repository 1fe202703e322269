//! The one channel from a method to the caller: products, sums over ranks, limits and reports.
//!
//! A method awaits everything that the caller may have to supply. With callbacks nothing ever
//! suspends; with reverse communication each request suspends the solve at the mailbox.

mod angle;
mod mailbox;
mod random;
mod ranks;
mod watch;

pub(crate) use angle::Angle;
pub(crate) use mailbox::Mailbox;
pub use mailbox::{Role, Task};
pub(crate) use random::Stream;
pub(crate) use ranks::{Ranks, Sum};
pub(crate) use watch::Watch;

use crate::error::{Error, ErrorKind, Result, fail};
use crate::operator::factor::NormFactor;
use crate::operator::{CallbackResult, Operator, Source};
use crate::options::{Method, Options};
use crate::outcome::Work;
use crate::space::{Space, Vector};
use std::sync::Arc;

/// What the basis vectors may take when `max_vectors` is not set.
pub(crate) const MEMORY_BUDGET: usize = 1 << 30;
/// The budget never allows fewer vectors than this.
const MIN_BUDGET_VECTORS: usize = 16;
/// Matrices of this many bytes fit any budget. A few vectors can stall on a small problem that they solve outright.
const NEGLIGIBLE_BYTES: f64 = (4 << 20) as f64;

/// What products with `M^-1` have shown of it.
#[derive(Clone, Copy, Default)]
pub(crate) struct InverseNotes {
    /// It has been applied to a random vector.
    pub inspected: bool,
    /// The largest stretch seen, which tells a null vector's image from a small one.
    pub norm: f64,
    /// The largest `r'r / r'M^-1 r` seen, which is at most `‖M‖` unless there is a null space.
    pub norm_of_m: f64,
    /// `‖M M^-1 v - v‖` for the random vector, whose entries are at most 1: about the largest relative error of `M^-1`.
    pub mismatch: f64,
    /// It may confine the point to its range: there is no `M`, or it inverts `M` on that range alone.
    pub may_be_singular: bool,
    /// Part of a dual vector was found in its null space.
    pub has_null_space: bool,
    /// The largest rounding seen in its product with a unit vector that had a part in that null space.
    pub null_rounding: f64,
    /// How often a small cosine has seemed to come from its condition, and not from a null space.
    pub false_alarms: usize,
    /// A vector was taken for 0 because rounding hid its norm, so a Krylov space may have ended early.
    pub has_lost_a_vector: bool,
    /// It does not match `M`, which defines the norm, so it serves only as a preconditioner.
    pub inexact: bool,
    /// The floor under `M` that `dual_norm` proved, or 0, with the steps that it was allowed.
    pub norm_floor: Option<(f64, usize)>,
}

pub(crate) struct Host {
    pub space: Space,
    pub options: Options,
    pub work: Work,
    pub watch: Watch,
    /// `None` unless vectors are distributed.
    pub ranks: Option<Ranks>,
    /// Stands in for `M^-1` when only a stored `M` was given.
    pub norm_factor: Option<NormFactor>,
    /// The reciprocal of its diagonal, which stands in as an inexact `M^-1` where a factor would cost too much.
    pub norm_diagonal: Option<Operator>,
    pub inverse: InverseNotes,
    /// For each role, whether the operator has passed the test of its symmetry.
    pub found_symmetric: [bool; Role::ALL.len()],
    /// Some product has shown errors that are more than rounding.
    pub has_seen_noise: bool,
    /// The vectors that bases and their images may take; the same on all ranks.
    pub vector_budget: usize,
    operators: [Option<Operator>; Role::ALL.len()],
    mailbox: Arc<Mailbox>,
    /// The operator to blame for a sum that is not finite.
    last_role: Option<Role>,
    /// The probes that have been started.
    probes: u32,
}

impl Host {
    pub fn new(n: usize, mailbox: Arc<Mailbox>) -> Self {
        Self {
            space: Space::new(n),
            options: Options::default(),
            work: Work::default(),
            watch: Watch::default(),
            ranks: None,
            norm_factor: None,
            norm_diagonal: None,
            inverse: InverseNotes::default(),
            found_symmetric: Default::default(),
            has_seen_noise: false,
            vector_budget: 0,
            operators: Default::default(),
            mailbox,
            last_role: None,
            probes: 0,
        }
    }

    /// Drops what products have shown of the operators.
    pub fn forget_operators(&mut self) {
        (self.inverse, self.found_symmetric, self.has_seen_noise, self.probes) = Default::default();
    }

    pub fn operator(&self, role: Role) -> Option<&Operator> {
        self.operators[role as usize].as_ref()
    }

    pub fn set_operator(&mut self, role: Role, operator: Option<&Operator>) {
        self.operators[role as usize] = operator.cloned();
        self.found_symmetric[role as usize] = false;
    }

    /// Whether products in this role can be had.
    pub fn has(&self, role: Role) -> bool {
        let has_stand_in = self.norm_factor.is_some() || self.norm_diagonal.is_some();
        self.operator(role).is_some() || (role == Role::NormInverse && has_stand_in)
    }

    /// Whether `M` is at hand, and is the norm on the whole space.
    pub fn has_whole_norm(&self) -> bool {
        self.has(Role::Norm) && !self.inverse.may_be_singular
    }

    /// Whether there is a preconditioner that can be used: with a norm, it needs products with `M`.
    pub fn can_precondition(&self) -> bool {
        self.has(Role::Preconditioner) && (self.has_whole_norm() || !self.has(Role::NormInverse))
    }

    /// The vectors of length `n` that a basis vector and its images take.
    pub fn subspace_width(&self) -> usize {
        2 + usize::from([Role::Norm, Role::NormInverse, Role::Constraint].iter().any(|&role| self.has(role)))
    }

    /// The number of unknowns, over all ranks.
    pub fn dimension(&self) -> u64 {
        self.ranks.as_ref().map_or(self.space.n as u64, |ranks| ranks.global_size)
    }

    /// Resets the counts, and has all ranks agree on whether the solve can start.
    pub async fn start(&mut self, readiness: Result<()>) -> Result<()> {
        self.work = Work::default();
        self.last_role = None;
        self.inverse.inexact |= self.norm_diagonal.is_some();
        let affordable = (MEMORY_BUDGET / 8 / self.space.n.max(1)).max(MIN_BUDGET_VECTORS);
        // Only `bordered` has its images on top of `max_vectors`.
        let width = if self.options.method == Method::Bordered { self.subspace_width() } else { 1 };
        self.vector_budget = self.options.max_vectors.map_or(affordable, |count| count.saturating_mul(width));
        if self.ranks.is_some() { self.agree_to_start(readiness).await } else { readiness }
    }

    /// Whether the memory budget allows for matrices or a factor of this size.
    pub fn can_hold(&self, bytes: f64) -> bool {
        bytes <= NEGLIGIBLE_BYTES.max(8.0 * self.space.n as f64 * self.vector_budget as f64)
    }

    /// A vector with stale contents, which returns to the workspace when dropped.
    pub async fn vector(&mut self) -> Result<Vector> {
        if self.ranks.is_some() {
            self.stock_up_together().await?;
        }
        self.space.vector()
    }

    /// A new vector `Σ weight vector`; with no terms, zero.
    pub async fn vector_of<const I: usize>(&mut self, terms: [(f64, &[f64]); I]) -> Result<Vector> {
        let mut vector = self.vector().await?;
        self.space.assign(&mut vector, terms);
        Ok(vector)
    }

    /// `y = A x` for the operator in this role. NaN is caught by the next `sum` that it enters.
    /// The caller looks at `interruption` first: no limit is enforced here.
    pub async fn apply(&mut self, role: Role, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.apply_all(role, [x], [y], false).await.map(drop)
    }

    /// Whether two products with `H` at once are cheaper than two in turn.
    pub fn favours_pairs(&self) -> bool {
        match self.operator(Role::Hessian).map(Operator::source) {
            Some(Source::Block(_)) => true,
            Some(Source::External) => self.options.block_requests,
            Some(Source::Stored(matrix)) => matrix.favours_pairs(),
            _ => false,
        }
    }

    /// `y[j] = A x[j]`. `with_gram`, also this rank's part of `[x'x, x'y, y'y]` for each.
    pub async fn apply_all<const N: usize>(
        &mut self,
        role: Role,
        x: [&[f64]; N],
        mut y: [&mut [f64]; N],
        with_gram: bool,
    ) -> Result<[[f64; 3]; N]> {
        self.last_role = Some(role);
        *match role {
            Role::Hessian => &mut self.work.products,
            Role::Preconditioner => &mut self.work.preconditioner_products,
            _ => &mut self.work.constraint_products,
        } += N as u64;
        let stand_in = self.norm_diagonal.as_ref().filter(|_| role == Role::NormInverse);
        let source = self.operators[role as usize].as_ref().or(stand_in).map(Operator::source);
        let done = match (source, &mut self.norm_factor) {
            (Some(Source::Stored(matrix)), _) => return Ok(matrix.multiply(&self.space, x, y, with_gram)),
            (Some(Source::Callback(apply)), _) => x.iter().zip(&mut y).try_for_each(|(x, y)| apply(x, y)),
            (Some(Source::Block(apply)), _) => apply(&x, &mut y),
            (Some(Source::External), _) => request(&self.mailbox, role, &x, &mut y, self.options.block_requests).await,
            (None, Some(factor)) if role == Role::NormInverse => {
                x.iter().zip(&mut y).for_each(|(x, y)| factor.solve(x, y));
                Ok(())
            }
            (None, _) => fail!(Internal, "a product with {} was wanted, but none is set", role.name()),
        };
        if let Err(code) = done {
            let message = format!("the product with {} failed with code {code}", role.name());
            self.raise(Error::new(ErrorKind::Callback(code), message))?;
            y.iter_mut().for_each(|y| y.fill(0.0));
        }
        Ok(std::array::from_fn(|j| if with_gram { self.space.gram(x[j], y[j], 1.0) } else { [0.0; 3] }))
    }

    /// Completes partial sums over all ranks, and refuses any that is not finite.
    pub async fn sum<const K: usize>(&mut self, mut parts: [f64; K]) -> Result<[f64; K]> {
        self.sum_slice(&mut parts).await?;
        Ok(parts)
    }

    /// As `sum`, in place.
    pub async fn sum_slice(&mut self, parts: &mut [f64]) -> Result<()> {
        self.sum_unchecked(parts).await?;
        if parts.iter().all(|sum| sum.is_finite()) { Ok(()) } else { Err(self.not_finite()) }
    }

    /// As `sum_slice`, for a caller that expects overflow and deals with it.
    pub async fn sum_unchecked(&mut self, parts: &mut [f64]) -> Result<()> {
        if self.ranks.is_some() { self.reduce(parts).await } else { Ok(()) }
    }

    pub fn not_finite(&self) -> Error {
        let message = match self.last_role {
            Some(role) => format!("a product with {} holds NaN or infinity, or overflows", role.name()),
            None => "g or another vector of the problem holds NaN or infinity, or overflows".into(),
        };
        Error::new(ErrorKind::NotFinite, message)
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
