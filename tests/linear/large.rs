//! Planted problems too large for a dense fall-back: their answers, their cost, and solves cut short.

use crate::instance::{Disguise, Instance, Norm, Random, dot, norm, plus, scaled};
use std::ops::ControlFlow;
use trs::{Kind, Outcome, Status};

pub const N: usize = 3000;

/// The lowest eigenvalue is -1.3, and the others fill the interval from -1 to 1.
fn spectrum() -> Vec<f64> {
    (0..N).map(|i| if i == 0 { -1.3 } else { 2.0 * i as f64 / N as f64 - 1.0 }).collect()
}

/// A point of length 10, with this weight on the lowest eigenvector against 1 on the rest.
fn leaning(weight: f64, random: &mut Random) -> Vec<f64> {
    let mut y = random.unit(N);
    y[0] = weight;
    scaled(10.0 / norm(&y), &y)
}

/// `y` is on the cut, with the multipliers `multiplier` and `push`.
fn on_the_cut(y: &[f64], multiplier: f64, normal: Vec<f64>, push: f64) -> Instance {
    let ball = Instance::planted(spectrum(), y, multiplier);
    Instance { g: plus(&ball.g, -push, &normal), halfspace: Some((normal.clone(), dot(&normal, y))), ..ball }
}

pub struct Case {
    pub name: &'static str,
    pub instance: Instance,
    pub point: Vec<f64>,
    pub optimum: f64,
    kind: Kind,
    strong_duality: bool,
}

pub fn cases() -> Vec<Case> {
    let random = &mut Random(1);
    let case = |name, instance: Instance, y: &[f64], kind, strong_duality| {
        let optimum = instance.objective(y);
        Case { name, instance, point: y.to_vec(), optimum, kind, strong_duality }
    };
    // The half-space that keeps `y` with room to spare, and cuts off its reflection.
    let around = |y: &[f64], multiplier: f64| {
        let normal: Vec<_> = (0..N).map(|i| if i == 0 { -y[0].signum() } else { 0.0 }).collect();
        Instance { halfspace: Some((normal, -0.8 * y[0].abs())), ..Instance::planted(spectrum(), y, multiplier) }
    };
    let (easy, heavy, light) = (leaning(0.0, random), leaning(5.0, random), leaning(1.0, random));
    let opposite = scaled(-1.0, &light);
    let inactive = Instance { halfspace: Some((random.unit(N), 5.0)), ..Instance::planted(spectrum(), &easy, 1.5) };
    // The normal is the lowest eigenvector, and the push is so strong that the objective only rises behind the cut.
    let steep = on_the_cut(&light, 1.1, (0..N).map(|i| f64::from(i == 0)).collect(), 9.0);
    vec![
        case("inactive", inactive, &easy, Kind::Boundary, true),
        case("active", on_the_cut(&easy, 1.5, random.unit(N), 2.0), &easy, Kind::Boundary, true),
        case("active with a gap", steep, &light, Kind::Boundary, false),
        case("local", around(&heavy, 1.25), &heavy, Kind::Local, false),
        case("nearly hard", around(&light, 1.3 - 1e-5), &light, Kind::Local, false),
        case("one twin", around(&light, 1.3), &light, Kind::HardCase, true),
        case("the other twin", around(&opposite, 1.3), &opposite, Kind::HardCase, true),
    ]
}

pub fn assert_solves(case: &Case, outcome: &Outcome) {
    let context = format!("{}: optimum {}, {outcome:?}", case.name, case.optimum);
    assert!(outcome.status == Status::Solved && outcome.certified, "{context}");
    assert!((outcome.objective / case.optimum - 1.0).abs() < 1e-8, "{context}");
    assert!((1.0 - 1e-12..1.0 + 1e-5).contains(&(outcome.lower_bound / case.optimum)), "{context}");
    assert!(outcome.kind == case.kind || (case.kind, outcome.kind) == (Kind::HardCase, Kind::Boundary), "{context}");
    assert_eq!(outcome.strong_duality, Some(case.strong_duality), "{context}");
}

#[test]
fn a_halfspace_costs_at_most_five_ball_solves_in_any_norm() {
    for case in cases() {
        for (norm, method) in [(Norm::Euclidean, "auto"), (Norm::Inverse, "lanczos"), (Norm::Forward, "bordered")] {
            let disguise = Disguise::new(N, norm, &mut Random(2));
            let solve = |instance| disguise.solve(&mut disguise.solver(instance, method), instance, false);
            let ball = Instance { halfspace: None, ..case.instance.clone() };
            let (cut, alone) = (solve(&case.instance), solve(&ball).work.products);
            assert_solves(&case, &cut);
            assert!(cut.work.products <= 5 * alone, "{}, {norm:?}: {:?} against {alone}", case.name, cut.work);
        }
    }
}

#[test]
fn the_fewest_vectors_are_enough() {
    let disguise = Disguise::new(N, Norm::Euclidean, &mut Random(3));
    for case in cases() {
        let mut solver = disguise.solver(&case.instance, "auto");
        solver.set_option("max_vectors", 4).unwrap();
        assert_solves(&case, &disguise.solve(&mut solver, &case.instance, false));
    }
}

