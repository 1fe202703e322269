//! One solve from start to end: the checks, the route to a problem class, and the delivery.

use crate::constraint::{self, Constraint, Learned, Problem};
use crate::error::{Result, fail, require_finite};
use crate::host::{Host, Mailbox, Role};
use crate::method::Answer;
use crate::operator::factor::NormFactor;
use crate::operator::{Operator, Source, Stored};
use crate::options::{Method, Options, Value};
use crate::outcome::Outcome;
use crate::space::{Vector, reserved};
use std::sync::Arc;

/// Which minimiser a solve looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A global minimiser.
    Global,
    /// The local, non-global minimiser over a ball or sphere.
    Local,
}

/// Takes the point when a solve ends with one. C's `x` cannot be a `&mut [f64]` until then, since
/// the caller's callbacks may use that array.
pub(crate) type WritePoint<'a> = &'a mut dyn FnMut(&[f64]);

pub(super) struct Session {
    pub host: Host,
    pub problem: Problem,
    pub learned: Learned,
    pub last_gradient: Option<Vector>,
    pub last_equality_multipliers: Vec<f64>,
    /// Whether a stored `M` has been considered for factorisation.
    norm_weighed: bool,
    /// Set while a solve runs: one that fails or is abandoned leaves `learned` half updated.
    unfinished: bool,
}

/// The time that factorising a stored `M` may take; `None` if the solve cannot do without the factor.
fn time_for_norm(options: &Options) -> Option<f64> {
    (options.method != Method::Lanczos && options.lanczos_rule().is_none()).then_some(options.time_limit)
}

fn reciprocal_diagonal(m: &Stored) -> Result<Operator> {
    let mut entries = reserved(m.size(), "the diagonal of M")?;
    entries.extend((0..m.size()).map(|i| m.diagonal_entry(i).recip().min(f64::MAX)));
    Operator::diagonal(&entries)
}

impl Session {
    pub fn new(n: usize, mailbox: Arc<Mailbox>) -> Result<Self> {
        let host = Host::new(n, mailbox);
        Ok(Self {
            problem: Problem::new(host.space.vector()?),
            host,
            learned: Learned::default(),
            last_gradient: None,
            last_equality_multipliers: Vec::new(),
            norm_weighed: false,
            unfinished: false,
        })
    }

    pub fn forget_all(&mut self) {
        self.host.forget_operators();
        self.learned.forget_all();
    }

    pub fn forget_norm(&mut self) {
        (self.host.norm_factor, self.host.norm_diagonal, self.norm_weighed) = (None, None, false);
        self.forget_all();
    }

    pub fn set_option(&mut self, name: &str, value: Value<'_>) -> Result<()> {
        let (old, mut new) = (self.host.options, self.host.options);
        new.set(name, value)?;
        if new.threads != old.threads {
            self.host.space.set_threads(new.threads);
        }
        self.host.options = new;
        let may_factorise = self.host.norm_diagonal.is_some() && time_for_norm(&new) != time_for_norm(&old);
        if may_factorise || (new.seed, new.max_vectors, new.method) != (old.seed, old.max_vectors, old.method) {
            self.norm_weighed &= self.host.norm_factor.is_some();
            self.forget_all();
        }
        Ok(())
    }

    /// A solve in one call has no way to make a request.
    pub fn refuse_requests(&mut self) -> Result<()> {
        let is_external =
            |role: &Role| matches!(self.host.operator(*role).map(Operator::source), Some(Source::External));
        let external = Role::ALL.into_iter().find(is_external).map(Role::name);
        let sums = self.host.ranks.as_ref().filter(|ranks| ranks.sum.is_none()).map(|_| "the sum over ranks");
        if let Some(name) = external.or(sums) {
            self.host.work = Default::default();
            fail!(Argument, "{name} is left to the caller, so the solve needs reverse communication (trs_begin)");
        }
        Ok(())
    }

    pub async fn solve(&mut self, target: Target) -> Result<Answer> {
        self.last_gradient = None;
        self.last_equality_multipliers.clear();
        if std::mem::replace(&mut self.unfinished, true) {
            self.forget_all();
        }
        self.host.watch.start(&self.host.options);
        let readiness = self.check().and_then(|()| self.factorize_norm());
        self.host.start(readiness).await?;
        let (host, problem, learned) = (&mut self.host, &self.problem, &mut self.learned);
        let mut answer = match target {
            Target::Global => constraint::solve(host, learned, problem).await?,
            Target::Local => constraint::solve_local(host, learned, problem).await?,
        };
        if let (true, Some(x), None) = (host.options.details && host.can_afford(1), &answer.x, &answer.gradient) {
            let mut gradient = host.vector().await?;
            host.apply(Role::Hessian, x, &mut gradient).await?;
            host.space.update(&mut gradient, 1.0, [(1.0, &problem.gradient)]);
            host.norm(&gradient).await?;
            answer.gradient = Some(gradient);
        }
        // Tells all ranks of a failure since the last sum.
        host.sum([]).await?;
        self.unfinished = false;
        Ok(answer)
    }

    fn check(&self) -> Result<()> {
        let (host, problem) = (&self.host, &self.problem);
        if !host.has(Role::Hessian) {
            fail!(Argument, "there is no objective: set one before solving");
        }
        let Some(constraint) = &problem.constraint else {
            fail!(Argument, "there is no constraint: set a ball, a sphere or a general constraint before solving");
        };
        if host.options.gap_tolerance.is_some() && !host.options.certifies() {
            fail!(Argument, "gap_tolerance needs the certificate's lower bound, but certify is never");
        }
        if host.ranks.is_none() {
            return Ok(());
        }
        for role in Role::ALL {
            if host.operator(role).and_then(Operator::stored).is_some_and(|matrix| matrix.as_diagonal().is_none()) {
                fail!(Unsupported, "with distributed vectors {} must be a callback, external or diagonal", role.name());
            }
        }
        if host.options.method == Method::Direct {
            fail!(Unsupported, "method direct cannot take distributed vectors: use lanczos or bordered");
        }
        let linear = if let Constraint::General(general) = constraint { general.linear.as_ref() } else { None };
        let normal = problem.halfspace.as_ref().map(|halfspace| &halfspace.normal);
        [("g", Some(&problem.gradient)), ("b", linear), ("normal", normal), ("start", problem.start.as_ref())]
            .into_iter()
            .filter_map(|(name, vector)| Some((name, vector?)))
            .chain(problem.equalities.rows.iter().map(|row| ("a row of A", row)))
            .try_for_each(|(name, vector)| require_finite(name, vector))
    }

    fn factorize_norm(&mut self) -> Result<()> {
        let host = &mut self.host;
        if self.norm_weighed || host.operator(Role::NormInverse).is_some() {
            return Ok(());
        }
        if let Some(m) = host.operator(Role::Norm).and_then(Operator::stored) {
            let factor = NormFactor::new(&host.space, m, time_for_norm(&host.options))?;
            // The diagonal undoes any change of units.
            host.norm_diagonal = if factor.is_none() { Some(reciprocal_diagonal(m)?) } else { None };
            host.norm_factor = factor;
        }
        self.norm_weighed = true;
        Ok(())
    }

    pub fn deliver(&mut self, answer: Answer, write_x: WritePoint<'_>) -> Outcome {
        debug_assert_eq!(answer.outcome.status.has_point(), answer.x.is_some());
        if let Some(point) = &answer.x {
            write_x(point);
            self.last_gradient = answer.gradient.filter(|_| self.host.options.details);
            self.last_equality_multipliers = answer.equality_multipliers;
        }
        Outcome { work: self.host.work, ..answer.outcome }
    }
}
