//! LSQR's iterate (Paige and Saunders 1982), kept up to date where the basis is not stored.
//!
//! While the multiplier is known, as it is inside a ball and for a regularisation of power 2, two vectors stand in for the
//! whole basis, and the point costs no second pass. Otherwise the second pass is LSQR too, for the multiplier that the first
//! has found. It takes its coefficients from its own products, so those need not repeat the first ones to the last bit.

use crate::dense::bidiagonal::{BidiagonalPath, Rotations};
use crate::error::Result;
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
        let (direction, end) = (path.last_direction(), rotations.last_coordinate());
        let start: Vec<f64> = path.y.iter().zip(&direction).map(|(y, direction)| y - end * direction).collect();
        let (start, direction) = (basis.combine(stage, &start).await?, basis.combine(stage, &direction).await?);
        Ok(Self { multiplier, start, direction, rotations })
    }

    pub fn columns(&self) -> usize {
        self.rotations.columns
    }

    /// Takes a step of the basis, which all of these follow.
    pub async fn step(stage: &mut Stage<'_>, basis: &mut GolubKahan, iterates: &mut [Self]) -> Result<()> {
        for Self { start, direction, rotations, .. } in iterates.iter_mut() {
            start.update(stage, 1.0, (rotations.last_coordinate(), direction));
            direction.update(stage, -rotations.next_to_pivot / rotations.pivot, basis.newest());
        }
        basis.step(stage).await?;
        iterates.iter_mut().for_each(|iterate| iterate.rotations.advance(basis.bidiagonal(basis.steps())));
        Ok(())
    }

    /// `point`, without another vector, and by default at the segment's end.
    pub fn into_point(mut self, stage: &Stage, t: Option<f64>) -> Paired {
        self.start.update(stage, 1.0, (t.unwrap_or(self.rotations.last_coordinate()), &self.direction));
        self.start
    }

    /// The point of the newest segment that has this last coordinate.
    pub async fn point(&self, stage: &mut Stage<'_>, t: f64) -> Result<Paired> {
        let mut x = self.start.duplicate(stage).await?;
        x.update(stage, 1.0, (t, &self.direction));
        Ok(x)
    }
}
