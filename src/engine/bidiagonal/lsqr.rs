//! LSQR's iterate (Paige and Saunders 1982), kept up to date where the basis is not stored.
//!
//! While the multiplier is known, as it is inside a ball and for a regularisation of power 2, two vectors stand in for the
//! whole basis, and the point costs no second pass.

use crate::dense::bidiagonal::{BidiagonalPath, Rotations};
use crate::error::{Result, fail};
use crate::krylov::{GolubKahan, Paired, Stage};

/// The path's newest segment is `start + t direction`, where `t` is the point's last coordinate.
pub(super) struct LsqrIterate {
    pub multiplier: f64,
    start: Paired,
    direction: Paired,
    rotations: Rotations,
}

impl LsqrIterate {
    /// Takes over from a basis that has at least one vector, and has kept all.
    pub async fn new(
        stage: &mut Stage<'_>,
        basis: &GolubKahan,
        path: &mut BidiagonalPath,
        multiplier: f64,
    ) -> Result<Self> {
        let b = basis.bidiagonal(basis.steps());
        let mut rotations = Rotations::new(b, multiplier);
        (0..basis.steps()).for_each(|_| rotations.advance(b));
        path.at(b, multiplier);
        let (direction, end) = (path.last_direction(), rotations.rhs / rotations.pivot);
        let start: Vec<f64> = path.y.iter().zip(&direction).map(|(y, direction)| y - end * direction).collect();
        let Ok([start, direction]) = <[Paired; 2]>::try_from(basis.combine(stage, &[&start, &direction]).await?) else {
            fail!(Internal, "two combinations were asked for")
        };
        Ok(Self { multiplier, start, direction, rotations })
    }

    pub fn columns(&self) -> usize {
        self.rotations.columns
    }

    /// Takes a step of the basis, and follows it.
    pub async fn step(&mut self, stage: &mut Stage<'_>, basis: &mut GolubKahan) -> Result<()> {
        let Rotations { pivot, next_to_pivot, rhs, .. } = self.rotations;
        self.start.update(stage, 1.0, (rhs / pivot, &self.direction));
        self.direction.update(stage, -next_to_pivot / pivot, basis.newest());
        basis.step(stage).await?;
        self.rotations.advance(basis.bidiagonal(basis.steps()));
        Ok(())
    }

    /// The point of the newest segment that has this last coordinate.
    pub async fn point(&self, stage: &mut Stage<'_>, t: f64) -> Result<Paired> {
        let mut x = self.start.duplicate(stage).await?;
        x.update(stage, 1.0, (t, &self.direction));
        Ok(x)
    }
}
