//! The fast path: minimise over the Krylov space of `g` (Gould, Lucidi, Roma and Toint, 1999).
//!
//! One pass, with the basis kept up to the budget and only the remainder generated again: `k`
//! products where GLTR takes `2k - 1`. A new radius replays the tridiagonal for no products. The
//! result is stationary, and global only if `g` sees the lowest eigenvector: see `certificate`.

mod finish;

use super::Ball;
use super::carried::Carried;
use super::certificate::Certificate;
use super::goal::{Estimate, Goal};
use super::headway::Headway;
use super::metric::Metric;
use super::point::{Attempt, Stop};
use super::probe::Verdict;
use super::recurrence::{Pencil, Recurrence};
use crate::dense::tridiagonal::{CgPath, Elimination, Solution, TridiagonalSolver};
use crate::error::Result;
use crate::host::Host;
use crate::outcome::Interruption;
use std::ops::ControlFlow;

/// One solve on `k` rows costs about as much as a cheap step on this many times `k` unknowns.
const ROW_COST: u64 = 8;
/// The share of the time that those solves may take, inverted.
const THRIFT: u64 = 50;
/// A solve that takes this many rows to cut the residual to this share looks for a hard case before going on.
const SCOUTING: (usize, f64) = (20, 1e-3);

pub(crate) struct Lanczos {
    pub recurrence: Recurrence,
    small: TridiagonalSolver,
    carried: Option<Carried>,
}

/// How far one solve has got along the tridiagonal.
struct Course {
    rows: usize,
    path: CgPath,
    /// The row in which the path left the ball; 0 for a sphere.
    left_at: Option<usize>,
    /// The last solution on the boundary, and its rows. The multiplier only grows with more rows.
    solved: Option<(usize, Estimate)>,
    /// How much the last solve raised the multiplier.
    rise: f64,
    /// Follows the residual at that stale multiplier, which bounds the true one, in O(1) a row.
    stale: Elimination,
    has_scouted: bool,
    headway: Headway,
}

impl Lanczos {
    pub async fn new(host: &mut Host, ball: &Ball<'_>, metric: Metric<'_>) -> Result<Self> {
        let start = host.vector_of([(1.0, ball.gradient)]).await?;
        let keep = host.vector_budget;
        Ok(Self {
            recurrence: Recurrence::new(host, metric.lift(), start, keep).await?,
            small: TridiagonalSolver::default(),
            carried: None,
        })
    }

    pub async fn run(
        &mut self,
        host: &mut Host,
        ball: &Ball<'_>,
        metric: Metric<'_>,
        goal: &Goal,
        certificate: &mut Certificate,
    ) -> Result<Attempt> {
        let left_at = ball.sphere.then_some(0);
        let mut course = Course {
            rows: 0,
            path: CgPath::new(),
            left_at,
            solved: None,
            rise: 0.0,
            stale: Elimination::new(0.0),
            has_scouted: false,
            headway: Headway::new(host.options.tolerance),
        };
        // As in GLTR, the first residual is tested too. With no radius, it would leave the certificate no bound.
        let origin = Estimate { residual: self.recurrence.start_norm, ..Estimate::ORIGIN };
        let has_bound = ball.radius.is_finite() || !host.options.certifies();
        if !ball.sphere && has_bound && goal.is_reached(&origin) {
            return self.finish(host, ball, metric, goal, &course, Stop::Converged).await;
        }
        let stop = loop {
            let is_new = course.rows == self.recurrence.steps();
            if is_new && self.recurrence.is_exhausted() {
                break Stop::Converged;
            }
            if let Some(stop) = self.obstacle(host, &course) {
                break stop;
            }
            if is_new {
                if host.work.products >= goal.patience {
                    return Ok(Attempt::Slow);
                }
                self.step(host, metric, goal, &course, certificate).await?;
            }
            course.rows += 1;
            course.path.advance(self.recurrence.tridiagonal());
            if course.left_at.is_none() && !self.is_inside(&course.path, ball.radius) {
                if ball.radius.is_infinite() {
                    if !self
                        .recurrence
                        .tridiagonal()
                        .is_definite(self.recurrence.noise.eigenvalue_error().max(f64::MIN_POSITIVE))
                    {
                        return Ok(Attempt::Unbounded);
                    }
                    // A pivot lost in rounding, or an overflow, proves nothing. The subspace goes on from the row before.
                    course.rows -= 1;
                    break Stop::Stalled;
                }
                course.left_at = Some(course.rows);
            }
            if is_new {
                self.carry(host, metric, &course).await?;
            }
            match self.examine(host, ball, goal, &mut course, is_new) {
                ControlFlow::Break(stop) => break stop,
                ControlFlow::Continue(Some(at))
                    if is_new && scout(host, metric, goal, &mut course, certificate, &at).await? =>
                {
                    break Stop::Refuted;
                }
                ControlFlow::Continue(_) => {}
            }
        };
        self.finish(host, ball, metric, goal, &course, stop).await
    }

