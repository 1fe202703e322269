/* Restores a blurred, noisy picture b: minimise ||Ax - b|| subject to ||x|| <= radius.

   The problem is ill-posed, and the bound is what keeps the noise from being amplified (Sorensen,
   1997). It is the trust-region subproblem with H = A'A and g = -A'b, and needs only products with
   A and A'. The radius grows until the misfit is down to the noise (the discrepancy principle).
   Writes original.pgm, blurred.pgm and restored.pgm to the current folder. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "trs.h"

enum { SIDE = 128, N = SIDE * SIDE, REACH = 7 };
static const double NOISE = 0.005; /* the standard deviation in each pixel */

/* A Gaussian blur that is off centre, so that A' is not A. */
struct blur {
  double weights[2 * REACH + 1];
  double half_done[N], image[N];
};

/* Convolves each row, and writes it as a column. direction is 1, or -1 for the adjoint. */
static void blur_rows(const double *weights, int direction, const double *in, double *out) {
  for (int row = 0; row < SIDE; row++)
    for (int column = 0; column < SIDE; column++) {
      double sum = 0;
      for (int k = -REACH; k <= REACH; k++) {
        int source = column + direction * k;
        if (source >= 0 && source < SIDE) sum += weights[k + REACH] * in[row * SIDE + source];
      }
      out[column * SIDE + row] = sum;
    }
}

/* out = A in for direction 1, and A' in for -1. */
static void apply_blur(struct blur *a, int direction, const double *in, double *out) {
  blur_rows(a->weights, direction, in, a->half_done);
  blur_rows(a->weights, direction, a->half_done, out);
}

static int normal_matrix(void *context, int64_t n, const double *x, double *y) {
  struct blur *a = context;
  (void)n;
  apply_blur(a, 1, x, a->image);
  apply_blur(a, -1, a->image, y);
  return 0;
}

static void set_weights(struct blur *a) {
  double total = 0;
  for (int k = -REACH; k <= REACH; k++) total += a->weights[k + REACH] = exp(-(k - 0.5) * (k - 0.5) / 10);
  for (int k = -REACH; k <= REACH; k++) a->weights[k + REACH] /= total;
}

/* Rings, bars and a disc. */
static double scene(int row, int column) {
  double from_rings = hypot(row - 42, column - 42), from_disc = hypot(row - 40, column - 100);
  if (from_rings < 30) return fmod(from_rings, 10) < 5 ? 0.9 : 0.1;
  if (row > 86 && row < 116 && column > 12 && column < 116) return column % 9 < 4 ? 0.8 : 0.1;
  return from_disc < 14 ? 0.6 : 0.1;
}

/* Of mean 0 and variance 1. */
static double noise(void) { return sqrt(12) * (rand() / (double)RAND_MAX - 0.5); }

static double distance(const double *u, const double *v) {
  double squares = 0;
  for (int i = 0; i < N; i++) squares += (u[i] - v[i]) * (u[i] - v[i]);
  return sqrt(squares);
}

static void write_picture(const char *path, const double *pixels) {
  FILE *file = fopen(path, "wb");
  if (file) {
    fprintf(file, "P5\n%d %d\n255\n", SIDE, SIDE);
    for (int i = 0; i < N; i++) fputc((int)lround(255 * fmin(fmax(pixels[i], 0), 1)), file);
  }
  if (!file || fclose(file) != 0) {
    perror(path);
    exit(EXIT_FAILURE);
  }
}

static void require(trs_status status) {
  if (status == TRS_OK) return;
  fprintf(stderr, "%s: %s\n", trs_status_name(status), trs_last_error());
  exit(EXIT_FAILURE);
}

int main(void) {
  static struct blur a;
  static double original[N], blurred[N], g[N], x[N], fitted[N], zero[N];
  set_weights(&a);
  for (int i = 0; i < N; i++) original[i] = scene(i / SIDE, i % SIDE);
  apply_blur(&a, 1, original, blurred);
  for (int i = 0; i < N; i++) blurred[i] += NOISE * noise();
  apply_blur(&a, -1, blurred, g);
  for (int i = 0; i < N; i++) g[i] = -g[i];

  trs_operator *h;
  trs_solver *solver;
  require(trs_operator_callback(N, normal_matrix, &a, &h));
  require(trs_solver_new(N, &solver));
  require(trs_set_string(solver, "method", "bordered"));
  require(trs_set_integer(solver, "max_vectors", 9));
  require(trs_set_real(solver, "tolerance", 1e-5));
  /* A'A is positive semidefinite: saying so makes the certificate free. */
  require(trs_set_real(solver, "spectrum_lower_bound", 0));
  require(trs_set_objective(solver, h, g));
  const trs_result *result = trs_get_result(solver);

  /* A blur shortens a vector, so the picture is at least as long as b. Each solve starts from the
     subspace that the last one left. */
  const double noise_norm = NOISE * sqrt(N), blurred_error = distance(blurred, original);
  double radius = distance(blurred, zero), misfit = INFINITY;
  printf("%8s %11s %9s %13s %14s\n", "radius", "multiplier", "products", "misfit/noise", "error/blurred");
  for (int step = 0; step < 50 && misfit > noise_norm; step++) {
    require(trs_set_ball(solver, radius *= 1.01));
    require(trs_solve(solver, x));
    apply_blur(&a, 1, x, fitted);
    misfit = distance(fitted, blurred);
    printf("%8.2f %11.3e %9lld %13.2f %14.2f\n", radius, result->multiplier, (long long)result->products,
           misfit / noise_norm, distance(x, original) / blurred_error);
  }
  write_picture("original.pgm", original);
  write_picture("blurred.pgm", blurred);
  write_picture("restored.pgm", x);

  int is_restored = result->certified && misfit <= noise_norm && distance(x, original) < 0.6 * blurred_error;
  trs_solver_free(solver);
  trs_operator_free(h);
  return is_restored ? EXIT_SUCCESS : EXIT_FAILURE;
}
