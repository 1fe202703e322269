//! Hard cases, shared null spaces and constraints with no interior, at a size past the dense fall-backs.

use crate::common::{Cut, dot, for_each, pairs};
use crate::problem::{INF, Problem, Quadratic, ROUTES, Random, Route, diagonal, laplacian};
use trs::{Kind, Status};

const N: usize = 240;

/// With these entries first, and then positive ones.
fn starting_with(first: &[f64], random: &mut Random) -> Vec<f64> {
    [first, &random.positive(N - first.len())].concat()
}

#[test]
fn a_hard_case_is_solved_however_far_the_centre_and_long_the_solution() {
    let shapes = pairs(pairs([1.0, 1e2, 1e4], [1e-60, 1e-6, 1.0, 1e60]), [(1.5, 1.0), (-1.5, 1.0), (1.5, -1.0)]);
    for_each(pairs(shapes, ROUTES), |&(((distance, length), (multiplier, sign)), route)| {
        let random = &mut Random(1);
        let (x, centre) = (random.vector(N, length), random.vector(N, distance * length));
        let constraint = Quadratic::centred(diagonal(&starting_with(&[1.0, sign], random)), &centre);
        let problem = Problem::solved_at(&x, multiplier, diagonal(&starting_with(&[0.0], random)), constraint);
        let problem = problem.disguised(random, 8, 1.5);
        assert_eq!(problem.settle(&mut route.solver(&problem)).kind, Kind::HardCase);
    });
}

/// `H` and `B` are 0 on the first `nullity` unknowns, along which `b` has this slope.
fn sharing(nullity: usize, is_hard: bool, slope: f64, sign: f64, random: &mut Random) -> Problem {
    let zeros = vec![0.0; nullity];
    let matrix = diagonal(&starting_with(&[&zeros[..], &[1.0, sign]].concat(), random));
    let mut constraint = Quadratic::centred(matrix, &random.vector(N, 1.0));
    constraint.linear[..nullity].fill(slope);
    let lagrangian = diagonal(&starting_with(&vec![0.0; nullity + usize::from(is_hard)], random));
    Problem::solved_at(&random.vector(N, 1.0), 1.5, lagrangian, constraint)
}

#[test]
fn a_null_space_shared_by_both_matrices_does_no_harm() {
    let shapes = pairs(pairs([1, 100], [false, true]), pairs([0.0, 0.3], [1.0, -1.0]));
    for_each(pairs(pairs(shapes, [1.0, 1e-80]), ROUTES), |&((((nullity, is_hard), (slope, sign)), scale), route)| {
        let random = &mut Random(2);
        let problem =
            sharing(nullity, is_hard, slope, sign, random).disguised(random, 8, 1.5).scaled(scale, 1.0 / scale);
        assert!(problem.settle(&mut route.solver(&problem)).certified);
    });
}

#[test]
fn a_slope_along_a_shared_null_vector_is_unbounded() {
    for_each(pairs(pairs(pairs([1, 100], [1.0, 1e-3]), [1.0, -1.0]), ROUTES), |&(((nullity, slope), sign), route)| {
        let random = &mut Random(3);
        let mut problem = sharing(nullity, false, 0.0, sign, random);
        (problem.objective.linear[0], problem.status, problem.optimum) = (slope, Status::Unbounded, -INF);
        let problem = problem.disguised(random, 8, 1.5);
        problem.settle(&mut route.solver(&problem));
    });
}

/// A convex objective whose minimisers form a flat, outside an ellipsoid that holds the shortest of them.
fn valley(nullity: usize, reach: f64, random: &mut Random) -> Problem {
    let mut x = random.vector(N, 1.0);
    x[0] = reach;
    let constraint = Quadratic::centred(diagonal(&random.positive(N)), &random.vector(N, 0.5));
    Problem::solved_at(&x, 0.0, diagonal(&starting_with(&vec![0.0; nullity], random)), constraint)
}

#[test]
fn a_valley_leads_out_of_an_ellipsoid_and_is_unbounded_if_it_slopes() {
    for_each(pairs(pairs(pairs([1, 100], [10.0, 1e3]), [0.0, 0.1]), ROUTES), |&(((nullity, reach), slope), route)| {
        let random = &mut Random(4);
        let mut problem = valley(nullity, reach, random);
        if slope != 0.0 {
            (problem.objective.linear[0], problem.status, problem.optimum) = (slope, Status::Unbounded, -INF);
        }
        let problem = problem.disguised(random, 8, 1.5);
        problem.settle(&mut route.solver(&problem));
    });
}

