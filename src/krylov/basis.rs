//! An orthonormal basis `V` with its images, on which any small problem can be posed for no products.
//!
//! Beside `V` and `HV` it holds, for a norm or a general constraint, `MV` or `BV`. Expanding it costs one
//! product with each operator.

use super::{
    Access, Metric, OperatorSize, RieszMap, Side, Stage, invert, length_from, orthogonalize, require_symmetric,
};
use crate::dense::{dot, eigen::Eigen, norm};
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Role, boxed};
use crate::options::MIN_VECTORS;
use crate::space::{MAX_ROTATED, Vector, power_of_two};
use faer::{Mat, MatRef};
use libm::hypot;

/// Beyond this, the work on the basis costs more than the products that it saves, clusters aside.
const DEFAULT_CAPACITY: usize = 12;
/// A direction with a smaller share outside the basis is rounding.
const MIN_NEW_SHARE: f64 = 1e-11;
/// The same for the coordinates of a vector that a restart is to keep.
const MIN_KEPT_SHARE: f64 = 16.0 * f64::EPSILON;
/// Gram-Schmidt is repeated until a pass leaves this share of the vector. With less, the basis's own departure from
/// orthogonality would be handed on undiminished.
const SETTLED_SHARE: f64 = 0.9;
/// Two passes are enough for a vector that is not in the span to rounding.
const MAX_PASSES: usize = 4;
/// After a pass that leaves a smaller share, a vector's dual or image has lost digits, and is computed again.
const MIN_PAIRED_SHARE: f64 = 0.1;
/// The accuracy and the steps with which `M x` is found from `M^-1`. Any vector near `x` will do as a direction.
const INVERSION_ACCURACY: f64 = 1e-10;
const INVERSION_STEPS: usize = 200;

/// A vector to expand by, or its dual `M v`, or both.
pub(crate) struct Direction {
    pub primal: Option<Vector>,
    pub dual: Option<Vector>,
}

impl Direction {
    pub fn primal(vector: Vector) -> Self {
        Self { primal: Some(vector), dual: None }
    }

    pub fn into_primal(self) -> Result<Vector> {
        self.primal.ok_or_else(|| Error::new(ErrorKind::Internal, "a direction came without its primal vector"))
    }

    /// The primal vector of a residual or gradient, which stays its dual if the map is the norm's.
    pub async fn mapped(stage: &mut Stage<'_>, map: RieszMap<'_>, mut dual: Vector) -> Result<Self> {
        if !map.needs_primal() {
            return Ok(Self::primal(dual));
        }
        stage.rescale(&mut dual).await?;
        let (primal, _) = map.to_primal(stage, &mut dual).await?;
        Ok(Self { primal: Some(primal), dual: map.inverts_norm(stage).then_some(dual) })
    }
}

/// The metric of a basis, and the linear terms whose coordinates it keeps up to date.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub metric: Metric<'a>,
    pub gradient: &'a Vector,
    /// The linear term of a general constraint, or the normal of a half-space.
    pub linear: Option<&'a Vector>,
}

/// `AV` for an operator `A`, with `V'AV` and what those products have shown of `A`.
pub(crate) struct Images {
    pub vectors: Vec<Vector>,
    pub size: OperatorSize,
    projected: Mat<f64>,
}

