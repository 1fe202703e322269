//! Arithmetic on one real from each of several small problems, which are solved side by side in a register's lanes.
//!
//! A lane's result has the same bits whatever the other lanes hold, and however many there are.

use super::registers::{Kernel, Registers, dispatch};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// A real in each lane. Its methods, and all code that uses them, must be inlined, as in a `Kernel`.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Pack<R: Registers>(R::Register, R);

/// A truth value in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Mask<R: Registers>(R::Mask, R);

/// Work on packs, which is compiled once for each instruction set.
pub(crate) trait PackedWork {
    fn run<R: Registers>(self, zero: Pack<R>);
}

/// Runs the work on the widest registers that the processor has if `WIDE`, and otherwise on one lane.
#[inline]
pub(crate) fn run_packed<const WIDE: bool>(work: impl PackedWork) {
    struct OnPacks<W, const WIDE: bool>(W);

    impl<W: PackedWork, const WIDE: bool> Kernel for OnPacks<W, WIDE> {
        #[inline(always)]
        fn run<R: Registers, const N: usize>(self, simd: R) {
            if const { WIDE || R::LANES == 1 } {
                self.0.run(Pack(simd.splat(0.0), simd));
            } else {
                self.0.run(Pack(0.0, OneFusedLane));
            }
        }
    }

    dispatch(OnPacks::<_, WIDE>(work));
}

impl<R: Registers> Pack<R> {
    pub const LANES: usize = R::LANES;

    /// The lanes of these packs, one pack after another.
    #[inline(always)]
    pub fn reals(packs: &mut [Self]) -> &mut [f64] {
        const { assert!(size_of::<Self>() == R::LANES * size_of::<f64>()) };
        // SAFETY: a pack is nothing but its reals, and any bits make a real.
        unsafe { std::slice::from_raw_parts_mut(packs.as_mut_ptr().cast(), R::LANES * packs.len()) }
    }

    #[inline(always)]
    pub fn lane(self, lane: usize) -> f64 {
        Self::reals(&mut [self])[lane]
    }

    /// A pack like this one, with this value in every lane.
    #[inline(always)]
    pub fn splat(self, value: f64) -> Self {
        Self(self.1.splat(value), self.1)
    }

    /// `self factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.1.mul_add(self.0, factor.0, term.0), self.1)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.1.sqrt(self.0), self.1)
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        self.splat(1.0) / self
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.1.abs(self.0), self.1)
    }

    /// `self`, unless the other is greater. So a NaN in the other is passed over.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.lt(other).select(other, self)
    }

    /// `self`, unless the other is less.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        other.lt(self).select(other, self)
    }

    /// `self < other`, which is false for NaN.
    #[inline(always)]
    pub fn lt(self, other: Self) -> Mask<R> {
        Mask(self.1.less(self.0, other.0), self.1)
    }

    /// `self <= other`, which is false for NaN.
    #[inline(always)]
    pub fn le(self, other: Self) -> Mask<R> {
        Mask(self.1.at_most(self.0, other.0), self.1)
    }
}

impl<R: Registers> Mask<R> {
    #[inline(always)]
    pub fn select(self, if_true: Pack<R>, if_false: Pack<R>) -> Pack<R> {
        Pack(self.1.select(self.0, if_true.0, if_false.0), self.1)
    }

    /// Gives `target` this value in the lanes that are true.
    #[inline(always)]
    pub fn set(self, target: &mut Pack<R>, value: Pack<R>) {
        *target = self.select(value, *target);
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.1.any(self.0)
    }

    #[inline(always)]
    pub fn lane(self, lane: usize) -> bool {
        Pack(self.1.select(self.0, self.1.splat(1.0), self.1.splat(0.0)), self.1).lane(lane) != 0.0
    }
}

macro_rules! binary_operators {
    ($($type:ident: $trait:ident $method:ident by $operation:ident),*) => {$(
        impl<R: Registers> $trait for $type<R> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.1.$operation(self.0, other.0), self.1)
            }
        }
    )*};
}
binary_operators!(Pack: Add add by add, Pack: Sub sub by sub, Pack: Mul mul by mul, Pack: Div div by div);
binary_operators!(Mask: BitAnd bitand by and, Mask: BitOr bitor by or);

impl<R: Registers> Mul<Pack<R>> for f64 {
    type Output = Pack<R>;

    #[inline(always)]
    fn mul(self, pack: Pack<R>) -> Pack<R> {
        pack.splat(self) * pack
    }
}

impl<R: Registers> Neg for Pack<R> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl<R: Registers> Not for Mask<R> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(self.1.not(self.0), self.1)
    }
}

/// One lane of an instruction set with fused multiply-add. pulp's scalars round twice.
#[derive(Clone, Copy)]
struct OneFusedLane;

impl Registers for OneFusedLane {
    type Register = f64;
    type Mask = bool;

    inlined! {
        fn splat(self, value: f64) -> f64 { value }
        fn load(self, values: &[f64]) -> f64 { values.first().copied().unwrap_or(0.0) }
        fn store(self, values: &mut [f64], register: f64) -> () { values.iter_mut().take(1).for_each(|it| *it = register) }
        fn add(self, a: f64, b: f64) -> f64 { a + b }
        fn sub(self, a: f64, b: f64) -> f64 { a - b }
        fn mul(self, a: f64, b: f64) -> f64 { a * b }
        fn div(self, a: f64, b: f64) -> f64 { a / b }
        fn sqrt(self, a: f64) -> f64 { a.sqrt() }
        fn shift_in(self, before: f64, _a: f64) -> f64 { before }
        fn abs(self, a: f64) -> f64 { a.abs() }
        fn mul_add(self, a: f64, b: f64, c: f64) -> f64 { a.mul_add(b, c) }
        fn sum(self, register: f64) -> f64 { register }
        fn less(self, a: f64, b: f64) -> bool { a < b }
        fn at_most(self, a: f64, b: f64) -> bool { a <= b }
        fn select(self, mask: bool, a: f64, b: f64) -> f64 { std::hint::select_unpredictable(mask, a, b) }
        fn and(self, a: bool, b: bool) -> bool { a & b }
        fn or(self, a: bool, b: bool) -> bool { a | b }
        fn not(self, mask: bool) -> bool { !mask }
        fn any(self, mask: bool) -> bool { mask }
    }
}
