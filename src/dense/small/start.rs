//! Bounds on the multiplier from the entries of `H` and `g`, and the first shift.

use super::LEAST_SHIFT;
use super::factor::{Column, Factorisation};
use crate::space::{Pack, Registers};

/// The lowest eigenvalue is seldom more standard deviations than this below the mean one.
const LIKELY_DEVIATIONS: f64 = 2.0;

/// The shift to try, and what guides the choice of the next. The bounds on the shifts enter no proof, so they ignore
/// rounding.
pub(super) struct ShiftBounds<R: Registers> {
    pub shift: Pack<R>,
    /// The multiplier is between these.
    pub low: Pack<R>,
    pub high: Pack<R>,
    /// Minus the lowest eigenvalue is between these.
    pub pole: Pack<R>,
    pub safe: Pack<R>,
    /// A bound on `‖H‖`.
    pub norm: Pack<R>,
}

impl<R: Registers> ShiftBounds<R> {
    /// `slope` is `‖g‖` over the radius.
    #[inline(always)]
    pub fn new<const N: usize>(h: &Factorisation<R, N>, g: &Column<R, N>, slope: Pack<R>, radius: Pack<R>) -> Self {
        let (n, zero, over_radius) = (h.order(), slope.splat(0.0), radius.recip());
        let (mut trace, mut least_diagonal) = (zero, h.entries[0][0]);
        for i in 0..n {
            (trace, least_diagonal) = (trace + h.entries[i][i], least_diagonal.min(h.entries[i][i]));
        }
        let mean = (n as f64).recip() * trace;

        // Gershgorin's discs, the minors of order 2, and the squared distance from `mean I`.
        let (mut lowest, mut highest, mut low) = (mean, mean, zero.splat(LEAST_SHIFT).max(-least_diagonal));
        let (mut is_indefinite, mut squares, mut disc_radii) = (least_diagonal.lt(zero), zero, [zero; N]);
        for i in 0..n {
            let (centre, mut disc_radius, mut row_squares) = (h.entries[i][i], disc_radii[i], zero);
            for j in i + 1..n {
                let (size, square) = (h.entries[i][j].abs(), h.entries[i][j] * h.entries[i][j]);
                (disc_radius, disc_radii[j], row_squares) =
                    (disc_radius + size, disc_radii[j] + size, row_squares + square);
                is_indefinite = is_indefinite | (centre * h.entries[j][j]).lt(square);
            }
            squares = squares + 2.0 * row_squares + (centre - mean) * (centre - mean);
            (lowest, highest) = (lowest.min(centre - disc_radius), highest.max(centre + disc_radius));
            // From row `i` of `(H + multiplier I) x = -g`.
            low = low.max(g[i].abs() * over_radius - centre.abs() - disc_radius);
        }

        // Wolkowicz and Styan's bounds (Linear Algebra Appl. 29, 1980), which are exact for two unknowns.
        let deviation = ((n as f64).recip() * squares).sqrt();
        let spread = (n as f64 - 1.0).sqrt() * deviation;
        let (lowest, highest) = (lowest.max(mean - spread), highest.min(mean + spread));
        let low = low.max(slope - highest);

        // The multiplier if all eigenvalues were the mean, or if `g` had its average share along the lowest eigenvector.
        let likely_lowest = lowest.max(mean - LIKELY_DEVIATIONS * deviation).min(least_diagonal);
        let beyond_pole = ((n as f64).sqrt().recip() * slope).max(f64::EPSILON.sqrt() * deviation) - likely_lowest;
        let shift = low.max(slope - mean).max(is_indefinite.select(beyond_pole, zero));
        let (high, norm) = (shift.max(slope - lowest), highest.max(-lowest));
        Self { shift, low, high, pole: -least_diagonal, safe: -lowest, norm }
    }
}
