/* Small dense problems beside gqt, PETSc's port of MINPACK-2's dgqt. It prints a table for page.py. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "trs.h"
#include "trs_dgqt.h"

/* PETSc exports it, but declares it in no installed header. These are its types with real doubles and 32-bit indices. */
int gqt(int n, double *a, int lda, double *b, double delta, double rtol, double atol, int itmax, double *par, double *f,
        double *x, int *info, int *iter, double *z, double *wa1, double *wa2);

enum { PROBLEMS = 1000, MAX_ORDER = 20, ROUNDS = 25 };
static const int ORDERS[] = {2, 3, 5, 10, MAX_ORDER}, ITMAX = 100;
static const double RTOL = 1e-8, ATOL = 0;

/* Problems of one order, laid out as trs_minimize_batch takes them, and a solver of that order. */
struct set {
  int n;
  double h[PROBLEMS * MAX_ORDER * MAX_ORDER], g[PROBLEMS * MAX_ORDER], radii[PROBLEMS];
  double x[PROBLEMS * MAX_ORDER], multipliers[PROBLEMS], objectives[PROBLEMS];
  trs_solver *solver;
};

/* One problem of a set, and where its answer goes. */
struct problem {
  int n;
  double *h, *g, radius, *x, *multiplier, *objective;
};

static struct problem problem_of(struct set *set, int k) {
  const int n = set->n;
  return (struct problem){
      n, set->h + k * n * n, set->g + k * n, set->radii[k], set->x + k * n, set->multipliers + k, set->objectives + k};
}

/* In (0, 1), by Knuth's linear congruential generator, so that every system draws the same problems. */
static double uniform(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return ldexp((double)(state >> 12) + 0.5, -52);
}

static double gaussian(double deviation) {
  const double length = sqrt(-2 * log(uniform()));
  return deviation * length * cos(2 * acos(-1) * uniform());
}

/* The eigenvalues of such an H lie in about [-2, 2], so adding 3 I nearly always makes it definite. */
static void draw(struct set *set, int n) {
  set->n = n;
  const double deviation = 1 / sqrt(n);
  for (int k = 0; k < PROBLEMS; k++) {
    set->radii[k] = 0.1 * pow(100, uniform());
    const struct problem p = problem_of(set, k);
    const double shift = uniform() < 1.0 / 3 ? 3 : 0;
    for (int column = 0; column < n; column++) {
      for (int row = 0; row < column; row++) p.h[row + n * column] = p.h[column + n * row] = gaussian(deviation);
      p.h[column + n * column] = shift + gaussian(deviation);
      p.g[column] = gaussian(deviation);
    }
  }
}

/* Each of these solves a whole set, and returns whether every call reported success. */

/* gqt factorises in H and restores it, so it needs no copy. It takes 0 as its guess of the multiplier. */
static bool by_gqt(struct set *set) {
  for (int k = 0; k < PROBLEMS; k++) {
    const struct problem p = problem_of(set, k);
    double z[MAX_ORDER], wa1[MAX_ORDER], wa2[MAX_ORDER];
    int info = 0, iter = 0;
    *p.multiplier = 0;
    if (gqt(p.n, p.h, p.n, p.g, p.radius, RTOL, ATOL, ITMAX, p.multiplier, p.objective, p.x, &info, &iter, z, wa1, wa2))
      return false;
    if (info != 1) return false;
  }
  return true;
}

/* The solver keeps each operator alive until it is given the next, so that call pays for the release. */
static bool by_solver(struct set *set) {
  for (int k = 0; k < PROBLEMS; k++) {
    const struct problem p = problem_of(set, k);
    trs_operator *h = NULL;
    trs_status status = trs_operator_dense(p.n, p.h, p.n, TRS_UPPER, &h);
    if (status == TRS_OK) status = trs_set_objective(set->solver, h, p.g);
    trs_operator_free(h);
    if (status == TRS_OK) status = trs_set_ball(set->solver, p.radius);
    if (status == TRS_OK) status = trs_solve(set->solver, p.x);
    if (status != TRS_OK) return false;
    const trs_result *result = trs_get_result(set->solver);
    *p.multiplier = result->multiplier;
    *p.objective = result->objective;
  }
  return true;
}

static bool by_one_call(struct set *set) {
  for (int k = 0; k < PROBLEMS; k++) {
    const struct problem p = problem_of(set, k);
    if (trs_minimize_dense(p.n, p.h, p.n, TRS_UPPER, p.g, p.radius, p.x, p.multiplier, p.objective) != TRS_OK)
      return false;
  }
  return true;
}

