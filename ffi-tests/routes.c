#include "routes.h"

#include "batch.h"
#include "fit.h"

enum {
  // Solved by a dense decomposition where the method is auto.
  SMALL = 40,
  // The dense kernels work in several blocks.
  BLOCKED = 150,
  // Threads share a dense product and a dense factorisation.
  SHARED_DENSE = 400,
  // Threads share the vector operations.
  LONG = 26000,
  // Of a cube whose factor is supernodal, and worth sharing.
  SIDE = 16,
};

// The lower triangle of a matrix.
typedef struct {
  // The three arrays of indices share the allocation of `rows`.
  int64_t n, count, *rows, *columns, *row_start;
  double *values;
} Entries;

// The second difference on a grid of n points, `side` in each direction, shifted to be indefinite.
static Entries grid_entries(int64_t n, int64_t side) {
  enum { MAX_ROW = 4 };
  int64_t count = 0, *rows = malloc(((2 * MAX_ROW + 1) * (size_t)n + 1) * sizeof *rows);
  int64_t *columns = rows + MAX_ROW * n, *row_start = columns + MAX_ROW * n;
  double *values = marked(MAX_ROW * n);
  CHECK(rows != NULL);
  for (int64_t i = 0; i < n; i++) {
    row_start[i] = count;
    rows[count] = columns[count] = i, values[count++] = 1;
    for (int64_t stride = 1; stride < n; stride *= side)
      if (i / stride % side > 0) rows[count] = i, columns[count] = i - stride, values[count++] = -1;
  }
  row_start[n] = count;
  return (Entries){n, count, rows, columns, row_start, values};
}

static trs_status store(const Entries *entries, trs_operator **op) {
  return trs_operator_coo(entries->n, entries->count, entries->rows, entries->columns, entries->values, TRS_LOWER, op);
}

static trs_operator *grid(int64_t n, int64_t side) {
  Entries entries = grid_entries(n, side);
  trs_operator *op;
  OK(store(&entries, &op));
  free(entries.rows), free(entries.values);
  return op;
}

static trs_status in_one_call(const Route *route) { return solve(route->problem, route->solver); }

static trs_status by_requests(const Route *route) {
  return serve_to_the_end(route->problem, route->solver, begin(route->problem, route->solver));
}

// With a tolerance that every class of problem meets.
static trs_status check_curvature(const Route *route) {
  return trs_check_curvature(route->solver, 3.5, route->problem->x);
}

static trs_status next_objective(const Route *route) {
  trs_status status = trs_set_objective(route->solver, route->data, route->problem->g);
  return status == TRS_OK ? in_one_call(route) : status;
}

static trs_status from_entries(const Route *route) {
  Problem *p = route->problem;
  trs_operator *h = NULL;
  trs_solver *solver = NULL;
  trs_status status = store(route->data, &h);
  if (status == TRS_OK) status = trs_solver_new(p->n, &solver);
  if (status == TRS_OK) status = trs_set_objective(solver, h, p->g);
  if (status == TRS_OK) status = trs_set_ball(solver, p->radius);
  if (status == TRS_OK) status = trs_solve(solver, p->x);
  trs_solver_free(solver), trs_operator_free(h);
  return status;
}

static trs_status fit_in_any_form(const Route *route) { return solve_fit((Fit *)route->data, route->solver); }

// The entries, as a rectangular matrix with the problem's g for b.
static trs_status fit_from_entries(const Route *route) {
  const Entries *entries = route->data;
  trs_operator *a = NULL;
  trs_status status = trs_operator_rectangular_csr(entries->n, entries->n, entries->row_start, entries->columns,
                                                   entries->values, 0, &a);
  if (status == TRS_OK) status = trs_set_least_squares(route->solver, a, route->problem->g);
  trs_operator_free(a);
  return status == TRS_OK ? in_one_call(route) : status;
}

static trs_status find_border_eigenvalues(const Route *route) {
  Problem *p = route->problem;
  return trs_border_eigenvalues(route->data, p->g, p->b, 1, p->x, p->rows, NULL, NULL);
}

static trs_status in_a_batch(const Route *route) { return solve_batch(route->data, 0); }

static trs_status one_by_one(const Route *route) {
  const Batch *batch = route->data;
  trs_status status = TRS_OK;
  for (int64_t k = 0; k < batch->count && status == TRS_OK; k++) status = solve_alone(batch, k, 0);
  return status;
}

