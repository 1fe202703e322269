//! The bordered matrix `D(t) = [t g'; g diag(d)]` of a diagonal problem on a sphere: its lowest eigenpair, the step
//! from that to a feasible point, and the choice of the next `t` (Sorensen 1997; Rendl and Wolkowicz 1997).
//!
//! The lowest eigenvalue `θ` has the eigenvector `(1, x)` with `(d - θ) x = -g`, and `t = θ + φ` for `φ = -g'x`. The
//! dual function `k(t) = (radius² + 1) θ - t` is concave, and is at most twice the optimum. It is greatest where
//! `‖x‖ = radius`, or, in the hard case, where `θ` reaches the lowest `d`.

use super::{bisect, dot, norm, step_to_sphere};
use libm::hypot;

/// A `g` with no part along the lowest eigenvector gives `D(t)` an eigenvector that does not start with 1. That part
/// is raised to this share of the problem's size, which is far below rounding, so that one formula serves.
const LEAST_COMPONENT: f64 = f64::EPSILON * f64::EPSILON;
/// Sorensen's `κ`: an `x` this many times too long is nearly an eigenvector of `diag(d)`, and shows the hard case.
const HARD_CASE_LENGTH: f64 = 100.0;
/// Sorensen's `θ` in Algorithm 2: the share of the way to the eigenvalue that a step aims to leave.
const SHARE_LEFT: f64 = 1e-4;
/// Two values of `k` that differ by a smaller share of their size give cuts that are mostly rounding.
const DISTINCT_VALUES: f64 = 1e-10;

/// The lowest eigenpair of `D(t)` at one `t`.
pub(crate) struct Trial {
    pub t: f64,
    pub eigenvalue: f64,
    pub x: Vec<f64>,
    pub length: f64,
    pub phi: f64,
    /// How far the eigenvalue is below the lowest `d` that is not deflated, to all its digits.
    margin: f64,
}

/// A point on the sphere near a trial's `x`.
pub(crate) struct PrimalStep {
    pub y: Vec<f64>,
    /// Its objective less `k(t)/2`.
    pub gap: f64,
    /// `(d - θ) y + g`.
    pub residual: Vec<f64>,
}

/// The earlier values of `t` that the next is chosen from. Only `t` is kept, since the matrix may have changed since.
#[derive(Clone, Copy, Default)]
pub(crate) struct TrialHistory {
    previous: Option<f64>,
    /// The nearest to the optimum whose `x` was too short, and the same for too long.
    sides: [Option<f64>; 2],
}

pub(crate) struct BorderedDiagonal {
    d: Vec<f64>,
    g: Vec<f64>,
    radius: f64,
    /// How many of the lowest eigenvalues are deflated.
    deflated: usize,
}

impl BorderedDiagonal {
    /// For ascending `d`, of which there is at least one, and a finite, positive radius.
    pub fn new(d: Vec<f64>, g: Vec<f64>, radius: f64) -> Self {
        Self { d, g, radius, deflated: 0 }.with_pole()
    }

    fn with_pole(mut self) -> Self {
        let least = (LEAST_COMPONENT * norm(&self.g).max(norm(&self.d) * self.radius)).max(f64::MIN_POSITIVE);
        self.g.get_mut(self.deflated).into_iter().for_each(|g| *g = g.abs().max(least).copysign(*g));
        self
    }

    /// Shift and deflation (Pong and Wolkowicz 2012, Proposition 4.2). Takes out of `D(t)` the eigenvectors within
    /// `error` of the lowest eigenvalue, if `g`'s part along them is at most `negligible`. That makes hard case 1
    /// easy, and gives hard case 2 its solution outright.
    pub fn deflate(self, error: f64, negligible: f64) -> Self {
        let count = self.d.partition_point(|d| d - self.d[0] <= error);
        if norm(&self.g[..count]) <= negligible { Self { deflated: count, ..self }.with_pole() } else { self }
    }

    /// The trial whose eigenvalue is this far below the lowest `d` that is not deflated.
    fn at_margin(&self, margin: f64) -> Trial {
        let pole = self.d[self.deflated];
        let entry = |i: usize| if i < self.deflated { 0.0 } else { -self.g[i] / (self.d[i] - pole + margin) };
        let x: Vec<f64> = (0..self.d.len()).map(entry).collect();
        let (eigenvalue, phi) = (pole - margin, -dot(&self.g, &x));
        Trial { t: eigenvalue + phi, eigenvalue, length: norm(&x), x, phi, margin }
    }

    /// The optimal trial, if deflation has shown hard case 2: the path is still inside at the lowest eigenvalue.
    pub fn explicit_solution(&self) -> Option<Trial> {
        let lowest = self.d[0];
        let trial = match self.d.get(self.deflated) {
            _ if self.deflated == 0 => return None,
            Some(next) => self.at_margin(next - lowest),
            None => {
                let x = vec![0.0; self.d.len()];
                Trial { t: lowest, eigenvalue: lowest, x, length: 0.0, phi: 0.0, margin: 0.0 }
            }
        };
        (trial.length <= self.radius).then_some(trial)
    }

