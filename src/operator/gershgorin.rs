//! Gershgorin's bounds on the eigenvalues of a symmetric matrix, rounded outwards.

/// `(lowest, highest)`, from each row's entries and the place of the diagonal one among them.
/// A sum that overflows gives infinite bounds, which still hold.
pub(super) fn bounds<'a>(rows: impl Iterator<Item = (&'a [f64], usize)>) -> (f64, f64) {
    let magnitude = |entries: &[f64]| entries.iter().map(|entry| entry.abs()).sum::<f64>();
    rows.fold((f64::INFINITY, f64::NEG_INFINITY), |(lowest, highest), (row, diagonal)| {
        let centre = row[diagonal];
        let radius = magnitude(&row[..diagonal]) + magnitude(&row[diagonal + 1..]);
        if radius == 0.0 {
            return (lowest.min(centre), highest.max(centre));
        }
        let radius = radius * (1.0 + row.len() as f64 * f64::EPSILON);
        (lowest.min((centre - radius).next_down()), highest.max((centre + radius).next_up()))
    })
}
