//! Properties of what an outer loop uses: `remember`, `certify_below`, `curvature_tolerance` and the check of curvature.

use crate::ball::{check_minimum, minimum, solve};
use crate::common::planted::{Form, Norm, Planted, uniform};
use crate::common::{Verdict, dot, may_go_unproven, norm, require_certified, set_equalities};
use crate::forms::require_same_answer;
use crate::recipe::{Recipe, Way, lowest_eigenvalue, recipes, ways, with_held_unknowns};
use crate::{ensure, for_all};
use fastrand::Rng;
use proptest::prelude::*;
use trs::{Operator, Outcome, Role, Solver, Status};

/// A solver whose checks do not miss even in a long run.
pub fn cautious(problem: &Planted, way: Way) -> Solver {
    let mut solver = way.solver(problem);
    solver.set_option("miss_probability", 1e-8).unwrap();
    solver
}

/// A solver that remembers, with a way that takes any problem.
pub fn remembering(problem: &Planted, way: Way) -> (Solver, Way) {
    let method = if way.is_on_subspace() { way.method } else { "auto" };
    let way = Way { method, max_vectors: 0, ..way };
    let mut solver = cautious(problem, way);
    solver.set_option("remember", 1).unwrap();
    (solver, way)
}

/// The least objective along the steepest descent in a Euclidean ball, or on a sphere.
fn cauchy_objective(problem: &Planted) -> f64 {
    let slope = norm(&problem.gamma);
    let curvature: f64 = problem.gamma.iter().zip(&problem.d).map(|(gamma, d)| (gamma / slope).powi(2) * d).sum();
    let length = if problem.sphere { problem.radius } else { problem.radius.min(slope / curvature.abs()) };
    if slope > 0.0 { length * (length * curvature / 2.0 - slope) } else { f64::INFINITY }
}

#[test]
fn unrelated_problems_in_turn_are_all_solved_with_remember() {
    let turn = (recipes(), prop_oneof![3 => Just(0), 1 => -80..80], any::<[bool; 2]>(), -2.0..2.0f64);
    for_all((1..60usize, ways(), prop::collection::vec(turn, 5)), |(n, way, turns)| {
        let (mut solver, way) = remembering(&Recipe { n, ..turns[0].0 }.planted(), way);
        for (recipe, power, [is_checked, has_preconditioner], stretch) in turns {
            let mut problem = Recipe { n, ..recipe }.planted();
            problem.d.iter_mut().chain(&mut problem.gamma).for_each(|entry| *entry *= 10f64.powi(power));
            problem.pose(&mut solver, |role| problem.operator(role, way.form));
            let entries = uniform(&mut Rng::with_seed(recipe.seed), n, 0.5, 2.0);
            let preconditioner = Operator::diagonal(&entries).unwrap();
            solver
                .set_preconditioner((has_preconditioner && problem.norm != Norm::Inverse).then_some(&preconditioner))
                .unwrap();
            solver.set_option("certify", if is_checked { "auto" } else { "never" }).unwrap();
            solver.set_option("tolerance", if is_checked { 1e-8 } else { 0.3 }).unwrap();
            for _ in 0..2 {
                if is_checked {
                    minimum(&problem, &mut solver)?;
                } else {
                    let (x, outcome) = solve(&mut solver)?;
                    ensure!(outcome.status == Status::Solved || may_go_unproven(&outcome), "{outcome:?}");
                    problem.check_stationary(&x, &outcome, 0.3)?;
                    let is_convex = problem.d.iter().all(|&d| d >= 0.0);
                    let excess =
                        problem.objective(&x) - cauchy_objective(&problem) - problem.slack(1e-9, problem.radius);
                    ensure!(
                        !is_convex || problem.norm != Norm::Euclidean || excess <= 0.0,
                        "{excess:e} above the Cauchy point"
                    );
                }
                problem.radius *= 10f64.powf(stretch);
                problem.constrain(&mut solver);
            }
        }
        Ok(())
    });
}

#[test]
fn a_bound_that_is_carried_to_new_values_holds_for_them() {
    for_all((recipes(), ways(), prop::array::uniform4(-8..1)), |(recipe, way, powers)| {
        let way = Way { form: if way.form == Form::Callback { Form::Sparse } else { way.form }, ..way };
        let (mut problem, rng) = (recipe.planted(), &mut Rng::with_seed(!recipe.seed));
        let (mut solver, _) = remembering(&problem, way);
        for power in powers {
            minimum(&problem, &mut solver)?;
            // Lowers an eigenvalue that the gradient does not see, which only a proof can notice.
            let place = rng.usize(..recipe.n);
            (problem.d[place], problem.gamma[place]) = (problem.d[place] - 3.0 * 10f64.powi(power), 0.0);
            solver.set_objective(&problem.operator(Role::Hessian, way.form), &problem.gradient()).unwrap();
        }
        minimum(&problem, &mut solver).map(drop)
    });
}

