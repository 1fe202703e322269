// Least squares is solved under each bound, by callbacks and by requests, and survives faulty products.

#include "fit.h"

// Large enough that an iteration ends before its basis is full.
enum { TALL = 90, N = 60, WIDE = 40 };

static void solve_and_check(Bound bound, Class norm, Form form, const char *method, int64_t m) {
  describe("%s, %s, %s, by %s, m = %d", BOUND_NAMES[bound], CLASS_NAMES[norm], FORM_NAMES[form], method, (int)m);
  Fit *fit = fit_new(bound, norm, m, N);
  trs_solver *solver = fit_solver_for(fit, form, method);
  const trs_result *result = trs_get_result(solver);
  OK(trs_solve(solver, fit->problem->x));
  check_fit(fit, solver);
  CHECK(result->kind == TRS_BOUNDARY);
  if (strcmp(method, "auto") != 0) CHECK(strcmp(trs_method_name(result->method), method) == 0);
  if (form == CALLBACK)
    CHECK(result->products == fit->sides[FORWARD].products &&
          result->transpose_products == fit->sides[TRANSPOSE].products);
  trs_solver_free(solver), fit_free(fit);
}

static void same_as_callbacks(Bound bound, Class norm, int64_t m, int64_t max_vectors) {
  describe("%s, %s, m = %d, %d vectors, in reverse", BOUND_NAMES[bound], CLASS_NAMES[norm], (int)m, (int)max_vectors);
  Fit *p = fit_new(bound, norm, m, N), *q = fit_new(bound, norm, m, N);
  trs_solver *forward = fit_solver_for(p, CALLBACK, "auto"), *reverse = fit_solver_for(q, EXTERNAL, "auto");
  const trs_result *expected = trs_get_result(forward), *result = trs_get_result(reverse);
  OK(trs_set_integer(forward, "max_vectors", max_vectors));
  OK(trs_set_integer(reverse, "max_vectors", max_vectors));
  REFUSED("trs_begin", trs_solve(reverse, q->problem->x));
  // The second round starts from what the first one learned.
  for (int round = 0; round < 2; round++) {
    OK(trs_solve(forward, p->problem->x));
    OK(solve_fit(q, reverse));
    check_fit(q, reverse);
    CHECK(same_bits(p->problem->x, q->problem->x, N));
    CHECK(result->misfit == expected->misfit && result->multiplier == expected->multiplier);
    CHECK(result->products == expected->products && result->transpose_products == expected->transpose_products);
    p->size = q->size *= 1.02;
    set_bound(p, forward), set_bound(q, reverse);
  }
  trs_solver_free(forward), trs_solver_free(reverse), fit_free(p), fit_free(q);
}

static void a_waiting_solve(void) {
  describe("least squares that waits for its first task");
  Fit *fit = fit_new(RADIUS, BALL, TALL, N);
  trs_solver *solver = fit_solver_for(fit, EXTERNAL, "auto");
  const trs_task *task = trs_get_task(solver);
  trs_operator *a;
  OK(trs_operator_rectangular_external(TALL, N, &a));
  RETURNS(TRS_REQUEST, trs_begin(solver, fit->problem->x));
  CHECK(task->role == TRS_ROLE_TRANSPOSE && task->length == TALL && task->output_length == N);
  double along_b = dot(task->input, fit->b, TALL);
  CLOSE(along_b * along_b / (dot(task->input, task->input, TALL) * dot(fit->b, fit->b, TALL)), 1, 1e-12);
  REFUSED("under way", trs_set_least_squares(solver, a, fit->b));
  REFUSED("under way", trs_set_misfit(solver, 1));
  REFUSED("under way", trs_set_regularization(solver, 1, 3));
  OK(trs_cancel(solver));
  OK(solve_fit(fit, solver));
  check_fit(fit, solver);
  OK(trs_set_least_squares(solver, a, fit->b));
  RETURNS(TRS_REQUEST, trs_begin(solver, fit->problem->x));
  trs_operator_free(a), trs_solver_free(solver), fit_free(fit);
}

