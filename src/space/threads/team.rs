//! A team of threads for passes that last microseconds.
//!
//! Waking a sleeping worker takes as long as such a pass. So a worker that has been called stays on
//! watch for a short while, and finds the next pass by itself. Segments are claimed, not assigned:
//! the calling thread never waits for a worker that has yet to arrive.

use super::worker::{STACK_BYTES, Worker};
use crate::space::allocate::has_room_for;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A set of segments, or of seats, is one word.
pub(super) const MAX_SEGMENTS: usize = u64::BITS as usize;
/// How long an idle worker stays on watch: it outlasts the serial work between two passes.
const WATCH: Duration = Duration::from_micros(500);
/// Polls before a waiting thread offers its core to others.
const POLLS: usize = 128;

struct SharedPass<'a> {
    job: &'a (dyn Fn(usize) + Sync),
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

/// What the calling thread, in seat 0, shares with the workers.
#[derive(Default)]
#[repr(align(128))]
struct Board {
    /// The current `SharedPass`, which lives for as long as any segment is unfinished.
    pass: AtomicPtr<()>,
    segments: AtomicU64,
    unclaimed: AtomicU64,
    unfinished: AtomicU64,
    /// The seats whose workers are on watch, or have been called.
    seated: AtomicU64,
    /// How many seats share the current pass.
    seats: AtomicUsize,
    dismissed: AtomicBool,
    /// Sleeping workers wait here for a change of `seated` or `dismissed`.
    asleep: Mutex<()>,
    alarm: Condvar,
}

/// The set `0..count`.
fn first(count: usize) -> u64 {
    u64::MAX.checked_shr((MAX_SEGMENTS - count) as u32).unwrap_or(0)
}

fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = set.trailing_zeros() as usize;
        set &= set.checked_sub(1)?;
        Some(member)
    })
}

/// Whether `ready` came true within a few microseconds; if not, other threads have had a turn.
fn poll(ready: impl Fn() -> bool) -> bool {
    for _ in 0..POLLS {
        if ready() {
            return true;
        }
        std::hint::spin_loop();
    }
    std::thread::yield_now();
    false
}

impl Board {
    /// What a seat should try for: the front half of what is left of its own share, which is the
    /// same in every pass and so is in its cache, and after that the last segment of anyone's.
    fn choice(&self, unclaimed: u64, seat: usize) -> u64 {
        let (count, seats) = (self.segments.load(Relaxed).count_ones() as usize, self.seats.load(Relaxed));
        let before = |seat: usize| first(seat.min(seats) * count / seats);
        let own = unclaimed & before(seat + 1) & !before(seat);
        match own {
            0 => 1 << unclaimed.ilog2(),
            _ => own & first((own.trailing_zeros() + own.count_ones().div_ceil(2)) as usize),
        }
    }

    /// Works until no segment is left to claim.
    fn work(&self, seat: usize) {
        while let unclaimed @ 1.. = self.unclaimed.load(Acquire) {
            let wanted = self.choice(unclaimed, seat);
            let claimed = self.unclaimed.fetch_and(!wanted, AcqRel) & wanted;
            if claimed == 0 {
                continue;
            }
            {
                // SAFETY: the pointer was stored before these segments were offered, and `run`
                // neither returns nor offers others until they are marked finished, below.
                let pass = unsafe { &*self.pass.load(Relaxed).cast::<SharedPass<'_>>() };
                if let Err(panic) = catch_unwind(AssertUnwindSafe(|| members(claimed).for_each(pass.job))) {
                    pass.panic.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(panic);
                }
            }
            self.unfinished.fetch_and(!claimed, Release);
        }
    }

    fn keep_watch(&self, seat: usize) {
        let mut last_pass = Instant::now();
        while !self.dismissed.load(Relaxed) && last_pass.elapsed() < WATCH {
            if poll(|| self.unclaimed.load(Relaxed) != 0) {
                self.work(seat);
                last_pass = Instant::now();
            }
        }
        self.seated.fetch_and(!(1 << seat), Relaxed);
    }

    /// A worker's whole life.
    fn serve(&self, seat: usize) {
        let is_idle = |(): &mut ()| self.seated.load(Relaxed) & (1 << seat) == 0 && !self.dismissed.load(Relaxed);
        while !self.dismissed.load(Relaxed) {
            drop(self.alarm.wait_while(self.asleep.lock().unwrap_or_else(PoisonError::into_inner), is_idle));
            self.keep_watch(seat);
        }
    }

    fn wake_workers(&self) {
        // Once the lock has been free, each worker has either seen the change or begun to wait.
        drop(self.asleep.lock());
        self.alarm.notify_all();
    }
}

struct Workers {
    /// The worker in seat `k + 1` is at index `k`.
    started: Vec<Worker>,
    /// The most seats to fill. It falls if the system refuses a thread, which is then not asked for again.
    max_seats: usize,
}

pub(super) struct Team {
    board: Arc<Board>,
    /// Held for the length of a pass.
    workers: Mutex<Workers>,
    process: u32,
}

impl Team {
    /// A team of at most `max_seats` threads, the caller's among them. It starts none yet.
    pub fn new(max_seats: usize) -> Self {
        let workers = Mutex::new(Workers { started: Vec::new(), max_seats });
        Self { board: Arc::default(), workers, process: std::process::id() }
    }

