// Any sequence of calls on one solver. None may panic or hang, and a solve either gives a finite,
// feasible point or leaves x alone. So does a check of curvature, whose point is 0 or a unit vector.

#include "judge.h"

enum { MAX_N = 24, MAX_ROW = 3, OPERATORS = 4, MAX_CALLS = 40 };

typedef enum { NONE, FAILS, NOT_A_NUMBER, NOISE, NOT_LINEAR, CALLS_BACK, FLAWS } Flaw;

// A tridiagonal matrix, whose products are flawed from some call on. A rectangular one is its top left corner.
typedef struct {
  double diagonal[MAX_N], coupling;
  Flaw flaw;
  int sound_calls;
  unsigned calls;
  trs_solver *solver;
} Map;

typedef struct {
  Input input;
  int64_t n;
  trs_solver *solver;
  trs_operator *operators[OPERATORS + 1];  // the last stays NULL
  int64_t rows[OPERATORS + 1];             // of each
  Map maps[MAX_CALLS + 1];                 // the first serves reverse communication
  int map_count, reports_left;
  double *x, radius;  // NaN unless the constraint is a ball or sphere
  bool has_norm, may_yield;
  double curvature_tolerance;  // of the last check of curvature that was accepted
  bool is_checking;            // whether that check is the latest solve to have started
} State;

static bool accepted(trs_status status) {
  require_no_defect(status);
  REQUIRE(status == TRS_OK || status == TRS_REQUEST || trs_last_error()[0] != '\0');
  return status == TRS_OK;
}

static int multiply(void *context, int64_t m, int64_t n, const double *x, double *y) {
  Map *map = context;
  Flaw flaw = map->calls++ < (unsigned)map->sound_calls ? NONE : map->flaw;
  if (flaw == CALLS_BACK && trs_get_task(map->solver)->kind == TRS_TASK_NONE)
    REQUIRE(trs_set_ball(map->solver, 1) == TRS_ERROR_ARGUMENT);
  for (int64_t i = 0; i < m; i++) {
    double here = i < n ? x[i] : 0;
    y[i] = map->diagonal[i] * here + map->coupling * ((i > 0 && i <= n ? x[i - 1] : 0) + (i + 1 < n ? x[i + 1] : 0));
    if (flaw == NOISE) y[i] *= 1 + 1e-5 * sin(map->calls + 7.0 * (double)i);
    if (flaw == NOT_LINEAR) y[i] += fabs(here);
    if (flaw == NOT_A_NUMBER) y[i] = NAN;
  }
  return flaw == FAILS;
}

static int multiply_transpose(void *map, int64_t m, int64_t n, const double *x, double *y) {
  return multiply(map, n, m, x, y);
}

static int apply(void *map, int64_t n, const double *x, double *y) { return multiply(map, n, n, x, y); }

static int apply_block(void *map, int64_t n, int64_t count, const double *const *x, double *const *y) {
  int code = 0;
  for (int64_t j = 0; j < count; j++) code |= apply(map, n, x[j], y[j]);
  return code;
}

static int monitor(void *state, const trs_progress *progress) {
  REQUIRE(progress->iteration >= 0);
  return --((State *)state)->reports_left == 0;
}

static void write_line(void *context, const char *line) { REQUIRE(context == NULL && line[0] != '\0'); }

static int sum_over_one_rank(void *context, int64_t count, double *values) { return context || !count || !values; }

static Map *new_map(State *state) {
  Map *map = &state->maps[state->map_count++];
  int flaw = choose(&state->input, 4 * FLAWS);
  *map = (Map){.flaw = flaw < FLAWS ? flaw : NONE, .solver = state->solver};
  map->sound_calls = choose(&state->input, 32);
  map->coupling = real(&state->input);
  for (int i = 0; i < state->n; i++) map->diagonal[i] = real(&state->input);
  return map;
}

