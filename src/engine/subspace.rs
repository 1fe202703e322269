//! The restarted subspace, on which every matrix-free problem but the easy ball is solved.
//!
//! A step solves the problem's projection on the subspace, for no products, and expands the subspace by that
//! solution's residual, for one product with each operator. A full subspace is restarted from the iterate, the one
//! before it, and the lowest Ritz vectors. What is projected is left to the trait `Projected`:
//!
//! | problem | instance |
//! |---|---|
//! | a ball or sphere, and its local minimiser | `bordered::Bordered` |
//! | the same under `remember` | `learning::Learning` |
//! | the same under `method=parametric` | `parametric::Parametric` |
//! | a general constraint | `generalized::Generalized` |
//! | a lower bound on the cut of a half-space | `problem::halfspace::bound::CutDual` |
//! | the proof that there is no local minimiser | `problem::local::exclusion::Exclusion` |

use super::stagnation::{FIRST_REVIEW, Stagnation};
use super::{Attempt, Awaited};
use crate::certify::{Certificate, Claim, Measures, Point, Stop, Verdict};
use crate::error::Result;
use crate::host::Stream;
use crate::krylov::{Basis, Direction, OperatorSize, Setting, Stage};
use crate::space::Vector;
use faer::Mat;
use std::ops::ControlFlow;

/// A run of this many steps may be held up by a cluster of low eigenvalues, which only a subspace that keeps them
/// all can resolve. Its restarts keep more from then on, and it grows whenever its steps have doubled again.
const SLOW_RUN: u64 = 200;
/// A restart keeps two iterates, and leaves room for one direction.
const RESERVED_PLACES: usize = 3;
/// It frees one in this many of the other places, and fills the rest with Ritz vectors. A slow run frees fewer.
const PLACES_PER_FREED: usize = 2;
const PLACES_PER_FREED_IF_SLOW: usize = 6;
/// Each refresh must halve the residual, so this many span the errors that restarts can cause.
const MAX_REFRESHES: usize = 8;
/// Each failed check adds a direction of lower curvature than any before, and a few are usually enough.
const MAX_FAILED_CHECKS: usize = 30;

/// The solution of a projected problem.
pub(crate) struct Iterate {
    /// Its coordinates in the basis.
    pub y: Vec<f64>,
    /// Those of the Ritz vectors, as columns, in the order in which a restart should keep them.
    pub ritz: Mat<f64>,
    pub at: Measures,
}

/// Whether the iteration ends, or else the direction to expand by.
pub(crate) type Expansion = ControlFlow<Stop, Direction>;

/// A problem that can be posed on a subspace.
pub(crate) trait Projected: Send {
    /// The fewest Ritz vectors that a restart keeps.
    const LEAST_RITZ_VECTORS: usize = 1;
    /// Whether each expansion is one of the solve's iterations.
    const COUNTS_STEPS: bool = true;

    fn setting(&self) -> Setting<'_>;

    /// Takes note of the last iterate's coordinates, before a `solve`.
    fn recentre(&mut self, _: &[f64]) {}

    /// Under a general constraint, a shift that is definite on the subspace.
    fn definite_shift(&self) -> Option<f64> {
        None
    }

    /// The solution on this basis, if there is one.
    fn solve(&mut self, basis: &Basis) -> Result<Option<Iterate>>;

    /// Finds the iterate's residual, and judges it.
    fn examine(&mut self, stage: &mut Stage<'_>, basis: &Basis, iterate: &mut Iterate) -> impl Awaited<Expansion>;

    /// Takes note that the iterate has moved from the first of these coordinates to the second.
    fn observe(&mut self, _: &mut Stage<'_>, _: &Basis, _: [&[f64]; 2]) -> impl Awaited<()> {
        async { Ok(()) }
    }

    /// Tells the monitor of an iterate that has been examined.
    fn report(&self, stage: &mut Stage, at: &Measures) {
        stage.report(at.report(f64::NEG_INFINITY));
    }
}

/// A projected problem whose solution is wanted as a point.
pub(crate) trait Finishing: Projected {
    /// The iterate as a feasible, measured point, with the reason to stop that its true residual bears out.
    fn finish(
        &mut self,
        stage: &mut Stage<'_>,
        basis: &Basis,
        iterate: &Iterate,
        stop: Stop,
    ) -> impl Awaited<(Point, Stop)>;
}

/// It holds for one set of operators and one metric, whatever the linear terms, the radius or the tolerance.
pub(crate) struct Subspace {
    basis: Basis,
    /// The coordinates of the last iterate but one.
    previous: Vec<f64>,
    /// Whether the basis has the coordinates of the present linear terms.
    is_fitted: bool,
    is_slow: bool,
    /// Since it was last seeded.
    failed_checks: usize,
}

impl Subspace {
    pub fn new(stage: &Stage, least_capacity: usize) -> Self {
        let basis = Basis::new(stage, least_capacity);
        Self { basis, previous: Vec::new(), is_fitted: false, is_slow: false, failed_checks: 0 }
    }

    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    pub fn is_fitted(&self) -> bool {
        self.is_fitted
    }

