/* The points that the KSP returns, and its reuse of the last solve. */
#include <math.h>

#include "subproblem.h"
#include "suites.h"

#define TIGHT "-ksp_rtol 1e-9 "
#define CERTIFIED TIGHT "-ksp_trs_certify_below inf "
#define IN_NORM "-pc_type jacobi -ksp_cg_dtype preconditioned "
static const PetscReal TOLERANCE = 1.1e-9;
/* Large enough for DEFINITE to have its minimiser inside, and for HARD_B to be the hard case. */
static const PetscReal WIDE = 1000;

/* One whose lowest eigenvalue is 1. */
static PetscErrorCode MakeThePCFromAShiftedMatrix(Subproblem *problem) {
  Mat shifted;
  PetscCall(MatDuplicate(problem->stored, MAT_COPY_VALUES, &shifted));
  PetscCall(MatShift(shifted, 1 - problem->lowest_eigenvalue));
  PetscCall(KSPSetOperators(problem->ksp, problem->shell, shifted));
  return MatDestroy(&shifted);
}

static PetscErrorCode SolvesGlobally(Recipe recipe, PetscReal radius, KSPConvergedReason reason, int32_t kind) {
  Subproblem problem;
  const trs_result *result;
  PetscReal eigenvalue;
  PetscCall(SubproblemCreate(recipe, &problem));
  if (!recipe.is_weighted) PetscCall(MakeThePCFromAShiftedMatrix(&problem));
  PetscCall(Solve(&problem, radius));
  PetscCall(ExpectGlobal(&problem, TOLERANCE));
  PetscCall(KSPTRSGetResult(problem.ksp, &result));
  PetscCall(KSPGLTRGetMinEig(problem.ksp, &eigenvalue));
  EXPECT(problem.reason == reason);
  EXPECT(result->certified && result->kind == kind);
  if (kind == TRS_HARD_CASE) EXPECT(IsNear(eigenvalue, problem.lowest_eigenvalue, 1e-6));
  return SubproblemDestroy(&problem);
}

static PetscErrorCode EachCaseWithEachUseOfThePC(void) {
  const char *uses[] = {"", "-pc_type bjacobi", IN_NORM, IN_NORM "-ksp_norm_type natural"};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(uses); i++) {
    const PetscBool weighted = (PetscBool)(i >= 2);
    PetscCall(UseOptions(CERTIFIED "%s", uses[i]));
    PetscCall(SolvesGlobally((Recipe){0, DEFINITE, RANDOM_B, weighted}, WIDE, KSP_CONVERGED_RTOL, TRS_INTERIOR));
    PetscCall(SolvesGlobally((Recipe){0, DEFINITE, RANDOM_B, weighted}, 0, KSP_CONVERGED_RTOL, TRS_INTERIOR));
    PetscCall(
        SolvesGlobally((Recipe){0, DEFINITE, RANDOM_B, weighted}, PETSC_INFINITY, KSP_CONVERGED_RTOL, TRS_INTERIOR));
    PetscCall(SolvesGlobally((Recipe){0, DEFINITE, RANDOM_B, weighted}, 1, ON_BOUNDARY, TRS_BOUNDARY));
    PetscCall(SolvesGlobally((Recipe){0, INDEFINITE, RANDOM_B, weighted}, 20, NEGATIVE_CURVATURE, TRS_BOUNDARY));
    PetscCall(SolvesGlobally((Recipe){0, INDEFINITE, HARD_B, weighted}, WIDE, NEGATIVE_CURVATURE, TRS_HARD_CASE));
    PetscCall(SolvesGlobally((Recipe){0, INDEFINITE, ZERO_B, weighted}, 1, NEGATIVE_CURVATURE, TRS_HARD_CASE));
    /* On two ranks, one owns nothing. */
    PetscCall(SolvesGlobally((Recipe){1, -1, RANDOM_B, weighted}, 2, NEGATIVE_CURVATURE, TRS_BOUNDARY));
  }
  return 0;
}

static PetscErrorCode APreconditionerSavesProductsAndKeepsTheAnswer(void) {
  PetscInt products[2];
  PetscReal objectives[2], length;
  for (int i = 0; i < 2; i++) {
    Subproblem problem;
    PetscCall(UseOptions(TIGHT "-pc_type %s", i ? PCJACOBI : PCNONE));
    PetscCall(SubproblemCreate((Recipe){.size = 10 * SIZE, .diagonal = DEFINITE, .is_weighted = PETSC_TRUE}, &problem));
    PetscCall(Solve(&problem, 20));
    PetscCall(KSPCGGetObjFcn(problem.ksp, &objectives[i]));
    PetscCall(VecNorm(problem.x, NORM_2, &length));
    EXPECT(problem.reason == ON_BOUNDARY && IsNear(length, 20, 1e-12));
    products[i] = problem.products;
    PetscCall(SubproblemDestroy(&problem));
  }
  EXPECT(IsNear(objectives[1], objectives[0], 1e-12) && products[1] < products[0]);
  return 0;
}

