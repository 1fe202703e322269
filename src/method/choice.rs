//! Which method takes a ball or sphere, and when `auto` changes its mind.

use super::direct::cost::{Advice, advise};
use super::direct::{HeadStart, Matrices, krylov_solution};
use super::metric::{Access, Metric};
use super::noise::ROUNDING;
use super::search::{self, Engine};
use super::{Answer, Ball, Learned, dense, direct, gap, inverse};
use crate::dense::tridiagonal::Elimination;
use crate::error::{Error, ErrorKind, Result, fail};
use crate::host::{Host, Role};
use crate::options::Method;
use crate::outcome::Status;

/// With the cost of one factor and its use for a price: an iteration that should end within this many
/// more goes on, since a slow problem takes several factors, but never beyond the second number in all.
const FINISH_PRICES: f64 = 1.5;
const MOST_PRICES: u64 = 4;
/// A doubtful answer is checked by factorisations that cost up to this many times its products.
const WORTH_OF_CERTAINTY: u64 = 20;
/// A duality gap of this many tolerances is not one that the iteration aimed at.
const LOOSE: f64 = 100.0;

pub(super) async fn solve(host: &mut Host, learned: &mut Learned, ball: &Ball<'_>) -> Result<Answer> {
    if host.options.method == Method::Direct {
        return factorise(host, learned, ball).await;
    }
    if host.options.certifies() && host.options.lanczos_rule().is_none() {
        inverse::require_match(host);
    }
    let engine = iterative_engine(host, ball)?;
    let may_form = host.options.method == Method::Auto && host.options.lanczos_rule().is_none();
    if may_form && let Some(answer) = solve_stored(host, learned, ball, engine).await? {
        return Ok(answer);
    }
    if may_form && (learned.spectral.is_some() || (is_tiny(host) && dense::is_affordable(host))) {
        return decompose(host, learned, ball, engine, None).await;
    }
    if may_form && dense::is_affordable(host) && dense::is_timely(host) {
        let patience = host.work.products + dense::break_even(host);
        let answer = search::solve(host, learned, ball, engine, patience).await?;
        if can_form_now(host) && answer.as_ref().is_none_or(|answer| wants_decomposition(host, ball, answer)) {
            return decompose(host, learned, ball, engine, answer).await;
        }
        if let Some(answer) = answer {
            return Ok(answer);
        }
    }
    finish(host, learned, ball, engine).await
}

/// Whether an iteration fell short for a cause that a decomposition does not share, as it does noise.
fn wants_decomposition(host: &Host, ball: &Ball<'_>, answer: &Answer) -> bool {
    let outcome = &answer.outcome;
    let constant = ball.embedding.map_or(0.0, |embedding| embedding.constant);
    let size = outcome.objective.abs().max((outcome.objective + constant).abs());
    let is_loose = outcome.certified
        && gap::near_point(answer, ball.radius)
            > gap::allowed(&host.options, size, ball.radius.min(2.0 * outcome.constraint));
    outcome.status == Status::Uncertified
        || ((outcome.status == Status::Inaccurate || is_loose) && !host.has_seen_noise)
}

/// The answer of a dense decomposition. If time or memory runs out for that, it is `earlier` or the engine's.
async fn decompose(
    host: &mut Host,
    learned: &mut Learned,
    ball: &Ball<'_>,
    engine: Engine,
    earlier: Option<Answer>,
) -> Result<Answer> {
    match search::solve(host, learned, ball, Engine::Spectral, u64::MAX).await?.or(earlier) {
        Some(answer) => Ok(answer),
        None => finish(host, learned, ball, engine).await,
    }
}

/// Iterates until that has cost what factorising would, and then factorises. `None` if the matrices
/// are not stored, or their factor does not fit.
async fn solve_stored(
    host: &mut Host,
    learned: &mut Learned,
    ball: &Ball<'_>,
    engine: Engine,
) -> Result<Option<Answer>> {
    let matrices = Matrices::of(host, direct::norm_role(host));
    let matrices = matrices.filter(|_| ball.embedding.is_none() && !host.inverse.may_be_singular);
    let Some(pencil) = matrices.as_ref().and_then(Matrices::pencil) else { return Ok(None) };
    let (mut doubtful, mut price) = (None, 0);
    loop {
        let spent = host.work.products;
        let reprieve = (spent < MOST_PRICES * price && doubtful.is_none()).then(|| products_left(host, learned, ball));
        let patience = match reprieve.flatten().filter(|&left| left <= FINISH_PRICES * price as f64) {
            Some(left) => spent + (1.25 * left) as u64 + 4,
            None => {
                let worth = spent.saturating_mul(if doubtful.is_some() { WORTH_OF_CERTAINTY } else { 1 });
                price = match advise(host, pencil, worth, learned.direct.has_factor()) {
                    Advice::Factorise => break,
                    Advice::IterateUntil(patience) if doubtful.is_none() => patience,
                    _ => return Ok(doubtful),
                };
                price
            }
        };
        match search::solve(host, learned, ball, engine, patience).await? {
            Some(answer) if is_doubtful(host, &answer) => doubtful = Some(answer),
            None if host.work.products > spent => {}
            settled => return Ok(settled),
        }
    }
    let head_start = learned.lanczos.as_ref().and_then(|lanczos| HeadStart::of(&lanczos.recurrence, ball));
    let answer = match direct::solve_from(host, &mut learned.direct, ball, head_start).await {
        Err(error) if error.kind() == ErrorKind::Memory => return Ok(doubtful),
        answer => answer?,
    };
    learned.certificate.record(learned.direct.floor());
    if matches!(answer.outcome.status, Status::Solved | Status::Unbounded) {
        return Ok(Some(answer));
    }
    let is_better = |objective: f64| answer.x.is_none() || objective < answer.outcome.objective;
    Ok(Some(match doubtful {
        Some(earlier) if earlier.outcome.certified || is_better(earlier.outcome.objective) => earlier,
        // The limit that stopped the factorisations stops the iteration too, at its best point.
        None if head_start.is_some_and(|start| is_better(start.objective)) && host.step_interruption(1).is_some() => {
            finish(host, learned, ball, engine).await?
        }
        _ => answer,
    }))
}

