//! Stating the problem.

use super::arguments::{array, optional_array, require_room, required, size};
use super::handle::{trs_operator, trs_solver, with_solver};
use super::operator::{TRS_ONE_BASED, compressed_rows};
use super::status::trs_status;
use crate::error::{Result, fail, require_length};
use crate::operator::{Layout, SparseIndex};
use crate::solver::Solver;

/// Sets H and g, and drops what earlier solves learned, even for the same operator: that is how to
/// say that the data behind a callback has changed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_objective(
    solver: *mut trs_solver,
    h: Option<&trs_operator>,
    g: *const f64,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_objective(&required("h", h)?.0, array("g", g, solver.size())?)) }
}

/// Replaces g, and keeps what is known of H.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_gradient(solver: *mut trs_solver, g: *const f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_gradient(array("g", g, solver.size())?)) }
}

/// Replaces the objective by ||Ax - b||^2/2, which is then what the result reports. a has m rows, and b
/// has m entries; a symmetric operator will do too. "tolerance" bounds the objective's relative error,
/// down to rounding, and products counts those with A. Of several minimisers, the one of least norm is
/// returned. It combines with a ball, a regularisation or a bound on the misfit, and with a norm. What
/// earlier solves learned is dropped, except the factorisation of the same stored operator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_least_squares(
    solver: *mut trs_solver,
    a: Option<&trs_operator>,
    b: *const f64,
) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| {
            let a = &required("a", a)?.0;
            // Before `b` is read: with the sizes exchanged, it may be shorter than this.
            require_length("a row of A", a.size(), solver.size())?;
            require_room(a.rows(), "b")?;
            solver.set_least_squares(a, array("b", b, a.rows())?)
        })
    }
}

/// Under least squares, replaces the constraint and exchanges the roles: finds the least ||x||_M with
/// ||Ax - b|| <= level. The result's objective is then ||x||_M, and its constraint ||Ax - b||. A level
/// that cannot be reached gives TRS_INFEASIBLE, and the least misfit. A new level keeps what was learned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_misfit(solver: *mut trs_solver, level: f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_misfit(level)) }
}

/// Sets the norm ||x||_M = sqrt(x'Mx) of a ball or sphere, and drops what earlier solves learned.
/// Either operator is enough, and m defines the norm when both are given; with both NULL it is the
/// Euclidean norm. A semidefinite m_inverse confines x to its range.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_norm(
    solver: *mut trs_solver,
    m: Option<&trs_operator>,
    m_inverse: Option<&trs_operator>,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_norm(m.map(|m| &m.0), m_inverse.map(|inverse| &inverse.0))) }
}

/// Replaces the constraint by ||x||_M <= radius, which may be 0 or INFINITY. What was learned is kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_ball(solver: *mut trs_solver, radius: f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_ball(radius)) }
}

/// Replaces the constraint by ||x||_M = radius, which may be 0. What was learned is kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_sphere(solver: *mut trs_solver, radius: f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_sphere(radius)) }
}

/// Replaces the constraint: minimises the objective + weight/power * ||x||_M^power, for weight > 0 and
/// power >= 2. The result's objective and lower_bound include that term, constraint is ||x||_M, and
/// multiplier is weight * ||x||_M^(power - 2). A new weight keeps what was learned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_regularization(solver: *mut trs_solver, weight: f64, power: f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_regularization(weight, power)) }
}

/// Replaces the constraint by lower <= x'Bx/2 + b'x <= upper, for B of any inertia. b may be NULL,
/// and the bounds infinite. A solve refuses it together with a norm or a half-space. With the same
/// operator as before, what was learned is kept, unless the data behind a callback has changed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_general(
    solver: *mut trs_solver,
    b_matrix: Option<&trs_operator>,
    b: *const f64,
    lower: f64,
    upper: f64,
) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| {
            solver.set_general(&required("b_matrix", b_matrix)?.0, optional_array("b", b, solver.size())?, lower, upper)
        })
    }
}

/// Adds normal'x <= offset to a ball or sphere, in place of any earlier half-space. A NULL normal
/// removes it, so a rank that owns no entries passes any other pointer to set one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_halfspace(solver: *mut trs_solver, normal: *const f64, offset: f64) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| match optional_array("normal", normal, solver.size())? {
            Some(normal) => solver.set_halfspace(normal, offset),
            None => solver.clear_halfspace(),
        })
    }
}

/// Adds count equalities A x = c to the constraint, in place of any earlier ones; a count of 0
/// removes them. Row i of A starts at rows[i * n]. The rows may be dependent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_equalities(
    solver: *mut trs_solver,
    count: i64,
    rows: *const f64,
    c: *const f64,
) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| {
            let count = size("count", count)?;
            let entries = count.saturating_mul(solver.size());
            require_room(entries.max(count), "equalities")?;
            solver.set_equalities(array("rows", rows, entries)?, array("c", c, count)?)
        })
    }
}

/// As trs_set_equalities, for a sparse A in compressed rows, of which there may be thousands.
/// row_start has count + 1 entries. A row's entries may come in any order, and duplicates add up.
/// flags is 0 or TRS_ONE_BASED. With distributed vectors, each rank gives all rows, and of them the
/// columns of its own slice, counted from the start of that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_equalities_csr(
    solver: *mut trs_solver,
    count: i64,
    row_start: *const i64,
    columns: *const i64,
    values: *const f64,
    flags: u32,
    c: *const f64,
) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| set_sparse_equalities(solver, count, (row_start, columns, values), flags, c))
    }
}

/// As trs_set_equalities_csr, with 32-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_equalities_csr32(
    solver: *mut trs_solver,
    count: i64,
    row_start: *const i32,
    columns: *const i32,
    values: *const f64,
    flags: u32,
    c: *const f64,
) -> trs_status {
    // SAFETY: the contract.
    unsafe {
        with_solver(solver, |solver| set_sparse_equalities(solver, count, (row_start, columns, values), flags, c))
    }
}

/// # Safety
/// The contract of `trs_set_equalities_csr`.
unsafe fn set_sparse_equalities<I: SparseIndex>(
    solver: &mut Solver,
    count: i64,
    (row_start, columns, values): (*const I, *const I, *const f64),
    flags: u32,
    c: *const f64,
) -> Result<()> {
    let (count, one_based) = (size("count", count)?, flags == TRS_ONE_BASED);
    if flags & !TRS_ONE_BASED != 0 {
        fail!(Argument, "flags is {flags}: for equalities it must be 0 or TRS_ONE_BASED");
    } else if count == 0 {
        return solver.set_equalities(&[], &[]);
    }
    // SAFETY: the caller's promise.
    unsafe {
        let layout = Layout { one_based, ..Layout::default() };
        let (row_start, columns, values) = compressed_rows(count, (row_start, columns, values), layout)?;
        solver.set_sparse_equalities(row_start, columns, values, one_based, array("c", c, count)?)
    }
}

/// Sets a positive definite approximation to the inverse of H + multiplier M, for the method
/// "bordered". It changes the speed and never the problem. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_preconditioner(
    solver: *mut trs_solver,
    preconditioner: Option<&trs_operator>,
) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_preconditioner(preconditioner.map(|operator| &operator.0))) }
}

/// Sets a guess at the solution, such as the last outer iteration's step, for the method "bordered".
/// It need not be feasible, and stays until it is replaced. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_set_start(solver: *mut trs_solver, start: *const f64) -> trs_status {
    // SAFETY: the contract.
    unsafe { with_solver(solver, |solver| solver.set_start(optional_array("start", start, solver.size())?)) }
}