#[test]
fn one_solver_takes_each_problem_in_turn() {
    let (disguise, cases) = (Disguise::new(N, Norm::Both, &mut Random(4)), cases());
    let mut solver = disguise.solver(&cases[0].instance, "auto");
    for case in &cases {
        solver.set_gradient(&disguise.gradient(&case.instance)).unwrap();
        disguise.constrain(&mut solver, &case.instance);
        let [first, again] = [(); 2].map(|()| disguise.solve(&mut solver, &case.instance, false));
        assert_solves(case, &first);
        assert_solves(case, &again);
        assert!(again.work.products < first.work.products, "{}: {:?}, {:?}", case.name, first.work, again.work);
    }
}

#[test]
fn a_solve_cut_short_at_any_stage_gives_a_feasible_point_and_can_be_repeated() {
    let disguise = Disguise::new(N, Norm::Euclidean, &mut Random(5));
    for case in cases() {
        let solver = || disguise.solver(&case.instance, "auto");
        let whole = disguise.solve(&mut solver(), &case.instance, false).work.products;
        for limit in (3..whole - 3).step_by(whole as usize / 6).chain([whole - 3]) {
            let (mut limited, mut watched) = (solver(), solver());
            limited.set_option("max_products", limit as i64).unwrap();
            let stop =
                move |products| if products >= limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
            watched.set_monitor(move |progress| stop(progress.products)).unwrap();
            for (mut solver, status, overrun) in [(limited, Status::Limit, 0), (watched, Status::Stopped, 10)] {
                let outcome = disguise.solve(&mut solver, &case.instance, false);
                let context = format!("{} at {limit} of {whole}: {outcome:?}", case.name);
                assert!([status, Status::Uncertified].contains(&outcome.status), "{context}");
                assert!(outcome.interruption.is_some() && !outcome.certified, "{context}");
                assert!(outcome.work.products <= limit + overrun, "{context}");
                solver.set_option("max_products", 0).unwrap();
                solver.clear_monitor().unwrap();
                assert_solves(&case, &disguise.solve(&mut solver, &case.instance, false));
            }
        }
    }
}

#[test]
fn the_local_minimiser_is_told_from_its_absence() {
    let random = &mut Random(6);
    let y = leaning(5.0, random);
    let planted = Instance::planted(spectrum(), &y, 1.25);
    let with_second = |second: f64| {
        let mut d = spectrum();
        d[1] = second;
        // g has no component on the second eigenvector, so no Krylov space of g sees it.
        Instance { g: (0..N).map(|i| if i == 1 { 0.0 } else { planted.g[i] }).collect(), d, ..planted.clone() }
    };
    let lifted = Instance::planted(spectrum().iter().map(|d| d + 1.27).collect(), &y, -0.02);
    let crowded = Instance { d: (0..N).map(|i| (i as f64 / N as f64).powi(2) - 0.5).collect(), ..planted.clone() };
    for (name, instance, exists) in [
        ("planted", planted.clone(), true),
        ("a hidden eigenvalue above the multiplier's negative", with_second(-1.24), true),
        ("a hidden eigenvalue below it", with_second(-1.26), false),
        ("a double eigenvalue", with_second(-1.3), false),
        ("a small radius", Instance { radius: 1.0, ..planted.clone() }, false),
        ("a negative multiplier, on a ball", lifted.clone(), false),
        ("a negative multiplier, on a sphere", Instance { sphere: true, ..lifted }, true),
        ("the hard case", Instance::planted(spectrum(), &y, 1.3), false),
        ("nearly the hard case", Instance::planted(spectrum(), &y, 1.3 - 1e-10), true),
        ("no gap to speak of", Instance { radius: 3.0, ..crowded }, false),
    ] {
        for (norm, method) in [(Norm::Euclidean, "lanczos"), (Norm::Both, "auto"), (Norm::Forward, "bordered")] {
            let disguise = Disguise::new(N, norm, random);
            let outcome = disguise.solve(&mut disguise.solver(&instance, method), &instance, true);
            let context = format!("{name}, {norm:?}: {outcome:?}");
            assert_eq!(outcome.status, if exists { Status::Solved } else { Status::NoLocalMinimizer }, "{context}");
            assert!(!exists || (outcome.objective / instance.objective(&y) - 1.0).abs() < 1e-4, "{context}");
            assert!(outcome.work.products < 1500, "{context}");
        }
    }
}

#[test]
fn equalities_hold_and_have_their_multipliers() {
    let random = &mut Random(7);
    for (multiplier, weight) in [(1.5, 0.0), (1.3, 1.0)] {
        let y = leaning(weight, random);
        let mut instance = Instance::planted(spectrum(), &y, multiplier);
        let mut rows: Vec<_> = (0..4).map(|_| random.unit(N)).collect();
        rows.iter_mut().for_each(|row| row[0] = 0.0);
        rows.push(plus(&rows[0], -2.0, &rows[3]));
        instance.g = rows.iter().fold(instance.g, |g, row| plus(&g, 0.7, row));
        instance.equalities = rows.into_iter().map(|row| (row.clone(), dot(&row, &y))).collect();
        for norm in [Norm::Euclidean, Norm::Inverse, Norm::Forward] {
            let disguise = Disguise::new(N, norm, random);
            let outcome = disguise.solve(&mut disguise.solver(&instance, "auto"), &instance, false);
            assert!(outcome.status == Status::Solved && outcome.certified, "{norm:?}: {outcome:?}");
            assert!((outcome.objective / instance.objective(&y) - 1.0).abs() < 1e-8, "{norm:?}: {outcome:?}");
        }
    }
}
