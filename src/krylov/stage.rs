//! One stage of a solve: the channel to the caller, with the limits that this stage works under.
//!
//! A part of the solver that wants a callee to stop sooner, or to aim at another tolerance, hands it a
//! stage with other limits. The caller's options are only ever read.

use super::inverse::InverseNotes;
use crate::host::{Host, Limits, Report, Role};
use crate::options::Options;
use crate::outcome::Interruption;
use std::ops::{Deref, DerefMut};

/// Work that takes no product with `H` looks at the clock after every so many steps, so that a spent
/// `time_limit` still leaves a feasible point where one is cheap to find.
const STEPS_BETWEEN_CLOCKS: usize = 16;
/// Exact arithmetic would end any iteration within `n` steps. Rounding and restarts get this many times as long.
const STEPS_PER_UNKNOWN: u64 = 100;
/// A small, ill-conditioned problem may need these on top.
const EXTRA_STEPS: u64 = 20_000;
/// A basis is always kept up to one part in this many of the default budget, which is 16 MiB.
const ALWAYS_KEPT: usize = 64;
/// Matrices of this many bytes fit any budget. A few vectors can stall on a small problem that they solve outright.
const NEGLIGIBLE_BYTES: f64 = (4 << 20) as f64;

/// What products have shown of the caller's operators. It holds until one of them is replaced.
#[derive(Default)]
pub(crate) struct Observations {
    pub(super) inverse: InverseNotes,
    /// For each role, whether the operator has passed the test of its symmetry, or of its transpose.
    pub(super) is_symmetric: [bool; Role::ALL.len()],
    /// Some product has shown errors that are more than rounding.
    pub(super) is_noisy: bool,
    /// How many probes have been started.
    probes: u32,
}

impl Observations {
    /// For a new `B` or a new preconditioner, of which nothing else is kept.
    pub fn forget_symmetry(&mut self, role: Role) {
        self.is_symmetric[role as usize] = false;
    }

    /// For operators that are solved with the help of what was learned from these. That may depend on the starts of
    /// earlier probes, so later probes must have other ones.
    pub fn forget_operators(&mut self) {
        *self = Self { probes: self.probes, ..Self::default() };
    }
}

pub(crate) struct Stage<'a> {
    host: &'a mut Host,
    pub options: &'a Options,
    pub limits: Limits,
    pub(super) seen: &'a mut Observations,
}

impl Deref for Stage<'_> {
    type Target = Host;

    fn deref(&self) -> &Host {
        self.host
    }
}

impl DerefMut for Stage<'_> {
    fn deref_mut(&mut self) -> &mut Host {
        self.host
    }
}

impl<'a> Stage<'a> {
    pub fn new(host: &'a mut Host, options: &'a Options, limits: Limits, seen: &'a mut Observations) -> Self {
        seen.inverse.is_inexact |= host.has_diagonal_for_inverse();
        Self { host, options, limits, seen }
    }

    /// A stage within this one, under other limits.
    pub fn with(&mut self, limits: Limits) -> Stage<'_> {
        debug_assert!(limits.products <= self.limits.products, "no stage may pass max_products");
        Stage { host: self.host, options: self.options, limits, seen: self.seen }
    }

    /// A stage that leaves this many of `max_products` for what must follow it.
    pub fn reserving(&mut self, products: u64) -> Stage<'_> {
        self.with(Limits { products: self.limits.products.saturating_sub(products), ..self.limits })
    }

    /// A stage that pauses, at the latest, once the solve has made this many products with `H`.
    pub fn until(&mut self, products: u64) -> Stage<'_> {
        self.with(Limits { pause: self.limits.pause.min(products), ..self.limits })
    }

    pub fn is_paused(&self) -> bool {
        self.products() >= self.limits.pause
    }

    /// Whether the limit on products leaves room for this many more with `H`.
    pub fn can_afford(&self, products: u64) -> bool {
        self.products().saturating_add(products) <= self.limits.products
    }

    /// Whether the memory budget allows for matrices or a factor of this size.
    pub fn can_hold(&self, bytes: f64) -> bool {
        bytes <= NEGLIGIBLE_BYTES.max(8.0 * self.space.n as f64 * self.limits.vectors as f64)
    }

    /// Whether a basis of this many vectors is large enough to give up, where the solve can do without it.
    pub fn may_release_basis(&self, vectors: usize) -> bool {
        vectors >= self.limits.vectors / ALWAYS_KEPT && self.options.max_vectors.is_none()
    }

    /// What, if anything, forbids work that takes this many more products with `H`.
    pub fn interruption(&self, products: u64) -> Option<Interruption> {
        self.stop().or((!self.can_afford(products)).then_some(Interruption::Products))
    }

    /// As `interruption`, for another step of a method, which `max_iterations` also limits.
    pub fn step_interruption(&self, products: u64) -> Option<Interruption> {
        let is_spent = self.options.max_iterations.is_some_and(|limit| self.work().iterations >= limit);
        self.interruption(products).or(is_spent.then_some(Interruption::Iterations))
    }

    /// Whether work without `H` that has taken this many steps must end for `time_limit`.
    pub fn is_out_of_time(&self, steps: usize) -> bool {
        (steps + 1).is_multiple_of(STEPS_BETWEEN_CLOCKS) && self.stop() == Some(Interruption::Time)
    }

    /// The bound on the steps of every iteration.
    pub fn max_steps(&self) -> usize {
        let steps = self.dimension().saturating_mul(STEPS_PER_UNKNOWN).saturating_add(EXTRA_STEPS);
        usize::try_from(steps).unwrap_or(usize::MAX)
    }

    /// Tells the log and the monitor; a request to stop shows in `interruption`.
    pub fn report(&mut self, report: Report) {
        let Limits { bound_cap, constant, .. } = self.limits;
        let (objective, dual_bound) = (report.objective + constant, (report.dual_bound + constant).min(bound_cap));
        self.host.report(Report { objective, dual_bound, ..report });
    }

    pub fn inverse(&self) -> &InverseNotes {
        &self.seen.inverse
    }

    /// Whether some product has shown errors that are more than rounding.
    pub fn is_noisy(&self) -> bool {
        self.seen.is_noisy
    }

    /// Whether `M` is at hand, and is the norm on the whole space.
    pub fn has_whole_norm(&self) -> bool {
        self.has(Role::Norm) && !self.inverse().may_be_singular
    }

    /// Whether the caller has given a preconditioner, and the solve can use it. With a norm, it needs products with `M`.
    pub fn is_preconditioned(&self) -> bool {
        let is_wanted = self.options.is_on_subspace() || self.options.is_automatic();
        let is_given = self.has(Role::Preconditioner) && self.factor.is_none();
        is_wanted && is_given && (self.has_whole_norm() || !self.has(Role::NormInverse))
    }

    /// A number that no probe of these operators has had.
    pub fn next_probe(&mut self) -> u32 {
        self.seen.probes = self.seen.probes.wrapping_add(1);
        self.seen.probes.wrapping_sub(1)
    }
}
