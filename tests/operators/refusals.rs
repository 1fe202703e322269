//! Bad matrices are refused, with a message that names the entry and any flag that would help.

use trs::ErrorKind::{Argument, Memory, NotFinite, NotSymmetric};
use trs::{ErrorKind, Layout, Operator, Part, Result};

const WHOLE: Layout = Layout { one_based: false, part: Part::Whole };
const ONE_BASED: Layout = Layout { one_based: true, ..WHOLE };
const LOWER: Layout = Layout { part: Part::Lower, ..WHOLE };
const UPPER: Layout = Layout { part: Part::Upper, ..WHOLE };

#[track_caller]
fn refused(result: Result<Operator>, kind: ErrorKind, words: &[&str]) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && words.iter().all(|word| error.message().contains(word)), "{error:?}");
}

/// Matrices of order 2, all of whose values are 1.
fn csr(row_start: &[i64], columns: &[i64], layout: Layout) -> Result<Operator> {
    Operator::csr(2, row_start, columns, &vec![1.0; columns.len()], layout)
}

fn coo(rows: &[i32], columns: &[i32], layout: Layout) -> Result<Operator> {
    Operator::coo(2, rows, columns, &vec![1.0; columns.len()], layout)
}

#[test]
fn bad_indices() {
    refused(csr(&[0, 2, 4], &[0, 1, 0, 2], WHOLE), Argument, &["columns[3] is 2"]);
    refused(csr(&[0, 1, 2], &[0, i64::MIN], WHOLE), Argument, &["columns[1] is -9"]);
    refused(csr(&[0, 3, 2], &[0, 1], WHOLE), Argument, &["row_start[2] is 2"]);
    refused(csr(&[0, -1, 2], &[0, 1], WHOLE), Argument, &["row_start[1] is -1"]);
    refused(csr(&[0, 1], &[0], WHOLE), Argument, &["row_start has size 2"]);
    refused(csr(&[0, 1, 3], &[0, 1], WHOLE), Argument, &["columns has size 2"]);
    refused(coo(&[0, -1], &[0, 1], WHOLE), Argument, &["rows[1] is -1"]);
    refused(coo(&[0], &[0, 1], WHOLE), Argument, &["rows has size 1"]);
    refused(coo(&[1, 0], &[0, 7], LOWER), Argument, &["columns[1] is 7"]);
}

#[test]
fn the_wrong_base() {
    refused(csr(&[1, 2, 3], &[1, 2], WHOLE), Argument, &["set TRS_ONE_BASED"]);
    refused(csr(&[0, 1, 2], &[0, 1], ONE_BASED), Argument, &["leave out TRS_ONE_BASED"]);
    refused(coo(&[1, 2], &[1, 2], WHOLE), Argument, &["set TRS_ONE_BASED"]);
    refused(coo(&[0, 1], &[0, 1], ONE_BASED), Argument, &["leave out TRS_ONE_BASED"]);
}

#[test]
fn the_wrong_triangle() {
    refused(csr(&[0, 1, 3], &[0, 0, 1], WHOLE), NotSymmetric, &["(1, 0)", "set TRS_LOWER to"]);
    refused(coo(&[1], &[2], ONE_BASED), NotSymmetric, &["(1, 2) is 1.0", "set TRS_UPPER to"]);
    refused(csr(&[0, 1, 3], &[0, 0, 1], UPPER), Argument, &["set TRS_LOWER"]);
    refused(coo(&[0], &[1], LOWER), Argument, &["set TRS_UPPER"]);
    assert!(coo(&[0, 1], &[0, 1], LOWER).is_ok(), "a diagonal lies in both triangles");
    // One huge entry must not pass a triangle off as rounding.
    let triangle = [1e20, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0];
    refused(Operator::dense(3, &triangle, 3, Part::Whole), NotSymmetric, &["(2, 1)", "set TRS_LOWER to"]);
}

