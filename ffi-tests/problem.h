// Test problems of every class, and a check of optimality that trusts only the returned numbers.
//
// Every matrix is Q diag(spectrum) Q for one reflection Q. The library sees a full matrix, while
// the check knows its eigenvalues.

#ifndef PROBLEM_H
#define PROBLEM_H

#include "harness.h"

enum { ROLES = TRS_ROLE_PRECONDITIONER + 1, EQUALITY_COUNT = 2 };

// With this many unknowns, the library factorises the rows of SPARSE_EQUALITIES instead of making them dense.
enum { FACTORIZED = 2100 };

typedef enum {
  INTERIOR,
  BALL,
  HARD_BALL,
  ZERO_GRADIENT,
  SPHERE,
  NORM,
  INVERSE_NORM,
  BOTH_NORMS,
  PRECONDITIONED,
  GENERAL,
  HALFSPACE,
  EQUALITIES,
  SPARSE_EQUALITIES,   // a quarter as many rows as unknowns
  GENERAL_EQUALITIES,  // the two dense rows, with the general constraint
  LOCAL,
  REGULARIZED,       // cubic, with M and its inverse
  HARD_REGULARIZED,  // cubic, with the minimisers of HARD_BALL
  CLASSES
} Class;

typedef enum { CALLBACK, BLOCK, EXTERNAL, DENSE } Form;

typedef struct {
  const double *reflector;
  double *spectrum;
  int64_t products;
  int64_t failing_product;  // the one that returns FAILURE_CODE, counted from 1; 0 for none
} Matrix;

enum { FAILURE_CODE = 42 };

typedef struct {
  Class class;
  int64_t n;
  Matrix matrices[ROLES];
  double *reflector, *g, *b, *rows;  // the first row is also the half-space's normal
  double *offsets;                   // one for each row
  double radius, lower, upper;  // a regularisation's weight is inversely proportional to the radius
  double *x;  // marked, for the answer
} Problem;

extern const char *const CLASS_NAMES[CLASSES];
extern const char *const FORM_NAMES[DENSE + 1];
extern const char *const MATRIX_FREE_METHODS[4];

// n is at least 10.
Problem *problem_new(Class class, int64_t n);
void problem_free(Problem *problem);

// Replaces x by its mirror image in the plane with this unit normal.
void reflect(const double *reflector, double *x, int64_t n);
// A trs_apply_fn whose context is a Matrix.
int multiply(void *matrix, int64_t n, const double *x, double *y);

bool is_general(Class class);
bool is_regularized(Class class);
// 0 if the class has no equalities.
int64_t equality_count(const Problem *problem);
// Gives the solver, through the sparse call, the part of the equalities that lies in the n columns from `first` on.
void set_sparse_equalities(const Problem *problem, trs_solver *solver, int64_t first, int64_t n);

bool takes(const char *method, Class class, Form form);
trs_solver *solver_for(Problem *problem, Form form, const char *method);
// Gives the solver the problem's H and g as they are now.
void set_objective(Problem *problem, trs_solver *solver, Form form);
// Gives the solver the ball, the sphere or the regularisation for the problem's radius.
void set_radius(const Problem *problem, trs_solver *solver);
// These look for the local minimiser if the class is LOCAL, and write to problem->x.
trs_status solve(Problem *problem, trs_solver *solver);
trs_status begin(Problem *problem, trs_solver *solver);
// Does the pending products.
void serve(Problem *problem, const trs_task *task);
// Does every task of a solve whose last call returned `status`, and returns the status at its end.
trs_status serve_to_the_end(Problem *problem, trs_solver *solver, trs_status status);

// problem->x is feasible, and the result's objective and constraint are its own.
void check_feasible(const Problem *problem, const trs_solver *solver);
// It also meets the first- and second-order conditions, with the result's multipliers.
void check_optimal(const Problem *problem, const trs_solver *solver);
// After a solve with the option analyze, the interval of definiteness and the case are those of the known spectra.
// It suits every class in which no equality restricts an end of that interval.
void check_analysis(const Problem *problem, const trs_solver *solver);

#endif
