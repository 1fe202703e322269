/* Stands in for GALAHAD's header: the same guard, and the calls under their plain names. */
#ifndef GALAHAD_LSTR_H
#define GALAHAD_LSTR_H

#include <stdint.h>

struct lstr_control_type;
struct lstr_inform_type;

void lstr_initialize(void **data, struct lstr_control_type *control, int32_t *status);
void lstr_terminate(void **data, struct lstr_control_type *control, struct lstr_inform_type *inform);

#endif
