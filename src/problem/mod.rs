//! The problem classes, each reduced to runs of the engines and checks of the certificate.

mod analysis;
mod auto;
mod ball;
mod curvature;
mod equalities;
mod general;
mod halfspace;
mod least_squares;
mod local;
mod small;
mod verify;

use crate::certify::{Answer, Ball, Findings};
use crate::dense::{Region, pencil::Bounds};
use crate::error::{Result, fail};
use crate::host::{Host, Limits, Role, Tolerances, boxed, boxed_default};
use crate::krylov::{Observations, Stage};
use crate::options::Options;
use crate::outcome::Status;
use crate::space::Vector;
use ball::{BallCache, Memory};
pub(crate) use equalities::{Equalities, EqualityRows};
use equalities::{FlatCache, LinearCache};
use general::GeneralCache;
use least_squares::FitCache;

/// Which minimiser a solve looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A global minimiser.
    Global,
    /// The local, non-global minimiser over a ball or sphere.
    Local,
}

/// What the caller asks of a problem.
#[derive(Clone, Copy)]
pub(crate) enum Question {
    Minimizer(Target),
    /// Whether the lowest eigenvalue is at least minus this.
    Curvature(f64),
}

pub(crate) enum Constraint {
    Region(Region),
    /// Bounds on `x'Bx/2 + b'x`, with `b`. `B` is the operator in `Role::Constraint`.
    General(Bounds, Option<Vector>),
    /// The most that `‖Ax - b‖` may be.
    Misfit(f64),
}

/// The linear constraint `normal'x = value`, or `<= value` for a half-space, whose value may be infinite.
pub(crate) struct Row {
    pub normal: Vector,
    pub value: f64,
}

/// The vectors and scalars of a problem; its operators are the host's.
pub(crate) struct Problem {
    pub gradient: Vector,
    /// The `b` of a least-squares objective, which then takes the place of `H` and `g`.
    pub observed: Option<Vector>,
    pub constraint: Option<Constraint>,
    pub halfspace: Option<Row>,
    pub equalities: Equalities,
    pub start: Option<Vector>,
}

impl Problem {
    pub fn new(gradient: Vector) -> Self {
        Self {
            gradient,
            observed: None,
            constraint: None,
            halfspace: None,
            equalities: Equalities::default(),
            start: None,
        }
    }

    /// The linear term of a general constraint.
    pub fn linear(&self) -> Option<&Vector> {
        if let Some(Constraint::General(_, linear)) = &self.constraint { linear.as_ref() } else { None }
    }

    pub fn region(&self) -> Option<Region> {
        if let Some(Constraint::Region(region)) = self.constraint { Some(region) } else { None }
    }

    fn has_linear_constraints(&self) -> bool {
        self.halfspace.is_some() || !self.equalities.is_empty()
    }
}

/// What the caller has changed since the last solve.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Change {
    /// `g`, or the `b` of least squares.
    Gradient,
    /// The region, with its radius or weight, or the operator of the general constraint.
    QuadraticConstraint,
    /// The bounds or the linear term of a general constraint, whose operator stays.
    Bounds,
    Halfspace,
    Equalities,
    Preconditioner,
    /// `H`, or the `A` of least squares.
    Hessian,
    Norm,
    /// The distribution, or an option that shapes what is kept. A failed solve counts too.
    Everything,
}

impl Change {
    /// Whether nothing that was known of `(H, M)` holds any longer.
    fn replaces_pencil(self) -> bool {
        matches!(self, Self::Hessian | Self::Norm | Self::Everything)
    }
}

/// What earlier solves have learned, for a re-solve to reuse. Each part knows which changes outdate it.
#[derive(Default)]
pub(crate) struct Cache {
    observations: Observations,
    ball: BallCache,
    general: GeneralCache,
    flat: FlatCache,
    linear: LinearCache,
    /// `None` until a least-squares problem is solved.
    fit: Option<Box<FitCache>>,
    /// `None` until a solve with `remember`.
    memory: Option<Memory>,
    /// False while the solver for small problems, which keeps nothing, has given every answer. Dropping the parts
    /// takes longer than such a solve.
    is_in_use: bool,
}