static trs_status new_sparse(const Map *map, int64_t n, trs_operator **out) {
  int32_t rows[2 * MAX_N], columns[2 * MAX_N];
  double values[2 * MAX_N];
  for (int k = 0; k < 2 * n - 1; k++)
    rows[k] = (k + 1) / 2, columns[k] = k / 2, values[k] = k % 2 ? map->coupling : map->diagonal[k / 2];
  return trs_operator_coo32(n, n > 0 ? 2 * n - 1 : 0, rows, columns, values, TRS_LOWER, out);
}

static trs_status new_dense(State *state, trs_operator **out) {
  uint32_t flags = choose(&state->input, 2) ? TRS_SYMMETRIZE : TRS_UPPER;
  double *values = reals(&state->input, state->n * state->n);
  trs_status status = trs_operator_dense(state->n, values, state->n, flags, out);
  free(values);
  return status;
}

// Compressed rows, in either width of index.
typedef struct {
  int64_t row_start[MAX_N + 1], columns[MAX_N * MAX_ROW];
  int32_t row_start32[MAX_N + 1], columns32[MAX_N * MAX_ROW];
  int entries;
  bool is_in_range;
} Pattern;

// Now and then a column is out of range.
static Pattern new_pattern(Input *input, int64_t count, int64_t width, int base) {
  Pattern p = {.row_start = {base}, .row_start32 = {base}, .is_in_range = true};
  for (int k = 1; k <= count; k++) {
    for (int left = choose(input, MAX_ROW + 1); left > 0; left--, p.entries++) {
      int choice = choose(input, 256), column = choice == 255 ? -1 : width > 0 ? choice % (int)width : 0;
      p.is_in_range &= column >= 0 && column < width;
      p.columns[p.entries] = p.columns32[p.entries] = base + column;
    }
    p.row_start[k] = p.row_start32[k] = base + p.entries;
  }
  return p;
}

// Dense or sparse, with any of the flags, and sometimes with new values at once.
static trs_status new_stored_rectangular(State *state, int64_t m, trs_operator **out) {
  Input *input = &state->input;
  int layout = choose(input, 3), base = choose(input, 2), is_transposed = choose(input, 2);
  uint32_t flags = (base ? TRS_ONE_BASED : 0) | (is_transposed ? TRS_TRANSPOSED : 0);
  int64_t n = state->n, height = is_transposed ? n : m, width = is_transposed ? m : n;
  Pattern p = new_pattern(input, layout == 0 ? 0 : height, width, base);
  int64_t count = layout == 0 ? m * n : p.entries;
  double *values = reals(input, count);
  trs_status status = layout == 0   ? trs_operator_rectangular_dense(m, n, values, height, flags, out)
                      : layout == 1 ? trs_operator_rectangular_csr(m, n, p.row_start, p.columns, values, flags, out)
                      : trs_operator_rectangular_csr32(m, n, p.row_start32, p.columns32, values, flags, out);
  REQUIRE(p.is_in_range || status < 0);
  if (status == TRS_OK && choose(input, 4) == 3) {
    trs_operator *first = *out;
    *out = NULL;
    for (int64_t k = 0; k < count; k++) values[k] += real(input);
    status = trs_operator_with_values(first, count, values, out);
    trs_operator_free(first);
  }
  free(values);
  return status;
}

static trs_status replace_operator(State *state, int slot) {
  enum { SQUARE_FORMS = 6, FORMS = 10 };
  Map *map = new_map(state);
  trs_operator **op = &state->operators[slot];
  trs_operator_free(*op);
  *op = NULL;
  int form = choose(&state->input, FORMS);
  int64_t m = state->rows[slot] = form < SQUARE_FORMS ? state->n : choose(&state->input, MAX_N + 1);
  switch (form) {
    case 0: return trs_operator_callback(state->n, apply, map, op);
    case 1: return trs_operator_block(state->n, apply_block, map, op);
    case 2: return trs_operator_external(state->n, op);
    case 3: return trs_operator_diagonal(state->n, map->diagonal, op);
    case 4: return new_sparse(map, state->n, op);
    case 5: return new_dense(state, op);
    case 6: return trs_operator_rectangular_callback(m, state->n, multiply, multiply_transpose, map, op);
    case 7: return trs_operator_rectangular_external(m, state->n, op);
    default: return new_stored_rectangular(state, m, op);
  }
}

