/* GLRT, by a caller with diagonal H and M that recomputes all that it is told. */
#include "../check.h"

#include <float.h>

#include "galahad_glrt.h"

enum { N = 100 };

struct caller {
  void *data;
  struct glrt_control_type control;
  struct glrt_inform_type inform;
  ipc_ n;
  double power, weight, h[N], m[N], g[N], x[N], r[N];
  int products;
};

/* H has eigenvalues from `lowest` to `lowest` + 10. */
static struct caller new_caller(double lowest, double power, double weight) {
  struct caller c = {.n = N, .power = power, .weight = weight};
  ipc_ status = 99;
  glrt_initialize(&c.data, &c.control, &status);
  CHECK(status == 0);
  for (int i = 0; i < N; i++) {
    c.h[i] = lowest + 10.0 * i / (N - 1);
    c.m[i] = 1;
    c.g[i] = 1 + sin(i) / 2;
  }
  return c;
}

static void finish(struct caller *c) {
  glrt_terminate(&c->data, &c->control, &c->inform);
  CHECK(c->data == NULL && c->inform.status == 0);
}

static double norm(const struct caller *c) {
  double sum = 0;
  for (int i = 0; i < N; i++) sum += c->m[i] * c->x[i] * c->x[i];
  return sqrt(sum);
}

static double multiplier(const struct caller *c) { return c->weight * pow(norm(c), c->power - 2); }

/* Of stationarity, over the norm of g. */
static double residual(const struct caller *c) {
  double squares = 0, scale = 0, lambda = multiplier(c);
  for (int i = 0; i < N; i++) {
    squares += pow((c->h[i] + lambda * c->m[i]) * c->x[i] + c->g[i], 2) / c->m[i];
    scale += c->g[i] * c->g[i] / c->m[i];
  }
  return sqrt(squares / scale);
}

static void check_point(const struct caller *c) {
  double quadratic = c->control.f_0, error = 0;
  for (int i = 0; i < N; i++) {
    quadratic += c->x[i] * (c->g[i] + c->h[i] * c->x[i] / 2);
    error = hypot(error, c->r[i] - c->h[i] * c->x[i] - c->g[i]);
  }
  CHECK(error <= 1e-7);
  CHECK_NEAR(c->inform.xpo_norm, norm(c), 1e-9);
  CHECK_NEAR(c->inform.multiplier, multiplier(c), 1e-7);
  CHECK_NEAR(c->inform.obj, quadratic, 1e-8);
  CHECK_NEAR(c->inform.obj_regularized, quadratic + c->weight / c->power * pow(norm(c), c->power), 1e-8);
}

/* Imports the controls, and serves a whole solve that starts with this status. */
static ipc_ solve(struct caller *c, ipc_ status) {
  double vector[N];
  ipc_ other;
  glrt_import_control(&c->control, &c->data, &other);
  memcpy(c->r, c->g, sizeof c->r);
  c->products = 0;
  do {
    glrt_solve_problem(&c->data, &status, c->n, c->power, c->weight, c->x, c->r, vector);
    for (int i = 0; i < N; i++) {
      if (status == 2) vector[i] /= c->m[i];
      if (status == 3) vector[i] *= c->h[i];
    }
    c->products += status == 3;
  } while (status > 0);
  glrt_information(&c->data, &c->inform, &other);
  CHECK(other == 0 && c->inform.status == status);
  if (status == 0 || status == -18) check_point(c);
  return status;
}

static void has_galahads_structs(void) {
  struct caller c = new_caller(1, 3, 1);
  ipc_ status;
  CHECK(sizeof c.control == (sizeof(ipc_) == 4 ? 152 : 184) && sizeof c.inform == (sizeof(ipc_) == 4 ? 152 : 168));
  CHECK(c.control.itmax == -1 && c.control.stopping_rule == 1 && c.control.freq == 1 && c.control.unitm);
  CHECK(c.control.ritz_printout_device == 34 && c.control.stop_relative == 0x1p-26 && strlen(c.control.prefix) == 30);
  glrt_information(&c.data, &c.inform, &status);
  CHECK(c.inform.iter == -1 && c.inform.iter_pass2 == -1 && c.inform.obj_regularized == DBL_MAX);
  finish(&c);
}