impl Images {
    /// `V'AV`.
    pub fn projected(&self) -> MatRef<'_, f64> {
        self.projected.get(..self.vectors.len(), ..self.vectors.len())
    }

    /// Adds the image of the newest basis vector, for a product unless it is `known`, and its row of `V'AV`. Returns
    /// that vector's inner products with the setting's linear terms, which share the sum over ranks.
    async fn extend(
        &mut self,
        stage: &mut Stage<'_>,
        (role, known): (Role, Option<Vector>),
        basis: &[Vector],
        setting: Setting<'_>,
    ) -> Result<[f64; 2]> {
        let last = basis.len() - 1;
        let (gram, image) = match known {
            Some(image) => (stage.space.gram(&basis[last], &image, 1.0), image),
            None => {
                let mut image = stage.vector().await?;
                (stage.apply_all(role, [&basis[last]], [&mut image], true).await?[0], image)
            }
        };
        let mut sums = vec![0.0; basis.len()];
        stage.space.dots(basis, &image, &mut sums);
        let others = [self.vectors.last(), Some(setting.gradient), setting.linear];
        sums.extend(
            others.map(|other| other.map_or(0.0, |other| stage.space.dot(other, &basis[last]))).into_iter().chain(gram),
        );
        stage.sum_unchecked(&mut sums).await?;
        let [mirrored, gradient, linear, gram @ ..]: [f64; 6] = std::array::from_fn(|i| sums[last + 1 + i]);
        let angle = stage.angle_from(gram, &basis[last], &image).await?;
        if !sums[..last + 4].iter().all(|sum| sum.is_finite()) {
            return Err(stage.not_finite());
        }
        (0..=last).for_each(|i| (self.projected[(i, last)], self.projected[(last, i)]) = (sums[i], sums[i]));
        let terms = angle.first * angle.second;
        let seen = if setting.metric.access == Access::Euclidean { terms } else { norm(&sums[..=last]) };
        self.size = self.size.max(OperatorSize { norm: seen, euclidean_norm: angle.second / angle.first, noise: 0.0 });
        if last > 0 && self.size.observe(stage, mirrored - sums[last - 1], (terms / self.size.norm).powi(2).max(1.0)) {
            boxed(|| require_symmetric(stage, role, setting.metric.map(), 1)).await?;
        }
        self.vectors.push(image);
        Ok([gradient, linear])
    }
}

pub(crate) struct Basis {
    pub vectors: Vec<Vector>,
    pub hessian: Images,
    /// Empty unless there is a general constraint.
    pub constraint: Images,
    /// `V'g`, and `V'` times the setting's other linear term or 0.
    pub linear_terms: [Vec<f64>; 2],
    pub capacity: usize,
    /// The largest Euclidean norm of a basis vector, when only `M` is at hand; otherwise 1.
    pub dual_ratio: f64,
    /// Expansions since the images were fresh. Each restart adds its rounding to them.
    pub age: u64,
    /// `MV`; empty in the Euclidean norm.
    duals: Vec<Vector>,
}

impl Basis {
    /// With room for at least this many vectors, and else as the budget allows.
    pub fn new(stage: &Stage, least_capacity: usize) -> Self {
        let capacity = Self::capacity_limit(stage).min(DEFAULT_CAPACITY).max(least_capacity);
        let [hessian, constraint] = [(); 2].map(|()| Images {
            vectors: Vec::new(),
            size: OperatorSize::UNKNOWN,
            projected: Mat::zeros(capacity, capacity),
        });
        let (vectors, duals, linear_terms) = Default::default();
        Self { vectors, hessian, constraint, linear_terms, capacity, dual_ratio: 1.0, age: 0, duals }
    }

    /// The most that the budget allows.
    pub fn capacity_limit(stage: &Stage) -> usize {
        (stage.limits.vectors / stage.basis_width()).clamp(MIN_VECTORS, MAX_ROTATED)
    }

    /// Makes room for half as many vectors again, within the limit.
    pub fn grow(&mut self, stage: &Stage) {
        self.capacity = (self.capacity * 3 / 2).min(Self::capacity_limit(stage)).max(self.capacity);
        for images in [&mut self.hessian, &mut self.constraint] {
            images.projected.resize_with(self.capacity, self.capacity, |_, _| 0.0);
        }
    }

    pub fn len(&self) -> usize {
        self.vectors.len()
    }

    pub fn is_full(&self) -> bool {
        self.len() >= self.capacity
    }

    /// `MV`, which is `V` in the Euclidean norm.
    pub fn duals(&self) -> &[Vector] {
        if self.duals.is_empty() { &self.vectors } else { &self.duals }
    }

    /// The Ritz pairs of `(H, M)`, and the coordinates of `g` along the Ritz vectors.
    pub fn ritz(&self) -> Result<(Eigen, Vec<f64>)> {
        let ritz = Eigen::of(self.hessian.projected())?;
        let gradient = ritz.coordinates(&self.linear_terms[0]);
        Ok((ritz, gradient))
    }

    /// `g + (H + multiplier M) V y`.
    pub async fn residual(&self, stage: &mut Stage<'_>, g: &Vector, y: &[f64], multiplier: f64) -> Result<Vector> {
        let mut residual = stage.copy(g).await?;
        stage.space.accumulate(&mut residual, 1.0, y, &self.hessian.vectors);
        if multiplier != 0.0 {
            stage.space.accumulate(&mut residual, multiplier, y, self.duals());
        }
        Ok(residual)
    }

