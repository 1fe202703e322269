//! The C interface: pointers, panics and statuses, and no mathematics.
//!
//! The modules form layers: each uses only those listed after it. The doc comments of the public
//! items become the comments of `trs.h`, in the same order. The header's rules on pointers are the
//! safety contract of every `unsafe extern` function here, and "the contract" in a safety comment
//! means them.
//!
//! Those rules let an output overlap an input or another output. So no function takes a `&mut`: an
//! output arrives as a raw pointer, and is written when the inputs have been read.

#![expect(non_camel_case_types, reason = "the types carry their C names")]

// The exported calls.
mod solve;

mod dense;

mod solver;

mod problem;

mod rectangular;

mod operator;

mod settings;

mod result;

mod reverse;

mod border;

mod messages;

// The handles, and what a solve records in them.
mod advance;

mod handle;

mod outcome;

mod task;

// What every call does on its way in and out.
mod arguments;

mod guard;

mod status;

mod floating_point;

#[cfg(test)]
mod tests;
