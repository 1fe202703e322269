//! Least squares on the Krylov space of `A'b`, by Golub-Kahan bidiagonalisation (Cartis, Gould and Toint 2009).
//!
//! One pass, with the basis kept up to the budget and only the remainder generated again. A new radius, weight or level
//! replays the bidiagonal for no products. The point lies in the range of `M^-1 A'`, so of several minimisers it is the
//! one of least norm.

mod assemble;
mod finish;
mod lsqr;

use super::stagnation::Stagnation;
use crate::certify::{Answer, FitGoal, Measures, Stop};
use crate::dense::Region;
use crate::dense::bidiagonal::BidiagonalPath;
use crate::dense::tikhonov::{Fit, FitBound};
use crate::error::Result;
use crate::krylov::{GolubKahan, Stage};
use crate::outcome::Interruption;
use crate::space::Vector;
use lsqr::LsqrIterate;

/// Solving on `k` columns costs about as much as a cheap step on `8 k` unknowns, so it is due once the steps since the
/// last solve have covered this many times `k` unknowns.
const UNKNOWNS_PER_SOLVED_COLUMN: u64 = 8 * 20;
/// It is also due once one in this many columns is new, which bounds the share of the products that are spent in vain.
const COLUMNS_PER_NEW_COLUMN: u64 = 48;
/// Without orthogonality the true residual is a little off the predicted one, and a second attempt is dear.
const SAFE_SHARE: f64 = 0.8;
/// A point that has fallen short of its prediction is tried again at this share of its predicted residual.
const RETRY_SHARE: f64 = 1.0 / 8.0;
const MAX_RETRIES: usize = 3;
/// Without orthogonality the point is measured, and may then have to be moved to its level.
const MEASURING_PRODUCTS: u64 = 2;

/// It holds for one `A`, norm and `b`, whatever the bound and the tolerance.
pub(crate) struct Bidiagonalizer {
    basis: GolubKahan,
    path: BidiagonalPath,
    lsqr: Option<LsqrIterate>,
    /// The last solution.
    fit: Fit,
}

/// How far one solve has got along the bidiagonal.
struct Course {
    goal: FitGoal,
    columns: usize,
    /// The last solution, and its columns.
    fit: Fit,
    solved_at: usize,
    /// The columns with which the solution was first seen on the boundary of a ball.
    left_at: Option<usize>,
    /// The share of the goal's target that the predicted residual must reach.
    share: f64,
    /// Before the misfit meets a bound on it, and after.
    stagnation: [Stagnation; 2],
}

impl Bidiagonalizer {
    pub async fn new(stage: &mut Stage<'_>, b: &Vector) -> Result<Self> {
        Ok(Self {
            basis: GolubKahan::new(stage, b).await?,
            path: BidiagonalPath::default(),
            lsqr: None,
            fit: Fit::default(),
        })
    }

    /// The basis vectors that it holds.
    pub fn kept(&self) -> usize {
        self.basis.kept()
    }

    /// A lower estimate of the condition number that the last solution met.
    pub fn condition(&self) -> f64 {
        if self.fit.length > 0.0 { self.basis.size.norm / self.fit.sensitivity.sqrt() } else { 1.0 }
    }

    /// `None` if the stage pauses. Another run goes on from there.
    pub async fn run(&mut self, stage: &mut Stage<'_>, b: &Vector, bound: FitBound) -> Result<Option<Answer>> {
        self.basis.screen(stage, b).await?;
        let (basis, stagnation) = (&self.basis, [Stagnation::new(); 2]);
        let goal = FitGoal::new(stage, bound, basis.units, basis.gradient_norm(), basis.size)?;
        let course =
            &mut Course { goal, columns: 0, fit: goal.origin(), solved_at: 0, left_at: None, share: 1.0, stagnation };
        let (mut reason, mut retries) = (goal.reason_to_stop(stage, &course.fit, 1.0), 0);
        loop {
            if let Some(stop) = reason.take().or_else(|| self.obstacle(stage, course)) {
                let may_retry =
                    retries < MAX_RETRIES && stop == Stop::Converged && self.obstacle(stage, course) != Some(stop);
                if let Some(answer) = self.finish(stage, b, course, stop, may_retry).await? {
                    return Ok(Some(answer));
                }
                (course.share, retries) =
                    (RETRY_SHARE * course.fit.residual / course.goal.target(&course.fit), retries + 1);
                continue;
            }
            // Columns that an earlier solve has made are replayed.
            let is_new = course.columns == self.basis.steps();
            if is_new && stage.is_paused() {
                return Ok(None);
            } else if is_new {
                self.step(stage, course).await?;
            }
            (course.columns, course.goal.size) = (course.columns + 1, self.basis.size);
            reason = self.examine(stage, course, is_new);
        }
    }

