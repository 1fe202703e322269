// The check of curvature, and the options that say when and how far a solve checks it.

#include "problem.h"

// Too large for a dense decomposition of a callback, so that the check is by products.
enum { N = 300 };

static double lowest_eigenvalue(const Problem *p) {
  const double *h = p->matrices[TRS_ROLE_HESSIAN].spectrum, *m = p->matrices[TRS_ROLE_NORM].spectrum;
  double lowest = INFINITY;
  for (int64_t i = 0; i < p->n; i++) lowest = fmin(lowest, h[i] / m[i]);
  return lowest;
}

// x'Ax at the problem's x, for the matrix in this role.
static double form_at_x(const Problem *p, int role) {
  Matrix uncounted = {.reflector = p->reflector, .spectrum = p->matrices[role].spectrum};
  double *image = marked(p->n);
  multiply(&uncounted, p->n, p->x, image);
  double form = dot(p->x, image, p->n);
  free(image);
  return form;
}

static void mark_x(Problem *p) {
  free(p->x);
  p->x = marked(p->n);
}

static trs_status ask(Problem *p, trs_solver *solver, Form form, double tolerance) {
  mark_x(p);
  if (form != EXTERNAL) return trs_check_curvature(solver, tolerance, p->x);
  return serve_to_the_end(p, solver, trs_begin_check_curvature(solver, tolerance, p->x));
}

static void check_direction(const Problem *p, const trs_solver *solver, double tolerance) {
  const trs_result *result = trs_get_result(solver);
  double curvature = form_at_x(p, TRS_ROLE_HESSIAN);
  CHECK(result->status == TRS_NEGATIVE_CURVATURE && !result->certified);
  CHECK(curvature < -tolerance && dot(p->g, p->x, p->n) <= 1e-14);
  CLOSE(result->objective, curvature, 1e-10);
  CLOSE(form_at_x(p, TRS_ROLE_NORM), 1, 1e-10);
  for (int64_t k = 0; k < equality_count(p); k++) CLOSE(dot(p->rows + k * p->n, p->x, p->n), 0, 1e-12);
}

static void check_bound(const Problem *p, const trs_solver *solver, double tolerance, double lowest) {
  const trs_result *result = trs_get_result(solver);
  CHECK(result->status == TRS_OK && result->certified && dot(p->x, p->x, p->n) == 0);
  CHECK(result->lower_bound >= -tolerance - 1e-10 && result->lower_bound <= lowest + 1e-10);
}

// The tolerances lie on both sides of the lowest eigenvalue. Solves before and after are not disturbed.
static void both_answers(Class class, Form form, const char *method) {
  static const double tolerances[] = {0, 3.1, 1e-6, 2.9, 50};
  if (!takes(method, class, form)) return;
  Problem *p = problem_new(class, N);
  trs_solver *solver = solver_for(p, form, method);
  Matrix *h = &p->matrices[TRS_ROLE_HESSIAN];
  double lowest = lowest_eigenvalue(p);
  for (int k = 0; k < COUNT(tolerances); k++) {
    describe("%s by %s, form %d, tolerance %g", CLASS_NAMES[class], method, form, tolerances[k]);
    bool is_negative = lowest < -tolerances[k];
    h->products = 0;
    RETURNS(is_negative ? TRS_NEGATIVE_CURVATURE : TRS_OK, ask(p, solver, form, tolerances[k]));
    if (is_negative) check_direction(p, solver, tolerances[k]);
    else check_bound(p, solver, tolerances[k], lowest);
    if (form != DENSE) CHECK(trs_get_result(solver)->products == h->products);
    if (k % 2 == 0) continue;
    OK(serve_to_the_end(p, solver, begin(p, solver)));
    check_optimal(p, solver);
  }
  trs_solver_free(solver), problem_free(p);
}

