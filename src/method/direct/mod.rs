//! The direct method: Stern and Wolkowicz's primal-dual iteration (1995, sections 5 and 6) on
//! Cholesky factorisations of `H + s B`, for stored matrices and `B` of any inertia.
//!
//! It maximises the concave dual over the interval where that matrix is definite. Each factor gives
//! a lower bound and a feasible point, and each failure narrows the interval. It leaves the paper
//! in one respect: where that takes a Newton step and a LINPACK estimate from each factor, this
//! takes a few Lanczos steps, so that a solve needs about three factors, hard case included.
//!
//! An answer is certified by a factorisation, with no element of chance. Beside the factor it
//! keeps at most 32 basis vectors, and some 15 others.

mod advance;
mod bracket;
pub(crate) mod cost;
mod head_start;
mod krylov;
mod model;
mod path;
mod point;
mod pole;
mod search;
mod system;
mod unconstrained;

pub(crate) use head_start::{HeadStart, krylov_solution};

use super::certificate::Proven;
use super::noise::ROUNDING;
use super::{Answer, Ball};
use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::operator::Operator;
use crate::operator::factor::{Cholesky, Plan, StoredPencil};
use crate::options::Method;
use crate::outcome::{Outcome, Status};
use crate::space::{Vector, reserved};
use bracket::Bracket;
use search::Search;
use system::{System, Units, b_bounds, size_of};

/// A ball this many times longer than `‖g‖ / ‖H‖` would, as the unit, make an interior point underflow.
const VAST: f64 = 1e50;

/// Minimise `gradient'x + x'Hx/2` over `lower <= (x'Bx/2 + linear'x) / unit² <= upper`.
#[derive(Clone, Copy)]
pub(crate) struct Quadric<'a> {
    /// That of `B`: `Constraint`, or for a ball or sphere `Norm` or none.
    pub role: Option<Role>,
    pub gradient: &'a [f64],
    pub linear: Option<&'a [f64]>,
    /// About the size that `sqrt|x'Bx|` will have.
    pub unit: f64,
    pub lower: f64,
    pub upper: f64,
    /// With no bounds, the radius of the ball for which the lower bound must hold; infinite if there is none.
    pub reach: f64,
    /// The first shift to try.
    pub guess: Option<f64>,
}

#[expect(clippy::large_enum_variant, reason = "it is returned and matched at once, and a box would allocate")]
pub(crate) enum Ending {
    Answer(Answer),
    /// No multiplier of an allowed sign makes `H + multiplier B` positive definite.
    NoDefiniteShift,
    /// The multiplier grows without bound: at best the constraint holds where it is extreme.
    NoMultiplier,
    /// There is no constraint, and the minimiser is beyond the range of doubles.
    Overflow,
}

/// What is known of one pencil, whatever the gradient and the bounds.
struct Memory {
    /// Those of `H` and `B` measure the rest.
    units: Units,
    bracket: Bracket,
    /// That of the factor at hand.
    shift: Option<f64>,
    near_null: Option<Vector>,
}

/// What solves have learned of one pencil, and room that outlasts it. None of it depends on the gradient.
#[derive(Default)]
pub(crate) struct Learned {
    memory: Option<Memory>,
    cholesky: Option<Cholesky>,
    basis: Vec<Vector>,
}

impl Learned {
    pub fn forget_all(&mut self) {
        self.memory = None;
    }

    /// What the factorisations have proven of a ball's eigenvalues.
    pub fn floor(&self) -> Proven {
        Proven::by_decomposition(self.memory.as_ref().map_or(f64::NEG_INFINITY, |memory| {
            let least = memory.bracket.proven.low;
            -(least + ROUNDING / 8.0 * (1.0 + least.abs())) * memory.units.multiplier()
        }))
    }

    pub fn has_factor(&self) -> bool {
        self.memory.as_ref().is_some_and(|memory| memory.shift.is_some())
    }
}

/// The operators of a pencil, held apart from the host that applies them.
pub(crate) struct Matrices {
    h: Operator,
    b: Option<Operator>,
    /// They are copies formed by products, so a product with them is none of the caller's.
    are_copies: bool,
}

impl Matrices {
    /// `H`, and the operator in this role.
    pub fn of(host: &Host, role: Option<Role>) -> Option<Self> {
        let b = match role {
            Some(role) => Some(host.operator(role)?.clone()),
            None => None,
        };
        Some(Self { h: host.operator(Role::Hessian)?.clone(), b, are_copies: false })
    }

    /// Stored copies of `H` and `B`.
    pub fn copies(h: Operator, b: Operator) -> Self {
        Self { h, b: Some(b), are_copies: true }
    }

    /// `None` unless both are stored.
    pub fn pencil(&self) -> Option<StoredPencil<'_>> {
        let b = match &self.b {
            Some(b) => Some(b.stored()?),
            None => None,
        };
        Some(StoredPencil { h: self.h.stored()?, b })
    }
}

/// The role of a ball's matrix, unless its norm is the Euclidean.
pub(crate) fn norm_role(host: &Host) -> Option<Role> {
    (host.has(Role::Norm) || host.has(Role::NormInverse)).then_some(Role::Norm)
}

