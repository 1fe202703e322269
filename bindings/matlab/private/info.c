#include "info.h"

#include <stdio.h>
#include <string.h>

const char *status_word(char word[NAME_SIZE], trs_status status) {
  snprintf(word, NAME_SIZE, "%s", trs_status_name(status) + strlen("TRS_"));
  // Not tolower, whose answer for I depends on the locale.
  for (char *letter = word; *letter; letter++)
    if (*letter >= 'A' && *letter <= 'Z') *letter += 'a' - 'A';
  return word;
}

static const char *interruption_word(int32_t interruption) {
  switch (interruption) {
    case TRS_INTERRUPTION_NONE: return "";
    case TRS_INTERRUPTION_PRODUCTS: return "max_products";
    case TRS_INTERRUPTION_TIME: return "time_limit";
    case TRS_INTERRUPTION_ITERATIONS: return "max_iterations";
    case TRS_INTERRUPTION_BOUNDARY_ITERATIONS: return "max_boundary_iterations";
    case TRS_INTERRUPTION_MONITOR: return "monitor";
    case TRS_INTERRUPTION_STEIHAUG_TOINT: return "steihaug_toint";
    case TRS_INTERRUPTION_OBJECTIVE_FLOOR: return "objective_floor";
    case TRS_INTERRUPTION_FRACTION: return "fraction_optimal";
    case TRS_INTERRUPTION_GLTR_STOP: return "gltr_stop";
    default: return "unknown";
  }
}

static const char *case_word(int32_t problem_case) {
  switch (problem_case) {
    case TRS_CASE_EASY: return "easy";
    case TRS_CASE_HARD_1: return "hard 1";
    case TRS_CASE_HARD_2: return "hard 2";
    default: return "";
  }
}

static void add_text(mxArray *record, const char *name, const char *text) {
  add_field(record, name, mxCreateString(text));
}

// The array that a trs_get_ call has filled, or [] if the last solve left nothing for that call to give.
static mxArray *if_filled(mxArray *array, trs_status status) {
  if (status != TRS_ERROR_ARGUMENT) check(status);
  if (status == TRS_OK && mxGetM(array) > 0) return array;
  mxDestroyArray(array);
  return make_matrix(0, 0);
}

static mxArray *make_gradient(const struct session *session) {
  mxArray *gradient = make_matrix(session->n, 1);
  return if_filled(gradient, trs_get_gradient(session->solver, entries(gradient)));
}

static mxArray *make_equality_multipliers(const struct session *session) {
  mxArray *y = make_matrix(session->equality_count, 1);
  return if_filled(y, trs_get_equality_multipliers(session->solver, (int64_t)session->equality_count, entries(y)));
}

// The directions are n-by-0 if the minimiser is unique.
static void add_minimizers(mxArray *info, const struct session *session) {
  const trs_result *result = trs_get_result(session->solver);
  mxArray *least_norm = make_matrix(session->n, 1);
  mxArray *directions = make_matrix(session->n, (size_t)result->null_directions);
  const trs_status status =
      trs_get_minimizers(session->solver, entries(least_norm), result->null_directions, entries(directions));
  add_field(info, "least_norm", if_filled(least_norm, status));
  add_field(info, "null_directions", if_filled(directions, status));
  add_field(info, "has_all_minimizers", mxCreateLogicalScalar(result->has_all_minimizers != 0));
}

mxArray *make_info(const struct session *session, enum question question) {
  const trs_result *result = trs_get_result(session->solver);
  const bool has_kind = question == MINIMIZER && trs_status_has_point(result->status);
  const int32_t duality = result->strong_duality;
  char word[NAME_SIZE];
  mxArray *info = make_struct();
  add_text(info, "status", status_word(word, result->status));
  add_text(info, "message", solve_message(session));
  add_field(info, "certified", mxCreateLogicalScalar(result->certified != 0));
  add_text(info, "kind", has_kind ? trs_kind_name(result->kind) : "");
  add_real(info, "objective", result->objective);
  add_real(info, "lower_bound", result->lower_bound);
  add_real(info, "multiplier", result->multiplier);
  add_real(info, "halfspace_multiplier", result->halfspace_multiplier);
  add_field(info, "equality_multipliers", make_equality_multipliers(session));
  add_field(info, "strong_duality", duality < 0 ? make_matrix(0, 0) : mxCreateLogicalScalar(duality != 0));
  add_real(info, "constraint", result->constraint);
  add_real(info, "misfit", result->misfit);
  add_real(info, "residual", result->residual);
  add_text(info, "method", trs_method_name(result->method));
  add_text(info, "interruption", interruption_word(result->interruption));
  add_real(info, "iterations", (double)result->iterations);
  add_real(info, "products", (double)result->products);
  add_real(info, "transpose_products", (double)result->transpose_products);
  add_real(info, "constraint_products", (double)result->constraint_products);
  add_real(info, "preconditioner_products", (double)result->preconditioner_products);
  add_real(info, "factorizations", (double)result->factorizations);
  add_field(info, "gradient", make_gradient(session));
  add_real(info, "curvature_lowest", result->curvature_lowest);
  add_real(info, "curvature_pivot", result->curvature_pivot);
  add_real(info, "curvature_along_direction", result->curvature_along_direction);
  add_real(info, "curvature_rayleigh", result->curvature_rayleigh);
  add_real(info, "basis_size", (double)result->basis_size);
  add_text(info, "problem_case", case_word(result->problem_case));
  add_real(info, "t", result->t);
  add_real(info, "definite_shift", result->definite_shift);
  add_real(info, "duality_gap", result->duality_gap);
  add_real(info, "definite_lower", result->definite_lower);
  add_real(info, "definite_upper", result->definite_upper);
  add_minimizers(info, session);
  return info;
}
