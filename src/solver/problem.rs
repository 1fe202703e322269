//! Stating the problem. Each call checks everything before it changes anything.

use super::Solver;
use super::session::Session;
use crate::dense::{Region, Regularizer, pencil::Bounds};
use crate::error::{Result, fail, require_finite, require_length};
use crate::host::Role;
use crate::operator::{Operator, SparseIndex, Stored, read_rows};
use crate::problem::{Change, Constraint, Equalities, EqualityRows, Row};
use crate::space::{Vector, reserved};
use std::sync::Arc;

impl Session {
    /// Among ranks a vector's NaN is left for the solve, which can tell them all.
    fn check_vector(&self, name: &str, values: &[f64]) -> Result<()> {
        require_length(name, values.len(), self.host.space.n)?;
        if self.host.is_distributed() || self.host.space.are_finite(values) {
            Ok(())
        } else {
            require_finite(name, values)
        }
    }

    fn copy_of(&self, name: &str, values: &[f64]) -> Result<Vector> {
        self.check_vector(name, values)?;
        self.host.space.vector_from(values)
    }

    fn check_operator(&self, role: Role, operator: Option<&Operator>) -> Result<()> {
        let Some(operator) = operator else { return Ok(()) };
        operator.require_square(role.name())?;
        require_length(role.name(), operator.size(), self.host.space.n)
    }

    fn set_equalities(&mut self, rows: EqualityRows, c: &[f64]) -> Result<()> {
        let mut equalities = Equalities { rows, values: reserved(c.len(), "equalities")? };
        equalities.values.extend_from_slice(c);
        if !self.host.is_distributed() {
            // Dense rows were checked as they were copied.
            equalities.require_finite(|_| Ok(()))?;
        }
        self.problem.equalities = equalities;
        self.cache.invalidate(Change::Equalities);
        Ok(())
    }

    fn set_region(&mut self, region: Region) -> Result<()> {
        let radius = region.radius();
        if radius.is_nan() || radius < 0.0 {
            fail!(Argument, "the radius is {radius:?}: it must be at least 0");
        }
        if region == Region::Sphere(f64::INFINITY) {
            fail!(Argument, "the radius of a sphere must be finite");
        }
        self.replace_constraint(Constraint::Region(region));
        Ok(())
    }

    /// For a constraint with no matrix of its own.
    fn replace_constraint(&mut self, constraint: Constraint) {
        self.problem.constraint = Some(constraint);
        self.host.set_operator(Role::Constraint, None);
        self.cache.invalidate(Change::QuadraticConstraint);
    }
}

/// The first diagonal entry that `is_bad`, for an operator stored as a diagonal.
fn bad_diagonal(operator: Option<&Operator>, is_bad: fn(f64) -> bool) -> Option<(usize, f64)> {
    let values = operator?.stored().and_then(Stored::as_diagonal)?;
    values.iter().copied().enumerate().find(|&(_, value)| is_bad(value))
}

impl Solver {
    /// Sets `H` and `g`, and drops what earlier solves learned, even for the same operator:
    /// that is how to say that the data behind a callback has changed. What the option `remember` keeps stays.
    pub fn set_objective(&mut self, h: &Operator, g: &[f64]) -> Result<()> {
        let session = self.idle()?;
        session.check_operator(Role::Hessian, Some(h))?;
        session.check_vector("g", g)?;
        session.host.space.copy(session.problem.gradient.entries_mut(), g);
        session.host.set_operator(Role::Hessian, Some(h));
        session.host.clear_matrix();
        session.problem.observed = None;
        session.cache.invalidate(Change::Hessian);
        Ok(())
    }

    /// Replaces the objective by `‖Ax - b‖²/2`, for a [rectangular](Operator::rectangular_callback) or a symmetric `A`.
    /// `tolerance` bounds its relative error, down to rounding. Of several minimisers, the one of least norm is
    /// returned. What earlier solves learned is dropped, except the factorisation of the same stored operator.
    ///
    /// ```
    /// // The line through (0, 1), (1, 3) and (2, 5)
    /// let a = trs::Operator::rectangular_dense(3, 2, &[1.0, 1.0, 1.0, 0.0, 1.0, 2.0], 3, false)?;
    /// let (mut solver, mut x) = (trs::Solver::new(2)?, [0.0; 2]);
    /// solver.set_least_squares(&a, &[1.0, 3.0, 5.0])?;
    /// solver.set_ball(10.0)?;
    /// solver.solve(&mut x)?;
    /// assert!((x[0] - 1.0).abs() < 1e-14 && (x[1] - 2.0).abs() < 1e-14);
    /// # Ok::<(), trs::Error>(())
    /// ```
    pub fn set_least_squares(&mut self, a: &Operator, b: &[f64]) -> Result<()> {
        let session = self.idle()?;
        require_length("a row of A", a.size(), session.host.space.n)?;
        require_length("b", b.len(), a.rows())?;
        if !session.host.is_distributed() {
            require_finite("b", b)?;
        }
        let is_same = session.host.operator(Role::Matrix).is_some_and(|earlier| earlier.is(a));
        session.problem.observed.insert(session.host.set_matrix(a)?).entries_mut().copy_from_slice(b);
        // The data behind a callback may have changed.
        let keeps_matrix = is_same && Role::ALL.into_iter().all(|role| !session.host.is_callback(role));
        session.cache.invalidate(if keeps_matrix { Change::Gradient } else { Change::Hessian });
        Ok(())
    }

