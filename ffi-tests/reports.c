// The monitor, the log and the details of a solve.

#include "problem.h"

enum { N = 200 };

typedef struct {
  int reports, stop_at, lines;
  size_t width;
  trs_progress last;
} Observer;

static int monitor(void *context, const trs_progress *progress) {
  Observer *observer = context;
  CHECK(progress->iteration >= observer->last.iteration && progress->products >= observer->last.products);
  observer->last = *progress;
  return ++observer->reports == observer->stop_at;
}

static void write_line(void *context, const char *line) {
  Observer *observer = context;
  if (observer->lines++ == 0) {
    CHECK(strstr(line, "objective") != NULL);
    observer->width = strlen(line);
  }
  CHECK(strlen(line) == observer->width && strchr(line, '\n') == NULL);
}

static void watch(const char *method, Class class) {
  describe("watching %s on the %s", method, CLASS_NAMES[class]);
  Problem *p = problem_new(class, N);
  trs_solver *solver = solver_for(p, DENSE, method);
  const trs_result *result = trs_get_result(solver);
  Observer observer = {.stop_at = 1};
  OK(trs_set_monitor(solver, monitor, &observer));
  OK(trs_set_log(solver, write_line, &observer));
  FAILS(TRS_STOPPED, "monitor", solve(p, solver));
  CHECK(observer.reports == 1 && result->interruption == TRS_INTERRUPTION_MONITOR);
  check_feasible(p, solver);

  observer = (Observer){0};
  OK(solve(p, solver));
  CHECK(observer.reports > 1 && observer.lines == observer.reports + 1);
  CHECK(observer.last.products <= result->products && observer.last.dual_bound <= result->objective + 1e-12);
  CLOSE(observer.last.objective, result->objective, 1e-6);
  CLOSE(observer.last.multiplier, result->multiplier, 1e-4);

  observer = (Observer){0};
  OK(trs_set_monitor(solver, NULL, NULL));
  OK(trs_set_log(solver, NULL, NULL));
  OK(trs_set_gradient(solver, p->g));
  OK(solve(p, solver));
  CHECK(observer.reports == 0 && observer.lines == 0);
  trs_solver_free(solver), problem_free(p);
}

static void stop_at_the_last_iteration(void) {
  describe("a stop at the iteration that finishes the solve");
  Problem *p = problem_new(INTERIOR, N);
  trs_solver *solver = solver_for(p, DENSE, "direct");
  Observer observer = {.stop_at = 1};
  OK(trs_set_monitor(solver, monitor, &observer));
  OK(solve(p, solver));
  CHECK(observer.reports == 1);
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

typedef struct {
  int trials;
  trs_progress last;
} Trials;

static int note_trial(void *context, const trs_progress *progress) {
  Trials *seen = context;
  CHECK(!isnan(progress->t) == !isnan(progress->k));
  if (!isnan(progress->t)) seen->trials++, seen->last = *progress;
  return 0;
}

static void note_heading(void *has_columns, const char *line) { *(bool *)has_columns |= strstr(line, "k(t)") != NULL; }

// Only the parametric method reports t and k(t). They end at the result's t, and at twice the optimum.
static void trials(const char *method) {
  describe("t and k from %s", method);
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, method);
  const trs_result *result = trs_get_result(solver);
  Trials seen = {0};
  bool has_columns = false, is_parametric = strcmp(method, "parametric") == 0;
  OK(trs_set_monitor(solver, note_trial, &seen));
  OK(trs_set_log(solver, note_heading, &has_columns));
  OK(solve(p, solver));
  check_optimal(p, solver);
  CLOSE(result->t, -result->multiplier - dot(p->g, p->x, N), 1e-7);
  CHECK((seen.trials > 0) == is_parametric && has_columns == is_parametric);
  if (is_parametric) CLOSE(seen.last.t, result->t, 1e-5), CLOSE(seen.last.k, 2 * result->objective, 1e-7);
  trs_solver_free(solver), problem_free(p);
}

static void details(void) {
  describe("details");
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, "lanczos");
  const trs_result *result = trs_get_result(solver);
  double *gradient = marked(N), *image = marked(N);
  OK(solve(p, solver));
  REFUSED("details", trs_get_gradient(solver, gradient));
  CHECK(untouched(gradient, N) && isnan(result->curvature_lowest));
  OK(trs_set_integer(solver, "details", 1));
  OK(solve(p, solver));
  REFUSED("out is NULL", trs_get_gradient(solver, NULL));
  OK(trs_get_gradient(solver, gradient));
  multiply(&p->matrices[TRS_ROLE_HESSIAN], N, p->x, image);
  for (int i = 0; i < N; i++) CLOSE(gradient[i], image[i] + p->g[i], 1e-8);
  CLOSE(result->curvature_lowest, p->matrices[TRS_ROLE_HESSIAN].spectrum[0], 1e-6);
  CHECK(result->curvature_pivot <= 0 && result->curvature_along_direction <= 0);
  CHECK(result->curvature_rayleigh <= 0 && result->curvature_rayleigh >= result->curvature_lowest);
  trs_solver_free(solver), problem_free(p), free(gradient), free(image);
}

void test_reports(void) {
  details();
  for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) trials(MATRIX_FREE_METHODS[k]);
  watch("lanczos", BALL);
  watch("bordered", BALL);
  watch("parametric", BALL);
  // An easy problem takes one factorisation, which leaves nothing to stop.
  watch("direct", HARD_BALL);
  stop_at_the_last_iteration();
}
