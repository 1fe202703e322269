//! Random least-squares problems with a planted singular value decomposition, and their judge.

use crate::common::planted::{Disguise, Form, Norm, Planted, uniform};
use crate::common::{Verdict, bisect, may_go_unproven, norm, require_certified};
use crate::ensure;
use crate::recipe::unit;
use fastrand::Rng;
use proptest::prelude::*;
use proptest::sample::select;
use std::sync::Arc;
use trs::{Operator, Outcome, Role, Solver, Status};

/// The singular values.
#[derive(Clone, Copy, Debug)]
pub enum Values {
    Graded,
    Deficient,
    Few,
    Zero,
}

#[derive(Clone, Copy, Debug)]
pub enum Data {
    Generic,
    Consistent,
    /// Consistent, but for noise of 10 to this power.
    Noisy(i32),
    /// Orthogonal to the range.
    Outside,
    Zero,
}

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub m: usize,
    pub n: usize,
    pub values: Values,
    /// The condition number is at most 10 to this power.
    pub digits: i32,
    pub data: Data,
    pub norm: Norm,
    pub seed: u64,
}

pub fn recipes() -> impl Strategy<Value = Recipe> {
    use Values::*;
    let size = || prop_oneof![4 => 1..9usize, 1 => 9..40usize];
    let values = select(&[Graded, Graded, Graded, Deficient, Deficient, Few, Zero][..]);
    let data = prop_oneof![
        3 => Just(Data::Generic),
        2 => Just(Data::Consistent),
        4 => (-9..0).prop_map(Data::Noisy),
        1 => Just(Data::Outside),
        1 => Just(Data::Zero),
    ];
    let norm = select(&[Norm::Euclidean, Norm::Euclidean, Norm::Both, Norm::Inverse, Norm::Forward][..]);
    (size(), size(), values, 0..=14, data, norm, any::<u64>())
        .prop_map(|(m, n, values, digits, data, norm, seed)| Recipe { m, n, values, digits, data, norm, seed })
}

/// What is asked. The first number places the multiplier among the squared singular values, from 0 for above the
/// largest to 1 for below the least.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Ball(f64),
    InfiniteBall,
    /// With this power.
    Regularized(f64, f64),
    Misfit(f64),
    /// A level that 0 meets.
    AmpleMisfit,
}

pub fn goals() -> impl Strategy<Value = Goal> {
    let powers = select(&[2.0, 2.0001, 3.0, 10.0][..]);
    prop_oneof![
        4 => (0.0..1.0).prop_map(Goal::Ball),
        2 => Just(Goal::InfiniteBall),
        4 => (0.0..1.0, powers).prop_map(|(place, power)| Goal::Regularized(place, power)),
        4 => (0.0..1.0).prop_map(Goal::Misfit),
        1 => Just(Goal::AmpleMisfit),
    ]
}

/// `A = U diag(sigma) S`, `b = U beta` and `M = S'S`, with `U` orthogonal.
#[derive(Clone, Debug)]
pub struct Fit {
    recipe: Recipe,
    sigma: Vec<f64>,
    pub beta: Vec<f64>,
    /// What the singular values are scaled by.
    size: f64,
    u: Arc<Disguise>,
    /// Holds `S`, and makes the norm's operators.
    space: Planted,
}

