//! The generalised Lanczos method: minimise over the Krylov space of `g` (Gould, Lucidi, Roma and Toint, 1999).
//!
//! One pass, with the basis kept up to the budget and only the remainder generated again: `k`
//! products where GLTR takes `2k - 1`. A new radius replays the tridiagonal for no products. The
//! result is stationary, and global only if `g` sees the lowest eigenvector, which the certificate checks.

mod finish;
mod gltr;
mod retention;

use super::Attempt;
use super::stagnation::Stagnation;
use crate::certify::{Certificate, Goal, Measures, Point, Stop, Verdict};
use crate::dense::tridiagonal::{CgPath, Elimination, TridiagonalSolver};
use crate::dense::{Region, Solution};
use crate::error::Result;
use crate::krylov::{CgIterate, Metric, Pencil, Recurrence, Stage};
use crate::outcome::Interruption;
use crate::space::Vector;
use retention::Retention;

/// Solving on `k` rows costs about as much as a cheap step on `8 k` unknowns. So that it takes at most 1/50 of the
/// time, it is due once the steps since the last solve have covered this many times `k` unknowns.
const UNKNOWNS_PER_SOLVED_ROW: u64 = 8 * 50;
/// It is also due once one in this many rows is new, while the old multiplier keeps the tridiagonal definite and so
/// bounds the residual.
const ROWS_PER_NEW_ROW: u64 = 3;
/// With no such bound it is due sooner.
const ROWS_PER_NEW_ROW_WITHOUT_BOUND: u64 = 16;
/// That bound is seldom this many times too large.
const STALE_EXCESS: f64 = 1.5;
/// A solve that has not converged in this many rows may be near a hard case, and is checked early.
const EARLY_CHECK_ROWS: usize = 20;
/// That check waits until the residual has fallen to this share, and is left out if as much again would end the solve.
const EARLY_CHECK_SHARE: f64 = 1e-3;
/// Before this many rows, the multiplier says too little of whether the certificate will need a probe.
const ROWS_BEFORE_PAIRING: usize = 3;

/// It holds for one `H`, metric and gradient, whatever the radius and the tolerance.
pub(crate) struct Lanczos {
    recurrence: Recurrence,
    small: TridiagonalSolver,
    cg: Option<CgIterate>,
    retention: Retention,
}

/// How far one solve has got along the tridiagonal.
struct Sweep<'a> {
    goal: Goal<'a>,
    certificate: &'a mut Certificate,
    rows: usize,
    path: CgPath,
    /// The row in which the conjugate-gradient path left the ball; 0 for a sphere or a regularisation.
    left_at: Option<usize>,
    /// The path's length when the rows were last a power of two.
    earlier_length: f64,
    /// The last solution on the boundary, and its rows. The multiplier only grows with more rows.
    solved: Option<(usize, Measures)>,
    /// How much the last solve raised the multiplier.
    rise: f64,
    /// Follows the residual at that stale multiplier, which bounds the true one, in O(1) a row.
    stale: Elimination,
    /// Follows the residual of conjugate gradients beyond the ball too, for `gltr_stop`.
    unshifted: Elimination,
    /// Whether the certificate has had its early look.
    checked: bool,
    stagnation: Stagnation,
}

impl Lanczos {
    pub async fn new(stage: &mut Stage<'_>, gradient: &Vector, metric: Metric<'_>) -> Result<Self> {
        let (start, keep) = (stage.copy(gradient).await?, stage.limits.vectors);
        let recurrence = Recurrence::new(stage, metric.map(), start, keep).await?;
        Ok(Self { recurrence, small: TridiagonalSolver::default(), cg: None, retention: Retention::Undecided })
    }

    pub fn recurrence(&self) -> &Recurrence {
        &self.recurrence
    }

    /// Gives back the basis beyond this many vectors, and says how many it still holds.
    pub fn keep_only(&mut self, vectors: usize) -> usize {
        self.recurrence.keep_only(vectors.max(2));
        self.retention = Retention::Settled;
        self.recurrence.stored_after(0)
    }

