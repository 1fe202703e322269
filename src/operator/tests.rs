//! What the public interface cannot see: the stored entries, the bits of a product, the bounds.

use super::pattern::Arrangement;
use super::*;
use crate::space::{Space, ThreeTerms};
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

fn sparse_of(operator: &Operator) -> &Sparse {
    let Some(Stored::Sparse(sparse)) = operator.stored() else { panic!("it is not sparse") };
    sparse
}

fn rows_of(operator: &Operator) -> Vec<Vec<(usize, f64)>> {
    (0..operator.size()).map(|i| sparse_of(operator).row(i).filter(|entry| entry.1 != 0.0).collect()).collect()
}

#[test]
fn no_shape_is_padded_badly_and_a_band_is_one_triangle() {
    let n = 20_000;
    for (name, entries) in shapes(n) {
        let operator = from_lower(n, &entries, &random(entries.len(), 3));
        let pattern = sparse_of(&operator).pattern();
        let is_band = matches!(pattern.arrangement, Arrangement::Band(_));
        assert_eq!(is_band, !name.contains("scattered") && name != "arrowhead", "{name}");
        let share = pattern.arrangement.value_count() as f64 / pattern.entry_count() as f64;
        assert!(share <= if name.contains("stencil") { 0.7 } else { 1.5 }, "{name}: {share}");
    }
}

#[test]
fn sorted_rows_are_taken_as_they_are_and_give_the_same_matrix() {
    for (n, part) in
        [1, 9, 100, 1027].into_iter().flat_map(|n| [Part::Whole, Part::Lower, Part::Upper].map(|it| (n, it)))
    {
        for (name, entries) in shapes(n) {
            let expected = from_lower(n, &entries, &random(entries.len(), 3));
            let (rows, mut row_start, mut columns, mut values) = (rows_of(&expected), vec![1], Vec::new(), Vec::new());
            for (i, row) in rows.iter().enumerate() {
                // Some entries of a triangle that is not read are there, as NaN.
                for &(j, value) in row.iter().filter(|entry| part.reads(i, entry.0) || i % 3 == 0) {
                    columns.push(j + 1);
                    values.push(if part.reads(i, j) { value } else { f64::NAN });
                }
                row_start.push(columns.len() + 1);
            }
            let first = Operator::csr(n, &row_start, &columns, &values, Layout { one_based: true, part }).unwrap();
            let (pattern, count) = (sparse_of(&first).pattern(), expected.entry_count());
            let is_direct = part == Part::Whole || matches!(pattern.arrangement, Arrangement::Band(_));
            assert_eq!((pattern.slots.is_none(), first.entry_count()), (is_direct, count), "{name}, {n}, {part:?}");
            // The last of these has the memory of the one before, with other values in it.
            drop(first.with_values(&values.iter().map(|value| 3.0 * value).collect::<Vec<_>>()));
            for operator in [first.with_values(&values).unwrap(), first] {
                assert!(rows_of(&operator) == rows, "{name}, n = {n}, {part:?}");
            }
        }
    }
}

#[test]
fn new_values_share_the_pattern() {
    let operator = Operator::coo(3, &[2, 2, 2, 0], &[1, 0, 1, 2], &[1.0, 2.0, 3.0, f64::NAN], LOWER).unwrap();
    let next = operator.with_values(&[5.0, 0.0, 1.0, f64::NAN]).unwrap();
    assert!(Arc::ptr_eq(sparse_of(&operator).pattern(), sparse_of(&next).pattern()));
    assert_eq!(rows_of(&operator), [vec![(2, 2.0)], vec![(2, 4.0)], vec![(0, 2.0), (1, 4.0)]]);
    assert_eq!(rows_of(&next), [vec![], vec![(2, 6.0)], vec![(1, 6.0)]]);
}

/// Its result and sums are right, and have the same bits alone, in a pair, and on threads.
#[test]
fn a_step_on_a_band_is_right_for_any_offsets() {
    let all: [&[usize]; 6] = [&[0], &[0, 1, 2, 31], &[0, 1, 32], &[0, 33, 300], &[0, 1, 40, 1600], &[0, 5, 64, 2500]];
    for (n, offsets) in [2, 31, 70, 1024, 4100, 40_003].into_iter().flat_map(|n| all.map(|it| (n, it))) {
        let entries = band(n, &offsets.iter().copied().filter(|&offset| 16 * offset <= n).collect::<Vec<_>>());
        // Constant but for a few entries, and then all different.
        let usual = entries.iter().map(|&(i, j)| if i % 211 == 7 { 0.25 } else { 1.0 / (1 + i - j) as f64 });
        for values in [usual.collect(), random(entries.len(), 3)] {
            let operator = from_lower(n, &entries, &values);
            check_product("band", &operator, |x| plain_product(&entries, &values, x));
            let (band, _) = sparse_of(&operator).as_band().unwrap();
            let results = [1, 3].map(|threads| {
                let space = Space::with_threads(n, threads);
                let [x, older, mut alone, mut first, mut second] =
                    [4, 5, 6, 7, 8].map(|stream| space.vector_from(&random(n, stream)).unwrap());
                let step = ThreeTerms { weights: [0.5, -0.3, 0.7], newest: &x, older: &older };
                let [sums] = band.recur(&space, [step], [&mut alone]);
                let other = ThreeTerms { newest: &older, older: &x, ..step };
                assert_eq!(band.recur(&space, [other, step], [&mut first, &mut second])[1], sums);
                assert_eq!(alone.entries(), second.entries());
                (alone.entries().to_vec(), sums, band.form(&space, &alone))
            });
            assert!(results[0] == results[1], "n = {n}, {offsets:?}");
            let ((y, sums, form), x, older) = (&results[0], random(n, 4), random(n, 5));
            let (product, image) = (plain_product(&entries, &values, &x), plain_product(&entries, &values, y));
            assert!((0..n).all(|i| (y[i] - (0.5 * product[i] - 0.3 * x[i] + 0.7 * older[i])).abs() <= 1e-14));
            for (sum, other) in sums.iter().chain([form]).zip([y, &x, &older, &image, &image]) {
                let expected: f64 = y.iter().zip(other).map(|(a, b)| a * b).sum();
                assert!((sum - expected).abs() <= 1e-12 * n as f64, "n = {n}, {offsets:?}: {sum} and {expected}");
            }
        }
    }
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
