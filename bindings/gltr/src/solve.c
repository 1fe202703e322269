/* GALAHAD's reverse communication on top of the solver's. */
#include <math.h>
#include <string.h>

#include "handle.h"

static bool has_arrays(const struct call *call) { return call->x && call->v && (call->u || call->m == 0); }

static bool has_same_sizes(const struct call *one, const struct call *other) {
  return one->m == other->m && one->n == other->n;
}

static trs_status set_objective(struct handle *handle, const struct call *call) {
  handle->basis_steps = 0;
  trs_status status = handle->solver ? TRS_OK : trs_solver_new(call->n, &handle->solver);
  return status == TRS_OK ? handle->package->objective->set(handle, call) : status;
}

/* The first iteration at which the package would notice that the solve has converged. */
static ipc_ least_steps(const struct handle *handle) {
  const struct plan *plan = &handle->plan;
  if (plan->test_gap < 2 || handle->basis_steps == 0) return plan->least_steps;
  double tested = 1 + plan->test_gap * ceil((handle->basis_steps - 1.0) / plan->test_gap);
  return (ipc_)fmin(tested, fmin(plan->max_iterations, INT32_MAX));
}

/* The solver has no option for a least number of iterations, nor for a tolerance that depends on the point. So for
   those it solves again, which goes on from the same basis. This changes the plan to that end, if there is need. */
static bool plans_more(struct handle *handle) {
  const trs_result *result = trs_get_result(handle->solver);
  struct plan *plan = &handle->plan;
  bool has_converged = result->status == TRS_OK || result->interruption == TRS_INTERRUPTION_FRACTION;
  if (!has_converged || handle->fixed_steps > 0) return false;
  if (!handle->has_left_zero && handle->basis_steps == 0 && plan->least_steps > 0) {
    /* x = 0 meets the tolerance, and the next iterate may not. One with a smaller residual does. */
    plan->tolerance = SMALLER_RESIDUAL;
    plan->absolute_tolerance = 0;
    return handle->has_left_zero = true;
  }
  if (!handle->is_tightened && handle->package->tighten && handle->package->tighten(handle)) {
    return handle->is_tightened = true;
  }
  if (handle->basis_steps < least_steps(handle)) handle->fixed_steps = least_steps(handle);
  return handle->fixed_steps > 0;
}

static ipc_ report_point(struct handle *handle, const struct call *call) {
  handle->progress.iter = handle->new_steps;
  if (!handle->within_basis) handle->served = handle->posed;
  return handle->package->report(handle, call);
}

/* Passes the solver's request on to the caller, or ends the solve. */
static ipc_ relay(struct handle *handle, trs_status status, const struct call *call) {
  const struct objective *objective = handle->package->objective;
  handle->waiting = status == TRS_REQUEST;
  if (handle->waiting) {
    ipc_ request = objective->ask(trs_get_task(handle->solver), call);
    handle->progress.iter += request == objective->counted_request && handle->progress.iter < INT32_MAX;
    return request;
  }
  if (!trs_status_has_point(status)) {
    /* GALAHAD starts from 0, so its callers never see an undefined x. */
    memset(call->x, 0, (size_t)call->n * sizeof *call->x);
    return trs_gltr_report_failure(handle, status, trs_last_error());
  }
  const trs_result *result = trs_get_result(handle->solver);
  handle->basis_steps = saturated(handle->basis_steps + result->iterations);
  handle->new_steps = saturated(handle->new_steps + result->iterations);
  handle->products += result->products;
  if (!plans_more(handle)) return report_point(handle, call);
  status = trs_gltr_set_options(handle);
  return relay(handle, status == TRS_OK ? trs_begin(handle->solver, call->x) : status, call);
}

ipc_ trs_gltr_ask_once_more(struct handle *handle, ipc_ request, ipc_ ending) {
  handle->closing = true;
  handle->ending = ending;
  return request;
}

static void abandon(struct handle *handle) {
  if (handle->waiting) trs_cancel(handle->solver);
  handle->waiting = handle->closing = false;
}

static bool is_served(const struct call *served, const struct call *call) {
  return call->radius <= served->radius && call->weight >= served->weight && call->power == served->power;
}

/* Makes the imported settings those of the solve, and forgets the counts and results of the last one. */
static void renew(struct handle *handle) {
  void *control = memcpy(handle->current.control, handle->next.control, handle->package->control.size);
  handle->current = handle->next;
  handle->current.control = control;
  handle->fixed_steps = handle->within_basis ? handle->basis_steps : 0;
  handle->products = handle->new_steps = 0;
  handle->has_left_zero = handle->is_tightened = false;
  trs_gltr_reset_inform(handle->package, &handle->progress, handle->inform);
}

static ipc_ start(struct handle *handle, ipc_ entry, const struct call *call) {
  const struct package *package = handle->package;
  bool reuses = entry == package->reentry && has_same_sizes(call, &handle->posed) && !handle->waiting &&
                handle->basis_steps > 0 && package->keeps_basis(handle);
  handle->within_basis = reuses && is_served(&handle->served, call) && !handle->next.certify;
  abandon(handle);
  renew(handle);
  if (call->n <= 0) return trs_gltr_refuse(handle, "n", (double)call->n, "positive");
  if (call->m < 0) return trs_gltr_refuse(handle, "m", (double)call->m, "at least 0");
  ipc_ refusal = package->check(handle, call);
  if (refusal != 0) return refusal;
  if (!has_arrays(call)) return trs_gltr_report_failure(handle, TRS_ERROR_ARGUMENT, package->objective->null_array);

  if (call->n != handle->posed.n) {
    trs_solver_free(handle->solver);
    handle->solver = NULL;
  }
  handle->posed = *call;
  trs_status status = reuses ? TRS_OK : set_objective(handle, call);
  if (status == TRS_OK) status = package->pose(handle, call);
  if (status != TRS_OK) return trs_gltr_report_failure(handle, status, trs_last_error());
  handle->progress.iter = handle->progress.iter_pass2 = 0;
  return relay(handle, trs_begin(handle->solver, call->x), call);
}

static ipc_ resume(struct handle *handle, const struct call *call) {
  const struct objective *objective = handle->package->objective;
  if (handle->closing) {
    handle->closing = false;
    return handle->ending;
  }
  if (!has_same_sizes(call, &handle->posed) || !has_arrays(call)) {
    abandon(handle);
    return trs_gltr_report_failure(handle, TRS_ERROR_ARGUMENT, objective->changed_size);
  }
  objective->reply(trs_get_task(handle->solver), call);
  return relay(handle, trs_resume(handle->solver, call->x), call);
}

static ipc_ step(struct handle *handle, ipc_ status, const struct call *call) {
  if (status < NEW_PROBLEM && handle->package->checks_entry_status) {
    return trs_gltr_announce(handle, BAD_ENTRY_STATUS, "the status on entry must be positive");
  }
  bool resumes = (handle->waiting || handle->closing) && status != NEW_PROBLEM && status != handle->package->reentry;
  return resumes ? resume(handle, call) : start(handle, status, call);
}

ipc_ trs_gltr_advance(const struct package *package, void **data, ipc_ status, const struct call *call) {
  struct handle *handle = trs_gltr_handle_of(package, data);
  if (!handle) return BAD_ARGUMENT;
  status = step(handle, status, call);
  return handle->progress.status = status;
}
