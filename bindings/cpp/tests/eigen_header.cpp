// With trs_eigen.hpp, each of Eigen's matrices and vectors goes straight into the calls.
#include <trs_eigen.hpp>

#include "problems.hpp"

using Eigen::MatrixXd, Eigen::VectorXd, Eigen::Lower, Eigen::Upper, trs::Flags;
using DenseRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Sparse = Eigen::SparseMatrix<double>;
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor, short>;

static_assert(!std::is_convertible_v<VectorXd, Operator> && !std::is_convertible_v<Sparse, Input>);
static_assert(!std::is_convertible_v<const VectorXd &, Output> && !std::is_convertible_v<Eigen::VectorXf &, Output>);

namespace {

constexpr int n = 4;
/// Large enough for every solution here to be interior.
constexpr double radius = 1e3;
constexpr double tolerance = 1e-7;
/// Small integers, which float holds exactly.
const MatrixXd hessian = (MatrixXd(n, n) << 4, 1, 0, 2, 1, 5, -1, 0, 0, -1, 6, 0, 2, 0, 0, 7).finished();
const MatrixXd equalities = (MatrixXd(2, n) << 1, 2, 0, 3, 0, 1, -4, 0).finished();
const VectorXd slope = (VectorXd(n) << 1, -2, 3, 5).finished();
const double unread = std::nan("");

/// The matrix, with a border of one entry that must never be read.
MatrixXd padded(const MatrixXd &matrix) {
  MatrixXd larger = MatrixXd::Constant(matrix.rows() + 2, matrix.cols() + 2, unread);
  larger.block(1, 1, matrix.rows(), matrix.cols()) = matrix;
  return larger;
}

/// Unlike sparseView, it keeps NaN.
Sparse sparse(const MatrixXd &matrix) {
  Sparse result(matrix.rows(), matrix.cols());
  result.reserve(Eigen::VectorXi::Constant(matrix.cols(), int(matrix.rows()) + 1));
  for (int j = 0; j < matrix.cols(); ++j)
    for (int i = 0; i < matrix.rows(); ++i)
      if (matrix(i, j) != 0) result.insert(i, j) = matrix(i, j);
  return result;
}

/// Calls `use` with the matrix in each dense form.
template <class Use>
void in_each_dense_form(const MatrixXd &matrix, Use use) {
  const Eigen::Index rows = matrix.rows(), columns = matrix.cols();
  const MatrixXd transposed = matrix.transpose(), larger = padded(matrix);
  MatrixXd spread = MatrixXd::Constant(2 * rows, columns, unread);
  for (int i = 0; i < rows; ++i) spread.row(2 * i) = matrix.row(i);
  using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
  use(matrix);
  use(DenseRows(matrix));
  use(larger.block(1, 1, rows, columns));
  use(Eigen::Ref<const MatrixXd>(larger.block(1, 1, rows, columns)));
  use(Eigen::Map<const MatrixXd, 0, Strides>(spread.data(), rows, columns, Strides(2 * rows, 2)));
  use(MatrixXd::Identity(rows, rows) * matrix);
  use((2 * transposed - transposed).transpose());
  use(Eigen::ArrayXXf(matrix.cast<float>()));
}

/// The same for each sparse form.
template <class Use>
void in_each_sparse_form(const MatrixXd &matrix, Use use) {
  const Sparse uncompressed = sparse(matrix), larger = sparse(padded(matrix)), transposed = uncompressed.transpose();
  Sparse compressed = uncompressed, identity(matrix.cols(), matrix.cols());
  compressed.makeCompressed();
  identity.setIdentity();
  const Sparse with_gaps = sparse(matrix);
  EXPECT(!with_gaps.isCompressed());
  use(compressed);
  use(with_gaps);
  use(SparseRows(compressed));
  use(Eigen::SparseMatrix<float, Eigen::ColMajor, long long>(compressed.cast<float>()));
  use(Eigen::Map<const Sparse>(compressed.rows(), compressed.cols(), compressed.nonZeros(), compressed.outerIndexPtr(),
                               compressed.innerIndexPtr(), compressed.valuePtr()));
  use(Eigen::Ref<const Sparse>(with_gaps));
  use(larger.block(1, 1, matrix.rows(), matrix.cols()));
  use(transposed.transpose());
  use(2 * compressed - with_gaps);
  use(compressed * identity);
}

template <class Use>
void in_each_form(const MatrixXd &matrix, Use use) {
  in_each_dense_form(matrix, use);
  in_each_sparse_form(matrix, use);
}

Solver interior_problem(const Operator &h = hessian) {
  Solver solver(n);
  solver.set_objective(h, slope).set_ball(radius);
  return solver;
}

VectorXd solution(Solver &solver) {
  VectorXd x = VectorXd::Zero(Eigen::Index(solver.size()));
  EXPECT(solver.solve(x).status == Status::ok);
  return x;
}

bool is_matrix(const MatrixXd &expected, const Operator &h) {
  Solver solver = interior_problem(h);
  return (expected * solution(solver)).isApprox(-slope, tolerance);
}

bool has_entries(const VectorXd &expected, Input given) {
  return given.size() == std::size_t(expected.size()) && trs::eigen_view(given) == expected;
}

}  // namespace

