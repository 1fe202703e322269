/* Solves a hard case with GLTR, and prints whose GLTR that was. FIRST and SECOND are the headers to include. */
#include FIRST
#include SECOND

#include <math.h>
#include <stdio.h>

int main(void) {
  const double h[2] = {-2, 1}, optimum = -4 - 1.0 / 6;
  double x[2], r[2] = {0, 1}, vector[2];
  void *data;
  struct gltr_control_type control;
  ipc_ status;
#ifdef USES_TRU
  if (tru_solve() != STAND_IN_STATUS) return 1;
#endif
  gltr_initialize(&data, &control, &status);
  trs_gltr_certify(&data, true);
  for (status = 1; status > 0;) {
    gltr_solve_problem(&data, &status, 2, 2, x, r, vector);
    for (int i = 0; status == 3 && i < 2; i++) vector[i] *= h[i];
  }
  gltr_terminate(&data, &control, NULL);
  if (status == STAND_IN_STATUS) return puts("the stand-in") < 0;
  if (status != 0 || fabs(x[1] + (h[0] * x[0] * x[0] + h[1] * x[1] * x[1]) / 2 - optimum) > 1e-8) return 1;
  return puts("trs") < 0;
}
