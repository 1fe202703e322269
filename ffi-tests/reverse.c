// Reverse communication gives the bits of callbacks, and can be left at any request.

#include "problem.h"

enum { N = 120 };

// Serves at most `limit` requests of a solve that has begun with `status`.
static trs_status drive(Problem *p, trs_solver *solver, trs_status status, int64_t limit) {
  for (int64_t served = 0; status == TRS_REQUEST && served < limit; served++) {
    CHECK(trs_get_result(solver)->status == TRS_REQUEST);
    serve(p, trs_get_task(solver));
    status = trs_resume(solver, p->x);
  }
  return status;
}

static trs_status solve_in_reverse(Problem *p, trs_solver *solver) {
  return drive(p, solver, begin(p, solver), INT64_MAX);
}

static void same_as_callbacks(Class class, int64_t n, const char *method, bool in_blocks) {
  describe("%s by %s, n = %d%s", CLASS_NAMES[class], method, (int)n, in_blocks ? ", in blocks" : "");
  Problem *p = problem_new(class, n), *q = problem_new(class, n);
  trs_solver *forward = solver_for(p, in_blocks ? BLOCK : CALLBACK, method), *reverse = solver_for(q, EXTERNAL, method);
  const trs_result *expected = trs_get_result(forward), *result = trs_get_result(reverse);
  OK(trs_set_integer(reverse, "block_requests", in_blocks));
  // The second round starts from what the first one learned.
  for (int round = 0; round < 2; round++) {
    OK(solve(p, forward));
    OK(solve_in_reverse(q, reverse));
    CHECK(same_bits(p->x, q->x, n) && trs_get_task(reverse)->kind == TRS_TASK_NONE);
    CHECK(result->objective == expected->objective && result->multiplier == expected->multiplier);
    CHECK(result->products == expected->products && result->constraint_products == expected->constraint_products);
    check_optimal(q, reverse);
    if (is_general(class) || class == SPHERE) break;
    p->radius = q->radius = 3;
    set_radius(p, forward), set_radius(q, reverse);
  }
  trs_solver_free(forward), trs_solver_free(reverse), problem_free(p), problem_free(q);
}

static int64_t largest_count(bool in_blocks) {
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, EXTERNAL, "lanczos");
  const trs_task *task = trs_get_task(solver);
  int64_t largest = 0;
  OK(trs_set_integer(solver, "block_requests", in_blocks));
  for (trs_status status = begin(p, solver); status == TRS_REQUEST; status = drive(p, solver, status, 1))
    if (task->count > largest) largest = task->count;
  trs_solver_free(solver), problem_free(p);
  return largest;
}

typedef enum { CANCEL, FAIL, BEGIN_AGAIN, FREE, EXITS } Exit;

// Returns false once the solve has fewer requests than that.
static bool abandon(Class class, const char *method, int64_t requests, Exit exit) {
  describe("%s by %s, exit %d after %d requests", CLASS_NAMES[class], method, exit, (int)requests);
  Problem *p = problem_new(class, N);
  trs_solver *solver = solver_for(p, EXTERNAL, method);
  const trs_result *result = trs_get_result(solver);
  bool waiting = drive(p, solver, begin(p, solver), requests) == TRS_REQUEST;
  if (waiting && exit == CANCEL) {
    OK(trs_cancel(solver));
    CHECK(result->status == TRS_UNDECIDED && result->products >= p->matrices[TRS_ROLE_HESSIAN].products);
  }
  if (waiting && exit == FAIL) {
    FAILS(TRS_ERROR_CALLBACK, "-9", trs_fail(solver, -9, p->x));
    CHECK(result->callback_code == -9);
  }
  if (waiting && exit != FREE) {
    CHECK(untouched(p->x, N) && (trs_get_task(solver)->kind == TRS_TASK_NONE) == (exit != BEGIN_AGAIN));
    OK(solve_in_reverse(p, solver));
    check_optimal(p, solver);
  }
  trs_solver_free(solver), problem_free(p);
  return waiting;
}

static void calls_out_of_turn(void) {
  describe("calls out of turn");
  Problem *p = problem_new(BALL, N);
  trs_solver *solver = solver_for(p, EXTERNAL, "auto");
  const trs_task *task = trs_get_task(solver);
  double *elsewhere = marked(N);
  CHECK(task->kind == TRS_TASK_NONE && task->count == 0);
  REFUSED("trs_begin", trs_solve(solver, p->x));
  REFUSED("trs_begin", trs_resume(solver, p->x));
  REFUSED("trs_begin", trs_fail(solver, 1, p->x));
  OK(trs_cancel(solver));

  // Refusals leave the solve waiting, and only the last call's x is written.
  RETURNS(TRS_REQUEST, trs_begin(solver, elsewhere));
  const double *input = task->input;
  REFUSED("under way", trs_set_ball(solver, 1));
  REFUSED("under way", trs_set_integer(solver, "seed", 1));
  REFUSED("under way", trs_solve(solver, p->x));
  REFUSED("x is NULL", trs_begin(solver, NULL));
  REFUSED("x is NULL", trs_resume(solver, NULL));
  REFUSED("code is 0", trs_fail(solver, 0, p->x));
  CHECK(task == trs_get_task(solver) && task->input == input);
  OK(drive(p, solver, TRS_REQUEST, INT64_MAX));
  CHECK(untouched(elsewhere, N));

  REFUSED("trs_begin", trs_resume(solver, p->x));
  OK(trs_cancel(solver));
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p), free(elsewhere);
}

static void only_external_operators_are_requested(void) {
  describe("mixed operators");
  Problem *p = problem_new(INVERSE_NORM, N);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  trs_operator *external;
  OK(begin(p, solver));
  OK(trs_operator_external(N, &external));
  OK(trs_set_norm(solver, NULL, external));
  for (trs_status status = begin(p, solver); status == TRS_REQUEST; status = drive(p, solver, status, 1))
    CHECK(trs_get_task(solver)->role == TRS_ROLE_NORM_INVERSE);
  check_optimal(p, solver);
  trs_operator_free(external), trs_solver_free(solver), problem_free(p);
}

void test_reverse(void) {
  calls_out_of_turn();
  only_external_operators_are_requested();
  CHECK(largest_count(false) == 1 && largest_count(true) == 2);
  for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++)
    same_as_callbacks(SPARSE_EQUALITIES, FACTORIZED, MATRIX_FREE_METHODS[k], false);
  for (Class class = 0; class < CLASSES; class++) {
    for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) {
      const char *method = MATRIX_FREE_METHODS[k];
      if (!takes(method, class, EXTERNAL)) continue;
      same_as_callbacks(class, N, method, false);
      same_as_callbacks(class, N, method, true);
      int64_t requests = 0;
      for (int turn = k; abandon(class, method, requests, turn % EXITS); turn++) requests = 3 * requests + 1;
    }
  }
}
