#include "functions.h"

#include <math.h>

#include "check.h"

enum { SCATTERED_PAIRS_PER_UNKNOWN = 4 };
/* The streams of Noise. Those of the starts come after them. */
enum { PARTNERS, TRUTH, WEIGHTS, OUTLIERS, STARTS };

/* a x + b y + c */
static Jet Linear(double a, Jet x, double b, Jet y, double c) {
  return (Jet){a * x.value + b * y.value + c, a * x.u + b * y.u,   a * x.v + b * y.v,
               a * x.uu + b * y.uu,           a * x.uv + b * y.uv, a * x.vv + b * y.vv};
}

static Jet Affine(double a, Jet x, double c) { return Linear(a, x, 0, x, c); }
static Jet Sum(Jet x, Jet y) { return Linear(1, x, 1, y, 0); }

static Jet Product(Jet x, Jet y) {
  Jet product = Linear(y.value, x, x.value, y, -x.value * y.value);
  product.uu += 2 * x.u * y.u;
  product.uv += x.u * y.v + x.v * y.u;
  product.vv += 2 * x.v * y.v;
  return product;
}

/* f(x), from f and its two derivatives at x's value. */
static Jet Compose(Jet x, double f, double slope, double bend) {
  return (Jet){f,
               slope * x.u,
               slope * x.v,
               slope * x.uu + bend * x.u * x.u,
               slope * x.uv + bend * x.u * x.v,
               slope * x.vv + bend * x.v * x.v};
}

static Jet Square(Jet x) { return Compose(x, x.value * x.value, 2 * x.value, 2); }
static Jet Cos(Jet x) { return Compose(x, cos(x.value), -sin(x.value), -cos(x.value)); }
static Jet Log(Jet x) { return Compose(x, log(x.value), 1 / x.value, -1 / (x.value * x.value)); }

static Jet Rosenbrock(Jet u, Jet v, PetscInt i, PetscInt j) {
  (void)i, (void)j;
  return Linear(100, Square(Linear(1, v, -1, Square(u), 0)), 1, Square(Affine(1, u, -1)), 0);
}

static Jet Freudenstein(Jet u, Jet v, PetscInt i, PetscInt j) {
  (void)i, (void)j;
  const Jet first = Product(Affine(1, Product(Affine(-1, v, 5), v), -2), v);
  const Jet second = Product(Affine(1, Product(Affine(1, v, 1), v), -14), v);
  return Sum(Square(Linear(1, u, 1, first, -13)), Square(Linear(1, u, 1, second, -29)));
}

static Jet Edensch(Jet u, Jet v, PetscInt i, PetscInt j) {
  (void)i, (void)j;
  const Jet shifted = Affine(1, u, -2);
  return Sum(Sum(Square(Square(shifted)), Square(Product(shifted, v))), Square(Affine(1, v, 1)));
}

static Jet DoubleWell(Jet u, Jet v, PetscInt i, PetscInt j) {
  (void)i, (void)j;
  const Jet wells = Sum(Square(Affine(1, Square(u), -1)), Square(Affine(1, Square(v), -1)));
  return Linear(1, Square(Linear(1, u, -1, v, 0)), 0.1, wells, 0);
}

static Jet NonconvexCosines(Jet u, Jet v, PetscInt i, PetscInt j) {
  (void)i, (void)j;
  return Linear(1, Square(Sum(u, v)), 4, Cos(Sum(u, v)), 0);
}

/* Robust regression: the errors are mostly small, and a few are as large as the data. */
static Jet CauchyLoss(Jet u, Jet v, PetscInt i, PetscInt j) {
  const double a = 3 * Noise(WEIGHTS, i + j), b = 3 * Noise(WEIGHTS, i + 2 * j);
  const double observed = a * Noise(TRUTH, i) + b * Noise(TRUTH, j) + 3 * pow(Noise(OUTLIERS, i + j), 9);
  return Linear(1, Log(Affine(1, Square(Linear(a, u, b, v, -observed)), 1)), 0.01, Square(u), 0);
}

