//! The parametric eigenvalue method, with its outer iteration on `t` as the papers have it (Sorensen 1997, Algorithms 1
//! and 2; Rendl and Wolkowicz 1997, section 4; with a norm, Pong and Wolkowicz 2012, section 4).
//!
//! One iteration finds the lowest eigenpair of `D(t) = [t g'; g H]`, takes the primal step from it to the boundary,
//! and chooses the next `t`. The restarted subspace is the eigensolver, and is kept from one `t` to the next, so each
//! eigenproblem starts from all that the earlier ones found. `dense::parametric` has the formulas.
//!
//! An eigenpair is computed only as accurately as its `t` deserves. An earlier, rougher one could then lie on the wrong
//! side of the optimum, so the earlier trials are evaluated again on the present subspace, for no products.

use super::bordered::Bordered;
use super::subspace::{Expansion, Finishing, Iterate, Projected};
use crate::certify::{Measures, Point, Stop};
use crate::dense::eigen::Eigen;
use crate::dense::parametric::{BorderedDiagonal, PrimalStep, Trial, TrialHistory};
use crate::dense::{Solution, dot, norm, tabulate};
use crate::error::Result;
use crate::krylov::{Access, Basis, Setting, Stage};
use crate::space::power_of_two;
use libm::hypot;
use std::ops::ControlFlow::{Break, Continue};

/// An eigenpair is accurate enough once its residual is this share of the one that the error in `t` causes.
const EIGENPAIR_SHARE: f64 = 0.1;
/// `D(t)` weighs `x` against the number 1, and loses digits if they are far apart. Outside these radii, `x` is
/// measured in a unit near the radius.
const ORDINARY_RADII: std::ops::RangeInclusive<f64> = 1e-4..=1e4;
/// `g` counts as orthogonal to the lowest eigenvectors if its part along them is at most this share of the residual
/// that the tolerance allows.
const NEGLIGIBLE_SHARE: f64 = 0.1;
/// More trials than this on one subspace, with no product between them, can only be chasing rounding.
const MAX_IDLE_TRIALS: usize = 200;

/// How far the outer iteration has got. It goes on from there after a check of the certificate.
#[derive(Default)]
pub(crate) struct OuterIteration {
    /// Sorensen starts from 0, which gives the multiplier the sign that a ball needs.
    t: f64,
    history: TrialHistory,
    /// The duality gaps of the last two trials, and how many trials in a row have not halved the earlier one.
    gaps: [Option<f64>; 2],
    setbacks: usize,
    /// The optimum on the first subspace, which holds the Cauchy point.
    first_optimum: Option<f64>,
}

/// `D(t)` on one subspace, in the basis of its Ritz vectors.
struct ProjectedBorder {
    ritz: Eigen,
    matrix: BorderedDiagonal,
    /// That of `x`.
    unit: f64,
    /// That of the region, or of the sphere through a regularisation's minimiser on this subspace.
    radius: f64,
}

pub(crate) struct Parametric<'a> {
    problem: Bordered<'a>,
    outer: &'a mut OuterIteration,
    /// `None` while the projected problem needs no `t`.
    border: Option<ProjectedBorder>,
}

impl ProjectedBorder {
    fn trial(&self, t: f64) -> Trial {
        self.matrix.explicit_solution().unwrap_or_else(|| self.matrix.at(t))
    }

    /// A vector's coordinates in the basis, in the caller's units.
    fn unscaled(&self, coordinates: &[f64]) -> Vec<f64> {
        self.ritz.vector(coordinates).iter().map(|entry| entry * self.unit).collect()
    }
}

impl<'a> Parametric<'a> {
    pub fn new(problem: Bordered<'a>, outer: &'a mut OuterIteration) -> Self {
        Self { problem, outer, border: None }
    }

    /// The feasible point of a trial.
    fn iterate(&self, basis: &Basis, border: &ProjectedBorder, trial: &Trial, step: &PrimalStep) -> Iterate {
        let (goal, region) = (&self.problem.goal, self.problem.goal.ball.region);
        let (y, projected) = (border.unscaled(&step.y), basis.hessian.projected());
        let curvature: f64 =
            (0..y.len()).map(|j| y[j] * (0..y.len()).map(|i| projected[(i, j)] * y[i]).sum::<f64>()).sum();
        let solution = Solution {
            multiplier: (-trial.eigenvalue).max(region.least_multiplier()),
            objective: dot(&basis.linear_terms[0], &y) + curvature / 2.0,
            length: border.radius,
            on_boundary: true,
            lowest: border.ritz.values[0],
            ..Solution::default()
        };
        let solution = region.regularizer().map_or(solution, |term| term.complete(solution));
        let at = goal.predict(solution, basis.hessian.size, basis.dual_ratio);
        Iterate { y, ritz: border.ritz.vectors.clone(), at }
    }

