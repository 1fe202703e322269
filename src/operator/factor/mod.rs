//! Cholesky factorisations `a H + s B = R'R` of stored matrices, for any number of pairs `(a, s)`.
//!
//! A [`Plan`] orders the unknowns and predicts the cost before anything large is allocated.
//! A [`Cholesky`] then holds one factor at a time.

mod analysis;
mod blocked;
mod capacity;
mod control_group;
mod dense;
mod norm;
mod panel;
mod plan;
mod shifted;
mod sparse;
mod supernodal;

pub(crate) use analysis::AnalysisCache;
pub(crate) use norm::NormFactor;
pub(crate) use plan::{Cost, Forecast, Plan};
pub(crate) use shifted::ShiftedFactor;

use super::Stored;
use crate::error::{Error, Result};
use crate::space::{Space, filled, with_headroom};
use dense::DenseFactor;
use faer::dyn_stack::{MemBuffer, StackReq};
use plan::Route;
use sparse::SparseFactor;

const PURPOSE: &str = "a Cholesky factorisation";
/// The rounding that a factorisation of `A` leaves in `x'Ax`, as a share of the terms `|a_ii| x_i²`.
pub(crate) const FORM_ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A point so far out that rounding is this share of its objective owes its place to that rounding.
pub(crate) const SWAMPED: f64 = 0.1;
/// A factorisation cannot be interrupted, so its time is predicted, for a nominal processor.
const FLOPS_PER_SECOND: f64 = 1e10;
/// One this short is made under any time limit.
const NEGLIGIBLE_SECONDS: f64 = 0.01;

/// Whether a factorisation of this many operations may start under a time limit.
pub(crate) fn fits_time(flops: f64, seconds: f64) -> bool {
    flops <= FLOPS_PER_SECOND * seconds.max(NEGLIGIBLE_SECONDS)
}

/// The matrices of `a H + s B`, of one size. Without `b`, `B` is the identity.
#[derive(Clone, Copy)]
pub(crate) struct StoredPencil<'a> {
    pub h: &'a Stored,
    pub b: Option<&'a Stored>,
}

impl<'a> StoredPencil<'a> {
    /// Gershgorin's bounds on the norms of `H` and `B`.
    pub fn norms(self) -> [f64; 2] {
        let bounds = [Some(self.h), self.b].map(|matrix| matrix.map_or((1.0, 1.0), |matrix| matrix.spectrum_bounds()));
        bounds.map(|(lowest, highest)| highest.abs().max(lowest.abs()).min(f64::MAX))
    }

    pub fn size(self) -> usize {
        self.h.size()
    }

    /// `(H[i, i], B[i, i])`.
    pub fn diagonal_entries(self, i: usize) -> (f64, f64) {
        (self.h.diagonal_entry(i), self.b.map_or(1.0, |b| b.diagonal_entry(i)))
    }

    fn matrices(self) -> impl Iterator<Item = &'a Stored> + Clone {
        std::iter::once(self.h).chain(self.b)
    }
}

/// What is added to each diagonal entry.
type Ridge<'a> = &'a dyn Fn(usize) -> f64;

enum Factor {
    /// The reciprocals of the entries of `R`.
    Diagonal(Vec<f64>),
    Dense(DenseFactor),
    Sparse(Box<SparseFactor>),
}

/// Room for the factor of one pencil. Every call takes the pencil last given to `new` or `reload`.
pub(crate) struct Cholesky {
    factor: Factor,
    cost: Cost,
    /// The first pivot that was not positive, if the last factorisation failed.
    failed_pivot: Option<usize>,
}

impl Cholesky {
    /// Allocates for the pencil's plan, or fails with `ErrorKind::Memory` and the size needed.
    pub fn new(pencil: StoredPencil<'_>, plan: &Plan) -> Result<Self> {
        capacity::require(plan.cost.bytes)?;
        let factor = match &plan.route {
            Route::Diagonal => filled(pencil.size(), 0.0, PURPOSE).map(Factor::Diagonal),
            Route::Dense => DenseFactor::new(pencil.size()).map(Factor::Dense),
            Route::Sparse(analysis) => SparseFactor::new(pencil, analysis).map(|factor| Factor::Sparse(factor.into())),
        };
        let factor = factor.map_err(|_| Error::memory(plan.cost.bytes, PURPOSE))?;
        Ok(Self { factor, cost: plan.cost, failed_pivot: None })
    }

