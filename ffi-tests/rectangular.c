// Rectangular operators: each layout gives the same matrix, and bad data or a wrong role is refused.

#include "fit.h"

enum { M = 13, N = 10, PADDING = 3 };

static void check_matrix(const Fit *fit, const trs_operator *a) {
  const char *methods[] = {"lanczos", "direct"};
  for (int k = 0; k < COUNT(methods); k++) {
    trs_solver *solver = solver_for(fit->problem, CALLBACK, methods[k]);
    OK(trs_set_least_squares(solver, a, fit->b));
    set_bound(fit, solver);
    OK(trs_solve(solver, fit->problem->x));
    check_fit(fit, solver);
    trs_solver_free(solver);
  }
}

// Checks the operator and frees it, and then one that it gave for twice the values.
static void check_with_new_values(Fit *fit, trs_operator *a, double *values, int64_t count) {
  trs_operator *doubled = NULL;
  check_matrix(fit, a);
  for (int64_t k = 0; k < count; k++) values[k] *= 2;
  REFUSED("", trs_operator_with_values(a, count - 1, values, &doubled));
  CHECK(doubled == NULL);
  OK(trs_operator_with_values(a, count, values, &doubled));
  check_matrix(fit, a);
  trs_operator_free(a);
  for (int64_t i = 0; i < fit->m; i++) fit->singular_values[i] *= 2;
  check_matrix(fit, doubled);
  trs_operator_free(doubled);
}

// The padding holds NaN, and the last column has none.
static void dense_layout(int64_t m, int64_t n, uint32_t flags, int64_t padding) {
  describe("dense, %d by %d, flags %d, padding %d", (int)m, (int)n, (int)flags, (int)padding);
  Fit *fit = fit_new(WEIGHT, BALL, m, n);
  bool by_rows = flags & TRS_TRANSPOSED;
  int64_t stride = (by_rows ? n : m) + padding, count = stride * (by_rows ? m : n) - padding;
  double *entries = entries_of(fit), *values = marked(count);
  for (int64_t k = 0; k < count; k++) values[k] = NAN;
  for (int64_t i = 0; i < m; i++)
    for (int64_t j = 0; j < n; j++) values[by_rows ? j + i * stride : i + j * stride] = entries[i + j * m];
  trs_operator *a;
  OK(trs_operator_rectangular_dense(m, n, values, stride, flags, &a));
  check_with_new_values(fit, a, values, count);
  free(entries), free(values), fit_free(fit);
}

// Each row is backwards, and has every entry as two halves.
static void sparse_layout(int64_t m, int64_t n, uint32_t flags, bool is_narrow) {
  enum { ENTRIES = 2 * M * N };
  describe("sparse, %d by %d, flags %d, %d-bit indices", (int)m, (int)n, (int)flags, is_narrow ? 32 : 64);
  Fit *fit = fit_new(WEIGHT, BALL, m, n);
  bool by_columns = flags & TRS_TRANSPOSED;
  int32_t base = flags & TRS_ONE_BASED ? 1 : 0, starts32[M + 1] = {base}, columns32[ENTRIES], next = 0;
  int64_t starts[M + 1] = {base}, columns[ENTRIES];
  double *entries = entries_of(fit), values[ENTRIES];
  for (int row = 0; row < (by_columns ? n : m); row++) {
    for (int half = 0; half < 2; half++)
      for (int32_t k = (int32_t)(by_columns ? m : n) - 1; k >= 0; k--, next++) {
        columns[next] = columns32[next] = base + k;
        values[next] = entries[by_columns ? k + row * m : row + k * m] / 2;
      }
    starts[row + 1] = starts32[row + 1] = base + next;
  }
  trs_operator *a;
  OK(is_narrow ? trs_operator_rectangular_csr32(m, n, starts32, columns32, values, flags, &a)
               : trs_operator_rectangular_csr(m, n, starts, columns, values, flags, &a));
  check_with_new_values(fit, a, values, ENTRIES);
  free(entries), fit_free(fit);
}

static void bad_maps(void) {
  describe("bad rectangular callbacks");
  trs_operator *a = NULL, *renewed = NULL;
  const double one = 1;
  REFUSED("m is -1", trs_operator_rectangular_callback(-1, 2, multiply_by_a, multiply_by_transpose, NULL, &a));
  REFUSED("n is -2", trs_operator_rectangular_callback(1, -2, multiply_by_a, multiply_by_transpose, NULL, &a));
  REFUSED("apply is NULL", trs_operator_rectangular_callback(1, 2, NULL, multiply_by_transpose, NULL, &a));
  REFUSED("apply_transpose is NULL", trs_operator_rectangular_callback(1, 2, multiply_by_a, NULL, NULL, &a));
  REFUSED("out is NULL", trs_operator_rectangular_callback(1, 2, multiply_by_a, multiply_by_transpose, NULL, NULL));
  REFUSED("m is -1", trs_operator_rectangular_external(-1, 2, &a));
  REFUSED("n is -2", trs_operator_rectangular_external(1, -2, &a));
  REFUSED("out is NULL", trs_operator_rectangular_external(1, 2, NULL));
  CHECK(a == NULL);
  OK(trs_operator_rectangular_external(1, 1, &a));
  REFUSED("stores no matrix", trs_operator_with_values(a, 1, &one, &renewed));
  trs_operator_free(a);
}