static PetscErrorCode NoRadiusAndNoMinimizer(void) {
  Subproblem problem;
  PetscReal length;
  /* Along b the curvature is about the diagonal, so the first has a Cauchy point and the second none. */
  const PetscReal diagonals[] = {INDEFINITE, -3};
  PetscCall(UseOptions(TIGHT));
  for (int i = 0; i < 2; i++) {
    PetscCall(SubproblemCreate((Recipe){.diagonal = diagonals[i]}, &problem));
    PetscCall(Solve(&problem, 0));
    PetscCall(KSPCGGetNormD(problem.ksp, &length));
    EXPECT(problem.reason == NEGATIVE_CURVATURE);
    if (i == 0) PetscCall(ExpectHonest(&problem));
    else EXPECT(length == 0);
    PetscCall(Solve(&problem, 2));
    PetscCall(ExpectGlobal(&problem, TOLERANCE));
    PetscCall(SubproblemDestroy(&problem));
  }
  return 0;
}

static PetscErrorCode AZeroRightSideIsCertifiedByDefault(void) {
  Subproblem problem;
  PetscReal length;
  PetscCall(UseOptions("%s", ""));
  PetscCall(SubproblemCreate((Recipe){.diagonal = INDEFINITE, .right_side = ZERO_B}, &problem));
  PetscCall(Solve(&problem, 1));
  PetscCall(ExpectGlobal(&problem, 1e-5));
  PetscCall(MatShift(problem.stored, 2));
  PetscCall(Solve(&problem, 1));
  PetscCall(VecNorm(problem.x, NORM_2, &length));
  EXPECT(length == 0 && problem.reason == KSP_CONVERGED_ATOL);
  return SubproblemDestroy(&problem);
}

/* Solves for half the radius, and expects the answer, with products or without. */
static PetscErrorCode Shrink(Subproblem *problem, PetscBool takes_products) {
  PetscCall(Solve(problem, problem->radius / 2));
  EXPECT(takes_products ? problem->products > 0 : problem->products == 0);
  return ExpectGlobal(problem, TOLERANCE);
}

static PetscErrorCode ShiftBehindTheShell(Subproblem *problem, PetscReal shift) {
  problem->lowest_eigenvalue += shift;
  return MatAXPY(problem->stored, shift, problem->norm, SUBSET_NONZERO_PATTERN);
}

