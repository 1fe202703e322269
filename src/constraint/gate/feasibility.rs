//! Where a point lies, to the rounding of the terms that each constraint sums there.
//!
//! A matrix's norm excuses nothing: it may come from an unknown that the point hardly uses.

use super::restore::product;
use crate::constraint::{Constraint, General, Problem};
use crate::error::{ErrorKind, Result, fail};
use crate::host::{Host, Role};
use crate::method::dual_norm::dual_norm;
use crate::method::noise::{ROUNDING, form_error};
use crate::space::Vector;

/// The share of its terms by which a constraint may be broken.
const FEASIBLE: f64 = 1e-12;
/// The share within which a constraint counts as active. Equalities get it too, since a row that depends
/// on others to rounding is met only as well as they determine it.
const ACTIVE: f64 = 1e-9;
/// Where terms cancel inside a product, a constraint may be broken by this many of its measured errors.
const MEASURED_ERRORS: f64 = 100.0;

#[derive(Clone, Copy)]
pub(super) struct Position {
    pub is_feasible: bool,
    /// Whether the quadratic constraint is at the bound of a positive multiplier, and at that of a negative one.
    pub at_upper: bool,
    pub at_lower: bool,
    /// Whether the half-space is active.
    pub on_cut: bool,
}

pub(super) fn holds_at_origin(problem: &Problem) -> bool {
    let meets_quadratic = match &problem.constraint {
        Some(Constraint::Ball { radius, sphere }) => !sphere || *radius == 0.0,
        Some(Constraint::General(general)) => general.bounds().excess(0.0) == 0.0,
        None => false,
    };
    meets_quadratic
        && problem.halfspace.as_ref().is_none_or(|halfspace| halfspace.offset >= 0.0)
        && problem.equalities.values.iter().all(|&value| value == 0.0)
}

impl Position {
    /// `image` is `Mx` or `Bx`, and is computed if it is missing.
    pub async fn of(host: &mut Host, problem: &Problem, x: &[f64], image: &mut Option<Vector>) -> Result<Self> {
        let length = match host.norm(x).await {
            Err(error) if error.kind() == ErrorKind::NotFinite => {
                fail!(NotFinite, "an entry of x overflows: scale the variables down")
            }
            length => length?,
        };
        if let (None, Some(role)) = (&image, [Role::Constraint, Role::Norm].into_iter().find(|&role| host.has(role))) {
            *image = Some(product(host, role, x).await?);
        }
        match (&problem.constraint, image.as_deref()) {
            (Some(Constraint::General(general)), Some(image)) => Self::between_bounds(host, general, x, image).await,
            (&Some(Constraint::Ball { radius, sphere }), image) => {
                let length = match image {
                    Some(image) => host.angle(x, image).await?.root(),
                    None if length > 0.0 && host.has(Role::NormInverse) => {
                        fail!(Internal, "a point came without its dual")
                    }
                    None => length,
                };
                let mut position = Self::in_ball(host, (radius, sphere), length, x, image).await?;
                position.add_linear_constraints(host, problem, x, length).await?;
                Ok(position)
            }
            _ => fail!(Internal, "a point came without its constraint"),
        }
    }

    async fn in_ball(
        host: &mut Host,
        (radius, sphere): (f64, bool),
        length: f64,
        x: &[f64],
        image: Option<&[f64]>,
    ) -> Result<Self> {
        let excess = if length == radius { 0.0 } else { length / radius - 1.0 };
        // Subnormal entries have fewer digits.
        let mut allowed = FEASIBLE + f64::MIN_POSITIVE / radius.max(f64::MIN_POSITIVE) * ROUNDING;
        let is_clear = excess.abs() <= allowed || excess <= -0.5;
        if !is_clear && length > 0.0 {
            allowed += MEASURED_ERRORS * (error_at(host, x, image).await? / length).powi(2);
        }
        let is_active = excess.abs() <= allowed.max(ACTIVE);
        let is_feasible = if sphere { excess.abs() } else { excess } <= allowed;
        Ok(Self { is_feasible, at_upper: is_active, at_lower: is_active && sphere, on_cut: false })
    }

