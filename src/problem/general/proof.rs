//! The proof that the restarted subspace's point is a global minimiser, or that no point is feasible.

use super::General;
use crate::certify::{
    Certificate, Claim, Ending, Floorless, Point, Proposal, SINGULAR, Verdict, has_hidden_block, is_graded,
};
use crate::engine::classification::INFEASIBLE;
use crate::error::Result;
use crate::host::Role;
use crate::krylov::{Metric, Stage};
use crate::outcome::{Interruption, Kind, Status};

/// A preconditioned check can fail for want of a margin in its own norm, so it gets only this many tries.
const PRECONDITIONED_CHECKS: usize = 3;
/// A hard case fails a check or two, until the subspace has its null vector. After this many, no shift may be definite.
const CHECKS_WITH_A_FLOOR: usize = 5;
/// A point whose residual costs too much is improved until that has fallen to this share.
const RESIDUAL_REDUCTION: f64 = 0.03;

const GRADED: Ending = Ending::new(
    Status::Inaccurate,
    "the answer turns on curvature at the level of rounding, in a matrix with rows so small that it may be real: scale \
     the variables, or store the matrices",
);
const UNREFUTED: Ending = Ending::new(
    Status::Inaccurate,
    "the check of optimality keeps finding curvature that is not positive, and no better point: the problem is too near \
     a degenerate one for products alone",
);

