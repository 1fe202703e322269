// trs.hpp for users of Eigen 3.4 or later. With it, a call that takes an Operator or a matrix A takes any of
// Eigen's real matrices and expressions, and one that takes an Input takes any dense vector or expression:
//
//   solver.set_objective(hessian.selfadjointView<Eigen::Lower>(), -rhs).set_norm(weights.asDiagonal());
//
// Each is evaluated and copied during the call, so it may be a temporary.

#ifndef TRS_EIGEN_HPP
#define TRS_EIGEN_HPP

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <numeric>

#include "trs.hpp"

namespace trs {

/// The entries as an Eigen vector, without a copy: `eigen_view(y) = matrix * eigen_view(x)` in a callback.
template <class T>
auto eigen_view(const Span<T> &entries) {
  using Vector = std::conditional_t<std::is_const_v<T>, const Eigen::VectorXd, Eigen::VectorXd>;
  return Eigen::Map<Vector>(entries.data(), Eigen::Index(entries.size()));
}

namespace detail {
namespace eigen {

template <template <class> class Base, class Derived>
std::true_type derives(const Base<Derived> *);
template <template <class> class Base>
std::false_type derives(const volatile void *);

/// Whether T derives from some Base<Derived>, where Derived need not be T.
template <template <class> class Base, class T, class = void>
inline constexpr bool is_a = false;
template <template <class> class Base, class T>
inline constexpr bool is_a<Base, T, std::enable_if_t<std::is_class_v<T>>> =
    decltype(derives<Base>(std::declval<T *>()))::value;

template <class T>
inline constexpr bool is_sparse = is_a<Eigen::SparseMatrixBase, T>;
template <class Matrix, unsigned int Mode>
inline constexpr bool is_sparse<Eigen::SparseSelfAdjointView<Matrix, Mode>> = true;

template <class T>
inline constexpr bool is_known =
    is_a<Eigen::DenseBase, T> || is_a<Eigen::TriangularBase, T> || is_a<Eigen::DiagonalBase, T> || is_sparse<T>;

/// Whether it holds doubles that `data()` and the strides locate. Some expressions declare `data()` and have none.
template <class T>
constexpr bool is_in_memory() {
  if constexpr (is_a<Eigen::DenseBase, T>) {
    return (T::Flags & Eigen::DirectAccessBit) != 0 && std::is_same_v<typename T::Scalar, double>;
  } else {
    return false;
  }
}

/// The layout of the C interface. Its indices are wide enough to mirror a triangle that has narrower ones.
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor, std::int64_t>;

template <class Matrix>
SparseRows sparse_rows(const Eigen::SparseMatrixBase<Matrix> &matrix) {
  SparseRows rows = matrix.derived().template cast<double>();
  rows.makeCompressed();
  return rows;
}

inline void require_square(Shape shape) {
  if (shape.rows != shape.columns) refuse("the matrix is " + shape.text() + ", but must be square");
}

template <class Matrix, unsigned int Mode>
SparseRows sparse_rows(const Eigen::SparseSelfAdjointView<Matrix, Mode> &view) {
  require_square(Shape::of(view));
  const SparseRows stored = sparse_rows(view.matrix());
  SparseRows mirrored;
  mirrored = stored.selfadjointView<Mode>();
  mirrored.makeCompressed();
  return mirrored;
}

inline Span<const std::int64_t> row_start(const SparseRows &rows) {
  return {rows.outerIndexPtr(), std::size_t(rows.rows()) + 1};
}
inline Span<const std::int64_t> columns(const SparseRows &rows) {
  return {rows.innerIndexPtr(), std::size_t(rows.nonZeros())};
}
inline Input values(const SparseRows &rows) { return {rows.valuePtr(), std::size_t(rows.nonZeros())}; }

inline std::vector<std::int64_t> pattern(const SparseRows &rows) {
  std::vector<std::int64_t> indices;
  indices.reserve(row_start(rows).size() + columns(rows).size());
  for (const auto &part : {row_start(rows), columns(rows)}) indices.insert(indices.end(), part.begin(), part.end());
  return indices;
}

/// The values as a plain object of doubles, which is on the stack if the size is fixed or bounded.
template <class T>
auto plain(const T &matrix) {
  if constexpr (is_sparse<T>) {
    return Eigen::MatrixXd(sparse_rows(matrix).toDense());
  } else if constexpr (is_a<Eigen::DenseBase, T>) {
    return matrix.template cast<double>().eval();
  } else {
    return plain(matrix.toDenseMatrix());
  }
}

/// Whether it is a matrix or vector of fixed size that consists of its doubles, so that an array of them has no gaps.
template <class T>
constexpr bool is_packed() {
  if constexpr (is_a<Eigen::PlainObjectBase, T>) {
    return is_in_memory<T>() && T::SizeAtCompileTime > 0 &&
           sizeof(T) == std::size_t(T::SizeAtCompileTime) * sizeof(double);
  } else {
    return false;
  }
}

/// The entries of all the elements of an array of such matrices.
template <class Array>
auto all_entries(Array &array) {
  const auto first = std::size(array) > 0 ? std::data(array)->data() : nullptr;
  return Span(first, std::size(array) * std::size_t(Element<Array>::SizeAtCompileTime));
}

}  // namespace eigen

template <class T>
struct Adapter<T, std::enable_if_t<eigen::is_known<T>>> {
  static_assert(!Eigen::NumTraits<typename T::Scalar>::IsComplex, "trs takes real matrices and vectors");