static PetscErrorCode ARejectedStepIsReusedAndNothingElse(PetscBool in_norm) {
  Subproblem problem;
  PetscCall(UseOptions(TIGHT "%s", in_norm ? IN_NORM : ""));
  PetscCall(SubproblemCreate((Recipe){.diagonal = INDEFINITE, .is_weighted = in_norm}, &problem));
  PetscCall(Solve(&problem, 8));
  PetscCall(KSPSetOperators(problem.ksp, problem.shell, problem.norm));
  PetscCall(Shrink(&problem, PETSC_FALSE));

  PetscCall(ShiftBehindTheShell(&problem, -1));
  PetscCall(MatAssemblyBegin(problem.shell, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(problem.shell, MAT_FINAL_ASSEMBLY));
  PetscCall(Shrink(&problem, PETSC_TRUE));

  /* A shell whose state stands still: with the same radius, with a new b, and with reuse off. */
  PetscCall(ShiftBehindTheShell(&problem, -1));
  PetscCall(Solve(&problem, problem.radius));
  PetscCall(ExpectGlobal(&problem, TOLERANCE));
  PetscCall(ShiftBehindTheShell(&problem, -1));
  PetscCall(VecShift(problem.b, 1e-12));
  PetscCall(Shrink(&problem, PETSC_TRUE));
  if (in_norm) {
    PetscCall(MatScale(problem.norm, 2));
    problem.lowest_eigenvalue /= 2;
    PetscCall(Shrink(&problem, PETSC_TRUE));
  }
  PetscCall(Shrink(&problem, PETSC_FALSE));
  PetscCall(ShiftBehindTheShell(&problem, -1));
  PetscCall(KSPTRSSetOption(problem.ksp, "reuse", "no"));
  PetscCall(Shrink(&problem, PETSC_TRUE));
  return SubproblemDestroy(&problem);
}

/* The second matrix has the state and the b of the first. */
static PetscErrorCode OneKSPServesOtherMatricesAndSizes(void) {
  const Recipe recipes[] = {{.diagonal = INDEFINITE}, {.diagonal = -1}, {.size = 37, .diagonal = 0}};
  Subproblem problems[3];
  KSP own;
  PetscCall(UseOptions(TIGHT));
  for (int i = 0; i < 3; i++) PetscCall(SubproblemCreate(recipes[i], &problems[i]));
  for (int i = 0; i < 3; i++) {
    own = problems[i].ksp;
    problems[i].ksp = problems[0].ksp;
    if (recipes[i].size > 0) PetscCall(KSPReset(problems[i].ksp));
    PetscCall(KSPSetOperators(problems[i].ksp, problems[i].shell, problems[i].norm));
    PetscCall(Solve(&problems[i], 3 - i));
    PetscCall(ExpectGlobal(&problems[i], TOLERANCE));
    problems[i].ksp = own;
  }
  for (int i = 0; i < 3; i++) PetscCall(SubproblemDestroy(&problems[i]));
  return 0;
}

/* The stored matrix, by way of the ghosted form of x, as a stencil code would multiply. */
static PetscErrorCode MultiplyThroughGhosts(Mat shell, Vec x, Vec y) {
  Subproblem *problem;
  Vec local;
  PetscScalar *entries;
  PetscInt owned;
  PetscCall(MatShellGetContext(shell, &problem));
  problem->products++;
  PetscCall(VecGetLocalSize(x, &owned));
  PetscCall(VecGhostGetLocalForm(y, &local));
  PetscCheck(local, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "the product's vectors are not ghosted as b is");
  PetscCall(VecGetArray(local, &entries));
  entries[owned] = NAN;
  PetscCall(VecRestoreArray(local, &entries));
  PetscCall(VecGhostRestoreLocalForm(y, &local));
  return MatMult(problem->stored, x, y);
}

static PetscErrorCode ProductsSeeVectorsLikeB(void) {
  Subproblem problem;
  Vec ghosted;
  PetscInt first, end;
  PetscCall(UseOptions(TIGHT));
  PetscCall(SubproblemCreate((Recipe){.diagonal = INDEFINITE}, &problem));
  PetscCall(VecGetOwnershipRange(problem.b, &first, &end));
  const PetscInt neighbour = end % SIZE;
  PetscCall(VecCreateGhost(PETSC_COMM_WORLD, end - first, SIZE, 1, &neighbour, &ghosted));
  PetscCall(VecCopy(problem.b, ghosted));
  PetscCall(VecDestroy(&problem.b));
  problem.b = ghosted;
  PetscCall(MatShellSetOperation(problem.shell, MATOP_MULT, (void (*)(void))MultiplyThroughGhosts));
  PetscCall(Solve(&problem, 2));
  PetscCall(ExpectGlobal(&problem, TOLERANCE));
  return SubproblemDestroy(&problem);
}

static PetscErrorCode NestedVectorsGiveTheSameBlocks(void) {
  Subproblem problem;
  Mat nested;
  Vec b, x, blocks[2];
  PetscCall(UseOptions(TIGHT));
  PetscCall(SubproblemCreate((Recipe){.diagonal = INDEFINITE}, &problem));
  PetscCall(
      MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, (Mat[]){problem.stored, NULL, NULL, problem.stored}, &nested));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, (Vec[]){problem.b, problem.b}, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPSetOperators(problem.ksp, nested, nested));
  PetscCall(KSPCGSetRadius(problem.ksp, 2 * sqrt(2)));
  PetscCall(KSPSolve(problem.ksp, b, x));
  problem.radius = 2;
  for (int i = 0; i < 2; i++) {
    Measures measures;
    PetscCall(VecNestGetSubVec(x, i, &blocks[i]));
    PetscCall(VecCopy(blocks[i], problem.x));
    PetscCall(Measure(&problem, &measures));
    EXPECT(IsNear(measures.length, 2, 1e-12) && measures.residual <= TOLERANCE * measures.b_norm);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&nested));
  return SubproblemDestroy(&problem);
}

PetscErrorCode TestSolutions(void) {
  PetscCall(EachCaseWithEachUseOfThePC());
  PetscCall(APreconditionerSavesProductsAndKeepsTheAnswer());
  PetscCall(NoRadiusAndNoMinimizer());
  PetscCall(AZeroRightSideIsCertifiedByDefault());
  PetscCall(ARejectedStepIsReusedAndNothingElse(PETSC_FALSE));
  PetscCall(ARejectedStepIsReusedAndNothingElse(PETSC_TRUE));
  PetscCall(OneKSPServesOtherMatricesAndSizes());
  PetscCall(ProductsSeeVectorsLikeB());
  return NestedVectorsGiveTheSameBlocks();
}
