//! Sparse equalities, so many that they are factorised, and the reuse of any equalities by later solves.

use crate::common::{Cut, banded_rows, for_each, pairs};
use crate::instance::{Disguise, Instance, Norm, Random, dot, norm, plus, scaled};
use crate::large::{Case, N, cases};
use trs::{ErrorKind, Operator, Outcome, Solver, Status};

/// Sparse rows are factorised once they would have over `2^20` dense entries.
const ROWS: usize = (1 << 20) / N + 1;
/// Those that let rows be factorised, which takes an exact `M^-1`.
const NORMS: [Norm; 3] = [Norm::Euclidean, Norm::Both, Norm::Inverse];

/// The case with these rows through its solution, each with a multiplier. The solution stays.
fn with_rows(case: &Case, rows: Vec<Vec<f64>>) -> Instance {
    let push = |g: Vec<f64>, row: &Vec<f64>| plus(&g, 0.1 / norm(row).max(1e-300), row);
    let g = rows.iter().fold(case.instance.g.clone(), push);
    let equalities = rows.into_iter().map(|row| (row.clone(), dot(&row, &case.point))).collect();
    Instance { g, equalities, ..case.instance.clone() }
}

fn case(name: &str) -> Case {
    cases().into_iter().find(|case| case.name == name).unwrap()
}

#[track_caller]
fn assert_at_solution(case: &Case, instance: &Instance, outcome: &Outcome) {
    let optimum = instance.objective(&case.point);
    assert!(outcome.status == Status::Solved && outcome.certified, "{outcome:?}");
    assert!((outcome.objective / optimum - 1.0).abs() < 1e-8, "{optimum}: {outcome:?}");
    assert!((1.0 - 1e-12..1.0 + 1e-5).contains(&(outcome.lower_bound / optimum)), "{optimum}: {outcome:?}");
}

fn solve(disguise: &Disguise, instance: &Instance, method: &str) -> Outcome {
    disguise.solve(&mut disguise.solver(instance, method), instance, false)
}

#[test]
fn factorised_rows_combine_with_a_halfspace_in_any_norm() {
    let ways = pairs(NORMS, ["auto", "bordered", "parametric"]);
    for_each(pairs(["inactive", "active with a gap", "local", "one twin"], ways), |&(name, (norm, method))| {
        let case = case(name);
        let instance = with_rows(&case, banded_rows(ROWS, N));
        assert_at_solution(&case, &instance, &solve(&Disguise::sparse(N, norm, &mut Random(1)), &instance, method));
    });
}

#[test]
fn sparse_rows_also_take_a_norm_with_no_exact_inverse() {
    let case = case("local");
    let instance = with_rows(&case, banded_rows(20, N));
    for norm in [Norm::Forward, Norm::Inexact] {
        assert_at_solution(&case, &instance, &solve(&Disguise::sparse(N, norm, &mut Random(1)), &instance, "auto"));
    }
}

#[test]
fn rows_are_factorised_from_the_threshold_on_and_agree_with_dense_ones() {
    let (case, mut disguise) = (case("active"), Disguise::sparse(N, Norm::Euclidean, &mut Random(2)));
    for (count, is_sparse, is_factorised) in [(ROWS, true, true), (ROWS - 1, true, false), (ROWS, false, false)] {
        let instance = with_rows(&case, banded_rows(count, N));
        disguise.has_sparse_rows = is_sparse;
        let mut solver = disguise.solver(&instance, "lanczos");
        let outcome = disguise.solve(&mut solver, &instance, false);
        assert_at_solution(&case, &instance, &outcome);
        assert_eq!(outcome.work.factorizations > 0, is_factorised, "{outcome:?}");
        let planted = instance.equalities.iter().map(|row| -0.1 / norm(&row.0));
        assert!(planted.zip(solver.equality_multipliers()).all(|(planted, y)| (y - planted).abs() < 1e-6));
    }
}

fn awkward_rows(kind: &str) -> Vec<Vec<f64>> {
    let (mut rows, random) = (banded_rows(ROWS, N), &mut Random(3));
    let stencil =
        |weights: &[f64], i: usize| [&vec![0.0; 40 + i], weights, &vec![0.0; N - 40 - i - weights.len()]].concat();
    match kind {
        "repeated" => rows.extend(rows.clone()),
        "combined" => rows.extend((0..40).map(|i| plus(&rows[i], -3.0, &rows[2 * i + 1])).collect::<Vec<_>>()),
        "nearly parallel" => (0..40).for_each(|i| rows[2 * i] = plus(&rows[2 * i + 1], 1e-4, &rows[2 * i])),
        "zero" => rows.iter_mut().step_by(50).for_each(|row| row.fill(0.0)),
        "badly scaled" => rows.iter_mut().for_each(|row| *row = scaled(10f64.powf(random.between(-100.0, 100.0)), row)),
        "one dense" => rows.push((0..N).map(|i| f64::from(i > 0)).collect()),
        "one shared unknown" => rows.iter_mut().for_each(|row| row[N - 1] = 1.0),
        "second differences" => rows = (0..ROWS).map(|i| stencil(&[1.0, -2.0, 1.0], i)).collect(),
        _ => {
            rows = (0..ROWS).map(|i| stencil(&[1.0, -1.0], i)).collect();
            rows.push(plus(&stencil(&[1.0], ROWS), -1.0, &stencil(&[1.0], 0)));
        }
    }
    rows
}

