//! Which kernel factorises a pencil, and what that will cost.

use super::Pencil;
use super::analysis::{Analysis, Structure};
use crate::error::Result;
use crate::operator::Stored;
use std::sync::Arc;

/// Up to this order, sparsity saves less than its analysis costs.
const ALWAYS_DENSE: usize = 24;
/// A pattern with this share of all entries has a nearly full factor.
const DENSE_SHARE: f64 = 0.4;

/// Predictions from the pattern alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    /// Of one factorisation.
    pub factor_flops: f64,
    /// The entries of the factor; a solve takes four flops for each.
    pub entries: f64,
    /// Of all that a `Cholesky` allocates.
    pub bytes: f64,
}

impl Cost {
    fn dense(n: f64) -> Self {
        Self { factor_flops: n * n * n / 3.0, entries: n * (n + 1.0) / 2.0, bytes: 8.0 * n * n }
    }
}

pub(super) enum Route {
    Diagonal,
    Dense,
    Sparse(Arc<Analysis>),
}

pub(crate) struct Plan {
    pub cost: Cost,
    pub(super) route: Route,
}

impl Plan {
    /// Orders a sparse pencil, unless one with the same patterns was ordered before. The memory
    /// that this takes is in proportion to the matrices, however large their factor.
    pub fn new(pencil: Pencil<'_>) -> Result<Self> {
        match Self::at_hand(pencil) {
            Some(plan) => Ok(plan),
            None => Structure::of(pencil).analysis().map(Self::sparse),
        }
    }

    /// The plan, if it costs nothing to make.
    pub fn at_hand(pencil: Pencil<'_>) -> Option<Self> {
        let n = pencil.size() as f64;
        let most_entries = pencil.matrices().map(Stored::entry_count).max().unwrap_or(0) as f64;
        if most_entries <= n {
            let cost = Cost { factor_flops: n, entries: n, bytes: 8.0 * n };
            Some(Self { cost, route: Route::Diagonal })
        } else if pencil.size() <= ALWAYS_DENSE || most_entries >= DENSE_SHARE * n * n {
            Some(Self { cost: Cost::dense(n), route: Route::Dense })
        } else {
            Structure::of(pencil).cached_analysis().map(Self::sparse)
        }
    }

    fn sparse(analysis: Arc<Analysis>) -> Self {
        Self { cost: analysis.cost, route: Route::Sparse(analysis) }
    }
}
