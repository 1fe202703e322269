// Distributed vectors. Reverse communication lets one thread play all the ranks, in step.

#include "fit.h"

enum { N = 120, RANKS = 3 };

// Where a rank's slice starts, or with RANKS, where the last one ends. The middle rank owns nothing.
static int64_t offset_of(const Problem *p, int rank) { return rank == 0 ? 0 : rank < RANKS ? p->n * 7 / 12 : p->n; }

// The same for the rows of A. The first rank has unknowns and no rows, and the middle one has only rows.
static int64_t first_row_of(const Fit *fit, int rank) { return rank <= 1 ? 0 : rank < RANKS ? fit->m / 3 : fit->m; }

static int64_t length_on(const Problem *p, int rank) { return offset_of(p, rank + 1) - offset_of(p, rank); }

// With the problem's norm, and no objective yet.
static trs_solver *new_rank(const Problem *p, int rank, const char *method) {
  trs_solver *solver;
  trs_operator *external;
  OK(trs_solver_new(length_on(p, rank), &solver));
  OK(trs_set_distribution(solver, offset_of(p, rank), p->n, NULL, NULL));
  OK(trs_set_string(solver, "method", method));
  OK(trs_operator_external(length_on(p, rank), &external));
  if (p->class == INVERSE_NORM || p->class == REGULARIZED) OK(trs_set_norm(solver, NULL, external));
  trs_operator_free(external);
  return solver;
}

static trs_solver *solver_on_rank(const Problem *p, int rank, const char *method) {
  int64_t offset = offset_of(p, rank), n = length_on(p, rank);
  trs_solver *solver = new_rank(p, rank, method);
  trs_operator *external;
  OK(trs_operator_external(n, &external));
  OK(trs_set_objective(solver, external, p->g + offset));
  set_radius(p, solver);
  if (is_general(p->class)) OK(trs_set_general(solver, external, p->b + offset, p->lower, p->upper));
  if (p->class == HALFSPACE) OK(trs_set_halfspace(solver, p->rows + offset, p->offsets[0]));
  if (equality_count(p) > 0) set_sparse_equalities(p, solver, offset, n);
  trs_operator_free(external);
  return solver;
}

static trs_solver *fit_on_rank(const Fit *fit, int rank) {
  int64_t first = first_row_of(fit, rank), m = first_row_of(fit, rank + 1) - first;
  trs_solver *solver = new_rank(fit->problem, rank, "auto");
  trs_operator *a;
  OK(trs_operator_rectangular_external(m, length_on(fit->problem, rank), &a));
  OK(trs_set_least_squares(solver, a, m > 0 ? fit->b + first : NULL));
  set_bound(fit, solver);
  trs_operator_free(a);
  return solver;
}

static void sum_together(const trs_task *const *tasks) {
  for (int rank = 0; rank < RANKS; rank++)
    CHECK(tasks[rank]->length == tasks[0]->length && tasks[rank]->output_length == tasks[0]->length &&
          tasks[rank]->input == tasks[rank]->output);
  for (int64_t i = 0; i < tasks[0]->length; i++) {
    double sum = 0;
    for (int rank = 0; rank < RANKS; rank++) sum += tasks[rank]->input[i];
    for (int rank = 0; rank < RANKS; rank++) tasks[rank]->output[i] = sum;
  }
}

// The ranks' slices lie one after another, among the unknowns and among the rows alike.
static int multiply_together(Problem *p, Fit *fit, const trs_task *const *tasks) {
  int32_t role = tasks[0]->role;
  int64_t inputs = role == TRS_ROLE_TRANSPOSE ? fit->m : p->n, outputs = role == TRS_ROLE_MATRIX ? fit->m : p->n;
  double *x = marked(inputs), *y = marked(outputs);
  for (int rank = 0; rank < RANKS; rank++) {
    int64_t n = length_on(p, rank), m = fit ? first_row_of(fit, rank + 1) - first_row_of(fit, rank) : 0;
    CHECK(tasks[rank]->length == (role == TRS_ROLE_TRANSPOSE ? m : n));
    CHECK(tasks[rank]->output_length == (role == TRS_ROLE_MATRIX ? m : n));
  }
  for (int64_t rank = 0, next = 0; rank < RANKS; rank++)
    for (int64_t i = 0; i < tasks[rank]->length; i++) x[next++] = tasks[rank]->input[i];
  int code = fit ? multiply_in_role(fit, role, x, y) : multiply(&p->matrices[role], p->n, x, y);
  for (int64_t rank = 0, next = 0; rank < RANKS; rank++)
    for (int64_t i = 0; i < tasks[rank]->output_length; i++) tasks[rank]->output[i] = y[next++];
  free(x), free(y);
  return code;
}

