//! Sorts a problem into the cases of Pong and Wolkowicz (2012, section 2.1) and Stern and Wolkowicz
//! (1995, section 2), and solves each.
//!
//! Once `B` is not zero and the constraint takes values on both sides of each bound that matters,
//! the infimum equals the dual's maximum (Wang and Xia, 2015). So a problem with no multiplier is
//! unbounded, and one with a single candidate is settled by trying it.

use super::diagonal::{Diagonal, Obstacle};
use super::quadratic::{AffineSet, PrincipalAxes, Quadratic};
use super::shift::{Combination, CuttingLines, DefiniteSearch};
use super::{Bounds, Classification, Counter, DensePencil, PencilPoint};
use crate::dense::{add, dot, frobenius, norm, product, tabulate};
use crate::error::Result;

/// The relative error of a shift that is only semidefinite. Where one eigenvalue touches zero and
/// another crosses it, their eigenvectors blur within about `ε^(2/3)` of it.
const SHIFT_DOUBT: f64 = 1e-9;
/// Shifts that are unlikely to be eigenvalues of a pencil, and very unlikely both to be.
const GENERIC_SHIFTS: [f64; 2] = [0.754_877_666_246_693, -1.324_717_957_244_746];

/// A feasible set that is thinner than rounding counts as a flat, unless its width could gain more than this
/// share of the objective's terms. Rounding alone gives it the square root of its own size.
const NEGLIGIBLE_SUBOPTIMALITY: f64 = 1e-5;

/// A correction leaves the rounding of the point that it began from, so the origin takes this many to reach.
const MAX_CORRECTIONS: usize = 40;

impl DensePencil {
    pub(super) fn classify(&self, known: Option<(Combination, f64)>, counter: &mut Counter) -> Result<Classification> {
        let (axes, mut thin) = (self.constraint.axes(counter)?, None);
        for sign in [1.0, -1.0].into_iter().filter(|&sign| axes.has_extremum(sign)) {
            let room = sign * (self.bounds.for_sign(sign) - self.constraint.value(&axes.centre));
            let noise = self.constraint.value_noise(&axes.centre);
            if room < -noise {
                return Ok(Classification::Infeasible);
            }
            if room <= noise && !axes.is_linear() {
                // No interior: the feasible set is a flat, and there may be no multiplier.
                let Some(x) = minimise_on(&self.objective, &axes.stationary_set()?, counter)? else {
                    return Ok(Classification::Unbounded);
                };
                // Far from the origin, room that is rounding beside the level may still matter to the objective.
                let width = (2.0 * room.max(0.0) / axes.least_curvature()).sqrt();
                let suboptimality = width * norm(&self.objective.gradient(&x));
                let point = PencilPoint { suboptimality, ..PencilPoint::new(x, f64::NAN, 1.0) };
                if suboptimality <= NEGLIGIBLE_SUBOPTIMALITY * self.objective.terms(&point.x) {
                    return Ok(Classification::Solved(point));
                }
                thin = Some(point);
            }
        }
        Ok(match (self.classify_with_interior(&axes, known, counter)?, thin) {
            (verdict @ Classification::Solved(_), _) | (verdict, None) => verdict,
            (_, Some(point)) => Classification::Solved(point),
        })
    }

    /// `axes` is the constraint's.
    fn classify_with_interior(
        &self,
        axes: &PrincipalAxes,
        known: Option<(Combination, f64)>,
        counter: &mut Counter,
    ) -> Result<Classification> {
        let unconstrained = self.at_multiplier(0.0, 0.0, counter)?;
        let is_vacuous = axes.has_extremum(1.0) && axes.has_extremum(-1.0);
        if matches!(unconstrained, Classification::Solved(_)) || is_vacuous || self.bounds.are_infinite() {
            return Ok(unconstrained);
        }
        if axes.is_linear() {
            return self.solve_slab(counter);
        }
        match self.find_definite(known, counter)? {
            DefiniteSearch::Found(definite) => Ok(match Diagonal::new(self, definite, counter)?.solve() {
                Ok(point) => Classification::Solved(point),
                Err(Obstacle::WrongSign) => unconstrained,
                Err(Obstacle::OutOfReach(_)) => Classification::Undecided,
            }),
            DefiniteSearch::Failed(bracket) => self.solve_irregular(axes, bracket, counter),
        }
    }

