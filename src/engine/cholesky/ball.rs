//! A ball or sphere as a quadric, and the first shift for it.

use super::{Factorizer, Matrices, Request, cost};
use crate::certify::{Answer, Ball, Ending, Quadric};
use crate::dense::pencil::Bounds;
use crate::dense::{Region, Solution, tridiagonal::TridiagonalSolver};
use crate::error::{Result, fail};
use crate::krylov::{Access, Metric, Pencil, Recurrence, Stage};
use crate::operator::factor::{Plan, StoredPencil};
use crate::options::Method;
use crate::outcome::Status;

/// A ball this many times longer than `‖g‖ / ‖H‖` would, as the unit, make an interior point underflow.
const VAST: f64 = 1e50;
/// The share of its residual by which the lowest Ritz value is expected to miss the eigenvalue.
const RITZ_ERROR: f64 = 0.1;
/// The search for a first shift looks at its progress after every so many steps.
const STEPS_PER_LOOK: usize = 6;
/// The relative residual at which its multiplier is good enough for a single factor.
const ROUGH_RESIDUAL: f64 = 1e-2;

const OVERFLOW: Ending = Ending::new(Status::Undecided, "the multiplier is beyond the range of doubles");

/// Where an iteration had got to.
#[derive(Clone, Copy)]
pub(crate) struct HeadStart {
    /// Near the optimal one, and likely to make the pencil definite.
    pub(super) multiplier: f64,
    /// At a feasible point that the iteration can deliver, or NaN.
    pub(super) objective: f64,
}

impl HeadStart {
    /// From the multiplier of a related problem.
    pub fn near(multiplier: f64) -> Self {
        Self { multiplier, objective: f64::NAN }
    }

    /// From a recurrence that started at the gradient, with the relative residual there.
    pub fn of(recurrence: &Recurrence, region: Region) -> Option<(Self, f64)> {
        let (t, mut small) = (recurrence.tridiagonal(), TridiagonalSolver::default());
        let Solution { mut multiplier, objective, residual, .. } =
            small.minimize(t, recurrence.start_norm(), region)?;
        let may_be_near_pole = !t.is_definite(multiplier - RITZ_ERROR * t.couplings[t.order() - 1]);
        if may_be_near_pole && !(region.has_interior() && t.is_definite(0.0)) {
            small.lowest_vector(t);
            multiplier = multiplier.max(RITZ_ERROR * t.residual(&small.y) - t.form(&small.y));
        }
        Some((Self { multiplier, objective }, residual / recurrence.start_norm()))
    }

    /// From Lanczos steps on `H` itself, as many as a factorisation's cost warrants.
    async fn by_lanczos(stage: &mut Stage<'_>, pencil: StoredPencil<'_>, ball: Ball<'_>) -> Result<Option<Self>> {
        let looks = cost::exploring_steps(pencil, Plan::new(pencil)?.cost) / STEPS_PER_LOOK;
        let (metric, is_limited) = (Metric::plain(stage, None), stage.options.max_products.is_some());
        if looks == 0 || metric.access == Access::Forward || !ball.region.is_bounded() || is_limited {
            return Ok(None);
        }
        let (start, mut found) = (stage.copy(ball.gradient).await?, None);
        let mut recurrence = Recurrence::new(stage, metric.map(), start, 0).await?;
        for look in 1..=looks {
            while recurrence.steps() < look * STEPS_PER_LOOK && !recurrence.is_exhausted() {
                recurrence.step(stage, Pencil::hessian(metric.map())).await?;
            }
            found = Self::of(&recurrence, ball.region);
            let is_ready = found.is_none_or(|(it, residual)| residual <= ROUGH_RESIDUAL || it.multiplier == 0.0);
            if is_ready || stage.stop().is_some() {
                break;
            }
        }
        Ok(found.map(|(found, _)| Self { objective: f64::NAN, ..found }))
    }
}

impl Factorizer {
    /// Solves over a ball or sphere with a positive radius, and no projection.
    pub async fn solve_ball(
        &mut self,
        stage: &mut Stage<'_>,
        ball: Ball<'_>,
        mut start: Option<HeadStart>,
    ) -> Result<Answer> {
        let (matrices, region, radius) = (&Matrices::of(stage), ball.region, ball.region.radius());
        let pencil = matrices.require_stored(stage)?;
        if stage.options.method == Method::Direct && !self.has_factor() && start.is_none() {
            start = HeadStart::by_lanczos(stage, pencil, ball).await?;
        }
        // Over the square of the radius, `x'Mx/2` is at most a half.
        let bounds = Bounds { lower: if region.has_interior() { f64::NEG_INFINITY } else { 0.5 }, upper: 0.5 };
        let quadric = Quadric::new(stage, ball.gradient, None, bounds).await?;
        let request = Request { pencil, is_copy: false, quadric, unit: radius, radius, start };
        let ([h, b], gradient_norm) = (pencil.norms(), quadric.gradient_norm);
        let natural = gradient_norm / h * b.sqrt();
        if !region.is_bounded() || (region.has_interior() && gradient_norm > 0.0 && radius > VAST * natural) {
            let quadric = Quadric { bounds: Bounds { upper: f64::INFINITY, ..bounds }, ..quadric };
            let unconstrained = Request { quadric, unit: if natural.is_normal() { natural } else { 1.0 }, ..request };
            let is_inside = |answer: &Answer| {
                answer.at().is_some_and(|at| at.level <= radius) && answer.ending.status != Status::Inaccurate
            };
            match self.minimize(stage, unconstrained).await? {
                Some(answer) if !region.is_bounded() || is_inside(&answer) => return Ok(answer),
                None if !region.is_bounded() => {
                    fail!(NotFinite, "the radius is infinite, and the minimiser overflows: scale the variables down")
                }
                _ => {}
            }
        }
        Ok(self.minimize(stage, request).await?.unwrap_or_else(|| Answer::new(OVERFLOW, None, Method::Direct)))
    }
}
