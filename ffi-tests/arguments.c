// Bad arguments are refused with a message that names them, and nothing is lost.

#include "problem.h"

static void null_solver(void) {
  double x[1] = {0};
  const trs_status statuses[] = {
      trs_set_objective(NULL, NULL, x),    trs_set_gradient(NULL, x),
      trs_set_norm(NULL, NULL, NULL),      trs_set_ball(NULL, 1),
      trs_set_sphere(NULL, 1),             trs_set_general(NULL, NULL, NULL, 0, 1),
      trs_set_halfspace(NULL, NULL, 0),    trs_set_equalities(NULL, 0, NULL, NULL),
      trs_set_preconditioner(NULL, NULL),  trs_set_start(NULL, NULL),
      trs_set_real(NULL, "tolerance", 0),  trs_set_integer(NULL, "seed", 0),
      trs_set_string(NULL, "method", ""),  trs_set_monitor(NULL, NULL, NULL),
      trs_set_log(NULL, NULL, NULL),       trs_set_distribution(NULL, 0, 0, NULL, NULL),
      trs_solve(NULL, x),                  trs_solve_local(NULL, x),
      trs_begin(NULL, x),                  trs_begin_local(NULL, x),
      trs_resume(NULL, x),                 trs_fail(NULL, 1, x),
      trs_get_gradient(NULL, x),           trs_get_equality_multipliers(NULL, 1, x),
      trs_cancel(NULL),                    trs_get_minimizers(NULL, x, 0, NULL),
      trs_set_regularization(NULL, 1, 3),  trs_set_least_squares(NULL, NULL, x),
      trs_set_misfit(NULL, 1),
      trs_set_equalities_csr(NULL, 0, NULL, NULL, NULL, 0, NULL),
      trs_set_equalities_csr32(NULL, 0, NULL, NULL, NULL, 0, NULL),
  };
  for (int i = 0; i < COUNT(statuses); i++) REFUSED("solver is NULL", statuses[i]);
  CHECK(trs_get_result(NULL) == NULL && trs_get_task(NULL) == NULL);
  trs_solver_free(NULL);
  trs_operator_free(NULL);
}

static void calls_out_of_order(void) {
  Problem *p = problem_new(BALL, 10);
  trs_solver *solver = NULL;
  trs_operator *h;
  REFUSED("n is -3", trs_solver_new(-3, &solver));
  REFUSED("out is NULL", trs_solver_new(3, NULL));
  CHECK(solver == NULL);
  OK(trs_solver_new(p->n, &solver));
  const trs_result *result = trs_get_result(solver);
  CHECK(result->status == TRS_ERROR_ARGUMENT && isnan(result->objective) && result->lower_bound == -INFINITY);
  REFUSED("objective", trs_set_gradient(solver, p->g));
  REFUSED("objective", trs_solve(solver, p->x));
  OK(trs_operator_callback(p->n, multiply, &p->matrices[TRS_ROLE_HESSIAN], &h));
  OK(trs_set_objective(solver, h, p->g));
  REFUSED("constraint", trs_solve(solver, p->x));
  REFUSED("details", trs_get_gradient(solver, p->x));
  REFUSED("count is 2", trs_get_equality_multipliers(solver, 2, p->x));
  CHECK(untouched(p->x, p->n));
  OK(trs_set_ball(solver, p->radius));
  OK(solve(p, solver));
  check_optimal(p, solver);
  REFUSED("x is NULL", trs_solve(solver, NULL));
  CHECK(result->status == TRS_ERROR_ARGUMENT && result->products == 0 && result == trs_get_result(solver));
  trs_operator_free(h), trs_solver_free(solver), problem_free(p);
}

