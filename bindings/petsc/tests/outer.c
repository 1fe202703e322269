/* The solvers of TAO and SNES that use such a KSP, and saddle points. */
#include <math.h>
#include <petscsnes.h>

#include "functions.h"
#include "suites.h"

#define TO_SMALL_GRADIENT "-tao_gatol 1e-6 -tao_grtol 0 -tao_max_it 300 "
#define NTR TO_SMALL_GRADIENT "-tao_type ntr -tao_ntr_ksp_type gltr "
static const PetscReal SMALL_GRADIENT = 1e-6;
/* Twice the default of curvature_tolerance. */
static const PetscReal SMALL_CURVATURE = 1e-4;

/* That the KSP is ours, and whether the end is a minimiser or a saddle point. */
static PetscErrorCode ExpectEnd(Run *run, PetscBool is_minimizer) {
  KSP ksp;
  const trs_result *result;
  TaoConvergedReason reason;
  PetscReal gradient_norm;
  PetscBool is_convex;
  PetscCall(TaoGetKSP(run->tao, &ksp));
  PetscCall(KSPTRSGetResult(ksp, &result));
  PetscCall(TaoGetConvergedReason(run->tao, &reason));
  PetscCall(RunGradientNorm(run, &gradient_norm));
  PetscCall(RunIsConvex(run, SMALL_CURVATURE, &is_convex));
  EXPECT(reason == TAO_CONVERGED_GATOL && gradient_norm <= SMALL_GRADIENT);
  EXPECT(is_convex == is_minimizer);
  return 0;
}

static PetscErrorCode EachSolverMinimizes(void) {
  const char *solvers[] = {
      "-tao_type ntr -tao_ntr_ksp_type gltr",
      "-tao_type ntr -tao_ntr_ksp_type gltr -tao_ntr_pc_type lmvm -tao_ntr_update_type interpolation",
      "-tao_type ntr -tao_ntr_ksp_type gltr -tao_ntr_pc_type jacobi -tao_ntr_ksp_cg_dtype preconditioned",
      "-tao_type ntr -tao_ntr_ksp_type gltr -tao_ntr_pc_type none -tao_ntr_init_type direction",
      "-tao_type ntr -tao_ntr_ksp_type gltr -tao_ntr_pc_type none -tao_ntr_ksp_trs_remember -tao_ksp_ew",
      "-tao_type ntl -tao_ntl_ksp_type gltr -tao_ntl_pc_type lmvm",
      "-tao_type nls -tao_nls_ksp_type gltr -tao_nls_pc_type none",
      "-tao_type nls -tao_nls_ksp_type trs -tao_nls_pc_type lmvm",
      "-tao_type bntr -tao_bnk_ksp_type trs",
      "-tao_type bntl -tao_bnk_ksp_type trs",
      "-tao_type bnls -tao_bnk_ksp_type gltr",
  };
  const int functions[] = {DOUBLE_WELL, CAUCHY_LOSS};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(solvers); i++)
    for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(functions); f++) {
      Run run;
      PetscCall(UseOptions(TO_SMALL_GRADIENT "%s", solvers[i]));
      PetscCall(RunCreate(&FUNCTIONS[functions[f]], 1, &run));
      PetscCall(TaoSolve(run.tao));
      PetscCall(ExpectEnd(&run, PETSC_TRUE));
      PetscCall(RunDestroy(&run));
    }
  return 0;
}

/* The set of free variables, and so the size of the subproblem, changes from step to step. */
static PetscErrorCode BoundsChangeTheSize(void) {
  const PetscReal bound = 0.5;
  Run run;
  Vec lower, upper, gradient;
  PetscReal value, largest, violation;
  PetscCall(UseOptions(TO_SMALL_GRADIENT "-tao_type bntr -tao_bnk_ksp_type trs"));
  PetscCall(RunCreate(&FUNCTIONS[CAUCHY_LOSS], 1, &run));
  PetscCall(VecDuplicate(run.x, &lower));
  PetscCall(VecDuplicate(run.x, &upper));
  PetscCall(VecDuplicate(run.x, &gradient));
  PetscCall(VecSet(lower, -bound));
  PetscCall(VecSet(upper, bound));
  PetscCall(TaoSetVariableBounds(run.tao, lower, upper));
  PetscCall(TaoSolve(run.tao));
  PetscCall(VecNorm(run.x, NORM_INFINITY, &largest));
  /* At a solution, a step down the gradient is projected back to it. */
  PetscCall(RunEvaluate(NULL, run.x, &value, gradient, &run));
  PetscCall(VecAYPX(gradient, -1, run.x));
  PetscCall(VecMedian(lower, gradient, upper, gradient));
  PetscCall(VecAXPY(gradient, -1, run.x));
  PetscCall(VecNorm(gradient, NORM_2, &violation));
  /* TAO's own measure, by Fischer's function, is within a factor of 2 of this one. */
  EXPECT(largest == bound && violation <= 2 * SMALL_GRADIENT && run.products > 0);
  PetscCall(VecDestroy(&lower));
  PetscCall(VecDestroy(&upper));
  PetscCall(VecDestroy(&gradient));
  return RunDestroy(&run);
}

/* Puts the four quarters of the grid in alternate wells. Steps made from the gradient keep that symmetry, and end at
   two crossed walls between the wells, which is a saddle point. */