static void same_as_callbacks(Class class, const char *method, double tolerance) {
  describe("%s by %s in reverse, tolerance %g", CLASS_NAMES[class], method, tolerance);
  Problem *p = problem_new(class, N), *q = problem_new(class, N);
  trs_solver *forward = solver_for(p, CALLBACK, method), *reverse = solver_for(q, EXTERNAL, method);
  const trs_result *expected = trs_get_result(forward), *result = trs_get_result(reverse);
  trs_status status = ask(p, forward, CALLBACK, tolerance);
  RETURNS(status, ask(q, reverse, EXTERNAL, tolerance));
  CHECK(!untouched(p->x, N) && same_bits(p->x, q->x, N) && result->products == expected->products);
  CHECK(result->objective == expected->objective && result->lower_bound == expected->lower_bound);
  trs_solver_free(forward), trs_solver_free(reverse), problem_free(p), problem_free(q);
}

// The lowest eigenvalue of H is -3, and that of (H, 4 I) is -3/4.
static void the_norm_scales_the_answer(Class class, Form form) {
  describe("a scaled %s, form %d", CLASS_NAMES[class], form);
  Problem *p = problem_new(class, N);
  for (int i = 0; i < N; i++)
    p->matrices[TRS_ROLE_NORM].spectrum[i] = 4, p->matrices[TRS_ROLE_NORM_INVERSE].spectrum[i] = 0.25;
  trs_solver *solver = solver_for(p, form, "auto");
  OK(ask(p, solver, form, 0.8));
  check_bound(p, solver, 0.8, -0.75);
  RETURNS(TRS_NEGATIVE_CURVATURE, ask(p, solver, form, 0.7));
  check_direction(p, solver, 0.7);
  trs_solver_free(solver), problem_free(p);
}

// The equalities exclude the two lowest eigenvectors, which leaves the third eigenvalue as the lowest.
static void equalities_exclude_directions(Form form, const char *method) {
  describe("excluded directions, by %s, form %d", method, form);
  Problem *p = problem_new(EQUALITIES, N);
  for (int k = 0; k < EQUALITY_COUNT; k++)
    for (int i = 0; i < N; i++) p->rows[k * N + i] = (i == k) - 2 * p->reflector[k] * p->reflector[i];
  trs_solver *solver = solver_for(p, form, method);
  OK(ask(p, solver, form, 1.5));
  check_bound(p, solver, 1.5, p->matrices[TRS_ROLE_HESSIAN].spectrum[EQUALITY_COUNT]);
  RETURNS(TRS_NEGATIVE_CURVATURE, ask(p, solver, form, 0.5));
  check_direction(p, solver, 0.5);
  OK(trs_set_equalities(solver, 0, NULL, NULL));
  p->class = BALL;
  RETURNS(TRS_NEGATIVE_CURVATURE, ask(p, solver, form, 1.5));
  check_direction(p, solver, 1.5);
  trs_solver_free(solver), problem_free(p);
}

static void what_the_check_needs(void) {
  describe("what the check needs");
  Problem *p = problem_new(BALL, N);
  trs_solver *solver;
  trs_operator *b;
  OK(trs_solver_new(N, &solver));
  REFUSED("objective", trs_check_curvature(solver, 1, p->x));
  set_objective(p, solver, CALLBACK);
  OK(trs_operator_callback(N, multiply, &p->matrices[TRS_ROLE_CONSTRAINT], &b));
  CHECK(untouched(p->x, N));
  RETURNS(TRS_NEGATIVE_CURVATURE, ask(p, solver, CALLBACK, 1));
  check_direction(p, solver, 1);
  REFUSED("constraint", trs_solve(solver, p->x));

  OK(trs_set_general(solver, b, NULL, 0, 1));
  FAILS(TRS_ERROR_UNSUPPORTED, "general", ask(p, solver, CALLBACK, 1));
  CHECK(untouched(p->x, N));
  OK(trs_set_ball(solver, 0));
  RETURNS(TRS_NEGATIVE_CURVATURE, ask(p, solver, CALLBACK, 1));
  check_direction(p, solver, 1);
  trs_operator_free(b), trs_solver_free(solver), problem_free(p);
}

