//! Dense symmetric matrices, stored whole.

use super::symmetry::{Mirrored, Symmetry, largest_magnitude};
use super::{Asymmetry, Part, gershgorin};
use crate::error::{Result, fail};
use crate::space::dense::multiply_rows;
use crate::space::{CACHE_LINE, Space, Values};
use faer::MatRef;
use std::sync::OnceLock;

const PURPOSE: &str = "a dense matrix";
/// From this order on, each column starts on a cache line.
const ALIGNED_ORDER: usize = 33;
/// The side of the squares in which a triangle is mirrored, so that both images stay in cache.
const TILE: usize = 32;
/// The rows that one vector after another multiplies while they are in cache.
const PANEL: usize = 8;

/// How the caller's array holds a symmetric matrix: entry `(i, j)` is at `i + j * leading_dimension`.
#[derive(Clone, Copy)]
pub(crate) struct DenseLayout {
    pub n: usize,
    leading_dimension: usize,
    part: Part,
    asymmetry: Asymmetry,
}

impl DenseLayout {
    pub fn new(n: usize, leading_dimension: usize, part: Part, asymmetry: Asymmetry) -> Result<Self> {
        Dense::span((n, n), leading_dimension)?;
        asymmetry.check_part(part).map(|()| Self { n, leading_dimension, part, asymmetry })
    }

    /// That of the upper triangle, in columns this far apart.
    pub fn upper(n: usize, leading_dimension: usize) -> Self {
        Self { n, leading_dimension, part: Part::Upper, asymmetry: Asymmetry::Refuse }
    }

    pub(super) fn value_count(self) -> usize {
        self.leading_dimension * self.n.saturating_sub(1) + self.n
    }

    pub fn require_values(self, name: &str, values: &[f64]) -> Result<()> {
        if values.len() < self.value_count() {
            fail!(Argument, "{name} has size {}, but at least {} is needed", values.len(), self.value_count());
        }
        Ok(())
    }

    /// Gives `visit` each `(row, column, value)` with `row <= column` of the symmetric matrix in these values, which
    /// need not be finite. False if they are too far from symmetric, and `Dense` would refuse them.
    #[inline]
    pub fn read_upper(self, values: &[f64], mut visit: impl FnMut(usize, usize, f64)) -> bool {
        let entry = |row: usize, column: usize| values[row + column * self.leading_dimension];
        let (mut symmetry, mut largest) = (Symmetry::default(), 0.0_f64);
        for j in 0..self.n {
            match self.part {
                Part::Upper => (0..=j).for_each(|i| visit(i, j, entry(i, j))),
                Part::Lower => (j..self.n).for_each(|i| visit(j, i, entry(i, j))),
                Part::Whole => {
                    for i in j..self.n {
                        let pair = Mirrored { row: i, column: j, lower: entry(i, j), upper: entry(j, i) };
                        let value = if i == j { pair.lower } else { symmetry.reconcile(pair, |i| entry(i, i)) };
                        largest = largest.max(value.abs());
                        visit(j, i, value);
                    }
                }
            }
        }
        symmetry.advice(self.asymmetry, || largest).is_none()
    }
}

pub(crate) struct Dense {
    /// By columns, `stride` apart.
    values: Values,
    stride: usize,
    /// That of the caller's values, for `with_values`.
    layout: DenseLayout,
    bounds: OnceLock<(f64, f64)>,
}

impl Dense {
    /// The shortest array that holds `n` columns of this height, this far apart.
    pub fn span((height, n): (usize, usize), leading_dimension: usize) -> Result<usize> {
        if leading_dimension < height {
            let name = if height == n { "n" } else { "the length of a stored column" };
            fail!(Argument, "leading_dimension is {leading_dimension}, but must be at least {name}, which is {height}");
        } else if height == 0 || n == 0 {
            return Ok(0);
        }
        let span = leading_dimension.checked_mul(n - 1).and_then(|start| start.checked_add(height));
        match span {
            Some(span) if span <= isize::MAX as usize / size_of::<f64>() => Ok(span),
            _ => fail!(Argument, "no array can hold n = {n} columns with leading_dimension {leading_dimension}"),
        }
    }

