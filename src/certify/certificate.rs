//! The proof of a claim about curvature, which makes a stationary point global.
//!
//! `Certificate::check` takes every claim, for every kind of constraint. The proof is free when the caller's
//! promise, Gershgorin's bound, a decomposition or an earlier check settles it. Otherwise a `Probe` runs, in
//! one of two ways.
//!
//! - On the pencil `(H, M)`, in the norm's own metric. Its steps serve every multiplier and gradient, and the
//!   rounding that it forgives is a multiple of `M`, which the lower bound is charged with.
//! - On the one matrix that the claim names, in another metric: with a preconditioner, with `M` alone, or for a
//!   general constraint. Rounding there is no multiple of `M`, and could hide any curvature along an unknown of
//!   small weight, so none is forgiven.

use super::dual_norm::inverse_norm;
use super::probe::{Probe, Shift, Verdict};
use super::{Measures, Point};
use crate::dense::pencil::Bounds;
use crate::error::{Result, fail};
use crate::host::{Report, Role, Stream};
use crate::krylov::{Access, Direction, Metric, OperatorSize, Pencil, Recurrence, RieszMap, Stage};
use crate::options::Certify;
use crate::outcome::Interruption;
use crate::space::Vector;
use libm::hypot;

/// `certify=auto` allows a check `Limits::check_products`, or this many times the solve's steps if that is more.
const BUDGET_FACTOR: u64 = 4;
/// Margins, as shares of the norm, that the steps of a passed check often prove too.
const WIDER_MARGINS: [f64; 4] = [1e-2, 1e-5, 1e-8, 1e-11];
/// A lowest Ritz value within this share of the norm from singular is worth finding, as it may show a hard case.
const NEARLY_SINGULAR: f64 = 1e-3;
/// A check that rounding leaves unresolved is repeated with these many errors of an eigenvalue added to its
/// shift. Each outweighs the rounding for an `M` whose condition is up to about as much.
const WIDENED_ERRORS: [f64; 3] = [8.0, 100.0, 1e3];

/// The claim that `weights[0] H + weights[1] S ⪰ margin S + floor I`, where `S` is the constraint's matrix.
/// A ball or sphere has a margin and no floor; a general constraint has a floor and no margin.
#[derive(Clone, Copy)]
pub(crate) struct Claim<'a> {
    /// The metric to check it in, within whose null space it is made.
    pub metric: Metric<'a>,
    pub weights: [f64; 2],
    pub margin: f64,
    /// How far rounding may have moved a ball's multiplier, `weights[1]`.
    pub error: f64,
    /// The least eigenvalue claimed, in the Euclidean norm. A pass proves half of it, and the gap allows for that.
    pub floor: f64,
    /// The multiple of the preconditioner's inverse that stands for `floor I`, in a check that uses it.
    pub preconditioned_floor: f64,
    /// What the monitor is told while the check runs.
    pub report: Report,
}

impl Claim<'_> {
    /// The weight of `S` in the matrix that is tested.
    fn shift(&self) -> f64 {
        self.weights[1] - self.margin + self.error
    }
}

/// A lower bound on the eigenvalues of `(H, M)` that holds whatever the caller has promised. Only this
/// kind of bound is kept from one solve to the next, or handed from one stage to another.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Proven(f64);

impl Proven {
    /// From a factorisation or an eigendecomposition, with its rounding taken off.
    pub fn by_decomposition(bound: f64) -> Self {
        Self(bound)
    }

    /// The bound for a pencil whose eigenvalues are proven to be at most this much lower.
    pub fn lowered(self, fall: f64) -> Self {
        Self((self.0 - fall).next_down())
    }
}

/// The one matrix that a probe runs on.
#[derive(Clone, Copy)]
struct ProbedMatrix {
    weights: [f64; 2],
    through: Option<Role>,
    has_passed: bool,
}

