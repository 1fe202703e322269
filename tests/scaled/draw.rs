//! Random problems with a known optimum, and random ways to hand them to the solver.

use crate::common::planted::uniform;
use crate::common::{diagonal_optimum, norm};
use crate::diagonal::{self, value};
use crate::units::{Change, Spread, multiply};
use fastrand::Rng;
use sprs::CsMat;
use trs::{Operator, Outcome, Part, Solver};

/// Keeps a hopeless problem short. It allows the dense fall-backs up to about a third of the largest size.
const MAX_PRODUCTS: i64 = 4000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    Ball,
    Sphere,
    InfiniteBall,
    Equalities,
    Halfspace,
    Local,
    General,
}

/// What the solver is given of the norm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    Euclidean,
    Both,
    Inverse,
    Forward,
    /// `M`, with an inverse that is wrong for some unknowns.
    Inexact,
}

/// Where the condition of `M` or `B` comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scaling {
    /// The unknowns' units, which `H` and `g` share.
    Units,
    /// The same, behind a rotation.
    Mixed,
    /// `M` or `B` alone is scaled, so that the pencil's eigenvalues are as widely spread.
    Own,
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub class: Class,
    pub n: usize,
    pub given: Given,
    pub scaling: Scaling,
    pub spread: Spread,
    /// The condition is up to 10 to this power.
    pub decades: f64,
    /// The lowest eigenvalue of the Lagrangian's Hessian at the planted point; 0 in the hard case.
    pub margin: f64,
    pub is_stored: bool,
    pub method: &'static str,
    pub tolerance: f64,
    /// By how many decades the preconditioner is off, if there is one.
    pub preconditioner: Option<(Spread, f64)>,
}

#[derive(Default)]
pub struct Linear {
    pub rows: Vec<Vec<f64>>,
    pub values: Vec<f64>,
}

pub struct Case {
    pub setup: Setup,
    pub h: CsMat<f64>,
    pub g: Vec<f64>,
    /// `M` or `B`, with the constraint's linear term and bounds.
    pub curve: CsMat<f64>,
    pub b: Vec<f64>,
    pub bounds: (f64, f64),
    pub radius: f64,
    pub equalities: Linear,
    pub halfspace: Linear,
    inverse: CsMat<f64>,
    /// The inexact inverse has a condition above `1 / eps`, so rounding its entries may leave it indefinite.
    pub has_singular_inverse: bool,
    preconditioner: Option<Vec<f64>>,
    /// NaN if there is no local minimiser to find.
    pub optimum: f64,
    /// A point of the optimum's size, and the same for the multiplier.
    pub planted: Vec<f64>,
    pub multiplier: f64,
    /// The lowest eigenvalue of a ball's pencil, where the equalities leave it.
    pub lowest: f64,
}

impl Setup {
    pub fn draw(rng: &mut Rng, [least, largest]: [f64; 2]) -> Self {
        use {Class::*, Given::*};
        let classes =
            [Ball, Ball, Ball, Sphere, InfiniteBall, Equalities, Halfspace, Halfspace, Local, General, General];
        let class = rng.choice(classes).unwrap();
        let given = if class == General {
            Forward
        } else {
            rng.choice([Euclidean, Both, Inverse, Forward, Forward, Inexact]).unwrap()
        };
        let (n, is_stored) = ((least * (largest / least).powf(rng.f64())) as usize, rng.u8(..3) == 0);
        let method = match rng.choice(["auto", "auto", "lanczos", "bordered", "direct", "parametric"]).unwrap() {
            "parametric" if class == General => "bordered",
            "lanczos" if class == General || (given == Forward && !is_stored) => "bordered",
            "direct" if !is_stored || given == Inverse => "auto",
            method => method,
        };
        let decades = |rng: &mut Rng| rng.choice([0.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0]).unwrap();
        let preconditioner = (rng.choice(Spread::ALL).unwrap(), decades(rng));
        Self {
            class,
            n,
            given,
            scaling: rng.choice([Scaling::Units, Scaling::Units, Scaling::Mixed, Scaling::Own]).unwrap(),
            spread: rng.choice(Spread::ALL).unwrap(),
            decades: if given == Euclidean { 0.0 } else { decades(rng) },
            margin: rng.choice([1.0, 0.1, 1e-3, 1e-7, 0.0, 0.0]).unwrap(),
            is_stored,
            method,
            tolerance: rng.choice([0.1, 1e-2, 1e-4, 1e-6, 1e-8, 1e-8, 1e-12, 0.0]).unwrap(),
            preconditioner: (given != Inverse && rng.u8(..4) == 0).then_some(preconditioner),
        }
    }
}

