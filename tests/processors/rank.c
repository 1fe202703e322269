// One of two ranks, which may run on different processors and sum through their standard input and output:
//   rank 0|1 agree|refuse

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "trs.h"

// Each rank owns N entries. With this many rows, equalities are factorised rather than made dense.
enum { N = 1100, ROWS = 600, ROW_LENGTH = 3 };
typedef enum { BALL, HARD_BALL, GENERAL, HALFSPACE, EQUALITIES, CLASSES } Class;

static int rank;
static const char *context = "";

static void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "rank %d, %s: %s (%s)\n", rank, context, what, trs_last_error());
  exit(1);
}
#define OK(call) require((call) == TRS_OK, #call)

// Swaps bytes with the other rank. They take turns, so that no pipe fills up.
static void exchange(const void *own, void *other, size_t size) {
  for (int turn = 0; turn < 2; turn++) {
    size_t done = turn == rank ? fwrite(own, 1, size, stdout) : fread(other, 1, size, stdin);
    require(done == size && fflush(stdout) == 0, "the other rank has gone");
  }
}

static int sum(void *unused, int64_t count, double *values) {
  int64_t other_count;
  double *other = malloc((size_t)count * sizeof *other);
  (void)unused;
  exchange(&count, &other_count, sizeof count);
  require(other && other_count == count, "the ranks have lost step");
  exchange(values, other, (size_t)count * sizeof *other);
  for (int64_t i = 0; i < count; i++) values[i] += other[i];
  free(other);
  return 0;
}

// From 0 to 1, scattered, and exact on every processor.
static double scattered(int64_t i, int salt) { return (double)((i * (7919 + 104 * salt) + 31 * salt) % 1024) / 1024; }

static void set_equalities(trs_solver *solver) {
  int64_t start[ROWS + 1], columns[ROWS * ROW_LENGTH];
  double values[ROWS * ROW_LENGTH], zeros[ROWS] = {0};
  for (int i = 0; i <= ROWS; i++) start[i] = i * ROW_LENGTH;
  for (int k = 0; k < ROWS * ROW_LENGTH; k++) {
    columns[k] = (int64_t)(scattered(k, 5 + rank) * N);
    values[k] = 0.5 + scattered(k, 7 + rank);
  }
  OK(trs_set_equalities_csr(solver, ROWS, start, columns, values, 0, zeros));
}

static trs_solver *make_solver(Class class, const char *method, double h[], double g[]) {
  double b[N], normal[N];
  for (int i = 0; i < N; i++) {
    int64_t global = (int64_t)rank * N + i;
    h[i] = global == 0 ? -2 : 9 * scattered(global, 1) - 1;
    g[i] = global == 0 && class == HARD_BALL ? 0 : (scattered(global, 2) - 0.5) / 16;
    b[i] = h[i] > 6 ? -1 : 1 + scattered(global, 3);
    normal[i] = scattered(global, 4) - (global == 0 ? 40 * g[0] : 0);
  }
  trs_solver *solver;
  trs_operator *hessian, *constraint;
  OK(trs_solver_new(N, &solver));
  OK(trs_set_distribution(solver, (int64_t)rank * N, 2 * N, sum, NULL));
  OK(trs_set_string(solver, "method", method));
  OK(trs_operator_diagonal(N, h, &hessian));
  OK(trs_operator_diagonal(N, b, &constraint));
  OK(trs_set_objective(solver, hessian, g));
  OK(class == GENERAL ? trs_set_general(solver, constraint, NULL, -1, 4) : trs_set_ball(solver, 3));
  if (class == HALFSPACE) OK(trs_set_halfspace(solver, normal, -1));
  if (class == EQUALITIES) set_equalities(solver);
  trs_operator_free(hessian);
  trs_operator_free(constraint);
  return solver;
}

static void solve_in_step(Class class, const char *method) {
  double h[N], g[N], x[N], objective = 0;
  context = method;
  trs_solver *solver = make_solver(class, method, h, g);
  OK(trs_solve(solver, x));
  const trs_result *result = trs_get_result(solver);
  const double own[] = {result->objective, result->lower_bound, result->multiplier, result->residual};
  double other[sizeof own / sizeof *own];
  exchange(own, other, sizeof own);
  require(memcmp(own, other, sizeof own) == 0, "the ranks' results differ");
  for (int i = 0; i < N; i++) objective += x[i] * (g[i] + h[i] * x[i] / 2);
  sum(NULL, 1, &objective);
  require(result->certified && fabs(objective - result->objective) <= 1e-9 * fabs(objective), "the point is wrong");
  trs_solver_free(solver);
}

int main(int count, char **arguments) {
  require(count == 3, "usage: rank 0|1 agree|refuse");
  rank = atoi(arguments[1]);
  if (strcmp(arguments[2], "refuse") == 0) {
    double h[N], g[N], x[N] = {7};
    trs_solver *solver = make_solver(BALL, "auto", h, g);
    require(trs_solve(solver, x) == TRS_ERROR_UNSUPPORTED && x[0] == 7, "the solve was not refused");
    require(strstr(trs_last_error(), "fused multiply-add") != NULL, "the message does not name the cause");
    trs_solver_free(solver);
    return 0;
  }
  for (Class class = BALL; class < CLASSES; class++) {
    solve_in_step(class, "auto");
    solve_in_step(class, "bordered");
  }
  solve_in_step(HARD_BALL, "parametric");
  return 0;
}
