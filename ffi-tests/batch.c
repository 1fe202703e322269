#include "batch.h"

#include "problem.h"

// The default of the option.
static const double TOLERANCE = 1e-8;

double *hessian_of(const Batch *batch, int64_t k) { return batch->h + k * batch->n * batch->n; }

// The first is the lowest.
static double eigenvalue(Shape shape, int64_t i) {
  if (shape == LINEAR) return 0;
  bool is_definite = shape == INSIDE || shape == CONVEX || shape == INFINITE_RADIUS;
  return (is_definite ? 1 : -2) + 0.75 * (double)i;
}

// A component of g in the basis of eigenvectors.
static double slope(Shape shape, int64_t i, int64_t k) {
  if (shape == SADDLE || (shape == HARD && i == 0)) return 0;
  return shape == NEARLY_HARD && i == 0 ? 1e-9 : 1 + sin((double)(i + 3 * k)) / 2;
}

static double radius_of(Shape shape) {
  switch (shape) {
    case ZERO_RADIUS: return 0;
    case INFINITE_RADIUS: return INFINITY;
    case CONVEX: return 0.25;
    case INDEFINITE: return 1;
    default: return 10;
  }
}

// H is Q diag(eigenvalues) Q, for a reflection Q that depends on k.
static void pose(const Batch *batch, int64_t k) {
  const int64_t n = batch->n;
  const Shape shape = (Shape)(k % SHAPES);
  double *normal = marked(n), *h = hessian_of(batch, k), *g = batch->g + k * n;
  for (int64_t i = 0; i < n; i++) normal[i] = cos((double)(i * i + k));
  const double length = sqrt(dot(normal, normal, n));
  for (int64_t i = 0; i < n; i++) normal[i] /= length, g[i] = slope(shape, i, k);
  reflect(normal, g, n);
  for (int64_t j = 0; j < n; j++) {
    double *column = h + j * n;
    for (int64_t i = 0; i < n; i++) column[i] = i == j;
    reflect(normal, column, n);
    for (int64_t i = 0; i < n; i++) column[i] *= eigenvalue(shape, i);
    reflect(normal, column, n);
    for (int64_t i = 0; i < j; i++) column[i] = h[j + i * n];
  }
  batch->radii[k] = radius_of(shape);
  free(normal);
}

Batch batch_new(int64_t n, int64_t count) {
  Batch batch = {.n = n, .count = count};
  batch.h = marked(n * n * count), batch.g = marked(n * count), batch.radii = marked(count);
  batch.x = marked(n * count), batch.multipliers = marked(count), batch.objectives = marked(count);
  batch.statuses = malloc((size_t)(count > 0 ? count : 1) * sizeof *batch.statuses);
  CHECK(batch.statuses != NULL);
  for (int64_t k = 0; k < count; k++) pose(&batch, k), batch.statuses[k] = UNWRITTEN;
  return batch;
}

void batch_free(Batch batch) {
  free(batch.h), free(batch.g), free(batch.radii);
  free(batch.x), free(batch.multipliers), free(batch.objectives), free(batch.statuses);
}

trs_status solve_batch(const Batch *b, uint32_t flags) {
  return trs_minimize_batch(b->n, b->count, b->h, flags, b->g, b->radii, b->x, b->multipliers, b->objectives,
                            b->statuses);
}

trs_status solve_alone(const Batch *b, int64_t k, uint32_t flags) {
  return b->statuses[k] = trs_minimize_dense(b->n, hessian_of(b, k), b->n, flags, b->g + k * b->n, b->radii[k],
                                             b->x + k * b->n, b->multipliers + k, b->objectives + k);
}

// Whether every pivot of H + shift I is positive.
static bool is_definite_with(const double *h, int64_t n, double shift) {
  double *a = marked(n * n);
  memcpy(a, h, (size_t)(n * n) * sizeof *a);
  int64_t k = 0;
  for (; k < n && a[k + k * n] + shift > 0; k++)
    for (int64_t j = k + 1; j < n; j++)
      for (int64_t i = j; i < n; i++) a[i + j * n] -= a[i + k * n] * a[j + k * n] / (a[k + k * n] + shift);
  free(a);
  return k == n;
}

void check_minimizer(const Batch *posed, const Batch *solved, int64_t k) {
  const int64_t n = posed->n;
  const double *h = hessian_of(posed, k), *g = posed->g + k * n, *x = solved->x + k * n;
  const double radius = posed->radii[k], multiplier = solved->multipliers[k], norm = sqrt(dot(x, x, n));
  CHECK(solved->statuses[k] == TRS_OK && norm <= radius * (1 + 1e-12));
  double objective = 0;
  for (int64_t i = 0; i < n; i++) objective += x[i] * (g[i] + dot(h + i * n, x, n) / 2);
  CLOSE(solved->objectives[k], objective, 1e-12 * (1 + fabs(objective)));
  // The only feasible point may have no multiplier.
  if (radius == 0) return;
  CHECK(multiplier >= 0);
  const double allowed = TOLERANCE * (sqrt(dot(g, g, n)) + norm);
  for (int64_t i = 0; i < n; i++) CLOSE(dot(h + i * n, x, n) + multiplier * x[i] + g[i], 0, allowed);
  if (multiplier > 0) CLOSE(norm / radius, 1, TOLERANCE);
  CHECK(is_definite_with(h, n, multiplier + TOLERANCE));
}

bool same_answer(const Batch *first, const Batch *second, int64_t k) {
  const int64_t n = first->n;
  return first->statuses[k] == second->statuses[k] && same_bits(first->x + k * n, second->x + k * n, n) &&
         same_bits(first->multipliers + k, second->multipliers + k, 1) &&
         same_bits(first->objectives + k, second->objectives + k, 1);
}