    pub fn failed_checks(&self) -> usize {
        self.failed_checks
    }

    /// Keeps the basis, which still knows the lowest eigenvectors.
    pub fn forget_gradient(&mut self) {
        (self.is_fitted, self.previous) = (false, Vec::new());
    }

    /// Prepares for a run. A new gradient comes first, so that no limit leaves less than the Cauchy point; then the
    /// guesses; and in a new subspace a random vector, through which the extreme eigenvectors get in early.
    pub async fn seed(
        &mut self,
        stage: &mut Stage<'_>,
        problem: &mut impl Projected,
        guesses: &[Option<&Vector>],
        random: Option<Stream>,
    ) -> Result<()> {
        let is_new = self.basis.len() == 0;
        self.failed_checks = 0;
        if is_new || !self.is_fitted {
            self.add_gradient(stage, problem).await?;
        }
        for guess in guesses.iter().flatten() {
            let direction = Direction::primal(stage.copy(guess).await?);
            self.add(stage, problem, direction).await?;
        }
        if let Some(stream) = random.filter(|_| is_new) {
            let random = stage.random(stream).await?;
            let direction = problem.setting().metric.unpreconditioned().direction(stage, random).await?;
            self.add(stage, problem, direction).await?;
        }
        Ok(())
    }

    /// Adds the direction of steepest descent, for no product with `H` if the subspace holds it already.
    pub async fn add_gradient(&mut self, stage: &mut Stage<'_>, problem: &mut impl Projected) -> Result<()> {
        let gradient = stage.copy(problem.setting().gradient).await?;
        let direction = problem.setting().metric.unpreconditioned().direction(stage, gradient).await?;
        self.add(stage, problem, direction).await
    }

    /// A subspace in the Euclidean norm, spanned by vectors whose products with `H` are known and have shown this size.
    pub async fn spanned_by(
        stage: &mut Stage<'_>,
        setting: Setting<'_>,
        (known, size): (Vec<[Vector; 2]>, OperatorSize),
    ) -> Result<Self> {
        let mut subspace = Self { is_fitted: true, ..Self::new(stage, 0) };
        subspace.basis.hessian.size = size;
        for pair in known {
            subspace.basis.adopt(stage, setting, pair).await?;
        }
        Ok(subspace)
    }

    /// Adds a direction from outside the iteration, if there is a product to spend.
    pub async fn add(
        &mut self,
        stage: &mut Stage<'_>,
        problem: &mut impl Projected,
        direction: Direction,
    ) -> Result<()> {
        if !std::mem::replace(&mut self.is_fitted, true) {
            self.basis.project(stage, problem.setting()).await?;
        }
        if stage.can_afford(1) {
            if self.basis.is_full() {
                self.restart_afresh(stage, problem)?;
            }
            self.basis.expand(stage, problem.setting(), direction).await?;
        }
        Ok(())
    }

    /// The iteration, from the subspace as it stands.
    pub async fn converge<P: Projected>(&mut self, stage: &mut Stage<'_>, problem: &mut P) -> Result<Attempt<Iterate>> {
        debug_assert!(self.is_fitted || self.basis.len() == 0);
        self.is_fitted = true;
        // Feasible iterates are compared only with each other.
        let (mut stagnation, mut steps, start) = ([Stagnation::new(); 2], 0, stage.work().iterations);
        loop {
            problem.recentre(&self.previous);
            let Some(mut iterate) = problem.solve(&self.basis)? else { return Ok(Attempt::NoSolution) };
            stage.follow_multiplier(iterate.at.multiplier, problem.definite_shift());
            problem.observe(stage, &self.basis, [&self.previous, &iterate.y]).await?;
            let expansion = problem.examine(stage, &self.basis, &mut iterate).await?;
            if steps > 0 {
                problem.report(stage, &iterate.at);
            }
            let direction = match expansion {
                ControlFlow::Break(stop) => return Ok(Attempt::Found(iterate, stop)),
                ControlFlow::Continue(direction) => direction,
            };
            steps += 1;
            let stagnation = &mut stagnation[usize::from(iterate.at.is_feasible())];
            // Finding a direction may take steps of its own.
            let effort = (stage.work().iterations - start).max(steps);
            if stagnation.has_stalled(stage, effort, &iterate.at) || effort > stage.max_steps() as u64 {
                return Ok(Attempt::Found(iterate, Stop::Stalled));
            } else if let Some(cause) = stage.step_interruption(1) {
                return Ok(Attempt::Found(iterate, Stop::Interrupted(cause)));
            } else if stage.is_paused() {
                return Ok(Attempt::Paused);
            }
            let has_doubled = steps.is_multiple_of(SLOW_RUN) && (steps / SLOW_RUN).is_power_of_two();
            if has_doubled && self.is_slow {
                self.basis.grow(stage);
            }
            self.is_slow |= has_doubled;
            if self.basis.is_full() {
                iterate.y = self.restart::<P>(stage, &iterate);
            }
            self.previous.clone_from(&iterate.y);
            if P::COUNTS_STEPS {
                stage.count_iteration();
            }
            if !self.basis.expand(stage, problem.setting(), direction).await? {
                return Ok(Attempt::Found(iterate, Stop::Stalled));
            }
        }
    }

