//! How a solve ends, on its way from a method to the caller.

use super::{Measures, Point};
use crate::options::Method;
use crate::outcome::{Analysis, Interruption, Outcome, Status, Work};
use crate::space::Vector;

/// A status, with its cause and with what has been proven.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    pub status: Status,
    pub message: &'static str,
    pub interruption: Option<Interruption>,
    /// No feasible point is below this. Where no point attains the infimum, it is the infimum.
    pub lower_bound: f64,
    pub strong_duality: Option<bool>,
}

impl Ending {
    /// The point meets the tolerance, and nothing is proven of it.
    pub const SOLVED: Self = Self::new(Status::Solved, "");
    pub const STALLED: Self = Self::new(
        Status::Inaccurate,
        "the residual stalled above the tolerance: from rounding, noise in the products, or too few vectors",
    );
    /// The gap between the objective and its lower bound is above `Tolerances::widest_gap`.
    pub const GAP_TOO_WIDE: Self = Self::new(
        Status::Inaccurate,
        "rounding or noise could hide more of the objective than the tolerance allows: scale the variables, or give a \
         norm that does",
    );

    pub const fn new(status: Status, message: &'static str) -> Self {
        Self { status, message, interruption: None, lower_bound: f64::NEG_INFINITY, strong_duality: None }
    }

    pub fn certified(lower_bound: f64) -> Self {
        Self { lower_bound, ..Self::SOLVED }
    }

    /// For a solve that was cut short.
    pub fn interrupted(cause: Interruption) -> Self {
        Self { interruption: Some(cause), ..Self::new(cause.status(), cause.message()) }
    }

    pub fn is_certified(self) -> bool {
        self.status == Status::Solved && self.lower_bound.is_finite()
    }

    /// Whether it answers the question that was asked, with a minimiser or with the reason that there is none.
    pub fn is_conclusive(self) -> bool {
        use Status::*;
        matches!(self.status, Solved | Infeasible | Unbounded | Unattained | NoLocalMinimizer)
    }
}

/// What is known of a solved problem beside its point.
pub(crate) struct Findings {
    pub t: f64,
    pub duality_gap: f64,
    pub analysis: Analysis,
    /// The least-norm part of the minimisers, and their null directions.
    pub centre: Option<Vector>,
    pub directions: Vec<Vector>,
}

impl Default for Findings {
    fn default() -> Self {
        Self { t: f64::NAN, duality_gap: f64::NAN, analysis: Analysis::default(), centre: None, directions: Vec::new() }
    }
}

pub(crate) struct Answer {
    pub ending: Ending,
    /// There exactly when the status has a point.
    pub point: Option<Point>,
    pub method: Method,
    /// Those of the linear constraints.
    pub multipliers: Vec<f64>,
    pub halfspace_multiplier: f64,
    /// How much of the objective the method has put down to rounding, going by the norm of `H`. A decomposition
    /// knows each eigenvalue to its own accuracy, and leaves this at 0.
    pub rounding_allowance: f64,
    /// A bound on the `M^-1` norm of the residual, where linear constraints need one.
    pub residual_bound: f64,
    /// Under a general constraint, an `s` for which the proof has shown `H + s B` to be positive definite.
    pub definite_shift: Option<f64>,
    /// As `Outcome` has it.
    pub misfit: f64,
}

impl From<Ending> for Answer {
    fn from(ending: Ending) -> Self {
        Self::new(ending, None, Method::Auto)
    }
}

impl Answer {
    /// An ending that calls for a point becomes `Undecided` if there is none.
    pub fn new(mut ending: Ending, point: Option<Point>, method: Method) -> Self {
        if ending.status.has_point() && point.is_none() {
            (ending.status, ending.lower_bound) = (Status::Undecided, f64::NEG_INFINITY);
        }
        let (point, multipliers) = (point.filter(|_| ending.status.has_point()), Vec::new());
        Self {
            ending,
            point,
            method,
            multipliers,
            halfspace_multiplier: 0.0,
            rounding_allowance: 0.0,
            residual_bound: f64::INFINITY,
            definite_shift: None,
            misfit: f64::NAN,
        }
    }

    pub fn at(&self) -> Option<&Measures> {
        self.point.as_ref().map(|point| &point.at)
    }

    /// The objective at the point, or the infimum where no point attains it, or else NaN.
    pub fn objective(&self) -> f64 {
        let has_infimum = matches!(self.ending.status, Status::Unbounded | Status::Unattained);
        self.at().map_or(if has_infimum { self.ending.lower_bound } else { f64::NAN }, |at| at.objective)
    }

    /// How far the objective may be above the optimum.
    pub fn gap(&self) -> f64 {
        self.objective() - self.ending.lower_bound
    }

    /// What a success may be off by within the ball through its point. Beyond that, curvature at the level of
    /// rounding counts as none, as it must for a singular `H` in a huge ball.
    pub fn gap_near_point(&self, radius: f64) -> f64 {
        let Some(at) = self.at().filter(|_| self.ending.is_certified()) else { return self.rounding_allowance };
        let share = if radius.is_finite() && radius > 0.0 { (at.level / radius).min(1.0) } else { 1.0 };
        (self.gap() * share * share).max(self.gap().min(self.rounding_allowance))
    }

    /// What the caller is told.
    pub fn outcome(&self, found: &Findings, work: Work) -> Outcome {
        debug_assert_eq!(self.ending.status.has_point(), self.point.is_some());
        let Ending { status, message, interruption, lower_bound, strong_duality } = self.ending;
        let (objective, certified, method) = (self.objective(), self.ending.is_certified(), self.method);
        let outcome = Outcome { misfit: self.misfit, ..Outcome::new(status, message) };
        let outcome =
            Outcome { interruption, objective, lower_bound, certified, strong_duality, method, work, ..outcome };
        let Some(Point { at, curvature, .. }) = self.point else { return outcome };
        let (Measures { multiplier, level: constraint, kind, .. }, residual) = (at, at.relative_residual());
        Outcome {
            multiplier,
            halfspace_multiplier: self.halfspace_multiplier,
            constraint,
            residual,
            kind,
            curvature,
            t: found.t,
            definite_shift: self.definite_shift.unwrap_or(f64::NAN),
            duality_gap: found.duality_gap,
            analysis: found.analysis,
            ..outcome
        }
    }
}
