// trs_minimize_dense and trs_minimize_batch.

#include <stdio.h>

#include "batch.h"

// On both sides of the widths of SIMD registers, and of 24, above which the general solver takes over.
static const int64_t ORDERS[] = {1, 2, 3, 4, 5, 8, 9, 16, 17, 24, 25};

static bool is_unanswered(const Batch *batch, int64_t k) {
  return untouched(batch->x + k * batch->n, batch->n) && untouched(batch->multipliers + k, 1) &&
         untouched(batch->objectives + k, 1);
}

static void a_known_hard_case(void) {
  describe("the hard case, by hand");
  double x[2], multiplier, objective;
  OK(trs_minimize_dense(2, (double[]){-2, 0, 0, 1}, 2, 0, (double[]){0, 3}, 2, x, &multiplier, &objective));
  CLOSE(fabs(x[0]), sqrt(3), 1e-8);
  CLOSE(x[1], -1, 1e-8);
  CLOSE(multiplier, 2, 1e-8);
  CLOSE(objective, -5.5, 1e-8);
}

// Rewrites each H in a form that only these flags read rightly.
static void disguise(const Batch *batch, uint32_t flags) {
  const int64_t n = batch->n;
  for (int64_t k = 0; k < batch->count; k++)
    for (int64_t j = 0; j < n; j++)
      for (int64_t i = j + 1; i < n; i++) {
        double *below = hessian_of(batch, k) + i + j * n, *above = hessian_of(batch, k) + j + i * n;
        if (flags & TRS_LOWER) *above = NAN;
        if (flags & TRS_UPPER) *below = NAN;
        if (flags & TRS_SYMMETRIZE) *below *= 2, *above = 0;
      }
}

// Solves problem k alone, from a copy of H with NaN between its columns and nothing after the last.
static trs_status solve_padded(const Batch *batch, int64_t k, uint32_t flags) {
  const int64_t n = batch->n, stride = n + 3, span = stride * (n - 1) + n;
  double *h = marked(span);
  for (int64_t at = 0; at < span; at++)
    h[at] = at % stride < n ? hessian_of(batch, k)[at % stride + at / stride * n] : NAN;
  batch->statuses[k] = trs_minimize_dense(n, h, stride, flags, batch->g + k * n, batch->radii[k], batch->x + k * n,
                                          batch->multipliers + k, batch->objectives + k);
  free(h);
  return batch->statuses[k];
}

static void together_and_alone(int64_t n, int64_t count, uint32_t flags) {
  describe("a batch of %d, n = %d, flags %d", (int)count, (int)n, (int)flags);
  Batch posed = batch_new(n, count), together = batch_new(n, count);
  Batch alone = batch_new(n, count), padded = batch_new(n, count);
  disguise(&together, flags), disguise(&alone, flags), disguise(&padded, flags);
  OK(solve_batch(&together, flags));
  for (int64_t k = 0; k < count; k++) {
    describe("problem %d of %d, n = %d, flags %d", (int)k, (int)count, (int)n, (int)flags);
    check_minimizer(&posed, &together, k);
    OK(solve_alone(&alone, k, flags));
    OK(solve_padded(&padded, k, flags));
    CHECK(same_answer(&together, &alone, k) && same_answer(&together, &padded, k));
  }
  batch_free(posed), batch_free(together), batch_free(alone), batch_free(padded);
}

static void nothing_to_solve(void) {
  describe("n = 0, and count = 0");
  Batch b = batch_new(0, 3);
  OK(trs_minimize_dense(0, NULL, 0, 0, NULL, 1, NULL, b.multipliers, b.objectives));
  CHECK(b.multipliers[0] == 0 && b.objectives[0] == 0);
  b.radii[1] = -1;
  REFUSED("problem 1: ", trs_minimize_batch(0, 3, NULL, 0, NULL, b.radii, NULL, NULL, b.objectives, b.statuses));
  CHECK(b.statuses[0] == TRS_OK && b.statuses[1] == TRS_ERROR_ARGUMENT && b.statuses[2] == TRS_OK);
  CHECK(is_unanswered(&b, 1) && b.objectives[2] == 0);
  OK(trs_minimize_batch(3, 0, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL));
  batch_free(b);
}

