/* The end of a solve, in GALAHAD's terms. */
#include <stdio.h>

#include "handle.h"
#include "text.h"

void trs_gltr_reset_inform(const struct package *package, struct inform_start *start, void *inform) {
  memcpy(inform, package->empty_inform, package->inform.size);
  *start = (struct inform_start){.iter = -1, .iter_pass2 = -1};
  pad_text(start->bad_alloc, sizeof start->bad_alloc, "");
}

ipc_ trs_gltr_announce(struct handle *handle, ipc_ status, const char *reason) {
  if (status < 0) {
    struct printer printer = trs_gltr_printer_of(handle);
    snprintf(handle->host.reason, sizeof handle->host.reason, "%s", reason);
    trs_gltr_print(&printer, printer.error, 1, "%s status %d: %s", printer.package, (int)status, reason);
  }
  return status;
}

ipc_ trs_gltr_report_failure(struct handle *handle, trs_status status, const char *reason) {
  handle->basis_steps = 0;
  switch (status) {
    case TRS_ERROR_MEMORY:
      handle->progress.alloc_status = 1;
      pad_text(handle->progress.bad_alloc, sizeof handle->progress.bad_alloc, reason);
      return trs_gltr_announce(handle, OUT_OF_MEMORY, reason);
    case TRS_ERROR_NORM:
      return trs_gltr_announce(handle, M_NOT_DEFINITE, reason);
    case TRS_UNBOUNDED:
      if (handle->package->report_unbounded) handle->package->report_unbounded(handle);
      return trs_gltr_announce(handle, UNBOUNDED, reason);
    default:
      return trs_gltr_announce(handle, BAD_ARGUMENT, reason);
  }
}

ipc_ trs_gltr_refuse(struct handle *handle, const char *name, double value, const char *rule) {
  char reason[sizeof handle->host.reason];
  snprintf(reason, sizeof reason, "%s is %.10g: it must be %s", name, value, rule);
  return trs_gltr_report_failure(handle, TRS_ERROR_ARGUMENT, reason);
}

ipc_ trs_gltr_conclude(struct handle *handle, ipc_ status, double objective, double multiplier) {
  const trs_result *result = trs_get_result(handle->solver);
  struct printer printer = trs_gltr_printer_of(handle);
  trs_gltr_print(&printer, printer.out, 2,
                 "%s point: objective %.15g, multiplier %.15g, norm %.15g, %" PRId64 " products",
                 trs_kind_name(result->kind), objective, multiplier, result->constraint, handle->products);
  if (status == BELOW_F_MIN) return trs_gltr_announce(handle, status, "the objective fell below f_min");
  return trs_gltr_announce(handle, status, result->status == TRS_OK ? "itmax is 0" : trs_last_error());
}
