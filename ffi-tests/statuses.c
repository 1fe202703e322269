// Each way for a solve to end: x is written only with a point, and the message has the cause.

#include "problem.h"

enum { N = 400 };

// Solves with one option set, and expects that to cut the solve short.
static void cut_short(const char *option, double value, trs_status status, int32_t interruption) {
  describe("%s = %g", option, value);
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, "lanczos");
  const trs_result *result = trs_get_result(solver);
  OK(trs_set_real(solver, option, value));
  FAILS(status, option, solve(p, solver));
  CHECK(result->status == status && result->interruption == interruption && !result->certified);
  check_feasible(p, solver);
  trs_solver_free(solver), problem_free(p);
}

static void limits_and_rules(void) {
  cut_short("max_products", 3, TRS_LIMIT, TRS_INTERRUPTION_PRODUCTS);
  cut_short("max_iterations", 3, TRS_LIMIT, TRS_INTERRUPTION_ITERATIONS);
  cut_short("max_boundary_iterations", 1, TRS_LIMIT, TRS_INTERRUPTION_BOUNDARY_ITERATIONS);
  cut_short("time_limit", 1e-9, TRS_LIMIT, TRS_INTERRUPTION_TIME);
  cut_short("steihaug_toint", 1, TRS_STOPPED, TRS_INTERRUPTION_STEIHAUG_TOINT);
  cut_short("objective_floor", -0.1, TRS_STOPPED, TRS_INTERRUPTION_OBJECTIVE_FLOOR);
  cut_short("fraction_optimal", 0.5, TRS_STOPPED, TRS_INTERRUPTION_FRACTION);
  cut_short("gltr_stop", 0, TRS_STOPPED, TRS_INTERRUPTION_GLTR_STOP);
}

static trs_operator *diagonal(double first, double second) {
  trs_operator *op;
  OK(trs_operator_diagonal(2, (double[]){first, second}, &op));
  return op;
}

static void verdicts_without_a_point(void) {
  trs_solver *solver;
  trs_operator *identity = diagonal(1, 1), *saddle = diagonal(1, -1), *first_only = diagonal(1, 0), *hyperbola;
  double *x = marked(2), zero[] = {0, 0}, ones[] = {1, 1};
  describe("verdicts without a point");
  OK(trs_solver_new(2, &solver));
  const trs_result *result = trs_get_result(solver);

  OK(trs_set_objective(solver, saddle, ones));
  OK(trs_set_ball(solver, INFINITY));
  RETURNS(TRS_UNBOUNDED, trs_solve(solver, x));

  OK(trs_set_objective(solver, identity, ones));
  OK(trs_set_ball(solver, 1));
  RETURNS(TRS_NO_LOCAL_MINIMIZER, trs_solve_local(solver, x));

  OK(trs_set_halfspace(solver, ones, -2));
  RETURNS(TRS_INFEASIBLE, trs_solve(solver, x));
  CHECK(isnan(result->multiplier) && isnan(result->constraint));

  OK(trs_set_general(solver, identity, NULL, -2, -1));
  FAILS(TRS_ERROR_UNSUPPORTED, "half-space", trs_solve(solver, x));
  OK(trs_set_halfspace(solver, NULL, 0));
  RETURNS(TRS_INFEASIBLE, trs_solve(solver, x));

  // On the hyperbola x0 x1 = 1, x0^2 comes as close to 0 as one likes.
  OK(trs_operator_dense(2, (double[]){0, 1, 1, 0}, 2, 0, &hyperbola));
  OK(trs_set_objective(solver, first_only, zero));
  OK(trs_set_general(solver, hyperbola, NULL, 1, 1));
  RETURNS(TRS_UNATTAINED, trs_solve(solver, x));
  CLOSE(result->objective, 0, 1e-12);

  CHECK(untouched(x, 2));
  trs_operator_free(identity), trs_operator_free(saddle), trs_operator_free(first_only), trs_operator_free(hyperbola);
  trs_solver_free(solver), free(x);
}

static void a_limit_before_any_feasible_point(void) {
  describe("undecided");
  Problem *p = problem_new(GENERAL, N);
  p->lower = 1;
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  OK(trs_set_real(solver, "time_limit", 1e-9));
  FAILS(TRS_UNDECIDED, "time_limit", solve(p, solver));
  CHECK(untouched(p->x, N) && trs_get_result(solver)->interruption == TRS_INTERRUPTION_TIME);
  trs_solver_free(solver), problem_free(p);
}

