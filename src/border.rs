//! The eigenvalues of the nonsymmetric border perturbation `A(t) = [B u; v' t]` of a symmetric `B`
//! (Stern and Wolkowicz, 1995, section 4).
//!
//! In the eigenbasis of `B`, with `w_i = u_i v_i`, they are the `γ_i` whose weight is zero and the
//! roots of `f(λ) = t`, for the secular function `f(λ) = λ + Σ w_i / (γ_i - λ)`. The paper treats
//! the real roots. Aberth's iteration (1973) finds the complex ones too, in `O(n²)` a sweep.

use crate::dense::eigen::Eigen;
use crate::dense::{dot, norm};
use crate::error::{Result, fail, require_finite, require_length};
use crate::operator::Operator;
use crate::space::{matrix, power_of_two};
use faer::c64;

/// The values of `t` for which every eigenvalue of `[B u; v' t]` is known to be real.
///
/// The argument of Stern and Wolkowicz's Theorem 4.2 gives finite thresholds if the negative weights `u_i v_i`, in
/// the eigenbasis of `B`, are consecutive. Otherwise the two inequalities still hold: the thresholds are infinite, and
/// the critical points NaN.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BorderThresholds {
    /// All eigenvalues are real if `t <= real_below`.
    pub real_below: f64,
    /// All eigenvalues are real if `t >= real_above`.
    pub real_above: f64,
    /// The critical point of the secular function that is a double eigenvalue at `t = real_below`.
    pub critical_below: f64,
    /// The same at `t = real_above`.
    pub critical_above: f64,
}

/// Writes the `n + 1` eigenvalues of `[B u; v' t]`, for a stored `B` of order `n`, in ascending order
/// of real and then imaginary part. Complex ones come in exact conjugate pairs.
///
/// ```
/// let b = trs::Operator::diagonal(&[1.0, 2.0])?;
/// let (mut real, mut imaginary) = ([0.0; 3], [0.0; 3]);
/// let thresholds = trs::border_eigenvalues(&b, &[1.0, 1.0], &[1.0, -1.0], -3.0, &mut real, &mut imaginary)?;
/// assert!(-3.0 <= thresholds.real_below && imaginary == [0.0; 3]);
/// # Ok::<(), trs::Error>(())
/// ```
pub fn border_eigenvalues(
    b: &Operator,
    u: &[f64],
    v: &[f64],
    t: f64,
    real: &mut [f64],
    imaginary: &mut [f64],
) -> Result<BorderThresholds> {
    b.require_square("B")?;
    let n = b.size();
    let Some(stored) = b.stored() else {
        fail!(Unsupported, "the border eigenvalues need the entries of B: pass a diagonal, dense or sparse operator");
    };
    for (name, vector) in [("u", u), ("v", v)] {
        require_length(name, vector.len(), n)?;
        require_finite(name, vector)?;
    }
    require_length("the array of real parts", real.len(), n + 1)?;
    require_length("the array of imaginary parts", imaginary.len(), n + 1)?;
    if !t.is_finite() {
        fail!(NotFinite, "t is {t}: it must be finite");
    }

    let mut dense = matrix(n, n, "the dense form of B")?;
    stored.add_to_dense(1.0, dense.as_mut());
    let (secular, unmoved) = Secular::new(&Eigen::of(dense.as_ref())?, u, v)?;
    let thresholds = secular.thresholds();
    let mut eigenvalues = secular.roots(t)?;
    if t <= thresholds.real_below || t >= thresholds.real_above {
        // Rounding can split a double root into a complex pair.
        eigenvalues.iter_mut().for_each(|root| root.im = 0.0);
    }
    eigenvalues.extend(unmoved.into_iter().map(c64::from));
    if !eigenvalues.iter().all(|root| root.re.is_finite() && root.im.is_finite()) {
        fail!(NotFinite, "an eigenvalue of the bordered matrix overflows");
    }
    eigenvalues.sort_by(|a, b| a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im)));
    for (index, root) in eigenvalues.iter().enumerate() {
        (real[index], imaginary[index]) = (root.re, root.im);
    }
    Ok(thresholds)
}

