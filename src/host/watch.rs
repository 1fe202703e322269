//! Limits, the monitor and the log.

use super::Host;
use crate::options::Options;
use crate::outcome::{Interruption, Progress};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

type Monitor = Box<dyn FnMut(&Progress) -> ControlFlow<()> + Send>;
type Log = Box<dyn FnMut(&str) + Send>;

const LOG_HEADING: &str = "iteration  products         objective        dual bound     multiplier   residual";

#[derive(Default)]
pub(crate) struct Watch {
    pub monitor: Option<Monitor>,
    pub log: Option<Log>,
    /// A stage that solves on part of the feasible set reports no dual bound above this one on the whole.
    pub bound_cap: Option<f64>,
    /// Among ranks, a stop counts only once a sum has carried it to all.
    pub(super) agreed_stop: Option<Interruption>,
    deadline: Option<Instant>,
    monitor_said_stop: bool,
    heading_written: bool,
}

impl Watch {
    /// Starts the clock.
    pub fn start(&mut self, options: &Options) {
        let allowed = Duration::try_from_secs_f64(options.time_limit).ok();
        self.deadline = allowed.and_then(|allowed| Instant::now().checked_add(allowed));
        (self.agreed_stop, self.monitor_said_stop, self.heading_written) = (None, false, false);
    }

    pub(super) fn local_stop(&self) -> Option<Interruption> {
        if self.monitor_said_stop {
            return Some(Interruption::Monitor);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Interruption::Time)
    }
}

impl Host {
    /// Whether `max_products` leaves room for this many more products with `H`.
    pub fn can_afford(&self, products: u64) -> bool {
        self.options.max_products.is_none_or(|limit| self.work.products.saturating_add(products) <= limit)
    }

    /// What, if anything, forbids work that takes this many more products with `H`.
    pub fn interruption(&self, products: u64) -> Option<Interruption> {
        let stop = if self.ranks.is_some() { self.watch.agreed_stop } else { self.watch.local_stop() };
        stop.or((!self.can_afford(products)).then_some(Interruption::Products))
    }

    /// Whether `time_limit` has been reached.
    pub fn is_out_of_time(&self) -> bool {
        self.interruption(0) == Some(Interruption::Time)
    }

    /// As `interruption`, for another step of a method, which `max_iterations` also limits.
    pub fn step_interruption(&self, products: u64) -> Option<Interruption> {
        let spent = self.options.max_iterations.is_some_and(|limit| self.work.iterations >= limit);
        self.interruption(products).or(spent.then_some(Interruption::Iterations))
    }

    /// Whether anyone on this rank reads reports. Ranks may differ, so no sum may depend on it.
    pub fn is_watched(&self) -> bool {
        self.watch.monitor.is_some() || self.watch.log.is_some()
    }

    /// Tells the log and the monitor; a request to stop shows in `interruption`.
    pub fn report(&mut self, objective: f64, dual_bound: f64, multiplier: f64, residual: f64) {
        let (iteration, products) = (self.work.iterations, self.work.products);
        let watch = &mut self.watch;
        let dual_bound = watch.bound_cap.map_or(dual_bound, |cap| dual_bound.min(cap));
        if let Some(log) = &mut watch.log {
            if !std::mem::replace(&mut watch.heading_written, true) {
                log(LOG_HEADING);
            }
            log(&format!(
                "{iteration:9} {products:9} {objective:17.9e} {dual_bound:17.9e} {multiplier:14.6e} {residual:10.2e}"
            ));
        }
        if let Some(monitor) = watch.monitor.as_mut().filter(|_| !watch.monitor_said_stop) {
            let progress = Progress { iteration, products, objective, dual_bound, multiplier, residual };
            watch.monitor_said_stop = monitor(&progress).is_break();
        }
    }
}
