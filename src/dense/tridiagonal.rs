//! The Lanczos tridiagonal `T`: minimise `gamma y_1 + y'Ty/2` over a region, and find the
//! lowest eigenpair. Every pass is O(k), and nothing is squared before it is scaled.

use super::{Region, Regularizer, Solution, dot, norm, step_to_sphere};

/// A leading block of `T`. `couplings[j]` joins rows `j` and `j + 1`, so the last one leads out of
/// the block and gives the residual.
#[derive(Clone, Copy)]
pub(crate) struct Tridiagonal<'a> {
    pub diagonal: &'a [f64],
    pub couplings: &'a [f64],
}

/// The `LDL'` factorisation of `T + shift`, one row at a time. It is also conjugate gradients.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Elimination {
    pub shift: f64,
    pub rows: usize,
    /// The newest pivot, or the first that was not positive.
    pub pivot: f64,
    /// The residual of `(T + shift) y = e_1` after these rows.
    pub residual: f64,
    carried: f64,
}

impl Elimination {
    pub fn new(shift: f64) -> Self {
        Self { shift, rows: 0, pivot: f64::INFINITY, residual: 1.0, carried: 0.0 }
    }

    pub fn is_definite(&self) -> bool {
        self.pivot > 0.0
    }

    /// Takes in the next row, unless a pivot has failed.
    pub fn advance(&mut self, t: Tridiagonal<'_>) {
        if self.is_definite() {
            self.advance_past_any_pivot(t);
        }
    }

    /// Takes in the next row. After a negative pivot the residual has a sign, and after a zero it is not finite.
    pub fn advance_past_any_pivot(&mut self, t: Tridiagonal<'_>) {
        let coupling = t.couplings[self.rows];
        self.pivot = t.diagonal[self.rows] + self.shift - self.carried;
        let ratio = if coupling == 0.0 { 0.0 } else { coupling / self.pivot };
        self.residual *= ratio;
        self.carried = coupling * ratio;
        self.rows += 1;
    }

    pub fn finish(mut self, t: Tridiagonal<'_>) -> Self {
        while self.rows < t.order() && self.is_definite() {
            self.advance(t);
        }
        self
    }
}

impl Tridiagonal<'_> {
    pub fn order(self) -> usize {
        self.diagonal.len()
    }

    pub fn leading(self, order: usize) -> Self {
        Self { diagonal: &self.diagonal[..order], couplings: &self.couplings[..order] }
    }

    pub fn is_definite(self, shift: f64) -> bool {
        Elimination::new(shift).finish(self).is_definite()
    }

    /// Bounds `(below, above)` on the lowest eigenvalue, and a bound on the norm.
    fn bounds(self) -> (f64, f64, f64) {
        let (mut below, mut above, mut size, mut before) = (f64::INFINITY, f64::INFINITY, f64::MIN_POSITIVE, 0.0);
        for (&alpha, &after) in self.diagonal.iter().zip(self.couplings) {
            below = below.min(alpha - before - after);
            above = above.min(alpha);
            size = size.max(alpha.abs() + before + after);
            before = after;
        }
        (below, above, size)
    }

    /// The least and the largest diagonal entry in size.
    pub fn diagonal_range(self) -> (f64, f64) {
        let sizes = self.diagonal.iter().map(|entry| entry.abs());
        sizes.fold((f64::INFINITY, 0.0), |(least, largest), size| (least.min(size), largest.max(size)))
    }

    /// The lowest eigenvalue, from just below. Laguerre's iteration rises to it cubically, and bisection takes
    /// over where a cluster slows that down.
    pub fn lowest(self) -> f64 {
        let (below, mut above, size) = self.bounds();
        let resolution = f64::EPSILON * size;
        let (mut below, mut width) = (below - 4.0 * resolution, f64::INFINITY);
        let (mut trial, mut next) = (below, below);
        for _ in 0..2 * f64::MANTISSA_DIGITS {
            match self.distances_to_lowest(trial, size) {
                Some((least, most)) => (below, next, above) = (trial, trial + least, above.min(trial + most)),
                None => above = trial,
            }
            if above - below <= 2.0 * resolution {
                break;
            }
            // Stopping just short keeps the pivots positive.
            let (laguerre, last_width) = (next - resolution, std::mem::replace(&mut width, above - next.min(above)));
            let is_fast = width <= last_width / 2.0 && below < laguerre && laguerre < above;
            trial = if is_fast { laguerre } else { below.midpoint(above) };
        }
        below
    }

    /// Bounds on the distance from `value` up to the lowest eigenvalue, from the first two derivatives of
    /// `log det(T - value)`. `None` unless it lies below them all. `size` keeps the squares in range.
    fn distances_to_lowest(self, value: f64, size: f64) -> Option<(f64, f64)> {
        // The sums of `size / (eigenvalue - value)`, and of its square.
        let (mut inverses, mut squares) = (0.0, 0.0);
        // The first two derivatives of a pivot, over the pivot.
        let (mut first, mut second, mut carried) = (0.0, 0.0, 0.0);
        for (&alpha, &beta) in self.diagonal.iter().zip(self.couplings) {
            let pivot = Some(alpha - value - carried).filter(|&pivot| pivot > 0.0)?;
            second = carried / pivot * (second - 2.0 * first * first);
            first = size / pivot + carried / pivot * first;
            (inverses, squares) = (inverses + first, squares + first * first - second);
            carried = beta * (beta / pivot);
        }
        let k = self.order() as f64;
        let laguerre = k / (inverses + ((k - 1.0) * (k * squares - inverses * inverses)).max(0.0).sqrt());
        Some((size * laguerre, size * (inverses / squares)))
    }

    /// `y'Ty`.
    pub fn form(self, y: &[f64]) -> f64 {
        let across: f64 = (1..y.len()).map(|j| self.couplings[j - 1] * y[j - 1] * y[j]).sum();
        (0..y.len()).map(|j| self.diagonal[j] * y[j] * y[j]).sum::<f64>() + 2.0 * across
    }

    /// The residual that the Krylov space leaves for the vector with these coordinates.
    pub fn residual(self, y: &[f64]) -> f64 {
        (self.couplings[self.order() - 1] * y[self.order() - 1]).abs()
    }

    /// `T y + gamma e_1`, with one entry more for the row that follows the block.
    pub fn gradient(self, gamma: f64, y: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; y.len() + 1];
        gradient[0] = gamma;
        for j in 0..y.len() {
            gradient[j] += self.diagonal[j] * y[j] + y.get(j + 1).map_or(0.0, |next| self.couplings[j] * next);
            gradient[j + 1] += self.couplings[j] * y[j];
        }
        gradient
    }
}

