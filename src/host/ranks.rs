//! Vectors spread over ranks, which meet only in sums.
//!
//! Every branch of a method depends on completed sums alone, so all ranks take the same ones.
//! What only one rank knows (a failure, its clock, its monitor) rides along with the next sum.

use super::{Host, Task};
use crate::error::{Error, ErrorKind, Result, fail};
use crate::operator::CallbackResult;
use crate::outcome::Interruption;

/// Replaces each value by its sum over all ranks.
pub(crate) type Sum = Box<dyn FnMut(&mut [f64]) -> CallbackResult + Send>;

/// The kinds of failure that one rank can tell the others of.
const FAILURES: [ErrorKind; 6] = [
    ErrorKind::Argument,
    ErrorKind::NotFinite,
    ErrorKind::Norm,
    ErrorKind::Memory,
    ErrorKind::Unsupported,
    ErrorKind::Internal,
];
const STOPS: [Interruption; 2] = [Interruption::Time, Interruption::Monitor];
/// A count for each failure and each stop, then the count and the sum of failed callbacks' codes.
const FLAGS: usize = FAILURES.len() + STOPS.len() + 2;

pub(crate) struct Ranks {
    pub global_size: u64,
    /// `None`: sums are requested by reverse communication.
    pub sum: Option<Sum>,
    /// This rank's failure, until the others know of it.
    failure: Option<Error>,
    /// Spare vectors that every rank is known to have, and how many to add when they run out.
    next_growth: usize,
    message: Vec<f64>,
}

impl Ranks {
    pub fn new(global_size: u64, sum: Option<Sum>) -> Self {
        Self { global_size, sum, failure: None, next_growth: 0, message: Vec::new() }
    }
}

impl Host {
    /// Fails now, or, among ranks, at the next sum: until then the others expect this rank's calls.
    pub fn raise(&mut self, error: Error) -> Result<()> {
        let Some(ranks) = &mut self.ranks else { return Err(error) };
        ranks.failure.get_or_insert(error);
        Ok(())
    }

    pub(super) async fn reduce(&mut self, parts: &mut [f64]) -> Result<()> {
        let Some(ranks) = &mut self.ranks else { return Ok(()) };
        let (failure, stop) = (ranks.failure.take(), self.watch.local_stop());
        let kind = failure.as_ref().map(Error::kind);
        let code = if let Some(ErrorKind::Callback(code)) = kind { Some(f64::from(code)) } else { None };
        let message = &mut ranks.message;
        message.clear();
        message.extend(FAILURES.map(|failure| f64::from(kind == Some(failure))));
        message.extend(STOPS.map(|cause| f64::from(stop == Some(cause))));
        message.extend([f64::from(code.is_some()), code.unwrap_or(0.0)]);
        message.extend_from_slice(parts);
        let done = match &mut ranks.sum {
            Some(sum) => sum(message),
            None => self.mailbox.request(Task::Sum(message)).await,
        };
        done.map_err(|code| {
            Error::new(ErrorKind::Callback(code), format!("the sum over ranks failed with code {code}"))
        })?;
        let (flags, sums) = message.split_at(FLAGS);
        parts.copy_from_slice(sums);
        if let Some(stop) = (0..STOPS.len()).find(|stop| flags[FAILURES.len() + stop] > 0.0) {
            self.watch.agreed_stop = Some(STOPS[stop]);
        }
        let (failed_callbacks, codes) = (flags[FLAGS - 2], flags[FLAGS - 1]);
        let agreed = match (0..FAILURES.len()).find(|&failure| flags[failure] > 0.0) {
            Some(failure) => FAILURES[failure],
            None if failed_callbacks > 0.0 => match (codes / failed_callbacks) as i32 {
                0 => ErrorKind::Callback(1),
                code => ErrorKind::Callback(code),
            },
            None => return Ok(()),
        };
        let same_class = |own: &Error| std::mem::discriminant(&own.kind()) == std::mem::discriminant(&agreed);
        let elsewhere = || {
            Error::new(agreed, format!("the solve failed on another rank, whose message has the cause ({agreed:?})"))
        };
        Err(failure.filter(same_class).unwrap_or_else(elsewhere))
    }

    /// Checks that the slices make up the whole, and takes the smallest budget of any rank.
    pub(super) async fn agree_to_start(&mut self, readiness: Result<()>) -> Result<()> {
        let Some(ranks) = &mut self.ranks else { return readiness };
        ranks.failure = readiness.err();
        ranks.next_growth = 0;
        // A minimum from sums alone: a histogram, exact for small budgets and in octaves beyond.
        const EXACT: usize = 64;
        let budget = self.vector_budget;
        let bin = if budget < EXACT { budget } else { EXACT + (budget / EXACT).ilog2() as usize };
        let mut sums = [0.0; EXACT + 32];
        sums[bin] = 1.0;
        sums[0] = self.space.n as f64;
        self.reduce(&mut sums).await?;
        if sums[0] != self.dimension() as f64 {
            fail!(Argument, "the ranks own {} entries in all, but the global size is {}", sums[0], self.dimension());
        }
        let lowest = (1..bin).find(|&bin| sums[bin] > 0.0).unwrap_or(bin);
        self.vector_budget = if lowest < EXACT { lowest } else { EXACT << (lowest - EXACT) };
        Ok(())
    }

    /// Makes sure of a spare vector on every rank, at the price of one sum for each doubling.
    ///
    /// Ranks take and drop vectors in step, so once their spares are level they stay level.
    pub(super) async fn stock_up_together(&mut self) -> Result<()> {
        let budget = self.vector_budget;
        let Some(ranks) = &mut self.ranks else { return Ok(()) };
        let stock = self.space.spare_vectors();
        if ranks.next_growth > 0 && stock > 0 {
            return Ok(());
        }
        let mut count = ranks.next_growth.max(8);
        ranks.next_growth = (2 * count).min(budget / 4).max(8);
        count = count.saturating_sub(stock);
        if let Err(error) = self.space.grow(count) {
            self.raise(error)?;
        }
        self.reduce(&mut []).await
    }
}
