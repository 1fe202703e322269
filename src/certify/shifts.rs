//! The shifts `s` at which checks have proven `H + s B` positive definite, kept for solves with other bounds.
//!
//! The lowest eigenvalue is concave in `s`. So between two such shifts it is above the line through their floors.

/// What one check has shown.
#[derive(Clone, Copy)]
struct CheckedShift {
    shift: f64,
    /// As a `Claim` has it: the lowest eigenvalue is at least half of this.
    floor: f64,
    /// An upper bound on that eigenvalue, if the check gave one.
    least_curvature: Option<f64>,
}

/// The lowest of them, the highest and the latest.
#[derive(Clone, Copy, Default)]
pub(crate) struct DefiniteShifts(Option<[CheckedShift; 3]>);

impl DefiniteShifts {
    pub fn record(&mut self, shift: f64, floor: f64, least_curvature: Option<f64>) {
        let new = CheckedShift { shift, floor, least_curvature };
        let [low, high, _] = self.0.unwrap_or([new; 3]);
        self.0 = Some([if shift <= low.shift { new } else { low }, if shift >= high.shift { new } else { high }, new]);
    }

    /// The proven `(shift, floor)` that may serve a point with this multiplier.
    pub fn near(&self, multiplier: f64) -> impl Iterator<Item = (f64, f64)> {
        let between = move |(left, right): (CheckedShift, CheckedShift)| {
            let share = (multiplier - left.shift) / (right.shift - left.shift);
            (0.0..=1.0).contains(&share).then_some((multiplier, (1.0 - share) * left.floor + share * right.floor))
        };
        self.0.into_iter().flat_map(move |all @ [low, high, latest]| {
            let inside = [(low, latest), (latest, high), (low, high)].into_iter().filter_map(between);
            inside.chain(all.map(|it| (it.shift, it.floor)))
        })
    }

    pub fn least_curvature(&self, shift: f64) -> Option<f64> {
        self.0?.iter().find(|it| it.shift == shift)?.least_curvature
    }
}
