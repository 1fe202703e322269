//! The `m` by `n` matrix of a least-squares problem, with its transpose.

use super::compressed::{Slots, sorted_rows};
use super::rows::checked_rows;
use super::{Apply, CallbackResult, Dense, Operator, Source, SparseIndex};
use crate::error::{Result, fail, require_finite, require_length};
use crate::space::{Slices, SortedRows, Space, Values, Vector, matrix, reserved, zeros};
use faer::Mat;
use std::sync::Arc;

const PURPOSE: &str = "a rectangular matrix";

pub(crate) enum Rectangular {
    /// For `A`, and for `A'`.
    Callbacks([Box<Apply>; 2]),
    External,
    Stored(RectangularMatrix),
}

/// A finite matrix, as the caller's arrays hold it.
pub(crate) struct RectangularMatrix {
    entries: Entries,
    /// The arrays hold `A'`.
    is_transposed: bool,
}

enum Entries {
    Dense {
        columns: Mat<f64>,
        leading_dimension: usize,
    },
    /// By rows and by columns, so that both products gather, and can be shared among threads.
    Sparse {
        patterns: Arc<[RowPattern; 2]>,
        values: [Values; 2],
    },
}

/// The layout of sorted rows, and the entry of those that each of the caller's values adds to.
struct RowPattern {
    slices: Slices,
    slots: Slots,
}

impl RowPattern {
    /// From the `(row, column)` of each of the caller's `count` values.
    fn new(
        (rows, width): (usize, usize),
        count: usize,
        entries: impl Iterator<Item = (usize, usize)> + Clone,
    ) -> Result<Self> {
        SortedRows::require_size(rows.max(width))?;
        let rows = sorted_rows(rows, entries.clone())?;
        Ok(Self { slots: Slots::new(&rows, count, entries.map(Some))?, slices: Slices::new(rows, width)? })
    }

    /// The caller's values in the order of the slices, in the memory of an earlier matrix if there is one.
    fn arrange(&self, given: &[f64], earlier: Option<&Values>) -> Result<Values> {
        let mut sorted = zeros(self.slices.rows().columns.len(), PURPOSE)?;
        if let Err((at, _)) = self.slots.add(given, &mut sorted) {
            fail!(NotFinite, "values[{at}] is {:?}: the sum of its duplicates overflows", given[at]);
        }
        let mut values =
            earlier.map_or_else(|| Values::zeros(self.slices.value_count(), PURPOSE), |it| it.next(PURPOSE))?;
        self.slices.arrange(&sorted, &mut values);
        Ok(values)
    }
}

impl Entries {
    fn dense((rows, width): (usize, usize), values: &[f64], leading_dimension: usize) -> Result<Self> {
        let span = Dense::span((rows, width), leading_dimension)?;
        if values.len() < span {
            fail!(Argument, "values has size {}, but at least {span} is needed", values.len());
        }
        let mut columns = matrix(rows, width, PURPOSE)?;
        for j in (0..width).take_while(|_| rows > 0) {
            let given = &values[j * leading_dimension..][..rows];
            if require_finite("values", given).is_err() {
                let i = given.iter().take_while(|value| value.is_finite()).count();
                fail!(NotFinite, "values[{}] is {}: every entry must be finite", i + j * leading_dimension, given[i]);
            }
            columns.col_as_slice_mut(j).copy_from_slice(given);
        }
        Ok(Self::Dense { columns, leading_dimension })
    }

    fn sparse(patterns: Arc<[RowPattern; 2]>, given: &[f64], earlier: Option<&[Values; 2]>) -> Result<Self> {
        require_length("values", given.len(), patterns[0].slots.len())?;
        require_finite("values", given)?;
        let arranged = |side: usize| patterns[side].arrange(given, earlier.map(|values| &values[side]));
        Ok(Self::Sparse { values: [arranged(0)?, arranged(1)?], patterns })
    }
}

impl RectangularMatrix {
    pub(super) fn value_count(&self) -> usize {
        match &self.entries {
            Entries::Dense { columns, leading_dimension } => {
                Dense::span(columns.shape(), *leading_dimension).unwrap_or(0)
            }
            Entries::Sparse { patterns, .. } => patterns[0].slots.len(),
        }
    }

    pub(super) fn with_values(&self, values: &[f64]) -> Result<Self> {
        let entries = match &self.entries {
            Entries::Dense { columns, leading_dimension } => {
                Entries::dense(columns.shape(), values, *leading_dimension)?
            }
            Entries::Sparse { patterns, values: earlier } => {
                Entries::sparse(Arc::clone(patterns), values, Some(earlier))?
            }
        };
        Ok(Self { entries, ..*self })
    }

    /// The multiplications of a product.
    pub fn entry_count(&self) -> usize {
        match &self.entries {
            Entries::Dense { columns, .. } => columns.nrows() * columns.ncols(),
            Entries::Sparse { patterns, .. } => patterns[0].slices.rows().columns.len(),
        }
    }

