// Least-squares test problems, and a check of optimality that trusts only the returned numbers.
//
// A is P S Q for a diagonal S and two reflections, of which Q is the one in the norm's matrix. The library sees a
// full matrix, while the check knows the singular values, and so the optimum.

#ifndef FIT_H
#define FIT_H

#include "problem.h"

// What keeps x small: trs_set_ball, trs_set_regularization with the power 3, or trs_set_misfit.
typedef enum { RADIUS, WEIGHT, LEVEL, BOUNDS } Bound;

// The products with A, or with A'.
typedef struct {
  int64_t products;
  int64_t faulty_product;  // counted from 1; 0 for none
  bool gives_nan;          // whether that one holds NaN, or else returns FAILURE_CODE
} Side;

enum { FORWARD, TRANSPOSE };

typedef struct {
  Bound bound;
  double size;       // the radius, the weight or the level
  Problem *problem;  // has n, the norm and x
  int64_t m;
  double *reflector, *singular_values, *b, *scratch;
  Side sides[2];
} Fit;

extern const char *const BOUND_NAMES[BOUNDS];

// The class gives the norm: it is BALL, NORM, INVERSE_NORM or BOTH_NORMS. m and n are at least 10. One singular value
// in five is 0, and the bound is active.
Fit *fit_new(Bound bound, Class norm, int64_t m, int64_t n);
void fit_free(Fit *fit);

// Each is a trs_product_fn whose context is a Fit.
int multiply_by_a(void *fit, int64_t m, int64_t n, const double *x, double *y);
int multiply_by_transpose(void *fit, int64_t m, int64_t n, const double *x, double *y);
// By A, A' or one of the norm's matrices.
int multiply_in_role(Fit *fit, int32_t role, const double *x, double *y);

// The m by n entries of A by columns, to be freed.
double *entries_of(const Fit *fit);
// The least ||Ax - b|| of any x.
double least_misfit(const Fit *fit);

// The form, which is not BLOCK, is that of A and of the norm.
trs_solver *fit_solver_for(Fit *fit, Form form, const char *method);
void set_bound(const Fit *fit, trs_solver *solver);
// Writes to the problem's x, and does any tasks. It allocates nothing.
trs_status solve_fit(Fit *fit, trs_solver *solver);

// The problem's x is feasible and optimal to the default tolerance, and the result describes it.
void check_fit(const Fit *fit, const trs_solver *solver);

#endif