  static constexpr bool is_diagonal = eigen::is_a<Eigen::DiagonalBase, T>;
  static constexpr bool makes_input = eigen::is_a<Eigen::DenseBase, T>;
  /// Not from a vector, so that g in the place of H does not compile.
  static constexpr bool makes_operator = (T::RowsAtCompileTime == 1) == (T::ColsAtCompileTime == 1);
  static constexpr bool makes_rectangular = true;
  static constexpr bool needs_evaluation = !eigen::is_in_memory<T>();

  static Eigen::MatrixXd evaluate(const T &matrix) {
    if constexpr (eigen::is_sparse<T>) {
      return eigen::sparse_rows(matrix).toDense();
    } else if constexpr (eigen::is_a<Eigen::DenseBase, T>) {
      return matrix.template cast<double>();
    } else {
      return matrix.toDenseMatrix().template cast<double>();
    }
  }

  /// A view where the entries are contiguous and outlive the argument, and otherwise a copy that the Input owns.
  template <class Array>
  static Input input(Array &&array) {
    if constexpr (!needs_evaluation) {
      // A Ref may hold the value of an expression.
      constexpr bool owns_entries = eigen::is_a<Eigen::PlainObjectBase, T> || eigen::is_a<Eigen::RefBase, T>;
      if (!has_gaps(array, 0)) {
        const Input view(array.data(), std::size_t(array.size()));
        return owns_entries && !std::is_lvalue_reference_v<Array> ? copy_of(eigen_view(view)) : view;
      }
    }
    const Shape shape = Shape::of(array);
    if (!shape.is_vector()) refuse("a vector is needed, but this is " + shape.text());
    return copy_of(evaluate(array));
  }

  static Operator to_operator(const T &matrix, Flags flags) {
    eigen::require_square(Shape::of(matrix));
    if constexpr (eigen::is_sparse<T>) {
      const eigen::SparseRows rows = eigen::sparse_rows(matrix);
      const Operator op = Operator::csr(eigen::row_start(rows), eigen::columns(rows), eigen::values(rows), flags);
      return with_pattern(op, rows);
    } else if constexpr (is_diagonal) {
      return Operator::diagonal(matrix.diagonal());
    } else {
      return Operator::dense(std::size_t(matrix.rows()), matrix, flags);
    }
  }

  static Operator to_rectangular(const T &matrix) {
    const auto [m, n] = Shape::of(matrix);
    if constexpr (eigen::is_sparse<T>) {
      const eigen::SparseRows rows = eigen::sparse_rows(matrix);
      return with_pattern(
          Operator::rectangular_csr(m, n, eigen::row_start(rows), eigen::columns(rows), eigen::values(rows)), rows);
    } else if constexpr (is_diagonal) {
      std::vector<std::int64_t> counting(n + 1);
      std::iota(counting.begin(), counting.end(), 0);
      return Operator::rectangular_csr(m, n, counting, Span<const std::int64_t>(counting.data(), n), matrix.diagonal());
    } else {
      return Operator::rectangular_dense(m, n, matrix);
    }
  }

  static Operator with_values(const Operator &old, const T &matrix) {
    if constexpr (eigen::is_sparse<T>) {
      if (!old.dense_) return with_sparse_values(old, eigen::sparse_rows(matrix));
    } else if constexpr (is_diagonal) {
      if (!old.dense_) return old.with_values(Input(matrix.diagonal()));
    }
    return old.with_values(evaluate(matrix));
  }

  static Solver &set_equalities(Solver &solver, const T &a, Input c) {
    if constexpr (eigen::is_sparse<T>) {
      const Shape shape = Shape::of(a), wanted{c.size(), solver.size()};
      if (shape.rows == 0 && c.size() == 0) return solver.clear_equalities();
      if (!(shape == wanted)) refuse_equalities(shape, wanted);
      const eigen::SparseRows rows = eigen::sparse_rows(a);
      return solver.set_equalities_csr(eigen::row_start(rows), eigen::columns(rows), eigen::values(rows), c);
    } else {
      return solver.set_equalities(evaluate(a), c);
    }
  }

 private:
  static Input copy_of(Eigen::MatrixXd entries) {
    const auto copy = std::make_shared<const Eigen::MatrixXd>(std::move(entries));
    Input owner(copy->data(), std::size_t(copy->size()));
    owner.copy_ = copy;
    return owner;
  }

