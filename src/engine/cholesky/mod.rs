//! The direct method: the primal-dual iteration of Stern and Wolkowicz (1995, Algorithm 6.3) on Cholesky
//! factorisations of `H + s B`, for stored matrices and `B` of any inertia.
//!
//! It maximises the concave dual over the interval where that matrix is definite. Each factor gives
//! a lower bound and a feasible point, and each failure narrows the interval. It differs from the
//! paper in three ways. Where that takes a Newton step and a LINPACK estimate from each factor, this takes a few
//! Lanczos steps, so that a solve needs about three factors, hard case included. It keeps each shift inside a bracket,
//! and does not backtrack until the dual improves. And it narrows that bracket from each failed factorisation.
//!
//! An answer is certified by a factorisation, with no element of chance. Beside the factor it
//! keeps at most 32 basis vectors, and some 15 others.

mod ball;
mod bracket;
mod cost;
mod definite;
mod extremum;
mod iteration;
mod model;
mod path;
mod points;
mod shift;
mod system;
mod unconstrained;

pub(crate) use ball::HeadStart;
pub(crate) use cost::Advice;
pub(crate) use extremum::{Extremum, extremum};

use crate::certify::{Answer, Proven, Quadric};
use crate::error::{Result, fail};
use crate::host::Role;
use crate::krylov::{ROUNDING, Stage};
use crate::operator::Operator;
use crate::operator::factor::{Cholesky, NormFactor, Plan, StoredPencil};
use crate::space::{Vector, power_of_two};
use bracket::Bracket;
use iteration::Iteration;
use model::Model;
use system::{System, Units};

/// One factorisation has less error than an iteration is allowed.
const FACTOR_ROUNDING: f64 = ROUNDING / 8.0;
/// The share of its terms that raises a diagonal entry, so that a matrix which is semidefinite to rounding passes.
const SEMIDEFINITE_RIDGE: f64 = ROUNDING;

/// The operators of a pencil, held apart from the host that applies them.
pub(crate) struct Matrices {
    operators: [Option<Operator>; 2],
    /// The constraint's matrix is the identity.
    is_euclidean: bool,
    /// They are copies formed by products, so a product with them is none of the caller's.
    are_copies: bool,
}

impl Matrices {
    /// The caller's `H`, and `B` or `M`.
    pub fn of(stage: &Stage) -> Self {
        let operators = [Some(Role::Hessian), stage.constraint_role()].map(|role| stage.operator(role?).cloned());
        Self { is_euclidean: operators[1].is_none() && !stage.has_norm(), operators, are_copies: false }
    }

    /// Stored copies of `H` and `B`.
    pub fn copies(h: Operator, b: Operator) -> Self {
        Self { operators: [Some(h), Some(b)], is_euclidean: false, are_copies: true }
    }

    /// The same, with another matrix in place of `H`.
    pub fn with_hessian(&self, h: Operator) -> Self {
        Self { operators: [Some(h), self.operators[1].clone()], ..*self }
    }

    /// `None` unless both are stored.
    pub fn pencil(&self) -> Option<StoredPencil<'_>> {
        let [h, b] = self.operators.each_ref().map(|operator| operator.as_ref()?.stored());
        (b.is_some() || self.is_euclidean).then_some(StoredPencil { h: h?, b })
    }

    pub fn require_stored(&self, stage: &Stage) -> Result<StoredPencil<'_>> {
        let (needed, able) = match self.pencil() {
            Some(pencil) => return Ok(pencil),
            None if stage.has(Role::Constraint) => ("H and B as stored matrices", "bordered"),
            None if stage.has_norm() => ("H and M itself as stored matrices", "lanczos, bordered"),
            None => ("H as a stored matrix", "lanczos"),
        };
        fail!(Unsupported, "method direct needs {needed}: use {able} or auto")
    }
}

/// A problem for this method, with what is known beforehand of its solution.
#[derive(Clone, Copy)]
struct Request<'a> {
    pencil: StoredPencil<'a>,
    is_copy: bool,
    /// Its bounds are on the level over `unit²`.
    quadric: Quadric<'a>,
    /// About the size that `sqrt|x'Bx|` will have.
    unit: f64,
    /// The radius of the ball for which the lower bound must hold; infinite if there is none.
    radius: f64,
    start: Option<HeadStart>,
}

