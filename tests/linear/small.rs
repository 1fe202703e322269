//! Seeded problems, mostly in 1 to 6 dimensions, against the enumeration of all their stationary points.
//! `TRS_CASES` sets how many, and `TRS_SEED` the first.

use crate::common::{has_excuse, may_go_unproven, setting};
use crate::enumerate;
use crate::instance::{Disguise, Instance, Norm, Random, dot, norm, plus, scaled};
use std::collections::BTreeMap;
use trs::{Kind, Status};

const SMALL: &[usize] = &[1, 2, 2, 3, 3, 4, 5, 6];

/// Ties and zeros are common, so that hard cases are too.
fn ball(sizes: &[usize], random: &mut Random) -> Instance {
    let n = random.pick(sizes);
    let (whole, shift) = (random.pick(&[false, false, true]), random.pick(&[0.0, 0.0, -2.0, 1.0, 3.0]));
    let mut d: Vec<_> =
        random.vector(n).iter().map(|d| shift + if whole { (3.0 * d).round() } else { 3.0 * d }).collect();
    d.sort_by(f64::total_cmp);
    if n > 1 && random.between(0.0, 1.0) < 0.15 {
        d[1] = d[0] + (d[1] - d[0]) * random.pick(&[0.0, 0.0, 1e-4, 1e-9]);
    }
    let mut g = scaled(random.pick(&[1.0, 1.0, 1.0, 0.3, 0.3, 0.01, 5.0, 0.0]), &random.vector(n));
    let (damped, factor) = (random.pick(&[0, 0, 1, 1, 2]), random.pick(&[0.0, 0.0, 0.1, 1e-3, 1e-6, 1e-10]));
    g.iter_mut().take(damped).for_each(|g| *g *= factor);
    let radius = random.pick(&[0.3, 1.0, 1.0, 3.0, 3.0, 20.0]);
    Instance { d, g, radius, sphere: random.pick(&[false, false, true]), ..Instance::default() }
}

fn add_halfspace(instance: &mut Instance, random: &mut Random) {
    let mut normal = random.vector(instance.d.len());
    // Mostly the cut faces the global minimiser, which lies against g along the lowest eigenvector.
    normal[0] = random.pick(&[normal[0], 0.0, 1.0, 1.0, 3.0, 30.0]) * -instance.g[0].signum();
    let level = random.between(-1.0, 1.0);
    let level = if random.between(0.0, 1.0) < 0.85 { level } else { random.pick(&[-1.1, -1.0, -0.9999, 0.0, 1.0]) };
    instance.halfspace = Some((normal.clone(), level * norm(&normal) * instance.radius));
}

fn add_equalities(instance: &mut Instance, random: &mut Random) {
    let n = instance.d.len();
    let through = scaled(random.pick(&[0.0, 0.3, 0.3, 0.9, 2.0]) * instance.radius, &random.unit(n));
    let mut rows: Vec<_> = (0..random.pick(&[1, 1, 2, 3])).map(|_| random.unit(n)).collect();
    if n > 1 && random.pick(&[false, true]) {
        // The lowest eigenvector stays free, and with it any hard case.
        rows.iter_mut().for_each(|row| row[0] = 0.0);
    }
    if random.pick(&[false, false, true]) {
        rows.push(plus(&scaled(2.0, &rows[0]), random.pick(&[0.0, -3.0]), &rows[rows.len() - 1]));
    }
    instance.equalities = rows.into_iter().map(|row| (row.clone(), dot(&row, &through))).collect();
    instance.equalities.last_mut().unwrap().1 += random.pick(&[0.0, 0.0, 0.0, 0.0, 0.0, 0.1]);
}

fn disguise(n: usize, random: &mut Random) -> (Disguise, &'static str) {
    let norm =
        random.pick(&[Norm::Euclidean, Norm::Euclidean, Norm::Both, Norm::Inverse, Norm::Forward, Norm::Inexact]);
    let mut disguise = if random.between(0.0, 1.0) < 0.2 { Disguise::none(n) } else { Disguise::new(n, norm, random) };
    disguise.has_sparse_rows = random.pick(&[false, true]);
    if random.between(0.0, 1.0) < 0.25 {
        (disguise.curvature, disguise.length, disguise.row) =
            random.pick(&[(1e-170, 1.0, 1.0), (1e170, 1.0, 1e170), (1.0, 1e-100, 1e-170), (1e-170, 1e100, 1e-20)]);
    }
    let iterative = if disguise.norm == Norm::Forward { "bordered" } else { "lanczos" };
    (disguise, random.pick(&["auto", "bordered", "parametric", iterative]))
}

