//! The random vectors of a solve. Each use has its own stream of the seed, so that none depends on another.

use super::Host;
use crate::error::Result;
use crate::space::Vector;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Stream {
    /// The start of a ball's probe, by its number.
    Probe(u32),
    /// The start of a general constraint's probe, by its number.
    GeneralProbe(u32),
    /// The start of the probe of `M`.
    NormProbe,
    /// Brings the extreme eigenvectors into a restarted subspace.
    Subspace,
    /// The same, for the subspace of the local minimiser.
    LocalSubspace,
    InverseTest,
    SymmetryTest,
    Perturbation,
}

impl Stream {
    fn number(self) -> u64 {
        let (purpose, count) = match self {
            Self::Probe(count) => (0, count),
            Self::Subspace => (1, 0),
            Self::InverseTest => (2, 0),
            Self::LocalSubspace => (3, 0),
            Self::GeneralProbe(count) => (4, count),
            Self::NormProbe => (5, 0),
            Self::SymmetryTest => (6, 0),
            Self::Perturbation => (7, 0),
        };
        u64::from(count) << 32 | purpose
    }
}

impl Host {
    /// A vector with independent entries, uniform on `[-1, 1)`.
    pub async fn random(&mut self, stream: Stream) -> Result<Vector> {
        let mut vector = self.vector().await?;
        self.space.randomize(&mut vector, self.options.seed, stream.number());
        Ok(vector)
    }

    /// A stream that no probe has had since the solver last forgot what it knew. The chance of a miss
    /// holds only for a start that is independent of the matrix, which earlier probes helped to choose.
    pub fn fresh_probe(&mut self) -> Stream {
        let count = self.probes;
        self.probes = count.wrapping_add(1);
        Stream::Probe(count)
    }
}
