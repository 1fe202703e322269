//! Random small problems of the kinds that defeat solvers, with data near 1.

use crate::common::{dot, norm};
use fastrand::Rng;

#[derive(Clone, Debug)]
pub struct Problem {
    /// Whole, and exactly symmetric.
    pub h: Vec<f64>,
    pub g: Vec<f64>,
    pub radius: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Random,
    /// `g` has little or no part along the lowest eigenvectors, which may be a cluster.
    NearlyHard,
    /// The same, with the radius near the length of the rest of the point.
    Threshold,
    IllConditioned,
    Singular,
    /// The unknowns' units differ by up to ten orders of magnitude.
    Graded,
    /// Small integers and many zeros, so that ties and exact singularity are common.
    Integer,
    /// The radius and `g` are up to 1e100 from their natural sizes.
    Lopsided,
}

pub const FAMILIES: [Family; 8] = {
    use Family::*;
    [Random, NearlyHard, Threshold, IllConditioned, Singular, Graded, Integer, Lopsided]
};

fn signed(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

/// Ten to a power between these.
fn decades(rng: &mut Rng, low: f64, high: f64) -> f64 {
    10f64.powf(low + (high - low) * rng.f64())
}

fn symmetric(n: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Vec<f64> {
    let mut h = vec![0.0; n * n];
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        h[i * n + j] = entry(i, j);
        h[j * n + i] = h[i * n + j];
    }
    h
}

/// The problem with these eigenvalues, and these parts of `g` along their eigenvectors. A quarter stay diagonal.
fn rotated(rng: &mut Rng, d: &[f64], g: &[f64], radius: f64) -> Problem {
    let n = d.len();
    let mut q: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| f64::from(i == j)).collect()).collect();
    rng.shuffle(&mut q);
    for _ in 0..rng.usize(..4) {
        let v: Vec<f64> = (0..n).map(|_| signed(rng)).collect();
        for column in &mut q {
            let weight = 2.0 * dot(column, &v) / dot(&v, &v);
            column.iter_mut().zip(&v).for_each(|(entry, v)| *entry -= weight * v);
        }
    }
    let h = symmetric(n, |i, j| (0..n).map(|k| d[k] * q[k][i] * q[k][j]).sum());
    Problem { h, g: (0..n).map(|i| (0..n).map(|k| g[k] * q[k][i]).sum()).collect(), radius }
}

impl Family {
    pub fn draw(self, rng: &mut Rng, n: usize) -> Problem {
        let mut g: Vec<f64> = (0..n).map(|_| signed(rng)).collect();
        let (radius, lowest) = (decades(rng, -2.0, 3.0), rng.usize(1..=n.min(4)));
        let convexity = [0.0, 0.0, 1.0, 2.0][rng.usize(..4)] * (n as f64).sqrt();
        let random = symmetric(n, |i, j| signed(rng) + if i == j { convexity } else { 0.0 });
        match self {
            Self::Random => Problem { h: random, g, radius },
            Self::NearlyHard | Self::Threshold => {
                let (pole, gap) = (decades(rng, -5.0, 0.5), decades(rng, -4.0, 0.0));
                let [cluster, part] = [(); 2].map(|()| if rng.bool() { 0.0 } else { decades(rng, -16.0, -2.0) });
                let d: Vec<f64> =
                    (0..n).map(|i| -pole + if i < lowest { cluster * i as f64 } else { gap + rng.f64() }).collect();
                g[..lowest].iter_mut().for_each(|g| *g *= part);
                let rest: Vec<f64> = (lowest..n).map(|i| g[i] / (d[i] + pole)).collect();
                let near = norm(&rest) * (1.0 + signed(rng) * decades(rng, -16.0, -1.0));
                rotated(rng, &d, &g, if self == Self::Threshold && near > 0.0 { near } else { radius })
            }
            Self::IllConditioned => {
                let mut d: Vec<f64> = (0..n).map(|_| decades(rng, -12.0, 0.0)).collect();
                d[0] *= if rng.bool() { 1.0 } else { -1.0 };
                let radius = decades(rng, -1.0, 13.0);
                rotated(rng, &d, &g, radius)
            }
            Self::Singular => {
                let d: Vec<f64> = (0..n).map(|i| if i < lowest { 0.0 } else { decades(rng, -3.0, 0.0) }).collect();
                let part = if rng.bool() { 0.0 } else { decades(rng, -16.0, 0.0) };
                g[..lowest].iter_mut().for_each(|g| *g *= part);
                rotated(rng, &d, &g, radius)
            }
            Self::Graded => {
                let units: Vec<f64> = (0..n).map(|_| decades(rng, -5.0, 5.0)).collect();
                let power = rng.i32(0..=1);
                g.iter_mut().zip(&units).for_each(|(g, unit)| *g *= unit.powi(power));
                let h = symmetric(n, |i, j| units[i] * units[j] * random[i * n + j]);
                Problem { h, g, radius: decades(rng, -6.0, 8.0) }
            }
            Self::Integer => {
                let (density, shift) = (rng.f64().powi(2), f64::from(rng.u8(..3)));
                let mut entry = || if rng.f64() < density { f64::from(rng.i8(-2..=2)) } else { 0.0 };
                let h = symmetric(n, |i, j| entry() + if i == j { shift } else { 0.0 });
                Problem { h, g: (0..n).map(|_| entry()).collect(), radius: f64::from(rng.u8(1..5)) }
            }
            Self::Lopsided => {
                let size = decades(rng, -100.0, 100.0);
                Problem { h: random, g: g.iter().map(|g| g * size).collect(), radius: decades(rng, -100.0, 100.0) }
            }
        }
    }
}
