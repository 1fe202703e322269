//! The problem in units where the matrices, the gradient and the point are at most of size 1, and the work with
//! its factor. Vectors here are never distributed, so this process's sums are complete.

use super::Request;
use crate::certify::{Measures, Point, Quadric};
use crate::error::Result;
use crate::host::{Limits, Role, Tolerances};
use crate::krylov::{OperatorSize, Stage};
use crate::operator::factor::{Cholesky, FORM_ROUNDING, StoredPencil};
use crate::space::{Vector, power_of_two};

/// The least size of a ball's gradient beside `‖H‖ radius`, and of a diagonal entry. A smaller one would underflow
/// when squared, and is raised to this. That moves a point on the boundary by far less than rounding.
pub(super) const LEAST_SIZE: f64 = 1e-100;
/// A factor is kept for a problem whose own unit of `H` is within these multiples of the factor's.
const KEPT_UNITS: std::ops::Range<f64> = 1e-20..1e20;
/// A scale in this range can multiply a relative residual without overflow, or the loss of a digit that matters.
const SCALES: std::ops::Range<f64> = 1e-280..1e280;
/// A factor closes the gap cheaply, so this method aims at this share of the gap that an iteration does.
const GAP_SHARE: f64 = 1.0 / 40.0;

/// What `H`, `B` and `x` are divided by: powers of two, so that no digit changes.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub h: f64,
    pub b: f64,
    pub x: f64,
    /// The norm of the caller's gradient, if it is raised to `LEAST_SIZE`.
    raised: Option<f64>,
}

impl Units {
    /// Keeps the unit of `H` of a factor at hand, if it is near enough to this problem's own.
    pub fn new(stage: &Stage, &Request { pencil, quadric, unit, .. }: &Request, kept: Option<f64>) -> Self {
        let ([h_norm, b_norm], g_norm) = (pencil.norms(), quadric.gradient_norm);
        let root_b = if b_norm > 0.0 { power_of_two(b_norm.sqrt()) } else { 1.0 };
        let x = power_of_two(unit / root_b);
        let own = power_of_two(h_norm.max(g_norm / x));
        let h = kept.filter(|h| KEPT_UNITS.contains(&(h / own))).unwrap_or(own);
        let is_ball = !stage.has(Role::Constraint) && quadric.bounds.upper.is_finite();
        let is_tiny = is_ball && g_norm > 0.0 && g_norm / h / x < LEAST_SIZE;
        Self { h, b: root_b * root_b, x, raised: is_tiny.then_some(g_norm) }
    }

    pub fn multiplier(self) -> f64 {
        self.h / self.b
    }

    pub fn objective(self, scaled: f64) -> f64 {
        scaled * (self.h * self.x) * self.x
    }

    /// `g` and `b` in these units.
    pub fn scale_linear_terms(self, stage: &Stage, quadric: &Quadric<'_>) -> Result<(Vector, Option<Vector>)> {
        // In two steps, since the product of two units may be out of range.
        let scaled = |vector: &Vector, [first, second]: [f64; 2]| {
            let mut scaled = stage.space.vector()?;
            stage.space.assign(&mut scaled, [(first.recip(), vector)]);
            stage.space.scale(&mut scaled, second.recip());
            Ok(scaled)
        };
        let of_gradient = self.raised.map_or([self.h, self.x], |norm| [norm, LEAST_SIZE.recip()].map(power_of_two));
        Ok((scaled(quadric.gradient, of_gradient)?, quadric.linear.map(|b| scaled(b, [self.b, self.x])).transpose()?))
    }
}

pub(super) struct System<'a> {
    /// With the tolerances in these units.
    pub stage: Stage<'a>,
    pub quadric: Quadric<'a>,
    pub pencil: StoredPencil<'a>,
    pub cholesky: &'a mut Cholesky,
    pub units: Units,
    /// The pencil is a copy of the caller's operators.
    is_copy: bool,
    /// The sizes of the diagonal entries of `H`, none of them 0, and of `B`.
    diagonals: [Vector; 2],
}