static PetscErrorCode StartInQuarters(Run *run) {
  PetscInt first, end;
  PetscCall(VecGetOwnershipRange(run->x, &first, &end));
  for (PetscInt i = first; i < end; i++)
    PetscCall(VecSetValue(run->x, i, (2 * (i / SIDE) < SIDE) == (2 * (i % SIDE) < SIDE) ? 1 : -1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(run->x));
  return VecAssemblyEnd(run->x);
}

typedef enum { AT_THE_ORIGIN, IN_QUARTERS } Start;

static PetscErrorCode EndsFrom(int function, Start start, PetscBool has_test, PetscBool is_minimizer) {
  Run run;
  PetscCall(RunCreate(&FUNCTIONS[function], 0, &run));
  if (start == IN_QUARTERS) PetscCall(StartInQuarters(&run));
  if (has_test) PetscCall(TaoSetConvergenceTest(run.tao, TaoTRSConvergenceTest, NULL));
  PetscCall(TaoSolve(run.tao));
  PetscCall(ExpectEnd(&run, is_minimizer));
  return RunDestroy(&run);
}

static PetscErrorCode SaddlePoints(void) {
  /* The gradient of these is 0 at the origin, where TAO's own test stops at once. */
  const int functions[] = {DOUBLE_WELL, NONCONVEX_COSINES, RANK_ONE};
  const char *pcs[] = {PCNONE, PCBJACOBI, PCLMVM};
  for (int i = 0; i < 3; i++) {
    PetscCall(UseOptions(NTR "-tao_ntr_pc_type %s", pcs[i]));
    PetscCall(EndsFrom(functions[i], AT_THE_ORIGIN, PETSC_FALSE, PETSC_FALSE));
    for (int f = 0; f < 3; f++) PetscCall(EndsFrom(functions[f], AT_THE_ORIGIN, PETSC_TRUE, PETSC_TRUE));
  }
  PetscCall(UseOptions(NTR "-tao_ntr_pc_type none"));
  PetscCall(EndsFrom(DOUBLE_WELL, IN_QUARTERS, PETSC_FALSE, PETSC_FALSE));
  PetscCall(EndsFrom(DOUBLE_WELL, IN_QUARTERS, PETSC_TRUE, PETSC_TRUE));
  PetscCall(UseOptions(NTR "-tao_ntr_pc_type none -tao_ntr_ksp_trs_certify_below 1e-2"));
  return EndsFrom(DOUBLE_WELL, IN_QUARTERS, PETSC_FALSE, PETSC_TRUE);
}

/* The limits are what TAO takes to reach a saddle point, which it must then neither leave nor accept. */
static PetscErrorCode TheSaddleTestKeepsTheLimits(void) {
  const TaoConvergedReason expected[] = {TAO_CONVERGED_GATOL, TAO_DIVERGED_MAXITS, TAO_DIVERGED_MAXFCN};
  PetscInt iterations = 0, evaluations = 0;
  PetscCall(UseOptions(NTR "-tao_ntr_pc_type none"));
  for (int i = 0; i < 3; i++) {
    Run run;
    TaoConvergedReason reason;
    PetscReal gradient_norm;
    PetscCall(RunCreate(&FUNCTIONS[DOUBLE_WELL], 0, &run));
    PetscCall(StartInQuarters(&run));
    if (i > 0) PetscCall(TaoSetConvergenceTest(run.tao, TaoTRSConvergenceTest, NULL));
    if (i == 1) PetscCall(TaoSetMaximumIterations(run.tao, iterations));
    if (i == 2) PetscCall(TaoSetMaximumFunctionEvaluations(run.tao, evaluations - 1));
    PetscCall(TaoSolve(run.tao));
    PetscCall(TaoGetConvergedReason(run.tao, &reason));
    PetscCall(TaoGetIterationNumber(run.tao, &iterations));
    PetscCall(TaoGetCurrentFunctionEvaluations(run.tao, &evaluations));
    PetscCall(RunGradientNorm(&run, &gradient_norm));
    EXPECT(reason == expected[i] && gradient_norm <= SMALL_GRADIENT);
    PetscCall(RunDestroy(&run));
  }
  return 0;
}

static PetscErrorCode Residual(SNES snes, Vec x, Vec gradient, void *run) {
  PetscReal value;
  (void)snes;
  return RunEvaluate(NULL, x, &value, gradient, run);
}

static PetscErrorCode Objective(SNES snes, Vec x, PetscReal *value, void *run) {
  (void)snes;
  return RunEvaluate(NULL, x, value, NULL, run);
}

static PetscErrorCode Jacobian(SNES snes, Vec x, Mat shell, Mat stored, void *run) {
  (void)snes;
  return RunHessian(NULL, x, shell, stored, run);
}

/* Before PETSc 3.19, newtontr sets no radius and takes no objective, so it needs a start where the Hessian is definite.
 */
static PetscErrorCode NewtonTrFindsAZero(void) {
  Run run;
  SNES snes;
  PetscReal gradient_norm;
  PetscCall(UseOptions("-snes_type newtontr -snes_atol 1e-6 -snes_rtol 0 -snes_stol 0 -snes_max_it 300 -ksp_type trs"));
  PetscCall(RunCreate(&FUNCTIONS[DOUBLE_WELL], 1, &run));
  if (PETSC_VERSION_LT(3, 19, 0)) PetscCall(VecShift(run.x, 3));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetFunction(snes, NULL, Residual, &run));
  PetscCall(SNESSetObjective(snes, Objective, &run));
  PetscCall(SNESSetJacobian(snes, run.shell, run.stored, Jacobian, &run));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, NULL, run.x));
  PetscCall(RunGradientNorm(&run, &gradient_norm));
  EXPECT(gradient_norm <= SMALL_GRADIENT);
  PetscCall(SNESDestroy(&snes));
  return RunDestroy(&run);
}

PetscErrorCode TestOuterSolvers(void) {
  PetscCall(KSPTRSRegisterAsGLTR());
  PetscCall(EachSolverMinimizes());
  PetscCall(BoundsChangeTheSize());
  PetscCall(SaddlePoints());
  PetscCall(TheSaddleTestKeepsTheLimits());
  return NewtonTrFindsAZero();
}
