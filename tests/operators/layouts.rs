//! Every way to describe one matrix gives its minimiser, at first and with new values.

use crate::Grid;
use faer::Mat;
use trs::{Layout, Operator, Part, Solver};

pub const GRID: Grid = Grid { side: 9, scale: 1.0 };
const PARTS: [Part; 3] = [Part::Whole, Part::Lower, Part::Upper];

fn is_read(part: Part, row: usize, column: usize) -> bool {
    // No wildcard: callers match on `Part` like this, and a new variant would break them.
    match part {
        Part::Whole => true,
        Part::Lower => row >= column,
        Part::Upper => row <= column,
    }
}

/// The value, or NaN where it must not be read.
fn masked(part: Part, (row, column, value): (usize, usize, f64)) -> f64 {
    if is_read(part, row, column) { value } else { f64::NAN }
}

/// `h` was made from `values`. New values make another operator, and leave this one as it was.
pub fn check(h: &Operator, values: &[f64]) {
    let mut solver = Solver::new(GRID.n()).unwrap();
    let tripled: Vec<_> = values.iter().map(|value| 3.0 * value).collect();
    Grid { scale: 3.0, ..GRID }.solve(&mut solver, &h.with_values(&tripled).unwrap());
    GRID.solve(&mut solver, h);
}

fn check_sparse<I: TryFrom<usize> + trs::SparseIndex>(entries: &[(usize, usize, f64)], layout: Layout) {
    let index = |index: usize| I::try_from(index + usize::from(layout.one_based)).ok().unwrap();
    let arrays = |entries: &[(usize, usize, f64)]| -> (Vec<_>, Vec<_>, Vec<_>) {
        entries.iter().map(|&entry| (index(entry.0), index(entry.1), masked(layout.part, entry))).collect()
    };
    let (rows, columns, values) = arrays(entries);
    check(&Operator::coo(GRID.n(), &rows, &columns, &values, layout).unwrap(), &values);

    let mut by_rows = entries.to_vec();
    by_rows.sort_by_key(|entry| entry.0);
    let row_start: Vec<_> = (0..=GRID.n()).map(|row| index(by_rows.partition_point(|entry| entry.0 < row))).collect();
    let (_, columns, values) = arrays(&by_rows);
    assert_eq!(Operator::csr_entry_count(&row_start, layout), Ok(values.len()));
    let h = Operator::csr(GRID.n(), &row_start, &columns, &values, layout).unwrap();
    assert_eq!(h.value_count(), Some(values.len()));
    check(&h, &values);
}

#[test]
fn sparse_data_in_any_order_base_and_triangle() {
    let whole = GRID.entries();
    // A stride that is prime to the count visits every entry, here twice.
    let halves = (0..2 * whole.len()).map(|k| whole[k * 101 % whole.len()]).map(|(i, j, value)| (i, j, value / 2.0));
    for entries in [whole.clone(), halves.collect()] {
        for part in PARTS {
            let triangle: Vec<_> = entries.iter().copied().filter(|entry| is_read(part, entry.0, entry.1)).collect();
            for one_based in [false, true] {
                let layout = Layout { one_based, part };
                check_sparse::<i32>(&entries, layout);
                check_sparse::<i64>(&triangle, layout);
                check_sparse::<usize>(&entries, layout);
            }
        }
    }
}

#[test]
fn dense_data_from_either_triangle_with_padding() {
    let n = GRID.n();
    for part in PARTS {
        let mut matrix = Mat::from_fn(n, n, |row, column| masked(part, (row, column, 0.0)));
        GRID.entries().into_iter().for_each(|entry| matrix[(entry.0, entry.1)] = masked(part, entry));
        let by_columns = |leading: usize| -> Vec<_> {
            let count = Operator::dense_value_count(n, leading).unwrap();
            (0..count).map(|k| if k % leading < n { matrix[(k % leading, k / leading)] } else { f64::NAN }).collect()
        };
        check(&Operator::dense(n, &by_columns(n + 3), n + 3, part).unwrap(), &by_columns(n + 3));
        check(&Operator::from_faer(matrix.as_ref(), part).unwrap(), &by_columns(n));
    }
}

#[test]
fn sprs_matrices_in_either_storage_order() {
    for part in PARTS {
        let mut triplets = sprs::TriMatI::<f64, u32>::new((GRID.n(), GRID.n()));
        GRID.entries().into_iter().for_each(|entry| triplets.add_triplet(entry.0, entry.1, masked(part, entry)));
        for matrix in [triplets.to_csr::<usize>(), triplets.to_csc()] {
            check(&Operator::from_sprs(matrix.view(), part).unwrap(), matrix.data());
        }
    }
}

#[test]
fn matrices_without_entries_are_zero() {
    let none: [i32; 0] = [];
    for n in [0, 3] {
        let operators = [
            Operator::coo(n, &none, &none, &[], Layout::default()),
            Operator::csr(n, &vec![0; n + 1], &none, &[], Layout::default()),
            Operator::dense(n, &vec![0.0; n * n], n, Part::Whole),
            Operator::diagonal(&vec![1.0; n]).unwrap().with_values(&vec![0.0; n]),
        ];
        for h in operators {
            let (mut solver, mut x) = (Solver::new(n).unwrap(), vec![0.0; n]);
            solver.set_objective(&h.unwrap(), &[2.0, 1.0, -2.0][..n]).unwrap();
            solver.set_ball(3.0).unwrap();
            solver.solve(&mut x).unwrap();
            assert!(x.iter().zip([-2.0, -1.0, 2.0]).all(|(x, expected)| (x - expected).abs() < 1e-7), "{x:?}");
        }
    }
}
