//! Properties of every method over a ball or sphere.

use crate::common::planted::{Disguise, Norm, Planted, uniform};
use crate::common::{Verdict, may_go_unproven, record};
use crate::recipe::{Way, recipes, ways};
use crate::{ensure, for_all};
use fastrand::Rng;
use proptest::prelude::*;
use std::sync::Arc;
use trs::{Operator, Outcome, Solver, Status};

pub fn solve(solver: &mut Solver) -> Result<(Vec<f64>, Outcome), String> {
    let mut x = vec![f64::NAN; solver.size()];
    let outcome = solver.solve(&mut x).map_err(|error| error.to_string())?;
    Ok((x, outcome))
}

/// Whether the point is optimal though no success is claimed, which a long run allows now and then.
fn is_excused(problem: &Planted, x: &[f64], outcome: &Outcome) -> bool {
    may_go_unproven(outcome)
        && problem.check_feasible(x, outcome).is_ok()
        && agree(problem, problem.objective(x), problem.optimum()).is_ok()
}

/// Checks that the answer is the global minimiser.
pub fn check_minimum(problem: &Planted, x: &[f64], outcome: &Outcome) -> Verdict {
    if is_excused(problem, x, outcome) { Ok(()) } else { problem.check_global(x, outcome) }
}

/// Solves, and checks that the answer is the global minimiser.
pub fn minimum(problem: &Planted, solver: &mut Solver) -> Result<Outcome, String> {
    let (x, outcome) = solve(solver)?;
    check_minimum(problem, &x, &outcome).map(|()| outcome)
}

fn agree(problem: &Planted, first: f64, second: f64) -> Verdict {
    ensure!((first - second).abs() <= 2.0 * problem.slack(2e-7, problem.radius), "{first:e} and {second:e} differ");
    Ok(())
}

#[test]
fn every_way_finds_the_global_minimiser() {
    for_all((recipes(), ways()), |(recipe, way)| {
        minimum(&recipe.planted(), &mut way.solver(&recipe.planted())).map(drop)
    });
}

#[test]
fn methods_agree_under_an_orthogonal_change_of_variables() {
    for_all((recipes(), ways(), ways()), |(recipe, first, second)| {
        let problem = Planted { norm: Norm::Euclidean, ..recipe.planted() };
        let rng = &mut Rng::with_seed(recipe.seed);
        let [one, other] = [first, second].map(|way| {
            let turned = Planted { disguise: Arc::new(Disguise::new(rng, recipe.n, 1.0)), ..problem.clone() };
            minimum(&turned, &mut way.solver(&turned))
        });
        agree(&problem, one?.objective, other?.objective)
    });
}

/// By weak duality `k(t)/2` is below the objective at every feasible point, whichever method has found it.
#[test]
fn the_parametric_dual_confirms_the_point_of_any_method() {
    for_all((recipes(), ways()), |(recipe, way)| {
        let problem = recipe.planted();
        let (x, _) = solve(&mut way.solver(&problem))?;
        let mut parametric = Way { method: "parametric", max_vectors: 0, ..way }.solver(&problem);
        let reports = record(&mut parametric);
        let outcome = minimum(&problem, &mut parametric)?;
        agree(&problem, problem.objective(&x), outcome.objective)?;
        let duals: Vec<f64> = reports.try_iter().map(|it| it.k / 2.0).filter(|dual| !dual.is_nan()).collect();
        ensure!(duals.len() as u64 == outcome.work.iterations, "{} trials were reported: {outcome:?}", duals.len());
        duals.last().map_or(Ok(()), |&dual| agree(&problem, problem.objective(&x), dual))
    });
}

#[test]
fn scaling_the_data_scales_the_answer() {
    for_all((recipes(), ways(), -170..=170, -40..=40), |(recipe, way, power, length_power)| {
        let (problem, scale, length) = (recipe.planted(), 10f64.powi(power), 10f64.powi(length_power));
        let mut scaled = Planted { radius: problem.radius * length, ..problem.clone() };
        scaled.d.iter_mut().for_each(|d| *d *= scale);
        scaled.gamma.iter_mut().for_each(|gamma| *gamma *= scale * length);
        // The gradient, the multiplier and the objective need all their digits.
        let size = crate::common::norm(&problem.gamma) * scale * length.min(1.0).powi(2);
        if size < 1e-280 && problem.gamma.iter().any(|&gamma| gamma != 0.0) {
            return Ok(());
        }
        let objective = minimum(&scaled, &mut way.solver(&scaled))?.objective;
        agree(&problem, objective / scale / length / length, problem.optimum())
    });
}

#[test]
fn shifting_the_hessian_on_a_sphere_adds_a_constant() {
    for_all((recipes(), ways(), -3.0..3.0), |(recipe, way, shift)| {
        let problem = Planted { sphere: true, ..recipe.planted() };
        let shifted = Planted { d: problem.d.iter().map(|d| d + shift).collect(), ..problem.clone() };
        let objective = minimum(&shifted, &mut way.solver(&shifted))?.objective;
        agree(&shifted, objective, problem.optimum() + shift * problem.radius.powi(2) / 2.0)
    });
}