    /// The lowest eigenpair of `D(t)`, from `t = θ + φ(θ)` (Rendl and Wolkowicz, Lemma 9).
    pub fn at(&self, t: f64) -> Trial {
        let (d, g) = (&self.d[self.deflated..], &self.g[self.deflated..]);
        let phi = |margin: f64| d.iter().zip(g).map(|(value, g)| g * (g / (value - d[0] + margin))).sum::<f64>();
        let margin = bisect(f64::MIN_POSITIVE, f64::MAX, |margin| phi(margin) - margin > t - d[0]);
        Trial { t, ..self.at_margin(margin) }
    }

    /// The lowest `d` that is not deflated, or the highest if all are.
    fn pole(&self) -> f64 {
        self.d[self.deflated.min(self.d.len() - 1)]
    }

    /// An interval that holds the optimal `t` (Rendl and Wolkowicz, Lemma 17).
    pub fn interval(&self) -> (f64, f64) {
        let (pole, size) = (self.pole(), norm(&self.g));
        (pole - size / self.radius, pole + size * self.radius)
    }

    /// `k(t)`, in a form with no cancellation between `t` and the eigenvalue.
    pub fn dual(&self, trial: &Trial) -> f64 {
        self.radius * self.radius * trial.eigenvalue - trial.phi
    }

    /// `k'(t)`.
    fn slope(&self, Trial { length, .. }: &Trial) -> f64 {
        (self.radius - length) / hypot(*length, 1.0) * ((self.radius + length) / hypot(*length, 1.0))
    }

    /// The better of two ways to the sphere (Rendl and Wolkowicz, section 4.4): along `x` itself, or along the lowest
    /// eigenvector, the shorter way (Sorensen, Lemma 5.2).
    pub fn primal_step(&self, trial: &Trial) -> PrimalStep {
        let pole = self.pole();
        let to = |y: Vec<f64>| {
            let moves: Vec<f64> = y.iter().zip(&trial.x).map(|(y, x)| y - x).collect();
            let mut residual: Vec<f64> =
                moves.iter().zip(&self.d).map(|(step, d)| (d - pole + trial.margin) * step).collect();
            let gap = dot(&moves, &residual).abs() / 2.0;
            residual.iter_mut().zip(&self.g).take(self.deflated).for_each(|(entry, g)| *entry += g);
            PrimalStep { y, gap, residual }
        };
        let along_x = to(trial.x.iter().map(|x| x / trial.length * self.radius).collect());
        let others = norm(&trial.x[1..]) / self.radius;
        let Some(first) = step_to_sphere(others, 0.0) else { return along_x };
        let mut y = trial.x.clone();
        y[0] = (first * self.radius).copysign(-self.g[0]);
        let along_eigenvector = to(y);
        if along_x.gap < along_eigenvector.gap { along_x } else { along_eigenvector }
    }

    /// The next `t`, or `None` if no number is left between the two sides. Interpolation gives it if that lands inside
    /// the interval of uncertainty. `setbacks` counts the latest trials that have gained little, after which the
    /// tangents of `k` and the midpoint take turns.
    pub fn next(&self, now: &Trial, history: &mut TrialHistory, setbacks: usize) -> Option<f64> {
        let previous = history.previous.replace(now.t).map(|t| self.at(t));
        let sides = history.sides.map(|t| t.map(|t| self.at(t)));
        let known = || sides.iter().chain([&previous]).flatten().chain([now]);
        let short = known().filter(|it| it.length < self.radius).max_by(|a, b| a.t.total_cmp(&b.t));
        let long = known().filter(|it| it.length >= self.radius).min_by(|a, b| a.t.total_cmp(&b.t));
        history.sides = [short, long].map(|side| side.map(|trial| trial.t));

        let (low, high) = self.interval();
        let (low, high) = (short.map_or(low, |it| it.t.max(low)), long.map_or(high, |it| it.t.min(high)));
        let both = short.zip(long);
        let cuts = both.and_then(|(short, long)| self.cuts(short, long));
        let (low, high) = cuts.map_or((low, high), |(left, _, right)| (low.max(left), high.min(right)));
        let is_hard = long.is_some_and(|long| long.length > HARD_CASE_LENGTH * self.radius);
        let proposals = [
            both.filter(|_| is_hard).map(|(short, long)| Self::towards_eigenvalue(short, long)),
            Some(previous.as_ref().map_or_else(|| self.one_point(now), |previous| self.two_point(now, previous))),
            previous.as_ref().map(|previous| self.inverse_interpolation(now, previous)),
            cuts.map(|(_, tangents, _)| tangents),
            Some(low.midpoint(high)),
        ];
        let skipped = if setbacks == 0 { 0 } else { proposals.len() - 1 - setbacks % 2 };
        let is_inside = |t: &f64| low < *t && *t < high;
        // A new matrix may have moved the interval away from every earlier trial.
        let nearest = Some(now.t.max(low).min(high)).filter(|&t| t != now.t && both.is_none());
        proposals.into_iter().skip(skipped).flatten().find(is_inside).or(nearest)
    }

