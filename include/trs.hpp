// trs for C++17: global minimisers of g'x + x'Hx/2, for a symmetric H of any inertia, and of ||Ax - b||.
// Header only, over trs.h, which documents the problems, the options and each call. Link with -ltrs.
//
//   auto [x, result] = trs::minimize([&](trs::Input v, trs::Output y) { /* y = H v */ }, g, radius);
//
// A call that is refused throws trs::Error and changes nothing. A solve that ends without an error
// returns a Result, whose status says what the point is worth. An exception thrown by a callback
// ends the solve and is thrown again by the call that started it.
//
// Include trs_eigen.hpp in its place to pass any of Eigen's matrices as an Operator.

#ifndef TRS_HPP
#define TRS_HPP

#include <complex>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <valarray>
#include <vector>

#include "trs.h"

namespace trs {

enum class Status : trs_status {
  ok = TRS_OK,
  limit = TRS_LIMIT,
  stopped = TRS_STOPPED,
  inaccurate = TRS_INACCURATE,
  infeasible = TRS_INFEASIBLE,
  unbounded = TRS_UNBOUNDED,
  unattained = TRS_UNATTAINED,
  no_local_minimizer = TRS_NO_LOCAL_MINIMIZER,
  request = TRS_REQUEST,
  uncertified = TRS_UNCERTIFIED,
  undecided = TRS_UNDECIDED,
  negative_curvature = TRS_NEGATIVE_CURVATURE,
  error_argument = TRS_ERROR_ARGUMENT,
  error_not_finite = TRS_ERROR_NOT_FINITE,
  error_callback = TRS_ERROR_CALLBACK,
  error_not_symmetric = TRS_ERROR_NOT_SYMMETRIC,
  error_norm = TRS_ERROR_NORM,
  error_memory = TRS_ERROR_MEMORY,
  error_unsupported = TRS_ERROR_UNSUPPORTED,
  error_internal = TRS_ERROR_INTERNAL,
};

enum class Kind { interior = TRS_INTERIOR, boundary = TRS_BOUNDARY, hard_case = TRS_HARD_CASE, local = TRS_LOCAL };

enum class Method {
  automatic = TRS_METHOD_AUTO,
  lanczos = TRS_METHOD_LANCZOS,
  bordered = TRS_METHOD_BORDERED,
  direct = TRS_METHOD_DIRECT,
  parametric = TRS_METHOD_PARAMETRIC,
};

/// The case of a problem, which the option "analyze" finds.
enum class Case {
  unknown = TRS_CASE_UNKNOWN,
  easy = TRS_CASE_EASY,
  hard_1 = TRS_CASE_HARD_1,
  hard_2 = TRS_CASE_HARD_2,
};

enum class Interruption {
  none = TRS_INTERRUPTION_NONE,
  products = TRS_INTERRUPTION_PRODUCTS,
  time = TRS_INTERRUPTION_TIME,
  iterations = TRS_INTERRUPTION_ITERATIONS,
  boundary_iterations = TRS_INTERRUPTION_BOUNDARY_ITERATIONS,
  monitor = TRS_INTERRUPTION_MONITOR,
  steihaug_toint = TRS_INTERRUPTION_STEIHAUG_TOINT,
  objective_floor = TRS_INTERRUPTION_OBJECTIVE_FLOOR,
  fraction = TRS_INTERRUPTION_FRACTION,
  gltr_stop = TRS_INTERRUPTION_GLTR_STOP,
};

enum class TaskKind { none = TRS_TASK_NONE, product = TRS_TASK_PRODUCT, sum = TRS_TASK_SUM };

enum class Role {
  none = TRS_ROLE_NONE,
  hessian = TRS_ROLE_HESSIAN,
  norm = TRS_ROLE_NORM,
  norm_inverse = TRS_ROLE_NORM_INVERSE,
  constraint = TRS_ROLE_CONSTRAINT,
  preconditioner = TRS_ROLE_PRECONDITIONER,
  matrix = TRS_ROLE_MATRIX,
  transpose = TRS_ROLE_TRANSPOSE,
};

/// How a stored matrix is read; combine them with `|`.
enum class Flags : std::uint32_t {
  none = 0,
  one_based = TRS_ONE_BASED,
  lower = TRS_LOWER,
  upper = TRS_UPPER,
  symmetrize = TRS_SYMMETRIZE,
  transposed = TRS_TRANSPOSED,
};

constexpr Flags operator|(Flags a, Flags b) { return Flags(std::uint32_t(a) | std::uint32_t(b)); }

inline const char *name(Status status) { return trs_status_name(trs_status(status)); }
inline const char *name(Kind kind) { return trs_kind_name(std::int32_t(kind)); }
inline const char *name(Method method) { return trs_method_name(std::int32_t(method)); }
inline const char *version() { return trs_version(); }

/// A refused call or a failed solve; `what()` names the cause.
class Error : public std::runtime_error {
 public:
  Error(Status status, const std::string &message) : std::runtime_error(message), status_(status) {}
  Status status() const noexcept { return status_; }

 private:
  Status status_;
};

namespace detail {

[[noreturn]] inline void refuse(const std::string &message) { throw Error(Status::error_argument, message); }

// Eigen's view of a row or a block of a matrix has data() and size(), but gaps between its entries.
template <class Array>
auto has_gaps(const Array &array, int) -> decltype(array.innerStride() != array.outerSize()) {
  return (array.innerSize() > 1 && array.innerStride() != 1) ||
         (array.outerSize() > 1 && array.outerStride() != array.innerSize());
}
template <class Array>
bool has_gaps(const Array &, long) {
  return false;
}

template <class Array>
void require_contiguous(const Array &array) {
  if (has_gaps(array, 0)) refuse("the entries of a vector must be contiguous");
}

template <class Array>
using Pointer = decltype(std::data(std::declval<Array &>()));

/// How the calls take a type from another library. trs_eigen.hpp has the specialisation for Eigen's types.
template <class T, class = void>
struct Adapter {
  /// Whether `input(array)` gives an Input.
  static constexpr bool makes_input = false;
  /// Whether `to_operator(matrix, flags)` gives an Operator.
  static constexpr bool makes_operator = false;
  /// Whether `to_rectangular(matrix)` gives an Operator.
  static constexpr bool makes_rectangular = false;
  /// Whether it is a matrix whose entries cannot be read in place, for which there are `evaluate(matrix)`,
  /// `with_values(op, matrix)` and `set_equalities(solver, matrix, c)`.
  static constexpr bool needs_evaluation = false;
};

template <class T>
using AdapterFor = Adapter<std::remove_cv_t<std::remove_reference_t<T>>>;

template <class Matrix>
using IfEvaluated = std::enable_if_t<Adapter<Matrix>::needs_evaluation, int>;

template <class Matrix>
using IfRectangular = std::enable_if_t<Adapter<Matrix>::makes_rectangular, int>;

}  // namespace detail

/// A view of contiguous entries: of anything with `data()` and `size()`, an array, a `std::valarray`,
/// a braced list, or `{pointer, size}`. It owns nothing, unless it had to copy an Eigen vector.
template <class T>
class Span {
  using Value = std::remove_const_t<T>;
  template <class Array>
  static constexpr bool is_adapted = std::is_same_v<T, const double> && detail::AdapterFor<Array>::makes_input;

