/* Runs trs on the KSP's problem, with the KSP's monitors and convergence test. An iteration is a product with the
   matrix, as it is for KSPGLTR. */
#include <math.h>

#include "ksp.h"

/* The default test is left to trs, which knows when its check of curvature has yet to run. */
static PetscErrorCode Report(KSP ksp, PetscInt iteration, PetscReal residual_norm) {
  ksp->its = iteration;
  ksp->rnorm = residual_norm;
  PetscCall(KSPLogResidualHistory(ksp, residual_norm));
  PetscCall(KSPMonitor(ksp, iteration, residual_norm));
  if (ksp->converged != KSPConvergedDefault)
    PetscCall(ksp->converged(ksp, iteration, residual_norm, &ksp->reason, ksp->cnvP));
  return 0;
}

static int Monitor(void *context, const trs_progress *progress) {
  KSP ksp = (KSP)context;
  KSP_TRS *trs = (KSP_TRS *)ksp->data;
  const PetscInt iteration = trs->earlier_products + (PetscInt)progress->products;
  if (ksp->reason) return 1;
  if (iteration == ksp->its || !isfinite(progress->residual)) return 0;
  const PetscReal residual_norm = KSPTRSResidualNorm_Private(trs, progress->residual, progress->multiplier);
  return TrustRegionKeep(&trs->problem.region, Report(ksp, iteration, residual_norm)) || ksp->reason;
}

/* The products that a run with the PC may take, of those that are allowed. A preconditioner that needs more than n is
   worse than none, since Lanczos needs no more in exact arithmetic. One from quasi-Newton updates can be that bad. */
static PetscErrorCode LimitWithPC(const Problem *problem, PetscInt allowed, PetscInt *limit) {
  PetscCall(VecGetSize(problem->b, limit));
  *limit = problem->role == PC_PRECONDITIONER ? PetscMin(PetscMax(*limit, 1), allowed) : allowed;
  return 0;
}

/* Why the last run should be repeated without the PC, if it should. A PC made from an indefinite matrix is often
   indefinite. If the matrix was at fault after all, the second run says so. */
static KSPConvergedReason FaultOfPC(const Problem *problem, PetscBool had_own_limit) {
  const trs_result *result = trs_get_result(problem->region.solver);
  if (problem->role == PC_UNUSED) return KSP_CONVERGED_ITERATING;
  if (result->status == TRS_ERROR_NOT_FINITE) return KSP_DIVERGED_PC_FAILED;
  if (result->status == TRS_ERROR_NORM || result->status == TRS_ERROR_NOT_SYMMETRIC) return KSP_DIVERGED_INDEFINITE_PC;
  /* That is how trs refuses an indefinite preconditioner. */
  if (result->status == TRS_ERROR_ARGUMENT && problem->role == PC_PRECONDITIONER) return KSP_DIVERGED_INDEFINITE_PC;
  return had_own_limit && result->interruption == TRS_INTERRUPTION_PRODUCTS ? KSP_DIVERGED_ITS
                                                                            : KSP_CONVERGED_ITERATING;
}

static PetscReal Radius(const Settings *settings) { return settings->radius > 0 ? settings->radius : INFINITY; }

/* Until the KSP has taken this many products in all. That must leave some, since trs reads 0 as no limit. */
static PetscErrorCode Run(KSP ksp, PetscInt product_limit) {
  KSP_TRS *trs = (KSP_TRS *)ksp->data;
  TrustRegion *region = &trs->problem.region;
  const trs_result *result = trs_get_result(region->solver);
  trs_status status = TRS_UNDECIDED;
  TrsCall(trs_set_integer(region->solver, "max_products", product_limit - trs->earlier_products));
  trs->problem.solved_radius = 0;
  PetscCall(TrustRegionSolve(region, Radius(&trs->settings), trs->problem.step, &status));
  PetscCheck(ksp->reason || result->interruption != TRS_INTERRUPTION_MONITOR, PETSC_COMM_SELF, PETSC_ERR_LIB,
             "trs: a monitor or the convergence test failed on another rank");
  trs->outcome.result = result;
  ksp->its = trs->earlier_products += (PetscInt)result->products;
  if (trs_status_has_point(status)) trs->problem.solved_radius = Radius(&trs->settings);
  return 0;
}

