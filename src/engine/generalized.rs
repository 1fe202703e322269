//! The parametric eigenvalue method of Pong and Wolkowicz (2012, section 4), by products with `H` and `B` alone.
//!
//! One restarted subspace serves every multiplier and every shift. The paper needs a known `s` that makes `H + s B`
//! definite, and solves a generalised eigenproblem for each value of its parameter. Here the projected problem gives
//! the definite shift, the bound that holds, the multiplier and the step along an eigenvector in the hard case, all
//! for no products. Where it has no feasible point, the same iteration drives the constraint towards its bounds. A
//! step is one product with each operator.
//!
//! A null vector that `H` and `B` share, or one of a convex `H` whose multiplier is 0, leaves the projected problem no
//! definite shift once it is in the subspace. A small proximal term then supplies one. It is centred on the last
//! iterate, so it vanishes as they converge.

use super::newton::newton_direction;
use super::recession;
use super::subspace::{Expansion, Finishing, Iterate, Projected};
use crate::certify::{
    CLEAR_SLOPE, Definite, DefiniteShifts, Evidence, Floorless, Measures, Point, Proposal, Quadric, Stop, is_graded,
    lagrangian_eigenpairs, level_with_allowance,
};
use crate::dense::frobenius;
use crate::dense::norm;
use crate::dense::pencil::{
    Combination, Counter, DensePencil, Diagonal, LEAST_USEFUL_MARGIN, Obstacle, PencilPoint, Quadratic,
};
use crate::error::Result;
use crate::host::{Role, boxed};
use crate::krylov::{Basis, Direction, Metric, Setting, Stage};
use crate::options::Certify;
use crate::outcome::Interruption;
use crate::space::{Vector, power_of_two};
use faer::Mat;
use std::ops::ControlFlow::{Break, Continue};

/// The curvature, as a share of the norm, by which a projection must be unbounded to prove it.
const UNBOUNDED_MARGIN: f64 = 1e-6;
/// A definite combination is looked for again once its margin has fallen to this share.
const KEPT_MARGIN: f64 = 0.7;
/// Terms this many times larger than their sum have left it few digits.
const CANCELLATION: f64 = 1e10;
/// Below this margin a pencil may be degenerate, and progress sublinear.
const DOUBTFUL_MARGIN: f64 = 1e-6;
/// Such a pencil gets this many products in all, unless `certify` is `always`.
const DOUBTFUL_PRODUCTS: u64 = 20_000;
/// A shared null space needs that term for far fewer steps. With more, the iterates are approaching an infimum.
const MAX_PROXIMAL_STEPS: u64 = 2000;
/// A search that finds no definite combination is slow, so a run with the term tries without it once in so many steps.
const STEPS_PER_REGULAR_TRY: u64 = 16;
/// An iterate this many times longer than `‖g‖ / ‖H‖` may be running away along a null vector. That is tested
/// again farther out, since the first test may have had a combination that is semidefinite only on the subspace.
const RUNAWAYS: [f64; 3] = [1e6, 1e9, 1e11];
/// After this many steps, the subspace takes Newton's step as a direction once in so many, which leaves it time to
/// settle the multiplier in between.
const SLOW_STEPS: u64 = 1000;
const STEPS_PER_NEWTON_STEP: u64 = 40;
/// Newton's step aims at this fall of the residual. It may take as many steps as the solve has so far, since the
/// multiplier that it assumes may be far off.
const NEWTON_REDUCTION: f64 = 1e-3;
/// The weight of the proximal term, as a share of the norm, is the square of the relative residual, which keeps a step
/// along a null vector no longer than the point. It stays in this range, whose lower end is well above rounding.
const PROXIMAL_WEIGHTS: std::ops::Range<f64> = 1e-10..DOUBTFUL_MARGIN;
/// The norm in question is the Lagrangian's, up to this many times that of `H`.
const MAX_PROXIMAL_FACTOR: f64 = 1e3;