/// What is known of the lowest eigenvalue of `(H, M)`, and the last probe. It holds for one `H`, `M` and projection.
pub(crate) struct Certificate {
    proven: Proven,
    /// The lowest Rayleigh quotient seen.
    upper_bound: f64,
    probe: Option<Probe>,
    /// `None` if the probe runs on the pencil.
    matrix: Option<ProbedMatrix>,
}

impl Default for Certificate {
    fn default() -> Self {
        Self { proven: Proven(f64::NEG_INFINITY), upper_bound: f64::INFINITY, probe: None, matrix: None }
    }
}

/// The stage of a check, which pauses where the check's budget of products is spent.
fn within_budget<'a>(stage: &'a mut Stage) -> Stage<'a> {
    let budget = stage.products() + stage.limits.check_products.max(BUDGET_FACTOR * stage.work().iterations);
    stage.until(if stage.options.certify == Certify::Always { u64::MAX } else { budget })
}

/// Gershgorin's lower bound on the eigenvalues of `weight` times the operator in this role.
fn gershgorin(stage: &Stage, weight: f64, role: Role) -> f64 {
    // Each rank would have a bound of its own.
    let stored = stage.stored(role).filter(|_| !stage.is_distributed());
    let (low, high) = stored.map_or((f64::NEG_INFINITY, f64::INFINITY), |matrix| matrix.spectrum_bounds());
    if weight == 0.0 { 0.0 } else { (weight * low).min(weight * high) }
}

impl Certificate {
    /// Proves or refutes a claim. For a ball or sphere, `lower_bound` then tells what is proven.
    pub async fn check(&mut self, stage: &mut Stage<'_>, claim: Claim<'_>) -> Result<Verdict> {
        let [h, b] = claim.weights;
        let is_known = match stage.has(Role::Constraint) {
            true => gershgorin(stage, h, Role::Hessian) + gershgorin(stage, b, Role::Constraint) >= claim.floor,
            false => self.lower_bound(stage) >= -claim.shift(),
        };
        if is_known { Ok(Verdict::Passed) } else { self.check_by_products(stage, claim).await }
    }

    /// `check`, by a probe whatever is known.
    pub async fn check_by_products(&mut self, stage: &mut Stage<'_>, mut claim: Claim<'_>) -> Result<Verdict> {
        let stage = &mut within_budget(stage);
        // A preconditioner changes the speed alone, so one that leaves the check unresolved is left out.
        if claim.metric.is_preconditioned {
            match self.probe_matrix(stage, Claim { floor: claim.preconditioned_floor, ..claim }).await? {
                Verdict::Unresolved => claim.metric.is_preconditioned = false,
                verdict => return Ok(verdict),
            }
        }
        if claim.metric.access != Access::Forward && !stage.has(Role::Constraint) {
            return self.probe_pencil(stage, claim).await;
        }
        let mut verdict = self.probe_matrix(stage, claim).await?;
        for widening in WIDENED_ERRORS.map(|errors| errors * claim.error) {
            if verdict == Verdict::Unresolved && claim.margin <= 0.0 && widening > -claim.margin {
                verdict = self.probe_matrix(stage, Claim { error: claim.error + widening, ..claim }).await?;
            }
        }
        Ok(verdict)
    }

    /// Goes on with the probe of `(H, M)` until it has a verdict on this claim.
    async fn probe_pencil(&mut self, stage: &mut Stage<'_>, claim: Claim<'_>) -> Result<Verdict> {
        self.forget_matrix_probe();
        let (map, shift, multiplier) = (claim.metric.map(), claim.shift(), claim.weights[1]);
        let probe = self.probe(stage, map).await?;
        probe.report = Some(claim.report);
        let verdict = probe.test(stage, Pencil::hessian(map), Shift::Forgiving(shift)).await?;
        // The solve finds the hard case's point as one vector, and may never see the eigenvalue.
        let is_near = verdict == Verdict::Passed && probe.comes_near(-multiplier, NEARLY_SINGULAR);
        let lowest = if is_near || verdict == Verdict::Failed { probe.lowest() } else { f64::INFINITY };
        if verdict == Verdict::Passed && !stage.inverse().has_lost_a_vector {
            let wider = WIDER_MARGINS.map(|share| shift.min(multiplier) - share * probe.recurrence.size().norm);
            let passed = wider.into_iter().find(|&it| probe.verdict(map, Shift::Forgiving(it)) == Some(verdict));
            let bound = Proven(-probe.proven_shift(passed.unwrap_or(shift)));
            self.record(bound);
        }
        self.record_quotient(lowest);
        Ok(if verdict == Verdict::Passed && stage.inverse().has_lost_a_vector { Verdict::Unresolved } else { verdict })
    }

