//! Least squares, over a ball, with a regularisation or under a bound on the misfit, and the engines that `auto` can
//! choose from for it.

use super::auto::{self, Engines};
use super::{Change, Constraint, Problem, Question, Target, options_for_gradient, require_no_boundary};
use crate::certify::{Answer, Ending, Measures, Point};
use crate::dense::Region;
use crate::dense::tikhonov::FitBound;
use crate::engine::orthogonal::{self, OrthogonalFactors};
use crate::engine::{bidiagonal::Bidiagonalizer, cholesky::Advice};
use crate::error::{ErrorKind, Result, fail};
use crate::host::{Host, Limits, Role, boxed};
use crate::krylov::{Observations, ROUNDING, Stage};
use crate::operator::factor::fits_time;
use crate::options::{MIN_VECTORS, Method, Options};
use crate::outcome::Kind;
use crate::space::Vector;

/// With at most this many rows or columns, a stored matrix is factorised in the time of a few steps for each.
const FEW_COLUMNS: usize = 24;
/// Beyond this condition number the factorisation is the more accurate, since its rounding goes by each column.
const ILL_CONDITIONED: f64 = 1e6;
/// A factorisation of this many operations takes some milliseconds, which no caller minds for a better answer.
const NEGLIGIBLE_FLOPS: f64 = 1e8;
/// A step costs about this many operations of a factorisation for each entry of `A`, and for each entry of its vectors.
const FLOPS_PER_ENTRY: f64 = 8.0;
const FLOPS_PER_VECTOR_ENTRY: f64 = 50.0;

/// What solves have learned of one `A` and norm.
#[derive(Default)]
pub(super) struct FitCache {
    /// Also of one `b`.
    bidiagonalizer: Option<Bidiagonalizer>,
    factors: Option<OrthogonalFactors>,
}

impl FitCache {
    pub fn invalidate(&mut self, change: Change) {
        self.bidiagonalizer.take_if(|_| change == Change::Gradient || change.replaces_pencil());
        self.factors.take_if(|_| change.replaces_pencil());
    }
}

pub(super) async fn solve(
    host: &mut Host,
    (options, limits): (&Options, Limits),
    (observations, cache): (&mut Observations, &mut FitCache),
    (problem, b): (&Problem, &Vector),
    question: Question,
) -> Result<Answer> {
    let (bound, rhs) = (bound_of(options, problem, question)?, host.norm(b).await?);
    // The origin is the only point, or has the least of every objective.
    let multiplier_at_origin = match bound {
        FitBound::Misfit(level) => (level >= rhs).then_some(f64::INFINITY),
        FitBound::Region(region) if rhs == 0.0 => Some(region.least_multiplier()),
        FitBound::Region(region) => (region.radius() == 0.0).then_some(f64::NAN),
    };
    let is_needed = options.certify_below.is_finite() || (options.details && multiplier_at_origin.is_some());
    let gradient = if is_needed { Some(gradient_at_origin(host, b).await?) } else { None };
    let (options, limits) = &options_for_gradient(host, (options, limits), gradient.as_ref()).await?;
    let stage = &mut Stage::new(host, options, *limits, observations);
    if let Some(multiplier) = multiplier_at_origin {
        let (objective, level) = if let FitBound::Misfit(_) = bound { (0.0, rhs) } else { (rhs * (rhs / 2.0), 0.0) };
        if objective.is_infinite() {
            fail!(NotFinite, "the objective overflows: scale A and b");
        }
        let kind = if multiplier == 0.0 || multiplier == f64::INFINITY { Kind::Interior } else { Kind::Boundary };
        let at = Measures { objective, multiplier, kind, level, ..Measures::ORIGIN };
        let origin = Point { gradient, ..Point::new(stage.zero().await?, None, at) };
        let ending = Ending::certified(objective * (1.0 - ROUNDING));
        return Ok(Answer { misfit: rhs, ..Answer::new(ending, Some(origin), options.method) });
    }
    drop(gradient);
    stage.inspect_inverse().await?;
    stage.require_exact_inverse();
    auto::solve(stage, &mut FitEngines { cache, b, bound }).await
}

/// `-A'b`.
async fn gradient_at_origin(host: &mut Host, b: &Vector) -> Result<Vector> {
    let (weight, mut gradient) = host.weighted_product(Role::Transpose, b).await?;
    host.space.scale(&mut gradient, -weight);
    Ok(gradient)
}