    /// What keeps the solve from taking in another column. The first is refused only for want of products or
    /// iterations, so that the answer is at least the Cauchy point.
    fn obstacle(&self, stage: &Stage, course: &Course) -> Option<Stop> {
        let (columns, is_new) = (course.columns, course.columns == self.basis.steps());
        let is_on_lsqr_path = self.lsqr_at(columns, course.fit.multiplier).is_some();
        let building = if is_on_lsqr_path { 0 } else { self.basis.regeneration(columns + 1) };
        let measuring = if self.basis.is_orthonormal(columns) { 0 } else { MEASURING_PRODUCTS };
        if is_new && self.basis.is_exhausted() {
            return Some(Stop::Converged);
        } else if !stage.can_afford(u64::from(is_new) + building + measuring) {
            return Some(Stop::Interrupted(Interruption::Products));
        }
        // Replayed columns count too, so that a re-solve under a cap gives what a fresh one would.
        let is_capped = stage.options.max_iterations.is_some_and(|cap| columns as u64 >= cap);
        let cause = stage.stop().filter(|_| is_new && columns > 0).or(is_capped.then_some(Interruption::Iterations));
        cause.map(Stop::Interrupted).or((columns >= stage.max_steps()).then_some(Stop::Stalled))
    }

    /// One step. From when the basis is full, LSQR's iterate follows it for as long as the multiplier stands still.
    async fn step(&mut self, stage: &mut Stage<'_>, course: &Course) -> Result<()> {
        let (columns, multiplier) = (course.columns, course.fit.multiplier);
        let is_unconstrained = matches!(course.goal.bound, FitBound::Region(Region::Ball(f64::INFINITY)));
        if is_unconstrained && stage.may_release_basis(columns) && !self.basis.is_orthonormal(columns) {
            self.basis.stop_keeping();
        }
        let is_fixed = multiplier == course.goal.origin().multiplier;
        if self.basis.has_just_filled() && is_fixed {
            self.lsqr = Some(LsqrIterate::new(stage, &self.basis, &mut self.path, multiplier).await?);
        }
        self.lsqr.take_if(|lsqr| lsqr.multiplier != multiplier);
        stage.count_iteration();
        LsqrIterate::step(stage, &mut self.basis, self.lsqr.as_mut_slice()).await
    }

    /// The solution on the first `columns`, whose coordinates are left in the path.
    fn solve(&mut self, course: &Course, columns: usize) -> Fit {
        let b = self.basis.bidiagonal(columns);
        if columns == 0 {
            course.goal.origin()
        } else {
            course.goal.pick(course.fit.multiplier, |it| self.path.at(b, it))
        }
    }

    /// Looks at the newest column, reports it if it is new, and gives the reason to stop there if there is one.
    fn examine(&mut self, stage: &mut Stage<'_>, course: &mut Course, is_new: bool) -> Option<Stop> {
        let (goal, columns, since) = (course.goal, course.columns as u64, (course.columns - course.solved_at) as u64);
        let has_rule = stage.options.lanczos_rule().is_some() || stage.limits.objective_floor.is_finite();
        let is_due = has_rule
            || (self.lsqr.is_some() && stage.options.max_products.is_some())
            || since * COLUMNS_PER_NEW_COLUMN >= columns
            || since.saturating_mul(stage.dimension()) >= UNKNOWNS_PER_SOLVED_COLUMN * columns
            // An orthonormal basis ends abruptly, and a step beyond that would bring in rounding.
            || self.basis.is_orthonormal(course.columns);
        let is_reported = is_new && stage.is_watched();
        let fit = (is_due || is_reported).then(|| self.solve(course, course.columns))?;
        if is_reported {
            goal.report(stage, &fit);
        }
        // A solve that was only for the monitor is dropped, so that watching changes no bit of the answer.
        (course.fit, course.solved_at) = is_due.then_some((fit, course.columns))?;

        let is_outside = fit.multiplier > 0.0 && matches!(goal.bound, FitBound::Region(Region::Ball(_)));
        course.left_at = course.left_at.or(is_outside.then_some(course.columns));
        if course.left_at.is_some() && stage.options.steihaug_toint {
            return Some(Stop::Interrupted(Interruption::SteihaugToint));
        }
        let outside = course.left_at.map(|column| course.columns.saturating_sub(column) as u64);
        let is_capped = outside.zip(stage.options.max_boundary_iterations).is_some_and(|(columns, cap)| columns >= cap);
        let is_feasible = goal.is_feasible(&fit);
        let at = Measures {
            objective: if is_feasible { goal.objective(&fit) } else { fit.misfit },
            residual: fit.residual,
            ..Measures::ORIGIN
        };
        let share = course.share * if self.basis.is_orthonormal(course.columns) { 1.0 } else { SAFE_SHARE };
        goal.reason_to_stop(stage, &fit, share)
            .or(course.stagnation[usize::from(is_feasible)].has_stalled(stage, columns, &at).then_some(Stop::Stalled))
            .or(is_capped.then_some(Stop::Interrupted(Interruption::BoundaryIterations)))
    }
}
