/* Time beside PETSc's KSPGLTR, on the same Mat and to the same measured residual. It prints a table. */
#include <petscksp.h>

#include "petsc_problem.h"
#include "trs_petsc_glue.h"

static const PetscReal TOLERANCE = 1e-8;
enum { ROUNDS = 5, MAX_TRIALS = 200 };

typedef struct {
  Mat h;
  Vec g, minus_g, x;
  PetscReal radius;
} Problem;

typedef struct {
  double seconds;
  PetscInt products;
  Quality quality;
} Run;

static double Clock(void) {
  MPI_Barrier(PETSC_COMM_WORLD);
  return MPI_Wtime();
}

static PetscErrorCode Record(const Problem *problem, double start, Run *best) {
  best->seconds = PetscMin(best->seconds, Clock() - start);
  return MeasureQuality(problem->h, problem->g, problem->x, &best->quality);
}

static PetscErrorCode RunOurs(const Problem *problem, TrustRegion *region, Run *best) {
  trs_status status;
  const double start = Clock();
  PetscCall(TrustRegionSetObjective(region, problem->h, problem->g));
  PetscCall(TrustRegionSolve(region, problem->radius, problem->x, &status));
  TrsCall(status);
  best->products = (PetscInt)trs_get_result(region->solver)->products;
  return Record(problem, start, best);
}

static PetscErrorCode RunTheirs(const Problem *problem, KSP ksp, Run *best) {
  const double start = Clock();
  PetscCall(KSPSolve(ksp, problem->minus_g, problem->x));
  return Record(problem, start, best);
}

/* KSPGLTR does not test the residual on the boundary: it takes a set number of steps there. */
static PetscErrorCode CreateTheirs(const Problem *problem, PetscInt steps, KSP *ksp) {
  char options[200];
  PC preconditioner;
  PetscCall(PetscSNPrintf(options, sizeof options,
                          "-ksp_cg_gltr_max_lanczos_its %d -ksp_cg_gltr_newton_tol 1e-12 "
                          "-ksp_cg_gltr_max_newton_its 100",
                          (int)steps));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetType(*ksp, KSPGLTR));
  PetscCall(KSPSetOperators(*ksp, problem->h, problem->h));
  PetscCall(KSPGetPC(*ksp, &preconditioner));
  PetscCall(PCSetType(preconditioner, PCNONE));
  PetscCall(KSPSetTolerances(*ksp, 0, 0, PETSC_MAX_REAL, 10000));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscCall(KSPCGSetRadius(*ksp, problem->radius));
  return 0;
}

/* With the fewest steps that reach the tolerance, searching up from a count that is too few. */
static PetscErrorCode TuneTheirs(const Problem *problem, PetscInt too_few, KSP *ksp, PetscInt *steps) {
  for (*steps = too_few; *steps < too_few + MAX_TRIALS; ++*steps) {
    Run trial = {.seconds = PETSC_MAX_REAL};
    PetscCall(CreateTheirs(problem, *steps, ksp));
    PetscCall(RunTheirs(problem, *ksp, &trial));
    if (trial.quality.residual <= TOLERANCE) {
      PetscCheck(*steps > too_few, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "KSPGLTR may do with fewer steps");
      return 0;
    }
    PetscCall(KSPDestroy(ksp));
  }
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_CONV_FAILED, "KSPGLTR does not reach the tolerance");
}

static PetscErrorCode Compare(const Problem *problem, TrustRegion *region) {
  Run ours = {.seconds = PETSC_MAX_REAL}, theirs = ours;
  KSP ksp;
  PetscInt steps;
  PetscCall(RunOurs(problem, region, &ours));
  PetscCall(TuneTheirs(problem, ours.products - 4, &ksp, &steps));
  for (int round = 0; round < ROUNDS; round++) {
    PetscCall(RunOurs(problem, region, &ours));
    PetscCall(RunTheirs(problem, ksp, &theirs));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.0f|%d|%.1e|%.0f|%d|%.1e|%.0f|%.2f\n", problem->radius, (int)steps,
                        theirs.quality.residual, 1e3 * theirs.seconds, (int)ours.products, ours.quality.residual,
                        1e3 * ours.seconds, theirs.seconds / ours.seconds));
  PetscCall(KSPDestroy(&ksp));
  return 0;
}

int main(int argc, char **argv) {
  PetscInt side = 1000;
  Problem problem;
  TrustRegion region;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-side", &side, NULL));
  PetscCall(CreateProblem(side, &problem.h, &problem.g));
  PetscCall(VecDuplicate(problem.g, &problem.x));
  PetscCall(VecDuplicate(problem.g, &problem.minus_g));
  PetscCall(VecAXPBY(problem.minus_g, -1, 0, problem.g));
  PetscCall(TrustRegionCreate(problem.g, &region));
  TrsCall(trs_set_string(region.solver, "certify", "never"));
  TrsCall(trs_set_real(region.solver, "tolerance", TOLERANCE));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Radius|KSPGLTR: steps|Residual|ms|trs: products|Residual|ms|Speed-up\n"));
  const PetscReal radii[] = {0.3, 1, 3};
  for (size_t i = 0; i < sizeof radii / sizeof *radii; i++) {
    problem.radius = radii[i] * side;
    PetscCall(Compare(&problem, &region));
  }

  PetscCall(TrustRegionDestroy(&region));
  PetscCall(VecDestroy(&problem.x));
  PetscCall(VecDestroy(&problem.minus_g));
  PetscCall(VecDestroy(&problem.g));
  PetscCall(MatDestroy(&problem.h));
  PetscCall(PetscFinalize());
  return 0;
}
