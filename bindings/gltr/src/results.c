/* The end of a solve, in GLTR's terms. */
#include <math.h>
#include <stdio.h>

#include "handle.h"
#include "text.h"

void trs_gltr_reset_inform(struct gltr_inform_type *inform) {
  *inform = (struct gltr_inform_type){
      .iter = -1,
      .iter_pass2 = -1,
      .obj = DBL_MAX,
      .piv = DBL_MAX,
      .curv = DBL_MAX,
      .rayleigh = DBL_MAX,
      .leftmost = DBL_MAX,
  };
  pad_text(inform->bad_alloc, sizeof inform->bad_alloc, "");
}

static ipc_ announce(struct handle *handle, ipc_ status, const char *reason) {
  const struct gltr_control_type *control = &handle->current.control;
  if (status < 0) {
    snprintf(handle->host.reason, sizeof handle->host.reason, "%s", reason);
    trs_gltr_print(&handle->host, control, control->error, 1, "GLTR status %d: %s", (int)status, reason);
  }
  return status;
}

ipc_ trs_gltr_report_failure(struct handle *handle, trs_status status, const char *reason) {
  handle->basis_steps = 0;
  switch (status) {
    case TRS_ERROR_MEMORY:
      handle->inform.alloc_status = 1;
      pad_text(handle->inform.bad_alloc, sizeof handle->inform.bad_alloc, reason);
      return announce(handle, OUT_OF_MEMORY, reason);
    case TRS_ERROR_NORM:
      return announce(handle, M_NOT_DEFINITE, reason);
    case TRS_UNBOUNDED:
      return announce(handle, UNBOUNDED, reason);
    default:
      return announce(handle, BAD_ARGUMENT, reason);
  }
}

static ipc_ status_of_point(const struct handle *handle, const trs_result *result) {
  const struct gltr_control_type *control = &handle->current.control;
  if (handle->within_basis) return SOLVED;
  if (result->interruption == TRS_INTERRUPTION_OBJECTIVE_FLOOR) return BELOW_F_MIN;
  if (result->interruption == TRS_INTERRUPTION_STEIHAUG_TOINT) {
    return result->objective + control->f_0 < control->f_min ? BELOW_F_MIN : STEIHAUG_TOINT_POINT;
  }
  if (handle->current.certify && !result->certified) return result->status == TRS_LIMIT ? ITERATION_CAP : NOT_CERTIFIED;
  /* Callers truncate GLTR's work with its caps, and rely on its calling that a success on the boundary. */
  return result->status == TRS_LIMIT && (result->kind == TRS_INTERIOR || control->itmax == 0) ? ITERATION_CAP : SOLVED;
}

static double or_unknown(double estimate) { return isnan(estimate) ? DBL_MAX : estimate; }

/* The steps of GLTR's second pass, which builds x from all of the basis unless x is on the path of conjugate
   gradients. It keeps all but two of its extra vectors, and if they hold the whole basis it counts one step more. */
static ipc_ gltr_second_pass(const struct handle *handle, const trs_result *result) {
  if (handle->within_basis) return handle->basis_steps - 1;
  bool is_crossing = result->interruption == TRS_INTERRUPTION_FRACTION && result->multiplier == 0;
  if (result->kind == TRS_INTERIOR || is_crossing || handle->basis_steps == 0) return 0;
  return handle->basis_steps - (handle->current.control.extra_vectors < (int64_t)handle->basis_steps + 2);
}

ipc_ trs_gltr_report_point(struct handle *handle, rpc_ r[]) {
  const struct gltr_control_type *control = &handle->current.control;
  const trs_result *result = trs_get_result(handle->solver);
  ipc_ status = status_of_point(handle, result);
  bool stopped_early = status == STEIHAUG_TOINT_POINT || status == BELOW_F_MIN;
  bool strict = handle->current.strict;
  /* After fraction_opt, GLTR goes on from the smaller basis that it chose. */
  bool is_chosen = strict && result->interruption == TRS_INTERRUPTION_FRACTION;
  handle->basis_steps = saturated(is_chosen ? result->basis_size : handle->basis_steps + result->iterations);

  struct gltr_inform_type *inform = &handle->inform;
  inform->iter = saturated(result->iterations);
  inform->iter_pass2 = stopped_early || result->kind == TRS_INTERIOR ? 0 : handle->basis_steps;
  if (strict && !stopped_early) inform->iter_pass2 = gltr_second_pass(handle, result);
  inform->obj = result->objective + control->f_0;
  inform->multiplier = stopped_early ? 0 : result->multiplier;
  inform->mnormx = result->constraint;
  inform->piv = or_unknown(result->curvature_pivot);
  inform->curv = or_unknown(result->curvature_along_direction);
  inform->rayleigh = or_unknown(result->curvature_rayleigh);
  inform->leftmost = or_unknown(result->curvature_lowest);
  inform->negative_curvature = inform->piv <= 0 || inform->leftmost < 0;
  inform->hard_case = result->kind == TRS_HARD_CASE;

  trs_gltr_print(&handle->host, control, control->out, 2,
                 "%s point: objective %.15g, multiplier %.15g, norm %.15g, %" PRId64 " products",
                 trs_kind_name(result->kind), inform->obj, inform->multiplier, inform->mnormx, result->products);
  announce(handle, status, status == BELOW_F_MIN ? "the objective fell below f_min" : trs_last_error());
  trs_status copied = trs_get_gradient(handle->solver, r);
  return copied == TRS_OK ? status : trs_gltr_report_failure(handle, copied, trs_last_error());
}
