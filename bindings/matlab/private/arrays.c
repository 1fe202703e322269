#include "arrays.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

bool is_absent(const mxArray *array) {
  return !array || (mxIsNumeric(array) && mxGetM(array) == 0 && mxGetN(array) == 0);
}

bool is_handle(const mxArray *array) { return mxIsClass(array, "function_handle"); }

bool is_text(const mxArray *array) { return mxIsChar(array) || mxIsClass(array, "string"); }

bool has_shape(const mxArray *array, size_t rows, size_t columns) {
  return mxGetNumberOfDimensions(array) == 2 && mxGetM(array) == rows && mxGetN(array) == columns;
}

void refuse_class(const char *name, const mxArray *array, const char *wanted) {
  refuse("trs:class", "%s is of class %s, but must be %s", name, mxGetClassName(array), wanted);
}

// Sizes are printed as doubles in this file, because the C library of older MinGW lacks %zu.
void refuse_shape(const char *name, const mxArray *array, const char *wanted) {
  char shape[NAME_SIZE] = "";
  for (mwSize axis = 0; axis < mxGetNumberOfDimensions(array); axis++) {
    const size_t used = strlen(shape);
    snprintf(shape + used, sizeof shape - used, "%s%.0f", axis > 0 ? "-by-" : "", (double)mxGetDimensions(array)[axis]);
  }
  refuse("trs:size", "%s is %s, but must be %s", name, shape, wanted);
}

void require_real_double(const char *name, const mxArray *array) {
  if (!mxIsDouble(array)) refuse_class(name, array, "double");
  if (mxIsComplex(array)) refuse("trs:complex", "%s is complex, but must be real", name);
}

void require_matrix(const char *name, const mxArray *array, size_t rows, size_t columns) {
  require_real_double(name, array);
  if (has_shape(array, rows, columns)) return;
  char wanted[NAME_SIZE];
  snprintf(wanted, sizeof wanted, "%.0f-by-%.0f", (double)rows, (double)columns);
  refuse_shape(name, array, wanted);
}

void require_vector(const char *name, const mxArray *array, size_t n) {
  require_real_double(name, array);
  if (has_shape(array, n, 1) || has_shape(array, 1, n) || (n == 0 && has_shape(array, 0, 0))) return;
  char wanted[NAME_SIZE];
  snprintf(wanted, sizeof wanted, "a vector of length %.0f", (double)n);
  refuse_shape(name, array, wanted);
}

double *entries(const mxArray *array) {
  static double nothing;
  if (mxIsEmpty(array)) return &nothing;
  return mxGetPr(mxIsSparse(array) ? call_matlab("full", 1, array, NULL) : array);
}

const double *read_vector(const char *name, const mxArray *array, size_t n) {
  require_vector(name, array, n);
  const double *values = entries(array);
  for (size_t i = 0; i < n; i++)
    if (!isfinite(values[i])) refuse("trs:notFinite", "%s(%.0f) is not finite", name, (double)(i + 1));
  return values;
}

double read_real(const char *name, const mxArray *array) {
  require_real_double(name, array);
  if (!has_shape(array, 1, 1)) refuse_shape(name, array, "a scalar");
  return entries(array)[0];
}

double read_number(const char *name, const mxArray *array) {
  const bool whole = mxIsLogical(array) || (mxIsNumeric(array) && !mxIsDouble(array) && !mxIsSingle(array));
  return read_real(name, whole ? call_matlab("double", 1, array, NULL) : array);
}

bool read_switch(const char *name, const mxArray *array) {
  const double value = read_number(name, array);
  if (value != 0 && value != 1) refuse("trs:argument", "%s must be true or false", name);
  return value == 1;
}

const char *read_text(const char *name, const mxArray *array) {
  enum { LONGEST_CHARACTER = 4 };  // bytes, in UTF-8
  if (!is_text(array)) refuse_class(name, array, "text");
  if (!mxIsChar(array)) array = call_matlab("char", 1, array, NULL);
  if (mxGetM(array) > 1) refuse_shape(name, array, "one row of text");
  const size_t size = LONGEST_CHARACTER * mxGetNumberOfElements(array) + 1;
  char *text = mxCalloc(size, 1);
  mxGetString(array, text, (mwSize)size);
  return text;
}

mxArray *make_matrix(size_t rows, size_t columns) {
  return mxCreateDoubleMatrix((mwSize)rows, (mwSize)columns, mxREAL);
}

mxArray *make_struct(void) { return mxCreateStructMatrix(1, 1, 0, NULL); }

void add_field(mxArray *record, const char *name, mxArray *value) {
  const int field = mxAddField(record, name);
  if (field < 0) refuse("trs:memory", "out of memory");
  mxSetFieldByNumber(record, 0, field, value);
}

void add_real(mxArray *record, const char *name, double value) {
  add_field(record, name, mxCreateDoubleScalar(value));
}