  static Operator with_pattern(Operator op, const eigen::SparseRows &rows) {
    op.pattern_ = std::make_shared<const std::vector<std::int64_t>>(eigen::pattern(rows));
    return op;
  }

  static Operator with_sparse_values(const Operator &old, const eigen::SparseRows &rows) {
    if (!old.pattern_) refuse("the new values are a sparse matrix, but the operator was not made from one");
    const Shape shape = Shape::of(rows), wanted = old.shape_;
    if (!(shape == wanted)) refuse("values is " + shape.text() + ", but must be " + wanted.text());
    if (eigen::pattern(rows) != *old.pattern_) refuse("the new values have another pattern than the operator");
    return old.renewed(eigen::values(rows));
  }
};

}  // namespace detail

/// `minimize_dense` for an H that has to be evaluated. That needs no heap if its size is fixed.
template <class Matrix, detail::IfEvaluated<Matrix> = 0>
DenseResult minimize_dense(const Matrix &h, Input g, double radius, Output x, Flags flags = Flags::none,
                           std::optional<std::size_t> leading_dimension = {}) {
  return minimize_dense(detail::eigen::plain(h), g, radius, x, flags, leading_dimension);
}

/// The same for any g of Eigen's. An Input would keep its copy of a temporary or an expression on the heap.
template <class Matrix = Input, class Vector>
DenseResult minimize_dense(const Matrix &h, const Eigen::DenseBase<Vector> &g, double radius, Output x,
                           Flags flags = Flags::none, std::optional<std::size_t> leading_dimension = {}) {
  const detail::Shape shape = detail::Shape::of(g);
  if (!shape.is_vector() && g.size() > 0) detail::refuse("g must be a vector, but is " + shape.text());
  if constexpr (detail::eigen::is_in_memory<Vector>()) {
    if (!detail::has_gaps(g.derived(), 0))
      return minimize_dense(h, detail::as_list(g.derived()), radius, x, flags, leading_dimension);
  }
  const auto values = detail::eigen::plain(g.derived());
  return minimize_dense(h, detail::as_list(values), radius, x, flags, leading_dimension);
}

/// `minimize_batch` for arrays of fixed-size matrices and vectors, such as a `std::vector<Eigen::Matrix3d>` and two of
/// `Eigen::Vector3d`.
template <class Matrices, class Vectors, class Points,
          std::enable_if_t<detail::eigen::is_packed<detail::Element<const Matrices>>(), int> = 0>
BatchResult minimize_batch(const Matrices &h, const Vectors &g, Input radii, Points &&x, Flags flags = Flags::none) {
  using Matrix = detail::Element<const Matrices>;
  using Vector = detail::Element<const Vectors>;
  using Point = detail::Element<Points>;
  constexpr int n = Matrix::RowsAtCompileTime;
  static_assert(detail::eigen::is_packed<Vector>() && detail::eigen::is_packed<Point>(),
                "g and x hold vectors of doubles of a fixed size");
  static_assert(int(Matrix::ColsAtCompileTime) == n && int(Vector::SizeAtCompileTime) == n &&
                    int(Point::SizeAtCompileTime) == n,
                "each H is n by n, and each g and x has n entries");
  // Read by columns, a row-major matrix is its transpose.
  if (Matrix::IsRowMajor && detail::has(flags, Flags::lower) != detail::has(flags, Flags::upper))
    flags = Flags(std::uint32_t(flags) ^ std::uint32_t(Flags::lower | Flags::upper));
  return minimize_batch(std::size_t(n), detail::eigen::all_entries(h), detail::eigen::all_entries(g), radii,
                        detail::eigen::all_entries(x), flags);
}

/// The same with a column of g and of x for each problem, and the matrices side by side in h.
inline BatchResult minimize_batch(const Eigen::Ref<const Eigen::MatrixXd> &h,
                                  const Eigen::Ref<const Eigen::MatrixXd> &g, Input radii,
                                  Eigen::Ref<Eigen::MatrixXd> x, Flags flags = Flags::none) {
  const auto require = [](const std::string &what, detail::Shape shape, detail::Shape wanted) {
    if (!(shape == wanted)) detail::refuse(what + " is " + shape.text() + ", but must be " + wanted.text());
  };
  const std::size_t n = std::size_t(h.rows()), count = radii.size();
  require("h", detail::Shape::of(h), {n, n * count});
  require("g", detail::Shape::of(g), {n, count});
  require("x", detail::Shape::of(x), {n, count});
  std::vector<double> h_copy, g_copy;
  return minimize_batch(n, detail::entries(h, detail::Order::by_columns, h_copy),
                        detail::entries(g, detail::Order::by_columns, g_copy), radii, x, flags);
}

}  // namespace trs

#endif  // TRS_EIGEN_HPP
