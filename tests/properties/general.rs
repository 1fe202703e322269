//! The general constraint on random pencils, where every verdict is checked from the data alone.

use crate::ball::solve;
use crate::common::planted::{Disguise, Form, operator, uniform};
use crate::common::{Verdict, dot, norm, require_certified};
use crate::recipe::{Way, ways};
use crate::{ensure, for_all};
use fastrand::Rng;
use proptest::prelude::*;
use proptest::sample::select;
use trs::{Case, Outcome, Solver, Status};

/// `gamma'y + Σ d y²/2` subject to `lower <= beta'y + Σ e y²/2 <= upper`, in the variables `y = S x`.
#[derive(Clone, Debug)]
struct Diagonal {
    d: Vec<f64>,
    gamma: Vec<f64>,
    e: Vec<f64>,
    beta: Vec<f64>,
    lower: f64,
    upper: f64,
}

/// The value of a diagonal quadratic, and the size of the terms that it sums.
fn value(curvature: &[f64], slope: &[f64], y: &[f64]) -> (f64, f64) {
    let quadratic: f64 = y.iter().zip(curvature).map(|(y, curvature)| y * curvature * y).sum();
    (dot(slope, y) + quadratic / 2.0, (norm(slope) + norm(curvature) * norm(y)) * norm(y))
}

impl Diagonal {
    /// With the objective multiplied by `scale`.
    fn solver(&self, rng: &mut Rng, way: Way, scale: f64) -> (Solver, Disguise) {
        let (n, disguise) = (self.d.len(), Disguise::new(rng, self.d.len(), 1.5));
        let way = if matches!(way.method, "lanczos" | "parametric") { Way { method: "auto", ..way } } else { way };
        let form = if way.method == "direct" && way.form == Form::Callback { Form::Sparse } else { way.form };
        let scaled = |values: &[f64]| values.iter().map(|value| value * scale).collect::<Vec<_>>();
        let [hessian, constraint] = [scaled(&self.d), self.e.clone()].map(|values| {
            let disguise = disguise.clone();
            operator(n, form, move |x| disguise.congruent(&values, x))
        });
        let mut solver = Solver::new(n).unwrap();
        way.configure(&mut solver);
        solver.set_objective(&hessian, &disguise.back(&scaled(&self.gamma), 1)).unwrap();
        solver.set_general(&constraint, Some(&disguise.back(&self.beta, 1)), self.lower, self.upper).unwrap();
        (solver, disguise)
    }

    fn solve(&self, rng: &mut Rng, way: Way, scale: f64) -> Result<(Vec<f64>, Outcome), String> {
        let (mut solver, disguise) = self.solver(rng, way, scale);
        let (x, mut outcome) = solve(&mut solver)?;
        [&mut outcome.objective, &mut outcome.lower_bound, &mut outcome.multiplier]
            .into_iter()
            .for_each(|value| *value /= scale);
        Ok((disguise.forward(&x, 1), outcome))
    }

    /// The multipliers that make the Lagrangian convex and whose bound is finite.
    fn convex_interval(&self) -> (f64, f64) {
        let mut low = if self.lower.is_finite() { f64::NEG_INFINITY } else { 0.0 };
        let mut high = if self.upper.is_finite() { f64::INFINITY } else { 0.0 };
        for (d, e) in self.d.iter().zip(&self.e) {
            if *e > 0.0 { low = low.max(-d / e) } else { high = high.min(-d / e) }
        }
        (low, high)
    }

    fn is_feasible(&self) -> bool {
        let centre: Vec<f64> = self.beta.iter().zip(&self.e).map(|(beta, e)| -beta / e).collect();
        let extreme = value(&self.e, &self.beta, &centre).0;
        (extreme <= self.upper || self.e.iter().any(|&e| e < 0.0))
            && (extreme >= self.lower || self.e.iter().any(|&e| e > 0.0))
    }

