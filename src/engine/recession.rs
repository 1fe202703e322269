//! The proof by products that a general constraint's objective is unbounded along a null vector, of `H`, of `B` or of
//! both (Pong and Wolkowicz 2012, section 2.1). Curvature that is rounding counts as none, unless the matrix is so
//! graded that it may be real.

use crate::certify::{CLEAR_SLOPE, Definite, Point, Quadric, has_hidden_block, lagrangian_weights};
use crate::dense::tridiagonal::{Elimination, TridiagonalSolver};
use crate::error::Result;
use crate::host::Role;
use crate::krylov::{Pencil, ROUNDING, Recurrence, RieszMap, Stage};
use crate::space::Vector;

/// A vector whose residual conjugate gradients bring down to this share has no part in the null space that matters.
const IN_RANGE: f64 = 1e-12;
/// A null vector's product with `H`, `B` or `b` may be this share of the norm. Its error is the combination's residual
/// over that matrix's least positive eigenvalue, and the curvature that this leaves is its square.
const NULL_IMAGE: f64 = 1e-10;
/// Curvature along such a vector is negative beyond doubt at this share of the norm.
const CLEAR_CURVATURE: f64 = 1e-6;
/// A combination with less than this share of `H` is nearly `B` alone.
const B_ALONE: f64 = 1e-2;
/// The lowest Ritz pair is looked at once in this many steps.
const STEPS_PER_LOOK: usize = 8;
/// The search for a null vector may take this many times the solve's products so far, and these besides.
const EFFORT: u64 = 4;
const LEAST_PRODUCTS: u64 = 2000;

/// The part of a vector in the null space of a semidefinite matrix, or `None` if it cannot be found. The lowest Ritz
/// vector of Lanczos steps from the vector points that way.
async fn null_part(stage: &mut Stage<'_>, pencil: Pencil<'_>, vector: &Vector) -> Result<Option<Vector>> {
    let (start, steps) = (stage.copy(vector).await?, EFFORT * stage.products() + LEAST_PRODUCTS);
    let (mut recurrence, mut small) =
        (Recurrence::new(stage, pencil.map, start, 0).await?, TridiagonalSolver::default());
    let mut elimination = Elimination::new(0.0);
    while !recurrence.is_exhausted() && (recurrence.steps() as u64) < steps {
        // Building the vector takes a product for each step again.
        if stage.interruption(recurrence.steps() as u64 + 2).is_some() {
            return Ok(None);
        }
        recurrence.step(stage, pencil).await?;
        let (t, rounding) = (recurrence.tridiagonal(), ROUNDING * recurrence.size().norm);
        if !t.order().is_multiple_of(STEPS_PER_LOOK) && !recurrence.is_exhausted() {
            continue;
        } else if t.is_definite(-rounding) {
            elimination = elimination.finish(t);
            if elimination.residual <= IN_RANGE {
                return stage.zero().await.map(Some);
            }
            continue;
        }
        small.lowest_vector(t);
        if t.form(&small.y) < -rounding {
            return Ok(None);
        } else if t.residual(&small.y) <= rounding {
            let start = stage.copy(vector).await?;
            let mut unit = recurrence.combine(stage, pencil, &small.y, Some(start)).await?;
            let [along, squares] = stage.dots([(&unit, vector), (&unit, &unit)]).await?;
            stage.space.scale(&mut unit, along / squares);
            return Ok(Some(unit));
        }
    }
    Ok(None)
}

/// Whether the operator in this role leaves only rounding of a vector, and is not graded.
async fn annihilates(
    stage: &mut Stage<'_>,
    (role, norm): (Role, f64),
    map: RieszMap<'_>,
    vector: &Vector,
) -> Result<bool> {
    if !stage.can_afford(1) {
        return Ok(false);
    }
    let mut image = stage.scaled_product(role, vector).await?;
    map.to_primal(stage, &mut image).await?;
    let angle = stage.angle(vector, &image).await?;
    let is_null =
        angle.second <= NULL_IMAGE * norm * angle.first && angle.quotient(angle.first).abs() <= ROUNDING * norm;
    Ok(is_null && has_hidden_block(stage, role, map).await? == Some(false))
}