    /// Keeps the conjugate-gradient iterate up with the newest row, from when the basis is full.
    async fn carry(&mut self, host: &mut Host, metric: Metric<'_>, course: &Course) -> Result<()> {
        let (rows, recurrence) = (course.rows, &self.recurrence);
        match &mut self.carried {
            Some(carried) if carried.rows() + 1 == rows && course.left_at.is_none_or(|left_at| left_at == rows) => {
                carried.advance(host, recurrence)
            }
            None if course.left_at.is_none()
                && recurrence.stored_after(0) > rows
                && recurrence.stored_after(1) <= rows =>
            {
                self.carried =
                    Some(Carried::new(host, Pencil::hessian(metric.lift()), recurrence, &mut self.small).await?);
            }
            carried => *carried = None,
        }
        Ok(())
    }

    fn is_carried(&self, rows: usize) -> bool {
        self.carried.as_ref().is_some_and(|carried| carried.rows() == rows)
    }

    /// The products that building a point from this many rows takes, after `steps` more.
    fn regeneration(&self, rows: usize, steps: usize) -> u64 {
        rows.saturating_sub(self.recurrence.stored_after(steps)) as u64
    }

    /// What keeps the solve from taking in another row. The first is refused only for want of
    /// products, so that the answer is at least the Cauchy point.
    fn obstacle(&self, host: &Host, course: &Course) -> Option<Stop> {
        let rows = course.rows;
        let steps = usize::from(rows == self.recurrence.steps());
        let is_carried = course.left_at.is_none() && self.is_carried(rows + 1 - steps);
        let products = steps as u64 + if is_carried { 0 } else { self.regeneration(rows + 1, steps) };
        if !host.can_afford(products) {
            return Some(Stop::Interrupted(Interruption::Products));
        }
        let cause = if steps > 0 && rows > 0 { host.interruption(products) } else { None };
        // Kept rows count too, so that a re-solve under a cap gives what a fresh one would.
        let is_capped = host.options.max_iterations.is_some_and(|cap| rows as u64 >= cap);
        let cause = cause.or(is_capped.then_some(Interruption::Iterations));
        cause.map(Stop::Interrupted).or((rows >= super::max_steps(host)).then_some(Stop::Stalled))
    }

    /// One step, together with one of the certificate's if they can share a sweep over `H`.
    async fn step(
        &mut self,
        host: &mut Host,
        metric: Metric<'_>,
        goal: &Goal,
        course: &Course,
        certificate: &mut Certificate,
    ) -> Result<()> {
        host.work.iterations += 1;
        let multiplier = course.solved.map_or(0.0, |(_, estimate)| estimate.multiplier);
        // While the multiplier still rises, a known floor may yet make the certificate free.
        let will_be_needed = course.rows >= 3 && goal.floor + multiplier + 2.0 * course.rise < 0.0;
        if will_be_needed
            && will_certify(host)
            && host.favours_pairs()
            && let Some(probe) = certificate.unfinished_probe(host, metric, multiplier).await?
        {
            return self.recurrence.step_with(&mut probe.recurrence, host, metric.lift()).await;
        }
        self.recurrence.step(host, Pencil::hessian(metric.lift())).await
    }

    fn is_inside(&self, path: &CgPath, radius: f64) -> bool {
        let length = path.length * self.recurrence.start_norm;
        path.elimination.is_definite() && length <= radius && length.is_finite()
    }

    fn estimate(&self, solution: Solution) -> Estimate {
        let Solution { objective, multiplier, length, on_boundary, residual, lowest } = solution;
        Estimate {
            objective,
            multiplier,
            length,
            on_boundary,
            residual,
            stretch: 1.0,
            lowest,
            noise: self.recurrence.noise,
        }
    }

    /// Solves the problem on the first `rows`, leaving the coordinates in `small.y`.
    fn solve(&mut self, ball: &Ball<'_>, course: &Course, rows: usize, radius: f64) -> Estimate {
        let (t, gamma) = (self.recurrence.tridiagonal().leading(rows), self.recurrence.start_norm);
        let is_inside = course.left_at.is_none_or(|left_at| rows < left_at);
        let inside = if is_inside { self.small.inside(t, gamma, f64::INFINITY) } else { None };
        let least = if ball.sphere { f64::NEG_INFINITY } else { 0.0 };
        let guess = course.solved.map_or(least, |(_, estimate)| estimate.multiplier);
        let solution = inside.unwrap_or_else(|| self.small.on_sphere(t, gamma, radius, least, guess));
        self.estimate(solution)
    }

