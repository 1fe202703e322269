// Least squares, with A in each form. A has the entries 2, -1 and 1 on three diagonals, and more rows than columns.
#include "problems.hpp"

using trs::Flags;

namespace {

constexpr std::size_t n = 20, m = n + 7;
constexpr std::pair<std::size_t, double> bands[] = {{0, 2}, {1, -1}, {7, 1}};
constexpr double radius = 0.5;
const Input measured(gradient.data(), m);

void apply_a(Input x, Output y) {
  EXPECT(x.size() == n && y.size() == m);
  for (double &entry : y) entry = 0;
  for (std::size_t j = 0; j < n; ++j)
    for (const auto &[offset, value] : bands) y[j + offset] += value * x[j];
}

void apply_a_transpose(Input x, Output y) {
  EXPECT(x.size() == m && y.size() == n);
  for (std::size_t j = 0; j < n; ++j) {
    y[j] = 0;
    for (const auto &[offset, value] : bands) y[j] += value * x[j + offset];
  }
}

/// factor A, with entry (i, j) at i * row_stride + j * column_stride.
Vector dense(std::size_t row_stride, std::size_t column_stride, double factor = 1) {
  Vector values((m - 1) * row_stride + (n - 1) * column_stride + 1);
  for (std::size_t j = 0; j < n; ++j)
    for (const auto &[offset, value] : bands) values[(j + offset) * row_stride + j * column_stride] = factor * value;
  return values;
}

/// The compressed rows of a matrix that is given by rows.
template <class Index>
struct Compressed {
  std::vector<Index> starts, positions;
  Vector values;

  Compressed(const Vector &by_rows, std::size_t width, Index base) : starts{base} {
    for (std::size_t k = 0; k < by_rows.size(); ++k) {
      if (by_rows[k] != 0) positions.push_back(Index(k % width) + base), values.push_back(by_rows[k]);
      if (k % width == width - 1) starts.push_back(Index(values.size()) + base);
    }
  }
};

Solver fit_for(const Operator &a = Operator::rectangular_callback(m, n, apply_a, apply_a_transpose)) {
  Solver solver(n);
  solver.set_option("tolerance", 1e-12).set_least_squares(a, measured).set_ball(radius);
  return solver;
}

/// Recomputes the misfit and the stationarity of x, for factor A.
bool is_fit(Input x, const trs::Result &result, double factor = 1) {
  Vector residual(m), slope(n);
  apply_a(x, residual);
  for (std::size_t i = 0; i < m; ++i) residual[i] = factor * residual[i] - measured[i];
  apply_a_transpose(residual, slope);
  for (std::size_t j = 0; j < n; ++j) slope[j] = factor * slope[j] + result.multiplier * x[j];
  return result.status == Status::ok && result.certified && result.multiplier > 0 &&
         near(result.misfit, std::sqrt(dot(residual, residual))) && dot(slope, slope) < 1e-8;
}

bool fits(const Operator &a, double factor = 1) {
  Vector x(n);
  const trs::Result result = fit_for(a).solve(x);
  return a.rows() == m && a.size() == n && is_fit(x, result, factor) && near(dot(x, x), radius * radius);
}

}  // namespace

TEST(a_stored_rectangular_matrix) {
  const Operator by_columns = Operator::rectangular_dense(m, n, dense(1, m));
  const Operator by_rows = Operator::rectangular_dense(m, n, dense(n + 2, 1), Flags::transposed, n + 2);
  EXPECT(fits(by_columns) && fits(by_columns.with_values(dense(1, m, 2)), 2));
  EXPECT(fits(by_rows) && fits(by_rows.with_values(dense(n + 2, 1, 2)), 2));

  const Compressed<int> rows(dense(n, 1), n, 0), doubled(dense(n, 1, 2), n, 0);
  const Compressed<std::size_t> columns(dense(1, m), m, 1);
  const Operator sparse = Operator::rectangular_csr(m, n, rows.starts, rows.positions, rows.values);
  EXPECT(fits(sparse) && fits(sparse.with_values(doubled.values), 2));
  EXPECT(fits(Operator::rectangular_csr(m, n, columns.starts, columns.positions, columns.values,
                                        Flags::transposed | Flags::one_based)));
}

