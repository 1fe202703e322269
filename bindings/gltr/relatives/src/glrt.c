/* GLRT: a quadratic with a regularisation. */
#include "calls.h"
#include "galahad_glrt.h"
#include "quadratic.h"
#include "regularization.h"
#include "text.h"

enum { NEW_WEIGHT = 6 };
enum { RULE_OF_NORM = 1, RULE_OF_NORM_AND_WEIGHT = 2 };
/* With fewer extra vectors than this, GLRT keeps none of its basis. */
enum { FEWEST_EXTRA_VECTORS = 3 };
/* The solver's relative tolerance multiplies the larger of ||g|| and multiplier * ||x|| over this. */
enum { DOMINANT_TERM = 1000 };

#define CONTROL(name) offsetof(struct glrt_control_type, name)

static const struct keyword keywords[] = {
    {"stopping-rule", CONTROL(stopping_rule), INTEGER_VALUE},
    {"tri-diagonal-solve-frequency", CONTROL(freq), INTEGER_VALUE},
    {"two-norm-regularisation", CONTROL(unitm), LOGICAL_VALUE},
    {"impose-initial-descent", CONTROL(impose_descent), LOGICAL_VALUE},
    QUADRATIC_KEYWORDS(struct glrt_control_type),
    COMMON_KEYWORDS(struct glrt_control_type),
};

static const struct glrt_control_type default_control = {
    .error = 6,
    .out = 6,
    .itmax = -1,
    .stopping_rule = RULE_OF_NORM,
    .freq = 1,
    .ritz_printout_device = DEFAULT_RITZ_DEVICE,
    .stop_relative = DEFAULT_STOP_RELATIVE,
    .fraction_opt = 1,
    .rminvr_zero = DEFAULT_RMINVR_ZERO,
    .unitm = true,
    .ritz_file_name = "glrt_ritz.dat                 ",
    .prefix = NO_PREFIX,
};

static const struct glrt_inform_type empty_inform = {.obj = DBL_MAX, .obj_regularized = DBL_MAX, .leftmost = DBL_MAX};

static const struct glrt_control_type *controls(const struct handle *handle) { return handle->current.control; }

static bool keeps_basis(const struct handle *handle) {
  const struct glrt_control_type *last = controls(handle), *next = handle->next.control;
  return last->unitm == next->unitm && last->space_critical == next->space_critical &&
         last->extra_vectors == next->extra_vectors && handle->current.eps == handle->next.eps;
}

static ipc_ check(struct handle *handle, const struct call *call) {
  double f_0 = controls(handle)->f_0, eps = handle->current.eps;
  if (!(eps >= 0)) return trs_gltr_refuse(handle, "eps", eps, "at least 0");
  return isfinite(f_0) ? check_regularization(handle, call) : trs_gltr_refuse(handle, "f_0", f_0, "finite");
}

static trs_status set_objective(struct handle *handle, const struct call *call) {
  const int64_t row_start[] = {0, 1}, column = call->n - 1;
  const double one = 1, last = sqrt(handle->current.eps);
  trs_status status = trs_gltr_set_quadratic(handle, call, controls(handle)->unitm);
  if (status != TRS_OK) return status;
  if (last == 0) return trs_set_equalities(handle->solver, 0, NULL, NULL);
  return trs_set_equalities_csr(handle->solver, 1, row_start, &column, &one, 0, &last);
}

static bool scales_by_norm(const struct glrt_control_type *control) {
  return control->stopping_rule == RULE_OF_NORM || control->stopping_rule == RULE_OF_NORM_AND_WEIGHT;
}

/* On a quadratic, GLRT tests the square of the residual, and its rules take the norm of x to be 0. That may be stricter
   than the test it documents, so the solve first meets this one, and tighten then sees to the other. */
static void stop_as_on_quadratic(const struct glrt_control_type *control, struct plan *plan) {
  double squared = fmax(0, fmax(control->stop_absolute, control->rminvr_zero));
  if (!scales_by_norm(control) && squared <= 1) return;
  if (scales_by_norm(control) && !isnan(plan->tolerance)) plan->tolerance = 0;
  if (!isnan(plan->absolute_tolerance)) plan->absolute_tolerance = fmin(sqrt(squared), DBL_MAX);
}

static double stop_absolute(const struct glrt_control_type *control) {
  return trs_gltr_stop_absolute(control->stop_absolute, control->rminvr_zero);
}

static struct plan make_plan(const struct handle *handle, const struct call *call) {
  const struct glrt_control_type *control = controls(handle);
  /* The solver takes no fraction with the equality that stands for eps. With freq, GLRT chooses among only some of the
     iterates, so the solver's choice could be worse. */
  double fraction = is_quadratic(call) || handle->current.eps > 0 || control->freq > 1 ? 1 : control->fraction_opt;
  struct plan plan = trs_gltr_plan(control->stop_relative, stop_absolute(control), fraction);
  plan.max_vectors = trs_gltr_max_vectors(handle, control->extra_vectors, control->space_critical);
  plan.max_iterations = trs_gltr_max_steps(handle, control->itmax);
  if (handle->current.certify) return plan;
  if (is_quadratic(call)) {
    stop_as_on_quadratic(control, &plan);
    if (control->itmax == 0) plan.absolute_tolerance = STOP_AT_ZERO;
  } else {
    /* GLRT looks at its cap and its tolerance only after the first iteration. */
    plan.least_steps = 1;
    plan.test_gap = control->freq;
  }
  return plan;
}

