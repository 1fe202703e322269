// minimize_dense takes nothing from the heap of C++ or of Eigen, in whatever form it is given a small problem.
#include <array>
#include <cstdio>
#include <cstdlib>
#include <new>
#ifdef HAS_EIGEN
#define EIGEN_RUNTIME_NO_MALLOC
#include <trs_eigen.hpp>
#else
#include <trs.hpp>
#endif

static int allocations = 0, failures = 0;

// Where these are inlined, GCC takes the pairing of new with free for a mistake.
[[gnu::noinline]] void *operator new(std::size_t size) {
  ++allocations;
  if (void *block = std::malloc(size > 0 ? size : 1)) return block;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void *block) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete(void *block, std::size_t) noexcept { std::free(block); }

#define EXPECT_NO_HEAP(...)                                                                   \
  if (const int before = allocations;                                                         \
      trs::minimize_dense(__VA_ARGS__).status != trs::Status::ok || allocations != before) {  \
    ++failures;                                                                               \
    std::fprintf(stderr, "%s:%d: FAILED: %s\n", __FILE__, __LINE__, #__VA_ARGS__);            \
  }

static void plain_arrays() {
  const std::array<double, 5> padded{-2, 1, 0, 1, 3};
  const std::vector<double> h{-2, 1, 1, 3};
  double g[] = {1, 1}, x[2];
  EXPECT_NO_HEAP(h, g, 1, x)
  EXPECT_NO_HEAP({-2, 1, 1, 3}, {1, 1}, 1, x)
  EXPECT_NO_HEAP(padded, g, 1, g, trs::Flags::lower, 3)
}

#ifdef HAS_EIGEN
static void eigen_matrices() {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Eigen::Matrix3d h = Eigen::Matrix3d::Ones() - Eigen::Matrix3d::Identity();
  const Eigen::Matrix3f narrow = h.cast<float>();
  const Eigen::Vector3d g(1, 2, 3);
  const Eigen::MatrixXd large = Eigen::MatrixXd::Ones(30, 30);
  const Rows rows = large.topLeftCorner(24, 24);
  Eigen::Vector3d x;
  Eigen::VectorXd y(24);
  Eigen::internal::set_is_malloc_allowed(false);
  EXPECT_NO_HEAP(h, g, 1, x)
  EXPECT_NO_HEAP(h.transpose(), Eigen::Vector3d(1, 2, 3), 1, x)
  EXPECT_NO_HEAP(h * h - h, -(h * g), 1, x)
  EXPECT_NO_HEAP(h.selfadjointView<Eigen::Lower>(), h.row(0), 1, y.head(3))
  EXPECT_NO_HEAP(g.asDiagonal(), {1, 2, 3}, 1, x)
  EXPECT_NO_HEAP(narrow, narrow.col(0), 1, x)
  EXPECT_NO_HEAP(large.block(1, 1, 24, 24), large.col(0).head(24), 1, y)
  EXPECT_NO_HEAP(rows, y, 1, y, trs::Flags::upper)
  Eigen::internal::set_is_malloc_allowed(true);
}
#endif

int main() {
  plain_arrays();
#ifdef HAS_EIGEN
  eigen_matrices();
#endif
  return failures > 0;
}
