//! The parametric eigenvalue method of Pong and Wolkowicz (2012), by products with `H` and `B` alone.
//!
//! One restarted subspace serves every multiplier and every shift. The projected problem gives the
//! definite shift, the bound that holds and the step along an eigenvector in the hard case, and the
//! subspace grows by its residual. Where it has no feasible point, the same iteration drives the
//! constraint towards its bounds. A step is one product with each operator.

mod ending;

use super::measure::{Iterate, Measures, without_point};
use super::projected::{Projected, Projection, Projector, sizes};
use super::{DEGENERATE, Data, UNBOUNDED};
use crate::constraint::gate::{level, level_allowance};
use crate::dense::dot;
use crate::dense::pencil::Quadratic;
use crate::error::Result;
use crate::host::{Host, Role, Stream};
use crate::method::grading::is_graded;
use crate::method::headway::Headway;
use crate::method::metric::Metric;
use crate::method::projection::coordinates;
use crate::method::subspace::{Direction, Subspace};
use crate::method::{Answer, max_steps};
use crate::options::Method;
use crate::outcome::{Interruption, Outcome, Status};
use crate::space::Vector;

pub(super) struct Iteration<'a> {
    pub host: &'a mut Host,
    data: &'a Data<'a>,
    /// The count of products at which a run gives up.
    patience: u64,
    subspace: Subspace,
    projector: Projector,
    /// The coordinates of the last iterate but one.
    previous: Vec<f64>,
    headway: Headway,
    /// The iterates that `headway` has seen.
    steps: u64,
    /// The last feasible iterate, for when a later projection has none.
    incumbent: Option<(Iterate, Measures)>,
    checks: u32,
    was_feasible: bool,
    is_stalled: bool,
    failed_checks: usize,
    refreshes: usize,
    residual_at_refresh: f64,
}

/// An iterate in coordinates and in full.
struct Current {
    projected: Projected,
    iterate: Iterate,
    residual: Vector,
    at: Measures,
}

/// What follows a look at an iterate.
enum Next {
    Step,
    Follow(Direction),
    Refresh,
    End(Outcome),
    GiveUp,
}

impl<'a> Iteration<'a> {
    pub fn new(host: &'a mut Host, data: &'a Data<'a>) -> Self {
        Self {
            subspace: Subspace::new(Subspace::capacity_for(host)),
            projector: Projector::new(host.options.definite_shift),
            previous: Vec::new(),
            headway: Headway::new(host.options.tolerance),
            steps: 0,
            incumbent: None,
            checks: 0,
            was_feasible: false,
            is_stalled: false,
            failed_checks: 0,
            refreshes: 0,
            residual_at_refresh: f64::INFINITY,
            patience: 0,
            host,
            data,
        }
    }

    /// The best guess so far at a definite shift.
    pub fn shift(&self) -> Option<f64> {
        self.projector.shift
    }

    /// `None` if the solve has made `patience` products and is not done; a later call goes on from there.
    pub async fn run(&mut self, patience: u64) -> Result<Option<Answer>> {
        self.patience = patience;
        let end = |outcome| Ok(Some(without_point(outcome, Method::Bordered)));
        if self.subspace.len() == 0 {
            self.seed().await?;
        }
        if self.subspace.len() == 0 {
            return end(Outcome::interrupted(self.host.interruption(1).unwrap_or(Interruption::Products), false));
        }
        for _ in 0..max_steps(self.host) {
            let projected = match self.projector.solve(&self.subspace, self.data)? {
                Projection::Regular(projected) => projected,
                Projection::Degenerate => break,
                Projection::UnboundedToRounding if is_graded(self.host, Role::Constraint).await? => break,
                _ => return end(Outcome::new(Status::Unbounded, UNBOUNDED)),
            };
            let mut current = self.assemble(projected).await?;
            match self.decide(&mut current).await? {
                Next::Step => {
                    let lift = Metric::EUCLIDEAN.search_lift(self.host, self.preconditions(&current.projected));
                    let direction = Direction::lifted(self.host, lift, current.residual).await?;
                    self.host.work.iterations += 1;
                    self.is_stalled = !self.advance(&current.projected, direction).await?;
                    if current.projected.is_feasible() {
                        self.incumbent = Some((current.iterate, current.at));
                    }
                }
                Next::Follow(direction) => {
                    self.reset_headway();
                    self.is_stalled = false;
                    self.advance(&current.projected, direction).await?;
                    if current.projected.is_feasible() {
                        self.incumbent = Some((current.iterate, current.at));
                    }
                }
                Next::Refresh => {
                    self.reset_headway();
                    self.is_stalled = false;
                    self.restart(&current.projected);
                    self.subspace.refresh(self.host, Metric::EUCLIDEAN, &self.data.linear_terms()).await?;
                }
                Next::End(outcome) if outcome.status.has_point() => {
                    let Current { projected, iterate, at, .. } = current;
                    return Ok(Some(iterate.into_answer(&at, projected.clearance, Method::Bordered, outcome)));
                }
                Next::End(outcome) if outcome.status == Status::Undecided => {
                    return Ok(Some(self.incumbent_for(outcome)));
                }
                Next::End(outcome) => return end(outcome),
                Next::GiveUp => return Ok(None),
            }
        }
        let interrupted = self.host.interruption(1).map(|cause| Outcome::interrupted(cause, false));
        Ok(Some(self.incumbent_for(interrupted.unwrap_or(Outcome::new(Status::Undecided, DEGENERATE)))))
    }

