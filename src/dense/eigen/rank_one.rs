//! The eigendecomposition of `D + rho z z'`, for `rho > 0`, distinct entries of `D` and no zero in `z`.
//!
//! The eigenvalues are the roots of `f(λ) = 1/rho + Σ z[i]² / (d[i] - λ)`, one after each pole `d[i]`.
//! As in Gu and Eisenstat's method, the vectors are those of the nearby `z` for which the computed
//! roots are exact, which makes them orthogonal however close the roots are.

use super::PURPOSE;
use crate::error::{Result, fail};
use crate::space::dense::column_of;
use crate::space::{filled, reserved};
use faer::MatMut;

/// A root is accepted when `f` is within this share of the sum of its terms' sizes.
const RESIDUAL: f64 = 4.0 * f64::EPSILON;
/// A root takes about four steps. Bisection alone would need fewer than this many.
const MAX_STEPS: usize = 400;
/// Independent running sums, which the compiler can keep in SIMD registers.
const LANES: usize = 4;

pub(super) struct RankOne {
    rho: f64,
    /// Ascending, and at most 2 in size.
    poles: Vec<f64>,
    /// Of length 1 at most.
    z: Vec<f64>,
}

/// A number as its offset from the nearest pole, so that its distance to every pole has all its digits.
#[derive(Clone, Copy)]
struct PoleOffset {
    origin: f64,
    offset: f64,
}

impl PoleOffset {
    fn distance_to(self, pole: f64) -> f64 {
        (pole - self.origin) - self.offset
    }
}

/// Some of the terms of `f`, and their derivative.
#[derive(Clone, Copy)]
struct PartialSum {
    value: f64,
    slope: f64,
}

impl RankOne {
    pub fn new(rho: f64, terms: impl ExactSizeIterator<Item = (f64, f64)>) -> Result<Self> {
        let mut lists = (reserved(terms.len(), PURPOSE)?, reserved(terms.len(), PURPOSE)?);
        lists.extend(terms);
        Ok(Self { rho, poles: lists.0, z: lists.1 })
    }

    /// Reports each eigenvalue with its index, and writes its vector to that column, with entry `order[i]` in row `i`.
    pub fn solve(
        &self,
        order: &[usize],
        mut vectors: MatMut<'_, f64>,
        mut report: impl FnMut(usize, f64),
    ) -> Result<()> {
        let (poles, count) = (&self.poles, self.poles.len());
        // Löwner's formula: `z[i]²` is proportional to `Π (λ[j] - d[i]) / Π (d[j] - d[i])`.
        let (mut roots, mut nearby) = (reserved(count, PURPOSE)?, filled(count, 1.0, PURPOSE)?);
        for j in 0..count {
            let root = self.root(j)?;
            for (product, &pole) in nearby.iter_mut().zip(poles) {
                *product *= root.distance_to(pole) / if pole == poles[j] { 1.0 } else { pole - poles[j] };
            }
            report(j, root.origin + root.offset);
            roots.push(root);
        }
        let mut terms = reserved(count, PURPOSE)?;
        terms.extend(order.iter().map(|&i| (poles[i], nearby[i].abs().sqrt().copysign(self.z[i]))));
        for (j, root) in roots.into_iter().enumerate() {
            let vector = column_of(&mut vectors, j);
            vector.iter_mut().zip(&terms).for_each(|(entry, &(pole, z))| *entry = z / root.distance_to(pole));
            let scale = crate::dense::dot(vector, vector).sqrt().recip();
            vector.iter_mut().for_each(|entry| *entry *= scale);
        }
        Ok(())
    }

    /// The root after pole `j`. Each step finds the root of a model of `f` that has only the poles on
    /// either side, and matches the value and slope of the terms on each side (the "middle way").
    fn root(&self, j: usize) -> Result<PoleOffset> {
        let (left, right) = (self.poles[j], self.poles.get(j + 1).copied());
        // The last root is within `rho` of its pole; twice that leaves room for rounding.
        let (mut low, mut high) = (0.0, right.map_or(2.0 * self.rho, |right| right - left));
        let mut point = PoleOffset { origin: left, offset: 0.5 * high };
        for step in 0..MAX_STEPS {
            let (before, after) = (self.sum(0..j + 1, point), self.sum(j + 1..self.poles.len(), point));
            let f = self.rho.recip() + before.value + after.value;
            if f.abs() <= RESIDUAL * (self.rho.recip() - before.value + after.value) {
                return Ok(point);
            }
            if let Some(right) = right.filter(|_| step == 0 && f < 0.0) {
                (point, high) = (PoleOffset { origin: right, offset: -point.offset }, 0.0);
            }
            *(if f < 0.0 { &mut low } else { &mut high }) = point.offset;
            let modelled = match right {
                Some(right) if point.origin == right => model_root(f, point, after, before, left - right),
                Some(right) => model_root(f, point, before, after, right - left),
                None => point.offset * point.offset * before.slope / (f + point.offset * before.slope),
            };
            let next = if low < modelled && modelled < high { modelled } else { low.midpoint(high) };
            if (modelled - point.offset).abs() <= RESIDUAL * point.offset.abs() || next == low || next == high {
                return Ok(point);
            }
            point.offset = next;
        }
        fail!(Internal, "the secular equation of an eigendecomposition did not converge")
    }

    fn sum(&self, terms: std::ops::Range<usize>, point: PoleOffset) -> PartialSum {
        let (poles, last_poles) = self.poles[terms.clone()].as_chunks::<LANES>();
        let (z, last_z) = self.z[terms].as_chunks::<LANES>();
        let (mut values, mut slopes) = ([0.0; LANES], [0.0; LANES]);
        for (poles, z) in poles.iter().zip(z) {
            let ratios: [f64; LANES] = std::array::from_fn(|lane| z[lane] / point.distance_to(poles[lane]));
            values = std::array::from_fn(|lane| values[lane] + z[lane] * ratios[lane]);
            slopes = std::array::from_fn(|lane| slopes[lane] + ratios[lane] * ratios[lane]);
        }
        let whole = PartialSum { value: values.iter().sum(), slope: slopes.iter().sum() };
        last_poles.iter().zip(last_z).fold(whole, |sum, (&pole, z)| {
            let ratio = z / point.distance_to(pole);
            PartialSum { value: sum.value + z * ratio, slope: sum.slope + ratio * ratio }
        })
    }
}

/// The offset `t`, between 0 and the other pole's offset `gap`, where `c - p / t + q / (gap - t)` is
/// zero. `near` holds the terms on the origin's side of the point, and `far` the rest.
fn model_root(f: f64, point: PoleOffset, near: PartialSum, far: PartialSum, gap: f64) -> f64 {
    let (to_near, to_far) = (-point.offset, gap - point.offset);
    let (p, q) = (to_near * to_near * near.slope, to_far * to_far * far.slope);
    let c = f - to_near * near.slope - to_far * far.slope;
    // `c t² - b t + p gap = 0`, with its discriminant as a sum, and the form of the root that does not cancel.
    let (b, root) = (c * gap + p + q, ((c * gap - p + q).powi(2) + 4.0 * p * q).sqrt());
    if b >= 0.0 { 2.0 * p * gap / (b + root) } else { (b - root) / (2.0 * c) }
}