 public:
  Span(T *first, std::size_t count) noexcept : data_(first), size_(count) {}

  template <class Array, class = std::enable_if_t<!is_adapted<Array> && !std::is_same_v<std::decay_t<Array>, Span>>,
            class = std::enable_if_t<std::is_convertible_v<detail::Pointer<Array>, T *>>>
  Span(Array &&array) : Span(std::data(array), std::size_t(std::size(array))) {
    detail::require_contiguous(array);
  }

  template <class Array, std::enable_if_t<is_adapted<Array>, int> = 0>
  Span(Array &&array) : Span(detail::AdapterFor<Array>::input(std::forward<Array>(array))) {}

  Span(std::conditional_t<std::is_const_v<T>, const std::valarray<Value>, std::valarray<Value>> &array) noexcept
      : Span(array.size() > 0 ? &array[0] : nullptr, array.size()) {}

  template <class U = T, class = std::enable_if_t<std::is_const_v<U>>>
  Span(std::initializer_list<Value> list) noexcept : Span(std::data(list), list.size()) {}

  T *data() const noexcept { return data_; }
  std::size_t size() const noexcept { return size_; }
  T *begin() const noexcept { return data_; }
  T *end() const noexcept { return data_ + size_; }
  T &operator[](std::size_t index) const noexcept { return data_[index]; }

 private:
  template <class, class>
  friend struct detail::Adapter;

  T *data_;
  std::size_t size_;
  std::shared_ptr<const void> copy_;
};

using Input = Span<const double>;
using Output = Span<double>;

/// Vectors to multiply: set each `output(j)` to the operator times `input(j)`.
class Block {
 public:
  Block(std::int64_t n, std::int64_t vectors, const double *const *x, double *const *y) noexcept
      : Block(n, n, vectors, x, y) {}

  Block(std::int64_t input_length, std::int64_t output_length, std::int64_t vectors, const double *const *x,
        double *const *y) noexcept
      : input_length_(std::size_t(input_length)),
        output_length_(std::size_t(output_length)),
        count_(std::size_t(vectors)),
        inputs_(x),
        outputs_(y) {}

  std::size_t count() const noexcept { return count_; }
  Input input(std::size_t j = 0) const noexcept { return {inputs_[j], input_length_}; }
  Output output(std::size_t j = 0) const noexcept { return {outputs_[j], output_length_}; }

 private:
  std::size_t input_length_, output_length_, count_;
  const double *const *inputs_;
  double *const *outputs_;
};

/// A request of reverse communication, valid until the solve is resumed. For a sum, replace each
/// entry of `output()` by its sum over all ranks.
struct Task : Block {
  TaskKind kind;
  Role role;
};

using Progress = trs_progress;

/// Every field of `trs_result`, with its codes as enumerations.
struct Result : trs_result {
  Status status;
  Kind kind;
  Method method;
  Interruption interruption;
  /// The cause of any status but `ok`.
  std::string message;
  Case problem_case = Case::unknown;

  /// Whether the solve wrote a feasible x.
  bool has_point() const noexcept { return trs_status_has_point(trs_status(status)) != 0; }
};

/// A problem's global minimisers. Each is `least_norm` plus a combination of the `directions` that meets the
/// constraint as the solve's x does.
struct Minimizers {
  std::vector<double> least_norm;
  std::vector<std::vector<double>> directions;
};

namespace detail {

inline void check(trs_status status) {
  if (status < 0) throw Error(Status(status), trs_last_error());
}

/// The entries, if there are `length` of them; never null, which the C interface reads as "none".
template <class T>
T *sized(const char *what, Span<T> array, std::size_t length) {
  static double nothing;
  if (array.size() != length)
    refuse(std::string(what) + " has " + std::to_string(array.size()) + " entries, but " + std::to_string(length) +
           " are needed");
  return length > 0 ? array.data() : &nothing;
}

/// Enables an overload for a matrix of doubles that knows its shape, as Eigen's do.
template <class Matrix>
using IfMatrix = std::enable_if_t<!Adapter<Matrix>::needs_evaluation &&
                                      std::is_convertible_v<Pointer<const Matrix>, const double *>,
                                  decltype(void(std::declval<const Matrix &>().rows()),
                                           void(std::declval<const Matrix &>().cols()),
                                           void(std::declval<const Matrix &>()(0, 0)))>;

struct Shape {
  std::size_t rows, columns;

  template <class Matrix>
  static Shape of(const Matrix &matrix) {
    return {std::size_t(matrix.rows()), std::size_t(matrix.cols())};
  }

