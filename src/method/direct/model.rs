//! The small problems on the tridiagonal matrix `T` of a few Lanczos steps. None allocates.

use crate::dense::dot;

pub(super) const MAX_ORDER: usize = 32;
/// Both searches converge cubically; this many steps are for bisection.
const MAX_STEPS: usize = 100;

pub(super) type Coordinates = [f64; MAX_ORDER];

#[derive(Default)]
pub(super) struct Model {
    pub order: usize,
    diagonal: Coordinates,
    /// Below the diagonal; the last entry lies outside `T`, and weighs every residual.
    coupling: Coordinates,
}

/// The largest eigenvalue of `T`, with its unit eigenvector and that vector's residual.
#[derive(Clone, Copy)]
pub(super) struct Ritz {
    pub value: f64,
    pub residual: f64,
    pub vector: Coordinates,
}

/// A step `t`, with `y = (I - t T)^-1 e_1`.
#[derive(Clone, Copy)]
pub(super) struct Advance {
    pub step: f64,
    pub y: Coordinates,
}

impl Model {
    pub fn push(&mut self, diagonal: f64, coupling: f64) {
        (self.diagonal[self.order], self.coupling[self.order]) = (diagonal, coupling);
        self.order += 1;
    }

    pub fn last_coupling(&self) -> f64 {
        self.order.checked_sub(1).map_or(0.0, |last| self.coupling[last])
    }

    /// The least and the largest diagonal entry in size.
    pub fn diagonal_range(&self) -> (f64, f64) {
        let sizes = self.diagonal[..self.order].iter().map(|entry| entry.abs());
        sizes.fold((f64::INFINITY, 0.0), |(least, largest), size| (least.min(size), largest.max(size)))
    }

    /// The residual that the Krylov space leaves for the vector with these coordinates.
    pub fn leak(&self, y: &Coordinates) -> f64 {
        (self.last_coupling() * y[self.order - 1]).abs()
    }

    /// The reciprocal pivots of `I - t T`, if that is positive definite.
    fn pivots(&self, t: f64) -> Option<Coordinates> {
        let mut reciprocals = [0.0; MAX_ORDER];
        let mut carried = 0.0;
        for (j, reciprocal) in reciprocals[..self.order].iter_mut().enumerate() {
            let pivot = Some(1.0 - t * self.diagonal[j] - carried).filter(|&pivot| pivot > 0.0)?;
            *reciprocal = pivot.recip();
            carried = (t * self.coupling[j]).powi(2) * *reciprocal;
        }
        Some(reciprocals)
    }

    /// `(I - t T)^-1 y`.
    fn solve(&self, t: f64, pivots: &Coordinates, mut y: Coordinates) -> Coordinates {
        for j in 1..self.order {
            y[j] += t * self.coupling[j - 1] * pivots[j - 1] * y[j - 1];
        }
        let mut below = 0.0;
        for j in (0..self.order).rev() {
            y[j] = (y[j] + t * self.coupling[j] * below) * pivots[j];
            below = y[j];
        }
        y
    }

    pub fn advance_by(&self, step: f64) -> Option<Advance> {
        Some(Advance { step, y: self.solve(step, &self.pivots(step)?, first_unit()) })
    }

    /// `ψ(t)`, the change in the constraint along the path. It rises from 0 up to the first pole.
    pub fn change(&self, Advance { step, y }: &Advance) -> f64 {
        step * (y[0] + dot(&y[..self.order], y)) / 2.0
    }

    /// The step at which `ψ` reaches `goal`, searching from `start`. Without a pole it may never get there.
    pub fn advance_to(&self, goal: f64, start: f64) -> Option<Advance> {
        let k = self.order;
        let (mut low, mut high, mut t) = (0.0, f64::INFINITY, start);
        let mut last = None;
        for _ in 0..MAX_STEPS {
            let mut next = f64::NAN;
            if let Some(pivots) = self.pivots(t) {
                let y = self.solve(t, &pivots, first_unit());
                let short = goal - self.change(last.insert(Advance { step: t, y }));
                if short.abs() <= 4.0 * f64::EPSILON * goal {
                    return last;
                }
                *(if short > 0.0 { &mut low } else { &mut high }) = t;
                // The root of the one-pole function that shares two derivatives with `ψ`.
                let w = self.solve(t, &pivots, y);
                let slope = dot(&y[..k], &w[..k]);
                let root = (1.0 + 2.0 * (self.curvature(&w) / slope) * (short / slope)).sqrt();
                next = t + 2.0 * (short / slope) / (root * (1.0 + root));
                if (next - t).abs() <= 2.0 * f64::EPSILON * t {
                    return last;
                }
                if next.is_nan() && high.is_infinite() {
                    next = 8.0 * (t + short / slope);
                    if next * self.diagonal_range().0 > 1.0 / f64::EPSILON {
                        return None;
                    }
                }
            } else {
                high = t;
            }
            t = if low < next && next < high { next } else { low + (high - low) / 2.0 };
            if !(low < t && t < high) {
                break;
            }
        }
        last.filter(|_| high.is_finite())
    }