// Mostly so short that a solve yields whenever it can, which does not depend on the clock.
static trs_status set_yield_interval(State *state) {
  double interval = choose(&state->input, 4) == 3 ? real(&state->input) : 1e-9;
  trs_status status = trs_set_real(state->solver, "yield_interval", interval);
  if (status == TRS_OK) state->may_yield = interval > 0;
  return status;
}

static trs_status set_option(State *state) {
  static const char *const choices[][2] = {{"method", "auto"},    {"method", "lanczos"}, {"method", "bordered"},
                                           {"method", "direct"},  {"certify", "auto"},   {"certify", "always"},
                                           {"certify", "never"},  {"method", "parametric"}};
  static const char *const numbers[] = {
      "tolerance",    "absolute_tolerance", "gap_tolerance",           "spectrum_lower_bound", "definite_shift",
      "max_products", "max_iterations",     "max_boundary_iterations", "max_vectors",          "steihaug_toint",
      "details",      "objective_floor",    "fraction_optimal",        "block_requests",       "seed",
      "remember",     "certify_below",      "curvature_tolerance",     "miss_probability",     "analyze",
      "max_null_directions", "gltr_stop"};
  int choice = choose(&state->input, COUNT(choices) + COUNT(numbers));
  if (choice < COUNT(choices)) return trs_set_string(state->solver, choices[choice][0], choices[choice][1]);
  // Tolerances and probabilities are small powers of ten, which `real` seldom gives.
  double value = choose(&state->input, 4) == 3 ? pow(10, -choose(&state->input, 16)) : real(&state->input);
  return trs_set_real(state->solver, numbers[choice - COUNT(choices)], value);
}

// Does the pending task, or says that it failed.
static trs_status serve(State *state) {
  const trs_task *task = trs_get_task(state->solver);
  int code = 0;
  for (int64_t j = 0; task->kind == TRS_TASK_PRODUCT && j < task->count; j++)
    code |= multiply(&state->maps[0], task->output_length, task->length, task->inputs[j], task->outputs[j]);
  return code ? trs_fail(state->solver, code, state->x) : trs_resume(state->solver, state->x);
}

static trs_status serve_to_the_end(State *state, trs_status status) {
  for (; status == TRS_REQUEST; status = serve(state))
    REQUIRE(state->may_yield || trs_get_task(state->solver)->kind != TRS_TASK_NONE);
  return status;
}

// A call that is refused may leave an earlier solve waiting, so it does not count as a start.
static trs_status start_solve(State *state, trs_status (*start)(trs_solver *, double *)) {
  trs_status status = start(state->solver, state->x);
  REQUIRE(status != TRS_REQUEST || start == trs_begin || start == trs_begin_local);
  if (status >= 0) state->is_checking = false;
  return status;
}

static trs_status start_check(State *state, trs_status (*start)(trs_solver *, double, double *)) {
  double tolerance = real(&state->input);
  trs_status status = start(state->solver, tolerance, state->x);
  REQUIRE(status != TRS_REQUEST || start == trs_begin_check_curvature);
  if (status >= 0) state->is_checking = true, state->curvature_tolerance = tolerance;
  return status;
}

// Now and then b is NULL.
static trs_status set_least_squares(State *state, int slot) {
  double *b = choose(&state->input, 16) == 15 ? NULL : reals(&state->input, state->rows[slot]);
  trs_status status = trs_set_least_squares(state->solver, state->operators[slot], b);
  free(b);
  return status;
}

// With the first operator, as H or else as A.
static void set_first_objective(State *state) {
  double *g = reals(&state->input, state->n);
  if (!accepted(trs_set_objective(state->solver, state->operators[0], g))) accepted(set_least_squares(state, 0));
  free(g);
}

// As in an outer loop: the first operator again, with a new vector.
static trs_status solve_next_objective(State *state) {
  accepted(trs_set_integer(state->solver, "remember", 1));
  set_first_objective(state);
  return serve_to_the_end(state, start_solve(state, trs_begin));
}