    /// False in the child of a `fork`, which inherits no threads.
    pub fn is_in_this_process(&self) -> bool {
        self.process == std::process::id()
    }

    /// Starts the workers that are lacking for a pass of `count` segments, and returns its number of seats.
    fn fill_seats(&self, workers: &mut Workers, count: usize) -> usize {
        for seat in workers.started.len() + 1..count.min(workers.max_seats) {
            let board = Arc::clone(&self.board);
            let Some(worker) = has_room_for(STACK_BYTES).then(|| Worker::start(move || board.serve(seat))).flatten()
            else {
                workers.max_seats = seat;
                break;
            };
            workers.started.push(worker);
        }
        count.clamp(1, workers.max_seats)
    }

    /// Runs `job` once for each of `count` segments.
    pub fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        assert!(count <= MAX_SEGMENTS);
        // A pass within a pass finds the team busy.
        let Ok(mut workers) = self.workers.try_lock() else { return (0..count).for_each(job) };
        let seats = self.fill_seats(&mut workers, count);
        let (board, pass) = (&self.board, SharedPass { job, panic: Mutex::new(None) });
        board.pass.store((&raw const pass).cast_mut().cast(), Relaxed);
        board.seats.store(seats, Relaxed);
        board.segments.store(first(count), Relaxed);
        board.unfinished.store(first(count), Relaxed);
        board.unclaimed.store(first(count), Release);
        let absent = first(seats) & !1 & !board.seated.load(Relaxed);
        if absent != 0 {
            board.seated.fetch_or(absent, Relaxed);
            board.wake_workers();
        }
        board.work(0);
        // Every unfinished segment is in a running thread's hands, so this ends.
        while !poll(|| board.unfinished.load(Acquire) == 0) {}
        drop(workers);
        if let Some(panic) = pass.panic.into_inner().unwrap_or_else(PoisonError::into_inner) {
            resume_unwind(panic);
        }
    }

    #[cfg(test)]
    pub fn worker_count(&self) -> usize {
        self.workers.lock().unwrap().started.len()
    }
}

impl Drop for Team {
    /// The workers are joined as they are dropped, after this.
    fn drop(&mut self) {
        self.board.dismissed.store(true, Relaxed);
        self.board.wake_workers();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_segment_runs_once_in_every_pass() {
        let team = Team::new(3);
        for pass in 0..2000 {
            let count = pass % (MAX_SEGMENTS + 1);
            let visits: Vec<_> = (0..count).map(|_| AtomicUsize::new(0)).collect();
            team.run(count, &|segment| _ = visits[segment].fetch_add(1, Relaxed));
            assert!(visits.iter().all(|visits| visits.load(Relaxed) == 1), "pass {pass}");
        }
    }

    #[test]
    fn workers_take_part_and_then_leave_their_watch() {
        let team = Team::new(2);
        // Neither segment ends until the other has begun, or long after a worker should have come.
        let (begun, deadline) = (AtomicUsize::new(0), Instant::now() + Duration::from_secs(20));
        let met = AtomicUsize::new(0);
        while met.load(Relaxed) < 2 {
            assert!(Instant::now() < deadline, "no worker came");
            let give_up = Instant::now() + Duration::from_millis(200);
            begun.store(0, Relaxed);
            met.store(0, Relaxed);
            team.run(2, &|_| {
                begun.fetch_add(1, Relaxed);
                while !poll(|| begun.load(Relaxed) == 2) && Instant::now() < give_up {}
                met.fetch_add(begun.load(Relaxed) / 2, Relaxed);
            });
        }
        while !poll(|| team.board.seated.load(Relaxed) == 0) {
            assert!(Instant::now() < deadline, "a worker is still spinning");
        }
    }

    #[test]
    fn a_worker_knows_that_it_is_one() {
        let seen = Arc::new(AtomicBool::new(false));
        let report = Arc::clone(&seen);
        drop(Worker::start(move || report.store(super::super::is_worker(), Relaxed)));
        assert!(seen.load(Relaxed) && !super::super::is_worker());
    }

    #[test]
    fn a_panic_reaches_the_caller_and_the_team_goes_on() {
        let team = Team::new(2);
        assert!(catch_unwind(AssertUnwindSafe(|| team.run(8, &|segment| assert_ne!(segment, 5)))).is_err());
        let visits = AtomicUsize::new(0);
        team.run(4, &|_| team.run(3, &|_| _ = visits.fetch_add(1, Relaxed)));
        assert_eq!(visits.into_inner(), 12);
    }
}
