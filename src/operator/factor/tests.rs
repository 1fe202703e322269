use super::*;
use crate::error::ErrorKind;
use crate::operator::{Layout, Operator, Part};
use std::sync::Arc;

const LOWER: Layout = Layout { one_based: false, part: Part::Lower };

/// A matrix with 1 on the diagonal, and smaller entries at these distances from it, cyclically.
fn circulant(n: usize, offsets: &[usize], dense: bool) -> Operator {
    let pairs: Vec<_> = (0..n).flat_map(|i| offsets.iter().map(move |offset| (i, (i + offset) % n))).collect();
    let (rows, columns): (Vec<_>, Vec<_>) = pairs.iter().map(|&(i, j)| (i.max(j), i.min(j))).unzip();
    let value = |(i, j): (usize, usize)| if i == j { 1.0 } else { ((3 * i + j) as f64).sin() / offsets.len() as f64 };
    let values: Vec<_> = pairs.into_iter().map(value).collect();
    if !dense {
        return Operator::coo(n, &rows, &columns, &values, LOWER).unwrap();
    }
    let mut whole = vec![0.0; n * n];
    (0..values.len()).for_each(|k| whole[rows[k] + n * columns[k]] += values[k]);
    Operator::dense(n, &whole, n, Part::Lower).unwrap()
}

fn times(space: &Space, pencil: StoredPencil<'_>, s: f64, x: &[f64]) -> Vec<f64> {
    let (mut hx, mut bx) = (x.to_vec(), x.to_vec());
    pencil.h.multiply(space, [x], [&mut hx], false);
    pencil.b.map(|b| b.multiply(space, [x], [&mut bx], false));
    hx.iter().zip(bx).map(|(hx, bx)| s * bx - 2.0 * hx).collect()
}

fn curvature(space: &Space, pencil: StoredPencil<'_>, s: f64, x: &[f64]) -> f64 {
    x.iter().zip(times(space, pencil, s, x)).map(|(x, image)| x * image).sum()
}

#[test]
fn every_mix_of_matrices_solves_or_gives_a_direction_of_negative_curvature() {
    let n = 400;
    let space = Space::new(n);
    let kinds = [
        Operator::diagonal(&(0..n).map(|i| 1.0 + (i % 3) as f64).collect::<Vec<_>>()).unwrap(),
        circulant(n, &[0], false),
        circulant(n, &[0, 1], false),
        circulant(n, &[0, 7, 31, 90, 151], false),
        circulant(n, &[0, 2, 5], true),
    ];
    let (x, mut y) = (space.random_entries(0, 0), vec![0.0; n]);
    let mut kept = None;
    for h in &kinds {
        for b in kinds.iter().map(Operator::stored).chain([None]) {
            let pencil = StoredPencil { h: h.stored().unwrap(), b };
            let mut cholesky = Cholesky::reload(kept, pencil, &Plan::new(pencil).unwrap()).unwrap();
            for s in (0..14).map(|step| 0.4 * 1.5f64.powi(step)) {
                if cholesky.factor(&space, pencil, -2.0, s) {
                    cholesky.solve(&x, &mut y);
                    let back = times(&space, pencil, s, &y);
                    assert!((0..n).all(|i| (back[i] - x[i]).abs() < 1e-9));
                } else {
                    assert!(s < 70.0 && cholesky.failure_direction(&mut y));
                    assert!(curvature(&space, pencil, s, &y) < 1e-12);
                }
            }
            kept = Some(cholesky);
        }
    }
}

#[test]
fn a_large_factor_is_right_and_has_the_same_bits_on_any_number_of_threads() {
    let n = 1100;
    for h in [circulant(n, &[0, 7, 31, 90, 151, 402], false), circulant(n, &[0, 7, 31, 402], true)] {
        let pencil = StoredPencil { h: h.stored().unwrap(), b: None };
        let results = [1, 2, 5].map(|threads| {
            let space = Space::with_threads(n, threads);
            let mut cholesky = Cholesky::new(pencil, &Plan::new(pencil).unwrap()).unwrap();
            let (x, mut y, mut z) = (space.random_entries(0, 0), vec![0.0; n], vec![0.0; n]);
            // The failures come later and later as the shift rises.
            let mut s = 2.0;
            while !cholesky.factor(&space, pencil, -2.0, s) {
                assert!(cholesky.failure_direction(&mut z));
                assert!(curvature(&space, pencil, s, &z) < 1e-10);
                s += 0.05;
            }
            cholesky.solve(&x, &mut y);
            assert!(times(&space, pencil, s, &y).iter().zip(&x).all(|(back, x)| (back - x).abs() < 1e-9));
            (y, z)
        });
        assert!(results.iter().all(|result| *result == results[0]));
    }
}

#[test]
fn new_values_share_the_analysis_alone_and_in_a_pair() {
    let (h, b) = (circulant(100, &[0, 9], false), circulant(100, &[0, 4], false));
    let twin = h.with_values(&[2.0; 200]).unwrap();
    let analysis =
        |h: &Operator, b: Option<&Stored>| match Plan::new(StoredPencil { h: h.stored().unwrap(), b }).unwrap().route {
            Route::Sparse(analysis) => analysis,
            _ => panic!("the pencil is sparse"),
        };
    assert!(Arc::ptr_eq(&analysis(&h, None), &analysis(&twin, None)));
    assert!(Arc::ptr_eq(&analysis(&h, b.stored()), &analysis(&twin, b.stored())));
    assert!(!Arc::ptr_eq(&analysis(&h, None), &analysis(&h, b.stored())));
}

#[test]
fn a_norm_that_is_not_definite_is_refused() {
    let m = Operator::dense(2, &[1.0, 2.0, 2.0, 1.0], 2, Part::Whole).unwrap();
    let refusal = NormFactor::new(&Space::new(2), m.stored().unwrap(), None).err();
    assert_eq!(refusal.map(|error| error.kind()), Some(ErrorKind::Norm));
}

#[cfg(target_os = "linux")]
#[test]
fn a_factor_beyond_the_machine_is_refused_with_its_size() {
    assert!(capacity::require(1e15).unwrap_err().message().contains("1000000000.0 MB"));
}
