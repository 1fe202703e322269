//! A test of positive definiteness by products alone, from a random start.
//!
//! Run conjugate gradients on `A z = b`. While every pivot is positive, the residual is `p(A) b`
//! for a polynomial with `p(0) = 1` and positive roots, so `|p| >= 1` at an eigenvalue that is not
//! positive, and its unit eigenvector `u` has `|u'b| <= ‖residual‖`. For entries of `b` uniform on
//! `[-1, 1]`, `|u'b| <= δ` has probability at most `√2 δ` (Ball, 1986). So a residual below
//! `MISS_PROBABILITY / √2` passes `A`, whatever the preconditioner, and a failed pivot exhibits a
//! direction of negative curvature. It holds three vectors, or four with a lift.
//!
//! The same steps test `A + shift N` for every shift, where `N` is the inverse of the lift. All those
//! matrices have one lowest eigenvector, so trying many shifts adds nothing to the chance of a miss.

use super::carried::Carried;
use super::metric::Lift;
use super::recurrence::{Pencil, Recurrence};
use super::subspace::Direction;
use crate::dense::tridiagonal::{Elimination, TridiagonalSolver};
use crate::error::Result;
use crate::host::{Host, Stream};
use crate::outcome::Interruption;
use crate::space::power_of_two;

/// The chance, over the seed, that a matrix which is not positive definite passes.
pub(crate) const MISS_PROBABILITY: f64 = 1e-4;
/// The rounding that a test forgives is this many times the error that it can itself make.
const FORGIVEN_ERRORS: f64 = 4.0;
/// A floor is tried at this share of the lowest Ritz value, which takes a seventh more steps than 0 does.
const FLOOR_SHARE: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Passed,
    Failed,
    /// Rounding hides the sign of the lowest eigenvalue, where it cannot be forgiven.
    Unresolved,
    /// The products allowed for the test are spent.
    OutOfBudget,
    Interrupted(Interruption),
}

/// What a test does about its own rounding, which is a multiple of `N`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rounding {
    /// It passes a matrix that is semidefinite to rounding. The proof then holds only at `proven_shift`,
    /// which is of use if `N` is the norm's matrix.
    Forgiven,
    /// It passes only a matrix that is definite by more than rounding.
    Charged,
}

pub(crate) struct Probe {
    pub recurrence: Recurrence,
    stream: Stream,
    /// The `Scan::evidence` that passes a matrix.
    enough: f64,
    scan: Scan,
    /// Whether to carry `solution`, which takes two more vectors.
    pub carries_solution: bool,
    solution: Option<Carried>,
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

    fn catch_up(&mut self, recurrence: &Recurrence, orthonormal: bool) {
        while self.elimination.is_definite() && self.elimination.rows < recurrence.steps() {
            self.elimination.advance(recurrence.tridiagonal());
            let residual =
                recurrence.start_norm * recurrence.dual_norm(self.elimination.rows) * self.elimination.residual;
            // Orthogonal residuals combine, as in MINRES, to one shorter than any of them.
            let evidence = residual.powi(-2);
            self.evidence = if orthonormal { self.evidence + evidence } else { self.evidence.max(evidence) };
        }
    }
}

impl Probe {
    /// `stream` must not have had a part in choosing the matrix.
    pub async fn new(host: &mut Host, lift: Lift<'_>, stream: Stream) -> Result<Self> {
        let start = host.random(stream).await?;
        let recurrence = Recurrence::new(host, lift, start, 0).await?;
        Ok(Self { recurrence, stream, enough: 0.0, scan: Scan::new(f64::NAN), carries_solution: false, solution: None }
            .with_miss_probability(MISS_PROBABILITY))
    }

    pub fn with_miss_probability(self, probability: f64) -> Self {
        Self { enough: 2.0 / probability.powi(2), ..self }
    }

    /// What a test may add to its shift for rounding and noise, in steps so that it seldom changes.
    fn forgiven(&self) -> f64 {
        power_of_two(self.recurrence.noise.eigenvalue_error())
    }

    fn error(&self) -> f64 {
        self.forgiven() / FORGIVEN_ERRORS
    }

    /// The shift at which the matrix is proven definite, once this one has passed with rounding forgiven.
    pub fn proven_shift(&self, shift: f64) -> f64 {
        shift + self.forgiven() + self.error()
    }