// Returns false once the solve takes fewer products than that.
static bool a_faulty_product(Bound bound, Form form, int side, int64_t product, bool gives_nan) {
  describe("%s, %s, side %d, %s at product %d", BOUND_NAMES[bound], FORM_NAMES[form], side,
           gives_nan ? "NaN" : "a failure", (int)product);
  Fit *fit = fit_new(bound, BALL, TALL, N);
  trs_solver *solver = fit_solver_for(fit, form, "lanczos");
  const trs_result *result = trs_get_result(solver);
  fit->sides[side] = (Side){.faulty_product = product, .gives_nan = gives_nan};
  trs_status status = solve_fit(fit, solver);
  bool is_reached = fit->sides[side].products >= product;
  if (is_reached) {
    RETURNS(gives_nan ? TRS_ERROR_NOT_FINITE : TRS_ERROR_CALLBACK, status);
    CHECK(untouched(fit->problem->x, N) && result->callback_code == (gives_nan ? 0 : FAILURE_CODE));
    CHECK((side == FORWARD ? result->products : result->transpose_products) == fit->sides[side].products);
    OK(solve_fit(fit, solver));
  }
  check_fit(fit, solver);
  trs_solver_free(solver), fit_free(fit);
  return is_reached;
}

static int twice_the_transpose(void *fit, int64_t m, int64_t n, const double *x, double *y) {
  int code = multiply_by_transpose(fit, m, n, x, y);
  for (int64_t i = 0; i < n; i++) y[i] *= 2;
  return code;
}

static int transpose_with_two_entries_exchanged(void *fit, int64_t m, int64_t n, const double *x, double *y) {
  int code = multiply_by_transpose(fit, m, n, x, y);
  double first = y[0];
  y[0] = y[n / 2], y[n / 2] = first;
  return code;
}

static void a_mismatched_transpose(Bound bound, trs_product_fn wrong, const char *fault) {
  describe("%s, with a transpose that is %s", BOUND_NAMES[bound], fault);
  Fit *fit = fit_new(bound, BALL, TALL, N);
  trs_solver *solver = fit_solver_for(fit, CALLBACK, "auto");
  trs_operator *a;
  OK(trs_operator_rectangular_callback(TALL, N, multiply_by_a, wrong, fit, &a));
  OK(trs_set_least_squares(solver, a, fit->b));
  FAILS(TRS_ERROR_NOT_SYMMETRIC, "transpose", solve_fit(fit, solver));
  CHECK(untouched(fit->problem->x, N));
  trs_operator_free(a), trs_solver_free(solver), fit_free(fit);
}

static void levels_at_both_ends(Form form, const char *method) {
  describe("levels at both ends, %s, by %s", FORM_NAMES[form], method);
  Fit *fit = fit_new(LEVEL, BALL, TALL, N);
  trs_solver *solver = fit_solver_for(fit, form, method);
  const trs_result *result = trs_get_result(solver);
  double *x = fit->problem->x, length = sqrt(dot(fit->b, fit->b, TALL));
  OK(trs_set_misfit(solver, 0.9 * least_misfit(fit)));
  FAILS(TRS_INFEASIBLE, "misfit", solve_fit(fit, solver));
  CHECK(untouched(x, N));
  CLOSE(result->misfit, least_misfit(fit), 1e-7);
  OK(trs_set_misfit(solver, 1.001 * length));
  OK(solve_fit(fit, solver));
  CHECK(dot(x, x, N) == 0 && result->objective == 0 && result->multiplier == INFINITY);
  CLOSE(result->misfit, length, 1e-12);
  trs_solver_free(solver), fit_free(fit);
}

// The first solve has the smallest multiplier, so its basis serves the others.
static void a_new_bound_reuses_the_work(Form form, const char *method) {
  describe("a new bound, %s, by %s", FORM_NAMES[form], method);
  Fit *fit = fit_new(RADIUS, BALL, TALL, N);
  trs_solver *solver = fit_solver_for(fit, form, method);
  const trs_result *result = trs_get_result(solver);
  OK(solve_fit(fit, solver));
  int64_t first = result->products;
  const double sizes[BOUNDS] = {fit->size / 2, 20, (result->misfit + sqrt(dot(fit->b, fit->b, TALL))) / 2};
  for (fit->bound = 0; fit->bound < BOUNDS; fit->bound++) {
    fit->size = sizes[fit->bound];
    set_bound(fit, solver);
    OK(solve_fit(fit, solver));
    check_fit(fit, solver);
    CHECK(result->factorizations == 0 && (form == DENSE || result->products < first / 4));
  }
  trs_solver_free(solver), fit_free(fit);
}