/// `f(λ) = λ + Σ weight / (at - λ)`, with `λ` and `f` in multiples of `unit`.
struct Secular {
    /// Distinct and ascending; no weight is zero.
    poles: Vec<SecularTerm>,
    unit: f64,
}

#[derive(Clone, Copy)]
struct SecularTerm {
    at: f64,
    weight: f64,
}

/// Convergence is cubic, and linear at a multiple root; random cases take 5 to 30 sweeps.
const MAX_SWEEPS: usize = 1000;

impl Secular {
    /// Also returns the eigenvalues of `B` that the border leaves where they are.
    fn new(eigen: &Eigen, u: &[f64], v: &[f64]) -> Result<(Self, Vec<f64>)> {
        let border = norm(u).sqrt() * norm(v).sqrt();
        if !(border + eigen.norm()).is_finite() {
            fail!(NotFinite, "the norm of B, u or v overflows");
        }
        let unit = power_of_two(eigen.norm().max(border));
        let direction = |vector: &[f64]| {
            let length = norm(vector).max(f64::MIN_POSITIVE);
            eigen.coordinates(&vector.iter().map(|entry| entry / length).collect::<Vec<_>>())
        };
        let (u, v, values) = (direction(u), direction(v), &eigen.values);
        let rounding = 4.0 * f64::EPSILON * (values.len() as f64).sqrt();
        // The iteration must resolve the gaps between poles, and their squares must not underflow.
        let resolution = rounding.max(256.0 * f64::EPSILON) * eigen.norm().max(f64::EPSILON * unit);
        let (mut poles, mut unmoved, mut first) = (Vec::new(), Vec::new(), 0);
        while first < values.len() {
            // A multiple eigenvalue is one pole, whose weight does not depend on the basis chosen for it.
            let count = values[first..].partition_point(|value| value - values[first] <= resolution);
            let (u, v) = (&u[first..][..count], &v[first..][..count]);
            let weight = dot(u, v) * (border / unit).powi(2);
            let moves = dot(u, v).abs() > rounding * (norm(u) + norm(v)) && weight.abs() > f64::EPSILON.powi(4);
            if moves {
                poles.push(SecularTerm { at: values[first] / unit, weight });
            }
            unmoved.extend_from_slice(&values[first + usize::from(moves)..first + count]);
            first += count;
        }
        Ok((Self { poles, unit }, unmoved))
    }

    fn value(&self, lambda: f64) -> f64 {
        lambda + self.poles.iter().map(|pole| pole.weight / (pole.at - lambda)).sum::<f64>()
    }

    fn slope(&self, lambda: f64) -> f64 {
        1.0 + self.poles.iter().map(|pole| pole.weight / (pole.at - lambda).powi(2)).sum::<f64>()
    }

    /// When the negative weights form one run, interlacing accounts for all roots but two. So `f` has
    /// one maximum just left of the run and one minimum just right of it, and those two roots are real
    /// for any `t` beyond either. Theorem 4.2 is the maximum, for a run that ends at the last pole.
    fn thresholds(&self) -> BorderThresholds {
        let (poles, is_negative) = (&self.poles, |pole: &SecularTerm| pole.weight < 0.0);
        let without_critical_points = |real_below: f64| BorderThresholds {
            real_below,
            real_above: -real_below,
            critical_below: f64::NAN,
            critical_above: f64::NAN,
        };
        let (Some(first), Some(last)) = (poles.iter().position(is_negative), poles.iter().rposition(is_negative))
        else {
            return without_critical_points(f64::INFINITY);
        };
        if !poles[first..=last].iter().all(is_negative) {
            return without_critical_points(f64::NEG_INFINITY);
        }
        // Farther than this from every pole, the slope is positive.
        let reach = 2.0 * poles.iter().map(|pole| pole.weight.abs()).sum::<f64>().sqrt() + 1.0;
        let left = first.checked_sub(1).map_or(poles[first].at - reach, |before| poles[before].at);
        let right = poles.get(last + 1).map_or(poles[last].at + reach, |after| after.at);
        let [below, above] = [self.critical_point(left, poles[first].at), self.critical_point(right, poles[last].at)];
        BorderThresholds {
            real_below: self.value(below) * self.unit,
            real_above: self.value(above) * self.unit,
            critical_below: below * self.unit,
            critical_above: above * self.unit,
        }
    }