  /// A single row or column is a plain list of entries, where it is not the matrix that is wanted.
  bool is_vector() const noexcept { return rows == 1 || columns == 1; }
  bool operator==(Shape other) const noexcept { return rows == other.rows && columns == other.columns; }
  std::string text() const { return std::to_string(rows) + " by " + std::to_string(columns); }
};

[[noreturn]] inline void refuse_equalities(Shape given, Shape wanted) {
  refuse("A is " + given.text() + ", but must be " + wanted.text() + ": a row for each entry of c");
}

constexpr bool has(Flags flags, Flags wanted) { return (std::uint32_t(flags) & std::uint32_t(wanted)) != 0; }

/// The shape of what the arrays hold, for a rectangular matrix of m rows and n columns.
inline Shape stored_shape(std::size_t m, std::size_t n, Flags flags) {
  return has(flags, Flags::transposed) ? Shape{n, m} : Shape{m, n};
}

enum class Order { by_rows, by_columns };

/// Whether the matrix is known to hold its entries in this order, without gaps.
template <class Matrix>
auto is_stored(const Matrix &matrix, Order wanted, int) -> decltype(matrix.rowStride() == matrix.colStride()) {
  return wanted == Order::by_columns ? matrix.rowStride() == 1 && matrix.colStride() == matrix.rows()
                                     : matrix.colStride() == 1 && matrix.rowStride() == matrix.cols();
}
template <class Matrix>
bool is_stored(const Matrix &, Order, long) {
  return false;
}

/// The distance between the columns, if each is known to be contiguous and to lie after the last.
template <class Matrix>
auto column_stride(const Matrix &matrix, int) -> decltype(void(matrix.colStride()), std::optional<std::size_t>()) {
  if (matrix.rowStride() != 1 || matrix.colStride() < matrix.rows()) return {};
  return std::size_t(matrix.colStride());
}
template <class Matrix>
std::optional<std::size_t> column_stride(const Matrix &, long) {
  return {};
}

/// The entries in this order, however the matrix stores them: in place, or else in `copy`.
template <class Matrix>
Input entries(const Matrix &matrix, Order wanted, std::vector<double> &copy) {
  const auto [rows, columns] = Shape::of(matrix);
  if (is_stored(matrix, wanted, 0)) return {std::data(matrix), rows * columns};
  using Index = decltype(matrix.rows());
  copy.resize(rows * columns);
  for (std::size_t j = 0; j < columns; ++j)
    for (std::size_t i = 0; i < rows; ++i)
      copy[wanted == Order::by_rows ? i * columns + j : i + j * rows] = matrix(Index(i), Index(j));
  return copy;
}

/// The entries as they are stored. It uses no Adapter, so it is the same function with and without trs_eigen.hpp.
template <class Matrix>
Input as_list(const Matrix &matrix) {
  require_contiguous(matrix);
  return {std::data(matrix), Shape::of(matrix).rows * Shape::of(matrix).columns};
}

/// How the values of a dense matrix are given, at first and anew.
struct DenseLayout {
  Shape stored;
  std::size_t stride;
  /// Whether a leading dimension was given, so that the matrix may be part of a larger array.
  bool may_be_padded;

  DenseLayout(Shape shape, const std::optional<std::size_t> &leading_dimension) noexcept
      : stored(shape), stride(leading_dimension.value_or(shape.rows)), may_be_padded(leading_dimension.has_value()) {}

  void check(Input values, const char *what = "values") const {
    const std::size_t count = values.size(), m = stored.rows, n = stored.columns;
    const bool enough = m == 0 || n == 0 || stride == 0 || (count >= m && (count - m) / stride >= n - 1);
    if (!enough || (!may_be_padded && count != m * n))
      refuse(std::string(what) + " has " + std::to_string(count) + " entries, which do not make a matrix of " +
             (m == n ? "order " + std::to_string(n) : stored.text()) + " with leading dimension " +
             std::to_string(stride));
  }

  /// Whether a matrix of this shape is a plain list of the entries. If not, it is the matrix that is wanted, or with a
  /// leading dimension has that as its top left corner.
  bool is_list(Shape shape, const char *what) const {
    const Shape wanted{stride, stored.columns};
    if (shape == wanted || (may_be_padded && shape.rows == wanted.rows && shape.columns > wanted.columns)) return false;
    if (!shape.is_vector()) refuse(std::string(what) + " is " + shape.text() + ", but must be " + wanted.text());
    return true;
  }

  template <class Matrix>
  Input by_columns(const Matrix &values, std::vector<double> &copy) const {
    return is_list(Shape::of(values), "values") ? as_list(values) : entries(values, Order::by_columns, copy);
  }
};

/// While a solve runs on this thread, puts the first exception from its callbacks in `caught`.
class Catcher {
 public:
  explicit Catcher(std::exception_ptr &caught) noexcept : outer_(std::exchange(current(), &caught)) {}
  ~Catcher() { current() = outer_; }
  Catcher(const Catcher &) = delete;
  Catcher &operator=(const Catcher &) = delete;

  /// Calls `callback`, which returns nothing or a code, and turns an exception into the code 1.
  template <class Callback, class... Arguments>
  static int call(Callback &callback, Arguments... arguments) noexcept {
    using Code = decltype(callback(arguments...));
    static_assert(std::is_void_v<Code> || std::is_same_v<Code, int>, "a callback returns void, or an int (0: done)");
    try {
      if constexpr (std::is_void_v<Code>) {
        callback(arguments...);
        return 0;
      } else {
        return callback(arguments...);
      }
    } catch (...) {
      if (current() && !*current()) *current() = std::current_exception();
      return 1;
    }
  }

  static bool has_caught() noexcept { return current() && *current(); }

 private:
  static std::exception_ptr *&current() noexcept {
    static thread_local std::exception_ptr *innermost = nullptr;
    return innermost;
  }

  std::exception_ptr *outer_;
};

template <class Array>
using Element = std::remove_cv_t<std::remove_pointer_t<Pointer<Array>>>;

/// The indices as the C interface takes them: in place, or else widened into a copy.
template <class Index, class Array>
auto indices(const Array &array) {
  static_assert(std::is_integral_v<Element<Array>>, "indices are integers");
  const Span<const Element<Array>> view(array);
  if constexpr (std::is_same_v<Element<Array>, Index>) {
    return view;
  } else {
    return std::vector<Index>(view.begin(), view.end());
  }
}

template <class First, class Second>
constexpr bool both_32_bit =
    std::is_same_v<Element<First>, std::int32_t> &&std::is_same_v<Element<Second>, std::int32_t>;

/// Checks that `starts`, which is not empty, spans exactly this many columns. The C interface trusts it for that.
template <class Starts>
void check_row_starts(const Starts &starts, std::size_t column_count, Flags flags) {
  const auto first = starts[0], last = starts[starts.size() - 1];
  if (std::size_t(last) - std::size_t(first) != column_count || (first != 0 && first != 1))
    refuse("row_start runs from " + std::to_string(first) + " to " + std::to_string(last) + ", but columns has " +
           std::to_string(column_count) + " entries");
  if ((first == 1) != has(flags, Flags::one_based))
    refuse("row_start[0] is " + std::to_string(first) + ": it is 1 with Flags::one_based, and else 0");
}

}  // namespace detail

/// An immutable linear map: symmetric, or else rectangular, as the A of least squares is whatever its shape.
/// Copies share it, and so may solvers and threads.
/// Matrix data is copied; a callable is kept as long as an operator or a solver needs it.
class Operator {
 public:
  /// No operator, for the calls that take an optional one.
  Operator() = default;

  /// A copy of a square matrix, with trs_eigen.hpp. It is dense, sparse or diagonal, as the matrix is.
  template <class Matrix, std::enable_if_t<detail::Adapter<Matrix>::makes_operator, int> = 0>
  Operator(const Matrix &matrix, Flags flags = Flags::none)
      : Operator(detail::Adapter<Matrix>::to_operator(matrix, flags)) {}

