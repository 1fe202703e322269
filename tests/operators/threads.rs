//! Threads change no bits, start only when asked for and needed, and end with their solver.

use crate::Grid;
use std::time::{Duration, Instant};
use trs::{Layout, Operator, Part, Solver};

/// Asserts the number of solver threads in this process, where the system lists them.
#[track_caller]
fn expect_workers(expected: usize) {
    let count = || {
        let names = std::fs::read_dir("/proc/self/task").ok()?.flatten().map(|task| task.path().join("comm"));
        Some(names.filter(|name| std::fs::read(name).is_ok_and(|name| name == b"trs worker\n")).count())
    };
    // A thread names itself after it starts, and stays listed for a moment after it is joined.
    let deadline = Instant::now() + Duration::from_secs(10);
    while count().is_some_and(|count| count != expected) {
        assert!(Instant::now() < deadline, "{:?} threads, not {expected}", count());
        std::thread::yield_now();
    }
}

fn solved(side: usize, method: &str, threads: i64) -> (Solver, Vec<f64>) {
    let grid = Grid { side, scale: 1.0 };
    let (rows, columns, values): (Vec<_>, Vec<_>, Vec<_>) = grid.entries().into_iter().collect();
    let h = Operator::coo(grid.n(), &rows, &columns, &values, Layout::default()).unwrap();
    let mut solver = Solver::new(grid.n()).unwrap();
    solver.set_option("method", method).unwrap();
    solver.set_option("threads", threads).unwrap();
    let x = grid.solve(&mut solver, &h);
    (solver, x)
}

/// Factorises a grid's matrix as if it were full, which is enough work to share.
fn factorise_in_full(is_sparse: bool, threads: i64) -> Vec<f64> {
    let grid = Grid { side: 30, scale: 1.0 };
    let n = grid.n();
    let mut values = vec![0.0; n * n];
    grid.entries().into_iter().for_each(|(row, column, value)| values[row * n + column] = value);
    let (rows, columns): (Vec<_>, Vec<_>) = (0..n * n).map(|place| (place / n, place % n)).unzip();
    let h = match is_sparse {
        true => Operator::coo(n, &rows, &columns, &values, Layout::default()),
        false => Operator::dense(n, &values, n, Part::Whole),
    };
    let mut solver = Solver::new(n).unwrap();
    solver.set_option("method", "direct").unwrap();
    solver.set_option("threads", threads).unwrap();
    grid.solve(&mut solver, &h.unwrap())
}

// One test, since it counts the threads of the whole process.
#[test]
fn threads_are_the_solvers_own_and_change_no_bits() {
    let cores = std::thread::available_parallelism().unwrap().get();
    let small = solved(10, "auto", 4);
    expect_workers(0);
    drop(small);

    for method in ["lanczos", "bordered"] {
        let (mut solver, alone) = solved(150, method, 1);
        expect_workers(0);
        for threads in [2, 5, 1000] {
            let x;
            (solver, x) = solved(150, method, threads);
            // The caller's thread is one of those that work, and a pass over this grid has 11 segments.
            expect_workers((threads as usize).min(cores).min(11) - 1);
            assert!(x == alone, "{method} on {threads} threads");
        }
        solver.set_option("threads", 1).unwrap();
        expect_workers(0);
    }

    let by_factors = [1, 2, 5].map(|threads| {
        [solved(150, "direct", threads).1, factorise_in_full(false, threads), factorise_in_full(true, threads)]
    });
    expect_workers(0);
    assert!(by_factors.iter().all(|answers| *answers == by_factors[0]));
}
