//! The half-space, the equalities and the local, non-global minimiser, through the public interface.

mod edges;
mod enumerate;
mod instance;
mod large;
mod settings;
mod small;
