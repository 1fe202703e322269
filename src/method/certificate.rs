//! The proof that `H + multiplier M` is positive semidefinite, which makes a stationary point global.
//!
//! It is free when the caller's promise, Gershgorin's bound, a decomposition or an earlier check settles
//! it. Otherwise a `Probe` runs, in one of two ways.
//!
//! - In the norm's own metric it sees the eigenvalues of `(H, M)`. Its steps serve every multiplier and
//!   gradient, and the rounding that it forgives is a multiple of `M`, which the lower bound is charged with.
//! - With a preconditioner, or with `M` alone, it runs on one matrix `H + shift M` in another metric. Rounding
//!   there is no multiple of `M`, and could hide any curvature along a light unknown, so none is forgiven.

use super::goal::{Estimate, Goal};
use super::metric::{Access, Lift, Metric};
use super::noise::Noise;
use super::probe::{Probe, Rounding, Verdict};
use super::recurrence::Pencil;
use super::subspace::Direction;
use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::operator::Operator;
use crate::options::Certify;

/// `certify=auto` allows a check this many products, or `BUDGET_FACTOR` times the solve's if more.
pub(crate) const CHECK_PRODUCTS: u64 = 10_000;
const BUDGET_FACTOR: u64 = 4;
/// Margins, as shares of the norm, that the steps of a passed check often prove too.
const WIDER_MARGINS: [f64; 4] = [1e-2, 1e-5, 1e-8, 1e-11];
/// A lowest Ritz value within this share of the norm from singular is worth finding, as it may show a hard case.
const NEARLY_SINGULAR: f64 = 1e-3;
/// A check that rounding leaves unresolved is repeated with these many errors of an eigenvalue added to its
/// shift. Each outweighs the rounding for an `M` whose condition is up to about as much.
const WIDENED_ERRORS: [f64; 2] = [8.0, 1e3];

/// The count of products with `H` at which a check that starts now gives up.
pub(crate) fn budget(host: &Host) -> u64 {
    match host.options.certify {
        Certify::Always => u64::MAX,
        _ => host.work.products + CHECK_PRODUCTS.max(BUDGET_FACTOR * host.work.iterations),
    }
}

/// A lower bound on the eigenvalues of `(H, M)` that holds whatever the caller has promised. Only this
/// kind of bound is kept from one solve to the next, or handed from one stage to another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proven(f64);

impl Proven {
    /// From a factorisation or an eigendecomposition, with its rounding taken off.
    pub fn by_decomposition(bound: f64) -> Self {
        Self(bound)
    }
}

/// What is known of the lowest eigenvalue of `(H, M)`.
pub(crate) struct Certificate {
    proven: Proven,
    /// The lowest Rayleigh quotient seen.
    pub ceiling: f64,
    probe: Option<Probe>,
    /// Set if the probe runs on one matrix.
    fixed: Option<Fixed>,
}

/// The matrix `H + shift M` that a probe runs on, and its lift.
#[derive(Clone, Copy)]
struct Fixed {
    shift: f64,
    through: Option<Role>,
    has_passed: bool,
}

/// What a residual `r` can cost where `H + shift M` is definite: `r'(H + shift M)^-1 r / 2` is at most `cost`.
pub(crate) struct ResidualCost {
    pub shift: f64,
    pub cost: f64,
}

impl Default for Certificate {
    fn default() -> Self {
        Self { proven: Proven(f64::NEG_INFINITY), ceiling: f64::INFINITY, probe: None, fixed: None }
    }
}

impl Certificate {
    /// The best lower bound known, leaving out the caller's promise.
    pub fn proven(&self, host: &Host) -> Proven {
        // Each rank would have a bound of its own.
        let stored = host.operator(Role::Hessian).and_then(Operator::stored).filter(|_| host.ranks.is_none());
        let gershgorin = match stored.map_or(f64::NEG_INFINITY, |matrix| matrix.spectrum_bounds().0) {
            bound if !host.has(Role::Norm) && !host.has(Role::NormInverse) => bound,
            bound if bound >= 0.0 => 0.0,
            _ => f64::NEG_INFINITY,
        };
        Proven(self.proven.0.max(gershgorin))
    }

    pub fn record(&mut self, bound: Proven) {
        self.proven.0 = self.proven.0.max(bound.0);
    }

    /// The best lower bound for this solve alone: a proven one, or the caller's promise.
    pub fn floor(&self, host: &Host) -> f64 {
        self.proven(host).0.max(host.options.spectrum_lower_bound)
    }

    /// The sizes that the probe has seen of `(H, M)`, whose rounding it forgives.
    pub fn forgiven(&self) -> Noise {
        self.probe.as_ref().filter(|_| self.fixed.is_none()).map_or(Noise::NONE, |probe| probe.recurrence.noise)
    }