  /// The map that `apply(Input x, Output y)` computes as y = A x; y arrives undefined.
  template <class Apply>
  static Operator callback(std::size_t n, Apply apply) {
    const auto kept = std::make_shared<Apply>(std::move(apply));
    const trs_apply_fn entry = [](void *context, std::int64_t length, const double *x, double *y) {
      const auto count = std::size_t(length);
      return detail::Catcher::call(*static_cast<Apply *>(context), Input(x, count), Output(y, count));
    };
    return make({n, n}, kept, trs_operator_callback, std::int64_t(n), entry, kept.get());
  }

  /// As `callback`, where `apply(Block)` multiplies one or more vectors in a sweep.
  template <class Apply>
  static Operator block(std::size_t n, Apply apply) {
    const auto kept = std::make_shared<Apply>(std::move(apply));
    const trs_apply_block_fn entry = [](void *context, std::int64_t length, std::int64_t count, const double *const *x,
                                        double *const *y) {
      return detail::Catcher::call(*static_cast<Apply *>(context), Block(length, count, x, y));
    };
    return make({n, n}, kept, trs_operator_block, std::int64_t(n), entry, kept.get());
  }

  /// A map that the caller applies on request: see `Solver::begin`.
  static Operator external(std::size_t n) { return make({n, n}, {}, trs_operator_external, std::int64_t(n)); }

  static Operator diagonal(Input values) {
    const std::size_t n = values.size();
    return make({n, n}, {}, trs_operator_diagonal, std::int64_t(n), values.data());
  }

  /// A matrix by columns, which start `leading_dimension` apart (n unless given).
  static Operator dense(std::size_t n, Input values, Flags flags = Flags::none,
                        std::optional<std::size_t> leading_dimension = {}) {
    const detail::DenseLayout layout({n, n}, leading_dimension);
    layout.check(values);
    Operator result = make({n, n}, {}, trs_operator_dense, std::int64_t(n), values.data(), std::int64_t(layout.stride),
                           std::uint32_t(flags));
    result.dense_ = layout;
    return result;
  }

  /// The same from a matrix that knows its shape, such as Eigen's, in either storage order.
  template <class Matrix, class = detail::IfMatrix<Matrix>>
  static Operator dense(std::size_t n, const Matrix &values, Flags flags = Flags::none,
                        std::optional<std::size_t> leading_dimension = {}) {
    std::vector<double> copy;
    return dense(n, detail::DenseLayout({n, n}, leading_dimension).by_columns(values, copy), flags, leading_dimension);
  }

  /// The same from an expression, with trs_eigen.hpp.
  template <class Matrix, detail::IfEvaluated<Matrix> = 0>
  static Operator dense(std::size_t n, const Matrix &values, Flags flags = Flags::none,
                        std::optional<std::size_t> leading_dimension = {}) {
    return dense(n, detail::Adapter<Matrix>::evaluate(values), flags, leading_dimension);
  }

  /// A sparse matrix by rows, with indices of any integer type; `row_start` has n + 1 entries.
  template <class Starts = std::vector<int>, class Columns = std::vector<int>>
  static Operator csr(const Starts &row_start, const Columns &columns, Input values, Flags flags = Flags::none) {
    if (std::size(row_start) == 0) detail::refuse("row_start is empty, but n + 1 entries are needed");
    const std::size_t n = std::size_t(std::size(row_start)) - 1;
    if constexpr (detail::both_32_bit<Starts, Columns>) {
      return compressed<std::int32_t>({n, n}, row_start, columns, values, flags, trs_operator_csr32, n);
    } else {
      return compressed<std::int64_t>({n, n}, row_start, columns, values, flags, trs_operator_csr, n);
    }
  }

  /// A sparse matrix from entries (rows[k], columns[k], values[k]) in any order; duplicates add up.
  template <class Rows = std::vector<int>, class Columns = std::vector<int>>
  static Operator coo(std::size_t n, const Rows &rows, const Columns &columns, Input values,
                      Flags flags = Flags::none) {
    if constexpr (detail::both_32_bit<Rows, Columns>) {
      return listed(trs_operator_coo32, n, rows, columns, values, flags);
    } else {
      return listed(trs_operator_coo, n, rows, columns, values, flags);
    }
  }

  /// The m by n matrix for which `apply(Input x, Output y)` sets y = A x, and `apply_transpose` sets y = A'x.
  template <class Apply, class ApplyTranspose>
  static Operator rectangular_callback(std::size_t m, std::size_t n, Apply apply, ApplyTranspose apply_transpose) {
    using Pair = std::pair<Apply, ApplyTranspose>;
    const auto kept = std::make_shared<Pair>(std::move(apply), std::move(apply_transpose));
    const trs_product_fn forward = [](void *pair, std::int64_t down, std::int64_t across, const double *x, double *y) {
      return detail::Catcher::call(static_cast<Pair *>(pair)->first, Input(x, std::size_t(across)),
                                   Output(y, std::size_t(down)));
    };
    const trs_product_fn back = [](void *pair, std::int64_t down, std::int64_t across, const double *x, double *y) {
      return detail::Catcher::call(static_cast<Pair *>(pair)->second, Input(x, std::size_t(down)),
                                   Output(y, std::size_t(across)));
    };
    return make({m, n}, kept, trs_operator_rectangular_callback, std::int64_t(m), std::int64_t(n), forward, back,
                kept.get());
  }

  /// An m by n matrix that the caller applies on request, as it does the transpose: see `Solver::begin`.
  static Operator rectangular_external(std::size_t m, std::size_t n) {
    return make({m, n}, {}, trs_operator_rectangular_external, std::int64_t(m), std::int64_t(n));
  }

  /// An m by n matrix by columns, which start `leading_dimension` apart (m unless given). With `Flags::transposed`
  /// the values are those of A', which is A by rows.
  static Operator rectangular_dense(std::size_t m, std::size_t n, Input values, Flags flags = Flags::none,
                                    std::optional<std::size_t> leading_dimension = {}) {
    const detail::DenseLayout layout(detail::stored_shape(m, n, flags), leading_dimension);
    layout.check(values);
    Operator result = make({m, n}, {}, trs_operator_rectangular_dense, std::int64_t(m), std::int64_t(n), values.data(),
                           std::int64_t(layout.stride), std::uint32_t(flags));
    result.dense_ = layout;
    return result;
  }

  /// The same from a matrix that knows its shape, such as Eigen's, in either storage order.
  template <class Matrix, class = detail::IfMatrix<Matrix>>
  static Operator rectangular_dense(std::size_t m, std::size_t n, const Matrix &values, Flags flags = Flags::none,
                                    std::optional<std::size_t> leading_dimension = {}) {
    const detail::DenseLayout layout(detail::stored_shape(m, n, flags), leading_dimension);
    std::vector<double> copy;
    return rectangular_dense(m, n, layout.by_columns(values, copy), flags, leading_dimension);
  }

