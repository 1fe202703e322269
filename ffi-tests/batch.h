// Dense problems over a ball, laid out for trs_minimize_batch, and a check of optimality that trusts only the returned
// numbers.

#ifndef BATCH_H
#define BATCH_H

#include "harness.h"

// Problem k is of the shape k % SHAPES. Their number is odd, so that each comes to every lane of a SIMD register.
typedef enum {
  INSIDE,
  CONVEX,
  INDEFINITE,
  HARD,
  NEARLY_HARD,
  SADDLE,  // g = 0
  LINEAR,  // H = 0
  ZERO_RADIUS,
  INFINITE_RADIUS,
  SHAPES
} Shape;

// No solve ends with this status.
enum { UNWRITTEN = 99 };

// Each array is as long as the call needs and no longer, so that valgrind sees any overrun.
typedef struct {
  int64_t n, count;
  double *h, *g, *radii;
  double *x, *multipliers, *objectives;  // marked
  trs_status *statuses;                  // UNWRITTEN
} Batch;

// Equal sizes give equal problems, and each H is exactly symmetric.
Batch batch_new(int64_t n, int64_t count);
void batch_free(Batch batch);

double *hessian_of(const Batch *batch, int64_t k);

trs_status solve_batch(const Batch *batch, uint32_t flags);
// Solves problem k by trs_minimize_dense, and writes what solve_batch would write for it.
trs_status solve_alone(const Batch *batch, int64_t k, uint32_t flags);

// The outputs of problem k in `solved` meet the conditions for a global minimiser of problem k in `posed`.
void check_minimizer(const Batch *posed, const Batch *solved, int64_t k);
// Whether problem k has the same outputs in both, bit for bit.
bool same_answer(const Batch *first, const Batch *second, int64_t k);

#endif
