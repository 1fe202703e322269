/* The binary layout, the order of calls, bad input and printing. */
#include "caller.h"

#include <float.h>
#include <stddef.h>

#define CONTROL(name) offsetof(struct gltr_control_type, name)
#define INFORM(name) offsetof(struct gltr_inform_type, name)

/* The figures are GALAHAD 5.5's on 64-bit platforms, with 32-bit integers. */
static void layout(void) {
  if (sizeof(void *) != 8 || sizeof(ipc_) != 4) return;
  const size_t found_and_expected[][2] = {
      {sizeof(struct gltr_control_type), 152}, {CONTROL(error), 4}, {CONTROL(out), 8}, {CONTROL(print_level), 12},
      {CONTROL(itmax), 16}, {CONTROL(Lanczos_itmax), 20}, {CONTROL(extra_vectors), 24},
      {CONTROL(ritz_printout_device), 28}, {CONTROL(stop_relative), 32}, {CONTROL(stop_absolute), 40},
      {CONTROL(fraction_opt), 48}, {CONTROL(f_min), 56}, {CONTROL(rminvr_zero), 64}, {CONTROL(f_0), 72},
      {CONTROL(unitm), 80}, {CONTROL(steihaug_toint), 81}, {CONTROL(boundary), 82}, {CONTROL(equality_problem), 83},
      {CONTROL(space_critical), 84}, {CONTROL(deallocate_error_fatal), 85}, {CONTROL(print_ritz_values), 86},
      {CONTROL(ritz_file_name), 87}, {CONTROL(prefix), 118},
      {sizeof(struct gltr_inform_type), 168}, {INFORM(alloc_status), 4}, {INFORM(bad_alloc), 8}, {INFORM(iter), 92},
      {INFORM(iter_pass2), 96}, {INFORM(obj), 104}, {INFORM(multiplier), 112}, {INFORM(mnormx), 120},
      {INFORM(piv), 128}, {INFORM(curv), 136}, {INFORM(rayleigh), 144}, {INFORM(leftmost), 152},
      {INFORM(negative_curvature), 160}, {INFORM(hard_case), 161},
  };
  for (size_t i = 0; i < sizeof found_and_expected / sizeof *found_and_expected; i++) {
    CHECK(found_and_expected[i][0] == found_and_expected[i][1]);
  }
}

static void defaults(void) {
  struct caller c = new_caller(1);
  ipc_ status;
  CHECK(c.control.error == 6 && c.control.out == 6 && c.control.itmax == -1 && c.control.Lanczos_itmax == -1);
  CHECK(c.control.stop_relative == sqrt(DBL_EPSILON) && c.control.f_min == -DBL_MAX / 2 && c.control.unitm);
  CHECK(strcmp(c.control.ritz_file_name, "gltr_ritz.dat                 ") == 0);
  gltr_information(&c.data, &c.inform, &status);
  CHECK(c.inform.status == 0 && c.inform.iter == -1 && c.inform.obj == DBL_MAX && strlen(c.inform.bad_alloc) == 80);

  /* With no import, edits do not count and the tolerance is that of rounding. Any status starts. */
  c.control.itmax = 1;
  memcpy(c.r, c.g, sizeof c.r);
  for (status = step(&c, 0, 1e3); status > 0;) status = step(&c, status, 1e3);
  CHECK(status == 0 && residual(&c) < 1e-12);
  finish(&c);
}

static void interruptions(void) {
  struct caller c = new_caller(-4);
  ipc_ status = step(&c, step(&c, 1, 10), 10);
  gltr_information(&c.data, &c.inform, &status);
  CHECK(c.inform.status == 3 && c.inform.iter == 2 && status == 0);
  for (status = step(&c, status, 10); status > 0;) status = step(&c, status, 10);
  gltr_information(&c.data, &c.inform, &status);
  CHECK(c.inform.status == 0 && is_global_minimizer(&c, 10));

  for (ipc_ entry = 1; entry <= 4; entry += 3) {
    CHECK(step(&c, 1, 10) == 3);
    CHECK(solve(&c, entry, 5) == 0 && is_global_minimizer(&c, 5));
  }
  CHECK(step(&c, 1, 10) == 3);
  c.n = 1;
  CHECK(step(&c, 3, 10) == -3);
  CHECK(solve(&c, 4, 5) == 0 && is_global_minimizer(&c, 5));
  CHECK(step(&c, 1, 10) == 3);
  finish(&c);
  CHECK(step(&c, 1, 10) == -3);
  finish(&c);
}

