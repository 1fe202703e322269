// Stored matrices in every layout, against a dense one assembled here: a bad index is refused, sound data is accepted,
// and an accepted matrix gives the right answers as H, as the A of least squares, or as the rows of equalities.

#include "judge.h"

enum { MAX_N = MAX_ORDER, MAX_DENSE = 12, MAX_PADDING = 2 };

typedef enum { HESSIAN, LEAST_SQUARES, EQUALITIES, USES } Use;
typedef enum { COO, CSR, DENSE } Layout;

// The arrays hold a matrix of `height` by `width`, which is the transpose of the one meant under TRS_TRANSPOSED.
// Every layout has `rows` and `columns` for the reference; a dense one has a row past the height for its padding.
typedef struct {
  Use use;
  Layout layout;
  int64_t height, width, leading_dimension, count, *starts, *rows, *columns;
  double *values;
  uint32_t flags;
  bool narrow;
} Data;

static int64_t row_count(const Data *d) { return d->flags & TRS_TRANSPOSED ? d->width : d->height; }
static int64_t unknowns(const Data *d) { return d->flags & TRS_TRANSPOSED ? d->height : d->width; }

// Mostly in range.
static int64_t index_below(Input *input, int64_t end, bool narrow) {
  const int64_t wild[] = {-1, -2, end, end + 1, narrow ? INT32_MAX - 1 : INT64_MAX - 1, narrow ? INT32_MIN : INT64_MIN};
  int choice = choose(input, 256);
  return choice >= 250 || end == 0 ? wild[choice % COUNT(wild)] : choice % end;
}

static int64_t *indices(int64_t count) { return malloc((size_t)count * sizeof(int64_t)); }

// A use, with a layout, flags and sizes that it takes.
static Data read_form(Input *input) {
  const uint32_t readings[] = {0, TRS_LOWER, TRS_UPPER, TRS_SYMMETRIZE};
  Data d = {.use = choose(input, USES)};
  int form = choose(input, 48);
  d.narrow = form / 8 % 2, d.layout = form / 16;
  if (d.use == EQUALITIES || (d.use == LEAST_SQUARES && d.layout == COO)) d.layout = CSR;
  if (d.use == HESSIAN) d.flags = readings[form / 2 % 4];
  if (d.use == LEAST_SQUARES && form / 2 % 2) d.flags = TRS_TRANSPOSED;
  if (form % 2) d.flags |= TRS_ONE_BASED;
  int sizes = (d.layout == DENSE ? MAX_DENSE : MAX_N) + 1;
  d.height = choose(input, sizes);
  d.width = d.use == HESSIAN ? d.height : choose(input, sizes);
  d.leading_dimension = d.height + choose(input, MAX_PADDING + 1);
  return d;
}

// Returns whether the row starts are in order. They never claim more entries than there are.
static bool read_entries(Input *input, Data *d) {
  const int64_t base = d->flags & TRS_ONE_BASED;
  d->starts = indices(d->height + 1);
  d->starts[0] = base;
  for (int64_t row = 0; row < d->height; row++)
    d->starts[row + 1] = d->starts[row] + (d->layout == CSR ? choose(input, 12) : 0);
  if (d->layout != DENSE) d->count = d->layout == CSR ? d->starts[d->height] - base : choose(input, 256);
  else if (d->height > 0 && d->width > 0) d->count = d->leading_dimension * (d->width - 1) + d->height;
  d->rows = indices(d->count), d->columns = indices(d->count);
  d->values = reals(input, d->count);
  for (int64_t k = 0, row = 0; k < d->count; k++) {
    if (d->layout == COO) row = index_below(input, d->height, d->narrow);
    if (d->layout == DENSE) row = k % d->leading_dimension;
    while (d->layout == CSR && d->starts[row + 1] - base <= k) row++;
    d->rows[k] = base + row;
    d->columns[k] = base + (d->layout == DENSE ? k / d->leading_dimension : index_below(input, d->width, d->narrow));
  }
  if (d->layout != CSR || d->height == 0 || choose(input, 16) != 15) return true;
  int row = choose(input, (int)d->height);
  d->starts[row] = choose(input, 2) ? d->starts[row + 1] + 1 : -1;
  return false;
}

static int32_t *narrowed(const int64_t *wide, int64_t count) {
  int32_t *narrow = malloc((size_t)count * sizeof *narrow);
  for (int64_t k = 0; k < count; k++) narrow[k] = (int32_t)wide[k];
  return narrow;
}

