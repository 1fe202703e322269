//! Golub-Kahan bidiagonalisation from `b`: `A V = U B` and `A'U = M V B' + alpha M v e'`, with `B` lower bidiagonal.
//!
//! A step is one product with `A`, one with `A'` and a pass over each result. Only `V` is stored, up to the budget, and the
//! rest can be generated again. No vector is normalised, which would take another pass.
//!
//! Singular values that decay, as those of an ill-posed problem do, cost the basis its orthogonality within a few steps,
//! and each then comes back again and again. So while they decay, or while it costs little, every new `v` is made
//! orthogonal to the others. That alone makes `B` exact for a matrix within rounding of `A` (Barlow 2013).

use super::transpose::{require_transpose, screen_transpose};
use super::{OperatorSize, Paired, Stage};
use crate::dense::{bidiagonal::Bidiagonal, norm};
use crate::error::Result;
use crate::host::{Role, boxed};
use crate::space::{Vector, make_room, power_of_two};
use libm::hypot;
use std::ops::Range;

/// A basis of this many reals stays in the cache, where Gram-Schmidt costs little.
const CACHED_ENTRIES: u64 = 1 << 17;
/// Fewer steps say nothing of whether the singular values decay.
const FIRST_REVIEW: usize = 8;
/// They decay if the entries of `B` fall to this share whenever the steps double, as those of `j^-0.4` do.
const DECAY: f64 = 0.75;
/// Gram-Schmidt is repeated if it takes out more than this share of what it leaves.
const REPEATED_SHARE: f64 = 0.5;
/// A vector that this many passes have cancelled lies in the span.
const MAX_PASSES: usize = 3;
/// A vector with another length is scaled, since products by finite differences need an ordinary one.
const ORDINARY_LENGTHS: Range<f64> = 1e-2..1e2;
const PURPOSE: &str = "the bidiagonal";

/// The powers of two that `A` and `b` are divided by, and the norm that this leaves `b` with.
#[derive(Clone, Copy)]
pub(crate) struct FitUnits {
    pub a: f64,
    pub b: f64,
    pub rhs: f64,
}

/// The newest `u` and `v`, each with its length, and the entries of `B` that lead to them.
struct Front {
    u: (Vector, f64),
    v: (Paired, f64),
    alpha: f64,
    beta: f64,
}

/// The first vectors of `V`.
#[derive(Default)]
struct KeptVectors {
    primals: Vec<Vector>,
    /// Empty in the Euclidean norm.
    duals: Vec<Vector>,
    lengths: Vec<f64>,
}

pub(crate) struct GolubKahan {
    pub units: FitUnits,
    /// What the steps have shown of `A`, in those units and in the norm.
    pub size: OperatorSize,
    front: Front,
    kept: KeptVectors,
    /// The most vectors to keep.
    keep: usize,
    /// The front as it stood when that many were kept.
    checkpoint: Option<Front>,
    diagonal: Vec<f64>,
    couplings: Vec<f64>,
    /// What Gram-Schmidt has taken out of `A'u` in each step, for as long as it has run.
    removed: Vec<f64>,
    decays: bool,
    is_screened: bool,
}

impl Front {
    async fn duplicate(&self, stage: &mut Stage<'_>) -> Result<Self> {
        let (u, v) = (stage.row_vector_of([(1.0, &self.u.0)])?, self.v.0.duplicate(stage).await?);
        Ok(Self { u: (u, self.u.1), v: (v, self.v.1), ..*self })
    }

