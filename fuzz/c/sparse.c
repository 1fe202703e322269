// Sparse input in every layout, against a dense matrix assembled here: a bad index is refused, sound
// data is accepted, and an accepted matrix gives the right products.

#include "input.h"
#include "trs.h"

enum { MAX_N = 40 };

typedef struct {
  int64_t n, count, *starts, *rows, *columns;
  double *values;
  uint32_t flags;
  bool compressed, narrow;
} Data;

// Mostly in range.
static int64_t index_below(Input *input, int64_t end, bool narrow) {
  const int64_t wild[] = {-1, -2, end, end + 1, narrow ? INT32_MAX - 1 : INT64_MAX - 1, narrow ? INT32_MIN : INT64_MIN};
  int choice = choose(input, 256);
  return choice >= 250 || end == 0 ? wild[choice % COUNT(wild)] : choice % end;
}

static int64_t *indices(int64_t count) { return malloc((size_t)count * sizeof(int64_t)); }

// Returns whether the row starts are in order. They never claim more entries than there are.
static bool read_data(Input *input, Data *data) {
  const uint32_t readings[] = {0, TRS_LOWER, TRS_UPPER, TRS_SYMMETRIZE};
  int form = choose(input, 32), base = form % 2;
  *data = (Data){.flags = readings[form / 2 % 4], .compressed = form / 8 % 2, .narrow = form / 16};
  if (base) data->flags |= TRS_ONE_BASED;
  data->n = choose(input, MAX_N + 1);
  data->starts = indices(data->n + 1);
  data->starts[0] = base;
  for (int64_t row = 0; row < data->n; row++) data->starts[row + 1] = data->starts[row] + choose(input, 12);
  data->count = data->compressed ? data->starts[data->n] - base : choose(input, 256);
  data->rows = indices(data->count), data->columns = indices(data->count);
  data->values = reals(input, data->count);
  for (int64_t k = 0, row = 0; k < data->count; k++) {
    while (data->compressed && data->starts[row + 1] - base <= k) row++;
    data->rows[k] = base + (data->compressed ? row : index_below(input, data->n, data->narrow));
    data->columns[k] = base + index_below(input, data->n, data->narrow);
  }
  if (!data->compressed || data->n == 0 || choose(input, 16) != 15) return true;
  int row = choose(input, (int)data->n);
  data->starts[row] = choose(input, 2) ? data->starts[row + 1] + 1 : -1;
  return false;
}

static int32_t *narrowed(const int64_t *wide, int64_t count) {
  int32_t *narrow = malloc((size_t)count * sizeof *narrow);
  for (int64_t k = 0; k < count; k++) narrow[k] = (int32_t)wide[k];
  return narrow;
}

static trs_status create(const Data *d, trs_operator **out) {
  if (!d->narrow && d->compressed) return trs_operator_csr(d->n, d->starts, d->columns, d->values, d->flags, out);
  if (!d->narrow) return trs_operator_coo(d->n, d->count, d->rows, d->columns, d->values, d->flags, out);
  int32_t *rows = d->compressed ? narrowed(d->starts, d->n + 1) : narrowed(d->rows, d->count);
  int32_t *columns = narrowed(d->columns, d->count);
  trs_status status = d->compressed ? trs_operator_csr32(d->n, rows, columns, d->values, d->flags, out)
                                    : trs_operator_coo32(d->n, d->count, rows, columns, d->values, d->flags, out);
  free(rows), free(columns);
  return status;
}

typedef struct {
  double entries[MAX_N][MAX_N], size;
  bool bad_index, exact, symmetric, wrong_triangle;
} Reference;

static Reference assemble(const Data *data) {
  Reference reference = {.exact = true, .symmetric = true};
  int64_t base = data->flags & TRS_ONE_BASED, read = 0, skipped = 0;
  for (int64_t k = 0; k < data->count; k++) {
    int64_t row = data->rows[k] - base, column = data->columns[k] - base;
    double value = data->values[k];
    reference.bad_index |= row < 0 || row >= data->n || column < 0 || column >= data->n;
    if (reference.bad_index) return reference;
    reference.exact &= fabs(value) < 10 && 4 * value == floor(4 * value);
    if ((data->flags & TRS_LOWER && row < column) || (data->flags & TRS_UPPER && row > column)) {
      skipped++;
      continue;
    }
    read += row != column;
    reference.size += fabs(value);
    if (data->flags & TRS_SYMMETRIZE && row != column) value /= 2;
    reference.entries[row][column] += value;
    if (data->flags > TRS_ONE_BASED && row != column) reference.entries[column][row] += value;
  }
  for (int i = 0; i < data->n; i++)
    for (int j = 0; j < i; j++) reference.symmetric &= reference.entries[i][j] == reference.entries[j][i];
  reference.wrong_triangle = skipped > 0 && read == 0;
  return reference;
}

// A solve's gradient Hx + g shows a product.
static void check_product(const trs_operator *h, const Reference *reference, int64_t n, const char *method) {
  trs_solver *solver;
  double g[MAX_N], x[MAX_N], gradient[MAX_N];
  for (int i = 0; i < n; i++) g[i] = sin(i + 1.0);
  REQUIRE(trs_solver_new(n, &solver) == TRS_OK && trs_set_objective(solver, h, g) == TRS_OK);
  REQUIRE(trs_set_ball(solver, 1) == TRS_OK && trs_set_string(solver, "method", method) == TRS_OK);
  REQUIRE(trs_set_integer(solver, "details", 1) == TRS_OK && trs_set_integer(solver, "max_iterations", 3) == TRS_OK);
  trs_status status = trs_solve(solver, x);
  if (status == TRS_ERROR_INTERNAL) fprintf(stderr, "%s\n", trs_last_error());
  REQUIRE(trs_status_has_point(status) || (status != TRS_ERROR_INTERNAL && !reference->exact));
  if (reference->exact) {
    REQUIRE(trs_get_gradient(solver, gradient) == TRS_OK);
    for (int i = 0; i < n; i++) {
      for (int j = 0; j < n; j++) gradient[i] -= reference->entries[i][j] * x[j];
      REQUIRE(fabs(gradient[i] - g[i]) <= 1e-7 * (1 + reference->size));
    }
  }
  trs_solver_free(solver);
}

static void check(trs_status status, const trs_operator *op, const Data *data, const char *method) {
  Reference reference = assemble(data);
  REQUIRE(status != TRS_ERROR_INTERNAL && (status == TRS_OK) == (op != NULL));
  if (reference.bad_index) REQUIRE(status != TRS_OK);
  else if (reference.exact && !reference.wrong_triangle) REQUIRE((status == TRS_OK) == reference.symmetric);
  if (op) check_product(op, &reference, data->n, method);
}

void fuzz_sparse(const uint8_t *bytes, size_t size) {
  Input input = {bytes, bytes + size};
  const char *method = choose(&input, 4) == 3 ? "direct" : "lanczos";
  trs_operator *op = NULL, *renewed = NULL;
  Data data;
  bool in_order = read_data(&input, &data);
  trs_status status = create(&data, &op);
  if (in_order) check(status, op, &data, method);
  else REQUIRE(status == TRS_ERROR_ARGUMENT);
  if (op) {
    free(data.values);
    data.values = reals(&input, data.count);
    status = trs_operator_with_values(op, data.count, data.values, &renewed);
    check(status, renewed, &data, method);
  }
  trs_operator_free(op), trs_operator_free(renewed);
  free(data.starts), free(data.rows), free(data.columns), free(data.values);
}
