//! Where a sparse symmetric matrix has entries, and where each of the caller's values belongs.
//!
//! Rows that come sorted are taken as they are, in one pass. Any other input is sorted first, and a slot is kept for
//! each of its values.

use super::banded::BandPattern;
use super::compressed::{Slots, copy_if_sorted, mirrored, pair_count_if_symmetric, sorted_rows};
use super::factor::AnalysisCache;
use super::{Asymmetry, Layout, Part, SparseIndex};
use crate::error::{Result, fail};
use crate::space::{Slices, SortedRows, reserved};
use either::Either;

const PURPOSE: &str = "a sparse matrix";

/// How the values are laid out for the product.
pub(super) enum Arrangement {
    Band(BandPattern),
    /// Both triangles. The pattern is symmetric, and may lack diagonal entries.
    Sliced(Slices),
}

impl Arrangement {
    /// The reals that the values take, padding included.
    pub fn value_count(&self) -> usize {
        match self {
            Self::Band(band) => band.value_count(),
            Self::Sliced(slices) => slices.value_count(),
        }
    }
}

/// Matrices that differ only in their values share one.
pub(crate) struct Pattern {
    n: usize,
    /// In both triangles, with the whole diagonal.
    entry_count: usize,
    /// The entries of the sorted rows that the arrangement was made from.
    pub(super) sorted_count: usize,
    /// `None` if the caller's values come in the order of those rows.
    pub(super) slots: Option<Slots>,
    pub(super) arrangement: Arrangement,
    pub(super) layout: Layout,
    pub(super) asymmetry: Asymmetry,
    pub analysis: AnalysisCache,
}

impl Pattern {
    /// From compressed rows whose starts have been checked. `None` unless their columns increase and are in range, and
    /// they make a band or a whole symmetric pattern.
    pub(super) fn of_sorted_rows<I: SparseIndex>(
        (row_start, columns): (&[I], &[I]),
        layout: Layout,
        asymmetry: Asymmetry,
    ) -> Result<Option<Self>> {
        let (n, position) = (row_start.len() - 1, |index: I| layout.position(index));
        require_room(n, columns.len(), layout, asymmetry)?;
        let rows = (|row: usize| position(row_start[row]), columns);
        let arranged = match BandPattern::detect(n, rows, position, layout.part)?.and_then(|band| if_full(n, band)) {
            None if layout.part == Part::Whole => match copy_if_sorted(row_start, columns, layout)? {
                Some(rows) => pair_count_if_symmetric(&rows)?.map(|pairs| sliced(rows, pairs)).transpose()?,
                None => None,
            },
            band => band,
        };
        Ok(arranged.map(|arranged| Self::new(n, arranged, (columns.len(), None), layout, asymmetry)))
    }

    /// From the `(row, column)` of each of the caller's `count` values, in range and counted from 0.
    pub(super) fn of_entries(
        n: usize,
        count: usize,
        entries: impl Iterator<Item = (usize, usize)> + Clone,
        layout: Layout,
        asymmetry: Asymmetry,
    ) -> Result<Self> {
        require_room(n, count, layout, asymmetry)?;
        require_named_triangle(entries.clone(), layout.part)?;
        let read = entries.map(|(row, column)| layout.part.reads(row, column).then_some((row, column)));
        let rows = mirrored(&sorted_rows(n, read.clone().flatten().map(|(i, j)| (i.max(j), i.min(j))))?)?;
        let given = (rows.columns.len(), Some(Slots::new(&rows, count, read)?));
        let band =
            BandPattern::detect(n, (|row| rows.start[row], &rows.columns), |column| column as usize, layout.part)?;
        let arranged = match band.and_then(|band| if_full(n, band)) {
            Some(band) => band,
            None => {
                let pairs = (rows.columns.len() - rows.diagonal_count()) / 2;
                sliced(rows, pairs)?
            }
        };
        Ok(Self::new(n, arranged, given, layout, asymmetry))
    }

    fn new(
        n: usize,
        (arrangement, entry_count): (Arrangement, usize),
        (sorted_count, slots): (usize, Option<Slots>),
        layout: Layout,
        asymmetry: Asymmetry,
    ) -> Self {
        Self { n, entry_count, sorted_count, slots, arrangement, layout, asymmetry, analysis: AnalysisCache::default() }
    }

