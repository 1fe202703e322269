// What the C tests share: assertions, problems with a known minimum, and a call of dgqt on one.
#ifndef PROBLEM_H
#define PROBLEM_H

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "trs_dgqt.h"

enum { MAX_ORDER = 60, MAX_PADDING = 3 };
enum kind { INTERIOR, CONVEX, INDEFINITE, NEARLY_HARD, HARD, ZERO_GRADIENT, KINDS };

struct problem {
  int n, lda, itmax;
  double a[(MAX_ORDER + MAX_PADDING) * MAX_ORDER], b[MAX_ORDER], delta, rtol, atol;
  // At the planted solution.
  double minimum, multiplier;
};

struct answer {
  double par, f, x[MAX_ORDER];
  int info, iter;
};

static int failures;
// Names the problem in a failure's message.
static char context[80];

#define CHECK(condition) \
  ((condition) ? (void)0 : (void)(failures++, fprintf(stderr, "%s:%d: %s (%s)\n", __FILE__, __LINE__, #condition, context)))

// In [-1, 1), from a linear congruential generator.
static inline double uniform(uint64_t *state) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return ldexp((double)(*state >> 11), -52) - 1;
}

static inline double dot(int n, const double *u, const double *v) {
  double sum = 0;
  for (int i = 0; i < n; i++) sum += u[i] * v[i];
  return sum;
}

static inline double entry(const struct problem *p, int i, int j) {
  return i <= j ? p->a[i + j * p->lda] : p->a[j + i * p->lda];
}

// Chooses the eigenvalues, the minimiser and its multiplier, derives b, and hides the eigenvectors by a reflection.
// Every entry of the array outside the upper triangle is NaN.
static inline void plant(struct problem *p, enum kind kind, int n, int padding, int seed) {
  uint64_t state = (uint64_t)(seed * KINDS + kind) * MAX_ORDER + (uint64_t)n;
  double eigenvalues[MAX_ORDER], y[MAX_ORDER], c[MAX_ORDER], v[MAX_ORDER];
  snprintf(context, sizeof context, "kind %d, n %d, padding %d, seed %d", (int)kind, n, padding, seed);
  memset(p, 0, sizeof *p);
  p->n = n, p->lda = n + padding, p->itmax = 100, p->rtol = 1e-6;

  static const double LOWEST[KINDS] = {0.5, 0.5, -1, -1, -1, -1}, MULTIPLIER[KINDS] = {0, 0.7, 1.5, 1 + 1e-7, 1, 1};
  p->multiplier = MULTIPLIER[kind];
  double length = pow(10, uniform(&state));
  for (int i = 0; i < n; i++) {
    eigenvalues[i] = LOWEST[kind] + (i ? 1.1 + uniform(&state) : 0);
    y[i] = i == 0 ? length : kind == ZERO_GRADIENT ? 0 : length * uniform(&state);
    c[i] = -(eigenvalues[i] + p->multiplier) * y[i];
    p->minimum += (c[i] + eigenvalues[i] * y[i] / 2) * y[i];
    v[i] = 1.5 + uniform(&state);
  }
  p->delta = sqrt(dot(n, y, y)) * (kind == INTERIOR ? 2 : 1);

  // With Q = I - beta v v', b = Q c and A = Q diag(eigenvalues) Q.
  double beta = 2 / dot(n, v, v), along = beta * dot(n, v, c), curvature = 0;
  for (int i = 0; i < n; i++) curvature += beta * eigenvalues[i] * v[i] * v[i];
  for (int j = 0; j < n; j++) {
    p->b[j] = c[j] - along * v[j];
    for (int i = 0; i < p->lda; i++)
      p->a[i + j * p->lda] =
          i > j ? NAN : (i == j) * eigenvalues[i] + beta * v[i] * v[j] * (curvature - eigenvalues[i] - eigenvalues[j]);
  }
}

// Every output starts with a value that dgqt must replace.
static inline struct answer solve(struct problem *p) {
  struct answer s = {NAN, NAN, {0}, -1, -1};
  for (int i = 0; i < MAX_ORDER; i++) s.x[i] = NAN;
  dgqt_(&p->n, p->a, &p->lda, p->b, &p->delta, &p->rtol, &p->atol, &p->itmax, &s.par, &s.f, s.x, &s.info, &s.iter, NULL,
        NULL, NULL);
  return s;
}

#endif
