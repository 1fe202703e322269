//! Global minimisers of `g'x + x'Hx/2`, for `H` of any inertia, over a ball, a sphere, a two-sided
//! quadratic constraint, or a ball cut by a half-space. A [regularisation](Solver::set_regularization) may
//! replace the constraint, and [least squares](Solver::set_least_squares) the objective.
//!
//! [`minimize`] is the common case in one call:
//!
//! ```
//! // H = diag(-2, 1), and g has no component along the negative curvature: the hard case.
//! let hessian = |v: &[f64], y: &mut [f64]| {
//!     y.copy_from_slice(&[-2.0 * v[0], v[1]]);
//!     Ok(())
//! };
//! let mut x = [0.0; 2];
//! let outcome = trs::minimize(hessian, &[0.0, 3.0], 2.0, &mut x)?;
//! assert!(outcome.certified && (outcome.objective + 5.5).abs() < 1e-12);
//! # Ok::<(), trs::Error>(())
//! ```
//!
//! [`minimize_dense`] and [`minimize_batch`] are the fastest for a few unknowns.
//!
//! A [`Solver`] takes stored matrices, norms and the other constraints, and reuses its work:
//!
//! ```
//! use trs::{Operator, Solver, Status};
//!
//! let mut solver = Solver::new(3)?;
//! solver.set_objective(&Operator::diagonal(&[-1.0, 2.0, 5.0])?, &[1.0, 1.0, 1.0])?;
//! let mut x = [0.0; 3];
//! for radius in [4.0, 1.0] {
//!     solver.set_ball(radius)?;
//!     assert_eq!(solver.solve(&mut x)?.status, Status::Solved);
//! }
//! # Ok::<(), trs::Error>(())
//! ```

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

// Each module uses only those listed after it.
mod ffi;

mod solver;

mod problem;

mod engine;

mod certify;

mod krylov;

mod border;

mod dense;

mod host;

mod operator;

mod space;

mod error;
mod options;
mod outcome;

pub use border::{BorderThresholds, border_eigenvalues};
pub use error::{Error, ErrorKind, Result};
pub use host::{Role, Task};
pub use operator::*;
pub use options::{Method, OPTIONS, OptionInfo, Value};
pub use outcome::{Analysis, Case, Curvature, Interruption, Kind, Outcome, Progress, Status, Work};
pub use problem::Target;
pub use solver::{
    Solver, Step, minimize, minimize_batch, minimize_batch_symmetrized, minimize_dense, minimize_dense_symmetrized,
};
