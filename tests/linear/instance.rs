//! Diagonal problems, the disguise in which the solver sees them, and the check of its answers.

use crate::common::set_equalities;
use std::sync::Arc;
use trs::{Kind, Operator, Outcome, Solver, Status};

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

pub fn scaled(factor: f64, x: &[f64]) -> Vec<f64> {
    x.iter().map(|x| factor * x).collect()
}

/// `x + factor y`.
pub fn plus(x: &[f64], factor: f64, y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + factor * y).collect()
}

fn times(d: &[f64], x: &[f64]) -> Vec<f64> {
    d.iter().zip(x).map(|(d, x)| d * x).collect()
}

pub struct Random(pub u64);

impl Random {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let bits = (self.0 ^ (self.0 >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        low + (high - low) * (bits >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0.0, choices.len() as f64) as usize]
    }

    pub fn vector(&mut self, n: usize) -> Vec<f64> {
        (0..n).map(|_| self.between(-1.0, 1.0)).collect()
    }

    pub fn unit(&mut self, n: usize) -> Vec<f64> {
        let vector = self.vector(n);
        scaled(1.0 / norm(&vector), &vector)
    }
}

/// Minimise `g'y + Σ d_i y_i² / 2`, for ascending `d`. A row comes with its value or offset.
#[derive(Clone, Debug, Default)]
pub struct Instance {
    pub d: Vec<f64>,
    pub g: Vec<f64>,
    pub radius: f64,
    pub sphere: bool,
    pub halfspace: Option<(Vec<f64>, f64)>,
    pub equalities: Vec<(Vec<f64>, f64)>,
}

impl Instance {
    pub fn objective(&self, y: &[f64]) -> f64 {
        dot(&self.g, y) + dot(y, &times(&self.d, y)) / 2.0
    }

    fn spread(&self) -> f64 {
        self.d.iter().fold(0.0, |largest, d| d.abs().max(largest))
    }

    /// The size of the objective's terms.
    pub fn size(&self) -> f64 {
        ((norm(&self.g) + self.spread() * self.radius) * self.radius).max(1e-100)
    }

    /// The gradient that makes `y` stationary with this multiplier.
    pub fn planted(d: Vec<f64>, y: &[f64], multiplier: f64) -> Self {
        let g = scaled(-1.0, &plus(&times(&d, y), multiplier, y));
        Self { d, g, radius: norm(y), ..Self::default() }
    }
}

/// Which of `M` and its inverse the solver is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Norm {
    Euclidean,
    Both,
    Inverse,
    Forward,
    /// `M`, and the identity in place of its inverse.
    Inexact,
}

/// The solver's `x` is `length S^-1 y`, where `S` is a diagonal matrix between two reflections. Its
/// `H` is `curvature S'DS`, its `M` is `S'S`, and its rows are `row` times as long.
#[derive(Clone)]
pub struct Disguise {
    mirrors: Arc<[Vec<f64>; 2]>,
    stretch: Vec<f64>,
    pub norm: Norm,
    pub curvature: f64,
    pub length: f64,
    pub row: f64,
    pub has_sparse_rows: bool,
}

impl Disguise {
    pub fn new(n: usize, norm: Norm, random: &mut Random) -> Self {
        let stretch = (0..n).map(|_| if norm == Norm::Euclidean { 1.0 } else { random.between(0.5, 2.0) }).collect();
        let mirrors = Arc::new([random.unit(n), random.unit(n)]);
        Self { mirrors, stretch, norm, curvature: 1.0, length: 1.0, row: 1.0, has_sparse_rows: false }
    }

    /// With mirrors that mix only the first 30 unknowns, so that sparse rows stay sparse. They are given so.
    pub fn sparse(n: usize, norm: Norm, random: &mut Random) -> Self {
        let mirrors = Arc::new([(); 2].map(|()| [random.unit(30), vec![0.0; n - 30]].concat()));
        Self { mirrors, has_sparse_rows: true, ..Self::new(n, norm, random) }
    }

    /// The solver's `x` in the instance's variables.
    pub fn revealed(&self, x: &[f64]) -> Vec<f64> {
        self.map(0, 1, &scaled(1.0 / self.length, x))
    }