    /// Sorensen's first step, from the model `γ²/(δ - θ)` of `φ`.
    fn one_point(&self, &Trial { t, length, phi, .. }: &Trial) -> f64 {
        t + phi / length * ((self.radius - length) / self.radius) * (self.radius + length.recip())
    }

    /// Sorensen's formula (4.6), from the model `γ²/(δ - θ) + β (δ - θ) + η` of `φ`. Its pole `δ` is the Rayleigh
    /// quotient of one of the two points.
    fn two_point(&self, now: &Trial, previous: &Trial) -> f64 {
        let [own, other] = [now, previous].map(|it| it.phi / it.length / it.length - it.margin);
        let pole = if now.length.min(previous.length) > self.radius { own.max(other) } else { own.min(other) };
        let (distance, squares) = (pole + now.margin, now.length * now.length);
        let lacking = (self.radius - now.length) * (self.radius + now.length);
        let spread = (previous.length - now.length) * (previous.length + now.length);
        let omega = lacking / spread * ((distance / (pole + previous.margin)).powi(2) - 1.0);
        let root = (1.0 + omega).sqrt();
        now.t + distance * omega / ((1.0 + root) * root) * (lacking / (1.0 + root) + squares + 1.0)
    }

    /// Rendl and Wolkowicz's step (section 4.3): `t` as a linear function of the reciprocal of the unit eigenvector's
    /// first entry.
    fn inverse_interpolation(&self, now: &Trial, previous: &Trial) -> f64 {
        let [wanted, own, other] = [self.radius, now.length, previous.length].map(|length| hypot(length, 1.0));
        now.t + (wanted - own) / (other - own) * (previous.t - now.t)
    }

    /// Step 1 of Sorensen's Algorithm 2: the `t` that would take the eigenvalue almost to the long trial's, were `φ`
    /// linear.
    fn towards_eigenvalue(short: &Trial, long: &Trial) -> f64 {
        short.t + (1.0 - SHARE_LEFT) * (short.margin - long.margin) * (1.0 + short.length * short.length)
    }

    /// The cuts that the concavity of `k` gives, in ascending order: where the left tangent reaches the right point's
    /// value, where the two tangents cross, and where the right tangent reaches the left point's value. The optimal `t`
    /// lies between the first and the last, which are the vertical cuts.
    fn cuts(&self, left: &Trial, right: &Trial) -> Option<(f64, f64, f64)> {
        let (rise, [up, down]) = (self.dual(right) - self.dual(left), [left, right].map(|it| self.slope(it)));
        let crossing = left.t + (rise - down * (right.t - left.t)) / (up - down);
        let is_distinct = rise.abs() > DISTINCT_VALUES * (self.dual(left).abs() + left.phi);
        is_distinct.then(|| (left.t + rise / up, crossing, right.t - rise / down))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Region;

    #[test]
    fn the_trials_close_the_duality_gap_from_easy_to_hard() {
        for (component, radius) in [(1.0, 0.01), (1.0, 1.0), (1.0, 100.0), (1e-6, 9.0), (0.0, 9.0), (0.0, 0.5)] {
            let (d, g) = (vec![-2.0, -1.0, 0.5, 4.0], vec![component, 1.0, 0.3, -3.0]);
            let optimum = Region::Sphere(radius).minimize(&d, &g).unwrap().0.objective;
            let (problem, mut history) = (BorderedDiagonal::new(d, g, radius), TrialHistory::default());
            let next = |trial: &Trial| problem.next(trial, &mut history, 0).map(|t| problem.at(t));
            let closed = std::iter::successors(Some(problem.at(0.0)), next).take(12).any(|trial| {
                let (lower, gap) = (problem.dual(&trial) / 2.0, problem.primal_step(&trial).gap);
                assert!(lower <= optimum + 1e-12 * optimum.abs() && lower + gap >= optimum - 1e-12 * optimum.abs());
                gap <= 1e-12 * optimum.abs()
            });
            assert!(closed, "component {component}, radius {radius}");
        }
    }

    #[test]
    fn deflation_solves_hard_case_2_outright_and_leaves_hard_case_1_easy() {
        let deflated =
            |radius| BorderedDiagonal::new(vec![-2.0, -2.0, 1.0], vec![0.0, 0.0, 3.0], radius).deflate(0.0, 1e-9);
        let solution = deflated(2.0).explicit_solution().unwrap();
        assert_eq!((solution.t, solution.eigenvalue), (1.0, -2.0));
        assert!((deflated(2.0).primal_step(&solution).y[0].abs() - 3f64.sqrt()).abs() < 1e-15);
        assert!(deflated(0.5).explicit_solution().is_none());
        assert!((deflated(0.5).at(-3.5).length - 0.5).abs() < 1e-15);
    }
}
