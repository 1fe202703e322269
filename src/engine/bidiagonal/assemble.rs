//! From the bidiagonal's solution to a point: by the kept vectors, by LSQR's iterate, or by a second pass.

use super::lsqr::LsqrIterate;
use super::{Bidiagonalizer, Course, MEASURING_PRODUCTS, SAFE_SHARE};
use crate::certify::{FitGoal, FitPoint, TRUSTED_SHARE};
use crate::dense::tikhonov::{Fit, FitBound};
use crate::dense::{Region, norm};
use crate::error::Result;
use crate::krylov::{Access, Metric, Stage};
use crate::space::Vector;

/// A second pass gets its tangent from a neighbouring point of the path, which is shorter by about this share. That is
/// far above rounding, and its square is not.
const NEIGHBOUR_SHARE: f64 = 1e-6;
/// A second pass that has strayed from the first may take up to this many times its columns to catch up.
const MAX_STRETCH: usize = 2;

/// Whether a point with this multiplier has a bound to meet exactly, and so may need a tangent.
fn is_on_bound(goal: &FitGoal, multiplier: f64) -> bool {
    multiplier > 0.0 && !matches!(goal.bound, FitBound::Region(Region::Regularized(_)))
}

impl Bidiagonalizer {
    /// The finished point on this many columns, or where LSQR's path leaves the ball in the last of them. Also whether
    /// its scalars are known, which they are unless it needs measuring and no product is left.
    pub(super) async fn point(
        &mut self,
        stage: &mut Stage<'_>,
        b: &Vector,
        course: &mut Course,
        mut columns: usize,
        is_crossing: bool,
    ) -> Result<(FitPoint, bool)> {
        let goal = course.goal;
        let (mut point, is_trusted) = if columns == 0 {
            (FitPoint::origin(stage, goal.origin()).await?, true)
        } else {
            let solved = match () {
                _ if is_crossing => Fit { residual: f64::INFINITY, ..Fit::default() },
                _ if columns == course.solved_at => course.fit,
                _ => self.solve(course, columns),
            };
            let mut iterates = Vec::new();
            if columns > self.basis.kept() && self.lsqr_at(columns, solved.multiplier).is_none() {
                iterates = self.second_pass(stage, course, columns, &solved).await?;
                columns = self.basis.steps();
                (course.columns, course.solved_at) = (columns, course.solved_at.min(columns));
            }
            let fit = match goal.bound {
                FitBound::Region(region) if is_crossing => {
                    self.path.crossing(self.basis.bidiagonal(columns), region.radius())
                }
                _ => self.path.at(self.basis.bidiagonal(columns), solved.multiplier),
            };
            self.assemble(stage, &goal, fit, iterates).await?
        };
        let is_on_boundary = is_crossing || point.fit.multiplier > 0.0;
        goal.settle(stage, &mut point, is_on_boundary).await?;
        let can_measure = columns == 0 || stage.can_afford(1);
        if (!is_trusted || stage.options.details) && can_measure {
            goal.measure(stage, b, &mut point).await?;
        }
        Ok((point, is_trusted || can_measure))
    }

    /// LSQR's iterate, if it stands at this column and multiplier.
    pub(super) fn lsqr_at(&self, columns: usize, multiplier: f64) -> Option<&LsqrIterate> {
        self.lsqr.as_ref().filter(|it| it.columns() == columns && it.multiplier == multiplier)
    }

    /// Takes the steps whose vectors were not kept again. Returns LSQR's iterate for the solution's multiplier, followed
    /// by its neighbour if it may need a tangent.
    async fn second_pass(
        &mut self,
        stage: &mut Stage<'_>,
        Course { goal, share, .. }: &Course,
        columns: usize,
        solved: &Fit,
    ) -> Result<Vec<LsqrIterate>> {
        self.lsqr = None;
        self.basis.rewind();
        let (Self { basis, path, .. }, multiplier, mut iterates) = (self, solved.multiplier, Vec::new());
        let neighbour = Some(multiplier + NEIGHBOUR_SHARE * solved.sensitivity);
        let neighbour = neighbour.filter(|&it| is_on_bound(goal, multiplier) && it > multiplier && it.is_finite());
        for multiplier in [multiplier].into_iter().chain(neighbour) {
            iterates.push(LsqrIterate::new(stage, basis, path, multiplier).await?);
        }
        let wanted = solved.residual.max(SAFE_SHARE * share * goal.target(solved));
        while !basis.is_exhausted() && stage.can_afford(1) {
            if basis.steps() >= columns {
                let may_go_on =
                    basis.steps() < MAX_STRETCH * columns && stage.step_interruption(1 + MEASURING_PRODUCTS).is_none();
                if !may_go_on || path.at(basis.bidiagonal(basis.steps()), multiplier).residual <= wanted {
                    break;
                }
            }
            LsqrIterate::step(stage, basis, &mut iterates).await?;
        }
        Ok(iterates)
    }

    /// The point with the path's last coordinates, from the `iterates` of any second pass, and whether its predicted
    /// scalars can be trusted. If not, it comes with its tangent where it has a bound to meet.
    async fn assemble(
        &self,
        stage: &mut Stage<'_>,
        goal: &FitGoal,
        mut fit: Fit,
        iterates: Vec<LsqrIterate>,
    ) -> Result<(FitPoint, bool)> {
        let (basis, y, mut iterates) = (&self.basis, &self.path.y[..], iterates.into_iter());
        let (error, last) = (basis.residual_error(&self.path.errors), y[y.len() - 1]);
        fit.residual += error;
        let tangent_of = |fit: &Fit| self.path.tangent(basis.bidiagonal(y.len()), fit);
        if let Some(iterate) = iterates.next() {
            let x = iterate.into_point(stage, Some(last));
            let tangent = iterates.next().map(|neighbour| {
                let (rise, (coordinates, residual)) = (neighbour.multiplier - fit.multiplier, tangent_of(&fit));
                let mut tangent = neighbour.into_point(stage, None);
                tangent.update(stage, -1.0, (1.0, &x));
                tangent.scale(stage, fit.sensitivity / rise);
                // A difference quotient adds to the residual what its rise does to the tangent.
                (tangent, residual + rise * norm(&coordinates))
            });
            let mut point = FitPoint::new(stage, x, fit).await?;
            point.tangent = tangent;
            return Ok((point, false));
        } else if let Some(lsqr) = self.lsqr_at(y.len(), fit.multiplier) {
            let x = lsqr.point(stage, last).await?;
            return Ok((FitPoint::new(stage, x, fit).await?, false));
        }
        let x = basis.combine(stage, y).await?;
        let mut point = FitPoint::new(stage, x, fit).await?;
        let is_exact = !stage.is_noisy() && Metric::plain(stage, None).access != Access::Forward;
        let is_trusted = is_exact && goal.bears_out_prediction(&point) && error <= TRUSTED_SHARE * goal.target(&fit);
        if !is_trusted && is_on_bound(goal, fit.multiplier) {
            let (coordinates, residual) = tangent_of(&fit);
            point.tangent = Some((basis.combine(stage, &coordinates).await?, residual));
        }
        Ok((point, is_trusted))
    }
}