  /// The same from an expression, with trs_eigen.hpp.
  template <class Matrix, detail::IfEvaluated<Matrix> = 0>
  static Operator rectangular_dense(std::size_t m, std::size_t n, const Matrix &values, Flags flags = Flags::none,
                                    std::optional<std::size_t> leading_dimension = {}) {
    return rectangular_dense(m, n, detail::Adapter<Matrix>::evaluate(values), flags, leading_dimension);
  }

  /// A sparse m by n matrix by rows, with indices of any integer type; `row_start` has m + 1 entries. With
  /// `Flags::transposed` the arrays hold A', which is A by columns, and `row_start` has n + 1.
  template <class Starts = std::vector<int>, class Columns = std::vector<int>>
  static Operator rectangular_csr(std::size_t m, std::size_t n, const Starts &row_start, const Columns &columns,
                                  Input values, Flags flags = Flags::none) {
    const auto given = std::size_t(std::size(row_start)), rows = detail::stored_shape(m, n, flags).rows;
    if (given == 0 || given - 1 != rows)
      detail::refuse("row_start has " + std::to_string(given) + " entries, but must have one more than the " +
                     std::to_string(rows) + " rows that are stored");
    if constexpr (detail::both_32_bit<Starts, Columns>) {
      return compressed<std::int32_t>({m, n}, row_start, columns, values, flags, trs_operator_rectangular_csr32, m, n);
    } else {
      return compressed<std::int64_t>({m, n}, row_start, columns, values, flags, trs_operator_rectangular_csr, m, n);
    }
  }

  /// A copy of a matrix of any shape, with trs_eigen.hpp. It is dense if the matrix is, and otherwise sparse.
  template <class Matrix, detail::IfRectangular<Matrix> = 0>
  static Operator rectangular(const Matrix &matrix) {
    return detail::Adapter<Matrix>::to_rectangular(matrix);
  }

  /// This stored matrix with new values, laid out as the old were given. The two share their analysis.
  Operator with_values(Input values) const {
    if (pattern_) detail::refuse("the operator was made from a sparse matrix, so its new values must be one too");
    if (dense_) dense_->check(values);
    return renewed(values);
  }

  /// For a dense operator, a matrix that knows its shape is read as `dense` or `rectangular_dense` reads it.
  template <class Matrix, class = detail::IfMatrix<Matrix>>
  Operator with_values(const Matrix &values) const {
    std::vector<double> copy;
    return with_values(dense_ ? dense_->by_columns(values, copy) : detail::as_list(values));
  }

  /// From an expression or a sparse matrix, with trs_eigen.hpp. The latter must have the pattern of the first.
  template <class Matrix, detail::IfEvaluated<Matrix> = 0>
  Operator with_values(const Matrix &values) const {
    return detail::Adapter<Matrix>::with_values(*this, values);
  }

  /// The number of columns, n.
  std::size_t size() const noexcept { return shape_.columns; }
  std::size_t rows() const noexcept { return shape_.rows; }
  explicit operator bool() const noexcept { return bool(handle_); }
  const trs_operator *get() const noexcept { return handle_.get(); }

 private:
  template <class, class>
  friend struct detail::Adapter;

  Operator renewed(Input values) const {
    Operator result = make(shape_, {}, trs_operator_with_values, get(), std::int64_t(values.size()), values.data());
    result.dense_ = dense_;
    result.pattern_ = pattern_;
    return result;
  }

  template <class Create, class... Arguments>
  static Operator make(detail::Shape shape, std::shared_ptr<void> context, Create create, Arguments... arguments) {
    trs_operator *created = nullptr;
    detail::check(create(arguments..., &created));
    Operator result;
    result.handle_.reset(created, trs_operator_free);
    result.context_ = std::move(context);
    result.shape_ = shape;
    return result;
  }

  /// `row_start` is not empty, and `create` takes the sizes before the arrays.
  template <class Index, class Starts, class Columns, class Create, class... Sizes>
  static Operator compressed(detail::Shape shape, const Starts &row_start, const Columns &columns, Input values,
                             Flags flags, Create create, Sizes... sizes) {
    const auto starts = detail::indices<Index>(row_start);
    const auto positions = detail::indices<Index>(columns);
    detail::check_row_starts(starts, positions.size(), flags);
    return make(shape, {}, create, std::int64_t(sizes)..., starts.data(), positions.data(),
                detail::sized("values", values, positions.size()), std::uint32_t(flags));
  }

  template <class Index, class Rows, class Columns, class... Rest>
  static Operator listed(trs_status (*create)(std::int64_t, std::int64_t, const Index *, Rest...), std::size_t n,
                         const Rows &rows, const Columns &columns, Input values, Flags flags) {
    const auto down = detail::indices<Index>(rows);
    const auto across = detail::indices<Index>(columns);
    const std::size_t count = down.size();
    if (across.size() != count)
      detail::refuse("rows has " + std::to_string(count) + " entries, but columns has " +
                     std::to_string(across.size()));
    return make({n, n}, {}, create, std::int64_t(n), std::int64_t(count), down.data(), across.data(),
                detail::sized("values", values, count), std::uint32_t(flags));
  }

  std::shared_ptr<void> context_;
  std::shared_ptr<trs_operator> handle_;
  detail::Shape shape_{0, 0};
  std::optional<detail::DenseLayout> dense_;
  /// The row starts and then the columns, if it was made from a sparse matrix object.
  std::shared_ptr<const std::vector<std::int64_t>> pattern_;
};

/// A problem, its options, its workspace and what earlier solves learned. It can be moved but not
/// copied, and one thread at a time uses it. Each `set_` call is the C call of the same name.
class Solver {
 public:
  /// Sees each iteration, and returns true to stop the solve.
  using Monitor = std::function<bool(const Progress &)>;
  /// Takes a line of the log, without a line ending.
  using Log = std::function<void(const char *)>;
  /// Replaces each value by its sum over all ranks.
  using Sum = std::function<void(Output)>;

  explicit Solver(std::size_t n) : size_(n) {
    trs_solver *created = nullptr;
    detail::check(trs_solver_new(std::int64_t(n), &created));
    handle_.reset(created);
  }

  std::size_t size() const noexcept { return size_; }
  trs_solver *get() const noexcept { return handle_.get(); }

  Solver &set_objective(const Operator &h, Input g) {
    set(trs_set_objective, h.get(), vector("g", g)).objective_ = h;
    return *this;
  }

