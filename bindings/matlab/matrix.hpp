// MATLAB's full and sparse matrices as operators.
#ifndef TRS_MEX_MATRIX_HPP
#define TRS_MEX_MATRIX_HPP

#include "arrays.hpp"

namespace trs::mex {

/// The last sparse matrix, whose analysis serves the next one with the same entries.
struct SparsePattern {
  std::vector<mwIndex> column_start, rows;
  Flags flags = Flags::none;
  Operator matrix;
};

inline Flags read_triangle(const mxArray *array) {
  const std::string choice = array ? read_text("options.triangle", array) : "both";
  if (choice == "both") return Flags::none;
  if (choice == "lower") return Flags::lower;
  if (choice == "upper") return Flags::upper;
  throw Refusal("trs:argument", "options.triangle cannot be '" + choice + "': it takes both, lower or upper");
}

/// The flags for options.triangle and options.symmetrize.
inline Flags matrix_flags(Flags triangle, bool symmetrize) {
  if (symmetrize && triangle != Flags::none)
    throw Refusal("trs:argument", "options.symmetrize averages both triangles, but options.triangle names only one");
  return symmetrize ? Flags::symmetrize : triangle;
}

/// The arrays of a sparse matrix, which MATLAB stores by columns.
struct SparseColumns {
  Span<const mwIndex> column_start, rows;
  Input values;
};

inline SparseColumns columns_of(const mxArray *sparse) {
  const size_t n = mxGetN(sparse), count = static_cast<size_t>(mxGetJc(sparse)[n]);
  return {{mxGetJc(sparse), n + 1}, {mxGetIr(sparse), count}, {mxGetPr(sparse), count}};
}

template <class First, class Second>
bool same(const First &a, const Second &b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end());
}

/// Whether two real double matrices of one shape have the same storage and the same entries.
inline bool is_same_matrix(const mxArray *first, const mxArray *second) {
  if (mxIsSparse(first) != mxIsSparse(second)) return false;
  if (!mxIsSparse(first)) return same(entries(first), entries(second));
  const SparseColumns a = columns_of(first), b = columns_of(second);
  return same(a.column_start, b.column_start) && same(a.rows, b.rows) && same(a.values, b.values);
}

inline Operator read_sparse(const mxArray *array, Flags flags, SparsePattern *last) {
  const auto [column_start, rows, values] = columns_of(array);
  if (last && last->flags == flags && same(last->column_start, column_start) && same(last->rows, rows))
    return last->matrix = last->matrix.with_values(values);
  // Read by rows, the columns give the transpose.
  const Flags transposed = flags == Flags::lower ? Flags::upper : flags == Flags::upper ? Flags::lower : flags;
  const Operator matrix = Operator::csr(column_start, rows, values, transposed);
  if (last) *last = {{column_start.begin(), column_start.end()}, {rows.begin(), rows.end()}, flags, matrix};
  return matrix;
}

inline Operator read_matrix(const std::string &name, const mxArray *array, size_t n, Flags flags,
                            SparsePattern *last = nullptr) {
  require_matrix(name, array, n, n);
  try {
    return mxIsSparse(array) ? read_sparse(array, flags, last) : Operator::dense(n, entries(array), flags);
  } catch (const Error &error) {
    // The library's message speaks of C's indices and flags.
    if (error.status() == Status::error_not_symmetric)
      throw Refusal("trs:notSymmetric", name + " is not symmetric; set options.symmetrize to have it averaged with its "
                                               "transpose, or if it holds one triangle, name that in options.triangle");
    if (error.status() == Status::error_not_finite) throw Refusal("trs:notFinite", name + " holds NaN or Inf");
    throw Error(error.status(), name + ": " + error.what());
  }
}

}  // namespace trs::mex

#endif