    /// Feasibility, stationarity, complementarity and convexity, which together prove a global minimiser.
    fn check_global(&self, y: &[f64], outcome: &Outcome) -> Verdict {
        require_certified(outcome)?;
        let (lambda, (level, terms)) = (outcome.multiplier, value(&self.e, &self.beta, y));
        let bound = if lambda == 0.0 {
            level.clamp(self.lower, self.upper)
        } else if lambda > 0.0 {
            self.upper
        } else {
            self.lower
        };
        ensure!((level - bound).abs() <= 1e-10 * terms, "the constraint is {level:e}, not {bound:e}: {outcome:?}");
        let curvature: Vec<f64> = self.d.iter().zip(&self.e).map(|(d, e)| d + lambda * e).collect();
        let residual: Vec<f64> =
            (0..y.len()).map(|i| curvature[i] * y[i] + self.gamma[i] + lambda * self.beta[i]).collect();
        let size = norm(&self.d) + lambda.abs() * norm(&self.e);
        let scale = norm(&self.gamma) + (lambda.abs() * norm(&self.beta) + size * norm(y)) / 1000.0;
        ensure!(norm(&residual) <= 1e-7 * scale, "the residual is {:e}: {outcome:?}", norm(&residual));
        ensure!(curvature.iter().all(|&curvature| curvature >= -1e-6 * size), "not convex: {outcome:?}");
        let (objective, terms) = value(&self.d, &self.gamma, y);
        ensure!((outcome.objective - objective).abs() <= 1e-9 * terms, "the objective is {objective:e}: {outcome:?}");
        Ok(())
    }
}

fn random_pencil(rng: &mut Rng, n: usize) -> Diagonal {
    let e_low = rng.choice([-1.0, -1.0, 0.1]).unwrap();
    let [d, gamma, beta] = [0; 3].map(|_| uniform(rng, n, -1.0, 1.0));
    let (lower, width) = (4.0 * rng.f64() - 2.0, rng.choice([0.0, 1.0, f64::INFINITY]).unwrap());
    let (lower, upper) = if rng.bool() { (lower, lower + width) } else { (lower - width, lower) };
    let e = uniform(rng, n, e_low, 1.0).into_iter().map(|e| e + 0.05f64.copysign(e)).collect();
    Diagonal { d, gamma, e, beta, lower, upper }
}

/// A problem and its minimiser. `margin` scales the Lagrangian's curvature along the first unknown.
fn planted_pencil(rng: &mut Rng, n: usize, margin: f64) -> (Diagonal, Vec<f64>) {
    let mut problem = random_pencil(rng, n);
    let (y, mut curvature, lambda) = (uniform(rng, n, -2.0, 2.0), uniform(rng, n, 0.1, 1.0), 6.0 * rng.f64() - 3.0);
    curvature[0] *= margin;
    problem.d = (0..n).map(|i| curvature[i] - lambda * problem.e[i]).collect();
    problem.gamma = (0..n).map(|i| -curvature[i] * y[i] - lambda * problem.beta[i]).collect();
    let (level, width) = (value(&problem.e, &problem.beta, &y).0, problem.upper - problem.lower);
    (problem.lower, problem.upper) = if lambda > 0.0 { (level - width, level) } else { (level, level + width) };
    (problem, y)
}

#[test]
fn a_planted_optimum_is_found_at_any_scale_and_distance_from_the_hard_case() {
    let sizes = prop_oneof![6 => 1..8usize, 1 => 8..36usize];
    let margins = select(&[1.0, 1.0, 1e-3, 1e-7, 1e-12, 0.0, 0.0][..]);
    for_all((sizes, margins, ways(), -150..=150, any::<u64>()), |(n, margin, way, power, seed)| {
        let rng = &mut Rng::with_seed(seed);
        let (problem, y) = planted_pencil(rng, n, margin);
        let (found, outcome) = problem.solve(rng, way, 10f64.powi(power))?;
        problem.check_global(&found, &outcome)?;
        let (optimum, terms) = value(&problem.d, &problem.gamma, &y);
        ensure!((outcome.objective - optimum).abs() <= 1e-7 * terms, "the optimum is {optimum:e}: {outcome:?}");
        ensure!(outcome.lower_bound <= optimum + 1e-12 * terms, "the optimum is {optimum:e}: {outcome:?}");
        Ok(())
    });
}

