// The common case in one call: minimise g'x + x'Hx/2 over ||x|| <= radius, with H as a callback.
//
// This problem is a hard case. g has no component along the one direction of negative curvature,
// so a search of g's Krylov space never finds it, and stops at an objective of -0.34.

#include <math.h>
#include <stdio.h>

#include "trs.h"

enum { N = 1000 };

// y = H x for H = diag(-2, 1, 2, 1, 2, ...).
static int multiply(void *context, int64_t n, const double *x, double *y) {
  (void)context;
  y[0] = -2 * x[0];
  for (int64_t i = 1; i < n; i++) y[i] = (i % 2 ? 1 : 2) * x[i];
  return 0;
}

int main(void) {
  double g[N] = {0, 0.6, 0.8}, x[N], radius = 2, multiplier, objective;
  trs_status status = trs_minimize(N, multiply, NULL, g, radius, x, &multiplier, &objective);
  if (status != TRS_OK) {
    fprintf(stderr, "%s: %s\n", trs_status_name(status), trs_last_error());
    return 1;
  }
  printf("objective %.6f, multiplier %.6f, x = (%.4f, %.4f, %.4f, ...)\n", objective, multiplier, x[0], x[1], x[2]);

  // By hand: the multiplier is 2, so x[1] = x[2] = -0.2, and x[0] makes up the radius.
  return fabs(objective + 4.14) < 1e-8 && fabs(x[0] * x[0] - 3.92) < 1e-6 ? 0 : 1;
}
