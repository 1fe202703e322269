//! `method=auto`: which engine takes a problem, and when another takes over.
//!
//! Iteration is the fastest where it converges soon, and that cannot be known beforehand. So it runs until it has
//! cost about what the alternative would, and pauses. If the alternative gives no answer, the iteration resumes.
//! Another `method` takes the same steps, with the engines that it rules out never chosen.

use crate::certify::{Answer, Ending};
use crate::engine::{Awaited, cholesky::Advice};
use crate::error::{ErrorKind, Result};
use crate::host::Limits;
use crate::krylov::Stage;
use crate::outcome::Status;

/// An iteration that should end within the cost of this many factors goes on, since a slow problem takes several.
const FACTORS_LEFT: f64 = 1.5;
/// That is no longer believed once it has cost this many factors.
const FACTORS_SPENT: u64 = 4;
/// It goes on for this many times the products that it should need, and a few more, as the prediction is rough.
const EXTENSION: f64 = 1.25;
const EXTRA_PRODUCTS: u64 = 4;
/// Forming a matrix takes `n` products. Decomposing it takes as long as `n²` over this many steps of an iteration, if a
/// product costs about 25 ns for each unknown. The true cost is not measured, since no choice may depend on the clock.
const DECOMPOSITION_SPEED: u64 = 100;
/// Up to this order, a dense decomposition costs little, so it is preferred to any use of factors that proves less.
pub(super) const SMALL: usize = 200;

/// The engines of one problem. Each gives `None` if it has paused or has nothing to say.
pub(super) trait Engines: Send {
    /// An open answer is checked by factorisations that cost up to this many times its products.
    const COST_OF_SETTLING: u64 = 0;
    /// The products that the iteration gets after factorisations have left the answer open.
    const PRODUCTS_AFTER_FACTORS: u64 = 0;

