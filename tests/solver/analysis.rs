//! The option `analyze` over a ball or sphere: the interval, the case, and the set of all minimisers.

use crate::common::planted::{Form, Norm, Planted, uniform};
use crate::common::{Cut, dot, for_each, norm, pairs};
use crate::{diagonal_solver, solve, with};
use fastrand::Rng;
use trs::{Case, Operator, Outcome, Part, Role, Solver, Status};

const NORMS: [Norm; 4] = [Norm::Euclidean, Norm::Both, Norm::Inverse, Norm::Forward];

/// A problem of this case, whose lowest eigenvalue has this multiplicity.
fn planted(case: Case, n: usize, multiplicity: usize, norm: Norm) -> Planted {
    let mut problem = Planted::hard(n as u64, n, multiplicity, norm);
    match case {
        Case::Easy => problem.gamma[multiplicity - 1] = 0.5,
        Case::Hard1 => problem.radius /= 100.0,
        _ => {}
    }
    problem
}

fn analysing(problem: &Planted, method: &str) -> Solver {
    let form = if method == "direct" { Form::Dense } else { Form::Callback };
    with(problem.solver(form), &[("method", method.into()), ("analyze", 1.into())])
}

/// Checks whatever the analysis claims to know.
fn check_claims(problem: &Planted, case: Case, solver: &Solver, (x, outcome): &(Vec<f64>, Outcome)) {
    let (analysis, lowest) = (outcome.analysis, problem.d[0]);
    let (low, high) = analysis.definite_interval;
    assert!(low.is_nan() || (low / lowest + 1.0).abs() < 1e-7, "{outcome:?}");
    assert!(high.is_nan() || high == f64::INFINITY, "{outcome:?}");
    assert!(analysis.case.is_none_or(|found| found == case), "{outcome:?}");
    let nullity = if case == Case::Hard2 { problem.d.iter().filter(|&&d| d == lowest).count() } else { 0 };
    let count = analysis.null_directions;
    assert!(count == nullity || (count < nullity && !analysis.has_all_minimizers), "{outcome:?}");
    assert!(solver.null_direction(count).is_none());

    let directions: Vec<_> = (0..count).map(|i| solver.null_direction(i).unwrap()).collect();
    let Some(shared) = solver.least_norm_part() else { return assert!(count == 0 && !analysis.has_all_minimizers) };
    let inner = |u: &[f64], v: &[f64]| dot(u, &problem.apply(Role::Norm, v));
    for (i, j) in pairs(0..count, 0..count) {
        assert!((inner(directions[i], directions[j]) - f64::from(i == j)).abs() < 1e-7, "not orthonormal");
        assert!(inner(directions[i], shared).abs() < 1e-7 * problem.radius, "a shorter shared part exists");
    }
    let member = |weights: &[f64]| -> Vec<f64> {
        (0..x.len()).map(|i| shared[i] + directions.iter().zip(weights).map(|(z, w)| w * z[i]).sum::<f64>()).collect()
    };
    let own = member(&directions.iter().map(|z| inner(z, x)).collect::<Vec<_>>());
    assert!(own.iter().zip(x).all(|(own, x_i)| (own - x_i).abs() <= 1e-7 * norm(x)), "x is not in the set");
    let room = (problem.radius.powi(2) - inner(shared, shared)).sqrt();
    for seed in 0..3 {
        let weights = uniform(&mut Rng::with_seed(seed), count, -1.0, 1.0);
        let other = member(&weights.iter().map(|w| w * room / norm(&weights)).collect::<Vec<_>>());
        let error = problem.objective(&other) / problem.optimum() - 1.0;
        assert!(error.abs() < 1e-6, "a member is off by {error:e}: {outcome:?}");
    }
}

fn assert_analysed(problem: &Planted, case: Case, solver: &mut Solver) {
    let answer = solve(solver);
    let (x, outcome) = &answer;
    assert_eq!(outcome.status, Status::Solved, "{outcome:?}");
    problem.check_stationary(x, outcome, 1e-8).unwrap();
    check_claims(problem, case, solver, &answer);
    assert!(outcome.analysis.case.is_some() && outcome.analysis.has_all_minimizers, "{outcome:?}");
}

const CASES: [Case; 3] = [Case::Easy, Case::Hard1, Case::Hard2];