    pub async fn run(
        &mut self,
        stage: &mut Stage<'_>,
        goal: Goal<'_>,
        certificate: &mut Certificate,
    ) -> Result<Attempt<Point>> {
        let (region, sweep) = (goal.ball.region, &mut Sweep::new(goal, certificate));
        // As in GLTR, the first residual is tested too. With no radius, it would leave the certificate no bound.
        let has_bound = region.is_bounded() || !stage.options.certifies();
        let origin = self.on_path(sweep);
        let at_origin = match stage.options.gltr_stop {
            _ if !region.holds_origin() => None,
            Some(rminvr_zero) => self.gltr_stop(stage, sweep, &origin, rminvr_zero),
            None => (has_bound && goal.is_reached(&origin)).then_some(Stop::Converged),
        };
        let stop = loop {
            if let Some(stop) = at_origin.or_else(|| self.obstacle(stage, sweep)) {
                break stop;
            }
            // Rows that an earlier solve has made are replayed.
            let is_new = sweep.rows == self.recurrence.steps();
            if is_new && stage.is_paused() {
                return Ok(Attempt::Paused);
            } else if is_new {
                self.step(stage, sweep).await?;
            }
            sweep.rows += 1;
            sweep.path.advance(self.recurrence.tridiagonal());
            let length = sweep.path.length * self.recurrence.start_norm();
            let is_inside = sweep.path.elimination.is_definite() && length <= region.radius() && length.is_finite();
            if !is_inside && !region.is_bounded() {
                // A pivot lost in rounding, or an overflow, proves nothing. The subspace goes on from the row before.
                sweep.rows -= 1;
                let error = self.recurrence.size().eigenvalue_error().max(f64::MIN_POSITIVE);
                if self.recurrence.tridiagonal().is_definite(region.fixed_multiplier() + error) {
                    break Stop::Stalled;
                }
                return Ok(Attempt::NoSolution);
            }
            sweep.left_at = sweep.left_at.or((!is_inside).then_some(sweep.rows));
            if self.restore_basis(stage, sweep).await? {
                sweep.restart();
                continue;
            }
            self.release_basis(stage, sweep, is_new);
            if is_new {
                self.update_cg(stage, sweep).await?;
            }
            if let Some(stop) = self.examine(stage, sweep, is_new).await? {
                break stop;
            }
        };
        self.finish(stage, sweep, stop).await
    }

    /// What keeps the solve from taking in another row. The first is refused only for want of
    /// products or iterations, so that the answer is at least the Cauchy point.
    fn obstacle(&self, stage: &Stage, sweep: &Sweep) -> Option<Stop> {
        let (rows, steps) = (sweep.rows, usize::from(sweep.rows == self.recurrence.steps()));
        let has_cg = sweep.left_at.is_none() && self.has_cg(rows + 1 - steps);
        let products = steps as u64 + if has_cg { 0 } else { self.regeneration(rows + 1, steps) };
        if steps > 0 && self.recurrence.is_exhausted() {
            return Some(Stop::Converged);
        } else if !stage.can_afford(products) {
            return Some(Stop::Interrupted(Interruption::Products));
        }
        // Replayed rows count too, so that a re-solve under a cap gives what a fresh one would.
        let is_capped = stage.options.max_iterations.is_some_and(|cap| rows as u64 >= cap);
        let cause =
            stage.step_interruption(products).filter(|&it| steps > 0 && (rows > 0 || it == Interruption::Iterations));
        let cause = cause.or(is_capped.then_some(Interruption::Iterations));
        cause.map(Stop::Interrupted).or((rows >= stage.max_steps()).then_some(Stop::Stalled))
    }

    /// One step, together with one of the certificate's if they can share a sweep over `H`.
    async fn step(&mut self, stage: &mut Stage<'_>, sweep: &mut Sweep<'_>) -> Result<()> {
        stage.count_iteration();
        let (map, multiplier) = (sweep.goal.metric.map(), sweep.solved.map_or(0.0, |(_, at)| at.multiplier));
        // While the multiplier still rises, a known lower bound may yet make the certificate free.
        let needs_probe =
            sweep.rows >= ROWS_BEFORE_PAIRING && sweep.goal.lowest.lower + multiplier + 2.0 * sweep.rise < 0.0;
        let can_pair = needs_probe && will_certify(stage) && stage.favours_pairs();
        if can_pair && let Some(probe) = sweep.certificate.unfinished_probe(stage, map, multiplier).await? {
            return self.recurrence.step_with(probe, stage, map).await;
        }
        self.recurrence.step(stage, Pencil::hessian(map)).await
    }

