//! The random vectors of a solve. Each use has its own stream of the seed, so that none depends on another.

use super::Host;
use crate::error::Result;
use crate::space::Vector;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Stream {
    /// The start of a probe, by its number.
    Probe(u32),
    /// The start of the search for a pole after a factorisation, by the number of the iteration.
    Pole(u32),
    /// The start of the probe of `M`.
    NormProbe,
    /// Brings the extreme eigenvectors into a restarted subspace.
    Subspace,
    /// The same, for the subspace of the local minimiser.
    LocalSubspace,
    InverseTest,
    SymmetryTest,
    Perturbation,
    /// One of the vectors that show the sizes of an operator's rows.
    Grading(u32),
    /// Tests the projection of sparse equalities.
    RowSpace,
    /// Tells whether a callback for `B` is still the same matrix.
    Fingerprint,
    TransposeTest,
}

impl Stream {
    pub(super) fn number(self) -> u64 {
        let (purpose, count) = match self {
            Self::Probe(count) => (0, count),
            Self::Subspace => (1, 0),
            Self::InverseTest => (2, 0),
            Self::LocalSubspace => (3, 0),
            Self::Pole(count) => (4, count),
            Self::NormProbe => (5, 0),
            Self::SymmetryTest => (6, 0),
            Self::Perturbation => (7, 0),
            Self::Grading(count) => (8, count),
            Self::RowSpace => (9, 0),
            Self::Fingerprint => (10, 0),
            Self::TransposeTest => (11, 0),
        };
        u64::from(count) << 32 | purpose
    }
}

impl Host {
    /// Makes every later vector of this solve independent of the earlier ones.
    pub fn change_seed(&mut self) {
        self.seed = self.seed.wrapping_add(1);
    }

    /// A vector with independent entries, uniform on `[-1, 1)`.
    pub async fn random(&mut self, stream: Stream) -> Result<Vector> {
        let mut vector = self.vector().await?;
        self.space.randomize(&mut vector, self.seed, stream.number());
        Ok(vector)
    }
}
