//! Problems with a known answer, their disguises, and a check that trusts only the returned point.

use crate::common::{dot, norm};
use sprs::{CsMat, TriMat};
use trs::{Layout, Operator, Outcome, Solver, Status};

pub const INF: f64 = f64::INFINITY;

/// Knuth's 64-bit linear congruential generator.
pub struct Random(pub u64);

impl Random {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        for _ in 0..2 {
            self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        }
        low + (high - low) * (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn positive(&mut self, n: usize) -> Vec<f64> {
        (0..n).map(|_| self.between(0.5, 2.0)).collect()
    }

    pub fn sign(&mut self) -> f64 {
        self.between(-1.0, 1.0).signum()
    }

    pub fn vector(&mut self, n: usize, size: f64) -> Vec<f64> {
        (0..n).map(|_| self.between(-size, size)).collect()
    }
}

pub fn multiply(matrix: &CsMat<f64>, x: &[f64]) -> Vec<f64> {
    matrix.outer_iterator().map(|row| row.iter().map(|(j, entry)| entry * x[j]).sum()).collect()
}

pub fn sparse(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> CsMat<f64> {
    let mut triplets = TriMat::new((n, n));
    entries.into_iter().for_each(|(i, j, entry)| triplets.add_triplet(i, j, entry));
    triplets.to_csr()
}

pub fn diagonal(entries: &[f64]) -> CsMat<f64> {
    sparse(entries.len(), entries.iter().enumerate().map(|(i, &entry)| (i, i, entry)))
}

/// The Laplacian of a path, with this entry at both ends of the diagonal: 1 makes it singular, and 2 definite.
pub fn laplacian(n: usize, end: f64) -> CsMat<f64> {
    let neighbours = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    sparse(n, (0..n).map(|i| (i, i, if i == 0 || i == n - 1 { end } else { 2.0 })).chain(neighbours))
}

#[derive(Clone)]
pub struct Quadratic {
    pub matrix: CsMat<f64>,
    pub linear: Vec<f64>,
}

impl Quadratic {
    /// With no slope at `centre`.
    pub fn centred(matrix: CsMat<f64>, centre: &[f64]) -> Self {
        Self { linear: multiply(&matrix, centre).iter().map(|entry| -entry).collect(), matrix }
    }

    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        multiply(&self.matrix, x).iter().zip(&self.linear).map(|(image, linear)| image + linear).collect()
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        dot(x, &multiply(&self.matrix, x)) / 2.0 + dot(x, &self.linear)
    }

    /// The size of the terms in the gradient.
    fn terms(&self, x: &[f64]) -> f64 {
        let row_sum = |row: sprs::CsVecView<'_, f64>| row.data().iter().map(|entry| entry.abs()).sum();
        self.matrix.outer_iterator().map(row_sum).fold(0.0, f64::max) * norm(x) + norm(&self.linear)
    }

    /// As a function of `x`, at `origin + map x`, less its value at the origin.
    fn substitute(&self, origin: &[f64], map: &CsMat<f64>) -> Self {
        let transpose = map.transpose_view().to_csr();
        let matrix = &(&transpose * &self.matrix) * map;
        let matrix = (&matrix + &matrix.transpose_view().to_csr()).map(|entry| entry / 2.0);
        Self { matrix, linear: multiply(&transpose, &self.gradient(origin)) }
    }

    fn times(&self, factor: f64) -> Self {
        Self {
            matrix: self.matrix.map(|entry| entry * factor),
            linear: self.linear.iter().map(|x| x * factor).collect(),
        }
    }

    pub fn operator(&self, form: Form) -> Operator {
        let (n, matrix) = (self.linear.len(), self.matrix.clone());
        match form {
            Form::Stored => {
                let row_start = matrix.proper_indptr();
                Operator::csr(n, &row_start, matrix.indices(), matrix.data(), Layout::default()).unwrap()
            }
            Form::Callback => Operator::callback(n, move |x, y| {
                y.copy_from_slice(&multiply(&matrix, x));
                Ok(())
            }),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Form {
    Callback,
    Stored,
}

/// The ways to solve a problem of over 200 unknowns that no dense fall-back can rescue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    Products,
    Factors,
}

pub const ROUTES: [Route; 2] = [Route::Products, Route::Factors];

impl Route {
    pub fn form(self) -> Form {
        if self == Self::Products { Form::Callback } else { Form::Stored }
    }

    pub fn solver(self, problem: &Problem) -> Solver {
        let mut solver = problem.solver(self.form());
        match self {
            Self::Products => solver.set_option("method", "bordered"),
            Self::Factors => solver.set_option("method", "direct").and(solver.set_option("max_vectors", 100)),
        }
        .unwrap();
        solver
    }
}

#[derive(Clone)]
pub struct Problem {
    pub name: String,
    pub objective: Quadratic,
    pub constraint: Quadratic,
    pub lower: f64,
    pub upper: f64,
    pub status: Status,
    /// Whether only the dense route is sure to decide it, so that the others may say `Undecided`.
    pub needs_dense_route: bool,
    /// The infimum, where it is finite.
    pub optimum: f64,
    /// A size against which the objective's error is judged.
    pub unit: f64,
}

impl Problem {
    /// The problem that `x` solves with this multiplier, where `lagrangian` is the semidefinite `H + multiplier B`.
    /// Only the active bound is finite.
    pub fn solved_at(x: &[f64], multiplier: f64, lagrangian: CsMat<f64>, constraint: Quadratic) -> Self {
        let (whole, pull) = (Quadratic::centred(lagrangian, x), constraint.times(multiplier));
        let linear = whole.linear.iter().zip(&pull.linear).map(|(whole, pull)| whole - pull).collect();
        let (objective, level) = (Quadratic { matrix: &whole.matrix - &pull.matrix, linear }, constraint.value(x));
        let (lower, upper) = if multiplier > 0.0 { (-INF, level) } else { (level, INF) };
        let (name, optimum) = (format!("multiplier {multiplier}"), objective.value(x));
        let (status, unit) = (Status::Solved, optimum.abs());
        Self { name, objective, constraint, lower, upper, status, needs_dense_route: false, optimum, unit }
    }

    pub fn size(&self) -> usize {
        self.objective.linear.len()
    }

    /// The same problem after a change of variables: layers of plane rotations between unknowns
    /// at most `reach` apart, and a stretch by up to `stretch` between them.
    pub fn disguised(&self, random: &mut Random, reach: usize, stretch: f64) -> Self {
        let n = self.size();
        let scales: Vec<f64> = (0..n).map(|_| stretch.powf(random.between(-1.0, 1.0))).collect();
        let mut layer = || {
            let mut order: Vec<(f64, usize)> =
                (0..n).map(|i| (i as f64 + random.between(0.0, reach as f64), i)).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut entries = Vec::new();
            for pair in order.chunks(2) {
                let (sin, cos) = random.between(0.0, 6.0).sin_cos();
                match *pair {
                    [(_, i), (_, j)] => entries.extend([(i, i, cos), (j, j, cos), (i, j, sin), (j, i, -sin)]),
                    _ => entries.push((pair[0].1, pair[0].1, 1.0)),
                }
            }
            sparse(n, entries)
        };
        let map = &(&layer() * &diagonal(&scales)) * &(&layer() * &layer());
        self.substituted(&vec![0.0; n], &map)
    }

    pub fn substituted(&self, origin: &[f64], map: &CsMat<f64>) -> Self {
        let level = self.constraint.value(origin);
        Self {
            objective: self.objective.substitute(origin, map),
            constraint: self.constraint.substitute(origin, map),
            lower: self.lower - level,
            upper: self.upper - level,
            optimum: self.optimum - self.objective.value(origin),
            ..self.clone()
        }
    }

    /// With the objective and the constraint multiplied by these factors; the second may be negative.
    pub fn scaled(&self, of_objective: f64, of_constraint: f64) -> Self {
        let bounds = [self.lower * of_constraint, self.upper * of_constraint];
        Self {
            objective: self.objective.times(of_objective),
            constraint: self.constraint.times(of_constraint),
            lower: bounds[0].min(bounds[1]),
            upper: bounds[0].max(bounds[1]),
            optimum: self.optimum * of_objective,
            unit: self.unit * of_objective,
            ..self.clone()
        }
    }

    pub fn solver(&self, form: Form) -> Solver {
        let mut solver = Solver::new(self.size()).unwrap();
        solver.set_objective(&self.objective.operator(form), &self.objective.linear).unwrap();
        self.constrain(&mut solver, &self.constraint.operator(form));
        solver
    }

    pub fn constrain(&self, solver: &mut Solver, b_matrix: &Operator) {
        let linear = Some(&self.constraint.linear[..]).filter(|linear| norm(linear) > 0.0);
        solver.set_general(b_matrix, linear, self.lower, self.upper).unwrap();
    }

    /// Solves, and checks whatever the status promises.
    pub fn attempt(&self, solver: &mut Solver) -> Outcome {
        let mut x = vec![f64::NAN; self.size()];
        let outcome = solver.solve(&mut x).unwrap_or_else(|error| panic!("{}: {error}", self.name));
        self.judge(&outcome, &x);
        outcome
    }

    /// As `attempt`, where nothing but the true status will do.
    pub fn settle(&self, solver: &mut Solver) -> Outcome {
        let outcome = self.attempt(solver);
        assert_eq!(outcome.status, self.status, "{}: {outcome:?}", self.name);
        outcome
    }

    pub fn judge(&self, outcome: &Outcome, x: &[f64]) {
        let require = |holds: bool, what: &str| assert!(holds, "{}: {what} in {outcome:?}", self.name);
        let slack = 1e-7 * self.optimum.abs().max(self.unit);
        let is_verdict =
            matches!(outcome.status, Status::Solved | Status::Infeasible | Status::Unbounded | Status::Unattained);
        require(!is_verdict || outcome.status == self.status, "a wrong status");
        let may_be_undecided = self.needs_dense_route || outcome.interruption.is_some();
        require(outcome.status != Status::Undecided || may_be_undecided, "no decision");
        require(outcome.status == Status::Solved || !outcome.message.is_empty(), "no message");
        require(outcome.lower_bound == -INF || outcome.lower_bound <= self.optimum + slack, "a false lower bound");
        if matches!(outcome.status, Status::Solved | Status::Unattained) {
            require((outcome.objective - self.optimum).abs() <= slack, "a wrong optimum");
        }
        if !outcome.status.has_point() {
            return require(x.iter().all(|x| x.is_nan()), "a point without a status for it");
        }
        let (level, rounding) = (self.constraint.value(x), 1e-13 * self.constraint.terms(x) * norm(x));
        require(self.lower - rounding <= level && level <= self.upper + rounding, "an infeasible point");
        require((outcome.constraint - level).abs() <= rounding, "a misreported constraint");
        let objective_error = (outcome.objective - self.objective.value(x)).abs();
        require(objective_error <= 1e-12 * self.objective.terms(x) * norm(x), "a misreported objective");
        let multiplier = outcome.multiplier;
        if outcome.status != Status::Solved || multiplier.is_nan() {
            return;
        }
        let bound = if multiplier > 0.0 { self.upper } else { self.lower };
        require(multiplier == 0.0 || (level - bound).abs() <= rounding, "a multiplier off its bound");
        let pull: Vec<f64> = self.constraint.gradient(x).iter().map(|normal| multiplier * normal).collect();
        let residual: Vec<f64> =
            self.objective.gradient(x).iter().zip(&pull).map(|(slope, pull)| slope + pull).collect();
        let terms = self.objective.terms(x) + multiplier.abs() * self.constraint.terms(x);
        let allowed = 2e-8 * norm(&self.objective.linear).max(norm(&pull) / 1000.0) + 2e-13 * terms;
        require(norm(&residual) <= allowed, "a point that is not stationary");
    }
}
