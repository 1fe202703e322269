//! A first shift from Lanczos steps on `H` itself, which are cheap beside a large factorisation.

use super::cost;
use crate::dense::dot;
use crate::dense::tridiagonal::{self, Solution};
use crate::error::Result;
use crate::host::Host;
use crate::method::Ball;
use crate::method::metric::{Access, Metric};
use crate::method::recurrence::{self, Recurrence};
use crate::operator::factor::{Plan, StoredPencil};

/// The share of its residual by which the lowest Ritz value is expected to miss the eigenvalue.
const RITZ_ERROR: f64 = 0.1;
/// Scouting looks at its progress after every so many steps.
const STAGE: usize = 6;
/// The relative residual at which the multiplier is good enough for a single factor.
const ROUGH: f64 = 1e-2;

/// Where an iteration had got to.
#[derive(Clone, Copy)]
pub(crate) struct HeadStart {
    /// Near the optimal one, and likely to make the pencil definite.
    pub multiplier: f64,
    /// At a feasible point that the iteration can deliver, or NaN.
    pub objective: f64,
    residual: f64,
}

impl HeadStart {
    /// From a recurrence that started at the gradient.
    pub fn of(recurrence: &Recurrence, ball: &Ball<'_>) -> Option<Self> {
        let (t, mut small) = (recurrence.tridiagonal(), tridiagonal::TridiagonalSolver::default());
        let Solution { mut multiplier, objective, residual, .. } = krylov_solution(recurrence, ball, &mut small)?;
        let coupling = t.couplings[t.order() - 1];
        if (ball.sphere || !t.is_definite(0.0)) && !t.is_definite(multiplier - RITZ_ERROR * coupling) {
            small.lowest_vector(t);
            let lowest = dot(&small.y, &t.gradient(0.0, &small.y));
            multiplier = multiplier.max(RITZ_ERROR * (coupling * small.y[t.order() - 1]).abs() - lowest);
        }
        Some(Self { multiplier, objective, residual: residual / recurrence.start_norm })
    }

    /// Takes as many steps as a factorisation's cost warrants; `None` if that is too few to matter.
    pub async fn scout(host: &mut Host, pencil: StoredPencil<'_>, ball: &Ball<'_>) -> Result<Option<Self>> {
        let stages = cost::scouting_steps(pencil, Plan::new(pencil)?.cost) / STAGE;
        let can_lift = Metric::of(host, None, false).access != Access::Forward;
        if stages == 0 || !can_lift || ball.radius.is_infinite() || host.options.max_products.is_some() {
            return Ok(None);
        }
        let (lift, start) = (Metric::of(host, None, false).lift(), host.vector_of([(1.0, ball.gradient)]).await?);
        let mut recurrence = Recurrence::new(host, lift, start, 0).await?;
        let mut found = None;
        for _ in 0..stages {
            for _ in 0..STAGE {
                if !recurrence.is_exhausted() {
                    recurrence.step(host, recurrence::Pencil::hessian(lift)).await?;
                }
            }
            found = Self::of(&recurrence, ball);
            let is_ready = found.is_none_or(|found| found.residual <= ROUGH || found.multiplier == 0.0);
            if is_ready || host.interruption(1).is_some() {
                break;
            }
        }
        Ok(found.map(|found| Self { objective: f64::NAN, ..found }))
    }
}

/// The minimiser over the Krylov space of a recurrence that started at the gradient.
pub(crate) fn krylov_solution(
    recurrence: &Recurrence,
    ball: &Ball<'_>,
    small: &mut tridiagonal::TridiagonalSolver,
) -> Option<Solution> {
    let (t, gamma) = (recurrence.tridiagonal(), recurrence.start_norm);
    if t.order() == 0 {
        return None;
    }
    let (inside, least) =
        if ball.sphere { (None, f64::NEG_INFINITY) } else { (small.inside(t, gamma, ball.radius), 0.0) };
    inside.or_else(|| ball.radius.is_finite().then(|| small.on_sphere(t, gamma, ball.radius, least, 0.0)))
}