    /// Goes on from where the last call paused.
    fn iterate(&mut self, stage: &mut Stage<'_>) -> impl Awaited<Option<Answer>>;

    /// Forms the matrices, and solves the dense problem.
    fn decompose(&mut self, stage: &mut Stage<'_>) -> impl Awaited<Option<Answer>>;

    fn factorise(&mut self, _: &mut Stage<'_>) -> impl Awaited<Option<Answer>> {
        async { Ok(None) }
    }

    /// Whether the problem is so small, or already decomposed, that nothing else is worth trying.
    fn decomposes_first(&self, stage: &Stage) -> bool;

    /// Whether a decomposition fits the limits, and could improve on the best answer so far.
    fn can_decompose(&self, stage: &Stage, best: Option<&Answer>) -> bool;

    /// Whether another engine could say more than this answer does.
    fn is_open(&self, stage: &Stage, answer: &Answer) -> bool;

    /// Whether to factorise, after this many products.
    fn advice(&mut self, _: &Stage, _spent: u64) -> Advice {
        Advice::Never
    }

    /// The products that the iteration still needs, if that can be predicted.
    fn products_left(&self, _: &Stage) -> Option<f64> {
        None
    }
}

/// The best answer of the engines that were run.
pub(super) async fn solve<E: Engines>(stage: &mut Stage<'_>, engines: &mut E) -> Result<Answer> {
    let (mut best, mut has_factorised, mut has_other_answer) = (None, false, false);
    let decomposes_first = engines.decomposes_first(stage);

    // Stored matrices: iterate until factorising is the cheaper, or the answer is open, and then factorise.
    if !decomposes_first && iterate_while_cheaper(stage, engines, &mut best).await? {
        has_other_answer = best.is_some();
        if let Some(answer) = unless_short_of_memory(engines.factorise(stage).await, stage)? {
            (best, has_factorised) = (better(stage, best, answer), true);
        }
    }

    // A problem that is small enough to form: iterate for as long as a decomposition would take, and then decompose.
    if !decomposes_first && !has_factorised && best.is_none() && engines.can_decompose(stage, None) {
        let (n, spent) = (stage.space.n as u64, stage.products());
        let (allowed, limits) = (n.max(n * n / DECOMPOSITION_SPEED), stage.limits);
        let stage = &mut stage.with(Limits { check_products: allowed.max(limits.check_products), ..limits });
        best = engines.iterate(&mut stage.until(spent + allowed)).await?;
    }
    let is_open = |engines: &E, stage: &Stage, best: Option<&Answer>| best.is_none_or(|it| engines.is_open(stage, it));
    if decomposes_first || (is_open(engines, stage, best.as_ref()) && engines.can_decompose(stage, best.as_ref())) {
        let answer = unless_short_of_memory(engines.decompose(stage).await, stage)?.flatten();
        has_other_answer |= answer.is_some();
        best = better(stage, best, answer);
    }

    // Any other problem: iterate to the end.
    if !has_factorised && best.is_none() {
        best = engines.iterate(stage).await?;
    }

    // Where factorisations alone have answered, and not conclusively, the paused iteration may hold a better point
    // than a limit left, or prove a problem with no multiplier infeasible or unbounded.
    if has_factorised && !has_other_answer && !best.as_ref().is_some_and(|best| best.ending.is_conclusive()) {
        let is_cut_short = stage.options.is_automatic() && stage.step_interruption(1).is_some();
        if is_cut_short || (E::PRODUCTS_AFTER_FACTORS > 0 && is_open(engines, stage, best.as_ref())) {
            let answer = engines.iterate(&mut stage.until(stage.products() + E::PRODUCTS_AFTER_FACTORS)).await?;
            best = better(stage, best, answer);
        }
    }
    Ok(best.unwrap_or_else(|| DEGENERATE.into()))
}

/// The ending where no engine has anything to say, which only a general constraint can bring about.
pub(super) const DEGENERATE: Ending = Ending::new(
    Status::Inaccurate,
    "no combination of H and B is clearly positive definite at a multiplier that the bounds allow, and such a problem \
     can be classified only when it is small enough to be formed",
);

/// Iterates until that has cost what factorising would, and says whether the time for it has come.
async fn iterate_while_cheaper<E: Engines>(
    stage: &mut Stage<'_>,
    engines: &mut E,
    best: &mut Option<Answer>,
) -> Result<bool> {
    // The cost of one factor and its use, in products.
    let mut price = 0;
    loop {
        let spent = stage.products();
        if let Some(answer) = best {
            let worth = spent.max(1).saturating_mul(E::COST_OF_SETTLING);
            return Ok(engines.is_open(stage, answer) && matches!(engines.advice(stage, worth), Advice::Factorise));
        }
        let left = (spent < FACTORS_SPENT * price).then(|| engines.products_left(stage)).flatten();
        let pause = match left.filter(|&left| left <= FACTORS_LEFT * price as f64) {
            Some(left) => spent + (EXTENSION * left) as u64 + EXTRA_PRODUCTS,
            None => match engines.advice(stage, spent) {
                Advice::IterateUntil(products) => {
                    price = products;
                    price
                }
                advice => return Ok(matches!(advice, Advice::Factorise)),
            },
        };
        *best = engines.iterate(&mut stage.until(pause)).await?;
        debug_assert!(best.is_some() || stage.products() >= pause, "an iteration pauses only when it is told to");
    }
}

/// Under `auto`, an engine that runs out of memory leaves the problem to the others.
pub(super) fn unless_short_of_memory<T>(result: Result<T>, stage: &Stage) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Memory && stage.options.is_automatic() => Ok(None),
        result => result.map(Some),
    }
}

/// A conclusive answer is best, and then a clearly lower point. Between two others, the status decides.
pub(super) fn better(stage: &Stage, earlier: Option<Answer>, later: Option<Answer>) -> Option<Answer> {
    let (Some(first), Some(second)) = (&earlier, &later) else { return earlier.or(later) };
    // In order of importance: it is conclusive, it has a point, that point is accurate or else no limit stopped it.
    let rank = |&Answer { ending, .. }: &Answer| match ending.status {
        Status::Undecided => (false, false, ending.interruption.is_none()),
        status => (ending.is_conclusive(), true, status != Status::Inaccurate),
    };
    let (ranks, gain) = ([rank(first), rank(second)], first.objective() - second.objective());
    let is_clear = gain.abs() > stage.limits.tolerances.widest_gap(first.objective().abs(), 0.0);
    let is_by_objective =
        !first.ending.is_conclusive() && !second.ending.is_conclusive() && (is_clear || ranks[0] == ranks[1]);
    let keeps_earlier = if is_by_objective { gain < 0.0 } else { ranks[0] > ranks[1] };
    if keeps_earlier { earlier } else { later }
}
