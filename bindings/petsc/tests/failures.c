/* Bad matrices, preconditioners and input, and errors inside a solve. */
#include <math.h>

#include "functions.h"
#include "subproblem.h"
#include "suites.h"

static const Recipe NONCONVEX = {.diagonal = INDEFINITE};
static const PetscReal TOLERANCE = 1.1e-9;
#define TIGHT "-ksp_rtol 1e-9 "

/* A collective monitor, which hangs unless all ranks call it alike. */
static PetscErrorCode Synchronize(KSP ksp, PetscInt iteration, PetscReal residual, void *unused) {
  PetscInt latest = iteration;
  (void)residual, (void)unused;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &latest, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)ksp)));
  EXPECT(latest == iteration);
  return 0;
}

static PetscErrorCode ExpectGradientStep(const Subproblem *problem) {
  PetscReal b_norm, length, objective, b_x;
  PetscCall(VecNorm(problem->b, NORM_2, &b_norm));
  PetscCall(VecDot(problem->b, problem->x, &b_x));
  PetscCall(KSPCGGetNormD(problem->ksp, &length));
  PetscCall(KSPCGGetObjFcn(problem->ksp, &objective));
  EXPECT(IsNear(length, fmin(b_norm, problem->radius), 1e-12));
  EXPECT(IsNear(b_x, b_norm * length, 1e-12) && IsNear(objective, -b_x, 1e-12));
  return 0;
}

static PetscErrorCode AFaultyProductEndsTheSolveOnAllRanks(Fault fault, const char *pc) {
  for (PetscInt sound = 0; sound < 6; sound++) {
    Subproblem problem;
    PetscCall(UseOptions(TIGHT "-pc_type %s", pc));
    PetscCall(SubproblemCreate(NONCONVEX, &problem));
    PetscCall(KSPMonitorSet(problem.ksp, Synchronize, NULL, NULL));
    problem.fault = fault;
    problem.sound_products = sound;
    if (fault == RAISES) {
      EXPECT_ERROR(IsLastRank() ? "the planted error" : "failed on another rank", Solve(&problem, 3));
      /* PETSc leaves the right-hand side of a failed KSPSolve locked. */
      PetscCall(VecLockReadPop(problem.b));
    } else {
      PetscCall(Solve(&problem, 3));
      EXPECT(problem.reason == KSP_DIVERGED_NANORINF);
      PetscCall(ExpectGradientStep(&problem));
    }
    problem.fault = NO_FAULT;
    PetscCall(Solve(&problem, 2));
    PetscCall(ExpectGlobal(&problem, TOLERANCE));
    PetscCall(SubproblemDestroy(&problem));
  }
  return 0;
}

