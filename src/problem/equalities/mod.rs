//! A ball or sphere with linear constraints.
//!
//! Equalities cut the ball to a smaller one, its section. The half-space and the local minimiser are then
//! solved in that.

mod factored;
mod flat;
mod rows;
mod section;

pub(super) use factored::FactorCache;
pub(super) use flat::{Added, Flat};
pub(super) use rows::FlatCache;
pub(crate) use rows::{Equalities, EqualityRows};
pub(super) use section::{Section, TANGENCY, is_outermost};

use super::ball::{self, BallCache};
use super::halfspace::{self, Caches};
use super::local::{self, LocalCache};
use super::{Change, Problem, Row, Target, auto};
use crate::certify::{Answer, Ball, Ending};
use crate::engine::{cholesky::Advice, spectral};
use crate::error::{Result, fail};
use crate::host::{Limits, boxed};
use crate::krylov::Stage;
use crate::options::Method;
use crate::outcome::Interruption;

/// A point in a section takes a product for the centre, and one to measure it.
const SECTION_PRODUCTS: u64 = 2;

/// What solves have learned of one set of linear constraints.
#[derive(Default)]
pub(super) struct LinearCache {
    /// Of the section by the equalities, if there are any.
    section: BallCache,
    /// Of its section by the half-space's boundary, the cut.
    cut: BallCache,
    local: LocalCache,
    factor: FactorCache,
}

/// A problem over a ball or sphere, with the flat of its equalities.
#[derive(Clone, Copy)]
struct Constrained<'a> {
    equalities: &'a Equalities,
    halfspace: Option<&'a Row>,
    whole: Ball<'a>,
    flat: &'a Flat,
    target: Target,
}

impl LinearCache {
    pub fn invalidate(&mut self, change: Change) {
        if change == Change::Equalities || change.replaces_pencil() {
            *self = Self::default();
        } else if change == Change::Halfspace {
            (self.cut, self.local) = Default::default();
        }
        [&mut self.section, &mut self.cut].into_iter().for_each(|cache| cache.invalidate(change));
        self.local.invalidate(change);
    }

    /// `plain` is the cache of the ball with no equalities.
    pub async fn solve(
        &mut self,
        stage: &mut Stage<'_>,
        (plain, flat): (&mut BallCache, &mut FlatCache),
        (problem, whole): (&Problem, Ball<'_>),
        target: Target,
    ) -> Result<Answer> {
        if target == Target::Local && problem.halfspace.is_some() {
            fail!(Unsupported, "the local minimiser is defined for a ball or sphere without a half-space: remove it");
        }
        // A section is built, and a local minimiser ruled out, in the norm that `M^-1` gives.
        stage.require_exact_inverse();
        let flat = match flat.flat(stage, &problem.equalities, whole.region.radius()).await? {
            Ok(flat) => flat,
            Err(ending) => return Ok(ending.into()),
        };
        flat.measure_hessian(&mut stage.reserving(SECTION_PRODUCTS)).await?;
        let (equalities, halfspace) = (&problem.equalities, problem.halfspace.as_ref());
        let task = Constrained { equalities, halfspace, whole, flat, target };
        let mut answer = self.solve_with_factor(stage, plain, task).await?;
        flat.balance(stage, &mut answer, halfspace).await?;
        Ok(answer)
    }

    /// The global minimiser on a flat that lies within that of these equalities.
    pub async fn solve_on(
        &mut self,
        stage: &mut Stage<'_>,
        plain: &mut BallCache,
        whole: Ball<'_>,
        (flat, equalities): (&Flat, &Equalities),
    ) -> Result<Answer> {
        if flat.projection().is_identity() {
            return boxed(|| ball::solve(stage, plain, whole)).await;
        }
        self.solve_with_factor(
            stage,
            plain,
            Constrained { equalities, halfspace: None, whole, flat, target: Target::Global },
        )
        .await
    }

    /// Stored matrices are iterated on until that has cost what factorising would. The solve then runs again, from all
    /// that its caches have kept, with a factor for its preconditioner.
    async fn solve_with_factor(
        &mut self,
        stage: &mut Stage<'_>,
        plain: &mut BallCache,
        task: Constrained<'_>,
    ) -> Result<Answer> {
        let is_direct = stage.options.method == Method::Direct;
        let can_decompose = spectral::fits_memory(stage) && task.flat.projection().row_space().is_none();
        let (start, mut allowed, mut best, mut may_factorise) = (stage.products(), 0, None, true);
        loop {
            let advice = may_factorise.then(|| self.factor.advise(stage, task.equalities, allowed));
            let mut products = stage.limits.products;
            match advice {
                Some(Advice::IterateUntil(more)) => {
                    (allowed, products) = (more, products.min(start.saturating_add(more)))
                }
                Some(Advice::Factorise) => stage.factor = auto::unless_short_of_memory(self.factor.take(stage), stage)?,
                _ if is_direct && !can_decompose => fail!(
                    Unsupported,
                    "method direct needs stored matrices to take linear constraints or find a local minimiser at this \
                     size: use auto"
                ),
                _ => {}
            }
            let within = &mut stage.with(Limits { products, ..stage.limits });
            let mut answer = boxed(|| self.run(within, plain, task)).await?;
            let interruption = answer.ending.interruption;
            let mut goes_on = products < stage.limits.products && interruption == Some(Interruption::Products);
            if stage.factor.is_some() {
                self.factor.give_back(stage);
                (answer.method, may_factorise) = (Method::Direct, false);
                // Under `direct`, the dense decomposition settles what the factor has left open.
                goes_on = is_direct && can_decompose && !answer.ending.is_conclusive() && interruption.is_none();
                goes_on &= spectral::is_affordable(stage);
            }
            // A limit must not leave less than an earlier run had reached.
            let is_better =
                |it: &Answer| it.point.is_some() && (answer.point.is_none() || it.objective() < answer.objective());
            if let Some((cause, earlier)) = interruption.zip(best.take().filter(is_better)) {
                answer = Answer { ending: Ending::interrupted(cause), ..earlier };
            }
            if !goes_on {
                return Ok(answer);
            }
            best = Some(answer);
        }
    }

    async fn run(&mut self, stage: &mut Stage<'_>, plain: &mut BallCache, task: Constrained<'_>) -> Result<Answer> {
        let section = match Section::new(stage, task.flat, task.whole).await? {
            Ok(section) => section,
            Err(ending) => return Ok(ending.into()),
        };
        let Self { section: of_section, cut, local, .. } = self;
        let ball = if section.ball().projection.is_some() { of_section } else { plain };
        match (task.target, task.halfspace) {
            (Target::Local, _) => boxed(|| local::solve(stage, &section, ball, local)).await,
            (_, Some(row)) => boxed(|| halfspace::solve(stage, &section, row, Caches { ball, cut, local })).await,
            (_, None) => Ok(task.flat.with_row_multipliers(section.solve(stage, ball).await?)),
        }
    }
}
