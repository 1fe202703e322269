//! Which route takes a problem, and which takes over when that one is slow or cannot decide.

use super::iteration::Iteration;
use super::measure::without_point;
use super::{DEGENERATE, Data, Learned, dense, factored};
use crate::constraint::gate;
use crate::error::{ErrorKind, Result};
use crate::host::{Host, Role};
use crate::method::Answer;
use crate::method::dense::{TINY, break_even};
use crate::method::direct::Matrices;
use crate::method::direct::cost::{Advice, advise};
use crate::operator::factor::StoredPencil;
use crate::options::Method;
use crate::outcome::{Outcome, Status};

/// The products that the iteration gets after the factorisations have failed.
const SECOND_OPINION: u64 = 2000;
/// The factorisations close a regular problem's gap to this share of the objective, at any tolerance.
const TIGHT: f64 = 1e-10;

pub(super) async fn solve(host: &mut Host, learned: &mut Learned, data: &Data<'_>) -> Result<Answer> {
    let matrices = Matrices::of(host, Some(Role::Constraint));
    let pencil = matrices.as_ref().and_then(Matrices::pencil);
    let mut choice = Choice {
        iteration: Iteration::new(host, data),
        learned,
        data,
        matrices: &matrices,
        pencil,
        has_factorised: false,
        best: None,
    };
    choice.run().await?;
    Ok(choice.best.unwrap_or_else(|| without_point(Outcome::new(Status::Undecided, DEGENERATE), Method::Direct)))
}

struct Choice<'a> {
    /// It holds the host, and begins only if it is run.
    iteration: Iteration<'a>,
    learned: &'a mut Learned,
    data: &'a Data<'a>,
    matrices: &'a Option<Matrices>,
    /// `None` unless both matrices are stored.
    pencil: Option<StoredPencil<'a>>,
    has_factorised: bool,
    /// The best answer of the routes tried so far.
    best: Option<Answer>,
}

impl Choice<'_> {
    async fn run(&mut self) -> Result<()> {
        let host = &*self.iteration.host;
        if host.dimension() == 0 || (host.space.n <= TINY && self.may_form()) {
            return self.form().await;
        }
        let method = host.options.method;
        if method == Method::Direct || (method == Method::Auto && self.iterate_while_cheaper().await?) {
            match self.factorise().await {
                Err(error) if error.kind() == ErrorKind::Memory && method == Method::Auto => {}
                done => return done,
            }
        }
        if self.best.is_none() && self.may_form() {
            self.iterate(break_even(self.iteration.host)).await?;
        }
        if self.is_open() && self.may_form() {
            self.form().await?;
        }
        if self.best.is_none() {
            self.iterate(u64::MAX).await?;
        }
        Ok(())
    }

    /// Iterates until that has cost what factorising would, and says whether the time for it has come.
    async fn iterate_while_cheaper(&mut self) -> Result<bool> {
        while let Some(pencil) = self.pencil.filter(|_| self.is_open()) {
            let host = &*self.iteration.host;
            let spent = if self.best.is_some() { u64::MAX } else { host.work.products };
            match advise(host, pencil, spent, self.learned.direct.has_factor()) {
                Advice::IterateUntil(patience) => self.iterate(patience).await?,
                Advice::Factorise => return Ok(true),
                Advice::Never => break,
            }
        }
        Ok(false)
    }

    async fn factorise(&mut self) -> Result<()> {
        let (has_iterated, guess) = (self.best.is_some(), self.iteration.shift());
        let answer =
            factored::solve(self.iteration.host, &mut self.learned.direct, self.matrices, self.data, guess).await?;
        self.has_factorised = true;
        self.offer(answer).await?;
        let host = &*self.iteration.host;
        if self.is_open() && self.may_form() {
            return self.form().await;
        }
        // The iteration may hold a better point than a limit left, and may prove a problem with no
        // multiplier infeasible or unbounded.
        let is_cut_short = host.options.method == Method::Auto && host.step_interruption(1).is_some();
        if !has_iterated && (self.is_open() || is_cut_short) && !self.best.as_ref().is_some_and(is_verdict) {
            self.iterate(host.work.products + SECOND_OPINION).await?;
        }
        Ok(())
    }

    async fn iterate(&mut self, patience: u64) -> Result<()> {
        let answer = self.iteration.run(patience).await?;
        self.offer(answer).await
    }

    async fn form(&mut self) -> Result<()> {
        // Stopped by the clock, the iteration gives the point that it has.
        let Some(formed) = dense::Formed::new(self.iteration.host, self.data).await? else {
            return self.iterate(u64::MAX).await;
        };
        // A cap on the iterations would stop the factorisations, where a classification counts as one.
        if !self.has_factorised && self.iteration.host.options.max_iterations.is_none() {
            let guess = self.iteration.shift();
            let answer = dense::factorise(self.iteration.host, self.data, &formed, guess).await?;
            self.offer(answer).await?;
        }
        // A loose bound from the factorisations is the sign of a degenerate problem, which they solve only roughly.
        let (options, gap) =
            (&self.iteration.host.options, |outcome: &Outcome| outcome.objective - outcome.lower_bound);
        let share = options.tolerance.max(options.gap_tolerance.unwrap_or(0.0)).max(TIGHT);
        let is_loose =
            |best: &mut Answer| best.outcome.certified && gap(&best.outcome) > share * best.outcome.objective.abs();
        let loose = self.best.take_if(is_loose);
        if self.is_open() {
            let answer = dense::classify(self.iteration.host, self.data, &formed).await?;
            self.offer(Some(answer)).await?;
        }
        if let Some(loose) = loose {
            let is_better =
                |best: &Answer| is_verdict(best) && (best.x.is_none() || gap(&best.outcome) < gap(&loose.outcome));
            self.best = self.best.take().filter(is_better).or(Some(loose));
        }
        Ok(())
    }

    fn may_form(&self) -> bool {
        let host = &*self.iteration.host;
        let method = host.options.method;
        let is_allowed = method == Method::Auto || (method == Method::Direct && self.pencil.is_some());
        // A decomposition of noisy products is no better than the point that they have given.
        let is_futile = host.has_seen_noise && self.best.as_ref().is_some_and(|best| best.outcome.objective < 0.0);
        is_allowed && !is_futile && dense::is_affordable(host) && host.step_interruption(0).is_none()
    }

    /// Whether another route could say more, and no limit has been reached.
    fn is_open(&self) -> bool {
        self.best.as_ref().is_none_or(|best| !is_verdict(best) && best.outcome.interruption.is_none())
    }

    /// Keeps the answer if, once the gate has judged it, it is the best so far.
    async fn offer(&mut self, answer: Option<Answer>) -> Result<()> {
        let Some(answer) = answer else { return Ok(()) };
        let answer = gate::admit(self.iteration.host, self.data.problem, answer).await?;
        self.best = [self.best.take(), Some(answer)]
            .into_iter()
            .flatten()
            .max_by(|a, b| rank(a).cmp(&rank(b)).then(b.outcome.objective.total_cmp(&a.outcome.objective)));
        Ok(())
    }
}

fn is_verdict(answer: &Answer) -> bool {
    matches!(answer.outcome.status, Status::Solved | Status::Infeasible | Status::Unbounded | Status::Unattained)
}

/// Any feasible point is worth more than none.
fn rank(answer: &Answer) -> u8 {
    match (answer.outcome.status, answer.outcome.interruption) {
        _ if is_verdict(answer) => 4,
        (Status::Undecided, Some(_)) => 0,
        (Status::Undecided, None) => 1,
        (Status::Inaccurate, _) => 2,
        _ => 3,
    }
}
