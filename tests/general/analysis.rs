//! The option `analyze` and the definite shift, for a general constraint.

use crate::cases::{REGULAR, planted};
use crate::common::{Cut, dot, for_each, pairs, set_equalities};
use crate::problem::{Form, INF, Problem, Quadratic, ROUTES, Random, Route, diagonal, multiply};
use trs::{Case, Outcome, Solver, Status};

/// Solves, and checks whatever the analysis claims to know.
fn analysed(problem: &Problem, solver: &mut Solver, (low, high): (f64, f64), case: Case, nullity: usize) -> Outcome {
    let mut x = vec![f64::NAN; problem.size()];
    solver.set_option("analyze", 1).unwrap();
    let outcome = solver.solve(&mut x).unwrap();
    problem.judge(&outcome, &x);
    let (found, shift) = (outcome.analysis, outcome.definite_shift);
    let is_near = |found: f64, end: f64| found.is_nan() || found == end || (found - end).abs() < 1e-6;
    assert!(is_near(found.definite_interval.0, low) && is_near(found.definite_interval.1, high), "{outcome:?}");
    assert!(shift.is_nan() || (low < shift && shift < high), "{outcome:?}");
    assert!(found.case.is_none_or(|found| found == case), "{outcome:?}");
    assert!(
        found.null_directions == nullity || (found.null_directions < nullity && !found.has_all_minimizers),
        "{outcome:?}"
    );
    // Any direction carries the part of `x` that is not shared, if it is scaled to the same form in `B`.
    let form = |z: &[f64]| dot(z, &multiply(&problem.constraint.matrix, z));
    for z in (0..found.null_directions).map(|i| solver.null_direction(i).unwrap()) {
        assert!((form(z).abs() - 1.0).abs() < 1e-7, "{outcome:?}");
        let shared = solver.least_norm_part().unwrap();
        let weight = form(&x.iter().zip(shared).map(|(x, shared)| x - shared).collect::<Vec<_>>()).abs().sqrt();
        for weight in [weight, -weight] {
            let other: Vec<f64> = shared.iter().zip(z).map(|(shared, z)| shared + weight * z).collect();
            let errors = [
                problem.objective.value(&other) - problem.optimum,
                problem.constraint.value(&other) - outcome.constraint,
            ];
            assert!(
                errors.iter().all(|error| error.abs() < 1e-5 * (1.0 + problem.optimum.abs())),
                "{errors:?}: {outcome:?}"
            );
        }
    }
    outcome
}

#[track_caller]
fn assert_complete(outcome: &Outcome) {
    let found = outcome.analysis;
    assert!(outcome.status == Status::Solved && found.case.is_some() && found.has_all_minimizers, "{outcome:?}");
    assert!(!outcome.definite_shift.is_nan(), "{outcome:?}");
}

#[test]
fn the_interval_the_case_and_the_twin_of_a_regular_problem_are_found() {
    let clear = REGULAR.into_iter().filter(|&(_, multiplier)| multiplier != 2.0 + 1e-9);
    for_each(pairs(pairs(clear, [2, 7, 240]), ROUTES), |&(((interval, multiplier), n), route)| {
        let random = &mut Random(1);
        let problem = planted(n, interval, multiplier, random).disguised(random, 8, 1.5);
        let is_hard = multiplier == interval.0 || multiplier == interval.1;
        let case = if is_hard { Case::Hard2 } else { Case::Easy };
        assert_complete(&analysed(&problem, &mut route.solver(&problem), interval, case, is_hard.into()));
    });
}

/// `H + s B` is definite from 2 to 3, with three null vectors at each end. `x` is at the centre along the first three if
/// `is_orthogonal`.
fn triple(n: usize, multiplier: f64, is_orthogonal: bool, random: &mut Random) -> Problem {
    let (gaps, mut x, centre) = (random.positive(n), random.vector(n, 1.0), random.vector(n, 1.0));
    let e: Vec<f64> = (0..n).map(|i| if i % 6 < 3 { 1.0 } else { -1.0 }).collect();
    let curvature =
        |i: usize| f64::from(i >= 6) * gaps[i] + if e[i] > 0.0 { multiplier - 2.0 } else { 3.0 - multiplier };
    if is_orthogonal {
        x[..3].copy_from_slice(&centre[..3]);
    }
    let lagrangian = diagonal(&(0..n).map(curvature).collect::<Vec<_>>());
    Problem::solved_at(&x, multiplier, lagrangian, Quadratic::centred(diagonal(&e), &centre))
}