    pub fn size(&self) -> usize {
        self.n
    }

    /// Those of both triangles and the whole diagonal.
    pub fn entry_count(&self) -> usize {
        self.entry_count
    }

    /// The column of each entry in a row, in increasing order, and its place among the values. The diagonal entry may be
    /// missing.
    #[inline]
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        match &self.arrangement {
            Arrangement::Band(band) => Either::Left(band.row(row)),
            Arrangement::Sliced(slices) => Either::Right(slices.row(row)),
        }
    }

    /// The columns of a row's entries to the left of the diagonal, in increasing order.
    #[inline]
    pub fn left_columns(&self, row: usize) -> impl Iterator<Item = usize> {
        let columns = match &self.arrangement {
            Arrangement::Band(band) => Either::Left(band.row(row).map(|(column, _)| column)),
            Arrangement::Sliced(slices) => Either::Right(slices.rows().columns_of(row).iter().map(|&it| it as usize)),
        };
        columns.take_while(move |&column| column < row)
    }

    /// Whether a value has the same place in both.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        match (&self.arrangement, &other.arrangement) {
            (Arrangement::Band(band), Arrangement::Band(other)) => band == other,
            (Arrangement::Sliced(slices), Arrangement::Sliced(other)) => slices.rows() == other.rows(),
            _ => false,
        }
    }

    /// The `(row, column)` of each entry of the sorted rows.
    pub(super) fn sorted_entries(&self) -> impl Iterator<Item = (usize, usize)> {
        match &self.arrangement {
            Arrangement::Band(band) => Either::Left(band.given_entries()),
            Arrangement::Sliced(_) => Either::Right((0..self.n).flat_map(|i| self.row(i).map(move |(j, _)| (i, j)))),
        }
    }

    /// The number of values that the caller gives.
    pub(super) fn value_count(&self) -> usize {
        self.slots.as_ref().map_or(self.sorted_count, Slots::len)
    }
}

/// Refuses flags that exclude each other, and a size that cannot be held.
fn require_room(n: usize, count: usize, layout: Layout, asymmetry: Asymmetry) -> Result<()> {
    asymmetry.check_part(layout.part)?;
    // A system that overcommits would grant the arrays one by one, and kill us as they fill.
    // Opaque, since the compiler may drop an allocation that is never used.
    std::hint::black_box(reserved::<[usize; 2]>(n.saturating_mul(2).saturating_add(count), PURPOSE)?);
    SortedRows::require_size(n)
}

/// The band and its count of entries, unless it is wide, or would take more room than both triangles do without it.
/// The latter is so of a triangle under the wrong name, which is then refused as any other input is.
fn if_full(n: usize, band: BandPattern) -> Option<(Arrangement, usize)> {
    let entries = n + 2 * band.pair_count();
    (band.diagonal_count().saturating_mul(n) <= entries && band.is_narrow())
        .then_some((Arrangement::Band(band), entries))
}

/// The slices of a pattern with this many mirrored pairs, and its count of entries.
fn sliced(rows: SortedRows, pairs: usize) -> Result<(Arrangement, usize)> {
    let n = rows.count();
    Ok((Arrangement::Sliced(Slices::new(rows, n)?), n + 2 * pairs))
}

/// Refuses data that would be read as a diagonal matrix only because the wrong triangle was named.
fn require_named_triangle(entries: impl Iterator<Item = (usize, usize)> + Clone, part: Part) -> Result<()> {
    let (named, other, triangle) = match part {
        Part::Whole => return Ok(()),
        Part::Lower => ("TRS_LOWER", "TRS_UPPER", "upper"),
        Part::Upper => ("TRS_UPPER", "TRS_LOWER", "lower"),
    };
    let mut off_diagonal = entries.filter(|(row, column)| row != column).peekable();
    if off_diagonal.peek().is_some() && !off_diagonal.any(|(row, column)| part.reads(row, column)) {
        fail!(Argument, "{named} is set, but all off-diagonal entries lie in the {triangle} triangle: set {other}");
    }
    Ok(())
}
