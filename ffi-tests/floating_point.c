// The host's traps, rounding mode and exception flags neither reach a solve nor are changed by it.

#define _GNU_SOURCE
#include <fenv.h>
#if !defined(__GLIBC__) && (defined(__x86_64__) || defined(_M_X64))
#define TRAPS_BY_MXCSR
#include <xmmintrin.h>
#endif

#include "batch.h"
#include "problem.h"

enum { N = 60, SERIOUS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

static void set_traps(void) {
#ifdef __GLIBC__
  feenableexcept(SERIOUS);
#elif defined(TRAPS_BY_MXCSR)
  _mm_setcsr(_mm_getcsr() & ~(unsigned)(_MM_MASK_INVALID | _MM_MASK_DIV_ZERO | _MM_MASK_OVERFLOW));
#endif
}

// Looks at the arithmetic itself: fegetround may read another register.
static bool rounds_upward(void) {
  volatile double one = 1, tiny = 1e-30;
  return one + tiny > one;
}

static int monitor(void *calls, const trs_progress *progress) {
  (void)progress;
  CHECK(rounds_upward() && !fetestexcept(SERIOUS));
  ++*(int *)calls;
  return 0;
}

// Returns the environment to go back to.
static fenv_t enter_other_modes(void) {
  fenv_t usual;
  feclearexcept(FE_ALL_EXCEPT);
  CHECK(fegetenv(&usual) == 0);
  fesetround(FE_UPWARD);
  set_traps();
  return usual;
}

static void solve_in_other_modes(Class class, const char *method) {
  describe("%s by %s, with traps", CLASS_NAMES[class], method);
  Problem *p = problem_new(class, N), *plain = problem_new(class, N);
  trs_solver *solver = solver_for(p, DENSE, method), *undisturbed = solver_for(plain, DENSE, method);
  int calls = 0;
  OK(solve(plain, undisturbed));
  OK(trs_set_monitor(solver, monitor, &calls));

  const fenv_t usual = enter_other_modes();
  REFUSED("radius", trs_set_ball(solver, NAN));
  REFUSED("tolerance", trs_set_real(solver, "tolerance", NAN));
  OK(solve(p, solver));
  CHECK(rounds_upward() && !fetestexcept(SERIOUS));
  fesetenv(&usual);

  CHECK(same_bits(p->x, plain->x, N) && (calls > 0 || class != BALL));
  trs_solver_free(solver), trs_solver_free(undisturbed), problem_free(p), problem_free(plain);
}

// Two of the problems have a NaN, on which a comparison would trap.
static Batch batch_with_nans(int64_t n) {
  Batch batch = batch_new(n, SHAPES + 2);
  batch.radii[SHAPES] = batch.g[(SHAPES + 1) * n] = NAN;
  return batch;
}

static void solve_dense_in_other_modes(int64_t n) {
  describe("dense problems, n = %d, with traps", (int)n);
  Batch plain = batch_with_nans(n), together = batch_with_nans(n), alone = batch_with_nans(n);
  REFUSED("radius", solve_batch(&plain, 0));

  const fenv_t usual = enter_other_modes();
  REFUSED("radius", solve_batch(&together, 0));
  CHECK(rounds_upward() && !fetestexcept(SERIOUS));
  for (int64_t k = 0; k < alone.count; k++) {
    RETURNS(plain.statuses[k], solve_alone(&alone, k, 0));
    CHECK(rounds_upward() && !fetestexcept(SERIOUS));
  }
  fesetenv(&usual);

  for (int64_t k = 0; k < plain.count; k++) CHECK(same_answer(&plain, &together, k) && same_answer(&plain, &alone, k));
  batch_free(plain), batch_free(together), batch_free(alone);
}

void test_floating_point(void) {
  const int64_t orders[] = {1, 2, 3, 8, 20, 24, 25};
  for (int k = 0; k < COUNT(orders); k++) solve_dense_in_other_modes(orders[k]);
  const char *methods[] = {"lanczos", "bordered", "direct", "parametric"};
  for (Class class = 0; class < CLASSES; class++)
    for (int k = 0; k < COUNT(methods); k++)
      if (takes(methods[k], class, DENSE)) solve_in_other_modes(class, methods[k]);
}