static void optional_outputs(int64_t n) {
  Batch whole = batch_new(n, SHAPES);
  OK(solve_batch(&whole, 0));
  for (int given = 0; given < 7; given++) {
    describe("the optional outputs %d, n = %d", given, (int)n);
    Batch b = batch_new(n, SHAPES), some = b;
    if (!(given & 1)) some.multipliers = NULL;
    if (!(given & 2)) some.objectives = NULL;
    if (!(given & 4)) some.statuses = NULL;
    OK(trs_minimize_dense(n, b.h, n, 0, b.g, b.radii[0], b.x, some.multipliers, some.objectives));
    CHECK(same_bits(b.x, whole.x, n));
    CHECK(untouched(b.multipliers, 1) == !some.multipliers && untouched(b.objectives, 1) == !some.objectives);
    OK(solve_batch(&some, 0));
    CHECK(same_bits(b.x, whole.x, n * SHAPES));
    CHECK(!some.multipliers || same_bits(b.multipliers, whole.multipliers, SHAPES));
    CHECK(!some.objectives || same_bits(b.objectives, whole.objectives, SHAPES));
    CHECK(!some.statuses || b.statuses[SHAPES - 1] == TRS_OK);
    batch_free(b);
  }
  batch_free(whole);
}

// x is the array g, and one of the other outputs is the array of radii.
static void in_place(int64_t n, bool is_batch, bool multipliers_replace_radii) {
  describe("in place, n = %d, %s", (int)n, is_batch ? "in a batch" : "alone");
  Batch apart = batch_new(n, 2 * SHAPES + 1), b = batch_new(n, apart.count), shared = b;
  shared.x = b.g;
  *(multipliers_replace_radii ? &shared.multipliers : &shared.objectives) = b.radii;
  OK(solve_batch(&apart, 0));
  if (is_batch) OK(solve_batch(&shared, 0));
  for (int64_t k = 0; k < b.count; k++) {
    if (!is_batch) OK(solve_alone(&shared, k, 0));
    CHECK(same_answer(&apart, &shared, k));
  }
  batch_free(apart), batch_free(b);
}

static void refused_calls(void) {
  describe("refused calls");
  Batch b = batch_new(3, 2);
  double *m = b.multipliers, *o = b.objectives;
  REFUSED("n is -1", trs_minimize_dense(-1, b.h, 3, 0, b.g, 1, b.x, m, o));
  REFUSED("leading_dimension", trs_minimize_dense(3, b.h, 2, 0, b.g, 1, b.x, m, o));
  REFUSED("leading_dimension", trs_minimize_dense(3, b.h, -3, 0, b.g, 1, b.x, m, o));
  REFUSED("h is NULL", trs_minimize_dense(3, NULL, 3, 0, b.g, 1, b.x, m, o));
  REFUSED("g is NULL", trs_minimize_dense(3, b.h, 3, 0, NULL, 1, b.x, m, o));
  REFUSED("x is NULL", trs_minimize_dense(3, b.h, 3, 0, b.g, 1, NULL, m, o));
  CHECK(trs_minimize_dense(3, b.h, INT64_MAX, 0, b.g, 1, b.x, m, o) < 0);
  CHECK(trs_minimize_dense(INT64_MAX, b.h, INT64_MAX, 0, b.g, 1, b.x, m, o) < 0);

  REFUSED("n is -1", trs_minimize_batch(-1, 2, b.h, 0, b.g, b.radii, b.x, m, o, b.statuses));
  REFUSED("count is -1", trs_minimize_batch(3, -1, b.h, 0, b.g, b.radii, b.x, m, o, b.statuses));
  REFUSED("h is NULL", trs_minimize_batch(3, 2, NULL, 0, b.g, b.radii, b.x, m, o, b.statuses));
  REFUSED("g is NULL", trs_minimize_batch(3, 2, b.h, 0, NULL, b.radii, b.x, m, o, b.statuses));
  REFUSED("radii is NULL", trs_minimize_batch(3, 2, b.h, 0, b.g, NULL, b.x, m, o, b.statuses));
  REFUSED("x is NULL", trs_minimize_batch(3, 2, b.h, 0, b.g, b.radii, NULL, m, o, b.statuses));
  CHECK(trs_minimize_batch(3, INT64_MAX, b.h, 0, b.g, b.radii, b.x, m, o, b.statuses) < 0);
  CHECK(trs_minimize_batch(INT64_MAX, 2, b.h, 0, b.g, b.radii, b.x, m, o, b.statuses) < 0);

  const uint32_t bad_flags[] = {TRS_LOWER | TRS_UPPER, TRS_LOWER | TRS_SYMMETRIZE, TRS_UPPER | TRS_SYMMETRIZE,
                                TRS_TRANSPOSED, 1u << 31};
  for (int k = 0; k < COUNT(bad_flags); k++) {
    RETURNS(TRS_ERROR_ARGUMENT, trs_minimize_dense(3, b.h, 3, bad_flags[k], b.g, 1, b.x, m, o));
    RETURNS(TRS_ERROR_ARGUMENT, solve_batch(&b, bad_flags[k]));
  }
  for (int64_t k = 0; k < b.count; k++) CHECK(is_unanswered(&b, k) && b.statuses[k] == UNWRITTEN);
  batch_free(b);
}

