//! Finishing a point of a least-squares problem: it is put exactly on its bound, measured by products of its own where
//! the small problem's prediction cannot be trusted, and given the status that it deserves.

use super::fit_goal::USUAL_ROUNDING;
use super::{Answer, Ending, FitGoal, Measures, Point};
use crate::dense::tikhonov::{Fit, FitBound};
use crate::dense::{Region, step_to_level};
use crate::error::{Result, fail};
use crate::host::{Role, Stream};
use crate::krylov::{FitUnits, Paired, ROUNDING, Stage};
use crate::options::Method;
use crate::outcome::{Interruption, Kind, Status};
use crate::space::Vector;

/// A length that is off by this share of the relative misfit, beside rounding, changes nothing that is reported.
const HARMLESS_DRIFT: f64 = 1e-10;
/// The terms of `Ax` may be this many times `b` before the rounding of their norm is in doubt.
const ORDINARY_TERMS: f64 = 100.0;
/// The terms that `x` meets may be this many times smaller than the norm of `A` suggests, before `A` counts as graded.
const MAX_GRADING: f64 = 1e3;
/// The lower bound allows for rounding in up to this many places.
const ROUNDINGS_IN_BOUND: f64 = 8.0;
/// Sizes of columns from two random vectors can be far too small, so a gain must be this many times its rounding.
const GAIN_MARGIN: f64 = 100.0;

const INFEASIBLE: Ending = Ending::new(Status::Infeasible, "no x has a misfit as small as the level");
const UNREACHED: Ending =
    Ending::new(Status::Undecided, "rounding or noise kept the solve from any x with a misfit as small as the level");

/// A point in the units of its goal.
pub(crate) struct FitPoint {
    pub x: Paired,
    /// Its residual is that of the best `w` known, which need not be the computed `Ax - b`.
    pub fit: Fit,
    /// The rate at which the point changes along the path with the logarithm of its length, and that of its residual.
    pub tangent: Option<(Paired, f64)>,
    /// Once it is measured, `A'(Ax - b)` and the norm of the residual that this gives.
    measured: Option<(Vector, f64)>,
    /// The share by which its length was off the predicted one, and has yet to be put right.
    drift: f64,
}

impl FitPoint {
    /// Takes the true length of a point that is predicted to have these scalars.
    pub async fn new(stage: &mut Stage<'_>, mut x: Paired, fit: Fit) -> Result<Self> {
        if !(fit.length + fit.misfit).is_finite() {
            fail!(NotFinite, "the solution overflows: scale the variables down");
        }
        let length = if fit.length > 0.0 { x.measure(stage).await? } else { 0.0 };
        let drift = if length == fit.length { 0.0 } else { length / fit.length - 1.0 };
        Ok(Self { x, fit: Fit { length, ..fit }, tangent: None, measured: None, drift })
    }

    pub async fn origin(stage: &mut Stage<'_>, fit: Fit) -> Result<Self> {
        let x = Paired::zero(stage).await?;
        Self::new(stage, x, fit).await
    }

    /// The residual that products have measured, or else the predicted one.
    pub fn residual(&self) -> f64 {
        self.measured.as_ref().map_or(self.fit.residual, |measured| measured.1)
    }

    /// Takes a step along the tangent, unless that would make the multiplier negative, and says whether it did.
    async fn follow_path(&mut self, stage: &mut Stage<'_>, step: Option<f64>) -> Result<bool> {
        let fit = &mut self.fit;
        let step = step.filter(|step| step * fit.sensitivity < fit.multiplier);
        let Some((step, (tangent, residual))) = step.zip(self.tangent.as_ref()) else { return Ok(false) };
        self.x.update(stage, 1.0, (step, tangent));
        let change = step * fit.sensitivity;
        fit.residual += (step * residual).abs() + (step * change).abs() * tangent.length(stage).await?;
        (fit.multiplier, fit.length) = (fit.multiplier - change, self.x.length(stage).await?);
        Ok(true)
    }
}

impl FitGoal {
    /// Whether the point is so near its prediction, and its misfit so far above rounding, that it need not be measured.
    pub fn bears_out_prediction(&self, FitPoint { fit, drift, .. }: &FitPoint) -> bool {
        let terms = self.size.norm * fit.length;
        let is_resolved =
            terms <= ORDINARY_TERMS * self.units.rhs || f64::EPSILON * terms <= HARMLESS_DRIFT * fit.misfit;
        is_resolved && self.is_harmless(*drift, fit)
    }