pub(crate) struct Generalized<'a> {
    /// With the sizes that the subspace has seen.
    pub quadric: Quadric<'a>,
    metric: Metric<'a>,
    /// Whether the check of a claim will use the preconditioner.
    pub is_check_preconditioned: bool,
    /// The caller's definite shift, and then the last projection's.
    pub shift: Option<f64>,
    /// The combination to try first, and the least margin at which it serves.
    known: Option<(Combination, f64)>,
    /// Of the last projection: its definite combination, and `PencilPoint::clearance`.
    pub definite: Definite,
    clearance: f64,
    /// The last feasible iterate, for when a later projection has none.
    incumbent: Option<Point>,
    /// What must be proven of the last point that converged, if a certificate is wanted.
    pub proposal: Option<Proposal>,
    pub proven: DefiniteShifts,
    /// The residual must also fall to this, because a larger one has been found to cost too much.
    residual_cap: f64,
    /// Whether the last point's residual could fall no further.
    has_stalled: bool,
    /// The coordinates of the last iterate, and its measures.
    centre: Vec<f64>,
    last: Measures,
    /// The iterates examined.
    steps: u64,
    pub floorless: Floorless,
    /// How often the objective has been tested for falling without limit along a null vector.
    recession_tests: usize,
    /// The projections solved with the proximal term.
    proximal_steps: u64,
}

impl<'a> Generalized<'a> {
    pub fn new(stage: &Stage, quadric: Quadric<'a>, proven: DefiniteShifts) -> Self {
        let metric = Metric::iterative(stage, quadric.projection);
        Self {
            quadric,
            metric,
            is_check_preconditioned: metric.is_preconditioned,
            shift: stage.options.definite_shift,
            known: None,
            definite: Definite::default(),
            clearance: 0.0,
            incumbent: None,
            proposal: None,
            proven,
            residual_cap: f64::INFINITY,
            has_stalled: false,
            centre: Vec::new(),
            last: Measures::ORIGIN,
            steps: 0,
            floorless: Floorless::Last,
            recession_tests: 0,
            proximal_steps: 0,
        }
    }

    /// Goes on with whatever preconditioner the stage has now.
    pub fn adopt_preconditioner(&mut self, stage: &Stage) {
        self.metric = Metric::iterative(stage, self.quadric.projection);
        self.is_check_preconditioned = self.metric.is_preconditioned;
    }

    /// Has the next run bring the residual down to this, and says whether there is hope of that.
    pub fn ask_for(&mut self, residual: f64, at: &Measures) -> bool {
        self.residual_cap = residual;
        !self.has_stalled && at.residual > at.attainable_residual()
    }

    /// The products that the solve may take in all before it gives up.
    fn products_allowed(&self, stage: &Stage) -> u64 {
        let is_doubtful = self.definite.margin < DOUBTFUL_MARGIN && stage.options.certify != Certify::Always;
        if is_doubtful { DOUBTFUL_PRODUCTS } else { u64::MAX }
    }

    /// The direction to expand by, from a point with this residual.
    async fn direction(&mut self, stage: &mut Stage<'_>, point: &Point, residual: Vector) -> Result<Direction> {
        // The preconditioner approximates the Lagrangian's inverse, and says nothing of `B` alone.
        let (at, metric) =
            (point.at, if point.at.is_feasible() { self.metric } else { self.metric.unpreconditioned() });
        self.steps += 1;
        let (spent, left) =
            (stage.work().iterations, self.products_allowed(stage).saturating_sub(stage.products() + 1));
        if self.steps >= SLOW_STEPS && self.steps.is_multiple_of(STEPS_PER_NEWTON_STEP) && !stage.is_noisy() {
            let steps = spent.min(left);
            let wanted = stage.limits.tolerances.residual_target(at.scale).min(self.residual_cap) / 2.0;
            let reduction =
                (wanted.min(at.residual / 2.0).max(at.attainable_residual()) / at.residual).max(NEWTON_REDUCTION);
            let newton = boxed(|| newton_direction(stage, metric, (point, &residual), (steps, reduction))).await?;
            if let Some(direction) = newton {
                return Ok(direction);
            }
        }
        metric.direction(stage, residual).await
    }

    /// The projected problem, with each quadratic over a power of two near its operator's norm, and those units.
    fn pencil(&self, basis: &Basis) -> (DensePencil, [f64; 2]) {
        let [(objective, h), (constraint, b)] = [0, 1].map(|k| {
            let (images, linear) = ([&basis.hessian, &basis.constraint][k], &basis.linear_terms[k]);
            let unit =
                power_of_two([images.size.norm, norm(linear)].into_iter().find(|&size| size > 0.0).unwrap_or(1.0));
            let matrix = Mat::from_fn(basis.len(), basis.len(), |i, j| images.projected()[(i, j)] / unit);
            (Quadratic::new(matrix, linear.iter().map(|entry| entry / unit).collect(), images.size.norm / unit), unit)
        });
        (DensePencil { objective, constraint, bounds: self.quadric.bounds.over(b) }, [h, b])
    }