// One step solves it, but the eigenvalues that the certificate must see crowd towards 0.
static void a_certificate_out_of_budget(void) {
  enum { LARGE = 2000 };
  describe("uncertified");
  Problem *p = problem_new(INTERIOR, LARGE);
  Matrix *h = &p->matrices[TRS_ROLE_HESSIAN];
  for (int i = 0; i < LARGE; i++) p->reflector[i] = 0, p->g[i] = i == 0, h->spectrum[i] = pow(1e-12, i / (double)LARGE);
  trs_solver *solver = solver_for(p, CALLBACK, "lanczos");
  RETURNS(TRS_UNCERTIFIED, solve(p, solver));
  check_feasible(p, solver);
  CLOSE(trs_get_result(solver)->objective, -0.5, 1e-12);
  CHECK(!trs_get_result(solver)->certified && trs_get_result(solver)->lower_bound == -INFINITY);
  OK(trs_set_real(solver, "spectrum_lower_bound", 0));
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

static int single_precision(void *matrix, int64_t n, const double *x, double *y) {
  multiply(matrix, n, x, y);
  for (int64_t i = 0; i < n; i++) y[i] = (float)y[i];
  return 0;
}

static int not_a_number(void *matrix, int64_t n, const double *x, double *y) {
  multiply(matrix, n, x, y);
  y[n - 1] = NAN;
  return 0;
}

static int lopsided(void *matrix, int64_t n, const double *x, double *y) {
  multiply(matrix, n, x, y);
  for (int64_t i = 1; i < n; i++) y[i] += x[i - 1];
  return 0;
}

static void flawed_products(const char *method, trs_apply_fn apply, trs_status status) {
  describe("%s from %s", trs_status_name(status), method);
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, method);
  trs_operator *flawed;
  OK(trs_operator_callback(N, apply, &p->matrices[TRS_ROLE_HESSIAN], &flawed));
  OK(trs_set_objective(solver, flawed, p->g));
  OK(trs_set_real(solver, "tolerance", 1e-13));
  RETURNS(status, solve(p, solver));
  CHECK(trs_status_has_point(status) ? dot(p->x, p->x, N) <= p->radius * p->radius + 1e-12 : untouched(p->x, N));
  trs_operator_free(flawed), trs_solver_free(solver), problem_free(p);
}

static void an_indefinite_norm(const char *method) {
  describe("an indefinite norm, %s", method);
  Problem *p = problem_new(INVERSE_NORM, N);
  trs_solver *solver = solver_for(p, CALLBACK, method);
  for (int i = 0; i < N; i += 2) p->matrices[TRS_ROLE_NORM_INVERSE].spectrum[i] = -3;
  RETURNS(TRS_ERROR_NORM, solve(p, solver));
  CHECK(untouched(p->x, N));
  trs_solver_free(solver), problem_free(p);
}

static void a_failing_callback(Class class, Form form, int role) {
  describe("a failing callback, %s, form %d", CLASS_NAMES[class], form);
  Problem *p = problem_new(class, N);
  trs_solver *solver = solver_for(p, form, class == PRECONDITIONED ? "bordered" : "auto");
  const trs_result *result = trs_get_result(solver);
  p->matrices[role].failing_product = 4;
  FAILS(TRS_ERROR_CALLBACK, "42", solve(p, solver));
  CHECK(result->status == TRS_ERROR_CALLBACK && result->callback_code == FAILURE_CODE && isnan(result->objective));
  CHECK(untouched(p->x, N) && p->matrices[role].products == 4);
  if (form == CALLBACK && role != TRS_ROLE_HESSIAN) CHECK(result->products == p->matrices[TRS_ROLE_HESSIAN].products);
  CHECK(result->products > 0);
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

void test_statuses(void) {
  limits_and_rules();
  for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) {
    flawed_products(MATRIX_FREE_METHODS[k], single_precision, TRS_INACCURATE);
    flawed_products(MATRIX_FREE_METHODS[k], not_a_number, TRS_ERROR_NOT_FINITE);
    flawed_products(MATRIX_FREE_METHODS[k], lopsided, TRS_ERROR_NOT_SYMMETRIC);
    an_indefinite_norm(MATRIX_FREE_METHODS[k]);
  }
  a_failing_callback(BALL, CALLBACK, TRS_ROLE_HESSIAN);
  a_failing_callback(BALL, BLOCK, TRS_ROLE_HESSIAN);
  a_failing_callback(NORM, CALLBACK, TRS_ROLE_NORM);
  a_failing_callback(INVERSE_NORM, CALLBACK, TRS_ROLE_NORM_INVERSE);
  a_failing_callback(PRECONDITIONED, CALLBACK, TRS_ROLE_PRECONDITIONER);
  a_failing_callback(GENERAL, CALLBACK, TRS_ROLE_CONSTRAINT);
  verdicts_without_a_point();
  a_limit_before_any_feasible_point();
  a_certificate_out_of_budget();
}
