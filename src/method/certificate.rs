//! The proof that `H + multiplier M` is positive semidefinite, which makes a stationary point global.
//!
//! It is free when the caller's bound, Gershgorin's, a decomposition or an earlier check settles
//! it. Otherwise a `Probe` runs, and is kept: its steps serve every multiplier and gradient.

use super::goal::{Estimate, Goal};
use super::metric::{Access, Metric};
use super::noise::ROUNDING;
use super::probe::{Probe, Verdict};
use super::recurrence::Pencil;
use super::subspace::Direction;
use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::operator::Operator;
use crate::options::Certify;

/// `certify=auto` allows a check this many products, or `BUDGET_FACTOR` times the solve's if more.
const BUDGET_FLOOR: u64 = 10_000;
const BUDGET_FACTOR: u64 = 4;

/// The count of products with `H` at which a check that starts now gives up.
pub(crate) fn budget(host: &Host) -> u64 {
    match host.options.certify {
        Certify::Always => u64::MAX,
        _ => host.work.products + BUDGET_FLOOR.max(BUDGET_FACTOR * host.work.iterations),
    }
}

/// What is known of the lowest eigenvalue of `(H, M)`.
pub(crate) struct Certificate {
    /// A proven lower bound, the free ones aside.
    pub proven: f64,
    /// The lowest Rayleigh quotient seen.
    pub ceiling: f64,
    /// The multiplier at which a preconditioned check, which sees no eigenvalue of `(H, M)`, passed a nearly singular matrix.
    pub singular_at: Option<f64>,
    probe: Option<Probe>,
    /// The shift inside a preconditioned probe's operator, which ties it to that one test.
    built_in_shift: Option<f64>,
}

impl Default for Certificate {
    fn default() -> Self {
        Self { proven: f64::NEG_INFINITY, ceiling: f64::INFINITY, singular_at: None, probe: None, built_in_shift: None }
    }
}

impl Certificate {
    /// The best lower bound known.
    pub fn floor(&self, host: &Host) -> f64 {
        // Each rank would have a bound of its own.
        let stored = host.operator(Role::Hessian).and_then(Operator::stored).filter(|_| host.ranks.is_none());
        let gershgorin = match stored.map_or(f64::NEG_INFINITY, |matrix| matrix.spectrum_bounds().0) {
            bound if !host.has(Role::Norm) && !host.has(Role::NormInverse) => bound,
            bound if bound >= 0.0 => 0.0,
            _ => f64::NEG_INFINITY,
        };
        self.proven.max(gershgorin).max(host.options.spectrum_lower_bound)
    }

    /// Takes in the curvature that a solve saw, which must not contradict the caller's promise.
    pub fn observe(&mut self, host: &Host, at: &Estimate) -> Result<()> {
        self.ceiling = self.ceiling.min(at.lowest);
        let promised = host.options.spectrum_lower_bound;
        if self.ceiling < promised - f64::EPSILON.sqrt() * at.noise.norm - at.noise.eigenvalue_error() {
            fail!(
                Argument,
                "spectrum_lower_bound is {promised:?}, but H has a Rayleigh quotient of {:e}",
                self.ceiling
            );
        }
        Ok(())
    }

