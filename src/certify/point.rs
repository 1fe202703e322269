//! The measured point, which every method ends with.

use crate::dense::Region;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Report, Role};
use crate::krylov::{Direction, OperatorSize, Stage};
use crate::outcome::{Curvature, Kind};
use crate::space::Vector;

/// `H + multiplier M` counts as singular, at any tolerance, if its lowest eigenvalue is this share of the multiplier.
pub(crate) const SINGULAR: f64 = 1e-6;

/// Whether a lowest eigenvalue of `(H + multiplier M, M)`, known to within `error`, makes a hard case.
pub(crate) fn is_singular(lowest: f64, multiplier: f64, error: f64) -> bool {
    lowest.abs() <= SINGULAR * multiplier.abs() + error
}

/// The weights of the objective and the constraint in the function that a point minimises.
pub(crate) fn lagrangian_weights(multiplier: f64) -> [f64; 2] {
    if multiplier.is_infinite() { [0.0, multiplier.signum()] } else { [1.0, multiplier] }
}

/// The scalars of a point, as a small problem predicts them or as products have measured them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measures {
    /// With a regularisation's term.
    pub objective: f64,
    /// `g'x`, where products have measured the objective.
    pub slope: f64,
    /// Infinite at a point that does not meet a general constraint, and only comes as near to it as it can.
    pub multiplier: f64,
    pub kind: Kind,
    /// The value of the constraint: `‖x‖_M`, or `x'Bx/2 + b'x`.
    pub level: f64,
    /// `‖x‖_M` in a ball or sphere, and the Euclidean norm under a quadric.
    pub length: f64,
    /// The norm of the constraint's gradient, under a quadric.
    pub normal_length: f64,
    /// The norm of the residual of stationarity.
    pub residual: f64,
    /// What `tolerance` multiplies.
    pub scale: f64,
    /// The residual that rounding alone can cause, and what noise in the products adds to it.
    pub rounding: f64,
    pub noise: f64,
    /// A guess at the `M^-1` norm of a residual over the norm that it is measured in; 1 unless only `M` is
    /// at hand. It says when to stop iterating, and enters no proof.
    pub dual_ratio: f64,
    /// An upper bound on the lowest eigenvalue of `(H, M)`.
    pub lowest: f64,
    pub hessian: OperatorSize,
}

impl Measures {
    pub const ORIGIN: Self = Self {
        objective: 0.0,
        slope: 0.0,
        multiplier: 0.0,
        kind: Kind::Interior,
        level: 0.0,
        length: 0.0,
        normal_length: 0.0,
        residual: 0.0,
        scale: 0.0,
        rounding: 0.0,
        noise: 0.0,
        dual_ratio: 1.0,
        lowest: f64::INFINITY,
        hessian: OperatorSize::UNKNOWN,
    };

    /// Those of the origin of a region that holds it, with this residual.
    pub fn origin(region: Region, residual: f64) -> Self {
        let multiplier = region.least_multiplier().max(0.0);
        let kind = if multiplier > 0.0 { Kind::Boundary } else { Kind::Interior };
        Self { multiplier, kind, residual, ..Self::ORIGIN }
    }

    /// Only an iterate under a general constraint can be infeasible, and its multiplier marks it so.
    pub fn is_feasible(&self) -> bool {
        !self.multiplier.is_infinite()
    }

    pub fn is_on_boundary(&self) -> bool {
        self.kind != Kind::Interior
    }

    /// Marks a global minimiser on the boundary as a hard case, if this lowest eigenvalue of `(H, M)` makes it one.
    pub fn classify(&mut self, lowest: f64, error: f64) {
        if self.is_on_boundary() {
            let is_hard = is_singular(lowest + self.multiplier, self.multiplier, error);
            self.kind = if is_hard { Kind::HardCase } else { Kind::Boundary };
        }
    }

    /// For a point of a feasible set with no interior, where no multiplier need exist and stationarity says nothing.
    pub fn drop_multiplier(&mut self) {
        (self.multiplier, self.residual, self.kind) = (f64::NAN, 0.0, Kind::Boundary);
    }

    /// The residual over its scale. It stays finite where that is 0.
    pub fn relative_residual(&self) -> f64 {
        (self.residual / self.scale.max(f64::MIN_POSITIVE)).clamp(0.0, f64::MAX)
    }

    /// How much of the objective is put down to rounding, going by the norm of `H`.
    pub fn objective_rounding(&self) -> f64 {
        self.rounding * self.dual_ratio * self.length
    }

    /// What the monitor is told of this point.
    pub fn report(&self, dual_bound: f64) -> Report {
        Report {
            objective: self.objective,
            dual_bound,
            multiplier: self.multiplier,
            residual: self.relative_residual(),
            trial: None,
        }
    }
}

