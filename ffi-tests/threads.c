// Solvers on the caller's threads, and the threads of a solver.

#include "problem.h"
#include "thread.h"

enum { WORKERS = 4 };

// The second difference, shifted to be indefinite.
static trs_operator *chain(int32_t n) {
  int32_t count = 2 * n - 1, *rows = malloc(2 * (size_t)count * sizeof *rows), *columns = rows + count;
  double *values = marked(count);
  trs_operator *op;
  CHECK(rows != NULL);
  for (int32_t k = 0; k < count; k++) rows[k] = (k + 1) / 2, columns[k] = k / 2, values[k] = k % 2 ? -1 : 1;
  OK(trs_operator_coo32(n, count, rows, columns, values, TRS_LOWER, &op));
  free(rows), free(values);
  return op;
}

typedef struct {
  const trs_operator *h;
  const char *method;
  int64_t n, threads;
  double *x;
} Job;

static void run_job(void *argument) {
  Job *job = argument;
  trs_solver *solver;
  CHECK(trs_last_error()[0] == '\0');
  job->x = marked(job->n);
  for (int64_t i = 0; i < job->n; i++) job->x[i] = (double)(i * i % 17) - 8;
  OK(trs_solver_new(job->n, &solver));
  OK(trs_set_string(solver, "method", job->method));
  OK(trs_set_integer(solver, "threads", job->threads));
  OK(trs_set_objective(solver, job->h, job->x));
  OK(trs_set_ball(solver, 10));
  OK(trs_solve(solver, job->x));
  CLOSE(dot(job->x, job->x, job->n), 100, 1e-9);
  REFUSED("radius", trs_set_ball(solver, -1));
  trs_solver_free(solver);
}

// The workers share one operator, and all get the same bits. Each has its own last message.
static void share_an_operator(const char *method, int32_t n, bool with_own_threads) {
  describe("an operator shared by %s, n = %d", method, n);
  trs_operator *h = chain(n);
  Thread *workers[WORKERS];
  Job jobs[WORKERS];
  REFUSED("n is -1", trs_solver_new(-1, &(trs_solver *){NULL}));
  for (int k = 0; k < WORKERS; k++) {
    jobs[k] = (Job){.h = h, .method = method, .n = n, .threads = with_own_threads ? k : 1};
    workers[k] = thread_start(run_job, &jobs[k]);
  }
  for (int k = 0; k < WORKERS; k++) thread_join(workers[k]);
  for (int k = 0; k < WORKERS; k++) CHECK(same_bits(jobs[k].x, jobs[0].x, n));
  CHECK(strstr(trs_last_error(), "n is -1") != NULL);
  for (int k = 0; k < WORKERS; k++) free(jobs[k].x);
  trs_operator_free(h);
}

typedef struct {
  Problem *problem;
  trs_solver *solver;
  const void *caller;
} Shared;

static void serve_one_request(void *argument) {
  Shared *shared = argument;
  serve(shared->problem, trs_get_task(shared->solver));
  trs_resume(shared->solver, shared->problem->x);
}

static void on_another_thread(void (*work)(void *), Shared *shared) { thread_join(thread_start(work, shared)); }

static void a_solve_moves_between_threads(void) {
  describe("a solve that moves between threads");
  Problem *p = problem_new(BALL, 50);
  Shared shared = {.problem = p, .solver = solver_for(p, EXTERNAL, "lanczos")};
  RETURNS(TRS_REQUEST, begin(p, shared.solver));
  while (trs_get_result(shared.solver)->status == TRS_REQUEST) on_another_thread(serve_one_request, &shared);
  check_optimal(p, shared.solver);
  trs_solver_free(shared.solver), problem_free(p);
}

static void intrude(void *argument) {
  REFUSED("in use", trs_set_ball(((Shared *)argument)->solver, 0));
}

static int product_with_intruder(void *argument, int64_t n, const double *x, double *y) {
  Shared *shared = argument;
  Matrix *h = &shared->problem->matrices[TRS_ROLE_HESSIAN];
  CHECK(thread_identity() == shared->caller);
  if (h->products == 0) on_another_thread(intrude, shared);
  return multiply(h, n, x, y);
}

static void callbacks_stay_on_the_callers_thread(void) {
  describe("callbacks with threads");
  Problem *p = problem_new(BALL, 40000);
  Shared shared = {p, solver_for(p, CALLBACK, "auto"), thread_identity()};
  trs_operator *h;
  OK(trs_operator_callback(p->n, product_with_intruder, &shared, &h));
  OK(trs_set_objective(shared.solver, h, p->g));
  OK(trs_set_integer(shared.solver, "threads", 2));
  OK(solve(p, shared.solver));
  check_optimal(p, shared.solver);
  trs_operator_free(h), trs_solver_free(shared.solver), problem_free(p);
}

void test_threads(void) {
  a_solve_moves_between_threads();
  callbacks_stay_on_the_callers_thread();
  share_an_operator("lanczos", 40000, true);
  share_an_operator("bordered", 40000, true);
  share_an_operator("direct", 500, false);
}
