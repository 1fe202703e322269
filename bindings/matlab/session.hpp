// A solver as MATLAB sees it: a problem stated by arrays and a struct, and solved by reverse communication.
#ifndef TRS_MEX_SESSION_HPP
#define TRS_MEX_SESSION_HPP

#include <map>
#include <optional>

#include "arrays.hpp"
#include "matrix.hpp"
#include "options.hpp"

namespace trs::mex {

inline mxArray *make_progress(const Progress &progress) {
  return make_struct({{"iteration", make_real(progress.iteration)},
                      {"products", make_real(progress.products)},
                      {"objective", make_real(progress.objective)},
                      {"dual_bound", make_real(progress.dual_bound)},
                      {"multiplier", make_real(progress.multiplier)},
                      {"residual", make_real(progress.residual)},
                      {"t", make_real(progress.t)},
                      {"k", make_real(progress.k)}});
}

class Session {
 public:
  /// A session that is `kept` for later calls remembers what it needs to make them cheap.
  Session(size_t n, bool kept) : solver_(n), kept_(kept) {}

  /// Takes the arguments of a call; one that is absent leaves its part of the problem as it was.
  /// `radius` is null for a check of curvature, which needs no constraint.
  void state(const mxArray *h, const mxArray *g, const mxArray *radius, const mxArray *settings) {
    require_idle();
    const Options options(settings);
    if (options.has("triangle") || options.has("symmetrize"))
      flags_ = matrix_flags(read_triangle(options.value("triangle")), options.is_on("symmetrize"));
    if (options.has("local")) local_ = options.is_on("local");
    set_objective(h, g);
    set_constraint(radius, options);
    set_norm(options);
    set_linear_constraints(options);
    set_hints(options);
    set_watchers(options);
    options.pass_the_rest_to(solver_);
  }

  /// The point, or [] if the status has none.
  mxArray *solve() {
    return run([this](Output x) { return local_ ? solver_.begin_local(x) : solver_.begin(x); });
  }

  /// A direction of negative curvature, zeros if there is none, or [] if the check is undecided.
  mxArray *check_curvature(double tolerance) {
    return run([&](Output direction) { return solver_.begin_check_curvature(tolerance, direction); });
  }

  const Solver &solver() const { return solver_; }

 private:
  /// However a solve ends, an error or Ctrl-C in a handle included, the session is left idle.
  struct Running {
    explicit Running(Session &running) : session(running) { session.solving_ = true; }
    ~Running() {
      session.solver_.cancel();
      session.solving_ = false;
    }
    Session &session;
  };

  /// An operator, and the function handle behind it if it is external.
  struct Map {
    Operator op;
    Persistent handle;
    std::string name;
  };

  /// A copy of a matrix, and how it was read.
  struct Original {
    Persistent array;
    Flags flags = Flags::none;
  };

  size_t n() const { return solver_.size(); }

  void require_idle() const {
    if (solving_) throw Refusal("trs:argument", "a solver cannot be used from inside its own function handle");
  }

  template <class Begin>
  mxArray *run(Begin begin) {
    require_idle();
    const Running running(*this);
    mxArray *point = make_matrix(n(), 1);
    const Output x = contents(point);
    for (Status status = begin(x); status == Status::request; status = solver_.resume(x)) multiply(solver_.task());
    const Result result = solver_.result();
    return result.has_point() ? point : make_matrix(0, 0);
  }

  Map read_map(const std::string &name, const mxArray *array, SparsePattern *pattern = nullptr) const {
    if (!array) return {};
    if (is_handle(array)) return {Operator::external(n()), persist(array), name};
    return {read_matrix(name, array, n(), flags_, pattern), nullptr, name};
  }

  void set_objective(const mxArray *h, const mxArray *g) {
    const bool first = !maps_[Role::hessian].op;
    const bool new_h = first || !is_absent(h), new_g = first || !is_absent(g);
    if (new_h) {
      if (!new_g) throw Refusal("trs:argument", "a new H needs g too");
      const Input gradient = read_vector("g", g, n());
      Map map = read_map("H", h, kept_ ? &pattern_ : nullptr);
      solver_.set_objective(map.op, gradient);
      maps_[Role::hessian] = std::move(map);
    } else if (new_g) {
      solver_.set_gradient(read_vector("g", g, n()));
    }
  }

  void set_constraint(const mxArray *radius, const Options &options) {
    const mxArray *b_matrix = options.value("B");
    options.require_with("B", {"b", "lower", "upper"});
    const bool sphere = options.has("sphere") ? options.is_on("sphere") : sphere_;
    if (b_matrix) {
      if (!radius) throw Refusal("trs:unsupported", "the check of curvature does not take options.B");
      if (!is_absent(radius) || options.is_on("sphere"))
        throw Refusal("trs:argument",
                      "options.B replaces the ball or sphere: pass [] as the radius, and no options.sphere");
      set_general(b_matrix, options);
      return;
    }
    const std::optional<double> size = is_absent(radius) ? radius_ : read_real("radius", radius);
    if (size) {
      sphere ? solver_.set_sphere(*size) : solver_.set_ball(*size);
      maps_.erase(Role::constraint);
      last_b_ = {};
    } else if (radius && (maps_.count(Role::constraint) == 0 || options.is_on("sphere"))) {
      throw Refusal("trs:argument", "the radius is empty: give one, or a general constraint in options.B");
    }
    radius_ = size;
    sphere_ = sphere;
  }

