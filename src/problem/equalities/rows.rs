//! The equalities as the caller gave them, and their flat, which is prepared once for all solves.

use super::Flat;
use crate::certify::Ending;
use crate::error::{Result, fail};
use crate::host::{Role, boxed};
use crate::krylov::{Access, Metric, RowSpace, Stage, Unprepared};
use crate::outcome::{Interruption, Status};
use crate::problem::Change;
use crate::space::{SparseRows, Vector};
use std::sync::Arc;

/// Sparse rows are made orthonormal, as dense ones are, if there are at most this many, or if they then have at most
/// this many entries. That costs little, and tells dependent rows apart at full precision.
const FEW_ROWS: usize = 8;
const FEW_DENSE_ENTRIES: f64 = (1 << 20) as f64;

const CONTRADICTORY: Ending = Ending::new(Status::Infeasible, "the equalities contradict each other");

#[derive(Clone)]
pub(crate) enum EqualityRows {
    Dense(Arc<Vec<Vector>>),
    Sparse(Arc<SparseRows>),
}

/// `A x = values`.
#[derive(Clone)]
pub(crate) struct Equalities {
    pub rows: EqualityRows,
    pub values: Vec<f64>,
}

impl Default for Equalities {
    fn default() -> Self {
        Self { rows: EqualityRows::Dense(Arc::default()), values: Vec::new() }
    }
}

impl Equalities {
    pub fn count(&self) -> usize {
        self.values.len()
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The same rows, through the origin.
    pub fn homogeneous(&self) -> Self {
        Self { rows: self.rows.clone(), values: vec![0.0; self.count()] }
    }

    /// A copy of one row.
    pub async fn row(&self, stage: &mut Stage<'_>, index: usize) -> Result<Vector> {
        match &self.rows {
            EqualityRows::Dense(rows) => stage.copy(&rows[index]).await,
            EqualityRows::Sparse(rows) => {
                let mut row = stage.zero().await?;
                rows.add_row(&mut row, [1.0, 1.0], index);
                Ok(row)
            }
        }
    }

    /// `check` refuses a dense row that is not finite.
    pub fn require_finite(&self, check: impl Fn(&Vector) -> Result<()>) -> Result<()> {
        match &self.rows {
            EqualityRows::Dense(rows) => rows.iter().try_for_each(check),
            EqualityRows::Sparse(rows) => rows.first_not_finite().map_or(Ok(()), |(row, column, value)| {
                fail!(NotFinite, "entry ({row}, {column}) of A, counted from 0, is {value:?}: it must be finite")
            }),
        }
    }
}

/// The flat of the rows, which holds for any objective, radius and half-space.
#[derive(Default)]
pub(crate) struct FlatCache {
    /// With the access to the norm that it was built with.
    prepared: Option<(Flat, Access)>,
    /// The data behind a callback for the norm may change with the objective.
    rests_on_callback: bool,
}

impl FlatCache {
    pub fn invalidate(&mut self, change: Change) {
        match change {
            Change::Equalities | Change::Norm | Change::Everything => self.prepared = None,
            Change::Hessian if self.rests_on_callback => self.prepared = None,
            Change::Hessian => self.prepared.iter_mut().for_each(|(flat, _)| flat.forget_hessian()),
            _ => {}
        }
    }

    /// The flat of these equalities, for points within `radius`. `Err` is the ending if there is none.
    pub async fn flat(
        &mut self,
        stage: &mut Stage<'_>,
        equalities: &Equalities,
        radius: f64,
    ) -> Result<std::result::Result<&mut Flat, Ending>> {
        let access = Metric::plain(stage, None).access;
        let flat = match self.prepared.take().filter(|prepared| prepared.1 == access) {
            Some((flat, _)) => flat,
            None => match prepare(stage, equalities).await? {
                Some(flat) => flat,
                None => return Ok(Err(Ending::interrupted(Interruption::Time))),
            },
        };
        self.rests_on_callback = stage.is_callback(Role::Norm) || stage.is_callback(Role::NormInverse);
        let (flat, _) = self.prepared.insert((flat, access));
        Ok(if flat.pass_through(stage, &equalities.values, radius).await? { Ok(flat) } else { Err(CONTRADICTORY) })
    }
}

/// `None` if `time_limit` is reached first.
async fn prepare(stage: &mut Stage<'_>, equalities: &Equalities) -> Result<Option<Flat>> {
    let entries = equalities.count() as f64 * stage.dimension() as f64;
    let has_inverse = Metric::plain(stage, None).access != Access::Forward && !stage.inverse().has_null_space;
    if let EqualityRows::Sparse(rows) = &equalities.rows
        && has_inverse
        && equalities.count() > FEW_ROWS
        && entries > FEW_DENSE_ENTRIES
    {
        match boxed(|| RowSpace::new(stage, rows)).await? {
            Ok(space) => return Ok(Some(Flat::of_row_space(space))),
            Err(Unprepared::OutOfTime) => return Ok(None),
            Err(Unprepared::IllConditioned) if equalities.count() > stage.limits.vectors => fail!(
                Unsupported,
                "the sparse equalities are too nearly dependent to factorise, and too many for max_vectors to hold: \
                 remove the rows that almost repeat others"
            ),
            Err(Unprepared::IllConditioned) => {}
        }
    }
    let mut flat = Flat::default();
    for index in 0..equalities.count() {
        let row = equalities.row(stage, index).await?;
        if !flat.add_row(stage, row, true).await? {
            return Ok(None);
        }
    }
    Ok(Some(flat))
}
