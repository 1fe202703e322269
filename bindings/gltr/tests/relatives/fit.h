/* A least-squares problem, and a caller's replies to LSTR and LSRT. Column j of A has entries in rows j and j + 1. */
#ifndef FIT_H
#define FIT_H

#include "../check.h"

enum { N = 60, M = N + 1 };

struct fit {
  ipc_ m, n;
  double b[M], x[N], u[M], v[N];
  double transpose_error; /* added to the second entry of each column, in products with A' */
  int products;
};

static inline double diagonal_entry(int j) { return 1 + 2.0 * j / N; }

static inline struct fit new_fit(void) {
  struct fit f = {.m = M, .n = N};
  for (int i = 0; i < M; i++) f.b[i] = 1 + sin(i);
  return f;
}

/* u += A v and v += A'u. */
static inline void add_product(const double *v, double *u) {
  for (int j = 0; j < N; j++) u[j] += diagonal_entry(j) * v[j], u[j + 1] += v[j] / 2;
}

static inline void add_transposed(const double *u, double *v, double error) {
  for (int j = 0; j < N; j++) v[j] += diagonal_entry(j) * u[j] + (0.5 + error) * u[j + 1];
}

static inline void reply(struct fit *f, ipc_ status) {
  if (status == 1 || status == 5) memcpy(f->u, f->b, sizeof f->u);
  if (status == 2) add_product(f->v, f->u);
  if (status == 3) add_transposed(f->u, f->v, f->transpose_error);
  f->products = status == 1 || status == 5 ? 0 : f->products + (status == 2);
}

static inline double length(const double *v, int n) {
  double sum = 0;
  for (int i = 0; i < n; i++) sum = hypot(sum, v[i]);
  return sum;
}

/* Checks the norms that the library reports, and v. Returns the residual of stationarity over the norm of A'b. */
static inline double check_fit(const struct fit *f, double multiplier, double x_norm, double r_norm, double Atr_norm) {
  double r[M], gradient[N] = {0}, at_zero[N] = {0}, error = 0;
  for (int i = 0; i < M; i++) r[i] = -f->b[i];
  add_product(f->x, r);
  add_transposed(r, gradient, 0);
  add_transposed(f->b, at_zero, 0);
  for (int j = 0; j < N; j++) {
    error = hypot(error, gradient[j] - f->v[j]);
    gradient[j] += multiplier * f->x[j];
  }
  double scale = length(at_zero, N), residual = length(gradient, N);
  CHECK(error <= 1e-9 * scale && fabs(Atr_norm - residual) <= 1e-9 * scale);
  CHECK_NEAR(x_norm, length(f->x, N), 1e-9);
  CHECK_NEAR(r_norm, length(r, M), 1e-8);
  return scale > 0 ? residual / scale : residual;
}

#endif
