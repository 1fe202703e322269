// What a callback may do with the library: use other solvers, but not its own.

#include "problem.h"

enum { N = 60 };

typedef struct {
  Problem *problem;
  trs_solver *solver;
  int calls;
} Caller;

static void try_own_solver(Caller *caller) {
  trs_solver *solver = caller->solver;
  double *x = caller->problem->x;
  caller->calls++;
  REFUSED("own callback", trs_solve(solver, x));
  REFUSED("own callback", trs_begin(solver, x));
  REFUSED("own callback", trs_resume(solver, x));
  REFUSED("own callback", trs_cancel(solver));
  REFUSED("own callback", trs_set_ball(solver, 0));
  REFUSED("own callback", trs_set_monitor(solver, NULL, NULL));
  REFUSED("own callback", trs_get_gradient(solver, x));
  CHECK(trs_get_task(solver)->kind == TRS_TASK_NONE && trs_get_result(solver) != NULL);
}

static int product(const Caller *caller, const double *x, double *y) {
  return multiply(&caller->problem->matrices[TRS_ROLE_HESSIAN], N, x, y);
}

static int meddling_product(void *caller, int64_t n, const double *x, double *y) {
  CHECK(n == N);
  try_own_solver(caller);
  return product(caller, x, y);
}

static int meddling_monitor(void *caller, const trs_progress *progress) {
  (void)progress;
  try_own_solver(caller);
  return 0;
}

static void meddling_log(void *caller, const char *line) {
  (void)line;
  try_own_solver(caller);
}

static int nesting_product(void *context, int64_t n, const double *x, double *y) {
  Caller *caller = context;
  if (caller->calls++ < 3) {
    Problem *inner = problem_new(HARD_BALL, n / 2);
    trs_solver *solver = solver_for(inner, CALLBACK, "lanczos");
    OK(solve(inner, solver));
    check_optimal(inner, solver);
    trs_solver_free(solver), problem_free(inner);
  }
  return product(caller, x, y);
}

static int freeing_product(void *context, int64_t n, const double *x, double *y) {
  Caller *caller = context;
  CHECK(n == N);
  if (caller->calls++ == 2) {
    trs_solver_free(caller->solver);
    caller->solver = NULL;
  }
  return product(caller, x, y);
}

// Whatever the callback does besides, the solve gives the bits of an undisturbed one.
static void solve_with(const char *name, trs_apply_fn apply) {
  describe("%s", name);
  Problem *p = problem_new(BALL, N), *plain = problem_new(BALL, N);
  Caller caller = {p, solver_for(p, CALLBACK, "lanczos"), 0};
  trs_solver *undisturbed = solver_for(plain, CALLBACK, "lanczos");
  trs_operator *h;
  OK(trs_operator_callback(N, apply, &caller, &h));
  OK(trs_set_objective(caller.solver, h, p->g));
  trs_operator_free(h);
  if (apply == meddling_product) {
    OK(trs_set_monitor(caller.solver, meddling_monitor, &caller));
    OK(trs_set_log(caller.solver, meddling_log, &caller));
  }
  OK(solve(p, caller.solver));
  OK(solve(plain, undisturbed));
  CHECK(caller.calls > 3 && same_bits(p->x, plain->x, N));
  trs_solver_free(caller.solver), trs_solver_free(undisturbed), problem_free(p), problem_free(plain);
}

void test_reentrancy(void) {
  solve_with("calls on its own solver", meddling_product);
  solve_with("a solve inside a callback", nesting_product);
  solve_with("a solver freed by its own callback", freeing_product);
}