// Makes an operator, or else gives the solver equalities with the right-hand side c.
static trs_status hand_over(const Data *d, trs_solver *solver, const double *c, trs_operator **out) {
  const int64_t m = row_count(d), n = unknowns(d);
  const double *v = d->values;
  int32_t *rows = d->layout == CSR ? narrowed(d->starts, d->height + 1) : narrowed(d->rows, d->count);
  int32_t *columns = narrowed(d->columns, d->count);
  trs_status status;
  if (d->use == EQUALITIES)
    status = d->narrow ? trs_set_equalities_csr32(solver, m, rows, columns, v, d->flags, c)
                       : trs_set_equalities_csr(solver, m, d->starts, d->columns, v, d->flags, c);
  else if (d->layout == DENSE)
    status = d->use == HESSIAN ? trs_operator_dense(n, v, d->leading_dimension, d->flags, out)
                               : trs_operator_rectangular_dense(m, n, v, d->leading_dimension, d->flags, out);
  else if (d->use == LEAST_SQUARES)
    status = d->narrow ? trs_operator_rectangular_csr32(m, n, rows, columns, v, d->flags, out)
                       : trs_operator_rectangular_csr(m, n, d->starts, d->columns, v, d->flags, out);
  else if (d->layout == CSR)
    status = d->narrow ? trs_operator_csr32(n, rows, columns, v, d->flags, out)
                       : trs_operator_csr(n, d->starts, d->columns, v, d->flags, out);
  else
    status = d->narrow ? trs_operator_coo32(n, d->count, rows, columns, v, d->flags, out)
                       : trs_operator_coo(n, d->count, d->rows, d->columns, v, d->flags, out);
  free(rows), free(columns);
  return status;
}

// The m by n matrix that the data stand for.
typedef struct {
  int64_t m, n;
  double entries[MAX_N][MAX_N], size;
  bool bad_index, exact, symmetric, wrong_triangle;
} Reference;

static Reference assemble(const Data *data) {
  Reference reference = {.m = row_count(data), .n = unknowns(data), .exact = true, .symmetric = true};
  int64_t base = data->flags & TRS_ONE_BASED, read = 0, skipped = 0;
  const bool is_mirrored = data->flags & (TRS_LOWER | TRS_UPPER | TRS_SYMMETRIZE);
  for (int64_t k = 0; k < data->count; k++) {
    int64_t row = data->rows[k] - base, column = data->columns[k] - base;
    double value = data->values[k];
    if (data->layout == DENSE && row >= data->height) continue;
    reference.bad_index |= row < 0 || row >= data->height || column < 0 || column >= data->width;
    if (reference.bad_index) return reference;
    if ((data->flags & TRS_LOWER && row < column) || (data->flags & TRS_UPPER && row > column)) {
      skipped++;
      continue;
    }
    reference.exact &= is_exact(value);
    read += row != column;
    reference.size += fabs(value);
    if (data->flags & TRS_SYMMETRIZE && row != column) value /= 2;
    *(data->flags & TRS_TRANSPOSED ? &reference.entries[column][row] : &reference.entries[row][column]) += value;
    if (is_mirrored && row != column) reference.entries[column][row] += value;
  }
  for (int i = 0; data->use == HESSIAN && i < reference.n; i++)
    for (int j = 0; j < i; j++) reference.symmetric &= reference.entries[i][j] == reference.entries[j][i];
  reference.wrong_triangle = skipped > 0 && read == 0;
  return reference;
}

static void require_acceptance(trs_status status, const Reference *reference) {
  require_no_defect(status);
  if (reference->bad_index) REQUIRE(status != TRS_OK);
  else if (reference->exact && !reference->wrong_triangle) REQUIRE((status == TRS_OK) == reference->symmetric);
}

// A solver over the unit ball, which keeps the gradient at its answer.
static trs_solver *new_solver(int64_t n, const char *method) {
  trs_solver *solver;
  REQUIRE(trs_solver_new(n, &solver) == TRS_OK && trs_set_ball(solver, 1) == TRS_OK);
  REQUIRE(trs_set_string(solver, "method", method) == TRS_OK && trs_set_integer(solver, "details", 1) == TRS_OK);
  return solver;
}

// Returns whether the answer can be judged, which it can for exact data.
static bool solve(trs_solver *solver, const Reference *reference, double *x) {
  trs_status status = trs_solve(solver, x);
  require_no_defect(status);
  REQUIRE(trs_status_has_point(status) || !reference->exact);
  return reference->exact;
}

static void require_gradient(const trs_solver *solver, const Quadratic *q, const double *x, double error) {
  double given[MAX_N], gradient[MAX_N];
  REQUIRE(trs_get_gradient(solver, given) == TRS_OK);
  evaluate(q, x, gradient);
  for (int i = 0; i < q->n; i++) REQUIRE(fabs(given[i] - gradient[i]) <= error);
}

// A solve's gradient Hx + g shows a product.
static void check_hessian(trs_solver *solver, const trs_operator *h, const Reference *reference) {
  Quadratic q = {.n = reference->n};
  double x[MAX_N];
  memcpy(q.h, reference->entries, sizeof q.h);
  for (int i = 0; i < q.n; i++) q.g[i] = sin(i + 1.0);
  REQUIRE(trs_set_objective(solver, h, q.g) == TRS_OK && trs_set_integer(solver, "max_iterations", 3) == TRS_OK);
  if (solve(solver, reference, x)) require_gradient(solver, &q, x, 1e-7 * (1 + reference->size));
}

