/* Nonconvex functions for TAO, whose Hessians count their products. */
#ifndef FUNCTIONS_H
#define FUNCTIONS_H

#include <petsctao.h>

/* A value with its first and second derivatives in two unknowns, u and v. */
typedef struct {
  double value, u, v, uu, uv, vv;
} Jet;

typedef enum { CHAIN, GRID, SCATTERED } Pairs;
enum { SIDE = 20 }; /* of the grid */

/* The sum over pairs (i, j) of term(x_i, x_j, i, j). */
typedef struct {
  const char *name;
  Jet (*term)(Jet u, Jet v, PetscInt i, PetscInt j);
  Pairs pairs;
  PetscInt size;
} Function;

enum { ROSENBROCK, FREUDENSTEIN, EDENSCH, DOUBLE_WELL, NONCONVEX_COSINES, CAUCHY_LOSS, RANK_ONE, FUNCTION_COUNT };
extern const Function FUNCTIONS[FUNCTION_COUNT];

typedef struct {
  const Function *function;
  Tao tao;
  Vec x, whole_x;
  VecScatter gather;
  Mat stored; /* the Hessian, from which a PC is made */
  Mat shell;  /* multiplies by it, and counts */
  PetscInt products;
} Run;

/* A Tao set from the options database. Start s > 0 has random entries up to s in size, and start 0 is the origin. */
PetscErrorCode RunCreate(const Function *function, PetscInt start, Run *run);
PetscErrorCode RunDestroy(Run *run);

PetscErrorCode RunEvaluate(Tao tao, Vec x, PetscReal *value, Vec gradient, void *run);
PetscErrorCode RunHessian(Tao tao, Vec x, Mat shell, Mat stored, void *run);

/* Evaluated afresh at run->x. */
PetscErrorCode RunGradientNorm(Run *run, PetscReal *norm);

/* Whether the Hessian at run->x has no eigenvalue below -shift, by a dense Cholesky factorisation. */
PetscErrorCode RunIsConvex(Run *run, PetscReal shift, PetscBool *is_convex);

#endif