static trs_status run_solve(State *state) {
  switch (choose(&state->input, 12)) {
    case 0: case 1: return start_solve(state, trs_solve);
    case 2: return start_solve(state, trs_solve_local);
    case 3: return start_solve(state, trs_begin);
    case 4: return start_solve(state, trs_begin_local);
    case 5: return trs_fail(state->solver, choose(&state->input, 3), state->x);
    case 6: return serve(state);
    case 7: return serve_to_the_end(state, start_solve(state, trs_begin));
    case 8: return start_check(state, trs_check_curvature);
    case 9: return start_check(state, trs_begin_check_curvature);
    case 10: return serve_to_the_end(state, start_check(state, trs_begin_check_curvature));
    default: return solve_next_objective(state);
  }
}

static void require_curvature_answer(const State *state, trs_status status, double norm) {
  REQUIRE(status == TRS_OK || status == TRS_NEGATIVE_CURVATURE || status == TRS_UNDECIDED || status == TRS_REQUEST);
  if (status == TRS_OK) REQUIRE(norm == 0);
  if (status != TRS_NEGATIVE_CURVATURE) return;
  REQUIRE(trs_get_result(state->solver)->objective < -state->curvature_tolerance);
  REQUIRE(state->has_norm || fabs(norm - 1) <= 1e-9);
}

static trs_status solve(State *state) {
  for (int i = 0; i < state->n; i++) state->x[i] = MARK;
  trs_status status = run_solve(state);
  bool has_point = trs_status_has_point(status) || status == TRS_NEGATIVE_CURVATURE;
  for (int i = 0; i < state->n; i++) REQUIRE(has_point ? isfinite(state->x[i]) : state->x[i] == MARK);
  double norm = norm_of(state->x, state->n);
  if (status >= 0 && state->is_checking) require_curvature_answer(state, status, norm);
  else if (has_point && !state->has_norm) REQUIRE(!(norm > state->radius * (1 + 1e-9) + DBL_MIN));
  REQUIRE(state->is_checking || status != TRS_NEGATIVE_CURVATURE);
  if (has_point) REQUIRE(trs_get_result(state->solver)->status == status);
  return status;
}

static trs_status set_radius(State *state, trs_status (*set)(trs_solver *, double)) {
  double radius = real(&state->input);
  trs_status status = set(state->solver, radius);
  if (status == TRS_OK) state->radius = radius;
  return status;
}

static trs_status set_in_place_of_radius(State *state, bool is_misfit) {
  double size = real(&state->input);
  // Most of the numbers are below 2, which is the least power.
  trs_status status = is_misfit ? trs_set_misfit(state->solver, size)
                                : trs_set_regularization(state->solver, size, 2 + real(&state->input));
  if (status == TRS_OK) state->radius = NAN;
  return status;
}

// The calls that take vectors; now and then, NULL instead.
static trs_status call_with_vectors(State *state, const trs_operator *op) {
  Input *input = &state->input;
  trs_solver *solver = state->solver;
  int call = choose(input, 9), count = call == 5 || call == 6 ? choose(input, 4) : 1;
  double *vector = choose(input, 16) == 15 ? NULL : reals(input, call == 6 ? count : count * state->n);
  double scalars[3];
  for (int k = 0; k < COUNT(scalars); k++) scalars[k] = real(input);
  trs_status status;
  switch (call) {
    case 0: status = trs_set_objective(solver, op, vector); break;
    case 1: status = trs_set_gradient(solver, vector); break;
    case 2: status = trs_set_general(solver, op, vector, scalars[0], scalars[1]); break;
    case 3: status = trs_set_halfspace(solver, vector, scalars[0]); break;
    case 4: status = trs_set_start(solver, vector); break;
    case 5: status = trs_set_equalities(solver, count, vector, scalars); break;
    case 6: status = trs_get_equality_multipliers(solver, count, vector); break;
    case 7: status = trs_get_gradient(solver, vector); break;
    default: {
      double parts[2][MAX_N + 1];
      status = trs_border_eigenvalues(op, vector, state->maps[0].diagonal, scalars[0], parts[0], parts[1], NULL, NULL);
    }
  }
  if (call == 2 && status == TRS_OK) state->radius = NAN;
  free(vector);
  return status;
}

