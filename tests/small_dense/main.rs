//! Small dense problems in one call, in a batch and through a solver.

#[path = "../common/mod.rs"]
mod common;
mod draw;
#[path = "../common/heap.rs"]
mod heap;
mod judge;

use common::setting;
use draw::{FAMILIES, Family, Problem};
use fastrand::Rng;
use trs::{ErrorKind, Kind, Operator, Outcome, Part, Result, Solver, Status, minimize_batch, minimize_dense};

const MAX_ORDER: usize = 24;
/// No multiple of any number of lanes.
const BATCH: usize = 13;

impl Problem {
    /// The same problem with `H` times 2 to the first power, and `x` times 2 to the second.
    fn in_units(&self, [of_h, of_x]: [i32; 2]) -> Self {
        let times = |values: &[f64], power: i32| values.iter().map(|&value| libm::scalbn(value, power)).collect();
        Self { h: times(&self.h, of_h), g: times(&self.g, of_h + of_x), radius: libm::scalbn(self.radius, of_x) }
    }

    /// Also says whether that took no memory from the heap.
    fn solve(&self) -> (Result<Outcome>, Vec<f64>, bool) {
        let (n, mut x) = (self.g.len(), vec![f64::NAN; self.g.len()]);
        let (result, allocations) =
            heap::watching(0, (0, 0), || minimize_dense(&self.h, n, Part::Whole, &self.g, self.radius, &mut x));
        (result, x, allocations == 0)
    }
}

fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

/// Each problem's result and point from one batch.
fn solve_together(problems: &[Problem]) -> Vec<(Result<Outcome>, Vec<f64>)> {
    let joined = |part: fn(&Problem) -> &[f64]| problems.iter().flat_map(part).copied().collect::<Vec<_>>();
    let (h, g, radii) = (joined(|it| &it.h), joined(|it| &it.g), joined(|it| std::slice::from_ref(&it.radius)));
    let (n, mut x, mut results) = (problems[0].g.len(), vec![f64::NAN; g.len()], Vec::new());
    minimize_batch(n, &h, Part::Whole, &g, &radii, &mut x, |_, result| results.push(result)).unwrap();
    results.into_iter().zip(x.chunks(n).map(Vec::from)).collect()
}

/// `TRS_CASES` problems of each family, in any units. All must be right, and nearly all need no heap.
#[test]
fn random_problems_are_right_alone_and_have_the_same_bits_in_a_batch() {
    let (seed, batches) = (setting("TRS_SEED", 0), (setting("TRS_CASES", 2600) as usize).div_ceil(BATCH));
    let mut faults = Vec::new();
    for family in FAMILIES {
        let (mut handed_on, mut factorizations, mut most) = (0, 0, 0);
        for batch in 0..batches {
            let rng = &mut Rng::with_seed(seed << 32 | batch as u64);
            let n = if rng.bool() { rng.usize(1..=6) } else { rng.usize(1..=MAX_ORDER) };
            let plain: Vec<Problem> = (0..BATCH).map(|_| family.draw(rng, n)).collect();
            let reach = if family == Family::Lopsided { 0 } else { 800 };
            // The objective has the first of these powers, and `H` the second.
            let units = [(); BATCH].map(|()| [(); 2].map(|()| rng.i32(-reach..=reach))).map(|[q, h]| [h, (q - h) / 2]);
            let problems: Vec<Problem> = plain.iter().zip(units).map(|(it, units)| it.in_units(units)).collect();
            for (k, (together, x_together)) in solve_together(&problems).into_iter().enumerate() {
                let (result, x, is_on_stack) = problems[k].solve();
                let name = || format!("{family:?}, seed {seed}, batch {batch}, problem {k}: {:?}", plain[k]);
                let [outcome, together] =
                    [result, together].map(|it| it.unwrap_or_else(|it| panic!("{it}: {}", name())));
                assert_eq!(bits(&x), bits(&x_together), "{}", name());
                assert_eq!(format!("{outcome:?}"), format!("{together:?}"), "{}", name());
                let [of_h, of_x] = units[k];
                let x: Vec<f64> = x.iter().map(|&x| libm::scalbn(x, -of_x)).collect();
                let (multiplier, objective) =
                    (libm::scalbn(outcome.multiplier, -of_h), libm::scalbn(outcome.objective, -of_h - 2 * of_x));
                let fault = match outcome.certified {
                    true => judge::fault(&plain[k], &x, multiplier, objective),
                    false => Some(outcome.message.into()),
                };
                faults.extend(fault.map(|fault| format!("{fault}; on the stack: {is_on_stack}; {}", name())));
                handed_on += usize::from(!is_on_stack);
                (factorizations, most) =
                    (factorizations + outcome.work.factorizations, most.max(outcome.work.factorizations));
            }
        }
        let (count, mean) = (BATCH * batches, factorizations as f64 / (BATCH * batches) as f64);
        println!("{family:?}: {count} problems, {handed_on} on the heap, {mean:.2} factorisations and at most {most}");
        faults.extend((handed_on > count / 1000 || mean > 8.0).then(|| format!("{family:?} costs too much")));
    }
    faults.sort_by_key(String::len);
    assert!(
        faults.is_empty(),
        "{} faults, of which the shortest are {:#?}",
        faults.len(),
        &faults[..faults.len().min(12)]
    );
}

