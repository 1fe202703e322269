// The mex function trs, which trs.m documents. The other trs_ functions call it with their name as a command.
//
// Function handles are called between the requests of reverse communication, and every solver is
// owned by a C++ object, so an error or Ctrl-C in a handle unwinds only this code and frees it all.

#include <cctype>
#include <cstdio>
#include <new>

#include "session.hpp"

namespace trs::mex {
namespace {

/// The solvers that MATLAB holds tokens for. The mex file is locked in memory once for each.
std::map<double, std::shared_ptr<Session>> kept_sessions;
double last_id = 0;

void release(double id) {
  // Taken out first, because freeing a solver's function handles may run code that releases another.
  if (const auto released = kept_sessions.extract(id)) mexUnlock();
}

/// A token whose last copy, when MATLAB clears it, releases the session.
mxArray *keep(const std::shared_ptr<Session> &session) {
  const double id = ++last_id;
  const std::string releaser = "@() trs('release', " + std::to_string(id) + ")";
  mxArray *cleanup = call("onCleanup", {call("str2func", {mxCreateString(releaser.c_str())})});
  mxArray *token = make_struct({{"id", make_real(id)}, {"cleanup", cleanup}});
  kept_sessions.emplace(id, session);
  mexLock();
  return token;
}

std::shared_ptr<Session> session_of(const mxArray *token) {
  const mxArray *id = mxIsStruct(token) && has_shape(token, 1, 1) ? mxGetField(token, 0, "id") : nullptr;
  const auto found = id ? kept_sessions.find(read_real("solver.id", id)) : kept_sessions.end();
  if (found == kept_sessions.end()) throw Refusal("trs:argument", "solver is not the third output of a call of trs");
  return found->second;
}

/// "TRS_NO_LOCAL_MINIMIZER" as "no_local_minimizer".
std::string status_word(Status status) {
  std::string word = name(status) + sizeof "TRS";
  for (char &letter : word) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return word;
}

const char *interruption_word(Interruption interruption) {
  switch (interruption) {
    case Interruption::none: return "";
    case Interruption::products: return "max_products";
    case Interruption::time: return "time_limit";
    case Interruption::iterations: return "max_iterations";
    case Interruption::boundary_iterations: return "max_boundary_iterations";
    case Interruption::monitor: return "monitor";
    case Interruption::steihaug_toint: return "steihaug_toint";
    case Interruption::objective_floor: return "objective_floor";
    case Interruption::fraction: return "fraction_optimal";
  }
  return "unknown";
}

const char *case_word(Case problem_case) {
  switch (problem_case) {
    case Case::unknown: return "";
    case Case::easy: return "easy";
    case Case::hard_1: return "hard 1";
    case Case::hard_2: return "hard 2";
  }
  return "";
}

const char *identifier_of(Status status) {
  switch (status) {
    case Status::error_argument: return "trs:argument";
    case Status::error_not_finite: return "trs:notFinite";
    case Status::error_not_symmetric: return "trs:notSymmetric";
    case Status::error_norm: return "trs:norm";
    case Status::error_memory: return "trs:memory";
    case Status::error_unsupported: return "trs:unsupported";
    default: return "trs:internal";
  }
}

/// What the last solve has left, or an empty value if the library has none to give.
template <class Value>
Value if_kept(const Solver &solver, Value (Solver::*get)() const) {
  try {
    return (solver.*get)();
  } catch (const Error &error) {
    if (error.status() != Status::error_argument) throw;
    return {};
  }
}

mxArray *make_column_or_none(Input values) { return values.size() > 0 ? make_column(values) : make_matrix(0, 0); }

/// A column for each direction: n-by-0 if the minimiser is unique, and [] if no minimisers were kept.
mxArray *make_directions(const Minimizers &minimizers) {
  mxArray *matrix = make_matrix(minimizers.least_norm.size(), minimizers.directions.size());
  double *next = mxGetPr(matrix);
  for (const auto &direction : minimizers.directions) next = std::copy(direction.begin(), direction.end(), next);
  return matrix;
}

enum class Question { minimizer, curvature };

mxArray *make_info(const Solver &solver, Question question) {
  const Result result = solver.result();
  const int duality = result.strong_duality;
  const Minimizers minimizers = if_kept(solver, &Solver::minimizers);
  return make_struct({
      {"status", mxCreateString(status_word(result.status).c_str())},
      {"message", mxCreateString(result.message.c_str())},
      {"certified", mxCreateLogicalScalar(result.certified != 0)},
      {"kind", mxCreateString(question == Question::minimizer && result.has_point() ? name(result.kind) : "")},
      {"objective", make_real(result.objective)},
      {"lower_bound", make_real(result.lower_bound)},
      {"multiplier", make_real(result.multiplier)},
      {"halfspace_multiplier", make_real(result.halfspace_multiplier)},
      {"equality_multipliers", make_column_or_none(if_kept(solver, &Solver::equality_multipliers))},
      {"strong_duality", duality < 0 ? make_matrix(0, 0) : mxCreateLogicalScalar(duality != 0)},
      {"constraint", make_real(result.constraint)},
      {"residual", make_real(result.residual)},
      {"method", mxCreateString(name(result.method))},
      {"interruption", mxCreateString(interruption_word(result.interruption))},
      {"iterations", make_real(result.iterations)},
      {"products", make_real(result.products)},
      {"constraint_products", make_real(result.constraint_products)},
      {"preconditioner_products", make_real(result.preconditioner_products)},
      {"factorizations", make_real(result.factorizations)},
      {"gradient", make_column_or_none(if_kept(solver, &Solver::gradient))},
      {"curvature_lowest", make_real(result.curvature_lowest)},
      {"curvature_pivot", make_real(result.curvature_pivot)},
      {"curvature_along_direction", make_real(result.curvature_along_direction)},
      {"curvature_rayleigh", make_real(result.curvature_rayleigh)},
      {"problem_case", mxCreateString(case_word(result.problem_case))},
      {"t", make_real(result.t)},
      {"definite_shift", make_real(result.definite_shift)},
      {"duality_gap", make_real(result.duality_gap)},
      {"definite_lower", make_real(result.definite_lower)},
      {"definite_upper", make_real(result.definite_upper)},
      {"least_norm", make_column_or_none(minimizers.least_norm)},
      {"null_directions", make_directions(minimizers)},
      {"has_all_minimizers", mxCreateLogicalScalar(result.has_all_minimizers != 0)},
  });
}

const char *usage(Question question) {
  if (question == Question::minimizer)
    return "the call is [x, info, solver] = trs(H, g, radius, options, solver); see help trs";
  return "the call is [d, info, solver] = trs_check_curvature(H, g, tolerance, options, solver); "
         "see help trs_check_curvature";
}

/// For a caller who has not asked for the status, and could not tell it from the point.
void warn_of_status(const Result &result) {
  if (result.status == Status::ok || result.status == Status::stopped || result.status == Status::negative_curvature)
    return;
  mexWarnMsgIdAndTxt("trs:status", "the status is '%s': %s", status_word(result.status).c_str(),
                     result.message.c_str());
}

/// The two questions take the same arguments, except that the third is a radius or a tolerance.
void answer(Question question, int output_count, mxArray *outputs[], Span<const mxArray *const> inputs) {
  if (inputs.size() < 3 || inputs.size() > 5 || output_count > 3) throw Refusal("trs:usage", usage(question));
  const auto input = [&](size_t index) { return index < inputs.size() ? inputs[index] : nullptr; };
  const mxArray *token = is_absent(input(4)) ? nullptr : input(4);
  const size_t n = std::max<size_t>(mxGetM(inputs[1]), mxGetN(inputs[1]));
  const auto session =
      token ? session_of(token) : std::make_shared<Session>(mxIsEmpty(inputs[1]) ? 0 : n, output_count == 3);
  if (question == Question::minimizer) {
    session->state(inputs[0], inputs[1], inputs[2], input(3));
    outputs[0] = session->solve();
  } else {
    const double tolerance = read_real("tolerance", inputs[2]);
    session->state(inputs[0], inputs[1], nullptr, input(3));
    outputs[0] = session->check_curvature(tolerance);
  }
  if (output_count > 1) outputs[1] = make_info(session->solver(), question);
  if (output_count > 2) outputs[2] = token ? mxDuplicateArray(token) : keep(session);
  if (output_count < 2) warn_of_status(session->solver().result());
}

/// The real and imaginary parts as two columns, since the API for complex arrays differs by release.
void border(mxArray *outputs[], const mxArray *b, const mxArray *u, const mxArray *v, const mxArray *t) {
  const size_t n = mxGetM(b);
  const Operator matrix = read_matrix("B", b, n, Flags::none);
  const auto spectrum = border_eigenvalues(matrix, read_vector("u", u, n), read_vector("v", v, n), read_real("t", t));
  outputs[0] = make_matrix(n + 1, 2);
  for (size_t i = 0; i <= n; ++i) {
    contents(outputs[0])[i] = spectrum.eigenvalues[i].real();
    contents(outputs[0])[n + 1 + i] = spectrum.eigenvalues[i].imag();
  }
  outputs[1] = make_column(spectrum.thresholds);
  outputs[2] = make_column(spectrum.critical_points);
}

void dispatch(int output_count, mxArray *outputs[], Span<const mxArray *const> inputs) {
  const std::string command = inputs.size() > 0 && is_text(inputs[0]) ? read_text("H", inputs[0]) : "";
  if (command == "version" && inputs.size() == 1 && output_count <= 1)
    outputs[0] = mxCreateString(version());
  else if (command == "release" && inputs.size() == 2 && output_count == 0)
    release(read_real("id", inputs[1]));
  else if (command == "border_eigenvalues" && inputs.size() == 5 && output_count == 3)
    border(outputs, inputs[1], inputs[2], inputs[3], inputs[4]);
  else if (command == "check_curvature")
    answer(Question::curvature, output_count, outputs, {inputs.data() + 1, inputs.size() - 1});
  else
    answer(Question::minimizer, output_count, outputs, inputs);
}

}  // namespace
}  // namespace trs::mex

void mexFunction(int nlhs, mxArray *plhs[], int nrhs, const mxArray *prhs[]) {
  using namespace trs::mex;
  // Plain storage: raising the error does not return.
  const char *identifier = nullptr;
  char message[1024];
  const auto note = [&](const char *id, const char *cause) {
    identifier = id;
    std::snprintf(message, sizeof message, "%s", cause);
  };
  mexAtExit([] { std::exchange(kept_sessions, {}); });
  // Any other exception is MATLAB's own error or Ctrl-C, and passes through untouched.
  try {
    dispatch(nlhs, plhs, {prhs, static_cast<size_t>(nrhs)});
  } catch (const Refusal &refusal) {
    note(refusal.identifier, refusal.what());
  } catch (const trs::Error &error) {
    note(identifier_of(error.status()), error.what());
  } catch (const std::bad_alloc &) {
    note("trs:memory", "out of memory");
  }
  if (identifier) mexErrMsgIdAndTxt(identifier, "%s", message);
}
