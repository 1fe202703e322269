/* GLTR: a quadratic over a ball or sphere. */
#include "calls.h"
#include "galahad_gltr.h"
#include "quadratic.h"
#include "text.h"

enum { NEW_RADIUS = 4 };

#define DEFAULT_F_MIN (-DBL_MAX / 2)

static const struct gltr_control_type default_control = {
    .error = 6,
    .out = 6,
    .itmax = -1,
    .Lanczos_itmax = -1,
    .ritz_printout_device = DEFAULT_RITZ_DEVICE,
    .stop_relative = DEFAULT_STOP_RELATIVE,
    .fraction_opt = 1,
    .f_min = DEFAULT_F_MIN,
    .rminvr_zero = DEFAULT_RMINVR_ZERO,
    .unitm = true,
    .ritz_file_name = "gltr_ritz.dat                 ",
    .prefix = NO_PREFIX,
};

static const struct gltr_inform_type empty_inform = {
    .obj = DBL_MAX, .piv = DBL_MAX, .curv = DBL_MAX, .rayleigh = DBL_MAX, .leftmost = DBL_MAX};

static const struct gltr_control_type *controls(const struct handle *handle) { return handle->current.control; }

static bool is_strict(const struct handle *handle) {
  bool is_asked = handle->current.strict || controls(handle)->ritz_printout_device == STRICT_RITZ_DEVICE;
  return is_asked && !handle->current.certify;
}

/* ---- The start of a solve ---- */

static bool keeps_basis(const struct handle *handle) {
  const struct gltr_control_type *last = controls(handle), *next = handle->next.control;
  return !last->steihaug_toint && !next->steihaug_toint && last->unitm == next->unitm &&
         last->equality_problem == next->equality_problem && last->space_critical == next->space_critical &&
         last->extra_vectors == next->extra_vectors;
}

static ipc_ check(struct handle *handle, const struct call *call) {
  if (!(call->radius > 0)) return trs_gltr_refuse(handle, "the radius", call->radius, "positive");
  return isfinite(controls(handle)->f_0) ? 0 : trs_gltr_refuse(handle, "f_0", controls(handle)->f_0, "finite");
}

static trs_status set_objective(struct handle *handle, const struct call *call) {
  return trs_gltr_set_quadratic(handle, call, controls(handle)->unitm);
}

static double stop_absolute(const struct handle *handle) {
  const struct gltr_control_type *control = controls(handle);
  if (!is_strict(handle)) return trs_gltr_stop_absolute(control->stop_absolute, control->rminvr_zero);
  /* The solver's relative tolerance is below 1, and GLTR's need not be. */
  return control->stop_relative >= 1 ? STOP_AT_ZERO : control->stop_absolute;
}

static double max_boundary_iterations(const struct handle *handle) {
  const struct gltr_control_type *control = controls(handle);
  if (control->equality_problem) return -1;
  if (control->Lanczos_itmax >= 0) return control->Lanczos_itmax;
  return control->itmax > handle->posed.n && !handle->current.certify ? (double)handle->posed.n : -1;
}

static struct plan make_plan(const struct handle *handle) {
  const struct gltr_control_type *control = controls(handle);
  struct plan plan = trs_gltr_plan(control->stop_relative, stop_absolute(handle), control->fraction_opt);
  if (!(control->f_min <= DEFAULT_F_MIN)) {
    plan.objective_floor = clamp(control->f_min - control->f_0, -INFINITY, DBL_MAX);
  }
  if (is_strict(handle)) plan.gltr_stop = clamp(control->rminvr_zero, 0, INFINITY);
  plan.steihaug_toint = control->steihaug_toint && !control->equality_problem;
  plan.max_iterations = trs_gltr_max_steps(handle, control->itmax);
  plan.max_boundary_iterations = max_boundary_iterations(handle);
  plan.max_vectors = trs_gltr_max_vectors(handle, control->extra_vectors, control->space_critical);
  return plan;
}

static trs_status pose(struct handle *handle, const struct call *call) {
  const struct gltr_control_type *control = controls(handle);
  trs_gltr_warn_of_ritz_values(handle, control->print_ritz_values);
  handle->plan = make_plan(handle);
  trs_status status = trs_gltr_set_options(handle);
  if (status != TRS_OK) return status;
  status = (control->equality_problem ? trs_set_sphere : trs_set_ball)(handle->solver, call->radius);
  if (status != TRS_OK) return status;
  struct gltr_inform_type *inform = handle->inform;
  inform->obj = control->f_0;
  /* GLTR leaves this after a failure, and GALAHAD's QPB goes by it. */
  if (is_strict(handle)) inform->mnormx = call->radius;
  return TRS_OK;
}

/* ---- Its end ---- */

