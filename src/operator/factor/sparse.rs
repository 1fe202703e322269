//! The sparse kernels: row by row where the factor is thin, by dense blocks of columns otherwise.

use super::analysis::{Shape, SymbolicAnalysis, Triangle};
use super::panel::Panel;
use super::supernodal::{Supernode, Workspace};
use super::{PURPOSE, Ridge, StoredPencil, scratch};
use crate::error::Result;
use crate::space::{Space, filled};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::LltError;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::simplicial;
use faer::sparse::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_lower_triangular_transpose_in_place,
};
use faer::{ColMut, Conj, Par};
use std::sync::Arc;

pub(super) struct SparseFactor {
    analysis: Arc<SymbolicAnalysis>,
    shape: Arc<Shape>,
    /// The entries of `H`, `B` and `a H + s B` on the triangle that the kernel reads.
    h: Vec<f64>,
    b: Vec<f64>,
    sum: Vec<f64>,
    /// The entries of `R'`, in the order of elimination.
    lower: Vec<f64>,
    work: Vec<f64>,
    scratch: Scratch,
}

/// What the kernel for the factor's `Shape` works in.
enum Scratch {
    Simplicial(MemBuffer),
    Supernodal(Workspace),
}

fn triangle<'a>(analysis: &'a SymbolicAnalysis, shape: &'a Shape) -> &'a Triangle {
    match shape {
        Shape::Simplicial(_) => &analysis.upper,
        Shape::Supernodal(_, lower) => lower,
    }
}

fn scratch_for(shape: &Shape) -> Result<Scratch> {
    match shape {
        Shape::Simplicial(shape) => {
            scratch(simplicial::factorize_simplicial_numeric_llt_scratch::<u32, f64>(shape.nrows()))
                .map(Scratch::Simplicial)
        }
        Shape::Supernodal(shape, _) => Workspace::new(shape).map(Scratch::Supernodal),
    }
}

impl SparseFactor {
    pub fn new(pencil: StoredPencil<'_>, analysis: &Arc<SymbolicAnalysis>) -> Result<Self> {
        let shape = analysis.shape()?;
        let zeros = |count| filled(count, 0.0, PURPOSE);
        let entries = analysis.upper.rows().len();
        let mut factor = Self {
            lower: zeros(match &*shape {
                Shape::Simplicial(shape) => shape.len_val(),
                Shape::Supernodal(shape, _) => shape.len_val(),
            })?,
            h: zeros(entries)?,
            b: zeros(entries)?,
            sum: zeros(entries)?,
            work: zeros(pencil.size())?,
            scratch: scratch_for(&shape)?,
            analysis: Arc::clone(analysis),
            shape,
        };
        factor.load(pencil);
        Ok(factor)
    }

    pub fn follows(&self, analysis: &Arc<SymbolicAnalysis>) -> bool {
        Arc::ptr_eq(&self.analysis, analysis)
    }

    /// Copies the pencil's entries into the order of elimination.
    pub fn load(&mut self, pencil: StoredPencil<'_>) {
        let triangle = triangle(&self.analysis, &self.shape);
        let old = |k: usize| self.analysis.old(k);
        let row = &mut self.work;
        row.fill(0.0);
        for (matrix, entries) in [(Some(pencil.h), &mut self.h), (pencil.b, &mut self.b)] {
            for j in 0..triangle.size() {
                let i = old(j);
                let Some(matrix) = matrix else {
                    triangle
                        .column(j)
                        .for_each(|place| entries[place] = f64::from(triangle.rows()[place] as usize == j));
                    continue;
                };
                matrix.row(i).for_each(|(column, value)| row[column] = value);
                triangle.column(j).for_each(|place| entries[place] = row[old(triangle.rows()[place] as usize)]);
                matrix.row(i).for_each(|(column, _)| row[column] = 0.0);
            }
        }
    }

