//! An outcome as C sees it: `trs_result`, and the constants in its fields.

use super::status::{status_of_outcome, trs_status};
use crate::options::Method;
use crate::outcome::{Case, Interruption, Kind, Outcome, Status, Work};

/// Kind of point: the quadratic constraint is inactive, and its multiplier is 0.
pub const TRS_INTERIOR: i32 = 0;
/// Kind of point: the quadratic constraint is active.
pub const TRS_BOUNDARY: i32 = 1;
/// Kind of point: the constraint is active and H + multiplier M is singular, to 1e-6 of the multiplier or to rounding.
pub const TRS_HARD_CASE: i32 = 2;
/// Kind of point: a local, non-global minimiser over the ball or sphere.
pub const TRS_LOCAL: i32 = 3;

/// The solve was not cut short.
pub const TRS_INTERRUPTION_NONE: i32 = 0;
/// "max_products" was reached.
pub const TRS_INTERRUPTION_PRODUCTS: i32 = 1;
/// "time_limit" was reached.
pub const TRS_INTERRUPTION_TIME: i32 = 2;
/// "max_iterations" was reached.
pub const TRS_INTERRUPTION_ITERATIONS: i32 = 3;
/// "max_boundary_iterations" was reached.
pub const TRS_INTERRUPTION_BOUNDARY_ITERATIONS: i32 = 4;
/// The monitor asked to stop.
pub const TRS_INTERRUPTION_MONITOR: i32 = 5;
/// The conjugate-gradient path met the boundary, with "steihaug_toint" on.
pub const TRS_INTERRUPTION_STEIHAUG_TOINT: i32 = 6;
/// The objective fell below "objective_floor".
pub const TRS_INTERRUPTION_OBJECTIVE_FLOOR: i32 = 7;
/// An earlier iterate gave the share "fraction_optimal" of the decrease.
pub const TRS_INTERRUPTION_FRACTION: i32 = 8;
/// GLTR would stop here, with "gltr_stop" on.
pub const TRS_INTERRUPTION_GLTR_STOP: i32 = 9;

/// No method gave an answer: the solve needed none, or it failed.
pub const TRS_METHOD_AUTO: i32 = 0;
/// One pass of Lanczos from the gradient.
pub const TRS_METHOD_LANCZOS: i32 = 1;
/// The parametric eigenvalue method, on one restarted subspace.
pub const TRS_METHOD_BORDERED: i32 = 2;
/// Factorisations of a stored matrix, or a dense eigendecomposition.
pub const TRS_METHOD_DIRECT: i32 = 3;
/// The parametric eigenvalue method with its outer iteration on t, as the papers have it.
pub const TRS_METHOD_PARAMETRIC: i32 = 4;

/// The case is not known, as without the option "analyze".
pub const TRS_CASE_UNKNOWN: i32 = -1;
/// The linear terms are orthogonal to the null vectors at neither end of the interval of definiteness.
pub const TRS_CASE_EASY: i32 = 0;
/// They are at one end, and the multiplier is inside the interval. The minimiser is unique.
pub const TRS_CASE_HARD_1: i32 = 1;
/// The multiplier is at an end of that interval.
pub const TRS_CASE_HARD_2: i32 = 2;

/// The outcome of the last solve. A real that has no meaning for it is NaN; the counts are right
/// after an error too. The solver owns it, so later releases may append fields.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct trs_result {
    /// g'x + x'Hx/2 or ||Ax - b||^2/2, with any regularisation's term; ||x||_M under a bound on the misfit.
    pub objective: f64,
    /// No feasible point is below it; -INFINITY unless certified.
    pub lower_bound: f64,
    /// Of the ball, sphere, regularisation or general constraint. Under a bound on the misfit, it is the
    /// lambda of A'(Ax - b) + lambda M x = 0.
    pub multiplier: f64,
    /// Of the half-space; 0 for a point found without one.
    pub halfspace_multiplier: f64,
    /// ||x||_M; x'Bx/2 + b'x for a general constraint; ||Ax - b|| under a bound on that.
    pub constraint: f64,
    /// Of stationarity, over the scale that "tolerance" multiplies.
    pub residual: f64,
    /// With H or A, in this solve, the certificate's included.
    pub products: i64,
    /// With M, its inverse, or B.
    pub constraint_products: i64,
    /// Cholesky factorisations, failed ones included, and dense decompositions.
    pub factorizations: i64,
    /// Steps of the method, without the certificate's.
    pub iterations: i64,
    /// TRS_INTERIOR, TRS_BOUNDARY, TRS_HARD_CASE or TRS_LOCAL, if there is a point.
    pub kind: i32,
    /// 1 if global optimality was checked and holds.
    pub certified: i32,
    /// Of the last solve; TRS_ERROR_ARGUMENT before the first.
    pub status: trs_status,
    /// What a failing callback returned, else 0.
    pub callback_code: i32,
    /// Applications of the preconditioner.
    pub preconditioner_products: i64,
    /// The lowest Ritz value, an upper bound on the lowest eigenvalue of the pencil (H, M).
    /// This and the next three come from the method "lanczos", with the option "details".
    pub curvature_lowest: f64,
    /// The newest pivot of the Lanczos tridiagonal, or the first that is not positive.
    pub curvature_pivot: f64,
    /// p'Hp for the conjugate-gradient direction p of that pivot.
    pub curvature_along_direction: f64,
    /// p'Hp / p'Mp for the same direction.
    pub curvature_rayleigh: f64,
    /// The limit or rule that cut the solve short: a TRS_INTERRUPTION_ constant.
    pub interruption: i32,
    /// The method that gave the answer: a TRS_METHOD_ constant.
    pub method: i32,
    /// For a half-space, 1 if the Lagrangian dual attains the optimum and 0 if not; -1 if not known.
    pub strong_duality: i32,
    /// A TRS_CASE_ constant, from the option "analyze".
    pub problem_case: i32,
    /// The corner of D(t) = [t g'; g H] for which (1, x) is the lowest eigenvector: -multiplier - g'x.
    /// NaN with linear constraints, and for a general constraint with a linear term.
    pub t: f64,
    /// For a general constraint, an s that makes H + s B positive definite. Without the option
    /// "analyze", a factorisation shows that only to rounding.
    pub definite_shift: f64,
    /// For a half-space, how far the Lagrangian dual's optimum is below the objective. It is 0 with
    /// strong duality, and otherwise needs the option "analyze".
    pub duality_gap: f64,
    /// The least s that makes H + s B, or H + s M, positive semidefinite, within the null space of
    /// any equalities. It may be -INFINITY. This and the next three come from the option "analyze".
    pub definite_lower: f64,
    /// The greatest such s, or INFINITY. Between the two the matrix is definite, unless H and B share a null vector.
    pub definite_upper: f64,
    /// How many null directions trs_get_minimizers has.
    pub null_directions: i64,
    /// 1 if they and the least-norm part are known to give every global minimiser.
    pub has_all_minimizers: i32,
    /// How many Lanczos vectors the method "lanczos" ended with, or "fraction_optimal" chose. It needs
    /// the option "details", and is 0 if not known.
    pub basis_size: i64,
    /// Under least squares, ||Ax - b||. Where no point meets a bound on it, the least that was found.
    pub misfit: f64,
    /// With A'.
    pub transpose_products: i64,
}

