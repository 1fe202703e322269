#include "subproblem.h"

#include <math.h>

/* What rounding may do to a length or an objective, and what counts as on the boundary. */
static const PetscReal ROUNDING = 1e-9;

PetscBool IsLastRank(void) {
  int rank, ranks;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
  return (PetscBool)(rank == ranks - 1);
}

static PetscErrorCode Multiply(Mat shell, Vec x, Vec y) {
  Subproblem *problem;
  PetscScalar *entries;
  PetscCall(MatShellGetContext(shell, &problem));
  PetscCall(MatMult(problem->stored, x, y));
  if (++problem->products <= problem->sound_products || problem->fault == NO_FAULT) return 0;
  PetscCheck(problem->fault != RAISES || !IsLastRank(), PETSC_COMM_SELF, PETSC_ERR_USER, "the planted error");
  PetscCall(VecGetArray(y, &entries));
  if (IsLastRank()) entries[0] = NAN;
  return VecRestoreArray(y, &entries);
}

static PetscReal RootOfWeight(Recipe recipe, PetscInt i) { return recipe.is_weighted ? exp(Noise(1, i)) : 1; }

/* T's lowest eigenvector is symmetric about its middle. */
static PetscReal RightSideEntry(Recipe recipe, PetscInt i) {
  if (recipe.right_side == ZERO_B) return 0;
  return RootOfWeight(recipe, i) * (Noise(0, i) - (recipe.right_side == HARD_B ? Noise(0, recipe.size - 1 - i) : 0));
}

