//! The stopping rule under a general constraint: which claim about curvature would make a point global.
//!
//! The feasible set may be unbounded, so a slightly negative eigenvalue cannot be forgiven. Instead,
//! if `H + s B ⪰ floor I` for a positive floor and any `s` of an allowed sign, no feasible point is
//! below `q(x) + s (c(x) - bound) - ‖Hx + g + s (Bx + b)‖² / (2 floor)`. That is weak duality. Here `s` is the
//! multiplier, moved a little towards a definite shift to make room for a floor in the hard case.
//!
//! The last term is far too large where the constraint's gradient is long, as it is for a centre far from `x`, or where
//! the floor is small. The sharper `r'(H + s B)^-1 r / 2` then takes its place, which costs some steps of conjugate
//! gradients. And where no `s` is definite, as with a null vector that `H` and `B` share, the claim has no floor: the
//! residual must be rounding, and like curvature that is rounding it counts as none beyond the ball through `x`.

use super::{CLEAR_SLOPE, DefiniteShifts, Measures, Quadric, lagrangian_weights};
use crate::dense::eigen::Eigen;
use crate::error::Result;
use crate::host::Tolerances;
use crate::krylov::Basis;
use faer::Mat;

/// A claim asks for this share of the curvature seen on the subspace, which can only overstate it.
const CLAIMED_SHARE: f64 = 0.25;
/// A floor is at least this many times the error of an eigenvalue.
const ABOVE_NOISE: f64 = 8.0;
/// The largest move towards the definite shift, as a share of the way. Each later one is half the last.
const LARGEST_MOVE: f64 = 1e-2;
/// Shrinking the gap by this factor costs less than a check that fails.
const WORTH_CLOSING: f64 = 30.0;
/// The range of shares of the objective that the gap aimed at is kept in, at any tolerance.
const GAP_SHARES: std::ops::Range<f64> = 1e-9..1e-3;
/// Once the residual can fall no further, a gap this many times wider will do.
const STALLED_GAP: f64 = 10.0;
/// The share of the level's allowance for rounding that the level is really off by.
const LEVEL_ERROR: f64 = 0.01;
/// With this margin the pencil is far from degenerate, and what falls short is down to rounding or noise.
const SOUND_MARGIN: f64 = 1e-4;
/// A move for the sharper bound is this many times shorter than the last one tried. It is taken once the subspace,
/// which can only understate its cost, puts that at this share of the gap allowed.
const SHARP_MOVE_RATIO: f64 = 4.0;
const SHARP_SHARE: f64 = 0.25;

/// A combination `h H + b B` that is positive definite on the subspace, and its lowest eigenvalue
/// there. In units that bring `H` and `B` to order one, the weights sum to one in size.
#[derive(Clone, Copy, Default)]
pub(crate) struct Definite {
    pub h: f64,
    pub b: f64,
    pub margin: f64,
}

impl Definite {
    pub fn is_sound(self) -> bool {
        self.margin >= SOUND_MARGIN
    }
}

/// The claim that `weights[0] H + weights[1] B ⪰ floor I`, with how far below the objective the optimum can be if
/// it holds.
#[derive(Clone, Copy)]
pub(crate) struct Proposal {
    pub weights: [f64; 2],
    pub floor: f64,
    pub gap: f64,
    /// An earlier check has proven it.
    pub is_proven: bool,
    /// If the sharper bound is needed: the part of the gap that is not the residual's, and the gap to aim at.
    pub sharpening: Option<(f64, f64)>,
}

impl Proposal {
    fn new(weights: [f64; 2], floor: f64, gap: f64) -> Self {
        Self { weights, floor, gap, is_proven: false, sharpening: None }
    }
}

/// When to make the claim that has no floor.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Floorless {
    /// Where the subspace shows no curvature to claim.
    Last,
    /// Claims with a floor keep failing, as they do where there are more null vectors than the subspace keeps.
    First,
    /// A matrix is so graded that curvature at the level of rounding may be real.
    Never,
}

