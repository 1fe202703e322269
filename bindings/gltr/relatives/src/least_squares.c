#include "least_squares.h"

#include <math.h>

enum { ADD_A_V_TO_U = 2, ADD_TRANSPOSE_U_TO_V = 3 };

static trs_status set_objective(struct handle *handle, const struct call *call) {
  trs_operator *callers = NULL;
  trs_status status = trs_operator_rectangular_external(call->m, call->n, &callers);
  if (status == TRS_OK) status = trs_set_least_squares(handle->solver, callers, call->u);
  trs_operator_free(callers);
  return status;
}

/* The caller adds its product to the other vector, which therefore starts at 0. */
static ipc_ ask(const trs_task *task, const struct call *call) {
  bool is_transposed = task->role == TRS_ROLE_TRANSPOSE;
  rpc_ *input = is_transposed ? call->u : call->v, *output = is_transposed ? call->v : call->u;
  for (int64_t i = 0; i < task->length; i++) input[i] = task->input[i];
  for (int64_t i = 0; i < task->output_length; i++) output[i] = 0;
  return is_transposed ? ADD_TRANSPOSE_U_TO_V : ADD_A_V_TO_U;
}

static void reply(const trs_task *task, const struct call *call) {
  const rpc_ *product = task->role == TRS_ROLE_TRANSPOSE ? call->v : call->u;
  for (int64_t i = 0; i < task->output_length; i++) task->output[i] = product[i];
}

const struct objective trs_gltr_least_squares = {
    "x, u or v is NULL", "m or n changed, or an array became NULL, during a solve", set_objective, ask, reply,
    ADD_A_V_TO_U};

double trs_gltr_default_itmax(const struct call *call) { return (double)(call->m > call->n ? call->m : call->n) + 1; }

bool trs_gltr_stores_as_many(struct shared_controls last, struct shared_controls next) {
  return last.space_critical == next.space_critical && last.extra_vectors == next.extra_vectors;
}

struct plan trs_gltr_least_squares_plan(const struct handle *handle, struct shared_controls control, double fraction) {
  double stop_absolute = control.itmax == 0 && !isnan(control.stop_absolute) ? STOP_AT_ZERO : control.stop_absolute;
  struct plan plan = trs_gltr_plan(control.stop_relative, stop_absolute, fraction);
  plan.max_iterations = control.itmax < 0 ? trs_gltr_default_itmax(&handle->posed) : control.itmax;
  plan.least_steps = (ipc_)fmin(control.itmin, plan.max_iterations);
  plan.max_vectors = trs_gltr_max_vectors(handle, control.extra_vectors, control.space_critical);
  plan.time_limit = clamp(control.time_limit, 0, INFINITY);
  plan.start_print = control.start_print;
  plan.stop_print = control.stop_print;
  plan.print_gap = control.print_gap;
  return plan;
}

/* ||v + multiplier x||, scaled so that no square overflows. */
static double norm_of_sum(const struct call *call, double multiplier) {
  double largest = 0, squares = 0;
  for (int64_t i = 0; i < call->n; i++) {
    double size = fabs(call->v[i] + multiplier * call->x[i]);
    largest = size > largest ? size : largest;
  }
  for (int64_t i = 0; largest > 0 && i < call->n; i++) {
    double share = (call->v[i] + multiplier * call->x[i]) / largest;
    squares += share * share;
  }
  return largest * sqrt(squares);
}

ipc_ trs_gltr_conclude_least_squares(struct handle *handle, const struct call *call, struct shared_controls control,
                                     ipc_ ending, double multiplier, rpc_ *Atr_norm) {
  const trs_result *result = trs_get_result(handle->solver);
  trs_status copied = trs_get_gradient(handle->solver, call->v);
  if (copied != TRS_OK) return trs_gltr_report_failure(handle, copied, trs_last_error());
  *Atr_norm = norm_of_sum(call, multiplier);
  if (result->interruption == TRS_INTERRUPTION_TIME) ending = OUT_OF_TIME;
  if (control.itmax == 0 && !handle->within_basis) {
    ending = *Atr_norm <= control.stop_absolute && control.itmin <= 0 ? SOLVED : ITERATION_CAP;
  }
  /* The basis is then too small for any radius or weight. */
  if (ending != SOLVED) handle->served.radius = 0;
  return trs_gltr_conclude(handle, ending, result->objective, multiplier);
}
