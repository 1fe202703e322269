//! The ball, the sphere or a regularisation, and the engines that `auto` can choose from for it.

mod cache;
mod memory;
mod proof;
mod search;

pub(super) use cache::BallCache;
pub(super) use memory::Memory;

use super::auto::{self, Engines, SMALL};
use super::equalities::Equalities;
use crate::certify::{Answer, Ball, Ending, Measures, Point};
use crate::dense::tridiagonal::{Elimination, TridiagonalSolver};
use crate::engine::cholesky::{Advice, HeadStart, Matrices};
use crate::engine::spectral::{self, TINY};
use crate::error::{Result, fail};
use crate::host::{Role, boxed};
use crate::krylov::{Access, Learner, Metric, ROUNDING, Stage};
use crate::options::{Method, Options};
use crate::outcome::{Kind, Status};
use libm::log;
use search::{EMPTY_SPHERE, Engine, Search};

/// A duality gap of this many tolerances is not one that the iteration aimed at.
const LOOSE: f64 = 100.0;

/// A global minimiser, by whichever method the options ask for.
pub(super) async fn solve(stage: &mut Stage<'_>, cache: &mut BallCache, ball: Ball<'_>) -> Result<Answer> {
    solve_remembering(stage, cache, None, ball).await
}

/// `solve`, with what `remember` keeps, if the ball has no projection and that option is on.
pub(super) async fn solve_remembering(
    stage: &mut Stage<'_>,
    cache: &mut BallCache,
    mut memory: Option<&mut Memory>,
    ball: Ball<'_>,
) -> Result<Answer> {
    if ball.region.radius() > 0.0 && stage.dimension() > 0 {
        if let Some(memory) = &memory {
            memory.carry_bound(stage, cache);
        }
        let mut engines = BallEngines::new(stage, cache, memory.as_deref_mut(), ball)?;
        let answer = auto::solve(stage, &mut engines).await?;
        if let Some(memory) = memory {
            memory.keep(stage, &cache.certificate, &answer);
        }
        return Ok(answer);
    } else if !ball.region.holds_origin() {
        return Ok(EMPTY_SPHERE.into());
    }
    // The origin is the only point, and a gradient there has no multiplier to balance it.
    let mut origin = Point::origin(stage, ball.gradient, Measures::origin(ball.region, 0.0)).await?;
    if stage.norm(ball.gradient).await? > 0.0 {
        (origin.at.multiplier, origin.at.kind) = (f64::NAN, Kind::Boundary);
    }
    Ok(Answer::new(Ending::certified(0.0), Some(origin), stage.options.method))
}

/// Whether a solve has fallen short with no limit to blame, so that what was remembered may be the cause.
fn has_failed(answer: &Answer) -> bool {
    !answer.ending.is_conclusive() && answer.ending.interruption.is_none()
}

struct BallEngines<'a> {
    cache: &'a mut BallCache,
    memory: Option<&'a mut Memory>,
    /// Whether the iteration takes its directions from the memory's preconditioner.
    is_learning: bool,
    ball: Ball<'a>,
    /// The iteration to start with.
    iterative: Engine,
    /// Factorisations cannot keep to a subspace, as a projection or a semidefinite `M^-1` asks.
    is_whole_space: bool,
    /// Whether factorisations can answer by themselves. They need a radius, so a regularisation takes a factor only as
    /// the preconditioner of the restarted subspace.
    is_stored: bool,
}

