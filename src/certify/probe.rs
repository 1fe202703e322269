//! A test of positive definiteness by products alone, from a random start.
//!
//! Run conjugate gradients on `A z = b`. While every pivot is positive, the residual is `p(A) b`
//! for a polynomial with `p(0) = 1` and positive roots, so `|p| >= 1` at an eigenvalue that is not
//! positive, and its unit eigenvector `u` has `|u'b| <= ‖residual‖`. For entries of `b` uniform on
//! `[-1, 1]`, `|u'b| <= δ` has probability at most `√2 δ` (Ball, 1986). So a residual below
//! `miss_probability / √2` passes `A`, whatever the preconditioner, and a failed pivot exhibits a
//! direction of negative curvature. It holds three vectors, or four with a Riesz map.
//!
//! The same steps test `A + shift N` for every shift, where `N` is the inverse of that map. All those
//! matrices have one lowest eigenvector, so trying many shifts adds nothing to the chance of a miss.

use super::Ending;
use crate::dense::tridiagonal::{Elimination, TridiagonalSolver};
use crate::error::Result;
use crate::host::{Report, Stream};
use crate::krylov::{CgIterate, Direction, Pencil, Recurrence, RieszMap, Stage};
use crate::outcome::{Interruption, Status};
use crate::space::power_of_two;

/// The rounding that a test forgives is this many times the error that it can itself make.
const FORGIVEN_ERRORS: f64 = 4.0;
/// A positive bound is tried at this share of the lowest Ritz value, which takes a seventh more steps than 0 does.
const BOUND_SHARE: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Passed,
    Failed,
    /// Rounding hides the sign of the lowest eigenvalue, where it cannot be forgiven.
    Unresolved,
    /// The products allowed for the test are spent, or its stage has paused.
    OutOfBudget,
    Interrupted(Interruption),
    /// It failed, and a limit forbids going on from the direction that shows so.
    FailedAtLimit(Interruption),
}

impl Verdict {
    /// How a solve ends if its point is stationary, and the check of that point goes no further than this.
    pub fn ending(self) -> Ending {
        let message = match self {
            Self::Passed => return Ending::SOLVED,
            Self::Interrupted(cause @ Interruption::Monitor) | Self::FailedAtLimit(cause) => {
                return Ending::interrupted(cause);
            }
            Self::Interrupted(cause) => return Ending { status: Status::Uncertified, ..Ending::interrupted(cause) },
            Self::Failed => {
                "the check of optimality sees negative curvature, at the level of noise, that gives no better point"
            }
            Self::Unresolved => {
                "rounding hides the curvature from the check of optimality: if M is ill-conditioned, \
                store it or give M^-1 too"
            }
            Self::OutOfBudget => {
                "the check of optimality ran out of its budget of products: set certify=always, or for \
                a ball or sphere give spectrum_lower_bound"
            }
        };
        Ending::new(Status::Uncertified, message)
    }
}

/// A shift to test, and what the test does about its own rounding, which is a multiple of `N`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shift {
    /// It passes a matrix that is semidefinite to rounding. The proof then holds only at `proven_shift`,
    /// which is of use if `N` is the norm's matrix.
    Forgiving(f64),
    /// It passes only a matrix that is definite by more than rounding.
    Strict(f64),
}

pub(super) struct Probe {
    pub recurrence: Recurrence,
    /// Whether to keep `solution` up to date, which takes two more vectors.
    pub wants_solution: bool,
    /// The solution of `A z = b`. Where `A` is nearly singular, it is nearly the null vector.
    pub solution: Option<CgIterate>,
    /// What the monitor is told after each step.
    pub report: Option<Report>,
    stream: Stream,
    /// The chance, over the seed, that a matrix which is not positive definite passes.
    miss_probability: f64,
    /// The factorisation at the shift last tested, as far as it has got.
    elimination: Elimination,
    /// The reciprocal square of the bound on `|u'b|` that this gives.
    evidence: f64,
}

impl Probe {
    /// `stream` must not have had a part in choosing the matrix.
    pub async fn new(stage: &mut Stage<'_>, map: RieszMap<'_>, stream: Stream, miss_probability: f64) -> Result<Self> {
        let start = stage.random(stream).await?;
        let (recurrence, elimination) = (Recurrence::new(stage, map, start, 0).await?, Elimination::new(f64::NAN));
        Ok(Self {
            recurrence,
            wants_solution: false,
            solution: None,
            report: None,
            stream,
            miss_probability,
            elimination,
            evidence: 0.0,
        })
    }

    /// What a test may add to its shift for rounding and noise, in steps so that it seldom changes.
    fn forgiven(&self) -> f64 {
        power_of_two(self.recurrence.size().eigenvalue_error())
    }

    fn error(&self) -> f64 {
        self.forgiven() / FORGIVEN_ERRORS
    }

    /// The shift at which the matrix is proven definite, once this one has passed with rounding forgiven.
    pub fn proven_shift(&self, shift: f64) -> f64 {
        shift + self.forgiven() + self.error()
    }