    /// `converge`, and then the point. While its true residual is not what the images say, the basis is refreshed
    /// and the iteration goes on, unless that does not help, as with noisy products.
    pub async fn run(&mut self, stage: &mut Stage<'_>, problem: &mut impl Finishing) -> Result<Attempt<Point>> {
        let (mut least_residual, mut refreshes) = (f64::INFINITY, 0);
        loop {
            let start = stage.work().iterations;
            let (iterate, stop) = match self.converge(stage, problem).await? {
                Attempt::Found(iterate, stop) => (iterate, stop),
                Attempt::NoSolution => return Ok(Attempt::NoSolution),
                Attempt::Paused => return Ok(Attempt::Paused),
            };
            let (point, stop) = problem.finish(stage, &self.basis, &iterate, stop).await?;
            // A long run whose images told the truth was slow, and would be so again.
            let is_long = stage.work().iterations - start >= FIRST_REVIEW;
            let was_slow = is_long && point.at.residual <= 2.0 * iterate.at.residual;
            let has_gained = point.at.residual < least_residual / 2.0 && refreshes < MAX_REFRESHES;
            if stop != Stop::Stalled || was_slow || !has_gained {
                return Ok(Attempt::Found(point, stop));
            } else if let Some(cause) = stage.interruption(self.basis.len() as u64) {
                return Ok(Attempt::Found(point, Stop::Interrupted(cause)));
            }
            (least_residual, refreshes) = (point.at.residual, refreshes + 1);
            drop(point);
            self.restart_afresh(stage, problem)?;
            self.basis.refresh(stage, problem.setting()).await?;
        }
    }

    /// Has the certificate check a claim about the last point. `None` means run again: the check has failed and its
    /// direction of low curvature has been added, or the stage has paused.
    pub async fn check(
        &mut self,
        stage: &mut Stage<'_>,
        problem: &mut impl Projected,
        certificate: &mut Certificate,
        claim: Claim<'_>,
    ) -> Result<Option<Verdict>> {
        Ok(match (certificate.check(stage, claim).await?, certificate.direction_interruption(stage)) {
            (Verdict::OutOfBudget, _) if stage.is_paused() => None,
            (Verdict::Failed, Some(cause)) => Some(Verdict::FailedAtLimit(cause)),
            (Verdict::Failed, None) if self.failed_checks < MAX_FAILED_CHECKS => {
                self.failed_checks += 1;
                let direction = certificate.direction(stage, claim.metric).await?;
                self.add(stage, problem, direction).await.map(|()| None)?
            }
            (verdict, _) => Some(verdict),
        })
    }

    /// Shrinks the basis, and returns the iterate's new coordinates.
    fn restart<P: Projected>(&mut self, stage: &Stage, iterate: &Iterate) -> Vec<f64> {
        let places = self.basis.capacity - RESERVED_PLACES;
        let freed = places.div_ceil(if self.is_slow { PLACES_PER_FREED_IF_SLOW } else { PLACES_PER_FREED });
        let count = (places - freed).max(P::LEAST_RITZ_VECTORS);
        let ritz = (0..count.min(iterate.ritz.ncols())).map(|j| iterate.ritz.col_as_slice(j));
        let wanted: Vec<&[f64]> = [&iterate.y[..], &self.previous].into_iter().chain(ritz).collect();
        self.basis.restart(stage, &wanted)
    }

    /// `restart`, between runs. A problem with no solution keeps only Ritz vectors.
    fn restart_afresh<P: Projected>(&mut self, stage: &Stage, problem: &mut P) -> Result<()> {
        problem.recentre(&self.previous);
        let iterate = match problem.solve(&self.basis)? {
            Some(iterate) => iterate,
            None => Iterate { y: Vec::new(), ritz: self.basis.ritz()?.0.vectors, at: Measures::ORIGIN },
        };
        self.previous = self.restart::<P>(stage, &iterate);
        Ok(())
    }
}
