//! A team of threads for passes that last microseconds.
//!
//! Handing a job to rayon and waking a worker takes as long as such a pass. So a worker that has
//! been called stays on watch for a short while, and finds the next pass by itself. Segments are
//! claimed, not assigned: the calling thread never waits for a worker that has yet to arrive.

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// A set of segments, or of seats, is one word.
pub(super) const MAX_SEGMENTS: usize = u64::BITS as usize;
/// How long an idle worker stays on watch: it outlasts the serial work between two passes.
const WATCH: Duration = Duration::from_micros(500);
/// Polls before a waiting thread offers its core to others.
const POLLS: usize = 128;

struct Pass<'a> {
    job: &'a (dyn Fn(usize) + Sync),
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

/// What the calling thread, in seat 0, shares with the workers.
#[derive(Default)]
#[repr(align(128))]
struct Board {
    /// The current `Pass`, which lives for as long as any segment is unfinished.
    pass: AtomicPtr<()>,
    segments: AtomicU64,
    unclaimed: AtomicU64,
    unfinished: AtomicU64,
    /// The seats whose workers are on watch, or have been called.
    seated: AtomicU64,
    dismissed: AtomicBool,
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
    fn choice(&self, unclaimed: u64, seat: usize, seats: usize) -> u64 {
        let count = self.segments.load(Relaxed).count_ones() as usize;
        let own = unclaimed & first((seat + 1) * count / seats) & !first(seat * count / seats);
        match own {
            0 => 1 << unclaimed.ilog2(),
            _ => own & first((own.trailing_zeros() + own.count_ones().div_ceil(2)) as usize),
        }
    }

    /// Works until no segment is left to claim.
    fn work(&self, seat: usize, seats: usize) {
        while let unclaimed @ 1.. = self.unclaimed.load(Acquire) {
            let wanted = self.choice(unclaimed, seat, seats);
            let claimed = self.unclaimed.fetch_and(!wanted, AcqRel) & wanted;
            if claimed == 0 {
                continue;
            }
            {
                // SAFETY: the pointer was stored before these segments were offered, and `run`
                // neither returns nor offers others until they are marked finished, below.
                let pass = unsafe { &*self.pass.load(Relaxed).cast::<Pass<'_>>() };
                if let Err(panic) = catch_unwind(AssertUnwindSafe(|| members(claimed).for_each(pass.job))) {
                    pass.panic.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(panic);
                }
            }
            self.unfinished.fetch_and(!claimed, Release);
        }
    }

    fn keep_watch(&self, seat: usize, seats: usize) {
        let mut last_pass = Instant::now();
        while !self.dismissed.load(Relaxed) && last_pass.elapsed() < WATCH {
            if poll(|| self.unclaimed.load(Relaxed) != 0) {
                self.work(seat, seats);
                last_pass = Instant::now();
            }
        }
        self.seated.fetch_and(!(1 << seat), Relaxed);
    }
}

/// Threads that are joined when this is dropped.
struct Joined(Vec<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        for handle in self.0.drain(..) {
            // A worker's panic has already reached the pass that it belonged to.
            let _ = handle.join();
        }
    }
}

pub(super) struct Team {
    board: Arc<Board>,
    /// Held for the length of a pass.
    leading: Mutex<()>,
    process: u32,
    // Dropped in this order: the pool tells its threads to end, and then they are joined.
    pool: ThreadPool,
    _threads: Joined,
}

impl Team {
    /// At most `count` threads work at once: the caller's and all but one of the pool's in a pass,
    /// and all of the pool's in `install`.
    pub fn start(count: usize) -> Result<Self, ThreadPoolBuildError> {
        let mut threads = Joined(Vec::new());
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|worker| {
            threads.0.push(std::thread::Builder::new().name("trs".into()).spawn(|| worker.run())?);
            Ok(())
        });
        let pool = builder.build()?;
        Ok(Self {
            board: Arc::default(),
            leading: Mutex::new(()),
            process: std::process::id(),
            pool,
            _threads: threads,
        })
    }

    /// False in the child of a `fork`, which inherits no threads.
    pub fn is_in_this_process(&self) -> bool {
        self.process == std::process::id()
    }

    /// Runs `job` once for each of `count` segments, on at most `seats` threads.
    pub fn run(&self, count: usize, seats: usize, job: &(dyn Fn(usize) + Sync)) {
        assert!(count <= MAX_SEGMENTS && seats <= MAX_SEGMENTS);
        // A pass within a pass finds the team busy.
        let Ok(leading) = self.leading.try_lock() else { return (0..count).for_each(job) };
        let (board, pass) = (&self.board, Pass { job, panic: Mutex::new(None) });
        board.pass.store((&raw const pass).cast_mut().cast(), Relaxed);
        board.dismissed.store(false, Relaxed);
        board.segments.store(first(count), Relaxed);
        board.unfinished.store(first(count), Relaxed);
        let absent = first(seats) & !1 & !board.seated.load(Relaxed);
        for seat in members(absent) {
            board.seated.fetch_or(1 << seat, Relaxed);
            let board = Arc::clone(board);
            self.pool.spawn(move || board.keep_watch(seat, seats));
        }
        board.unclaimed.store(first(count), Release);
        board.work(0, seats);
        // Every unfinished segment is in a running thread's hands, so this ends.
        while !poll(|| board.unfinished.load(Acquire) == 0) {}
        drop(leading);
        if let Some(panic) = pass.panic.into_inner().unwrap_or_else(PoisonError::into_inner) {
            resume_unwind(panic);
        }
    }

    /// Runs `task` in the pool, where any use of rayon finds these threads.
    pub fn install<R: Send>(&self, task: impl FnOnce() -> R + Send) -> R {
        self.board.dismissed.store(true, Relaxed);
        self.pool.install(task)
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.board.dismissed.store(true, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::AtomicUsize;

    #[test]
    fn every_segment_runs_once_in_every_pass() {
        let team = Team::start(3).unwrap();
        for pass in 0..2000 {
            let count = pass % (MAX_SEGMENTS + 1);
            let visits: Vec<_> = (0..count).map(|_| AtomicUsize::new(0)).collect();
            team.run(count, 3, &|segment| _ = visits[segment].fetch_add(1, Relaxed));
            assert!(visits.iter().all(|visits| visits.load(Relaxed) == 1), "pass {pass}");
        }
    }

    #[test]
    fn workers_take_part_and_then_leave_their_watch() {
        let team = Team::start(2).unwrap();
        // Neither segment ends until the other has begun, or long after a worker should have come.
        let (begun, deadline) = (AtomicUsize::new(0), Instant::now() + Duration::from_secs(20));
        let met = AtomicUsize::new(0);
        while met.load(Relaxed) < 2 {
            assert!(Instant::now() < deadline, "no worker came");
            let give_up = Instant::now() + Duration::from_millis(200);
            begun.store(0, Relaxed);
            met.store(0, Relaxed);
            team.run(2, 2, &|_| {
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
    fn a_panic_reaches_the_caller_and_the_team_goes_on() {
        let team = Team::start(2).unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| team.run(8, 2, &|segment| assert_ne!(segment, 5)))).is_err());
        let visits = AtomicUsize::new(0);
        team.run(4, 2, &|_| team.run(3, 2, &|_| _ = visits.fetch_add(1, Relaxed)));
        assert_eq!(visits.into_inner(), 12);
    }
}