    pub(super) fn from_columns(layout: DenseLayout, values: &[f64]) -> Result<Self> {
        layout.require_values("values", values)?;
        Self::from_entries(layout, |row, column| values[row + column * layout.leading_dimension])
    }

    pub(super) fn from_entries(layout: DenseLayout, entry: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let n = layout.n;
        let stride = if n < ALIGNED_ORDER { n } else { n.next_multiple_of(CACHE_LINE / size_of::<f64>()) };
        Self::fill(Values::zeros(stride.saturating_mul(n), PURPOSE)?, stride, layout, entry)
    }

    pub(super) fn with_values(&self, values: &[f64]) -> Result<Self> {
        self.layout.require_values("values", values)?;
        let entry = |row: usize, column: usize| values[row + column * self.layout.leading_dimension];
        Self::fill(self.values.next(PURPOSE)?, self.stride, self.layout, entry)
    }

    fn fill(
        mut values: Values,
        stride: usize,
        layout: DenseLayout,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self> {
        let DenseLayout { n, part, asymmetry, .. } = layout;
        let read = |row: usize, column: usize| {
            let (row, column) = if part.reads(row, column) { (row, column) } else { (column, row) };
            match entry(row, column) {
                value if value.is_finite() => Ok(value),
                value => {
                    fail!(NotFinite, "entry ({row}, {column}) is {value}: every entry that is read must be finite")
                }
            }
        };
        let (whole, mut symmetry) = (&mut *values, Symmetry::default());
        for i in 0..n {
            whole[i + i * stride] = read(i, i)?;
        }
        for left in (0..n).step_by(TILE) {
            for top in (left..n).step_by(TILE) {
                for column in left..n.min(left + TILE) {
                    for row in top.max(column + 1)..n.min(top + TILE) {
                        let mut value = read(row, column)?;
                        if part == Part::Whole {
                            let pair = Mirrored { row, column, lower: value, upper: read(column, row)? };
                            value = symmetry.reconcile(pair, |i| entry(i, i));
                        }
                        whole[row + column * stride] = value;
                        whole[column + row * stride] = value;
                    }
                }
            }
        }
        symmetry.verdict(asymmetry, 0, || largest_magnitude(whole))?;
        Ok(Self { values, stride, layout, bounds: OnceLock::new() })
    }

    pub(super) fn value_count(&self) -> usize {
        self.layout.value_count()
    }

    /// The whole matrix, as an array like the caller's.
    pub fn array(&self) -> (DenseLayout, &[f64]) {
        (DenseLayout::upper(self.layout.n, self.stride), &self.values)
    }

    /// The whole matrix, exactly symmetric.
    pub fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice_with_stride(&self.values, self.layout.n, self.layout.n, self.stride)
    }

    pub(super) fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.stride..][..self.layout.n]
    }

    pub(super) fn spectrum_bounds(&self) -> (f64, f64) {
        *self.bounds.get_or_init(|| gershgorin::bounds(self.layout.n, |i| self.row(i).iter().copied().enumerate()))
    }

    pub(super) fn multiply<const N: usize>(
        &self,
        space: &Space,
        x: [&[f64]; N],
        y: [&mut [f64]; N],
        with_gram: bool,
    ) -> [[f64; 3]; N] {
        // By symmetry a row is a column, which is contiguous.
        Self::multiply_transposed(self.matrix(), space, x, y, with_gram)
    }

    /// `multiply`, with the transpose of any matrix.
    pub(super) fn multiply_transposed<const N: usize>(
        matrix: MatRef<'_, f64>,
        space: &Space,
        x: [&[f64]; N],
        y: [&mut [f64]; N],
        with_gram: bool,
    ) -> [[f64; 3]; N] {
        space.multiply_by_rows((matrix.nrows(), PANEL), x, y, with_gram, |rows, mut y| {
            for top in (0..rows.len()).step_by(PANEL) {
                let height = PANEL.min(rows.len() - top);
                let panel = matrix.subcols(rows.start + top, height).transpose();
                for (x, y) in x.iter().zip(&mut y) {
                    multiply_rows(panel, x, &mut y[top..top + height]);
                }
            }
        })
    }
}
