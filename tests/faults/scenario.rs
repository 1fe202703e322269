//! One problem for each class and method, on banded matrices that can be stored or applied on request.

use crate::common::planted::uniform;
use fastrand::Rng;
use trs::{Layout, Operator, Part, Role, Solver, Target};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    Easy,
    Interior,
    Hard,
    Sphere,
    NormAndInverse,
    InverseAlone,
    NormAlone,
    Preconditioned,
    General,
    GeneralWithEqualities,
    Halfspace,
    Equalities,
    /// At the larger sizes there are so many rows that they are factorised.
    SparseEqualities,
    Local,
    Regularized,
    RegularizedHard,
    RegularizedWithEqualities,
    /// Least squares over a ball.
    Fit,
    FitInterior,
    FitRegularized,
    Misfit,
}

pub const CLASSES: [Class; 21] = {
    use Class::*;
    [
        Easy,
        Interior,
        Hard,
        Sphere,
        NormAndInverse,
        InverseAlone,
        NormAlone,
        Preconditioned,
        General,
        GeneralWithEqualities,
        Halfspace,
        Equalities,
        SparseEqualities,
        Local,
        Regularized,
        RegularizedHard,
        RegularizedWithEqualities,
        Fit,
        FitInterior,
        FitRegularized,
        Misfit,
    ]
};

/// `A` is square and bidiagonal, above this many more rows.
const EXTRA_ROWS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub struct Scenario {
    pub class: Class,
    pub method: &'static str,
    pub n: usize,
    pub max_vectors: i32,
}

impl Scenario {
    pub fn target(self) -> Target {
        if self.class == Class::Local { Target::Local } else { Target::Global }
    }

    fn is_least_squares(self) -> bool {
        matches!(self.class, Class::Fit | Class::FitInterior | Class::FitRegularized | Class::Misfit)
    }

    /// The factorisation for least squares is dense.
    pub fn is_affordable(self) -> bool {
        !(self.is_least_squares() && self.method == "direct" && self.n > 100)
    }

    pub fn may_be_refused(self) -> bool {
        if self.is_least_squares() {
            return matches!(self.method, "bordered" | "parametric");
        }
        let is_general = matches!(self.class, Class::General | Class::GeneralWithEqualities);
        matches!(self.method, "lanczos" | "direct") || (self.method == "parametric" && is_general)
    }

    /// Entry `i` of an operator's diagonal. Variable 0 has the lowest eigenvalue to itself.
    fn diagonal(self, role: Role, i: usize) -> f64 {
        let wave = (i as f64).sin();
        match role {
            Role::Hessian if self.class == Class::Interior => 3.0 + wave,
            Role::Hessian if i == 0 => -3.0,
            Role::Hessian => 1.0 + wave,
            Role::Constraint if wave > 0.8 => -0.1,
            Role::Norm | Role::Constraint => 1.5 + wave / 2.0,
            _ => 1.0 / (1.5 + wave / 2.0),
        }
    }

    /// The entry that joins `i` and `i + 1`.
    fn coupling(self, role: Role, i: usize) -> f64 {
        if role == Role::Hessian && i > 0 && i + 1 < self.n { 0.25 } else { 0.0 }
    }

    /// The columns and values of a row of `A`.
    fn row(self, i: usize) -> [(usize, f64); 2] {
        [(i % self.n, 3.0 + (i as f64).sin() / 2.0), ((i + 1) % self.n, 0.25)]
    }

    pub fn apply(self, role: Role, x: &[f64], y: &mut [f64]) {
        if matches!(role, Role::Matrix | Role::Transpose) {
            y.fill(0.0);
            for (i, (j, value)) in (0..self.n + EXTRA_ROWS).flat_map(|i| self.row(i).map(|entry| (i, entry))) {
                if role == Role::Matrix { y[i] += value * x[j] } else { y[j] += value * x[i] }
            }
            return;
        }
        (0..self.n).for_each(|i| y[i] = self.diagonal(role, i) * x[i]);
        for i in 0..self.n - 1 {
            y[i] += self.coupling(role, i) * x[i + 1];
            y[i + 1] += self.coupling(role, i) * x[i];
        }
    }

    pub fn external(self, role: Role) -> Operator {
        match role {
            Role::Matrix => Operator::rectangular_external(self.n + EXTRA_ROWS, self.n),
            _ => Operator::external(self.n),
        }
    }

