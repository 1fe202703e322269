//! The conditions for a global minimiser, recomputed from the returned point.

use crate::common::{dot, norm};
use crate::draw::Problem;

const TOLERANCE: f64 = 1e-8;
const ROUNDING: f64 = 200.0 * f64::EPSILON;

/// `r'A^-1 r`, if `A` is positive definite.
fn inverse_form(a: impl Fn(usize, usize) -> f64, r: &[f64]) -> Option<f64> {
    let (mut rows, mut solved): (Vec<Vec<f64>>, Vec<f64>) = Default::default();
    for (i, r) in r.iter().enumerate() {
        let mut row = Vec::new();
        (0..i).for_each(|j| row.push((a(i, j) - dot(&row, &rows[j])) / rows[j][j]));
        let root = Some(a(i, i) - dot(&row, &row)).filter(|&pivot| pivot > 0.0)?.sqrt();
        solved.push((r - dot(&row, &solved)) / root);
        row.push(root);
        rows.push(row);
    }
    Some(dot(&solved, &solved))
}

/// What is wrong with this answer, if anything.
pub fn fault(Problem { h, g, radius }: &Problem, x: &[f64], multiplier: f64, objective: f64) -> Option<String> {
    let (n, length) = (g.len(), norm(x));
    let product: Vec<f64> = h.chunks(n).map(|row| dot(row, x)).collect();
    let residual: Vec<f64> = (0..n).map(|i| product[i] + g[i] + multiplier * x[i]).collect();
    let value = dot(g, x) + dot(x, &product) / 2.0;
    // The terms that are summed at `x`, which for a graded matrix are far below `‖H‖ ‖x‖²`.
    let terms: f64 =
        (0..n).map(|i| (0..n).map(|j| (x[i] * h[i * n + j] * x[j]).abs()).sum::<f64>() + (g[i] * x[i]).abs()).sum();
    let allowed_residual =
        TOLERANCE * norm(g).max(multiplier * length / 1e3) + ROUNDING * (norm(h) + multiplier) * length;
    let forgiven = (TOLERANCE * value.abs() / radius / radius).max(f64::MIN_POSITIVE);
    let entry = |i: usize, j: usize| {
        h[i * n + j] + if i == j { multiplier + forgiven + ROUNDING * (h[i * n + i].abs() + multiplier) } else { 0.0 }
    };
    let gap = inverse_form(entry, &residual).map(|form| (form / 2.0).min(2.0 * norm(&residual) * radius));
    let conditions = [
        ("feasible", length <= radius * (1.0 + 1e-14)),
        ("complementary", multiplier == 0.0 || (multiplier > 0.0 && length >= radius * (1.0 - 1e-14))),
        ("its objective reported", (objective - value).abs() <= ROUNDING * terms),
        ("stationary", norm(&residual) <= allowed_residual),
        ("semidefinite", gap.is_some()),
        ("near the dual", gap.is_none_or(|gap| gap <= TOLERANCE * value.abs() + ROUNDING * terms)),
    ];
    let (name, _) = conditions.into_iter().find(|(_, holds)| !holds)?;
    Some(format!("not {name}: objective {value:e}, multiplier {multiplier:e}, length {length:e}, gap {gap:?}"))
}
