/* The compiled side of the benchmarks, which native.py loads: products that time themselves,
   timed callers of GALAHAD's solvers and of trs, and loops that measure the memory. */
#define _POSIX_C_SOURCE 200809L
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Their layouts are GALAHAD's. The calls come from GALAHAD's own library, loaded before this one:
   bench.mk gives them their plain names back. */
#include "galahad_glrt.h"
#include "galahad_gltr.h"
#include "galahad_lstr.h"
/* Its calls too are bound on first use, to the library that trs_solver has loaded. */
#include "trs.h"

enum shape { DIAGONAL, CSR, STENCIL, BLUR };
enum { REACH = 3 }; /* pixels to each side that a blur mixes */

struct product {
  int32_t shape;
  int32_t side;  /* of the stencil's cube, or the blur's picture */
  double centre; /* the stencil's diagonal; its six neighbours have -1 */
  const double *values;
  const int32_t *row_start, *columns;
  int64_t calls;
  double seconds;
};

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void multiply_csr(const struct product *a, int64_t n, const double *restrict x, double *restrict y, bool adds) {
  for (int64_t row = 0; row < n; row++) {
    double entry = adds ? y[row] : 0;
    for (int32_t at = a->row_start[row]; at < a->row_start[row + 1]; at++) entry += a->values[at] * x[a->columns[at]];
    y[row] = entry;
  }
}

static void multiply_stencil(const struct product *a, const double *restrict x, double *restrict y) {
  const int64_t side = a->side, plane = side * side;
  const double centre = a->centre, *outside = a->values; /* a line of zeros */
  for (int64_t i = 0; i < side; i++)
    for (int64_t j = 0; j < side; j++, x += side, y += side) {
      const double *down = i > 0 ? x - plane : outside, *up = i < side - 1 ? x + plane : outside;
      const double *south = j > 0 ? x - side : outside, *north = j < side - 1 ? x + side : outside;
      for (int64_t k = 0; k < side; k++) y[k] = centre * x[k] - down[k] - up[k] - south[k] - north[k];
      for (int64_t k = 1; k < side - 1; k++) y[k] -= x[k - 1] + x[k + 1];
      y[0] -= x[1];
      y[side - 1] -= x[side - 2];
    }
}

/* Convolves the columns and then the rows of a picture with the 2 REACH + 1 values. It is black outside. */
static void multiply_blur(const struct product *a, const double *restrict x, double *restrict y, bool adds) {
  const int64_t side = a->side;
  double padded[side + 2 * REACH], *line = padded + REACH, weights[2 * REACH + 1];
  memcpy(weights, a->values, sizeof weights);
  for (int64_t i = 0; i < side; i++, y += side) {
    memset(padded, 0, sizeof padded);
    for (int64_t k = i < REACH ? -i : -REACH; k <= REACH && i + k < side; k++)
      for (int64_t j = 0; j < side; j++) line[j] += weights[k + REACH] * x[(i + k) * side + j];
    for (int64_t j = 0; j < side; j++) {
      double entry = 0;
      for (int k = 0; k <= 2 * REACH; k++) entry += weights[k] * padded[j + k];
      y[j] = adds ? y[j] + entry : entry;
    }
  }
}

/* Sets the n entries of y to A x. A matrix or a blur can add to them instead, as LSTR asks, in the
   same pass. Not inlined, so that every solver runs the same machine code. */
__attribute__((noinline)) static int apply(struct product *a, int64_t n, const double *x, double *y, bool adds) {
  const double start = now();
  if (a->shape == CSR) multiply_csr(a, n, x, y, adds);
  if (a->shape == BLUR) multiply_blur(a, x, y, adds);
  if (a->shape == STENCIL) multiply_stencil(a, x, y);
  if (a->shape == DIAGONAL)
    for (int64_t i = 0; i < n; i++) y[i] = a->values[i] * x[i];
  a->calls++;
  a->seconds += now() - start;
  return 0;
}

/* A trs_apply_fn. */
int multiply(void *context, int64_t n, const double *x, double *y) { return apply(context, n, x, y, false); }

struct rectangle {
  struct product *matrix, *transpose;
};

