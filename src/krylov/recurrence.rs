//! The Lanczos recurrence: `A Q = N Q T + beta N q e_k'`, where `N` is the inverse of a Riesz map.
//!
//! It serves the Lanczos method, every probe, and the steps that follow a Cholesky factorisation. A step is
//! one product, one map, two passes over vectors and two sums. Only the dual vectors `N q` are stored, near
//! unit length but never normalised, which would take a third pass. The first ones are kept, and the rest
//! can be generated again. On a stored band, the product and both passes are one sweep.

mod fused;
mod regenerate;

use super::metric::Pairing;
use super::{OperatorSize, RieszMap, Stage, require_symmetric};
use crate::dense::{norm, tridiagonal::Tridiagonal};
use crate::error::{ErrorKind, Result};
use crate::host::{Angle, Role, boxed};
use crate::space::{Vector, make_room, power_of_two, reserved};

/// The most steps that `step_reorthogonalised` takes.
pub(crate) const MAX_REORTHOGONALISED: usize = 32;
/// The most null parts that are kept. They save the one product that measuring the gradient takes, which matters
/// only in a short run.
const MAX_NULL_PARTS: usize = 4;
/// Vectors given back when memory runs out, for the rest of the solve to work with.
const RELEASED_VECTORS: usize = 16;
/// The scalars of fewer steps than this fit the memory that every solve keeps free.
const CHECKED_STEPS: usize = 1000;
/// What a step's scalars and a tridiagonal solver's lists take, while one of them is being copied.
const REALS_PER_STEP: usize = 24;
/// With larger overlaps, each step's errors feed on the last one's.
const MAX_OVERLAP: f64 = 0.1;
/// Entries of the tridiagonal stay this far below overflow, so that a few of them can be added.
const HEADROOM: f64 = 16.0;

/// The operator `A = weights[0] H + weights[1] S`, in the inner product of a Riesz map. `S` is the matrix of the
/// constraint: `B`, `M` or the identity.
#[derive(Clone, Copy)]
pub(crate) struct Pencil<'a> {
    pub weights: [f64; 2],
    pub map: RieszMap<'a>,
}

impl<'a> Pencil<'a> {
    /// `H` alone.
    pub fn hessian(map: RieszMap<'a>) -> Self {
        Self { weights: [1.0, 0.0], map }
    }

    pub fn has_hessian(self) -> bool {
        self.weights[0] != 0.0
    }

    /// The role of `S`, unless it is the identity or has no weight.
    fn second(self, stage: &Stage) -> Option<Role> {
        stage.constraint_role().filter(|_| self.weights[1] != 0.0)
    }

    /// `image = A x`, and this rank's part of their Gram matrix.
    async fn apply(self, stage: &mut Stage<'_>, x: &Vector, image: &mut Vector) -> Result<[f64; 3]> {
        match self.weights {
            [1.0, 0.0] => return Ok(stage.apply_all(Role::Hessian, [x], [image], true).await?[0]),
            [0.0, _] => stage.space.assign(image, []),
            _ => stage.apply(Role::Hessian, x, image).await?,
        }
        let role = self.second(stage);
        let second = stage.product_if(role, x).await?;
        stage.space.update(image, self.weights[0], [(self.weights[1], second.as_ref().unwrap_or(x))]);
        Ok(stage.space.gram(x, image, 1.0))
    }
}

/// The product of the newest vector with the operator, and this rank's part of their Gram matrix.
type Image = (Vector, [f64; 3]);

/// A step's diagonal entry, the power of two that divides its new vector, and the weights that make that vector.
#[derive(Clone, Copy)]
struct StepPlan {
    alpha: f64,
    unit: f64,
    weights: [f64; 3],
}

/// What is known of one Lanczos vector.
#[derive(Clone, Copy, Debug)]
struct VectorRecord {
    /// The norm of the vector as stored.
    length: f64,
    /// The Euclidean norm of its dual, were it normalised.
    dual_norm: f64,
    /// Its inner products with the two vectors before it, which rounding keeps from being 0.
    overlaps: [f64; 2],
    /// The weights that made it from the image of the vector before it, that vector, and the one before that.
    weights: [f64; 3],
    /// Whether a band's own sweep made it. Only the same sweep gives the same bits again.
    is_fused: bool,
}

