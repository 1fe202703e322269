// MATLAB arrays: reading them with checks, and making them.
//
// No destructor here frees a temporary array: when an error or Ctrl-C ends a call, MATLAB does.
#ifndef TRS_MEX_ARRAYS_HPP
#define TRS_MEX_ARRAYS_HPP

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "mex.h"
#include "trs.hpp"

namespace trs::mex {

/// Bad input, which the gateway raises as a MATLAB error with this identifier.
struct Refusal : std::runtime_error {
  Refusal(const char *id, const std::string &message) : std::runtime_error(message), identifier(id) {}
  const char *identifier;
};

/// The first result of a MATLAB function. Its error, or Ctrl-C, unwinds the caller.
inline mxArray *call(const char *function, std::initializer_list<const mxArray *> arguments, int results = 1) {
  std::vector<mxArray *> inputs;
  for (const mxArray *argument : arguments) inputs.push_back(const_cast<mxArray *>(argument));
  mxArray *result = nullptr;
  mexCallMATLAB(results, &result, static_cast<int>(inputs.size()), inputs.data(), function);
  if (results > 0 && !result) throw Refusal("trs:class", "a function handle returned nothing");
  return result;
}

/// A copy that outlives the call.
using Persistent = std::shared_ptr<const mxArray>;

inline Persistent persist(const mxArray *array) {
  mxArray *copy = mxDuplicateArray(array);
  mexMakeArrayPersistent(copy);
  return {copy, [](mxArray *kept) { mxDestroyArray(kept); }};
}

/// Whether an argument is missing or `[]`.
inline bool is_absent(const mxArray *array) {
  return !array || (mxIsNumeric(array) && mxGetM(array) == 0 && mxGetN(array) == 0);
}

inline bool is_handle(const mxArray *array) { return mxIsClass(array, "function_handle"); }

inline bool is_text(const mxArray *array) { return mxIsChar(array) || mxIsClass(array, "string"); }

inline bool has_shape(const mxArray *array, size_t rows, size_t columns) {
  return mxGetNumberOfDimensions(array) == 2 && mxGetM(array) == rows && mxGetN(array) == columns;
}

[[noreturn]] inline void refuse_shape(const std::string &name, const mxArray *array, const std::string &wanted) {
  std::string shape;
  for (mwSize axis = 0; axis < mxGetNumberOfDimensions(array); ++axis)
    shape += (axis > 0 ? "-by-" : "") + std::to_string(mxGetDimensions(array)[axis]);
  throw Refusal("trs:size", name + " is " + shape + ", but must be " + wanted);
}

inline void require_real_double(const std::string &name, const mxArray *array) {
  if (!mxIsDouble(array))
    throw Refusal("trs:class", name + " is of class " + mxGetClassName(array) + ", but must be double");
  if (mxIsComplex(array)) throw Refusal("trs:complex", name + " is complex, but must be real");
}

inline void require_matrix(const std::string &name, const mxArray *array, size_t rows, size_t columns) {
  require_real_double(name, array);
  if (!has_shape(array, rows, columns))
    refuse_shape(name, array, std::to_string(rows) + "-by-" + std::to_string(columns));
}

inline void require_vector(const std::string &name, const mxArray *array, size_t n) {
  require_real_double(name, array);
  if (!has_shape(array, n, 1) && !has_shape(array, 1, n) && !(n == 0 && has_shape(array, 0, 0)))
    refuse_shape(name, array, "a vector of length " + std::to_string(n));
}

/// The entries of a real double array, full or sparse, by columns; valid until the call ends.
inline Input entries(const mxArray *array) {
  if (mxIsSparse(array)) array = call("full", {array});
  return {mxGetPr(array), static_cast<size_t>(mxGetNumberOfElements(array))};
}

/// Refuses NaN and infinity here, where the message can count from 1.
inline Input read_vector(const std::string &name, const mxArray *array, size_t n) {
  require_vector(name, array, n);
  const Input values = entries(array);
  const auto bad = std::find_if(values.begin(), values.end(), [](double value) { return !std::isfinite(value); });
  if (bad != values.end())
    throw Refusal("trs:notFinite", name + "(" + std::to_string(bad - values.begin() + 1) + ") is not finite");
  return values;
}

inline double read_real(const std::string &name, const mxArray *array) {
  require_real_double(name, array);
  if (!has_shape(array, 1, 1)) refuse_shape(name, array, "a scalar");
  return entries(array)[0];
}

/// As `read_real`, but logical and integer classes serve too.
inline double read_number(const std::string &name, const mxArray *array) {
  const bool whole = mxIsLogical(array) || (mxIsNumeric(array) && !mxIsDouble(array) && !mxIsSingle(array));
  return read_real(name, whole ? call("double", {array}) : array);
}

inline bool read_switch(const std::string &name, const mxArray *array) {
  const double value = read_number(name, array);
  if (value != 0 && value != 1) throw Refusal("trs:argument", name + " must be true or false");
  return value == 1;
}

inline std::string read_text(const std::string &name, const mxArray *array) {
  if (!is_text(array))
    throw Refusal("trs:class", name + " is of class " + mxGetClassName(array) + ", but must be text");
  if (!mxIsChar(array)) array = call("char", {array});
  if (mxGetM(array) > 1) refuse_shape(name, array, "one row of text");
  constexpr size_t longest_character = 4;
  std::vector<char> text(longest_character * mxGetNumberOfElements(array) + 1);
  mxGetString(array, text.data(), static_cast<mwSize>(text.size()));
  return text.data();
}

inline mxArray *make_matrix(size_t rows, size_t columns) {
  return mxCreateDoubleMatrix(static_cast<mwSize>(rows), static_cast<mwSize>(columns), mxREAL);
}

inline Output contents(mxArray *full) { return {mxGetPr(full), static_cast<size_t>(mxGetNumberOfElements(full))}; }

inline mxArray *make_column(Input values) {
  mxArray *column = make_matrix(values.size(), 1);
  std::copy(values.begin(), values.end(), mxGetPr(column));
  return column;
}

template <class Number>
mxArray *make_real(Number value) {
  return mxCreateDoubleScalar(static_cast<double>(value));
}

inline mxArray *make_struct(std::initializer_list<std::pair<const char *, mxArray *>> fields) {
  std::vector<const char *> names;
  for (const auto &field : fields) names.push_back(field.first);
  mxArray *record = mxCreateStructMatrix(1, 1, static_cast<int>(names.size()), names.data());
  for (const auto &[name, value] : fields) mxSetField(record, 0, name, value);
  return record;
}

}  // namespace trs::mex

#endif