    /// `axes` is the constraint's.
    fn solve_irregular(
        &self,
        axes: &PrincipalAxes,
        bracket: CuttingLines,
        counter: &mut Counter,
    ) -> Result<Classification> {
        if let Some(generic) = self.common_null_space(counter)? {
            return self.solve_with_null_space(&generic, counter);
        }
        if axes.curves_only(1.0) || axes.curves_only(-1.0) {
            // Any shift beyond a semidefinite one would be definite. There is one just when `H` is
            // definite on the null space of `B`, but it is then too large for rounding to show it.
            let axis = self.objective.on(&axes.subspace(true)?)?.axes(counter)?;
            return Ok(if axis.curves_only(1.0) && axis.nullity() == 0 {
                Classification::Undecided
            } else {
                Classification::Unbounded
            });
        }
        match self.semidefinite_shift(bracket, counter)? {
            Some(shift) if shift.is_finite() => self.at_multiplier(shift, SHIFT_DOUBT * (1.0 + shift.abs()), counter),
            Some(_) => Ok(Classification::Undecided),
            None => Ok(Classification::Unbounded),
        }
    }

    /// The axes of a combination whose null space is that shared by `H` and `B`, if they share one.
    fn common_null_space(&self, counter: &mut Counter) -> Result<Option<PrincipalAxes>> {
        for shift in GENERIC_SHIFTS {
            let generic = self.objective.mix(1.0, shift, &self.constraint, 0.0)?.axes(counter)?;
            if generic.nullity() == 0 {
                break;
            }
            let null = generic.subspace(true)?;
            let image = product(self.constraint.matrix.as_ref(), null.basis.as_ref())?;
            if frobenius(image.as_ref()) <= self.constraint.on(&null)?.matrix_noise {
                return Ok(Some(generic));
            }
        }
        Ok(None)
    }

    /// Both functions are linear along a common null space, so it fixes the multiplier or plays no part.
    fn solve_with_null_space(&self, generic: &PrincipalAxes, counter: &mut Counter) -> Result<Classification> {
        let null = generic.subspace(true)?;
        let (objective, constraint) = (self.objective.on(&null)?, self.constraint.on(&null)?);
        let length = norm(&constraint.linear);
        if length > constraint.linear_noise {
            let direction: Vec<f64> = constraint.linear.iter().map(|entry| entry / length).collect();
            let multiplier = -dot(&objective.linear, &direction) / length;
            let doubt = (objective.linear_noise + multiplier.abs() * constraint.linear_noise) / length;
            return self.at_multiplier(multiplier, doubt, counter);
        }
        if norm(&objective.linear) > objective.linear_noise {
            return Ok(Classification::Unbounded);
        }
        let rest = generic.subspace(false)?;
        let smaller = Self { objective: self.objective.on(&rest)?, constraint: self.constraint.on(&rest)?, ..*self };
        Ok(match smaller.classify(None, counter)? {
            Classification::Solved(point) => {
                Classification::Solved(PencilPoint { x: rest.point(&point.x), definite_shift: None, ..point })
            }
            other => other,
        })
    }

    /// The verdict if no other multiplier is possible; a solution that it finds is one in any case.
    fn at_multiplier(&self, multiplier: f64, doubt: f64, counter: &mut Counter) -> Result<Classification> {
        let (multiplier, doubt) = if multiplier.abs() <= doubt { (0.0, 0.0) } else { (multiplier, doubt) };
        let bounds = self.bounds.complementary(multiplier);
        let lagrangian = self.objective.mix(1.0, multiplier, &self.constraint, doubt)?;
        let axes = lagrangian.axes(counter)?;
        if !axes.has_extremum(1.0) || bounds.are_empty() {
            return Ok(Classification::Unbounded);
        }
        // Any minimiser of the Lagrangian that meets the bound is a solution.
        let stationary_set = axes.stationary_set()?;
        let (level, restricted) = (self.constraint.value(&stationary_set.origin), self.constraint.on(&stationary_set)?);
        let (noise, profile) = (self.constraint.noise_at_origin(&stationary_set), restricted.axes(counter)?);
        let excess_at_centre = bounds.excess(level + restricted.value(&profile.centre));
        let coordinates = if bounds.excess(level).abs() <= noise {
            Some(Vec::new())
        } else if excess_at_centre.abs() <= noise + restricted.value_noise(&profile.centre) {
            Some(profile.centre)
        } else {
            profile.reach(-excess_at_centre)
        };
        let offset = if multiplier == 0.0 { 0.0 } else { multiplier * bounds.upper };
        let clearance = f64::from(axes.nullity() == 0);
        Ok(match coordinates {
            Some(coordinates) => {
                let x = stationary_set.point(&coordinates);
                let fitted = self.fitted_multiplier(&x);
                let is_better = multiplier != 0.0 && (fitted - multiplier).abs() <= doubt;
                let point = PencilPoint::new(x, if is_better { fitted } else { multiplier }, clearance);
                Classification::Solved(PencilPoint {
                    definite_shift: (axes.nullity() == 0).then_some(multiplier),
                    ..point
                })
            }
            None => Classification::Unattained(lagrangian.value(&stationary_set.origin) - offset),
        })
    }

