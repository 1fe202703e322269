//! The Lanczos recurrence, without reorthogonalisation: `A Q = M Q T + beta M q e_k'`.
//!
//! A step is one product, one lift, two passes over vectors and two sums. Only the dual vectors
//! `M q` are stored, near unit length but never normalised, which would take a third pass. The
//! first ones are kept, and the rest can be generated again.

use super::metric::{Lift, Lifted};
use super::noise::Noise;
use super::symmetry;
use crate::dense::tridiagonal::Tridiagonal;
use crate::error::{ErrorKind, Result};
use crate::host::{Host, Role};
use crate::space::{Vector, make_room, power_of_two, reserved};

/// The operator `hessian H + shift S`, in the inner product whose inverse is `lift`.
#[derive(Clone, Copy)]
pub(crate) struct Pencil<'a> {
    pub hessian: f64,
    pub shift: f64,
    /// `S`; `None` is the identity.
    pub second: Option<Role>,
    pub lift: Lift<'a>,
}

impl<'a> Pencil<'a> {
    /// `H` alone.
    pub fn hessian(lift: Lift<'a>) -> Self {
        Self { hessian: 1.0, shift: 0.0, second: None, lift }
    }

    /// `image = A x`, and this rank's part of their Gram matrix.
    async fn apply(self, host: &mut Host, x: &[f64], image: &mut [f64]) -> Result<[f64; 3]> {
        if (self.hessian, self.shift) == (1.0, 0.0) {
            return Ok(host.apply_all(Role::Hessian, [x], [image], true).await?[0]);
        }
        match self.hessian {
            0.0 => host.space.assign(image, []),
            _ => host.apply(Role::Hessian, x, image).await?,
        }
        match self.second.filter(|_| self.shift != 0.0) {
            Some(role) => {
                let mut second = host.vector().await?;
                host.apply(role, x, &mut second).await?;
                host.space.update(image, self.hessian, [(self.shift, &second)]);
            }
            None => host.space.update(image, self.hessian, [(self.shift, x)]),
        }
        Ok(host.space.gram(x, image, 1.0))
    }
}

/// What is known of one Lanczos vector.
#[derive(Clone, Copy, Debug)]
struct Record {
    /// The norm of the vector as stored.
    length: f64,
    /// The Euclidean norm of its dual, were it normalised.
    dual_norm: f64,
    /// Its inner products with the two vectors before it, which rounding keeps from being 0.
    overlaps: [f64; 2],
    /// The weights that made it from the image of the vector before it, that vector, and the one before that.
    weights: [f64; 3],
}

pub(crate) struct Recurrence {
    /// The norm of the start vector.
    pub start_norm: f64,
    pub noise: Noise,
    /// The first `keep` duals, then the newest two.
    duals: Vec<Vector>,
    keep: usize,
    /// The newest vector, where it differs from its dual.
    primal: Option<Vector>,
    records: Vec<Record>,
    diagonal: Vec<f64>,
    couplings: Vec<f64>,
}

/// Vectors given back when memory runs out, for the rest of the solve to work with.
const RELIEF: usize = 16;
/// The scalars of fewer steps than this fit the memory that every solve keeps free.
const CHECKED_STEPS: usize = 1000;
/// What a step's scalars and a tridiagonal solver's lists take, while one of them is being copied.
const REALS_PER_STEP: usize = 24;
/// With larger overlaps, each step's errors feed on the last one's.
const MAX_OVERLAP: f64 = 0.1;

