//! The local, non-global minimiser over a ball or sphere, or the proof that there is none.
//!
//! The iteration of `bordered` follows the local minimiser of the projected problem while that has
//! one, and a probe on the complement of the point then checks the second-order condition. A
//! projected problem with no local minimiser proves nothing, so `witness` has to rule out each
//! multiplier above the negative of the second Ritz value, up to one that the certificate passes.

use super::amended::Amended;
use super::norm::{is_preconditioned, metric};
use super::section::Section;
use super::witness::Witness;
use super::workspace::{Workspace, combination};
use crate::dense::local::LocalChoice;
use crate::dense::{norm, secular};
use crate::error::{Result, fail};
use crate::host::Host;
use crate::method::certificate::Certificate;
use crate::method::dense::{self, Spectral};
use crate::method::dual_norm::dual_norm;
use crate::method::goal::{Estimate, Goal, SINGULAR};
use crate::method::metric::{Access, Metric};
use crate::method::noise::ROUNDING;
use crate::method::point::{Attempt, Point, Stop};
use crate::method::probe::Verdict;
use crate::method::projection::Projection;
use crate::method::subspace::Direction;
use crate::method::{self, Answer, gap, max_steps};
use crate::options::{Method, Options};
use crate::outcome::{Kind, Outcome, Status};
use std::ops::Range;

/// Each failed check brings an eigenvector into the subspace, and two are enough.
const MAX_FAILED_CHECKS: usize = 30;
/// A witness that the subspace cannot improve is as good as exact within this many times the rounding. The
/// subspace refuses a direction whose new part is about that small.
const NOISE_IN_ROUNDINGS: f64 = 1e3;

/// How a search ended, in the section's coordinates.
pub(super) struct Finding {
    pub answer: Answer,
    /// How much the point's residual could cost its objective.
    pub error: f64,
}

impl Finding {
    fn without_point(outcome: Outcome) -> Self {
        Self { answer: Answer::new(outcome, None), error: 0.0 }
    }

    pub fn none() -> Self {
        Self::without_point(Outcome::new(Status::NoLocalMinimizer, "there is no local minimiser but the global ones"))
    }

    fn undecided() -> Self {
        let message = "the search for a local minimiser neither found one nor ruled it out within its budget";
        Self::without_point(Outcome::new(Status::Undecided, message))
    }
}

/// `method=direct` has only the dense decomposition to offer.
pub(super) fn refuse_unaffordable(host: &mut Host) -> Result<()> {
    let host = Amended::new(host, |options| options.max_products = None);
    if host.options.method == Method::Direct && !dense::is_affordable(&host) {
        fail!(
            Unsupported,
            "method direct cannot take linear constraints or find a local minimiser at this size: use auto"
        );
    }
    Ok(())
}

pub(super) struct Search<'a> {
    host: &'a mut Host,
    section: &'a Section<'a>,
    /// What is known of the section's own problem.
    known: &'a mut method::Learned,
    workspace: &'a mut Workspace,
    /// Whether a minimiser that ties with the global one is to be told apart from it.
    is_strict: bool,
    /// The count of products at which iterating gives way to a decomposition.
    patience: u64,
    /// No stationary point on the sphere has its multiplier here.
    excluded: Option<Range<f64>>,
    /// The last witness, in the subspace's basis.
    previous_witness: Vec<f64>,
}

/// What a step in ruling out multipliers leads to.
enum Exclusion {
    Continue,
    /// There is no local minimiser if `H + multiplier M` is positive semidefinite for this one.
    Reaches(f64),
    Ends(Outcome),
}

impl<'a> Search<'a> {
    /// With a half-space's `normal`, the search is for whichever minimiser that may leave.
    pub async fn new(
        host: &'a mut Host,
        section: &'a Section<'a>,
        known: &'a mut method::Learned,
        workspace: &'a mut Option<Workspace>,
        normal: Option<&[f64]>,
    ) -> Result<Self> {
        let kept = match workspace.take().filter(|workspace| workspace.suits(host)) {
            Some(kept) => kept,
            None => Workspace::new(host, normal).await?,
        };
        let patience = match host.options.method {
            Method::Direct => 0,
            Method::Auto if dense::is_affordable(host) && host.space.n <= dense::TINY => 0,
            Method::Auto if dense::is_affordable(host) && dense::is_timely(host) => {
                host.work.products + dense::break_even(host)
            }
            _ => u64::MAX,
        };
        let (workspace, is_strict) = (workspace.insert(kept), normal.is_none());
        let mut search =
            Self { host, section, known, workspace, is_strict, patience, excluded: None, previous_witness: Vec::new() };
        search.decompose_if_due().await?;
        Ok(search)
    }

