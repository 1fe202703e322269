// The tests' problem and checks. H is tridiagonal with 1 on the diagonal and -1 beside it, so its
// spectrum is known.
#ifndef TRS_TEST_PROBLEMS_HPP
#define TRS_TEST_PROBLEMS_HPP

#include <cmath>
#include <cstdio>
#include <numeric>
#include <trs.hpp>

using Vector = std::vector<double>;
using trs::Input, trs::Operator, trs::Output, trs::Solver, trs::Status;

inline int checks = 0, failures = 0;
inline std::vector<std::pair<const char *, void (*)()>> all_tests;

#define TEST(name)                                                                 \
  static void name();                                                              \
  static const bool name##_is_listed = all_tests.emplace_back(#name, name).second; \
  static void name()

#define EXPECT(...) expect(__VA_ARGS__, #__VA_ARGS__, __FILE__, __LINE__)

inline void expect(bool holds, const char *what, const char *file, int line) {
  ++checks;
  if (holds) return;
  ++failures;
  std::fprintf(stderr, "%s:%d: FAILED: %s\n", file, line, what);
}

/// Whether the action throws a trs::Error with this status, whose message has these words.
template <class Action>
bool refuses(Status status, const std::string &words, Action action) {
  try {
    action();
  } catch (const trs::Error &error) {
    if (error.status() == status && std::string(error.what()).find(words) != std::string::npos) return true;
    std::fprintf(stderr, "%s: %s\n", trs::name(error.status()), error.what());
  }
  return false;
}

template <class Action>
bool is_refused(const std::string &words, Action action) {
  return refuses(Status::error_argument, words, action);
}

constexpr std::size_t order = 200;
constexpr double test_radius = 3;
inline const double lowest_eigenvalue = 1 - 2 * std::cos(std::acos(-1.0) / (order + 1));

inline void apply_h(Input x, Output y) {
  for (std::size_t i = 0; i < x.size(); ++i) y[i] = x[i] - (i > 0 ? x[i - 1] : 0) - (i + 1 < x.size() ? x[i + 1] : 0);
}

inline void apply_quarter(Input x, Output y) {
  for (std::size_t i = 0; i < x.size(); ++i) y[i] = x[i] / 4;
}

inline const Vector gradient = [] {
  Vector g(order);
  for (std::size_t i = 0; i < order; ++i) g[i] = std::sin(double((i + 1) * (i + 1)));
  return g;
}();

inline double dot(Input a, Input b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

inline bool near(double a, double b, double tolerance = 1e-9) { return std::abs(a - b) <= tolerance * std::abs(b); }

/// Whether factor H x + g + shift x + force vanishes.
inline bool is_stationary(Input x, double shift, const Vector &force = Vector(order), double factor = 1) {
  Vector residual(order);
  apply_h(x, residual);
  for (std::size_t i = 0; i < order; ++i) residual[i] = factor * residual[i] + gradient[i] + shift * x[i] + force[i];
  return dot(residual, residual) < 1e-14 * dot(gradient, gradient);
}

/// Recomputes the conditions for a global minimiser on the boundary, for factor H and M = weight I.
inline bool is_optimal(Input x, const trs::Result &result, double factor = 1, double weight = 1) {
  const double shift = weight * result.multiplier;
  return result.status == Status::ok && result.certified && result.message.empty() &&
         is_stationary(x, shift, Vector(order), factor) && near(std::sqrt(weight * dot(x, x)), test_radius) &&
         shift + factor * lowest_eigenvalue >= 0 &&
         near(result.objective, (dot(gradient, x) - shift * dot(x, x)) / 2, 1e-7);
}

/// Recomputes the conditions for a global minimiser over a ball, for the whole of a dense H by columns.
inline bool is_dense_optimal(Input h, Input g, double radius, Input x, const trs::DenseResult &result) {
  constexpr double tolerance = 1e-7;
  const std::size_t n = g.size();
  const double norm = std::sqrt(dot(x, x)), shift = result.multiplier;
  bool holds = result.status == Status::ok && (shift > 0 ? near(norm, radius) : shift == 0 && norm <= radius);
  double objective = 0;
  Vector a(h.begin(), h.end());
  for (std::size_t k = 0; k < n; ++k) {
    const double product = dot({h.data() + k * n, n}, x), pivot = a[k + k * n] + shift + tolerance;
    holds = holds && std::abs(product + shift * x[k] + g[k]) <= tolerance * (1 + norm) && pivot > 0;
    objective += x[k] * (g[k] + product / 2);
    for (std::size_t j = k + 1; j < n; ++j)
      for (std::size_t i = j; i < n; ++i) a[i + j * n] -= a[i + k * n] * a[j + k * n] / pivot;
  }
  return holds && near(result.objective, objective);
}

inline trs::DenseResult result_of(const trs::BatchResult &batch, std::size_t k) {
  return {batch.statuses[k], batch.multipliers[k], batch.objectives[k]};
}

inline bool solves(Solver &solver, double factor = 1, double weight = 1) {
  Vector x(order);
  const trs::Result result = solver.solve(x);
  return is_optimal(x, result, factor, weight);
}

/// The problem over the ball, with h for its H.
inline Solver solver_for(const Operator &h = Operator::callback(order, apply_h)) {
  Solver solver(order);
  solver.set_objective(h, gradient).set_ball(test_radius);
  return solver;
}

/// The lower triangle of H.
template <class Index>
struct Triangle {
  std::vector<Index> row_start, rows, columns;
  Vector values;

  explicit Triangle(Index base) : row_start{base} {
    for (Index i = 0; i < Index(order); ++i) {
      for (Index j = i > 0 ? i - 1 : 0; j <= i; ++j) {
        rows.push_back(i + base);
        columns.push_back(j + base);
        values.push_back(i == j ? 1 : -1);
      }
      row_start.push_back(Index(values.size()) + base);
    }
  }
};

#endif
