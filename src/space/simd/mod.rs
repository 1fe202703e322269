//! SIMD for the kernels on vectors and on dense matrices: the instruction sets, and the loop over a vector.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod lanes;
mod registers;

pub(super) use lanes::{Lanes, run};
pub(crate) use registers::fuses_multiply_add;
#[cfg(test)]
pub(super) use registers::run_on;
pub(super) use registers::{Kernel, MAX_LANES, Registers, dispatch};
