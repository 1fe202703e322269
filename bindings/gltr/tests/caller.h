/* A caller of GLTR with diagonal H and M, which recomputes all that it is told. */
#ifndef CALLER_H
#define CALLER_H

#include "check.h"

enum { N = 200 };

struct caller {
  void *data;
  struct gltr_control_type control;
  struct gltr_inform_type inform;
  ipc_ n;
  double h[N], m[N], g[N], x[N], r[N], vector[N];
  bool zero_sum; /* M^-1 is the projection on sum(x) = 0 */
  bool rough;    /* products with H have eight significant bits */
  double last_solved[N]; /* the last vector that M^-1 was applied to */
  int products, solves;
};

/* H has eigenvalues from `lowest` to `lowest` + 10. */
static inline struct caller new_caller(double lowest) {
  struct caller c = {.n = N};
  ipc_ status = 99;
  gltr_initialize(&c.data, &c.control, &status);
  CHECK(status == 0);
  for (int i = 0; i < N; i++) {
    c.h[i] = lowest + 10.0 * i / (N - 1);
    c.m[i] = 1;
    c.g[i] = 1 + sin(i) / 2;
  }
  return c;
}

static inline void use_metric(struct caller *c) {
  c->control.unitm = false;
  for (int i = 0; i < N; i++) c->m[i] = 2 + cos(3 * i);
}

static inline void finish(struct caller *c) {
  gltr_terminate(&c->data, &c->control, &c->inform);
  CHECK(c->data == NULL && c->inform.status == 0);
}

static inline void solve_with_m(const struct caller *c, double *v) {
  double mean = 0;
  for (int i = 0; c->zero_sum && i < c->n; i++) mean += v[i] / c->n;
  for (int i = 0; i < c->n; i++) v[i] = (v[i] - mean) / c->m[i];
}

static inline double eight_bits(double value) {
  int exponent;
  double mantissa = frexp(value, &exponent);
  return ldexp(round(256 * mantissa), exponent - 8);
}

/* One call, and the reply to it. */
static inline ipc_ step(struct caller *c, ipc_ status, double radius) {
  if (status == 1 || status == 4) memcpy(c->r, c->g, sizeof c->r);
  gltr_solve_problem(&c->data, &status, c->n, radius, c->x, c->r, c->vector);
  if (status == 2) memcpy(c->last_solved, c->vector, sizeof c->vector);
  if (status == 2) solve_with_m(c, c->vector);
  for (int i = 0; status == 3 && i < c->n; i++) c->vector[i] *= c->h[i];
  for (int i = 0; status == 3 && c->rough && i < c->n; i++) c->vector[i] = eight_bits(c->vector[i]);
  c->solves += status == 2;
  c->products += status == 3;
  return status;
}

static inline double objective(const struct caller *c) {
  double sum = c->control.f_0;
  for (int i = 0; i < c->n; i++) sum += c->x[i] * (c->g[i] + c->h[i] * c->x[i] / 2);
  return sum;
}

static inline double norm(const struct caller *c) {
  double sum = 0;
  for (int i = 0; i < c->n; i++) sum += c->m[i] * c->x[i] * c->x[i];
  return sqrt(sum);
}

static inline double dual_norm(const struct caller *c, const double *v) {
  double solved[N], sum = 0;
  memcpy(solved, v, sizeof solved);
  solve_with_m(c, solved);
  for (int i = 0; i < c->n; i++) sum += c->m[i] * solved[i] * solved[i];
  return sqrt(sum);
}

/* Of stationarity, over the norm of g. */
static inline double residual(const struct caller *c) {
  double v[N] = {0};
  for (int i = 0; i < c->n; i++) v[i] = (c->h[i] + c->inform.multiplier * c->m[i]) * c->x[i] + c->g[i];
  return dual_norm(c, v) / dual_norm(c, c->g);
}

static inline void check_point(const struct caller *c, double radius) {
  CHECK(norm(c) <= radius * (1 + 1e-12));
  CHECK_NEAR(c->inform.mnormx, norm(c), 1e-9);
  CHECK_NEAR(c->inform.obj, objective(c), c->rough ? 1e-2 : 1e-9);
  double error = 0, size = 0;
  for (int i = 0; i < c->n; i++) {
    error = hypot(error, c->r[i] - c->h[i] * c->x[i] - c->g[i]);
    size = hypot(size, fabs(c->h[i] * c->x[i]) + fabs(c->g[i]));
  }
  CHECK(error <= (c->rough ? 1e-2 : 1e-7) * size);
  CHECK(c->control.unitm || memcmp(c->last_solved, c->r, (size_t)c->n * sizeof *c->r) == 0);
}

/* Imports the controls, and serves a whole solve that starts with this status. */
static inline ipc_ solve(struct caller *c, ipc_ entry, double radius) {
  ipc_ status, informed;
  gltr_import_control(&c->control, &c->data, &status);
  CHECK(status == 1);
  c->products = c->solves = 0;
  for (status = step(c, entry, radius); status > 0;) status = step(c, status, radius);
  gltr_information(&c->data, &c->inform, &informed);
  CHECK(informed == 0 && c->inform.status == status);
  if (status == 0 || status == -18 || status == -30 || status == -44) check_point(c, radius);
  return status;
}

static inline bool is_global_minimizer(const struct caller *c, double radius) {
  double multiplier = c->inform.multiplier;
  bool holds = residual(c) <= 2e-8 && (multiplier >= 0 || c->control.equality_problem);
  for (int i = 0; i < c->n; i++) holds &= c->h[i] + multiplier * c->m[i] >= -1e-7;
  return holds && (multiplier == 0 || fabs(norm(c) - radius) <= 1e-10 * radius);
}

#endif
