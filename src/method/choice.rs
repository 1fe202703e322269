//! Which method takes a ball or sphere, and when `auto` changes its mind.

use super::direct::cost::{Advice, advise};
use super::direct::{HeadStart, Matrices};
use super::metric::{Access, Metric};
use super::search::{self, Engine};
use super::{Answer, Ball, Learned, dense, direct};
use crate::error::{Error, ErrorKind, Result, fail};
use crate::host::{Host, Role};
use crate::options::Method;
use crate::outcome::Status;
use crate::reduced::tridiagonal;

pub(super) async fn solve(host: &mut Host, learned: &mut Learned, ball: &Ball<'_>) -> Result<Answer> {
    if host.options.method == Method::Direct {
        return factorise(host, learned, ball).await;
    }
    let engine = iterative_engine(host, ball)?;
    let may_form = host.options.method == Method::Auto && host.options.lanczos_rule().is_none();
    if may_form && let Some(answer) = solve_stored(host, learned, ball, engine).await? {
        return Ok(answer);
    }
    if may_form && (learned.spectral.is_some() || (is_tiny(host) && dense::is_affordable(host))) {
        return finish(host, learned, ball, Engine::Spectral).await;
    }
    if may_form && dense::is_affordable(host) {
        let patience = host.work.products + dense::break_even(host);
        match search::solve(host, learned, ball, engine, patience).await? {
            Some(answer) if answer.outcome.status != Status::Uncertified || !can_form_now(host) => return Ok(answer),
            _ if can_form_now(host) => return finish(host, learned, ball, Engine::Spectral).await,
            _ => {}
        }
    }
    finish(host, learned, ball, engine).await
}

/// Iterates until that has cost what factorising would, and then factorises. `None` if the matrices
/// are not stored, or their factor does not fit.
async fn solve_stored(
    host: &mut Host,
    learned: &mut Learned,
    ball: &Ball<'_>,
    engine: Engine,
) -> Result<Option<Answer>> {
    let matrices = Matrices::of(host, direct::norm_role(host)).filter(|_| ball.embedding.is_none());
    let Some(pencil) = matrices.as_ref().and_then(Matrices::pencil) else { return Ok(None) };
    let mut doubtful = None;
    loop {
        let spent = if doubtful.is_some() { u64::MAX } else { host.work.products };
        match advise(host, pencil, spent, learned.direct.has_factor()) {
            Advice::Factorise => break,
            Advice::Never => return Ok(doubtful),
            Advice::IterateUntil(patience) => match search::solve(host, learned, ball, engine, patience).await? {
                Some(answer) if is_doubtful(&answer) && host.step_interruption(1).is_none() => doubtful = Some(answer),
                None if host.work.products > spent => {}
                settled => return Ok(settled),
            },
        }
    }
    let head_start = head_start(learned, ball);
    let answer = match direct::solve_from(host, &mut learned.direct, ball, head_start).await {
        Err(error) if error.kind() == ErrorKind::Memory => return Ok(doubtful),
        answer => answer?,
    };
    learned.certificate.proven = learned.certificate.proven.max(-learned.direct.least_definite());
    if matches!(answer.outcome.status, Status::Solved | Status::Unbounded) {
        return Ok(Some(answer));
    }
    let is_better = |objective: f64| answer.x.is_none() || objective < answer.outcome.objective;
    Ok(Some(match doubtful {
        Some(earlier) if is_better(earlier.outcome.objective) => earlier,
        // The limit that stopped the factorisations stops the iteration too, at its best point.
        None if head_start.is_some_and(|start| is_better(start.objective)) && host.step_interruption(1).is_some() => {
            finish(host, learned, ball, engine).await?
        }
        _ => answer,
    }))
}

/// Whether a factorisation could say more.
fn is_doubtful(answer: &Answer) -> bool {
    matches!(answer.outcome.status, Status::Uncertified | Status::Inaccurate)
}

/// From the Lanczos tridiagonal: its optimum, and a multiplier that is likely to be definite.
fn head_start(learned: &Learned, ball: &Ball<'_>) -> Option<HeadStart> {
    let recurrence = &learned.lanczos.as_ref()?.recurrence;
    let (t, gamma) = (recurrence.tridiagonal(), recurrence.start_norm);
    if t.order() == 0 || ball.radius.is_infinite() {
        return None;
    }
    let mut small = tridiagonal::Solver::default();
    let (inside, least) =
        if ball.sphere { (None, f64::NEG_INFINITY) } else { (small.inside(t, gamma, ball.radius), 0.0) };
    let solution = inside.unwrap_or_else(|| small.on_sphere(t, gamma, ball.radius, least, 0.0));
    let mut multiplier = solution.multiplier;
    if ball.sphere || !t.is_definite(0.0) {
        // The Ritz value is above an eigenvalue, by its residual at most.
        small.lowest_vector(t);
        let residual = (t.couplings[t.order() - 1] * small.y[t.order() - 1]).abs();
        multiplier = multiplier.max(1.0 * residual - t.lowest().min(learned.certificate.ceiling));
    }
    Some(HeadStart { multiplier, objective: solution.objective })
}

async fn factorise(host: &mut Host, learned: &mut Learned, ball: &Ball<'_>) -> Result<Answer> {
    if let Some(rule) = host.options.lanczos_rule() {
        fail!(Unsupported, "method direct has no {rule}: use lanczos");
    }
    match ball.embedding {
        None => direct::solve(host, &mut learned.direct, ball).await,
        Some(_) if dense::is_affordable(host) => finish(host, learned, ball, Engine::Spectral).await,
        Some(_) => fail!(Unsupported, "method direct cannot take linear constraints at this size: use lanczos or auto"),
    }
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
    let can_precondition = host.has(Role::Norm) || !host.has(Role::NormInverse);
    let has_hints = ball.start.is_some() || (host.has(Role::Preconditioner) && can_precondition);
    Ok(match (method, rule) {
        (Method::Bordered, Some(rule)) => fail!(Unsupported, "method bordered has no {rule}: use lanczos"),
        (Method::Bordered, None) if host.has(Role::Preconditioner) && !can_precondition => {
            fail!(
                Unsupported,
                "a preconditioner needs products with M, and only M^-1 is set: give M too, or use lanczos"
            )
        }
        (Method::Lanczos, _) | (_, Some(_)) if !host.has(Role::NormInverse) && !has_inverse => {
            fail!(Unsupported, "method lanczos needs M^-1, and only products with M can be had: use bordered")
        }
        (Method::Bordered, None) => Engine::Bordered,
        (Method::Auto, None) if has_hints => Engine::Bordered,
        _ if !has_inverse => Engine::Bordered,
        _ => Engine::Lanczos,
    })
}