    async fn between_bounds(host: &mut Host, general: &General, x: &[f64], image: &[f64]) -> Result<Self> {
        let (level, terms) = level(host, general.linear.as_deref(), x, image).await?;
        let distances = [general.upper, general.lower].map(|bound| (level - bound).abs());
        let nearest = distances[0].min(distances[1]);
        let allowed = level_allowance(host, x, image, (terms, nearest)).await?;
        let [at_upper, at_lower] = distances.map(|distance| distance <= allowed.max(ACTIVE * terms));
        Ok(Self { is_feasible: general.bounds().excess(level).abs() <= allowed, at_upper, at_lower, on_cut: false })
    }

    /// `length` is `‖x‖_M`.
    async fn add_linear_constraints(
        &mut self,
        host: &mut Host,
        problem: &Problem,
        x: &[f64],
        length: f64,
    ) -> Result<()> {
        let equalities = &problem.equalities;
        for (row, &value) in equalities.rows.iter().zip(&equalities.values) {
            let (excess, allowed, _) = row_excess(host, (row, value), x, length, ACTIVE).await?;
            self.is_feasible &= excess.abs() <= allowed;
        }
        if let Some(halfspace) = problem.halfspace.as_ref().filter(|halfspace| halfspace.offset < f64::INFINITY) {
            let share = if equalities.rows.is_empty() { FEASIBLE } else { ACTIVE };
            let (excess, allowed, terms) =
                row_excess(host, (&halfspace.normal, halfspace.offset), x, length, share).await?;
            self.is_feasible &= excess <= allowed;
            self.on_cut = excess >= -allowed.max(ACTIVE * terms);
        }
        Ok(())
    }
}

/// `row'x - value`, how much of that rounding explains, and the size of its terms.
async fn row_excess(
    host: &mut Host,
    (row, value): (&[f64], f64),
    x: &[f64],
    length: f64,
    share: f64,
) -> Result<(f64, f64, f64)> {
    let [sum, terms] = host.sum([host.space.dot(row, x), host.space.absolute_dot(row, x)]).await?;
    let (excess, mut allowed) = (sum - value, share * terms);
    if excess.abs() > allowed {
        // An entry that should be 0 has no size of its own, and is rounded by the length of the point.
        let mut row = host.vector_of([(1.0, row)]).await?;
        let row_length = dual_norm(host, None, &mut row).await?;
        let row_length =
            if row_length.is_finite() { row_length * length } else { host.norm(&row).await? * host.norm(x).await? };
        allowed += ROUNDING * row_length;
    }
    Ok((excess, allowed, terms))
}

/// `x'Bx/2 + b'x` from `image = Bx`, and the size of the terms in those two inner products.
pub(crate) async fn level(host: &mut Host, linear: Option<&[f64]>, x: &[f64], image: &[f64]) -> Result<(f64, f64)> {
    let space = &host.space;
    let [of_linear, linear_terms] =
        linear.map_or([0.0; 2], |linear| [space.dot(x, linear), space.absolute_dot(x, linear)]);
    let parts = [space.dot(x, image) / 2.0 + of_linear, space.absolute_dot(x, image) / 2.0 + linear_terms];
    let [level, terms] = host.sum(parts).await?;
    Ok((level, terms))
}

/// How far rounding may leave `x'Bx/2 + b'x` off a bound, given `image = Bx` and the size of its `terms`.
/// A product is spent on that only if the `distance` to the bound is not clearly within it, or beyond it.
pub(crate) async fn level_allowance(
    host: &mut Host,
    x: &[f64],
    image: &[f64],
    (terms, distance): (f64, f64),
) -> Result<f64> {
    let allowed = FEASIBLE * terms;
    if distance <= allowed || distance.is_infinite() {
        return Ok(allowed);
    }
    Ok(allowed + MEASURED_ERRORS * error_at(host, x, Some(image)).await?.powi(2))
}

/// The square root of the error in `x'Mx` or `x'Bx`, given that product as `image`.
pub(super) async fn error_at(host: &mut Host, x: &[f64], image: Option<&[f64]>) -> Result<f64> {
    match (image, [Role::Constraint, Role::Norm].into_iter().find(|&role| host.has(role))) {
        (Some(image), Some(role)) => form_error(host, role, x, image).await,
        (Some(image), None) => form_error(host, Role::NormInverse, image, x).await,
        (None, _) => Ok(f64::EPSILON.sqrt() * host.norm(x).await?),
    }
}
