//! One solve from start to end: the checks, the call of its problem class, and the delivery.

use crate::certify::{Answer, Findings};
use crate::error::{Result, fail, require_finite};
use crate::host::{Host, Mailbox, Role};
use crate::options::{Method, Options, Value};
use crate::outcome::Outcome;
use crate::problem::{self, Cache, Change, Constraint, Problem, Question};
use crate::space::{Space, Vector, require_headroom};
use std::sync::Arc;

/// Takes the point when a solve ends with one, and the space whose threads may copy it. C's `x` cannot be a
/// `&mut [f64]` until then, since the caller's callbacks may use that array.
pub(crate) type WritePoint<'a> = &'a mut dyn FnMut(&Space, &[f64]);

pub(super) struct Session {
    pub host: Host,
    pub problem: Problem,
    pub cache: Cache,
    pub last_gradient: Option<Vector>,
    pub last_equality_multipliers: Vec<f64>,
    pub last_findings: Findings,
    options: Options,
    /// Set while a solve runs: one that fails or is abandoned leaves `cache` half updated.
    unfinished: bool,
}

/// The time that factorising a stored `M` may take; `None` if the solve cannot do without the factor.
fn time_for_norm(options: &Options) -> Option<f64> {
    (options.method != Method::Lanczos && options.lanczos_rule().is_none()).then_some(options.time_limit)
}

impl Session {
    pub fn new(n: usize, mailbox: Arc<Mailbox>) -> Result<Self> {
        let host = Host::new(n, mailbox);
        Ok(Self {
            problem: Problem::new(host.space.vector()?),
            host,
            cache: Cache::default(),
            last_gradient: None,
            last_equality_multipliers: Vec::new(),
            last_findings: Findings::default(),
            options: Options::default(),
            unfinished: false,
        })
    }

    pub fn set_option(&mut self, name: &str, value: Value<'_>) -> Result<()> {
        let (old, mut new) = (self.options, self.options);
        new.set(name, value)?;
        if new.threads != old.threads {
            self.host.set_threads(new.threads);
        }
        self.options = new;
        let may_factorise = self.host.has_diagonal_for_inverse() && time_for_norm(&new) != time_for_norm(&old);
        if may_factorise || (new.seed, new.max_vectors, new.method) != (old.seed, old.max_vectors, old.method) {
            self.host.reconsider_inverse();
            self.cache.invalidate(Change::Everything);
        } else if new.miss_probability < old.miss_probability {
            // The bounds that were proven may have had a larger chance of a miss.
            self.cache.invalidate(Change::Hessian);
        }
        if !new.remember {
            self.cache.forget();
        }
        Ok(())
    }

    /// A solve in one call has no way to make a request.
    pub fn refuse_requests(&mut self) -> Result<()> {
        if let Some(name) = self.host.external_part() {
            self.host.clear_work();
            fail!(Argument, "{name} is left to the caller, so the solve needs reverse communication (trs_begin)");
        }
        Ok(())
    }

    /// Fails the solve that is about to start if its short lists and messages might not be allocated.
    /// Among ranks it starts all the same, and its first sum tells the others.
    pub fn require_room(&mut self) -> Result<()> {
        require_headroom().or_else(|error| {
            self.host.clear_work();
            self.forget_last_solve();
            self.host.raise(error)
        })
    }

    fn forget_last_solve(&mut self) {
        (self.last_gradient, self.last_findings) = Default::default();
        self.last_equality_multipliers.clear();
    }

    pub async fn solve(&mut self, question: Question) -> Result<Answer> {
        self.forget_last_solve();
        if std::mem::replace(&mut self.unfinished, true) {
            self.cache.invalidate(Change::Everything);
        }
        self.host.start_clock(&self.options);
        let readiness = self.check(question).and_then(|()| self.host.derive_inverse(time_for_norm(&self.options)));
        let readiness = readiness.and_then(|()| self.host.stock_rows());
        let limits = self.host.start(&self.options, readiness).await?;
        let mut found = Findings::default();
        let (settings, asked) = ((&self.options, limits), (question, &mut found));
        let answer = problem::solve(&mut self.host, settings, &mut self.cache, &self.problem, asked).await?;
        // Tells all ranks of a failure since the last sum.
        self.host.sum([]).await?;
        (self.unfinished, self.last_findings) = (false, found);
        Ok(answer)
    }

    fn check(&self, question: Question) -> Result<()> {
        let Self { host, problem, options, .. } = self;
        if !host.has(Role::Hessian) && !host.has(Role::Matrix) {
            fail!(Argument, "there is no objective: set one before solving");
        }
        match question {
            Question::Curvature(e) if !(e >= 0.0 && e.is_finite()) => {
                fail!(Argument, "the tolerance on curvature is {e:?}: it must be finite, and at least 0")
            }
            Question::Minimizer(_) if problem.constraint.is_none() => {
                fail!(Argument, "there is no constraint: set a ball, a sphere or a general constraint before solving")
            }
            Question::Minimizer(_)
                if matches!(problem.constraint, Some(Constraint::Misfit(_))) && !host.has(Role::Matrix) =>
            {
                fail!(Argument, "a bound on the misfit needs a least-squares objective: set one, or another constraint")
            }
            Question::Minimizer(_) if options.gap_tolerance.is_some() && !options.certifies() => {
                fail!(Argument, "gap_tolerance needs the certificate's lower bound, but certify is never")
            }
            _ => {}
        }
        if !host.is_distributed() {
            return Ok(());
        }
        if host.operator(Role::Matrix).is_some_and(|a| a.rectangular_matrix().is_some()) {
            fail!(Unsupported, "with distributed vectors A must be a callback or external");
        }
        for role in Role::ALL {
            if host.stored(role).is_some_and(|matrix| matrix.as_diagonal().is_none()) {
                fail!(Unsupported, "with distributed vectors {} must be a callback, external or diagonal", role.name());
            }
        }
        if options.method == Method::Direct {
            fail!(Unsupported, "method direct cannot take distributed vectors: use lanczos or bordered");
        }
        let normal = problem.halfspace.as_ref().map(|halfspace| &halfspace.normal);
        [
            problem.observed.as_ref().map_or(("g", Some(&problem.gradient)), |b| ("b", Some(b))),
            ("b", problem.linear()),
            ("normal", normal),
            ("start", problem.start.as_ref()),
        ]
        .into_iter()
        .filter_map(|(name, vector)| Some((name, vector?)))
        .try_for_each(|(name, vector)| require_finite(name, vector.entries()))?;
        problem.equalities.require_finite(|row| require_finite("a row of A", row.entries()))
    }

    pub fn deliver(&mut self, answer: Answer, write_x: WritePoint<'_>) -> Outcome {
        let outcome = answer.outcome(&self.last_findings, self.host.work());
        if let Some(point) = answer.point {
            write_x(&self.host.space, point.x.entries());
            self.last_gradient = point.gradient.filter(|_| self.options.details);
            self.last_equality_multipliers = answer.multipliers;
        }
        outcome
    }
}