impl trs_result {
    pub(super) fn without_outcome(status: trs_status, work: Work) -> Self {
        Self { status, ..Self::new(&Outcome { work, ..Outcome::new(Status::Undecided, "") }) }
    }

    pub(super) fn new(outcome: &Outcome) -> Self {
        let Outcome { work, curvature, analysis, .. } = outcome;
        Self {
            objective: outcome.objective,
            lower_bound: outcome.lower_bound,
            multiplier: outcome.multiplier,
            halfspace_multiplier: outcome.halfspace_multiplier,
            constraint: outcome.constraint,
            residual: outcome.residual,
            products: work.products as i64,
            constraint_products: work.constraint_products as i64,
            factorizations: work.factorizations as i64,
            iterations: work.iterations as i64,
            kind: match outcome.kind {
                Kind::Interior => TRS_INTERIOR,
                Kind::Boundary => TRS_BOUNDARY,
                Kind::HardCase => TRS_HARD_CASE,
                Kind::Local => TRS_LOCAL,
            },
            certified: outcome.certified.into(),
            status: status_of_outcome(outcome.status),
            callback_code: 0,
            preconditioner_products: work.preconditioner_products as i64,
            curvature_lowest: curvature.lowest,
            curvature_pivot: curvature.pivot,
            curvature_along_direction: curvature.along_direction,
            curvature_rayleigh: curvature.rayleigh,
            interruption: match outcome.interruption {
                None => TRS_INTERRUPTION_NONE,
                Some(Interruption::Products) => TRS_INTERRUPTION_PRODUCTS,
                Some(Interruption::Time) => TRS_INTERRUPTION_TIME,
                Some(Interruption::Iterations) => TRS_INTERRUPTION_ITERATIONS,
                Some(Interruption::BoundaryIterations) => TRS_INTERRUPTION_BOUNDARY_ITERATIONS,
                Some(Interruption::Monitor) => TRS_INTERRUPTION_MONITOR,
                Some(Interruption::SteihaugToint) => TRS_INTERRUPTION_STEIHAUG_TOINT,
                Some(Interruption::ObjectiveFloor) => TRS_INTERRUPTION_OBJECTIVE_FLOOR,
                Some(Interruption::Fraction) => TRS_INTERRUPTION_FRACTION,
                Some(Interruption::GltrStop) => TRS_INTERRUPTION_GLTR_STOP,
            },
            method: match outcome.method {
                Method::Auto => TRS_METHOD_AUTO,
                Method::Lanczos => TRS_METHOD_LANCZOS,
                Method::Bordered => TRS_METHOD_BORDERED,
                Method::Direct => TRS_METHOD_DIRECT,
                Method::Parametric => TRS_METHOD_PARAMETRIC,
            },
            strong_duality: outcome.strong_duality.map_or(-1, i32::from),
            problem_case: match analysis.case {
                None => TRS_CASE_UNKNOWN,
                Some(Case::Easy) => TRS_CASE_EASY,
                Some(Case::Hard1) => TRS_CASE_HARD_1,
                Some(Case::Hard2) => TRS_CASE_HARD_2,
            },
            t: outcome.t,
            definite_shift: outcome.definite_shift,
            duality_gap: outcome.duality_gap,
            definite_lower: analysis.definite_interval.0,
            definite_upper: analysis.definite_interval.1,
            null_directions: analysis.null_directions as i64,
            has_all_minimizers: analysis.has_all_minimizers.into(),
            basis_size: curvature.basis_size as i64,
            misfit: outcome.misfit,
            transpose_products: work.transpose_products as i64,
        }
    }
}
