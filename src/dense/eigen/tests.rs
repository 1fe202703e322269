use super::*;
use crate::dense::dot;
use fastrand::Rng;

/// Asserts the order, the orthogonality and the residuals, from the lower triangle alone.
fn check(name: &str, n: usize, mut entry: impl FnMut(usize, usize) -> f64) {
    let lower = Mat::from_fn(n, n, |i, j| if i >= j { entry(i, j) } else { f64::NAN });
    let Eigen { values, vectors } = Eigen::of(lower.as_ref()).unwrap_or_else(|error| panic!("{name}, {n}: {error}"));
    assert!(values.is_sorted(), "{name}, {n}");
    let unit = values.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
    let whole = Mat::from_fn(n, n, |i, j| lower[(i.max(j), i.min(j))] / unit);
    let tolerance = (n + 20) as f64 * f64::EPSILON;
    for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let vector = vectors.col_as_slice(j);
        let overlap = dot(vectors.col_as_slice(i), vector) - f64::from(i == j);
        let residual = dot(whole.col_as_slice(i), vector) - values[j] / unit * vector[i];
        assert!(overlap.abs() <= tolerance && residual.abs() <= tolerance, "{name}, {n}: {overlap:e}, {residual:e}");
    }
}

fn tridiagonal(name: &str, n: usize, diagonal: impl Fn(usize) -> f64, coupling: impl Fn(usize) -> f64) {
    check(name, n, |i, j| match i - j {
        0 => diagonal(j),
        1 => coupling(j),
        _ => 0.0,
    });
}

#[test]
fn matrices_that_trouble_eigensolvers_are_decomposed() {
    for n in [0, 1, 2, 3, 4, 8, 9, 21, 33, 50, 51, 105, 210] {
        check("zero", n, |_, _| 0.0);
        check("rank one", n, |_, _| 1.0);
        check("Hilbert", n, |i, j| 1.0 / (i + j + 1) as f64);
        check("arrow", n, |i, j| f64::from(i == j || j == 0));
        check("near the identity", n, |i, j| f64::from(i == j) + 1e-15 * ((i * j) as f64).sin());
        tridiagonal("second difference", n, |_| 2.0, |_| -1.0);
        tridiagonal("Clement", n, |_| 0.0, |j| (((j + 1) * (n - j - 1)) as f64).sqrt());
        tridiagonal("Wilkinson", n, |j| (j as f64 - (n / 2) as f64).abs(), |_| 1.0);
        for glue in [1e-4, 1e-8, 1e-14] {
            let coupling = |j| if j % 21 == 20 { glue } else { 1.0 };
            tridiagonal("glued Wilkinson", n, |j| ((j % 21) as f64 - 10.0).abs(), coupling);
        }
        for ratio in [0.5_f64, 1e-3, 1e-20] {
            check("graded down", n, |i, j| ratio.powi((i + j) as i32) * ((i * j) as f64).cos());
            check("graded up", n, |i, j| ratio.powi((2 * n - i - j) as i32) * ((i * j) as f64).cos());
        }
    }
}

#[test]
fn random_matrices_of_any_sparsity_and_spread_of_sizes_are_decomposed() {
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let n = rng.usize(1..if seed % 10 == 0 { 140 } else { 12 });
        let (decades, band, share) = ([0, 3, 20, 150, 300][rng.usize(..5)], [1, 2, n][rng.usize(..3)], rng.f64());
        let is_whole = rng.bool();
        check(&format!("seed {seed}"), n, |i, j| {
            let digits = if is_whole { rng.i8(-2..=2).into() } else { rng.f64() - 0.5 };
            let is_present = i - j <= band && rng.f64() < 2.0 * share;
            f64::from(is_present) * digits * 10f64.powi(rng.i32(-decades..=decades))
        });
    }
}

#[test]
fn a_diagonal_matrix_keeps_every_digit() {
    let diagonal: Vec<f64> = (0..100).map(|i| 0.3_f64.powi(100 - i)).collect();
    let matrix = Mat::from_fn(100, 100, |i, j| if i == j { diagonal[99 - i] } else { 0.0 });
    assert_eq!(Eigen::of(matrix.as_ref()).unwrap().values, diagonal);
}

#[test]
fn entries_of_wildly_different_sizes_are_decomposed() {
    let (huge, small) = (1e300, -6.75);
    let rows = [[-1.0, 0.0, 0.0, small], [0.0, 0.0, huge, small], [0.0, huge, huge, small], [small; 4]];
    let eigen = Eigen::of(Mat::from_fn(4, 4, |i, j| rows[i][j]).as_ref()).unwrap();
    let golden = f64::midpoint(1.0, 5f64.sqrt());
    for (value, expected) in eigen.values.iter().zip([1.0 - golden, 0.0, 0.0, golden]) {
        assert!((value / huge - expected).abs() < 1e-14, "{:?}", eigen.values);
    }
}