// Up to MAX_ROWS rows, in either width of index and from either base.
static trs_status set_sparse_equalities(State *state) {
  enum { MAX_ROWS = 12 };
  Input *input = &state->input;
  int count = choose(input, MAX_ROWS + 1), base = choose(input, 2);
  Pattern p = new_pattern(input, count, state->n, base);
  double *values = reals(input, p.entries), *c = reals(input, count);
  uint32_t flags = base ? TRS_ONE_BASED : 0;
  trs_status status = choose(input, 2)
                          ? trs_set_equalities_csr32(state->solver, count, p.row_start32, p.columns32, values, flags, c)
                          : trs_set_equalities_csr(state->solver, count, p.row_start, p.columns, values, flags, c);
  REQUIRE(p.is_in_range || status < 0);
  free(values), free(c);
  return status;
}

// Mostly with the count that the result gives. The outputs are then finite, or else untouched.
static trs_status get_minimizers(State *state) {
  int64_t count = trs_get_result(state->solver)->null_directions + (choose(&state->input, 8) == 7);
  int64_t length = (count + 1) * state->n;
  double *out = marked(length);
  trs_status status = trs_get_minimizers(state->solver, out, count, count > 0 ? out + state->n : NULL);
  for (int64_t i = 0; i < length; i++) REQUIRE(status == TRS_OK ? isfinite(out[i]) : out[i] == MARK);
  free(out);
  return status;
}

static trs_status call_anything(State *state) {
  Input *input = &state->input;
  trs_solver *solver = state->solver;
  int choice = choose(input, 22);
  if (choice < 4) return solve(state);
  if (choice < 6) return set_option(state);
  int slot = choose(input, OPERATORS + 1);
  const trs_operator *op = state->operators[slot];
  switch (choice) {
    case 6: return replace_operator(state, slot % OPERATORS);
    case 7: return set_radius(state, slot == 0 ? trs_set_sphere : trs_set_ball);
    case 8: {
      const trs_operator *inverse = state->operators[choose(input, OPERATORS + 1)];
      trs_status status = trs_set_norm(solver, op, inverse);
      if (status == TRS_OK) state->has_norm = op || inverse;
      return status;
    }
    case 9: return trs_set_preconditioner(solver, op);
    case 10:
      state->reports_left = choose(input, 16);
      return slot % 2 ? trs_set_monitor(solver, op ? monitor : NULL, state)
                      : trs_set_log(solver, op ? write_line : NULL, NULL);
    case 11: return trs_set_distribution(solver, 0, state->n, op ? sum_over_one_rank : NULL, NULL);
    case 12: return trs_cancel(solver);
    case 16: return set_sparse_equalities(state);
    case 17: return get_minimizers(state);
    case 18: return set_least_squares(state, slot);
    case 19: case 20: return set_in_place_of_radius(state, choice == 20);
    case 21: return set_yield_interval(state);
    default: return call_with_vectors(state, op);
  }
}

void fuzz_calls(const uint8_t *data, size_t size) {
  State state = {.input = {data, data + size}, .radius = NAN};
  state.n = choose(&state.input, MAX_N + 1);
  REQUIRE(trs_solver_new(state.n, &state.solver) == TRS_OK);
  new_map(&state);
  // Starting from a whole problem lets short inputs reach the methods.
  accepted(replace_operator(&state, 0));
  state.x = malloc((size_t)state.n * sizeof *state.x);
  set_first_objective(&state);
  accepted(set_radius(&state, trs_set_ball));
  for (int calls = 1; calls < MAX_CALLS && state.input.next < state.input.end; calls++) accepted(call_anything(&state));
  accepted(solve(&state));
  accepted(get_minimizers(&state));
  for (int k = 0; k < OPERATORS; k++) trs_operator_free(state.operators[k]);
  trs_solver_free(state.solver);
  free(state.x);
}