#[test]
fn a_faulty_problem_gets_its_own_result_and_spoils_no_other() {
    let rng = &mut Rng::with_seed(1);
    for n in [2, 3, 7, MAX_ORDER, MAX_ORDER + 1] {
        let mut problems: Vec<Problem> = (0..BATCH).map(|_| Family::Random.draw(rng, n)).collect();
        problems[0].h[0] = f64::NAN;
        problems[2].g[n - 1] = f64::INFINITY;
        problems[3].radius = -1.0;
        problems[5].radius = f64::NAN;
        problems[8].h[1] += 1.0;
        (problems[9].h[0], problems[9].radius) = (-1.0, f64::INFINITY);
        (problems[11].h[0], problems[11].radius) = (-1.0, 1e300);
        for (k, (result, x)) in solve_together(&problems).into_iter().enumerate() {
            match (k, result.map_err(|error| error.kind())) {
                (0 | 2 | 11, Err(ErrorKind::NotFinite)) | (3 | 5, Err(ErrorKind::Argument)) => {}
                (8, Err(ErrorKind::NotSymmetric)) | (9, Ok(Outcome { status: Status::Unbounded, .. })) => {}
                (1 | 4 | 6 | 7 | 10 | 12, Ok(it)) => {
                    assert_eq!(judge::fault(&problems[k], &x, it.multiplier, it.objective), None, "n = {n}, {k}");
                    continue;
                }
                other => panic!("n = {n}: {other:?}"),
            }
            assert!(x.iter().all(|x| x.is_nan()), "n = {n}, problem {k}");
        }
    }
}

#[test]
fn extreme_radii_and_gradients_need_no_heap() {
    let (definite, saddle, flat) = ([2.0, 0.0, 0.0, 1.0], [-2.0, 0.0, 0.0, 1.0], [0.0, 0.0, 0.0, 1.0]);
    for (h, g, radius, objective, kind) in [
        (definite, [2.0, 1.0], f64::INFINITY, -1.5, Kind::Interior),
        (definite, [2e-100, 1e-100], 1e300, -1.5e-200, Kind::Interior),
        (definite, [0.0, 0.0], 1.0, 0.0, Kind::Interior),
        (definite, [3e100, 4e100], 1e-200, -5e-100, Kind::Boundary),
        (definite, [3.0, 4.0], 0.0, 0.0, Kind::Boundary),
        (saddle, [0.0, 3.0], 2.0, -5.5, Kind::HardCase),
        (saddle, [0.0, 0.0], 1e150, -1e300, Kind::HardCase),
        (saddle, [1e-300, 1e-300], 1e150, -1e300, Kind::HardCase),
        (flat, [0.0, 1.0], 1e300, -0.5, Kind::Interior),
        (flat, [1e-20, 1.0], 1e30, -1e10 - 0.5, Kind::Boundary),
        ([0.0; 4], [3.0, 4.0], 1e200, -5e200, Kind::Boundary),
        ([0.0; 4], [0.0, 0.0], 1.0, 0.0, Kind::Interior),
        ([1e200, 0.0, 0.0, -1e100], [1.0, 0.0], 1.0, -0.5e100, Kind::HardCase),
    ] {
        let problem = Problem { h: h.into(), g: g.into(), radius };
        let (result, x, is_on_stack) = problem.solve();
        let outcome = result.unwrap();
        assert!(is_on_stack && outcome.certified && common::norm(&x) <= radius * (1.0 + 1e-15), "{problem:?}");
        assert!((outcome.objective - objective).abs() <= 1e-10 * -objective, "{problem:?}: {outcome:?}");
        assert!(outcome.lower_bound <= objective && outcome.kind == kind, "{problem:?}: {outcome:?}");
    }
}