    fn is_harmless(&self, drift: f64, fit: &Fit) -> bool {
        drift.abs() <= ROUNDING + HARMLESS_DRIFT * fit.misfit / self.units.rhs
    }

    /// Gives the point the length that a ball asks for, or the multiplier that a regularisation does. Scaling alone would
    /// move the misfit by a share of `‖b‖`, so where there is a tangent the point follows that first.
    pub async fn settle(&self, stage: &mut Stage<'_>, point: &mut FitPoint, is_on_boundary: bool) -> Result<()> {
        let Fit { multiplier, length, .. } = point.fit;
        match self.bound {
            FitBound::Region(Region::Regularized(term)) => {
                point.fit.multiplier = term.multiplier(length);
                point.fit.residual += (point.fit.multiplier - multiplier).abs() * length;
            }
            FitBound::Region(Region::Ball(radius)) if length > radius || (is_on_boundary && length > 0.0) => {
                if let Some((tangent, _)) = &point.tangent {
                    let pairs = [(&point.x.primal, tangent.dual()), (&tangent.primal, tangent.dual())];
                    let [slope, curvature] = stage.dots(pairs).await?;
                    point
                        .follow_path(
                            stage,
                            step_to_level(slope, curvature, (radius - length) * (radius + length) / 2.0),
                        )
                        .await?;
                }
                let factor = radius / point.fit.length;
                if factor != 1.0 {
                    point.x.scale(stage, factor);
                }
                point.fit.length = radius;
                if !self.is_harmless(factor - 1.0, &point.fit) {
                    point.fit.residual = f64::INFINITY;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Replaces the predicted misfit and residual by true ones, for a product with `A` and one with `A'`. A misfit that
    /// is off its level is brought there along the tangent, for one more.
    ///
    /// The rounding of `Ax - b` gives the true residual an error of `eps ‖A‖² ‖x‖`, which a tiny multiplier would turn
    /// into a wide gap. The predicted misfit's vector has none of that, so the proof keeps its residual if the two agree.
    pub async fn measure(&self, stage: &mut Stage<'_>, b: &Vector, point: &mut FitPoint) -> Result<()> {
        let (FitUnits { a, b: b_unit, rhs }, is_origin) = (self.units, point.fit.length == 0.0);
        let (weight, mut errors) = match is_origin {
            true => (0.0, stage.row_vector_of([])?),
            false => stage.weighted_product(Role::Matrix, &point.x.primal).await?,
        };
        stage.rows().update(&mut errors, weight / a, [(-1.0 / b_unit, b)]);
        point.fit.misfit = stage.norm(&errors).await?;
        if let (FitBound::Misfit(level), Some((tangent, _))) = (self.bound, &point.tangent)
            && (point.fit.misfit - level).abs() > USUAL_ROUNDING * ROUNDING * rhs
            && stage.can_afford(1)
        {
            let (weight, mut image) = stage.weighted_product(Role::Matrix, &tangent.primal).await?;
            stage.rows().scale(&mut image, weight / a);
            let [slope, curvature] = stage.dots([(&errors, &image), (&image, &image)]).await?;
            let step = step_to_level(slope, curvature, (level - point.fit.misfit) * (level + point.fit.misfit) / 2.0);
            if point.follow_path(stage, step).await? {
                stage.rows().add(&mut errors, step.unwrap_or(0.0), &image);
                point.fit.misfit = stage.norm(&errors).await?;
            }
        }
        point.tangent = None;

        let (weight, mut gradient) = stage.weighted_product(Role::Transpose, &errors).await?;
        stage.space.scale(&mut gradient, weight / a);
        let fit = &mut point.fit;
        let residual =
            stage.vector_of([(1.0, &gradient), (if is_origin { 0.0 } else { fit.multiplier }, point.x.dual())]).await?;
        let (_, residual) = Paired::from_dual(stage, residual).await?;
        let agrees = !stage.is_noisy() && residual <= fit.residual + self.size.norm * self.misfit_rounding(fit);
        fit.residual = if agrees { residual.min(fit.residual) } else { residual };
        point.measured = Some((gradient, residual));
        Ok(())
    }

    /// The ending of an iteration's point that meets the goal.
    pub async fn certify(&self, stage: &mut Stage<'_>, b: &Vector, point: &mut FitPoint) -> Result<Ending> {
        let (fit, objective) = (point.fit, self.objective(&point.fit));
        let bound = self.lower_bound(stage, &fit, self.misfit_rounding(&fit), 0.0);
        let (certified, is_absolute) = (self.certified(bound), fit.residual <= self.tolerances.absolute);
        let ordinary = ROUNDING * self.units.rhs * (1.0 + ORDINARY_TERMS.min(self.size.norm * fit.length));
        let is_in_doubt = match self.bound {
            _ if !self.is_feasible(&fit) => true,
            _ if !self.certifies || (is_absolute && self.tolerances.absolute > 0.0) => false,
            FitBound::Misfit(_) => false,
            // With no radius and no multiplier, the bound holds only in the ball through the point.
            FitBound::Region(region) if !region.is_bounded() && fit.multiplier == 0.0 => {
                !self.allows(&fit, objective, ordinary)
            }
            FitBound::Region(_) => !self.allows(&fit, objective - bound, ordinary),
        };
        Ok(match is_in_doubt {
            false => certified,
            true if stage.is_noisy() && !self.is_feasible(&fit) => UNREACHED,
            true if stage.is_noisy() => {
                if objective - bound <= self.tolerances.widest_gap(objective, 0.0) {
                    certified
                } else {
                    Ending::GAP_TOO_WIDE
                }
            }
            true if point.measured.is_none() && fit.length > 0.0 && !stage.can_afford(1) => {
                Ending::interrupted(Interruption::Products)
            }
            true => match self.could_gain(stage, b, point).await? {
                could_gain if !self.is_feasible(&point.fit) => {
                    self.unreached(&point.fit, self.misfit_rounding(&fit), could_gain)
                }
                true => Ending::GAP_TOO_WIDE,
                false => certified,
            },
        })
    }

    /// The ending of a point that a factorisation has `predicted`, given the rounding of its misfit and a lower bound on the
    /// eigenvalues of `(A'A, M)`. It is exact but for rounding, unless its own products say otherwise.
    pub fn certify_decomposed(
        &self,
        stage: &Stage,
        predicted: &Fit,
        point: &FitPoint,
        (rounding, lowest): (f64, f64),
    ) -> Ending {
        let (fit, plain) = (&point.fit, self.tolerances.residual_target(self.gradient_norm));
        let is_stationary = point.residual() <= plain.max(self.size.norm * self.misfit_rounding(fit));
        let as_misfit = Self { bound: FitBound::Region(Region::Ball(0.0)), ..*self };
        let excess = (fit.misfit - predicted.misfit).abs() * (fit.misfit + predicted.misfit) / 2.0;
        match is_stationary && self.is_complementary(fit) && as_misfit.allows(fit, excess, rounding) {
            is_exact if !self.is_feasible(fit) => self.unreached(fit, rounding, !is_exact),
            true => self.certified(self.lower_bound(stage, fit, rounding, lowest)),
            false => Ending::STALLED,
        }
    }

    /// The ending of a point with this lower bound.
    fn certified(&self, bound: f64) -> Ending {
        if self.certifies { Ending::certified(self.unscaled(bound).min(f64::MAX)) } else { Ending::SOLVED }
    }

    /// The ending where the least misfit found is above its level.
    fn unreached(&self, fit: &Fit, rounding: f64, could_gain: bool) -> Ending {
        let is_clear = matches!(self.bound, FitBound::Misfit(level) if fit.misfit > level + USUAL_ROUNDING * rounding);
        if is_clear && fit.multiplier == 0.0 && !could_gain { INFEASIBLE } else { UNREACHED }
    }

    /// Whether the tolerances allow for this gap, beside this rounding of the misfit.
    fn allows(&self, fit: &Fit, gap: f64, rounding: f64) -> bool {
        let objective = self.objective(fit);
        let by_tolerance = (self.tolerances.relative * objective).max(self.tolerances.sufficient_gap(objective));
        gap <= by_tolerance + ROUNDINGS_IN_BOUND * (rounding * (fit.misfit + rounding) + ROUNDING * objective)
    }

    /// Whether a lower misfit may be hidden in what was put down to the rounding of `‖A‖`. Singular values at that level
    /// count as 0, but a column that is tiny beside the others may be known to all its digits. Two more products with `A'`
    /// give the columns' sizes, and with them the true rounding and what each unknown alone could gain.
    async fn could_gain(&self, stage: &mut Stage<'_>, b: &Vector, point: &mut FitPoint) -> Result<bool> {
        if point.measured.is_none() {
            self.measure(stage, b, point).await?;
        }
        let FitPoint { x, fit, measured: Some((gradient, residual)), .. } = &*point else { return Ok(true) };
        let mut squares = stage.zero().await?;
        for count in 0..2 {
            let random = stage.random_rows(Stream::Grading(count))?;
            let image = stage.product(Role::Transpose, &random).await?;
            // The entries of a random vector have the variance 1/3.
            stage.space.add_squares(&mut squares, 1.0, 1.5f64.sqrt() / self.units.a, &image);
        }
        stage.space.map_entries(&mut squares, |square| square.max(f64::MIN_POSITIVE));
        let slopes = stage.vector_of([(1.0, gradient), (fit.multiplier, x.dual())]).await?;
        let mut sums = stage.space.scaled_squares(&squares, &x.primal, 1.0, &slopes);
        stage.sum_unchecked(&mut sums).await?;
        let (rounding, objective) = (ROUNDING * (self.units.rhs + sums[0].sqrt()), fit.misfit * fit.misfit / 2.0);
        let gap_for = |residual: f64| match self.bound {
            FitBound::Region(region) if region.is_bounded() || fit.multiplier > 0.0 => {
                region.gap(fit.length, (residual, 0.0), fit.multiplier).unwrap_or(f64::INFINITY)
            }
            _ => objective,
        };
        let as_misfit = Self {
            bound: if self.is_feasible(fit) { self.bound } else { FitBound::Region(Region::Ball(0.0)) },
            ..*self
        };
        let allows = |gap: f64| as_misfit.allows(fit, gap, rounding);
        let is_graded = self.misfit_rounding(fit) > MAX_GRADING * rounding;
        // Where the caller's M^-1 confines the point, the other unknowns are not free to gain anything.
        let gain = if stage.inverse().has_null_space { 0.0 } else { sums[1] };
        let is_stationary = allows(gain - GAIN_MARGIN * stage.dimension() as f64 * rounding * rounding);
        Ok(!allows(gap_for(*residual).min(as_misfit.objective(fit)))
            && (is_graded || !(is_stationary || allows(gap_for(fit.residual)))))
    }

    /// The answer, in the caller's units. A point that does not meet its bound on the misfit gives only that misfit.
    pub fn answer(&self, stage: &Stage, point: FitPoint, ending: Ending, method: Method) -> Result<Answer> {
        let (FitUnits { a, b, .. }, residual, fit) = (self.units, point.residual(), point.fit);
        if !self.is_feasible(&fit) {
            let ending = if ending.status.has_point() && ending.interruption.is_none() { UNREACHED } else { ending };
            return Ok(Answer { misfit: fit.misfit * b, ..Answer::new(ending, None, method) });
        }
        let FitPoint { mut x, measured, .. } = point;
        let (objective, length) =
            (self.unscaled(self.objective(&fit)), if fit.length > 0.0 { fit.length * (b / a) } else { 0.0 });
        if !(objective + length).is_finite() {
            fail!(NotFinite, "the objective or the solution overflows: scale A and b");
        } else if length > 0.0 {
            x.scale(stage, b / a);
        }
        let (level, is_active) = match self.bound {
            FitBound::Misfit(_) => (fit.misfit * b, true),
            FitBound::Region(region) => (length, fit.length >= region.radius()),
        };
        let kind = if fit.multiplier > 0.0 || is_active { Kind::Boundary } else { Kind::Interior };
        let (multiplier, scale) = (self.unscaled_multiplier(&fit, length), self.gradient_norm);
        let at = Measures { objective, multiplier, kind, level, length, residual, scale, ..Measures::ORIGIN };
        let mut point = Point { gradient: measured.map(|measured| measured.0), ..Point::new(x.primal, x.dual, at) };
        point
            .gradient
            .iter_mut()
            .filter(|_| stage.options.details)
            .for_each(|gradient| stage.space.scale(gradient, a * b));
        Ok(Answer { misfit: fit.misfit * b, ..Answer::new(ending, Some(point), method) })
    }
}