/// A semidefinite `B` whose bound is `room` above the constraint's least value. The data are exact in binary, so with
/// no room the feasible set is just the centre, or a line through it.
fn without_interior(shape: &str, offset: f64, room: f64) -> Problem {
    let random = &mut Random(5);
    let whole = |values: Vec<f64>| values.into_iter().map(f64::round).collect::<Vec<_>>();
    let (matrix, line) = match shape {
        "diagonal point" => (diagonal(&whole(random.positive(N))), vec![0.0; N]),
        "diagonal line" => {
            (diagonal(&whole(starting_with(&[0.0], random))), (0..N).map(|i| f64::from(i == 0)).collect())
        }
        "point" => (&laplacian(N, 2.0) + &diagonal(&[1.0; N]), vec![0.0; N]),
        _ => (laplacian(N, 1.0), vec![1.0; N]),
    };
    let centre = whole(random.vector(N, offset));
    let mut problem = Problem::solved_at(&centre, 1.0, diagonal(&[1.0; N]), Quadratic::centred(matrix, &centre));
    problem.objective =
        Quadratic { matrix: diagonal(&starting_with(&[1.0, -1.0], random)), linear: random.vector(N, 1.0) };
    let slope = dot(&problem.objective.gradient(&centre), &line);
    let curvature = 2.0 * (problem.objective.value(&line) - dot(&problem.objective.linear, &line));
    let optimum = problem.objective.value(&centre) - if slope == 0.0 { 0.0 } else { slope * slope / curvature / 2.0 };
    let (status, optimum) = if room < 0.0 { (Status::Infeasible, INF) } else { (Status::Solved, optimum) };
    // Where rounding opens an interior, it moves the optimum by its square root.
    Problem { upper: problem.upper + room, status, optimum, unit: 1.0 + 1e4 * offset, ..problem }
}

const SHAPES: [&str; 4] = ["diagonal point", "diagonal line", "point", "line"];

#[test]
fn a_stored_constraint_with_no_interior_is_solved_on_its_flat() {
    for_each(pairs(pairs(SHAPES, [0.0, 3.0]), [1.0, -1.0]), |&((shape, offset), sign)| {
        let problem = without_interior(shape, offset, 0.0).scaled(1.0, sign);
        problem.settle(&mut Route::Factors.solver(&problem));
    });
}

#[test]
fn a_stored_constraint_that_cannot_be_met_is_proven_so() {
    for_each(
        pairs(pairs(SHAPES, [0.0, 3.0]), pairs([-1.0, -1e-5], [1.0, -1.0])),
        |&((shape, offset), (room, sign))| {
            let problem = without_interior(shape, offset, room).scaled(1.0, sign);
            problem.settle(&mut Route::Factors.solver(&problem));
        },
    );
}

fn one_of_each(index: usize) -> Problem {
    let random = &mut Random(6);
    match index {
        0 => sharing(3, true, 0.0, 1.0, random).disguised(random, 8, 1.5),
        1 => sharing(3, false, 0.3, -1.0, random).disguised(random, 8, 1.5),
        2 => valley(2, 10.0, random).disguised(random, 8, 1.5),
        _ => without_interior("diagonal line", 3.0, 0.0),
    }
}

#[test]
fn a_singular_problem_cut_short_keeps_the_limit_and_can_go_on() {
    for_each(
        pairs(pairs(0..4, ROUTES), Cut::ALL).into_iter().filter(|it| it.0 != (3, Route::Products)),
        |&((index, route), cut)| {
            let problem = one_of_each(index);
            for count in (1..10).chain([14, 23, 40, 70, 120, 200]) {
                let mut solver = route.solver(&problem);
                cut.set(&mut solver, count);
                let outcome = problem.attempt(&mut solver);
                cut.assert_kept(&outcome, count);
                let holds_origin = (problem.lower..=problem.upper).contains(&0.0);
                assert!(outcome.status.has_point() || !holds_origin, "at {count}: {outcome:?}");
                assert!(outcome.status == Status::Solved || outcome.interruption.is_some(), "at {count}: {outcome:?}");
                if count % 7 == 0 {
                    cut.set(&mut solver, 0);
                    problem.settle(&mut solver);
                }
            }
        },
    );
}

#[test]
fn a_singular_problem_takes_a_loose_tolerance_or_no_certificate() {
    let settings = [(1e-2, "auto"), (1e-4, "auto"), (1e-4, "never"), (1e-8, "never")];
    for_each(pairs(pairs(0..3, ROUTES), settings), |&((index, route), (tolerance, certify))| {
        let (problem, mut x) = (one_of_each(index), [0.0; N]);
        let mut solver = route.solver(&problem);
        solver.set_option("tolerance", tolerance).unwrap();
        solver.set_option("certify", certify).unwrap();
        let outcome = solver.solve(&mut x).unwrap();
        assert_eq!(outcome.status, Status::Solved, "{outcome:?}");
        // As `Inaccurate`, the point is held to feasibility and a true bound, and not to the default tolerance.
        let mut rough = outcome;
        (rough.status, rough.message) = (Status::Inaccurate, "loose");
        problem.judge(&rough, &x);
        let error = (problem.objective.value(&x) - problem.optimum) / problem.unit;
        assert!(error <= 10.0 * tolerance || certify == "never", "off by {error:e}: {outcome:?}");
    });
}