impl Recipe {
    pub fn fit(self) -> Fit {
        let (count, rng) = (self.m.min(self.n), &mut Rng::with_seed(self.seed));
        let rank = rng.usize(1..=count);
        let value = |(i, exponent): (usize, f64)| match self.values {
            Values::Zero => 0.0,
            Values::Deficient if i >= rank => 0.0,
            _ if i == 0 => 1.0,
            Values::Few => 10f64.powf(exponent.round()),
            _ => 10f64.powf(exponent),
        };
        let sigma: Vec<f64> =
            uniform(rng, count, -f64::from(self.digits), 0.0).into_iter().enumerate().map(value).collect();
        let mut beta = uniform(rng, self.m, -1.0, 1.0);
        for (i, beta) in beta.iter_mut().enumerate() {
            let sigma = sigma.get(i).copied().unwrap_or(0.0);
            *beta = match self.data {
                Data::Generic => *beta,
                Data::Consistent => *beta * sigma,
                Data::Noisy(power) => *beta * sigma + 10f64.powi(power) * (rng.f64() - 0.5),
                Data::Outside => *beta * f64::from(sigma == 0.0),
                Data::Zero => 0.0,
            };
        }
        let space = Planted::new(rng, vec![0.0; self.n], vec![0.0; self.n], 1.0, self.norm);
        Fit { recipe: self, sigma, beta, size: 1.0, u: Arc::new(Disguise::new(rng, self.m, 1.0)), space }
    }
}

impl Fit {
    /// With `A` multiplied by `size`, and the solution by `length`.
    pub fn scaled(mut self, size: f64, length: f64) -> Self {
        self.sigma.iter_mut().for_each(|sigma| *sigma *= size);
        self.beta.iter_mut().for_each(|beta| *beta *= size * length);
        Self { size, ..self }
    }

    pub fn data(&self) -> Vec<f64> {
        self.u.back(&self.beta, 1)
    }

    /// The diagonal matrix, or its transpose, times `y`.
    fn stretch(&self, y: &[f64], length: usize) -> Vec<f64> {
        (0..length).map(|i| self.sigma.get(i).map_or(0.0, |sigma| sigma * y[i])).collect()
    }

    fn apply(&self, x: &[f64]) -> Vec<f64> {
        self.u.back(&self.stretch(&self.space.disguise.forward(x, 1), self.recipe.m), 1)
    }

    fn apply_transpose(&self, r: &[f64]) -> Vec<f64> {
        self.space.disguise.back(&self.stretch(&self.u.forward(r, 1), self.recipe.n), 1)
    }

    /// The product that a request asks for.
    pub fn product(&self, role: Role, x: &[f64]) -> Vec<f64> {
        match role {
            Role::Matrix => self.apply(x),
            Role::Transpose => self.apply_transpose(x),
            _ => self.space.apply(role, x),
        }
    }

    /// A stored matrix is given by rows or by columns, and a sparse one with either kind of index, as the seed has it.
    pub fn operator(&self, form: Form) -> Operator {
        let Recipe { m, n, seed, .. } = self.recipe;
        if form == Form::Callback {
            let product = |apply: fn(&Self, &[f64]) -> Vec<f64>| {
                let fit = self.clone();
                move |x: &[f64], y: &mut [f64]| {
                    y.copy_from_slice(&apply(&fit, x));
                    Ok(())
                }
            };
            return Operator::rectangular_callback(m, n, product(Self::apply), product(Self::apply_transpose));
        }
        let by_rows = seed % 2 == 1;
        let (lines, length) = if by_rows { (m, n) } else { (n, m) };
        let line = |i: usize| {
            if by_rows { self.apply_transpose(&unit(lines, i)) } else { self.apply(&unit(lines, i)) }
        };
        let values: Vec<f64> = (0..lines).flat_map(line).collect();
        let starts: Vec<usize> = (0..=lines).map(|i| i * length).collect();
        let indices: Vec<usize> = (0..m * n).map(|at| at % length).collect();
        match form {
            Form::Dense => Operator::rectangular_dense(m, n, &values, length, by_rows),
            _ if seed & 2 == 0 => {
                let narrow = |indices: &[usize]| indices.iter().map(|&index| index as i32 + 1).collect::<Vec<_>>();
                Operator::rectangular_csr(m, n, &narrow(&starts), &narrow(&indices), &values, true, !by_rows)
            }
            _ => Operator::rectangular_csr(m, n, &starts, &indices, &values, false, !by_rows),
        }
        .unwrap()
    }

