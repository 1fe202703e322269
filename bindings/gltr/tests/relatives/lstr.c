/* LSTR, and what it shares with LSRT. */
#include "fit.h"

#include "galahad_lstr.h"

struct caller {
  void *data;
  struct lstr_control_type control;
  struct lstr_inform_type inform;
  struct fit fit;
  double residual;
};

static struct caller new_caller(void) {
  struct caller c = {.fit = new_fit()};
  ipc_ status = 99;
  lstr_initialize(&c.data, &c.control, &status);
  CHECK(status == 0);
  return c;
}

static void finish(struct caller *c) {
  lstr_terminate(&c->data, &c->control, &c->inform);
  CHECK(c->data == NULL && c->inform.status == 0);
}

/* Imports the controls, and serves a whole solve that starts with this status. */
static ipc_ solve(struct caller *c, ipc_ status, double radius) {
  struct fit *f = &c->fit;
  ipc_ other;
  lstr_import_control(&c->control, &c->data, &other);
  do {
    reply(f, status);
    lstr_solve_problem(&c->data, &status, f->m, f->n, radius, f->x, f->u, f->v);
  } while (status > 0);
  lstr_information(&c->data, &c->inform, &other);
  CHECK(other == 0 && c->inform.status == status);
  if (f->m == M && (status == 0 || status == -18 || status == -19 || status == -30)) {
    c->residual = check_fit(f, c->inform.multiplier, c->inform.x_norm, c->inform.r_norm, c->inform.Atr_norm);
    CHECK(length(f->x, N) <= radius * (1 + 1e-12) && c->inform.multiplier >= 0);
    if (c->inform.multiplier > 0) CHECK_NEAR(length(f->x, N), radius, 1e-9);
  }
  return status;
}

static void has_galahads_structs(void) {
  struct caller c = new_caller();
  ipc_ status;
  CHECK(sizeof c.control == (sizeof(ipc_) == 4 ? 120 : 168) && sizeof c.inform == (sizeof(ipc_) == 4 ? 152 : 184));
  CHECK(c.control.print_gap == 1 && c.control.itmax_on_boundary == -1 && c.control.extra_vectors == 0);
  CHECK(c.control.stop_relative == 0x1p-26 && c.control.time_limit == -1 && !c.control.steihaug_toint);
  lstr_information(&c.data, &c.inform, &status);
  CHECK(c.inform.iter == -1 && c.inform.biter_max == -1 && c.inform.multiplier == 0 && c.inform.biter_mean == -1);
  finish(&c);
}

static void solves_and_reuses_the_basis(void) {
  struct caller c = new_caller();
  CHECK(solve(&c, 1, 100) == 0 && c.residual <= 2e-8 && c.inform.multiplier == 0 && c.inform.iter_pass2 == 0);
  CHECK(solve(&c, 5, 2) == 0 && c.residual <= 2e-8 && c.inform.multiplier > 0);
  CHECK(solve(&c, 1, 2) == 0 && c.residual <= 2e-8 && c.fit.products <= c.inform.iter + 2);
  CHECK(c.inform.iter_pass2 == c.inform.iter && c.inform.biters == 0);
  CHECK(solve(&c, 5, 1) == 0 && c.residual <= 2e-8 && c.inform.iter == 0 && c.fit.products <= 1);
  CHECK(solve(&c, 5, INFINITY) == 0 && c.residual <= 2e-8 && c.inform.iter > 0);
  c.control.space_critical = true;
  CHECK(solve(&c, 5, 2) == 0 && c.residual <= 2e-8 && c.fit.products > c.inform.iter + 2);
  finish(&c);
}