/// A problem in the variables in which it is diagonal: `d` and `g` under the weights `e`.
struct Plain {
    d: Vec<f64>,
    g: Vec<f64>,
    e: Vec<f64>,
    y: Vec<f64>,
    multiplier: f64,
}

fn times(x: &[f64], y: &[f64], power: f64) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x * y.powf(power)).collect()
}

impl Plain {
    /// `y` is stationary, and the Lagrangian's curvature is least, and `margin`, along the first unknown.
    fn draw(rng: &mut Rng, setup: &Setup, mut e: Vec<f64>) -> Self {
        let (n, class) = (setup.n, setup.class);
        let is_inside = class == Class::InfiniteBall || (class == Class::Ball && rng.u8(..4) == 0);
        let sign = if matches!(class, Class::Sphere | Class::General) && rng.bool() { -1.0 } else { 1.0 };
        let multiplier = if is_inside { 0.0 } else { sign * rng.choice([0.01, 0.3, 2.0]).unwrap() };
        if class == Class::General && rng.bool() {
            e.iter_mut().skip(1).for_each(|e| *e *= if rng.bool() { -1.0 } else { 1.0 });
        }
        let needs_slope = is_inside || matches!(class, Class::Halfspace | Class::Local);
        let margin = if needs_slope { setup.margin.clamp(1e-7, 0.1) } else { setup.margin };
        // With the norm alone scaled, the other unknowns keep a curvature of order one in their own units.
        let mut curvature: Vec<f64> =
            uniform(rng, n, 0.05, 3.0).iter().zip(&e).map(|(c, e)| c + (margin + 0.05) * e.abs()).collect();
        curvature[0] = margin * e[0];
        let mut y = times(&uniform(rng, n, -1.0, 1.0), &e.iter().map(|e| e.abs().max(1.0)).collect::<Vec<_>>(), -0.5);
        y[0] = (n as f64 / e[0]).sqrt() * rng.choice([0.03, 1.0, 30.0]).unwrap();
        let d = (0..n).map(|i| curvature[i] - multiplier * e[i]).collect();
        Self { d, g: (0..n).map(|i| -curvature[i] * y[i]).collect(), e, y, multiplier }
    }
}

