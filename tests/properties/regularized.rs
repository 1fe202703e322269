//! Properties of every method with a regularisation in place of the constraint.

use crate::analysis::{analysing, check_analysis};
use crate::ball::{minimum, solve};
use crate::common::planted::{Norm, Planted, uniform};
use crate::common::{Cut, Verdict, diagonal_dual, may_go_unproven, norm, require_certified, set_equalities};
use crate::outer::{cautious, remembering};
use crate::recipe::{Recipe, Way, lowest_eigenvalue, recipes, ways, with_held_unknowns};
use crate::{ensure, for_all};
use fastrand::Rng;
use proptest::prelude::*;
use proptest::sample::select;
use trs::{Kind, Operator, Outcome, Role, Solver, Status};

/// A ball's minimiser also minimises the regularised objective whose `weight * radius^(power - 2)` is its multiplier.
#[derive(Clone, Debug)]
struct Regularized {
    /// Its radius is the minimiser's length, unless that is 0.
    ball: Planted,
    /// The values at which equalities hold the last of the diagonal problem's unknowns.
    fixed: Vec<f64>,
    weight: f64,
    power: f64,
    optimum: f64,
}

fn powers() -> impl Strategy<Value = f64> {
    select(&[2.0, 2.0001, 2.5, 3.0, 3.0, 10.0][..])
}

fn ball(recipe: Recipe) -> Planted {
    Planted { sphere: false, ..recipe.planted() }
}

impl Regularized {
    /// `None` if doubles cannot hold the weight.
    fn with_equalities(ball: &Planted, power: f64, fixed: Vec<f64>) -> Option<Self> {
        let free = ball.size() - fixed.len();
        let (d, gamma, mut radius) = (&ball.d[..free], &ball.gamma[..free], ball.radius);
        let length_at = |multiplier: f64| {
            let entry = |(&gamma, d): (&f64, &f64)| if gamma == 0.0 { 0.0 } else { gamma / (d + multiplier) };
            norm(&gamma.iter().zip(d).map(entry).collect::<Vec<_>>())
        };
        let (_, mut multiplier) = diagonal_dual(d, gamma, radius, false);
        let size = ball.d.iter().fold(0.0, |size: f64, d| size.max(d.abs()));
        // No weight gives a multiplier of 0, and one at the level of rounding leaves the minimiser to that rounding.
        // With power 2, the hard case is at the edge of unboundedness.
        if multiplier <= 1e-9 * size || (power == 2.0 && d.iter().any(|d| d + multiplier < 1e-4 * size)) {
            multiplier += if size > 0.0 { 1e-2 * size } else { 1.0 };
            radius = length_at(multiplier);
        }
        let held: f64 = (free..ball.size()).zip(&fixed).map(|(i, y)| y * (ball.gamma[i] + ball.d[i] * y / 2.0)).sum();
        let quadratic = held + if radius > 0.0 { diagonal_dual(d, gamma, radius, false).0 } else { 0.0 };
        let length = radius.hypot(norm(&fixed));
        let radius = if length > 0.0 { length } else { ball.radius };
        let (weight, optimum) =
            (multiplier / radius.powf(power - 2.0), quadratic + multiplier * length * length / power);
        let is_held = weight.is_normal() && radius.powf(power - 2.0).is_normal();
        is_held.then(|| Self { ball: Planted { radius, ..ball.clone() }, fixed, weight, power, optimum })
    }

    fn new(ball: &Planted, power: f64) -> Option<Self> {
        Self::with_equalities(ball, power, Vec::new())
    }

    fn posed(&self, mut solver: Solver) -> Solver {
        solver.set_regularization(self.weight, self.power).unwrap();
        solver
    }

    fn multiplier(&self, length: f64) -> f64 {
        self.weight * length.powf(self.power - 2.0)
    }

    /// The objective at `x`, and the norm of `x`.
    fn evaluate(&self, x: &[f64]) -> (f64, f64) {
        let length = norm(&self.ball.disguise.forward(x, 1));
        (self.ball.objective(x) + self.multiplier(length) * length * length / self.power, length)
    }

    /// How far from the optimum an answer of this length may be, at this relative accuracy.
    fn slack(&self, accuracy: f64, length: f64) -> f64 {
        let reach = length.max(self.ball.radius);
        // With equalities the optimum may be small by cancellation, so accuracy is relative to their part too.
        let held = norm(&self.fixed) * (norm(&self.ball.gamma) + (3.0 + self.multiplier(reach)) * norm(&self.fixed));
        accuracy * (self.optimum.abs() + held)
            + Planted { radius: reach, ..self.ball.clone() }.slack(0.0, reach)
            + 1e-13 * self.ball.disguise.condition() * self.multiplier(reach) * reach * reach
    }

