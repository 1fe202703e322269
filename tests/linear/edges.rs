//! Degenerate constraints, infinite radii, and what does not combine.

use crate::instance::{Disguise, Instance, Norm, Random, scaled};
use trs::{ErrorKind, Kind, Method, Operator, Outcome, Solver, Status, Target, Task};

fn instance(d: &[f64], g: &[f64], radius: f64, halfspace: Option<(&[f64], f64)>) -> Instance {
    let halfspace = halfspace.map(|(normal, offset)| (normal.to_vec(), offset));
    Instance { d: d.to_vec(), g: g.to_vec(), radius, halfspace, ..Instance::default() }
}

/// Every method gives this objective, or this status and no point.
#[track_caller]
fn assert_gives(instance: &Instance, local: bool, expected: Result<f64, Status>) {
    let disguise = Disguise::none(instance.d.len());
    for method in ["auto", "lanczos", "bordered", "parametric"] {
        let outcome = disguise.solve(&mut disguise.solver(instance, method), instance, local);
        assert_eq!(outcome.status, expected.err().unwrap_or(Status::Solved), "{method}: {outcome:?}");
        if let Ok(objective) = expected {
            assert!((outcome.objective - objective).abs() <= 1e-9 * objective.abs(), "{method}: {outcome:?}");
            assert_eq!(outcome.certified, !local, "{method}: {outcome:?}");
        }
    }
}

/// The objective is far below the rounding of `‖H‖ radius²`, and its residual shows that it is right all the same.
#[test]
fn a_local_minimiser_along_a_null_vector_is_found_however_small_the_gradient() {
    for seed in 0..200 {
        let g = [1e-11, 2e-11].map(|size| size * Random(seed).between(2.0, 6.0));
        let sphere = Instance { sphere: true, ..instance(&[0.0, 2.0], &g, 3.0, None) };
        assert_gives(&sphere, true, Ok(3.0 * g[0]));
    }
}

#[test]
fn a_plane_that_touches_or_misses_the_ball() {
    let cut = |offset| instance(&[-1.0, 2.0], &[0.0, 3.0], 5.0, Some((&[3.0, 4.0], offset)));
    assert_gives(&cut(-25.0), false, Ok(-0.5));
    assert_gives(&cut(-25.000001), false, Err(Status::Infeasible));
    assert_gives(&cut(f64::NEG_INFINITY), false, Err(Status::Infeasible));
    for offset in [25.0, 1e300, f64::INFINITY] {
        assert_gives(&cut(offset), false, Ok(-14.0));
    }
}

#[test]
fn a_constraint_that_is_constant_holds_or_fails() {
    let zero = |offset| instance(&[-1.0, 2.0], &[0.0, 3.0], 5.0, Some((&[0.0, 0.0], offset)));
    assert_gives(&zero(0.0), false, Ok(-14.0));
    assert_gives(&zero(-1e-300), false, Err(Status::Infeasible));
    let parallel = |offset| Instance {
        equalities: vec![(vec![0.1, 0.0], 0.3)],
        ..instance(&[-1.0, 2.0], &[0.0, 3.0], 5.0, Some((&[7.0, 0.0], offset)))
    };
    assert_gives(&parallel(21.0), false, Ok(-6.75));
    assert_gives(&parallel(20.999), false, Err(Status::Infeasible));
    for (value, expected) in [(0.0, Ok(-14.0)), (1e-300, Err(Status::Infeasible))] {
        assert_gives(&Instance { equalities: vec![(vec![0.0; 2], value)], ..zero(1.0) }, false, expected);
    }
}

#[test]
fn a_hessian_that_vanishes_on_the_cut_is_still_symmetric() {
    for (seed, curvature) in (0..24).zip([1.0, -1.0].into_iter().cycle()) {
        let (random, n) = (&mut Random(seed), 40);
        let along: Vec<_> = (0..n).map(|i| f64::from(i == 0)).collect();
        let cut = instance(&scaled(curvature, &along), &scaled(-3.0, &along), 2.0, Some((&along, -0.5)));
        let norm = random.pick(&[Norm::Euclidean, Norm::Inverse, Norm::Forward]);
        let disguise = Disguise::new(n, norm, random);
        let outcome = disguise.solve(&mut disguise.solver(&cut, "auto"), &cut, false);
        assert!(outcome.certified && (outcome.objective - 1.5 - curvature / 8.0).abs() < 1e-12, "{outcome:?}");
    }
}

