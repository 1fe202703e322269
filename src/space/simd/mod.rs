//! SIMD for the kernels on vectors and on dense matrices: the instruction sets, and the loop over a vector.

/// Methods that are always inlined, as those of an instruction set must be.
macro_rules! inlined {
    ($(fn $name:ident($self:ident, $($argument:ident: $type:ty),*) -> $result:ty $body:block)*) => {
        $(#[inline(always)] fn $name($self, $($argument: $type),*) -> $result $body)*
    };
}

#[cfg(target_arch = "x86_64")]
mod avx512;
mod lanes;
mod pack;
mod registers;

pub(super) use lanes::{Lanes, run};
pub(crate) use pack::{Mask, Pack, PackedWork, run_packed};
#[cfg(test)]
pub(super) use registers::run_on;
pub(super) use registers::{Kernel, dispatch, prefetch};
pub(crate) use registers::{MAX_LANES, Registers, fuses_multiply_add, vectorized};