/// Solves problems on `T`, with storage that is kept from one to the next.
#[derive(Default)]
pub(crate) struct TridiagonalSolver {
    /// The last solution.
    pub y: Vec<f64>,
    pub(super) direction: Vec<f64>,
    pub(super) factors: Factors,
}

#[derive(Default)]
pub(super) struct Factors {
    pivots: Vec<f64>,
    ratios: Vec<f64>,
}

impl Factors {
    /// Factorises `T + shift` as far as its pivots are positive, and says whether all are.
    fn of(&mut self, t: Tridiagonal<'_>, shift: f64) -> bool {
        self.of_multiple(t, 1.0, shift)
    }

    /// The same for `scale T + shift`.
    pub fn of_multiple(&mut self, t: Tridiagonal<'_>, scale: f64, shift: f64) -> bool {
        self.pivots.clear();
        self.ratios.clear();
        let mut carried = 0.0;
        for (&alpha, &beta) in t.diagonal.iter().zip(t.couplings) {
            let (pivot, beta) = (scale * alpha + shift - carried, scale * beta);
            if pivot < f64::MIN_POSITIVE {
                return false;
            }
            let ratio = beta / pivot;
            self.pivots.push(pivot);
            self.ratios.push(ratio);
            carried = beta * ratio;
        }
        true
    }

    pub fn solve(&self, right: &mut [f64]) {
        let mut carried = 0.0;
        for ((entry, pivot), ratio) in right.iter_mut().zip(&self.pivots).zip(&self.ratios) {
            let eliminated = *entry - carried;
            carried = ratio * eliminated;
            *entry = eliminated / pivot;
        }
        self.back_substitute(right);
    }

    fn back_substitute(&self, right: &mut [f64]) {
        let Some((&mut mut later, earlier)) = right.split_last_mut() else { return };
        let ratios = &self.ratios[..earlier.len()];
        for (entry, ratio) in earlier.iter_mut().zip(ratios).rev() {
            later = *entry - ratio * later;
            *entry = later;
        }
    }

    /// Sets `y` to the solution for `first e_1`.
    pub fn solve_first(&self, first: f64, y: &mut Vec<f64>) {
        y.clear();
        y.resize(self.pivots.len(), 0.0);
        if let Some(entry) = y.first_mut() {
            *entry = first;
        }
        self.solve(y);
    }