/* Fits x x' to some entries of a matrix of rank one. Without the last term, some valleys have no end. */
static Jet RankOne(Jet u, Jet v, PetscInt i, PetscInt j) {
  const double entry = (1.5 + Noise(TRUTH, i)) * (1.5 + Noise(TRUTH, j));
  return Linear(1, Square(Affine(1, Product(u, v), -entry)), 0.01, Square(u), 0);
}

const Function FUNCTIONS[FUNCTION_COUNT] = {
    {"Chained Rosenbrock", Rosenbrock, CHAIN, 50},
    {"Freudenstein and Roth", Freudenstein, CHAIN, 400},
    {"Dennis and Schnabel", Edensch, CHAIN, 400},
    {"Double well on a grid", DoubleWell, GRID, SIDE * SIDE},
    {"Squares and cosines", NonconvexCosines, SCATTERED, 400},
    {"Cauchy regression", CauchyLoss, SCATTERED, 400},
    {"Rank-one completion", RankOne, SCATTERED, 400},
};

/* The unknown that makes the k-th pair with unknown i, or -1 for none. */
static PetscInt Partner(const Function *function, PetscInt i, PetscInt k) {
  const PetscInt n = function->size;
  if (function->pairs == SCATTERED) {
    const double share = (1 + Noise(PARTNERS, i * SCATTERED_PAIRS_PER_UNKNOWN + k)) / 2;
    return (i + 1 + (PetscInt)(share * (double)(n - 1))) % n;
  }
  if (k == 0) return (i + 1) % (function->pairs == GRID ? SIDE : n) > 0 ? i + 1 : -1;
  return k == 1 && function->pairs == GRID && i + SIDE < n ? i + SIDE : -1;
}

/* Adds up the terms of this rank's unknowns. The gradient or the Hessian may be NULL. */
static PetscErrorCode Accumulate(Run *run, Vec x, PetscReal *value, Vec gradient, Mat hessian) {
  const PetscScalar *all;
  PetscInt first, end;
  PetscCall(VecScatterBegin(run->gather, x, run->whole_x, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(run->gather, x, run->whole_x, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayRead(run->whole_x, &all));
  *value = 0;
  for (PetscInt i = first; i < end; i++)
    for (PetscInt k = 0; k < SCATTERED_PAIRS_PER_UNKNOWN; k++) {
      const PetscInt j = Partner(run->function, i, k), pair[] = {i, j};
      if (j < 0) continue;
      const Jet term = run->function->term((Jet){.value = all[i], .u = 1}, (Jet){.value = all[j], .v = 1}, i, j);
      const PetscScalar slopes[] = {term.u, term.v}, bends[] = {term.uu, term.uv, term.uv, term.vv};
      *value += term.value;
      if (gradient) PetscCall(VecSetValues(gradient, 2, pair, slopes, ADD_VALUES));
      if (hessian) PetscCall(MatSetValues(hessian, 2, pair, 2, pair, bends, ADD_VALUES));
    }
  PetscCall(VecRestoreArrayRead(run->whole_x, &all));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, value, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  return 0;
}

PetscErrorCode RunEvaluate(Tao tao, Vec x, PetscReal *value, Vec gradient, void *run) {
  (void)tao;
  if (!gradient) return Accumulate(run, x, value, NULL, NULL);
  PetscCall(VecSet(gradient, 0));
  PetscCall(Accumulate(run, x, value, gradient, NULL));
  PetscCall(VecAssemblyBegin(gradient));
  return VecAssemblyEnd(gradient);
}

static PetscErrorCode EvaluateValue(Tao tao, Vec x, PetscReal *value, void *run) {
  return RunEvaluate(tao, x, value, NULL, run);
}

static PetscErrorCode Assemble(Mat matrix) {
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

PetscErrorCode RunHessian(Tao tao, Vec x, Mat shell, Mat stored, void *run) {
  PetscReal value;
  (void)tao;
  PetscCall(MatZeroEntries(stored));
  PetscCall(Accumulate(run, x, &value, NULL, stored));
  PetscCall(Assemble(stored));
  return Assemble(shell);
}

static PetscErrorCode CountAndMultiply(Mat shell, Vec x, Vec y) {
  Run *run;
  PetscCall(MatShellGetContext(shell, &run));
  run->products++;
  return MatMult(run->stored, x, y);
}

PetscErrorCode RunCreate(const Function *function, PetscInt start, Run *run) {
  /* More than the entries in any row. */
  const PetscInt n = function->size, row_length = 8 * SCATTERED_PAIRS_PER_UNKNOWN;
  PetscInt first, end;
  *run = (Run){.function = function};
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, PetscMin(row_length, n / 2), NULL,
                         PetscMin(row_length, n / 2), NULL, &run->stored));
  PetscCall(MatGetOwnershipRange(run->stored, &first, &end));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, end - first, end - first, n, n, run, &run->shell));
  PetscCall(MatShellSetOperation(run->shell, MATOP_MULT, (void (*)(void))CountAndMultiply));
  PetscCall(MatCreateVecs(run->stored, &run->x, NULL));
  PetscCall(VecScatterCreateToAll(run->x, &run->gather, &run->whole_x));
  for (PetscInt i = first; i < end; i++)
    PetscCall(VecSetValue(run->x, i, (double)start * Noise(STARTS + start, i), INSERT_VALUES));
  PetscCall(VecAssemblyBegin(run->x));
  PetscCall(VecAssemblyEnd(run->x));

  PetscCall(TaoCreate(PETSC_COMM_WORLD, &run->tao));
  PetscCall(TaoSetSolution(run->tao, run->x));
  PetscCall(TaoSetObjective(run->tao, EvaluateValue, run));
  PetscCall(TaoSetObjectiveAndGradient(run->tao, NULL, RunEvaluate, run));
  PetscCall(TaoSetHessian(run->tao, run->shell, run->stored, RunHessian, run));
  return TaoSetFromOptions(run->tao);
}