    /// Whether `A + shift N` is positive semidefinite, if the steps so far tell.
    pub fn verdict(&mut self, lift: Lift<'_>, shift: f64, rounding: Rounding) -> Option<Verdict> {
        if self.recurrence.is_exhausted() && self.recurrence.noise.norm == 0.0 && shift >= 0.0 {
            // A matrix that takes a random vector to exactly 0 is 0, and has no rounding.
            return Some(Verdict::Passed);
        }
        let shift = shift + if rounding == Rounding::Forgiven { self.forgiven() } else { -self.error() };
        if shift != self.scan.elimination.shift {
            self.scan = Scan::new(shift);
        }
        self.scan.catch_up(&self.recurrence, !lift.needs_primal());
        if !self.scan.elimination.is_definite() {
            return Some(Verdict::Failed);
        }
        (self.scan.evidence >= self.enough || self.recurrence.is_exhausted()).then_some(Verdict::Passed)
    }

    /// Takes steps until there is a `verdict`, or the solve has made `max_products` with `H`.
    /// `pencil` must be the same at every call. `after_step` is the place to report progress.
    pub async fn test(
        &mut self,
        host: &mut Host,
        pencil: Pencil<'_>,
        (shift, rounding): (f64, Rounding),
        max_products: u64,
        mut after_step: impl FnMut(&mut Host) + Send,
    ) -> Result<Verdict> {
        // A pencil without `H` is allowed as many steps in all as one with it.
        let taken = if pencil.hessian == 0.0 { self.recurrence.steps() as u64 } else { 0 };
        for spent in host.work.products + taken.. {
            if let Some(verdict) = self.verdict(pencil.lift, shift, rounding) {
                return Ok(verdict);
            }
            if let Some(cause) = host.interruption(u64::from(pencil.hessian != 0.0)) {
                return Ok(Verdict::Interrupted(cause));
            }
            if spent >= max_products || self.recurrence.steps() >= super::max_steps(host) {
                break;
            }
            self.recurrence.step(host, pencil).await?;
            self.carry(host, pencil).await?;
            after_step(host);
        }
        Ok(Verdict::OutOfBudget)
    }

    async fn carry(&mut self, host: &mut Host, pencil: Pencil<'_>) -> Result<()> {
        let recurrence = &self.recurrence;
        match &mut self.solution {
            Some(solution) => solution.advance(host, recurrence),
            None if self.carries_solution && recurrence.steps() == 1 && recurrence.tridiagonal().is_definite(0.0) => {
                self.solution = Some(Carried::new(host, pencil, recurrence, &mut TridiagonalSolver::default()).await?);
            }
            None => {}
        }
        Ok(())
    }

    /// The solution of `A z = b`, if it was carried. Where `A` is nearly singular, it is nearly the null vector.
    pub async fn solution(&self, host: &mut Host, lift: Lift<'_>) -> Result<Option<Direction>> {
        let Some(solution) = &self.solution else { return Ok(None) };
        let dual = solution.dual(host).await?;
        Direction::lifted(host, lift, dual).await.map(Some)
    }

    /// A proven `floor` with `A ⪰ floor N`: `wanted`, or else a good share of the lowest eigenvalue.
    /// It is 0 if rounding or the budget leaves no positive one.
    pub async fn positive_floor(
        &mut self,
        host: &mut Host,
        pencil: Pencil<'_>,
        wanted: f64,
        max_products: u64,
        mut after_step: impl FnMut(&mut Host) + Send,
    ) -> Result<f64> {
        let mut floor = wanted.min(f64::MAX);
        // Each failure lowers the floor by the share, so this ends at the level of rounding.
        loop {
            if self.recurrence.steps() > 0 {
                floor = floor.min(FLOOR_SHARE * (self.lowest() - self.error()));
                if floor <= self.error() / FORGIVEN_ERRORS && floor != wanted {
                    return Ok(0.0);
                }
            }
            match self.test(host, pencil, (-floor, Rounding::Charged), max_products, &mut after_step).await? {
                Verdict::Passed => return Ok(floor),
                Verdict::Failed => floor = floor.next_down(),
                _ => return Ok(0.0),
            }
        }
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
        let mut small = TridiagonalSolver::default();
        small.lowest_vector(self.recurrence.tridiagonal());
        let start = host.random(self.stream).await?;
        let dual = self.recurrence.combine(host, pencil, &small.y, Some(start)).await?;
        Direction::lifted(host, pencil.lift, dual).await
    }
}