static PetscErrorCode RunWithOrWithoutPC(KSP ksp) {
  const Problem *problem = &((KSP_TRS *)ksp->data)->problem;
  PetscInt limit;
  PetscCall(LimitWithPC(problem, ksp->max_it, &limit));
  PetscCall(Run(ksp, limit));
  const KSPConvergedReason fault = FaultOfPC(problem, (PetscBool)(limit < ksp->max_it && !ksp->reason));
  if (fault) {
    PetscCall(KSPTRSDropPC_Private(ksp, fault));
    if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = fault;
    if (ksp->reason) return KSPTRSTakeGradientStep_Private(ksp);
    PetscCall(Run(ksp, ksp->max_it));
  }
  return KSPTRSConclude_Private(ksp);
}

static PetscErrorCode Solve(KSP ksp) {
  KSP_TRS *trs = (KSP_TRS *)ksp->data;
  Problem *problem = &trs->problem;
  const Settings *settings = &trs->settings;
  PetscCheck(settings->radius >= 0, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE,
             "trs: the radius is %g, but must be positive, or 0 for none", settings->radius);
  ksp->reason = KSP_CONVERGED_ITERATING;
  ksp->its = trs->earlier_products = 0;
  trs->outcome = (Outcome){0};

  const PetscBool has_shrunk = (PetscBool)(Radius(settings) < problem->solved_radius);
  PetscCall(KSPTRSPose_Private(ksp, ksp->vec_rhs, (PetscBool)(settings->reuse && has_shrunk)));
  PetscCall(TrustRegionCheckSize(&problem->region, ksp->vec_sol, "x"));
  PetscCall(VecSet(ksp->vec_sol, 0));
  PetscCall(Report(ksp, 0, problem->b_dual_norm));
  if (!isfinite(problem->b_norm)) ksp->reason = KSP_DIVERGED_NANORINF;
  if (!ksp->reason && ksp->max_it == 0) ksp->reason = KSP_DIVERGED_ITS;
  if (ksp->reason) return 0;

  PetscCall(KSPTRSApplyOptions_Private(ksp));
  TrsCall(trs_set_monitor(problem->region.solver, Monitor, ksp));
  return RunWithOrWithoutPC(ksp);
}

PetscErrorCode KSPSolve_TRS(KSP ksp) {
  KSPConvergedReason at_limit = KSP_CONVERGED_ITERATING;
  PetscCall(Solve(ksp));
  if (ksp->reason != KSP_DIVERGED_ITS) return 0;
  /* Only the test knows of -ksp_converged_maxits. */
  PetscCall(ksp->converged(ksp, ksp->max_it, ksp->rnorm, &at_limit, ksp->cnvP));
  if (at_limit == KSP_CONVERGED_ITS) ksp->reason = at_limit;
  return 0;
}

/* At twice curvature_tolerance, so that what it finds is beyond doubt to the next solve too. */
static PetscErrorCode RunCheck(KSP_TRS *trs, PetscInt product_limit, trs_status *status) {
  TrustRegion *region = &trs->problem.region;
  TrsCall(trs_set_integer(region->solver, "max_products", product_limit));
  return TrustRegionCheckCurvature(region, 2 * trs->settings.curvature_tolerance, trs->problem.step, status);
}

/* Once it has found negative curvature, the solves with this b are certified. */
PetscErrorCode KSPTRSCheckCurvature_Private(KSP ksp, Vec b, trs_status *status) {
  KSP_TRS *trs = (KSP_TRS *)ksp->data;
  Problem *problem = &trs->problem;
  /* The KSP's max_it is for steps, which are still of use when cut short. A check is not. */
  const PetscInt unlimited = PETSC_MAX_INT;
  PetscInt limit;
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  trs->outcome.result = NULL;
  PetscCall(KSPTRSPose_Private(ksp, b, PETSC_FALSE));
  PetscCall(KSPTRSApplyOptions_Private(ksp));
  TrsCall(trs_set_monitor(problem->region.solver, NULL, NULL));
  PetscCall(LimitWithPC(problem, unlimited, &limit));
  PetscCall(RunCheck(trs, limit, status));
  const KSPConvergedReason fault = FaultOfPC(problem, (PetscBool)(limit < unlimited));
  if (fault) {
    PetscCall(KSPTRSDropPC_Private(ksp, fault));
    PetscCall(RunCheck(trs, unlimited, status));
  }
  PetscCheck(*status >= 0, PetscObjectComm((PetscObject)ksp), PETSC_ERR_LIB, "trs: the check of curvature failed: %s",
             trs_last_error());
  problem->is_saddle = (PetscBool)(*status == TRS_NEGATIVE_CURVATURE);
  return 0;
}