// The misfit shows a product with A, and the gradient one with its transpose.
static void check_least_squares(trs_solver *solver, const trs_operator *a, const Reference *r) {
  Quadratic q = {.n = r->n};
  double b[MAX_N], x[MAX_N];
  for (int k = 0; k < r->m; k++) b[k] = sin(k + 1.0);
  REQUIRE(trs_set_least_squares(solver, a, b) == TRS_OK && trs_set_real(solver, "tolerance", 0) == TRS_OK);
  if (!solve(solver, r, x)) return;
  q.terms = r->size * norm_of(b, r->m);
  for (int k = 0; k < r->m; k++) {
    for (int i = 0; i < r->n; i++) {
      q.g[i] -= r->entries[k][i] * b[k];
      for (int j = 0; j < r->n; j++) q.h[i][j] += r->entries[k][i] * r->entries[k][j];
    }
    for (int i = 0; i < r->n; i++) b[k] -= r->entries[k][i] * x[i];
  }
  const trs_result *result = trs_get_result(solver);
  REQUIRE(fabs(result->misfit - norm_of(b, r->m)) <= 1e-7 * (1 + r->size));
  require_gradient(solver, &q, x, 1e-7 * (1 + q.terms + hessian_norm(&q)));
  if (result->status == TRS_OK) require_minimizer(&q, 1, x, result->multiplier);
}

static void check_operator(trs_status status, const trs_operator *op, const Data *data, const char *method) {
  Reference reference = assemble(data);
  require_acceptance(status, &reference);
  REQUIRE((status == TRS_OK) == (op != NULL));
  if (!op) return;
  trs_solver *solver = new_solver(reference.n, method);
  (data->use == HESSIAN ? check_hessian : check_least_squares)(solver, op, &reference);
  trs_solver_free(solver);
}

// The objective is convex, so the answer also minimises it over the ball alone once A'y is added to g.
static void check_equalities(trs_solver *solver, const Reference *r, const double *c) {
  Quadratic q = {.n = r->n};
  double diagonal[MAX_N], x[MAX_N], y[MAX_N];
  trs_operator *h;
  for (int i = 0; i < r->n; i++) q.h[i][i] = diagonal[i] = 1 + i % 3, q.g[i] = sin(i + 1.0);
  REQUIRE(trs_operator_diagonal(r->n, diagonal, &h) == TRS_OK && trs_set_objective(solver, h, q.g) == TRS_OK);
  trs_operator_free(h);
  if (!solve(solver, r, x) || trs_get_result(solver)->status != TRS_OK) return;
  REQUIRE(trs_get_equality_multipliers(solver, r->m, y) == TRS_OK);
  q.terms = norm_of(q.g, r->n);
  for (int k = 0; k < r->m; k++) {
    double length = norm_of(r->entries[k], r->n), value = 0;
    for (int i = 0; i < r->n; i++) value += r->entries[k][i] * x[i], q.g[i] += r->entries[k][i] * y[k];
    REQUIRE(fabs(value - c[k]) <= 1e-9 * length);
    q.terms += fabs(y[k]) * length;
  }
  require_minimizer(&q, 1, x, trs_get_result(solver)->multiplier);
}

// They pass exactly through a point inside the ball.
static void use_as_equalities(const Data *data, bool in_order, const char *method) {
  Reference reference = assemble(data);
  double c[MAX_N] = {0};
  for (int k = 0; reference.exact && k < reference.m; k++)
    for (int i = 0; i < reference.n; i++) c[k] += reference.entries[k][i] * (i % 3 - 1) / 8;
  trs_solver *solver = new_solver(reference.n, method);
  trs_status status = hand_over(data, solver, c, NULL);
  if (in_order) require_acceptance(status, &reference);
  else REQUIRE(status == TRS_ERROR_ARGUMENT);
  if (status == TRS_OK) check_equalities(solver, &reference, c);
  trs_solver_free(solver);
}

static void use_as_operator(Input *input, Data *data, bool in_order, const char *method) {
  trs_operator *op = NULL, *renewed = NULL;
  trs_status status = hand_over(data, NULL, NULL, &op);
  if (in_order) check_operator(status, op, data, method);
  else REQUIRE(status == TRS_ERROR_ARGUMENT);
  if (op) {
    free(data->values);
    data->values = reals(input, data->count);
    status = trs_operator_with_values(op, data->count, data->values, &renewed);
    check_operator(status, renewed, data, method);
  }
  trs_operator_free(op), trs_operator_free(renewed);
}

void fuzz_sparse(const uint8_t *bytes, size_t size) {
  Input input = {bytes, bytes + size};
  const char *method = choose(&input, 4) == 3 ? "direct" : "lanczos";
  Data data = read_form(&input);
  bool in_order = read_entries(&input, &data);
  if (data.use == EQUALITIES) use_as_equalities(&data, in_order, method);
  else use_as_operator(&input, &data, in_order, method);
  free(data.starts), free(data.rows), free(data.columns), free(data.values);
}