    /// Tests the claim's matrix from a fresh start. It is `Unresolved` if semidefinite to rounding, and no more.
    async fn probe_matrix(&mut self, stage: &mut Stage<'_>, claim: Claim<'_>) -> Result<Verdict> {
        let pencil = Pencil { weights: [claim.weights[0], claim.shift()], map: claim.metric.search_map(stage) };
        let matrix = ProbedMatrix { weights: pencil.weights, through: pencil.map.through, has_passed: false };
        (self.probe, self.matrix) = (None, Some(matrix));
        let (is_of_norm, probe) = (!stage.has(Role::Constraint), self.probe(stage, pencil.map).await?);
        (probe.wants_solution, probe.report) = (is_of_norm, Some(claim.report));
        let mut verdict = probe.test(stage, pencil, Shift::Strict(-claim.floor / 2.0)).await?;
        if verdict == Verdict::Failed && claim.floor == 0.0 {
            let forgiving = probe.test(stage, pencil, Shift::Forgiving(0.0)).await?;
            verdict = if forgiving == Verdict::Passed { Verdict::Unresolved } else { forgiving };
        }
        match verdict {
            Verdict::Passed if is_of_norm => {
                self.matrix = Some(ProbedMatrix { has_passed: true, ..matrix });
                self.record(Proven(-claim.shift()));
                self.measure_null_vector(stage, pencil.map).await?;
            }
            Verdict::Failed if is_of_norm => self.record_quotient(-claim.shift()),
            _ => {}
        }
        Ok(verdict)
    }

    /// Where a probe on one matrix has found it nearly singular, takes the Rayleigh quotient of the probe's
    /// solution, for one product. That shows a hard case.
    async fn measure_null_vector(&mut self, stage: &mut Stage<'_>, map: RieszMap<'_>) -> Result<()> {
        let probe = self.probe.as_ref().filter(|probe| probe.comes_near(0.0, NEARLY_SINGULAR) && stage.can_afford(2));
        let Some(solution) = probe.and_then(|probe| probe.solution.as_ref()) else { return Ok(()) };
        let mut dual = solution.dual_at(stage, None).await?;
        stage.rescale(&mut dual).await?;
        let (mut z, _) = map.to_primal(stage, &mut dual).await?;
        stage.rescale(&mut z).await?;
        let length = match stage.constraint_role() {
            Some(role) => stage.product_and_angle(role, &z).await?.1.root(),
            None => stage.norm(&z).await?,
        };
        self.record_quotient(stage.product_and_angle(Role::Hessian, &z).await?.1.quotient(length));
        Ok(())
    }

    /// The last probe, or else a new one. The chance of a miss holds only for a start that is independent of the
    /// matrix, which earlier probes helped to choose, so each has a stream of its own.
    async fn probe(&mut self, stage: &mut Stage<'_>, map: RieszMap<'_>) -> Result<&mut Probe> {
        let probe = match self.probe.take() {
            Some(probe) => probe,
            None => {
                let stream = Stream::Probe(stage.next_probe());
                Probe::new(stage, map, stream, stage.options.miss_probability).await?
            }
        };
        Ok(self.probe.insert(probe))
    }