    /// One step. The old `v` joins `kept`, if that is given, and if it `orthogonalises` the new one is made orthogonal to
    /// all of those. Returns `v'(A'u) - u'(A v)` for the old `v` and the new `u`, and what Gram-Schmidt took out.
    async fn advance(
        &mut self,
        stage: &mut Stage<'_>,
        unit: f64,
        (kept, orthogonalises): (Option<&mut KeptVectors>, bool),
    ) -> Result<[f64; 2]> {
        // Each new vector is divided by a prediction of its length.
        let (alpha, scale) = (self.alpha, self.alpha.max(self.beta));
        let mut u = stage.product(Role::Matrix, &self.v.0.primal).await?;
        let mut sums =
            stage.rows().recur_once(&mut u, 1.0 / unit / scale / self.v.1, (-alpha / scale / self.u.1, &self.u.0));
        stage.sum_unchecked(&mut sums).await?;
        let mut length = stage.norm_from(sums[0], &u).await?;
        let forward = if length > 0.0 { alpha * (sums[1] / length / self.u.1) } else { 0.0 };
        self.beta = length * scale;
        if length.is_normal() && !ORDINARY_LENGTHS.contains(&length) {
            stage.rows().scale(&mut u, 1.0 / power_of_two(length));
            length /= power_of_two(length);
        }
        self.u = (u, length);

        let (scale, is_new) = (alpha.max(self.beta), length.is_normal());
        let mut dual = if is_new { stage.product(Role::Transpose, &self.u.0).await? } else { stage.zero().await? };
        let (old, weights) = (&self.v.0, if is_new { [1.0 / unit / length, -self.beta / self.v.1] } else { [0.0; 2] });
        let mut sums = stage.space.recur_once(&mut dual, weights[0] / scale, (weights[1] / scale, old.dual()));
        if old.dual.is_some() {
            sums[1] = stage.space.dot(&dual, &old.primal);
        }
        stage.sum_unchecked(&mut sums).await?;
        let backward = sums[1] / self.v.1 * scale;
        let new = match old.dual.is_some() && !orthogonalises {
            true => Paired::from_dual(stage, dual).await?,
            false => {
                stage.norm_from(sums[0], &dual).await.map(|length| (Paired { primal: dual, dual: None }, length))?
            }
        };
        let (old, mut removed) = (std::mem::replace(&mut self.v, new), 0.0);
        if let Some(kept) = kept {
            kept.primals.push(old.0.primal);
            kept.duals.extend(old.0.dual);
            kept.lengths.push(old.1);
            if orthogonalises {
                let dual = std::mem::replace(&mut self.v.0.primal, stage.vector().await?);
                (self.v, removed) = kept.orthogonalize(stage, dual).await?;
            }
        }
        self.alpha = self.v.1 * scale;
        self.rescale_v(stage);
        Ok([backward - forward, removed * scale])
    }

    fn rescale_v(&mut self, stage: &Stage) {
        let (v, length) = &mut self.v;
        if !length.is_normal() {
            self.alpha = 0.0;
        } else if !ORDINARY_LENGTHS.contains(length) {
            v.scale(stage, 1.0 / power_of_two(*length));
            *length /= power_of_two(*length);
        }
    }
}

impl KeptVectors {
    /// The new part of the vector with this dual, with its length, and the norm of what was taken out.
    async fn orthogonalize(&self, stage: &mut Stage<'_>, mut dual: Vector) -> Result<((Paired, f64), f64)> {
        let (duals, mut removed) = (if self.duals.is_empty() { &self.primals } else { &self.duals }, 0.0);
        for _ in 0..MAX_PASSES {
            let mut overlaps = stage.coordinates(&self.primals, &dual).await?;
            overlaps.iter_mut().zip(&self.lengths).for_each(|(overlap, length)| *overlap /= length);
            stage.space.accumulate_by(&mut dual, duals, |j| -overlaps[j] / self.lengths[j]);
            let (lost, (vector, length)) = (norm(&overlaps), Paired::from_dual(stage, dual).await?);
            removed += lost;
            if lost <= REPEATED_SHARE * length {
                return Ok(((vector, length), removed));
            }
            dual = vector.into_dual();
        }
        Ok(((Paired::zero(stage).await?, 0.0), removed))
    }
}