/// Whether `H` curves downwards along the part of `x` in the null space of a semidefinite `sign B`, and one way or the
/// other along it meets no bound.
async fn curves_down(stage: &mut Stage<'_>, quadric: Quadric<'_>, sign: f64, x: &Vector) -> Result<bool> {
    let (map, bounds) = (RieszMap { through: None, projection: quadric.projection }, quadric.bounds);
    let null = null_part(stage, Pencil { weights: [0.0, sign], map }, x).await?;
    let Some(null) = null.filter(|_| stage.can_afford(1)) else { return Ok(false) };
    let (_, angle) = stage.product_and_angle(Role::Hessian, &null).await?;
    let is_level = match quadric.linear {
        Some(linear) => stage.angle(&null, linear).await?.cosine.abs() <= NULL_IMAGE,
        None => true,
    };
    Ok(angle.quotient(angle.first) < -CLEAR_CURVATURE * quadric.sizes[0].norm
        && (is_level || bounds.lower.is_infinite() || bounds.upper.is_infinite())
        && annihilates(stage, (Role::Constraint, quadric.sizes[1].norm), map, &null).await?)
}

/// Whether the problem, which is feasible, is unbounded. `definite` is a combination that seems semidefinite, and `far`
/// is an iterate that may have run away.
pub(super) async fn is_unbounded(
    stage: &mut Stage<'_>,
    quadric: Quadric<'_>,
    (definite, far): (Definite, Option<&Point>),
) -> Result<bool> {
    let (map, bounds) = (RieszMap { through: None, projection: quadric.projection }, quadric.bounds);
    let [of_h, of_b] = [(Role::Hessian, quadric.sizes[0].norm), (Role::Constraint, quadric.sizes[1].norm)];
    let least_slope = CLEAR_SLOPE * quadric.gradient_norm;

    // Along a null vector of `B`, negative curvature leaves only combinations with next to nothing of `H`.
    let is_b_alone = definite.h * of_h.1 <= B_ALONE * definite.b.abs() * of_b.1;
    if let Some(Point { x, .. }) = far.filter(|_| is_b_alone)
        && curves_down(stage, quadric, definite.b.signum(), x).await?
    {
        return Ok(true);
    } else if quadric.gradient_norm == 0.0 {
        return Ok(false);
    }

    // Along a null vector of `H`, the constraint may curve towards a bound that is infinite.
    if (bounds.lower.is_infinite() || bounds.upper.is_infinite())
        && let Some(slope) = null_part(stage, Pencil::hessian(map), quadric.gradient).await?
        && stage.norm(&slope).await? > least_slope
    {
        let (_, angle) = stage.product_and_angle(Role::Constraint, &slope).await?;
        let curvature = angle.quotient(angle.first);
        let is_open = curvature.abs() > NULL_IMAGE * of_b.1 && bounds.for_sign(curvature).is_infinite();
        if is_open && annihilates(stage, of_h, map, &slope).await? {
            return Ok(true);
        }
    }

    // The subspace's combination may be semidefinite there alone. The Lagrangian's is once the rest has converged.
    let lagrangian = far.map(|point| lagrangian_weights(point.at.multiplier));
    for weights in [[definite.h, definite.b]].into_iter().chain(lagrangian) {
        if let Some(slope) = shared_slope(stage, quadric, Pencil { weights, map }).await? {
            return Ok(stage.norm(&slope).await? > least_slope
                && annihilates(stage, of_h, map, &slope).await?
                && annihilates(stage, of_b, map, &slope).await?);
        }
    }
    Ok(false)
}

/// Along a shared null space both functions are linear, and some multiplier of an allowed sign must balance them. This
/// is the slope that the best one leaves in the null space of a combination, or `None` if that is not semidefinite.
async fn shared_slope(stage: &mut Stage<'_>, quadric: Quadric<'_>, pencil: Pencil<'_>) -> Result<Option<Vector>> {
    let Some(mut slope) = null_part(stage, pencil, quadric.gradient).await? else { return Ok(None) };
    if let Some(linear) = quadric.linear {
        let Some(normal) = null_part(stage, pencil, linear).await? else { return Ok(None) };
        let angle = stage.angle(&normal, &slope).await?;
        let multiplier = -angle.cosine * angle.second / angle.first;
        if angle.first > NULL_IMAGE * quadric.linear_norm && quadric.bounds.for_sign(multiplier).is_finite() {
            stage.space.add(&mut slope, multiplier, &normal);
        }
    }
    Ok(Some(slope))
}
