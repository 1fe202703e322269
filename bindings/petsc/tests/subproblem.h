/* A subproblem whose spectrum is known. With T = tridiag(-1, diagonal, -1) and a diagonal M, the matrix is
   M^1/2 T M^1/2, so its eigenvalues relative to M are T's. The KSP sees it as a shell, and makes its PC from M. */
#ifndef SUBPROBLEM_H
#define SUBPROBLEM_H

#include "check.h"
#include "trs_petsc.h"

/* The diagonals that make T indefinite and definite. */
#define INDEFINITE 1.0
#define DEFINITE 2.1
enum { SIZE = 100 };

typedef enum { RANDOM_B, HARD_B, ZERO_B } RightSide;

typedef struct {
  PetscInt size; /* 0 for SIZE */
  PetscReal diagonal;
  RightSide right_side;  /* HARD_B is orthogonal to the lowest eigenvector */
  PetscBool is_weighted; /* otherwise M = I */
} Recipe;

typedef enum { NO_FAULT, RAISES, GIVES_NAN } Fault;

typedef struct {
  KSP ksp;
  Mat shell, stored, norm;
  Vec b, x;
  PetscReal lowest_eigenvalue;
  PetscInt products;
  Fault fault; /* on the last rank, in the products after this many: */
  PetscInt sound_products;
  /* Of the last solve: */
  PetscReal radius;
  KSPConvergedReason reason;
} Subproblem;

/* Recomputed from x alone, in the norms of M and its inverse. */
typedef struct {
  PetscReal length, objective, multiplier, residual, b_norm;
} Measures;

#if PETSC_VERSION_LT(3, 19, 0)
#define ON_BOUNDARY KSP_CONVERGED_CG_CONSTRAINED
#define NEGATIVE_CURVATURE KSP_CONVERGED_CG_NEG_CURVE
#else
#define ON_BOUNDARY KSP_CONVERGED_STEP_LENGTH
#define NEGATIVE_CURVATURE KSP_CONVERGED_NEG_CURVE
#endif

/* The KSP has the type trs and no PC, and then the options of the database. */
PetscErrorCode SubproblemCreate(Recipe recipe, Subproblem *problem);
PetscErrorCode SubproblemDestroy(Subproblem *problem);

/* Counts its products from 0, and expects the KSP's iterations to be as many. */
PetscErrorCode Solve(Subproblem *problem, PetscReal radius);
PetscErrorCode Measure(const Subproblem *problem, Measures *measures);

/* That x is feasible and lowers the objective, and that the KSP tells its length and objective. */
PetscErrorCode ExpectHonest(const Subproblem *problem);

/* That, and the conditions for a global minimiser, to a tolerance on the residual relative to b. */
PetscErrorCode ExpectGlobal(const Subproblem *problem, PetscReal tolerance);

PetscBool IsLastRank(void);

#endif
