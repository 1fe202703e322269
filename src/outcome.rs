//! What a solve reports: how it ended, what the point is worth and what it cost.

use crate::options::Method;
use std::borrow::Cow;

/// How a solve ended, short of an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The point meets the tolerance and, unless `certify` or `certify_below` rules the check out, is certified.
    Solved,
    /// A limit was reached; the point is the best feasible one so far.
    Limit,
    /// The monitor, or an early stopping rule that the caller chose, ended the solve at a feasible point.
    Stopped,
    /// Rounding, noise or a stalled iteration keeps the tolerance out of reach; the point is the best feasible one.
    Inaccurate,
    /// No point meets the constraints.
    Infeasible,
    /// The objective has no lower bound on the feasible set.
    Unbounded,
    /// The objective is the infimum, which no point attains.
    Unattained,
    /// There is no local, non-global minimiser.
    NoLocalMinimizer,
    /// The point meets the tolerance and nothing better was found, but the check ran out of budget or met only rounding.
    Uncertified,
    /// The solve ended with no feasible point to give.
    Undecided,
    /// From a check of curvature: the point is a direction along which it is below minus the tolerance.
    NegativeCurvature,
}

impl Status {
    /// Whether a solve with this status wrote a feasible point, or a check of curvature its direction.
    pub fn has_point(self) -> bool {
        use Status::*;
        matches!(self, Solved | Limit | Stopped | Inaccurate | Uncertified | NegativeCurvature)
    }
}

/// Where the point lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The quadratic constraint is inactive, and its multiplier is 0.
    Interior,
    /// The quadratic constraint is active.
    Boundary,
    /// The constraint is active and `H + multiplier M` is singular, to 1e-6 of the multiplier or to rounding.
    HardCase,
    /// A local, non-global minimiser over the ball or sphere.
    Local,
}

/// The limit or rule that cut a solve short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interruption {
    /// `max_products` was reached.
    Products,
    /// `time_limit` was reached.
    Time,
    /// `max_iterations` was reached.
    Iterations,
    /// `max_boundary_iterations` was reached.
    BoundaryIterations,
    /// The monitor asked to stop.
    Monitor,
    /// The conjugate-gradient path met the boundary, with `steihaug_toint` on.
    SteihaugToint,
    /// The objective fell below `objective_floor`.
    ObjectiveFloor,
    /// An earlier iterate gave the share `fraction_optimal` of the decrease.
    Fraction,
    /// GLTR would stop here, with `gltr_stop` on.
    GltrStop,
}

impl Interruption {
    /// The status of a solve that ends this way at a feasible point.
    pub(crate) fn status(self) -> Status {
        use Interruption::*;
        match self {
            Products | Time | Iterations | BoundaryIterations => Status::Limit,
            Monitor | SteihaugToint | ObjectiveFloor | Fraction | GltrStop => Status::Stopped,
        }
    }

    pub(crate) fn message(self) -> &'static str {
        match self {
            Self::Products => "max_products was reached",
            Self::Time => "time_limit was reached",
            Self::Iterations => "max_iterations was reached",
            Self::BoundaryIterations => "max_boundary_iterations was reached",
            Self::Monitor => "the monitor asked to stop",
            Self::SteihaugToint => "the conjugate-gradient path met the boundary, and steihaug_toint is on",
            Self::ObjectiveFloor => "the objective fell below objective_floor",
            Self::Fraction => "an earlier iterate gives the share fraction_optimal of the decrease",
            Self::GltrStop => "GLTR would stop here, and gltr_stop is on",
        }
    }
}

/// What one solve cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Products with `H`, the certificate's included, or with `A` under least squares.
    pub products: u64,
    /// Products with `A'`.
    pub transpose_products: u64,
    /// Products with `M`, its inverse, or `B`.
    pub constraint_products: u64,
    /// Applications of the preconditioner.
    pub preconditioner_products: u64,
    /// Cholesky factorisations, failed ones included, and dense decompositions.
    pub factorizations: u64,
    /// Steps of the method, without the certificate's.
    pub iterations: u64,
}

/// What `lanczos` saw of the curvature of `H`, when the option `details` is on. NaN otherwise.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Curvature {
    /// The lowest Ritz value: an upper bound on the lowest eigenvalue of the pencil `(H, M)`.
    pub lowest: f64,
    /// The newest pivot of the Lanczos tridiagonal, or the first that is not positive.
    pub pivot: f64,
    /// `p'Hp` for the conjugate-gradient direction `p` of that pivot.
    pub along_direction: f64,
    /// `p'Hp / p'Mp` for the same direction.
    pub rayleigh: f64,
    /// How many Lanczos vectors the iteration ended with, or `fraction_optimal` chose; 0 if not known.
    pub basis_size: u64,
}

impl Default for Curvature {
    fn default() -> Self {
        Self { lowest: f64::NAN, pivot: f64::NAN, along_direction: f64::NAN, rayleigh: f64::NAN, basis_size: 0 }
    }
}

/// How the linear terms lie to the null vectors at the ends of the interval where `H + s B` is positive definite
/// (Pong and Wolkowicz 2012, Table 1). For a ball or sphere, `B` is `M`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Case {
    /// They are orthogonal to them at neither end.
    Easy,
    /// They are at one end, and the multiplier is inside the interval. The minimiser is unique.
    Hard1,
    /// The multiplier is at an end.
    Hard2,
}

