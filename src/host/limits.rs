//! What the caller allows a solve. The options set these for the whole of it, and each stage gets a copy.

use super::Host;
use crate::error::Result;
use crate::options::{Method, Options};
use crate::outcome::Work;

/// The bytes that basis vectors may take when `max_vectors` is not set.
const MEMORY_BUDGET: usize = 1 << 30;
/// That budget never allows fewer vectors than this.
const MIN_BUDGET_VECTORS: usize = 16;
/// The usual budget of a check, which is enough for a condition number of about a million.
const CHECK_PRODUCTS: u64 = 10_000;

/// `tolerance`, `absolute_tolerance`, `gap_tolerance` and `curvature_tolerance`.
#[derive(Clone, Copy)]
pub(crate) struct Tolerances {
    pub relative: f64,
    pub absolute: f64,
    pub gap: Option<f64>,
    /// `curvature_tolerance`, where it applies, and the most that such curvature can cost the objective.
    pub curvature: f64,
    pub curvature_gap: f64,
}

impl Tolerances {
    /// Those of the options, with no curvature forgiven.
    pub fn of(options: &Options) -> Self {
        let &Options { tolerance: relative, absolute_tolerance: absolute, gap_tolerance: gap, .. } = options;
        Self { relative, absolute, gap, curvature: 0.0, curvature_gap: 0.0 }
    }

    /// The same, with curvature above minus this counting as none, across a region of this radius. With no radius
    /// its cost would have no bound, so none is forgiven.
    pub fn forgiving(self, curvature: f64, radius: f64) -> Self {
        let curvature = if radius.is_finite() { curvature } else { 0.0 };
        Self { curvature, curvature_gap: if curvature > 0.0 { 2.0 * curvature * radius * radius } else { 0.0 }, ..self }
    }

    pub fn strict(self) -> Self {
        self.forgiving(0.0, 0.0)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub tolerances: Tolerances,
    /// The count of products with `H` that the solve must not pass.
    pub products: u64,
    /// The count at which an iteration pauses, so that it can be resumed or another method can take over.
    pub pause: u64,
    /// The products that `certify=auto` allows any check.
    pub check_products: u64,
    /// The vectors that bases and their images may take; the same on all ranks.
    pub vectors: usize,
    pub objective_floor: f64,
    /// A stage that solves on part of the feasible set reports no dual bound above this one on the whole.
    pub bound_cap: f64,
    /// What the monitor's objective and dual bound have beyond those of this stage's problem.
    pub constant: f64,
}

impl Host {
    /// Resets the counts, has all ranks agree on whether the solve can start, and gives its limits.
    pub async fn start(&mut self, options: &Options, readiness: Result<()>) -> Result<Limits> {
        (self.work, self.last_role, self.scaling, self.factor) = (Work::default(), None, None, None);
        (self.seed, self.block_requests) = (options.seed, options.block_requests);
        let affordable = (MEMORY_BUDGET / size_of::<f64>() / self.space.n.max(1)).max(MIN_BUDGET_VECTORS);
        self.watch.shows_trials = options.method == Method::Parametric;
        // Only the methods on the restarted subspace have its images on top of `max_vectors`.
        let width = if options.is_on_subspace() { self.basis_width() } else { 1 };
        self.vector_budget = options.max_vectors.map_or(affordable, |count| count.saturating_mul(width));
        if self.is_distributed() { self.agree_to_start(readiness).await } else { readiness }?;
        Ok(Limits {
            tolerances: Tolerances::of(options),
            products: options.max_products.unwrap_or(u64::MAX),
            pause: u64::MAX,
            check_products: CHECK_PRODUCTS,
            vectors: self.vector_budget,
            objective_floor: options.objective_floor,
            bound_cap: f64::INFINITY,
            constant: 0.0,
        })
    }
}