static trs_status pose(struct handle *handle, const struct call *call) {
  struct glrt_inform_type *inform = handle->inform;
  trs_gltr_warn_of_ritz_values(handle, controls(handle)->print_ritz_values);
  handle->plan = make_plan(handle, call);
  inform->obj = inform->obj_regularized = controls(handle)->f_0;
  trs_status status = trs_gltr_set_options(handle);
  return status == TRS_OK ? set_regularization(handle, call) : status;
}

/* Without the unknown that stands for eps. */
static double norm_of_x(const struct handle *handle) {
  double norm = trs_get_result(handle->solver)->constraint, eps = handle->current.eps;
  return eps > 0 ? sqrt(fmax(0, norm * norm - eps)) : norm;
}

static bool tighten(struct handle *handle) {
  const struct glrt_control_type *control = controls(handle);
  const trs_result *result = trs_get_result(handle->solver);
  struct plan *plan = &handle->plan;
  double norm = norm_of_x(handle);
  if (control->stopping_rule == RULE_OF_NORM_AND_WEIGHT) norm /= fmax(1, handle->posed.weight);
  double tolerance = clamp(control->stop_relative * (scales_by_norm(control) ? fmin(1, norm) : 1), 0, 1 - DBL_EPSILON);
  if (handle->has_left_zero) {
    /* A residual below the norm of g is within stop_absolute, but one below the other scale may not be. */
    double scale = result->multiplier * result->constraint / DOMINANT_TERM, allowed = stop_absolute(control);
    if (SMALLER_RESIDUAL * scale <= allowed) return false;
    tolerance = fmax(tolerance, allowed / scale);
  }
  bool is_same = tolerance == plan->tolerance && stop_absolute(control) >= plan->absolute_tolerance;
  if (is_same || control->itmax == 0 || result->residual <= tolerance) return false;
  plan->tolerance = tolerance;
  plan->absolute_tolerance = fmin(plan->absolute_tolerance, stop_absolute(control));
  return true;
}

static ipc_ status_of_point(const struct handle *handle, const trs_result *result) {
  const struct glrt_control_type *control = controls(handle);
  if (handle->current.certify) return result->certified ? SOLVED : trs_gltr_status_uncertified(result);
  /* GLRT calls it a success to reach its cap. Only its second pass can find a cap exceeded, and only a cap of 0. */
  bool has_second_pass = handle->within_basis || control->extra_vectors < FEWEST_EXTRA_VECTORS;
  return control->itmax == 0 && has_second_pass && !is_quadratic(&handle->posed) ? ITERATION_CAP : SOLVED;
}

static ipc_ report(struct handle *handle, const struct call *call) {
  const struct call *posed = &handle->posed;
  const trs_result *result = trs_get_result(handle->solver);
  struct glrt_inform_type *inform = handle->inform;
  handle->progress.iter_pass2 = is_quadratic(posed) ? 0 : handle->basis_steps;
  inform->obj_regularized = result->objective + controls(handle)->f_0;
  inform->obj = inform->obj_regularized - result->multiplier * result->constraint * result->constraint / posed->power;
  inform->multiplier = result->multiplier;
  inform->xpo_norm = norm_of_x(handle);
  inform->leftmost = trs_gltr_or_unknown(result->curvature_lowest);
  inform->negative_curvature = trs_gltr_has_negative_curvature(result);
  inform->hard_case = result->kind == TRS_HARD_CASE;
  ipc_ status = status_of_point(handle, result);
  return trs_gltr_conclude_quadratic(handle, status, inform->obj_regularized, inform->multiplier, call->u);
}

static void report_unbounded(struct handle *handle) {
  ((struct glrt_inform_type *)handle->inform)->negative_curvature = true;
}

static const struct vocabulary vocabulary = VOCABULARY("GLRT", keywords);
static const struct objective objective = QUADRATIC_OBJECTIVE(set_objective);

static const struct package package = {
    .vocabulary = &vocabulary,
    .control = CONTROL_LAYOUT(struct glrt_control_type, ritz_printout_device),
    .inform = INFORM_LAYOUT(struct glrt_inform_type, iter_pass2, obj),
    .prefix = CONTROL(prefix),
    .default_control = &default_control,
    .empty_inform = &empty_inform,
    .objective = &objective,
    .reentry = NEW_WEIGHT,
    .checks_entry_status = true,
    .keeps_basis = keeps_basis,
    .check = check,
    .pose = pose,
    .tighten = tighten,
    .report = report,
    .report_unbounded = report_unbounded,
};

DEFINE_CALLS(glrt, &package)

void trs_glrt_certify(void **data, bool on) {
  const char *complaint =
      "trs_glrt_certify has no effect: glrt_initialize was GALAHAD's. Compile each caller with trs_galahad.h.";
  struct handle *handle = trs_gltr_handle_or_complaint(&package, data, complaint);
  if (handle) handle->next.certify = on;
}

/* For the Fortran module, whose regularisation is of ||x||^2 + eps. If eps is positive, the module adds an unknown that
   counts only in the norm, and the solves that start later hold it at sqrt(eps). */
void trs_glrt_set_eps(void **data, double eps) {
  struct handle *handle = trs_gltr_handle_of(&package, data);
  if (handle) handle->next.eps = eps;
}
