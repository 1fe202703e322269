//! Diagonal problems over a ball or sphere, disguised by a change of variables `y = S x`.

use super::{Verdict, diagonal_optimum, dot, norm};
use crate::ensure;
use fastrand::Rng;
use std::sync::Arc;
use trs::{Kind, Operator, Outcome, Part, Role, Solver, Status};

/// `S`: plane rotations, a scaling of the variables, and more rotations.
#[derive(Clone, Debug)]
pub struct Disguise {
    rotations: [Vec<(usize, usize, f64, f64)>; 2],
    scales: Vec<f64>,
}

impl Disguise {
    /// Orthogonal for a `stretch` of 1; otherwise `S'S` has a condition of up to `stretch^4`.
    pub fn new(rng: &mut Rng, n: usize, stretch: f64) -> Self {
        let mut layer = || {
            let pairs: Vec<_> = (0..2 * n).map(|k| (k % n, rng.usize(..n), 7.0 * rng.f64())).collect();
            pairs.into_iter().filter(|(i, j, _)| i != j).map(|(i, j, angle)| (i, j, angle.cos(), angle.sin())).collect()
        };
        Self { rotations: [layer(), layer()], scales: (0..n).map(|_| stretch.powf(2.0 * rng.f64() - 1.0)).collect() }
    }

    /// `S x` for a power of 1, and `S^-T x` for -1.
    pub fn forward(&self, x: &[f64], power: i32) -> Vec<f64> {
        let turn = |y: &mut [f64], layer: usize| {
            for &(i, j, cos, sin) in &self.rotations[layer] {
                (y[i], y[j]) = (cos * y[i] - sin * y[j], sin * y[i] + cos * y[j]);
            }
        };
        let mut y = x.to_vec();
        turn(&mut y, 0);
        y.iter_mut().zip(&self.scales).for_each(|(y, scale)| *y *= scale.powi(power));
        turn(&mut y, 1);
        y
    }

    /// `S'y` for a power of 1, and `S^-1 y` for -1.
    pub fn back(&self, y: &[f64], power: i32) -> Vec<f64> {
        let turn = |x: &mut [f64], layer: usize| {
            for &(i, j, cos, sin) in self.rotations[layer].iter().rev() {
                (x[i], x[j]) = (cos * x[i] + sin * x[j], cos * x[j] - sin * x[i]);
            }
        };
        let mut x = y.to_vec();
        turn(&mut x, 1);
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale.powi(power));
        turn(&mut x, 0);
        x
    }

    /// `S' diag(d) S x`.
    pub fn congruent(&self, d: &[f64], x: &[f64]) -> Vec<f64> {
        self.back(&self.forward(x, 1).iter().zip(d).map(|(y, d)| y * d).collect::<Vec<_>>(), 1)
    }

    /// The condition of `S'S`.
    pub fn condition(&self) -> f64 {
        let (low, high) = self.scales.iter().fold((1.0, 1.0), |(low, high), &s| (f64::min(low, s), f64::max(high, s)));
        (high / low).powi(2)
    }
}

/// How a map reaches the solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Callback,
    Dense,
    Sparse,
}

pub fn operator(n: usize, form: Form, apply: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> Operator {
    if form == Form::Callback {
        return Operator::callback(n, move |x, y| {
            y.copy_from_slice(&apply(x));
            Ok(())
        });
    }
    let values: Vec<f64> = (0..n).flat_map(|j| apply(&(0..n).map(|i| f64::from(i == j)).collect::<Vec<_>>())).collect();
    let (rows, columns): (Vec<usize>, Vec<usize>) = (0..n * n).map(|at| (at % n, at / n)).unzip();
    let layout = trs::Layout { one_based: false, part: Part::Lower };
    match form {
        Form::Dense => Operator::dense(n, &values, n, Part::Lower),
        _ => Operator::coo(n, &rows, &columns, &values, layout),
    }
    .unwrap()
}

/// Which of a norm's operators the solver gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Norm {
    Euclidean,
    Both,
    Inverse,
    Forward,
}