// A failed product is reported by the last rank alone. `fit` is NULL for a quadratic.
static trs_status solve_together(Problem *p, Fit *fit, trs_solver **solvers) {
  const trs_task *tasks[RANKS];
  for (int rank = 0; rank < RANKS; rank++) {
    tasks[rank] = trs_get_task(solvers[rank]);
    trs_begin(solvers[rank], p->x + offset_of(p, rank));
  }
  for (;;) {
    trs_status status = trs_get_result(solvers[0])->status;
    int code = 0;
    for (int rank = 1; rank < RANKS; rank++) {
      RETURNS(status, trs_get_result(solvers[rank])->status);
      CHECK(tasks[rank]->kind == tasks[0]->kind && tasks[rank]->role == tasks[0]->role);
    }
    if (status != TRS_REQUEST) return status;
    if (tasks[0]->kind == TRS_TASK_SUM) sum_together(tasks);
    else code = multiply_together(p, fit, tasks);
    for (int rank = 0; rank < RANKS; rank++) {
      if (code != 0 && rank == RANKS - 1) trs_fail(solvers[rank], code, p->x + offset_of(p, rank));
      else trs_resume(solvers[rank], p->x + offset_of(p, rank));
    }
  }
}

static void three_ranks(Class class, int64_t n, const char *method) {
  if (!takes(method, class, EXTERNAL)) return;
  describe("%s by %s on three ranks, n = %d", CLASS_NAMES[class], method, (int)n);
  Problem *p = problem_new(class, n);
  trs_solver *solvers[RANKS];
  for (int rank = 0; rank < RANKS; rank++) solvers[rank] = solver_on_rank(p, rank, method);
  p->matrices[TRS_ROLE_HESSIAN].failing_product = 5;
  RETURNS(TRS_ERROR_CALLBACK, solve_together(p, NULL, solvers));
  CHECK(untouched(p->x, n) && trs_get_result(solvers[0])->callback_code == FAILURE_CODE);
  OK(solve_together(p, NULL, solvers));
  for (int rank = 0; rank < RANKS; rank++) check_optimal(p, solvers[rank]);
  for (int rank = 0; rank < RANKS; rank++) trs_solver_free(solvers[rank]);
  problem_free(p);
}

static void least_squares_on_three_ranks(Bound bound, Class norm, int64_t m) {
  describe("least squares on three ranks, %s, %s, m = %d", BOUND_NAMES[bound], CLASS_NAMES[norm], (int)m);
  Fit *fit = fit_new(bound, norm, m, N);
  Problem *p = fit->problem;
  trs_solver *solvers[RANKS];
  for (int rank = 0; rank < RANKS; rank++) solvers[rank] = fit_on_rank(fit, rank);
  for (int k = 0; k < COUNT(fit->sides); k++) {
    fit->sides[k].faulty_product = fit->sides[k].products + 2;
    RETURNS(TRS_ERROR_CALLBACK, solve_together(p, fit, solvers));
    CHECK(untouched(p->x, N) && trs_get_result(solvers[0])->callback_code == FAILURE_CODE);
  }
  OK(solve_together(p, fit, solvers));
  for (int rank = 0; rank < RANKS; rank++) check_fit(fit, solvers[rank]);
  for (int rank = 0; rank < RANKS; rank++) trs_solver_free(solvers[rank]);
  fit_free(fit);
}

static void a_bad_measurement_on_one_rank(void) {
  describe("b with NaN on one rank");
  Fit *fit = fit_new(RADIUS, BALL, 2 * N, N);
  trs_solver *solvers[RANKS];
  fit->b[0] = NAN;
  for (int rank = 0; rank < RANKS; rank++) solvers[rank] = fit_on_rank(fit, rank);
  RETURNS(TRS_ERROR_NOT_FINITE, solve_together(fit->problem, fit, solvers));
  CHECK(untouched(fit->problem->x, N));
  for (int rank = 0; rank < RANKS; rank++) trs_solver_free(solvers[rank]);
  fit_free(fit);
}

