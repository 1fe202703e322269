//! Sparse symmetric matrices: a shared pattern, and values that are checked and made symmetric.

use super::pattern::UNREAD;
use super::rows::checked_rows;
use super::symmetry::{Mirrored, Symmetry};
use super::{Asymmetry, Layout, Part, Pattern, SparseIndex, gershgorin};
use crate::error::{Result, fail, require_finite, require_length};
use crate::space::{LaneValues, Space, filled, reserved};
use std::sync::{Arc, OnceLock};

const PURPOSE: &str = "a sparse matrix's values";

pub(crate) struct Sparse {
    pattern: Arc<Pattern>,
    values: Vec<f64>,
    /// The values again, in the order of the pattern's slices.
    steps: Vec<LaneValues>,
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
        Self::on_pattern(Arc::new(Pattern::new(n, values.len(), entries, layout, asymmetry)?), values)
    }

    pub(super) fn on_pattern(pattern: Arc<Pattern>, given: &[f64]) -> Result<Self> {
        require_length("values", given.len(), pattern.value_count())?;
        let mut values = placed(&pattern, given)?;
        symmetrize(&pattern, &mut values)?;
        let steps = pattern.slices.arrange(pattern.row_start(), pattern.columns(), &values)?;
        Ok(Self { pattern, values, steps, bounds: OnceLock::new() })
    }

    pub fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    pub fn row_start(&self) -> &[usize] {
        self.pattern.row_start()
    }

    pub fn columns(&self) -> &[usize] {
        self.pattern.columns()
    }

    /// The values of the whole matrix, exactly symmetric, in the pattern's order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = gershgorin::MatrixRow<'_>> {
        self.pattern.diagonal().iter().enumerate().map(|(row, diagonal)| {
            let places = self.pattern.row(row);
            (&self.values[places.clone()], diagonal - places.start)
        })
    }

    pub(super) fn has_pattern_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.pattern, &other.pattern)
            || (self.row_start() == other.row_start() && self.columns() == other.columns())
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
        self.pattern.slices.multiply(space, &self.steps, x, y, with_gram)
    }
}

/// The caller's values in the pattern's order, with duplicates added up.
fn placed(pattern: &Pattern, given: &[f64]) -> Result<Vec<f64>> {
    let Some(slots) = &pattern.slots else {
        require_finite("values", given)?;
        let mut values = reserved(given.len(), PURPOSE)?;
        values.extend_from_slice(given);
        return Ok(values);
    };
    let mut values = filled(pattern.columns().len(), 0.0, PURPOSE)?;
    for (at, (&slot, &value)) in slots.iter().zip(given).enumerate().filter(|(_, (slot, _))| **slot != UNREAD) {
        values[slot] += value;
        if !values[slot].is_finite() {
            let (row, column) = pattern.coordinates(slot);
            let cause = if value.is_finite() { "the sum of its duplicates overflows" } else { "it must be finite" };
            fail!(NotFinite, "values[{at}] is {value:?}, for entry ({row}, {column}): {cause}");
        }
    }
    Ok(values)
}

/// Mirrors the triangle that was read, or checks one against the other and averages them.
fn symmetrize(pattern: &Pattern, values: &mut [f64]) -> Result<()> {
    // Going down a column meets the entries to the right of its diagonal entry in their order.
    let mut last_met = reserved(pattern.size(), PURPOSE)?;
    last_met.extend_from_slice(pattern.diagonal());
    let mut symmetry = Symmetry::default();
    for (row, (&start, &diagonal)) in pattern.row_start().iter().zip(pattern.diagonal()).enumerate() {
        for (place, &column) in (start..).zip(&pattern.columns()[start..diagonal]) {
            last_met[column] += 1;
            let image = last_met[column];
            let pair = Mirrored { row, column, lower: values[place], upper: values[image] };
            let value = match pattern.layout.part {
                Part::Whole => symmetry.reconcile(pair, |i| values[pattern.diagonal()[i]]),
                Part::Lower => pair.lower,
                Part::Upper => pair.upper,
            };
            (values[place], values[image]) = (value, value);
        }
    }
    let largest = || values.iter().fold(0.0, |largest, value| value.abs().max(largest));
    symmetry.verdict(pattern.asymmetry, pattern.layout.base(), largest)
}
