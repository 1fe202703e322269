//! When the iteration is done, and with what status.

use super::{Current, DEGENERATE, Iteration, Next};
use crate::constraint::general::certificate::{Claim, Evidence, Proof};
use crate::constraint::general::measure::certified;
use crate::constraint::general::projected::{Projected, sizes};
use crate::constraint::general::{INACCURATE, INFEASIBLE};
use crate::error::Result;
use crate::host::Host;
use crate::options::Certify;
use crate::outcome::{Interruption, Outcome, Status};

const OUT_OF_REACH: &str = "no feasible point was found, and products alone could not prove that there is none";
const OUT_OF_BUDGET: &str = "the check of global optimality ran out of its budget of products";

/// Each failed check adds a direction of lower curvature than any before.
const MAX_FAILED_CHECKS: usize = 20;
const MAX_REFRESHES: usize = 8;
/// The gap that the certificate aims at, in tolerances; and the range of shares of the objective
/// that this is kept in. The error is usually the gap's square, but near the hard case it can be half of it.
const GAP_IN_TOLERANCES: f64 = 10.0;
const GAP_SHARES: (f64, f64) = (1e-9, 1e-3);
/// Once the residual can fall no further, a gap this many times wider will do.
const STALLED_GAP: f64 = 10.0;
/// With this margin the pencil is far from degenerate, and what falls short is down to rounding or noise.
const SOUND_MARGIN: f64 = 1e-4;
/// Below this margin a pencil may be degenerate, and progress sublinear. Unless `certify` is `always`,
/// it gets this many products in all.
const DOUBTFUL_MARGIN: f64 = 1e-6;
const DOUBTFUL_PRODUCTS: u64 = 20_000;
/// A preconditioned check can fail for want of a margin in its own norm, so it gets only this many tries.
const PRECONDITIONED_CHECKS: usize = 3;

/// How far an iterate has got.
enum Standing {
    Unfinished,
    /// It meets the tolerance, and no certificate is wanted.
    Stationary,
    /// It ends the solve if this claim holds.
    Provable(Claim),
}

