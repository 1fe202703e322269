//! The SIMD operations of the kernels, and the choice of an instruction set at run time.

use pulp::{Arch, Simd, WithSimd};

/// The most reals in a register of any instruction set.
pub(crate) const MAX_LANES: usize = 8;

/// An instruction set. A value exists only if the processor has it.
pub(crate) trait Registers: Copy {
    type Register: Copy;
    /// A truth value for each lane.
    type Mask: Copy;
    const LANES: usize = size_of::<Self::Register>() / size_of::<f64>();

    fn splat(self, value: f64) -> Self::Register;
    /// The first `LANES` values, or all of them and then zeros.
    fn load(self, values: &[f64]) -> Self::Register;
    /// Writes as many lanes as there is room for.
    fn store(self, values: &mut [f64], register: Self::Register);
    fn add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn sub(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn mul(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn div(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn sqrt(self, a: Self::Register) -> Self::Register;
    /// `a b + c`.
    fn mul_add(self, a: Self::Register, b: Self::Register, c: Self::Register) -> Self::Register;
    fn sum(self, register: Self::Register) -> f64;
    fn abs(self, a: Self::Register) -> Self::Register;
    /// The last lane of `before`, and then all but the last of `a`.
    fn shift_in(self, before: Self::Register, a: Self::Register) -> Self::Register;
    /// `a < b` and `a <= b`, which are false for NaN.
    fn less(self, a: Self::Register, b: Self::Register) -> Self::Mask;
    fn at_most(self, a: Self::Register, b: Self::Register) -> Self::Mask;
    /// `a` where the mask is true, and `b` elsewhere.
    fn select(self, mask: Self::Mask, a: Self::Register, b: Self::Register) -> Self::Register;
    fn and(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn or(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn not(self, mask: Self::Mask) -> Self::Mask;
    fn any(self, mask: Self::Mask) -> bool;
}

/// Code that is compiled once for each instruction set. `run`, and all that it calls with the
/// registers, must be inlined, or it is compiled without the set's instructions.
pub(in crate::space) trait Kernel {
    /// `N` is the number of columns in a tile: 8 with 32 registers, and 3 with 16. With any more, the
    /// compiler keeps a running sum in memory, which halves the speed.
    fn run<R: Registers, const N: usize>(self, simd: R);
}

/// Runs a kernel on the widest registers that the processor has.
#[inline]
pub(in crate::space) fn dispatch(kernel: impl Kernel) {
    #[cfg(target_arch = "x86_64")]
    let Err(kernel) = super::avx512::try_run(kernel) else { return };
    run_on(Arch::new(), kernel);
}

/// Runs plain loops, which the compiler may then vectorise for more than the baseline instruction set. As for a kernel,
/// the closure must be inlined. It changes no rounding.
#[inline]
pub(crate) fn vectorized<T>(loops: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(loops)
}

/// Asks for entry `index`, which need not exist, to be brought to the second-level cache. That cache can wait for many
/// more lines at once than the first. It does nothing on other processors than x86-64.
#[inline(always)]
pub(in crate::space) fn prefetch<T>(_values: &[T], _index: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(_values.as_ptr().wrapping_add(_index).cast()) };
    }
}

/// Whether the kernels round `a b + c` once. They round it twice on an x86 processor without AVX2 and FMA.
pub(crate) fn fuses_multiply_add() -> bool {
    struct ErrorOfSquare<'a>(&'a mut [f64; 1]);

    impl Kernel for ErrorOfSquare<'_> {
        #[inline(always)]
        fn run<R: Registers, const N: usize>(self, simd: R) {
            let a = 1.0 + f64::EPSILON;
            simd.store(self.0, simd.mul_add(simd.splat(a), simd.splat(a), simd.splat(-(a * a))));
        }
    }

    let mut error = [0.0];
    dispatch(ErrorOfSquare(&mut error));
    error != [0.0]
}

/// Not inlined, so that the stack holds the arrays of one instruction set only.
#[inline(never)]
pub(in crate::space) fn run_on(arch: Arch, kernel: impl Kernel) {
    arch.dispatch(OnPulp(kernel));
}

struct OnPulp<K>(K);

impl<K: Kernel> WithSimd for OnPulp<K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if const { S::REGISTER_COUNT >= 32 } { self.0.run::<S, 8>(simd) } else { self.0.run::<S, 3>(simd) }
    }
}

impl<S: Simd> Registers for S {
    type Register = S::f64s;
    type Mask = S::m64s;

    #[inline(always)]
    fn load(self, values: &[f64]) -> S::f64s {
        match S::as_simd_f64s(values).0.first() {
            Some(&whole) => whole,
            None => self.partial_load_f64s(values),
        }
    }

    #[inline(always)]
    fn store(self, values: &mut [f64], register: S::f64s) {
        match S::as_mut_simd_f64s(values).0.first_mut() {
            Some(whole) => *whole = register,
            None => self.partial_store_f64s(values, register),
        }
    }

    #[inline(always)]
    fn shift_in(self, before: S::f64s, a: S::f64s) -> S::f64s {
        let is_first = self.less(self.load(&[0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]), self.splat(1.0));
        self.select(is_first, self.rotate_right_f64s(before, 1), self.rotate_right_f64s(a, 1))
    }

    inlined! {
        fn splat(self, value: f64) -> S::f64s { self.splat_f64s(value) }
        fn add(self, a: S::f64s, b: S::f64s) -> S::f64s { self.add_f64s(a, b) }
        fn sub(self, a: S::f64s, b: S::f64s) -> S::f64s { self.sub_f64s(a, b) }
        fn mul(self, a: S::f64s, b: S::f64s) -> S::f64s { self.mul_f64s(a, b) }
        fn div(self, a: S::f64s, b: S::f64s) -> S::f64s { self.div_f64s(a, b) }
        fn sqrt(self, a: S::f64s) -> S::f64s { self.sqrt_f64s(a) }
        fn abs(self, a: S::f64s) -> S::f64s { self.abs_f64s(a) }
        fn mul_add(self, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s { self.mul_add_e_f64s(a, b, c) }
        fn sum(self, register: S::f64s) -> f64 { self.reduce_sum_f64s(register) }
        fn less(self, a: S::f64s, b: S::f64s) -> S::m64s { self.less_than_f64s(a, b) }
        fn at_most(self, a: S::f64s, b: S::f64s) -> S::m64s { self.less_than_or_equal_f64s(a, b) }
        fn select(self, mask: S::m64s, a: S::f64s, b: S::f64s) -> S::f64s { self.select_f64s(mask, a, b) }
        fn and(self, a: S::m64s, b: S::m64s) -> S::m64s { self.and_m64s(a, b) }
        fn or(self, a: S::m64s, b: S::m64s) -> S::m64s { self.or_m64s(a, b) }
        fn not(self, mask: S::m64s) -> S::m64s { self.not_m64s(mask) }
        fn any(self, mask: S::m64s) -> bool { self.first_true_m64s(mask) < Self::LANES }
    }
}