    /// A solver with this method and form, and the nearest form of the norm that the method takes.
    pub fn solver(&self, (method, form): (&str, Form)) -> Solver {
        let norm = if method == "direct" && self.recipe.norm == Norm::Inverse { Norm::Both } else { self.recipe.norm };
        let norm_form = if norm == Norm::Forward && form == Form::Callback { Form::Dense } else { form };
        let mut solver = Planted { norm, ..self.space.clone() }.solver(norm_form);
        solver.set_option("method", method).unwrap();
        solver.set_least_squares(&self.operator(form), &self.data()).unwrap();
        solver
    }

    /// The norm of the stationary point with this multiplier, the shortest if there are many.
    fn length(&self, multiplier: f64) -> f64 {
        let entry = |(&sigma, beta): (&f64, &f64)| if sigma > 0.0 { beta / (sigma + multiplier / sigma) } else { 0.0 };
        norm(&self.sigma.iter().zip(&self.beta).map(entry).collect::<Vec<_>>())
    }

    /// That point's misfit.
    pub fn misfit(&self, multiplier: f64) -> f64 {
        let entry = |(i, &beta): (usize, &f64)| match self.sigma.get(i) {
            Some(&sigma) if sigma > 0.0 => beta / (1.0 + sigma * sigma / multiplier),
            _ => beta,
        };
        norm(&self.beta.iter().enumerate().map(entry).collect::<Vec<_>>())
    }

    /// The least norm of a point with this misfit.
    fn least_norm(&self, level: f64) -> f64 {
        if level < self.misfit(0.0) {
            return f64::INFINITY;
        }
        self.length(bisect(0.0, f64::INFINITY, |multiplier| self.misfit(multiplier) < level))
    }

    fn residual(&self, x: &[f64]) -> Vec<f64> {
        self.apply(x).iter().zip(self.data()).map(|(ax, b)| ax - b).collect()
    }

    /// Whether cancellation has left a column of `A` so short that its rounding raises the rank.
    pub fn has_short_column(&self) -> bool {
        let column = |j: usize| self.apply(&unit(self.recipe.n, j));
        (0..self.recipe.n).any(|j| norm(&column(j)) < 0.02 * self.size)
    }

    /// The norm of the part of `x` that `A` does not see.
    pub fn null_part(&self, x: &[f64]) -> f64 {
        let mut y = self.space.disguise.forward(x, 1);
        y.iter_mut().zip(&self.sigma).for_each(|(y, &sigma)| *y *= f64::from(sigma == 0.0));
        norm(&y)
    }

    /// What rounding the data does to the misfit of a point of this length. It grows with the condition number of `A`,
    /// and not with its square.
    fn blur(&self, length: f64) -> f64 {
        200.0 * f64::EPSILON * self.space.disguise.condition() * (self.size * length + norm(&self.beta))
    }

    /// Checks that this is `A'(Ax - b)`.
    pub fn check_gradient(&self, x: &[f64], gradient: &[f64]) -> Verdict {
        let error: Vec<f64> =
            self.apply_transpose(&self.residual(x)).iter().zip(gradient).map(|(a, b)| a - b).collect();
        ensure!(norm(&error) <= 1e3 * self.size * self.blur(norm(x)), "the gradient is off by {:e}", norm(&error));
        Ok(())
    }

