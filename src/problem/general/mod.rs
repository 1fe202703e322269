//! The two-sided, indefinite quadratic constraint: minimise `g'x + x'Hx/2` subject to
//! `lower <= x'Bx/2 + b'x <= upper` (Stern and Wolkowicz, 1995; Pong and Wolkowicz, 2012).
//!
//! There are three engines. The restarted subspace needs products alone, and factorisations need stored matrices; both
//! rely on some `H + s B` being positive semidefinite at the solution. The classification relies on nothing, and takes
//! over from them where the problem is small enough.

mod cache;
mod proof;
mod section;
mod stored;

pub(super) use cache::GeneralCache;

use super::auto::{self, DEGENERATE, Engines};
use super::equalities::{Equalities, FactorCache, Flat, FlatCache};
use super::{Problem, verify};
use crate::certify::{Answer, Ending, Measures, Point, Quadric, Stop};
use crate::dense::pencil::Bounds;
use crate::engine::cholesky::{Advice, Factorizer, Matrices};
use crate::engine::classification::{Formed, INFEASIBLE, UNBOUNDED};
use crate::engine::{Attempt, generalized::Generalized, spectral::TINY, subspace::Subspace};
use crate::error::{Result, fail};
use crate::host::{Boxed, Stream, boxed};
use crate::krylov::Stage;
use crate::options::Method;
use crate::outcome::Status;

const OUT_OF_REACH: Ending = Ending::new(
    Status::Undecided,
    "no feasible point was found, and products alone could not prove that there is none",
);

const NO_INTERIOR: Ending = Ending::new(
    Status::Inaccurate,
    "the feasible set has no interior that products can find, and such a problem needs stored matrices at this size",
);

pub(super) async fn solve(
    stage: &mut Stage<'_>,
    (cache, flat): (&mut GeneralCache, &mut FlatCache),
    problem: &Problem,
    bounds: Bounds,
) -> Result<Answer> {
    match stage.options.method {
        Method::Lanczos => {
            fail!(Unsupported, "method lanczos cannot take a general constraint: use bordered, direct or auto")
        }
        Method::Parametric => fail!(
            Unsupported,
            "method parametric cannot take a general constraint: give a definite B as a norm, or use bordered, direct or auto"
        ),
        Method::Direct => _ = Matrices::of(stage).require_stored(stage)?,
        _ => {}
    }
    if bounds.are_empty() {
        return Ok(Answer::new(INFEASIBLE, None, stage.options.method));
    }
    cache.recognise_constraint(stage).await?;
    if problem.equalities.is_empty() {
        return solve_within(stage, cache, (problem, bounds), None).await;
    }
    match flat.flat(stage, &problem.equalities, f64::INFINITY).await? {
        Ok(flat) => boxed(|| section::solve(stage, cache, (problem, bounds), (flat, &problem.equalities))).await,
        Err(ending) => Ok(ending.into()),
    }
}

/// Solves a problem that has no equalities of its own. With a flat, `x` is confined to the directions along that, in
/// which the problem's linear terms lie.
pub(super) fn solve_within<'a>(
    stage: &'a mut Stage<'_>,
    cache: &'a mut GeneralCache,
    (problem, bounds): (&'a Problem, Bounds),
    within: Option<(&'a Flat, &'a Equalities)>,
) -> Boxed<'a, Answer> {
    boxed(|| async move {
        let within = within.filter(|(flat, _)| !flat.projection().is_identity());
        if within.is_some_and(|(flat, _)| flat.dimension(stage) == 0) {
            let only = Point::origin(stage, &problem.gradient, Measures::ORIGIN).await?;
            let ending = if bounds.excess(0.0) == 0.0 { Ending::certified(0.0) } else { INFEASIBLE };
            return Ok(Answer::new(ending, Some(only), stage.options.method));
        }
        let quadric = Quadric::new(stage, &problem.gradient, problem.linear(), bounds).await?;
        let quadric = Quadric { projection: within.map(|(flat, _)| flat.projection()), ..quadric };
        let GeneralCache { subspace, factorizer, factor, proven, .. } = cache;
        let mut engines = General {
            subspace: subspace.get_or_insert_with(|| Subspace::new(stage, 0)),
            factorizer,
            factor: within.map(|(_, equalities)| (factor, equalities)),
            problem,
            iteration: Generalized::new(stage, quadric, *proven),
            definite_shift: None,
            factored_bound: f64::NEG_INFINITY,
            is_seeded: false,
            has_factorised: false,
        };
        let mut answer = auto::solve(stage, &mut engines).await?;
        // The best point may be from an engine that failed, where a limit stopped the one that would have gone on.
        if let Some(cause) = stage.step_interruption(1).filter(|_| answer.ending.status == Status::Inaccurate) {
            answer.ending = Ending::interrupted(cause);
        }
        *proven = engines.iteration.proven;
        Ok(answer)
    })
}

struct General<'a> {
    subspace: &'a mut Subspace,
    factorizer: &'a mut Factorizer,
    /// With equalities, factorisations serve only to precondition the subspace.
    factor: Option<(&'a mut FactorCache, &'a Equalities)>,
    problem: &'a Problem,
    iteration: Generalized<'a>,
    /// That of the claim which has certified the subspace's point.
    definite_shift: Option<f64>,
    /// The best lower bound from factorisations. It holds if the problem has a minimiser.
    factored_bound: f64,
    is_seeded: bool,
    has_factorised: bool,
}