// With a `side`, H is a grid's sparse matrix in place of the class's own.
static void solve_route(void (*test)(const Route *), Class class, Form form, const char *method, int64_t n,
                        int64_t side, int64_t threads) {
  if (!takes(method, class, side ? DENSE : form)) return;
  describe("%s, %s, by %s, n = %d, %d threads", CLASS_NAMES[class], side ? "sparse" : FORM_NAMES[form], method, (int)n,
           (int)threads);
  Problem *p = problem_new(class, n);
  Route route = {form == EXTERNAL ? by_requests : in_one_call, p, solver_for(p, form, method), threads, NULL};
  OK(trs_set_integer(route.solver, "threads", threads));
  if (side) {
    trs_operator *h = grid(n, side);
    OK(trs_set_objective(route.solver, h, p->g));
    trs_operator_free(h);
  }
  test(&route);
  trs_solver_free(route.solver), problem_free(p);
}

static void curvature_route(void (*test)(const Route *), Class class, Form form) {
  describe("the check of curvature, %s, %s", CLASS_NAMES[class], FORM_NAMES[form]);
  Problem *p = problem_new(class, BLOCKED);
  Route route = {check_curvature, p, solver_for(p, form, "auto"), 1, NULL};
  test(&route);
  trs_solver_free(route.solver), problem_free(p);
}

static void analysis_route(void (*test)(const Route *), Class class, Form form) {
  describe("the option analyze, %s, %s", CLASS_NAMES[class], FORM_NAMES[form]);
  Problem *p = problem_new(class, BLOCKED);
  Route route = {in_one_call, p, solver_for(p, form, "auto"), 1, NULL};
  OK(trs_set_integer(route.solver, "analyze", 1));
  test(&route);
  trs_solver_free(route.solver), problem_free(p);
}

static void remembering_route(void (*test)(const Route *), Class class) {
  enum { EARLIER_OBJECTIVES = 3 };
  describe("an objective after others that are remembered, %s", CLASS_NAMES[class]);
  Problem *p = problem_new(class, BLOCKED);
  trs_operator *h;
  double *x = marked(p->n);
  OK(trs_operator_callback(p->n, multiply, &p->matrices[TRS_ROLE_HESSIAN], &h));
  Route route = {next_objective, p, solver_for(p, CALLBACK, "auto"), 1, h};
  OK(trs_set_integer(route.solver, "remember", 1));
  for (int k = 0; k < EARLIER_OBJECTIVES; k++) {
    OK(trs_set_objective(route.solver, h, p->g));
    OK(trs_solve(route.solver, x));
  }
  test(&route);
  trs_operator_free(h), trs_solver_free(route.solver), problem_free(p), free(x);
}

static void construction_route(void (*test)(const Route *)) {
  describe("a matrix and a solver made from nothing");
  Problem *p = problem_new(BALL, LONG);
  Entries entries = grid_entries(LONG, LONG);
  test(&(Route){.follow = from_entries, .problem = p, .data = &entries});
  free(entries.rows), free(entries.values), problem_free(p);
}

static void fit_route(void (*test)(const Route *), Bound bound, Class norm, Form form, const char *method, int64_t m,
                      int64_t n, int64_t threads) {
  describe("least squares, %s, %s, %s, by %s, %d by %d, %d threads", BOUND_NAMES[bound], CLASS_NAMES[norm],
           FORM_NAMES[form], method, (int)m, (int)n, (int)threads);
  Fit *fit = fit_new(bound, norm, m, n);
  Route route = {fit_in_any_form, fit->problem, fit_solver_for(fit, form, method), threads, fit};
  OK(trs_set_integer(route.solver, "threads", threads));
  test(&route);
  trs_solver_free(route.solver), fit_free(fit);
}

static void sparse_fit_route(void (*test)(const Route *), const char *method, int64_t n) {
  describe("least squares with a sparse matrix made from nothing, by %s, n = %d", method, (int)n);
  Problem *p = problem_new(BALL, n);
  Entries entries = grid_entries(n, n);
  Route route = {fit_from_entries, p, solver_for(p, CALLBACK, method), 1, &entries};
  // A large weight keeps the iteration short.
  OK(trs_set_regularization(route.solver, 10, 2));
  test(&route);
  free(entries.rows), free(entries.values), trs_solver_free(route.solver), problem_free(p);
}