static PetscErrorCode SetFirstEntry(Mat matrix, PetscInt column, PetscScalar value) {
  if (IsLastRank()) PetscCall(MatSetValue(matrix, 0, column, value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode BadDataGiveReasons(void) {
  Subproblem problem;
  PetscReal length;
  PetscCall(UseOptions(TIGHT));
  PetscCall(SubproblemCreate(NONCONVEX, &problem));
  PetscCall(SetFirstEntry(problem.stored, 1, 50));
  PetscCall(Solve(&problem, 100));
  EXPECT(problem.reason == KSP_DIVERGED_NONSYMMETRIC);
  PetscCall(ExpectGradientStep(&problem));

  PetscCall(VecSetValue(problem.b, 0, NAN, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(problem.b));
  PetscCall(VecAssemblyEnd(problem.b));
  PetscCall(Solve(&problem, 1));
  PetscCall(VecNorm(problem.x, NORM_2, &length));
  EXPECT(problem.reason == KSP_DIVERGED_NANORINF && length == 0 && problem.products == 0);
  return SubproblemDestroy(&problem);
}

/* The PC is made from the identity with this for its first entry. The answer must be the Euclidean one. */
static PetscErrorCode ABadPCIsSetAside(const char *pc, PetscScalar entry, KSPConvergedReason reason_as_norm) {
  for (int is_norm = 0; is_norm < 2; is_norm++) {
    Subproblem problem;
    Mat source;
    PetscCall(UseOptions(TIGHT "-pc_type %s -ksp_cg_dtype %spreconditioned", pc, is_norm ? "" : "un"));
    PetscCall(SubproblemCreate(NONCONVEX, &problem));
    PetscCall(MatDuplicate(problem.norm, MAT_COPY_VALUES, &source));
    PetscCall(SetFirstEntry(source, 0, entry));
    PetscCall(KSPSetOperators(problem.ksp, problem.shell, source));
    for (PetscReal radius = 20; radius >= 10; radius /= 2) {
      PetscCall(Solve(&problem, radius));
      PetscCall(ExpectGlobal(&problem, TOLERANCE));
      EXPECT(problem.reason == (is_norm ? reason_as_norm : NEGATIVE_CURVATURE));
    }
    PetscCall(MatDestroy(&source));
    PetscCall(SubproblemDestroy(&problem));
  }
  return 0;
}

static PetscErrorCode ScaleWildly(PC pc, Vec x, Vec y) {
  const PetscScalar *input;
  PetscScalar *output;
  PetscInt first, end;
  (void)pc;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayRead(x, &input));
  PetscCall(VecGetArray(y, &output));
  for (PetscInt i = first; i < end; i++) output[i - first] = pow(1e4, Noise(2, i)) * input[i - first];
  PetscCall(VecRestoreArrayRead(x, &input));
  return VecRestoreArray(y, &output);
}

static PetscErrorCode FailOnTheLastRank(PC pc, Vec x, Vec y) {
  (void)pc;
  PetscCall(VecCopy(x, y));
  PetscCheck(!IsLastRank(), PETSC_COMM_SELF, PETSC_ERR_USER, "the planted error");
  return 0;
}

static PetscErrorCode FailLater(KSP ksp, PetscInt iteration, PetscReal residual, void *unused) {
  (void)ksp, (void)residual, (void)unused;
  PetscCheck(iteration < 2 || !IsLastRank(), PETSC_COMM_SELF, PETSC_ERR_USER, "the monitor's error");
  return 0;
}

static PetscErrorCode HarmfulCallbacks(void) {
  Subproblem problem;
  PC pc;
  PetscCall(UseOptions(TIGHT "-pc_type shell"));
  PetscCall(SubproblemCreate(NONCONVEX, &problem));
  PetscCall(KSPGetPC(problem.ksp, &pc));
  PetscCall(PCShellSetApply(pc, ScaleWildly));
  PetscCall(Solve(&problem, 20));
  PetscCall(ExpectGlobal(&problem, TOLERANCE));
  EXPECT(problem.products <= 2 * SIZE);

  PetscCall(PCShellSetApply(pc, FailOnTheLastRank));
  EXPECT_ERROR(IsLastRank() ? "the planted error" : "failed on another rank", Solve(&problem, 20));
  PetscCall(VecLockReadPop(problem.b));
  PetscCall(PCShellSetApply(pc, ScaleWildly));
  PetscCall(KSPMonitorSet(problem.ksp, FailLater, NULL, NULL));
  EXPECT_ERROR(IsLastRank() ? "the monitor's error" : "failed on another rank", Solve(&problem, 20));
  PetscCall(VecLockReadPop(problem.b));
  return SubproblemDestroy(&problem);
}

static PetscErrorCode SolveIsRefused(const char *options, const char *words) {
  Subproblem problem;
  PetscCall(UseOptions("%s", options));
  PetscCall(SubproblemCreate(NONCONVEX, &problem));
  EXPECT_ERROR(words, KSPSolve(problem.ksp, problem.b, problem.x));
  return SubproblemDestroy(&problem);
}

static PetscErrorCode BadCallsAreRefused(void) {
  Subproblem problem, smaller;
  const trs_result *result;
  PetscCall(UseOptions("%s", ""));
  PetscCall(SubproblemCreate(NONCONVEX, &problem));
  PetscCall(SubproblemCreate((Recipe){.size = 10}, &smaller));
  EXPECT_ERROR("no option 'tolerance'", KSPTRSSetOption(problem.ksp, "tolerance", "0.1"));
  EXPECT_ERROR("miss_probability", KSPTRSSetOption(problem.ksp, "miss_probability", "2"));
  EXPECT_ERROR("certify_below", KSPTRSSetOption(problem.ksp, "certify_below", "small"));
  EXPECT_ERROR("needs a value", KSPTRSSetOption(problem.ksp, "seed", ""));
  EXPECT_ERROR("lanczos", KSPTRSSetOption(problem.ksp, "method", "newton"));
  EXPECT_ERROR("auto, on or off", KSPTRSSetOption(problem.ksp, "forcing", "sometimes"));
  EXPECT_ERROR("NULL", KSPTRSSetOption(problem.ksp, "seed", NULL));
  EXPECT_ERROR("must be square and match b", KSPSolve(problem.ksp, smaller.b, smaller.x));
  EXPECT_ERROR("x has", KSPSolve(problem.ksp, problem.b, smaller.x));
  PetscCall(KSPSetType(problem.ksp, KSPCG));
  EXPECT_ERROR("not of the type trs", KSPTRSGetResult(problem.ksp, &result));
  PetscCall(SubproblemDestroy(&smaller));
  return SubproblemDestroy(&problem);
}

static PetscErrorCode TheSaddleTestNeedsOurKSP(void) {
  Run run;
  PetscCall(UseOptions("-tao_type ntr -tao_ntr_ksp_type stcg"));
  PetscCall(RunCreate(&FUNCTIONS[DOUBLE_WELL], 1, &run));
  EXPECT_ERROR("-tao_ntr_ksp_type gltr", TaoTRSConvergenceTest(run.tao, NULL));
  return RunDestroy(&run);
}

PetscErrorCode TestFailures(void) {
  PetscCall(BadDataGiveReasons());
  PetscCall(ABadPCIsSetAside(PCJACOBI, -1e-6, KSP_DIVERGED_INDEFINITE_PC));
  PetscCall(ABadPCIsSetAside(PCJACOBI, -1, KSP_DIVERGED_INDEFINITE_PC));
  PetscCall(ABadPCIsSetAside(PCJACOBI, NAN, KSP_DIVERGED_PC_FAILED));
  /* A zero pivot, on the first rank alone. */
  PetscCall(ABadPCIsSetAside(PCBJACOBI, 0, KSP_DIVERGED_PC_FAILED));
  for (int fault = GIVES_NAN; fault >= RAISES; fault--) {
    PetscCall(AFaultyProductEndsTheSolveOnAllRanks((Fault)fault, PCNONE));
    PetscCall(AFaultyProductEndsTheSolveOnAllRanks((Fault)fault, PCJACOBI));
  }
  PetscCall(HarmfulCallbacks());
  PetscCall(SolveIsRefused("-ksp_cg_radius -1", "the radius is -1"));
  if (PETSC_VERSION_LT(3, 26, 0)) PetscCall(SolveIsRefused("-ksp_diagonal_scale", "would change the trust region"));
  PetscCall(SolveIsRefused("-pc_type jacobi -ksp_norm_type natural", "needs -ksp_cg_dtype preconditioned"));
  PetscCall(SolveIsRefused("-ksp_cg_radius 1 -ksp_trs_method direct", "direct"));
  PetscCall(
      SolveIsRefused("-ksp_cg_radius 20 -pc_type jacobi -ksp_rtol 1e-9 -ksp_trs_spectrum_lower_bound 5 "
                     "-ksp_trs_certify_below inf",
                     "spectrum_lower_bound"));
  PetscCall(BadCallsAreRefused());
  return TheSaddleTestNeedsOurKSP();
}
