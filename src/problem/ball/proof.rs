//! The proof that an engine's point is a global minimiser, with the lower bound that follows from it.

use super::search::{Engine, Search, Sequel};
use crate::certify::{Claim, Ending, Measures, Point, Stop, Verdict, dual_norm, hides_curvature};
use crate::error::Result;
use crate::krylov::{Access, Stage};
use crate::outcome::Interruption;

/// Each round lowers the known curvature or the residual by a large factor.
const MAX_ROUNDS: usize = 60;
/// The residual's cost may pass the gap allowed by this factor, which covers the rounding in both.
const GAP_SLACK: f64 = 1.05;
/// One round asks for the residual to fall by at most twice this factor.
const MAX_REDUCTION: f64 = 1e4;
/// The products that any search for negative curvature may take.
const BRIEF_CHECK: u64 = 1000;

enum Proof {
    /// With the lower bound.
    Holds(f64),
    /// No curvature is negative, but the residual could cost the objective too much. It must fall to this.
    NeedsResidual(f64),
    /// The check of this margin did not pass.
    Open(Verdict, f64),
}

impl Search<'_> {
    /// Decides what becomes of a point at which its engine can go no further.
    pub(super) async fn judge(&mut self, stage: &mut Stage<'_>, point: &Point, stop: Stop) -> Result<Sequel> {
        let (goal, at, is_last) = (self.goal, &point.at, self.rounds >= MAX_ROUNDS);
        let is_stationary = stop == Stop::Converged || goal.tolerances.is_stationary(at);
        let can_improve = stop == Stop::Converged && !is_last;
        if let Some(learner) = self.learner.as_ref().filter(|_| stage.options.certifies()) {
            stage.scaling = None;
            stage.scaling = learner.scaling(stage, at.multiplier + goal.slack(at)).await?;
        }
        let proof = match self.cache.spectral.as_ref().filter(|_| self.engine == Engine::Spectral) {
            _ if !stage.options.certifies() => {
                return Ok(Sequel::End(if is_stationary { Ending::SOLVED } else { Ending::STALLED }));
            }
            Some(spectral) => Proof::Holds(spectral.lower_bound(goal.ball, at)),
            None if is_stationary => self.prove(stage, point, can_improve).await?,
            None => {
                // Such a point cannot be certified, but negative curvature could still lead to a better one.
                let claim = goal.claim(stage, at, -goal.slack(at));
                let pause = stage.products() + BRIEF_CHECK.max(stage.work().iterations);
                Proof::Open(self.cache.certificate.check(&mut stage.until(pause), claim).await?, claim.margin)
            }
        };
        // Negative curvature that has not raised the multiplier is noise.
        let is_in_vain =
            |margin: f64| is_last || (margin <= 0.0 && self.refuted.is_some_and(|before| at.multiplier <= before));
        Ok(match proof {
            Proof::Holds(bound) if is_stationary => Sequel::End(self.certify(stage, at, bound).await?),
            Proof::NeedsResidual(residual) if can_improve => {
                self.goal.residual_cap = residual;
                Sequel::Repeat
            }
            Proof::Open(Verdict::Failed, margin) if !is_in_vain(margin) => {
                self.refuted = (margin <= 0.0).then_some(at.multiplier);
                Sequel::FollowCurvature
            }
            Proof::Open(Verdict::OutOfBudget, _) if stage.is_paused() => Sequel::Pause,
            Proof::Open(verdict, _) if is_stationary || verdict == Verdict::Interrupted(Interruption::Monitor) => {
                Sequel::End(verdict.ending())
            }
            Proof::Open(Verdict::Interrupted(cause), _) => {
                Sequel::End(Ending { interruption: Some(cause), ..Ending::STALLED })
            }
            _ => Sequel::End(Ending::STALLED),
        })
    }

    /// Checks the margin that a stationary point needs. `can_improve` says that its residual could still be made
    /// smaller, which asks for less margin.
    async fn prove(&mut self, stage: &mut Stage<'_>, point: &Point, can_improve: bool) -> Result<Proof> {
        let (goal, at, certificate) = (self.goal, &point.at, &mut self.cache.certificate);
        let (mut claim, slack) = (goal.claim(stage, at, goal.margin_needed(at)), goal.slack(at));
        // An objective of exactly 0 can bear no gap, and asks for more curvature than there is.
        let is_possible = claim.margin != f64::INFINITY;
        let mut verdict = if is_possible { certificate.check(stage, claim).await? } else { Verdict::Unresolved };
        if claim.margin > 0.0 && matches!(verdict, Verdict::Failed | Verdict::Unresolved) {
            if !can_improve {
                claim.margin = -slack;
                verdict = certificate.check(stage, claim).await?;
            } else if verdict == Verdict::Unresolved || !certificate.may_refute(at, slack) {
                return Ok(Proof::NeedsResidual(at.residual / 2.0));
            }
        }
        if verdict != Verdict::Passed {
            return Ok(Proof::Open(verdict, claim.margin));
        }

        let [bound, ideal] = match self.lower_bounds(stage, point, claim).await? {
            Ok(bounds) => bounds,
            Err(verdict) => return Ok(Proof::Open(verdict, claim.margin)),
        };
        let excess = (ideal - bound) / goal.allowed_gap(at);
        Ok(if excess > GAP_SLACK && !goal.is_final(at) {
            // The cost is at most linear in the residual's square, so this never aims much too low.
            Proof::NeedsResidual(at.residual / (2.0 * excess.sqrt().min(MAX_REDUCTION)))
        } else if bound.is_finite() {
            Proof::Holds(bound)
        } else {
            Proof::Open(Verdict::Unresolved, claim.margin)
        })
    }

    /// The lower bound that follows from a claim that has passed, and what it would be were the residual 0.
    ///
    /// With `M` alone the residual is Euclidean, and bounds nothing. Then the probe of `H + shift M` bounds its cost,
    /// if one has run; else a probe of `M` bounds its `M^-1` norm, for no product with `H`; else a probe of
    /// `H + shift M` is run for it. `Err` is what kept all three from a bound.
    async fn lower_bounds(
        &mut self,
        stage: &mut Stage<'_>,
        point: &Point,
        claim: Claim<'_>,
    ) -> Result<std::result::Result<[f64; 2], Verdict>> {
        let (goal, at, certificate) = (self.goal, &point.at, &mut self.cache.certificate);
        let (lowest, wanted) = (certificate.lower_bound(stage), goal.allowed_gap(at));
        let by_norm = |stage: &Stage, norm: f64| [norm, 0.0].map(|norm| goal.lower_bound(stage, at, lowest, norm));
        if goal.metric.access != Access::Forward || at.residual == 0.0 {
            return Ok(Ok(by_norm(stage, at.residual)));
        }
        let mut residual = point.residual(stage, at.multiplier).await?;
        let mut by_probe = certificate.residual_cost(stage, goal.metric, &mut residual, wanted).await?;
        if by_probe.is_none_or(|(_, cost)| !cost.is_finite()) {
            let norm = dual_norm(stage, goal.metric.projection, &mut residual).await?;
            if by_norm(stage, norm)[0].is_finite() {
                return Ok(Ok(by_norm(stage, norm)));
            } else if by_probe.is_none() {
                by_probe = match certificate.check_by_products(stage, claim).await? {
                    Verdict::Passed => certificate.residual_cost(stage, goal.metric, &mut residual, wanted).await?,
                    verdict => return Ok(Err(verdict)),
                };
            }
        }
        let bounds = by_probe.map(|(shift, cost)| [cost, 0.0].map(|it| goal.lower_bound(stage, at, -shift, 0.0) - it));
        let failure = stage.interruption(1).map_or(Verdict::Unresolved, Verdict::Interrupted);
        Ok(bounds.filter(|bounds| bounds[0].is_finite()).ok_or(failure))
    }

    /// The ending of a point with this lower bound. Where it is a success only if curvature below the rounding of
    /// `‖H‖` counts as none, `H` must not be so graded that such curvature could be real. With no gradient, the
    /// problem is one of eigenvalues, which only that norm gives a scale.
    async fn certify(&self, stage: &mut Stage<'_>, at: &Measures, lower_bound: f64) -> Result<Ending> {
        let (goal, region, certificate) = (&self.goal, self.goal.ball.region, &self.cache.certificate);
        let is_by_norm =
            self.engine != Engine::Spectral || self.cache.spectral.as_ref().is_some_and(|it| !it.is_refined);
        let size = goal.ball.objective_size(at);
        let (radius, tolerances) = goal.tolerances.near(region, at, size);
        let diameter = at.length + if radius.is_finite() { radius } else { at.length };
        let is_unproven = !region.is_bounded() && certificate.lower_bound(stage) + at.multiplier <= 0.0;
        let is_loose = at.objective - lower_bound > tolerances.widest_gap(size, diameter);
        if !(is_by_norm && goal.gradient_norm > 0.0 && (is_unproven || is_loose)) {
            return Ok(Ending::certified(lower_bound));
        }
        Ok(match hides_curvature(stage, goal.metric, at.hessian.max(certificate.forgiven_size())).await? {
            Some(false) => Ending::certified(lower_bound),
            Some(true) => Ending::GAP_TOO_WIDE,
            None => Verdict::Interrupted(Interruption::Products).ending(),
        })
    }
}