    /// Prepares the subspace, from the section's global minimiser if that is known.
    pub async fn seed(&mut self, global: Option<&[f64]>) -> Result<()> {
        if self.known.spectral.is_some() {
            return Ok(());
        }
        self.workspace.seed(self.host, self.section, self.known, global).await
    }

    fn metric(&self) -> Metric<'a> {
        metric(self.host, self.section.projection())
    }

    fn goal(&self) -> Goal {
        let mut goal =
            Goal::new(self.host, &self.section.ball(), self.metric(), self.section.gradient_norm, self.patience);
        goal.floor = self.known.certificate.floor(self.host);
        goal
    }

    async fn decompose_if_due(&mut self) -> Result<()> {
        if self.known.spectral.is_none() && self.host.work.products >= self.patience {
            self.patience = u64::MAX;
            if dense::is_affordable(self.host) && self.host.interruption(0).is_none() {
                let metric = Metric::of(self.host, self.section.projection(), false);
                self.known.spectral = Spectral::new(self.host, metric).await?;
            }
        }
        if let Some(spectral) = &self.known.spectral {
            self.known.certificate.record(spectral.floor());
            self.known.certificate.ceiling = spectral.eigen.values.first().copied().unwrap_or(f64::INFINITY);
        }
        Ok(())
    }

    /// A stationary point that looks like the minimiser wanted. Nothing is proven, of it or of its absence.
    pub async fn scout(&mut self, choice: LocalChoice) -> Result<Finding> {
        if self.known.spectral.is_some() {
            return self.read_off(choice).await;
        }
        match self.pursue(choice).await? {
            Some((point, stop)) => self.found(point, stop).await,
            None => Ok(Finding::none()),
        }
    }

    /// The minimiser wanted, checked, or the proof that there is none.
    pub async fn settle(&mut self, choice: LocalChoice) -> Result<Finding> {
        let (mut failed_checks, start) = (0, self.host.work.products);
        for _ in 0..max_steps(self.host) {
            self.decompose_if_due().await?;
            if self.known.spectral.is_some() {
                return self.read_off(choice).await;
            }
            if self.known.certificate.floor(self.host) >= -choice.least {
                return Ok(Finding::none());
            }
            let checked = match self.pursue(choice).await? {
                Some((point, stop @ Stop::Interrupted(_))) => Some(self.found(point, stop).await?),
                Some((point, stop)) => self.check_point(point, stop).await?,
                None if self.host.work.products >= self.patience => continue,
                None => match self.exclude(choice.least).await? {
                    Exclusion::Continue => continue,
                    Exclusion::Reaches(multiplier) => self.check_absence(multiplier).await?,
                    Exclusion::Ends(outcome) => Some(Finding::without_point(outcome)),
                },
            };
            match checked {
                Some(finding) if finding.answer.outcome.status != Status::NoLocalMinimizer || !self.is_blurred()? => {
                    return Ok(finding);
                }
                // Only a decomposition can say more.
                Some(_) if self.patience < u64::MAX => self.patience = 0,
                Some(_) => break,
                None => {}
            }
            failed_checks += 1;
            if failed_checks > MAX_FAILED_CHECKS || self.host.work.products - start > max_steps(self.host) as u64 {
                break;
            }
        }
        Ok(Finding::undecided())
    }

    /// Whether rounding, which the proof of absence forgives, is large beside the multipliers in question.
    /// A subspace that fills the section is a decomposition already.
    fn is_blurred(&mut self) -> Result<bool> {
        if self.workspace.bordered.subspace.len() as u64 >= self.section.flat.freedom(self.host) {
            return Ok(false);
        }
        let projected = self.workspace.projected()?;
        let lowest = projected.ritz.values.first().map_or(0.0, |lowest| lowest.abs());
        let scale = lowest.max(norm(&projected.gradient) / self.section.radius);
        Ok(scale > 0.0 && ROUNDING * self.workspace.bordered.subspace.noise.norm > SINGULAR * scale)
    }

    /// With the whole decomposition, the small problem is the problem.
    async fn read_off(&mut self, choice: LocalChoice) -> Result<Finding> {
        let (ball, metric) = (self.section.ball(), Metric::of(self.host, self.section.projection(), false));
        let Some(spectral) = &self.known.spectral else { fail!(Internal, "there is no decomposition to read") };
        let (values, gradient) = (&spectral.eigen.values, spectral.eigen.coordinates(ball.gradient));
        let normal = self.workspace.bordered.normal.as_ref().map(|normal| spectral.eigen.coordinates(normal));
        let mut y = vec![0.0; values.len()];
        let solution = choice.solve(values, &gradient, normal.as_deref(), ball.radius, ball.sphere, &mut y);
        let is_hard = || self.is_strict && gradient[0].abs() / ball.radius <= spectral.error(0, values[0]);
        let Some(solution) = solution.filter(|_| !is_hard()) else { return Ok(Finding::none()) };
        let estimate = Estimate::from_secular(solution, Some(values[0]), spectral.noise);
        let goal = self.goal();
        let (point, stop) = spectral.finish(self.host, &ball, metric, &goal, &y, estimate).await?;
        self.found(point, stop).await
    }

    /// Converges the projected problem's local minimiser, unless it has none or loses it.
    async fn pursue(&mut self, choice: LocalChoice) -> Result<Option<(Point, Stop)>> {
        self.workspace.projected()?;
        self.workspace.bordered.local = Some(LocalChoice { least: choice.least.max(-self.workspace.second), ..choice });
        let (ball, metric, goal) = (self.section.ball(), self.metric(), self.goal());
        let mut attempt = self.workspace.bordered.run(self.host, &ball, metric, &goal).await?;
        while let (true, Attempt::Found(point, Stop::Converged)) = (self.is_strict, &attempt) {
            let (at, wanted) = (point.estimate, self.residual_wanted(&goal, point).await?);
            if at.residual <= wanted.max(at.rounding()) {
                break;
            }
            let goal = {
                let finer = |options: &mut Options| {
                    (options.tolerance, options.gap_tolerance) = (0.0, None);
                    options.absolute_tolerance = wanted / 4.0;
                };
                Goal::new(&Amended::new(self.host, finer), &ball, metric, self.section.gradient_norm, self.patience)
            };
            attempt = self.workspace.bordered.run(self.host, &ball, metric, &goal).await?;
        }
        let Attempt::Found(point, stop) = attempt else { return Ok(None) };
        self.known.certificate.observe(self.host, &point.estimate)?;
        Ok(Some((point, stop)))
    }

    /// The residual at which a point that meets the tolerance can be trusted. It is not the global one only if
    /// g's component on the lowest eigenvector is no error, and its `M^-1` norm may have to be small too.
    async fn residual_wanted(&mut self, goal: &Goal, point: &Point) -> Result<f64> {
        let at = &point.estimate;
        let distinct = self.lowest_component()? / at.stretch / 4.0;
        if !self.must_bound_dual_residual() || goal.is_final(at) {
            return Ok(distinct);
        }
        let excess = self.dual_residual(point).await? * at.length / goal.loss(at);
        Ok(if excess > 1.0 { distinct.min(at.residual / excess) } else { distinct })
    }

    /// With `M` alone, a small Euclidean residual can hide a large error in a light unknown.
    fn must_bound_dual_residual(&self) -> bool {
        self.is_strict && self.metric().access == Access::Forward && self.host.options.certifies()
    }

    /// A bound on the `M^-1` norm of a point's residual.
    async fn dual_residual(&mut self, point: &Point) -> Result<f64> {
        match (self.metric().access, &point.gradient) {
            (Access::Forward, Some(gradient)) => {
                let mut residual = point.residual_for(self.host, gradient).await?;
                self.section.dual_norm(self.host, self.known, &mut residual).await
            }
            _ => Ok(point.estimate.residual),
        }
    }

    fn lowest_component(&mut self) -> Result<f64> {
        Ok(self.workspace.projected()?.gradient.first().map_or(0.0, |component| component.abs()))
    }

    /// Tests the second-order condition. `None` if it fails, with the direction that shows so added.
    async fn check_point(&mut self, point: Point, stop: Stop) -> Result<Option<Finding>> {
        let at = point.estimate;
        let is_hard = self.is_strict && self.lowest_component()? / at.length <= at.noise.eigenvalue_error();
        let mut slack = self.goal().slack(&at);
        if self.is_strict && !is_hard {
            // A second copy of the lowest eigenvalue must not pass for no curvature.
            slack = slack.min(-(at.multiplier + at.lowest) / 2.0);
        }
        let mut verdict = Some(Verdict::Passed);
        if self.host.options.certifies() && self.section.flat.freedom(self.host) > 1 {
            let tangent = self.tangent_space(&point).await?;
            verdict = self.check(Some(&tangent), &at, slack).await?;
        }
        let Some(verdict) = verdict else { return Ok(None) };
        if is_hard && verdict == Verdict::Passed {
            return Ok(Some(Finding::none()));
        }
        let stop = if let Verdict::Interrupted(cause) = verdict { Stop::Interrupted(cause) } else { stop };
        let mut finding = self.found(point, stop).await?;
        if let (Verdict::OutOfBudget | Verdict::Unresolved, outcome @ Outcome { status: Status::Solved, .. }) =
            (verdict, &mut finding.answer.outcome)
        {
            outcome.status = Status::Uncertified;
            outcome.message =
                "the check of the second-order condition ran out of its budget of products, or met only rounding";
        }
        Ok(Some(finding))
    }

    async fn tangent_space(&mut self, point: &Point) -> Result<Projection> {
        let mut tangent = self.section.flat.projection.duplicate(self.host).await?;
        let scale = 1.0 / point.estimate.length;
        let unit = self.host.vector_of([(scale, &point.x)]).await?;
        match &point.dual {
            Some(dual) => {
                tangent.normals.push(self.host.vector_of([(scale, dual)]).await?);
                tangent.lifted.push(unit);
            }
            None => tangent.normals.push(unit),
        }
        Ok(tangent)
    }

    /// Tests that no eigenvalue is below `-multiplier`. `None` if one is, with its direction added.
    async fn check_absence(&mut self, multiplier: f64) -> Result<Option<Finding>> {
        let (noise, length) = (self.workspace.bordered.subspace.noise, self.section.radius);
        let at = Estimate { objective: f64::NAN, residual: f64::NAN, multiplier, length, noise, ..Estimate::ORIGIN };
        let verdict =
            if self.host.options.certifies() { self.check(None, &at, 0.0).await? } else { Some(Verdict::Passed) };
        Ok(verdict.map(|verdict| match verdict {
            Verdict::Passed => Finding::none(),
            Verdict::Interrupted(cause) => Finding::without_point(Outcome::interrupted(cause, false)),
            _ => Finding::undecided(),
        }))
    }

    /// Probes `H + multiplier M` on a tangent space, or on the whole section. `None` means go on.
    async fn check(&mut self, tangent: Option<&Projection>, at: &Estimate, slack: f64) -> Result<Option<Verdict>> {
        let (goal, preconditioned) = (self.goal(), is_preconditioned(self.host));
        let metric = metric(self.host, tangent.or(self.section.projection()));
        let mut own = Certificate::default();
        let certificate = if tangent.is_some() { &mut own } else { &mut self.known.certificate };
        Ok(match certificate.check(self.host, metric, preconditioned, &goal, at, -slack).await? {
            Verdict::OutOfBudget if self.host.work.products >= self.patience => None,
            Verdict::Failed => {
                if let Some(cause) = self.host.interruption(certificate.direction_cost() + 1) {
                    return Ok(Some(Verdict::Interrupted(cause)));
                }
                let mut direction = certificate.direction(self.host, metric).await?;
                direction.dual.take_if(|_| metric.access != Access::Inverse);
                self.workspace.add(self.host, self.section, direction).await?;
                None
            }
            verdict => Some(verdict),
        })
    }

    /// Tries one witness at the lower end of the multipliers ruled out, and expands the subspace if
    /// it proves much less than an exact one would.
    async fn exclude(&mut self, least: f64) -> Result<Exclusion> {
        let projected = self.workspace.projected()?;
        let (values, gradient, radius) = (&projected.ritz.values, &projected.gradient, self.section.radius);
        let least = least.max(-self.workspace.second);
        let Some(global) = secular::solve(values, gradient, radius, true, &mut vec![0.0; values.len()]) else {
            // With no direction to search in there is no gradient, and every minimiser is global.
            let cut_short = self.host.interruption(1).map(|cause| Outcome::interrupted(cause, false));
            return Ok(cut_short.map_or(Exclusion::Reaches(f64::INFINITY), Exclusion::Ends));
        };
        // Right of the lowest pole the only root is the global one, so the chain starts between the two.
        let start = global.multiplier - global.margin / 2.0;
        self.excluded.take_if(|excluded| excluded.end <= -projected.lowest());
        let mut excluded = self.excluded.clone().unwrap_or(start..start);
        if excluded.start <= least {
            return Ok(Exclusion::Reaches(excluded.end.max(least)));
        }

        let witness = Witness::new(values, gradient, radius, excluded.start);
        let w = projected.ritz.vector(&witness.coordinates);
        let image: Vec<f64> = witness.coordinates.iter().zip(values).map(|(w, value)| w * value).collect();
        let subspace = &mut self.workspace.bordered.subspace;
        let mut outside = combination(self.host, &w, &subspace.images).await?;
        self.host.space.accumulate(&mut outside, -1.0, &projected.ritz.vector(&image), subspace.duals());
        let error = dual_norm(self.host, self.section.projection(), &mut outside).await?;
        if error.is_infinite() {
            let cut_short = self.host.interruption(0).map(|cause| Outcome::interrupted(cause, false));
            return Ok(Exclusion::Ends(cut_short.unwrap_or(Finding::undecided().answer.outcome)));
        }
        let (proven, hoped) = (witness.excluded(error), witness.excluded(0.0));
        let rounding = subspace.noise.eigenvalue_error().max(subspace.noise.product_error(self.host));
        let step = if proven.contains(&excluded.start) { excluded.start - proven.start } else { 0.0 };
        if step > rounding && (step >= (excluded.start - hoped.start) / 2.0 || proven.start <= least) {
            excluded = proven.start..excluded.end.max(proven.end);
            self.excluded = Some(excluded);
            return Ok(Exclusion::Continue);
        }
        // The witness is exact and still proves nothing: the norm only touches the radius.
        if error <= rounding {
            return Ok(Exclusion::Reaches(excluded.end));
        }
        if let Some(cause) = self.host.step_interruption(1) {
            return Ok(Exclusion::Ends(Outcome::interrupted(cause, false)));
        }
        let is_noise = error <= NOISE_IN_ROUNDINGS * rounding;
        self.previous_witness = projected.make_room(self.host, subspace, &[&w, &self.previous_witness]);
        let lift = self.metric().search_lift(self.host, is_preconditioned(self.host));
        let direction = Direction::lifted(self.host, lift, outside).await?;
        self.host.work.iterations += 1;
        let grew = self.workspace.add(self.host, self.section, direction).await?;
        self.host.report(f64::NAN, f64::NEG_INFINITY, excluded.start, f64::NAN);
        Ok(match grew {
            true => Exclusion::Continue,
            false if is_noise => Exclusion::Reaches(excluded.end),
            false => Exclusion::Ends(Finding::undecided().answer.outcome),
        })
    }

    async fn found(&mut self, point: Point, stop: Stop) -> Result<Finding> {
        let (at, goal) = (point.estimate, self.goal());
        let residual = self.dual_residual(&point).await?;
        let size = at.objective.abs().max(at.multiplier.abs() * at.length * at.length);
        let is_hidden = self.must_bound_dual_residual()
            && residual * at.length > gap::allowed(&self.host.options, size, at.length * at.stretch);
        let outcome = match stop {
            Stop::Interrupted(cause) => Outcome::interrupted(cause, true),
            Stop::Stalled if !goal.meets_tolerance(&at) => Outcome::new(
                Status::Inaccurate,
                "rounding, or noise in the products, keeps the local minimiser's residual above the tolerance",
            ),
            _ if is_hidden => Outcome::new(
                Status::Inaccurate,
                "the residual is small, but its norm under M^-1 could not be shown to be: store M, or give M^-1 too",
            ),
            _ => Outcome::new(Status::Solved, ""),
        };
        let outcome = Outcome {
            objective: at.objective,
            multiplier: at.multiplier,
            constraint: at.length,
            residual: goal.relative_residual(&at),
            kind: Kind::Local,
            method: if self.known.spectral.is_some() { Method::Direct } else { Method::Bordered },
            ..outcome
        };
        Ok(Finding {
            answer: point.into_answer(outcome, self.known.spectral.is_none()),
            error: 2.0
                * at.length
                * (residual + at.rounding() * at.stretch + at.noise.product_error(self.host) * at.length),
        })
    }
}
