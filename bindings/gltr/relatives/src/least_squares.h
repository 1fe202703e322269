/* What LSTR and LSRT share: products with A and A', and most of their controls and results. */
#ifndef TRS_GLTR_LEAST_SQUARES_H
#define TRS_GLTR_LEAST_SQUARES_H

#include "handle.h"
#include "text.h"

/* The status that enters with a new radius or weight. */
enum { SAME_A_AND_B = 5 };

#define LEAST_SQUARES_KEYWORDS(type) \
  {"start-print", offsetof(type, start_print), INTEGER_VALUE}, \
  {"stop-print", offsetof(type, stop_print), INTEGER_VALUE}, \
  {"iterations-between-printing", offsetof(type, print_gap), INTEGER_VALUE}, \
  {"minimum-number-of-iterations", offsetof(type, itmin), INTEGER_VALUE}, \
  {"maximum-number-of-inner-iterations", offsetof(type, bitmax), INTEGER_VALUE}, \
  {"maximum-time-limit", offsetof(type, time_limit), REAL_VALUE}

#define LEAST_SQUARES_DEFAULTS \
  .error = 6, .out = 6, .start_print = -1, .stop_print = -1, .print_gap = 1, .itmin = -1, .itmax = -1, .bitmax = -1, \
  .stop_relative = DEFAULT_STOP_RELATIVE, .fraction_opt = 1, .time_limit = -1, .prefix = NO_PREFIX

#define LEAST_SQUARES_EMPTY_INFORM \
  .biters = -1, .biter_min = -1, .biter_max = -1, .r_norm = DBL_MAX, .Atr_norm = DBL_MAX, .biter_mean = -1

/* The controls that mean the same in both. */
struct shared_controls {
  ipc_ start_print, stop_print, print_gap, itmin, itmax, extra_vectors;
  rpc_ stop_relative, stop_absolute, time_limit;
  bool space_critical;
};

#define SHARED_CONTROLS(c) \
  ((struct shared_controls){(c)->start_print, (c)->stop_print, (c)->print_gap, (c)->itmin, (c)->itmax, \
                            (c)->extra_vectors, (c)->stop_relative, (c)->stop_absolute, (c)->time_limit, \
                            (c)->space_critical})

extern const struct objective trs_gltr_least_squares;

/* The cap that a negative itmax stands for. */
double trs_gltr_default_itmax(const struct call *call);
bool trs_gltr_stores_as_many(struct shared_controls last, struct shared_controls next);
struct plan trs_gltr_least_squares_plan(const struct handle *handle, struct shared_controls control, double fraction);

/* Writes A'(Ax - b) to v, and ||A'(Ax - b) + multiplier x|| to Atr_norm. Returns the status, which is `ending` unless
   time ran out or no iteration was allowed. */
ipc_ trs_gltr_conclude_least_squares(struct handle *handle, const struct call *call, struct shared_controls control,
                                     ipc_ ending, double multiplier, rpc_ *Atr_norm);

#endif
