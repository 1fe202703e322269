//! The symbolic analysis of a sparse pencil, in two stages: an order of the unknowns with its
//! predicted cost, and only then the pattern of the factor, which may be far larger than the matrices.

use super::{Cost, PURPOSE, StoredPencil, scratch};
use crate::error::{Error, Result};
use crate::operator::{Pattern, Stored};
use crate::space::{filled, reserved, with_headroom};
use faer::dyn_stack::MemStack;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{self, SymbolicSimplicialCholesky};
use faer::sparse::linalg::cholesky::supernodal::{self, SymbolicSupernodalCholesky};
use faer::sparse::{SymbolicSparseColMat, SymbolicSparseColMatRef};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

/// faer indexes a factor of `u32`s by their signed twins.
const MAX_ENTRIES: f64 = i32::MAX as f64;
/// A band that holds at most this many times the pattern's entries leaves an ordering little to gain.
const TIGHT_BAND: f64 = 1.5;
/// Dense blocks pay from this many flops for each entry of the factor, or this many entries for each column.
const SUPERNODAL_RATIO: f64 = 40.0;
const SUPERNODAL_LENGTH: f64 = 18.0;

/// The analyses of one sparse pattern, each made once and shared by all its operators.
#[derive(Default)]
pub(crate) struct AnalysisCache {
    band_cost: OnceLock<Cost>,
    alone: Mutex<Option<Arc<SymbolicAnalysis>>>,
    /// For the union with the pattern of the latest `B`.
    paired: Mutex<Option<(Weak<Pattern>, Arc<SymbolicAnalysis>)>>,
}

fn lock<T>(slot: &Mutex<T>) -> MutexGuard<'_, T> {
    slot.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The union of the patterns of a pencil that has no dense matrix, and is not diagonal.
#[derive(Clone, Copy)]
pub(super) struct Structure<'a> {
    first: &'a Arc<Pattern>,
    second: Option<&'a Arc<Pattern>>,
}

impl<'a> Structure<'a> {
    pub fn of(pencil: StoredPencil<'a>) -> Self {
        let mut patterns = pencil.matrices().filter_map(|matrix| match matrix {
            Stored::Sparse(sparse) if matrix.entry_count() > matrix.size() => Some(sparse.pattern()),
            _ => None,
        });
        let first = patterns.next().expect("a sparse pencil has a pattern");
        Self { first, second: patterns.find(|second| !Arc::ptr_eq(first, second)) }
    }

    fn cached_analysis(self) -> Option<Arc<SymbolicAnalysis>> {
        let cache = &self.first.analysis;
        let Some(second) = self.second else { return lock(&cache.alone).clone() };
        let paired = lock(&cache.paired);
        paired.as_ref().filter(|(with, _)| with.as_ptr() == Arc::as_ptr(second)).map(|(_, analysis)| analysis.clone())
    }

    /// The analysis that the pattern holds, which is made if there is none.
    pub fn analysis(self) -> Result<Arc<SymbolicAnalysis>> {
        if let Some(analysis) = self.cached_analysis() {
            return Ok(analysis);
        }
        let (analysis, cache) = (Arc::new(SymbolicAnalysis::new(self)?), &self.first.analysis);
        match self.second {
            None => *lock(&cache.alone) = Some(analysis.clone()),
            Some(second) => *lock(&cache.paired) = Some((Arc::downgrade(second), analysis.clone())),
        }
        Ok(analysis)
    }