    /// Checks what any status with a point promises: the equalities, and true reported values.
    fn check_reported(&self, x: &[f64], outcome: &Outcome) -> Verdict {
        ensure!(outcome.status.has_point(), "no point: {outcome:?}");
        let (y, (objective, length)) = (self.ball.disguise.forward(x, 1), self.evaluate(x));
        let allowed = 1e-9 * length + f64::MIN_POSITIVE;
        let is_on_flat = y.iter().rev().zip(self.fixed.iter().rev()).all(|(y, c)| (y - c).abs() <= allowed);
        ensure!(is_on_flat, "the equalities are not met: {outcome:?}");
        ensure!((outcome.constraint - length).abs() <= allowed, "the norm is {length:e}: {outcome:?}");
        let allowed = 1e-7 * objective.abs() + self.slack(1e-7, length);
        ensure!((outcome.objective - objective).abs() <= allowed, "the objective is {objective:e}: {outcome:?}");
        ensure!(norm(&self.fixed) > 0.0 || objective <= self.slack(0.0, length), "worse than 0: {outcome:?}");
        let optimum = self.optimum;
        ensure!(outcome.lower_bound <= optimum + self.slack(1e-13, 0.0), "the optimum is {optimum:e}: {outcome:?}");
        ensure!(outcome.certified == outcome.lower_bound.is_finite(), "bound and certificate disagree: {outcome:?}");
        Ok(())
    }

    /// Checks a claim of stationarity at this tolerance.
    fn check_stationary(&self, x: &[f64], outcome: &Outcome, tolerance: f64) -> Verdict {
        self.check_reported(x, outcome)?;
        let (ball, y) = (&self.ball, self.ball.disguise.forward(x, 1));
        let (length, lambda) = (norm(&y), self.multiplier(norm(&y)));
        // A point that has underflowed stands for 0, and its length no longer gives the multiplier.
        let has_underflowed = length.max(outcome.constraint).is_subnormal();
        let lambda = if has_underflowed { outcome.multiplier } else { lambda };
        ensure!((outcome.multiplier - lambda).abs() <= 1e-7 * lambda, "the multiplier is {lambda:e}: {outcome:?}");
        ensure!(outcome.kind != Kind::Interior || lambda == 0.0, "interior with a multiplier: {outcome:?}");
        let free = 0..y.len() - self.fixed.len();
        let residual = norm(&free.map(|i| (ball.d[i] + lambda) * y[i] + ball.gamma[i]).collect::<Vec<_>>());
        let scale = (norm(&ball.gamma) + 3.0 * norm(&self.fixed)).max(lambda * length / 1000.0);
        let rounding = ball.blur() * length + 1e-12 * scale.max(lambda * length);
        let allowed = (1.1 * tolerance * scale + rounding) * ball.disguise.condition();
        ensure!(residual <= allowed + f64::MIN_POSITIVE, "the residual is {residual:e}, not {allowed:e}: {outcome:?}");
        Ok(())
    }

    /// Checks a global minimiser at this tolerance.
    fn check_global(&self, x: &[f64], outcome: &Outcome, tolerance: f64) -> Verdict {
        let (objective, length) = self.evaluate(x);
        let error = objective - self.optimum;
        ensure!(error <= self.slack(20.0 * tolerance, length), "{error:e} above {:e}: {outcome:?}", self.optimum);
        if may_go_unproven(outcome) {
            return self.check_reported(x, outcome);
        }
        require_certified(outcome)?;
        self.check_stationary(x, outcome, tolerance)
    }

    /// Solves with this weight and power, and checks that the answer is the global minimiser.
    fn minimum(&self, solver: &mut Solver) -> Verdict {
        solver.set_regularization(self.weight, self.power).unwrap();
        let (x, outcome) = solve(solver)?;
        self.check_global(&x, &outcome, 1e-8)
    }
}

/// Runs a property on regularised problems, each with a way to solve it and a value from `more`.
#[track_caller]
fn for_all_regularized<S: Strategy>(more: S, property: impl Fn(&Regularized, Way, S::Value) -> Verdict) {
    for_all((recipes(), powers(), ways(), more), |(recipe, power, way, more)| {
        Regularized::new(&ball(recipe), power).map_or(Ok(()), |problem| property(&problem, way, more))
    });
}