impl GolubKahan {
    /// Starts from a `b` that is not 0, for one product with `A'`.
    pub async fn new(stage: &mut Stage<'_>, b: &Vector) -> Result<Self> {
        let mut u = stage.row_vector_of([(1.0, b)])?;
        let (b_unit, rhs) = stage.rescale_with_norm(&mut u).await?;
        let mut dual = stage.product(Role::Transpose, &u).await?;
        let is_screened = needs_screening(stage);
        if is_screened {
            boxed(|| screen_transpose(stage, &u, &dual)).await?;
        }
        let euclidean = stage.rescale(&mut dual).await?;
        let v = Paired::from_dual(stage, dual).await?;
        let alpha = v.1 * euclidean / rhs;
        if !alpha.is_finite() {
            return Err(stage.not_finite());
        }
        let units = FitUnits { a: if alpha > 0.0 { power_of_two(alpha) } else { 1.0 }, b: b_unit, rhs };
        let mut front = Front { u: (u, rhs), v, alpha: alpha / units.a, beta: 0.0 };
        front.rescale_v(stage);
        Ok(Self {
            units,
            size: OperatorSize::exact(front.alpha),
            diagonal: vec![front.alpha],
            front,
            kept: KeptVectors::default(),
            keep: stage.limits.vectors / (1 + usize::from(stage.has_norm())),
            checkpoint: None,
            couplings: Vec::new(),
            removed: Vec::new(),
            decays: true,
            is_screened,
        })
    }

    /// Tests the transpose, if this solve needs that and an earlier one did not.
    pub async fn screen(&mut self, stage: &mut Stage<'_>, b: &Vector) -> Result<()> {
        if self.is_screened || !needs_screening(stage) {
            return Ok(());
        }
        self.is_screened = true;
        let u = stage.row_vector_of([(1.0 / self.units.b, b)])?;
        let image = stage.product(Role::Transpose, &u).await?;
        boxed(|| screen_transpose(stage, &u, &image)).await
    }

    /// `‖A'b‖`, in the norm of residuals.
    pub fn gradient_norm(&self) -> f64 {
        self.diagonal[0] * self.units.rhs
    }

    pub fn steps(&self) -> usize {
        self.couplings.len()
    }

