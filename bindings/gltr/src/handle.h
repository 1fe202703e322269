/* The state behind GLTR's `void *data`, and what the files of this library share. */
#ifndef TRS_GLTR_HANDLE_H
#define TRS_GLTR_HANDLE_H

#include <float.h>

#include "galahad_gltr.h"
#include "host.h"
#include "trs.h"

/* The statuses of gltr_solve_problem, as galahad_gltr.h describes them. */
enum {
  SOLVED = 0,
  NEW_PROBLEM = 1,
  SOLVE_WITH_M = 2,
  MULTIPLY_BY_H = 3,
  NEW_RADIUS = 4,
  OUT_OF_MEMORY = -1,
  BAD_ARGUMENT = -3,
  UNBOUNDED = -7,
  M_NOT_DEFINITE = -15,
  NOT_CERTIFIED = -16,
  ITERATION_CAP = -18,
  STEIHAUG_TOINT_POINT = -30,
  BELOW_F_MIN = -44
};

#define DEFAULT_F_MIN (-DBL_MAX / 2)
#define DEFAULT_RMINVR_ZERO (10 * DBL_EPSILON)

static inline ipc_ saturated(int64_t value) {
  return value > INT32_MAX ? INT32_MAX : value < INT32_MIN ? INT32_MIN : (ipc_)value;
}

struct settings {
  struct gltr_control_type control;
  bool certify, strict;
};

struct handle {
  struct trs_gltr_host host;
  struct settings next;    /* for solves that start later */
  struct settings current; /* of the solve under way, or the last one */
  struct gltr_inform_type inform;
  trs_solver *solver; /* kept with its workspace while n stays the same */
  int64_t n;
  rpc_ radius;
  bool waiting;       /* for the caller's product */
  bool closing;       /* the solve has ended, and the caller is solving with M once more */
  ipc_ ending;        /* the status to return after that */
  ipc_ basis_steps;   /* the iterations that built the basis; 0 if a new radius cannot use it */
  rpc_ served_radius; /* up to here, that basis does as well as it did for the solve that built it */
  bool within_basis;  /* this solve takes all of it, and adds nothing */
};

/* handle.c: the handle, or NULL if there is none or another library made it. */
struct handle *trs_gltr_handle_of(void **data);

/* solve.c: gltr_solve_problem, for any n. Returns the new status. */
ipc_ trs_gltr_advance(void **data, ipc_ status, int64_t n, rpc_ radius, rpc_ x[], rpc_ r[], rpc_ vector[]);

/* options.c: hands the current settings to the solver. */
trs_status trs_gltr_set_options(struct handle *handle);

/* print.c: prints a line, with the prefix, if print_level is at least `level` and the unit is positive. */
void trs_gltr_print(const struct trs_gltr_host *host, const struct gltr_control_type *control, ipc_ unit, int level,
                    const char *format, ...);
void trs_gltr_write_to_stdio(ipc_ unit, const char *line, size_t length);

/* read.c: the host's read_specification. */
void trs_gltr_read_specification(const struct trs_gltr_host *host, struct gltr_control_type *control, const char *text,
                                 size_t length, const char *block);

/* results.c: each fills in the inform, and the last two return the status that ends the solve. */
void trs_gltr_reset_inform(struct gltr_inform_type *inform);
ipc_ trs_gltr_report_point(struct handle *handle, rpc_ r[]);
ipc_ trs_gltr_report_failure(struct handle *handle, trs_status status, const char *reason);

#endif
