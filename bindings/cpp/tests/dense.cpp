// minimize_dense and minimize_batch, from plain arrays.
#include "problems.hpp"

using trs::Flags, trs::minimize_batch, trs::minimize_dense;

namespace {

const double unread = std::nan("");

/// `count` indefinite matrices of order n, one after another.
Vector hessians(std::size_t n, std::size_t count = 1) {
  Vector h;
  for (std::size_t k = 0; k < count; ++k)
    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = 0; i < n; ++i) h.push_back(std::cos(double(i * j + k + 2)));
  return h;
}

Vector slopes(std::size_t length) { return Vector(gradient.data(), gradient.data() + length); }

Input part(const Vector &all, std::size_t k, std::size_t length) { return {all.data() + k * length, length}; }

/// A matrix object that says nothing of its strides.
struct ByRows {
  int n;
  Vector values;
  const double *data() const { return values.data(); }
  int rows() const { return n; }
  int cols() const { return n; }
  double operator()(int i, int j) const { return values[std::size_t(i * n + j)]; }
};

}  // namespace

TEST(a_dense_problem_of_each_size) {
  for (const std::size_t n : {0u, 1u, 3u, 24u, 25u}) {
    const Vector h = hessians(n), g = slopes(n);
    Vector x(n), in_place = g;
    EXPECT(is_dense_optimal(h, g, 2, x, minimize_dense(h, g, 2, x)));
    EXPECT(minimize_dense(h, in_place, 2, in_place).has_point() && in_place == x);

    ByRows lower{int(n), h};
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = i + 1; j < n; ++j) lower.values[i * n + j] = unread;
    Vector y(n);
    EXPECT(is_dense_optimal(h, g, 2, y, minimize_dense(lower, g, 2, y, Flags::lower)));
  }
}

TEST(a_dense_problem_in_each_layout) {
  const Vector h{-2, 1, 1, 3}, g{1, 1};
  const auto solves_from = [&](Input values, Flags flags, std::optional<std::size_t> leading_dimension = {}) {
    double x[2] = {};
    return is_dense_optimal(h, g, 2, x, minimize_dense(values, g, 2, x, flags, leading_dimension));
  };
  EXPECT(solves_from({-2, 1, unread, 3}, Flags::lower) && solves_from({-2, unread, 1, 3}, Flags::upper));
  EXPECT(solves_from({-2, 2, 0, 3}, Flags::symmetrize) && solves_from({-2, 1, unread, 1, 3}, Flags::none, 3));

  double x[2];
  const auto [status, multiplier, objective] = minimize_dense({-2, 0, 0, 1}, {0, 3}, 2, x);
  EXPECT(status == Status::ok && near(multiplier, 2) && near(objective, -5.5) && near(x[1], -1));
}

TEST(a_dense_problem_with_no_point) {
  const Vector h{-2, 1, 1, 3}, g{1, 1};
  Vector x{7, 7};
  const trs::DenseResult result = minimize_dense(h, g, INFINITY, x);
  EXPECT(result.status == Status::unbounded && !result.has_point() && std::isnan(result.objective));
  const Status argument = Status::error_argument;
  EXPECT(refuses(argument, "h has 3 entries", [&] { minimize_dense({1, 2, 3}, g, 1, x); }));
  EXPECT(refuses(argument, "h has 4 entries", [&] { minimize_dense(h, g, 1, x, Flags::none, 3); }));
  EXPECT(refuses(argument, "h is 3 by 3, but must be 2", [&] { minimize_dense(ByRows{3, Vector(9)}, g, 1, x); }));
  EXPECT(refuses(argument, "x has 1 entries", [&] { minimize_dense(h, g, 1, {x.data(), 1}); }));
  EXPECT(refuses(argument, "leading_dimension", [&] { minimize_dense(h, g, 1, x, Flags::none, 1); }));
  EXPECT(refuses(argument, "radius", [&] { minimize_dense(h, g, -1, x); }));
  EXPECT(refuses(Status::error_not_symmetric, "", [&] { minimize_dense({1, 2, 3, 4}, g, 1, x); }));
  EXPECT(refuses(Status::error_not_finite, "", [&] { minimize_dense(h, {1, unread}, 1, x); }));
  EXPECT(x == Vector{7, 7});
}

TEST(a_batch_with_and_without_bad_problems) {
  constexpr std::size_t n = 3, count = 11;
  Vector h = hessians(n, count), g = slopes(n * count), radii(count), x(n * count);
  std::iota(radii.begin(), radii.end(), 1);
  const trs::BatchResult sound = minimize_batch(n, h, g, radii, x);
  EXPECT(sound.status == Status::ok && sound.message.empty());
  for (std::size_t k = 0; k < count; ++k)
    EXPECT(is_dense_optimal(part(h, k, n * n), part(g, k, n), radii[k], part(x, k, n), result_of(sound, k)));

  std::vector<Status> expected(count, Status::ok);
  g[2 * n] = unread, expected[2] = Status::error_not_finite;
  h[5 * n * n + 1] += 1, expected[5] = Status::error_not_symmetric;
  h[6 * n * n] = -1, radii[6] = INFINITY, expected[6] = Status::unbounded;
  radii[10] = -1, expected[10] = Status::error_argument;
  Vector y(n * count, 7);
  const trs::BatchResult result = minimize_batch(n, h, g, radii, y);
  EXPECT(result.statuses == expected && result.status == expected[2] && result.message.find("problem 2: ") == 0);
  for (std::size_t k = 0; k < count; ++k) {
    const bool is_solved = expected[k] == Status::ok;
    EXPECT(result.has_point(k) == is_solved && y[k * n] == (is_solved ? x[k * n] : 7));
    EXPECT(is_solved ? result.objectives[k] == sound.objectives[k]
                     : std::isnan(result.objectives[k]) && std::isnan(result.multipliers[k]));
  }
  EXPECT(minimize_batch(n, h, g, radii, y, Flags::upper).statuses[5] == Status::ok);
}

TEST(a_batch_that_is_empty_or_refused) {
  Vector none, x{7, 7};
  EXPECT(minimize_batch(3, none, none, none, none).statuses.empty());
  EXPECT(minimize_batch(0, none, none, {1, 2}, none).objectives == Vector{0, 0});
  const Status argument = Status::error_argument;
  const Flags both = Flags::lower | Flags::upper;
  EXPECT(refuses(argument, "h has 1 entries, but 2", [&] { minimize_batch(1, {1}, {1, 1}, {1, 1}, x); }));
  EXPECT(refuses(argument, "g has 1 entries, but 2", [&] { minimize_batch(1, {1, 1}, {1}, {1, 1}, x); }));
  EXPECT(refuses(argument, "x has 2 entries, but 1", [&] { minimize_batch(1, {1}, {1}, {1}, x); }));
  EXPECT(refuses(argument, "too large", [&] { minimize_batch(SIZE_MAX / 2 + 1, none, none, {1, 1}, none); }));
  EXPECT(refuses(argument, "flags", [&] { minimize_batch(1, {1, 1}, {1, 1}, {1, 1}, x, both); }));
  EXPECT(refuses(argument, "flags", [&] { minimize_batch(1, none, none, none, none, both); }));
  EXPECT(x == Vector{7, 7});
}