// Each rank gets its slice of the least-norm part and of the null direction, and together they make up x.
static void analysis_on_three_ranks(Class class) {
  describe("analysing the %s on three ranks", CLASS_NAMES[class]);
  Problem *p = problem_new(class, N);
  trs_solver *solvers[RANKS];
  double *least_norm = marked(N), *direction = marked(N);
  int64_t count = class == HARD_BALL;
  for (int rank = 0; rank < RANKS; rank++) {
    solvers[rank] = solver_on_rank(p, rank, "auto");
    OK(trs_set_integer(solvers[rank], "analyze", 1));
  }
  OK(solve_together(p, NULL, solvers));
  for (int rank = 0; rank < RANKS; rank++) {
    check_optimal(p, solvers[rank]);
    check_analysis(p, solvers[rank]);
    OK(trs_get_minimizers(solvers[rank], least_norm + offset_of(p, rank), count, direction + offset_of(p, rank)));
    trs_solver_free(solvers[rank]);
  }
  double along = count > 0 ? dot(direction, p->x, N) : 0;
  for (int i = 0; i < N; i++) CLOSE(least_norm[i] + along * direction[i], p->x[i], 1e-9);
  if (count > 0) {
    // The mirror image of x in the null direction is the other minimiser.
    for (int i = 0; i < N; i++) p->x[i] = least_norm[i] - along * direction[i];
    double *image = marked(N);
    multiply(&p->matrices[TRS_ROLE_HESSIAN], N, p->x, image);
    for (int i = 0; i < N; i++) CLOSE(image[i] + 3 * p->x[i] + p->g[i], 0, 1e-6);
    CLOSE(sqrt(dot(p->x, p->x, N)), p->radius, 1e-9);
    CHECK(fabs(along) > 1);
    free(image);
  }
  problem_free(p), free(least_norm), free(direction);
}

// Only the last rank has the entry, and the call that sets it cannot tell the others.
static void a_bad_entry_on_one_rank(void) {
  describe("a sparse equality with NaN on one rank");
  Problem *p = problem_new(SPARSE_EQUALITIES, N);
  trs_solver *solvers[RANKS];
  p->rows[N - 1] = NAN;
  for (int rank = 0; rank < RANKS; rank++) solvers[rank] = solver_on_rank(p, rank, "auto");
  RETURNS(TRS_ERROR_NOT_FINITE, solve_together(p, NULL, solvers));
  CHECK(untouched(p->x, N));
  for (int rank = 0; rank < RANKS; rank++) trs_solver_free(solvers[rank]);
  problem_free(p);
}

static int sum_over_one_rank(void *code, int64_t count, double *values) {
  CHECK(count > 0 && values != NULL);
  return *(int *)code;
}

static void sums_by_callback(void) {
  describe("sums by callback");
  Problem *p = problem_new(HARD_BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  int code = FAILURE_CODE;
  OK(trs_set_distribution(solver, 0, N, NULL, NULL));
  REFUSED("trs_begin", solve(p, solver));
  OK(trs_set_distribution(solver, 0, N, sum_over_one_rank, &code));
  FAILS(TRS_ERROR_CALLBACK, "sum", solve(p, solver));
  code = 0;
  OK(solve(p, solver));
  check_optimal(p, solver);
  OK(trs_set_distribution(solver, 0, N + 1, sum_over_one_rank, &code));
  REFUSED("global size", solve(p, solver));
  trs_solver_free(solver), problem_free(p);
}

static void least_squares_with_sums_by_callback(Form form) {
  describe("least squares with sums by callback, %s", FORM_NAMES[form]);
  Fit *fit = fit_new(LEVEL, BALL, 2 * N, N);
  trs_solver *solver = fit_solver_for(fit, form, "auto");
  int code = 0;
  OK(trs_set_distribution(solver, 0, N, sum_over_one_rank, &code));
  RETURNS(form == DENSE ? TRS_ERROR_UNSUPPORTED : TRS_OK, solve_fit(fit, solver));
  if (form != DENSE) check_fit(fit, solver);
  trs_solver_free(solver), fit_free(fit);
}

void test_ranks(void) {
  const Class classes[] = {BALL,        HARD_BALL,        INVERSE_NORM,      GENERAL,           HALFSPACE,
                           REGULARIZED, HARD_REGULARIZED, SPARSE_EQUALITIES, GENERAL_EQUALITIES};
  sums_by_callback();
  for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) {
    for (int j = 0; j < COUNT(classes); j++) three_ranks(classes[j], N, MATRIX_FREE_METHODS[k]);
    three_ranks(SPARSE_EQUALITIES, FACTORIZED, MATRIX_FREE_METHODS[k]);
  }
  for (Bound bound = 0; bound < BOUNDS; bound++) {
    least_squares_on_three_ranks(bound, BALL, 2 * N);
    least_squares_on_three_ranks(bound, INVERSE_NORM, N / 2);
  }
  least_squares_with_sums_by_callback(CALLBACK);
  least_squares_with_sums_by_callback(DENSE);
  a_bad_measurement_on_one_rank();
  a_bad_entry_on_one_rank();
  analysis_on_three_ranks(HARD_BALL);
  analysis_on_three_ranks(GENERAL);
  analysis_on_three_ranks(SPARSE_EQUALITIES);
}
