//! The two-sided, indefinite quadratic constraint: minimise `g'x + x'Hx/2` subject to
//! `lower <= x'Bx/2 + b'x <= upper` (Stern and Wolkowicz, 1995; Pong and Wolkowicz, 2012).
//!
//! There are three routes. The restarted subspace needs products alone, and factorisations need
//! stored matrices; both rely on some `H + s B` being positive definite. The dense route relies on
//! nothing, and takes over from them where the problem is small enough.

mod certificate;
mod dense;
mod iteration;
mod measure;
mod projected;

use super::{General, Problem};
use crate::error::{Result, fail};
use crate::host::Host;
use crate::method::Answer;
use crate::method::dense::{TINY, break_even};
use crate::options::Method;
use crate::outcome::{Interruption, Outcome, Status};
use crate::reduced::pencil::Bounds;
use measure::without_point;

const INFEASIBLE: &str = "no x brings x'Bx/2 + b'x between the bounds";
const UNBOUNDED: &str = "the objective falls without limit on the feasible set";
const INACCURATE: &str = "rounding, or noise in the products, keeps the residual above the tolerance";

/// The vectors and scalars of the problem.
struct Data<'a> {
    gradient: &'a [f64],
    linear: &'a [f64],
    bounds: Bounds,
    start: Option<&'a [f64]>,
    gradient_norm: f64,
    linear_norm: f64,
}

impl Data<'_> {
    fn linear_terms(&self) -> [&[f64]; 2] {
        [self.gradient, self.linear]
    }
}

#[derive(Default)]
pub(crate) struct Learned {}

impl Learned {
    pub fn forget_gradient(&mut self) {}
}

pub(crate) async fn solve(
    host: &mut Host,
    _learned: &mut Learned,
    problem: &Problem,
    general: &General,
) -> Result<Answer> {
    let method = host.options.method;
    if method == Method::Lanczos {
        fail!(Unsupported, "method lanczos cannot take a general constraint: use bordered, direct or auto");
    }
    let zero;
    let linear = match &general.linear {
        Some(linear) => linear,
        None => {
            zero = host.vector_of([]).await?;
            &zero
        }
    };
    let data = &Data {
        gradient: &problem.gradient,
        linear,
        bounds: Bounds { lower: general.lower, upper: general.upper },
        start: problem.start.as_deref(),
        gradient_norm: host.norm(&problem.gradient).await?,
        linear_norm: host.norm(linear).await?,
    };
    if data.bounds.are_empty() {
        return Ok(without_point(Outcome::new(Status::Infeasible, INFEASIBLE), method));
    }
    let may_form = method != Method::Bordered && dense::is_affordable(host);
    if host.dimension() == 0 || (may_form && host.space.n <= TINY) {
        return dense::solve(host, data).await;
    }
    let patience =
        if may_form && host.can_afford(break_even(host) + 2 * host.dimension()) { break_even(host) } else { u64::MAX };
    let answer = iteration::solve(host, data, patience).await?;
    let is_settled = |answer: &Answer| {
        answer.outcome.interruption.is_some()
            || !matches!(answer.outcome.status, Status::Undecided | Status::Uncertified | Status::Inaccurate)
    };
    match answer {
        Some(answer) if is_settled(&answer) || !(may_form && dense::is_affordable(host)) => Ok(answer),
        _ if dense::is_affordable(host) => dense::solve(host, data).await,
        _ => Ok(without_point(Outcome::interrupted(Interruption::Products, false), method)),
    }
}
