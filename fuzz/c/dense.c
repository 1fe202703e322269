// Dense problems, in a batch and alone. Each gets the same answer both ways: a finite, feasible point, or a status that
// leaves its outputs alone. With data of moderate size, the point is the global minimiser.

#include "judge.h"

enum { MAX_N = 26, MAX_COUNT = 19, MAX_PADDING = 2, UNWRITTEN = 99 };

typedef struct {
  int64_t n, count;
  uint32_t flags;
  double *h, *g, *radii;
} Problems;

static bool same_bits(const double *x, const double *y, int64_t n) {
  return n == 0 || memcmp(x, y, (size_t)n * sizeof *x) == 0;
}

// Banded, so that few bytes make a large matrix, and mostly symmetric.
static void fill_matrix(Input *input, int64_t n, double *h) {
  int band = choose(input, MAX_N), is_symmetric = choose(input, 8) < 7;
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = j; i < n; i++) {
      h[i + j * n] = i - j <= band ? real(input) : 0;
      h[j + i * n] = is_symmetric || i - j > band ? h[i + j * n] : real(input);
    }
}

// Now and then the flags contradict each other.
static Problems new_problems(Input *input) {
  static const uint32_t flags[] = {0, TRS_LOWER, TRS_UPPER, TRS_SYMMETRIZE};
  Problems p = {.n = choose(input, 2) ? choose(input, MAX_N + 1) : choose(input, 6)};
  p.count = choose(input, MAX_COUNT + 1);
  p.flags = choose(input, 16) == 15 ? (uint32_t)choose(input, 64) : flags[choose(input, COUNT(flags))];
  p.h = marked(p.n * p.n * p.count), p.g = marked(p.n * p.count), p.radii = marked(p.count);
  for (int64_t k = 0; k < p.count; k++) {
    p.radii[k] = choose(input, 8) == 7 ? real(input) : fabs(real(input));
    for (int64_t i = 0; i < p.n; i++) p.g[k * p.n + i] = real(input);
    fill_matrix(input, p.n, p.h + k * p.n * p.n);
  }
  return p;
}

// From a copy of H with NaN between its columns. `out` receives x, the multiplier and the objective.
static trs_status solve_alone(const Problems *p, int64_t k, int64_t padding, double *out) {
  const int64_t n = p->n, stride = n + padding, span = n > 0 ? stride * (n - 1) + n : 0;
  double *h = marked(span);
  for (int64_t at = 0; at < span; at++) h[at] = at % stride < n ? p->h[(k * n + at / stride) * n + at % stride] : NAN;
  trs_status status = trs_minimize_dense(n, h, stride, p->flags, p->g + k * n, p->radii[k], out, out + n, out + n + 1);
  free(h);
  return status;
}

static void require_answer(trs_status status, const double *out, int64_t n, double radius) {
  require_no_defect(status);
  if (!trs_status_has_point(status)) {
    for (int64_t i = 0; i < n + 2; i++) REQUIRE(out[i] == MARK);
    return;
  }
  for (int64_t i = 0; i < n; i++) REQUIRE(isfinite(out[i]));
  REQUIRE(norm_of(out, n) <= radius * (1 + 1e-9) + DBL_MIN);
  REQUIRE(status != TRS_OK || ((out[n] >= 0 || radius == 0) && !isnan(out[n + 1])));
}

// Problem k as its flags have it. Returns whether it is symmetric, with a positive radius and exact data.
static bool read_quadratic(const Problems *p, int64_t k, Quadratic *q) {
  const int64_t n = q->n = p->n;
  const double *h = p->h + k * n * n;
  bool is_sound = is_exact(p->radii[k]) && p->radii[k] > 0;
  for (int64_t j = 0; j < n; j++) {
    is_sound &= is_exact(q->g[j] = p->g[k * n + j]);
    for (int64_t i = j; i < n; i++) {
      double lower = h[p->flags & TRS_UPPER ? j + i * n : i + j * n];
      double upper = h[p->flags & TRS_LOWER ? i + j * n : j + i * n];
      is_sound &= is_exact(lower) && is_exact(upper) && (lower == upper || p->flags & TRS_SYMMETRIZE);
      q->h[i][j] = q->h[j][i] = (lower + upper) / 2;
    }
  }
  return is_sound;
}

static void require_optimal(const Problems *p, int64_t k, trs_status status, const double *out) {
  Quadratic q = {0};
  if (!read_quadratic(p, k, &q)) return;
  double gradient[MAX_N], length = norm_of(out, q.n);
  REQUIRE(status == TRS_OK);
  require_minimizer(&q, p->radii[k], out, out[q.n]);
  double terms = (norm_of(q.g, q.n) + hessian_norm(&q) * length) * length;
  REQUIRE(fabs(out[q.n + 1] - evaluate(&q, out, gradient)) <= 1e-7 * terms);
}

// Solves again with x in place of g, one output in place of the radii, and the others NULL. That spoils the problems.
static void require_same_in_place(const Problems *p, bool wants_multipliers, const double *x, const double *scalars,
                                  const trs_status *statuses, trs_status status) {
  double *multipliers = wants_multipliers ? p->radii : NULL, *objectives = wants_multipliers ? NULL : p->radii;
  REQUIRE(trs_minimize_batch(p->n, p->count, p->h, p->flags, p->g, p->radii, p->g, multipliers, objectives, NULL) ==
          status);
  for (int64_t k = 0; k < p->count; k++)
    if (trs_status_has_point(statuses[k]))
      REQUIRE(same_bits(p->g + k * p->n, x + k * p->n, p->n) && same_bits(p->radii + k, scalars + k, 1));
}

void fuzz_dense(const uint8_t *data, size_t size) {
  Input input = {data, data + size};
  const int64_t padding = choose(&input, MAX_PADDING + 1);
  const Problems p = new_problems(&input);
  const int64_t n = p.n;
  double *x = marked(n * p.count), *multipliers = marked(p.count), *objectives = marked(p.count);
  trs_status statuses[MAX_COUNT], first = TRS_OK;
  for (int k = 0; k < MAX_COUNT; k++) statuses[k] = UNWRITTEN;

  const bool is_refused = trs_minimize_batch(n, 0, NULL, p.flags, NULL, NULL, NULL, NULL, NULL, NULL) != TRS_OK;
  trs_status status = trs_minimize_batch(n, p.count, p.h, p.flags, p.g, p.radii, x, multipliers, objectives, statuses);
  REQUIRE(status == TRS_OK || trs_last_error()[0] != '\0');
  for (int64_t k = 0; k < p.count; k++) {
    double *out = marked(n + 2);
    trs_status alone = solve_alone(&p, k, padding, out);
    require_answer(alone, out, n, p.radii[k]);
    if (!is_refused) require_optimal(&p, k, alone, out);
    REQUIRE(statuses[k] == (is_refused ? UNWRITTEN : alone) && same_bits(x + k * n, out, n));
    REQUIRE(same_bits(multipliers + k, out + n, 1) && same_bits(objectives + k, out + n + 1, 1));
    if (first == TRS_OK) first = alone;
    free(out);
  }
  REQUIRE(status == (is_refused ? TRS_ERROR_ARGUMENT : first));
  const bool wants_multipliers = choose(&input, 2);
  require_same_in_place(&p, wants_multipliers, x, wants_multipliers ? multipliers : objectives, statuses, status);
  free(p.h), free(p.g), free(p.radii), free(x), free(multipliers), free(objectives);
}
