//! The C interface: pointers, panics and statuses, and no mathematics.
//!
//! The doc comments of the public items become the comments of `trs.h`, in the order of the
//! modules below. The header's rules on pointers are the safety contract of every `unsafe extern`
//! function here, and "the contract" in a safety comment means them.
//!
//! Those rules let an output overlap an input or another output. So no function takes a `&mut`: an
//! output arrives as a raw pointer, and is written when the inputs have been read.

#![expect(non_camel_case_types, reason = "the types carry their C names")]

mod solve;

mod operator;

mod handle;

mod problem;

mod settings;

mod result;

mod reverse;

mod border;

mod status;

mod arguments;
mod floating_point;
mod guard;
#[cfg(test)]
mod tests;