TEST(an_operator_from_each_form) {
  in_each_form(hessian, [](const auto &form) { EXPECT(is_matrix(hessian, form)); });
  EXPECT(is_matrix(hessian, Eigen::Matrix4d(hessian)));
  EXPECT(is_matrix(hessian, Operator::dense(n, sparse(hessian))));
}

TEST(a_flag_means_the_triangle_of_the_matrix_itself) {
  MatrixXd lower = hessian;
  lower(0, 1) = lower(1, 3) = unread;
  const auto is_read = [](const auto &form) { EXPECT(is_matrix(hessian, Operator(form, Flags::lower))); };
  is_read(DenseRows(lower));
  is_read(DenseRows(lower) * 1.0);
  is_read(sparse(lower));
  is_read(SparseRows(sparse(lower)));
  EXPECT(is_matrix(hessian, Operator::dense(n, DenseRows(lower) * 1.0, Flags::lower)));

  MatrixXd skewed = hessian;
  skewed(0, 2) += 1;
  skewed(2, 0) -= 1;
  EXPECT(is_matrix(hessian, Operator(sparse(skewed), Flags::symmetrize)));
  EXPECT(refuses(Status::error_not_symmetric, "", [&] { interior_problem(sparse(skewed)); }));
  EXPECT(refuses(Status::error_not_symmetric, "", [&] { interior_problem(hessian.triangularView<Lower>()); }));
}

TEST(a_self_adjoint_view_reads_one_triangle) {
  MatrixXd lower = hessian;
  lower(0, 1) = lower(1, 3) = unread;
  const MatrixXd upper = lower.transpose();
  EXPECT(is_matrix(hessian, lower.selfadjointView<Lower>()));
  EXPECT(is_matrix(hessian, DenseRows(upper).selfadjointView<Upper>()));
  EXPECT(is_matrix(hessian, sparse(lower).selfadjointView<Lower>()));
  EXPECT(is_matrix(hessian, sparse(upper).selfadjointView<Upper>()));
  EXPECT(is_matrix(hessian, SparseRows(sparse(lower)).selfadjointView<Lower>()));
}

TEST(a_mirrored_triangle_may_outgrow_its_index_type) {
  constexpr int size = 200;  // 20,100 entries in a triangle, and 40,000 in all, against the 32,767 of short
  const MatrixXd whole = MatrixXd::Ones(size, size) + MatrixXd::Identity(size, size);
  const SparseRows lower = sparse(whole.triangularView<Lower>());
  const VectorXd g = VectorXd::LinSpaced(size, -1, 2);
  const auto [x, result] = trs::minimize(lower.selfadjointView<Lower>(), g, radius);
  EXPECT(result.status == Status::ok && (whole * trs::eigen_view(Input(x))).isApprox(-g, tolerance));
}

