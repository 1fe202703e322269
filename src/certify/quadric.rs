//! Measuring a point under a quadratic constraint, in the Euclidean norm.

use super::{Measures, Point, SINGULAR, lagrangian_weights, residual_scale};
use crate::dense::pencil::Bounds;
use crate::error::Result;
use crate::host::{Role, Tolerances};
use crate::krylov::{OperatorSize, Projection, ROUNDING, Stage, form_error};
use crate::outcome::Kind;
use crate::space::Vector;

/// The share of its terms by which a constraint may be broken.
pub(crate) const FEASIBLE: f64 = 1e-12;
/// Where terms cancel inside a product, a constraint may be broken by this many of its measured errors.
pub(crate) const MEASURED_ERRORS: f64 = 100.0;
/// A multiplier so large that its rounding drowns the objective excuses no more than this share of its gradient.
const MOST_EXCUSED: f64 = 1e-6;

/// Minimise `gradient'x + x'Hx/2` over `bounds.lower <= x'Bx/2 + linear'x <= bounds.upper`.
#[derive(Clone, Copy)]
pub(crate) struct Quadric<'a> {
    pub gradient: &'a Vector,
    pub linear: Option<&'a Vector>,
    pub bounds: Bounds,
    pub gradient_norm: f64,
    pub linear_norm: f64,
    /// What is known of the sizes of `H` and `B`.
    pub sizes: [OperatorSize; 2],
    /// Confines `x` to a null space, in which both linear terms lie.
    pub projection: Option<&'a Projection>,
}

impl<'a> Quadric<'a> {
    pub async fn new(
        stage: &mut Stage<'_>,
        gradient: &'a Vector,
        linear: Option<&'a Vector>,
        bounds: Bounds,
    ) -> Result<Self> {
        let gradient_norm = stage.norm(gradient).await?;
        let linear_norm = if let Some(linear) = linear { stage.norm(linear).await? } else { 0.0 };
        let linear = linear.filter(|_| linear_norm > 0.0);
        Ok(Self { gradient, linear, bounds, gradient_norm, linear_norm, sizes: Default::default(), projection: None })
    }

    /// The size of the terms in `H + multiplier B`.
    pub fn lagrangian_size(&self, multiplier: f64) -> f64 {
        self.sizes[0].norm + multiplier.abs() * self.sizes[1].norm
    }

    /// The point `x`, from `Bx`, which is left out if it is `x`, and from `Hx` if that is known.
    pub fn point(&self, stage: &Stage, x: Vector, mut normal: Option<Vector>, mut gradient: Option<Vector>) -> Point {
        debug_assert!(normal.is_some() || self.linear.is_none());
        normal.iter_mut().zip(self.linear).for_each(|(normal, linear)| stage.space.add(normal, 1.0, linear));
        gradient.iter_mut().for_each(|gradient| stage.space.add(gradient, 1.0, self.gradient));
        Point { gradient, ..Point::new(x, normal, Measures::ORIGIN) }
    }

    /// This rank's part of a point's level.
    pub fn level(&self, stage: &Stage, point: &Point) -> f64 {
        let linear = self.linear.map_or(0.0, |linear| stage.space.dot(&point.x, linear));
        stage.space.dot(&point.x, point.normal()).midpoint(linear)
    }

    /// Measures a point that has its gradient, and returns its residual. Its gradients are projected first.
    pub async fn measure(&self, stage: &mut Stage<'_>, point: &mut Point, multiplier: f64) -> Result<Vector> {
        if let Some(projection) = self.projection {
            for gradient in point.gradient.iter_mut().chain(&mut point.normal) {
                projection.project_dual(stage, gradient).await?;
            }
        }
        let (angle, vector) = (stage.angle(&point.x, point.normal()).await?, point.residual(stage, multiplier).await?);
        let level = self.level(stage, point);
        let [level] = stage.sum([level]).await?;
        point.measure_objective(stage, self.gradient).await?;
        let ([of_h, of_b], [h, b], at) = (lagrangian_weights(multiplier).map(f64::abs), self.sizes, &mut point.at);
        (at.multiplier, at.level, at.length, at.normal_length) = (multiplier, level, angle.first, angle.second);
        at.residual = stage.norm(&vector).await?;
        at.scale = residual_scale(self.gradient_norm, of_b * at.normal_length);
        at.rounding = ROUNDING * (of_h * h.norm * at.length + of_b * (b.norm * at.length + self.linear_norm));
        at.noise = (of_h * h.noise + of_b * b.noise) * at.length;
        Ok(vector)
    }

