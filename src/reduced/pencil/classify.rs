//! Sorts a problem into the cases of Pong and Wolkowicz (2012, section 2.1) and Stern and Wolkowicz
//! (1995, section 2), and solves each.
//!
//! Once `B` is not zero and the constraint takes values on both sides of each bound that matters,
//! the infimum equals the dual's maximum (Wang and Xia, 2015). So a problem with no multiplier is
//! unbounded, and one with a single candidate is settled by trying it.

use super::diagonal::{Diagonal, Obstacle};
use super::quadratic::{Flat, Quadratic, Shape, add};
use super::shift::{Blend, Bracket, Search};
use super::{Bounds, Pencil, Point, Tally, Verdict};
use crate::error::Result;
use crate::reduced::{dot, norm, product, tabulate};

/// The relative error of a shift that is only semidefinite. Where one eigenvalue touches zero and
/// another crosses it, their eigenvectors blur within about `ε^(2/3)` of it.
const SHIFT_DOUBT: f64 = 1e-9;
/// Shifts that are unlikely to be eigenvalues of a pencil, and very unlikely both to be.
const GENERIC_SHIFTS: [f64; 2] = [0.754_877_666_246_693, -1.324_717_957_244_746];

/// A feasible set that is thinner than rounding counts as a flat, unless its width could gain more than this
/// share of the objective's terms. Rounding alone gives it the square root of its own size.
const NEGLIGIBLE_GAIN: f64 = 1e-5;

/// A correction leaves the rounding of the point that it began from, so the origin takes this many to reach.
const MAX_CORRECTIONS: usize = 40;

impl Pencil {
    pub(super) fn classify(&self, known: Option<(Blend, f64)>, tally: &mut Tally) -> Result<Verdict> {
        let (shape, mut thin) = (self.constraint.shape(tally)?, None);
        for sign in [1.0, -1.0].into_iter().filter(|&sign| shape.has_extremum(sign)) {
            let room = sign * (self.bounds.for_sign(sign) - self.constraint.value(&shape.centre));
            let noise = self.constraint.value_noise(&shape.centre);
            if room < -noise {
                return Ok(Verdict::Infeasible);
            }
            if room <= noise && !shape.is_linear() {
                // No interior: the feasible set is a flat, and there may be no multiplier.
                let Some(x) = minimise_on(&self.objective, &shape.floor()?, tally)? else {
                    return Ok(Verdict::Unbounded);
                };
                // Far from the origin, room that is rounding beside the level may still matter to the objective.
                let width = (2.0 * room.max(0.0) / shape.least_curvature()).sqrt();
                let gain = width * norm(&self.objective.gradient(&x));
                let point = Point { gain, ..Point::new(x, f64::NAN, 1.0) };
                if gain <= NEGLIGIBLE_GAIN * self.objective.terms(&point.x) {
                    return Ok(Verdict::Solved(point));
                }
                thin = Some(point);
            }
        }
        Ok(match (self.classify_with_interior(&shape, known, tally)?, thin) {
            (verdict @ Verdict::Solved(_), _) | (verdict, None) => verdict,
            (_, Some(point)) => Verdict::Solved(point),
        })
    }

    /// `shape` is the constraint's.
    fn classify_with_interior(&self, shape: &Shape, known: Option<(Blend, f64)>, tally: &mut Tally) -> Result<Verdict> {
        let unconstrained = self.at_multiplier(0.0, 0.0, tally)?;
        let is_vacuous = shape.has_extremum(1.0) && shape.has_extremum(-1.0);
        if matches!(unconstrained, Verdict::Solved(_)) || is_vacuous || self.bounds.are_infinite() {
            return Ok(unconstrained);
        }
        if shape.is_linear() {
            return self.solve_slab(tally);
        }
        match self.find_definite(known, tally)? {
            Search::Definite(definite) => Ok(match Diagonal::new(self, definite, tally)?.solve() {
                Ok(point) => Verdict::Solved(point),
                Err(Obstacle::WrongSign) => unconstrained,
                Err(Obstacle::OutOfReach(_)) => Verdict::Undecided,
            }),
            Search::Failed(bracket) => self.solve_irregular(shape, bracket, tally),
        }
    }

