//! The proof that an engine's point is a global minimiser, with the lower bound that follows from it.

use super::{Engine, Search};
use crate::error::Result;
use crate::method::certificate::ResidualCost;
use crate::method::dual_norm::dual_norm;
use crate::method::goal::Goal;
use crate::method::metric::Access;
use crate::method::point::Point;
use crate::method::probe::Verdict;
use crate::space::Vector;

/// The residual's cost may pass the loss allowed by this factor, which covers the rounding in both.
const LEEWAY: f64 = 1.05;
/// The products that any search for negative curvature may take.
const BRIEF_CHECK: u64 = 1000;

pub(super) enum Proof {
    /// With the lower bound.
    Holds(f64),
    /// No curvature is negative, but the residual could cost the objective too much. It must fall to this.
    NeedsResidual(f64),
    /// The certificate has a direction of low curvature. `is_negative` if the check allowed for the slack.
    Refuted { is_negative: bool },
    /// The check ended with this verdict, which is neither a pass nor a failure.
    Open(Verdict),
}

impl Search<'_> {
    /// `can_improve` says that the residual could still be made smaller. A point that is not `is_stationary`
    /// is checked only for negative curvature.
    pub(super) async fn prove(
        &mut self,
        goal: &Goal,
        point: &Point,
        is_stationary: bool,
        can_improve: bool,
    ) -> Result<Proof> {
        let at = &point.estimate;
        if let (Engine::Spectral, Some(spectral)) = (self.engine, &self.learned.spectral) {
            return Ok(Proof::Holds(spectral.lower_bound(self.host, self.ball, at)));
        }
        // Such a point cannot be certified, so that search gets no more products than the solve took.
        let brief = self.host.work.products + BRIEF_CHECK.max(self.host.work.iterations);
        let mut goal = *goal;
        goal.patience = if is_stationary { goal.patience } else { goal.patience.min(brief) };
        let (goal, slack) = (&goal, goal.slack(at));
        let mut margin = if is_stationary { goal.margin_needed(at, at.residual * at.stretch) } else { -slack };
        let certificate = &mut self.learned.certificate;
        // An objective of exactly 0 can bear no loss, and asks for more curvature than there is.
        let mut verdict = match margin {
            f64::INFINITY => Verdict::Unresolved,
            _ => certificate.check(self.host, self.metric, self.preconditioned, goal, at, margin).await?,
        };
        if margin > 0.0 && matches!(verdict, Verdict::Failed | Verdict::Unresolved) {
            if !can_improve {
                margin = -slack;
                verdict = certificate.check(self.host, self.metric, self.preconditioned, goal, at, margin).await?;
            } else if verdict == Verdict::Unresolved || !certificate.refutes(at, slack) {
                return Ok(Proof::NeedsResidual(at.residual / 2.0));
            }
        }
        match verdict {
            Verdict::Passed if is_stationary => self.bound(goal, point, margin).await,
            Verdict::Passed => Ok(Proof::Holds(f64::NEG_INFINITY)),
            Verdict::Failed => Ok(Proof::Refuted { is_negative: margin <= 0.0 }),
            _ => Ok(Proof::Open(verdict)),
        }
    }

    /// The lower bound, once this margin of curvature is proven.
    async fn bound(&mut self, goal: &Goal, point: &Point, margin: f64) -> Result<Proof> {
        let (at, floor) = (&point.estimate, self.learned.certificate.floor(self.host));
        let mut bound = LowerBound::from_floor(goal, point, floor, at.residual);
        if self.metric.access == Access::Forward && at.residual > 0.0 {
            // The residual is Euclidean. The probe of `H + shift M` bounds its cost, if one has run; else a
            // probe of `M` bounds its `M^-1` norm, for no product with `H`.
            let Some(gradient) = &point.gradient else { return Ok(Proof::Open(Verdict::Unresolved)) };
            let mut residual = point.residual_for(self.host, gradient).await?;
            let by_probe = self.bound_by_probe(goal, point, &mut residual).await?;
            bound = match by_probe.filter(LowerBound::exists) {
                Some(bound) => bound,
                None => {
                    let norm = dual_norm(self.host, self.metric.projection, &mut residual).await?;
                    LowerBound::from_floor(goal, point, floor, norm)
                }
            };
            if !bound.exists() && by_probe.is_none() {
                let certificate = &mut self.learned.certificate;
                match certificate
                    .check_by_products(self.host, self.metric, self.preconditioned, goal, at, margin)
                    .await?
                {
                    Verdict::Passed => bound = self.bound_by_probe(goal, point, &mut residual).await?.unwrap_or(bound),
                    Verdict::Failed => return Ok(Proof::Refuted { is_negative: margin <= 0.0 }),
                    verdict => return Ok(Proof::Open(verdict)),
                }
            }
            if !bound.exists() {
                return Ok(Proof::Open(self.host.interruption(1).map_or(Verdict::Unresolved, Verdict::Interrupted)));
            }
        }
        let excess = (bound.without_residual - bound.lower) / goal.loss(at);
        Ok(if excess > LEEWAY && !goal.is_final(at) {
            // The cost is at most linear in the residual's square, so this never aims much too low.
            Proof::NeedsResidual(at.residual / (2.0 * excess.sqrt().min(1e4)))
        } else if bound.exists() {
            Proof::Holds(bound.lower)
        } else {
            Proof::Open(Verdict::Unresolved)
        })
    }

    async fn bound_by_probe(
        &mut self,
        goal: &Goal,
        point: &Point,
        residual: &mut Vector,
    ) -> Result<Option<LowerBound>> {
        let (at, certificate) = (&point.estimate, &mut self.learned.certificate);
        let found = certificate.residual_cost(self.host, self.metric, goal, at, (residual, goal.loss(at))).await?;
        Ok(found.map(|ResidualCost { shift, cost }| {
            let without_residual = goal.lower_bound(at, -shift, 0.0);
            LowerBound { lower: without_residual - cost, without_residual }
        }))
    }
}

/// A lower bound on the optimum, and what it would be were the residual 0.
#[derive(Clone, Copy)]
struct LowerBound {
    lower: f64,
    without_residual: f64,
}

impl LowerBound {
    fn from_floor(goal: &Goal, point: &Point, floor: f64, residual: f64) -> Self {
        let bound = |residual| goal.lower_bound(&point.estimate, floor, residual);
        Self { lower: bound(residual), without_residual: bound(0.0) }
    }

    fn exists(&self) -> bool {
        self.lower.is_finite()
    }
}
