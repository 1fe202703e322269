//! A fault at every product and every large allocation of a solve, in turn. Each must give its
//! status, leave `x` untouched, leak nothing, and leave a solver whose next answer is right.

#[path = "../common/mod.rs"]
mod common;

#[path = "../common/heap.rs"]
mod heap;
mod scenario;

use scenario::{CLASSES, Class, Scenario};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use trs::{ErrorKind, Operator, Outcome, Role, Solver, Status, Task};

const UNTOUCHED: f64 = 7.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Failure,
    Value(f64),
    /// The caller unwinds out of the solve, which stays suspended.
    Abandonment,
}

/// Solves by reverse communication, with a fault in one request; also counts the requests.
fn solve(
    scenario: Scenario,
    solver: &mut Solver,
    x: &mut [f64],
    fault: Option<(usize, Fault)>,
) -> (Option<trs::Result<Outcome>>, usize) {
    let mut requests = 0;
    let serve = |task: Task<'_>| {
        let Task::Product { role, input, output } = task else { panic!("{task:?} was not asked for") };
        scenario.apply(role, input, output);
        requests += 1;
        match fault.filter(|&(at, _)| at == requests) {
            Some((_, Fault::Failure)) => return Err(42),
            Some((at, Fault::Value(value))) => output[at % output.len()] = value,
            Some((_, Fault::Abandonment)) => resume_unwind(Box::new(Fault::Abandonment)),
            None => {}
        }
        Ok(())
    };
    let ending = catch_unwind(AssertUnwindSafe(|| solver.solve_with(scenario.target(), x, serve)));
    (ending.inspect_err(|cause| assert!(cause.is::<Fault>(), "{scenario:?} panicked on {fault:?}")).ok(), requests)
}

