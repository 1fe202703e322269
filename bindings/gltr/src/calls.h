/* Defines a package's calls under their private names, for both sizes of integer. Callers see those for 64 bits through
   the package's header, with INTEGER_64 defined. The library is compiled without it. */
#ifndef TRS_GLTR_CALLS_H
#define TRS_GLTR_CALLS_H

#include <math.h>
#include <string.h>

#include "handle.h"
#include "signatures.h"

#define DEFINE_WITH_SUFFIX(name, package, suffix, integer) \
  DECLARE_CALLS(name, suffix, integer) \
  INITIALIZE(trs_, name, suffix, integer) { \
    ipc_ outcome = trs_gltr_open(package, sizeof(integer), data, control); \
    if (status) *status = outcome; \
  } \
  READ_SPECFILE(trs_, name, suffix) { trs_gltr_read_file(package, sizeof(integer), control, specfile); } \
  IMPORT_CONTROL(trs_, name, suffix, integer) { \
    ipc_ outcome = trs_gltr_import(package, sizeof(integer), data, control); \
    if (status) *status = outcome; \
  } \
  SOLVE_PROBLEM(trs_, name, suffix, integer) { \
    const struct call call = name##_CALL; \
    if (status) *status = trs_gltr_advance(package, data, saturated(*status), &call); \
  } \
  INFORMATION(trs_, name, suffix, integer) { \
    ipc_ outcome = trs_gltr_export(package, sizeof(integer), data, inform); \
    if (status) *status = outcome; \
  } \
  TERMINATE(trs_, name, suffix) { \
    integer outcome = trs_gltr_close(package, data); \
    (void)control; \
    /* The status is the first field. */ \
    if (inform) memcpy(inform, &outcome, sizeof outcome); \
  }

/* The last call is for the Fortran module, which reads a specification file itself. */
#define DEFINE_CALLS(name, package) \
  typedef char name##_structs_fit[sizeof(CONTROL_OF(name, )) <= LARGEST_STRUCT && \
                                  sizeof(INFORM_OF(name, )) <= LARGEST_STRUCT ? 1 : -1]; \
  DEFINE_WITH_SUFFIX(name, package, , int32_t) \
  DEFINE_WITH_SUFFIX(name, package, _64, int64_t) \
  void trs_##name##_read_text_64(void **data, CONTROL_OF(name, _64) *control, const char *text, size_t length, \
                                 const char *block) { \
    trs_gltr_read_text(trs_gltr_handle_of(package, data), sizeof(int64_t), control, text, length, block); \
  }

#endif