  void set_general(const mxArray *b_matrix, const Options &options) {
    const double lower = options.real_or("lower", -mxGetInf()), upper = options.real_or("upper", mxGetInf());
    const bool is_same = is_last_b(b_matrix);
    Map map = is_same ? maps_.at(Role::constraint) : read_map("options.B", b_matrix);
    if (is_same && map.handle) map.handle = persist(b_matrix);
    if (const mxArray *b = options.value("b"))
      solver_.set_general(map.op, read_vector("options.b", b, n()), lower, upper);
    else
      solver_.set_general(map.op, lower, upper);
    maps_[Role::constraint] = std::move(map);
    radius_.reset();
    if (!is_same) last_b_ = {kept_ && !is_handle(b_matrix) ? persist(b_matrix) : nullptr, flags_};
  }

  /// Whether the operator in use can stand for this B, which lets the library keep what it has learned. One external
  /// operator serves for all function handles, because the library checks by a product whether its map has changed.
  bool is_last_b(const mxArray *b_matrix) const {
    const auto last = maps_.find(Role::constraint);
    if (last == maps_.end()) return false;
    if (is_handle(b_matrix)) return last->second.handle != nullptr;
    require_matrix("options.B", b_matrix, n(), n());
    return last_b_.array && last_b_.flags == flags_ && is_same_matrix(last_b_.array.get(), b_matrix);
  }

  void set_norm(const Options &options) {
    if (!options.has("M") && !options.has("M_inverse")) return;
    Map m = read_map("options.M", options.value("M"));
    Map inverse = read_map("options.M_inverse", options.value("M_inverse"));
    solver_.set_norm(m.op, inverse.op);
    maps_[Role::norm] = std::move(m);
    maps_[Role::norm_inverse] = std::move(inverse);
  }

  void set_linear_constraints(const Options &options) {
    options.require_with("normal", {"offset"});
    options.require_with("offset", {"normal"});
    options.require_with("Aeq", {"beq"});
    if (const mxArray *normal = options.value("normal"))
      solver_.set_halfspace(read_vector("options.normal", normal, n()), options.real_or("offset", 0));
    else if (options.has("normal"))
      solver_.clear_halfspace();
    if (const mxArray *rows = options.value("Aeq"); rows && mxGetM(rows) > 0) {
      options.require_with("beq", {"Aeq"});
      const size_t count = mxGetM(rows);
      require_matrix("options.Aeq", rows, count, n());
      const Input c = read_vector("options.beq", options.value("beq"), count);
      // The columns of the transpose are the rows that the library takes.
      const mxArray *transposed = call("transpose", {rows});
      if (mxIsSparse(transposed)) {
        const SparseColumns a = columns_of(transposed);
        solver_.set_equalities_csr(a.column_start, a.rows, a.values, c);
      } else {
        solver_.set_equalities(entries(transposed), c);
      }
    } else if (options.has("Aeq")) {
      if (options.value("beq")) require_vector("options.beq", options.value("beq"), 0);
      solver_.clear_equalities();
    }
  }

  void set_hints(const Options &options) {
    if (options.has("preconditioner")) {
      Map map = read_map("options.preconditioner", options.value("preconditioner"));
      solver_.set_preconditioner(map.op);
      maps_[Role::preconditioner] = std::move(map);
    }
    if (const mxArray *start = options.value("start"))
      solver_.set_start(read_vector("options.start", start, n()));
    else if (options.has("start"))
      solver_.clear_start();
  }

  // These two are callbacks, whose errors trs.hpp carries round the library and throws again.
  void set_watchers(const Options &options) {
    if (const mxArray *monitor = options.value("monitor")) {
      if (!is_handle(monitor)) throw Refusal("trs:class", "options.monitor must be a function handle");
      solver_.set_monitor([handle = persist(monitor)](const Progress &progress) {
        mxArray *argument = make_progress(progress), *answer = call("feval", {handle.get(), argument});
        const bool stop = read_switch("the result of options.monitor", answer);
        mxDestroyArray(argument);
        mxDestroyArray(answer);
        return stop;
      });
    } else if (options.has("monitor")) {
      solver_.set_monitor(nullptr);
    }
    const mxArray *log = options.value("log");
    if (log && is_handle(log)) {
      solver_.set_log([handle = persist(log)](const char *line) {
        mxArray *argument = mxCreateString(line);
        call("feval", {handle.get(), argument}, 0);
        mxDestroyArray(argument);
      });
    } else if (options.is_on("log")) {
      solver_.set_log([](const char *line) { mexPrintf("%s\n", line); });
    } else if (options.has("log")) {
      solver_.set_log(nullptr);
    }
  }

  /// Hands the function handle a fresh array each time, since it may keep its argument.
  void multiply(const Task &task) const {
    const Map &map = maps_.at(task.role);
    mxArray *argument = make_matrix(n(), task.count());
    for (size_t j = 0; j < task.count(); ++j) std::copy_n(task.input(j).data(), n(), mxGetPr(argument) + j * n());
    mxArray *product = call("feval", {map.handle.get(), argument});
    const std::string name = "the result of " + map.name;
    task.count() == 1 ? require_vector(name, product, n()) : require_matrix(name, product, n(), task.count());
    if (mxIsSparse(product)) mxDestroyArray(std::exchange(product, call("full", {product})));
    for (size_t j = 0; j < task.count(); ++j) std::copy_n(mxGetPr(product) + j * n(), n(), task.output(j).data());
    mxDestroyArray(argument);
    mxDestroyArray(product);
  }

  Solver solver_;
  std::map<Role, Map> maps_;
  SparsePattern pattern_;
  Original last_b_;
  std::optional<double> radius_;
  Flags flags_ = Flags::none;
  bool kept_, sphere_ = false, local_ = false, solving_ = false;
};

}  // namespace trs::mex

#endif
