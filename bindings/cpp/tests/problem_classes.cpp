// Each method and class of problem, reached through the header.
#include "problems.hpp"

TEST(options_and_norms) {
  Vector x(order);
  Solver solver = solver_for();
  trs::Result result = solver.set_option("method", "lanczos").set_option("max_products", 5u).solve(x);
  EXPECT(result.status == Status::limit && result.interruption == trs::Interruption::products && result.products <= 5);
  EXPECT(result.message.find("max_products") != std::string::npos);
  result = solver.set_option("max_products", 0).set_option("tolerance", 1e-12).set_option("details", true).solve(x);
  EXPECT(is_optimal(x, result) && result.residual <= 1e-12 && result.curvature_lowest >= lowest_eigenvalue);
  EXPECT(near(dot(solver.gradient(), x), -result.multiplier * dot(x, x)));

  solver.set_option("method", std::string("auto")).set_sphere(test_radius);
  EXPECT(solves(solver.set_norm(Operator::diagonal(Vector(order, 4.0))), 1, 4));
  EXPECT(solves(solver.set_norm(Operator::callback(order, apply_quarter)), 1, 0.25));
  EXPECT(solves(solver.set_norm({})));
}

TEST(bordered_with_hints) {
  Solver solver = solver_for();
  solver.set_option("method", "bordered")
      .set_preconditioner(Operator::callback(order, apply_quarter))
      .set_start(gradient);
  EXPECT(solves(solver) && solver.result().method == trs::Method::bordered &&
         solver.result().preconditioner_products > 0);
  solver.set_preconditioner({}).clear_start().set_objective(Operator::callback(order, apply_h), gradient);
  EXPECT(solves(solver) && solver.result().preconditioner_products == 0);
}

TEST(direct) {
  const Triangle<int> h(0);
  Solver solver = solver_for(Operator::csr(h.row_start, h.columns, h.values, trs::Flags::lower));
  EXPECT(solves(solver.set_option("method", "direct")) && solver.result().factorizations > 0);
  EXPECT(trs::name(solver.result().method) == std::string("direct"));
}

TEST(regularization) {
  Vector x(order);
  Solver solver = solver_for();
  const trs::Result result = solver.set_regularization(0.5, 3).solve(x);
  const double length = std::sqrt(dot(x, x));
  EXPECT(result.status == Status::ok && result.certified && is_stationary(x, length / 2));
  EXPECT(near(result.multiplier, length / 2) && result.multiplier >= -lowest_eigenvalue);
  EXPECT(near(result.objective, dot(gradient, x) / 2 - std::pow(length, 3) / 12, 1e-7));
  EXPECT(refuses(Status::error_argument, "power", [&] { solver.set_regularization(1, 1.5); }));
  EXPECT(solver.set_regularization(0.5, 2).solve(x).status == Status::unbounded);
  EXPECT(solves(solver.set_ball(test_radius)));
}

TEST(general_constraint) {
  const Operator quarter = Operator::callback(order, apply_quarter);
  Solver solver = solver_for();
  EXPECT(solves(solver.set_general(quarter, -HUGE_VAL, test_radius * test_radius / 2), 1, 0.25));

  Vector x(order);
  const Vector b(order, 0.01);
  const trs::Result result = solver.set_general(quarter, b, 1, 2).solve(x);
  EXPECT(result.status == Status::ok && near(dot(x, x) / 8 + dot(b, x), 2) &&
         result.multiplier / 4 >= -lowest_eigenvalue);
  EXPECT(is_stationary(x, result.multiplier / 4, Vector(order, 0.01 * result.multiplier)));
  EXPECT(solver.set_general(quarter, -2, -1).solve(x).status == Status::infeasible);
}

TEST(linear_constraints) {
  Vector x(order);
  const Vector ones(order, 1.0);
  Solver solver = solver_for();
  trs::Result result = solver.set_halfspace(ones, -20).solve(x);
  EXPECT(result.status == Status::ok && near(dot(ones, x), -20) && result.halfspace_multiplier > 0);
  EXPECT(is_stationary(x, result.multiplier, Vector(order, result.halfspace_multiplier)));

  result = solver.clear_halfspace().set_equalities(ones, {2.0}).solve(x);
  EXPECT(result.status == Status::ok && near(dot(ones, x), 2));
  EXPECT(is_stationary(x, result.multiplier, Vector(order, solver.equality_multipliers().at(0))));
  EXPECT(solves(solver.clear_equalities()) && solver.equality_multipliers().empty());
}

TEST(parametric) {
  trs::Progress last{};
  Solver solver = solver_for();
  solver.set_option("method", "parametric").set_monitor([&](const trs::Progress &progress) {
    if (!std::isnan(progress.t)) last = progress;
    return false;
  });
  EXPECT(solves(solver));
  const trs::Result result = solver.result();
  EXPECT(result.method == trs::Method::parametric && trs::name(result.method) == std::string("parametric"));
  EXPECT(near(last.t, result.t, 1e-5) && near(last.k, 2 * result.objective, 1e-7));
}

TEST(new_bounds_for_the_same_operator) {
  const double upper = test_radius * test_radius / 2;
  const Operator quarter = Operator::callback(order, apply_quarter);
  Vector x(order);
  Solver solver = solver_for();
  solver.set_option("method", "bordered").set_general(quarter, -HUGE_VAL, 1.001 * upper).solve(x);
  EXPECT(solves(solver.set_general(Operator(quarter), -HUGE_VAL, upper), 1, 0.25));
  const auto warm = solver.result().products;
  EXPECT(solves(solver.set_general(Operator::callback(order, apply_quarter), -HUGE_VAL, upper), 1, 0.25));
  EXPECT(warm < solver.result().products);
}

