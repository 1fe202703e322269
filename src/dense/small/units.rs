//! The powers of two that bring a problem's data near 1, so that no square overflows or underflows.

use super::{DenseBall, SmallSolution};
use crate::dense::LEAST_FULL_LENGTH;
use crate::operator::DenseLayout;
use crate::space::larger_magnitude;

/// The radius is at most 2 to this power in the scaled problem, in which `g` and `H` are about 1. A ball that is larger
/// still, relative to `‖g‖ / ‖H‖`, is *vast*.
const VAST: i32 = 400;
/// A row of `H` that is this much smaller than the largest could hide curvature that is less than the least shift.
const NEGLIGIBLE_ROW: f64 = 1e-120;

/// How the data of a vast ball are brought into range.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Vast {
    /// The ball is made smaller, which suits a minimiser inside it.
    Shrunk,
    /// `g` may underflow, which suits one on its boundary.
    Kept,
}

/// The exponents of the units of `H` and of `x`.
#[derive(Clone, Copy, Default)]
pub(super) struct Exponents {
    h: i32,
    x: i32,
    is_shrunk: bool,
    /// The least size of a scaled objective that owes nothing to underflow.
    least_objective: f64,
}

/// One lane of a scaled problem. Its reals lie `lanes` apart, and the rows of `h` lie `capacity` of those apart.
pub(super) struct Lane<'a> {
    pub h: &'a mut [f64],
    pub g: &'a mut [f64],
    pub radius: &'a mut f64,
    pub lanes: usize,
    pub capacity: usize,
}

/// That of a normal number. It is at most -1022 for any other that is finite.
fn exponent(value: f64) -> i32 {
    ((value.abs().to_bits() >> 52) as i32 - 1023).max(-1022)
}

fn times_power_of_two(value: f64, exponent: i32) -> f64 {
    libm::scalbn(value, exponent)
}

impl Exponents {
    /// Writes the scaled problem to the lane. `None` if the data are faulty, or too extreme for this solver.
    pub fn scale(layout: DenseLayout, ball: DenseBall<'_>, vast: Vast, lane: Lane<'_>) -> Option<Self> {
        let (Lane { h, g, radius, lanes, capacity }, n) = (lane, layout.n);
        let place = |i: usize, j: usize| (i * capacity + j) * lanes;
        let (mut h_size, g_size) = (0.0, ball.g.iter().copied().fold(0.0, larger_magnitude));
        let is_symmetric = layout
            .read_upper(ball.h, |i, j, value| (h[place(i, j)], h_size) = (value, larger_magnitude(h_size, value)));
        if !(is_symmetric && h_size.is_finite() && g_size.is_finite() && ball.radius >= LEAST_FULL_LENGTH) {
            return None;
        }

        let (of_g, of_radius) = (exponent(g_size), exponent(ball.radius));
        let of_slope = if g_size > 0.0 && ball.radius.is_finite() { of_g - of_radius } else { i32::MIN };
        let of_h = exponent(h_size).max(of_slope);
        let natural = if g_size > 0.0 { of_g - of_h } else { of_radius };
        let is_vast = of_radius - natural > VAST || ball.radius.is_infinite();
        let is_shrunk = is_vast && (vast == Vast::Shrunk || ball.radius.is_infinite());
        let of_x = if is_vast && !is_shrunk { of_radius - VAST } else { natural };

        let factor = times_power_of_two(1.0, -of_h);
        for i in 0..n {
            let is_tiny = |j: usize| h[place(i.min(j), i.max(j))].abs() <= NEGLIGIBLE_ROW * h_size;
            if is_tiny(i) && (0..n).all(is_tiny) {
                let is_zero = (0..n).all(|j| h[place(i.min(j), i.max(j))] == 0.0);
                (is_zero && !(is_shrunk && ball.g[i] != 0.0)).then_some(())?;
            }
        }
        for i in 0..n {
            (i..n).for_each(|j| h[place(i, j)] *= factor);
            g[i * lanes] = times_power_of_two(ball.g[i], -of_h - of_x);
        }
        *radius = if is_shrunk { times_power_of_two(1.0, VAST) } else { times_power_of_two(ball.radius, -of_x) };
        let least_objective = if is_vast && !is_shrunk { 1.0 } else { 0.0 };
        Some(Self { h: of_h, x: of_x, is_shrunk, least_objective })
    }

    /// Brings a solution to the caller's units, given the negative curvature that may be hidden beside it.
    /// False if it is no solution in those units.
    pub fn unscale(self, (n, radius): (usize, f64), hidden: f64, solution: &mut SmallSolution) -> bool {
        let SmallSolution { x, multiplier, curvature, objective, lower_bound, length, is_inside, .. } = solution;
        if (self.is_shrunk && !*is_inside) || objective.abs() < self.least_objective {
            return false;
        }
        x[..n].iter_mut().chain([&mut *length]).for_each(|value| *value = times_power_of_two(*value, self.x));
        [&mut *multiplier, curvature].into_iter().for_each(|value| *value = times_power_of_two(*value, self.h));
        for value in [&mut *objective, &mut *lower_bound] {
            *value = times_power_of_two(*value, self.h + 2 * self.x);
        }
        if hidden > 0.0 {
            // Only an infinite ball counts that as none, beyond the point.
            let reach = if radius.is_finite() { radius } else { *length };
            let root = times_power_of_two(hidden, self.h).sqrt() * reach;
            *lower_bound = (*lower_bound - root * root / 2.0).max(f64::MIN);
        }
        [multiplier, length, objective, lower_bound].iter().all(|value| value.is_finite())
    }
}
