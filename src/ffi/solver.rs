//! Making and freeing a solver.

use super::arguments::{size, write_handle};
use super::guard::guarded;
use super::handle::{release, trs_solver};
use super::status::{TRS_OK, trs_status};
use crate::solver::Solver;

/// A solver for n unknowns, with default options. Give it an objective and a constraint, and then
/// solve. Reuse it: it keeps its workspace, and a new radius costs next to no products.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_solver_new(n: i64, out: *mut *mut trs_solver) -> trs_status {
    let build = || Solver::new(size("n", n)?).map(trs_solver::new);
    // SAFETY: the contract.
    guarded(|| unsafe { write_handle(out, build) }.map(|()| TRS_OK))
}

/// Frees a solver, also in the middle of reverse communication, and joins its threads. NULL is
/// harmless. From the solver's own callback, it takes effect when the solve has returned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trs_solver_free(solver: *mut trs_solver) {
    guarded(|| {
        // SAFETY: the contract.
        unsafe { release(solver) };
        Ok(TRS_OK)
    });
}