    /// No disguise, so that exact zeros stay exact.
    pub fn none(n: usize) -> Self {
        let mirrors = Arc::new([vec![0.0; n], vec![0.0; n]]);
        Self {
            mirrors,
            stretch: vec![1.0; n],
            norm: Norm::Euclidean,
            curvature: 1.0,
            length: 1.0,
            row: 1.0,
            has_sparse_rows: false,
        }
    }

    /// Reflects in mirror `first`, multiplies by a power of the diagonal, and reflects in the other.
    fn map(&self, first: usize, power: i32, x: &[f64]) -> Vec<f64> {
        let reflect = |mirror: &[f64], x: &[f64]| plus(x, -2.0 * dot(mirror, x), mirror);
        let mut x = reflect(&self.mirrors[first], x);
        x.iter_mut().zip(&self.stretch).for_each(|(x, stretch)| *x *= stretch.powi(power));
        reflect(&self.mirrors[1 - first], &x)
    }

    fn covector(&self, factor: f64, v: &[f64]) -> Vec<f64> {
        scaled(factor, &self.map(1, 1, v))
    }

    fn operator(&self, apply: impl Fn(&Self, &[f64]) -> Vec<f64> + Send + Sync + 'static) -> Operator {
        let disguise = self.clone();
        Operator::callback(self.stretch.len(), move |x, y| {
            y.copy_from_slice(&apply(&disguise, x));
            Ok(())
        })
    }

    pub fn gradient(&self, instance: &Instance) -> Vec<f64> {
        self.covector(self.curvature * self.length, &instance.g)
    }

    pub fn set_objective(&self, solver: &mut Solver, instance: &Instance) {
        let d = instance.d.clone();
        let h = self.operator(move |it, x| it.covector(it.curvature, &times(&d, &it.map(0, 1, x))));
        solver.set_objective(&h, &self.gradient(instance)).unwrap();
    }

    pub fn solver(&self, instance: &Instance, method: &str) -> Solver {
        let mut solver = Solver::new(instance.d.len()).unwrap();
        solver.set_option("method", method).unwrap();
        self.set_objective(&mut solver, instance);
        let m = self.operator(|it, x| it.map(1, 1, &it.map(0, 1, x)));
        let inverse = self.operator(|it, x| it.map(1, -1, &it.map(0, -1, x)));
        let given = |alone| self.norm == Norm::Both || self.norm == alone;
        match self.norm {
            Norm::Inexact => solver.set_norm(Some(&m), Some(&self.operator(|_, x| x.to_vec()))),
            _ => solver.set_norm(given(Norm::Forward).then_some(&m), given(Norm::Inverse).then_some(&inverse)),
        }
        .unwrap();
        self.constrain(&mut solver, instance);
        solver
    }

    /// The inverse of `H + shift M`.
    pub fn preconditioner(&self, instance: &Instance, shift: f64) -> Operator {
        let inverse: Vec<_> = instance.d.iter().map(|d| 1.0 / (d + shift)).collect();
        self.operator(move |it, x| it.map(1, -1, &times(&inverse, &it.map(0, -1, x))))
    }

    pub fn constrain(&self, solver: &mut Solver, instance: &Instance) {
        self.set_region(solver, instance);
        let rows: Vec<_> = instance.equalities.iter().map(|row| self.covector(self.row, &row.0)).collect();
        let values: Vec<_> = instance.equalities.iter().map(|row| self.row * self.length * row.1).collect();
        set_equalities(solver, &rows, &values, self.has_sparse_rows);
    }

    /// Sets the ball or sphere and the half-space, and leaves the equalities as they are.
    pub fn set_region(&self, solver: &mut Solver, instance: &Instance) {
        let radius = self.length * instance.radius;
        if instance.sphere { solver.set_sphere(radius) } else { solver.set_ball(radius) }.unwrap();
        match &instance.halfspace {
            Some((normal, offset)) => {
                solver.set_halfspace(&self.covector(self.row, normal), self.row * self.length * offset).unwrap()
            }
            None => solver.clear_halfspace().unwrap(),
        }
    }

