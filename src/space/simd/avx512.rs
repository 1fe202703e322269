//! AVX-512. Its intrinsics need Rust 1.89; an older compiler builds without them.
//!
//! pulp offers it only by a feature that would raise the crate's least version of Rust.

use super::registers::Kernel;

/// Runs the kernel, or hands it back if the processor or the compiler lacks AVX-512.
#[rustversion::before(1.89)]
pub(super) fn try_run<K: Kernel>(kernel: K) -> Result<(), K> {
    Err(kernel)
}

/// Runs the kernel, or hands it back if the processor or the compiler lacks AVX-512.
#[rustversion::since(1.89)]
#[inline]
pub(super) fn try_run<K: Kernel>(kernel: K) -> Result<(), K> {
    if !is_x86_feature_detected!("avx512f") {
        return Err(kernel);
    }
    // SAFETY: the processor has the feature.
    unsafe { intrinsics::run(kernel) };
    Ok(())
}

#[rustversion::since(1.89)]
#[clippy::msrv = "1.89"]
mod intrinsics {
    use super::super::registers::{Kernel, Registers};
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx512f")]
    pub fn run(kernel: impl Kernel) {
        kernel.run::<_, 8>(Avx512);
    }

    /// Made only by `run`, so the processor has the instructions.
    #[derive(Clone, Copy)]
    struct Avx512;

    /// The mask of the first `count` lanes, which are fewer than all.
    #[inline(always)]
    fn first_lanes(count: usize) -> __mmask8 {
        (1 << count) - 1
    }

    /// Methods that are one instruction, which touches no memory.
    macro_rules! by_intrinsic {
        ($(fn $name:ident(self, $($argument:ident: $type:ty),*) -> $result:ty { $call:expr })*) => {$(
            #[inline(always)]
            fn $name(self, $($argument: $type),*) -> $result {
                // SAFETY: `self` shows that the processor has the instruction.
                unsafe { $call }
            }
        )*};
    }

    impl Registers for Avx512 {
        type Register = __m512d;
        type Mask = __mmask8;

        #[inline(always)]
        fn load(self, values: &[f64]) -> __m512d {
            // SAFETY: the processor has the instructions, and only lanes within the slice are read.
            unsafe {
                match values.len() {
                    Self::LANES.. => _mm512_loadu_pd(values.as_ptr()),
                    count => _mm512_maskz_loadu_pd(first_lanes(count), values.as_ptr()),
                }
            }
        }

        #[inline(always)]
        fn store(self, values: &mut [f64], register: __m512d) {
            // SAFETY: the processor has the instructions, and only lanes within the slice are written.
            unsafe {
                match values.len() {
                    Self::LANES.. => _mm512_storeu_pd(values.as_mut_ptr(), register),
                    count => _mm512_mask_storeu_pd(values.as_mut_ptr(), first_lanes(count), register),
                }
            }
        }

        by_intrinsic! {
            fn splat(self, value: f64) -> __m512d { _mm512_set1_pd(value) }
            fn add(self, a: __m512d, b: __m512d) -> __m512d { _mm512_add_pd(a, b) }
            fn sub(self, a: __m512d, b: __m512d) -> __m512d { _mm512_sub_pd(a, b) }
            fn mul(self, a: __m512d, b: __m512d) -> __m512d { _mm512_mul_pd(a, b) }
            fn div(self, a: __m512d, b: __m512d) -> __m512d { _mm512_div_pd(a, b) }
            fn sqrt(self, a: __m512d) -> __m512d { _mm512_sqrt_pd(a) }
            fn abs(self, a: __m512d) -> __m512d { _mm512_abs_pd(a) }
            fn mul_add(self, a: __m512d, b: __m512d, c: __m512d) -> __m512d { _mm512_fmadd_pd(a, b, c) }
            fn sum(self, register: __m512d) -> f64 { _mm512_reduce_add_pd(register) }
            fn shift_in(self, before: __m512d, a: __m512d) -> __m512d {
                _mm512_castsi512_pd(_mm512_alignr_epi64::<7>(_mm512_castpd_si512(a), _mm512_castpd_si512(before)))
            }
            fn less(self, a: __m512d, b: __m512d) -> __mmask8 { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b) }
            fn at_most(self, a: __m512d, b: __m512d) -> __mmask8 { _mm512_cmp_pd_mask::<_CMP_LE_OQ>(a, b) }
            fn select(self, mask: __mmask8, a: __m512d, b: __m512d) -> __m512d { _mm512_mask_blend_pd(mask, b, a) }
        }

        inlined! {
            fn and(self, a: __mmask8, b: __mmask8) -> __mmask8 { a & b }
            fn or(self, a: __mmask8, b: __mmask8) -> __mmask8 { a | b }
            fn not(self, mask: __mmask8) -> __mmask8 { !mask }
            fn any(self, mask: __mmask8) -> bool { mask != 0 }
        }
    }
}
