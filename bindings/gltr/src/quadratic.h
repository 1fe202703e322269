/* What the packages with a quadratic objective share: products with H, and solves with M. */
#ifndef TRS_GLTR_QUADRATIC_H
#define TRS_GLTR_QUADRATIC_H

#include "handle.h"

enum { SOLVE_WITH_M = 2, MULTIPLY_BY_H = 3 };

#define DEFAULT_RMINVR_ZERO (10 * DBL_EPSILON)

/* The struct objective of such a package, whose `set` calls trs_gltr_set_quadratic. */
#define QUADRATIC_OBJECTIVE(set) \
  {"x, r or vector is NULL", "n changed, or an array became NULL, during a solve", set, trs_gltr_ask_quadratic, \
   trs_gltr_reply_quadratic, MULTIPLY_BY_H}

trs_status trs_gltr_set_quadratic(struct handle *handle, const struct call *call, bool unitm);
ipc_ trs_gltr_ask_quadratic(const trs_task *task, const struct call *call);
void trs_gltr_reply_quadratic(const trs_task *task, const struct call *call);

/* The absolute tolerance that these two controls make. */
double trs_gltr_stop_absolute(double stop_absolute, double rminvr_zero);
void trs_gltr_warn_of_ritz_values(const struct handle *handle, bool print_ritz_values);
/* The cap that itmax stands for. GALAHAD looks at it only after the first iteration. */
double trs_gltr_max_steps(const struct handle *handle, ipc_ itmax);

ipc_ trs_gltr_status_uncertified(const trs_result *result);
/* As trs_gltr_conclude, and writes Hx + g to r. */
ipc_ trs_gltr_conclude_quadratic(struct handle *handle, ipc_ status, double objective, double multiplier, rpc_ r[]);

/* GALAHAD's value for an estimate that it has not made. */
double trs_gltr_or_unknown(double estimate);
bool trs_gltr_has_negative_curvature(const trs_result *result);

#endif