    /// The zero of the slope, strictly between a point where `f` rises and one where it falls.
    fn critical_point(&self, mut rising: f64, mut falling: f64) -> f64 {
        let mut point = rising.midpoint(falling);
        for _ in 0..2 * f64::MANTISSA_DIGITS {
            *(if self.slope(point) > 0.0 { &mut rising } else { &mut falling }) = point;
            let middle = rising.midpoint(falling);
            if middle == rising || middle == falling {
                break;
            }
            point = middle;
        }
        point
    }

    /// All roots of `f(λ) = t`, in the caller's units.
    fn roots(&self, t: f64) -> Result<Vec<c64>> {
        if t.abs() * f64::EPSILON.powi(2) >= self.unit {
            // The corner swamps the border, and its square could overflow.
            return Ok(self.poles.iter().map(|pole| pole.at * self.unit).chain([t]).map(c64::from).collect());
        }
        let t = t / self.unit;
        let mut roots = self.guesses(t);
        let mut moving: Vec<usize> = (0..roots.len()).collect();
        for _ in 0..MAX_SWEEPS {
            moving.retain(|&index| {
                let z = roots[index];
                let Some(newton) = self.logarithmic_derivative(z, t) else { return false };
                let repulsion: c64 = roots.iter().filter(|&&other| other != z).map(|other| (z - other).inv()).sum();
                roots[index] -= (newton - repulsion).inv();
                true
            });
            if moving.is_empty() {
                return Ok(in_conjugate_pairs(roots).into_iter().map(|root| root * self.unit).collect());
            }
        }
        fail!(Internal, "the roots of a secular function with {} poles did not converge", self.poles.len())
    }

    /// One guess beside each pole, by first-order perturbation, and one near `t`. They lie off the
    /// real axis, and are symmetric about neither it nor a vertical line: the iteration would preserve that.
    fn guesses(&self, t: f64) -> Vec<c64> {
        let beside = |(index, pole): (usize, &SecularTerm)| {
            let others = || self.poles.iter().filter(|other| other.at != pole.at);
            let rest = t - pole.at - others().map(|other| other.weight / (other.at - pole.at)).sum::<f64>();
            let room = others().map(|other| (other.at - pole.at).abs()).fold(1.0, f64::min) * 0.43;
            let tilt = if index % 2 == 0 { 0.3 } else { -0.4 };
            pole.at - c64::new(1.0, tilt) * (pole.weight / rest).clamp(-room, room)
        };
        self.poles.iter().enumerate().map(beside).chain([c64::new(t + 0.17, 0.7)]).collect()
    }

    /// `p'(z) / p(z)` for the polynomial `p = (f - t) Π (γ_i - z)`; `None` if `z` is a root to rounding.
    fn logarithmic_derivative(&self, z: c64, t: f64) -> Option<c64> {
        let (mut value, mut slope, mut from_poles) = (z - t, c64::from(1.0), c64::from(0.0));
        let mut terms = z.l1_norm() + t.abs();
        for pole in &self.poles {
            let inverse = (pole.at - z).inv();
            let term = inverse * pole.weight;
            value += term;
            slope += term * inverse;
            from_poles -= inverse;
            terms += term.l1_norm();
        }
        let ratio = slope / value + from_poles;
        // NaN, from landing on a pole that rounding cannot tell from its root, also ends the search.
        let resolution = 2.0 * f64::EPSILON * z.l1_norm().max(f64::EPSILON.powi(3));
        (value.l1_norm() > 4.0 * f64::EPSILON * terms && ratio.l1_norm() * resolution < 1.0).then_some(ratio)
    }
}

