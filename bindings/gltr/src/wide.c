/* Each call with 64-bit integers converts for the one with 32. Only n needs the range: a cap of 2^31 - 1
   iterations or vectors is as good as any larger one. */
#include "wide.h"

#include <string.h>

#include "handle.h"

#define FOR_EACH_INTEGER_CONTROL(apply) \
  apply(error) apply(out) apply(print_level) apply(itmax) apply(Lanczos_itmax) apply(extra_vectors) \
  apply(ritz_printout_device)

/* Returns `control`, or NULL if `wide` is. */
static struct gltr_control_type *narrow(const struct gltr_control_type_64 *wide, struct gltr_control_type *control) {
  if (!wide) return NULL;
  control->f_indexing = wide->f_indexing;
#define NARROW(name) control->name = saturated(wide->name);
  FOR_EACH_INTEGER_CONTROL(NARROW)
  memcpy((char *)control + CONTROL_REST, wide->rest, sizeof wide->rest);
  return control;
}

/* An integer that narrows to the new value stays as it is. */
static void update(struct gltr_control_type_64 *wide, const struct gltr_control_type *control) {
  wide->f_indexing = control->f_indexing;
#define UPDATE(name) wide->name = saturated(wide->name) == control->name ? wide->name : control->name;
  FOR_EACH_INTEGER_CONTROL(UPDATE)
  memcpy(wide->rest, (const char *)control + CONTROL_REST, sizeof wide->rest);
}

void trs_gltr_initialize_64(void **data, struct gltr_control_type_64 *control, int64_t *status) {
  struct gltr_control_type defaults;
  ipc_ outcome;
  gltr_initialize(data, &defaults, &outcome);
  if (control) update(memset(control, 0, sizeof *control), &defaults);
  if (status) *status = outcome;
}

void trs_gltr_read_specfile_64(struct gltr_control_type_64 *control, const char specfile[]) {
  struct gltr_control_type narrowed;
  gltr_read_specfile(narrow(control, &narrowed), specfile);
  if (control) update(control, &narrowed);
}

void trs_gltr_read_text_64(void **data, struct gltr_control_type_64 *control, const char *text, size_t length,
                           const char *block) {
  struct handle *handle = trs_gltr_handle_of(data);
  struct gltr_control_type narrowed;
  if (!handle || !narrow(control, &narrowed)) return;
  trs_gltr_read_specification(&handle->host, &narrowed, text, length, block);
  update(control, &narrowed);
}

void trs_gltr_import_control_64(struct gltr_control_type_64 *control, void **data, int64_t *status) {
  struct gltr_control_type narrowed;
  ipc_ outcome;
  gltr_import_control(narrow(control, &narrowed), data, &outcome);
  if (status) *status = outcome;
}

void trs_gltr_solve_problem_64(void **data, int64_t *status, int64_t n, rpc_ radius, rpc_ x[], rpc_ r[],
                               rpc_ vector[]) {
  if (status) *status = trs_gltr_advance(data, saturated(*status), n, radius, x, r, vector);
}

void trs_gltr_information_64(void **data, struct gltr_inform_type_64 *inform, int64_t *status) {
  struct gltr_inform_type found;
  ipc_ outcome;
  gltr_information(data, inform ? &found : NULL, &outcome);
  if (status) *status = outcome;
  if (!inform) return;
  inform->status = found.status;
  inform->alloc_status = found.alloc_status;
  memcpy(inform->bad_alloc, found.bad_alloc, sizeof inform->bad_alloc);
  inform->iter = found.iter;
  inform->iter_pass2 = found.iter_pass2;
  memcpy(inform->rest, (const char *)&found + INFORM_REST, sizeof inform->rest);
}

void trs_gltr_terminate_64(void **data, struct gltr_control_type_64 *control, struct gltr_inform_type_64 *inform) {
  (void)control;
  struct gltr_inform_type ending;
  gltr_terminate(data, NULL, &ending);
  if (inform) inform->status = ending.status;
}