PetscErrorCode RunDestroy(Run *run) {
  PetscCall(TaoDestroy(&run->tao));
  PetscCall(VecScatterDestroy(&run->gather));
  PetscCall(VecDestroy(&run->whole_x));
  PetscCall(VecDestroy(&run->x));
  PetscCall(MatDestroy(&run->shell));
  return MatDestroy(&run->stored);
}

PetscErrorCode RunGradientNorm(Run *run, PetscReal *norm) {
  Vec gradient;
  PetscReal value;
  PetscCall(VecDuplicate(run->x, &gradient));
  PetscCall(RunEvaluate(NULL, run->x, &value, gradient, run));
  PetscCall(VecNorm(gradient, NORM_2, norm));
  return VecDestroy(&gradient);
}

/* Eliminates in the lower triangle of a matrix by columns, until a pivot is not positive. */
static PetscBool IsDefinite(PetscInt n, PetscScalar *a) {
  for (PetscInt k = 0; k < n; k++) {
    if (!(a[k + k * n] > 0)) return PETSC_FALSE;
    for (PetscInt j = k + 1; j < n; j++) {
      const PetscScalar factor = a[j + k * n] / a[k + k * n];
      for (PetscInt i = j; i < n; i++) a[i + j * n] -= factor * a[i + k * n];
    }
  }
  return PETSC_TRUE;
}

PetscErrorCode RunIsConvex(Run *run, PetscReal shift, PetscBool *is_convex) {
  Mat whole;
  PetscScalar *entries;
  PetscMPIInt ranks;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(RunHessian(NULL, run->x, run->shell, run->stored, run));
  PetscCall(MatCreateRedundantMatrix(run->stored, ranks, MPI_COMM_NULL, MAT_INITIAL_MATRIX, &whole));
  PetscCall(MatConvert(whole, MATSEQDENSE, MAT_INPLACE_MATRIX, &whole));
  PetscCall(MatShift(whole, shift));
  PetscCall(MatDenseGetArray(whole, &entries));
  *is_convex = IsDefinite(run->function->size, entries);
  PetscCall(MatDenseRestoreArray(whole, &entries));
  return MatDestroy(&whole);
}