#[test]
fn every_way_finds_the_global_minimiser() {
    for_all_regularized(any::<([bool; 2], u64)>(), |problem, way, ([has_start, has_preconditioner], seed)| {
        let (mut solver, n, rng) = (way.solver(&problem.ball), problem.ball.size(), &mut Rng::with_seed(seed));
        solver.set_start(has_start.then_some(&uniform(rng, n, -1.0, 1.0))).unwrap();
        let preconditioner = Operator::diagonal(&uniform(rng, n, 0.5, 2.0)).unwrap();
        let is_refused = way.is_on_subspace() && problem.ball.norm == Norm::Inverse;
        solver.set_preconditioner((has_preconditioner && !is_refused).then_some(&preconditioner)).unwrap();
        problem.minimum(&mut solver)
    });
}

#[test]
fn scaling_the_data_scales_the_answer() {
    for_all((recipes(), powers(), ways(), -150..=150, -20..=20), |(recipe, power, way, size, length)| {
        let (mut scaled, size, length) = (ball(recipe), 10f64.powi(size), 10f64.powi(length));
        scaled.radius *= length;
        scaled.d.iter_mut().for_each(|d| *d *= size);
        let has_gradient = norm(&scaled.gamma) > 0.0;
        scaled.gamma.iter_mut().for_each(|gamma| *gamma *= size * length);
        // The gradient, the multiplier and the objective need all their digits.
        if has_gradient && norm(&scaled.gamma) * f64::min(length, 1.0 / length).powi(2) < 1e-260 {
            return Ok(());
        }
        Regularized::new(&scaled, power).map_or(Ok(()), |problem| problem.minimum(&mut way.solver(&scaled)))
    });
}

/// The objective curves down steeply along the unknowns that they hold, which must not matter.
#[test]
fn equalities_are_met_and_their_part_counts_in_the_norm() {
    let values = prop::collection::vec(prop_oneof![Just(0.0), -2.0..2.0f64], 1..4);
    for_all((recipes(), powers(), ways(), values, any::<bool>()), |(recipe, power, way, values, is_sparse)| {
        let (free, rng) = (ball(recipe), &mut Rng::with_seed(!recipe.seed));
        let (whole, rows) = with_held_unknowns(&free, values.len(), rng);
        let fixed = values.iter().map(|value| value * free.radius).collect();
        let Some(problem) = Regularized::with_equalities(&whole, power, fixed) else { return Ok(()) };
        let mut solver = Way { max_vectors: 0, ..way }.solver(&whole);
        set_equalities(&mut solver, &rows, &problem.fixed, is_sparse);
        // If H vanishes on the null space and the optimum is 0, the solver sees only rounding, and may prove nothing.
        if norm(&whole.d[..recipe.n]) == 0.0 && problem.optimum.abs() <= problem.slack(0.0, 0.0) {
            let (x, outcome) = solve(&mut problem.posed(solver))?;
            let (objective, length) = problem.evaluate(&x);
            ensure!(objective - problem.optimum <= problem.slack(1e-7, length), "{objective:e}: {outcome:?}");
            return problem.check_reported(&x, &outcome);
        }
        problem.minimum(&mut solver)
    });
}

#[test]
fn power_two_is_unbounded_when_the_weight_leaves_negative_curvature() {
    for_all((recipes(), ways(), -5.0..0.0f64), |(recipe, way, shortfall)| {
        let mut problem = ball(recipe);
        let shift = lowest_eigenvalue(&problem) + 1.0;
        problem.d.iter_mut().for_each(|d| *d -= shift);
        let mut solver = cautious(&problem, way);
        solver.set_regularization(1.0 - 10f64.powf(shortfall), 2.0).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        ensure!(outcome.status == Status::Unbounded && x.iter().all(|x| x.is_nan()), "{outcome:?}");
        Regularized::new(&problem, 2.0).map_or(Ok(()), |bounded| bounded.minimum(&mut solver))
    });
}

#[test]
fn a_live_solver_follows_new_weights_powers_and_balls() {
    let turn = (-2.0..2.0f64, prop::option::weighted(0.7, powers()));
    for_all((recipes(), ways(), prop::array::uniform5(turn)), |(recipe, way, turns)| {
        let mut problem = ball(recipe);
        let mut solver = cautious(&problem, way);
        for (stretch, power) in turns {
            problem.radius *= 10f64.powf(stretch);
            if let Some(regularized) = power.and_then(|power| Regularized::new(&problem, power)) {
                regularized.minimum(&mut solver)?;
            } else {
                problem.constrain(&mut solver);
                minimum(&problem, &mut solver)?;
            }
        }
        Ok(())
    });
}