/// What is known of one pencil, whatever the gradient and the bounds.
struct PencilFacts {
    /// Those of `H` and `B` measure the rest.
    units: Units,
    bracket: Bracket,
    /// That of the factor at hand.
    shift: Option<f64>,
    near_null: Option<Vector>,
    /// That of every factorisation.
    ridge: f64,
    /// `None` until it is asked.
    is_hessian_clearly_definite: Option<bool>,
}

/// The engine. What it has learned holds for one pencil, and its room outlasts that.
#[derive(Default)]
pub(crate) struct Factorizer {
    facts: Option<PencilFacts>,
    cholesky: Option<Cholesky>,
    model: Model,
    ridge: f64,
}

impl Factorizer {
    /// For a general constraint whose `H + s B` is at best semidefinite. Curvature within the rounding of the diagonal
    /// entries then counts as none.
    pub fn semidefinite() -> Self {
        Self { ridge: SEMIDEFINITE_RIDGE, ..Self::default() }
    }

    pub fn forget_pencil(&mut self) {
        self.facts = None;
    }

    /// What the factorisations have proven of a ball's eigenvalues, less their rounding.
    pub fn lowest(&self) -> Proven {
        let lowered = |shift: f64| -(shift + FACTOR_ROUNDING * (1.0 + shift.abs()));
        let bound = self.facts.as_ref().map(|facts| lowered(facts.bracket.proven.low) * facts.units.multiplier());
        Proven::by_decomposition(bound.unwrap_or(f64::NEG_INFINITY))
    }

    fn has_factor(&self) -> bool {
        self.facts.as_ref().is_some_and(|facts| facts.shift.is_some())
    }

    /// Solves under a general constraint, from a guess at a definite shift. `None` if no multiplier is found.
    pub async fn solve_general(
        &mut self,
        stage: &mut Stage<'_>,
        matrices: &Matrices,
        quadric: Quadric<'_>,
        guess: Option<f64>,
    ) -> Result<Option<Answer>> {
        // The unit only has to keep squares in range.
        let (pencil, is_copy, bounds) = (matrices.require_stored(stage)?, matrices.are_copies, quadric.bounds);
        let [h, b] = pencil.norms();
        let by_bound = bounds.lower.abs().min(bounds.upper.abs()).sqrt().max(quadric.linear_norm / b.sqrt());
        let unit = [by_bound, quadric.gradient_norm / h * b.sqrt(), b.sqrt()].into_iter().find(|unit| unit.is_normal());
        let (unit, start) =
            (power_of_two(unit.unwrap_or(1.0)), guess.map(|multiplier| HeadStart { multiplier, objective: f64::NAN }));
        let quadric = Quadric { bounds: bounds.over(unit).over(unit), ..quadric };
        self.minimize(stage, Request { pencil, is_copy, quadric, unit, radius: f64::INFINITY, start }).await
    }

    /// `None` if no multiplier of an allowed sign makes the pencil definite, or if the multiplier or the point
    /// grows beyond the range of doubles.
    async fn minimize(&mut self, stage: &mut Stage<'_>, request: Request<'_>) -> Result<Option<Answer>> {
        let (pencil, facts) = (request.pencil, self.facts.take());
        let cholesky = match (&facts, self.cholesky.take()) {
            (Some(_), Some(cholesky)) => self.cholesky.insert(cholesky),
            (_, old) => self.cholesky.insert(Cholesky::reload(old, pencil, &Plan::new(pencil)?)?),
        };
        if facts.is_none() && stage.has(Role::Norm) && !stage.has_factor_for_inverse() {
            stage.count_factorizations(1);
            NormFactor::require_definite(cholesky.factor(&stage.space, pencil, 0.0, 1.0))?;
        }
        let units = Units::new(stage, &request, facts.as_ref().map(|facts| facts.units.h));
        let linear_terms = units.scale_linear_terms(stage, &request.quadric)?;
        let system = System::new(stage, cholesky, request, units, &linear_terms).await?;
        let ridge = self.ridge;
        let fresh = || PencilFacts {
            units,
            bracket: Bracket::new(&system, ridge),
            shift: None,
            near_null: None,
            ridge,
            is_hessian_clearly_definite: None,
        };
        let facts = self.facts.insert(facts.filter(|facts| facts.units.h == units.h).unwrap_or_else(fresh));
        let mut iteration = Iteration::new(system, facts, &mut self.model, &request);
        let ending = match request.quadric.bounds.are_infinite() {
            true => iteration.run_unconstrained().await?,
            false => iteration.run().await?,
        };
        Ok(ending.filter(|_| !iteration.owes_pole_to_ridge()).map(|ending| iteration.into_answer(ending)))
    }
}