#[test]
fn asymmetry_is_judged_alike_at_every_scale() {
    for scale in [1e-170, 1.0, 1e170] {
        let both = |values: [f64; 4]| {
            let values = values.map(|value| scale * value);
            [Operator::dense(2, &values, 2, Part::Whole), Operator::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &values, WHOLE)]
        };
        for result in both([1.0, 2.0, 2.000_001, 1.0]) {
            refused(result, NotSymmetric, &["(1, 0)", "set TRS_SYMMETRIZE", "TRS_LOWER or TRS_UPPER"]);
        }
        // The last two are what cancellation leaves of a zero.
        for values in [[0.0, 2.0, 2.0 + 1e-13, 0.0], [1.0, 1e-17, 0.0, 1.0], [1.0, 1e-16, -2e-16, 0.0]] {
            assert!(both(values).iter().all(Result::is_ok), "{values:?} at scale {scale}");
        }
    }
}

#[test]
fn averaging_needs_both_triangles_and_finite_values() {
    refused(Operator::csr_symmetrized(1, &[0, 1], &[0], &[1.0], LOWER), Argument, &["TRS_SYMMETRIZE", "TRS_LOWER"]);
    refused(Operator::coo_symmetrized(2, &[1], &[0], &[1.0], UPPER), Argument, &["TRS_SYMMETRIZE", "TRS_UPPER"]);
    refused(Operator::dense_symmetrized(2, &[1.0, 0.0, f64::NAN, 1.0], 2), NotFinite, &["(0, 1)"]);
    refused(Operator::coo_symmetrized(2, &[0], &[1], &[f64::INFINITY], WHOLE), NotFinite, &["(0, 1)"]);
}

#[test]
fn values_that_are_not_finite() {
    refused(Operator::diagonal(&[1.0, f64::INFINITY]), NotFinite, &["values[1]"]);
    refused(Operator::dense(2, &[1.0, 0.0, f64::NAN, 1.0], 2, Part::Upper), NotFinite, &["(0, 1)"]);
    refused(Operator::csr(2, &[0, 1, 2], &[0, 1], &[1.0, f64::NAN], WHOLE), NotFinite, &["values[1]"]);
    refused(Operator::coo(2, &[2], &[2], &[f64::NAN], ONE_BASED), NotFinite, &["values[0]", "(2, 2)"]);
    refused(Operator::coo(2, &[1, 1], &[0, 0], &[f64::MAX; 2], LOWER), NotFinite, &["(1, 0)", "overflows"]);
}

#[test]
fn bad_sizes() {
    refused(Operator::dense(2, &[0.0; 4], 1, Part::Whole), Argument, &["leading_dimension is 1"]);
    refused(Operator::dense(2, &[0.0; 4], 3, Part::Whole), Argument, &["at least 5"]);
    refused(Operator::dense(usize::MAX / 2, &[], usize::MAX / 2, Part::Whole), Argument, &["no array"]);
    refused(Operator::from_faer(faer::Mat::zeros(2, 3).as_ref(), Part::Whole), Argument, &["square"]);
    refused(Operator::from_sprs(sprs::CsMat::zero((2, 3)).view(), Part::Whole), Argument, &["square"]);
    for n in [usize::MAX >> 12, usize::MAX / 4, usize::MAX] {
        refused(Operator::coo(n, &[0], &[0], &[1.0], WHOLE), Memory, &["cannot allocate"]);
    }
}

#[test]
fn new_values_are_checked_like_the_first() {
    let h = csr(&[0, 2, 4], &[1, 0, 0, 1], WHOLE).unwrap();
    refused(h.with_values(&[1.0; 3]), Argument, &["size 3", "4"]);
    refused(h.with_values(&[1.0, 1.0, 2.0, 1.0]), NotSymmetric, &["(1, 0) is 2.0"]);
    refused(h.with_values(&[1.0, f64::NAN, 1.0, 1.0]), NotFinite, &["values[1]", "(0, 0)"]);
    refused(Operator::diagonal(&[1.0]).unwrap().with_values(&[]), Argument, &["size 0"]);
    refused(Operator::external(1).with_values(&[1.0]), Argument, &["stores no matrix"]);
}