/* The two trs_product_fn of a rectangle. */
int multiply_matrix(void *context, int64_t m, int64_t n, const double *x, double *y) {
  (void)n;
  return multiply(((struct rectangle *)context)->matrix, m, x, y);
}

int multiply_transpose(void *context, int64_t m, int64_t n, const double *x, double *y) {
  (void)m;
  return multiply(((struct rectangle *)context)->transpose, n, x, y);
}

/* GLTR's statuses on entry, and its requests. */
enum { START = 1, MULTIPLY = 3, SMALLER_RADIUS = 4, RESTORE_GRADIENT = 5 };

/* Enters GLTR with this status, and serves it until it ends. work has 3 n entries. GLTR wants each
   product in place; exchanging two arrays spares it the copy. */
static ipc_ serve_gltr(void **data, ipc_ status, struct product *h, int32_t n, const double *g, double radius,
                       double *x, double *work) {
  double *r = work, *vectors[2] = {r + n, r + n + n};
  int current = 0;
  while (status > 0) {
    if (status == START || status == SMALLER_RADIUS || status == RESTORE_GRADIENT) memcpy(r, g, (size_t)n * sizeof *r);
    if (status == MULTIPLY) {
      multiply(h, n, vectors[current], vectors[!current]);
      current = !current;
    }
    gltr_solve_problem(data, &status, n, radius, x, r, vectors[current]);
  }
  return status;
}

struct report {
  double seconds;
  int32_t status, iterations;
};

/* One solve. GLTR's allocations are always timed, since it makes them in every solve. A cold run is
   timed from GLTR's initialisation to its release. */
struct report run_gltr(struct product *h, int32_t n, const double *g, double radius, double tolerance,
                       int32_t extra_vectors, bool is_cold, double *x, double *work) {
  struct gltr_control_type control;
  struct gltr_inform_type inform;
  void *data;
  ipc_ ignored;
  const double cold_start = now();
  gltr_initialize(&data, &control, &ignored);
  control.stop_relative = tolerance;
  control.extra_vectors = extra_vectors;
  control.unitm = true;
  gltr_import_control(&control, &data, &ignored);

  const double start = now();
  const ipc_ status = serve_gltr(&data, START, h, n, g, radius, x, work);
  const double seconds = now() - start;
  gltr_information(&data, &inform, &ignored);
  struct report report = {seconds, status, inform.iter};
  gltr_terminate(&data, &control, &inform);
  if (is_cold) report.seconds = now() - cold_start;
  return report;
}

/* What a run of GLRT or LSTR is given. It solves for the first of the values, which are weights or
   radii, and re-enters for each of the others. */
struct settings {
  double tolerance; /* on the residual, relative to the first; 0 leaves the stopping rule at its defaults */
  int32_t iteration_limit, extra_vectors, count;
  const double *values;
};

enum { GLRT_MULTIPLY = 3, GLRT_LARGER_WEIGHT = 6 }; /* every other entry or request wants g in r */

/* Timed from GLRT's initialisation to its release. work has 3 n entries, which serve as in serve_gltr. */
struct report run_glrt(struct product *h, int32_t n, const double *g, double power, const struct settings *settings,
                       double *x, double *work) {
  struct glrt_control_type control;
  struct glrt_inform_type inform;
  void *data;
  ipc_ status = 0, ignored;
  const double start = now();
  glrt_initialize(&data, &control, &ignored);
  control.unitm = true;
  control.extra_vectors = settings->extra_vectors;
  if (settings->tolerance > 0) {
    control.stop_relative = settings->tolerance;
    control.stopping_rule = 0; /* no factor that depends on the step */
    control.rminvr_zero = 0;
    control.itmax = settings->iteration_limit;
  }
  glrt_import_control(&control, &data, &ignored);

  double *r = work, *vectors[2] = {r + n, r + n + n};
  for (int i = 0, current = 0; i < settings->count && status == 0; i++)
    for (status = i == 0 ? START : GLRT_LARGER_WEIGHT; status > 0;) {
      if (status == GLRT_MULTIPLY) {
        multiply(h, n, vectors[current], vectors[!current]);
        current = !current;
      } else {
        memcpy(r, g, (size_t)n * sizeof *r);
      }
      glrt_solve_problem(&data, &status, n, power, settings->values[i], x, r, vectors[current]);
    }
  glrt_information(&data, &inform, &ignored);
  const int32_t iterations = inform.iter;
  glrt_terminate(&data, &control, &inform);
  return (struct report){now() - start, status, iterations};
}