#[test]
fn dependent_zero_and_badly_scaled_rows_are_met() {
    let kinds = [
        "repeated",
        "combined",
        "nearly parallel",
        "zero",
        "badly scaled",
        "one dense",
        "one shared unknown",
        "second differences",
        "a cycle",
    ];
    let case = case("one twin");
    for_each(pairs(kinds, [Norm::Euclidean, Norm::Inverse]), |&(kind, norm)| {
        let instance = Instance { halfspace: None, ..with_rows(&case, awkward_rows(kind)) };
        assert_at_solution(&case, &instance, &solve(&Disguise::sparse(N, norm, &mut Random(4)), &instance, "auto"));
    });
}

#[test]
fn inconsistent_rows_and_a_flat_outside_the_ball_are_infeasible() {
    let case = case("inactive");
    let faults =
        [("repeated", 0, 1e-6), ("combined", ROWS, 1e-2), ("zero", 50, 1e-30), ("a cycle", 7, 1e-4), ("zero", 1, 1e3)];
    for_each(pairs(faults, [Norm::Euclidean, Norm::Both]), |&((kind, row, error), norm)| {
        let mut instance = with_rows(&case, awkward_rows(kind));
        instance.equalities[row].1 += error;
        let outcome = solve(&Disguise::sparse(N, norm, &mut Random(5)), &instance, "auto");
        assert_eq!(outcome.status, Status::Infeasible, "{outcome:?}");
    });
}

#[test]
fn factorised_rows_are_met_at_any_scale() {
    let case = case("local");
    let instance = with_rows(&case, banded_rows(ROWS, N));
    let scales = [(1e-170, 1.0, 1.0), (1e170, 1.0, 1e170), (1.0, 1e-100, 1e-170), (1e-170, 1e100, 1e-20)];
    for_each(pairs(scales, [Norm::Euclidean, Norm::Both]), |&(scales, norm)| {
        let mut disguise = Disguise::sparse(N, norm, &mut Random(6));
        (disguise.curvature, disguise.length, disguise.row) = scales;
        assert_at_solution(&case, &instance, &solve(&disguise, &instance, "auto"));
    });
}

#[test]
fn the_local_minimiser_and_the_check_of_curvature_keep_to_factorised_rows() {
    let case = case("local");
    for_each(NORMS, |&kind| {
        let disguise = Disguise::sparse(N, kind, &mut Random(7));
        let mut instance = Instance { halfspace: None, ..with_rows(&case, banded_rows(ROWS, N)) };
        let (mut solver, mut direction) = (disguise.solver(&instance, "auto"), vec![0.0; N]);
        let local = disguise.solve(&mut solver, &instance, true);
        assert!((local.objective / instance.objective(&case.point) - 1.0).abs() < 1e-8, "{local:?}");

        // Only the first unknown has curvature below -1.
        assert_eq!(solver.check_curvature(1.1, &mut direction).unwrap().status, Status::NegativeCurvature);
        let z = disguise.revealed(&direction);
        assert!((norm(&z) - 1.0).abs() < 1e-10 && 2.0 * (instance.objective(&z) - dot(&instance.g, &z)) < -1.1);
        assert!(instance.equalities.iter().all(|row| dot(&row.0, &z).abs() < 1e-11));
        instance.equalities.push(((0..N).map(|i| f64::from(i == 0)).collect(), 1.0));
        disguise.constrain(&mut solver, &instance);
        assert_eq!(solver.check_curvature(1.1, &mut direction).unwrap().status, Status::Solved);
    });
}

#[test]
fn a_solve_on_factorised_rows_cut_short_is_feasible_and_can_go_on() {
    let case = case("local");
    let instance = with_rows(&case, banded_rows(ROWS, N));
    for_each(pairs([Norm::Euclidean, Norm::Both], Cut::ALL), |&(norm, cut)| {
        let disguise = Disguise::sparse(N, norm, &mut Random(8));
        let mut solver = disguise.solver(&instance, "auto");
        for count in [1, 2, 3, 4, 5, 9, 30] {
            disguise.set_objective(&mut solver, &instance);
            cut.set(&mut solver, count);
            let outcome = disguise.solve(&mut solver, &instance, false);
            cut.assert_kept(&outcome, count);
            assert!(
                outcome.interruption.is_some() && (outcome.status.has_point() || count < 5),
                "at {count}: {outcome:?}"
            );
        }
        cut.set(&mut solver, 0);
        assert_at_solution(&case, &instance, &disguise.solve(&mut solver, &instance, false));
    });
}

