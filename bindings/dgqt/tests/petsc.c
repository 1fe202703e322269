// Beside gqt, which is PETSc's port of dgqt, on the same problems.

#include "problem.h"

// PETSc exports it, but declares it in no installed header. These are its types with real doubles and 32-bit indices.
int gqt(int n, double *a, int lda, double *b, double delta, double rtol, double atol, int itmax, double *par, double *f,
        double *x, int *info, int *iterations, double *z, double *wa1, double *wa2);

static struct problem ours, theirs;

// Returns whether gqt converged.
static int compare(enum kind kind, int n, int seed) {
  static const double RTOLS[] = {1e-2, 1e-6, 1e-10};
  plant(&ours, kind, n, 0, seed);
  ours.rtol = RTOLS[seed % 3];
  // Away from the planted radius too.
  if (seed % 2) ours.delta *= seed % 4 == 1 ? 0.3 : 3;
  theirs = ours;

  struct answer s = solve(&ours), t = {0};
  double work[3][MAX_ORDER], share = (1 - ours.rtol) * (1 - ours.rtol);
  CHECK(!gqt(n, theirs.a, n, theirs.b, theirs.delta, theirs.rtol, 0, theirs.itmax, &t.par, &t.f, t.x, &t.info, &t.iter,
             work[0], work[1], work[2]));
  CHECK(s.info == 1);
  CHECK(!memcmp(ours.a, theirs.a, sizeof ours.a));
  if (t.info != 1) return 0;
  // gqt's point may be outside the ball by rtol, and gain (1 + rtol)^2 by that.
  CHECK(s.f * (1 + ours.rtol) * (1 + ours.rtol) <= share * t.f);
  CHECK(t.f <= share * s.f);
  return 1;
}

int main(void) {
  static const int ORDERS[] = {2, 3, 5, 10, 24, 40};
  int count = 0, converged = 0;
  for (int kind = 0; kind < KINDS; kind++)
    for (int k = 0; k < 6; k++)
      for (int seed = 0; seed < 24; seed++, count++) converged += compare((enum kind)kind, ORDERS[k], seed);
  printf("dgqt: gqt reports info = 1 on %d of %d problems\n", converged, count);
  CHECK(converged > count / 2);
  return failures != 0;
}
