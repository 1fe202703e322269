//! The safe interface: a problem, its options, its workspace and what earlier solves learned.

mod dense;
mod problem;
mod reverse;
mod session;
mod storage;

pub(crate) use dense::solve_dense;
pub use dense::{minimize_batch, minimize_batch_symmetrized, minimize_dense, minimize_dense_symmetrized};
pub use reverse::Step;
pub(crate) use session::WritePoint;

use crate::error::{Error, ErrorKind, Result, fail, require_length};
use crate::host::{Mailbox, Sum, Task};
use crate::operator::{CallbackResult, Operator};
use crate::options::Value;
use crate::outcome::{Outcome, Progress, Work};
use crate::problem::{Change, Question, Target};
use crate::space::{Vector, require_headroom};
use session::Session;
use std::ops::ControlFlow;
use std::sync::Arc;
use storage::Storage;

/// Minimises `g'x + x'Hx/2` under a quadratic constraint.
///
/// A solver keeps its workspace and what it has learned between solves, so reuse one: a new radius
/// costs next to no products. A call that fails changes nothing.
pub struct Solver {
    n: usize,
    /// Away while a solve by reverse communication is under way.
    session: Option<Box<Session>>,
    /// Its future lies in `storage`, so it is declared, and dropped, first.
    suspended: Option<reverse::Suspended>,
    storage: Storage,
    mailbox: Arc<Mailbox>,
}

impl Solver {
    /// A solver for `n` unknowns; for distributed vectors, `n` is the length of this rank's slice.
    pub fn new(n: usize) -> Result<Self> {
        require_headroom()?;
        let storage = Storage::new(reverse::future_size())?;
        let mailbox = Arc::new(Mailbox::default());
        let session = Box::new(Session::new(n, Arc::clone(&mailbox))?);
        Ok(Self { n, session: Some(session), suspended: None, storage, mailbox })
    }

    /// The length of the solver's vectors.
    pub fn size(&self) -> usize {
        self.n
    }

    fn idle(&mut self) -> Result<&mut Session> {
        let busy = "a solve by reverse communication is under way: resume or cancel it first";
        self.session.as_deref_mut().ok_or_else(|| Error::new(ErrorKind::Argument, busy))
    }