static void bad_input(void) {
  struct caller c = new_caller(-4);
  c.x[0] = 7;
  CHECK(solve(&c, 1, 0) == -3 && solve(&c, 4, -1) == -3 && solve(&c, 1, NAN) == -3);
  c.n = 0;
  CHECK(solve(&c, 1, 1) == -3);
  c.n = N;
  c.control.stop_relative = NAN;
  CHECK(solve(&c, 1, 1) == -3);
  c.control = default_control();
  c.g[3] = NAN;
  CHECK(solve(&c, 1, 1) == -3 && c.x[0] == 7);
  c.g[3] = 1;
  c.h[3] = INFINITY;
  CHECK(solve(&c, 1, 1) == -3 && c.x[0] == 0);
  c.h[3] = 1;
  CHECK(solve(&c, 1, INFINITY) == -7);
  c.control.unitm = false;
  for (int i = 0; i < N; i++) c.m[i] = -1;
  CHECK(solve(&c, 1, 1) == -15);
  use_metric(&c);
  CHECK(solve(&c, 4, 1) == 0 && is_global_minimizer(&c, 1));
  finish(&c);
}

static void a_foreign_handle_is_left_alone(void) {
  struct caller c = {.n = N};
  void *foreign[64] = {0}, *const zeros[64] = {0};
  ipc_ status;
  c.data = foreign;
  start_capture();
  trs_gltr_certify(&c.data, true);
  trs_gltr_strict(&c.data, true);
  const char *complaints = end_capture();
  CHECK(strstr(complaints, "trs_gltr_certify has no effect") && strstr(complaints, "trs_gltr_strict has no effect"));
  gltr_import_control(&c.control, &c.data, &status);
  CHECK(status == -3 && step(&c, 1, 1) == -3);
  gltr_information(&c.data, &c.inform, &status);
  CHECK(status == -3);
  gltr_terminate(&c.data, &c.control, &c.inform);
  CHECK(c.inform.status == -3 && c.data == foreign && memcmp(foreign, zeros, sizeof zeros) == 0);
}

/* Neither n nor a cap may be cut to its low 32 bits, which would make them 1. */
static void integers_beyond_32_bits(void) {
#ifdef INTEGER_64
  struct caller c = new_caller(-4);
  ipc_ status = 1;
  gltr_solve_problem(&c.data, &status, 1 - ((ipc_)1 << 32), 1, c.x, c.r, c.vector);
  CHECK(status == -3);
  c.control.itmax = c.control.Lanczos_itmax = ((ipc_)1 << 32) + 1;
  CHECK(solve(&c, 1, 10) == 0 && is_global_minimizer(&c, 10));
  finish(&c);
#endif
}

/* GLTR stops with -30 here. */
static void zero_curvature(void) {
  struct caller c = new_caller(0);
  c.n = 2;
  c.h[0] = -1;
  c.h[1] = c.g[0] = c.g[1] = 1;
  CHECK(solve(&c, 1, 1) == 0 && is_global_minimizer(&c, 1));
  finish(&c);
}

static const char *printed(struct caller *c, double radius) {
  start_capture();
  solve(c, 1, radius);
  return end_capture();
}

static void printing(void) {
  struct caller c = new_caller(-4);
  CHECK(!*printed(&c, 1) && !*printed(&c, -1));
  c.control.print_level = 1;
  strcpy(c.control.prefix, "'>> '");
  CHECK(strcmp(printed(&c, -1), ">> GLTR status -3: the radius is -1: it must be positive\n") == 0);
  int lines = 0;
  for (const char *line = printed(&c, 1); *line; line = strchr(line, '\n') + 1, lines++) {
    CHECK(strncmp(line, ">> ", 3) == 0);
  }
  CHECK(lines > c.inform.iter);
  c.control.print_level = 2;
  CHECK(strstr(printed(&c, 1), "boundary point"));
  c.control.out = c.control.error = -1;
  CHECK(!*printed(&c, 1) && !*printed(&c, -1));
  finish(&c);
}

int main(void) {
  layout();
  defaults();
  interruptions();
  bad_input();
  a_foreign_handle_is_left_alone();
  integers_beyond_32_bits();
  zero_curvature();
  printing();
  return failures > 0;
}
