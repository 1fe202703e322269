/* Restores a blurred, noisy picture b: finds the x of least norm with ||Ax - b|| <= the noise's norm.

   The problem is ill-posed, and fitting b more closely would only amplify the noise (the discrepancy
   principle). The solver needs products with A and A', and never forms A'A.

   Usage: deblur [side [max_vectors]], for instance deblur 1000 20.
   Writes original.pgm, blurred.pgm and restored.pgm to the current folder. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "trs.h"

enum {
  TILE = 128,           /* the side of the scene, which a larger picture repeats */
  REACH = 7,            /* of the blur, in pixels */
  LARGEST_SIDE = 40000, /* an int can count the pixels */
  DEFAULT_VECTORS = 20,
};
static const double NOISE = 0.005; /* the standard deviation in each pixel */

/* A Gaussian blur that is off centre, so that A' is not A. */
struct blur {
  int side;
  double weights[2 * REACH + 1];
  double *half_done;
};

/* Convolves each row, and writes it as a column. direction is 1, or -1 for the adjoint. */
static void blur_rows(const struct blur *a, int direction, const double *in, double *out) {
  const int side = a->side;
  for (int row = 0; row < side; row++)
    for (int column = 0; column < side; column++) {
      double sum = 0;
      for (int k = -REACH; k <= REACH; k++) {
        int source = column + direction * k;
        if (source >= 0 && source < side) sum += a->weights[k + REACH] * in[row * side + source];
      }
      out[column * side + row] = sum;
    }
}

/* out = A in for direction 1, and A' in for -1. */
static void apply_blur(const struct blur *a, int direction, const double *in, double *out) {
  blur_rows(a, direction, in, a->half_done);
  blur_rows(a, direction, a->half_done, out);
}

static int multiply(void *context, int64_t m, int64_t n, const double *x, double *y) {
  (void)m, (void)n;
  apply_blur(context, 1, x, y);
  return 0;
}

static int multiply_transpose(void *context, int64_t m, int64_t n, const double *x, double *y) {
  (void)m, (void)n;
  apply_blur(context, -1, x, y);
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

static double distance(const double *u, const double *v, int n) {
  double squares = 0;
  for (int i = 0; i < n; i++) squares += (u[i] - v[i]) * (u[i] - v[i]);
  return sqrt(squares);
}

static double *new_picture(int side) {
  double *pixels = calloc((size_t)side * (size_t)side, sizeof *pixels);
  if (pixels) return pixels;
  perror("deblur");
  exit(EXIT_FAILURE);
}

static void write_picture(const char *path, const double *pixels, int side) {
  FILE *file = fopen(path, "wb");
  if (file) {
    fprintf(file, "P5\n%d %d\n255\n", side, side);
    for (int i = 0; i < side * side; i++) fputc((int)lround(255 * fmin(fmax(pixels[i], 0), 1)), file);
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

/* -1 unless the text is a whole number. */
static long whole_number(const char *text) {
  char *end;
  long number = strtol(text, &end, 10);
  return end > text && *end == '\0' ? number : -1;
}

int main(int count, char **arguments) {
  const long wanted_side = count > 1 ? whole_number(arguments[1]) : TILE;
  const long max_vectors = count > 2 ? whole_number(arguments[2]) : DEFAULT_VECTORS;
  if (count > 3 || wanted_side < TILE || wanted_side > LARGEST_SIDE || max_vectors < 0) {
    fprintf(stderr, "usage: deblur [side [max_vectors]], with a side from %d to %d\n", TILE, LARGEST_SIDE);
    return EXIT_FAILURE;
  }
  const int side = (int)wanted_side, n = side * side;
  struct blur a = {.side = side, .half_done = new_picture(side)};
  double *original = new_picture(side), *blurred = new_picture(side), *x = new_picture(side);
  set_weights(&a);
  for (int i = 0; i < n; i++) original[i] = scene(i / side % TILE, i % side % TILE);
  apply_blur(&a, 1, original, blurred);
  for (int i = 0; i < n; i++) blurred[i] += NOISE * noise();
  const double level = NOISE * sqrt(n);

  trs_operator *op;
  trs_solver *solver;
  require(trs_operator_rectangular_callback(n, n, multiply, multiply_transpose, &a, &op));
  require(trs_solver_new(n, &solver));
  require(trs_set_integer(solver, "max_vectors", max_vectors));
  require(trs_set_least_squares(solver, op, blurred));
  require(trs_set_misfit(solver, level));
  require(trs_solve(solver, x));
  const trs_result *result = trs_get_result(solver);
  const int is_certified = result->certified;
  printf("%d by %d pixels: multiplier %.3e, %lld products with A and %lld with A'\n", side, side, result->multiplier,
         (long long)result->products, (long long)result->transpose_products);
  trs_solver_free(solver);
  trs_operator_free(op);

  double *fitted = new_picture(side);
  apply_blur(&a, 1, x, fitted);
  const double misfit = distance(fitted, blurred, n) / level;
  const double error = distance(x, original, n) / distance(blurred, original, n);
  printf("the misfit is %.6f of the noise, and the error %.2f of the blurred picture's\n", misfit, error);
  write_picture("original.pgm", original, side);
  write_picture("blurred.pgm", blurred, side);
  write_picture("restored.pgm", x, side);
  free(a.half_done), free(original), free(blurred), free(x), free(fitted);
  return is_certified && fabs(misfit - 1) < 1e-6 && error < 0.6 ? EXIT_SUCCESS : EXIT_FAILURE;
}