    /// The first `columns` of `B`.
    pub fn bidiagonal(&self, columns: usize) -> Bidiagonal<'_> {
        Bidiagonal { rhs: self.units.rhs, diagonal: &self.diagonal[..=columns], couplings: &self.couplings[..columns] }
    }

    /// Whether the Krylov space has no further vector.
    pub fn is_exhausted(&self) -> bool {
        self.front.alpha == 0.0
    }

    /// The unit vector that the next step multiplies, as a weight and a vector.
    pub fn newest(&self) -> (f64, &Paired) {
        (1.0 / self.front.v.1, &self.front.v.0)
    }

    pub fn kept(&self) -> usize {
        self.kept.lengths.len()
    }

    /// Whether the next step is the first whose vector is not kept.
    pub fn has_just_filled(&self) -> bool {
        self.steps() == self.keep
    }

    /// Keeps no vector beyond the present ones.
    pub fn stop_keeping(&mut self) {
        self.keep = self.keep.min(self.steps());
    }

    /// The products with `A` that building a point from this many columns takes.
    pub fn regeneration(&self, columns: usize) -> u64 {
        columns.saturating_sub(self.keep) as u64
    }

    /// Whether every vector up to this column has been made orthogonal to the others.
    pub fn is_orthonormal(&self, columns: usize) -> bool {
        columns <= self.removed.len()
    }

    /// How far Gram-Schmidt may have moved `A'U errors` from what `B` says. While the basis is orthonormal that is part
    /// of the rounding. So it is if a small change of the first `errors` undoes the move, since the duality gap grows only
    /// by the square of that change. It solves a system with the leading square of `B`.
    pub fn residual_error(&self, errors: &[f64]) -> f64 {
        if self.is_orthonormal(errors.len() - 1) {
            return 0.0;
        }
        // The norms of a row of that square's inverse and of its rows so far, and bounds on the move and on the change.
        let (mut row, mut inverse, mut moved, mut change) = (0.0, 0.0, 0.0, 0.0);
        for (j, (removed, error)) in self.removed.iter().zip(&errors[1..]).enumerate() {
            row = hypot(1.0, if j > 0 { self.couplings[j - 1] * row } else { 0.0 }) / self.diagonal[j];
            inverse = hypot(inverse, row);
            moved += removed * error.abs();
            change += removed * error.abs() * inverse;
        }
        if change * change <= f64::EPSILON * self.units.rhs * norm(errors) { 0.0 } else { moved }
    }

    pub async fn step(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        debug_assert!(!self.is_exhausted());
        // Among ranks a failure takes effect at the next sum, which comes before anything is added.
        let lists = [&mut self.diagonal, &mut self.couplings];
        lists.into_iter().try_for_each(|list| make_room(list, 1, PURPOSE)).or_else(|error| stage.raise(error))?;
        if self.has_just_filled() {
            self.checkpoint = Some(self.front.duplicate(stage).await?);
        }
        let (k, is_kept) = (self.steps(), self.steps() < self.keep);
        let orthogonalises = is_kept && self.is_orthonormal(k) && self.is_worth_orthogonalising(stage);
        let kept = is_kept.then_some(&mut self.kept);
        let [asymmetry, removed] = self.front.advance(stage, self.units.a, (kept, orthogonalises)).await?;
        if orthogonalises {
            self.removed.push(removed);
            if k as u64 + 1 >= stage.dimension() {
                self.front.alpha = 0.0;
            }
        }
        let Front { alpha, beta, .. } = self.front;
        if !(alpha + beta + asymmetry).is_finite() {
            return Err(stage.not_finite());
        }
        self.size = self.size.max(OperatorSize::exact(hypot(beta, alpha.max(self.diagonal[k]))));
        self.diagonal.push(alpha);
        self.couplings.push(beta);
        if self.size.observe(stage, asymmetry, 1.0) {
            // Building a point may take a product for each step, and one more to measure it.
            let spare = self.regeneration(k + 1) + 1;
            boxed(|| require_transpose(stage, &self.front.u.0, spare)).await?;
        }
        Ok(())
    }

    fn is_worth_orthogonalising(&mut self, stage: &Stage) -> bool {
        let k = self.steps();
        if k >= FIRST_REVIEW && k.is_power_of_two() {
            let mean = |steps: Range<usize>| {
                steps.clone().map(|j| self.diagonal[j] + self.couplings[j]).sum::<f64>() / steps.len() as f64
            };
            self.decays = mean(3 * k / 4..k) <= DECAY * mean(3 * k / 8..k / 2);
        }
        let product = stage.operator(Role::Matrix).and_then(|a| a.entry_count()).filter(|_| !stage.is_distributed());
        self.decays || stage.dimension().saturating_mul(k as u64) <= CACHED_ENTRIES.max(product.unwrap_or(0) as u64)
    }

    /// The vector with these coordinates in the kept vectors.
    pub async fn combine(&self, stage: &mut Stage<'_>, y: &[f64]) -> Result<Paired> {
        let KeptVectors { primals, duals, lengths } = &self.kept;
        let weights: Vec<f64> = y.iter().zip(lengths).map(|(y, length)| y / length).collect();
        let dual = if stage.has_norm() { Some(stage.combination(&weights, duals).await?) } else { None };
        Ok(Paired { primal: stage.combination(&weights, primals).await?, dual })
    }

    /// Forgets the steps whose vectors were not kept, so that they can be taken again.
    pub fn rewind(&mut self) {
        let Some(front) = self.checkpoint.take() else { return };
        self.front = front;
        self.diagonal.truncate(self.keep + 1);
        self.couplings.truncate(self.keep);
    }
}

/// Whether a proof is wanted that rests on the caller's `A'`, and there are products left for the test and a step.
fn needs_screening(stage: &Stage) -> bool {
    stage.options.certifies() && stage.is_callback(Role::Matrix) && stage.can_afford(2)
}
