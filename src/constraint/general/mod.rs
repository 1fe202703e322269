//! The two-sided, indefinite quadratic constraint: minimise `g'x + x'Hx/2` subject to
//! `lower <= x'Bx/2 + b'x <= upper` (Stern and Wolkowicz, 1995; Pong and Wolkowicz, 2012).
//!
//! There are three routes. The restarted subspace needs products alone, and factorisations need
//! stored matrices; both rely on some `H + s B` being positive definite. The dense route relies on
//! nothing, and takes over from them where the problem is small enough.

mod certificate;
mod choice;
mod dense;
mod factored;
mod iteration;
mod measure;
mod projected;

use super::{General, Problem};
use crate::dense::pencil::Bounds;
use crate::error::{Result, fail};
use crate::host::Host;
use crate::method::{Answer, direct};
use crate::options::Method;
use crate::outcome::{Outcome, Status};
use measure::without_point;

const INFEASIBLE: &str = "no x brings x'Bx/2 + b'x between the bounds";
const UNBOUNDED: &str = "the objective falls without limit on the feasible set";
const DEGENERATE: &str = "no combination of H and B is clearly positive definite at a multiplier that the bounds \
    allow, and such a problem can be classified only when it is small enough to be formed";
const INACCURATE: &str = "rounding, or noise in the products, keeps the residual above the tolerance";

/// The vectors and scalars of the problem.
struct Data<'a> {
    problem: &'a Problem,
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
pub(crate) struct Learned {
    direct: direct::Learned,
}

pub(crate) async fn solve(
    host: &mut Host,
    learned: &mut Learned,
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
        problem,
        gradient: &problem.gradient,
        linear,
        bounds: general.bounds(),
        start: problem.start.as_deref(),
        gradient_norm: host.norm(&problem.gradient).await?,
        linear_norm: host.norm(linear).await?,
    };
    if data.bounds.are_empty() {
        return Ok(without_point(Outcome::new(Status::Infeasible, INFEASIBLE), method));
    }
    choice::solve(host, learned, data).await
}
