// An exception from any callback reaches the caller of the solve, and the solver lives on.
#include "problems.hpp"

namespace {

/// Unrelated to std::exception.
struct Thrown {
  int payload;
};

template <class Action>
int payload_of(Action action) {
  try {
    action();
  } catch (const Thrown &thrown) {
    return thrown.payload;
  }
  return 0;
}

}  // namespace

TEST(from_a_product) {
  int calls = 0;
  Solver solver = solver_for(Operator::callback(order, [&](Input x, Output y) {
    if (++calls == 5) throw Thrown{calls};
    apply_h(x, y);
  }));
  Vector x(order, 7.0);
  EXPECT(payload_of([&] { solver.solve(x); }) == 5 && x == Vector(order, 7.0));
  EXPECT(solver.result().status == Status::error_callback && calls == 5);
  EXPECT(solves(solver));
  EXPECT(payload_of([&] { solver_for(Operator::block(order, [](trs::Block) { throw Thrown{2}; })).solve(x); }) == 2);
}

TEST(a_returned_code_is_an_error) {
  Solver solver = solver_for(Operator::callback(order, [](Input, Output) { return 42; }));
  EXPECT(refuses(Status::error_callback, "42", [&] { solves(solver); }) && solver.result().callback_code == 42);
}

TEST(from_the_monitor_or_the_log) {
  Solver solver = solver_for();
  solver.set_monitor([](const trs::Progress &) -> bool { throw Thrown{1}; });
  EXPECT(payload_of([&] { solves(solver); }) == 1);
  int lines = 0;
  solver = solver_for();
  solver.set_log([&](const char *) { throw Thrown{++lines}; });
  EXPECT(payload_of([&] { solves(solver); }) == 1 && lines == 1 && solver.result().status == Status::stopped);
  EXPECT(solves(solver.set_log(nullptr)));
}

TEST(during_reverse_communication) {
  Solver solver = solver_for(Operator::external(order));
  solver.set_monitor([](const trs::Progress &) -> bool { throw Thrown{3}; });
  Vector x(order);
  const auto serve = [&] {
    for (Status status = solver.begin(x); status == Status::request; status = solver.resume(x))
      apply_h(solver.task().input(), solver.task().output());
  };
  EXPECT(payload_of(serve) == 3);
  solver.set_monitor(nullptr);
  serve();
  EXPECT(is_optimal(x, solver.result()));
}

TEST(nested_solves_keep_their_exceptions_apart) {
  const auto failing_solve = [] { trs::minimize([](Input, Output) { throw Thrown{4}; }, {1.0}, 1); };
  Solver outer = solver_for(Operator::callback(order, [&](Input x, Output y) {
    apply_h(x, y);
    return payload_of(failing_solve) == 4 && near(trs::minimize(apply_quarter, {3.0}, 1).x[0], -1) ? 0 : 1;
  }));
  EXPECT(solves(outer));
  EXPECT(payload_of([&] { trs::minimize([&](Input, Output) { failing_solve(); }, gradient, 1); }) == 4);
}

TEST(a_solver_refuses_its_own_callback) {
  Solver solver = solver_for();
  solver.set_monitor([&](const trs::Progress &) {
    solver.set_monitor(nullptr);
    return false;
  });
  EXPECT(refuses(Status::error_argument, "in use", [&] { solves(solver); }));
  EXPECT(solves(solver.set_monitor(nullptr)));
}