    /// Keeps the conjugate-gradient iterate up with the newest row, from when the basis is full.
    async fn update_cg(&mut self, stage: &mut Stage<'_>, sweep: &Sweep<'_>) -> Result<()> {
        let (rows, recurrence) = (sweep.rows, &self.recurrence);
        let becomes_full = recurrence.stored_after(0) > rows && recurrence.stored_after(1) <= rows;
        match &mut self.cg {
            Some(cg) if cg.rows() + 1 == rows && sweep.left_at.is_none_or(|row| row == rows) => {
                cg.advance(stage, recurrence)
            }
            None if sweep.left_at.is_none() && becomes_full => {
                self.cg = CgIterate::new(stage, recurrence, &mut self.small).await?
            }
            cg => *cg = None,
        }
        Ok(())
    }

    fn has_cg(&self, rows: usize) -> bool {
        self.cg.as_ref().is_some_and(|cg| cg.rows() == rows)
    }

    /// The products that building a point from this many rows takes, after `steps` more.
    fn regeneration(&self, rows: usize, steps: usize) -> u64 {
        rows.saturating_sub(self.recurrence.stored_after(steps)) as u64
    }

    /// The conjugate-gradient iterate, which is the solution while it is inside the ball.
    fn on_path(&self, Sweep { goal, path, .. }: &Sweep) -> Measures {
        let (gamma, lowest) = (self.recurrence.start_norm(), f64::INFINITY);
        let [objective, length, residual] =
            [path.objective * gamma, path.length, path.elimination.residual].map(|it| it * gamma);
        let solution = Solution { objective, length, residual, lowest, ..Solution::default() };
        goal.predict(solution, self.recurrence.size(), 1.0)
    }

    /// Solves the problem on the first `rows`, leaving the coordinates in `small.y`.
    fn solve(&mut self, sweep: &Sweep, rows: usize, region: Region) -> Measures {
        let (t, gamma) = (self.recurrence.tridiagonal().leading(rows), self.recurrence.start_norm());
        let inside =
            if sweep.left_at.is_none_or(|row| rows < row) { self.small.inside(t, gamma, f64::INFINITY) } else { None };
        let (guess, length) =
            sweep.solved.map_or((region.least_multiplier(), 0.0), |(_, at)| (at.multiplier, at.length));
        let solution = match region.regularizer() {
            // The path has shown that there is a minimum, so only an overflow leaves none.
            Some(term) => self
                .small
                .regularized(t, gamma, term, length)
                .unwrap_or(Solution { objective: f64::NAN, ..Solution::default() }),
            None => inside.unwrap_or_else(|| self.small.on_boundary(t, gamma, region, guess)),
        };
        sweep.goal.predict(solution, self.recurrence.size(), 1.0)
    }

    /// The solution on the boundary, if it is worth finding afresh in this row.
    fn solve_if_due(&mut self, stage: &Stage, sweep: &mut Sweep) -> Option<Measures> {
        if let Some((solved_at, solved)) = sweep.solved {
            let (t, rows, since) = (self.recurrence.tridiagonal(), sweep.rows as u64, (sweep.rows - solved_at) as u64);
            sweep.stale.advance(t);
            // With no definite stale shift, the only sign of convergence is a breakdown.
            let (bound, period) = match sweep.stale.is_definite() {
                true => (sweep.stale.residual * self.recurrence.start_norm(), ROWS_PER_NEW_ROW),
                false => (t.couplings[sweep.rows - 1] * solved.length, ROWS_PER_NEW_ROW_WITHOUT_BOUND),
            };
            let hoped = Measures { residual: bound / STALE_EXCESS, hessian: self.recurrence.size(), ..solved };
            let is_cheap = since.saturating_mul(stage.dimension()) >= UNKNOWNS_PER_SOLVED_ROW * rows;
            let may_be_done = stage.options.gltr_stop.is_some()
                || stage.limits.objective_floor.is_finite()
                || sweep.goal.is_reached(&sweep.goal.complete(hoped));
            (is_cheap || since > rows / period || may_be_done).then_some(())?;
        }
        let at = self.solve(sweep, sweep.rows, sweep.goal.ball.region);
        sweep.rise =
            sweep.solved.replace((sweep.rows, at)).map_or(f64::INFINITY, |(_, last)| at.multiplier - last.multiplier);
        sweep.stale = Elimination::new(at.multiplier).finish(self.recurrence.tridiagonal().leading(sweep.rows));
        Some(at)
    }

