//! The clock, the monitor and the log.

use super::Host;
use crate::options::Options;
use crate::outcome::{Interruption, Progress};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

type Monitor = Box<dyn FnMut(&Progress) -> ControlFlow<()> + Send>;
type Log = Box<dyn FnMut(&str) + Send>;

const LOG_HEADING: &str = "iteration  products         objective        dual bound     multiplier   residual";
const TRIAL_HEADING: &str = "                 t              k(t)";

/// What a method tells the monitor and the log. See `Progress`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Report {
    pub objective: f64,
    pub dual_bound: f64,
    pub multiplier: f64,
    pub residual: f64,
    /// `t` and `k(t)`, in an iteration of the parametric method.
    pub trial: Option<[f64; 2]>,
}

#[derive(Default)]
pub(super) struct Watch {
    monitor: Option<Monitor>,
    log: Option<Log>,
    /// Among ranks, a stop counts only once a sum has carried it to all.
    pub(super) agreed_stop: Option<Interruption>,
    deadline: Option<Instant>,
    /// The option `yield_interval`, and when the solve next yields.
    yield_interval: f64,
    next_yield: Option<Instant>,
    monitor_said_stop: bool,
    heading_written: bool,
    /// What is reported in place of the iterates of further problems, once the caller's own is solved.
    pinned: Option<Report>,
    /// Whether the log has columns for `t` and `k(t)`.
    pub(super) shows_trials: bool,
}

/// `None` if that is too far ahead for the clock.
fn seconds_from_now(seconds: f64) -> Option<Instant> {
    Duration::try_from_secs_f64(seconds).ok().and_then(|span| Instant::now().checked_add(span))
}

impl Watch {
    pub(super) fn may_yield(&self) -> bool {
        self.next_yield.is_some()
    }

    /// Whether the solve should yield to the caller now. If so, the next interval begins.
    pub(super) fn take_yield(&mut self) -> bool {
        let is_due = self.next_yield.is_some_and(|time| Instant::now() >= time);
        if is_due {
            self.next_yield = seconds_from_now(self.yield_interval);
        }
        is_due
    }

    pub(super) fn local_stop(&self) -> Option<Interruption> {
        if self.monitor_said_stop {
            return Some(Interruption::Monitor);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Interruption::Time)
    }
}

impl Host {
    pub fn set_monitor(&mut self, monitor: Option<Monitor>) {
        self.watch.monitor = monitor;
    }

    pub fn set_log(&mut self, log: Option<Log>) {
        self.watch.log = log;
    }

    /// Starts the clock of a solve.
    pub fn start_clock(&mut self, &Options { time_limit, yield_interval, .. }: &Options) {
        let watch = &mut self.watch;
        watch.deadline = seconds_from_now(time_limit);
        (watch.yield_interval, watch.next_yield) = (yield_interval, seconds_from_now(yield_interval));
        (watch.agreed_stop, watch.monitor_said_stop, watch.heading_written) = (None, false, false);
        watch.pinned = None;
    }

    /// Makes this the report for the rest of the solve.
    pub fn pin_report(&mut self, report: Report) {
        self.watch.pinned = Some(report);
    }

    /// The clock or the monitor, if either ends the solve.
    pub fn stop(&self) -> Option<Interruption> {
        if self.ranks.is_some() { self.watch.agreed_stop } else { self.watch.local_stop() }
    }

    /// Whether anyone on this rank reads reports. Ranks may differ, so no sum may depend on it.
    pub fn is_watched(&self) -> bool {
        self.watch.monitor.is_some() || self.watch.log.is_some()
    }

    /// Tells the log and the monitor; a request to stop shows in `stop`.
    pub fn report(&mut self, report: Report) {
        let Report { objective, dual_bound, multiplier, residual, trial } = self.watch.pinned.unwrap_or(report);
        let (iteration, products) = (self.work.iterations, self.work.products);
        let (watch, [t, k]) = (&mut self.watch, trial.unwrap_or([f64::NAN; 2]));
        if let Some(log) = &mut watch.log {
            if !std::mem::replace(&mut watch.heading_written, true) {
                log(&[LOG_HEADING, if watch.shows_trials { TRIAL_HEADING } else { "" }].concat());
            }
            let trial = if watch.shows_trials { format!(" {t:17.9e} {k:17.9e}") } else { String::new() };
            log(&format!(
                "{iteration:9} {products:9} {objective:17.9e} {dual_bound:17.9e} {multiplier:14.6e} {residual:10.2e}{trial}"
            ));
        }
        if let Some(monitor) = watch.monitor.as_mut().filter(|_| !watch.monitor_said_stop) {
            let progress = Progress { iteration, products, objective, dual_bound, multiplier, residual, t, k };
            watch.monitor_said_stop = monitor(&progress).is_break();
        }
    }
}