TEST(rectangular_callbacks_and_requests) {
  std::int64_t products = 0, transpose_products = 0;
  Vector expected(n), x(n);
  const trs::Result result =
      fit_for(Operator::rectangular_callback(
                  m, n, [&](Input v, Output y) { ++products, apply_a(v, y); },
                  [&](Input v, Output y) { return ++transpose_products, apply_a_transpose(v, y), 0; }))
          .solve(expected);
  EXPECT(is_fit(expected, result) && result.products == products && result.transpose_products == transpose_products);

  Solver solver = fit_for(Operator::rectangular_external(m, n));
  for (Status status = solver.begin(x); status == Status::request; status = solver.resume(x)) {
    const trs::Task task = solver.task();
    EXPECT(task.role == trs::Role::matrix || task.role == trs::Role::transpose);
    (task.role == trs::Role::matrix ? apply_a : apply_a_transpose)(task.input(), task.output());
  }
  EXPECT(solver.result().status == Status::ok && x == expected);

  const auto throwing = [](Input, Output) { throw trs::Error(Status::undecided, "thrown"); };
  for (const Operator &a : {Operator::rectangular_callback(m, n, throwing, apply_a_transpose),
                            Operator::rectangular_callback(m, n, apply_a, throwing)})
    EXPECT(refuses(Status::undecided, "thrown", [&] { fit_for(a).solve(x); }));
}

TEST(regularized_least_squares_and_the_misfit) {
  Vector x(n);
  Solver solver = fit_for();
  trs::Result result = solver.set_regularization(2, 3).solve(x);
  EXPECT(is_fit(x, result) && near(result.multiplier, 2 * std::sqrt(dot(x, x))));
  const double level = 0.9 * std::sqrt(dot(measured, measured));
  result = solver.set_misfit(level).solve(x);
  EXPECT(is_fit(x, result) && near(result.misfit, level) && near(result.objective, std::sqrt(dot(x, x))));
  result = solver.set_misfit(1e-3).solve(x);
  EXPECT(result.status == Status::infeasible && result.misfit > 1e-3 && result.misfit < level);
}

TEST(least_squares_checks_sizes) {
  const Operator a = Operator::rectangular_external(m, n);
  const Compressed<int> rows(dense(n, 1), n, 0);
  const auto sparse = [&](std::size_t height, Flags flags) {
    Operator::rectangular_csr(height, n, rows.starts, rows.positions, rows.values, flags);
  };
  Solver solver = fit_for();
  EXPECT(is_refused("b has 20 entries, but 27", [&] { solver.set_least_squares(a, Vector(n)); }));
  EXPECT(is_refused("NULL", [&] { solver.set_least_squares({}, measured); }));
  EXPECT(is_refused("rectangular", [&] { solver.set_objective(a, Vector(n)); }));
  EXPECT(is_refused("level", [&] { solver.set_misfit(-1); }));
  EXPECT(is_refused("27 by 20", [&] { Operator::rectangular_dense(m, n, Vector(m * n - 1)); }));
  EXPECT(is_refused("dimension 28", [&] { Operator::rectangular_dense(m, n, dense(1, m), Flags::none, m + 1); }));
  EXPECT(is_refused("27 by 20", [&] { Operator::rectangular_dense(m, n, dense(1, m)).with_values(Vector(m * m)); }));
  EXPECT(is_refused("row_start has 28 entries", [&] { sparse(m + 1, Flags::none); }));
  EXPECT(is_refused("the 20 rows", [&] { sparse(m, Flags::transposed); }));
  EXPECT(is_refused("flags", [&] { sparse(m, Flags::lower); }));
  Vector x(n);
  const trs::Result result = solver.solve(x);
  EXPECT(is_fit(x, result));
}
