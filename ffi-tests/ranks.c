// Distributed vectors. Reverse communication lets one thread play all the ranks, in step.

#include "problem.h"

enum { N = 120, RANKS = 3 };

static const int64_t OFFSETS[RANKS + 1] = {0, 70, 70, N};  // the middle rank owns nothing

static trs_solver *solver_on_rank(const Problem *p, int rank, const char *method) {
  int64_t offset = OFFSETS[rank], n = OFFSETS[rank + 1] - offset;
  trs_solver *solver;
  trs_operator *external;
  OK(trs_solver_new(n, &solver));
  OK(trs_set_distribution(solver, offset, N, NULL, NULL));
  OK(trs_set_string(solver, "method", method));
  OK(trs_operator_external(n, &external));
  OK(trs_set_objective(solver, external, p->g + offset));
  OK(trs_set_ball(solver, p->radius));
  if (p->class == INVERSE_NORM) OK(trs_set_norm(solver, NULL, external));
  if (p->class == GENERAL) OK(trs_set_general(solver, external, p->b + offset, p->lower, p->upper));
  if (p->class == HALFSPACE) OK(trs_set_halfspace(solver, p->rows + offset, p->offsets[0]));
  trs_operator_free(external);
  return solver;
}

static void sum_together(const trs_task *const *tasks) {
  for (int rank = 0; rank < RANKS; rank++)
    CHECK(tasks[rank]->length == tasks[0]->length && tasks[rank]->input == tasks[rank]->output);
  for (int64_t i = 0; i < tasks[0]->length; i++) {
    double sum = 0;
    for (int rank = 0; rank < RANKS; rank++) sum += tasks[rank]->input[i];
    for (int rank = 0; rank < RANKS; rank++) tasks[rank]->output[i] = sum;
  }
}

static int multiply_together(Problem *p, const trs_task *const *tasks) {
  double x[N], y[N] = {0};
  for (int rank = 0; rank < RANKS; rank++)
    for (int64_t i = 0; i < tasks[rank]->length; i++) x[OFFSETS[rank] + i] = tasks[rank]->input[i];
  int code = multiply(&p->matrices[tasks[0]->role], N, x, y);
  for (int rank = 0; rank < RANKS; rank++)
    for (int64_t i = 0; i < tasks[rank]->length; i++) tasks[rank]->output[i] = y[OFFSETS[rank] + i];
  return code;
}

// A failed product is reported by the last rank alone.
static trs_status solve_together(Problem *p, trs_solver **solvers) {
  const trs_task *tasks[RANKS];
  for (int rank = 0; rank < RANKS; rank++) {
    tasks[rank] = trs_get_task(solvers[rank]);
    trs_begin(solvers[rank], p->x + OFFSETS[rank]);
  }
  for (;;) {
    trs_status status = trs_get_result(solvers[0])->status;
    int code = 0;
    for (int rank = 1; rank < RANKS; rank++) {
      RETURNS(status, trs_get_result(solvers[rank])->status);
      CHECK(tasks[rank]->kind == tasks[0]->kind && tasks[rank]->role == tasks[0]->role);
    }
    if (status != TRS_REQUEST) return status;
    if (tasks[0]->kind == TRS_TASK_SUM) sum_together(tasks);
    else code = multiply_together(p, tasks);
    for (int rank = 0; rank < RANKS; rank++) {
      if (code != 0 && rank == RANKS - 1) trs_fail(solvers[rank], code, p->x + OFFSETS[rank]);
      else trs_resume(solvers[rank], p->x + OFFSETS[rank]);
    }
  }
}

static void three_ranks(Class class, const char *method) {
  describe("%s by %s on three ranks", CLASS_NAMES[class], method);
  Problem *p = problem_new(class, N);
  trs_solver *solvers[RANKS];
  for (int rank = 0; rank < RANKS; rank++) solvers[rank] = solver_on_rank(p, rank, method);
  p->matrices[TRS_ROLE_HESSIAN].failing_product = 5;
  RETURNS(TRS_ERROR_CALLBACK, solve_together(p, solvers));
  CHECK(untouched(p->x, N) && trs_get_result(solvers[0])->callback_code == FAILURE_CODE);
  OK(solve_together(p, solvers));
  for (int rank = 0; rank < RANKS; rank++) check_optimal(p, solvers[rank]);
  for (int rank = 0; rank < RANKS; rank++) trs_solver_free(solvers[rank]);
  problem_free(p);
}

static int sum_over_one_rank(void *code, int64_t count, double *values) {
  CHECK(count > 0 && values != NULL);
  return *(int *)code;
}

static void sums_by_callback(void) {
  describe("sums by callback");
  Problem *p = problem_new(HARD_BALL, N);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  int code = FAILURE_CODE;
  OK(trs_set_distribution(solver, 0, N, NULL, NULL));
  REFUSED("trs_begin", solve(p, solver));
  OK(trs_set_distribution(solver, 0, N, sum_over_one_rank, &code));
  FAILS(TRS_ERROR_CALLBACK, "sum", solve(p, solver));
  code = 0;
  OK(solve(p, solver));
  check_optimal(p, solver);
  OK(trs_set_distribution(solver, 0, N + 1, sum_over_one_rank, &code));
  REFUSED("global size", solve(p, solver));
  trs_solver_free(solver), problem_free(p);
}

void test_ranks(void) {
  const Class classes[] = {BALL, HARD_BALL, INVERSE_NORM, GENERAL, HALFSPACE};
  sums_by_callback();
  for (int j = 0; j < COUNT(classes); j++)
    for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++)
      if (takes(MATRIX_FREE_METHODS[k], classes[j], EXTERNAL)) three_ranks(classes[j], MATRIX_FREE_METHODS[k]);
}