    /// Returns the first pivot that is not positive, in the order of elimination, if there is one.
    pub fn factor(&mut self, space: &Space, [a, s]: [f64; 2], ridge: Option<Ridge<'_>>) -> Option<usize> {
        self.sum.iter_mut().zip(&self.h).zip(&self.b).for_each(|((sum, h), b)| *sum = a * h + s * b);
        let triangle = triangle(&self.analysis, &self.shape);
        if let Some(added) = ridge {
            for j in 0..triangle.size() {
                let diagonal = triangle.column(j).filter(|&place| triangle.rows()[place] as usize == j);
                diagonal.for_each(|place| self.sum[place] += added(self.analysis.old(j)));
            }
        }
        match (&*self.shape, &mut self.scratch) {
            (Shape::Simplicial(shape), Scratch::Simplicial(scratch)) => {
                let (sum, stack) = (SparseColMatRef::new(triangle.view(), &self.sum), MemStack::new(scratch));
                let done = simplicial::factorize_simplicial_numeric_llt(
                    &mut self.lower,
                    sum,
                    Default::default(),
                    shape,
                    stack,
                );
                // faer counts these pivots from 1.
                done.err().map(|LltError::NonPositivePivot { index }| index - 1)
            }
            (Shape::Supernodal(shape, _), Scratch::Supernodal(workspace)) => {
                workspace.factor(space, shape, (triangle, &self.sum), &mut self.lower)
            }
            _ => unreachable!("the scratch was made for this shape"),
        }
    }

    pub fn forward(&mut self, x: &[f64], u: &mut [f64]) {
        match &self.analysis.order {
            Some(order) => permute(x, &order.old, u),
            None => u.copy_from_slice(x),
        }
        match &*self.shape {
            Shape::Simplicial(shape) => {
                let lower = SparseColMatRef::new(shape.factor(), &self.lower);
                solve_lower_triangular_in_place(lower, Conj::No, ColMut::from_slice_mut(u).as_mat_mut(), Par::Seq);
            }
            Shape::Supernodal(shape, _) => {
                for node in (0..shape.n_supernodes()).map(|node| Supernode::new(shape, node)) {
                    let ((height, width), values) = (node.shape(), &self.lower[node.start..]);
                    let (part, Supernode { columns, rows, .. }) = (gather(&node, u, &mut self.work), node);
                    Panel { width, column: |j| &values[j * height..] }.forward(part);
                    u[columns].copy_from_slice(&part[..width]);
                    rows.iter().zip(&part[width..]).for_each(|(&row, &entry)| u[row as usize] = entry);
                }
            }
        }
    }

    pub fn backward(&mut self, u: &mut [f64]) {
        self.backward_from(u.len(), u);
    }

    /// Solves for the entries before `end`, given the rest, which need no columns of the factor.
    pub fn backward_from(&mut self, end: usize, u: &mut [f64]) {
        match &*self.shape {
            Shape::Simplicial(shape) => {
                let starts = &shape.col_ptr()[end..];
                self.lower[starts[0] as usize..].fill(0.0);
                starts[..starts.len() - 1].iter().for_each(|&diagonal| self.lower[diagonal as usize] = 1.0);
                let (lower, u) = (SparseColMatRef::new(shape.factor(), &self.lower), ColMut::from_slice_mut(u));
                solve_lower_triangular_transpose_in_place(lower, Conj::No, u.as_mat_mut(), Par::Seq);
            }
            Shape::Supernodal(shape, _) => {
                for node in (0..shape.n_supernodes()).rev().map(|node| Supernode::new(shape, node)) {
                    let ((height, width), values) = (node.shape(), &self.lower[node.start..]);
                    let (part, columns) = (gather(&node, u, &mut self.work), node.columns);
                    let unknown = width.min(end.saturating_sub(columns.start));
                    Panel { width: unknown, column: |j| &values[j * height..] }.backward(part);
                    u[columns].copy_from_slice(&part[..width]);
                }
            }
        }
        if let Some(order) = &self.analysis.order {
            self.work.copy_from_slice(u);
            permute(&self.work, &order.new, u);
        }
    }
}

/// Copies the entries of `u` that a supernode touches to the front of `work`, its own columns first.
fn gather<'w>(node: &Supernode<'_>, u: &[f64], work: &'w mut [f64]) -> &'w mut [f64] {
    let (height, width) = node.shape();
    work[..width].copy_from_slice(&u[node.columns.clone()]);
    permute(u, node.rows, &mut work[width..height]);
    &mut work[..height]
}

fn permute(from: &[f64], sources: &[u32], to: &mut [f64]) {
    to.iter_mut().zip(sources).for_each(|(to, &source)| *to = from[source as usize]);
}
