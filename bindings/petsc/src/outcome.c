/* Turns the result of trs into the KSP's solution, its converged reason, and what its getters return. */
#include <math.h>

#include "ksp.h"

/* The option "tolerance" of trs is relative to max(||g||, multiplier * radius / 1000), and so are its residuals. */
static const double MULTIPLIER_TERM_DIVISOR = 1000;

#if PETSC_VERSION_LT(3, 19, 0)
static KSPConvergedReason BoundaryReason(KSP ksp, PetscBool has_negative_curvature) {
  (void)ksp;
  return has_negative_curvature ? KSP_CONVERGED_CG_NEG_CURVE : KSP_CONVERGED_CG_CONSTRAINED;
}
#else
static KSPConvergedReason BoundaryReason(KSP ksp, PetscBool has_negative_curvature) {
  if (!has_negative_curvature) return KSP_CONVERGED_STEP_LENGTH;
  return ksp->converged_neg_curve ? KSP_CONVERGED_NEG_CURVE : KSP_DIVERGED_INDEFINITE_MAT;
}
#endif

PetscReal KSPTRSResidualNorm_Private(const KSP_TRS *trs, double relative_residual, double multiplier) {
  return relative_residual *
         fmax(trs->problem.b_dual_norm, multiplier * trs->settings.radius / MULTIPLIER_TERM_DIVISOR);
}

static KSPConvergedReason ReasonForPoint(KSP ksp, const Outcome *outcome) {
  const trs_result *result = outcome->result;
  switch (result->interruption) {
    case TRS_INTERRUPTION_MONITOR:
      return ksp->reason;
    case TRS_INTERRUPTION_OBJECTIVE_FLOOR:
      return KSP_CONVERGED_ATOL;
    case TRS_INTERRUPTION_PRODUCTS:
    case TRS_INTERRUPTION_TIME:
      if (result->status == TRS_LIMIT) return KSP_DIVERGED_ITS;
  }
  if (result->status == TRS_INACCURATE) return KSP_DIVERGED_BREAKDOWN;
  if (result->status == TRS_LIMIT && result->interruption != TRS_INTERRUPTION_BOUNDARY_ITERATIONS)
    return KSP_DIVERGED_ITS;
  if (result->kind != TRS_INTERIOR) return BoundaryReason(ksp, (PetscBool)(outcome->lowest_eigenvalue < 0));
  return ksp->rnorm <= ksp->abstol ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
}

/* The least of the upper bounds on the lowest eigenvalue that take no product. Only lanczos has a Ritz value, which
   fmin passes over if it is NaN. */
static PetscErrorCode EstimateLowestEigenvalue(KSP ksp, Outcome *outcome) {
  const trs_result *result = outcome->result;
  PetscReal b_x;
  PetscCall(VecDot(ksp->vec_rhs, ksp->vec_sol, &b_x));
  const double rayleigh_quotient = 2 * (outcome->objective + b_x) / outcome->length / outcome->length;
  const double least =
      fmin(result->curvature_lowest, result->kind == TRS_HARD_CASE ? -result->multiplier : rayleigh_quotient);
  outcome->lowest_eigenvalue = isfinite(least) ? least : 0;
  return 0;
}

static PetscErrorCode TakePoint(KSP ksp, KSP_TRS *trs) {
  Outcome *outcome = &trs->outcome;
  const trs_result *result = outcome->result;
  PetscCall(VecAXPBY(ksp->vec_sol, -1, 0, trs->problem.step));
  outcome->length = result->constraint;
  outcome->objective = result->objective;
  outcome->multiplier = result->multiplier;
  PetscCall(EstimateLowestEigenvalue(ksp, outcome));
  ksp->rnorm = KSPTRSResidualNorm_Private(trs, result->residual, result->multiplier);
  ksp->reason = trs->problem.norm_failure ? trs->problem.norm_failure : ReasonForPoint(ksp, outcome);
  return 0;
}

/* Sets x to this multiple of the steepest descent direction d, where d'Ad is the curvature. */
static PetscErrorCode TakeDescent(KSP ksp, KSP_TRS *trs, PetscReal multiple, PetscReal curvature) {
  const PetscReal norm = trs->problem.b_dual_norm;
  trs->outcome.length = multiple * norm;
  trs->outcome.objective = multiple * (multiple * curvature / 2 - norm * norm);
  return VecAXPBY(ksp->vec_sol, multiple, 0, trs->problem.descent);
}

/* With no radius and no minimiser: the Cauchy point, or 0 if there is none. TAO takes its first radius from the length
   of this step, and a default in place of 0. */
static PetscErrorCode TakeCauchyPoint(KSP ksp, KSP_TRS *trs) {
  Problem *problem = &trs->problem;
  const PetscReal square = problem->b_dual_norm * problem->b_dual_norm;
  PetscReal curvature;
  if (square == 0 || ksp->its >= ksp->max_it) return 0;
  PetscCall(MatMult(problem->region.matrix, problem->descent, problem->step));
  ksp->its++;
  PetscCall(VecDot(problem->descent, problem->step, &curvature));
  trs->outcome.lowest_eigenvalue = fmin(0, curvature / square);
  return curvature > 0 ? TakeDescent(ksp, trs, square / curvature, curvature) : 0;
}

/* With a matrix that cannot be used: steepest descent within the radius, as from KSPGLTR, and the decrease of the
   linear model. TAO goes on from there, whereas it would stop with an error after a step of 0. */
PetscErrorCode KSPTRSTakeGradientStep_Private(KSP ksp) {
  KSP_TRS *trs = (KSP_TRS *)ksp->data;
  const PetscReal radius = trs->settings.radius, norm = trs->problem.b_dual_norm;
  return radius > 0 ? TakeDescent(ksp, trs, norm > radius ? radius / norm : 1, 0) : 0;
}

PetscErrorCode KSPTRSConclude_Private(KSP ksp) {
  KSP_TRS *trs = (KSP_TRS *)ksp->data;
  const trs_status status = trs->outcome.result->status;
  if (status != TRS_OK) PetscCall(PetscInfo(ksp, "%s: %s\n", trs_status_name(status), trs_last_error()));
  if (trs_status_has_point(status)) return TakePoint(ksp, trs);
  switch (status) {
    case TRS_UNBOUNDED:
    case TRS_UNATTAINED:
      ksp->reason = BoundaryReason(ksp, PETSC_TRUE);
      return TakeCauchyPoint(ksp, trs);
    case TRS_UNDECIDED:
      if (!ksp->reason) ksp->reason = KSP_DIVERGED_ITS;
      return KSPTRSTakeGradientStep_Private(ksp);
    case TRS_ERROR_NOT_FINITE:
      ksp->reason = KSP_DIVERGED_NANORINF;
      return KSPTRSTakeGradientStep_Private(ksp);
    case TRS_ERROR_NOT_SYMMETRIC:
      ksp->reason = KSP_DIVERGED_NONSYMMETRIC;
      return KSPTRSTakeGradientStep_Private(ksp);
    default:
      SETERRQ(PetscObjectComm((PetscObject)ksp), status == TRS_ERROR_MEMORY ? PETSC_ERR_MEM : PETSC_ERR_LIB, "trs: %s",
              trs_last_error());
  }
}