impl<'a> BallEngines<'a> {
    /// Refuses a method that cannot take this problem.
    fn new(
        stage: &mut Stage,
        cache: &'a mut BallCache,
        memory: Option<&'a mut Memory>,
        ball: Ball<'a>,
    ) -> Result<Self> {
        let (method, rule) = (stage.options.method, stage.options.lanczos_rule());
        if stage.options.certifies() && rule.is_none() && method != Method::Direct {
            stage.require_exact_inverse();
        }
        let is_whole_space = ball.projection.is_none() && stage.has(Role::Norm) == stage.has_whole_norm();
        let has_only_inverse = stage.has_norm() && !stage.has(Role::Norm);
        let has_only_m =
            stage.has(Role::Norm) && stage.operator(Role::NormInverse).is_none() && !stage.has_factor_for_inverse();
        let iterative = match (method, rule) {
            (Method::Bordered, Some(rule)) => fail!(Unsupported, "method bordered has no {rule}: use lanczos"),
            (Method::Parametric, Some(rule)) => fail!(Unsupported, "method parametric has no {rule}: use lanczos"),
            (Method::Direct, Some(rule)) => fail!(Unsupported, "method direct has no {rule}: use lanczos"),
            _ if stage.factor.is_some() => Engine::Subspace,
            (Method::Direct, _) if !is_whole_space && !spectral::is_affordable(stage) => fail!(
                Unsupported,
                "method direct cannot take linear constraints or a semidefinite M^-1 at this size: use lanczos or auto"
            ),
            (Method::Bordered | Method::Parametric, _) if has_only_inverse && stage.has(Role::Preconditioner) => {
                fail!(
                    Unsupported,
                    "a preconditioner needs products with M, and only M^-1 is set: give M too, or use lanczos"
                )
            }
            (Method::Lanczos, _) | (_, Some(_)) if has_only_m => {
                fail!(Unsupported, "method lanczos needs M^-1, and only products with M can be had: use bordered")
            }
            (Method::Bordered | Method::Parametric, _) => Engine::Subspace,
            (Method::Auto, None) if ball.start.is_some() => Engine::Subspace,
            _ if stage.is_preconditioned() || Metric::plain(stage, None).access == Access::Forward => Engine::Subspace,
            _ => Engine::Lanczos,
        };
        let is_stored = is_whole_space && !stage.is_distributed() && Matrices::of(stage).pencil().is_some();
        let is_regularized = ball.region.regularizer().is_some();
        if is_regularized && is_whole_space && method == Method::Direct {
            Matrices::of(stage).require_stored(stage)?;
        }
        let is_stored = is_stored && !is_regularized;
        let is_learning = memory.is_some() && (method == Method::Bordered || stage.options.is_automatic());
        Ok(Self { cache, memory, is_learning, ball, iterative, is_whole_space, is_stored })
    }

    /// `iterate`, with the learned preconditioner.
    async fn iterate_learning(&mut self, stage: &mut Stage<'_>, metric: Metric<'a>) -> Result<Option<Answer>> {
        let Some(Memory { learner, multiplier, .. }) = self.memory.as_deref_mut() else { return Ok(None) };
        learner.prepare(stage, metric).await?;
        // Under a limit the gradient comes first, so that the answer is at least the Cauchy point.
        let Options { max_products, max_iterations, time_limit, .. } = *stage.options;
        let is_limited = max_products.is_some() || max_iterations.is_some() || time_limit.is_finite();
        let may_be_inside = self.cache.conjugate.is_some() || multiplier.is_none_or(|last| last == 0.0);
        let is_plain =
            metric.access == Access::Euclidean && self.ball.region.has_interior() && self.ball.start.is_none();
        let is_conjugate = may_be_inside && is_plain && !is_limited && self.cache.subspace.is_none();
        let engine = if is_conjugate { Engine::Conjugate } else { Engine::Subspace };
        let mut search = Search::new(stage, self.cache, self.ball, metric, engine).await?;
        if search.goal.gradient_norm == 0.0 {
            search = Search::new(stage, self.cache, self.ball, metric, self.iterative).await?;
        }
        Search { learner: Some(learner), ..search }.run(stage).await
    }

    /// `factorise`, for a regularisation.
    async fn iterate_with_factor(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        stage.factor = Some(self.cache.factor.get_or_insert_default().take(stage)?);
        let metric = Metric::iterative(stage, None);
        self.cache.adopt(stage, metric);
        let answer =
            async { Search::new(stage, self.cache, self.ball, metric, Engine::Subspace).await?.run(stage).await };
        let answer = answer.await;
        self.cache.factor.get_or_insert_default().give_back(stage);
        Ok(answer?.map(|answer| Answer { method: Method::Direct, ..answer }))
    }
}