    /// Looks at the newest row and reports it if it is new. It ends the solve, or may give an estimate.
    fn examine(
        &mut self,
        host: &mut Host,
        ball: &Ball<'_>,
        goal: &Goal,
        course: &mut Course,
        is_new: bool,
    ) -> ControlFlow<Stop, Option<Estimate>> {
        let (rows, gamma, options) = (course.rows, self.recurrence.start_norm, host.options);
        let estimate = match course.left_at {
            None => Some(Estimate {
                objective: course.path.objective * gamma * gamma,
                length: course.path.length * gamma,
                residual: course.path.elimination.residual * gamma,
                noise: self.recurrence.noise,
                ..Estimate::ORIGIN
            }),
            Some(_) if options.steihaug_toint && !ball.sphere => {
                return ControlFlow::Break(Stop::Interrupted(Interruption::SteihaugToint));
            }
            Some(_) => self.is_due(host, goal, course).then(|| self.refresh(ball, course)),
        };
        if is_new && host.is_watched() {
            // Solved aside from the course, so that watching changes no bit of the answer.
            let shown = estimate.unwrap_or_else(|| self.solve(ball, course, rows, ball.radius));
            goal.report(host, &shown);
        }
        if estimate.is_some_and(|estimate| goal.is_below_floor(&estimate)) {
            return ControlFlow::Break(Stop::Interrupted(Interruption::ObjectiveFloor));
        }
        if estimate.is_some_and(|estimate| goal.is_reached(&estimate)) {
            return ControlFlow::Break(Stop::Converged);
        }
        if estimate
            .is_some_and(|at| course.headway.is_lost(rows as u64, at.residual, at.objective, at.objective_noise(host)))
        {
            return ControlFlow::Break(Stop::Stalled);
        }
        if is_new && host.has_seen_noise && self.recurrence.has_broken_down() {
            return ControlFlow::Break(Stop::Stalled);
        }
        let beyond = course.left_at.filter(|_| !ball.sphere).map(|left_at| (rows - left_at) as u64);
        let is_capped = beyond.zip(options.max_boundary_iterations).is_some_and(|(beyond, cap)| beyond >= cap);
        if is_capped {
            return ControlFlow::Break(Stop::Interrupted(Interruption::BoundaryIterations));
        }
        ControlFlow::Continue(estimate)
    }

    /// Whether the problem on the boundary is worth solving afresh in this row.
    fn is_due(&self, host: &Host, goal: &Goal, course: &mut Course) -> bool {
        let Some((solved_at, solved)) = course.solved else { return true };
        let t = self.recurrence.tridiagonal();
        course.stale.advance(t);
        let (rows, since) = (course.rows as u64, (course.rows - solved_at) as u64);
        let is_cheap = since.saturating_mul(host.dimension()) >= THRIFT * ROW_COST * rows;
        // With no definite stale shift, the only sign of convergence is a breakdown.
        let (bound, patience) = match course.stale.is_definite() {
            true => (course.stale.residual * self.recurrence.start_norm, rows / 3),
            false => (t.couplings[course.rows - 1] * solved.length, rows / 16),
        };
        let may_be_done = goal.is_reached(&Estimate { residual: bound / 1.5, noise: self.recurrence.noise, ..solved });
        is_cheap || since > patience || may_be_done || host.options.objective_floor.is_finite()
    }

    fn refresh(&mut self, ball: &Ball<'_>, course: &mut Course) -> Estimate {
        let estimate = self.solve(ball, course, course.rows, ball.radius);
        course.rise = course.solved.map_or(f64::INFINITY, |(_, before)| estimate.multiplier - before.multiplier);
        course.solved = Some((course.rows, estimate));
        course.stale = Elimination::new(estimate.multiplier).finish(self.recurrence.tridiagonal().leading(course.rows));
        estimate
    }
}

/// Whether the certificate will be checked, so that its steps may be taken early.
fn will_certify(host: &Host) -> bool {
    host.options.certifies() && host.options.max_products.is_none() && host.options.lanczos_rule().is_none()
}

/// Says whether the certificate already refutes a slow solve, which would then converge in vain.
/// Its steps are those that the final check needs in any case.
async fn scout(
    host: &mut Host,
    metric: Metric<'_>,
    goal: &Goal,
    course: &mut Course,
    certificate: &mut Certificate,
    at: &Estimate,
) -> Result<bool> {
    let (rows, share) = SCOUTING;
    let is_midway = at.residual <= share * goal.gradient_norm && share * at.residual > goal.target(at);
    // Paired products have taken those steps already.
    let products = if host.favours_pairs() { 0 } else { 2 * course.rows as u64 };
    if course.has_scouted || course.rows < rows || !is_midway || !will_certify(host) {
        return Ok(false);
    }
    course.has_scouted = true;
    // Allows for all that the multiplier may yet rise.
    let margin = -(at.residual / at.length).max(2.0 * course.rise).max(goal.slack(at));
    let mut brief = *goal;
    brief.patience = goal.patience.min(host.work.products + products);
    Ok(certificate.check(host, metric, false, &brief, at, margin).await? == Verdict::Failed)
}
