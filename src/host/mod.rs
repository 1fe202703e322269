//! The one channel from a method to the caller: vectors, products, sums over ranks, the clock and reports.
//!
//! A method awaits everything that the caller may have to supply. A callback is called on the spot;
//! with reverse communication each request suspends the solve at the mailbox.

mod angle;
mod heap;
mod limits;
mod mailbox;
mod operators;
mod random;
mod ranks;
mod rows;
mod watch;

pub(crate) use angle::Angle;
pub(crate) use heap::{Boxed, boxed, boxed_default};
pub(crate) use limits::{Limits, Tolerances};
pub(crate) use mailbox::Mailbox;
pub use mailbox::{Role, Task};
pub(crate) use random::Stream;
pub(crate) use ranks::Sum;
pub(crate) use watch::Report;

use crate::error::{Error, ErrorKind, Result};
use crate::operator::{Operator, factor::ShiftedFactor};
use crate::outcome::Work;
use crate::space::{Space, Vector};
use operators::DerivedInverse;
use ranks::Ranks;
use std::sync::Arc;
use watch::Watch;

pub(crate) struct Host {
    pub space: Space,
    /// For vectors with an entry for each row of `A`, under least squares.
    rows: Option<Space>,
    work: Work,
    watch: Watch,
    /// `None` unless vectors are distributed.
    ranks: Option<Ranks>,
    operators: [Option<Operator>; Role::ALL.len()],
    derived_inverse: Option<DerivedInverse>,
    /// The diagonal of a matrix whose inverse stands in for a preconditioner, in the check of the solve under way.
    pub scaling: Option<Vector>,
    /// A factor that stands in for one, in a solve with linear constraints or for the local minimiser.
    pub factor: Option<ShiftedFactor>,
    mailbox: Arc<Mailbox>,
    /// The operator to blame for a sum that is not finite.
    last_role: Option<Role>,
    /// The options of these names, for the solve under way.
    seed: u64,
    block_requests: bool,
    /// The vectors that this solve's bases may take, which bounds how many the ranks allocate at a time.
    vector_budget: usize,
}

impl Host {
    pub fn new(n: usize, mailbox: Arc<Mailbox>) -> Self {
        Self {
            space: Space::new(n),
            rows: None,
            work: Work::default(),
            watch: Watch::default(),
            ranks: None,
            operators: Default::default(),
            derived_inverse: None,
            scaling: None,
            factor: None,
            mailbox,
            last_role: None,
            seed: 0,
            block_requests: false,
            vector_budget: 0,
        }
    }

    /// The name of something that only reverse communication can ask the caller for, if there is one.
    pub fn external_part(&self) -> Option<&'static str> {
        let is_external = |role: &Role| self.operator(*role).is_some_and(Operator::is_external);
        let sums = self.ranks.as_ref().filter(|ranks| ranks.sum.is_none()).map(|_| "the sum over ranks");
        Role::ALL.into_iter().find(is_external).map(Role::name).or(sums)
    }

    /// What the solve has cost so far.
    pub fn work(&self) -> Work {
        self.work
    }

    /// The products with `H` so far, or with `A` under least squares.
    pub fn products(&self) -> u64 {
        self.work.products
    }

    pub fn count_iteration(&mut self) {
        self.work.iterations += 1;
    }

    /// For products with a stored `H` that a method has made from its entries.
    pub fn count_products(&mut self, count: u64) {
        self.work.products += count;
    }

    pub fn count_factorizations(&mut self, count: u64) {
        self.work.factorizations += count;
    }

    /// For a solve that is refused before it starts.
    pub fn clear_work(&mut self) {
        self.work = Work::default();
    }

    /// A vector with stale contents, which returns to the workspace when dropped.
    pub async fn vector(&mut self) -> Result<Vector> {
        if self.is_distributed() {
            self.stock_up_together().await?;
        }
        self.space.vector()
    }

    /// A new vector `Σ weight vector`.
    pub async fn vector_of<const I: usize>(&mut self, terms: [(f64, &Vector); I]) -> Result<Vector> {
        let mut vector = self.vector().await?;
        self.space.assign(&mut vector, terms);
        Ok(vector)
    }

    pub async fn zero(&mut self) -> Result<Vector> {
        self.vector_of([]).await
    }

    pub async fn copy(&mut self, x: &Vector) -> Result<Vector> {
        self.vector_of([(1.0, x)]).await
    }

    pub async fn copies(&mut self, vectors: &[Vector]) -> Result<Vec<Vector>> {
        let mut copies = Vec::new();
        for vector in vectors {
            copies.push(self.copy(vector).await?);
        }
        Ok(copies)
    }

    /// A new vector `Σ weights[j] vectors[j]`.
    pub async fn combination(&mut self, weights: &[f64], vectors: &[Vector]) -> Result<Vector> {
        let mut sum = self.vector().await?;
        self.space.combine(&mut sum, weights, vectors);
        Ok(sum)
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
        // One point of suspension for both, since each that is inlined into a method adds to its stack.
        if self.is_distributed() || self.watch.may_yield() { self.reduce(parts).await } else { Ok(()) }
    }

    pub fn not_finite(&self) -> Error {
        let message = match self.last_role {
            Some(role) => format!("a product with {} holds NaN or infinity, or overflows", role.name()),
            None => "g or another vector of the problem holds NaN or infinity, or overflows".into(),
        };
        Error::new(ErrorKind::NotFinite, message)
    }
}
