/* LSTR: least squares over a ball. */
#include "calls.h"
#include "galahad_lstr.h"
#include "least_squares.h"

#define CONTROL(name) offsetof(struct lstr_control_type, name)

static const struct keyword keywords[] = {
    {"maximum-number-of-boundary-iterations", CONTROL(itmax_on_boundary), INTEGER_VALUE},
    {"stop-as-soon-as-boundary-encountered", CONTROL(steihaug_toint), LOGICAL_VALUE},
    LEAST_SQUARES_KEYWORDS(struct lstr_control_type),
    COMMON_KEYWORDS(struct lstr_control_type),
};

static const struct lstr_control_type default_control = {LEAST_SQUARES_DEFAULTS, .itmax_on_boundary = -1};
static const struct lstr_inform_type empty_inform = {LEAST_SQUARES_EMPTY_INFORM};

static const struct lstr_control_type *controls(const struct handle *handle) { return handle->current.control; }

static bool keeps_basis(const struct handle *handle) {
  const struct lstr_control_type *last = controls(handle), *next = handle->next.control;
  return !last->steihaug_toint && !next->steihaug_toint &&
         trs_gltr_stores_as_many(SHARED_CONTROLS(last), SHARED_CONTROLS(next));
}

static ipc_ check(struct handle *handle, const struct call *call) {
  return call->radius > 0 ? 0 : trs_gltr_refuse(handle, "the radius", call->radius, "positive");
}

/* LSTR's share is of the decrease in ||Ax - b||, and the solver's of that in its square. This share of the second
   ensures that of the first, even where the misfit falls to 0. */
static double share_of_square(double fraction_opt) {
  double share = clamp(fraction_opt, 0, 1);
  return share * (2 - share);
}

static trs_status pose(struct handle *handle, const struct call *call) {
  const struct lstr_control_type *control = controls(handle);
  ipc_ on_boundary = control->itmax_on_boundary;
  handle->plan = trs_gltr_least_squares_plan(handle, SHARED_CONTROLS(control), share_of_square(control->fraction_opt));
  handle->plan.steihaug_toint = control->steihaug_toint;
  handle->plan.max_boundary_iterations = on_boundary > 0 ? on_boundary : trs_gltr_default_itmax(call);
  trs_status status = trs_gltr_set_options(handle);
  return status == TRS_OK ? trs_set_ball(handle->solver, call->radius) : status;
}

/* As in GLTR, it is a success to reach a cap on the boundary. */
static ipc_ status_of_point(const struct handle *handle, const trs_result *result) {
  if (result->interruption == TRS_INTERRUPTION_STEIHAUG_TOINT) return STEIHAUG_TOINT_POINT;
  bool is_capped = result->status == TRS_LIMIT && handle->fixed_steps == 0;
  /* LSTR accepts no iterate before itmin. */
  is_capped |= controls(handle)->itmin > handle->plan.max_iterations && !handle->within_basis;
  return is_capped && result->kind == TRS_INTERIOR ? ITERATION_CAP : SOLVED;
}

static ipc_ report(struct handle *handle, const struct call *call) {
  const trs_result *result = trs_get_result(handle->solver);
  struct lstr_inform_type *inform = handle->inform;
  ipc_ status = status_of_point(handle, result);
  bool is_on_path = status == STEIHAUG_TOINT_POINT || result->kind == TRS_INTERIOR;
  handle->progress.iter_pass2 = is_on_path ? 0 : handle->basis_steps;
  *inform = (struct lstr_inform_type){
      .multiplier = is_on_path ? 0 : result->multiplier, .x_norm = result->constraint, .r_norm = result->misfit};
  return trs_gltr_conclude_least_squares(handle, call, SHARED_CONTROLS(controls(handle)), status, inform->multiplier,
                                         &inform->Atr_norm);
}

static const struct vocabulary vocabulary = VOCABULARY("LSTR", keywords);

static const struct package package = {
    .vocabulary = &vocabulary,
    .control = CONTROL_LAYOUT(struct lstr_control_type, extra_vectors),
    .inform = INFORM_LAYOUT(struct lstr_inform_type, biter_max, multiplier),
    .prefix = CONTROL(prefix),
    .default_control = &default_control,
    .empty_inform = &empty_inform,
    .objective = &trs_gltr_least_squares,
    .reentry = SAME_A_AND_B,
    .checks_entry_status = true,
    .keeps_basis = keeps_basis,
    .check = check,
    .pose = pose,
    .report = report,
};

DEFINE_CALLS(lstr, &package)
