// minimize_dense and minimize_batch, from Eigen's matrices.
#include <array>
#include <trs_eigen.hpp>

#include "problems.hpp"

using Eigen::Matrix3d, Eigen::MatrixXd, Eigen::Vector3d, Eigen::VectorXd;
using trs::Flags, trs::minimize_batch, trs::minimize_dense;
using Rows3d = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;

namespace {

/// Small integers, which float holds exactly.
const Matrix3d hessian = (Matrix3d() << -4, 1, 2, 1, 5, -1, 2, -1, 6).finished();
const Vector3d slope(1, -2, 3);
const double unread = std::nan("");

Matrix3d lower_triangle(Matrix3d matrix) {
  matrix(0, 1) = matrix(0, 2) = matrix(1, 2) = unread;
  return matrix;
}

template <class Matrix, class Slope, class... Layout>
bool solves_from(const Matrix &h, const Slope &g, Layout... layout) {
  Vector3d x = Vector3d::Zero();
  return is_dense_optimal(hessian, slope, 2, x, minimize_dense(h, g, 2, x, layout...));
}

}  // namespace

TEST(a_dense_problem_from_each_form) {
  const Matrix3d lower = lower_triangle(hessian);
  MatrixXd larger = MatrixXd::Constant(5, 5, unread);
  larger.topLeftCorner(3, 3) = hessian;
  larger.row(4).head(3) = slope;
  EXPECT(solves_from(hessian, slope) && solves_from(MatrixXd(hessian), VectorXd(slope)));
  EXPECT(solves_from(lower, slope, Flags::lower) && solves_from(Rows3d(lower), slope, Flags::lower));
  EXPECT(solves_from(lower.transpose(), slope.transpose(), Flags::upper));
  EXPECT(solves_from(larger.topLeftCorner(3, 3), larger.row(4).head(3)));
  EXPECT(solves_from(larger, slope, Flags::none, 5u) && solves_from(VectorXd(hessian.reshaped()), slope));
  EXPECT(solves_from(2 * hessian - hessian, -(-slope)) && solves_from(hessian.cast<float>(), slope.cast<float>()));
  EXPECT(solves_from(lower.selfadjointView<Eigen::Lower>(), slope.array()));
  EXPECT(solves_from(Eigen::SparseMatrix<double>(hessian.sparseView()), Vector{1, -2, 3}));
  EXPECT(solves_from(Vector(hessian.data(), hessian.data() + 9), slope));

  Vector3d x = slope;
  EXPECT(is_dense_optimal(hessian, slope, 2, x, minimize_dense(hessian, x, 2, x)));
  EXPECT(minimize_dense(slope.cwiseAbs().asDiagonal(), {1, 2, 3}, 2, x).has_point() && x.isApprox(-Vector3d::Ones()));
  EXPECT(minimize_dense({2}, slope.head<1>(), 2, x.head<1>()).has_point() && near(x[0], -0.5));
  VectorXd none;
  EXPECT(minimize_dense(MatrixXd(), none, 1, none).status == Status::ok);
  EXPECT(is_refused("h is 5 by 5, but must be 3 by 3", [&] { minimize_dense(larger, slope, 2, x); }));
  EXPECT(is_refused("g must be a vector, but is 3 by 3", [&] { minimize_dense(hessian, hessian, 2, x); }));
  EXPECT(is_refused("h is 2 by 3, but g has 3", [&] { solves_from(hessian.topRows(2), slope, Flags::none, 2u); }));
}

TEST(a_batch_of_fixed_size_matrices) {
  const std::vector<Matrix3d> h{hessian, -hessian, 2 * hessian};
  const std::array<Vector3d, 3> g{slope, 2 * slope, -slope};
  const Vector radii{1, -1, 3};
  const auto solves_all = [&](const auto &matrices, Flags flags) {
    std::vector<Vector3d> x(3, Vector3d::Zero());
    const trs::BatchResult result = minimize_batch(matrices, g, radii, x, flags);
    return is_dense_optimal(h[0], g[0], 1, x[0], result_of(result, 0)) && !result.has_point(1) && x[1].isZero() &&
           is_dense_optimal(h[2], g[2], 3, x[2], result_of(result, 2));
  };
  const Matrix3d lower[] = {lower_triangle(h[0]), lower_triangle(h[1]), lower_triangle(h[2])};
  EXPECT(solves_all(h, Flags::none) && solves_all(lower, Flags::lower));
  EXPECT(solves_all(std::vector<Rows3d>(lower, lower + 3), Flags::lower));

  std::vector<Vector3d> none;
  EXPECT(minimize_batch(std::vector<Matrix3d>(), none, VectorXd(), none).status == Status::ok);
  EXPECT(is_refused("x has 0 entries, but 9", [&] { minimize_batch(h, g, radii, none); }));
}

TEST(a_batch_side_by_side) {
  Eigen::Matrix<double, 3, 6, Eigen::RowMajor> h;
  h << lower_triangle(hessian), lower_triangle(-hessian);
  MatrixXd g = MatrixXd::Constant(4, 2, unread);
  g.topRows(3) << slope, -2 * slope;
  Eigen::Matrix3Xd x(3, 2);
  const trs::BatchResult result = minimize_batch(h, g.topRows(3), Eigen::Vector2d(1, 2), x, Flags::lower);
  EXPECT(is_dense_optimal(hessian, slope, 1, x.col(0), result_of(result, 0)));
  EXPECT(is_dense_optimal(Matrix3d(-hessian), -2 * slope, 2, x.col(1), result_of(result, 1)));
  EXPECT(is_refused("h is 3 by 6, but must be 3 by 3", [&] { minimize_batch(h, slope, {1}, x.col(0)); }));
  EXPECT(is_refused("g is 4 by 2, but must be 3 by 2", [&] { minimize_batch(h, g, {1, 2}, x); }));
  EXPECT(is_refused("x is 4 by 2, but must be 3 by 2", [&] { minimize_batch(h, x, {1, 2}, g); }));
  EXPECT(is_refused("contiguous", [&] { minimize_batch(h, x, {1, 2}, g.topRows(3)); }));
}
