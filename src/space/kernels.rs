//! The fused vector kernels. Every sum returned is this process's part only.

use super::simd::{Lanes, Registers, run};
use super::threads::GRAIN;
use super::{Space, Vector, dense};
use faer::{Mat, MatRef};
use std::array::from_fn;
use std::ops::Range;

/// The most vectors that `dots` takes in one pass, and that `rotate` takes at all.
pub(crate) const MAX_ROTATED: usize = 48;

/// A sum of many vectors is made in pieces of this length. It stays in the second-level cache, and each vector is read
/// for long enough that the processor fetches it ahead.
const LONG_PIECE: usize = 32 * GRAIN;

/// The first input's inner products with the `K` others.
#[derive(Clone, Copy)]
struct Dots;

impl<const I: usize, const K: usize> Lanes<I, K> for Dots {
    const WRITES: bool = false;

    #[inline(always)]
    fn apply<R: Registers>(
        self,
        simd: R,
        out: R::Register,
        inputs: [R::Register; I],
        sums: &mut [R::Register; K],
    ) -> R::Register {
        for k in 0..K {
            sums[k] = simd.mul_add(inputs[0], inputs[k + 1], sums[k]);
        }
        out
    }
}

/// `Σ a_i x_i y_i`.
#[derive(Clone, Copy)]
struct WeightedDot;

impl Lanes<3, 1> for WeightedDot {
    const WRITES: bool = false;

    #[inline(always)]
    fn apply<R: Registers>(
        self,
        simd: R,
        out: R::Register,
        [a, x, y]: [R::Register; 3],
        [sum]: &mut [R::Register; 1],
    ) -> R::Register {
        *sum = simd.mul_add(simd.mul(a, x), y, *sum);
        out
    }
}

/// `Σ a_i x_i y_i`, over the length of the first.
pub(super) fn weighted_dot(factors: [&[f64]; 3]) -> f64 {
    run(WeightedDot, &mut [], factors)[0]
}

/// `[x'x, x'z, z'z]` for `z = scale y`.
#[derive(Clone, Copy)]
struct Gram(f64);

impl Lanes<2, 3> for Gram {
    const WRITES: bool = false;

    #[inline(always)]
    fn apply<R: Registers>(
        self,
        simd: R,
        out: R::Register,
        [x, y]: [R::Register; 2],
        sums: &mut [R::Register; 3],
    ) -> R::Register {
        let z = simd.mul(simd.splat(self.0), y);
        sums[0] = simd.mul_add(x, x, sums[0]);
        sums[1] = simd.mul_add(x, z, sums[1]);
        sums[2] = simd.mul_add(z, z, sums[2]);
        out
    }
}

/// `keep out + Σ weight input`, ignoring the stale `out` unless `KEEPS`. Its sums, if it has
/// any, are the result's inner products with itself and then with the inputs.
#[derive(Clone, Copy)]
struct Linear<const I: usize, const KEEPS: bool> {
    keep: f64,
    weights: [f64; I],
}

impl<const I: usize, const K: usize, const KEEPS: bool> Lanes<I, K> for Linear<I, KEEPS> {
    const WRITES: bool = true;

    #[inline(always)]
    fn apply<R: Registers>(
        self,
        simd: R,
        out: R::Register,
        inputs: [R::Register; I],
        sums: &mut [R::Register; K],
    ) -> R::Register {
        let mut new = if KEEPS { simd.mul(simd.splat(self.keep), out) } else { simd.splat(0.0) };
        for (weight, input) in self.weights.into_iter().zip(inputs) {
            new = simd.mul_add(simd.splat(weight), input, new);
        }
        for k in 0..K {
            sums[k] = simd.mul_add(new, if k == 0 { new } else { inputs[k - 1] }, sums[k]);
        }
        new
    }
}

/// Pieces of a range that stay in the first-level cache while many vectors stream past.
fn pieces(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(4 * GRAIN).map(move |start| start..range.end.min(start + 4 * GRAIN))
}