#[test]
fn unrelated_problems_in_turn_are_solved_with_remember_and_checked_below_certify_below() {
    let turn = (recipes(), powers(), any::<bool>());
    for_all((1..40usize, ways(), prop::array::uniform4(turn)), |(n, way, turns)| {
        let (mut solver, way) = remembering(&ball(Recipe { n, ..turns[0].0 }), way);
        for (recipe, power, is_below) in turns {
            let Some(problem) = Regularized::new(&ball(Recipe { n, ..recipe }), power) else { continue };
            problem.ball.pose(&mut solver, |role| problem.ball.operator(role, way.form));
            let slope = norm(&problem.ball.gradient());
            solver.set_option("certify_below", slope * if is_below { 2.0 } else { 0.5 }).unwrap();
            solver = problem.posed(solver);
            let (x, outcome) = solve(&mut solver)?;
            if is_below || slope == 0.0 || outcome.certified {
                problem.check_global(&x, &outcome, 1e-8)?;
            } else if !may_go_unproven(&outcome) {
                ensure!(outcome.status == Status::Solved, "{outcome:?}");
                problem.check_stationary(&x, &outcome, 1e-8)?;
            }
        }
        Ok(())
    });
}

#[test]
fn a_loose_tolerance_is_met_with_the_certificate_and_without() {
    for_all_regularized((-6..0, any::<bool>()), |problem, way, (exponent, is_checked)| {
        let (mut solver, tolerance) = (problem.posed(way.solver(&problem.ball)), 10f64.powi(exponent));
        solver.set_option("tolerance", tolerance).unwrap();
        solver.set_option("certify", if is_checked { "auto" } else { "never" }).unwrap();
        solver.set_option("details", 1).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        if is_checked {
            problem.check_global(&x, &outcome, tolerance)?;
        } else if !may_go_unproven(&outcome) {
            ensure!(outcome.status == Status::Solved, "{outcome:?}");
            problem.check_stationary(&x, &outcome, tolerance)?;
        }
        // The gradient of `details` is the quadratic's alone.
        let (hx, g) = (problem.ball.apply(Role::Hessian, &x), problem.ball.gradient());
        let given = solver.gradient_at_solution().ok_or("details gave no gradient")?;
        let error = norm(&(0..x.len()).map(|i| hx[i] + g[i] - given[i]).collect::<Vec<_>>());
        ensure!(error <= 1e-7 * (norm(&g) + norm(&x)), "the gradient is off by {error:e}: {outcome:?}");
        Ok(())
    });
}

#[test]
fn forgiven_curvature_leaves_the_lower_bound_true() {
    for_all_regularized(-9..1, |problem, way, exponent| {
        let mut solver = problem.posed(cautious(&problem.ball, way));
        solver.set_option("curvature_tolerance", 10f64.powi(exponent)).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        // Near power 2 the term cannot make up for the forgiven curvature, so no finite bound may follow.
        let has_no_bound = problem.power < 2.1 && matches!(outcome.status, Status::Uncertified | Status::Inaccurate);
        if has_no_bound || may_go_unproven(&outcome) {
            return problem.check_reported(&x, &outcome);
        }
        require_certified(&outcome)?;
        problem.check_stationary(&x, &outcome, 1e-8)
    });
}

#[test]
fn a_limit_is_kept_and_leaves_a_point_no_worse_than_zero() {
    for_all_regularized((select(&Cut::ALL[..]), 1..30u64), |problem, way, (cut, count)| {
        let mut solver = problem.posed(way.solver(&problem.ball));
        cut.set(&mut solver, count);
        let (x, outcome) = solve(&mut solver)?;
        cut.assert_kept(&outcome, count);
        match outcome.status {
            Status::Limit | Status::Stopped => problem.check_reported(&x, &outcome),
            Status::Inaccurate if outcome.interruption.is_some() => problem.check_reported(&x, &outcome),
            Status::Uncertified => problem.check_stationary(&x, &outcome, 1e-8),
            _ => problem.check_global(&x, &outcome, 1e-8),
        }?;
        cut.set(&mut solver, 0);
        problem.minimum(&mut solver)
    });
}

#[test]
fn the_analysis_is_that_of_the_ball_with_the_same_minimisers() {
    for_all_regularized(select(&[1, 3, 16, 16][..]), |problem, way, cap| {
        let mut solver = problem.posed(analysing(&problem.ball, way, cap));
        let (x, outcome) = solve(&mut solver)?;
        problem.check_global(&x, &outcome, 1e-8)?;
        // No ball has only 0 for its minimiser and a positive multiplier.
        if norm(&x) == 0.0 { Ok(()) } else { check_analysis(&problem.ball, &solver, (&x, &outcome), cap) }
    });
}
