//! A matrix that is not symmetric is averaged with its transpose on request, at first and with new values.

use crate::layouts::{GRID, check};
use faer::Mat;
use trs::{ErrorKind, Layout, Operator, Part};

/// The grid's matrix plus a skew-symmetric one, by rows. Some entries have no mirror image.
fn skewed() -> Vec<(usize, usize, f64)> {
    let add_skew = |(row, column, value): (usize, usize, f64)| {
        let share = [0.25, 1.0, -1.0][row.min(column) % 3];
        (row, column, value * (1.0 + share * f64::from(row.cmp(&column) as i8)))
    };
    GRID.entries().into_iter().map(add_skew).filter(|entry| entry.2 != 0.0).collect()
}

#[test]
fn sparse_data_whose_pattern_is_not_symmetric() {
    let (n, entries) = (GRID.n(), skewed());
    assert!(entries.len() < GRID.entries().len());
    for base in [0, 1] {
        let layout = Layout { one_based: base == 1, part: Part::Whole };
        let (rows, columns, values): (Vec<_>, Vec<_>, Vec<_>) =
            entries.iter().map(|&(row, column, value)| (row + base, column + base, value)).collect();
        let row_start: Vec<_> = (0..=n).map(|row| base + entries.partition_point(|entry| entry.0 < row)).collect();
        assert_eq!(Operator::coo(n, &rows, &columns, &values, layout).unwrap_err().kind(), ErrorKind::NotSymmetric);
        check(&Operator::coo_symmetrized(n, &rows, &columns, &values, layout).unwrap(), &values);
        check(&Operator::csr_symmetrized(n, &row_start, &columns, &values, layout).unwrap(), &values);
    }
}

#[test]
fn sprs_matrices_in_either_storage_order() {
    let mut triplets = sprs::TriMat::new((GRID.n(), GRID.n()));
    skewed().into_iter().for_each(|(row, column, value)| triplets.add_triplet(row, column, value));
    for matrix in [triplets.to_csr::<usize>(), triplets.to_csc()] {
        check(&Operator::from_sprs_symmetrized(matrix.view()).unwrap(), matrix.data());
    }
}

#[test]
fn dense_data() {
    let n = GRID.n();
    let mut values = vec![0.0; n * n];
    skewed().into_iter().for_each(|(row, column, value)| values[row + n * column] = value);
    check(&Operator::dense_symmetrized(n, &values, n).unwrap(), &values);
    let matrix = Mat::from_fn(n, n, |row, column| values[row + n * column]);
    check(&Operator::from_faer_symmetrized(matrix.as_ref()).unwrap(), &values);
}