#[derive(Default)]
pub(crate) struct Recurrence {
    start_norm: f64,
    size: OperatorSize,
    /// The first `keep` duals, then the newest two.
    duals: Vec<Vector>,
    keep: usize,
    /// The newest vector, where it differs from its dual.
    primal: Option<Vector>,
    /// `q'Hq` for the newest vector as it is stored, if the step that made it has measured that.
    form: Option<f64>,
    records: Vec<VectorRecord>,
    diagonal: Vec<f64>,
    couplings: Vec<f64>,
    /// What a semidefinite `M^-1` has taken out of the basis. `None` unless all of it is kept.
    null_parts: Option<Vec<NullPart>>,
}

/// `weight * part` is missing from vector `index` of the basis, as the image of the unit vector before it, or the start.
struct NullPart {
    index: usize,
    weight: f64,
    part: Vector,
}

impl Recurrence {
    /// Starts from a dual vector, and will keep the first `keep` of the basis (0, or at least 2).
    pub async fn new(stage: &mut Stage<'_>, map: RieszMap<'_>, start: Vector, keep: usize) -> Result<Self> {
        let mut recurrence = Self::default();
        recurrence.restart(stage, map, start, keep).await.map(|()| recurrence)
    }

    /// `new`, in the room of an earlier recurrence.
    pub async fn restart(
        &mut self,
        stage: &mut Stage<'_>,
        map: RieszMap<'_>,
        mut start: Vector,
        keep: usize,
    ) -> Result<()> {
        debug_assert_ne!(keep, 1, "generating vectors again needs two to start from");
        self.clear();
        if let Some(projection) = map.projection {
            // Twice, with the map's own, as the start may be nearly normal to the null space.
            projection.project_dual(stage, &mut start).await?;
        }
        let (scale, norm) = stage.rescale_with_norm(&mut start).await?;
        self.primal = if map.needs_primal() { Some(stage.vector().await?) } else { None };
        let (length, euclidean) = if self.applies(map) {
            let Pairing { angle, null_part, .. } = map.pair(stage, &mut start, self.primal.as_mut(), []).await?;
            self.keep_null_part(stage, scale, null_part);
            (angle.root(), angle.first)
        } else {
            (norm, norm)
        };
        self.size = map.projection.map_or(OperatorSize::UNKNOWN, |projection| projection.hessian_under(map.through));
        (self.start_norm, self.keep) = (length * scale, keep);
        self.duals.push(start);
        self.records.push(VectorRecord {
            length,
            dual_norm: euclidean / length,
            overlaps: [0.0; 2],
            weights: [0.0; 3],
            is_fused: false,
        });
        Ok(())
    }

    /// Gives back the vectors, and keeps room for `MAX_REORTHOGONALISED` steps.
    pub fn clear(&mut self) {
        fn empty<T>(list: &mut Vec<T>) {
            list.clear();
            list.reserve(MAX_REORTHOGONALISED + 1);
        }
        (self.null_parts, self.form) = (Some(Vec::new()), None);
        empty(&mut self.duals);
        empty(&mut self.records);
        [&mut self.diagonal, &mut self.couplings].into_iter().for_each(empty);
    }

    /// Records what was taken out of the vector that is about to be added. Only `details` has a use for it.
    fn keep_null_part(&mut self, stage: &Stage, weight: f64, part: Option<Vector>) {
        let Some(part) = part else { return };
        match &mut self.null_parts {
            Some(parts) if stage.options.details && self.keep > 0 && parts.len() < MAX_NULL_PARTS => {
                parts.push(NullPart { index: self.records.len(), weight, part })
            }
            parts => *parts = None,
        }
    }

    /// The start vector plus the operator times the vector with coordinates `y`, if that takes no product.
    pub async fn gradient(&self, stage: &mut Stage<'_>, y: &[f64]) -> Result<Option<Vector>> {
        let Some(parts) = self.null_parts.as_ref().filter(|_| y.len() < self.stored_after(0)) else { return Ok(None) };
        let mut sum = self.combine_stored(stage, &self.tridiagonal().gradient(self.start_norm, y)).await?;
        for NullPart { index, weight, part } in parts.iter().filter(|it| it.index <= y.len()) {
            stage.space.add(&mut sum, weight * index.checked_sub(1).map_or(1.0, |before| y[before]), part);
        }
        Ok(Some(sum))
    }

    /// The norm of the start vector.
    pub fn start_norm(&self) -> f64 {
        self.start_norm
    }

