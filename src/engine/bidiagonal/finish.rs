//! From the bidiagonal's solution to an answer.

use super::{Bidiagonalizer, Course};
use crate::certify::{Answer, Ending, FitPoint, Stop, TRUSTED_SHARE};
use crate::dense::Region;
use crate::dense::tikhonov::{Fit, FitBound};
use crate::error::{Result, fail};
use crate::krylov::{Access, Metric, Stage};
use crate::options::Method;
use crate::outcome::Interruption;
use crate::space::Vector;

impl Bidiagonalizer {
    /// `None` if the point has fallen short of its prediction, `may_retry`, and more steps could mend that.
    pub(super) async fn finish(
        &mut self,
        stage: &mut Stage<'_>,
        b: &Vector,
        course: &mut Course,
        mut stop: Stop,
        may_retry: bool,
    ) -> Result<Option<Answer>> {
        let (goal, mut columns) = (course.goal, course.columns);
        if course.solved_at != columns {
            (course.fit, course.solved_at) = (self.solve(course, columns), columns);
        }
        self.fit = course.fit;
        // A path that has just left the ball, or met its level, may have no products left for a second pass.
        let is_on_lsqr_path =
            self.lsqr.as_ref().is_some_and(|it| it.columns() == columns && it.multiplier == course.fit.multiplier);
        let lacks_products = !is_on_lsqr_path && !stage.can_afford(self.basis.regeneration(columns));
        let is_crossing = course.left_at == Some(columns) && (lacks_products || stage.options.steihaug_toint);
        if lacks_products && !stage.options.steihaug_toint {
            stop = Stop::Interrupted(Interruption::Products);
            columns = if is_crossing { columns } else { self.basis.kept() };
        } else if let Some(fewer) = self.columns_for_fraction(stage, course).filter(|_| !is_crossing) {
            (columns, stop) = (fewer, Stop::Interrupted(Interruption::Fraction));
        }
        let (mut point, is_known) = self.point(stage, b, course, columns, is_crossing).await?;
        if !is_known && !matches!(stop, Stop::Interrupted(_)) {
            stop = Stop::Interrupted(Interruption::Products);
        }
        // A solve with `M` that the clock has cut short bounds nothing.
        if Metric::plain(stage, None).access == Access::Forward && stage.stop() == Some(Interruption::Time) {
            stop = Stop::Interrupted(Interruption::Time);
        }

        let is_met = goal.is_met(&point.fit) && (goal.is_feasible(&point.fit) || point.fit.multiplier == 0.0);
        let ending = match stop {
            // The iteration aims below the target, so its last allowed point may meet it.
            Stop::Interrupted(Interruption::Iterations) if is_met && is_known => {
                goal.certify(stage, b, &mut point).await?
            }
            Stop::Interrupted(cause) => Ending::interrupted(cause),
            _ if is_met => goal.certify(stage, b, &mut point).await?,
            _ if may_retry && !goal.is_attainable(&course.fit) && !stage.is_noisy() => return Ok(None),
            _ => Ending::STALLED,
        };
        // Noise makes a second pass stray from the first, and rounding can lead a long point uphill.
        for fewer in [self.basis.kept(), 0] {
            if fewer < columns && !ending.is_conclusive() {
                let earlier = self.solve(course, fewer);
                if goal.is_feasible(&earlier)
                    && (!goal.is_feasible(&point.fit) || goal.objective(&earlier) < goal.objective(&point.fit))
                {
                    (point, columns) = (self.point(stage, b, course, fewer, false).await?.0, fewer);
                }
            }
        }
        let mut answer = goal.answer(stage, point, ending, Method::Lanczos)?;
        answer
            .point
            .iter_mut()
            .filter(|_| stage.options.details)
            .for_each(|it| it.curvature.basis_size = columns as u64);
        Ok(Some(answer))
    }