impl General<'_> {
    /// With no floor, curvature below the rounding of the norms counts as none, unless a matrix is so graded that it
    /// may be real. Gives the ending in that case.
    async fn objection_to_rounding(&self, stage: &mut Stage<'_>, weights: [f64; 2]) -> Result<Option<Ending>> {
        if weights[0] == 0.0 {
            return Ok(is_graded(stage, Role::Constraint).await?.then_some(GRADED));
        }
        let within = Metric::plain(stage, self.iteration.quadric.projection).map();
        for role in [Role::Hessian, Role::Constraint].into_iter().take(1 + usize::from(weights[1] != 0.0)) {
            match has_hidden_block(stage, role, within).await? {
                Some(false) => {}
                Some(true) => return Ok(Some(GRADED)),
                None => return Ok(Some(Verdict::Interrupted(Interruption::Products).ending())),
            }
        }
        Ok(None)
    }

    async fn claim<'c>(
        &self,
        stage: &mut Stage<'_>,
        point: &Point,
        proposal: Proposal,
        metric: Metric<'c>,
    ) -> Result<Claim<'c>> {
        let (Proposal { weights, floor, .. }, mut preconditioned_floor) = (proposal, 0.0);
        if self.iteration.is_check_preconditioned && point.at.is_feasible() && !proposal.is_proven {
            // This multiple of the preconditioner's inverse gives the same gap as the floor.
            let residual = point.residual(stage, weights[1]).await?;
            let (_, angle) = stage.product_and_angle(Role::Preconditioner, &residual).await?;
            preconditioned_floor = floor * angle.quotient(angle.first).max(0.0);
        }
        let (metric, report) = (
            Metric { is_preconditioned: preconditioned_floor.is_normal(), ..metric },
            point.at.report(f64::NEG_INFINITY),
        );
        Ok(Claim { metric, weights, margin: 0.0, error: 0.0, floor, preconditioned_floor, report })
    }

    /// Checks the claim that the iteration has proposed for its point. `None` means run again, unless the stage has
    /// paused.
    pub(super) async fn prove(&mut self, stage: &mut Stage<'_>, point: &mut Point) -> Result<Option<Ending>> {
        let Some(proposal) = self.iteration.proposal else { return Ok(Some(Ending::SOLVED)) };
        let (at, quadric, floor) = (point.at, self.iteration.quadric, proposal.floor);
        if floor == 0.0
            && let Some(ending) = self.objection_to_rounding(stage, proposal.weights).await?
        {
            // A claim that was only being tried first gives way to those with a floor.
            let was_first = std::mem::replace(&mut self.iteration.floorless, Floorless::Never) == Floorless::First;
            return Ok((!was_first || ending.interruption.is_some()).then_some(ending));
        }
        let claim = self.claim(stage, point, proposal, Metric::plain(stage, quadric.projection)).await?;
        let (mut certificate, mut verdict) = (Certificate::default(), Some(Verdict::Passed));
        if !proposal.is_proven {
            verdict = self.subspace.check(stage, &mut self.iteration, &mut certificate, claim).await?;
        }
        self.iteration.is_check_preconditioned &= self.subspace.failed_checks() < PRECONDITIONED_CHECKS;
        if self.iteration.floorless == Floorless::Last && self.subspace.failed_checks() >= CHECKS_WITH_A_FLOOR {
            self.iteration.floorless = Floorless::First;
        }
        let Some(verdict) = verdict else { return Ok(None) };
        let holds = verdict == Verdict::Passed || (verdict == Verdict::Unresolved && floor == 0.0);
        Ok(Some(match verdict {
            _ if holds && at.is_feasible() => return self.certify(stage, point, (proposal, claim), certificate).await,
            _ if holds && quadric.excess(&at, 0.0).abs() > quadric.level_rounding(&at) => INFEASIBLE,
            _ if holds => {
                // It is the only feasible point, to within this distance.
                let distance = (2.0 * quadric.level_rounding(&at) / floor).sqrt();
                point.at.drop_multiplier();
                Ending::certified(at.objective - distance * stage.norm(point.gradient()?).await?)
            }
            Verdict::Failed => UNREFUTED,
            _ if at.is_feasible() && stage.limits.tolerances.is_stationary(&at) => verdict.ending(),
            Verdict::Interrupted(cause) | Verdict::FailedAtLimit(cause) => Ending::interrupted(cause),
            _ => Ending { status: Status::Inaccurate, ..verdict.ending() },
        }))
    }

    /// The lower bound that follows from a claim that has passed, unless the point must first be improved.
    async fn certify(
        &mut self,
        stage: &mut Stage<'_>,
        point: &mut Point,
        (proposal, claim): (Proposal, Claim<'_>),
        mut certificate: Certificate,
    ) -> Result<Option<Ending>> {
        let (at, quadric, shift) = (point.at, self.iteration.quadric, claim.weights[1]);
        if let Some(floor) = certificate.proven_floor(claim).filter(|_| !proposal.is_proven) {
            self.iteration.proven.record(shift, floor, certificate.least_curvature());
        }
        let mut gap = proposal.gap;
        if let Some((slackness, wanted)) = proposal.sharpening {
            let residual = point.residual(stage, shift).await?;
            gap = gap.min(slackness + certificate.cost_by_steps(stage, claim, residual, wanted - slackness).await?);
            if gap > wanted && stage.is_paused() {
                return Ok(None);
            } else if let Some(cause) = stage.interruption(1).filter(|_| gap > wanted) {
                return Ok(Some(Verdict::Interrupted(cause).ending()));
            } else if gap > wanted && self.iteration.ask_for(RESIDUAL_REDUCTION * at.residual, &at) {
                return Ok(None);
            }
        }
        // The probe may have seen the hard case where the subspace has not.
        let terms = 2.0 * ((at.objective - at.slope).abs() + (at.multiplier * at.level).abs());
        let singular = SINGULAR * quadric.lagrangian_size(at.multiplier).min(terms / at.length / at.length);
        let of_move = (shift - at.multiplier).abs() * quadric.sizes[1].norm;
        let least = certificate.least_curvature().or(self.iteration.proven.least_curvature(shift));
        if at.is_on_boundary() && least.is_some_and(|least| least + of_move <= singular) {
            point.at.kind = Kind::HardCase;
        }
        self.definite_shift = (proposal.floor > 0.0).then_some(shift);
        Ok(Some(Ending::certified(at.objective - gap - at.objective_rounding())))
    }
}