    /// What the steps have shown of the operator.
    pub fn size(&self) -> OperatorSize {
        self.size
    }

    pub fn steps(&self) -> usize {
        self.diagonal.len()
    }

    pub fn tridiagonal(&self) -> Tridiagonal<'_> {
        Tridiagonal { diagonal: &self.diagonal, couplings: &self.couplings }
    }

    /// Whether the Krylov space has no further vector.
    pub fn is_exhausted(&self) -> bool {
        self.records[self.steps()].length == 0.0
    }

    /// Whether the newest vector is far from orthogonal to the two before it, as noise in the products makes
    /// it. The tridiagonal then says nothing more of the operator.
    pub fn has_broken_down(&self) -> bool {
        self.records[self.steps()].overlaps.iter().any(|overlap| overlap.abs() > MAX_OVERLAP)
    }

    /// The Euclidean norm of the dual of unit vector `index`.
    pub fn dual_norm(&self, index: usize) -> f64 {
        if self.records[index].length == 0.0 { 0.0 } else { self.records[index].dual_norm }
    }

    /// How many of the first vectors are at hand, after this many further steps.
    pub fn stored_after(&self, steps: usize) -> usize {
        let count = self.steps() + steps + 1;
        if count <= self.keep.saturating_add(2) { count } else { self.keep }
    }

    /// Gives back all but the first `keep` vectors (0, or at least 2) and the newest two.
    pub fn keep_only(&mut self, keep: usize) {
        self.keep = self.keep.min(keep);
        let newest = self.duals.len().saturating_sub(2);
        self.duals.drain(self.keep.min(newest)..newest);
    }

    /// The dual of the unit vector that the last step multiplied, as a weight and a vector.
    pub(super) fn last_multiplied(&self) -> (f64, &Vector) {
        (1.0 / self.records[self.steps() - 1].length, self.last_duals()[1])
    }

    /// The newest dual and the one before it; at the start, the only one twice.
    fn last_duals(&self) -> [&Vector; 2] {
        [1, 2].map(|back| &self.duals[self.duals.len().saturating_sub(back)])
    }

    /// Whether each new vector must go through the map, which is not so for the identity on the whole space.
    fn applies(&self, map: RieszMap<'_>) -> bool {
        self.primal.is_some() || map.projection.is_some()
    }

    /// The vector that the next step multiplies.
    pub fn newest(&self) -> &Vector {
        self.primal.as_ref().unwrap_or(self.last_duals()[0])
    }

    /// Room for the next vector; short of memory, the basis makes way.
    async fn room(&mut self, stage: &mut Stage<'_>) -> Result<Vector> {
        match stage.vector().await {
            Err(error) if error.kind() == ErrorKind::Memory && self.duals.len() > RELEASED_VECTORS + 4 => {
                self.keep_only(self.duals.len() - RELEASED_VECTORS - 2);
                stage.vector().await
            }
            room => room,
        }
    }

    /// One step, without reorthogonalisation.
    pub async fn step(&mut self, stage: &mut Stage<'_>, pencil: Pencil<'_>) -> Result<()> {
        let mut image = self.room(stage).await?;
        if let Some(plan) = self.plan_fused_step(stage, pencil) {
            let [sums] = stage.recur_on_band([self.terms(plan.weights)], [&mut image]);
            return self.finish_fused_step(stage, plan, image, sums).await;
        }
        let gram = pencil.apply(stage, self.newest(), &mut image).await?;
        self.extend_and_observe(stage, pencil, (image, gram)).await
    }

    /// A step of two recurrences on `H` alone, with their products in one sweep.
    pub async fn step_with(&mut self, other: &mut Self, stage: &mut Stage<'_>, map: RieszMap<'_>) -> Result<()> {
        let (mut image, mut other_image) = (self.room(stage).await?, self.room(stage).await?);
        let pencil = Pencil::hessian(map);
        if let (Some(plan), Some(other_plan)) =
            (self.plan_fused_step(stage, pencil), other.plan_fused_step(stage, pencil))
        {
            let (steps, images) =
                ([self.terms(plan.weights), other.terms(other_plan.weights)], [&mut image, &mut other_image]);
            let [sums, other_sums] = stage.recur_on_band(steps, images);
            self.finish_fused_step(stage, plan, image, sums).await?;
            return other.finish_fused_step(stage, other_plan, other_image, other_sums).await;
        }
        let inputs = [self.newest(), other.newest()];
        let [gram, other_gram] = stage.apply_all(Role::Hessian, inputs, [&mut image, &mut other_image], true).await?;
        self.extend_and_observe(stage, pencil, (image, gram)).await?;
        other.extend_and_observe(stage, pencil, (other_image, other_gram)).await
    }

    /// A Euclidean step on an operator of the caller's own, given its product with `newest`, and then a pass of
    /// Gram-Schmidt. Without that, an eigenvalue that dwarfs the others would come back at every other step.
    pub async fn step_reorthogonalised(&mut self, stage: &mut Stage<'_>, image: Vector) -> Result<()> {
        let gram = stage.space.gram(self.newest(), &image, 1.0);
        self.extend(stage, RieszMap::IDENTITY, (image, gram)).await?;
        let (k, mut overlaps) = (self.steps(), [0.0; MAX_REORTHOGONALISED]);
        let ((earlier, newest), records) = (self.duals.split_at_mut(k), &mut self.records);
        stage.space.dots(earlier, &newest[0], &mut overlaps[..k]);
        stage.sum_slice(&mut overlaps[..k]).await?;
        stage.space.accumulate_by(&mut newest[0], earlier, |j| -overlaps[j] / records[j].length / records[j].length);
        let share = stage.norm(&newest[0]).await? / records[k].length;
        let is_new =
            (k as u64) < stage.dimension() && share * self.couplings[k - 1] > f64::EPSILON * self.diagonal[k - 1].abs();
        let share = if is_new { share } else { 0.0 };
        self.couplings[k - 1] *= share;
        (records[k].length, records[k].overlaps) = (share * records[k].length, [0.0; 2]);
        Ok(())
    }

    /// `extend`, and then `observe`.
    async fn extend_and_observe(&mut self, stage: &mut Stage<'_>, pencil: Pencil<'_>, image: Image) -> Result<()> {
        if pencil.second(stage).is_none() && self.primal.is_none() {
            // The rounding of a shift stays behind even if it cancels `H`.
            self.size.norm = self.size.norm.max(pencil.weights[1].abs());
        }
        let amplification = self.extend(stage, pencil.map, image).await?;
        self.observe(stage, pencil, amplification).await
    }

    /// What the newest coefficients show of noise and asymmetry, for no product.
    async fn observe(&mut self, stage: &mut Stage<'_>, pencil: Pencil<'_>, amplification: f64) -> Result<()> {
        let (k, second) = (self.steps() - 1, pencil.second(stage));
        if k == 0 || self.is_exhausted() {
            return Ok(());
        }
        // q_{k-1}'(A q_k) - q_k'(A q_{k-1}), each from the relation of its own step.
        let ([near, far], older_beta) = (self.records[k].overlaps, if k > 1 { self.couplings[k - 2] } else { 0.0 });
        let ahead = self.records[k + 1].overlaps[1] * self.couplings[k];
        let asymmetry = ahead + (self.diagonal[k] - self.diagonal[k - 1]) * near - older_beta * far;
        if self.size.observe(stage, asymmetry, amplification) {
            for role in
                [pencil.has_hessian().then_some(Role::Hessian), second, pencil.map.through].into_iter().flatten()
            {
                // Building a point may take a product for each step, and one more to measure it.
                boxed(|| require_symmetric(stage, role, pencil.map, k as u64 + 2)).await?;
            }
        }
        Ok(())
    }

    /// The three-term recurrence, which turns the newest vector's image into the next vector. Returns the
    /// factor by which the map amplifies the step's rounding.
    async fn extend(&mut self, stage: &mut Stage<'_>, map: RieszMap<'_>, (mut next, mut gram): Image) -> Result<f64> {
        debug_assert!(!self.is_exhausted());
        // Among ranks a failure takes effect at the next sum, which comes before anything is added.
        self.reserve_step().or_else(|error| stage.raise(error))?;
        let ([now, before], beta) = (self.last_records(), self.last_coupling());
        stage.sum_unchecked(&mut gram).await?;
        let angle = stage.angle_from(gram, self.newest(), &next).await?;
        let alpha = self.diagonal_entry(angle.quotient(now.length));

        // The next vector is scaled, without rounding, by a prediction of its length.
        // An image of 0 needs no scaling, and the weight for the least positive length could overflow.
        let image_norm = (angle.second / now.length).max(beta * before.dual_norm);
        let image_norm = if image_norm > 0.0 { image_norm.max(f64::MIN_POSITIVE) } else { 1.0 };
        let new_share = (1.0 - (alpha / image_norm).powi(2) - (beta / image_norm).powi(2)).max(f64::EPSILON).sqrt();
        let unit = power_of_two(if self.primal.is_none() { image_norm * new_share } else { image_norm });
        let plan @ StepPlan { weights, .. } = self.plan(alpha, unit);
        let olders = [1, 2].map(|back| &self.duals[self.duals.len().saturating_sub(back)]);
        let mut sums = stage.space.recur(&mut next, weights[0], [(weights[1], olders[0]), (weights[2], olders[1])]);
        let (length, (pairing, overlaps)) = if self.applies(map) {
            let Pairing { angle, overlaps, null_part } =
                map.pair(stage, &mut next, self.primal.as_mut(), olders).await?;
            self.keep_null_part(stage, unit, null_part);
            (angle.root(), (angle, overlaps))
        } else {
            stage.sum_unchecked(&mut sums).await?;
            let length = stage.norm_from(sums[0], &next).await?;
            (length, (Angle { first: length, second: length, cosine: 1.0 }, [sums[1], sums[2]]))
        };
        if !(HEADROOM * (alpha.abs() + length * unit)).is_finite() {
            return Err(stage.not_finite());
        }

        self.form = None;
        self.add_vector(plan, next, [length, pairing.first], overlaps);
        self.size.euclidean_norm = self.size.euclidean_norm.max(angle.second / angle.first);
        Ok((image_norm / self.size.norm / now.dual_norm).max(1.0) / pairing.cosine.powi(2))
    }

    /// Whether a step multiplies by `H` alone, and applies no metric.
    fn is_plain(&self, pencil: Pencil<'_>) -> bool {
        pencil.weights == [1.0, 0.0] && !self.applies(pencil.map)
    }

    /// The records of the newest vector and the one before it; at the start, the only one twice.
    fn last_records(&self) -> [VectorRecord; 2] {
        [0, 1].map(|back| self.records[self.steps().saturating_sub(back)])
    }

    fn last_coupling(&self) -> f64 {
        self.couplings.last().copied().unwrap_or(0.0)
    }

    /// From the newest vector's Rayleigh quotient. The overlap makes this Paige's stable variant, with no pass to
    /// subtract the older vector first.
    fn diagonal_entry(&self, quotient: f64) -> f64 {
        quotient - self.last_coupling() * self.last_records()[0].overlaps[0]
    }

    fn plan(&self, alpha: f64, unit: f64) -> StepPlan {
        let ([now, before], beta) = (self.last_records(), self.last_coupling());
        StepPlan {
            alpha,
            unit,
            weights: [1.0 / unit / now.length, -alpha / unit / now.length, -beta / unit / before.length],
        }
    }

    /// Adds the vector that a step has made, given its length, the Euclidean norm of its dual, and its inner products with
    /// the two before it. Returns the norm of the tridiagonal's new column.
    fn add_vector(&mut self, plan: StepPlan, next: Vector, [length, dual_length]: [f64; 2], overlaps: [f64; 2]) -> f64 {
        let (StepPlan { alpha, unit, weights }, [now, before], beta) =
            (plan, self.last_records(), self.last_coupling());
        let far = if self.steps() > 0 { overlaps[1] / before.length / length } else { 0.0 };
        let (overlaps, is_fused) = ([overlaps[0] / now.length / length, far], self.form.is_some());
        self.records.push(VectorRecord { length, dual_norm: dual_length / length, overlaps, weights, is_fused });
        self.diagonal.push(alpha);
        self.couplings.push(length * unit);
        self.duals.push(next);
        self.keep_only(self.keep);
        let column = norm(&[alpha, beta, length * unit]);
        self.size.norm = self.size.norm.max(column);
        column
    }

    /// Makes room for one more step's scalars, and sees that there is room for the work on the tridiagonal too.
    fn reserve_step(&mut self) -> Result<()> {
        const PURPOSE: &str = "the Lanczos tridiagonal";
        if self.records.len() == self.records.capacity() && self.steps() >= CHECKED_STEPS {
            std::hint::black_box(reserved::<f64>(REALS_PER_STEP * 2 * self.steps(), PURPOSE)?);
            make_room(&mut self.records, 1, PURPOSE)?;
        }
        Ok(())
    }
}