static void bad_arguments(void) {
  static const double tolerances[] = {-1e-300, NAN, INFINITY, -INFINITY};
  describe("bad arguments");
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, EXTERNAL, "auto");
  REFUSED("trs_begin", trs_check_curvature(solver, 1, p->x));
  RETURNS(TRS_REQUEST, trs_begin_check_curvature(solver, 1, p->x));
  REFUSED("under way", trs_check_curvature(solver, 1, p->x));
  REFUSED("direction is NULL", trs_begin_check_curvature(solver, 1, NULL));
  CHECK(untouched(p->x, N));
  RETURNS(TRS_NEGATIVE_CURVATURE, serve_to_the_end(p, solver, TRS_REQUEST));
  check_direction(p, solver, 1);

  mark_x(p);
  set_objective(p, solver, CALLBACK);
  REFUSED("solver is NULL", trs_check_curvature(NULL, 1, p->x));
  REFUSED("solver is NULL", trs_begin_check_curvature(NULL, 1, p->x));
  REFUSED("direction is NULL", trs_check_curvature(solver, 1, NULL));
  for (int k = 0; k < COUNT(tolerances); k++) {
    REFUSED("tolerance", trs_check_curvature(solver, tolerances[k], p->x));
    REFUSED("tolerance", trs_begin_check_curvature(solver, tolerances[k], p->x));
  }
  CHECK(untouched(p->x, N));
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

// Every limit on products gives either the right answer or none.
static void limited_products(const char *method, double tolerance) {
  trs_status status = TRS_UNDECIDED;
  for (int limit = 1; status == TRS_UNDECIDED; limit++) {
    describe("at most %d products by %s, tolerance %g", limit, method, tolerance);
    Problem *p = problem_new(BALL, N);
    trs_solver *solver = solver_for(p, CALLBACK, method);
    const trs_result *result = trs_get_result(solver);
    OK(trs_set_integer(solver, "max_products", limit));
    status = ask(p, solver, CALLBACK, tolerance);
    CHECK(limit < N && p->matrices[TRS_ROLE_HESSIAN].products <= limit);
    if (status == TRS_UNDECIDED) CHECK(untouched(p->x, N) && result->interruption == TRS_INTERRUPTION_PRODUCTS);
    else if (tolerance < 3) check_direction(p, solver, tolerance);
    else check_bound(p, solver, tolerance, -3);
    trs_solver_free(solver), problem_free(p);
  }
}

static int stop(void *context, const trs_progress *progress) { return !context && progress; }

static void cut_short(const char *method) {
  describe("cut short, by %s", method);
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, method);
  const trs_result *result = trs_get_result(solver);
  Matrix *h = &p->matrices[TRS_ROLE_HESSIAN];
  OK(trs_set_real(solver, "time_limit", 1e-9));
  RETURNS(TRS_UNDECIDED, ask(p, solver, CALLBACK, 3.1));
  CHECK(untouched(p->x, N) && result->interruption == TRS_INTERRUPTION_TIME && !result->certified);
  OK(trs_set_real(solver, "time_limit", 0));
  OK(trs_set_monitor(solver, stop, NULL));
  RETURNS(TRS_UNDECIDED, ask(p, solver, CALLBACK, 3.1));
  CHECK(untouched(p->x, N) && result->interruption == TRS_INTERRUPTION_MONITOR);
  OK(trs_set_monitor(solver, NULL, NULL));

  h->failing_product = h->products + 2;
  FAILS(TRS_ERROR_CALLBACK, "42", ask(p, solver, CALLBACK, 2.9));
  CHECK(untouched(p->x, N) && result->callback_code == FAILURE_CODE);

  set_objective(p, solver, EXTERNAL);
  RETURNS(TRS_REQUEST, trs_begin_check_curvature(solver, 2.9, p->x));
  FAILS(TRS_ERROR_CALLBACK, "-9", trs_fail(solver, -9, p->x));
  RETURNS(TRS_REQUEST, trs_begin_check_curvature(solver, 2.9, p->x));
  OK(trs_cancel(solver));
  CHECK(untouched(p->x, N) && result->status == TRS_UNDECIDED);
  OK(serve_to_the_end(p, solver, begin(p, solver)));
  check_optimal(p, solver);
  RETURNS(TRS_NEGATIVE_CURVATURE, ask(p, solver, EXTERNAL, 2.9));
  check_direction(p, solver, 2.9);
  trs_solver_free(solver), problem_free(p);
}

