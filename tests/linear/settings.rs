//! The planted half-space problems under the settings that `docs/combinations.md` allows beside them.

use crate::instance::{Disguise, Instance, Norm, Random, dot, norm};
use crate::large::{N, assert_solves, cases};
use std::ops::{ControlFlow, Range};
use std::sync::{Arc, Barrier, Mutex};
use trs::{Interruption, Operator, Solver, Status};

/// The solver for these entries of the instance, undisguised.
fn plain(instance: &Instance, entries: Range<usize>) -> Solver {
    let (normal, offset) = instance.halfspace.as_ref().unwrap();
    let mut solver = Solver::new(entries.len()).unwrap();
    let h = Operator::diagonal(&instance.d[entries.clone()]).unwrap();
    solver.set_objective(&h, &instance.g[entries.clone()]).unwrap();
    solver.set_ball(instance.radius).unwrap();
    solver.set_halfspace(&normal[entries], *offset).unwrap();
    solver
}

#[test]
fn a_preconditioner_a_start_and_an_inexact_inverse_change_no_answer() {
    for case in cases() {
        for norm in [Norm::Euclidean, Norm::Both, Norm::Inexact] {
            let disguise = Disguise::new(N, norm, &mut Random(1));
            let mut solver = disguise.solver(&case.instance, "auto");
            if norm != Norm::Inexact {
                solver.set_preconditioner(Some(&disguise.preconditioner(&case.instance, 1.4))).unwrap();
                solver.set_start(Some(&Random(2).vector(N))).unwrap();
            }
            assert_solves(&case, &disguise.solve(&mut solver, &case.instance, false));
        }
    }
}

#[test]
fn a_semidefinite_inverse_confines_the_point_to_its_range() {
    for case in cases() {
        let mut wider = case.instance.clone();
        for (vector, entry) in
            [(&mut wider.d, -9.0), (&mut wider.g, 5.0), (&mut wider.halfspace.as_mut().unwrap().0, 3.0)]
        {
            vector.push(entry);
        }
        let (mut solver, mut x) = (plain(&wider, 0..N + 1), vec![0.0; N + 1]);
        let mask: Vec<_> = (0..=N).map(|i| f64::from(i < N)).collect();
        solver.set_norm(None, Some(&Operator::diagonal(&mask).unwrap())).unwrap();
        assert_solves(&case, &solver.solve(&mut x).unwrap());
        assert!(x[N] == 0.0 && (wider.objective(&x) / case.optimum - 1.0).abs() < 1e-8, "{}", case.name);
    }
}

#[test]
fn without_the_certificate_the_point_is_stationary_and_claims_nothing() {
    let disguise = Disguise::new(N, Norm::Euclidean, &mut Random(3));
    for case in cases() {
        let mut solver = disguise.solver(&case.instance, "auto");
        solver.set_option("certify", "never").unwrap();
        let outcome = disguise.solve(&mut solver, &case.instance, false);
        assert!(outcome.status == Status::Solved && !outcome.certified, "{}: {outcome:?}", case.name);
        assert_eq!((outcome.lower_bound, outcome.strong_duality), (f64::NEG_INFINITY, None));
    }
}

#[test]
fn the_monitor_sees_no_bound_above_the_optimum_and_a_floor_stops_at_a_feasible_point() {
    let disguise = Disguise::new(N, Norm::Euclidean, &mut Random(4));
    for case in cases() {
        let (mut solver, optimum) = (disguise.solver(&case.instance, "auto"), case.optimum);
        let is_sound = move |bound: f64| bound <= optimum * (1.0 - 1e-12);
        let monitor = move |bound| if is_sound(bound) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        solver.set_monitor(move |progress| monitor(progress.dual_bound)).unwrap();
        assert_solves(&case, &disguise.solve(&mut solver, &case.instance, false));

        let mut solver = disguise.solver(&case.instance, "auto");
        solver.set_option("objective_floor", 0.9 * optimum).unwrap();
        let outcome = disguise.solve(&mut solver, &case.instance, false);
        let has_stopped = outcome.interruption == Some(Interruption::ObjectiveFloor);
        assert!(outcome.objective < 0.9 * optimum && (has_stopped || outcome.certified), "{}: {outcome:?}", case.name);
    }
}

#[test]
fn noise_in_the_products_costs_accuracy_and_not_the_right_minimiser() {
    for case in cases() {
        let (d, random) = (case.instance.d.clone(), Mutex::new(Random(5)));
        let noisy = Operator::callback(N, move |x, y| {
            let (size, error) = (1e-6 * norm(x), random.lock().unwrap().unit(N));
            (0..N).for_each(|i| y[i] = d[i] * x[i] + size * error[i]);
            Ok(())
        });
        let (mut solver, mut x) = (plain(&case.instance, 0..N), vec![0.0; N]);
        solver.set_objective(&noisy, &case.instance.g).unwrap();
        let (outcome, (normal, offset)) = (solver.solve(&mut x).unwrap(), case.instance.halfspace.as_ref().unwrap());
        let context = format!("{}: {outcome:?}", case.name);
        assert!(outcome.status == Status::Inaccurate && outcome.work.products < 3000, "{context}");
        assert!(dot(normal, &x) <= offset + 1e-12 && norm(&x) <= case.instance.radius + 1e-12, "{context}");
        assert!((case.instance.objective(&x) / case.optimum - 1.0).abs() < 1e-6, "{context}");
    }
}

#[test]
fn ranks_reach_the_same_optimum_even_if_one_owns_nothing() {
    let slices = [0..1, 1..1, 1..N];
    for case in cases() {
        let meeting = Arc::new((Barrier::new(slices.len()), Mutex::new(vec![Vec::new(); slices.len()])));
        let solve = |rank: usize| {
            let (slice, meeting) = (slices[rank].clone(), Arc::clone(&meeting));
            let (mut solver, mut x) = (plain(&case.instance, slice.clone()), vec![0.0; slice.len()]);
            let sum = move |values: &mut [f64]| {
                let (barrier, parts) = &*meeting;
                parts.lock().unwrap()[rank] = values.to_vec();
                barrier.wait();
                let parts = parts.lock().unwrap().clone();
                barrier.wait();
                values.iter_mut().enumerate().for_each(|(i, value)| *value = parts.iter().map(|part| part[i]).sum());
                Ok(())
            };
            solver.set_distribution(slice.start as u64, N as u64, sum).unwrap();
            assert_solves(&case, &solver.solve(&mut x).unwrap());
            x
        };
        let x = std::thread::scope(|scope| {
            [0, 1, 2].map(|rank| scope.spawn(move || solve(rank))).map(|thread| thread.join().unwrap()).concat()
        });
        assert!((case.instance.objective(&x) / case.optimum - 1.0).abs() < 1e-8, "{}", case.name);
    }
}