/// Runs `check` on each seed, and requires each of the `expected` labels from it at least once.
fn for_seeds(count: u64, expected: &[&str], check: impl Fn(&mut Random) -> String + std::panic::RefUnwindSafe) {
    let (first, cases) = (setting("TRS_SEED", 0), setting("TRS_CASES", count));
    let (mut tally, mut failed) = (BTreeMap::new(), Vec::new());
    for seed in first..first + cases {
        match std::panic::catch_unwind(|| check(&mut Random(seed))) {
            Ok(label) => *tally.entry(label).or_insert(0) += 1,
            Err(_) => failed.push(seed),
        }
    }
    println!("{tally:?}");
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    assert!(cases < count || expected.iter().all(|label| tally.contains_key(*label)), "too few kinds: {tally:?}");
}

fn check_global(instance: &Instance, random: &mut Random) -> String {
    let (disguise, method) = disguise(instance.d.len(), random);
    let outcome = disguise.solve(&mut disguise.solver(instance, method), instance, false);
    let optimum = enumerate::optimum(instance);
    let context = format!("{method}, {:?}, optimum {optimum:?}, {instance:?}, {outcome:?}", disguise.norm);
    let Some(optimum) = optimum else {
        assert_eq!(outcome.status, Status::Infeasible, "{context}");
        return "Infeasible".into();
    };
    let slack = 1e-7 * optimum.abs() + 1e-10 * instance.size();
    assert!((outcome.objective - optimum).abs() <= slack, "{context}");
    if may_go_unproven(&outcome) {
        return "unproven".into();
    }
    assert!(outcome.status == Status::Solved && outcome.certified, "{context}");
    assert!(outcome.lower_bound <= optimum + slack, "{context}");
    assert!(outcome.lower_bound >= optimum - 1e-5 * instance.size(), "{context}");
    let Some(strong) = outcome.strong_duality else { return format!("{:?}", outcome.kind) };
    if SMALL.contains(&instance.d.len()) && outcome.multiplier.is_finite() && random.between(0.0, 1.0) < 0.1 {
        let gap = enumerate::duality_gap(instance, optimum);
        assert!(if strong { gap <= 1e-6 * instance.size() } else { gap > 0.0 }, "the gap is {gap:e}: {context}");
    }
    let side = if outcome.halfspace_multiplier > 0.0 { "on the cut" } else { "inside" };
    format!("{:?} {side}, {}", outcome.kind, if strong { "no gap" } else { "gap" })
}

fn check_local(instance: &Instance, random: &mut Random) -> String {
    let (disguise, method) = disguise(instance.d.len(), random);
    let outcome = disguise.solve(&mut disguise.solver(instance, method), instance, true);
    let (clearance, objective) = enumerate::local(instance).map_or((-1.0, 0.0), |it| (it.clearance, it.objective));
    let context = format!("{method}, {:?}, clearance {clearance:e}, {instance:?}, {outcome:?}", disguise.norm);
    match outcome.status {
        Status::Solved => {
            assert!(clearance > -1e-12 && outcome.kind == Kind::Local && !outcome.certified, "{context}");
            assert!((outcome.objective - objective).abs() <= 1e-8 * instance.size(), "{objective}: {context}");
        }
        Status::NoLocalMinimizer => assert!(clearance < 1e-11, "{context}"),
        _ => assert!(outcome.status == Status::Infeasible && enumerate::optimum(instance).is_none(), "{context}"),
    }
    format!("{:?}", outcome.status)
}

#[test]
fn an_optimum_of_exactly_zero_is_certified_with_no_duality_gap() {
    let ball = (vec![0.0, 0.0, 0.0, 2.0, 4.0, 5.0], false, vec![30.0, 0.2, -0.5, 0.7, -0.3, 0.04], -13.5);
    let sphere = (vec![0.0, 1.0, 1.0, 3.0], true, vec![1.0, 0.46, -0.1, 0.45], 0.33);
    for (d, sphere, normal, offset) in [ball, sphere] {
        let (g, halfspace) = (vec![0.0; d.len()], Some((normal, offset)));
        let instance = Instance { d, g, radius: 1.0, sphere, halfspace, equalities: Vec::new() };
        for seed in 0..1000 {
            assert!(check_global(&instance, &mut Random(seed)).ends_with("no gap"), "seed {seed}");
        }
    }
}

