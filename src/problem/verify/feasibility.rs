//! Where a point lies, to the rounding of the terms that each constraint sums there, and the way back for one that
//! rounding has left outside.
//!
//! A matrix's norm excuses nothing: it may come from an unknown that the point hardly uses.

use crate::certify::{Ending, FEASIBLE, MEASURED_ERRORS, Point, constraint_error, dual_norm, level_with_allowance};
use crate::dense::{Region, pencil::Bounds, step_to_level};
use crate::error::{ErrorKind, Result, fail};
use crate::host::Role;
use crate::krylov::{ROUNDING, Stage};
use crate::outcome::Status;
use crate::problem::{Constraint, Equalities, EqualityRows, Problem};
use crate::space::{Vector, filled};

/// The share of its terms within which a constraint counts as active. Equalities may be broken by as much, since a
/// row that depends on others to rounding is met only as well as they determine it.
const ACTIVE: f64 = 1e-9;
/// A step back to the constraint is exact but for its own rounding, which the next one takes out.
const MAX_STEPS: usize = 4;

const MOVED: Ending =
    Ending::new(Status::Inaccurate, "rounding left the point outside its constraints, and it was moved to meet them");

pub(super) fn holds_at_origin(problem: &Problem) -> bool {
    let meets_quadratic = match &problem.constraint {
        Some(Constraint::Region(region)) => region.holds_origin(),
        Some(Constraint::General(bounds, _)) => bounds.excess(0.0) == 0.0,
        _ => false,
    };
    meets_quadratic
        && problem.halfspace.iter().all(|row| row.value >= 0.0)
        && problem.equalities.values.iter().all(|&value| value == 0.0)
}

#[derive(Clone, Copy)]
pub(super) struct Position {
    is_feasible: bool,
    /// Whether the quadratic constraint is at the bound of a positive multiplier, and at that of a negative one.
    pub at_upper: bool,
    pub at_lower: bool,
    /// Whether the half-space is active.
    pub on_cut: bool,
    /// The constraint's value.
    level: f64,
}

impl Position {
    /// The position of the point, which is moved first if it is not feasible; `None` if no feasible point is reached.
    /// The ending stands only if the move is within rounding of the point.
    pub async fn make_feasible(
        stage: &mut Stage<'_>,
        problem: &Problem,
        point: &mut Point,
        ending: &mut Ending,
    ) -> Result<Option<Self>> {
        let mut position = Self::of(stage, problem, point).await?;
        if position.is_feasible {
            return Ok(Some(position));
        }
        let mut before = stage.copy(&point.x).await?;
        for _ in 0..MAX_STEPS {
            let has_moved = match problem.constraint {
                Some(Constraint::Region(region)) => shrink(stage, problem, region, point, position.level).await?,
                Some(Constraint::General(bounds, _)) => {
                    step_along_normal(stage, point, bounds.excess(position.level)).await?
                }
                _ => false,
            };
            position = if has_moved { Self::of(stage, problem, point).await? } else { return Ok(None) };
            if position.is_feasible {
                break;
            }
        }
        stage.space.add(&mut before, -1.0, &point.x);
        let is_far = position.is_feasible && stage.norm(&before).await? > ROUNDING * stage.norm(&point.x).await?;
        if !position.is_feasible || (is_far && !stage.can_afford(1)) {
            return Ok(None);
        } else if is_far {
            point.evaluate(stage, &problem.gradient).await?;
            point.at.residual = f64::NAN;
            ending.demote(MOVED);
        }
        point.at.level = position.level;
        Ok(Some(position))
    }

    /// Also gives the point its normal, if that is missing.
    async fn of(stage: &mut Stage<'_>, problem: &Problem, point: &mut Point) -> Result<Self> {
        let length = match stage.norm(&point.x).await {
            Err(error) if error.kind() == ErrorKind::NotFinite => {
                fail!(NotFinite, "an entry of x overflows: scale the variables down")
            }
            length => length?,
        };
        if let (None, Some(role)) = (&point.normal, stage.constraint_role()) {
            let normal = point.normal.insert(stage.scaled_product(role, &point.x).await?);
            problem.linear().into_iter().for_each(|linear| stage.space.add(normal, 1.0, linear));
        }
        match (&problem.constraint, &point.normal) {
            (&Some(Constraint::General(bounds, _)), _) => Self::between_bounds(stage, problem, bounds, point).await,
            (&Some(Constraint::Region(region)), Some(normal)) => {
                let length = stage.angle(&point.x, normal).await?.root();
                Self::in_region(stage, problem, region, point, length).await
            }
            (&Some(Constraint::Region(region)), None) if !stage.has_norm() => {
                Self::in_region(stage, problem, region, point, length).await
            }
            _ => fail!(Internal, "a point came without its constraint or its dual"),
        }
    }

    async fn between_bounds(stage: &mut Stage<'_>, problem: &Problem, bounds: Bounds, point: &Point) -> Result<Self> {
        let [level, terms, allowed] = level_with_allowance(stage, point, problem.linear(), bounds).await?;
        let [at_upper, at_lower] =
            [bounds.upper, bounds.lower].map(|bound| (level - bound).abs() <= allowed.max(ACTIVE * terms));
        let is_on_flat = problem.equalities.is_empty() || {
            let length = stage.norm(&point.x).await?;
            meets_equalities(stage, &problem.equalities, &point.x, length).await?
        };
        Ok(Self {
            is_feasible: is_on_flat && bounds.excess(level).abs() <= allowed,
            at_upper,
            at_lower,
            on_cut: false,
            level,
        })
    }

