// Every way to store a matrix gives the same answer, and malformed data is refused.

#include "harness.h"

enum { N = 4, STRIDE = N + 2, MAX_ENTRIES = 2 * N * N };

static const double MATRIX[N][N] = {{2, -1, 0, 3}, {-1, -4, 5, 0}, {0, 5, 1, -2}, {3, 0, -2, 0}};
// Skew-symmetric. Added to MATRIX, it cancels entry (0, 1) but not (1, 0), and fills in (0, 2).
static const double SKEW[N][N] = {{0, 1, 7, 0.5}, {-1, 0, 0, 0}, {-7, 0, 0, -2}, {-0.5, 0, 2, 0}};
static const double POINT[N] = {1, -2, 2, 4};  // its norm is 5
static const double MULTIPLIER = 12;           // above Gershgorin's bound, so POINT is the global minimiser

// Checks that op is scale * MATRIX, by the solution planted in it, and frees op.
static void check_matrix(trs_operator *op, double scale) {
  trs_solver *solver;
  double g[N], x[N];
  for (int i = 0; i < N; i++) g[i] = -scale * (dot(MATRIX[i], POINT, N) + MULTIPLIER * POINT[i]);
  OK(trs_solver_new(N, &solver));
  OK(trs_set_objective(solver, op, g));
  trs_operator_free(op);
  OK(trs_set_ball(solver, 5));
  OK(trs_solve(solver, x));
  for (int i = 0; i < N; i++) CLOSE(x[i], POINT[i], 1e-7);
  CLOSE(trs_get_result(solver)->multiplier, scale * MULTIPLIER, 1e-6);
  trs_solver_free(solver);
}

// The same for op and for a copy with doubled values.
static void check_with_new_values(trs_operator *op, const double *values, int count) {
  trs_operator *doubled;
  double twice[MAX_ENTRIES];
  for (int k = 0; k < count; k++) twice[k] = 2 * values[k];
  REFUSED("values", trs_operator_with_values(op, count - 1, twice, &doubled));
  OK(trs_operator_with_values(op, count, twice, &doubled));
  check_matrix(op, 1);
  check_matrix(doubled, 2);
}

static bool is_read(int row, int column, uint32_t flags) {
  return flags & TRS_LOWER ? row >= column : flags & TRS_UPPER ? row <= column : true;
}

static double entry(int row, int column, uint32_t flags) {
  return MATRIX[row][column] + (flags & TRS_SYMMETRIZE ? SKEW[row][column] : 0);
}

static void dense_layout(uint32_t flags) {
  trs_operator *op;
  double values[STRIDE * (N - 1) + N];
  for (int k = 0; k < COUNT(values); k++) {
    int row = k % STRIDE, column = k / STRIDE;
    values[k] = row < N && is_read(row, column, flags) ? entry(row, column, flags) : NAN;
  }
  OK(trs_operator_dense(N, values, STRIDE, flags, &op));
  check_with_new_values(op, values, COUNT(values));
}

// Each row is listed backwards, twice, with half of each value.
static void sparse_layouts(uint32_t flags) {
  int base = flags & TRS_ONE_BASED ? 1 : 0, count = 0;
  int64_t starts[N + 1] = {base}, rows[MAX_ENTRIES], columns[MAX_ENTRIES];
  int32_t starts32[N + 1] = {base}, rows32[MAX_ENTRIES], columns32[MAX_ENTRIES];
  double values[MAX_ENTRIES];
  trs_operator *op[4];
  for (int row = 0; row < N; row++) {
    for (int k = 2 * N - 1; k >= 0; k--) {
      if (!is_read(row, k % N, flags) || entry(row, k % N, flags) == 0) continue;
      rows[count] = rows32[count] = row + base;
      columns[count] = columns32[count] = k % N + base;
      values[count++] = entry(row, k % N, flags) / 2;
    }
    starts[row + 1] = starts32[row + 1] = count + base;
  }
  OK(trs_operator_csr(N, starts, columns, values, flags, &op[0]));
  OK(trs_operator_csr32(N, starts32, columns32, values, flags, &op[1]));
  OK(trs_operator_coo(N, count, rows, columns, values, flags, &op[2]));
  OK(trs_operator_coo32(N, count, rows32, columns32, values, flags, &op[3]));
  for (int k = 0; k < COUNT(op); k++) check_with_new_values(op[k], values, count);
}