enum { LSTR_MATRIX = 2, LSTR_TRANSPOSE = 3, LSTR_SMALLER_RADIUS = 5 }; /* the others want b in u */

/* Timed from LSTR's initialisation to its release. work has m + n entries. */
struct report run_lstr(struct rectangle *a, int32_t m, int32_t n, const double *b, const struct settings *settings,
                       double *x, double *work) {
  struct lstr_control_type control;
  struct lstr_inform_type inform;
  void *data;
  ipc_ status = 0, ignored;
  const double start = now();
  lstr_initialize(&data, &control, &ignored);
  control.steihaug_toint = false;
  control.extra_vectors = settings->extra_vectors;
  if (settings->tolerance > 0) {
    control.stop_relative = settings->tolerance;
    control.itmax = control.itmax_on_boundary = settings->iteration_limit;
  }
  lstr_import_control(&control, &data, &ignored);

  double *u = work, *v = work + m;
  inform.iter = inform.iter_pass2 = 0;
  for (int i = 0; i < settings->count && status == 0; i++) {
    /* LSTR corrupts the heap if it re-enters after an interior solution, which has no second pass. */
    for (status = inform.iter_pass2 > 0 ? LSTR_SMALLER_RADIUS : START; status > 0;) {
      if (status == LSTR_MATRIX) {
        apply(a->matrix, m, v, u, true);
      } else if (status == LSTR_TRANSPOSE) {
        apply(a->transpose, n, u, v, true);
      } else {
        memcpy(u, b, (size_t)m * sizeof *u);
      }
      lstr_solve_problem(&data, &status, m, n, settings->values[i], x, u, v);
    }
    lstr_information(&data, &inform, &ignored);
  }
  const int32_t iterations = inform.iter;
  lstr_terminate(&data, &control, &inform);
  return (struct report){now() - start, status, iterations};
}

/* The subproblem solver of one whole minimisation. Each call below adds its time to seconds, and
   returns the solver's status. */
struct inner {
  int32_t n;
  int32_t is_new;    /* H and g have changed since the last solve */
  int32_t is_stored; /* trs gets H as a matrix, and not as a callback */
  struct product *h;
  const double *g;
  double *step;
  double seconds, multiplier;
  int64_t products, factorizations;
  void *state; /* a gltr_state or a trs_state */
};

struct gltr_state {
  void *data;
  struct gltr_control_type control;
  double work[];
};

int inner_gltr_open(struct inner *inner) {
  const double start = now();
  struct gltr_state *state = inner->state = malloc(sizeof *state + 3 * (size_t)inner->n * sizeof *state->work);
  if (!state) abort();
  ipc_ status;
  gltr_initialize(&state->data, &state->control, &status);
  state->control.unitm = true;
  inner->seconds += now() - start;
  return status;
}

/* After a rejected step GLTR re-enters, and so keeps its Krylov space. */
int inner_gltr_solve(struct inner *inner, double radius, double tolerance) {
  struct gltr_state *state = inner->state;
  const int64_t calls = inner->h->calls;
  const double start = now();
  ipc_ status;
  if (inner->is_new) {
    state->control.stop_relative = tolerance;
    gltr_import_control(&state->control, &state->data, &status);
  }
  status = inner->is_new ? START : SMALLER_RADIUS;
  status = serve_gltr(&state->data, status, inner->h, inner->n, inner->g, radius, inner->step, state->work);
  inner->seconds += now() - start;
  inner->products += inner->h->calls - calls;
  return status;
}

int inner_gltr_close(struct inner *inner) {
  struct gltr_state *state = inner->state;
  struct gltr_inform_type inform;
  const double start = now();
  gltr_terminate(&state->data, &state->control, &inform);
  free(state);
  inner->seconds += now() - start;
  return 0;
}

struct trs_state {
  trs_solver *solver;
  trs_operator *h;
};

