//! A test of positive definiteness by products alone, from a random start.
//!
//! Run conjugate gradients on `A z = b`. While every pivot is positive, the residual is `p(A) b`
//! for a polynomial with `p(0) = 1` and positive roots, so `|p| >= 1` at an eigenvalue that is not
//! positive, and its unit eigenvector `u` has `|u'b| <= ‖residual‖`. For entries of `b` uniform on
//! `[-1, 1]`, `|u'b| <= δ` has probability at most `√2 δ` (Ball, 1986). So a residual below
//! `MISS_PROBABILITY / √2` passes `A`, whatever the preconditioner, and a failed pivot exhibits a
//! direction of negative curvature. It holds three vectors, or four with a lift.

use super::metric::Lift;
use super::recurrence::{Pencil, Recurrence};
use super::subspace::Direction;
use crate::error::Result;
use crate::host::Host;
use crate::outcome::Interruption;
use crate::reduced::tridiagonal::{Elimination, Solver};
use crate::space::{Vector, power_of_two};

/// The chance, over the seed, that a matrix which is not positive definite passes.
pub(crate) const MISS_PROBABILITY: f64 = 1e-4;
/// The random stream of every probe; no solve draws from it.
const STREAM: u64 = 0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Passed,
    Failed,
    /// The products allowed for the test are spent.
    OutOfBudget,
    Interrupted(Interruption),
}

pub(crate) struct Probe {
    pub recurrence: Recurrence,
    scan: Scan,
}

/// The test at one shift, as far as it has got.
#[derive(Clone, Copy)]
struct Scan {
    elimination: Elimination,
    /// The reciprocal square of the bound on `|u'b|`.
    evidence: f64,
}

impl Scan {
    fn new(shift: f64) -> Self {
        Self { elimination: Elimination::new(shift), evidence: 0.0 }
    }

    fn verdict(&mut self, recurrence: &Recurrence, orthonormal: bool) -> Option<Verdict> {
        while self.elimination.is_definite() && self.elimination.rows < recurrence.steps() {
            self.elimination.advance(recurrence.tridiagonal());
            let residual =
                recurrence.start_norm * recurrence.dual_norm(self.elimination.rows) * self.elimination.residual;
            // Orthogonal residuals combine, as in MINRES, to one shorter than any of them.
            let evidence = residual.powi(-2);
            self.evidence = if orthonormal { self.evidence + evidence } else { self.evidence.max(evidence) };
        }
        if !self.elimination.is_definite() {
            return Some(Verdict::Failed);
        }
        (self.evidence >= 2.0 / MISS_PROBABILITY.powi(2) || recurrence.is_exhausted()).then_some(Verdict::Passed)
    }
}

async fn random_start(host: &mut Host) -> Result<Vector> {
    let mut start = host.vector().await?;
    host.space.randomize(&mut start, host.options.seed, STREAM);
    Ok(start)
}

impl Probe {
    pub async fn new(host: &mut Host, lift: Lift<'_>) -> Result<Self> {
        let start = random_start(host).await?;
        Ok(Self { recurrence: Recurrence::new(host, lift, start, 0).await?, scan: Scan::new(f64::NAN) })
    }

    /// What a test adds to its shift for rounding and noise, in steps so that it seldom changes.
    pub fn forgiven(&self) -> f64 {
        power_of_two(self.recurrence.noise.eigenvalue_error())
    }

    /// Whether `A + shift N` is positive semidefinite to rounding, where `N` is the inverse of the
    /// lift, if the steps so far tell. They serve every shift.
    pub fn verdict(&mut self, lift: Lift<'_>, shift: f64) -> Option<Verdict> {
        let shift = shift + self.forgiven();
        if shift != self.scan.elimination.shift {
            self.scan = Scan::new(shift);
        }
        self.scan.verdict(&self.recurrence, !lift.needs_primal())
    }

    /// Takes steps until there is a `verdict`, or the solve has made `max_products` with `H`.
    /// `pencil` must be the same at every call. `after_step` is the place to report progress.
    pub async fn test(
        &mut self,
        host: &mut Host,
        pencil: Pencil<'_>,
        shift: f64,
        max_products: u64,
        mut after_step: impl FnMut(&mut Host) + Send,
    ) -> Result<Verdict> {
        for spent in host.work.products.. {
            if let Some(verdict) = self.verdict(pencil.lift, shift) {
                return Ok(verdict);
            }
            if let Some(cause) = host.interruption(u64::from(pencil.hessian != 0.0)) {
                return Ok(Verdict::Interrupted(cause));
            }
            if spent >= max_products || self.recurrence.steps() >= super::max_steps(host) {
                break;
            }
            self.recurrence.step(host, pencil).await?;
            after_step(host);
        }
        Ok(Verdict::OutOfBudget)
    }

    /// The lowest Ritz value: an upper bound on the lowest eigenvalue. It needs a step taken.
    pub fn lowest(&self) -> f64 {
        self.recurrence.tridiagonal().lowest()
    }

    /// `lowest`, if it is less than this share of the norm above `level`, which is cheap to rule out.
    pub fn lowest_if_near(&self, level: f64, share: f64) -> Option<f64> {
        let is_far = self.recurrence.tridiagonal().is_definite(-level - share * self.recurrence.noise.norm);
        (!is_far).then(|| self.lowest())
    }

    /// The products that `direction` takes.
    pub fn direction_cost(&self) -> u64 {
        self.recurrence.steps().saturating_sub(1) as u64
    }

    /// The Ritz vector of `lowest`, with its dual under the pencil's lift.
    pub async fn direction(&self, host: &mut Host, pencil: Pencil<'_>) -> Result<Direction> {
        let mut small = Solver::default();
        small.lowest_vector(self.recurrence.tridiagonal());
        let start = random_start(host).await?;
        let dual = self.recurrence.combine(host, pencil, &small.y, Some(start)).await?;
        Direction::lifted(host, pencil.lift, dual).await
    }
}
