/* Tolerances, limits, monitors, convergence tests, options and KSPView. */
#include <math.h>
#include <string.h>

#include "subproblem.h"
#include "suites.h"

static const Recipe CONVEX = {.diagonal = DEFINITE}, NONCONVEX = {.diagonal = INDEFINITE};

/* An interior solve for b times the scale must end just below this relative residual, and tell the true residual. */
static PetscErrorCode EndsAt(PetscReal scale, PetscReal rtol, PetscReal expected, KSPConvergedReason reason) {
  /* On this problem a step of conjugate gradients gains less than this factor. */
  const PetscReal one_step = 10;
  Subproblem problem;
  Measures measures;
  PetscReal residual;
  PetscCall(SubproblemCreate(CONVEX, &problem));
  PetscCall(VecNormalize(problem.b, NULL));
  PetscCall(VecScale(problem.b, scale));
  if (rtol > 0) PetscCall(KSPSetTolerances(problem.ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(Solve(&problem, 0));
  PetscCall(Measure(&problem, &measures));
  PetscCall(KSPGetResidualNorm(problem.ksp, &residual));
  EXPECT(measures.residual <= expected * scale && measures.residual > expected * scale / one_step);
  EXPECT(IsNear(residual, measures.residual, 1e-3) && problem.reason == reason);
  return SubproblemDestroy(&problem);
}

static PetscErrorCode Tolerances(void) {
  PetscCall(UseOptions("%s", ""));
  PetscCall(EndsAt(100, 0, 0.5, KSP_CONVERGED_RTOL));
  PetscCall(EndsAt(1e-6, 0, 1e-3, KSP_CONVERGED_RTOL));
  PetscCall(EndsAt(100, 1e-7, 1e-7, KSP_CONVERGED_RTOL));
  PetscCall(EndsAt(1e-6, 0.1, 0.1, KSP_CONVERGED_RTOL));
  PetscCall(UseOptions("-ksp_rtol 1e-5"));
  PetscCall(EndsAt(100, 0, 1e-5, KSP_CONVERGED_RTOL));
  PetscCall(UseOptions("-ksp_trs_forcing off"));
  PetscCall(EndsAt(100, 0, 1e-5, KSP_CONVERGED_RTOL));
  PetscCall(UseOptions("-ksp_trs_forcing on -ksp_rtol 1e-9"));
  PetscCall(EndsAt(1e-4, 0, 1e-2, KSP_CONVERGED_RTOL));
  PetscCall(UseOptions("-ksp_rtol 1e-12 -ksp_atol 1e-2"));
  return EndsAt(100, 0, 1e-4, KSP_CONVERGED_ATOL);
}

static PetscErrorCode IterationLimits(void) {
  const char *others[] = {"", "-pc_type jacobi", "-ksp_converged_maxits"};
  for (int i = 0; i < 3; i++)
    for (int limit = 0; limit <= 5; limit++) {
      Subproblem problem;
      PetscCall(UseOptions("-ksp_rtol 1e-9 -ksp_max_it %d %s", limit, others[i]));
      PetscCall(SubproblemCreate(NONCONVEX, &problem));
      PetscCall(Solve(&problem, 10));
      EXPECT(problem.reason == (i < 2 ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITS) && problem.products <= limit);
      if (limit > 0) PetscCall(ExpectHonest(&problem));
      PetscCall(SubproblemDestroy(&problem));
    }
  return 0;
}

static PetscErrorCode EarlyStopsAreConverged(void) {
  const char *rules[] = {"", "-ksp_trs_steihaug_toint", "-ksp_trs_max_boundary_iterations 2"};
  PetscInt products[3];
  for (int i = 0; i < 3; i++) {
    Subproblem problem;
    PetscCall(UseOptions("-ksp_rtol 1e-9 %s", rules[i]));
    PetscCall(SubproblemCreate(CONVEX, &problem));
    PetscCall(Solve(&problem, 3));
    PetscCall(ExpectHonest(&problem));
    EXPECT(problem.reason == ON_BOUNDARY);
    products[i] = problem.products;
    PetscCall(SubproblemDestroy(&problem));
  }
  EXPECT(products[1] < products[2] && products[2] < products[0]);
  return 0;
}

static PetscErrorCode AnObjectiveTargetEndsTheSolve(void) {
  Subproblem problem;
  PetscReal least, objective;
  PetscCall(UseOptions("-ksp_rtol 1e-9"));
  PetscCall(SubproblemCreate(CONVEX, &problem));
  PetscCall(Solve(&problem, 0));
  PetscCall(KSPCGGetObjFcn(problem.ksp, &least));
  /* What KSPCGSetObjectiveTarget does, which PETSc 3.18 lacks. */
  PetscErrorCode (*set_target)(KSP, PetscReal);
  PetscCall(PetscObjectQueryFunction((PetscObject)problem.ksp, "KSPCGSetObjectiveTarget_C", &set_target));
  PetscCall(set_target(problem.ksp, least / 2));
  PetscCall(Solve(&problem, 0));
  PetscCall(KSPCGGetObjFcn(problem.ksp, &objective));
  EXPECT(problem.reason == KSP_CONVERGED_ATOL && objective <= least / 2 && objective > 0.99 * least);
  return SubproblemDestroy(&problem);
}

typedef struct {
  PetscInt calls, iteration;
  PetscReal first, last;
} Watch;

static PetscErrorCode Record(KSP ksp, PetscInt iteration, PetscReal residual, void *context) {
  Watch *watch = context;
  (void)ksp;
  EXPECT(watch->calls == 0 ? iteration == 0 : iteration > watch->iteration);
  if (watch->calls++ == 0) watch->first = residual;
  watch->iteration = iteration;
  watch->last = residual;
  return 0;
}

static PetscErrorCode MonitorsSeeTheResiduals(const char *options, Recipe recipe) {
  Subproblem problem;
  Measures measures;
  Watch watch = {0};
  const PetscReal *history;
  PetscInt length;
  PetscCall(UseOptions("-ksp_rtol 1e-6 %s", options));
  PetscCall(SubproblemCreate(recipe, &problem));
  PetscCall(KSPMonitorSet(problem.ksp, Record, &watch, NULL));
  PetscCall(KSPSetResidualHistory(problem.ksp, NULL, PETSC_DECIDE, PETSC_TRUE));
  PetscCall(Solve(&problem, 5));
  PetscCall(Measure(&problem, &measures));
  PetscCall(KSPGetResidualHistory(problem.ksp, &history, &length));
  EXPECT(watch.calls > problem.products / 2 && watch.iteration <= problem.products);
  EXPECT(IsNear(watch.first, measures.b_norm, 1e-12) && IsNear(watch.last, measures.residual, 1e-3));
  EXPECT(length == watch.calls && history[length - 1] == watch.last);
  return SubproblemDestroy(&problem);
}

static PetscErrorCode StopAt(KSP ksp, PetscInt iteration, PetscReal residual, KSPConvergedReason *reason, void *last) {
  (void)ksp, (void)residual;
  *reason = iteration >= *(PetscInt *)last ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
  return 0;
}

static PetscErrorCode AConvergenceTestEndsTheSolve(void) {
  PetscCall(UseOptions("-ksp_rtol 1e-9"));
  for (PetscInt last = 0; last <= 4; last += 2) {
    Subproblem problem;
    PetscCall(SubproblemCreate(NONCONVEX, &problem));
    PetscCall(KSPSetConvergenceTest(problem.ksp, StopAt, &last, NULL));
    PetscCall(Solve(&problem, 10));
    /* Building the point may take one product more. */
    EXPECT(problem.reason == KSP_CONVERGED_ITS && problem.products >= last && problem.products <= last + 1);
    if (last > 0) PetscCall(ExpectHonest(&problem));
    PetscCall(SubproblemDestroy(&problem));
  }
  return 0;
}

/* Each option must be one that trs knows, and must outlive a reset. */
static PetscErrorCode OptionsReachTheSolver(void) {
  Subproblem problem;
  const trs_result *result;
  PetscReal length;
  PetscCall(
      UseOptions("-ksp_cg_radius 2 -ksp_trs_certify_below 1e3 -ksp_trs_curvature_tolerance 0 -ksp_trs_certify always "
                 "-ksp_trs_miss_probability 1e-9 -ksp_trs_spectrum_lower_bound -inf -ksp_trs_gap_tolerance 0 "
                 "-ksp_trs_remember true -ksp_trs_method parametric -ksp_trs_max_vectors 20 -ksp_trs_time_limit 0 "
                 "-ksp_trs_max_boundary_iterations -1 -ksp_trs_steihaug_toint no -ksp_trs_fraction_optimal 1 "
                 "-ksp_trs_seed 9007199254740993"));
  PetscCall(SubproblemCreate(NONCONVEX, &problem));
  PetscCall(KSPReset(problem.ksp));
  PetscCall(KSPTRSGetResult(problem.ksp, &result));
  EXPECT(!result);
  PetscCall(KSPSetOperators(problem.ksp, problem.shell, problem.norm));
  PetscCall(KSPSolve(problem.ksp, problem.b, problem.x));
  PetscCall(KSPTRSGetResult(problem.ksp, &result));
  PetscCall(VecNorm(problem.x, NORM_2, &length));
  EXPECT(result->method == TRS_METHOD_PARAMETRIC && result->certified && IsNear(length, 2, 1e-9));
  return SubproblemDestroy(&problem);
}

static PetscErrorCode TheViewShowsTheSettings(void) {
  Subproblem problem;
  PetscViewer viewer;
  PetscMPIInt rank;
  char text[4096] = "";
  FILE *file = tmpfile();
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "no temporary file");
  PetscCall(UseOptions("-ksp_trs_max_vectors 30"));
  PetscCall(SubproblemCreate(NONCONVEX, &problem));
  PetscCall(Solve(&problem, 0.25));
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
  PetscCall(KSPView(problem.ksp, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  rewind(file);
  const size_t length = fread(text, 1, sizeof text - 1, file);
  fclose(file);
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  const char *lines[] = {"type: trs", "radius 0.25 in the Euclidean norm", "loosened", "max_vectors 30",
                         "TRS_OK by lanczos, boundary, not certified"};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(lines); i++)
    EXPECT(rank > 0 ? length == 0 : !!strstr(text, lines[i]));
  return SubproblemDestroy(&problem);
}

static PetscErrorCode TheTypeCanChange(void) {
  Subproblem problem;
  const trs_result *result;
  PetscCall(UseOptions("-ksp_rtol 1e-9"));
  PetscCall(SubproblemCreate(CONVEX, &problem));
  PetscCall(Solve(&problem, 1));
  PetscCall(KSPSetType(problem.ksp, KSPSTCG));
  PetscCall(KSPTRSSetOption(problem.ksp, "remember", "yes"));
  PetscCall(Solve(&problem, 1));
  PetscCall(ExpectHonest(&problem));
  PetscCall(KSPSetType(problem.ksp, KSPTRS));
  PetscCall(KSPTRSGetResult(problem.ksp, &result));
  EXPECT(!result);
  PetscCall(Solve(&problem, 1));
  PetscCall(ExpectGlobal(&problem, 1e-9));
  return SubproblemDestroy(&problem);
}

PetscErrorCode TestSettings(void) {
  PetscCall(Tolerances());
  PetscCall(IterationLimits());
  PetscCall(EarlyStopsAreConverged());
  PetscCall(AnObjectiveTargetEndsTheSolve());
  PetscCall(MonitorsSeeTheResiduals("", NONCONVEX));
  PetscCall(MonitorsSeeTheResiduals("-pc_type jacobi", NONCONVEX));
  PetscCall(MonitorsSeeTheResiduals("-pc_type jacobi -ksp_cg_dtype preconditioned",
                                    (Recipe){.diagonal = INDEFINITE, .is_weighted = PETSC_TRUE}));
  PetscCall(AConvergenceTestEndsTheSolve());
  PetscCall(OptionsReachTheSolver());
  PetscCall(TheViewShowsTheSettings());
  return TheTypeCanChange();
}