#[test]
fn every_method_finds_the_case_and_all_minimisers_in_any_norm() {
    let ways = pairs(["auto", "lanczos", "bordered", "parametric", "direct"], NORMS)
        .into_iter()
        .filter(|way| !matches!(way, ("lanczos", Norm::Forward) | ("direct", Norm::Inverse)));
    for_each(pairs(pairs(ways, CASES), [(2, 1), (7, 3), (220, 2)]), |&(((method, norm), case), (n, multiplicity))| {
        let problem = Planted { sphere: n == 7, ..planted(case, n, multiplicity, norm) };
        assert_analysed(&problem, case, &mut analysing(&problem, method));
    });
}

#[test]
fn the_analysis_does_not_depend_on_units() {
    let units = [(1e-150, 1.0), (1e150, 1.0), (1.0, 1e-100), (1.0, 1e100), (1e-100, 1e60)];
    for_each(
        pairs(pairs(pairs(units, CASES), [5, 220]), [Norm::Euclidean, Norm::Inverse]),
        |&((((scale, length), case), n), norm)| {
            let mut problem = planted(case, n, 2, norm);
            problem.d.iter_mut().for_each(|d| *d *= scale);
            problem.gamma.iter_mut().for_each(|gamma| *gamma *= scale * length);
            problem.radius *= length;
            assert_analysed(&problem, case, &mut analysing(&problem, "auto"));
        },
    );
}

#[test]
fn a_multiple_of_the_norm_with_no_gradient_has_the_whole_sphere_for_minimisers() {
    for_each(pairs(pairs([1, 2, 5], NORMS), ["auto", "bordered", "parametric"]), |&((n, norm), method)| {
        let problem = planted(Case::Hard2, n, n, norm);
        assert_analysed(&problem, Case::Hard2, &mut analysing(&problem, method));
    });
}

#[test]
fn max_null_directions_caps_the_set_and_says_so() {
    let problem = planted(Case::Hard2, 60, 4, Norm::Both);
    for cap in 1..=5 {
        let mut solver = with(analysing(&problem, "bordered"), &[("max_null_directions", cap.into())]);
        let answer = solve(&mut solver);
        check_claims(&problem, Case::Hard2, &solver, &answer);
        let found = answer.1.analysis;
        assert_eq!((found.null_directions, found.has_all_minimizers), (cap.min(4) as usize, cap >= 4));
    }
}

#[test]
fn an_analysis_cut_short_claims_nothing_false_and_keeps_the_answer() {
    for_each(pairs(pairs(CASES, ["lanczos", "bordered"]), Cut::ALL), |&((case, method), cut)| {
        let problem = planted(case, 16, 2, Norm::Euclidean);
        let is_enough = |&count: &u64| {
            let [mut solver, mut plain] = [1, 0].map(|on| with(analysing(&problem, method), &[("analyze", on.into())]));
            [&mut solver, &mut plain].into_iter().for_each(|solver| cut.set(solver, count));
            let (answer, plain) = (solve(&mut solver), solve(&mut plain));
            cut.assert_kept(&answer.1, count);
            assert_eq!((&answer.0, answer.1.status), (&plain.0, plain.1.status), "at {count}");
            check_claims(&problem, case, &solver, &answer);
            answer.1.analysis.case.is_some() && answer.1.analysis.has_all_minimizers
        };
        assert!((1..500).any(|count| is_enough(&count)));
    });
}

#[test]
fn a_loose_tolerance_or_no_certificate_gives_no_false_set_of_minimisers() {
    let options: [(&str, trs::Value); 3] =
        [("tolerance", 1e-2.into()), ("tolerance", 1e-4.into()), ("certify", "never".into())];
    for_each(pairs(pairs(options, CASES), ["lanczos", "bordered"]), |&((option, case), method)| {
        let problem = planted(case, 220, 2, Norm::Euclidean);
        let mut solver = with(analysing(&problem, method), &[option]);
        let (x, outcome) = solve(&mut solver);
        problem.check_feasible(&x, &outcome).unwrap();
        let (found, nullity) = (outcome.analysis, if case == Case::Hard2 { 2 } else { 0 });
        assert!((found.definite_interval.0 - 1.2).abs() < 1e-7, "{outcome:?}");
        assert!(found.case.is_none_or(|found| found == case), "{outcome:?}");
        assert!(!found.has_all_minimizers || found.null_directions == nullity, "{outcome:?}");
    });
}

