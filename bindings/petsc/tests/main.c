#include "suites.h"

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(KSPTRSRegister());
  PetscCall(TestSolutions());
  PetscCall(TestSettings());
  PetscCall(TestOuterSolvers());
  /* Last, because an error leaves PETSc's own stacks and counts as they were when it was raised. */
  PetscCall(TestFailures());
  PetscCall(Summarize("The KSP type"));
  return PetscFinalize();
}
