/* What each control does to the answer. */
#include "caller.h"

static void inside_and_on_the_boundary(bool metric) {
  struct caller c = new_caller(1);
  if (metric) use_metric(&c);
  c.control.f_0 = 12.5;
  CHECK(solve(&c, 1, 1e3) == 0 && is_global_minimizer(&c, 1e3));
  CHECK(c.inform.multiplier == 0 && c.inform.iter_pass2 == 0 && !c.inform.negative_curvature);
  CHECK(c.inform.piv > 0 && c.inform.curv > 0 && c.inform.rayleigh > 0 && c.inform.rayleigh <= 11);
  CHECK((c.solves > 0) == metric);

  for (int i = 0; i < N; i++) c.h[i] -= 5;
  CHECK(solve(&c, 1, 10) == 0 && is_global_minimizer(&c, 10));
  CHECK(c.inform.negative_curvature && c.inform.piv <= 0 && !c.inform.hard_case);
  CHECK(c.inform.leftmost < 0 && c.inform.leftmost >= -c.inform.multiplier);
  CHECK(c.inform.iter > 1 && c.inform.iter_pass2 == c.inform.iter && c.products <= c.inform.iter + 1);
  finish(&c);
}

static void equality(void) {
  struct caller c = new_caller(1);
  c.control.equality_problem = true;
  c.control.Lanczos_itmax = 1;
  CHECK(solve(&c, 1, 10) == 0 && is_global_minimizer(&c, 10) && c.inform.multiplier < 0);
  memset(c.g, 0, sizeof c.g);
  CHECK(solve(&c, 1, 10) == 0);
  CHECK_NEAR(norm(&c), 10, 1e-12);
  finish(&c);
}

static void new_radius(void) {
  struct caller c = new_caller(-4);
  CHECK(solve(&c, 4, 10) == 0 && is_global_minimizer(&c, 10));
  CHECK(solve(&c, 4, 1) == 0 && is_global_minimizer(&c, 1) && c.inform.iter == 0 && c.products <= 1);
  CHECK(solve(&c, 4, 30) == 0 && is_global_minimizer(&c, 30));
  for (int i = 0; i < N; i++) c.h[i] += 5;
  CHECK(solve(&c, 1, 1e3) == 0);
  c.control.boundary = true;
  CHECK(solve(&c, 4, 500) == 0 && is_global_minimizer(&c, 500) && c.inform.multiplier == 0);
  use_metric(&c);
  CHECK(solve(&c, 4, 1) == 0 && is_global_minimizer(&c, 1));
  finish(&c);
}

static void steihaug_toint(void) {
  struct caller c = new_caller(-8);
  c.control.steihaug_toint = true;
  CHECK(solve(&c, 1, 10) == -30 && c.products == 1 && c.inform.multiplier == 0);
  for (int i = 0; i < N; i++) CHECK_NEAR(c.x[i], -10 * c.g[i] / dual_norm(&c, c.g), 1e-12);
  for (int i = 0; i < N; i++) c.h[i] += 9;
  CHECK(solve(&c, 4, 1e3) == 0 && is_global_minimizer(&c, 1e3));
  double radius = 0.95 * norm(&c);
  CHECK(solve(&c, 4, radius) == -30 && c.inform.iter > 1);
  CHECK_NEAR(norm(&c), radius, 1e-12);
  c.control.f_min = objective(&c) * (1 - 1e-9);
  CHECK(solve(&c, 1, radius) == -44);
  c.control = default_control();
  CHECK(solve(&c, 4, radius) == 0 && is_global_minimizer(&c, radius));
  finish(&c);
}

static void caps(void) {
  struct caller c = new_caller(1);
  c.control.itmax = 5;
  CHECK(solve(&c, 1, 1e3) == -18 && c.inform.iter == 5 && c.products == 5);
  c.control.itmax = 0;
  CHECK(solve(&c, 1, 1e3) == -18 && c.inform.iter == 1);
  for (int i = 0; i < N; i++) c.h[i] -= 9;
  CHECK(solve(&c, 1, 100) == -18);
  c.control.itmax = 5;
  CHECK(solve(&c, 1, 100) == 0 && c.inform.iter == 5 && residual(&c) > 1e-3);
  CHECK(solve(&c, 4, 50) == 0 && c.inform.iter == 0);
  c.control.itmax = -1;
  c.control.Lanczos_itmax = 3;
  CHECK(solve(&c, 1, 100) == 0 && c.inform.iter == 4);
  CHECK(solve(&c, 4, 50) == 0 && c.inform.iter == 0);
  finish(&c);
}

static void tolerances(void) {
  struct caller c = new_caller(1);
  double size = dual_norm(&c, c.g);
  struct gltr_control_type loose[3] = {c.control, c.control, c.control};
  loose[0].stop_relative = 1e-3;
  loose[1].stop_absolute = 1e-3 * size;
  loose[2].rminvr_zero = 1e-6 * size * size;
  for (int i = 0; i < 3; i++) {
    c.control = loose[i];
    CHECK(solve(&c, 1, 1e3) == 0 && residual(&c) <= 1e-3 && residual(&c) > 1e-4);
  }
  /* GLTR would return x = 0. */
  c.control = default_control();
  for (int i = 0; i < N; i++) c.g[i] *= 1e-30;
  CHECK(solve(&c, 1, 1e3) == 0 && is_global_minimizer(&c, 1e3));
  finish(&c);
}