static void what_least_squares_refuses(void) {
  describe("what least squares refuses");
  Fit *fit = fit_new(RADIUS, BALL, TALL, N);
  Problem *p = fit->problem;
  trs_solver *solver = fit_solver_for(fit, CALLBACK, "bordered");
  trs_operator *b_matrix;
  FAILS(TRS_ERROR_UNSUPPORTED, "bordered", solve_fit(fit, solver));
  OK(trs_set_string(solver, "method", "parametric"));
  FAILS(TRS_ERROR_UNSUPPORTED, "parametric", solve_fit(fit, solver));
  OK(trs_set_string(solver, "method", "auto"));
  CHECK(trs_set_gradient(solver, p->g) < 0 && strstr(trs_last_error(), "least"));
  RETURNS(TRS_ERROR_UNSUPPORTED, trs_solve_local(solver, p->x));
  RETURNS(TRS_ERROR_UNSUPPORTED, trs_check_curvature(solver, 1, p->x));
  OK(trs_set_halfspace(solver, p->rows, 0));
  FAILS(TRS_ERROR_UNSUPPORTED, "half-space", solve_fit(fit, solver));
  OK(trs_set_halfspace(solver, NULL, 0));
  OK(trs_set_equalities(solver, 1, p->rows, p->offsets));
  FAILS(TRS_ERROR_UNSUPPORTED, "equalities", solve_fit(fit, solver));
  OK(trs_set_equalities(solver, 0, NULL, NULL));
  OK(trs_set_sphere(solver, 1));
  FAILS(TRS_ERROR_UNSUPPORTED, "sphere", solve_fit(fit, solver));
  OK(trs_operator_diagonal(N, p->g, &b_matrix));
  OK(trs_set_general(solver, b_matrix, NULL, 0, 1));
  FAILS(TRS_ERROR_UNSUPPORTED, "general", solve_fit(fit, solver));
  CHECK(untouched(p->x, N));
  set_bound(fit, solver);
  OK(solve_fit(fit, solver));
  check_fit(fit, solver);
  trs_operator_free(b_matrix), trs_solver_free(solver), fit_free(fit);
}

static void back_to_a_quadratic(void) {
  describe("a quadratic after least squares");
  Fit *fit = fit_new(LEVEL, BALL, TALL, N);
  Problem *p = fit->problem;
  trs_solver *solver = fit_solver_for(fit, CALLBACK, "auto");
  OK(solve_fit(fit, solver));
  set_objective(p, solver, CALLBACK);
  CHECK(solve(p, solver) < 0 && strstr(trs_last_error(), "misfit"));
  set_radius(p, solver);
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), fit_free(fit);
}

void test_least_squares(void) {
  for (Bound bound = 0; bound < BOUNDS; bound++) {
    const Class norms[] = {BALL, NORM, INVERSE_NORM, BOTH_NORMS};
    for (int k = 0; k < COUNT(norms); k++) {
      int64_t m = (k + (int)bound) % 2 ? TALL : WIDE;
      solve_and_check(bound, norms[k], CALLBACK, "auto", m);
      solve_and_check(bound, norms[k], DENSE, "lanczos", m);
      solve_and_check(bound, norms[k], DENSE, norms[k] == INVERSE_NORM ? "auto" : "direct", m);
    }
    same_as_callbacks(bound, BALL, TALL, 0);
    same_as_callbacks(bound, INVERSE_NORM, WIDE, 0);
    same_as_callbacks(bound, BALL, N, 6);
    a_mismatched_transpose(bound, twice_the_transpose, "too large");
    a_mismatched_transpose(bound, transpose_with_two_entries_exchanged, "out of order");
    for (int side = FORWARD; side <= TRANSPOSE; side++) {
      Form form = (side + (int)bound) % 2 ? CALLBACK : EXTERNAL;
      for (int64_t product = 1; a_faulty_product(bound, form, side, product, false); product++)
        a_faulty_product(bound, form, side, product, true);
    }
  }
  a_waiting_solve();
  levels_at_both_ends(CALLBACK, "lanczos");
  levels_at_both_ends(DENSE, "direct");
  a_new_bound_reuses_the_work(CALLBACK, "lanczos");
  a_new_bound_reuses_the_work(DENSE, "direct");
  what_least_squares_refuses();
  back_to_a_quadratic();
}
