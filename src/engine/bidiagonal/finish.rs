//! From the bidiagonal's solution to an answer.

use super::{Bidiagonalizer, Course, MEASURING_PRODUCTS};
use crate::certify::{Answer, Ending, Stop};
use crate::dense::tikhonov::FitBound;
use crate::error::Result;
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
        let is_on_lsqr_path = self.lsqr_at(columns, course.fit.multiplier).is_some();
        // Only measuring shows that its point meets a bound on the misfit.
        let building = self.basis.regeneration(columns);
        let measuring = if building > 0 && matches!(goal.bound, FitBound::Misfit(_)) { MEASURING_PRODUCTS } else { 0 };
        let lacks_products = !is_on_lsqr_path && !stage.can_afford(building + measuring);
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
        // The iteration aims below the target, so its last allowed point may meet it.
        if stop == Stop::Interrupted(Interruption::Iterations) && is_met && is_known {
            stop = Stop::Converged;
        }
        let ending = match stop {
            Stop::Interrupted(cause) => Ending::interrupted(cause),
            _ if is_met => goal.certify(stage, b, &mut point).await?,
            _ if may_retry && !goal.is_attainable(&course.fit) && !stage.is_noisy() => return Ok(None),
            _ => Ending::STALLED,
        };
        // Noise or rounding can lead a long point uphill.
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
}