impl Recurrence {
    /// Starts from a dual vector, and will keep the first `keep` of the basis (0, or at least 2).
    pub async fn new(host: &mut Host, lift: Lift<'_>, mut start: Vector, keep: usize) -> Result<Self> {
        if let Some(projection) = lift.projection {
            // Twice, with the lift's own, as the start may be nearly normal to the subspace.
            projection.project_dual(host, &mut start).await?;
        }
        let size = host.rescale(&mut start).await?;
        let mut primal = if lift.needs_primal() { Some(host.vector().await?) } else { None };
        let Lifted { length, dual_norm, .. } = lift.apply(host, &mut start, primal.as_deref_mut(), []).await?;
        Ok(Self {
            start_norm: length * size,
            noise: lift.projection.map_or(Noise::NONE, |projection| projection.noise(lift.through)),
            duals: vec![start],
            keep,
            primal,
            records: vec![Record { length, dual_norm: dual_norm / length, overlaps: [0.0; 2], weights: [0.0; 3] }],
            diagonal: Vec::new(),
            couplings: Vec::new(),
        })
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
    pub fn last_multiplied(&self) -> (f64, &[f64]) {
        (1.0 / self.records[self.steps() - 1].length, &self.duals[self.duals.len() - 2])
    }

    fn newest(&self) -> &[f64] {
        self.primal.as_ref().unwrap_or(&self.duals[self.duals.len() - 1])
    }

    /// Room for the next vector; short of memory, the basis makes way.
    async fn room(&mut self, host: &mut Host) -> Result<Vector> {
        match host.vector().await {
            Err(error) if error.kind() == ErrorKind::Memory && self.duals.len() > RELIEF + 4 => {
                self.keep_only(self.duals.len() - RELIEF - 2);
                host.vector().await
            }
            room => room,
        }
    }

    pub async fn step(&mut self, host: &mut Host, pencil: Pencil<'_>) -> Result<()> {
        let mut image = self.room(host).await?;
        let gram = pencil.apply(host, self.newest(), &mut image).await?;
        self.absorb(host, pencil, image, gram).await
    }

    /// A step of two recurrences on `H` alone, with their products in one sweep.
    pub async fn step_with(&mut self, other: &mut Self, host: &mut Host, lift: Lift<'_>) -> Result<()> {
        let (mut image, mut other_image) = (self.room(host).await?, self.room(host).await?);
        let inputs = [self.newest(), other.newest()];
        let [gram, other_gram] = host.apply_all(Role::Hessian, inputs, [&mut image, &mut other_image], true).await?;
        self.absorb(host, Pencil::hessian(lift), image, gram).await?;
        other.absorb(host, Pencil::hessian(lift), other_image, other_gram).await
    }

    /// Turns the newest vector's image into the next vector.
    async fn absorb(
        &mut self,
        host: &mut Host,
        pencil: Pencil<'_>,
        mut next: Vector,
        mut gram: [f64; 3],
    ) -> Result<()> {
        // Among ranks a failure takes effect at the next sum, which comes before anything is added.
        self.reserve_step().or_else(|error| host.raise(error))?;
        let (k, lift) = (self.steps(), pencil.lift);
        let (now, before) = (self.records[k], self.records[k.saturating_sub(1)]);
        let beta = self.couplings.last().copied().unwrap_or(0.0);
        host.sum_unchecked(&mut gram).await?;
        let angle = host.angle_from(gram, self.newest(), &next).await?;
        // The overlap makes this Paige's stable variant, with no pass to subtract the older vector first.
        let alpha = angle.quotient(now.length) - beta * now.overlaps[0];

        let image_norm = (angle.second / now.length).max(beta * before.dual_norm).max(f64::MIN_POSITIVE);
        let new_share = match self.primal {
            None => (1.0 - (alpha / image_norm).powi(2) - (beta / image_norm).powi(2)).max(f64::EPSILON).sqrt(),
            Some(_) => 1.0,
        };
        let unit = power_of_two(image_norm * new_share);
        let last = self.duals.len() - 1;
        let olders = [&*self.duals[last], &*self.duals[last.saturating_sub(1)]];
        let weights = [1.0 / unit / now.length, -alpha / unit / now.length, -beta / unit / before.length];
        let mut sums = host.space.recur(&mut next, weights[0], [(weights[1], olders[0]), (weights[2], olders[1])]);
        let lifted = if self.primal.is_some() || lift.projection.is_some() {
            lift.apply(host, &mut next, self.primal.as_deref_mut(), olders).await?
        } else {
            host.sum_unchecked(&mut sums).await?;
            let length = host.norm_from(sums[0], &next).await?;
            Lifted { length, dual_norm: length, cosine: 1.0, overlaps: [sums[1], sums[2]] }
        };
        let next_beta = lifted.length * unit;
        // With room for the sums of a few entries of the tridiagonal.
        if !(16.0 * (alpha.abs() + next_beta)).is_finite() {
            return Err(host.not_finite());
        }

        self.noise.norm = self.noise.norm.max(alpha.hypot(beta).hypot(next_beta)).max(self.cancelled(pencil));
        self.noise.euclidean_norm = self.noise.euclidean_norm.max(angle.second / angle.first);
        let remainders = [lifted.overlaps[0] / now.length, lifted.overlaps[1] / before.length];
        if k > 0 && lifted.length > 0.0 {
            // q_{k-1}'(A q_k) - q_k'(A q_{k-1}), each from the relation of its own step.
            let older_beta = if k > 1 { self.couplings[k - 2] } else { 0.0 };
            let skew =
                remainders[1] * unit + (alpha - self.diagonal[k - 1]) * now.overlaps[0] - older_beta * now.overlaps[1];
            let amplification = (image_norm / self.noise.norm / now.dual_norm).max(1.0) / lifted.cosine.powi(2);
            if self.noise.observe(host, skew, amplification) {
                let roles = [(pencil.hessian != 0.0).then_some(Role::Hessian), pencil.second, lift.through];
                // Building a point may take a product for each step, and one more to measure it.
                Box::pin(symmetry::require(host, roles, lift, k as u64 + 2)).await?;
            }
        }
        let overlaps = [remainders[0] / lifted.length, if k > 0 { remainders[1] / lifted.length } else { 0.0 }];
        self.records.push(Record {
            length: lifted.length,
            dual_norm: lifted.dual_norm / lifted.length,
            overlaps,
            weights,
        });
        self.diagonal.push(alpha);
        self.couplings.push(next_beta);
        self.duals.push(next);
        self.keep_only(self.keep);
        Ok(())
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

    /// Whether the newest vector is far from orthogonal to the two before it, as noise in the products makes
    /// it. The tridiagonal then says nothing more of the operator.
    pub fn has_broken_down(&self) -> bool {
        self.records[self.steps()].overlaps.iter().any(|overlap| overlap.abs() > MAX_OVERLAP)
    }

    /// The size of a shift, whose rounding stays behind even if it cancels `H`.
    fn cancelled(&self, pencil: Pencil<'_>) -> f64 {
        if pencil.second.is_none() && self.primal.is_none() { pencil.shift.abs() } else { 0.0 }
    }

    /// The dual vector `Σ weights[j] M q_j`. Vectors beyond `stored_after(0)` cost a product each,
    /// and with none stored `start` must give the start vector again.
    pub async fn combine(
        &self,
        host: &mut Host,
        pencil: Pencil<'_>,
        weights: &[f64],
        start: Option<Vector>,
    ) -> Result<Vector> {
        let scaled = |(weight, record): (&f64, &Record)| if record.length > 0.0 { weight / record.length } else { 0.0 };
        let weights: Vec<f64> = weights.iter().zip(&self.records).map(scaled).collect();
        let stored = self.stored_after(0);
        let mut sum = host.vector().await?;
        host.space.combine(&mut sum, &weights, &self.duals[..stored]);
        if weights.len() > stored {
            let mut again = match start {
                Some(start) if stored == 0 => Self::new(host, pencil.lift, start, 0).await?,
                _ => self.rewound(host, pencil.lift, stored).await?,
            };
            let is_plain = (pencil.hessian, pencil.shift) == (1.0, 0.0)
                && self.primal.is_none()
                && pencil.lift.projection.is_none();
            for (index, &weight) in weights.iter().enumerate().skip(stored) {
                if again.is_exhausted() {
                    break;
                }
                if index > 0 && is_plain {
                    again.replay(host, self.records[index].weights, weight, &mut sum).await?;
                    continue;
                }
                if index > 0 {
                    again.step(host, pencil).await?;
                }
                host.space.update(&mut sum, 1.0, [(weight, &again.duals[again.duals.len() - 1])]);
            }
        }
        Ok(sum)
    }

    /// Repeats a step on `H` alone from its known weights, in one pass and with no sum, and adds the
    /// new vector into `sum`. Only the vectors move on.
    async fn replay(&mut self, host: &mut Host, weights: [f64; 3], weight: f64, sum: &mut [f64]) -> Result<()> {
        let mut next = host.vector().await?;
        host.apply(Role::Hessian, self.newest(), &mut next).await?;
        let last = self.duals.len() - 1;
        let terms = [(weights[1], &*self.duals[last]), (weights[2], &*self.duals[last.saturating_sub(1)])];
        host.space.recur_into(&mut next, weights[0], terms, weight, sum);
        self.duals.push(next);
        self.keep_only(0);
        Ok(())
    }

    /// This recurrence as it stood when it had `count` vectors, all of which are stored.
    async fn rewound(&self, host: &mut Host, lift: Lift<'_>, count: usize) -> Result<Self> {
        let mut duals = Vec::new();
        for dual in &self.duals[count - 2..count] {
            duals.push(host.vector_of([(1.0, dual)]).await?);
        }
        let mut primal = if self.primal.is_some() { Some(host.vector().await?) } else { None };
        if let Some(primal) = &mut primal {
            lift.map(host, &duals[1], primal).await?;
        }
        let (diagonal, couplings) = (self.diagonal[..count - 1].to_vec(), self.couplings[..count - 1].to_vec());
        Ok(Self { duals, keep: 0, primal, records: self.records[..count].to_vec(), diagonal, couplings, ..*self })
    }
}