/// `out = Σ weight vector`, in one pass. With `KEEPS` the sum is added to `out`.
fn add_terms<const I: usize, const KEEPS: bool>(out: &mut [f64], terms: [(f64, &[f64]); I]) {
    let kernel = Linear::<I, KEEPS> { keep: 1.0, weights: terms.map(|term| term.0) };
    run::<_, I, 0>(kernel, out, terms.map(|term| term.1));
}

/// `add_terms` on a range of `count` vectors. It takes four in each pass, after a first pass for those that are left over.
fn add_all_terms<'a, const KEEPS: bool>(
    range: Range<usize>,
    out: &mut [f64],
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [f64]),
) {
    let left_over = count % 4;
    for (start, out) in range.step_by(LONG_PIECE).zip(out.chunks_mut(LONG_PIECE)) {
        let term = |j: usize| {
            let (weight, vector) = term(j);
            (weight, &vector[start..])
        };
        match left_over {
            0 if KEEPS => {}
            0 => out.fill(0.0),
            1 => add_terms::<1, KEEPS>(out, from_fn(term)),
            2 => add_terms::<2, KEEPS>(out, from_fn(term)),
            _ => add_terms::<3, KEEPS>(out, from_fn(term)),
        }
        for first in (left_over..count).step_by(4) {
            add_terms::<4, true>(out, from_fn(|j| term(first + j)));
        }
    }
}

impl Space {
    pub fn dot(&self, x: &Vector, y: &Vector) -> f64 {
        let (x, y) = (x.entries(), y.entries());
        let [sum] = self.sweep(2, [], |range, []| run(Dots, &mut [], [&x[range.clone()], &y[range]]));
        sum
    }

    /// The inner products of `x` with two vectors, in one pass.
    pub fn dot_with(&self, x: &Vector, [y, z]: [&Vector; 2]) -> [f64; 2] {
        let inputs = [x, y, z].map(Vector::entries);
        self.sweep(3, [], |range, []| run(Dots, &mut [], inputs.map(|input| &input[range.clone()])))
    }

    /// `[x'x, x'z, z'z]` for `z = scale y`, where the scale keeps the squares in range.
    pub fn gram(&self, x: &Vector, y: &Vector, scale: f64) -> [f64; 3] {
        self.gram_of_entries(x.entries(), y.entries(), scale)
    }

    /// `gram`, for a stored matrix's product.
    pub fn gram_of_entries(&self, x: &[f64], y: &[f64], scale: f64) -> [f64; 3] {
        self.sweep(2, [], |range, []| self.gram_of_part(&x[range.clone()], &y[range], scale))
    }

    /// `gram` on one segment, for a pass that has just produced it.
    pub fn gram_of_part(&self, x: &[f64], y: &[f64], scale: f64) -> [f64; 3] {
        run(Gram(scale), &mut [], [x, y])
    }

    /// `sums[j] = vectors[j]'x`.
    pub fn dots(&self, vectors: &[Vector], x: &Vector, sums: &mut [f64]) {
        let x = x.entries();
        for (vectors, sums) in vectors.chunks(MAX_ROTATED).zip(sums.chunks_mut(MAX_ROTATED)) {
            let totals = self.sweep(vectors.len() + 1, [], |range, []| {
                let mut totals = [0.0; MAX_ROTATED];
                for piece in pieces(range) {
                    let part = |j: usize| &vectors[j.min(vectors.len() - 1)].entries()[piece.clone()];
                    for j in (0..vectors.len()).step_by(4) {
                        let inputs = [&x[piece.clone()], part(j), part(j + 1), part(j + 2), part(j + 3)];
                        let four: [f64; 4] = run(Dots, &mut [], inputs);
                        totals[j..].iter_mut().zip(four).for_each(|(total, sum)| *total += sum);
                    }
                }
                totals
            });
            sums[..vectors.len()].copy_from_slice(&totals[..vectors.len()]);
        }
    }