/// The scenarios among these that the method takes, with their right answers.
fn supported(
    ways: &[(&'static str, usize, i32)],
    operator: impl Fn(Scenario, Role) -> Operator,
) -> Vec<(Scenario, Vec<f64>, usize)> {
    let scenarios = ways
        .iter()
        .flat_map(|&(method, n, max_vectors)| CLASSES.map(|class| Scenario { class, method, n, max_vectors }));
    let solved = scenarios.filter(|scenario| scenario.is_affordable()).filter_map(|scenario| {
        let mut x = vec![UNTOUCHED; scenario.n];
        match solve(scenario, &mut scenario.solver(|role| operator(scenario, role)), &mut x, None) {
            (Some(Ok(outcome)), requests) if outcome.status == Status::Solved => Some((scenario, x, requests)),
            (Some(Err(error)), _) if error.kind() == ErrorKind::Unsupported && scenario.may_be_refused() => None,
            ending => panic!("{scenario:?}: {ending:?}"),
        }
    });
    solved.collect()
}

#[test]
fn a_fault_in_any_product_is_reported_and_survived() {
    let mut injected = 0;
    let ways = [
        ("auto", 8, 0),
        ("direct", 8, 0),
        ("lanczos", 60, 0),
        ("lanczos", 60, 8),
        ("bordered", 60, 9),
        ("parametric", 60, 9),
    ];
    for (scenario, answer, requests) in supported(&ways, Scenario::external) {
        let before = heap::accounts().live_bytes;
        let mut solver = scenario.solver(|role| scenario.external(role));
        for at in 1..=requests {
            let faults = [Fault::Failure, Fault::Value(f64::NAN), Fault::Value(f64::INFINITY), Fault::Abandonment];
            let mut x = vec![UNTOUCHED; scenario.n];
            for fault in faults.into_iter().cycle().skip(at).take(4) {
                let kind = solve(scenario, &mut solver, &mut x, Some((at, fault)))
                    .0
                    .map(|ending| ending.map(drop).map_err(|error| error.kind()));
                let expected = match fault {
                    Fault::Failure => Some(Err(ErrorKind::Callback(42))),
                    Fault::Value(_) => Some(Err(ErrorKind::NotFinite)),
                    Fault::Abandonment => None,
                };
                assert_eq!(kind, expected, "{scenario:?}: {fault:?} in request {at} of {requests}");
                assert!(x.iter().all(|&entry| entry == UNTOUCHED));
                injected += 1;
            }
            solve(scenario, &mut solver, &mut x, None);
            assert_eq!(x, answer, "{scenario:?} after faults in request {at}");
            scenario.set_objective(&mut solver, |role| scenario.external(role), &scenario.gradient());
        }
        // Freed in the middle of a solve.
        solve(scenario, &mut solver, &mut answer.clone(), Some((requests / 2, Fault::Abandonment)));
        drop(solver);
        assert_eq!(heap::accounts().live_bytes, before, "{scenario:?} leaks");
    }
    println!("{injected} faults injected in products");
}

/// Refuses each allocation of `large` bytes or more in turn: that one alone, and all from there on.
fn refuse_each_allocation(
    ways: &[(&'static str, usize, i32)],
    large: usize,
    operator: fn(Scenario, Role) -> Operator,
) -> usize {
    let mut injected = 0;
    for (scenario, answer, _) in supported(ways, operator) {
        let before = heap::accounts().live_bytes;
        for (first, length) in (0..).flat_map(|first| [(first, 1), (first, usize::MAX / 2)]) {
            let (mut solver, mut x) = (scenario.solver(|role| operator(scenario, role)), vec![UNTOUCHED; scenario.n]);
            let ((ending, _), asked) =
                heap::watching(large, (first, first + length), || solve(scenario, &mut solver, &mut x, None));
            match ending.unwrap() {
                // A solve may get by on less memory.
                Ok(outcome) => assert_eq!(outcome.status, Status::Solved, "{scenario:?}, allocation {first}"),
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::Memory, "{scenario:?}, allocation {first}: {error}");
                    assert!(x.iter().all(|&entry| entry == UNTOUCHED));
                    solve(scenario, &mut solver, &mut x, None);
                }
            }
            // The sign of variable 0 is free in the hard case.
            assert!(
                x.iter().zip(&answer).all(|(x, right)| (x.abs() - right.abs()).abs() < 1e-6),
                "{scenario:?}, allocation {first}"
            );
            if asked <= first {
                break;
            }
            injected += 1;
        }
        assert_eq!(heap::accounts().live_bytes, before, "{scenario:?} leaks");
    }
    injected
}

#[test]
fn a_refused_allocation_is_reported_and_survived() {
    const N: usize = 20_000;
    let iterative = refuse_each_allocation(
        &[("lanczos", N, 0), ("bordered", N, 9), ("parametric", N, 9)],
        4 * N,
        Scenario::external,
    );
    let stored = refuse_each_allocation(&[("auto", N, 0), ("direct", N, 0)], 4 * N, Scenario::stored);
    println!("{} allocations refused", iterative + stored);
}

#[test]
fn a_repeated_solve_allocates_no_long_vector() {
    const N: usize = 20_000;
    for (scenario, mut x, _) in
        supported(&[("auto", N, 0), ("bordered", N, 9), ("parametric", N, 9)], Scenario::external)
    {
        let (mut solver, gradient) = (scenario.solver(|role| scenario.external(role)), scenario.gradient());
        solve(scenario, &mut solver, &mut x, None);
        let (_, count) = heap::watching(8 * N, (0, 0), || {
            scenario.set_objective(&mut solver, |role| scenario.external(role), &gradient);
            solve(scenario, &mut solver, &mut x, None)
        });
        assert_eq!(count, 0, "{scenario:?}");
    }
}

#[test]
fn an_interior_or_steihaug_toint_solve_keeps_no_large_basis() {
    const N: usize = 1_600_000;
    let scenario = Scenario { class: Class::Interior, method: "auto", n: N, max_vectors: 0 };
    for (steihaug_toint, radius) in [(0, 2.0), (1, 0.6)] {
        let (mut solver, mut x) = (scenario.solver(|role| scenario.external(role)), vec![0.0; N]);
        solver.set_ball(radius).unwrap();
        solver.set_option("steihaug_toint", steihaug_toint).unwrap();
        solver.set_option("certify", "never").unwrap();
        solver.set_option("tolerance", 1e-12).unwrap();
        let ((_, products), vectors) = heap::watching(8 * N, (0, 0), || solve(scenario, &mut solver, &mut x, None));
        assert!(products > 16 && vectors <= 9, "{vectors} vectors for {products} products");
    }
}

#[test]
fn remember_stays_within_its_documented_vectors_and_survives_a_refused_allocation() {
    const N: usize = 200_000;
    for (class, documented) in [(Class::Easy, 24 + 39 + 12), (Class::NormAndInverse, 36 + 54 + 16)] {
        let scenario = Scenario { class, method: "auto", n: N, max_vectors: 0 };
        let (gradient, before) = (scenario.gradient(), heap::accounts().live_bytes);
        let run = |refused: (usize, usize)| {
            let (mut solver, mut x) = (scenario.solver(|role| scenario.external(role)), vec![0.0; N]);
            solver.set_option("remember", 1).unwrap();
            let turns = || {
                for _ in 0..3 {
                    match solve(scenario, &mut solver, &mut x, None).0.unwrap() {
                        Ok(outcome) => assert!(outcome.certified, "{class:?}: {outcome:?}"),
                        Err(error) => assert_eq!(error.kind(), ErrorKind::Memory),
                    }
                    scenario.set_objective(&mut solver, |role| scenario.external(role), &gradient);
                }
                (heap::accounts().live_bytes - before) as usize / (8 * N)
            };
            heap::watching(8 * N, refused, turns)
        };
        // The workspace grows by slabs of up to 15 such vectors.
        let (vectors, slabs) = run((0, 0));
        assert!(vectors <= documented + 15, "{class:?} took {vectors} vectors");
        (0..slabs).step_by(2).for_each(|first| _ = run((first, usize::MAX / 2)));
    }
}

#[test]
fn memory_stays_within_max_vectors_and_the_documented_extra() {
    // So long that the workspace grows by single vectors.
    const N: usize = 1_600_000;
    // Least squares converges sooner, and must overflow its basis too.
    for (class, tolerance, max_vectors, extra) in [
        (Class::Easy, 1e-5, 12, 12),
        (Class::Hard, 1e-5, 12, 12),
        (Class::NormAndInverse, 1e-5, 12, 16),
        (Class::Misfit, 1e-12, 4, 13),
        (Class::FitRegularized, 1e-12, 4, 20),
    ] {
        let scenario = Scenario { class, method: "lanczos", n: N, max_vectors };
        let mut x = vec![0.0; N];
        // The solver's vectors are padded, which tells them from the scenario's own.
        let padded = 8 * scenario.gradient().len() + 1;
        let (mut solver, count) = heap::watching(padded, (0, 0), || scenario.solver(|role| scenario.external(role)));
        solver.set_option("tolerance", tolerance).unwrap();
        let ((ending, _), more) = heap::watching(8 * N, (0, 0), || solve(scenario, &mut solver, &mut x, None));
        assert!(ending.unwrap().unwrap().certified);
        assert!(count + more <= max_vectors as usize + extra, "{class:?} took {} vectors", count + more);
    }
}
