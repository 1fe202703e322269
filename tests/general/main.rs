//! The general constraint, through the public interface.

mod cases;
#[path = "../common/mod.rs"]
mod common;
mod large;
mod problem;
mod small;