impl Engines for BallEngines<'_> {
    const COST_OF_SETTLING: u64 = 20;

    async fn iterate(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let metric = Metric::iterative(stage, self.ball.projection);
        self.cache.adopt(stage, metric);
        let mut learned = None;
        if self.is_learning {
            let result = self.iterate_learning(stage, metric).await;
            stage.scaling = None;
            match auto::unless_short_of_memory(result, stage)? {
                Some(answer) if stage.is_noisy() || !answer.as_ref().is_some_and(has_failed) => return Ok(answer),
                answer => learned = answer.flatten(),
            }
            // What was learned is dropped, and the solve starts again without it.
            self.memory.iter_mut().for_each(|memory| memory.learner = Learner::default());
            self.is_learning = false;
            self.cache.forget_iterations();
        }
        let metric = Metric::iterative(stage, self.ball.projection);
        self.cache.adopt(stage, metric);
        let answer = Search::new(stage, self.cache, self.ball, metric, self.iterative).await?.run(stage).await?;
        Ok(if answer.is_some() { auto::better(stage, learned, answer) } else { None })
    }

    async fn decompose(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let metric = Metric::plain(stage, self.ball.projection);
        self.cache.adopt(stage, metric);
        match self.cache.decompose(stage, self.ball.projection).await? {
            true => Search::new(stage, self.cache, self.ball, metric, Engine::Spectral).await?.run(stage).await,
            false => Ok(None),
        }
    }

    async fn factorise(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        if self.ball.region.regularizer().is_some() {
            return boxed(|| self.iterate_with_factor(stage)).await;
        }
        let BallCache { certificate, lanczos, factorizer, .. } = self.cache;
        let start = lanczos.as_ref().and_then(|lanczos| HeadStart::of(lanczos.recurrence(), self.ball.region));
        let start = start.map(|start| start.0);
        let remembered = self.memory.as_ref().and_then(|memory| memory.multiplier).filter(|_| start.is_none());
        let mut answer = factorizer.solve_ball(stage, self.ball, start.or(remembered.map(HeadStart::near))).await?;
        if remembered.is_some() && has_failed(&answer) {
            factorizer.forget_pencil();
            answer = factorizer.solve_ball(stage, self.ball, None).await?;
        }
        certificate.record(factorizer.lowest());
        Ok(Some(answer))
    }

    fn decomposes_first(&self, stage: &Stage) -> bool {
        // Uncertified, a few products may solve even a tiny problem.
        let is_tiny = stage.space.n <= TINY && stage.options.certifies() && stage.options.max_iterations.is_none();
        let is_cheap = self.cache.spectral.is_some() || (is_tiny && spectral::is_affordable(stage));
        if stage.options.method == Method::Direct {
            let is_small = self.ball.region.regularizer().is_some() && stage.space.n <= SMALL;
            (!self.is_whole_space || (is_small && spectral::is_affordable(stage))) && stage.factor.is_none()
        } else {
            stage.options.is_automatic() && !self.is_stored && is_cheap
        }
    }

    /// Stored matrices have factorisations, which cost less.
    fn can_decompose(&self, stage: &Stage, _: Option<&Answer>) -> bool {
        stage.options.is_automatic() && !self.is_stored && spectral::can_start(stage)
    }

    /// The rounding of a factorisation or a decomposition goes by the entries that the point meets, so on a graded
    /// matrix it closes a gap that the iteration must put down to rounding. Neither is any help against noise.
    fn is_open(&self, stage: &Stage, answer: &Answer) -> bool {
        let Some(at) = answer.at() else { return false };
        let (size, status) = (self.ball.objective_size(at), answer.ending.status);
        let (radius, tolerances) = stage.limits.tolerances.near(self.ball.region, at, size);
        let is_loose = if self.is_stored {
            let is_exacting = tolerances.gap.is_none() && tolerances.absolute == 0.0;
            let aimed_at = LOOSE * tolerances.relative.max(ROUNDING) * at.objective.abs();
            is_exacting && answer.gap() > aimed_at + 2.0 * tolerances.curvature_gap
        } else {
            answer.gap_near_point(radius) > tolerances.widest_gap(size, radius.min(2.0 * at.length))
        };
        let is_inaccurate = status == Status::Inaccurate || (answer.ending.is_certified() && is_loose);
        let is_open = status == Status::Uncertified || (is_inaccurate && (self.is_stored || !stage.is_noisy()));
        is_open && (!self.is_stored || stage.step_interruption(1).is_none())
    }

    fn advice(&mut self, stage: &Stage, spent: u64) -> Advice {
        if !self.is_whole_space {
            Advice::Never
        } else if self.ball.region.regularizer().is_none() || stage.options.method == Method::Direct {
            self.cache.factorizer.advise(stage, spent)
        } else {
            self.cache.factor.get_or_insert_default().advise(stage, &Equalities::default(), spent)
        }
    }

    /// For Lanczos and its certificate, at the rate of its later steps.
    fn products_left(&self, stage: &Stage) -> Option<f64> {
        let recurrence = self.cache.lanczos.as_ref().filter(|_| self.cache.subspace.is_none())?.recurrence();
        let t = recurrence.tridiagonal();
        let multiplier =
            TridiagonalSolver::default().minimize(t, recurrence.start_norm(), self.ball.region)?.multiplier;
        let earlier = Elimination::new(multiplier).finish(t.leading(t.order() / 2));
        let now = earlier.finish(t);
        let rate = log(now.residual / earlier.residual) / (now.rows - earlier.rows) as f64;
        let steps = (log(stage.limits.tolerances.relative.max(f64::EPSILON) / now.residual) / rate).max(0.0);
        let is_free = !stage.options.certifies() || self.cache.certificate.lower_bound(stage) + multiplier >= 0.0;
        // The certificate takes about as many steps as the solve.
        let total = if is_free { steps } else { 2.0 * (steps + t.order() as f64) - stage.products() as f64 };
        (now.is_definite() && rate < 0.0 && total > 0.0).then_some(total)
    }
}