/// What the option `analyze` has found, within the null space of any equalities.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Analysis {
    /// `H + s B`, or `H + s M`, is positive semidefinite for `s` from the first of these to the second. Between them
    /// it is definite, unless `H` and `B` share a null vector. An end may be infinite, and is NaN if not known.
    pub definite_interval: (f64, f64),
    /// `None` if not known.
    pub case: Option<Case>,
    /// How many [null directions](crate::Solver::null_direction) there are.
    pub null_directions: usize,
    /// Whether they and the [least-norm part](crate::Solver::least_norm_part) are known to give every global minimiser.
    pub has_all_minimizers: bool,
}

impl Default for Analysis {
    fn default() -> Self {
        Self { definite_interval: (f64::NAN, f64::NAN), case: None, null_directions: 0, has_all_minimizers: false }
    }
}

/// The result of a solve. A real that has no meaning for the status is NaN.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// How the solve ended.
    pub status: Status,
    /// The cause of any status but [`Status::Solved`], in words.
    pub message: &'static str,
    /// The limit or rule that cut the solve short, if one did.
    pub interruption: Option<Interruption>,
    /// `g'x + x'Hx/2` or `‖Ax - b‖²/2`, with any regularisation's term; under a bound on the misfit, `‖x‖_M`.
    pub objective: f64,
    /// No feasible point is below this; minus infinity unless certified.
    pub lower_bound: f64,
    /// The multiplier of the quadratic constraint.
    pub multiplier: f64,
    /// The multiplier of the half-space; 0 for a point found without one.
    pub halfspace_multiplier: f64,
    /// `‖x‖_M`; `x'Bx/2 + b'x` for a general constraint; `‖Ax - b‖` under a bound on that.
    pub constraint: f64,
    /// The residual of stationarity, over the scale that `tolerance` multiplies.
    pub residual: f64,
    /// Where the point lies.
    pub kind: Kind,
    /// Whether global optimality was checked and holds.
    pub certified: bool,
    /// For a half-space, whether the Lagrangian dual attains the optimum; `None` if not known.
    pub strong_duality: Option<bool>,
    /// The method that gave the answer. It is `Lanczos` too where the restarted subspace finishes a Lanczos solve.
    pub method: Method,
    /// What the solve cost.
    pub work: Work,
    /// Estimates of curvature.
    pub curvature: Curvature,
    /// The corner of `D(t) = [t g'; g H]` for which `(1, x)` is the lowest eigenvector: `-multiplier - g'x`. NaN with
    /// linear constraints, and for a general constraint with a linear term.
    pub t: f64,
    /// For a general constraint, an `s` that makes `H + s B` positive definite; NaN if none was found. Without the
    /// option `analyze`, a factorisation shows that only to rounding.
    pub definite_shift: f64,
    /// For a half-space, how far the Lagrangian dual's optimum is below the objective. It is 0 with strong duality,
    /// and otherwise needs the option `analyze`.
    pub duality_gap: f64,
    /// What the option `analyze` has found.
    pub analysis: Analysis,
    /// Under least squares, `‖Ax - b‖`. Where no point meets a bound on it, the least that was found.
    pub misfit: f64,
}

impl Outcome {
    /// The message, with the least misfit if a bound on that was not met.
    pub fn full_message(&self) -> Cow<'static, str> {
        match self.misfit {
            misfit if misfit.is_nan() || self.status.has_point() => self.message.into(),
            misfit => format!("{}; the least misfit found is {misfit:.9e}", self.message).into(),
        }
    }

    /// An outcome of which only the status is known so far.
    pub(crate) fn new(status: Status, message: &'static str) -> Self {
        Self {
            status,
            message,
            interruption: None,
            objective: f64::NAN,
            lower_bound: f64::NEG_INFINITY,
            multiplier: f64::NAN,
            halfspace_multiplier: if status.has_point() { 0.0 } else { f64::NAN },
            constraint: f64::NAN,
            residual: f64::NAN,
            kind: Kind::Interior,
            certified: false,
            strong_duality: None,
            method: Method::Auto,
            work: Work::default(),
            curvature: Curvature::default(),
            t: f64::NAN,
            definite_shift: f64::NAN,
            duality_gap: f64::NAN,
            analysis: Analysis::default(),
            misfit: f64::NAN,
        }
    }
}

/// The state of a running solve, as the monitor sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Steps of the method so far; it stands still while the certificate runs.
    pub iteration: u64,
    /// Products with `H` so far.
    pub products: u64,
    /// The objective at the current point.
    pub objective: f64,
    /// A proven lower bound on the optimum; minus infinity while there is none.
    pub dual_bound: f64,
    /// The current multiplier.
    pub multiplier: f64,
    /// The residual of stationarity, over the scale that `tolerance` multiplies.
    pub residual: f64,
    /// The corner of `D(t) = [t g'; g H]`, in an iteration of the method `parametric`; NaN otherwise.
    pub t: f64,
    /// The dual function `k(t)` there, whose greatest value is twice the optimum; NaN otherwise.
    pub k: f64,
}