#[test]
fn a_random_pencil_gets_the_right_verdict() {
    for_all((1..6usize, ways(), any::<u64>()), |(n, way, seed)| {
        let rng = &mut Rng::with_seed(seed);
        let problem = random_pencil(rng, n);
        let (found, outcome) = problem.solve(rng, way, 1.0)?;
        let (low, high) = problem.convex_interval();
        let expected = match problem.is_feasible() {
            false => Status::Infeasible,
            true if low > high => Status::Unbounded,
            true => return problem.check_global(&found, &outcome),
        };
        ensure!(outcome.status == expected, "{expected:?} was expected: {outcome:?}");
        Ok(())
    });
}

#[test]
fn the_analysis_finds_the_interval_and_in_the_hard_case_the_other_minimiser() {
    for_all((2..10usize, select(&[1.0, 1e-2, 0.0][..]), ways(), any::<u64>()), |(n, margin, way, seed)| {
        let rng = &mut Rng::with_seed(seed);
        let (problem, planted) = planted_pencil(rng, n, margin);
        // Where the two minimisers nearly meet, the tolerance does not tell the hard cases apart.
        if margin == 0.0 && (problem.e[0] * planted[0] + problem.beta[0]).abs() < 0.02 {
            return Ok(());
        }
        let (mut solver, disguise) = problem.solver(rng, Way { max_vectors: 0, ..way }, 1.0);
        solver.set_option("analyze", 1).unwrap();
        let (x, outcome) = solve(&mut solver)?;
        let (y, found) = (disguise.forward(&x, 1), outcome.analysis);
        problem.check_global(&y, &outcome)?;

        let (low, high) = Diagonal { lower: 0.0, upper: 0.0, ..problem.clone() }.convex_interval();
        let is_near = |found: f64, end: f64| found == end || (found - end).abs() <= 1e-6 * end.abs().min(1e3) + 1e-10;
        let is_true = is_near(found.definite_interval.0, low) && is_near(found.definite_interval.1, high);
        ensure!(
            is_true && low < outcome.definite_shift && outcome.definite_shift < high,
            "the interval is {low:e} to {high:e}: {outcome:?}"
        );
        let (case, count) = if margin == 0.0 { (Case::Hard2, 1) } else { (Case::Easy, 0) };
        ensure!(
            (found.case, found.null_directions, found.has_all_minimizers) == (Some(case), count, true),
            "{outcome:?}"
        );

        // The minimisers are mirror images in the least-norm part.
        let centre = disguise.forward(solver.least_norm_part().ok_or("there is no least-norm part")?, 1);
        let other: Vec<f64> = centre.iter().zip(&y).map(|(centre, y)| 2.0 * centre - y).collect();
        for (curvature, slope) in [(&problem.d, &problem.gamma), (&problem.e, &problem.beta)] {
            let [(one, terms), (other, more)] = [&y, &other].map(|point| value(curvature, slope, point));
            ensure!(
                (one - other).abs() <= 1e-6 * (terms + more),
                "the mirror image has {other:e}, not {one:e}: {outcome:?}"
            );
        }
        let error = if count > 0 { centre[0] + problem.beta[0] / problem.e[0] } else { centre[0] - y[0] };
        ensure!(
            error.abs() <= 1e-5 * (norm(&centre) + norm(&y)),
            "the least-norm part is off by {error:e}: {outcome:?}"
        );
        Ok(())
    });
}
