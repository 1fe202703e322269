//! The stretches in which a band's diagonals are constant, which a sweep need not read.
//!
//! A Hessian from a differential operator on a regular grid has such diagonals except at the boundary, even where a
//! nonlinear term makes the main one vary. They change the speed of a sweep, and none of its bits.

use super::Band;
use super::kernels::MAX_HEIGHT;
use crate::error::Result;
use crate::space::filled;

/// The default knows of none.
#[derive(Default)]
pub(crate) struct ConstantStretches {
    /// The usual value on each diagonal, the main one first.
    usual: Vec<f64>,
    /// For each `MAX_HEIGHT` rows, a bit for each diagonal that has only that value there, in both triangles.
    flags: Vec<u32>,
}

impl ConstantStretches {
    /// Takes a pass only over the diagonals that a few samples show to be worth it.
    pub fn of(band: Band<'_>) -> Result<Self> {
        let (n, mut found) = (band.n, Self::default());
        let diagonals = std::iter::once((&0, band.main())).chain(band.diagonals()).take(u32::BITS as usize);
        for (k, (&offset, entries)) in diagonals.enumerate().filter(|_| n >= MAX_HEIGHT) {
            let [a, b, c] = [0.3, 0.5, 0.7].map(|share| entries[(share * (n - offset) as f64) as usize]);
            let usual = if a == c { a } else { b };
            found.usual.push(usual);
            if a != b && a != c && b != c {
                continue;
            } else if found.flags.is_empty() {
                found.flags = filled(n / MAX_HEIGHT, 0, "a sparse matrix's values")?;
            }
            let is_usual = |top: usize| {
                entries[top..top + MAX_HEIGHT].iter().fold(0, |bits, it| bits | (it.to_bits() ^ usual.to_bits())) == 0
            };
            for (flags, top) in found.flags.iter_mut().zip((0..).step_by(MAX_HEIGHT)) {
                *flags |= u32::from(top >= offset && is_usual(top) && (offset == 0 || is_usual(top - offset))) << k;
            }
        }
        Ok(found)
    }

    /// Those of the tile that begins in this row.
    #[inline(always)]
    pub(super) fn at(&self, row: usize) -> ConstantsOfTile<'_> {
        ConstantsOfTile { usual: &self.usual, flags: self.flags.get(row / MAX_HEIGHT).copied().unwrap_or(0) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct ConstantsOfTile<'a> {
    usual: &'a [f64],
    flags: u32,
}

impl ConstantsOfTile<'_> {
    /// The one value of diagonal `k`, counted from the main one, if it has only one.
    #[inline(always)]
    pub fn value(self, k: usize) -> Option<f64> {
        if self.flags.unbounded_shr(k as u32) & 1 == 1 { self.usual.get(k).copied() } else { None }
    }
}
