/* The type's registration, its life, and the calls that it shares with KSPGLTR. */
#include "ksp.h"

static KSP_TRS *State(KSP ksp) { return (KSP_TRS *)ksp->data; }

static PetscErrorCode SetRadius(KSP ksp, PetscReal radius) {
  State(ksp)->settings.radius = radius;
  return 0;
}

static PetscErrorCode SetObjectiveTarget(KSP ksp, PetscReal target) {
  State(ksp)->settings.objective_target = target;
  return 0;
}

static PetscErrorCode GetLength(KSP ksp, PetscReal *length) {
  *length = State(ksp)->outcome.length;
  return 0;
}

static PetscErrorCode GetObjective(KSP ksp, PetscReal *objective) {
  *objective = State(ksp)->outcome.objective;
  return 0;
}

static PetscErrorCode GetLowestEigenvalue(KSP ksp, PetscReal *eigenvalue) {
  *eigenvalue = State(ksp)->outcome.lowest_eigenvalue;
  return 0;
}

static PetscErrorCode GetMultiplier(KSP ksp, PetscReal *multiplier) {
  *multiplier = State(ksp)->outcome.multiplier;
  return 0;
}

/* PETSc's calls find a type's methods by these names. */
static PetscErrorCode ComposeMethods(KSP ksp, PetscBool present) {
  const PetscObject object = (PetscObject)ksp;
  PetscCall(PetscObjectComposeFunction(object, "KSPCGSetRadius_C", present ? SetRadius : NULL));
  PetscCall(PetscObjectComposeFunction(object, "KSPCGSetObjectiveTarget_C", present ? SetObjectiveTarget : NULL));
  PetscCall(PetscObjectComposeFunction(object, "KSPCGGetNormD_C", present ? GetLength : NULL));
  PetscCall(PetscObjectComposeFunction(object, "KSPCGGetObjFcn_C", present ? GetObjective : NULL));
  PetscCall(PetscObjectComposeFunction(object, "KSPGLTRGetMinEig_C", present ? GetLowestEigenvalue : NULL));
  PetscCall(PetscObjectComposeFunction(object, "KSPGLTRGetLambda_C", present ? GetMultiplier : NULL));
  return 0;
}

static PetscErrorCode KSPSetUp_TRS(KSP ksp) {
#if PETSC_VERSION_LT(3, 26, 0)
  PetscCheck(!ksp->dscale, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "trs: -ksp_diagonal_scale would change the trust region; use -pc_type jacobi");
#else
  (void)ksp;
#endif
  return 0;
}

static PetscErrorCode KSPDestroy_TRS(KSP ksp) {
  PetscCall(KSPReset_TRS(ksp));
  PetscCall(ComposeMethods(ksp, PETSC_FALSE));
  PetscCall(PetscFree(ksp->data));
  return 0;
}

static PetscErrorCode KSPCreate_TRS(KSP ksp) {
  KSP_TRS *trs = NULL;
  PetscCall(PetscNew(&trs));
  trs->settings = KSPTRSDefaults_Private();
  ksp->data = trs;
  ksp->ops->setup = KSPSetUp_TRS;
  ksp->ops->solve = KSPSolve_TRS;
  ksp->ops->reset = KSPReset_TRS;
  ksp->ops->destroy = KSPDestroy_TRS;
  ksp->ops->setfromoptions = KSPSetFromOptions_TRS;
  ksp->ops->view = KSPView_TRS;
  /* The higher priority is the default. */
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NATURAL, PC_LEFT, 1));
#if PETSC_VERSION_GE(3, 19, 0)
  PetscCall(KSPSetConvergedNegativeCurvature(ksp, PETSC_TRUE));
#endif
  return ComposeMethods(ksp, PETSC_TRUE);
}

/* The type's name does not tell, since "gltr" may be PETSc's or ours. */
PetscErrorCode KSPTRSGetState_Private(KSP ksp, KSP_TRS **trs) {
  PetscCheck(ksp, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "trs: the KSP is NULL");
  *trs = ksp->ops->solve == KSPSolve_TRS ? State(ksp) : NULL;
  return 0;
}

PetscErrorCode KSPTRSGetResult(KSP ksp, const trs_result **result) {
  KSP_TRS *trs = NULL;
  PetscCall(KSPTRSGetState_Private(ksp, &trs));
  PetscCheck(trs, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG, "trs: the KSP is not of the type trs");
  PetscCheck(result, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "trs: result is NULL");
  *result = trs->outcome.result;
  return 0;
}

static PetscErrorCode Register(PetscBool as_gltr) {
  PetscCall(KSPRegister(KSPTRS, KSPCreate_TRS));
  if (as_gltr) PetscCall(KSPRegister(KSPGLTR, KSPCreate_TRS));
  return 0;
}

static PetscErrorCode RegisterByCall(PetscBool as_gltr) {
  PetscCheck(PetscInitializeCalled, MPI_COMM_SELF, PETSC_ERR_ORDER, "trs: register the KSP type after PetscInitialize");
  return Register(as_gltr);
}

PetscErrorCode KSPTRSRegister(void) { return RegisterByCall(PETSC_FALSE); }

PetscErrorCode KSPTRSRegisterAsGLTR(void) { return RegisterByCall(PETSC_TRUE); }

/* PetscInitialize calls this for -dll_append or -dll_prepend. It makes the name from that of libtrs_petsc. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_trs_petsc(void) {
  PetscBool as_gltr = PETSC_FALSE;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-trs_as_gltr", &as_gltr, NULL));
  return Register(as_gltr);
}