    /// The fewest columns that give the share `fraction_optimal` of the decrease, by bisection, if the solution has a
    /// multiplier and they are fewer than the course's.
    fn columns_for_fraction(&mut self, stage: &Stage, course: &Course) -> Option<usize> {
        let (goal, fraction) = (course.goal, stage.options.fraction_optimal);
        (fraction < 1.0 && course.fit.multiplier > 0.0).then_some(())?;
        let wanted = fraction * goal.objective(&course.fit) + (1.0 - fraction) * goal.objective(&goal.origin());
        let (mut too_few, mut enough) = (course.left_at.map_or(0, |column| column - 1), course.columns);
        while enough - too_few > 1 {
            let columns = too_few.midpoint(enough);
            *if goal.objective(&self.solve(course, columns)) <= wanted { &mut enough } else { &mut too_few } = columns;
        }
        (enough < course.columns).then_some(enough)
    }

    /// The finished point on this many columns, or where LSQR's path leaves the ball in the last of them. Also whether
    /// its scalars are known, which they are unless it needs measuring and no product is left.
    async fn point(
        &mut self,
        stage: &mut Stage<'_>,
        b: &Vector,
        course: &Course,
        columns: usize,
        is_crossing: bool,
    ) -> Result<(FitPoint, bool)> {
        let goal = &course.goal;
        let (mut point, is_trusted) = match (columns, goal.bound) {
            (0, _) => (FitPoint::origin(stage, goal.origin()).await?, true),
            (_, FitBound::Region(region)) if is_crossing => {
                let fit = self.path.crossing(self.basis.bidiagonal(columns), region.radius());
                self.assemble(stage, course, fit).await?
            }
            _ => {
                let multiplier =
                    if columns == course.solved_at { course.fit } else { self.solve(course, columns) }.multiplier;
                let fit = self.path.at(self.basis.bidiagonal(columns), multiplier);
                self.assemble(stage, course, fit).await?
            }
        };
        let is_on_boundary = is_crossing || point.fit.multiplier > 0.0;
        goal.settle(stage, &mut point, is_on_boundary).await?;
        let can_measure = columns == 0 || stage.can_afford(1);
        if (!is_trusted || stage.options.details) && can_measure {
            goal.measure(stage, b, &mut point).await?;
        }
        Ok((point, is_trusted || can_measure))
    }

    /// The point with the path's last coordinates, and whether its predicted scalars can be trusted. If not, it comes
    /// with its tangent where it has a bound to meet.
    async fn assemble(
        &self,
        stage: &mut Stage<'_>,
        Course { goal, .. }: &Course,
        mut fit: Fit,
    ) -> Result<(FitPoint, bool)> {
        let (basis, y) = (&self.basis, &self.path.y[..]);
        let error = basis.residual_error(&self.path.errors);
        fit.residual += error;
        if let Some(lsqr) = self.lsqr.as_ref().filter(|it| it.columns() == y.len() && it.multiplier == fit.multiplier) {
            let x = lsqr.point(stage, y[y.len() - 1]).await?;
            return Ok((FitPoint::new(stage, x, fit).await?, false));
        }
        let has_bound = fit.multiplier > 0.0 && !matches!(goal.bound, FitBound::Region(Region::Regularized(_)));
        let tangent = has_bound.then(|| self.path.tangent(basis.bidiagonal(y.len()), &fit));
        let regenerates = basis.regeneration(y.len()) > 0;
        let wanted: Vec<&[f64]> = tangent.iter().filter(|_| regenerates).map(|it| &it.0[..]).chain([y]).collect();
        let mut vectors = basis.combine(stage, &wanted).await?;
        let Some(x) = vectors.pop() else { fail!(Internal, "a combination was asked for") };
        let mut point = FitPoint::new(stage, x, fit).await?;
        let is_exact = !regenerates && !stage.is_noisy() && Metric::plain(stage, None).access != Access::Forward;
        let is_trusted = is_exact && goal.bears_out_prediction(&point) && error <= TRUSTED_SHARE * goal.target(&fit);
        if let Some((tangent, residual)) = tangent.filter(|_| !is_trusted) {
            vectors = if regenerates { vectors } else { basis.combine(stage, &[&tangent]).await? };
            point.tangent = vectors.pop().map(|tangent| (tangent, residual));
        }
        Ok((point, is_trusted))
    }
}