/// The eigenpairs of the Lagrangian's matrix on a subspace.
pub(crate) fn lagrangian_eigenpairs(basis: &Basis, multiplier: f64) -> Result<Eigen> {
    let ([h, b], order) = (lagrangian_weights(multiplier), basis.len());
    let entry = |i: usize, j: usize| h * basis.hessian.projected()[(i, j)] + b * basis.constraint.projected()[(i, j)];
    Eigen::of(Mat::from_fn(order, order, entry).as_ref())
}

/// A point, and what the subspace shows of the curvature there.
#[derive(Clone, Copy)]
pub(crate) struct Evidence<'a> {
    pub quadric: Quadric<'a>,
    pub at: Measures,
    pub definite: Definite,
    /// The least curvature of the function that the point minimises.
    pub curvature: f64,
    pub proven: DefiniteShifts,
    /// The subspace, and the point's coordinates in it.
    pub basis: &'a Basis,
    pub y: &'a [f64],
    /// Whether to make the claim with no floor first, last or never.
    pub floorless: Floorless,
}

impl Evidence<'_> {
    /// The claim that ends the solve here, if the point is accurate enough for one. `is_stalled` says that its
    /// residual can fall no further.
    pub fn propose(
        &self,
        tolerances: Tolerances,
        is_stalled: bool,
        is_preconditioned: bool,
    ) -> Result<Option<Proposal>> {
        let (at, is_stationary) = (&self.at, self.quadric.is_solution(tolerances, &self.at));
        if !at.is_feasible() {
            return Ok(self.of_extremity());
        }
        let by_tolerance = tolerances.gap_target(1.0, 0.0).clamp(GAP_SHARES.start, GAP_SHARES.end)
            * at.objective.abs().max(at.slope.abs());
        let by_tolerance = if is_stationary { by_tolerance + tolerances.gap_target(0.0, at.length) } else { 0.0 };
        let (wanted, is_final) =
            (by_tolerance.max(tolerances.sufficient_gap(at.objective.abs())), is_stationary && is_stalled);
        let allowed = if is_final { (STALLED_GAP * wanted).max(self.unavoidable_gap()) } else { wanted };
        if let Some(proven) =
            self.of_earlier_check().filter(|it| it.gap <= WORTH_CLOSING * wanted && (it.gap <= allowed || !is_stalled))
        {
            return Ok(Some(proven).filter(|it| it.gap <= allowed));
        }
        if self.floorless == Floorless::First && (!is_stalled || self.of_semidefiniteness().is_some()) {
            return Ok(self.of_semidefiniteness().filter(|_| is_stationary));
        }
        let best = self.of_optimality(wanted, is_stalled).filter(|proposal| proposal.gap <= allowed);
        let best = best.or_else(|| self.of_least_move(wanted).filter(|_| is_final && is_preconditioned));
        if best.is_some() || !is_stationary {
            return Ok(best);
        }
        // More steps cost less than the sharper bound, if they can bring the plain one within reach.
        let ideal = Self { at: Measures { residual: at.rounding.max(at.noise), ..*at }, ..*self };
        if !is_stalled && ideal.of_optimality(wanted, true).is_some_and(|proposal| proposal.gap <= wanted) {
            return Ok(None);
        }
        Ok(self.of_sharper_bound(wanted, is_stalled)?.or_else(|| self.of_semidefiniteness()))
    }

    fn of_earlier_check(&self) -> Option<Proposal> {
        let proposals = self.proven.near(self.at.multiplier).map(|(shift, floor)| self.proposal(shift, floor));
        proposals.map(|it| Proposal { is_proven: true, ..it }).min_by(|a, b| a.gap.total_cmp(&b.gap))
    }

    /// The multiplier after a move of this size towards the definite combination, and the curvature that this adds.
    fn moved(&self, step: f64) -> (f64, f64) {
        let Definite { h, b, margin } = self.definite;
        ((self.at.multiplier + step * b) / (1.0 + step * h), step * margin / (1.0 + step * h))
    }

    /// The longest move whose sharper bound should be within `wanted`, or, once the point can be no better, the one
    /// with the least such bound.
    fn of_sharper_bound(&self, wanted: f64, is_stalled: bool) -> Result<Option<Proposal>> {
        let (basis, multiplier) = (self.basis, self.at.multiplier);
        let projected =
            |i: usize| (0..self.y.len()).map(|j| basis.constraint.projected()[(i, j)] * self.y[j]).sum::<f64>();
        let normal: Vec<f64> = (0..basis.len()).map(|i| projected(i) + basis.linear_terms[1][i]).collect();
        let largest = LARGEST_MOVE * self.quadric.lagrangian_size(multiplier);
        let moves = (0..f64::MANTISSA_DIGITS as i32 / 2).map(|k| self.moved(largest / SHARP_MOVE_RATIO.powi(k)).0);
        let mut least: Option<(f64, Proposal)> = None;
        for shift in moves.chain([multiplier]) {
            let (eigen, slackness) = (lagrangian_eigenpairs(basis, shift)?, self.proposal(shift, f64::INFINITY).gap);
            let floor = CLAIMED_SHARE * eigen.values[0];
            let slopes = eigen.coordinates(&normal).into_iter().map(|slope| (shift - multiplier) * slope);
            let estimate = slackness + slopes.zip(&eigen.values).map(|(r, value)| r / value * r / 2.0).sum::<f64>();
            if floor > self.least_floor([1.0, shift]) && estimate < least.map_or(f64::INFINITY, |least| least.0) {
                let sharpening = Some((slackness, wanted.max(estimate / SHARP_SHARE)));
                least = Some((estimate, Proposal { sharpening, ..self.proposal(shift, floor) }));
                if estimate <= SHARP_SHARE * wanted {
                    break;
                }
            }
        }
        Ok(least.filter(|least| least.0 <= SHARP_SHARE * wanted || is_stalled).map(|least| least.1))
    }

    /// The claim with no floor, if the residual is rounding.
    fn of_semidefiniteness(&self) -> Option<Proposal> {
        let (at, quadric) = (&self.at, &self.quadric);
        let slopes = quadric.gradient_norm + at.multiplier.abs() * quadric.linear_norm;
        let is_rounding = at.residual <= at.rounding && (at.residual <= CLEAR_SLOPE * slopes || slopes == 0.0);
        let gap = self.proposal(at.multiplier, f64::INFINITY).gap + 2.0 * at.length * (at.residual + at.rounding);
        (is_rounding && self.floorless != Floorless::Never).then(|| Proposal::new([1.0, at.multiplier], 0.0, gap))
    }

    fn least_floor(&self, weights: [f64; 2]) -> f64 {
        let [h, b] = self.quadric.sizes;
        ABOVE_NOISE * (weights[0] * h.eigenvalue_error() + weights[1].abs() * b.eigenvalue_error())
    }

    fn proposal(&self, multiplier: f64, floor: f64) -> Proposal {
        let (at, quadric) = (&self.at, &self.quadric);
        let residual = at.residual + (multiplier - at.multiplier).abs() * at.normal_length;
        let off_bound = quadric.excess(at, multiplier).abs() + LEVEL_ERROR * quadric.level_rounding(at);
        let slackness = if multiplier == 0.0 { 0.0 } else { multiplier.abs() * off_bound };
        // The probe proves half of the floor.
        Proposal::new(lagrangian_weights(multiplier), floor, slackness + residual * (residual / floor))
    }

    /// The cheapest claim whose gap is at most `wanted`, or else the one with the least gap.
    fn of_optimality(&self, wanted: f64, is_stalled: bool) -> Option<Proposal> {
        let Measures { multiplier, residual, .. } = self.at;
        let steps = (0..f64::MANTISSA_DIGITS as i32)
            .map(|k| LARGEST_MOVE * self.quadric.lagrangian_size(multiplier) / 2f64.powi(k));
        let moved =
            steps.map(|step| self.moved(step)).map(|(shift, added)| self.proposal(shift, CLAIMED_SHARE * added));
        let moved = moved.take_while(|it| it.floor > self.least_floor(it.weights));
        let mut proposals: Vec<Proposal> = moved.filter(|it| it.gap.is_finite()).collect();

        let (needed, most) =
            (if residual == 0.0 { 0.0 } else { 2.0 * residual * (residual / wanted) }, CLAIMED_SHARE * self.curvature);
        let floor = needed.min(most).max(self.least_floor([1.0, multiplier]));
        // The point can converge before the subspace shows the hard case, where only a moved claim holds.
        if floor <= most && (is_stalled || proposals.iter().all(|it| it.gap > WORTH_CLOSING * wanted)) {
            proposals.push(self.proposal(multiplier, floor));
        }
        // All gaps that are small enough count as equal, so that the first of them is taken.
        proposals.into_iter().min_by(|a, b| a.gap.max(wanted).total_cmp(&b.gap.max(wanted)))
    }

    /// The gap that errors in the products leave in the hard case of a sound pencil, however small the objective.
    fn unavoidable_gap(&self) -> f64 {
        let (at, [h, b], bounds) = (&self.at, self.quadric.sizes, self.quadric.bounds);
        let finite = [bounds.lower, bounds.upper].into_iter().filter(|bound| bound.is_finite());
        let room = finite.map(|bound| (bound - at.level).abs()).fold(0.0, f64::max);
        // The square of a distance over which the constraint changes markedly.
        let squared =
            at.length.powi(2) + if b.norm > 0.0 { room / b.norm + (at.normal_length / b.norm).powi(2) } else { 0.0 };
        let gap = (ABOVE_NOISE / CLAIMED_SHARE).powi(2) * h.eigenvalue_error() / self.definite.margin * squared;
        if self.definite.is_sound() { gap } else { 0.0 }
    }

    /// The claim with exactly this gap whose move only just shows above the rounding of the residual.
    /// Its floor is lost in the rounding of badly scaled data, but a preconditioned probe may resolve it.
    fn of_least_move(&self, gap: f64) -> Option<Proposal> {
        let (at, Definite { h, b, .. }) = (&self.at, self.definite);
        let moved = at.multiplier + (at.residual.max(at.rounding) / at.normal_length).copysign(b - at.multiplier * h);
        let slackness = self.proposal(moved, f64::INFINITY).gap;
        let floor = (self.proposal(moved, 1.0).gap - slackness) / (gap - slackness);
        (floor.is_normal() && floor > 0.0).then(|| self.proposal(moved, floor))
    }

    /// For the point nearest to being feasible: the claim that no point comes inside the bounds, or,
    /// if this one touches them, that no other does.
    fn of_extremity(&self) -> Option<Proposal> {
        let (at, weights, most) = (&self.at, lagrangian_weights(self.at.multiplier), CLAIMED_SHARE * self.curvature);
        let (excess, rounding) = (weights[1] * self.quadric.excess(at, weights[1]), self.quadric.level_rounding(at));
        let (least, is_exact) = (self.least_floor(weights), at.residual <= at.rounding);
        let floor = if excess > rounding {
            let needed = least.max(2.0 * at.residual * (at.residual / excess));
            if needed <= most { Some(needed) } else { is_exact.then_some(0.0) }
        } else {
            (is_exact && excess >= -rounding && most >= least.max(f64::MIN_POSITIVE)).then_some(most)
        };
        floor.map(|floor| Proposal::new(weights, floor, 0.0))
    }
}
