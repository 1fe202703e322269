//! What the public interface cannot see: the stored entries, the bits of a product, the bounds.

use super::*;
use crate::space::Space;
use faer::Mat;

/// Entries `(row, column)` of a lower triangle, with duplicates.
type Entries = Vec<(usize, usize)>;

const LOWER: Layout = Layout { one_based: false, part: Part::Lower };

fn random(count: usize, stream: u64) -> Vec<f64> {
    Space::new(count).random_entries(7, stream)
}

fn band(n: usize, offsets: &[usize]) -> Entries {
    (0..n).flat_map(|row| offsets.iter().filter_map(move |&offset| Some((row, row.checked_sub(offset)?)))).collect()
}

fn scattered(n: usize, per_row: usize) -> Entries {
    let index = |value: f64| (value.to_bits() >> 16) as usize % n;
    let pairs = random(per_row * n, 1).into_iter().map(index).zip(random(per_row * n, 2).into_iter().map(index));
    pairs.map(|(i, j)| (i.max(j), i.min(j))).collect()
}

fn shapes(n: usize) -> [(&'static str, Entries); 7] {
    let holed = band(n, &[0, 1, 37]).into_iter().filter(|(row, column)| (row + 2 * column) % 13 != 0);
    let arrow = (0..n).map(|i| (i.max(n / 2), i.min(n / 2)));
    [
        ("empty", vec![]),
        ("stencil", band(n, &[0, 1, 37])),
        ("stencil with holes", holed.collect()),
        ("wide band", band(n, &(0..if n < 5000 { 50 } else { 4 }).collect::<Vec<_>>())),
        ("arrowhead", band(n, &[0]).into_iter().chain(arrow).collect()),
        ("scattered", scattered(n, 4)),
        ("band and scattered", band(n, &[1, 2]).into_iter().chain(scattered(n, 1).into_iter().step_by(20)).collect()),
    ]
}

fn from_lower(n: usize, entries: &Entries, values: &[f64]) -> Operator {
    let (rows, columns): (Vec<_>, Vec<_>) = entries.iter().copied().unzip();
    Operator::coo(n, &rows, &columns, values, LOWER).unwrap()
}

fn plain_product(entries: &Entries, values: &[f64], x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    for (&(row, column), value) in entries.iter().zip(values) {
        y[row] += value * x[column];
        if row != column {
            y[column] += value * x[row];
        }
    }
    y
}

fn entries_of(operator: &Operator) -> Mat<f64> {
    let mut whole = Mat::zeros(operator.size(), operator.size());
    operator.stored().unwrap().add_to_dense(1.0, whole.as_mut());
    whole
}

/// The product is right, and has the same bits alone, in a pair, and on threads.
fn check_product(name: &str, operator: &Operator, plain: impl Fn(&[f64]) -> Vec<f64>) {
    let (n, matrix) = (operator.size(), operator.stored().unwrap());
    let mut space = Space::new(n);
    let x = [random(n, 4), random(n, 5)];
    let mut alone = [vec![f64::NAN; n], vec![f64::NAN; n]];
    let sums = [0, 1].map(|j| matrix.multiply(&space, [&x[j]], [&mut alone[j]], true)[0]);
    for j in 0..2 {
        let expected = plain(&x[j]);
        let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-14 * (n as f64 + 10.0) * b.abs().max(1.0);
        assert!(alone[j].iter().zip(&expected).all(close), "{name}, n = {n}");
        assert!(sums[j].iter().zip(&space.gram_of_entries(&x[j], &expected, 1.0)).all(close), "{name}, n = {n}");
    }
    for threads in [1, 3] {
        space.set_threads(threads);
        let mut pair = [vec![f64::NAN; n], vec![f64::NAN; n]];
        let pair_sums = matrix.multiply(&space, [&x[0], &x[1]], pair.each_mut().map(|y| &mut y[..]), true);
        assert!(pair == alone && pair_sums == sums, "{name}, n = {n}, {threads} threads");
    }
}

#[test]
fn sparse_products_are_right_for_every_shape() {
    for n in [0, 1, 3, 8, 9, 100, 512, 1027, 4100, 40_003] {
        for (name, entries) in shapes(n) {
            let values = random(entries.len(), 3);
            let operator = from_lower(n, &entries, &random(entries.len(), 6)).with_values(&values).unwrap();
            check_product(name, &operator, |x| plain_product(&entries, &values, x));
        }
    }
}

#[test]
fn dense_and_diagonal_products_are_right() {
    for n in [0, 1, 7, 64, 65, 333] {
        let values = random(n * n, 3);
        let entry = |i: usize, j: usize| values[i.max(j) + n * i.min(j)];
        let plain = |x: &[f64]| (0..n).map(|i| (0..n).map(|j| entry(i, j) * x[j]).sum()).collect();
        check_product("dense", &Operator::dense(n, &values, n, Part::Lower).unwrap(), plain);
    }
    for n in [0, 5, 140_001] {
        let values = random(n, 3);
        let plain = |x: &[f64]| x.iter().zip(&values).map(|(x, value)| x * value).collect();
        check_product("diagonal", &Operator::diagonal(&values).unwrap(), plain);
    }
}

#[test]
fn no_shape_is_padded_badly() {
    let n = 20_000;
    for (name, entries) in shapes(n) {
        let operator = from_lower(n, &entries, &random(entries.len(), 3));
        let Some(Stored::Sparse(sparse)) = operator.stored() else { panic!("{name} is not sparse") };
        let steps = sparse.pattern().slices.arrange(sparse.row_start(), sparse.columns(), sparse.values()).unwrap();
        assert!(size_of_val(&steps[..]) <= size_of_val(sparse.values()) * 3 / 2, "{name}");
    }
}

#[test]
fn patterns_are_sorted_and_whole_and_shared_with_new_values() {
    let operator = Operator::coo(3, &[2, 2, 2, 0], &[1, 0, 1, 2], &[1.0, 2.0, 3.0, f64::NAN], LOWER).unwrap();
    let next = operator.with_values(&[5.0, 0.0, 1.0, f64::NAN]).unwrap();
    let (Some(Stored::Sparse(old)), Some(Stored::Sparse(new))) = (operator.stored(), next.stored()) else { panic!() };
    assert!(Arc::ptr_eq(old.pattern(), new.pattern()));
    assert_eq!(old.row_start(), [0, 2, 4, 7]);
    assert_eq!(old.columns(), [0, 2, 1, 2, 0, 1, 2]);
    assert_eq!(old.values(), [0.0, 2.0, 0.0, 4.0, 2.0, 4.0, 0.0]);
    assert_eq!(new.values(), [0.0, 0.0, 0.0, 6.0, 0.0, 6.0, 0.0]);
}

#[test]
fn rounding_is_averaged_away() {
    for scale in [1e-300_f64, 1.0, 5e307] {
        let values = [scale, 3.0 * scale, (3.0 * scale).next_up().next_up(), scale];
        let dense = Operator::dense(2, &values, 2, Part::Whole).unwrap();
        let sparse = Operator::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &values, Layout::default()).unwrap();
        for whole in [entries_of(&dense), entries_of(&sparse)] {
            assert_eq!([whole[(0, 1)], whole[(1, 0)]], [(3.0 * scale).next_up(); 2]);
        }
    }
}

