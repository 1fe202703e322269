//! A rectangular sparse matrix `A` in compressed rows, and its products with vectors of length `n`.

use super::{Vector, filled, make_room, reserved};
use crate::error::Result;

const PURPOSE: &str = "sparse equalities";

/// `(row, column, value)`.
pub(crate) type MatrixEntry = (usize, usize, f64);

pub(crate) struct SparseRows {
    /// The number of columns: this rank's part of them.
    width: usize,
    starts: Vec<usize>,
    /// `(column, value)`, by ascending column within a row, with no duplicates and no zeros.
    entries: Vec<(usize, f64)>,
}

impl SparseRows {
    /// From each row's `(column, value)` in any order, of which there are `count` in all. Duplicates add up.
    pub fn new<R: Iterator<Item = (usize, f64)>>(
        width: usize,
        count: usize,
        rows: impl ExactSizeIterator<Item = R>,
    ) -> Result<Self> {
        let (mut starts, mut entries) = (reserved(rows.len() + 1, PURPOSE)?, reserved(count, PURPOSE)?);
        let mut given: Vec<(usize, f64)> = Vec::new();
        starts.push(0);
        for row in rows {
            given.clear();
            for entry in row {
                make_room(&mut given, 1, PURPOSE)?;
                given.push(entry);
            }
            given.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let sums = given.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|it| it.1).sum()));
            entries.extend(sums.filter(|&(_, value): &(usize, f64)| value != 0.0));
            starts.push(entries.len());
        }
        Ok(Self { width, starts, entries })
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn row(&self, index: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[index]..self.starts[index + 1]]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[(usize, f64)]> + Clone {
        (0..self.count()).map(|index| self.row(index))
    }

    /// The first entry that is not finite.
    pub fn first_not_finite(&self) -> Option<MatrixEntry> {
        let find =
            |(i, row): (usize, &[(usize, f64)])| row.iter().find(|it| !it.1.is_finite()).map(|it| (i, it.0, it.1));
        self.rows().enumerate().find_map(find)
    }

    /// This rank's part of `A x`, and after it of `|A| |x|`, which is the size of each row's terms. Each row is first
    /// multiplied by its scale.
    pub fn multiply(&self, scale: impl Fn(usize) -> f64, x: &Vector, sums_and_terms: &mut [f64]) {
        let (x, (sums, terms)) = (x.entries(), sums_and_terms.split_at_mut(self.count()));
        for (((row, scale), sum), terms) in self.rows().zip((0..).map(scale)).zip(sums).zip(terms) {
            let products = row.iter().map(|&(column, value)| scale * value * x[column]);
            (*sum, *terms) = products.fold((0.0, 0.0), |(sum, terms), term| (sum + term, terms + term.abs()));
        }
    }

    /// `out += weight` times a row, which is first multiplied by `scale`.
    pub fn add_row(&self, out: &mut Vector, [weight, scale]: [f64; 2], index: usize) {
        let out = out.entries_mut();
        self.row(index).iter().for_each(|&(column, value)| out[column] += weight * (scale * value));
    }

    /// This rank's part of each row's 1-norm.
    pub fn sizes(&self) -> Result<Vec<f64>> {
        let mut sizes = reserved(self.count(), PURPOSE)?;
        sizes.extend(self.rows().map(|row| row.iter().map(|it| it.1.abs()).sum::<f64>()));
        Ok(sizes)
    }

    /// `A'`, after each row of `A` is multiplied by its scale.
    pub fn transposed(&self, scales: &[f64]) -> Result<Self> {
        // Until the end, `starts[j + 1]` is the next free place of column `j`.
        let (mut starts, mut entries) =
            (filled(self.width + 2, 0, PURPOSE)?, filled(self.entries.len(), (0, 0.0), PURPOSE)?);
        self.entries.iter().for_each(|&(column, _)| starts[column + 2] += 1);
        (2..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
        for (index, row) in self.rows().enumerate() {
            for &(column, value) in row {
                entries[starts[column + 1]] = (index, scales[index] * value);
                starts[column + 1] += 1;
            }
        }
        starts.pop();
        Ok(Self { width: self.count(), starts, entries })
    }

    /// How many entries `outer_products` gives.
    pub fn outer_product_count(&self) -> f64 {
        self.rows().map(|row| row.len() as f64 * (row.len() + 1) as f64 / 2.0).sum()
    }

    /// The lower triangle of `Σ weight(i) a_i a_i'` over the rows `a_i`, as entries whose duplicates add up.
    fn each_outer_product(&self, weight: impl Fn(usize) -> f64, mut take: impl FnMut(MatrixEntry)) {
        for (index, row) in self.rows().enumerate() {
            for (place, &(j, value)) in row.iter().enumerate() {
                row[place..].iter().for_each(|&(i, other)| take((i, j, weight(index) * value * other)));
            }
        }
    }

    /// Those entries, as a list.
    pub fn outer_products(&self, weight: impl Fn(usize) -> f64) -> Result<Vec<MatrixEntry>> {
        let mut products = reserved(self.outer_product_count() as usize, PURPOSE)?;
        self.each_outer_product(weight, |entry| products.push(entry));
        Ok(products)
    }

    /// `outer_products`, with a vector's entries for weights.
    pub fn weighted_outer_products(&self, weights: Option<&Vector>) -> Result<Vec<MatrixEntry>> {
        self.outer_products(entries_or_ones(weights))
    }

    /// Adds the same entries to a dense matrix.
    pub fn add_outer_products(&self, weights: Option<&Vector>, sum: &mut faer::Mat<f64>) {
        self.each_outer_product(entries_or_ones(weights), |(i, j, value)| sum[(i, j)] += value);
    }
}

fn entries_or_ones(weights: Option<&Vector>) -> impl Fn(usize) -> f64 {
    move |index| weights.map_or(1.0, |weights| weights.entries()[index])
}