    /// Under least squares, replaces the constraint and exchanges the roles: the solve finds the least `‖x‖_M` with
    /// `‖Ax - b‖ <= level`. A new level keeps what was learned.
    pub fn set_misfit(&mut self, level: f64) -> Result<()> {
        let session = self.idle()?;
        if level.is_nan() || level < 0.0 {
            fail!(Argument, "the level of the misfit is {level:?}: it must be at least 0");
        }
        session.replace_constraint(Constraint::Misfit(level));
        Ok(())
    }

    /// Replaces `g`, and keeps what is known of `H`.
    pub fn set_gradient(&mut self, g: &[f64]) -> Result<()> {
        let session = self.idle()?;
        if session.host.has(Role::Matrix) {
            fail!(Argument, "a least-squares objective has no g to replace: set it again, with the new b");
        } else if !session.host.has(Role::Hessian) {
            fail!(Argument, "set the objective before replacing its gradient");
        }
        session.check_vector("g", g)?;
        session.host.space.copy(session.problem.gradient.entries_mut(), g);
        session.cache.invalidate(Change::Gradient);
        Ok(())
    }

    /// Sets the norm `‖x‖_M` of a ball or sphere. Either operator is enough, and `m` defines the norm
    /// when both are given; neither gives the Euclidean norm. A semidefinite `m_inverse` confines `x`
    /// to its range.
    pub fn set_norm(&mut self, m: Option<&Operator>, m_inverse: Option<&Operator>) -> Result<()> {
        let session = self.idle()?;
        session.check_operator(Role::Norm, m)?;
        session.check_operator(Role::NormInverse, m_inverse)?;
        if let Some((index, value)) = bad_diagonal(m, |value| value <= 0.0) {
            fail!(Norm, "M is not positive definite: diagonal entry {index} is {value:?}");
        }
        if let Some((index, value)) = bad_diagonal(m_inverse, |value| value < 0.0) {
            fail!(Norm, "M^-1 is not positive semidefinite: diagonal entry {index} is {value:?}");
        }
        session.host.set_operator(Role::Norm, m);
        session.host.set_operator(Role::NormInverse, m_inverse);
        session.cache.invalidate(Change::Norm);
        Ok(())
    }

    /// Constrains `‖x‖_M <= radius`, which may be 0 or infinite. A new radius keeps what was learned.
    pub fn set_ball(&mut self, radius: f64) -> Result<()> {
        self.idle()?.set_region(Region::Ball(radius))
    }

    /// Constrains `‖x‖_M = radius`.
    pub fn set_sphere(&mut self, radius: f64) -> Result<()> {
        self.idle()?.set_region(Region::Sphere(radius))
    }

    /// Replaces the constraint by the term `weight/power ‖x‖_M^power`, which is added to the objective. `weight` is
    /// positive and `power` at least 2; 3 gives cubic regularisation. A new weight keeps what was learned.
    pub fn set_regularization(&mut self, weight: f64, power: f64) -> Result<()> {
        let session = self.idle()?;
        if !(weight > 0.0 && weight.is_finite()) {
            fail!(Argument, "the weight is {weight:?}: it must be positive and finite");
        } else if !(power >= 2.0 && power.is_finite()) {
            fail!(Argument, "the power is {power:?}: it must be at least 2, and finite");
        }
        session.set_region(Region::Regularized(Regularizer::new(weight, power)))
    }