    /// A projection's solution, or, with an infinite multiplier, its point nearest to being feasible.
    fn solve_regular(
        pencil: &DensePencil,
        known: Option<(Combination, f64)>,
    ) -> Result<Option<(Diagonal, PencilPoint)>> {
        let Some(diagonal) = pencil.diagonalise(known, &mut Counter::ignored())? else { return Ok(None) };
        let point = match diagonal.solve() {
            Ok(point) if !is_feasible_by_rounding(&point, pencil) => point,
            Ok(PencilPoint { multiplier: sign, .. }) | Err(Obstacle::OutOfReach(sign)) => {
                diagonal.extreme_point(sign.signum())
            }
            Err(Obstacle::WrongSign) => return Ok(None),
        };
        Ok(norm(&point.x).is_finite().then_some((diagonal, point)))
    }

    /// The same, with the proximal term if the projection needs that. `ratio` takes a multiplier into its units.
    fn solve_any(
        &mut self,
        (pencil, ratio): (DensePencil, f64),
        known: Option<(Combination, f64)>,
    ) -> Result<Option<(Diagonal, PencilPoint)>> {
        let share = self.last.residual / self.quadric.lagrangian_size(self.last.multiplier) / self.last.length;
        let squared = if share.is_nan() { 0.0 } else { share * share };
        let weight = squared.clamp(PROXIMAL_WEIGHTS.start, PROXIMAL_WEIGHTS.end);
        // A preconditioner says that the caller expects small curvature, and that it is real.
        let is_sound = |margin: f64| margin >= weight || self.metric.is_preconditioned;
        let is_regular =
            |(diagonal, point): &(Diagonal, PencilPoint)| is_sound(diagonal.margin) || point.multiplier.is_infinite();
        // The term would only slow an iterate that has run away.
        let is_allowed = self.recession_tests < RUNAWAYS.len() && self.proximal_steps < MAX_PROXIMAL_STEPS;
        let is_due = !is_allowed || self.proximal_steps.is_multiple_of(STEPS_PER_REGULAR_TRY);
        let regular = if is_due { Self::solve_regular(&pencil, known)? } else { None };
        if regular.as_ref().is_some_and(is_regular) || !is_allowed {
            return Ok(regular);
        }
        self.proximal_steps += 1;
        let weight = weight * (1.0 + (self.last.multiplier * ratio).abs()).min(MAX_PROXIMAL_FACTOR);
        let proximal = DensePencil { objective: pencil.objective.with_proximal_term(weight, &self.centre), ..pencil };
        Ok(Self::solve_regular(&proximal, known)?.or(regular))
    }

    /// Whether the problem is proven unbounded along a null vector. The test needs a feasible point.
    pub async fn recedes(&mut self, stage: &mut Stage<'_>) -> Result<bool> {
        let (quadric, definite) = (self.quadric, self.definite);
        let is_feasible = self.incumbent.is_some() || quadric.bounds.excess(0.0) == 0.0;
        self.recession_tests += 1;
        let far = self.incumbent.as_ref();
        Ok(is_feasible
            && definite.margin > 0.0
            && boxed(|| recession::is_unbounded(stage, quadric, (definite, far))).await?)
    }

    /// Whether a projection with no solution proves the problem unbounded. Curvature of `B` that is below the
    /// rounding of its norm counts as none, unless `B` is graded.
    pub async fn is_unbounded(&self, stage: &mut Stage<'_>, basis: &Basis) -> Result<bool> {
        let pencil = self.pencil(basis).0;
        let by = |of_b: f64| pencil.is_clearly_unbounded(UNBOUNDED_MARGIN, of_b, &mut Counter::ignored());
        Ok(basis.len() > 0 && by(0.0)? && (by(UNBOUNDED_MARGIN)? || !is_graded(stage, Role::Constraint).await?))
    }

    /// Whether an iterate is so far out, with so little curvature, that it may be following a null vector.
    fn is_running_away(&self, at: &Measures) -> bool {
        let quadric = self.quadric;
        let reach = at.length * quadric.lagrangian_size(at.multiplier) / quadric.gradient_norm;
        let is_far = RUNAWAYS.get(self.recession_tests).is_some_and(|&far| reach > far);
        let is_flat = self.definite.margin < 2.0 * DOUBTFUL_MARGIN || at.multiplier == 0.0;
        at.is_feasible()
            && quadric.gradient_norm > 0.0
            && is_far
            && is_flat
            && at.residual > CLEAR_SLOPE * quadric.gradient_norm
    }