/// Restores the symmetry of a real polynomial's roots: each is paired with the root nearest to its
/// mirror image, and is real if that is itself.
fn in_conjugate_pairs(mut roots: Vec<c64>) -> Vec<c64> {
    roots.sort_by(|a, b| a.im.abs().total_cmp(&b.im.abs()));
    let mut symmetric = Vec::with_capacity(roots.len());
    while let Some(root) = roots.pop() {
        let distance = |index: usize| (roots[index] - root.conj()).l1_norm();
        let nearest = (0..roots.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        match nearest.filter(|&index| distance(index) < root.im.abs()) {
            Some(index) => {
                let mean = (root + roots.remove(index).conj()) / 2.0;
                symmetric.extend([mean, mean.conj()]);
            }
            None => symmetric.push(root.re.into()),
        }
    }
    symmetric
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::space::Space;
    use faer::Mat;

    fn solve(diagonal: &[f64], u: &[f64], v: &[f64], t: f64) -> (Vec<c64>, BorderThresholds) {
        let (mut real, mut imaginary) = (vec![f64::NAN; u.len() + 1], vec![f64::NAN; u.len() + 1]);
        let b = Operator::diagonal(diagonal).unwrap();
        let thresholds = border_eigenvalues(&b, u, v, t, &mut real, &mut imaginary).unwrap();
        (real.into_iter().zip(imaginary).map(|(re, im)| c64::new(re, im)).collect(), thresholds)
    }

    #[test]
    fn example_4_1_of_stern_and_wolkowicz_at_any_scale() {
        for scale in [1.0, 1e-170, 1e170] {
            let at = |t: f64| solve(&[scale, 2.0 * scale], &[scale, scale], &[scale, -scale], t * scale);
            let close = |found: f64, printed: f64| assert!((found / scale - printed).abs() < 1e-4, "{found}");
            let (roots, thresholds) = at(-3.0);
            roots.iter().zip([-3.0489, 1.3569, 1.6920]).for_each(|(root, printed)| close(root.re, printed));
            assert!(roots.iter().all(|root| root.im == 0.0));
            close(thresholds.critical_below, 1.5310);
            close(thresholds.real_below, -2.4844);
            close(thresholds.critical_above, 2.8832);
            close(thresholds.real_above, 3.4844);
            at(thresholds.real_below / scale).0[1..].iter().for_each(|root| close(root.re, 1.5310));
            for t in [-2.484, 3.484] {
                assert_eq!(at(t).0.iter().filter(|root| root.im != 0.0).count(), 2);
            }
        }
    }

    #[test]
    fn random_cases_agree_with_a_dense_eigensolver() {
        for seed in 0..600 {
            let n = [1, 2, 3, 5, 12, 40][seed as usize % 6];
            let [mut diagonal, mut u, mut v, corner] =
                [0, 1, 2, 3].map(|stream| Space::new(n).random_entries(seed, stream));
            let size = [1e-6, 0.1, 1.0, 1e3][seed as usize / 6 % 4];
            u.iter_mut().for_each(|u| *u *= size);
            match seed / 24 % 5 {
                0 => diagonal.iter_mut().for_each(|value| *value = (*value * 3.0).round()),
                1 => u.iter_mut().step_by(2).for_each(|u| *u = 0.0),
                2 => (0..n).for_each(|i| v[i] = v[i].copysign(-u[i] * diagonal[i])),
                _ => {}
            }
            let t = 10.0 * corner[0];
            let (mut roots, thresholds) = solve(&diagonal, &u, &v, t);
            let dense = Mat::from_fn(n + 1, n + 1, |i, j| match (i == n, j == n) {
                (true, true) => t,
                (true, false) => v[j] * size.sqrt(),
                (false, true) => u[i] / size.sqrt(),
                (false, false) => diagonal[i] * f64::from(i == j),
            });
            for expected in dense.eigenvalues().unwrap() {
                let index = roots.iter().position(|root| (root - expected).l1_norm() < 1e-9);
                roots.remove(index.unwrap_or_else(|| panic!("seed {seed}: {expected} is not in {roots:?}")));
                let promised_real = t <= thresholds.real_below || t >= thresholds.real_above;
                assert!(!promised_real || expected.im.abs() < 1e-9, "seed {seed}");
            }
        }
    }

    #[test]
    fn a_spectrum_that_is_symmetric_about_t_is_found() {
        for (size, sign) in (1..200).flat_map(|k| [1.0, -1.0].map(|sign| (f64::from(k) / 4.0, sign))) {
            let (roots, _) = solve(&[2.0, 0.0], &[size; 2], &[sign * size; 2], 1.0);
            let offset = c64::from(1.0 + 2.0 * sign * size * size).sqrt();
            for expected in [1.0 - offset, c64::from(1.0), 1.0 + offset] {
                assert!(roots.iter().any(|root| (root - expected).l1_norm() < 1e-11), "{size}, {sign}: {roots:?}");
            }
        }
    }

    #[test]
    fn thresholds_are_infinite_where_the_theorem_has_none() {
        let below = |v: [f64; 3]| solve(&[1.0, 2.0, 3.0], &[1.0; 3], &v, 0.0).1.real_below;
        assert_eq!(below([1.0, 0.0, 2.0]), f64::INFINITY);
        assert_eq!(below([-1.0, 1.0, -1.0]), f64::NEG_INFINITY);
    }

    #[test]
    fn empty_zero_and_swamped_borders() {
        assert_eq!(solve(&[], &[], &[], 2.0).0, [c64::from(2.0)]);
        assert_eq!(solve(&[0.0], &[0.0], &[0.0], 0.0).0, [c64::from(0.0); 2]);
        assert_eq!(solve(&[1.0], &[1.0], &[-1.0], 1e300).0, [1.0, 1e300].map(c64::from));
        let (roots, _) = solve(&[-1e-16, 1e-16], &[1e300; 2], &[1e300; 2], 0.0);
        assert!((roots[2].re / 1e300 - 2f64.sqrt()).abs() < 1e-15 && roots[1].re.abs() <= 1e-16);
    }

    #[test]
    fn poles_a_few_roundings_apart_lose_no_root() {
        for gap in [4e-16, 2e-15, 1e-14, 1e-13, 1e-12] {
            for size in [1.0, 1e30] {
                let diagonal: Vec<f64> = (0..9).map(|i| 1.0 + f64::from(i) * gap).collect();
                let (roots, _) = solve(&diagonal, &[size; 9], &[size; 9], 1.0);
                for (root, sign) in [(roots[0], -1.0), (roots[9], 1.0)] {
                    assert!((root - (1.0 + sign * 3.0 * size)).l1_norm() < 1e-10 * size, "{gap} {size}: {roots:?}");
                }
            }
        }
    }

    #[test]
    fn bad_input_is_named_and_leaves_the_outputs() {
        let (stored, mut real, mut imaginary) = (Operator::diagonal(&[1.0]).unwrap(), [7.0; 2], [7.0; 2]);
        for (b, u, t, kind) in [
            (&stored, &[f64::NAN][..], 0.0, ErrorKind::NotFinite),
            (&stored, &[1.0], f64::INFINITY, ErrorKind::NotFinite),
            (&stored, &[1.0, 2.0], 0.0, ErrorKind::Argument),
            (&Operator::external(1), &[1.0], 0.0, ErrorKind::Unsupported),
        ] {
            assert_eq!(border_eigenvalues(b, u, &[1.0], t, &mut real, &mut imaginary).unwrap_err().kind(), kind);
        }
        assert_eq!([real, imaginary], [[7.0; 2]; 2]);
    }
}