impl Case {
    pub fn draw(rng: &mut Rng, setup: Setup) -> Self {
        let (n, ones) = (setup.n, vec![1.0; setup.n]);
        let weights = setup.spread.weights(rng, n, setup.decades);
        let is_own = setup.scaling == Scaling::Own;
        let (units, e) = if is_own { (ones.clone(), weights) } else { (times(&ones, &weights, 0.5), ones.clone()) };
        let turned = !is_own && rng.bool();
        let change = Change::new(rng, &units, turned, setup.scaling == Scaling::Mixed);
        let plain = Plain::draw(rng, &setup, e);
        let (mut wrong, mut has_singular_inverse) = (plain.e.clone(), false);
        if setup.given == Given::Inexact {
            let decades = rng.choice([1e-3, 1.0, 4.0]).unwrap();
            has_singular_inverse = setup.scaling == Scaling::Mixed && setup.decades + decades > -f64::EPSILON.log10();
            wrong = times(&wrong, &rng.choice(Spread::ALL).unwrap().weights(rng, n, decades), 1.0);
        }
        let mut case = Self {
            setup,
            h: change.matrix(&plain.d),
            g: change.covector(&plain.g),
            curve: change.matrix(&plain.e),
            b: vec![0.0; n],
            bounds: (f64::NEG_INFINITY, f64::INFINITY),
            radius: f64::INFINITY,
            equalities: Linear::default(),
            halfspace: Linear::default(),
            inverse: change.inverse(&wrong),
            has_singular_inverse,
            preconditioner: None,
            optimum: value(&plain.d, &plain.g, &plain.y),
            planted: change.point(&plain.y),
            multiplier: plain.multiplier,
            lowest: plain.d[0] / plain.e[0],
        };
        if let Some((spread, decades)) = setup.preconditioner {
            let entry = |matrix: &CsMat<f64>, i: usize| matrix.get(i, i).map_or(0.0, |entry| entry.abs());
            let jacobi: Vec<f64> = (0..n).map(|i| entry(&case.h, i) + 0.3 * entry(&case.curve, i)).collect();
            case.preconditioner = Some(times(&spread.weights(rng, n, decades), &jacobi, -1.0));
        }
        match setup.class {
            Class::General => case.constrain_generally(rng, &change, plain),
            _ => case.constrain_to_a_ball(rng, &change, &plain),
        }
        case
    }

    /// Moves the constraint's centre, and puts a bound through the planted point.
    fn constrain_generally(&mut self, rng: &mut Rng, change: &Change, mut plain: Plain) {
        let (n, distance) = (self.setup.n, rng.choice([0.0, 0.0, 1.0, 1e3]).unwrap());
        let sizes: Vec<f64> = plain.e.iter().map(|e| e.abs().min(1.0) * e.abs()).collect();
        let b = times(&uniform(rng, n, -distance, distance), &sizes, 0.5);
        plain.g.iter_mut().zip(&b).for_each(|(g, b)| *g -= plain.multiplier * b);
        let level = value(&plain.e, &b, &plain.y);
        let width = rng.choice([0.0, level.abs(), f64::INFINITY]).unwrap();
        self.bounds = if plain.multiplier > 0.0 { (level - width, level) } else { (level, level + width) };
        (self.g, self.b) = (change.covector(&plain.g), change.covector(&b));
        self.optimum = value(&plain.d, &plain.g, &plain.y);
    }

    fn constrain_to_a_ball(&mut self, rng: &mut Rng, change: &Change, plain: &Plain) {
        // In the variables in which the norm is Euclidean.
        let (d, g, y) =
            (times(&plain.d, &plain.e, -1.0), times(&plain.g, &plain.e, -0.5), times(&plain.y, &plain.e, 0.5));
        let (n, covector) = (self.setup.n, |row: &[f64]| change.covector(&times(row, &plain.e, 0.5)));
        self.radius = norm(&y) * if plain.multiplier == 0.0 { rng.choice([1.5, 1e3]).unwrap() } else { 1.0 };
        match self.setup.class {
            Class::InfiniteBall => self.radius = f64::INFINITY,
            Class::Equalities => {
                // The rows fix the last unknowns: at 0, or where the planted point has them.
                let (free, share) = (n - rng.usize(1..4), f64::from(rng.bool()));
                let fixed: Vec<f64> = y[free..].iter().map(|y| share * y).collect();
                for first in free..n {
                    let mut row = vec![0.0; n];
                    row[first..].copy_from_slice(&uniform(rng, n - first, 0.5, 1.0));
                    self.equalities.values.push(crate::common::dot(&row[free..], &fixed));
                    self.equalities.rows.push(covector(&row));
                }
                let left = ((self.radius - norm(&fixed)) * (self.radius + norm(&fixed))).sqrt();
                self.optimum =
                    value(&d[free..], &g[free..], &fixed) + diagonal_optimum(&d[..free], &g[..free], left, false);
            }
            Class::Halfspace => {
                let (sin, cos) = rng.choice([0.0, 0.01, 0.5, 1.2, 3.0f64]).unwrap().sin_cos();
                let (mut normal, offset) = (vec![0.0; n], self.radius * (1.9 * rng.f64() - 0.95));
                normal[..2].copy_from_slice(&[cos, sin]);
                self.halfspace = Linear { rows: vec![covector(&normal)], values: vec![offset] };
                self.optimum = diagonal::with_halfspace(&d, &g, self.radius, [cos, sin], offset);
            }
            Class::Local => self.optimum = diagonal::local(&d, &g, self.radius).map_or(f64::NAN, |y| value(&d, &g, &y)),
            _ => {}
        }
    }

