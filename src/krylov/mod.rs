//! The parts that Krylov methods are built from: the norm and its inverse, the Lanczos and Golub-Kahan
//! recurrences, an orthonormal basis with its images, and what products reveal of an operator.

mod basis;
mod cg;
mod golub_kahan;
mod inverse;
mod learning;
mod metric;
mod noise;
mod paired;
mod projection;
mod recurrence;
mod row_space;
mod stage;
mod symmetry;
mod transpose;

pub(crate) use crate::dense::ROUNDING;
pub(crate) use basis::{Basis, Direction, Setting};
pub(crate) use cg::CgIterate;
pub(crate) use golub_kahan::{FitUnits, GolubKahan};
pub(crate) use inverse::{SUSPECT_GAIN, allowed_mismatch, invert};
pub(crate) use learning::{Learner, Secant};
pub(crate) use metric::{Access, Metric, RieszMap, length_from};
pub(crate) use noise::{OperatorSize, form_error};
pub(crate) use paired::Paired;
pub(crate) use projection::{Projection, orthogonalize};
pub(crate) use recurrence::{MAX_REORTHOGONALISED, Pencil, Recurrence};
pub(crate) use row_space::{RowSpace, Side, Unprepared};
pub(crate) use stage::{Observations, Stage};
pub(crate) use symmetry::require_symmetric;