  Solver &set_gradient(Input g) { return set(trs_set_gradient, vector("g", g)); }

  /// The objective ||Ax - b||^2/2, for a rectangular operator with a row for each entry of b.
  Solver &set_least_squares(const Operator &a, Input b) {
    set(trs_set_least_squares, a.get(), a ? detail::sized("b", b, a.rows()) : b.data()).objective_ = a;
    return *this;
  }

  /// The same for a matrix of any shape, with trs_eigen.hpp.
  template <class Matrix, detail::IfRectangular<Matrix> = 0>
  Solver &set_least_squares(const Matrix &a, Input b) {
    return set_least_squares(Operator::rectangular(a), b);
  }

  /// Either operator is enough; pass `{}` for the other.
  Solver &set_norm(const Operator &m, const Operator &m_inverse = {}) {
    set(trs_set_norm, m.get(), m_inverse.get());
    norm_ = m;
    norm_inverse_ = m_inverse;
    return *this;
  }

  Solver &set_ball(double radius) {
    set(trs_set_ball, radius).constraint_ = {};
    return *this;
  }

  Solver &set_sphere(double radius) {
    set(trs_set_sphere, radius).constraint_ = {};
    return *this;
  }

  /// In place of a constraint, adds weight/power ||x||_M^power to the objective.
  Solver &set_regularization(double weight, double power) {
    set(trs_set_regularization, weight, power).constraint_ = {};
    return *this;
  }

  /// With least squares, asks for the least ||x||_M with ||Ax - b|| <= level.
  Solver &set_misfit(double level) {
    set(trs_set_misfit, level).constraint_ = {};
    return *this;
  }

  /// lower <= x'Bx/2 + b'x <= upper. With the same operator as before, or a copy of it, what was learned is kept,
  /// unless the data behind a callback has changed.
  Solver &set_general(const Operator &b_matrix, Input b, double lower, double upper) {
    set(trs_set_general, b_matrix.get(), vector("b", b), lower, upper).constraint_ = b_matrix;
    return *this;
  }

  /// lower <= x'Bx/2 <= upper.
  Solver &set_general(const Operator &b_matrix, double lower, double upper) {
    set(trs_set_general, b_matrix.get(), nullptr, lower, upper).constraint_ = b_matrix;
    return *this;
  }

  /// normal'x <= offset.
  Solver &set_halfspace(Input normal, double offset) {
    return set(trs_set_halfspace, vector("normal", normal), offset);
  }
  Solver &clear_halfspace() { return set(trs_set_halfspace, nullptr, 0.0); }

  /// A x = c, where `rows` holds the rows of A one after another.
  Solver &set_equalities(Input rows, Input c) {
    set(trs_set_equalities, std::int64_t(c.size()), detail::sized("rows", rows, c.size() * size_), c.data());
    equalities_ = c.size();
    return *this;
  }

  /// A x = c, for a matrix that knows its shape, such as Eigen's, in either storage order.
  template <class Matrix, class = detail::IfMatrix<Matrix>>
  Solver &set_equalities(const Matrix &a, Input c) {
    const detail::Shape shape = detail::Shape::of(a), wanted{c.size(), size_};
    std::vector<double> copy;
    if (shape == wanted) return set_equalities(detail::entries(a, detail::Order::by_rows, copy), c);
    if (!shape.is_vector() && shape.rows * shape.columns > 0) detail::refuse_equalities(shape, wanted);
    return set_equalities(detail::as_list(a), c);
  }

  /// A x = c, for a sparse matrix or an expression, with trs_eigen.hpp.
  template <class Matrix, detail::IfEvaluated<Matrix> = 0>
  Solver &set_equalities(const Matrix &a, Input c) {
    return detail::Adapter<Matrix>::set_equalities(*this, a, c);
  }

  /// A x = c, for a sparse A by rows, with indices of any integer type; `row_start` has one entry more than c.
  /// A row's entries may come in any order, and duplicates add up. The one flag that applies is `Flags::one_based`.
  template <class Starts = std::vector<int>, class Columns = std::vector<int>>
  Solver &set_equalities_csr(const Starts &row_start, const Columns &columns, Input values, Input c,
                             Flags flags = Flags::none) {
    if constexpr (detail::both_32_bit<Starts, Columns>) {
      return set_compressed<std::int32_t>(trs_set_equalities_csr32, row_start, columns, values, c, flags);
    } else {
      return set_compressed<std::int64_t>(trs_set_equalities_csr, row_start, columns, values, c, flags);
    }
  }

  Solver &clear_equalities() { return set_equalities({nullptr, 0}, {nullptr, 0}); }

  /// `{}` removes it.
  Solver &set_preconditioner(const Operator &preconditioner) {
    set(trs_set_preconditioner, preconditioner.get()).preconditioner_ = preconditioner;
    return *this;
  }

  Solver &set_start(Input start) { return set(trs_set_start, vector("start", start)); }
  Solver &clear_start() { return set(trs_set_start, nullptr); }

  /// Sets an option that takes a number or a switch, such as ("tolerance", 1e-6).
  template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>>
  Solver &set_option(const std::string &option, Number value) {
    if constexpr (std::is_integral_v<Number>) {
      return set(trs_set_integer, option.c_str(), std::int64_t(value));
    } else {
      return set(trs_set_real, option.c_str(), double(value));
    }
  }

  /// Sets an option that has named choices, such as ("method", "lanczos").
  Solver &set_option(const std::string &option, const std::string &choice) {
    return set(trs_set_string, option.c_str(), choice.c_str());
  }

  /// `nullptr` removes it.
  Solver &set_monitor(Monitor monitor) { return watch(keep(std::move(monitor))); }

  /// `nullptr` removes it.
  Solver &set_log(Log log) {
    auto kept = keep(std::move(log));
    const trs_log_fn entry = [](void *context, const char *line) {
      if (!detail::Catcher::has_caught()) detail::Catcher::call(*static_cast<Log *>(context), line);
    };
    set(trs_set_log, kept ? entry : nullptr, kept.get());
    log_ = std::move(kept);
    return watch(monitor_);
  }

  /// Makes every vector this rank's slice, from `offset`, of one with `global_size` entries.
  /// Without `sum`, each sum is a task of reverse communication.
  Solver &set_distribution(std::int64_t offset, std::int64_t global_size, Sum sum = nullptr) {
    auto kept = keep(std::move(sum));
    const trs_sum_fn entry = [](void *context, std::int64_t count, double *values) {
      return detail::Catcher::call(*static_cast<Sum *>(context), Output(values, std::size_t(count)));
    };
    set(trs_set_distribution, offset, global_size, kept ? entry : nullptr, kept.get());
    sum_ = std::move(kept);
    distributed_ = true;
    return *this;
  }

