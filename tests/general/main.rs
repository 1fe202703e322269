//! The general constraint, through the public interface.

mod analysis;
mod applications;
mod cases;
#[path = "../common/mod.rs"]
mod common;
mod equalities;
mod large;
mod problem;
mod reuse;
mod singular;
mod small;
