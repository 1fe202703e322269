#include "quadratic.h"

#include <math.h>
#include <string.h>

trs_status trs_gltr_set_quadratic(struct handle *handle, const struct call *call, bool unitm) {
  trs_operator *callers = NULL;
  trs_status status = trs_operator_external(call->n, &callers);
  if (status == TRS_OK) status = trs_set_objective(handle->solver, callers, call->u);
  if (status == TRS_OK) status = trs_set_norm(handle->solver, NULL, unitm ? NULL : callers);
  trs_operator_free(callers);
  return status;
}

ipc_ trs_gltr_ask_quadratic(const trs_task *task, const struct call *call) {
  memcpy(call->v, task->input, (size_t)call->n * sizeof *call->v);
  return task->role == TRS_ROLE_HESSIAN ? MULTIPLY_BY_H : SOLVE_WITH_M;
}

void trs_gltr_reply_quadratic(const trs_task *task, const struct call *call) {
  memcpy(task->output, call->v, (size_t)call->n * sizeof *call->v);
}

double trs_gltr_stop_absolute(double stop_absolute, double rminvr_zero) {
  /* The default would declare any gradient below 4.7e-8 solved at x = 0, whatever H is. */
  bool is_chosen = rminvr_zero > 0 && rminvr_zero != DEFAULT_RMINVR_ZERO;
  return clamp(stop_absolute, is_chosen ? sqrt(rminvr_zero) : 0, INFINITY);
}

void trs_gltr_warn_of_ritz_values(const struct handle *handle, bool print_ritz_values) {
  struct printer printer = trs_gltr_printer_of(handle);
  if (!print_ritz_values) return;
  trs_gltr_print(&printer, printer.error, 1, "%s: print_ritz_values has no effect", printer.package);
}

double trs_gltr_max_steps(const struct handle *handle, ipc_ itmax) {
  if (itmax < 0) return handle->current.certify ? 0 : (double)handle->posed.n;
  return itmax > 0 ? itmax : 1;
}

ipc_ trs_gltr_status_uncertified(const trs_result *result) {
  return result->status == TRS_LIMIT ? ITERATION_CAP : NOT_CERTIFIED;
}

ipc_ trs_gltr_conclude_quadratic(struct handle *handle, ipc_ status, double objective, double multiplier, rpc_ r[]) {
  trs_gltr_conclude(handle, status, objective, multiplier);
  trs_status copied = trs_get_gradient(handle->solver, r);
  return copied == TRS_OK ? status : trs_gltr_report_failure(handle, copied, trs_last_error());
}

double trs_gltr_or_unknown(double estimate) { return isnan(estimate) ? DBL_MAX : estimate; }

bool trs_gltr_has_negative_curvature(const trs_result *result) {
  return trs_gltr_or_unknown(result->curvature_pivot) <= 0 || trs_gltr_or_unknown(result->curvature_lowest) < 0;
}