    /// Sets `z` to the unit eigenvector of a nearly singular factorisation, by inverse iteration.
    fn null_vector(&self, size: f64, z: &mut Vec<f64>) {
        // The couplings are positive, so the lowest eigenvector's signs alternate.
        z.clear();
        z.extend((0..self.pivots.len()).map(|j| if j % 2 == 0 { 1.0 } else { -1.0 }));
        for _ in 0..3 {
            scale(z, (size * f64::EPSILON).max(f64::MIN_POSITIVE));
            self.solve(z);
            normalize(z);
        }
    }
}

fn scale(values: &mut [f64], by: f64) {
    values.iter_mut().for_each(|value| *value *= by);
}

fn normalize(values: &mut [f64]) -> f64 {
    let length = norm(values);
    scale(values, 1.0 / length.max(f64::MIN_POSITIVE));
    length
}

impl TridiagonalSolver {
    /// Makes room, so that problems up to this order allocate nothing.
    pub fn reserve(&mut self, order: usize) {
        for list in [&mut self.y, &mut self.direction, &mut self.factors.pivots, &mut self.factors.ratios] {
            list.clear();
            list.reserve(order);
        }
    }

    fn solution(&self, t: Tridiagonal<'_>, gamma: f64, multiplier: f64, length: f64, on_boundary: bool) -> Solution {
        let objective = (gamma * self.y[0] - multiplier * length * length) / 2.0;
        let (residual, lowest) = (t.residual(&self.y), f64::INFINITY);
        Solution { multiplier, objective, length, on_boundary, residual, lowest, margin: lowest, sensitivity: 0.0 }
    }

    /// The minimiser over a region; `None` if `T` has no rows, or the objective no minimum.
    pub fn minimize(&mut self, t: Tridiagonal<'_>, gamma: f64, region: Region) -> Option<Solution> {
        if let Region::Regularized(term) = region {
            return self.regularized(t, gamma, term, 0.0);
        }
        let inside = if region.has_interior() && t.order() > 0 { self.inside(t, gamma, region.radius()) } else { None };
        inside.or_else(|| (region.is_bounded() && t.order() > 0).then(|| self.on_boundary(t, gamma, region, 0.0)))
    }

    /// `minimize`, from a guess at the length. With any rows, `gamma` is positive.
    pub fn regularized(&mut self, t: Tridiagonal<'_>, gamma: f64, term: Regularizer, guess: f64) -> Option<Solution> {
        if t.order() == 0 {
            return None;
        } else if term.is_quadratic() {
            self.factors.of(t, term.weight).then(|| self.factors.solve_first(-gamma, &mut self.y))?;
            let solution = self.solution(t, gamma, 0.0, norm(&self.y), true);
            return solution.length.is_finite().then(|| solution.shifted_back(term.weight));
        }
        let least = term.length_on_line(t.diagonal[0], gamma);
        Some(term.minimize(least, guess, |radius, guess| self.on_boundary(t, gamma, Region::Sphere(radius), guess)))
    }

    /// The unconstrained minimiser, if there is one and it lies in the ball.
    pub fn inside(&mut self, t: Tridiagonal<'_>, gamma: f64, radius: f64) -> Option<Solution> {
        self.factors.of(t, 0.0).then(|| self.factors.solve_first(-gamma, &mut self.y))?;
        let length = norm(&self.y);
        (length <= radius && length.is_finite()).then(|| self.solution(t, gamma, 0.0, length, false))
    }

