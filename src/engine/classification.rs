//! A general constraint with both matrices formed, where every degenerate case can be classified
//! (Pong and Wolkowicz 2012, section 2).

use super::cholesky::Matrices;
use super::frame::{can_hold, form, null_space};
use crate::certify::{Answer, Ending, Point, Quadric};
use crate::dense::pencil::{self, Classification, Counter, PencilPoint, Quadratic};
use crate::dense::{combine, components, frobenius, norm};
use crate::error::Result;
use crate::host::{Role, Stream};
use crate::krylov::{OperatorSize, ROUNDING, Stage};
use crate::operator::{Operator, Part};
use crate::options::Method;
use crate::outcome::Status;
use crate::space::Vector;
use faer::Mat;

pub(crate) const INFEASIBLE: Ending = Ending::new(Status::Infeasible, "no x brings x'Bx/2 + b'x between the bounds");
pub(crate) const UNBOUNDED: Ending =
    Ending::new(Status::Unbounded, "the objective falls without limit on the feasible set");
const UNATTAINED: Ending =
    Ending::new(Status::Unattained, "the objective approaches its infimum only as x grows without bound");
const HIDDEN: Ending = Ending::new(
    Status::Inaccurate,
    "the problem is so near a degenerate one that rounding hides whether it has a solution",
);

/// Classifying takes up to a hundred eigendecompositions, which beyond this order is minutes.
const MAX_ORDER: usize = 1000;
/// The `n` by `n` matrices held at once.
const MATRICES: usize = 16;

/// The problem, with the objective and the constraint as dense quadratics.
pub(crate) struct Formed<'a> {
    quadric: Quadric<'a>,
    quadratics: [Quadratic; 2],
    /// With equalities, an orthonormal basis of their null space, in whose coordinates the quadratics are.
    basis: Option<Mat<f64>>,
}

impl<'a> Formed<'a> {
    pub fn is_affordable(stage: &Stage) -> bool {
        stage.space.n <= MAX_ORDER && can_hold(stage, MATRICES) && stage.can_afford(stage.space.n as u64 + 1)
    }

    /// `None` if `time_limit` is reached first.
    pub async fn new(stage: &mut Stage<'_>, quadric: Quadric<'a>) -> Result<Option<Self>> {
        let Some((h, h_size)) = form_checked(stage, Role::Hessian).await? else { return Ok(None) };
        let Some((b, b_size)) = form_checked(stage, Role::Constraint).await? else { return Ok(None) };
        let linear = quadric.linear.map_or_else(|| vec![0.0; stage.space.n], |linear| linear.entries().to_vec());
        let quadratics = [Quadratic::new(h, quadric.gradient.entries().to_vec(), 0.0), Quadratic::new(b, linear, 0.0)];
        let basis = quadric.projection.map(|it| null_space(it.normals(), None, stage.space.n)).transpose()?;
        let quadratics = match &basis {
            Some(basis) => [quadratics[0].restricted(basis)?, quadratics[1].restricted(basis)?],
            None => quadratics,
        };
        Ok(Some(Self { quadric: Quadric { sizes: [h_size, b_size], ..quadric }, quadratics, basis }))
    }

    /// Both matrices, for factorisations.
    pub fn matrices(&self) -> Result<Matrices> {
        let [h, b] =
            self.quadratics.each_ref().map(|quadratic| Operator::from_faer(quadratic.matrix.as_ref(), Part::Lower));
        Ok(Matrices::copies(h?, b?))
    }