    fn operator(&self, matrix: &CsMat<f64>) -> Operator {
        if self.setup.is_stored {
            return Operator::from_sprs(matrix.view(), Part::Whole).unwrap();
        }
        let matrix = matrix.clone();
        Operator::callback(self.setup.n, move |x, y| {
            y.copy_from_slice(&multiply(&matrix, x));
            Ok(())
        })
    }

    /// Solves with `remember`, after loose solves for two other gradients have taught the solver.
    pub fn solve_remembering(&self) -> trs::Result<(Vec<f64>, Outcome)> {
        let (mut x, mut solver) = (vec![f64::NAN; self.setup.n], self.solver()?);
        solver.set_option("remember", 1)?;
        if self.setup.given == Given::Euclidean && self.setup.method == "auto" {
            // A limit would rule out conjugate gradients, and the dense fall-back bounds the work.
            solver.set_option("max_products", 0)?;
        }
        for (period, tolerance) in [(2, 0.1), (3, 1e-3)] {
            let other: Vec<f64> =
                self.g.iter().enumerate().map(|(i, &g)| if i % period == 0 { -g } else { g }).collect();
            solver.set_objective(&self.operator(&self.h), &other)?;
            solver.set_option("certify", "never")?;
            solver.set_option("tolerance", tolerance)?;
            solver.solve(&mut x)?;
        }
        solver.set_objective(&self.operator(&self.h), &self.g)?;
        solver.set_option("certify", "auto")?;
        solver.set_option("tolerance", self.setup.tolerance)?;
        x.fill(f64::NAN);
        solver.solve(&mut x).map(|outcome| (x, outcome))
    }

    pub fn solve(&self) -> trs::Result<(Vec<f64>, Outcome)> {
        let mut x = vec![f64::NAN; self.setup.n];
        let solved = self.solver().and_then(|mut solver| match self.setup.class {
            Class::Local => solver.solve_local(&mut x),
            _ => solver.solve(&mut x),
        });
        solved.map(|outcome| (x, outcome))
    }

    fn solver(&self) -> trs::Result<Solver> {
        let Setup { class, given, n, .. } = self.setup;
        let mut solver = Solver::new(n)?;
        solver.set_objective(&self.operator(&self.h), &self.g)?;
        match class {
            Class::General => {
                solver.set_general(&self.operator(&self.curve), Some(&self.b), self.bounds.0, self.bounds.1)
            }
            Class::Sphere => solver.set_sphere(self.radius),
            _ => solver.set_ball(self.radius),
        }?;
        if class != Class::General {
            let m = (!matches!(given, Given::Euclidean | Given::Inverse)).then(|| self.operator(&self.curve));
            let inverse = (!matches!(given, Given::Euclidean | Given::Forward)).then(|| self.operator(&self.inverse));
            solver.set_norm(m.as_ref(), inverse.as_ref())?;
        }
        solver.set_equalities(&self.equalities.rows.concat(), &self.equalities.values)?;
        if let (Some(normal), Some(&offset)) = (self.halfspace.rows.first(), self.halfspace.values.first()) {
            solver.set_halfspace(normal, offset)?;
        }
        solver.set_preconditioner(self.preconditioner.as_deref().map(Operator::diagonal).transpose()?.as_ref())?;
        solver.set_option("method", self.setup.method)?;
        solver.set_option("tolerance", self.setup.tolerance)?;
        solver.set_option("max_products", MAX_PRODUCTS)?;
        Ok(solver)
    }
}