    fn linear<const I: usize, const K: usize, const KEEPS: bool>(
        &self,
        out: &mut Vector,
        keep: f64,
        terms: [(f64, &Vector); I],
    ) -> [f64; K] {
        let kernel = Linear::<I, KEEPS> { keep, weights: terms.map(|term| term.0) };
        let inputs = terms.map(|term| term.1.entries());
        self.sweep(I + 2, [out.entries_mut()], |range, [out]| {
            run(kernel, out, inputs.map(|input| &input[range.clone()]))
        })
    }

    /// `out = Σ weight vector`; with no terms, zero.
    pub fn assign<const I: usize>(&self, out: &mut Vector, terms: [(f64, &Vector); I]) {
        self.linear::<I, 0, false>(out, 0.0, terms);
    }

    /// `out = keep out + Σ weight vector`.
    pub fn update<const I: usize>(&self, out: &mut Vector, keep: f64, terms: [(f64, &Vector); I]) {
        self.linear::<I, 0, true>(out, keep, terms);
    }

    pub fn scale(&self, out: &mut Vector, factor: f64) {
        self.update(out, factor, []);
    }

    /// `out += weight x`.
    pub fn add(&self, out: &mut Vector, weight: f64, x: &Vector) {
        self.update(out, 1.0, [(weight, x)]);
    }

    /// `add`, and the result's inner product with itself.
    pub fn add_and_square(&self, out: &mut Vector, weight: f64, x: &Vector) -> f64 {
        self.linear::<1, 1, true>(out, 1.0, [(weight, x)])[0]
    }

    /// A two-term recurrence: `update`, and the result's inner products with itself and the term.
    pub fn recur_once(&self, out: &mut Vector, keep: f64, term: (f64, &Vector)) -> [f64; 2] {
        self.linear::<1, 2, true>(out, keep, [term])
    }

    /// A three-term recurrence: `update`, and the result's inner products with itself and both terms.
    pub fn recur(&self, out: &mut Vector, keep: f64, terms: [(f64, &Vector); 2]) -> [f64; 3] {
        self.linear::<2, 3, true>(out, keep, terms)
    }

    /// `update` with two terms, and then `sum += weight out` while `out` is in the cache.
    pub fn recur_into(&self, out: &mut Vector, keep: f64, terms: [(f64, &Vector); 2], weight: f64, sum: &mut Vector) {
        let kernel = Linear::<2, true> { keep, weights: terms.map(|term| term.0) };
        let inputs = terms.map(|term| term.1.entries());
        self.sweep(6, [out.entries_mut(), sum.entries_mut()], |range, [out, sum]| {
            for (piece, (out, sum)) in pieces(range).zip(out.chunks_mut(4 * GRAIN).zip(sum.chunks_mut(4 * GRAIN))) {
                run::<_, 2, 0>(kernel, out, inputs.map(|input| &input[piece.clone()]));
                add_terms::<1, true>(sum, [(weight, out)]);
            }
            []
        });
    }

    /// `out += scale Σ weights[j] vectors[j]`, over the shorter of the two lists.
    pub fn accumulate(&self, out: &mut Vector, scale: f64, weights: &[f64], vectors: &[Vector]) {
        self.accumulate_by(out, &vectors[..weights.len().min(vectors.len())], |j| scale * weights[j]);
    }

    /// `out += Σ weight(j) vectors[j]`.
    pub fn accumulate_by(&self, out: &mut Vector, vectors: &[Vector], weight: impl Fn(usize) -> f64 + Sync) {
        self.sum_terms::<true>(out, vectors, weight);
    }

    /// `out = Σ weights[j] vectors[j]`.
    pub fn combine(&self, out: &mut Vector, weights: &[f64], vectors: &[Vector]) {
        self.combine_by(out, &vectors[..weights.len().min(vectors.len())], |j| weights[j]);
    }