    /// Takes the coordinates of a new setting's linear terms.
    pub async fn project(&mut self, stage: &mut Stage<'_>, setting: Setting<'_>) -> Result<()> {
        self.linear_terms[0] = stage.coordinates(&self.vectors, setting.gradient).await?;
        self.linear_terms[1] = match setting.linear {
            Some(linear) => stage.coordinates(&self.vectors, linear).await?,
            None => vec![0.0; self.len()],
        };
        Ok(())
    }

    /// Adds what is new in the direction, and says whether anything was.
    pub async fn expand(&mut self, stage: &mut Stage<'_>, setting: Setting<'_>, direction: Direction) -> Result<bool> {
        debug_assert!(!self.is_full() && self.linear_terms[0].len() == self.len());
        self.age += 1;
        let Some((vector, dual)) = self.orthonormalize(stage, setting.metric, direction).await? else {
            return Ok(false);
        };
        self.push(stage, setting, (vector, dual), None).await.map(|()| true)
    }

    /// As `expand`, in the Euclidean norm, for a vector whose product with `H` is known. It takes a product only if
    /// so little of the vector is new that the known one would lose digits.
    pub async fn adopt(&mut self, stage: &mut Stage<'_>, setting: Setting<'_>, known: [Vector; 2]) -> Result<()> {
        let [mut vector, mut image] = known;
        let before = stage.norm(&vector).await?;
        for _ in 0..2 {
            let removed = orthogonalize(stage, &mut vector, &self.vectors, &self.vectors).await?;
            stage.space.accumulate(&mut image, -1.0, &removed, &self.hessian.vectors);
        }
        let length = stage.norm(&vector).await?;
        if !(length.is_normal() && length >= MIN_PAIRED_SHARE * before) {
            return self.expand(stage, setting, Direction::primal(vector)).await.map(drop);
        }
        [&mut vector, &mut image].into_iter().for_each(|vector| stage.space.scale(vector, 1.0 / length));
        self.push(stage, setting, (vector, None), Some(image)).await
    }

    /// Adds a unit vector that is orthogonal to the others, with its dual, and its product with `H` if that is known.
    async fn push(
        &mut self,
        stage: &mut Stage<'_>,
        setting: Setting<'_>,
        (vector, dual): (Vector, Option<Vector>),
        image: Option<Vector>,
    ) -> Result<()> {
        if setting.metric.access == Access::Forward {
            let length = stage.norm(&vector).await?;
            self.dual_ratio = if self.vectors.is_empty() { length } else { self.dual_ratio.max(length) };
        }
        self.vectors.push(vector);
        self.duals.extend(dual);
        self.hessian.size = setting.metric.projection.map_or(self.hessian.size, |it| self.hessian.size.max(it.hessian));
        let newest = self.hessian.extend(stage, (Role::Hessian, image), &self.vectors, setting).await?;
        self.linear_terms.iter_mut().zip(newest).for_each(|(coordinates, newest)| coordinates.push(newest));
        if stage.has(Role::Constraint) {
            self.constraint.extend(stage, (Role::Constraint, None), &self.vectors, setting).await?;
        }
        Ok(())
    }

