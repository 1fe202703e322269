//! Distributed vectors, with a thread for each rank. `examples-c/mpi` does the same on MPI itself.

use crate::common::planted::{Norm, Planted};
use crate::common::{diagonal_dual, diagonal_optimum, norm};
use crate::{ITERATIVE, with};
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;
use trs::{ErrorKind, Operator, Outcome, Solver, Status};

const N: usize = 300;
/// The second rank owns nothing.
const SLICES: [Range<usize>; 3] = [0..110, 110..110, 110..N];

/// Solves a diagonal problem on three ranks, after `adjust(rank, solver)`.
fn on_ranks(problem: &Planted, method: &str, adjust: impl Fn(usize, &mut Solver) + Sync) -> Vec<trs::Result<Outcome>> {
    let mut outboxes: [Vec<Sender<Vec<f64>>>; 3] = Default::default();
    let mut inboxes: [Vec<Receiver<Vec<f64>>>; 3] = Default::default();
    for outbox in &mut outboxes {
        for inbox in &mut inboxes {
            let (sender, receiver) = channel();
            outbox.push(sender);
            inbox.push(receiver);
        }
    }
    let solve_on = |rank: usize, outbox: Vec<Sender<Vec<f64>>>, inbox: Vec<Receiver<Vec<f64>>>| {
        let slice = SLICES[rank].clone();
        let mut solver = with(Solver::new(slice.len()).unwrap(), &[("method", method.into())]);
        let sum = move |values: &mut [f64]| {
            outbox.iter().for_each(|other| other.send(values.to_vec()).expect("another rank has left"));
            values.fill(0.0);
            for other in &inbox {
                let part = other.recv_timeout(Duration::from_secs(60)).expect("another rank never came");
                assert_eq!(part.len(), values.len(), "the ranks took different branches");
                values.iter_mut().zip(part).for_each(|(value, part)| *value += part);
            }
            Ok(())
        };
        solver.set_distribution(slice.start as u64, N as u64, sum).unwrap();
        solver
            .set_objective(&Operator::diagonal(&problem.d[slice.clone()]).unwrap(), &problem.gamma[slice.clone()])
            .unwrap();
        problem.constrain(&mut solver);
        adjust(rank, &mut solver);
        solver.solve(&mut vec![0.0; slice.len()])
    };
    std::thread::scope(|scope| {
        let ranks = outboxes.into_iter().zip(inboxes).enumerate();
        let threads: Vec<_> =
            ranks.map(|(rank, (outbox, inbox))| scope.spawn(move || solve_on(rank, outbox, inbox))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn ranks_agree_on_the_hard_case_with_unequal_budgets_and_a_norm() {
    let problem = Planted::hard(1, N, 2, Norm::Euclidean);
    let optimum = diagonal_optimum(&problem.d, &problem.gamma, problem.radius / 2.0, false);
    for method in ITERATIVE {
        let outcomes = on_ranks(&problem, method, |rank, solver| {
            solver.set_option("max_vectors", [12, 0, 300][rank]).unwrap();
            // Leaves each rank's workspace with another number of spare vectors.
            solver.set_equalities(&vec![1.0; 20 * rank * solver.size()], &vec![0.0; 20 * rank]).unwrap();
            solver.set_equalities(&[], &[]).unwrap();
            solver.set_norm(Some(&Operator::diagonal(&vec![4.0; solver.size()]).unwrap()), None).unwrap();
        });
        for outcome in outcomes.into_iter().map(Result::unwrap) {
            assert!(outcome.certified && (outcome.objective / optimum - 1.0).abs() < 1e-10, "{outcome:?}");
        }
    }
}

#[test]
fn a_fault_or_a_stop_on_one_rank_ends_the_solve_on_all() {
    let problem = Planted::hard(2, N, 1, Norm::Euclidean);
    let (d, gamma) = (&problem.d[SLICES[2].clone()], &problem.gamma[SLICES[2].clone()]);
    for method in ITERATIVE {
        let ends = |adjust: &(dyn Fn(&mut Solver) + Sync)| -> Vec<_> {
            let outcomes = on_ranks(&problem, method, |rank, solver| {
                if rank == 2 {
                    adjust(solver)
                }
            });
            outcomes
                .into_iter()
                .map(|outcome| outcome.map(|outcome| outcome.status).map_err(|error| error.kind()))
                .collect()
        };
        for (fail_at, kind) in
            [1, 2, 30, 50].into_iter().flat_map(|at| [(at, ErrorKind::Callback(7)), (at, ErrorKind::NotFinite)])
        {
            let faulty = |solver: &mut Solver| {
                let (calls, d) = (AtomicU32::new(1), d.to_vec());
                let apply = move |x: &[f64], y: &mut [f64]| {
                    let fails = calls.fetch_add(1, Ordering::Relaxed) == fail_at;
                    (0..x.len()).for_each(|i| y[i] = if fails { f64::NAN } else { d[i] * x[i] });
                    if fails && kind != ErrorKind::NotFinite { Err(7) } else { Ok(()) }
                };
                solver.set_objective(&Operator::callback(gamma.len(), apply), gamma).unwrap();
            };
            assert_eq!(ends(&faulty), [Err(kind); 3], "{method}, product {fail_at}");
        }
        assert_eq!(
            ends(&|solver| solver.set_gradient(&vec![f64::NAN; d.len()]).unwrap()),
            [Err(ErrorKind::NotFinite); 3]
        );
        assert_eq!(ends(&|solver| solver.set_option("time_limit", 1e-9).unwrap()), [Ok(Status::Limit); 3]);
        assert_eq!(ends(&|solver| solver.set_monitor(|_| ControlFlow::Break(())).unwrap()), [Ok(Status::Stopped); 3]);
    }
}

#[test]
fn ranks_agree_on_a_regularised_hard_case() {
    let problem = Planted::hard(3, N, 1, Norm::Euclidean);
    // With this weight the ball's minimiser is the solution.
    let (optimum, multiplier) = diagonal_dual(&problem.d, &problem.gamma, problem.radius, false);
    let expected = optimum + multiplier * problem.radius.powi(2) / 3.0;
    for method in ITERATIVE {
        let weigh = |_, solver: &mut Solver| solver.set_regularization(multiplier / problem.radius, 3.0).unwrap();
        for outcome in on_ranks(&problem, method, weigh).into_iter().map(Result::unwrap) {
            assert!(outcome.certified && (outcome.objective / expected - 1.0).abs() < 1e-8, "{outcome:?}");
        }
    }
}

#[test]
fn ranks_agree_on_least_squares_with_unequal_budgets() {
    // Each rank's block is a diagonal matrix above a row of zeros, so the second rank has a row and no unknown.
    let value = |i: usize| 1.0 / (1.0 + i as f64 / 10.0);
    let pose = |rank: usize, solver: &mut Solver| {
        let (start, n) = (SLICES[rank].start, solver.size());
        let apply = move |x: &[f64], y: &mut [f64]| {
            y.fill(0.0);
            (0..n).for_each(|i| y[i] = value(start + i) * x[i]);
            Ok(())
        };
        solver.set_least_squares(&Operator::rectangular_callback(n + 1, n, apply, apply), &vec![1.0; n + 1]).unwrap();
        solver.set_option("max_vectors", [12, 0, 300][rank]).unwrap();
    };
    let multiplier = 0.01;
    let x: Vec<f64> = (0..N).map(|i| value(i) / (value(i).powi(2) + multiplier)).collect();
    let errors: Vec<f64> = (0..N).map(|i| value(i) * x[i] - 1.0).chain([1.0; 3]).collect();
    let (length, misfit) = (norm(&x), norm(&errors));
    for bound in 0..3 {
        let outcomes = on_ranks(&Planted::easy(4, N, Norm::Euclidean), "auto", |rank, solver| {
            pose(rank, solver);
            match bound {
                0 => solver.set_ball(length),
                1 => solver.set_regularization(multiplier / length, 3.0),
                _ => solver.set_misfit(misfit),
            }
            .unwrap();
        });
        for outcome in outcomes.into_iter().map(Result::unwrap) {
            let errors = [outcome.misfit / misfit - 1.0, outcome.multiplier / multiplier - 1.0];
            assert!(outcome.certified && norm(&errors) < 1e-6, "bound {bound}: {outcome:?}");
        }
    }
}