    /// Solves, and checks whatever follows from the point and its multipliers alone. The outcome
    /// comes back in the instance's own units.
    pub fn solve(&self, solver: &mut Solver, instance: &Instance, local: bool) -> Outcome {
        let mut x = vec![f64::NAN; instance.d.len()];
        let result = if local { solver.solve_local(&mut x) } else { solver.solve(&mut x) };
        let mut outcome = result.unwrap_or_else(|error| panic!("{error}: {:?}, {instance:?}", self.norm));
        if !outcome.status.has_point() {
            assert!(x.iter().all(|x| x.is_nan()), "x was written: {outcome:?}");
            return outcome;
        }
        let per_row = self.row / (self.curvature * self.length);
        outcome.objective /= self.curvature * self.length * self.length;
        outcome.lower_bound /= self.curvature * self.length * self.length;
        outcome.duality_gap /= self.curvature * self.length * self.length;
        outcome.constraint /= self.length;
        outcome.multiplier /= self.curvature;
        outcome.halfspace_multiplier *= per_row;
        let y = self.revealed(&x);
        check_point(instance, &y, &outcome);
        if outcome.status == Status::Solved {
            check_stationarity(instance, &y, &outcome, &scaled(per_row, solver.equality_multipliers()));
        }
        outcome
    }
}

fn check_point(instance: &Instance, y: &[f64], outcome: &Outcome) {
    let reach = if instance.radius.is_finite() { instance.radius } else { norm(y) };
    let (excess, slack) = (norm(y) - instance.radius, 1e-11 * reach);
    assert!(excess <= slack && (!instance.sphere || excess >= -slack), "the norm is off by {excess:e}: {outcome:?}");
    assert!((outcome.constraint - norm(y)).abs() <= slack, "the norm is {}: {outcome:?}", norm(y));
    let miss = |(row, value): &(Vec<f64>, f64)| (dot(row, y) - value) / norm(row).max(f64::MIN_POSITIVE);
    assert!(instance.halfspace.iter().all(|row| miss(row) <= slack), "outside the half-space: {outcome:?}");
    assert!(instance.equalities.iter().all(|row| miss(row).abs() <= slack), "an equality fails: {outcome:?}");
    let (objective, size) = (instance.objective(y), (norm(&instance.g) + instance.spread() * reach) * reach);
    assert!((outcome.objective - objective).abs() <= 1e-9 * size, "the objective is {objective}: {outcome:?}");
    if outcome.halfspace_multiplier > 0.0 {
        assert!(miss(instance.halfspace.as_ref().unwrap()) >= -slack, "an inactive half-space pushes: {outcome:?}");
    }
}

fn check_stationarity(instance: &Instance, y: &[f64], outcome: &Outcome, multipliers: &[f64]) {
    assert_eq!(multipliers.len(), instance.equalities.len());
    if !outcome.multiplier.is_finite() {
        // Only where the linear constraints touch the sphere need there be no multipliers.
        let smaller = Instance { radius: instance.radius * (1.0 - 1e-9), sphere: false, ..instance.clone() };
        return assert!(instance.radius == 0.0 || crate::enumerate::optimum(&smaller).is_none(), "{outcome:?}");
    }
    let mut forces = vec![scaled(outcome.multiplier, y)];
    forces.extend(instance.halfspace.iter().map(|row| scaled(outcome.halfspace_multiplier, &row.0)));
    forces.extend(instance.equalities.iter().zip(multipliers).map(|(row, &multiplier)| scaled(multiplier, &row.0)));
    let residual = forces.iter().fold(plus(&instance.g, 1.0, &times(&instance.d, y)), |sum, it| plus(&sum, 1.0, it));
    let terms: f64 = forces.iter().map(|force| norm(force)).sum();
    let allowed = 4e-8 * norm(&instance.g).max(terms / 1000.0) + 1e-12 * (instance.spread() * norm(y) + terms);
    assert!(norm(&residual) <= allowed, "the residual is {:e}, over {allowed:e}: {outcome:?}", norm(&residual));
    assert!(outcome.halfspace_multiplier >= 0.0 && (instance.sphere || outcome.multiplier >= 0.0), "{outcome:?}");
    assert!(outcome.kind != Kind::Interior || outcome.multiplier == 0.0, "{outcome:?}");
}