    /// `measure`, for the solution of a dense problem or a projected one, whose multiplier may be vast.
    /// `clearance` is the least curvature of its Lagrangian, as a share of that function's terms.
    pub async fn measure_solution(
        &self,
        stage: &mut Stage<'_>,
        point: &mut Point,
        multiplier: f64,
        clearance: f64,
    ) -> Result<Vector> {
        let (residual, at) = (self.measure(stage, point, multiplier).await?, &mut point.at);
        let terms = self.sizes[0].norm * at.length;
        if at.is_feasible() {
            at.rounding = at.rounding.min(ROUNDING * terms + MOST_EXCUSED * (terms + self.gradient_norm));
        }
        at.scale = at.scale.max(at.rounding);
        at.kind = if clearance <= SINGULAR { Kind::HardCase } else { Kind::Boundary };
        at.kind = if multiplier == 0.0 { Kind::Interior } else { at.kind };
        Ok(residual)
    }

    /// The part of the level that may be rounding or noise, going by the norm of `B`.
    pub fn level_rounding(&self, at: &Measures) -> f64 {
        (self.sizes[1].eigenvalue_error() * at.length + ROUNDING * self.linear_norm) * at.length
    }

    /// How far the level is above or below the values that this multiplier allows.
    pub fn excess(&self, at: &Measures, multiplier: f64) -> f64 {
        self.bounds.complementary(multiplier).excess(at.level)
    }

    /// Whether the bounds hold, and the one that the multiplier names is met.
    pub fn is_complementary(&self, at: &Measures) -> bool {
        self.excess(at, at.multiplier).abs() <= self.level_rounding(at)
    }

    /// Whether the first-order conditions hold to the tolerance.
    pub fn is_solution(&self, tolerances: Tolerances, at: &Measures) -> bool {
        tolerances.is_stationary(at) && self.is_complementary(at)
    }
}

/// `x'Bx/2 + linear'x` at a point that has its normal, the size of the terms in that sum, and how far rounding
/// may leave it off a bound. A product is spent on the last only if the level is not clearly at one of `bounds`.
pub(crate) async fn level_with_allowance(
    stage: &mut Stage<'_>,
    point: &Point,
    linear: Option<&Vector>,
    bounds: Bounds,
) -> Result<[f64; 3]> {
    let [of_normal, normal_terms] = stage.dot_and_terms(&point.x, point.normal()).await?;
    let [of_linear, linear_terms] =
        if let Some(b) = linear { stage.dot_and_terms(&point.x, b).await? } else { [0.0; 2] };
    let (level, terms) = (of_normal.midpoint(of_linear), normal_terms.midpoint(linear_terms));
    let distance = (level - bounds.lower).abs().min((level - bounds.upper).abs());
    let is_clear = distance <= FEASIBLE * terms || distance.is_infinite();
    let error = if is_clear { 0.0 } else { constraint_error(stage, point, linear).await? };
    Ok([level, terms, FEASIBLE * terms + MEASURED_ERRORS * error * error])
}

/// The square root of the error in `x'Mx` or `x'Bx`, for one product with the constraint's matrix.
pub(crate) async fn constraint_error(stage: &mut Stage<'_>, point: &Point, linear: Option<&Vector>) -> Result<f64> {
    match (&point.normal, stage.constraint_role(), linear) {
        (Some(normal), Some(role), Some(linear)) => {
            let image = stage.vector_of([(1.0, normal), (-1.0, linear)]).await?;
            form_error(stage, role, &point.x, &image).await
        }
        (Some(normal), Some(role), None) => form_error(stage, role, &point.x, normal).await,
        (Some(normal), None, _) => form_error(stage, Role::NormInverse, normal, &point.x).await,
        (None, ..) => Ok(f64::EPSILON.sqrt() * stage.norm(&point.x).await?),
    }
}