/// The problem's bound. Refuses what does not combine with least squares.
fn bound_of(options: &Options, problem: &Problem, question: Question) -> Result<FitBound> {
    let refused = match (question, &problem.constraint) {
        (Question::Curvature(_), _) => "a check of curvature, as it is convex",
        (Question::Minimizer(Target::Local), _) => "a local minimiser, as it is convex",
        _ if problem.halfspace.is_some() => "a half-space",
        _ if !problem.equalities.is_empty() => "equalities",
        _ if options.is_on_subspace() => "method bordered or parametric: use auto, lanczos or direct",
        _ if options.gltr_stop.is_some() => "gltr_stop",
        _ if options.method == Method::Direct && options.lanczos_rule().is_some() => {
            "method direct with steihaug_toint, max_boundary_iterations or fraction_optimal: use lanczos"
        }
        (_, &Some(Constraint::Region(region @ Region::Ball(_)))) => return Ok(FitBound::Region(region)),
        (_, &Some(Constraint::Region(region @ Region::Regularized(_)))) => {
            return require_no_boundary(options, problem, Target::Global).map(|()| FitBound::Region(region));
        }
        (_, &Some(Constraint::Misfit(level))) => match options.lanczos_rule() {
            Some(rule) => fail!(Unsupported, "option {rule} does not apply to a bound on the misfit"),
            None => return Ok(FitBound::Misfit(level)),
        },
        _ => "a sphere or a general constraint: use a ball, a regularisation or a bound on the misfit",
    };
    fail!(Unsupported, "least squares does not take {refused}")
}

struct FitEngines<'a> {
    cache: &'a mut FitCache,
    b: &'a Vector,
    bound: FitBound,
}

/// Whether a factorisation fits the limits on memory, products and time, and nothing has ended the solve.
fn can_factorise(stage: &Stage) -> bool {
    let (flops, bytes) = orthogonal::cost(stage);
    let fits = !stage.is_distributed() && stage.can_hold(bytes) && fits_time(flops, stage.options.time_limit);
    fits && stage.options.is_automatic() && stage.step_interruption(products_to_form(stage) + 1).is_none()
}

fn products_to_form(stage: &Stage) -> u64 {
    if stage.operator(Role::Matrix).is_some_and(|a| a.rectangular_matrix().is_some()) {
        0
    } else {
        stage.space.n as u64
    }
}

impl Engines for FitEngines<'_> {
    const COST_OF_SETTLING: u64 = 20;

    /// A basis that runs out of memory is made again with half of its vectors.
    async fn iterate(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let mut limits = stage.limits;
        loop {
            let stage = &mut stage.with(limits);
            let engine = match self.cache.bidiagonalizer.take() {
                Some(engine) => engine,
                None => boxed(|| Bidiagonalizer::new(stage, self.b)).await?,
            };
            let engine = self.cache.bidiagonalizer.insert(engine);
            match boxed(|| engine.run(stage, self.b, self.bound)).await {
                Err(error) if error.kind() == ErrorKind::Memory && engine.kept() >= 4 * MIN_VECTORS => {
                    (limits.vectors, self.cache.bidiagonalizer) = (engine.kept() / 2, None)
                }
                result => return result,
            }
        }
    }

    async fn decompose(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        if self.cache.factors.is_none() && stage.can_afford(products_to_form(stage)) {
            self.cache.factors = boxed(|| OrthogonalFactors::new(stage)).await?;
        }
        let Some(factors) = &self.cache.factors else { return Ok(None) };
        boxed(|| factors.solve(stage, self.b, self.bound)).await.map(Some)
    }

    async fn factorise(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        self.decompose(stage).await
    }

    fn decomposes_first(&self, stage: &Stage) -> bool {
        let is_small = stage.rows().n.min(stage.space.n) <= FEW_COLUMNS && products_to_form(stage) == 0;
        // A norm is decomposed too, whatever the rows.
        let is_cheap = is_small && (!stage.has_norm() || stage.space.n <= FEW_COLUMNS) && can_factorise(stage);
        stage.options.method == Method::Direct
            || is_cheap
            || (self.cache.factors.is_some() && stage.options.is_automatic())
    }

    /// `advice` weighs the same factorisation against the iteration.
    fn can_decompose(&self, _: &Stage, _: Option<&Answer>) -> bool {
        false
    }

    fn is_open(&self, stage: &Stage, answer: &Answer) -> bool {
        let is_ill_conditioned = self.cache.bidiagonalizer.as_ref().is_some_and(|it| it.condition() > ILL_CONDITIONED);
        let could_improve = !answer.ending.is_conclusive() || (is_ill_conditioned && products_to_form(stage) == 0);
        could_improve && answer.ending.interruption.is_none() && !(stage.is_noisy() && stage.is_callback(Role::Matrix))
    }

    fn advice(&mut self, stage: &Stage, spent: u64) -> Advice {
        let ((flops, _), lengths) = (orthogonal::cost(stage), (stage.rows().n + stage.space.n) as f64);
        let entries = stage.operator(Role::Matrix).and_then(|a| a.entry_count()).unwrap_or(0) as f64;
        let step = FLOPS_PER_ENTRY * entries + FLOPS_PER_VECTOR_ENTRY * lengths;
        // An orthonormal basis ends within `n` steps, and does so sooner than the factorisation would.
        let products = (flops / step) as u64 + products_to_form(stage) + stage.space.n as u64;
        let is_settling = spent > stage.products();
        match can_factorise(stage) {
            true if spent >= products || (is_settling && flops <= NEGLIGIBLE_FLOPS) => Advice::Factorise,
            true => Advice::IterateUntil(products),
            false => Advice::Never,
        }
    }
}
