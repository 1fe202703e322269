#include "fit.h"

const char *const BOUND_NAMES[BOUNDS] = {"radius", "weight", "level"};

// The default, which bounds the objective's relative error.
static const double TOLERANCE = 1e-8;

static int64_t diagonal_length(const Fit *fit) { return fit->m < fit->problem->n ? fit->m : fit->problem->n; }

// y = A x, or A'x.
static void product(const Fit *fit, int side, const double *x, double *y) {
  const double *reflectors[] = {fit->problem->reflector, fit->reflector};
  const int64_t lengths[] = {fit->problem->n, fit->m};
  memcpy(fit->scratch, x, (size_t)lengths[side] * sizeof *x);
  reflect(reflectors[side], fit->scratch, lengths[side]);
  for (int64_t i = 0; i < lengths[!side]; i++)
    y[i] = i < diagonal_length(fit) ? fit->singular_values[i] * fit->scratch[i] : 0;
  reflect(reflectors[!side], y, lengths[!side]);
}

static int counted_product(Fit *fit, int side, int64_t m, int64_t n, const double *x, double *y) {
  Side *counts = &fit->sides[side];
  CHECK(m == fit->m && n == fit->problem->n);
  product(fit, side, x, y);
  if (++counts->products != counts->faulty_product) return 0;
  if (!counts->gives_nan) return FAILURE_CODE;
  y[(side == FORWARD ? m : n) - 1] = NAN;
  return 0;
}

int multiply_by_a(void *fit, int64_t m, int64_t n, const double *x, double *y) {
  return counted_product(fit, FORWARD, m, n, x, y);
}

int multiply_by_transpose(void *fit, int64_t m, int64_t n, const double *x, double *y) {
  return counted_product(fit, TRANSPOSE, m, n, x, y);
}

int multiply_in_role(Fit *fit, int32_t role, const double *x, double *y) {
  Problem *p = fit->problem;
  if (role == TRS_ROLE_MATRIX) return multiply_by_a(fit, fit->m, p->n, x, y);
  if (role == TRS_ROLE_TRANSPOSE) return multiply_by_transpose(fit, fit->m, p->n, x, y);
  CHECK(role == TRS_ROLE_NORM || role == TRS_ROLE_NORM_INVERSE);
  return multiply(&p->matrices[role], p->n, x, y);
}

typedef struct {
  double misfit, norm;
} Lengths;

// At the solution of A'(Ax - b) + multiplier M x = 0, in closed form.
static Lengths lengths_at(const Fit *fit, double multiplier) {
  const double *weights = fit->problem->matrices[TRS_ROLE_NORM].spectrum;
  double misfit = 0, norm = 0, twice_along = 2 * dot(fit->reflector, fit->b, fit->m);
  for (int64_t i = 0; i < fit->m; i++) {
    double residual = fit->b[i] - twice_along * fit->reflector[i];
    if (i < diagonal_length(fit) && fit->singular_values[i] > 0) {
      double s = fit->singular_values[i], x = s * residual / (s * s + multiplier * weights[i]);
      residual -= s * x;
      norm += weights[i] * x * x;
    }
    misfit += residual * residual;
  }
  return (Lengths){sqrt(misfit), sqrt(norm)};
}

double least_misfit(const Fit *fit) { return lengths_at(fit, 0).misfit; }

static double objective_of(const Fit *fit, Lengths at) {
  if (fit->bound == LEVEL) return at.norm;
  return at.misfit * at.misfit / 2 + (fit->bound == WEIGHT ? fit->size / 3 * pow(at.norm, 3) : 0);
}

// The size of the bound whose solution has this multiplier. It falls for a radius, and otherwise rises.
static double size_at(const Fit *fit, double multiplier) {
  Lengths at = lengths_at(fit, multiplier);
  return fit->bound == RADIUS ? at.norm : fit->bound == WEIGHT ? multiplier / at.norm : at.misfit;
}

// By bisection on the multiplier, which no test puts above 1000.
static double optimum(const Fit *fit) {
  enum { HALVINGS = 70 };
  double low = 0, high = 1000;
  for (int k = 0; k < HALVINGS; k++) {
    double middle = (low + high) / 2;
    if ((size_at(fit, middle) > fit->size) == (fit->bound == RADIUS)) low = middle;
    else high = middle;
  }
  return objective_of(fit, lengths_at(fit, low));
}

