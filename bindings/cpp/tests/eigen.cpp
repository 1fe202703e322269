// With trs.hpp alone, Eigen's dense matrices are read by row and column, however they are stored, or else refused.
#include <Eigen/Core>

#include "problems.hpp"

using Eigen::MatrixXd, Eigen::VectorXd, trs::Flags;
using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

namespace {

constexpr int n = 3;
/// Large enough for every solution here to be interior.
constexpr double radius = 1e3;
const MatrixXd hessian = (MatrixXd(n, n) << 4, 1, 2, 1, 5, -1, 2, -1, 6).finished();
const MatrixXd equalities = (MatrixXd(n, n) << 1, 2, 3, 0, 1, -4, 5, 0, 1).finished();
const VectorXd slope = (VectorXd(n) << 1, -2, 3).finished();

/// Calls `use` with the matrix in each way that Eigen can hold it.
template <class Use>
void in_each_storage(const MatrixXd &matrix, Use use) {
  const Eigen::Index rows = matrix.rows(), columns = matrix.cols();
  const MatrixXd transposed = matrix.transpose();
  MatrixXd padded = MatrixXd::Constant(rows + 2, columns + 2, std::nan(""));
  padded.block(1, 1, rows, columns) = matrix;
  const RowMajor padded_by_rows = padded;
  use(matrix);
  use(RowMajor(matrix));
  use(transposed.transpose());
  use(padded.block(1, 1, rows, columns));
  use(padded_by_rows.block(1, 1, rows, columns));
  use(Eigen::Map<const MatrixXd>(matrix.data(), rows, columns));
  use(matrix.array());
}

Solver interior_problem(const Operator &h = Operator::dense(n, hessian)) {
  Solver solver(n);
  solver.set_objective(h, slope).set_ball(radius);
  return solver;
}

VectorXd solution(Solver &solver) {
  VectorXd x = VectorXd::Zero(n);
  EXPECT(solver.solve(x).has_point());
  return x;
}

bool is_hessian_times(double factor, const Operator &h) {
  Solver solver = interior_problem(h);
  return (factor * hessian * solution(solver)).isApprox(-slope, 1e-7);
}

}  // namespace

TEST(equalities_from_a_matrix_in_any_storage) {
  for (int count = 1; count <= n; ++count) {
    const MatrixXd a = equalities.topRows(count);
    const VectorXd c = slope.head(count);
    const auto holds = [&](const auto &stored) {
      EXPECT((a * solution(interior_problem().set_equalities(stored, c))).isApprox(c, 1e-9));
    };
    in_each_storage(a, holds);
    const RowMajor by_rows = a;
    holds(Eigen::Map<const VectorXd>(by_rows.data(), by_rows.size()));
  }
  EXPECT(solution(interior_problem().set_equalities(MatrixXd(), VectorXd())).norm() > 0);
}

TEST(a_dense_triangle_in_any_storage) {
  const MatrixXd lower = hessian.triangularView<Eigen::Lower>();
  const Operator doubled = Operator::dense(n, MatrixXd(2 * lower), Flags::lower);
  in_each_storage(lower, [&](const auto &stored) {
    EXPECT(is_hessian_times(1, Operator::dense(n, stored, Flags::lower)));
    EXPECT(is_hessian_times(1, doubled.with_values(stored).with_values(stored)));
  });
  EXPECT(is_hessian_times(1, doubled.with_values(Eigen::Map<const VectorXd>(lower.data(), n * n))));

  MatrixXd larger = MatrixXd::Zero(n + 2, n + 1);
  larger.topLeftCorner(n, n) = lower;
  const Operator corner = Operator::dense(n, larger, Flags::lower, n + 2);
  EXPECT(is_hessian_times(1, corner) && is_hessian_times(2, corner.with_values(RowMajor(2 * larger))));
}

TEST(a_matrix_of_the_wrong_shape_is_refused) {
  const MatrixXd tall = MatrixXd::Ones(n, 2), wide = MatrixXd::Ones(2, 8);
  const Operator h = Operator::dense(n, hessian);
  EXPECT(is_refused("A is 3 by 2, but must be 2 by 3", [&] { interior_problem().set_equalities(tall, {1, 2}); }));
  EXPECT(is_refused("values is 2 by 8, but must be 4 by 4", [&] { Operator::dense(4, wide); }));
  EXPECT(is_refused("values is 2 by 8, but must be 3 by 3", [&] { h.with_values(wide); }));
  EXPECT(is_refused("16 entries", [&] { h.with_values(Vector(16)); }));
}

TEST(a_vector_with_gaps_is_refused) {
  MatrixXd table = MatrixXd::Ones(n, n);
  Solver solver = interior_problem();
  EXPECT(is_refused("contiguous", [&] { solver.set_gradient(table.row(0)); }));
  EXPECT(is_refused("contiguous", [&] { solver.set_gradient(table.block(0, 0, 1, n)); }));
  EXPECT(is_refused("contiguous", [&] { solver.set_equalities(table.diagonal(), {1.0}); }));
  EXPECT(is_refused("contiguous", [&] { solver.solve(table.row(0)); }));
  EXPECT(is_refused("contiguous", [&] { Operator::diagonal(slope).with_values(table.diagonal()); }));
  EXPECT(solver.solve(table.col(1)).has_point() && table.col(1).isApprox(solution(solver)));
}