    fn pencil<'a>(&self, host: &Host, metric: Metric<'a>, preconditioned: bool) -> Pencil<'a> {
        let second = (metric.access != Access::Euclidean).then_some(Role::Norm);
        Pencil {
            hessian: 1.0,
            shift: self.built_in_shift.unwrap_or(0.0),
            second,
            lift: metric.search_lift(host, preconditioned),
        }
    }

    async fn probe(&mut self, host: &mut Host, pencil: Pencil<'_>) -> Result<&mut Probe> {
        let probe = match self.probe.take() {
            Some(probe) => probe,
            None => Probe::new(host, pencil.lift).await?,
        };
        Ok(self.probe.insert(probe))
    }

    /// The probe, if it has yet to pass this multiplier, for a solve to step beside its own recurrence.
    pub async fn unfinished_probe(
        &mut self,
        host: &mut Host,
        metric: Metric<'_>,
        multiplier: f64,
    ) -> Result<Option<&mut Probe>> {
        if self.built_in_shift.is_some() {
            return Ok(None);
        }
        let probe = self.probe(host, Pencil::hessian(metric.lift())).await?;
        let is_finished =
            probe.recurrence.is_exhausted() || probe.verdict(metric.lift(), multiplier) == Some(Verdict::Passed);
        Ok((!is_finished).then_some(probe))
    }

    /// Tests whether `H + multiplier M ⪰ margin M`, to rounding.
    pub async fn check(
        &mut self,
        host: &mut Host,
        metric: Metric<'_>,
        preconditioned: bool,
        goal: &Goal,
        at: &Estimate,
        margin: f64,
    ) -> Result<Verdict> {
        // The multiplier is itself known only to the rounding of the solve.
        let shift = at.multiplier - margin + at.noise.eigenvalue_error();
        if self.floor(host) >= -shift {
            return Ok(Verdict::Passed);
        }
        let built_in_shift = (preconditioned || metric.access == Access::Forward).then_some(shift);
        if built_in_shift.is_some() || self.built_in_shift.is_some() {
            (self.probe, self.built_in_shift) = (None, built_in_shift);
        }
        let (pencil, limit) = (self.pencil(host, metric, preconditioned), budget(host).min(goal.patience));
        let probe = self.probe(host, pencil).await?;
        let verdict = probe.test(host, pencil, shift - pencil.shift, limit, |host| goal.report(host, at)).await?;
        match (verdict, built_in_shift) {
            (Verdict::Passed, Some(_)) => {
                let is_singular = probe.lowest_if_near(0.0, 100.0 * host.options.tolerance.max(ROUNDING)).is_some();
                self.singular_at = is_singular.then_some(at.multiplier);
                self.proven = self.proven.max(-shift);
            }
            (Verdict::Passed, None) => {
                // The same steps often prove a wider margin, which tightens the lower bound.
                let wider = [1e-2, 1e-5, 1e-8, 1e-11]
                    .map(|share| shift.min(at.multiplier) - share * probe.recurrence.noise.norm);
                let passed =
                    wider.into_iter().find(|&shift| probe.verdict(pencil.lift, shift) == Some(Verdict::Passed));
                let floor = -passed.unwrap_or(shift) - probe.forgiven();
                // The solve finds the hard case's point as one vector, and may never see the eigenvalue.
                let lowest = probe.lowest_if_near(-at.multiplier, 1e-3);
                self.ceiling = self.ceiling.min(lowest.unwrap_or(f64::INFINITY));
                self.proven = self.proven.max(floor);
            }
            (Verdict::Failed, Some(_)) => self.ceiling = self.ceiling.min(-shift),
            (Verdict::Failed, None) => {
                let lowest = probe.lowest();
                self.ceiling = self.ceiling.min(lowest);
            }
            _ => {}
        }
        Ok(verdict)
    }

    /// Whether the last failed check found curvature below `-multiplier - slack`, or may have.
    pub fn refutes(&self, at: &Estimate, slack: f64) -> bool {
        self.built_in_shift.is_some() || self.ceiling + at.multiplier < -slack - at.noise.eigenvalue_error()
    }

    /// The products that `direction` takes.
    pub fn direction_cost(&self) -> u64 {
        self.probe.as_ref().map_or(0, Probe::direction_cost)
    }

    /// The direction of lowest curvature that the last failed check found.
    pub async fn direction(&mut self, host: &mut Host, metric: Metric<'_>, preconditioned: bool) -> Result<Direction> {
        let pencil = self.pencil(host, metric, preconditioned);
        self.probe(host, pencil).await?.direction(host, pencil).await
    }
}
