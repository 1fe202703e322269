// Sizes that cannot be held get TRS_ERROR_MEMORY, also under the limit that `ulimit -v` sets.

#define _XOPEN_SOURCE 700
#include "problem.h"

#define NO_ROOM(call) FAILS(TRS_ERROR_MEMORY, "memory", call)

// The arrays are far too short, so the refusal must come before they are read.
static void refuse_size(int64_t n) {
  describe("size %g", (double)n);
  trs_solver *solver = NULL;
  trs_operator *op = NULL;
  int64_t indices[] = {0, n};
  double *values = marked(1);
  NO_ROOM(trs_solver_new(n, &solver));
  NO_ROOM(trs_minimize(n, multiply, NULL, values, 1, values, NULL, NULL));
  NO_ROOM(trs_operator_diagonal(n, values, &op));
  NO_ROOM(trs_operator_dense((int64_t)sqrt((double)n), values, (int64_t)sqrt((double)n), 0, &op));
  NO_ROOM(trs_operator_csr(n, indices, indices, values, 0, &op));
  NO_ROOM(trs_operator_csr(1, indices, indices, values, 0, &op));
  NO_ROOM(trs_operator_coo(n, 1, indices, indices, values, 0, &op));
  NO_ROOM(trs_operator_coo(1, n, indices, indices, values, 0, &op));
  NO_ROOM(trs_operator_rectangular_dense(n, 1, values, n, 0, &op));
  NO_ROOM(trs_operator_rectangular_dense(1, n, values, 1, 0, &op));
  NO_ROOM(trs_operator_rectangular_csr(n, 1, indices, indices, values, 0, &op));
  NO_ROOM(trs_operator_rectangular_csr(1, n, indices, indices, values, TRS_TRANSPOSED, &op));
  NO_ROOM(trs_operator_rectangular_csr(1, 1, indices, indices, values, 0, &op));
  CHECK(solver == NULL && op == NULL);
  OK(trs_solver_new(1, &solver));
  NO_ROOM(trs_set_equalities(solver, n, values, values));
  NO_ROOM(trs_set_equalities_csr(solver, n, indices, indices, values, 0, values));
  NO_ROOM(trs_set_equalities_csr(solver, 1, indices, indices, values, 0, values));
  trs_solver_free(solver), free(values);
}

// No machine has this much memory.
void test_sizes(void) {
  refuse_size(INT64_MAX);
  refuse_size(INT64_C(1) << 56);
}

#ifdef LIMITS_ADDRESS_SPACE
#include <sys/resource.h>

static const rlim_t MEGABYTE = 1 << 20;

// Returns the limit that it replaces.
static rlim_t limit_address_space(rlim_t bytes) {
  struct rlimit limit;
  CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
  rlim_t old = limit.rlim_cur;
  limit.rlim_cur = bytes;
  CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
  return old;
}

// Leaves free space in the heap: it is the large allocations that are to fail.
static void *make_room_for_small_allocations(void) {
  void *blocks[64];
  for (int k = 0; k < COUNT(blocks); k++) blocks[k] = marked(4096);
  for (int k = 0; k < COUNT(blocks) - 1; k++) free(blocks[k]);
  return blocks[COUNT(blocks) - 1];
}

// Raises the limit until the solve goes through: each allocation in turn is the one to fail.
static void solve_with_more_and_more_memory(Class class, const char *method) {
  describe("%s by %s, short of memory", CLASS_NAMES[class], method);
  Problem *p = problem_new(class, 300000);
  trs_solver *solver = solver_for(p, CALLBACK, method);
  trs_status status = TRS_ERROR_MEMORY;
  int refusals = -1;
  OK(trs_set_integer(solver, "max_vectors", 9));
  for (rlim_t limit = 8 * MEGABYTE; status == TRS_ERROR_MEMORY && limit < 1000 * MEGABYTE; limit += 8 * MEGABYTE) {
    CHECK(untouched(p->x, p->n));
    rlim_t old = limit_address_space(limit);
    status = solve(p, solver);
    limit_address_space(old);
    refusals++;
  }
  OK(status);
  CHECK(refusals > 0);
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

// The first solve leaves a workspace, so the second lacks only the threads' stacks.
static void solve_without_room_for_threads(void) {
  describe("threads, short of memory");
  Problem *p = problem_new(BALL, 100000);
  trs_solver *solver = solver_for(p, CALLBACK, "auto");
  OK(solve(p, solver));
  OK(trs_set_gradient(solver, p->g));
  OK(trs_set_integer(solver, "threads", 8));
  rlim_t old = limit_address_space(4 * MEGABYTE);
  OK(solve(p, solver));
  limit_address_space(old);
  check_optimal(p, solver);
  trs_solver_free(solver), problem_free(p);
}

void test_memory(void) {
  void *pinned = make_room_for_small_allocations();
  rlim_t old = limit_address_space(512 * MEGABYTE);
  refuse_size(100000000);
  limit_address_space(old);
  solve_without_room_for_threads();
  solve_with_more_and_more_memory(BALL, "lanczos");
  solve_with_more_and_more_memory(HARD_BALL, "bordered");
  free(pinned);
}
#endif