impl Cache {
    pub fn invalidate(&mut self, change: Change) {
        if !self.is_in_use {
            return;
        }
        match change {
            Change::QuadraticConstraint | Change::Bounds => self.observations.forget_symmetry(Role::Constraint),
            Change::Preconditioner => self.observations.forget_symmetry(Role::Preconditioner),
            Change::Hessian | Change::Norm if self.memory.is_some() => self.observations.forget_operators(),
            Change::Hessian | Change::Norm | Change::Everything => self.observations = Observations::default(),
            Change::Gradient | Change::Halfspace | Change::Equalities => {}
        }
        self.ball.invalidate(change);
        self.general.invalidate(change);
        self.flat.invalidate(change);
        self.linear.invalidate(change);
        self.fit.iter_mut().for_each(|fit| fit.invalidate(change));
        self.memory.take_if(|_| change == Change::Everything);
        self.memory.iter_mut().for_each(|memory| memory.invalidate(change));
    }

    /// Drops what `remember` has kept.
    pub fn forget(&mut self) {
        self.memory = None;
    }
}

pub(crate) async fn solve(
    host: &mut Host,
    (options, limits): (&Options, Limits),
    cache: &mut Cache,
    problem: &Problem,
    (question, found): (Question, &mut Findings),
) -> Result<Answer> {
    if matches!(question, Question::Minimizer(Target::Global))
        && let Some(answer) = small::solve(&mut Stage::new(host, options, limits, &mut cache.observations), problem)?
    {
        *found = Findings::of(problem, &answer);
        return Ok(answer);
    }
    cache.is_in_use = true;
    if let Some(b) = &problem.observed {
        let caches = (&mut cache.observations, &mut **cache.fit.get_or_insert_with(boxed_default));
        return boxed(|| least_squares::solve(host, (options, limits), caches, (problem, b), question)).await;
    }
    let target = match question {
        Question::Minimizer(target) => target,
        Question::Curvature(e) => return boxed(|| curvature::check(host, (options, limits), cache, problem, e)).await,
    };
    let (ref options, limits) = options_for_gradient(host, (options, limits), Some(&problem.gradient)).await?;
    let mut answer = minimize(host, (options, limits), cache, problem, target).await?;
    if target == Target::Global {
        *found = Findings::of(problem, &answer);
    }
    if let Some(&at) =
        answer.at().filter(|_| options.analyze && target == Target::Global && answer.ending.status == Status::Solved)
    {
        let (is_rough, options) = (options.is_rough(), &options.for_eigenproblem());
        let limits = Limits { tolerances: Tolerances::of(options), objective_floor: f64::NEG_INFINITY, ..limits };
        host.pin_report(at.report(answer.ending.lower_bound));
        // A rough multiplier cannot tell the cases apart, so the analysis is then of a solve that goes on from this one.
        let accurate = match is_rough {
            true => Some(boxed(|| minimize(host, (options, limits), cache, problem, target)).await?),
            false => None,
        };
        let options = &Options { analyze: false, ..*options };
        let stage = &mut Stage::new(host, options, limits, &mut cache.observations);
        let solved = (problem, accurate.as_ref().unwrap_or(&answer));
        let shift = boxed(|| analysis::analyze(stage, &mut cache.flat, solved, found)).await?;
        answer.definite_shift = shift.or(answer.definite_shift);
    }
    Ok(answer)
}

/// The options and limits of a solve, with no check if its gradient at the origin is above `certify_below`.
async fn options_for_gradient(
    host: &mut Host,
    (options, limits): (&Options, Limits),
    gradient: Option<&Vector>,
) -> Result<(Options, Limits)> {
    let options = match gradient.filter(|_| options.certify_below.is_finite()) {
        Some(gradient) if host.norm(gradient).await? > options.certify_below => options.without_check(),
        _ => *options,
    };
    Ok((options, Limits { tolerances: Tolerances::of(&options), ..limits }))
}