impl<'a> System<'a> {
    pub async fn new(
        stage: &'a mut Stage<'_>,
        cholesky: &'a mut Cholesky,
        request @ Request { pencil, is_copy, .. }: Request<'a>,
        units: Units,
        (g, b): &'a (Vector, Option<Vector>),
    ) -> Result<Self> {
        let bounds = request.quadric.bounds.over((units.b.sqrt() * units.x / request.unit).powi(2));
        let mut quadric = Quadric::new(stage, g, b.as_ref(), bounds).await?;
        // The zero matrix has no scale, and any will do for its rounding.
        let [h_norm, b_norm] = pencil.norms();
        quadric.sizes = [if h_norm > 0.0 { h_norm / units.h } else { 1.0 }, b_norm / units.b].map(OperatorSize::exact);

        let mut diagonals = [stage.vector().await?, stage.vector().await?];
        let ([h, b], scales) = (diagonals.each_mut().map(Vector::entries_mut), (units.h.recip(), units.b.recip()));
        for (i, (h, b)) in h.iter_mut().zip(b).enumerate() {
            let entries = pencil.diagonal_entries(i);
            (*h, *b) = (entries.0.abs() * scales.0, entries.1.abs() * scales.1);
        }
        // A zero entry has no rounding, but the approach to a singular matrix must end somewhere.
        let least = f64::EPSILON * h.iter().fold(1.0, |least, &h| if 0.0 < h && h < least { h } else { least });
        h.iter_mut().for_each(|h| *h = h.max(least.max(LEAST_SIZE)));

        let tolerances = stage.limits.tolerances;
        let (absolute, curvature) =
            (tolerances.absolute / units.h / units.x, tolerances.curvature / units.multiplier());
        let tolerances = Tolerances { absolute, curvature, ..tolerances };
        let stage = stage.with(Limits { tolerances, ..stage.limits });
        Ok(Self { stage, quadric, pencil, cholesky, units, is_copy, diagonals })
    }

    /// Whether the constraint is a ball or sphere, so that `B` is positive definite.
    pub fn is_norm(&self) -> bool {
        !self.stage.has(Role::Constraint)
    }

    pub fn dot(&self, x: &Vector, y: &Vector) -> f64 {
        self.stage.space.dot(x, y)
    }

    pub fn norm(&self, x: &Vector) -> f64 {
        self.dot(x, x).sqrt()
    }

    pub async fn times(&mut self, role: Role, x: &Vector) -> Result<Vector> {
        let (matrix, unit) =
            if role == Role::Hessian { (Some(self.pencil.h), self.units.h) } else { (self.pencil.b, self.units.b) };
        let mut y = self.stage.vector().await?;
        match matrix.filter(|_| self.is_copy) {
            Some(copy) => _ = copy.multiply(&self.stage.space, [x.entries()], [y.entries_mut()], false),
            None => self.stage.apply(role, x, &mut y).await?,
        }
        self.stage.space.scale(&mut y, unit.recip());
        Ok(y)
    }

    /// `Bx`, unless that is `x`.
    pub async fn times_b(&mut self, x: &Vector) -> Result<Option<Vector>> {
        let Some(role) = self.stage.constraint_role() else { return Ok(None) };
        self.times(role, x).await.map(Some)
    }

    /// `x'Bx`.
    pub async fn b_form(&mut self, x: &Vector) -> Result<f64> {
        self.times_b(x).await.map(|product| self.dot(x, product.as_ref().unwrap_or(x)))
    }

    /// `R^-T x`, for the factor `R'R = H + shift B` at hand.
    pub fn forward(&mut self, x: &Vector) -> Result<Vector> {
        let mut u = self.stage.space.vector()?;
        self.cholesky.forward(x.entries(), u.entries_mut());
        Ok(u)
    }

    /// `R^-T B x`.
    pub async fn forward_b(&mut self, x: &Vector) -> Result<Vector> {
        self.times_b(x).await.and_then(|product| self.forward(product.as_ref().unwrap_or(x)))
    }

    /// The point less a step of iterative refinement, made feasible and measured with no multiplier.
    pub async fn refined(&mut self, point: &Point, step: Vector) -> Result<Option<Point>> {
        let x = self.stage.vector_of([(1.0, &point.x), (-1.0, &step)]).await?;
        self.point(x, 0.0).await
    }

