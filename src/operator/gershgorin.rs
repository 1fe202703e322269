//! Gershgorin's bounds `(lowest, highest)` on the eigenvalues of a symmetric matrix, rounded outwards.
//! A sum that overflows gives infinite bounds, which still hold.

/// The bounds of no discs.
pub(super) const EMPTY: (f64, f64) = (f64::INFINITY, f64::NEG_INFINITY);

pub(super) fn hull(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (if b.0 < a.0 { b.0 } else { a.0 }, if b.1 > a.1 { b.1 } else { a.1 })
}

/// The ends of a disc whose radius is a sum of this many terms. The radius is widened by more than the rounding of
/// that sum and of the ends, with no branch, so that a loop over discs vectorises.
#[inline]
fn disc(centre: f64, radius: f64, terms: usize) -> (f64, f64) {
    let widened = radius * (1.0 + (terms + 2) as f64 * f64::EPSILON) + f64::EPSILON * centre.abs();
    let radius = if radius == 0.0 { 0.0 } else { widened };
    (centre - radius, centre + radius)
}

/// From the diagonal entries, and for each the sum of at most `terms` other magnitudes in its row.
#[inline(always)]
pub(super) fn bounds_of_discs(centres: &[f64], radii: &[f64], terms: usize) -> (f64, f64) {
    /// Separate bounds do not wait for each other.
    const LANES: usize = 4;
    let ((centres, last_centres), (radii, last_radii)) = (centres.as_chunks::<LANES>(), radii.as_chunks::<LANES>());
    let (mut lowest, mut highest) = ([EMPTY.0; LANES], [EMPTY.1; LANES]);
    for (centres, radii) in centres.iter().zip(radii) {
        for k in 0..LANES {
            (lowest[k], highest[k]) = hull((lowest[k], highest[k]), disc(centres[k], radii[k], terms));
        }
    }
    let last = last_centres.iter().zip(last_radii).map(|(&centre, &radius)| disc(centre, radius, terms));
    lowest.into_iter().zip(highest).chain(last).fold(EMPTY, hull)
}

/// The diagonal entry of row `i`, the sum of the other magnitudes, and the number of entries.
#[inline]
fn summary(i: usize, row: impl Iterator<Item = (usize, f64)>) -> (f64, f64, usize) {
    row.fold((0.0, 0.0, 0), |(centre, radius, terms), (j, value)| {
        let on_diagonal = std::hint::select_unpredictable(j == i, value, 0.0);
        (centre + on_diagonal, radius + (value - on_diagonal).abs(), terms + 1)
    })
}

/// From the `(column, value)` of the entries in each of `n` rows.
pub(super) fn bounds<R: Iterator<Item = (usize, f64)>>(n: usize, row: impl Fn(usize) -> R) -> (f64, f64) {
    (0..n).map(|i| summary(i, row(i))).map(|(centre, radius, terms)| disc(centre, radius, terms)).fold(EMPTY, hull)
}

/// The lower bound for the first matrix less the second, from their rows on one pattern.
pub(super) fn lowest_of_difference<R: Iterator<Item = (usize, f64)>>(n: usize, rows: impl Fn(usize) -> [R; 2]) -> f64 {
    (0..n).fold(f64::INFINITY, |lowest, i| {
        let [new, old] = rows(i);
        let (centre, radius, terms) = summary(i, new.zip(old).map(|((j, new), (_, old))| (j, new - old)));
        // Each entry has been rounded once more, and may have overflowed.
        let low = disc(if centre == 0.0 { 0.0 } else { centre.next_down() }, radius, terms + 1).0;
        if low.is_nan() { f64::NEG_INFINITY } else { lowest.min(low) }
    })
}
