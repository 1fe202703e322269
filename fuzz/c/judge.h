// Checks of an answer that trust nothing but the returned point and its multiplier.

#ifndef JUDGE_H
#define JUDGE_H

#include "input.h"
#include "trs.h"

enum { MAX_ORDER = 40 };

// What an output holds until it is written.
static const double MARK = -7.25;

// g'x + x'Hx/2. `terms` is the size of any that cancelled in forming g.
typedef struct {
  int64_t n;
  double h[MAX_ORDER][MAX_ORDER], g[MAX_ORDER], terms;
} Quadratic;

static inline double *marked(int64_t count) {
  double *values = malloc((size_t)count * sizeof *values);
  for (int64_t i = 0; i < count; i++) values[i] = MARK;
  return values;
}

static inline void require_no_defect(trs_status status) {
  if (status == TRS_ERROR_INTERNAL) fprintf(stderr, "%s\n", trs_last_error());
  REQUIRE(status != TRS_ERROR_INTERNAL);
}

// A small multiple of 1/4. Sums and products of these have no rounding.
static inline bool is_exact(double value) { return fabs(value) < 10 && 4 * value == floor(4 * value); }

static inline double norm_of(const double *x, int64_t n) {
  double norm = 0;
  for (int64_t i = 0; i < n; i++) norm = hypot(norm, x[i]);
  return norm;
}

static inline double hessian_norm(const Quadratic *q) {
  double norm = 0;
  for (int i = 0; i < q->n; i++) norm = hypot(norm, norm_of(q->h[i], q->n));
  return norm;
}

// Writes Hx + g, and returns the objective.
static inline double evaluate(const Quadratic *q, const double *x, double *gradient) {
  double objective = 0;
  for (int i = 0; i < q->n; i++) {
    gradient[i] = q->g[i];
    for (int j = 0; j < q->n; j++) gradient[i] += q->h[i][j] * x[j];
    objective += x[i] * (gradient[i] + q->g[i]) / 2;
  }
  return objective;
}

// Whether H + shift I has a Cholesky factor.
static inline bool is_definite(const Quadratic *q, double shift) {
  double l[MAX_ORDER][MAX_ORDER];
  for (int i = 0; i < q->n; i++)
    for (int j = 0; j <= i; j++) {
      double rest = q->h[i][j] + (i == j ? shift : 0);
      for (int k = 0; k < j; k++) rest -= l[i][k] * l[j][k];
      if (i == j && !(rest > 0)) return false;
      l[i][j] = i == j ? sqrt(rest) : rest / l[j][j];
    }
  return true;
}

// Feasibility, complementarity, stationarity and convexity, which together prove a global minimiser over a ball.
// The data must be of moderate size.
static inline void require_minimizer(const Quadratic *q, double radius, const double *x, double multiplier) {
  double residual[MAX_ORDER], length = norm_of(x, q->n), size = hessian_norm(q) + multiplier;
  REQUIRE(length <= radius * (1 + 1e-9));
  REQUIRE(multiplier == 0 || (multiplier > 0 && length >= radius * (1 - 1e-8)));
  evaluate(q, x, residual);
  for (int i = 0; i < q->n; i++) residual[i] += multiplier * x[i];
  REQUIRE(norm_of(residual, q->n) <= 1e-7 * (norm_of(q->g, q->n) + size * length + q->terms));
  REQUIRE(is_definite(q, multiplier + 1e-6 * size + DBL_MIN));
}

#endif