impl General<'_> {
    /// Runs the subspace and checks its point, until that ends the solve. `None` if the stage pauses.
    async fn search(&mut self, stage: &mut Stage<'_>) -> Result<Option<(Ending, Option<Point>)>> {
        loop {
            let (mut point, stop) = match self.subspace.run(stage, &mut self.iteration).await? {
                Attempt::Found(point, stop) => (point, stop),
                Attempt::Paused => return Ok(None),
                Attempt::NoSolution => {
                    let is_unbounded = self.iteration.is_unbounded(stage, self.subspace.basis()).await?
                        || self.iteration.recedes(stage).await?;
                    let otherwise = stage.interruption(1).map_or(DEGENERATE, Ending::interrupted);
                    return Ok(Some((if is_unbounded { UNBOUNDED } else { otherwise }, None)));
                }
            };
            let ending = match stop {
                Stop::Interrupted(cause) => Some(Ending::interrupted(cause)),
                Stop::Refuted => Some(UNBOUNDED),
                Stop::Stalled if !self.iteration.definite.is_sound() => {
                    Some(if self.iteration.recedes(stage).await? { UNBOUNDED } else { DEGENERATE })
                }
                Stop::Stalled if stage.limits.tolerances.is_stationary(&point.at) => Some(Ending::GAP_TOO_WIDE),
                Stop::Stalled => Some(Ending::STALLED),
                Stop::Converged => self.prove(stage, &mut point).await?,
            };
            if ending.is_some() || stage.is_paused() {
                return Ok(ending.map(|ending| (ending, Some(point))));
            }
        }
    }
}

impl Engines for General<'_> {
    const COST_OF_SETTLING: u64 = u64::MAX;
    const PRODUCTS_AFTER_FACTORS: u64 = 2000;

    async fn iterate(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        if let Some(cause) = stage.stop().filter(|_| !self.is_seeded) {
            return Ok(Some(Answer::new(Ending::interrupted(cause), None, Method::Bordered)));
        }
        if !std::mem::replace(&mut self.is_seeded, true) {
            let guesses = [self.problem.start.as_ref(), self.iteration.quadric.linear];
            self.subspace.seed(stage, &mut self.iteration, &guesses, Some(Stream::Subspace)).await?;
        }
        // After factorisations, a run that pauses is not resumed, and must give up its best point.
        let paused = self.has_factorised.then_some((DEGENERATE, None));
        let Some((ending, point)) = self.search(stage).await?.or(paused) else { return Ok(None) };
        let is_infeasible = point.as_ref().is_some_and(|point| !point.at.is_feasible());
        let (nearest, feasible) = if is_infeasible { (point, None) } else { (None, point) };
        let mut point = match feasible {
            None => self.iteration.take_incumbent(stage, self.subspace.basis()).await?,
            feasible => feasible,
        };
        let quadric = self.iteration.quadric;
        let ending = match ending.status == Status::Inaccurate && is_infeasible && point.is_none() {
            // The point that comes nearest to the bounds may just touch them.
            true if nearest.as_ref().is_some_and(|it| quadric.is_complementary(&it.at)) => {
                point = nearest;
                point.iter_mut().for_each(|point| point.at.drop_multiplier());
                NO_INTERIOR
            }
            true if quadric.bounds.excess(0.0) == 0.0 => NO_INTERIOR,
            true => OUT_OF_REACH,
            false => ending,
        };
        let answer = Answer::new(ending, point, Method::Bordered);
        verify::admit(stage, self.problem, Answer { definite_shift: self.definite_shift, ..answer }).await.map(Some)
    }

    async fn factorise(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        let Some((cache, _)) = &mut self.factor else {
            let answer = boxed(|| self.factorise_any(stage)).await?;
            self.has_factorised = true;
            return Ok(answer);
        };
        stage.factor = Some(cache.take(stage)?);
        self.iteration.adopt_preconditioner(stage);
        let answer = boxed(|| self.iterate(stage)).await;
        self.factor.iter_mut().for_each(|(cache, _)| cache.give_back(stage));
        self.iteration.adopt_preconditioner(stage);
        Ok(answer?.map(|answer| Answer { method: Method::Direct, ..answer }))
    }

    async fn decompose(&mut self, stage: &mut Stage<'_>) -> Result<Option<Answer>> {
        boxed(|| self.solve_formed(stage)).await
    }

    fn decomposes_first(&self, stage: &Stage) -> bool {
        // A basis of a null space mixes the unknowns, which loses digits that the iteration may keep.
        stage.dimension() == 0 || (stage.space.n <= TINY && self.factor.is_none() && self.can_decompose(stage, None))
    }

    fn can_decompose(&self, stage: &Stage, best: Option<&Answer>) -> bool {
        let is_allowed = stage.options.is_automatic()
            || (stage.options.method == Method::Direct && Matrices::of(stage).pencil().is_some());
        // A decomposition of noisy products is no better than the point that they have given.
        let is_futile = stage.is_noisy() && best.is_some_and(|best| best.objective() < 0.0);
        let has_basis = self.iteration.quadric.projection.is_none_or(|it| it.row_space().is_none());
        is_allowed && has_basis && !is_futile && Formed::is_affordable(stage) && stage.step_interruption(0).is_none()
    }

    fn is_open(&self, _: &Stage, answer: &Answer) -> bool {
        !answer.ending.is_conclusive() && answer.ending.interruption.is_none()
    }

    fn advice(&mut self, stage: &Stage, spent: u64) -> Advice {
        match &mut self.factor {
            Some((cache, equalities)) => cache.advise(stage, equalities, spent),
            None => self.factorizer.advise(stage, spent),
        }
    }
}