    /// Looks at the newest row, reports it if it is new, and gives the reason to stop there if there is one.
    async fn examine(&mut self, stage: &mut Stage<'_>, sweep: &mut Sweep<'_>, is_new: bool) -> Result<Option<Stop>> {
        let (rows, region) = (sweep.rows, sweep.goal.ball.region);
        let rows_outside = sweep.left_at.filter(|_| region.has_interior()).map(|row| (rows - row) as u64);
        let gltr_gives_up = stage.options.gltr_stop.is_some() && sweep.has_left_without_curvature();
        if rows_outside.is_some() && (stage.options.steihaug_toint || gltr_gives_up) {
            return Ok(Some(Stop::Interrupted(Interruption::SteihaugToint)));
        }
        let at = if sweep.left_at.is_none() { Some(self.on_path(sweep)) } else { self.solve_if_due(stage, sweep) };
        if is_new && stage.is_watched() {
            // Solved aside from the sweep, so that watching changes no bit of the answer.
            sweep.goal.report(stage, &at.unwrap_or_else(|| self.solve(sweep, rows, region)));
        }
        let is_capped = rows_outside.zip(stage.options.max_boundary_iterations).is_some_and(|(rows, cap)| rows >= cap);
        if let Some((at, rminvr_zero)) = at.zip(stage.options.gltr_stop) {
            let at_cap = is_capped.then_some(Stop::Interrupted(Interruption::BoundaryIterations));
            // Overflow or rounding can keep the residual from ever meeting the rule. GLTR's own default is to stop after `n` rows.
            let may_give_up = !at.residual.is_finite() || rows as u64 > stage.dimension();
            let is_stalled = sweep.stagnation.has_stalled(stage, rows as u64, &at) && may_give_up;
            return Ok(self
                .gltr_stop(stage, sweep, &at, rminvr_zero)
                .or(at_cap)
                .or(is_stalled.then_some(Stop::Stalled)));
        }
        let reached = at.and_then(|at| sweep.goal.reason_to_stop(stage, &at));
        Ok(match &at {
            _ if reached.is_some() => reached,
            Some(at) if sweep.stagnation.has_stalled(stage, rows as u64, at) => Some(Stop::Stalled),
            _ if is_new && stage.is_noisy() && self.recurrence.has_broken_down() => Some(Stop::Stalled),
            _ if is_capped => Some(Stop::Interrupted(Interruption::BoundaryIterations)),
            Some(at) if is_new && sweep.is_refuted_early(stage, at).await? => Some(Stop::Refuted),
            _ => None,
        })
    }
}

/// Whether the certificate will be checked, so that its steps may be taken early.
fn will_certify(stage: &Stage) -> bool {
    stage.options.certifies() && stage.options.max_products.is_none() && stage.options.lanczos_rule().is_none()
}

impl<'a> Sweep<'a> {
    fn new(goal: Goal<'a>, certificate: &'a mut Certificate) -> Self {
        let path = CgPath::shifted(goal.ball.region.fixed_multiplier());
        let (stale, stagnation) = (Elimination::new(0.0), Stagnation::new());
        let left_at = (!goal.ball.region.has_interior()).then_some(0);
        Self {
            goal,
            certificate,
            rows: 0,
            path,
            left_at,
            earlier_length: 0.0,
            solved: None,
            rise: 0.0,
            stale,
            unshifted: Elimination::new(0.0),
            checked: false,
            stagnation,
        }
    }

    /// Goes back to the first row.
    fn restart(&mut self) {
        let path = CgPath::shifted(self.path.elimination.shift);
        (self.rows, self.path, self.solved, self.stagnation) = (0, path, None, Stagnation::new());
        (self.left_at, self.unshifted) = (self.left_at.filter(|&row| row == 0), Elimination::new(0.0));
    }

    /// Whether the certificate already refutes a slow solve, which would then converge in vain.
    /// Its steps are those that the proof needs in any case.
    async fn is_refuted_early(&mut self, stage: &mut Stage<'_>, at: &Measures) -> Result<bool> {
        let (share, goal) = (EARLY_CHECK_SHARE, &self.goal);
        let is_midway = at.residual <= share * goal.gradient_norm && share * at.residual > goal.target(at);
        if self.checked || self.rows < EARLY_CHECK_ROWS || !is_midway || !will_certify(stage) {
            return Ok(false);
        }
        self.checked = true;
        // Paired products have taken those steps already.
        let pause = stage.products() + if stage.favours_pairs() { 0 } else { 2 * self.rows as u64 };
        // The margin allows for all that the multiplier may yet rise.
        let claim = goal.claim(stage, at, -(at.residual / at.length).max(2.0 * self.rise).max(goal.slack(at)));
        Ok(self.certificate.check(&mut stage.until(pause), claim).await? == Verdict::Failed)
    }
}