Fit *fit_new(Bound bound, Class norm, int64_t m, int64_t n) {
  Fit *fit = malloc(sizeof *fit);
  CHECK(fit != NULL);
  *fit = (Fit){.bound = bound, .problem = problem_new(norm, n), .m = m};
  fit->reflector = marked(m), fit->b = marked(m), fit->singular_values = marked(m), fit->scratch = marked(m + n);
  for (int64_t i = 0; i < m; i++) {
    fit->reflector[i] = 2 + sin(5.0 * (double)i);
    fit->b[i] = (0.5 + cos((double)i)) / sqrt((double)m);
    fit->singular_values[i] = i % 5 == 4 ? 0 : 2 - 1.75 * (double)i / (double)diagonal_length(fit);
  }
  double length = sqrt(dot(fit->reflector, fit->reflector, m));
  for (int64_t i = 0; i < m; i++) fit->reflector[i] /= length;
  fit->size = size_at(fit, 0.5);
  return fit;
}

void fit_free(Fit *fit) {
  problem_free(fit->problem);
  free(fit->reflector), free(fit->singular_values), free(fit->b), free(fit->scratch), free(fit);
}

double *entries_of(const Fit *fit) {
  int64_t n = fit->problem->n;
  double *values = marked(fit->m * n), *unit = marked(n);
  for (int64_t j = 0; j < n; j++) {
    for (int64_t i = 0; i < n; i++) unit[i] = i == j;
    product(fit, FORWARD, unit, values + j * fit->m);
  }
  free(unit);
  return values;
}

trs_solver *fit_solver_for(Fit *fit, Form form, const char *method) {
  int64_t m = fit->m, n = fit->problem->n;
  // It starts with the quadratic objective, which least squares replaces.
  trs_solver *solver = solver_for(fit->problem, form, method);
  trs_operator *a = NULL;
  if (form == CALLBACK) OK(trs_operator_rectangular_callback(m, n, multiply_by_a, multiply_by_transpose, fit, &a));
  if (form == EXTERNAL) OK(trs_operator_rectangular_external(m, n, &a));
  if (form == DENSE) {
    double *values = entries_of(fit);
    OK(trs_operator_rectangular_dense(m, n, values, m, 0, &a));
    free(values);
  }
  OK(trs_set_least_squares(solver, a, fit->b));
  set_bound(fit, solver);
  trs_operator_free(a);
  return solver;
}

void set_bound(const Fit *fit, trs_solver *solver) {
  if (fit->bound == WEIGHT) OK(trs_set_regularization(solver, fit->size, 3));
  else OK((fit->bound == RADIUS ? trs_set_ball : trs_set_misfit)(solver, fit->size));
}

trs_status solve_fit(Fit *fit, trs_solver *solver) {
  const trs_task *task = trs_get_task(solver);
  Problem *p = fit->problem;
  trs_status status = trs_begin(solver, p->x);
  while (status == TRS_REQUEST) {
    CHECK(task->kind == TRS_TASK_PRODUCT && task->count == 1);
    CHECK(task->length == (task->role == TRS_ROLE_TRANSPOSE ? fit->m : p->n));
    CHECK(task->output_length == (task->role == TRS_ROLE_MATRIX ? fit->m : p->n));
    int code = multiply_in_role(fit, task->role, task->input, task->output);
    status = code == 0 ? trs_resume(solver, p->x) : trs_fail(solver, code, p->x);
  }
  return status;
}

void check_fit(const Fit *fit, const trs_solver *solver) {
  const trs_result *result = trs_get_result(solver);
  const Problem *p = fit->problem;
  Matrix uncounted = {.reflector = p->reflector, .spectrum = p->matrices[TRS_ROLE_NORM].spectrum};
  double *residual = marked(fit->m), *gradient = marked(p->n), *image = marked(p->n);
  product(fit, FORWARD, p->x, residual);
  for (int64_t i = 0; i < fit->m; i++) residual[i] -= fit->b[i];
  product(fit, TRANSPOSE, residual, gradient);
  multiply(&uncounted, p->n, p->x, image);
  Lengths at = {sqrt(dot(residual, residual, fit->m)), sqrt(dot(p->x, image, p->n))};
  double best = optimum(fit);

  CHECK(result->status == TRS_OK && result->certified == 1 && result->interruption == TRS_INTERRUPTION_NONE);
  CLOSE(result->misfit, at.misfit, 1e-10);
  CLOSE(result->constraint, fit->bound == LEVEL ? at.misfit : at.norm, 1e-10);
  CHECK(fit->bound == WEIGHT || (fit->bound == LEVEL ? at.misfit : at.norm) <= fit->size * (1 + 1e-10));
  CLOSE(result->objective, objective_of(fit, at), 1e-10);
  CLOSE(objective_of(fit, at), best, 2 * TOLERANCE * best);
  CHECK(result->lower_bound <= best * (1 + 1e-12) && result->lower_bound >= best * (1 - 2 * TOLERANCE));
  // The objective's error is of the order of the square of this residual.
  for (int64_t i = 0; i < p->n; i++) gradient[i] += result->multiplier * image[i];
  CLOSE(sqrt(dot(gradient, gradient, p->n)), 0, 10 * sqrt(TOLERANCE));
  free(residual), free(gradient), free(image);
}