static void refuse_bad_problems(const Problem *p, trs_solver *solver) {
  trs_operator *wrong_size, *external, *negative;
  double *spoiled = marked(p->n);
  OK(trs_operator_external(p->n + 1, &wrong_size));
  OK(trs_operator_external(p->n, &external));
  OK(trs_operator_diagonal(p->n, spoiled, &negative));
  spoiled[3] = NAN;
  REFUSED("h is NULL", trs_set_objective(solver, NULL, p->g));
  REFUSED("g is NULL", trs_set_objective(solver, external, NULL));
  REFUSED("size", trs_set_objective(solver, wrong_size, p->g));
  REFUSED("size", trs_set_norm(solver, NULL, wrong_size));
  REFUSED("size", trs_set_preconditioner(solver, wrong_size));
  REFUSED("aligned", trs_set_gradient(solver, (const double *)((uintptr_t)p->rows + 1)));
  REFUSED("radius", trs_set_ball(solver, -1));
  REFUSED("radius", trs_set_ball(solver, NAN));
  REFUSED("radius", trs_set_sphere(solver, INFINITY));
  const double bad_weights[] = {0, -1, INFINITY, NAN}, bad_powers[] = {1.999, -3, INFINITY, NAN};
  for (int k = 0; k < COUNT(bad_weights); k++) REFUSED("weight", trs_set_regularization(solver, bad_weights[k], 3));
  for (int k = 0; k < COUNT(bad_powers); k++) REFUSED("power", trs_set_regularization(solver, 1, bad_powers[k]));
  REFUSED("level", trs_set_misfit(solver, -1e-300));
  REFUSED("level", trs_set_misfit(solver, NAN));
  REFUSED("b_matrix is NULL", trs_set_general(solver, NULL, NULL, 0, 1));
  REFUSED("lower", trs_set_general(solver, external, NULL, 1, 0));
  REFUSED("count is -1", trs_set_equalities(solver, -1, p->rows, p->offsets));
  REFUSED("rows is NULL", trs_set_equalities(solver, 1, NULL, p->offsets));
  REFUSED("c is NULL", trs_set_equalities(solver, 1, p->rows, NULL));
  REFUSED("offset is -1", trs_set_distribution(solver, -1, p->n, NULL, NULL));
  REFUSED("global size", trs_set_distribution(solver, 1, p->n, NULL, NULL));
  REFUSED("positive definite", trs_set_preconditioner(solver, negative));
  FAILS(TRS_ERROR_NORM, "positive definite", trs_set_norm(solver, negative, NULL));
  FAILS(TRS_ERROR_NOT_FINITE, "g[3]", trs_set_objective(solver, external, spoiled));
  FAILS(TRS_ERROR_NOT_FINITE, "g[3]", trs_set_gradient(solver, spoiled));
  FAILS(TRS_ERROR_NOT_FINITE, "b[3]", trs_set_general(solver, external, spoiled, 0, 1));
  FAILS(TRS_ERROR_NOT_FINITE, "normal[3]", trs_set_halfspace(solver, spoiled, 0));
  FAILS(TRS_ERROR_NOT_FINITE, "offset", trs_set_halfspace(solver, p->rows, NAN));
  FAILS(TRS_ERROR_NOT_FINITE, "[3]", trs_set_equalities(solver, 1, spoiled, p->offsets));
  FAILS(TRS_ERROR_NOT_FINITE, "start[3]", trs_set_start(solver, spoiled));
  trs_operator_free(wrong_size), trs_operator_free(external), trs_operator_free(negative), free(spoiled);
}

static void refuse_bad_options(trs_solver *solver) {
  char endless[5000] = {0};
  memset(endless, 'q', sizeof endless - 1);
  REFUSED("option is NULL", trs_set_real(solver, NULL, 1));
  REFUSED("value is NULL", trs_set_string(solver, "method", NULL));
  REFUSED("tolerence", trs_set_real(solver, "tolerence", 1e-3));
  REFUSED("no option", trs_set_integer(solver, "\xff\xfe", 1));
  REFUSED("no option", trs_set_integer(solver, endless, 1));
  REFUSED("no option", trs_set_integer(solver, trs_last_error(), 1));
  REFUSED("tolerance", trs_set_real(solver, "tolerance", -1));
  REFUSED("max_products", trs_set_real(solver, "max_products", 2.5));
  REFUSED("lanczos", trs_set_string(solver, "method", "newton"));
  REFUSED("lanczos", trs_set_integer(solver, "method", 1));
}

static void refuse_values_out_of_range(trs_solver *solver) {
  static const struct {
    const char *option;
    double values[4];
  } bad[] = {{"certify_below", {-1, -1e-300, -INFINITY, NAN}},
             {"curvature_tolerance", {-1e-300, INFINITY, -INFINITY, NAN}},
             {"miss_probability", {0, 9e-13, 0.51, NAN}},
             {"remember", {-1, 0.5, 2, NAN}},
             {"analyze", {-1, 0.5, 2, NAN}},
             {"max_null_directions", {0, 1.5, -INFINITY, NAN}}};
  for (int k = 0; k < COUNT(bad); k++) {
    const char *option = bad[k].option;
    for (int j = 0; j < COUNT(bad[k].values); j++) REFUSED(option, trs_set_real(solver, option, bad[k].values[j]));
    REFUSED(option, trs_set_integer(solver, option, -1));
    REFUSED(option, trs_set_string(solver, option, "sometimes"));
  }
}