    /// Whether `A + shift N` is positive semidefinite, if the steps so far tell.
    pub fn verdict(&mut self, map: RieszMap<'_>, shift: Shift) -> Option<Verdict> {
        let recurrence = &self.recurrence;
        // A matrix that takes a random vector to exactly 0 is 0, and has no rounding.
        let is_zero = recurrence.is_exhausted() && recurrence.size().norm == 0.0;
        let shift = match shift {
            Shift::Forgiving(shift) | Shift::Strict(shift) if is_zero && shift >= 0.0 => return Some(Verdict::Passed),
            Shift::Forgiving(shift) => shift + self.forgiven(),
            Shift::Strict(shift) => shift - self.error(),
        };
        if shift != self.elimination.shift {
            (self.elimination, self.evidence) = (Elimination::new(shift), 0.0);
        }
        while self.elimination.is_definite() && self.elimination.rows < recurrence.steps() {
            self.elimination.advance(recurrence.tridiagonal());
            let residual =
                recurrence.start_norm() * recurrence.dual_norm(self.elimination.rows) * self.elimination.residual;
            // Orthogonal residuals combine, as in MINRES, to one shorter than any of them.
            let evidence = residual.powi(-2);
            self.evidence = if map.needs_primal() { self.evidence.max(evidence) } else { self.evidence + evidence };
        }
        if !self.elimination.is_definite() {
            return Some(Verdict::Failed);
        }
        (self.evidence >= 2.0 / self.miss_probability.powi(2) || recurrence.is_exhausted()).then_some(Verdict::Passed)
    }

    /// Takes steps until there is a `verdict`, or the stage pauses. `pencil` must be the same at every call.
    pub async fn test(&mut self, stage: &mut Stage<'_>, pencil: Pencil<'_>, shift: Shift) -> Result<Verdict> {
        loop {
            if let Some(verdict) = self.verdict(pencil.map, shift) {
                return Ok(verdict);
            }
            if let Some(cause) = stage.interruption(u64::from(pencil.has_hessian())) {
                return Ok(Verdict::Interrupted(cause));
            }
            // A pencil without `H` is allowed as many steps in all as one with it.
            let spent = stage.products() + if pencil.has_hessian() { 0 } else { self.recurrence.steps() as u64 };
            if spent >= stage.limits.pause || self.recurrence.steps() >= stage.max_steps() {
                return Ok(Verdict::OutOfBudget);
            }
            self.recurrence.step(stage, pencil).await?;
            if let Some(solution) = &mut self.solution {
                solution.advance(stage, &self.recurrence);
            } else if self.wants_solution
                && self.recurrence.steps() == 1
                && self.recurrence.tridiagonal().is_definite(0.0)
            {
                self.solution = CgIterate::new(stage, &self.recurrence, &mut TridiagonalSolver::default()).await?;
            }
            self.report.into_iter().for_each(|report| stage.report(report));
        }
    }

    /// A proven `bound` with `A ⪰ bound N`: `wanted`, or else a good share of the lowest eigenvalue.
    /// It is 0 if rounding or the budget leaves no positive one.
    pub async fn positive_bound(&mut self, stage: &mut Stage<'_>, pencil: Pencil<'_>, wanted: f64) -> Result<f64> {
        let mut bound = wanted.min(f64::MAX);
        // Each failure lowers the bound by the share, so this ends at the level of rounding.
        loop {
            if self.recurrence.steps() > 0 {
                bound = bound.min(BOUND_SHARE * (self.lowest() - self.error()));
                if bound <= self.error() / FORGIVEN_ERRORS && bound != wanted {
                    return Ok(0.0);
                }
            }
            match self.test(stage, pencil, Shift::Strict(-bound)).await? {
                Verdict::Passed => return Ok(bound),
                Verdict::Failed => bound = bound.next_down(),
                _ => return Ok(0.0),
            }
        }
    }

    /// The lowest Ritz value: an upper bound on the lowest eigenvalue. It needs a step taken.
    pub fn lowest(&self) -> f64 {
        self.recurrence.tridiagonal().lowest()
    }

    /// Whether `lowest` is less than this share of the norm above `level`, which is cheaper to tell than to find it.
    pub fn comes_near(&self, level: f64, share: f64) -> bool {
        !self.recurrence.tridiagonal().is_definite(-level - share * self.recurrence.size().norm)
    }

    /// The Ritz vector of `lowest`, for a product with each step but one.
    pub async fn direction(&self, stage: &mut Stage<'_>, pencil: Pencil<'_>) -> Result<Direction> {
        let (mut small, t) = (TridiagonalSolver::default(), self.recurrence.tridiagonal());
        // After a breakdown the Lanczos vectors repeat, and a combination of both copies of an eigenvector may cancel.
        let breakdown = t.couplings[..t.order()].iter().position(|&coupling| coupling <= self.error());
        let before = breakdown.map(|row| t.leading(row + 1)).filter(|it| it.lowest() <= t.lowest() + self.error());
        small.lowest_vector(before.unwrap_or(t));
        let start = stage.random(self.stream).await?;
        let dual = self.recurrence.combine(stage, pencil, &small.y, Some(start)).await?;
        Direction::mapped(stage, pencil.map, dual).await
    }
}
