/* The strict stop, against GLTR's rules applied to recomputed residuals. */
#include "caller.h"

/* The first iteration after which the squared residual of conjugate gradients is below `zero`; N if none. */
static int first_small_cg_residual(const struct caller *c, double zero) {
  double r[N], p[N] = {0}, before = 1;
  memcpy(r, c->g, sizeof r);
  for (int k = 0; k < N; k++) {
    double squares = pow(dual_norm(c, r), 2), curvature = 0;
    if (squares < zero) return k;
    for (int i = 0; i < N; i++) p[i] = -r[i] / c->m[i] + squares / before * p[i];
    for (int i = 0; i < N; i++) curvature += p[i] * c->h[i] * p[i];
    for (int i = 0; i < N; i++) r[i] += squares / curvature * c->h[i] * p[i];
    before = squares;
  }
  return N;
}

/* The first iteration whose point has a residual within the tolerance, from solves that only a cap ends. */
static int first_small_residual(const struct caller *original, double radius) {
  struct caller c = *original;
  c.control.stop_relative = c.control.rminvr_zero = 0;
  for (c.control.itmax = 1; c.control.itmax < N; c.control.itmax++) {
    solve(&c, 1, radius);
    if (residual(&c) <= original->control.stop_relative) break;
  }
  return (int)c.control.itmax;
}

static void stops_at_the_first_rule_that_holds(void) {
  int by_residual = 0, by_zero = 0;
  for (int kind = 0; kind < 48; kind++) {
    struct caller c = new_caller(kind % 2 ? -4 : 1);
    double scale = kind / 2 % 3 == 0 ? 1 : kind / 2 % 3 == 1 ? 1e-4 : 1e-7, radius = scale * (kind / 6 % 2 ? 20 : 0.5);
    for (int i = 0; i < N; i++) c.g[i] *= scale;
    if (kind / 12 % 2) use_metric(&c);
    c.control.equality_problem = kind / 24;
    c.control.stop_relative = 1e-6;
    int residual_rule = first_small_residual(&c, radius), zero_rule = first_small_cg_residual(&c, c.control.rminvr_zero);
    trs_gltr_strict(&c.data, true);
    CHECK(solve(&c, 1, radius) == 0 && c.inform.iter == (zero_rule < residual_rule ? zero_rule : residual_rule));
    CHECK(c.inform.iter_pass2 == (c.inform.multiplier == 0 ? 0 : c.inform.iter - 1));
    *(zero_rule < residual_rule ? &by_zero : &by_residual) += 1;
    finish(&c);
  }
  CHECK(by_zero >= 4 && by_residual >= 4);
}

static void a_tiny_gradient_counts_as_none_unless_certified(void) {
  struct caller c = new_caller(-4);
  for (int i = 0; i < N; i++) c.g[i] *= 1e-10;
  trs_gltr_strict(&c.data, true);
  CHECK(solve(&c, 1, 1) == 0 && c.products == 0 && norm(&c) == 0);
  trs_gltr_certify(&c.data, true);
  CHECK(solve(&c, 1, 1) == 0 && c.inform.obj < -1.99);
  trs_gltr_certify(&c.data, false);
  trs_gltr_strict(&c.data, false);
  CHECK(solve(&c, 1, 1) == 0 && c.inform.obj < -1.9);
  finish(&c);
}

static void no_curvature_ends_on_the_boundary(void) {
  struct caller c = new_caller(0);
  memset(c.h, 0, sizeof c.h);
  trs_gltr_strict(&c.data, true);
  CHECK(solve(&c, 1, 2) == -30 && c.inform.iter == 1);
  CHECK_NEAR(objective(&c), -2 * dual_norm(&c, c.g), 1e-12);
  finish(&c);
}

static void a_new_radius_never_extends_the_basis(void) {
  struct caller c = new_caller(-4);
  trs_gltr_strict(&c.data, true);
  CHECK(solve(&c, 1, 0.1) == 0);
  ipc_ size = c.inform.iter;
  CHECK(solve(&c, 4, 100) == 0 && c.products <= 1 && c.inform.iter == 0 && c.inform.iter_pass2 == size - 1);
  CHECK(residual(&c) > 1e-3);
  c.control.extra_vectors = size + 2;
  CHECK(solve(&c, 1, 0.1) == 0 && c.inform.iter_pass2 == size);
  finish(&c);
}

static void a_share_that_is_reached_inside_gives_the_crossing(void) {
  struct caller c = new_caller(0.01);
  c.control.steihaug_toint = true;
  CHECK(solve(&c, 1, 30) == -30 && c.inform.iter > 2);
  double crossing = objective(&c);
  c.control.steihaug_toint = false;
  c.control.fraction_opt = 0.1;
  trs_gltr_strict(&c.data, true);
  CHECK(solve(&c, 1, 30) == 0 && c.inform.iter_pass2 == 0 && c.inform.multiplier == 0);
  CHECK_NEAR(objective(&c), crossing, 1e-12);
  /* The first iterate has that share, so a new radius gives the Cauchy point. */
  CHECK(solve(&c, 4, 1) == 0 && c.inform.iter_pass2 == 0);
  CHECK_NEAR(c.x[1] / c.g[1], -1 / dual_norm(&c, c.g), 1e-12);
  finish(&c);
}

static void the_keyword_acts_as_the_call(void) {
  const char *const path = "strict.spc", *const values[] = {"yes", "no"};
  struct caller c = new_caller(-4);
  for (int i = 0; i < N; i++) c.g[i] *= 1e-10;
  for (int k = 0; k < 2; k++) {
    FILE *file = fopen(path, "w");
    if (!file) abort();
    fprintf(file, "BEGIN GLTR\nstop-exactly-as-gltr %s\nritz-printout-device 12\nEND\n", values[k]);
    fclose(file);
    gltr_read_specfile(&c.control, path);
    CHECK(solve(&c, 1, 1) == 0 && (norm(&c) == 0) == (k == 0));
  }
  CHECK(c.control.ritz_printout_device == 12);
  remove(path);
  finish(&c);
}

int main(void) {
  stops_at_the_first_rule_that_holds();
  a_tiny_gradient_counts_as_none_unless_certified();
  no_curvature_ends_on_the_boundary();
  a_new_radius_never_extends_the_basis();
  a_share_that_is_reached_inside_gives_the_crossing();
  the_keyword_acts_as_the_call();
  return failures > 0;
}