    /// The minimiser over a ball or sphere, which is known to lie on its boundary, by the safeguarded Newton method of
    /// Moré and Sorensen (1983) from the multiplier `guess`.
    pub fn on_boundary(&mut self, t: Tridiagonal<'_>, gamma: f64, region: Region, guess: f64) -> Solution {
        let (radius, least) = (region.radius(), region.least_multiplier());
        // `y` is in units of the radius until the end.
        let scaled_gamma = gamma / radius;
        let (below, above, size) = t.bounds();
        let resolution = (2.0 * f64::EPSILON * size.max(scaled_gamma)).max(4.0 * f64::MIN_POSITIVE);
        let mut low = least.max(-above).max(scaled_gamma - size);
        let mut high = low.max(scaled_gamma - below) + 2.0 * resolution;
        let mut lambda = guess.max(low).min(high);
        let (mut margin, mut sensitivity) = (0.0, 0.0);
        let mut settled = false;
        for _ in 0..MAX_STEPS {
            let mut next = f64::NAN;
            if self.factors.of(t, lambda) {
                self.factors.solve_first(-scaled_gamma, &mut self.y);
                let length = norm(&self.y);
                *if length > 1.0 { &mut low } else { &mut high } = lambda;
                self.direction.clone_from(&self.y);
                normalize(&mut self.direction);
                self.factors.solve(&mut self.direction);
                margin = 1.0 / normalize(&mut self.direction);
                let along = dot(&self.y, &self.direction);
                sensitivity = margin * length / along;
                // `y` moves along `-direction` as the multiplier grows. Finishing with a step on that
                // tangent gives the norm exactly, at a residual of second order. From far outside
                // the step would cancel `y` to noise.
                if let Some(step) = step_to_sphere(length, along).filter(|_| length < 2.0) {
                    let change = -step * margin / length;
                    if change.abs() <= resolution || (change > 0.0 && change * -step <= f64::EPSILON * scaled_gamma) {
                        self.y.iter_mut().zip(&self.direction).for_each(|(y, direction)| *y += step * direction);
                        (lambda, settled) = ((lambda + change).max(least), true);
                        break;
                    }
                }
                let newton = (length - 1.0) * margin * length / along;
                next = lambda + if length > 1.0 { newton.max(resolution) } else { newton };
            } else {
                low = lambda;
            }
            if high - low <= resolution {
                break;
            }
            let bisected = (low + (high - low) / 4.0).max(low.next_up());
            lambda = if next > low && next < high { next } else { bisected };
        }
        if !settled {
            (lambda, margin, sensitivity) = (high, resolution, 0.0);
            self.complete_hard_case(t, scaled_gamma, size, lambda);
        }
        scale(&mut self.y, radius);
        Solution { lowest: margin - lambda, sensitivity, ..self.solution(t, gamma, lambda, radius, true) }
    }

    /// The bracket has closed on a pole: the lowest eigenvector makes up the norm.
    fn complete_hard_case(&mut self, t: Tridiagonal<'_>, scaled_gamma: f64, size: f64, lambda: f64) {
        self.factors.of(t, lambda);
        self.factors.solve_first(-scaled_gamma, &mut self.y);
        self.factors.null_vector(size, &mut self.direction);
        let step = step_to_sphere(norm(&self.y), dot(&self.y, &self.direction)).unwrap_or(0.0);
        self.y.iter_mut().zip(&self.direction).for_each(|(y, direction)| *y += step * direction);
        self.y.resize(t.order(), 0.0);
    }

    /// The conjugate-gradient path's segment in the last row: its start, and its direction, whose
    /// last entry is 1.
    pub fn last_segment(&mut self, t: Tridiagonal<'_>, gamma: f64) -> (&[f64], &[f64]) {
        let k = t.order();
        self.factors.of(t.leading(k - 1), 0.0);
        self.factors.solve_first(-gamma, &mut self.y);
        self.y.resize(k, 0.0);
        self.factors.ratios.resize(k - 1, 0.0);
        self.direction.clear();
        self.direction.resize(k, 0.0);
        self.direction[k - 1] = 1.0;
        self.factors.back_substitute(&mut self.direction);
        (&self.y, &self.direction)
    }

    /// Where the conjugate-gradient path leaves the ball, which it does in the last row.
    pub fn crossing(&mut self, t: Tridiagonal<'_>, gamma: f64, radius: f64) -> Solution {
        self.last_segment(t, gamma / radius);
        scale(&mut self.direction, if t.order().is_multiple_of(2) { 1.0 } else { -1.0 });
        normalize(&mut self.direction);
        // The path leads outwards, so the shorter step is the one forwards.
        let step = step_to_sphere(norm(&self.y), dot(&self.y, &self.direction).abs()).unwrap_or(0.0);
        self.y.iter_mut().zip(&self.direction).for_each(|(y, direction)| *y = radius * (*y + step * direction));
        let gradient = t.gradient(gamma, &self.y);
        let objective = (gamma * self.y[0] + dot(&self.y, &gradient)) / 2.0;
        Solution { objective, residual: norm(&gradient), ..self.solution(t, gamma, 0.0, radius, true) }
    }

    /// Sets `y` to the lowest unit eigenvector.
    pub fn lowest_vector(&mut self, t: Tridiagonal<'_>) {
        let size = t.bounds().2;
        self.factors.of(t, (4.0 * f64::EPSILON * size).max(f64::MIN_POSITIVE) - t.lowest());
        self.factors.null_vector(size, &mut self.y);
    }
}

/// Enough for the quartering of the bracket to reach rounding from its worst side.
const MAX_STEPS: usize = 300;

