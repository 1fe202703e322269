//! What `remember` keeps from one objective to the next, for a plain ball or sphere.

use super::BallCache;
use crate::certify::{Answer, Certificate, Proven};
use crate::host::Role;
use crate::krylov::{Learner, Stage};
use crate::operator::Operator;
use crate::problem::Change;

/// A stored `H`, the bound that was proven on its eigenvalues, and the chance that the proof was wrong.
struct ProvenMatrix {
    matrix: Operator,
    lowest: Proven,
    miss_probability: f64,
}

#[derive(Default)]
pub(crate) struct Memory {
    pub(super) learner: Learner,
    /// That of the last answer.
    pub(super) multiplier: Option<f64>,
    proven: Option<ProvenMatrix>,
}

impl Memory {
    pub fn invalidate(&mut self, change: Change) {
        match change {
            Change::Hessian | Change::Gradient | Change::Preconditioner => self.learner.note_new_objective(),
            Change::Norm => {
                self.learner.note_new_norm();
                self.proven = None;
            }
            Change::QuadraticConstraint
            | Change::Bounds
            | Change::Halfspace
            | Change::Equalities
            | Change::Everything => {}
        }
    }

    /// Gives the certificate what an earlier matrix's bound proves of this one. By Weyl's inequality, the lowest
    /// eigenvalue has fallen by no more than the lowest of their difference, which Gershgorin's theorem bounds.
    pub(super) fn carry_bound(&self, stage: &Stage, BallCache { certificate, .. }: &mut BallCache) {
        let is_wanted =
            |it: &&ProvenMatrix| stage.options.certifies() && it.miss_probability <= stage.options.miss_probability;
        let earlier = self.proven.as_ref().filter(is_wanted);
        let Some((earlier, now)) = earlier.zip(stage.stored(Role::Hessian)).filter(|_| is_all_stored(stage)) else {
            return;
        };
        if certificate.proven(stage) >= earlier.lowest {
            return;
        }
        let fall = -earlier.matrix.stored().map_or(f64::NEG_INFINITY, |earlier| now.lowest_of_difference(earlier));
        // A lower bound on the eigenvalues of `M`.
        let least = stage.stored(Role::Norm).map_or(1.0, |m| m.spectrum_bounds().0);
        if fall <= 0.0 {
            certificate.record(earlier.lowest);
        } else if least > 0.0 {
            certificate.record(earlier.lowest.lowered((fall / least).next_up()));
        }
    }

    /// Keeps a solve's multiplier. After a check, also what it has proven of a stored `H`, and with that the matrix.
    pub(super) fn keep(&mut self, stage: &Stage, certificate: &Certificate, answer: &Answer) {
        self.multiplier = answer.at().map(|at| at.multiplier).filter(|multiplier| multiplier.is_finite());
        if !stage.options.certifies() {
            return;
        }
        let (lowest, miss_probability) = (certificate.proven(stage), stage.options.miss_probability);
        let matrix = stage.operator(Role::Hessian).filter(|_| is_all_stored(stage)).cloned();
        self.proven = matrix.map(|matrix| ProvenMatrix { matrix, lowest, miss_probability });
    }
}

/// Whether the whole pencil is in this process's hands. The data behind a callback may change at any new objective.
fn is_all_stored(stage: &Stage) -> bool {
    let has_callback = [Role::Hessian, Role::Norm, Role::NormInverse].into_iter().any(|role| stage.is_callback(role));
    !has_callback && !stage.is_distributed() && stage.has_norm() == stage.has(Role::Norm)
}