typedef enum { NAN_IN_H, INFINITY_IN_H, NAN_IN_G, NEGATIVE_RADIUS, NAN_RADIUS, ASYMMETRIC, UNBOUNDED, FAULTS } Fault;

// Gives problem k the fault, and returns the status that it should now get.
static trs_status spoil(const Batch *batch, int64_t k, Fault fault) {
  const int64_t n = batch->n;
  double *h = hessian_of(batch, k);
  switch (fault) {
    case NAN_IN_H: h[n * (n - 1)] = NAN; return TRS_ERROR_NOT_FINITE;
    case INFINITY_IN_H: h[n * n - 1] = INFINITY; return TRS_ERROR_NOT_FINITE;
    case NAN_IN_G: batch->g[k * n + n - 1] = NAN; return TRS_ERROR_NOT_FINITE;
    case NEGATIVE_RADIUS: batch->radii[k] = -1; return TRS_ERROR_ARGUMENT;
    case NAN_RADIUS: batch->radii[k] = NAN; return TRS_ERROR_ARGUMENT;
    case ASYMMETRIC: h[n - 1] += 1; return TRS_ERROR_NOT_SYMMETRIC;
    default: h[0] = -1, batch->radii[k] = INFINITY; return TRS_UNBOUNDED;
  }
}

// The last problem has another fault, which the call's own status and message leave out.
static void bad_problems(int64_t n, int64_t first, Fault fault) {
  describe("fault %d in problem %d, n = %d", (int)fault, (int)first, (int)n);
  const int64_t count = SHAPES + 2, last = count - 1;
  Batch sound = batch_new(n, count), b = batch_new(n, count);
  const trs_status status = spoil(&b, first, fault), last_status = spoil(&b, last, (Fault)((fault + 3) % FAULTS));
  OK(solve_batch(&sound, 0));

  RETURNS(status, solve_alone(&b, first, 0));
  b.statuses[first] = UNWRITTEN;
  char message[500];
  snprintf(message, sizeof message, "problem %d: %s", (int)first, trs_last_error());
  FAILS(status, message, solve_batch(&b, 0));
  CHECK(b.statuses[first] == status && b.statuses[last] == last_status);
  for (int64_t k = 0; k < count; k++)
    CHECK(k == first || k == last ? is_unanswered(&b, k) : same_answer(&sound, &b, k));
  FAILS(status, message, trs_minimize_batch(n, count, b.h, 0, b.g, b.radii, b.x, NULL, NULL, NULL));
  batch_free(sound), batch_free(b);
}

void test_dense(void) {
  const uint32_t flags[] = {0, TRS_LOWER, TRS_UPPER, TRS_SYMMETRIZE, TRS_ONE_BASED, TRS_ONE_BASED | TRS_LOWER};
  a_known_hard_case();
  for (int i = 0; i < COUNT(ORDERS); i++)
    for (int j = 0; j < COUNT(flags); j++) together_and_alone(ORDERS[i], SHAPES + j, flags[j]);
  for (int64_t count = 1; count <= 17; count++) together_and_alone(3, count, 0);
  together_and_alone(6, 8 * SHAPES + 5, 0);
  nothing_to_solve();
  refused_calls();

  const int64_t orders[] = {2, 7, 25};
  for (int i = 0; i < COUNT(orders); i++) {
    optional_outputs(orders[i]);
    for (int way = 0; way < 4; way++) in_place(orders[i], way & 1, way & 2);
    for (Fault fault = 0; fault < FAULTS; fault++) bad_problems(orders[i], (3 * fault + i) % SHAPES, fault);
  }
}