    /// `shape` is the constraint's.
    fn solve_irregular(&self, shape: &Shape, bracket: Bracket, tally: &mut Tally) -> Result<Verdict> {
        if let Some(generic) = self.common_null_space(tally)? {
            return self.solve_with_null_space(&generic, tally);
        }
        if shape.curves_only(1.0) || shape.curves_only(-1.0) {
            // Any shift beyond a semidefinite one would be definite. There is one just when `H` is
            // definite on the null space of `B`, but it is then too large for rounding to show it.
            let axis = self.objective.on(&shape.subspace(true)?)?.shape(tally)?;
            return Ok(if axis.curves_only(1.0) && axis.nullity() == 0 {
                Verdict::Undecided
            } else {
                Verdict::Unbounded
            });
        }
        match self.semidefinite_shift(bracket, tally)? {
            Some(shift) if shift.is_finite() => self.at_multiplier(shift, SHIFT_DOUBT * (1.0 + shift.abs()), tally),
            Some(_) => Ok(Verdict::Undecided),
            None => Ok(Verdict::Unbounded),
        }
    }

    /// The shape of a combination whose null space is that shared by `H` and `B`, if they share one.
    fn common_null_space(&self, tally: &mut Tally) -> Result<Option<Shape>> {
        for shift in GENERIC_SHIFTS {
            let generic = self.objective.mix(1.0, shift, &self.constraint, 0.0)?.shape(tally)?;
            if generic.nullity() == 0 {
                break;
            }
            let null = generic.subspace(true)?;
            let image = product(self.constraint.matrix.as_ref(), null.basis.as_ref())?;
            if image.norm_l2() <= self.constraint.on(&null)?.matrix_noise {
                return Ok(Some(generic));
            }
        }
        Ok(None)
    }

    /// Both functions are linear along a common null space, so it fixes the multiplier or plays no part.
    fn solve_with_null_space(&self, generic: &Shape, tally: &mut Tally) -> Result<Verdict> {
        let null = generic.subspace(true)?;
        let (objective, constraint) = (self.objective.on(&null)?, self.constraint.on(&null)?);
        let length = norm(&constraint.linear);
        if length > constraint.linear_noise {
            let direction: Vec<f64> = constraint.linear.iter().map(|entry| entry / length).collect();
            let multiplier = -dot(&objective.linear, &direction) / length;
            let doubt = (objective.linear_noise + multiplier.abs() * constraint.linear_noise) / length;
            return self.at_multiplier(multiplier, doubt, tally);
        }
        if norm(&objective.linear) > objective.linear_noise {
            return Ok(Verdict::Unbounded);
        }
        let rest = generic.subspace(false)?;
        let smaller = Self { objective: self.objective.on(&rest)?, constraint: self.constraint.on(&rest)?, ..*self };
        Ok(match smaller.classify(None, tally)? {
            Verdict::Solved(point) => Verdict::Solved(Point { x: rest.point(&point.x), ..point }),
            other => other,
        })
    }