static void rules_for_solves_do_not_apply(const char *option, double value) {
  describe("the check with %s = %g", option, value);
  Problem *p = problem_new(HARD_BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  OK(strcmp(option, "certify") == 0 ? trs_set_string(solver, option, "never") : trs_set_real(solver, option, value));
  RETURNS(TRS_NEGATIVE_CURVATURE, ask(p, solver, CALLBACK, 2.9));
  check_direction(p, solver, 2.9);
  OK(ask(p, solver, CALLBACK, 3.1));
  check_bound(p, solver, 3.1, -3);
  trs_solver_free(solver), problem_free(p);
}

static void certify_below(const char *method) {
  describe("certify_below, by %s", method);
  Problem *p = problem_new(HARD_BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, method);
  const trs_result *result = trs_get_result(solver);
  double length = sqrt(dot(p->g, p->g, N));
  OK(trs_set_real(solver, "certify_below", 0.99 * length));
  OK(solve(p, solver));
  check_feasible(p, solver);
  CHECK(!result->certified && result->lower_bound == -INFINITY);
  OK(trs_set_real(solver, "certify_below", 1.01 * length));
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

// At a zero gradient the step is 0 if the curvature is tolerated, and otherwise goes to the boundary.
static void curvature_tolerance(Form form, const char *method) {
  describe("curvature_tolerance, by %s, form %d", method, form);
  Problem *p = problem_new(ZERO_GRADIENT, N);
  trs_solver *solver = solver_for(p, form, method);
  const trs_result *result = trs_get_result(solver);
  double optimum = lowest_eigenvalue(p) * p->radius * p->radius / 2;
  OK(trs_set_real(solver, "curvature_tolerance", 4));
  OK(solve(p, solver));
  CHECK(result->certified && dot(p->x, p->x, N) == 0 && result->lower_bound <= optimum);
  OK(trs_set_real(solver, "curvature_tolerance", 0.1));
  OK(solve(p, solver));
  check_feasible(p, solver);
  CHECK(result->certified && result->lower_bound <= optimum + 1e-10);
  CHECK(form_at_x(p, TRS_ROLE_HESSIAN) / 2 <= optimum + 4 * 0.1 * p->radius * p->radius);
  trs_solver_free(solver), problem_free(p);
}

static int64_t products_to_certify(double miss_probability) {
  describe("miss_probability = %g", miss_probability);
  Problem *p = problem_new(INTERIOR, N);
  trs_solver *solver = solver_for(p, CALLBACK, "lanczos");
  OK(trs_set_real(solver, "miss_probability", miss_probability));
  OK(solve(p, solver));
  check_optimal(p, solver);
  int64_t products = p->matrices[TRS_ROLE_HESSIAN].products;
  trs_solver_free(solver), problem_free(p);
  return products;
}

static void by_method(const char *method) {
  equalities_exclude_directions(CALLBACK, method);
  curvature_tolerance(CALLBACK, method);
  certify_below(method);
  cut_short(method);
  for (double tolerance = 2.9; tolerance < 4; tolerance += 1) {
    same_as_callbacks(BALL, method, tolerance);
    same_as_callbacks(INVERSE_NORM, method, tolerance);
    same_as_callbacks(EQUALITIES, method, tolerance);
    limited_products(method, tolerance);
  }
}

void test_curvature(void) {
  what_the_check_needs();
  bad_arguments();
  for (Class class = 0; class < CLASSES; class++) {
    if (is_general(class)) continue;
    for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) both_answers(class, CALLBACK, MATRIX_FREE_METHODS[k]);
    for (Form form = BLOCK; form <= DENSE; form++) both_answers(class, form, "auto");
    both_answers(class, DENSE, "direct");
  }
  for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) by_method(MATRIX_FREE_METHODS[k]);
  for (Class class = NORM; class <= BOTH_NORMS; class++)
    for (Form form = CALLBACK; form <= DENSE; form++) the_norm_scales_the_answer(class, form);
  equalities_exclude_directions(DENSE, "direct");
  curvature_tolerance(DENSE, "direct");
  rules_for_solves_do_not_apply("certify", 0);
  rules_for_solves_do_not_apply("certify_below", 0);
  rules_for_solves_do_not_apply("curvature_tolerance", 10);
  rules_for_solves_do_not_apply("tolerance", 0.5);
  rules_for_solves_do_not_apply("steihaug_toint", 1);
  rules_for_solves_do_not_apply("objective_floor", 1);
  CHECK(products_to_certify(0.5) < products_to_certify(1e-12));
}
