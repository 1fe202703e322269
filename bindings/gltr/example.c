/* GLTR's loop on a hard case. The Krylov space of g misses the negative curvature, so the first
   solve stops at a saddle point, as GLTR does; the second, with the certificate, finds the minimum. */
#include <math.h>
#include <stdio.h>

#include "galahad_precision.h"
#include "galahad_cfunctions.h"
#include "galahad_gltr.h"

enum { N = 3 };
static const rpc_ diagonal[N] = {-2, 2, 2}, g[N] = {0, 2, 0};

/* Returns the objective, or NaN. */
static rpc_ solve(void **data, rpc_ radius) {
  rpc_ x[N], r[N], vector[N];
  struct gltr_inform_type inform;
  ipc_ status = 1;
  do {
    for (int i = 0; i < N; i++) {
      if (status == 1 || status == 5) r[i] = g[i];
      if (status == 3) vector[i] *= diagonal[i];
    }
    gltr_solve_problem(data, &status, N, radius, x, r, vector);
  } while (status > 0);
  gltr_information(data, &inform, &status);
  printf("status %" d_ipc_ ", objective %g, multiplier %g\n", inform.status, inform.obj, inform.multiplier);
  return inform.status == 0 ? inform.obj : NAN;
}

int main(void) {
  void *data;
  struct gltr_control_type control;
  struct gltr_inform_type inform;
  ipc_ status;
  gltr_initialize(&data, &control, &status);
  control.stop_relative = 1e-10;
  gltr_import_control(&control, &data, &status);

  rpc_ saddle = solve(&data, 2);
  trs_gltr_certify(&data, true);
  rpc_ minimum = solve(&data, 2);

  gltr_terminate(&data, &control, &inform);
  return fabs(saddle + 1) < 1e-8 && fabs(minimum + 4.5) < 1e-8 ? 0 : 1;
}
