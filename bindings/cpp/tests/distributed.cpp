// Distributed vectors, with threads for ranks. The second rank owns no entries.
#include <algorithm>
#include <array>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "problems.hpp"

namespace {

constexpr std::size_t ranks = 3;
constexpr std::size_t before[ranks + 1] = {0, 70, 70, order};

class Communicator {
 public:
  void sum(Output values) {
    std::unique_lock lock(mutex_);
    partial_.resize(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) partial_[i] += values[i];
    const std::size_t round = arrivals_++ / ranks;
    if (arrivals_ % ranks == 0) total_ = std::exchange(partial_, {});
    all_here_.notify_all();
    all_here_.wait(lock, [&] { return arrivals_ / ranks > round; });
    std::copy(total_.begin(), total_.end(), values.begin());
  }

  void multiply(std::size_t rank, Input x, Output y) {
    Vector whole(order), product(order);
    std::copy(x.begin(), x.end(), whole.data() + before[rank]);
    sum(whole);
    apply_h(whole, product);
    std::copy_n(product.data() + before[rank], y.size(), y.begin());
  }

 private:
  std::mutex mutex_;
  std::condition_variable all_here_;
  Vector partial_, total_;
  std::size_t arrivals_ = 0;
};

struct Run {
  Vector x = Vector(order);
  std::array<trs::Result, ranks> results{};
  std::array<std::string, ranks> exceptions;
};

/// With `throwing`, the first rank's H throws at its third product. `reverse` leaves the sums to the caller.
Run run(bool reverse, bool throwing) {
  Communicator world;
  Run outcome;
  const auto act = [&](std::size_t rank) {
    const std::size_t n = before[rank + 1] - before[rank];
    const Input g(gradient.data() + before[rank], n);
    const Output x(outcome.x.data() + before[rank], n);
    const auto hessian = Operator::callback(n, [&, products = 0](Input v, Output y) mutable {
      world.multiply(rank, v, y);
      if (throwing && rank == 0 && ++products == 3) throw std::range_error("third product");
    });
    const Solver::Sum sum = [&](Output values) { world.sum(values); };
    Solver solver(n);
    solver.set_distribution(std::int64_t(before[rank]), order, reverse ? nullptr : sum);
    solver.set_objective(hessian, g).set_ball(test_radius).set_start(g);
    try {
      if (!reverse) solver.solve(x);
      for (Status status = reverse ? solver.begin(x) : Status::ok; status == Status::request; status = solver.resume(x))
        sum(solver.task().output());
    } catch (const std::exception &error) {
      outcome.exceptions[rank] = error.what();
    }
    outcome.results[rank] = solver.result();
  };
  std::vector<std::thread> threads;
  for (std::size_t rank = 0; rank < ranks; ++rank) threads.emplace_back(act, rank);
  for (std::thread &thread : threads) thread.join();
  return outcome;
}

}  // namespace

TEST(ranks_agree) {
  for (const bool reverse : {false, true}) {
    const Run outcome = run(reverse, false);
    for (const trs::Result &result : outcome.results) EXPECT(is_optimal(outcome.x, result));
  }
}

TEST(an_exception_on_one_rank_ends_the_solve_on_all) {
  for (const bool reverse : {false, true}) {
    const Run outcome = run(reverse, true);
    EXPECT(outcome.exceptions[0] == "third product" && outcome.exceptions[2].find("another rank") != std::string::npos);
    for (const trs::Result &result : outcome.results) EXPECT(result.status == Status::error_callback);
  }
}
