//! The general constraint, through the public interface.

mod cases;
mod large;
mod problem;
mod small;
