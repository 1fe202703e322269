//! What a point is worth: its measures, the rule that stops a method there, and the proof that it is optimal.
//!
//! A feasible point is a global minimiser if some multiplier `λ` makes it stationary and complementary, and
//! makes `H + λM` positive semidefinite (Sorensen 1997, Lemma 2.1; with `B` for `M`, Stern and Wolkowicz 1995,
//! Theorem 2.1, and Pong and Wolkowicz 2012, Theorem 2.3). `point` and `stopping` measure and judge the first
//! two conditions, and `certificate` proves the third.

mod answer;
mod ball;
mod certificate;
mod claims;
mod dual_norm;
mod fit_goal;
mod fit_point;
mod goal;
mod grading;
mod point;
mod probe;
mod quadric;
mod shifts;
mod stopping;

pub(crate) use answer::{Answer, Ending, Findings};
pub(crate) use certificate::{Certificate, Claim, Proven};
pub(crate) use claims::{Definite, Evidence, Floorless, Proposal, lagrangian_eigenpairs};
pub(crate) use dual_norm::dual_norm;
pub(crate) use fit_goal::FitGoal;
pub(crate) use fit_point::FitPoint;
pub(crate) use goal::{Ball, Goal, TRUSTED_SHARE};
pub(crate) use grading::{has_hidden_block, hides_curvature, is_graded};
pub(crate) use point::{Measures, Point, SINGULAR, is_singular, lagrangian_weights};
pub(crate) use probe::Verdict;
pub(crate) use quadric::{FEASIBLE, MEASURED_ERRORS, Quadric, constraint_error, level_with_allowance};
pub(crate) use shifts::DefiniteShifts;
pub(crate) use stopping::{CLEAR_SLOPE, Stop, residual_scale};
