//! A thick-restarted subspace with its images, on which any small problem can be posed for no products.
//!
//! It holds at most `capacity` orthonormal vectors `V`, their images `HV`, and, for a norm or a
//! general constraint, `MV` or `BV`. Expanding costs one product with each operator.

use super::inverse::invert;
use super::metric::{Access, Lift, Metric, length_from};
use super::noise::Noise;
use super::projection::{coordinates, remove};
use super::symmetry;
use crate::dense::{dot, norm};
use crate::error::Result;
use crate::host::{Host, Role, Stream};
use crate::options::MIN_VECTORS;
use crate::space::{MAX_ROTATED, Space, Vector, power_of_two};
use faer::{Mat, MatRef};

/// A vector to expand by, with its dual `M v` where that is known. One of the two is enough.
pub(crate) struct Direction {
    pub primal: Option<Vector>,
    pub dual: Option<Vector>,
}

impl Direction {
    pub fn primal(vector: Vector) -> Self {
        Self { primal: Some(vector), dual: None }
    }

    /// The lift of a residual or gradient, which stays its dual if the lift is the norm's.
    pub async fn lifted(host: &mut Host, lift: Lift<'_>, mut dual: Vector) -> Result<Self> {
        if !lift.needs_primal() {
            return Ok(Self::primal(dual));
        }
        host.rescale(&mut dual).await?;
        let mut primal = host.vector().await?;
        lift.apply(host, &mut dual, Some(&mut primal), []).await?;
        let is_dual = lift.through == Some(Role::NormInverse) && !host.inverse.inexact;
        Ok(Self { primal: Some(primal), dual: is_dual.then_some(dual) })
    }

    pub async fn random(host: &mut Host, lift: Lift<'_>, stream: Stream) -> Result<Self> {
        let dual = host.random(stream).await?;
        Self::lifted(host, lift, dual).await
    }
}

pub(crate) struct Subspace {
    pub basis: Vec<Vector>,
    /// `HV`.
    pub images: Vec<Vector>,
    /// `MV`, unless the norm is Euclidean.
    pub duals: Vec<Vector>,
    /// `BV`, if there is a general constraint.
    pub constraint_images: Vec<Vector>,
    /// `V'v` for each vector `v` that `expand` is told to track.
    pub tracked: Vec<Vec<f64>>,
    pub capacity: usize,
    pub noise: Noise,
    pub constraint_noise: Noise,
    /// The largest Euclidean norm of a basis vector, when only `M` is at hand; otherwise 1.
    pub stretch: f64,
    hessian: Mat<f64>,
    constraint: Mat<f64>,
}

/// Beyond this, the work on the basis costs more than the products that it saves, clusters aside.
const DEFAULT_CAPACITY: usize = 12;
/// A direction with a smaller share outside the subspace is rounding.
const MIN_NOVELTY: f64 = 1e-11;

impl Subspace {
    pub fn new(capacity: usize) -> Self {
        Self {
            basis: Vec::new(),
            images: Vec::new(),
            duals: Vec::new(),
            constraint_images: Vec::new(),
            tracked: Vec::new(),
            capacity,
            noise: Noise::default(),
            constraint_noise: Noise::default(),
            stretch: 1.0,
            hessian: Mat::zeros(capacity, capacity),
            constraint: Mat::zeros(capacity, capacity),
        }
    }

    /// The most that the budget allows.
    pub fn capacity_limit(host: &Host) -> usize {
        (host.vector_budget / host.subspace_width()).clamp(MIN_VECTORS, MAX_ROTATED)
    }

    /// The capacity to start with.
    pub fn capacity_for(host: &Host) -> usize {
        Self::capacity_limit(host).min(DEFAULT_CAPACITY)
    }

    /// Makes room for half as many vectors again, within the limit.
    pub fn grow(&mut self, host: &Host) {
        self.capacity = (self.capacity * 3 / 2).min(Self::capacity_limit(host)).max(self.capacity);
        for projected in [&mut self.hessian, &mut self.constraint] {
            projected.resize_with(self.capacity, self.capacity, |_, _| 0.0);
        }
    }

    pub fn len(&self) -> usize {
        self.basis.len()
    }

    pub fn is_full(&self) -> bool {
        self.len() >= self.capacity
    }

