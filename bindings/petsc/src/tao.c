/* A convergence test for TAO's ntr that tells a minimiser from a saddle point. TAO's own test ends the solve at a small
   gradient, before the KSP can see the Hessian there. */
#include <petsc/private/taoimpl.h>

#include "ksp.h"

static PetscBool HasSmallGradient(TaoConvergedReason reason) {
  return (PetscBool)(reason == TAO_CONVERGED_GATOL || reason == TAO_CONVERGED_GRTOL || reason == TAO_CONVERGED_GTTOL);
}

/* The default test looks at the limits only if the gradient is not small. */
static PetscErrorCode GoOnWithinLimits(Tao tao) {
  PetscInt evaluations;
  PetscCall(TaoGetCurrentFunctionEvaluations(tao, &evaluations));
  if (tao->max_funcs >= 0 && evaluations > tao->max_funcs) tao->reason = TAO_DIVERGED_MAXFCN;
  else if (tao->niter > 0 && tao->step <= tao->steptol) tao->reason = TAO_DIVERGED_TR_REDUCTION;
  else tao->reason = tao->niter >= tao->max_it ? TAO_DIVERGED_MAXITS : TAO_CONTINUE_ITERATING;
  return 0;
}

PetscErrorCode TaoTRSConvergenceTest(Tao tao, void *unused) {
  KSP_TRS *trs = NULL;
  PetscBool is_ntr;
  PetscObjectState point_state;
  trs_status status = TRS_NEGATIVE_CURVATURE;
  PetscCall(PetscObjectTypeCompare((PetscObject)tao, TAONTR, &is_ntr));
  if (is_ntr) PetscCall(KSPTRSGetState_Private(tao->ksp, &trs));
  PetscCheck(trs, PetscObjectComm((PetscObject)tao), PETSC_ERR_SUP,
             "trs: TaoTRSConvergenceTest needs -tao_type ntr and -tao_ntr_ksp_type gltr, after KSPTRSRegisterAsGLTR");
  PetscCall(TaoDefaultConvergenceTest(tao, unused));
  if (!HasSmallGradient(tao->reason)) return 0;

  /* ntr tests the same point again after each step that it rejects. */
  PetscCall(PetscObjectStateGet((PetscObject)tao->solution, &point_state));
  if (tao->niter == 0 || !trs->problem.is_saddle || point_state != trs->checked_point_state) {
    trs->checked_point_state = point_state;
    PetscCall(TaoComputeHessian(tao, tao->solution, tao->hessian, tao->hessian_pre));
    PetscCall(KSPSetOperators(tao->ksp, tao->hessian, tao->hessian_pre));
    PetscCall(KSPTRSCheckCurvature_Private(tao->ksp, tao->gradient, &status));
    PetscCall(PetscInfo(tao, "Check of curvature: %s\n", trs_status_name(status)));
  }
  if (status == TRS_NEGATIVE_CURVATURE) PetscCall(GoOnWithinLimits(tao));
  if (status == TRS_UNDECIDED) tao->reason = TAO_DIVERGED_USER;
  return 0;
}
