//! The optima of diagonal problems `g'y + Σ d_i y_i²/2`, found without the library.

use crate::common::{diagonal_optimum, dot, norm};

fn stationary(d: &[f64], g: &[f64], lowest: f64, margin: f64) -> Vec<f64> {
    d.iter().zip(g).map(|(d, &g)| if g == 0.0 { 0.0 } else { -g / (d - lowest + margin) }).collect()
}

pub fn value(d: &[f64], g: &[f64], y: &[f64]) -> f64 {
    dot(g, y) + d.iter().zip(y).map(|(d, y)| d * y * y).sum::<f64>() / 2.0
}

/// The last positive number at which `holds`, which is true near 0 and false at `high`.
fn bisect(mut high: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let mut low = 0f64;
    while high.to_bits() - low.to_bits() > 1 {
        let middle = f64::from_bits(low.to_bits().midpoint(high.to_bits()));
        *if holds(middle) { &mut low } else { &mut high } = middle;
    }
    high
}

/// The global minimiser over a ball, where `d[0]` is the lowest, negative, and has a gradient.
pub fn global(d: &[f64], g: &[f64], radius: f64) -> Vec<f64> {
    let point = |margin| stationary(d, g, d[0], margin);
    point(bisect(norm(g) / radius, |margin| norm(&point(margin)) > radius))
}

/// The local, non-global minimiser of the same problem.
pub fn local(d: &[f64], g: &[f64], radius: f64) -> Option<Vec<f64>> {
    let point = |depth: f64| stationary(d, g, d[0], -depth);
    let limit = d[1..].iter().fold(0.0, |second: f64, &d| second.min(d)) - d[0];
    let is_falling =
        |depth: f64| point(depth).iter().zip(d).map(|(y, di)| y * y / (di - d[0] - depth)).sum::<f64>() < 0.0;
    let shortest = bisect(limit, is_falling);
    (norm(&point(shortest)) < radius).then(|| point(bisect(shortest, |depth| norm(&point(depth)) > radius)))
}

/// The optimum over the ball cut by `cos y_0 + sin y_1 <= offset`: the best of the three candidates.
pub fn with_halfspace(d: &[f64], g: &[f64], radius: f64, [cos, sin]: [f64; 2], offset: f64) -> f64 {
    let centre = [cos * offset, sin * offset];
    let (mut along_d, mut along_g) = (d[1..].to_vec(), g[1..].to_vec());
    along_d[0] = d[0] * sin * sin + d[1] * cos * cos;
    along_g[0] = cos * (g[1] + d[1] * centre[1]) - sin * (g[0] + d[0] * centre[0]);
    let left = ((radius - offset) * (radius + offset)).sqrt();
    let on_cut = value(&d[..2], &g[..2], &centre) + diagonal_optimum(&along_d, &along_g, left, false);
    let inside = [Some(global(d, g, radius)), local(d, g, radius)].into_iter().flatten();
    inside.filter(|y| cos * y[0] + sin * y[1] <= offset).map(|y| value(d, g, &y)).fold(on_cut, f64::min)
}
