#include "matrix.h"

#include <string.h>

// MATLAB's indices are unsigned, but never so large that the library would misread them.
static const bool WIDE_INDICES = sizeof(mwIndex) == sizeof(int64_t);

static size_t stored_count(const mxArray *matrix) {
  return mxIsSparse(matrix) ? (size_t)mxGetJc(matrix)[mxGetN(matrix)] : (size_t)mxGetNumberOfElements(matrix);
}

static bool same_indices(const mwIndex *first, const mwIndex *second, size_t count) {
  return count == 0 || memcmp(first, second, count * sizeof *first) == 0;
}

bool is_same_pattern(const mxArray *first, const mxArray *second) {
  return mxIsSparse(first) && mxIsSparse(second) && mxGetM(first) == mxGetM(second) &&
         same_indices(mxGetJc(first), mxGetJc(second), mxGetN(first) + 1) &&
         same_indices(mxGetIr(first), mxGetIr(second), stored_count(first));
}

bool is_same_matrix(const mxArray *first, const mxArray *second) {
  if ((mxIsSparse(first) || mxIsSparse(second)) && !is_same_pattern(first, second)) return false;
  const double *a = mxGetPr(first), *b = mxGetPr(second);
  for (size_t i = 0, count = stored_count(first); i < count; i++)
    if (a[i] != b[i]) return false;
  return true;
}

static trs_status read_sparse(const mxArray *matrix, uint32_t flags, trs_operator **owner) {
  // Read by rows, the columns give the transpose.
  const uint32_t transposed = flags == TRS_LOWER ? TRS_UPPER : flags == TRS_UPPER ? TRS_LOWER : flags;
  const int64_t n = (int64_t)mxGetN(matrix);
  const void *column_start = mxGetJc(matrix), *rows = mxGetIr(matrix);
  return WIDE_INDICES ? trs_operator_csr(n, column_start, rows, mxGetPr(matrix), transposed, owner)
                      : trs_operator_csr32(n, column_start, rows, mxGetPr(matrix), transposed, owner);
}

static trs_status read_sparse_rectangular(const mxArray *matrix, trs_operator **owner) {
  const int64_t m = (int64_t)mxGetM(matrix), n = (int64_t)mxGetN(matrix);
  const void *column_start = mxGetJc(matrix), *rows = mxGetIr(matrix);
  const double *values = mxGetPr(matrix);
  return WIDE_INDICES ? trs_operator_rectangular_csr(m, n, column_start, rows, values, TRS_TRANSPOSED, owner)
                      : trs_operator_rectangular_csr32(m, n, column_start, rows, values, TRS_TRANSPOSED, owner);
}

static trs_status read_values(const mxArray *matrix, const trs_operator *like, trs_operator **owner) {
  return trs_operator_with_values(like, (int64_t)stored_count(matrix), mxGetPr(matrix), owner);
}

static void check_reading(const char *name, trs_status status) {
  // The library's messages for these two speak of C's indices and flags.
  if (status == TRS_ERROR_NOT_SYMMETRIC)
    refuse("trs:notSymmetric",
           "%s is not symmetric; set options.symmetrize to have it averaged with its transpose, or if it holds one "
           "triangle, name that in options.triangle",
           name);
  if (status == TRS_ERROR_NOT_FINITE) refuse("trs:notFinite", "%s holds NaN or Inf", name);
  if (status < 0) refuse(identifier_of(status), "%s: %s", name, trs_last_error());
}

void read_matrix(const char *name, const mxArray *matrix, uint32_t flags, const trs_operator *like,
                 trs_operator **owner) {
  const int64_t n = (int64_t)mxGetN(matrix);
  check_reading(name, like                 ? read_values(matrix, like, owner)
                      : mxIsSparse(matrix) ? read_sparse(matrix, flags, owner)
                                           : trs_operator_dense(n, entries(matrix), n, flags, owner));
}

void read_rectangular_matrix(const char *name, const mxArray *matrix, const trs_operator *like, trs_operator **owner) {
  const int64_t m = (int64_t)mxGetM(matrix), n = (int64_t)mxGetN(matrix);
  check_reading(name, like                 ? read_values(matrix, like, owner)
                      : mxIsSparse(matrix) ? read_sparse_rectangular(matrix, owner)
                                           : trs_operator_rectangular_dense(m, n, entries(matrix), m, 0, owner));
}

void set_equality_rows(trs_solver *solver, const mxArray *matrix, const double *c) {
  const int64_t count = (int64_t)mxGetM(matrix);
  // The columns of the transpose are the rows that the library takes.
  const mxArray *rows = call_matlab("transpose", 1, matrix, NULL);
  if (mxIsSparse(rows)) {
    const void *row_start = mxGetJc(rows), *columns = mxGetIr(rows);
    check(WIDE_INDICES ? trs_set_equalities_csr(solver, count, row_start, columns, mxGetPr(rows), 0, c)
                       : trs_set_equalities_csr32(solver, count, row_start, columns, mxGetPr(rows), 0, c));
  } else {
    check(trs_set_equalities(solver, count, entries(rows), c));
  }
}