/// The conjugate-gradient iterates for the unconstrained problem, followed in O(1) a row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CgPath {
    pub elimination: Elimination,
    /// The newest iterate's norm and objective, for `gamma = 1`.
    pub length: f64,
    pub objective: f64,
    /// The residual before the newest step, and the squared norm of that step's direction over it.
    pub last_residual: f64,
    pub spread: f64,
    /// The iterate's inner product with the next direction, over that direction's residual.
    overlap: f64,
}

impl CgPath {
    pub fn new() -> Self {
        Self::shifted(0.0)
    }

    /// The path for `T + shift`.
    pub fn shifted(shift: f64) -> Self {
        let elimination = Elimination::new(shift);
        Self { elimination, length: 0.0, objective: 0.0, last_residual: 1.0, spread: 0.0, overlap: 0.0 }
    }

    pub fn advance(&mut self, t: Tridiagonal<'_>) {
        if !self.elimination.is_definite() {
            return;
        }
        let residual = self.elimination.residual;
        let ratio = if self.last_residual > 0.0 { residual / self.last_residual } else { 0.0 };
        self.overlap *= ratio;
        self.spread = 1.0 + ratio * ratio * self.spread;
        self.last_residual = residual;
        self.elimination.advance(t);
        let step = residual / self.elimination.pivot;
        let cross = (2.0 * step).sqrt() * self.overlap.sqrt();
        self.length = norm(&[self.length, cross, step * self.spread.sqrt()]);
        self.overlap += step * self.spread;
        self.objective -= step * residual / 2.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DIAGONAL: [f64; 6] = [4.0, 3.0, 5.0, 2.5, 1.0, 3.0];

    #[test]
    fn the_sphere_is_solved_from_easy_to_hard_and_at_any_scale() {
        for scale in [1e-170, 1.0, 1e170] {
            for weak in [1.0, 1e-4, 1e-9, 1e-15, 1e-40] {
                for radius in [1e-9, 0.3, 50.0, 1e9] {
                    let diagonal = DIAGONAL.map(|alpha| (alpha - 2.0) * scale);
                    let couplings = [1.0, 0.5, weak, 1.0, 0.7, 0.0].map(|beta| beta * scale);
                    let t = Tridiagonal { diagonal: &diagonal, couplings: &couplings };
                    let mut solver = TridiagonalSolver::default();
                    let lambda = solver.on_boundary(t, scale, Region::Sphere(radius), 0.0).multiplier;
                    let mut residual = t.gradient(scale, &solver.y);
                    residual.iter_mut().zip(&solver.y).for_each(|(entry, y)| *entry += lambda * y);
                    assert!(norm(&residual) <= 1e-14 * scale * (1.0 + radius), "{scale} {weak} {radius}");
                    assert!((norm(&solver.y) / radius - 1.0).abs() < 1e-14);
                    assert!(t.is_definite(lambda + 1e-14 * scale));
                }
            }
        }
    }

    #[test]
    fn the_path_follows_the_unconstrained_minimisers() {
        let t = Tridiagonal { diagonal: &DIAGONAL, couplings: &[1.0, 0.5, 2.0, 0.3, 0.7, 0.2] };
        let (mut path, mut solver) = (CgPath::new(), TridiagonalSolver::default());
        for k in 1..=6 {
            path.advance(t);
            let exact = solver.inside(t.leading(k), 1.0, f64::INFINITY).unwrap();
            let followed = [path.length, path.objective, path.elimination.residual];
            let expected = [exact.length, exact.objective, exact.residual];
            assert!(followed.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-13));
        }
    }

    #[test]
    fn the_lowest_eigenvalue_follows_the_order_at_any_scale() {
        for (k, scale) in (1..=32).chain([1000]).flat_map(|k| [1e-170, 1.0, 1e170].map(|scale| (k, scale))) {
            let (diagonal, couplings) = (vec![-0.5 * scale; k], vec![scale; k]);
            let lowest = Tridiagonal { diagonal: &diagonal, couplings: &couplings }.lowest() / scale;
            assert!((lowest + 0.5 + 2.0 * (std::f64::consts::PI / (k + 1) as f64).cos()).abs() < 1e-14, "{k} {scale}");
        }
    }

    #[test]
    fn the_lowest_eigenpair_satisfies_its_equation() {
        let t = Tridiagonal { diagonal: &DIAGONAL, couplings: &[1.0, 0.5, 2.0, 0.3, 0.7, 0.0] };
        let mut solver = TridiagonalSolver::default();
        solver.lowest_vector(t);
        let image = t.gradient(0.0, &solver.y);
        assert!(solver.y.iter().zip(image).all(|(y, image)| (image - t.lowest() * y).abs() < 1e-14));
        assert!(t.is_definite(-t.lowest()));
    }
}
