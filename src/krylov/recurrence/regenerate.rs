//! Combinations of the Lanczos vectors, for which those that were not kept are generated again.

use super::{Pencil, Recurrence};
use crate::error::Result;
use crate::host::Role;
use crate::krylov::{RieszMap, Stage};
use crate::space::Vector;

impl Recurrence {
    /// The weight of stored vector `j` that gives the unit vector this weight.
    fn unscaled(&self, j: usize, weight: f64) -> f64 {
        if self.records[j].length > 0.0 { weight / self.records[j].length } else { 0.0 }
    }

    /// The dual vector `Σ y[j] N q_j`, over the vectors that are stored.
    pub async fn combine_stored(&self, stage: &mut Stage<'_>, y: &[f64]) -> Result<Vector> {
        let (mut sum, count) = (stage.vector().await?, y.len().min(self.stored_after(0)));
        stage.space.combine_by(&mut sum, &self.duals[..count], |j| self.unscaled(j, y[j]));
        Ok(sum)
    }

    /// The same over all vectors. Those that are not stored cost a product each, and with none stored `start`
    /// must give the start vector again.
    pub async fn combine(
        &self,
        stage: &mut Stage<'_>,
        pencil: Pencil<'_>,
        y: &[f64],
        start: Option<Vector>,
    ) -> Result<Vector> {
        let (mut sum, stored) = (self.combine_stored(stage, y).await?, self.stored_after(0));
        if y.len() <= stored {
            return Ok(sum);
        }
        let mut again = match start {
            Some(start) if stored == 0 => Self::new(stage, pencil.map, start, 0).await?,
            _ => self.rewound(stage, pencil.map, stored).await?,
        };
        let is_plain = self.is_plain(pencil);
        for (j, &weight) in y.iter().enumerate().skip(stored) {
            if again.is_exhausted() {
                break;
            } else if self.records[j].is_fused {
                let mut next = stage.vector().await?;
                stage.recur_on_band([again.terms(self.records[j].weights)], [&mut next]);
                again.duals.push(next);
                again.keep_only(0);
            } else if j > 0 && is_plain {
                // The step's weights are known, so it takes one pass and no sum.
                let mut next = stage.product(Role::Hessian, again.newest()).await?;
                let ([own, near, far], [last, before]) = (self.records[j].weights, again.last_duals());
                stage.space.recur_into(
                    &mut next,
                    own,
                    [(near, last), (far, before)],
                    self.unscaled(j, weight),
                    &mut sum,
                );
                again.duals.push(next);
                again.keep_only(0);
                continue;
            } else if j > 0 {
                again.step(stage, pencil).await?;
            }
            stage.space.add(&mut sum, self.unscaled(j, weight), again.last_duals()[0]);
        }
        Ok(sum)
    }

    /// Goes back to where every vector was stored, and will keep the first `keep` from there on.
    pub async fn rewind(&mut self, stage: &mut Stage<'_>, map: RieszMap<'_>, keep: usize) -> Result<()> {
        let stored = self.stored_after(0);
        let earlier = self.rewound(stage, map, stored).await?;
        self.duals.truncate(stored);
        let null_parts = self.null_parts.take().filter(Vec::is_empty);
        *self = Self { duals: std::mem::take(&mut self.duals), keep, null_parts, ..earlier };
        Ok(())
    }

    /// This recurrence as it stood when it had `count` vectors, all of which are stored.
    async fn rewound(&self, stage: &mut Stage<'_>, map: RieszMap<'_>, count: usize) -> Result<Self> {
        let duals = stage.copies(&self.duals[count - 2..count]).await?;
        let mut primal = None;
        if self.primal.is_some() {
            let primal = primal.insert(stage.vector().await?);
            map.apply(stage, &duals[1], primal).await?;
        }
        let (diagonal, couplings) = (self.diagonal[..count - 1].to_vec(), self.couplings[..count - 1].to_vec());
        Ok(Self {
            duals,
            keep: 0,
            primal,
            records: self.records[..count].to_vec(),
            diagonal,
            couplings,
            null_parts: None,
            form: None,
            ..*self
        })
    }
}
