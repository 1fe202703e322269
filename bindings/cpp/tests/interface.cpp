// The ways in which a program hands over its data, and who owns what.
#include <array>
#include <limits>

#include "problems.hpp"

using trs::Flags;

static_assert(!std::is_copy_constructible_v<Solver> && std::is_nothrow_move_constructible_v<Solver>);
static_assert(!std::is_convertible_v<const Vector &, Output> && !std::is_convertible_v<std::vector<float> &, Input>);
static_assert(std::is_convertible_v<Output, Input> && !std::is_convertible_v<Input, Output>);

TEST(minimize_takes_a_callable_or_an_operator) {
  std::int64_t products = 0;
  auto counted = [&products, only_movable = std::make_unique<int>()](Input x, Output y) {
    ++products;
    apply_h(x, y);
  };
  const auto [x, result] = trs::minimize(counted, gradient, test_radius);
  EXPECT(is_optimal(x, result) && result.products == products && result.kind == trs::Kind::boundary);
  EXPECT(trs::minimize(Operator::callback(order, std::move(counted)), gradient, test_radius).x == x);
  EXPECT(trs::minimize(apply_h, Vector(), 1).result.status == Status::ok);
  const auto unbounded = trs::minimize(Operator::diagonal({-1.0}), {1.0}, std::numeric_limits<double>::infinity());
  EXPECT(unbounded.result.status == Status::unbounded && unbounded.x.empty() && !unbounded.result.message.empty());
}

TEST(any_contiguous_vector_serves) {
  const double diagonal[] = {1, 2};
  const std::array<double, 2> g{1, 4};
  std::valarray<double> x(2);
  double raw[3] = {};
  Solver solver(2);
  solver.set_objective(Operator::diagonal(diagonal), g).set_ball(9).solve(x);
  EXPECT(near(x[0], -1) && near(x[1], -2));
  solver.set_gradient(x).solve({raw + 1, 2});
  EXPECT(raw[0] == 0 && near(raw[1], 1) && near(raw[2], 1));

  struct EigenView {
    long inner_size, inner_stride, outer_stride;
    const double *data() const { return gradient.data(); }
    long size() const { return 2; }
    long innerSize() const { return inner_size; }
    long outerSize() const { return size() / inner_size; }
    long innerStride() const { return inner_stride; }
    long outerStride() const { return outer_stride; }
  };
  EXPECT(Input(EigenView{2, 1, 5}).size() == 2);
  EXPECT(refuses(Status::error_argument, "contiguous", [&] { solver.set_gradient(EigenView{2, 5, 1}); }));
  EXPECT(refuses(Status::error_argument, "contiguous", [&] { solver.set_gradient(EigenView{1, 1, 5}); }));
}

template <class Index>
static void solve_sparse(Index base) {
  const Triangle<Index> h(base);
  const Flags origin = base == 1 ? Flags::one_based : Flags::none;
  const Operator by_rows = Operator::csr(h.row_start, h.columns, h.values, origin | Flags::lower);
  Solver solver = solver_for(by_rows);
  EXPECT(solves(solver));
  EXPECT(solves(solver = solver_for(Operator::coo(order, h.columns, h.rows, h.values, origin | Flags::upper))));
  Vector doubled = h.values;
  for (double &value : doubled) value *= 2;
  EXPECT(solves(solver = solver_for(by_rows.with_values(doubled)), 2));
}

TEST(stored_matrices) {
  solve_sparse<std::int32_t>(0);
  solve_sparse<std::int64_t>(1);
  solve_sparse<std::size_t>(0);
  const Triangle<std::size_t> h(0);
  const std::size_t stride = order + 3;
  Vector padded(stride * (order - 1) + order);
  for (std::size_t k = 0; k < h.values.size(); ++k) padded[h.rows[k] + stride * h.columns[k]] = h.values[k];
  Solver solver = solver_for(Operator::dense(order, padded, Flags::lower, stride));
  EXPECT(solves(solver));
}

TEST(a_matrix_is_averaged_with_its_transpose_on_request) {
  // With the entries below the diagonal doubled, the lower triangle has H as its symmetric part.
  Triangle<int> h(0);
  for (std::size_t k = 0; k < h.values.size(); ++k) h.values[k] *= h.rows[k] == h.columns[k] ? 1 : 2;
  const Operator averaged = Operator::csr(h.row_start, h.columns, h.values, Flags::symmetrize);
  Solver solver = solver_for(averaged);
  EXPECT(solves(solver) && solves(solver = solver_for(averaged.with_values(h.values))));
  EXPECT(refuses(Status::error_argument, "TRS_SYMMETRIZE",
                 [] { Operator::dense(1, {1.0}, Flags::symmetrize | Flags::lower); }));
}

