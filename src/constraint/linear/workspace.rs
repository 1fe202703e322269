//! The subspace in which the local minimiser is looked for, and what an earlier ball solve lends it.

use super::norm::{is_preconditioned, metric};
use super::section::Section;
use crate::dense::eigen::Eigen;
use crate::dense::{dot, tridiagonal};
use crate::error::Result;
use crate::host::{Host, Stream};
use crate::method;
use crate::method::bordered::{Bordered, tracked};
use crate::method::metric::Access;
use crate::method::recurrence::Pencil;
use crate::method::subspace::{Direction, Subspace};
use crate::space::Vector;

/// A restart must keep the point, its predecessor and two Ritz vectors, and leave room to expand.
const MIN_CAPACITY: usize = 8;
/// The Ritz vectors taken over from the subspace of a hard case.
const INHERITED: usize = 3;

pub(super) struct Workspace {
    pub bordered: Bordered,
    /// The lowest second Ritz value seen: an upper bound on the second eigenvalue.
    pub second: f64,
    built_for: (Access, bool),
}

/// The problem on a subspace, in the basis of its Ritz vectors.
pub(super) struct Projected {
    pub ritz: Eigen,
    pub gradient: Vec<f64>,
}

impl Projected {
    pub fn on(subspace: &Subspace) -> Result<Self> {
        let ritz = Eigen::of(subspace.hessian())?;
        let gradient = subspace.tracked.first().map_or(Vec::new(), |gradient| ritz.coordinates(gradient));
        Ok(Self { ritz, gradient })
    }

    pub fn lowest(&self) -> f64 {
        self.ritz.values.first().copied().unwrap_or(f64::INFINITY)
    }

    /// Makes room in a full subspace. It keeps `wanted`, given in the old basis, and the lowest Ritz vectors.
    pub fn make_room(&self, host: &Host, subspace: &mut Subspace, wanted: &[&[f64]]) -> Vec<f64> {
        let first = wanted.first().copied().unwrap_or_default();
        if !subspace.is_full() {
            return first.to_vec();
        }
        let lowest = (0..(subspace.capacity - 3) / 2).map(|j| self.ritz.vectors.col_as_slice(j));
        let rotation = subspace.restart(&host.space, wanted.iter().copied().chain(lowest));
        (0..rotation.ncols()).map(|j| dot(rotation.col_as_slice(j), first)).collect()
    }
}

pub(super) fn new_subspace(host: &Host) -> Subspace {
    Subspace::new(Subspace::capacity_for(host).max(MIN_CAPACITY))
}

impl Workspace {
    pub async fn new(host: &mut Host, normal: Option<&[f64]>) -> Result<Self> {
        let built_for = (metric(host, None).access, is_preconditioned(host));
        let mut bordered = Bordered::new(host, built_for.1);
        bordered.subspace = new_subspace(host);
        if let Some(normal) = normal {
            bordered.normal = Some(host.vector_of([(1.0, normal)]).await?);
        }
        Ok(Self { bordered, second: f64::INFINITY, built_for })
    }

    pub fn suits(&self, host: &Host) -> bool {
        self.built_for == (metric(host, None).access, is_preconditioned(host))
    }

    pub fn projected(&mut self) -> Result<Projected> {
        let projected = Projected::on(&self.bordered.subspace)?;
        self.second = projected.ritz.values.get(1).map_or(self.second, |second| second.min(self.second));
        Ok(projected)
    }

    /// Adds a direction if there is a product to spend, and says whether the subspace grew.
    pub async fn add(&mut self, host: &mut Host, section: &Section<'_>, direction: Direction) -> Result<bool> {
        if !host.can_afford(1) {
            return Ok(false);
        }
        self.projected()?.make_room(host, &mut self.bordered.subspace, &[]);
        let (ball, metric) = (section.ball(), metric(host, section.projection()));
        self.bordered.subspace.expand(host, metric, direction, &tracked(&ball, &self.bordered.normal)).await
    }

    /// Starts from the lowest Ritz vectors of the ball solve and from its point, which leans on the
    /// lowest eigenvector whenever there is a local minimiser. With no point, `g` and a random
    /// vector stand in.
    pub async fn seed(
        &mut self,
        host: &mut Host,
        section: &Section<'_>,
        known: &method::Learned,
        global: Option<&[f64]>,
    ) -> Result<()> {
        let (ball, metric) = (section.ball(), metric(host, section.projection()));
        let (is_new, knows_gradient) = (self.bordered.subspace.len() == 0, self.bordered.knows_gradient());
        self.bordered.fit(host, &ball, metric).await?;
        let lift = metric.search_lift(host, false);
        let mut directions = Vec::new();
        if let Some(global) = global {
            directions.push(Direction::primal(host.vector_of([(1.0, global)]).await?));
        } else if is_new || !knows_gradient {
            let gradient = host.vector_of([(1.0, ball.gradient)]).await?;
            directions.push(Direction::lifted(host, lift, gradient).await?);
        }
        if is_new {
            directions.extend(lowest_ritz_vectors(host, section, known).await?);
        }
        if is_new && global.is_none() && host.options.certifies() {
            directions.push(Direction::random(host, lift, Stream::LocalSubspace).await?);
        }
        for direction in directions {
            self.add(host, section, direction).await?;
        }
        Ok(())
    }
}

/// Those that the ball solve can give for no products.
async fn lowest_ritz_vectors(
    host: &mut Host,
    section: &Section<'_>,
    known: &method::Learned,
) -> Result<Vec<Direction>> {
    let mut directions = Vec::new();
    if let Some(Bordered { subspace, .. }) = &known.bordered {
        let ritz = Eigen::of(subspace.hessian())?;
        for j in 0..INHERITED.min(subspace.len()) {
            let primal = combination(host, ritz.vectors.col_as_slice(j), &subspace.basis).await?;
            let dual = combination(host, ritz.vectors.col_as_slice(j), subspace.duals()).await?;
            directions.push(Direction { primal: Some(primal), dual: Some(dual) });
        }
    } else if let Some(recurrence) = known.lanczos.as_ref().map(|lanczos| &lanczos.recurrence)
        && (1..=recurrence.stored_after(0)).contains(&recurrence.steps())
    {
        let (mut small, lift) = (tridiagonal::TridiagonalSolver::default(), metric(host, section.projection()).lift());
        small.lowest_vector(recurrence.tridiagonal());
        let dual = recurrence.combine(host, Pencil::hessian(lift), &small.y, None).await?;
        directions.push(Direction::lifted(host, lift, dual).await?);
    }
    Ok(directions)
}

pub(super) async fn combination(host: &mut Host, weights: &[f64], vectors: &[Vector]) -> Result<Vector> {
    let mut sum = host.vector().await?;
    host.space.combine(&mut sum, weights, vectors);
    Ok(sum)
}