static void border_route(void (*test)(const Route *)) {
  describe("border eigenvalues");
  // The problem's arrays have room for one more eigenvalue than the matrix has rows.
  Problem *p = problem_new(BALL, BLOCKED + 1);
  trs_operator *b = grid(BLOCKED, SIDE);
  test(&(Route){.follow = find_border_eigenvalues, .problem = p, .data = b});
  trs_operator_free(b), problem_free(p);
}

static void dense_routes(void (*test)(const Route *), int64_t n) {
  // The answers go to the batch, since some may be written before memory runs out for another.
  Problem *unused = problem_new(BALL, SMALL);
  Batch batch = batch_new(n, 2 * SHAPES + 1);
  describe("dense problems one by one, n = %d", (int)n);
  test(&(Route){.follow = one_by_one, .problem = unused, .data = &batch});
  describe("dense problems in a batch, n = %d", (int)n);
  test(&(Route){.follow = in_a_batch, .problem = unused, .data = &batch});
  batch_free(batch), problem_free(unused);
}

void on_every_route(void (*test)(const Route *route)) {
  for (Class class = 0; class < CLASSES; class++) {
    solve_route(test, class, CALLBACK, "auto", SMALL, 0, 1);
    solve_route(test, class, DENSE, "auto", BLOCKED, 0, 1);
    solve_route(test, class, DENSE, "direct", BLOCKED, 0, 1);
    for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) {
      solve_route(test, class, BLOCK, MATRIX_FREE_METHODS[k], BLOCKED, 0, 1);
      solve_route(test, class, EXTERNAL, MATRIX_FREE_METHODS[k], BLOCKED, 0, 1);
    }
  }
  for (int64_t threads = 1; threads <= 2; threads++) {
    solve_route(test, BALL, DENSE, "direct", SHARED_DENSE, 0, threads);
    solve_route(test, BALL, CALLBACK, "direct", SIDE * SIDE * SIDE, SIDE, threads);
    solve_route(test, BALL, CALLBACK, "direct", LONG, LONG, threads);
    solve_route(test, BALL, CALLBACK, "lanczos", LONG, LONG, threads);
    solve_route(test, HARD_BALL, EXTERNAL, "bordered", LONG, 0, threads);
  }
  solve_route(test, SPARSE_EQUALITIES, CALLBACK, "auto", FACTORIZED, 0, 1);
  solve_route(test, SPARSE_EQUALITIES, CALLBACK, "direct", FACTORIZED, FACTORIZED, 1);
  analysis_route(test, HARD_BALL, CALLBACK);
  analysis_route(test, HALFSPACE, DENSE);
  analysis_route(test, GENERAL_EQUALITIES, CALLBACK);
  curvature_route(test, BALL, DENSE);
  curvature_route(test, NORM, CALLBACK);
  curvature_route(test, EQUALITIES, CALLBACK);
  remembering_route(test, INTERIOR);
  remembering_route(test, INVERSE_NORM);
  for (Bound bound = 0; bound < BOUNDS; bound++) {
    fit_route(test, bound, BALL, CALLBACK, "auto", 2 * SMALL, SMALL, 1);
    fit_route(test, bound, INVERSE_NORM, EXTERNAL, "lanczos", SMALL, BLOCKED, 1);
    fit_route(test, bound, NORM, DENSE, "direct", 2 * SMALL, SMALL, 1);
  }
  fit_route(test, RADIUS, NORM, CALLBACK, "auto", SMALL, BLOCKED, 1);
  fit_route(test, RADIUS, BALL, DENSE, "direct", SMALL, BLOCKED, 1);
  fit_route(test, LEVEL, BALL, DENSE, "auto", SHARED_DENSE, BLOCKED, 2);
  fit_route(test, RADIUS, BALL, CALLBACK, "lanczos", LONG, LONG, 2);
  sparse_fit_route(test, "direct", SMALL);
  sparse_fit_route(test, "auto", LONG);
  construction_route(test);
  border_route(test);
  // Up to 24 unknowns, the work arrays are on the stack.
  const int64_t orders[] = {3, 8, 12, 16, 20, 24, SMALL};
  for (int k = 0; k < COUNT(orders); k++) dense_routes(test, orders[k]);
}

static void expect_success(const Route *route) { OK(route->follow(route)); }

void follow_every_route(void) { on_every_route(expect_success); }