    /// `B = 0`, where the dual can be infeasible though the problem is bounded. No unconstrained
    /// minimiser is feasible, so a solution lies on one of the two hyperplanes.
    fn solve_slab(&self, counter: &mut Counter) -> Result<Classification> {
        let (objective, normal) = (&self.objective, &self.constraint.linear);
        // A far hyperplane must not win by its rounding.
        let at_worst = |x: &[f64]| objective.value(x) + objective.value_noise(x);
        let mut best: Option<PencilPoint> = None;
        for level in [self.bounds.lower, self.bounds.upper].into_iter().filter(|level| level.is_finite()) {
            let Some(x) = minimise_on(objective, &AffineSet::hyperplane(normal, level)?, counter)? else {
                return Ok(Classification::Unbounded);
            };
            if best.as_ref().is_none_or(|best| at_worst(&x) < at_worst(&best.x)) {
                let fitted = self.fitted_multiplier(&x);
                let multiplier = if fitted.abs() * norm(normal) > objective.gradient_noise(&x) { fitted } else { 0.0 };
                best = Some(PencilPoint::new(x, multiplier, 1.0));
            }
        }
        // Over a half-space the objective must be convex, and rise away from the hyperplane.
        let falls_inward = |point: &PencilPoint| self.bounds.complementary(point.multiplier).are_empty();
        let is_halfspace = self.bounds.lower.is_infinite() || self.bounds.upper.is_infinite();
        let is_concave_somewhere = is_halfspace && !objective.axes(counter)?.curves_only(1.0);
        Ok(best
            .filter(|point| !is_concave_somewhere && !falls_inward(point))
            .map_or(Classification::Unbounded, Classification::Solved))
    }

    /// Whether the problem stays feasible and unbounded when the objective is given `margin` more curvature
    /// against that, and the constraint `of_constraint`. Any problem of which this one is a projection is
    /// then unbounded too.
    pub fn is_clearly_unbounded(&self, margin: f64, of_constraint: f64, counter: &mut Counter) -> Result<bool> {
        let n = self.objective.linear.len();
        let bowl = Quadratic::new(tabulate(n, n, |i, j| f64::from(i == j))?, vec![0.0; n], 0.0);
        let excess = self.bounds.excess(0.0);
        let adverse = self.constraint.mix(excess.signum(), margin, &bowl, 0.0)?;
        let axes = adverse.axes(counter)?;
        let is_feasible = excess == 0.0 || !axes.has_extremum(1.0) || adverse.value(&axes.centre) < -excess.abs();
        // A multiplier's sign decides which curvature of `B` is against it, so each bound is tried on its own.
        let Bounds { lower, upper } = self.bounds;
        let sides = [(1.0, Bounds { lower: f64::NEG_INFINITY, upper }), (-1.0, Bounds { lower, upper: f64::INFINITY })];
        let whole = [(0.0, self.bounds)];
        for &(sign, bounds) in if of_constraint > 0.0 { &sides[..] } else { &whole } {
            let stiffened = Self {
                objective: self.objective.mix(1.0, margin, &bowl, 0.0)?,
                constraint: self.constraint.mix(1.0, sign * of_constraint, &bowl, 0.0)?,
                bounds,
            };
            if !is_feasible || !matches!(stiffened.classify(None, counter)?, Classification::Unbounded) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The multiplier that leaves the least residual.
    fn fitted_multiplier(&self, x: &[f64]) -> f64 {
        let normal = self.constraint.gradient(x);
        -dot(&self.objective.gradient(x), &normal) / dot(&normal, &normal)
    }

    /// Moves a point onto the bound that it misses, or that its multiplier says must hold.
    pub(super) fn restore_feasibility(&self, point: &mut PencilPoint) {
        for _ in 0..MAX_CORRECTIONS {
            let (constraint, x) = (&self.constraint, &point.x);
            let excess = self.bounds.complementary(point.multiplier).excess(constraint.value(x));
            let noise = constraint.value_noise(x);
            let step = constraint.correction(constraint.gradient(x), norm(x), excess, noise);
            add(&mut point.x, 1.0, &step);
            if excess.abs() <= noise {
                break;
            }
        }
    }
}

/// A minimiser over a flat; `None` if the objective is unbounded there.
fn minimise_on(objective: &Quadratic, flat: &AffineSet, counter: &mut Counter) -> Result<Option<Vec<f64>>> {
    let axes = objective.on(flat)?.axes(counter)?;
    Ok(axes.has_extremum(1.0).then(|| flat.point(&axes.centre)))
}
