//! The least or greatest value of a general constraint's function, from a factor of `B` alone. It shows that the
//! bounds cannot be met, or only just.

use super::{Matrices, SEMIDEFINITE_RIDGE};
use crate::certify::Quadric;
use crate::error::Result;
use crate::host::Role;
use crate::krylov::Stage;
use crate::operator::factor::{Cholesky, Plan, StoredPencil};
use crate::space::{power_of_two, reserved};

/// Each refinement gains as many digits as the least positive eigenvalue is above the ridge.
const MAX_REFINEMENTS: usize = 20;
/// The function's value is known to this share of the terms that `x` meets on the diagonal of `B`.
const VALUE_ROUNDING: f64 = 64.0 * f64::EPSILON;

pub(crate) enum Extremum {
    /// It falls short of a bound by more than rounding.
    OutOfReach,
    /// It is at the bound, and passes it by no more than `room`, which is rounding. `sign B` is semidefinite, and the
    /// feasible points have `Bx = values`.
    AtBound { sign: f64, room: f64, values: Vec<f64> },
}

/// `None` if the function passes its bounds, or if `B` is 0.
pub(crate) async fn extremum(
    stage: &mut Stage<'_>,
    matrices: &Matrices,
    quadric: Quadric<'_>,
) -> Result<Option<Extremum>> {
    let Some(b) = matrices.pencil().and_then(|pencil| pencil.b) else { return Ok(None) };
    let (n, pencil) = (b.size(), StoredPencil { h: b, b: None });
    let largest =
        (0..n).map(|i| b.diagonal_entry(i)).fold(0.0, |most: f64, it| if it.abs() > most.abs() { it } else { most });
    let (sign, unit) = (largest.signum(), power_of_two(largest.abs()));
    let linear = |i: usize| quadric.linear.map_or(0.0, |linear| linear.entries()[i]);
    let is_linear_somewhere = (0..n).any(|i| b.diagonal_entry(i) == 0.0 && linear(i) != 0.0);
    // The function is 0 at the origin, so only a bound on the far side of 0 can be out of reach.
    if largest == 0.0 || sign * quadric.bounds.for_sign(sign) > 0.0 || is_linear_somewhere {
        return Ok(None);
    }
    let mut cholesky = Cholesky::new(pencil, &Plan::new(pencil)?)?;
    stage.count_factorizations(1);
    if !cholesky.factor_with_ridge(&stage.space, pencil, [sign / unit, 0.0], SEMIDEFINITE_RIDGE) {
        return Ok(None);
    }

    let (mut x, mut step, mut diagonal) = (stage.zero().await?, stage.vector().await?, stage.vector().await?);
    stage.space.tabulate(&mut diagonal, |i| b.diagonal_entry(i).abs());
    for _ in 0..MAX_REFINEMENTS {
        let product = stage.product(Role::Constraint, &x).await?;
        let point = quadric.point(stage, x, Some(product), None);
        cholesky.solve(point.normal().entries(), step.entries_mut());
        let (level, rounding) =
            (quadric.level(stage, &point), VALUE_ROUNDING * stage.space.weighted_squares(&diagonal, &point.x));
        let room = sign * (quadric.bounds.for_sign(sign) - level);
        // A slope along a null vector is divided by the ridge here, so it cannot pass for convergence.
        let left = stage.space.dot(point.normal(), &step) / unit;
        if room > rounding || !(left + rounding).is_finite() {
            break;
        } else if left <= rounding && room < -2.0 * rounding {
            return Ok(Some(Extremum::OutOfReach));
        } else if left <= rounding {
            let mut values = reserved(n, "the linear term of the constraint")?;
            values.extend((0..n).map(|i| -linear(i)));
            return Ok(Some(Extremum::AtBound { sign, room: room.max(0.0), values }));
        }
        x = point.x;
        stage.space.add(&mut x, -sign / unit, &step);
    }
    Ok(None)
}
