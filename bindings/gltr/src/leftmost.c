/* The lowest eigenpair of a tridiagonal matrix, which GALAHAD's GLRT takes from the Fortran module. It is the
   minimiser of the quadratic form over the unit sphere, so the solver finds it. */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "trs.h"

static trs_status make_tridiagonal(int64_t n, const double diagonal[], const double couplings[], trs_operator **out) {
  int64_t count = 2 * n - 1, *indices = calloc((size_t)count, 2 * sizeof *indices);
  double *values = calloc((size_t)count, sizeof *values);
  trs_status status = TRS_ERROR_MEMORY;
  if (indices && values) {
    int64_t *rows = indices, *columns = indices + count;
    for (int64_t k = 0; k < count; k++) {
      rows[k] = (k + 1) / 2;
      columns[k] = k / 2;
      values[k] = k % 2 == 0 ? diagonal[k / 2] : couplings[k / 2];
    }
    status = trs_operator_coo(n, count, rows, columns, values, TRS_LOWER, out);
  }
  free(indices);
  free(values);
  return status;
}

/* Returns the eigenvalue, and writes a unit eigenvector and the count of factorisations. If an entry is not finite
   or memory runs out, the eigenvalue and the vector are NaN. */
double trs_gltr_leftmost(int64_t n, const double diagonal[], const double couplings[], double vector[],
                         int64_t *factorizations) {
  trs_operator *tridiagonal = NULL;
  trs_solver *solver = NULL;
  for (int64_t i = 0; i < n; i++) vector[i] = 0;
  trs_status status = n > 0 ? make_tridiagonal(n, diagonal, couplings, &tridiagonal) : TRS_ERROR_ARGUMENT;
  if (status == TRS_OK) status = trs_solver_new(n, &solver);
  if (status == TRS_OK) status = trs_set_objective(solver, tridiagonal, vector);
  if (status == TRS_OK) status = trs_set_sphere(solver, 1);
  if (status == TRS_OK) status = trs_set_string(solver, "method", "direct");
  if (status == TRS_OK) status = trs_set_real(solver, "tolerance", 0);
  if (status == TRS_OK) status = trs_solve(solver, vector);
  bool is_found = solver && trs_status_has_point(trs_get_result(solver)->status);
  double eigenvalue = is_found ? 2 * trs_get_result(solver)->objective : NAN;
  *factorizations = is_found ? trs_get_result(solver)->factorizations : 0;
  for (int64_t i = 0; !is_found && i < n; i++) vector[i] = NAN;
  trs_solver_free(solver);
  trs_operator_free(tridiagonal);
  return eigenvalue;
}