static void malformed_data(void) {
  trs_operator *op = NULL, *external;
  const int64_t starts[] = {0, 2, 4}, columns[] = {0, 1, 0, 1}, lower_starts[] = {0, 1, 3}, lower[] = {0, 0, 1};
  const double ones[] = {1, 1, 1, 1}, lopsided[] = {1, 2, 3, 1}, spoiled[] = {1, INFINITY, INFINITY, 1};
  REFUSED("out is NULL", trs_operator_diagonal(2, ones, NULL));
  REFUSED("apply is NULL", trs_operator_callback(2, NULL, NULL, &op));
  REFUSED("apply_block is NULL", trs_operator_block(2, NULL, NULL, &op));
  REFUSED("n is -1", trs_operator_external(-1, &op));
  REFUSED("values is NULL", trs_operator_diagonal(2, NULL, &op));
  REFUSED("leading", trs_operator_dense(2, ones, 1, 0, &op));
  REFUSED("flags is 6", trs_operator_dense(2, ones, 2, TRS_LOWER | TRS_UPPER, &op));
  REFUSED("flags is 16", trs_operator_csr(2, starts, columns, ones, 16, &op));
  REFUSED("but TRS_LOWER", trs_operator_dense(2, ones, 2, TRS_SYMMETRIZE | TRS_LOWER, &op));
  REFUSED("but TRS_UPPER", trs_operator_csr(2, starts, columns, ones, TRS_SYMMETRIZE | TRS_UPPER, &op));
  REFUSED("but TRS_LOWER", trs_operator_coo(0, 0, NULL, NULL, NULL, TRS_SYMMETRIZE | TRS_LOWER, &op));
  REFUSED("row_start is NULL", trs_operator_csr(2, NULL, columns, ones, 0, &op));
  REFUSED("columns is NULL", trs_operator_csr(2, starts, NULL, ones, 0, &op));
  REFUSED("row_start", trs_operator_csr(2, (int64_t[]){0, 3, 2}, columns, ones, 0, &op));
  REFUSED("row_start", trs_operator_csr32(2, (int32_t[]){0, -1, 2}, (int32_t[]){0, 1}, ones, 0, &op));
  REFUSED("column", trs_operator_csr(2, starts, (int64_t[]){0, 1, 0, 7}, ones, 0, &op));
  REFUSED("TRS_ONE_BASED", trs_operator_csr(2, (int64_t[]){1, 3, 5}, (int64_t[]){1, 2, 1, 2}, ones, 0, &op));
  REFUSED("TRS_LOWER", trs_operator_csr(2, lower_starts, lower, ones, TRS_UPPER, &op));
  REFUSED("count is -1", trs_operator_coo(2, -1, columns, columns, ones, 0, &op));
  REFUSED("-5", trs_operator_coo32(2, 1, (int32_t[]){-5}, (int32_t[]){0}, ones, 0, &op));
  FAILS(TRS_ERROR_NOT_SYMMETRIC, "TRS_LOWER", trs_operator_csr(2, lower_starts, lower, ones, 0, &op));
  FAILS(TRS_ERROR_NOT_SYMMETRIC, "TRS_SYMMETRIZE", trs_operator_dense(2, lopsided, 2, 0, &op));
  FAILS(TRS_ERROR_NOT_FINITE, "inf", trs_operator_diagonal(2, spoiled, &op));
  FAILS(TRS_ERROR_NOT_FINITE, "inf", trs_operator_dense(2, spoiled, 2, 0, &op));
  FAILS(TRS_ERROR_NOT_FINITE, "inf", trs_operator_csr(2, starts, columns, spoiled, 0, &op));
  OK(trs_operator_external(2, &external));
  REFUSED("op is NULL", trs_operator_with_values(NULL, 2, ones, &op));
  REFUSED("matrix", trs_operator_with_values(external, 2, ones, &op));
  trs_operator_free(external);
  CHECK(op == NULL);
}

static int never_called(void *context, int64_t n, const double *x, double *y) {
  (void)context, (void)n, (void)x, (void)y;
  return 1;
}

static void no_unknowns(void) {
  trs_operator *op[7];
  double objective = NAN;
  OK(trs_operator_callback(0, never_called, NULL, &op[0]));
  OK(trs_operator_diagonal(0, NULL, &op[1]));
  OK(trs_operator_dense(0, NULL, 0, 0, &op[2]));
  OK(trs_operator_csr(0, NULL, NULL, NULL, 0, &op[3]));
  OK(trs_operator_csr32(0, (int32_t[]){1}, NULL, NULL, TRS_ONE_BASED, &op[4]));
  OK(trs_operator_coo(0, 0, NULL, NULL, NULL, TRS_LOWER, &op[5]));
  OK(trs_operator_with_values(op[5], 0, NULL, &op[6]));
  for (int k = 0; k < COUNT(op); k++) {
    trs_solver *solver;
    describe("no unknowns, operator %d", k);
    OK(trs_solver_new(0, &solver));
    OK(trs_set_objective(solver, op[k], NULL));
    OK(trs_set_ball(solver, 1));
    OK(trs_solve(solver, NULL));
    CHECK(trs_get_result(solver)->objective == 0);
    OK(trs_set_sphere(solver, 1));
    RETURNS(TRS_INFEASIBLE, trs_solve(solver, NULL));
    trs_solver_free(solver), trs_operator_free(op[k]);
  }
  OK(trs_minimize(0, never_called, NULL, NULL, 1, NULL, NULL, &objective));
  CHECK(objective == 0);
}

void test_operators(void) {
  malformed_data();
  const uint32_t readings[] = {0, TRS_LOWER, TRS_UPPER, TRS_SYMMETRIZE};
  for (int k = 0; k < 2 * COUNT(readings); k++) {
    uint32_t flags = readings[k / 2] | (k % 2 ? TRS_ONE_BASED : 0);
    describe("flags %d", (int)flags);
    dense_layout(flags);
    sparse_layouts(flags);
  }
  no_unknowns();
}