    /// Ends an iteration, whose `t` has this eigenvalue and `φ = -g'x`.
    fn count(&self, stage: &mut Stage, at: &Measures, eigenvalue: f64, phi: f64) {
        let radius = self.problem.goal.ball.region.boundary(at.length);
        let dual = if eigenvalue == 0.0 { -phi } else { radius * eigenvalue * radius - phi };
        stage.count_iteration();
        self.problem.goal.report_trial(stage, at, [eigenvalue + phi, dual]);
    }

    /// The direction that the eigenpair needs to become accurate enough, if it needs one. `error` is the residual that
    /// the error in `t` causes.
    async fn improve_eigenpair(
        &self,
        stage: &mut Stage<'_>,
        (basis, border): (&Basis, &ProjectedBorder),
        (trial, error): (&Trial, f64),
        at: &mut Measures,
    ) -> Result<Option<Expansion>> {
        let (goal, length) = (&self.problem.goal, trial.length * border.unit);
        let own = goal.complete(Measures { multiplier: -trial.eigenvalue, length: length.max(at.length), ..*at });
        let mut eigenpair = Iterate { y: border.unscaled(&trial.x), ritz: faer::Mat::new(), at: own };
        let examined = self.problem.residual(stage, basis, &mut eigenpair).await?;
        let residual = eigenpair.at.residual * (at.length / own.length);
        at.residual = hypot(residual, error);
        Ok(match examined {
            Break(Stop::Converged) => None,
            Break(stop) => Some(Break(stop)),
            Continue(_) if residual <= EIGENPAIR_SHARE * error => None,
            Continue(mapped) => Some(Continue(self.problem.direction(stage, mapped).await?)),
        })
    }
}

impl OuterIteration {
    /// Moves on from a trial with this gap, and says whether there is another `t` to try.
    fn advance(&mut self, matrix: &BorderedDiagonal, trial: &Trial, gap: f64) -> bool {
        let is_setback = self.gaps[0].is_some_and(|earlier| gap > earlier / 2.0);
        (self.gaps, self.setbacks) = ([self.gaps[1], Some(gap)], if is_setback { self.setbacks + 1 } else { 0 });
        let next = matrix.explicit_solution().is_none().then(|| matrix.next(trial, &mut self.history, self.setbacks));
        next.flatten().map(|t| self.t = t).is_some()
    }
}

