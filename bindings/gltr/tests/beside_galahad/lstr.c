/* The stand-in's LSTR, which makes no handle. */
#include "galahad_lstr.h"

#include <stddef.h>

void lstr_initialize(void **data, struct lstr_control_type *control, int32_t *status) {
  (void)control;
  *data = NULL;
  *status = -1;
}

void lstr_terminate(void **data, struct lstr_control_type *control, struct lstr_inform_type *inform) {
  (void)data, (void)control, (void)inform;
}