impl Iteration<'_> {
    pub(super) async fn decide(&mut self, current: &mut Current) -> Result<Next> {
        let (at, is_feasible) = (current.at, current.projected.is_feasible());
        if std::mem::replace(&mut self.was_feasible, is_feasible) != is_feasible {
            self.reset_headway();
        }
        let merit = if is_feasible { at.objective } else { current.projected.multiplier.signum() * at.level };
        self.steps += 1;
        let noise = if self.host.has_seen_noise { at.noise * at.length } else { 0.0 };
        self.is_stalled |= self.headway.is_lost(self.steps, at.residual, merit, noise)
            || at.residual <= (at.rounding / 8.0).max(at.noise / 4.0);
        if self.host.work.iterations > 0 {
            current.reporter()(self.host);
        }
        if is_feasible && at.objective < self.host.options.objective_floor {
            return Ok(self.cut_short(current, Interruption::ObjectiveFloor));
        }
        let is_doubtful =
            current.projected.definite.margin < DOUBTFUL_MARGIN && self.host.options.certify != Certify::Always;
        if is_doubtful && self.host.work.products >= DOUBTFUL_PRODUCTS {
            return Ok(Next::End(undecided(is_feasible)));
        }
        if !self.is_stalled && matches!(self.standing(current)?, Standing::Unfinished) {
            return Ok(match self.host.step_interruption(1) {
                Some(cause) => self.cut_short(current, cause),
                None if self.host.work.products >= self.patience => Next::GiveUp,
                None => Next::Step,
            });
        }
        self.settle(current).await?;
        match self.standing(current)? {
            Standing::Stationary => Ok(Next::End(Outcome::new(Status::Solved, ""))),
            Standing::Provable(claim) => self.prove(current, claim).await,
            Standing::Unfinished => Ok(self.refresh_or_end(current)),
        }
    }

    fn cut_short(&self, current: &Current, cause: Interruption) -> Next {
        Next::End(Outcome::interrupted(cause, current.projected.is_feasible()))
    }

    fn standing(&self, current: &Current) -> Result<Standing> {
        let (Current { projected, at, .. }, options) = (current, &self.host.options);
        let is_stationary = at.is_stationary(options) && at.is_complementary(self.data, projected.multiplier);
        if projected.is_feasible() && !(is_stationary && options.certifies()) && options.gap_tolerance.is_none() {
            return Ok(if is_stationary { Standing::Stationary } else { Standing::Unfinished });
        }
        let curvature = projected.curvature(&self.subspace)?;
        let evidence = Evidence { data: self.data, at, projected, sizes: sizes(&self.subspace), curvature };
        if !projected.is_feasible() {
            return Ok(evidence.of_extremity().map_or(Standing::Unfinished, Standing::Provable));
        }
        let share = (GAP_IN_TOLERANCES * options.tolerance).clamp(GAP_SHARES.0, GAP_SHARES.1);
        let excused = options.absolute_tolerance * at.length;
        let by_tolerance = if is_stationary { share * at.objective_size + GAP_IN_TOLERANCES * excused } else { 0.0 };
        let wanted = by_tolerance.max(options.gap_tolerance.unwrap_or(0.0) * at.objective.abs());
        let is_final = is_stationary && self.is_stalled;
        let unavoidable = if projected.definite.margin >= SOUND_MARGIN { evidence.unavoidable_gap() } else { 0.0 };
        let allowed = if is_final { (STALLED_GAP * wanted).max(unavoidable) } else { wanted };
        let claim = evidence.of_optimality(wanted, !self.is_stalled).filter(|claim| claim.gap <= allowed);
        let last_resort = || evidence.of_least_move(wanted).filter(|_| is_final && self.checks_preconditioned(current));
        Ok(claim.or_else(last_resort).map_or(Standing::Unfinished, Standing::Provable))
    }

    fn checks_preconditioned(&self, current: &Current) -> bool {
        self.preconditions(&current.projected) && self.failed_checks < PRECONDITIONED_CHECKS
    }

    async fn prove(&mut self, current: &mut Current, claim: Claim) -> Result<Next> {
        let (at, is_feasible) = (current.at, current.projected.is_feasible());
        let preconditioned_at = self.checks_preconditioned(current).then_some(&current.iterate);
        let proof = claim.test(self.host, preconditioned_at, (self.checks, self.patience), current.reporter()).await?;
        self.checks += 1;
        let is_stationary = is_feasible && at.is_stationary(&self.host.options);
        Ok(Next::End(match proof {
            Proof::Holds(curvature) if is_feasible => {
                let Projected { multiplier, clearance, .. } = &mut current.projected;
                let size = sizes(&self.subspace).of_lagrangian(*multiplier).min(at.curvature_terms);
                let of_move = (claim.weights[1] - *multiplier).abs() * sizes(&self.subspace).b.norm;
                *clearance = clearance.min((curvature + of_move) / size);
                certified(at.objective - claim.gap - at.rounding * at.length)
            }
            Proof::Holds(_) if self.data.bounds.excess(at.level).abs() > at.level_rounding => {
                Outcome::new(Status::Infeasible, INFEASIBLE)
            }
            Proof::Holds(_) => {
                // The only feasible point, to rounding: it has no multiplier, and need not be stationary.
                (current.iterate.multiplier, current.at.residual) = (f64::NAN, 0.0);
                let radius = (2.0 * at.level_rounding / claim.floor).sqrt();
                certified(at.objective - radius * self.host.norm(&current.iterate.slope).await?)
            }
            Proof::Fails(direction) if self.failed_checks < MAX_FAILED_CHECKS => {
                self.failed_checks += 1;
                return Ok(Next::Follow(direction));
            }
            Proof::Fails(_) => undecided(is_feasible),
            Proof::OutOfBudget if self.host.work.products >= self.patience => return Ok(Next::GiveUp),
            Proof::OutOfBudget if is_feasible => Outcome::new(Status::Uncertified, OUT_OF_BUDGET),
            Proof::OutOfBudget => undecided(false),
            Proof::Interrupted(cause) if is_stationary && cause != Interruption::Monitor => {
                Outcome { interruption: Some(cause), ..Outcome::new(Status::Uncertified, cause.message()) }
            }
            Proof::Interrupted(cause) | Proof::Refuted(cause) => Outcome::interrupted(cause, is_feasible),
        }))
    }

    /// The true residual is not what the images say, or has stopped falling. Fresh images help unless
    /// that is noise, or the problem is degenerate.
    fn refresh_or_end(&mut self, current: &Current) -> Next {
        let Current { projected, at, .. } = current;
        if at.residual < self.residual_at_refresh / 2.0 && self.refreshes < MAX_REFRESHES {
            (self.residual_at_refresh, self.refreshes) = (at.residual, self.refreshes + 1);
            let interruption = self.host.interruption(self.subspace.len() as u64);
            return interruption.map_or(Next::Refresh, |cause| self.cut_short(current, cause));
        }
        let is_sound = projected.is_feasible() && projected.definite.margin >= SOUND_MARGIN;
        Next::End(if is_sound && !at.is_stationary(&self.host.options) {
            Outcome::new(Status::Inaccurate, INACCURATE)
        } else {
            undecided(projected.is_feasible())
        })
    }
}

impl Current {
    fn reporter(&self) -> impl Fn(&mut Host) + Send + use<> {
        let (at, multiplier) = (self.at, self.projected.multiplier);
        move |host| host.report(at.objective, f64::NEG_INFINITY, multiplier, at.relative_residual())
    }
}

/// The ending where nothing is proven. A feasible point is returned all the same.
pub(super) fn undecided(is_feasible: bool) -> Outcome {
    if is_feasible {
        Outcome::new(Status::Inaccurate, DEGENERATE)
    } else {
        Outcome::new(Status::Undecided, OUT_OF_REACH)
    }
}