static bool by_batch(struct set *set) {
  return trs_minimize_batch(set->n, PROBLEMS, set->h, TRS_UPPER, set->g, set->radii, set->x, set->multipliers,
                            set->objectives, NULL) == TRS_OK;
}

static bool by_drop_in(struct set *set) {
  for (int k = 0; k < PROBLEMS; k++) {
    const struct problem p = problem_of(set, k);
    double z[MAX_ORDER], wa1[MAX_ORDER], wa2[MAX_ORDER];
    int info = 0, iter = 0;
    *p.multiplier = 0;
    dgqt_(&p.n, p.h, &p.n, p.g, &p.radius, &RTOL, &ATOL, &ITMAX, p.multiplier, p.objective, p.x, &info, &iter, z, wa1,
          wa2);
    if (info != 1) return false;
  }
  return true;
}

/* The first is what the others are measured and checked against. */
static const struct {
  const char *heading;
  bool (*solve)(struct set *);
} CALLERS[] = {{"gqt, µs", by_gqt},
               {"Reused solver", by_solver},
               {"`trs_minimize_dense`", by_one_call},
               {"`trs_minimize_batch`", by_batch},
               {"`dgqt_`", by_drop_in}};
enum { CALLER_COUNT = sizeof CALLERS / sizeof *CALLERS, ORDER_COUNT = sizeof ORDERS / sizeof *ORDERS };

/* Recomputed from the point. It is NaN if the point is outside the ball by more than this share of the radius. */
static double objective_at(struct problem p, double slack) {
  double objective = 0, length = 0;
  for (int column = 0; column < p.n; column++) {
    double image = 0;
    for (int row = 0; row < p.n; row++) image += p.h[row + p.n * column] * p.x[row];
    objective += p.x[column] * (p.g[column] + image / 2);
    length = hypot(length, p.x[column]);
  }
  return length <= p.radius * (1 + slack) ? objective : NAN;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void fail(int caller, int n, const char *fault) {
  fprintf(stderr, "column %s, n = %d: %s\n", CALLERS[caller].heading, n, fault);
  exit(EXIT_FAILURE);
}

/* The best seconds of each caller. They take turns, so that a busy spell of the machine falls on all alike. */
static void race(const struct set *drawn, double best[CALLER_COUNT]) {
  static struct set set;
  double reference[PROBLEMS];
  for (int round = 0; round < ROUNDS; round++)
    for (int caller = 0; caller < CALLER_COUNT; caller++) {
      set = *drawn; /* whose points are 0, so that no caller passes with the answers of the last */
      const double start = now();
      const bool succeeded = CALLERS[caller].solve(&set);
      const double seconds = now() - start;
      if (!succeeded) fail(caller, set.n, "a call reported a failure");
      if (round == 0 || seconds < best[caller]) best[caller] = seconds;

      /* gqt may leave the ball by RTOL, which gains it up to 2 RTOL of the objective, or fall short by as much. */
      for (int k = 0; k < PROBLEMS; k++) {
        const double objective = objective_at(problem_of(&set, k), caller == 0 ? 2 * RTOL : 1e-12);
        if (caller == 0) reference[k] = objective;
        if (isnan(objective)) fail(caller, set.n, "a point is outside the ball");
        if (fabs(objective - reference[k]) > 4 * RTOL * fabs(reference[k]))
          fail(caller, set.n, "an objective differs from gqt's");
      }
    }
}

int main(void) {
  static struct set drawn;
  double log_sums[CALLER_COUNT] = {0};
  printf("n");
  for (int caller = 0; caller < CALLER_COUNT; caller++) printf("|%s", CALLERS[caller].heading);

  for (int i = 0; i < ORDER_COUNT; i++) {
    double best[CALLER_COUNT];
    draw(&drawn, ORDERS[i]);
    if (trs_solver_new(drawn.n, &drawn.solver) != TRS_OK) fail(1, drawn.n, trs_last_error());
    race(&drawn, best);
    trs_solver_free(drawn.solver);
    printf("\n%d|%.2f", drawn.n, 1e6 * best[0] / PROBLEMS);
    for (int caller = 1; caller < CALLER_COUNT; caller++) {
      printf("|%.2f", best[0] / best[caller]);
      log_sums[caller] += log(best[0] / best[caller]);
    }
  }

  printf("\n**Geometric mean**|");
  for (int caller = 1; caller < CALLER_COUNT; caller++) printf("|**%.2f**", exp(log_sums[caller] / ORDER_COUNT));
  printf("\n");
  return EXIT_SUCCESS;
}
