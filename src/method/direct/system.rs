//! The problem in units where the matrices, the gradient and the point are at most of size 1.

use super::Quadric;
use crate::error::Result;
use crate::host::{Host, Role};
use crate::operator::factor::{Cholesky, StoredPencil};
use crate::space::{Space, Vector, power_of_two};

/// The least size of a ball's or sphere's gradient, beside `‖H‖ radius`. A smaller one would underflow when
/// squared, and is raised to this. That moves a point on the boundary by far less than rounding.
const FAINTEST: f64 = 1e-100;

/// What `H`, `B` and `x` are divided by: powers of two, so that no digit changes.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub h: f64,
    pub b: f64,
    pub x: f64,
}

impl Units {
    pub fn multiplier(self) -> f64 {
        self.h / self.b
    }

    pub fn objective(self, scaled: f64) -> f64 {
        scaled * (self.h * self.x) * self.x
    }
}

/// Gershgorin's bounds on the spectrum of `B`.
pub(super) fn b_bounds(pencil: StoredPencil<'_>) -> (f64, f64) {
    pencil.b.map_or((1.0, 1.0), |b| b.spectrum_bounds())
}

/// A bound on a matrix's norm, from bounds on its spectrum.
pub(super) fn size_of((lowest, highest): (f64, f64)) -> f64 {
    highest.abs().max(lowest.abs()).min(f64::MAX)
}

pub(super) struct System<'a> {
    pub host: &'a mut Host,
    pub pencil: StoredPencil<'a>,
    pub cholesky: &'a mut Cholesky,
    pub units: Units,
    role: Option<Role>,
    /// The pencil is a copy of the caller's operators.
    is_copy: bool,
    pub g: Vector,
    pub b: Option<Vector>,
    pub lower: f64,
    pub upper: f64,
    pub g_norm: f64,
    /// The norm of the caller's gradient, if `g` has been raised to `FAINTEST`.
    pub faint_norm: Option<f64>,
    pub h_norm: f64,
    pub b_norm: f64,
    /// The sizes of the diagonal entries of `H`, none of them 0, and of `B`.
    diagonals: [Vector; 2],
}

impl<'a> System<'a> {
    /// Keeps `h_unit`, that of a factor at hand, if it is near enough to this problem's own.
    pub async fn new(
        host: &'a mut Host,
        (pencil, is_copy): (StoredPencil<'a>, bool),
        cholesky: &'a mut Cholesky,
        quadric: &Quadric<'_>,
        h_unit: Option<f64>,
    ) -> Result<Self> {
        let (h_norm, b_norm) = (size_of(pencil.h.spectrum_bounds()), size_of(b_bounds(pencil)));
        let g_norm = host.norm(quadric.gradient).await?;
        let root_b = if b_norm > 0.0 { power_of_two(b_norm.sqrt()) } else { 1.0 };
        let x = power_of_two(quadric.unit / root_b);
        let own = power_of_two(h_norm.max(g_norm / x));
        let h = h_unit.filter(|h| (1e-20..1e20).contains(&(h / own))).unwrap_or(own);
        let units = Units { h, b: root_b * root_b, x };

        // In two steps, since the product of two units may be out of range.
        let scaled = |vector: &[f64], [first, second]: [f64; 2]| -> Result<Vector> {
            let mut scaled = host.space.vector()?;
            host.space.assign(&mut scaled, [(first.recip(), vector)]);
            host.space.update(&mut scaled, second.recip(), []);
            Ok(scaled)
        };
        let is_ball = quadric.role != Some(Role::Constraint) && quadric.upper.is_finite();
        let is_faint = is_ball && g_norm > 0.0 && g_norm / h / x < FAINTEST;
        let g_units = if is_faint { [g_norm, FAINTEST.recip()].map(power_of_two) } else { [h, x] };
        let (g, b) = (scaled(quadric.gradient, g_units)?, quadric.linear.map(|b| scaled(b, [units.b, x])).transpose()?);
        let level_scale = (quadric.unit / (root_b * x)).powi(2);
        Ok(Self {
            diagonals: diagonal_sizes(&host.space, pencil, units)?,
            role: quadric.role,
            lower: quadric.lower * level_scale,
            upper: quadric.upper * level_scale,
            g_norm: g_norm / g_units[0] / g_units[1],
            faint_norm: is_faint.then_some(g_norm),
            // The zero matrix has no scale, and any will do for its rounding.
            h_norm: if h_norm > 0.0 { h_norm / h } else { 1.0 },
            b_norm: b_norm / units.b,
            is_copy,
            host,
            pencil,
            cholesky,
            units,
            g,
            b,
        })
    }

    /// Whether the constraint is a ball or sphere, so that `B` is positive definite.
    pub fn is_norm(&self) -> bool {
        self.role != Some(Role::Constraint)
    }

    pub fn space(&self) -> &Space {
        &self.host.space
    }

    pub fn vector(&self) -> Result<Vector> {
        self.space().vector()
    }

    pub fn copy_of(&self, x: &[f64]) -> Result<Vector> {
        let mut copy = self.vector()?;
        copy.copy_from_slice(x);
        Ok(copy)
    }

    pub fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.space().dot(x, y)
    }

