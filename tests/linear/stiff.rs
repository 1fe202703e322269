//! Stiff tridiagonal problems, where a factor of the stored matrices preconditions the solves under linear constraints.

use crate::common::planted::{Form, operator};
use crate::common::{Cut, banded_rows, for_each, pairs, set_equalities};
use crate::instance::{Random, dot, norm, plus, scaled};
use std::f64::consts::PI;
use trs::{Layout, Operator, Outcome, Part, Solver, Status};

const N: usize = 600;
/// `H` is a multiple of the Laplacian less `6 I`, with eigenvalues near `k² - 6`.
const COUPLING: f64 = -(((N + 1) * (N + 1)) as f64) / (PI * PI);
const DIAGONAL: f64 = -2.0 * COUPLING - 6.0;

fn multiply(x: &[f64]) -> Vec<f64> {
    let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
    (0..N).map(|i| DIAGONAL * x[i] + COUPLING * (at(i.wrapping_sub(1)) + at(i + 1))).collect()
}

fn eigenvector(k: usize) -> Vec<f64> {
    (1..=N).map(|i| (2.0 / (N + 1) as f64).sqrt() * (PI * (k * i) as f64 / (N + 1) as f64).sin()).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Class {
    OnTheCut,
    /// The half-space cuts off the global minimiser, and leaves the local one.
    BehindTheCut,
    Local,
    DenseRows,
    /// So many that the factor takes them in as a penalty.
    SparseRows,
    RowsAndCut,
}

const CLASSES: [Class; 6] =
    [Class::OnTheCut, Class::BehindTheCut, Class::Local, Class::DenseRows, Class::SparseRows, Class::RowsAndCut];

/// A problem whose only solution is `x`, in the norm of `M = mass I`.
struct Stiff {
    class: Class,
    mass: f64,
    x: Vec<f64>,
    g: Vec<f64>,
    normal: Option<(Vec<f64>, f64)>,
    rows: Vec<Vec<f64>>,
}

impl Stiff {
    fn new(class: Class, mass: f64) -> Self {
        let random = &mut Random(1);
        let x =
            (2..=N).fold(eigenvector(1), |x, k| plus(&x, random.between(-1.0, 1.0) / (k * k) as f64, &eigenvector(k)));
        let multiplier = if matches!(class, Class::BehindTheCut | Class::Local) { 4.7 } else { 6.0 };
        let rows = match class {
            Class::DenseRows | Class::RowsAndCut => (0..3).map(|_| random.unit(N)).collect(),
            // Rows all along the path would cut it into short pieces, which are not stiff.
            Class::SparseRows => {
                banded_rows(40, N / 4).into_iter().map(|row| [row, vec![0.0; N - N / 4]].concat()).collect()
            }
            _ => Vec::new(),
        };
        let mut g = rows.iter().fold(scaled(-1.0, &plus(&multiply(&x), multiplier, &x)), |g, row| plus(&g, 0.3, row));
        let normal = match class {
            Class::OnTheCut | Class::RowsAndCut => {
                let normal = random.unit(N);
                g = plus(&g, -2.0, &normal);
                Some((normal.clone(), dot(&normal, &x)))
            }
            Class::BehindTheCut => Some((scaled(-1.0, &eigenvector(1)), -0.95)),
            _ => None,
        };
        Self { class, mass, x, g, normal, rows }
    }

    fn solver(&self, method: &str, is_stored: bool) -> Solver {
        let entries = (0..N).map(|i| (i, (i, DIAGONAL))).chain((1..N).map(|i| (i, (i - 1, COUPLING))));
        let (rows, (columns, values)): (Vec<_>, (Vec<_>, Vec<_>)) = entries.unzip();
        let h = match is_stored {
            true => Operator::coo(N, &rows, &columns, &values, Layout { one_based: false, part: Part::Lower }).unwrap(),
            false => operator(N, Form::Callback, multiply),
        };
        let mut solver = Solver::new(N).unwrap();
        solver.set_option("method", method).unwrap();
        // Too few for the dense route.
        solver.set_option("max_vectors", 100).unwrap();
        solver.set_objective(&h, &self.g).unwrap();
        solver.set_norm((self.mass != 1.0).then_some(&Operator::diagonal(&[self.mass; N]).unwrap()), None).unwrap();
        solver.set_ball(self.mass.sqrt() * norm(&self.x)).unwrap();
        self.constrain(&mut solver);
        solver
    }

    fn constrain(&self, solver: &mut Solver) {
        solver.clear_halfspace().unwrap();
        self.normal.iter().for_each(|(normal, offset)| solver.set_halfspace(normal, *offset).unwrap());
        let values: Vec<f64> = self.rows.iter().map(|row| dot(row, &self.x)).collect();
        set_equalities(solver, &self.rows, &values, self.class == Class::SparseRows);
    }

    /// Solves, and checks that any point is feasible and a success is the solution.
    fn attempt(&self, solver: &mut Solver) -> Outcome {
        let mut x = vec![f64::NAN; N];
        let outcome =
            if self.class == Class::Local { solver.solve_local(&mut x) } else { solver.solve(&mut x) }.unwrap();
        let error = plus(&x, -1.0, &self.x);
        if outcome.status.has_point() {
            assert!(norm(&x) <= norm(&self.x) * (1.0 + 1e-12), "{outcome:?}");
            assert!(self.normal.iter().all(|(normal, offset)| dot(normal, &x) <= offset + 1e-11), "{outcome:?}");
            assert!(self.rows.iter().all(|row| dot(row, &error).abs() <= 1e-11), "{outcome:?}");
        }
        assert!(outcome.status != Status::Solved || norm(&error) < 1e-5, "off by {:e}: {outcome:?}", norm(&error));
        assert!(outcome.status == Status::Solved || outcome.interruption.is_some(), "{outcome:?}");
        assert!(
            outcome.lower_bound <= dot(&self.g, &self.x) + dot(&self.x, &multiply(&self.x)) / 2.0 + 1e-9,
            "{outcome:?}"
        );
        outcome
    }

    fn settle(&self, solver: &mut Solver) -> Outcome {
        let outcome = self.attempt(solver);
        assert!(outcome.status == Status::Solved && outcome.certified == (self.class != Class::Local), "{outcome:?}");
        outcome
    }
}

#[test]
fn a_factor_gives_the_answer_of_callbacks_in_few_products() {
    for_each(CLASSES, |&class| {
        let plain = Stiff::new(class, 1.0);
        let slow = plain.settle(&mut plain.solver("auto", false)).work;
        for (mass, method) in pairs([1.0, 1e-6], ["auto", "direct"]) {
            let problem = Stiff::new(class, mass);
            let work = problem.settle(&mut problem.solver(method, true)).work;
            let most = if method == "direct" { 100 } else { slow.products / 3 };
            let context = format!("{method}, mass {mass}: {work:?} against {slow:?}");
            assert!((1..=40).contains(&work.factorizations) && work.products <= most, "{context}");
        }
    });
}

#[test]
fn a_factorised_solve_cut_short_is_feasible_and_can_go_on() {
    for_each(pairs(pairs(CLASSES, ["auto", "direct"]), Cut::ALL), |&((class, method), cut)| {
        let problem = Stiff::new(class, 1.0);
        for count in [1, 2, 3, 4, 6, 9, 14, 22, 35, 55, 90] {
            let mut solver = problem.solver(method, true);
            cut.set(&mut solver, count);
            let outcome = problem.attempt(&mut solver);
            cut.assert_kept(&outcome, count);
            assert!(outcome.status.has_point() || count < 6 || class == Class::Local, "at {count}: {outcome:?}");
            if count % 11 == 0 {
                cut.set(&mut solver, 0);
                problem.settle(&mut solver);
            }
        }
    });
}

#[test]
fn a_live_solver_takes_each_class_in_turn() {
    for_each(["auto", "direct"], |method| {
        let mut solver = Stiff::new(Class::Local, 1.0).solver(method, true);
        for class in CLASSES.into_iter().chain(CLASSES.into_iter().rev()) {
            let problem = Stiff::new(class, 1.0);
            solver.set_gradient(&problem.g).unwrap();
            problem.constrain(&mut solver);
            let work = problem.settle(&mut solver).work;
            assert!(work.products <= 600, "{class:?}: {work:?}");
        }
    });
}
