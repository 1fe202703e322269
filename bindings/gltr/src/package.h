/* What tells one of GALAHAD's packages from another. All else in this layer serves them all. */
#ifndef TRS_GLTR_PACKAGE_H
#define TRS_GLTR_PACKAGE_H

#include "layout.h"
#include "specfile.h"
#include "trs.h"

struct handle;

/* The arguments of one step of a solve. With a quadratic objective m is n, u is GLTR's r, and v is its vector.
   A ball has a weight and a power of 0, and a regularisation has an infinite radius. */
struct call {
  int64_t m, n;
  rpc_ radius, weight, power;
  rpc_ *x, *u, *v;
};

/* How the caller gives an objective, and its products. */
struct objective {
  const char *null_array, *changed_size; /* the messages for those mistakes */
  /* Hands the solver the operator, and the data in u. */
  trs_status (*set)(struct handle *handle, const struct call *call);
  /* Puts the task's input where the caller expects it, and returns the status that asks for its product. */
  ipc_ (*ask)(const trs_task *task, const struct call *call);
  /* Takes that product. */
  void (*reply)(const trs_task *task, const struct call *call);
  /* The request that is made once in each iteration. */
  ipc_ counted_request;
};

struct package {
  const struct vocabulary *vocabulary; /* its name and keywords */
  struct layout control, inform;
  size_t prefix;                       /* the offset of that control */
  const void *default_control, *empty_inform;
  const struct objective *objective;
  ipc_ reentry;             /* the status that enters with a new radius or weight */
  bool checks_entry_status; /* an entry status below 1 is an error */

  /* Whether the controls of the next solve let it use the basis of the last. */
  bool (*keeps_basis)(const struct handle *handle);
  /* Returns 0, or the status of a bad argument. */
  ipc_ (*check)(struct handle *handle, const struct call *call);
  /* Hands the solver the options, and the constraint or regularisation. */
  trs_status (*pose)(struct handle *handle, const struct call *call);
  /* Lowers the plan's tolerances if the solver's point calls for that, and returns whether it does. It may be NULL. */
  bool (*tighten)(struct handle *handle);
  /* Fills in the inform from the solver's point, and returns the caller's next status. */
  ipc_ (*report)(struct handle *handle, const struct call *call);
  /* Fills in the inform of an unbounded problem. It may be NULL. */
  void (*report_unbounded)(struct handle *handle);
};

#endif