    pub fn norm(&self, x: &[f64]) -> f64 {
        self.dot(x, x).sqrt()
    }

    async fn times(&mut self, role: Role, unit: f64, x: &[f64]) -> Result<Vector> {
        let mut y = self.vector()?;
        match (if role == Role::Hessian { Some(self.pencil.h) } else { self.pencil.b }).filter(|_| self.is_copy) {
            Some(copy) => _ = copy.multiply(self.space(), [x], [&mut y], false),
            None => self.host.apply(role, x, &mut y).await?,
        }
        self.space().update(&mut y, unit.recip(), []);
        Ok(y)
    }

    pub async fn times_h(&mut self, x: &[f64]) -> Result<Vector> {
        self.times(Role::Hessian, self.units.h, x).await
    }

    pub async fn times_b(&mut self, x: &[f64]) -> Result<Vector> {
        match self.role {
            Some(role) => self.times(role, self.units.b, x).await,
            None => self.copy_of(x),
        }
    }

    /// `u = R^-T B x`.
    pub async fn forward_b(&mut self, x: &[f64], u: &mut [f64]) -> Result<()> {
        let product = if self.role.is_some() { Some(self.times_b(x).await?) } else { None };
        self.cholesky.forward(product.as_deref().unwrap_or(x), u);
        Ok(())
    }

    /// The constraint's gradient `Bx + b`, and its value.
    pub async fn constraint_at(&mut self, x: &[f64]) -> Result<(Vector, f64)> {
        let mut w = self.times_b(x).await?;
        let mut value = self.dot(x, &w) / 2.0;
        if let Some(b) = &self.b {
            value += self.dot(x, b);
            self.space().update(&mut w, 1.0, [(1.0, b)]);
        }
        Ok((w, value))
    }

    /// The values that the constraint may take with this multiplier.
    pub fn levels(&self, multiplier: f64) -> (f64, f64) {
        (if multiplier > 0.0 { self.upper } else { self.lower }, if multiplier < 0.0 { self.lower } else { self.upper })
    }

    /// What the Lagrangian lacks of the objective where the constraint has this value.
    pub fn slackness(&self, multiplier: f64, value: f64) -> f64 {
        if multiplier == 0.0 { 0.0 } else { multiplier * (self.levels(multiplier).0 - value) }
    }

    /// Factorises `H + shift B`, and says whether it is positive definite.
    pub fn factor(&mut self, shift: f64) -> bool {
        self.host.work.factorizations += 1;
        self.cholesky.factor(&self.host.space, self.pencil, self.units.h.recip(), shift / self.units.b)
    }

    /// The rounding that a factorisation leaves in `x'(H + shift B)x`. It goes by the diagonal
    /// entries that `x` meets, and so is far below `eps ‖H‖ ‖x‖²` for a graded matrix.
    pub fn rounding(&self, x: &[f64], shift: f64) -> f64 {
        let [h, b] = &self.diagonals;
        let mut sums = [0.0; 4];
        let mut add = |lane: usize, i: usize| sums[lane] += (h[i] + shift.abs() * b[i]) * x[i] * x[i];
        let whole = x.len() - x.len() % 4;
        (0..whole).step_by(4).for_each(|i| (0..4).for_each(|lane| add(lane, i + lane)));
        (whole..x.len()).for_each(|i| add(0, i));
        4.0 * f64::EPSILON * sums.iter().sum::<f64>()
    }

    /// The residual that the tolerances allow at this scale.
    pub fn residual_target(&self, scale: f64) -> f64 {
        let options = &self.host.options;
        (options.tolerance * scale).max(options.absolute_tolerance / self.units.h / self.units.x)
    }

    /// The duality gap that the tolerance allows at this objective, rounding aside.
    pub fn gap_target(&self, objective: f64) -> f64 {
        self.host.options.tolerance * objective.abs() / 4.0
    }
}

fn diagonal_sizes(space: &Space, pencil: StoredPencil<'_>, units: Units) -> Result<[Vector; 2]> {
    let (mut h, mut b) = (space.vector()?, space.vector()?);
    let (h_scale, b_scale) = (units.h.recip(), units.b.recip());
    let mut least = 1.0;
    for (i, (h, b)) in h.iter_mut().zip(b.iter_mut()).enumerate() {
        let entries = pencil.diagonal_entries(i);
        (*h, *b) = (entries.0.abs() * h_scale, entries.1.abs() * b_scale);
        if *h > 0.0 && *h < least {
            least = *h;
        }
    }
    // A zero entry has no rounding, but the approach to a singular matrix must end somewhere.
    let floor = (f64::EPSILON * least).max(1e-100);
    h.iter_mut().for_each(|h| *h = h.max(floor));
    Ok([h, b])
}