    /// The answer of a run that ends undecided: the last feasible iterate, if there was one.
    fn incumbent_for(&mut self, ending: Outcome) -> Answer {
        let Some((iterate, at)) = self.incumbent.take() else { return without_point(ending, Method::Bordered) };
        let ending = ending.interruption.map_or(ending::undecided(true), |cause| Outcome::interrupted(cause, true));
        iterate.into_answer(&at, 1.0, Method::Bordered, ending)
    }

    fn reset_headway(&mut self) {
        (self.headway, self.steps) = (Headway::new(self.host.options.tolerance), 0);
    }

    /// The linear terms, the caller's guess, and a random vector, through which the eigenvectors at
    /// the ends of the definite interval get in early.
    async fn seed(&mut self) -> Result<()> {
        for vector in [Some(self.data.gradient), self.data.start, Some(self.data.linear)].into_iter().flatten() {
            let direction = Direction::primal(self.host.vector_of([(1.0, vector)]).await?);
            self.expand(direction).await?;
        }
        let direction = Direction::random(self.host, Metric::EUCLIDEAN.lift(), Stream::Subspace).await?;
        self.expand(direction).await.map(drop)
    }

    async fn expand(&mut self, direction: Direction) -> Result<bool> {
        let tracked = self.data.linear_terms();
        Ok(self.host.interruption(1).is_none()
            && self.subspace.expand(self.host, Metric::EUCLIDEAN, direction, &tracked).await?)
    }

    /// Moves on from an iterate, and says whether the direction added anything.
    async fn advance(&mut self, from: &Projected, direction: Direction) -> Result<bool> {
        if self.subspace.is_full() {
            self.restart(from);
        } else {
            self.previous.clone_from(&from.y);
        }
        self.expand(direction).await
    }

    fn restart(&mut self, at: &Projected) {
        let ritz = at.ritz_vectors((self.subspace.capacity - 3) / 2);
        let rotation = self.subspace.restart(&self.host.space, [&at.y[..], &self.previous].into_iter().chain(ritz));
        self.previous = (0..rotation.ncols()).map(|j| dot(rotation.col_as_slice(j), &at.y)).collect();
    }

    /// The preconditioner approximates the Lagrangian's inverse, and says nothing of `B` alone.
    fn preconditions(&self, projected: &Projected) -> bool {
        projected.is_feasible() && self.host.has(Role::Preconditioner)
    }

    async fn assemble(&mut self, projected: Projected) -> Result<Current> {
        let (mut iterate, mut residual) = (Iterate::blank(self.host).await?, self.host.vector().await?);
        let space = &self.host.space;
        space.assign(&mut iterate.x, []);
        space.assign(&mut iterate.slope, [(1.0, self.data.gradient)]);
        space.assign(&mut iterate.normal, [(1.0, self.data.linear)]);
        self.add_combination(&mut iterate, &projected.y);
        iterate.multiplier = projected.multiplier;
        let at = iterate.measure(self.host, self.data, sizes(&self.subspace), &mut residual).await?;
        Ok(Current { projected, iterate, residual, at })
    }

    fn add_combination(&self, iterate: &mut Iterate, y: &[f64]) {
        let (space, subspace) = (&self.host.space, &self.subspace);
        space.accumulate(&mut iterate.x, 1.0, y, &subspace.basis);
        space.accumulate(&mut iterate.slope, 1.0, y, &subspace.images);
        space.accumulate(&mut iterate.normal, 1.0, y, &subspace.constraint_images);
    }

    /// Measures the point by fresh products, if there is one to spend, and takes out what restarts
    /// have rounded into its level.
    async fn settle(&mut self, current: &mut Current) -> Result<()> {
        let (Current { iterate, residual, at, .. }, sizes) = (current, sizes(&self.subspace));
        if self.host.can_afford(1) {
            self.host.apply(Role::Hessian, &iterate.x, &mut iterate.slope).await?;
            self.host.apply(Role::Constraint, &iterate.x, &mut iterate.normal).await?;
            iterate.add_linear_terms(self.host, self.data);
            *at = iterate.measure(self.host, self.data, sizes, residual).await?;
        }
        if iterate.multiplier.is_finite() {
            let normal = coordinates(self.host, &self.subspace.basis, &iterate.normal).await?;
            let excess = self.data.bounds.complementary(iterate.multiplier).excess(at.level);
            let constraint = Quadratic::new(self.subspace.constraint().to_owned(), Vec::new(), 0.0);
            let image = self.host.vector_of([(1.0, &iterate.normal), (-1.0, self.data.linear)]).await?;
            let (_, terms) = level(self.host, Some(self.data.linear), &iterate.x, &image).await?;
            let allowed = level_allowance(self.host, &iterate.x, &image, (terms, excess.abs())).await?;
            let noise = allowed.min(at.level_rounding) / 2.0;
            self.add_combination(iterate, &constraint.correction(normal, at.length, excess, noise));
            *at = iterate.measure(self.host, self.data, sizes, residual).await?;
        }
        Ok(())
    }
}