#[test]
fn a_live_solver_keeps_no_findings_of_an_earlier_problem() {
    let mut solver = analysing(&planted(Case::Hard2, 220, 2, Norm::Both), "auto");
    for case in [Case::Hard2, Case::Hard1, Case::Easy, Case::Hard2] {
        let problem = planted(case, 220, 2, Norm::Both);
        solver.set_gradient(&problem.gradient()).unwrap();
        problem.constrain(&mut solver);
        assert_analysed(&problem, case, &mut solver);
    }
    solver.set_option("analyze", 0).unwrap();
    let found = solve(&mut solver).1.analysis;
    assert!(found.case.is_none() && found.definite_interval.0.is_nan() && !found.has_all_minimizers);
    assert!(solver.least_norm_part().is_none() && solver.null_direction(0).is_none());
}

#[test]
fn a_singular_convex_objective_has_a_flat_of_minimisers_inside_the_ball() {
    for_each(pairs(pairs([6, 220], NORMS), [1e3, f64::INFINITY]), |&((n, norm), radius)| {
        let mut problem = Planted { radius, ..Planted::interior(1, n, norm) };
        problem.d[..2].fill(0.0);
        problem.gamma[..2].fill(0.0);
        let mut solver = analysing(&problem, "auto");
        let (_, outcome) = solve(&mut solver);
        let found = outcome.analysis;
        assert_eq!(
            (found.case, found.null_directions, found.has_all_minimizers),
            (Some(Case::Hard2), 2, true),
            "{outcome:?}"
        );
        let (shared, z) = (solver.least_norm_part().unwrap(), solver.null_direction(1).unwrap());
        let other: Vec<f64> = shared.iter().zip(z).map(|(shared, z)| shared + 5.0 * z).collect();
        assert!((problem.objective(&other) / Planted { radius: 1e3, ..problem }.optimum() - 1.0).abs() < 1e-7);
    });
}

/// `D(t) (1, x) = -multiplier (1, M x)`, and no eigenvalue is lower since `H + multiplier M` is semidefinite.
#[test]
fn t_makes_the_solution_an_eigenvector_of_the_bordered_matrix() {
    for_each(pairs(pairs(NORMS, ["auto", "bordered", "parametric"]), [5, 220]), |&((norm, method), n)| {
        for problem in [Planted::easy(1, n, norm), Planted::hard(2, n, 2, norm), Planted::interior(3, n, norm)] {
            let (x, outcome) = solve(&mut with(problem.solver(Form::Callback), &[("method", method.into())]));
            problem.check_global(&x, &outcome).unwrap();
            let first_row = outcome.t + dot(&problem.gradient(), &x);
            assert!((first_row + outcome.multiplier).abs() <= 1e-6 * outcome.t.abs(), "{outcome:?}");
        }
    });
}

#[test]
fn a_small_slope_along_a_null_vector_leaves_one_minimiser() {
    let turned = (1..40).map(f64::from).map(|k| {
        let slopes = [k.cos(), k.sin() * (3.0 * k).cos(), k.sin() * (3.0 * k).sin(), 1e7];
        ([0.0, 0.0, 0.0, 1.0], slopes.map(|slope| 1e-7 * slope), 1e4)
    });
    let problems = turned.chain([([0.0; 4], [6e-8, 8e-8, 0.0, 0.0], 5.0)]);
    for ((d, g, radius), method) in pairs(problems, ["direct", "lanczos", "bordered"]) {
        let options = [("method", method.into()), ("analyze", 1.into())];
        let (_, outcome) = solve(&mut with(diagonal_solver(&d, &g, radius, Form::Dense), &options));
        assert_eq!((outcome.analysis.case, outcome.analysis.null_directions), (Some(Case::Easy), 0), "{outcome:?}");
    }
}

#[test]
fn a_hessian_of_rank_one_has_its_whole_null_space_on_a_sphere() {
    for (k, method) in pairs(1..400, ["direct", "lanczos", "bordered"]) {
        let v = [1, 4, 9, 16].map(|i| f64::from(k * i).sin());
        let h = Operator::dense(4, &v.map(|a| v.map(|b| a * b)).concat(), 4, Part::Lower).unwrap();
        let mut solver = with(Solver::new(4).unwrap(), &[("method", method.into()), ("analyze", 1.into())]);
        solver.set_objective(&h, &[0.0; 4]).unwrap();
        solver.set_sphere(1.0).unwrap();
        let analysis = solve(&mut solver).1.analysis;
        assert!(analysis.null_directions == 3 || !analysis.has_all_minimizers, "{k}, {method}: {analysis:?}");
    }
}
