//! Norms and inner products that survive any scaling of the data.
//!
//! `dot`, `dots`, `dot_and_terms`, `norm` and `rescale` also take the vectors that have an entry for each row of `A`.

use super::Host;
use crate::error::Result;
use crate::space::{Vector, power_of_two};

/// Sums of squares in this range have lost nothing to underflow, and can be multiplied together.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-140..1e140;

/// The Euclidean norms of two vectors, and the cosine between them (0 if either vanishes).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Angle {
    pub first: f64,
    pub second: f64,
    pub cosine: f64,
}

impl Angle {
    /// The square root of the inner product, or 0 if that is negative.
    pub fn root(self) -> f64 {
        (self.cosine.max(0.0) * self.first).sqrt() * self.second.sqrt()
    }

    /// Whether the inner product shows that the map from the first vector to the second is not positive definite. A
    /// vector that has underflowed shows nothing.
    pub fn is_not_positive(self) -> bool {
        self.first >= f64::MIN_POSITIVE && self.cosine <= 0.0
    }

    /// The inner product over `length²`.
    pub fn quotient(self, length: f64) -> f64 {
        self.cosine * (self.first / length) * (self.second / length)
    }
}

impl Host {
    pub async fn dot(&mut self, x: &Vector, y: &Vector) -> Result<f64> {
        Ok(self.sum([self.space_of(x).dot(x, y)]).await?[0])
    }

    /// Several inner products, in one sum over ranks.
    pub async fn dots<const K: usize>(&mut self, pairs: [(&Vector, &Vector); K]) -> Result<[f64; K]> {
        self.sum(pairs.map(|(x, y)| self.space_of(x).dot(x, y))).await
    }

    /// `x'y`, and the size `Σ |x_i y_i|` of its terms.
    pub async fn dot_and_terms(&mut self, x: &Vector, y: &Vector) -> Result<[f64; 2]> {
        self.sum([self.space_of(x).dot(x, y), self.space_of(x).absolute_dot(x, y)]).await
    }

    /// The inner products of `x` with each of these vectors.
    pub async fn coordinates(&mut self, vectors: &[Vector], x: &Vector) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; vectors.len()];
        if !vectors.is_empty() {
            self.space.dots(vectors, x, &mut sums);
            self.sum_slice(&mut sums).await?;
        }
        Ok(sums)
    }

    /// The Euclidean norm, also where the squares leave the range of doubles.
    pub async fn norm(&mut self, x: &Vector) -> Result<f64> {
        let mut squares = [self.space_of(x).dot(x, x)];
        self.sum_unchecked(&mut squares).await?;
        self.norm_from(squares[0], x).await
    }

    /// Divides `x`, without rounding, by a power of two near its norm, and returns that power.
    pub async fn rescale(&mut self, x: &mut Vector) -> Result<f64> {
        Ok(self.rescale_with_norm(x).await?.0)
    }

    /// `rescale`, and also the norm that `x` is left with.
    pub async fn rescale_with_norm(&mut self, x: &mut Vector) -> Result<(f64, f64)> {
        let norm = self.norm(x).await?;
        let size = power_of_two(norm);
        self.space_of(x).scale(x, 1.0 / size);
        Ok((size, norm / size))
    }

    /// `norm`, given the completed sum of squares.
    pub async fn norm_from(&mut self, squares: f64, x: &Vector) -> Result<f64> {
        if SAFE_SQUARES.contains(&squares) {
            return Ok(squares.sqrt());
        }
        let scale = 2f64.powi(if squares < 1.0 { 600 } else { -600 });
        let [squares] = self.sum([self.space_of(x).gram(x, x, scale)[2]]).await?;
        Some(squares.sqrt() / scale).filter(|norm| norm.is_finite()).ok_or_else(|| self.not_finite())
    }

    pub async fn angle(&mut self, x: &Vector, y: &Vector) -> Result<Angle> {
        let mut gram = self.space.gram(x, y, 1.0);
        self.sum_unchecked(&mut gram).await?;
        self.angle_from(gram, x, y).await
    }

    /// `angle`, and in the same sum over ranks the inner products of `y` with at most two other vectors.
    pub async fn angle_and_dots<const K: usize>(
        &mut self,
        x: &Vector,
        y: &Vector,
        others: [&Vector; K],
    ) -> Result<(Angle, [f64; K])> {
        let [xx, xy, yy] = self.space.gram(x, y, 1.0);
        let mut sums = [xx, xy, yy, 0.0, 0.0];
        sums[3..3 + K].copy_from_slice(&others.map(|other| self.space.dot(y, other)));
        self.sum_unchecked(&mut sums[..3 + K]).await?;
        Ok((self.angle_from([sums[0], sums[1], sums[2]], x, y).await?, std::array::from_fn(|k| sums[3 + k])))
    }

    /// `angle`, given the completed sums `[x'x, x'y, y'y]`.
    pub async fn angle_from(&mut self, [xx, xy, yy]: [f64; 3], x: &Vector, y: &Vector) -> Result<Angle> {
        let (first, second) = (self.norm_from(xx, x).await?, self.norm_from(yy, y).await?);
        let cosine = if first == 0.0 || second == 0.0 {
            0.0
        } else if SAFE_SQUARES.contains(&xx) && SAFE_SQUARES.contains(&yy) {
            xy / first / second
        } else {
            let scale = 1.0 / power_of_two(first * second);
            let [scaled] = self.sum([self.space.gram(x, y, scale)[1]]).await?;
            scaled / (scale * second) / first
        };
        Ok(Angle { first, second, cosine })
    }
}