#[test]
fn a_live_solver_follows_the_radius_monotonely_and_then_a_new_gradient() {
    for_all((recipes(), ways(), prop::array::uniform3(-2.0..2.0f64)), |(recipe, way, powers)| {
        let mut problem = Planted { sphere: false, ..recipe.planted() };
        let mut solver = way.solver(&problem);
        let mut before = (problem.clone(), minimum(&problem, &mut solver)?.objective);
        for power in powers {
            problem.radius *= 10f64.powf(power);
            problem.constrain(&mut solver);
            let objective = minimum(&problem, &mut solver)?.objective;
            let (rise, larger) =
                if power > 0.0 { (objective - before.1, &problem) } else { (before.1 - objective, &before.0) };
            ensure!(rise <= 2.0 * larger.slack(2e-7, larger.radius), "a larger ball is worse by {rise:e}");
            before = (problem.clone(), objective);
        }
        problem.gamma = uniform(&mut Rng::with_seed(!recipe.seed), recipe.n, -1.0, 1.0);
        solver.set_gradient(&problem.gradient()).unwrap();
        minimum(&problem, &mut solver).map(drop)
    });
}

#[test]
fn a_product_limit_is_kept_and_leaves_a_feasible_point() {
    for_all((recipes(), ways(), 1..60), |(recipe, way, limit)| {
        let problem = recipe.planted();
        let mut solver = way.solver(&problem);
        solver.set_option("max_products", limit).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        ensure!(outcome.work.products <= limit as u64, "the limit is broken: {outcome:?}");
        match outcome.status {
            Status::Solved => problem.check_global(&x, &outcome),
            Status::Uncertified => problem.check_stationary(&x, &outcome, 1e-8),
            Status::Limit => problem.check_feasible(&x, &outcome),
            _ if is_excused(&problem, &x, &outcome) => Ok(()),
            _ => Err(format!("{outcome:?}")),
        }?;
        solver.set_option("max_products", 0).unwrap();
        minimum(&problem, &mut solver).map(drop)
    });
}

#[test]
fn a_start_and_a_preconditioner_change_no_answer() {
    for_all((recipes(), ways(), any::<[bool; 2]>()), |(recipe, way, [has_start, has_preconditioner])| {
        let (problem, rng) = (recipe.planted(), &mut Rng::with_seed(!recipe.seed));
        let mut solver = way.solver(&problem);
        solver.set_start(has_start.then_some(&uniform(rng, recipe.n, -1.0, 1.0))).unwrap();
        let preconditioner = Operator::diagonal(&uniform(rng, recipe.n, 0.5, 2.0)).unwrap();
        let is_refused = way.is_on_subspace() && recipe.norm == Norm::Inverse;
        solver.set_preconditioner((has_preconditioner && !is_refused).then_some(&preconditioner)).unwrap();
        minimum(&problem, &mut solver).map(drop)
    });
}

#[test]
fn a_gap_tolerance_is_proven() {
    for_all((recipes(), ways(), -7..-1), |(recipe, way, power)| {
        let (problem, gap) = (recipe.planted(), 10f64.powi(power));
        let mut solver = way.solver(&problem);
        solver.set_option("gap_tolerance", gap).unwrap();
        solver.set_option("tolerance", 0.0).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        if is_excused(&problem, &x, &outcome) {
            return Ok(());
        }
        crate::common::require_certified(&outcome)?;
        problem.check_feasible(&x, &outcome)?;
        let allowed = problem.slack(1.1 * gap, problem.radius);
        ensure!(outcome.objective - outcome.lower_bound <= allowed, "the gap is open: {outcome:?}");
        Ok(())
    });
}

#[test]
fn without_the_certificate_the_point_is_stationary() {
    for_all((recipes(), ways(), -13..-2), |(recipe, way, power)| {
        let (problem, tolerance) = (recipe.planted(), 10f64.powi(power));
        let mut solver = way.solver(&problem);
        solver.set_option("certify", "never").unwrap();
        solver.set_option("tolerance", tolerance).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        if is_excused(&problem, &x, &outcome) {
            return Ok(());
        }
        ensure!(outcome.status == Status::Solved, "{outcome:?}");
        problem.check_stationary(&x, &outcome, tolerance)
    });
}

#[test]
fn too_few_vectors_never_give_a_wrong_success() {
    for_all((recipes(), ways(), 4..10), |(recipe, way, max_vectors)| {
        let problem = recipe.planted();
        let mut solver = way.solver(&problem);
        solver.set_option("max_vectors", max_vectors).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        match outcome.status {
            Status::Solved => problem.check_global(&x, &outcome),
            Status::Inaccurate | Status::Uncertified => problem.check_feasible(&x, &outcome),
            _ => Err(format!("{outcome:?}")),
        }
    });
}

#[test]
fn stopping_as_gltr_does_leaves_a_feasible_point_and_no_false_certificate() {
    for_all((recipes(), ways(), -30..0), |(recipe, way, power)| {
        let problem = recipe.planted();
        let mut solver = Way { method: "lanczos", ..way }.solver(&problem);
        solver.set_option("gltr_stop", 10f64.powi(power)).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        if outcome.certified { problem.check_global(&x, &outcome) } else { problem.check_feasible(&x, &outcome) }
    });
}