TEST(the_norm_and_the_general_constraint_from_temporaries) {
  const VectorXd weights = slope.cwiseAbs();
  const MatrixXd indefinite = hessian - 5 * MatrixXd::Identity(n, n), m = weights.asDiagonal();
  const auto is_solved = [&](Solver &solver, const VectorXd &b) {
    const VectorXd x = solution(solver);
    const double multiplier = solver.result().multiplier;
    return (indefinite * x + multiplier * (m * x + b)).isApprox(-slope, tolerance) &&
           near(x.dot(m * x) / 2 + b.dot(x), 2);
  };
  Solver solver(n);
  solver.set_objective(sparse(hessian) - 5 * sparse(MatrixXd::Identity(n, n)), slope).set_ball(2);
  EXPECT(is_solved(solver.set_norm(weights.asDiagonal()), VectorXd::Zero(n)));
  EXPECT(is_solved(solver.set_norm({}, weights.cwiseInverse().asDiagonal()), VectorXd::Zero(n)));
  EXPECT(is_solved(solver.set_norm(sparse(m)), VectorXd::Zero(n)));
  EXPECT(is_solved(solver.set_norm({}).set_general(sparse(m), weights / 4, 0, 2), weights / 4));
  EXPECT(is_solved(solver.set_general(m + 0 * m, 0, 2), VectorXd::Zero(n)));
}

TEST(equalities_from_each_form) {
  const auto holds = [](const MatrixXd &a, const auto &form) {
    Solver solver = interior_problem();
    return (a * solution(solver.set_equalities(form, -slope.head(a.rows()))))
        .isApprox(-slope.head(a.rows()), tolerance);
  };
  in_each_form(equalities, [&](const auto &form) { EXPECT(holds(equalities, form)); });
  EXPECT(holds(hessian, sparse(hessian.triangularView<Upper>()).selfadjointView<Upper>()));
  EXPECT(holds(hessian.triangularView<Upper>(), hessian.triangularView<Upper>()));
  EXPECT(holds(equalities.row(0), sparse(equalities).row(0)));
  Solver solver = interior_problem();
  solver.set_equalities(equalities, {1, 2}).set_equalities(Sparse(), VectorXd());
  EXPECT((hessian * solution(solver)).isApprox(-slope, tolerance));
}

TEST(new_values_from_a_matrix) {
  const Sparse lower = sparse(hessian.triangularView<Lower>());
  const Operator first(lower, Flags::lower), diagonal = slope.cwiseAbs().asDiagonal();
  EXPECT(is_matrix(3 * hessian, first.with_values(2 * lower).with_values(SparseRows(3 * lower))));
  EXPECT(is_matrix(2 * hessian, Operator(lower.selfadjointView<Lower>()).with_values(sparse(2 * hessian))));
  EXPECT(is_matrix(2 * hessian, Operator(hessian).with_values(hessian + hessian)));
  EXPECT(is_matrix(2 * hessian, Operator(hessian).with_values(sparse(2 * hessian))));
  EXPECT(is_matrix(hessian.diagonal().asDiagonal(), diagonal.with_values(hessian.diagonal().asDiagonal())));

  MatrixXd moved = lower.toDense();
  std::swap(moved(3, 0), moved(3, 1));
  EXPECT(is_refused("another pattern", [&] { first.with_values(sparse(moved)); }));
  EXPECT(is_refused("values is 2 by 4, but must be 4 by 4", [&] { first.with_values(sparse(equalities)); }));
  EXPECT(is_refused("must be one too", [&] { first.with_values(Vector(std::size_t(lower.nonZeros()))); }));
  EXPECT(is_refused("not made from one", [&] { diagonal.with_values(lower); }));
}

TEST(a_vector_from_each_form) {
  const MatrixXd table = slope.transpose().replicate(3, 1);
  EXPECT(Input(slope).data() == slope.data() && Input(slope.tail(2)).data() == slope.data() + 2);
  EXPECT(has_entries(slope, table.row(1)));
  EXPECT(has_entries(hessian * slope, sparse(hessian) * slope));
  EXPECT(has_entries(-slope, (-slope).transpose()));
  EXPECT(has_entries(slope, slope.cast<int>().eval()));
  EXPECT(has_entries(VectorXd(), VectorXd() * 2));

  // Valgrind would see any of these outlive its entries.
  std::vector<Input> kept{2 * slope, VectorXd(2 * slope), Eigen::Ref<const VectorXd>(2 * slope)};
  {
    Input named = slope + slope;
    kept.emplace_back(named);
  }
  for (const Input &input : kept) EXPECT(has_entries(2 * slope, input));
}