#[test]
fn a_radius_of_zero_and_no_unknowns() {
    for (offset, expected) in [(0.0, Ok(0.0)), (-1.0, Err(Status::Infeasible))] {
        assert_gives(&instance(&[-1.0, 2.0], &[1.0, 3.0], 0.0, Some((&[3.0, 4.0], offset))), false, expected);
        assert_gives(&instance(&[], &[], 1.0, Some((&[], offset))), false, expected);
    }
    assert_gives(&instance(&[-1.0, 2.0], &[1.0, 3.0], 0.0, None), true, Err(Status::NoLocalMinimizer));
    assert_gives(&instance(&[], &[], 1.0, None), true, Err(Status::NoLocalMinimizer));
}

#[test]
fn a_sphere_in_one_dimension_is_two_points() {
    let two_points = |halfspace| Instance { sphere: true, ..instance(&[4.0], &[1.0], 1.0, halfspace) };
    assert_gives(&two_points(None), true, Ok(3.0));
    assert_gives(&two_points(Some((&[-1.0], 0.5))), false, Ok(3.0));
    assert_gives(&two_points(Some((&[1.0], 0.5))), false, Ok(1.0));
    assert_gives(&Instance { equalities: vec![(vec![1.0], 0.5)], ..two_points(None) }, false, Err(Status::Infeasible));
}

#[test]
fn a_halfspace_can_bound_what_an_infinite_ball_does_not() {
    let cut = |lowest, slope, normal| instance(&[lowest, 2.0], &[slope, 2.0], f64::INFINITY, Some((normal, 3.0)));
    assert_gives(&cut(0.0, 1.0, &[-1.0, 0.0]), false, Ok(-4.0));
    assert_gives(&cut(1.0, 5.0, &[-1.0, 0.0]), false, Ok(-11.5));
    assert_gives(&cut(0.0, 1.0, &[1.0, 0.0]), false, Err(Status::Unbounded));
    assert_gives(&cut(0.0, 1.0, &[0.0, 1.0]), false, Err(Status::Unbounded));
    assert_gives(&cut(-1.0, 9.0, &[-1.0, 0.0]), false, Err(Status::Unbounded));
    assert_gives(&instance(&[-1.0, 2.0], &[0.1, 1.0], f64::INFINITY, None), true, Err(Status::NoLocalMinimizer));
}

/// The problem of the manual's picture, which the local minimiser wins.
fn pictured(h: &Operator) -> Solver {
    let mut solver = Solver::new(2).unwrap();
    solver.set_objective(h, &[1.0, 0.5]).unwrap();
    solver.set_ball(1.0).unwrap();
    solver.set_halfspace(&[-1.0, 0.0], 0.25).unwrap();
    solver
}

fn assert_local_wins(outcome: Outcome, x: [f64; 2]) {
    assert!(outcome.certified && outcome.kind == Kind::Local && outcome.strong_duality == Some(false), "{outcome:?}");
    let residual = [(outcome.multiplier - 4.0) * x[0] + 1.0, (outcome.multiplier + 1.0) * x[1] + 0.5];
    assert!(x[0] > 0.0 && (x[0].hypot(x[1]) - 1.0).abs() < 1e-14 && residual[0].hypot(residual[1]) < 1e-12, "{x:?}");
}

#[test]
fn the_direct_method_and_reverse_communication_take_a_halfspace() {
    let (mut stored, mut x) = (pictured(&Operator::diagonal(&[-4.0, 1.0]).unwrap()), [0.0; 2]);
    stored.set_option("method", "direct").unwrap();
    let outcome = stored.solve(&mut x).unwrap();
    assert_eq!(outcome.method, Method::Direct);
    assert_local_wins(outcome, x);

    let outcome = pictured(&Operator::external(2)).solve_with(Target::Global, &mut x, |task| {
        let Task::Product { input, output, .. } = task else { panic!("only products were provided for") };
        output.copy_from_slice(&[-4.0 * input[0], input[1]]);
        Ok(())
    });
    assert_local_wins(outcome.unwrap(), x);
}

#[test]
fn what_does_not_combine_is_refused_and_loses_nothing() {
    let h = Operator::diagonal(&[-4.0, 1.0]).unwrap();
    let (mut solver, mut x) = (pictured(&h), [7.0; 2]);
    let assert_refused = |result: trs::Result<Outcome>, cause: &str| {
        let error = result.unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.message().contains(cause), "{error}");
    };
    assert_refused(solver.solve_local(&mut x), "half-space");
    solver.set_option("steihaug_toint", true).unwrap();
    assert_refused(solver.solve(&mut x), "steihaug_toint");
    solver.set_option("steihaug_toint", false).unwrap();
    solver.set_general(&h, None, 0.0, 1.0).unwrap();
    assert_refused(solver.solve(&mut x), "half-space");
    assert_refused(solver.solve_local(&mut x), "general");
    assert_eq!(x, [7.0; 2]);
    solver.set_ball(1.0).unwrap();
    assert_local_wins(solver.solve(&mut x).unwrap(), x);
}
