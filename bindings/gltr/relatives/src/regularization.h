/* What the packages with a regularisation share. */
#ifndef TRS_GLTR_REGULARIZATION_H
#define TRS_GLTR_REGULARIZATION_H

#include <math.h>

#include "handle.h"

static inline ipc_ check_regularization(struct handle *handle, const struct call *call) {
  if (!(call->weight >= 0)) return trs_gltr_refuse(handle, "the weight", call->weight, "at least 0");
  return call->power >= 2 ? 0 : trs_gltr_refuse(handle, "the power", call->power, "at least 2");
}

/* The objective is then a quadratic, which GALAHAD minimises in one pass and with no regard to fraction_opt. */
static inline bool is_quadratic(const struct call *call) { return call->weight == 0 || call->power == 2; }

static inline trs_status set_regularization(struct handle *handle, const struct call *call) {
  if (call->weight == 0) return trs_set_ball(handle->solver, INFINITY);
  return trs_set_regularization(handle->solver, call->weight, call->power);
}

#endif
