//! Which method takes a ball or sphere, and when `auto` changes its mind.

use super::metric::{Access, Metric};
use super::search::{self, Engine};
use super::{Answer, Ball, Learned, dense};
use crate::error::{Error, ErrorKind, Result, fail};
use crate::host::{Host, Role};
use crate::options::Method;
use crate::outcome::Status;

pub(super) async fn solve(host: &mut Host, learned: &mut Learned, ball: &Ball<'_>) -> Result<Answer> {
    let engine = iterative_engine(host, ball)?;
    let may_form = host.options.method == Method::Auto && host.options.lanczos_rule().is_none();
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
        (Method::Direct, _) => fail!(Unsupported, "method direct cannot take this problem: use lanczos"),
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