    /// Constrains `lower <= x'Bx/2 + b'x <= upper`, for `B` of any inertia. The bounds may be infinite.
    /// With the same operator as before, what was learned is kept, unless the data behind a callback has changed.
    pub fn set_general(&mut self, b_matrix: &Operator, b: Option<&[f64]>, lower: f64, upper: f64) -> Result<()> {
        let session = self.idle()?;
        session.check_operator(Role::Constraint, Some(b_matrix))?;
        if lower.is_nan() || upper.is_nan() || lower > upper {
            fail!(
                Argument,
                "the bounds are lower = {lower:?} and upper = {upper:?}: they must be numbers with lower <= upper"
            );
        }
        let linear = b.map(|b| session.copy_of("b", b)).transpose()?;
        session.problem.constraint = Some(Constraint::General(Bounds { lower, upper }, linear));
        let is_same = session.host.operator(Role::Constraint).is_some_and(|earlier| earlier.is(b_matrix));
        session.host.set_operator(Role::Constraint, Some(b_matrix));
        session.cache.invalidate(if is_same { Change::Bounds } else { Change::QuadraticConstraint });
        Ok(())
    }

    /// Adds `normal'x <= offset` to a ball or sphere, in place of any earlier half-space.
    pub fn set_halfspace(&mut self, normal: &[f64], offset: f64) -> Result<()> {
        let session = self.idle()?;
        if offset.is_nan() {
            fail!(NotFinite, "the half-space's offset is NaN");
        }
        session.problem.halfspace = Some(Row { normal: session.copy_of("normal", normal)?, value: offset });
        session.cache.invalidate(Change::Halfspace);
        Ok(())
    }

    /// Removes the half-space.
    pub fn clear_halfspace(&mut self) -> Result<()> {
        let session = self.idle()?;
        session.problem.halfspace = None;
        session.cache.invalidate(Change::Halfspace);
        Ok(())
    }

    /// Adds `A x = c` to the constraint, in place of any earlier equalities. `rows` holds the rows
    /// of `A` one after another; they may be dependent. An empty `c` removes them.
    pub fn set_equalities(&mut self, rows: &[f64], c: &[f64]) -> Result<()> {
        let n = self.n;
        let session = self.idle()?;
        require_length("the array of the equalities' rows", rows.len(), n.saturating_mul(c.len()))?;
        require_finite("c", c)?;
        let mut copies = reserved(c.len(), "equalities")?;
        for index in 0..c.len() {
            copies.push(session.copy_of(&format!("A[{index}]"), &rows[index * n..][..n])?);
        }
        session.set_equalities(EqualityRows::Dense(Arc::new(copies)), c)
    }

    /// As [`set_equalities`](Self::set_equalities), for a sparse `A` in compressed rows, of which there may be
    /// thousands. A row's entries may come in any order, and duplicates add up. With distributed vectors, each rank
    /// gives all rows, and of them the columns of its own slice, counted from the start of that.
    ///
    /// ```
    /// // x[0] + x[2] = 1 and x[1] = 0
    /// let mut solver = trs::Solver::new(3)?;
    /// solver.set_sparse_equalities(&[0, 2, 3], &[0, 2, 1], &[1.0, 1.0, 1.0], false, &[1.0, 0.0])?;
    /// # Ok::<(), trs::Error>(())
    /// ```
    pub fn set_sparse_equalities<I: SparseIndex>(
        &mut self,
        row_start: &[I],
        columns: &[I],
        values: &[f64],
        one_based: bool,
        c: &[f64],
    ) -> Result<()> {
        let n = self.n;
        let session = self.idle()?;
        require_finite("c", c)?;
        let rows = read_rows((c.len(), n), (row_start, columns, values), one_based)?;
        session.set_equalities(EqualityRows::Sparse(Arc::new(rows)), c)
    }

    /// Sets a positive definite approximation to `(H + multiplier M)^-1`, for the `bordered` method.
    /// It changes the speed and never the problem.
    pub fn set_preconditioner(&mut self, preconditioner: Option<&Operator>) -> Result<()> {
        let session = self.idle()?;
        session.check_operator(Role::Preconditioner, preconditioner)?;
        if let Some((index, value)) = bad_diagonal(preconditioner, |value| value <= 0.0) {
            fail!(Argument, "the preconditioner is not positive definite: diagonal entry {index} is {value:?}");
        }
        session.host.set_operator(Role::Preconditioner, preconditioner);
        session.cache.invalidate(Change::Preconditioner);
        Ok(())
    }

    /// Sets a guess at the solution, such as the last outer iteration's step, for the `bordered`
    /// method. It need not be feasible, and stays until it is replaced or removed.
    pub fn set_start(&mut self, start: Option<&[f64]>) -> Result<()> {
        let session = self.idle()?;
        session.problem.start = start.map(|start| session.copy_of("start", start)).transpose()?;
        Ok(())
    }
}