    /// What the last probe runs on.
    fn pencil<'a>(&self, metric: Metric<'a>) -> Pencil<'a> {
        let Some(ProbedMatrix { weights, through, .. }) = self.matrix else { return Pencil::hessian(metric.map()) };
        Pencil { weights, map: RieszMap { through, projection: metric.projection } }
    }

    /// Drops a probe on one matrix, whose preconditioner the caller may have changed since.
    pub fn forget_matrix_probe(&mut self) {
        if self.matrix.take().is_some() {
            self.probe = None;
        }
    }

    /// The recurrence of the probe of `(H, M)`, if that has yet to pass this multiplier, for a solve to step
    /// beside its own.
    pub async fn unfinished_probe(
        &mut self,
        stage: &mut Stage<'_>,
        map: RieszMap<'_>,
        multiplier: f64,
    ) -> Result<Option<&mut Recurrence>> {
        self.forget_matrix_probe();
        let probe = self.probe(stage, map).await?;
        let has_passed = probe.verdict(map, Shift::Forgiving(multiplier)) == Some(Verdict::Passed);
        Ok(Some(&mut probe.recurrence).filter(|recurrence| !has_passed && !recurrence.is_exhausted()))
    }

    /// What, if anything, forbids finding the `direction` and adding it to a subspace beside the point.
    pub fn direction_interruption(&self, stage: &Stage) -> Option<Interruption> {
        stage.interruption(self.probe.as_ref().map_or(0, |probe| probe.recurrence.steps() as u64) + 1)
    }

    /// The direction of lowest curvature that the last check found.
    pub async fn direction(&self, stage: &mut Stage<'_>, metric: Metric<'_>) -> Result<Direction> {
        let Some(probe) = &self.probe else { fail!(Internal, "a direction was wanted before any check") };
        probe.direction(stage, self.pencil(metric)).await
    }

    /// The lowest Ritz value of the matrix last probed, if that was done in the Euclidean norm.
    pub fn least_curvature(&self) -> Option<f64> {
        self.probe.as_ref().filter(|_| self.matrix.is_some_and(|matrix| matrix.through.is_none())).map(Probe::lowest)
    }

    /// Bounds what a residual `r` can cost the objective with no use of `M^-1`, if the last probe passed one matrix
    /// `H + shift M`. That probe goes on to prove the matrix at least `bound N`, which makes the cost at most
    /// `r'N^-1 r / (2 bound)`. It aims at a cost of `wanted`, and returns the shift and the cost.
    pub async fn residual_cost(
        &mut self,
        stage: &mut Stage<'_>,
        metric: Metric<'_>,
        residual: &mut Vector,
        wanted: f64,
    ) -> Result<Option<(f64, f64)>> {
        let (pencil, has_passed) = (self.pencil(metric), self.matrix.is_some_and(|matrix| matrix.has_passed));
        let Some(probe) = self.probe.as_mut().filter(|_| has_passed) else { return Ok(None) };
        let length = pencil.map.to_primal(stage, residual).await?.1;
        if length == 0.0 {
            return Ok(Some((pencil.weights[1], 0.0)));
        }
        let wanted = (length / (2.0 * wanted) * length).max(f64::MIN_POSITIVE);
        let bound = probe.positive_bound(&mut within_budget(stage), pencil, wanted).await?;
        Ok(Some((pencil.weights[1], length / (2.0 * bound) * length)))
    }

    /// For a claim with a floor that has passed, the highest floor that holds in the Euclidean norm. The steps of the
    /// check often prove more than was claimed.
    pub fn proven_floor(&mut self, claim: Claim<'_>) -> Option<f64> {
        if claim.floor == 0.0 || self.matrix.is_some_and(|matrix| matrix.through.is_some()) {
            return None;
        }
        let Some(probe) = &mut self.probe else { return Some(claim.floor) };
        let (lowest, map) = (probe.lowest(), claim.metric.map());
        let mut wider = WIDER_MARGINS.into_iter().map(|share| share * lowest).filter(|&floor| floor > claim.floor);
        wider
            .find(|floor| probe.verdict(map, Shift::Strict(-floor / 2.0)) == Some(Verdict::Passed))
            .or(Some(claim.floor))
    }

    /// For the same claim, a bound on what a residual `r` can cost the Lagrangian, whose matrix is `A`. That is
    /// `r'A^-1 r / 2`, which is far below `‖r‖²` over the floor unless `r` lies along the lowest eigenvectors. Conjugate
    /// gradients run until the bound is below `wanted`, or clearly cannot be.
    pub async fn cost_by_steps(
        &self,
        stage: &mut Stage<'_>,
        claim: Claim<'_>,
        residual: Vector,
        wanted: f64,
    ) -> Result<f64> {
        let through = self.matrix.and_then(|matrix| matrix.through);
        let pencil = Pencil { weights: claim.weights, map: RieszMap { through, projection: claim.metric.projection } };
        let (floor, wanted) =
            (if through.is_some() { claim.preconditioned_floor } else { claim.floor }, (2.0 * wanted.max(0.0)).sqrt());
        let is_done = |stage: &Stage, steps: usize, [found, missing]: [f64; 2]| {
            let is_cut_short = stage.is_paused() || stage.interruption(1).is_some() || steps >= stage.max_steps();
            hypot(found, missing) <= wanted || (found > wanted && missing <= found) || is_cut_short
        };
        let norm = inverse_norm(&mut within_budget(stage), (pencil, floor / 2.0), residual, is_done).await?;
        Ok(norm * norm / 2.0)
    }

    /// The best lower bound known, leaving out the caller's promise.
    pub fn proven(&self, stage: &Stage) -> Proven {
        // Under another norm, only the sign of the bound on `H` carries over to the pencil.
        Proven(self.proven.0.max(match gershgorin(stage, 1.0, Role::Hessian) {
            bound if !stage.has_norm() => bound,
            0.0.. => 0.0,
            _ => f64::NEG_INFINITY,
        }))
    }

    /// The best lower bound for this solve alone: a proven one, or the caller's promise.
    pub fn lower_bound(&self, stage: &Stage) -> f64 {
        self.proven(stage).0.max(stage.options.spectrum_lower_bound)
    }

    pub fn upper_bound(&self) -> f64 {
        self.upper_bound
    }

    /// Both bounds on the lowest eigenvalue.
    pub fn bounds(&self, stage: &Stage) -> Bounds {
        Bounds { lower: self.lower_bound(stage), upper: self.upper_bound }
    }

    pub fn record(&mut self, bound: Proven) {
        self.proven.0 = self.proven.0.max(bound.0);
    }

    /// Takes in the Rayleigh quotient of any vector.
    pub fn record_quotient(&mut self, quotient: f64) {
        self.upper_bound = self.upper_bound.min(quotient);
    }

    /// Takes in the curvature that a solve saw, which must not clearly contradict the caller's promise.
    pub fn observe(&mut self, stage: &Stage, Point { at, .. }: &Point) -> Result<()> {
        self.record_quotient(at.lowest);
        let (promised, seen) = (stage.options.spectrum_lower_bound, self.upper_bound);
        if seen < promised - f64::EPSILON.sqrt() * at.hessian.norm - at.hessian.eigenvalue_error() {
            fail!(Argument, "spectrum_lower_bound is {promised:?}, but H has a Rayleigh quotient of {seen:e}");
        }
        Ok(())
    }

    /// Whether the last failed check found curvature below `-multiplier - slack`, or may have.
    pub fn may_refute(&self, at: &Measures, slack: f64) -> bool {
        self.matrix.is_some() || self.upper_bound + at.multiplier < -slack - at.hessian.eigenvalue_error()
    }

    /// The size that the probe has seen of `(H, M)`, whose rounding it forgives.
    pub fn forgiven_size(&self) -> OperatorSize {
        let probe = self.probe.as_ref().filter(|_| self.matrix.is_none());
        probe.map_or(OperatorSize::UNKNOWN, |probe| probe.recurrence.size())
    }
}