    pub fn stored(self, role: Role) -> Operator {
        if role == Role::Matrix {
            let m = self.n + EXTRA_ROWS;
            let (columns, values): (Vec<_>, Vec<_>) = (0..m).flat_map(|i| self.row(i)).unzip();
            let row_start: Vec<_> = (0..=m).map(|i| 2 * i).collect();
            return Operator::rectangular_csr(m, self.n, &row_start, &columns, &values, false, false).unwrap();
        }
        let diagonal = (0..self.n).map(|i| (i, (i, self.diagonal(role, i))));
        let (rows, entries): (Vec<_>, Vec<_>) =
            diagonal.chain((1..self.n).map(|i| (i, (i - 1, self.coupling(role, i - 1))))).unzip();
        let (columns, values): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
        Operator::coo(self.n, &rows, &columns, &values, Layout { one_based: false, part: Part::Lower }).unwrap()
    }

    /// `g`, or the `b` of least squares.
    pub fn gradient(self) -> Vec<f64> {
        let length = self.n + if self.is_least_squares() { EXTRA_ROWS } else { 0 };
        let mut g = uniform(&mut Rng::with_seed(1), length, -1.0, 1.0);
        g.iter_mut().for_each(|g| *g /= (self.n as f64).sqrt());
        g[0] = if matches!(
            self.class,
            Class::Easy
                | Class::General
                | Class::GeneralWithEqualities
                | Class::Halfspace
                | Class::Local
                | Class::Regularized
        ) {
            0.5
        } else {
            0.0
        };
        g
    }

    pub fn set_objective(self, solver: &mut Solver, operator: impl Fn(Role) -> Operator, gradient: &[f64]) {
        match self.is_least_squares() {
            true => solver.set_least_squares(&operator(Role::Matrix), gradient),
            false => solver.set_objective(&operator(Role::Hessian), gradient),
        }
        .unwrap();
    }

    pub fn solver(self, operator: impl Fn(Role) -> Operator) -> Solver {
        let mut solver = Solver::new(self.n).unwrap();
        solver.set_option("method", self.method).unwrap();
        solver.set_option("max_vectors", self.max_vectors).unwrap();
        self.set_objective(&mut solver, &operator, &self.gradient());
        solver.set_ball(2.0).unwrap();
        let mut normal = uniform(&mut Rng::with_seed(2), self.n, -0.01, 0.01);
        normal[0] = -1.0;
        match self.class {
            Class::Easy | Class::Interior | Class::Hard | Class::Local | Class::FitInterior => Ok(()),
            Class::Fit => solver.set_ball(0.1),
            Class::FitRegularized => solver
                .set_regularization(10.0, 3.0)
                .and_then(|()| solver.set_norm(None, Some(&operator(Role::NormInverse)))),
            Class::Misfit => solver.set_misfit(0.8 * crate::common::norm(&self.gradient())),
            Class::Sphere => solver.set_sphere(2.0),
            Class::NormAndInverse => solver.set_norm(Some(&operator(Role::Norm)), Some(&operator(Role::NormInverse))),
            Class::InverseAlone => solver.set_norm(None, Some(&operator(Role::NormInverse))),
            Class::NormAlone => solver.set_norm(Some(&operator(Role::Norm)), None),
            Class::Preconditioned => solver.set_preconditioner(Some(&operator(Role::Preconditioner))),
            Class::General => solver.set_general(&operator(Role::Constraint), Some(&normal), -1.0, 2.0),
            Class::GeneralWithEqualities => solver
                .set_general(&operator(Role::Constraint), Some(&normal), -1.0, 2.0)
                .and_then(|()| solver.set_sparse_equalities(&[0, 2], &[1, 3], &[1.0, -2.0], false, &[0.3])),
            Class::SparseEqualities => {
                let count = 2 + self.n / 300;
                let (row_start, columns): (Vec<_>, Vec<_>) =
                    ((0..=count).map(|i| 2 * i).collect(), (1..=2 * count).collect());
                solver.set_sparse_equalities(
                    &row_start,
                    &columns,
                    &[1.0, -2.0].repeat(count),
                    false,
                    &vec![0.01; count],
                )
            }
            Class::Regularized => solver
                .set_regularization(1.5, 3.0)
                .and_then(|()| solver.set_norm(None, Some(&operator(Role::NormInverse)))),
            Class::RegularizedHard => solver.set_regularization(1.5, 3.0),
            Class::RegularizedWithEqualities => solver
                .set_regularization(0.75, 4.0)
                .and_then(|()| solver.set_sparse_equalities(&[0, 2], &[1, 3], &[1.0, -2.0], false, &[0.3])),
            Class::Halfspace => solver.set_halfspace(&normal, 0.5),
            Class::Equalities => solver.set_equalities(&normal.iter().rev().copied().collect::<Vec<_>>(), &[0.3]),
        }
        .unwrap();
        solver
    }
}
