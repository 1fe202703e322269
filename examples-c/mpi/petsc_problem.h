/* A problem for PETSc: H is the 5-point Laplacian minus 5 I on a square grid, and g is random. */
#ifndef PETSC_PROBLEM_H
#define PETSC_PROBLEM_H

#include <petscmat.h>

static inline PetscErrorCode CreateProblem(PetscInt side, Mat *h, Vec *g) {
  PetscInt first, end, n = side * side;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 5, NULL, 4, NULL, h));
  PetscCall(MatGetOwnershipRange(*h, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    /* PETSc skips a negative column. */
    const PetscInt columns[] = {row - side, row % side > 0 ? row - 1 : -1, row, (row + 1) % side > 0 ? row + 1 : -1,
                                row + side < n ? row + side : -1};
    const PetscScalar values[] = {-1, -1, 4 - 5, -1, -1};
    PetscCall(MatSetValues(*h, 1, &row, 5, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*h, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*h, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(*h, g, NULL));
  PetscCall(VecSetRandom(*g, NULL));
  return 0;
}

typedef struct {
  PetscReal length;
  PetscReal multiplier; /* the one that fits the point best */
  PetscReal residual;   /* ||(H + multiplier I) x + g|| / ||g|| */
} Quality;

/* Of a point on the boundary, from the point alone. */
static inline PetscErrorCode MeasureQuality(Mat h, Vec g, Vec x, Quality *quality) {
  Vec gradient;
  PetscReal slope, residual_norm, g_norm;
  PetscCall(VecDuplicate(g, &gradient));
  PetscCall(MatMultAdd(h, x, g, gradient));
  PetscCall(VecDot(gradient, x, &slope));
  PetscCall(VecNorm(x, NORM_2, &quality->length));
  quality->multiplier = -slope / (quality->length * quality->length);
  PetscCall(VecAXPY(gradient, quality->multiplier, x));
  PetscCall(VecNorm(gradient, NORM_2, &residual_norm));
  PetscCall(VecNorm(g, NORM_2, &g_norm));
  quality->residual = residual_norm / g_norm;
  PetscCall(VecDestroy(&gradient));
  return 0;
}

#endif