static PetscErrorCode Fill(Recipe recipe, Subproblem *problem) {
  PetscInt first, end;
  PetscCall(MatGetOwnershipRange(problem->stored, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscReal root = RootOfWeight(recipe, i);
    for (PetscInt j = PetscMax(i - 1, 0); j <= PetscMin(i + 1, recipe.size - 1); j++)
      PetscCall(MatSetValue(problem->stored, i, j, root * RootOfWeight(recipe, j) * (i == j ? recipe.diagonal : -1),
                            INSERT_VALUES));
    PetscCall(MatSetValue(problem->norm, i, i, root * root, INSERT_VALUES));
    PetscCall(VecSetValue(problem->b, i, RightSideEntry(recipe, i), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(problem->stored, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(problem->stored, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(problem->norm, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(problem->norm, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(problem->b));
  return VecAssemblyEnd(problem->b);
}

PetscErrorCode SubproblemCreate(Recipe recipe, Subproblem *problem) {
  PC pc;
  PetscInt rows;
  const PetscInt n = recipe.size = recipe.size > 0 ? recipe.size : SIZE;
  *problem = (Subproblem){.lowest_eigenvalue = recipe.diagonal - 2 * cos(PETSC_PI / (PetscReal)(n + 1))};
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &problem->stored));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 1, NULL, 0, NULL, &problem->norm));
  PetscCall(MatCreateVecs(problem->stored, &problem->x, &problem->b));
  PetscCall(Fill(recipe, problem));
  PetscCall(VecGetLocalSize(problem->b, &rows));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, n, n, problem, &problem->shell));
  PetscCall(MatShellSetOperation(problem->shell, MATOP_MULT, (void (*)(void))Multiply));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &problem->ksp));
  PetscCall(KSPSetType(problem->ksp, KSPTRS));
  PetscCall(KSPSetOperators(problem->ksp, problem->shell, problem->norm));
  PetscCall(KSPGetPC(problem->ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  return KSPSetFromOptions(problem->ksp);
}

PetscErrorCode SubproblemDestroy(Subproblem *problem) {
  PetscCall(KSPDestroy(&problem->ksp));
  PetscCall(MatDestroy(&problem->shell));
  PetscCall(MatDestroy(&problem->stored));
  PetscCall(MatDestroy(&problem->norm));
  PetscCall(VecDestroy(&problem->b));
  return VecDestroy(&problem->x);
}

PetscErrorCode Solve(Subproblem *problem, PetscReal radius) {
  PetscInt iterations;
  problem->products = 0;
  problem->radius = radius > 0 ? radius : INFINITY;
  PetscCall(KSPCGSetRadius(problem->ksp, radius));
  PetscCall(KSPSolve(problem->ksp, problem->b, problem->x));
  PetscCall(KSPGetConvergedReason(problem->ksp, &problem->reason));
  PetscCall(KSPGetIterationNumber(problem->ksp, &iterations));
  EXPECT(iterations == problem->products);
  return 0;
}

/* Overwrites the vector. */
static PetscErrorCode DualNorm(Vec weights, Vec vector, PetscReal *norm) {
  Vec roots;
  PetscCall(VecDuplicate(weights, &roots));
  PetscCall(VecCopy(weights, roots));
  PetscCall(VecSqrtAbs(roots));
  PetscCall(VecPointwiseDivide(vector, vector, roots));
  PetscCall(VecNorm(vector, NORM_2, norm));
  return VecDestroy(&roots);
}

PetscErrorCode Measure(const Subproblem *problem, Measures *measures) {
  Vec weights, m_x, residual;
  PetscReal x_a_x, b_x, square;
  PetscCall(MatCreateVecs(problem->stored, &weights, &m_x));
  PetscCall(VecDuplicate(m_x, &residual));
  PetscCall(MatGetDiagonal(problem->norm, weights));
  PetscCall(MatMult(problem->norm, problem->x, m_x));
  PetscCall(MatMult(problem->stored, problem->x, residual));
  PetscCall(VecDot(problem->x, m_x, &square));
  PetscCall(VecDot(problem->x, residual, &x_a_x));
  PetscCall(VecDot(problem->x, problem->b, &b_x));
  measures->length = sqrt(square);
  measures->objective = x_a_x / 2 - b_x;
  measures->multiplier = measures->length < (1 - ROUNDING) * problem->radius ? 0 : (b_x - x_a_x) / square;
  PetscCall(VecAXPBYPCZ(residual, measures->multiplier, -1, 1, m_x, problem->b));
  PetscCall(DualNorm(weights, residual, &measures->residual));
  PetscCall(VecCopy(problem->b, residual));
  PetscCall(DualNorm(weights, residual, &measures->b_norm));
  PetscCall(VecDestroy(&weights));
  PetscCall(VecDestroy(&m_x));
  return VecDestroy(&residual);
}

PetscErrorCode ExpectHonest(const Subproblem *problem) {
  Measures measures;
  PetscReal length, objective;
  PetscCall(Measure(problem, &measures));
  PetscCall(KSPCGGetNormD(problem->ksp, &length));
  PetscCall(KSPCGGetObjFcn(problem->ksp, &objective));
  EXPECT(measures.length <= (1 + ROUNDING) * problem->radius && measures.objective < 0);
  EXPECT(IsNear(length, measures.length, ROUNDING));
  EXPECT(IsNear(objective, measures.objective, ROUNDING));
  return 0;
}

PetscErrorCode ExpectGlobal(const Subproblem *problem, PetscReal tolerance) {
  /* The default of curvature_tolerance, by which the multiplier may fall short. */
  const PetscReal allowance = 0.5e-4;
  Measures measures;
  PetscReal multiplier, eigenvalue;
  PetscCall(ExpectHonest(problem));
  PetscCall(Measure(problem, &measures));
  PetscCall(KSPGLTRGetLambda(problem->ksp, &multiplier));
  PetscCall(KSPGLTRGetMinEig(problem->ksp, &eigenvalue));
  EXPECT(measures.residual <= tolerance * fmax(measures.b_norm, measures.multiplier * measures.length / 1000));
  EXPECT(measures.multiplier >= 0 && measures.multiplier + problem->lowest_eigenvalue >= -allowance);
  EXPECT(fabs(multiplier - measures.multiplier) <= measures.residual / measures.length + ROUNDING);
  EXPECT(eigenvalue >= problem->lowest_eigenvalue - ROUNDING);
  return 0;
}