static void refusals_lose_nothing(void) {
  Problem *p = problem_new(BALL, 40);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  refuse_bad_problems(p, solver);
  refuse_bad_options(solver);
  refuse_values_out_of_range(solver);
  OK(trs_set_string(solver, "Method", "AUTO"));
  OK(trs_set_real(solver, "max_products", 1e6));
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

// The equalities that were set before the refusals still hold after them.
static void bad_sparse_equalities(void) {
  Problem *p = problem_new(SPARSE_EQUALITIES, 40);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  const int64_t starts[] = {0, 1, 2}, columns[] = {0, 39};
  const int32_t starts32[] = {1, 2, 3};
  const double ones[] = {1, 1}, spoiled[] = {1, NAN};
  REFUSED("count is -1", trs_set_equalities_csr(solver, -1, starts, columns, ones, 0, ones));
  REFUSED("row_start is NULL", trs_set_equalities_csr(solver, 2, NULL, columns, ones, 0, ones));
  REFUSED("columns is NULL", trs_set_equalities_csr(solver, 2, starts, NULL, ones, 0, ones));
  REFUSED("values is NULL", trs_set_equalities_csr(solver, 2, starts, columns, NULL, 0, ones));
  REFUSED("c is NULL", trs_set_equalities_csr(solver, 2, starts, columns, ones, 0, NULL));
  REFUSED("flags", trs_set_equalities_csr(solver, 2, starts, columns, ones, TRS_LOWER, ones));
  REFUSED("flags", trs_set_equalities_csr(solver, 0, NULL, NULL, NULL, TRS_SYMMETRIZE, NULL));
  REFUSED("row_start", trs_set_equalities_csr(solver, 2, starts, columns, ones, TRS_ONE_BASED, ones));
  REFUSED("row_start", trs_set_equalities_csr(solver, 2, (int64_t[]){0, 2, 1}, columns, ones, 0, ones));
  REFUSED("columns[1]", trs_set_equalities_csr(solver, 2, starts, (int64_t[]){0, 40}, ones, 0, ones));
  REFUSED("columns[0]", trs_set_equalities_csr(solver, 2, starts, (int64_t[]){-1, 0}, ones, 0, ones));
  REFUSED("row_start", trs_set_equalities_csr32(solver, 2, starts32, starts32, ones, 0, ones));
  REFUSED("columns[1]", trs_set_equalities_csr32(solver, 2, starts32, (int32_t[]){1, 0}, ones, TRS_ONE_BASED, ones));
  FAILS(TRS_ERROR_NOT_FINITE, "(1, 39)", trs_set_equalities_csr(solver, 2, starts, columns, spoiled, 0, ones));
  FAILS(TRS_ERROR_NOT_FINITE, "c[1]", trs_set_equalities_csr(solver, 2, starts, columns, ones, 0, spoiled));
  OK(solve(p, solver));
  check_optimal(p, solver);
  OK(trs_set_equalities_csr32(solver, 0, NULL, NULL, NULL, 0, NULL));
  p->class = BALL;
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

// With 32-bit indices from 1, each row backwards, and every entry as two halves.
static void sparse_equalities_in_another_layout(void) {
  enum { N = 40, ROWS = N / 4, ENTRIES = 2 * 3 * ROWS };
  Problem *p = problem_new(SPARSE_EQUALITIES, N);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  int32_t row_start[ROWS + 1] = {1}, columns[ENTRIES], next = 0;
  double values[ENTRIES];
  for (int k = 0; k < ROWS; row_start[++k] = next + 1)
    for (int half = 0; half < 2; half++)
      for (int i = N - 1; i >= 0; i--)
        if (p->rows[k * N + i] != 0) columns[next] = i + 1, values[next++] = p->rows[k * N + i] / 2;
  OK(trs_set_equalities(solver, 0, NULL, NULL));
  OK(trs_set_equalities_csr32(solver, ROWS, row_start, columns, values, TRS_ONE_BASED, p->offsets));
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

static void one_call(void) {
  Problem *p = problem_new(BALL, 10);
  Matrix *h = &p->matrices[TRS_ROLE_HESSIAN];
  double *scalars = marked(2);
  REFUSED("n is -1", trs_minimize(-1, multiply, h, p->g, 1, p->x, scalars, scalars + 1));
  REFUSED("hessian is NULL", trs_minimize(p->n, NULL, h, p->g, 1, p->x, scalars, scalars + 1));
  REFUSED("g is NULL", trs_minimize(p->n, multiply, h, NULL, 1, p->x, scalars, scalars + 1));
  REFUSED("x is NULL", trs_minimize(p->n, multiply, h, p->g, 1, NULL, scalars, scalars + 1));
  REFUSED("radius", trs_minimize(p->n, multiply, h, p->g, -1, p->x, scalars, scalars + 1));
  RETURNS(TRS_UNBOUNDED, trs_minimize(p->n, multiply, h, p->g, INFINITY, p->x, scalars, scalars + 1));
  CHECK(untouched(p->x, p->n) && untouched(scalars, 2));
  free(scalars), problem_free(p);
}

static void outputs_may_overlap(void) {
  Problem *p = problem_new(BALL, 10);
  Matrix *h = &p->matrices[TRS_ROLE_HESSIAN];
  double multiplier, objective, both, *x = marked(p->n);
  OK(trs_minimize(p->n, multiply, h, p->g, 1, p->x, &multiplier, &objective));
  OK(trs_minimize(p->n, multiply, h, p->g, 1, x, &both, &both));
  CHECK(both == objective && same_bits(x, p->x, p->n));
  memcpy(x, p->g, (size_t)p->n * sizeof *x);
  OK(trs_minimize(p->n, multiply, h, x, 1, x, &x[0], &x[1]));
  CHECK(x[0] == multiplier && x[1] == objective && same_bits(x + 2, p->x + 2, p->n - 2));
  free(x), problem_free(p);
}

// Uses the problem's x as scratch.
static int multiply_through_x(void *problem, int64_t n, const double *x, double *y) {
  Problem *p = problem;
  int code = multiply(&p->matrices[TRS_ROLE_HESSIAN], n, x, p->x);
  memcpy(y, p->x, (size_t)n * sizeof *y);
  return code;
}

static void a_callback_may_use_x(void) {
  Problem *p = problem_new(BALL, 10);
  double *expected = marked(p->n);
  OK(trs_minimize(p->n, multiply, &p->matrices[TRS_ROLE_HESSIAN], p->g, 1, expected, NULL, NULL));
  OK(trs_minimize(p->n, multiply_through_x, p, p->g, 1, p->x, NULL, NULL));
  CHECK(same_bits(p->x, expected, p->n));
  free(expected), problem_free(p);
}

static void outputs_may_replace_inputs(void) {
  union {
    double values[1];
    trs_operator *op;
  } shared = {{3}};
  OK(trs_operator_diagonal(1, shared.values, &shared.op));
  // [3 1; 1 3] has the eigenvalues 2 and 4.
  double u[2] = {1}, v[2] = {1};
  OK(trs_border_eigenvalues(shared.op, u, v, 3, u, v, NULL, NULL));
  CLOSE(u[0], 2, 1e-12), CLOSE(u[1], 4, 1e-12);
  CHECK(v[0] == 0 && v[1] == 0);
  trs_operator_free(shared.op);
}

static void names(void) {
  CHECK(strcmp(trs_status_name(TRS_NO_LOCAL_MINIMIZER), "TRS_NO_LOCAL_MINIMIZER") == 0);
  CHECK(strcmp(trs_status_name(TRS_NEGATIVE_CURVATURE), "TRS_NEGATIVE_CURVATURE") == 0);
  for (trs_status status = TRS_ERROR_INTERNAL - 1; status <= TRS_NEGATIVE_CURVATURE + 1; status++) {
    bool known = status >= TRS_ERROR_INTERNAL && status <= TRS_NEGATIVE_CURVATURE;
    CHECK((strcmp(trs_status_name(status), "unknown") != 0) == known);
    CHECK((strncmp(trs_status_name(status), "TRS_ERROR_", 10) == 0) == (known && status < 0));
    CHECK(trs_status_has_point(status) == ((status >= 0 && status <= 3) || status == 9 || status == 11));
  }
  CHECK(strcmp(trs_kind_name(TRS_HARD_CASE), "hard case") == 0 && strcmp(trs_kind_name(-1), "unknown") == 0);
  CHECK(strcmp(trs_method_name(TRS_METHOD_BORDERED), "bordered") == 0 && strcmp(trs_method_name(9), "unknown") == 0);
  CHECK(strcmp(trs_method_name(TRS_METHOD_PARAMETRIC), "parametric") == 0);
  CHECK(strspn(trs_version(), "0123456789.") >= strlen("0.0.0"));
}

static void a_bindings_own_message(void) {
  trs_set_last_error("binding: g is too short");
  trs_set_last_error(trs_last_error() + strlen("binding: "));
  CHECK(strcmp(trs_last_error(), "g is too short") == 0);
  trs_set_last_error(NULL);
  CHECK(trs_last_error()[0] == '\0');
}

void test_arguments(void) {
  a_bindings_own_message();
  null_solver();
  names();
  calls_out_of_order();
  refusals_lose_nothing();
  bad_sparse_equalities();
  sparse_equalities_in_another_layout();
  one_call();
  outputs_may_overlap();
  a_callback_may_use_x();
  outputs_may_replace_inputs();
}