    /// Gives the solver this goal, unless doubles cannot hold it or rounding decides whether it can be met.
    pub fn pose(&self, goal: Goal, solver: &mut Solver) -> Option<Posed<'_>> {
        let multiplier = match goal {
            Goal::Ball(place) | Goal::Regularized(place, _) | Goal::Misfit(place) => {
                self.size * self.size * 10f64.powf(2.0 - place * f64::from(2 * self.recipe.digits + 4))
            }
            Goal::InfiniteBall => 0.0,
            Goal::AmpleMisfit => f64::INFINITY,
        };
        let length = self.length(multiplier);
        let positive_length = if length > 0.0 { length } else { 1.0 };
        let given = match goal {
            Goal::Ball(_) => positive_length,
            Goal::InfiniteBall => f64::INFINITY,
            Goal::Regularized(_, power) => {
                Some(multiplier / positive_length.powf(power - 2.0)).filter(|it| it.is_normal())?
            }
            Goal::Misfit(_) => {
                // A singular value may count as 0 near the level of rounding, or if its part of `A'b` is there. A change
                // in `A` of that size then makes the point without it the least-squares solution.
                let rounding = 100.0 * f64::EPSILON * self.size * norm(&self.beta);
                let is_seen = |sigma: f64, beta: f64| sigma >= 1e-12 * self.size && sigma * beta.abs() >= rounding;
                let sigma =
                    self.sigma.iter().zip(&self.beta).map(|(&sigma, &beta)| f64::from(is_seen(sigma, beta)) * sigma);
                let least = Self { sigma: sigma.collect(), ..self.clone() }.misfit(0.0);
                Some(self.misfit(multiplier)).filter(|level| level - least > 10.0 * self.blur(length))?
            }
            Goal::AmpleMisfit => 1.5 * norm(&self.beta) + self.size,
        };
        match goal {
            Goal::Ball(_) | Goal::InfiniteBall => solver.set_ball(given),
            Goal::Regularized(_, power) => solver.set_regularization(given, power),
            Goal::Misfit(_) | Goal::AmpleMisfit => solver.set_misfit(given),
        }
        .unwrap();
        Some(Posed { fit: self, goal, given, multiplier })
    }
}

/// A problem with its goal.
pub struct Posed<'a> {
    fit: &'a Fit,
    goal: Goal,
    /// The radius, weight or level.
    given: f64,
    /// At the solution.
    multiplier: f64,
}

