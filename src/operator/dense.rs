//! Dense symmetric matrices, stored whole.

use super::symmetry::{Mirrored, Symmetry};
use super::{Asymmetry, Part, gershgorin};
use crate::error::{Result, fail};
use crate::space::dense::multiply_rows;
use crate::space::{Space, matrix};
use faer::{Mat, MatRef};
use std::sync::OnceLock;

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

    pub(super) fn value_count(self) -> usize {
        self.leading_dimension * self.n.saturating_sub(1) + self.n
    }

    pub fn require_values(self, name: &str, values: &[f64]) -> Result<()> {
        if values.len() < self.value_count() {
            fail!(Argument, "{name} has size {}, but at least {} is needed", values.len(), self.value_count());
        }
        Ok(())
    }
}

pub(crate) struct Dense {
    matrix: Mat<f64>,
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
        let mut whole = matrix(n, n, "a dense matrix")?;
        let mut symmetry = Symmetry::default();
        for i in 0..n {
            whole[(i, i)] = read(i, i)?;
        }
        for left in (0..n).step_by(TILE) {
            for top in (left..n).step_by(TILE) {
                for column in left..n.min(left + TILE) {
                    for row in top.max(column + 1)..n.min(top + TILE) {
                        let pair = Mirrored { row, column, lower: read(row, column)?, upper: read(column, row)? };
                        let value = symmetry.reconcile(pair, |i| entry(i, i));
                        whole[(row, column)] = value;
                        whole[(column, row)] = value;
                    }
                }
            }
        }
        symmetry.verdict(asymmetry, 0, || whole.norm_max())?;
        Ok(Self { matrix: whole, layout, bounds: OnceLock::new() })
    }

    pub(super) fn value_count(&self) -> usize {
        self.layout.value_count()
    }

    pub(super) fn with_values(&self, values: &[f64]) -> Result<Self> {
        Self::from_columns(self.layout, values)
    }

    /// The whole matrix, exactly symmetric.
    pub fn matrix(&self) -> MatRef<'_, f64> {
        self.matrix.as_ref()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = gershgorin::MatrixRow<'_>> {
        (0..self.matrix.ncols()).map(|i| (self.matrix.col_as_slice(i), i))
    }

    pub(super) fn spectrum_bounds(&self) -> (f64, f64) {
        *self.bounds.get_or_init(|| gershgorin::bounds(self.rows()))
    }

    pub(super) fn multiply<const N: usize>(
        &self,
        space: &Space,
        x: [&[f64]; N],
        y: [&mut [f64]; N],
        with_gram: bool,
    ) -> [[f64; 3]; N] {
        // By symmetry a row is a column, which is contiguous.
        Self::multiply_transposed(&self.matrix, space, x, y, with_gram)
    }

    /// `multiply`, with the transpose of any matrix.
    pub(super) fn multiply_transposed<const N: usize>(
        matrix: &Mat<f64>,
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
