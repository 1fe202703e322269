// MINPACK-2's dgqt over trs.h. include/trs_dgqt.h has the contract.
//
// Callers use two argument lists, which end in (info, iter, z, wa1, wa2) and in (info, z, wa1, wa2). The definition
// here stops at the argument after info, so it touches nothing that either kind of caller did not pass. That relies on
// the caller removing the arguments from the stack, as it does in the C convention of every supported system. It is
// also why this file does not include the header.
//
// A Fortran program may trap invalid operations, so whatever may be NaN goes through isnan before it is compared.

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "trs.h"

enum info { RELATIVE_ACCURACY = 1, ABSOLUTE_ACCURACY = 2, NO_PROGRESS = 3, ITERATION_LIMIT = 4 };

// trs_minimize_dense works to this tolerance. Above this order it only makes a trs_solver, and one of our own also
// tells us the lower bound.
static const double ONE_CALL_TOLERANCE = 1e-8;
enum { ONE_CALL_ORDER = 24 };

// A solver may stop with a duality gap of 12 times its tolerance (docs/certificate.md), and dgqt allows about 2 rtol.
static const double TOLERANCE_PER_RTOL = 0.1;

struct problem {
  int n, lda;
  const double *a, *b;
  double delta, rtol, atol;
};

struct answer {
  double *x, *par, *f;
};

// dgqt keeps A in the lower triangle while it factorises, so its callers get the whole symmetric matrix back.
static void mirror_upper_triangle(size_t n, double *a, size_t lda) {
  for (size_t j = 1; j < n; j++)
    for (size_t i = 0; i < j; i++) a[j + i * lda] = a[i + j * lda];
}

static void set_to_origin(int n, struct answer answer) {
  for (int i = 0; i < n; i++) answer.x[i] = 0;
  *answer.par = *answer.f = 0;
}

// Whether x is in the ball, and on its boundary if par is positive, both to within rtol.
static bool has_promised_norm(const struct problem *p, struct answer answer) {
  double sum = 0;
  for (int i = 0; i < p->n; i++) {
    double share = answer.x[i] / p->delta;
    sum += share * share;
  }
  double excess = sqrt(sum) - 1;
  return (*answer.par > 0 ? fabs(excess) : excess) <= p->rtol;
}

// dgqt's two tests of convergence, with a proven lower bound in place of the unknown minimum.
static enum info judge(const struct problem *p, struct answer answer, double lower_bound) {
  if (!isfinite(lower_bound) || !has_promised_norm(p, answer)) return NO_PROGRESS;
  if (*answer.f <= (1 - p->rtol) * (1 - p->rtol) * lower_bound) return RELATIVE_ACCURACY;
  return !isnan(p->atol) && -lower_bound <= p->atol ? ABSOLUTE_ACCURACY : NO_PROGRESS;
}

// Leaves the answer as it is unless the solver has a point.
static enum info solve_in_general(const struct problem *p, struct answer answer) {
  trs_operator *h = NULL;
  trs_solver *solver = NULL;
  enum info info = NO_PROGRESS;
  double tolerance = fmin(TOLERANCE_PER_RTOL * p->rtol, ONE_CALL_TOLERANCE);
  bool ready = trs_operator_dense(p->n, p->a, p->lda, TRS_UPPER, &h) == TRS_OK &&
               trs_solver_new(p->n, &solver) == TRS_OK && trs_set_real(solver, "tolerance", tolerance) == TRS_OK &&
               trs_set_objective(solver, h, p->b) == TRS_OK && trs_set_ball(solver, p->delta) == TRS_OK;
  if (ready && trs_status_has_point(trs_solve(solver, answer.x))) {
    const trs_result *result = trs_get_result(solver);
    *answer.par = result->multiplier;
    *answer.f = result->objective;
    info = judge(p, answer, result->lower_bound);
  }
  trs_solver_free(solver);
  trs_operator_free(h);
  return info;
}

// 0 is the only feasible point, so the call only checks the data. No finite multiplier exists, and par stays 0.
static enum info solve_at_zero_radius(const struct problem *p, double *x) {
  trs_status status = trs_minimize_dense(p->n, p->a, p->lda, TRS_UPPER, p->b, 0, x, NULL, NULL);
  return trs_status_has_point(status) ? RELATIVE_ACCURACY : NO_PROGRESS;
}

static enum info solve(const struct problem *p, struct answer answer) {
  if (p->delta == 0) return solve_at_zero_radius(p, answer.x);
  if (p->n <= ONE_CALL_ORDER && p->rtol >= ONE_CALL_TOLERANCE) {
    trs_status status = trs_minimize_dense(p->n, p->a, p->lda, TRS_UPPER, p->b, p->delta, answer.x, answer.par, answer.f);
    if (status == TRS_OK) return RELATIVE_ACCURACY;
    if (!trs_status_has_point(status)) return NO_PROGRESS;
    // A point that misses the library's tolerance may still meet the caller's, which takes a lower bound to show.
  }
  return solve_in_general(p, answer);
}

// (1 - rtol)^2 loosens the test only from 0 to 1.
static double clamp_rtol(double rtol) { return isnan(rtol) || rtol < 0 ? 0 : rtol < 1 ? rtol : 1; }

void dgqt_(const int *n, double *a, const int *lda, const double *b, const double *delta, const double *rtol,
           const double *atol, const int *itmax, double *par, double *f, double *x, int *info, void *iter_or_z) {
  struct answer answer = {x, par, f};
  set_to_origin(*n, answer);
  if (*n <= 0) {
    *info = *n == 0 ? RELATIVE_ACCURACY : NO_PROGRESS;
    return;
  }
  if (*lda >= *n) mirror_upper_triangle((size_t)*n, a, (size_t)*lda);

  int iterations = 0;
  if (*lda < *n || isnan(*delta) || *delta < 0) {
    *info = NO_PROGRESS;
  } else if (*itmax <= 0) {
    *info = ITERATION_LIMIT;
  } else {
    struct problem problem = {*n, *lda, a, b, *delta, clamp_rtol(*rtol), *atol};
    *info = solve(&problem, answer);
    iterations = 1;
    // The multiplier, about ||b|| / delta in a small ball, can overflow where x and f do not.
    if (!isfinite(*par)) {
      set_to_origin(*n, answer);
      *info = NO_PROGRESS;
    }
  }
  // With n > 0, the work array z has room for an int too.
  memcpy(iter_or_z, &iterations, sizeof iterations);
}