    /// `R^-1 u`.
    pub fn backward(&mut self, mut u: Vector) -> Vector {
        self.cholesky.backward(u.entries_mut());
        u
    }

    /// After a failed factorisation, a vector `z` that shows why, with `z'Hz` and `z'Bz`.
    pub async fn failure_direction(&mut self) -> Result<Option<(Vector, f64, f64)>> {
        let mut z = self.stage.vector().await?;
        if !self.cholesky.failure_direction(z.entries_mut()) {
            return Ok(None);
        }
        let (product, of_b) = (self.times(Role::Hessian, &z).await?, self.b_form(&z).await?);
        let of_h = self.dot(&z, &product);
        Ok(Some((z, of_h, of_b)))
    }

    /// What the Lagrangian lacks of the objective where the constraint has this level.
    pub fn slackness(&self, multiplier: f64, level: f64) -> f64 {
        if multiplier == 0.0 { 0.0 } else { multiplier * (self.quadric.bounds.for_sign(multiplier) - level) }
    }

    /// The rounding that a factorisation leaves in `x'(H + shift B)x`. It goes by the diagonal
    /// entries that `x` meets, and so is far below `eps ‖H‖ ‖x‖²` for a graded matrix.
    pub fn rounding(&self, x: &Vector, shift: f64) -> f64 {
        let terms = |diagonal| self.stage.space.weighted_squares(diagonal, x);
        FORM_ROUNDING
            * (terms(&self.diagonals[0]) + if shift == 0.0 { 0.0 } else { shift.abs() * terms(&self.diagonals[1]) })
    }

    /// The ratio of `y'|diag(H)|y` to `y'By` in a ball: for `y` this point, and the largest for that or a coordinate
    /// vector. The latter is the largest of all if `B` is diagonal.
    pub fn diagonal_ratios(&self, x: &Vector, at: &Measures) -> [f64; 2] {
        let [h, b] = &self.diagonals;
        let of_point = if at.level > 0.0 { self.stage.space.weighted_squares(h, x) / (2.0 * at.level) } else { 0.0 };
        [of_point, h.entries().iter().zip(b.entries()).map(|(h, b)| h / b).fold(of_point, f64::max)]
    }

    /// The residual and the duality gap that the tolerances allow at a point, rounding aside.
    pub fn targets(&self, at: &Measures) -> (f64, f64) {
        let tolerances = self.stage.limits.tolerances;
        (tolerances.residual_target(at.scale), GAP_SHARE * tolerances.gap_target(at.objective.abs(), 0.0))
    }

    /// The point in the caller's units. The ratio of its residual to the scale is kept exactly, and the scale roughly.
    pub fn unscale(&self, Point { mut x, at, .. }: Point) -> Point {
        let (mut units, g_norm) = (self.units, self.quadric.gradient_norm);
        let objective = match units.raised {
            None => units.objective(at.objective),
            // Far inside, the point is proportional to the gradient.
            Some(norm) if !at.is_on_boundary() && at.length < g_norm.sqrt() => {
                units.x = norm / g_norm / units.h;
                units.objective(at.objective)
            }
            Some(norm) => at.slope / g_norm * norm * units.x + units.objective(at.objective - at.slope),
        };
        let (unit, multiplier, kind) = (units.b.sqrt() * units.x, at.multiplier * units.multiplier(), at.kind);
        let level = if self.is_norm() { (2.0 * at.level).max(0.0).sqrt() * unit } else { at.level * unit * unit };
        let length = if self.is_norm() { level } else { at.length * units.x };
        // Under a norm the scale is in that of `M^-1`, in which the constraint's gradient is as long as the point.
        let scale = match self.is_norm() && at.normal_length > 0.0 {
            true => at.scale / at.normal_length * units.multiplier() * level,
            false => at.scale * units.h * units.x,
        };
        let scale = power_of_two(if scale > SCALES.start { scale.min(SCALES.end) } else { SCALES.start });
        let residual = at.relative_residual() * scale;
        self.stage.space.scale(&mut x, units.x);
        let at = Measures { objective, multiplier, kind, level, length, residual, scale, ..Measures::ORIGIN };
        Point::new(x, None, at)
    }
}
