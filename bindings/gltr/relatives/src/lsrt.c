/* LSRT: least squares with a regularisation. */
#include "calls.h"
#include "galahad_lsrt.h"
#include "least_squares.h"
#include "regularization.h"

#define CONTROL(name) offsetof(struct lsrt_control_type, name)

static const struct keyword keywords[] = {
    {"stopping-rule", CONTROL(stopping_rule), INTEGER_VALUE},
    {"bi-diagonal-solve-frequency", CONTROL(freq), INTEGER_VALUE},
    LEAST_SQUARES_KEYWORDS(struct lsrt_control_type),
    COMMON_KEYWORDS(struct lsrt_control_type),
};

static const struct lsrt_control_type default_control = {LEAST_SQUARES_DEFAULTS, .stopping_rule = 1, .freq = 1};
static const struct lsrt_inform_type empty_inform = {LEAST_SQUARES_EMPTY_INFORM, .obj = DBL_MAX};

static const struct lsrt_control_type *controls(const struct handle *handle) { return handle->current.control; }

static bool keeps_basis(const struct handle *handle) {
  const struct lsrt_control_type *last = controls(handle), *next = handle->next.control;
  return trs_gltr_stores_as_many(SHARED_CONTROLS(last), SHARED_CONTROLS(next));
}

static trs_status pose(struct handle *handle, const struct call *call) {
  const struct lsrt_control_type *control = controls(handle);
  double fraction = is_quadratic(call) ? 1 : control->fraction_opt;
  handle->plan = trs_gltr_least_squares_plan(handle, SHARED_CONTROLS(control), fraction);
  trs_status status = trs_gltr_set_options(handle);
  return status == TRS_OK ? set_regularization(handle, call) : status;
}

/* LSRT calls it a success to reach a positive cap. */
static ipc_ report(struct handle *handle, const struct call *call) {
  const trs_result *result = trs_get_result(handle->solver);
  struct lsrt_inform_type *inform = handle->inform;
  handle->progress.iter_pass2 = is_quadratic(&handle->posed) ? 0 : handle->basis_steps;
  *inform = (struct lsrt_inform_type){.obj = result->objective, .multiplier = result->multiplier,
                                      .x_norm = result->constraint, .r_norm = result->misfit};
  return trs_gltr_conclude_least_squares(handle, call, SHARED_CONTROLS(controls(handle)), SOLVED, inform->multiplier,
                                         &inform->Atr_norm);
}

static const struct vocabulary vocabulary = VOCABULARY("LSRT", keywords);

static const struct package package = {
    .vocabulary = &vocabulary,
    .control = CONTROL_LAYOUT(struct lsrt_control_type, freq),
    .inform = INFORM_LAYOUT(struct lsrt_inform_type, biter_max, obj),
    .prefix = CONTROL(prefix),
    .default_control = &default_control,
    .empty_inform = &empty_inform,
    .objective = &trs_gltr_least_squares,
    .reentry = SAME_A_AND_B,
    .checks_entry_status = true,
    .keeps_basis = keeps_basis,
    .check = check_regularization,
    .pose = pose,
    .report = report,
};

DEFINE_CALLS(lsrt, &package)