static void solves_each_power(void) {
  const double powers[] = {2, 2.5, 3, 4};
  for (int k = 0; k < 8; k++) {
    struct caller c = new_caller(-1, powers[k / 2], 2);
    c.control.f_0 = 7;
    c.control.unitm = k % 2;
    for (int i = 0; !c.control.unitm && i < N; i++) c.m[i] = 2 + cos(3 * i);
    CHECK(solve(&c, 1) == 0 && residual(&c) <= 2e-8);
    CHECK(c.inform.negative_curvature && c.inform.leftmost < 0 && !c.inform.hard_case);
    CHECK(c.products <= c.inform.iter + 2 && c.inform.iter_pass2 == (c.power == 2 ? 0 : c.inform.iter));
    finish(&c);
  }
}

static void reuses_the_basis(void) {
  struct caller c = new_caller(-1, 3, 1);
  CHECK(solve(&c, 6) == 0 && c.inform.iter > 10);
  c.weight = 10;
  CHECK(solve(&c, 6) == 0 && residual(&c) <= 2e-8 && c.inform.iter == 0 && c.products <= 1);
  c.weight = 0.1;
  CHECK(solve(&c, 6) == 0 && residual(&c) <= 2e-8 && c.inform.iter > 0);
  c.power = 2.5;
  CHECK(solve(&c, 6) == 0 && residual(&c) <= 2e-8);
  finish(&c);
}

static void scales_the_tolerance(void) {
  struct caller c = new_caller(0.1, 3, 100);
  c.control.stop_relative = 1e-2;
  for (int i = 0; i < N; i++) c.g[i] *= 1e-3;
  ipc_ last = 0;
  for (c.control.stopping_rule = 0; c.control.stopping_rule <= 2; c.control.stopping_rule++) {
    CHECK(solve(&c, 1) == 0 && c.inform.iter > last);
    const double factors[] = {1, norm(&c), norm(&c) / c.weight};
    CHECK(residual(&c) <= 1e-2 * factors[c.control.stopping_rule]);
    last = c.inform.iter;
  }
  finish(&c);
}

/* As in GLRT, whose default rule leaves only the absolute tolerances, which it applies to the residual's square. */
static void runs_on_with_the_power_2(void) {
  struct caller c = new_caller(1, 2, 1);
  c.control.stop_relative = 0.1;
  CHECK(solve(&c, 1) == 0 && residual(&c) <= 2e-8);
  for (int i = 0; i < N; i++) c.g[i] *= 1e-12;
  CHECK(solve(&c, 1) == 0 && residual(&c) <= 1e-11);
  c.control.stopping_rule = 0;
  CHECK(solve(&c, 1) == 0 && residual(&c) <= 0.1 && residual(&c) > 0.01);
  finish(&c);
}

static void stops_early(void) {
  struct caller c = new_caller(-1, 3, 1);
  CHECK(solve(&c, 1) == 0);
  double best = c.inform.obj_regularized;
  c.control.fraction_opt = 0.9;
  CHECK(solve(&c, 1) == 0 && c.inform.obj_regularized <= 0.9 * best && residual(&c) > 1e-3);
  c.control.fraction_opt = 1;
  c.control.stop_absolute = 100;
  CHECK(solve(&c, 1) == 0 && c.inform.iter > 0 && residual(&c) < 1);
  c.control.stop_absolute = 0;
  c.control.itmax = 3;
  CHECK(solve(&c, 1) == 0 && c.inform.iter == 3);
  c.control.itmax = 0;
  CHECK(solve(&c, 1) == -18 && c.inform.iter == 1);
  c.power = 2;
  CHECK(solve(&c, 1) == 0 && c.products == 0 && norm(&c) == 0);
  finish(&c);
}