TEST(bad_input_is_refused_and_changes_nothing) {
  const auto bad = [](const char *words, auto action) { return refuses(Status::error_argument, words, action); };
  EXPECT(bad("3 entries", [] { Operator::dense(2, {1, 2, 3}); }));
  EXPECT(bad("5 entries", [] { Operator::dense(2, {1, 0, 0, 1, 0}); }));
  EXPECT(bad("leading dimension 3", [] { Operator::dense(2, {1, 0, 0, 1}, Flags::none, 3); }));
  EXPECT(bad("row_start is empty", [] { Operator::csr({}, {0}, {1.0}); }));
  EXPECT(bad("from 0 to 9", [] { Operator::csr({0, 1, 9}, {0, 1}, {1, 2}); }));
  EXPECT(bad("one_based", [] { Operator::csr({1, 2, 3}, {1, 2}, {1, 2}); }));
  EXPECT(bad("values has 1", [] { Operator::csr({0, 1, 2}, {0, 1}, {1.0}); }));
  EXPECT(bad("columns has 1", [] { Operator::coo(2, {0, 1}, {0}, {1, 2}); }));
  EXPECT(refuses(Status::error_not_symmetric, "symmetric", [] { Operator::dense(2, {1, 2, 3, 4}); }));
  EXPECT(refuses(Status::error_memory, "memory", [] { Solver(std::size_t(1) << 50); }));

  Solver solver = solver_for();
  Vector short_x(order - 1);
  const auto never = Operator::callback(order, [](Input, Output) { return 1; });
  EXPECT(bad("x has 199 entries, but 200", [&] { solver.solve(short_x); }));
  EXPECT(bad("start has 0", [&] { solver.set_start(Vector()); }));
  EXPECT(bad("rows has 200", [&] { solver.set_equalities(gradient, {1, 2}); }));
  EXPECT(bad("tolerence", [&] { solver.set_option("tolerence", 0.1); }));
  EXPECT(bad("radius", [&] { solver.set_ball(-1); }));
  EXPECT(bad("NULL", [&] { solver.set_objective({}, gradient); }));
  EXPECT(refuses(Status::error_not_finite, "g[0]", [&] { solver.set_objective(never, Vector(order, std::nan(""))); }));
  EXPECT(solves(solver));
}

TEST(a_callable_lives_as_long_as_it_is_needed) {
  auto alive = std::make_shared<int>();
  const std::weak_ptr<int> watch = alive;
  Solver first = solver_for(Operator::callback(order, [held = std::move(alive)](Input x, Output y) { apply_h(x, y); }));
  Solver second = std::move(first);
  EXPECT(!watch.expired() && solves(second));
  EXPECT(refuses(Status::error_argument, "moved from", [&] { first.result(); }));
  second.set_objective(Operator::external(order), gradient);
  EXPECT(watch.expired());
}

TEST(a_block_callback_gets_two_vectors) {
  std::size_t widest = 0;
  Solver solver = solver_for(Operator::block(order, [&](trs::Block block) {
    widest = std::max(widest, block.count());
    for (std::size_t j = 0; j < block.count(); ++j) apply_h(block.input(j), block.output(j));
  }));
  EXPECT(solves(solver) && widest == 2);
}

TEST(reverse_communication) {
  Vector by_callback(order), x(order);
  solver_for().set_norm({}, Operator::callback(order, apply_quarter)).solve(by_callback);
  const Operator external = Operator::external(order);
  Solver solver = solver_for(external);
  solver.set_norm({}, external);
  EXPECT(solver.begin(x) == Status::request && solver.task().kind == trs::TaskKind::product);
  EXPECT(refuses(Status::error_callback, "9", [&] { solver.fail(9, x); }) && solver.result().callback_code == 9);
  EXPECT(solver.begin(x) == Status::request);
  solver.cancel();
  EXPECT(solver.result().status == Status::undecided && solver.task().kind == trs::TaskKind::none);
  for (Status status = solver.begin(x); status == Status::request; status = solver.resume(x)) {
    const trs::Task task = solver.task();
    (task.role == trs::Role::hessian ? apply_h : apply_quarter)(task.input(), task.output());
  }
  EXPECT(is_optimal(x, solver.result(), 1, 4) && x == by_callback);
  EXPECT(solver.set_objective(external, gradient).begin(x) == Status::request);
}

TEST(monitor_and_log) {
  std::vector<std::string> lines;
  Vector x(order);
  Solver solver = solver_for();
  solver.set_monitor([](const trs::Progress &progress) { return progress.iteration == 3; });
  solver.set_log([&](std::string line) { lines.push_back(std::move(line)); });
  const trs::Result result = solver.solve(x);
  EXPECT(result.status == Status::stopped && result.interruption == trs::Interruption::monitor && result.has_point());
  EXPECT(lines.size() >= 4 && lines[0].find("iteration") == 0);
  lines.clear();
  EXPECT(solves(solver.set_monitor(nullptr)) && !lines.empty());
  lines.clear();
  EXPECT(solves(solver.set_log(nullptr).set_objective(Operator::callback(order, apply_h), gradient)) && lines.empty());
}
