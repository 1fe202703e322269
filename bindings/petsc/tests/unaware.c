/* A TAO program that calls nothing of trs, and is not linked with it. */
#include "check.h"
#include "functions.h"

int main(int argc, char **argv) {
  Run run;
  PetscReal gradient_norm;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(RunCreate(&FUNCTIONS[EDENSCH], 1, &run));
  PetscCall(TaoSetTolerances(run.tao, 1e-6, 0, 0));
  PetscCall(TaoSolve(run.tao));
  PetscCall(RunGradientNorm(&run, &gradient_norm));
  EXPECT(gradient_norm <= 1e-6);
  PetscCall(RunDestroy(&run));
  PetscCall(Summarize("A program that does not know of trs"));
  return PetscFinalize();
}