pub(crate) struct Point {
    pub x: Vector,
    /// The constraint's gradient, `M x` or `Bx + b`, where it is known and is not `x` itself. With `M^-1` alone
    /// it must be known.
    pub normal: Option<Vector>,
    /// `Hx + g`, if known.
    pub gradient: Option<Vector>,
    pub at: Measures,
    pub curvature: Curvature,
}

impl Point {
    pub fn new(x: Vector, normal: Option<Vector>, at: Measures) -> Self {
        Self { x, normal, gradient: None, at, curvature: Curvature::default() }
    }

    /// The point 0, for the objective with this gradient there.
    pub async fn origin(stage: &mut Stage<'_>, g: &Vector, at: Measures) -> Result<Self> {
        let normal = if stage.has_norm() { Some(stage.zero().await?) } else { None };
        Ok(Self { gradient: Some(stage.copy(g).await?), ..Self::new(stage.zero().await?, normal, at) })
    }

    pub fn normal(&self) -> &Vector {
        self.normal.as_ref().unwrap_or(&self.x)
    }

    pub fn gradient(&self) -> Result<&Vector> {
        self.gradient.as_ref().ok_or_else(|| Error::new(ErrorKind::Internal, "a point came without its gradient"))
    }

    pub fn into_direction(self) -> Direction {
        Direction { primal: Some(self.x), dual: self.normal }
    }

    /// Takes the gradient and the objective from a product of their own.
    pub async fn evaluate(&mut self, stage: &mut Stage<'_>, g: &Vector) -> Result<()> {
        self.gradient = None;
        let gradient = self.gradient.insert(stage.scaled_product(Role::Hessian, &self.x).await?);
        stage.space.add(gradient, 1.0, g);
        self.measure_objective(stage, g).await
    }

    /// Takes the objective from the gradient: it is the mean of the slopes along `x` at 0 and at `x`.
    pub(super) async fn measure_objective(&mut self, stage: &mut Stage<'_>, g: &Vector) -> Result<()> {
        let [slope, final_slope] = stage.dots([(g, &self.x), (self.gradient()?, &self.x)]).await?;
        (self.at.slope, self.at.objective) = (slope, slope.midpoint(final_slope));
        Ok(())
    }

    /// The gradient of the Lagrangian with this multiplier, which at the point's own is its residual.
    pub async fn residual(&self, stage: &mut Stage<'_>, multiplier: f64) -> Result<Vector> {
        let [of_objective, of_constraint] = lagrangian_weights(multiplier);
        stage.vector_of([(of_objective, self.gradient()?), (of_constraint, self.normal())]).await
    }

    /// Multiplies the point by a factor, under a constraint with no linear term. Its scalars stay.
    pub fn scale(&mut self, stage: &Stage, g: &Vector, factor: f64) {
        std::iter::once(&mut self.x).chain(&mut self.normal).for_each(|vector| stage.space.scale(vector, factor));
        self.gradient.iter_mut().for_each(|gradient| stage.space.update(gradient, factor, [(1.0 - factor, g)]));
    }

    /// `scale`, by a factor so far from 1 that the objective must follow.
    pub async fn scale_with_objective(&mut self, stage: &mut Stage<'_>, g: &Vector, factor: f64) -> Result<()> {
        let slope = stage.dot(g, &self.x).await?;
        self.at.objective = factor * (slope + factor * (self.at.objective - slope));
        self.scale(stage, g, factor);
        Ok(())
    }

    /// The multiple `t x` with the lowest objective, for `t` in this range, given `product = H x`: along the
    /// steepest descent, the Cauchy point. Also the Rayleigh quotient of `x`. `None` if there is no lowest.
    pub async fn best_multiple(
        mut self,
        stage: &mut Stage<'_>,
        (g, mut product): (&Vector, Vector),
        (shortest, longest): (f64, f64),
    ) -> Result<Option<(Self, f64)>> {
        let [slope, curvature, squares] = stage.dots([g, &product, self.normal()].map(|it| (it, &self.x))).await?;
        let t = if curvature > 0.0 { (-slope / curvature).clamp(shortest, longest) } else { longest };
        let (objective, length) = (t * (slope + t * curvature / 2.0), t * squares.sqrt());
        let (multiplier, kind) =
            if t == longest { (-(slope / t + curvature) / squares, Kind::Boundary) } else { (0.0, Kind::Interior) };
        self.scale(stage, g, t);
        stage.space.update(&mut product, t, [(1.0, g)]);
        let at = Measures { objective, multiplier, kind, level: length, length, residual: f64::NAN, ..self.at };
        Ok(objective.is_finite().then(|| (Self { gradient: Some(product), at, ..self }, curvature / squares)))
    }
}