    /// `V'HV`.
    pub fn hessian(&self) -> MatRef<'_, f64> {
        self.hessian.get(..self.len(), ..self.len())
    }

    /// `V'BV`.
    pub fn constraint(&self) -> MatRef<'_, f64> {
        self.constraint.get(..self.len(), ..self.len())
    }

    /// `MV`, which is `V` in the Euclidean norm.
    pub fn duals(&self) -> &[Vector] {
        if self.duals.is_empty() { &self.basis } else { &self.duals }
    }

    /// Adds what is new in the direction, and says whether anything was. The subspace must not be
    /// full, and `tracked` must list the same vectors at every call, or `track` must come between.
    pub async fn expand(
        &mut self,
        host: &mut Host,
        metric: Metric<'_>,
        direction: Direction,
        tracked: &[&[f64]],
    ) -> Result<bool> {
        let Some((vector, dual)) = self.orthonormalize(host, metric, direction).await? else { return Ok(false) };
        if metric.access == Access::Forward {
            let size = host.norm(&vector).await?;
            self.stretch = if self.basis.is_empty() { size } else { self.stretch.max(size) };
        }
        self.basis.push(vector);
        self.duals.extend(dual);
        self.tracked.resize(tracked.len(), Vec::new());
        self.noise = metric
            .projection
            .map_or(self.noise, |projection| self.noise.max(projection.noise(Some(Role::NormInverse))));
        let (basis, noise) = (&self.basis, &mut self.noise);
        let newest =
            extend(host, (Role::Hessian, metric), basis, &mut self.images, &mut self.hessian, noise, tracked).await?;
        self.tracked.iter_mut().zip(newest).for_each(|(coordinates, newest)| coordinates.push(newest));
        if host.has(Role::Constraint) {
            let (images, noise) = (&mut self.constraint_images, &mut self.constraint_noise);
            extend(host, (Role::Constraint, metric), basis, images, &mut self.constraint, noise, &[]).await?;
        }
        Ok(true)
    }

    /// Tracks other vectors from now on.
    pub async fn track(&mut self, host: &mut Host, tracked: &[&[f64]]) -> Result<()> {
        self.tracked.clear();
        for vector in tracked {
            self.tracked.push(coordinates(host, &self.basis, vector).await?);
        }
        Ok(())
    }

    /// Gram-Schmidt, repeated while it cancels much. It works on the dual if only `M^-1` is at
    /// hand, and else on the primal; the partner follows by a product, so that the two stay a pair.
    async fn orthonormalize(
        &self,
        host: &mut Host,
        metric: Metric<'_>,
        direction: Direction,
    ) -> Result<Option<(Vector, Option<Vector>)>> {
        let by_dual = metric.access == Access::Inverse;
        let (mut lead, mut partner) = match (direction.primal, direction.dual) {
            (primal, Some(dual)) if by_dual => (dual, primal),
            (Some(primal), None) if by_dual => (dual_of(host, &primal).await?, None),
            (Some(primal), _) | (None, Some(primal)) => (primal, None),
            (None, None) => return Ok(None),
        };
        let (own, other) = if by_dual { (self.duals(), &self.basis[..]) } else { (&self.basis[..], self.duals()) };
        let mut novelty = 1.0;
        for _ in 0..4 {
            let removed = remove(host, &mut lead, other, own).await?;
            let mut lost = norm(&removed);
            if let Some(projection) = metric.projection {
                let (normals, complement) = (&projection.normals[..], projection.complement());
                let (tests, vectors) = if by_dual { (complement, normals) } else { (normals, complement) };
                lost = lost.hypot(norm(&remove(host, &mut lead, tests, vectors).await?));
                partner = None;
            }
            if by_dual && (host.inverse.has_null_space || host.has_seen_noise) {
                // Gram-Schmidt would hand on and enlarge the errors of earlier lifts, and what lies outside the range.
                partner = None;
            }
            let length = match (metric.access, &mut partner) {
                (Access::Euclidean, _) => host.norm(&lead).await?,
                (_, Some(partner)) => {
                    host.space.accumulate(partner, -1.0, &removed, other);
                    host.angle(&lead, partner).await?.root()
                }
                (Access::Inverse, None) => {
                    let lift = Lift { projection: None, ..metric.lift() };
                    let primal = partner.insert(host.vector().await?);
                    lift.apply(host, &mut lead, Some(primal), []).await?.length
                }
                (Access::Forward, None) => {
                    let dual = partner.insert(host.vector().await?);
                    host.apply(Role::Norm, &lead, dual).await?;
                    length_from(host, &lead, dual).await?
                }
            };
            let share = length / length.hypot(lost);
            novelty *= share;
            if length < f64::MIN_POSITIVE || novelty < MIN_NOVELTY {
                break;
            }
            host.space.update(&mut lead, 1.0 / length, []);
            partner = partner.filter(|_| share > 0.1);
            partner.iter_mut().for_each(|partner| host.space.update(partner, 1.0 / length, []));
            // Below this share, the basis's own departure from orthogonality would be handed on undiminished.
            if share > 0.9 {
                return Ok(if by_dual { partner.map(|primal| (primal, Some(lead))) } else { Some((lead, partner)) });
            }
        }
        Ok(None)
    }

    /// Shrinks the subspace to the span of these coordinate vectors, taken in order while they add
    /// something and leave room to expand. A vector in that span has new coordinates `rotation' y`.
    pub fn restart<'a>(&mut self, space: &Space, wanted: impl IntoIterator<Item = &'a [f64]>) -> Mat<f64> {
        let size = self.len();
        let mut kept: Vec<Vec<f64>> = Vec::new();
        for column in wanted {
            let scale = 1.0 / power_of_two(norm(column));
            let mut column: Vec<f64> = (0..size).map(|i| column.get(i).map_or(0.0, |entry| entry * scale)).collect();
            for earlier in kept.iter().chain(&kept) {
                let overlap = dot(earlier, &column);
                column.iter_mut().zip(earlier).for_each(|(entry, earlier)| *entry -= overlap * earlier);
            }
            let length = norm(&column);
            if length > 16.0 * f64::EPSILON && kept.len() < size.min(self.capacity - 1) {
                kept.push(column.iter().map(|entry| entry / length).collect());
            }
        }
        let rotation = Mat::from_fn(size, kept.len(), |i, j| kept[j][i]);
        for vectors in [&mut self.basis, &mut self.images, &mut self.duals, &mut self.constraint_images] {
            if !vectors.is_empty() {
                space.rotate(vectors, rotation.as_ref());
            }
        }
        for projected in [&mut self.hessian, &mut self.constraint] {
            let images: Vec<Vec<f64>> =
                kept.iter().map(|column| (0..size).map(|i| dot(projected.col_as_slice(i), column)).collect()).collect();
            for (i, j) in (0..kept.len()).flat_map(|j| (j..kept.len()).map(move |i| (i, j))) {
                projected[(i, j)] = dot(&kept[i], &images[j]);
                projected[(j, i)] = projected[(i, j)];
            }
        }
        for coordinates in &mut self.tracked {
            *coordinates = kept.iter().map(|column| dot(column, coordinates)).collect();
        }
        rotation
    }

    /// Builds the same subspace from fresh products, clearing what restarts have rounded into it.
    pub async fn refresh(&mut self, host: &mut Host, metric: Metric<'_>, tracked: &[&[f64]]) -> Result<()> {
        let (basis, mut duals) = (std::mem::take(&mut self.basis), std::mem::take(&mut self.duals).into_iter());
        self.images.clear();
        self.constraint_images.clear();
        self.tracked.clear();
        for vector in basis {
            let dual = duals.next().filter(|_| metric.access == Access::Inverse);
            self.expand(host, metric, Direction { primal: dual.is_none().then_some(vector), dual }, tracked).await?;
        }
        Ok(())
    }
}