const TRIPLES: [(f64, Case, usize); 4] =
    [(2.5, Case::Easy, 0), (2.5, Case::Hard1, 0), (2.0, Case::Hard2, 3), (3.0, Case::Hard2, 3)];

#[test]
fn multiple_eigenvalues_at_either_end_are_found() {
    for_each(pairs(pairs(TRIPLES, [6, 12, 240]), ROUTES), |&(((multiplier, case, nullity), n), route)| {
        let random = &mut Random(2);
        let problem = triple(n, multiplier, case == Case::Hard1, random).disguised(random, 8, 1.5);
        assert_complete(&analysed(&problem, &mut route.solver(&problem), (2.0, 3.0), case, nullity));
    });
}

#[test]
fn an_analysis_cut_short_claims_nothing_false() {
    for_each(pairs(pairs(TRIPLES, ROUTES), Cut::ALL), |&(((multiplier, case, nullity), route), cut)| {
        let random = &mut Random(3);
        let problem = triple(12, multiplier, case == Case::Hard1, random).disguised(random, 8, 1.5);
        for count in (1..40).chain((40..300).step_by(13)) {
            let mut solver = route.solver(&problem);
            cut.set(&mut solver, count);
            cut.assert_kept(&analysed(&problem, &mut solver, (2.0, 3.0), case, nullity), count);
        }
    });
}

#[test]
fn the_analysis_keeps_to_the_null_space_of_the_equalities() {
    for_each(pairs([12, 240], ROUTES), |&(n, route)| {
        let problem = triple(n, 2.0, false, &mut Random(4));
        // The first unknown is fixed at the constraint's centre, which leaves two of the three null vectors.
        let (row, value): (Vec<f64>, _) = ((0..n).map(|i| f64::from(i == 0)).collect(), -problem.constraint.linear[0]);
        let mut solver = route.solver(&problem);
        set_equalities(&mut solver, &[row], &[value], true);
        assert_complete(&analysed(&problem, &mut solver, (2.0, 3.0), Case::Hard2, 2));
        assert!((0..2).all(|i| solver.null_direction(i).unwrap()[0].abs() < 1e-12));
    });
}

#[test]
fn a_shared_null_vector_rules_out_a_definite_shift_and_a_complete_set() {
    for_each(pairs(pairs([4, 240], ROUTES), 0..3), |&((n, route), seed)| {
        let random = &mut Random(seed);
        let [curvatures, e] = [(); 2].map(|()| diagonal(&[vec![0.0], random.positive(n - 1)].concat()));
        let constraint = Quadratic::centred(e, &random.vector(n, 1.0));
        let problem = Problem::solved_at(&random.vector(n, 1.0), 1.5, curvatures, constraint).disguised(random, 8, 1.5);
        let mut solver = route.solver(&problem);
        solver.set_option("analyze", 1).unwrap();
        let outcome = problem.settle(&mut solver);
        assert!(outcome.definite_shift.is_nan() && !outcome.analysis.has_all_minimizers, "{outcome:?}");
    });
}

#[test]
fn a_plain_solve_reports_a_definite_shift_and_t() {
    for_each(pairs([7, 240], [None, Some(Route::Products), Some(Route::Factors)]), |&(n, route)| {
        let random = &mut Random(5);
        let (gaps, solution) = (random.positive(n), random.vector(n, 1.0));
        let constraint = Quadratic { matrix: diagonal(&vec![1.0; n]), linear: vec![0.0; n] };
        let problem = Problem::solved_at(&solution, 4.0, diagonal(&gaps), constraint);
        let outcome =
            problem.settle(&mut route.map_or_else(|| problem.solver(Form::Callback), |it| it.solver(&problem)));
        assert!(outcome.definite_shift > 4.0 - gaps.into_iter().fold(INF, f64::min), "{outcome:?}");
        assert!(
            (outcome.t + dot(&problem.objective.linear, &solution) + 4.0).abs() < 1e-6 * outcome.t.abs(),
            "{outcome:?}"
        );
    });
}