#[test]
fn forgiven_curvature_costs_no_more_than_the_lower_bound_allows() {
    for_all((recipes(), ways(), -9..1, any::<bool>()), |(recipe, way, power, remembers)| {
        let (problem, e) = (recipe.planted(), 10f64.powi(power));
        let mut solver = cautious(&problem, way);
        solver.set_option("curvature_tolerance", e).unwrap();
        solver.set_option("remember", i32::from(remembers)).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        if may_go_unproven(&outcome) {
            return problem.check_feasible(&x, &outcome);
        }
        require_certified(&outcome)?;
        problem.check_stationary(&x, &outcome, 1e-8)?;
        let allowed = 4.0 * e * problem.radius.powi(2) + problem.slack(1e-4, problem.radius);
        ensure!(outcome.objective - outcome.lower_bound <= allowed, "the gap is too wide: {outcome:?}");
        Ok(())
    });
}

/// Checks the answer to whether `lowest`, the lowest eigenvalue that any equalities leave, is at least `-e`.
pub fn check_curvature_answer(
    problem: &Planted,
    (lowest, e): (f64, f64),
    direction: &[f64],
    outcome: &Outcome,
) -> Verdict {
    let y = problem.disguise.forward(direction, 1);
    let curvature: f64 = y.iter().zip(&problem.d).map(|(y, d)| y * d * y).sum();
    let holds = match outcome.status {
        Status::Solved => (-e - 1e-9..=lowest + 1e-12).contains(&outcome.lower_bound) && norm(direction) == 0.0,
        Status::NegativeCurvature => {
            let is_unit = (norm(&y) - 1.0).abs() < 1e-9;
            let is_downhill = dot(&problem.gamma, &y) <= 1e-12 * norm(&problem.gamma);
            is_unit && is_downhill && curvature < -e && (outcome.objective - curvature).abs() < 1e-10
        }
        _ => false,
    };
    ensure!(holds, "the lowest eigenvalue is {lowest:e}, and the direction's curvature {curvature:e}: {outcome:?}");
    Ok(())
}

#[test]
fn the_check_of_curvature_gives_a_true_bound_or_a_true_direction() {
    for_all((recipes(), ways(), -7..1, any::<bool>()), |(recipe, way, power, follows_solve)| {
        let (problem, e) = (recipe.planted(), 0.7 * 10f64.powi(power));
        let (mut solver, mut direction) = (cautious(&problem, way), vec![f64::NAN; recipe.n]);
        if follows_solve {
            solver.set_option("remember", 1).unwrap();
            solve(&mut solver)?;
        }
        let outcome = solver.check_curvature(e, &mut direction).map_err(|error| error.to_string())?;
        check_curvature_answer(&problem, (lowest_eigenvalue(&problem), e), &direction, &outcome)?;
        minimum(&problem, &mut solver).map(drop)
    });
}

#[test]
fn the_check_of_curvature_keeps_to_the_null_space_of_equalities() {
    for_all((recipes(), ways(), -7..1, 1..4usize, any::<bool>()), |(recipe, way, power, count, is_sparse)| {
        let (free, e, rng) = (recipe.planted(), 0.7 * 10f64.powi(power), &mut Rng::with_seed(!recipe.seed));
        let (whole, rows) = with_held_unknowns(&free, count, rng);
        let (mut solver, mut direction) =
            (cautious(&whole, Way { max_vectors: 0, ..way }), vec![f64::NAN; whole.size()]);
        set_equalities(&mut solver, &rows, &uniform(rng, count, -1.0, 1.0), is_sparse);
        let outcome = solver.check_curvature(e, &mut direction).map_err(|error| error.to_string())?;
        check_curvature_answer(&whole, (lowest_eigenvalue(&free), e), &direction, &outcome)?;
        ensure!(rows.iter().all(|row| dot(row, &direction).abs() <= 1e-9), "outside the null space: {outcome:?}");
        Ok(())
    });
}

#[test]
fn a_gradient_above_certify_below_is_solved_as_with_no_certificate() {
    for_all((recipes(), ways(), any::<bool>()), |(recipe, way, is_below)| {
        let problem = recipe.planted();
        let (mut solver, slope) = (cautious(&problem, way), norm(&problem.gradient()));
        solver.set_option("certify_below", slope * if is_below { 1.01 } else { 0.99 }).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        if is_below || slope == 0.0 {
            return check_minimum(&problem, &x, &outcome);
        }
        let mut unchecked = cautious(&problem, way);
        unchecked.set_option("certify", "never").unwrap();
        let (expected, plain) = solve(&mut unchecked)?;
        require_same_answer((&x, &outcome), (&expected, &plain))?;
        if may_go_unproven(&outcome) {
            problem.check_feasible(&x, &outcome)
        } else {
            problem.check_stationary(&x, &outcome, 1e-8)
        }
    });
}
