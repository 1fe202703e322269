// Every class is solved by every method, and the result tells the truth.

#include "problem.h"

enum { N = 120 };

static int32_t expected_kind(Class class) {
  if (class == HARD_BALL || class == ZERO_GRADIENT || class == HARD_REGULARIZED) return TRS_HARD_CASE;
  return class == INTERIOR ? TRS_INTERIOR : class == LOCAL ? TRS_LOCAL : TRS_BOUNDARY;
}

static void check_counts(const Problem *p, const trs_result *result) {
  const Matrix *matrices = p->matrices;
  CHECK(result->products == matrices[TRS_ROLE_HESSIAN].products);
  CHECK(result->preconditioner_products == matrices[TRS_ROLE_PRECONDITIONER].products);
  CHECK(result->constraint_products == matrices[TRS_ROLE_NORM].products + matrices[TRS_ROLE_NORM_INVERSE].products +
                                           matrices[TRS_ROLE_CONSTRAINT].products);
}

static void solve_class(Class class, Form form, const char *method) {
  describe("%s by %s, form %d", CLASS_NAMES[class], method, form);
  Problem *p = problem_new(class, N);
  trs_solver *solver = solver_for(p, form, method);
  const trs_result *result = trs_get_result(solver);
  if (!takes(method, class, form)) {
    FAILS(TRS_ERROR_UNSUPPORTED, "bordered", solve(p, solver));
    CHECK(untouched(p->x, N));
  } else {
    OK(solve(p, solver));
    check_optimal(p, solver);
    CHECK(result->kind == expected_kind(class));
    CLOSE(result->residual, 0, 1e-8);
    CHECK(class == HALFSPACE ? result->strong_duality == 1 && result->halfspace_multiplier > 0
                             : result->strong_duality == -1);
    if (form != DENSE) check_counts(p, result);
    if (class == BALL && strcmp(method, "auto") != 0) CHECK(strcmp(trs_method_name(result->method), method) == 0);
  }
  trs_solver_free(solver), problem_free(p);
}

static void a_smaller_radius_reuses_the_work(Class class) {
  describe("a smaller radius, %s", CLASS_NAMES[class]);
  Problem *p = problem_new(class, 400);
  trs_solver *solver = solver_for(p, CALLBACK, "lanczos");
  OK(solve(p, solver));
  int64_t first = trs_get_result(solver)->products;
  p->radius /= 4;
  set_radius(p, solver);
  OK(solve(p, solver));
  check_optimal(p, solver);
  CHECK(trs_get_result(solver)->products < first / 4);
  trs_solver_free(solver), problem_free(p);
}

// A callback's data may change behind the same handle, and the solver must notice that by itself.
static void new_bounds_reuse_the_work(Class class, int64_t n, const char *method) {
  describe("new bounds, %s by %s, n = %d", CLASS_NAMES[class], method, (int)n);
  Problem *p = problem_new(class, n);
  trs_solver *solver = solver_for(p, CALLBACK, method);
  const trs_result *result = trs_get_result(solver);
  Matrix *matrix = &p->matrices[TRS_ROLE_CONSTRAINT];
  trs_operator *b;
  OK(trs_operator_callback(n, multiply, matrix, &b));
  OK(trs_set_general(solver, b, p->b, p->lower, p->upper));
  OK(solve(p, solver));
  OK(trs_set_general(solver, b, p->b, p->lower, p->upper *= 0.99));
  OK(solve(p, solver));
  check_optimal(p, solver);
  int64_t warm = result->products;
  // A new handle for the same B starts from nothing.
  trs_operator_free(b);
  OK(trs_operator_callback(n, multiply, matrix, &b));
  OK(trs_set_general(solver, b, p->b, p->lower, p->upper));
  OK(solve(p, solver));
  CHECK(strcmp(method, "bordered") == 0 ? warm < result->products : warm <= result->products);
  for (int64_t i = 0; i < n; i += 2) matrix->spectrum[i] *= 0.9;
  OK(trs_set_general(solver, b, p->b, p->lower, p->upper));
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_operator_free(b), trs_solver_free(solver), problem_free(p);
}

// Too large for a dense decomposition. H is diagonal, because the reflector is 0.
static void direct_at_a_large_size(Class class) {
  enum { LARGE = 5000 };
  describe("%s by direct, at a large size", CLASS_NAMES[class]);
  Problem *p = problem_new(class, LARGE);
  for (int i = 0; i < LARGE; i++) p->reflector[i] = 0;
  p->rows[0] = p->rows[LARGE] = 0, p->g[0] = 0.5;
  trs_solver *solver = solver_for(p, CALLBACK, "direct");
  trs_operator *h;
  RETURNS(TRS_ERROR_UNSUPPORTED, solve(p, solver));
  OK(trs_operator_diagonal(LARGE, p->matrices[TRS_ROLE_HESSIAN].spectrum, &h));
  OK(trs_set_objective(solver, h, p->g));
  OK(solve(p, solver));
  check_optimal(p, solver);
  CHECK(trs_get_result(solver)->factorizations > 0);
  trs_operator_free(h), trs_solver_free(solver), problem_free(p);
}

