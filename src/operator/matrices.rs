//! The calls that make an operator from a matrix. Each checks its data and copies it.

use super::{Asymmetry, Dense, DenseLayout, Layout, Operator, Part, Rectangular, Source, Sparse, SparseIndex, Stored};
use crate::error::{Result, fail};
use faer::MatRef;
use sprs::{CsMatViewI, SpIndex};

impl Operator {
    pub(super) fn from_stored(matrix: Stored) -> Self {
        Self::new(matrix.size(), Source::Stored(matrix))
    }

    /// The diagonal matrix with these entries.
    pub fn diagonal(values: &[f64]) -> Result<Self> {
        Stored::diagonal(values).map(Self::from_stored)
    }

    /// The dense matrix whose entry `(i, j)` is `values[i + j * leading_dimension]`.
    pub fn dense(n: usize, values: &[f64], leading_dimension: usize, part: Part) -> Result<Self> {
        Self::read_dense(DenseLayout::new(n, leading_dimension, part, Asymmetry::Refuse)?, values)
    }

    /// As [`dense`](Self::dense), for `(A + A')/2`, where the whole matrix `A` need not be symmetric.
    /// That suits a Hessian from differences. [New values](Self::with_values) are averaged too.
    ///
    /// ```
    /// use trs::{Operator, Part};
    ///
    /// let differences = [2.0, -1.0001, -0.9999, 3.0];
    /// assert!(Operator::dense(2, &differences, 2, Part::Whole).is_err());
    /// assert!(Operator::dense_symmetrized(2, &differences, 2).is_ok());
    /// ```
    pub fn dense_symmetrized(n: usize, values: &[f64], leading_dimension: usize) -> Result<Self> {
        Self::read_dense(DenseLayout::new(n, leading_dimension, Part::Whole, Asymmetry::Average)?, values)
    }

    pub(crate) fn read_dense(layout: DenseLayout, values: &[f64]) -> Result<Self> {
        Dense::from_columns(layout, values).map(Stored::Dense).map(Self::from_stored)
    }

    /// The fewest values that [`dense`](Self::dense) accepts with these sizes.
    pub fn dense_value_count(n: usize, leading_dimension: usize) -> Result<usize> {
        Dense::span((n, n), leading_dimension)
    }