// The sound data is that of a 2 by 3 matrix.
static void bad_matrices(void) {
  describe("bad rectangular matrices");
  const int64_t starts[] = {0, 1, 2}, column_starts[] = {0, 1, 2, 2}, columns[] = {0, 2};
  const int32_t starts32[] = {0, 1, 2}, columns32[] = {0, 2};
  const double values[] = {1, 2, 3, 4, 5, 6}, spoiled[] = {1, INFINITY, 3, 4, 5, 6};
  const uint32_t bad_flags[] = {TRS_LOWER, TRS_UPPER, TRS_SYMMETRIZE, 2 * TRS_TRANSPOSED};
  trs_operator *a = NULL;
  for (int k = 0; k < COUNT(bad_flags); k++) {
    REFUSED("flags", trs_operator_rectangular_dense(2, 3, values, 2, bad_flags[k], &a));
    REFUSED("flags", trs_operator_rectangular_csr(2, 3, starts, columns, values, bad_flags[k], &a));
  }
  REFUSED("flags", trs_operator_dense(1, values, 1, TRS_TRANSPOSED, &a));
  REFUSED("flags", trs_operator_csr(1, starts, columns, values, TRS_TRANSPOSED, &a));

  REFUSED("m is -2", trs_operator_rectangular_dense(-2, 3, values, 2, 0, &a));
  REFUSED("n is -3", trs_operator_rectangular_dense(2, -3, values, 2, 0, &a));
  REFUSED("values is NULL", trs_operator_rectangular_dense(2, 3, NULL, 2, 0, &a));
  REFUSED("out is NULL", trs_operator_rectangular_dense(2, 3, values, 2, 0, NULL));
  REFUSED("leading", trs_operator_rectangular_dense(2, 3, values, 1, 0, &a));
  REFUSED("leading", trs_operator_rectangular_dense(2, 3, values, 2, TRS_TRANSPOSED, &a));
  RETURNS(TRS_ERROR_NOT_FINITE, trs_operator_rectangular_dense(2, 3, spoiled, 2, 0, &a));

  REFUSED("m is -2", trs_operator_rectangular_csr(-2, 3, starts, columns, values, 0, &a));
  REFUSED("n is -3", trs_operator_rectangular_csr32(2, -3, starts32, columns32, values, 0, &a));
  REFUSED("row_start is NULL", trs_operator_rectangular_csr(2, 3, NULL, columns, values, 0, &a));
  REFUSED("columns is NULL", trs_operator_rectangular_csr(2, 3, starts, NULL, values, 0, &a));
  REFUSED("values is NULL", trs_operator_rectangular_csr32(2, 3, starts32, columns32, NULL, 0, &a));
  REFUSED("out is NULL", trs_operator_rectangular_csr(2, 3, starts, columns, values, 0, NULL));
  REFUSED("row_start", trs_operator_rectangular_csr(2, 3, starts, columns, values, TRS_ONE_BASED, &a));
  REFUSED("row_start", trs_operator_rectangular_csr(2, 3, (int64_t[]){0, 2, 1}, columns, values, 0, &a));
  REFUSED("columns[0]", trs_operator_rectangular_csr(2, 3, starts, (int64_t[]){-1, 0}, values, 0, &a));
  REFUSED("columns[1]", trs_operator_rectangular_csr32(2, 2, starts32, columns32, values, 0, &a));
  REFUSED("columns[1]", trs_operator_rectangular_csr(2, 3, column_starts, columns, values, TRS_TRANSPOSED, &a));
  RETURNS(TRS_ERROR_NOT_FINITE, trs_operator_rectangular_csr(2, 3, starts, columns, spoiled, 0, &a));
  CHECK(a == NULL);
}

static void refuse_in_square_roles(const Problem *p, trs_solver *solver, const trs_operator *a) {
  double *real = marked(N + 1), *imaginary = marked(N + 1);
  REFUSED("rectangular", trs_set_objective(solver, a, p->g));
  REFUSED("rectangular", trs_set_norm(solver, a, NULL));
  REFUSED("rectangular", trs_set_norm(solver, NULL, a));
  REFUSED("rectangular", trs_set_general(solver, a, NULL, 0, 1));
  REFUSED("rectangular", trs_set_preconditioner(solver, a));
  REFUSED("rectangular", trs_border_eigenvalues(a, p->g, p->b, 1, real, imaginary, NULL, NULL));
  CHECK(untouched(real, N + 1) && untouched(imaginary, N + 1));
  free(real), free(imaginary);
}