const HALFSPACE_KINDS: &[&str] = &[
    "Infeasible",
    "Interior inside, no gap",
    "Interior on the cut, no gap",
    "Boundary on the cut, no gap",
    "Boundary on the cut, gap",
    "HardCase inside, no gap",
    "Local inside, gap",
];

#[test]
fn a_halfspace_gives_the_best_stationary_point() {
    for_seeds(2000, HALFSPACE_KINDS, |random| {
        let mut instance = ball(SMALL, random);
        add_halfspace(&mut instance, random);
        check_global(&instance, random)
    });
}

#[test]
fn equalities_give_the_best_stationary_point() {
    for_seeds(2000, &["Infeasible", "Interior", "Boundary", "HardCase"], |random| {
        let mut instance = ball(SMALL, random);
        add_equalities(&mut instance, random);
        check_global(&instance, random)
    });
}

#[test]
fn equalities_and_a_halfspace_give_the_best_stationary_point() {
    for_seeds(2000, HALFSPACE_KINDS, |random| {
        let mut instance = ball(SMALL, random);
        add_halfspace(&mut instance, random);
        add_equalities(&mut instance, random);
        check_global(&instance, random)
    });
}

#[test]
fn the_duality_gap_is_that_of_the_dual_found_by_search() {
    for_seeds(1000, &["gap", "no gap"], |random| {
        let mut instance = ball(SMALL, random);
        add_halfspace(&mut instance, random);
        if random.pick(&[false, false, true]) {
            add_equalities(&mut instance, random);
        }
        let (disguise, method) = disguise(instance.d.len(), random);
        let mut solver = disguise.solver(&instance, method);
        solver.set_option("analyze", 1).unwrap();
        let outcome = disguise.solve(&mut solver, &instance, false);
        let (Some(strong), true) = (outcome.strong_duality, outcome.multiplier.is_finite()) else {
            return "no dual".into();
        };
        // A callback is not applied across equalities. If it vanishes along them, the analysis sees only rounding.
        if outcome.duality_gap.is_nan() && !instance.equalities.is_empty() && has_excuse() {
            return "left open".into();
        }
        let gap = if strong { 0.0 } else { enumerate::duality_gap(&instance, enumerate::optimum(&instance).unwrap()) };
        let context = format!("{method}, {:?}, gap {gap:e}, {instance:?}, {outcome:?}", disguise.norm);
        assert!((outcome.duality_gap - gap).abs() <= 1e-6 * instance.size(), "{context}");
        if strong { "no gap" } else { "gap" }.into()
    });
}

#[test]
fn the_local_minimiser_is_found_exactly_when_there_is_one() {
    for_seeds(2000, &["Solved", "NoLocalMinimizer", "Infeasible"], |random| {
        let mut instance = ball(SMALL, random);
        if random.pick(&[false, false, true]) {
            add_equalities(&mut instance, random);
        }
        check_local(&instance, random)
    });
}

#[test]
fn the_same_holds_where_the_subspace_restarts() {
    for_seeds(150, &["Solved", "NoLocalMinimizer", "Local inside, gap", "Boundary on the cut, gap"], |random| {
        let mut instance = ball(&[40, 70], random);
        instance.d[0] -= random.pick(&[0.0, 0.1, 1.0, 1.0]);
        if random.pick(&[false, false, false, true]) {
            add_equalities(&mut instance, random);
        }
        if random.pick(&[false, false, true]) {
            return check_local(&instance, random);
        }
        add_halfspace(&mut instance, random);
        check_global(&instance, random)
    });
}

#[test]
fn the_local_multiplier_is_the_second_real_eigenvalue_of_the_pencil() {
    for_seeds(2000, &["compared"], |random| {
        let instance = ball(SMALL, random);
        // Near the hard case the two largest eigenvalues merge, and lose their digits.
        if enumerate::local(&instance).is_none_or(|local| local.clearance < 1e-3) {
            return "skipped".into();
        }
        let (disguise, method) = disguise(instance.d.len(), random);
        let mut solver = disguise.solver(&instance, method);
        let multipliers = [false, true].map(|local| disguise.solve(&mut solver, &instance, local).multiplier);
        let eigenvalues = enumerate::pencil_eigenvalues(&instance);
        assert!((0..2).all(|i| (multipliers[i] - eigenvalues[i]).abs() < 1e-6), "{multipliers:?}, {eigenvalues:?}");
        "compared".into()
    });
}
