//! A sparse matrix laid out for its product: slices of eight rows, which advance in step.
//!
//! A loop over compressed rows is scalar, and mispredicts the end of most rows. Here each step
//! takes one entry from each of eight rows (sliced ELLPACK; Kreutzer, Hager, Wellein, Fehske and
//! Bishop, SIAM J. Sci. Comput. 36, 2014). Every row's sum has one fixed order, so its bits depend
//! on neither the threads nor the number of vectors.

mod build;
mod product;
mod rows;

pub(crate) use rows::SortedRows;

use super::threads::GRAIN;
use std::ops::Range;

const LANES: usize = 8;
/// Rows change places only within a block of this many, so that blocks can be shared out.
const BLOCK: usize = GRAIN;
/// Two vectors' entries within this distance of a row fit in a second-level cache of 512 KB.
const NEAR: u32 = 1 << 14;
/// The reals in a second-level cache of 1 MB. Prefetching from vectors that fit in it only costs time.
const MAX_CACHED: usize = 1 << 17;
/// Longer vectors, side by side, crowd the last-level cache.
const MAX_INTERLEAVED: usize = 1 << 18;

/// One value for each lane, zero where it is padding: a cache line.
type LaneValues = [f64; LANES];

/// Where the values of a row begin, and how they go on. The two lowest bits tell the kind of its slice.
#[derive(Clone, Copy, Default)]
struct Origin(usize);

impl Origin {
    /// The row has a value in each step, or in each lane of each step, or in the steps that `Slices::used` marks.
    const SCATTERED: usize = 0;
    const LONG: usize = 1;
    const DIAGONALS: usize = 2;

    fn new(step: usize, lane: usize, kind: usize) -> Self {
        Self((LANES * step + lane) << 2 | kind)
    }
}

/// Rows, counted from their block's first, that take `width` steps.
#[derive(Clone, Copy)]
enum Slice {
    /// `count` slices of consecutive rows whose entries lie on the same few diagonals, as in a
    /// stencil or a band. A step reads consecutive entries of `x`, and each diagonal has one
    /// index: its column less its row, modulo 2^32.
    Diagonals { first: u16, count: u16, width: u32 },
    /// Any rows of about one length. Their numbers come first among the indices, and then a column
    /// for each value. Spare lanes repeat the last row, with values of 0.
    Scattered { width: u32 },
    /// One row that is much longer than its neighbours, dealt out over the lanes.
    Long { row: u16, width: u32 },
}

/// Where a block's data begin.
#[derive(Clone, Copy, Default)]
struct Start {
    slice: usize,
    index: usize,
    step: usize,
}

/// The layout of a pattern, without values. Every column that it names, padding included, is below `width`.
pub(crate) struct Slices {
    /// The rows, and the columns.
    n: usize,
    width: usize,
    /// One for each block, and one for the end.
    starts: Vec<Start>,
    slices: Vec<Slice>,
    indices: Vec<u32>,
    rows: SortedRows,
    origins: Vec<Origin>,
    /// For each step, a bit for each lane of a `Diagonals` slice that is not padding.
    used: Vec<u8>,
    /// The entries outside `Diagonals` that lie further than `NEAR` from the main diagonal.
    far_entries: usize,
}

impl Slices {
    pub fn rows(&self) -> &SortedRows {
        &self.rows
    }

    /// The reals that the values take, padding included.
    pub fn value_count(&self) -> usize {
        LANES * self.step_count()
    }

    /// The column of each entry in a row, and its place among the values.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let Origin(origin) = self.origins[row];
        let (mut next, kind) = (origin >> 2, origin & 3);
        let stride = if kind == Origin::LONG { 1 } else { LANES };
        self.rows.columns_of(row).iter().map(move |&column| {
            while kind == Origin::DIAGONALS && self.used[next / LANES] >> (next % LANES) & 1 == 0 {
                next += LANES;
            }
            next += stride;
            (column as usize, next - stride)
        })
    }

    /// The place of an entry among the values, if there is one.
    pub fn place(&self, row: usize, column: usize) -> Option<usize> {
        self.row(row).find(|entry| entry.0 >= column).filter(|entry| entry.0 == column).map(|entry| entry.1)
    }

    /// Writes the values of the sorted rows to their places. The padding is not written.
    pub fn arrange(&self, sorted: &[f64], values: &mut [f64]) {
        for row in 0..self.n {
            self.row(row).zip(&sorted[self.rows.places(row)]).for_each(|((_, place), &value)| values[place] = value);
        }
    }

    /// Whether vectors gain by sharing a sweep. Where many entries are far-flung the time goes on
    /// fetching `x`, and two vectors push each other out of the cache unless they are interleaved.
    pub fn favours_pairs(&self) -> bool {
        !self.has_many_far_entries() || self.favours_interleaving()
    }

    /// Whether the average step has one.
    fn has_many_far_entries(&self) -> bool {
        self.far_entries > self.step_count()
    }

    /// Whether the entries of this many vectors are so often outside the second-level cache that they are worth
    /// asking for in advance.
    fn favours_prefetching(&self, vectors: usize) -> bool {
        self.has_many_far_entries() && vectors * self.width > MAX_CACHED
    }

    /// Whether a copy of the vectors side by side repays its making: one fetch then serves them all.
    fn favours_interleaving(&self) -> bool {
        self.n <= MAX_INTERLEAVED && self.indices.len() >= 4 * self.n
    }

    /// About how many reals a product moves for each row. An entry far from the diagonal brings a cache line of `x`.
    fn weight(&self) -> usize {
        (LANES * (self.step_count() + self.far_entries) + self.indices.len()).div_ceil(self.n.max(1))
    }

    fn step_count(&self) -> usize {
        self.starts.last().map_or(0, |end| end.step)
    }

    /// A block's slices, each with the ranges of its indices and of its steps.
    #[inline(always)]
    fn block(&self, block: usize) -> impl Iterator<Item = (Slice, Range<usize>, Range<usize>)> {
        let mut next = self.starts[block];
        self.slices[next.slice..self.starts[block + 1].slice].iter().map(move |&slice| {
            let (start, (indices, steps)) = (next, slice.extent());
            next.index += indices;
            next.step += steps;
            (slice, start.index..next.index, start.step..next.step)
        })
    }
}

impl Slice {
    /// How many indices and how many steps it has.
    #[inline(always)]
    fn extent(self) -> (usize, usize) {
        match self {
            Self::Diagonals { count, width, .. } => (width as usize, usize::from(count) * width as usize),
            Self::Scattered { width } => (LANES * (width as usize + 1), width as usize),
            Self::Long { width, .. } => (LANES * width as usize, width as usize),
        }
    }
}
