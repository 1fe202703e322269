// A complete trust-region Newton method, on the energy of a lattice with 100,000 sites:
//
//   f(x) = (x'x)^2 / 4 + sum x[i]^4 / 4 - x'Ax / 2,
//
// where A couples neighbours and has a potential well in the middle. It starts at x = 0, a saddle
// point: the gradient is 0 there, so only negative curvature leads away. A rejected step is solved
// again with a smaller radius, which costs next to no products.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "trs.h"

enum { N = 100000, MAX_STEPS = 50 };

static double well[N], x[N], gradient[N], step[N], trial[N];

static double dot(const double *u, const double *v) {
  double sum = 0;
  for (int i = 0; i < N; i++) sum += u[i] * v[i];
  return sum;
}

// Entry i of A v.
static double coupled(const double *v, int i) {
  return well[i] * v[i] + (i > 0 ? v[i - 1] : 0) + (i < N - 1 ? v[i + 1] : 0);
}

static double energy(const double *v) {
  double mass = dot(v, v), sum = mass * mass / 4;
  for (int i = 0; i < N; i++) sum += v[i] * (v[i] * v[i] * v[i] / 4 - coupled(v, i) / 2);
  return sum;
}

// Sets the gradient at x, and returns x'x.
static double differentiate(void) {
  double mass = dot(x, x);
  for (int i = 0; i < N; i++) gradient[i] = (mass + x[i] * x[i]) * x[i] - coupled(x, i);
  return mass;
}

// y = H v for the Hessian at x. The context holds x'x.
static int hessian(void *context, int64_t n, const double *v, double *y) {
  double mass = *(const double *)context, along = 2 * dot(x, v);
  for (int i = 0; i < n; i++) y[i] = (mass + 3 * x[i] * x[i]) * v[i] + along * x[i] - coupled(v, i);
  return 0;
}

static void require(trs_status status) {
  if (trs_status_has_point(status)) return;
  fprintf(stderr, "%s: %s\n", trs_status_name(status), trs_last_error());
  exit(1);
}

// Returns 1 once the model proves that no step within the radius gains anything.
static int minimize(trs_solver *solver, const trs_operator *h, double *mass) {
  const trs_result *result = trs_get_result(solver);
  double f = energy(x), radius = 10;
  int moved = 1;
  printf("step           energy  gradient    radius  products  kind\n");
  for (int k = 1; k <= MAX_STEPS; k++) {
    if (moved) {
      *mass = differentiate();
      require(trs_set_objective(solver, h, gradient));  // also says that H has changed
    }
    require(trs_set_ball(solver, radius));
    require(trs_solve(solver, step));
    printf("%4d %16.12f %9.1e %9.3f %9d  %-9s", k, f, sqrt(dot(gradient, gradient)), radius, (int)result->products,
           trs_kind_name(result->kind));
    if (result->certified && -result->objective <= 1e-14 * fabs(f)) {
      printf("  converged\n");
      return 1;
    }

    for (int i = 0; i < N; i++) trial[i] = x[i] + step[i];
    double f_trial = energy(trial), agreement = (f_trial - f) / result->objective;
    if (agreement < 0.25) radius = result->constraint / 2;
    if (agreement > 0.75) radius = fmax(radius, 2 * result->constraint);
    moved = agreement > 0.1;
    printf(moved ? "  accepted\n" : "  rejected\n");
    if (moved) {
      for (int i = 0; i < N; i++) x[i] = trial[i];
      f = f_trial;
    }
  }
  return 0;
}

// f is convex in the squares of the entries, so a stationary point of one sign is its global minimiser.
static int is_global_minimizer(void) {
  double sign = x[N / 2] > 0 ? 1 : -1;
  for (int i = 0; i < N; i++)
    if (sign * x[i] < -1e-6) return 0;
  return sqrt(dot(gradient, gradient)) < 1e-5 && energy(x) < 0;
}

int main(void) {
  for (int i = 0; i < N; i++) well[i] = 4 / (1 + pow((i - N / 2) / 4.0, 2));
  trs_operator *h;
  trs_solver *solver;
  double mass = 0;
  require(trs_operator_callback(N, hessian, &mass, &h));
  require(trs_solver_new(N, &solver));
  int converged = minimize(solver, h, &mass);
  trs_solver_free(solver);
  trs_operator_free(h);
  return converged && is_global_minimizer() ? 0 : 1;
}