    /// Any case, by eigendecompositions.
    pub async fn classify(&self, stage: &mut Stage<'_>) -> Result<Answer> {
        let ([objective, constraint], shift) = (&self.quadratics, stage.options.definite_shift);
        let (classification, decompositions) = {
            let mut counter = Counter { count: 0, must_stop: &|| stage.interruption(0).is_some() };
            (pencil::solve(objective, constraint, self.quadric.bounds, shift, &mut counter)?, counter.count)
        };
        stage.count_factorizations(decompositions);
        stage.count_iteration();
        let definite_shift =
            if let Classification::Solved(point) = &classification { point.definite_shift } else { None };
        let (ending, point) = match classification {
            Classification::Solved(point) if point.x.iter().all(|x| x.is_finite()) => self.prove(stage, point).await?,
            Classification::Infeasible => (INFEASIBLE, None),
            Classification::Unbounded => (UNBOUNDED, None),
            Classification::Unattained(lower_bound) => (Ending { lower_bound, ..UNATTAINED }, None),
            Classification::Solved(_) | Classification::Undecided => {
                (stage.interruption(0).map_or(HIDDEN, Ending::interrupted), None)
            }
        };
        Ok(Answer { definite_shift, ..Answer::new(ending, point, Method::Direct) })
    }

    /// The vector with these coordinates.
    fn vector(&self, stage: &Stage, coordinates: &[f64]) -> Result<Vector> {
        let within = self.basis.as_ref().map(|basis| combine(basis, coordinates));
        stage.space.vector_from(within.as_deref().unwrap_or(coordinates))
    }

    /// Measures the point, and proves it by its multiplier wherever the dual attains the optimum.
    async fn prove(&self, stage: &mut Stage<'_>, found: PencilPoint) -> Result<(Ending, Option<Point>)> {
        let (quadric, quadratics) = (&self.quadric, self.quadratics.each_ref());
        let [of_h, of_b] = quadratics.map(|quadratic| self.vector(stage, &combine(&quadratic.matrix, &found.x)));
        let mut point = quadric.point(stage, self.vector(stage, &found.x)?, Some(of_b?), Some(of_h?));
        let has_multiplier = !found.multiplier.is_nan();
        let multiplier = if has_multiplier { found.multiplier } else { 0.0 };
        let residual = quadric.measure_solution(stage, &mut point, multiplier, found.clearance).await?;
        if !quadric.is_complementary(&point.at) {
            return Ok((HIDDEN, None));
        } else if !has_multiplier {
            point.at.drop_multiplier();
        }
        let (at, tolerances) = (point.at, stage.limits.tolerances);
        let ending = if at.residual.max(at.noise) > tolerances.residual_target(at.scale).max(at.rounding) {
            Ending::STALLED
        } else {
            // Without both, the point is the minimiser over a flat, which the classification found to be convex.
            let mut gap = (at.residual + at.rounding) * at.length + found.suboptimality;
            if has_multiplier && quadratics[1].matrix.norm_max() > 0.0 {
                stage.count_factorizations(1);
                let within = self.basis.as_ref().map(|basis| components(basis, residual.entries()));
                let at_x = (&found.x[..], within.as_deref().unwrap_or(residual.entries()));
                gap = pencil::duality_gap(quadratics, multiplier, at_x, &mut Counter::ignored())?;
                gap += (at.multiplier * quadric.excess(&at, at.multiplier)).abs() + 2.0 * at.noise * at.length;
            }
            if gap.is_finite() { Ending::certified(at.objective - gap) } else { HIDDEN }
        };
        stage.report(at.report(ending.lower_bound));
        Ok((ending, Some(point)))
    }
}

/// `form`, with how far one more product is from the formed matrix's as noise. Products that are rounded
/// alike in both triangles show no asymmetry.
async fn form_checked(stage: &mut Stage<'_>, role: Role) -> Result<Option<(Mat<f64>, OperatorSize)>> {
    let Some((formed, mut size)) = form(stage, role, None).await? else { return Ok(None) };
    if stage.is_callback(role) && (role != Role::Hessian || stage.can_afford(1)) && stage.space.n > 0 {
        let random = stage.random(Stream::SymmetryTest).await?;
        let mut error = stage.product(role, &random).await?;
        stage.space.add(&mut error, -1.0, &stage.space.vector_from(&combine(&formed, random.entries()))?);
        let error = stage.norm(&error).await? / norm(random.entries());
        // The sum of `n` columns has the root of that many roundings.
        if error > ROUNDING * stage.root_dimension() * size.norm {
            _ = size.observe(stage, error, 1.0);
        }
    }
    size.norm = frobenius(formed.as_ref());
    Ok(Some((formed, size)))
}
