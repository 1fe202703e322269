// The eigenvalues of [B u; v' t], checked against its characteristic polynomial.

#include "harness.h"

static const double U[] = {1, 1}, V[] = {1, -1};

// The modulus of the determinant at z = x + iy. For B = diag(1, 2), that is (t - z)(1 - z)(2 - z) - 1.
// MSVC has no complex arithmetic.
static double determinant_size(double t, double x, double y) {
  double real = (1 - x) * (2 - x) - y * y, imaginary = (2 * x - 3) * y;
  return hypot((t - x) * real + y * imaginary - 1, (t - x) * imaginary - y * real);
}

// Returns how many eigenvalues are complex.
static int check_eigenvalues(const trs_operator *b, double t) {
  double real[3] = {U[0], U[1]}, imaginary[3] = {V[0], V[1]};
  int complex_count = 0;
  OK(trs_border_eigenvalues(b, real, imaginary, t, real, imaginary, NULL, NULL));
  for (int i = 0; i < 3; i++) {
    CLOSE(determinant_size(t, real[i], imaginary[i]), 0, 1e-12);
    complex_count += imaginary[i] != 0;
  }
  CLOSE(real[0] + real[1] + real[2], 3 + t, 1e-12);
  CHECK(real[0] <= real[1] && real[1] <= real[2]);
  return complex_count;
}

void test_border(void) {
  trs_operator *b, *external;
  double *out = marked(10), *real = out, *imaginary = out + 3, *thresholds = out + 6, *critical = out + 8;
  OK(trs_operator_diagonal(2, (double[]){1, 2}, &b));
  OK(trs_operator_external(2, &external));
  REFUSED("b_matrix is NULL", trs_border_eigenvalues(NULL, U, V, 0, real, imaginary, thresholds, critical));
  REFUSED("v is NULL", trs_border_eigenvalues(b, U, NULL, 0, real, imaginary, thresholds, critical));
  REFUSED("imaginary is NULL", trs_border_eigenvalues(b, U, V, 0, real, NULL, thresholds, critical));
  RETURNS(TRS_ERROR_NOT_FINITE, trs_border_eigenvalues(b, U, V, NAN, real, imaginary, thresholds, critical));
  RETURNS(TRS_ERROR_UNSUPPORTED, trs_border_eigenvalues(external, U, V, 0, real, imaginary, thresholds, critical));
  CHECK(untouched(out, 10));

  OK(trs_border_eigenvalues(b, U, V, 0, real, imaginary, thresholds, critical));
  for (int side = 0; side < 2; side++) {
    double outwards = side == 0 ? -0.01 : 0.01;
    CLOSE(determinant_size(thresholds[side], critical[side], 0), 0, 1e-12);
    CHECK(check_eigenvalues(b, thresholds[side] + outwards) == 0);
    CHECK(check_eigenvalues(b, thresholds[side] - outwards) == 2);
  }
  trs_operator_free(b), trs_operator_free(external), free(out);
}