    /// The point with these coordinates, from the stored images or else from products of its own.
    async fn assemble(&self, stage: &mut Stage<'_>, basis: &Basis, y: &[f64], is_fresh: bool) -> Result<Point> {
        let x = stage.combination(y, &basis.vectors).await?;
        let (h, b) = (&basis.hessian.vectors, &basis.constraint.vectors);
        let (of_h, of_b) = match is_fresh {
            true => (stage.product(Role::Hessian, &x).await?, stage.product(Role::Constraint, &x).await?),
            false => (stage.combination(y, h).await?, stage.combination(y, b).await?),
        };
        Ok(self.quadric.point(stage, x, Some(of_b), Some(of_h)))
    }

    /// Takes out what restarts have rounded into a feasible point's level, by a step within the subspace.
    async fn correct_level(&self, stage: &mut Stage<'_>, basis: &Basis, point: &mut Point) -> Result<()> {
        let (quadric, at) = (&self.quadric, point.at);
        let bounds = quadric.bounds.complementary(at.multiplier);
        let [level, _, allowed] = level_with_allowance(stage, point, quadric.linear, bounds).await?;
        let noise = allowed.min(quadric.level_rounding(&at)) / 2.0;
        let normal = stage.coordinates(&basis.vectors, point.normal()).await?;
        let constraint = Quadratic::new(basis.constraint.projected().to_owned(), Vec::new(), 0.0);
        let step = constraint.correction(normal, at.length, bounds.excess(level), noise);
        let vectors = [Some(&mut point.x), point.gradient.as_mut(), point.normal.as_mut()].into_iter().flatten();
        for (vector, images) in vectors.zip([&basis.vectors, &basis.hessian.vectors, &basis.constraint.vectors]) {
            stage.space.accumulate(vector, 1.0, &step, images);
        }
        quadric.measure_solution(stage, point, at.multiplier, self.clearance).await?;
        // The clearance may be that of a later iterate, and the step does not change the point's kind.
        point.at.kind = at.kind;
        Ok(())
    }

    /// The last feasible iterate, for a run that has ended without a point of its own.
    pub async fn take_incumbent(&mut self, stage: &mut Stage<'_>, basis: &Basis) -> Result<Option<Point>> {
        let Some(mut point) = self.incumbent.take() else { return Ok(None) };
        self.correct_level(stage, basis, &mut point).await?;
        Ok(Some(point))
    }

    /// Whether the point is accurate enough, with what must then be proven of it left in `proposal`.
    fn has_converged(
        &mut self,
        stage: &Stage,
        (basis, y): (&Basis, &[f64]),
        at: Measures,
        is_stalled: bool,
    ) -> Result<bool> {
        let (tolerances, quadric) = (stage.limits.tolerances, self.quadric);
        let is_solution = quadric.is_solution(tolerances, &at);
        (self.proposal, self.has_stalled) = (None, is_stalled);
        if at.residual > self.residual_cap && !is_stalled {
            return Ok(false);
        } else if at.is_feasible() && !(is_solution && stage.options.certifies()) && tolerances.gap.is_none() {
            return Ok(is_solution);
        }
        let curvature = lagrangian_eigenpairs(basis, at.multiplier)?.values[0];
        let evidence = Evidence {
            quadric,
            at,
            definite: self.definite,
            curvature,
            proven: self.proven,
            basis,
            y,
            floorless: self.floorless,
        };
        self.proposal = evidence.propose(tolerances, is_stalled, self.is_check_preconditioned)?;
        Ok(self.proposal.is_some())
    }
}

/// Whether a point is feasible only by rounding. Where `B` is singular, an error in `b` along its null
/// space puts any bound within reach, far out and under a vast multiplier.
fn is_feasible_by_rounding(point: &PencilPoint, pencil: &DensePencil) -> bool {
    let (length, curvature) = (norm(&point.x), frobenius(pencil.constraint.matrix.as_ref()));
    let gradient_terms = frobenius(pencil.objective.matrix.as_ref()) * length + norm(&pencil.objective.linear);
    let room = point.multiplier.signum() * pencil.bounds.for_sign(point.multiplier);
    // A bound that the origin is inside is within reach, and only has to show above the rounding of the level.
    let cancellation = if room > 0.0 { f64::EPSILON.recip() } else { CANCELLATION };
    point.multiplier.abs() * curvature * length > CANCELLATION * gradient_terms
        && curvature * length * length > cancellation * room.abs()
}