  /// Writes a global minimiser to x, if the result has a point.
  Result solve(Output x) {
    advance(trs_solve, vector("x", x));
    return result();
  }

  /// As `solve`, for the local, non-global minimiser over a ball or sphere.
  Result solve_local(Output x) {
    advance(trs_solve_local, vector("x", x));
    return result();
  }

  /// Asks whether the lowest eigenvalue of (H, M) is at least -tolerance, within the null space of any equalities.
  /// `Status::ok`: it is, and `direction` is set to 0. `Status::negative_curvature`: `direction` is set to a d with
  /// ||d||_M = 1 and g'd <= 0, and the result's objective is d'Hd. `Status::undecided`: `direction` is untouched.
  Result check_curvature(double tolerance, Output direction) {
    advance(trs_check_curvature, tolerance, vector("direction", direction));
    return result();
  }

  /// Starts a solve by reverse communication. While the status is `Status::request`, do the `task()`
  /// and `resume`; then read the `result()`.
  Status begin(Output x) { return start(trs_begin, vector("x", x)); }
  Status begin_local(Output x) { return start(trs_begin_local, vector("x", x)); }
  Status begin_check_curvature(double tolerance, Output direction) {
    return start(trs_begin_check_curvature, tolerance, vector("direction", direction));
  }
  Status resume(Output x) { return advance(trs_resume, vector("x", x)); }
  /// Goes on after a task that could not be done, as if a callback had returned the non-zero code.
  Status fail(int code, Output x) { return advance(trs_fail, code, vector("x", x)); }
  /// Abandons the solve under way, if any.
  void cancel() noexcept {
    if (trs_cancel(get()) == TRS_OK) caught_ = nullptr;
  }

  Task task() const {
    const trs_task &wanted = *trs_get_task(live());
    const Block vectors(wanted.length, wanted.output_length, wanted.count, wanted.inputs, wanted.outputs);
    return {vectors, TaskKind(wanted.kind), Role(wanted.role)};
  }

  /// Of the last solve; its counts are right after an exception too.
  Result result() const {
    const trs_result &last = *trs_get_result(live());
    return {last,     Status(last.status),    Kind(last.kind), Method(last.method), Interruption(last.interruption),
            message_, Case(last.problem_case)};
  }

  /// Hx + g, or A'(Ax - b), at the last solve's point; that solve needs the option "details".
  std::vector<double> gradient() const {
    std::vector<double> values(size_);
    detail::check(trs_get_gradient(get(), values.data()));
    return values;
  }

  /// The multipliers of the equalities at the last solve's point.
  std::vector<double> equality_multipliers() const {
    std::vector<double> values(equalities_);
    detail::check(trs_get_equality_multipliers(get(), std::int64_t(equalities_), values.data()));
    return values;
  }

  /// All the global minimisers of the last solve's problem, if its result says `has_all_minimizers`, and otherwise
  /// some of them. That solve needs the option "analyze".
  Minimizers minimizers() const {
    const auto count = std::size_t(trs_get_result(live())->null_directions);
    Minimizers found{std::vector<double>(size_), {}};
    std::vector<double> all(count * size_);
    detail::check(trs_get_minimizers(get(), found.least_norm.data(), std::int64_t(count), all.data()));
    for (std::size_t j = 0; j < count; ++j)
      found.directions.emplace_back(all.data() + j * size_, all.data() + (j + 1) * size_);
    return found;
  }

 private:
  struct Free {
    void operator()(trs_solver *solver) const noexcept { trs_solver_free(solver); }
  };

  template <class Function>
  static std::shared_ptr<Function> keep(Function function) {
    return function ? std::make_shared<Function>(std::move(function)) : nullptr;
  }

  template <class T>
  T *vector(const char *what, Span<T> values) const {
    return detail::sized(what, values, size_);
  }

  trs_solver *live() const {
    if (!handle_) detail::refuse("the solver has been moved from");
    return get();
  }

  template <class Call, class... Arguments>
  Solver &set(Call call, Arguments... arguments) {
    detail::check(call(live(), arguments...));
    return *this;
  }

  template <class Index, class Call, class Starts, class Columns>
  Solver &set_compressed(Call call, const Starts &row_start, const Columns &columns, Input values, Input c,
                         Flags flags) {
    const auto starts = detail::indices<Index>(row_start);
    const auto positions = detail::indices<Index>(columns);
    if (starts.size() != c.size() + 1)
      detail::refuse("row_start has " + std::to_string(starts.size()) + " entries, but " +
                     std::to_string(c.size() + 1) + " are needed: one more than c has");
    detail::check_row_starts(starts, positions.size(), flags);
    set(call, std::int64_t(c.size()), starts.data(), positions.data(),
        detail::sized("values", values, positions.size()), std::uint32_t(flags), c.data());
    equalities_ = c.size();
    return *this;
  }

  /// The log has no way to end a solve, so its exception does that through the monitor's entry.
  Solver &watch(std::shared_ptr<Monitor> monitor) {
    const trs_monitor_fn entry = [](void *context, const trs_progress *progress) {
      auto stops = [&] { return int(context && (*static_cast<Monitor *>(context))(*progress)); };
      return detail::Catcher::has_caught() ? 1 : detail::Catcher::call(stops);
    };
    set(trs_set_monitor, monitor || log_ ? entry : nullptr, monitor.get());
    monitor_ = std::move(monitor);
    return *this;
  }

  template <class Call, class... Arguments>
  Status start(Call call, Arguments... arguments) {
    cancel();
    return advance(call, arguments...);
  }

  template <class Call, class... Arguments>
  Status advance(Call call, Arguments... arguments) {
    const detail::Catcher catcher(caught_);
    const trs_status status = call(live(), arguments...);
    message_ = status == TRS_OK || status == TRS_REQUEST ? "" : trs_last_error();
    // Among ranks the requests go on until a sum has told the others.
    if (caught_ && !(distributed_ && status == TRS_REQUEST)) {
      trs_cancel(get());
      std::rethrow_exception(std::exchange(caught_, nullptr));
    }
    detail::check(status);
    return Status(status);
  }

