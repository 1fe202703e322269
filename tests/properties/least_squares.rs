//! Properties of least squares over a ball, with a regularisation and under a bound on the misfit.

use crate::ball::solve;
use crate::common::planted::{Form, uniform};
use crate::common::{Cut, Verdict, has_excuse, may_go_unproven, norm, pairs, require_certified};
use crate::fit::{Data, Fit, Goal, Recipe, Values, goals, recipes};
use crate::forms::{by_requests, require_same_answer};
use crate::{ensure, for_all};
use fastrand::Rng;
use proptest::prelude::*;
use proptest::sample::select;
use trs::{Operator, Role, Solver, Status};

/// A method and a form that it takes.
fn ways() -> impl Strategy<Value = (&'static str, Form)> {
    use Form::*;
    let iterative = [("auto", Callback), ("lanczos", Callback), ("lanczos", Dense), ("lanczos", Sparse)];
    select([iterative, [("auto", Dense), ("auto", Sparse), ("direct", Dense), ("direct", Sparse)]].concat())
}

/// Solves for this goal, and checks the answer at the default tolerance.
fn minimum(fit: &Fit, goal: Goal, solver: &mut Solver) -> Verdict {
    let Some(posed) = fit.pose(goal, solver) else { return Ok(()) };
    let (x, outcome) = solve(solver)?;
    posed.check_optimal(&x, &outcome, 1e-8)
}

#[test]
fn every_way_finds_the_minimiser_at_any_shape_and_rank() {
    for_all((recipes(), goals(), ways()), |(recipe, goal, way)| {
        let fit = recipe.fit();
        minimum(&fit, goal, &mut fit.solver(way))
    });
}

#[test]
fn scaling_the_data_scales_the_answer() {
    for_all((recipes(), goals(), ways(), -80..=80, -30..=30), |(recipe, goal, way, size, length)| {
        let fit = recipe.fit().scaled(10f64.powi(size), 10f64.powi(length));
        minimum(&fit, goal, &mut fit.solver(way))
    });
}

#[test]
fn of_several_minimisers_the_shortest_is_returned() {
    for_all((recipes(), ways(), 0..3, any::<bool>()), |(recipe, way, digits, is_infinite)| {
        let fit = Recipe { values: Values::Deficient, digits, ..recipe }.fit();
        // Rounding would decide the rank, or be all of `A'b`.
        if fit.has_short_column() || matches!(recipe.data, Data::Outside) {
            return Ok(());
        }
        let mut solver = fit.solver(way);
        solver.set_ball(if is_infinite { f64::INFINITY } else { 1e6 }).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        require_certified(&outcome)?;
        let unseen = fit.null_part(&x);
        ensure!(unseen <= 1e-7 * (norm(&x) + norm(&fit.beta)), "{unseen:e} of x is in the null space: {outcome:?}");
        ensure!(outcome.multiplier == 0.0, "a multiplier inside the ball: {outcome:?}");
        Ok(())
    });
}

#[test]
fn a_level_below_the_least_misfit_is_infeasible() {
    for_all((recipes(), ways(), 0..5, 0.01..0.999f64), |(recipe, way, digits, share)| {
        // More rows than columns, so that generic data are outside the range.
        let fit = Recipe { m: recipe.n + recipe.m, digits, data: Data::Generic, ..recipe }.fit();
        if fit.has_short_column() {
            return Ok(());
        }
        let (mut solver, least) = (fit.solver(way), fit.misfit(0.0));
        solver.set_misfit(share * least).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        let is_excused = outcome.status == Status::Undecided && has_excuse();
        ensure!((outcome.status == Status::Infeasible || is_excused) && x.iter().all(|x| x.is_nan()), "{outcome:?}");
        ensure!((outcome.misfit / least - 1.0).abs() <= 1e-6, "the least misfit is {least:e}: {outcome:?}");
        minimum(&fit, Goal::Misfit(0.5), &mut solver)
    });
}

#[test]
fn a_live_solver_follows_a_sweep_of_goals_and_then_new_data() {
    for_all((recipes(), ways(), prop::array::uniform5(goals())), |(recipe, way, goals)| {
        let mut fit = recipe.fit();
        let (mut solver, a) = (fit.solver(way), fit.operator(way.1));
        solver.set_least_squares(&a, &fit.data()).unwrap();
        goals.iter().try_for_each(|&goal| minimum(&fit, goal, &mut solver))?;
        fit.beta = uniform(&mut Rng::with_seed(!recipe.seed), recipe.m, -1.0, 1.0);
        solver.set_least_squares(&a, &fit.data()).unwrap();
        minimum(&fit, goals[0], &mut solver)
    });
}

#[test]
fn a_loose_tolerance_bounds_the_error_or_without_the_certificate_the_residual() {
    for_all((recipes(), goals(), ways(), -6..0, any::<bool>()), |(recipe, goal, way, exponent, is_checked)| {
        let (fit, tolerance) = (recipe.fit(), 10f64.powi(exponent));
        let mut solver = fit.solver(way);
        solver.set_option("tolerance", tolerance).unwrap();
        solver.set_option("certify", if is_checked { "auto" } else { "never" }).unwrap();
        solver.set_option("details", 1).unwrap();
        let Some(posed) = fit.pose(goal, &mut solver) else { return Ok(()) };
        let (x, outcome) = solve(&mut solver)?;
        if is_checked || outcome.certified {
            posed.check_optimal(&x, &outcome, tolerance)?;
        } else if !may_go_unproven(&outcome) {
            posed.check_stationary(&x, &outcome, tolerance)?;
        }
        fit.check_gradient(&x, solver.gradient_at_solution().ok_or("details gave no gradient")?)
    });
}

