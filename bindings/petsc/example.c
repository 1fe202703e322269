/* TAO minimises the sum of (x_i^2 - 1)^2 / 4 from the origin. The gradient is 0 there, so only negative curvature
   leads away.

     mpicc petsc_example.c $(pkg-config --cflags --libs trs-petsc) && mpirun -n 2 ./a.out -tao_monitor */
#include <trs_petsc.h>

static PetscErrorCode Evaluate(Tao tao, Vec x, PetscReal *value, Vec gradient, void *unused) {
  (void)tao, (void)unused;
  PetscCall(VecPointwiseMult(gradient, x, x));
  PetscCall(VecShift(gradient, -1));
  PetscCall(VecDot(gradient, gradient, value));
  *value /= 4;
  return VecPointwiseMult(gradient, gradient, x);
}

static PetscErrorCode FormHessian(Tao tao, Vec x, Mat hessian, Mat same, void *unused) {
  Vec diagonal;
  (void)tao, (void)same, (void)unused;
  PetscCall(VecDuplicate(x, &diagonal));
  PetscCall(VecPointwiseMult(diagonal, x, x));
  PetscCall(VecScale(diagonal, 3));
  PetscCall(VecShift(diagonal, -1));
  PetscCall(MatDiagonalSet(hessian, diagonal, INSERT_VALUES));
  return VecDestroy(&diagonal);
}

int main(int argc, char **argv) {
  const PetscInt n = 20;
  Tao tao;
  KSP ksp;
  Mat hessian;
  Vec x;
  PetscReal value;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(KSPTRSRegisterAsGLTR());
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 1, NULL, 0, NULL, &hessian));
  PetscCall(MatCreateVecs(hessian, &x, NULL));
  PetscCall(VecSet(x, 0));

  PetscCall(TaoCreate(PETSC_COMM_WORLD, &tao));
  PetscCall(TaoSetType(tao, TAONTR));
  PetscCall(TaoGetKSP(tao, &ksp));
  PetscCall(KSPSetType(ksp, KSPGLTR));
  PetscCall(TaoSetConvergenceTest(tao, TaoTRSConvergenceTest, NULL));
  PetscCall(TaoSetSolution(tao, x));
  PetscCall(TaoSetObjectiveAndGradient(tao, NULL, Evaluate, NULL));
  PetscCall(TaoSetHessian(tao, hessian, hessian, FormHessian, NULL));
  PetscCall(TaoSetFromOptions(tao));
  PetscCall(TaoSolve(tao));

  PetscCall(TaoComputeObjective(tao, x, &value));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "the objective has fallen from %g to %g\n", (double)n / 4, value));
  PetscCheck(value < 1e-12, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "that is not the minimum, which is 0");
  PetscCall(TaoDestroy(&tao));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&hessian));
  return PetscFinalize();
}