TEST(a_solution_goes_into_any_contiguous_vector) {
  MatrixXd table = MatrixXd::Zero(n, n);
  VectorXd longer = VectorXd::Zero(n + 1);
  const Sparse h = sparse(hessian);
  Solver solver = interior_problem(
      Operator::callback(n, [&](Input x, Output y) { trs::eigen_view(y).noalias() = h * trs::eigen_view(x); }));
  solver.solve(table.col(1));
  solver.solve(Eigen::Ref<VectorXd>(longer.tail(n)));
  EXPECT((hessian * table.col(1)).isApprox(-slope, tolerance) &&
         (hessian * longer.tail(n)).isApprox(-slope, tolerance));
  EXPECT(is_refused("contiguous", [&] { solver.solve(table.row(0)); }));
}

TEST(a_wrong_shape_is_refused_with_its_size) {
  in_each_form(equalities, [](const auto &form) {
    EXPECT(is_refused("the matrix is 2 by 4, but must be square", [&] { interior_problem(form); }));
  });
  const Sparse wide = sparse(equalities), small = sparse(hessian.topLeftCorner(3, 3));
  Solver solver = interior_problem();
  EXPECT(is_refused("A is 2 by 4, but must be 1 by 4", [&] { solver.set_equalities(wide, {1.0}); }));
  EXPECT(is_refused("A is 4 by 2, but must be 4 by 4", [&] { solver.set_equalities(wide.transpose(), slope); }));
  EXPECT(is_refused("A is 2 by 4, but must be 4 by 4", [&] { solver.set_equalities(-equalities, slope); }));
  EXPECT(is_refused("3", [&] { solver.set_objective(small, slope); }));
  EXPECT(is_refused("3", [&] { solver.set_norm(small); }));
  EXPECT(is_refused("g has 3 entries, but 4 are needed", [&] { solver.set_gradient(-slope.head(3)); }));
  EXPECT(
      is_refused("a vector is needed, but this is 2 by 2", [&] { solver.set_gradient(hessian.topLeftCorner(2, 2)); }));
  EXPECT((hessian * solution(solver)).isApprox(-slope, tolerance));
}

TEST(matrices_with_no_entries) {
  EXPECT(trs::minimize(Sparse(), VectorXd(), 1).result.status == Status::ok);
  EXPECT(trs::minimize(MatrixXd(), VectorXd(), 1).result.status == Status::ok);
  const auto [x, result] = trs::minimize(Sparse(n, n), slope, 2);
  EXPECT(result.status == Status::ok && trs::eigen_view(Input(x)).isApprox(-2 * slope.normalized(), tolerance));
}

TEST(least_squares_from_each_form) {
  const auto fits = [](const MatrixXd &expected, const auto &a) {
    const VectorXd b = slope.head(expected.rows());
    Solver solver(std::size_t(expected.cols()));
    const VectorXd x = solution(solver.set_least_squares(a, b).set_regularization(1, 2));
    return (expected.transpose() * (b - expected * x)).isApprox(x, tolerance);
  };
  const MatrixXd tall = equalities.transpose();
  in_each_form(tall, [&](const auto &form) { EXPECT(fits(tall, form)); });
  EXPECT(fits(equalities, equalities) && fits(slope, slope) && fits(hessian, sparse(hessian).selfadjointView<Lower>()));
  EXPECT(fits(slope.asDiagonal(), slope.asDiagonal()));
  EXPECT(fits(tall, Operator::rectangular_dense(n, 2, equalities, Flags::transposed)));

  const Operator dense = Operator::rectangular(tall), compressed = Operator::rectangular(sparse(tall));
  EXPECT(fits(2 * tall, dense.with_values(2 * tall)) && fits(2 * tall, compressed.with_values(2 * sparse(tall))));
  EXPECT(is_refused("2 by 4, but must be 4 by 2", [&] { dense.with_values(equalities); }));
  EXPECT(is_refused("2 by 4, but must be 4 by 2", [&] { compressed.with_values(sparse(equalities)); }));
  EXPECT(is_refused("b has 4 entries, but 2", [&] { Solver(n).set_least_squares(equalities, slope); }));
}