    fn patterns(self) -> impl Iterator<Item = &'a Arc<Pattern>> {
        std::iter::once(self.first).chain(self.second)
    }

    /// The entries on one side of the diagonal and on it; those in both patterns count twice.
    pub fn triangle_entries(self) -> usize {
        self.patterns().map(|pattern| (pattern.entry_count() + pattern.size()) / 2).sum()
    }

    /// A bound on the cost in the given order, where fill stays between a row's first entry and the diagonal.
    pub fn band_cost(self) -> Cost {
        match self.second {
            None => *self.first.analysis.band_cost.get_or_init(|| self.find_band_cost()),
            Some(_) => self.find_band_cost(),
        }
    }

    fn find_band_cost(self) -> Cost {
        let (mut entries, mut flops) = (0.0, 0.0);
        for row in 0..self.first.size() {
            let first = self.patterns().filter_map(|pattern| pattern.left_columns(row).next()).fold(row, usize::min);
            let width = (row - first + 1) as f64;
            entries += width;
            // A row is solved with the earlier ones that it spans, which may be short.
            flops += (width * width).min(2.0 * entries);
        }
        self.cost(entries, flops)
    }

    pub fn cost(self, entries: f64, factor_flops: f64) -> Cost {
        // Values and indices (or the zeros that pad dense blocks), the pencil in the factor's order, and scratch.
        let bytes = 12.0 * entries + 32.0 * self.triangle_entries() as f64 + 64.0 * self.first.size() as f64;
        Cost { factor_flops, entries, bytes }
    }

    /// Whether the given order, with this cost, is kept without a search for a better one.
    pub fn is_tight(self, band: Cost) -> bool {
        band.entries <= TIGHT_BAND * self.triangle_entries() as f64 / self.patterns().count() as f64
    }

    /// The upper triangle in the given order.
    fn upper_triangle(self) -> Result<Triangle> {
        let n = self.first.size();
        let mut starts = reserved(n + 1, PURPOSE)?;
        let mut rows: Vec<u32> = reserved(self.triangle_entries(), PURPOSE)?;
        starts.push(0);
        for j in 0..n {
            let start = rows.len();
            rows.extend(self.first.left_columns(j).map(|i| i as u32));
            if let Some(second) = self.second {
                let end = rows.len();
                for i in second.left_columns(j).map(|i| i as u32) {
                    rows.extend(rows[start..end].binary_search(&i).is_err().then_some(i));
                }
                rows[start..].sort_unstable();
            }
            rows.push(j as u32);
            starts.push(rows.len() as u32);
        }
        Ok(Triangle::new(starts, rows))
    }
}

/// One triangle of a symmetric pattern, by columns.
pub(super) struct Triangle(SymbolicSparseColMat<u32>);

impl Triangle {
    fn new(starts: Vec<u32>, rows: Vec<u32>) -> Self {
        Self(SymbolicSparseColMat::new_unsorted_checked(starts.len() - 1, starts.len() - 1, starts, None, rows))
    }

    pub fn size(&self) -> usize {
        self.0.ncols()
    }

    pub fn rows(&self) -> &[u32] {
        self.0.row_idx()
    }

    pub fn column(&self, j: usize) -> std::ops::Range<usize> {
        self.0.col_range(j)
    }

    pub fn view(&self) -> SymbolicSparseColMatRef<'_, u32> {
        self.0.as_ref()
    }

    /// The pattern with each entry `(row, column)` moved to where `place` says.
    fn moved(&self, place: impl Fn(u32, u32) -> (u32, u32)) -> Result<Self> {
        let n = self.size();
        let entries = || (0..n).flat_map(|j| self.rows()[self.column(j)].iter().map(move |&i| (i, j as u32)));
        let (mut starts, mut rows) = (filled(n + 2, 0u32, PURPOSE)?, filled(self.rows().len(), 0, PURPOSE)?);
        entries().for_each(|(i, j)| starts[place(i, j).1 as usize + 2] += 1);
        (2..n + 2).for_each(|j| starts[j] += starts[j - 1]);
        entries().for_each(|(i, j)| {
            let (row, column) = place(i, j);
            let next = &mut starts[column as usize + 1];
            rows[*next as usize] = row;
            *next += 1;
        });
        starts.pop();
        Ok(Self::new(starts, rows))
    }
}

/// The unknown `old[k]` is eliminated `k`th, and `new` is the inverse map.
pub(super) struct Order {
    pub old: Vec<u32>,
    pub new: Vec<u32>,
}

