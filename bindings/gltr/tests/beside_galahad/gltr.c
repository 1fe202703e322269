/* The stand-in's GLTR. */
#include "galahad_gltr.h"

#include <stdlib.h>

enum { HANDLE_SIZE = 1024 };

void gltr_initialize(void **data, struct gltr_control_type *control, ipc_ *status) {
  (void)control;
  *data = calloc(HANDLE_SIZE, 1);
  *status = 0;
}

void gltr_solve_problem(void **data, ipc_ *status, ipc_ n, rpc_ radius, rpc_ x[], rpc_ r[], rpc_ vector[]) {
  (void)n, (void)radius, (void)x, (void)r, (void)vector;
  for (int i = 0; i < HANDLE_SIZE; i++) {
    if (((const char *)*data)[i] != 0) abort();
  }
  *status = STAND_IN_STATUS;
}

void gltr_terminate(void **data, struct gltr_control_type *control, struct gltr_inform_type *inform) {
  (void)control, (void)inform;
  free(*data);
}

int gltr_status_for_tru(void) { return STAND_IN_STATUS; }
