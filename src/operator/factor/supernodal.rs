//! The left-looking supernodal Cholesky factorisation, on faer's symbolic analysis.
//!
//! A supernode is a run of columns with one pattern, stored as a dense block. Each in turn takes the
//! updates of the earlier ones that have rows among its columns, and is then factorised.

use super::analysis::Triangle;
use super::{PURPOSE, blocked};
use crate::error::Result;
use crate::space::dense::Product;
use crate::space::{Space, filled};
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::{MatMut, MatRef};
use std::ops::Range;

type Symbolic = SymbolicSupernodalCholesky<u32>;

/// Neighbouring columns of a factor, with the rows that they share below their triangle.
pub(super) struct Supernode<'a> {
    pub columns: Range<usize>,
    pub rows: &'a [u32],
    /// Where its block starts among the factor's entries.
    pub start: usize,
}

impl<'a> Supernode<'a> {
    pub fn new(shape: &'a Symbolic, node: usize) -> Self {
        Self {
            columns: shape.supernode_begin()[node] as usize..shape.supernode_end()[node] as usize,
            rows: shape.supernode(node).pattern(),
            start: shape.col_ptr_for_val()[node] as usize,
        }
    }

    /// The height and width of its block.
    pub fn shape(&self) -> (usize, usize) {
        (self.columns.len() + self.rows.len(), self.columns.len())
    }
}

/// A factorised supernode, in the list of those that are to update the same later one.
#[derive(Clone, Copy, Default)]
struct Link {
    next: Option<u32>,
    /// Its rows that are columns of that later supernode are `first..end`.
    first: u32,
    end: u32,
}

/// The bookkeeping of a factorisation.
pub(super) struct Workspace {
    /// The supernode of each column.
    owners: Vec<u32>,
    /// The place of each row in the current supernode's block.
    places: Vec<u32>,
    /// For each supernode, the first of those that are to update it.
    heads: Vec<Option<u32>>,
    links: Vec<Link>,
}

impl Workspace {
    pub fn new(shape: &Symbolic) -> Result<Self> {
        let (n, nodes) = (shape.nrows(), shape.n_supernodes());
        let mut owners = filled(n, 0, PURPOSE)?;
        (0..nodes).for_each(|node| owners[Supernode::new(shape, node).columns].fill(node as u32));
        Ok(Self {
            owners,
            places: filled(n, 0, PURPOSE)?,
            heads: filled(nodes, None, PURPOSE)?,
            links: filled(nodes, Link::default(), PURPOSE)?,
        })
    }

    /// Writes to `lower` the factor of the matrix with these `values` on its lower `triangle`.
    /// Returns the first pivot that is not positive, if there is one.
    pub fn factor(
        &mut self,
        space: &Space,
        shape: &Symbolic,
        (triangle, values): (&Triangle, &[f64]),
        lower: &mut [f64],
    ) -> Option<usize> {
        self.heads.fill(None);
        for node in 0..shape.n_supernodes() {
            let current = Supernode::new(shape, node);
            let (height, width) = current.shape();
            let rows = current.columns.clone().chain(current.rows.iter().map(|&row| row as usize));
            rows.zip(0..).for_each(|(row, place)| self.places[row] = place);

            let (earlier, block) = lower.split_at_mut(current.start);
            let block = &mut block[..height * width];
            block.fill(0.0);
            for (j, column) in current.columns.clone().zip(block.chunks_exact_mut(height)) {
                for entry in triangle.column(j) {
                    column[self.places[triangle.rows()[entry] as usize] as usize] = values[entry];
                }
            }
            let mut block = MatMut::from_column_major_slice_mut(block, height, width);
            self.update(space, shape, node, earlier, block.as_mut());
            if let Err(pivot) = blocked::factor(space, block) {
                return Some(current.columns.start + pivot);
            }

            while let Some(descendant) = self.heads[node] {
                let Link { next, end, .. } = self.links[descendant as usize];
                self.heads[node] = next;
                self.enlist(shape, descendant as usize, end as usize);
            }
            self.enlist(shape, node, 0);
        }
        None
    }

    /// Subtracts from a supernode's block the terms of the supernodes in its list.
    fn update(&self, space: &Space, shape: &Symbolic, node: usize, earlier: &[f64], block: MatMut<'_, f64>) {
        let list = || std::iter::successors(self.heads[node], |&descendant| self.links[descendant as usize].next);
        // Each one's rows from the first that is in this block, their entries, and how many are columns here.
        let updates = || {
            list().map(|descendant| {
                let Link { first, end, .. } = self.links[descendant as usize];
                let source = Supernode::new(shape, descendant as usize);
                let (height, width) = source.shape();
                let entries =
                    MatRef::from_column_major_slice(&earlier[source.start..][..height * width], height, width);
                (&source.rows[first as usize..], entries.get(width + first as usize.., ..), (end - first) as usize)
            })
        };
        let flops =
            updates().map(|(rows, entries, count)| blocked::flops(2 * rows.len() - count, entries.ncols(), count));
        let place = |row: u32| self.places[row as usize] as usize;
        let height = block.nrows();
        space.share_rows(flops.sum(), block, |top, mut part| {
            for (rows, entries, count) in updates() {
                let above = |limit: usize| rows.partition_point(|&row| place(row) < limit);
                let within = if part.nrows() == height { 0..rows.len() } else { above(top)..above(top + part.nrows()) };
                let (left, right) = (entries.get(within.clone(), ..), entries.subrows(0, count).transpose());
                Product::scattered(left, right, |i| place(rows[within.start + i]) - top, |j| place(rows[j]))
                    .lower_part(within.start)
                    .subtract_from(part.as_mut());
            }
        });
    }

    /// Puts a supernode in the list of the one that owns its row number `first`, if it has so many.
    fn enlist(&mut self, shape: &Symbolic, node: usize, first: usize) {
        let rows = &shape.supernode(node).pattern()[first..];
        let Some(&row) = rows.first() else { return };
        let owner = self.owners[row as usize] as usize;
        let end = first + rows.partition_point(|&row| row < shape.supernode_end()[owner]);
        self.links[node] = Link { next: self.heads[owner].replace(node as u32), first: first as u32, end: end as u32 };
    }
}