int inner_trs_open(struct inner *inner) {
  const double start = now();
  struct trs_state *state = inner->state = calloc(1, sizeof *state);
  if (!state) abort();
  const trs_status status = trs_solver_new(inner->n, &state->solver);
  inner->seconds += now() - start;
  return status;
}

int inner_trs_option(struct inner *inner, const char *option, double value) {
  struct trs_state *state = inner->state;
  const double start = now();
  const trs_status status = trs_set_real(state->solver, option, value);
  inner->seconds += now() - start;
  return status;
}

/* A callback serves every iterate. A stored matrix keeps its pattern, and takes new values at each. */
static trs_status update_operator(struct inner *inner, trs_operator **op) {
  struct product *h = inner->h;
  if (!inner->is_stored) return *op ? TRS_OK : trs_operator_callback(inner->n, multiply, h, op);
  if (!*op) return trs_operator_csr32(inner->n, h->row_start, h->columns, h->values, 0, op);
  trs_operator *old = *op;
  const trs_status status = trs_operator_with_values(old, h->row_start[inner->n], h->values, op);
  if (status == TRS_OK) trs_operator_free(old);
  return status;
}

int inner_trs_solve(struct inner *inner, double radius, double tolerance) {
  struct trs_state *state = inner->state;
  const double start = now();
  trs_status status = TRS_OK;
  if (inner->is_new) {
    status = update_operator(inner, &state->h);
    if (status == TRS_OK) status = trs_set_objective(state->solver, state->h, inner->g);
    if (status == TRS_OK) status = trs_set_real(state->solver, "tolerance", tolerance);
  }
  if (status == TRS_OK) status = trs_set_ball(state->solver, radius);
  if (status == TRS_OK) status = trs_solve(state->solver, inner->step);
  const trs_result *result = trs_get_result(state->solver);
  inner->seconds += now() - start;
  inner->multiplier = result->multiplier;
  inner->products += result->products;
  inner->factorizations += result->factorizations;
  return status;
}

void release_trs(struct trs_state *state) {
  trs_solver_free(state->solver);
  trs_operator_free(state->h);
  free(state);
}

int inner_trs_close(struct inner *inner) {
  const double start = now();
  release_trs(inner->state);
  inner->seconds += now() - start;
  return TRS_OK;
}

/* Why the last call, which returned this status, has given no point. NULL if it has given one. */
const char *cause_of_failure(trs_status status) { return trs_status_has_point(status) ? NULL : trs_last_error(); }

/* A copy of the CSR matrix h and a solver over a ball, or NULL if either is refused. */
struct trs_state *prepare_trs(const struct product *h, int64_t n, double radius, const char *method,
                              int64_t max_products) {
  struct trs_state *state = calloc(1, sizeof *state);
  if (!state) abort();
  trs_status status = trs_operator_csr32(n, h->row_start, h->columns, h->values, 0, &state->h);
  if (status == TRS_OK) status = trs_solver_new(n, &state->solver);
  if (status == TRS_OK) status = trs_set_string(state->solver, "method", method);
  if (status == TRS_OK && max_products > 0) status = trs_set_integer(state->solver, "max_products", max_products);
  if (status == TRS_OK) status = trs_set_ball(state->solver, radius);
  if (status == TRS_OK) return state;
  release_trs(state);
  return NULL;
}

int solve_prepared(struct trs_state *state, const double *g, double *x) {
  const trs_status status = trs_set_objective(state->solver, state->h, g);
  return status == TRS_OK ? trs_solve(state->solver, x) : status;
}

struct report run_batch(int64_t n, int64_t count, const double *h, const double *g, const double *radii, double *x,
                        double *multipliers, double *objectives, trs_status *statuses) {
  const double start = now();
  const trs_status status = trs_minimize_batch(n, count, h, 0, g, radii, x, multipliers, objectives, statuses);
  return (struct report){now() - start, status, 0};
}

/* The seconds for a += b + c, which reads three vectors and writes one, as a Lanczos update does. */
double time_update(int64_t n, double *restrict a, const double *restrict b, const double *restrict c) {
  const double start = now();
  for (int64_t i = 0; i < n; i++) a[i] += b[i] + c[i];
  return now() - start;
}