fn require_stored(matrices: &Option<Matrices>, role: Option<Role>) -> Result<StoredPencil<'_>> {
    if let Some(pencil) = matrices.as_ref().and_then(Matrices::pencil) {
        return Ok(pencil);
    }
    let (needed, able) = match role {
        None => ("H as a stored matrix", "lanczos"),
        Some(Role::Constraint) => ("H and B as stored matrices", "bordered"),
        Some(_) => ("H and M itself as stored matrices", "lanczos, bordered"),
    };
    fail!(Unsupported, "method direct needs {needed}: use {able} or auto")
}

/// `matrices` are those in the quadric's roles, or copies of them.
pub(crate) async fn minimize(
    host: &mut Host,
    learned: &mut Learned,
    matrices: &Option<Matrices>,
    quadric: &Quadric<'_>,
    incumbent: f64,
) -> Result<Ending> {
    let pencil = require_stored(matrices, quadric.role)?;
    let memory = learned.memory.take();
    let cholesky = match (&memory, learned.cholesky.take()) {
        (Some(_), Some(cholesky)) => learned.cholesky.insert(cholesky),
        (_, old) => learned.cholesky.insert(Cholesky::reload(old, pencil, &Plan::new(pencil)?)?),
    };
    if learned.basis.capacity() == 0 {
        learned.basis = reserved(model::MAX_ORDER, "a basis")?;
    }
    if memory.is_none() && quadric.role == Some(Role::Norm) && host.norm_factor.is_none() {
        host.work.factorizations += 1;
        if !cholesky.factor(&host.space, pencil, 0.0, 1.0) {
            fail!(Norm, "M is not positive definite: its Cholesky factorisation meets a pivot that is not positive");
        }
    }
    let h_unit = memory.as_ref().map(|memory| memory.units.h);
    let are_copies = matrices.as_ref().is_some_and(|matrices| matrices.are_copies);
    let system = System::new(host, (pencil, are_copies), cholesky, quadric, h_unit).await?;
    let units = system.units;
    let fresh = || Memory { units, bracket: Bracket::new(&system), shift: None, near_null: None };
    let memory = learned.memory.insert(memory.filter(|memory| memory.units.h == units.h).unwrap_or_else(fresh));
    let search = Search { incumbent, ..Search::new(system, memory, &mut learned.basis) };
    if quadric.lower == f64::NEG_INFINITY && quadric.upper == f64::INFINITY {
        search.run_unconstrained(quadric.reach / quadric.unit).await
    } else {
        search.run(quadric.guess).await
    }
}

/// A ball or sphere with a positive radius and size, and no embedding.
pub(crate) async fn solve(host: &mut Host, learned: &mut Learned, ball: &Ball<'_>) -> Result<Answer> {
    let role = norm_role(host);
    let matrices = Matrices::of(host, role);
    let pencil = require_stored(&matrices, role)?;
    let head_start = if learned.has_factor() { None } else { HeadStart::scout(host, pencil, ball).await? };
    solve_from(host, learned, ball, head_start).await
}

/// As `solve`, taking over from an iteration.
pub(crate) async fn solve_from(
    host: &mut Host,
    learned: &mut Learned,
    ball: &Ball<'_>,
    head_start: Option<HeadStart>,
) -> Result<Answer> {
    let (guess, incumbent) = head_start.map_or((None, f64::NAN), |start| (Some(start.multiplier), start.objective));
    let role = norm_role(host);
    let matrices = Matrices::of(host, role);
    let pencil = require_stored(&matrices, role)?;
    let g_norm = host.norm(ball.gradient).await?;
    let natural = g_norm / size_of(pencil.h.spectrum_bounds()) * size_of(b_bounds(pencil)).sqrt();
    let (gradient, lower) = (ball.gradient, if ball.sphere { 0.5 } else { f64::NEG_INFINITY });
    let mut quadric =
        Quadric { role, gradient, linear: None, unit: ball.radius, lower, upper: 0.5, reach: ball.radius, guess };
    let is_vast = ball.radius.is_infinite() || (!ball.sphere && g_norm > 0.0 && ball.radius > VAST * natural);
    if is_vast {
        (quadric.unit, quadric.upper) = (if natural.is_normal() { natural } else { 1.0 }, f64::INFINITY);
        match minimize(host, learned, &matrices, &quadric, incumbent).await? {
            Ending::Overflow if ball.radius.is_infinite() => {
                fail!(NotFinite, "the radius is infinite, and the minimiser overflows: scale the variables down")
            }
            ending if ball.radius.is_infinite() => return Ok(answer_of(ending)),
            Ending::Answer(answer)
                if answer.outcome.constraint <= ball.radius && answer.outcome.status != Status::Inaccurate =>
            {
                return Ok(answer);
            }
            _ => {}
        }
        (quadric.unit, quadric.upper) = (ball.radius, 0.5);
    }
    Ok(answer_of(minimize(host, learned, &matrices, &quadric, incumbent).await?))
}

fn answer_of(ending: Ending) -> Answer {
    let Ending::Answer(answer) = ending else {
        let outcome = Outcome::new(Status::Undecided, "the multiplier is beyond the range of doubles");
        return Answer::new(Outcome { method: Method::Direct, ..outcome }, None);
    };
    answer
}