pub(super) enum Shape {
    Simplicial(SymbolicSimplicialCholesky<u32>),
    /// With the pencil's lower triangle, which this kernel reads in place of the upper.
    Supernodal(Box<SymbolicSupernodalCholesky<u32>>, Triangle),
}

pub(super) struct SymbolicAnalysis {
    pub cost: Cost,
    /// `None` where the given order is kept.
    pub order: Option<Order>,
    /// In the order of elimination.
    pub upper: Triangle,
    shape: OnceLock<Arc<Shape>>,
}

impl SymbolicAnalysis {
    fn new(structure: Structure<'_>) -> Result<Self> {
        let (n, band) = (structure.first.size(), structure.band_cost());
        let refusal = || Error::memory(structure.cost(0.0, 0.0).bytes, PURPOSE);
        if 3.0 * structure.triangle_entries() as f64 > MAX_ENTRIES {
            return Err(refusal());
        }
        let upper = structure.upper_triangle()?;
        let as_given = |upper| Ok(Self { cost: band, order: None, upper, shape: OnceLock::new() });
        if structure.is_tight(band) {
            return as_given(upper);
        }
        let (mut old, mut new) = (filled(n, 0, PURPOSE)?, filled(n, 0, PURPOSE)?);
        let mut scratch = scratch(amd::order_scratch::<u32>(n, upper.rows().len()))?;
        let counts = amd::order(&mut old, &mut new, upper.view(), Default::default(), MemStack::new(&mut scratch))
            .map_err(|_| refusal())?;
        drop(scratch);
        let entries = counts.n_div + n as f64;
        let cost = structure.cost(entries, entries + 2.0 * counts.n_mult_subs_ldl);
        if band.factor_flops <= cost.factor_flops {
            return as_given(upper);
        }
        let upper = upper.moved(|i, j| {
            let (i, j) = (new[i as usize], new[j as usize]);
            (i.min(j), i.max(j))
        })?;
        Ok(Self { cost, order: Some(Order { old, new }), upper, shape: OnceLock::new() })
    }

    /// The unknown that is eliminated `k`th.
    pub fn old(&self, k: usize) -> usize {
        self.order.as_ref().map_or(k, |order| order.old[k] as usize)
    }

    /// The pattern of the factor.
    pub fn shape(&self) -> Result<Arc<Shape>> {
        if let Some(shape) = self.shape.get() {
            return Ok(shape.clone());
        }
        let shape = Arc::new(self.find_shape()?);
        Ok(self.shape.get_or_init(|| shape).clone())
    }

    fn find_shape(&self) -> Result<Shape> {
        if self.cost.entries > MAX_ENTRIES {
            return Err(Error::memory(self.cost.bytes, PURPOSE));
        }
        let (n, upper) = (self.upper.size(), self.upper.view());
        let request = simplicial::prefactorize_symbolic_cholesky_scratch::<u32>(n, self.upper.rows().len())
            .or(simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(n))
            .or(supernodal::factorize_supernodal_symbolic_cholesky_scratch::<u32>(n));
        let mut scratch = scratch(request)?;
        let stack = MemStack::new(&mut scratch);
        let (mut parents, mut counts) = (filled(n, 0, PURPOSE)?, filled(n, 0, PURPOSE)?);
        let tree = simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, upper, stack);
        let Cost { factor_flops, entries, .. } = self.cost;
        if factor_flops < SUPERNODAL_RATIO * entries && entries < SUPERNODAL_LENGTH * n as f64 {
            let shape = simplicial::factorize_simplicial_symbolic_cholesky(upper, tree, &counts, stack);
            return with_headroom(shape.ok().map(Shape::Simplicial), self.cost.bytes, PURPOSE);
        }
        let shape = supernodal::factorize_supernodal_symbolic_cholesky(upper, tree, &counts, stack, Default::default());
        let shape = with_headroom(shape.ok(), self.cost.bytes, PURPOSE)?;
        Ok(Shape::Supernodal(shape.into(), self.upper.moved(|i, j| (j, i))?))
    }
}
