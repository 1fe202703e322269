/* Stands in for GALAHAD's header: the same guard and structs, and the calls under their plain names. */
#ifndef STAND_IN_GLTR_H
#define STAND_IN_GLTR_H

#ifndef GALAHAD_GLTR_H
/* Ours declares the structs. It is then forgotten, as if it had never been included. */
#include "../../include/galahad_gltr.h"
#undef TRS_GALAHAD_GLTR_H
#undef gltr_initialize
#undef gltr_read_specfile
#undef gltr_import_control
#undef gltr_solve_problem
#undef gltr_information
#undef gltr_terminate

void gltr_initialize(void **data, struct gltr_control_type *control, ipc_ *status);
void gltr_solve_problem(void **data, ipc_ *status, ipc_ n, rpc_ radius, rpc_ x[], rpc_ r[], rpc_ vector[]);
void gltr_terminate(void **data, struct gltr_control_type *control, struct gltr_inform_type *inform);
#endif

/* The stand-in's GLTR ends every solve with this status, and its TRU returns what its GLTR did. */
enum { STAND_IN_STATUS = -99 };
int tru_solve(void);

/* Shares an object file with the stand-in's GLTR, as the helpers of GALAHAD's C interface do. */
int gltr_status_for_tru(void);

#endif