#[test]
fn requests_give_the_same_minimiser_as_callbacks() {
    for_all((recipes(), goals(), select(&["auto", "lanczos"][..])), |(recipe, goal, method)| {
        let fit = recipe.fit();
        let [mut calling, mut asking] = [0; 2].map(|_| fit.solver((method, Form::Callback)));
        asking.set_least_squares(&Operator::rectangular_external(recipe.m, recipe.n), &fit.data()).unwrap();
        let (Some(posed), Some(_)) = (fit.pose(goal, &mut asking), fit.pose(goal, &mut calling)) else { return Ok(()) };
        let (x, outcome) = by_requests(&mut asking, None, |role, x| fit.product(role, x))?;
        posed.check_optimal(&x, &outcome, 1e-8)?;
        let (expected, called) = solve(&mut calling)?;
        require_same_answer((&x, &outcome), (&expected, &called))
    });
}

#[test]
fn a_gradient_within_certify_below_is_certified() {
    for_all((recipes(), goals(), ways()), |(recipe, goal, way)| {
        let fit = recipe.fit();
        let (mut solver, data) = (fit.solver(way), fit.data());
        // The second term is for the rounding of a stored matrix.
        let slope = 1.01 * norm(&fit.product(Role::Transpose, &data)) + 1e-13 * norm(&data);
        solver.set_option("certify_below", slope).unwrap();
        minimum(&fit, goal, &mut solver)
    });
}

#[test]
fn four_vectors_are_enough() {
    for_all((recipes(), goals(), 0..3), |(recipe, goal, digits)| {
        let fit = Recipe { digits, ..recipe }.fit();
        let mut solver = fit.solver(("lanczos", Form::Callback));
        solver.set_option("max_vectors", 4).unwrap();
        minimum(&fit, goal, &mut solver)
    });
}

#[test]
fn a_limit_is_kept_and_leaves_a_feasible_point() {
    for_all((recipes(), goals(), ways(), select(&Cut::ALL[..]), 1..12u64), |(recipe, goal, way, cut, count)| {
        let fit = recipe.fit();
        let mut solver = fit.solver(way);
        let Some(posed) = fit.pose(goal, &mut solver) else { return Ok(()) };
        cut.set(&mut solver, count);
        let (x, outcome) = solve(&mut solver)?;
        cut.assert_kept(&outcome, count);
        match outcome.status {
            Status::Limit | Status::Stopped | Status::Uncertified => posed.check_feasible(&x, &outcome)?,
            // No iterate has come down to the level yet.
            Status::Undecided => {
                ensure!(matches!(goal, Goal::Misfit(_)) && x[0].is_nan(), "{outcome:?}");
            }
            _ => posed.check_optimal(&x, &outcome, 1e-8)?,
        }
        cut.set(&mut solver, 0);
        minimum(&fit, goal, &mut solver)
    });
}

#[test]
fn a_matrix_without_rows_or_columns_leaves_the_origin() {
    for ((m, n), method) in pairs([(0, 3), (4, 0), (0, 0)], ["auto", "lanczos", "direct"]) {
        let mut solver = Solver::new(n).unwrap();
        solver.set_option("method", method).unwrap();
        let a = Operator::rectangular_dense(m, n, &[], m.max(1), false).unwrap();
        solver.set_least_squares(&a, &vec![1.0; m]).unwrap();
        solver.set_ball(1.0).unwrap();
        let (x, outcome) = solve(&mut solver).unwrap();
        assert!(outcome.certified && norm(&x) == 0.0 && outcome.objective == m as f64 / 2.0, "{m} by {n}: {outcome:?}");
    }
}

#[test]
fn threads_change_no_bit() {
    // Long enough for the kernels to share their work.
    const N: usize = 70_000;
    for (m, goal) in [(2 * N, Goal::Ball(0.7)), (N / 2, Goal::Misfit(0.7)), (N, Goal::Regularized(0.7, 3.0))] {
        let rng = &mut Rng::with_seed(m as u64);
        let row_start: Vec<usize> = (0..=m).map(|row| 2 * row).collect();
        let columns: Vec<usize> = (0..m).flat_map(|_| [rng.usize(..N / 2), rng.usize(N / 2..N)]).collect();
        let a = Operator::rectangular_csr(m, N, &row_start, &columns, &uniform(rng, 2 * m, -1.0, 1.0), false, false);
        let (a, b) = (a.unwrap(), uniform(rng, m, -1.0, 1.0));
        let [one, three] = [1, 3].map(|threads| {
            let mut solver = Solver::new(N).unwrap();
            solver.set_option("threads", threads).unwrap();
            solver.set_least_squares(&a, &b).unwrap();
            match goal {
                Goal::Misfit(share) => solver.set_misfit(share * norm(&b)),
                Goal::Regularized(weight, power) => solver.set_regularization(weight / norm(&b), power),
                _ => solver.set_ball(0.2 * norm(&b)),
            }
            .unwrap();
            let (x, outcome) = solve(&mut solver).unwrap();
            require_certified(&outcome).unwrap();
            x
        });
        assert!(one == three, "{goal:?}");
    }
}
