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
