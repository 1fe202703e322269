/* LSTR's loop: least squares over a ball, and then again with half the radius. */
#include <math.h>
#include <stdbool.h>
#include <stdio.h>

#include "galahad_precision.h"
#include "galahad_cfunctions.h"
#include "galahad_lstr.h"

enum { M = 3, N = 2 };
static const rpc_ a[M][N] = {{1, 0}, {1, 1}, {1, 2}}, b[M] = {1, 3, 4};

/* Returns whether x is stationary and on the boundary. */
static bool solve(void **data, ipc_ status, rpc_ radius) {
  rpc_ x[N], u[M], v[N];
  do {
    for (int i = 0; i < M; i++) {
      if (status == 1 || status == 4 || status == 5) u[i] = b[i];
      for (int j = 0; status == 2 && j < N; j++) u[i] += a[i][j] * v[j];
      for (int j = 0; status == 3 && j < N; j++) v[j] += a[i][j] * u[i];
    }
    lstr_solve_problem(data, &status, M, N, radius, x, u, v);
  } while (status > 0);

  struct lstr_inform_type inform;
  lstr_information(data, &inform, &status);
  printf("status %" d_ipc_ ", misfit %g, multiplier %g\n", inform.status, inform.r_norm, inform.multiplier);
  rpc_ residual[N] = {inform.multiplier * x[0], inform.multiplier * x[1]};
  for (int i = 0; i < M; i++) {
    for (int j = 0; j < N; j++) residual[j] += a[i][j] * (a[i][0] * x[0] + a[i][1] * x[1] - b[i]);
  }
  return inform.status == 0 && hypot(residual[0], residual[1]) < 1e-7 && fabs(hypot(x[0], x[1]) - radius) < 1e-10;
}

int main(void) {
  void *data;
  struct lstr_control_type control;
  struct lstr_inform_type inform;
  ipc_ status;
  lstr_initialize(&data, &control, &status);
  control.stop_relative = 1e-10;
  lstr_import_control(&control, &data, &status);

  bool is_right = solve(&data, 1, 1.0) && solve(&data, 5, 0.5);

  lstr_terminate(&data, &control, &inform);
  return is_right ? 0 : 1;
}
