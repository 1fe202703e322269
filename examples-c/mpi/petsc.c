/* Trust-region steps from a PETSc Mat and Vec, for a radius that shrinks as after rejected steps.

     mpicc petsc.c $(pkg-config --cflags --libs trs-petsc) -lm && mpirun -n 2 ./a.out -side 1000 */
#include "petsc_problem.h"
#include "trs_petsc_glue.h"

int main(int argc, char **argv) {
  PetscInt side = 100;
  Mat h;
  Vec g, step;
  TrustRegion region;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-side", &side, NULL));
  PetscCall(CreateProblem(side, &h, &g));
  PetscCall(VecDuplicate(g, &step));

  PetscCall(TrustRegionCreate(g, &region));
  PetscCall(TrustRegionSetObjective(&region, h, g));
  const trs_result *result = trs_get_result(region.solver);
  const PetscReal lowest = -1 - 4 * PetscCosReal(PETSC_PI / (side + 1));
  for (PetscReal radius = 2 * side; radius > 0.1 * side; radius /= 4) {
    trs_status status;
    Quality quality;
    PetscCall(TrustRegionSolve(&region, radius, step, &status));
    TrsCall(status);
    PetscCall(MeasureQuality(h, g, step, &quality));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "radius %g: objective %.10g, residual %.1e, %lld products\n", radius,
                          result->objective, quality.residual, (long long)result->products));
    PetscBool is_global =
        PetscAbsReal(quality.length / radius - 1) < 1e-12 && quality.residual < 2e-8 && quality.multiplier > -lowest;
    PetscCheck(is_global, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "the step is not the global minimiser");
  }

  PetscCall(TrustRegionDestroy(&region));
  PetscCall(VecDestroy(&step));
  PetscCall(VecDestroy(&g));
  PetscCall(MatDestroy(&h));
  PetscCall(PetscFinalize());
  return 0;
}
