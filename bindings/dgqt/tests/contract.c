// dgqt keeps the promises of trs_dgqt.h.

#include "problem.h"

// On both sides of 24, above which the library takes another route.
static const int ORDERS[] = {1, 2, 3, 7, 24, 25, MAX_ORDER};
enum { ORDER_COUNT = sizeof ORDERS / sizeof *ORDERS };

static struct problem p, before;

// Recomputes everything from the returned point.
static void check_optimal(const struct answer *s) {
  double f = 0, squared_residual = 0, norm = sqrt(dot(p.n, s->x, s->x));
  for (int i = 0; i < p.n; i++) {
    double product = 0;
    for (int j = 0; j < p.n; j++) product += entry(&p, i, j) * s->x[j];
    f += (p.b[i] + product / 2) * s->x[i];
    squared_residual += pow(product + s->par * s->x[i] + p.b[i], 2);
  }
  double rtol = fmax(p.rtol, 1e-13);
  CHECK(f <= (1 - rtol) * (1 - rtol) * p.minimum);
  CHECK(fabs(s->f - f) <= 1e-12 * fabs(f));
  CHECK(norm <= p.delta * (1 + 1e-12));
  CHECK(s->par == 0 || fabs(norm - p.delta) <= rtol * p.delta);
  CHECK(fabs(s->par - p.multiplier) <= 1e-6 * p.multiplier);
  CHECK(sqrt(squared_residual) <= 1e-6 * p.delta);
}

static void check_origin(int info, int iter) {
  struct answer s = solve(&p);
  CHECK(s.info == info && s.iter == iter);
  CHECK(s.f == 0 && s.par == 0);
  for (int i = 0; i < p.n; i++) CHECK(s.x[i] == 0);
}

// The upper triangle and the padding are as they were, and the lower triangle mirrors the upper.
static void check_matrix(void) {
  for (int j = 0; j < p.n; j++)
    for (int i = 0; i < p.lda; i++)
      CHECK(i < p.n ? p.a[i + j * p.lda] == entry(&before, i, j) : isnan(p.a[i + j * p.lda]));
}

static void test_planted_problems(void) {
  static const double RTOLS[] = {0.1, 1e-8, 1e-11};
  for (int kind = 0; kind < KINDS; kind++)
    for (int k = 0; k < ORDER_COUNT; k++)
      for (int seed = 0; seed < 6; seed++) {
        plant(&p, (enum kind)kind, ORDERS[k], seed % 2 * MAX_PADDING, seed);
        p.rtol = RTOLS[seed % 3];
        before = p;
        struct answer s = solve(&p);
        CHECK(s.info == 1 && s.iter == 1);
        check_optimal(&s);
        check_matrix();
        CHECK(!memcmp(p.b, before.b, sizeof p.b));
        CHECK(p.n == MAX_ORDER || isnan(s.x[p.n]));
      }
}

static void test_tolerances_out_of_reach(int n) {
  static const double RTOLS[] = {0, 1e-30, -1, NAN};
  for (int k = 0; k < 4; k++) {
    plant(&p, INDEFINITE, n, 0, k);
    p.rtol = RTOLS[k];
    struct answer s = solve(&p);
    CHECK(s.info == 3);
    check_optimal(&s);
  }
}

// info = 2 says that the whole decrease is below atol, and not that the error is.
static void test_absolute_tolerance(int n) {
  plant(&p, INTERIOR, n, 0, 0);
  p.rtol = 0;
  p.atol = -1.01 * p.minimum;
  CHECK(solve(&p).info == 2);
  p.atol = -0.99 * p.minimum;
  CHECK(solve(&p).info == 3);
  p.atol = NAN;
  CHECK(solve(&p).info == 3);
}

