//! A small stored matrix over a Euclidean ball, which `auto` gives first to the solver for small dense problems.
//!
//! That solver measures its own point against its own lower bound, so the answer needs no final check.

use super::{Problem, analysis::corner};
use crate::certify::{Answer, Ending, Measures, Point, is_singular};
use crate::dense::Region;
use crate::dense::small::{self, DenseBall, MAX_ORDER, SmallSolution};
use crate::error::Result;
use crate::host::Role;
use crate::krylov::Stage;
use crate::operator::{DenseLayout, Stored};
use crate::options::{Method, Options};
use crate::outcome::{Interruption, Kind, Outcome, Status, Work};
use faer::MatMut;

/// `None` if the problem is another, if an option asks for what that solver cannot do, or if it finds no solution.
#[inline(never)]
pub(super) fn solve(stage: &mut Stage<'_>, problem: &Problem) -> Result<Option<Answer>> {
    let (Some(Region::Ball(radius)), Some(h)) = (problem.region(), stage.stored(Role::Hessian)) else {
        return Ok(None);
    };
    let (n, options, g) = (stage.space.n, stage.options, &problem.gradient);
    let is_plain = !stage.has_norm() && !problem.has_linear_constraints() && !stage.is_distributed();
    let is_limited = options.max_iterations.is_some() || options.objective_floor.is_finite();
    let is_allowed = options.is_automatic() && !options.analyze && !is_limited;
    if !((1..=MAX_ORDER).contains(&n) && radius > 0.0 && is_plain && is_allowed) || stage.interruption(1).is_some() {
        return Ok(None);
    }
    // A loose tolerance would save next to nothing.
    let (tolerance, mut solution) = (options.tolerance.min(Options::default().tolerance), SmallSolution::default());
    with_entries(h, |layout, h| {
        small::solve(layout, DenseBall { h, g: g.entries(), radius }, tolerance, &mut solution);
    });
    // No step may be sent along curvature that counts as none.
    let is_flat = !solution.is_inside && solution.multiplier <= options.curvature_tolerance;
    if !solution.is_found || is_flat {
        return Ok(None);
    }
    let mut point = Point::new(stage.space.vector_from(&solution.x[..n])?, None, solution.measures());
    if options.details {
        let gradient = point.gradient.insert(stage.space.vector()?);
        h.multiply(&stage.space, [point.x.entries()], [gradient.entries_mut()], false);
        stage.space.add(gradient, 1.0, g);
    }
    let Work { products, factorizations, .. } = solution.work();
    stage.count_products(products);
    stage.count_factorizations(factorizations);
    stage.count_iteration();
    stage.report(point.at.report(solution.lower_bound));
    let ending = match stage.stop() {
        Some(cause @ Interruption::Monitor) => Ending::interrupted(cause),
        _ => Ending::certified(solution.lower_bound),
    };
    Ok(Some(Answer::new(ending, Some(point), Method::Direct)))
}

/// Lends a small matrix as a dense array.
fn with_entries(matrix: &Stored, work: impl FnOnce(DenseLayout, &[f64])) {
    let n = matrix.size();
    if let Stored::Dense(dense) = matrix {
        let (layout, values) = dense.array();
        return work(layout, values);
    }
    let values = &mut [0.0; MAX_ORDER * MAX_ORDER][..n * n];
    matrix.add_to_dense(1.0, MatMut::from_column_major_slice_mut(values, n, n));
    work(DenseLayout::upper(n, n), values);
}

impl SmallSolution {
    #[inline]
    fn kind(&self) -> Kind {
        match self.is_inside {
            true => Kind::Interior,
            false if is_singular(self.curvature.max(0.0), self.multiplier, 0.0) => Kind::HardCase,
            false => Kind::Boundary,
        }
    }

    /// The whole solve is one step, and one product measures its point.
    #[inline]
    fn work(&self) -> Work {
        Work { products: 1, factorizations: self.factorizations, iterations: 1, ..Work::default() }
    }

    fn measures(&self) -> Measures {
        let Self { multiplier, objective, length, residual, .. } = *self;
        Measures {
            objective,
            multiplier,
            kind: self.kind(),
            level: length,
            length,
            residual,
            scale: 1.0,
            ..Measures::ORIGIN
        }
    }

    /// What a caller with no solver is told.
    #[inline]
    pub fn outcome(&self) -> Outcome {
        let Self { multiplier, objective, lower_bound, length: constraint, residual, .. } = *self;
        let (kind, work, method) = (self.kind(), self.work(), Method::Direct);
        let (t, solved) =
            (corner(multiplier, objective, multiplier * constraint * constraint), Outcome::new(Status::Solved, ""));
        Outcome {
            objective,
            lower_bound,
            multiplier,
            constraint,
            residual,
            kind,
            certified: true,
            method,
            work,
            t,
            ..solved
        }
    }
}
