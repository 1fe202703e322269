//! Sparse symmetric matrices: a shared pattern, and values that are checked and made symmetric.

use super::compressed::for_each_pair;
use super::pattern::Arrangement;
use super::rows::{check_lengths, checked_rows};
use super::symmetry::{Mirrored, Symmetry, largest_magnitude};
use super::{Asymmetry, Layout, Part, Pattern, SparseIndex, gershgorin};
use crate::error::{Error, ErrorKind, Result, are_finite, require_length};
use crate::space::{Band, ConstantStretches, SortedRows, Space, Values, reserved, zeros};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

const PURPOSE: &str = "a sparse matrix's values";
/// If the largest entry of a band is in this range, no sum in a sweep over it overflows, or underflows to any effect.
const MODERATE: Range<f64> = 1e-100..1e100;

pub(crate) struct Sparse {
    pattern: Arc<Pattern>,
    /// In the pattern's arrangement.
    values: Values,
    /// The largest magnitude in a band, and where its diagonals are constant.
    largest: f64,
    constants: ConstantStretches,
    bounds: OnceLock<(f64, f64)>,
}

impl Sparse {
    pub(super) fn from_csr<I: SparseIndex>(
        n: usize,
        row_start: &[I],
        columns: &[I],
        values: &[f64],
        layout: Layout,
        asymmetry: Asymmetry,
    ) -> Result<Self> {
        check_lengths(n, (row_start, columns, values), layout)?;
        if let Some(pattern) = Pattern::of_sorted_rows((row_start, columns), layout, asymmetry)? {
            return Self::on_pattern(pattern, values);
        }
        let rows = checked_rows((n, n), (row_start, columns, values), layout.one_based)?;
        let entries = rows.enumerate().flat_map(|(row, entries)| entries.map(move |(column, _)| (row, column)));
        Self::from_entries(n, entries, values, layout, asymmetry)
    }

    pub(super) fn from_coo<I: SparseIndex>(
        n: usize,
        rows: &[I],
        columns: &[I],
        values: &[f64],
        layout: Layout,
        asymmetry: Asymmetry,
    ) -> Result<Self> {
        for (name, indices) in [("rows", rows), ("columns", columns)] {
            require_length(name, indices.len(), values.len())?;
            layout.check_indices(name, indices, n)?;
        }
        let entries = rows.iter().zip(columns).map(|(&row, &column)| (layout.position(row), layout.position(column)));
        Self::from_entries(n, entries, values, layout, asymmetry)
    }

    /// From the `(row, column)` of each value, in range and counted from 0.
    pub(super) fn from_entries(
        n: usize,
        entries: impl Iterator<Item = (usize, usize)> + Clone,
        values: &[f64],
        layout: Layout,
        asymmetry: Asymmetry,
    ) -> Result<Self> {
        Self::on_pattern(Pattern::of_entries(n, values.len(), entries, layout, asymmetry)?, values)
    }

    fn on_pattern(pattern: Pattern, given: &[f64]) -> Result<Self> {
        let values = Values::zeros(pattern.arrangement.value_count(), PURPOSE)?;
        Self::fill(Arc::new(pattern), values, given)
    }

    pub(super) fn with_values(&self, given: &[f64]) -> Result<Self> {
        require_length("values", given.len(), self.pattern.value_count())?;
        Self::fill(Arc::clone(&self.pattern), self.values.next(PURPOSE)?, given)
    }

    fn fill(pattern: Arc<Pattern>, mut values: Values, given: &[f64]) -> Result<Self> {
        let (mut sorted, mut symmetry, mut largest) = (Cow::Borrowed(given), Symmetry::default(), 0.0);
        let mut constants = ConstantStretches::default();
        if let Some(slots) = &pattern.slots {
            sorted = Cow::Owned(zeros(pattern.sorted_count, PURPOSE)?);
            slots.add(given, sorted.to_mut()).map_err(|(at, place)| not_finite(&pattern, (at, given[at]), place))?;
        }
        match &pattern.arrangement {
            Arrangement::Band(band) => {
                largest = band.fill(&sorted, &mut values, &mut symmetry);
                require_finite_where_read(&pattern, &sorted, largest.is_finite())?;
                constants = ConstantStretches::of(band.band(&values, &constants))?;
            }
            Arrangement::Sliced(slices) => {
                require_finite_where_read(&pattern, &sorted, pattern.slots.is_some() || are_finite(given))?;
                symmetrize(slices.rows(), pattern.layout.part, &mut sorted, &mut symmetry)?;
                slices.arrange(&sorted, &mut values);
            }
        }
        symmetry.verdict(pattern.asymmetry, pattern.layout.base(), || largest_magnitude(&values))?;
        Ok(Self { pattern, values, largest, constants, bounds: OnceLock::new() })
    }