/// `M x`, by a product if there is one, and else roughly: any vector near `x` will do as a direction.
async fn dual_of(host: &mut Host, x: &[f64]) -> Result<Vector> {
    if !host.has(Role::Norm) {
        return Ok(invert(host, Role::NormInverse, x, 1e-10, 200).await?.0);
    }
    let mut dual = host.vector().await?;
    host.apply(Role::Norm, x, &mut dual).await.map(|()| dual)
}

/// Adds the newest basis vector's image and its row of the projected matrix, and returns that
/// vector's inner products with `tracked`, which share the sum.
async fn extend(
    host: &mut Host,
    (role, metric): (Role, Metric<'_>),
    basis: &[Vector],
    images: &mut Vec<Vector>,
    projected: &mut Mat<f64>,
    noise: &mut Noise,
    tracked: &[&[f64]],
) -> Result<Vec<f64>> {
    let last = basis.len() - 1;
    let mut image = host.vector().await?;
    let [mut gram] = host.apply_all(role, [&basis[last]], [&mut image], true).await?;
    let mut sums = vec![0.0; basis.len()];
    host.space.dots(basis, &image, &mut sums);
    sums.push(images.last().map_or(0.0, |previous| host.space.dot(previous, &basis[last])));
    sums.extend(tracked.iter().map(|vector| host.space.dot(vector, &basis[last])));
    sums.extend(gram);
    host.sum_unchecked(&mut sums).await?;
    gram.copy_from_slice(&sums.split_off(sums.len() - 3));
    let angle = host.angle_from(gram, &basis[last], &image).await?;
    if !sums.iter().all(|sum| sum.is_finite()) {
        return Err(host.not_finite());
    }
    for i in 0..=last {
        (projected[(i, last)], projected[(last, i)]) = (sums[i], sums[i]);
    }
    let is_euclidean = !host.has(Role::Norm) && !host.has(Role::NormInverse);
    let size = angle.first * angle.second;
    noise.norm = noise.norm.max(if is_euclidean { size } else { norm(&sums[..=last]) });
    noise.euclidean_norm = noise.euclidean_norm.max(angle.second / angle.first);
    if last > 0 && noise.observe(host, sums[last + 1] - sums[last - 1], (size / noise.norm).powi(2).max(1.0)) {
        Box::pin(symmetry::require(host, [Some(role), None, None], metric.lift(), 1)).await?;
    }
    images.push(image);
    Ok(sums.split_off(last + 2))
}