    /// The direction's new part as a unit vector, with its dual. Gram-Schmidt works on the dual if only `M^-1`
    /// is at hand, and else on the primal; the partner follows by a product, so that the two stay a pair.
    async fn orthonormalize(
        &self,
        stage: &mut Stage<'_>,
        metric: Metric<'_>,
        direction: Direction,
    ) -> Result<Option<(Vector, Option<Vector>)>> {
        let by_dual = metric.access == Access::Inverse;
        let (mut lead, mut partner) = match (direction.primal, direction.dual) {
            (primal, Some(dual)) if by_dual => (dual, primal),
            (Some(primal), None) if by_dual && stage.has(Role::Norm) => {
                (stage.product(Role::Norm, &primal).await?, None)
            }
            (Some(primal), None) if by_dual => {
                (invert(stage, Role::NormInverse, &primal, INVERSION_ACCURACY, INVERSION_STEPS).await?.0, None)
            }
            (Some(primal), _) | (None, Some(primal)) => (primal, None),
            (None, None) => return Ok(None),
        };
        let (own, other) = if by_dual { (self.duals(), &self.vectors[..]) } else { (&self.vectors[..], self.duals()) };
        let mut new_share = 1.0;
        for _ in 0..MAX_PASSES {
            let removed = orthogonalize(stage, &mut lead, other, own).await?;
            let mut lost = norm(&removed);
            if let Some(projection) = metric.projection {
                let side = if by_dual { Side::Dual } else { Side::Primal };
                lost = hypot(lost, projection.remove(stage, &mut lead, side).await?.1);
            }
            // Gram-Schmidt would hand on and enlarge the errors of earlier maps, and what lies outside the range.
            let is_rough = by_dual && (stage.inverse().has_null_space || stage.is_noisy());
            partner.take_if(|_| is_rough || metric.projection.is_some());
            let length = match (metric.access, &mut partner) {
                (Access::Euclidean, _) => stage.norm(&lead).await?,
                (_, Some(partner)) => {
                    stage.space.accumulate(partner, -1.0, &removed, other);
                    stage.angle(&lead, partner).await?.root()
                }
                (Access::Inverse, None) => {
                    let (primal, length) =
                        RieszMap { projection: None, ..metric.map() }.to_primal(stage, &mut lead).await?;
                    partner = Some(primal);
                    length
                }
                (Access::Forward, None) => {
                    let dual = partner.insert(stage.product(Role::Norm, &lead).await?);
                    length_from(stage, &lead, dual).await?
                }
            };
            let share = length / hypot(length, lost);
            new_share *= share;
            if length < f64::MIN_POSITIVE || new_share < MIN_NEW_SHARE {
                break;
            }
            partner.take_if(|_| share <= MIN_PAIRED_SHARE);
            std::iter::once(&mut lead).chain(&mut partner).for_each(|vector| stage.space.scale(vector, 1.0 / length));
            if share > SETTLED_SHARE {
                return Ok(if by_dual { partner.map(|primal| (primal, Some(lead))) } else { Some((lead, partner)) });
            }
        }
        Ok(None)
    }

    /// Shrinks the basis to the span of these coordinate vectors, taken in order while they add something and
    /// leave room to expand. Returns the new coordinates of the first.
    pub fn restart(&mut self, stage: &Stage, wanted: &[&[f64]]) -> Vec<f64> {
        let (order, mut kept) = (self.len(), Vec::<Vec<f64>>::new());
        for column in wanted {
            let scale = 1.0 / power_of_two(norm(column));
            let mut column: Vec<f64> = (0..order).map(|i| column.get(i).map_or(0.0, |entry| entry * scale)).collect();
            for earlier in kept.iter().chain(&kept) {
                let overlap = dot(earlier, &column);
                column.iter_mut().zip(earlier).for_each(|(entry, earlier)| *entry -= overlap * earlier);
            }
            let length = norm(&column);
            if length > MIN_KEPT_SHARE && kept.len() < order.min(self.capacity - 1) {
                kept.push(column.iter().map(|entry| entry / length).collect());
            }
        }
        let rotation = Mat::from_fn(order, kept.len(), |i, j| kept[j][i]);
        let lists = [&mut self.vectors, &mut self.duals, &mut self.hessian.vectors, &mut self.constraint.vectors];
        lists.into_iter().filter(|list| !list.is_empty()).for_each(|list| stage.space.rotate(list, rotation.as_ref()));
        for projected in [&mut self.hessian.projected, &mut self.constraint.projected] {
            let times = |column: &Vec<f64>| (0..order).map(|i| dot(projected.col_as_slice(i), column)).collect();
            let images: Vec<Vec<f64>> = kept.iter().map(times).collect();
            for (i, j) in (0..kept.len()).flat_map(|j| (j..kept.len()).map(move |i| (i, j))) {
                projected[(i, j)] = dot(&kept[i], &images[j]);
                projected[(j, i)] = projected[(i, j)];
            }
        }
        let rotated = |coordinates: &[f64]| kept.iter().map(|column| dot(column, coordinates)).collect();
        self.linear_terms = self.linear_terms.each_ref().map(|coordinates| rotated(coordinates));
        rotated(wanted[0])
    }

    /// Builds the same basis from fresh products, clearing what restarts have rounded into it.
    pub async fn refresh(&mut self, stage: &mut Stage<'_>, setting: Setting<'_>) -> Result<()> {
        let (vectors, mut duals) = (std::mem::take(&mut self.vectors), std::mem::take(&mut self.duals).into_iter());
        (self.hessian.vectors, self.constraint.vectors, self.linear_terms) = Default::default();
        for vector in vectors {
            let dual = duals.next().filter(|_| setting.metric.access == Access::Inverse);
            self.expand(stage, setting, Direction { primal: dual.is_none().then_some(vector), dual }).await?;
        }
        self.age = 0;
        Ok(())
    }
}