    /// Sets one of the [`OPTIONS`](crate::OPTIONS), such as `("tolerance", 1e-6)` or `("method", "lanczos")`.
    pub fn set_option<'a>(&mut self, name: &str, value: impl Into<Value<'a>>) -> Result<()> {
        self.idle()?.set_option(name, value.into())
    }

    /// Calls `monitor` after each iteration; `ControlFlow::Break` ends the solve at a feasible point.
    pub fn set_monitor(&mut self, monitor: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) -> Result<()> {
        self.idle().map(|session| session.host.set_monitor(Some(Box::new(monitor))))
    }

    /// Removes the monitor.
    pub fn clear_monitor(&mut self) -> Result<()> {
        self.idle().map(|session| session.host.set_monitor(None))
    }

    /// Hands `log` a heading and then one aligned line for each iteration, without a line ending.
    pub fn set_log(&mut self, log: impl FnMut(&str) + Send + 'static) -> Result<()> {
        self.idle().map(|session| session.host.set_log(Some(Box::new(log))))
    }

    /// Removes the log.
    pub fn clear_log(&mut self) -> Result<()> {
        self.idle().map(|session| session.host.set_log(None))
    }

    /// Declares every vector to be the slice from `offset` of one with `global_size` entries.
    ///
    /// `sum` replaces each value by its sum over all ranks, with the same bits on each. All ranks
    /// then make the same calls, with the same options and scalars.
    pub fn set_distribution(
        &mut self,
        offset: u64,
        global_size: u64,
        sum: impl FnMut(&mut [f64]) -> CallbackResult + Send + 'static,
    ) -> Result<()> {
        self.distribute(offset, global_size, Some(Box::new(sum)))
    }

    /// As [`set_distribution`](Self::set_distribution), with each sum requested as a [`Task::Sum`].
    pub fn set_external_distribution(&mut self, offset: u64, global_size: u64) -> Result<()> {
        self.distribute(offset, global_size, None)
    }

    fn distribute(&mut self, offset: u64, global_size: u64, sum: Option<Sum>) -> Result<()> {
        if offset.checked_add(self.n as u64).is_none_or(|end| end > global_size) {
            fail!(
                Argument,
                "a slice of {} entries from offset {offset} overruns the global size {global_size}",
                self.n
            );
        }
        let session = self.idle()?;
        session.host.distribute(offset, global_size, sum);
        session.cache.invalidate(Change::Everything);
        Ok(())
    }

    /// Writes a global minimiser to `x`. Unless the status [has a point](crate::Status::has_point),
    /// and on any error, `x` is untouched.
    pub fn solve(&mut self, x: &mut [f64]) -> Result<Outcome> {
        self.solve_now(Question::Minimizer(Target::Global), x)
    }

    /// As [`solve`](Self::solve), for the local, non-global minimiser over a ball or sphere.
    pub fn solve_local(&mut self, x: &mut [f64]) -> Result<Outcome> {
        self.solve_now(Question::Minimizer(Target::Local), x)
    }

    /// Asks whether the lowest eigenvalue of `(H, M)` is at least `-tolerance`, within the null space of any
    /// equalities. It needs no ball or sphere, and ignores one that is set, with its half-space.
    ///
    /// | status | `direction` | outcome |
    /// |---|---|---|
    /// | [`Solved`](crate::Status::Solved) | 0 | No eigenvalue is below `lower_bound`, which is at least `-tolerance`, to rounding. |
    /// | [`NegativeCurvature`](crate::Status::NegativeCurvature) | `d` with `‖d‖_M = 1` and `g'd <= 0` | `objective` is `d'Hd`, and is below `-tolerance`. |
    /// | [`Undecided`](crate::Status::Undecided) | untouched | A limit or rounding left the question open. |
    pub fn check_curvature(&mut self, tolerance: f64, direction: &mut [f64]) -> Result<Outcome> {
        require_length("direction", direction.len(), self.n)?;
        self.solve_now(Question::Curvature(tolerance), direction)
    }

    fn solve_now(&mut self, question: Question, x: &mut [f64]) -> Result<Outcome> {
        require_length("x", x.len(), self.n)?;
        self.solve_into(question, &mut |space, point| space.copy(x, point))
    }

    pub(crate) fn solve_into(&mut self, question: Question, write_x: WritePoint<'_>) -> Result<Outcome> {
        let session = self.idle()?;
        session.refuse_requests()?;
        session.require_room()?;
        let (Some(session), storage) = (&mut self.session, &mut self.storage) else { unreachable!("it is idle") };
        // SAFETY: no solve is suspended, and `finish` drops this one.
        let answer = unsafe { storage.place(|| session.solve(question)) }.finish();
        Ok(session.deliver(answer?, write_x))
    }

    /// What the last solve cost, even if it failed.
    pub fn work(&self) -> Work {
        self.session.as_ref().map(|session| session.host.work()).unwrap_or_default()
    }

    /// `Hx + g`, or `A'(Ax - b)`, at the last solve's point, if it gave one and the option `details` was on.
    pub fn gradient_at_solution(&self) -> Option<&[f64]> {
        self.session.as_ref()?.last_gradient.as_ref().map(Vector::entries)
    }

    /// The part `p` that the last solve's minimisers share, if the option `analyze` has found it. Each is `p` plus a
    /// combination of the [null directions](Self::null_direction) that meets the constraint as `x` does. Over a ball or
    /// sphere, `p` has the least norm of all such sums, feasible or not.
    pub fn least_norm_part(&self) -> Option<&[f64]> {
        self.session.as_ref()?.last_findings.centre.as_ref().map(Vector::entries)
    }

    /// One of the null vectors of `H + multiplier M` or `H + multiplier B` that the option `analyze` has found. They are
    /// orthonormal in `M`, or in `B` up to its sign.
    pub fn null_direction(&self, index: usize) -> Option<&[f64]> {
        self.session.as_ref()?.last_findings.directions.get(index).map(Vector::entries)
    }

    /// The multipliers `y` of the equalities, which add `A'y` to the equation of stationarity.
    /// Empty unless the last solve had equalities and gave a point.
    pub fn equality_multipliers(&self) -> &[f64] {
        self.session.as_ref().map_or(&[], |session| &session.last_equality_multipliers)
    }
}

/// The common case in one call: writes to `x` the global minimiser over `‖x‖ <= radius`, where
/// `hessian(v, y)` sets `y = H v`.
pub fn minimize(
    mut hessian: impl FnMut(&[f64], &mut [f64]) -> CallbackResult,
    g: &[f64],
    radius: f64,
    x: &mut [f64],
) -> Result<Outcome> {
    let mut solver = Solver::new(g.len())?;
    solver.set_objective(&Operator::external(g.len()), g)?;
    solver.set_ball(radius)?;
    solver.solve_with(Target::Global, x, |task| match task {
        Task::Product { input, output, .. } => hessian(input, output),
        _ => unreachable!("only products were provided for"),
    })
}
