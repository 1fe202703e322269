// The option analyze, and the set of minimisers that it finds.

#include "problem.h"

enum { N = 120 };

static trs_solver *analyzing(Problem *p, Form form, const char *method) {
  trs_solver *solver = solver_for(p, form, method);
  OK(trs_set_integer(solver, "analyze", 1));
  return solver;
}

static void analyze_class(Class class, Form form, const char *method) {
  if (!takes(method, class, form)) return;
  describe("analysing the %s by %s, form %d", CLASS_NAMES[class], method, form);
  Problem *p = problem_new(class, N);
  trs_solver *solver = analyzing(p, form, method);
  OK(serve_to_the_end(p, solver, begin(p, solver)));
  check_optimal(p, solver);
  check_analysis(p, solver);
  if (form != DENSE) CHECK(trs_get_result(solver)->products == p->matrices[TRS_ROLE_HESSIAN].products);
  trs_solver_free(solver), problem_free(p);
}

static void same_as_callbacks(Class class) {
  describe("analysing the %s in reverse", CLASS_NAMES[class]);
  Problem *p = problem_new(class, N), *q = problem_new(class, N);
  trs_solver *forward = analyzing(p, CALLBACK, "auto"), *reverse = analyzing(q, EXTERNAL, "auto");
  const trs_result *expected = trs_get_result(forward), *result = trs_get_result(reverse);
  double by_callbacks[2 * N] = {0}, by_requests[2 * N] = {0};
  OK(solve(p, forward));
  OK(serve_to_the_end(q, reverse, begin(q, reverse)));
  check_optimal(q, reverse);
  CHECK(result->definite_lower == expected->definite_lower && result->definite_upper == expected->definite_upper);
  CHECK(result->problem_case == expected->problem_case && result->products == expected->products);
  OK(trs_get_minimizers(forward, by_callbacks, class == HARD_BALL, by_callbacks + N));
  OK(trs_get_minimizers(reverse, by_requests, class == HARD_BALL, by_requests + N));
  CHECK(same_bits(by_callbacks, by_requests, 2 * N) && same_bits(p->x, q->x, N));
  trs_solver_free(forward), trs_solver_free(reverse), problem_free(p), problem_free(q);
}

// The lowest eigenvalue is triple, and g is orthogonal to its eigenvectors, so the minimisers form a sphere.
static void a_sphere_of_minimizers(int64_t max_null_directions) {
  enum { MULTIPLICITY = 3 };
  describe("a sphere of minimisers, with at most %d directions", (int)max_null_directions);
  Problem *p = problem_new(HARD_BALL, N);
  for (int i = 0; i < N; i++) p->reflector[i] = 0;
  for (int i = 0; i < MULTIPLICITY; i++) p->matrices[TRS_ROLE_HESSIAN].spectrum[i] = -3, p->g[i] = 0;
  trs_solver *solver = analyzing(p, CALLBACK, "auto");
  const trs_result *result = trs_get_result(solver);
  bool has_room = max_null_directions > MULTIPLICITY;
  int64_t count = has_room ? MULTIPLICITY : max_null_directions;
  double *least_norm = marked(N), *directions = marked((count + 1) * N);
  OK(trs_set_integer(solver, "max_null_directions", max_null_directions));
  OK(solve(p, solver));
  CHECK(result->null_directions == count && result->has_all_minimizers == has_room);
  OK(trs_get_minimizers(solver, least_norm, count, directions));
  CHECK(untouched(directions + count * N, N));
  double step = sqrt(p->radius * p->radius - dot(least_norm, least_norm, N));
  for (int64_t j = 0; j < count; j++) {
    for (int64_t k = 0; k <= j; k++) CLOSE(dot(directions + j * N, directions + k * N, N), j == k, 1e-9);
    for (int i = 0; i < N; i++) p->x[i] = least_norm[i] + step * directions[j * N + i];
    check_optimal(p, solver);
  }
  trs_solver_free(solver), problem_free(p), free(least_norm), free(directions);
}

// In so small a ball the multiplier is well inside the interval, though g is orthogonal to the lowest eigenvector.
static void hard_case_1(void) {
  describe("hard case 1");
  Problem *p = problem_new(HARD_BALL, N);
  p->radius = 0.1;
  trs_solver *solver = analyzing(p, CALLBACK, "auto");
  double *least_norm = marked(N);
  OK(solve(p, solver));
  check_optimal(p, solver);
  CHECK(trs_get_result(solver)->problem_case == TRS_CASE_HARD_1 && trs_get_result(solver)->has_all_minimizers);
  OK(trs_get_minimizers(solver, least_norm, 0, NULL));
  CHECK(same_bits(least_norm, p->x, N));
  trs_solver_free(solver), problem_free(p), free(least_norm);
}