/// Refuses what has a meaning only where there is a boundary.
fn require_no_boundary(options: &Options, problem: &Problem, target: Target) -> Result<()> {
    let rule = Options { fraction_optimal: 1.0, ..*options }.lanczos_rule();
    if let Some(rule) = rule {
        fail!(Unsupported, "option {rule} applies to a ball, and not to a regularisation")
    } else if target == Target::Local {
        fail!(Unsupported, "the local minimiser is defined for a ball or sphere, not a regularisation")
    } else if problem.halfspace.is_some() {
        fail!(Unsupported, "a regularisation does not combine with a half-space: remove it, or use a ball or sphere")
    }
    Ok(())
}

/// The minimiser wanted, or the reason that none is given.
async fn minimize(
    host: &mut Host,
    (options, mut limits): (&Options, Limits),
    cache: &mut Cache,
    problem: &Problem,
    target: Target,
) -> Result<Answer> {
    if let (Some(region), Target::Global) = (problem.region().filter(|region| region.is_bounded()), target) {
        // What that costs under a regularisation depends on the point.
        let radius = if region.regularizer().is_some() { 0.0 } else { region.radius() };
        limits.tolerances = limits.tolerances.forgiving(options.curvature_tolerance, radius);
    }
    if problem.region().is_some_and(|region| region.regularizer().is_some()) {
        require_no_boundary(options, problem, target)?;
    }
    let stage = &mut Stage::new(host, options, limits, &mut cache.observations);
    let is_plain = target == Target::Global && !problem.has_linear_constraints();
    let gradient = &problem.gradient;
    let answer = match (&problem.constraint, options.lanczos_rule()) {
        (Some(Constraint::General(..)), _) if target == Target::Local => {
            fail!(Unsupported, "the local minimiser is defined for a ball or sphere, not a general constraint")
        }
        (Some(Constraint::General(..)), _) if problem.halfspace.is_some() => fail!(
            Unsupported,
            "a general constraint does not combine with a half-space: remove it, or use a ball or sphere"
        ),
        (Some(Constraint::General(..)), _) if stage.has_norm() => {
            fail!(Unsupported, "a general constraint has no use for a norm: remove the norm, or use a ball or sphere")
        }
        (_, Some(rule)) if !is_plain || stage.has(Role::Constraint) => {
            fail!(Unsupported, "option {rule} applies only to the global minimiser over a plain ball or sphere")
        }
        (&Some(Constraint::General(bounds, _)), _) => {
            boxed(|| general::solve(stage, (&mut cache.general, &mut cache.flat), problem, bounds)).await?
        }
        (&Some(Constraint::Region(region)), _) => {
            let ball = Ball::new(gradient, region, problem.start.as_ref());
            stage.inspect_inverse().await?;
            match is_plain {
                true => {
                    let memory = options.remember.then(|| cache.memory.get_or_insert_default());
                    ball::solve_remembering(stage, &mut cache.ball, memory, ball).await?
                }
                false => {
                    let caches = (&mut cache.ball, &mut cache.flat);
                    boxed(|| cache.linear.solve(stage, caches, (problem, ball), target)).await?
                }
            }
        }
        (None | Some(Constraint::Misfit(_)), _) => fail!(Internal, "a solve started with no constraint"),
    };
    let mut answer = verify::admit(stage, problem, answer).await?;
    if target == Target::Global {
        verify::improve_failure(stage, problem, &mut answer).await?;
    }
    let wants_gradient = (options.details || options.analyze) && stage.can_afford(1);
    if let Some(point) = answer.point.as_mut().filter(|point| wants_gradient && point.gradient.is_none()) {
        let (product, _) = stage.product_and_angle(Role::Hessian, &point.x).await?;
        stage.space.add(point.gradient.insert(product), 1.0, gradient);
    }
    Ok(answer)
}
