//! The one loop behind every vector kernel, on the widest SIMD that the processor has.

use pulp::{Arch, Scalar, Simd, WithSimd};

/// What a kernel does with one register's worth of `I` inputs, an output and `K` running sums.
pub(super) trait Lanes<const I: usize, const K: usize>: Copy {
    const WRITES: bool;

    /// Returns the output's new value, which is stored only if the kernel `WRITES`.
    fn apply<S: Simd>(self, simd: S, out: S::f64s, inputs: [S::f64s; I], sums: &mut [S::f64s; K]) -> S::f64s;
}

/// Runs a kernel over inputs of one length. `out` is empty for a kernel that only reads.
#[inline]
pub(super) fn run<L: Lanes<I, K>, const I: usize, const K: usize>(
    arch: Arch,
    kernel: L,
    out: &mut [f64],
    inputs: [&[f64]; I],
) -> [f64; K] {
    arch.dispatch(LanePass { kernel, out, inputs })
}

struct LanePass<'a, L, const I: usize, const K: usize> {
    kernel: L,
    out: &'a mut [f64],
    inputs: [&'a [f64]; I],
}

impl<L: Lanes<I, K>, const I: usize, const K: usize> WithSimd for LanePass<'_, L, I, K> {
    type Output = [f64; K];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; K] {
        let Self { kernel, out, inputs } = self;
        let length = if L::WRITES { out.len() } else { inputs[0].len() };
        // Two registers a turn hide the latency of the running sums.
        let turn = 2 * size_of::<S::f64s>() / size_of::<f64>();
        let body = length - length % turn;
        let zero = simd.splat_f64s(0.0);
        let mut sums = [[zero; K]; 2];
        let mut wide: [&[[S::f64s; 2]]; I] = [&[]; I];
        for i in 0..I {
            wide[i] = &S::as_simd_f64s(&inputs[i][..body]).0.as_chunks().0[..body / turn];
        }
        let wide_out: &mut [[S::f64s; 2]] = if L::WRITES {
            &mut S::as_mut_simd_f64s(&mut out[..body]).0.as_chunks_mut().0[..body / turn]
        } else {
            &mut []
        };
        for at in 0..body / turn {
            for half in 0..2 {
                let mut loaded = [zero; I];
                for i in 0..I {
                    loaded[i] = wide[i][at][half];
                }
                let old = if L::WRITES { wide_out[at][half] } else { zero };
                let new = kernel.apply(simd, old, loaded, &mut sums[half]);
                if L::WRITES {
                    wide_out[at][half] = new;
                }
            }
        }
        let mut totals = [0.0; K];
        for k in 0..K {
            totals[k] = simd.reduce_sum_f64s(simd.add_f64s(sums[0][k], sums[1][k]));
        }
        for at in body..length {
            let old = if L::WRITES { out[at] } else { 0.0 };
            let new = kernel.apply(Scalar::new(), old, inputs.map(|input| input[at]), &mut totals);
            if L::WRITES {
                out[at] = new;
            }
        }
        totals
    }
}
