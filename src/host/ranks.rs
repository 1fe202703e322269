//! Vectors spread over ranks, which meet only in sums.
//!
//! Every branch of a method depends on completed sums alone, through arithmetic that gives the same bits on every
//! processor with fused multiply-add, so all ranks take the same ones.
//! What only one rank knows (a failure, its clock, its monitor) rides along with the next sum.

use super::{Host, Task, mailbox::suspend};
use crate::error::{Error, ErrorKind, Result, fail};
use crate::operator::CallbackResult;
use crate::outcome::Interruption;
use crate::space::fuses_multiply_add;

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
const MIN_GROWTH: usize = 8;
/// The base of the digits in which ranks compare counts of vectors. Two histograms of digits make a sum of 256
/// values. That must not grow, since a caller may sum through a buffer of fixed length.
const BASE: usize = 128;

pub(super) struct Ranks {
    pub global_size: u64,
    /// `None`: sums are requested by reverse communication.
    pub sum: Option<Sum>,
    /// This rank's failure, until the others know of it.
    failure: Option<Error>,
    /// This rank's spare vectors beyond those that every rank has.
    surplus: usize,
    /// How many to add when those run out.
    growth: usize,
    message: Vec<f64>,
}

impl Host {
    /// Makes every vector the slice from `offset` of a longer one. With no `sum`, sums are requested by reverse
    /// communication.
    pub fn distribute(&mut self, offset: u64, global_size: u64, sum: Option<Sum>) {
        self.space.offset = offset;
        self.ranks =
            Some(Ranks { global_size, sum, failure: None, surplus: 0, growth: MIN_GROWTH, message: Vec::new() });
    }

    pub fn is_distributed(&self) -> bool {
        self.ranks.is_some()
    }

    /// The number of unknowns, over all ranks.
    pub fn dimension(&self) -> u64 {
        self.ranks.as_ref().map_or(self.space.n as u64, |ranks| ranks.global_size)
    }

    pub fn root_dimension(&self) -> f64 {
        (self.dimension() as f64).sqrt()
    }

    /// Fails now, or, among ranks, at the next sum: until then the others expect this rank's calls.
    pub fn raise(&mut self, error: Error) -> Result<()> {
        let Some(ranks) = &mut self.ranks else { return Err(error) };
        ranks.failure.get_or_insert(error);
        Ok(())
    }

    /// Completes a sum over any ranks. A solve also yields here, since every iteration of every method takes a sum, and
    /// so does the preparation of equalities and norms.
    pub(super) async fn reduce(&mut self, parts: &mut [f64]) -> Result<()> {
        if self.watch.take_yield() {
            suspend().await;
        }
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

    /// Checks that the slices make up the whole and that all ranks round alike, and takes the smallest budget and stock
    /// of any rank.
    pub(super) async fn agree_to_start(&mut self, readiness: Result<()>) -> Result<()> {
        if let Err(error) = readiness {
            self.raise(error)?;
        }
        let fuses = fuses_multiply_add();
        let [owned, fused, unfused] = self.sum([self.space.n as f64, fuses.into(), (!fuses).into()]).await?;
        if owned != self.dimension() as f64 {
            fail!(Argument, "the ranks own {owned} entries in all, but the global size is {}", self.dimension());
        } else if fused > 0.0 && unfused > 0.0 {
            fail!(
                Unsupported,
                "the ranks' processors round differently, so they would lose step: {fused} have fused multiply-add \
                 (on x86, AVX2 and FMA) and {unfused} do not; run all ranks on one kind"
            );
        }
        let [budget, spare] = self.least([self.vector_budget, self.space.spare_vectors()]).await?;
        self.vector_budget = budget;
        let surplus = self.space.spare_vectors() - spare;
        self.ranks.iter_mut().for_each(|ranks| (ranks.surplus, ranks.growth) = (surplus, MIN_GROWTH));
        Ok(())
    }

    /// The least of each count on any rank, from sums alone: a histogram of each of two digits in turn, among
    /// the ranks that have had the least digits so far. A larger count is taken as the largest of two digits.
    async fn least(&mut self, counts: [usize; 2]) -> Result<[usize; 2]> {
        let digits = counts.map(|count| count.min(BASE * BASE - 1)).map(|count| [count / BASE, count % BASE]);
        let mut least = digits;
        for place in 0..2 {
            let mut histograms = [[0.0; BASE]; 2];
            for ((histogram, own), least) in histograms.iter_mut().zip(&digits).zip(&least) {
                histogram[own[place]] = f64::from(own[..place] == least[..place]);
            }
            self.reduce(histograms.as_flattened_mut()).await?;
            for (least, histogram) in least.iter_mut().zip(&histograms) {
                least[place] = histogram.iter().position(|&ranks| ranks > 0.0).unwrap_or(least[place]);
            }
        }
        Ok(least.map(|[high, low]| high * BASE + low))
    }

    /// Makes sure of a spare vector on every rank, at the price of one sum for each doubling.
    /// Ranks take and drop vectors in step, so all reach their surplus at the same call.
    pub(super) async fn stock_up_together(&mut self) -> Result<()> {
        let Some(ranks) = self.ranks.as_mut().filter(|ranks| self.space.spare_vectors() <= ranks.surplus) else {
            return Ok(());
        };
        let count = ranks.growth;
        ranks.growth = (2 * count).min(self.vector_budget / 4).max(MIN_GROWTH);
        if let Err(error) = self.space.grow(count) {
            self.raise(error)?;
        }
        self.reduce(&mut []).await
    }
}
