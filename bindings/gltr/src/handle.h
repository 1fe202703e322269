/* The state behind a package's `void *data`, and what the files of this layer share. */
#ifndef TRS_GLTR_HANDLE_H
#define TRS_GLTR_HANDLE_H

#include <float.h>

#include "host.h"
#include "package.h"
#include "print.h"

/* The statuses that mean the same in every package that has them. */
enum {
  SOLVED = 0,
  NEW_PROBLEM = 1,
  OUT_OF_MEMORY = -1,
  BAD_ARGUMENT = -3,
  UNBOUNDED = -7,
  M_NOT_DEFINITE = -15,
  NOT_CERTIFIED = -16,
  ITERATION_CAP = -18,
  OUT_OF_TIME = -19,
  BAD_ENTRY_STATUS = -25,
  STEIHAUG_TOINT_POINT = -30,
  BELOW_F_MIN = -44
};

/* The square root of the machine's precision. */
#define DEFAULT_STOP_RELATIVE 0x1p-26

/* An absolute tolerance that x = 0 meets. The solver takes a cap of 0 iterations to mean none. */
#define STOP_AT_ZERO DBL_MAX

/* A relative tolerance that is below 1 by more than rounding. */
#define SMALLER_RESIDUAL 0.999

struct settings {
  void *control; /* the package's struct */
  bool certify, strict;
  double eps; /* of GLRT in Fortran */
};

/* The controls of one solve. Each real is the solver's option of that name. */
struct plan {
  double tolerance, absolute_tolerance, objective_floor, fraction_optimal, steihaug_toint, gltr_stop;
  double max_iterations, max_boundary_iterations, max_vectors, time_limit;
  ipc_ least_steps;                        /* a solve that converges in fewer goes on to this many */
  ipc_ test_gap;                           /* if above 1, it also goes on to one more than a multiple of this */
  ipc_ start_print, stop_print, print_gap; /* the iterations to log */
};

struct handle {
  struct trs_gltr_host host;
  const struct package *package;
  struct settings next;    /* for solves that start later */
  struct settings current; /* of the solve under way, or the last one */
  struct plan plan;
  struct inform_start progress;
  void *inform;       /* the package's struct, whose start is in `progress` */
  trs_solver *solver; /* kept with its workspace while n stays the same */
  struct call posed;  /* the call that started the last solve; its arrays may have moved */
  struct call served; /* for no larger radius and no smaller weight, the basis does as well as when it was built */
  bool waiting;       /* for the caller's product */
  bool closing;       /* the solve has ended, and the caller is serving one more request */
  ipc_ ending;        /* the status to return after that */
  ipc_ basis_steps;   /* the iterations that built the basis; 0 if a new radius or weight cannot use it */
  ipc_ new_steps;     /* those of them that this solve has added */
  int64_t products;   /* of this solve */
  ipc_ fixed_steps;   /* if not 0, the solver is to take this many steps, whatever the residual */
  bool within_basis;  /* this solve takes all of the basis, and adds nothing */
  bool has_left_zero; /* x = 0 met the absolute tolerance, so the plan no longer has one */
  bool is_tightened;  /* the package has lowered the plan's tolerances */
};

/* handle.c: the calls before and after a solve. `width` is the size of the caller's integers, and each ipc_ that is
   returned is the call's status. */
ipc_ trs_gltr_open(const struct package *package, size_t width, void **data, void *control);
ipc_ trs_gltr_import(const struct package *package, size_t width, void **data, const void *control);
ipc_ trs_gltr_export(const struct package *package, size_t width, void **data, void *inform);
ipc_ trs_gltr_close(const struct package *package, void **data);
/* The handle, or NULL if there is none, or another library or package made it. */
struct handle *trs_gltr_handle_of(const struct package *package, void **data);
/* The same for a call that has no status, which complains on standard error of another's handle. */
struct handle *trs_gltr_handle_or_complaint(const struct package *package, void **data, const char *complaint);
struct printer trs_gltr_printer_of(const struct handle *handle);

/* read.c: a specification file by its path, or as text for the Fortran modules, and the host's read_specification. */
void trs_gltr_read_file(const struct package *package, size_t width, void *control, const char *path);
void trs_gltr_read_text(struct handle *handle, size_t width, void *control, const char *text, size_t length,
                        const char *block);
void trs_gltr_read_specification(const struct trs_gltr_host *host, void *control, const char *text, size_t length,
                                 const char *block);

/* solve.c: one step of a solve. Returns the new status. */
ipc_ trs_gltr_advance(const struct package *package, void **data, ipc_ status, const struct call *call);
/* Makes a request of the caller after the solve has ended, and then returns `ending` to it. */
ipc_ trs_gltr_ask_once_more(struct handle *handle, ipc_ request, ipc_ ending);

/* options.c: a plan with no limits, from the controls that all packages have. */
struct plan trs_gltr_plan(double stop_relative, double stop_absolute, double fraction_opt);
double trs_gltr_max_vectors(const struct handle *handle, ipc_ extra_vectors, bool space_critical);
/* Hands the handle's plan to the solver. */
trs_status trs_gltr_set_options(struct handle *handle);

/* NaN passes, for the solver to refuse. */
static inline double clamp(double value, double low, double high) {
  return value < low ? low : value > high ? high : value;
}

/* results.c: prints the reason for a negative status, and returns the status. */
ipc_ trs_gltr_announce(struct handle *handle, ipc_ status, const char *reason);
/* These two also give up the basis. */
ipc_ trs_gltr_report_failure(struct handle *handle, trs_status status, const char *reason);
ipc_ trs_gltr_refuse(struct handle *handle, const char *name, double value, const char *rule);
/* Prints a summary of the solver's point, and announces the status. */
ipc_ trs_gltr_conclude(struct handle *handle, ipc_ status, double objective, double multiplier);
void trs_gltr_reset_inform(const struct package *package, struct inform_start *start, void *inform);

#endif
