/* The life of a handle: a package's calls before and after a solve. */
#include "handle.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct handle *trs_gltr_handle_of(const struct package *package, void **data) {
  struct trs_gltr_host *host = data ? *data : NULL;
  struct handle *handle = host && host->read_specification == trs_gltr_read_specification ? *data : NULL;
  return handle && handle->package == package ? handle : NULL;
}

/* Were it silent, the caller would trust GALAHAD's answers to be ours. */
struct handle *trs_gltr_handle_or_complaint(const struct package *package, void **data, const char *complaint) {
  struct handle *handle = trs_gltr_handle_of(package, data);
  if (!handle && data && *data) fprintf(stderr, "%s\n", complaint);
  return handle;
}

struct printer trs_gltr_printer_of(const struct handle *handle) {
  return trs_gltr_printer(handle->package, handle->host.write_line, handle->current.control);
}

ipc_ trs_gltr_open(const struct package *package, size_t width, void **data, void *control) {
  size_t control_size = package->control.size;
  if (control) trs_gltr_store(&package->control, width, package->default_control, control);
  if (!data) return BAD_ARGUMENT;
  /* The package's structs follow the handle. Each holds a double, so each ends where the next may start. */
  struct handle *handle = *data = calloc(1, sizeof *handle + 2 * control_size + package->inform.size);
  if (!handle) return OUT_OF_MEMORY;

  char *structs = (char *)(handle + 1);
  handle->host.write_line = trs_gltr_write_to_stdio;
  handle->host.read_specification = trs_gltr_read_specification;
  handle->package = package;
  handle->next.control = memcpy(structs, package->default_control, control_size);
  handle->current.control = memcpy(structs + control_size, package->default_control, control_size);
  handle->inform = structs + 2 * control_size;
  /* As in GALAHAD, until the caller imports controls. The first real of every package is stop_relative. */
  memcpy(structs + package->control.first_real, &(rpc_){DBL_EPSILON}, sizeof(rpc_));
  trs_gltr_reset_inform(package, &handle->progress, handle->inform);
  return 0;
}

ipc_ trs_gltr_import(const struct package *package, size_t width, void **data, const void *control) {
  struct handle *handle = trs_gltr_handle_of(package, data);
  if (!handle || !control) return BAD_ARGUMENT;
  trs_gltr_load(&package->control, width, control, handle->next.control);
  return NEW_PROBLEM;
}

ipc_ trs_gltr_export(const struct package *package, size_t width, void **data, void *inform) {
  if (!inform) return BAD_ARGUMENT;
  struct handle *handle = trs_gltr_handle_of(package, data);
  struct inform_start start;
  char found[LARGEST_STRUCT];
  if (handle) {
    start = handle->progress;
    memcpy(found, handle->inform, package->inform.size);
  } else {
    trs_gltr_reset_inform(package, &start, found);
    start.status = BAD_ARGUMENT;
  }
  trs_gltr_store(&package->inform, width, memcpy(found, &start, sizeof start), inform);
  return handle ? 0 : BAD_ARGUMENT;
}

ipc_ trs_gltr_close(const struct package *package, void **data) {
  struct handle *handle = trs_gltr_handle_of(package, data);
  if (!handle) return data && *data ? BAD_ARGUMENT : 0;
  trs_solver_free(handle->solver);
  free(handle);
  *data = NULL;
  return 0;
}