#[test]
fn auto_gives_the_same_answer_for_any_stored_matrix() {
    let rng = &mut Rng::with_seed(2);
    for (family, n) in common::pairs(FAMILIES, [1, 2, 3, 8, 9, MAX_ORDER]) {
        let problem = family.draw(rng, n);
        let (rows, columns): (Vec<_>, Vec<_>) = (0..n * n).map(|k| (k / n, k % n)).unzip();
        let sparse = Operator::coo(n, &rows, &columns, &problem.h, Default::default());
        let (alone, expected, _) = problem.solve();
        for h in [Operator::dense(n, &problem.h, n, Part::Lower), sparse] {
            let (mut solver, mut x) = (Solver::new(n).unwrap(), vec![0.0; n]);
            solver.set_objective(&h.unwrap(), &problem.g).unwrap();
            solver.set_ball(problem.radius).unwrap();
            assert_eq!(format!("{:?}", solver.solve(&mut x)), format!("{alone:?}"), "{problem:?}");
            assert_eq!(bits(&x), bits(&expected), "{problem:?}");
        }
    }
}

#[test]
fn auto_heeds_its_options_on_a_small_problem() {
    let (h, g) = (Operator::diagonal(&[-1e-3, 1.0]).unwrap(), [0.0, 1.0]);
    let (mut solver, mut x) = (Solver::new(2).unwrap(), [0.0; 2]);
    solver.set_objective(&h, &g).unwrap();
    solver.set_ball(5.0).unwrap();
    solver.set_option("details", 1).unwrap();
    let reports = common::record(&mut solver);
    let outcome = solver.solve(&mut x).unwrap();
    assert_eq!((outcome.kind, outcome.work.iterations, outcome.work.products), (Kind::HardCase, 1, 1));
    assert_eq!(solver.gradient_at_solution(), Some(&[-1e-3 * x[0], x[1] + 1.0][..]));
    assert_eq!(reports.try_iter().map(|it| it.objective).collect::<Vec<_>>(), [outcome.objective]);

    solver.set_monitor(|_| std::ops::ControlFlow::Break(())).unwrap();
    let stopped = solver.solve(&mut x).unwrap();
    assert_eq!((stopped.status, stopped.objective), (Status::Stopped, outcome.objective));

    solver.clear_monitor().unwrap();
    solver.set_option("curvature_tolerance", 1e-2).unwrap();
    assert!(solver.solve(&mut x).unwrap().certified && x[0] == 0.0 && (x[1] + 1.0).abs() < 1e-7, "{x:?}");

    // What the other methods have learned in that solve must not outlive its matrix.
    solver.set_objective(&Operator::diagonal(&[-3.0, 1.0]).unwrap(), &g).unwrap();
    assert!((solver.solve(&mut x).unwrap().multiplier - 3.0).abs() < 1e-8);
    solver.set_sphere(5.0).unwrap();
    assert!((solver.solve(&mut x).unwrap().multiplier - 3.0).abs() < 1e-7);
}

/// Each `H` is exactly singular, and rounding may still let its factorisation succeed.
#[test]
fn a_slope_along_a_null_vector_is_not_hidden_by_a_large_ball() {
    let cases: [(&[f64], &[f64], &[f64]); 5] = [
        (&[36.0, -30.0, -30.0, 25.0], &[-101.9999999, 85.0], &[5.0, 6.0]),
        (&[25.0, 30.0, 30.0, 36.0], &[-80.0, -95.99999999], &[6.0, -5.0]),
        (&[49.0, -35.0, -35.0, 25.0], &[63.0000001, -45.0], &[5.0, 7.0]),
        (&[1.0, -7.0, -7.0, 49.0], &[2.0, -7.0], &[7.0, 1.0]),
        (&[25.0, 5.0, 6.0, 5.0, 5.0, 8.0, 6.0, 8.0, 13.0], &[-5.0, 1.0, 2.0], &[1.0, -17.0, 10.0]),
    ];
    for ((h, g, null), radius) in common::pairs(cases, [1e3, 1e9, 1e16, 1e30, 1e100, f64::INFINITY]) {
        let problem = Problem { h: h.into(), g: g.into(), radius };
        let (outcome, slope) = (problem.solve().0.unwrap(), common::dot(g, null).abs() / common::norm(null));
        // With no radius, a slope that is far within the tolerance counts as none.
        let is_within_tolerance = radius.is_infinite() && slope <= 7e-10 * common::norm(g);
        assert!(outcome.lower_bound <= -0.99 * slope * radius || is_within_tolerance, "{problem:?}: {outcome:?}");
    }
    let overflowing = Problem { h: vec![1.0; 4], g: vec![1e160; 2], radius: 1e200 };
    assert_eq!(overflowing.solve().0.unwrap_err().kind(), ErrorKind::NotFinite);
}