    /// Drops a probe on one matrix, whose preconditioner the caller may have changed since.
    pub fn forget_fixed_probe(&mut self) {
        if self.fixed.take().is_some() {
            self.probe = None;
        }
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

    fn pencil<'a>(&self, metric: Metric<'a>) -> Pencil<'a> {
        let Some(Fixed { shift, through, .. }) = self.fixed else { return Pencil::hessian(metric.lift()) };
        let second = (metric.access != Access::Euclidean).then_some(Role::Norm);
        Pencil { hessian: 1.0, shift, second, lift: Lift { through, projection: metric.projection } }
    }

    async fn probe(&mut self, host: &mut Host, lift: Lift<'_>) -> Result<&mut Probe> {
        let probe = match self.probe.take() {
            Some(probe) => probe,
            None => {
                let stream = host.fresh_probe();
                Probe::new(host, lift, stream).await?
            }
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
        self.forget_fixed_probe();
        let probe = self.probe(host, metric.lift()).await?;
        let is_finished = probe.recurrence.is_exhausted()
            || probe.verdict(metric.lift(), multiplier, Rounding::Forgiven) == Some(Verdict::Passed);
        Ok((!is_finished).then_some(probe))
    }

    /// Whether what is known already settles a `check`.
    pub fn settles(&self, host: &Host, at: &Estimate, margin: f64) -> bool {
        self.floor(host) >= -shift_for(at, margin)
    }

    /// Tests whether `H + multiplier M ⪰ margin M`, to rounding. `floor` then tells what is proven.
    pub async fn check(
        &mut self,
        host: &mut Host,
        metric: Metric<'_>,
        preconditioned: bool,
        goal: &Goal,
        at: &Estimate,
        margin: f64,
    ) -> Result<Verdict> {
        if self.settles(host, at, margin) {
            return Ok(Verdict::Passed);
        }
        self.check_by_products(host, metric, preconditioned, goal, at, margin).await
    }

    /// `check`, by a probe whatever is known.
    pub async fn check_by_products(
        &mut self,
        host: &mut Host,
        metric: Metric<'_>,
        preconditioned: bool,
        goal: &Goal,
        at: &Estimate,
        margin: f64,
    ) -> Result<Verdict> {
        let (shift, limit) = (shift_for(at, margin), budget(host).min(goal.patience));
        let report = |host: &mut Host| goal.report(host, at);
        // A preconditioner changes the speed alone, so one that leaves the check unresolved is left out.
        if preconditioned {
            let lift = metric.search_lift(host, true);
            let verdict = self.check_fixed(host, metric, (shift, lift), limit, report).await?;
            if verdict != Verdict::Unresolved {
                return Ok(verdict);
            }
        }
        if metric.access != Access::Forward {
            let verdict = self.check_pencil(host, metric, (shift, at.multiplier), limit, report).await?;
            let is_in_doubt = verdict == Verdict::Passed && host.inverse.has_lost_a_vector;
            return Ok(if is_in_doubt { Verdict::Unresolved } else { verdict });
        }
        let lift = metric.search_lift(host, false);
        let mut verdict = self.check_fixed(host, metric, (shift, lift), limit, report).await?;
        for widening in WIDENED_ERRORS.map(|errors| errors * at.noise.eigenvalue_error()) {
            if verdict == Verdict::Unresolved && margin <= 0.0 && widening > -margin {
                verdict = self.check_fixed(host, metric, (shift + widening, lift), limit, report).await?;
            }
        }
        Ok(verdict)
    }

    /// In the norm's own metric.
    async fn check_pencil(
        &mut self,
        host: &mut Host,
        metric: Metric<'_>,
        (shift, multiplier): (f64, f64),
        limit: u64,
        report: impl FnMut(&mut Host) + Send,
    ) -> Result<Verdict> {
        self.forget_fixed_probe();
        let pencil = self.pencil(metric);
        let probe = self.probe(host, pencil.lift).await?;
        let verdict = probe.test(host, pencil, (shift, Rounding::Forgiven), limit, report).await?;
        match verdict {
            Verdict::Passed => {
                let wider = WIDER_MARGINS.map(|share| shift.min(multiplier) - share * probe.recurrence.noise.norm);
                let passes =
                    |&shift: &f64| probe.verdict(pencil.lift, shift, Rounding::Forgiven) == Some(Verdict::Passed);
                let passed = wider.into_iter().find(passes).unwrap_or(shift);
                let bound = Proven(-probe.proven_shift(passed));
                // The solve finds the hard case's point as one vector, and may never see the eigenvalue.
                let lowest = probe.lowest_if_near(-multiplier, NEARLY_SINGULAR);
                self.ceiling = self.ceiling.min(lowest.unwrap_or(f64::INFINITY));
                if !host.inverse.has_lost_a_vector {
                    self.record(bound);
                }
            }
            Verdict::Failed => {
                let lowest = probe.lowest();
                self.ceiling = self.ceiling.min(lowest);
            }
            _ => {}
        }
        Ok(verdict)
    }

    /// On `H + shift M` under this lift, from a fresh start.
    async fn check_fixed(
        &mut self,
        host: &mut Host,
        metric: Metric<'_>,
        (shift, lift): (f64, Lift<'_>),
        limit: u64,
        mut report: impl FnMut(&mut Host) + Send,
    ) -> Result<Verdict> {
        let fixed = Fixed { shift, through: lift.through, has_passed: false };
        (self.probe, self.fixed) = (None, Some(fixed));
        let pencil = self.pencil(metric);
        let probe = self.probe(host, lift).await?;
        probe.carries_solution = true;
        let verdict = match probe.test(host, pencil, (0.0, Rounding::Charged), limit, &mut report).await? {
            Verdict::Failed => match probe.test(host, pencil, (0.0, Rounding::Forgiven), limit, report).await? {
                Verdict::Passed => Verdict::Unresolved,
                verdict => verdict,
            },
            verdict => verdict,
        };
        match verdict {
            Verdict::Passed => {
                self.fixed = Some(Fixed { has_passed: true, ..fixed });
                self.record(Proven(-shift));
                self.lower_ceiling(host, pencil).await?;
            }
            Verdict::Failed => self.ceiling = self.ceiling.min(-shift),
            _ => {}
        }
        Ok(verdict)
    }

    /// Where a probe on one matrix has found it nearly singular, takes the Rayleigh quotient of its solution,
    /// for one product. The solve finds the hard case's point as one vector, and may never see the eigenvalue.
    async fn lower_ceiling(&mut self, host: &mut Host, pencil: Pencil<'_>) -> Result<()> {
        let is_worthwhile = |probe: &&Probe| probe.lowest_if_near(0.0, NEARLY_SINGULAR).is_some() && host.can_afford(2);
        let Some(probe) = self.probe.as_ref().filter(is_worthwhile) else { return Ok(()) };
        let Some(Direction { primal: Some(mut z), .. }) = probe.solution(host, pencil.lift).await? else {
            return Ok(());
        };
        host.rescale(&mut z).await?;
        let mut image = host.vector_of([(1.0, &z)]).await?;
        if let Some(role) = pencil.second {
            host.apply(role, &z, &mut image).await?;
        }
        let length = host.angle(&z, &image).await?.root();
        host.apply(Role::Hessian, &z, &mut image).await?;
        self.ceiling = self.ceiling.min(host.angle(&z, &image).await?.quotient(length));
        Ok(())
    }

    /// Bounds a residual's cost with no use of `M^-1`, if the last probe ran on one matrix and passed it.
    /// That probe goes on to prove the matrix at least `floor N`, which makes the cost at most
    /// `r'N^-1 r / (2 floor)`. It aims at a cost of `loss`. The residual is projected in place.
    pub async fn residual_cost(
        &mut self,
        host: &mut Host,
        metric: Metric<'_>,
        goal: &Goal,
        at: &Estimate,
        (residual, loss): (&mut [f64], f64),
    ) -> Result<Option<ResidualCost>> {
        let (pencil, has_passed) = (self.pencil(metric), self.fixed.is_some_and(|fixed| fixed.has_passed));
        let Some(probe) = self.probe.as_mut().filter(|_| has_passed) else { return Ok(None) };
        let mut primal = if pencil.lift.needs_primal() { Some(host.vector().await?) } else { None };
        let length = pencil.lift.apply(host, residual, primal.as_deref_mut(), []).await?.length;
        drop(primal);
        if length == 0.0 {
            return Ok(Some(ResidualCost { shift: pencil.shift, cost: 0.0 }));
        }
        let (wanted, limit) =
            ((length / (2.0 * loss) * length).max(f64::MIN_POSITIVE), budget(host).min(goal.patience));
        let floor = probe.positive_floor(host, pencil, wanted, limit, |host| goal.report(host, at)).await?;
        Ok(Some(ResidualCost { shift: pencil.shift, cost: length / (2.0 * floor) * length }))
    }

    /// Whether the last failed check found curvature below `-multiplier - slack`, or may have.
    pub fn refutes(&self, at: &Estimate, slack: f64) -> bool {
        self.fixed.is_some() || self.ceiling + at.multiplier < -slack - at.noise.eigenvalue_error()
    }

    /// The products that `direction` takes.
    pub fn direction_cost(&self) -> u64 {
        self.probe.as_ref().map_or(0, Probe::direction_cost)
    }

    /// The direction of lowest curvature that the last check found.
    pub async fn direction(&mut self, host: &mut Host, metric: Metric<'_>) -> Result<Direction> {
        let pencil = self.pencil(metric);
        self.probe(host, pencil.lift).await?.direction(host, pencil).await
    }
}

/// The multiplier is itself known only to the rounding of the solve.
fn shift_for(at: &Estimate, margin: f64) -> f64 {
    at.multiplier - margin + at.noise.eigenvalue_error()
}