// The term only shifts H, whose lowest eigenvalue is -3.
static void the_power_two(void) {
  describe("a regularisation with the power 2");
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  double *image = marked(N);
  OK(trs_set_regularization(solver, 2.5, 2));
  RETURNS(TRS_UNBOUNDED, solve(p, solver));
  CHECK(untouched(p->x, N));
  OK(trs_set_regularization(solver, 3.5, 2));
  OK(solve(p, solver));
  CHECK(trs_get_result(solver)->certified && trs_get_result(solver)->multiplier == 3.5);
  multiply(&p->matrices[TRS_ROLE_HESSIAN], N, p->x, image);
  for (int i = 0; i < N; i++) CLOSE(image[i] + 3.5 * p->x[i] + p->g[i], 0, 1e-7);
  trs_solver_free(solver), problem_free(p), free(image);
}

static void what_a_regularization_refuses(void) {
  describe("what a regularisation refuses");
  Problem *p = problem_new(REGULARIZED, N);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  RETURNS(TRS_ERROR_UNSUPPORTED, trs_solve_local(solver, p->x));
  OK(trs_set_halfspace(solver, p->rows, 0));
  FAILS(TRS_ERROR_UNSUPPORTED, "half-space", solve(p, solver));
  OK(trs_set_halfspace(solver, NULL, 0));
  OK(trs_set_integer(solver, "steihaug_toint", 1));
  FAILS(TRS_ERROR_UNSUPPORTED, "steihaug_toint", solve(p, solver));
  OK(trs_set_integer(solver, "steihaug_toint", 0));
  CHECK(untouched(p->x, N));
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

// Each part that a call adds, another call takes away.
static void one_solver_takes_problem_after_problem(void) {
  describe("a changing problem");
  Problem *p = problem_new(HALFSPACE, N), *hard = problem_new(HARD_BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  OK(solve(p, solver));
  OK(trs_set_halfspace(solver, NULL, 0));
  OK(trs_set_equalities(solver, EQUALITY_COUNT, p->rows, p->offsets));
  p->class = EQUALITIES;
  OK(solve(p, solver));
  check_optimal(p, solver);
  OK(trs_set_equalities(solver, 0, NULL, NULL));
  OK(trs_set_start(solver, p->x));
  p->class = BALL;
  OK(solve(p, solver));
  check_optimal(p, solver);
  OK(trs_set_start(solver, NULL));
  OK(trs_set_gradient(solver, hard->g));
  OK(solve(hard, solver));
  check_optimal(hard, solver);
  trs_solver_free(solver), problem_free(p), problem_free(hard);
}

static void the_gradient_may_be_overwritten(void) {
  describe("x is g");
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  Matrix *h = &p->matrices[TRS_ROLE_HESSIAN];
  double multiplier, objective, *buffer = marked(N + 8);
  OK(solve(p, solver));
  // Every alignment within a cache line gives the same bits, and no neighbour is written.
  for (int start = 0; start < 8; start++) {
    memcpy(buffer + start, p->g, N * sizeof *buffer);
    OK(trs_minimize(N, multiply, h, buffer + start, p->radius, buffer + start, &multiplier, &objective));
    CHECK(same_bits(buffer + start, p->x, N) && untouched(buffer + start + N, 8 - start));
    CHECK(multiplier == trs_get_result(solver)->multiplier && objective == trs_get_result(solver)->objective);
  }
  memcpy(p->x, p->g, N * sizeof *p->x);
  OK(trs_set_gradient(solver, p->x));
  OK(solve(p, solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p), free(buffer);
}

void test_solutions(void) {
  for (Class class = 0; class < CLASSES; class++) {
    for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) solve_class(class, CALLBACK, MATRIX_FREE_METHODS[k]);
    solve_class(class, BLOCK, "auto");
    solve_class(class, DENSE, "auto");
    solve_class(class, DENSE, "direct");
  }
  a_smaller_radius_reuses_the_work(BALL);
  a_smaller_radius_reuses_the_work(REGULARIZED);
  the_power_two();
  what_a_regularization_refuses();
  new_bounds_reuse_the_work(GENERAL, 400, "bordered");
  new_bounds_reuse_the_work(GENERAL_EQUALITIES, 400, "bordered");
  new_bounds_reuse_the_work(GENERAL, 20, "auto");
  new_bounds_reuse_the_work(GENERAL_EQUALITIES, 20, "auto");
  direct_at_a_large_size(HALFSPACE);
  direct_at_a_large_size(EQUALITIES);
  direct_at_a_large_size(LOCAL);
  one_solver_takes_problem_after_problem();
  the_gradient_may_be_overwritten();
}
