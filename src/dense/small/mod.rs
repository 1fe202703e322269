//! Small dense problems over a ball, solved on the stack: alone, or several side by side in SIMD lanes.
//!
//! The method is that of Moré and Sorensen (SIAM J. Sci. Stat. Comput. 4, 1983): it factorises `H + shift I` for a few
//! shifts. From each factor it takes steps of inverse iteration, which converge cubically in the hard case too. The
//! last factor gives a value of the dual function, and a point counts as a solution only if its measured objective is
//! within the tolerance of that, or within the rounding of the diagonal entries that the point meets.
//!
//! A problem has no solution here if its data are faulty, if it is unbounded, or if rounding or the range of doubles
//! defeats that proof. The general solver then takes it.

#![expect(
    clippy::needless_range_loop,
    reason = "the loops follow the formulas, and have no closure that could stay uninlined"
)]

mod accept;
mod factor;
mod iteration;
mod line;
mod shift;
mod start;
mod units;

use crate::operator::DenseLayout;
use crate::space::{MAX_LANES, Pack, PackedWork, Registers, run_packed};
use factor::Factorisation;
use iteration::PackedProblem;
use units::{Exponents, Lane, Vast};

/// The most unknowns. The packs of such a problem take three quarters of the stack that a call is allowed.
pub(crate) const MAX_ORDER: usize = 24;
/// From 2 up to this, each order has code of its own, with no loops.
const MAX_UNROLLED: usize = 3;
/// Up to this order a problem gets a smaller room, which takes less time to clear.
const SMALL_CAPACITY: usize = 8;
/// The most problems that `solve_together` takes.
pub(crate) const GROUP: usize = MAX_LANES;
/// This stands for a shift of 0, and lets a row of zeros pass. Times the square of any scaled radius, it is negligible.
const LEAST_SHIFT: f64 = 1e-270;

/// The caller's arrays of one problem.
#[derive(Clone, Copy, Default)]
pub(crate) struct DenseBall<'a> {
    pub h: &'a [f64],
    pub g: &'a [f64],
    pub radius: f64,
}

/// A certified global minimiser, if `is_found`.
#[derive(Clone, Copy, Default)]
pub(crate) struct SmallSolution {
    pub is_found: bool,
    pub is_inside: bool,
    pub x: [f64; MAX_ORDER],
    pub multiplier: f64,
    /// On the boundary, an upper bound on the lowest eigenvalue of `H + multiplier I`, less its rounding.
    pub curvature: f64,
    pub objective: f64,
    pub lower_bound: f64,
    pub length: f64,
    /// Over the scale that the tolerance multiplies.
    pub residual: f64,
    pub factorizations: u64,
}

/// Solves a problem with 1 to `MAX_ORDER` unknowns.
pub(crate) fn solve(layout: DenseLayout, ball: DenseBall<'_>, tolerance: f64, solution: &mut SmallSolution) {
    if ball.radius == 0.0 {
        return solve_at_origin(layout, ball, solution);
    }
    for vast in [Vast::Shrunk, Vast::Kept] {
        Group { layout, balls: &[ball], tolerance, vast, solutions: std::slice::from_mut(solution) }.run::<false>();
        if solution.is_found {
            break;
        }
    }
}

/// The origin is the only point, and a gradient there has no multiplier to balance it.
fn solve_at_origin(layout: DenseLayout, DenseBall { h, g, .. }: DenseBall<'_>, solution: &mut SmallSolution) {
    let (mut is_finite, is_inside) = (g.iter().all(|g| g.is_finite()), g.iter().all(|&g| g == 0.0));
    let is_found = layout.read_upper(h, |_, _, value| is_finite &= value.is_finite()) && is_finite;
    let multiplier = if is_inside { 0.0 } else { f64::NAN };
    *solution = SmallSolution { is_found, is_inside, multiplier, ..SmallSolution::default() };
}

/// Solves up to `GROUP` problems, each with the bits that `solve` gives it.
pub(crate) fn solve_together(
    layout: DenseLayout,
    balls: &[DenseBall<'_>],
    tolerance: f64,
    solutions: &mut [SmallSolution],
) {
    Group { layout, balls, tolerance, vast: Vast::Shrunk, solutions }.run::<true>();
    for (&ball, solution) in balls.iter().zip(solutions).filter(|(_, solution)| !solution.is_found) {
        solve(layout, ball, tolerance, solution);
    }
}

struct Group<'a> {
    layout: DenseLayout,
    balls: &'a [DenseBall<'a>],
    tolerance: f64,
    vast: Vast,
    solutions: &'a mut [SmallSolution],
}

/// A group, in arrays for `N` unknowns.
struct WithCapacity<'a, const N: usize>(Group<'a>);

impl Group<'_> {
    fn run<const WIDE: bool>(self) {
        debug_assert!((1..=MAX_ORDER).contains(&self.layout.n));
        match self.layout.n {
            2 => run_packed::<WIDE>(WithCapacity::<2>(self)),
            MAX_UNROLLED => run_packed::<WIDE>(WithCapacity::<MAX_UNROLLED>(self)),
            ..=SMALL_CAPACITY => run_packed::<WIDE>(WithCapacity::<SMALL_CAPACITY>(self)),
            _ => run_packed::<WIDE>(WithCapacity::<MAX_ORDER>(self)),
        }
    }
}

impl<const N: usize> PackedWork for WithCapacity<'_, N> {
    #[inline(always)]
    fn run<R: Registers>(self, zero: Pack<R>) {
        let (Group { layout, balls, tolerance, vast, solutions }, lanes) = (self.0, Pack::<R>::LANES);
        let mut problem = PackedProblem { h: Factorisation::<R, N>::new(layout.n, zero), g: [zero; N], radius: zero };
        for (balls, solutions) in balls.chunks(lanes).zip(solutions.chunks_mut(lanes)) {
            // A lane with no problem keeps a radius of 0.
            let (mut exponents, mut radii) = ([Exponents::default(); GROUP], [zero]);
            for (lane, &ball) in balls.iter().enumerate() {
                let (h, g) = (Pack::reals(problem.h.entries.as_flattened_mut()), Pack::reals(&mut problem.g));
                let radius = &mut Pack::reals(&mut radii)[lane];
                let room = Lane { h: &mut h[lane..], g: &mut g[lane..], radius, lanes, capacity: N };
                exponents[lane] = Exponents::scale(layout, ball, vast, room).unwrap_or_default();
            }
            problem.radius = radii[0];
            let mut x = [zero; N];
            let answer = iteration::solve(&mut problem, (zero.lt(radii[0]), tolerance), &mut x);
            for (lane, solution) in solutions.iter_mut().enumerate().take(balls.len()) {
                for i in 0..problem.h.order() {
                    solution.x[i] = Pack::reals(&mut x)[i * lanes + lane];
                }
                (solution.is_inside, solution.factorizations) =
                    (answer.is_inside.lane(lane), answer.factorizations.lane(lane) as u64);
                (solution.multiplier, solution.curvature) = (answer.multiplier.lane(lane), answer.curvature.lane(lane));
                (solution.objective, solution.lower_bound) = (answer.objective.lane(lane), answer.dual.lane(lane));
                (solution.length, solution.residual) = (answer.length.lane(lane), answer.residual.lane(lane));
                solution.is_found = answer.is_proven.lane(lane)
                    && exponents[lane].unscale((layout.n, balls[lane].radius), answer.hidden.lane(lane), solution);
            }
        }
    }
}
