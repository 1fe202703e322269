//! Random awkward problems over a ball or sphere, and random ways to solve them.

use crate::common::planted::{Form, Norm, Planted, uniform};
use fastrand::Rng;
use proptest::prelude::*;
use proptest::sample::select;
use trs::Solver;

#[derive(Clone, Copy, Debug)]
pub enum Spectrum {
    Indefinite,
    Definite,
    Singular,
    Concave,
    Multiple,
    Clustered,
    FewValues,
    Graded,
    Zero,
}

#[derive(Clone, Copy, Debug)]
pub enum Gradient {
    Generic,
    /// Its part along the lowest eigenvectors is scaled by 10 to this power.
    NearlyHard(i32),
    Hard,
    Sparse,
    /// All of it is scaled by 10 to this power, so that squares may underflow.
    Faint(i32),
    Zero,
}

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub n: usize,
    pub spectrum: Spectrum,
    pub gradient: Gradient,
    /// The radius is about 10 to this power.
    pub radius: i32,
    pub sphere: bool,
    pub norm: Norm,
    pub seed: u64,
}

pub fn recipes() -> impl Strategy<Value = Recipe> {
    use Spectrum::*;
    let spectrum = select(&[Indefinite, Definite, Singular, Concave, Multiple, Clustered, FewValues, Graded, Zero][..]);
    let gradient = prop_oneof![
        3 => Just(Gradient::Generic),
        3 => (-17..0).prop_map(Gradient::NearlyHard),
        3 => Just(Gradient::Hard),
        1 => Just(Gradient::Sparse),
        1 => (-200..-17).prop_map(Gradient::Faint),
        1 => Just(Gradient::Zero),
    ];
    let norm = select(&[Norm::Euclidean, Norm::Euclidean, Norm::Both, Norm::Inverse, Norm::Forward][..]);
    let (n, radius) = (prop_oneof![4 => 1..9usize, 1 => 9..40usize], prop_oneof![4 => -1..3, 1 => -12..13]);
    (n, spectrum, gradient, radius, prop::bool::weighted(0.3), norm, any::<u64>()).prop_map(
        |(n, spectrum, gradient, radius, sphere, norm, seed)| Recipe {
            n,
            spectrum,
            gradient,
            radius,
            sphere,
            norm,
            seed,
        },
    )
}

impl Recipe {
    pub fn planted(self) -> Planted {
        let (n, rng) = (self.n, &mut Rng::with_seed(self.seed));
        let mut d = uniform(rng, n, -1.0, 1.0);
        d.sort_by(f64::total_cmp);
        let (multiplicity, lowest, gap) = (rng.usize(1..=n.min(6)), d[0], 10f64.powi(rng.i32(-14..-2)));
        for (i, d) in d.iter_mut().enumerate() {
            *d = match self.spectrum {
                Spectrum::Definite => *d + 1.05,
                Spectrum::Singular => f64::from(i >= multiplicity) * (*d + 1.05),
                Spectrum::Concave => *d - 1.05,
                Spectrum::Multiple if i < multiplicity => lowest,
                Spectrum::Clustered if i < multiplicity => lowest + gap * i as f64,
                Spectrum::FewValues => (*d * 1.4).round(),
                Spectrum::Graded => 1e3f64.powf(*d - 1.0) - 1e-5,
                Spectrum::Zero => 0.0,
                _ => *d,
            };
        }
        let mut gamma = uniform(rng, n, -1.0, 1.0);
        for i in 0..n {
            gamma[i] *= match self.gradient {
                Gradient::NearlyHard(power) if d[i] == d[0] => 10f64.powi(power),
                Gradient::Hard => f64::from(d[i] != d[0]),
                Gradient::Sparse => f64::from(rng.usize(..n) < 2),
                Gradient::Faint(power) => 10f64.powi(power),
                Gradient::Zero => 0.0,
                _ => 1.0,
            };
        }
        let radius = 10f64.powf(f64::from(self.radius) + rng.f64());
        Planted { sphere: self.sphere, ..Planted::new(rng, d, gamma, radius, self.norm) }
    }
}

pub fn unit(n: usize, i: usize) -> Vec<f64> {
    (0..n).map(|j| f64::from(i == j)).collect()
}

pub fn lowest_eigenvalue(problem: &Planted) -> f64 {
    problem.d.iter().copied().fold(f64::INFINITY, f64::min)
}

/// The problem with `count` more unknowns, along which the objective curves down steeply, and the rows that hold them.
pub fn with_held_unknowns(free: &Planted, count: usize, rng: &mut Rng) -> (Planted, Vec<Vec<f64>>) {
    let (d, gamma) = ([free.d.clone(), vec![-3.0; count]], [free.gamma.clone(), uniform(rng, count, -1.0, 1.0)]);
    let whole = Planted::new(rng, d.concat(), gamma.concat(), free.radius, free.norm);
    let rows = (free.size()..whole.size()).map(|i| whole.disguise.back(&unit(whole.size(), i), 1)).collect();
    (whole, rows)
}

/// How a problem is handed over and solved.
#[derive(Clone, Copy, Debug)]
pub struct Way {
    pub method: &'static str,
    pub form: Form,
    pub max_vectors: i32,
}

pub fn ways() -> impl Strategy<Value = Way> {
    let form = select(&[Form::Callback, Form::Callback, Form::Dense, Form::Sparse][..]);
    (select(&["auto", "lanczos", "bordered", "direct", "parametric"][..]), form, select(&[0, 0, 0, 9, 20][..]))
        .prop_map(|(method, form, max_vectors)| Way { method, form, max_vectors })
}

/// Whether the lowest three eigenvalues are close but not equal, by their own size or by the spectrum's width.
fn is_clustered(eigenvalues: &[f64]) -> bool {
    let &[lowest, _, third, ..] = eigenvalues else { return false };
    let width = eigenvalues[eigenvalues.len() - 1] - lowest;
    third != lowest && third - lowest < f64::max(0.02 * lowest.abs(), 1e-5 * width)
}

impl Way {
    /// A solver for the problem, with the nearest way that the method can take.
    pub fn solver(self, problem: &Planted) -> Solver {
        let needs_matrices = self.method == "direct" || (self.method == "lanczos" && problem.norm == Norm::Forward);
        let form = if needs_matrices && self.form == Form::Callback { Form::Dense } else { self.form };
        let norm = if self.method == "direct" && problem.norm == Norm::Inverse { Norm::Both } else { problem.norm };
        let mut solver = Planted { norm, ..problem.clone() }.solver(form);
        // A cluster wider than the restarted subspace may stall it, which has a property of its own.
        let may_stall = (self.method == "lanczos" || self.is_on_subspace()) && is_clustered(&problem.d);
        Self { max_vectors: if may_stall { 0 } else { self.max_vectors }, ..self }.configure(&mut solver);
        solver
    }

    pub fn is_on_subspace(self) -> bool {
        matches!(self.method, "bordered" | "parametric")
    }

    pub fn configure(self, solver: &mut Solver) {
        solver.set_option("method", self.method).unwrap();
        solver.set_option("max_vectors", self.max_vectors).unwrap();
    }
}