static void early_stops(void) {
  struct caller c = new_caller(-4);
  CHECK(solve(&c, 1, 10) == 0);
  double best = objective(&c);
  c.control.fraction_opt = 0.9;
  CHECK(solve(&c, 1, 10) == 0 && objective(&c) <= 0.9 * best && objective(&c) > 0.999 * best);
  c.control.fraction_opt = 0;
  CHECK(solve(&c, 1, 10) == 0 && c.inform.multiplier > 0);
  c.control.fraction_opt = 1;
  c.control.f_0 = 1e3;
  c.control.f_min = 1e3 + 0.9 * best;
  CHECK(solve(&c, 1, 10) == -44 && objective(&c) < c.control.f_min && c.inform.multiplier == 0);
  c.control.f_min = 1e3 + 1.1 * best;
  CHECK(solve(&c, 1, 10) == 0);
  finish(&c);
}

static void little_memory(void) {
  struct caller c = new_caller(-4);
  use_metric(&c);
  c.control.space_critical = true;
  CHECK(solve(&c, 1, 10) == 0 && is_global_minimizer(&c, 10));
  CHECK(c.products > c.inform.iter + 1 && c.products <= 2 * c.inform.iter);
  int fewest_vectors = c.products;
  c.control.extra_vectors = 20;
  CHECK(solve(&c, 1, 10) == 0 && is_global_minimizer(&c, 10) && c.products < fewest_vectors);
  /* Inside, as with conjugate gradients, nothing is generated twice. */
  c.control.extra_vectors = 0;
  for (int i = 0; i < N; i++) c.h[i] += 5;
  CHECK(solve(&c, 1, 1e3) == 0 && is_global_minimizer(&c, 1e3) && c.products <= c.inform.iter + 1);
  finish(&c);
}

static void projection(double lowest, double radius) {
  struct caller c = new_caller(lowest);
  c.control.unitm = false;
  c.zero_sum = true;
  CHECK(solve(&c, 1, radius) == 0 && residual(&c) <= 2e-8);
  double sum = 0;
  for (int i = 0; i < N; i++) sum += c.x[i];
  CHECK(fabs(sum) <= 1e-10 * norm(&c));
  finish(&c);
}

/* The multipliers dominate g, and the Krylov space ends after two steps. Yet r takes no product of its own. */
static void short_projected_solve(double radius) {
  struct caller c = new_caller(1);
  c.control.unitm = false;
  c.zero_sum = true;
  for (int i = 0; i < N; i++) {
    c.h[i] = 1 + i % 3;
    c.g[i] = 30 + i % 3 * (i % 3);
  }
  CHECK(solve(&c, 1, radius) == 0 && residual(&c) <= 2e-8 && c.inform.iter == 2 && c.products == 2);
  finish(&c);
}

/* As in the last steps of a method for equality constraints, where g is all multiplier. */
static void nothing_left_to_do(void) {
  struct caller c = new_caller(1);
  c.control.stop_absolute = 2 * dual_norm(&c, c.g);
  CHECK(solve(&c, 1, 10) == 0 && c.products == 0 && norm(&c) == 0);
  c.control = default_control();
  c.control.unitm = false;
  c.zero_sum = true;
  for (int k = 1; k <= 40; k++) {
    for (int i = 0; i < N; i++) c.g[i] = 0.1 * k;
    CHECK(solve(&c, 1, k % 2 ? 1 : 1e20) == 0 && norm(&c) <= 1e-12);
  }
  finish(&c);
}

static void rough_products(double lowest, double radius) {
  struct caller c = new_caller(lowest);
  CHECK(solve(&c, 1, radius) == 0);
  double best = objective(&c);
  c.rough = true;
  CHECK(solve(&c, 1, radius) == 0 && objective(&c) <= 0.999 * best);
  finish(&c);
}

static void certificate(bool metric) {
  struct caller c = new_caller(1);
  if (metric) use_metric(&c);
  c.h[0] = -1;
  c.g[0] = 0;
  CHECK(solve(&c, 1, 100) == 0 && c.x[0] == 0);
  trs_gltr_certify(&c.data, true);
  CHECK(solve(&c, 1, 100) == 0 && is_global_minimizer(&c, 100) && c.inform.hard_case);
  c.control.itmax = 2;
  CHECK(solve(&c, 1, 1) == -18);
  c.control.itmax = -1;
  trs_gltr_certify(&c.data, false);
  CHECK(solve(&c, 1, 100) == 0 && c.x[0] == 0);
  finish(&c);
}

int main(void) {
  for (int metric = 0; metric < 2; metric++) {
    inside_and_on_the_boundary(metric);
    certificate(metric);
  }
  equality();
  new_radius();
  steihaug_toint();
  caps();
  tolerances();
  early_stops();
  little_memory();
  projection(1, 1e3);
  projection(-4, 10);
  short_projected_solve(1);
  short_projected_solve(100);
  nothing_left_to_do();
  rough_products(1, 1e3);
  rough_products(-4, 10);
  return failures > 0;
}