#[test]
fn an_average_neither_overflows_nor_needs_a_mirror_image() {
    let huge = f64::MAX;
    for (lower, upper, mean) in [(huge, huge / 2.0, 0.75 * huge), (huge, -huge, 0.0), (3.0, 0.0, 1.5)] {
        let dense = Operator::dense_symmetrized(2, &[0.0, lower, upper, 0.0], 2).unwrap();
        let sparse = Operator::coo_symmetrized(2, &[1, 0], &[0, 1], &[lower, upper], Layout::default()).unwrap();
        for whole in [entries_of(&dense), entries_of(&sparse)] {
            assert_eq!([whole[(0, 1)], whole[(1, 0)]], [mean; 2]);
        }
    }
    let alone = entries_of(&Operator::coo_symmetrized(2, &[0], &[1], &[3.0], Layout::default()).unwrap());
    assert_eq!([alone[(0, 1)], alone[(1, 0)]], [1.5; 2]);
}

#[test]
fn spectrum_bounds_survive_rounding_and_overflow() {
    // Both rounded sums of the first row's magnitudes are 1, a little short of the truth.
    let (tiny, huge) = (f64::EPSILON / 2.0, f64::MAX);
    for (values, outside) in [([1.0, tiny], 1.0 + f64::EPSILON), ([huge, huge], f64::INFINITY)] {
        let sparse = from_lower(3, &vec![(1, 0), (2, 0)], &values);
        let dense = Operator::from_faer(entries_of(&sparse).as_ref(), Part::Whole).unwrap();
        for operator in [sparse, dense] {
            let (lowest, highest) = operator.stored().unwrap().spectrum_bounds();
            assert!(lowest <= -outside && highest >= outside && highest <= outside * (1.0 + 1e-14));
        }
    }
    let diagonal = from_lower(2, &band(2, &[0]), &[0.0, 3.0]);
    assert_eq!(diagonal.stored().unwrap().spectrum_bounds(), (0.0, 3.0));
}