impl Projected for Parametric<'_> {
    const COUNTS_STEPS: bool = false;

    fn setting(&self) -> Setting<'_> {
        self.problem.setting()
    }

    /// A minimiser inside the ball needs no `t`: both papers hand it to conjugate gradients, which `Bordered` is there.
    /// Nor does a problem with no gradient, where `D(t)` has the eigenvectors of `H` at every `t`, or a regularisation of
    /// power 2, whose multiplier is known.
    fn solve(&mut self, basis: &Basis) -> Result<Option<Iterate>> {
        self.border = None;
        let best = self.problem.solve(basis)?;
        let has_gradient = basis.linear_terms[0].iter().any(|&entry| entry != 0.0);
        let is_bounded = self.problem.goal.ball.region.is_bounded();
        let Some(best) = best.as_ref().filter(|best| best.at.is_on_boundary() && has_gradient && is_bounded) else {
            return Ok(best);
        };
        let (goal, (ritz, gradient), radius) = (&self.problem.goal, basis.ritz()?, best.at.length);
        let unit = if ORDINARY_RADII.contains(&radius) { 1.0 } else { power_of_two(radius) };
        let gradient = gradient.iter().map(|entry| entry / unit).collect();
        let mut matrix = BorderedDiagonal::new(ritz.values.clone(), gradient, radius / unit);
        if goal.metric.access != Access::Euclidean {
            let negligible = NEGLIGIBLE_SHARE * goal.target(&best.at) * best.at.dual_ratio / unit;
            matrix = matrix.deflate(basis.hessian.size.eigenvalue_error(), negligible);
        }
        let border = ProjectedBorder { ritz, matrix, unit, radius };
        let trial = border.trial(self.outer.t);
        let mut iterate = self.iterate(basis, &border, &trial, &border.matrix.primal_step(&trial));
        // A limit must leave at least the Cauchy point, so a restart keeps the best point while the trial's is worse.
        if iterate.at.objective > *self.outer.first_optimum.get_or_insert(best.at.objective) {
            let entry = |i: usize, j: usize| if j == 0 { best.y[i] } else { border.ritz.vectors[(i, j - 1)] };
            iterate.ritz = tabulate(basis.len(), basis.len(), entry)?;
        }
        self.border = Some(border);
        Ok(Some(iterate))
    }

    async fn examine(&mut self, stage: &mut Stage<'_>, basis: &Basis, iterate: &mut Iterate) -> Result<Expansion> {
        let goal = self.problem.goal;
        let Some(border) = &self.border else {
            let expansion = self.problem.examine(stage, basis, iterate).await?;
            if stage.step_interruption(0).is_none() {
                let at = &iterate.at;
                self.count(stage, at, -at.multiplier, if at.is_on_boundary() { 0.0 } else { -2.0 * at.objective });
            }
            return Ok(expansion);
        };
        for _ in 0..MAX_IDLE_TRIALS {
            let trial = border.trial(self.outer.t);
            let step = border.matrix.primal_step(&trial);
            let Iterate { y, at, .. } = self.iterate(basis, border, &trial, &step);
            (iterate.y, iterate.at) = (y, at);
            let (at, error) = (&mut iterate.at, norm(&step.residual) * border.unit / at.dual_ratio);
            if let Some(expansion) = self.improve_eigenpair(stage, (basis, border), (&trial, error), at).await? {
                return Ok(expansion);
            }

            // The primal step's residual is the error in `t` within the subspace, and that of its vectors outside.
            let mut residual = basis.residual(stage, goal.ball.gradient, &iterate.y, at.multiplier).await?;
            at.residual = goal.metric.residual_norm(stage, &mut residual).await?;
            let stop = goal.reason_to_stop(stage, at);
            if stop.is_none() {
                let inside = stage.coordinates(&basis.vectors, &residual).await?;
                stage.space.accumulate(&mut residual, -1.0, &inside, basis.duals());
                let (primal, outside) = goal.metric.primal_and_norm(stage, &mut residual).await?;
                if outside > error && outside > at.residual / 2.0 {
                    return self.problem.direction(stage, (primal, residual)).await.map(Continue);
                }
            }
            if let Some(cause) = stage.step_interruption(0) {
                return Ok(Break(stop.unwrap_or(Stop::Interrupted(cause))));
            }
            self.count(stage, at, trial.eigenvalue, trial.phi * border.unit * border.unit);
            // In the hard case any `t` beyond the optimal one can give the minimiser, but leaves the duality gap open.
            // The minimiser's own `t` closes it.
            let own_t = trial.eigenvalue - dot(&basis.linear_terms[0], &iterate.y) / border.unit / border.unit;
            let allowed = 2.0 * at.length * at.dual_ratio * goal.target(at).max(at.rounding);
            let is_gap_open = step.gap * border.unit * border.unit > allowed && trial.length * border.unit > at.length;
            if stop == Some(Stop::Converged) && is_gap_open && own_t < trial.t && stage.step_interruption(0).is_none() {
                self.outer.t = own_t;
            } else if let Some(stop) = stop.or(stage.step_interruption(0).map(Stop::Interrupted)) {
                return Ok(Break(stop));
            } else if !self.outer.advance(&border.matrix, &trial, step.gap) {
                break;
            }
        }
        Ok(Break(Stop::Stalled))
    }

    /// The monitor hears of each `t`, and not of the eigensolver's steps.
    fn report(&self, _: &mut Stage, _: &Measures) {}
}

impl Finishing for Parametric<'_> {
    /// A run that is cut short gives the best point of the subspace, which no trial's is below.
    async fn finish(
        &mut self,
        stage: &mut Stage<'_>,
        basis: &Basis,
        iterate: &Iterate,
        stop: Stop,
    ) -> Result<(Point, Stop)> {
        let mut best = if stop == Stop::Converged { None } else { self.problem.solve(basis)? };
        if let Some(best) = &mut best {
            _ = self.problem.residual(stage, basis, best).await?;
        }
        self.problem.finish(stage, basis, best.as_ref().unwrap_or(iterate), stop).await
    }
}