    /// As `new`, but with no allocation if `old` was made for a pencil of the same size and plan.
    pub fn reload(old: Option<Self>, pencil: StoredPencil<'_>, plan: &Plan) -> Result<Self> {
        let reused = old.and_then(|mut old| {
            match (&mut old.factor, &plan.route) {
                (Factor::Diagonal(_), Route::Diagonal) | (Factor::Dense(_), Route::Dense) => {}
                (Factor::Sparse(factor), Route::Sparse(analysis)) if factor.follows(analysis) => factor.load(pencil),
                _ => return None,
            }
            Some(old)
        });
        reused.map_or_else(|| Self::new(pencil, plan), Ok)
    }

    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// Factorises `a H + s B`, and says whether it is positive definite. Either way the last factor is gone.
    pub fn factor(&mut self, space: &Space, pencil: StoredPencil<'_>, a: f64, s: f64) -> bool {
        self.factor_with_ridge(space, pencil, [a, s], 0.0)
    }

    /// `factor`, with each diagonal entry raised by the share `ridge` of its terms, or, if it has none, of the least
    /// terms of any other. That lets a semidefinite matrix pass, whatever the units of its unknowns. A negative
    /// share lowers the entries, and makes such a matrix fail.
    pub fn factor_with_ridge(&mut self, space: &Space, pencil: StoredPencil<'_>, [a, s]: [f64; 2], ridge: f64) -> bool {
        let terms = |i: usize| {
            let (h, b) = pencil.diagonal_entries(i);
            (a * h).abs() + (s * b).abs()
        };
        let all = (0..if ridge != 0.0 { pencil.size() } else { 0 }).map(terms);
        let least = all.filter(|&terms| terms > 0.0).reduce(f64::min).unwrap_or(1.0);
        let added = |i: usize| ridge * terms(i).max(least);
        let added = (ridge != 0.0).then_some::<Ridge<'_>>(&added);
        self.failed_pivot = match &mut self.factor {
            Factor::Diagonal(reciprocals) => reciprocals.iter_mut().enumerate().position(|(i, reciprocal)| {
                let (h, b) = pencil.diagonal_entries(i);
                *reciprocal = (a * h + s * b + added.map_or(0.0, |added| added(i))).sqrt().recip();
                !reciprocal.is_finite()
            }),
            Factor::Dense(factor) => factor.factor(space, pencil, [a, s], added),
            Factor::Sparse(factor) => factor.factor(space, [a, s], added),
        };
        self.failed_pivot.is_none()
    }

    /// `u = R^-T x`, so that `u'u = x'(a H + s B)^-1 x`. The last factorisation succeeded.
    pub fn forward(&mut self, x: &[f64], u: &mut [f64]) {
        debug_assert!(self.failed_pivot.is_none());
        match &mut self.factor {
            Factor::Diagonal(reciprocals) => u.iter_mut().zip(x).zip(reciprocals).for_each(|((u, x), r)| *u = x * *r),
            Factor::Dense(factor) => factor.forward(x, u),
            Factor::Sparse(factor) => factor.forward(x, u),
        }
    }

    /// Replaces `u` by `R^-1 u`. The last factorisation succeeded.
    pub fn backward(&mut self, u: &mut [f64]) {
        debug_assert!(self.failed_pivot.is_none());
        match &mut self.factor {
            Factor::Diagonal(reciprocals) => u.iter_mut().zip(reciprocals).for_each(|(u, r)| *u *= *r),
            Factor::Dense(factor) => factor.backward(u.len(), u),
            Factor::Sparse(factor) => factor.backward(u),
        }
    }

    /// `y = (a H + s B)^-1 x`, without allocating. The last factorisation succeeded.
    pub fn solve(&mut self, x: &[f64], y: &mut [f64]) {
        self.forward(x, y);
        self.backward(y);
    }

    /// After a failure, writes a `z` with `z'(a H + s B)z <= 0`, to rounding, and largest entry 1
    /// in size. False if there was no failure, or `z` overflows.
    pub fn failure_direction(&mut self, z: &mut [f64]) -> bool {
        let Some(pivot) = self.failed_pivot else { return false };
        // With 1 in place of the pivot, `z = R^-1 e` has that pivot for its curvature.
        z.fill(0.0);
        z[pivot] = 1.0;
        match &mut self.factor {
            Factor::Diagonal(_) => {}
            Factor::Dense(factor) => factor.backward(pivot, &mut z[..=pivot]),
            Factor::Sparse(factor) => factor.backward_from(pivot, z),
        }
        let scale = z.iter().fold(1.0, |largest: f64, z| largest.max(z.abs())).recip();
        z.iter_mut().for_each(|z| *z *= scale);
        z.iter().all(|z| z.is_finite())
    }
}

fn scratch(request: StackReq) -> Result<MemBuffer> {
    with_headroom(MemBuffer::try_new(request).ok(), request.size_bytes() as f64, PURPOSE)
}

#[cfg(test)]
mod tests;
