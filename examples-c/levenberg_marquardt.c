/* Fits two exponential decays to noisy measurements, by the Levenberg-Marquardt method.

   Each step p minimises ||Jp + r|| within the trust region ||Dp|| <= radius, where r holds the residuals, J is their
   Jacobian, and the diagonal D has the largest length that each column of J has had. The solver factorises the
   stored J and never forms J'J, and after a rejected step it uses the same factorisation again. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "trs.h"

enum { SAMPLES = 60, PARAMETERS = 4, MAX_STEPS = 200 };

/* An amplitude and a rate for each decay. They differ widely in scale, which D makes up for. */
static const double TRUTH[PARAMETERS] = {500, 0.03, 120, 0.004};
static const double START[PARAMETERS] = {10, 0.1, 10, 0.001};
static const double INTERVAL = 10, NOISE = 0.5;

/* Shares of the predicted decrease: a step with less than POOR is rejected, and one with more than GOOD lets the
   region grow. */
static const double POOR = 0.1, GOOD = 0.75;
/* The fit ends when no step is predicted to gain this share of the sum of squares. */
static const double NEGLIGIBLE = 1e-12;

static double model(const double *p, double t) { return p[0] * exp(-p[1] * t) + p[2] * exp(-p[3] * t); }

static double measured(int i) { return model(TRUTH, INTERVAL * i) + NOISE * sin((double)i * i); }

static double dot(const double *u, const double *v) {
  double sum = 0;
  for (int i = 0; i < SAMPLES; i++) sum += u[i] * v[i];
  return sum;
}

/* Writes b = -r, and returns half of the sum of squares. */
static double evaluate(const double *p, double *b) {
  for (int i = 0; i < SAMPLES; i++) b[i] = measured(i) - model(p, INTERVAL * i);
  return dot(b, b) / 2;
}

/* By columns. */
static void differentiate(const double *p, double *jacobian) {
  for (int j = 0; j < PARAMETERS; j += 2)
    for (int i = 0; i < SAMPLES; i++) {
      const double t = INTERVAL * i, decay = exp(-p[j + 1] * t);
      jacobian[j * SAMPLES + i] = decay;
      jacobian[(j + 1) * SAMPLES + i] = -t * p[j] * decay;
    }
}

static void require(trs_status status) {
  if (status == TRS_OK) return;
  fprintf(stderr, "%s: %s\n", trs_status_name(status), trs_last_error());
  exit(EXIT_FAILURE);
}

/* Gives the solver the linear model at p, and the norm whose matrix is D^2. `first` is any earlier Jacobian. */
static void linearize(trs_solver *solver, const trs_operator *first, const double *p, double *squared_scales) {
  double jacobian[PARAMETERS * SAMPLES], b[SAMPLES];
  trs_operator *a, *norm;
  evaluate(p, b);
  differentiate(p, jacobian);
  for (int j = 0; j < PARAMETERS; j++)
    squared_scales[j] = fmax(squared_scales[j], dot(jacobian + j * SAMPLES, jacobian + j * SAMPLES));
  require(trs_operator_with_values(first, PARAMETERS * SAMPLES, jacobian, &a));
  require(trs_operator_diagonal(PARAMETERS, squared_scales, &norm));
  require(trs_set_least_squares(solver, a, b));
  require(trs_set_norm(solver, norm, NULL));
  trs_operator_free(a); /* the solver keeps both alive */
  trs_operator_free(norm);
}

/* Improves p in place. */
static void fit(double *p) {
  double jacobian[PARAMETERS * SAMPLES], b[SAMPLES], squared_scales[PARAMETERS] = {0};
  trs_operator *first;
  trs_solver *solver;
  differentiate(p, jacobian);
  require(trs_operator_rectangular_dense(SAMPLES, PARAMETERS, jacobian, SAMPLES, 0, &first));
  require(trs_solver_new(PARAMETERS, &solver));
  require(trs_set_real(solver, "tolerance", NEGLIGIBLE));
  const trs_result *result = trs_get_result(solver);
  linearize(solver, first, p, squared_scales);

  double value = evaluate(p, b), radius = sqrt(2 * value);
  printf("%4s %14s %10s %11s\n", "step", "sum of squares", "radius", "multiplier");
  for (int k = 1; k <= MAX_STEPS; k++) {
    double trial[PARAMETERS];
    require(trs_set_ball(solver, radius));
    require(trs_solve(solver, trial));
    printf("%4d %14.6e %10.3e %11.3e\n", k, 2 * value, radius, result->multiplier);
    const double predicted = value - result->objective, length = result->constraint;
    if (predicted <= NEGLIGIBLE * value) break;
    for (int j = 0; j < PARAMETERS; j++) trial[j] += p[j];
    const double trial_value = evaluate(trial, b), share = (value - trial_value) / predicted;
    /* A step that overflows the model is rejected too. */
    if (!(share >= POOR)) {
      radius = length / 4;
      continue;
    }
    if (share > GOOD) radius = fmax(radius, 2 * length);
    memcpy(p, trial, sizeof trial);
    value = trial_value;
    linearize(solver, first, p, squared_scales);
  }
  trs_solver_free(solver);
  trs_operator_free(first);
}

int main(void) {
  double p[PARAMETERS], jacobian[PARAMETERS * SAMPLES], b[SAMPLES];
  memcpy(p, START, sizeof p);
  fit(p);
  printf("%.1f exp(-%.5f t) + %.1f exp(-%.5f t)\n", p[0], p[1], p[2], p[3]);

  /* The fit is at least as close as the truth, and its residuals are orthogonal to every column of J. */
  const double at_truth = evaluate(TRUTH, b);
  int is_best = evaluate(p, b) <= at_truth;
  differentiate(p, jacobian);
  for (int j = 0; j < PARAMETERS; j++) {
    const double *column = jacobian + j * SAMPLES;
    is_best &= fabs(dot(column, b)) <= 1e-5 * sqrt(dot(column, column) * dot(b, b));
  }
  return is_best ? EXIT_SUCCESS : EXIT_FAILURE;
}
