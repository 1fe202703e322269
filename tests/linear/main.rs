//! The half-space, the equalities and the local, non-global minimiser, through the public interface.

#[path = "../common/mod.rs"]
mod common;

mod edges;
mod enumerate;
mod instance;
mod large;
mod settings;
mod small;
mod sparse;
mod stiff;
