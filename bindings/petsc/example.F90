! TAO minimises the sum of (x_i^2 - 1)^2 / 4 from the origin. The gradient is 0 there, so only negative curvature
! leads away.
!
!   mpif90 -ffree-line-length-none petsc_example.F90 $(pkg-config --cflags --libs trs-petsc) && mpirun -n 2 ./a.out
#include <petsc/finclude/petsctao.h>

module double_wells
  use petsctao
  implicit none
  PetscScalar, parameter :: one = 1

contains

  subroutine evaluate(tao, x, objective, gradient, unused, ierr)
    Tao :: tao
    Vec :: x, gradient
    PetscReal :: objective
    PetscInt :: unused
    PetscErrorCode :: ierr
    PetscCall(VecPointwiseMult(gradient, x, x, ierr))
    PetscCall(VecShift(gradient, -one, ierr))
    PetscCall(VecDot(gradient, gradient, objective, ierr))
    objective = objective / 4
    PetscCall(VecPointwiseMult(gradient, gradient, x, ierr))
  end subroutine

  subroutine form_hessian(tao, x, hessian, same, unused, ierr)
    Tao :: tao
    Vec :: x, diagonal
    Mat :: hessian, same
    PetscInt :: unused
    PetscErrorCode :: ierr
    PetscCall(VecDuplicate(x, diagonal, ierr))
    PetscCall(VecPointwiseMult(diagonal, x, x, ierr))
    PetscCall(VecScale(diagonal, 3 * one, ierr))
    PetscCall(VecShift(diagonal, -one, ierr))
    PetscCall(MatDiagonalSet(hessian, diagonal, INSERT_VALUES, ierr))
    PetscCall(VecDestroy(diagonal, ierr))
  end subroutine

end module

program example
  use double_wells
  implicit none
  external :: KSPTRSRegisterAsGLTR, TaoTRSConvergenceTest
  PetscInt, parameter :: n = 20
  Tao :: tao
  KSP :: ksp
  Mat :: hessian
  Vec :: x
  PetscReal :: objective
  PetscErrorCode :: ierr

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(KSPTRSRegisterAsGLTR(ierr))
  PetscCallA(MatCreate(PETSC_COMM_WORLD, hessian, ierr))
  PetscCallA(MatSetSizes(hessian, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetUp(hessian, ierr))
  PetscCallA(MatCreateVecs(hessian, x, PETSC_NULL_VEC, ierr))
  PetscCallA(VecZeroEntries(x, ierr))

  PetscCallA(TaoCreate(PETSC_COMM_WORLD, tao, ierr))
  PetscCallA(TaoSetType(tao, TAONTR, ierr))
  PetscCallA(TaoGetKSP(tao, ksp, ierr))
  PetscCallA(KSPSetType(ksp, KSPGLTR, ierr))
  PetscCallA(TaoSetConvergenceTest(tao, TaoTRSConvergenceTest, 0, ierr))
  PetscCallA(TaoSetSolution(tao, x, ierr))
  PetscCallA(TaoSetObjectiveAndGradient(tao, PETSC_NULL_VEC, evaluate, 0, ierr))
  PetscCallA(TaoSetHessian(tao, hessian, hessian, form_hessian, 0, ierr))
  PetscCallA(TaoSetFromOptions(tao, ierr))
  PetscCallA(TaoSolve(tao, ierr))

  PetscCallA(TaoComputeObjective(tao, x, objective, ierr))
  if (.not. objective < 1d-12) error stop 'that is not the minimum, which is 0'
  PetscCallA(TaoDestroy(tao, ierr))
  PetscCallA(VecDestroy(x, ierr))
  PetscCallA(MatDestroy(hessian, ierr))
  PetscCallA(PetscFinalize(ierr))
end program