/// The products that Lanczos and its certificate still need, at the rate of its later steps.
fn products_left(host: &Host, learned: &Learned, ball: &Ball<'_>) -> Option<f64> {
    let recurrence = &learned.lanczos.as_ref().filter(|_| learned.bordered.is_none())?.recurrence;
    let multiplier = krylov_solution(recurrence, ball, &mut Default::default())?.multiplier;
    let t = recurrence.tridiagonal();
    let earlier = Elimination::new(multiplier).finish(t.leading(t.order() / 2));
    let now = earlier.finish(t);
    let rate = (now.residual / earlier.residual).ln() / (now.rows - earlier.rows) as f64;
    let steps = ((host.options.tolerance.max(f64::EPSILON) / now.residual).ln() / rate).max(0.0);
    let is_free = !host.options.certifies() || learned.certificate.floor(host) + multiplier >= 0.0;
    // The certificate takes about as many steps as the solve.
    let total = if is_free { steps } else { 2.0 * (steps + t.order() as f64) - host.work.products as f64 };
    (now.is_definite() && rate < 0.0 && total > 0.0).then_some(total)
}

/// Whether a factorisation could say more. Its rounding goes by the entries that the point meets,
/// so on a graded matrix it closes a gap that the iteration must put down to rounding.
fn is_doubtful(host: &Host, Answer { outcome, .. }: &Answer) -> bool {
    let options = &host.options;
    let is_exacting = options.gap_tolerance.is_none() && options.absolute_tolerance == 0.0;
    let allowed = LOOSE * options.tolerance.max(ROUNDING) * outcome.objective.abs();
    let is_loose = outcome.objective - outcome.lower_bound > allowed;
    let is_open = matches!(outcome.status, Status::Uncertified | Status::Inaccurate);
    (is_open || (outcome.certified && is_exacting && is_loose)) && host.step_interruption(1).is_none()
}

async fn factorise(host: &mut Host, learned: &mut Learned, ball: &Ball<'_>) -> Result<Answer> {
    if let Some(rule) = host.options.lanczos_rule() {
        fail!(Unsupported, "method direct has no {rule}: use lanczos");
    }
    if ball.embedding.is_none() && !(host.has(Role::Norm) && host.inverse.may_be_singular) {
        return direct::solve(host, &mut learned.direct, ball).await;
    }
    if !dense::is_affordable(host) {
        fail!(
            Unsupported,
            "method direct cannot take linear constraints or a semidefinite M^-1 at this size: use lanczos or auto"
        );
    }
    decompose(host, learned, ball, iterative_engine(host, ball)?, None).await
}

/// Uncertified, a few products may solve even a tiny problem.
fn is_tiny(host: &Host) -> bool {
    host.space.n <= dense::TINY && host.options.certifies() && host.options.max_iterations.is_none()
}

fn can_form_now(host: &Host) -> bool {
    dense::is_affordable(host) && host.interruption(0).is_none()
}

async fn finish(host: &mut Host, learned: &mut Learned, ball: &Ball<'_>, engine: Engine) -> Result<Answer> {
    let answer = search::solve(host, learned, ball, engine, u64::MAX).await?;
    answer.ok_or_else(|| Error::new(ErrorKind::Internal, "a solve without a limit gave up"))
}

/// The iterative engine that the options ask for or that suits the problem.
fn iterative_engine(host: &Host, ball: &Ball<'_>) -> Result<Engine> {
    let (method, rule) = (host.options.method, host.options.lanczos_rule());
    let has_inverse = Metric::of(host, None, false).access != Access::Forward;
    let has_hints = ball.start.is_some() || host.can_precondition();
    Ok(match (method, rule) {
        (Method::Bordered, Some(rule)) => fail!(Unsupported, "method bordered has no {rule}: use lanczos"),
        (Method::Bordered, None)
            if host.has(Role::Preconditioner) && host.has(Role::NormInverse) && !host.has(Role::Norm) =>
        {
            fail!(
                Unsupported,
                "a preconditioner needs products with M, and only M^-1 is set: give M too, or use lanczos"
            )
        }
        (Method::Lanczos, _) | (_, Some(_))
            if host.operator(Role::NormInverse).is_none() && host.norm_factor.is_none() && !has_inverse =>
        {
            fail!(Unsupported, "method lanczos needs M^-1, and only products with M can be had: use bordered")
        }
        (Method::Bordered, None) => Engine::Bordered,
        (Method::Auto, None) if has_hints => Engine::Bordered,
        _ if !has_inverse => Engine::Bordered,
        _ => Engine::Lanczos,
    })
}