impl Projected for Generalized<'_> {
    /// One from each end of the interval of definiteness.
    const LEAST_RITZ_VECTORS: usize = 2;

    fn setting(&self) -> Setting<'_> {
        Setting { metric: self.metric, gradient: self.quadric.gradient, linear: self.quadric.linear }
    }

    fn recentre(&mut self, previous: &[f64]) {
        previous.clone_into(&mut self.centre);
    }

    fn definite_shift(&self) -> Option<f64> {
        self.shift
    }

    fn solve(&mut self, basis: &Basis) -> Result<Option<Iterate>> {
        let (pencil, [h_unit, b_unit]) = self.pencil(basis);
        let guess = self.shift.map(|shift| (Combination::of_shift(shift * b_unit / h_unit), LEAST_USEFUL_MARGIN));
        let known = self.known.or(guess);
        let solved = if basis.len() > 0 { self.solve_any((pencil, b_unit / h_unit), known)? } else { None };
        let Some((diagonal, point)) = solved else { return Ok(None) };
        let (combination, margin, [h, b]) = (diagonal.combination, diagonal.margin, diagonal.combination.weights());
        let kept = known.filter(|known| known.0 == combination && known.1 <= margin);
        self.known = kept.or(Some((combination, KEPT_MARGIN * margin)));
        self.shift = Some(b / h * h_unit / b_unit).filter(|shift| shift.is_finite());
        (self.definite, self.clearance) = (Definite { h: h / h_unit, b: b / b_unit, margin }, point.clearance);
        self.quadric.sizes = [basis.hessian.size, basis.constraint.size];
        // A restart keeps the vectors that the multiplier is close to making singular, and one from the other end,
        // without which a combination could seem definite that is not.
        let mut vectors = diagonal.eigenvectors(point.multiplier);
        vectors[1..].rotate_right(1.min(basis.len() - 1));
        let (ritz, multiplier) =
            (Mat::from_fn(basis.len(), basis.len(), |i, j| vectors[j][i]), point.multiplier * h_unit / b_unit);
        Ok(Some(Iterate { y: point.x, ritz, at: Measures { multiplier, ..Measures::ORIGIN } }))
    }

    async fn examine(&mut self, stage: &mut Stage<'_>, basis: &Basis, iterate: &mut Iterate) -> Result<Expansion> {
        let mut point = self.assemble(stage, basis, &iterate.y, false).await?;
        let residual = self.quadric.measure_solution(stage, &mut point, iterate.at.multiplier, self.clearance).await?;
        let at = point.at;
        (iterate.at, self.last) = (at, at);
        let expansion = if at.is_feasible() && at.objective < stage.limits.objective_floor {
            Break(Stop::Interrupted(Interruption::ObjectiveFloor))
        } else if at.residual <= at.attainable_residual() || stage.products() >= self.products_allowed(stage) {
            Break(Stop::Stalled)
        } else if self.has_converged(stage, (basis, &iterate.y), at, false)? {
            Break(Stop::Converged)
        } else if self.is_running_away(&at) && self.recedes(stage).await? {
            Break(Stop::Refuted)
        } else {
            Continue(self.direction(stage, &point, residual).await?)
        };
        self.incumbent = Some(point).filter(|_| at.is_feasible()).or(self.incumbent.take());
        Ok(expansion)
    }
}

impl Finishing for Generalized<'_> {
    async fn finish(
        &mut self,
        stage: &mut Stage<'_>,
        basis: &Basis,
        iterate: &Iterate,
        stop: Stop,
    ) -> Result<(Point, Stop)> {
        let is_interrupted = matches!(stop, Stop::Interrupted(_) | Stop::Refuted);
        let mut point = self.assemble(stage, basis, &iterate.y, !is_interrupted && stage.can_afford(1)).await?;
        self.quadric.measure_solution(stage, &mut point, iterate.at.multiplier, self.clearance).await?;
        if is_interrupted {
            return Ok((point, stop));
        } else if point.at.is_feasible() {
            self.correct_level(stage, basis, &mut point).await?;
        }
        let has_converged = self.has_converged(stage, (basis, &iterate.y), point.at, stop == Stop::Stalled)?;
        Ok((point, if has_converged { Stop::Converged } else { Stop::Stalled }))
    }
}
