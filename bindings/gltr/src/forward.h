/* Defines GLTR's calls under other names, each passing its arguments to the call of the private name. */
#ifndef TRS_GLTR_FORWARD_H
#define TRS_GLTR_FORWARD_H

#include "wide.h"

#undef gltr_initialize
#undef gltr_read_specfile
#undef gltr_import_control
#undef gltr_solve_problem
#undef gltr_information
#undef gltr_terminate

#define FORWARD_WITH_SUFFIX(prefix, suffix, integer) \
  void prefix##initialize##suffix(void **data, struct gltr_control_type##suffix *control, integer *status) { \
    trs_gltr_initialize##suffix(data, control, status); \
  } \
  void prefix##read_specfile##suffix(struct gltr_control_type##suffix *control, const char specfile[]) { \
    trs_gltr_read_specfile##suffix(control, specfile); \
  } \
  void prefix##import_control##suffix(struct gltr_control_type##suffix *control, void **data, integer *status) { \
    trs_gltr_import_control##suffix(control, data, status); \
  } \
  void prefix##solve_problem##suffix(void **data, integer *status, integer n, rpc_ radius, rpc_ x[], rpc_ r[], \
                                     rpc_ vector[]) { \
    trs_gltr_solve_problem##suffix(data, status, n, radius, x, r, vector); \
  } \
  void prefix##information##suffix(void **data, struct gltr_inform_type##suffix *inform, integer *status) { \
    trs_gltr_information##suffix(data, inform, status); \
  } \
  void prefix##terminate##suffix(void **data, struct gltr_control_type##suffix *control, \
                                 struct gltr_inform_type##suffix *inform) { \
    trs_gltr_terminate##suffix(data, control, inform); \
  }

#define FORWARD_CALLS(prefix) FORWARD_WITH_SUFFIX(prefix, , int32_t) FORWARD_WITH_SUFFIX(prefix, _64, int64_t)

#endif