// With m = N, the operator has the size of a square one, and is still refused in its roles.
static void refusals_lose_nothing(int64_t m) {
  describe("wrong roles and sizes, m = %d", (int)m);
  Fit *fit = fit_new(LEVEL, BALL, m, N);
  trs_solver *solver = fit_solver_for(fit, CALLBACK, "auto");
  trs_operator *forms[3], *too_wide;
  double *entries = entries_of(fit), *spoiled = marked(m);
  OK(trs_operator_rectangular_callback(m, N, multiply_by_a, multiply_by_transpose, fit, &forms[0]));
  OK(trs_operator_rectangular_external(m, N, &forms[1]));
  OK(trs_operator_rectangular_dense(m, N, entries, m, 0, &forms[2]));
  OK(trs_operator_rectangular_external(m, N + 1, &too_wide));
  spoiled[3] = NAN;
  REFUSED("a is NULL", trs_set_least_squares(solver, NULL, fit->b));
  REFUSED("11", trs_set_least_squares(solver, too_wide, fit->b));
  for (int k = 0; k < COUNT(forms); k++) {
    refuse_in_square_roles(fit->problem, solver, forms[k]);
    REFUSED("b is NULL", trs_set_least_squares(solver, forms[k], NULL));
    FAILS(TRS_ERROR_NOT_FINITE, "b[3]", trs_set_least_squares(solver, forms[k], spoiled));
    trs_operator_free(forms[k]);
  }
  OK(solve_fit(fit, solver));
  check_fit(fit, solver);
  trs_operator_free(too_wide), trs_solver_free(solver);
  free(entries), free(spoiled), fit_free(fit);
}

static void a_symmetric_operator_serves_as_a(void) {
  describe("a diagonal A");
  const double diagonal[] = {2, -4}, b[] = {1, 1};
  double x[2];
  trs_operator *a;
  trs_solver *solver;
  OK(trs_operator_diagonal(2, diagonal, &a));
  OK(trs_solver_new(2, &solver));
  OK(trs_set_least_squares(solver, a, b));
  OK(trs_set_ball(solver, 1));
  OK(trs_solve(solver, x));
  CLOSE(x[0], 0.5, 1e-14);
  CLOSE(x[1], -0.25, 1e-14);
  trs_operator_free(a), trs_solver_free(solver);
}

// With no rows, no columns or no entries, x is 0 and the misfit is the length of b. Empty arrays are NULL.
static void an_empty_matrix(int64_t m, int64_t n, bool is_dense, const char *method) {
  describe("an empty %s matrix, %d by %d, by %s", is_dense ? "dense" : "sparse", (int)m, (int)n, method);
  const double b[] = {3, 4}, zeros[4] = {0};
  const int64_t starts[3] = {0};
  double x[] = {1, 1};
  trs_operator *a;
  trs_solver *solver;
  OK(is_dense ? trs_operator_rectangular_dense(m, n, m * n > 0 ? zeros : NULL, m, 0, &a)
              : trs_operator_rectangular_csr(m, n, starts, NULL, NULL, 0, &a));
  OK(trs_solver_new(n, &solver));
  OK(trs_set_string(solver, "method", method));
  OK(trs_set_least_squares(solver, a, m > 0 ? b : NULL));
  OK(trs_set_ball(solver, 1));
  OK(trs_solve(solver, n > 0 ? x : NULL));
  CHECK(dot(x, x, n) == 0);
  CLOSE(trs_get_result(solver)->misfit, m > 0 ? 5 : 0, 1e-14);
  OK(trs_set_misfit(solver, 1));
  RETURNS(m > 0 ? TRS_INFEASIBLE : TRS_OK, trs_solve(solver, n > 0 ? x : NULL));
  trs_operator_free(a), trs_solver_free(solver);
}

void test_rectangular(void) {
  const uint32_t flags[] = {0, TRS_TRANSPOSED, TRS_ONE_BASED, TRS_ONE_BASED | TRS_TRANSPOSED};
  for (int k = 0; k < COUNT(flags); k++) {
    dense_layout(M, N, flags[k], k < 2 ? 0 : PADDING);
    dense_layout(N, M, flags[k], k < 2 ? PADDING : 0);
    sparse_layout(M, N, flags[k], false);
    sparse_layout(N, M, flags[k], true);
  }
  bad_maps();
  a_symmetric_operator_serves_as_a();
  bad_matrices();
  refusals_lose_nothing(M);
  refusals_lose_nothing(N);
  for (int64_t m = 0; m <= 2; m += 2)
    for (int64_t n = 0; n <= 2; n += 2) {
      an_empty_matrix(m, n, true, "auto");
      an_empty_matrix(m, n, false, "lanczos");
    }
}