    pub fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    /// The `(column, value)` of a row's entries, in the order of their columns. The diagonal entry may be missing.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let values = &*self.values;
        self.pattern.row(row).map(move |(column, place)| (column, values[place]))
    }

    pub(super) fn diagonal_entry(&self, i: usize) -> f64 {
        match &self.pattern.arrangement {
            Arrangement::Band(_) => self.values[i],
            Arrangement::Sliced(slices) => slices.place(i, i).map_or(0.0, |place| self.values[place]),
        }
    }

    /// The matrix and its largest magnitude, if it is a band on which a Lanczos step should be one sweep.
    pub fn as_band(&self) -> Option<(Band<'_>, f64)> {
        let Arrangement::Band(band) = &self.pattern.arrangement else { return None };
        let band = band.band(&self.values, &self.constants);
        (MODERATE.contains(&self.largest) && band.favours_recurring()).then_some((band, self.largest))
    }

    pub(super) fn has_pattern_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.pattern, &other.pattern) || self.pattern.is_like(&other.pattern)
    }

    pub(super) fn spectrum_bounds(&self) -> (f64, f64) {
        *self.bounds.get_or_init(|| match &self.pattern.arrangement {
            Arrangement::Band(band) => band.spectrum_bounds(band.band(&self.values, &self.constants)),
            Arrangement::Sliced(_) => gershgorin::bounds(self.pattern.size(), |i| self.row(i)),
        })
    }

    /// Whether two products in one sweep cost less than two sweeps.
    pub(super) fn favours_pairs(&self) -> bool {
        match &self.pattern.arrangement {
            Arrangement::Band(_) => true,
            Arrangement::Sliced(slices) => slices.favours_pairs(),
        }
    }

    pub(super) fn multiply<const N: usize>(
        &self,
        space: &Space,
        x: [&[f64]; N],
        y: [&mut [f64]; N],
        with_gram: bool,
    ) -> [[f64; 3]; N] {
        match &self.pattern.arrangement {
            Arrangement::Band(band) => band.band(&self.values, &self.constants).multiply(space, x, y, with_gram),
            Arrangement::Sliced(slices) => slices.multiply(space, &self.values, x, y, with_gram),
        }
    }
}

/// The error for the caller's value `at`, which has left this place of the sorted rows not finite.
fn not_finite(pattern: &Pattern, (at, value): (usize, f64), place: usize) -> Error {
    let ((row, column), base) = (pattern.sorted_entries().nth(place).unwrap_or_default(), pattern.layout.base());
    let cause = if value.is_finite() { "the sum of its duplicates overflows" } else { "it must be finite" };
    let message = format!("values[{at}] is {value:?}, for entry ({}, {}): {cause}", row + base, column + base);
    Error::new(ErrorKind::NotFinite, message)
}

/// Unless they are known to be finite, names the first of the caller's sorted values that is read and is not.
fn require_finite_where_read(pattern: &Pattern, given: &[f64], are_finite: bool) -> Result<()> {
    let is_at_fault = |((row, column), value): (_, &f64)| pattern.layout.part.reads(row, column) && !value.is_finite();
    let fault = if are_finite { None } else { pattern.sorted_entries().zip(given).position(is_at_fault) };
    fault.map_or(Ok(()), |at| Err(not_finite(pattern, (at, given[at]), at)))
}

/// Mirrors the triangle that was read, or reconciles one with the other. The caller's values are copied only if they
/// must change.
fn symmetrize(rows: &SortedRows, part: Part, values: &mut Cow<'_, [f64]>, symmetry: &mut Symmetry) -> Result<()> {
    if let Cow::Borrowed(given) = *values {
        if for_each_pair(rows, |_, _, place, image| given[place] == given[image])? {
            return Ok(());
        }
        *values = Cow::Owned(reserved(given.len(), PURPOSE)?);
        values.to_mut().extend_from_slice(given);
    }
    let values = values.to_mut();
    let visit = |row: usize, column: usize, place: usize, image: usize| {
        let pair = Mirrored { row, column, lower: values[place], upper: values[image] };
        let value = match part {
            Part::Whole => symmetry.reconcile(pair, |i| rows.find(i, i).map_or(0.0, |place| values[place])),
            Part::Lower => pair.lower,
            Part::Upper => pair.upper,
        };
        (values[place], values[image]) = (value, value);
        true
    };
    for_each_pair(rows, visit).map(drop)
}