static void keeps_to_limits(void) {
  struct caller c = new_caller();
  c.control.itmax = 3;
  CHECK(solve(&c, 1, 100) == -18 && c.inform.iter == 3);
  CHECK(solve(&c, 5, 50) == -18);
  CHECK(solve(&c, 1, 1) == 0 && c.inform.iter == 3 && c.residual > 1e-6);
  c.control.itmax = 0;
  CHECK(solve(&c, 1, 1) == -18 && c.inform.iter == 0 && c.inform.x_norm == 0);
  c.control.itmax = -1;
  c.control.itmax_on_boundary = 2;
  CHECK(solve(&c, 1, 1) == 0 && c.inform.iter == 3);
  c.control.stop_relative = 0.5;
  CHECK(solve(&c, 1, 100) == 0 && c.inform.iter < 5);
  c.control.itmin = 5;
  CHECK(solve(&c, 1, 100) == 0 && c.inform.iter == 5);
  c.control.itmax = 4;
  CHECK(solve(&c, 1, 100) == -18 && c.inform.iter == 4);
  c.control.itmax = -1;
  c.control.stop_relative = 0;
  c.control.time_limit = 1e-9;
  CHECK(solve(&c, 1, 100) == -19);
  finish(&c);
}

static void stops_early(void) {
  struct caller c = new_caller();
  CHECK(solve(&c, 1, 4) == 0);
  double start = length(c.fit.b, M), best = c.inform.r_norm;
  c.control.fraction_opt = 0.9;
  CHECK(solve(&c, 1, 4) == 0 && start - c.inform.r_norm >= 0.9 * (start - best) && c.residual > 1e-4);
  c.control.steihaug_toint = true;
  CHECK(solve(&c, 1, 4) == -30 && c.inform.multiplier == 0 && c.inform.r_norm > best && c.inform.r_norm < start);
  CHECK_NEAR(c.inform.x_norm, 4, 1e-10);
  CHECK(solve(&c, 5, 100) == 0 && c.residual <= 2e-8);
  finish(&c);
}

static void prints_chosen_iterations(void) {
  struct caller c = new_caller();
  int lines[2] = {0};
  c.control.print_level = 1;
  c.control.start_print = 2;
  c.control.stop_print = 8;
  strcpy(c.control.prefix, "\"@\"");
  for (int k = 0; k < 2; k++) {
    c.control.print_gap = 1 + k;
    start_capture();
    solve(&c, 1, 100);
    for (const char *text = end_capture(); *text; text++) lines[k] += *text == '@';
  }
  CHECK(lines[0] == 6 && lines[1] == 3);
  finish(&c);
}

static void takes_empty_data(void) {
  struct caller c = new_caller();
  memset(c.fit.b, 0, sizeof c.fit.b);
  CHECK(solve(&c, 1, 1) == 0 && c.inform.x_norm == 0);
  c.fit.m = 0;
  c.fit.x[0] = 1;
  CHECK(solve(&c, 1, 1) == 0 && length(c.fit.x, N) == 0);
  finish(&c);
}

static void refuses_bad_input(void) {
  struct caller c = new_caller();
  struct fit *f = &c.fit;
  CHECK(solve(&c, -1, 1) == -25 && solve(&c, 1, 0) == -3 && solve(&c, 1, NAN) == -3);
  f->m = -1;
  CHECK(solve(&c, 1, 1) == -3);
  *f = new_fit();
  f->b[3] = INFINITY;
  CHECK(solve(&c, 1, 1) == -3);
  *f = new_fit();
  f->transpose_error = 1;
  CHECK(solve(&c, 1, 100) == -3);

  ipc_ status = 1;
  reply(f, status);
  lstr_solve_problem(&c.data, &status, M, N, 1, f->x, f->u, f->v);
  CHECK(status == 3);
  lstr_solve_problem(&c.data, &status, M - 1, N, 1, f->x, f->u, f->v);
  CHECK(status == -3);
  finish(&c);
}

int main(void) {
  has_galahads_structs();
  solves_and_reuses_the_basis();
  keeps_to_limits();
  stops_early();
  prints_chosen_iterations();
  takes_empty_data();
  refuses_bad_input();
  return failures != 0;
}