/// `H = S' diag(d) S`, `g = S' gamma` and `M = S'S`.
#[derive(Clone, Debug)]
pub struct Planted {
    pub d: Vec<f64>,
    pub gamma: Vec<f64>,
    pub radius: f64,
    pub sphere: bool,
    pub norm: Norm,
    pub disguise: Arc<Disguise>,
}

pub fn uniform(rng: &mut Rng, n: usize, low: f64, high: f64) -> Vec<f64> {
    (0..n).map(|_| low + (high - low) * rng.f64()).collect()
}

impl Planted {
    pub fn new(rng: &mut Rng, d: Vec<f64>, gamma: Vec<f64>, radius: f64, norm: Norm) -> Self {
        let disguise = Arc::new(Disguise::new(rng, d.len(), if norm == Norm::Euclidean { 1.0 } else { 1.8 }));
        Self { d, gamma, radius, sphere: false, norm, disguise }
    }

    /// Indefinite, with a multiplier well above the pole.
    pub fn easy(seed: u64, n: usize, norm: Norm) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let (d, gamma) = (uniform(rng, n, -0.9, 1.0), uniform(rng, n, -1.0, 1.0));
        Self::new(rng, d, gamma, (n as f64).sqrt(), norm)
    }

    /// The hard case, with a lowest eigenvalue of this multiplicity.
    pub fn hard(seed: u64, n: usize, multiplicity: usize, norm: Norm) -> Self {
        let mut problem = Self::easy(seed, n, norm);
        problem.d[..multiplicity].fill(-1.2);
        problem.gamma[..multiplicity].fill(0.0);
        problem.radius *= 3.0;
        problem
    }

    /// Convex, with its minimiser inside.
    pub fn interior(seed: u64, n: usize, norm: Norm) -> Self {
        let easy = Self::easy(seed, n, norm);
        Self { d: easy.d.iter().map(|d| d + 1.0).collect(), radius: 100.0 * easy.radius, ..easy }
    }

    pub fn size(&self) -> usize {
        self.d.len()
    }

    pub fn gradient(&self) -> Vec<f64> {
        self.disguise.back(&self.gamma, 1)
    }

    pub fn optimum(&self) -> f64 {
        diagonal_optimum(&self.d, &self.gamma, self.radius, self.sphere)
    }

    pub fn apply(&self, role: Role, x: &[f64]) -> Vec<f64> {
        match role {
            Role::Hessian => self.disguise.congruent(&self.d, x),
            Role::Norm => self.disguise.back(&self.disguise.forward(x, 1), 1),
            _ => self.disguise.back(&self.disguise.forward(x, -1), -1),
        }
    }

    pub fn operator(&self, role: Role, form: Form) -> Operator {
        let problem = self.clone();
        operator(self.size(), form, move |x| problem.apply(role, x))
    }

    pub fn solver(&self, form: Form) -> Solver {
        self.solver_with(|role| self.operator(role, form))
    }

    pub fn solver_with(&self, operator: impl FnMut(Role) -> Operator) -> Solver {
        let mut solver = Solver::new(self.size()).unwrap();
        self.pose(&mut solver, operator);
        solver
    }

    /// Gives a solver this problem in place of its own.
    pub fn pose(&self, solver: &mut Solver, mut operator: impl FnMut(Role) -> Operator) {
        self.pose_objective(solver, &operator(Role::Hessian));
        let m = matches!(self.norm, Norm::Both | Norm::Forward).then(|| operator(Role::Norm));
        let inverse = matches!(self.norm, Norm::Both | Norm::Inverse).then(|| operator(Role::NormInverse));
        solver.set_norm(m.as_ref(), inverse.as_ref()).unwrap();
    }

    /// `pose`, leaving the norm as it is.
    pub fn pose_objective(&self, solver: &mut Solver, hessian: &Operator) {
        solver.set_objective(hessian, &self.gradient()).unwrap();
        self.constrain(solver);
    }

    pub fn constrain(&self, solver: &mut Solver) {
        if self.sphere { solver.set_sphere(self.radius) } else { solver.set_ball(self.radius) }.unwrap();
    }

    pub fn objective(&self, x: &[f64]) -> f64 {
        let y = self.disguise.forward(x, 1);
        dot(&self.gamma, &y) + y.iter().zip(&self.d).map(|(y, d)| y * d * y).sum::<f64>() / 2.0
    }

    /// What rounding the data does to an eigenvalue.
    pub fn blur(&self) -> f64 {
        1e3 * f64::EPSILON * self.disguise.condition() * self.d.iter().fold(0.0, |size: f64, d| size.max(d.abs()))
    }

    /// How far from the optimum an answer of this length may be, at this relative accuracy.
    pub fn slack(&self, accuracy: f64, length: f64) -> f64 {
        let is_definite = !self.sphere && self.d.iter().all(|&d| d > self.blur());
        let reach = if is_definite { length } else { self.radius };
        let subnormal_rounding = 4.0 * self.size() as f64 * f64::from_bits(1);
        accuracy * self.optimum().abs()
            + subnormal_rounding
            + (self.blur() * reach + 1e-13 * norm(&self.gamma) + f64::MIN_POSITIVE * 4.0 * reach) * reach
    }

    /// Checks what any status with a point promises: feasibility, and true reported values.
    pub fn check_feasible(&self, x: &[f64], outcome: &Outcome) -> Verdict {
        ensure!(outcome.status.has_point(), "no point: {outcome:?}");
        let length = norm(&self.disguise.forward(x, 1));
        let excess = length / self.radius - 1.0;
        let allowed = 1e-13 * self.disguise.condition();
        ensure!(
            if self.sphere { excess.abs() } else { excess } <= allowed,
            "the norm is off by {excess:e}: {outcome:?}"
        );
        ensure!((outcome.constraint - length).abs() <= 1e-9 * length, "the norm is {length:e}: {outcome:?}");
        let (objective, slack) = (self.objective(x), self.slack(1e-7, length));
        ensure!((outcome.objective - objective).abs() <= slack, "the objective is {objective:e}: {outcome:?}");
        ensure!(
            outcome.lower_bound <= self.optimum() + self.slack(1e-14, length),
            "the optimum is {:e}: {outcome:?}",
            self.optimum()
        );
        ensure!(
            outcome.certified == outcome.lower_bound.is_finite(),
            "the bound and the certificate disagree: {outcome:?}"
        );
        Ok(())
    }

    /// Checks a claim of stationarity at this tolerance.
    pub fn check_stationary(&self, x: &[f64], outcome: &Outcome, tolerance: f64) -> Verdict {
        self.check_feasible(x, outcome)?;
        let (y, lambda) = (self.disguise.forward(x, 1), outcome.multiplier);
        let residual = norm(&(0..y.len()).map(|i| (self.d[i] + lambda) * y[i] + self.gamma[i]).collect::<Vec<_>>());
        let scale = norm(&self.gamma).max(lambda.abs() * norm(&y) / 1000.0);
        let allowed = tolerance * scale * 1.1 * self.disguise.condition() + self.blur() * norm(&y) + 1e-13 * scale;
        ensure!(residual <= allowed, "the residual is {residual:e}, not {allowed:e}: {outcome:?}");
        ensure!(self.sphere || lambda >= 0.0, "a ball's multiplier is negative: {outcome:?}");
        let is_inside = outcome.kind == Kind::Interior;
        ensure!(
            if is_inside { lambda == 0.0 } else { norm(&y) > self.radius * (1.0 - 1e-9) },
            "not complementary: {outcome:?}"
        );
        Ok(())
    }

    /// Checks a global minimiser at the default tolerance.
    pub fn check_global(&self, x: &[f64], outcome: &Outcome) -> Verdict {
        super::require_certified(outcome)?;
        self.check_stationary(x, outcome, 1e-8)?;
        let (error, slack) = (self.objective(x) - self.optimum(), self.slack(2e-7, outcome.constraint));
        ensure!(error <= slack, "the objective is {error:e} above the optimum {:e}: {outcome:?}", self.optimum());
        Ok(())
    }

    /// Solves, and panics unless the answer is the certified global minimiser.
    #[track_caller]
    pub fn solved_by(&self, solver: &mut Solver) -> Outcome {
        let mut x = vec![f64::NAN; self.size()];
        let outcome = solver.solve(&mut x).unwrap();
        assert_eq!(outcome.status, Status::Solved, "{outcome:?}");
        self.check_global(&x, &outcome).unwrap();
        outcome
    }
}
