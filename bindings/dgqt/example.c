// dgqt from C, on a hard case: b has no part along the direction of negative curvature.
#include <math.h>
#include <stdio.h>
#include <trs_dgqt.h>

int main(void) {
  const int n = 2, itmax = 50;
  const double b[] = {0, 3}, delta = 2, rtol = 1e-6, atol = 0;
  double a[] = {-2, 0, 0, 1}, par = 0, f, x[2], z[2], wa1[2], wa2[2];
  int info, iter;
  dgqt_(&n, a, &n, b, &delta, &rtol, &atol, &itmax, &par, &f, x, &info, &iter, z, wa1, wa2);
  printf("info %d, objective %g, multiplier %g\n", info, f, par);
  return info == 1 && fabs(f + 5.5) < 1e-5 ? 0 : 1;
}
