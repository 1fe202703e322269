/* The compiled side of the benchmarks, which native.py loads: products that time themselves, a
   caller of GALAHAD's GLTR, and loops that measure the memory. */
#define _POSIX_C_SOURCE 200809L
#include <stdint.h>
#include <string.h>
#include <time.h>

/* Its layouts are GALAHAD's. The calls come from GALAHAD's own library, loaded before this one. */
#include "galahad_gltr.h"

enum shape { DIAGONAL, CSR, STENCIL };

struct product {
  int32_t shape;
  int32_t side;  /* of the stencil's cube */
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

static void multiply_csr(const struct product *a, int64_t n, const double *restrict x, double *restrict y) {
  for (int64_t row = 0; row < n; row++) {
    double entry = 0;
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

/* A trs_apply_fn. Not inlined, so that every solver runs the same machine code. */
__attribute__((noinline)) int multiply(void *context, int64_t n, const double *x, double *y) {
  struct product *a = context;
  const double start = now();
  if (a->shape == CSR) multiply_csr(a, n, x, y);
  if (a->shape == STENCIL) multiply_stencil(a, x, y);
  if (a->shape == DIAGONAL)
    for (int64_t i = 0; i < n; i++) y[i] = a->values[i] * x[i];
  a->calls++;
  a->seconds += now() - start;
  return 0;
}

struct gltr_report {
  double seconds;
  int32_t status, iterations;
};

/* work has 3 n entries. GLTR wants each product in place; exchanging two arrays spares it the copy.
   Its allocations are timed, since it makes them in every solve, but not their release. */
struct gltr_report run_gltr(struct product *h, int32_t n, const double *g, double radius, double tolerance,
                            int32_t extra_vectors, double *x, double *work) {
  enum { START = 1, MULTIPLY = 3, RESTORE_GRADIENT = 5 };
  double *r = work, *vectors[2] = {r + n, r + n + n};
  struct gltr_control_type control;
  struct gltr_inform_type inform;
  void *data;
  ipc_ status, ignored;
  gltr_initialize(&data, &control, &ignored);
  control.stop_relative = tolerance;
  control.extra_vectors = extra_vectors;
  control.unitm = true;
  gltr_import_control(&control, &data, &ignored);

  const double start = now();
  int current = 0;
  for (status = START; status > 0;) {
    if (status == START || status == RESTORE_GRADIENT) memcpy(r, g, (size_t)n * sizeof *r);
    if (status == MULTIPLY) {
      multiply(h, n, vectors[current], vectors[!current]);
      current = !current;
    }
    gltr_solve_problem(&data, &status, n, radius, x, r, vectors[current]);
  }
  const double seconds = now() - start;
  gltr_information(&data, &inform, &ignored);
  struct gltr_report report = {seconds, status, inform.iter};
  gltr_terminate(&data, &control, &inform);
  return report;
}

/* The seconds for a += b + c, which reads three vectors and writes one, as a Lanczos update does. */
double time_update(int64_t n, double *restrict a, const double *restrict b, const double *restrict c) {
  const double start = now();
  for (int64_t i = 0; i < n; i++) a[i] += b[i] + c[i];
  return now() - start;
}
