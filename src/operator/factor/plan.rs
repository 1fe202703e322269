//! Which kernel factorises a pencil, and what that will cost.

use super::StoredPencil;
use super::analysis::{Structure, SymbolicAnalysis};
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
    Sparse(Arc<SymbolicAnalysis>),
}

pub(crate) struct Plan {
    pub cost: Cost,
    pub(super) route: Route,
}

/// What can be said of a plan without ordering anything.
pub(crate) struct Forecast {
    pub cost: Cost,
    /// The mean width of a row, if the pencil must be ordered. The cost is then only a lower bound.
    pub disorder: Option<f64>,
}

impl Plan {
    /// Orders a sparse pencil, unless one with the same patterns was ordered before. The memory
    /// that this takes is in proportion to the matrices, however large their factor.
    pub fn new(pencil: StoredPencil<'_>) -> Result<Self> {
        if let Some(plan) = Self::without_analysis(pencil) {
            return Ok(plan);
        }
        let analysis = Structure::of(pencil).analysis()?;
        Ok(Self { cost: analysis.cost, route: Route::Sparse(analysis) })
    }

    /// The cost if nothing fills in, from the sizes alone.
    pub fn least_cost(pencil: StoredPencil<'_>) -> Cost {
        if let Some(plan) = Self::without_analysis(pencil) {
            return plan.cost;
        }
        let structure = Structure::of(pencil);
        let entries = structure.triangle_entries() as f64;
        structure.cost(entries, entries * entries / pencil.size() as f64)
    }

    /// From one pass over the rows. It is the same whether or not an analysis is at hand, so that
    /// no choice of method depends on what other solves have done.
    pub fn forecast(pencil: StoredPencil<'_>) -> Forecast {
        if let Some(plan) = Self::without_analysis(pencil) {
            return Forecast { cost: plan.cost, disorder: None };
        }
        let (structure, n) = (Structure::of(pencil), pencil.size() as f64);
        let band = structure.band_cost();
        if structure.is_tight(band) {
            return Forecast { cost: band, disorder: None };
        }
        Forecast { cost: Self::least_cost(pencil), disorder: Some(band.entries / n) }
    }

    fn without_analysis(pencil: StoredPencil<'_>) -> Option<Self> {
        let n = pencil.size() as f64;
        let most_entries = pencil.matrices().map(Stored::entry_count).max().unwrap_or(0) as f64;
        if most_entries <= n {
            return Some(Self { cost: Cost { factor_flops: n, entries: n, bytes: 8.0 * n }, route: Route::Diagonal });
        }
        let is_dense = pencil.size() <= ALWAYS_DENSE || most_entries >= DENSE_SHARE * n * n;
        is_dense.then(|| Self { cost: Cost::dense(n), route: Route::Dense })
    }
}
