/* GLTR's reverse communication on top of the solver's. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "handle.h"
#include "specfile.h"

static size_t vector_bytes(const struct handle *handle) { return (size_t)handle->n * sizeof(rpc_); }

static ipc_ refuse(struct handle *handle, const char *name, double value, const char *rule) {
  char reason[sizeof handle->host.reason];
  snprintf(reason, sizeof reason, "%s is %.10g: it must be %s", name, value, rule);
  return trs_gltr_report_failure(handle, TRS_ERROR_ARGUMENT, reason);
}

static trs_status set_problem(struct handle *handle, int64_t n, const rpc_ g[]) {
  if (handle->n != n) {
    trs_solver_free(handle->solver);
    handle->solver = NULL;
    handle->n = n;
  }
  trs_operator *callers = NULL;
  trs_status status = handle->solver ? TRS_OK : trs_solver_new(n, &handle->solver);
  if (status == TRS_OK) status = trs_operator_external(n, &callers);
  if (status == TRS_OK) status = trs_set_objective(handle->solver, callers, g);
  if (status == TRS_OK) status = trs_set_norm(handle->solver, NULL, handle->current.control.unitm ? NULL : callers);
  trs_operator_free(callers);
  handle->basis_steps = 0;
  return status;
}

/* The radius up to which status 4 adds nothing to the basis of a solve that has ended so. GLTR never adds to it. */
static rpc_ served_radius(const struct handle *handle, ipc_ ending) {
  if (ending == BELOW_F_MIN) return 0;
  if (handle->current.strict) return INFINITY;
  return ending == SOLVED || ending == ITERATION_CAP ? handle->radius : 0;
}

/* GLTR's last solve with M is for the final gradient. A caller whose M^-1 projects on constraints, as GALAHAD's QPB
   does, reads their multipliers off that solve. The solver's own requests are for scaled vectors, so one is added. */
static ipc_ close_with_gradient(struct handle *handle, ipc_ ending, const rpc_ r[], rpc_ vector[]) {
  handle->closing = !handle->current.control.unitm;
  if (!handle->closing) return ending;
  handle->ending = ending;
  memcpy(vector, r, vector_bytes(handle));
  return SOLVE_WITH_M;
}

/* Passes the solver's request on to the caller, or ends the solve. */
static ipc_ relay(struct handle *handle, trs_status status, rpc_ x[], rpc_ r[], rpc_ vector[]) {
  handle->waiting = status == TRS_REQUEST;
  if (handle->waiting) {
    const trs_task *task = trs_get_task(handle->solver);
    memcpy(vector, task->input, vector_bytes(handle));
    if (task->role != TRS_ROLE_HESSIAN) return SOLVE_WITH_M;
    handle->inform.iter += handle->inform.iter < INT32_MAX;
    return MULTIPLY_BY_H;
  }
  if (trs_status_has_point(status)) {
    ipc_ ending = trs_gltr_report_point(handle, r);
    if (!handle->within_basis) handle->served_radius = served_radius(handle, ending);
    return close_with_gradient(handle, ending, r, vector);
  }
  /* GLTR starts from 0, so its callers never see an undefined x. */
  memset(x, 0, vector_bytes(handle));
  return trs_gltr_report_failure(handle, status, trs_last_error());
}

static void abandon(struct handle *handle) {
  if (handle->waiting) trs_cancel(handle->solver);
  handle->waiting = handle->closing = false;
}

static bool can_reuse_basis(const struct handle *handle) {
  const struct gltr_control_type *last = &handle->current.control, *next = &handle->next.control;
  return !handle->waiting && handle->basis_steps > 0 && !last->steihaug_toint && !next->steihaug_toint &&
         last->unitm == next->unitm && last->equality_problem == next->equality_problem &&
         last->space_critical == next->space_critical && last->extra_vectors == next->extra_vectors;
}

static ipc_ start(struct handle *handle, ipc_ entry, int64_t n, rpc_ radius, rpc_ x[], rpc_ r[], rpc_ vector[]) {
  const struct gltr_control_type *control = &handle->next.control;
  bool reuses = entry == NEW_RADIUS && n == handle->n && can_reuse_basis(handle);
  handle->within_basis = reuses && radius <= handle->served_radius && !handle->next.certify;
  abandon(handle);
  handle->current = handle->next;
  handle->current.strict |= control->ritz_printout_device == STRICT_RITZ_DEVICE;
  handle->current.strict &= !handle->current.certify;
  handle->radius = radius;
  trs_gltr_reset_inform(&handle->inform);
  if (n <= 0) return refuse(handle, "n", (double)n, "positive");
  if (!(radius > 0)) return refuse(handle, "the radius", radius, "positive");
  if (!isfinite(control->f_0)) return refuse(handle, "f_0", control->f_0, "finite");
  if (!x || !r || !vector) return trs_gltr_report_failure(handle, TRS_ERROR_ARGUMENT, "x, r or vector is NULL");
  if (control->print_ritz_values) {
    trs_gltr_print(&handle->host, control, control->error, 1, "GLTR: print_ritz_values has no effect");
  }

  trs_status status = reuses ? TRS_OK : set_problem(handle, n, r);
  if (status == TRS_OK) status = trs_gltr_set_options(handle);
  if (status == TRS_OK) status = (control->equality_problem ? trs_set_sphere : trs_set_ball)(handle->solver, radius);
  if (status != TRS_OK) return trs_gltr_report_failure(handle, status, trs_last_error());
  handle->inform.iter = handle->inform.iter_pass2 = 0;
  handle->inform.obj = control->f_0;
  /* GLTR leaves this after a failure, and GALAHAD's QPB goes by it. */
  if (handle->current.strict) handle->inform.mnormx = radius;
  return relay(handle, trs_begin(handle->solver, x), x, r, vector);
}

static ipc_ resume(struct handle *handle, int64_t n, rpc_ x[], rpc_ r[], rpc_ vector[]) {
  if (handle->closing) {
    handle->closing = false;
    return handle->ending;
  }
  if (n != handle->n || !x || !r || !vector) {
    abandon(handle);
    return trs_gltr_report_failure(handle, TRS_ERROR_ARGUMENT, "n changed, or an array became NULL, during a solve");
  }
  memcpy(trs_get_task(handle->solver)->output, vector, vector_bytes(handle));
  return relay(handle, trs_resume(handle->solver, x), x, r, vector);
}

ipc_ trs_gltr_advance(void **data, ipc_ status, int64_t n, rpc_ radius, rpc_ x[], rpc_ r[], rpc_ vector[]) {
  struct handle *handle = trs_gltr_handle_of(data);
  if (!handle) return BAD_ARGUMENT;
  bool resumes = (handle->waiting || handle->closing) && status != NEW_PROBLEM && status != NEW_RADIUS;
  handle->inform.status = resumes ? resume(handle, n, x, r, vector) : start(handle, status, n, radius, x, r, vector);
  return handle->inform.status;
}

void gltr_solve_problem(void **data, ipc_ *status, ipc_ n, const rpc_ radius, rpc_ x[], rpc_ r[], rpc_ vector[]) {
  if (status) *status = trs_gltr_advance(data, *status, n, radius, x, r, vector);
}