    /// `y = A x`, or `A'x`, where `space` is that of `y`. Its bits do not depend on the threads.
    pub fn multiply(&self, space: &Space, transposes: bool, x: &[f64], y: &mut [f64]) {
        let transposes = transposes != self.is_transposed;
        match &self.entries {
            Entries::Dense { columns, .. } if transposes => {
                _ = Dense::multiply_transposed(columns.as_ref(), space, [x], [y], false)
            }
            Entries::Dense { columns, .. } => space.combine_columns(y, x, columns),
            Entries::Sparse { patterns, values } => {
                let side = usize::from(transposes);
                patterns[side].slices.multiply(space, &values[side], [x], [y], false);
            }
        }
    }

    /// Writes the entries of `A` to its columns, which are 0.
    pub fn write_columns(&self, out: &mut [Vector]) {
        let mut write = |i: usize, j: usize, value: f64| {
            let (row, column) = if self.is_transposed { (j, i) } else { (i, j) };
            out[column].entries_mut()[row] = value;
        };
        match &self.entries {
            Entries::Dense { columns, .. } if !self.is_transposed => out
                .iter_mut()
                .enumerate()
                .for_each(|(j, out)| out.entries_mut().copy_from_slice(columns.col_as_slice(j))),
            Entries::Dense { columns, .. } => {
                (0..columns.ncols()).for_each(|j| (0..columns.nrows()).for_each(|i| write(i, j, columns[(i, j)])))
            }
            Entries::Sparse { patterns, values } => {
                for i in 0..patterns[0].slices.rows().count() {
                    patterns[0].slices.row(i).for_each(|(j, place)| write(i, j, values[0][place]));
                }
            }
        }
    }
}

impl Operator {
    pub(super) fn from_rectangular(rows: usize, n: usize, source: Rectangular) -> Self {
        Self { rows, n, source: Arc::new(Source::Rectangular(source)) }
    }

    /// The `m` by `n` matrix `A` of a least-squares problem, where `apply(x, y)` sets `y = A x` and
    /// `apply_transpose(x, y)` sets `y = A'x`. In both, `y` arrives with stale contents.
    pub fn rectangular_callback(
        m: usize,
        n: usize,
        apply: impl Fn(&[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'static,
        apply_transpose: impl Fn(&[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'static,
    ) -> Self {
        Self::from_rectangular(m, n, Rectangular::Callbacks([Box::new(apply), Box::new(apply_transpose)]))
    }

    /// An `m` by `n` matrix that the caller applies on request, as [`Role::Matrix`](crate::Role::Matrix) and
    /// [`Role::Transpose`](crate::Role::Transpose).
    pub fn rectangular_external(m: usize, n: usize) -> Self {
        Self::from_rectangular(m, n, Rectangular::External)
    }

    /// The dense `m` by `n` matrix whose entry `(i, j)` is `values[i + j * leading_dimension]`. If `transposed`, the
    /// array holds its transpose, so that entry is `values[j + i * leading_dimension]`.
    pub fn rectangular_dense(
        m: usize,
        n: usize,
        values: &[f64],
        leading_dimension: usize,
        transposed: bool,
    ) -> Result<Self> {
        let entries = Entries::dense(if transposed { (n, m) } else { (m, n) }, values, leading_dimension)?;
        Ok(Self::from_rectangular(m, n, Rectangular::Stored(RectangularMatrix { entries, is_transposed: transposed })))
    }

    /// A sparse `m` by `n` matrix in compressed rows, or in compressed columns if `transposed`. A row's entries may
    /// come in any order, and duplicates add up.
    pub fn rectangular_csr<I: SparseIndex>(
        m: usize,
        n: usize,
        row_start: &[I],
        columns: &[I],
        values: &[f64],
        one_based: bool,
        transposed: bool,
    ) -> Result<Self> {
        let (rows, width) = if transposed { (n, m) } else { (m, n) };
        let given = checked_rows((rows, width), (row_start, columns, values), one_based)?;
        // A system that overcommits would grant the arrays one by one, and kill us as they fill.
        std::hint::black_box(reserved::<[usize; 8]>(m.saturating_add(n).saturating_add(values.len()), PURPOSE)?);
        let entries = given.enumerate().flat_map(|(i, row)| row.map(move |(j, _)| (i, j)));
        let by_rows = RowPattern::new((rows, width), values.len(), entries.clone())?;
        let by_columns = RowPattern::new((width, rows), values.len(), entries.map(|(i, j)| (j, i)))?;
        let entries = Entries::sparse(Arc::new([by_rows, by_columns]), values, None)?;
        Ok(Self::from_rectangular(m, n, Rectangular::Stored(RectangularMatrix { entries, is_transposed: transposed })))
    }

    pub(crate) fn rectangular_matrix(&self) -> Option<&RectangularMatrix> {
        if let Source::Rectangular(Rectangular::Stored(matrix)) = self.source() { Some(matrix) } else { None }
    }

    /// Refuses a rectangular operator in this role, which needs a symmetric one.
    pub(crate) fn require_square(&self, name: &str) -> Result<()> {
        if let Source::Rectangular(_) = self.source() {
            let (m, n) = (self.rows, self.n);
            fail!(
                Argument,
                "{name} must be square and symmetric, but is a rectangular operator ({m} by {n}), which only least squares takes"
            );
        }
        Ok(())
    }
}