// x[0] + 2 x[5] = 1 and x[7] - x[5] = 0, under the quadratic constraint x'x = radius^2, whose matrix is weight I.
static bool solves_with_two_rows(Solver &solver, double weight = 1) {
  Vector x(order), force(order);
  const trs::Result result = solver.solve(x);
  const Vector y = solver.equality_multipliers();
  force[0] = y.at(0), force[5] = 2 * y[0] - y.at(1), force[7] = y[1];
  const double shift = weight * result.multiplier;
  return result.status == Status::ok && near(x[0] + 2 * x[5], 1) && near(x[7], x[5]) &&
         near(dot(x, x), test_radius * test_radius) && is_stationary(x, shift, force) && shift >= -lowest_eigenvalue;
}

TEST(sparse_equalities) {
  const Vector values{1, 2, 1, -1}, c{1, 0};
  Solver solver = solver_for();
  EXPECT(solves_with_two_rows(solver.set_equalities_csr({0, 2, 4}, {0, 5, 7, 5}, values, c)));
  const std::vector<std::int64_t> row_start{1, 3, 5};
  const std::vector<unsigned short> columns{1, 6, 8, 6};
  solver.clear_equalities().set_equalities_csr(row_start, columns, values, c, trs::Flags::one_based);
  EXPECT(solves_with_two_rows(solver));

  const auto is_refused = [&](const char *words, const std::vector<int> &starts, const std::vector<int> &positions,
                              Input entries, trs::Flags flags = trs::Flags::none) {
    return refuses(Status::error_argument, words,
                   [&] { solver.set_equalities_csr(starts, positions, entries, {1.0}, flags); });
  };
  EXPECT(is_refused("row_start has 0 entries, but 2", {}, {0}, {1.0}));
  EXPECT(is_refused("columns has 1 entries", {0, 2}, {0}, {1.0}));
  EXPECT(is_refused("values has 4 entries", {0, 1}, {0}, values));
  EXPECT(is_refused("one_based", {1, 2}, {1}, {1.0}));
  EXPECT(is_refused("columns[0]", {0, 1}, {int(order)}, {1.0}));
  EXPECT(is_refused("flags", {0, 1}, {0}, {1.0}, trs::Flags::lower));
  EXPECT(solves_with_two_rows(solver));

  solver.set_general(Operator::callback(order, apply_quarter), -HUGE_VAL, test_radius * test_radius / 8);
  EXPECT(solves_with_two_rows(solver, 0.25));
  EXPECT(solves(solver.set_ball(test_radius).set_equalities_csr({0}, {}, Vector(), Vector())));
}

// The minimisers of -x0^2 - x1^2 + x2^2/2 + 3 x2 over the ball of radius 2 form the circle on which x2 = -1.
TEST(analysis) {
  Vector x(3);
  Solver solver(3);
  solver.set_objective(Operator::diagonal({-2, -2, 1}), {0, 0, 3}).set_ball(2);
  EXPECT(solver.solve(x).problem_case == trs::Case::unknown);
  EXPECT(refuses(Status::error_argument, "analyze", [&] { solver.minimizers(); }));

  const trs::Result result = solver.set_option("analyze", true).solve(x);
  EXPECT(result.problem_case == trs::Case::hard_2 && result.has_all_minimizers && result.null_directions == 2);
  EXPECT(near(result.definite_lower, 2) && std::isinf(result.definite_upper) && near(result.t, 1, 1e-7));
  const auto [least_norm, directions] = solver.minimizers();
  EXPECT(near(least_norm.at(2), -1, 1e-7) && near(dot(least_norm, least_norm), 1, 1e-7) && directions.size() == 2);
  for (const Vector &d : directions) EXPECT(near(dot(d, d), 1) && std::abs(d.at(2)) < 1e-8);
  EXPECT(std::abs(dot(directions.at(0), directions.at(1))) < 1e-8);

  EXPECT(solver.set_ball(0.5).solve(x).problem_case == trs::Case::hard_1 && near(x[2], -0.5));
  EXPECT(solver.minimizers().least_norm == x && solver.minimizers().directions.empty());
  EXPECT(solver.set_gradient({1, 0, 0}).solve(x).problem_case == trs::Case::easy && near(x[0], -0.5));
}

// -x1^2 + x2^2/2 + x1/2 over the unit disc is least at (-1, 0), and has a local minimiser at (1, 0).
TEST(local_minimizer) {
  double x[2];
  Solver solver(2);
  const trs::Result result = solver.set_objective(Operator::diagonal({-2, 1}), {0.5, 0}).set_ball(1).solve_local(x);
  EXPECT(result.status == Status::ok && result.kind == trs::Kind::local && near(x[0], 1) &&
         near(result.multiplier, 1.5));
  EXPECT(solver.set_gradient({5, 0}).begin_local(x) == Status::no_local_minimizer);
}

// Example 4.1 of Stern and Wolkowicz (1995).
TEST(border_eigenvalues) {
  const Operator b = Operator::diagonal({1, 2});
  const auto spectrum = trs::border_eigenvalues(b, {1, 1}, {1, -1}, -3);
  EXPECT(spectrum.eigenvalues.size() == 3 && near(spectrum.eigenvalues[0].real(), -3.0489, 1e-4));
  EXPECT(near(spectrum.critical_points[0], 1.5310, 1e-4) && near(spectrum.thresholds[1], 3.4844, 1e-4));
  for (const auto z : trs::border_eigenvalues(b, {1, 1}, {1, -1}, 0).eigenvalues)
    EXPECT(std::abs(z - 1.0 / (z - 1.0) + 1.0 / (z - 2.0)) < 1e-10);
}
