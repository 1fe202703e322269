/* LSRT. lstr.c tests what the two share. */
#include "fit.h"

#include "galahad_lsrt.h"

static void *data;
static struct lsrt_control_type control;
static struct lsrt_inform_type inform;
static struct fit fit;
static double residual;

/* Imports the controls, and serves a whole solve that starts with this status. */
static ipc_ solve(ipc_ status, double power, double weight) {
  ipc_ other;
  lsrt_import_control(&control, &data, &other);
  do {
    reply(&fit, status);
    lsrt_solve_problem(&data, &status, M, N, power, weight, fit.x, fit.u, fit.v);
  } while (status > 0);
  lsrt_information(&data, &inform, &other);
  CHECK(other == 0 && inform.status == status);
  if (status == 0 || status == -18) {
    double norm = length(fit.x, N), multiplier = weight * pow(norm, power - 2);
    residual = check_fit(&fit, multiplier, inform.x_norm, inform.r_norm, inform.Atr_norm);
    CHECK_NEAR(inform.multiplier, multiplier, 1e-8);
    CHECK_NEAR(inform.obj, inform.r_norm * inform.r_norm / 2 + weight / power * pow(norm, power), 1e-8);
  }
  return status;
}

static void solves_and_reuses_the_basis(void) {
  CHECK(solve(1, 3, 0) == 0 && residual <= 2e-8);
  CHECK(solve(1, 2, 1) == 0 && residual <= 2e-8 && inform.iter_pass2 == 0);
  CHECK(solve(1, 3, 1) == 0 && residual <= 2e-8 && inform.iter_pass2 == inform.iter && fit.products <= inform.iter + 2);
  CHECK(solve(5, 3, 5) == 0 && residual <= 2e-8 && inform.iter == 0 && fit.products <= 1);
  CHECK(solve(5, 4.5, 1e-3) == 0 && residual <= 2e-8);
}

static void stops_early(void) {
  CHECK(solve(1, 3, 0.01) == 0);
  double start = pow(length(fit.b, M), 2) / 2, best = inform.obj;
  control.fraction_opt = 0.9;
  CHECK(solve(1, 3, 0.01) == 0 && start - inform.obj >= 0.9 * (start - best) && residual > 1e-4);
  CHECK(solve(1, 2, 0.01) == 0 && residual <= 2e-8);
  control.itmax = 2;
  CHECK(solve(1, 2, 1) == 0 && inform.iter == 2);
  control.itmax = 0;
  CHECK(solve(1, 3, 1) == -18 && inform.x_norm == 0);
}

int main(void) {
  ipc_ status;
  fit = new_fit();
  lsrt_initialize(&data, &control, &status);
  CHECK(sizeof control == (sizeof(ipc_) == 4 ? 128 : 176) && sizeof inform == (sizeof(ipc_) == 4 ? 160 : 192));
  CHECK(status == 0 && control.stopping_rule == 1 && control.freq == 1 && control.stop_relative == 0x1p-26);
  solves_and_reuses_the_basis();
  stops_early();
  CHECK(solve(0, 3, 1) == -25 && solve(1, 1.5, 1) == -3 && solve(1, 3, -1) == -3);
  lsrt_terminate(&data, &control, &inform);
  CHECK(data == NULL && inform.status == 0);
  return failures != 0;
}
