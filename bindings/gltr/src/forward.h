/* Defines a package's calls under other names, each passing its arguments to the call of the private name.
   The package's own header renames its calls, so it must not be included. */
#ifndef TRS_GLTR_FORWARD_H
#define TRS_GLTR_FORWARD_H

#include "signatures.h"

#define FORWARD_WITH_SUFFIX(start, name, suffix, integer) \
  DECLARE_CALLS(name, suffix, integer) \
  INITIALIZE(start, name, suffix, integer) { trs_##name##_initialize##suffix(data, control, status); } \
  READ_SPECFILE(start, name, suffix) { trs_##name##_read_specfile##suffix(control, specfile); } \
  IMPORT_CONTROL(start, name, suffix, integer) { trs_##name##_import_control##suffix(control, data, status); } \
  SOLVE_PROBLEM(start, name, suffix, integer) { trs_##name##_solve_problem##suffix(data, status, name##_ARGUMENTS); } \
  INFORMATION(start, name, suffix, integer) { trs_##name##_information##suffix(data, inform, status); } \
  TERMINATE(start, name, suffix) { trs_##name##_terminate##suffix(data, control, inform); }

#define FORWARD_CALLS(start, name) \
  FORWARD_WITH_SUFFIX(start, name, , int32_t) FORWARD_WITH_SUFFIX(start, name, _64, int64_t)

#endif