    /// The verdict if no other multiplier is possible; a solution that it finds is one in any case.
    fn at_multiplier(&self, multiplier: f64, doubt: f64, tally: &mut Tally) -> Result<Verdict> {
        let (multiplier, doubt) = if multiplier.abs() <= doubt { (0.0, 0.0) } else { (multiplier, doubt) };
        let bounds = self.bounds.complementary(multiplier);
        let lagrangian = self.objective.mix(1.0, multiplier, &self.constraint, doubt)?;
        let shape = lagrangian.shape(tally)?;
        if !shape.has_extremum(1.0) || bounds.are_empty() {
            return Ok(Verdict::Unbounded);
        }
        // Any minimiser of the Lagrangian that meets the bound is a solution.
        let floor = shape.floor()?;
        let (level, restricted) = (self.constraint.value(&floor.origin), self.constraint.on(&floor)?);
        let (noise, profile) = (self.constraint.noise_at_origin(&floor), restricted.shape(tally)?);
        let excess_at_centre = bounds.excess(level + restricted.value(&profile.centre));
        let coordinates = if bounds.excess(level).abs() <= noise {
            Some(Vec::new())
        } else if excess_at_centre.abs() <= noise + restricted.value_noise(&profile.centre) {
            Some(profile.centre)
        } else {
            profile.reach(-excess_at_centre)
        };
        let offset = if multiplier == 0.0 { 0.0 } else { multiplier * bounds.upper };
        let clearance = f64::from(shape.nullity() == 0);
        Ok(match coordinates {
            Some(coordinates) => {
                let x = floor.point(&coordinates);
                let fitted = self.fitted_multiplier(&x);
                let is_better = multiplier != 0.0 && (fitted - multiplier).abs() <= doubt;
                Verdict::Solved(Point::new(x, if is_better { fitted } else { multiplier }, clearance))
            }
            None => Verdict::Unattained(lagrangian.value(&floor.origin) - offset),
        })
    }

    /// `B = 0`, where the dual can be infeasible though the problem is bounded. No unconstrained
    /// minimiser is feasible, so a solution lies on one of the two hyperplanes.
    fn solve_slab(&self, tally: &mut Tally) -> Result<Verdict> {
        let (objective, normal) = (&self.objective, &self.constraint.linear);
        // A far hyperplane must not win by its rounding.
        let at_worst = |x: &[f64]| objective.value(x) + objective.value_noise(x);
        let mut best: Option<Point> = None;
        for level in [self.bounds.lower, self.bounds.upper].into_iter().filter(|level| level.is_finite()) {
            let Some(x) = minimise_on(objective, &Flat::hyperplane(normal, level)?, tally)? else {
                return Ok(Verdict::Unbounded);
            };
            if best.as_ref().is_none_or(|best| at_worst(&x) < at_worst(&best.x)) {
                let fitted = self.fitted_multiplier(&x);
                let multiplier = if fitted.abs() * norm(normal) > objective.gradient_noise(&x) { fitted } else { 0.0 };
                best = Some(Point::new(x, multiplier, 1.0));
            }
        }
        // Over a half-space the objective must be convex, and rise away from the hyperplane.
        let falls_inward = |point: &Point| self.bounds.complementary(point.multiplier).are_empty();
        let is_halfspace = self.bounds.lower.is_infinite() || self.bounds.upper.is_infinite();
        let is_concave_somewhere = is_halfspace && !objective.shape(tally)?.curves_only(1.0);
        Ok(best
            .filter(|point| !is_concave_somewhere && !falls_inward(point))
            .map_or(Verdict::Unbounded, Verdict::Solved))
    }

    /// Whether the problem stays feasible and unbounded when the objective is given `margin` more curvature
    /// against that, and the constraint `of_constraint`. Any problem of which this one is a projection is
    /// then unbounded too.
    pub fn is_clearly_unbounded(&self, margin: f64, of_constraint: f64, tally: &mut Tally) -> Result<bool> {
        let n = self.objective.linear.len();
        let bowl = Quadratic::new(tabulate(n, n, |i, j| f64::from(i == j))?, vec![0.0; n], 0.0);
        let excess = self.bounds.excess(0.0);
        let adverse = self.constraint.mix(excess.signum(), margin, &bowl, 0.0)?;
        let shape = adverse.shape(tally)?;
        let is_feasible = excess == 0.0 || !shape.has_extremum(1.0) || adverse.value(&shape.centre) < -excess.abs();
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
            if !is_feasible || !matches!(stiffened.classify(None, tally)?, Verdict::Unbounded) {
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
    pub(super) fn restore_feasibility(&self, point: &mut Point) {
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
fn minimise_on(objective: &Quadratic, flat: &Flat, tally: &mut Tally) -> Result<Option<Vec<f64>>> {
    let shape = objective.on(flat)?.shape(tally)?;
    Ok(shape.has_extremum(1.0).then(|| flat.point(&shape.centre)))
}