    /// A sparse matrix in compressed rows. A row's entries may come in any order, and duplicates
    /// add up. For compressed columns, exchange [`Part::Lower`] with [`Part::Upper`].
    ///
    /// ```
    /// use trs::{Layout, Operator, Part};
    ///
    /// // [ 2 -1 ]
    /// // [-1  3 ], from its lower triangle
    /// let lower = Layout { part: Part::Lower, ..Layout::default() };
    /// let h = Operator::csr(2, &[0, 1, 3], &[0, 0, 1], &[2.0, -1.0, 3.0], lower)?;
    /// let next = h.with_values(&[2.5, -1.0, 2.0])?;
    /// assert_eq!(next.size(), 2);
    /// # Ok::<(), trs::Error>(())
    /// ```
    pub fn csr<I: SparseIndex>(
        n: usize,
        row_start: &[I],
        columns: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<Self> {
        Self::read_csr(n, row_start, columns, values, layout, Asymmetry::Refuse)
    }

    /// As [`csr`](Self::csr), for `(A + A')/2`. Neither the values nor the pattern of `A` need be
    /// symmetric: an entry that is not given is 0. The layout's part must be [`Part::Whole`].
    pub fn csr_symmetrized<I: SparseIndex>(
        n: usize,
        row_start: &[I],
        columns: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<Self> {
        Self::read_csr(n, row_start, columns, values, layout, Asymmetry::Average)
    }

    pub(crate) fn read_csr<I: SparseIndex>(
        n: usize,
        row_start: &[I],
        columns: &[I],
        values: &[f64],
        layout: Layout,
        asymmetry: Asymmetry,
    ) -> Result<Self> {
        Sparse::from_csr(n, row_start, columns, values, layout, asymmetry).map(Stored::Sparse).map(Self::from_stored)
    }

    /// Checks the `n + 1` row starts of compressed rows, and gives the number of entries.
    pub fn csr_entry_count<I: SparseIndex>(row_start: &[I], layout: Layout) -> Result<usize> {
        layout.check_row_starts(row_start)
    }

    /// A sparse matrix from a list of entries in any order. Duplicates add up.
    pub fn coo<I: SparseIndex>(n: usize, rows: &[I], columns: &[I], values: &[f64], layout: Layout) -> Result<Self> {
        Self::read_coo(n, rows, columns, values, layout, Asymmetry::Refuse)
    }

    /// As [`coo`](Self::coo), for `(A + A')/2`: see [`csr_symmetrized`](Self::csr_symmetrized).
    pub fn coo_symmetrized<I: SparseIndex>(
        n: usize,
        rows: &[I],
        columns: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<Self> {
        Self::read_coo(n, rows, columns, values, layout, Asymmetry::Average)
    }

    pub(crate) fn read_coo<I: SparseIndex>(
        n: usize,
        rows: &[I],
        columns: &[I],
        values: &[f64],
        layout: Layout,
        asymmetry: Asymmetry,
    ) -> Result<Self> {
        Sparse::from_coo(n, rows, columns, values, layout, asymmetry).map(Stored::Sparse).map(Self::from_stored)
    }

    /// A copy of a faer matrix. [`with_values`](Self::with_values) then takes `n * n` values by columns.
    pub fn from_faer(matrix: MatRef<'_, f64>, part: Part) -> Result<Self> {
        Self::read_faer(matrix, part, Asymmetry::Refuse)
    }

    /// As [`from_faer`](Self::from_faer), for `(A + A')/2`: see [`dense_symmetrized`](Self::dense_symmetrized).
    pub fn from_faer_symmetrized(matrix: MatRef<'_, f64>) -> Result<Self> {
        Self::read_faer(matrix, Part::Whole, Asymmetry::Average)
    }

    fn read_faer(matrix: MatRef<'_, f64>, part: Part, asymmetry: Asymmetry) -> Result<Self> {
        let n = order(matrix.shape())?;
        let entry = |row, column| matrix[(row, column)];
        Dense::from_entries(DenseLayout::new(n, n, part, asymmetry)?, entry).map(Stored::Dense).map(Self::from_stored)
    }

    /// A copy of a sprs matrix in either storage order. [`with_values`](Self::with_values) then
    /// takes values in the order of its `data()`.
    pub fn from_sprs<I: SpIndex, P: SpIndex>(matrix: CsMatViewI<'_, f64, I, P>, part: Part) -> Result<Self> {
        Self::read_sprs(matrix, part, Asymmetry::Refuse)
    }

    /// As [`from_sprs`](Self::from_sprs), for `(A + A')/2`: see [`csr_symmetrized`](Self::csr_symmetrized).
    pub fn from_sprs_symmetrized<I: SpIndex, P: SpIndex>(matrix: CsMatViewI<'_, f64, I, P>) -> Result<Self> {
        Self::read_sprs(matrix, Part::Whole, Asymmetry::Average)
    }

    fn read_sprs<I: SpIndex, P: SpIndex>(
        matrix: CsMatViewI<'_, f64, I, P>,
        part: Part,
        asymmetry: Asymmetry,
    ) -> Result<Self> {
        let n = order(matrix.shape())?;
        let (starts, indices, by_rows) = (matrix.indptr(), matrix.indices(), matrix.is_csr());
        let entries = (0..n).flat_map(|outer| {
            let inner = indices[starts.outer_inds_sz(outer)].iter().map(|inner| inner.index());
            inner.map(move |inner| if by_rows { (outer, inner) } else { (inner, outer) })
        });
        let layout = Layout { one_based: false, part };
        Sparse::from_entries(n, entries, matrix.data(), layout, asymmetry).map(Stored::Sparse).map(Self::from_stored)
    }

    /// A matrix like this one with other values, given in the order and number of the call that
    /// made it, and averaged with their transpose if that call's were. The two share their pattern
    /// and its analysis, so an outer loop pays for those once.
    pub fn with_values(&self, values: &[f64]) -> Result<Self> {
        if let Some(matrix) = self.rectangular_matrix() {
            return Ok(Self::from_rectangular(self.rows, self.n, Rectangular::Stored(matrix.with_values(values)?)));
        }
        let Some(matrix) = self.stored() else {
            fail!(Argument, "this operator stores no matrix: only a diagonal, dense or sparse one takes new values");
        };
        matrix.with_values(values).map(Self::from_stored)
    }

    /// How many values [`with_values`](Self::with_values) needs; `None` unless a matrix is stored.
    pub fn value_count(&self) -> Option<usize> {
        self.stored().map(Stored::value_count).or_else(|| Some(self.rectangular_matrix()?.value_count()))
    }
}

fn order((rows, columns): (usize, usize)) -> Result<usize> {
    if rows != columns {
        fail!(Argument, "the matrix has {rows} rows and {columns} columns, but must be square");
    }
    Ok(rows)
}
