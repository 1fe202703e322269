//! The problem classes, each reduced to calls of a method.

pub(crate) mod general;
pub(crate) mod linear;

mod gate;

use crate::dense::pencil::Bounds;
use crate::error::{Result, fail};
use crate::host::{Host, Role};
use crate::method::{self, Answer, Ball, inverse};
use crate::space::Vector;

pub(crate) enum Constraint {
    Ball { radius: f64, sphere: bool },
    General(General),
}

/// `lower <= x'Bx/2 + linear'x <= upper`, where `B` is the operator in `Role::Constraint`.
pub(crate) struct General {
    pub linear: Option<Vector>,
    pub lower: f64,
    pub upper: f64,
}

impl General {
    fn bounds(&self) -> Bounds {
        Bounds { lower: self.lower, upper: self.upper }
    }
}

/// `normal'x <= offset`; the offset may be infinite.
pub(crate) struct Halfspace {
    pub normal: Vector,
    pub offset: f64,
}

/// `rows[i]'x = values[i]`; empty when there are none.
#[derive(Default)]
pub(crate) struct Equalities {
    pub rows: Vec<Vector>,
    pub values: Vec<f64>,
}

/// The vectors and scalars of a problem; its operators are the host's.
pub(crate) struct Problem {
    pub gradient: Vector,
    pub constraint: Option<Constraint>,
    pub halfspace: Option<Halfspace>,
    pub equalities: Equalities,
    pub start: Option<Vector>,
}

impl Problem {
    pub fn new(gradient: Vector) -> Self {
        Self { gradient, constraint: None, halfspace: None, equalities: Equalities::default(), start: None }
    }

    fn has_linear_constraints(&self) -> bool {
        self.halfspace.is_some() || !self.equalities.rows.is_empty()
    }

    fn ball(&self, radius: f64, sphere: bool) -> Ball<'_> {
        Ball { gradient: &self.gradient, radius, sphere, start: self.start.as_deref(), embedding: None }
    }
}

/// What earlier solves learned, for a re-solve to reuse.
#[derive(Default)]
pub(crate) struct Learned {
    pub ball: method::Learned,
    pub general: general::Learned,
    pub linear: linear::Learned,
}

impl Learned {
    pub fn forget_gradient(&mut self) {
        self.ball.forget_gradient();
        self.linear.forget_gradient();
    }

    pub fn forget_all(&mut self) {
        self.ball.forget_all();
        self.general = Default::default();
        self.linear = Default::default();
    }
}

fn refuse_lanczos_rules(host: &Host) -> Result<()> {
    match host.options.lanczos_rule() {
        Some(name) => {
            fail!(Unsupported, "option {name} applies only to the global minimiser over a plain ball or sphere")
        }
        None => Ok(()),
    }
}

/// A global minimiser, or the reason that none is given.
pub(crate) async fn solve(host: &mut Host, learned: &mut Learned, problem: &Problem) -> Result<Answer> {
    let answer = solve_by_class(host, learned, problem).await?;
    gate::pass_global(host, problem, answer).await
}

async fn solve_by_class(host: &mut Host, learned: &mut Learned, problem: &Problem) -> Result<Answer> {
    match &problem.constraint {
        Some(Constraint::General(general)) => {
            if problem.has_linear_constraints() {
                fail!(
                    Unsupported,
                    "a general constraint does not combine with a half-space or equalities: remove them, or use a ball or sphere"
                );
            }
            if host.has(Role::Norm) || host.has(Role::NormInverse) {
                fail!(
                    Unsupported,
                    "a general constraint has no use for a norm: remove the norm, or use a ball or sphere"
                );
            }
            refuse_lanczos_rules(host)?;
            general::solve(host, &mut learned.general, problem, general).await
        }
        &Some(Constraint::Ball { radius, sphere }) if problem.has_linear_constraints() => {
            refuse_lanczos_rules(host)?;
            inverse::inspect(host).await?;
            linear::solve(host, learned, problem, &problem.ball(radius, sphere)).await
        }
        &Some(Constraint::Ball { radius, sphere }) => {
            inverse::inspect(host).await?;
            method::solve(host, &mut learned.ball, &problem.ball(radius, sphere)).await
        }
        None => fail!(Internal, "a solve started with no constraint"),
    }
}

pub(crate) async fn solve_local(host: &mut Host, learned: &mut Learned, problem: &Problem) -> Result<Answer> {
    let &Some(Constraint::Ball { radius, sphere }) = &problem.constraint else {
        fail!(Unsupported, "the local minimiser is defined for a ball or sphere, not a general constraint");
    };
    refuse_lanczos_rules(host)?;
    inverse::inspect(host).await?;
    let answer = linear::solve_local(host, learned, problem, &problem.ball(radius, sphere)).await?;
    gate::admit(host, problem, answer).await
}