    /// `length` is `‖x‖_M`.
    async fn in_region(
        stage: &mut Stage<'_>,
        problem: &Problem,
        region: Region,
        point: &Point,
        length: f64,
    ) -> Result<Self> {
        let [to_boundary, to_region] = [region.radius(), region.nearest(length)]
            .map(|it| if length == it { 0.0 } else { (length / it - 1.0).abs() });
        // Subnormal entries have fewer digits.
        let mut allowed = FEASIBLE + f64::MIN_POSITIVE / region.radius().max(f64::MIN_POSITIVE) * ROUNDING;
        if to_boundary > allowed && length > region.radius() / 2.0 {
            allowed += MEASURED_ERRORS * (constraint_error(stage, point, None).await? / length).powi(2);
        }
        let (mut is_feasible, at_upper, mut on_cut) = (to_region <= allowed, to_boundary <= allowed.max(ACTIVE), false);
        let at_upper = if region.regularizer().is_some() { point.at.multiplier > 0.0 } else { at_upper };
        is_feasible &= meets_equalities(stage, &problem.equalities, &point.x, length).await?;
        if let Some(row) = problem.halfspace.as_ref().filter(|row| row.value < f64::INFINITY) {
            let share = if problem.equalities.is_empty() { FEASIBLE } else { ACTIVE };
            let (excess, allowed, terms) = row_excess(stage, (&row.normal, row.value), &point.x, length, share).await?;
            (is_feasible, on_cut) = (is_feasible && excess <= allowed, excess >= -allowed.max(ACTIVE * terms));
        }
        Ok(Self {
            is_feasible,
            at_upper,
            at_lower: at_upper && matches!(region, Region::Sphere(_)),
            on_cut,
            level: length,
        })
    }
}

/// `length` is the norm of `x`.
async fn meets_equalities(stage: &mut Stage<'_>, equalities: &Equalities, x: &Vector, length: f64) -> Result<bool> {
    let (count, mut is_met) = (equalities.count(), true);
    match &equalities.rows {
        EqualityRows::Dense(rows) => {
            for (row, &value) in rows.iter().zip(&equalities.values) {
                let (excess, allowed, _) = row_excess(stage, (row, value), x, length, ACTIVE).await?;
                is_met &= excess.abs() <= allowed;
            }
        }
        EqualityRows::Sparse(rows) => {
            let (mut sums, euclidean) = (filled(2 * count, 0.0, "the check of the equalities")?, stage.norm(x).await?);
            rows.multiply(|_| 1.0, x, &mut sums);
            sums.extend(rows.sizes()?);
            stage.sum_slice(&mut sums).await?;
            // As in `row_excess`, an entry that should be 0 is rounded by the length of the point.
            let allowed = |i: usize| ACTIVE * sums[count + i] + ROUNDING * sums[2 * count + i] * euclidean;
            is_met = equalities.values.iter().enumerate().all(|(i, value)| (sums[i] - value).abs() <= allowed(i));
        }
    }
    Ok(is_met)
}

/// `normal'x - value`, how much of that rounding explains, and the size of its terms.
async fn row_excess(
    stage: &mut Stage<'_>,
    (row, value): (&Vector, f64),
    x: &Vector,
    length: f64,
    share: f64,
) -> Result<(f64, f64, f64)> {
    let [sum, terms] = stage.dot_and_terms(row, x).await?;
    let (excess, mut allowed) = (sum - value, share * terms);
    if excess.abs() > allowed {
        // An entry that should be 0 has no size of its own, and is rounded by the length of the point.
        let mut normal = stage.copy(row).await?;
        let size = dual_norm(stage, None, &mut normal).await?;
        allowed += ROUNDING
            * if size.is_finite() { size * length } else { stage.norm(&normal).await? * stage.norm(x).await? };
    }
    Ok((excess, allowed, terms))
}

/// Takes away an excess in the level by a step along the constraint's gradient, and says whether there was one.
async fn step_along_normal(stage: &mut Stage<'_>, point: &mut Point, excess: f64) -> Result<bool> {
    let Some(mut normal) = point.normal.take() else { return Ok(false) };
    let unit = stage.rescale(&mut normal).await?;
    let (_, angle) = stage.product_and_angle(Role::Constraint, &normal).await?;
    let (slope, curvature) = (unit * angle.first, angle.quotient(angle.first));
    // Where the line only touches the bound, rounding may make it miss: then the step is to its nearest point.
    let step = step_to_level(slope, curvature, -excess).unwrap_or(-slope / curvature) / angle.first;
    stage.space.add(&mut point.x, step, &normal);
    Ok(slope.is_normal() && step.is_finite())
}

/// Scales a point of this length into the region, and into a half-space that holds the origin, and says whether it could.
async fn shrink(
    stage: &mut Stage<'_>,
    problem: &Problem,
    region: Region,
    point: &mut Point,
    length: f64,
) -> Result<bool> {
    let mut factor = if length == 0.0 && region.has_interior() { 1.0 } else { region.nearest(length) / length };
    if let Some(row) = problem.halfspace.as_ref().filter(|row| row.value >= 0.0 && region.has_interior()) {
        let height = stage.dot(&row.normal, &point.x).await?;
        factor = if height > row.value { factor.min(row.value / height) } else { factor };
    }
    point.scale(stage, &problem.gradient, factor);
    Ok(factor.is_finite())
}