  std::size_t size_, equalities_ = 0;
  bool distributed_ = false;
  std::string message_;
  std::exception_ptr caught_;
  // The contexts of the callbacks that the C solver holds.
  Operator objective_, norm_, norm_inverse_, constraint_, preconditioner_;
  std::shared_ptr<Monitor> monitor_;
  std::shared_ptr<Log> log_;
  std::shared_ptr<Sum> sum_;
  std::unique_ptr<trs_solver, Free> handle_;
};

struct Solution {
  /// Empty unless the result has a point.
  std::vector<double> x;
  Result result;
};

/// The common case in one call: the global minimiser over ||x|| <= radius, with default options.
/// `hessian` is an Operator, a matrix that converts to one, or a callable as for `Operator::callback`.
template <class Hessian>
Solution minimize(Hessian &&hessian, Input g, double radius) {
  Solver solver(g.size());
  if constexpr (std::is_convertible_v<Hessian, Operator>) {
    solver.set_objective(hessian, g);
  } else {
    solver.set_objective(Operator::callback(g.size(), [&](Input x, Output y) { return hessian(x, y); }), g);
  }
  std::vector<double> x(g.size());
  Result result = solver.set_ball(radius).solve(x);
  if (!result.has_point()) x.clear();
  return {std::move(x), std::move(result)};
}

/// How a dense problem ended. The numbers are NaN unless it has a point.
struct DenseResult {
  Status status;
  double multiplier, objective;

  /// Whether the solve wrote a feasible x.
  bool has_point() const noexcept { return trs_status_has_point(trs_status(status)) != 0; }
};

/// As `minimize`, for a dense H of order g.size() that is given as to `Operator::dense`. x may be g. Up to n = 24
/// it needs no heap. `trs_last_error()` has the cause of any status but `ok`.
inline DenseResult minimize_dense(Input h, Input g, double radius, Output x, Flags flags = Flags::none,
                                  std::optional<std::size_t> leading_dimension = {}) {
  const std::size_t n = g.size();
  const detail::DenseLayout layout({n, n}, leading_dimension);
  layout.check(h, "h");
  double multiplier = std::numeric_limits<double>::quiet_NaN(), objective = multiplier;
  const trs_status status =
      trs_minimize_dense(std::int64_t(n), h.data(), std::int64_t(layout.stride), std::uint32_t(flags), g.data(), radius,
                         detail::sized("x", x, n), &multiplier, &objective);
  detail::check(status);
  return {Status(status), multiplier, objective};
}

/// The same from a matrix that knows its shape, such as Eigen's, in either storage order.
template <class Matrix, class = detail::IfMatrix<Matrix>>
DenseResult minimize_dense(const Matrix &h, Input g, double radius, Output x, Flags flags = Flags::none,
                           std::optional<std::size_t> leading_dimension = {}) {
  const std::size_t n = g.size();
  const detail::Shape shape = detail::Shape::of(h);
  if (detail::DenseLayout({n, n}, leading_dimension).is_list(shape, "h"))
    return minimize_dense(detail::as_list(h), g, radius, x, flags, leading_dimension);
  if (shape.rows < n) detail::refuse("h is " + shape.text() + ", but g has " + std::to_string(n) + " entries");
  if (const auto stride = detail::column_stride(h, 0))
    return minimize_dense(Input(std::data(h), n > 0 ? *stride * (n - 1) + n : 0), g, radius, x, flags, stride);

  // The library needs no heap up to this order, so neither may the copy.
  constexpr std::size_t small_order = 24;
  double on_stack[small_order * small_order];
  std::vector<double> on_heap(n > small_order ? n * n : 0);
  double *const copy = n > small_order ? on_heap.data() : on_stack;
  using Index = decltype(h.rows());
  for (std::size_t j = 0; j < n; ++j)
    for (std::size_t i = 0; i < n; ++i) copy[i + j * n] = h(Index(i), Index(j));
  return minimize_dense(Input(n > 0 ? copy : nullptr, n * n), g, radius, x, flags);
}

/// How the problems of a batch ended. Each vector has an entry for each problem.
struct BatchResult {
  /// The first of the statuses that is not `ok`, if any is.
  Status status;
  /// Which problem has that status, counted from 0, and why.
  std::string message;
  std::vector<Status> statuses;
  /// NaN for a problem with no point.
  std::vector<double> multipliers, objectives;

  /// Whether the solve wrote problem k's part of x.
  bool has_point(std::size_t k) const { return trs_status_has_point(trs_status(statuses.at(k))) != 0; }
};

/// As `minimize_dense`, for one problem of order n for each radius. They lie one after another in h, g and x.
/// A bad problem does not throw: it gets its own status, leaves its part of x untouched, and spoils no other.
inline BatchResult minimize_batch(std::size_t n, Input h, Input g, Input radii, Output x, Flags flags = Flags::none) {
  const std::size_t count = radii.size();
  if (n > 0 && count > 0 && n > std::numeric_limits<std::size_t>::max() / n / count)
    detail::refuse("n is " + std::to_string(n) + ", which is too large for the matrices to fit in memory");
  const double *const hessians = detail::sized("h", h, n * n * count), *const slopes = detail::sized("g", g, n * count);
  double *const points = detail::sized("x", x, n * count);

  // No problem ends with a request, so one that is left shows that the call itself has failed.
  BatchResult result{Status::ok, {}, std::vector<Status>(count, Status::request), {}, {}};
  result.multipliers.assign(count, std::numeric_limits<double>::quiet_NaN());
  result.objectives = result.multipliers;
  const trs_status status = trs_minimize_batch(
      std::int64_t(n), std::int64_t(count), hessians, std::uint32_t(flags), slopes, radii.data(), points,
      result.multipliers.data(), result.objectives.data(), reinterpret_cast<trs_status *>(result.statuses.data()));
  if (count == 0 || result.statuses.back() == Status::request) detail::check(status);
  result.status = Status(status);
  if (status != TRS_OK) result.message = trs_last_error();
  return result;
}

struct BorderSpectrum {
  /// The n + 1 eigenvalues, by ascending real part.
  std::vector<std::complex<double>> eigenvalues;
  /// All of them are real if t <= thresholds[0] or t >= thresholds[1].
  double thresholds[2];
  /// The double eigenvalue at each threshold, or NaN.
  double critical_points[2];
};

/// The eigenvalues of the bordered matrix [B u; v' t], for a stored B.
inline BorderSpectrum border_eigenvalues(const Operator &b_matrix, Input u, Input v, double t) {
  const std::size_t n = b_matrix.size();
  std::vector<double> real(n + 1), imaginary(n + 1);
  BorderSpectrum spectrum{};
  detail::check(trs_border_eigenvalues(b_matrix.get(), detail::sized("u", u, n), detail::sized("v", v, n), t,
                                       real.data(), imaginary.data(), spectrum.thresholds, spectrum.critical_points));
  for (std::size_t i = 0; i <= n; ++i) spectrum.eigenvalues.emplace_back(real[i], imaginary[i]);
  return spectrum;
}

}  // namespace trs

#endif  // TRS_HPP