    /// `w'Tw`.
    fn curvature(&self, w: &Coordinates) -> f64 {
        let across: f64 = (1..self.order).map(|j| self.coupling[j - 1] * w[j - 1] * w[j]).sum();
        (0..self.order).map(|j| self.diagonal[j] * w[j] * w[j]).sum::<f64>() + 2.0 * across
    }

    /// By Laguerre's iteration on the determinant, which descends to the eigenvalue from above.
    /// `previous` is that of the matrix one order smaller. `None` if the eigenvalue is not positive.
    pub fn top(&self, previous: f64) -> Option<Ritz> {
        let k = self.order;
        let across = if k > 1 { self.coupling[k - 2] } else { 0.0 };
        let noise = 4.0 * f64::EPSILON * (self.diagonal_range().1 + across);
        let mut value = previous.max(self.diagonal[k - 1]) + across + 2.0 * noise;
        let mut above = None;
        for _ in 0..MAX_STEPS {
            let Some(pivots) = self.pivots(value.recip()).filter(|_| value > noise) else { break };
            above = Some((value, pivots));
            let step = value * self.laguerre_step(value.recip(), &pivots);
            if step.is_nan() || step <= 2.0 * noise {
                break;
            }
            // Stopping just short keeps the pivots positive.
            value -= step * (1.0 - 1e-9) - noise;
        }
        let (value, pivots) = above.filter(|_| value > noise)?;
        let mut vector = first_unit();
        for _ in 0..2 {
            vector = self.solve(value.recip(), &pivots, vector);
            let length = dot(&vector[..k], &vector[..k]).sqrt();
            vector[..k].iter_mut().for_each(|entry| *entry /= length);
        }
        let ritz = Ritz { value: self.curvature(&vector), residual: self.leak(&vector), vector };
        (ritz.value > 0.0).then_some(ritz)
    }

    /// For `det(μ I - t T)`, from `μ = 1`.
    fn laguerre_step(&self, t: f64, pivots: &Coordinates) -> f64 {
        let (mut inverses, mut squares) = (0.0, 0.0);
        // The first two derivatives of a pivot, over the pivot.
        let (mut first, mut second, mut carried) = (0.0, 0.0, 0.0);
        for (reciprocal, coupling) in pivots.iter().zip(&self.coupling[..self.order]) {
            second = carried * (second - 2.0 * first * first) * reciprocal;
            first = (1.0 + carried * first) * reciprocal;
            (inverses, squares) = (inverses + first, squares + first * first - second);
            carried = (t * coupling).powi(2) * reciprocal;
        }
        let k = self.order as f64;
        k / (inverses + ((k - 1.0) * (k * squares - inverses * inverses)).max(0.0).sqrt())
    }
}

fn first_unit() -> Coordinates {
    std::array::from_fn(|j| if j == 0 { 1.0 } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of order `k`, with eigenvalues `centre + 2 cos(j π / (k + 1))`.
    fn toeplitz(k: usize, centre: f64) -> Model {
        let mut model = Model::default();
        (0..k).for_each(|_| model.push(centre, 1.0));
        model
    }

    #[test]
    fn the_top_eigenvalue_follows_the_order() {
        let mut previous = 0.0;
        for k in 1..=MAX_ORDER {
            previous = toeplitz(k, 0.5).top(previous).unwrap().value;
            assert!((previous - 0.5 - 2.0 * (std::f64::consts::PI / (k + 1) as f64).cos()).abs() < 1e-14);
        }
        assert!(toeplitz(5, -2.0).top(0.0).is_none());
    }

    #[test]
    fn a_goal_is_reached_before_the_pole_or_not_at_all() {
        for (centre, goal) in [(0.0, 1e-9), (0.0, 3.0), (3.0, 1e6), (-3.0, 0.1)] {
            let model = toeplitz(6, centre);
            assert!((model.change(&model.advance_to(goal, 0.0).unwrap()) / goal - 1.0).abs() < 1e-10);
        }
        assert!(toeplitz(6, -3.0).advance_to(0.2, 0.0).is_none());
    }
}