static void test_loose_limits(int n) {
  plant(&p, HARD, n, 0, 0);
  p.itmax = 1, p.rtol = INFINITY, p.atol = INFINITY;
  struct answer s = solve(&p);
  CHECK(s.info == 1 && s.iter == 1);
  p.rtol = 1e-8;
  check_optimal(&s);
}

static void test_minimum_at_origin(int n, double rtol) {
  plant(&p, INTERIOR, n, 0, 0);
  p.rtol = rtol;
  memset(p.b, 0, sizeof p.b);
  check_origin(1, 1);
  memset(p.a, 0, sizeof p.a);
  check_origin(1, 1);
}

static void test_data_that_is_not_finite(int n, double rtol) {
  static const double VALUES[] = {NAN, INFINITY, -INFINITY};
  double *const places[] = {&p.a[0], &p.a[(n - 1) * n], &p.b[n - 1]};
  for (int k = 0; k < 18; k++) {
    plant(&p, INDEFINITE, n, 0, k);
    p.rtol = rtol;
    if (k >= 9) p.delta = 0;
    *places[k % 3] = VALUES[k / 3 % 3];
    check_origin(3, 1);
  }
}

static void test_radii(int n, double rtol) {
  plant(&p, INDEFINITE, n, 1, 0);
  p.rtol = rtol;
  before = p;
  p.delta = -1;
  check_origin(3, 0);
  check_matrix();
  p.delta = NAN;
  check_origin(3, 0);
  p.delta = 0;
  check_origin(1, 1);
  // The objective overflows, and then has no minimum.
  p.delta = 1e200;
  check_origin(3, 1);
  p.delta = INFINITY;
  check_origin(3, 1);

  plant(&p, INTERIOR, n, 0, 0);
  p.rtol = rtol, p.delta = INFINITY;
  struct answer s = solve(&p);
  CHECK(s.info == 1 && s.par == 0 && fabs(s.f - p.minimum) <= 1e-8 * -p.minimum);
}

// Whatever overflows or underflows, the outputs are finite and x is feasible.
static void test_extreme_scales(int n, double rtol) {
  static const double SCALES[] = {1e-300, 1e-100, 1, 1e100, 1e300};
  for (int k = 0; k < 125; k++) {
    plant(&p, k % 2 ? CONVEX : HARD, n, 0, k);
    for (int i = 0; i < n * n; i++) p.a[i] *= SCALES[k % 5];
    for (int i = 0; i < n; i++) p.b[i] *= SCALES[k / 5 % 5];
    p.delta *= SCALES[k / 25], p.rtol = rtol;
    struct answer s = solve(&p);
    CHECK(s.info >= 1 && s.info <= 3);
    CHECK(isfinite(s.f) && s.f <= 0 && isfinite(s.par) && s.par >= 0);
    for (int i = 0; i < n; i++) s.x[i] /= p.delta;
    CHECK(dot(n, s.x, s.x) <= 1 + 1e-11);
  }
}

static void test_counts(void) {
  plant(&p, INDEFINITE, 3, 0, 0);
  before = p;
  p.lda = 2;
  check_origin(3, 0);
  p.lda = 3, p.n = 0;
  check_origin(1, -1);
  p.n = -1;
  check_origin(3, -1);
  CHECK(!memcmp(p.a, before.a, sizeof p.a));

  p.n = 3;
  for (p.itmax = -1; p.itmax <= 0; p.itmax++) check_origin(4, 0);
  check_matrix();
}

int main(void) {
  test_planted_problems();
  test_counts();
  for (int n = 5; n <= 30; n += 25) {
    test_tolerances_out_of_reach(n);
    test_absolute_tolerance(n);
    test_loose_limits(n);
    for (int tight = 0; tight < 2; tight++) {
      double rtol = tight ? 1e-10 : 1e-4;
      test_minimum_at_origin(n, rtol);
      test_data_that_is_not_finite(n, rtol);
      test_radii(n, rtol);
      test_extreme_scales(n, rtol);
    }
  }
  return failures != 0;
}