impl Posed<'_> {
    fn bounds_misfit(&self) -> bool {
        matches!(self.goal, Goal::Misfit(_) | Goal::AmpleMisfit)
    }

    /// In two factors, since the power alone may underflow.
    fn term_multiplier(&self, length: f64, power: f64) -> f64 {
        let root = length.powf(power / 2.0 - 1.0);
        self.given * root * root
    }

    /// The misfit and the norm of `x`.
    fn measure(&self, x: &[f64]) -> (f64, f64) {
        (norm(&self.fit.residual(x)), norm(&self.fit.space.disguise.forward(x, 1)))
    }

    /// The objective, as a norm: that of `x`, or the root of twice the reported one.
    fn value(&self, misfit: f64, length: f64) -> f64 {
        match self.goal {
            Goal::Misfit(_) | Goal::AmpleMisfit => length,
            Goal::Regularized(_, power) => {
                misfit.hypot(length * (2.0 / power * self.term_multiplier(length, power)).sqrt())
            }
            _ => misfit,
        }
    }

    fn as_value(&self, objective: f64) -> f64 {
        if self.bounds_misfit() { objective } else { (2.0 * objective.max(0.0)).sqrt() }
    }

    /// A value that some feasible point attains however the data are rounded. `length` is that of the answer.
    fn attainable(&self, length: f64) -> f64 {
        let fit = self.fit;
        if self.bounds_misfit() {
            return fit.least_norm(self.given * (1.0 - 1e-11) - fit.blur(length)) * (1.0 + 1e-11);
        }
        // The solution may be so long that rounding spoils it, and then a shorter point does better.
        let multipliers = (0..32).map(|digits| self.multiplier.max(fit.size * fit.size / 10f64.powi(digits)));
        let worst = |lambda| self.value(fit.misfit(lambda), fit.length(lambda)) + fit.blur(fit.length(lambda));
        multipliers.map(worst).fold(worst(self.multiplier), f64::min)
    }

    /// Checks what any status with a point promises: feasibility, and true reported values.
    pub fn check_feasible(&self, x: &[f64], outcome: &Outcome) -> Verdict {
        ensure!(outcome.status.has_point(), "no point: {outcome:?}");
        let (misfit, length) = self.measure(x);
        let (value, blur) = (self.value(misfit, length), self.fit.blur(length));
        let is_feasible = match self.goal {
            Goal::Ball(_) => length <= self.given * (1.0 + 1e-11),
            Goal::Misfit(_) | Goal::AmpleMisfit => misfit <= self.given * (1.0 + 1e-8) + blur,
            _ => true,
        };
        ensure!(is_feasible, "the misfit is {misfit:e} and the norm {length:e}, for {:e}: {outcome:?}", self.given);
        let (reported_length, reported_misfit) = match self.bounds_misfit() {
            true => (outcome.objective, outcome.constraint),
            false => (outcome.constraint, outcome.misfit),
        };
        ensure!((reported_length - length).abs() <= 1e-8 * length, "the norm is {length:e}: {outcome:?}");
        let is_true = |reported: f64, actual: f64| (reported - actual).abs() <= 1e-7 * actual + blur;
        ensure!(
            is_true(reported_misfit, misfit) && is_true(outcome.misfit, misfit),
            "the misfit is {misfit:e}: {outcome:?}"
        );
        if !self.bounds_misfit() {
            ensure!(is_true(self.as_value(outcome.objective), value), "the value is {value:e}: {outcome:?}");
            ensure!(value <= norm(&self.fit.beta) + blur, "worse than 0: {outcome:?}");
        }
        let attainable = self.attainable(length);
        ensure!(self.as_value(outcome.lower_bound) <= attainable, "the value {attainable:e} is attained: {outcome:?}");
        Ok(())
    }

    fn check_multiplier(&self, length: f64, outcome: &Outcome) -> Verdict {
        let lambda = outcome.multiplier;
        let fits = match self.goal {
            Goal::Ball(_) | Goal::InfiniteBall => {
                lambda == 0.0 || (lambda > 0.0 && length >= self.given * (1.0 - 1e-8))
            }
            Goal::Regularized(_, power) => (lambda - self.term_multiplier(length, power)).abs() <= 1e-6 * lambda,
            Goal::Misfit(_) => lambda >= 0.0,
            Goal::AmpleMisfit => lambda == f64::INFINITY && length == 0.0,
        };
        ensure!(fits, "the multiplier does not fit the norm {length:e}: {outcome:?}");
        Ok(())
    }

    /// Checks an uncertified success, whose residual is within this share of the norm of `A'b`.
    pub fn check_stationary(&self, x: &[f64], outcome: &Outcome, tolerance: f64) -> Verdict {
        ensure!(outcome.status == Status::Solved, "{outcome:?}");
        self.check_feasible(x, outcome)?;
        let (fit, y) = (self.fit, self.fit.space.disguise.forward(x, 1));
        self.check_multiplier(norm(&y), outcome)?;
        let gradient = fit.stretch(&fit.u.forward(&fit.residual(x), 1), y.len());
        let residual = norm(&gradient.iter().zip(&y).map(|(g, y)| g + outcome.multiplier * y).collect::<Vec<_>>());
        let allowed = 1.1 * tolerance * norm(&fit.stretch(&fit.beta, y.len())) + fit.size * fit.blur(norm(&y));
        ensure!(outcome.multiplier.is_infinite() || residual <= allowed, "the residual is {residual:e}: {outcome:?}");
        Ok(())
    }

    /// Checks a certified minimiser, whose objective has this relative error.
    pub fn check_optimal(&self, x: &[f64], outcome: &Outcome, tolerance: f64) -> Verdict {
        self.check_feasible(x, outcome)?;
        let (misfit, length) = self.measure(x);
        let blur = if self.bounds_misfit() { 0.0 } else { self.fit.blur(length) };
        let (value, attainable) = (self.value(misfit, length), self.attainable(length));
        ensure!(value <= attainable * (1.0 + 1.2 * tolerance) + blur, "{value:e} is above {attainable:e}: {outcome:?}");
        if may_go_unproven(outcome) {
            return Ok(());
        }
        require_certified(outcome)?;
        self.check_multiplier(length, outcome)
    }
}