    /// `out = Σ weight(j) vectors[j]`.
    pub fn combine_by(&self, out: &mut Vector, vectors: &[Vector], weight: impl Fn(usize) -> f64 + Sync) {
        self.sum_terms::<false>(out, vectors, weight);
    }

    fn sum_terms<const KEEPS: bool>(&self, out: &mut Vector, vectors: &[Vector], weight: impl Fn(usize) -> f64 + Sync) {
        self.sweep_in_long_segments::<1, 0, 0>(LONG_PIECE, vectors.len() + 2, [out.entries_mut()], |range, [out]| {
            add_all_terms::<KEEPS>(range, out, vectors.len(), |j| (weight(j), vectors[j].entries()));
            []
        });
    }

    /// `out = columns weights`.
    pub fn combine_columns(&self, out: &mut [f64], weights: &[f64], columns: &Mat<f64>) {
        self.multiply_by_rows((weights.len(), GRAIN), [weights], [out], false, |range, [out]| {
            add_all_terms::<false>(range, out, weights.len(), |j| (weights[j], columns.col_as_slice(j)));
        });
    }

    /// Replaces the vectors, in place, by the fewer combinations `vectors * by`.
    pub fn rotate(&self, vectors: &mut Vec<Vector>, by: MatRef<'_, f64>) {
        assert!(by.nrows() == vectors.len() && by.ncols() <= vectors.len());
        self.sweep_all::<MAX_ROTATED>(vectors, |parts| dense::rotate(parts, by));
        vectors.truncate(by.ncols());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random(space: &Space, stream: u64) -> Vector {
        let mut vector = space.vector().unwrap();
        space.randomize(&mut vector, 1, stream);
        vector
    }

    fn plain_dot(x: &[f64], y: &[f64]) -> f64 {
        x.iter().zip(y).map(|(x, y)| x * y).sum()
    }

    #[test]
    fn kernels_agree_with_plain_loops_at_awkward_lengths() {
        for n in [0, 1, 7, 8, 129, 2049, 70_001] {
            let space = Space::new(n);
            let mut vectors: Vec<_> = (0..6).map(|stream| random(&space, stream)).collect();
            let close = |a: f64, b: f64| assert!((a - b).abs() <= 1e-13 * (n + 10) as f64, "n = {n}: {a} and {b}");
            let mut out = random(&space, 9);
            let expected: Vec<_> = (0..n)
                .map(|i| 2.0 * out.entries()[i] + 3.0 * vectors[0].entries()[i] - vectors[1].entries()[i])
                .collect();
            let sums = space.recur(&mut out, 2.0, [(3.0, &vectors[0]), (-1.0, &vectors[1])]);
            close(sums[0], plain_dot(&expected, &expected));
            close(sums[2], plain_dot(&expected, vectors[1].entries()));
            let mut dots = [0.0; 6];
            space.dots(&vectors, &out, &mut dots);
            (0..6).for_each(|j| close(dots[j], plain_dot(&expected, vectors[j].entries())));
            out.entries_mut().fill(f64::NAN);
            space.combine(&mut out, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], &vectors);
            (0..n)
                .for_each(|i| close(out.entries()[i], (0..6).map(|j| (j + 1) as f64 * vectors[j].entries()[i]).sum()));
            space.rotate(&mut vectors, faer::Mat::from_fn(6, 2, |j, column| (j + column) as f64).as_ref());
            (0..n).for_each(|i| close(out.entries()[i], vectors[1].entries()[i]));
        }
    }

    #[test]
    fn sums_have_the_same_bits_on_any_number_of_threads() {
        let sums = [1, 2, 3].map(|threads| {
            let space = Space::with_threads(300_007, threads);
            space.gram(&random(&space, 0), &random(&space, 1), 0.5)
        });
        assert!(sums[0] == sums[1] && sums[0] == sums[2]);
    }
}