// -x^2 + x/2 over |x| <= 1 and x >= 0 is least at 1, where it is -1/2. The dual's best multiplier for the cut is 1/2,
// which leaves -x^2, whose least value is -1.
static void a_duality_gap(void) {
  describe("a duality gap");
  trs_operator *h;
  trs_solver *solver;
  double x, *least_norm = marked(1);
  OK(trs_operator_diagonal(1, (double[]){-2}, &h));
  OK(trs_solver_new(1, &solver));
  const trs_result *result = trs_get_result(solver);
  OK(trs_set_objective(solver, h, (double[]){0.5}));
  OK(trs_set_ball(solver, 1));
  OK(trs_set_halfspace(solver, (double[]){-1}, 0));
  OK(trs_solve(solver, &x));
  CHECK(result->strong_duality == 0 && isnan(result->duality_gap));
  OK(trs_set_integer(solver, "analyze", 1));
  OK(trs_solve(solver, &x));
  CLOSE(x, 1, 1e-12), CLOSE(result->duality_gap, 0.5, 1e-9);
  REFUSED("half-space", trs_get_minimizers(solver, least_norm, 0, NULL));
  CHECK(untouched(least_norm, 1));
  trs_operator_free(h), trs_solver_free(solver), free(least_norm);
}

static void bad_arguments(void) {
  describe("bad arguments");
  Problem *p = problem_new(HARD_BALL, N);
  trs_solver *solver = solver_for(p, EXTERNAL, "auto");
  const trs_result *result = trs_get_result(solver);
  double *out = marked(3 * N);
  REFUSED("analyze", trs_get_minimizers(solver, out, 0, NULL));
  OK(serve_to_the_end(p, solver, begin(p, solver)));
  CHECK(result->problem_case == TRS_CASE_UNKNOWN && isnan(result->definite_lower) && isnan(result->definite_upper));
  CHECK(result->null_directions == 0 && !result->has_all_minimizers);
  REFUSED("analyze", trs_get_minimizers(solver, out, 0, NULL));

  OK(trs_set_integer(solver, "analyze", 1));
  OK(serve_to_the_end(p, solver, begin(p, solver)));
  REFUSED("count is 0", trs_get_minimizers(solver, out, 0, NULL));
  REFUSED("count is 2", trs_get_minimizers(solver, out, 2, out + N));
  REFUSED("count is -1", trs_get_minimizers(solver, out, -1, out + N));
  REFUSED("least_norm is NULL", trs_get_minimizers(solver, NULL, 1, out + N));
  REFUSED("directions is NULL", trs_get_minimizers(solver, out, 1, NULL));

  // A solve that has begun, or has been abandoned, has no minimisers.
  OK(trs_set_gradient(solver, p->g));
  RETURNS(TRS_REQUEST, begin(p, solver));
  RETURNS(TRS_ERROR_ARGUMENT, trs_get_minimizers(solver, out, 1, out + N));
  OK(trs_cancel(solver));
  REFUSED("analyze", trs_get_minimizers(solver, out, 1, out + N));
  CHECK(untouched(out, 3 * N));

  OK(serve_to_the_end(p, solver, begin(p, solver)));
  check_optimal(p, solver);
  check_analysis(p, solver);
  trs_solver_free(solver), problem_free(p), free(out);
}

void test_analysis(void) {
  const Class classes[] = {INTERIOR,     BALL,    HARD_BALL, ZERO_GRADIENT, SPHERE,           NORM,
                           INVERSE_NORM, GENERAL, HALFSPACE, EQUALITIES,    SPARSE_EQUALITIES};
  bad_arguments();
  for (int j = 0; j < COUNT(classes); j++) {
    for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) analyze_class(classes[j], EXTERNAL, MATRIX_FREE_METHODS[k]);
    analyze_class(classes[j], DENSE, "direct");
  }
  same_as_callbacks(HARD_BALL);
  same_as_callbacks(GENERAL_EQUALITIES);
  a_sphere_of_minimizers(16);
  a_sphere_of_minimizers(2);
  hard_case_1();
  a_duality_gap();
}