/* x = 0 meets stop_absolute, and the minimiser is so long that a residual far above g is small beside it. */
static void meets_a_loose_stop_absolute(void) {
  struct caller c = new_caller(-5, 2.5, 0.005);
  double gradient = 0;
  for (int i = 0; i < N; i++) gradient = hypot(gradient, c.g[i]);
  c.control.stop_absolute = 2 * gradient;
  CHECK(solve(&c, 1) == 0 && norm(&c) > 1e5 && residual(&c) <= 2);
  finish(&c);
}

static void stops_where_freq_allows(void) {
  struct caller c = new_caller(-1, 3, 1);
  c.control.stop_relative = 1e-2;
  CHECK(solve(&c, 1) == 0 && c.inform.iter > 2);
  ipc_ first = c.inform.iter;
  c.control.freq = first - 1;
  CHECK(solve(&c, 1) == 0 && c.inform.iter == first);
  c.control.freq = first + 2;
  c.control.fraction_opt = 0.5;
  CHECK(solve(&c, 1) == 0 && c.inform.iter == first + 3 && residual(&c) <= 1e-2);
  c.control.freq = INT32_MAX;
  c.control.itmax = first + 1;
  CHECK(solve(&c, 1) == 0 && c.inform.iter == first + 1);
  finish(&c);
}

static void finds_unboundedness(void) {
  struct caller c = new_caller(-1, 2, 0.5);
  CHECK(solve(&c, 1) == -7 && norm(&c) == 0 && c.inform.negative_curvature);
  c.power = 3;
  c.weight = 0;
  CHECK(solve(&c, 1) == -7);
  for (int i = 0; i < N; i++) c.h[i] += 2;
  CHECK(solve(&c, 1) == 0 && residual(&c) <= 2e-8);
  finish(&c);
}

static void certifies_the_hard_case(void) {
  struct caller c = new_caller(1, 3, 0.1);
  c.h[0] = -3;
  c.g[0] = 0;
  CHECK(solve(&c, 1) == 0 && multiplier(&c) < 1);
  trs_glrt_certify(&c.data, true);
  CHECK(solve(&c, 1) == 0 && residual(&c) <= 1e-7 && c.inform.hard_case);
  CHECK_NEAR(multiplier(&c), 3, 1e-7);
  c.control.itmax = 2;
  CHECK(solve(&c, 1) == -18);
  c.control.itmax = -1;
  memset(c.g, 0, sizeof c.g);
  CHECK(solve(&c, 1) == 0);
  CHECK_NEAR(multiplier(&c), 3, 1e-7);
  finish(&c);
}

static void refuses_bad_input(void) {
  const double bad[][2] = {{1.9, 1}, {NAN, 1}, {INFINITY, 1}, {3, -1}, {3, NAN}, {3, INFINITY}};
  struct caller c = new_caller(1, 3, 1);
  CHECK(solve(&c, 0) == -25);
  c.n = 0;
  CHECK(solve(&c, 1) == -3);
  c.n = N;
  c.control.unitm = false;
  for (int i = 0; i < N; i++) c.m[i] = -1;
  CHECK(solve(&c, 1) == -15);
  c.control.unitm = true;
  c.g[5] = NAN;
  CHECK(solve(&c, 1) == -3);
  c.g[5] = 1;
  for (size_t k = 0; k < sizeof bad / sizeof *bad; k++) {
    c.power = bad[k][0];
    c.weight = bad[k][1];
    CHECK(solve(&c, 1) == -3);
  }
  c.control.print_level = 1;
  c.weight = -2;
  start_capture();
  solve(&c, 1);
  CHECK(strstr(end_capture(), "GLRT status -3: the weight is -2"));

  /* GLTR leaves GLRT's handle alone. */
  struct gltr_inform_type others;
  gltr_terminate(&c.data, NULL, &others);
  CHECK(others.status == -3 && c.data);
  finish(&c);
}

int main(void) {
  has_galahads_structs();
  solves_each_power();
  reuses_the_basis();
  scales_the_tolerance();
  runs_on_with_the_power_2();
  stops_early();
  meets_a_loose_stop_absolute();
  stops_where_freq_allows();
  finds_unboundedness();
  certifies_the_hard_case();
  refuses_bad_input();
  return failures != 0;
}
