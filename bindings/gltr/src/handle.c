/* The life of a handle: GLTR's calls before and after a solve. */
#include "handle.h"

#include <stdio.h>
#include <stdlib.h>

#include "specfile.h"
#include "text.h"

static void set_defaults(struct gltr_control_type *control) {
  *control = (struct gltr_control_type){
      .error = 6,
      .out = 6,
      .itmax = -1,
      .Lanczos_itmax = -1,
      .ritz_printout_device = DEFAULT_RITZ_DEVICE,
      .stop_relative = 0x1p-26,
      .fraction_opt = 1,
      .f_min = DEFAULT_F_MIN,
      .rminvr_zero = DEFAULT_RMINVR_ZERO,
      .unitm = true,
  };
  pad_text(control->ritz_file_name, sizeof control->ritz_file_name, "gltr_ritz.dat");
  pad_text(control->prefix, sizeof control->prefix, "\"\"");
}

struct handle *trs_gltr_handle_of(void **data) {
  struct trs_gltr_host *host = data ? *data : NULL;
  return host && host->read_specification == trs_gltr_read_specification ? *data : NULL;
}

/* For a call that has no status. Were it silent, the caller would trust GLTR's answers to be ours. */
static struct handle *handle_or_complaint(void **data, const char *call) {
  struct handle *handle = trs_gltr_handle_of(data);
  if (!handle && data && *data) {
    fprintf(stderr, "%s has no effect: gltr_initialize was GALAHAD's. Compile each caller with trs_gltr.h.\n", call);
  }
  return handle;
}

static void set_status(ipc_ *status, ipc_ value) {
  if (status) *status = value;
}

void gltr_initialize(void **data, struct gltr_control_type *control, ipc_ *status) {
  if (control) set_defaults(control);
  struct handle *handle = data ? calloc(1, sizeof *handle) : NULL;
  set_status(status, handle ? 0 : data ? OUT_OF_MEMORY : BAD_ARGUMENT);
  if (data) *data = handle;
  if (!handle) return;

  handle->host.write_line = trs_gltr_write_to_stdio;
  handle->host.read_specification = trs_gltr_read_specification;
  set_defaults(&handle->next.control);
  /* As in GLTR, until the caller imports controls. */
  handle->next.control.stop_relative = DBL_EPSILON;
  trs_gltr_reset_inform(&handle->inform);
}

void gltr_import_control(struct gltr_control_type *control, void **data, ipc_ *status) {
  struct handle *handle = trs_gltr_handle_of(data);
  if (handle && control) handle->next.control = *control;
  set_status(status, handle && control ? NEW_PROBLEM : BAD_ARGUMENT);
}

void trs_gltr_certify(void **data, bool on) {
  struct handle *handle = handle_or_complaint(data, "trs_gltr_certify");
  if (handle) handle->next.certify = on;
}

void trs_gltr_strict(void **data, bool on) {
  struct handle *handle = handle_or_complaint(data, "trs_gltr_strict");
  if (handle) handle->next.strict = on;
}

void gltr_information(void **data, struct gltr_inform_type *inform, ipc_ *status) {
  struct handle *handle = trs_gltr_handle_of(data);
  if (inform && handle) {
    *inform = handle->inform;
  } else if (inform) {
    trs_gltr_reset_inform(inform);
    inform->status = BAD_ARGUMENT;
  }
  set_status(status, handle && inform ? 0 : BAD_ARGUMENT);
}

void gltr_terminate(void **data, struct gltr_control_type *control, struct gltr_inform_type *inform) {
  (void)control;
  struct handle *handle = trs_gltr_handle_of(data);
  if (inform) inform->status = !handle && data && *data ? BAD_ARGUMENT : 0;
  if (!handle) return;
  trs_solver_free(handle->solver);
  free(handle);
  *data = NULL;
}