static ipc_ status_of_point(const struct handle *handle, const trs_result *result) {
  const struct gltr_control_type *control = controls(handle);
  if (handle->within_basis) return SOLVED;
  if (result->interruption == TRS_INTERRUPTION_OBJECTIVE_FLOOR) return BELOW_F_MIN;
  if (result->interruption == TRS_INTERRUPTION_STEIHAUG_TOINT) {
    return result->objective + control->f_0 < control->f_min ? BELOW_F_MIN : STEIHAUG_TOINT_POINT;
  }
  if (handle->current.certify && !result->certified) return trs_gltr_status_uncertified(result);
  /* Callers truncate GLTR's work with its caps, and rely on its calling that a success on the boundary. */
  return result->status == TRS_LIMIT && (result->kind == TRS_INTERIOR || control->itmax == 0) ? ITERATION_CAP : SOLVED;
}

/* The steps of GLTR's second pass, which builds x from all of the basis unless x is on the path of conjugate
   gradients. It keeps all but two of its extra vectors, and if they hold the whole basis it counts one step more. */
static ipc_ second_pass(const struct handle *handle, const trs_result *result) {
  if (handle->within_basis) return handle->basis_steps - 1;
  bool is_crossing = result->interruption == TRS_INTERRUPTION_FRACTION && result->multiplier == 0;
  if (result->kind == TRS_INTERIOR || is_crossing || handle->basis_steps == 0) return 0;
  return handle->basis_steps - (controls(handle)->extra_vectors < (int64_t)handle->basis_steps + 2);
}

static ipc_ fill_inform(struct handle *handle, rpc_ r[]) {
  const trs_result *result = trs_get_result(handle->solver);
  ipc_ status = status_of_point(handle, result);
  bool stopped_early = status == STEIHAUG_TOINT_POINT || status == BELOW_F_MIN, strict = is_strict(handle);
  /* After fraction_opt, GLTR goes on from the smaller basis that it chose. */
  if (strict && result->interruption == TRS_INTERRUPTION_FRACTION) handle->basis_steps = saturated(result->basis_size);

  struct gltr_inform_type *inform = handle->inform;
  handle->progress.iter_pass2 = stopped_early || result->kind == TRS_INTERIOR ? 0 : handle->basis_steps;
  if (strict && !stopped_early) handle->progress.iter_pass2 = second_pass(handle, result);
  inform->obj = result->objective + controls(handle)->f_0;
  inform->multiplier = stopped_early ? 0 : result->multiplier;
  inform->mnormx = result->constraint;
  inform->piv = trs_gltr_or_unknown(result->curvature_pivot);
  inform->curv = trs_gltr_or_unknown(result->curvature_along_direction);
  inform->rayleigh = trs_gltr_or_unknown(result->curvature_rayleigh);
  inform->leftmost = trs_gltr_or_unknown(result->curvature_lowest);
  inform->negative_curvature = trs_gltr_has_negative_curvature(result);
  inform->hard_case = result->kind == TRS_HARD_CASE;
  return trs_gltr_conclude_quadratic(handle, status, inform->obj, inform->multiplier, r);
}

/* The radius up to which status 4 adds nothing to the basis of a solve that has ended so. GLTR never adds to it. */
static rpc_ served_radius(const struct handle *handle, ipc_ ending) {
  if (ending == BELOW_F_MIN) return 0;
  if (is_strict(handle)) return INFINITY;
  return ending == SOLVED || ending == ITERATION_CAP ? handle->posed.radius : 0;
}

static ipc_ report(struct handle *handle, const struct call *call) {
  ipc_ ending = fill_inform(handle, call->u);
  if (!handle->within_basis) handle->served.radius = served_radius(handle, ending);
  if (controls(handle)->unitm) return ending;
  /* GLTR's last solve with M is for the final gradient. A caller whose M^-1 projects on constraints, as GALAHAD's QPB
     does, reads their multipliers off that solve. The solver's own requests are for scaled vectors, so one is added. */
  memcpy(call->v, call->u, (size_t)call->n * sizeof *call->v);
  return trs_gltr_ask_once_more(handle, SOLVE_WITH_M, ending);
}

/* ---- The calls ---- */

static const struct objective objective = QUADRATIC_OBJECTIVE(set_objective);

static const struct package package = {
    .vocabulary = &trs_gltr_vocabulary,
    .control = CONTROL_LAYOUT(struct gltr_control_type, ritz_printout_device),
    .inform = INFORM_LAYOUT(struct gltr_inform_type, iter_pass2, obj),
    .prefix = offsetof(struct gltr_control_type, prefix),
    .default_control = &default_control,
    .empty_inform = &empty_inform,
    .objective = &objective,
    .reentry = NEW_RADIUS,
    .keeps_basis = keeps_basis,
    .check = check,
    .pose = pose,
    .report = report,
};

DEFINE_CALLS(gltr, &package)

#define COMPLAINT(call) call " has no effect: gltr_initialize was GALAHAD's. Compile each caller with trs_gltr.h."

void trs_gltr_certify(void **data, bool on) {
  struct handle *handle = trs_gltr_handle_or_complaint(&package, data, COMPLAINT("trs_gltr_certify"));
  if (handle) handle->next.certify = on;
}

void trs_gltr_strict(void **data, bool on) {
  struct handle *handle = trs_gltr_handle_or_complaint(&package, data, COMPLAINT("trs_gltr_strict"));
  if (handle) handle->next.strict = on;
}