#[test]
fn equalities_are_prepared_once() {
    let case = case("inactive");
    // The Euclidean norm is given as a stored `M^-1`, so that its products are counted.
    let ways = [(Norm::Euclidean, ROWS, true), (Norm::Euclidean, 150, false), (Norm::Inverse, 150, true)];
    for_each(ways, |&(norm, count, is_sparse)| {
        let mut disguise = Disguise::sparse(N, norm, &mut Random(9));
        disguise.has_sparse_rows = is_sparse;
        let mut instance = Instance { halfspace: None, ..with_rows(&case, banded_rows(count, N)) };
        let mut solver = disguise.solver(&instance, "lanczos");
        if norm == Norm::Euclidean {
            solver.set_norm(None, Some(&Operator::diagonal(&[1.0; N]).unwrap())).unwrap();
        }
        // Preparing takes a factor, or a product with `M^-1` for each row.
        let prepares = |solver: &mut Solver, instance: &Instance| {
            let outcome = disguise.solve(solver, instance, false);
            assert_eq!(outcome.status, Status::Solved, "{outcome:?}");
            let work = outcome.work;
            if count == ROWS { work.factorizations > 0 } else { work.constraint_products >= work.products + 100 }
        };
        assert!(prepares(&mut solver, &instance));
        instance.radius *= 0.9;
        disguise.set_region(&mut solver, &instance);
        assert!(!prepares(&mut solver, &instance), "after a new radius");
        instance.g = scaled(2.0, &instance.g);
        solver.set_gradient(&disguise.gradient(&instance)).unwrap();
        assert!(!prepares(&mut solver, &instance), "after a new gradient");
        instance.d = scaled(0.5, &instance.d);
        disguise.set_objective(&mut solver, &instance);
        // A new objective also says that the data behind a norm's callback may have changed.
        assert_eq!(prepares(&mut solver, &instance), norm == Norm::Inverse, "after a new objective");
        instance.halfspace = Some((scaled(-1.0, &instance.g), 1.0));
        disguise.set_region(&mut solver, &instance);
        assert!(!prepares(&mut solver, &instance), "after a new half-space");
        instance.equalities[0].1 += 0.1;
        disguise.constrain(&mut solver, &instance);
        assert!(prepares(&mut solver, &instance), "after new equalities");
    });
}

#[test]
fn bad_rows_are_refused_with_nothing_lost() {
    let (case, disguise) = (case("inactive"), Disguise::sparse(N, Norm::Euclidean, &mut Random(10)));
    let instance = with_rows(&case, banded_rows(ROWS, N));
    let mut solver = disguise.solver(&instance, "auto");
    let cold = disguise.solve(&mut solver, &instance, false).work;
    let mut refusal = |row_start: &[i32], columns: &[i32], values: &[f64], one_based, c: &[f64]| {
        solver.set_sparse_equalities(row_start, columns, values, one_based, c).unwrap_err().kind()
    };
    for (row_start, columns, one_based) in [
        (&[0, 1][..], &[0, 1][..], false),
        (&[], &[0, 1], false),
        (&[1, 1, 2], &[0, 1], false),
        (&[0, 3, 2], &[0, 1], false),
        (&[0, 1, 3], &[0, 1], false),
        (&[0, 1, 2], &[0], false),
        (&[0, 1, 2], &[0, -1], false),
        (&[0, 1, 2], &[0, N as i32], false),
        (&[0, 1, 2], &[1, 2], true),
        (&[1, 2, 3], &[0, 1], true),
    ] {
        assert_eq!(
            refusal(row_start, columns, &[1.0; 2], one_based, &[0.0; 2]),
            ErrorKind::Argument,
            "{row_start:?}, {columns:?}"
        );
    }
    // The last entries are finite, and their sum is not.
    for (values, c) in [([1.0, f64::NAN], 0.0), ([f64::INFINITY, 1.0], 0.0), ([1.0; 2], f64::NAN), ([f64::MAX; 2], 0.0)]
    {
        assert_eq!(refusal(&[0, 2], &[5, 5], &values, false, &[c]), ErrorKind::NotFinite, "{values:?}, {c}");
    }
    let again = disguise.solve(&mut solver, &instance, false);
    assert_at_solution(&case, &instance, &again);
    assert!(again.work.factorizations == 0 && again.work.products <= cold.products / 4, "{again:?}");
}

#[test]
fn entries_may_be_one_based_unordered_and_repeated() {
    let instance = Instance { d: vec![-1.0, 1.0, 2.0], g: vec![1.0; 3], radius: 2.0, ..Instance::default() };
    let (disguise, rows) = (Disguise::none(3), vec![(vec![1.0, 0.0, 3.0], 1.0), (vec![0.0; 3], 0.0)]);
    let (mut solver, instance) = (disguise.solver(&instance, "auto"), Instance { equalities: rows, ..instance });
    solver.set_sparse_equalities(&[1, 4, 6], &[3, 1, 3, 2, 2], &[1.0, 1.0, 2.0, 5.0, -5.0], true, &[1.0, 0.0]).unwrap();
    let outcome = disguise.solve(&mut solver, &instance, false);
    assert!((outcome.objective - crate::enumerate::optimum(&instance).unwrap()).abs() < 1e-9, "{outcome:?}");
}
